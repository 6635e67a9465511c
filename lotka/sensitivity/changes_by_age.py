"""The change that a rise in fertility or in the hazard at a single age makes."""

from __future__ import annotations

from fractions import Fraction

from lotka.errors import UndefinedError
from lotka.evaluation.kinks import SLIGHTLY
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Expr,
    X,
    exp,
    if_nonnegative,
    pieces,
)
from lotka.numerics.integration.calculus import antiderivative, integral, value_at
from lotka.sensitivity.changes import Change, own_prospects, own_years
from lotka.sensitivity.first_order import first_order
from lotka.sensitivity.impulses import Impulse
from lotka.stable.vitals import BIRTH, Vitals


class _AtAge(Change):
    """A unit rise in the integral of a rate, all at one age; with no age, as a curve in `X`."""

    def __init__(self, vitals: Vitals, age: Fraction | None) -> None:
        super().__init__(vitals)
        self.age = age

    @property
    def rise(self) -> Expr:
        """θ, as the size of the rise."""
        return first_order(ZERO, ZERO, ONE, nearby=SLIGHTLY)

    @property
    def impulse(self) -> Expr:
        """What is added to the rate. One age cannot make an integral diverge, so it is 0 nearby."""
        assert self.age is not None
        return first_order(ZERO, ZERO, ONE, nearby=ZERO) * Impulse(self.age)(X)

    def require_no_new_jump(self) -> None:
        raise UndefinedError(
            "No sensitivity by age can be given for a derivative under an integral. Integrate by "
            "parts, or write -mu(a)*p(a) for the derivative of p."
        )

    def here(self, curve: Expr) -> Expr:
        """A curve at the age."""
        return curve if self.age is None else value_at(curve, self.age)

    def above(self, body: Expr, lower: Fraction, upper: Limit) -> Expr:
        """The integral over that part of a range which lies above the age."""
        if self.age is not None:
            return integral(body, max(lower, self.age), upper)
        curve = antiderivative(body, lower, upper, from_upper=True)
        curve = curve if isinstance(upper, float) else if_nonnegative(X - upper, ZERO, curve)
        return if_nonnegative(X - lower, curve, integral(body, lower, upper))

    def younger(self, rate: Expr, upper: Limit) -> Expr:
        """C, the integral of `cohorts` from birth to the age, which is at most `upper`."""
        if self.age is None:
            return antiderivative(self.cohorts(rate), BIRTH, upper)
        return integral(self.cohorts(rate), BIRTH, self.age)


class OfFertility(_AtAge):
    """One more daughter for each woman who reaches the age, be it a fertile one or not."""

    def given(self, name: str) -> Expr:
        return super().given(name) + (self.impulse if name == "m" else ZERO)

    def births(self, weight: Expr) -> Expr:
        return self.here(weight * self.vitals.p)

    def prospects(self, rate: Expr) -> Expr:
        mothers = self.births(exp(-rate * X))
        return ZERO if mothers == ZERO else mothers * self.younger(rate, self.vitals.last_age)


class OfHazard(_AtAge):
    """log p falls by 1 from the age on."""

    def given(self, name: str) -> Expr:
        if name == "p" and self.age is not None:
            return self.vitals.p * exp(-self.rise * if_nonnegative(self.age - X, ZERO, ONE))
        return super().given(name) + (self.impulse if name == "mu" else ZERO)

    @property
    def maternity_factor(self) -> Expr:
        return -ONE if self.age is not None and self.age <= self.vitals.alpha else ZERO

    def births(self, weight: Expr) -> Expr:
        if self.maternity_factor != ZERO:
            return ZERO
        return -self.above(weight * self.p * self.m, self.vitals.alpha, self.vitals.beta)

    def years(self, rate: Expr) -> Expr:
        if self.age is not None:
            return -(
                self.vitals.years(rate, self.age) if self.age else own_years(self.vitals, rate)
            )
        return -self.above(self.p * exp(-rate * X), BIRTH, self.vitals.last_age)

    def prospects(self, rate: Expr) -> Expr:
        """Only women who are younger than the age lose births: −C·G."""
        vitals = self.vitals
        later = self.above(exp(-rate * X) * self.p * self.m, vitals.alpha, vitals.beta)
        lost = ZERO if later == ZERO else later * self.younger(rate, vitals.beta)
        return self._regrouped(rate) - lost - self.maternity_factor * own_prospects(vitals, rate)

    def _regrouped(self, rate: Expr) -> Expr:
        """In a table, the women of the age's own group shift to below it, as n/p stays level."""
        if not self.groups:
            return ZERO
        vitals = self.vitals
        worth = self.cohorts(rate) * vitals.births_after(rate)
        shifts: list[Expr] = []
        for start, end in self.groups:
            if self.age is not None and not start < self.age < end:
                shifts.append(ZERO)
                continue
            share = self.above(self.p, start, end) / vitals.years(ZERO, start, end)
            stop = min(end, vitals.beta)
            shifts.append(share * integral(worth, start, stop) - self.above(worth, start, stop))
        return self.here(pieces([start for start, _ in self.groups[1:]], shifts))
