"""Bounds on the size of a function, cell by cell: on its greatest value, and on its integral.

Both are needed. Beside a singular point a function may be high, even unbounded, and yet have a
tiny integral. Every bound holds almost everywhere, which is all that an integral can see.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from math import lcm
from typing import NamedTuple

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.convolution.piecewise import Piecewise, absolute, substitute

UNBOUNDED = arb.pos_inf()
_NOTHING = arb(0)


def above(number: arb) -> arb:
    """An exact number, perhaps ∞, that is no less than the size of any number in the ball."""
    return number.abs_upper() if number.is_finite() else UNBOUNDED


def _times(first: arb, second: arb) -> arb:
    """A bound on a product of bounds. A function that is 0 stays 0, whatever multiplies it."""
    return _NOTHING if first.is_zero() or second.is_zero() else above(first * second)


class Cell(NamedTuple):
    """On [left, right), |f| ≤ height and ∫|f| ≤ mass."""

    left: Fraction
    right: Fraction
    height: arb
    mass: arb

    @classmethod
    def flat(cls, left: Fraction, right: Fraction, height: arb) -> Cell:
        """The cell of a function of which only the height is known."""
        return cls(left, right, above(height), above(height * to_ball(right - left)))

    @classmethod
    def around(cls, piece: arb_poly, left: Fraction, width: Fraction) -> Cell:
        """The cell of a polynomial p with n coefficients, on a width w.

        By Cauchy and Schwarz, ∫|p| ≤ w·rms, where rms² is the mean of p². And |p| ≤ n·rms, since
        the k-th Legendre polynomial, scaled to an rms of 1, is at most √(2k + 1).
        """
        end = to_ball(width)
        rms = above((piece * piece).integral()(end) / end).sqrt()
        return cls(left, left + width, above(rms * piece.length()), above(rms * end))

    def mass_between(self, lower: Fraction, upper: Fraction) -> arb:
        """A bound on ∫|f| over a part of the cell."""
        return min(self.mass, _times(self.height, to_ball(upper - lower)))


@dataclass(frozen=True)
class Majorant:
    """A `Cell` between each two edges. The function is 0 outside them."""

    edges: tuple[Fraction, ...] = ()
    heights: tuple[arb, ...] = ()
    masses: tuple[arb, ...] = ()

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> Majorant:
        """The majorant of a sum of functions, each of which has one of these cells."""
        used = [cell for cell in cells if cell.left < cell.right and not cell.mass.is_zero()]
        edges = sorted({edge for cell in used for edge in cell[:2]})
        places = {edge: place for place, edge in enumerate(edges)}
        heights, masses = [_NOTHING] * len(edges[1:]), [_NOTHING] * len(edges[1:])
        for cell in used:
            covered = range(places[cell.left], places[cell.right])
            for i in covered:
                heights[i] += cell.height
                masses[i] += cell.mass_between(*edges[i : i + 2]) if covered[1:] else cell.mass
        return cls(tuple(edges), tuple(map(above, heights)), tuple(map(above, masses)))

    @classmethod
    def around(cls, function: Piecewise) -> Majorant:
        """The majorant of a piecewise polynomial.

        Within h of its centre, |Σ cₖ·xᵏ| ≤ Σ |cₖ|·hᵏ, which is sharp for a straight line.
        """
        cells = []
        for left, width, piece in function:
            cell = Cell.around(piece, left, width)
            sizes = absolute(substitute(piece, width / 2))
            cells.append(cell._replace(height=min(cell.height, above(sizes(to_ball(width / 2))))))
        return cls.of(cells)

    def __iter__(self) -> Iterator[Cell]:
        for ends, height, mass in zip(pairwise(self.edges), self.heights, self.masses, strict=True):
            yield Cell(*ends, height, mass)

    def __add__(self, other: Majorant) -> Majorant:
        if not self.edges or not other.edges:
            return self if self.edges else other
        if self.edges[-1] == other.edges[0]:
            edges = self.edges + other.edges[1:]
            return Majorant(edges, self.heights + other.heights, self.masses + other.masses)
        return Majorant.of([*self, *other])

    def __mul__(self, other: Majorant) -> Majorant:
        """The majorant of a product: ∫|f·g| ≤ sup|f|·∫|g|, either way round."""
        return Majorant.of(
            Cell(
                part.left,
                part.right,
                _times(cell.height, part.height),
                _paired(*cell[2:], *part[2:]),
            )
            for cell in self
            for part in other.between(cell.left, cell.right)
        )

    @property
    def height(self) -> arb:
        """A bound on |f|."""
        return max(self.heights, default=_NOTHING)

    @property
    def mass(self) -> arb:
        """A bound on ∫|f|."""
        return above(sum(self.masses, _NOTHING))

    def between(self, lower: Fraction, upper: Fraction) -> Majorant:
        """The majorant of the function on [lower, upper), and 0 elsewhere."""
        first = max(bisect_right(self.edges, lower) - 1, 0)
        last = min(bisect_left(self.edges, upper), len(self.masses))
        if first >= last or lower >= upper:
            return Majorant()
        edges, masses = list(self.edges[first : last + 1]), list(self.masses[first:last])
        edges[0], edges[-1] = max(edges[0], lower), min(edges[-1], upper)
        heights = self.heights[first:last]
        for i in (0, len(masses) - 1):
            masses[i] = min(masses[i], _times(heights[i], to_ball(edges[i + 1] - edges[i])))
        return Majorant(tuple(edges), heights, tuple(masses))

    def scaled(self, factor: arb) -> Majorant:
        """The majorant of the function times any number in a ball."""
        heights, masses = (
            tuple(_times(x, factor) for x in xs) for xs in (self.heights, self.masses)
        )
        return Majorant(self.edges, heights, masses)

    def moved(self, factor: Fraction | int, delay: Fraction | int = 0) -> Majorant:
        """The majorant of t -> f((t − delay)/factor)."""
        way, stretch = 1 if factor > 0 else -1, to_ball(factor)
        edges = tuple(edge * factor + delay for edge in self.edges)
        masses = tuple(_times(mass, stretch) for mass in self.masses)
        return Majorant(edges[::way], self.heights[::way], masses[::way])

    @cached_property
    def _sums(self) -> list[arb]:
        """The mass before each edge."""
        return list(accumulate(self.masses, initial=_NOTHING))

    @cached_property
    def _highest(self) -> list[Sequence[arb]]:
        """For each k, the greatest height in the run of 2^k cells from each cell on."""
        runs: list[Sequence[arb]] = [self.heights]
        while 2 ** len(runs) <= len(self.heights):
            runs.append(list(map(max, runs[-1], runs[-1][2 ** (len(runs) - 1) :])))
        return runs

    def convolved(self, other: Majorant, lower: Fraction, upper: Fraction) -> arb:
        """A bound on ∫|f(a)·g(t − a)| da that holds for every t from `lower` to `upper`.

        A cell of g meets f only over some range of a, where ∫|f·g| ≤ sup|f|·∫|g| either way round.
        If f is unbounded in that range, each of its cells is taken alone. The same inequality
        holds for the two functions as wholes.
        """
        if not self.edges:
            return _NOTHING
        other = other.between(lower - self.edges[-1], upper - self.edges[0])
        # Whole numbers of one small unit are far quicker to compare than fractions.
        unit = lcm(*{x.denominator for x in (lower, upper, *self.edges, *other.edges)})
        (early, late), own, others = (
            [x.numerator * (unit // x.denominator) for x in points]
            for points in ((lower, upper), self.edges, other.edges)
        )
        total = _NOTHING
        for (left, right), *cell in zip(pairwise(others), other.heights, other.masses, strict=True):
            first = max(bisect_right(own, early - right) - 1, 0)
            if first >= (last := min(bisect_left(own, late - left), len(self.masses))):
                continue
            level = (last - first).bit_length() - 1  # two runs of 2^level cells cover the range
            highest = max(self._highest[level][first], self._highest[level][last - 2**level])
            if highest.is_finite():
                total += _paired(highest, above(self._sums[last] - self._sums[first]), *cell)
            else:
                met = zip(self.heights[first:last], self.masses[first:last], strict=True)
                total += sum(_paired(*each, *cell) for each in met)
        return min(above(total), _times(self._sums[-1], other.height))

    def discounted(self, rate: arb) -> arb:
        """A bound on ∫|f(a)|·e^(−rate·a) da. The exponential is greatest at one end of a cell."""
        factors = [above((-rate * to_ball(edge)).exp()) for edge in self.edges]
        cells = zip(self.masses, pairwise(factors), strict=True)
        return above(sum((_times(mass, max(ends)) for mass, ends in cells), _NOTHING))


def _paired(height: arb, mass: arb, other_height: arb, other_mass: arb) -> arb:
    """A bound on ∫|f·g| for two cells, however they lie against each other."""
    return min(_times(height, other_mass), _times(mass, other_height))
