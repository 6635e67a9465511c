"""Text, or a user's SymPy expression, as a checked tree in which nothing has been cancelled."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean, BooleanAtom

from lotka.errors import InputError
from lotka.notation import reserved, trees
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple, canonical
from lotka.notation.syntax import parse_statement as parse
from lotka.notation.trees import Tree, node
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.expressions.functions import CALLS, SYNONYMS

MAX_ORDER = 8

CONSTANTS = {
    "pi": sympy.pi,
    "E": sympy.E,
    "oo": sympy.oo,
    "True": sympy.true,
    "False": sympy.false,
}
OPERATORS = {
    "=": sympy.Eq,
    "!=": sympy.Ne,
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "&": sympy.And,
    "|": sympy.Or,
    "~": sympy.Not,
    "^": sympy.Pow,
    "+": sympy.Add,
}
_UNARY = (
    "exp log sqrt Abs sign Heaviside floor ceiling sin cos tan asin acos atan "
    "sinh cosh tanh erf erfc gamma loggamma Not"
)
_ARITIES = (
    dict.fromkeys(_UNARY.split(), (1,))
    | dict.fromkeys(["Eq", "Ne", "Lt", "Le", "Gt", "Ge", "Rational"], (2,))
    | dict.fromkeys(["Min", "Max", "And", "Or"], tuple(range(2, 20)))
    | {"log": (1, 2)}
)
_BINDERS = ("Integral", "Derivative", "Subs", "Piecewise")
_SLIPS = {"integrate": "Integral", "int": "Integral", "diff": "Derivative"}
_BY_LOWER_CASE = {name.lower(): name for name in (*_ARITIES, *_BINDERS) if name != "gamma"} | _SLIPS
_NOT_OFFERED = ("sum", "product", "limit", "lim", "pow", "mod", "ceil", "arcsin", "arccos")


def read(source: object) -> Tree:
    """An expression, an equation or an inequality, from text or from SymPy."""
    if isinstance(source, str):
        tree = _built(parse(source))
    elif isinstance(source, bool | BooleanAtom):
        raise InputError(
            f"Python or SymPy reduced this statement to {source} before Lotka could see it. "
            "Give it as text, or as sympy.Eq(left, right, evaluate=False)."
        )
    elif isinstance(source, sympy.Basic):
        symbols = [x for x in source.atoms(sympy.Symbol) if not x.is_Dummy]
        if len({x.name for x in symbols}) < len(symbols):
            raise InputError("Two different SymPy symbols have one name. Use one, or rename one.")
        if any(x.is_real is False or not x.is_commutative for x in symbols):
            raise InputError(
                "Every parameter is a real number; a SymPy symbol is declared not to be."
            )
        tree = _adopted(source)
    else:
        tree = sympy.Rational(fraction(source, "An expression that is neither text nor SymPy's"))
    _check(tree)
    return tree


def expression(source: object) -> Tree:
    """As `read`, for what must have a value."""
    return _valued(read(source))


def is_condition(tree: Tree) -> bool:
    return isinstance(tree, Boolean) and not tree.is_Symbol


def _valued(tree: Tree) -> Tree:
    if is_condition(tree):
        raise InputError(f"{tree} is a condition, where a number is needed.")
    return tree


def _condition(tree: Tree) -> Tree:
    if not is_condition(tree):
        raise InputError(f"{tree} is a number, where a condition such as k > 0 is needed.")
    return tree


def _built(syntax: Node) -> Tree:
    match syntax:
        case Number(value):
            return sympy.Rational(value.numerator, value.denominator)
        case Name(name):
            return CONSTANTS[name] if name in CONSTANTS else sympy.Symbol(name)
        case Operation(operator, operands):
            return _operation(operator, [_built(operand) for operand in operands])
        case Call(name, arguments) if name in _BINDERS:
            return _binder(name, arguments)
        case Call(name, arguments):
            return _call(SYNONYMS.get(name, name), [_built(argument) for argument in arguments])
    raise InputError("A list in brackets belongs only in Integral, Derivative or Piecewise.")


def _operation(operator: str, parts: list[Tree]) -> Tree:
    parts = list(map(_condition if operator in "&|~" else _valued, parts))
    if operator in OPERATORS:
        return node(OPERATORS[operator], *parts)
    builders: dict[str, Any] = {"neg": trees.negative, "*": trees.times, "/": trees.over}
    return builders[operator](*parts)


def _call(name: str, parts: list[Tree]) -> Tree:
    parts = list(map(_condition if name in ("And", "Or", "Not") else _valued, parts))
    if name not in _ARITIES:
        if meant := _BY_LOWER_CASE.get(name.lower()):
            raise InputError(f"Unknown function {name!r}. Did you mean {meant!r}?")
        known = len(name) > 4 and isinstance(vars(sympy).get(name), sympy.FunctionClass)
        known |= name in CALLS and name not in reserved.CONSTANTS
        if known or name.lower() in _NOT_OFFERED:
            raise InputError(f"The verifier has no {name}. For a function of your own, rename it.")
        return sympy.Function(name)(*parts)
    if len(parts) not in _ARITIES[name]:
        raise InputError(f"{name} cannot take {len(parts)} argument(s).")
    if name == "sqrt":
        return node(sympy.Pow, parts[0], sympy.S.Half)
    if name == "Rational":
        return trees.over(*parts)
    if name == "log" and len(parts) == 2:
        return trees.over(*(node(sympy.log, part) for part in parts))
    return node(getattr(sympy, name), *parts)


def _binder(name: str, arguments: tuple[Node, ...]) -> Tree:
    def listed(syntax: Node) -> list[Tree]:
        return list(map(_built, syntax.items if isinstance(syntax, Tuple) else [syntax]))

    if name == "Piecewise":
        branches = list(map(listed, arguments))
        if any(len(branch) != 2 for branch in branches):
            raise InputError("Write Piecewise((value, condition), ..., (value, True)).")
        return trees.piecewise(*((_valued(value), _condition(test)) for value, test in branches))
    body, lists = (
        _valued(_built(arguments[0])),
        [list(map(_valued, listed(x))) for x in arguments[1:]],
    )
    if name == "Subs":
        distinct = len(lists) == 2 and len(set(lists[0])) == len(lists[0]) == len(lists[1])
        if not distinct or not all(variable.is_Symbol for variable in lists[0]):
            raise InputError("Write Subs(expression, x, value).")
        return trees.Subs(body, *lists)
    if name == "Integral":
        return node(sympy.Integral, body, *(sympy.Tuple(*limits) for limits in lists))
    orders: list[list[Tree]] = []
    for items in lists:
        if orders and len(items) == 1 and items[0].is_Integer:
            orders[-1][1] = items[0]
        else:
            orders.append([*items, 1] if len(items) == 1 else items)
    return node(sympy.Derivative, body, *(sympy.Tuple(*order) for order in orders))


def _adopted(tree: Tree) -> Tree:
    """A user's own expression, with plain symbols and with each decimal meaning itself."""
    if tree.is_Float:
        return sympy.Rational(fraction(tree, "A number in an expression"))
    if isinstance(tree, sympy.Dummy):
        return tree
    if tree.is_Symbol:
        if tree.name in CONSTANTS:
            raise InputError(f"A SymPy symbol is named {tree.name}, as a constant is. Rename it.")
        return sympy.Symbol(canonical(tree.name))
    parts = list(map(_adopted, tree.args))
    if isinstance(tree, AppliedUndef):
        if tree.name in _ARITIES:
            raise InputError(f"{tree.name} names a standard function. Rename your own.")
        return sympy.Function(canonical(tree.name))(*parts)
    if isinstance(tree, sympy.Expr | Boolean | sympy.Tuple) and not tree.is_Matrix:
        offered = (sympy.Add, sympy.Mul, sympy.Pow, sympy.Function, sympy.Min, sympy.Max, Boolean)
        binders = (sympy.Integral, sympy.Derivative, sympy.Subs, sympy.Tuple)
        if isinstance(tree, offered + binders):
            return node(tree.func, *parts) if parts else tree
        if tree.is_Rational or tree in (
            sympy.pi,
            sympy.E,
            sympy.oo,
            -sympy.oo,
            sympy.nan,
            sympy.zoo,
        ):
            return tree
    raise InputError(f"The verifier has no {type(tree).__name__}.")


def _check(tree: Tree) -> None:
    for part in sympy.preorder_traversal(tree):
        rest = part.args[1:]
        if isinstance(part, sympy.Integral) and not (
            rest and all(len(limits) == 3 and limits[0].is_Symbol for limits in rest)
        ):
            raise InputError("An integral needs both limits: write Integral(p(a), (a, 0, beta)).")
        if isinstance(part, sympy.Derivative) and not (
            rest
            and all(
                len(x) == 2 and x[0].is_Symbol and x[1] in range(1, MAX_ORDER + 1) for x in rest
            )
        ):
            raise InputError(
                f"Write Derivative(v(x), x), or Derivative(v(x), (x, 2)) up to order {MAX_ORDER}."
            )
        if isinstance(part, sympy.Subs):
            for place, point in enumerate(part.point):
                if {*trees.symbols(point)} & {*part.variables[place + 1 :]}:
                    raise InputError(
                        "It is unclear whether these substitutions are made at once or in turn. "
                        "Write one Subs inside the other, as text."
                    )
        if isinstance(part, Relational) and any(map(is_condition, part.args)):
            raise InputError("A comparison must be between numbers.")
    for symbol in trees.symbols(tree):
        if isinstance(symbol, sympy.Dummy):
            raise InputError(f"The Dummy {symbol.name} is not bound. Use a Symbol for a parameter.")
        if symbol.name not in reserved.CONSTANTS:
            reserved.reject_near_miss(symbol.name)
    for call in trees.calls(tree):
        if call.name not in reserved.FUNCTIONS:
            reserved.reject_near_miss(call.name)
        elif len(call.args) != 1:
            raise InputError(f"{call.name} takes one age, not {len(call.args)}.")
