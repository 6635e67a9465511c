"""What the results of this package share."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, wraps
from operator import methodcaller
from typing import Any, ClassVar

from lotka.display import Report, Reported, gathered, listing
from lotka.errors import warn
from lotka.notation.quantities import Standing, find
from lotka.numerics.arithmetic.precision import bits_for, is_estimated, separate_record, working
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value, to_value
from lotka.stable.assembly import Assembled, assembly_of

_ZERO_BITS = 160
"""How far beyond its digits to look for the first digit of a number that may well be 0."""


def labels_of(*names: str) -> dict[str, tuple[str, str]]:
    """The words and the symbol under which each of these rows of the table is reported."""
    rows = {name: row for name in names if (row := find(name))}
    return {
        name: (row.label, row.definition if row.standing is Standing.REPORTED else row.name)
        for name, row in rows.items()
    }


STABLE_LABELS = labels_of("r", "R0", "e0", "birth_rate", "A_r", "A_0")
"""What a report says of a stable population."""


def resolved(expr: Expr, digits: int, name: str, spare: int = 0) -> Value:
    """As `certify`, but quicker to give up on a zero: here quantities often cancel exactly.

    Give `spare` bits for a number whose terms are likely to cancel in part.
    """
    for bits in (bits_for(digits) + spare, bits_for(digits) + _ZERO_BITS):
        with working(bits), separate_record():
            found, estimated = ball(expr), is_estimated()
        if not (found.is_finite() and found.contains(0)) or found.is_zero():
            return certify(expr, digits, name)
    value = to_value(found, digits, certified=not estimated)
    warn(f"{name} cannot be told from zero ({value}).")
    return value


class Result(Reported):
    """Numbers about a model, each computed when first asked for. A pickle holds the question."""

    _question: ClassVar[str]
    """The method of `Model` that gives this result."""
    _labels: ClassVar[Mapping[str, str]]
    """The numbers that are listed, each with what it means."""

    def __init__(self, model: Assembled, *arguments: object) -> None:
        self._model, self._arguments = model, arguments
        self._vitals, self._digits = assembly_of(model).curves, assembly_of(model).given.digits

    def __reduce__(self) -> tuple[Callable[[Any], Any], tuple[object]]:
        return methodcaller(self._question, *self._arguments), (self._model,)

    def to_dict(self) -> dict[str, Value]:
        """Those of its numbers that exist, by name.

        Returns:
            A `Value` under each name.

        >>> import lotka
        >>> lotka.Model.example("siler-brass", digits=4).age_ratios().to_dict()["exact"]
        1.714
        """
        return self._survey()[0]

    def _survey(self) -> tuple[dict[str, Value], list[str]]:
        """The numbers that exist, and why the others do not."""
        return gathered(self._labels, lambda name: getattr(self, name))

    def _title(self) -> str:
        raise NotImplementedError

    def _report(self) -> Report:
        values, reasons = self._survey()
        labels = {name: (label, name) for name, label in self._labels.items()}
        return listing(self._title(), values, labels, reasons)


def certified(method: Callable[[Any], Expr]) -> cached_property[Value]:
    """A property of a `Result`: the `Value` of the lazy real that a method gives."""

    @wraps(method, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
    def value(result: Result) -> Value:
        return resolved(method(result), result._digits, result._labels[method.__name__])

    return cached_property(value)
