"""A schedule given as one exact number for each age group."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice, pairwise

from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.notation.arguments import one_of
from lotka.numerics.arithmetic.exact import Limit, brief, fraction
from lotka.schedules.age_groups import group_label, groups_of
from lotka.schedules.cleaning import (
    Column,
    close_earlier,
    complete,
    exact_column,
    radix_of,
    shortened,
)

MAX_GROUPS = 5000
ROLES = {
    "mx": "mortality",
    "qx": "mortality",
    "lx": "mortality",
    "Lx": "mortality",
    "asfr": "fertility",
    "daughters": "fertility",
    "population": "population",
}
LIFE_TABLE_COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_NOT_LISTS = (str, bytes, Mapping, set, frozenset)


@dataclass(frozen=True, init=False, repr=False)
class Table(Reported):
    """Mortality, fertility or population by age group.

    `kind` names the values:

    ============  ==============================================================
    `mx`          deaths per person and unit of time
    `qx`          the probability of dying within the group
    `lx`, `Lx`    survivors at its start, or the time lived in it, per `radix` births
    `asfr`        births of both sexes per woman and unit of time; see `daughters`
    `daughters`   daughters per woman and unit of time
    `population`  women in the group
    ============  ==============================================================

    A bare last age opens a mortality or population table; a fertility group is never open. A
    mortality table with missing or zero values at the oldest ages is closed earlier. The
    notes of a model that uses the table record each such step.

    Args:
        ages: A label for each value ("15-19", "85+", "<1", or a bare first age), in any order; or
            else the edges of the groups, one more than the values.
        values: A number for each group, for up to 5,000 groups.
        kind: One of the names above.
        columns: Any further columns of a life table, such as `ax`.
        radix: The births behind `lx` or `Lx`.
        source: A name for reports.
    Raises:
        InputError: The groups overlap or leave a gap, or a value is missing or impossible.

    >>> table = Table(["0", "1-4", "5+"], [0.03, 0.002, 0.015], "mx")
    >>> table.edges
    (Fraction(0, 1), Fraction(1, 1), Fraction(5, 1), inf)
    >>> print(table)
    age     mx
    0     0.03
    1-4  0.002
    5+   0.015
    """

    edges: tuple[Limit, ...]
    """The ages that bound the groups, one more than the values. The last may be infinite."""
    values: tuple[Fraction, ...]
    """The number for each group, youngest first."""
    kind: str
    radix: Fraction | None
    """The births behind lx or Lx."""
    source: str
    """Where the table came from, for reports."""
    notes: tuple[str, ...]
    """What was assumed in reading it."""
    _srb: Fraction | None = field(init=False, default=None, compare=False)
    _bare_end: bool = field(init=False)
    _others: tuple[tuple[str, Column], ...] = field(init=False)
    _per_class: bool = field(init=False, default=False)

    def __init__(
        self,
        ages: Iterable[object],
        values: Iterable[object],
        kind: str,
        *,
        columns: Mapping[str, Iterable[object]] | None = None,
        radix: object = None,
        source: str = "",
    ) -> None:
        role = ROLES[one_of(kind, ROLES, "A table's kind")]
        if not isinstance(columns, Mapping | None):
            raise InputError("columns maps names to values, as in {'ax': [0.1, 1.6, 2.5]}.")
        if radix is not None and role != "mortality":
            raise InputError(f"A radix belongs to a life table, not to {kind}. Leave it out.")
        cells = _listed(values, "values")
        groups = groups_of(_listed(ages, "ages"), len(cells), closed=role == "fertility")
        edges, remarks = groups.edges, [*groups.notes]
        numbers = exact_column(cells, groups, kind)
        if role == "mortality":
            edges = close_earlier(edges, numbers, kind, remarks)
        count = len(edges) - 1
        others = []
        for name, column in (columns or {}).items():
            if role != "mortality" or name not in LIFE_TABLE_COLUMNS or name == kind:
                raise InputError(
                    f"A table of {kind} cannot have the further column {name!r}. Those of a "
                    f"life table are {', '.join(LIFE_TABLE_COLUMNS)}."
                )
            whole = exact_column(_listed(column, name), groups, name)
            others.append((name, shortened(whole, name, edges)))
        known = complete(edges, numbers[:count], kind)
        births = radix_of(edges, known, kind, radix, remarks)
        if births is not None and kind in ("mx", "qx"):
            _check_radix(births, kind, dict(others), from_birth=edges[0] == 0)
        vars(self).update(
            edges=edges,
            values=known,
            kind=kind,
            radix=births,
            source=str(source),
            notes=tuple(remarks),
            _others=tuple(others),
            _bare_end=groups.bare_end and edges == groups.edges,
        )

    @property
    def role(self) -> str:
        """Which schedule this is: "mortality", "fertility" or "population"."""
        return ROLES[self.kind]

    @property
    def labels(self) -> tuple[str, ...]:
        """The age groups, as they are usually written."""
        return tuple(group_label(*ends) for ends in pairwise(self.edges))

    @property
    def columns(self) -> dict[str, Column]:
        """Every column by name, `kind` first. None stands for a missing value."""
        return {self.kind: self.values, **dict(self._others)}

    def daughters(self, srb: object) -> "Table":
        """Fertility in daughters, asfr / (1 + srb), where `srb` is the boys born per girl.

        Args:
            srb: The sex ratio at birth, such as 1.05.
        Returns:
            A `Table` of kind `daughters`.
        Raises:
            InputError: The table is not of `asfr`, or the ratio is out of range.

        >>> Table(["15-49"], [0.082], "asfr").daughters(srb=1.05).values
        (Fraction(1, 25),)
        """
        if self.kind != "asfr":
            raise InputError(f"A sex ratio applies to a table of asfr, not of {self.kind}.")
        ratio = fraction(srb, "the sex ratio at birth")
        if not 0 <= ratio < 20:
            raise InputError(
                f"The sex ratio at birth is boys per girl, such as 1.05, not {brief(ratio)}."
            )
        return amended(
            self,
            kind="daughters",
            _srb=ratio,
            values=tuple(value / (1 + ratio) for value in self.values),
            notes=(*self.notes, f"Fertility counts both sexes, at {brief(ratio)} boys per girl."),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        span = f"{len(self)} groups from age {brief(self.edges[0])} to {brief(self.edges[-1])}"
        return f"<Table of {self.kind}: {span}{f', {self.source}' if self.source else ''}>"

    def _table(self) -> Report:
        *labels, last = self.labels
        # A bare last age would be read back as an open group, or as wide as its neighbour.
        if last.isdigit() and not (self.role == "fertility" and labels and labels[-1].isdigit()):
            last = f"[{last}, {brief(self.edges[-1])})"
        rows = list(zip((*labels, last), *self.columns.values(), strict=True))
        return Report(self.source, rows, ("age", *self.columns), self.notes, flush_right=True)

    def _report(self) -> Report:
        whole = self._table()
        rows = [[brief(x) if isinstance(x, Fraction) else x for x in row] for row in whole.rows]
        return replace(whole, rows=rows)


def has_bare_end(table: Table) -> bool:
    """Whether the last group is open only because its age was bare: "85", not "85+"."""
    return table._bare_end


def sex_ratio_of(table: Table) -> Fraction | None:
    """The boys born per girl, if a table of daughters was made with that from one of all births."""
    return table._srb


def may_be_per_class(table: Table) -> bool:
    """Whether its source leaves open if fertility is a rate, or the young of a whole class."""
    return table._per_class


def amended(table: Table, **fields: object) -> Table:
    """A copy of a table with other fields. Nothing is checked, so they must fit together."""
    copy = object.__new__(Table)
    vars(copy).update(vars(table), **fields)
    return copy


def _check_radix(
    radix: Fraction, kind: str, columns: Mapping[str, Column], from_birth: bool
) -> None:
    """Refuse a radix that the further columns of a table of rates have no use for."""
    remedy = "Leave out radix (--radix)."
    if not columns.keys() & {"lx", "Lx", "Tx"}:
        raise InputError(
            f"A radix is the births behind lx or Lx, and only {kind} is read. {remedy}"
        )
    if from_birth and "lx" in columns and (born := columns["lx"][0]) and born != radix:
        raise InputError(f"The table's own radix is {brief(born)}. {remedy}")


def _listed(items: Iterable[object], what: str) -> list[object]:
    flat = isinstance(items, Iterable) and getattr(items, "ndim", 1) == 1
    if not flat or isinstance(items, _NOT_LISTS):
        raise InputError(
            f"A table's {what} must be a list or a flat array, not this {type(items).__name__}. "
            "For a data frame or a mapping, use lotka.read_table."
        )
    listed = list(islice(items, MAX_GROUPS + 2))
    if not listed:
        raise InputError(f"The table has no {what}. Give at least one age group.")
    if len(listed) > MAX_GROUPS + (what == "ages"):
        raise InputError(f"A table may have at most {MAX_GROUPS:,} age groups. Merge some.")
    return listed
