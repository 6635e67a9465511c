"""Exact convolution of piecewise polynomials, through the jumps at their edges.

A piecewise polynomial is a sum of terms J(t − τ)·[t ≥ τ], one polynomial J for each edge τ. The
Laplace transform of a term is e^(−sτ)·Σ J⁽ᵏ⁾(0)/s^(k+1). Convolution multiplies transforms, so two
terms give one term, at the sum of their edges, for the price of one polynomial product. The edges
need share no grid.

Far beyond its edge a term is huge, and cancels against later ones. The balls show when that has
used up the working precision; the caller then raises it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise
from math import factorial
from typing import NamedTuple

from flint import arb, arb_poly, ctx

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.convolution.piecewise import ZERO, Piecewise, substitute


@lru_cache(maxsize=512)
def exponential_series(rate: Fraction, length: int, bits: int) -> arb_poly:
    """The first terms of e^(rate·s); `bits` is the working precision, as a key of the cache."""
    step, terms = to_ball(rate), [arb(1)]
    for k in range(1, length):
        terms.append(terms[-1] * step / k)
    return arb_poly(terms)


@lru_cache(maxsize=256)
def _factorials(count: int) -> tuple[arb, ...]:
    return tuple(arb(factorial(k)) for k in range(count))


class Jump(NamedTuple):
    """A polynomial on t ≥ 0, held as its Laplace transform numerator(s)/s^order."""

    numerator: arb_poly = ZERO
    order: int = 0

    @classmethod
    def of(cls, polynomial: arb_poly) -> Jump:
        order = polynomial.length()
        terms = zip(polynomial.coeffs(), _factorials(order), strict=True)
        return cls(arb_poly([c * f for c, f in terms][::-1]), order)

    def derivatives(self) -> list[arb]:
        """The polynomial's value at 0, and its derivatives there."""
        return [self.numerator[k] for k in reversed(range(self.order))]

    def polynomial(self) -> arb_poly:
        terms = zip(self.derivatives(), _factorials(self.order), strict=True)
        return arb_poly([c / f for c, f in terms])

    def plus(self, other: Jump) -> Jump:
        low, high = (self, other) if self.order <= other.order else (other, self)
        return Jump(high.numerator + low.numerator.left_shift(high.order - low.order), high.order)

    def negated(self) -> Jump:
        return Jump(-self.numerator, self.order)

    def convolved(self, other: Jump) -> Jump:
        return Jump(self.numerator * other.numerator, self.order + other.order)

    def later(self, distance: Fraction) -> Jump:
        """The same polynomial, expanded about t = distance."""
        if not distance or self.order < 2:
            return self
        product = self.numerator * exponential_series(distance, self.order, ctx.prec)
        return Jump(product.truncate(self.order), self.order)


Term = tuple[Fraction, Jump]


def terms_of(function: Piecewise) -> list[Term]:
    """The terms whose sum is the function."""
    terms, before = [], Jump()
    for left, width, piece in function:
        here = Jump.of(piece)
        terms.append((left, here.plus(before.negated())))
        before = here.later(width)
    if function:
        terms.append((function.edges[-1], before.negated()))
    return [term for term in terms if term[1].order]


def convolve(first: list[Term], second: list[Term]) -> Iterator[Term]:
    """The terms of the convolution of two sums of terms."""
    for edge, jump in first:
        for other_edge, other in second:
            yield edge + other_edge, jump.convolved(other)


class Sweep:
    """A sum of terms, read off from left to right while later terms are still being added."""

    def __init__(self, start: Fraction, terms: Iterable[Term] = ()) -> None:
        self.position = start
        self.work = 0
        self._current = Jump()
        self._waiting: dict[Fraction, Jump] = {}
        self._queue: list[Fraction] = []
        self.add(terms)

    def add(self, terms: Iterable[Term]) -> None:
        """Add terms. One whose edge has been passed counts from the present position on."""
        for edge, jump in terms:
            self.work += jump.order
            if (known := self._waiting.get(edge)) is None:
                heappush(self._queue, edge)
            self._waiting[edge] = jump if known is None else jump.plus(known)

    def advance(self, stop: Fraction) -> Piecewise:
        """The sum between the present position and `stop`, which becomes the position."""
        edges, pieces = [self.position], []
        while self.position < stop:
            while self._queue and self._queue[0] <= self.position:
                edge = heappop(self._queue)
                jump = self._waiting.pop(edge).later(self.position - edge)
                self._current = self._current.plus(jump)
            end = min(self._queue[0], stop) if self._queue else stop
            pieces.append(self._current.polynomial())
            edges.append(end)
            self.work += 2 * self._current.order
            self._current, self.position = self._current.later(end - self.position), end
        return Piecewise(tuple(edges), tuple(pieces))


def convolve_beyond(kernel: Piecewise, function: Piecewise, slope: Fraction) -> list[Term]:
    """The terms of t -> ∫ kernel(a)·function(t − a) da over a > t/slope, for slope ≠ 0.

    Cut off at A = t/slope, the kernel is the sum of its terms with edges above A and of one more
    at A itself. Each of the former is switched on or off when A passes its edge.
    """
    if not kernel or not function:
        return []
    own = terms_of(function)
    result = terms_of(_along_the_cut(kernel, own, slope))
    for term in terms_of(kernel):
        switch = slope * term[0]
        products = list(convolve([term], own))
        carried = Jump()
        for edge, jump in products:
            if edge < switch:
                carried = carried.plus(jump.later(switch - edge))
        result += [product for product in products if (product[0] < switch) == (slope > 0)]
        if carried.order:
            result.append((switch, carried.negated() if slope > 0 else carried))
    return result


def _along_the_cut(kernel: Piecewise, terms: list[Term], slope: Fraction) -> Piecewise:
    """∫ P(a)·f(t − a) da over a > A = t/slope, where P is the kernel's polynomial at A.

    By parts, this is Σ P⁽ᵐ⁾(A)·F_(m+1)(t − A), where F_m is the m-fold integral of f.
    """
    if not terms:
        return Piecewise()
    drift = 1 - 1 / slope
    edges = {slope * edge for edge in kernel.edges}
    first, last = min(edges), max(edges)
    if drift:
        edges |= {edge / drift for edge, _ in terms if first < edge / drift < last}
    depth = max(piece.length() for piece in kernel.pieces)
    integrated = convolve([(Fraction(0), Jump(arb_poly([1]), depth))], terms)
    deepest = Sweep(terms[0][0], integrated).advance(max(drift * first, drift * last) + 1)
    pieces = []
    for left, right in pairwise(ordered := sorted(edges)):
        outer = [kernel.along(left / slope, 1, (right - left) / slope)]
        inner = [deepest.along(left * drift, 1, (right - left) * drift)]
        for _ in range(depth - 1):
            outer.append(outer[-1].derivative())
            inner.append(inner[-1].derivative())
        products = (
            substitute(p, 0, 1 / slope) * substitute(f, 0, drift)
            for p, f in zip(outer, reversed(inner), strict=True)
        )
        pieces.append(sum(products, ZERO))
    return Piecewise(tuple(ordered), tuple(pieces)).trimmed()
