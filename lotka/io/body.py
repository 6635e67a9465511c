"""The rows under a header that hold data, checked to have each cell in its own column."""

import re
from collections.abc import Iterator
from itertools import pairwise

from lotka.errors import InputError
from lotka.io.age_labels import TOTAL, age_of, is_worded_age
from lotka.io.cells import is_error, is_missing, is_value, readings
from lotka.io.headers import fold, key_of, meaning_of, sex_in, years_of
from lotka.io.layout import NOTE, Layout, cell_at, is_damaged_age, lone_cell
from lotka.io.sources import SPACE, SPACES, Row

_MAX_NOTES = 10
REMARKS = re.compile(
    r"|unnamed.*|(?:obs )?(?:(?:foot)?notes?|remarks?|comments?|flags?|sources?|status)|symbol"
)
HEADINGS = ("sex of section", "year of section", "section")
"""The names of the further columns that the headings between a table's rows make."""
Headings = tuple[str, str, str]


def headings_in(text: str, before: Headings = ("", "", "")) -> Headings:
    """The headings that hold after a line with this text alone."""
    return sex_in(text) or before[0], meaning_of(text).year or before[1], text or before[2]


def data_rows(
    layout: Layout, keys: list[str | None], notes: list[str]
) -> Iterator[tuple[int, list[str], Headings]]:
    """The rows that hold data, each as wide as the header, with the headings over it.

    Remarks and empty rows drop out. A remark that has numbers where the values are is named in the
    `notes`. Rows under a second, different header are refused.
    """
    width, first = len(keys), layout.ages[0]
    spaced, is_csv = layout.page.separator in (SPACE, SPACES), layout.page.separator == ","
    values = [i for i, key in enumerate(keys) if key is None]
    header_rows = [_plain(cells) for line, cells in layout.page.head if line <= layout.after]
    has_blocks = len(layout.ages) > 1 and not layout.across

    def is_whole(cells: list[str]) -> bool:
        return bool(layout.page.sheet) or needed <= len(cells) <= width

    def is_remark(cells: list[str], age: str) -> bool:
        if layout.across:
            return len(cells) != width and bool(NOTE.match(cells[0]))
        if len(cells) < needed - 1 and age.strip() and not re.search(r"\d", age):
            return True
        if is_error(age) or (is_whole(cells) and is_damaged_age(age)):
            return False
        if keys[0] == "place" and not age.strip() and TOTAL.fullmatch(fold(cells[0])):
            return True
        if first and age.strip() and is_whole(cells) and not spaced and cells[0][:1] != "#":
            return False
        return bool(NOTE.match(cells[0])) or (spaced and not age[:1].isdigit())

    below = [cells for line, cells in layout.page.head if line > layout.after and len(cells) > 1]
    first_rows = [cells for cells in below if layout.across or age_of(cell_at(cells, first))]
    needed = _needed_width(layout, keys, first_rows)
    usual = max(width, min(map(len, first_rows), default=0))
    innermost = max([first, *(i for i, key in enumerate(keys) if key in ("sex", "measure"))])
    headings = headings_in(layout.heading)
    previous: list[str] = []
    other_header, in_footnotes = 0, False
    for line, cells in layout.page.rows:
        if line <= layout.after:
            continue
        age = cell_at(cells, first)
        if has_blocks and not age.strip():
            age = next((text for i in layout.ages if (text := cell_at(cells, i).strip())), "")
        if layout.across or in_footnotes or not age_of(age) or (len(age) > 3 and years_of(age)):
            heading = lone_cell(cells)
            columns = layout.ages if layout.across else values
            repeats_header = _plain(cells) in header_rows
            filled = not repeats_header and any(is_value(cell_at(cells, i)) for i in columns)
            names_ages = key_of(age) in ("age", "start")
            is_caption = not (filled or repeats_header or names_ages or is_worded_age(age))
            if is_caption and len(_plain(cells)) == 2 and not any(map(is_missing, _plain(cells))):
                heading = " ".join(cells).strip()
            if heading and (years_of(heading) or not (is_value(heading) or is_error(age))):
                headings = headings_in(heading, headings)
                in_footnotes |= bool(re.fullmatch("(?:foot)?notes?", fold(heading)))
                continue
            if not layout.across and not in_footnotes and not repeats_header:
                is_group = age_of(age) or (is_worded_age(age) and len(cells) == width > 2)
                filled |= is_error(age) or bool(is_group and len(age) < 30)
            if not filled or is_remark(cells, age):
                if filled and is_whole(cells) and len(notes) < _MAX_NOTES:
                    notes.append(f"Line {line}, {cells[0].strip()[:40]!r}, is left out.")
                if previous and names_ages and any(map(str.strip, cells[1:])):
                    other_header = 0 if repeats_header else line
                continue
        if other_header:
            raise InputError(
                f"Line {other_header} starts a second table, with another header. Give each table "
                "its own file or sheet."
            )
        if len(cells) != width:
            pairs = ((cells[i], cells[j]) for i, j in pairwise(values) if j == i + 1)
            pushed = len(cells) > usual and is_csv and any(_are_halves(*pair) for pair in pairs)
            if spaced or pushed or len(cells) < needed or any(map(str.strip, cells[width:])):
                raise InputError(
                    f"Line {line} has {len(cells)} cells, but the header has {width}. Put "
                    "quotes round any cell that holds the separator, and fill empty ones."
                )
            cells = (cells + [""] * width)[:width]
        if not cells[0].strip() and previous and cells[innermost].strip():
            cells = _unmerged(cells, previous, layout.header[:innermost], keys)
        previous = cells
        yield line, cells, headings


def _plain(cells: list[str]) -> list[str]:
    return [cell.strip().casefold() for cell in cells if cell.strip()]


def _unmerged(
    cells: list[str], previous: list[str], header: list[str], keys: list[str | None]
) -> list[str]:
    """A row whose first cells are empty because they are merged with the labels above them."""
    whole = list(cells)
    for i, name in enumerate(header):
        if cells[i].strip() or (is_value(previous[i]) and not (keys[i] or years_of(previous[i]))):
            break
        if not name or not REMARKS.fullmatch(fold(name)):
            whole[i] = previous[i]
    return whole


def _needed_width(layout: Layout, keys: list[str | None], rows: list[list[str]]) -> int:
    """How many cells a row must have. A shorter one does not say which of its cells is lacking,
    so only columns of remarks may be left off its end. A sheet's cells cannot slip.
    """
    if layout.page.sheet:
        return 0
    if len(layout.ages) > 1 and not layout.across:  # a later block may be shorter
        keys = keys[: layout.ages[1]]
    for i in reversed(range(len(keys))):
        name = layout.header[i]
        if name and REMARKS.fullmatch(fold(name)):
            continue
        if keys[i] or any(meaning_of(name)) or any(readings(cell_at(row, i)) for row in rows):
            return i + 1
    return 0


def _are_halves(left: str, right: str) -> bool:
    """Whether a comma between two cells would make one number of them."""
    return bool(right[:1].isdigit() and readings(f"{left},{right}"))


def split_number(layout: Layout, rows: list[Row], column: int) -> tuple[int, str] | None:
    """A line and a number on it, such as 0,04, that may have spilt into the next column.

    That is suspected if the next column is not one of numbers, or the second half starts with 0.
    """
    beside = column + 1
    if layout.page.separator != "," or beside == len(layout.header) or not layout.header[column]:
        return None
    name = layout.header[beside] or " ".join(layout.stacks[beside])
    if key_of(name):
        return None
    pairs = [(line, cells[column], cells[beside]) for line, cells in rows]
    is_spare = bool(REMARKS.fullmatch(fold(name))) and "%" not in name
    if not is_spare and not any(meaning_of(name)):
        others = [right for _, left, right in pairs if not _are_halves(left, right)]
        has_words = any(text.strip()[:1].isalpha() for text in others)
        has_points = any("." in left for _, left, _ in pairs)
        is_spare = (has_words or has_points) and bool(others) and not any(map(readings, others))
    for line, left, right in pairs:
        if (is_spare or re.match(r"0\d", right)) and _are_halves(left, right):
            return line, f"{left},{right}"
    return None
