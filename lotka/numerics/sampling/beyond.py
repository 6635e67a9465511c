"""Bounds on the far tail of a sampled function, drawn around the samples that lie there.

An envelope is an exponential or a power of the age. It holds every sample with room to
spare, and is taken to hold between and beyond them. So it is an estimate, and is marked as one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from lotka.numerics.arithmetic.balls import acb, arb
from lotka.numerics.expressions.expr import Expr, Function, X, exp, fixed, log

Logs = Sequence[tuple[float, float]]
"""At least four rising ages, each with the logarithm of the function's size there."""

_SPARE = math.log(2)
_LEAST_DOUBT = 2**-20


@dataclass(frozen=True)
class _Unknown(Function):
    """Some function between -1 and 1. It is no constant, so it never cancels between two ages."""

    steepness: Fraction
    identity: object
    name = "the unsampled part of a function"
    cost = 0
    entire = True
    within_one = unsampled = True

    def on_interval(self, *arguments: arb) -> arb:
        return arb(0, 1)

    def on_box(self, *arguments: acb) -> acb:
        return acb(arb(0, 1))

    def derivative(self, *arguments: Expr) -> Expr:
        return _Unknown(self.steepness, (self.identity, "slope"))(*arguments) * self.steepness


class _Line(NamedTuple):
    """height + slope·g, where g is a - start for an exponential and log(a/start) for a power."""

    height: float
    slope: float


def band(start: Fraction, logs: Logs, spare: float = _SPARE) -> Expr | None:
    """A function between two envelopes, if the samples keep close to one exponential or power."""
    for is_power in (True, False):
        points = _points(start, logs, is_power)
        slopes = _slopes(points)[len(points) // -2 :]
        least, most = min(slopes), max(slopes)
        size = max(-least, most, 1 if is_power else 0)
        doubt = most - least + size * _LEAST_DOUBT
        low = _Line(min(y - (least - doubt) * g for g, y in points) - spare, least - doubt)
        high = _above(points, most + doubt, spare)
        if doubt <= size / 16 and high.height - low.height < 6 * _SPARE:
            middle = _Line((high.height + low.height) / 2, (high.slope + low.slope) / 2)
            up_or_down = _unknown(start) * Fraction(high.height - middle.height)
            tilt = _unknown(start) * Fraction(high.slope - middle.slope) * _g(start, is_power)
            return exp(_curve(start, middle, is_power) + up_or_down + tilt)
    return None


def ceiling(start: Fraction, logs: Logs) -> Expr:
    """A function of which nothing is known but that it stays within an envelope."""
    choices = []
    for is_power in (True, False):
        points = _points(start, logs, is_power)
        # Close to the first sample, a slope would show only how the function wavers.
        slope = max(*_slopes(points, _SPARE), *_slopes(points)[len(points) // -2 :])
        line = _above(points, slope + abs(slope) / 16)
        midway = line.height + line.slope * points[len(points) // 2][0]
        choices.append((midway - is_power * _SPARE, is_power, line))
    _, is_power, line = min(choices)
    return _unknown(start) * exp(_curve(start, line, is_power))


def _points(start: Fraction, logs: Logs, is_power: bool) -> list[tuple[float, float]]:
    first = float(start)
    return [(math.log(age / first) if is_power else age - first, y) for age, y in logs]


def _slopes(points: Logs, spare: float = 0.0) -> list[float]:
    """From the highest point of the first quarter, raised by `spare`, to each later point."""
    origin, height = max(points[: len(points) // 4], key=lambda point: point[1])
    return [(y - height - spare) / (g - origin) for g, y in points if g > origin]


def _above(points: Logs, slope: float, spare: float = _SPARE) -> _Line:
    return _Line(max(y - slope * g for g, y in points) + spare, slope)


def _curve(start: Fraction, line: _Line, is_power: bool) -> Expr:
    # As a rational, the slope would become the exact power of a root.
    slope = fixed(arb(line.slope), estimated=True)
    return slope * _g(start, is_power) + Fraction(line.height)


def _g(start: Fraction, is_power: bool) -> Expr:
    return log(X / start) if is_power else X - start


def _unknown(start: Fraction) -> Expr:
    return _Unknown(2**20 / start, object())(X)
