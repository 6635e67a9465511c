"""An integral from x to infinity, with its steep factor taken out.

Let the integrand be w·exp(g), where h = -g' >= γ > 0. The integral is then exp(g(x))·R(x), and

    R(x) = ∫ₓ^∞ (w/h)·h·exp(-∫ₓᵃ h) da

is the mean of w/h at the death of someone who is now aged x and has the hazard h. So R is as tame
as w/h. For survival, R is the remaining life expectancy, and exp(g) can cancel against a 1/p.
"""

from fractions import Fraction
from math import floor

from lotka.numerics.arithmetic.balls import NAN, acb, arb, ends, to_ball, wide_product
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.bounds.asymptotics import UNKNOWN, Enveloped, HalfLine
from lotka.numerics.bounds.growth import NO_FLOOR, Order
from lotka.numerics.expressions.expr import Exp, Expr
from lotka.numerics.expressions.program import Program
from lotka.numerics.expressions.rewriting import compose, derivative


class Remainder(Enveloped):
    """R, for an integral from X to infinity whose integrand is `weight`·`decay`."""

    name = "an integral"
    cost = 35

    def __init__(self, integral: Expr, weight: Expr, decay: Exp) -> None:
        self.weight, self.hazard = weight, -derivative(decay.argument)
        self._quotient = integral / decay
        self._programs: dict[int, Program] = {}
        self._bounds: dict[tuple[Fraction, int], arb] = {}

    def order(self, tail: HalfLine) -> Order:
        """The wait Δ for death is no longer than an exponential one with the rate γ.

        So the mean of exp(κ·Δ) lies between 1 and γ/(γ - κ), for any κ < γ. The envelopes of w/h
        change over Δ by no more than such factors.
        """
        least, _ = tail.order(self.hazard).range(tail.start)
        size, low, high = tail.order(self.weight / self.hazard)
        rise, fall = (max(x.steepest(tail.start), 0) for x in (high, low.times(-1)))
        if isinstance(least, float) or not least > rise or not size.is_finite():
            return UNKNOWN
        if isinstance(fall, float):
            low, fall = NO_FLOOR, 0
        factors = to_ball(least / (least + fall)).union(to_ball(least / (least - Fraction(rise))))
        return Order(wide_product(size, factors), low, high)

    def at_point(self, *arguments: arb) -> arb:
        (x,) = arguments
        value = self._program.at_point(x)
        return value if value.rel_accuracy_bits() > 4 else _better(value, self._bound(x))

    def on_interval(self, *arguments: arb) -> arb:
        (x,) = arguments
        bound = self._bound(x)
        return bound if bound.is_finite() else self._program.on_interval(x)

    def on_box(self, *arguments: acb) -> acb:
        return self._program.on_box(arguments[0])

    def derivative(self, *arguments: Expr) -> Expr:
        (x,) = arguments
        return compose(self.hazard, x) * self(x) - compose(self.weight, x)

    @property
    def _program(self) -> Program:
        if (bits := current_bits()) not in self._programs:
            self._programs[bits] = Program(self._quotient)
        return self._programs[bits]

    def _bound(self, x: arb) -> arb:
        """From the envelope that starts at a round point a little below x."""
        first, _ = ends(x)
        if isinstance(first, float) or first <= 0:
            return NAN
        unit = Fraction(2) ** (first.numerator.bit_length() - first.denominator.bit_length() - 5)
        start = floor(first / unit) * unit
        if (key := (start, current_bits())) not in self._bounds:
            self._bounds[key] = self.order(HalfLine(start)).values(start)
        return self._bounds[key]


def _better(one: arb, other: arb) -> arb:
    return one if one.rad() < other.rad() or not other.is_finite() else other
