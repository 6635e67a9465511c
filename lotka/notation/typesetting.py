"""A formula as LaTeX, just as it was written: no term moves, and a decimal stays a decimal."""

from decimal import Decimal, localcontext
from fractions import Fraction

from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple

_CONDITION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "&": r"\land", "|": r"\lor"}


def latex(tree: Node) -> str:
    r"""The LaTeX of a syntax tree.

    >>> from lotka.notation.syntax import parse
    >>> print(latex(parse("0.08*exp(-a/60) + (a - 1)^2/3")))
    0.08 \, e^{-\frac{a}{60}} + \frac{\left(a - 1\right)^{2}}{3}
    """
    return _typeset(tree)[0]


def _typeset(node: Node) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    match node:
        case Number(value):
            return _number(value)
        case Name(name):
            return _name(name), _ATOM
        case Tuple(items):
            return _bracketed(", ".join(map(latex, items))), _ATOM
        case Call(name, arguments):
            return _call(name, arguments)
    return _operation(node)


def _operation(node: Operation) -> tuple[str, int]:
    first, *rest = node.operands
    match node.operator:
        case "neg":
            return "-" + _within(first, _PRODUCT), _SUM
        case "~":
            return r"\lnot " + _within(first, _ATOM), _CONDITION
        case "+":
            text = " + ".join(_within(term, _SUM) for term in node.operands)
            return text.replace(" + -", " - "), _SUM
        case "*" | "/" if (size := _negated(first)) is not None:
            return "-" + latex(Operation(node.operator, (size, *rest))), _SUM
        case "*":
            factors = [_within(x, _PRODUCT) for x in node.operands if x != Number(Fraction(1))]
            joined = ((r" \cdot " if x[0].isdigit() else r" \, ") + x for x in factors[1:])
            return (factors or ["1"])[0] + "".join(joined), _PRODUCT
        case "/":
            return rf"\frac{{{latex(first)}}}{{{latex(rest[0])}}}", _PRODUCT
        case "^":
            return f"{_within(first, _ATOM)}^{{{latex(rest[0])}}}", _POWER
    sign = _RELATIONS.get(node.operator, node.operator)
    parts = (
        _within(x, _SUM) if isinstance(x, Operation) and x.operator in "&|" else latex(x)
        for x in node.operands
    )
    return f" {sign} ".join(parts), _CONDITION


def _negated(node: Node) -> Node | None:
    """The node without the minus sign that it starts with, if it has one."""
    match node:
        case Number(value) if value < 0:
            return Number(-value)
        case Operation("neg", (operand,)):
            return operand
        case Operation("*" | "/" as operator, (first, *rest)) if size := _negated(first):
            return Operation(operator, (size, *rest))
    return None


def _call(name: str, arguments: tuple[Node, ...]) -> tuple[str, int]:
    inside = ", ".join(map(latex, arguments))
    if name == "exp":
        return f"e^{{{inside}}}", _POWER
    if name == "sqrt":
        return rf"\sqrt{{{inside}}}", _ATOM
    if name in ("abs", "Abs"):
        return rf"\left|{inside}\right|", _ATOM
    if name == "Piecewise":
        rows = (" & ".join(map(latex, row.items)) for row in arguments if isinstance(row, Tuple))
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}", _SUM
    return rf"\operatorname{{{_plain(name).replace('_', ' ')}}}{_bracketed(inside)}", _POWER


def _number(value: Fraction) -> tuple[str, int]:
    if value < 0:
        return "-" + _number(-value)[0], _SUM
    with localcontext(prec=60):
        decimal = (Decimal(value.numerator) / value.denominator).normalize()
        if Fraction(decimal) != value and value.denominator < 10**20:
            return rf"\frac{{{value.numerator}}}{{{value.denominator}}}", _PRODUCT
        if -5 <= (exponent := decimal.adjusted()) < 9:
            return f"{decimal:f}", _ATOM
        return rf"{decimal.scaleb(-exponent)} \times 10^{{{exponent}}}", _PRODUCT


def _name(name: str) -> str:
    if name in ("True", "true"):
        return r"\text{otherwise}"
    import sympy

    return r"\infty" if name == "oo" else str(sympy.latex(sympy.Symbol(_plain(name))))


def _plain(name: str) -> str:
    """A SymPy symbol's name may be any text; keep what cannot be read as LaTeX's commands."""
    return "".join(letter for letter in name if letter.isalnum() or letter == "_") or "x"


def _within(node: Node, level: int) -> str:
    text, binding = _typeset(node)
    return text if binding >= level else _bracketed(text)


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"
