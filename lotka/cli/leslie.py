"""lotka leslie"""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from lotka.cli import plotting
from lotka.cli.options import Csv, Digits, Json, option
from lotka.cli.output import fail, made_by, print_json, print_notes, progress
from lotka.display import Report, gathered, listing
from lotka.errors import InputError

_FILE = "A whole matrix, or the columns fertility and survival, as CSV or .xlsx; or TOML."
_VECTORS = ("stable_distribution", "reproductive_value")
_GAP = {"k1": ("S1 − S2", "k1")}
_MATRICES = ("sensitivities", "elasticities", "fundamental_matrix")


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    width: Annotated[
        str | None, option("TIME", "Of a class and a step. Default: the file's, or 1.")
    ] = None,
    population: Annotated[
        str | None, option("COUNTS", "One count a class, such as 205,258,169.")
    ] = None,
    steps: Annotated[int | None, option("N", "Also project the population so many steps.")] = None,
    replacement: Annotated[
        bool, typer.Option("--replacement", help="Divide every fertility by R0 first.")
    ] = False,
    matrices: Annotated[
        bool,
        typer.Option("--matrices", help="Add sensitivities, elasticities and time in each class."),
    ] = False,
    digits: Digits = 15,
    csv: Csv = False,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """Growth, structure and momentum of a Leslie matrix in a file.

    The values are certified.
    """
    from lotka.leslie.matrix import Leslie
    from lotka.leslie.reports import LABELS
    from lotka.momentum import decomposition

    with progress("Analysing the matrix"):
        people = None if population is None else population.replace(",", " ").split()
        leslie = Leslie.from_file(file, width=width, population=people, digits=digits)
        if not isinstance(leslie, Leslie):
            names = ", ".join(map(str, leslie.symbols))
            raise InputError(f"Give numbers in place of {names}. Symbols work only in Python.")
        leslie = leslie.at_replacement() if replacement else leslie
        observed, result = leslie.population is not None, leslie.momentum()
        own = (*LABELS, "period", *_VECTORS, *(_MATRICES if matrices else ()))
        asked: dict[str, Any] = {name: partial(getattr, leslie, name) for name in own}
        for name in decomposition.LABELS if observed else ["stable"]:
            asked[name] = partial(getattr, result, name)
        if observed:
            asked |= {"k1": leslie.k1, "deviation": leslie.deviation}
        if steps is not None:
            asked["projection"] = partial(leslie.project, steps=steps)
        values, missing = gathered(asked, lambda name: asked[name]())
        grids = [name for name in (*_MATRICES, "projection") if name in values]
        if json:
            values |= {name: list(values[name]) for name in grids}
    if json:
        options = {"width": width, "population": population, "replacement": replacement}
        print_json(values, made_by({"file": file, **options}, None, digits))
    elif csv:
        header = ("quantity", "row", "column", "value")
        print(Report("", list(_cells(values)), header).to_csv(bounds=True), end="")
    else:
        for title, labels in (("Growth", LABELS), ("Momentum", decomposition.LABELS | _GAP)):
            if (report := listing(title, values, labels)).rows:
                print(report, end="\n\n")
        if shown := [name for name in (*_VECTORS, "deviation") if name in values]:
            table = list(zip(leslie.classes, *(values[name] for name in shown), strict=True))
            print(Report("Classes", table, ["ages", *(name.replace("_", " ") for name in shown)]))
        for name in grids:
            print(f"\n{values[name]}")
    print_notes(leslie.notes)
    if plot is not None:
        from lotka import plots

        second = partial(plots.paths if observed else plots.eigenvalues, leslie)
        plotting.draw(plot, partial(plots.pyramid, leslie), second)
    if missing:
        fail(*missing)


def _cells(values: dict[str, Any]) -> Iterator[tuple[str, int | None, int | None, object]]:
    """A line for each number. Classes count from 0, as do the steps of a projection."""
    for name, value in values.items():
        if not isinstance(value, Iterable):
            yield name, None, None, value
            continue
        for row, item in enumerate(value):
            cells = enumerate(item) if isinstance(item, Iterable) else [(None, item)]
            yield from ((name, row, column, cell) for column, cell in cells)
