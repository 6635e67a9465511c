"""The change that a unit rise in a parameter makes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from lotka.analysis.breakpoints import THETA, Continuous, Family
from lotka.analysis.changes import Change
from lotka.analysis.domination import (
    NOT_UNIFORM,
    converges,
    diverges,
    grows_slower_than,
    is_no_hazard,
    least_far_out,
    running_bound,
    sign_far_out,
)
from lotka.analysis.parameters import Freed, within
from lotka.errors import UndefinedError
from lotka.numerics.algebra import compose, derivative, substitute
from lotka.numerics.branches import partition
from lotka.numerics.calculus import antiderivative, integral, planning
from lotka.numerics.exact import INF, Limit, brief
from lotka.numerics.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Number,
    X,
    exp,
    if_nonnegative,
    log,
    pieces,
    total,
    where_zero,
)
from lotka.numerics.leibniz import Atom
from lotka.numerics.mesh import Singularity
from lotka.numerics.zeros import Undecided
from lotka.vitals import BIRTH, Vitals

_PROBE = Fraction(1, 2**20)
"""How far from the parameter's value to look at a side on which a quantity may not exist."""


class OfParameter(Change):
    """A unit rise in a parameter."""

    def __init__(self, vitals: Vitals, freed: Freed) -> None:
        super().__init__(vitals)
        self.freed = freed
        self._p_formula = freed.survival
        if THETA not in freed.survival.free and vitals.mortality.continuous:
            self._p_formula = Continuous(freed.survival)(X)
        self.survival = self._in_life(self._p_formula)
        self._births: dict[Expr, Expr] = {}

    def _in_life(self, formula: Expr, first: Fraction = BIRTH, last: Limit = INF) -> Family:
        """A function that is 0 from the last age on, and outside the ages given."""
        freed = self.freed
        body = within(formula, (Number(first),), freed.last_ages)
        body = body if isinstance(last, float) else if_nonnegative(X - last, ZERO, body)
        return Family(body, freed.value, freed.sides)

    def _while_fertile(self, formula: Expr) -> Family:
        return self._in_life(within(formula, self.freed.starts, self.freed.ends))

    # The schedules

    @cached_property
    def log_p(self) -> Expr:
        """The derivative of log p, but for the drops that move."""
        if self.freed.hazard is None:
            return self.survival.steady_slope(log(self.freed.survival))
        ages = BIRTH, self.vitals.last_age
        hazard = replace(self.survival, formula=within(self.freed.hazard, (), ()))
        slope = hazard.steady_slope(self.freed.hazard)
        steps = [
            if_nonnegative(X - age, mass, ZERO) for age, mass in hazard.atoms(*ages, closed=False)
        ]
        hazard.require_bounded(*ages, closed=False)  # at the last age it may well be infinite
        return -antiderivative(slope, *ages, by_rules=True) - total(steps)

    @cached_property
    def _dp(self) -> Expr:
        """The derivative of p, but for those drops. It need not be 0 where p is."""
        if self.freed.hazard is None:
            return self.survival.steady_slope(self.freed.survival)
        return self.p * self.log_p

    @cached_property
    def _drops(self) -> list[Atom]:
        """Where a sudden fall in survival moves, the one at the last age included."""
        return self.survival.atoms(BIRTH, self.vitals.last_age)

    @cached_property
    def _fertility(self) -> tuple[Expr, Expr]:
        """The change in m between its jumps: a common factor and a curve."""
        family = self._while_fertile(self.freed.shape)
        common, curve = _split(family, self.freed.shape, self.vitals.alpha, self.vitals.beta)
        return common, curve * self.freed.factor

    @cached_property
    def _population(self) -> tuple[Expr, Expr]:
        """The same for n."""
        if self.groups:
            return ZERO, ZERO
        density = self.freed.population or ZERO
        return _split(self._in_life(density), density, BIRTH, self.vitals.last_age)

    @cached_property
    def _population_atoms(self) -> list[Atom]:
        if self.groups:
            return []
        return self._in_life(self.freed.population or ZERO).atoms(BIRTH, self.vitals.last_age)

    def _fertility_atoms(self, weight: Expr) -> list[Atom]:
        """The point masses in the change of m times a function of age and θ."""
        family = self._while_fertile(self.freed.shape * weight)
        atoms = family.atoms(self.vitals.alpha, self.vitals.beta)
        return [Atom(age, mass * self.freed.factor) for age, mass in atoms]

    @cached_property
    def _maternity_atoms(self) -> list[Atom]:
        return self._fertility_atoms(self._p_formula)

    @cached_property
    def _alive(self) -> Expr | None:
        """If the fertile ages end as survival is 0: 1 where its formula is not 0, else 0."""
        beta, last_age = self.vitals.beta, self.vitals.last_age
        if isinstance(beta, float) or beta >= last_age or THETA not in self.freed.survival.free:
            return None
        is_cut = _is_zero(self.p, beta, last_age)
        return where_zero(self.freed.survival, ZERO, ONE) if is_cut else None

    @cached_property
    def _revives(self) -> bool:
        """Whether the least change lets women live through fertile ages that none reach now."""
        if self._alive is None:
            return False
        family = self._while_fertile(where_zero(self.freed.shape, ZERO, self._alive))
        return not _is_zero(family.at(family.body), Fraction(self.vitals.beta), INF)

    def _require_rational_end(self) -> None:
        """A law's total is spread up to where survival ends only if that age is rational."""
        for shift in (0, _PROBE) if self._alive else ():
            alive = substitute(self._alive or ONE, {THETA: self.freed.value + shift})
            with planning():
                parts = list(partition(alive, self.vitals.alpha, self.vitals.beta + 1))
            if any(part.body.branching for part in parts):
                raise Undecided(
                    "survival ends among the fertile ages, at an age that is irrational for some "
                    "values of the parameter. Give the fertility law a level or an R0, not a total"
                )

    def _require_no_revival(self, effect: str) -> None:
        if self._revives:
            raise UndefinedError(
                f"No derivative can be given: nobody lives beyond {brief(self.vitals.beta)} at "
                f"this very value of the parameter, but some do at any other, so {effect}. Try a "
                "value close by."
            )

    @cached_property
    def maternity_factor(self) -> Expr:
        vitals, (common, curve) = self.vitals, self._fertility
        if self.freed.held is None:
            return common
        measure, level = self.freed.held
        if measure == "R0":
            drift = self.births(ONE) / vitals.R0
        else:
            self._require_no_revival("the ages that share the fertility law's total jump")
            self._require_rational_end()
            atoms = self._fertility_atoms(self._alive or ONE)
            _require_tail(self.survival.nearby.slope(self.freed.shape), vitals.alpha, vitals.beta)
            gained = integral(curve, vitals.alpha, vitals.beta) + total(mass for _, mass in atoms)
            drift = gained / vitals.gross_reproduction_rate
        return self.survival.steady_slope(log(level)) - drift

    @property
    def population_factor(self) -> Expr:
        return self._population[0]

    @cached_property
    def tilt(self) -> Expr | None:
        rise = -self.log_p / X
        if rise.free or rise == ZERO or self.freed.held:
            return None
        moved = self._drops or self._maternity_atoms or self._population_atoms
        return rise if not moved and self._fertility == self._population == (ZERO, ZERO) else None

    # Whether the derivative may be taken under an endless integral

    @cached_property
    def _hazard(self) -> Expr:
        return self.freed.hazard or -derivative(log(self.freed.survival))

    @cached_property
    def _p_nearby(self) -> tuple[Expr, Expr]:
        """p and its derivative, for every θ in a small interval."""
        near, hazard = self.survival.nearby, self.freed.hazard
        if hazard is None:
            return near.at(self.freed.survival), near.slope(self.freed.survival)
        level, slope = (
            antiderivative(f, BIRTH, self.vitals.last_age, by_rules=True)
            for f in (near.at(hazard), near.slope(hazard))
        )
        return exp(-level), -slope * exp(-level)

    def _require_uniform(self, weight: Expr, lower: Fraction) -> None:
        """Refuse unless ∂(weight·p)/∂θ has one integrable bound for all θ nearby.

        Far out, p is at most a multiple of exp(−a·least hazard), and the derivative of log p is
        a running integral of that of the hazard. Failing that, p's own formula may give a bound.
        """
        near, hazard = self.survival.nearby, self._hazard
        level, slope, rise = near.at(weight), near.slope(weight), near.slope(hazard)
        growth = running_bound(rise, lower)

        def holds(p: Expr, dp: Expr) -> bool:
            return converges(level * dp, lower) and converges(slope * p, lower)

        def is_bounded_by(p: Expr) -> bool:
            return growth is not None and holds(p, p * growth)

        if is_bounded_by(exp(-X * least_far_out(near.at(hazard), lower))):
            return
        with suppress(Singularity):  # as on a side on which the hazard has a pole
            if holds(*self._p_nearby):
                return
        # On the side on which the hazard rises, p stays below a multiple of what it is now. That
        # will do if on the other side the hazard turns negative, or the integral is infinite.
        if side := sign_far_out(rise, lower):
            other = {THETA: self.freed.value - side * _PROBE}
            endless = diverges(substitute(weight, other), lower)
            if is_no_hazard(substitute(hazard, other), lower, endless) and is_bounded_by(self.p):
                return
        raise Undecided(NOT_UNIFORM)

    # The integrals

    def births(self, weight: Expr) -> Expr:
        if weight not in self._births:
            vitals, freed = self.vitals, self.freed
            parts = self.p * self._fertility[1], self.m * self._dp
            terms = [integral(weight * part, vitals.alpha, vitals.beta) for part in parts]
            terms += [mass * compose(weight, age) for age, mass in self._maternity_atoms]
            if self._revives:
                late = self._while_fertile(freed.shape * freed.factor * self._dp)
                terms.append(integral(weight * late.at(late.body), Fraction(vitals.beta), INF))
            if isinstance(vitals.beta, float) or (self._revives and not freed.ends):
                self._require_uniform(weight * freed.shape, vitals.alpha)
            self._births[weight] = total(terms)
        return self._births[weight]

    def years(self, rate: Expr) -> Expr:
        smooth = integral(self._dp * exp(-rate * X), BIRTH, self.vitals.last_age)
        sudden = total(mass * exp(-rate * age) for age, mass in self._drops)
        if (
            isinstance(self.vitals.last_age, float)
            and THETA in (self.freed.hazard or self.freed.survival).free
        ):
            self._require_uniform(exp(-rate * X), BIRTH)
        return smooth + sudden

    def women(self) -> Expr:
        ages = BIRTH, self.vitals.last_age
        smooth = integral(self._population[1], *ages)
        sudden = total(mass for _, mass in self._population_atoms)
        _require_tail(self.survival.nearby.slope(self.freed.population or ZERO), *ages)
        return smooth + sudden

    def prospects(self, rate: Expr) -> Expr:
        """∫ δ(p·m)·e^(−sa)·C + ∫ δ(n/p)·e^(sx)·G, where C = ∫₀ `cohorts`, G = `births_after`."""
        vitals, n = self.vitals, self.vitals.observed
        self._require_no_revival("the women of those ages come to have births ahead")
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
        if isinstance(vitals.beta, float) and not self._prospects_dominated(rate):
            raise Undecided(NOT_UNIFORM)
        return total(terms)

    def _prospects_dominated(self, rate: Expr) -> bool:
        """Whether the differentiated double integral has one integrable bound for all θ nearby.

        If 1/p is too steep to bound alone, use that p(a)/p(x) = exp(−ΔH) is at most 1. Its
        derivative is at most ΔH·exp(−ΔH) <= 1 times the largest relative change in the hazard.
        """
        freed, near = self.freed, self.survival.nearby
        n = self.vitals.observed if freed.population is None else freed.population
        women = [near.at(n), near.slope(n)]
        rates = [near.at(freed.shape), near.slope(freed.shape)]

        def holds(weights: list[Expr], densities: list[Expr]) -> bool:
            cohorts = [running_bound(f * exp(rate * X), BIRTH) for f in densities]
            return all(
                inner is not None and converges(weight * exp(-rate * X) * inner, self.vitals.alpha)
                for weight in weights
                for inner in cohorts
            )

        if grows_slower_than(near.slope(log(self._hazard)), 4, BIRTH) and holds(
            [(1 + X) ** 4 * m for m in rates], women
        ):
            return True
        p, dp = self._p_nearby
        log_p = dp / p
        weights = [p * m for m in (*rates, rates[0] * log_p)]
        return holds(weights, [f / p for f in (*women, women[0] * log_p)])

    @cached_property
    def _log_p_of_cohorts(self) -> Expr:
        """How fast log(n/p) falls. In a table, n/p is a group's count over the time lived in it."""
        if not self.groups:
            return self.log_p
        means = []
        for start, end in self.groups:
            group = self._in_life(self._p_formula, start, self.edge_after[start])
            lived = integral(self._dp, start, end)
            lived += total(mass for _, mass in group.atoms(start, end))
            means.append(lived / self.vitals.years(ZERO, start, end))
        return pieces([start for start, _ in self.groups[1:]], means)

    @cached_property
    def _cohort_atoms(self) -> list[Atom]:
        """The point masses in the change of n/p, at the ages that still have births ahead."""
        if self.groups:
            return []
        vitals = self.vitals
        density = vitals.observed if self.freed.population is None else self.freed.population
        return self._in_life(density / self._p_formula).atoms(BIRTH, vitals.beta, closed=False)


def _split(family: Family, formula: Expr, lower: Fraction, upper: Limit) -> tuple[Expr, Expr]:
    """The derivative as a multiple of the formula, if it is one; or else as a curve."""
    if THETA not in formula.free:
        return ZERO, ZERO
    curve = family.steady_slope(family.formula)
    family.require_bounded(lower, upper)
    relative = family.steady_slope(log(formula))
    return (ZERO, curve) if relative.free or relative is UNDEFINED else (relative, ZERO)


def _is_zero(curve: Expr, lower: Fraction, upper: Limit) -> bool:
    with planning():
        return all(piece.body == ZERO for piece in partition(curve, lower, upper))


def _require_tail(body: Expr, lower: Fraction, upper: Limit) -> None:
    if isinstance(upper, float) and not converges(body, lower):
        raise Undecided(NOT_UNIFORM)
