"""Schedules that pass from one model to another, as in `replace(population=other.n)`."""

from dataclasses import dataclass
from typing import Any

from lotka._moved import by_name
from lotka.errors import InputError
from lotka.numerics.expressions.expr import ZERO, Expr, X, if_nonnegative
from lotka.stable.vitals import Vitals

STABLE = "stable"
"""As a population: the stable equivalent one, whose size is Q, or 1 if there is no Q."""
MEMBERS = {
    "hazard": ("mu", "p"),
    "survival": ("p", "mu"),
    "fertility": ("m",),
    "population": ("n", "c", "c_r", "c_0", STABLE),
}
"""The members of a model that can serve in each role."""
_WORDS = {
    "mu": "the mortality",
    "p": "the mortality",
    "m": "the fertility",
    "n": "the population",
    "c": "the age distribution",
    "c_r": "the stable age distribution",
    "c_0": "the stationary age distribution",
    STABLE: "the stable equivalent population",
}


@by_name
@dataclass(frozen=True)
class Borrowed:
    """A member of another model, as the exact curve that it is there."""

    lender: Any
    member: str

    @property
    def vitals(self) -> Vitals:
        """Those of the lender."""
        return self.lender._assembly.vitals  # type: ignore[no-any-return]

    def density(self) -> Expr:
        """The curve, if it is one of women, for every age from 0."""
        vitals = self.vitals
        if self.member in ("n", "c"):
            curve = vitals.observed / vitals.P if self.member == "c" else vitals.observed
            end = vitals.last_age
            return curve if isinstance(end, float) else if_nonnegative(X - end, ZERO, curve)
        if self.member == "c_0":
            return vitals.c_0
        is_counted = self.member == STABLE and vitals.population is not None
        return vitals.c_r * vitals.Q if is_counted else vitals.c_r

    def counted_in(self, vitals: Vitals) -> Vitals:
        """The borrower's vitals, with any better way to sum over these women."""
        return vitals

    def __str__(self) -> str:
        return f"{_WORDS[self.member]} of {self.lender.title or 'a model without a title'}"


def borrowed(source: Any, role: str) -> Any:
    """A `Borrowed` if the source is a member of a numerical model, and otherwise the source."""
    lender, member = getattr(source, "__self__", None), getattr(source, "__name__", "")
    if member not in _WORDS or not hasattr(lender, "_assembly"):
        return source
    if member not in MEMBERS[role]:
        raise InputError(
            f"The {role} is given as {_WORDS[member]} of a model. Give other.{MEMBERS[role][0]}."
        )
    return Borrowed(lender, member)
