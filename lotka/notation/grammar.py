"""What a syntax tree must look like. Claims, expressions, schedules and laws all obey this.

A checked tree has one shape for each construct, so that whatever reads it need check nothing:

    Integral(body, (x, lower, upper), ...)      the first range is the innermost; so too Sum
    Derivative(body, (x, order), ...)
    Subs(body, (x, ...), (point, ...))
    Limit(body, x, point)
    Piecewise((value, condition), ...)

Comparisons and logic are operations, even if typed as `Eq` or `And`, and synonyms are gone.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from lotka.errors import InputError, suggest
from lotka.notation.scopes import free_names
from lotka.notation.syntax import COMPARISONS, Call, Name, Node, Number, Operation, Tuple
from lotka.numerics.expressions.functions import CALLS, SYNONYMS

MAX_ORDER = 8
"""The highest order of a derivative."""

FUNCTIONS = {name: counts for name, (_, counts) in CALLS.items()}
"""The standard functions, each with the numbers of arguments that it takes."""
FUNCTIONS |= dict.fromkeys(("floor", "ceiling"), range(1, 2))

IN_SIMPLER_TERMS = {
    "log2": "log(x)/log(2)",
    "log10": "log(x)/log(10)",
    "log1p": "log(1 + x)",
    "expm1": "exp(x) - 1",
    "sqrt": "x^(1/2)",
    "cbrt": "x^(1/3)",
    "root": "x^(1/y)",
    "Rational": "x/y",
    "cot": "cos(x)/sin(x)",
    "sec": "1/cos(x)",
    "csc": "1/sin(x)",
    "coth": "1/tanh(x)",
    "sech": "1/cosh(x)",
    "csch": "1/sinh(x)",
    "factorial": "gamma(x + 1)",
    "beta": "gamma(x)*gamma(y)/gamma(x + y)",
}
"""The standard functions that are short for others, with arguments x and y."""

_LOGIC = ("&", "|", "~")
_NAMED_OPERATORS = {"Eq": "=", "Ne": "!=", "Lt": "<", "Le": "<=", "Gt": ">", "Ge": ">="}
_NAMED_OPERATORS |= {"And": "&", "Or": "|", "Not": "~"}
_TRUTHS = (Name("True"), Name("False"))


def checked(tree: Node) -> Node:
    """A number or a condition, in the standard shapes."""
    match tree:
        case Tuple():
            raise InputError("A comma stands where a number is due. Write decimals with a point.")
        case Call(name, arguments) if name in _FORMS:
            return Call(name, _FORMS[name](*arguments))
        case Call(name, arguments) if name in _NAMED_OPERATORS:
            if name not in ("And", "Or"):
                _require_count(name, arguments, [1 if name == "Not" else 2])
            return checked(Operation(_NAMED_OPERATORS[name], arguments))
        case Call(name, arguments):
            return _call(SYNONYMS.get(name, name), arguments)
        case Operation(operator, operands):
            check = _condition if operator in _LOGIC else number
            return Operation(operator, tuple(map(check, operands)))
    return tree


def is_condition(tree: Node) -> bool:
    """Whether a checked tree is true or false, and not a number."""
    if isinstance(tree, Operation):
        return tree.operator in COMPARISONS or tree.operator in _LOGIC
    return isinstance(tree, Name) and tree in _TRUTHS


def number(tree: Node) -> Node:
    """As `checked`, for what must have a value."""
    tree = checked(tree)
    if is_condition(tree):
        raise InputError(
            "A condition is not a number. For a choice, write Piecewise((x, a < 5), (y, True))."
        )
    return tree


def _condition(tree: Node) -> Node:
    if isinstance(tree, Name) and tree.name in ("true", "false"):
        return Name(tree.name.capitalize())
    tree = checked(tree)
    if not is_condition(tree):
        raise InputError("A condition must be a comparison, such as a < 5, or True.")
    return tree


def _call(name: str, arguments: tuple[Node, ...]) -> Call:
    if name == "beta" and len(arguments) == 1:
        raise InputError("beta is a number, not a function of one. Write beta*(...) to multiply.")
    if name in FUNCTIONS:
        _require_count(name, arguments, FUNCTIONS[name])
    elif meant := _SLIPS.get(name.lower()):
        raise InputError(f"Unknown function {name!r}. Did you mean {meant!r}?")
    elif any(isinstance(x, Tuple) for x in arguments) and (hint := suggest(name, _FORMS)):
        raise InputError(f"Unknown function {name!r}.{hint}")
    return Call(name, tuple(map(number, arguments)))


def _require_count(name: str, arguments: Sequence[Node], counts: Sequence[int]) -> None:
    if len(arguments) not in counts:
        wanted = counts[0] if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        raise InputError(f"{name} takes {wanted} argument(s), not {len(arguments)}.")


def _ranges(body: Node, ranges: Sequence[Node], usage: str) -> tuple[Node, ...]:
    found = [
        Tuple((each.items[0], *map(number, each.items[1:])))
        for each in ranges
        if isinstance(each, Tuple) and len(each.items) == 3 and isinstance(each.items[0], Name)
    ]
    if not found or len(found) < len(ranges):
        raise InputError(usage)
    return number(body), *found


def _integral(body: Node, *ranges: Node) -> tuple[Node, ...]:
    return _ranges(body, ranges, "An integral needs both limits: write Integral(p(a), (a, 0, oo)).")


def _sum(body: Node, *ranges: Node) -> tuple[Node, ...]:
    return _ranges(body, ranges, "A sum needs both limits: write Sum(p(i), (i, 0, 100)).")


def _limit(body: Node, *rest: Node) -> tuple[Node, ...]:
    if len(rest) != 2 or not isinstance(rest[0], Name):
        raise InputError("Write a limit as Limit(expression, x, point).")
    return number(body), rest[0], number(rest[1])


def _derivative(body: Node, *variables: Node) -> tuple[Node, ...]:
    steps: list[tuple[Node, ...]] = []
    for each in variables:
        if isinstance(each, Number) and steps and len(steps[-1]) == 1:  # as in Derivative(f, x, 2)
            steps[-1] += (each,)
        else:
            steps.append(_listed(each))
    steps = [step if len(step) > 1 else (*step, Number(Fraction(1))) for step in steps]
    orders = [(Number(Fraction(order)),) for order in range(1, MAX_ORDER + 1)]
    if not steps or not all(isinstance(step[0], Name) and step[1:] in orders for step in steps):
        raise InputError(
            "Write a derivative as Derivative(v(x), x), or as Derivative(v(x), (x, 2)) up to "
            f"order {MAX_ORDER}."
        )
    return number(body), *map(Tuple, steps)


def _substitution(body: Node, *rest: Node) -> tuple[Node, ...]:
    variables, points = map(_listed, rest) if len(rest) == 2 else ((), ())
    names = [each.name for each in variables if isinstance(each, Name)]
    if not 0 < len(set(names)) == len(variables) == len(points):
        raise InputError("Write a substitution as Subs(expression, x, value).")
    points = tuple(map(number, points))
    if any({*free_names(point)} & {*names[place + 1 :]} for place, point in enumerate(points)):
        raise InputError(
            "It is unclear whether these substitutions are made at once or in turn. "
            "Write one Subs inside the other, as text."
        )
    return number(body), Tuple(variables), Tuple(points)


def _piecewise(*branches: Node) -> tuple[Node, ...]:
    pairs = list(map(_listed, branches))
    if any(len(pair) != 2 for pair in pairs):
        raise InputError("Write Piecewise((value, condition), ..., (value, True)).")
    return tuple(Tuple((number(value), _condition(test))) for value, test in pairs)


def _listed(tree: Node) -> tuple[Node, ...]:
    return tree.items if isinstance(tree, Tuple) else (tree,)


_FORMS: dict[str, Callable[..., tuple[Node, ...]]] = {
    "Integral": _integral,
    "Sum": _sum,
    "Limit": _limit,
    "Derivative": _derivative,
    "Subs": _substitution,
    "Piecewise": _piecewise,
}
STANDARD = (*FUNCTIONS, *_FORMS, *_NAMED_OPERATORS)
"""Every name that can be called without being a quantity or a function of the user's."""

_ALSO_LETTERS = ("gamma", "beta", "E1", "Ei")  # In another case, these may be the user's own.
_SLIPS = {name.lower(): name for name in STANDARD if name not in _ALSO_LETTERS}
_SLIPS |= {"integrate": "Integral", "int": "Integral", "diff": "Derivative", "lim": "Limit"}
_SLIPS |= {"ceil": "ceiling", "arcsin": "asin", "arccos": "acos"}
