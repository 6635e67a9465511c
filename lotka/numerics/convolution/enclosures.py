"""A function known as a piecewise polynomial, with a proven bound on its distance from that."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import plus_minus, to_ball
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.convolving import convolved, precision_for
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import ZERO, Piecewise
from lotka.numerics.convolution.shortening import Tolerance, distance, simplify

SPARE_BITS = 40
"""Rounding in a convolution is kept this far below the accuracy sought."""


@dataclass(frozen=True)
class Enclosure:
    """A function f with |f − f̃| within `slack`, for some f̃ within the balls of `function`."""

    function: Piecewise = field(default_factory=Piecewise)
    slack: Majorant = field(default_factory=Majorant)
    known_size: Majorant | None = None
    """`size`, if the maker has it already."""

    @classmethod
    def constant(cls, value: arb, lower: Fraction, upper: Fraction) -> Enclosure:
        """The function that is `value` on [lower, upper)."""
        return cls(Piecewise.constant(value, lower, upper))

    @cached_property
    def exact(self) -> Enclosure:
        """The same, with exact coefficients. On a width w, radii rₖ add at most Σ rₖ·wᵏ."""
        cells = [
            Cell.flat(
                left, left + width, arb_poly([c.rad() for c in piece.coeffs()])(to_ball(width))
            )
            for left, width, piece in self.function
        ]
        return Enclosure(self.function.rounded(), self.slack + Majorant.of(cells))

    @cached_property
    def size(self) -> Majorant:
        """A bound on |f̃|."""
        return self.known_size or Majorant.around(self.function)

    @cached_property
    def bound(self) -> Majorant:
        """A bound on |f|."""
        return self.size + self.slack

    @property
    def support(self) -> tuple[Fraction, ...]:
        """The ends of a range outside which f is 0; or nothing, if it is 0 everywhere."""
        ends = [
            x for edges in (self.function.edges, self.slack.edges) for x in edges[:1] + edges[-1:]
        ]
        return (min(ends), max(ends)) if ends else ()

    def __add__(self, other: Enclosure) -> Enclosure:
        return Enclosure(self.function + other.function, self.slack + other.slack)

    def __sub__(self, other: Enclosure) -> Enclosure:
        return Enclosure(self.function - other.function, self.slack + other.slack)

    def scaled(self, factor: arb) -> Enclosure:
        """The function times a constant."""
        return Enclosure(self.function.scaled(factor), self.slack.scaled(factor))

    def between(self, lower: Fraction, upper: Fraction) -> Enclosure:
        """The same function on [lower, upper), and 0 elsewhere."""
        return Enclosure(self.function.between(lower, upper), self.slack.between(lower, upper))

    def moved(self, factor: Fraction | int, delay: Fraction = Fraction(0)) -> Enclosure:
        """The function t -> f((t − delay)/factor); a factor of −1 reflects."""
        function = self.function.stretched(factor).delayed(delay)
        return Enclosure(function, self.slack.moved(factor, delay))

    def sharpened(self, edges: Iterable[Fraction]) -> Enclosure:
        """The same, with `size` taken apart between these points."""
        ends = self.function.edges
        cuts = sorted({x for x in edges if ends and ends[0] < x < ends[-1]})
        nothing = Piecewise(tuple(cuts), (ZERO,) * len(cuts[1:]))
        return Enclosure(self.function, self.slack, Majorant.around(self.function + nothing))

    def over(self, lower: Fraction, upper: Fraction) -> arb:
        """A ball around the values between two near points, and just after the second."""
        later = [edge for edge in self.function.edges + self.slack.edges if edge > upper]
        end = min(later, default=upper + 1)
        values = self.function(upper)
        for _, width, piece in self.function.between(lower, upper):
            values = values.union(piece(to_ball(width).union(arb(0))))
        if any(
            lower < edge <= upper for edge in self.function.edges[:1] + self.function.edges[-1:]
        ):
            values = values.union(arb(0))
        return values + plus_minus(self.slack.between(lower, end).height)

    def total(self) -> arb:
        """The integral over the whole line."""
        return self.function.total() + plus_minus(self.slack.mass)

    def accumulated(self, end: Fraction) -> Enclosure:
        """t -> the integral of f up to t, for t < end. It errs by the slack's mass up to t."""
        cells, so_far = [], arb(0)
        for cell in self.slack:
            so_far += cell.mass
            cells.append(Cell.flat(cell.left, cell.right, so_far))
        cells += [Cell.flat(last, end, so_far) for last in self.slack.edges[-1:]]
        slack = Majorant.of(cells)
        return Enclosure(
            self.function.accumulated(end), slack.between(min(slack.edges, default=end), end)
        )

    def convolution_error(self, other: Enclosure, lower: Fraction, upper: Fraction) -> arb:
        """A bound on |f∗g − f̃∗g̃| over a range of times. It is at most |f|∗|g − g̃| + |f − f̃|∗|g̃|."""
        through_other = self.bound.convolved(other.slack, lower, upper)
        return above(through_other + self.slack.convolved(other.size, lower, upper))

    def convolved_at(self, other: Enclosure, time: Fraction) -> arb:
        """∫ f(a)·g(t − a) da, at one time."""
        value = self.function.convolved_at(other.function, time)
        return value + plus_minus(self.convolution_error(other, time, time))

    def convolved(self, other: Enclosure, lower: Fraction, upper: Fraction, bits: int) -> Enclosure:
        """f∗g on [lower, upper), in few pieces, to about 2^−bits of its size."""
        first, second = self.exact, other.exact
        if not (first.support and second.support):
            return Enclosure()
        lower = max(lower, first.support[0] + second.support[0])
        upper = min(upper, first.support[1] + second.support[1])
        if lower >= upper:
            return Enclosure()
        ceiling = first.size.convolved(second.size, lower, upper)
        noise = ceiling * arb(2) ** -(bits + SPARE_BITS)
        with working(precision_for([first.function], second.function, upper, noise)):
            whole, merged = convolved(
                first.function, second.function, (lower, upper), noise * to_ball(upper - lower)
            )
        mass = sum((abs(p(to_ball(w / 2))) * to_ball(w) for _, w, p in whole), arb(0))
        tolerance = above(mass * arb(2) ** -bits + 256 * noise * to_ball(upper - lower))
        edges = [lower + (upper - lower) * Fraction(i, 4) for i in range(5)]
        errors = (
            Cell.flat(*ends, first.convolution_error(second, *ends)) for ends in pairwise(edges)
        )
        return Enclosure(whole, Majorant.of(errors) + merged).shortened(tolerance, bits)

    def shortened(self, tolerance: arb | Tolerance, bits: int) -> Enclosure:
        """The same function in fewer pieces, each of which adds about `tolerance` to the slack."""
        shorter = simplify(self.function, tolerance, bits)
        return Enclosure(shorter, self.slack + distance(self.function, shorter))
