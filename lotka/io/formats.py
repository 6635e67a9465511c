"""What a workbook's number says once its format is applied (ECMA-376, part 1, section 18.8.31).

A format may change a number's meaning, as 11% for 0.11 does. That is kept. Its rounding is not:
every digit that the cell holds is read.
"""

import re
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from lotka.io.cells import Native, Scaled, Unreadable
from lotka.io.headers import per_of
from lotka.schedules.age_groups import parse_label

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|e[-+]|.', re.IGNORECASE)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?\d*\.?\d+(?:e[-+]?\d+)?)\]", re.IGNORECASE)
_DIGITS = ("0", "#", "?", "@", "general")
_SIGNS = {100: "%", 1000: "‰"}


class _Section(NamedTuple):
    """One of the parts of a format that semicolons divide."""

    condition: tuple[str, float] | None
    has_digits: bool
    before: str
    among: str
    after: str
    """The text that is written before, among and after the digits."""
    percents: int
    """How many times the number is multiplied by 100."""
    thousands: int
    """How many times it is divided by 1,000."""


def shown_number(value: float, code: str) -> str:
    """The cell of text that means what this number shows in this format.

    >>> shown_number(0.11, "0.0%"), shown_number(11, '0.0"%"'), shown_number(85, '0"+"')
    ('11%', '11%', '85+')
    """
    if code == "General":
        return Native.of(value)
    section = _section_for(value, code)
    words = section.before + section.after
    if not section.has_digits:
        comparison = section.condition[0] if section.condition else ""
        if value == 0 or comparison not in ("", "="):  # as in "-" for what rounds to nothing
            return Native.of(value)
        return words.strip() or _obscured(code)
    percents = "%" * section.percents
    base = 100 if "%" in words else per_of(words)
    sign = percents + _SIGNS.get(base or 0, "")
    if len(sign) > 1 or (base and base not in _SIGNS) or section.among.strip(" \xa0\u202f'’"):
        return _obscured(code)
    if section.thousands and any(map(str.isalpha, words)) and not sign:
        return Scaled(Native.of(value), 1)  # since 1.2k says 1,200
    if section.thousands:
        return Scaled(_shifted(value, section) + sign, 1000**section.thousands)
    if sign:
        return Native(_shifted(value, section) + sign)
    whole = section.before + Native.of(value) + section.after
    if (label := parse_label(whole)) and label.form != "bare":
        return Native(whole.strip())
    return _obscured(code) if re.search(r"\d", words) else Native.of(value)


def shown_date(day: date, code: str) -> str:
    """A date in full, unless its format shows it as a year or as an age group.

    >>> shown_date(date(2024, 10, 14), "m-d"), shown_date(date(2024, 10, 14), "d-mmm")
    ('10-14', '2024-10-14')
    """
    plain = re.sub(r'\[[^\]]*\]|[\\"]|;.*', "", code).lower()
    if plain == "yyyy":
        return str(day.year)
    if match := re.fullmatch(r"(dd?|mm?|yy)-(dd?|mm?|yy)", plain):
        fields = {"d": day.day, "m": day.month, "y": day.year % 100}
        return "-".join(str(fields[field[0]]) for field in match.groups())
    return f"{day:%Y-%m-%d}"


def _obscured(code: str) -> str:
    return Unreadable(
        f"a number that its format, {code[:40]!r}, hides or shows as another. Format it as "
        "General, and check its value."
    )


def _shifted(value: float, section: _Section) -> str:
    """The number with its decimal point moved, which a product of floats would not do exactly."""
    places = 2 * section.percents - 3 * section.thousands
    return f"{Decimal(str(value)).scaleb(places):f}"


def _section_for(value: float, code: str) -> _Section:
    """The first section whose condition holds. Without conditions, that for positive numbers
    serves for all, since no negative one is valid, and 0 is 0 in any unit.
    """
    for section in _sections(code):
        comparison, bound = section.condition or ("=", value)
        if ("<" if value < bound else ">" if value > bound else "=") in comparison:
            return section
    return _sections("General")[0]


@lru_cache(256)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code or "General"):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return [_section(tokens) for tokens in parts]


def _section(tokens: list[str]) -> _Section:
    stated = next(filter(None, map(_CONDITION.fullmatch, tokens)), None)
    digits = [i for i, token in enumerate(tokens) if token.lower() in _DIGITS]
    first, last = (digits[0], digits[-1]) if digits else (0, 0)
    among = tokens[first:last]
    if "/" in among:  # a fraction, whose bar and denominator are part of the number
        among, tokens = [], tokens[: last + 1]
    # Commas scale the number if they follow a digit, and no digit follows them.
    skeleton = "".join("0" if i in digits else token[0] for i, token in enumerate(tokens))
    scaling = re.findall(r"(?<=[0.]),+(?![0,])", skeleton)
    return _Section(
        condition=(stated[1], float(stated[2])) if stated else None,
        has_digits=bool(digits),
        before=_written(tokens[:first]),
        among=_written(among),
        after=_written(tokens[last:]),
        percents=tokens.count("%"),
        thousands=len("".join(scaling)),
    )


def _written(tokens: list[str]) -> str:
    """The text that these tokens print as it stands. Colours and padding print none."""
    silent = (*_DIGITS, ".", ",", "%", "e+", "e-")
    return "".join(
        token.strip('"').removeprefix("\\")
        for token in tokens
        if token.lower() not in silent and token[0] not in "[_*"
    )
