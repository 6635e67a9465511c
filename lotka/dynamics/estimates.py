"""Error estimates for the renewal equation, from two solutions of different accuracy.

The finer solution gives the value. The radius is its distance from the coarser one, whose error
is about 1000 times its own, plus the floor that the solution itself reports. It is an estimate.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import ceil, log2

from lotka.dynamics.census import Census
from lotka.dynamics.ranges import Vague
from lotka.dynamics.scenario import NOW, Scenario
from lotka.errors import BudgetError, UndefinedError, warn
from lotka.numerics.arithmetic.balls import arb, plus_minus
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import doubt, separate_record, working
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral
from lotka.numerics.value import Value, to_value

MAX_DIGITS = 100
_GAP = 10
_EXTRA_BITS = (36, 84)
_FALLBACKS = (15, 6)  # digits, once the budget has run out
_TINY = Fraction(1, 10**300)

Quantity = Callable[[Census], arb]


class Estimator:
    """The solutions of one scenario, made when they are needed and then kept."""

    def __init__(self, scenario: Scenario, digits: int) -> None:
        self.scenario, self.digits = scenario, digits
        self._affordable = min(digits, MAX_DIGITS)
        self._solutions: dict[int, Census] = {}

    def run(self, quantity: Quantity, bits: int) -> arb:
        """A quantity from one solution."""
        if bits not in self._solutions:
            self._solutions[bits] = Census(self.scenario, bits, self._known_bits)
        with working(self._solutions[bits].precision):
            return quantity(self._solutions[bits])

    @cached_property
    def _known_bits(self) -> float:
        """How accurate the schedules are. To solve more finely would only follow their noise."""
        scenario, bits = self.scenario, ceil(self._affordable * log2(10)) + 40
        parts = [scenario.vitals.R0, scenario.final.R0]
        if scenario.births is None:
            end = min(2 * scenario.generation, scenario.vitals.beta)
            parts.append(scenario.vitals.women(NOW, end) + _TINY)
        if scenario.path is not None and scenario.ends:
            parts.append(integral(scenario.path + 1, NOW, scenario.ends))
        if scenario.immigration is not None:
            end = min(4 * scenario.generation, scenario.vitals.last_age)
            parts.append(integral(scenario.immigration, NOW, end) + _TINY)
        with working(bits), separate_record():
            known = min(ball(part).rel_accuracy_bits() for part in parts)
            known = min(known, int(-log2(noise))) if (noise := doubt()) else known
        if known < 3:
            raise Vague
        return known - 2 if known < bits - _GAP - 6 else INF

    def _pair(self, quantity: Quantity, extra: int) -> arb:
        bits = ceil(max(self._affordable, 4) * log2(10)) + 8 + _GAP + extra
        capped = int(min(bits, max(self._known_bits, 16)))
        fine = self.run(quantity, capped)
        coarse = self.run(quantity, max(capped - _GAP, min(bits - _GAP, capped - _GAP // 2)))
        with working(2 * bits):
            return fine + plus_minus(fine.mid() - coarse.mid())

    def first(self, quantity: Quantity) -> arb:
        """The estimate from the first pair, with fewer digits if the budget demands it."""
        while True:
            try:
                return self._pair(quantity, 0)
            except BudgetError:
                if self._affordable <= _FALLBACKS[-1]:
                    raise
                self._affordable = next(d for d in _FALLBACKS if d < self._affordable)
                self._solutions.clear()

    def ball(self, quantity: Quantity, spare: int = 0) -> tuple[arb, str]:
        """The best estimate to be had, and what would have kept it from the digits asked for."""
        best, wanted = self.first(quantity), (self.digits + spare) * log2(10) + 3
        if self._affordable < self.digits:
            return best, f"the limit on work allows about {self._affordable} digits here"
        if self._known_bits < INF or any(each.noisy for each in self._solutions.values()):
            return best, "the input itself is not known more precisely"
        for extra in _EXTRA_BITS:
            if best.is_finite() and best.rel_accuracy_bits() >= wanted:
                break
            try:
                best = self._pair(quantity, extra)
            except BudgetError:
                return best, "the limit on work was reached"
            if best.contains(0):
                break
        return best, "it is very small beside the numbers that it comes from"

    def quick(self, quantity: Quantity) -> Value | None:
        """The quantity with as many digits as the first pair gives it; None if it is undefined."""
        try:
            return to_value(self.first(quantity), self.digits, certified=False)
        except UndefinedError:
            return None

    def value(self, quantity: Quantity, name: str) -> Value:
        """The quantity to the digits asked for, or to fewer with a warning."""
        estimate, obstacle = self.ball(quantity)
        if not estimate.is_finite():
            raise UndefinedError(f"{name} is undefined: it divides by a number too near zero.")
        value = to_value(estimate, self.digits, certified=False)
        if value.digits < self.digits:
            shown = f"has only {value.digits} of the {self.digits} digits asked for: {obstacle}"
            if not value.digits:
                shown = f"cannot be told from zero ({value})"
            warn(f"{name} {shown}.")
        return value
