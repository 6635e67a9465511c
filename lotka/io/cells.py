"""Numbers as people write them, read exactly, with a decimal mark that the column must prove."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import InputError

_MISSING = {
    *("", ".", "..", "...", "…", "-", "--", "–", "—", ":", "?"),
    *("na", "n/a", "n.a.", "<na>", "nan", "nat", "null", "none", "#n/a", "#div/0!"),
}
_ERROR = re.compile(r"#[A-Z/0_]{3,12}[!?]|#N/A|#NV|#{3,}|Err:\d+", re.IGNORECASE)
_MONTHS = (
    "jan|ene|gen|feb|fev|fév|mar|mär|mrz|apr|abr|avr|may|mai|mag|mei|jun|jui|giu|jul|lug|"
    "aug|ago|aoû|sep|set|oct|okt|out|ott|nov|dec|dez|dic|déc"
)
_DATE = re.compile(
    rf"\d{{1,4}}([-/.])\d{{1,2}}\1\d{{1,4}}([ T].*)?|\d{{1,2}}/\d{{1,4}}"
    rf"|\d{{1,4}}[-/. ]+({_MONTHS})\w*\.?([-/ ]\d+)?|({_MONTHS})\w*[-/. ]+\d{{1,4}}|\d+月\d+日",
    re.IGNORECASE,
)


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = [
        rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+|[1-9]\d?(?:[{mark}]\d\d)+[{mark}]\d{{3}}"
        for mark in (thousands, " ", "'’")
    ]
    whole = "|".join([r"\d*", *grouped])
    return re.compile(
        rf"([-+]?)(?=[{decimal}]?\d)({whole})(?:[{decimal}](\d*))?"
        r"(?:[eE]([-+]?\d{1,3}))? ?([%‰]?)"
    )


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
SIGNS = {"%": 100, "‰": 1000}
"""The signs that may follow a number, and what each divides it by."""
_RATIO = re.compile(r"(-?\d+)/(0*[1-9]\d*)")


class Native(str):
    """A cell that was a number in its source, so that a point in it is surely decimal."""

    @classmethod
    def of(cls, value: object) -> str:
        """The text of a value from a workbook, a data frame or an array."""
        if hasattr(value, "left") and hasattr(value, "right"):  # a pandas.Interval
            return f"[{value.left}, {value.right}{']' if 'both' in repr(value) else ')'}"
        return cls(str(value).removesuffix(".0"))


class Scaled(Native):
    """A number that its workbook shows in thousands or millions.

    Its text is the number divided by `scale`, which is 1 if the format names the unit itself.
    """

    scale: int

    def __new__(cls, text: str, scale: int) -> "Scaled":
        cell = super().__new__(cls, text)
        cell.scale = scale
        return cell


class Unreadable(str):
    """A workbook's cell whose value cannot be known. Its text says why, and what to do."""


class Cell(NamedTuple):
    """A cell's text, the line it stands on, and whether a workbook hides it."""

    line: int
    text: str
    is_hidden: bool = False


def stripped(text: str) -> str:
    """A cell without the spaces round it. One that has none stays `Native` or `Unreadable`."""
    return text if text == text.strip() else text.strip()


def is_missing(text: str) -> bool:
    """Whether the cell is empty, or holds one of the usual signs for no value."""
    return text.strip().casefold() in _MISSING


def is_error(text: str) -> bool:
    """Whether the cell is what a spreadsheet shows for a formula that failed, or is unreadable.

    >>> is_error("#REF!"), is_error("Err:502"), is_error("# a comment")
    (True, True, False)
    """
    return isinstance(text, Unreadable) or _ERROR.fullmatch(text.strip()) is not None


def is_value(text: str) -> bool:
    """Whether the cell holds a number, or an error in the place of one."""
    return bool(readings(text)) or is_error(text)


def refuse_unreadable(line: int, texts: Iterable[str]) -> None:
    """Stop at a cell whose value is needed, and cannot be known."""
    for text in texts:
        if isinstance(text, Unreadable):
            raise InputError(f"Line {line} has {text}")


def sign_of(cells: Iterable[Cell]) -> str:
    """The first % or ‰ that ends one of the cells, or nothing."""
    return next((end for cell in cells if (end := cell.text.rstrip()[-1:]) in SIGNS), "")


def scales_of(cells: Iterable[Cell]) -> set[int]:
    """What a workbook's formats divide these cells by. That makes no difference to a 0."""
    texts = (cell.text for cell in cells if any(readings(cell.text).values()))
    return {text.scale if isinstance(text, Scaled) else 1 for text in texts}


def is_date(text: str) -> bool:
    """Whether the text is what a spreadsheet makes of a label such as "1-4".

    >>> is_date("4-Jan"), is_date("2024-10-14 00:00:00"), is_date("10-14")
    (True, True, False)
    """
    return len(text) < 40 and _DATE.fullmatch(text.strip()) is not None


def readings(text: str) -> dict[str, Fraction]:
    """The number that the text means under each decimal mark that fits it.

    >>> readings("1,250")
    {'.': Fraction(1250, 1), ',': Fraction(5, 4)}
    """
    if len(text) > 2100:
        return {}
    plain = text.strip()
    if not plain.isascii():
        plain = "".join(
            c if unicodedata.category(c) == "No" else unicodedata.normalize("NFKC", c)
            for c in plain.replace("−", "-")
        )  # but a footnote's raised figure must not become a digit
    plain = plain.removeprefix("'")
    if ratio := _RATIO.fullmatch(plain):
        return dict.fromkeys(_NUMBERS, Fraction(int(ratio[1]), int(ratio[2])))
    found = {}
    for mark, pattern in _NUMBERS.items():
        if match := pattern.fullmatch(plain):
            sign, whole, part, exponent, unit = match.groups("")
            last_place = Fraction(10) ** (int(exponent or 0) - len(part)) / SIGNS.get(unit, 1)
            found[mark] = int(sign + re.sub(r"\D", "", whole) + part) * last_place
    if isinstance(text, Native):
        return dict.fromkeys(_NUMBERS, found["."]) if "." in found else {}
    return found


def numbers(
    name: str,
    cells: Sequence[Cell],
    decimal: str | None,
    neighbours: Iterable[Cell],
    separator: str,
) -> list[Fraction | None]:
    """A column's numbers, with None for the missing ones.

    Unless `decimal` is given, the mark is the one that fits every cell. If both do and it
    matters, the `neighbours` in other columns decide, and then a comma between fields.
    """
    options = [None if is_missing(cell.text) else readings(cell.text) for cell in cells]
    marks = {decimal} if decimal else set(_NUMBERS)
    sign = sign_of(cells)
    if any(isinstance(cell.text, Scaled) for cell in cells) and len(scales_of(cells)) > 1:
        raise InputError(
            f"Only some cells under {name!r} have a format that shows them in thousands or "
            "millions. Give them all one format."
        )
    for cell, option in zip(cells, options, strict=True):
        if option is None:
            continue
        where = f"Line {cell.line}: {cell.text.strip()[:40]!r} under {name!r}"
        if not option:
            refuse_unreadable(cell.line, [cell.text])
            if is_date(cell.text):
                raise InputError(f"{where} is a date. Format it as a number, and type it again.")
            raise InputError(f"{where} is not a finite number. Correct it.")
        if abs(value := max(option.values())) > 1e100 or 0 < value < 1e-300:
            raise InputError(f"{where} is out of range: sizes run from 1e-300 to 1e100.")
        if sign and value and sign not in cell.text:
            raise InputError(f"{where} has no {sign} sign, as other cells have. Use one unit.")
        if not marks & set(option):
            raise InputError(
                f"{where} does not have the decimal mark {min(marks)!r} "
                f"{'that was asked for' if decimal else 'of the cells above it'}. Use one mark."
            )
        marks &= set(option)
    pairs = zip(cells, options, strict=True)
    doubtful = [cell for cell, option in pairs if option and len({option[m] for m in marks}) > 1]
    if doubtful:
        proved = {min(found) for cell in neighbours if len(found := readings(cell.text)) == 1}
        marks = proved or ({"."} if separator == "," else marks)
        if len(marks) > 1:
            raise InputError(
                f"Line {doubtful[0].line}: the mark in {doubtful[0].text.strip()!r} may set off "
                "decimals or thousands. Name the decimal mark: decimal='.' or ',' (--decimal)."
            )
    return [None if option is None else option[max(marks)] for option in options]
