"""Piecewise polynomials that stand in for expressions, with a bound on ∫|difference|.

Each piece is an interpolant, whose error is bounded from the function's size on an ellipse around
it. Panels shrink towards a singular point until the function's enclosure there is close enough.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import pairwise
from math import ceil, log2
from typing import NamedTuple

from flint import arb, arb_poly

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import between, exactly, log2_size, to_ball
from lotka.numerics.arithmetic.precision import spend, working
from lotka.numerics.bounds.branches import find_kink, partition, restrict
from lotka.numerics.convolution.piecewise import ZERO, Piecewise, largest, nearby
from lotka.numerics.convolution.shortening import nodes, polynomial
from lotka.numerics.convolution.volterra import evaluation_bits, node_count
from lotka.numerics.expressions.expr import Expr
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.integration.calculus import integral
from lotka.numerics.integration.chebyshev import chopped, coefficients, interpolation_error
from lotka.numerics.integration.mesh import around_ellipse

_RHO = 2.5
_SAMPLE_COST = 20_000  # the work allowed for one value of a function that is itself an integral
_MAX_PANELS = 20_000
_MAX_SAMPLES = 6000


class Fit(NamedTuple):
    """A piecewise polynomial with exact coefficients, and a bound on its error in the L¹ norm."""

    function: Piecewise
    error: arb


def fit(expr: Expr, lower: Fraction, upper: Fraction, tolerance: arb, bits: int) -> Fit:
    """`expr` on a range, each piece within about `tolerance`, which is 2^−bits of the whole.

    Where `expr` is unbounded it must keep one sign.
    """
    if lower >= upper:
        return Fit(Piecewise(), arb(0))
    fitter = _Fitter(tolerance, bits, upper - lower)
    parts: list[Piecewise] = []
    error = arb(0)
    with working(fitter.precision):
        waiting = [(body, a, Fraction(b)) for body, a, b in partition(expr, lower, upper)][::-1]
        while waiting:
            if len(parts) + len(waiting) > _MAX_PANELS:
                raise BudgetError("A schedule needs too many pieces; it may oscillate very fast.")
            body, left, right = waiting.pop()
            body = restrict(body, left, right)
            if (found := fitter.piece(body, left, right)) is not None:
                parts.append(Piecewise((left, right), (found[0],)))
                error += found[1]
            else:
                edges = [left, *fitter.cuts(body, left, right), right]
                waiting += [(body, a, b) for a, b in pairwise(edges)][::-1]
    return Fit(Piecewise.join(part.trimmed() for part in parts), error.abs_upper())


class _Fitter:
    def __init__(self, tolerance: arb, bits: int, span: Fraction) -> None:
        self.tolerance, self.bits, self.span = tolerance, bits, span
        self.precision = 32 * (2 + bits // 32)
        self._programs: dict[tuple[Expr, int], Program] = {}

    def _program(self, body: Expr, width: Fraction) -> tuple[Program, int]:
        """The body at a precision that can resolve so narrow a panel."""
        depth = int(self.span / width).bit_length()
        precision = self.precision * (1 + depth // self.bits)
        if (body, precision) not in self._programs:
            with working(precision):
                self._programs[body, precision] = Program(body)
        return self._programs[body, precision], precision

    def piece(self, body: Expr, left: Fraction, right: Fraction) -> tuple[arb_poly, arb] | None:
        """A polynomial for the panel and its error, unless the panel must be cut."""
        width = right - left
        program, precision = self._program(body, width)
        with working(precision):
            length = to_ball(width)
            values, allowed = program.on_interval(between(left, right)), self.tolerance / length
            if values.abs_upper() <= allowed:
                return ZERO, values.abs_upper() * length
            if values.rad() <= allowed:
                return arb_poly([values.mid()]), values.rad() * length
            if not values.is_finite() and width * 2**20 < self.span:
                mass = ball(integral(body, left, right)).abs_upper()
                return (ZERO, mass) if mass <= self.tolerance else None
            size = _size(program, left, right)
            needed = (log2_size(size / allowed) + 5) / log2(_RHO)
            if not needed <= 4 * node_count(self.bits):
                return None
            count = 16 * max(1, ceil(needed / 16))
            spend(count * 20)
            samples = program.at_points([to_ball(left) + x for x in nodes(count, width)])
            exact = coefficients(samples)
            noise = sum((c.rad() for c in exact), arb(0))
            series, dropped = chopped([c.mid() for c in exact], allowed / 2 + noise)
            if len(series) > node_count(self.bits) or not all(c.is_finite() for c in exact):
                return None
            error = dropped + noise + interpolation_error(size, _RHO, count)
        with working(evaluation_bits(self.bits)):
            piece, rounding = polynomial(series, width)
            powers, length = piece.coeffs(), to_ball(width)
            error += rounding + arb_poly([c.rad() for c in powers])(length)
            return arb_poly([c.mid() for c in powers]), error * length

    def cuts(self, body: Expr, left: Fraction, right: Fraction) -> Iterable[Fraction]:
        """Around a kink; a quarter of the way from a singular end; or near the middle."""
        if body.branching and (kink := find_kink(body, left, right)):
            return kink
        width = right - left
        program, precision = self._program(body, width)
        with working(precision):
            if not _size(program, left, right).is_finite():
                if _size(program, left + width / 4, right).is_finite():
                    return [left + width / 4]
                if _size(program, left, right - width / 4).is_finite():
                    return [right - width / 4]
        return [nearby(left + width / 2, width / 8)]


def _size(program: Program, left: Fraction, right: Fraction) -> arb:
    """A bound over a box around the panel's ellipse; not finite unless f is analytic there."""
    half = to_ball(right - left) / 2
    return program.on_box(around_ellipse(to_ball(left) + half, half, _RHO)).abs_upper()


def fit_samples(
    function: Callable[[Fraction], arb],
    span: Fraction,
    tolerance: arb,
    bits: int,
    kinks: Iterable[Fraction] = (),
) -> Piecewise:
    """A function on [0, span] that is known only by costly values, and may be singular at 0.

    Each piece is within `tolerance` in L¹, by estimate.
    """
    parts, taken = [], 0
    edges = sorted({Fraction(0), span, *(x for x in kinks if 0 < x < span)})
    waiting = [(left, right, float(bits)) for left, right in pairwise(edges)][::-1]
    while waiting:
        left, right, needed = waiting.pop()
        width, count = right - left, node_count(ceil(min(max(needed, 0), bits)))
        if (taken := taken + count) > _MAX_SAMPLES:
            raise BudgetError("The limit on work was reached. Ask for fewer digits.")
        with working(bits + 16):
            points = [left + exactly(x) for x in nodes(count, width)]
        spend(-_SAMPLE_COST * count)
        samples = [function(point).mid() for point in points]
        with working(evaluation_bits(bits)):
            allowed = tolerance / to_ball(width)
            series, _ = chopped(coefficients(samples), allowed)
            if len(series) <= count - 3:
                piece, _ = polynomial(series, width)
                parts.append(Piecewise((left, right), (piece,)).rounded())
                continue
            needed = log2_size(largest(samples) / allowed) + 8
        cut = nearby(left + width / 2, width / 8) if left else nearby(width / 4, width / 16)
        waiting += [(cut, right, needed), (left, cut, needed)]
    return Piecewise.join(parts).trimmed()
