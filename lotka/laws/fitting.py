"""Fit a law to a table by least squares, from starting values that the table suggests."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from lotka.errors import InputError, warn
from lotka.laws.averages import LEAST_SHARE, Floats, death_rates, integrals, observed_death_rates
from lotka.laws.fertility import FertilityLaw
from lotka.laws.fit import Fit
from lotka.laws.guesses import fertility_guesses, mortality_guesses
from lotka.laws.law import Law
from lotka.laws.mortality import MortalityLaw
from lotka.laws.search import Found, Search, Values, floats, rounded
from lotka.laws.templates import on_arrays
from lotka.numerics.arithmetic.exact import brief, limit
from lotka.schedules.table import Table

_EVALUATIONS = 300  # from each starting value
_FAINT = 1e-140  # the square of a smaller rate loses its digits


def fit_mortality(
    law: type[MortalityLaw],
    table: Table,
    ages: tuple[object, object] | None,
    weights: Iterable[float] | None,
    fixed: Mapping[str, object],
) -> Fit:
    """See `MortalityLaw.fit`."""
    edges, values, used, weight = _groups(law, table, "mortality", ages, weights)
    with np.errstate(all="ignore"):
        observed = observed_death_rates(values, edges, table.kind)
    notes = []
    for left_out, why in (
        (used & np.isnan(observed), "the table gives no rate for a closed range of ages there"),
        (used & (observed == 0), "a rate of 0 has no logarithm"),
    ):
        if left_out.any():
            notes.append(f"Left out: {', '.join(np.array(table.labels)[left_out])}, as {why}.")
    used &= observed > 0
    observed, weight = observed[used], weight[used]
    lower, upper = edges[:-1][used], edges[1:][used]
    search = Search(law, fixed, upper, observed)

    def rates(values: Values) -> Floats:
        def cumulative(age: Floats) -> Floats:
            return np.asarray(on_arrays(law._cumulative, {**values, "a": age}))

        every = death_rates(cumulative, edges, table.kind, values.get("omega", np.inf))
        return np.compress(used, every)

    with np.errstate(all="ignore"):
        guesses = mortality_guesses(search.named, lower, upper, observed, floats(search.fixed))
        found = search.run(
            lambda values: weight * np.log(rates(values) / observed), guesses, _EVALUATIONS
        )
        fitted = rates(floats(found.parameters))
    return _fit(law(**found.parameters), found, table, used, observed, fitted, notes)


def fit_fertility(
    law: type[FertilityLaw],
    table: Table,
    srb: object,
    ages: tuple[object, object] | None,
    weights: Iterable[float] | None,
    fixed: Mapping[str, object],
) -> Fit:
    """See `FertilityLaw.fit`. The level enters linearly, so it is solved for at each step."""
    edges, values, used, weight = _groups(law, table, "fertility", ages, weights)
    if table.kind == "asfr" and srb is None:
        raise InputError(
            "The table counts births of both sexes, but a law counts daughters. Give the boys "
            "born per girl, as in srb=1.05."
        )
    if srb is not None:
        values = np.array(table.daughters(srb).values, dtype=float)
    lower, upper, observed, weight = edges[:-1][used], edges[1:][used], values[used], weight[used]
    search = Search(law, fixed, upper, observed)
    if not observed.any():
        raise InputError("The table has no births at these ages, so there is nothing to fit.")

    def shape(values: Values, lower: Floats, upper: Floats) -> Floats:
        """The integral of the law, at level 1, over each range."""

        def at(template: str, age: Floats | float = 0) -> Any:
            known: dict[str, Any] = {**values, "a": age}
            for name, definition in law._where.items():
                known[name] = on_arrays(definition, known)
            return on_arrays(template, known)

        first, last = map(at, law._support)
        lower, upper = lower.clip(first, last), upper.clip(first, last)
        if law._share:
            shares = np.asarray(at(law._share, upper) - at(law._share, lower))
            if shares.sum() >= LEAST_SHARE:
                return shares
        return integrals(lambda age: at(law._in_floats or law._template, age), lower, upper)

    def level_and_rates(values: Values) -> tuple[float, Floats]:
        means = shape(values, lower, upper) / (upper - lower)
        if means.max() < _FAINT:
            return np.nan, means * np.nan
        level = (weight**2 * means) @ observed / ((weight * means) ** 2).sum()
        return level, level * means

    first, last = np.flatnonzero(used)[[0, -1]]
    with np.errstate(all="ignore"):
        found = search.run(
            lambda values: weight * (level_and_rates(values)[1] - observed) / observed.max(),
            fertility_guesses(search.named, lower, upper, observed),
            _EVALUATIONS,
        )
        level, fitted = level_and_rates(floats(found.parameters))
        within = edges[first : last + 1], edges[first + 1 : last + 2]
        total = level * shape(floats(found.parameters), *within).sum()
    result = law(
        **found.parameters, total=rounded(total), ages=(table.edges[first], table.edges[last + 1])
    )
    return _fit(result, found, table, used, observed, fitted, [])


def _groups(
    law: type[Law],
    table: Table,
    role: str,
    ages: tuple[object, object] | None,
    weights: Iterable[float] | None,
) -> tuple[Floats, Floats, Any, Floats]:
    """The table's edges and values, which groups to use, and the factor on each one's residual."""
    if not isinstance(table, Table) or table.role != role:
        raise InputError(
            f"{law.__name__} is fitted to a Table of {role}, not to {table!r:.60}. "
            "Make one with lotka.read_table or lotka.Table."
        )
    if ages is not None and (not isinstance(ages, tuple | list) or len(ages) != 2):
        raise InputError(f"The ages to fit are the first and the last, not {ages!r}.")
    first, last = (limit(age, "An age to fit") for age in ages or (0, "inf"))
    used = np.array([first <= x for x in table.edges[:-1]]) & [x <= last for x in table.edges[1:]]
    if not used.any():
        raise InputError(f"No whole age group lies between {brief(first)} and {brief(last)}.")
    if isinstance(weights, str | Mapping | Set):
        raise InputError(f"weights must be a list in the order of the groups, not {weights!r:.40}.")
    try:
        weight = np.ones(len(table)) if weights is None else np.array(list(weights), dtype=float)
    except (TypeError, ValueError):
        weight = np.zeros(0)
    if (
        weight.shape != (len(table),)
        or not ((weight >= 0) & (weight < np.inf)).all()
        or not weight.any()
    ):
        raise InputError(f"weights needs {len(table)} numbers, one for each group, none negative.")
    edges, values = np.array(table.edges, dtype=float), np.array(table.values, dtype=float)
    return edges, values, used & (weight > 0), np.sqrt(weight / weight.max())


def _fit(
    law: Law,
    found: Found,
    table: Table,
    used: Any,
    observed: Floats,
    fitted: Floats,
    notes: list[str],
) -> Fit:
    if found.trouble:
        notes.append(
            f"The fit of {type(law).__name__} did not converge, and this is only the best law that "
            f"it met. {' '.join(found.trouble)} Fix a parameter, or try other ages or another law."
        )
        warn(notes[-1])
    labels = tuple(np.array(table.labels)[used].tolist())
    rates = tuple(observed.tolist()), tuple(fitted.tolist())
    return Fit(law, not found.trouble, labels, *rates, tuple(notes))
