"""Exact convolution of piecewise polynomials, through the jumps at their edges.

A piecewise polynomial is a sum of terms J(t − τ)·[t ≥ τ], one polynomial J for each edge τ. The
Laplace transform of a term is e^(−sτ)·Σ J⁽ᵏ⁾(0)/s^(k+1). Convolution multiplies transforms, so two
terms give one term, at the sum of their edges, for the price of one polynomial product. The edges
need share no grid.

Far beyond its edge a term is huge, and cancels against later ones. So the coefficients must be
exact, and the working precision high: `precision_for` says how high.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import chain, pairwise
from math import ceil, factorial
from operator import mul, truediv
from statistics import mode
from typing import NamedTuple

from flint import arb, arb_poly, ctx

from lotka.numerics.arithmetic.balls import log2_size, to_ball
from lotka.numerics.arithmetic.precision import spend
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import ZERO, Piecewise, absolute, largest, substitute

_MANY_EDGES = 24
_FEW_LONG_TERMS = 4
_SPARSEST = 4
_HAIR = Fraction(1, 2**30)  # of a grid's step
_TERMS_PER_OPERATION = 500  # coefficients times bits, for one operation of the budget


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
        return cls(arb_poly(list(map(mul, polynomial.coeffs(), _factorials(order)))[::-1]), order)

    def derivatives(self) -> list[arb]:
        """The polynomial's value at 0, and its derivatives there."""
        known = self.numerator.coeffs()[: self.order]
        return [arb(0)] * (self.order - len(known)) + known[::-1]

    def polynomial(self) -> arb_poly:
        return arb_poly(list(map(truediv, self.derivatives(), _factorials(self.order))))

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
        return Jump.of(substitute(self.polynomial(), distance))


Term = tuple[Fraction, Jump]


def terms_of(function: Piecewise) -> list[Term]:
    """The terms whose sum is the function."""
    terms, before = [], ZERO
    for left, width, piece in function:
        terms.append((left, Jump.of(piece - before)))
        before = substitute(piece, width)
    if function:
        terms.append((function.edges[-1], Jump.of(-before)))
    return [term for term in terms if term[1].order]


def _products(first: list[Term], second: list[Term]) -> Iterator[Term]:
    """The terms of the convolution of two sums of terms."""
    for edge, jump in first:
        for other_edge, other in second:
            yield edge + other_edge, jump.convolved(other)


def summed(terms: Iterable[Term], lower: Fraction, upper: Fraction) -> Piecewise:
    """A sum of terms, on [lower, upper)."""
    gathered = {lower: Jump()}
    for edge, jump in terms:
        if edge < lower:
            edge, jump = lower, jump.later(lower - edge)
        if edge < upper:
            spend(jump.order * ctx.prec / _TERMS_PER_OPERATION)
            gathered[edge] = jump.plus(gathered[edge]) if edge in gathered else jump
    edges, pieces, current = [*sorted(gathered), upper], [], ZERO
    for left, right in pairwise(edges):
        pieces.append(current + gathered[left].polynomial())
        current = substitute(pieces[-1], right - left) if right < upper else ZERO
    return Piecewise(tuple(edges), tuple(pieces)).trimmed()


def convolved(
    first: Piecewise,
    second: Piecewise,
    times: tuple[Fraction, Fraction],
    tolerance: arb,
    also: Iterable[Term] = (),
) -> tuple[Piecewise, Majorant]:
    """The convolution between two times, plus any other terms; and a bound on its error.

    Only the pairs of edges that fall in that range are formed. Ages given as floats miss their
    grid by a hair, and their sums would all differ. So their terms are moved onto the grid, if the
    integral of the error is within `tolerance`. A product of jumps J and J′ then begins at most
    some ε too early or too late, and within ε of its edge it is at most ε·sup|J|·sup|J′|.
    """
    (lower, upper), unit, error = times, None, Majorant()
    if first and second:
        second = second.around(lower - first.edges[-1], upper - first.edges[0])
    if first and second:
        first = first.around(lower - second.edges[-1], upper - second.edges[0])
    both = terms_of(first), terms_of(second)
    if min(map(len, both)) >= _MANY_EDGES:
        unit = _grid_step(first)
        if gap := sum(max(abs(_miss(edge, unit)) for edge, _ in terms) for terms in both):
            height = hair = to_ball(gap)
            for terms in both:
                height *= sum(absolute(jump.polynomial())(hair) for _, jump in terms)
            if height * hair < tolerance:
                error = Majorant.of([Cell(lower, upper, above(height), above(height * hair))])
                length = sum(max(jump.order for _, jump in terms) for terms in both)
                both = _snapped(both[0], unit, length), _snapped(both[1], unit, length)
    products = chain(_begun(*both, lower), _inside(*both, unit, lower, upper))
    return summed(chain(products, also), lower, upper), error


def _grid_step(function: Piecewise) -> Fraction:
    """The usual width of a piece, or the simple fraction that it misses by a hair."""
    usual = mode(width for _, width, _ in function)
    simple = usual.limit_denominator(10**5)
    return simple if abs(simple - usual) < usual * _HAIR else usual


def _miss(edge: Fraction, unit: Fraction) -> Fraction:
    """How far an edge lies above the grid, if that is only a hair; and otherwise 0."""
    miss = edge % unit and edge - round(edge / unit) * unit
    return miss if not miss or abs(miss) < unit * _HAIR else Fraction(0)


def _snapped(terms: list[Term], unit: Fraction, length: int) -> list[Term]:
    """The terms on the grid, for products whose order is at most `length`.

    Each numerator takes up the series of e^(−s·miss), and so may grow longer than its order.
    """
    moved: dict[Fraction, Jump] = {}
    for edge, jump in terms:
        shift = to_ball(-(miss := _miss(edge, unit)))
        series = arb_poly([shift**k / factorial(k) for k in range(length)])
        jump = Jump((jump.numerator * series).truncate(length), jump.order)
        moved[edge - miss] = jump.plus(moved.get(edge - miss, Jump()))
    return sorted(moved.items())


def _inside(
    own: list[Term], others: list[Term], unit: Fraction | None, lower: Fraction, upper: Fraction
) -> Iterator[Term]:
    """The products of two terms whose edges add up to more than `lower` and less than `upper`."""

    def by_pairs(terms: list[Term], other_terms: list[Term]) -> Iterator[Term]:
        edges = [edge for edge, _ in terms]
        for edge, other in other_terms:
            met = terms[bisect_right(edges, lower - edge) : bisect_left(edges, upper - edge)]
            yield from _products(met, [(edge, other)])

    if unit is None:
        return by_pairs(own, others)
    (on, off), (others_on, others_off) = _by_grid(own, unit), _by_grid(others, unit)
    together = (term for term in _on_grid(on, others_on, unit) if lower < term[0] < upper)
    return chain(together, by_pairs(off, others_on), by_pairs(own, others_off))


def _by_grid(terms: list[Term], unit: Fraction) -> tuple[list[Term], list[Term]]:
    """The terms on a fairly full stretch of the multiples of `unit`, and the others.

    A few long terms are left out, since they would widen every slot of `_on_grid`.
    """
    on = [term for term in terms if not term[0] % unit]
    orders = sorted(jump.order for _, jump in terms)
    longest = max(2 * orders[len(orders) // 2], orders[-_FEW_LONG_TERMS])
    centre, reach = on[len(on) // 2][0] if on else 0, _SPARSEST * len(on) * unit
    first, last = centre - reach, centre + reach
    on = [(edge, jump) for edge, jump in on if first <= edge <= last and jump.order <= longest]
    edges = {edge for edge, _ in on} if len(on) >= _MANY_EDGES else set()
    return [t for t in terms if t[0] in edges], [t for t in terms if t[0] not in edges]


def _on_grid(first: list[Term], second: list[Term], unit: Fraction) -> Iterator[Term]:
    """All the products of terms on a grid, as the groups of a table are, by one long product.

    Each numerator has a slot of its own in one polynomial, wide enough for a product of two.
    """
    if not first or not second:
        return
    orders = [max(jump.order for _, jump in terms) for terms in (first, second)]
    beyond = max(0, *(jump.numerator.length() - jump.order for _, jump in first + second))
    slot, packed = sum(orders) + 2 * beyond, []
    for terms, order in zip((first, second), orders, strict=True):
        numbers = [arb(0)] * (slot * (1 + int((terms[-1][0] - terms[0][0]) / unit)))
        for edge, jump in terms:
            place = slot * int((edge - terms[0][0]) / unit) + order - jump.order
            numbers[place : place + jump.numerator.length()] = jump.numerator.coeffs()
        packed.append(arb_poly(numbers))
    product = (packed[0] * packed[1]).coeffs()
    for index in range(0, len(product), slot):
        edge = first[0][0] + second[0][0] + index // slot * unit
        yield edge, Jump(arb_poly(product[index : index + sum(orders)]), sum(orders))


def _begun(own: list[Term], others: list[Term], time: Fraction) -> Iterator[Term]:
    """The products of two terms whose edges add up to `time` or less, expanded about that time.

    To convolve with a term N(s)/s^n is to apply N(s)·s^(depth − n), a sum of derivatives, to the
    depth-fold integral of the function. That integral is found once for all the other's terms.
    """
    if not own or not others:
        return
    depth = max(jump.order for _, jump in others)
    edges = [edge for edge, _ in own if edge + others[0][0] <= time]
    integrals: list[arb_poly] = []
    for index, (edge, jump) in enumerate(own[: len(edges)]):
        before = substitute(integrals[-1], edge - edges[index - 1]) if index else ZERO
        integrals.append(before + Jump(jump.numerator, jump.order + depth).polynomial())
    for edge, other in others:
        if (index := bisect_right(edges, time - edge) - 1) >= 0:
            here = Jump.of(substitute(integrals[index], time - edge - edges[index]))
            order = max(here.order - depth + other.order, 0)
            yield time, Jump((here.numerator * other.numerator).truncate(order), order)


def precision_for(
    kernels: Iterable[Piecewise], function: Piecewise, time: Fraction, noise: arb
) -> int:
    """Bits enough to keep the rounding in convolutions up to a time below about `noise`.

    No proof rests on this. With too few bits, the balls are wide.
    """
    parts = [kernel for kernel in kernels if kernel]
    if not (parts and function and noise > 0):
        return ctx.prec
    span = 2 * to_ball(max(time - function.edges[0] - min(k.edges[0] for k in parts), Fraction(0)))

    def swollen(each: Piecewise) -> arb:
        """How large a piece becomes when it is continued over the span."""
        return largest(absolute(p)(span) for p in each.pieces)

    needed = log2_size(max(map(swollen, parts)) * swollen(function) * span / noise)
    return 64 * ceil(max(needed, 64) / 64)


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
        products = list(_products([term], own))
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
    integrated = _products([(Fraction(0), Jump(arb_poly([1]), depth))], terms)
    deepest = summed(
        integrated, min(drift * first, drift * last), max(drift * first, drift * last) + 1
    )
    pieces = []
    for left, right in pairwise(ordered := sorted(edges)):
        outer = [kernel.along(left / slope, (right - left) / slope)]
        inner = [deepest.along(left * drift, (right - left) * drift)]
        for _ in range(depth - 1):
            outer.append(outer[-1].derivative())
            inner.append(inner[-1].derivative())
        products = (
            substitute(p, 0, 1 / slope) * substitute(f, 0, drift)
            for p, f in zip(outer, reversed(inner), strict=True)
        )
        pieces.append(sum(products, ZERO))
    return Piecewise(tuple(ordered), tuple(pieces)).trimmed()
