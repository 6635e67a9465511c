"""Sums over the women alive at a time: ∫ w(a)·p(a)·[B(t − a) + J(a)] da.

Nearly all of it is a convolution of piecewise polynomials. But u = n/p can be astronomically large
at ages that almost nobody reaches, so women of those ages at time 0 get an integral of their own.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil, floor

from lotka.dynamics.ranges import aged, reach, rough
from lotka.dynamics.scenario import NOW, Scenario
from lotka.dynamics.solution import Solution
from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, exactly, log2_size, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.convolution.piecewise import Piecewise, nearby
from lotka.numerics.convolution.stand_ins import fit, fit_samples
from lotka.numerics.convolution.volterra import FOREVER
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, X
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative
from lotka.numerics.integration.calculus import integral, limit_at

Ages = tuple[Fraction, Limit]
ALL_AGES: Ages = NOW, INF


class Census(Solution):
    """A solution, and the population that its births leave."""

    def __init__(self, scenario: Scenario, bits: int, known_bits: float = INF) -> None:
        super().__init__(scenario, bits, known_bits)
        self._fitted: dict[tuple[Expr, Fraction, int], Piecewise] = {}
        self._constants: dict[Expr, Expr] = {}
        self._latest: tuple[tuple[Fraction, Expr, Ages], arb] | None = None
        self._reaches: dict[tuple[Expr, int], Fraction] = {}
        self._stays: dict[tuple[Fraction, Expr, Ages], arb] = {}

    @cached_property
    def _oldest(self) -> Fraction:
        """The age at time 0 up to which women are part of the convolution."""
        return max(self.scenario.old_age, -self.start)

    @cached_property
    def _ancestors(self) -> tuple[Piecewise, int]:
        """B before the renewal equation takes over, and how many bits larger it is than n."""
        first, last = -self.start, self._oldest
        living = rough(integral(self.scenario.living, NOW, last))
        if not living > 0:
            return Piecewise(), 0
        spread = max(0, ceil(log2_size(rough(integral(self.people, NOW, last)) / living)))
        births = self.fit(self.scenario.past, first, last, living * 2**spread, spread)
        return births.stretched(-1).rounded(), spread

    def _all_births(self, time: Fraction) -> Piecewise:
        later = self.stream(time).between(self.start, FOREVER)
        return later if self._all_dead(time) else Piecewise.join([self._ancestors[0], later])

    def _all_dead(self, time: Fraction) -> bool:
        """Whether the ancestors no longer count. At most p(t)/p(oldest) of them are alive."""
        if time >= self._vitals.last_age or time <= self._oldest:
            return time >= self._vitals.last_age
        share = compose(self._survival, time) / limit_at(self._survival, self._oldest, -1)
        left = rough(share * self._once(integral(self.scenario.living, NOW, self._oldest)))
        return bool(256 * left < self._small * self.size_near(time) * rough(self._vitals.e0))

    def _decline(self, time: Fraction) -> int:
        """How many bits births have fallen by since time 0, in round numbers."""
        now, first = self.size_near(time), self.size_near(min(time, self.scenario.generation))
        if not first > now > 0:
            return 0
        return 16 * min(int(log2_size(first / now) + 12) // 16, self.bits)

    def _lived(self, weight: Expr, time: Fraction) -> Piecewise:
        """p·weight, to beyond the age of the oldest woman in the convolution."""
        span = 8 * nearby(self.scenario.generation, self.scenario.generation / 2)
        while span <= time:
            span *= 4
        end = Fraction(min(ceil(self._oldest) + span, self._vitals.last_age))
        key = weight, end, self._decline(time) + (0 if self._all_dead(time) else self._ancestors[1])
        if key not in self._fitted:
            body = self._survival * weight
            self._fitted[key] = self.fit(body, NOW, end, rough(integral(body, NOW, end)), key[2])
        return self._fitted[key]

    def _once(self, constant: Expr) -> Expr:
        """The first made of equal lazy reals, which may have its value already."""
        return self._constants.setdefault(constant, constant)

    def _survivors(
        self, cohorts: Expr, living: Expr, body: Expr, time: Fraction, ages: Ages, size: arb
    ) -> arb:
        """∫ cohorts(x)·body(x + t) dx over the oldest women, to within 2^−bits of `size`.

        `living` bounds the size of cohorts·p.
        """
        last = self._vitals.last_age
        lower, upper = max(ages[0] - time, self._oldest), min(ages[1], last) - time
        if lower >= upper:
            return arb(0)
        whole = aged(
            restrict(cohorts, lower, upper), restrict(body, lower + time, upper + time), time
        )
        if not abs(size) > 0:
            return self.exact(integral(whole, lower, upper))
        place = 8 * (floor(log2_size(size) - self.bits) // 8 - 1)
        tolerance = arb(2) ** place
        needed = log2_size(rough(self._once(integral(living, self._oldest, last)))) - place
        if needed < -8:
            return arb(0)
        if (living, place) not in self._reaches:
            scale = self.scenario.generation
            self._reaches[living, place] = reach(living, self._oldest, last, tolerance / 256, scale)
        end = Fraction(min(upper, self._reaches[living, place]))
        return fit(whole, lower, end, tolerance, max(24, ceil(needed))).function.total()

    def _first_elders(self, body: Expr, time: Fraction, ages: Ages, size: arb) -> arb:
        return self._survivors(self.scenario.past, self.scenario.living, body, time, ages, size)

    @cached_property
    def _late_arrivals(self) -> tuple[arb, Fraction, Fraction]:
        """A tolerance for the oldest immigrants; how old they come, and how long they stay."""
        scenario, last = self.scenario, self._vitals.last_age
        old, scale, arrivals = scenario.late_age, scenario.generation, scenario.latecomers
        tolerance = rough(integral(scenario.immigration or ZERO, NOW, last)) * self._small
        try:
            years = arrivals / self._vitals.mortality.hazard
            oldest = reach(years, old, last, tolerance * to_ball(scale) / 16, scale)
        except UndefinedError:
            oldest = reach(arrivals, old, last, tolerance, scale)
        alive = self._survival / limit_at(self._survival, old, 1)
        return tolerance * to_ball(scale), oldest, reach(alive, old, last, self._small, scale) - old

    def _latecomers(self, time: Fraction, weight: Expr, ages: Ages) -> arb:
        """∫ weight, over the living among the immigrants who came at a very old age."""
        scenario, old = self.scenario, self.scenario.late_age
        if scenario.latecomers == ZERO or ages[1] <= old or not time:
            return arb(0)
        tolerance, oldest, longest = self._late_arrivals
        stay, end = min(time, longest), min(ages[1], self._vitals.last_age)

        def present(beyond: Fraction) -> arb:
            age = old + beyond
            first, last = max(age, ages[0]), min(age + self._remaining_life(age, stay), end)
            if first >= last:
                return arb(0)
            arrivals, accuracy = compose(scenario.latecomers, age), tolerance / to_ball(oldest)
            count = rough(arrivals)
            if not count * to_ball(Fraction(last) - first) > accuracy:
                return arb(0)
            bits = ceil(log2_size(count * to_ball(Fraction(last) - first) / accuracy))
            body = compose(self._survival * weight, X + age) / compose(self._survival, age)
            span = first - age, Fraction(last) - age
            years = fit(body, *span, accuracy / count, max(bits, 32)).function.total()
            return years * self.exact(arrivals)

        if (stay, weight, ages) not in self._stays:
            span = Fraction(min(oldest, end)) - old
            curve = fit_samples(present, span, tolerance, self.bits)
            self._stays[stay, weight, ages] = curve.total()
        return self._stays[stay, weight, ages]

    def _remaining_life(self, age: Fraction, longest: Limit) -> Limit:
        """`longest`, or a shorter time that almost nobody of this age outlives."""
        hazard = rough(compose(self._vitals.mortality.hazard, age))
        if not self.bits < hazard * to_ball(Fraction(min(longest, self._vitals.last_age - age))):
            return longest
        time = nearby(exactly(self.bits / hazard), exactly(1 / hazard))
        left = compose(self._survival, age + time) / compose(self._survival, age)
        return min(time, longest) if ball(left) < self._small else longest

    def total(self, time: Fraction, weight: Expr = ONE, ages: Ages = ALL_AGES) -> arb:
        """∫ weight(a)·n(a, t) da over a range of ages."""
        if self._latest is None or self._latest[0] != (time, weight, ages):
            self._latest = (time, weight, ages), self._total(time, weight, ages)
        return self._latest[1]

    def _total(self, time: Fraction, weight: Expr, ages: Ages) -> arb:
        body, end = self._survival * weight, min(ages[1], self._vitals.last_age)
        lived = self._lived(weight, time).between(ages[0], Fraction(min(end, FOREVER)))
        most = lived.convolved_at(self._all_births(time), time)
        came = self.exact(self._once(integral(body * self.scenario.settled, ages[0], end)))
        came += self._latecomers(time, weight, ages)
        rest = self._first_elders(body, time, ages, abs(most) + abs(came))
        return self.blurred(most + rest + came, abs(most) + abs(rest) + abs(came), time)

    def change(self, time: Fraction) -> arb:
        """dN/dt just after this time: ∫ B(t − a) dp(a), with p rising from 0 at birth."""
        scenario, births = self.scenario, self.births(time)
        if time:
            stream, lived, youngest = self._all_births(time), self._lived(ONE, time), self._oldest
            most = lived.derivative().convolved_at(stream, time)
            most += sum((rise * stream(time - age) for age, rise in lived.steps()), arb(0))
            rest = self._first_elders(self._slope, time, ALL_AGES, abs(births) + abs(most))
            if (late := scenario.latecomers) != ZERO:
                size, cohorts = abs(births) + abs(most), late / self._survival
                ages = scenario.late_age + time, INF
                rest += self._survivors(cohorts, late, self._survival, time, ages, size)
        else:
            most, rest, youngest = births, self._first_deaths(), -self.start
        rest -= self.exact(scenario.sudden_deaths(time, youngest))
        return self.blurred(most + rest, abs(births) + abs(most) + abs(rest), time)

    def _first_deaths(self) -> arb:
        """The rest of dN/dt at time 0, directly: B jumps there, where p may be too steep to fit."""
        scenario, last = self.scenario, self._vitals.last_age
        changed = self._all_births(NOW).between(self.start, NOW)
        recent = arb(0)
        if changed:
            lived = self._lived(ONE, NOW)
            recent += lived.derivative().convolved_at(changed, NOW)
            recent += sum(rise * changed(-age) for age, rise in lived.steps())
        try:
            others = integral(aged(scenario.past, self._slope, NOW), -self.start, last)
            return recent + self.exact(
                others + integral(scenario.latecomers, scenario.late_age, last)
            )
        except Divergence:
            raise UndefinedError(
                "Deaths are infinite at time 0: the hazard rises faster with age than the "
                "population falls. The growth rate exists at any later time."
            ) from None

    @cached_property
    def _slope(self) -> Expr:
        return derivative(self._survival)
