"""The straight path between two models, and the age groups among which a change is shared.

At the point t, from 0 to 1, each of log p, the hazard, fertility and the population is (1 − t)
times that of the first model plus t times that of the second.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.branches import partition
from lotka.numerics.expressions.expr import ZERO, Expr, X, if_nonnegative, log, pieces
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import limit_at, planning
from lotka.schedules.age_groups import spans
from lotka.schedules.table import Table
from lotka.stable.vitals import BIRTH, Vitals

ROLES = ("hazard", "fertility", "population")
Group = tuple[Fraction, Limit]
Part = tuple[str, int]
"""A role, and the place of an age group."""


class Ends(NamedTuple):
    """Something in the first model and in the second."""

    first: Expr
    last: Expr

    @property
    def change(self) -> Expr:
        """The second less the first."""
        return self.last - self.first

    def at(self, rest: Expr, t: Expr) -> Expr:
        """At the point t. `rest` is 1 − t, given apart so that it is accurate near the end."""
        return self.first if self.first == self.last else rest * self.first + t * self.last


class Route:
    """Two models, and the age groups that start at `starts`. The last group is open."""

    def __init__(self, models: Sequence[Vitals], starts: Sequence[Fraction]) -> None:
        self.models = models
        self.groups: list[Group] = list(spans([*starts, INF]))
        self.ends_of_life = [model.mortality.end_of_life for model in models]
        self.last_age = min(self.ends_of_life)
        """Between the two models, nobody lives beyond the earlier end of life."""

    def place_of(self, age: Limit) -> int:
        """That of the group which holds an age."""
        return sum(start <= age for start, _ in self.groups) - 1

    @property
    def alpha(self) -> Fraction:
        """The earlier of the first fertile ages."""
        return min(model.alpha for model in self.models)

    @property
    def beta(self) -> Limit:
        """The later of the last fertile ages."""
        return max(model.beta for model in self.models)

    @cached_property
    def log_p(self) -> Ends:
        """The logarithm of survival, below the last age."""
        return Ends(*(log(model.mortality.survival) for model in self.models))

    @property
    def mu(self) -> Ends:
        """The hazard, below the last age."""
        return Ends(*(model.mortality.hazard for model in self.models))

    @property
    def m(self) -> Ends:
        """Fertility, which is 0 outside each model's own fertile ages."""
        return Ends(*(model.m for model in self.models))

    @property
    def n(self) -> Ends:
        """The density of women."""
        return Ends(*(model.n for model in self.models))

    @property
    def _tables(self) -> list[Table | None]:
        return [getattr(getattr(x, "source", x), "counts", None) for x in self.models]

    @cached_property
    def counts(self) -> list[tuple[Group, Ends]]:
        """If both populations are tables of the same groups, their counts.

        Then the counts move in a straight line, and n/p stays level within each group.
        """
        first, last = self._tables
        if not (isinstance(first, Table) and isinstance(last, Table)):
            return []
        if first.edges != last.edges or first.edges[0] or len(set(self.ends_of_life)) > 1:
            return []
        rows = zip(spans(first.edges), first.values, last.values, strict=True)
        return [
            ((start, min(end, self.last_age)), Ends(ZERO + x, ZERO + y))
            for (start, end), x, y in rows
            if start < self.last_age
        ]

    def shares_of(self, counted: Group) -> list[Fraction]:
        """Each group's share of a table's count: by width, and for an open group by its start."""
        low, high = counted
        table = self._tables[0]
        if isinstance(high, float) or (table is not None and (low, INF) in spans(table.edges)):
            return [Fraction(start <= low < end) for start, end in self.groups]
        overlaps = (min(end, high) - max(start, low) for start, end in self.groups)
        return [Fraction(max(overlap, 0)) / (high - low) for overlap in overlaps]

    def gap_below(self, age: Fraction) -> Expr:
        """The change in log p just below an age. A drop at that age belongs to the group above."""
        if age == BIRTH:
            return ZERO
        if all(model.mortality.continuous for model in self.models):
            return compose(self.log_p.change, age)
        return limit_at(self.log_p.change, age, -1)

    def gap_from(self, group: Group) -> Expr:
        """The curve by which log p changes if the hazard changes in this group alone."""
        start, end = group
        if not self.changes("hazard", group):
            return ZERO
        inside = self.log_p.change - self.gap_below(start)
        if end >= self.last_age:
            return if_nonnegative(X - start, inside, ZERO)
        above = self.gap_below(Fraction(end)) - self.gap_below(start)
        return pieces([start, Fraction(end)], [ZERO, inside, above])

    def changes(self, role: str, group: Group) -> bool:
        """False if the form of the two models shows that a schedule is the same in this group."""
        start, end = group
        if role == "hazard":
            end = min(end, self.last_age)
            if start >= end or self.log_p.change == ZERO:
                return False
            if not all(model.mortality.continuous for model in self.models):
                return True
        if role == "population" and self.counts:
            return any(x.change != ZERO and a < end and start < b for (a, b), x in self.counts)
        ends = self.mu if role == "hazard" else self.m if role == "fertility" else self.n
        with planning():
            return any(piece.body != ZERO for piece in partition(ends.change, start, end))


def only_in(group: Group, curve: Expr) -> Expr:
    """A curve within a range of ages, and 0 outside it."""
    start, end = group
    if isinstance(end, float):
        return pieces([start], [ZERO, curve])
    return pieces([start, end], [ZERO, curve, ZERO])
