"""Fill in and evaluate the formulas that define the laws. Each law is written once, as text."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache, reduce
from typing import Any

from lotka.errors import InputError, UndefinedError
from lotka.notation.bridge import as_tree
from lotka.notation.meanings import open_names, resolved
from lotka.notation.numeric import BOUNDED, to_expr
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple, canonical
from lotka.numerics.certify import certify

Functions = Mapping[str, Callable[..., Any]]

_CONSTANTS = {"pi": math.pi, "E": math.e, "oo": math.inf, "True": True}
_WORD = re.compile(r"[0-9.]+(?:[eE][-+]?[0-9]+)?|([^\W\d_]\w*)\b(?!\s*\()")
_OPERATORS: Functions = {
    "+": lambda *terms: reduce(operator.add, terms),
    "*": lambda *factors: reduce(operator.mul, factors),
    "neg": operator.neg,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


@lru_cache(maxsize=512)
def tree_of(text: str) -> Node:
    """The tree of a formula or a condition, in which every free name is the user's own."""
    tree = as_tree(text, statement=True)
    return resolved(tree, open_names(tree))


def fill(template: str, texts: Mapping[str, str]) -> str:
    """The template with each name replaced by its text, all at once, in brackets if need be.

    >>> fill("level*exp(slope*a)", {"level": "3e-5", "slope": "level + 1"})
    '3e-5*exp((level + 1)*a)'
    """

    def replacement(match: re.Match[str]) -> str:
        text = texts.get(canonical(match[1] or ""))
        if text is None:
            return match[0]
        return text if template == match[0] or _WORD.fullmatch(text) else f"({text})"

    return _WORD.sub(replacement, template)


def written(number: Fraction) -> str:
    """Text that means exactly this number.

    >>> written(Fraction(3, 100000)), written(Fraction(1, 3)), written(Fraction(40))
    ('0.00003', '1/3', '40')
    """
    places = next((n for n in range(40) if 10**n % number.denominator == 0), None)
    if places is None:
        return str(number)
    return str(Decimal(f"{int(number * 10**places)}e-{places}")).lower()


@lru_cache(maxsize=512)
def free_names(text: str) -> frozenset[str]:
    """The parameters and variables in a formula."""
    return frozenset(open_names(as_tree(text, statement=True)))


def value_of(text: str) -> Fraction | float:
    """A formula without names: a fraction if it is rational arithmetic, and otherwise a float."""
    try:
        value = evaluate(tree_of(text), {}, _SCALARS)
        if isinstance(value, Fraction) or not math.isnan(value):
            return value  # type: ignore[no-any-return]
    except InputError:
        raise
    except (UndefinedError, ArithmeticError, TypeError, ValueError):
        pass
    raise InputError(f"{text!r:.80} is not a real number of moderate size.")


def on_arrays(text: str, values: Mapping[str, Any]) -> Any:
    """A formula in NumPy floats. A value outside its domain is NaN."""
    import numpy as np

    with np.errstate(all="ignore"):
        return evaluate(tree_of(text), values, _array_functions())


def evaluate(tree: Node, values: Mapping[str, Any], functions: Functions) -> Any:
    match tree:
        case Number(value):
            return functions["0"](value)
        case Name(name):
            return values[name] if name in values else _CONSTANTS[name]
        case Call(name, (Number(midpoint), _)) if name in BOUNDED:
            return float(midpoint)
        case Tuple(items):
            return [evaluate(item, values, functions) for item in items]
        case Call(name, below) | Operation(name, below):
            function = functions.get(name.lower())
            # No template holds any other call, so it is part of a parameter, and is a constant.
            unusual = name in ("log", "Piecewise") and len(below) > 1 and not open_names(tree)
            if function is None or unusual:
                return float(certify(to_expr(tree, {}), 17, "A law's parameter"))
            return function(*(evaluate(node, values, functions) for node in below))


def _power(base: Fraction | float, exponent: Fraction | float) -> Fraction | float:
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        bits = max(base.numerator.bit_length(), base.denominator.bit_length())
        if bits * abs(exponent) < 10_000:
            return base**exponent.numerator
    return math.pow(base, exponent)


_ELEMENTARY = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh")
_SPECIAL = (
    *("erf", "erfc", "gamma", "beta"),
    *("exprel", "xlogy", "gammaln", "betaln", "gammainc", "betainc"),  # for templates in floats
)
_SCALARS: Functions = {
    **_OPERATORS,
    **{name: getattr(math, name) for name in (*_ELEMENTARY, "erf", "erfc", "gamma")},
    "0": Fraction,
    "^": _power,
    "abs": abs,
    "min": lambda *items: min(items),
    "max": lambda *items: max(items),
}


@cache
def _array_functions() -> Functions:
    import numpy as np
    from scipy import special

    def piecewise(*branches: list[Any]) -> Any:
        return reduce(lambda rest, branch: np.where(branch[1], branch[0], rest), branches[::-1], 0)  # type: ignore[arg-type,return-value]

    return {
        **_OPERATORS,
        **{name: getattr(np, name) for name in (*_ELEMENTARY, "abs", "log1p", "expm1")},
        **{name: getattr(special, name) for name in _SPECIAL},
        "logrel": lambda x: np.where(x == 0, 1, np.log1p(x) / x),  # as exprel(x) is expm1(x)/x
        "0": np.float64,
        "^": np.power,
        "min": lambda *items: reduce(np.minimum, items),
        "max": lambda *items: reduce(np.maximum, items),
        "piecewise": piecewise,
    }
