"""Certified derivatives of a model's quantities: by a parameter, and by age."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property
from operator import attrgetter
from typing import Any, ClassVar

from lotka.display import Report
from lotka.errors import InputError, suggest
from lotka.numerics.expressions.expr import ONE, ZERO, Expr
from lotka.numerics.integration.calculus import value_at
from lotka.sensitivity.changes_by_age import OfFertility, OfHazard
from lotka.sensitivity.changes_by_parameter import OfParameter
from lotka.sensitivity.freeing import freed
from lotka.sensitivity.response import QUANTITIES, Response
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import Ages, Values, at_ages
from lotka.stable.results import Result, certified
from lotka.stable.vitals import explained

_DIVERGES = (
    "No derivative can be certified: its integral diverges, as it does if the parameter moves a "
    "point at which a rate is infinite. Compare the models at two values close by."
)


def _of(name: str) -> certified:
    def slope(result: Sensitivity) -> Expr:
        found = result._response.of(name, relative=bool(result._plain))
        return explained(found * (result._value if result._plain else ONE), _DIVERGES)

    slope.__doc__ = f"The response of {name}."
    return certified(slope)


class Sensitivity(Result):
    """The derivative dy/dθ of each quantity y with respect to one parameter θ.

    The schedules' formulas are differentiated under the integrals, with a term for each jump that
    θ moves. No difference is taken, so every digit is certified. `UndefinedError` says where there
    is no derivative, or none that can be certified.

    >>> import lotka
    >>> model = lotka.Model(
    ...     hazard="mu", fertility="0.1", fertile_ages=(15, 45), parameters={"mu": 0.02}, digits=6
    ... )
    >>> change = model.sensitivity("mu")
    >>> change.r, change.e0, change.elasticity.e0
    (-1.00000, -2500.00, -1.00000)
    """

    _question = "sensitivity"
    _labels: ClassVar[Mapping[str, str]] = {name: f"The response of {name}" for name in QUANTITIES}

    def __init__(self, model: Assembled, name: str) -> None:
        super().__init__(model, name)
        free = freed(model, name)
        self._name, self._value = str(name), free.value
        self._response = Response(OfParameter(self._vitals, free))
        self._plain: Sensitivity | None = None
        """If these are elasticities, the derivatives that they come from."""

    def __reduce__(self) -> tuple[Callable[[Any], Any], tuple[object]]:
        return (attrgetter("elasticity"), (self._plain,)) if self._plain else super().__reduce__()

    r, R0, e0, birth_rate = _of("r"), _of("R0"), _of("e0"), _of("birth_rate")
    A_r, A_0 = _of("A_r"), _of("A_0")
    total, nonstable, stable, offset = _of("total"), _of("nonstable"), _of("stable"), _of("offset")
    P, Q, S1, S2 = _of("P"), _of("Q"), _of("S1"), _of("S2")

    @cached_property
    def elasticity(self) -> Sensitivity:
        """The same as (θ/y)·dy/dθ: the change in per cent, for one per cent more θ."""
        relative = object.__new__(Sensitivity)
        vars(relative).update(vars(self), _plain=self._plain or self, _known={})
        return relative

    def _title(self) -> str:
        return f"{'Elasticity' if self._plain else 'Sensitivity'} to {self._name}"

    def _report(self) -> Report:
        columns = [self] if self._plain else [self, self.elasticity]
        surveys = [column._survey() for column in columns]
        rows = [(name, *(values.get(name) for values, _ in surveys)) for name in surveys[0][0]]
        notes = dict.fromkeys(reason for _, reasons in surveys for reason in reasons)
        header = ("", "derivative", "elasticity") if len(columns) > 1 else ("", "elasticity")
        return Report(self._title(), rows, header, list(notes))


def by_age(model: Assembled, role: str, ages: Ages, of: str, elasticity: bool) -> Values:
    """s(x) such that a small change δf in "fertility" or "hazard" adds ∫ s·δf dx to a quantity y.

    The elasticity is s(x)·f(x)/y. Its integral is the elasticity to a factor on the whole schedule.
    """
    vitals = assembly_of(model).curves
    if not isinstance(of, str) or of not in QUANTITIES:
        raise InputError(
            f"There is no quantity {of!r}.{suggest(str(of), QUANTITIES)} "
            f"Give one of {', '.join(QUANTITIES)}."
        )
    if elasticity not in (True, False):
        raise InputError(f"elasticity is True or False, not {elasticity!r}.")
    kind, rate = (OfFertility, vitals.m) if role == "fertility" else (OfHazard, vitals.mu)

    def at(age: Fraction | None) -> Expr:
        slope = Response(kind(vitals, age)).of(of, elasticity)
        if not elasticity or slope == ZERO:
            return slope
        return slope * (
            rate if age is None else value_at(rate, age, -1 if age == vitals.beta else 1)
        )

    return at_ages(
        f"The response of {of}", ages, assembly_of(model).given.digits, at, lambda: at(None)
    )
