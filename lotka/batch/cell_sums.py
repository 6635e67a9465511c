"""The decomposition of many tables, as sums over cells.

On the common grid of the three tables, the hazard μ, fertility m and k = n/p are constant in each
cell, so every integral is a sum of the two exponential integrals `_segment` and `_triangle`.
Neither divides by r, so tables at or near replacement need no special case.

Inside this module, arrays hold one cell in each row and one table in each column.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_NEWTON_STEPS = 60


class Grid:
    """The cells between all the tables' edges, and the group of each table that holds each cell."""

    def __init__(self, ages: Mapping[str, Floats]) -> None:
        edges = np.unique(np.concatenate(list(ages.values())))
        self.starts = edges[:, None]  # the last cell is open
        self.widths = np.diff(edges)[:, None]
        self.group = {name: np.searchsorted(ages[name], edges, "right") - 1 for name in ages}
        self.fertile = slice(*np.searchsorted(edges, ages["fertility"][[0, -1]]))


def solve(grid: Grid, tables: Mapping[str, Floats]) -> dict[str, Floats]:
    """Each quantity for each table, by name."""
    mu = tables["mortality"][grid.group["mortality"]]
    decay = mu[:-1] * grid.widths
    p = np.exp(-_sums_before(decay))
    years = _years_lived(p, mu, grid.widths)
    e0 = years.sum(axis=0)

    fertile = grid.fertile
    x, h, u = grid.starts[fertile], grid.widths[fertile], decay[fertile]
    m = tables["fertility"][grid.group["fertility"][fertile]] / (1 + tables["srb"])
    # Within a cell, φ(x + t·h) da = scale·exp(−u·t) dt for t from 0 to 1.
    scale = m * p[fertile] * h
    births, lag = scale * _segment(u), scale * h * _triangle(u, u)
    R0 = births.sum(axis=0)
    A_0 = (x * births + lag).sum(axis=0) / R0

    r = _root(scale, x, h, u, np.log(R0) / A_0, A_0)
    w = u + r * h
    discount = np.exp(-r * grid.starts)
    discounted, discounted_lag = scale * _segment(w), scale * h * _triangle(u, w)
    A_r = (discount[fertile] * (x * discounted + scale * h * _triangle(w, w))).sum(axis=0)
    b = 1 / _years_lived(p * discount, mu + r, grid.widths).sum(axis=0)
    # Eq. 11, whose inner integral (1 − exp(−r·a))/r is a·_segment(r·a).
    inner = (x * _segment(r * x) * births + discount[fertile] * discounted_lag).sum(axis=0)
    stable = b * e0 * inner / (A_0 * R0)
    found = {"r": r, "R0": R0, "e0": e0, "birth_rate": b, "A_r": A_r, "A_0": A_0, "stable": stable}
    if "population" not in tables:
        return found

    # Eqs. 2 and 4 with the order of integration reversed: ∫ φ(a) ∫₀ᵃ k(x)·exp(−r·(a − x)) dx da.
    group, young = grid.group["population"], slice(fertile.stop)
    group_years = np.add.reduceat(years, np.flatnonzero(np.diff(group, prepend=-1)))
    women = tables["population"][group[young]]
    k = np.where(women == 0, 0, women / group_years[group[young]])
    cohorts = k * grid.widths[young]
    earlier = _sums_before(cohorts)[fertile]
    S1 = (earlier * births + k[fertile] * lag).sum(axis=0) * e0 / (A_0 * R0)
    grown = cohorts * _segment(-r * grid.widths[young]) / discount[young]
    earlier = _sums_before(grown)[fertile] * discount[fertile]
    Q = (earlier * discounted + k[fertile] * discounted_lag).sum(axis=0) / (b * A_r)
    P, S2 = tables["population"].sum(axis=0), Q * stable
    sizes = {"P": P, "Q": Q, "S1": S1, "S2": S2}
    return found | sizes | {"total": S1 / P, "nonstable": Q / P, "offset": S1 / S2}


def _root(scale: Floats, x: Floats, h: Floats, u: Floats, r: Floats, age: Floats) -> Floats:
    """Newton's method on the log of Lotka's integral, which is convex, so any start will do."""
    for _ in range(_NEWTON_STEPS):
        w, weight = u + r * h, scale * np.exp(-r * x)
        births = weight * _segment(w)
        total = births.sum(axis=0)
        mean_age = (x * births + weight * h * _triangle(w, w)).sum(axis=0) / total
        step = np.log(total) / mean_age
        r = r + step
        moving = np.abs(step) * age > 1e-8  # the error that remains is about the step's square
        if not moving.any():
            break
    return np.where(moving, np.nan, r)


def _segment(z: Floats) -> Floats:
    """∫₀¹ exp(−z·t) dt."""
    return np.where(z == 0, 1, np.expm1(-z) / -z)


def _triangle(u: Floats, w: Floats) -> Floats:
    """∫₀¹ exp(−u·t) ∫₀ᵗ exp(−(w − u)·s) ds dt, the divided difference of exp(−z) at 0, u and w.

    Of two equal quotients, the one with the larger divisor is taken. If both divisors are under
    0.001, Taylor's series is. Either way the relative error is below 1e-12.
    """
    if u is w:
        spread, result = np.abs(w), (_segment(w) - np.exp(-w)) / w
    else:
        gap, first = w - u, _segment(u)
        spread = np.maximum(np.abs(w), np.abs(gap))
        result = np.where(
            np.abs(gap) > np.abs(w),
            (first - _segment(w)) / gap,
            (first - np.exp(-u) * _segment(gap)) / w,
        )
    small = spread < 1e-3
    total, product = u[small] + w[small], u[small] * w[small]
    square = total * total
    result[small] = (
        1 / 2 - total / 6 + (square - product) / 24 - total * (square - 2 * product) / 120
    )
    return np.asarray(result)


def _years_lived(p: Floats, rate: Floats, widths: Floats) -> Floats:
    """The integral over each cell of a curve that starts at p and decays at the given rate."""
    tail = np.where(rate[-1:] > 0, 1 / rate[-1:], np.nan)
    return np.concatenate([p[:-1] * widths * _segment(rate[:-1] * widths), p[-1:] * tail])


def _sums_before(cells: Floats) -> Floats:
    """Running sums from 0, with one more row than `cells`. Faster than cumsum across rows."""
    sums = np.zeros((len(cells) + 1, cells.shape[1]))
    for index, row in enumerate(cells):
        np.add(sums[index], row, out=sums[index + 1])
    return sums
