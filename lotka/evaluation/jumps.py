"""Deaths at a single age, where survival drops at once, as it may at the last age.

The hazard has no value there, yet μ·p has a meaning: the density of deaths, with a point mass. So
p and μ carry marks, and an integral of (anything)·μ·p gains a term for each drop. Any other use of
μ across a drop is refused.
"""

from fractions import Fraction
from functools import cached_property

from lotka.errors import UndefinedError
from lotka.numerics.algebra import Recurse, compose, descend, nodes, rewrite, substitute
from lotka.numerics.balls import arb, to_ball
from lotka.numerics.branches import inner_point, irrational_edges, partition
from lotka.numerics.calculus import limit_at, planning
from lotka.numerics.exact import INF, brief
from lotka.numerics.expr import (
    ONE,
    UNDEFINED,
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


class _Alive(Function):
    """1: marks a factor p."""

    name = "p"

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else ONE

    def derivative(self, *arguments: Expr) -> Expr:
        return -_SUDDEN(*arguments) * self(*arguments)


class _Sudden(Function):
    """0 but for the drops: marks a term μ."""

    name = "mu"

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else ZERO

    def derivative(self, *arguments: Expr) -> Expr:
        return self(*arguments) ** 2  # refused under an integral across a drop, and else 0


_ALIVE, _SUDDEN = _Alive(), _Sudden()


class Jumps:
    """The drops of one model's survival, and what they add to integrals."""

    def __init__(self, vitals: Vitals, bits: int) -> None:
        self._vitals, self._bits = vitals, bits + 256

    @cached_property
    def _drops(self) -> dict[Fraction, Expr]:
        """The share of those alive who die at once, by age; undefined if the age is inexact."""
        p, known_smooth = self._vitals.p, self._vitals.mortality.continuous
        drops: dict[Fraction, Expr] = {}
        with working(self._bits):
            for piece in partition(p, BIRTH, INF):
                age = piece.lower
                if age and (age == self._vitals.last_age or not known_smooth):
                    before, after = limit_at(p, age, -1), limit_at(p, age, 1)
                    gap = ball(before - after)
                    if not (gap.contains(0) and abs(gap) < arb(2) ** (64 - self._bits)):
                        drops[age] = 1 - after / before
                for edge in () if known_smooth else irrational_edges(piece):
                    if edge is None:
                        drops[inner_point(age, piece.upper)] = UNDEFINED
                    elif ball(compose(p, edge[0]) - compose(p, edge[1])) > 2.0**-200:
                        drops[edge[0]] = UNDEFINED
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
        body = self.unmarked(whole.body, age)
        outer = _marks(body, None)
        if outer and separate(body, age) is None:  # the marks of outer ages would be buried
            if any(mark.function is _SUDDEN for mark in outer):
                raise UndefinedError("Survival has a drop, so take mu out of the inner integral.")
            body = self.unmarked(body)
        elif not marks:
            return None
        smooth = whole.rebuilt([body, whole.lower, whole.upper])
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
        share = self._drops[drop]
        if terms is None or share is UNDEFINED or any(m.children[0] is not age for m in marks):
            with planning():
                if abs(ball(share)) < to_ball(self._vitals.mortality.rounding):
                    return ZERO
            raise UndefinedError(
                f"Survival drops at once at age {brief(drop)}, so the hazard has no value there. "
                "An integral across that age may hold mu only as mu(a)*p(a) times something else, "
                "and only if the age is rational."
            )
        mass = total(g * limit_at(substitute(h, {age: X}), drop, -1) for g, h in terms)
        passed = [
            ONE * (INFINITIES[end] > 0) if end in INFINITIES else if_nonnegative(end - drop, 1, 0)
            for end in (whole.lower, whole.upper)
        ]
        return mass * share * (passed[1] - passed[0])


def _marks(expr: Expr, variable: Variable | None) -> list[Apply]:
    found = nodes(expr, lambda node: variable is None or variable in node.free)
    return [
        node for node in found if isinstance(node, Apply) and node.function in (_ALIVE, _SUDDEN)
    ]


def _replaced(expr: Expr, values: dict[Expr, Expr]) -> Expr:
    def rule(node: Expr, recurse: Recurse) -> Expr:
        return values.get(node) or descend(node, recurse)

    return rewrite(expr, rule) if values else expr
