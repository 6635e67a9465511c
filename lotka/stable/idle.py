"""Arguments of a model that would have no effect. Each is reported as a sentence with a remedy."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from lotka.errors import InputError, suggest
from lotka.notation.syntax import canonical
from lotka.numerics.arithmetic.exact import brief, fraction, limit
from lotka.schedules.table import Table
from lotka.stable.parameters import names_used, with_values
from lotka.stable.scaling import without_factors_on
from lotka.stable.specification import Specification, is_function
from lotka.stable.vitals import BIRTH, Vitals


def idle_arguments(given: Specification, vitals: Vitals, keys: Iterable[str]) -> list[str]:
    """What is wrong with those of these arguments that do nothing in the model that was built."""
    found: list[str] = []
    if "parameters" in keys:
        found += idle_parameters(given)
    if "breakpoints" in keys:
        found += _idle_breakpoints(given, vitals)
    if "fertile_ages" in keys:
        found += _idle_fertile_ages(given, vitals)
    return found


def idle_parameters(given: Specification) -> Iterator[str]:
    """The keys of `parameters` that no formula or law uses."""
    used = names_used(given) if given.parameters else set()
    for name in given.parameters:
        if canonical(name) not in used:
            yield (
                f"The parameter {name!r} has no effect, as no formula or law uses that name."
                f"{suggest(name, used - {'a'})} Write it into a schedule, or leave it out."
            )


def refuse(faults: Iterable[str]) -> None:
    """Raise an `InputError` for the first of these, if there is one."""
    for fault in faults:
        raise InputError(fault)


def changed(given: Specification, changes: Mapping[str, Any]) -> Specification:
    """The specification after `replace`. A parameter goes with the last formula that used it."""
    others = {key: value for key, value in changes.items() if key != "parameters"}
    if "fertility" in others and others["fertility"] is None:  # its ages go with it
        others = {"fertile_ages": None, "at_replacement": False} | others
    before = replace(given, **others) if others else given
    for role in others.keys() & {"hazard", "fertility"}:
        before = without_factors_on(before, role)
    result = with_values(before, changes.get("parameters", {}))
    for key in others.keys() & {"fertile_ages", "last_age"}:
        if getattr(result, key) is not getattr(before, key):
            raise InputError(f"{key} is given twice: as an argument, and in parameters.")
    may_drop = others or not all(isinstance(x, Real) for x in given.parameters.values())
    if not (dropped := may_drop and names_used(given) - names_used(result)):
        return result
    kept = {key: x for key, x in result.parameters.items() if canonical(key) not in dropped}
    refuse(
        f"The parameter {key!r} has no effect, as what used it is replaced too. Leave it out."
        for key in changes.get("parameters", {})
        if canonical(key) in dropped & names_used(before)
    )
    return replace(result, parameters=kept)


def _idle_breakpoints(given: Specification, vitals: Vitals) -> Iterator[str]:
    ranges = [
        (vitals.alpha, vitals.beta) if role == "fertility" else (BIRTH, vitals.last_age)
        for role, source in given.schedules.items()
        if is_function(source)
    ]
    if given.breakpoints and not ranges:
        yield "breakpoints apply to Python functions, and this model has none. Leave them out."
        return
    for age in (fraction(age, "A breakpoint") for age in given.breakpoints):
        if not any(first <= age <= last for first, last in ranges):
            spans = " or ".join(f"{brief(first)} to {brief(last)}" for first, last in ranges)
            yield (
                f"The breakpoint {brief(age)} lies outside the ages at which a Python function is "
                f"used, {spans}. Leave it out, or widen the ages."
            )


def _idle_fertile_ages(given: Specification, vitals: Vitals) -> Iterator[str]:
    table = given.fertility
    if not isinstance(table, Table) or given.fertile_ages is None:
        return
    ages = tuple(map(limit, given.fertile_ages))
    if ages not in ((vitals.alpha, vitals.beta), (table.edges[0], table.edges[-1])):
        yield (
            f"fertile_ages has no effect, as the fertility table has its own: "
            f"{brief(vitals.alpha)} to {brief(vitals.beta)}. Leave fertile_ages out."
        )
