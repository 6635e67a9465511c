"""A model with free parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy

from lotka.display import Report, Shown, Typeset
from lotka.errors import InputError, suggest
from lotka.model.members import Members
from lotka.model.numerical import Model, model_from
from lotka.model.symbolic.free_names import Parameters, name_of
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.sizes import ModelMomentum
from lotka.model.symbolic.stable_theory import SymbolicVitals
from lotka.model.symbolic.to_sympy import Reader
from lotka.model.symbolic.translation import NewNames, evaluate
from lotka.momentum.with_symbols import SymbolicMomentum
from lotka.notation.arguments import is_array
from lotka.notation.bridge import is_sympy
from lotka.notation.quantities import Quantity
from lotka.notation.syntax import canonical
from lotka.notation.typesetting import latex
from lotka.stable import idle
from lotka.stable.resolving import pair_of_ages, require_schedules
from lotka.stable.scaling import notes_on
from lotka.stable.specification import ROLES, Specification, checked, is_law, substitutions


class SymbolicModel(Members[Formula], Shown):
    """A model whose quantities are SymPy expressions in its free parameters.

    `Model` returns one when a parameter has no value. The arguments and the names of the
    quantities are those of `Model`; each schedule must be a formula or a law. A quantity is in
    closed form where a rule finds one, and otherwise holds integrals. r is an implicit function
    of the parameters, which differentiates and evaluates. Results hold under `conditions`.

    Args:
        hazard: As for `Model`, but only formulas and laws.
        survival: As for `Model`, but only formulas and laws.
        fertility: As for `Model`, but only formulas and laws.
        population: As for `Model`, but only formulas and laws.
        fertile_ages: As for `Model`. It may hold free names.
        last_age: As for `Model`. It may hold free names.
        parameters: Values for names. A name given `None` stays free.
        digits: Those of the model that `subs` gives.
        **unknown: Any other keyword is refused, with a suggestion.

    Raises:
        InputError: No name is free, or the model is invalid for all values of its parameters.

    >>> model = Model(hazard="mu", fertility="f", fertile_ages=(15, 45),
    ...               parameters={"mu": None, "f": None})
    >>> model.R0
    f*(1 - exp(-30*mu))*exp(-15*mu)/mu
    >>> model.r
    r(mu, f)
    >>> model.subs(mu=0.02, f=0.1).r
    0.0184481724067099

    Notes:
        Integrals come from a table of rules, and never from `sympy.integrate`, which can run
        without end. A range is first split wherever a `Piecewise`, `min`, `max`, `abs` or step
        switches. The rules give:

        - elementary functions for a constant hazard, de Moivre's law and polynomial fertility;
        - the incomplete gamma function for Gompertz's, Makeham's and Weibull's laws and gamma
          fertility, and ₁F₁ for beta fertility;
        - erfc for normal fertility, and Bessel's K for Hadwiger's;
        - the gamma function for the log-logistic law, and ₂F₁ for Kannisto's and the
          gamma-Gompertz.

        Anything else stays an `Integral`. It differentiates, and once it holds only numbers,
        `evalf` uses Lotka's integrator. `sympy.simplify` and `doit` can be slow on it.

        A formula that is 0/0 at r = 0, such as Keyfitz's, has a branch with its limit. First and
        second derivatives are right on that branch too, and a higher one is NaN there. The function
        `r(...)` goes through `lambdify` and `pickle`. Numbers that make no valid model leave it
        unevaluated, and `subs` says why.
    """

    _vitals: SymbolicVitals

    def __init__(
        self,
        *,
        hazard: Any = None,
        survival: Any = None,
        fertility: Any = None,
        fertile_ages: Any = None,
        population: Any = None,
        last_age: Any = None,
        parameters: Mapping[Any, Any] | None = None,
        digits: int = 15,
        **unknown: Any,
    ) -> None:
        arguments = dict(zip(ROLES, (hazard, survival, fertility, population), strict=True))
        arguments |= {"fertile_ages": fertile_ages, "last_age": last_age, "digits": digits}
        arguments |= {"parameters": parameters, **unknown}
        changes = _checked(arguments)
        given = _complete(Specification(**changes))
        vitals = SymbolicVitals(given, _symbols_in(arguments))
        if not vitals.parameters.symbols:
            raise InputError("Every parameter has a value, so use lotka.Model.")
        idle.refuse(idle.idle_parameters(given))
        vitals.parameters.check_bounds()
        vars(self)["_vitals"] = vitals

    @property
    def _given(self) -> Specification:
        return self._vitals.given

    def _made(self, given: Specification) -> Any:
        return _model(given, self._vitals.parameters.symbols)

    def __getstate__(self) -> dict[str, Any]:
        return self._vitals.__getstate__()

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self)["_vitals"] = SymbolicVitals.restored(state)

    def __getattr__(self, name: str) -> Any:
        numerical = not name.startswith("_") and hasattr(Model, name)
        hint = " It needs numbers: call subs(...) first." if numerical else ""
        raise AttributeError(f"A symbolic model has no {name}.{hint}")

    # Other models

    def subs(self, *changes: Any, **values: Any) -> Any:
        """The model with values for parameters: an ordinary `Model` once none is left free.

        It takes keywords, a dictionary, a list of pairs, or one name and its value. A name may be
        text or a symbol, and a value may hold other symbols. A decimal means itself.

        Args:
            *changes: A dictionary, a list of pairs, or one name and its value.
            **values: Values by name.

        Returns:
            A `SymbolicModel`, or a `Model` if no parameter is left free.

        Raises:
            InputError: The model has no such parameter, or is not valid with these values.

        >>> model = Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
        >>> model.subs(k=0.02).e0
        50.0000000000000
        """
        named = {name_of(key): value for key, value in substitutions(changes, values, "mu", "0.02")}
        known = [*self._vitals.parameters.values]
        for name in named.keys() - set(known):
            hint = suggest(name, known) or f" Its parameters are {', '.join(known)}."
            raise InputError(f"The model has no parameter {name!r}.{hint}")
        return self.replace(parameters=named)

    def replace(self, **changes: Any) -> Any:
        """A model like this one but for the arguments given, as in `Model.replace`.

        Args:
            **changes: Any arguments of `SymbolicModel`.

        Returns:
            A `SymbolicModel`, or a `Model` if no parameter is left free.

        Raises:
            InputError: The new model is not valid.

        >>> model = Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
        >>> model.replace(hazard="2*k", parameters={"k": None}).e0
        1/(2*k)
        """
        given = idle.changed(self._vitals.given, _checked(changes))
        symbols = {**self._vitals.parameters.symbols, **_symbols_in(changes)}
        return _model(_complete(given), symbols)

    # What was given

    @property
    def symbols(self) -> tuple[Formula, ...]:
        """The free parameters, as the SymPy symbols that results are written in."""
        return tuple(self._vitals.parameters.symbols.values())

    @property
    def conditions(self) -> tuple[Formula, ...]:
        """The inequalities that results assume. A plain symbol is taken to be positive; one made
        with an assumption, such as `real=True`, is taken as it is."""
        return self._vitals.conditions

    @property
    def fertile_ages(self) -> tuple[Formula, Formula]:
        """α and β."""
        return self._quantity("alpha"), self._quantity("beta")

    @property
    def last_age(self) -> Formula:
        """The age at which survival and the population end, or infinity."""
        return self._quantity("last_age")

    # Numbers

    def _number(self, row: Quantity) -> Formula:
        return self._quantity(row.route)

    def lotka_equation(self, rate: Any = "r") -> Formula:
        """∫ exp(−rate·a)·p(a)·m(a) da = 1, with a symbol or a value of your own for the rate.

        Args:
            rate: A name, a number or a SymPy expression.

        Returns:
            A SymPy equation.

        Raises:
            InputError: The rate cannot be read.

        >>> model = Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
        >>> model.lotka_equation(0)
        Eq((1 - exp(-30*k))*exp(-15*k)/(10*k), 1)
        """
        births = self._of(rate, self._vitals.births, "the rate", real=True)
        return sympy.Eq(births, 1, evaluate=False)

    def momentum(self, transition: None = None) -> SymbolicMomentum:
        """Total momentum, and its decomposition into nonstable × stable × offset.

        Args:
            transition: Must be None, since a gradual transition needs numbers.

        Returns:
            A `SymbolicMomentum`.

        Raises:
            InputError: A transition is given.

        >>> model = Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
        >>> model.at_replacement().momentum().stable
        1
        """
        if transition is not None:
            raise InputError("A gradual transition needs numbers: call subs(...) first.")
        return ModelMomentum(self._fertile._vitals)

    def _quantity(self, name: str) -> Formula:
        return self._vitals.public(getattr(self._vitals, name))

    # Functions of age. An age is a number, a name, a SymPy expression, or a list of these.

    def _at_ages(self, row: Quantity, ages: Any) -> Formula:
        return self._of(ages, getattr(self._vitals, row.route))

    def _weight(self, ages: Any, discounted: bool) -> Formula:
        vitals = self._vitals
        rate, whole = (vitals.rate, vitals.A_r) if discounted else (0, vitals.R0 * vitals.A_0)
        return self._of(ages, lambda x: vitals.births_after(x, rate, 1 / whole))

    def _of(
        self,
        source: Any,
        function: Callable[[Formula], Formula],
        what: str = "an age",
        real: bool = False,
    ) -> Formula:
        if is_array(source):
            return [self._of(item, function, what, real) for item in source]
        known = self._vitals.parameters.values
        new = NewNames(known, real).adopt(source)
        value = Reader(known | new.inner).read(source, what)
        if value.is_negative and not real:
            raise InputError(f"An age cannot be negative, but one is {source}.")
        return self._vitals.public(function(value), new.public)

    def evaluate(
        self,
        expression: Any,
        /,
        *,
        assuming: Any = (),
        notation: Mapping[str, str] | None = None,
        **values: Any,
    ) -> Formula:
        """Any expression in the notation. Other names stay free, unless they are given values.

        Args:
            expression: Text or SymPy.
            assuming: Definitions of names of your own, such as ["f(x) = x*l(x)"].
            notation: New names for your symbols, such as {"S": "l"}.
            **values: A number or a formula for any free name.

        Returns:
            A SymPy expression, in closed form where a rule finds one.

        Raises:
            InputError: The expression cannot be read.
            UndefinedError: An integral in it diverges.

        >>> model = Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
        >>> model.evaluate("Integral(a*p(a), (a, 0, oo))/e0"), model.evaluate("Derivative(e0, k)")
        (1/k, -1/k**2)
        """
        return evaluate(self._vitals, expression, values, assuming, notation)

    # Display

    def _report(self) -> Report:
        def cell(formula: Formula) -> Typeset:
            return Typeset(str(formula), latex(formula))

        rows: list[tuple[object, object]] = []
        for role, source in self._vitals.given.schedules.items():
            curve = None if is_law(source) else self._quantity(role)
            rows.append((role, repr(source) if curve is None else cell(curve)))
        if self.has_fertility:
            rows.append(("fertile ages", cell(sympy.Tuple(*self.fertile_ages))))
        if self.last_age is not sympy.oo:
            rows.append(("last age", cell(self.last_age)))
        rows += [(name, x) for name, x in self._vitals.given.parameters.items() if x is not None]
        if self.conditions:
            rows.append(("assuming", cell(sympy.Tuple(*self.conditions))))
        given = self._vitals.given
        notes = list(notes_on(given)) if given.scalings else []
        return Report(f"Model in terms of {', '.join(map(str, self.symbols))}", rows, notes=notes)


def symbolic_from(given: Specification, changes: Mapping[str, Any]) -> Any:
    """The model that these changes to an ordinary one have made symbolic."""
    _checked(changes)
    return _model(_complete(replace(given, method=None, breakpoints=())), {})


def _model(given: Specification, symbols: Mapping[str, Formula]) -> Any:
    """A symbolic model, or an ordinary one if no name is left free."""
    parameters = Parameters(given, symbols)
    parameters.check_bounds()
    if not parameters.symbols:
        return model_from(parameters.numeric())
    model = object.__new__(SymbolicModel)
    vars(model)["_vitals"] = SymbolicVitals(given, symbols)
    return model


def _checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Some arguments of a symbolic model, with its parameters named as in syntax trees."""
    found = checked(arguments)
    for key in ("method", "breakpoints"):
        if found.pop(key, None):
            raise InputError(f"{key} does not apply to a model with free parameters. Leave it out.")
    values = arguments.get("parameters") or {}
    return found | {"parameters": {name_of(key): value for key, value in values.items()}}


def _symbols_in(arguments: Mapping[str, Any]) -> dict[str, Formula]:
    """The user's own symbols among the keys of `parameters`."""
    return {name_of(key): key for key in arguments.get("parameters") or {} if is_sympy(key)}


def _complete(given: Specification) -> Specification:
    """The same arguments, if none that a model needs is missing."""
    require_schedules(given)
    ages = given.fertile_ages
    if ages is not None or not (given.fertility is None or is_law(given.fertility)):
        ages = pair_of_ages(ages)
    parameters = {canonical(name): value for name, value in given.parameters.items()}
    return replace(given, fertile_ages=ages, parameters=parameters)
