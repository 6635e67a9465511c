"""Shortening a piecewise polynomial, by Chebyshev series over runs of its pieces."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.convolution.piecewise import Piecewise, largest, substitute
from lotka.numerics.integration import chebyshev


def nodes(count: int, width: Fraction) -> list[arb]:
    """The Chebyshev points on [0, width], falling; neither end is one."""
    half = to_ball(width) / 2
    return [half * (1 + point) for point in chebyshev.points(count)]


def polynomial(series: Sequence[arb], width: Fraction) -> tuple[arb_poly, arb]:
    """A Chebyshev series on [0, width] in powers of the distance from 0, and how far off it is."""
    powers, error = chebyshev.in_powers(series)
    return substitute(powers, -1, 2 / width), error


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
    samples, index = [], len(function.pieces) - 1
    for node in nodes(count, upper - lower):
        while node < offsets[index]:
            index -= 1
        samples.append(function.pieces[index](node - offsets[index]).mid())
    series, _ = chebyshev.chopped(chebyshev.coefficients(samples), tolerance / 4)
    if len(series) > count - 3:
        return None
    piece, _ = polynomial(series, upper - lower)
    for (left, right), old in zip(pairwise(offsets), function.pieces, strict=True):
        points = (left + right) / 2, right, *([left] if left == 0 else [])
        if largest(piece(x) - old(x - left) for x in points) > tolerance:
            return None
    return Piecewise((lower, upper), (piece,))
