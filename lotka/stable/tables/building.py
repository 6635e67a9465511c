"""The vitals of a model with tables: which ages they cover, and which rule sums them."""

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import Any

from lotka.errors import InputError
from lotka.notation.arguments import is_pair
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction, limit, positive
from lotka.numerics.expressions.expr import ONE, ZERO
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import planning
from lotka.schedules.age_groups import group_label
from lotka.schedules.schedule import Schedule
from lotka.schedules.table import Table, amended, has_bare_end, may_be_per_class
from lotka.stable.assembly import Assembly, require_people
from lotka.stable.tables import pulse
from lotka.stable.tables.births import fertile_groups, fertility_curve
from lotka.stable.tables.columns import among_the_living
from lotka.stable.tables.constant import ConstantVitals
from lotka.stable.tables.grouped import TableMortality, TableVitals
from lotka.stable.tables.hazards import Hazards
from lotka.stable.tables.methods import METHODS, choose_method
from lotka.stable.tables.midpoint import MidpointVitals
from lotka.stable.tables.sums import exact_sum
from lotka.stable.vitals import Fertility, Mortality, Vitals

_RULES = {"constant": ConstantVitals, "midpoint": MidpointVitals, "pulse": pulse.PulseVitals}


def vitals(assembly: Assembly) -> Vitals:
    """The model, if some of its parts are tables."""
    given, notes = assembly.given, assembly.notes
    tables = _tables(given.schedules)
    method = choose_method(given.method, tables.get("mortality"))
    notes.append(f"Method: {method} ({METHODS[method]}).")
    if method in ("midpoint", "pulse") and len(tables) < len(given.schedules):
        raise InputError(
            f"The {method} rule sums over age groups, so every schedule must be a table. With "
            "formulas, use the constant or the smooth method."
        )
    extinct: Limit = INF
    if "mortality" in tables:
        tables["mortality"], extinct = _ended(tables, method)
    e0 = _supplied(given.table_options, "e0", tables.get("mortality"))
    total = _supplied(given.table_options, "total_population", tables.get("population"))
    for role, table in tables.items():
        tables[role] = table = _with_end(table, e0 if role == "mortality" else total)
        notes += table.notes
    for name, source in given.schedules.items():
        if isinstance(source, Table):
            assembly.schedules[name] = Schedule(ZERO, repr(source).strip("<>"))

    life = None
    if "mortality" in tables:
        life = _hazards(tables["mortality"], method, extinct)
        notes += life.notes
        last_age = INF if given.last_age is None else limit(given.last_age, "last_age")
        last_age = min(last_age, extinct)
        if not last_age > life.start:
            raise InputError(f"last_age, {brief(last_age)}, must lie beyond the table's first age.")
        mortality: Mortality = TableMortality.of(life, last_age)
        # Whether formulas are sound does not depend on a table's survival, which is never 0.
        living = Mortality(ONE, ZERO, last_age)
    else:
        living = mortality = assembly.mortality()
    last_age = mortality.end_of_life
    fertility: Fertility | None
    if "fertility" in tables:
        rates = tables["fertility"] = _before(extinct, tables["fertility"])
        fertility = _fertility(rates, method, given.fertile_ages, last_age)
        is_unclear = may_be_per_class(rates) and given.method is None
        if method == "pulse" or is_unclear:
            fertility = pulse.without_curve(fertility, is_unclear)
        elif may_be_per_class(rates):
            notes.append(pulse.AS_RATES)
    else:
        whole = life is None or (life.start == 0 and life.end == INF)
        if not whole and (getattr(given.fertility, "target", None) or ("",))[0] == "R0":
            raise InputError("To scale a law to an R0, give mortality at all ages.")
        fertility = assembly.fertility(mortality if whole else living)
    counts = tables.get("population")
    if counts is not None:
        _check_population(counts, total, fertility, last_age)
    population = assembly.population(mortality, fertility) if counts is None else None

    kind = TableVitals
    if life is not None and "fertility" in tables and not is_unclear:
        kind = _RULES.get(method, kind)
    elif life is not None and fertility is None:  # without births, pulse is the constant method
        kind = _RULES.get("constant" if method == "pulse" else method, kind)
    parts = life, tables.get("fertility"), counts, e0, total
    result = kind(mortality, fertility, population, tuple(notes), method, *parts)
    if e0 is not None and life is not None and life.entering is not None:
        with planning():
            # Whoever reaches the table's first age has lived all the years before it.
            before = life.start * life.entering
            lived = ball(before + result.years(ZERO, life.start, life.end))
            if lived > to_ball(e0):
                raise InputError(
                    f"e0 is given as {brief(e0)}, but the table already has {float(lived):.4g} "
                    f"lived by age {brief(life.end)}. Correct e0, or the radix."
                )
    return result


def _ended(tables: Mapping[str, Table], method: str) -> tuple[Table, Limit]:
    """The mortality table up to the age that it says nobody reaches, and that age.

    If under 1 in 1,000 are left before it, and the population has older women, its 0 is a rounded
    figure, and life goes on.
    """
    table, end = among_the_living(tables["mortality"])
    lx, counts = table.columns.get("lx", ()), tables.get("population")
    if method == "pulse" and lx and all(lx) and not table.edges[0]:
        table = amended(table, kind="lx", values=lx, _others=())  # the sums are of lx as printed
    if counts and any(n for n, age in zip(counts.values, counts.edges, strict=False) if age >= end):
        left = (
            lx[-1] / lx[0]
            if lx and lx[0] and lx[-1]
            else math.prod(1 - q for q in table.values[:-1])
        )
        if left < Fraction(1, 1000):
            return table, INF
    return table, end


def _before(end: Limit, fertility: Table) -> Table:
    """Fertility without the groups that nobody reaches, which may have rates all the same."""
    count = sum(age < end for age in fertility.edges[:-1])
    if not count or fertility.edges[-1] <= end:
        return fertility
    edges = (*fertility.edges[:count], min(fertility.edges[count], end))
    return amended(fertility, edges=edges, values=fertility.values[:count])


def _hazards(table: Table, method: str, last_age: Limit) -> Hazards:
    try:
        return Hazards(table, method, last_age)
    except (OverflowError, ZeroDivisionError):
        raise InputError(
            "The mortality table has ages or values beyond the range of floats, in which the "
            "hazard's shape is chosen. Check their units, or give mx with the constant method."
        ) from None


def _tables(schedules: Mapping[str, Any]) -> dict[str, Table]:
    tables = {}
    for name, table in schedules.items():
        if not isinstance(table, Table):
            continue
        role = "mortality" if name in ("hazard", "survival") else name
        if table.role != role:
            raise InputError(f"The {name} is a table of {table.kind}, which is {table.role}.")
        if table.kind == "asfr":
            raise InputError(
                "A model's fertility counts daughters, and asfr may count both sexes. Give "
                "table.daughters(srb=1.05), or make the table with kind='daughters'."
            )
        tables[role] = table
    return tables


def _supplied(options: Mapping[str, Any], name: str, table: Table | None) -> Fraction | None:
    """A figure that the user gives in place of the ages that a table lacks."""
    if options.get(name) is None:
        return None
    value = positive(options[name], name)
    if table is None:
        raise InputError(f"{name} completes a table that lacks some ages, and there is none.")
    may_be_closed = has_bare_end(table) and len(table) > 1
    if table.edges[0] == 0 and table.edges[-1] == INF and not may_be_closed:
        raise InputError(f"The {table.role} table covers all ages, so it gives {name} itself.")
    return value


def _with_end(table: Table, supplied: Fraction | None) -> Table:
    """Settle a bare last age. It opens the group, unless the table is plainly a fragment."""
    if table.role == "fertility":
        return table
    notes = list(table.notes)
    edges = table.edges
    if has_bare_end(table):
        fragment = supplied is not None
        if table.kind == "Lx" and len(table) > 1:
            fragment |= edges[0] > 0 and table.values[-1] <= table.values[-2]
        if fragment and len(table) > 1:
            edges = (*edges[:-1], 2 * edges[-2] - edges[-3])
        label = group_label(*edges[-2:])
        notes.append(f"The last {table.role} group, {brief(edges[-2])}, is taken as {label}.")
    if edges[0] > 0 or edges[-1] != INF:
        span = f"{brief(edges[0])} to {brief(edges[-1])}"
        notes.append(f"The {table.role} table covers only ages {span}.")
        if supplied is not None:
            name = "e0" if table.role == "mortality" else "The total population"
            notes.append(f"{name} is given as {brief(supplied)}.")
    settled = amended(table, edges=edges, notes=tuple(notes))
    if edges != table.edges and table.kind == "Lx":  # now its last group can be checked
        Table(edges, table.values, "Lx", radix=table.radix)
    return settled


def _fertility(table: Table, method: str, ages: Any, last_age: Limit) -> Fertility:
    edges, rates = fertile_groups(table)
    alpha, beta = edges[0], edges[-1]
    if ages is not None:
        if not is_pair(ages):
            raise InputError(f"fertile_ages is {ages!r}: give [first, last], or leave it out.")
        first, last = fraction(ages[0], "The first fertile age"), limit(ages[1], "The last")
        if first > alpha or last < beta:
            raise InputError(
                f"The fertility table has births from age {brief(alpha)} to {brief(beta)}, outside "
                "fertile_ages. Leave fertile_ages out: the table gives them."
            )
    if beta > last_age:
        raise InputError(
            f"The last fertile age, {brief(beta)}, lies beyond the last age, {brief(last_age)}. "
            "Shorten the fertility table, or let life last longer."
        )
    return Fertility(fertility_curve(edges, rates, method), alpha, beta)


def _check_population(
    table: Table, total: Fraction | None, fertility: Fertility | None, last_age: Limit
) -> None:
    present = [ends for ends, n in zip(pairwise(table.edges), table.values, strict=True) if n]
    if not present or table.edges[0] == 0:
        require_people(present[0][0] if present else None, fertility.beta if fertility else None)
    if present[-1][0] >= last_age:
        raise InputError(
            f"The population has women aged {group_label(*present[-1])}, but nobody lives beyond "
            f"{brief(last_age)}. Merge the oldest groups, or let life last longer."
        )
    if total is not None and total < (listed := exact_sum(table.values)):
        raise InputError(
            f"The total population is given as {brief(total)}, but the table already holds "
            f"{brief(listed)}. Give both in the same unit."
        )
