"""What the women alive today will yet do: the double integral behind Q, S1 and their like."""

from fractions import Fraction
from functools import cache

from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.asymptotics import HalfLine, past_kinks
from lotka.numerics.bounds.branches import partition, restrict
from lotka.numerics.bounds.charts import segments
from lotka.numerics.bounds.growth import NO_CEILING
from lotka.numerics.certify import first_accurate
from lotka.numerics.expressions.expr import ZERO, Computed, Expr, X, exp, log
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import (
    Integrals,
    antiderivative,
    integral,
    limit_at,
    may_be_exact,
    planning,
)
from lotka.numerics.integration.damping import Damped
from lotka.numerics.integration.triangle import Triangle

_BIRTH = Fraction(0)
_STEEP = -83
"""The logarithm of a survival so small that its inverse cannot be handled alone."""


class Cohorts:
    """∫ density(x)/p(x) ∫ exp(-rate·(a - x))·p(a)·weight(a) da dx, over the a >= x in `ages`.

    The order of integration is reversed, so that the inner integral runs over the births
    density/p from which the women came.
    """

    def __init__(
        self,
        density: Expr,
        weight: Expr,
        survival: Expr,
        hazard: Expr,
        ages: tuple[Fraction, Limit],
    ) -> None:
        self.density, self.weight, self.survival, self.hazard = density, weight, survival, hazard
        self.lower, self.upper = ages
        self._turn = _steep_from(density, weight, survival, hazard, ages)
        self._outer, self._inner = survival * weight, density / survival
        self._young = Integrals(self._inner, _BIRTH, self.lower)
        self._triangle = None
        if self._turn is None and isinstance(self.upper, Fraction) and self.lower < self.upper:
            self._triangle = Triangle(self._outer, self._inner, self.lower, self.upper)

    def total(self, rate: Expr) -> Expr:
        """The double integral: by the rule for smooth functions, if that is accurate enough."""
        triangle, young = self._triangle, self._young.of(exp(rate * X))
        if triangle is None or (rate == ZERO and may_be_exact(self._outer, self._inner)):
            return self._nested(rate, young)
        nested = cache(lambda: self._nested(rate, young))
        return first_accurate(
            Computed(lambda: triangle.integral(ball(rate), ball(young))),
            Computed(lambda: ball(nested())),
        )

    def _nested(self, rate: Expr, young: Expr) -> Expr:
        """With a running integral inside another, and a damped equation where that is too steep."""
        turn, lower, upper = self._turn, self.lower, self.upper
        growth, end = exp(rate * X), upper if turn is None else turn
        cohorts = young + antiderivative(self._inner * growth, lower, end)
        head = integral(self._outer / growth * cohorts, lower, end)
        if turn is None:
            return head
        with planning():
            parts = (self.density, self.hazard + rate, self.weight)
            tail = Damped(*(HalfLine(turn).settled(restrict(f, turn, upper)) for f in parts))
        initial = compose(cohorts * self.survival / growth, turn)
        return head + Computed(lambda: tail.integral(ball(initial), turn, upper))


def _steep_from(
    density: Expr, weight: Expr, survival: Expr, hazard: Expr, ages: tuple[Fraction, Limit]
) -> Fraction | None:
    """An age past every breakpoint, if density/p grows too fast later on to be handled alone."""
    lower, upper = ages
    with planning():
        if not isinstance(upper, float) and not ball(log(limit_at(survival, upper, -1))) < _STEEP:
            return None
        lasts = [list(partition(f, lower, upper))[-1] for f in (density, weight, survival, hazard)]
        start = max(piece.lower for piece in lasts)
        if lasts[0].body == ZERO:
            return None
        if not isinstance(upper, float) and any(segments(x)[-1].age is not X for x in lasts[:2]):
            return None  # the damped equation needs formulas that are analytic at the end too
        turn = start * Fraction(9, 8) if start else _first_deaths(lasts[2].body)
        if (far := past_kinks([piece.body for piece in lasts], turn, upper)) is None:
            return None
        turn, bodies = far
        if isinstance(upper, float):
            return turn if _is_steep(HalfLine(4 * turn), *bodies) else None
    return min(turn, (start + upper) / 2)


def _is_steep(tail: HalfLine, density: Expr, weight: Expr, survival: Expr, hazard: Expr) -> bool:
    """Whether density/p outgrows every exponential, or grows like one for very many lifetimes."""
    if tail.order(density / survival).high == NO_CEILING:
        return True
    births = tail.order(density * weight).high
    least_hazard, _ = tail.order(hazard).range(tail.start)
    return births.rate == 0 and births.power < -1 and least_hazard > 0


def _first_deaths(survival: Expr) -> Fraction:
    """A positive age, on the model's own scale, that most survive to."""
    age = Fraction(8)
    while _at(survival, age) < 0.5 and age > Fraction(1, 2**200):
        age /= 2
    return age


def _at(curve: Expr, age: Fraction) -> arb:
    return Program(curve).at_point(to_ball(age))
