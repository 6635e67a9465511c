"""What a model's arguments say, once its laws are opened. Numbers and symbols both start here."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from lotka.errors import InputError
from lotka.notation.arguments import is_pair
from lotka.notation.bridge import is_sympy
from lotka.stable.specification import Specification, is_law


class Deaths(NamedTuple):
    """The sources of the hazard and of survival. A law gives both; otherwise one is None."""

    hazard: Any
    survival: Any
    last_age: Any = None
    """The age at which a law ends life, whatever the model's own last age."""
    conditions: tuple[str, ...] = ()


class Births(NamedTuple):
    """The source of fertility, and its first and last age if those are known."""

    shape: Any
    ages: Any
    target: tuple[str, Any] | None = None
    """The total or the R0 to which a law is to be scaled."""
    conditions: tuple[str, ...] = ()
    ends_with_life: bool = False
    """Whether the ages are a law's own, and so are cut short at the last age."""


def require_schedules(given: Specification) -> None:
    """Refuse a model that lacks a schedule which it needs."""
    if (given.hazard is None) == (given.survival is None):
        both = "not both" if given.hazard is not None else "one of the two"
        raise InputError(f"Give hazard or survival: {both}.")
    if given.fertility is None and given.fertile_ages is not None:
        raise InputError("fertility is missing: give m(a), or leave out fertile_ages.")


def deaths_of(given: Specification, values: Mapping[str, object]) -> Deaths:
    """Mortality, with these values for the names in a law."""
    role = "survival" if given.hazard is None else "hazard"
    if not is_law(source := getattr(given, role)):
        return Deaths(given.hazard, given.survival)
    law = _of_kind(source, role).bind(values)
    return Deaths(law.formula, law.survival, law.last_age, law.conditions)


def births_of(given: Specification, values: Mapping[str, object], ages: Any) -> Births:
    """Fertility, with these values for the names in a law, within `ages` unless that is None."""
    if not is_law(given.fertility):
        return Births(given.fertility, ages)
    law = _of_kind(given.fertility, "fertility").bind(values)
    own_ages = (law if ages is None else law.between(*ages)).fertile_ages
    return Births(law.formula, own_ages, law.target, law.conditions, ends_with_life=ages is None)


def pair_of_ages(ages: Any) -> tuple[Any, Any]:
    """The first and last fertile age, as they were given."""
    if not is_pair(ages):
        given = "is missing" if ages is None else f"is {ages!r}"
        raise InputError(f"fertile_ages {given}: give the first and last fertile age, as [15, 50].")
    first, last = ages
    return first, last


def is_formula(source: object) -> bool:
    """Whether a schedule is text, SymPy or a number."""
    return isinstance(source, str | Real) or is_sympy(source) or hasattr(source, "is_nan")


def _of_kind(law: Any, role: str) -> Any:
    from lotka.laws import FertilityLaw, MortalityLaw

    if not isinstance(law, FertilityLaw if role == "fertility" else MortalityLaw):
        raise InputError(f"{law!r} is not a law of {role}.")
    return law
