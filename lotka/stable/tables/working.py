"""The sums of the midpoint rule, age group by age group, as a student sets them out."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO, Expr, number, total
from lotka.numerics.value import Value
from lotka.schedules.age_groups import group_label
from lotka.stable.assembly import Assembly
from lotka.stable.tables.midpoint import MidpointVitals
from lotka.stable.vitals import Vitals

_UNSUMMED = ("x", "m", "to_come")
_KEY = (
    "x is the middle age, L the time lived per girl born, and m the daughters per woman and unit "
    "of time.",
    "The total of Lm is R0, and that of xLm over R0 is A_0. r makes the total of exp(-rx)Lm 1.",
    "The total of exp(-rx)L is 1/b, and c_r is each group's share of it.",
)
_KEY_OF_WOMEN = (
    "to_come is half of the group's Lm and all the later ones, over R0.",
    "births is n·N·to_come/L, where n is the group's width and N its women.",
    "S1 is e0/A_0 times the total of births.",
)


@dataclass(frozen=True, repr=False)
class Working(Reported):
    """The table by age behind the midpoint rule, with its totals in the last row."""

    header: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    notes: tuple[str, ...]

    def _report(self) -> Report:
        return Report("Working of the midpoint rule", self.rows, self.header, self.notes)


def working(assembly: Assembly) -> Working:
    """The table of a model that uses the midpoint rule. Each cell is a term of its own sums."""
    plain, vitals, digits = assembly.plain, assembly.vitals, assembly.given.digits
    if not isinstance(plain, MidpointVitals):
        raise InputError(
            "Only the midpoint rule has working by age. Give tables, with method='midpoint' "
            "(--method midpoint)."
        )
    edges, notes = _edges(plain), list(_KEY)
    finest = {*plain.life.edges, *(plain.counts.edges if plain.counts else ())}
    if any(age not in edges for age in finest if edges[0] < age < edges[-1]):
        notes.append("Where a table has finer groups than a row, the row adds up their terms.")
    counted = plain.counts is not None
    rows = [_row(vitals, Fraction(start), end, counted) for start, end in pairwise(edges)]
    if plain.counts and {x for x in plain.counts.edges if x < vitals.beta} <= set(edges):
        notes += _KEY_OF_WOMEN
    else:
        rows = [{k: x for k, x in row.items() if k not in ("to_come", "births")} for row in rows]
    totals = {name: total(row[name] for row in rows) for name in rows[0] if name not in _UNSUMMED}

    def cells(row: dict[str, Expr]) -> list[Value | None]:
        return [certify(row[name], digits, name) if name in row else None for name in rows[0]]

    labels = [*(group_label(*ends) for ends in pairwise(edges)), "total"]
    body = tuple((label, *cells(row)) for label, row in zip(labels, [*rows, totals], strict=True))
    return Working(("ages", *rows[0]), body, (*notes, *vitals.notes))


def _edges(plain: MidpointVitals) -> list[Limit]:
    """The ages at which no table is within a group."""
    tables = [plain.life.edges, *(x.edges for x in (plain.rates, plain.counts) if x is not None)]
    last = min(plain.life.end, plain.last_age)
    return [
        age
        for age in sorted({last, *plain.life.edges})
        if age == last
        or (age < last and all(age in ages or not ages[0] < age < ages[-1] for ages in tables))
    ]


def _row(vitals: Vitals, start: Fraction, end: Limit, counted: bool) -> dict[str, Expr]:
    def later(rate: Expr, power: int = 0) -> Expr:
        return ZERO if isinstance(end, float) else vitals.births(rate, power, end)

    def born(rate: Expr, power: int = 0) -> Expr:
        is_fertile = start < vitals.beta and end > vitals.alpha
        return vitals.births(rate, power, start) - later(rate, power) if is_fertile else ZERO

    lived, discounted = vitals.years(ZERO, start, end), vitals.years(vitals.r, start, end)
    is_open = isinstance(end, float)
    row = {
        "x": start + vitals.life_expectancy(start)
        if is_open
        else number((start + Fraction(end)) / 2),
        "L": lived,
        "m": born(ZERO) / lived,
        "Lm": born(ZERO),
        "xLm": born(ZERO, 1),
        "exp(-rx)Lm": born(vitals.r),
        "exp(-rx)L": discounted,
        "c_r": discounted * vitals.birth_rate,
    }
    if counted:
        women, to_come = vitals.women(start, end), (born(ZERO) / 2 + later(ZERO)) / vitals.R0
        births = ZERO if is_open else women * to_come * Fraction(end - start) / lived
        row |= {"N": women, "to_come": to_come, "births": births}
    return row
