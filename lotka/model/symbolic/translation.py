"""An expression in the papers' notation, on a model with free parameters."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy

from lotka.errors import InputError, suggest
from lotka.model.symbolic.free_names import name_of
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.stable_theory import SymbolicVitals
from lotka.model.symbolic.to_sympy import Reader, substitute
from lotka.notation import reserved
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.meanings import open_names, quantity_of, written_out
from lotka.notation.quantities import QUANTITIES, Quantity, Standing
from lotka.notation.requests import request_of
from lotka.notation.scopes import binding, calls_in, free_names
from lotka.notation.syntax import Call, Name, Node, children

_BUILT_IN = ("r", "alpha", "beta")  # The other quantities are defined with these.


def evaluate(
    vitals: SymbolicVitals,
    expression: Any,
    values: Mapping[str, Any],
    assuming: Any = (),
    notation: Mapping[str, str] | None = None,
) -> Formula:
    """The expression in the user's symbols, with these values for some of them."""
    free, names = vitals.parameters.inner, dict(vitals.parameters.values)
    tree, given = request_of(expression, names, values, assuming, notation)
    own = {*names, *given}
    # A quantity with a fast route stays a name, unless the user has taken that name.
    routes = {
        name: row
        for name, row in QUANTITIES.items()
        if row.route and (row.standing is Standing.FIXED or quantity_of(as_tree(row.head), own))
    }
    tree = written_out(tree, own, keep=routes)
    used = free_names(tree)
    _check_variables(tree, vitals, routes)
    for name in (name for name in used if name in routes and not routes[name].variable):
        meaning = vitals.rate if name == "r" else getattr(vitals, routes[name].route)
        if names.setdefault(name, meaning) != meaning:
            raise InputError(
                f"{name} is both a parameter and a name of the notation. Rename the parameter."
            )
    derived = frozenset(names.keys() - free.keys())
    for name in given.keys() & {*derived, *reserved.CONSTANTS} - free.keys():
        raise InputError(f"{name} comes from the model, so it cannot be given a value.")
    for name in given.keys() - {*used, *free, *(call.name for call in calls_in(tree))}:
        raise InputError(f"The expression has no name {name!r}.{suggest(name, used)}")

    new = NewNames(names, real=True).adopt(tree, like=[expression])
    for name in new.inner:
        reserved.reject_near_miss(name)
    names |= new.adopt(*given.values(), *map(Name, given), like=values.values()).inner
    functions = {name: getattr(vitals, row.route) for name, row in routes.items() if row.variable}
    functions["mu"] = vitals.mu_in_integrals
    reader = Reader(names, functions, vitals.integrator, vitals.with_root, derived)
    points = {names[x]: Reader(names).read(given[x], f"the value of {x}") for x in given}
    result = vitals.with_root(reader.read(tree, "the expression"))
    return vitals.public(substitute(result, points), new.public)


class NewNames:
    """Symbols for the names that a model does not have: real ones, or else ages."""

    def __init__(self, known: Iterable[str], real: bool) -> None:
        self._known, self._sign = set(known), {"real" if real else "nonnegative": True}
        self.inner: dict[str, Formula] = {}
        self.public: dict[Formula, Formula] = {}  # The user's symbol for each inner one.

    def adopt(self, *sources: Any, like: Iterable[Any] = ()) -> "NewNames":
        """Take in the names of some formulas. SymPy's, here or in `like`, lend their symbols."""
        lenders = filter(is_sympy, (*sources, *like))
        own = {name_of(x): x for source in lenders for x in source.free_symbols}
        for source in sources:
            names_in = open_names if isinstance(source, str) else free_names
            for name in set(names_in(as_tree(source))) - self._known - self.inner.keys():
                symbol = own.get(name, sympy.Symbol(name))
                plain = symbol.is_real is None
                self.inner[name] = type(symbol)(symbol.name, **self._sign) if plain else symbol
                self.public[self.inner[name]] = symbol
        return self


def _check_variables(tree: Node, vitals: SymbolicVitals, routes: Mapping[str, Quantity]) -> None:
    """Refuses to vary a name that also acts inside a quantity, where it could not be followed."""
    parameters = vitals.parameters
    numbers = {name for name, row in routes.items() if not row.variable}
    for kind, name, body in _variables(tree):
        calls = [call for call in calls_in(body) if call.name in routes.keys() - numbers]
        quantities = [x for x in free_names(body) if x in numbers and x != name]
        quantities += [call.name for call in calls]
        hidden = name in parameters.values or name in _BUILT_IN
        if kind == "Integral":
            hidden &= not any(name in free_names(call) for call in calls)  # It is an age.
        else:
            hidden = (hidden or name in numbers) and name not in parameters.inner
        if hidden and quantities:
            raise InputError(
                f"It is unclear whether {quantities[0]} varies with {name} in this {kind}. Use "
                "another name; only Derivative and Subs follow a parameter, and only a free one."
            )


def _variables(tree: Node, bound: frozenset[str] = frozenset()) -> Iterator[tuple[str, str, Node]]:
    """Each name that is made to vary, with the operation and its body."""
    if not (isinstance(tree, Call) and (scope := binding(tree))):
        for part in children(tree):
            yield from _variables(part, bound)
        return
    body, names, outside = scope
    yield from ((tree.name, name, body) for name in names if name not in bound)
    yield from _variables(body, bound.union(names) if tree.name == "Integral" else bound)
    for part in outside:
        yield from _variables(part, bound)
