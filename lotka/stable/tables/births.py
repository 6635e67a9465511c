"""A fertility table as a curve: in steps, or for the `smooth` method in quartics."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import cast

from lotka.errors import InputError
from lotka.numerics.expressions.expr import Expr, X, pieces
from lotka.numerics.expressions.rational import polynomial
from lotka.schedules.table import Table
from lotka.stable.tables.smoothing import rounded


def fertile_groups(table: Table) -> tuple[list[Fraction], list[Fraction]]:
    """The edges and rates from the first group with births to the last."""
    bearing = [i for i, rate in enumerate(table.values) if rate]
    if not bearing:
        raise InputError("Fertility is 0 at every age, so there are no births. Check the table.")
    first, last = bearing[0], bearing[-1] + 1
    edges = cast("tuple[Fraction, ...]", table.edges)  # since no fertility group is open
    return [*edges[first : last + 1]], [*table.values[first:last]]


def fertility_curve(edges: list[Fraction], rates: list[Fraction], method: str) -> Expr:
    """m(a) from the first edge to the last."""
    if method != "smooth":
        return pieces(edges[1:-1], rates)
    quartics = []
    for (start, end), b in zip(pairwise(edges), histospline(edges, rates), strict=True):
        coefficients = [
            math.comb(4, k) * sum((-1) ** (k - j) * math.comb(k, j) * b[j] for j in range(k + 1))
            for k in range(5)
        ]
        quartics.append(polynomial(coefficients, (X - start) / (end - start)))
    return pieces(edges[1:-1], quartics)


def histospline(edges: Sequence[Fraction], means: Sequence[Fraction]) -> list[tuple[Fraction, ...]]:
    """A curve with a continuous slope that has the given mean in each group, is 0 at both ends
    and is never negative: for each group, the Bernstein coefficients of a quartic.

    It starts from the quadratic spline with those means, which has the least ∫ f′². Height and
    slope at each edge fix four coefficients, and the mean fixes the middle one. Where one would
    be negative, the heights and slopes beside it shrink until it is 0. A polynomial whose
    Bernstein coefficients are not negative is not negative either.

    >>> [str(c) for c in histospline([Fraction(0), Fraction(1)], [Fraction(1)])[0]]
    ['0', '3/2', '2', '3/2', '0']
    """
    widths = [end - start for start, end in pairwise(edges)]
    span, top = sum(widths), max(means) or 1  # so that the rounding depends on no unit
    heights, slopes = _quadratic_spline(
        [float(width / span) for width in widths], [float(mean / top) for mean in means]
    )
    knots = []
    for i, (height, slope) in enumerate(zip(heights, slopes, strict=True)):
        f, s = rounded(max(height, 0.0), 6) * top, rounded(slope, 6) * top / span
        s = max(s, -4 * f / widths[i]) if i < len(widths) else s
        knots.append((f, min(s, 4 * f / widths[i - 1]) if i else s))

    def outer(i: int) -> tuple[Fraction, Fraction, Fraction, Fraction]:
        (f, s), (g, t) = knots[i : i + 2]
        return f, f + s * widths[i] / 4, g - t * widths[i] / 4, g

    for i in sorted(range(len(means)), key=means.__getitem__):
        if (used := sum(outer(i))) > 5 * means[i]:
            factor = Fraction(math.floor(5 * means[i] / used * 10**9), 10**9)
            knots[i : i + 2] = [(f * factor, s * factor) for f, s in knots[i : i + 2]]
    return [(*(b := outer(i))[:2], 5 * mean - sum(b), *b[2:]) for i, mean in enumerate(means)]


def _quadratic_spline(widths: list[float], means: list[float]) -> tuple[list[float], list[float]]:
    """Heights f and slopes at the edges. A continuous slope between groups i − 1 and i needs

    f[i−1]/h[i−1] + 2·f[i]·(1/h[i−1] + 1/h[i]) + f[i+1]/h[i] = 3·(m[i−1]/h[i−1] + m[i]/h[i]).
    """
    count = len(widths)
    heights, factors = [0.0] * (count + 1), [0.0] * (count + 1)
    for i in range(1, count):
        left, right = 1 / widths[i - 1], 1 / widths[i]
        pivot = 2 * (left + right) - left * factors[i - 1]
        factors[i] = right / pivot
        heights[i] = (3 * (means[i - 1] * left + means[i] * right) - left * heights[i - 1]) / pivot
    for i in range(count - 1, 0, -1):
        heights[i] -= factors[i] * heights[i + 1]
    slopes = [
        (6 * means[i] - 4 * heights[i] - 2 * heights[i + 1]) / widths[i] for i in range(count)
    ]
    return heights, [*slopes, (2 * heights[-2] - 6 * means[-1]) / widths[-1]]
