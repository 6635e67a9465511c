"""From a calculation by convolution to a `Value`: solve again, more finely, if digits are missing.

Every solution gives a proven ball, however coarse it is. So accuracy is only a matter of cost.
"""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, log2
from typing import Generic, TypeVar

from lotka.errors import BudgetError, UndefinedError, warn
from lotka.numerics.arithmetic.balls import arb, log2_size
from lotka.numerics.arithmetic.precision import doubt, separate_record, working
from lotka.numerics.certify import INEXACT, OVER_BUDGET
from lotka.numerics.convolution.shortening import evaluation_bits
from lotka.numerics.expressions.expr import Expr, fixed
from lotka.numerics.value import Value, to_value

MAX_DIGITS = 100
GUARD_BITS = 16
"""About how many bits lie between the accuracy of a solution's parts and that of its bound."""
_EXTRA_BITS = (16, 40, 88, 184)  # few sizes, so that many quantities can share a solution
_FALLBACKS = (15, 6)  # digits, once the budget has run out

Solved = TypeVar("Solved")


class Refiner(Generic[Solved]):
    """The solutions that `solve(bits)` gives, made when they are needed and then kept."""

    def __init__(self, solve: Callable[[int], Solved], digits: int) -> None:
        self._solve, self.digits = solve, digits
        self._affordable = min(digits, MAX_DIGITS)
        self._solutions: dict[int, Solved] = {}
        self._doubt: float | None = None  # of all that the solutions have kept

    def run(self, quantity: Callable[[Solved], arb], bits: int) -> arb:
        """A quantity from the solution of one accuracy."""
        with working(evaluation_bits(bits)), separate_record(self._doubt):
            try:
                if bits not in self._solutions:
                    self._solutions[bits] = self._solve(bits)
                return quantity(self._solutions[bits])
            finally:
                self._doubt = doubt()

    @property
    def _bits(self) -> int:
        return ceil(max(self._affordable, 4) * log2(10)) + 4 + GUARD_BITS

    def first(self, quantity: Callable[[Solved], arb]) -> arb:
        """The ball from the first solution, with fewer digits if the budget demands it."""
        while True:
            try:
                return self.run(quantity, self._bits)
            except BudgetError:
                if self._affordable <= _FALLBACKS[-1]:
                    raise
                self._affordable = next(d for d in _FALLBACKS if d < self._affordable)
                self._solutions.clear()

    def ball(self, quantity: Callable[[Solved], arb], spare: int = 0) -> tuple[arb, str]:
        """The best ball to be had, and what would have kept it from the digits asked for."""
        best, wanted = self.first(quantity), self.digits * log2(10) + 3 + spare
        if self._affordable < self.digits:
            return best, f"the limit on work allows about {self._affordable} digits here"
        used, zeros = 0, 0
        while best.is_finite() and (missing := wanted - best.rel_accuracy_bits()) > 0:
            if self._doubt and wanted - missing > -log2(self._doubt) - GUARD_BITS:
                return best, INEXACT
            finer = [extra for extra in _EXTRA_BITS if extra > used]
            if not finer or (zeros := zeros + best.contains(0)) > 1:
                break
            enough = used + (24 if best.contains(0) else missing + 2)
            extra = next((extra for extra in finer if extra >= enough), finer[-1])
            try:
                better = self.run(quantity, self._bits + extra)
            except BudgetError:
                return best, OVER_BUDGET
            if not log2_size(best.rad()) - log2_size(better.rad()) > 2:
                return min(best, better, key=lambda each: log2_size(each.rad())), INEXACT
            best, used = better, extra
        return best, "it is very small beside the numbers that it comes from"

    def to_value(self, ball: arb) -> Value:
        """A ball from these solutions as a `Value`, which is certified unless a schedule is not."""
        if self._doubt and ball.rad() < abs(ball) * self._doubt:
            with working(evaluation_bits(self._bits)):
                ball = arb(ball.mid(), abs(ball) * self._doubt)
        return to_value(ball, self.digits, certified=self._doubt is None)

    def constant(self, quantity: Callable[[Solved], arb], name: str) -> Expr:
        """The quantity as a constant of a further calculation, with a few bits to spare."""
        ball, obstacle = self.ball(quantity, spare=2)
        if "limit on work" in obstacle:
            warn(f"{name} lack digits: {obstacle}.")
        return fixed(ball, self._doubt is not None, self._doubt or 0.0)

    def value(self, quantity: Callable[[Solved], arb], name: str) -> Value:
        """The quantity to the digits asked for, or to fewer with a warning."""
        ball, obstacle = self.ball(quantity)
        if not ball.is_finite():
            raise UndefinedError(
                f"{name} has no bound: it divides by a number too near zero, or two schedules are "
                "infinite at ages that meet."
            )
        value = self.to_value(ball)
        if value.digits < self.digits:
            shown = f"has only {value.digits} of the {self.digits} digits asked for: {obstacle}"
            if not value.digits:
                shown = f"cannot be told from zero ({value})"
            warn(f"{name} {shown}.")
        return value
