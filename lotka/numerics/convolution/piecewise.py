"""Piecewise polynomials with exact rational edges and ball coefficients."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball

ZERO = arb_poly([])


def substitute(polynomial: arb_poly, offset: Fraction | int, slope: Fraction | int = 1) -> arb_poly:
    """The polynomial x -> polynomial(offset + slope·x)."""
    if polynomial.length() < 2 or (offset == 0 and slope == 1):
        return polynomial
    return polynomial(arb_poly([to_ball(offset), to_ball(slope)]))


def absolute(polynomial: arb_poly) -> arb_poly:
    """The polynomial Σ |cₖ|·xᵏ. Its value at h bounds the given one's from −h to h."""
    return arb_poly(list(map(abs, polynomial.coeffs())))


def nearby(number: Fraction | float, distance: Fraction | float) -> Fraction:
    """A short binary fraction within `distance` of the number."""
    reach = Fraction(distance) or Fraction(1, 1 << 1000)
    unit = Fraction(2) ** (reach.numerator.bit_length() - reach.denominator.bit_length())
    return round(Fraction(number) / unit) * unit


def largest(numbers: Iterable[arb]) -> arb:
    """The largest absolute value among the midpoints, or 0 if there are none."""
    return max((abs(number.mid()).mid() for number in numbers), default=arb(0))


@dataclass(frozen=True)
class Piecewise:
    """The function that is pieces[i](t − edges[i]) on [edges[i], edges[i + 1]), and 0 elsewhere.

    `Piecewise()` is the zero function.
    """

    edges: tuple[Fraction, ...] = ()
    pieces: tuple[arb_poly, ...] = ()

    @classmethod
    def constant(cls, value: arb, lower: Fraction, upper: Fraction) -> Piecewise:
        """The function that is `value` on [lower, upper)."""
        return cls((lower, upper), (arb_poly([value]),)) if lower < upper else cls()

    @classmethod
    def join(cls, parts: Iterable[Piecewise]) -> Piecewise:
        """The sum of functions that follow one another without overlapping."""
        edges: list[Fraction] = []
        pieces: list[arb_poly] = []
        for part in filter(None, parts):
            if not edges:
                edges.append(part.edges[0])
            elif edges[-1] < part.edges[0]:
                edges.append(part.edges[0])
                pieces.append(ZERO)
            edges += part.edges[1:]
            pieces += part.pieces
        return cls(tuple(edges), tuple(pieces))

    def __bool__(self) -> bool:
        return bool(self.pieces)

    def __iter__(self) -> Iterator[tuple[Fraction, Fraction, arb_poly]]:
        """Each piece, after its left edge and its width."""
        for (left, right), piece in zip(pairwise(self.edges), self.pieces, strict=True):
            yield left, right - left, piece

    def __call__(self, t: Fraction) -> arb:
        """The value at t; at a jump, the limit from the right."""
        index = bisect_right(self.edges, t) - 1
        if not 0 <= index < len(self.pieces):
            return arb(0)
        return self.pieces[index](to_ball(t - self.edges[index]))

    def along(self, start: Fraction, length: Fraction) -> arb_poly:
        """The polynomial x -> self(start + x), which must meet no edge between 0 and `length`."""
        index = bisect_right(self.edges, start + length / 2) - 1
        if not 0 <= index < len(self.pieces):
            return ZERO
        return substitute(self.pieces[index], start - self.edges[index])

    def between(self, lower: Fraction, upper: Fraction) -> Piecewise:
        """The same function on [lower, upper), and 0 elsewhere."""
        if not self:
            return self
        lower, upper = max(lower, self.edges[0]), min(upper, self.edges[-1])
        if lower >= upper:
            return Piecewise()
        first, last = bisect_right(self.edges, lower), bisect_left(self.edges, upper)
        head = substitute(self.pieces[first - 1], lower - self.edges[first - 1])
        return Piecewise((lower, *self.edges[first:last], upper), (head, *self.pieces[first:last]))

    def around(self, lower: Fraction, upper: Fraction) -> Piecewise:
        """The whole pieces that meet [lower, upper). Unlike `between`, this rounds nothing."""
        first = max(bisect_right(self.edges, lower) - 1, 0)
        last = min(bisect_left(self.edges, upper), len(self.pieces))
        if first >= last or lower >= upper:
            return Piecewise()
        return Piecewise(self.edges[first : last + 1], self.pieces[first:last])

    def trimmed(self) -> Piecewise:
        """The same function without the zero pieces at its ends."""
        used = [index for index, piece in enumerate(self.pieces) if piece.length()]
        if not used:
            return Piecewise()
        return Piecewise(self.edges[used[0] : used[-1] + 2], self.pieces[used[0] : used[-1] + 1])

    def stretched(self, factor: Fraction | int) -> Piecewise:
        """The function t -> self(t/factor); a factor of −1 reflects."""
        edges = tuple(edge * factor for edge in self.edges)
        slope = 1 / Fraction(factor)
        if factor > 0:
            return Piecewise(edges, tuple(substitute(piece, 0, slope) for piece in self.pieces))
        pieces = [substitute(piece, width, slope) for _, width, piece in self]
        return Piecewise(edges[::-1], tuple(reversed(pieces)))

    def delayed(self, delay: Fraction) -> Piecewise:
        """The function t -> self(t − delay)."""
        return Piecewise(tuple(edge + delay for edge in self.edges), self.pieces)

    def scaled(self, factor: arb | int) -> Piecewise:
        """The function times a constant."""
        return self._map(lambda piece: piece * factor)

    def rounded(self) -> Piecewise:
        """The function whose coefficients are the midpoints of these, taken as exact."""
        return self._map(lambda piece: arb_poly([c.mid() for c in piece.coeffs()]))

    def _map(self, change: Callable[[arb_poly], arb_poly]) -> Piecewise:
        return Piecewise(self.edges, tuple(map(change, self.pieces)))

    def __add__(self, other: Piecewise) -> Piecewise:
        if not self or not other:
            return self or other
        if self.edges[-1] <= other.edges[0]:
            return Piecewise.join([self, other])
        return self._combine(other, arb_poly.__add__)

    def __sub__(self, other: Piecewise) -> Piecewise:
        return self + other.scaled(-1)

    def __mul__(self, other: Piecewise) -> Piecewise:
        if not self or not other:
            return Piecewise()
        lower, upper = max(self.edges[0], other.edges[0]), min(self.edges[-1], other.edges[-1])
        return self.between(lower, upper)._combine(other.between(lower, upper), arb_poly.__mul__)

    def _combine(
        self, other: Piecewise, operation: Callable[[arb_poly, arb_poly], arb_poly]
    ) -> Piecewise:
        edges = sorted({*self.edges, *other.edges})
        pieces = (
            operation(self.along(left, right - left), other.along(left, right - left))
            for left, right in pairwise(edges)
        )
        return Piecewise(tuple(edges), tuple(pieces))

    def total(self) -> arb:
        """The integral over the whole line."""
        return sum((piece.integral()(to_ball(width)) for _, width, piece in self), arb(0))

    def accumulated(self, end: Fraction) -> Piecewise:
        """The function t -> the integral of self up to t, for t < end."""
        if not self:
            return self
        pieces, so_far = [], arb(0)
        for _, width, piece in self:
            pieces.append(piece.integral() + so_far)
            so_far = pieces[-1](to_ball(width))
        after = Piecewise.constant(so_far, self.edges[-1], end)
        whole = Piecewise.join([Piecewise(self.edges, tuple(pieces)), after])
        return whole.between(self.edges[0], end)

    def convolved_at(self, other: Piecewise, t: Fraction) -> arb:
        """∫ self(a)·other(t − a) da, at one point."""
        if not self:
            return arb(0)
        reached = other.between(t - self.edges[-1], t - self.edges[0])
        return (self * reached.stretched(-1).delayed(t)).total()
