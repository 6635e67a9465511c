"""Error estimates for the renewal equation, from two solutions of different accuracy.

The finer solution gives the value. The radius is its distance from the coarser one, whose error
is about 4000 times its own, plus the floor that the solution itself reports. It is an estimate.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from math import ceil, log2

from lotka.dynamics.scenario import Scenario
from lotka.dynamics.solution import Solution
from lotka.errors import BudgetError, LotkaWarning, UndefinedError
from lotka.numerics.balls import arb, plus_minus
from lotka.numerics.precision import working
from lotka.numerics.value import Value

MAX_DIGITS = 60
_GAP = 12
_EXTRA_BITS = (0, 36, 84)

Quantity = Callable[[Solution], arb]


class Estimator:
    """The solutions of one scenario, made when they are needed and then kept."""

    def __init__(self, scenario: Scenario, digits: int) -> None:
        self.scenario, self.digits = scenario, digits
        self._affordable = min(digits, MAX_DIGITS)
        self._solutions: dict[int, Solution] = {}

    def run(self, quantity: Quantity, bits: int) -> arb:
        """A quantity from one solution."""
        if bits not in self._solutions:
            self._solutions[bits] = Solution(self.scenario, bits)
        with working(self._solutions[bits].precision):
            return quantity(self._solutions[bits])

    @property
    def bits(self) -> int:
        """The accuracy of the coarser solution in the first pair."""
        return ceil(max(self._affordable, 4) * log2(10)) + 12

    def _pair(self, quantity: Quantity, extra: int) -> arb:
        fine = self.run(quantity, self.bits + extra + _GAP)
        coarse = self.run(quantity, self.bits + extra)
        with working(2 * self.bits + extra):
            return fine + plus_minus(fine.mid() - coarse.mid())

    def first(self, quantity: Quantity) -> arb:
        """The estimate from the first pair, with fewer digits if the budget demands it."""
        while True:
            try:
                return self._pair(quantity, 0)
            except BudgetError:
                if self._affordable <= 15:
                    raise
                self._affordable = 15
                self._solutions.clear()

    def ball(self, quantity: Quantity, spare: int = 0) -> tuple[arb, str]:
        """The best estimate to be had, and what would have kept it from the digits asked for."""
        best = self.first(quantity)
        if self._affordable < self.digits:
            return best, f"the limit on work allows a projection {self._affordable} digits here"
        for extra in _EXTRA_BITS[1:]:
            if (
                best.is_finite()
                and best.rel_accuracy_bits() >= (self.digits + spare) * log2(10) + 3
            ):
                break
            try:
                better = self._pair(quantity, extra)
            except BudgetError:
                return best, "the limit on work was reached"
            if best.is_finite() and not 16 * better.rad() < best.rad():
                return best, "the input itself is not known more precisely"
            if (best := better).contains(0):
                break
        return best, "it is very small beside the numbers that it comes from"

    def quick(self, quantity: Quantity) -> Value:
        """The quantity with as many digits as the first pair gives it."""
        return self._as_value(self.first(quantity), "A rate")

    def _as_value(self, estimate: arb, name: str) -> Value:
        if not estimate.is_finite():
            raise UndefinedError(f"{name} is undefined, as the population may have died out.")
        return Value.from_ball(estimate, self.digits, certified=False)

    def value(self, quantity: Quantity, name: str) -> Value:
        """The quantity to the digits asked for, or to fewer with a warning."""
        estimate, obstacle = self.ball(quantity)
        value = self._as_value(estimate, name)
        if value.digits < self.digits:
            shown = f"has only {value.digits} of the {self.digits} digits asked for: {obstacle}"
            if not value.digits:
                shown = f"cannot be told from zero ({value})"
            warnings.warn(f"{name} {shown}.", LotkaWarning, stacklevel=3)
        return value
