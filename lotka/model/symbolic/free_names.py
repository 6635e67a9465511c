"""The names in a model: which are free, what the others equal, and the way back to a `Model`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from lotka.errors import InputError
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.to_sympy import Reader
from lotka.notation.bridge import as_tree, from_sympy, is_sympy
from lotka.notation.meanings import open_names
from lotka.notation.scopes import CONSTANTS, free_names
from lotka.notation.syntax import canonical
from lotka.numerics.value import Value
from lotka.stable.specification import Specification, is_law

AGE = sympy.Symbol("a", positive=True)


def name_of(key: object) -> str:
    """The name under which a symbol, or a key of `parameters`, appears in syntax trees."""
    return (
        free_names(from_sympy(key))[0] if getattr(key, "is_Dummy", False) else canonical(str(key))
    )


def _formulas_in(*sources: Any) -> Iterator[Any]:
    """Each formula or number in these arguments of a model."""
    for source in sources:
        if isinstance(source, tuple | list):
            yield from _formulas_in(*source)
        elif is_law(source):
            yield from _formulas_in(*source.parameters.values())
        elif source is not None:
            yield source


def _names_in(*sources: Any) -> set[str]:
    """The free names of those formulas."""
    formulas = (x for x in _formulas_in(*sources) if isinstance(x, str) or is_sympy(x))
    return {name for formula in formulas for name in free_names(as_tree(formula))}


class Parameters:
    """Each free name has the user's own symbol, for results, and an inner one, for the work.

    The inner symbol is positive unless the user's says otherwise, since closed forms rest on signs.
    """

    def __init__(self, given: Specification, symbols: Mapping[str, Formula]) -> None:
        self._given = given
        declared = given.parameters
        for name in declared.keys() & {"a", *CONSTANTS}:
            what = "the age" if name == "a" else "a constant"
            raise InputError(f"{name} is {what}, so it cannot be a parameter. Choose another name.")
        sources = [
            *given.schedules.values(),
            given.fertile_ages,
            given.last_age,
            *declared.values(),
        ]
        found = {name: sympy.Symbol(name) for name, value in declared.items() if value is None}
        for part in _formulas_in(*filter(is_law, sources)):
            if isinstance(part, str):
                found |= {name: sympy.Symbol(name) for name in open_names(as_tree(part))}
        for part in filter(is_sympy, _formulas_in(*sources)):
            found |= {name_of(x): x for x in sorted(part.free_symbols, key=str)}
        self.symbols: dict[str, Formula] = {
            name: symbols.get(name, symbol)
            for name, symbol in found.items()
            if name != "a" and declared.get(name) is None
        }
        self.inner = {name: _inner(symbol) for name, symbol in self.symbols.items()}
        self.values = dict(self.inner)
        """What every name stands for, in inner symbols."""
        for name in declared:
            self._resolve(name, ())

    def _resolve(self, name: str, waiting: tuple[str, ...]) -> None:
        if name in self.values or name not in self._given.parameters:
            return
        if name in waiting:
            raise InputError(f"The parameter {name} is given in terms of itself. Use a new name.")
        value = self._given.parameters[name]
        value = value.midpoint if isinstance(value, Value) else value
        for other in sorted(_names_in(value)):
            self._resolve(other, (*waiting, name))
        self.values[name] = Reader(self.values).read(value, f"the parameter {name}")

    def check_bounds(self) -> None:
        """Refuse a `Value` whose bound would be lost, since a formula holds only its midpoint."""
        given = self._given
        in_constants = _names_in(given.fertile_ages, given.last_age, *given.parameters.values())
        for name, value in given.parameters.items():
            if not isinstance(value, Value) or (value.certified and not value.error):
                continue
            if name in in_constants:
                raise InputError(
                    f"The parameter {name} has an error bound, which an age or another parameter "
                    f"cannot take over. Write {name} into the schedules, or pass float(...)."
                )
            if self.symbols and value.error * 10 ** (given.digits - 1) > abs(value.midpoint):
                raise InputError(
                    f"The parameter {name} has an error bound, which a formula cannot show. Give "
                    "it together with the last free parameters, or pass float(...)."
                )

    def used_by(self, *sources: Any) -> list[str]:
        """The free names on which these arguments of the model depend."""
        names = _names_in(*sources)
        used = {x for name in names & self.values.keys() for x in self.values[name].free_symbols}
        return [name for name, symbol in self.inner.items() if symbol in used]

    def public(self, formula: Formula, others: Mapping[Formula, Formula] | None = None) -> Formula:
        """A result in the user's symbols, with plain ones as variables of integration."""
        known = {self.inner[name]: symbol for name, symbol in self.symbols.items()}
        plain = {x: sympy.Symbol(x.name) for x in formula.atoms(sympy.Symbol) if not x.is_Dummy}
        return formula.xreplace(plain | known | dict(others or {}))

    def numeric(self) -> Specification:
        """The arguments of an ordinary model, once no name is free."""
        given, reader = self._given, Reader(self.values)

        def age(source: Any) -> Any:
            if not (isinstance(source, str) or is_sympy(source)):
                return source
            value = reader.read(source, "an age")
            if not value.is_Rational and value is not sympy.oo:
                raise InputError(f"An age must be a decimal or a fraction, not {value}.")
            return Fraction(value.p, value.q) if value.is_Rational else float("inf")

        numbers = {
            name: value if isinstance(value, Value) else self.values[name]
            for name, value in given.parameters.items()
        }
        ages = None if given.fertile_ages is None else tuple(map(age, given.fertile_ages))
        return replace(given, parameters=numbers, fertile_ages=ages, last_age=age(given.last_age))


def _inner(symbol: Formula) -> Formula:
    if symbol.is_positive is None and symbol.is_real is None:
        return type(symbol)(symbol.name, positive=True)
    return symbol
