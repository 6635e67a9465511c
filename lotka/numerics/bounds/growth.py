"""Envelopes on a half-line t >= T, and the inequalities that combine them.

Throughout, s = t - T and L = log(t/T), so that 0 <= L <= s/T. A `Growth` (rate, power) stands for
rate·s + power·L, or for its exponential exp(rate·s)·(t/T)^power, which is 1 at t = T.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from lotka.numerics.arithmetic.balls import (
    NAN,
    arb,
    ends,
    hull,
    power,
    sign_of,
    to_ball,
    wide_product,
    wide_sum,
)
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.expressions.expr import Rational


class NoEnvelope(Exception):
    """The rules do not bound this function on this half-line."""


class Growth(NamedTuple):
    """rate·s + power·L. An infinite rate bounds nothing. Tuples order as it does for large t."""

    rate: Rational | float
    power: Rational

    def plus(self, other: Growth) -> Growth:
        """The sum, of two upper bounds or of two lower ones."""
        if other is FLAT or isinstance(self.rate, float):
            return self
        if self is FLAT or isinstance(other.rate, float):
            return other
        return Growth(self.rate + other.rate, self.power + other.power)

    def times(self, factor: Rational | float) -> Growth:
        """The multiple."""
        if self is FLAT or not factor:
            return FLAT
        if isinstance(factor, float):
            if min(self) < 0 < max(self):
                raise NoEnvelope
            return Growth(factor if max(self) > 0 else -factor, 0) if any(self) else FLAT
        if isinstance(self.rate, float):
            return Growth(self.rate if factor > 0 else -self.rate, 0)
        rate, power = self
        return Growth(factor if rate == 1 else rate and rate * factor, power and power * factor)

    def steepest(self, start: Fraction) -> Rational | float:
        """An upper bound on its derivative, rate + power/t."""
        if self.power <= 0 or isinstance(self.rate, float):
            return self.rate
        return self.rate + self.power / start

    def never_rises(self, start: Fraction) -> bool:
        """Whether it stays at or below 0."""
        return self.steepest(start) <= 0

    def never_falls(self, start: Fraction) -> bool:
        """Whether it stays at or above 0."""
        if self.power >= 0 or isinstance(self.rate, float):
            return self.rate >= 0
        return self.rate + self.power / start >= 0


FLAT = Growth(0, 0)
RISING, LINEAR = Growth(1, 0), Growth(0, 1)
"""How t itself grows: in a `Line`, and in an `Order`."""
NO_FLOOR, NO_CEILING = Growth(-INF, 0), Growth(INF, 0)


class Line(NamedTuple):
    """g(t) = c + d for some c in the ball `level` and some d between `low` and `high`."""

    level: arb
    low: Growth
    high: Growth

    def plus(self, other: Line) -> Line:
        """The envelope of a sum."""
        return Line(self.level + other.level, self.low.plus(other.low), self.high.plus(other.high))

    def scaled(self, factor: Rational | arb) -> Line:
        """The envelope of a constant multiple."""
        if isinstance(factor, arb):
            growths = (self.low,) if self.low is self.high else (self.low, self.high)
            options = [g.times(end) for end in ends(factor) for g in growths]
            return Line(wide_product(self.level, factor), _least(options), _greatest(options))
        low, high = (self.low, self.high) if factor > 0 else (self.high, self.low)
        floor = low.times(factor)
        return Line(
            self.level * to_ball(factor), floor, floor if high is low else high.times(factor)
        )

    def exp(self) -> Order:
        """The envelope of the exponential."""
        return Order(hull(self.level.lower().exp(), self.level.upper().exp()), self.low, self.high)

    def as_order(self, start: Fraction) -> Order:
        """g/t is a mean of c/T and the rate, plus power·L/t, where 0 <= L/t <= 1/(2T)."""
        if self.low == self.high == FLAT:
            return Order(self.level, FLAT, FLAT)
        sign = sign_of(self.level)
        powers = sorted([self.low.power * sign, self.high.power * sign])
        if sign and self.low.rate == self.high.rate == 0 and powers[0] >= 0:
            least = ends(abs(self.level))[0]  # c + k·L lies between c and c·exp(k·L/c)
            if least > 0:
                return Order(self.level, FLAT, Growth(0, powers[1] / Fraction(least)))
        rates = _spanning(self.low.rate, self.high.rate) * to_ball(start)
        logarithm = _share(_spanning(self.low.power, self.high.power)) / 2
        return Order(self.level.union(rates) + logarithm, LINEAR, LINEAR)


class Order(NamedTuple):
    """f(t) = c·w for some c in the ball `size` and some w between exp(`low`) and exp(`high`)."""

    size: arb
    low: Growth
    high: Growth

    def times(self, other: Order) -> Order:
        """The envelope of a product."""
        size = wide_product(self.size, other.size)
        return Order(size, self.low.plus(other.low), self.high.plus(other.high))

    def raised(self, exponent: Rational) -> Order:
        """The envelope of a power."""
        if exponent == 1:
            return self
        if exponent.denominator > 1 and not (self.size >= 0 or self._is_rounding()):
            raise NoEnvelope
        low, high = (self.low, self.high) if exponent > 0 else (self.high, self.low)
        return Order(power(self.size, exponent), low.times(exponent), high.times(exponent))

    def _is_rounding(self) -> bool:
        return self.high == FLAT and abs(self.size) < arb(2) ** -(current_bits() // 2)

    def values(self, start: Fraction) -> arb:
        """A ball that holds every value, which is not finite unless f is bounded."""
        if not self.high.never_rises(start):
            return NAN
        return self.size if self.low.never_falls(start) else _share(self.size)

    def range(self, start: Fraction) -> tuple[Limit, Limit]:
        """Bounds on every value, of which one may be finite where the other is not."""
        low, high = ends(self.size)
        if not self.low.never_falls(start):
            low, high = min(low, Fraction(0)), max(high, Fraction(0))
        if not self.high.never_rises(start):
            low, high = (-INF if low < 0 else low), (INF if high > 0 else high)
        return low, high

    def as_line(self, start: Fraction) -> Line:
        """By exp(x) >= 1 + x, and Bernoulli: (t/T)^k is above 1 + k·s/T if k >= 1, else below."""
        if self.high.never_rises(start):
            return Line(self.values(start), FLAT, FLAT)
        ceiling = NO_CEILING
        if self.high.rate == 0 and self.high.power <= 1:
            ceiling = Growth(self.high.power / start, 0)
        level, floor = self.size, self.low
        if not floor.never_falls(start):
            level, floor = _share(level), FLAT
        elif floor.rate == 0 and floor.power >= 1:
            floor = Growth(floor.power / start, 0)
        _, low, high = Line(level, floor, ceiling).scaled(self.size)
        return Line(level, low, high)

    def integral(self, start: Fraction) -> arb:
        """A ball that holds the integral from T to any t, or to ∞; not finite if none is known."""
        if self.size.is_zero():
            return self.size
        reach = _reach(self.high, start)
        if reach is None and self.high.rate <= 0:
            reach = _reach(Growth(0, self.high.power), start)
        return NAN if reach is None else _share(self.size * to_ball(reach))

    def diverges(self) -> bool:
        """Whether f keeps one sign and is no smaller in size than a multiple of 1/t."""
        return self.low >= Growth(0, -1) and not self.size.contains(0)

    def remainder(self, start: Fraction) -> Order:
        """The envelope of the integral from t to ∞."""
        longest = _reach(self.high, start)
        if longest is None:
            raise NoEnvelope
        high = self.high if self.high.rate else Growth(0, self.high.power + 1)
        low, shortest = NO_FLOOR, longest
        if self.low.rate == 0:
            low, shortest = Growth(0, self.low.power + 1), start / (-self.low.power - 1)
        elif not isinstance(self.low.rate, float):
            low, shortest = self.low, -1 / (self.low.rate + min(self.low.power, 0) / start)
        return Order(wide_product(self.size, _spanning(shortest, longest)), low, high)

    def accumulated(self, initial: arb, start: Fraction) -> Order:
        """The envelope of `initial` plus the integral from T to t, which is at most t·max|f|."""
        whole = self.integral(start)
        if whole.is_finite():
            return Order(initial + whole, FLAT, FLAT)
        high = Growth(max(self.high.rate, 0), max(self.high.power, 0) + 1)
        moves_away = (initial > 0 and self.size >= 0) or (initial < 0 and self.size <= 0)
        size = wide_sum(
            initial if moves_away else _share(initial), _share(self.size * to_ball(start))
        )
        return Order(size, FLAT, high)


def order_of_sum(terms: Sequence[Order], start: Fraction) -> Order:
    """Take out the leading term if it dominates throughout; else use the largest growth."""
    *others, lead = sorted(terms, key=lambda term: term.low)
    if not others and lead.size.is_finite():
        return lead
    inverse = Order(arb(1), lead.high.times(-1), lead.low.times(-1))
    size = reduce(wide_sum, (term.times(inverse).values(start) for term in others), lead.size)
    if size.is_finite():
        return Order(size, lead.low, lead.high)
    high = _greatest([term.high for term in terms])
    size = reduce(wide_sum, (_share(term.size) for term in others), lead.size)
    if all(term.size >= 0 for term in terms) or all(term.size <= 0 for term in terms):
        return Order(size, lead.low, high)  # nothing cancels, so the lead is a floor
    return Order(reduce(wide_sum, (_share(term.size) for term in terms)), NO_FLOOR, high)


def order_of_either(options: Sequence[Order]) -> Order:
    """The envelope of a function that equals one of several at each point."""
    size = reduce(hull, (option.size for option in options))
    return Order(size, _least([o.low for o in options]), _greatest([o.high for o in options]))


def _reach(growth: Growth, start: Fraction) -> Fraction | None:
    """K with ∫ₜ^∞ w <= K·w(t) if w falls exponentially, and <= K·w(t)·t/T if like a power."""
    steepest = growth.steepest(start)
    if not isinstance(steepest, float) and steepest < 0:
        return Fraction(-steepest.denominator, steepest.numerator)
    return start / (-growth.power - 1) if growth.rate == 0 and growth.power < -1 else None


def _share(size: arb) -> arb:
    """Any part of it, from none to all."""
    return hull(size, arb(0))


def _least(options: Sequence[Growth]) -> Growth:
    return Growth(*map(min, zip(*options, strict=True)))


def _greatest(options: Sequence[Growth]) -> Growth:
    return Growth(*map(max, zip(*options, strict=True)))


def _spanning(low: Rational | float, high: Rational | float) -> arb:
    if isinstance(low, float) or isinstance(high, float):
        return NAN
    return to_ball(low).union(to_ball(high))
