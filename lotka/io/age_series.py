"""One run of values by age, and which of its labels belong to the schedule."""

from collections.abc import Collection
from dataclasses import dataclass, field

from lotka.errors import InputError
from lotka.io.age_labels import is_summary, repeated_groups, spans_a_life, with_open_class
from lotka.io.cells import (
    Cell,
    is_date,
    is_error,
    is_missing,
    is_value,
    readings,
    refuse_unreadable,
)
from lotka.io.choices import Questions
from lotka.io.headers import Meaning
from lotka.schedules.age_groups import Label

NOT_AGE = "not age"
"""The key of `where` for the labels among the ages that are to be left out."""


@dataclass
class Series:
    """One named run of values by age: a column or, if the ages run across, a row."""

    name: str
    meaning: Meaning
    units: str = ""
    position: int = 0
    aliases: tuple[str, ...] = ()
    """The other texts that head it, by which it may be chosen too."""
    split: tuple[int, str] | None = None
    """A line, and a number on it that its own comma may have cut in two."""
    labels: list[Label] = field(default_factory=list)
    cells: list[Cell] = field(default_factory=list)
    strays: list[tuple[str, Cell]] = field(default_factory=list)
    """The texts that stand among the ages and are none, each with its value."""
    left_out: list[Cell] = field(default_factory=list)
    """Their values, once the ages are settled."""

    @property
    def measure(self) -> str | None:
        """What the values measure, such as "mx"."""
        return self.meaning.measure

    @measure.setter
    def measure(self, measure: str | None) -> None:
        self.meaning = self.meaning._replace(measure=measure)

    @property
    def has_values(self) -> bool:
        """Whether any cell holds a number."""
        return any(is_value(cell.text) for cell in self.cells)

    def settle_ages(self, not_ages: Collection[str], ask: Questions) -> dict[str, str]:
        """Keep the schedule's own groups. Return the other labels, each with a note.

        A label that is no age, in whatever language, can be left out if no age is lacking without
        it, or if its value is the sum of the groups. Otherwise only the user can say so.
        """
        pairs = list(zip(self.labels, self.cells, strict=True))
        false = _codes(self.labels) | {one for one in self.labels if one.text in not_ages}
        strays = [*self.strays, *((label.text, cell) for label, cell in pairs if label in false)]
        pairs = [pair for pair in pairs if pair[0] not in false]
        for text, cell in strays:
            if is_date(text) or is_error(text) or _is_serial_date(text) or not pairs:
                raise no_age(cell.line, text)
        known = [not is_missing(cell.text) for _, cell in pairs]
        labels = with_open_class([label for label, _ in pairs], known)
        repeated = repeated_groups(labels, known)
        self.labels = [label for i, label in enumerate(labels) if i not in repeated]
        self.cells = [cell for i, (_, cell) in enumerate(pairs) if i not in repeated]
        self.strays, self.left_out = [], self.left_out + [cell for _, cell in strays]
        explained = {*not_ages, *(text for text, cell in strays if self._is_summary(text, cell))}
        doubtful = {text: cell.line for text, cell in strays if text not in explained}
        if doubtful and not (spans_a_life(self.labels) and len(doubtful) < len(self.labels)):
            # A text with a number may be an age in unknown words, so it is not offered with totals.
            wordy = [text for text in doubtful if not any(map(str.isdigit, text))]
            texts = (wordy or list(doubtful))[:20]
            flags = " ".join(f"--where {f'{NOT_AGE}={text}'!r}" for text in texts)
            ask["ages"] = (
                f"{no_age(doubtful[texts[0]], texts[0])} If it is a total or the like, leave it "
                f"out with where={ {NOT_AGE: texts} } ({flags})."
            )
        notes = {text: f"Line {cell.line}, {text[:40]!r}, is left out." for text, cell in strays}
        covered = [labels[i].text for i in sorted(repeated)]
        groups = ", ".join(covered[:6]) + " and more" * (len(covered) > 6)
        return notes | dict.fromkeys(covered, f"Other groups cover the ages of {groups}.")

    def _is_summary(self, text: str, cell: Cell) -> bool:
        """Whether its words say so, or the values add up to it, as a few might by chance."""
        if is_summary(text):
            return True
        for mark, number in readings(cell.text).items():
            parts = [readings(part.text).get(mark, 0) for part in self.cells]
            if sum(map(bool, parts)) > 3 and abs(sum(parts) - number) <= number / 1000:
                return True
        return False


def _codes(labels: list[Label]) -> set[Label]:
    """The few numbers among human ages that are none: 999 for a total, or a date."""
    high = {label for label in labels if label.first >= 200}
    codes = {one for one in high if one.text in ("998", "999", "9999") or _is_serial_date(one.text)}
    return codes if codes == high and len(codes) <= 3 and len(codes) < len(labels) else set()


def _is_serial_date(text: str) -> bool:
    """A spreadsheet may show a date as a count of days since 1900."""
    return len(text) == 5 and text.isdecimal() and 20_000 < int(text) < 80_000


def no_age(line: int, text: str) -> InputError:
    """The refusal of a text that stands where an age group should."""
    refuse_unreadable(line, [text])
    if is_date(text) or _is_serial_date(text):
        return InputError(
            f"Line {line}: the age {text.strip()!r} is a date, which is what a spreadsheet makes "
            "of a label such as '1-4'. Format the ages as text and type it again, or write "
            "'1 to 4'."
        )
    fault = f"Line {line}: {text.strip()[:40]!r} is not an age group."
    return InputError(f"{fault} Write one as '7', '15-19' or '85+'.")
