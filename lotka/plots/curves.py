"""Floats for drawing, from functions that return `Value`s."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lotka.errors import BudgetError, LotkaWarning, UndefinedError
from lotka.numerics.value import Value

Floats = NDArray[np.float64]
Curve = Callable[[Any], Any]
"""Takes a list of points, and gives a number for each."""

DIGITS = 5
"""More than a picture can show."""

_ROUNDS = 9
_MAX_POINTS = 1500
_TOLERANCE = 1e-3  # of a curve's height
_NOTHING = 1e-9  # an error that no picture shows, even of a curve that is 0


def each(function: Callable[[float], Any]) -> Curve:
    """A curve, from a function of one point."""
    return lambda points: [function(point) for point in points]


def at(curve: Curve, points: Iterable[float]) -> Floats:
    """The curve at the points, with NaN wherever it does not exist."""
    # A float means its decimal, and short decimals are cheap.
    short = [float(f"{point:.12g}") for point in points]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LotkaWarning)  # of missing digits, which `floats` judges
        try:
            return floats(curve(short))
        except UndefinedError:
            return floats([_one(curve, point) for point in short])


def floats(values: Iterable[Any]) -> Floats:
    """The values as floats, unless the error of one would be large enough to see."""
    listed = list(values)
    numbers = np.array(listed, dtype=float)
    visible = max(_NOTHING, _TOLERANCE * np.abs(numbers[np.isfinite(numbers)]).max(initial=0))
    for value in listed:
        if isinstance(value, Value) and value.error > visible:
            raise BudgetError(f"A point of this plot is known too roughly to be drawn: {value!r}.")
    return numbers


def _one(curve: Curve, point: float) -> Any:
    try:
        return curve([point])[0]
    except UndefinedError:
        return np.nan


def sample(
    curve: Curve,
    lower: float,
    upper: float,
    through: Iterable[float] = (),
    *,
    count: int = 101,
    log: bool = False,
) -> tuple[Floats, Floats]:
    """Points of a curve, closer together where it bends or jumps, and with those in `through`.

    >>> x, y = sample(each(lambda age: age >= 1 / 3), 0, 1)
    >>> len(x) < 150, bool(x[y > 0].min() - x[y == 0].max() < 1e-4)
    (True, True)
    """
    x = np.union1d(np.linspace(lower, upper, count), [t for t in through if lower <= t <= upper])
    x = x[np.diff(x, append=np.inf) > 1e-9 * (upper - lower)]
    y = at(curve, x)
    if np.isnan(y).all():
        curve([float(x[len(x) // 2])])  # raises the reason
    for _ in range(_ROUNDS):
        with np.errstate(all="ignore"):
            coarse = _coarse(x, np.log(y) if log else y)
        if not coarse.any() or len(x) + coarse.sum() > _MAX_POINTS:
            break
        middles = (x[:-1] + x[1:])[coarse] / 2
        x, y = np.append(x, middles), np.append(y, at(curve, middles))
        order = x.argsort()
        x, y = x[order], y[order]
    return x, y


def _coarse(x: Floats, y: Floats) -> Any:
    """Which gaps lie beside a point that is visibly off the chord of its neighbours."""
    known = np.isfinite(y)
    if not known.any():
        return known[1:]
    visible = _TOLERANCE * max(np.ptp(y[known]), 0.01 * np.abs(y[known]).max())
    chord = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    bent = np.pad(np.abs(y[1:-1] - chord) > visible, 1)
    wide = np.diff(x) > 1e-5 * (x[-1] - x[0])
    return wide & (bent[:-1] | bent[1:]) & (np.abs(np.diff(y)) > visible)
