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

    `source` is a path or an open file (CSV, TSV, aligned text, gzip, Excel), a pandas object,
    a mapping of columns, or a pair (ages, values). The layouts of the Human Mortality and
    Fertility Databases and of the UN are recognised. What is ambiguous raises an `InputError`
    that names the option to settle it; what was assumed is in the table's `notes`. An option
    that has nothing to act on is refused.

    - `kind`: "mortality", "fertility" or "population", or one of the kinds of `Table`.
    - `place`, `year`, `sex`, `variant`, `sheet`: which to take, if there are several.
    - `column`: the name or number of the column of values.
    - `per`: the base of the rates, such as 1000. `radix`: the births behind lx or Lx.
    - `exposure`: a second source, by which counts of deaths or births are divided.
    - `decimal`: "." or ",". `encoding`: that of the text, if not Unicode or Windows-1252.

    >>> from io import StringIO
    >>> text = "Age group;Births per 1000 women\\n30 to 49;20,5\\n15 to 29;110\\n"
    >>> print(read_table(StringIO(text)))
    age      asfr
    15-29    0.11
    30-49  0.0205
    The fertility rates are read as per 1,000.
    """
    given = {"place": place, "year": year, "sex": sex, "variant": variant, "column": column}
    given |= {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    numbers = {"per": per, "radix": radix, "exposure": exposure}
    table, idle = table_and_idle_options(source, {"kind": kind, **given, **numbers})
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
