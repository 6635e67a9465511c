"""A table of values whose entries are computed when they are read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from lotka.display import Report, Reported
from lotka.leslie.demography import Algebra, CellFormula
from lotka.leslie.enclosing import Arithmetic, Trajectory
from lotka.leslie.entries import _arrived, portable
from lotka.numerics.value import Value

_SHOWN = 12  # rows and columns
_DIGITS = 6  # of each entry shown


class Grid(Reported):
    """Rows of `Value`s: `grid[i, j]` or `grid[i][j]`, counting from 0.

    `numpy.array(grid)` and `to_frame()` give floats, without their bounds. A large grid prints
    abridged, and is exported whole.

    >>> from lotka import Leslie
    >>> Leslie([1, 4], [0.5], digits=3).elasticities[0, 1]
    0.333
    """

    def __init__(
        self,
        title: str,
        rows: Sequence[str],
        columns: Sequence[str],
        arithmetic: Arithmetic,
        formula: CellFormula,
    ) -> None:
        self._title, self._rows, self._columns = title, tuple(rows), tuple(columns)
        self._arithmetic, self._formula = arithmetic, formula

    def __getstate__(self) -> tuple[Any, ...]:
        """The labels, the matrix's entries, and a population to project or a formula's name."""
        given, formula = self._arithmetic, self._formula
        people = formula.people if isinstance(formula, Trajectory) else []
        lists = [portable(row, given.digits) for row in (given.fertility, given.survival, people)]
        name = None if people else formula.__name__
        return (
            (self._title, self._rows, self._columns),
            lists,
            given.digits,
            given.replacement,
            name,
        )

    def __setstate__(self, state: Any) -> None:
        if isinstance(state, dict):  # as 0.1.0 stored it
            vars(self).update(state)
            return
        (self._title, self._rows, self._columns), lists, digits, replacement, name = state
        fertility, survival, people = map(_arrived, lists)
        self._arithmetic = Arithmetic(fertility, survival, digits, replacement)
        self._formula = getattr(Algebra, name) if name else Trajectory(people)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return len(self._rows), len(self._columns)

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: int | slice | tuple[int | slice, int | slice]) -> Any:
        down, across = index if isinstance(index, tuple) else (index, slice(None))
        rows, columns = range(len(self._rows))[down], range(len(self._columns))[across]
        if isinstance(rows, range):
            return tuple(self[row, across] for row in rows)
        if isinstance(columns, range):
            return tuple(self._value(rows, column) for column in columns)
        return self._value(rows, columns)

    def __iter__(self) -> Iterator[tuple[Value, ...]]:
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: Any = None, copy: object = None) -> Any:
        import numpy

        return numpy.array(self._floats(), dtype=dtype or float)

    def to_frame(self) -> Any:
        """The entries as floats, which is far quicker than reading each as a `Value`.

        Returns:
            A pandas data frame, with the labels.

        >>> from lotka import Leslie
        >>> Leslie([1, 4], [0.5]).matrix.to_frame().to_numpy().tolist()
        [[1.0, 4.0], [0.5, 0.0]]
        """
        import pandas

        return pandas.DataFrame(self._floats(), index=self._rows, columns=self._columns)

    def _value(self, row: int, column: int) -> Value:
        name = f"{self._title}: an entry"
        return self._arithmetic.value(name, lambda a: self._formula(a, row, column))

    def _floats(self) -> list[list[float]]:
        return self._arithmetic.floats(self._formula, len(self))

    def _table(self) -> Report:
        rows = [(label, *row) for label, row in zip(self._rows, self, strict=True)]
        return Report(self._title, rows, ["", *self._columns])

    def _report(self) -> Report:
        rows, columns = _abridged(self._rows), _abridged(self._columns)

        def cell(row: int | None, column: int | None) -> str:
            return "…" if row is None or column is None else _short(self._value(row, column))

        body = [[label, *(cell(i, j) for j in columns)] for i, label in rows.items()]
        return Report(self._title, body, ["", *columns.values()])


def _short(value: Value) -> str:
    """A few digits, and no zeros after those of an exact number."""
    text = repr(replace(value, goal=min(_DIGITS, value.goal)))
    exact = value.certified and not value.error and Fraction(text) == value.midpoint
    return text.rstrip("0").rstrip(".") if exact and "." in text and "e" not in text else text


def _abridged(labels: Sequence[str]) -> dict[int | None, str]:
    """The labels that are shown, by position. None stands for those left out."""
    every = list(enumerate(labels))
    return dict(every if len(every) <= _SHOWN else [*every[: _SHOWN - 3], (None, "…"), *every[-2:]])
