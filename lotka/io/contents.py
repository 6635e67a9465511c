"""A source read as far as named series of numbers, among which the user's options choose."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

from lotka.errors import InputError, suggest
from lotka.io.age_series import NOT_AGE, Series
from lotka.io.cells import SIGNS, Native, numbers, readings, refuse_unreadable, sign_of
from lotka.io.choices import Questions, choose, matches, plural
from lotka.io.dimensions import SELECTORS, Where, keep
from lotka.io.headers import AMBIGUOUS, fold, measure_of, per_of, sex_in, sex_of, without_remark
from lotka.io.layout import Doubt, Layout, filled_rows, find_layout
from lotka.io.selection import series_of
from lotka.io.sources import SPACE, Page, pages
from lotka.schedules.table import ROLES

MEASURES = {
    "mortality": ("mx", "qx", "lx", "Lx", AMBIGUOUS, "deaths", "dx"),
    "fertility": ("asfr", "daughters", "births"),
    "population": ("population", "exposure"),
}
COUNTS = ("deaths", "dx", "births")
"""The measures that give rates once they are divided by an exposure."""
CHOOSE_A_COLUMN = (
    "Choose the values by name or number with column= (--column). For rates, give any base with "
    "per=, and for mortality, say what it holds with kind= (--mortality-kind)."
)
_NAME_THE_AGES = "Give the name or number of the column of ages with age= (--age)."


class Absent(InputError):
    """The source does not hold the schedule that was asked for."""


@dataclass(frozen=True)
class Options:
    """What the user said about a source; see `read_table`."""

    kind: str | None
    wanted: dict[str, str | None]
    column: str | int | None
    sheet: str | None
    per: Fraction | None
    decimal: str | None
    encoding: str | None
    age: str | int | None
    where: Where
    has_exposure: bool

    @property
    def role(self) -> str | None:
        """The schedule that `kind` belongs to."""
        return ROLES.get(self.kind or "", self.kind)


class Contents:
    """The series of one source. `series` are those that may hold what was asked for."""

    def __init__(self, source: object, options: Options, ask: Questions) -> None:
        with pages(source, options.encoding, options.sheet) as found:
            self.layout = _layout(found, options, ask)
            refuse_unreadable(self.layout.after, self.layout.header)
            kept = keep(self.layout, options.wanted, options.where, ask)
        self.options, self.chosen, self.notes, self._kept = options, kept.chosen, kept.notes, kept
        self.exposure: Contents | None = None
        self._narrowed: set[str] = set()  # the selectors that chose among columns
        self.from_un = {"locid", "agegrpstart"} <= set(map(fold, self.layout.header))
        self.from_database = "last modified" in self.layout.title.casefold()
        is_filtered = options.where or any(options.wanted.get(key or "") for key in kept.keys)
        if is_filtered and all(line in self.layout.page.hidden_rows for line, _ in kept.rows):
            self.layout = replace(self.layout, page=replace(self.layout.page, hidden_rows=set()))
        every = series_of(self.layout, kept)
        self._all = [one for one in every if not self._is_out_of_sight(one)]
        self._hidden = [one for one in every if self._is_out_of_sight(one)]
        self.series = self._candidates() if options.column is None else self._named(options.column)
        if self._hidden:
            self.notes.append(f"What the workbook hides is left out: {_names(self._hidden)}.")
        for one in self.series:
            if one.measure == AMBIGUOUS and options.kind in ("lx", "Lx"):
                one.measure = options.kind

    def exposure_in(self, column: str) -> "Contents | None":
        """This source, with that column as its only exposure, if it has such a column."""
        found = self._called(column)
        self.series = [s for s in self.series if s not in found and s.measure != "exposure"] + found
        for one in found:
            one.measure = "exposure"
        return self if found else None

    def _is_out_of_sight(self, series: Series) -> bool:
        """Whether a workbook hides the whole series, and no option asks for it."""
        column, wanted = self.options.column, self.options.wanted
        if column is not None and fold(str(column)) in (fold(series.name), str(series.position)):
            return False
        is_asked = any(_is_of(series, selector, wanted[selector]) for selector in ("sex", "year"))
        return not is_asked and all(cell.is_hidden for cell in series.cells)

    def _candidates(self) -> list[Series]:
        """The series with a known measure, and those of numbers that may stand in for one."""
        unnamed = [one for one in self._numeric() if one.measure is None]
        unnamed = [one for one in unnamed if not self._is_code(one)]
        named = [one for one in self._all if one.measure not in (None, "other")]
        if named:  # beside these, only "women" or the like says enough: it counts people
            unnamed = [one for one in unnamed if sex_of(without_remark(one.name))]
        measure = "population" if named else self._measure_in_title()
        people = [one for one in named if one.measure == "population"]
        if {"female", "male"} <= {one.meaning.sex for one in unnamed}:
            for one in people:  # which are the sum of those
                one.meaning = one.meaning._replace(sex=one.meaning.sex or "total")
        elif people:  # only its own long column can have more of them
            unnamed = [one for one in unnamed if one.position in {p.position for p in people}]
        for one in unnamed:
            one.measure = measure
        return named + unnamed

    def _is_code(self, series: Series) -> bool:
        """Whether a column before the ages has one number for them all, as a place's code has."""
        is_before = not self.layout.across and series.position <= self.layout.ages[0]
        return is_before and len({cell.text for cell in series.cells}) == 1 < len(series.cells)

    def _measure_in_title(self) -> str | None:
        """A title is prose: only a database's, or one that fits the request, is believed."""
        # "Mortality table" says nothing of whether the values are rates.
        lines = re.sub(r"(?i)mortality(?! rate)", "", self.layout.title).split("\n")
        stated = {measure_of(line) for line in lines} - {None, "other"}
        if self.options.role and not self.from_database:
            stated &= set(MEASURES[self.options.role])
        if len(stated) > 1:  # as in "Population Division" above a title
            stated.discard("population")
        return stated.pop() if len(stated) == 1 else None

    def _called(self, column: str | int) -> list[Series]:
        text = str(column)
        return (
            [one for one in self._all if one.name == text]
            or [one for one in self._all if fold(one.name) == fold(text) != ""]
            or [one for one in self._all if str(one.position) == text]
            or [one for one in self._all if fold(text) in filter(None, map(fold, one.aliases))]
        )

    def _named(self, column: str | int) -> list[Series]:
        """The series that the user chose, taken for what the user asked."""
        if not (found := self._called(column)):
            near = suggest(str(column), [one.name for one in self._all])
            raise InputError(f"There is no column {column!r}.{near} {self.offer()}")
        kind, role = self.options.kind, self.options.role
        if len({one.measure for one in found} - {None}) > 1:
            return found  # a long table's column of values, whose rows say what they are
        for one in found:
            measure = one.measure or self._measure_in_title()
            if role and measure not in MEASURES[role]:
                measure = None
            is_count = self.options.has_exposure or (measure in COUNTS and _are_whole(one))
            if kind in ROLES and not (is_count and kind in ("mx", "asfr", "daughters")):
                measure = kind
            one.measure = measure
        if found[0].measure in COUNTS:
            found += [one for one in self._all if one.measure in MEASURES["population"]]
        return found

    def offer(self) -> str:
        """A sentence that lists the columns of values, and others on what is hidden."""
        offer = f"Its columns of values are: {_names(self._numeric()) or 'none'}."
        if self._hidden:
            offer += f" These are hidden, and so not read: {_names(self._hidden)}."
        return offer + _on_hidden_sheets([self.layout.page])

    def measures(self) -> set[str | None]:
        """What the source's series measure, whether or not they were asked for."""
        return {one.measure for one in self._all}

    def _numeric(self) -> list[Series]:
        return [one for one in self._all if one.has_values]

    def find(self, *measures: str | None) -> Series | None:
        """The series of the first of these measures that is there, for the sex and year asked.

        A life table can do without its ex or Tx, so several of those raise no question.
        """
        ask = self._kept.ask
        for measure in measures:
            found = [one for one in self.series if one.measure == measure]
            found = self._narrow(self._narrow(found, "sex"), "year")
            found = [one for one in found if one.has_values] or found
            if len(found) > 1 and measure in ("ex", "Tx"):
                return None
            if len(found) > 1 and self._kept.advice and "where" not in ask:
                ask["where"] = self._kept.advice
                found = [one for one in found if one.cells[0].line == found[0].cells[0].line]
            if len(found) > 1:
                several = f"Several columns or rows fit: {_names(found)}. {CHOOSE_A_COLUMN}"
                ask.setdefault("column", several)
            if found:
                not_ages = self.options.where.get(NOT_AGE, ())
                left_out = found[0].settle_ages(not_ages, ask)
                self.notes += left_out.values()
                if left_out.keys() & not_ages:
                    self.chosen[f"where {NOT_AGE}"] = ", ".join(not_ages)
                return found[0]
        return None

    def _narrow(self, found: list[Series], selector: str) -> list[Series]:
        """Those of the sex or year asked for, if they all have one, or some have that one."""
        names, wanted = [getattr(one.meaning, selector) for one in found], self.options.wanted
        has_wanted = any(_is_of(one, selector, wanted[selector]) for one in found)
        if selector in self.chosen or not (has_wanted or (names and all(names))):
            return found
        self._narrowed.add(selector)
        choices = dict.fromkeys((name,) for name in names if name)
        (chosen,) = choose(selector, wanted[selector], choices, self._kept.ask)
        return [one for one, name in zip(found, names, strict=True) if name == chosen]

    def need(self, *measures: str | None) -> Series:
        """As `find`, but an error if there is none."""
        if series := self.find(*measures):
            return series
        fault = f"No column holds {self.options.kind or measures[0]}. {self.offer()}"
        raise Absent(f"{fault} Check that this is the right file. {CHOOSE_A_COLUMN}")

    def numbers(self, series: Series) -> list[Fraction | None]:
        """The exact numbers of a series, as written."""
        hidden = [a.text for a, c in zip(series.labels, series.cells, strict=True) if c.is_hidden]
        if 0 < len(hidden) < len(series.cells):
            ages = ", ".join(hidden[:8])
            raise InputError(
                f"The workbook hides the {'columns' if self.layout.across else 'rows'} of some "
                f"ages ({ages}), which may or may not belong to the table. Unhide or delete them."
            )
        if series.split and self.options.decimal != ".":
            line, number = series.split
            raise InputError(
                f"Line {line}: {number!r} may be one number, cut in two by its comma. If so, put "
                "quotes round it. If these are two cells, say decimal='.' (--decimal .)."
            )
        others = (cell for one in self.series if one is not series for cell in one.cells)
        separator = self.layout.page.separator
        return numbers(series.name, series.cells, self.options.decimal, others, separator)

    def base(self, series: Series, role: str) -> Fraction | None:
        """What the rates are per, if the user, the header, the layout or the title says."""
        per, headed = self.options.per, per_of(series.name) or per_of(series.units)
        if sign := sign_of(series.cells):  # and so divided already
            if (per or headed) not in (None, 1, SIGNS[sign]):
                raise InputError(
                    f"The values are {'percentages' if sign == '%' else 'per mille'}, but "
                    f"{'per' if per else 'their header'} says per {int(per or headed or 0):,}. "
                    f"Correct that, or the cells and their format (--{role}-per)."
                )
            return Fraction(1)
        stated = per or headed or (1000 if self.from_un and role == "fertility" else None)
        titled = set(filter(None, map(per_of, self.layout.title.split("\n"))))
        measures = {one.measure for one in self.series} - {*MEASURES["population"], *COUNTS}
        if not stated and len(titled) == len(measures) == 1:
            stated = titled.pop()
            if max(filter(None, self.numbers(series)), default=0) <= 1:
                raise InputError(
                    f"The title speaks of rates per {stated:,}, but none is above 1. Say which "
                    f"holds with per= (--{role}-per), which may be 1."
                )
        return Fraction(stated) if stated else None

    def mentions_a_base(self) -> bool:
        """Whether a title, a note or a cell has a base, which may or may not be a series's."""
        texts = {cell.strip() for _, cells in self.layout.page.head for cell in cells}
        texts -= {one.name for one in self._all}
        return any(per_of(text) for text in texts if not text[:1].isdigit() or " " in text)

    def label(self, name: str, series: Series, role: str) -> str:
        """Name the source with what was chosen from it, and note what could not be chosen."""
        chosen = {key: value for key, value in series.meaning._asdict().items() if value}
        chosen |= self.chosen
        titled = sex_in(self.layout.title)
        if role == "fertility" and "sex" not in self.chosen:
            chosen.pop("sex", None)
        elif "sex" not in chosen and titled and (self.from_database or titled == "male"):
            (chosen["sex"],) = choose(
                "sex", self.options.wanted["sex"], [(titled,)], self._kept.ask
            )
        if role != "fertility" and sex_of(chosen.get("sex", "")) in ("male", "total"):
            self.notes.append(f"The {role} table is not of females, but {chosen['sex']!r}.")
        unnamed = [one for one in self._numeric() if one.measure is None]
        of_sex = [one for one in unnamed if _is_of(one, "sex", self.options.wanted["sex"])]
        if of_sex and "sex" not in chosen and role != "fertility" and self.options.column is None:
            fault = f"{series.name!r} names no sex, but others do: {_names(of_sex)}."
            self._kept.ask["column"] = f"{fault} {CHOOSE_A_COLUMN}"
        for selector in self._idle_selectors():
            is_usual = selector == "sex" and sex_of(self.options.wanted["sex"] or "") == "female"
            if not is_usual and (selector, role) != ("sex", "fertility"):
                self.notes.append(f"The {role} table has no {plural(selector)} to choose from.")
        parts = [chosen[key] for key in SELECTORS if key in chosen]
        parts += [f"{key[6:]} = {text}" for key, text in chosen.items() if key.startswith("where ")]
        if parts:
            self.notes.insert(0, f"Read for the {role} table: {', '.join(parts)}.")
        return ", ".join([name, *parts] if name else parts)

    def idle(self) -> dict[str, str]:
        """The options that were given and found nothing to act on, each with the reason."""
        page, options = self.layout.page, self.options
        idle = {name: f"has no {plural(name)} to choose from" for name in self._idle_selectors()}
        for name in options.where:
            if f"where {name}" not in self.chosen:
                idle[f"where {name}"] = f"has no column {name!r}"
        if options.age is not None and self.layout.doubt != Doubt.GIVEN:
            idle["age"] = f"has no ages in a column {options.age!r}"
        if options.sheet is not None and not page.sheet:
            idle["sheet"] = "is not a workbook"
        if options.encoding is not None and not page.decoded:
            idle["encoding"] = "is not text that has yet to be decoded"
        texts = (cell.text for one in self.series for cell in one.cells if readings(cell.text))
        if options.decimal is not None and all(isinstance(text, Native) for text in texts):
            idle["decimal"] = "holds numbers, and not text"
        return idle

    def _idle_selectors(self) -> list[str]:
        """Those that were given, and that neither chose anything nor agree with the title."""
        title = [*self.layout.title.split("\n"), self.layout.page.sheet]
        given = {key: text for key, text in self.options.wanted.items() if text is not None}
        unused = [key for key in given if key not in (*self.chosen, *self._narrowed)]
        return [key for key in unused if not _speaks_of(title, key, given[key])]


def _is_of(series: Series, selector: str, wanted: str | None) -> bool:
    """Whether a series is headed by the sex or year that was asked for."""
    own = getattr(series.meaning, selector)
    return bool(own and wanted and matches(selector, wanted, (own,)))


def _speaks_of(lines: list[str], selector: str, wanted: str) -> bool:
    title = " ".join(lines)
    if selector == "sex":
        return sex_of(wanted) is not None and sex_of(wanted) == sex_in(title)
    periods = re.findall(r"\b\d{4}[-–/]\d\d(?:\d\d)?\b", title) if selector == "year" else []
    if any(matches("year", wanted, (period,)) for period in periods):
        return True
    return bool(fold(wanted)) and any(f" {fold(wanted)} " in f" {fold(a)} " for a in lines)


def _are_whole(series: Series) -> bool:
    options = [readings(cell.text).values() for cell in series.cells]
    return all(any(number % 1 == 0 for number in numbers) for numbers in options if numbers)


def _names(series: list[Series]) -> str:
    return ", ".join(_shown(s.name, s.position, [c.text for c in s.cells]) for s in series[:40])


def _shown(name: str, number: int, texts: list[str]) -> str:
    """A column as the options may call it, with its first few values."""
    values = [repr(text.strip()[:30])[1:-1] for text in dict.fromkeys(texts) if text.strip()]
    return f"{name[:150]!r} (number {number}: {'; '.join(values[:3])})"


def _columns(found: list[Page]) -> str:
    """A sentence on the columns under the first of the widest rows, which may be the header."""
    tables = [filled_rows(page) for page in found if page.separator != SPACE or len(found) == 1]
    rows = max(tables, key=lambda rows: sum(len(cells) > 1 for _, cells in rows), default=[])
    line, _ = max(rows, key=lambda row: len(row[1]), default=(1, []))
    columns = zip_longest(*(cells[:40] for at, cells in rows if at >= line), fillvalue="")
    shown = (_shown(name, i, texts) for i, (name, *texts) in enumerate(columns, 1))
    return f"Line {line} has the columns {', '.join(shown)}."


def _on_hidden_sheets(found: list[Page]) -> str:
    names = ", ".join(found[0].hidden_sheets) if found else ""
    return f" A hidden sheet ({names}) is read only if sheet= (--sheet) names it." * bool(names)


def _layout(found: list[Page], options: Options, ask: Questions) -> Layout:
    """The table in a text, or on the one sheet of a workbook that can be meant."""
    rivals = [[page] for page in found] if any(page.sheet for page in found) else [found]
    layouts = [layout for one in rivals if (layout := find_layout(one, options.age))]
    measures = MEASURES.get(options.role or "", ())
    for page in found:  # a sheet of unsaved formulas shows no table, but may be the one meant
        shows_table = any(layout.page is page for layout in layouts)
        if not layouts or (not shows_table and measure_of(page.sheet) in measures):
            for line, cells in page.head:
                refuse_unreadable(line, cells)
    if not layouts:
        fault = "No table was found, for want of a column headed 'age' with numbers beside it."
        fault += f" {_columns(found)} {_NAME_THE_AGES} {CHOOSE_A_COLUMN}"
        if not any(map(filled_rows, found)):
            fault = "It is empty. Give a table with a column of ages and one of values."
        raise InputError(fault + _on_hidden_sheets(found))
    best = min(one.doubt for one in layouts)
    layouts = [one for one in layouts if one.doubt == best]
    fitting = [a for a in layouts if {*map(measure_of, (a.page.sheet, *a.header))} & {*measures}]
    layouts = [one for one in fitting if fold(one.page.sheet) == options.role] or fitting or layouts
    if len(layouts) > 1:
        names = ", ".join(layout.page.sheet for layout in layouts)
        ask["sheet"] = f"Several sheets hold tables: {names}. Choose one with sheet= (--sheet)."
    if best == Doubt.GUESSED:
        fault = f"No column is headed 'age', but number {layouts[0].ages[0] + 1} may hold ages."
        ask["age"] = f"{fault} {_columns([layouts[0].page])} {_NAME_THE_AGES}"
    return layouts[0]
