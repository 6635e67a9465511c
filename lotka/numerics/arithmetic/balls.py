"""Arb's real and complex balls, and the operations on them that need care."""

import math
from fractions import Fraction

from flint import acb, arb, fmpq

from lotka.numerics.arithmetic.exact import INF, Limit

__all__ = [
    "NAN",
    "acb",
    "arb",
    "between",
    "ends",
    "exactly",
    "fmpq",
    "plus_minus",
    "power",
    "to_ball",
]

NAN = arb("nan")
_ZERO = arb(0)  # quicker to compare with than the integer
_LARGEST_SHIFT = 1 << 20


def to_ball(number: Fraction | int) -> arb:
    """A ball around a rational number, at the working precision."""
    above, below = number.as_integer_ratio()
    return arb(above) if below == 1 else arb(above) / below


def to_fmpq(number: Fraction | int) -> fmpq:
    """The same number as FLINT holds it."""
    return fmpq(number.numerator, number.denominator)


def from_fmpq(number: fmpq) -> Fraction:
    """The same number as Python holds it."""
    return Fraction(int(number.p), int(number.q))


def exactly(point: arb) -> Fraction:
    """The midpoint of a finite ball, exactly."""
    mantissa, exponent = map(int, point.mid().man_exp())
    if abs(exponent) > _LARGEST_SHIFT:
        raise OverflowError("too large or too small to write as a fraction")
    return _binary(mantissa, exponent)


def _binary(mantissa: int, exponent: int) -> Fraction:
    return Fraction(mantissa << exponent) if exponent >= 0 else Fraction(mantissa, 1 << -exponent)


def ends(ball: arb) -> tuple[Limit, Limit]:
    """Fractions, or infinities, below and above a ball. Absurd sizes are rounded outward."""
    if not ball.is_finite():
        return -INF, INF
    return _outward(ball.lower(), -1), _outward(ball.upper(), 1)


def _outward(point: arb, side: int) -> Limit:
    """An exact number; or if its size is absurd, one further below (`side` -1) or above (1)."""
    mantissa, exponent = map(int, point.man_exp())
    size, is_away_from_zero = exponent + mantissa.bit_length(), mantissa * side > 0
    if size > 1 << 15:
        return side * INF if is_away_from_zero else Fraction(-side << (1 << 14))
    if size < -1 << 15:
        return Fraction(side, 1 << (1 << 14)) if is_away_from_zero else Fraction(0)
    return _binary(mantissa, exponent)


def between(low: Fraction, high: Fraction) -> arb:
    """A ball that holds the closed interval."""
    return to_ball(low).union(to_ball(high))


def plus_minus(bound: arb) -> arb:
    """The ball around 0 that holds every number no larger in size than `bound`."""
    return arb(0, bound.abs_upper()) if bound.is_finite() else NAN


def sign_of(ball: arb) -> int:
    """1 or -1 if every number in the ball has that sign, and otherwise 0."""
    return (ball > 0) - (ball < 0)


def log2_size(ball: arb | acb) -> float:
    """An upper bound on log2 |x|, as a float for planning: never part of a proof."""
    size = ball.abs_upper()
    if 1e-300 < (plain := float(size)) < 1e300:
        return math.log2(plain)
    if not size.is_finite() or size.is_zero():
        return -INF if size.is_zero() else INF
    mantissa, exponent = map(int, size.man_exp())
    return math.log2(mantissa) + min(max(exponent, -(10**300)), 10**300)


def power(base: arb, exponent: Fraction | int) -> arb:
    """A real power of a ball, however wide.

    A power is monotone on each side of 0, so its values at the ends, and at 0 if that lies
    between, enclose it. A fractional power exists only from 0 up: the rest of a ball is ignored,
    so `domains` must keep the base there.
    """
    whole = exponent.denominator == 1
    index = exponent.numerator if whole else to_ball(exponent)
    low, high = base.lower(), base.upper()
    if low > 0 or (whole and high < 0):
        return hull(low**index, high**index)
    if exponent < 0 or not base.is_finite() or (high < 0 and not whole):
        return NAN
    reach = hull(high**index, arb(0)) if high > 0 else arb(0)
    return hull(reach, low**index) if whole and low < 0 else reach


# A ball is rounded outward on both sides, so one made from numbers of one sign can lose that sign.
# These operations keep it.


def hull(x: arb, y: arb) -> arb:
    """A ball that holds both."""
    rough = x.union(y)
    return _signed(rough, _common_sign(x, y)) if rough.overlaps(_ZERO) else rough


def wide_sum(x: arb, y: arb) -> arb:
    """The sum of two balls of any width."""
    rough = x + y
    return _signed(rough, _common_sign(x, y)) if rough.overlaps(_ZERO) else rough


def wide_product(x: arb, y: arb) -> arb:
    """The product of two balls of any width, from their ends where that is narrower."""
    rough = x * y
    if not rough.overlaps(_ZERO) or not (sign := _common_sign(x, x) * _common_sign(y, y)):
        return rough
    size = (x.abs_lower() * y.abs_lower()).union(x.abs_upper() * y.abs_upper())
    return _signed(size * sign, sign)


def _common_sign(x: arb, y: arb) -> int:
    return 1 if x >= _ZERO and y >= _ZERO else -1 if x <= _ZERO and y <= _ZERO else 0


def _signed(ball: arb, sign: int) -> arb:
    if not sign or not ball.is_finite() or not ball.overlaps(_ZERO):
        return ball
    return ball.nonnegative_part() if sign > 0 else (-ball).nonnegative_part().neg(exact=True)
