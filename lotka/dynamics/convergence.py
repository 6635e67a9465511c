"""When a projection comes within a tolerance of its limit, for good.

Once rates are constant, the relative gap of births from their limit is a weighted mean of its own
past over the fertile ages. So a gap that has been small for that long stays small. The gap of the
population is in turn a weighted mean of that of births, over a lifetime.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import ceil, log2

from lotka.dynamics.census import Census
from lotka.dynamics.ranges import Vague, reach, rough
from lotka.dynamics.refining import GUARD_BITS, Refiner
from lotka.dynamics.scenario import NOW
from lotka.dynamics.transitions import Frontier
from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, exactly, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import brief, fraction
from lotka.numerics.arithmetic.precision import spend
from lotka.numerics.convolution.piecewise import nearby
from lotka.numerics.expressions.expr import Expr, X, exp

Gap = Callable[[Census, Fraction], arb]
"""The distance from the limit at a time, as a multiple of the tolerance."""

_STEPS = 16  # per generation
_BLUR = 1 / 64  # of the tolerance; with more, the last crossing may lie in another wave
_ALLOWANCE = 50_000  # of work for each time; the horizon limits their number


def checked_tolerance(tolerance: object) -> Fraction:
    """A share of the limit that a search can resolve."""
    share = fraction(tolerance, "The tolerance")
    if not Fraction(1, 10**12) <= share < 1:
        raise InputError(f"The tolerance is a share from 1e-12 to below 1, not {tolerance}.")
    return share


def gap(quantity: Gap, limit: Expr, rate: Expr, tolerance: Fraction) -> Gap:
    """|quantity·e^(−rate·t)/limit − 1|/tolerance."""

    def measure(solution: Census, time: Fraction) -> arb:
        spend(-_ALLOWANCE)
        scale = solution.exact(limit * exp(rate * time))
        distance = abs(quantity(solution, time) / scale - 1) / to_ball(tolerance)
        if distance.contains(1) and not distance.rad() < _BLUR:
            raise Vague
        return distance

    return measure


def settling_time(
    refiner: Refiner[Census], births: Gap, people: Gap | None, rate: Expr, tolerance: Fraction
) -> Callable[[Census], arb] | None:
    """The last time at which the gap is 1, as a quantity of a solution; None if it never is."""
    bits = GUARD_BITS + 12 + ceil(log2(tolerance.denominator) - log2(tolerance.numerator))
    watched = people or births
    bracket: list[Fraction] = []

    def search(solution: Census) -> arb:
        times = _until_settled(solution, births)
        if people is not None:
            times = _a_lifetime_on(solution, times[-1], rate, tolerance)
        bracket.extend(_last_excess(lambda time: watched(solution, time), times))
        return arb(0)

    refiner.run(search, bits)
    if not bracket:
        return None
    lower, upper = bracket
    return lambda run: crossing_of(lambda time: watched(run, time) - 1, lower, upper, run.bits)


def _until_settled(solution: Census, births: Gap) -> list[Fraction]:
    """Times that resolve the stream of births, until it is within the tolerance for good."""
    scenario, span = solution.scenario, solution.last_fertile_age
    change, step = scenario.transition, scenario.generation / _STEPS
    calm = max(change.k, NOW) * span if isinstance(change, Frontier) else scenario.ends
    times = [NOW]
    while times[-1] < calm + span:
        if calm > scenario.horizon:
            raise UndefinedError(
                f"Births are not within the tolerance by the horizon, {brief(scenario.horizon)}. "
                "Give a wider tolerance."
            )
        now = times[-1]
        stream = solution.solution(now + step).stream(now + step)
        edges = [edge for edge in stream.function.edges if now < edge < now + step]
        for time in [*edges, now + step]:
            times.append(time)
            calm = max(calm, time) if births(solution, time).mid() > 1 else calm
    return times


def _a_lifetime_on(
    solution: Census, settled: Fraction, rate: Expr, tolerance: Fraction
) -> list[Fraction]:
    """Evenly spaced times, until the cohorts born before `settled` no longer count."""
    scenario = solution.scenario
    life, step = NOW, scenario.generation / _STEPS
    for sex in solution.sexes:
        vitals = sex.scenario.vitals
        stable = vitals.mortality.survival * exp(-rate * X)
        years = vitals.e0 if rough(rate) <= 0 else 1 / vitals.birth_rate_at(rate)
        small = rough(years) * to_ball(tolerance) / 16
        life = max(life, reach(stable, NOW, vitals.last_age, small, scenario.generation))
    end = min(settled + max(life - solution.last_fertile_age, NOW), 2 * scenario.horizon)
    return [step * index for index in range(ceil(end / step) + 1)]


def _last_excess(measure: Callable[[Fraction], arb], times: list[Fraction]) -> list[Fraction]:
    """Two near times, at the first of which the gap is last above 1. Near misses are rechecked."""
    if measure(times[-1]).mid() > 1:
        raise UndefinedError("The population is not within the tolerance by the horizon.")
    later, close = times[-1], False
    for time in reversed(times[:-1]):
        size = measure(time).mid()
        if close or size > 0.9:
            step = (later - time) / _STEPS
            for index in reversed(range(_STEPS)):
                if measure(time + index * step).mid() > 1:
                    return [time + index * step, time + (index + 1) * step]
        later, close = time, size > 0.9
    return []


def crossing_of(
    function: Callable[[Fraction], arb], lower: Fraction, upper: Fraction, bits: int
) -> arb:
    """Where a function falls through 0, by secants with a halving whenever they stall."""
    above, below, halve = function(lower), function(upper), False
    if not above.mid() > 0 >= below.mid():  # a finer solution disagrees: the crossing is a touch
        return to_ball(lower).union(to_ball(upper))
    blur = arb(0)
    for _ in range(3 * bits):
        width, drop = upper - lower, (above - below).mid()
        blur = above.rad() / drop * to_ball(width)
        if width * 2**bits < upper or to_ball(width) < 4 * blur:
            break
        share = Fraction(1, 2) if halve else exactly(above.mid() / drop)
        margin = max(exactly(blur), upper / 2**bits) / 2
        guess = min(max(lower + share * width, lower + margin), upper - margin)
        guess = nearby(guess, margin / 4)
        if (value := function(guess)).mid() > 0:
            lower, above = guess, value
        else:
            upper, below = guess, value
        halve = not halve and upper - lower > width / 2
    return to_ball(lower).union(to_ball(upper)) + plus_minus(blur)
