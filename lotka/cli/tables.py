"""The options that say how to read tables."""

from pathlib import Path
from typing import Annotated, Any

import typer

_TABLES = "Tables"
_CHOICES = "Choosing within files (for one file alone, write as in --sheet fertility=Births)"


def _option(panel: str, metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, show_default=False)


_Text = str | None
_Each = list[str] | None


def options(
    srb: Annotated[
        _Text, _option(_TABLES, "RATIO", "Fertility counts both sexes, at this many boys per girl.")
    ] = None,
    daughters: Annotated[
        bool,
        typer.Option("--daughters", help="Fertility counts daughters.", rich_help_panel=_TABLES),
    ] = False,
    mortality_kind: Annotated[
        _Text, _option(_TABLES, "KIND", "mx, qx, lx or Lx, if the header does not say.")
    ] = None,
    mortality_per: Annotated[
        _Text, _option(_TABLES, "N", "Death rates are per N, such as 1000.")
    ] = None,
    fertility_per: Annotated[
        _Text, _option(_TABLES, "N", "Fertility rates are per N, such as 1000.")
    ] = None,
    radix: Annotated[_Text, _option(_TABLES, "N", "The births behind lx or Lx.")] = None,
    exposure: Annotated[
        Path | None, _option(_TABLES, "FILE", "Exposure, if --mortality holds counts of deaths.")
    ] = None,
    e0: Annotated[
        _Text, _option(_TABLES, "AGE", "Life expectancy, if mortality lacks some ages.")
    ] = None,
    total_population: Annotated[
        _Text, _option(_TABLES, "N", "All women, if the population lacks some ages.")
    ] = None,
    place: Annotated[_Each, _option(_CHOICES, "NAME", "The place, by name or code.")] = None,
    sex: Annotated[_Each, _option(_CHOICES, "SEX", "female, male or total.")] = None,
    variant: Annotated[_Each, _option(_CHOICES, "NAME", "The variant of a projection.")] = None,
    sheet: Annotated[_Each, _option(_CHOICES, "NAME", "The sheet of a workbook.")] = None,
    column: Annotated[_Each, _option(_CHOICES, "NAME", "The column, by name or number.")] = None,
    decimal: Annotated[_Each, _option(_CHOICES, "MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[_Each, _option(_CHOICES, "NAME", "The encoding of the text.")] = None,
) -> dict[str, Any]:
    """Those that were given, as arguments of `Model.from_tables`."""
    return {name: value for name, value in locals().items() if value not in (None, False, [])}
