"""The schedules of a model with free parameters, read into SymPy and checked."""

from functools import cached_property
from typing import Any, NamedTuple

import sympy
from sympy import S, exp, oo

from lotka.errors import InputError, UndefinedError
from lotka.laws.law import text_of
from lotka.model.symbolic.definite import Integrator
from lotka.model.symbolic.free_names import AGE, Parameters
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.switches import without_points
from lotka.model.symbolic.to_sympy import Reader
from lotka.numerics.arithmetic.exact import INF
from lotka.stable.resolving import births_of, deaths_of, is_formula
from lotka.stable.scaling import factors_of
from lotka.stable.specification import Specification, is_law
from lotka.stable.vitals import NO_FERTILITY

a = AGE


class _Bearing(NamedTuple):
    shape: Formula
    alpha: Formula
    beta: Formula
    target: tuple[str, Formula] | None


class Schedules:
    """Survival, hazard, population and the shape of fertility, in inner symbols."""

    def __init__(self, given: Specification, parameters: Parameters) -> None:
        self.given, self.parameters = given, parameters
        self._reader = Reader({**parameters.values, "a": a})
        self._law_conditions: list[str] = []
        self._numbers = {name: x for name, x in parameters.values.items() if x.is_number}
        self._read_mortality()
        self.survival: Formula = self.survival.replace(exp, _as_powers)
        self.factors = factors_of(given, lambda factor: self._constant(factor, "a factor"))
        self.levelled_survival = _raised(self.survival, self.factors.replaced_under or S.One)
        """The survival under which fertility is brought to an R0, if it is."""
        self.survival = _raised(self.survival, self.factors.hazard)
        self.hazard: Formula = self.hazard * self.factors.hazard
        self._bearing: _Bearing | None = None
        if given.fertility is not None:
            self._bearing = self._read_fertility()
        elif given.at_replacement:
            raise UndefinedError(NO_FERTILITY)
        self.population = (
            None if given.population is None else self._schedule(given.population, "population")
        )
        self._check()

    @property
    def _fertile(self) -> _Bearing:
        if self._bearing is None:
            raise UndefinedError(NO_FERTILITY)
        return self._bearing

    @property
    def alpha(self) -> Formula:
        """The first fertile age."""
        return self._fertile.alpha

    @property
    def beta(self) -> Formula:
        """The last fertile age."""
        return self._fertile.beta

    @property
    def landmarks(self) -> tuple[Formula, ...]:
        """Birth, the fertile ages if there are any, and the last age, in order."""
        fertile_ages = (self.alpha, self.beta) if self._bearing else ()
        return S.Zero, *fertile_ages, self.last_age

    def _schedule(self, source: Any, role: str) -> Formula:
        if not is_formula(source):
            raise InputError(
                f"With free parameters, the {role} must be a formula or a law of its kind, not "
                f"{source!r:.60}. Fit a law to a table, or give every parameter a value."
            )
        return self._reader.read(source, f"the {role}")

    def _constant(self, source: Any, what: str) -> Formula:
        if isinstance(source, float) and source == INF:
            return oo
        return Reader(self.parameters.values).read(source, what)

    def _read_mortality(self) -> None:
        deaths = deaths_of(self.given, self._numbers)
        self._law_conditions += deaths.conditions
        stated = (age for age in (self.given.last_age, deaths.last_age) if age is not None)
        ends = [self._constant(age, "last_age") for age in stated] or [oo]
        self.last_age = Integrator().earlier(ends[0], ends[-1])
        if deaths.hazard is None:
            self.survival = self._schedule(deaths.survival, "survival")
            self.hazard = _hazard_of(self.survival, a)
            return
        self.hazard = self._schedule(deaths.hazard, "hazard")
        if deaths.survival is not None:
            self.survival = self._schedule(deaths.survival, "survival")
        else:
            x = sympy.Dummy("x", positive=True)
            cumulative = (
                Integrator().integral(term.subs(a, x), x, S.Zero, a)
                for term in sympy.Add.make_args(self.hazard)
            )
            self.survival = sympy.Mul(*(exp(-_before_poles(term)) for term in cumulative))

    def _read_fertility(self) -> _Bearing:
        ages = self.given.fertile_ages
        if ages is not None and is_law(self.given.fertility):
            ages = [text_of(self._constant(age, "fertile_ages")) for age in ages]
        births = births_of(self.given, self._numbers, ages)
        self._law_conditions += births.conditions
        shape = self._schedule(births.shape, "fertility")
        target: tuple[str, Formula] | None = None
        if births.target:
            measure, level = births.target
            target = measure, self._constant(level, measure)
        alpha, beta = (self._constant(age, "fertile_ages") for age in births.ages)
        outlives = beta is oo or (beta - self.last_age).is_extended_positive
        if births.ends_with_life and outlives:
            beta = self.last_age
        if self.factors.replaced_under is not None:
            target = "R0", S.One
        return _Bearing(shape, alpha, beta, target)

    def _check(self) -> None:
        """Refuses what is wrong for all values of the parameters. `subs` checks the rest."""
        for condition in self._law_conditions:
            if self._reader.condition(condition) is sympy.false:
                raise InputError(
                    f"A law needs {condition}, which cannot hold for positive parameters."
                )
        if sympy.false in self._order():
            alpha, beta, last = map(self.parameters.public, (self.alpha, self.beta, self.last_age))
            raise InputError(
                f"The fertile ages {alpha} and {beta} must rise, from 0 or later, and end by the "
                f"last age, {last}."
            )
        start = self.survival.subs(a, 0)
        if (start - 1).is_zero is False or (
            start.free_symbols
            and not start.has(sympy.Integral, sympy.Piecewise)
            and sympy.cancel(start - 1) != 0
        ):
            raise InputError(
                f"Survival must start at 1, but p(0) is {self.parameters.public(start)}."
            )
        for role, curve in (
            ("hazard", self.hazard),
            ("fertility", self._bearing.shape if self._bearing else None),
            ("population", self.population),
        ):
            if curve is not None and (curve.is_negative or (curve == 0 and role != "hazard")):
                raise InputError(
                    f"The {role}, {self.parameters.public(curve)}, is never positive. A plain "
                    "symbol is taken to be positive; for any other, use Symbol(name, real=True)."
                )

    def _order(self) -> list[Formula]:
        if self._bearing is None:
            return []
        ends = [self.beta <= self.last_age] if self.last_age is not oo else []
        return [self.alpha >= 0, *([self.alpha < self.beta] if self.beta is not oo else []), *ends]

    @cached_property
    def conditions(self) -> tuple[Formula, ...]:
        """What the results assume, in the user's symbols."""
        inner, symbols = self.parameters.inner, self.parameters.symbols
        signs = [symbol > 0 for name, symbol in symbols.items() if inner[name] != symbol]
        others = [*self._order(), *map(self._reader.condition, self._law_conditions)]
        stated = (self.parameters.public(x).canonical for x in others if x is not sympy.true)
        return tuple(dict.fromkeys([*signs, *stated]))


def tidied(quotient: Formula, age: Formula) -> Formula:
    """A quotient with what cancels cheaply cancelled. `simplify` could take too long."""
    small = all(abs(power.exp) <= 6 for power in quotient.atoms(sympy.Pow) if power.exp.is_Number)
    if small and quotient.is_rational_function(age) and sympy.count_ops(quotient) < 40:
        return sympy.factor(quotient)
    return sympy.factor_terms(sympy.powsimp(quotient))


def _hazard_of(survival: Formula, age: Formula) -> Formula:
    """The hazard. A branch that holds at one age has no slope, and a kink has that from above."""
    survival = without_points(survival, age)

    def from_above(step: Formula) -> Formula:
        rise = step.args[0].diff(age)
        at_edge = S.One if rise.is_positive else S.Zero if rise.is_negative else sympy.nan
        return sympy.Heaviside(step.args[0], at_edge)

    slope = survival.diff(age)
    steps = {step: from_above(step) for step in slope.atoms(sympy.Heaviside) if step.has(age)}
    return tidied(-slope.xreplace(steps) / survival, age)


def _raised(survival: Formula, power: Formula) -> Formula:
    """Survival to a power. Each positive factor is raised by itself, to keep closed forms."""
    if power == 1:
        return survival
    if isinstance(survival, sympy.Piecewise):
        return sympy.Piecewise(*((_raised(part, power), when) for part, when in survival.args))
    parts = [part.as_base_exp() for part in sympy.Mul.make_args(survival)]
    known = [(base, index) for base, index in parts if base.is_positive]
    rest = sympy.Mul(*(base**index for base, index in parts if not base.is_positive))
    return sympy.Mul(*(base ** (index * power) for base, index in known)) * rest**power


def _before_poles(cumulative: Formula) -> Formula:
    """An integral of the hazard without its conditions: life ends before the hazard's pole."""
    return cumulative.replace(
        lambda part: isinstance(part, sympy.Piecewise) and len(part.args) == 1,
        lambda part: part.args[0].expr,
    )


def _as_powers(exponent: Formula) -> Formula:
    """exp(exponent), with each exp(c·log(x)) written as the power that it is."""
    factors = []
    for term in sympy.Add.make_args(exponent):
        scale, shape = term.as_independent(a, as_Add=False)
        factors.append(shape.args[0] ** scale if isinstance(shape, sympy.log) else exp(term))
    return sympy.Mul(*factors)
