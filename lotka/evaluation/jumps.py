"""Deaths at a single age, where survival drops at once, as it may at the last age.

The hazard has no value there, yet μ·p has a meaning: the density of deaths, with a point mass. So
p and μ carry marks, and an integral of (anything)·μ·p gains a term for each drop. Any other use of
μ across a drop is refused; across one that may be mere rounding, it is an estimate.
"""

from functools import cached_property

from lotka.errors import UndefinedError
from lotka.evaluation.drops import Drop, drops_of, refusal
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.derivatives.leibniz import Mark, differentiate
from lotka.numerics.derivatives.sides import bounds
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Expr,
    Variable,
    X,
    fixed,
    if_nonnegative,
    total,
)
from lotka.numerics.expressions.rewriting import nodes, substitute
from lotka.numerics.nested.integrals import INFINITIES, Integral, replaced
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.nested.separation import separate
from lotka.stable.vitals import Vitals


class _Alive(Mark):
    """1: marks a factor p."""

    name, is_mass = "p", False

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else ONE

    def derivative(self, *arguments: Expr) -> Expr:
        return -_SUDDEN(*arguments) * self(*arguments)


class _Sudden(Mark):
    """0 but for the drops: marks a term μ, or a derivative of μ of some order."""

    name, is_mass = "mu", True

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else ZERO

    @cached_property
    def _next_order(self) -> Mark:
        return _Sudden()

    def derivative(self, *arguments: Expr) -> Expr:
        return self._next_order(*arguments)  # a mark of its own, so that it cancels no other


_ALIVE, _SUDDEN = _Alive(), _Sudden()


class Jumps:
    """The drops of one model's survival, and what they add to integrals."""

    def __init__(self, vitals: Vitals, bits: int) -> None:
        self._vitals, self._bits = vitals, bits + 256

    @cached_property
    def _drops(self) -> list[Drop]:
        return drops_of(self._vitals, self._bits)

    @property
    def alive(self) -> Expr:
        """The mark of a factor p."""
        return _ALIVE(X) if self._drops else ONE

    @property
    def sudden(self) -> Expr:
        """The mark of a term μ."""
        return _SUDDEN(X) if self._drops else ZERO

    @property
    def divisor(self) -> Expr:
        """The mark of the p by which v is divided, if v jumps with it."""
        end = min(self._vitals.beta, self._vitals.last_age)
        return _ALIVE(X) if any(x.first < end and x.slight != 0 for x in self._drops) else ONE

    def require_steady(self, function: Expr, variable: Variable, point: Expr) -> None:
        """Refuse a derivative where a limit of integration passes the deaths in a drop."""
        integrals = (node for node in nodes(function) if isinstance(node, Integral))
        if point.free or not any(_masses(_marks(x, None)) for x in integrals):
            return
        for mark in _masses(_marks(differentiate(function, variable, point), variable)):
            age = substitute(mark.children[0], {variable: point})
            if not age.free:
                low, high = bounds(age)
                for drop in self._drops:
                    if drop.age is not UNDEFINED and low <= drop.last and drop.first <= high:
                        falls = "drops" if drop.slight is None else "may drop"
                        raise UndefinedError(
                            f"No derivative can be given: survival {falls} at once at age "
                            f"{brief(drop.first)}."
                        )

    def unmarked(self, expr: Expr, variable: Variable | None = None) -> Expr:
        """The expression without its marks, or without those that depend on `variable`."""
        return replaced(
            expr, {m: ONE if m.function is _ALIVE else ZERO for m in _marks(expr, variable)}
        )

    def counted(self, resolver: Resolver, whole: Integral) -> Expr | None:
        """The value of an integral that has marks in it."""
        age = whole.variable
        marks = _marks(whole.body, age)
        body = self.unmarked(whole.body, age)
        outer = _marks(body, None)
        if outer and separate(body, age) is None:  # the marks of outer ages would be buried
            if _masses(outer):
                raise UndefinedError("Survival has a drop, so take mu out of the inner integral.")
            body = self.unmarked(body)
        elif not marks:
            return None
        smooth = whole.rebuilt([body, whole.lower, whole.upper])
        result = resolver.value(smooth) if isinstance(smooth, Integral) else smooth
        inside = resolver.within(age, resolver.span(whole.lower, whole.upper))
        spans = [inside.span(mark.children[0]) for mark in _masses(marks)]
        met = [
            drop
            for drop in self._drops
            if any(low < drop.last and drop.first <= high for low, high in spans)
        ]
        return result + total(_point_mass(whole, marks, drop) for drop in met)


def _point_mass(whole: Integral, marks: list[Apply], drop: Drop) -> Expr:
    """What the deaths in one drop add to an integral."""
    age, alive, sudden = whole.variable, Variable("p"), Variable("mu")
    plain = {_ALIVE(age): alive, _SUDDEN(age): sudden}
    weight = differentiate(replaced(whole.body, plain), sudden, ZERO) / alive
    direct = all(mark in plain for mark in marks)
    terms = separate(substitute(weight, {alive: ONE, sudden: ZERO}), age) if direct else None
    share = drop.share
    if terms is None or share is UNDEFINED or weight.free & {alive, sudden}:
        if drop.slight is None:
            raise refusal(drop, any(x.function not in (_ALIVE, _SUDDEN) for x in marks))
        if terms is None or not drop.slight:
            return fixed(arb(0), estimated=True, noise=drop.slight)
        share = fixed(arb(0, 2 * drop.slight), estimated=True)
    mass = total(g * drop.before(substitute(h, {age: X})) for g, h in terms)
    passed = [
        ONE * (INFINITIES[end] > 0) if end in INFINITIES else if_nonnegative(end - drop.age, 1, 0)
        for end in (whole.lower, whole.upper)
    ]
    return mass * share * (passed[1] - passed[0])


def _marks(expr: Expr, variable: Variable | None) -> list[Apply]:
    found = nodes(expr, lambda node: variable is None or variable in node.free)
    return [node for node in found if isinstance(node, Apply) and isinstance(node.function, Mark)]


def _masses(marks: list[Apply]) -> list[Apply]:
    return [mark for mark in marks if mark.function is not _ALIVE]
