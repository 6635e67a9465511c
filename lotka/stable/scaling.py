"""Factors on a whole schedule, which apply once the schedules have been read.

So a table, a law or a function is scaled just as a formula is, and keeps its own parameters.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from lotka.errors import InputError, UndefinedError
from lotka.numerics.expressions.expr import ONE, Expr
from lotka.stable.specification import Specification
from lotka.stable.vitals import NO_FERTILITY, Vitals

Factor = TypeVar("Factor", bound=Any)

_REPLACEMENT = "replacement"
"""Among a specification's `scalings`, the step at which fertility was divided by R0."""


@dataclass(frozen=True)
class Factors(Generic[Factor]):
    """What all the steps of scaling come to."""

    hazard: Factor
    fertility: Factor
    """The factor since fertility was last divided by R0."""
    replaced_under: Factor | None
    """If fertility was divided by R0, the factor on the hazard at that time."""


def factors_of(given: Specification, read: Callable[[Any], Factor]) -> Factors[Factor]:
    """The factors, in the kind of number that `read` gives."""
    hazard = fertility = one = read(1)
    replaced_under = None
    for role, factor in _steps(given):
        if role == "hazard":
            hazard = hazard * read(factor)
        elif role == "fertility":
            fertility = fertility * read(factor)
        else:
            fertility, replaced_under = one, hazard
    return Factors(hazard, fertility, replaced_under)


def scaled_by(given: Specification, **factors: object) -> Specification:
    """The specification with further factors on "fertility" and "hazard". None changes nothing."""
    steps = [(role, factor) for role, factor in factors.items() if factor is not None]
    if not steps:
        raise InputError("Give a factor, as in scaled(fertility=1.2) or scaled(hazard=0.8).")
    if given.fertility is None and factors.get("fertility") is not None:
        raise UndefinedError(NO_FERTILITY)
    return replace(given, scalings=(*_steps(given), *steps), at_replacement=False)


def without_factors_on(given: Specification, role: str) -> Specification:
    """A new "hazard" or "fertility" takes the place of the old one and of its factors."""
    gone = {role, _REPLACEMENT} if role == "fertility" else {role}
    return replace(given, scalings=tuple(step for step in given.scalings if step[0] not in gone))


def applied(plain: Vitals, factors: Factors[Expr]) -> Vitals:
    """The model with these factors on the schedules as they were given."""
    vitals = plain.with_hazard_times(factors.hazard)
    level = factors.fertility
    if (under := factors.replaced_under) is not None:
        replaced = vitals if under == factors.hazard else plain.with_hazard_times(under)
        level *= replaced.replacement_level()
    if level == ONE and under is None:
        return vitals
    return vitals.with_fertility_times(level)


def notes_on(given: Specification) -> Iterator[str]:
    """Each step, for the user to read."""
    for role, factor in _steps(given):
        if role == _REPLACEMENT:
            yield "Fertility is divided by R0, to replacement."
        else:
            yield f"{'The hazard' if role == 'hazard' else 'Fertility'} is multiplied by {factor}."


def _steps(given: Specification) -> tuple[tuple[str, Any], ...]:
    return given.scalings + ((_REPLACEMENT, None),) * given.at_replacement
