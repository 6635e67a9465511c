"""What a model's borrowed schedules stand for, once the whole of the model is known."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from lotka.errors import InputError
from lotka.schedules.table import Table, amended
from lotka.stable.assembly import assembly_of
from lotka.stable.borrowing import STABLE, Borrowed, borrowed
from lotka.stable.specification import ROLES, Specification

_OF_MEMBER = {"mu": "hazard", "p": "hazard", "m": "fertility", "n": "population"}


def wants_stable_start(given: Specification) -> bool:
    """Whether the population is the word "stable", and that is no parameter."""
    source = given.population
    return isinstance(source, str) and source.strip() == STABLE and STABLE not in given.parameters


def with_stable_start(
    given: Specification, observed: Any, build: Callable[[Specification], Any]
) -> Specification:
    """The specification whose population is the stable equivalent of `observed`, or of size 1."""
    start = Borrowed(build(replace(given, population=observed)), STABLE)
    return replace(given, population=start)


def settled(given: Specification) -> Specification:
    """The specification in which each option still has a table to apply to.

    A rule that sums over age groups can use no curve, so it borrows the lender's table.
    """
    lent = {role: x for role, x in given.schedules.items() if isinstance(x, Borrowed)}
    if not lent:
        return given
    options = dict(given.table_options)
    for role, source in lent.items():
        option = {"fertility": "", "population": "total_population"}.get(role, "e0")
        options.pop(option, None)
        if given.method in ("midpoint", "pulse") and (table := _table_behind(source)):
            theirs = assembly_of(source.lender).given.table_options
            options |= {option: theirs[option]} if option in theirs else {}
            named: dict[str, Any] = {role: amended(table, source=str(source))}
            given = replace(given, **named)
    has_tables = any(isinstance(source, Table) for source in given.schedules.values())
    return replace(given, table_options=options, method=given.method if has_tables else None)


def _table_behind(source: Borrowed) -> Table | None:
    if type(source) is not Borrowed or source.member not in _OF_MEMBER:
        return None
    theirs, role = assembly_of(source.lender).given, _OF_MEMBER[source.member]
    table = theirs.schedules.get(role, theirs.survival if role == "hazard" else None)
    is_changed = role != "population" and (theirs.scalings or theirs.at_replacement)
    return table if isinstance(table, Table) and not is_changed else None


def sources(before: Specification, changes: Mapping[str, Any]) -> tuple[str, ...]:
    """The notes after a `replace`. If it borrows, each says which of the models it speaks of."""
    lent = [source for source in changes.values() if isinstance(source, Borrowed)]
    if not lent:
        return before.notes
    notes = []
    if before.title and not any(isinstance(x, Borrowed) for x in before.schedules.values()):
        kept = [role for role in before.schedules if role not in changes]
        notes += [f"The {role} is that of {before.title}." for role in kept]
        notes += [f"{before.title}: {note}" for note in before.notes]
    else:
        notes += before.notes
    for given in (assembly_of(source.lender).given for source in lent):
        notes += [f"{given.title or 'The other model'}: {note}" for note in given.notes]
    return tuple(dict.fromkeys(notes))


def require_no_loan(arguments: Mapping[str, Any]) -> None:
    """Refuse, in a model with free names, a schedule that exists only in numbers."""
    for role in ROLES:
        if isinstance(borrowed(arguments.get(role), role), Borrowed):
            raise InputError(
                f"The {role} comes from a numerical model, so no name may be left free. Give its "
                "formula instead."
            )
