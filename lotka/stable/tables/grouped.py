"""What all models with tables share: counts of women, and ages that the tables do not reach."""

from __future__ import annotations

import copy
from bisect import bisect_right
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from lotka.errors import LotkaError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.expressions.expr import ONE, ZERO, Computed, Expr, X, exp, number, pieces, total
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import antiderivative, integral, value_at
from lotka.schedules.table import Table
from lotka.stable.tables.hazards import Hazards
from lotka.stable.tables.sums import exact_sum
from lotka.stable.vitals import BIRTH, Mortality, Vitals

_UNKNOWN_START = (
    "The mortality table starts at age {}, and does not say how many live to that age. Add the "
    "younger ages, or give lx or Lx counted from birth."
)


def lacking(reason: str, error: type[LotkaError] = UndefinedError) -> Expr:
    """A curve that the tables do not give: to use it is an error."""

    def refuse() -> arb:
        raise error(reason)

    return Computed(refuse) * exp(X)  # not a constant, whose slope would be taken for 0


def _within(curve: Expr, start: Limit, end: Limit, role: str) -> Expr:
    if start == 0 and end == INF:
        return curve
    beyond = lacking(f"The {role} table covers only ages {brief(start)} to {brief(end)}.")
    if isinstance(end, float):
        return pieces([Fraction(start)], [beyond, curve])
    # The table's last age itself is still known, so the curve is also cut off from above.
    inside = pieces([-end], [beyond, curve], -X)
    return pieces([Fraction(start)], [beyond, inside]) if start else inside


class TableMortality(Mortality):
    """A table's curves, built only when they are used: sums over groups have no need of them."""

    _life: Hazards

    @classmethod
    def of(cls, life: Hazards, last_age: Limit) -> TableMortality:
        """The mortality of these hazards."""
        made = object.__new__(cls)
        vars(made).update(_life=life, last_age=last_age)
        return made

    @cached_property
    def hazard(self) -> Expr:
        """μ(a)."""
        return _within(self._life.curves[0], self._life.start, self._life.end, "mortality")

    @cached_property
    def survival(self) -> Expr:
        """p(a)."""
        if self._life.entering is None:
            return lacking(_UNKNOWN_START.format(brief(self._life.start)))
        return _within(self._life.curves[1], self._life.start, self._life.end, "mortality")


@dataclass(frozen=True, eq=False)
class TableVitals(Vitals):
    """Each integral is checked against the ages that the tables cover, and then computed by a
    method with a leading underscore, which a subclass may replace.

    Within a group of the population, n(x)/p(x) is constant.
    """

    life: Hazards | None = None
    rates: Table | None = None
    counts: Table | None = None
    given_e0: Fraction | None = None
    given_total: Fraction | None = None

    def __post_init__(self) -> None:
        if self.counts is not None:
            del vars(self)["population"]  # so that the property below builds it on demand

    @cached_property  # type: ignore[misc]
    def population(self) -> Expr | None:
        """The density of women."""
        return self._cohorts * self.mortality.survival

    def births(self, rate: Expr, power: int = 0, start: Fraction = BIRTH) -> Expr:
        start = max(start, self.alpha)
        if start >= self.beta:
            return ZERO
        self._need_mortality(start, self.beta)
        return self._births(rate, power, start)

    def years(self, rate: Expr, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        end = min(end, self.last_age)
        if start >= end:
            return ZERO
        beyond = not start or (self.life is not None and self.life.end < end)
        if self.given_e0 is not None and rate == ZERO and end == self.last_age and beyond:
            return self.given_e0 - self.years(ZERO, BIRTH, start)
        self._need_mortality(start, end, ", or give e0 (--e0)" * (rate == ZERO and start == 0))
        return self._years(rate, start, end)

    def women(self, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        if self.counts is None:
            return super().women(start, end)
        end = min(end, self.last_age)
        if start >= end:
            return ZERO
        stops = self.counts.edges[-1] < end
        if self.given_total is not None and end == self.last_age and (stops or not start):
            return self.given_total - self.women(BIRTH, start)
        self._need_population(start, end, ", or give total_population (--total-population)")
        edges, values = self.counts.edges, self.counts.values
        if not start and end >= edges[-1]:
            return number(exact_sum(values))
        whole, parts = Fraction(0), []
        for i in range(bisect_right(edges, start) - 1, len(values)):
            low, high = Fraction(edges[i]), min(edges[i + 1], self.last_age)
            if low >= end:
                break
            if start <= low and high <= end:
                whole += values[i]
            else:
                parts.append(self.cohort(i) * self.years(ZERO, max(low, start), min(high, end)))
        return total(parts) + whole

    def prospects(self, rate: Expr) -> Expr:
        if self.counts is None and self.population is None:
            return super().prospects(rate)  # which says that there is none
        self._need_population(BIRTH, self.beta)
        self._need_mortality(BIRTH, self.beta)
        return self._prospects(rate) if self.counts else super().prospects(rate)

    def _births(self, rate: Expr, power: int, start: Fraction) -> Expr:
        body = self._survival * self.fertility.rate * exp(-rate * X) * X**power
        return integral(body, start, self.beta)

    def _years(self, rate: Expr, start: Fraction, end: Limit) -> Expr:
        return integral(self._survival * exp(-rate * X), start, end)

    def _prospects(self, rate: Expr) -> Expr:
        so_far = antiderivative(self._cohorts * exp(rate * X), BIRTH, self.beta)
        body = self._survival * self.fertility.rate * exp(-rate * X) * so_far
        return integral(body, self.alpha, self.beta)

    # What does not depend on survival to the table's first age

    @cached_property
    def A_0(self) -> Expr:
        if not self._starts_unknown:
            return super().A_0
        return self._mean_power(1)

    @cached_property
    def variance(self) -> Expr:
        if not self._starts_unknown:
            return super().variance
        return self._mean_power(2) - self.A_0**2

    def life_expectancy(self, age: Fraction) -> Expr:
        if not self._starts_unknown or age >= self.last_age or (age == 0 and self.given_e0):
            return super().life_expectancy(age) if age else self.e0
        self._need_ages(age, self.last_age)
        return self._years(ZERO, age, self.last_age) / value_at(self._survival, age)

    def with_hazard_times(self, factor: Expr) -> Vitals:
        if self.life is None or factor == ONE:
            return super().with_hazard_times(factor)
        life = self.life.times(factor, self.method)
        mortality = TableMortality.of(life, self.last_age)
        notes = [*self.notes, *(note for note in life.notes if note not in self.notes)]
        if self.given_e0 is not None:
            notes.append("The e0 that was given does not hold once the hazard is scaled.")
        return replace(self, life=life, mortality=mortality, notes=tuple(notes), given_e0=None)

    def _mean_power(self, power: int) -> Expr:
        self._need_ages(self.alpha, self.beta)
        return self._births(ZERO, power, self.alpha) / self._births(ZERO, 0, self.alpha)

    @property
    def _starts_unknown(self) -> bool:
        return self.life is not None and self.life.entering is None

    @property
    def _survival(self) -> Expr:
        """p on the ages that are covered; up to a factor, if the start is unknown."""
        return self.life.curves[1] if self.life else self.mortality.survival

    # The population

    def cohort(self, i: int) -> Expr:
        """n/p in group i of the population: its women over the time lived in it."""
        return self._cohort_sizes[i]

    @cached_property
    def _cohort_sizes(self) -> list[Expr]:
        assert self.counts is not None

        def size(count: Fraction, start: Limit, end: Limit) -> Expr:
            return Computed(lambda: to_ball(count) / ball(self.years(ZERO, Fraction(start), end)))

        groups = zip(self.counts.values, pairwise(self.counts.edges), strict=True)
        return [size(count, *ends) if count else number(0) for count, ends in groups]

    @cached_property
    def _cohorts(self) -> Expr:
        assert self.counts is not None
        edges = self.counts.edges
        curve = pieces([Fraction(edge) for edge in edges[1:-1]], self._cohort_sizes)
        return _within(curve, edges[0], edges[-1], "population")

    # The ages that are covered

    def _need_mortality(self, start: Limit, end: Limit, remedy: str = "") -> None:
        self._need_ages(start, end, remedy)
        if self.life and self._starts_unknown:
            raise UndefinedError(_UNKNOWN_START.format(brief(self.life.start)))

    def _need_ages(self, start: Limit, end: Limit, remedy: str = "") -> None:
        if self.life:
            _need("mortality", (self.life.start, self.life.end), (start, end), remedy)

    def _need_population(self, start: Limit, end: Limit, remedy: str = "") -> None:
        if self.counts:
            edges = self.counts.edges
            _need("population", (edges[0], edges[-1]), (start, end), remedy)


def table_of(vitals: Vitals) -> Hazards | None:
    """A model's mortality by age group, if it came from a table."""
    source = getattr(vitals, "source", vitals)
    return source.life if isinstance(source, TableVitals) else None


def first_age(vitals: Vitals) -> Fraction:
    """The youngest age at which a model's mortality is known."""
    life = table_of(vitals)
    return life.start if life else BIRTH


def among_entrants(vitals: Vitals) -> Vitals | None:
    """The mortality of those who reach a table's first age, if it does not say how many do."""
    life, source = table_of(vitals), getattr(vitals, "source", vitals)
    if life is None or life.entering is not None:
        return None
    life = copy.copy(life)
    life.entering = Fraction(1)
    mortality = TableMortality.of(life, vitals.last_age)
    return replace(source, life=life, mortality=mortality, population=None, given_e0=None)


def _need(role: str, has: tuple[Limit, Limit], needs: tuple[Limit, Limit], remedy: str) -> None:
    if not has[0] and isinstance(has[1], float):
        return
    missing = [f"below {brief(has[0])}"] * (needs[0] < has[0])
    missing += [f"from {brief(has[1])} on"] * (needs[1] > has[1])
    if missing:
        raise UndefinedError(
            f"The {role} table lacks the ages {' and '.join(missing)}. Add them{remedy}."
        )
