"""Matching the place, year or other value that was asked for with those that a file has."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from lotka.errors import InputError, suggest
from lotka.io.cells import is_date, is_error, readings, refuse_unreadable
from lotka.io.headers import fold, sex_of, years_of

_MAX_CHOICES = 100_000

Choice = tuple[str, ...]
"""A place, year or sex, by every name that the file has for it."""
Questions = dict[str, str]
"""What the user has yet to settle, by the option that settles it. The reading goes on with the
first choice of each, so that one refusal can list them all.
"""


def matches(selector: str, wanted: str, choice: Choice) -> bool:
    """Whether a file's place, year, sex or variant may be the one asked for."""
    names = [part for name in choice for part in {name, *name.split(": ", 1)}]
    names += [re.sub(r" \[.*|(?<=\d)\.0$", "", name) for name in names]  # a footnote, or 2020.0
    if selector == "year":
        names += [year for name in names if is_date(name) for year in re.findall(r"\d{4}", name)]
        asked = wanted.isdigit() and years_of(wanted)
        is_within = asked and any(a <= asked[0] <= b for a, b in filter(None, map(years_of, names)))
        return bool(is_within) or wanted.replace("–", "-") in (n.replace("–", "-") for n in names)
    if selector == "sex" and sex_of(wanted):
        return sex_of(wanted) in map(sex_of, names)
    plain = [fold(text).lstrip("0") or text for text in (wanted, *names)]
    return plain[0] in plain[1:]


def choose(selector: str, wanted: str | None, choices: Iterable[Choice], ask: Questions) -> Choice:
    """The one choice that is meant. If several may be, it is the first, and the user is asked."""
    offered = list(choices)
    found = [one for one in offered if wanted is None or matches(selector, wanted, one)]
    if selector == "year" and wanted and len(found) > 1:
        # The population of year Y goes with the rates of the period that ends in Y.
        exact = [one for one in found if wanted in one]
        ending = [one for one in found if str((years_of(one[0]) or [0])[-1]) == wanted]
        found = exact or ending or found
    remedy = f"Choose one with {selector}= (--{selector})."
    if len(set(map(name_of, found))) < len(found):
        remedy += " If that takes two names, give the other with where= (--where)."
    if not found:
        names = [name for one in islice(offered, 5000) for name in one]
        near = suggest(wanted or "", names) if selector == "place" else ""
        raise InputError(
            f"The table has no {selector} {wanted!r}.{near} It has: {listed_choices(offered)}. "
            f"{remedy} One table may have its own, as in "
            f"--{selector} 'fertility={name_of(offered[0])}'."
        )
    if len(found) > 1:
        fault = f"The table has several {plural(selector)}: {listed_choices(found)}."
        ask.setdefault(selector, f"{fault} {remedy}")
    return found[0]


def plural(selector: str) -> str:
    """The word for several places, years, sexes or variants."""
    return "sexes" if selector == "sex" else f"{selector}s"


def name_of(choice: Choice) -> str:
    longest = max(choice, key=lambda name: (bool(name), not name.isdigit(), len(name)))
    return "".join(letter if letter.isprintable() else " " for letter in longest[:150])


def listed_choices(choices: list[Choice]) -> str:
    names = [name_of(choice) or "''" for choice in choices]
    if len(set(names)) < len(names):
        names = [" / ".join(name_of((name,)) for name in choice) for choice in choices]
    if len(names) > 40:
        names = [*names[:30], f"... ({len(names) - 35:,} more)", *names[-5:]]
    return ("; " if any("," in name for name in names) else ", ").join(names)


class Filter:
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

    def passes(self) -> bool:
        verdict = self.seen[self.current] if self.current in self.seen else self.accepts()
        if verdict or len(self.seen) < _MAX_CHOICES:
            self.seen[self.current] = verdict
        return verdict

    def is_damaged(self) -> bool:
        """Whether errors stand where the row should say which table it belongs to."""
        return any(self.current) and all(map(is_error, filter(None, self.current)))

    def accepts(self) -> bool:
        if self.wanted is None:
            return not self.seen
        return matches(self.selector, self.wanted, self.current)

    def settle(self, ask: Questions) -> set[Choice]:
        """The choices to keep, once every row has gone by."""
        return {choose(self.selector, self.wanted, self.seen, ask)}


class Condition(Filter):
    """Passes the rows that have one of some values in a column."""

    def __init__(self, name: str, column: int, values: Sequence[str], is_key: bool) -> None:
        super().__init__(name, [column], ", ".join(values))
        self.values, self.is_key = values, is_key

    def read(self, line: int, cells: list[str]) -> None:
        refuse_unreadable(line, [text := cells[self.columns[0]]])
        if text.strip() or not self.is_key:
            self.current = (text.strip(),)

    def accepts(self) -> bool:
        return any(_is_same(value, *self.current) for value in self.values)

    def settle(self, ask: Questions) -> set[Choice]:
        kept: set[Choice] = set()
        for value in self.values:
            found = [choice for choice in self.seen if _is_same(value, *choice)]
            if not found:
                raise InputError(
                    f"No row has {value!r} under {self.selector!r}."
                    + suggest(value, [name for (name,) in islice(self.seen, 5000)])
                    + f" The values there are: {listed_choices(list(self.seen))}."
                )
            kept |= {(value,)} if (value,) in found else set(found)  # lx is not Lx, if both occur
        return kept


def _is_same(wanted: str, text: str) -> bool:
    if (number := readings(wanted).get(".")) is not None and readings(text):
        return number == readings(text).get(".", readings(text).get(","))
    return wanted == text or matches("where", wanted, (text,))
