"""The fast routes: how named quantities respond to a change in the integrals behind them."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, cached_property

from lotka.notation.quantities import Quantity
from lotka.numerics.expressions.expr import ZERO, Expr, X, exp
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import antiderivative, integral, planning
from lotka.sensitivity.changes import Change, own_births, own_prospects
from lotka.stable.vitals import BIRTH, Vitals

_TINY = 2.0**-40
"""Below this size of r·A_r, nothing is divided by r."""


def has_fast_route(row: Quantity) -> bool:
    """Whether `Response` has the quantity. Any other is differentiated by its definition."""
    return hasattr(Response, row.name)


class Response:
    """The chain rule. Each property but `r` is the derivative of the logarithm of a quantity."""

    def __init__(self, change: Change) -> None:
        self.change, self.vitals = change, change.vitals
        self._prospects = cache(self._find_prospects)

    def slope(self, row: Quantity, value: Expr) -> Expr:
        """The derivative of a quantity that has this value."""
        return self.r if row.name == "r" else getattr(self, row.name) * value

    def log_slope(self, row: Quantity, value: Expr) -> Expr:
        """That derivative divided by the value."""
        return self.r / value if row.name == "r" else getattr(self, row.name)

    def _births(self, rate: Expr, power: int) -> Expr:
        whole = own_births(self.vitals, rate, power)
        return self.change.births(X**power * exp(-rate * X)) / whole + self.change.maternity_factor

    def _find_prospects(self, rate: Expr) -> Expr:
        factors = self.change.maternity_factor + self.change.population_factor
        return self.change.prospects(rate) / own_prospects(self.vitals, rate) + factors

    def _through_r(self, effect: Callable[[], Expr]) -> Expr:
        return ZERO if self.r == ZERO else self.r * effect()

    @cached_property
    def r(self) -> Expr:
        """From Lotka's equation, whose integral falls with r at the rate A_r."""
        if self.change.tilt is not None:  # p·exp(−r·a) stays as it is, and so all made from it
            return -self.change.tilt
        return self._births(self.vitals.r, 0) / self.vitals.A_r

    @cached_property
    def R0(self) -> Expr:
        return self._births(ZERO, 0)

    @cached_property
    def e0(self) -> Expr:
        return self.change.years(ZERO) / self.vitals.e0

    @cached_property
    def b(self) -> Expr:
        vitals = self.vitals
        if self.change.tilt is not None:
            return ZERO
        ages = X * self.change.p * exp(-vitals.r * X)
        younger = self._through_r(
            lambda: integral(ages, BIRTH, vitals.last_age) * vitals.birth_rate
        )
        return younger - self.change.years(vitals.r) * vitals.birth_rate

    @cached_property
    def A_r(self) -> Expr:
        vitals = self.vitals
        if self.change.tilt is not None:
            return ZERO
        earlier = self._through_r(lambda: vitals.births(vitals.r, 2) / vitals.A_r)
        return self._births(vitals.r, 1) - earlier

    @property
    def A_0(self) -> Expr:
        return self._births(ZERO, 1) - self.R0

    @property
    def generation_time(self) -> Expr:
        """Of log(R0)/r, which is A_0 − r·variance/2 to first order in r."""
        vitals = self.vitals
        if vitals.r == ZERO:
            return self.A_0 - self.r * vitals.variance / (2 * vitals.A_0)
        return (self.R0 / vitals.generation_time - self.r) / vitals.r

    @cached_property
    def P(self) -> Expr:
        return self.change.women() / self.vitals.P + self.change.population_factor

    @cached_property
    def Q(self) -> Expr:
        vitals = self.vitals
        if self.change.tilt is not None and not self.change.groups:
            return ZERO
        discount = self._through_r(lambda: waiting(vitals) / own_prospects(vitals, vitals.r))
        return self._prospects(vitals.r) - discount - self.b - self.A_r

    @cached_property
    def S1(self) -> Expr:
        return self._prospects(ZERO) + self.e0 - self._births(ZERO, 1)

    @cached_property
    def stable(self) -> Expr:
        return self.b + self.e0 + self._keyfitz() - self._births(ZERO, 1)

    def _keyfitz(self) -> Expr:
        """Of (R0 − 1)/r. By Lotka's equation that is ∫ φ(a) ∫₀ᵃ e^(−rx) dx da, for r = 0 too."""
        vitals, change = self.vitals, self.change
        if vitals.r == ZERO:
            return self._births(ZERO, 1) - self.r * vitals.births(ZERO, 2) / (2 * vitals.A_0)
        with planning():
            tiny = not abs(ball(vitals.r * vitals.A_r)) > _TINY
        if not tiny:
            return self.R0 * vitals.R0 / (vitals.R0 - 1) - self.r / vitals.r
        span, ages = (
            antiderivative(X**k * exp(-vitals.r * X), BIRTH, vitals.last_age) for k in (0, 1)
        )
        whole, moment = (
            integral(change.p * change.m * f, vitals.alpha, vitals.beta) for f in (span, ages)
        )
        return (change.births(span) - self.r * moment) / whole + change.maternity_factor

    @property
    def S2(self) -> Expr:
        return self.stable + self.Q

    @property
    def total(self) -> Expr:
        return self.S1 - self.P

    @property
    def nonstable(self) -> Expr:
        return self.Q - self.P

    @property
    def offset(self) -> Expr:
        return self.S1 - self.S2


def waiting(vitals: Vitals) -> Expr:
    """`Vitals.prospects` at r, with each birth weighted by the wait a − x for it."""
    n, m, rest = vitals.observed, vitals.fertility.rate, (vitals.r, vitals.alpha, vitals.beta)
    return vitals.future(n, X * m, *rest) - vitals.future(X * n, m, *rest)
