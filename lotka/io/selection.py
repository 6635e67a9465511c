"""One pass over a table's rows that keeps a single place, year, sex and variant."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter

from lotka.errors import InputError, suggest
from lotka.io.body import TOTAL, data_rows, split_number
from lotka.io.cells import (
    Cell,
    is_date,
    is_error,
    is_missing,
    is_value,
    readings,
    refuse_unreadable,
)
from lotka.io.headers import Meaning, fold, key_of, meaning_of, sex_of, years_of
from lotka.io.layout import Layout, cell_at
from lotka.io.sources import Row
from lotka.schedules.age_groups import Label, parse_label
from lotka.schedules.table import MAX_GROUPS

SELECTORS = ("place", "year", "sex", "variant")
_MAX_CELLS = 2_000_000
_MAX_CHOICES = 100_000
_UNKNOWN = re.compile(r"(?:age )?(?:unk|unknown|not stated|not known|unspecified)")

Choice = tuple[str, ...]
"""A place, year or sex, by every name that the file has for it."""


@dataclass
class Series:
    """One named run of values by age: a column or, if the ages run across, a row."""

    name: str
    meaning: Meaning
    units: str = ""
    position: int = 0
    labels: list[Label] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    hidden: list[Label] = field(default_factory=list)
    """The ages whose cells lie in a workbook's hidden rows or columns."""
    split: tuple[int, str] | None = None
    """A line, and a number on it that its own comma may have cut in two."""


@dataclass
class Selection:
    """The series of one place, year and sex, which were `chosen`, and `notes` on the rest."""

    series: list[Series] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    hidden_rows: Set[int] = frozenset()


def matches(selector: str, wanted: str, choice: Choice) -> bool:
    """Whether a file's place, year, sex or variant may be the one asked for."""
    if selector == "year":
        if wanted.replace("–", "-") in (name.replace("–", "-") for name in choice):
            return True
        spans = filter(None, map(years_of, choice))
        asked = wanted.isdigit() and years_of(wanted)
        return any(asked and first <= asked[0] <= last for first, last in spans)
    if selector == "sex" and sex_of(wanted):
        return sex_of(wanted) in map(sex_of, choice)
    return (fold(wanted).lstrip("0") or wanted) in (fold(name).lstrip("0") for name in choice)


def choose(selector: str, wanted: str | None, choices: Iterable[Choice]) -> Choice:
    """The one choice that is meant, or an error that lists those on offer."""
    offered = list(choices)
    found = [one for one in offered if wanted is None or matches(selector, wanted, one)]
    if selector == "year" and wanted and len(found) > 1:
        # The population of year Y goes with the rates of the period that ends in Y.
        exact = [one for one in found if wanted in one]
        ending = [one for one in found if re.fullmatch(rf"\d+\W{re.escape(wanted)}", one[0])]
        found = exact or ending or found
    if len(found) == 1:
        return found[0]
    remedy = f"Choose one with {selector}= (--{selector})."
    if found:
        raise InputError(f"The table has several {plural(selector)}: {_listing(found)}. {remedy}")
    names = [name for one in islice(offered, 5000) for name in one]
    raise InputError(
        f"The table has no {selector} {wanted!r}."
        + (suggest(wanted or "", names) if selector == "place" else "")
        + f" It has: {_listing(offered)}. {remedy} One table may have its own, as in "
        f"--{selector} 'fertility={_name(offered[0])}'."
    )


def plural(selector: str) -> str:
    """The word for several places, years, sexes or variants."""
    return "sexes" if selector == "sex" else f"{selector}s"


def _name(choice: Choice) -> str:
    longest = max(choice, key=lambda name: (not name.isdigit(), len(name)))
    return "".join(letter if letter.isprintable() else " " for letter in longest[:80])


def _listing(choices: list[Choice]) -> str:
    names = [_name(choice) for choice in choices]
    if len(set(names)) < len(names):
        names = [f"{name} ({choice[0]})" for name, choice in zip(names, choices, strict=True)]
    if len(names) > 40:
        names = [*names[:30], f"... ({len(names) - 35:,} more)", *names[-5:]]
    return ("; " if any("," in name for name in names) else ", ").join(names)


class _Filter:
    """Passes the rows that may be wanted, and remembers which choices went by."""

    def __init__(self, selector: str, columns: list[int], wanted: str | None) -> None:
        self.selector, self.columns, self.wanted = selector, columns, wanted
        self.seen: dict[Choice, bool] = {}
        self.spellings: dict[Choice, Choice] = {}
        self.current: Choice = ("",) * len(columns)

    def read(self, line: int, cells: list[str]) -> None:
        refuse_unreadable(line, [cells[column] for column in self.columns])
        choice = tuple([cells[column].strip() for column in self.columns])
        if any(choice):  # else the cell is merged with the one above
            if self.selector != "year" and len(self.spellings) < _MAX_CHOICES:
                choice = self.spellings.setdefault(tuple(map(fold, choice)), choice)
            self.current = choice

    def is_damaged(self) -> bool:
        """Whether errors stand where the row should say which table it belongs to."""
        return any(self.current) and all(map(is_error, filter(None, self.current)))

    def passes(self) -> bool:
        verdict = self.seen.get(self.current)
        if verdict is None:
            if self.wanted is None:
                verdict = not self.seen
            else:
                verdict = matches(self.selector, self.wanted, self.current)
            if verdict or len(self.seen) < _MAX_CHOICES:
                self.seen[self.current] = verdict
        return verdict


def select(layout: Layout, wanted: Mapping[str, str | None]) -> Selection:
    """Read the body of the table, holding only the rows that may be wanted."""
    refuse_unreadable(layout.after, layout.header)
    keys = [key_of(name) for name in layout.header]
    filters = [
        _Filter(selector, columns, wanted.get(selector))
        for selector in SELECTORS
        if (columns := [i for i, key in enumerate(keys) if key == selector])
    ]
    kept: list[tuple[list[Choice], Row]] = []
    selectors = itemgetter(*(i for one in filters for i in one.columns)) if filters else len
    selection = Selection()
    before, passing = None, True
    for row in data_rows(layout, keys, selection.notes):
        if (now := selectors(row[1])) != before:  # in a big file, rarely
            for one in filters:
                one.read(*row)
            damaged = [one for one in filters if one.is_damaged()]
            if damaged and all(one.passes() for one in filters if one not in damaged):
                raise InputError(
                    f"Line {row[0]} has the error {_name(damaged[0].current)!r} for its "
                    f"{damaged[0].selector}. Correct it, or remove the row."
                )
            before, passing = now, all(one.passes() for one in filters)
        if passing:
            kept.append(([one.current for one in filters], row))
            if len(kept) > 20 * MAX_GROUPS or len(kept) * len(keys) > _MAX_CELLS:
                raise InputError(f"A table may have at most {MAX_GROUPS:,} age groups. Merge some.")
    undecided = []
    for i, one in enumerate(filters):
        try:
            choice = choose(one.selector, one.wanted, one.seen) if one.seen else ()
        except InputError as error:
            undecided.append(str(error))
            continue
        kept = [entry for entry in kept if entry[0][i] == choice]
        if any(choice):
            selection.chosen[one.selector] = _name(choice)
    if undecided:
        raise InputError(" ".join(undecided))
    rows = [row for _, row in kept]
    if not rows:
        raise InputError("The table has no rows of values under its header.")
    asked_for = any(one.wanted is not None for one in filters)
    if not (asked_for and all(line in layout.page.hidden_rows for line, _ in rows)):
        selection.hidden_rows = layout.page.hidden_rows
    (_rows_as_series if layout.across else _columns_as_series)(layout, keys, rows, selection)
    return selection


def _label(line: int, text: str) -> Label:
    label = parse_label(text)
    if label is None:
        refuse_unreadable(line, [text])
        if is_date(text):
            raise _date_error(line, text)
        raise InputError(
            f"Line {line}: {text.strip()[:40]!r} is not an age group. Write one as '7', '15-19' "
            "or '85+', or remove the row."
        )
    return label


def _date_error(line: int, text: str) -> InputError:
    return InputError(
        f"Line {line}: the age {text.strip()!r} is a date, which is what a spreadsheet makes of a "
        "label such as '1-4'. Format the ages as text and type it again, or write '1 to 4'."
    )


def _rows_as_series(
    layout: Layout, keys: list[str | None], rows: list[Row], selection: Selection
) -> None:
    for i in range(max(layout.ages[0] - 1, 1), min(layout.ages[-1] + 2, len(keys))):
        name = layout.header[i]  # a damaged age must not drop out with its values
        suspect = is_missing(name) or re.search(r"\d|^#|^inf(inity)?$", name, re.IGNORECASE)
        filled = any(is_value(cells[i]) for _, cells in rows)
        if suspect and filled and not TOTAL.fullmatch(fold(name)):
            _label(layout.after, name)
    labels = [_label(layout.after, layout.header[i]) for i in layout.ages]
    _refuse_serial_dates(labels, [layout.after] * len(labels))
    naming = [i for i, key in enumerate(keys) if key not in SELECTORS and i not in layout.ages]
    for position, (line, cells) in enumerate(rows, 1):
        refuse_unreadable(line, [cells[i] for i in naming if i < layout.ages[0]])
        texts = [cells[i].strip() for i in naming if not is_error(cells[i])]
        names = [text for text in texts if text and (years_of(text) or not readings(text))]
        name = next((text for text in names if any(meaning_of(text))), " ".join(names))
        values = [Cell(line, cells[i]) for i in layout.ages]
        hidden = [
            label
            for i, label in zip(layout.ages, labels, strict=True)
            if line in selection.hidden_rows or i in layout.page.hidden_columns
        ]
        series = Series(name, meaning_of(name), "", position, labels, values, hidden)
        selection.series.append(series)


def _columns_as_series(
    layout: Layout, keys: list[str | None], rows: list[Row], selection: Selection
) -> None:
    age = layout.ages[0]
    body = []
    for line, cells in rows:
        words = fold(cells[age]) or next((fold(c) for c in cells if TOTAL.fullmatch(fold(c))), "")
        if TOTAL.fullmatch(words) or _UNKNOWN.fullmatch(words):
            selection.notes.append(f"Line {line}, {cells[age].strip() or words!r}, is left out.")
        else:
            body.append((line, cells))
    labels = [_label(line, cells[age]) for line, cells in body]
    _refuse_serial_dates(labels, [line for line, _ in body])
    keys = [
        "span" if fold(name) == "n" and _are_widths(labels, [c[i] for _, c in body]) else key
        for i, (name, key) in enumerate(zip(layout.header, keys, strict=True))
    ]
    for key in ("span", "end"):
        if key in keys and all(label.form == "bare" for label in labels):
            column = keys.index(key)
            labels = [
                _extended(label, key, Cell(line, cells[column]))
                for label, (line, cells) in zip(labels, body, strict=True)
            ]
    measure = keys.index("measure") if "measure" in keys else None
    for line, cells in body:
        if measure is not None and is_error(cells[measure]):
            refuse_unreadable(line, [cells[measure]])
            raise InputError(f"Line {line} has an error where it should name its measure.")
    group = ""
    for i, name in enumerate(layout.header):
        group = cell_at(layout.above, i) or group
        if keys[i] is not None or i == age:
            continue
        units = cell_at(layout.below, i)
        meaning = _completed(meaning_of(name), units)
        if sum(map(bool, layout.above)) > 1 or not cell_at(layout.above, 0):
            meaning = _completed(meaning, group)
            units = f"{units} {cell_at(layout.above, i)}"
        found: dict[str, Series] = {}
        for label, (line, cells) in zip(labels, body, strict=True):
            part = name if measure is None or meaning.measure else cells[measure].strip()
            if part not in found:
                own = meaning._replace(measure=meaning.measure or meaning_of(part).measure)
                found[part] = Series(part, own, units, i + 1, split=split_number(layout, body, i))
            found[part].labels.append(label)
            found[part].cells.append(Cell(line, cells[i]))
            if line in selection.hidden_rows or i in layout.page.hidden_columns:
                found[part].hidden.append(label)
        selection.series += found.values()


def _completed(meaning: Meaning, text: str) -> Meaning:
    """What a column's own name leaves open may stand in the row below it or above it."""
    return Meaning(*(own or other for own, other in zip(meaning, meaning_of(text), strict=True)))


def _refuse_serial_dates(labels: list[Label], lines: list[int]) -> None:
    """A spreadsheet may also show such a date as a count of days since 1900."""
    dates = [i for i, label in enumerate(labels) if 20_000 < label.first < 80_000]
    if 0 < len(dates) <= 3 and sum(label.first < 200 for label in labels) + len(dates) == len(
        lines
    ):
        raise _date_error(lines[dates[0]], labels[dates[0]].text)


def _are_widths(labels: list[Label], texts: list[str]) -> bool:
    """Whether a column `n` holds the groups' widths, and not numbers of people."""
    starts = {label.first for label in labels}
    ends = [
        label.first + width
        for label, text in zip(labels, texts, strict=True)
        if (width := readings(text).get("."))
    ]
    return sum(end in starts for end in set(ends)) >= max(1, len(starts) - 1)


def _extended(label: Label, key: str, cell: Cell) -> Label:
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
