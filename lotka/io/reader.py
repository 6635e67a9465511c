"""The one reader of age-grouped tables, for the library and the command line."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from lotka.errors import InputError
from lotka.io.choices import Questions
from lotka.io.contents import MEASURES, Contents, Options
from lotka.io.dimensions import SELECTORS, Where
from lotka.io.roles import table_from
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
    where: Mapping[str | int, object] | None = None,
    age: str | int | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    per: object = None,
    radix: object = None,
    exposure: object = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read mortality, fertility or population by age group.

    Ages may run down or across, and a long table may have a column of values beside columns that
    say what each is. A refusal lists the choices that are left, with their values.

    Args:
        source: A path or an open file (CSV, TSV, aligned text, gzip, Excel), a pandas object,
            a mapping of columns, or a pair (ages, values).
        kind: "mortality", "fertility" or "population", or one of the kinds of `Table`. It may be
            left out if the source holds only one schedule.
        place: The place to take, by name or code, if there are several.
        year: The year to take. A year also finds the period that holds it.
        sex: "female", "male" or "total".
        variant: The variant of a projection.
        where: The values that rows must have, by the name or number of their column, as in
            `{"male": 0}`. A list of values keeps the rows that have any of them. The key
            "not age" leaves out labels that stand among the ages, as in `{"not age": "Jumlah"}`.
        age: The name or number of the column of ages, if it is not recognised.
        column: The name or number of the column of values.
        sheet: The name of a workbook's sheet.
        per: The base of the rates, such as 1000.
        radix: The births behind lx or Lx.
        exposure: What counts of deaths or births are divided by: a second source, or the name
            of a column of this one.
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

    Notes:
        Headers may be spelt out ("Death rate") or carry a width (`nMx`, `5Lx`). Letter case matters
        only in `lx` and `Lx`. The header must lie in the first 300 lines. Mortality that no header
        or title names could be mx or qx, so a file of it needs `kind`. A pair (ages, values) is mx.

        Where a table has 15-19 beside 15, 16 and so on, the finest groups that cover the ages are
        used. Totals and remarks are left out, and named in the table's `notes`. So is any other
        label, or an age of 999, if the groups add up to its value or cover a whole life without
        it. A damaged age or a row with too few cells stops the reading. So does a table that more
        likely means something else, such as counts that look like rates.

        In a long table, a column that names the measure makes each measure a column of its own, and
        a column of units such as "per 1,000" is followed. Headings between the rows count as a
        column `section`. Rows are never added together, so choose the total of a dimension such as
        marital status.

        A workbook is read as it appears on screen, but with every digit that its cells hold:

        - A cell shown as 11% is 0.11, and one shown in thousands is read in thousands.
        - A number shown as `85+`, or a date shown as `1-4`, is that age group.
        - A formula gives its saved value. If it has none, open the workbook and save it.
        - `#N/A` and `#DIV/0!` are missing values. Any other error is refused.
        - Hidden sheets and columns are left out unless an option names them. Hidden rows among a
          table's ages are refused.
    """
    table, idle = table_and_idle_options(source, dict(locals()))
    for option, reason in idle.items():
        what, name = describe(source) or f"The {table.role} table", option.split()[0]
        raise InputError(f"{what} {reason}, so {name} (--{name}) has no effect. Leave it out.")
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
        raise InputError(f"kind is one of {', '.join({**MEASURES, **ROLES})}, not {kind!r}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    if encoding is not None and not (isinstance(encoding, str) and encoding):
        raise InputError(f"{encoding!r} is not a text encoding. Try 'utf-8' or 'cp1252'.")
    base = None if per is None else fraction(per, "per")
    if base is not None and base <= 0:
        raise InputError(f"per must be positive, such as 1000, not {brief(base)}.")
    wanted = {key: None if given.get(key) is None else str(given[key]).strip() for key in SELECTORS}
    column, sheet, age, exposure = map(given.get, ("column", "sheet", "age", "exposure"))
    where = _conditions(given.get("where"))
    options = Options(
        kind, wanted, column, sheet, base, decimal, encoding, age, where, exposure is not None
    )
    name = describe(source)
    what = name or f"The {ROLES.get(kind or '', kind or 'given')} table"
    is_column = isinstance(exposure, str | int) and not os.path.isfile(str(exposure))
    people = None if exposure is None or is_column else _exposure(exposure, options)
    with _questioning(what) as ask:
        contents = Contents(source, options, ask)
        contents.exposure = people
        if is_column:
            contents.exposure = contents.exposure_in(str(exposure)) or _exposure(exposure, options)
        table = table_from(contents, name, given.get("radix"))
    idle = contents.idle()
    if contents.exposure:
        idle_twice = {"sheet", *contents.exposure.idle()}
        idle = {option: reason for option, reason in idle.items() if option in idle_twice}
    return table, idle


def _exposure(source: object, options: Options) -> Contents:
    """A second source, which holds the people at risk."""
    at_risk = replace(options, kind="population", column=None, sheet=None, per=None)
    with _questioning(describe(source) or "The exposure") as ask:
        contents = Contents(source, at_risk, ask)
        contents.need("exposure", "population", None)
    return contents


def _conditions(where: object) -> Where:
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise InputError(f"where maps columns to values, as in {{'male': 0}}, not {where!r:.60}.")
    lists = {key: v if isinstance(v, list | tuple | set) else [v] for key, v in where.items()}
    return {str(key): [str(one).strip() for one in values] for key, values in lists.items()}


@contextmanager
def _questioning(name: str) -> Iterator[Questions]:
    """Refuse a source by its name, with every question that came up in reading it."""
    ask: Questions = {}
    try:
        yield ask
    except InputError as error:
        if not ask:
            raise type(error)(f"{name}: {error}") from None
        ask["more"] = f"With the first choice, this would be left to settle: {error}"
    if ask:
        raise InputError(f"{name}: {' '.join(ask.values())}")
