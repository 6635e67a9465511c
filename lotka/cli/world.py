"""lotka world"""

from contextlib import ExitStack
from functools import partial
from typing import Annotated, Any

from lotka.cli import plotting
from lotka.cli.data import Data, Revision
from lotka.cli.options import Csv, Json, Output, option
from lotka.cli.output import fail, made_by, print_json, print_notes, progress, send_csv
from lotka.errors import InputError


def command(
    years: Annotated[
        list[str] | None, option("YEAR", "A year; may be repeated. Default: all.", name="--year")
    ] = None,
    countries: Annotated[
        list[str] | None, option("NAME", "Only this place; may be repeated.", name="--country")
    ] = None,
    revision: Revision = 2024,
    data: Data = None,
    method: Annotated[str | None, option("NAME", "constant (default), smooth or midpoint.")] = None,
    digits: Annotated[
        int | None, option("N", "Certify N digits, instead of working in floats.")
    ] = None,
    jobs: Annotated[
        int, option("N", "Processes to share certified work among.", min=1, max=61)
    ] = 1,
    csv: Csv = False,
    output: Output = None,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """Momentum in every UN country and region.

    The report compares it with Espenshade, Olgiati and Levin (2011).

    Try: lotka world --year 2005
    """
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    from lotka.countries.published import PAPER_YEAR
    from lotka.countries.survey import world

    if jobs > 1 and digits is None and method in (None, "constant"):
        raise InputError(
            "--jobs shares out certified work, but floats need only one process. Add --digits, "
            "or leave --jobs out."
        )
    with progress("Computing every place"), ExitStack() as stack:
        executor = None
        if jobs > 1:
            executor = ProcessPoolExecutor(jobs, get_context("spawn"))
            stack.callback(executor.shutdown, cancel_futures=True)
        found = world(
            None if years in (None, [], ["all"]) else years,
            revision=revision,
            data=data,
            places=countries or None,
            method=method,
            digits=digits,
            executor=executor,
        )

    year = PAPER_YEAR if PAPER_YEAR in found.years else found.years[-1]
    if csv or output is not None:
        send_csv(found.to_csv(), len(found), output, printed=csv)
    if json:
        about = made_by({"revision": revision, "data": data}, found.method, digits)
        print_json([record | {"about": about} for record in found.to_records()])
    if json or csv or output is not None:
        print_notes(found.notes)
    else:
        comparisons = [] if countries else [found.summary(year), found.table_1(year)]
        print(found, *comparisons, sep="\n\n")
    if plot is not None:
        plotting.draw(plot, *_panels(found, year, countries))
    if problems := [f"{row.name}, {row.year}: {row.problem}" for row in found if row.problem]:
        fail(*problems)


def _panels(found: Any, year: int, places: list[str] | None) -> list[plotting.Panel]:
    """Figs. 3 to 6, for one year. For chosen places, arcs or Fig. 6."""
    from lotka import plots

    if not places:
        kinds = plots.stationary_sizes, plots.deviations, plots.total_momentum, plots.decomposition
        return [partial(kind, found, year=year) for kind in kinds]
    if len(found.years) == 1:
        return [partial(plots.decomposition, found, places=places)]
    arcs = partial(plots.arc, found, places)
    return [arcs] if places[1:] else [arcs, partial(plots.history, found, places[0])]
