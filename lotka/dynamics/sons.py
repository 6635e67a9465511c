"""Men through time: those alive at the start, and the sons of the women of a projection.

Men are counted just as women are, under their own survival. Only their births differ: these solve
no equation of their own, but are `srb` times those of the daughters.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from lotka.dynamics.census import Census
from lotka.dynamics.ranges import ALL_AGES, Ages
from lotka.dynamics.scenario import Scenario
from lotka.dynamics.solution import Solution
from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.volterra import FOREVER
from lotka.numerics.expressions.expr import ONE, Expr


@dataclass(frozen=True)
class MenScenario(Scenario):
    """The men's `model`, beside the scenario of their `mothers`, which sets the scales of time."""

    mothers: Scenario = field(kw_only=True)
    srb: Fraction = field(kw_only=True)

    @property
    def generation(self) -> Fraction:
        return self.mothers.generation

    @property
    def fertile_ages(self) -> tuple[Fraction, Limit]:
        return self.mothers.fertile_ages

    @property
    def slowest(self) -> arb:
        return self.mothers.slowest

    @cached_property
    def observed(self) -> Expr:
        """The first population of men, over their survival."""
        if self.mothers.births is not None:
            return self.mothers.observed * self.srb
        if self.vitals.population is None:
            raise UndefinedError(
                "The men have no population to start from. Give them one, or start from the "
                'stable one with start="stable".'
            )
        return super().observed


class _Sons(Solution):
    """The births of boys: their own history until the start, and then a multiple of the girls'."""

    def __init__(self, scenario: MenScenario, daughters: Solution) -> None:
        self._daughters, self._srb = daughters, scenario.srb
        self._known: tuple[Enclosure, Enclosure] | None = None
        super().__init__(scenario, daughters.bits, daughters.end)

    def _beginning(self) -> tuple[Fraction, Expr]:
        return self._daughters.start, self._daughters._uncertainty

    def stream(self, time: Fraction, *, beyond: bool = True) -> Enclosure:
        girls = self._daughters.stream(time, beyond=beyond)
        if self._known is None or self._known[0] is not girls:
            boys = girls.between(self.start, FOREVER).scaled(to_ball(self._srb))
            self._known = girls, self.mothers + boys
        return self._known[1]


class _Men(Census):
    """The men who go with a census of women."""

    scenario: MenScenario

    def __init__(self, scenario: MenScenario, women: Census) -> None:
        super().__init__(scenario, women.bits)
        self._women = women

    def solution(self, time: Fraction) -> Solution:
        daughters = self._women.solution(time)
        if daughters.end not in self._solutions:
            self._solutions[daughters.end] = _Sons(self.scenario, daughters)
        return self._solutions[daughters.end]

    def births(self, time: Fraction) -> arb:
        return self._women.births(time) * to_ball(self.scenario.srb)


class Everyone(Census):
    """The sum of a census of women and one of men."""

    def __init__(self, men: MenScenario, bits: int) -> None:
        super().__init__(men.mothers, bits)
        self._women, self._srb = Census(men.mothers, bits), men.srb
        self._men = _Men(men, self._women)

    @property
    def sexes(self) -> tuple[Census, ...]:
        return self._women, self._men

    def solution(self, time: Fraction) -> Solution:
        return self._women.solution(time)

    def births(self, time: Fraction) -> arb:
        return self._women.births(time) * to_ball(1 + self._srb)

    def replacement_births(self, time: Fraction) -> arb:
        return self._women.replacement_births(time) * to_ball(1 + self._srb)

    def total(self, time: Fraction, weight: Expr = ONE, ages: Ages = ALL_AGES) -> arb:
        return self._women.total(time, weight, ages) + self._men.total(time, weight, ages)

    def change(self, time: Fraction) -> arb:
        return self._women.change(time) + self._men.change(time)
