"""The one reader of age-grouped tables, for the library and the command line."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from lotka.errors import InputError
from lotka.io.contents import MEASURES, Contents, Options
from lotka.io.roles import table_from
from lotka.io.selection import SELECTORS
from lotka.io.sources import describe
from lotka.numerics.arithmetic.exact import brief, fraction
from lotka.schedules.table import ROLES, Table


def read_table(
    source: object,
    kind: str | None = None,
    *,
    place: str | int | None = None,
    year: str | int | None = None,
    sex: str | None = None,
    variant: str | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    per: object = None,
    radix: object = None,
    exposure: object = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read mortality, fertility or population by age group.

    The layouts of the Human Mortality and Fertility Databases and of the UN are recognised.

    Args:
        source: A path or an open file (CSV, TSV, aligned text, gzip, Excel), a pandas object,
            a mapping of columns, or a pair (ages, values).
        kind: "mortality", "fertility" or "population", or one of the kinds of `Table`. It may be
            left out if the source holds only one schedule.
        place: The place to take, by name or code, if there are several.
        year: The year to take. A year also finds the period that holds it.
        sex: "female", "male" or "total".
        variant: The variant of a projection.
        column: The name or number of the column of values.
        sheet: The name of a workbook's sheet.
        per: The base of the rates, such as 1000.
        radix: The births behind lx or Lx.
        exposure: A second source, by which counts of deaths or births are divided.
        decimal: The decimal mark, "." or ",".
        encoding: The encoding of the text, if it is neither Unicode nor Windows-1252.

    Returns:
        A `Table`. Its `notes` list what was assumed in reading it.

    Raises:
        InputError: The source is damaged or ambiguous, or an option has nothing to act on. The
            message names the option that settles it.

    >>> from io import StringIO
    >>> text = "Age group;Births per 1000 women\\n30 to 49;20,5\\n15 to 29;110\\n"
    >>> print(read_table(StringIO(text)))
    age      asfr
    15-29    0.11
    30-49  0.0205
    The fertility rates are read as per 1,000.
    """
    table, idle = table_and_idle_options(source, dict(locals()))
    for option, reason in idle.items():
        what = describe(source) or f"The {table.role} table"
        raise InputError(f"{what} {reason}, so {option} (--{option}) has no effect. Leave it out.")
    return table


def table_and_idle_options(
    source: object, given: Mapping[str, Any]
) -> tuple[Table, dict[str, str]]:
    """Read a table with the options of `read_table`.

    Those that found nothing to act on are returned, each with the reason, and are not refused:
    they may have been meant for another table.
    """
    kind, per, decimal, encoding = map(given.get, ("kind", "per", "decimal", "encoding"))
    if kind is not None and kind not in (*ROLES, *MEASURES):
        known = [*MEASURES, *ROLES]
        raise InputError(f"kind is one of {', '.join(dict.fromkeys(known))}, not {kind!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    if encoding is not None and not (isinstance(encoding, str) and encoding):
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8' or 'cp1252'.")
    base = None if per is None else fraction(per, "per")
    if base is not None and base <= 0:
        raise InputError(f"per must be positive, such as 1000, not {brief(base)}.")
    wanted = {key: None if given.get(key) is None else str(given[key]).strip() for key in SELECTORS}
    options = Options(
        kind, wanted, given.get("column"), given.get("sheet"), base, decimal, encoding
    )
    name = describe(source)
    try:
        contents = Contents(source, options)
        if given.get("exposure") is not None:
            at_risk = replace(options, kind="population", column=None, sheet=None, per=None)
            contents.exposure = Contents(given["exposure"], at_risk)
        table = table_from(contents, name, given.get("radix"))
    except InputError as error:
        what = name or f"The {ROLES.get(kind or '', kind or 'given')} table"
        raise type(error)(f"{what}: {error}") from None
    idle = contents.idle()
    if contents.exposure:
        idle_twice = {"sheet", *contents.exposure.idle()}
        idle = {option: reason for option, reason in idle.items() if option in idle_twice}
    return table, idle
