"""The rows of one place, year and sex as named series of cells by age."""

import re
from collections import Counter
from functools import partial
from itertools import pairwise

from lotka.errors import InputError
from lotka.io.age_labels import (
    age_of,
    at_an_end,
    first_age,
    is_summary,
    is_worded_age,
    labels_of,
    split_name,
)
from lotka.io.age_series import Series, no_age
from lotka.io.body import split_number
from lotka.io.cells import (
    Cell,
    is_date,
    is_error,
    is_missing,
    is_value,
    readings,
    refuse_unreadable,
    stripped,
)
from lotka.io.dimensions import SELECTORS, Kept
from lotka.io.headers import (
    Meaning,
    completed,
    fold,
    meaning_of,
    meanings_of,
    measure_of,
    names_unit,
    names_value,
    per_of,
    years_of,
)
from lotka.io.layout import Layout
from lotka.io.sources import Row
from lotka.schedules.age_groups import Label

_TOKEN = re.compile(r"\d+|[^\W\d_]+")


def series_of(layout: Layout, kept: Kept) -> list[Series]:
    """Every series in the rows that were kept."""
    return (_rows_as_series if layout.across else _columns_as_series)(layout, kept)


def _cell(layout: Layout, row: Row, i: int) -> Cell:
    line, cells = row
    return Cell(line, cells[i], line in layout.page.hidden_rows or i in layout.page.hidden_columns)


def _units(kept: Kept, cells: list[str]) -> list[str]:
    """What a row of a long table says of its values' unit, as "Per 1,000" or "thousands" does."""
    texts = []
    for i, (name, text) in enumerate(zip(kept.header, cells, strict=True)):
        if fold(name).startswith("unit mult"):  # in SDMX, a power of ten
            texts.append({"3": "thousands", "6": "millions"}.get(text.strip()[:1], ""))
        elif names_unit(name) or (kept.keys[i] == "measure" and i != kept.measure):
            texts.append("" if readings(text) else text)
    return list(filter(None, texts))


def _refuse_mixed_bases(kept: Kept, body: list[Row]) -> None:
    """A series has one base, though an office may give infants' deaths another."""
    bases: dict[str, int | None] = {}
    for line, cells in body:
        base = per_of(" ".join(_units(kept, cells)))
        if bases.setdefault("" if kept.measure is None else cells[kept.measure], base) != base:
            raise InputError(f"Line {line} has another base than the rates above it. Use one base.")


def _rows_as_series(layout: Layout, kept: Kept) -> list[Series]:
    runs = _runs_of_ages(layout)
    aged = {i for _, columns in runs for i in columns}
    strays = [_stray_columns(layout, kept, run, aged) for run in runs]
    meanings = meanings_of([texts[0] for texts, _ in runs])
    others = [i for i, name in enumerate(layout.header) if not names_unit(name)]
    naming = [i for i in others if kept.keys[i] not in SELECTORS and i not in layout.ages]
    found: list[Series] = []
    for line, cells in kept.rows:
        refuse_unreadable(line, [cells[i] for i in naming if i < layout.ages[0]])
        texts = {i: cells[i].strip() for i in naming if _is_name(cells[i], i)}
        names = [text for i, text in texts.items() if i < layout.ages[0]] or [*texts.values()]
        own = next((text for text in names if any(meaning_of(text))), " ".join(names))
        part = "" if kept.measure is None else cells[kept.measure]
        for (headings, columns), meaning, lost in zip(runs, meanings, strays, strict=True):
            units = [*headings[1:], *_units(kept, cells)]
            name = " ".join(filter(None, [own, *headings[: None if len(runs) > 1 else 1]]))
            whole = completed(meaning, [part, own, *names, *units])
            series = Series(name, whole, " ".join(units), len(found) + 1, (own, *headings))
            series.labels = list(columns.values())
            series.cells = [_cell(layout, (line, cells), i) for i in columns]
            series.strays = [(layout.header[i], Cell(layout.after, cells[i])) for i in lost]
            found.append(series)
    return found


def _is_name(text: str, column: int) -> bool:
    """Whether a cell may name its row. A lone small letter after the first column is a flag."""
    is_flag = column > 0 and len(text) == 1 and text.islower()
    return bool(years_of(text)) or not (is_value(text) or is_missing(text) or is_flag)


_Run = tuple[tuple[str, ...], dict[int, Label]]
"""What heads a run of columns besides their ages, and the age of each."""


def _runs_of_ages(layout: Layout) -> list[_Run]:
    """The columns of each series. Where ages come again, as for another sex, a new run starts."""
    named = {}
    for i in layout.ages:
        if not (parts := split_name(layout.header[i])) or is_date(layout.header[i]):
            raise no_age(layout.after, layout.header[i])
        named[i] = parts
    for i in range(layout.ages[0] + 1, len(layout.header)):  # an age merged over several columns
        if i - 1 in named and layout.header[i] == layout.header[i - 1]:
            named[i] = named[i - 1]
    repeats = len(set(named.values())) < len(named)
    stacks = [layout.stacks[i] for i in named]
    shared = [text for text in stacks[0] if all(text in stack for stack in stacks)]
    runs: dict[tuple[tuple[str, ...], int], dict[int, Label]] = {}
    seen: Counter[tuple[tuple[str, ...], Label]] = Counter()
    for i, (rest, label) in sorted(named.items()):
        headings = (rest, *(layout.stacks[i] if repeats else shared))
        runs.setdefault((headings, seen[headings, label]), {})[i] = label
        seen[headings, label] += 1
    if repeats and len({len(columns) for columns in runs.values()}) > 1:
        raise InputError(
            f"Line {layout.after}: some ages head several columns, and others fewer. Give every "
            "block of columns the same ages, with its name above its first column."
        )
    for ((rest, *_), _), columns in runs.items():
        for i in _next_in_line(layout, columns):
            if i not in named and (group := _group_beside(layout, i, rest, columns)):
                columns[i] = group
    return [(headings, columns) for (headings, _), columns in runs.items()]


def _next_in_line(layout: Layout, columns: dict[int, Label]) -> list[int]:
    """The columns where a run would go on: before it, after it and in its gaps.

    Other runs may alternate with it, as the sexes do.
    """
    step = min((later - i for i, later in pairwise(sorted(columns))), default=1)
    beside = {i + way for i in columns for way in (-step, step)} - {*columns}
    return sorted(i for i in beside if 0 < i < len(layout.header))


def _group_beside(layout: Layout, i: int, rest: str, columns: dict[int, Label]) -> Label | None:
    """The open group that a name beside a run stands for, in words that we do not know.

    It must stand at the right end, or else it is the last group of the run before.
    """
    name, stack = layout.header[i], layout.stacks[i]
    if name and stack and (label := age_of(f"{name} {stack[0].split(' ')[0]}")):
        return label  # "Under" may stand over "20"
    own = _TOKEN.sub(lambda token: "" if token[0] in _TOKEN.findall(rest) else token[0], name)
    if not is_worded_age(own) or is_summary(own) or measure_of(name) != measure_of(rest):
        return None
    label = at_an_end(own, list(columns.values()))
    nearest = columns[min(columns, key=lambda j: abs(j - i))]
    is_young_end = first_age(nearest) == min(map(first_age, columns.values()))
    return label if label and (label.form == "under") == is_young_end else None


def _stray_columns(layout: Layout, kept: Kept, run: _Run, aged: set[int]) -> list[int]:
    """The columns of numbers that may belong to a run, with a damaged or an unusual age.

    Those that are `aged` belong to one run or another already.
    """
    (rest, *_), columns = run
    strays = []
    for i in _next_in_line(layout, columns):
        name, last = layout.header[i], max(columns)
        if i in aged or is_summary(name) or kept.keys[i] in SELECTORS:
            continue
        is_damaged = is_missing(name) or re.search(r"(?i)\d|^(#|inf(inity)?$|under)", name)
        goes_on = i > last and columns[last].form != "over" and not kept.keys[i]
        may_be_age = is_damaged or (goes_on and measure_of(name) in (None, measure_of(rest)))
        if may_be_age and any(is_value(cells[i]) for _, cells in kept.rows):
            strays.append(i)
    return strays


def _columns_as_series(layout: Layout, kept: Kept) -> list[Series]:
    meanings = meanings_of(layout.header)
    values = [name for name in layout.header if names_value(name)]
    values = [name for name in values if "numeric" in name.lower()] or values  # and not rounded
    found: list[Series] = []
    for age, columns in zip(layout.ages, _columns_of_blocks(layout), strict=True):
        labels, body, strays = _block(layout, kept, age, columns)
        _refuse_mixed_bases(kept, body)
        if found and labels and len(columns) == 1 and labels != found[0].labels:
            raise InputError(f"Column {age + 1} has further ages, but no values. Add them.")
        for i in columns:
            if kept.keys[i] is not None or i in (kept.measure, *kept.conditioned) or not body:
                continue
            name, stack = layout.header[i], layout.stacks[i]
            has_numbers = any(is_value(cells[i]) for _, cells in body)
            meaning = completed(meanings[i], stack, name) if has_numbers else meanings[i]
            if values and name not in values and not (has_numbers and meaning.measure):
                meaning = Meaning("other")  # a code or a remark
            is_long = kept.measure is not None and has_numbers and meaning.measure is None
            is_twin = not name or (layout.header.count(name) > 1 and len(layout.ages) == 1)
            title = " ".join(filter(None, [*reversed(stack), name])) if is_twin else name
            split = split_number(layout, body, i)
            parts: dict[tuple[str, str | None], Series] = {}  # however each is spelt
            for label, (line, cells) in zip(labels, body, strict=True):
                part = cells[kept.measure or 0].strip() if is_long else title
                if (key := (fold(part), measure_of(part))) not in parts:
                    units = [*stack, *_units(kept, cells)]
                    own = completed(meaning, [part] * is_long + units[len(stack) :])
                    parts[key] = Series(part, own, " ".join(units), i + 1, (name, *stack), split)
                parts[key].labels.append(label)
                parts[key].cells.append(_cell(layout, (line, cells), i))
            for series in parts.values():
                series.strays = [(text, _cell(layout, row, i)) for text, row in strays]
                _add_or_continue(found, series, columns.start)
    return found


def _columns_of_blocks(layout: Layout) -> list[range]:
    """The columns of each block. Its ages come first, unless every block ends with them."""
    header, ages = layout.header, layout.ages
    ends_with_ages = len(ages) > 1 and ages[0] > 0 and not any(header[ages[-1] + 1 :])
    if ends_with_ages and header[ages[0] - 1] == header[ages[-1] - 1]:
        starts = [age + 1 for age in ages[:-1]]
    else:
        starts = list(ages[1:])
    return [range(*ends) for ends in pairwise([0, *starts, len(header)])]


def _add_or_continue(found: list[Series], series: Series, block: int) -> None:
    """A block that repeats a name of an earlier one, at older ages, continues its series."""

    def stem(name: str) -> str:
        return re.sub(r"\.\d$", "", fold(name) and name)  # pandas makes the second mx "mx.1"

    for earlier in reversed(found):
        is_namesake = stem(earlier.name) == stem(series.name) and earlier.position <= block
        pairs = zip(earlier.meaning, series.meaning, strict=True)
        agrees = all(new in (None, old) for old, new in pairs)
        if is_namesake and agrees and first_age(series.labels[0]) != first_age(earlier.labels[0]):
            earlier.labels += series.labels
            earlier.cells += series.cells
            earlier.strays += series.strays
            return
    found.append(series)


def _block(
    layout: Layout, kept: Kept, age: int, columns: range
) -> tuple[list[Label], list[Row], list[tuple[str, Row]]]:
    """The age groups of one block of columns, their rows, and the rows that have no age."""
    rows = kept.rows
    if len(layout.ages) > 1:  # this block may be shorter than another
        rows = [row for row in rows if "".join(row[1][columns.start or age : columns.stop]).strip()]
    labels, body, strays = [], [], []
    for label, row in zip(labels_of([cells[age] for _, cells in rows]), rows, strict=True):
        line, cells = row
        if kept.measure is not None and is_error(cells[kept.measure]):
            refuse_unreadable(line, [cells[kept.measure]])
            raise InputError(f"Line {line} has an error where it should name its measure.")
        if label:
            labels.append(label)
            body.append(row)
        else:
            text = stripped(cells[age]) or next(filter(is_summary, cells), "")
            strays.append((text, row))
    if strays and not labels:
        raise no_age(strays[0][1][0], strays[0][0])
    _refuse_unnamed_block(labels, body, range(age + 2, columns.stop - 1))
    for i in columns:
        if fold(kept.header[i]) == "n" and _are_widths(labels, [cells[i] for _, cells in body]):
            kept.keys[i] = "span"
    ends = [i for key in ("span", "end") for i in columns if kept.keys[i] == key]
    if ends and all(label.form == "bare" for label in labels):
        extents = [_cell(layout, row, ends[0]) for row in body]
        labels = list(map(partial(_extended, kept.keys[ends[0]]), labels, extents))
    for i in columns:  # beside a label 100+, a last age of 150 is only a convention
        if kept.keys[i] == "age" and i != age and body:
            own = age_of(body[-1][1][i])
            if own and own.form == "over" and own.first == labels[-1].first:
                labels[-1] = own
    return labels, body, strays


def _refuse_unnamed_block(labels: list[Label], body: list[Row], columns: range) -> None:
    """A column that goes on where the ages stop starts a second block, which must not be lost."""
    if len(labels) < 3 or labels[-1].form == "over":
        return
    last, step = labels[-1].first, labels[-1].first - labels[-2].first
    for i in columns:
        starts = [label.first for _, cells in body[:3] if (label := age_of(cells[i]))]
        if starts == [last + step, last + 2 * step, last + 3 * step]:
            raise InputError(
                f"Column {i + 1} seems to continue the ages, in a second block. Give both blocks "
                "the same header, with 'age' over the ages."
            )


def _are_widths(labels: list[Label], texts: list[str]) -> bool:
    """Whether a column `n` holds the groups' widths, and not numbers of people."""
    starts = {label.first for label in labels}
    widths = [readings(text).get(".") for text in texts]
    ends = {label.first + width for label, width in zip(labels, widths, strict=True) if width}
    return len(ends & starts) >= max(1, len(starts) - 1)


def _extended(key: str | None, label: Label, cell: Cell) -> Label:
    """A bare age joined with its width or last age from another column."""
    number = max(readings(cell.text).values(), default=None)
    is_open = is_missing(cell.text) or fold(cell.text) in ("inf", "", "open")
    if is_error(cell.text) or (number is None and not is_open):
        refuse_unreadable(cell.line, [cell.text])
        raise InputError(f"Line {cell.line}: {cell.text[:40]!r} is not an age or a width.")
    if number is None or number < 0:
        return label._replace(form="over", text=f"{label.text}+")
    if key == "span":
        return label._replace(form="interval", last=label.first + number)
    return label._replace(form="range", last=number, text=f"{label.text}-{cell.text.strip()}")
