"""The rows under a header that hold data, checked to have each cell in its own column."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from lotka.errors import InputError
from lotka.io.cells import is_error, is_value, readings
from lotka.io.headers import fold, key_of, meaning_of, sex_in
from lotka.io.layout import Layout, cell_at, is_damaged_age
from lotka.io.sources import SPACE, SPACES, Row
from lotka.schedules.age_groups import parse_label
from lotka.schedules.table import MAX_GROUPS

_MAX_NOTES = 10
TOTAL = re.compile(r"(?:grand |sub ?)?(?:totals?|tot|all|sum|tfr|insgesamt|ensemble)\b.*")
_NOTE = re.compile(r"\s*(?:[#*©†]|(?:source|note|quelle|fuente)s?\b|[^\W\d][^:]{0,40}:)", re.I)
_REMARKS = re.compile(r"|unnamed.*|(?:foot)?notes?|remarks?|comments?|flags?|sources?|status")


def data_rows(layout: Layout, keys: list[str | None], notes: list[str]) -> Iterator[Row]:
    """The rows that hold data, each as wide as the header. Remarks and empty rows drop out.

    A remark that has numbers where the values are, or that speaks of males, is named in the
    `notes`. Rows under a second, different header are refused.
    """
    width, header = len(keys), [name.casefold() for name in layout.header]
    spaced = layout.page.separator in (SPACE, SPACES)
    values = [i for i, key in enumerate(keys) if key is None and i not in layout.ages]
    is_age = lru_cache(2 * MAX_GROUPS)(parse_label)

    def is_whole(cells: list[str]) -> bool:
        return bool(layout.page.sheet) or needed <= len(cells) <= width

    def is_remark(cells: list[str], age: str) -> bool:
        if layout.across:
            return len(cells) != width and bool(_NOTE.match(cells[0]))
        if is_error(age) or (is_whole(cells) and is_damaged_age(age)):
            return False
        if keys[0] == "place" and not age.strip() and TOTAL.fullmatch(fold(cells[0])):
            return True
        return bool(_NOTE.match(cells[0])) or (spaced and not age[:1].isdigit())

    first_rows = [
        cells
        for line, cells in layout.page.head
        if line > layout.after and len(cells) > 1
        if layout.across or is_age(cell_at(cells, layout.ages[0]))
    ]
    needed = _needed_width(layout, keys, first_rows)
    usual = max(width, min(map(len, first_rows), default=0))
    begun, other_header = False, 0
    for line, cells in layout.page.rows():
        if line <= layout.after:
            continue
        age = cell_at(cells, layout.ages[0])
        if layout.across or not is_age(age):
            columns = layout.ages if layout.across else values
            repeats_header = [cell.strip().casefold() for cell in cells] == header
            filled = not repeats_header and any(is_value(cell_at(cells, i)) for i in columns)
            filled = filled or (is_error(age) and not layout.across)
            if not filled or is_remark(cells, age):
                telling = is_whole(cells) if filled else _names_males(cells)
                if telling and len(notes) < _MAX_NOTES:
                    notes.append(f"Line {line}, {cells[0].strip()[:40]!r}, is left out.")
                if begun and key_of(age) in ("age", "start") and any(map(str.strip, cells[1:])):
                    other_header = 0 if repeats_header else line
                continue
        if other_header:
            raise InputError(
                f"Line {other_header} starts a second table, with another header. Give each table "
                "its own file or sheet."
            )
        begun = True
        if len(cells) != width:
            pushed = (
                len(cells) > usual and layout.page.separator == "," and _has_split(cells, values)
            )
            if spaced or pushed or len(cells) < needed or any(map(str.strip, cells[width:])):
                raise InputError(
                    f"Line {line} has {len(cells)} cells, but the header has {width}. Put "
                    "quotes round any cell that holds the separator, and fill empty ones."
                )
            cells = (cells + [""] * width)[:width]
        yield line, cells


def _needed_width(layout: Layout, keys: list[str | None], rows: list[list[str]]) -> int:
    """How many cells a row must have. A shorter one does not say which of its cells is lacking,
    so only columns of remarks may be left off its end. A sheet's cells cannot slip.
    """
    if layout.page.sheet:
        return 0
    for i in reversed(range(len(keys))):
        name = layout.header[i]
        if name and _REMARKS.fullmatch(fold(name)):
            continue
        if keys[i] or any(meaning_of(name)) or any(readings(cell_at(row, i)) for row in rows):
            return i + 1
    return 0


def _are_halves(left: str, right: str) -> bool:
    """Whether a comma between two cells would make one number of them."""
    return bool(right[:1].isdigit() and readings(f"{left},{right}"))


def _has_split(cells: list[str], values: list[int]) -> bool:
    return any(j == i + 1 and _are_halves(cells[i], cells[j]) for i, j in pairwise(values))


def split_number(layout: Layout, rows: list[Row], column: int) -> tuple[int, str] | None:
    """A line and a number on it, such as 0,04, that may have spilt into the next column.

    That is suspected if the next column is not one of numbers, or the second half starts with 0.
    """
    beside = column + 1
    if layout.page.separator != "," or beside == len(layout.header) or not layout.header[column]:
        return None
    name = layout.header[beside] or cell_at(layout.below, beside)
    if key_of(name):
        return None
    is_spare = bool(_REMARKS.fullmatch(fold(name))) and "%" not in name
    if not is_spare and not any(meaning_of(name)):
        others = [
            cells[beside] for _, cells in rows if not _are_halves(*cells[column : beside + 1])
        ]
        has_words = any(text.strip()[:1].isalpha() for text in others)
        has_points = any("." in cells[column] for _, cells in rows)
        is_spare = (has_words or has_points) and bool(others) and not any(map(readings, others))
    for line, cells in rows:
        left, right = cells[column : beside + 1]
        if (is_spare or re.match(r"0\d", right)) and _are_halves(left, right):
            return line, f"{left},{right}"
    return None


def _names_males(cells: list[str]) -> bool:
    """Whether a row is the heading of a section for males."""
    return bool(cells) and not any(map(str.strip, cells[1:])) and sex_in(cells[0]) == "male"
