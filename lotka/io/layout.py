"""Where the table stands on a page: its title, its header, and the way its ages run."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass
from itertools import pairwise

from lotka.io.cells import Unreadable, is_date, is_error, is_missing, is_value, readings
from lotka.io.headers import fold, key_of, meaning_of, measure_of, years_of
from lotka.io.sources import SPACE, SPACES, Page, Row
from lotka.schedules.age_groups import parse_label

_REACH = 8
"""The first age must come within this many rows of the header."""
_AGE_LIKE = re.compile(r"[^#\d]{0,8}\d{1,3}(?:\D{1,6}\d{1,3})?\D{0,3}")


@dataclass(frozen=True)
class Layout:
    """A table on a page. Its body is what follows line `after`.

    `ages` is the column of ages or, if they run `across`, the columns that ages head.
    `above` and `below` are the rows next to the header, which may hold sexes or units.
    """

    page: Page
    title: str
    header: list[str]
    after: int
    ages: tuple[int, ...]
    across: bool = False
    above: Sequence[str] = ()
    below: Sequence[str] = ()


def find_layout(pages: Sequence[Page]) -> Layout | None:
    """The first reading of a text or sheet that shows a table. One with a header is best."""
    for find in (_with_header, _without_header):
        for page in pages:
            rows = [
                (line, [cell if cell == cell.strip() else cell.strip() for cell in cells])
                for line, cells in page.head
                if any(map(str.strip, cells))
            ]
            if layout := find(page, rows):
                return layout
    return None


def cell_at(cells: Sequence[str], column: int) -> str:
    """A row's cell, which is empty beyond the row's end."""
    return cells[column] if column < len(cells) else ""


def is_damaged_age(text: str) -> bool:
    """Whether a cell that is no age label may once have been one: "#REF!", or "*15-19"."""
    return is_error(text) or bool(_AGE_LIKE.fullmatch(text.strip()))


def _is_age(text: str) -> bool:
    return parse_label(text) is not None or is_date(text) or isinstance(text, Unreadable)


def _is_body(cells: list[str], column: int) -> bool:
    others = cells[:column] + cells[column + 1 :]
    return _is_age(cell_at(cells, column)) and any(
        is_value(cell) or is_missing(cell) for cell in others
    )


def _title(rows: Sequence[Row]) -> str:
    return "\n".join(" ".join(filter(None, cells)) for _, cells in rows)


def _age_column(cells: list[str], hidden: Set[int] = frozenset()) -> int | None:
    """The column that a header names as the ages. A hidden one serves only if no other does."""
    visible = ["" if i in hidden else cell for i, cell in enumerate(cells)]
    if hidden and (column := _age_column(visible)) is not None:
        return column
    keys = [key_of(cell) for cell in cells[:200]]
    if "start" in keys:
        return keys.index("start")
    named = [i for i, key in enumerate(keys) if key == "age"]
    return min(named, key=lambda i: fold(cells[i]) == "x", default=None)  # R heads row numbers X


def _with_header(page: Page, rows: list[Row]) -> Layout | None:
    for i, (line, cells) in enumerate(rows):
        if len(cells) < 2:
            continue
        column = _age_column(cells, page.hidden_columns)
        if (ages := _ages_across(cells, column is not None)) and any(
            is_value(cell_at(later, j)) for _, later in rows[i + 1 : i + _REACH] for j in ages[:3]
        ):
            return Layout(page, _title(rows[:i]), cells, line, ages, across=True)
        if column is None:
            continue
        for j in range(i + 1, min(i + _REACH, len(rows))):
            later = rows[j][1]
            if _is_body(later, column):
                if page.separator == SPACE and not _aligned(cells, rows[j:], column):
                    break
                above = rows[i - 1][1] if i else []
                below = rows[i + 1][1] if j > i + 1 else []
                if any(map(readings, below)):
                    below = []
                return Layout(page, _title(rows[:i]), cells, line, (column,), False, above, below)
            if _age_column(later) is not None and any(meaning_of(c).measure for c in later):
                break  # this row was a title, and the header is still to come
    return None


def _aligned(header: list[str], rows: list[Row], column: int) -> bool:
    """Whether single spaces give the body the header's columns, as "85 and over" does not."""
    return all(len(cells) == len(header) for _, cells in rows if _is_body(cells, column))


def _ages_across(cells: list[str], named: bool) -> tuple[int, ...]:
    columns = [i for i, cell in enumerate(cells) if cell and not years_of(cell) and _is_age(cell)]
    if len(columns) < 2 or columns[-1] - columns[0] >= len(columns) + 2:
        return ()
    labels = [label for i in columns if (label := parse_label(cells[i]))]
    bare = [label.first for label in labels if label.form == "bare"]
    if len(labels) - len(bare) >= 2 and len(labels) >= 2 * len(bare):
        return tuple(columns)
    texts = [cell for i, cell in enumerate(cells) if i not in columns]
    steps = {b > a for a, b in pairwise(label.first for label in labels)}
    if named and len(steps) == 1:
        return tuple(columns)
    headed = any(not cell or key_of(cell) for cell in texts) or len(columns) > 5
    whole = all(age % 1 == 0 for age in bare)
    return tuple(columns) if headed and whole and len(steps) == 1 and len(labels) > 2 else ()


def _is_damaged(cells: list[str], column: int) -> bool:
    """Whether a row is one of the body with a bad cell, which must not pass for a header."""
    age, others = cells[column], cells[:column] + cells[column + 1 :]
    if _is_age(age):
        return not years_of(age)
    return is_damaged_age(age) and any(is_value(cell) and not years_of(cell) for cell in others)


def _without_header(page: Page, rows: list[Row]) -> Layout | None:
    """A table whose ages have no name that we know. They must be beyond doubt."""
    for i, (_, cells) in enumerate(rows):
        filled = [j for j, cell in enumerate(cells) if cell]
        if len(filled) < 2 or not any(is_value(cells[j]) for j in filled):
            continue
        body = [later for _, later in rows[i : i + _REACH]]
        columns = [j for j in filled[:20] if all(_is_body(later, j) for later in body[:3])]
        if not columns or all(years_of(cells[j]) for j in filled[1:]):
            continue
        labelled = [j for j in columns if any(not readings(cell_at(row, j)) for row in body)]
        column = (labelled or columns)[0]
        top = i
        while top and len(rows[top - 1][1]) == len(cells) and _is_damaged(rows[top - 1][1], column):
            top -= 1
        header = rows[top - 1][1] if top else []
        if not any(header[1:]) or len(header) != len(cells):
            header = []
        unknown = [j for j in filled if j != column and not measure_of(cell_at(header, j))]
        name = cell_at(header, column)
        if not labelled and (
            column != filled[0] or len(unknown) > (len(filled) == 2) or key_of(name)
        ):
            return None
        if measure_of(name) or (
            page.separator in (SPACE, SPACES) and len(filled) > 2 > len(header)
        ):
            return None
        title = _title(rows[: top - bool(header)])
        return Layout(page, title, header or [""] * len(cells), rows[top][0] - 1, (column,))
    return None
