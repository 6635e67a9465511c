"""Decimal text for an enclosure: as many digits as its radius justifies, and no more."""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

_SPECIFICATION = re.compile(
    r"(?P<fill>.?[<>=^])?(?P<flags>[-+ ]?z?0?)(?P<width>\d*)(?P<grouping>,?)"
    r"(?:\.(?P<precision>\d+))?(?P<style>[eEfFgG%]?)"
)


@dataclass(frozen=True)
class Printed:
    """The truth is within `radius` of `text`, which is at most one unit in its last place."""

    text: str
    radius: str
    digits: int


def justified(midpoint: Fraction, error: Fraction, goal: int) -> Printed:
    """Up to `goal` significant digits of a number that lies within `error` of `midpoint`.

    >>> justified(Fraction(2, 3), Fraction(1, 10**9), 5)
    Printed(text='0.66667', radius='4e-6', digits=5)
    >>> justified(Fraction(2, 3), Fraction(1, 10**3), 5)
    Printed(text='0.67', radius='5e-3', digits=2)
    """
    size = abs(midpoint)
    if size > error:
        leading = _decade(size)
        last = max(leading - goal + 1, _last_place(error))
        if last <= leading:
            rounded = _rounded(midpoint, last)
            if len(rounded.as_tuple().digits) > goal:  # 9.9996 has become 10.000
                rounded = _rounded(midpoint, last := last + 1)
            radius = error + abs(Fraction(rounded) - midpoint)
            digits = len(rounded.as_tuple().digits)
            plain = last <= 0 and rounded.adjusted() >= -5
            return Printed(format(rounded, "f" if plain else "e"), _round_up(radius), digits)
    return Printed("0", _round_up(size + error), 0)


def formatted(midpoint: Fraction, error: Fraction, specification: str, default: str) -> str:
    """What `format` gives for a float, but cut short where the bound ends.

    >>> formatted(Fraction(2, 3), Fraction(1, 10**6), "8.3f", "")
    '   0.667'
    >>> formatted(Fraction(2, 3), Fraction(1, 10**6), ".12f", "")
    '0.66667'
    """
    parts = _SPECIFICATION.fullmatch(specification)
    if parts is None:
        raise ValueError(f"Invalid format specifier {specification!r} for a Value.")
    style, fill, width = parts["style"], parts["fill"] or "", parts["width"]
    layout = fill + parts["flags"] + width + parts["grouping"]
    if not style and parts["precision"] is None:
        if "±" in default or not (parts["flags"] or parts["grouping"]):
            return format(default, (fill or ">") + width)
        return format(Decimal(default), layout + ("e" if "e" in default else "f"))
    precision = int(parts["precision"] or 6)
    if style in ("f", "F", "%"):
        shift = 2 if style == "%" else 0
        last = max(-precision - shift, _last_place(error))
        if last + shift <= 0:
            return format(_rounded(midpoint, last), f"{layout}.{-last - shift}{style}")
        return format(default, (fill or ">") + width)
    printed = justified(midpoint, error, precision + 1 if style in ("e", "E") else precision or 1)
    if not printed.digits:
        return format(default, (fill or ">") + width)
    # A float's rules on exponents and trailing zeros are what users expect, where one can serve.
    shown = Decimal(printed.text)
    number = float(shown) if printed.digits <= 15 and abs(shown.adjusted()) < 300 else shown
    return format(number, f"{layout}.{printed.digits - (style in ('e', 'E'))}{style or 'g'}")


def _in_units(number: Fraction, place: int) -> tuple[int, int]:
    """The numerator and denominator of number/10^place."""
    above, below = number.as_integer_ratio()
    return (above, below * 10**place) if place >= 0 else (above * 10**-place, below)


def _decade(size: Fraction) -> int:
    """The k with 10^k <= size < 10^(k + 1)."""
    guess = math.floor(math.log10(size.numerator) - math.log10(size.denominator))
    above, below = _in_units(size, guess)
    return guess + (above >= 10 * below) - (above < below)


def _last_place(error: Fraction) -> int:
    """The lowest decimal place whose unit covers both the error and the rounding to it."""
    return _decade(2 * error) + 1 if error else -(10**9)


def _rounded(number: Fraction, place: int) -> Decimal:
    above, below = _in_units(number, place)
    whole, rest = divmod(2 * above + below, 2 * below)
    sign, digits, _ = Decimal(whole - (rest == 0 and whole % 2)).as_tuple()  # a tie goes to even
    return Decimal((sign, digits, place))


def _round_up(radius: Fraction) -> str:
    if not radius:
        return "0"
    place = _decade(radius)
    above, below = _in_units(radius, place)
    digit = -(-above // below)
    return f"1e{place + 1}" if digit == 10 else f"{digit}e{place}"
