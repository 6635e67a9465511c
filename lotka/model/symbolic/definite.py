"""Definite integrals over age: split at every kink, then in closed form, or else left standing."""

from dataclasses import dataclass, replace
from itertools import pairwise

import sympy
from sympy import S, oo

from lotka.errors import UndefinedError
from lotka.model.symbolic.closed_forms import closed_form
from lotka.model.symbolic.nodes import AtZero, Formula, Integral
from lotka.model.symbolic.switches import switch_of, switching_parts

_MAX_SPLITS = 100
_MAX_DOUBTS = 20  # the cost of edges that may or may not lie in the range; each nests a Min or Max


@dataclass(frozen=True)
class Integrator:
    """Integrates, knowing some pairs of ages to be in order, as alpha and beta are.

    If `closed` is false, it splits the range but leaves every piece as an integral.
    """

    order: frozenset[tuple[Formula, Formula]] = frozenset()
    closed: bool = True

    def knowing(self, *ages: Formula) -> "Integrator":
        """The same, knowing also that these ages do not decrease."""
        return replace(self, order=self.order | set(pairwise(ages)))

    def precedes(self, one: Formula, other: Formula) -> bool:
        """Whether one ≤ other is known."""
        reached = [one]
        for age in reached:
            if other is oo or age == other or (other - age).is_nonnegative:
                return True
            reached += [
                later
                for earlier, later in self.order
                if later not in reached and (earlier == age or (earlier - age).is_nonnegative)
            ]
        return False

    def earlier(self, one: Formula, other: Formula) -> Formula:
        if self.precedes(one, other):
            return one
        return other if self.precedes(other, one) else sympy.Min(one, other)

    def later(self, one: Formula, other: Formula) -> Formula:
        if self.precedes(one, other):
            return other
        return one if self.precedes(other, one) else sympy.Max(one, other)

    def integral(self, body: Formula, a: Formula, lower: Formula, upper: Formula) -> Formula:
        """∫ body da. The limits may hold `a` itself.

        >>> a, k = sympy.symbols("a k", positive=True)
        >>> Integrator().integral(k * sympy.Min(a, 2), a, S.Zero, S(5))
        8*k
        """
        age = sympy.Dummy(a.name, **a.assumptions0)
        body = body.subs(a, age)
        name = _unused_name(a, body.as_independent(age, as_Add=False)[1])
        return self._by_cases(body, age, lower, upper).xreplace({age: name})

    def _by_cases(self, body: Formula, a: Formula, lower: Formula, upper: Formula) -> Formula:
        """Takes each choice that does not depend on age out of the integral."""
        if lower is oo and upper is not oo:
            return -self._by_cases(body, a, upper, lower)
        pieces = self._pieces(body, a, lower, upper)
        if pieces is None:
            return _standing(body, a, lower, upper)
        if pieces != [(body, lower, upper)]:
            return sympy.Add(*(self._by_cases(part, a, *ends) for part, *ends in pieces))
        choice = _outermost_choice(body, a)
        if choice is None:
            return _smooth(body, a, lower, upper, self.closed and -oo not in (lower, upper))

        def given(part: Formula) -> Formula:
            return self._by_cases(body.xreplace({choice: part}), a, lower, upper)

        if isinstance(choice, sympy.Piecewise):
            return sympy.Piecewise(*((given(value), test) for value, test in choice.args))
        (rate, first, *others), unit = choice.args, sympy.Dummy()
        if rate.has(a) or body.xreplace({choice: unit}).diff(unit).has(unit):
            return _standing(body, a, lower, upper)
        return AtZero(rate, given(first), *(given(other) - given(S.Zero) for other in others))

    def _pieces(
        self, body: Formula, a: Formula, lower: Formula, upper: Formula
    ) -> list[tuple[Formula, Formula, Formula]] | None:
        """Bodies that do not switch, each with its limits; None if they cannot be had cheaply."""
        waiting, pieces, splits, doubts = [(body, lower, upper)], [], 0, 0
        while waiting:
            body, lower, upper = waiting.pop()
            if body == 0 or lower == upper:
                continue
            if (part := next(switching_parts(body, a), None)) is None:
                pieces.append((body, lower, upper))
                continue
            if (switch := switch_of(part, a)) is None:
                return None
            edge, splits = switch.edge, splits + 1
            if not all(self.precedes(edge, x) or self.precedes(x, edge) for x in (lower, upper)):
                doubts += 1 if edge.is_number else 8 + sympy.count_ops(edge)
            if splits > _MAX_SPLITS or doubts > _MAX_DOUBTS:
                return None
            # This holds wherever the edge lies, and for limits in either order.
            waiting += [
                (body.xreplace({part: side}), nearer(lower, edge), nearer(upper, edge))
                for side, nearer in ((switch.before, self.earlier), (switch.after, self.later))
            ]
        return pieces


def _smooth(body: Formula, a: Formula, lower: Formula, upper: Formula, closed: bool) -> Formula:
    if body.has(sympy.nan):
        return sympy.nan
    found = closed_form(body, a, lower, upper) if closed else None
    if found is oo:
        shown = body.subs(a, sympy.Symbol(a.name))
        raise UndefinedError(f"The integral of {shown} to infinity diverges. Set last_age.")
    if found is None:
        return _standing(body, a, lower, upper)
    return _one_exponential(sympy.factor_terms(found))


def _standing(body: Formula, a: Formula, lower: Formula, upper: Formula) -> Formula:
    scale, shape = body.as_independent(a, as_Add=False)
    return scale * Integral(_one_exponential(shape), (a, lower, upper))


def _one_exponential(product: Formula) -> Formula:
    factors = sympy.Mul.make_args(product)
    exponent = sympy.Add(*(x.exp for x in factors if isinstance(x, sympy.exp)))
    exponent = min(exponent, sympy.expand_mul(exponent, deep=False), key=sympy.count_ops)
    return sympy.Mul(sympy.exp(exponent), *(x for x in factors if not isinstance(x, sympy.exp)))


def _outermost_choice(formula: Formula, a: Formula) -> Formula:
    """The first `Piecewise` or `AtZero` that depends on a, outside any inner integral."""
    if a not in formula.free_symbols or isinstance(formula, sympy.Integral):
        return None
    if isinstance(formula, sympy.Piecewise | AtZero):
        return formula
    found = (_outermost_choice(part, a) for part in formula.args)
    return next((part for part in found if part is not None), None)


def _unused_name(wanted: Formula, body: Formula) -> Formula:
    """A variable of integration that captures nothing in the body."""
    taken = {x.name for x in body.atoms(sympy.Symbol) if not isinstance(x, sympy.Dummy)}
    options = (wanted.name, *"xtuyz", *(f"t{n}" for n in range(len(taken) + 1)))
    return sympy.Symbol(next(name for name in options if name not in taken), **wanted.assumptions0)
