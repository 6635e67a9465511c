"""The rate s at which the Laplace transform ψ(s) = ∫ f(a)·exp(-s·a) da of an f >= 0 equals 1."""

import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from operator import mul

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, arb, exactly, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.expressions.expr import Computed, Expr, Number, fixed
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import Integrals
from lotka.numerics.integration.quadrature import Samples

_MOST_STEPS = 70
_SLOPE_BITS = 44
_FLOAT_BITS = 50
_NEAR = arb(2) ** -20
"""However rough the integrand, Newton's method goes on to this, or as far as the noise allows."""


class NoRoot(UndefinedError):
    """The transform jumps from below 1 to infinity, or is infinite at every rate."""


def unit_root(integrals: Integrals) -> Expr:
    """The root, as a lazy real. The range must not reach below 0, so that ψ falls."""
    integrand, best = integrals.integrand, Fraction(0)

    def slope(rate: arb) -> arb:
        return ball(integrals.scale) * integrand.against(fixed(rate), 1).value

    def solve() -> arb:
        """Sample at a rate, solve the equation of those samples, and go there; bisect if lost."""
        nonlocal best
        rate, stride, scale = best, Fraction(1, 64), ball(integrals.scale)
        low: Limit = -INF
        high: Limit = INF
        shift, mean, target = NAN, NAN, None
        for _ in range(_MOST_STEPS):
            try:
                samples = integrand.against(Number(rate))
            except Divergence as divergence:
                if divergence.age != INF:
                    raise
                low, target = rate, None
            else:
                best, excess = rate, scale * samples.value - 1
                noise = excess.rad() + arb(2) ** (precision.GUARD_BITS - precision.current_bits())
                is_near = not abs(excess) > (noise * 2**16).min(_NEAR).max(4 * noise)
                if not (is_near and rate == target):  # else the last step has found the mean age
                    shift, mean = _discrete_root(samples, scale)
                if is_near:
                    return enclose(to_ball(rate), excess, mean, slope)
                low, high = (rate, high) if excess > 0 else (low, rate)
                target = exactly(to_ball(rate) + shift) if shift.is_finite() else None
            if target is not None and low < target < high:
                rate = target
            elif isinstance(low, float) or isinstance(high, float):
                rate, stride = rate + (stride if isinstance(high, float) else -stride), 4 * stride
            else:
                rate = exactly(to_ball((low + high) / 2))
        raise NoRoot("No rate makes the discounted integral equal to 1.")

    return Computed(solve)


def enclose(guess: arb, excess: arb, steepness: arb, slope: Callable[[arb], arb]) -> arb:
    """One step of interval Newton: a ball that is proved to hold the root, or NaN.

    `excess` encloses ψ(guess) - 1, `slope(B)` encloses -ψ' over the ball B, and `steepness` is a
    rough value of that. If guess + excess/slope(B) lies in a B that holds `guess`, then by the mean
    value theorem ψ - 1 changes sign in B, and does so in that smaller ball.
    """
    region = guess + plus_minus(4 * excess / steepness)
    with precision.working(_SLOPE_BITS):
        steep = slope(region)
    if not steep > 0:  # some integrands need every bit
        steep = slope(region)
    root = guess + excess / steep
    return root if steep > 0 and region.contains(root) else NAN


def _discrete_root(samples: Samples, scale: arb) -> tuple[arb, arb]:
    """Newton's method on log Σ mass·exp(-δ·age), which is convex. Gives δ and the mean age."""
    ages, masses = samples.measure()
    bits = precision.current_bits()
    shift, mean, known = _in_floats(ages, masses, scale)
    if known >= bits - precision.GUARD_BITS - 12:
        return shift, mean
    for _ in range(60):
        precision.spend(6 * len(ages))
        with precision.working(min(bits, 2 * max(0, int(known)) + 128)):
            weights = list(map(mul, masses, map(arb.exp, map((-shift).__mul__, ages))))
        mass = (scale * sum(weights, arb(0))).mid()
        mean = (scale * sum(map(mul, weights, ages), arb(0)) / mass).mid()
        shift, known = (shift + mass.log() / mean).mid(), -2 * log2_size(mass.log())
        if not -INF < known < bits + 4:
            break
    return shift, mean


def _in_floats(ages: list[arb], masses: list[arb], scale: arb) -> tuple[arb, arb, float]:
    """The same in floats, and how many bits of it are known: none, if floats cannot hold it."""
    xs, level = list(map(float, ages)), float(scale)
    weights = first = [level * float(mass) for mass in masses]
    shift = 0.0
    with suppress(ArithmeticError, ValueError):
        for _ in range(60):
            precision.spend(len(ages))
            mass = math.fsum(weights)
            mean = math.fsum(map(mul, weights, xs)) / mass
            shift += math.log(mass) / mean
            if abs(mass - 1) < 1e-8 and math.isfinite(shift):
                return arb(shift), arb(mean), _FLOAT_BITS
            weights = [weight * math.exp(-shift * x) for weight, x in zip(first, xs, strict=True)]
    return arb(0), NAN, 0
