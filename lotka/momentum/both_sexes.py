"""The momentum of women and men together, where the births come from the women.

For each daughter, `srb` sons are born. So a population that grows at the rate r has

    srb·∫ exp(−r·a)·p_men(a) da / ∫ exp(−r·a)·p_women(a) da

men for each woman, and every size but the present one is the women's times 1 plus this ratio.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from lotka.errors import UndefinedError
from lotka.momentum.decomposition import Momentum, resized
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.expressions.expr import ZERO, Computed, Expr
from lotka.numerics.expressions.program import ball
from lotka.stable.vitals import Sizes, Vitals


@dataclass(frozen=True)
class Sexes:
    """The rates of women and of men, and the boys born per girl."""

    women: Vitals
    men: Vitals
    srb: Fraction

    def men_per_woman(self, rate: Expr) -> Expr:
        """Their ratio in a population whose births have always grown at this rate."""
        girls = self.women.birth_rate_at(rate)
        boys = _of_men(lambda: self.men.birth_rate_at(rate), after=girls)
        return girls * self.srb / boys

    def present_men(self) -> Expr:
        """The size of the observed population of men."""
        return _of_men(lambda: self.men.P)

    def momentum(
        self, of_women: Momentum, present_men: Callable[[], Expr], notes: tuple[str, ...]
    ) -> Momentum:
        """The women's momentum, with the men added to each of its four sizes."""

        def if_stable() -> Expr:
            return 1 + self.men_per_woman(self.women.r)

        def if_stationary() -> Expr:
            return 1 + self.men_per_woman(ZERO)

        def with_men(women: Sizes) -> Sizes:
            return Sizes(
                P=lambda: women.P() + present_men(),
                Q=lambda: women.Q() * if_stable(),
                S1=lambda: women.S1() * if_stationary(),
                stable=lambda: women.stable() * if_stationary() / if_stable(),
            )

        return resized(of_women, with_men, notes)


def _of_men(quantity: Callable[[], Expr], after: Expr = ZERO) -> Expr:
    """The same number; but if it does not exist, though `after` does, the error names the men."""
    made = cache(quantity)

    def enclose() -> arb:
        ball(after)
        try:
            return ball(made())
        except UndefinedError as error:
            raise UndefinedError(f"For the men: {error}") from None

    return Computed(enclose)
