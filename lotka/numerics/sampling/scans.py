"""A first look at a sampled function, at ages that rise by a fixed share.

The scan shows the fit where to look closer. On a half-line it also shows how far to fit, and it
bounds the function from there on.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import accumulate, pairwise

from lotka.errors import LotkaError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.expressions.expr import SAMPLED_ZERO, Expr, exp
from lotka.numerics.sampling import beyond

Sample = tuple[arb, arb]
"""An exact point, and a ball around the value there."""
Matters = Callable[[float, arb, arb], bool]
"""Whether a fit must reach an age, given that age, the size there and the integral so far."""

FAR = 2.0**40
"""No age in any unit is larger. Only a tail that falls slowly is followed beyond it, sparsely."""
_FIRST, _LEAST_END, _LAST = 2.0**-12, 2.0**20, 2.0**800
_MARGIN = 64
"""The scan goes this many times further than the last age that matters."""
_LARGEST, _SMALLEST = arb(2) ** 200, arb(2) ** -(2**40)
"""A function that has left this range may be too dear to compute any further."""
_UNDERFLOW = arb(2) ** -800
_FEWEST = 4
_EXPONENT_SPARE = 1 / 16
"""The share by which an envelope of an exponent is widened."""


@dataclass
class Scan:
    """The samples, in order of age."""

    sampler: Callable[[arb], arb]
    step: float
    """The ratio of each age to the one before."""
    ages: list[float] = field(default_factory=list)
    values: list[arb] = field(default_factory=list)
    failure: LotkaError | None = None
    """What ended the scan of a half-line early, if anything did."""

    def between(self, lower: Fraction, upper: Limit) -> list[Sample]:
        """The samples strictly between two ages."""
        inside = slice(bisect_right(self.ages, lower), bisect_left(self.ages, upper))
        return list(zip(map(arb, self.ages[inside]), self.values[inside], strict=True))

    def run(self, lower: Fraction, upper: Fraction) -> None:
        """Scan a finite range."""
        while (age := self._next(lower)) < upper and age < _LAST:
            self._take(age)

    def run_on(self, lower: Fraction, origin: Fraction, matters: Matters) -> float:
        """Scan a half-line, at least to `origin`. Gives the first age past all that matter."""
        last, area, extremes = float(origin), arb(0), 0
        while (age := self._next(lower)) < _LAST:
            try:
                size = abs(self._take(age)).mid()
            except LotkaError as error:
                self.failure = error
                break
            area += size * (age - (self.ages[-2] if len(self.ages) > 1 else float(lower)))
            if matters(age, size, area):
                last = age
            end = max(_MARGIN * last, FAR if size.is_zero() else _LEAST_END)
            if age > 2 * origin and (size > _LARGEST or 0 < size < _SMALLEST < area):
                extremes += 1
            if age > end or extremes > 3 * _FEWEST:
                break
        later = [age for age, size in self._sizes(last) if size > 0]
        if 0 < len(later) <= _FEWEST + 1 and self.values[-1].is_zero():
            last = later[-1]  # too few for an envelope, so they are fitted
        return next((age for age in self.ages if age > last), math.inf)

    @property
    def furthest_fit(self) -> float:
        """The last age beyond which there are samples enough for an envelope."""
        return self.ages[-2 * _FEWEST] if len(self.ages) >= 2 * _FEWEST else 0.0

    def tail(self, start: Fraction) -> Expr:
        """The function from `start` on, as far as the samples there bound it."""
        sizes = self._sizes(start)
        present = [(age, size) for age, size in sizes if size > 0]
        if not present:
            return SAMPLED_ZERO
        logs = [(age, float(size.log())) for age, size in present]
        if len(logs) < _FEWEST:
            logs = [(age, max(y for _, y in logs)) for age, _ in sizes]
        # Zeros that only follow an underflow do not show that the function has ended.
        last_age, last_size = present[-1]
        samples = self.between(start, last_age if last_size < _UNDERFLOW else math.inf)
        is_positive = all(value > 0 for _, value in samples)
        if is_positive and (steady := beyond.band(start, logs)):
            return steady
        if is_positive and all(y < 0 for _, y in logs):
            # If the function falls ever faster, its logarithm may follow an exponential or a power.
            depth = beyond.band(start, [(age, math.log(-y)) for age, y in logs], _EXPONENT_SPARE)
            if depth is not None:
                return exp(-depth)
        return beyond.ceiling(start, logs)

    def decay(self, start: Fraction) -> Expr:
        """exp(-∫) of a function that is never negative, with the integral taken from `start` on."""
        sizes = [(float(start), abs(self.sampler(to_ball(start).mid()))), *self._sizes(start)]
        steps = (_area(*first, *second) for first, second in pairwise(sizes))
        areas = list(zip((age for age, _ in sizes), accumulate(steps, initial=0.0), strict=True))
        logs = [(age, -area) for age, area in areas]
        if steady := beyond.band(start, logs):
            return steady
        # If the function keeps rising, it is its integral that follows an exponential or a power.
        earlier = zip(self.ages, self.values, strict=True)
        pairs = pairwise((age, abs(value)) for age, value in earlier if age < start)
        before = 1 + sum(_area(*first, *second) for first, second in pairs)
        whole = beyond.band(
            start, [(age, math.log(before + area)) for age, area in areas], _EXPONENT_SPARE
        )
        return exp(Fraction(before) - whole) if whole else beyond.ceiling(start, logs)

    def _sizes(self, start: Fraction | float) -> list[tuple[float, arb]]:
        first = bisect_right(self.ages, start)
        return [
            (age, abs(value).mid())
            for age, value in zip(self.ages[first:], self.values[first:], strict=True)
        ]

    def _next(self, lower: Fraction) -> float:
        if not self.ages:  # off every round number, at which the function may jump or fail
            return max(float(min(lower, Fraction(_LAST))), _FIRST) * math.pow(
                self.step, 1 / math.pi
            )
        age = self.ages[-1]
        return age * (self.step if age < FAR else math.sqrt(2))

    def _take(self, age: float) -> arb:
        value = self.sampler(arb(age))
        self.ages.append(age)
        self.values.append(value)
        return value


def _area(start: float, first: arb, end: float, last: arb) -> float:
    """The integral between two samples: that of a power of the age, if both are positive."""
    first, last = first.min(_LARGEST**2), last.min(_LARGEST**2)  # so that floats can hold it
    low, high = sorted((float(first) * start, float(last) * end))
    if low < high / 2**40:
        return float(first + last) / 2 * (end - start)
    is_level = high <= low * (1 + 2**-20)
    mean = (low + high) / 2 if is_level else (high - low) / math.log(high / low)
    return mean * math.log(end / start)
