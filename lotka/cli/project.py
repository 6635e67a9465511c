"""lotka project"""

from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Annotated, Any

import typer

from lotka.cli import plotting
from lotka.cli.options import BothSexes, Csv, Digits, Json, Output, Transition, one_format, option
from lotka.cli.output import fail, print_json, print_notes, progress, send_csv
from lotka.cli.source import Source, with_source
from lotka.display import Report
from lotka.errors import BudgetError, InputError, LotkaError, UndefinedError

_MAX_TIMES = 10_000


@with_source
def command(
    source: Source,
    at: Annotated[
        list[str] | None, option("TIME", "A time, or a range such as 0:100:10; may be repeated.")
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
    one_format(csv, json)
    if both_sexes and immigration is not None:
        raise InputError(
            "--immigration counts women alone, so it does not go with --both-sexes. Leave one out."
        )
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
        times = _times(at or [f"0:{span}:{span / 10:.1g}"], path.horizon)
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
        shown.update(f"Projecting to time {times[-1]}")
        for time in times:
            row = rows[time] = {}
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
    table = Report(
        "", [[time, *map(row.get, names)] for time, row in rows.items()], ["time", *names]
    )
    send_csv(table.to_csv(bounds=False), len(rows), output, printed=csv)
    if json:
        print_json(rows)
    if json or csv or output is not None:
        print_notes(notes)
    else:
        cells = [[time, *(str(row.get(name, "-")) for name in names)] for time, row in rows.items()]
        header = ["time", *(name.replace("_", " ") for name in names)]
        print(Report(path.title, cells, header, notes))
    plotting.project(plot, path, times)
    if missing:
        fail(*missing)


def _times(texts: list[str], horizon: Fraction) -> list[str]:
    """Each time as it was typed, and ranges written out."""
    from lotka.numerics.arithmetic.exact import brief, fraction

    times = []
    for text in texts:
        parts = [fraction(part, "--at") for part in text.split(":")]
        if not all(0 <= part <= horizon for part in parts[:2]):
            raise InputError(
                f"--at {text}: times run from 0 to the horizon, {brief(horizon)}, which is about "
                "200 generations. For the long run, use lotka momentum or lotka roots."
            )
        if len(parts) == 1:
            times.append(text.strip())
            continue
        if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
            raise InputError(f"--at {text}: a range is FIRST:LAST:STEP, rising, as in 0:100:10.")
        first, last, step = parts
        count = (last - first) // step + 1
        if len(times) + count > _MAX_TIMES:
            raise InputError(f"--at {text} gives more than {_MAX_TIMES} times. Take longer steps.")
        steps = (first + index * step for index in range(count))
        times += [brief(t) if Fraction(brief(t)) == t else str(t) for t in steps]  # exactly t
    return list(dict.fromkeys(times))
