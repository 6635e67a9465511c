"""Piecewise polynomials that stand in for expressions, with a bound on the difference.

Each piece is an interpolant, whose error is bounded from the function's size on an ellipse around
it. Panels shrink towards a singular point until the function's enclosure there is close enough.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil, log2

from flint import acb, arb, arb_poly

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import between, log2_size, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import spend, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import find_kink, partition, restrict
from lotka.numerics.bounds.charts import in_chart
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.majorants import UNBOUNDED, Cell, Majorant, above
from lotka.numerics.convolution.piecewise import ZERO, Piecewise, largest, nearby
from lotka.numerics.convolution.shortening import (
    Tolerance,
    distance,
    evaluation_bits,
    node_count,
    nodes,
    polynomial,
)
from lotka.numerics.expressions.expr import Expr, X, exp
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.integration.calculus import integral
from lotka.numerics.integration.chebyshev import chopped, coefficients, interpolation_error
from lotka.numerics.integration.mesh import around_ellipse

RHO = 2.5
_WIDER = (6, 40)
_BATCH = 16  # the counts of samples are its multiples, so that few tables are needed
_MAX_PANELS = 20_000
_LONGER = 15  # bits, which allow five more terms


def fit(
    expr: Expr, lower: Fraction, upper: Fraction, tolerance: arb | Tolerance, bits: int
) -> Enclosure:
    """`expr` on a range, each piece within about `tolerance`, which is 2^−bits of the whole.

    Where `expr` is unbounded it must keep one sign. The coefficients are exact.
    """
    if lower >= upper:
        return Enclosure()
    allowed = tolerance if callable(tolerance) else lambda *_: tolerance
    fitter = _Fitter(allowed, bits, upper - lower)
    parts: list[Piecewise] = []
    errors: list[Cell] = []
    with working(fitter.precision):
        waiting = [(body, a, Fraction(b)) for body, a, b in partition(expr, lower, upper)][::-1]
        while waiting:
            if len(parts) + len(waiting) > _MAX_PANELS:
                raise BudgetError("A schedule needs too many pieces; it may oscillate very fast.")
            body, left, right = waiting.pop()
            body = restrict(body, left, right)
            if (found := fitter.piece(body, left, right)) is not None:
                parts.append(Piecewise((left, right), (found[0],)))
                errors.append(found[1])
            else:
                edges = [left, *fitter.cuts(body, left, right), right]
                waiting += [(body, a, b) for a, b in pairwise(edges)][::-1]
        whole = Enclosure(Piecewise.join(part.trimmed() for part in parts), Majorant.of(errors))
    with working(evaluation_bits(bits)):
        # Near a singular point, one longer polynomial can take the place of several pieces.
        return whole.shortened(allowed, bits + _LONGER) if fitter.uneven_cuts > 3 else whole


def quotient(top: Enclosure, bottom: Enclosure, tolerance: Tolerance, bits: int) -> Enclosure:
    """n/p from fits of both, for a p that never rises. Its slack must be small beside itself.

    This needs no lower bound on p off the real axis, which is poor if p is a difference. With q the
    new polynomial, |n/p − q| ≤ (|ñ − q·p̃| + |n − ñ| + |q|·|p − p̃|)/p, and p is least on the right.
    """
    parts: list[Piecewise] = []
    errors: list[Cell] = []
    count, edges = (
        node_count(bits),
        sorted({*top.function.edges, *top.support, *bottom.function.edges}),
    )
    waiting = list(pairwise(edges))[::-1]
    while waiting:
        spend(100 * count)
        left, right = waiting.pop()
        n, p, width = top.between(left, right), bottom.between(left, right), right - left
        women, alive = (each.function.along(left, width) for each in (n, p))
        samples = [(women(x) / alive(x)).mid() for x in nodes(count, width)]
        allowed = max(
            (tolerance(left, right) / to_ball(width)).mid(), largest(samples) * arb(2) ** -bits
        )
        series, _ = chopped(coefficients(samples), allowed)
        if len(series) > count - 3:
            middle = nearby(left + width / 2, width / 8)
            waiting += [(middle, right), (left, middle)]
            continue
        parts.append(Piecewise((left, right), (polynomial(series, width)[0],)).rounded())
        error = distance(n.function - parts[-1] * p.function, Piecewise())
        error += n.slack + Majorant.around(parts[-1]) * p.slack
        least = alive(to_ball(width)) - p.slack.height
        errors += error.scaled(1 / least if least > 0 else UNBOUNDED)
    return Enclosure(Piecewise.join(part.trimmed() for part in parts), Majorant.of(errors))


def samples_needed(size: arb, allowed: arb, rho: float = RHO) -> float:
    """How many samples bring an interpolant within `allowed`, given the size on its ellipse."""
    return (log2_size(size / allowed) + 5) / log2(rho)


def interpolant(
    samples: Sequence[arb], size: arb, width: Fraction, allowed: arb, bits: int, rho: float = RHO
) -> tuple[arb_poly, arb] | None:
    """The exact polynomial through samples at `nodes`, and a bound on its error; None if too long.

    The function must be analytic, and at most `size`, within the panel's ellipse of parameter
    `rho`. The error is that of interpolation, plus the terms dropped (|Tₖ| ≤ 1), plus the samples'
    largest radius times the Lebesgue constant, which for n points is at most 1 + (2/π)·log n:
    Rivlin, The Chebyshev Polynomials, Theorem 1.2.
    """
    if not all(map(arb.is_finite, samples)):
        return None
    exact, count = coefficients(list(map(arb.mid, samples))), len(samples)
    noise = max(map(arb.rad, samples)) * (1 + 2 * arb(count).log() / arb.pi())
    noise = sum(map(arb.rad, exact), noise)
    series, dropped = chopped(list(map(arb.mid, exact)), allowed / 2 + noise / 2)
    if len(series) > node_count(bits):
        return None
    error = dropped + noise + interpolation_error(size, rho, count)
    with working(evaluation_bits(bits)):
        piece, rounding = polynomial(series, width)
        powers = piece.coeffs()
        error += rounding + arb_poly(list(map(arb.rad, powers)))(to_ball(width))
        return arb_poly(list(map(arb.mid, powers))), error


def ellipse(left: Fraction, right: Fraction, rho: float = RHO) -> acb:
    """A box around the ellipse of a panel."""
    half = to_ball(right - left) / 2
    return around_ellipse(to_ball(left) + half, half, rho)


class _Fitter:
    def __init__(self, tolerance: Tolerance, bits: int, span: Fraction) -> None:
        self.tolerance, self.bits, self.span = tolerance, bits, span
        self.precision = 32 * (2 + bits // 32)
        self.uneven_cuts = 0
        self._programs: dict[tuple[Expr, int], Program] = {}

    def _program(self, body: Expr, width: Fraction) -> tuple[Program, int]:
        """The body at a precision that can resolve so narrow a panel."""
        depth = int(self.span / width).bit_length()
        precision = self.precision * (1 + depth // self.bits)
        if (body, precision) not in self._programs:
            with working(precision):
                self._programs[body, precision] = Program(body)
        return self._programs[body, precision], precision

    def piece(self, body: Expr, left: Fraction, right: Fraction) -> tuple[arb_poly, Cell] | None:
        """A polynomial for the panel and a bound on its error, unless the panel must be cut."""
        width = right - left
        program, precision = self._program(body, width)
        with working(precision):
            tolerance = self.tolerance(left, right)
            values, allowed = program.on_interval(between(left, right)), tolerance / to_ball(width)
            samples = program.at_points([to_ball(x) for x in (left, (left + right) / 2, right)])
            failing = [x for x, y in ((left, samples[0]), (right, samples[2])) if not y.is_finite()]
            if failing and not values.is_finite() and width * 2**6 < self.span:
                values = _beside(body, failing[0], left + right - 2 * failing[0], self.span)
            if values.abs_upper() <= allowed:
                return ZERO, Cell.flat(left, right, values)
            if values.rad() <= allowed:
                return arb_poly([values.mid()]), Cell.flat(left, right, values.rad())
            if failing and not values.is_finite() and width * 2**20 < self.span:
                mass = above(ball(integral(body, left, right)))
                return (ZERO, Cell(left, right, above(values), mass)) if mass <= tolerance else None
            if all(map(arb.is_finite, samples)):  # so many true bits meet any tolerance
                least = min(abs(sample).mid() for sample in samples)
                allowed = max(allowed.mid(), least * arb(2) ** -(self.bits + 4))
            needed, rho, size = _fewest_samples(program, left, right, allowed)
            if not needed <= 2 * node_count(self.bits):
                return None
            count = _BATCH * max(1, ceil(needed / _BATCH))
            spend(count * 20)
            points = list(map(to_ball(left).__add__, nodes(count, width)))
            samples = program.at_points(points, mirrored=True)
            found = interpolant(samples, size, width, allowed, self.bits, rho)
            return found and (found[0], Cell.flat(left, right, found[1]))

    def cuts(self, body: Expr, left: Fraction, right: Fraction) -> Iterable[Fraction]:
        """Around a kink; a quarter of the way from a singular end; or near the middle."""
        if body.branching and (kink := find_kink(body, left, right)):
            return kink
        width = right - left
        program, precision = self._program(body, width)
        with working(precision):
            if not _size(program, left, right).is_finite():
                for cut, end in ((left + width / 4, right), (right - width / 4, left)):
                    if _size(program, min(cut, end), max(cut, end)).is_finite():
                        self.uneven_cuts += 1
                        return [cut]
        return [nearby(left + width / 2, width / 3)]  # on a coarse grid, many sums of edges agree


def _beside(body: Expr, end: Fraction, reach: Fraction, span: Fraction) -> arb:
    """The values within `reach` of a point at which the formula fails, as e^(−1/a)/a does at 0.

    Let span/|reach| ≥ 2ⁿ > 1. As log 2 > 0.69, the distances span·e^(−t) for t ≥ 0.69·n cover that
    range. A narrower range moves the start and not the chart, so its envelope is smaller.
    """
    start = Fraction(69, 100) * (int(span / abs(reach)).bit_length() - 1)
    chart = in_chart(body, end, exp(-X) * (span if reach > 0 else -span))
    return HalfLine(start).order(chart).values(start)


def _fewest_samples(
    program: Program, left: Fraction, right: Fraction, allowed: arb
) -> tuple[float, float, arb]:
    """How many samples will do, ρ, and the size on that ellipse. It widens while that helps."""
    size = _size(program, left, right)
    best = samples_needed(size, allowed), RHO, size
    for rho in _WIDER:
        if not _BATCH < best[0] < INF:
            break
        size = _size(program, left, right, rho)
        if not (needed := samples_needed(size, allowed, rho)) < best[0]:
            break
        best = needed, rho, size
    return best


def _size(program: Program, left: Fraction, right: Fraction, rho: float = RHO) -> arb:
    """A bound over a box around the panel's ellipse; not finite unless f is analytic there."""
    return program.on_box(ellipse(left, right, rho)).abs_upper()
