"""One numerical solution of a scenario's renewal equation, at one accuracy.

    B(t) = ∫ φ(a, t)·B(t − a) da + ∫ φ(a, t)·J(a) da        n(a, t) = p(a)·[B(t − a) + J(a)]

Each result is a ball whose radius is a floor under its error. `estimates` makes it trustworthy,
by setting two solutions side by side.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from math import ceil

from lotka.dynamics.inputs import maternity
from lotka.dynamics.scenario import NOW, Scenario
from lotka.dynamics.transitions import Frontier, Levelling
from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.algebra import compose, derivative
from lotka.numerics.balls import arb, log2_size, plus_minus, to_ball
from lotka.numerics.calculus import integral, limit_at, value_at
from lotka.numerics.certify import ball
from lotka.numerics.convolution.chebyshev import probes
from lotka.numerics.convolution.fitting import fit, fit_samples
from lotka.numerics.convolution.jumps import Sweep
from lotka.numerics.convolution.piecewise import Piecewise, largest, nearby
from lotka.numerics.convolution.transform import Transform
from lotka.numerics.convolution.volterra import FOREVER, Kernel, Volterra, evaluation_bits
from lotka.numerics.exact import Limit
from lotka.numerics.expr import ONE, ZERO, Expr, X, exp, fixed
from lotka.numerics.precision import working

_ROUGH_BITS = 32
_RARE_BITS = 24
"""Women whose chance of living to their age was below 2^−24 are followed one time at a time."""


def rough(constant: Expr) -> arb:
    """A constant to a few digits, for planning."""
    with working(_ROUGH_BITS + 16):
        return ball(constant).mid()


def reach(body: Expr, lower: Fraction, upper: Limit, tolerance: arb, scale: Fraction) -> Fraction:
    """An age beyond which a positive function has an integral below `tolerance`, or `upper`."""
    if isinstance(upper, Fraction):
        return upper
    span = nearby(scale, scale / 2)
    for _ in range(200):
        if abs(rough(integral(body, lower + span, upper))) <= tolerance:
            return lower + span
        span = nearby(span * Fraction(3, 2), span / 8)
    raise BudgetError("A schedule falls too slowly with age. Give it a last age.")


class Solution:
    """Births and sums over the living, to about `bits` of relative accuracy."""

    def __init__(self, scenario: Scenario, bits: int) -> None:
        self.scenario, self.bits = scenario, bits
        self._vitals, self._small = scenario.vitals, arb(2) ** -bits
        self._survival = self._vitals.mortality.survival
        self._noise = 256 * self._small
        self._weights: dict[tuple[Expr, Fraction, int], Piecewise] = {}
        self.precision = evaluation_bits(bits)

    def _fit(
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

    def _blurred(self, value: arb, size: arb) -> arb:
        return value + plus_minus(size * self._noise)

    # The renewal equation

    @cached_property
    def _people(self) -> Expr:
        """A positive function that bounds the size of `past`."""
        return self.scenario.observed + self.scenario.settled

    @cached_property
    def _common_ages(self) -> Fraction:
        """The age up to which u is of moderate size, and there are mothers who matter."""
        survival, step = self._survival, self.scenario.generation
        if self.scenario.births is not None and self.scenario.immigration is None:
            return self.last_fertile_age + 1 - Fraction(self._start)
        last, low = self.scenario.fertile_ages[1], NOW

        def rare(age: Fraction) -> bool:
            return not rough(limit_at(survival, age, -1)) > arb(2) ** -_RARE_BITS

        high = min(last, step)
        while not rare(Fraction(high)):
            if high == last or high > 2**20 * step:
                return Fraction(high)
            low, high = Fraction(high), min(last, 2 * high)
        for _ in range(_RARE_BITS):
            middle = nearby((low + high) / 2, (high - low) / 4)
            low, high = (low, middle) if rare(middle) else (middle, high)
            if low and rough(value_at(survival, low)) < arb(2) ** (4 - _RARE_BITS):
                break
        return low

    @cached_property
    def _spread(self) -> int:
        """How many bits larger u is than n: the kernel needs that many more."""
        if self.scenario.births is not None and self.scenario.immigration is None:
            return 0
        people, end = self._people, self._common_ages
        living = rough(integral(people * self._survival, NOW, end))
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
    def _start(self) -> Fraction:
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
                extra += min(ceil(float(decline) * 1.45), 2 * self.bits)
            return self._fit(body, first, last, size, extra)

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
        first, last = -self._start, self._common_ages
        people = self._people * self._survival if not first else self._people
        size = rough(integral(people, first, min(last, first + self.last_fertile_age)))
        past = self._fit(self.scenario.past, first, last, size, self._stable_spread(first, last))
        return past.stretched(-1).rounded()

    def _stable_spread(self, first: Fraction, last: Fraction) -> int:
        """Bits to add where a stable population's births have changed greatly over the history."""
        if self.scenario.births is None:
            return 0
        return ceil(max(0.0, -1.45 * float(rough(self._vitals.r)) * float(last - first)))

    @cached_property
    def _elders(self) -> Piecewise:
        """Births to the women who are too old at time 0 to be part of `history`."""
        scenario, start, last = self.scenario, self._common_ages, self.scenario.fertile_ages[1]
        if start >= last or (scenario.births is not None and scenario.immigration is None):
            return Piecewise()
        living = self._people * self._survival
        tolerance = rough(integral(living, NOW, last)) * self._small
        rates = self._vitals.m + scenario.final.m
        try:
            most = rough(integral(living, start, last) * integral(rates, start, last))
        except UndefinedError:
            most = arb.pos_inf()
        if most <= tolerance * rough(self._vitals.R0):
            return Piecewise()
        oldest = reach(living, start, last, tolerance, scenario.generation)
        span = min(last - start, self.last_fertile_age)

        def births(time: Fraction) -> arb:
            change, fertility = scenario.transition, self._vitals.m
            if change is not None:
                k = change.k if isinstance(change, Frontier) else NOW
                fertility = scenario.frontier_fertility(k, time)
            body = scenario.past * compose(fertility * self._survival, X + time)
            return self._integral(body, start, Fraction(min(oldest, last - time)), floor)

        floor = tolerance / self._small / to_ball(scenario.generation)
        return fit_samples(births, [NOW, Fraction(span)], tolerance, self.bits)

    def _integral(self, body: Expr, lower: Fraction, upper: Fraction, size: arb) -> arb:
        """An integral to within 2^−bits of itself or of `size`, whichever is the larger."""
        if lower >= upper:
            return arb(0)
        cushion = fixed((size / to_ball(upper - lower)).mid())
        return self.exact(integral(body + cushion, lower, upper) - cushion * (upper - lower))

    @cached_property
    def _forcing(self) -> Piecewise:
        if self.scenario.immigration is None:
            return self._elders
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
            level = Piecewise.join([self._fit(scenario.path, NOW, scenario.ends, size), after])
        start, forcing = self._start, self._forcing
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
        return Piecewise.join([self.history, self._fit(rising, NOW, end, size), after])

    def stream(self, time: Fraction) -> Piecewise:
        """B, from the history until a little after `time`."""
        if isinstance(self.scenario.transition, Levelling):
            return self._levelled
        return self._solver.until(time)

    def _size_near(self, time: Fraction) -> arb:
        recent = self.stream(time).between(max(NOW, time - self.scenario.generation), time)
        return largest([self.stream(time)(time), *probes(recent)])

    @cached_property
    def transforms(self) -> tuple[Transform, Transform]:
        """The Laplace transforms of φ, and of the births to the first population."""
        end = self.last_fertile_age
        with working(4 * self.precision):
            first = Sweep(NOW, self.kernel.apply(self.history)).advance(end) + self._elders
        return Transform(self.kernel.fixed, self.bits + 8), Transform(
            first.rounded(), 2 * self.bits
        )

    # Results

    def births(self, time: Fraction) -> arb:
        """B(t)."""
        return self._blurred(self.stream(time)(time), self._size_near(time))

    def replacement_births(self, time: Fraction) -> arb:
        """The births that the population at this time would have at replacement fertility."""
        value = self.kernel.fixed.convolved_at(self.stream(time), time) + self._forcing(time)
        return self._blurred(value, abs(value))

    def eventual_births(self) -> arb:
        """B(∞): the births still to come to those alive at the end, over the final mean age."""
        change, end, kernel = self.scenario.transition, self.scenario.ends, self.kernel
        if isinstance(change, Frontier):
            end = max(change.k, NOW) * self.last_fertile_age
        final = kernel.fixed + kernel.beyond if kernel.slope < 0 else kernel.fixed
        to_come = final.remaining(NOW).convolved_at(self.stream(end), end)
        to_come += self._elders.between(end, FOREVER).total()
        value = to_come / self.exact(self.scenario.final.A_0)
        return self._blurred(value, abs(value))

    def _decline(self, time: Fraction) -> int:
        """How many bits births have fallen by since time 0, in round numbers."""
        now, first = self._size_near(time), self._size_near(min(time, self.scenario.generation))
        return 16 * min(int(log2_size(first / now) + 12) // 16, self.bits) if first > now > 0 else 0

    def _lived(self, weight: Expr, time: Fraction) -> Piecewise:
        """p·weight, at least as far as a little beyond the age `time`."""
        oldest = 8 * nearby(self.scenario.generation, self.scenario.generation / 2)
        while oldest <= time:
            oldest *= 4
        key = weight, oldest, self._decline(time)
        if key not in self._weights:
            body, end = self._survival * weight, Fraction(min(oldest, self._vitals.last_age))
            self._weights[key] = self._fit(body, NOW, end, rough(integral(body, NOW, end)), key[2])
        return self._weights[key]

    def _first_cohorts(
        self, body: Expr, time: Fraction, ages: tuple[Fraction, Limit], size: arb
    ) -> arb:
        """∫ B(t − a)·body(a) da over those ages that the first population has reached."""
        lower, upper = max(ages[0] - time, NOW), min(ages[1], self._vitals.last_age) - time
        whole = self.scenario.past * compose(body, X + time)
        if isinstance(upper, float):
            return self.exact(integral(whole, lower, upper))
        return self._integral(whole, lower, upper, size)

    def total(self, time: Fraction, weight: Expr, ages: tuple[Fraction, Limit]) -> arb:
        """∫ weight(a)·n(a, t) da over a range of ages."""
        body, settled = self._survival * weight, self.scenario.settled
        young = self._lived(weight, time).between(ages[0], Fraction(min(ages[1], time)))
        born = young.convolved_at(self.stream(time), time) if young else arb(0)
        first = self._first_cohorts(body, time, ages, abs(born))
        came = self.exact(integral(body * settled, ages[0], min(ages[1], self._vitals.last_age)))
        return self._blurred(born + first + came, abs(born) + abs(first) + abs(came))

    def change(self, time: Fraction) -> arb:
        """dN/dt just after this time: births, less the deaths of the new cohorts and the old."""
        survival, last = self._survival, self._vitals.last_age
        stream, births = self.stream(time).between(NOW, FOREVER), self.births(time)
        lived = self._lived(ONE, time)
        new = lived.derivative().between(NOW, time).convolved_at(stream, time)
        new += sum((rise * stream(time - age) for age, rise in lived.steps()), arb(0))
        old = self._first_cohorts(derivative(survival), time, (NOW, last), abs(births))
        if isinstance(last, Fraction) and time < last:
            leaving = self.scenario.past * compose(survival, X + time)
            old -= self.exact(limit_at(leaving, last - time, -1))
        return self._blurred((new if time else births) + old, abs(births) + abs(new) + abs(old))
