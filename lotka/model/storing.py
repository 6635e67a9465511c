"""A numerical model as the content of a model file, and back."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

from lotka.display import harmless
from lotka.errors import InputError
from lotka.io.model_files import EXTRAS, exact, table_content
from lotka.notation.arguments import one_of
from lotka.notation.bridge import is_sympy
from lotka.numerics.arithmetic.exact import limit
from lotka.numerics.value import Value
from lotka.schedules.table import Table
from lotka.stable.assembly import assembly_of
from lotka.stable.borrowing import MEMBERS, Borrowed
from lotka.stable.specification import ROLES, Specification, checked, is_law, is_symbolic

_SUPPLIED = ("e0", "total_population")
_SCALED = ("fertility", "hazard", "replacement")


def content_of(given: Specification) -> dict[str, Any]:
    """What a file must hold to give the same model. Every number is exact."""
    content = {
        "title": harmless(given.title),
        "notes": list(map(harmless, given.notes)),
        **{role: _schedule(source, role) for role, source in given.schedules.items()},
        "fertile_ages": None if given.fertile_ages is None else _plain(list(given.fertile_ages)),
        "last_age": _plain(given.last_age),
        "method": given.method,
        **{name: _plain(value) for name, value in given.table_options.items()},
        "scaled": [{role: _plain(factor) or True} for role, factor in given.scalings]
        + [{"replacement": True}] * given.at_replacement,
        "digits": None if given.digits == 15 else given.digits,
        "parameters": {name: _plain(value) for name, value in given.parameters.items()},
    }
    return {key: value for key, value in content.items() if value not in (None, "", [], {})}


def _schedule(source: Any, role: str) -> Any:
    if isinstance(source, Table):
        return table_content(source)
    if type(source) is Borrowed:
        return {"member": source.member, "of": content_of(assembly_of(source.lender).given)}
    if is_law(source):
        return _law(source, role)
    if isinstance(source, str | Real | Decimal) or is_sympy(source):
        return _plain(source)
    raise InputError(
        f"A model file holds formulas, laws and tables, and the {role} is none of these. Give it "
        "as one of them, or store the model with pickle."
    )


def _law(law: Any, role: str) -> Any:
    from lotka.laws.catalogue import LAWS

    if "terms" in law.parameters:
        return [_law(term, role) for term in law.terms]
    names = {kind: name for name, kind in LAWS.items()}
    if type(law) not in names or role == "population":
        raise InputError(f"A model file cannot hold {law!r} as the {role}. Give its formula.")
    return {"law": names[type(law)]} | {name: _plain(x) for name, x in law.parameters.items()}


def _plain(number: Any) -> Any:
    if number is None or isinstance(number, str):
        return number
    if isinstance(number, list | tuple):
        return list(map(_plain, number))
    if isinstance(number, Value):
        bound = {"value": exact(number.midpoint), "radius": exact(number.error)}
        return bound | {"certified": number.certified, "digits": number.goal}
    if is_sympy(number):
        from lotka.laws.law import text_of

        return text_of(number)
    return exact(limit(number))


def specification_of(
    content: Mapping[str, Any], digits: int | None, build: Callable[[Specification], Any]
) -> Specification:
    """The model that `model_files.read` has found. `build` makes any model that it borrows from."""
    extras = {key: content[key] for key in EXTRAS if key in content}
    arguments = checked({key: value for key, value in content.items() if key not in extras})
    arguments["digits"] = arguments.get("digits", 15) if digits is None else digits
    arguments["parameters"] = {k: _number(x) for k, x in arguments.get("parameters", {}).items()}
    for role in ROLES:
        if isinstance(source := arguments.get(role), dict):
            member = one_of(source["member"], MEMBERS[role], f"The {role}'s member")
            lender = build(specification_of(source["of"], arguments["digits"], build))
            arguments[role] = Borrowed(lender, member)
    if is_symbolic(arguments):
        raise InputError("A law in the file has a name with no value. Add it to [parameters].")
    given = Specification(
        **arguments,
        title=extras.get("title", ""),
        notes=tuple(map(str, extras.get("notes", ()))),
        table_options={name: extras[name] for name in _SUPPLIED if name in extras},
    )
    steps = [_step(step) for step in extras.get("scaled", ())]
    if steps and steps[-1][0] == "replacement":
        return replace(given, scalings=tuple(steps[:-1]), at_replacement=True)
    return replace(given, scalings=tuple(steps))


def _step(step: object) -> tuple[str, Any]:
    if isinstance(step, dict) and len(step) == 1:
        ((role, factor),) = step.items()
        if role in _SCALED and (role != "replacement" or factor is True):
            return role, None if role == "replacement" else _number(factor)
    raise InputError(
        "scaled is a list of steps, such as [{hazard = 0.8}, {replacement = true}, "
        "{fertility = 1.2}]."
    )


def _number(given: Any) -> Any:
    """A number, which a table of its value and radius makes a `Value`."""
    if not isinstance(given, dict) or not {"value", "radius"} <= given.keys():
        return given
    is_certified = given.get("certified", True) is True
    return Value(given["value"], given["radius"], given.get("digits", 15), is_certified)
