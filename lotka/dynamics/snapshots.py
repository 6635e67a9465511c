"""The population and the rates of a projection at one time, as the schedules of a new model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from lotka._moved import by_name
from lotka.dynamics.census import Census
from lotka.dynamics.scenario import NOW
from lotka.numerics.arithmetic.balls import arb, exactly, plus_minus
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, X, exp, fixed, if_nonnegative, pieces
from lotka.numerics.expressions.rational import polynomial
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import antiderivative
from lotka.stable.assembly import assembly_of
from lotka.stable.borrowing import Borrowed
from lotka.stable.scaling import without_factors_on
from lotka.stable.vitals import BIRTH, Vitals


def model_at(path: Any, time: Fraction, model: Any, sex: int = 0) -> Any:
    """The model of one sex of a projection, with the population and the rates of that time."""
    scenario, given = path._scenario, assembly_of(model).given
    if sex == 0 and (rates := path._rates(time)) is not scenario.vitals:
        if scenario.final is scenario.vitals and rates.m == scenario.vitals.at_replacement().m:
            given = replace(given, at_replacement=True)
        else:
            fertility = Projected(model, "m", path, time)
            given = without_factors_on(given, "fertility")
            given = replace(given, fertility=fertility, fertile_ages=None, at_replacement=False)
    title = f"{given.title or 'The model'} at time {brief(time)}"
    population = Projected(model, "n", path, time, sex)
    later = object.__new__(type(model))
    later._assemble(replace(given, population=population, title=title, digits=path.digits))
    return later


@by_name
@dataclass(frozen=True)
class Projected(Borrowed):
    """The population or the fertility of a projection at a time. `sex` indexes `Census.sexes`."""

    path: Any
    time: Fraction
    sex: int = 0

    @property
    def vitals(self) -> Vitals:
        return self.path._rates(self.time) if self.member == "m" else super().vitals

    def density(self) -> Expr:
        """n(a, t). The solution's error is no formula, so what uses this curve is an estimate."""
        found: list[Expr] = []

        def read(census: Census) -> arb:
            found.append(_density(census.sexes[self.sex], self.time))
            return arb(0)

        self.path._refiner.first(read)
        return found[-1]

    def counted_in(self, vitals: Vitals) -> Vitals:
        """Sums over the women come from the projection itself, and so are certified."""
        parts = vitals.mortality, vitals.bearing, vitals.population, vitals.notes, vitals.method
        return _Counted(*parts, vitals, self._total)

    def _total(self, weight: Expr, start: Fraction, end: Limit) -> Expr:
        ages = start, min(end, self.vitals.last_age)
        return self.path._constant(lambda s: s.sexes[self.sex].total(self.time, weight, ages))  # type: ignore[no-any-return]

    def __str__(self) -> str:
        title = self.path.title
        return f"that of time {brief(self.time)} in the projection of t{title[1:]}"


def _density(census: Census, time: Fraction) -> Expr:
    """p(a)·[B(t − a) + J(a)], where the births since the start are polynomials."""
    scenario, solution = census.scenario, census.solution(time)
    last_age, elapsed = scenario.vitals.last_age, time - solution.start
    edges, branches = [], []
    if elapsed:
        born = solution.stream(time).between(solution.start, time).moved(-1, time).exact
        for age, width, piece in born.function:
            error = fixed(plus_minus(born.slack.between(age, age + width).height), estimated=True)
            branches.append(polynomial(list(map(exactly, piece.coeffs())), X - age) + error)
            edges.append(age + width)
        if born.function.edges[:1] != (NOW,):  # the latest births are 0
            edges, branches = [*born.function.edges[:1], *edges], [ZERO, *branches]
        if edges[-1:] != [elapsed]:  # and so are the first
            edges, branches = [*edges, elapsed], [*branches, ZERO][: len(edges) + 1]
    cohorts = pieces(edges, [*branches, compose(scenario.past, X - time)]) + scenario.settled
    survival = scenario.vitals.mortality.survival
    if scenario.latecomers != ZERO:
        late = antiderivative(scenario.latecomers / survival, scenario.late_age, last_age)
        late = if_nonnegative(X - scenario.late_age, late, ZERO)
        cohorts += late - compose(late, X - time)
    density = survival * cohorts
    return density if isinstance(last_age, float) else pieces([last_age], [density, ZERO])


@dataclass(frozen=True, eq=False)
class _Counted(Vitals):
    """A model whose sums over women are given by `total(weight, first age, last age)`."""

    source: Vitals = None  # type: ignore[assignment]
    total: Callable[[Expr, Fraction, Limit], Expr] = None  # type: ignore[assignment]

    def women(self, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        return self.total(ONE, start, min(end, self.last_age))

    def prospects(self, rate: Expr) -> Expr:
        to_come = self.source.births_after(rate) * exp(rate * X) / self.mortality.survival
        return self.total(to_come, BIRTH, self.beta)

    def births(self, rate: Expr, power: int = 0, start: Fraction = BIRTH) -> Expr:
        return self.source.births(rate, power, start)

    def years(self, rate: Expr, start: Fraction = BIRTH, end: Limit = INF) -> Expr:
        return self.source.years(rate, start, end)

    @cached_property
    def r(self) -> Expr:
        return self.source.r
