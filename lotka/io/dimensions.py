"""One pass over a table's rows that keeps one value of each dimension, such as place or year."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from lotka.errors import InputError
from lotka.io.age_labels import age_of, first_age, is_summary, labels_of
from lotka.io.body import HEADINGS, REMARKS, data_rows, headings_in
from lotka.io.cells import is_missing, is_value, readings
from lotka.io.choices import Choice, Condition, Filter, Questions, choose, listed_choices, name_of
from lotka.io.headers import (
    fold,
    key_of,
    meaning_of,
    measure_of,
    names_unit,
    names_value,
    position_of,
    sex_in,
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
    ask: Questions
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

    def narrow(self, i: int, text: str) -> None:
        """Keep the rows that have this text in a column."""
        self.rows = [row for row in self.rows if row[1][i].strip() == text]


def keep(layout: Layout, wanted: Mapping[str, str | None], where: Where, ask: Questions) -> Kept:
    """The rows of the one table that is asked for, or else of the first that may be meant."""
    keys = _keys(layout)
    kept = Kept([*layout.header, *HEADINGS], [*keys, *[None] * len(HEADINGS)], ask)
    filters: dict[str, Filter] = {
        f"where {name}": Condition(name, column, values, kept.keys[column] in SELECTORS)
        for name, values in where.items()
        if (column := position_of(name, kept.header)) is not None
        # A number that leads to the ages, with values that are none, was meant for another file.
        and not (name.isdecimal() and column in layout.ages and not any(labels_of(values)))
    }
    kept.conditioned = {one.columns[0] for one in filters.values()}
    for selector in SELECTORS:
        if columns := [i for i, key in enumerate(keys) if key == selector]:
            filters[selector] = Filter(selector, columns, wanted[selector])
    passed, is_cut_short = _passing(layout, keys, list(filters.values()), kept.notes)
    for i, (option, one) in enumerate(filters.items()):
        choices = one.settle(ask) if one.seen else set()
        passed = [entry for entry in passed if entry[0][i] in choices]
        names = ", ".join(sorted(map(name_of, choices)))
        if names or option not in SELECTORS:
            kept.chosen[option] = names or "''"
    kept.rows = [row for _, row in passed]
    if not kept.rows:
        raise InputError(
            "No row has all the values that were asked for. Leave one of them out."
            if any(one.seen for one in filters.values())
            else "The table has no rows of values under its header."
        )
    _choose_sex_in_rows(layout, kept, wanted["sex"])
    for selector in ("sex", "year"):
        _choose_unnamed(layout, kept, selector, wanted[selector])
    kept.measure = _measure_column(layout, kept)
    _choose_others(layout, kept)
    if is_cut_short and not ask:
        raise InputError(f"A table may have at most {MAX_GROUPS:,} age groups. Merge some.")
    return kept


def _keys(layout: Layout) -> list[str | None]:
    """For each column, whether it gives the age, place, year and so on; or None."""
    keys = ["age" if i in layout.ages else key_of(name) for i, name in enumerate(layout.header)]
    for i, stack in enumerate(layout.stacks):
        beside = meaning_of(stack[0] if stack else "")  # "Years" is a unit, and "Sex" spans "Male"
        if (keys[i], beside.measure) == ("year", "ex") or (keys[i] == "sex" and beside.sex):
            keys[i] = None
    return ["year" if key == "cohort" and "year" not in keys else key for key in keys]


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


def _choose_sex_in_rows(layout: Layout, kept: Kept, wanted: str | None) -> None:
    """Choose a sex that each age names, as in "Ages 0-4, female", or that a 0 or 1 flags."""
    i = layout.ages[0]
    sexes = {text: sex_in(text) or "" for text in kept.column(i) if not is_summary(text)}
    named = [j for j, name in enumerate(layout.header) if len(name) > 3 and sex_of(name)]
    if wanted and len(named) == 1 and {*kept.column(named[0])} == {"0", "1"}:
        i, sex = named[0], sex_of(layout.header[named[0]]) or ""
        sexes = {"1": sex, "0": {"male": "female", "female": "male"}.get(sex, "")}
    if sexes and all(sexes.values()) and "sex" not in kept.chosen:
        (sex,) = choose("sex", wanted, dict.fromkeys((one,) for one in sexes.values()), kept.ask)
        kept.chosen["sex"] = sex
        kept.rows = [row for row in kept.rows if sexes.get(row[1][i].strip()) == sex]
        kept.conditioned.add(i)


def _choose_unnamed(layout: Layout, kept: Kept, selector: str, wanted: str | None) -> None:
    """Choose a sex or a year where only the cells of a column, or headings, show them to be so."""
    names = [*layout.header, *(text for stack in layout.stacks for text in stack)]
    if selector in (*kept.keys, *kept.chosen) or any(
        getattr(meaning_of(name), selector) for name in names
    ):
        return
    width = layout.ages[0] if layout.across else len(layout.header)
    for i in (*range(width), kept.header.index(f"{selector} of section")):
        texts = [] if kept.keys[i] else kept.column(i)
        if not any(texts) or not all(_shows(selector, text, texts) for text in texts if text):
            continue
        if len(texts) == 1:
            is_stated = i >= len(layout.header) or len(kept.rows) > 2
            is_dimension = is_stated and texts[0] not in headings_in(layout.heading)
        else:
            ages = _ages(layout, kept.rows)
            pairs = set(zip(ages, (cells[i] for _, cells in kept.rows), strict=True))
            is_dimension = len(pairs) >= 1.5 * len(set(ages))
            is_dimension &= layout.across or len(texts) <= max(Counter(ages).values())
        if is_dimension and not (readings(texts[0]) and _holds_values(kept.header[i])):
            (text,) = choose(selector, wanted, [(text,) for text in texts], kept.ask)
            kept.keys[i], kept.chosen[selector] = selector, text
            kept.narrow(i, text)
            return


def _shows(selector: str, text: str, texts: list[str]) -> bool:
    if selector == "year":
        return bool(years_of(text))
    is_telling = len(texts) > 1 or len(text) > 1  # a lone M may stand for monthly
    return bool(sex_of(text)) and is_telling and bool({"male", "female"} & {*map(sex_of, texts)})


def _holds_values(name: str) -> bool:
    """Whether a column of numbers with this name, or with none, has values and not codes."""
    measure, sex, year = meaning_of(name)
    return not name or names_value(name) or measure not in (None, "other") or bool(sex or year)


def _measure_column(layout: Layout, kept: Kept) -> int | None:
    """The column whose cells name the most measures. One without such a header must be plain."""
    merits = {}
    is_wide = any(measure_of(name) not in (None, "other") for name in layout.header)
    for i, key in enumerate(kept.keys):
        name = kept.header[i]
        if key is None and (names_unit(name) or (name and REMARKS.fullmatch(fold(name)))):
            continue
        if key in (None, "measure") and not name.endswith(" of section"):
            texts = kept.column(i)
            if key is None and any(map(is_value, texts)):
                continue
            known = {measure_of(text) for text in texts if key or len(text) > 1} - {None, "other"}
            is_own = len(texts) == 1 and i < len(layout.header) and not is_wide
            if key or len(known) > 1 or (known and is_own):
                merits[i] = len(known), bool(key), max(map(len, texts))
    return max(merits, key=merits.__getitem__, default=None)


def _choose_others(layout: Layout, kept: Kept) -> None:
    """Ask for a value of each other dimension. If its rows are series with names of their own,
    one of those may yet be found, so the question is only kept as `advice`.
    """
    parts = ["" if kept.measure is None else cells[kept.measure] for _, cells in kept.rows]
    meanings = {part: meaning_of(part)[:2] for part in set(parts)}
    useful = {part for part, meaning in meanings.items() if meaning[0] not in (None, "other")}
    every = zip(_ages(layout, kept.rows), parts, kept.rows, strict=True)
    aged = [one for one in every if not (isinstance(one[0], str) and is_summary(one[0]))]
    entries = [(age, part, row) for age, part, row in aged if part in useful or not useful]
    identities: list[Hashable] = [(age, meanings[part]) for age, part, _ in entries]
    found = _dimensions(kept, [row for _, _, row in entries], identities)
    if not found:
        return
    names = {i: handle_of(kept.header, i) for i in found}
    lists = [f"{names[i]!r} ({listed_choices([(t,) for t in kept.column(i)])})" for i in found]
    example = {names[i]: name_of((kept.column(i)[0],)) for i in found}
    flags = " ".join(f"--where {f'{name}={text}'!r}" for name, text in example.items())
    kept.advice = (
        f"The rows differ in {' and in '.join(lists)}. Choose one value for each with where=, "
        f"as in where={example} ({flags})."
    )
    if not layout.across and found != [kept.measure]:
        kept.ask["where"] = kept.advice
        for i in sorted({*found} - {kept.measure}):
            kept.narrow(i, kept.column(i)[0])
            kept.conditioned.add(i)


def handle_of(header: list[str], i: int) -> str:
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
        may_be_code = i < kept.keys.index("age") or not _holds_values(name)
        is_code = may_be_code and all(re.fullmatch(r"-?\d+", text) for text in texts)
        if not is_numeric or is_code or (texts == {"0", "1"} and sex_of(name)):
            candidates[i] = "" in texts or max(map(len, texts)) > 80, is_numeric, i != kept.measure
    found = []
    for i in sorted(candidates, key=candidates.__getitem__):
        column = [cells[i].strip() for _, cells in rows]
        finer: list[Hashable] = list(zip(identities, column, strict=True))
        if len(set(finer)) > len(set(identities)):
            found.append(i)
            identities = finer
    return sorted(found)
