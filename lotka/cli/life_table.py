"""lotka life-table"""

from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Annotated

from lotka.cli import plotting
from lotka.cli.options import Csv, Json, Output, option, range_of
from lotka.cli.output import print_json, print_notes, progress, send_csv
from lotka.cli.source import Source, with_source
from lotka.display import Report
from lotka.errors import InputError, UndefinedError

_DIGITS, _PRINTED_DIGITS = 15, 6


@with_source
def command(
    source: Source,
    ages: Annotated[
        str | None, option("AGES", "Where the groups start, such as 0,15,65 or 0,1,5:100:5.")
    ] = None,
    from_age: Annotated[
        str | None, option("AGE", "Measure the life that remains at this age.")
    ] = None,
    digits: Annotated[
        int | None, option("N", "Significant digits: 15, but 6 in the printed columns.")
    ] = None,
    csv: Csv = False,
    output: Output = None,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """The life table and lifespan measures, from mortality alone.

    Try: lotka life-table --example siler-brass --ages 0,15,65
    """
    from lotka.stable.assembly import assembly_of
    from lotka.stable.tables.frames import life_table_report
    from lotka.stable.tables.grouped import first_age

    if csv and from_age is not None and plot is None:
        raise InputError("--from-age has no effect, as the CSV holds the table alone. Use --json.")
    grid = None if ages is None else _ages(ages)
    with progress("Reading the model") as shown:
        model = source.model(_DIGITS if digits is None else digits, needs_births=False)
        vitals = assembly_of(model).vitals
        life = model.lifespan(first_age(vitals) if from_age is None else from_age)
        shown.update("Computing the life table")
        title = f"Life table: {model.title}" if model.title else "Life table"
        table = replace(life_table_report(vitals, grid, model.digits), title=title)
        if all(cell is None for row in table.rows for cell in row[2:]):
            raise UndefinedError(f"There is no life table for these ages. {[*table.notes][-1]}")
        shown.update("Computing the lifespan measures")
        measures = {} if csv else life.to_json()
    if source.fertility or source.population:
        print_notes(["Fertility and the population play no part in a life table."])
    send_csv(table.to_csv(bounds=True), len(table.rows), output, printed=csv)
    if json:
        notes = list(dict.fromkeys([*table.notes, *measures["notes"]]))
        print_json(
            measures
            | table.to_json()
            | {"from_age": float(life.age), "notes": notes, "about": source.about(model)}
        )
        print_notes(notes)
    elif csv:
        print_notes(table.notes)
    else:
        if digits is None:
            table = replace(life_table_report(vitals, grid, _PRINTED_DIGITS), title=title)
        print(replace(table, notes=()), life, sep="\n\n")
        if table.notes:
            print("", Report("Notes", [[note] for note in table.notes]), sep="\n")
    if plot is not None:
        from lotka import plots

        deaths = partial(plots.lifespan, model, age=life.age)
        plotting.draw(plot, deaths, partial(plots.hazard, model))


def _ages(text: str) -> list[Fraction]:
    """The ages in a list, with each range written out. A last `inf` only closes the list."""
    from lotka.numerics.arithmetic.exact import fraction
    from lotka.schedules.table import MAX_GROUPS

    ages: list[Fraction] = []
    for item in text.strip().removesuffix(",inf").split(","):
        if ":" in item:
            ages += range_of(item, f"--ages {item}", MAX_GROUPS)
        else:
            ages.append(fraction(item, "Each of --ages"))
        if len(ages) > MAX_GROUPS:
            raise InputError(f"--ages gives more than {MAX_GROUPS:,} ages. Take longer steps.")
    return ages
