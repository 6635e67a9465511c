"""A Leslie matrix from a file: TOML, a whole matrix, or columns of rates."""

from __future__ import annotations

import os
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from lotka.errors import InputError, suggest
from lotka.io.cells import Cell, is_error, is_missing, numbers, readings, refuse_unreadable
from lotka.io.model_files import read_toml
from lotka.io.sources import Page, pages
from lotka.leslie import entries
from lotka.numerics.arithmetic.exact import brief, fraction

_KEYS = ("fertility", "survival", "matrix", "population", "width")
_COLUMNS = ("fertility", "survival", "population", "age", "class")
_MAX_BYTES = 50_000_000
_Line = list[Cell]


def read(path: str | os.PathLike[str], width: object = None) -> dict[str, Any]:
    """The arguments of `Leslie` that the file holds. A `width` must agree with the file's own."""
    found = _toml(Path(path)) if Path(path).suffix.casefold() == ".toml" else _table(path)
    if "matrix" in found:
        found["fertility"], found["survival"] = entries.split(found.pop("matrix"))
    if width is not None:
        own = fraction(found.setdefault("width", width), "width")
        if own != fraction(width, "width"):
            raise InputError(f"The file's classes have width {brief(own)}, not {width}.")
    return found


def _toml(path: Path) -> dict[str, Any]:
    advice = "Write lines such as fertility = [0, 1.5] and survival = [0.9]."
    found = read_toml(path, "Leslie file", _KEYS, _MAX_BYTES, advice)
    if found.keys() & set(_KEYS[:3]) not in ({"matrix"}, {"fertility", "survival"}):
        raise InputError("A Leslie file needs either `matrix`, or `fertility` and `survival`.")
    return found


def _table(path: str | os.PathLike[str]) -> dict[str, Any]:
    with pages(path) as candidates:
        filled = [page for page in candidates if any(_used(cells) for _, cells in page.head)]
        if len({page.sheet for page in filled}) > 1:
            raise InputError("The workbook has several sheets. Keep the matrix's alone.")
        if not filled:
            raise InputError(f"{os.fspath(path)} is empty.")
        page = next(filter(_splits, filled), filled[-1])
        used = ((number, cells) for number, cells in page.rows() if _used(cells))
        rows = list(islice(used, entries.MAX_CLASSES + 2))
    if len(rows) > entries.MAX_CLASSES + 1:
        raise InputError(f"The file has more than {entries.MAX_CLASSES} rows. Use wider classes.")
    for number, cells in rows:
        refuse_unreadable(number, cells)
        hidden = [text for index, text in enumerate(cells) if index in page.hidden_columns]
        if number in page.hidden_rows or "".join(hidden).strip():
            raise InputError(
                f"Row {number} has hidden cells, which may or may not belong to the matrix. Show "
                "them or delete them."
            )
    lines = [[Cell(number, text) for text in cells] for number, cells in rows]
    for line in lines:
        while not line[-1].text.strip():
            line.pop()
    names = [cell.text.strip().casefold() for cell in lines[0]]
    if {"fertility", "survival"} & set(names):
        return _columns(names, lines[1:], page.separator)
    return {"matrix": _matrix(lines, page.separator)}


def _used(cells: list[str]) -> bool:
    text = "".join(cells).strip()
    return any(map(is_error, cells)) or (bool(text) and not text.startswith("#"))


def _splits(page: Page) -> bool:
    return len(next(cells for _, cells in page.head if _used(cells))) > 1


def _matrix(lines: list[_Line], separator: str) -> list[list[Fraction | None]]:
    """A square of numbers, below a row of labels and beside a column of them if it has those."""
    if len(lines) > 1 and not all(readings(cell.text) for cell in lines[0]):
        words = sum(not readings(cell.text) for cell in lines[0])
        if (
            len(lines[1]) == len(lines) - 1
            or words == len(lines[0])
            or not lines[0][0].text.strip()
        ):
            lines = lines[1:]
    if all(len(line) == len(lines) + 1 for line in lines) and _labelled(lines):
        lines = [line[1:] for line in lines]
    cells = [cell for line in lines for cell in line if cell.text.strip() != "0"]
    values = dict(zip(cells, numbers("the matrix", cells, None, (), separator), strict=True))
    for cell, value in values.items():
        if value is None:
            raise InputError(f"Line {cell.line} has a cell without a value. Write 0 for a zero.")
    return [[values.get(cell, Fraction(0)) for cell in line] for line in lines]


def _labelled(lines: list[_Line]) -> bool:
    """Whether the first column holds words, or numbers that rise as no Leslie column does."""
    first = [readings(line[0].text) for line in lines]
    if not all(first):
        return True
    values = [max(reading.values()) for reading in first]
    return len(values) > 1 and all(a < b for a, b in pairwise(values)) and values[1] >= 1


def _columns(names: list[str], lines: list[_Line], separator: str) -> dict[str, Any]:
    for name in names:
        if name not in _COLUMNS or names.count(name) > 1:
            raise InputError(
                f"The column {name!r} is unknown or repeated; the columns are "
                f"{', '.join(_COLUMNS)}.{'' if name in _COLUMNS else suggest(name, _COLUMNS)}"
            )
    if not {"fertility", "survival"} <= set(names) or not lines:
        raise InputError("The table needs the columns fertility and survival, with a row a class.")
    for line in lines:
        if len(line) > len(names):
            raise InputError(f"Line {line[0].line} has more cells than there are column names.")
        line += [Cell(line[0].line, "")] * (len(names) - len(line))
    columns = dict(zip(names, map(list, zip(*lines, strict=True)), strict=True))
    if is_missing(columns["survival"][-1].text):
        if "age" in columns and (last := columns["age"][-1]).text.strip().endswith("+"):
            raise InputError(
                f"Line {last.line}: the class {last.text.strip()} is open, but has no survival. "
                "Give the share that stays in it, or 0."
            )
        columns["survival"].pop()
    everything = [cell for line in lines for cell in line]
    found: dict[str, Any] = {}
    for name in columns.keys() & set(_KEYS):
        found[name] = numbers(name, columns[name], None, everything, separator)
        if None in found[name]:
            raise InputError(f"Line {columns[name][found[name].index(None)].line} has no {name}.")
    if "class" in columns:
        _check_classes(columns["class"], has_ages="age" in columns)
    if "age" in columns:
        found |= _from_ages(columns["age"], stays=any(found["survival"][len(lines) - 1 :]))
    return found


def _check_classes(cells: list[Cell], has_ages: bool) -> None:
    """Names of classes are free, but numbers must not say other than the order of the rows does."""
    texts = [cell.text.strip().rstrip("+") for cell in cells]
    if all(text.isdecimal() for text in texts):
        first = int(texts[0])
        if first > 1 or list(map(int, texts)) != list(range(first, first + len(texts))):
            raise InputError(
                "The column class must count the rows in order, from 0 or 1. If it holds ages, "
                "name it age."
            )
    elif not has_ages and all(readings(_ends(cell)[0]) for cell in cells):
        raise InputError("The column class holds ages. Name it age, so that it gives the width.")


def _ends(cell: Cell) -> tuple[str, str]:
    """The text before and after the dash of an age such as 5-9."""
    first, _, last = cell.text.replace("–", "-").partition("-")
    return first.strip().rstrip("+"), last.strip()


def _from_ages(cells: list[Cell], stays: bool) -> dict[str, Fraction]:
    """The common width of the classes, from the ages at which they all start, or all end.

    `stays` says whether some members stay in the last class. The labels must agree with both.
    """
    starts = []
    for cell in cells:
        if not (reading := readings(_ends(cell)[0])):
            raise InputError(f"Line {cell.line}: {cell.text!r} is not an age such as 5 or 5-9.")
        starts.append(min(reading.values()))
    if stays and _ends(cells[-1])[1]:
        raise InputError(
            f"Line {cells[-1].line}: the last class, {cells[-1].text.strip()}, is closed, but its "
            f"survival would keep members in it. Leave that cell empty, or write the age as "
            f"{brief(starts[-1])}+."
        )
    if len(cells) == 1:
        if starts[0] or _ends(cells[0])[1]:
            raise InputError("One age does not settle the width. Leave it out, and give the width.")
        return {}
    width = starts[1] - starts[0]
    for cell, (now, later) in zip(cells[1:], pairwise(starts), strict=True):
        if later - now != width or width <= 0:
            raise InputError(f"Line {cell.line}: the ages must rise in equal steps.")
    if starts[0] not in (0, width):
        raise InputError(
            f"Line {cells[0].line}: the first class is that of newborns, but its age is "
            f"{brief(starts[0])}. Add the younger classes, with a fertility of 0."
        )
    for cell, start in zip(cells, starts, strict=True):
        last, end = readings(_ends(cell)[1]), start + width
        fits = not last or any(end - 1 <= age <= end for age in last.values())
        if not fits or (cell.text.strip().endswith("+") and cell is not cells[-1]):
            raise InputError(
                f"Line {cell.line}: the class {cell.text.strip()} does not have the width "
                f"{brief(width)}, by which the ages rise. All classes must be equally wide."
            )
    return {"width": width}
