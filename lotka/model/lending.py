"""What a model's borrowed schedules stand for, once the whole of the model is known."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lotka.schedules.table import Table, amended
from lotka.stable.assembly import assembly_of
from lotka.stable.borrowing import STABLE, Borrowed
from lotka.stable.specification import Specification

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
