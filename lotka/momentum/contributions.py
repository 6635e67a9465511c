"""What each age adds to the three kinds of momentum, and to the offset."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from math import floor, log10

from lotka.display import Report, Reported
from lotka.evaluation import translate
from lotka.momentum.offset import mean_h
from lotka.notation.arguments import one_of
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.expressions.expr import ZERO, Expr, X, exp
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.numerics.value import Value
from lotka.schedules.age_groups import edges_of, group_label
from lotka.schedules.table import Table
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import Ages, Values, at_ages
from lotka.stable.results import resolved
from lotka.stable.vitals import BIRTH, Vitals

_KINDS = ("total", "nonstable", "stable", "offset")
_MOST_GROUPS = 1000
_USUAL_GROUPS = 12


@dataclass(frozen=True, repr=False)
class Contributions(Reported):
    """For each age group, its part of each factor less 1. Over all ages they sum to that.

    With w and w₀ the weights of Eqs. 8 and 9 of the 2011 paper, the densities by age are

        total       w₀·(c/c_0 − 1)
        nonstable   w·(c/c_r − 1)
        stable      w₀·(c_r/c_0 − 1)
        offset      w·(u/E[u] − 1)·(h/E[h] − 1), where u = n/c_r and h = v₀/v

    >>> import lotka
    >>> lotka.Model.example("siler-brass", digits=3).contributions([0, 15, 50]).total
    (0.586, 0.128)
    """

    edges: tuple[Limit, ...]
    total: tuple[Value, ...]
    nonstable: tuple[Value, ...]
    stable: tuple[Value, ...]
    offset: tuple[Value, ...]

    def _report(self) -> Report:
        groups = [group_label(*ends) for ends in pairwise(self.edges)]
        rows = list(zip(groups, *(getattr(self, kind) for kind in _KINDS), strict=True))
        return Report("What each age group adds to each factor", rows, ("ages", *_KINDS))


def contribution(model: Assembled, ages: Ages, of: str) -> Values:
    """The density by age of one factor less 1."""
    vitals = assembly_of(model).curves
    curve = _density(vitals, one_of(of, _KINDS, "of"))

    def at(age: Fraction) -> Expr:
        return ZERO if age >= vitals.beta else value_at(curve, age)

    return at_ages("The contribution", ages, assembly_of(model).given.digits, at)


def contributions(model: Assembled, edges: Iterable[object] | None) -> Contributions:
    """The densities summed over age groups: by default the population's own, or about ten."""
    vitals = assembly_of(model).curves
    ages = _usual_edges(model) if edges is None else edges_of(edges, "edges", _MOST_GROUPS)

    def column(kind: str) -> tuple[Value, ...]:
        curve = _density(vitals, kind)

        def part(start: Fraction, end: Limit) -> Expr:
            if curve != ZERO and end == vitals.beta == INF:  # n/p may be too steep to integrate
                whole = translate(kind, vitals, {}, {}, assembly_of(model).given.digits)
                return whole - 1 - integral(curve, BIRTH, start)
            return integral(curve, start, min(end, vitals.beta))

        parts = [part(Fraction(start), end) for start, end in pairwise(ages)]
        return tuple(resolved(x, assembly_of(model).given.digits, "A contribution") for x in parts)

    return Contributions(tuple(ages), *map(column, _KINDS))


def _density(vitals: Vitals, kind: str) -> Expr:
    """Below β, where survival is positive and so cancels."""
    r, level = vitals.r, vitals.births_after(ZERO) / vitals.R0
    now = level if r == ZERO else vitals.births_after(r)
    if kind == "stable":
        return level / vitals.A_0 * (vitals.birth_rate * vitals.e0 * exp(-r * X) - 1)
    cohorts = vitals.observed / vitals.mortality.survival
    if kind == "total":
        return level / vitals.A_0 * (cohorts * vitals.e0 / vitals.P - 1)
    u = cohorts * exp(r * X) / vitals.birth_rate
    if kind == "nonstable":
        return now / vitals.A_r * (u / vitals.P - 1)
    return (u / vitals.Q - 1) * (level * exp(-r * X) / mean_h(vitals) - now) / vitals.A_r


def _usual_edges(model: Assembled) -> list[Limit]:
    population, vitals = assembly_of(model).given.population, assembly_of(model).vitals
    end = vitals.fertility.last_birth
    if isinstance(population, Table):
        return [*(edge for edge in population.edges if edge < end), end]
    with planning():
        span = min(float(end), 3 * float(ball(vitals.A_0)))
    unit = Fraction(10) ** floor(log10(span / _USUAL_GROUPS))
    step = next(unit * k for k in (1, 2, 5, 10, 20) if unit * k * _USUAL_GROUPS >= span)
    return [*(step * i for i in range(_USUAL_GROUPS) if step * i < span), end]
