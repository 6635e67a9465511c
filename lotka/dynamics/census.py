"""Sums over the women alive at a time: ∫ w(a)·p(a)·[B(t − a) + J(a)] da.

Nearly all of it is one convolution, of w·p with the births. The very old have integrals of their
own. Births at a point of time are such a sum too, with fertility as the weight.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil, log2

from lotka.dynamics.ranges import ALL_AGES, Ages, reach, rough, tail
from lotka.dynamics.rates import maternity
from lotka.dynamics.refining import GUARD_BITS
from lotka.dynamics.scenario import NOW, Scenario, beside
from lotka.dynamics.solution import Solution
from lotka.dynamics.transitions import Frontier, Levelling
from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import NAN, arb, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import mark_estimated, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.majorants import above
from lotka.numerics.convolution.piecewise import nearby
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, X, exp
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, limit_at, planning, value_at

_NOBODY = arb(2) ** -2000  # a number of women that need not be told from 0


class Census:
    """The population of a scenario through time. Each result is a ball that holds the truth."""

    def __init__(self, scenario: Scenario, bits: int) -> None:
        self.scenario, self.bits = scenario, bits
        self._vitals, self._small = scenario.vitals, arb(2) ** -bits
        self._solutions: dict[Fraction, Solution] = {}
        self._immigrants: dict[tuple[Solution, Expr, Ages], tuple[arb, Enclosure]] = {}
        self._latest: tuple[tuple[Fraction, Expr, Ages], arb] | None = None

    @property
    def sexes(self) -> tuple[Census, ...]:
        """The census of each sex that is counted, with the women first."""
        return (self,)

    def exact(self, constant: Expr) -> arb:
        """A constant, a little more accurately than the solution."""
        with working(self.bits + 16):
            return ball(constant)

    def solution(self, time: Fraction) -> Solution:
        """One that reaches beyond a time. The further it does, the more bits its bound loses."""
        end, bits = Fraction(2) ** ceil(log2(4 * self.scenario.generation)), self.bits
        while end <= time:
            end, bits = 4 * end, bits + 3
        if end not in self._solutions:
            self._solutions[end] = Solution(self.scenario, bits, end)
        return self._solutions[end]

    @cached_property
    def last_fertile_age(self) -> Fraction:
        """β; or, if there is none, an age beyond which births are negligible."""
        scenario = self.scenario
        body = sum((maternity(each) / each.R0 for each in {self._vitals, scenario.final}), ZERO)
        if scenario.transition is None and rough(self._vitals.R0) < 1:
            body += maternity(self._vitals) * exp(-self._vitals.r * X)
        return reach(body, *scenario.fertile_ages, self._small, scenario.generation)

    # Births

    def births(self, time: Fraction) -> arb:
        """B(t): from the stream itself, or by the renewal equation where that is sharper."""
        scenario, change, solution = self.scenario, self.scenario.transition, self.solution(time)
        if isinstance(change, Levelling):
            return self.exact(value_at(scenario.levelled_births, time))
        if time < solution.start:
            return self.exact(value_at(solution.cohorts[0][1], solution.start - time))
        found = solution.stream(time).over(time, time)
        if found.is_finite() and found.rel_accuracy_bits() >= self.bits - GUARD_BITS:
            return found
        if not (isinstance(change, Frontier) and change.k):
            level = ONE if scenario.path is None else value_at(scenario.path, time)
            return self.exact(level) * self.total(time, scenario.fertility, scenario.fertile_ages)
        first, last = scenario.fertile_ages
        cut = Fraction(min(max(time / change.k, first), last))
        young, old = (scenario.fertility, self._vitals.m)[:: 1 if change.k > 0 else -1]
        return self.total(time, young, (first, cut)) + self.total(time, old, (cut, last))

    def replacement_births(self, time: Fraction) -> arb:
        """The births that the population at this time would have at replacement fertility."""
        return self.total(time, self.scenario.fertility, self.scenario.fertile_ages)

    def eventual_births(self) -> arb:
        """B(∞) = V(∞)/A_0, for a transition that ends at replacement, without immigration."""
        scenario, change, end = self.scenario, self.scenario.transition, self.scenario.ends
        k = max(change.k, NOW) if isinstance(change, Frontier) else NOW
        if k:
            end = k * self.last_fertile_age
        if endless := k and scenario.fertile_ages[1] == INF:
            end = min(end, scenario.horizon)
        to_come = self.solution(end).births_to_come(end)
        if endless:
            to_come += plus_minus(self._beyond_the_frontier(end, k, to_come))
        return to_come / self.exact(scenario.final.A_0)

    def _beyond_the_frontier(self, time: Fraction, k: Fraction, to_come: arb) -> arb:
        """A bound Δ on how far V will still move, once the frontier has passed the age A = time/k.

        V moves by no more than the later births at ages above A, at the old and the new fertility
        together. Let s be p times their sum. A birth so far, of a woman below A, leads to ∫ s from
        A on; those before time 0 are at most P/p(A − time). Later mothers are born within k·a of
        now, and in any stretch h at most (V + Δ)/R are born, where R is the share of the final
        births that come after the age h. So

            Δ ≤ those to women above A + births so far·∫ s + (V + Δ)·∫ s·(1 + k·a/h)/R.
        """
        scenario, age, stretch = self.scenario, time / k, self.scenario.generation / 2
        survival, both = self._vitals.mortality.survival, self._vitals.m + scenario.fertility
        known, women = self._births_to_the_old(time, age, both), self.total(NOW)
        born = self.solution(time).stream(time).between(NOW, time).total()
        with working(48):
            if age > time:
                born += women / ball(limit_at(survival, age - time, -1))
            known += born * tail(both * survival, age)
            gain = tail(both * survival * (1 + k * X / stretch), age)
            gain /= ball(integral(scenario.fertility * survival, stretch, INF))
        return (known + to_come * gain) / (1 - gain) if gain < 1 else NAN

    def _births_to_the_old(self, time: Fraction, age: Fraction, fertility: Expr) -> arb:
        """A bound on the births still to come to the women who are above an age at this time.

        For any ε ≥ 0 below inf μ, a woman aged a has at most e^(εa)·sup(m·e^(−εa))/(inf μ − ε).
        """
        with planning():
            line = HalfLine(age)
            least = Fraction(max(line.order(self._vitals.mortality.hazard).range(age)[0], NOW))
            for rate in (NOW, nearby(min(least, 2 / age) / 2, min(least, 2 / age) / 8)):
                most = line.order(fertility * exp(-rate * X)).values(age) / to_ball(least - rate)
                if most.is_finite():
                    break
            else:
                mark_estimated()
                rate, most = NOW, rough(self._vitals.R0) + 1
        return abs(most) * self.total(time, exp(rate * X), (age, INF))

    # Women

    def total(self, time: Fraction, weight: Expr = ONE, ages: Ages = ALL_AGES) -> arb:
        """∫ weight(a)·n(a, t) da over a range of ages. The weight must not be negative."""
        if ages[0] >= ages[1]:
            return arb(0)
        if self._latest is None or self._latest[0] != (time, weight, ages):
            found = self._natives(time, weight, ages) + self._arrived(time, weight, ages)
            self._latest = (time, weight, ages), found
        return self._latest[1]

    def _natives(self, time: Fraction, weight: Expr, ages: Ages) -> arb:
        """∫ weight(a)·p(a)·B(t − a) da."""
        solution = self.solution(time)
        lived, elapsed = solution.lived(weight, ages), time - solution.start
        recent = solution.stream(time) if elapsed else solution.mothers
        found = sum(
            (
                lived.convolved_at(births, time)
                for births in (recent, *solution.histories(ages)[1:])
            ),
            arb(0),
        )
        tolerance = self._tolerance(found)
        for sign, elders in solution.elders:
            found += sign * elders.at(elapsed, weight, ages, tolerance, self.bits)
        return found

    def _tolerance(self, beside: arb) -> arb:
        """The error allowed in a term that is added to this one."""
        return max(above(beside * self._small), _NOBODY)

    def _arrived(self, time: Fraction, weight: Expr, ages: Ages) -> arb:
        """∫ weight(a)·p(a)·J(a) da, and the same over the immigrants who came at a very old age."""
        scenario, solution = self.scenario, self.solution(time)
        if scenario.immigration is None:
            return arb(0)
        if (key := (solution, weight, ages)) not in self._immigrants:
            body = self._vitals.mortality.survival * weight * scenario.settled
            settled = self.exact(integral(body, ages[0], min(ages[1], self._vitals.last_age)))
            self._immigrants[key] = settled, solution.arrived_late(weight, ages)
        settled, late = self._immigrants[key]
        return settled + (late.over(time, time) if time else 0)

    def change(self, time: Fraction) -> arb:
        """dN/dt just after this time: births, less deaths, and the gain in very old immigrants.

        The stationary population p·J does not change, so it is left out of the deaths too.
        """
        births, solution = self.births(time), self.solution(time)
        try:
            deaths = self._natives(time, self._vitals.mortality.hazard, ALL_AGES)
        except Divergence:
            raise UndefinedError(
                "Deaths are infinite at time 0: the hazard rises faster with age than the "
                "population falls. The growth rate exists at any later time."
            ) from None
        tolerance = self._tolerance(births)
        late = solution.latecomers.at(time, ONE, ALL_AGES, tolerance, self.bits)
        return births - deaths - self._sudden_deaths(time) + late

    def _sudden_deaths(self, time: Fraction) -> arb:
        """The deaths per unit of time in the drops of survival."""
        solution, deaths = self.solution(time), arb(0)
        for drop, fall in self.scenario.drops:
            earliest, latest = time - Fraction(drop.last), time - drop.first
            if latest < solution.start:
                cohorts = (
                    beside(u, drop, solution.start - time, -1) * s for s, u in solution.cohorts
                )
                born = self.exact(sum(cohorts, ZERO))
            elif earliest == latest and drop.slight is None:
                born = self.births(latest)
            else:
                born = solution.stream(time).over(earliest, latest)
            deaths += born * self.exact(fall)
        return deaths
