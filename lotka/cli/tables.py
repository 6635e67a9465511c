"""The options that say how to read tables."""

from typing import Annotated, Any

import typer

_PANEL = "Tables"


def options(
    srb: Annotated[
        str | None,
        typer.Option(metavar="RATIO", help="Fertility counts both sexes.", rich_help_panel=_PANEL),
    ] = None,
    daughters: Annotated[
        bool, typer.Option("--daughters", help="Fertility counts daughters.", rich_help_panel=_PANEL)
    ] = False,
) -> dict[str, Any]:
    """Those that were given, as arguments of `Model.from_tables`."""
    given = {"srb": srb, "daughters": daughters or None}
    return {name: value for name, value in given.items() if value is not None}
