"""The schedules of a model with free parameters, read into SymPy and checked."""

from functools import cached_property
from typing import Any

import sympy
from sympy import S, exp, oo

from lotka.errors import InputError
from lotka.laws.law import text_of
from lotka.model.symbolic.definite import Integrator
from lotka.model.symbolic.free_names import AGE, Parameters
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.to_sympy import Reader
from lotka.numerics.arithmetic.exact import INF
from lotka.stable.resolving import births_of, deaths_of, is_formula
from lotka.stable.specification import Specification, is_law

a = AGE


class Schedules:
    """Survival, hazard, population and the shape of fertility, in inner symbols.

    `target` is the total or R0 to which the shape is to be scaled, if any.
    """

    def __init__(self, given: Specification, parameters: Parameters) -> None:
        self.given, self.parameters = given, parameters
        self._reader = Reader({**parameters.values, "a": a})
        self._law_conditions: list[str] = []
        self._numbers = {name: x for name, x in parameters.values.items() if x.is_number}
        self._read_mortality()
        self.survival: Formula = self.survival.replace(exp, _as_powers)
        self._read_fertility()
        self.population = (
            None if given.population is None else self._schedule(given.population, "population")
        )
        self._check()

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
            self.hazard = tidied(-self.survival.diff(a) / self.survival, a)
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

    def _read_fertility(self) -> None:
        ages = self.given.fertile_ages
        if ages is not None and is_law(self.given.fertility):
            ages = [text_of(self._constant(age, "fertile_ages")) for age in ages]
        births = births_of(self.given, self._numbers, ages)
        self._law_conditions += births.conditions
        self.shape = self._schedule(births.shape, "fertility")
        self.target: tuple[str, Formula] | None = None
        if births.target:
            measure, level = births.target
            self.target = measure, self._constant(level, measure)
        self.alpha, self.beta = (self._constant(age, "fertile_ages") for age in births.ages)
        outlives = self.beta is oo or (self.beta - self.last_age).is_extended_positive
        if births.ends_with_life and outlives:
            self.beta = self.last_age
        if self.given.at_replacement:
            self.target = "R0", S.One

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
            ("fertility", self.shape),
            ("population", self.population),
        ):
            if curve is not None and (curve.is_negative or (curve == 0 and role != "hazard")):
                raise InputError(
                    f"The {role}, {self.parameters.public(curve)}, is never positive. A plain "
                    "symbol is taken to be positive; for any other, use Symbol(name, real=True)."
                )

    def _order(self) -> list[Formula]:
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
