"""The way into a `Model` for the modules that work on one. Users have no need of it."""

from typing import NamedTuple

from lotka.errors import InputError
from lotka.stable.assembly import Assembly
from lotka.stable.specification import Specification
from lotka.stable.vitals import Vitals


class Parts(NamedTuple):
    """What was given, the schedules that were built from it, and their stable theory."""

    given: Specification
    assembly: Assembly
    vitals: Vitals


class Assembled:
    """The base of `Model`, which the modules below it can name."""

    _given: Specification
    _assembly: Assembly
    _vitals: Vitals


def parts_of(model: object) -> Parts:
    """The inside of a numerical model."""
    if not isinstance(model, Assembled):
        raise InputError("This needs a numerical Model, in which every parameter has a value.")
    return Parts(model._given, model._assembly, model._vitals)


def vitals_of(model: Assembled) -> Vitals:
    """The model's schedules, which must be curves whose integrals are its quantities."""
    vitals = parts_of(model).vitals
    if not vitals.continuous:
        raise InputError(
            f"The {vitals.method} method sums over age groups, so it has no continuous "
            "dynamics. Use the method constant or smooth."
        )
    return vitals


def digits_of(model: Assembled) -> int:
    """The significant digits that the model asks for."""
    return parts_of(model).given.digits
