"""The options that say how to read tables."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lotka.cli.options import option

_TABLES = "Tables"
_CHOICES = "Choosing within files (for one file, as in --sheet fertility=Births)"


_Text = str | None
_Each = list[str] | None


def options(
    srb: Annotated[
        _Text,
        option("RATIO", "Fertility counts both sexes, at this many boys per girl.", _TABLES),
    ] = None,
    daughters: Annotated[
        bool,
        typer.Option("--daughters", help="Fertility counts daughters.", rich_help_panel=_TABLES),
    ] = False,
    mortality_kind: Annotated[
        _Text, option("KIND", "mx, qx, lx or Lx, if the header does not say.", _TABLES)
    ] = None,
    mortality_per: Annotated[
        _Text, option("N", "Death rates are per N, such as 1000.", _TABLES)
    ] = None,
    fertility_per: Annotated[
        _Text, option("N", "Fertility rates are per N, such as 1000.", _TABLES)
    ] = None,
    radix: Annotated[_Text, option("N", "The births behind lx or Lx.", _TABLES)] = None,
    exposure: Annotated[
        Path | None,
        option("FILE", "Exposure, or its column, if --mortality holds counts of deaths.", _TABLES),
    ] = None,
    e0: Annotated[
        _Text, option("AGE", "Life expectancy, if mortality lacks some ages.", _TABLES)
    ] = None,
    total_population: Annotated[
        _Text, option("N", "All women, if the population lacks some ages.", _TABLES)
    ] = None,
    place: Annotated[_Each, option("NAME", "The place, by name or code.", _CHOICES)] = None,
    sex: Annotated[_Each, option("SEX", "female, male or total.", _CHOICES)] = None,
    variant: Annotated[_Each, option("NAME", "The variant of a projection.", _CHOICES)] = None,
    where: Annotated[
        _Each, option("COLUMN=VALUE", "Keep the rows with this value. Repeat as needed.", _CHOICES)
    ] = None,
    age: Annotated[
        _Each, option("NAME", "The column of ages, by name or number.", _CHOICES)
    ] = None,
    sheet: Annotated[_Each, option("NAME", "The sheet of a workbook.", _CHOICES)] = None,
    column: Annotated[_Each, option("NAME", "The column of values, likewise.", _CHOICES)] = None,
    decimal: Annotated[_Each, option("MARK", "The decimal mark: . or ,", _CHOICES)] = None,
    encoding: Annotated[_Each, option("NAME", "The encoding of the text.", _CHOICES)] = None,
) -> dict[str, Any]:
    """Those that were given, as arguments of `Model.from_tables`."""
    return {name: value for name, value in locals().items() if value not in (None, False, [])}
