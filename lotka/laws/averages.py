"""A law's curve averaged over age groups, in floats, so that it can be set beside a table."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Curve = Callable[[Floats], Floats]

LEAST_SHARE = 1e-5
"""A smaller difference between two values of a distribution function has lost too many digits."""


def _rule(count: int) -> tuple[Floats, Floats]:
    """Gauss's rule on [0, 1] after t = sin²(π·s/2), which tames fractional powers at the ends."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    angle = np.pi * (nodes + 1) / 4
    return np.sin(angle) ** 2, weights * np.sin(2 * angle) * np.pi / 4


_NODES, _WEIGHTS = _rule(40)


def integrals(curve: Curve, lower: Floats, upper: Floats) -> Floats:
    """The integral of a curve over each range; 0 where the range is empty."""
    widths = np.maximum(upper - lower, 0)
    ages = lower[:, None] + widths[:, None] * _NODES
    means = np.broadcast_to(curve(ages), ages.shape) @ _WEIGHTS
    return np.where(widths > 0, widths * means, 0)


def area(curve: Curve, first: float, last: float) -> float:
    """The integral of a curve with one hump, wherever that lies and however narrow it is."""
    reach = last - first if last < np.inf else 1e9
    scan = first + reach * np.geomspace(1e-15, 1, 100_000, endpoint=False)
    heights = np.nan_to_num(np.broadcast_to(curve(scan), scan.shape))
    peak = scan[np.argmax(heights * (scan - first))]
    steps = (peak - first) * 1.5 ** np.arange(-30, 40)
    near = (peak - first) * 0.25 ** np.arange(12)  # the curve may be infinite at an end
    cuts = [first, *(first + near), *(peak - steps), *(peak + steps), *(last - near)]
    edges = np.unique(np.clip(cuts, first, first + reach))
    parts = integrals(curve, edges[:-1], edges[1:])
    return float(parts[np.isfinite(parts)].sum())


def death_rates(cumulative: Curve, edges: Floats, kind: str, last_age: float) -> Floats:
    """What `observed_death_rates` would give for a table of this kind, made from this hazard."""
    lower, upper, widths = edges[:-1], edges[1:], np.diff(edges)
    at_edges = np.where(edges < last_age, cumulative(edges), np.inf)
    if kind in ("qx", "lx"):
        return np.diff(at_edges) / widths
    ends = np.minimum(upper, last_age)
    lived = integrals(lambda age: np.exp(at_edges[:-1, None] - cumulative(age)), lower, ends)
    if kind == "mx":
        return np.asarray(-np.expm1(-np.diff(at_edges)) / lived)
    return _decline(np.log(lived / widths) - at_edges[:-1], edges)


def observed_death_rates(values: Floats, edges: Floats, kind: str) -> Floats:
    """A rate for each group, or NaN: the central rate of mx, the mean hazard that qx or lx imply,
    or the rate at which Lx per unit of age falls to this group from the one before."""
    widths = np.diff(edges)
    if kind == "mx":
        rates = values
    elif kind == "qx":
        rates = -np.log1p(-values) / widths
    elif kind == "lx":
        rates = -np.diff(np.log(values), append=np.nan) / widths
    else:
        rates = _decline(np.log(values / widths), edges)
    return np.where(np.isfinite(rates) & np.isfinite(widths), rates, np.nan)


def _decline(log_survival: Floats, edges: Floats) -> Floats:
    middles = (edges[:-1] + edges[1:]) / 2
    return np.concatenate([[np.nan], -np.diff(log_survival) / np.diff(middles)])
