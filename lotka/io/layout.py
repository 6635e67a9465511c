"""Where the table stands on a page: its title, its header, and the way its ages run."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import islice, pairwise, takewhile, zip_longest

from lotka.io.age_labels import (
    age_of,
    first_age,
    is_summary,
    is_worded_age,
    labels_of,
    spans_a_life,
    split_name,
)
from lotka.io.cells import Unreadable, is_date, is_error, is_missing, is_value, readings, stripped
from lotka.io.headers import (
    fold,
    key_of,
    may_name_ages,
    meaning_of,
    measure_of,
    position_of,
    years_of,
)
from lotka.io.sources import SPACE, SPACES, Page, Row
from lotka.io.stacks import Stack, stacked
from lotka.schedules.age_groups import Label

_REACH = 8
"""The first age must come within this many rows of the header."""
_AGE_LIKE = re.compile(r"[^#\d]{0,8}\d{1,3}(?:\D{1,6}\d{1,3})?\D{0,3}")
NOTE = re.compile(r"\s*(?:[#*©†]|(?:source|note|quelle|fuente)s?\b|[^\W\d][^:]{0,40}:)", re.I)
"""How a remark begins."""


class Doubt(IntEnum):
    """How a table's ages were found: by the option `age`, by their look, or by a guess."""

    GIVEN, RECOGNISED, GUESSED = range(3)


@dataclass(frozen=True)
class Layout:
    """A table on a page. Its body is what follows line `after`.

    `ages` has the column of ages of each block, where blocks stand side by side. If the ages run
    `across`, it has the columns that they head. `stacks` has what else heads each column.
    """

    page: Page
    title: str
    header: list[str]
    stacks: list[Stack]
    after: int
    ages: tuple[int, ...]
    across: bool = False
    doubt: Doubt = Doubt.RECOGNISED

    @property
    def heading(self) -> str:
        """The line that may head the first section of the body."""
        return lone_cell(self.header) or self.title.rpartition("\n")[2]


def find_layout(pages: Sequence[Page], age: str | int | None = None) -> Layout | None:
    """The surest reading of a text or sheet that shows a table. `age` may name its ages."""
    every = [(page, filled_rows(page)) for page in pages]
    if age is not None:
        for page, rows in every:
            layout = _with_header(page, rows, age)
            if not layout and str(age).isdecimal() and int(age):
                layout = _without_header(page, rows, int(age) - 1)
            if layout:
                return replace(layout, doubt=Doubt.GIVEN)
    # Spaces split any line of prose, so they are the last separator to be believed.
    spaced = [one for one in every if one[0].separator in (SPACE, SPACES)]
    delimited = [one for one in every if one[0].separator not in (SPACE, SPACES)]
    attempts = [
        (_with_header, delimited),
        (_with_ages_in_names, delimited),
        (_with_unknown_header, delimited),
        (_with_header, spaced),
        (_with_ages_in_names, spaced),
    ]
    named = filter(None, (find(*one) for find, tried in attempts for one in tried))
    unnamed = filter(None, (_without_header(*one) for one in every))
    return next(named, None) or min(unnamed, key=lambda layout: layout.doubt, default=None)


def filled_rows(page: Page) -> list[Row]:
    """The first rows of a page, without the empty ones, and with no spaces round their cells."""
    filled = [(line, cells) for line, cells in page.head if any(map(str.strip, cells))]
    return [(line, list(map(stripped, cells))) for line, cells in filled]


def cell_at(cells: Sequence[str], column: int) -> str:
    """A row's cell, which is empty beyond the row's end."""
    return cells[column] if column < len(cells) else ""


def lone_cell(cells: Sequence[str]) -> str:
    """The text of a row that has only one, as a heading has; or nothing."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return filled[0] if len(filled) == 1 else ""


def is_damaged_age(text: str) -> bool:
    """Whether a cell that is no age label may once have been one: "#REF!", or "*15-19"."""
    return is_error(text) or bool(_AGE_LIKE.fullmatch(text.strip()))


def _is_age(text: str) -> bool:
    return age_of(text) is not None or is_date(text) or isinstance(text, Unreadable)


def _is_label(text: str) -> bool:
    """Whether a cell is an age group that cannot be a plain number."""
    return age_of(text) is not None and not readings(text)


def _columns_of_groups(rows: list[list[str]]) -> list[int]:
    """The columns that are plainly of ages in some language, with the most telling first.

    Some of their labels are ranges or otherwise no plain numbers; or else they span a life, as
    "Region 1" and so on do not.
    """
    merits = {}
    for i, column in enumerate(islice(zip_longest(*rows, fillvalue=""), 40)):
        texts = list(dict.fromkeys(filter(None, column)))
        labels = [one for one in labels_of(texts) if one and one.last < 10_000]  # and no codes
        is_plain = any(one.form == "range" or _is_label(one.text) for one in labels)
        groups = sum(one.form != "bare" for one in labels)
        if (groups > 2 or 2 * len(labels) >= len(texts)) and (is_plain or spans_a_life(labels)):
            merits[i] = len(labels), groups
    return sorted(merits, key=merits.__getitem__, reverse=True)


def _is_body(cells: list[str], column: int, is_named: bool = False) -> bool:
    """Whether a row has an age and a value. In a column that `is_named`, more passes for an age."""
    age, others = cell_at(cells, column), cells[:column] + cells[column + 1 :]
    if years_of(age) and (lone_cell(cells) or not is_named):
        return False
    if _is_age(age):
        return any(is_value(cell) or is_missing(cell) for cell in others)
    is_group = is_named and (is_worded_age(age) or is_summary(age))
    return is_group and any(is_value(cell) or (cell and is_missing(cell)) for cell in others)


def _layout(page: Page, rows: list[Row], i: int, ages: tuple[int, ...], across: bool) -> Layout:
    """The table whose header is row i, with the further rows of names above and below that."""
    line, header = rows[i]
    first = ages[0] if across else ages[0] + 1
    below = list(takewhile(lambda row: _continues_header(row[1], ages[0], across), rows[i + 1 :]))
    if not below and not across and i + 1 < len(rows) and _numbers_columns(rows[i + 1][1]):
        line = rows[i + 1][0]
    top = i
    while top and i - top < _REACH and not NOTE.match(rows[top - 1][1][0]):
        earlier, cells = rows[top - 1]
        is_prose = cells[0] and not page.sheet and len(cells) < len(header)
        adjoins = earlier + 1 == rows[top][0] and not is_prose
        if not any(cells[1:]) or not (adjoins or top == i):
            break
        top -= 1
    if page.sheet:  # whose rows end with their last filled cell
        header = header + [""] * (max(len(cells) for _, cells in rows[top:]) - len(header))
    above = [cells for _, cells in rows[top:i] if page.separator not in (SPACE, SPACES)]
    names, stacks = stacked(header, above, [cells for _, cells in below], first)
    after = below[-1][0] if below else line
    columns = ages if across else _blocks(header, *ages)
    return Layout(page, _title(rows[:i]), names, stacks, after, columns, across)


def _title(rows: list[Row]) -> str:
    return "\n".join(" ".join(filter(None, cells)) for _, cells in rows)


def _continues_header(cells: list[str], column: int, across: bool) -> bool:
    """Whether a row has names or units, and is neither data nor the heading of a section."""
    values = cells[column if across else column + 1 :]
    numbers = sum(is_value(cell) and not years_of(cell) for cell in cells)
    ends_a_label = across and not (cells[0] or cell_at(cells, column))  # as "20" under "Under"
    if numbers > ends_a_label or all(map(is_missing, values)):
        return False
    if (heading := meaning_of(lone_cell(cells))).sex or heading.year:
        return False
    if across:
        return not any(map(years_of, cells)) and sum(map(bool, cells[1:])) > 1
    age = cell_at(cells, column)
    return not (_is_age(age) or is_damaged_age(age) or is_summary(age))


def _numbers_columns(cells: list[str]) -> bool:
    """Whether a row only counts the columns, as in a yearbook: 1, 2, 3, 4 or A, 1, 2, 3."""
    counted = cells[1:] if len(cells[0]) == 1 and cells[0].isalpha() else cells
    return len(cells) > 3 and counted == [str(i + 1) for i in range(len(counted))]


def _blocks(header: list[str], column: int) -> tuple[int, ...]:
    """The columns of ages. One that follows a column of values starts another block."""
    found = [column]
    for i in range(column + 2, len(header)):
        name, before = header[i], header[i - 1]
        is_age = key_of(name) == "age" and not key_of(before)
        follows_values = not before or any(meaning_of(before))
        if i > found[-1] + 1 and name and (name == header[column] or (is_age and follows_values)):
            found.append(i)
    return tuple(found)


def _age_column(page: Page, cells: list[str], body: list[Row]) -> int | None:
    """The column that a header names as the ages. Of several, that with the most to say."""
    keys = [key_of(cell) for cell in cells[:200]]
    named = [i for i, key in enumerate(keys) if key in ("age", "start")]
    if not named and page.separator not in (SPACE, SPACES) and not lone_cell(cells):
        named = [i for i, cell in enumerate(cells[:200]) if may_name_ages(cell)]
    if sum(bool(split_name(cell)) for cell in cells[:200] if named and may_name_ages(cell)) > 2:
        named = [i for i in named if not split_name(cells[i])]  # age_0_19 and so on hold values
    named = [i for i in named if i not in page.hidden_columns] or named
    named = [i for i in named if keys[i] == "start"] or named
    named = [i for i in named if fold(cells[i]) != "x"] or named  # R heads row numbers X
    if len(named) < 2:
        return named[0] if named else None

    def merit(i: int) -> tuple[int, bool, bool]:
        labels = set(filter(None, (age_of(cell_at(row, i)) for _, row in body)))
        is_code = cells[i].isupper() or "code" in fold(cells[i])
        return len(labels), any(label.form != "bare" for label in labels), not is_code

    later_blocks = _blocks(cells, named[0])[1:] or (len(cells),)
    return max((i for i in named if i < later_blocks[0]), key=merit)


def _with_header(page: Page, rows: list[Row], age: str | int | None = None) -> Layout | None:
    for i, (_, cells) in enumerate(rows):
        if len(cells) < 2:
            continue
        if age is None:
            column = _age_column(page, cells, rows[i + 1 :])
        elif (column := position_of(age, cells, by_number=False)) is None:
            continue
        if i and column is not None and _is_data(cells) and _is_body(rows[i - 1][1], column, True):
            continue  # this row only stands among the ages, as "Age unknown" may
        ages = _ages_across(cells, column is not None)
        below = [] if column is None else [cell_at(row, column) for _, row in rows[i + 1 :]]
        more_down = len({text for text in below if age_of(text) and not years_of(text)}) > len(ages)
        if ages and _are_values(rows[i + 1 : i + _REACH], ages) and not more_down:
            return _layout(page, rows, i, ages, across=True)
        if column is None:
            continue
        for j in range(i + 1, min(i + _REACH, len(rows))):
            later = rows[j][1]
            if len(set(filter(_is_label, later))) > 3:
                break  # this row only says what heads the columns, as "Age of mother" may
            if _is_body(later, column, is_named=age is not None or not lone_cell(cells)):
                is_data = later[column] == cells[column]  # each row may name its dimensions
                if is_data or (page.separator == SPACE and not _aligned(cells, rows[j:], column)):
                    break
                return _layout(page, rows, i, (column,), across=False)
            if age is None and {"age", "start"} & set(map(key_of, later)):
                is_prose = len(later) > len(cells) or not key_of(cells[column])
                if (is_prose and not page.sheet) or any(map(measure_of, later)):
                    break  # this row was a title, and the header is still to come
    return None


def _are_values(rows: list[Row], columns: Sequence[int]) -> bool:
    """Whether these columns hold numbers, and none of them holds age groups."""
    cells = [cell_at(row, i) for _, row in rows for i in columns[:3]]
    last = [cell_at(row, i) for _, row in rows if any(map(is_value, row)) for i in columns[:3]]
    return any(map(is_value, cells)) and not any(map(_is_label, last))


def _aligned(header: list[str], rows: list[Row], column: int) -> bool:
    """Whether single spaces give the body the header's columns, as "85 and over" does not."""
    return all(len(cells) == len(header) for _, cells in rows if _is_body(cells, column))


def _ages_across(cells: list[str], named: bool) -> tuple[int, ...]:
    columns = [i for i, cell in enumerate(cells) if cell and not years_of(cell) and _is_age(cell)]
    if len(columns) < 2:
        return ()
    among = [cell for cell in cells[columns[0] : columns[-1]] if cell and not is_summary(cell)]
    if len(among) > len(columns) + 1:
        return ()
    labels = [label for i in columns if (label := age_of(cells[i]))]
    numbers = [label.first for label in labels if readings(label.text)]
    if len(labels) - len(numbers) >= max(2, len(numbers)):
        return tuple(columns)
    texts = [cell for i, cell in enumerate(cells) if i not in columns]
    run = dict.fromkeys(labels) if len(labels) % len(set(labels) or [0]) == 0 else labels
    widths = {b - a for a, b in pairwise(first_age(one) for one in run if one.form != "over")}
    steps = {width > 0 for width in widths}
    if named and len(steps) == 1:
        return tuple(columns)
    headed = any(not cell or key_of(cell) for cell in texts) or len(columns) > 5
    is_even = len(widths) <= 3 or (steps == {True} and max(numbers, default=0) <= 130)
    is_whole = all(age % 1 == 0 for age in numbers)
    is_run = headed and is_even and is_whole and len(steps) == 1 and len(run) > 2
    return tuple(columns) if is_run else ()


def _with_ages_in_names(page: Page, rows: list[Row]) -> Layout | None:
    """A table whose header reads pop_0, pop_1 and so on, or "Women 15-19"."""
    for i, (_, cells) in enumerate(rows):
        named = {j: one for j, c in enumerate(cells) if not readings(c) and (one := split_name(c))}
        runs = defaultdict(list)
        for rest, label in named.values():
            runs[rest].append(label)
        sure = {rest for rest, labels in runs.items() if _are_ages(rest, labels)}
        ages = tuple(j for j, (rest, _) in named.items() if rest in sure)
        body = rows[i + 1 : i + _REACH]
        if ages and _are_values(body, ages):
            others = [cell for j, cell in enumerate(body[0][1][:20]) if j not in ages]
            if not any(_is_label(cell) and not years_of(cell) for cell in others):
                return _layout(page, rows, i, ages, across=True)
    return None


def _are_ages(rest: str, labels: list[Label]) -> bool:
    """Whether the numbers in some names are ages, as they are not in V1, V2, V3."""
    if sum(label.form != "bare" for label in labels) > 1:
        return True
    youngest = min(map(first_age, labels))
    is_telling = any(meaning_of(rest)) or fold(rest) in ("", "x", "y", "f")
    return len(labels) > (2 if is_telling else 20) and youngest != 1


def _is_data(cells: list[str]) -> bool:
    """Whether a row has a value and another cell, and is no header of years."""
    filled = list(filter(None, cells))
    return any(map(is_value, filled)) and not all(map(years_of, filled[1:]))


def _is_damaged(cells: list[str], column: int) -> bool:
    """Whether a row is one of the body with a bad cell, which must not pass for a header."""
    age, others = cells[column], cells[:column] + cells[column + 1 :]
    if _is_age(age):
        return not years_of(age)
    return any(is_value(cell) and not years_of(cell) for cell in others) and bool(age)


def _with_unknown_header(page: Page, rows: list[Row]) -> Layout | None:
    layout = _without_header(page, rows)
    return layout if layout and any(layout.header) and layout.doubt < Doubt.GUESSED else None


def _without_header(page: Page, rows: list[Row], given: int | None = None) -> Layout | None:
    """A table whose ages have no name that we know. They must be `given`, or beyond doubt."""
    data = [i for i, (_, cells) in enumerate(rows) if _is_data(cells)]
    groups = _columns_of_groups([rows[i][1] for i in data]) if given is None else [given]
    for i in data:
        cells, body = rows[i][1], [later for _, later in rows[i : i + _REACH]]
        filled = [j for j, cell in enumerate(cells) if cell]
        tried = groups or filled[:40]
        columns = [j for j in tried if all(_is_body(later, j, bool(groups)) for later in body[:3])]
        if not columns:
            continue
        texts = {j: {cell_at(row, j) for row in body} for j in columns}
        likely = [j for j in columns if sum(c.isdecimal() and len(c) < 3 for c in texts[j]) > 1]
        column = (columns if groups else likely or columns)[0]
        top = i
        while top and len(rows[top - 1][1]) == len(cells) and _is_damaged(rows[top - 1][1], column):
            top -= 1
        above = top - 1
        while above > 0 and lone_cell(rows[above][1]) and rows[above][1][0]:  # a heading
            above -= 1
        header = rows[above][1] if top else []
        fits = filled[-1] < len(header) <= len(cells) or (page.sheet and len(header) > 1)
        if not fits or not any(header[1:]):
            header = []
        unknown = [j for j in filled if j != column and not any(meaning_of(cell_at(header, j)))]
        name = cell_at(header, column)
        unknown = [j for j in unknown if not name or cell_at(header, j) != name]  # another block
        is_plain = column == filled[0] and len(unknown) <= (len(filled) == 2) and not key_of(name)
        is_prose = page.separator in (SPACE, SPACES) and len(filled) > 2 > len(header)
        is_sure = given is not None or ((groups or is_plain) and not measure_of(name))
        if (is_prose and given is None) or not (is_sure or groups or likely):
            return None
        if header:
            layout = _layout(page, rows, above, (column,), across=False)
        else:
            names, after = [""] * len(cells), rows[top][0] - 1
            layout = Layout(page, _title(rows[:top]), names, [()] * len(names), after, (column,))
        return layout if is_sure else replace(layout, doubt=Doubt.GUESSED)
    return None
