"""A Leslie matrix from a file: TOML, a whole matrix, or columns of rates."""

from __future__ import annotations

import os
import re
from fractions import Fraction
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from lotka.errors import InputError, suggest
from lotka.io.age_labels import TOTAL, age_of, first_age
from lotka.io.cells import (
    Cell,
    is_error,
    is_missing,
    is_value,
    numbers,
    readings,
    refuse_unreadable,
)
from lotka.io.headers import MATERNITY, fold, key_of, measure_of, without_remark, years_of
from lotka.io.layout import NOTE, filled_rows, lone_cell
from lotka.io.model_files import read_toml
from lotka.io.sources import HEAD, SPACE, Page, pages
from lotka.leslie import entries
from lotka.numerics.arithmetic.exact import brief, fraction

_KEYS = ("fertility", "survival", "matrix", "population", "width")
_COLUMNS = {
    "fertility": r"fertility(?: rates?)?|f ?[xi]?",
    "survival": r"survival(?: rates?| probability| ratio)?|[ps] ?[xi]?",
    "class": r"class|stage",
}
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
            filled = [page for page in filled if _size(page)] or filled
        if len({page.sheet for page in filled}) > 1:
            raise InputError("The workbook has several sheets. Keep the matrix's alone.")
        if not filled:
            raise InputError(f"{os.fspath(path)} is empty.")
        page = max(filled, key=_size)
        first = _header_line(page) or 0
        used = ((line, cells) for line, cells in page.rows if line >= first and _used(cells))
        rows = list(islice(used, entries.MAX_CLASSES + HEAD + 1))
    if len(rows) > entries.MAX_CLASSES + HEAD:
        raise InputError(f"The file has more than {entries.MAX_CLASSES} rows. Use wider classes.")
    for number, cells in rows:
        refuse_unreadable(number, cells)
        hidden = [text for index, text in enumerate(cells) if index in page.hidden_columns]
        if number in page.hidden_rows or "".join(hidden).strip():
            raise InputError(
                f"Row {number} has hidden cells, which may or may not belong to the matrix. Show "
                "them or delete them."
            )
    margin = min(next(i for i, text in enumerate(cells) if text.strip()) for _, cells in rows)
    lines = [[Cell(number, text) for text in cells[margin:]] for number, cells in rows]
    for line in lines:
        while not line[-1].text.strip():
            line.pop()
    if first:
        return _columns(lines[0], _without_remarks(lines[1:]), page.separator)
    matrix = _matrix(_without_remarks(lines), page.separator)
    return {"matrix": matrix, **_width_of_labels(lines, len(matrix))}


def _used(cells: list[str]) -> bool:
    text = "".join(cells).strip()
    return any(map(is_error, cells)) or (bool(text) and not text.startswith("#"))


def _size(page: Page) -> int:
    """How many numbers the page shows. The right separator shows the most."""
    rows = [cells for _, cells in page.head[:50] if _used(cells)]
    return sum(sum(map(is_value, cells[:50])) for cells in rows if all(map(_is_whole, cells[:50])))


def _is_whole(text: str) -> bool:
    """Whether a cell is more than the scraps that a wrong separator leaves, such as "0;2"."""
    return is_value(text) or not re.search(r"\d[;|\t ]+\d", text)


def _header_line(page: Page) -> int | None:
    """The last line above the numbers that names columns of rates, if there is one."""
    found = None
    for line, cells in filled_rows(page):
        if found and any(map(is_value, cells)):
            break
        roles = set(map(_role, cells))
        has_rates = {"fertility", "mx"} & roles and {"survival", "lx", "qx"} & roles
        is_misspelt = page.separator != SPACE and {"fertility", "survival"} & set(map(fold, cells))
        if (has_rates or is_misspelt) and len(cells) > 1 and not any(map(is_value, cells)):
            found = line
    return found


def _role(name: str) -> str | None:
    """What a column holds, by its name."""
    words = fold(without_remark(name))
    for role, pattern in _COLUMNS.items():
        if re.fullmatch(pattern, words) and (len(words) > 1 or name.isupper() or "(" in name):
            return role
    if MATERNITY.fullmatch(fold(name)) and len(name) < 30 and fold(name) != "b":
        return "mx"
    return "age" if key_of(name) == "age" else measure_of(name)


def _without_remarks(lines: list[_Line]) -> list[_Line]:
    """The lines without the titles, labels and notes that stand above and below the numbers."""

    def is_remark(line: _Line) -> bool:
        texts = [cell.text for cell in line]
        if NOTE.match(texts[0]) or TOTAL.fullmatch(fold(texts[0])):
            return not is_error(texts[0])
        return not any(is_value(text) and not years_of(text) for text in texts) and (
            bool(lone_cell(texts)) or not any(map(age_of, texts[:1]))
        )

    data = [i for i, line in enumerate(lines) if not is_remark(line)]
    if not data:
        raise InputError(
            "No numbers were found. Give a square matrix, or the columns fertility and survival."
        )
    return lines[data[0] : data[-1] + 1]


def _matrix(lines: list[_Line], separator: str) -> list[list[Fraction | None]]:
    """A square of numbers, below a row of labels and beside a column of them if it has those."""
    if len(lines) > 1:
        corner, *names = lines[0]
        is_data = age_of(corner.text) or not _labelled([[name] for name in names] or lines)
        has_corner = not readings(corner.text) and not is_data and _labelled(lines[1:])
        is_extra = len(lines[1]) == len(lines) - 1 and not all(readings(c.text) for c in lines[0])
        if is_extra or (has_corner and len(lines[1]) == len(lines)):
            lines = lines[1:]
    if all(len(line) == len(lines) + 1 for line in lines) and _labelled(lines):
        lines = [line[1:] for line in lines]
    cells = [cell for line in lines for cell in line if cell.text.strip() != "0"]
    if label := next((x for x in cells if age_of(x.text) and not readings(x.text)), None):
        raise InputError(
            f"Line {label.line}: {label.text.strip()!r} is a label, but the numbers beside it form "
            "no square. Keep labels to the first row and column, and delete any other columns."
        )
    values = dict(zip(cells, numbers("the matrix", cells, None, (), separator), strict=True))
    for cell, value in values.items():
        if value is None:
            raise InputError(f"Line {cell.line} has an empty cell. Write 0 for a zero.")
    return [[values.get(cell, Fraction(0)) for cell in line] for line in lines]


def _width_of_labels(lines: list[_Line], size: int) -> dict[str, Fraction]:
    """The width of a matrix's classes, if age groups such as 0-4 head its rows or its columns."""
    for cells in ([line[0] for line in lines], *lines):
        labels = [age_of(cell.text) for cell in cells]
        ages = [label for label in labels if label][-size:]
        is_named = any(label.form in ("range", "interval") for label in ages)
        if is_named and len(ages) == size > 1:
            starts = [Cell(cells[0].line, str(first_age(label))) for label in ages]
            return _from_ages(starts, stays=False)
    return {}


def _labelled(lines: list[_Line]) -> bool:
    """Whether the first column holds words, or numbers that rise as no Leslie column does."""
    first = [readings(line[0].text) for line in lines]
    if not all(first):
        return True
    values = [max(reading.values()) for reading in first]
    return len(values) > 1 and all(a < b for a, b in pairwise(values)) and values[1] >= 1


def _named_columns(header: _Line, lines: list[_Line]) -> dict[str, list[Cell]]:
    """The cells of each column that has a use. Other numbers may be misnamed, and are refused."""
    for line in lines:
        if len(line) > len(header):
            raise InputError(f"Line {line[0].line} has more cells than there are column names.")
        line += [Cell(line[0].line, "")] * (len(header) - len(line))
    roles = [_role(cell.text.strip()) for cell in header]
    if "mx" in roles and "survival" in roles and not {"fertility", "lx"} & set(roles):
        roles = [
            "fertility" if "fecund" in fold(c.text) else role
            for c, role in zip(header, roles, strict=True)
        ]
    if not header[0].text.strip() and "class" not in roles:
        roles[0] = "class"  # as R and pandas number the rows
    is_explicit = "fertility" in (fold(cell.text) for cell in header)
    if {"fertility", "survival", "lx", "mx"} <= set(roles) and not is_explicit:
        raise InputError(
            "The table has both Fx and Px, and lx and mx, which need not give the same matrix. "
            "Head the entries of the matrix fertility and survival, or keep only lx and mx."
        )
    columns: dict[str, list[Cell]] = {}
    for (_, name, _), role, cells in zip(header, roles, zip(*lines, strict=True), strict=True):
        is_unknown = role is None and name.strip() and "lx" not in roles
        if (is_unknown and any(is_value(cell.text) for cell in cells)) or role in columns:
            known = ("fertility", "survival", "population", "age", "class")
            raise InputError(
                f"The column {name.strip()!r} is unknown or repeated; the columns are "
                f"{', '.join(known)}.{suggest(name, known) if is_unknown else ''}"
            )
        if role in (*_KEYS, "age", "class", "lx", "mx"):
            columns[role] = list(cells)
    return columns


def _columns(header: _Line, lines: list[_Line], separator: str) -> dict[str, Any]:
    columns = _named_columns(header, lines)
    everything = [cell for line in lines for cell in line]

    def values(name: str) -> list[Fraction]:
        found = numbers(name, columns[name], None, everything, separator)
        if None in found:
            raise InputError(f"Line {columns[name][found.index(None)].line} has no {name}.")
        return [value or Fraction(0) for value in found]

    if "class" in columns:
        _check_classes(columns["class"], has_ages="age" in columns)
    if not {"fertility", "survival"} <= columns.keys():
        if not {"age", "lx", "mx"} <= columns.keys():
            raise InputError(
                "The table needs the columns fertility and survival, which are the entries of the "
                "matrix; or age, lx and mx, where mx is the daughters born to a female at that age."
            )
        return _from_schedules(
            columns["age"],
            {
                name: values(name)
                for name in columns.keys() - {"age", "class"}
                if name in ("lx", "mx", "population")
            },
        )
    if is_missing(columns["survival"][-1].text):
        if "age" in columns and (last := columns["age"][-1]).text.strip().endswith("+"):
            raise InputError(
                f"Line {last.line}: the class {last.text.strip()} is open, but has no survival. "
                "Give the share that stays in it, or 0."
            )
        columns["survival"].pop()
    found: dict[str, Any] = {name: values(name) for name in columns.keys() & set(_KEYS)}
    if "age" in columns:
        found |= _from_ages(columns["age"], stays=any(found["survival"][len(lines) - 1 :]))
    return found


def _from_schedules(ages: list[Cell], columns: dict[str, list[Fraction]]) -> dict[str, Any]:
    """The matrix of an ecologist's lx and mx, for a census just after the births.

    A female of age x lives to the next with the chance P = l(x + 1)/l(x), and then has m(x + 1)
    daughters, so her fertility is P·m(x + 1). Then R0 = Σ lx·mx, and r is the Euler–Lotka root.
    """
    lx, mx = columns["lx"], columns["mx"]
    if any(readings(_ends(ages[0])[0]).values()) or mx[0] or not lx[0]:
        raise InputError(
            f"Line {ages[0].line}: lx and mx must start at birth, with an age of 0 and an mx of 0. "
            "Here mx is the daughters born to a female at each age, and not the death rate."
        )
    if ages[-1].text.strip().endswith("+") and lx[-1]:
        raise InputError(
            f"Line {ages[-1].line}: lx does not say how many stay in the open class "
            f"{ages[-1].text.strip()}. Give the columns fertility and survival instead."
        )
    for cell, (now, later) in zip(ages[1:], pairwise(lx), strict=True):
        if later > now:
            raise InputError(f"Line {cell.line}: lx rises, which survivors cannot. Correct it.")
    count = sum(map(bool, lx))
    survival = [later / now for now, later in pairwise(lx[:count])]
    fertility = [chance * young for chance, young in zip(survival, mx[1:], strict=False)]
    found = {"fertility": [*fertility, 0], "survival": survival, **_from_ages(ages, stays=False)}
    return found | (
        {"population": columns["population"][:count]} if "population" in columns else {}
    )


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
    first, _, last = (
        re.sub(r"(?i) ?\b(?:years?|yrs?)\b", "", cell.text).replace("–", "-").partition("-")
    )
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
