"""An expression in the papers' notation, on a model with free parameters."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import sympy

from lotka.errors import InputError, suggest
from lotka.model.symbolic.free_names import name_of
from lotka.model.symbolic.nodes import Formula
from lotka.model.symbolic.stable_theory import SymbolicVitals
from lotka.model.symbolic.to_sympy import Reader, calls_in, free_names, substitute
from lotka.notation import reserved
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.syntax import Call, Name, Node, Tuple, children

_ATTRIBUTES = {"r": "rate", "b": "birth_rate"}
_BUILT_IN = ("r", "alpha", "beta")  # The other quantities are defined with these.


def evaluate(vitals: SymbolicVitals, expression: Any, values: Mapping[str, Any]) -> Formula:
    """The expression in the user's symbols, with these values for some of them."""
    free, names = vitals.parameters.inner, dict(vitals.parameters.values)
    tree = as_tree(expression)
    used = free_names(tree)
    _check_variables(tree, vitals)
    for name in set(used) & set(reserved.CONSTANTS):
        meaning = getattr(vitals, _ATTRIBUTES.get(name, name))
        if names.setdefault(name, meaning) != meaning:
            raise InputError(
                f"{name} is both a parameter and a name of the notation. Rename the parameter."
            )
    derived = frozenset(names.keys() - free.keys())
    given = {name_of(name): value for name, value in values.items()}
    for name in given.keys() & {*derived, *reserved.CONSTANTS} - free.keys():
        raise InputError(f"{name} comes from the model, so it cannot be given a value.")
    for name in given.keys() - {*used, *free}:
        raise InputError(f"The expression has no name {name!r}.{suggest(name, used)}")

    new = NewNames(names, real=True).adopt(expression)
    for name in new.inner:
        reserved.reject_near_miss(name)
    names |= new.adopt(*given.values()).inner
    functions = {name: getattr(vitals, name) for name in reserved.FUNCTIONS}
    functions["mu"] = vitals.mu_in_integrals
    reader = Reader(names, functions, vitals.integrator, vitals.with_root, derived)
    points = {names[x]: Reader(names).read(given[x], f"the value of {x}") for x in given}
    result = vitals.with_root(reader.read(expression, "the expression"))
    return vitals.public(substitute(result, points), new.public)


class NewNames:
    """Symbols for the names that a model does not have: real ones, or else ages."""

    def __init__(self, known: Iterable[str], real: bool) -> None:
        self._known, self._sign = set(known), {"real" if real else "nonnegative": True}
        self.inner: dict[str, Formula] = {}
        self.public: dict[Formula, Formula] = {}  # The user's symbol for each inner one.

    def adopt(self, *sources: Any) -> "NewNames":
        for source in sources:
            own = {name_of(x): x for x in source.free_symbols} if is_sympy(source) else {}
            for name in set(free_names(as_tree(source))) - self._known - self.inner.keys():
                symbol = own.get(name, sympy.Symbol(name))
                plain = symbol.is_real is None
                self.inner[name] = type(symbol)(symbol.name, **self._sign) if plain else symbol
                self.public[self.inner[name]] = symbol
        return self


def _check_variables(tree: Node, vitals: SymbolicVitals) -> None:
    """Refuses to vary a name that also acts inside a quantity, where it could not be followed."""
    parameters = vitals.parameters
    for kind, name, body in _variables(tree):
        calls = [call for call in calls_in(body) if call.name in reserved.FUNCTIONS]
        quantities = [x for x in free_names(body) if x in reserved.CONSTANTS and x != name]
        quantities += [call.name for call in calls]
        hidden = name in parameters.values or name in _BUILT_IN
        if kind == "Integral":
            hidden &= not any(name in free_names(call) for call in calls)  # It is an age.
        else:
            hidden = (hidden or name in reserved.CONSTANTS) and name not in parameters.inner
        if hidden and quantities:
            raise InputError(
                f"It is unclear whether {quantities[0]} varies with {name} in this {kind}. Use "
                "another name; only Derivative and Subs follow a parameter, and only a free one."
            )


def _variables(tree: Node, bound: frozenset[str] = frozenset()) -> Iterator[tuple[str, str, Node]]:
    """Each name that is made to vary, with the operation and its body."""
    if isinstance(tree, Call) and tree.name in ("Integral", "Derivative", "Subs"):
        for each in tree.arguments[1 : 2 if tree.name == "Subs" else None]:
            first = each.items[0] if isinstance(each, Tuple) and each.items else each
            if isinstance(first, Name) and first.name not in bound:
                yield tree.name, first.name, tree.arguments[0]
                bound |= {first.name} if tree.name == "Integral" else set()
    for part in children(tree):
        yield from _variables(part, bound)
