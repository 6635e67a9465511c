"""Chebyshev series on a piece, and the shortening of piecewise polynomials with them."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_mat, arb_poly, fmpz_mat, fmpz_poly

from lotka.numerics import chebyshev
from lotka.numerics.balls import to_ball
from lotka.numerics.convolution.piecewise import ZERO, Piecewise, largest, substitute


@lru_cache(maxsize=256)
def _to_powers(count: int) -> arb_mat:
    """The integer matrix whose column k holds the coefficients of T_k(2x − 1)."""
    columns = [fmpz_poly.chebyshev_t(k)(fmpz_poly([-1, 2])) for k in range(count)]
    return arb_mat(fmpz_mat([[column[row] for column in columns] for row in range(count)]))


def nodes(count: int, width: Fraction) -> list[arb]:
    """The Chebyshev points on [0, width], rising; neither end is one."""
    half = to_ball(width) / 2
    return [half * (1 + point) for point in reversed(chebyshev.points(count))]


def coefficients(samples: list[arb]) -> list[arb]:
    """The Chebyshev coefficients of the polynomial through samples taken at `nodes`."""
    return chebyshev.coefficients(samples[::-1])


def shortened(series: list[arb], allowance: arb) -> tuple[list[arb], arb]:
    """The series without the last terms whose sizes sum to at most `allowance`, and that sum.

    As |T_k| ≤ 1, the sum bounds the change.
    """
    dropped, length = arb(0), len(series)
    while length and (more := dropped + series[length - 1].abs_upper()) <= allowance:
        dropped, length = more, length - 1
    return series[:length], dropped


def polynomial(series: list[arb], width: Fraction) -> arb_poly:
    """A Chebyshev series on [0, width], in powers of the distance from 0."""
    if not series:
        return ZERO
    powers = _to_powers(len(series)) * arb_mat(len(series), 1, series)
    return substitute(arb_poly(powers.entries()), 0, 1 / width)


def probes(function: Piecewise) -> Iterator[arb]:
    """The values at the ends and the middle of every piece."""
    for _, width, piece in function:
        end = to_ball(width)
        yield from (piece[0], piece(end / 2), piece(end))


def simplify(function: Piecewise, tolerance: arb, count: int) -> Piecewise:
    """A function with fewer pieces, of degree below `count`, that is about as near as `tolerance`.

    Each new piece runs as far along the old edges as it can. A kink stops it, so kinks are found
    without being named. A piece is accepted if the last terms of its series are negligible and it
    agrees with every old piece at its middle and end, so that nothing slips between the nodes.
    """
    parts, first, total = [], 0, len(function.pieces)
    while first < total:
        good, bad, best = first, total + 1, None
        last = first + 1 if first else total  # try the whole once; then gallop up, and bisect
        while good + 1 < bad:
            stretch = Piecewise(function.edges[first : last + 1], function.pieces[first:last])
            if (found := _one_piece(stretch, tolerance, count)) is None:
                bad = last
            else:
                good, best = last, found
            last = min((good + bad) // 2, good + max(1, good - first))
        if best is None:
            left, good = function.edges[first], first + 1
            right = function.edges[good]
            middle = (left + right) / 2
            halves = function.between(left, middle), function.between(middle, right)
            best = Piecewise.join(simplify(half, tolerance, count) for half in halves)
        parts.append(best)
        first = good
    return Piecewise.join(parts).rounded()


def _one_piece(function: Piecewise, tolerance: arb, count: int) -> Piecewise | None:
    lower, upper = function.edges[0], function.edges[-1]
    offsets = [to_ball(edge - lower) for edge in function.edges]
    samples, index = [], 0
    for node in nodes(count, upper - lower):
        while node >= offsets[index + 1]:
            index += 1
        samples.append(function.pieces[index](node - offsets[index]).mid())
    series, _ = shortened(coefficients(samples), tolerance / 4)
    if len(series) > count - 3:
        return None
    piece = polynomial(series, upper - lower)
    for (left, right), old in zip(pairwise(offsets), function.pieces, strict=True):
        points = (left + right) / 2, right, *([left] if left == 0 else [])
        if largest(piece(x) - old(x - left) for x in points) > tolerance:
            return None
    return Piecewise((lower, upper), (piece,))
