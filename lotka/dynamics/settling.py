"""The time to stationarity and the size of the waves: the last question of the 2011 paper."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache, cached_property
from math import ceil, inf
from typing import ClassVar

from lotka.dynamics.convergence import checked_tolerance
from lotka.dynamics.projection import Projection
from lotka.dynamics.ranges import rough
from lotka.dynamics.waves import Root, roots
from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic.exact import brief, fraction, limit
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ONE, ZERO, Expr
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled
from lotka.stable.results import Result

_DIGITS = 4
"""Of the times and the extremes, which a search finds."""
_STEPS, _MOST_STEPS = 64, 2048  # per generation
_CRESTS = 4  # followed to their tops
_HALVINGS = 16
_GENERATIONS = 4  # searched at most, after the first fertile age

Extreme = tuple[Fraction, Value]


class Settling(Result):
    """How the observed population comes to rest, if fertility goes to replacement at once.

    From the last fertile age on, births are a weighted mean of earlier births, so their extremes
    come before that time. They are searched for on a grid, and are estimates to four digits.

    Args:
        model: A numerical model with a population.
        tolerance: The share of the limit within which a path counts as settled.
    Raises:
        InputError: The tolerance is not a share between 0 and 1.

    >>> import lotka
    >>> path = lotka.Model.example("siler-brass", digits=6).settling(0.01)
    >>> path.population_time, path.trough
    (54.61 (estimated), 0.6356 (estimated))
    """

    _question = "settling"
    _labels: ClassVar[Mapping[str, str]] = {
        "population_time": "Time until the size stays near its limit",
        "births_time": "Time until births stay near theirs",
        "peak": "Most births, over their limit",
        "peak_time": "Their time",
        "trough": "Fewest births, over their limit",
        "trough_time": "Their time",
        "period": "The length of the generational wave",
        "half_life": "Its half-life",
    }

    def __init__(self, model: Assembled, tolerance: object = 0.01) -> None:
        super().__init__(model, tolerance)
        self._tolerance = checked_tolerance(tolerance)
        self._path = Projection(model, replacement=True, digits=_DIGITS + 2)

    @property
    def projection(self) -> Projection:
        """The path itself."""
        return self._path

    @cached_property
    def population_time(self) -> Value:
        """The time after which the population stays within the tolerance of S1."""
        return _rounded(self._path.time_to_limit(self._tolerance))

    @cached_property
    def births_time(self) -> Value:
        """The time after which births stay within the tolerance of S1/e0."""
        return _rounded(self._path.time_to_limit(self._tolerance, of="births"))

    @property
    def peak(self) -> Value:
        """The most births at any time, over their limit."""
        return self._births[1][1]

    @property
    def trough(self) -> Value:
        """The fewest births at any time, over their limit."""
        return self._births[0][1]

    @property
    def peak_time(self) -> Value:
        """When births are most."""
        return self._time(self._births[1][0])

    @property
    def trough_time(self) -> Value:
        """When births are fewest."""
        return self._time(self._births[0][0])

    @property
    def period(self) -> Value:
        """The length of the slowest wave to fade. It depends on the rates alone."""
        return self._wave.period

    @property
    def half_life(self) -> Value:
        """The time in which that wave falls to half its size."""
        return self._wave.half_life

    def swing(self, first_age: object, last_age: object) -> tuple[Value, Value]:
        """The least and the greatest size of an age group from now on, over its final size.

        Args:
            first_age: Where the group starts.
            last_age: Where it ends, which may be "inf".
        Returns:
            Two `Value`s, which are estimates.
        Raises:
            InputError: The ages do not rise, or nobody lives to the first.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).settling().swing(0, 5)
        (0.7234 (estimated), 1.418 (estimated))
        """
        first, last = fraction(first_age, "The first age"), limit(last_age, "The last age")
        if not 0 <= first < min(last, self._vitals.last_age):
            raise InputError(f"The ages {brief(first)} and {brief(last)} must rise, within a life.")
        oldest = first + 2 * Fraction(float(rough(self._vitals.life_expectancy(first))))
        lowest, highest = self._extremes(
            lambda time: self._path.age_distribution(time, (first, last))[0],
            self._vitals.years(ZERO, first, last),
            Fraction(min(last, oldest)),
        )
        return lowest[1], highest[1]

    @cached_property
    def _births(self) -> tuple[Extreme, Extreme]:
        return self._extremes(self._path.births, ONE, Fraction(0))

    @cached_property
    def _wave(self) -> Root:
        found = roots(self._path.model.at_replacement(), 1)
        if not found:
            raise UndefinedError("Lotka's equation has no complex root, so there is no wave.")
        return found[0]

    @cached_property
    def _step(self) -> Fraction:
        """Births are an average over the fertile ages, so they vary no faster than those allow."""
        generation, spread = self._generation, self._spread
        step = max(min(generation / _STEPS, spread / 2), generation / _MOST_STEPS)
        return Fraction(f"{step:.1g}")

    @property
    def _spread(self) -> float:
        try:
            return float(rough(self._vitals.variance).sqrt())
        except UndefinedError:
            return inf

    @property
    def _generation(self) -> float:
        return float(rough(self._vitals.A_0))

    def _extremes(
        self, size: Callable[[Fraction], Value], per_birth: Expr, delay: Fraction
    ) -> tuple[Extreme, Extreme]:
        """The least and the greatest of a size that follows births by at most `delay`."""
        vitals, size = self._vitals, cache(size)
        final = certify(vitals.S1 / vitals.e0 * per_birth, _DIGITS + 2, "The limit")
        span = min(vitals.fertility.last_birth, vitals.alpha + _GENERATIONS * self._generation)
        end = min(Fraction(span) + delay, self._path.horizon - 2 * self._step)
        times = [self._step * i for i in range(ceil(end / self._step) + 1)]

        def extreme(sign: int) -> Extreme:
            best = _highest(lambda time: sign * size(time).midpoint, times)
            return best, _rounded(size(best) / final)

        return extreme(-1), extreme(1)

    def _time(self, time: Fraction) -> Value:
        return Value(time, self._step / 32 if time else time, _DIGITS, certified=False)

    def _title(self) -> str:
        return f"The way to stationarity, to within {float(100 * self._tolerance):g}%"


def _highest(height: Callable[[Fraction], Fraction], times: list[Fraction]) -> Fraction:
    """When a function is highest. Any crest on an even grid may hide the top beside it."""
    heights = [height(time) for time in times]
    crests = [i for i, y in enumerate(heights) if y == max(heights[max(i - 1, 0) : i + 2])]

    def top(index: int) -> Fraction:
        best, step = times[index], times[1] - times[0]
        for _ in range(_HALVINGS):
            step /= 2
            best = max(best, max(best - step, Fraction(0)), best + step, key=height)
        return best

    def promise(index: int) -> Fraction:
        return 2 * heights[index] - min(heights[max(index - 1, 0) : index + 2])

    return max(map(top, sorted(crests, key=promise, reverse=True)[:_CRESTS]), key=height)


def _rounded(value: Value) -> Value:
    return Value(value.midpoint, max(value.error, abs(value.midpoint) / 10**5), _DIGITS, False)
