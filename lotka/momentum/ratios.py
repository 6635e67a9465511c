"""Total momentum as a ratio of the observed to the stationary age distribution."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief, fraction
from lotka.numerics.expressions.expr import ZERO, Computed, Expr, X, exp, log
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import antiderivative, integral
from lotka.stable.assembly import Assembled
from lotka.stable.results import Result, certified
from lotka.stable.vitals import BIRTH


class AgeRatios(Result):
    """The two approximations in footnote 3 of the 2011 paper, beside the exact value.

    They are those of Kim and Schoen (1993), and of Kim, Schoen and Sarma (1991).

    Args:
        model: A numerical model with a population.
        under: The age below which women count as young.
    Raises:
        InputError: `under` is not positive.

    >>> import lotka
    >>> found = lotka.Model.example("siler-brass", digits=4).age_ratios()
    >>> found.exact, found.at_crossover, found.share_ratio
    (1.714, 1.771, 1.715)
    """

    _question = "age_ratios"
    _labels: ClassVar[Mapping[str, str]] = {
        "exact": "Total momentum",
        "at_crossover": "c/c_0 at the crossover age",
        "share_ratio": "The ratio of the shares of the young",
        "crossover_age": "The crossover age",
    }

    def __init__(self, model: Assembled, under: object = 30) -> None:
        super().__init__(model, under)
        self._under = fraction(under, "under")
        if self._under <= 0:
            raise InputError(f"under must be a positive age, not {brief(self._under)}.")

    @certified
    def exact(self) -> Expr:
        """S1/P."""
        return self._vitals.S1 / self._vitals.P

    @certified
    def crossover_age(self) -> Expr:
        """The x with e^(−rx) = (R0 − 1)/(r·R0·A_0), at which c_r/c_0 is stable momentum exactly.

        Up to the first fertile age e^(−rx) is v₀/v. So there v₀ crosses v times the ratio of a
        stable population's eventual to its present births.
        """
        return self._age

    @certified
    def at_crossover(self) -> Expr:
        """c/c_0 at that age: Kim and Schoen's ratio, which is exact for a stable population."""
        vitals = self._vitals
        cohorts = vitals.observed / vitals.mortality.survival
        return compose(cohorts, self._age) * vitals.e0 / vitals.P

    @certified
    def share_ratio(self) -> Expr:
        """The share of women younger than `under`, over that in the stationary population."""
        vitals, age = self._vitals, self._under
        return vitals.women(end=age) / vitals.P * vitals.e0 / vitals.years(ZERO, end=age)

    @cached_property
    def _age(self) -> Expr:
        """A mean slope of the convex log ∫ w₀·e^(−sx) dx: so between its slopes at 0 and r."""
        vitals, r = self._vitals, self._vitals.r
        at_zero = vitals.births(ZERO, 2) / (2 * vitals.births(ZERO, 1))
        if r == ZERO:
            return at_zero
        quotient = log(vitals.birth_rate * vitals.e0 / vitals.stable_momentum) / r

        def enclose() -> arb:
            if not ball(r).contains(0):
                return ball(quotient)
            phi = vitals.mortality.survival * vitals.fertility.rate
            spans = (antiderivative(X**k * exp(-r * X), BIRTH, vitals.beta) for k in (0, 1))
            whole, moment = (integral(phi * span, vitals.alpha, vitals.beta) for span in spans)
            return ball(at_zero).union(ball(moment / whole))

        return Computed(enclose)

    def _title(self) -> str:
        return (
            f"Momentum from ratios of age distributions; the young are under {brief(self._under)}"
        )
