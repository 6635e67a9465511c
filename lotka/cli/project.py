"""lotka project"""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Annotated, Any, cast

import typer

from lotka.cli import plotting
from lotka.cli.options import (
    BothSexes,
    Csv,
    Digits,
    Json,
    Output,
    Transition,
    option,
    range_of,
)
from lotka.cli.output import fail, print_json, print_notes, progress, send_csv, tell
from lotka.cli.source import Source, with_source
from lotka.display import Report, in_full, whole
from lotka.errors import BudgetError, InputError, LotkaError, UndefinedError

_MAX_TIMES = 10_000
_MANY = 100  # thousands of births a year, from which whole thousands have three digits


@with_source
def command(
    source: Source,
    at: Annotated[
        list[str] | None, option("TIME", "A time, or a range such as 0:100:10; may be repeated.")
    ] = None,
    in_year: Annotated[
        list[str] | None, option("YEAR", "For a --country: a calendar year, or a range of them.")
    ] = None,
    replacement: Annotated[
        bool, typer.Option("--replacement", help="Divide fertility by R0 from time 0.")
    ] = False,
    transition: Transition = None,
    stable: Annotated[
        bool, typer.Option("--stable", help="Start from the stable equivalent population.")
    ] = False,
    immigration: Annotated[
        str | None, option("FORMULA", "Women arriving per unit of age a and of time.")
    ] = None,
    ages: Annotated[
        str | None, option("EDGES", "Also count the people between ages, such as 0,15,65,inf.")
    ] = None,
    within: Annotated[
        str | None,
        option("SHARE", "Also find when the size stays within this share of its limit."),
    ] = None,
    both_sexes: BothSexes = False,
    digits: Digits = 15,
    csv: Csv = False,
    output: Output = None,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """Births and population through time, by the renewal equation.

    Try: lotka project --example siler-brass --at 10 --at 40 --replacement
    """
    if both_sexes and immigration is not None:
        raise InputError(
            "--immigration counts women alone, so it does not go with --both-sexes. Leave one out."
        )
    if in_year and (at or source.country is None):
        raise InputError("--in-year needs --country, and takes the place of --at.")
    missing: list[LotkaError] = []
    rows: dict[str, dict[str, Any]] = {}
    with progress("Reading the model") as shown:
        model = source.two_sex(digits) if both_sexes else source.model(digits)
        start = "stable" if stable else "observed"
        arrivals: dict[str, Any] = {} if immigration is None else {"immigration": immigration}
        path: Any = model.project(
            replacement=replacement, transition=transition, start=start, **arrivals
        )
        span = float(f"{float(path.horizon) / 50:.1g}")
        first_year = None if source.country is None else int(str(source.year))
        if in_year and first_year:
            times = _times(in_year, path.horizon, first_year)
        else:
            times = _times(at or [f"0:{span}:{span / 10:.1g}"], path.horizon)
            _warn_of_years(times.values(), first_year)
        columns = {"births": path.births, "population": path.population}
        if both_sexes:
            columns["women"] = partial(path.population, sex="female")
            columns["men"] = partial(path.population, sex="male")
        if not json or output:
            columns["growth_rate"] = path.growth_rate
            if transition:
                columns["net_reproduction_rate"] = path.net_reproduction_rate
        edges = [edge.strip() for edge in ages.split(",")] if ages is not None else []
        groups = [f"ages {a}-{b}" for a, b in pairwise(edges)]
        shown.update(f"Projecting to time {float(max(times.values())):g}")
        for key, time in times.items():
            row = rows[key] = {}
            try:
                if edges:
                    row |= zip(groups, path.age_distribution(time, edges), strict=True)
                for name, column in columns.items():
                    row[name] = column(time)
            except (UndefinedError, BudgetError) as error:
                missing.append(error)
                if isinstance(error, BudgetError):
                    break
        notes = list(model.notes)
        if within is not None:
            try:
                settled = path.time_to_limit(within)
                notes.insert(0, f"Within {within} of the limit, {path.limit}, from time {settled}.")
            except (UndefinedError, BudgetError) as error:
                missing.append(error)
    names = [*columns, *groups]
    if not all(value.certified for row in rows.values() for value in row.values()):
        notes.append("The errors are estimated, not proven.")
    clocks = {"time": 0} if first_year is None else {"year": first_year, "time": 0}
    cells = [
        [*(start + times[key] for start in clocks.values()), *map(row.get, names)]
        for key, row in rows.items()
    ]
    table = Report(path.title, cells, [*clocks, *names], notes, keys=len(clocks))
    if first_year is not None:
        notes.append("Populations are of 1 July of each year.")
    send_csv(table.to_csv(bounds=True), len(rows), output, printed=csv)
    if json:
        options = {"replacement": replacement, "transition": transition, "stable": stable}
        options |= {"immigration": immigration, "both_sexes": both_sexes}
        print_json(rows, source.about(path.model.women if both_sexes else path.model, **options))
    if json or csv or output is not None:
        print_notes(notes)
    else:
        print(_for_reading(table, in_thousands=first_year is not None))
    if plot is not None:
        from lotka import plots

        population = partial(plots.projection, path, until=max(times.values()) or None)
        plotting.draw(plot, population, partial(population, of="births"))
    if missing:
        fail(*missing)


def _times(texts: list[str], horizon: Fraction, first_year: int = 0) -> dict[str, Fraction]:
    """The time elapsed, for each time or year as it was typed, with ranges written out."""
    from lotka.numerics.arithmetic.exact import brief, fraction

    name, times = "--in-year" if first_year else "--at", {}
    for text in texts:
        if not all(0 <= fraction(x, name) - first_year <= horizon for x in text.split(":")[:2]):
            raise InputError(
                f"{name} {text}: times run from {first_year} to the horizon, "
                f"{brief(first_year + horizon)}, which is about 200 generations. For the long "
                "run, use lotka momentum or lotka roots."
            )
        if ":" not in text:
            times[text.strip()] = fraction(text) - first_year
            continue
        for t in range_of(text, f"{name} {text}", _MAX_TIMES):
            times[brief(t) if Fraction(brief(t)) == t else str(t)] = t - first_year  # exactly t
        if len(times) > _MAX_TIMES:
            raise InputError(f"{name} gives more than {_MAX_TIMES} times. Take longer steps.")
    return times


def _warn_of_years(times: Iterable[Fraction], first_year: int | None) -> None:
    """Say, before any work, that a time which looks like a calendar year is not taken as one."""
    if first_year is not None and (year := max(times)) >= first_year:
        tell(
            f"Warning: --at is the time elapsed, so {float(year):g} is the year "
            f"{float(first_year + year):g}. For the calendar year, give --in-year {float(year):g}."
        )


def _for_reading(table: Report, in_thousands: bool) -> Report:
    """The table as text. A country's people are whole thousands or, if they are few, persons."""
    counts = [i for i, name in enumerate(table.header) if i >= table.keys and "rate" not in name]
    sizes = [float(x) for row in table.rows if (x := cast(Any, row[counts[0]])) is not None]
    unit, scale = ("thousands", 1) if min(sizes, default=0) >= _MANY else ("persons", 1000)

    def shown(column: int, cell: Any) -> object:
        if column < table.keys or cell is None:
            return "-" if cell is None else cell
        text = in_full(cell)
        if in_thousands and column in counts:
            text = whole(cell * scale, ",")
        return text if cell.certified else f"{text} (estimated)"

    header = [
        name.replace("_", " ") + (f" ({unit})" if in_thousands and i in counts else "")
        for i, name in enumerate(table.header)
    ]
    rows = [[shown(*each) for each in enumerate(row)] for row in table.rows]
    return replace(table, rows=rows, header=header)
