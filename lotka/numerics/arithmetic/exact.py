"""Exact numbers from what users type: a decimal means itself, so 0.1 is 1/10."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import TypeGuard

from lotka.errors import InputError

INF = math.inf
MAX_EXPONENT = 5000
"""The largest power of ten, and the most digits, in a number that is read."""

Limit = Fraction | float
"""An end of a range: a fraction, or an infinity. No other float is ever a `Limit`."""

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[-+]?[0-9]+))?")
_INFINITIES = {"inf", "+inf", "infinity", "oo", "∞"}


class Enclosure:
    """A number within `error` of `midpoint`. It is the base of `Value`."""

    midpoint: Fraction
    error: Fraction


def fraction(value: object, what: str = "The number") -> Fraction:
    """The exact number that `value` means. `what` names it in an error.

    >>> fraction(0.1), fraction("2.5e-3"), fraction("1/14")
    (Fraction(1, 10), Fraction(1, 400), Fraction(1, 14))
    """
    if type(value) is int:
        return Fraction(value)
    if type(value) is float and math.isfinite(value):
        return Fraction(*Decimal(repr(value)).as_integer_ratio())
    if type(value) is str and "/" not in value:
        return _decimal(value, value, what)
    if isinstance(value, Fraction):
        return value
    if isinstance(value, Enclosure):
        if not value.error:
            return value.midpoint
        raise InputError(f"{what} must be exact, and {value} has an error bound. Pass float(...).")
    if isinstance(value, Rational) and not isinstance(value, bool):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, str | Real | Decimal) and not isinstance(value, bool):
        above, slash, below = _written(value).partition("/")
        if not slash:
            return _decimal(above, value, what)
        if divisor := _decimal(below, value, what):
            return _decimal(above, value, what) / divisor
    raise InputError(f"{what} must be a finite number, not {_shown(value)}.")


def positive(value: object, what: str) -> Fraction:
    """Like `fraction`, for a number that must be above 0."""
    if (number := fraction(value, what)).numerator <= 0:
        raise InputError(f"{what} must be positive, not {brief(number)}.")
    return number


def nonnegative(value: object, what: str) -> Fraction:
    """Like `fraction`, for an age, a time or a count."""
    if (number := fraction(value, what)).numerator < 0:
        raise InputError(f"{what} cannot be negative, but is {brief(number)}.")
    return number


def is_whole(value: object) -> TypeGuard[Integral]:
    """Whether this is an integer of any type, and no truth value."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def limit(value: object, what: str = "The number") -> Limit:
    """Like `fraction`, but infinity is allowed.

    >>> limit("inf"), limit(float("inf")), limit(45)
    (inf, inf, Fraction(45, 1))
    """
    if not isinstance(value, Rational) and str(value).strip().casefold() in _INFINITIES:
        return INF
    return fraction(value, what)


def brief(number: Limit) -> str:
    """A number as a message or a label should show it.

    >>> brief(Fraction(15)), brief(Fraction(313, 10)), brief(Fraction(1, 3)), brief(INF)
    ('15', '31.3', '0.3333333333', 'inf')
    """
    if isinstance(number, float) or fits_a_float(number):
        return f"{float(number):.10g}"
    return f"{Decimal(number.numerator) / Decimal(number.denominator):.6g}"


def fits_a_float(number: Fraction) -> bool:
    """Whether `float` would neither overflow nor underflow."""
    return abs(number.numerator.bit_length() - number.denominator.bit_length()) < 990


def _written(value: object) -> str:
    """The shortest decimal that gives this number back."""
    if hasattr(value, "_mpf_") and not hasattr(value, "is_Float"):
        # An mpf has no precision of its own, so one that a float can hold is read as that float.
        from mpmath.libmp import repr_dps, to_str

        bits = value._mpf_[3]
        return to_str(value._mpf_, repr_dps(bits)) if bits > 53 else repr(float(value))  # type: ignore[arg-type]
    if getattr(value, "_prec", None) == 53:  # a SymPy Float made from a Python float
        return repr(float(value))  # type: ignore[arg-type]
    return str(value)


def _decimal(text: str, value: object, what: str) -> Fraction:
    text = text.strip()
    if len(text) < 20 and text.isascii() and text.isdigit():
        return Fraction(int(text))
    match = _DECIMAL.fullmatch(text) if len(text) <= MAX_EXPONENT else None
    if match is None:
        raise InputError(f"{what} must be a finite number, not {_shown(value)}.")
    exponent = match["exponent"] or "0"
    if len(exponent) > 9 or abs(int(exponent)) > MAX_EXPONENT:
        raise InputError(f"{what} has a power of ten beyond ±{MAX_EXPONENT}: {_shown(value)}.")
    return Fraction(*Decimal(text).as_integer_ratio())


def _shown(value: object) -> str:
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."
