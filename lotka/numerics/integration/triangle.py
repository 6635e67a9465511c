"""∫ f(a) ∫ exp(-s·(a - x))·g(x) dx da over x < a, from one set of Gauss samples for every rate s.

On [-1, 1], let μₖ and νₖ be the n-point Gauss sums of f·Pₖ and g·Pₖ, with Legendre's Pₖ. The rule

    μ₀ν₀/2 + Σ (νₖ·μₖ₊₁ - νₖ₊₁·μₖ)/2,   over k < n - 1,

is the Gauss sum of f times the running integral of the polynomial that interpolates g. Let f and g
be polynomials whose degrees add up to at most 2n - 2. The rule is then exact if g has a degree
below n. Otherwise f has, and the rule is exact again, since its values for (f, g) and (g, f) add up
to ∫f·∫g. So it has the order of Gauss's rule, which is twice that of the interpolation.

The sum over k pairs odd degrees with even ones. Since Pₙ is 0 at the nodes, it is B(f, g) - B(g, f)
for B(f, g) = Σ μₖ·(νₖ₋₁ - νₖ₊₁) over the odd k < n. That needs f's odd part and g's even part.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import compress
from operator import mul, truediv
from typing import NamedTuple

from flint import arb_mat

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, arb, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.branches import partition, restrict
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import Pair
from lotka.numerics.integration.mesh import Rule, around_ellipse
from lotka.numerics.integration.quadrature import GAUSS, gauss_rule

MOST_BITS = 256
"""The rule needs a table of n² numbers, which is not worth building at a higher precision."""
_MOST_BISECTIONS, _MOST_IF_STEEP = 6, 16
_SLACK_BITS = 6
_MOST_STEPS = 250
_NARROW = Fraction(1, 24)
_FEWEST_BITS = 32
_STEEP_BITS = 96
"""Lost to rounding on a panel where f falls and g rises as steeply as the rule allows."""


Rest = Callable[[arb, Fraction], arb]
"""From the inner integral up to an age, and that age, to a ball around all that comes later."""


def _triangle_error(size: arb, rho: float, nodes: int) -> arb:
    """If |f|·|g| <= M on the ellipse, the rule errs by at most 48n·M/((ρ - 1)²·ρ^(2n - 3)).

    For two Chebyshev polynomials the integral is at most 2 in size, and by Cauchy and Schwarz the
    rule is at most 4. Their coefficients multiply to at most 4M/ρ^(j + k), and those pairs with
    j + k >= 2n - 1 add up to less than 4M·2n/(ρ^(2n - 1)·(1 - 1/ρ)²).
    """
    return 48 * nodes * size / ((rho - 1) ** 2 * arb(rho) ** (2 * nodes - 3))


TRIANGLE = Rule(2, _triangle_error, least_rho=2)


class _Panel(NamedTuple):
    """An interval on which f and g are analytic."""

    pair: Pair
    centre: arb
    half: arb
    nodes: int
    rho: float
    sizes: list[arb]
    """Bounds on f and on g over the ellipse."""


class _Samples(NamedTuple):
    offsets: list[arb]
    """The nodes, less the panel's centre."""
    outer: list[arb]
    """Weight × f, with the weights of [-1, 1]."""
    inner: list[arb]


class Triangle:
    """The `outer` f and the `inner` g on a finite range, sampled when first needed.

    If they are `steep`, the work is done with bits to spare.
    """

    def __init__(
        self, outer: Expr, inner: Expr, lower: Fraction, upper: Fraction, *, steep: bool = False
    ) -> None:
        self._spare, self._depth = (_STEEP_BITS, _MOST_IF_STEEP) if steep else (0, _MOST_BISECTIONS)
        self.outer, self.inner, self.lower, self.upper = outer, inner, lower, upper
        self._panels: list[tuple[_Panel, _Samples]] = []
        self._bits = 0
        self._doubt: float | None = None

    def integral(self, rate: arb, initial: arb) -> arb:
        """∫ f(a)·exp(-rate·a)·(`initial` + ∫ g(x)·exp(rate·x) dx) da, with x from the lower end.

        It is NaN unless f and g are analytic up to the ends of their pieces, and tame enough.
        """
        if (bits := precision.current_bits()) > MOST_BITS:
            return NAN
        with precision.working(bits + self._spare):
            if self._bits < bits:
                with precision.separate_record():
                    self._panels = [(panel, _sampled(panel)) for panel in self._mesh(bits)]
                    self._doubt = precision.doubt()
                self._bits = bits
            if not self._panels:
                return NAN
            precision.mark_estimated(self._doubt)
            total, so_far = arb(0), initial
            for panel, samples in self._panels:
                outer, inner, within = _integrals(panel, samples, rate)
                level = (rate * panel.centre).exp()
                total += within + outer / level * so_far
                so_far += inner * level
        return total

    def _mesh(self, bits: int) -> list[_Panel]:
        """Panels for the whole range, or none."""
        panels, goal = [], bits - precision.GUARD_BITS + _SLACK_BITS
        for outer, start, end in partition(self.outer, self.lower, self.upper):
            for inner, lower, upper in partition(self.inner, start, end):
                pair = Pair(restrict(outer, lower, upper), inner)
                ends = to_ball(lower), to_ball(Fraction(upper))
                if not (more := _covered(pair, *ends, goal, self._depth)):
                    return []
                panels += more
        return panels


def onwards(
    outer: Expr,
    inner: Expr,
    ages: tuple[Fraction, Limit],
    initial: arb,
    beyond: Rest,
    stiff: Rest | None = None,
) -> arb:
    """∫ f(a)·(`initial` + ∫ g(x) dx) da over a long range above 0, with x from its lower end.

    `beyond` encloses the rest roughly. Each panel is only as accurate as that rest demands, and
    the last is where the rest is negligible. If the panels grow narrow before that, `stiff` gives
    the rest to the precision in force. The result is NaN if too many panels are needed.
    """
    if (bits := precision.current_bits()) > MOST_BITS:
        return NAN
    goal, (start, end) = bits - precision.GUARD_BITS + _SLACK_BITS, ages
    total, size, so_far = arb(0), arb(0), initial
    width, review, spare = start / 2, 2 * start, 0
    with precision.working(bits + (_STEEP_BITS if stiff else _STEEP_BITS // 3)):
        pair = Pair(outer, inner)
        for _ in range(_MOST_STEPS):
            if start >= end:
                return total
            narrow = stiff is not None and width < start * _NARROW
            if narrow or start >= review:
                review, rest = start * Fraction(5, 4), beyond(so_far, start)
                if abs(rest) <= size * arb(2) ** (_SLACK_BITS // 2 - goal):
                    return total + rest
                spare = int(log2_size(size / rest.abs_upper())) if abs(rest) < size else 0
            if stiff and narrow:
                with precision.working(max(bits - spare, _FEWEST_BITS)):
                    rest = stiff(so_far, start)
                return total + rest
            width = Fraction(min(width, end - start))
            half = to_ball(width / 2)
            if (panel := _fitted(pair, to_ball(start) + half, half, goal - spare)) is None:
                width /= 2
                continue
            f, g, within = _integrals(panel, _sampled(panel), arb(0))
            part = within + f * so_far
            total, size, so_far = total + part, size + abs(part.mid()), so_far + g
            start += width
            width *= 2 if panel.rho > TRIANGLE.least_rho else 1
    return NAN


def _covered(pair: Pair, start: arb, end: arb, goal: int, depth: int) -> list[_Panel]:
    """Panels from `start` to `end`, or none if `depth` bisections do not give them."""
    half = (end - start) / 2
    if panel := _fitted(pair, start + half, half, goal):
        return [panel]
    if not depth:
        return []
    first = _covered(pair, start, start + half, goal, depth - 1)
    second = first and _covered(pair, start + half, end, goal, depth - 1)
    return second and first + second


def _fitted(pair: Pair, centre: arb, half: arb, goal: int) -> _Panel | None:
    """Enough nodes for an error of 2^-goal beside the values at the centre."""
    sizes: dict[float, list[arb]] = {}
    present = [function != ZERO for function in pair.functions]

    def size_on(rho: float) -> arb:
        sizes[rho] = [x.abs_upper() for x in pair.both_on_box(around_ellipse(centre, half, rho))]
        return math.prod(compress(sizes[rho], present), start=arb(1))

    level = sum(map(log2_size, compress(pair.both_at_point(centre), present)))
    if (choice := TRIANGLE.fewest_nodes(size_on, level, goal)) is None:
        return None
    nodes, rho, _ = choice
    return _Panel(pair, centre, half, nodes, rho, sizes[rho])


def _sampled(panel: _Panel) -> _Samples:
    nodes, weights = gauss_rule(panel.nodes, precision.table_bits())
    offsets = list(map(panel.half.__mul__, nodes))
    points = list(map(panel.centre.__add__, offsets))
    values = panel.pair.both_at_points(points, mirrored=True)
    return _Samples(offsets, *(list(map(mul, weights, each)) for each in values))


def _integrals(panel: _Panel, samples: _Samples, rate: arb) -> tuple[arb, arb, arb]:
    """Those of f/w, of g·w, and of the two over the triangle, where w = exp(rate·(a - centre))."""
    _, _, half, count, rho, (f, g) = panel
    offsets, outer, inner = samples
    precision.spend(count * (count // 8 + 8))
    pairs = count // 2
    f_right, g_right = outer[:pairs], inner[:pairs]
    f_left, g_left = outer[pairs:][::-1], inner[pairs:][::-1]
    if not rate.is_zero():
        growth = list(map(arb.exp, map(rate.__mul__, offsets[:pairs])))
        f_right, g_left = (list(map(truediv, x, growth)) for x in (f_right, g_left))
        f_left, g_right = (list(map(mul, x, growth)) for x in (f_left, g_right))
        most = (abs(rate) * half * (rho * rho + 1) / (2 * rho)).exp()
        f, g = f * most, g * most
    rights, lefts = arb_mat(2, pairs, f_right + g_right), arb_mat(2, pairs, f_left + g_left)
    form, ones = _pairing(count, precision.table_bits())
    even = rights + lefts
    mu, nu = (even * ones).entries()
    _, f_with_g, g_with_f, _ = ((rights - lefts) * form * even.transpose()).entries()
    within = (mu * nu + f_with_g - g_with_f) / 2
    return (
        half * (mu + plus_minus(2 * GAUSS.error(f, rho, count))),
        half * (nu + plus_minus(2 * GAUSS.error(g, rho, count))),
        half * half * (within + plus_minus(TRIANGLE.error(f * g, rho, count))),
    )


@lru_cache(maxsize=96)
def _pairing(count: int, bits: int) -> tuple[arb_mat, arb_mat]:
    """The matrix of B on the positive nodes, and a column of ones.

    Bonnet's recurrence for Pₖ costs a ball 1.3 bits a step.
    """
    pairs, finer = count // 2, bits + 2 * count
    nodes = gauss_rule(count, finer)[0][:pairs]
    with precision.working(finer):
        rows = [[arb(1)] * pairs, nodes]
        for k in range(1, count - 1):
            triples = zip(nodes, rows[-1], rows[-2], strict=True)
            rows.append([((2 * k + 1) * x * p - k * q) / (k + 1) for x, p, q in triples])
        steps = arb_mat(rows[::2]) - arb_mat([*rows[2::2], [0] * pairs])
    with precision.working(bits):
        return arb_mat(rows[1::2]).transpose() * steps, arb_mat(pairs, 1, [1] * pairs)
