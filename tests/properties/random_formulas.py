"""Seeded random formulas in the age, as text and as functions for mpmath."""

import operator
from fractions import Fraction

import mpmath


class NotReal(ArithmeticError):
    """Some part of a formula is not a real number of a workable size."""


FUNCTIONS = {
    **{name: getattr(mpmath, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    **{name: getattr(mpmath, name) for name in ("atan", "erf", "erfc", "asinh", "cosh", "asin")},
    "Abs": abs,
    "gamma": mpmath.gamma,
    "LambertW": mpmath.lambertw,
    "Ei": mpmath.ei,
}
_COMMON = ["exp"] * 8 + ["log", "sqrt"] * 3 + list(FUNCTIONS)
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_POWERS = [*map(Fraction, (-3, -2, -1, 2, 3, "1/2", "-1/2", "3/2", "1/3", "-5/4"))]


def _real(number):
    return mpmath.mpf(number.numerator) / number.denominator


def _checked(function, *parts):
    def value(age):
        try:
            result = function(*(part(age) for part in parts))
        except (ZeroDivisionError, ValueError):
            raise NotReal from None
        if not (isinstance(result, mpmath.mpf) and abs(result) < 1e6):
            raise NotReal
        return result

    return value


def formula(draw, depth):
    """Text, and a function that raises `NotReal` where the text has no modest real value."""
    kind = draw.random()
    if depth == 0 or kind < 0.05:
        k = draw.choice([1, -1]) * draw.choice([draw(0.01, 3), Fraction(1), Fraction(2)])
        leaves = [
            ("a", lambda a: a),
            (f"(({k})*a)", lambda a: _real(k) * a),
            (f"(a + ({k}))", lambda a: a + _real(k)),
            (f"(({k})/a)", lambda a: _real(k) / a),
            (f"({k})", lambda a: _real(k)),
            ("pi", lambda a: +mpmath.pi),
        ]
        return draw.choice(leaves)
    text, function = formula(draw, depth - 1)
    if kind < 0.4:
        name = draw.choice(_COMMON)
        return f"{name}({text})", _checked(FUNCTIONS[name], function)
    if kind < 0.55:
        power = draw.choice(_POWERS)
        return f"({text}^({power}))", _checked(lambda x: x ** _real(power), function)
    other_text, other = formula(draw, draw.randrange(depth))
    if kind < 0.6:
        name, extreme = draw.choice([("Min", min), ("Max", max)])
        return f"{name}({text}, {other_text})", _checked(extreme, function, other)
    symbol = draw.choice(list(_OPERATORS))
    return f"({text} {symbol} {other_text})", _checked(_OPERATORS[symbol], function, other)
