"""Text, or a user's SymPy expression, as a checked tree in which nothing has been cancelled."""

from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanAtom

from lotka.errors import InputError
from lotka.notation import grammar, reserved, trees
from lotka.notation.bridge import as_tree
from lotka.notation.scopes import substituted, variables_in
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple, children
from lotka.notation.trees import Tree, node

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
_BUILDERS: dict[str, Any] = {"neg": trees.negative, "*": trees.times, "/": trees.over}
_NOT_OFFERED = ("sum", "product", "limit", "pow", "mod")


def read(source: object) -> Tree:
    """An expression, an equation or an inequality, from text, from SymPy or from a syntax tree."""
    return _read(source, statement=True)


def expression(source: object) -> Tree:
    """As `read`, for what must have a value."""
    return _read(source, statement=False)


def require_plain(source: object) -> None:
    """Refuse a SymPy object that says something which its syntax tree would not."""
    if isinstance(source, bool | BooleanAtom):
        raise InputError(
            f"Python or SymPy reduced this statement to {source} before Lotka could see it. "
            "Give it as text, or as sympy.Eq(left, right, evaluate=False)."
        )
    if not isinstance(source, sympy.Basic):
        return
    symbols = [x for x in source.atoms(sympy.Symbol) if not x.is_Dummy]
    if len({x.name for x in symbols}) < len(symbols):
        raise InputError("Two different SymPy symbols have one name. Use one, or rename one.")
    if any(x.is_real is False or not x.is_commutative for x in symbols):
        raise InputError("Every parameter is a real number; a SymPy symbol is declared not to be.")
    for name in (x.name for x in symbols if x.name.endswith((")", "]", "′")) or " " in x.name):
        raise InputError(f"A SymPy symbol is named {name!r}, which is no plain name. Rename it.")
    for name in {x.name for x in symbols} & {*CONSTANTS}:
        raise InputError(f"A SymPy symbol is named {name}, as a constant is. Rename it.")
    for call in source.atoms(sympy.Function) - source.atoms(AppliedUndef):
        if type(call).__name__ not in grammar.STANDARD:
            raise InputError(f"The verifier has no {type(call).__name__}.")
    for name in {call.name for call in source.atoms(AppliedUndef)} & {*grammar.STANDARD}:
        raise InputError(f"{name} names a standard function. Rename your own.")


def _read(source: object, statement: bool) -> Tree:
    require_plain(source)
    syntax = as_tree(source, statement=statement)
    for name in sorted(variables_in(syntax) & CONSTANTS.keys()):
        raise InputError(
            f"{name} is a constant, so it cannot vary. If you mean a name of your own, rename it, "
            f'as with notation={{"{name}": "k"}}.'
        )
    tree = _built(syntax)
    if tree.has(sympy.Sum) and not statement:
        raise InputError("A Sum may stand in a claim, but not here.")
    for symbol in trees.symbols(tree):
        if isinstance(symbol, sympy.Dummy):
            raise InputError(f"The Dummy {symbol.name} is not bound. Use a Symbol for a parameter.")
        if symbol.name not in reserved.CONSTANTS:
            reserved.reject_near_miss(symbol.name)
    for call in trees.calls(tree):
        if call.name == "Limit" and not statement:
            raise InputError("A Limit may stand in a claim, but not here.")
        if call.name not in reserved.FUNCTIONS:
            reserved.reject_near_miss(call.name)
        elif len(call.args) != 1:
            raise InputError(f"{call.name} takes one age, not {len(call.args)}.")
    return tree


def _built(syntax: Node) -> Tree:
    match syntax:
        case Number(value):
            return sympy.Rational(value.numerator, value.denominator)
        case Name(name) if "#" in name:
            name, _, index = name.partition("#")
            return sympy.Dummy(name, dummy_index=int(index))
        case Name(name):
            return CONSTANTS[name] if name in CONSTANTS else sympy.Symbol(name)
        case Call(name, arguments) if name in grammar.IN_SIMPLER_TERMS:
            simpler = as_tree(grammar.IN_SIMPLER_TERMS[name])
            return _built(substituted(simpler, dict(zip("xy", arguments, strict=False))))
    parts = list(map(_built, children(syntax)))
    match syntax:
        case Tuple():
            return node(sympy.Tuple, *parts)
        case Operation(operator) if operator in OPERATORS:
            return node(OPERATORS[operator], *parts)
        case Operation(operator):
            return _BUILDERS[operator](*parts)
    return _call(syntax.name, parts)


def _call(name: str, parts: list[Tree]) -> Tree:
    if name == "Piecewise":
        return trees.piecewise(*(branch.args for branch in parts))
    if name == "log" and len(parts) == 2:
        return trees.over(*(node(sympy.log, part) for part in parts))
    if name in ("Min", "Max") and len(parts) == 1:
        return parts[0]
    if name == "E1":
        return node(sympy.expint, sympy.S.One, *parts)
    if name == "Limit":  # It binds a variable, which only `verifier.statement` knows.
        return sympy.Function(name)(*parts)
    of_sympy = len(name) > 4 and isinstance(vars(sympy).get(name), sympy.FunctionClass)
    if (name.lower() in _NOT_OFFERED or of_sympy) and name not in grammar.STANDARD:
        raise InputError(f"The verifier has no {name}. For a function of your own, rename it.")
    if name in grammar.STANDARD:
        return node(getattr(sympy, name), *parts)
    return sympy.Function(name)(*parts)
