"""The stationary population that constant immigration sustains below replacement."""

from dataclasses import dataclass
from functools import cached_property

from lotka.numerics.expressions.expr import ONE, ZERO, Expr
from lotka.numerics.integration.calculus import integral
from lotka.stable.vitals import BIRTH, Vitals, explained

_ENDLESS = "The immigrants, or the years that they live, are infinite. Give them a last age."


@dataclass(frozen=True)
class Sustained:
    """I(x) women of age x arrive for ever, and take these rates, whose R0 is below 1."""

    vitals: Vitals
    arrivals: Expr

    @cached_property
    def inflow(self) -> Expr:
        """∫ I dx."""
        return explained(integral(self.arrivals, BIRTH, self.vitals.last_age), _ENDLESS)

    @cached_property
    def births(self) -> Expr:
        """The daughters still to come to the immigrants of one unit of time, over 1 − R0."""
        vitals = self.vitals
        born = vitals.future(self.arrivals, vitals.fertility.rate, ZERO, vitals.alpha, vitals.beta)
        return explained(born, _ENDLESS) / (1 - vitals.R0)

    @cached_property
    def foreign_born(self) -> Expr:
        """∫ I·e dx."""
        lived = self.vitals.future(self.arrivals, ONE, ZERO, BIRTH, self.vitals.last_age)
        return explained(lived, _ENDLESS)

    @property
    def size(self) -> Expr:
        """The natives and the foreign born."""
        return self.vitals.e0 * self.births + self.foreign_born
