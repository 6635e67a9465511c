"""The stable theory of one model, as lazy reals and as curves.

Equation numbers are those of Espenshade, Olgiati and Levin (2011). Every quantity comes from a few
integrals, which a subclass may compute in its own way: in closed form for a table, say.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.certify import settle_sign
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Computed,
    Expr,
    Number,
    X,
    exp,
    if_nonnegative,
    log,
    product,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import (
    Integrals,
    antiderivative,
    falls_slowly,
    integral,
    planning,
    value_at,
)
from lotka.numerics.integration.laplace import NoRoot, unit_root
from lotka.schedules.validity import support_of
from lotka.stable.cohorts import Cohorts

BIRTH = Fraction(0)
NO_FERTILITY = (
    "The model has no fertility, and this needs births. Give fertility and fertile_ages, or a "
    "table of fertility (--fertility)."
)


@dataclass(frozen=True)
class Mortality:
    """Survival and hazard as formulas that hold from birth up to `last_age`."""

    survival: Expr
    hazard: Expr
    last_age: Limit = INF
    continuous: bool = True
    """Whether survival is known to have no drop before the last age."""
    rounding: Fraction = Fraction(0)
    """A drop this small, between the pieces of a spline, is no reason to refuse an integral."""
    sampled: bool = False
    """Whether survival is a Python function, so that it and the hazard are both estimates."""

    @property
    def end_of_life(self) -> Limit:
        """The last age, or the earlier one from which a formula for survival is 0."""
        living = None if self.continuous else support_of(self.survival, BIRTH, self.last_age)
        return living[1] if living else self.last_age


@dataclass(frozen=True)
class Fertility:
    """Daughters per woman and unit of time, as a formula that holds from `alpha` to `beta`."""

    rate: Expr
    alpha: Fraction
    beta: Limit

    @property
    def last_birth(self) -> Limit:
        """β, or the earlier age from which fertility is zero by its form."""
        fertile = support_of(self.rate, self.alpha, self.beta)
        return fertile[1] if fertile else self.beta


@dataclass(frozen=True)
class Sizes:
    """The lazy reals behind a `Momentum`. Each raises `UndefinedError` if it does not exist.

    `stable` is S2/Q, which needs no observed population.
    """

    P: Callable[[], Expr]
    Q: Callable[[], Expr]
    S1: Callable[[], Expr]
    stable: Callable[[], Expr]


@dataclass(frozen=True, eq=False)
class Vitals:
    """Schedules, and what follows from them. Nothing is computed until a ball is asked for."""

    mortality: Mortality
    bearing: Fertility | None
    """Fertility, if the model has any."""
    population: Expr | None = None
    """The density of women, as a formula that holds from birth up to the last age."""
    notes: tuple[str, ...] = ()
    """The assumptions made, for the user to read."""
    method: str | None = None
    """The method applied to tables, if there are any."""

    @property
    def continuous(self) -> bool:
        """Whether the quantities are true integrals of the curves, and not sums by some rule."""
        return True

    @property
    def fertility(self) -> Fertility:
        """Fertility, for a model that has it. Whatever needs births is refused here otherwise."""
        if self.bearing is None:
            raise UndefinedError(NO_FERTILITY)
        return self.bearing

    def is_last_fertile_age(self, age: Limit | None) -> bool:
        """Whether this is β, at which a function of age takes its value from the left."""
        return self.bearing is not None and age == self.beta

    @property
    def alpha(self) -> Fraction:
        """The first fertile age."""
        return self.fertility.alpha

    @property
    def beta(self) -> Limit:
        """The last fertile age."""
        return self.fertility.beta

    @property
    def last_age(self) -> Limit:
        """The age at which survival and the population end."""
        return self.mortality.last_age

    # The integrals

    def births(self, rate: Expr, power: int = 0, start: Fraction = BIRTH) -> Expr:
        """∫ a^power·exp(-rate·a)·p(a)·m(a) da over the fertile ages from `start` on."""
        if start <= self.alpha:
            return self._of_maternity.of(rate, power)
        return integral(self._discounted(rate) * X**power, start, self.beta)

    def years(self, rate: Expr, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        """∫ exp(-rate·a)·p(a) da."""
        if start == 0 and end >= self.last_age:
            return self._of_survival.of(rate)
        return integral(self.mortality.survival * exp(-rate * X), start, min(end, self.last_age))

    def women(self, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        """∫ n(x) dx."""
        if start == 0 and end >= self.last_age:
            return self._of_population.of(ZERO)
        return integral(self.observed, start, min(end, self.last_age))

    def prospects(self, rate: Expr) -> Expr:
        """∫ n(x)/p(x) ∫ₓ^β exp(-rate·(a - x))·p(a)·m(a) da dx."""
        return self._births_to_come if rate == ZERO else self._of_women.total(rate)

    @cached_property
    def _births_to_come(self) -> Expr:
        """`prospects` without discount, which every transition needs."""
        return self._of_women.total(ZERO)

    def future(self, density: Expr, weight: Expr, rate: Expr, start: Fraction, end: Limit) -> Expr:
        """`prospects` for any density of women, with a weight from `start` to `end` for m."""
        return self._cohorts_of(density, weight, start, end).total(rate)

    def gross(self) -> Expr:
        """∫ m(a) da."""
        return integral(self.fertility.rate, self.alpha, self.beta)

    def root(self, level: Expr = ONE) -> Expr:
        """The rate at which `level` times `births` is 1."""
        if level == ONE:
            return unit_root(self._of_maternity)
        return unit_root(Integrals(self._discounted(ZERO) * level, self.alpha, self.beta))

    @cached_property
    def _of_maternity(self) -> Integrals:
        return Integrals(self._discounted(ZERO), self.alpha, self.beta)

    @cached_property
    def _of_survival(self) -> Integrals:
        return Integrals(self.mortality.survival, BIRTH, self.last_age)

    @cached_property
    def _of_population(self) -> Integrals:
        return Integrals(self.observed, BIRTH, self.last_age)

    def share_samples(self, other: Vitals) -> None:
        """Use another model's samples, and its numbers, where both have the same schedules."""
        if self.mortality == other.mortality:
            vars(self)["_of_survival"] = other._of_survival
            if self.bearing is not None and self.bearing == other.bearing:
                vars(self)["_of_maternity"] = other._of_maternity
                vars(self).update({x: vars(other)[x] for x in _STABLE & vars(other).keys()})
        same_women = (self.population, self.last_age) == (other.population, other.last_age)
        if self.population is not None and same_women:
            vars(self)["_of_population"] = other._of_population

    @cached_property
    def _of_women(self) -> Cohorts:
        return self._cohorts_of(self.observed, self.fertility.rate, self.alpha, self.beta)

    def _cohorts_of(self, density: Expr, weight: Expr, start: Fraction, end: Limit) -> Cohorts:
        curves = density, weight, self.mortality.survival, self.mortality.hazard
        return Cohorts(*curves, (start, end), self._births_of_young)

    @cached_property
    def _births_of_young(self) -> dict[tuple[Expr, Fraction], Integrals]:
        return {}

    def _discounted(self, rate: Expr) -> Expr:
        maternity = self.mortality.survival * self.fertility.rate
        return maternity if rate is ZERO else maternity * exp(-(rate * X))

    @property
    def observed(self) -> Expr:
        """The population's formula, for a model that has one."""
        if self.population is None:
            raise UndefinedError("The model has no population, so only stable quantities exist.")
        return self.population

    # Numbers

    @cached_property
    def R0(self) -> Expr:
        """The net reproduction rate."""
        return explained(self.births(ZERO), "R0 is infinite: survival times fertility " + _SLOW)

    @cached_property
    def gross_reproduction_rate(self) -> Expr:
        """Daughters per woman in the absence of death."""
        return explained(
            self.gross(), "The gross reproduction rate is infinite: fertility " + _SLOW
        )

    @cached_property
    def e0(self) -> Expr:
        """Life expectancy at birth."""
        return explained(self.years(ZERO), _ENDLESS)

    @cached_property
    def r(self) -> Expr:
        """The root of Lotka's equation."""
        if self.R0 == ONE:
            return ZERO
        return explained(
            self.root(),
            "Lotka's equation has no root: with no last fertile age, its integral jumps from "
            "below 1 to infinity. Give a finite last fertile age.",
        )

    @cached_property
    def birth_rate(self) -> Expr:
        """b, the birth rate of the stable population."""
        return self.birth_rate_at(self.r)

    def birth_rate_at(self, rate: Expr) -> Expr:
        """The birth rate of a population whose births have always grown at this rate."""
        if rate == ZERO:
            return 1 / self.e0
        years = self.years(rate)

        def enclose() -> arb:
            if ball(rate).contains(0) and falls_slowly(self.mortality.survival, self.last_age):
                settle_sign(rate)  # convergence hangs on it
            return ball(years)

        return 1 / explained(
            Computed(enclose),
            "No stable age distribution exists: r is so negative that exp(-r·a)·p(a) does not "
            "fall fast enough, and its integral diverges. Set last_age, or let the hazard rise "
            "above -r.",
        )

    @property
    def death_rate(self) -> Expr:
        """The death rate of the stable population."""
        return self.birth_rate - self.r

    @cached_property
    def A_r(self) -> Expr:
        """The mean age of childbearing in the stable population."""
        return self.A_0 if self.r == ZERO else explained(self.births(self.r, 1), _NO_MEAN)

    @cached_property
    def A_0(self) -> Expr:
        """The mean age of childbearing in a cohort."""
        return explained(self.births(ZERO, 1), _NO_MEAN) / self.R0

    @cached_property
    def variance(self) -> Expr:
        """The variance of the age at childbearing in a cohort."""
        return explained(self.births(ZERO, 2), _NO_MEAN) / self.R0 - self.A_0**2

    @cached_property
    def generation_time(self) -> Expr:
        """log(R0)/r, a mean slope of the convex log ψ: so it lies between A_r and A_0."""
        return self._over_r(log(self.R0), lambda: self.A_0)

    @cached_property
    def P(self) -> Expr:
        """The size of the observed population."""
        return explained(self.women(), _COUNTLESS)

    @cached_property
    def Q(self) -> Expr:
        """The size of the stable equivalent population (Eq. 2)."""
        if self.r == ZERO:
            return self.S1
        births = explained(self.prospects(self.r), _COUNTLESS)
        return quotient([births], [self.birth_rate, self.A_r])

    @cached_property
    def S1(self) -> Expr:
        """The size at which the observed population levels off (Eq. 4)."""
        births = explained(self.prospects(ZERO), _COUNTLESS)
        return quotient([births, self.e0], [self.R0, self.A_0])

    @cached_property
    def stable_momentum(self) -> Expr:
        """Keyfitz's formula. (R0 - 1)/r, a mean slope of ψ, is between A_r and R0·A_0."""
        slope = self._over_r(self.R0 - 1, lambda: self.R0 * self.A_0)
        return _requiring(self.e0, quotient([self.birth_rate, self.e0, slope], [self.A_0, self.R0]))

    @property
    def S2(self) -> Expr:
        """The size at which the stable equivalent population levels off."""
        return self.stable_momentum * self.Q

    @property
    def sizes(self) -> Sizes:
        """What a `Momentum` is made from."""
        return Sizes(lambda: self.P, lambda: self.Q, lambda: self.S1, lambda: self.stable_momentum)

    def _over_r(self, numerator: Expr, slope_at_zero: Callable[[], Expr]) -> Expr:
        """A quotient known to lie between A_r and `slope_at_zero`, which helps near r = 0."""
        if self.r == ZERO:
            return self.A_0

        def enclose() -> arb:
            direct = ball(numerator) / ball(self.r)
            if abs(ball(self.r) * ball(self.A_r)) > 2**-10:
                return direct
            bracket = ball(self.A_r).union(ball(slope_at_zero()))
            return bracket if not direct.rad() < bracket.rad() else direct

        return Computed(enclose)

    def reproductive_value(self, age: Fraction) -> Expr:
        """v at one age (Eq. 3)."""
        if age == 0 or age >= self.beta:
            return ZERO if age else _requiring(self.r, 1 / value_at(self.p, age))
        return self.births(self.r, start=age) * exp(self.r * age) / value_at(self.p, age)

    def life_expectancy(self, age: Fraction) -> Expr:
        """e at one age."""
        if age > self.last_age:
            raise UndefinedError(f"Nobody lives beyond the last age, {brief(self.last_age)}.")
        if age == self.last_age:
            return ZERO
        return explained(self.years(ZERO, age), _ENDLESS) / value_at(self.p, age)

    # Curves, for every age

    @cached_property
    def p(self) -> Expr:
        """Survival."""
        return self._in_life(self.mortality.survival, ZERO)

    @cached_property
    def mu(self) -> Expr:
        """The hazard."""
        return self._in_life(self.mortality.hazard, UNDEFINED)

    @cached_property
    def m(self) -> Expr:
        """Fertility."""
        rate = self.fertility.rate
        if not isinstance(self.beta, float):
            rate = if_nonnegative(self.beta - X, rate, ZERO)
        return if_nonnegative(X - self.alpha, rate, ZERO)

    @property
    def phi(self) -> Expr:
        """Net maternity."""
        return self.p * self.m

    @property
    def m_0(self) -> Expr:
        """Fertility at replacement."""
        return self.m / self.R0

    @cached_property
    def d(self) -> Expr:
        """The density of deaths, which is zero once nobody is alive."""
        return where_zero(self.p, ZERO, self.mu * self.p)

    @cached_property
    def n(self) -> Expr:
        """The density of women."""
        return self._in_life(self.observed, ZERO)

    @property
    def c(self) -> Expr:
        """The observed age distribution."""
        return self.n / self.P

    @property
    def c_r(self) -> Expr:
        """The stable age distribution."""
        return self.birth_rate * exp(-self.r * X) * self.p

    @property
    def c_0(self) -> Expr:
        """The stationary age distribution."""
        return self.p / self.e0

    def births_after(self, rate: Expr) -> Expr:
        """x ↦ ∫ₓ^β exp(-rate·a)·p(a)·m(a) da."""
        curve = antiderivative(self._discounted(rate), self.alpha, self.beta, from_upper=True)
        whole = ONE if rate == self.r else self.births(rate)
        return if_nonnegative(X - self.alpha, _until(self.beta, curve, ZERO), whole)

    @cached_property
    def v(self) -> Expr:
        """Reproductive value (Eq. 3)."""
        curve = self.births_after(self.r) * exp(self.r * X) / self.mortality.survival
        return if_nonnegative(X, _until(self.beta, curve, ZERO), UNDEFINED)

    @cached_property
    def e(self) -> Expr:
        """Remaining life expectancy."""
        survival = self.mortality.survival
        left = antiderivative(survival, BIRTH, self.last_age, from_upper=True)
        return self._in_life(left / survival, UNDEFINED)

    def _in_life(self, formula: Expr, afterwards: Expr) -> Expr:
        return if_nonnegative(X, _until(self.last_age, formula, afterwards), UNDEFINED)

    # Other models

    def with_hazard_times(self, factor: Expr) -> Vitals:
        """The same model with the hazard times a positive factor, and so survival to that power."""
        if factor == ONE:
            return self
        own = self.mortality
        mortality = replace(own, survival=own.survival**factor, hazard=own.hazard * factor)
        return replace(self, mortality=mortality)

    def with_fertility_times(self, level: Expr) -> Vitals:
        """The same model with fertility times a positive factor."""
        fertility = replace(self.fertility, rate=self.fertility.rate * level)
        parts = self.mortality, fertility, self.population, self.notes, self.method
        return _Rescaled(*parts, self, level)

    def replacement_level(self) -> Expr:
        """1/R0, the factor that brings fertility to replacement."""
        if self.beta == INF:
            with planning():
                ball(self.R0)  # it must be finite, though it cancels
        return 1 / self.R0

    def at_replacement(self) -> Vitals:
        """The same model with fertility divided by R0."""
        return self.with_fertility_times(self.replacement_level())


@dataclass(frozen=True, eq=False)
class _Rescaled(Vitals):
    """Takes its integrals from the model it came from, whatever way that has of finding them."""

    source: Vitals = None  # type: ignore[assignment]
    level: Expr = ONE
    """The factor on the source's fertility."""

    @property
    def continuous(self) -> bool:
        return self.source.continuous

    def births(self, rate: Expr, power: int = 0, start: Fraction = BIRTH) -> Expr:
        if rate == ZERO and power == 0 and start <= self.alpha:
            return self.source.R0 * self.level  # at replacement, this cancels to 1
        return self.source.births(rate, power, start) * self.level

    def years(self, rate: Expr, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        return self.source.years(rate, start, end)

    def women(self, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        return self.source.women(start, end)

    def prospects(self, rate: Expr) -> Expr:
        return self.source.prospects(rate) * self.level

    def gross(self) -> Expr:
        return self.source.gross() * self.level

    def root(self, level: Expr = ONE) -> Expr:
        return self.source.root(level * self.level)

    def life_expectancy(self, age: Fraction) -> Expr:
        return self.source.life_expectancy(age)

    @cached_property
    def A_0(self) -> Expr:
        return self.source.A_0

    @cached_property
    def variance(self) -> Expr:
        return self.source.variance

    def with_fertility_times(self, level: Expr) -> Vitals:
        return self.source.with_fertility_times(level * self.level)


_STABLE = {"R0", "e0", "r", "birth_rate", "A_r", "A_0", "stable_momentum"}
"""Some of the numbers that depend on mortality and fertility alone."""
_SLOW = "falls too slowly with age for its integral to converge. Give a finite last fertile age."
_NO_MEAN = "This moment of the age at childbearing is infinite: survival times fertility " + _SLOW
_ENDLESS = (
    "Life expectancy is infinite: survival falls too slowly with age, and its integral diverges. "
    "Set last_age, or give a hazard that does not fade away."
)
_COUNTLESS = (
    "The population is infinite, or its future births are: an integral over its ages diverges. "
    "Set last_age, or give a density that falls faster with age."
)


def explained(quantity: Expr, reason: str) -> Expr:
    """The same number; but if it does not exist, the error says why in demographic terms."""
    if isinstance(quantity, Number):
        return quantity

    def enclose() -> arb:
        try:
            return ball(quantity)
        except (Divergence, NoRoot) as error:
            proved = isinstance(error, Divergence) and error.proved
            raise UndefinedError(reason + ("" if proved else " (This is not proved.)")) from None

    return Computed(enclose)


def quotient(above: list[Expr], below: list[Expr]) -> Expr:
    """One product over another."""
    return product([*((x, 1) for x in above), *((x, -1) for x in below)])


def _requiring(needed: Expr, quantity: Expr) -> Expr:
    """`quantity`, provided that `needed` exists, though it may have cancelled out."""
    if isinstance(needed, Number):
        return quantity
    return Computed(lambda: (ball(needed), ball(quantity))[1])


def _until(end: Limit, formula: Expr, afterwards: Expr) -> Expr:
    return formula if isinstance(end, float) else if_nonnegative(X - end, afterwards, formula)
