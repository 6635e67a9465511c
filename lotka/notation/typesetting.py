"""A formula as LaTeX, just as it was written: no term moves, and names and decimals stay."""

import re
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Any

from lotka.display import latex_text
from lotka.notation.bridge import OPERATORS, is_sympy
from lotka.notation.quantities import QUANTITIES, Standing
from lotka.notation.scopes import free_names
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple, joined

# How tightly a piece of text binds. An open piece, such as a sum with Σ, takes in what follows it.
_CONDITION, _SUM, _OPEN, _PRODUCT, _POWER, _ATOM = range(6)
_RELATIONS = {"<=": r"\le", ">=": r"\ge", "!=": r"\ne", "&": r"\land", "|": r"\lor"}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
GREEK_LETTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK.split(), strict=True))
GREEK = (*GREEK_LETTERS.values(), "varepsilon", "vartheta", "varrho", "varsigma")
ACCENTS = ("bar", "hat", "tilde", "check", "breve", "acute", "grave", "mathring", "underline")
SPELLINGS = {
    "R0": "R_0 R_o R_cal_0",
    "e0": "e_0 e_o",
    "S1": "S_1",
    "S2": "S_2",
    "e_dagger": "e_0_dagger e_o_dagger",
    "entropy": "H_cal",
    "gini": "Gini",
    "b": "CBR",
    "death_rate": "CDR",
    "generation_time": "T_gen",
    "lifespan_variance": "sigma_d__2",
    "childbearing_variance": "sigma_m__2",
}
SPELLINGS = {other: name for name, others in SPELLINGS.items() for other in others.split()}
SPELLINGS["NRR"] = "R0"
"""The quantities that a symbol stands for, by the name that its letter and scripts would give."""

_NAMES = {
    "oo": r"\infty",
    "True": r"\text{otherwise}",
    "true": r"\text{otherwise}",
    "E": r"\mathrm{e}",
}
_NAMES |= {
    row.name: re.sub(r"([_^])(\w)", r"\1{\2}", row.latex)
    for row in QUANTITIES.values()
    if row.standing is not Standing.REPORTED
}
_MARKS = {"star": "*", "dagger": r"\dagger"}
_SYMBOL = re.compile(
    rf"(?P<letter>[A-Za-z]|{'|'.join(GREEK)})(?:_(?P<accent>{'|'.join(ACCENTS)}))?"
    r"(?:_(?!star$|dagger$)(?P<below>[A-Za-z0-9]+))?(?:_(?P<mark>star|dagger))?"
)
_FUNCTIONS = {name: "\\" + name for name in ("log", "sin", "cos", "tan", "sinh", "cosh", "tanh")}
_FUNCTIONS |= {"Min": r"\min", "Max": r"\max", "gamma": r"\Gamma", "Gamma": r"\mathit{Gamma}"}
_FUNCTIONS |= {"beta": r"\mathit{beta}", "O": "O", "o": r"\mathit{o}"}
_ONE = Number(Fraction(1))


def latex(formula: Any) -> str:
    r"""The LaTeX of a syntax tree or of a SymPy expression.

    >>> from lotka.notation.syntax import parse
    >>> print(latex(parse("0.08*exp(-a/60) + (k1 - k_1)^2/3")))
    0.08\, e^{-\frac{a}{60}} + \frac{\left(\mathit{k1} - k_{1}\right)^{2}}{3}
    """
    return _typeset(_arranged(formula) if is_sympy(formula) else formula)[0]


def _typeset(node: Node) -> tuple[str, int]:
    """The text, and how tightly it binds."""
    match node:
        case Number(value):
            return _number(value)
        case Name(name):
            text = _plain_number(name)
            return text, _POWER if "^" in text else _ATOM
        case Tuple(items):
            return _bracketed(", ".join(map(latex, items))), _ATOM
        case Call():
            return _call(node)
    return _operation(node)


def _operation(node: Operation) -> tuple[str, int]:
    first, *rest = node.operands
    match node.operator:
        case "neg":
            return "-" + _within(first, _OPEN), _SUM
        case "~":
            return r"\lnot " + _within(first, _ATOM), _CONDITION
        case "+":
            head, *tail = (_term(x, last=x is node.operands[-1]) for x in node.operands)
            return head + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in tail), _SUM
        case "*" | "/" if (size := _negated(first)) is not None:
            return "-" + _within(Operation(node.operator, (size, *rest)), _OPEN), _SUM
        case "*":
            return _product([x for x in node.operands if x != _ONE] or [first])
        case "/":
            return rf"\frac{{{latex(first)}}}{{{latex(rest[0])}}}", _PRODUCT
        case "^":
            return f"{_base(first, rest[0])}^{{{latex(rest[0])}}}", _POWER
    sign = _RELATIONS.get(node.operator, node.operator)
    parts = (
        _within(x, _SUM) if isinstance(x, Operation) and x.operator in "&|" else latex(x)
        for x in node.operands
    )
    return f" {sign} ".join(parts), _CONDITION


def _term(node: Node, last: bool) -> str:
    """A term of a sum. Σ and lim are closed off from the terms that follow."""
    text = _within(node, _OPEN if isinstance(node, Operation) and node.operator == "+" else _SUM)
    return _bracketed(text) if not last and re.search(r"\\sum_|\\lim_", text) else text


def _base(node: Node, exponent: Node) -> str:
    """The base of a power, in brackets also where the exponent could be taken for a label."""
    like_a_label = isinstance(node, Name) and latex(exponent) in ("0", "1", "o")
    if like_a_label or node == Name("E") or (isinstance(node, Call) and node.name == "log"):
        return _bracketed(latex(node))
    return _within(node, _ATOM)


def _product(factors: list[Node]) -> tuple[str, int]:
    """Factors side by side, with a dot wherever a space could be taken for something else."""
    last, binding = _typeset(factors[-1])
    pieces = [_within(factor, _PRODUCT) for factor in factors[:-1]]
    text, *rest = *pieces, last if binding >= _OPEN else _bracketed(last)
    for piece in rest:
        like_a_call = piece.startswith(r"\left(") and not text.endswith(")")
        like_a_double_integral = piece.startswith(r"\int") and r"\int" in text
        dotted = piece[0].isdigit() or like_a_call or like_a_double_integral
        text += (r" \cdot " if dotted else r"\, ") + piece
    return text, _OPEN if binding == _OPEN else _PRODUCT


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


def _call(call: Call) -> tuple[str, int]:
    match call.name, call.arguments:
        case "exp", (power,):
            return f"e^{{{latex(power)}}}", _POWER
        case "sqrt", (inside,):
            return rf"\sqrt{{{latex(inside)}}}", _ATOM
        case "abs" | "Abs", (inside,):
            return rf"\left|{latex(inside)}\right|", _ATOM
        case "floor" | "ceiling" as name, (inside,):
            sign = name.removesuffix("ing")
            return rf"\left\l{sign} {latex(inside)} \right\r{sign}", _ATOM
        case "Piecewise", rows:
            lines = (" & ".join(map(latex, row.items)) for row in rows if isinstance(row, Tuple))
            return r"\begin{cases} " + r" \\ ".join(lines) + r" \end{cases}", _SUM
        case "Integral" | "Derivative" | "Sum" as name, (body, *inner, last) if inner:
            return _call(Call(name, (Call(name, (body, *inner)), last)))
        case "Integral", (body, Tuple((x, low, high))):
            return rf"\int_{{{latex(low)}}}{_up_to(high)} {_operand(body)}\, d{latex(x)}", _PRODUCT
        case "Sum", (body, Tuple((x, low, high))):
            return rf"\sum_{{{latex(x)} = {latex(low)}}}{_up_to(high)} {_operand(body)}", _OPEN
        case "Limit", (body, x, point, *_):
            return rf"\lim_{{{latex(x)} \to {latex(point)}}} {_operand(body)}", _OPEN
        case "Derivative", (body, Tuple((Name(name) as x, order))):
            raised = "" if order == _ONE else f"^{{{latex(order)}}}"
            varied = _within(body, _POWER) if name in free_names(body) else _bracketed(latex(body))
            return rf"\frac{{d{raised}}}{{d{latex(x)}{raised}}} {varied}", _OPEN
        case "Subs", (body, Tuple(variables), Tuple(points)):
            pairs = (f"{latex(x)} = {latex(y)}" for x, y in zip(variables, points, strict=True))
            return rf"\left. {latex(body)} \right|_{{{', '.join(pairs)}}}", _POWER
    return _applied(call), _ATOM


def _applied(call: Call) -> str:
    inside = ", ".join(map(latex, call.arguments))
    brackets = _bracketed(inside) if r"\frac" in inside else f"({inside})"
    known = call.name in QUANTITIES or call.name in _FUNCTIONS
    if not known and len(call.arguments) == 1 and not re.fullmatch(r"\\?\w+", inside):
        brackets = f"{{{brackets}}}"  # Without the braces, k(1 - x) might be a product.
    return (_FUNCTIONS.get(call.name) or symbol(call.name)) + brackets


def _operand(body: Node) -> str:
    return _within(body, _OPEN)


def _up_to(limit: Node) -> str:
    """An upper limit. A parameter ω is set apart there, or it would be the end of life."""
    return "^{" + re.sub(r"^\\omega\b", r"\\mathit{\\omega}", latex(limit)) + "}"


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


def symbol(name: str) -> str:
    """A letter with its accent and scripts, or else the name as it was typed.

    No two names look alike. A subscript of letters is upright, since one in italics may be an age.
    """
    if name in _NAMES:
        return _NAMES[name]
    parts = _SYMBOL.fullmatch(name)
    if not parts or name in SPELLINGS or f"{name}__2" in SPELLINGS or parts["accent"] == "mathring":
        if name.isascii() and name.isidentifier():
            return r"\mathit{" + name.replace("_", r"\_") + "}"
        return rf"\text{{{name if name.isalpha() else latex_text(name)}}}"
    letter, accent, below, mark = parts.groups()
    text = "\\" + letter if letter in GREEK else letter
    text = rf"\{accent}{{{text}}}" if accent else text
    if below:
        like_an_age = letter in ("l", "e") or (letter in ("m", "mu") and len(below) > 1)
        text += (
            f"_{{{below}}}" if below.isdigit() and not like_an_age else rf"_{{\mathrm{{{below}}}}}"
        )
    return f"{text}^{{{_MARKS[mark]}}}" if mark else text


def _plain_number(name: str) -> str:
    """A name with no argument. Those that would be taken for something else are set apart."""
    return rf"\mathit{{{name}}}" if name in ("d", "e", "l") else symbol(name)


def _within(node: Node, level: int) -> str:
    text, binding = _typeset(node)
    return text if binding >= level else _bracketed(text)


def _bracketed(text: str) -> str:
    return rf"\left({text}\right)"


# SymPy has no minus and no quotient. These put them back, and keep the order of all else.


def split_product(product: Any) -> tuple[bool, list[Any], list[Any]]:
    """Whether a SymPy product starts with a minus, and the factors above and below the line."""
    import sympy

    factors, above, below = list(sympy.Mul.make_args(product)), [], []
    minus = bool(factors[0].is_Rational and factors[0] < 0)
    if minus:
        factors[0] = -factors[0]
    for part in factors:
        if part.is_Rational and len(factors) > 1 and not is_decimal(part):
            above += [sympy.Integer(part.p)] * (part.p != 1)
            below += [sympy.Integer(part.q)] * (part.q != 1)
        elif part.is_Pow and part.exp.is_Rational and part.exp < 0:
            inverse = sympy.Pow(part.base, -part.exp, evaluate=False)
            below.append(part.base if part.exp == -1 else inverse)
        else:
            above.append(part)
    return minus, above or [sympy.S.One], below


def ordered_terms(total: Any) -> list[Any]:
    """The terms of a SymPy sum in their order, but led by the first that has no minus."""
    terms = list(total.args)
    minus = [bool(x.is_Number and x < 0) or (x.is_Mul and split_product(x)[0]) for x in terms]
    terms.insert(0, terms.pop(0 if all(minus) else minus.index(False)))
    return terms


def is_decimal(number: Any) -> bool:
    """Whether a SymPy fraction is shown as a decimal: 0.08 is, and 1/2 and 1/3 are not."""
    return bool(number.q % 5 == 0 and pow(10, 60, number.q) == 0)


def _arranged(tree: Any) -> Node:
    """The syntax tree that shows a SymPy expression."""
    kind = type(tree).__name__
    if tree.is_Rational and (tree.q == 1 or is_decimal(tree)):
        return Number(Fraction(tree.p, tree.q))
    if tree.is_Rational:
        return Operation("/", (Number(Fraction(tree.p)), Number(Fraction(tree.q))))
    if tree.is_Float:
        return Number(Fraction(str(tree)))
    if kind == "NegativeInfinity":
        return Operation("neg", (Name("oo"),))
    if not tree.args:
        return Name(tree.name if tree.is_Symbol else str(tree))
    if tree.is_Mul or (tree.is_Pow and tree.exp.is_Rational and tree.exp < 0):
        return _quotient(*split_product(tree))
    parts = tuple(map(_arranged, ordered_terms(tree) if tree.is_Add else tree.args))
    if tree.is_Pow and tree.exp.is_Rational and 2 * tree.exp == 1:
        return Call("sqrt", parts[:1])
    if kind in OPERATORS:
        return Operation(OPERATORS[kind], parts)
    return Tuple(parts) if kind in ("Tuple", "ExprCondPair") else Call(kind, parts)


def _quotient(minus: bool, above: list[Any], below: list[Any]) -> Node:
    """A product over a product. Integrals stand after the fraction, as books print them."""

    def product(factors: list[Node]) -> Node:
        return joined("*", factors or [_ONE])

    factors = list(map(_arranged, above))
    if below:
        integrals = [x for x in factors if isinstance(x, Call) and x.name == "Integral"]
        top = product([x for x in factors if x not in integrals])
        factors = [Operation("/", (top, product(list(map(_arranged, below))))), *integrals]
    return Operation("neg", (product(factors),)) if minus else product(factors)
