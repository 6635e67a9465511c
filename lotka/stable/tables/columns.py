"""What the columns of a mortality table say about each group, whatever the method."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.schedules.age_groups import group_label, spans
from lotka.schedules.cleaning import Column, shortened
from lotka.schedules.table import Table, amended
from lotka.stable.tables import smoothing

_STEEPEST = 30
"""A hazard times its group's width beyond which no later Lx can be kept."""


class Group(NamedTuple):
    """One age group. None stands for what the table does not tell."""

    start: Fraction
    end: Limit
    rate: Fraction | None = None
    """mx, deaths over time lived."""
    dying: Fraction | None = None
    """qx, which is below 1; an open group has none."""
    time: Fraction | None = None
    """ax, the time lived in the group by those who die in it."""
    lived: Fraction | None = None
    """Lx per birth."""

    @property
    def width(self) -> Fraction:
        """The length of a closed group."""
        return Fraction(self.end) - self.start

    @property
    def label(self) -> str:
        """The group as it is usually written."""
        return group_label(self.start, self.end)


class LifeTable(NamedTuple):
    """Adjoining groups, and the share of births `entering` the first, if that is known."""

    groups: tuple[Group, ...]
    entering: Fraction | None


def is_full(table: Table) -> bool:
    """Whether the table tells when in a group people die, and not only how many do."""
    names = {name for name, column in table.columns.items() if any(column)}
    if "mx" in names and names & {"ax", "qx", "lx"}:
        return True
    return {"qx", "ax"} <= names or ("lx" in names and bool(names & {"ax", "Lx", "Tx", "ex"}))


def is_time_lived_alone(table: Table) -> bool:
    """Whether the table gives Lx, and no lx beside it."""
    return table.kind == "Lx" and "lx" not in table.columns


def among_the_living(table: Table) -> tuple[Table, Limit]:
    """The table with an open last group, and the age that nobody reaches, if lx or qx gives one."""
    if table.kind == "lx" and not table.values[-1]:
        edges = table.edges[:-1]
    elif table.kind == "qx" and table.values[-1] == 1 and table.edges[-1] != INF:
        edges = table.edges
    else:
        return table, INF
    opened = (*edges[:-1], INF)
    _, *others = [(name, shortened(cells, name, opened)) for name, cells in table.columns.items()]
    values = table.values[: len(edges) - 1]
    living = amended(table, edges=opened, values=values, _others=tuple(others), _bare_end=False)
    return living, edges[-1]


def resolve(table: Table, refine: bool) -> LifeTable:
    """Work out mx, qx, ax and Lx from one another, as far as the columns allow.

    The identities are mx = dx/Lx, qx = dx/lx and Lx = n·lx − (n − ax)·dx. If `refine`, a
    printed mx gives way to a finer one that the other columns imply and that rounds to it.
    """
    if is_time_lived_alone(table):
        return _from_time_lived(table)
    if table.kind == "mx" and len(table.columns) == 1:
        rows = zip(spans(table.edges), table.values, strict=True)
        plain = tuple(Group(start, end, rate) for (start, end), rate in rows)
        return LifeTable(plain, None if table.edges[0] else Fraction(1))
    blank: Column = (None,) * len(table)
    mx, qx, ax, lx, dx = (table.columns.get(name, blank) for name in ("mx", "qx", "ax", "lx", "dx"))
    Lx = _time_lived(table, lx)
    from_birth = table.edges[0] == 0
    radix = lx[0] if from_birth and lx[0] else table.radix
    m_unit, q_unit, l_unit, L_unit = map(_last_place, (mx, qx, lx, Lx))
    groups = []
    for i, (start, end) in enumerate(spans(table.edges)):
        rate, alive, lived = mx[i], lx[i], Lx[i]
        group = Group(start, end, lived=lived / radix if lived and radix else None)
        if end == INF:
            life = lived / alive if lived and alive else table.columns.get("ex", ax)[i]
            groups.append(group._replace(rate=rate or (1 / life if life and life > 0 else None)))
            continue
        n = group.width
        dying, q_error = qx[i], q_unit
        left = lx[i + 1] if i + 1 < len(lx) else None
        deaths = alive - left if alive and left is not None else dx[i]
        if alive and deaths is not None and (dying is None or 2 * l_unit / alive < q_unit):
            dying, q_error = deaths / alive, l_unit / alive
        if dying is not None and not 0 <= dying < 1:
            dying = None
        time = ax[i] if 0 < (ax[i] or 0) < n else None
        implied = None
        if dying is not None and alive and lived:
            implied, error = dying * alive / lived, q_error * alive / lived
            if time is None and 10 * (L_unit / alive + n * q_error) < 2 * n * dying:
                time = n - (n - lived / alive) / dying
        elif dying is not None and time is not None:
            implied, error = dying / (n - (n - time) * dying), q_error / n
        elif dying and rate and 10 * (m_unit / rate**2 + n * q_error / dying**2) < 2 * n:
            time = n + 1 / rate - n / dying
        if implied is not None and (
            rate is None or (refine and 2 * error < m_unit and 2 * abs(implied - rate) <= m_unit)
        ):
            rate = implied
        time = time if 0 < (time or 0) < n else None
        groups.append(group._replace(rate=rate, dying=dying, time=time))
    entering = Fraction(1) if from_birth else lx[0] / radix if lx[0] and radix else None
    if entering is not None and entering > 1:
        raise InputError("The first lx is more than the radix. Give the right radix (--radix).")
    return LifeTable(tuple(groups), entering)


def _last_place(column: Column) -> Fraction:
    """The unit to which a column seems to be rounded, or 0 if it holds no short decimals."""
    denominators = {cell.denominator for cell in column if cell}
    for places in range(20):
        if not any(10**places % denominator for denominator in denominators):
            return Fraction(1, 10**places)
    return Fraction(0)


def _time_lived(table: Table, lx: Column) -> Column:
    """Lx, or else the differences of Tx = lx·ex."""
    columns = table.columns
    if "Lx" in columns:
        return columns["Lx"]
    ex = columns.get("ex", (None,) * len(lx))
    Tx = columns.get("Tx") or [a * e if a and e else None for a, e in zip(lx, ex, strict=True)]
    beyond = Fraction(0) if table.edges[-1] == INF else None
    return tuple(
        None if now is None or later is None or now <= later else now - later
        for now, later in pairwise([*Tx, beyond])
    )


def _from_time_lived(table: Table) -> LifeTable:
    """Lx alone leaves lx open, so it is interpolated."""
    lived = [value / (table.radix or 1) for value in table.values]
    groups = [
        Group(start, end, lived=value)
        for (start, end), value in zip(spans(table.edges), lived, strict=True)
    ]
    closed = [group for group in groups if group.end != INF]
    means = [float(value / group.width) for group, value in zip(closed, lived, strict=False)]
    if means[-1] < 1e-100:
        raise InputError(f"Lx is too small to use at age {closed[-1].label}. End the table sooner.")
    widths = [float(group.width) for group in closed]
    found = smoothing.survivors_between(widths, means, table.edges[0] == 0)
    lx = [smoothing.rounded(max(alive, 1e-200)) for alive in found]
    for i, group in enumerate(groups):
        if group.end == INF:
            groups[i] = group._replace(rate=lx[i] / lived[i])
            continue
        deaths = max(lx[i] - lx[i + 1], Fraction(0))
        if deaths * group.width > _STEEPEST * lived[i] and i + 1 < len(groups):
            raise InputError(
                f"Lx falls too steeply at age {group.label} for the survivors to be found from "
                "it. Add a column lx or mx, or end the table sooner."
            )
        time = (lived[i] - group.width * lx[i + 1]) / deaths if deaths else 0
        groups[i] = group._replace(
            rate=deaths / lived[i],
            dying=deaths / lx[i],
            time=Fraction(time) if 0 < time < group.width else None,
        )
    return LifeTable(tuple(groups), lx[0])
