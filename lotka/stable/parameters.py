"""A model's parameters by name: which there are, what they equal, and how one is changed.

A parameter has one of three kinds of name, and the first kind that fits a name wins:

1. a key of `parameters` that some formula or law uses, such as "k";
2. an age that was given as an argument: "alpha", "beta" or "last_age";
3. a parameter of a law, in full as "hazard.level" or "hazard[1].rate", or shortened.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from lotka.errors import InputError, suggest
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.syntax import Name, canonical, walk
from lotka.schedules.table import Table
from lotka.stable.specification import Specification, is_law

FACTORS = ("fertility", "hazard")
"""The names of a factor on a whole schedule. It has a derivative, but no place in a model."""


def values_of(given: Specification) -> dict[str, Any]:
    """Each parameter under its full name, with its value as it was given."""
    used = names_used(given)
    named = {key: value for key, value in given.parameters.items() if canonical(key) in used}
    others = _ages(given)
    for role, source in given.schedules.items():
        others |= _of_law(source, role) if is_law(source) else {}
    return named | {name: value for name, value in others.items() if name not in used}


def full_name(given: Specification, name: object, also: tuple[str, ...] = ()) -> str:
    """The key of `values_of` that `name` means, or else one of the names in `also`.

    Raises:
        InputError: No parameter has this name, or several have.
    """
    if not (isinstance(name, str) or is_sympy(name)):
        raise InputError(f"Give the parameter's name as text, not {name!r}.")
    name, known = str(name), [*values_of(given), *also]
    for key in known:
        if canonical(key) == canonical(name):
            return key
    matches = [key for key in known if canonical(name) in _short_names(key)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"Several laws have a parameter {name!r}. Give {' or '.join(matches)}.")
    hint = suggest(name, [short for key in known for short in (key, *_short_names(key))])
    raise InputError(
        f"The model has no parameter {name!r}.{hint} It has: {', '.join(known) or 'none'}. "
        "To vary a number in a formula, write a name in its place, and give that in `parameters`."
    )


def with_values(given: Specification, values: Mapping[str, Any]) -> Specification:
    """The specification with new values for parameters, under any names that `full_name` takes.

    A name that a formula uses, and that has no value yet, may be given its first one.
    """
    spelling = {canonical(key): key for key in given.parameters}
    spelled = {key: spelling.get(canonical(key), key) for key in values}
    joined = {**given.parameters, **{spelled[key]: value for key, value in values.items()}}
    used = names_used(all_set := replace(given, parameters=joined))
    if all(canonical(key) in used for key in values):
        return all_set
    parameters, others = dict(given.parameters), {}
    for key, value in values.items():
        if canonical(key) in used:
            parameters[spelled[key]] = value
    given = replace(given, parameters=parameters)

    # Every name is resolved before any is set, since a law checks its parameters together.
    for key, value in values.items():
        if canonical(key) in used:
            continue
        if key in FACTORS:
            raise InputError(
                f"{key!r} names a factor on the whole schedule, and is no parameter. To scale the "
                f"schedule, use scaled({key}=1.1)."
            )
        if (name := full_name(given, key)) in others:
            raise InputError(f"{name} is given twice, the second time as {key!r}. Give it once.")
        others[name] = value
    changes = {
        role: _law_with(source, role, others)
        for role, source in given.schedules.items()
        if is_law(source)
    }
    if others.keys() & {"alpha", "beta"}:
        first, last = given.fertile_ages
        changes["fertile_ages"] = others.get("alpha", first), others.get("beta", last)
    return replace(given, **changes, last_age=others.get("last_age", given.last_age))


def names_used(given: Specification) -> set[str]:
    """The names in the model's formulas and laws, and in the values of those names."""
    used = names_in([given.fertile_ages, given.last_age], "ages")
    for role, source in given.schedules.items():
        used |= names_in(source, role)
    waiting = {canonical(key): value for key, value in given.parameters.items()}
    while reached := used & waiting.keys():
        for name in reached:
            used |= names_in(waiting.pop(name), f"parameter {name}")
    return used


def names_in(source: Any, what: str) -> set[str]:
    """The names in a formula, a law or a list of them. `what` names the source in an error."""
    if isinstance(source, tuple | list):
        return {name for part in source for name in names_in(part, what)}
    if is_law(source):
        return set(source._names())
    if not (isinstance(source, str) or is_sympy(source)):
        return set()
    try:
        return set(_names_in_formula(source))
    except InputError as error:
        raise InputError(f"In the {what}: {error}") from None


@lru_cache(maxsize=64)
def _names_in_formula(source: Any) -> frozenset[str]:
    return frozenset(node.name for node in walk(as_tree(source)) if isinstance(node, Name))


def _ages(given: Specification) -> dict[str, Any]:
    """The ages that were given as arguments. A table of fertility has its own."""
    ages, found = given.fertile_ages, {}
    is_pair = hasattr(ages, "__len__") and len(ages) == 2 and not isinstance(ages, str)
    if is_pair and not isinstance(given.fertility, Table):
        found["alpha"], found["beta"] = ages
    if given.last_age is not None:
        found["last_age"] = given.last_age
    return found


def _of_law(law: Any, path: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in law.parameters.items():
        if name == "terms":
            for index, term in enumerate(value):
                found |= _of_law(term, f"{path}[{index}]")
        elif name != "ages":
            found[f"{path}.{name}"] = value
    return found


def _law_with(law: Any, path: str, values: Mapping[str, Any]) -> Any:
    if "terms" in law.parameters:
        terms = (_law_with(term, f"{path}[{i}]", values) for i, term in enumerate(law.terms))
        return replace(law, terms=tuple(terms))
    own = {name: values[key] for name in law.parameters if (key := f"{path}.{name}") in values}
    return replace(law, **own) if own else law


def _short_names(key: str) -> Iterator[str]:
    """For hazard[1].slope: slope, and hazard.slope."""
    path, dot, name = key.rpartition(".")
    if dot:
        yield name
        yield f"{path.partition('[')[0]}.{name}"
