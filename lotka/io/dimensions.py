"""One pass over a table's rows that keeps one value of each dimension, such as place or year."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from lotka.errors import InputError
from lotka.io.age_labels import age_of, first_age, is_summary
from lotka.io.body import HEADINGS, REMARKS, data_rows, headings_in
from lotka.io.cells import is_missing, is_value, readings
from lotka.io.choices import Choice, Condition, Filter, choose, listed_choices, name_of
from lotka.io.headers import (
    fold,
    key_of,
    meaning_of,
    meanings_of,
    measure_of,
    names_unit,
    names_value,
    position_of,
    sex_of,
    years_of,
)
from lotka.io.layout import Layout
from lotka.io.sources import Row
from lotka.schedules.table import MAX_GROUPS

SELECTORS = ("place", "year", "sex", "variant")
_MAX_CELLS = 2_000_000

Where = Mapping[str, Sequence[str]]
"""The values that rows may have, by the name or number of their column."""


@dataclass
class Kept:
    """The rows of one table. Each has the headings of its section as further cells."""

    header: list[str]
    keys: list[str | None]
    rows: list[Row] = field(default_factory=list)
    chosen: dict[str, str] = field(default_factory=dict)
    """The value of each selector, and of each column that `where` names."""
    notes: list[str] = field(default_factory=list)
    measure: int | None = None
    """The column that says what each row's values measure."""
    conditioned: set[int] = field(default_factory=set)
    """The columns by which rows were chosen, and which therefore hold no values."""
    advice: str = ""
    """A sentence on the dimensions in which the rows still differ."""

    def column(self, i: int) -> list[str]:
        """The different texts in a column, in their order."""
        return list(dict.fromkeys(cells[i].strip() for _, cells in self.rows))


def keep(layout: Layout, wanted: Mapping[str, str | None], where: Where) -> Kept:
    """The rows of the one table that is asked for, or an error that lists every choice left."""
    keys = [key_of(name) for name in layout.header]
    for i, stack in enumerate(layout.stacks):
        if keys[i] == "year" and stack and measure_of(stack[0]) == "ex":  # its unit is "years"
            keys[i] = None
    for i in layout.ages:
        keys[i] = "age"
    if "year" not in keys:
        keys = ["year" if key == "cohort" else key for key in keys]
    kept = Kept([*layout.header, *HEADINGS], [*keys, *[None] * len(HEADINGS)])
    filters: list[Filter] = [
        Condition(name, column, values, kept.keys[column] in SELECTORS)
        for name, values in where.items()
        if (column := position_of(name, kept.header)) is not None
    ]
    filters += _sex_by_flag(layout, keys, wanted["sex"])
    kept.conditioned = {one.columns[0] for one in filters}
    filters += [
        Filter(selector, columns, wanted[selector])
        for selector in SELECTORS
        if (columns := [i for i, key in enumerate(keys) if key == selector])
    ]
    passed, is_cut_short = _passing(layout, keys, filters, kept.notes)
    undecided = []
    for i, one in enumerate(filters):
        try:
            choices = one.settle() if one.seen else set()
        except InputError as error:
            undecided.append(str(error))
            choices = {entry[0][i] for entry in passed[:1]}
        passed = [entry for entry in passed if entry[0][i] in choices]
        if names := ", ".join(sorted(name_of(choice) for choice in choices if any(choice))):
            is_condition = isinstance(one, Condition) and one.selector in where
            kept.chosen[f"where {one.selector}" if is_condition else one.selector] = names
        elif isinstance(one, Condition):
            kept.chosen[f"where {one.selector}"] = "''"
    if any(isinstance(one, Condition) and one.selector not in where for one in filters):
        kept.chosen["sex"] = sex_of(wanted["sex"] or "") or ""
    kept.rows = [row for _, row in passed]
    if kept.rows:
        undecided += _choose_unnamed(layout, kept, wanted)
        kept.measure = _measure_column(layout, kept)
        if _advise(layout, kept) or (undecided and kept.advice):
            undecided.append(kept.advice)
    if undecided:
        raise InputError(" ".join([*undecided, *_left_among_columns(layout, kept, wanted)]))
    if is_cut_short:
        raise InputError(f"A table may have at most {MAX_GROUPS:,} age groups. Merge some.")
    if not kept.rows:
        raise InputError(
            "No row has all the values that were asked for. Leave one of them out."
            if where and any(one.seen for one in filters)
            else "The table has no rows of values under its header."
        )
    return kept


def _sex_by_flag(layout: Layout, keys: list[str | None], wanted: str | None) -> list[Filter]:
    """A column "male" or "female" that holds only 0 and 1 says which sex each row is of."""
    sex = sex_of(wanted or "")
    named = [i for i, name in enumerate(layout.header) if len(name) > 3 and sex_of(name)]
    if sex not in ("female", "male") or "sex" in keys or len(named) != 1:
        return []
    (i,) = named
    rows = [cells for line, cells in layout.page.head if line > layout.after and len(cells) > i]
    if not {cells[i].strip() for cells in rows} <= {"0", "1"} or keys.count(None) < 2:
        return []
    return [Condition("sex", i, [str(int(sex_of(layout.header[i]) == sex))], False)]


def _passing(
    layout: Layout, keys: list[str | None], filters: list[Filter], notes: list[str]
) -> tuple[list[tuple[list[Choice], Row]], bool]:
    """The rows that may be wanted, each with its choices, and whether there were too many."""
    passed: list[tuple[list[Choice], Row]] = []
    columns = [i for one in filters for i in one.columns if i < len(keys)]
    selectors = itemgetter(*columns) if columns else len
    before, passing = None, True
    for line, cells, headings in data_rows(layout, keys, notes):
        if (now := (selectors(cells), headings)) != before:  # in a big file, rarely
            whole = [*cells, *headings]
            for one in filters:
                one.read(line, whole)
            damaged = [one for one in filters if one.is_damaged()]
            if damaged and all(one.passes() for one in filters if one not in damaged):
                raise InputError(
                    f"Line {line} has the error {name_of(damaged[0].current)!r} for its "
                    f"{damaged[0].selector}. Correct it, or remove the row."
                )
            before, passing = now, all(one.passes() for one in filters)
        if passing:
            passed.append(([one.current for one in filters], (line, [*cells, *headings])))
            if len(passed) > 20 * MAX_GROUPS or len(passed) * len(keys) > _MAX_CELLS:
                return passed, True
    return passed, False


def _ages(layout: Layout, rows: list[Row]) -> list[Hashable]:
    """What tells the rows of one series apart: the age at which each group starts."""
    texts = ["" if layout.across else cells[layout.ages[0]] for _, cells in rows]
    return [first_age(label) if (label := age_of(text)) else text for text in texts]


def _choose_unnamed(layout: Layout, kept: Kept, wanted: Mapping[str, str | None]) -> list[str]:
    """Choose a sex and a year where only the cells of a column, or headings, show them to be so.

    Returns the choices that are left to the user.
    """
    undecided = []
    in_title = headings_in(layout.heading)
    for selector in ("sex", "year"):
        if selector in kept.keys or any(getattr(meaning_of(n), selector) for n in _names(layout)):
            continue
        for i, key in enumerate(kept.keys):
            is_heading = i >= len(layout.header)
            if key or (is_heading and kept.header[i] != f"{selector} of section"):
                continue
            texts = kept.column(i)
            if not any(texts) or not all(_shows(selector, text, texts) for text in texts if text):
                continue
            if len(texts) == 1:
                is_dimension = texts[0] not in in_title and (is_heading or len(kept.rows) > 2)
            else:
                ages = _ages(layout, kept.rows)
                pairs = set(zip(ages, (cells[i] for _, cells in kept.rows), strict=True))
                is_dimension = len(pairs) >= 1.5 * len(set(ages)) and len(kept.rows) >= len(pairs)
                is_dimension &= layout.across or len(texts) <= max(Counter(ages).values())
            if not is_dimension or (readings(texts[0]) and _holds_values(kept.header[i])):
                continue
            try:
                (text,) = choose(selector, wanted[selector], [(text,) for text in texts])
            except InputError as error:
                undecided.append(str(error))
                text = texts[0]
            kept.keys[i], kept.chosen[selector] = selector, text
            kept.rows = [row for row in kept.rows if row[1][i].strip() == text]
            break
    return undecided


def _shows(selector: str, text: str, texts: list[str]) -> bool:
    if selector == "year":
        return bool(years_of(text))
    is_telling = len(texts) > 1 or len(text) > 1  # a lone M may stand for monthly
    return bool(sex_of(text)) and is_telling and bool({"male", "female"} & {*map(sex_of, texts)})


def _names(layout: Layout) -> list[str]:
    return [*layout.header, *(text for stack in layout.stacks for text in stack)]


def _holds_values(name: str) -> bool:
    """Whether a column of numbers with this name, or with none, has values and not codes."""
    meaning = meaning_of(name)
    return (
        not name or names_value(name) or meaning.measure not in (None, "other") or any(meaning[1:])
    )


def _measure_column(layout: Layout, kept: Kept) -> int | None:
    """The column whose cells name the most measures. One without such a header must be plain."""
    merits = {}
    for i, key in enumerate(kept.keys):
        name = kept.header[i]
        if key is None and (names_unit(name) or (name and REMARKS.fullmatch(fold(name)))):
            continue
        if key in (None, "measure") and not name.endswith(" of section"):
            texts = kept.column(i)
            if key is None and any(map(is_value, texts)):
                continue
            known = {measure_of(text) for text in texts if key or len(text) > 1} - {None, "other"}
            is_own = len(texts) == 1 and i < len(layout.header)
            if key or len(known) > 1 or (known and is_own):
                merits[i] = len(known), bool(key), max(map(len, texts))
    return max(merits, key=merits.__getitem__, default=None)


def _advise(layout: Layout, kept: Kept) -> bool:
    """Write the `advice`, and say whether it must be taken before any series can be read."""
    parts = ["" if kept.measure is None else cells[kept.measure] for _, cells in kept.rows]
    meanings = {part: meaning_of(part)[:2] for part in set(parts)}
    useful = {part for part, meaning in meanings.items() if meaning[0] not in (None, "other")}
    entries = [
        (age, part, row)
        for age, part, row in zip(_ages(layout, kept.rows), parts, kept.rows, strict=True)
        if (part in useful or not useful) and not (isinstance(age, str) and is_summary(age))
    ]
    identities: list[Hashable] = [(age, meanings[part]) for age, part, _ in entries]
    found = _dimensions(kept, [row for _, _, row in entries], identities)
    if found:
        names = {i: _handle(kept.header, i) for i in found}
        lists = [
            f"{names[i]!r} ({listed_choices([(text,) for text in kept.column(i)])})" for i in found
        ]
        example = {names[i]: name_of((kept.column(i)[0],)) for i in found}
        flags = " ".join(f"--where {f'{name}={text}'!r}" for name, text in example.items())
        kept.advice = (
            f"The rows differ in {' and in '.join(lists)}. Choose one value for each with where=, "
            f"as in where={example} ({flags})."
        )
    return not layout.across and any(i != kept.measure for i in found)


def _handle(header: list[str], i: int) -> str:
    """What `where` may call a column: its name if that leads to it, or else its number."""
    return header[i] if header[i] and position_of(header[i], header) == i else str(i + 1)


def _dimensions(kept: Kept, rows: list[Row], identities: list[Hashable]) -> list[int]:
    """The fewest columns that tell apart rows of the same identity.

    A dimension has a whole table for each of its values, so it has no more values than an age has
    rows. That rules out the values themselves, and serial numbers. Words come before codes.
    """
    most = max(Counter(identities).values(), default=1)
    if most == 1:
        return []
    candidates = {}
    for i, key in enumerate(kept.keys):
        name, texts = kept.header[i], {cells[i].strip() for _, cells in rows}
        if key not in (None, "measure") or not 1 < len(texts) <= most:
            continue
        if name.endswith(" of section") or (name and REMARKS.fullmatch(fold(name))):
            continue
        is_numeric = all(is_value(text) or is_missing(text) for text in texts)
        is_code = all(re.fullmatch(r"-?\d+", text) for text in texts) and not _holds_values(name)
        if not is_numeric or is_code or (texts == {"0", "1"} and sex_of(name)):
            candidates[i] = "" in texts, is_numeric, i != kept.measure
    found = []
    for i in sorted(candidates, key=candidates.__getitem__):
        finer: list[Hashable] = [
            (one, cells[i].strip()) for one, (_, cells) in zip(identities, rows, strict=True)
        ]
        if len(set(finer)) > len(set(identities)):
            found.append(i)
            identities = finer
    return sorted(found)


def _left_among_columns(layout: Layout, kept: Kept, wanted: Mapping[str, str | None]) -> list[str]:
    """The sexes and years that head columns, and that will have to be chosen from too."""
    names = [name for name, key in zip(layout.header, kept.keys, strict=False) if not key]
    meanings = [*meanings_of(names), *(meaning_of(text) for s in layout.stacks for text in s)]
    left = []
    for selector in ("sex", "year"):
        if wanted[selector] is None and selector not in kept.keys:
            offered = dict.fromkeys(getattr(meaning, selector) for meaning in meanings)
            if len(choices := [(name,) for name in offered if name]) > 1:
                try:
                    choose(selector, None, choices)
                except InputError as error:
                    left.append(str(error))
    return left
