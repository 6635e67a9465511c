"""The schedules of a model with free parameters, read into SymPy and checked."""

from functools import cached_property
from numbers import Real
from typing import Any

import sympy
from sympy import S, exp, oo

from lotka.errors import InputError
from lotka.laws import FertilityLaw, MortalityLaw
from lotka.laws.law import text_of
from lotka.model.symbolic.definite import Integrator
from lotka.model.symbolic.free_names import AGE, Parameters
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.to_sympy import Reader
from lotka.notation.bridge import is_sympy
from lotka.numerics.arithmetic.exact import INF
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
        self.population = None if given.population is None else self._schedule("population")
        self._check()

    def _schedule(self, role: str) -> Formula:
        source = getattr(self.given, role)
        if not (isinstance(source, str | Real) or is_sympy(source) or hasattr(source, "is_nan")):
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
        given = self.given
        law = given.survival if given.hazard is None else given.hazard
        self.last_age = oo if given.last_age is None else self._constant(given.last_age, "last_age")
        if isinstance(law, MortalityLaw):
            law = law.bind(self._numbers)
            self.hazard = self._reader.read(law.formula, "the hazard")
            self.survival = self._reader.read(law.survival, "the survival")
            self._law_conditions += law.conditions
            if law.last_age is not None:
                self.last_age = Integrator().earlier(
                    self.last_age, self._constant(law.last_age, "last_age")
                )
        elif given.survival is not None:
            self.survival = self._schedule("survival")
            self.hazard = tidied(-self.survival.diff(a) / self.survival, a)
        else:
            self.hazard = self._schedule("hazard")
            x = sympy.Dummy("x", positive=True)
            cumulative = (
                Integrator().integral(term.subs(a, x), x, S.Zero, a)
                for term in sympy.Add.make_args(self.hazard)
            )
            self.survival = sympy.Mul(*(exp(-_before_poles(term)) for term in cumulative))

    def _read_fertility(self) -> None:
        law, ages = self.given.fertility, self.given.fertile_ages
        self.target: tuple[str, Formula] | None = None
        if isinstance(law, FertilityLaw):
            law = law.bind(self._numbers)
            self._law_conditions += law.conditions
            self.shape = self._reader.read(law.formula, "the fertility")
            if law.target:
                self.target = law.target[0], self._constant(law.target[1], law.target[0])
            if ages is not None:
                law = law.between(*(text_of(self._constant(x, "fertile_ages")) for x in ages))
            ages = law.fertile_ages
        else:
            self.shape = self._schedule("fertility")
        self.alpha, self.beta = (self._constant(age, "fertile_ages") for age in ages)
        outlives = self.beta is oo or (self.beta - self.last_age).is_extended_positive
        if is_law(law) and self.given.fertile_ages is None and outlives:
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
