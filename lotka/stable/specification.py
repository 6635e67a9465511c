"""A model as the user gave it, before any schedule is read."""

import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lotka.errors import InputError, suggest
from lotka.notation.arguments import is_array
from lotka.notation.bridge import is_sympy
from lotka.notation.syntax import canonical
from lotka.numerics.arithmetic.precision import checked_digits
from lotka.schedules.splines import is_spline
from lotka.stable.borrowing import Borrowed, borrowed

ROLES = ("hazard", "survival", "fertility", "population")
ARGUMENTS = (*ROLES, "fertile_ages", "last_age", "parameters", "breakpoints", "method", "digits")
"""Those of `Model`."""


@dataclass(frozen=True)
class Specification:
    """The arguments of `Model`, and what other ways to make one add. A pickle holds these."""

    hazard: Any = None
    survival: Any = None
    fertility: Any = None
    fertile_ages: Any = None
    population: Any = None
    last_age: Any = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    breakpoints: tuple[Any, ...] = ()
    method: str | None = None
    digits: int = 15
    table_options: Mapping[str, Any] = field(default_factory=dict)
    """What only tables need, such as a life expectancy that the user supplies."""
    notes: tuple[str, ...] = ()
    title: str = ""
    scalings: tuple[tuple[str, Any], ...] = ()
    """The factors on whole schedules, in order. `lotka.stable.scaling` reads and writes them."""
    at_replacement: bool = False
    """Whether fertility is divided by R0, after any `scalings`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "digits", checked_digits(self.digits))

    @property
    def schedules(self) -> dict[str, Any]:
        """Those that are given, by role."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role) is not None}


def checked(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Some of the arguments of `Model`, in the forms that a `Specification` holds."""
    found = dict(arguments)
    for key in found:
        if key not in ARGUMENTS:
            raise InputError(f"Model has no argument {key!r}.{suggest(key, ARGUMENTS)}")
    if "parameters" in found:
        if not isinstance(parameters := found["parameters"], Mapping | None):
            raise InputError("parameters must be a table of names and values, such as {'k': 0.5}.")
        found["parameters"] = {str(name): value for name, value in (parameters or {}).items()}
        for name, count in Counter(map(canonical, found["parameters"])).items():
            if count > 1:
                raise InputError(f"The parameter {name} is given twice, in two spellings.")
    if "breakpoints" in found:
        if not is_array(ages := found["breakpoints"]):
            raise InputError("breakpoints must be a list of ages, such as [15, 50].")
        found["breakpoints"] = tuple(ages)
    found |= {role: borrowed(found[role], role) for role in ROLES if role in found}
    if isinstance(found.get("fertility"), Borrowed):  # it brings its own ages
        found.setdefault("fertile_ages", None)
    if found.keys() & {"hazard", "survival"}:  # either takes the place of both
        return {"hazard": None, "survival": None} | found
    return found


def substitutions(
    changes: tuple[Any, ...], values: Mapping[str, Any], name: str, value: str
) -> list[tuple[Any, Any]]:
    """The pairs that a call of `subs` gives. `name` and `value` are the example in its error."""
    try:
        return [*([changes] if len(changes) == 2 else dict(*changes).items()), *values.items()]
    except (TypeError, ValueError):
        forms = f"subs({name}={value}), subs({{{name}: {value}}}) or subs({name}, {value})"
        raise InputError(f"Write {forms}.") from None


def is_law(thing: object) -> bool:
    """Whether this is a `Law`. None can exist before `lotka.laws` has been imported."""
    if "lotka.laws" not in sys.modules:
        return False
    from lotka.laws.law import Law

    return isinstance(thing, Law)


def is_function(thing: object) -> bool:
    """Whether this is a Python function: callable, and of no kind that can be read exactly."""
    return callable(thing) and not (is_sympy(thing) or is_law(thing) or is_spline(thing))


def is_symbolic(arguments: Mapping[str, Any]) -> bool:
    """Whether some name is left without a value."""
    parameters = arguments.get("parameters")
    named = {str(k): v for k, v in parameters.items()} if isinstance(parameters, Mapping) else {}
    ages = arguments.get("fertile_ages")
    parts = [
        *arguments.values(),
        *named.values(),
        *(ages if isinstance(ages, list | tuple) else ()),
    ]
    return any(value is None for value in named.values()) or any(
        part.bind(named).is_symbolic
        if is_law(part)
        else is_sympy(part) and bool({str(name) for name in part.free_symbols} - {"a", *named})
        for part in parts
    )
