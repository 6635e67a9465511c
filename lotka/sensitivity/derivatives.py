"""Certified derivatives of a model's quantities: by a parameter, and by age."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, ClassVar

from lotka.display import Report
from lotka.notation.arguments import switch
from lotka.notation.quantities import find
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.integration.calculus import value_at
from lotka.numerics.value import Value
from lotka.sensitivity.changes_by_age import OfFertility, OfHazard
from lotka.sensitivity.changes_by_parameter import OfParameter
from lotka.sensitivity.expressions import Target
from lotka.sensitivity.freeing import freed
from lotka.sensitivity.response import Response
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import Ages, Values, at_ages
from lotka.stable.results import STABLE_LABELS, Result, resolved
from lotka.stable.vitals import explained

_LISTED = (*STABLE_LABELS, "total", "nonstable", "stable", "offset", "P", "Q", "S1", "S2")
_CANCELLED_BITS = 20
"""A derivative is mostly a small difference, which would otherwise be computed again and again."""
_DIVERGES = (
    "No derivative can be certified: its integral diverges, as it does if the parameter moves a "
    "point at which a rate is infinite. Compare the models at two values close by."
)


class Sensitivity(Result):
    """The derivative dy/dθ of each quantity y with respect to one parameter θ.

    Each number of the notation is an attribute, such as `e0`, `total` or `e_dagger`, and `of` takes
    any expression. `Model.sensitivity` gives this result.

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
    _labels: ClassVar[Mapping[str, str]] = dict.fromkeys(_LISTED, "")

    def __init__(self, model: Assembled, name: str) -> None:
        super().__init__(model, name)
        free = freed(model, name)
        self._name, self._value = str(name), free.value
        self._response = Response(OfParameter(self._vitals, free))
        self._known: dict[str, Value] = {}
        self._plain: Sensitivity | None = None
        """If these are elasticities, the derivatives that they come from."""

    def __reduce__(self) -> tuple[Callable[[Any], Any], tuple[object]]:
        return (attrgetter("elasticity"), (self._plain,)) if self._plain else super().__reduce__()

    def __getattr__(self, name: str) -> Value:
        if (row := find(name)) is None or row.variable:
            raise AttributeError(f"A Sensitivity has no attribute {name!r}.")
        if name not in self._known:
            self._known[name] = self.of(name)
        return self._known[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *_LISTED]

    def of(self, expression: object) -> Value:
        """The derivative of any expression in the notation; or from `elasticity`, its elasticity.

        Args:
            expression: Text or SymPy, as for `Model.evaluate`.

        Returns:
            The value, to the model's digits.

        Raises:
            InputError: The expression cannot be read.
            UndefinedError: It has no value, or no derivative that can be certified.

        >>> import lotka
        >>> lotka.Model.example(digits=6).sensitivity("fertility").elasticity.of("R0*m(25)")
        2.00000
        """
        target = Target(assembly_of(self._model), expression)
        if self._plain:
            slope = target.log_slope(self._response) * self._value
        else:
            slope = target.slope(self._response)
        name = f"The response of {expression}"
        return resolved(explained(slope, _DIVERGES), self._digits, name, _CANCELLED_BITS)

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


def by_age(model: Assembled, role: str, ages: Ages, of: object, elasticity: bool) -> Values:
    """s(x) such that a small change δf in "fertility" or "hazard" adds ∫ s·δf dx to a quantity y.

    The elasticity is s(x)·f(x)/y. Its integral is the elasticity to a factor on the whole schedule.
    """
    vitals = assembly_of(model).curves
    target = Target(assembly_of(model), of)
    elasticity = switch(elasticity, "elasticity")
    kind, rate = (OfFertility, vitals.m) if role == "fertility" else (OfHazard, vitals.mu)

    def at(age: Fraction | None) -> Expr:
        response = Response(kind(vitals, age))
        slope = target.log_slope(response) if elasticity else target.slope(response)
        if not elasticity or slope == ZERO:
            return slope
        return slope * (
            rate
            if age is None
            else value_at(rate, age, -1 if vitals.is_last_fertile_age(age) else 1)
        )

    curve = partial(at, None) if target.fast else None
    return at_ages(f"The response of {of}", ages, assembly_of(model).given.digits, at, curve)
