"""A small change in a model: in its schedules, and in the integrals that `Vitals` builds on."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.derivatives.leibniz import Atom
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Number,
    Variable,
    X,
    exp,
    if_nonnegative,
    pieces,
)
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.nested.integrals import PLUS_INFINITY, integral_of
from lotka.sensitivity.families import THETA
from lotka.stable.vitals import Vitals


class Change:
    """No change. A subclass describes one in two ways, as a parameter θ rises through `point`.

    `given` serves any expression. The derivatives of four integrals, each with the discount rate
    held fixed, serve the fast routes. A population given as a formula keeps its density, and one
    given as a table its counts.
    """

    point: Expr = ZERO
    sides: tuple[int, ...] = (-1, 1)
    """Those on which the model is valid: 1 for a rise in θ, and -1 for a fall."""
    parameter: str | None = None
    """The name by which an expression may use θ."""

    def __init__(self, vitals: Vitals) -> None:
        self.vitals = vitals
        self.p = vitals.mortality.survival
        self.counts: Any = getattr(getattr(vitals, "source", vitals), "counts", None)
        """The population, if it is a table."""

    @property
    def m(self) -> Expr:
        """Fertility on the fertile ages."""
        return self.vitals.fertility.rate

    # The schedules

    def given(self, name: str) -> Expr:
        """p, mu, m, n, alpha or beta, as a function of `THETA` and, for a schedule, of `X`."""
        if name == "n" and self.counts:
            return self._table_of_women()
        own = getattr(self.vitals, name)
        return own if isinstance(own, Expr) else Number(own)

    @property
    def drops(self) -> list[Atom]:
        """Where a sudden fall in survival moves, the one at the last age included."""
        return []

    def require_steady_drops(self) -> None:
        """Refuse unless each drop in survival keeps its age and its share of those alive."""

    def require_no_new_jump(self) -> None:
        """Refuse unless the schedules can be differentiated in age under an integral."""
        self.require_steady_drops()

    def require_steady_at(self, age: Expr) -> None:
        """Refuse unless survival to this age responds alike to a rise and a fall."""

    def _table_of_women(self) -> Expr:
        """Within each group, the count is spread in proportion to the changing p."""
        p, age, edges = self.given("p"), Variable("a"), self.counts.edges
        if THETA not in p.free:
            return self.vitals.n
        limits = [PLUS_INFINITY if isinstance(x, float) else Number(x) for x in edges]
        levels = [
            count / integral_of(compose(p, age), age, *limits[i : i + 2]) if count else ZERO
            for i, count in enumerate(self.counts.values)
        ]
        women = pieces(edges[1:-1], levels) * p
        if edges[-1] >= self.vitals.last_age:
            return women
        return if_nonnegative(X - edges[-1], UNDEFINED, women)

    # The integrals

    @property
    def maternity_factor(self) -> Expr:
        """A relative change in p·m that is the same at all ages, and that the methods leave out.

        Kept apart, it cancels exactly wherever it has no effect.
        """
        return ZERO

    @property
    def population_factor(self) -> Expr:
        """The same, for n."""
        return ZERO

    @property
    def tilt(self) -> Expr | None:
        """The rise in the hazard, if it is the same at all ages and nothing else changes."""
        return None

    def births(self, weight: Expr) -> Expr:
        """Of ∫ weight·p·m."""
        return ZERO

    def years(self, rate: Expr) -> Expr:
        """Of `Vitals.years`."""
        return ZERO

    def women(self) -> Expr:
        """Of `Vitals.women`."""
        return ZERO

    def prospects(self, rate: Expr) -> Expr:
        """Of `Vitals.prospects`."""
        return ZERO

    @cached_property
    def edge_after(self) -> dict[Fraction, Limit]:
        """If the population is a table, where each group ends that starts below β, if any."""
        edges = self.counts.edges if self.counts else ()
        end = self.vitals.beta if self.vitals.bearing else self.vitals.last_age
        return {a: b for a, b in pairwise(edges) if a < end}

    @cached_property
    def groups(self) -> list[tuple[Fraction, Limit]]:
        """Those groups, as far as life lasts."""
        return [(a, min(b, self.vitals.last_age)) for a, b in self.edge_after.items()]

    def cohorts(self, rate: Expr) -> Expr:
        """x ↦ n(x)·exp(rate·x)/p(x)."""
        return self.vitals.observed * exp(rate * X) / self.p


def own_births(vitals: Vitals, rate: Expr, power: int) -> Expr:
    """`Vitals.births` at 0 or at r, from the numbers already found: so equal terms cancel."""
    if rate == ZERO:
        return vitals.R0 * vitals.A_0 if power else vitals.R0
    return vitals.A_r if power else ONE


def own_years(vitals: Vitals, rate: Expr) -> Expr:
    """The same for `Vitals.years`."""
    return vitals.e0 if rate == ZERO else 1 / vitals.birth_rate


def own_prospects(vitals: Vitals, rate: Expr) -> Expr:
    """The same for `Vitals.prospects`."""
    if rate == ZERO:
        return vitals.S1 * vitals.R0 * vitals.A_0 / vitals.e0
    return vitals.Q * vitals.birth_rate * vitals.A_r
