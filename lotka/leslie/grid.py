"""A table of values whose entries are computed when they are read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from lotka.display import Report
from lotka.numerics.value import Value

_SHOWN = 12  # rows and columns


class Grid:
    """Rows of `Value`s: `grid[i, j]` or `grid[i][j]`, counting from 0.

    `numpy.array(grid)` and `to_frame()` give floats, without their bounds.
    """

    def __init__(
        self,
        title: str,
        rows: Sequence[str],
        columns: Sequence[str],
        value: Callable[[int, int], Value],
        rough: Callable[[], list[list[float]]],
    ) -> None:
        self._title, self._rows, self._columns = title, tuple(rows), tuple(columns)
        self._value, self._rough = value, rough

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

        return numpy.array(self._rough(), dtype=dtype or float)

    def to_frame(self) -> Any:
        """A pandas data frame of floats, with the labels."""
        import pandas

        return pandas.DataFrame(self._rough(), index=self._rows, columns=self._columns)

    def _report(self) -> Report:
        rows, columns = _abridged(len(self._rows)), _abridged(len(self._columns))

        def cell(row: int | None, column: int | None) -> str:
            if row is None or column is None:
                return "…"
            value = self._value(row, column)
            return f"{float(value):.{min(6, value.digits)}g}" if value.digits else str(value)

        def label(labels: Sequence[str], index: int | None) -> str:
            return "…" if index is None else labels[index]

        body = [[label(self._rows, i), *(cell(i, j) for j in columns)] for i in rows]
        return Report(self._title, body, ["", *(label(self._columns, j) for j in columns)])

    def __repr__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()


def _abridged(count: int) -> list[int | None]:
    if count <= _SHOWN:
        return list(range(count))
    return [*range(_SHOWN - 3), None, count - 2, count - 1]
