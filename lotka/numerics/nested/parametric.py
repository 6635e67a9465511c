"""x ↦ ∫ f(x, y) dy where f does not separate: one quadrature for each x."""

import heapq
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic.balls import (
    NAN,
    acb,
    arb,
    between,
    exactly,
    log2_size,
    plus_minus,
    to_ball,
)
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import GUARD_BITS, spend, working
from lotka.numerics.bounds.branches import inner_point
from lotka.numerics.expressions.expr import Expr, Function, Number, Variable, X
from lotka.numerics.expressions.program import Program
from lotka.numerics.expressions.rewriting import compose, substitute
from lotka.numerics.integration.calculus import planning
from lotka.numerics.integration.mesh import cover
from lotka.numerics.integration.quadrature import GAUSS, all_segments, integrate
from lotka.numerics.sampling.approximation import Approximation

_MOST_BOXES = 24
_MOST_STRETCHES = 200
_ALLOWANCE = 30_000_000
_SLICE = Fraction(382, 1001)
_WINDOW = 256


def parametric(
    body: Expr, outer: Variable, end: Limit, span: tuple[Fraction, Limit], bits: int
) -> Expr:
    """The integral of `body` over X from 0 to `end`, as a function of `outer` on `span`.

    It is certified if `end` is 1 and `body` is analytic in `outer` on the whole closed rectangle.
    Otherwise it is followed like a Python function, and so is an estimate.
    """
    function = _Parametric(body, outer, end, span)
    first, last = span
    if end != INF and not isinstance(last, float):
        with planning():
            near = plus_minus(to_ball(last - first) / 2**20)
            probes = [acb(to_ball(x) + near, near) for x in (first, inner_point(first, last), last)]
            if all(function.on_box(probe).is_finite() for probe in probes):
                return function(outer)
    approximation = Approximation(function.at_midpoint, bits - GUARD_BITS, first_panels=2)
    with working(bits + GUARD_BITS):
        spend(-_ALLOWANCE)
        approximation.cover(first, last, _landmarks(body, outer, first, last, bits - GUARD_BITS))
    return compose(approximation.curve, outer)


def _landmarks(
    body: Expr, outer: Variable, first: Fraction, last: Limit, bits: int
) -> list[Fraction]:
    """Where quadrature cuts one slice of the body: at peaks and kinks that samples would miss."""
    section = substitute(body, {X: Number(_SLICE), outer: X})
    cutting = replace(GAUSS, thin_rhos=())  # one long panel would show nothing
    with suppress(UndefinedError):
        mesh = cover(all_segments(section, first, min(last, first + _WINDOW)), cutting, bits)
        return [panel.lower for panel in mesh.fitted + mesh.negligible if panel.segment.age is X]
    return []


class _Parametric(Function):
    """An integral of functions that are analytic in x is analytic, and no larger than they are."""

    name = "an integral"
    oscillates = True

    def __init__(
        self, body: Expr, outer: Variable, end: Limit, span: tuple[Fraction, Limit]
    ) -> None:
        self.body, self.outer, self.end, self.span = body, outer, end, span

    def converges(self) -> bool:
        """It does wherever its enclosure is finite."""
        waiting = [(self.span[0], Fraction(self.span[1]))]
        for _ in range(_MOST_STRETCHES):
            if not waiting:
                return True
            low, high = waiting.pop()
            if not self._enclosure(acb(between(low, high)), refine=False).is_finite():
                waiting += [(low, (low + high) / 2), ((low + high) / 2, high)]
        return False

    def at_midpoint(self, x: arb) -> arb:
        return integrate(
            substitute(self.body, {self.outer: Number(exactly(x))}), Fraction(0), self.end
        )

    def at_point(self, *arguments: arb) -> arb:
        """Cauchy: if |F| <= M within 2h of the midpoint, then |F'| <= M/h within h of it."""
        (x,) = arguments
        reach = (abs(x) / 2**20).max(4 * x.rad()).upper() + arb(2) ** -40
        disc = plus_minus(2 * reach)
        size = self._enclosure(acb(x.mid() + disc, disc), refine=False)
        if not size.is_finite():
            return NAN
        return self.at_midpoint(x) + plus_minus(x.rad() * size.abs_upper() / reach)

    def on_interval(self, *arguments: arb) -> arb:
        return self.on_box(acb(arguments[0])).real

    def on_box(self, *arguments: acb) -> acb:
        return self._enclosure(arguments[0], refine=True)

    def derivative(self, *arguments: Expr) -> Expr:
        raise InputError("This integral is nested in a way that cannot be evaluated.")

    @cached_property
    def _program(self) -> Program:
        return Program(self.body, self.outer)

    def _enclosure(self, z: acb, refine: bool) -> acb:
        """A Riemann sum of enclosures. The largest is halved until the allowance is used."""
        parts: list[tuple[float, Fraction, Fraction, acb]] = []

        def add(lower: Fraction, upper: Fraction) -> None:
            part = self._program.on_box(acb(between(lower, upper)), z) * to_ball(upper - lower)
            heapq.heappush(parts, (-log2_size(part), lower, upper, part))

        add(Fraction(0), Fraction(1))
        while len(parts) < (4 * _MOST_BOXES if parts[0][0] == -INF else _MOST_BOXES * refine):
            _, lower, upper, _ = heapq.heappop(parts)
            add(lower, (lower + upper) / 2)
            add((lower + upper) / 2, upper)
        return sum((part for *_, part in parts), acb(0))
