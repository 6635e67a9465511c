"""The time at which a projected population is largest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import ceil

from lotka.display import Report, Reported, listing
from lotka.dynamics.census import Census
from lotka.dynamics.convergence import crossing_of
from lotka.dynamics.ranges import rough
from lotka.dynamics.refining import GUARD_BITS, Refiner
from lotka.dynamics.scenario import NOW, Scenario
from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, ends, exactly, to_ball
from lotka.numerics.expressions.expr import Expr
from lotka.numerics.value import Value, to_value

_STEPS = 16  # per generation
_GENERATIONS = 8  # after the rates have settled, by when the waves have passed their highest
_SEARCH_BITS = GUARD_BITS + 30
_DIGITS = 8
_LABELS = {"time": ["Time"], "size": ["Size"]}


@dataclass(frozen=True, repr=False)
class Peak(Reported):
    """When the population is largest, and how large. A search finds it, so both are estimates."""

    time: Value
    size: Value

    def _report(self) -> Report:
        return listing("The peak of the population", vars(self), _LABELS)


def peak(
    scenario: Scenario, census: Callable[[int], Census], limit: Expr | None, digits: int
) -> Peak:
    """The highest point of a path that falls in the end, or that tends to `limit`."""
    step, digits = scenario.generation / _STEPS, min(digits, _DIGITS)
    span = min(scenario.ends + _GENERATIONS * scenario.generation, scenario.horizon)
    times = [step * index for index in range(ceil(span / step) + 1)]
    refiner, crests = Refiner(census, digits + 2), []

    def search(solution: Census) -> arb:
        sizes = [solution.total(time) for time in times]
        highest = max(sizes, key=lambda size: size.mid())
        if limit is not None and not highest > rough(limit):
            raise UndefinedError(
                "The population never rises above its limit, so it has no peak. See `limit`."
            )
        if highest is sizes[-1]:
            raise UndefinedError(f"The population still grows at time {float(span):g}.")
        # Every crest near the highest sample may hide the peak between its neighbours.
        for i, size in enumerate(sizes[:-1]):
            is_crest = all(size.mid() >= x.mid() for x in sizes[max(i - 1, 0) : i + 2])
            if is_crest and size.mid() > 0.99 * highest.mid():
                crests.append((times[max(i - 1, 0)], times[i], times[i + 1]))
        return highest

    refiner.run(search, _SEARCH_BITS)
    found = [_summit(refiner, *crest) for crest in crests]
    time, size = max(found, key=lambda pair: pair[1].mid())
    return Peak(to_value(time, digits, certified=False), to_value(size, digits, certified=False))


def _summit(
    refiner: Refiner[Census], before: Fraction, middle: Fraction, after: Fraction
) -> tuple[arb, arb]:
    """The time and size at which growth ends, around a sample that is above its neighbours."""

    def time_of(census: Census) -> arb:
        is_rising = census.change(middle).mid() > 0
        if middle == NOW and not is_rising:
            return arb(0)
        lower, upper = (middle, after) if is_rising else (before, middle)
        return crossing_of(census.change, lower, upper, census.bits - GUARD_BITS)

    time = refiner.first(time_of)

    def size_of(census: Census) -> arb:
        first, last = (max(Fraction(end), NOW) for end in ends(time))
        slope = abs(census.change(first)).union(abs(census.change(last)))
        return census.total(exactly(time.mid())) + arb(
            0, (slope * to_ball(last - first)).abs_upper()
        )

    return time, refiner.first(size_of)
