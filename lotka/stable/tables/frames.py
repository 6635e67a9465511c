"""The life table of any model, on any grid of ages."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import islice, pairwise
from typing import Any

from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, value_at
from lotka.schedules.table import MAX_GROUPS
from lotka.stable.tables.grouped import TableVitals
from lotka.stable.vitals import Vitals

_BITS = (140, 420, 1260, 2400)
"""The first precision is enough for a float to survive the two subtractions in ax, unless almost
nobody dies in the group. The last is enough for the fewest deaths that a float can hold.
"""
_FLOAT_BITS = 53
_FEWEST_BITS = 20
"""An entry that is known to fewer bits than these is left out."""
_NO_RADIX = (
    "The table does not say how many live to its first age, and so gives no lx, dx, Lx or Tx."
)
_UNKNOWN = "At age {}, so few die that some entries cannot be computed. Use wider groups."


def life_table(vitals: Vitals, ages: Iterable[object] | None = None, radix: object = 1) -> Any:
    """A pandas data frame of floats, with a row for each age; the last group is open.

    Its columns are the width n, and mx, qx, ax, lx, dx, Lx, Tx and ex. What does not exist is
    NaN, and `frame.attrs["notes"]` says why. Without `ages`, those of the mortality table serve.
    """
    import pandas

    grid, births = _grid(vitals, ages), fraction(radix, "The radix")
    if births <= 0:
        raise InputError(f"The radix must be positive, not {brief(births)}.")
    groups: list[tuple[Fraction, Limit]] = [*pairwise(grid), (grid[-1], INF)]
    source = getattr(vitals, "source", vitals)
    entrants = source.among_entrants() if isinstance(source, TableVitals) else None
    columns, later = _Columns(entrants or vitals, births), arb(0)
    rows = []
    for start, end in reversed(groups):
        row, later = columns.row(start, end, later)
        rows.append([float(end - start), *row])
    whole = all(age.denominator == 1 for age in grid)
    index = [int(age) if whole else float(age) for age in grid]
    names = ["n", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    frame = pandas.DataFrame(rows[::-1], pandas.Index(index, name="age"), names)
    frame.attrs["notes"] = [*vitals.notes, *columns.reasons]
    if entrants:
        frame[["lx", "dx", "Lx", "Tx"]] = float("nan")
        frame.attrs["notes"].append(_NO_RADIX)
    return frame


class _Columns:
    """Computes the rows of a life table, and keeps the `reasons` for any gaps in them."""

    def __init__(self, vitals: Vitals, births: Fraction) -> None:
        self._vitals, self._births = vitals, births
        self._alive = cache(self._survival)
        self._estimated = False
        self.reasons: dict[str, None] = {}

    def row(self, start: Fraction, end: Limit, later: arb) -> tuple[list[float], arb]:
        """A group's entries from mx to ex, and the time lived from its start on.

        `later` is the time lived after it. The precision rises until each entry fills a float.
        """
        entries, left = self._entries(start, end, later, _BITS[0])
        with suppress(BudgetError):
            for bits in _BITS[1:]:
                if self._estimated or not any(_is_rough(one, _FLOAT_BITS) for one in entries):
                    break
                entries, left = self._entries(start, end, later, bits)
        floats = [self._float(entry, start) for entry in entries]
        return floats, left

    def _entries(self, start: Fraction, end: Limit, later: arb, bits: int) -> tuple[list[arb], arb]:
        alive = self._alive(start, bits)
        outliving = arb(0) if isinstance(end, float) else self._alive(end, bits)
        with precision.working(bits):
            deaths = alive - outliving
        # Only ax needs the time lived to more bits, and without deaths there is no ax.
        needed = _BITS[0] if deaths.contains(0) and not alive.is_zero() else bits
        lived = self._known(needed, self._vitals.years, ZERO, start, end)
        under_curve = lived
        if not self._vitals.continuous and end != INF and lived.is_finite():
            # The midpoint rule's Lx is rounded apart from lx, and ax would magnify the difference.
            under_curve = self._known(needed, integral, self._vitals.p, start, end)
        with precision.working(bits):
            left, scale = later + lived, to_ball(self._births)
            outlived = 0 if isinstance(end, float) else to_ball(end - start) * outliving
            rates = deaths / lived, deaths / alive, (under_curve - outlived) / deaths
            amounts = [scale * amount for amount in (alive, deaths, lived, left)]
            return [*rates, *amounts, left / alive], left

    def _survival(self, age: Fraction, bits: int) -> arb:
        return self._known(bits, value_at, self._vitals.p, age)

    def _known(self, bits: int, quantity: Callable[..., Expr], *arguments: object) -> arb:
        try:
            with precision.working(bits):  # each integral has its own budget
                value = ball(quantity(*arguments))
                self._estimated |= precision.is_estimated()
                return value
        except UndefinedError as error:
            self.reasons[str(error)] = None
            return NAN

    def _float(self, value: arb, age: Fraction) -> float:
        # A Python function's rounding leaves a 0 no surer than this.
        if self._estimated and value.contains(0) and value.rad() < 1e-12:
            return 0.0
        if _is_rough(value, _FEWEST_BITS):
            self.reasons[_UNKNOWN.format(brief(age))] = None
            return float("nan")
        return float(value) + 0.0 if value.is_finite() else float("nan")


def _is_rough(value: arb, bits: int) -> bool:
    """Whether a number is known to fewer bits than these, and is not too small for a float."""
    return value.is_finite() and float(value.rad()) > 5e-324 and value.rel_accuracy_bits() < bits


def _grid(vitals: Vitals, ages: Iterable[object] | None) -> list[Fraction]:
    if ages is None and (life := getattr(getattr(vitals, "source", vitals), "life", None)):
        return [*life.edges, *([] if life.end == INF else [life.end])]
    if isinstance(ages, str) or not isinstance(ages, Iterable):
        raise InputError("Give the ages at which the groups start, such as range(0, 101, 5).")
    listed = list(islice(ages, MAX_GROUPS + 2))
    grid = [fraction(age, "An age") for age in (listed[:-1] if listed[-1:] == [INF] else listed)]
    if not 0 < len(grid) <= MAX_GROUPS:
        raise InputError(f"A life table has from 1 to {MAX_GROUPS:,} ages.")
    if grid[0] < 0 or any(a >= b for a, b in pairwise(grid)):
        raise InputError("The ages of a life table must rise, from 0 or more.")
    return grid
