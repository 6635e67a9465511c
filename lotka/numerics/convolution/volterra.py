"""A Volterra equation of the second kind, by the method of steps.

    f(t) = level(t)·[forcing(t) + ∫ K(a, t)·f(t − a) da]     for t ≥ start

K vanishes below some lag α, so f over one step of length α depends only on what came before. Each
step is convolved exactly (see `jumps`) and then shortened to within 2^−bits of its own size. Where
α is short or 0, a longer step is solved by its Neumann series.

The error is not bounded here. Callers estimate it by solving again with more bits.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from math import floor, log2

from flint import arb

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.convolving import Sweep, Term, convolve, convolve_beyond, terms_of
from lotka.numerics.convolution.piecewise import Piecewise, largest
from lotka.numerics.convolution.shortening import probes, simplify

FOREVER = Fraction(10) ** 40  # the last edge of a forcing or a level that ends in a constant
_WORK_LIMIT = 3 * 10**9  # coefficients handled times bits: under a minute
_PIECE_COST = 200  # of shortening one piece, in coefficients


def node_count(bits: int) -> int:
    """How many samples to take on a piece, for an accuracy of so many bits."""
    return 8 + bits // 3


def evaluation_bits(bits: int) -> int:
    """A working precision that covers the cancellation within one piece."""
    return 32 + bits + 6 * node_count(bits)


@dataclass(frozen=True)
class Kernel:
    """K(a, t) = fixed(a), plus beyond(a) where a > t/slope."""

    fixed: Piecewise
    beyond: Piecewise = field(default_factory=Piecewise)
    slope: Fraction = Fraction(1)

    def __bool__(self) -> bool:
        return bool(self.fixed or self.beyond)

    @property
    def lags(self) -> tuple[Fraction, Fraction]:
        """The least and the greatest a at which K may differ from 0."""
        edges = (*self.fixed.edges, *self.beyond.edges) or (Fraction(0),)
        return min(edges), max(edges)

    def apply(self, function: Piecewise) -> list[Term]:
        """The terms of t -> ∫ K(a, t)·function(t − a) da."""
        if not function:
            return []
        fixed = self.fixed
        crossed: list[Term] = []
        if self.beyond:
            # With c = t − a, the condition a > t/slope reads: slope·(c − (slope − 1)·a) < 0.
            sides = {
                self.slope * (c - (self.slope - 1) * a)
                for c in (function.edges[0], function.edges[-1])
                for a in self.lags
            }
            if max(sides) <= 0:
                fixed += self.beyond
            elif min(sides) < 0:
                crossed = convolve_beyond(self.beyond, function, self.slope)
        return [*convolve(terms_of(fixed), terms_of(function)), *crossed]

    def total(self) -> Piecewise:
        """The function t -> ∫ K(a, t) da, for t ≥ 0 and a positive slope."""
        moving = self.beyond.remaining(Fraction(0)).stretched(self.slope)
        return Piecewise.constant(self.fixed.total(), Fraction(0), FOREVER) + moving


class _Imprecise(Exception):
    """Cancellation has used up the working precision."""


class Volterra:
    """The solution, extended on demand. It equals `history` before `start`."""

    def __init__(
        self,
        kernel: Kernel,
        history: Piecewise,
        bits: int,
        *,
        start: Fraction = Fraction(0),
        forcing: Piecewise | None = None,
        level: Piecewise | None = None,
    ) -> None:
        self._kernel, self._bits, self._level = kernel, bits, level
        self._forcing = forcing or Piecewise()
        self._precision = 3 * evaluation_bits(bits) // 2
        self._blocks = [history] if history else []
        self._position, self._work = start, 0
        self._sweep: Sweep | None = None
        with working(self._precision):
            self._step = self._choose_step()
            self._scale = largest(probes(history)) * arb(2) ** -bits

    def until(self, stop: Fraction) -> Piecewise:
        """The history and the solution, at least as far as a little beyond `stop`."""
        while self._position <= stop:
            with working(self._precision):
                self._try_step()
        return Piecewise.join(self._blocks)

    def _choose_step(self) -> Fraction:
        """The shortest lag; or if that is short, a span that holds about half the kernel."""
        shortest, longest = self._kernel.lags
        if not self._kernel:
            return FOREVER / 2
        parts = self._kernel.fixed, self._kernel.fixed + self._kernel.beyond
        gain = largest(probes(self._level)) if self._level else arb(1)
        enough = min(arb(1), largest(part.total() for part in parts) * gain) / 2
        span = Fraction(2) ** floor(log2(longest))
        while largest(p.between(shortest, span).total() for p in parts) * gain > enough:
            span /= 2
        if shortest < span / 4:
            return span
        unit = Fraction(2) ** floor(log2(shortest) - 4)  # long fractions would multiply the edges
        return shortest if shortest.denominator <= 1000 else shortest // unit * unit

    def _try_step(self) -> None:
        """Advance by one step; or, if the precision has run out, raise it and start afresh."""
        sweep, self._sweep = self._sweep or self._restart(), None
        self._charge(sweep)
        stop = self._position + self._step
        try:
            block, scale = self._solve(sweep.advance(stop))
        except _Imprecise:
            self._precision += self._precision // 3
        else:
            sweep.add(self._kernel.apply(block))
            self._blocks += [block] if block else []
            self._position, self._scale, self._sweep = stop, scale, sweep
        self._work += sweep.work * self._precision
        sweep.work = 0

    def _charge(self, sweep: Sweep) -> None:
        self._work += sweep.work * self._precision
        sweep.work = 0
        if self._work > _WORK_LIMIT:
            raise BudgetError(
                f"The limit on work was reached at time {float(self._position):.6g}. "
                "Ask for fewer digits or an earlier time."
            )

    def _restart(self) -> Sweep:
        """Gather anew what the past has still to contribute, which sheds old rounding errors."""
        sweep = Sweep(self._position)
        forgotten = self._position - self._kernel.lags[1]
        for block in self._blocks:
            sweep.add(self._kernel.apply(block.between(forgotten, self._position)))
        return sweep

    def _solve(self, inherited: Piecewise) -> tuple[Piecewise, arb]:
        """The solution over one step, from the past's part of it; and the size it is judged by."""
        start, stop = inherited.edges[0], inherited.edges[-1]
        term = self._levelled(inherited + self._forcing.between(start, stop))
        # A stretch that is zero but for rounding is judged by the size of the steps before it.
        scale = max(largest(probes(term)), self._scale / 256)
        tolerance = scale * arb(2) ** -self._bits
        first = total = term = self._shorten(term, tolerance)
        while term and term.edges[0] + self._kernel.lags[0] < stop:
            sweep = Sweep(start, self._kernel.apply(term))
            term = self._shorten(self._levelled(sweep.advance(stop)), tolerance / 4)
            self._charge(sweep)
            total += term
        return (total if total is first else self._shorten(total, 2 * tolerance)), scale

    def _levelled(self, function: Piecewise) -> Piecewise:
        return function if self._level is None else function * self._level

    def _shorten(self, function: Piecewise, tolerance: arb) -> Piecewise:
        if not all(value.rad() <= tolerance / 64 for value in probes(function)):
            raise _Imprecise
        self._work += _PIECE_COST * len(function.pieces) * self._precision
        count = node_count(self._bits)
        with working(32 + self._bits + 3 * count):  # enough now; scaling by 1 rounds to it
            return simplify(function.trimmed().scaled(1), tolerance, count).trimmed()
