"""Faults in the shapes of the arrays stop the call; those in one table cost only that table."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from lotka.batch.cell_sums import Floats
from lotka.errors import InputError

_HIGHEST_SRB = 20  # above it, boys per 100 girls are surely meant


def discard_invalid(tables: Mapping[str, Floats], ages: Mapping[str, Floats]) -> dict[int, str]:
    """Overwrite with NaN each schedule that has a bad entry, and say which entry it was."""
    reasons: dict[int, str] = {}
    for name, values in tables.items():
        bad = ~((values >= 0) & (values < (_HIGHEST_SRB if name == "srb" else np.inf)))
        rule = "boys per girl, such as 1.05" if name == "srb" else "finite and not negative"
        for table in np.flatnonzero(bad.any(axis=0)).tolist():
            group = bad[:, table].argmax()
            where = (
                f" in the group that starts at age {ages[name][group]:g}" if name in ages else ""
            )
            fault = f"{name} is {values[group, table]:g}{where}; it must be {rule}"
            reasons.setdefault(table, fault)
            values[:, table] = np.nan
    return reasons


def explain_gaps(found: Mapping[str, Floats], tables: Mapping[str, Floats]) -> dict[int, str]:
    """Why some quantity of a valid table is not a finite number."""
    last_hazard = tables["mortality"][-1]
    causes = {
        "there are no births, so r does not exist": found["R0"] == 0,
        "the last death rate is 0, so life has no end": last_hazard == 0,
        "r is below minus the last death rate, so no stable age distribution exists": (
            found["r"] + last_hazard <= 0
        ),
        "there are no women young enough to give birth": np.broadcast_to(
            found.get("S1", 1) == 0, last_hazard.shape
        ),
    }
    overflow = "the rates are too extreme for floats; check their units, or use lotka.Model"
    incomplete = ~np.isfinite(list(found.values())).all(axis=0)
    return {
        table: next((cause for cause, holds in causes.items() if holds[table]), overflow)
        for table in np.flatnonzero(incomplete).tolist()
    }


def float_array(name: str, values: ArrayLike, dimensions: int) -> Floats:
    """The values as an array of that many dimensions. A masked value is missing, and so NaN."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers, in rows of equal length: {error}") from None
    if array.ndim > dimensions or (array.ndim and not array.shape[-1]):
        shape = "one row for each table" if dimensions == 2 else "a list of numbers"
        raise InputError(f"{name} has the shape {array.shape}; it must be {shape}.")
    return array.reshape((1,) * (dimensions - array.ndim) + array.shape)


def _ages(name: str, values: ArrayLike) -> Floats:
    ages = float_array(f"{name}_ages", values, 1)
    if not (np.isfinite(ages).all() and ages[0] >= 0 and (np.diff(ages) > 0).all()):
        raise InputError(f"{name}_ages must be finite, not negative, and rising: {ages.tolist()}.")
    return ages


def group_starts(name: str, values: ArrayLike, table: Floats) -> Floats:
    """The age at which the group in each of the table's columns starts."""
    ages = _ages(name, values)
    if len(ages) != table.shape[1]:
        raise InputError(
            f"{name} has {table.shape[1]} columns but {name}_ages has {len(ages)} entries. "
            "Give one table in each row, and the age at which each column's group starts."
        )
    if name != "fertility" and ages[0] != 0:
        raise InputError(f"{name}_ages must start at 0, not at {ages[0]:g}.")
    return ages


def fertile_edges(values: ArrayLike, table: Floats) -> Floats:
    """The ages that bound the groups of fertility, one more than the table's columns."""
    ages = _ages("fertility", values)
    if len(ages) == table.shape[1] + 1:
        return ages
    if len(group_starts("fertility", ages, table)) == 1:
        raise InputError("With one fertility group, fertility_ages must give its start and end.")
    return np.append(ages, 2 * ages[-1] - ages[-2])
