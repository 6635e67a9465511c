"""The further schedules that users give: a new fertility, immigrants, a path in time."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from lotka.dynamics.rates import with_fertility
from lotka.errors import InputError
from lotka.notation.arguments import is_pair
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.numeric import to_formula
from lotka.numerics.arithmetic.exact import INF, brief, fraction, limit
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, X, pieces
from lotka.schedules import splines, validity
from lotka.schedules.schedule import Schedule
from lotka.schedules.table import Table
from lotka.stable.assembly import Assembled, Assembly, assembly_of
from lotka.stable.specification import Specification
from lotka.stable.vitals import BIRTH, Vitals


def _assembly(model: Assembled, **changes: Any) -> Assembly:
    given = assembly_of(model).given
    blank = Specification(
        parameters=given.parameters, breakpoints=given.breakpoints, digits=given.digits
    )
    return Assembly(replace(blank, **changes))


def _steps(table: Table, heights: list[Fraction]) -> Expr:
    edges = [edge for edge in table.edges if isinstance(edge, Fraction)]
    return pieces(edges, [ZERO, *heights[: len(edges) - 1], ZERO])


def new_schedule(model: Assembled, source: Any, ages: Any) -> Vitals:
    """The model's mortality with a fertility of another shape, at whatever level it comes."""
    vitals = assembly_of(model).vitals
    if isinstance(source, Table):
        first, last = Fraction(source.edges[0]), source.edges[-1]
        if source.role != "fertility" or ages is not None or last > vitals.last_age:
            raise InputError(
                "A new schedule in a Table must be of fertility, within the model's last age, and "
                "without fertile_ages, as it has its own."
            )
        if not any(source.values):
            raise InputError("The new schedule is zero at every age.")
        return with_fertility(vitals, _steps(source, list(source.values)), first, last)
    own_ages = splines.is_spline(source) or hasattr(source, "fertile_ages")
    if ages is None and not own_ages:
        ages = vitals.alpha, vitals.beta
    fertility = _assembly(model, fertility=source, fertile_ages=ages).fertility(vitals.mortality)
    return Vitals(vitals.mortality, fertility)


def arrivals(model: Assembled, source: Any, ages: Any = None) -> Expr:
    """I(x), the women who arrive per unit of age and of time, and 0 outside their ages.

    A `Table` of kind "population" holds the arrivals per unit of time, spread evenly in each group.
    """
    last_age = assembly_of(model).vitals.last_age
    if isinstance(source, Table):
        if source.role != "population" or ages is not None:
            raise InputError("A Table of immigrants has the kind 'population', and its own ages.")
        groups = list(zip(pairwise(source.edges), source.values, strict=True))
        for (start, end), count in groups:
            if count and (end == INF or end > last_age):
                raise InputError(
                    f"The immigrants from age {brief(start)} need an upper age, within the model's "
                    "last age. Close that group."
                )
        return _steps(source, [n and n / Fraction(b - a) for (a, b), n in groups])
    if ages is None:
        ages = splines.knot_range(source, "immigration") if splines.is_spline(source) else (0, INF)
    if not is_pair(ages):
        raise InputError(f"Give the immigrants' first and last age, as (20, 40); not {ages!r}.")
    first, last = fraction(ages[0], "The first age"), min(limit(ages[1], "The last age"), last_age)
    if not 0 <= first < last:
        raise InputError(f"The immigrants' ages {ages} must rise from 0 or more, within a life.")
    curve = _assembly(model).schedule(source, "immigration", first, last)[0].curve
    if isinstance(last, float):
        return pieces([first], [ZERO, curve])
    return pieces([first, last], [ZERO, curve, ZERO])


def path(model: Assembled, source: Any, duration: Fraction) -> Expr:
    """The net reproduction rate from a formula in t and R0, or a function of t; X is the time."""
    if not duration:
        return ONE
    try:
        if callable(source) and not is_sympy(source):
            return _assembly(model).schedule(source, "path", BIRTH, duration)[0].curve
        names = {name: value for name, value in _assembly(model).names.items() if name != "a"}
        names |= {"t": X, "R0": assembly_of(model).vitals.R0}
        curve, conditions = to_formula(as_tree(source), names)
        typed = Schedule(curve, str(source), conditions=conditions)
        return validity.checked(typed, "path", BIRTH, duration)[0].curve
    except InputError as error:
        message = re.sub(r"\bage(s?)\b", r"time\1", str(error)).replace("time is a", "time is t")
        raise InputError(message) from None
