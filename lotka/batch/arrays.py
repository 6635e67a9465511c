"""From the arrays that a user gives to one array for each quantity."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lotka.batch.cell_sums import Floats, Grid, solve
from lotka.batch.faults import (
    discard_invalid,
    explain_gaps,
    fertile_edges,
    float_array,
    group_starts,
)
from lotka.display import Report, Reported
from lotka.errors import InputError

_CELLS_AT_ONCE = 40_000  # small enough that the work stays in the processor's cache


@dataclass(frozen=True, eq=False, repr=False)
class Decompositions(Reported):
    """One float for each table in each array, named as in `Model` and `Momentum`.

    A quantity that a table lacks is NaN, and `problems` maps that table's row to the reason.
    Without populations, the last seven arrays are NaN throughout. Nothing here is certified.

    Attributes:
        r, R0, e0, birth_rate, A_r, A_0, stable: What the rates alone decide.
        P, Q, S1, S2, total, nonstable, offset: What needs a population too.
        problems: By row, why a table lacks a quantity.

    >>> ages = {"mortality_ages": [0], "fertility_ages": [15, 45]}
    >>> found = decompose([[0.02]], [0.1], daughters=True, **ages)
    >>> found.e0.round(6).tolist()
    [50.0]
    """

    r: Floats
    R0: Floats
    e0: Floats
    birth_rate: Floats
    A_r: Floats
    A_0: Floats
    stable: Floats
    P: Floats
    Q: Floats
    S1: Floats
    S2: Floats
    total: Floats
    nonstable: Floats
    offset: Floats
    problems: Mapping[int, str]

    def __len__(self) -> int:
        return len(self.r)

    def to_frame(self) -> Any:
        """A row for each table, made straight from the arrays, since there may be millions.

        Returns:
            A pandas data frame, with each table's problem, if any, in the last column.

        >>> ages = {"mortality_ages": [0], "fertility_ages": [15, 45]}
        >>> found = decompose([[0.02]], [0.1], daughters=True, **ages)
        >>> found.to_frame().shape
        (1, 15)
        """
        import pandas as pd

        frame = pd.DataFrame({name: getattr(self, name) for name in _QUANTITIES})
        frame["problem"] = [self.problems.get(row, "") for row in range(len(self))]
        return frame

    def __repr__(self) -> str:
        return f"<{len(self):,} tables, constant method, {len(self.problems):,} with problems>"

    def _table(self, most: int | None = None) -> Report:
        columns = (getattr(self, name)[:most].tolist() for name in _QUANTITIES)
        rows = [
            (*row, self.problems.get(i, "")) for i, row in enumerate(zip(*columns, strict=True))
        ]
        more = [f"And {len(self) - len(rows):,} more rows."] if len(rows) < len(self) else []
        return Report(repr(self)[1:-1], rows, (*_QUANTITIES, "problem"), more, keys=0, floats=".5g")

    def _report(self) -> Report:
        return self._table(most=10)


_QUANTITIES = tuple(field.name for field in fields(Decompositions))[:-1]


def decompose(
    mortality: ArrayLike,
    fertility: ArrayLike,
    population: ArrayLike | None = None,
    *,
    mortality_ages: ArrayLike,
    fertility_ages: ArrayLike,
    population_ages: ArrayLike | None = None,
    srb: ArrayLike | None = None,
    daughters: bool = False,
) -> Decompositions:
    """Lotka's r and the decomposition of momentum (2011 paper, Eqs. 5, 8 and 9) for many tables.

    Each array of rates or of women holds one table in each row. A single row is shared by all.

    Args:
        mortality: Death rates.
        fertility: Births per woman and unit of time.
        population: The women in each group.
        mortality_ages: The start of each group, from 0. The last group is open.
        fertility_ages: The start of each group. The last is as wide as the one before, unless one
            more entry gives its end.
        population_ages: As for mortality.
        srb: The boys born per girl, as one number or one for each table.
        daughters: Whether `fertility` counts daughters alone. Give this or `srb`.
    Returns:
        `Decompositions`, with an array for each quantity. A bad table loses only its own row.
    Raises:
        InputError: The arrays' shapes or ages do not fit together, or it is unclear what fertility
            counts.

    >>> found = decompose(
    ...     mortality=[[0.02], [0.01], [-1]], mortality_ages=[0],
    ...     fertility=[0.1], fertility_ages=[15, 45], daughters=True,
    ... )
    >>> found.R0.round(4).tolist()
    [1.6712, 2.2308, nan]
    >>> found.problems
    {2: 'mortality is -1 in the group that starts at age 0; it must be finite and not negative'}
    """
    if (srb is None) != daughters:
        raise InputError(
            "Give exactly one of srb=1.05, if fertility counts both sexes, and daughters=True."
        )
    tables = {
        "mortality": float_array("mortality", mortality, 2),
        "fertility": float_array("fertility", fertility, 2),
        "srb": float_array("srb", 0 if srb is None else srb, 1)[:, None],
    }
    ages = {
        "mortality": group_starts("mortality", mortality_ages, tables["mortality"]),
        "fertility": fertile_edges(fertility_ages, tables["fertility"]),
    }
    if (population is None) != (population_ages is None):
        raise InputError("Give population and population_ages together, or neither.")
    if population is not None and population_ages is not None:
        tables["population"] = float_array("population", population, 2)
        ages["population"] = group_starts("population", population_ages, tables["population"])

    counts = {len(rows) for rows in tables.values()} - {1}
    if len(counts) > 1:
        sizes = ", ".join(f"{name} has {len(rows)}" for name, rows in tables.items())
        raise InputError(f"Each array needs one row for each table, or a single row; but {sizes}.")
    count = counts.pop() if counts else 1
    tables = {name: np.broadcast_to(rows, (count, rows.shape[1])) for name, rows in tables.items()}

    grid = Grid(ages)
    results = {name: np.full(count, np.nan) for name in _QUANTITIES}
    problems: dict[int, str] = {}
    size = max(1, _CELLS_AT_ONCE // len(grid.starts))
    for first in range(0, count, size):
        chunk = {name: rows[first : first + size].T.copy() for name, rows in tables.items()}
        with np.errstate(all="ignore"):
            reasons = discard_invalid(chunk, ages)
            found = solve(grid, chunk)
            reasons = explain_gaps(found, chunk) | reasons
        for name, values in found.items():
            results[name][first : first + size] = np.where(np.isfinite(values), values, np.nan)
        problems |= {first + row: reasons[row] for row in sorted(reasons)}
    for values in results.values():
        values.flags.writeable = False
    return Decompositions(**results, problems=problems)
