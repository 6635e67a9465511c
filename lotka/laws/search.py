"""Least squares over every value that a law's parameters can take, and a check of where it ends."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from lotka.errors import InputError, suggest
from lotka.laws.averages import Floats
from lotka.laws.catalogue import LAWS
from lotka.laws.fertility import FertilityLaw
from lotka.laws.guesses import Guess
from lotka.laws.law import Law
from lotka.laws.mortality import least_constant
from lotka.laws.templates import on_arrays
from lotka.numerics.arithmetic.exact import fraction

Values = Mapping[str, float]

_PENALTY = 1e6  # the residual where the parameters are invalid
_FACTORS = ("rate", "level", "infant")
_FLOORS: Mapping[str, Callable[[Values], float]] = {
    "constant": least_constant,
    "variance": lambda values: np.minimum(values["slope"], 0) / values["level"],
}
"""The parameters whose least value depends on the others."""


class Found(NamedTuple):
    parameters: dict[str, Fraction]
    trouble: list[str]
    """Why this is no minimum inside the law's range, in sentences."""


class Search:
    """The search has one coordinate for each parameter that is not fixed.

    For a factor or a positive parameter, that is the logarithm of its size, and its sign is that
    of the starting value. For any other it is asinh(value/unit), with a unit that suits the table.
    A parameter with a floor is measured from there, so that the search can move along that edge.
    """

    def __init__(
        self, law: type[Law], fixed: Mapping[str, object], upper: Floats, observed: Floats
    ) -> None:
        self.law, self.named, self.groups = law, _named(law), len(observed)
        self.names = [field.name for field in fields(self.named) if not field.kw_only]
        for name in fixed:
            if name not in self.names:
                raise InputError(
                    f"A fit of {law.__name__} can hold {', '.join(self.names)} fixed, but not "
                    f"{name!r}.{suggest(name, self.names)}"
                )
        self.fixed = {name: fraction(value, f"The fixed {name}") for name, value in fixed.items()}
        self.free = [name for name in self.names if name not in fixed]
        self._height = {"level": 1} if issubclass(law, FertilityLaw) else {}
        self._require_valid(dict.fromkeys(self.free) | self.fixed)
        unknowns = len(self.free) + len(self._height)
        if self.groups < max(1, unknowns):
            raise InputError(
                f"A fit of {law.__name__} has {unknowns} unknowns but only {self.groups} "
                "usable age groups. Widen the ages, fix a parameter, or take a simpler law."
            )
        span = upper[-1]
        units = {"slope": 1 / span, "decline": 1 / span, "constant": observed.min(), "variance": 1}
        self._units = {
            name: units.get(name, span)
            for name in self.free
            if name not in _FACTORS and f"{name} > 0" not in law._conditions
        }
        self._floored = next((name for name in self.free if name in _FLOORS), None)

    def run(
        self, residuals: Callable[[Values], Floats], guesses: list[Guess], evaluations: int
    ) -> Found:
        """The best of the searches from each guess."""

        def guarded(values: Values) -> Floats:
            errors = residuals(values) if self._allows(values) else np.full(self.groups, np.nan)
            return errors if np.isfinite(errors).all() else np.full(self.groups, _PENALTY)

        def at(point: Floats, start: Values) -> Floats:
            return guarded(self._values(point, start))

        starts = [self._ordered(guess) for guess in guesses]
        starts = [start for start in starts if at(self._point(start), start)[0] != _PENALTY]
        if not starts:
            raise InputError(
                f"No {self.law.__name__} law comes near this table. Check any fixed values "
                f"({', '.join(self.law._conditions)}), or narrow the ages."
            )
        if not self.free:
            return Found(dict(self.fixed), [])
        options: dict[str, Any] = {"ftol": 1e-12, "xtol": 1e-12, "gtol": 1e-15}
        options["bounds"] = [0 if name == self._floored else -np.inf for name in self.free], np.inf
        ends = [
            (least_squares(at, self._point(x), args=(x,), max_nfev=evaluations, **options), x)
            for x in starts
        ]
        best, start = min(ends, key=lambda end: end[0].cost)

        def as_good(values: Values, allowance: float = 1e-9) -> bool:
            """Whether the residuals are no larger, to within this allowance."""
            return bool(np.linalg.norm(guarded(values)) <= np.linalg.norm(best.fun) + allowance)

        values = self._values(best.x, start)
        if {"infant", "decline", "level", "slope"} <= set(self.free):
            values = _infancy_first(values)
        edges = self._edges(best.x, start, as_good)
        trouble = []
        if edges:
            trouble.append(f"It ends on the edge of the law's range for {' and '.join(edges)}.")
        if loose := self._loose(best.jac, best.fun, edges):
            trouble.append(
                f"The table does not determine {' or '.join(loose)}: the best value is a limit, "
                "such as 0 or infinity, or others fit as well."
            )
        if not edges and abs(best.jac).max() > _PENALTY:  # a step from here is out of bounds
            trouble.append("It runs off towards a limit, as far as floats allow.")
        if not best.success:
            trouble.append(f"It was still moving after {evaluations} steps, perhaps to a limit.")
        return Found(self._tidied(values, as_good), trouble)

    def _require_valid(self, parameters: Mapping[str, object]) -> None:
        self.named(**parameters, **self._height)

    def _allows(self, values: Values) -> bool:
        if not np.isfinite(list(values.values())).all():
            return False
        for name in values.keys() & _FLOORS:  # its floor stands for the law's conditions
            return bool(values[name] >= _FLOORS[name](values))
        return all(on_arrays(condition, values) for condition in self.law._conditions)

    def _ordered(self, guess: Guess) -> Values:
        """A guess with the fixed values, and its ages moved if those put them out of order."""
        values = dict(zip(self.names, map(np.float64, guess), strict=True)) | floats(self.fixed)
        for condition in self.law._conditions * 2:
            later, _, earlier = condition.partition(" > ")
            if earlier in values and values[later] <= values[earlier]:
                if later in self.free:
                    values[later] = values[earlier] + self._units[later] / 10
                elif earlier in self.free:
                    values[earlier] = values[later] - self._units[earlier] / 10
        return values

    def _point(self, values: Values) -> Floats:
        """The coordinates of a starting value, which is lifted above any floor."""
        point = []
        for name in self.free:
            if name == self._floored:
                above = (values[name] - _FLOORS[name](values)) / self._units[name]
                point.append(np.arcsinh(max(above, 1e-3)))
            elif name in self._units:
                point.append(np.arcsinh(values[name] / self._units[name]))
            else:
                point.append(np.log(abs(values[name])))
        return np.nan_to_num(point, nan=0, neginf=-30)

    def _values(self, point: Floats, start: Values) -> Values:
        values = dict(start)
        for name, x in zip(self.free, point, strict=True):
            if name in self._units:
                values[name] = self._units[name] * np.sinh(x)
            else:
                values[name] = np.copysign(np.exp(x), start[name])
        if self._floored and np.isfinite(list(values.values())).all():
            values[self._floored] += _FLOORS[self._floored](values)
        return values

    def _edges(self, point: Floats, start: Values, as_good: Callable[[Values], bool]) -> list[str]:
        """The parameters that fit as well on their floor, or that a small step makes invalid."""
        found = []
        for name, step in zip(self.free, np.eye(len(point)), strict=True):
            if name == self._floored:
                on_floor = self._values(point * (1 - step), start)
                if as_good(on_floor) or point @ step < 1e-6:
                    found.append(name)
            elif not all(
                self._allows(self._values(point + h * step, start)) for h in (-1e-5, 1e-5)
            ):
                found.append(name)
        return found

    def _loose(self, jacobian: Floats, errors: Floats, edges: list[str]) -> list[str]:
        """The parameters that can change by a good part of themselves and make the fit no worse.

        Along each singular direction the residuals hardly change, or the linear model of them has
        its minimum far away. That is how a search looks that runs off towards a limit.
        """
        inside = [name not in edges for name in self.free]
        if not any(inside):
            return []
        effects, sizes, directions = np.linalg.svd(jacobian[:, inside], full_matrices=False)
        flat = (sizes < 1e-4) | (abs(errors @ effects) > sizes)
        shares = (directions[flat] ** 2).sum(axis=0)
        names = [name for name in self.free if name not in edges]
        return [name for name, share in zip(names, shares, strict=True) if share > 0.05]

    def _tidied(self, values: Values, as_good: Callable[..., bool]) -> dict[str, Fraction]:
        """Exact parameters: 0 where that fits as well, and no more digits than the fit needs."""
        for name in self._units:
            if as_good(zeroed := {**values, name: np.float64(0)}):
                values = zeroed
        for digits in (8, 12, 17):
            exact = {name: rounded(values[name], digits) for name in self.free} | self.fixed
            if self._floored:  # rounding must not take it below its floor
                floor = _FLOORS[self._floored](floats(exact))
                lifted = rounded(floor + abs(floor) * 10.0 ** -min(digits - 1, 14), digits)
                if exact[self._floored] < floor + abs(floor) * 1e-15:
                    exact[self._floored] = lifted
            with suppress(InputError):
                self._require_valid(exact)
                if as_good(floats(exact), 1e-5):
                    break
        return exact


def _named(law: type[Law]) -> type[Law]:
    """The law of the catalogue whose curve this class has."""
    named = next((base for base in law.__mro__ if base in LAWS.values()), None)
    if named is None:
        raise InputError(f"Fit one of the named laws, not {law.__name__}.")
    for member in ("formula", "survival", "fertile_ages", "last_age", "__call__", "_template"):
        if getattr(law, member, None) is not getattr(named, member, None):
            raise InputError(
                f"{law.__name__} has its own {member}, but a fit knows only the curve of "
                f"{named.__name__}."
            )
    return named


def _infancy_first(values: Values) -> Values:
    """Siler's two exponentials can change places. The infant one is that which falls faster."""
    if -values["decline"] <= values["slope"]:
        return values
    young = {"infant": values["level"], "decline": -values["slope"]}
    return {**values, **young, "level": values["infant"], "slope": -values["decline"]}


def rounded(number: float, digits: int = 8) -> Fraction:
    return Fraction(f"{number:.{digits}g}")


def floats(parameters: Mapping[str, Fraction]) -> dict[str, float]:
    return {name: np.float64(value) for name, value in parameters.items()}
