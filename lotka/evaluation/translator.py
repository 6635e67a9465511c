"""From the syntax tree of the notation to expressions in a model's curves and numbers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from lotka.errors import InputError, UndefinedError, suggest
from lotka.evaluation.jumps import Jumps
from lotka.evaluation.kinks import derivative_at, existence
from lotka.notation import reserved
from lotka.notation.numeric import Builder
from lotka.notation.syntax import Call, Name, Node, Number, Tuple, walk
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.domains.reordering import inner_factor, reordered
from lotka.numerics.domains.requirements import (
    Condition,
    Formula,
    Must,
    Range,
    finite,
    not_negative,
    not_zero,
)
from lotka.numerics.expressions import expr
from lotka.numerics.expressions.expr import Expr, Variable
from lotka.numerics.expressions.rewriting import compose, nodes, substitute
from lotka.numerics.integration.calculus import limit_at_infinity, planning, value_at
from lotka.numerics.nested.integrals import MINUS_INFINITY, PLUS_INFINITY, Integral, integral_of
from lotka.numerics.nested.resolution import Resolver
from lotka.stable.vitals import Vitals

_MOST_INTEGRALS = 6
_MOST_DERIVATIVES = 6

_NUMBERS: dict[str, Callable[[Vitals], Expr]] = {
    "alpha": lambda vitals: expr.Number(vitals.alpha),
    "r": lambda vitals: vitals.r,
    "R0": lambda vitals: vitals.R0,
    "e0": lambda vitals: vitals.e0,
    "b": lambda vitals: vitals.birth_rate,
    "A_r": lambda vitals: vitals.A_r,
    "A_0": lambda vitals: vitals.A_0,
    "P": lambda vitals: vitals.P,
    "Q": lambda vitals: vitals.Q,
    "S1": lambda vitals: vitals.S1,
    "S2": lambda vitals: vitals.stable_momentum * vitals.Q,
}
_CURVES: dict[str, Callable[[Vitals, Jumps], Expr]] = {
    "p": lambda vitals, jumps: vitals.p * jumps.alive,
    "mu": lambda vitals, jumps: vitals.mu + jumps.sudden,
    "m": lambda vitals, jumps: vitals.m,
    "phi": lambda vitals, jumps: vitals.p * vitals.m * jumps.alive,
    "n": lambda vitals, jumps: vitals.n,
    "v": lambda vitals, jumps: vitals.v / jumps.divisor,
    "m_0": lambda vitals, jumps: vitals.m / vitals.R0,
    "c": lambda vitals, jumps: vitals.c,
    "c_r": lambda vitals, jumps: vitals.c_r * jumps.alive,
    "c_0": lambda vitals, jumps: vitals.c_0 * jumps.alive,
}
_ZERO_BEFORE_BIRTH = {"m", "m_0", "phi"}
_MADE_WITH_R = {"b", "A_r", "Q", "S2", "v", "c_r"}
_SCHEDULES = {"alpha", "beta", "p", "mu", "m", "phi", "n"}


@dataclass(frozen=True)
class Translator(Builder):
    """Adds the notation, integrals and derivatives to plain formulas."""

    vitals: Vitals
    jumps: Jumps
    parameters: frozenset[str]
    """Those names that stand for the model's own parameters."""
    integrals: int = 0
    derivatives: int = 0
    points: tuple[tuple[Variable, Expr], ...] = ()
    """Where each of the enclosing derivatives is taken."""

    def naming(self, names: Mapping[str, Expr]) -> Translator:
        """The translator for a scope in which these names are bound."""
        return replace(self, names={**self.names, **names}, parameters=self.parameters - {*names})

    def infinity(self, tree: Node) -> int:
        if tree == Name("beta") and "beta" not in self.names:
            return int(isinstance(self.vitals.beta, float))
        return super().infinity(tree)

    def other_name(self, tree: Name) -> Expr:
        name = tree.name
        if name in _NUMBERS:
            return self._existing(_NUMBERS[name](self.vitals))
        if self.infinity(tree):
            raise UndefinedError(f"{name} is infinite, so it can only be a limit of integration.")
        if name == "beta":
            return expr.Number(self.vitals.beta)  # type: ignore[arg-type]
        reserved.reject_near_miss(name)
        name = name.partition("#")[0]
        raise InputError(
            f"{name} has no value.{suggest(name, reserved.CONSTANTS) if len(name) > 2 else ''} "
            f"Give it one: {name}=... in evaluate, or --set {name}=... on the command line."
        )

    def other_call(self, tree: Call, known: Iterable[str] = ()) -> Expr:
        forms = {"Integral": self._integral, "Derivative": self._derivative, "Subs": self._subs}
        if tree.name in forms:
            return forms[tree.name](*tree.arguments)
        if tree.name not in _CURVES:
            reserved.reject_near_miss(tree.name)
            return super().other_call(tree, [*forms, *_CURVES])
        if len(tree.arguments) != 1:
            raise InputError(f"{tree.name} takes one age, not {len(tree.arguments)} arguments.")
        if not self.vitals.continuous:
            raise InputError(
                f"The {self.vitals.method} method is a rule for sums, so it has no function "
                f"{tree.name}(a). Use the constant or smooth method."
            )
        curve = _CURVES[tree.name](self.vitals, self.jumps)
        if self.infinity(tree.arguments[0]) > 0:
            return self._existing(limit_at_infinity(self.jumps.unmarked(curve)))
        age = self.build(tree.arguments[0])
        if isinstance(age, expr.Number):
            side = -1 if age.value == self.vitals.beta else 1
            return self._existing(value_at(curve, age.value, side))
        if not age.free:
            return self._existing(compose(curve, age))
        self.require(self._domain(tree.name, curve, age))
        return compose(curve, age)

    def _domain(self, name: str, curve: Expr, age: Expr) -> Iterator[Condition]:
        """What must hold for one of the model's curves to have a value."""
        yield finite(self.vitals.r if name == "v" else expr.split_constant(curve)[0])
        if name not in _ZERO_BEFORE_BIRTH:
            yield not_negative(age, f"takes {name} at a negative age")
        if name == "mu":
            alive = expr.where_zero(self.vitals.p, expr.ZERO, expr.ONE)
            yield not_zero(compose(alive, age), "takes mu at an age that nobody reaches")

    def _existing(self, part: Expr) -> Expr:
        """A part that must exist, though it may yet cancel: e0/e0 is not 1 if life is endless."""
        self.require([finite(part)])
        return part

    def _integral(self, body: Node, *ranges: Node) -> Expr:
        """As in SymPy, the first range is the innermost."""
        match ranges:
            case (*inner, Tuple((Name(name), lower, upper))):
                pass
            case _:
                raise InputError("Write an integral with its limits: Integral(p(a), (a, 0, oo)).")
        if self.integrals == _MOST_INTEGRALS:
            raise InputError(f"Integrals may be nested {_MOST_INTEGRALS} deep.")
        self._require_independent(name, Tuple((body, *inner)))
        variable = Variable(name)
        scope = replace(self.naming({name: variable}), integrals=self.integrals + 1)
        integrand = scope.formula(Call("Integral", (body, *inner)) if inner else body)
        ages = Range(variable, self._limit(lower), self._limit(upper))
        whole, conditions = integral_of(integrand.value, *ages), integrand.conditions
        if isinstance(whole, Integral):
            whole, conditions = self._in_better_order(whole, conditions)
        if ages.lower != ages.upper:
            self.require(condition.within(ages) for condition in conditions)
        return self._existing(whole)

    def _in_better_order(self, whole: Integral, conditions: Sequence[Condition]) -> Formula:
        """If the order changes, the old inner integral converges as soon as the whole does."""
        typed = Formula(whole, conditions)
        marks = (node for node in nodes(whole) if isinstance(node, expr.Apply) and node.free)
        if (inner := inner_factor(whole)) is None or any(
            self.jumps.unmarked(mark) == expr.ZERO for mark in marks
        ):
            return typed
        plain = self.jumps.unmarked(whole)
        if not isinstance(plain, Integral) or (plain_inner := inner_factor(plain)) is None:
            return typed
        with planning():
            better = reordered(plain, plain_inner, Resolver(current_bits(), lambda *_: None, {}))
        if better is None:
            return typed
        others = [
            condition
            for condition in conditions
            if condition.must is not Must.BE_FINITE or inner not in nodes(condition.subject)
        ]
        return Formula(better, others)

    def _limit(self, tree: Node) -> Expr:
        sign = self.infinity(tree)
        return self.build(tree) if not sign else PLUS_INFINITY if sign > 0 else MINUS_INFINITY

    def _derivative(self, body: Node, *variables: Node) -> Expr:
        match variables:
            case (*earlier, Name() as name, Number(order)) | (
                *earlier,
                Tuple((Name() as name, Number(order))),
            ) if order.denominator == 1 and order > 0:
                count = int(order)
            case (*earlier, Name() as name):
                count = 1
            case _:
                raise InputError(
                    "Write a derivative as Derivative(v(x), x) or Derivative(v(x), x, 2)."
                )
        if self.derivatives + count > _MOST_DERIVATIVES:
            raise InputError(f"Derivatives may be of order {_MOST_DERIVATIVES} at most.")
        self._require_independent(name.name, body)
        variable = Variable(name.name)
        scope = replace(self.naming({name.name: variable}), derivatives=self.derivatives + count)
        point, outer = self.build(name), dict(self.points)
        scope = replace(scope, points=(*self.points, (variable, substitute(point, outer))))
        function = scope.formula(Call("Derivative", (body, *earlier)) if earlier else body)
        self.require(condition.at({variable: point}) for condition in function.conditions)
        self.jumps.require_steady(function.value, variable, point)
        if outer and function.value.branching:  # the outer derivatives will not see its jumps
            there, place = (substitute(x, outer) for x in (function.value, point))
            self._existing(existence(there, variable, count, place))
        slope = derivative_at(function.value, variable, count, point)
        return slope if slope.free else self._existing(slope)

    def _require_independent(self, name: str, body: Node) -> None:
        """Refuse to vary a name on which another in the body may depend out of sight."""
        used = {node.name for node in walk(body) if isinstance(node, Name | Call)}
        used &= {*reserved.CONSTANTS, *reserved.FUNCTIONS} - {name, *self.names}
        if name in self.parameters and used:
            raise InputError(
                f"{name} is a parameter of the model, so it cannot vary here. Use "
                f"model.sensitivity({name!r}) or model.replace, or choose another name."
            )
        if name in reserved.CONSTANTS and name not in self.names:
            hidden = used & _MADE_WITH_R if name == "r" else used - _SCHEDULES
            if hidden:
                raise InputError(
                    f"It is unclear whether {min(hidden)} varies with {name}. Write out its "
                    f"definition with a new name in place of {name}."
                )

    def _subs(self, body: Node, *rest: Node) -> Expr:
        names, points = (
            [x.items if isinstance(x, Tuple) else (x,) for x in rest]
            if len(rest) == 2
            else ((), ())
        )
        bound = [name.name for name in names if isinstance(name, Name)]
        if not bound or len(bound) != len(names) or len(bound) != len(points):
            raise InputError("Write a substitution as Subs(Derivative(v(x), x), x, 20).")
        for name in bound:
            self._require_independent(name, body)
        return self.naming(dict(zip(bound, map(self.build, points), strict=True))).build(body)
