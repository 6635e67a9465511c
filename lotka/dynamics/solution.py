"""The stream of births of a scenario, with a proven bound on its error.

    B(t) = ∫ φ(a, t)·B(t − a) da + ∫ φ(a, t)·J(a) da        n(a, t) = p(a)·[B(t − a) + J(a)]

The first population is the history of B, as far back as `oldest`. Births to older women, and to
immigrants, are the forcing. Every tolerance here is only a plan: what is left out is in the bound.
"""

from __future__ import annotations

from bisect import bisect_left
from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property
from itertools import accumulate
from math import ceil

from lotka.dynamics.ranges import Ages, negligible_from, reach, rough
from lotka.dynamics.rates import maternity
from lotka.dynamics.scenario import NOW, Scenario
from lotka.dynamics.survivors import Survivors
from lotka.dynamics.transitions import Frontier, Levelling
from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, plus_minus, to_ball
from lotka.numerics.arithmetic.precision import mark_estimated, working
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.following import Line
from lotka.numerics.convolution.majorants import Majorant
from lotka.numerics.convolution.stand_ins import fit, quotient
from lotka.numerics.convolution.volterra import FOREVER, Kernel, Volterra
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Apply,
    Expr,
    X,
    exp,
    factors_of,
    fixed,
    terms_of,
)
from lotka.numerics.expressions.functions import Special
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose, nodes
from lotka.numerics.integration.calculus import integral

_FINER = 3  # bits by which a schedule is finer than the solution, which would follow its seams


class Solution:
    """B until the time `end`, with parts that are accurate to about `bits`."""

    def __init__(self, scenario: Scenario, bits: int, end: Fraction) -> None:
        self.scenario, self.bits, self.end = scenario, bits, end
        self._vitals, self._small = scenario.vitals, arb(2) ** -bits
        self._survival = self._vitals.mortality.survival
        change = scenario.transition
        self._slope = change.k if isinstance(change, Frontier) else NOW
        self._fitted: dict[tuple[Expr, Ages], Enclosure] = {}
        self.start, self._uncertainty = self._beginning()

    def exact(self, constant: Expr) -> arb:
        """A constant, a little more accurately than the solution."""
        with working(self.bits + 16):
            return ball(constant)

    # The first population

    def _beginning(self) -> tuple[Fraction, Expr]:
        """When the renewal equation takes over, and a factor for the stable births until then.

        With k < 0 and no last fertile age, a frontier has always been under way. Until the time
        k·A it has moved births by a share u with |u| ≤ τ/(1 − ψ(r + ε) − τ), where

            τ = ∫ (φ_old + φ_new)·e^(−ra)·e^(ε·|k|·(a − A)) da, over the ages above A.

        For u solves a renewal equation whose forcing is at most τ·e^(ε·(t − k·A)), and whose
        kernel, discounted by ε, has an integral of at most ψ(r + ε) + τ.
        """
        scenario, k, r = self.scenario, self._slope, self._vitals.r
        first, last = scenario.fertile_ages
        if k >= 0 or isinstance(last, Fraction):
            return (k * Fraction(last) if k < 0 else NOW), ONE
        both = (maternity(self._vitals) + scenario.fertility * self._survival) * exp(-r * X)
        for slowness in (4, 64):
            rate = 1 / (slowness * scenario.generation)
            with suppress(UndefinedError, BudgetError):
                body = both * exp(rate * X)
                age = reach(body, first, last, self._small, scenario.generation)
                with working(48):
                    tail = ball(integral(body, age, last) * exp(-rate * age))
                    room = 1 - ball(self._vitals.births(r - rate / k)) - tail
                if room > 0:
                    return k * age, fixed(1 + plus_minus(tail / room))
        mark_estimated()
        age = reach(both, first, last, self._small, scenario.generation)
        return k * age, fixed(1 + plus_minus(256 * self._small))

    @cached_property
    def cohorts(self) -> list[tuple[int, Expr]]:
        """B(start − x) = u − J, as signs and functions that are never negative."""
        observed = compose(self.scenario.observed, X - self.start) * self._uncertainty
        return [(1, observed), *([(-1, self.scenario.settled)] * bool(self.scenario.immigration))]

    @cached_property
    def _living(self) -> Expr:
        return sum((each * self._survival for _, each in self.cohorts), ZERO)

    @cached_property
    def _women(self) -> arb:
        """The scale of the first population: its young, or all if there are none."""
        young = min(2 * self.scenario.generation, self._vitals.last_age)
        for last in (young, self._vitals.last_age):
            if (women := rough(integral(self._living, NOW, last))) > 0:
                return women
        return arb(1)

    @cached_property
    def oldest(self) -> Fraction:
        """The age at the start from which women are too few, or too frail, for the history."""
        scenario = self.scenario
        rare = scenario.age_reached(self.bits)
        few = negligible_from(
            self._living, rare, self._women * self._small / 256, scenario.generation
        )
        return few if scenario.immigration is None else max(few, scenario.late_age)

    @cached_property
    def _last_mother(self) -> Fraction:
        return Fraction(min(self.oldest, self.scenario.fertile_ages[1]))

    def _history(self, first: Fraction, last: Fraction) -> Enclosure:
        """The births that the women of these ages came from. An error in them counts times p."""
        bits = self.bits + _FINER
        few = self._women * arb(2) ** -bits

        program = cache(Program)

        def alive(age: Fraction) -> arb:
            found = program(restrict(self._survival, age, age + last / 2**bits)).at_point(
                to_ball(age)
            )
            return found.mid() if found > 0 else arb(1)

        def tolerance(left: Fraction, _: Fraction) -> arb:
            return few / alive(left)

        def fitted(cohorts: Expr) -> Enclosure:
            if first >= last or not _divides_by_special_functions(cohorts):
                return fit(cohorts, first, last, tolerance, bits)
            finer = bits + 16  # for the fall of p within one piece
            women = fit(cohorts * self._survival, first, last, few / 2**16, finer)
            survivors = fit(
                self._survival,
                first,
                last,
                lambda left, right: alive(right - (right - left) / 2**20) * arb(2) ** -finer,
                finer,
            )
            return quotient(women, survivors, tolerance, bits)

        parts = (fitted(cohorts).scaled(arb(sign)) for sign, cohorts in self.cohorts)
        return sum(parts, Enclosure()).moved(-1, self.start)

    @cached_property
    def mothers(self) -> Enclosure:
        """The history, as far back as births depend on it."""
        return self._history(NOW, self._last_mother)

    @cached_property
    def grandmothers(self) -> Enclosure:
        """The rest of the history."""
        return self._history(self._last_mother, self.oldest)

    def histories(self, ages: Ages) -> list[Enclosure]:
        """The parts of the history that women of these ages may come from."""
        return [self.mothers, self.grandmothers] if ages[1] > self._last_mother else [self.mothers]

    @cached_property
    def elders(self) -> list[tuple[int, Survivors]]:
        """The women who are too old for the history, with the signs of `cohorts`."""
        return [(sign, self._survivors(each, self.oldest)) for sign, each in self.cohorts]

    @cached_property
    def latecomers(self) -> Survivors:
        """Those who arrive at a very old age, in one unit of time."""
        return self._survivors(self.scenario.latecomers / self._survival, self.scenario.late_age)

    def _survivors(self, cohorts: Expr, first: Fraction) -> Survivors:
        scenario, mortality = self.scenario, self._vitals.mortality
        return Survivors(cohorts, mortality, first, scenario.generation, scenario.ceilings)

    # Schedules

    def _decline(self, time: Fraction) -> arb:
        """About the least share to which births fall in so long a time."""
        return (self.scenario.slowest * to_ball(time)).exp().mid()

    def lived(self, weight: Expr, ages: Ages) -> Enclosure:
        """p·weight on some ages. It is finer at ages at which it meets very many births."""
        if (weight, ages) not in self._fitted:
            body, bits = self._survival * weight, self.bits + _FINER
            oldest = self.oldest + self.end - self.start
            first, last = ages[0], Fraction(min(ages[1], self._vitals.last_age, oldest))
            whole = abs(rough(integral(body, first, last))) * arb(2) ** -bits
            born = sum((history.size for history in self.histories(ages)[::-1]), Majorant())
            reached = [self.start - edge for edge in born.edges[:0:-1]]
            most = list(accumulate(born.heights[::-1], max, initial=arb(0)))  # up to each age

            def tolerance(_: Fraction, right: Fraction) -> arb:
                met = most[bisect_left(reached, right)]
                share = self._women / (met * to_ball(self.scenario.generation))
                return whole * self._decline(right - first) * (share.mid() if share < 1 else 1)

            many = 256 * self._women / to_ball(self.scenario.generation)
            steep = (self.start - edge for cell in born if cell.height > many for edge in cell[:2])
            self._fitted[weight, ages] = fit(body, first, last, tolerance, bits).sharpened(steep)
        return self._fitted[weight, ages]

    @cached_property
    def _kernel(self) -> Kernel:
        """φ(a, t), apart from a level that is common to all ages."""
        scenario, ages = self.scenario, self.scenario.fertile_ages
        after = self.lived(scenario.fertility, ages)
        if not self._slope:
            return Kernel(after)
        surplus = None
        if scenario.final is self._vitals:  # the old fertility is R0 times the new
            surplus = after.scaled(max(self.exact(self._vitals.R0 - 1).upper(), arb(0)))
        return Kernel(after, self.lived(self._vitals.m, ages), self._slope, surplus)

    # Births that the history does not give

    def _elders_births(self, fertility: Expr, *lines: list[Line]) -> Enclosure:
        ages, span = self.scenario.fertile_ages, self.end - self.start
        found = Enclosure()

        def tolerance(_: Fraction, late: Fraction) -> arb:
            return self._women * self._small * self._decline(late)

        for sign, elders in self.elders:
            course = elders.course(fertility, ages, span, tolerance, self.bits, *lines)
            found += course.scaled(arb(sign))
        return found.moved(1, self.start)

    @cached_property
    def _elders_births_after(self) -> Enclosure:
        """At the fertility that holds after any frontier."""
        return self._elders_births(self.scenario.fertility)

    def arrived_late(self, weight: Expr, ages: Ages) -> Enclosure:
        """t -> ∫ weight, over the living among the immigrants who came at a very old age."""
        if self.scenario.latecomers == ZERO:
            return Enclosure()
        tolerance = self._small * rough(
            integral(self.scenario.immigration or ZERO, NOW, self._vitals.last_age)
        )
        course = self.latecomers.course(weight, ages, self.end, lambda *_: tolerance, self.bits)
        return course.accumulated(self.end)

    def _immigrants_births(self) -> Enclosure:
        """∫ φ(a, t)·J(a) da, and the births to the immigrants who came at a very old age.

        While a frontier passes over the latter, their births are only known to lie between 0 and
        what both fertilities together would give.
        """
        scenario, k, ages = self.scenario, self._slope, self.scenario.fertile_ages
        after, present = scenario.fertility, self._survival * scenario.settled
        before = self._vitals.m if k else after
        found = Enclosure.constant(self.exact(integral(before * present, *ages)), NOW, self.end)
        late = self.arrived_late(after, ages)
        if not k:
            return found + late
        tolerance = abs(found.function(NOW)) * self._small + self._women * self._small**2
        for sign, fertility in ((1, after), (-1, before)):
            last = Fraction(min(ages[1], self.end / k))
            crossed = fit(fertility * present, ages[0], last, tolerance, self.bits)
            found += crossed.accumulated(self.end / k).moved(k).scaled(arb(sign))
        unchanged = self.arrived_late(before, ages)
        reached, passed = k * scenario.late_age, Fraction(min(k * ages[1], FOREVER))
        doubt = (unchanged.bound + late.bound).between(reached, passed)
        return (
            found
            + unchanged.between(NOW, reached)
            + late.between(reached, FOREVER)
            + Enclosure(slack=doubt)
        )

    @cached_property
    def _forcing(self) -> Enclosure:
        found, k = self._elders_births_after, self._slope
        if k:  # women of the age x at the start meet the frontier on this line
            lines = [Line(self.start / k, 1 / k - 1)]
            surplus = self._vitals.m - self.scenario.fertility
            found += self._elders_births(surplus, *((lines, []) if k > 0 else ([], lines)))
        if self.scenario.immigration is not None:
            found += self._immigrants_births()
        return found

    # The stream

    @cached_property
    def _solver(self) -> Volterra:
        scenario, level = self.scenario, None
        if scenario.path is not None:
            tolerance = self._small * to_ball(scenario.generation) / 2**_FINER
            level = fit(scenario.path, NOW, self.end, tolerance, self.bits + _FINER)
        return Volterra(
            self._kernel,
            self.mothers,
            (self.start, self.end),
            self.bits,
            forcing=self._forcing,
            level=level,
            generations=ceil((self.end - self.start) / scenario.generation),
            slowest=scenario.slowest,
        )

    @cached_property
    def _levelled(self) -> Enclosure:
        births = self.scenario.levelled_births
        least = min(rough(compose(births, time)) for time in (NOW, self.end))
        tolerance = least * self._small * to_ball(self.scenario.generation)
        return self.mothers + fit(births, NOW, self.end, tolerance, self.bits)

    def stream(self, time: Fraction, *, beyond: bool = True) -> Enclosure:
        """B, from `mothers` until `time`, or a little `beyond` it."""
        if isinstance(self.scenario.transition, Levelling):
            return self._levelled
        return self._solver.until(time, beyond=beyond)

    def births_to_come(self, time: Fraction) -> arb:
        """V at a time: the births that the women then alive would have at the final fertility.

        V′ is B, less the births of the moment at that fertility.
        """
        scenario, start, kernel = self.scenario, self.start, self._kernel.after
        stream, last = self.stream(time, beyond=False), self.oldest + self.end - start
        so_far = kernel.function.accumulated(last)
        at_replacement = so_far.convolved_at(stream.function, time)
        at_replacement -= so_far.convolved_at(stream.function, start)
        at_replacement += plus_minus(
            kernel.convolution_error(stream, start, time) * to_ball(time - start)
        )
        at_replacement += self._elders_births_after.between(start, time).total()

        born = stream.between(start, time).total()
        return (
            self.exact(scenario.births_to_come(start) * self._uncertainty) + born - at_replacement
        )


def _divides_by_special_functions(cohorts: Expr) -> bool:
    """Whether n/p has such a divisor, as under inverse Gaussian survival."""
    divisors = (
        base
        for term, _ in terms_of(cohorts)
        for base, power in factors_of(term).items()
        if power < 0
    )
    parts = (node for base in divisors for node in nodes(base))
    return any(isinstance(node, Apply) and isinstance(node.function, Special) for node in parts)
