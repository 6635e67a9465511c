"""lotka data"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lotka.cli.help import Command
from lotka.cli.options import Csv, Json, option
from lotka.cli.output import print_json
from lotka.display import Report, harmless

if TYPE_CHECKING:
    from lotka.un.download import Progress

app = typer.Typer(no_args_is_help=True, help="Fetch and list the UN's population data.")

Revision = Annotated[int, option("YEAR", "The UN's revision: 2024 or 2019.")]
Data = Annotated[
    Path | None,
    option("FOLDER", "Holds wpp2019/ and wpp2024/. Default: LOTKA_DATA, or else your cache."),
]
_MIRROR = "A server to use in place of the usual host. It must serve the same paths."


@app.command(cls=Command)
def fetch(
    revision: Revision = 2024,
    data: Data = None,
    mirror: Annotated[str | None, option("URL", _MIRROR)] = None,
    json: Json = False,
) -> None:
    """Download a revision of World Population Prospects.

    No other command uses the network. Files that are already there and sound are kept, and a file
    that differs from the UN's is replaced only in the cache.
    The data are © United Nations, CC BY 3.0 IGO.
    """
    from lotka import un

    with _bars() as bars:
        folder = un.fetch(revision, data=data, mirror=mirror, progress=bars)
    if json:
        print_json({"revision": revision, "folder": str(folder)})
    else:
        print(harmless(f"The {revision} revision is in {folder}, and every checksum is right."))


@app.command(cls=Command)
def status(data: Data = None, json: Json = False) -> None:
    """Show where the data are kept, and whether each file is sound."""
    from lotka.un.download import is_ours, state
    from lotka.un.revisions import REVISIONS

    found = {
        year: {
            name: state(edition.folder(data) / name, file) for name, file in edition.files.items()
        }
        for year, edition in REVISIONS.items()
    }
    folders = {year: str(edition.folder(data)) for year, edition in REVISIONS.items()}
    if json:
        print_json({year: {"folder": folders[year], "files": found[year]} for year in found})
        return
    for year, files in found.items():
        remedy = f"Run: lotka data fetch --revision {year}" + (f' --data "{data}"' if data else "")
        notes = [] if set(files.values()) == {"sound"} else [remedy]
        damaged = [Path(folders[year], name) for name in files if files[name] == "damaged"]
        if not all(map(is_ours, damaged)):
            notes.insert(0, "An edited file counts as damaged. To replace it, move it away.")
        print(Report(f"{year} revision, in {folders[year]}", [*files.items()], notes=notes))


@app.command(cls=Command)
def places(
    revision: Revision = 2024, data: Data = None, csv: Csv = False, json: Json = False
) -> None:
    """List the countries, regions and groups, with their codes."""
    from lotka import un

    found = un.places(revision, data=data)
    if json:
        print_json([asdict(place) for place in found])
    else:
        rows = [(place.code, place.kind, place.name) for place in found]
        table = Report("", rows, header=("code", "kind", "name"))
        print(table.to_csv() if csv else f"{table}\n", end="")


@contextmanager
def _bars() -> Iterator["Progress"]:
    """One bar for each file, on standard error."""
    from rich import progress as parts
    from rich.console import Console

    columns = parts.TextColumn("{task.description}"), parts.BarColumn(), parts.DownloadColumn()
    tasks: dict[str, parts.TaskID] = {}
    with parts.Progress(*columns, console=Console(stderr=True)) as display:

        def show(name: str, received: int, size: int) -> None:
            if name not in tasks:
                tasks[name] = display.add_task(name, total=size)
            display.update(tasks[name], completed=received)

        yield show
