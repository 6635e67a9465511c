"""The life table of any model, on any grid of ages."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from functools import cache
from itertools import pairwise, takewhile
from typing import Any

from lotka.display import Report
from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief, positive
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.numerics.value import Value, to_value
from lotka.schedules.age_groups import starts_of
from lotka.schedules.table import LIFE_TABLE_COLUMNS, MAX_GROUPS
from lotka.stable.tables.grouped import among_entrants, table_of
from lotka.stable.vitals import Vitals

_BITS = (140, 420, 1260, 2400)
"""The first precision is enough for a float to survive the two subtractions in ax, unless almost
nobody dies in the group. The last is enough for the fewest deaths that a float can hold.
"""
_FLOAT_BITS = 53
_FEWEST_BITS = 20
"""An entry that is known to fewer bits than these is left out."""
_STEPS = [lead * Fraction(10) ** power for power in range(-9, 13) for lead in (1, 2, 5)]
_MOST_STEPS, _FEW = 26, 1e-4
"""Round ages take the shortest step of which so many reach an age that so few live to see."""
_NO_RADIX = (
    "The table does not say how many live to its first age, and so gives no lx, dx, Lx or Tx."
)
_UNKNOWN = "At age {}, so few die that some entries cannot be computed. Use wider groups."


def life_table(vitals: Vitals, ages: Iterable[object] | None = None, radix: object = 1) -> Any:
    """A pandas data frame of floats, with a row for each age; the last group is open.

    Its columns are the width n, and mx, qx, ax, lx, dx, Lx, Tx and ex. What does not exist is
    NaN, and `frame.attrs["notes"]` says why. Without `ages`, those of the mortality table serve,
    or else round ones.
    """
    import pandas

    grid, births = _grid(vitals, ages), positive(radix, "The radix")
    columns = _Columns(vitals, births, _FLOAT_BITS)
    rows = [[float(width), *map(_float, entries)] for width, entries in columns.rows(grid)]
    whole = all(age.denominator == 1 for age in grid)
    index = [int(age) if whole else float(age) for age in grid]
    frame = pandas.DataFrame(rows, pandas.Index(index, name="age"), ["n", *LIFE_TABLE_COLUMNS])
    frame.attrs["notes"] = [*vitals.notes, *columns.reasons]
    return frame


def life_table_report(vitals: Vitals, ages: Iterable[object] | None, digits: int) -> Report:
    """The same table for one birth, with each entry a `Value` of so many digits, or a gap."""
    grid = _grid(vitals, ages)
    columns = _Columns(vitals, Fraction(1), precision.bits_for(digits) - precision.GUARD_BITS)

    def cell(entry: arb) -> Value | None:
        return to_value(entry, digits, not columns.estimated) if entry.is_finite() else None

    rows = [
        (age, None if width == INF else width, *map(cell, entries))
        for age, (width, entries) in zip(grid, columns.rows(grid), strict=True)
    ]
    notes = (*vitals.notes, *columns.reasons)
    return Report("Life table", rows, ("age", "n", *LIFE_TABLE_COLUMNS), notes)


class _Columns:
    """Computes the rows of a life table, and keeps the `reasons` for any gaps in them."""

    def __init__(self, vitals: Vitals, births: Fraction, goal: int) -> None:
        entrants = among_entrants(vitals)
        self._vitals, self._births, self._goal = entrants or vitals, births, goal
        self._ladder = [bits + max(0, goal - _FLOAT_BITS) for bits in _BITS]
        self._has_radix = entrants is None
        self._alive = cache(self._survival)
        self.estimated = False
        self.reasons: dict[str, None] = {} if self._has_radix else {_NO_RADIX: None}

    def rows(self, grid: list[Fraction]) -> list[tuple[Limit, list[arb]]]:
        """Each group's width, and its entries from mx to ex. A gap is an entry that is NaN."""
        groups: list[tuple[Fraction, Limit]] = [*pairwise(grid), (grid[-1], INF)]
        rows, later = [], arb(0)
        for start, end in reversed(groups):
            entries, later = self._row(start, end, later)
            rows.append((end - start, [self._usable(entry, start) for entry in entries]))
        return rows[::-1]

    def _row(self, start: Fraction, end: Limit, later: arb) -> tuple[list[arb], arb]:
        """A group's entries, and the time lived from its start on.

        `later` is the time lived after it. The precision rises until each entry meets the goal.
        """
        entries, left = self._entries(start, end, later, self._ladder[0])
        with suppress(BudgetError):
            for bits in self._ladder[1:]:
                if self.estimated or not any(_is_rough(one, self._goal) for one in entries):
                    break
                entries, left = self._entries(start, end, later, bits)
        return entries, left

    def _entries(self, start: Fraction, end: Limit, later: arb, bits: int) -> tuple[list[arb], arb]:
        alive = self._alive(start, bits)
        outliving = arb(0) if isinstance(end, float) else self._alive(end, bits)
        with precision.working(bits):
            deaths = alive - outliving
        # Only ax needs the time lived to more bits, and without deaths there is no ax.
        needed = self._ladder[0] if deaths.contains(0) and not alive.is_zero() else bits
        lived = self._known(needed, self._vitals.years, ZERO, start, end)
        under_curve = lived
        if not self._vitals.continuous and end != INF and lived.is_finite():
            # The midpoint rule's Lx is rounded apart from lx, and ax would magnify the difference.
            under_curve = self._known(needed, integral, self._vitals.p, start, end)
        with precision.working(bits):
            left, scale = later + lived, to_ball(self._births) if self._has_radix else NAN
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
                self.estimated |= precision.is_estimated()
                return value
        except UndefinedError as error:
            self.reasons[str(error)] = None
            return NAN

    def _usable(self, entry: arb, age: Fraction) -> arb:
        # A Python function's rounding leaves a 0 no surer than this.
        if self.estimated and entry.contains(0) and entry.rad() < 1e-12:
            return arb(0)
        if _is_rough(entry, min(_FEWEST_BITS, self._goal)):
            self.reasons[_UNKNOWN.format(brief(age))] = None
            return NAN
        return entry


def _float(entry: arb) -> float:
    return float(entry) + 0.0 if entry.is_finite() else float("nan")


def _is_rough(value: arb, bits: int) -> bool:
    """Whether a number is known to fewer bits than these, and is not too small for a float."""
    return value.is_finite() and float(value.rad()) > 5e-324 and value.rel_accuracy_bits() < bits


def _grid(vitals: Vitals, ages: Iterable[object] | None) -> list[Fraction]:
    if ages is None and (life := table_of(vitals)):
        return [*life.edges, *([] if life.end == INF else [Fraction(life.end)])]
    return _round_ages(vitals) if ages is None else starts_of(ages, MAX_GROUPS)


def _round_ages(vitals: Vitals) -> list[Fraction]:
    """Ages at a round step, as far as more than a few live. Steps of 5 also set infants apart."""

    def is_reached(age: Fraction) -> bool:
        with planning():
            return not ball(value_at(vitals.p, age)) < _FEW

    for step in _STEPS:
        if not is_reached(_MOST_STEPS * step):
            ages = list(takewhile(is_reached, (k * step for k in range(_MOST_STEPS))))
            return sorted({*ages, Fraction(1)}) if step == 5 else ages
    raise InputError(
        "Survival falls too slowly for the usual ages. Give those at which the groups start, such "
        "as range(0, 101, 5) (--ages 0:100:5)."
    )
