"""Shortening a piecewise polynomial, by Chebyshev series over runs of its pieces.

`simplify` only proposes. What it has changed is then bounded by `distance`.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import spend, working
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import Piecewise, absolute, substitute
from lotka.numerics.integration import chebyshev

_BLUNTEST = 6

Tolerance = Callable[[Fraction, Fraction], arb]
"""From the ends of a panel to the integral of the error that is allowed there."""


def node_count(bits: int) -> int:
    """How many samples to take on a piece, for an accuracy of so many bits."""
    return 8 + bits // 3


def evaluation_bits(bits: int) -> int:
    """A working precision that covers the cancellation within one piece."""
    return 32 + bits + 6 * node_count(bits)


def nodes(count: int, width: Fraction) -> list[arb]:
    """The Chebyshev points on [0, width], falling; neither end is one."""
    half = to_ball(width) / 2
    return list(map(half.__add__, map(half.__mul__, chebyshev.points(count))))


def polynomial(series: Sequence[arb], width: Fraction) -> tuple[arb_poly, arb]:
    """A Chebyshev series on [0, width] in powers of the distance from 0, and how far off it is."""
    powers, error = chebyshev.in_powers(series)
    return substitute(powers, -1, 2 / width), error


def probes(function: Piecewise) -> Iterator[arb]:
    """The values at the ends and the middle of every piece."""
    for _, width, piece in function:
        end = to_ball(width)
        yield from (piece[0], piece(end / 2), piece(end))


def distance(function: Piecewise, shorter: Piecewise) -> Majorant:
    """A bound on |function − shorter|, with a cell for each piece of `shorter`.

    On a width w, a piece of the difference is at most Σ |cₖ|·wᵏ. If that is blunt, the piece is
    taken as its midpoints, whose square can be formed without magnifying the radii, and those
    radii rₖ, which add at most Σ rₖ·wᵏ.
    """
    difference = function - shorter
    edges = sorted({*shorter.edges, *difference.edges[:1], *difference.edges[-1:]})
    heights, masses = [arb(0)] * len(edges[1:]), [arb(0)] * len(edges[1:])
    for left, width, piece in difference:
        end, blur = to_ball(width), arb(0)
        cell = Cell.flat(left, left + width, absolute(piece)(end))
        if not cell.mass < _BLUNTEST * abs(piece.integral()(end)):
            cell = Cell.around(arb_poly(list(map(arb.mid, terms := piece.coeffs()))), left, width)
            blur = arb_poly(list(map(arb.rad, terms)))(end)
        index = bisect_right(edges, left) - 1
        heights[index] = max(heights[index], above(cell.height + blur))
        masses[index] += cell.mass + blur * end
    return Majorant(tuple(edges), tuple(heights), tuple(map(above, masses)))


def simplify(function: Piecewise, tolerance: arb | Tolerance, bits: int) -> Piecewise:
    """A function with fewer pieces and exact coefficients. Each errs by about `tolerance` in L¹."""
    count, allowed = node_count(bits), tolerance if callable(tolerance) else lambda *_: tolerance
    with working(32 + bits + 3 * count):  # enough now; scaling by 1 rounds to it
        return _Shortener(function.scaled(1), allowed, count).run().rounded().trimmed()


class _Shortener:
    """Each new piece runs as far along the old edges as it can.

    A kink stops it, so kinks are found without being named. A piece is accepted if the last terms
    of its series are negligible and it agrees with every old piece at its middle and ends, so that
    nothing slips between the nodes.
    """

    def __init__(self, function: Piecewise, tolerance: Tolerance, count: int) -> None:
        self.function, self.tolerance, self.count = function, tolerance, count
        self.edges = [to_ball(edge).mid() for edge in function.edges]
        self.probes = list(probes(function))

    def run(self) -> Piecewise:
        parts, first, total = [], 0, len(self.function.pieces)
        stride = total  # try the whole at first, and then as many old pieces as last time
        while first < total:
            good, bad, best = first, total + 1, None
            last = min(first + stride, total)
            while good + 1 < bad:
                if (found := self._one_piece(first, last)) is None:
                    bad = last
                else:
                    good, best = last, found
                last = min((good + bad) // 2, total, 2 * good - first if best else total)
            if best is None:
                good, best = first + 1, self._halved(first)
            parts.append(best)
            first, stride = good, good - first
        return Piecewise.join(parts)

    def _halved(self, index: int) -> Piecewise:
        """An old piece that is too much for one new piece, in two or more."""
        left, right = self.function.edges[index : index + 2]
        ends = pairwise([left, (left + right) / 2, right])
        halves = (self.function.between(*each) for each in ends)
        return Piecewise.join(_Shortener(h, self.tolerance, self.count).run() for h in halves)

    def _one_piece(self, first: int, last: int) -> Piecewise | None:
        spend(40 * self.count + 10 * (last - first))
        lower, upper = self.function.edges[first], self.function.edges[last]
        edges, pieces, start = self.edges, self.function.pieces, self.edges[first]
        samples = []
        for node in nodes(self.count, upper - lower):
            age = (start + node).mid()
            index = bisect_right(edges, age, first + 1, last) - 1
            samples.append(pieces[index](age - edges[index]).mid())
        tolerance = self.tolerance(lower, upper)
        allowed = tolerance / to_ball(upper - lower)
        series, _ = chebyshev.chopped(chebyshev.coefficients(samples), allowed / 4)
        if len(series) > self.count - 3:
            return None
        piece, _ = polynomial(series, upper - lower)
        for index in range(first, last) if last > first + 1 else ():
            left, right = edges[index] - start, edges[index + 1] - start
            known = self.probes[3 * index : 3 * index + 3]
            for x, value in zip((left, (left + right) / 2, right), known, strict=True):
                if abs(piece(x) - value) * (right - left) > tolerance:
                    return None
        return Piecewise((lower, upper), (piece,))
