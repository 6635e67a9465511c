"""Between syntax trees and SymPy, which is imported only when one of its objects is met."""

from fractions import Fraction
from typing import Any

from lotka.errors import InputError
from lotka.formulas.syntax import (
    MAX_DEPTH,
    MAX_LENGTH,
    Call,
    Name,
    Node,
    Number,
    Operation,
    Tuple,
    canonical,
    parse,
)
from lotka.numerics.exact import brief, fraction
from lotka.numerics.functions import CALLS, SYNONYMS

_OPERATORS = {
    "Add": "+",
    "Mul": "*",
    "Pow": "^",
    "And": "&",
    "Or": "|",
    "Not": "~",
    "Equality": "=",
    "Unequality": "!=",
    "StrictLessThan": "<",
    "LessThan": "<=",
    "StrictGreaterThan": ">",
    "GreaterThan": ">=",
}
_ATOMS: dict[str, Node] = {
    "Pi": Name("pi"),
    "Exp1": Call("exp", (Number(Fraction(1)),)),
    "EulerGamma": Operation("neg", (Call("digamma", (Number(Fraction(1)),)),)),
    "Infinity": Name("oo"),
    "NegativeInfinity": Operation("neg", (Name("oo"),)),
    "BooleanTrue": Name("True"),
    "BooleanFalse": Name("False"),
}


def is_sympy(thing: object) -> bool:
    """Whether this is a SymPy expression, found out without importing SymPy."""
    return hasattr(thing, "free_symbols") and hasattr(thing, "is_Atom")


def as_tree(formula: object) -> Node:
    """The tree of text, of a SymPy expression, or of a plain number."""
    if isinstance(formula, str):
        return parse(formula)
    return from_sympy(formula) if is_sympy(formula) else Number(fraction(formula, "A formula"))


def from_sympy(expression: Any) -> Node:
    """The tree of a SymPy expression. A `Lambda` of one variable becomes a formula in `a`."""
    import sympy

    if isinstance(expression, sympy.Lambda) and len(expression.variables) == 1:
        expression = expression(sympy.Symbol("a"))
    remaining = 10 * MAX_LENGTH

    def convert(node: Any, depth: int) -> Node:
        nonlocal remaining
        remaining -= 1
        if depth > MAX_DEPTH or remaining < 0:
            raise InputError("The SymPy expression is too large, or nested too deep.")
        kind = type(node).__name__
        if isinstance(node, sympy.Rational | sympy.Float):
            return Number(fraction(node))
        if isinstance(node, sympy.Dummy):
            return Name(f"{node.name}#{node.dummy_index}")
        if isinstance(node, sympy.Symbol):
            return Name(canonical(node.name))
        if kind in _ATOMS:
            return _ATOMS[kind]
        if not node.args:
            raise InputError(f"The expression holds {node}, which is not a finite real number.")
        if isinstance(node, sympy.ITE):
            return convert(node.to_nnf(), depth)
        parts = tuple(convert(argument, depth + 1) for argument in node.args)
        if kind in _OPERATORS:
            return Operation(_OPERATORS[kind], parts)
        if isinstance(node, sympy.Tuple):
            return Tuple(parts)
        return parts[0] if kind == "UnevaluatedExpr" else Call(kind, parts)

    return convert(expression, 0)


def latex(tree: Node) -> str:
    """A formula typeset, with its decimals and the order of its terms as they were written."""
    import sympy

    classes = {operator: getattr(sympy, kind) for kind, operator in _OPERATORS.items()}

    def convert(node: Node) -> Any:
        match node:
            case Number(value) if value.denominator == 1 or Fraction(brief(value)) != value:
                return sympy.Rational(value.numerator, value.denominator)
            case Number(value):
                return sympy.Float(brief(value))
            case Name("True" | "true" | "False" | "false" as truth):
                return sympy.true if truth.casefold() == "true" else sympy.false
            case Name(name):
                return (
                    sympy.oo
                    if name == "oo"
                    else sympy.Symbol(name if name.isalnum() else _safe(name))
                )
            case Tuple(items):
                return tuple(map(convert, items))
            case Operation("neg", (operand,)):
                return -convert(operand)
            case Operation("/", (above, below)):
                inverse = sympy.Pow(convert(below), -1, evaluate=False)
                return sympy.Mul(convert(above), inverse, evaluate=False)
            case Operation(operator, operands):
                return classes[operator](*map(convert, operands), evaluate=False)
        name, arguments = SYNONYMS.get(node.name, node.name), map(convert, node.arguments)
        if name in ("Rational", "log2", "log10", "log1p", "expm1", "E1") or name not in CALLS:
            return (getattr(sympy, name) if name in _LOGIC else sympy.Function(name))(*arguments)
        return getattr(sympy, name)(*arguments, evaluate=False)

    return str(sympy.latex(convert(tree), order="none"))


_LOGIC = ("Piecewise", "And", "Or", "Not", "Eq", "Ne", "Lt", "Le", "Gt", "Ge")


def _safe(name: str) -> str:
    """A SymPy symbol's name may be any text; keep what cannot be read as LaTeX's commands."""
    return "".join(letter for letter in name if letter.isalnum() or letter == "_")
