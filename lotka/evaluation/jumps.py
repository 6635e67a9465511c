"""Deaths at a single age, where survival drops at once, as it may at the last age.

The hazard has no value there, yet μ·p has a meaning: the density of deaths, with a point mass. So
p and μ carry marks, and an integral of (anything)·μ·p gains a term for each drop. Any other use of
μ across a drop is refused.
"""

from fractions import Fraction
from functools import cached_property

from lotka.errors import UndefinedError
from lotka.numerics.algebra import Recurse, descend, nodes, rewrite, substitute
from lotka.numerics.branches import partition
from lotka.numerics.calculus import limit_at, planning
from lotka.numerics.exact import brief
from lotka.numerics.expr import (
    ONE,
    ZERO,
    Apply,
    Expr,
    Function,
    Variable,
    X,
    if_nonnegative,
    total,
)
from lotka.numerics.nested.integrals import INFINITIES, Integral, differentiate
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.nested.separation import separate
from lotka.numerics.precision import working
from lotka.numerics.program import ball
from lotka.vitals import BIRTH, Vitals

_BITS = 256


class _Alive(Function):
    """1: marks a factor p."""

    name = "p"

    def derivative(self, *arguments: Expr) -> Expr:
        return -_SUDDEN(*arguments) * self(*arguments)


class _Sudden(Function):
    """0 but for the drops: marks a term μ."""

    name = "mu"

    def derivative(self, *arguments: Expr) -> Expr:
        return self(*arguments) ** 2  # refused under an integral across a drop, and else 0


_ALIVE, _SUDDEN = _Alive(), _Sudden()


class Jumps:
    """The drops of one model's survival, and what they add to integrals."""

    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals

    @cached_property
    def _drops(self) -> dict[Fraction, Expr]:
        """At each age, the share of those alive who die at once."""
        p = self._vitals.p
        with planning():
            ages = [piece.lower for piece in partition(p, BIRTH, float("inf"))][1:]
        if self._vitals.mortality.continuous:
            ages = [age for age in ages if age == self._vitals.last_age]
        drops = {}
        with working(_BITS):
            for age in ages:
                before, after = limit_at(p, age, -1), limit_at(p, age, 1)
                if ball(before - after) > 0 or ball(before - after) < 0:
                    drops[age] = 1 - after / before
        return drops

    @property
    def alive(self) -> Expr:
        """The mark of a factor p."""
        return _ALIVE(X) if self._drops else ONE

    @property
    def sudden(self) -> Expr:
        """The mark of a term μ."""
        return _SUDDEN(X) if self._drops else ZERO

    def unmarked(self, expr: Expr, variable: Variable | None = None) -> Expr:
        """The expression without its marks, or without those that depend on `variable`."""
        return _replaced(
            expr, {m: ONE if m.function is _ALIVE else ZERO for m in _marks(expr, variable)}
        )

    def counted(self, resolver: Resolver, whole: Integral) -> Expr | None:
        """The value of an integral that has marks in it."""
        age = whole.variable
        marks = _marks(whole.body, age)
        if not marks:
            return None
        smooth = whole.rebuilt([self.unmarked(whole.body, age), whole.lower, whole.upper])
        result = resolver.value(smooth) if isinstance(smooth, Integral) else smooth
        inside = resolver.within(age, resolver.span(whole.lower, whole.upper))
        spans = [inside.span(mark.children[0]) for mark in marks if mark.function is _SUDDEN]
        met = [drop for drop in self._drops if any(low < drop <= high for low, high in spans)]
        return result + total(self._point_mass(whole, marks, drop) for drop in met)

    def _point_mass(self, whole: Integral, marks: list[Apply], drop: Fraction) -> Expr:
        age, alive, sudden = whole.variable, Variable("p"), Variable("mu")
        body = _replaced(whole.body, {_ALIVE(age): alive, _SUDDEN(age): sudden})
        weight = differentiate(body, sudden) / alive
        terms = None if weight.free & {alive, sudden} else separate(weight, age)
        if terms is None or any(mark.children[0] is not age for mark in marks):
            raise UndefinedError(
                f"Survival drops at once at age {brief(drop)}, so the hazard has no value there. "
                "An integral across that age may hold mu only as mu(a)*p(a) times something else."
            )
        mass = total(g * limit_at(substitute(h, {age: X}), drop, -1) for g, h in terms)
        passed = [
            ONE * (INFINITIES[end] > 0) if end in INFINITIES else if_nonnegative(end - drop, 1, 0)
            for end in (whole.lower, whole.upper)
        ]
        return mass * self._drops[drop] * (passed[1] - passed[0])


def _marks(expr: Expr, variable: Variable | None) -> list[Apply]:
    found = nodes(expr, lambda node: variable is None or variable in node.free)
    return [
        node for node in found if isinstance(node, Apply) and node.function in (_ALIVE, _SUDDEN)
    ]


def _replaced(expr: Expr, values: dict[Expr, Expr]) -> Expr:
    def rule(node: Expr, recurse: Recurse) -> Expr:
        return values.get(node) or descend(node, recurse)

    return rewrite(expr, rule) if values else expr
