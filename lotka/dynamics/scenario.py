"""What is to be projected: a first population, a course of fertility, and perhaps immigrants.

Everything here is an exact expression. With u = n/p, the first population is what the births
B(−x) = u(x) would have left, so one renewal equation covers it and all later cohorts.

Immigrants at the rate I(x) build up the stationary population p·J, with J(a) = ∫₀ᵃ I/p. We count
that population as present from the start, and subtract it from the first one.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from lotka.dynamics import inputs
from lotka.dynamics.ranges import Vague, age_reached, rough
from lotka.dynamics.rates import at_level, maternity
from lotka.dynamics.transitions import (
    FertilityPath,
    Frontier,
    Levelling,
    Linear,
    Transition,
    as_transition,
)
from lotka.errors import InputError, UndefinedError
from lotka.evaluation.drops import Drop, drops_of, refusal
from lotka.notation.arguments import one_of
from lotka.numerics.arithmetic.balls import NAN, arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.expressions.expr import ONE, UNDEFINED, ZERO, Expr, X, exp, number, pieces
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import antiderivative, integral, limit_at, planning
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.vitals import Vitals

NOW = Fraction(0)
RARE_BITS = 24  # an age is old if the chance of reaching it is below 2^−24
_RAREST_BITS = 96
_DROP_BITS = 400
GENERATIONS = 200
"""The horizon, in mean ages of childbearing."""


@dataclass(frozen=True)
class Scenario:
    """`births`, if given, makes the first population the stable one with that many births."""

    model: Assembled
    transition: Transition | None = None
    births: Expr | None = None
    immigration: Expr | None = None

    @property
    def vitals(self) -> Vitals:
        """The rates before any transition."""
        return assembly_of(self.model).curves

    def check(self) -> None:
        """Raise at once if the scenario cannot be projected."""
        if self.begins < 0 and (self.births is None or self.immigration is not None):
            raise UndefinedError(
                "A frontier with k < 0 begins before time 0, so it applies only to a stable "
                "population without immigration. From an observed one, use k ≥ 0."
            )
        if self.ends > self.horizon:
            self.time(self.ends, "The transition's end")
        _ = self.past, self.path, self.final

    @cached_property
    def generation(self) -> Fraction:
        """A round number near the mean age of childbearing: the scale of time."""
        with planning():
            if not (mean_age := ball(self.vitals.A_0)) > 0:
                raise Vague
            return Fraction(f"{float(mean_age):.2g}")

    @property
    def horizon(self) -> Fraction:
        """The latest time that may be asked for."""
        return GENERATIONS * self.generation

    def time(self, value: object, what: str = "The time") -> Fraction:
        """A time that lies between 0 and the horizon."""
        time = fraction(value, what)
        if time < 0:
            raise InputError(f"{what} is {brief(time)}, but a projection starts at time 0.")
        if time > self.horizon:
            raise InputError(
                f"{what} is {brief(time)}, beyond the horizon of {brief(self.horizon)}, which is "
                f"about {GENERATIONS} generations. For the long run, use momentum or the roots."
            )
        return time

    # People

    @cached_property
    def old_age(self) -> Fraction:
        """The last age, or an earlier one that almost nobody reaches and where 1/p grows huge."""
        return self.age_reached(RARE_BITS)

    @cached_property
    def late_age(self) -> Fraction:
        """The age from which immigrants are followed apart: if it can be, past childbearing."""
        last = self.fertile_ages[1]
        if last <= self.old_age or (last == INF and not isinstance(self.transition, Frontier)):
            return self.old_age
        return max(self.old_age, self.age_reached(_RAREST_BITS, last))

    def age_reached(self, bits: int, last: Limit = INF) -> Fraction:
        """The age at which survival falls to about 2^−bits, or `last` if that comes first."""
        end = min(last, self.vitals.last_age)
        return age_reached(self.vitals.mortality.survival, bits, end, self.generation)

    @cached_property
    def settled(self) -> Expr:
        """J: the stationary population of the immigrants who arrive before `late_age`, over p.

        It is built in stretches, so that its great size in old age costs no accuracy in youth.
        """
        if self.immigration is None:
            return ZERO
        arrivals = self.immigration / self.vitals.mortality.survival
        deepest = RARE_BITS if self.late_age == self.old_age else _RAREST_BITS
        ages = (self.age_reached(bits) for bits in range(6, deepest, 6))
        edges = sorted({NOW, self.late_age, *(age for age in ages if age < self.late_age)})
        branches: list[Expr] = []
        before: Expr = ZERO
        for start, end in pairwise(edges):
            branches.append(before + antiderivative(arrivals, start, end, by_rules=True))
            before += integral(arrivals, start, end)
        return pieces(edges[1:], [*branches, before])

    @cached_property
    def latecomers(self) -> Expr:
        """I, for the ages from `late_age` on."""
        if self.immigration is None or self.late_age == self.vitals.last_age:
            return ZERO
        with planning():
            return restrict(self.immigration, self.late_age, self.vitals.last_age)

    @cached_property
    def drops(self) -> list[tuple[Drop, Expr]]:
        """Each sudden fall in survival, and its size."""
        found, survival = drops_of(self.vitals, _DROP_BITS), self.vitals.p
        for drop in found:
            if drop.age is UNDEFINED:
                raise refusal(drop)
        return [(x, beside(survival, x, NOW, -1) - beside(survival, x, NOW, 1)) for x in found]

    @cached_property
    def observed(self) -> Expr:
        """u: the first population, over p."""
        if self.births is not None:
            return self.births * exp(-self.vitals.r * X)
        if self.vitals.population is None:
            raise UndefinedError(
                "The model has no population to start from. Give one, or start from the stable "
                'one with start="stable" (--stable).'
            )
        return self.vitals.population / self.vitals.mortality.survival

    @property
    def past(self) -> Expr:
        """u − J: the births at time −x, as the renewal equation takes them."""
        return self.observed - self.settled

    @property
    def first_births(self) -> Expr:
        """B(0), at the fertility that held until then."""
        vitals = self.vitals
        return self.births or integral(self.observed * maternity(vitals), vitals.alpha, vitals.beta)

    @cached_property
    def levelled_births(self) -> Expr:
        """B(t) as Schoen and Kim prescribe it, with X as the time."""
        first, r, end = self.first_births, self.vitals.r, self.ends
        rising = first * exp(r * X - r * X**2 / (2 * end)) if end else first
        return pieces([end], [rising, first * exp(r * end / 2)])

    def births_to_come(self, start: Fraction) -> Expr:
        """The daughters that the women alive at `start` ≤ 0 would still have at the final rates."""
        final = self.final
        if self.births is None and final is self.vitals:
            return final.prospects(ZERO) / final.R0
        if self.births is None:
            women = self.vitals.observed
            return (
                final.future(women, final.fertility.rate, ZERO, final.alpha, final.beta) / final.R0
            )
        born = antiderivative(compose(self.observed, X - start), NOW, final.beta)
        return integral(maternity(final) * born, final.alpha, final.beta) / final.R0

    @cached_property
    def ceilings(self) -> dict[Expr, Callable[[HalfLine], arb]]:
        """For each `worth` that has been asked for, what bounds it on a half-line."""
        return {}

    def worth(self, rates: Vitals) -> Expr:
        """Reproductive value, as a weight. On a half-line, v ≤ sup m/(inf μ + r)."""

        def ceiling(line: HalfLine) -> arb:
            least, _ = line.order(rates.mortality.hazard).range(line.start)
            fading = to_ball(Fraction(max(least, 0))) + ball(rates.r)
            return line.order(rates.m).values(line.start) / fading if fading > 0 else NAN

        self.ceilings[rates.v] = ceiling
        return rates.v

    # Fertility

    @cached_property
    def fertility(self) -> Expr:
        """m(a) once any frontier has passed. Under a `path`, it is multiplied by that."""
        return self.vitals.m if self.transition is None else self.final.m / self.final.R0

    @cached_property
    def slowest(self) -> arb:
        """For planning: the rate at which births fall in the end, or 0 if they do not."""
        if self.immigration is None and 0 < rough(self.final_level) < 1:
            with suppress(UndefinedError):
                return rough(at_level(self.final, self.final_level).r)
        return arb(0)

    @cached_property
    def final(self) -> Vitals:
        """The rates whose age pattern holds in the end; their level is `final_level`."""
        change = self.transition
        if isinstance(change, Frontier) and change.fertility is not None:
            return inputs.new_schedule(self.model, change.fertility, change.fertile_ages)
        return self.vitals

    @property
    def final_level(self) -> Expr:
        """The net reproduction rate in the end."""
        if isinstance(self.transition, FertilityPath) and self.transition.points:
            return number(self.transition.points[-1][1])
        return self.vitals.R0 if self.transition is None else ONE

    @property
    def fertile_ages(self) -> tuple[Fraction, Limit]:
        """The ages that are fertile before the transition or after it."""
        both = self.vitals, self.final
        return min(rates.alpha for rates in both), max(rates.beta for rates in both)

    @property
    def begins(self) -> Limit:
        """When fertility first changes, if that is before time 0."""
        k = self.transition.k if isinstance(self.transition, Frontier) else 0
        return k * self.fertile_ages[1] if k < 0 else NOW

    @property
    def ends(self) -> Fraction:
        """When the transition is over; for a frontier with no last fertile age, when it begins."""
        if isinstance(self.transition, Linear | Levelling | FertilityPath):
            return self.transition.duration
        if isinstance(self.transition, Frontier) and self.transition.k > 0:
            first, last = self.fertile_ages
            return self.transition.k * (first if last == INF else Fraction(last))
        return NOW

    @cached_property
    def corners(self) -> list[tuple[Fraction, Expr]]:
        """The corners of a path of the net reproduction rate that is made of straight lines."""
        given: list[tuple[Fraction, Expr]]
        if isinstance(self.transition, Linear):
            given = [(self.transition.duration, ONE)]
        elif isinstance(self.transition, FertilityPath) and self.transition.points:
            given = [(time, number(rate)) for time, rate in self.transition.points]
        else:
            return []
        return given if given[0][0] == 0 else [(NOW, self.vitals.R0), *given]

    @cached_property
    def path(self) -> Expr | None:
        """The net reproduction rate as a function of time, if the transition prescribes it."""
        if isinstance(self.transition, FertilityPath) and not self.transition.points:
            formula = inputs.path(self.model, self.transition.formula, self.ends)
            return pieces([self.ends], [formula, ONE])
        if not self.corners:
            return None
        lines = [
            rate + (later_rate - rate) * (X - time) / (later - time)
            for (time, rate), (later, later_rate) in pairwise(self.corners)
        ]
        return pieces([time for time, _ in self.corners[1:]], [*lines, self.final_level])

    def frontier_fertility(self, k: Fraction, time: Fraction) -> Expr:
        """m(a) at a time from 0 on: the old schedule above the age time/k, and the new below."""
        new = self.final.m / self.final.R0
        return pieces([time / k], [new, self.vitals.m]) if k > 0 else new


def beside(curve: Expr, drop: Drop, shift: Fraction, side: int) -> Expr:
    """The limit of a curve at the age of a drop plus `shift`, from above (`side` 1) or below.

    An irrational age lies in the middle third of its drop, so an outer quarter shows the formula.
    """
    first, last = drop.first + shift, Fraction(drop.last) + shift
    if first == last:
        return limit_at(curve, first, side)
    quarter = (last - first) / 4
    with working(2 * _DROP_BITS):
        outer = (first, first + quarter) if side < 0 else (last - quarter, last)
        return compose(restrict(curve, *outer), drop.age + shift)


def scenario_of(
    model: Assembled,
    replacement: bool,
    transition: Transition | str | None,
    start: str,
    immigration: Any,
    ages: Any,
) -> Scenario:
    """The scenario that a projection's options describe."""
    vitals = assembly_of(model).curves
    if replacement not in (True, False):
        raise InputError(
            f"replacement is True or False, not {replacement!r}. For a gradual change, give "
            "transition."
        )
    if replacement and transition is not None:
        raise InputError(
            "Give replacement or a transition, not both: each says how fertility goes."
        )
    one_of(start, ("observed", "stable"), "start")
    if immigration is None and ages is not None:
        raise InputError("The immigrants' ages are given, but no immigration.")
    change: Transition | None = Frontier(0) if replacement else None
    if transition is not None and (change := as_transition(transition)).e0 is not None:
        raise InputError(
            "A final e0 does not say when or at what ages the years are gained, so it gives "
            "momentum but no path. Leave it out, or project a model with the lower mortality."
        )
    births = None
    if start == "stable":
        rough(vitals.birth_rate)  # it must exist, though it cancels against Q
        births = vitals.birth_rate * (ONE if vitals.population is None else vitals.Q)
    scenario = Scenario(
        model,
        change,
        births,
        None if immigration is None else inputs.arrivals(model, immigration, ages),
    )
    scenario.check()
    return scenario
