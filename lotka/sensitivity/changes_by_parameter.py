"""The change that a unit rise in a parameter makes."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from lotka.errors import UndefinedError
from lotka.evaluation.kinks import SLIGHTLY
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.bounds.branches import critical_parts, partition
from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.derivatives.breakpoints import may_jump
from lotka.numerics.derivatives.leibniz import Atom
from lotka.numerics.derivatives.sides import bounds
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Number,
    Pieces,
    X,
    exp,
    if_nonnegative,
    log,
    pieces,
    total,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative, nodes
from lotka.numerics.integration.calculus import antiderivative, integral, limit_at, planning
from lotka.sensitivity.changes import Change
from lotka.sensitivity.endless import Tails
from lotka.sensitivity.families import THETA, Continuous, Family
from lotka.sensitivity.first_order import first_order
from lotka.sensitivity.freeing import Freed, alive, within
from lotka.stable.vitals import BIRTH, Vitals


class OfParameter(Change):
    """A unit rise in a parameter."""

    def __init__(self, vitals: Vitals, freed: Freed) -> None:
        super().__init__(vitals)
        self.freed = freed
        self.point, self.sides, self.parameter = freed.value, freed.sides, freed.parameter
        self._p_formula = freed.survival
        if THETA not in freed.survival.free and vitals.mortality.continuous:
            self._p_formula = Continuous(freed.survival)(X)
        self.survival = self._in_life(self._p_formula)
        self._tails = Tails(vitals, freed, self.survival.nearby)
        self._births: dict[Expr, Expr] = {}

    def _in_life(self, formula: Expr, first: Fraction = BIRTH, last: Limit = INF) -> Family:
        """A function that is 0 from the last age on, and outside the ages given."""
        freed = self.freed
        body = within(formula, (Number(first),), freed.last_ages)
        body = body if isinstance(last, float) else if_nonnegative(X - last, ZERO, body)
        return Family(body, freed.value, freed.sides)

    def _while_fertile(self, formula: Expr) -> Family:
        return self._in_life(within(formula, self.freed.starts, self.freed.ends))

    # The schedules, for every θ nearby

    def given(self, name: str) -> Expr:
        freed = self.freed
        if name in ("alpha", "beta"):
            return self._fertile_age(name)
        if name == "m":
            return self._changing_fertility
        if name == "p":
            return self._until_death(self._changing_survival)
        if name == "mu" and (freed.hazard or THETA in freed.survival.free):
            return freed.hazard or -derivative(log(freed.survival))
        if name == "mu":
            return self.vitals.mortality.hazard
        return super().given(name) if self.counts else self._until_death(freed.population or ZERO)

    def require_steady_drops(self) -> None:
        survival = self.freed.survival
        may_drop = not self.vitals.mortality.continuous and may_jump(survival)
        if self.drops or (THETA in survival.free and may_drop) or self._last_drop_appears():
            raise Undecided(
                "the parameter may change a sudden drop in survival, and an integral holds mu or a "
                "derivative. Integrate by parts, so that it holds p instead"
            )

    def require_no_new_jump(self) -> None:
        """Survival is known to first order, with the hazard's breakpoints held where they are."""
        super().require_no_new_jump()
        hazard = self.freed.hazard or ZERO
        choices = [node.selector for node in nodes(hazard) if isinstance(node, Pieces)]
        singular = [part for part, q in critical_parts(hazard) if q is None or q.denominator > 1]
        if any({X, THETA} <= part.free for part in choices + singular):
            raise Undecided(
                "the parameter may move a jump or kink of the hazard, and an integral holds a "
                "derivative. Integrate by parts, or write -mu(a)*p(a) for the derivative of p"
            )

    def require_steady_at(self, age: Expr) -> None:
        for jump, _ in self._hazard_jumps:
            low, high = bounds(age - jump)
            if low <= 0 <= high:
                raise Undecided("it moves a jump of the hazard across an age at which p is taken")

    def _last_drop_appears(self) -> bool:
        """Whether nobody lives to the last age at this value of θ, but some may at the next."""
        last_age = self.vitals.last_age
        if isinstance(last_age, float) or bounds(limit_at(self.p, last_age, -1))[0] > 0:
            return False
        ends = [end for end in self.freed.last_ages if self.survival.at(end) == Number(last_age)]
        gains = (self._dp + derivative(self.p) * self.survival.slope(end) for end in ends)
        return any(limit_at(gain, last_age, -1) != ZERO for gain in gains)

    def _until_death(self, formula: Expr) -> Expr:
        for last_age in self.freed.last_ages:
            formula = if_nonnegative(X - last_age, ZERO, formula)
        return formula

    @cached_property
    def _changing_survival(self) -> Expr:
        """Given by its hazard, survival is known to first order, and far out for all θ nearby."""
        hazard, point = self.freed.hazard, self.point
        if hazard is None:
            return self.freed.survival
        if not isinstance(self.vitals.last_age, float):
            return self.p * exp(first_order(point, ZERO, ONE, nearby=SLIGHTLY) * self.log_p)
        step = first_order(point, ZERO, ONE, nearby=ZERO)
        here = self.p * exp(step * self.log_p)
        near = replace(self.survival, value=point + SLIGHTLY)
        level, slope = (
            antiderivative(f, BIRTH, INF, by_rules=True)
            for f in (near.at(hazard), near.slope(hazard))
        )
        is_near = first_order(point, ZERO, ZERO, nearby=ONE)
        return (1 - is_near) * here + is_near * exp(-level - step * slope)

    @cached_property
    def _changing_fertility(self) -> Expr:
        freed = self.freed
        self._require_no_revival("the fertile ages jump")
        rate = freed.shape * freed.factor
        if freed.held:
            rate *= first_order(self.point, ONE, self.maternity_factor - self._fertility[0])
        if self._is_cut or (freed.held and freed.held[0] == "total"):
            rate *= self._alive
        return within(rate, freed.starts, freed.ends + freed.last_ages)

    def _fertile_age(self, name: str) -> Expr:
        """alpha is the latest of the starts, and beta the earliest of the ends."""
        own, freed = super().given(name), self.freed
        if name == "alpha":
            ages = {ZERO, *freed.starts}
        else:
            ages = {*freed.ends, *freed.last_ages, *[own] * self._is_cut}
        ends_with_life = name == "beta" and self._is_cut and THETA in freed.survival.free
        if not ends_with_life and all(THETA not in age.free for age in ages):
            return own
        deciding = [age for age in ages if self.survival.at(age) == own]
        if ends_with_life or len(deciding) != 1:
            raise Undecided(f"how {name} moves is not known. Write 0 or oo in its place")
        return deciding[0]

    # Their derivatives

    @cached_property
    def log_p(self) -> Expr:
        """The derivative of log p, but for the drops that move."""
        if self.freed.hazard is None:
            return self.survival.steady_slope(log(self.freed.survival))
        ages = BIRTH, self.vitals.last_age
        slope = self._hazard.steady_slope(self.freed.hazard)
        steps = [if_nonnegative(X - age, mass, ZERO) for age, mass in self._hazard_jumps]
        self._hazard.require_bounded(*ages, closed=False)  # at the last age it may well be infinite
        return -antiderivative(slope, *ages, by_rules=True) - total(steps)

    @cached_property
    def _hazard(self) -> Family:
        return replace(self.survival, formula=within(self.freed.hazard or ZERO, (), ()))

    @cached_property
    def _hazard_jumps(self) -> list[Atom]:
        """Those that move."""
        return self._hazard.atoms(BIRTH, self.vitals.last_age, closed=False)

    @cached_property
    def _dp(self) -> Expr:
        """The derivative of p, but for those drops. It need not be 0 where p is."""
        if self.freed.hazard is None:
            return self.survival.steady_slope(self.freed.survival)
        return self.p * self.log_p

    @cached_property
    def drops(self) -> list[Atom]:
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
    def _is_cut(self) -> bool:
        """Whether nobody lives beyond the last fertile age, though that is not the last age."""
        beta, last_age = self.vitals.beta, self.vitals.last_age
        return not isinstance(beta, float) and beta < last_age and _is_zero(self.p, beta, last_age)

    @cached_property
    def _alive(self) -> Expr:
        """1 at the ages that somebody reaches and 0 at the others, for any θ nearby."""
        survival, alpha, beta = self.freed.survival, self.vitals.alpha, self.vitals.beta
        if THETA in survival.free:
            return where_zero(survival, ZERO, ONE)
        own = alive(survival, alpha, beta)
        return if_nonnegative(Fraction(beta) - X, own, ZERO) if self._is_cut else own

    @cached_property
    def _revives(self) -> bool:
        """Whether the least change lets women live through fertile ages that none reach now."""
        if THETA not in self.freed.survival.free or not self._is_cut:
            return False
        family = self._while_fertile(where_zero(self.freed.shape, ZERO, self._alive))
        return not _is_zero(family.at(family.body), Fraction(self.vitals.beta), INF)

    def _gain_in_total(self) -> Expr:
        """The change in ∫ m, over the ages that somebody reaches, before a law is scaled back."""
        ages = self.vitals.alpha, self.vitals.beta
        self._require_no_revival("the ages that share the fertility law's total jump")
        reached = alive(self.p, *ages)
        with planning():
            if not ball(integral((self.survival.at(self._alive) - reached) ** 2, *ages)).contains(
                0
            ):
                raise Undecided("the ages that share the fertility law's total may jump")
        self._tails.require(self.freed.shape, *ages)
        sudden = total(mass for _, mass in self._fertility_atoms(self._alive))
        return integral(self._fertility[1] * reached, *ages) + sudden

    def _require_no_revival(self, effect: str) -> None:
        if self._revives:
            raise UndefinedError(
                f"No derivative can be given: nobody lives beyond {brief(self.vitals.beta)} at "
                f"this very value of the parameter, but some do at any other, so {effect}. Try a "
                "value close by."
            )

    @cached_property
    def maternity_factor(self) -> Expr:
        vitals = self.vitals
        if self.freed.held is None:
            return self._fertility[0]
        if self.freed.levelled:
            return OfParameter(*self.freed.levelled).maternity_factor
        measure, level = self.freed.held
        if measure == "R0":
            drift = self.births(ONE) / vitals.R0
        else:
            drift = self._gain_in_total() / vitals.gross_reproduction_rate
        return self.survival.steady_slope(log(level)) - drift

    @property
    def population_factor(self) -> Expr:
        return self._population[0]

    @cached_property
    def tilt(self) -> Expr | None:
        rise = -self.log_p / X
        if rise.free or rise == ZERO or self.freed.held or not self.vitals.bearing:
            return None
        moved = self.drops or self._maternity_atoms or self._population_atoms
        return rise if not moved and self._fertility == self._population == (ZERO, ZERO) else None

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
                self._tails.require_with_survival(weight * freed.shape, vitals.alpha)
            self._births[weight] = total(terms)
        return self._births[weight]

    def years(self, rate: Expr) -> Expr:
        smooth = integral(self._dp * exp(-rate * X), BIRTH, self.vitals.last_age)
        sudden = total(mass * exp(-rate * age) for age, mass in self.drops)
        if (
            isinstance(self.vitals.last_age, float)
            and THETA in (self.freed.hazard or self.freed.survival).free
        ):
            self._tails.require_with_survival(exp(-rate * X), BIRTH)
        return smooth + sudden

    def women(self) -> Expr:
        ages = BIRTH, self.vitals.last_age
        smooth = integral(self._population[1], *ages)
        sudden = total(mass for _, mass in self._population_atoms)
        self._tails.require(self.freed.population or ZERO, *ages)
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
        self._tails.require_of_prospects(rate)
        return total(terms)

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
