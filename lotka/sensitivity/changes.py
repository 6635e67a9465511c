"""First-order changes in the four integrals from which `Vitals` builds every quantity."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Expr,
    X,
    exp,
)
from lotka.stable.vitals import Vitals


class Change:
    """No change. Each method is the derivative of an integral, with the discount rate held fixed.

    A population given as a formula keeps its density, and one given as a table its counts.
    """

    def __init__(self, vitals: Vitals) -> None:
        self.vitals = vitals
        self.p, self.m = vitals.mortality.survival, vitals.fertility.rate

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
        """If the population is a table, where each group ends that starts below β."""
        counts = getattr(getattr(self.vitals, "source", self.vitals), "counts", None)
        return {a: b for a, b in pairwise(counts.edges if counts else ()) if a < self.vitals.beta}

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
