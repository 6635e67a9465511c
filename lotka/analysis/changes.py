"""First-order changes in the four integrals from which `Vitals` builds every quantity."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from lotka.analysis.leibniz import (
    THETA,
    Atom,
    Family,
    converges,
    dominated,
    grows_slower_than,
    undominated,
)
from lotka.analysis.parameters import Freed, within
from lotka.numerics.algebra import compose, derivative
from lotka.numerics.balls import ends
from lotka.numerics.calculus import antiderivative, integral, planning, value_at
from lotka.numerics.exact import INF, Limit
from lotka.numerics.expr import (
    ONE,
    ZERO,
    Expr,
    X,
    exp,
    if_nonnegative,
    log,
    pieces,
    total,
)
from lotka.numerics.program import ball
from lotka.vitals import BIRTH, Vitals


class Change:
    """No change. Each method is the derivative of an integral, with the discount rate held fixed.

    A population given as a formula keeps its density, and one given as a table its counts.
    """

    def __init__(self, vitals: Vitals) -> None:
        self.vitals = vitals
        self.p, self.m = vitals.mortality.survival, vitals.fertility.rate

    @property
    def maternity_factor(self) -> Expr:
        """A relative change in p·m that is the same at all ages, and that the methods leave out.

        Kept apart, it cancels exactly wherever it has no effect.
        """
        return ZERO

    @property
    def population_factor(self) -> Expr:
        """The same, for n."""
        return ZERO

    @property
    def tilt(self) -> Expr | None:
        """The rise in the hazard, if it is the same at all ages and nothing else changes."""
        return None

    def births(self, weight: Expr) -> Expr:
        """Of ∫ weight·p·m."""
        return ZERO

    def years(self, rate: Expr) -> Expr:
        """Of `Vitals.years`."""
        return ZERO

    def women(self) -> Expr:
        """Of `Vitals.women`."""
        return ZERO

    def prospects(self, rate: Expr) -> Expr:
        """Of `Vitals.prospects`."""
        return ZERO

    @cached_property
    def groups(self) -> list[tuple[Fraction, Limit]]:
        """If the population is a table, its groups below the last fertile age."""
        counts = getattr(getattr(self.vitals, "source", self.vitals), "counts", None)
        ages = pairwise(counts.edges) if counts else ()
        return [(a, min(b, self.vitals.last_age)) for a, b in ages if a < self.vitals.beta]

    def cohorts(self, rate: Expr) -> Expr:
        """x ↦ n(x)·exp(rate·x)/p(x)."""
        return self.vitals._observed * exp(rate * X) / self.p


class OfParameter(Change):
    """A unit rise in a parameter."""

    def __init__(self, vitals: Vitals, freed: Freed, digits: int) -> None:
        super().__init__(vitals)
        self.freed = freed

        def family(body: Expr, role: str) -> Family:
            return Family(body, freed.value, role, digits)

        self.survival = family(within(freed.survival, (), freed.last_ages), "mortality")
        self.hazard = family(within(freed.hazard or ZERO, (), ()), "hazard")
        self.fertility = family(within(freed.shape, freed.starts, freed.ends), "fertility")
        self.population = family(
            within(freed.population or ZERO, (), freed.last_ages), "population"
        )
        self.inverse = family(1 / freed.survival, "mortality")
        self._births: dict[Expr, Expr] = {}

    # The schedules

    @cached_property
    def log_p(self) -> Expr:
        """The derivative of log p, but for the `drops`."""
        if self.freed.hazard is None:
            return self.survival.slope(log(self.freed.survival))
        ages = BIRTH, self.vitals.last_age
        steps = [
            if_nonnegative(X - age, mass, ZERO)
            for age, mass in self.hazard.atoms(*ages, closed=False)
        ]
        slope = self.hazard.slope(self.freed.hazard)
        return -antiderivative(slope, *ages, by_rules=True) - total(steps)

    @cached_property
    def drops(self) -> list[Atom]:
        """Where a sudden fall in survival moves."""
        return self.survival.atoms(BIRTH, self.vitals.last_age)

    @cached_property
    def _fertility(self) -> tuple[Expr, Expr, list[Atom]]:
        """The change in m: a common factor, a curve and point masses."""
        freed, vitals = self.freed, self.vitals
        atoms = self.fertility.atoms(vitals.alpha, vitals.beta)
        common, curve = _split(self.fertility, freed.shape)
        return common, curve * freed.factor, [Atom(x, mass * freed.factor) for x, mass in atoms]

    @cached_property
    def _population(self) -> tuple[Expr, Expr, list[Atom]]:
        """The same for n."""
        if self.groups:
            return ZERO, ZERO, []
        atoms = self.population.atoms(BIRTH, self.vitals.last_age)
        return *_split(self.population, self.freed.population or ZERO), atoms

    @cached_property
    def maternity_factor(self) -> Expr:
        vitals, (common, curve, atoms) = self.vitals, self._fertility
        if self.freed.held is None:
            return common
        measure, level = self.freed.held
        if measure == "R0":
            drift = self.births(ONE) / vitals.R0
        else:
            gained = integral(curve, vitals.alpha, vitals.beta) + total(mass for _, mass in atoms)
            drift = gained / vitals.gross_reproduction_rate
        return self.fertility.slope(log(level)) - drift

    @property
    def population_factor(self) -> Expr:
        return self._population[0]

    @cached_property
    def tilt(self) -> Expr | None:
        rise = -self.log_p / X
        if rise.free or rise == ZERO or self.drops or self.freed.held:
            return None
        return rise if self._fertility == self._population == (ZERO, ZERO, []) else None

    @cached_property
    def _p_nearby(self) -> tuple[Expr, Expr]:
        """p and the derivative of log p, for every θ in a small interval."""
        near, hazard = self.survival.nearby, self.freed.hazard
        if hazard is None:
            return near.at(self.freed.survival), near.slope(log(self.freed.survival))
        level, slope = (
            antiderivative(f, BIRTH, self.vitals.last_age, by_rules=True)
            for f in (near.at(hazard), near.slope(hazard))
        )
        return exp(-level), -slope

    def _maternity_nearby(self) -> Expr:
        near, (p, log_p) = self.fertility.nearby, self._p_nearby
        return p * (near.slope(self.freed.shape) + near.at(self.freed.shape) * log_p)

    # The integrals

    def births(self, weight: Expr) -> Expr:
        if weight not in self._births:
            vitals = self.vitals
            smooth = [
                integral(weight * self.p * part, vitals.alpha, vitals.beta)
                for part in (self._fertility[1], self.m * self.log_p)
            ]
            sudden = [mass * compose(weight, age) for age, mass in self._maternity_atoms]
            self._births[weight] = dominated(
                total([*smooth, *sudden]),
                lambda: weight * self._maternity_nearby(),
                vitals.alpha,
                vitals.beta,
            )
        return self._births[weight]

    @cached_property
    def _maternity_atoms(self) -> list[Atom]:
        """The point masses in the change of p·m."""
        vitals = self.vitals
        found = [
            Atom(age, mass * family.steady(other, age, name))
            for family, atoms, other, name in (
                (self.fertility, self._fertility[2], vitals.p, "survival"),
                (self.survival, self.drops, vitals.m, "fertility"),
            )
            for age, mass in atoms
        ]
        return [atom for atom in found if atom.mass != ZERO]

    def years(self, rate: Expr) -> Expr:
        smooth = integral(self.p * self.log_p * exp(-rate * X), BIRTH, self.vitals.last_age)
        return dominated(
            smooth + total(mass * exp(-rate * age) for age, mass in self.drops),
            lambda: self._p_nearby[0] * self._p_nearby[1] * exp(-rate * X),
            BIRTH,
            self.vitals.last_age,
        )

    def women(self) -> Expr:
        _, curve, atoms = self._population
        return dominated(
            integral(curve, BIRTH, self.vitals.last_age) + total(mass for _, mass in atoms),
            lambda: self.population.nearby.slope(self.freed.population or ZERO),
            BIRTH,
            self.vitals.last_age,
        )

    def prospects(self, rate: Expr) -> Expr:
        """∫ δ(p·m)·e^(−sa)·C + ∫ δ(n/p)·e^(sx)·G, where C = ∫₀ `cohorts`, G = `births_after`."""
        vitals, n = self.vitals, self.vitals._observed
        pairs = [
            (n, self._fertility[1]),
            (n, self.m * self.log_p),
            (self._population[1], self.m),
            (-n * self._log_p_of_cohorts, self.m),
        ]
        terms = [
            vitals.future(density, weight, rate, vitals.alpha, vitals.beta)
            for density, weight in pairs
            if ZERO not in (density, weight)
        ]
        for age, mass in self._maternity_atoms:
            so_far = antiderivative(self.cohorts(rate), BIRTH, vitals.beta)
            terms.append(mass * exp(-rate * age) * compose(so_far, age))
        for age, mass in self._cohort_atoms:
            terms.append(mass * exp(rate * age) * compose(vitals.births_after(rate), age))
        endless = isinstance(vitals.beta, float) and not self._prospects_dominated(rate)
        return undominated(total(terms)) if endless else total(terms)

    def _prospects_dominated(self, rate: Expr) -> bool:
        """Whether the differentiated double integral has one integrable bound for all θ nearby.

        If 1/p is too steep to bound alone, use that p(a)/p(x) = exp(−ΔH) is at most 1. Its
        derivative is at most ΔH·exp(−ΔH) <= 1 times the largest relative change in the hazard.
        """
        freed, near = self.freed, self.survival.nearby
        n = self.vitals._observed if freed.population is None else freed.population
        women = [near.at(n), near.slope(n)]
        rates = [near.at(freed.shape), near.slope(freed.shape)]

        def holds(weights: list[Expr], densities: list[Expr]) -> bool:
            cohorts = [antiderivative(f * exp(rate * X), BIRTH, INF) for f in densities]
            bodies = (weight * exp(-rate * X) * inner for weight in weights for inner in cohorts)
            return all(converges(body, self.vitals.alpha) for body in bodies)

        hazard = freed.hazard or -derivative(log(freed.survival))
        if grows_slower_than(near.slope(log(hazard)), 4, BIRTH) and holds(
            [(1 + X) ** 4 * m for m in rates], women
        ):
            return True
        p, log_p = self._p_nearby
        weights = [p * m for m in (*rates, rates[0] * log_p)]
        return holds(weights, [f / p for f in (*women, women[0] * log_p)])

    @cached_property
    def _log_p_of_cohorts(self) -> Expr:
        """How fast log(n/p) falls. In a table, n/p is a group's count over the time lived in it."""
        if not self.groups:
            return self.log_p
        means = []
        for start, end in self.groups:
            lived = integral(self.p * self.log_p, start, end)
            for age, mass in self.drops:
                inside = ONE if end == self.vitals.last_age else pieces([Fraction(end)], [1, 0])
                inside = if_nonnegative(X - start, inside, ZERO)
                lived += mass * self.survival.steady(inside, age, "the population")
            means.append(lived / self.vitals.years(ZERO, start, end))
        return pieces([start for start, _ in self.groups[1:]], means)

    @cached_property
    def _cohort_atoms(self) -> list[Atom]:
        """The point masses in the change of n/p, at the ages that still have births ahead."""
        if self.groups:
            return []
        vitals = self.vitals
        moved = self.inverse.atoms(BIRTH, vitals.beta, closed=False) if self.drops else []
        with planning():
            young = [atom for atom in self._population[2] if ends(ball(atom.age))[0] < vitals.beta]
        return [
            *(Atom(x, q * self.inverse.steady(vitals.n, x, "the population")) for x, q in moved),
            *(Atom(x, q / self.population.steady(self.p, x, "survival")) for x, q in young),
        ]


def own_births(vitals: Vitals, rate: Expr, power: int) -> Expr:
    """`Vitals.births` at 0 or at r, from the numbers already found: so equal terms cancel."""
    if rate == ZERO:
        return vitals.R0 * vitals.A_0 if power else vitals.R0
    return vitals.A_r if power else ONE


def own_years(vitals: Vitals, rate: Expr) -> Expr:
    """The same for `Vitals.years`."""
    return vitals.e0 if rate == ZERO else 1 / vitals.birth_rate


def own_prospects(vitals: Vitals, rate: Expr) -> Expr:
    """The same for `Vitals.prospects`."""
    if rate == ZERO:
        return vitals.S1 * vitals.R0 * vitals.A_0 / vitals.e0
    return vitals.Q * vitals.birth_rate * vitals.A_r


def _split(family: Family, formula: Expr) -> tuple[Expr, Expr]:
    """The derivative as a multiple of the formula, if it is one; or else as a curve."""
    if THETA not in formula.free:
        return ZERO, ZERO
    relative = family.slope(log(formula))
    return (ZERO, family.slope(family.body)) if relative.free else (relative, ZERO)


class _AtAge(Change):
    """A unit rise in the integral of a rate, all at one age; with no age, as a curve in `X`."""

    def __init__(self, vitals: Vitals, age: Fraction | None) -> None:
        super().__init__(vitals)
        self.age = age

    def here(self, curve: Expr) -> Expr:
        return curve if self.age is None else value_at(curve, self.age)

    def above(self, body: Expr, lower: Fraction, upper: Limit) -> Expr:
        """The integral over that part of a range which lies above the age."""
        if self.age is not None:
            return integral(body, max(lower, self.age), upper)
        curve = antiderivative(body, lower, upper, from_upper=True)
        curve = curve if isinstance(upper, float) else if_nonnegative(X - upper, ZERO, curve)
        return if_nonnegative(X - lower, curve, integral(body, lower, upper))

    def younger(self, rate: Expr, upper: Limit) -> Expr:
        """C, the integral of `cohorts` from birth to the age, which is at most `upper`."""
        if self.age is None:
            return antiderivative(self.cohorts(rate), BIRTH, upper)
        return integral(self.cohorts(rate), BIRTH, self.age)


class OfFertility(_AtAge):
    """One more daughter for each woman who reaches the age, be it a fertile one or not."""

    def births(self, weight: Expr) -> Expr:
        return self.here(weight * self.vitals.p)

    def prospects(self, rate: Expr) -> Expr:
        mothers = self.births(exp(-rate * X))
        return ZERO if mothers == ZERO else mothers * self.younger(rate, self.vitals.last_age)


class OfHazard(_AtAge):
    """log p falls by 1 from the age on."""

    @property
    def maternity_factor(self) -> Expr:
        return -ONE if self.age is not None and self.age <= self.vitals.alpha else ZERO

    def births(self, weight: Expr) -> Expr:
        if self.maternity_factor != ZERO:
            return ZERO
        return -self.above(weight * self.p * self.m, self.vitals.alpha, self.vitals.beta)

    def years(self, rate: Expr) -> Expr:
        if self.age is not None:
            return -(
                self.vitals.years(rate, self.age) if self.age else own_years(self.vitals, rate)
            )
        return -self.above(self.p * exp(-rate * X), BIRTH, self.vitals.last_age)

    def prospects(self, rate: Expr) -> Expr:
        """Only women who are younger than the age lose births: −C·G."""
        vitals = self.vitals
        later = self.above(exp(-rate * X) * self.p * self.m, vitals.alpha, vitals.beta)
        lost = ZERO if later == ZERO else later * self.younger(rate, vitals.beta)
        return self._regrouped(rate) - lost - self.maternity_factor * own_prospects(vitals, rate)

    def _regrouped(self, rate: Expr) -> Expr:
        """In a table, the women of the age's own group shift to below it, as n/p stays level."""
        if not self.groups:
            return ZERO
        vitals = self.vitals
        worth = self.cohorts(rate) * vitals.births_after(rate)
        shifts: list[Expr] = []
        for start, end in self.groups:
            if self.age is not None and not start < self.age < end:
                shifts.append(ZERO)
                continue
            share = self.above(self.p, start, end) / vitals.years(ZERO, start, end)
            stop = min(end, vitals.beta)
            shifts.append(share * integral(worth, start, stop) - self.above(worth, start, stop))
        return self.here(pieces([start for start, _ in self.groups[1:]], shifts))
