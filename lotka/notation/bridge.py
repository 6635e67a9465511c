"""The one way from text or SymPy to a checked syntax tree. SymPy is imported only if it is met."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from lotka.errors import InputError
from lotka.notation import grammar
from lotka.notation.scopes import free_names, renamed, variables_in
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


def is_latex(source: object) -> bool:
    """Whether this is text with a backslash, a brace or a dollar sign."""
    return isinstance(source, str) and any(sign in source for sign in "\\{}$")


def as_tree(
    source: object,
    notation: Mapping[str, str] | None = None,
    *,
    statement: bool = False,
    beside: Iterable[object] | None = None,
) -> Node:
    """The checked tree of plain text, of LaTeX, of a SymPy expression, or of a plain number.

    Args:
        source: The formula. A tree is taken too, and is checked like any other.
        notation: New names for the user's symbols, such as {"S": "l"}, all changed at once.
        statement: Whether it may be an equation or an inequality, and need not be a number.
        beside: The other formulas of the same problem, and the names that are given values. They
            tell whether a name in LaTeX is a number or a function.

    Raises:
        InputError: The formula cannot be read, or breaks a rule of `grammar`.
    """
    if isinstance(source, str) and is_latex(source):
        from lotka.notation import latex

        others = None if beside is None else [x for x in beside if x is not source]
        tree = latex.read(source, notation, others)
    elif isinstance(source, str) and not notation:
        return _checked_text(source, statement)
    elif isinstance(source, str):
        tree = parse(source)
    elif isinstance(source, Node):
        tree = source
    else:
        tree = from_sympy(source) if is_sympy(source) else Number(fraction(source, "A formula"))
    if names := renaming(notation):
        tree = _with_notation(tree, names)
    return _checked(tree, statement)


def renaming(notation: Mapping[str, str] | None) -> dict[str, str]:
    """A user's `notation`, with each name as it stands in syntax trees."""
    if not isinstance(notation, Mapping | None):
        raise InputError("notation must be a table of names, such as {'S': 'l'}.")
    if not notation:
        return {}
    from lotka.notation import latex

    return dict(latex.declared(notation).names)


def require_used(notation: Mapping[str, str] | None, sources: Iterable[object]) -> None:
    """Refuse an entry of a user's `notation` whose symbol stands in none of these formulas.

    A symbol stands in them if they read differently once it is given some other meaning.
    """
    formulas = [source for source in sources if isinstance(source, str) or is_sympy(source)]

    def trees(names: Mapping[str, str]) -> list[Node] | None:
        with suppress(InputError):
            return [as_tree(x, names, statement=True, beside=formulas) for x in formulas]
        return None

    if not notation or (as_given := trees(notation)) is None:
        return  # The reading itself will say what is wrong.
    for symbol in notation:
        other = r"\int_{1234}^{5678}" if str(symbol).strip("$ ") == r"\int" else "another_symbol"
        if trees({**notation, symbol: other}) == as_given:
            raise InputError(
                f"--notation has an entry for {symbol}, which no formula uses. Check "
                "its spelling, or leave it out."
            )


def _with_notation(tree: Node, names: Mapping[str, str]) -> Node:
    """The renamed tree, provided that no variable captures a name that was not its own."""
    marks = {old: f"{new}#" for old, new in names.items() if old != new}
    apart = grammar.checked(renamed(tree, marks))
    variables = variables_in(apart)
    for name in (*free_names(apart), *variables):
        if variables & {f"{name}#", name.removesuffix("#")} - {name}:
            raise InputError(
                f"notation gives two symbols the name {name.removesuffix('#')}, and one is a "
                "variable of integration or differentiation. Choose another name."
            )
    return renamed(tree, names)


@lru_cache(maxsize=512)
def _checked_text(text: str, statement: bool) -> Node:
    return _checked(parse(text), statement)


def _checked(tree: Node, statement: bool) -> Node:
    if statement:
        return grammar.checked(tree)
    if isinstance(tree, Operation) and tree.operator == "=":
        raise InputError("This is an equation. Give only its right-hand side.")
    return grammar.number(tree)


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
