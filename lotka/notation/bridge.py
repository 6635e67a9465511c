"""Syntax trees from SymPy, which is imported only when one of its objects is met."""

from fractions import Fraction
from typing import Any

from lotka.errors import InputError
from lotka.notation.syntax import (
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
from lotka.numerics.arithmetic.exact import fraction

OPERATORS = {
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
        if kind in OPERATORS:
            return Operation(OPERATORS[kind], parts)
        if isinstance(node, sympy.Tuple):
            return Tuple(parts)
        return parts[0] if kind == "UnevaluatedExpr" else Call(kind, parts)

    return convert(expression, 0)
