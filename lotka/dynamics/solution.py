"""One numerical solution of a scenario's renewal equation, at one accuracy.

    B(t) = ∫ φ(a, t)·B(t − a) da + ∫ φ(a, t)·J(a) da        n(a, t) = p(a)·[B(t − a) + J(a)]

Each result is a ball whose radius is a floor under its error. `estimates` makes it trustworthy,
by setting two solutions side by side.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil, log

from lotka.dynamics.ranges import aged, reach, rough
from lotka.dynamics.rates import maternity
from lotka.dynamics.scenario import NOW, RARE_BITS, Scenario
from lotka.dynamics.transitions import Frontier, Levelling
from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.convolution.convolving import Sweep
from lotka.numerics.convolution.piecewise import Piecewise, largest
from lotka.numerics.convolution.shortening import probes
from lotka.numerics.convolution.stand_ins import fit, fit_samples
from lotka.numerics.convolution.transform import Transform
from lotka.numerics.convolution.volterra import FOREVER, Kernel, Volterra, evaluation_bits
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, X, exp
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral


class Solution:
    """The stream of births, to about `bits` of relative accuracy.

    `known_bits` is the relative accuracy of the schedules themselves, if they are not exact.
    """

    def __init__(self, scenario: Scenario, bits: int, known_bits: float = INF) -> None:
        self.scenario, self.bits, self._known_bits = scenario, bits, known_bits
        self._vitals, self._small = scenario.vitals, arb(2) ** -bits
        self._survival = self._vitals.mortality.survival
        self._noise = 256 * self._small
        self.precision = evaluation_bits(bits)

    def fit(
        self, expr: Expr, lower: Fraction, upper: Fraction, size: arb, extra: int = 0
    ) -> Piecewise:
        """`expr` to within 2^−(bits + extra) of `size`. Inexact input raises the floor."""
        if not size > 0:
            return Piecewise()
        bits = self.bits + extra
        function, error = fit(expr, lower, upper, size * arb(2) ** -bits, bits)
        self._noise = max(self._noise, (4 * error / size).abs_upper())
        return function

    def exact(self, constant: Expr) -> arb:
        """A constant, a little more accurately than the solution."""
        with working(self.bits + 16):
            return ball(constant)

    @property
    def noisy(self) -> bool:
        """Whether something other than `bits` limits the accuracy, so that more would not help."""
        return bool(self._noise > self._small * 2**24)

    def blurred(self, value: arb, size: arb, time: Fraction) -> arb:
        """The value, with the least error that a sum of terms of this size may have by a time."""
        return value + plus_minus(size * (self._noise + self._drift(time)))

    def _drift(self, time: Fraction) -> arb:
        """A relative error δ in φ compounds in each generation, and no finer solution shows it."""
        if self._known_bits == INF:
            return arb(0)
        generation = to_ball(self.scenario.generation)
        if rough(self._vitals.R0) > 1:
            generation = rough(self._vitals.A_r)
        generations = 1 + to_ball(time - self.start) / generation
        return (arb(2) ** -self._known_bits * generations).expm1()

    # The renewal equation

    @property
    def _exponential(self) -> bool:
        """Whether past births are just those of a stable population, with no huge 1/p in them."""
        return self.scenario.births is not None and self.scenario.immigration is None

    @cached_property
    def people(self) -> Expr:
        """A positive function that bounds the size of `past`."""
        return self.scenario.observed + self.scenario.settled

    @cached_property
    def _common_ages(self) -> Fraction:
        """The age up to which u is of moderate size, and there are mothers who matter."""
        if self._exponential:
            return self.last_fertile_age + 1 - self.start
        return self.scenario.age_reached(RARE_BITS, self.scenario.fertile_ages[1])

    @cached_property
    def _spread(self) -> int:
        """How many bits larger u is than n: the kernel needs that many more."""
        if self._exponential:
            return 0
        people, end = self.people, self._common_ages
        living = rough(integral(self.scenario.living, NOW, end))
        return ceil(log2_size(rough(integral(people, NOW, end)) / living)) if living > 0 else 0

    @cached_property
    def last_fertile_age(self) -> Fraction:
        """β; or, if there is none, an age beyond which births are negligible."""
        scenario = self.scenario
        first, last = scenario.fertile_ages
        if isinstance(last, Fraction):
            return last
        body = sum((maternity(each) / each.R0 for each in {self._vitals, scenario.final}), ZERO)
        if rough(self._vitals.R0) < 1 and (scenario.births is not None or not scenario.transition):
            body += maternity(self._vitals) * exp(-self._vitals.r * X)
        tolerance = self._small / 2**self._spread
        return reach(body, first, last, tolerance, scenario.generation)

    @property
    def start(self) -> Fraction:
        """When the renewal equation takes over from the history: 0, or earlier if k < 0."""
        change = self.scenario.transition
        return min(change.k, NOW) * self.last_fertile_age if isinstance(change, Frontier) else NOW

    def _kernel(self, weight: Expr) -> Kernel:
        """φ(a, t)·weight(a), apart from a level that is common to all ages."""
        scenario, change = self.scenario, self.scenario.transition
        first, last = scenario.fertile_ages[0], self.last_fertile_age

        def fitted(schedule: Expr) -> Piecewise:
            body = schedule * weight
            size, extra = rough(integral(body, first, last)), self._spread
            if isinstance(scenario.fertile_ages[1], float) and rough(self._vitals.R0) < 1:
                decline = -rough(self._vitals.r) * to_ball(last)
                extra += min(ceil(float(decline) / log(2)), 2 * self.bits)
            return self.fit(body, first, last, size, extra)

        if change is None:
            return Kernel(fitted(maternity(self._vitals)))
        new = fitted(maternity(scenario.final) / scenario.final.R0)
        if not isinstance(change, Frontier) or not change.k:
            return Kernel(new)
        if scenario.final is self._vitals:
            old = new.scaled(self.exact(self._vitals.R0).mid())
        else:
            old = fitted(maternity(self._vitals))
        before, after = (old, new) if change.k > 0 else (new, old)
        return Kernel(after.rounded(), (before - after).rounded(), change.k)

    @cached_property
    def kernel(self) -> Kernel:
        """φ(a, t), apart from a level that is common to all ages."""
        return self._kernel(ONE)

    @cached_property
    def history(self) -> Piecewise:
        """B before the transition begins."""
        first, last = -self.start, self._common_ages
        people = self.scenario.living if not first else self.people
        size = rough(integral(people, first, min(last, first + self.last_fertile_age)))
        past = self.fit(self.scenario.past, first, last, size, self._stable_spread(first, last))
        return past.stretched(-1).rounded()

    def _stable_spread(self, first: Fraction, last: Fraction) -> int:
        """Bits to add where a stable population's births have changed greatly over the history."""
        if self.scenario.births is None:
            return 0
        return ceil(max(0.0, -float(rough(self._vitals.r)) * float(last - first) / log(2)))

    @cached_property
    def _elders(self) -> Piecewise:
        """Births to the women who are too old at time 0 to be part of `history`."""
        scenario, start, last = self.scenario, self._common_ages, self.scenario.fertile_ages[1]
        if start >= last or self._exponential:
            return Piecewise()
        living = scenario.living
        span = Fraction(min(last - start, self.last_fertile_age))
        brevity = to_ball(min(span / scenario.generation, Fraction(1)))  # few births, at any rate
        tolerance = rough(integral(living, NOW, last)) * self._small * brevity
        rates = self._vitals.m + scenario.final.m
        try:
            most = rough(integral(living, start, last) * integral(rates, start, last))
        except UndefinedError:
            most = arb.pos_inf()
        if most <= tolerance * rough(self._vitals.R0):
            return Piecewise()
        oldest = reach(living, start, last, tolerance, scenario.generation)
        if most.is_finite():  # where few survive to give birth, those few give very many
            tolerance = max(tolerance, most * self._small * brevity)
        bits = min(self.bits, 16 + ceil(min(log2_size(most / tolerance), self.bits)))
        accuracy = tolerance / to_ball(64 * span)

        def births(time: Fraction) -> arb:
            change, fertility = scenario.transition, self._vitals.m
            if change is not None:
                k = change.k if isinstance(change, Frontier) else NOW
                fertility = scenario.frontier_fertility(k, time)
            body = aged(restrict(scenario.past, start, last), fertility * self._survival, time)
            end = Fraction(min(oldest, last - time))
            return fit(body, start, end, accuracy, max(bits, 24)).function.total()

        kinks = [age - start for age in (self._vitals.alpha, scenario.final.alpha)]
        return fit_samples(births, span, tolerance, max(bits, 24), kinks)

    @property
    def _late_mothers(self) -> arb:
        """The share of births left out: those to immigrants of ages that almost nobody reaches."""
        scenario = self.scenario
        old, last = scenario.late_age, scenario.fertile_ages[1]
        if scenario.immigration is None or scenario.latecomers == ZERO or old >= last:
            return arb(0)
        share = integral(scenario.latecomers, old, last) / integral(scenario.immigration, NOW, last)
        try:
            daughters = rough(integral(self._vitals.m + scenario.final.m, old, last))
        except UndefinedError:
            daughters = rough(self._vitals.R0)
        return 16 * rough(share) * daughters / rough(self._vitals.R0)

    @cached_property
    def _forcing(self) -> Piecewise:
        if self.scenario.immigration is None:
            return self._elders
        self._noise = max(self._noise, self._late_mothers)
        return (self._elders + self._kernel(self.scenario.settled).total()).rounded()

    @cached_property
    def _solver(self) -> Volterra:
        scenario, level = self.scenario, None
        if scenario.path is not None:
            size = rough(integral(scenario.path, NOW, scenario.ends))
            size = min(size, to_ball(scenario.generation)) / 16
            after = Piecewise.constant(
                self.exact(scenario.final_level).mid(), scenario.ends, FOREVER
            )
            level = Piecewise.join([self.fit(scenario.path, NOW, scenario.ends, size), after])
        start, forcing = self.start, self._forcing
        return Volterra(
            self.kernel, self.history, self.bits, start=start, forcing=forcing, level=level
        )

    @cached_property
    def _levelled(self) -> Piecewise:
        """Births as Schoen and Kim prescribe them."""
        scenario, r, end = self.scenario, self._vitals.r, self.scenario.ends
        first = scenario.first_births
        rising = first * exp(r * X - r * X**2 / (2 * end)) if end else first
        final = first * exp(r * end / 2)
        size = min(rough(first), rough(final)) * to_ball(min(end, scenario.generation)) / 16
        after = Piecewise.constant(self.exact(final).mid(), end, FOREVER)
        return Piecewise.join([self.history, self.fit(rising, NOW, end, size), after])

    def stream(self, time: Fraction) -> Piecewise:
        """B, from the history until a little after `time`."""
        if isinstance(self.scenario.transition, Levelling):
            return self._levelled
        return self._solver.until(time)

    def size_near(self, time: Fraction) -> arb:
        """The largest births in the generation up to this time."""
        recent = self.stream(time).between(max(self.start, time - self.scenario.generation), time)
        return largest([self.stream(time)(time), *probes(recent)])

    @cached_property
    def transforms(self) -> tuple[Transform, Transform]:
        """The Laplace transforms of φ, and of the births to the first population."""
        end = self.last_fertile_age
        with working(4 * self.precision):
            first = Sweep(NOW, self.kernel.apply(self.history)).advance(end) + self._elders
        kernel = Transform(self.kernel.fixed, self.bits + 8)
        return kernel, Transform(first.rounded(), 2 * self.bits)

    # Results

    def births(self, time: Fraction) -> arb:
        """B(t)."""
        size = self.size_near(time)
        if time < self.last_fertile_age:  # the history is fitted only as well as its whole size
            size = max(size, self._first_size)
        return self.blurred(self.stream(time)(time), size, time)

    @cached_property
    def _first_size(self) -> arb:
        mothers = rough(integral(self.scenario.living, NOW, self.last_fertile_age))
        level = min(rough(self._vitals.R0), arb(1))
        return mothers * level / to_ball(16 * self.scenario.generation)

    def replacement_births(self, time: Fraction) -> arb:
        """The births that the population at this time would have at replacement fertility."""
        value = self.kernel.fixed.convolved_at(self.stream(time), time) + self._forcing(time)
        return self.blurred(value, abs(value), time)

    def eventual_births(self) -> arb:
        """B(∞): the births still to come to those alive at the end, over the final mean age."""
        change, end, kernel = self.scenario.transition, self.scenario.ends, self.kernel
        if isinstance(change, Frontier):
            end = max(change.k, NOW) * self.last_fertile_age
        final = kernel.fixed + kernel.beyond if kernel.slope < 0 else kernel.fixed
        to_come = final.remaining(NOW).convolved_at(self.stream(end), end)
        to_come += self._elders.between(end, FOREVER).total()
        value = to_come / self.exact(self.scenario.final.A_0)
        return self.blurred(value, abs(value), end)
