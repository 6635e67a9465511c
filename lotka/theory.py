"""The papers' named quantities and numbered equations, as SymPy objects.

The quantities are plain symbols and functions, so they print as in the papers and hold no
variable that a substitution could capture. `definition` and `unfold` write them out.

>>> from lotka.theory import R0, a, definition, m_0, unfold, v
>>> definition(m_0(a))
m(a)/R0
>>> unfold(R0)
Integral(m(_a)*p(_a), (_a, 0, beta))

The variable of integration is always a new one, so v(a) keeps its discount factor:

>>> len(definition(v(a)).atoms(sympy.exp).pop().free_symbols)
3

Sources: Espenshade, Olgiati and Levin (2011), "On nonstable and stable population momentum",
Demography 48; Goldstein (2002), "Population momentum for gradual demographic transitions: an
alternative approach", Demography 39.
"""

import sympy

from lotka.errors import InputError, suggest
from lotka.notation import meanings, reading, trees
from lotka.notation.bridge import as_tree
from lotka.notation.definitions import DEFINITIONS, definition_of
from lotka.notation.quantities import QUANTITIES, TO_COME, Standing
from lotka.notation.trees import Tree

_NAMES = {name: sympy.Symbol(name) for name in ("a", "x", "t")} | {
    name: sympy.Function(name) if row.variable else sympy.Symbol(name)
    for name, row in QUANTITIES.items()
    if row.standing is not Standing.REPORTED
}
__all__ = ["definition", "equation", "equations", "unfold"]
__all__ += _NAMES

_DISCOUNTED = "Integral(exp(-r*a)*p(a)*m(a), (a, x, beta))"
_FRONTIER = "Integral(exp(r*(k - 1)*a)*{}(a), (a, 0, beta))"
_EQUATIONS: dict[str, dict[int | str, str]] = {
    "eol": {
        1: "S1/P = (Q/P)*(S2/Q)",
        2: "Q = Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)",
        3: "v(x) = Integral(exp(-r*(a - x))*p(a)*m(a), (a, x, beta))/p(x)",
        4: f"S1 = e0*Integral(n(x)/p(x)*{TO_COME}, (x, 0, beta))/A_0",
        5: f"S1/P = Integral(c(x)/c_0(x)*{TO_COME}, (x, 0, beta))/A_0",
        6: "Q/P = exp(Integral(rho(t), (t, 0, oo)))",
        7: f"Q = P*Integral(n(x)/P/(b*exp(-r*x)*p(x))*{_DISCOUNTED}, (x, 0, beta))/A_r",
        8: f"Q/P = Integral(c(x)/c_r(x)*{_DISCOUNTED}, (x, 0, beta))/A_r",
        9: f"S2/Q = Integral(c_r(x)/c_0(x)*{TO_COME}, (x, 0, beta))/A_0",
        10: "S2/Q = Integral(b*exp(-r*x)*p(x)/(p(x)/e0)*Integral(p(a)*m(a), (a, x, beta)),"
        " (x, 0, beta))/(A_0*R0)",
        11: "S2/Q = b*e0/(A_0*R0)*Integral(exp(-r*x)*p(a)*m(a), (x, 0, a), (a, 0, beta))",
        "keyfitz": "S2/Q = b*e0*(R0 - 1)/(r*A_0*R0)",
        "lotka": "Integral(exp(-r*a)*p(a)*m(a), (a, 0, beta)) = 1",
    },
    "goldstein": {
        1: "B_inf/B(0) = (R0 - 1)/(r*A_0*R0)",
        2: "B_inf/B(0) = (R0 - 1)/(r*A_0)",
        3: "B_inf/B(0) = R0^k*(R0 - 1)/(r*A_0*R0)",
        4: "B(t) = Integral(phi_2(a)*B(t - a), (a, 0, t)) + g_0(t)",
        5: "B_inf = Integral(g_0(t), (t, 0, oo))/Integral(a*phi_2(a), (a, 0, beta))",
        6: "Integral(g_0(t), (t, 0, oo))"
        f" = ({_FRONTIER.format('phi')} - {_FRONTIER.format('phi_2')})/r",
        7: f"Integral(g_0(t), (t, 0, oo)) = (1 - 1/R0)/r*{_FRONTIER.format('phi')}",
        8: f"Y = log({_FRONTIER.format('phi')})",
        9: "Y = log(R0) + (k - 1)*r*A_0"
        " + (k - 1)^2*r^2*Integral((a - A_0)^2*phi(a), (a, 0, beta))/(2*R0)",
        10: "B_inf/B(0) = R0^(k - 1/2)",
        11: "M = b*e0*R0^(k - 1/2)",
    },
}


def __getattr__(name: str) -> Tree:
    if name not in _NAMES:
        raise AttributeError(f"lotka.theory has no {name}.{suggest(name, __all__)}")
    return _NAMES[name]


def __dir__() -> list[str]:
    return __all__


def definition(quantity: object) -> Tree:
    """What one named quantity stands for, in terms of the others.

    p, mu, m, n, alpha and beta are given, and r is the root of `equation("eol", "lotka")`.

    Args:
        quantity: A name such as "R0", or a function at an age such as "e(x)"; text or SymPy.

    Returns:
        A SymPy expression.

    Raises:
        InputError: This is no named quantity, or is one of those that are given.

    >>> definition("c_r(20)")
    b*p(20)*exp(-20*r)
    """
    tree = reading.expression(quantity)
    row = meanings.quantity_of(as_tree(quantity), reported=True)
    if row is None or not row.definition:
        defined = ", ".join(each.head for each in QUANTITIES.values() if each.definition)
        raise InputError(f"{tree} has no definition. These have one: {defined}.")
    if len(tree.args) > 1:
        raise InputError(f"{row.name} takes one age, not {len(tree.args)}.")
    return trees.evaluated(definition_of(row).at(*tree.args))


def unfold(expression: object) -> Tree:
    """An expression with every named quantity written out, down to p, mu, m, n and r.

    Args:
        expression: Text or SymPy.

    Returns:
        A SymPy expression, with a new variable for each integral.

    Raises:
        InputError: The expression cannot be read.

    >>> unfold("c(x)")
    n(x)/Integral(n(_a), (_a, 0, oo))
    """
    reading.require_plain(expression)
    tree = reading.expression(meanings.written_out(as_tree(expression)))
    return trees.evaluated(trees.unfold(tree, DEFINITIONS))


def equation(paper: str, number: int | str) -> Tree:
    """An equation of "eol" (Espenshade, Olgiati and Levin 2011) or of "goldstein" (2002).

    "eol" has 1 to 11, "keyfitz" and "lotka"; its Eq. 1 is an approximation. "goldstein" has 1 to
    11, with k for the paper's m, A_0 for its μ, phi for its φ₁, and B(0) = 1 in Eqs. 6 and 7; its
    Eqs. 3, 9, 10 and 11 are approximations.

    Args:
        paper: "eol" or "goldstein".
        number: The equation's number or name.

    Returns:
        A SymPy equation, in which nothing has been cancelled.

    Raises:
        InputError: There is no such paper or equation.

    >>> equation("eol", 2).lhs
    Q
    """
    found = equations(paper)
    key = number.casefold() if isinstance(number, str) else number
    key = int(key) if isinstance(key, str) and key.isdecimal() else key
    if key not in found:
        raise InputError(f"{paper} has no equation {number!r}, only {', '.join(map(str, found))}.")
    return found[key]


def equations(paper: str) -> dict[int | str, Tree]:
    """All the equations of a paper, by number; see `equation`.

    Args:
        paper: "eol" or "goldstein".

    Returns:
        Each SymPy equation, under its number or name.

    Raises:
        InputError: There is no such paper.

    >>> len(equations("goldstein"))
    11
    """
    texts = _EQUATIONS.get(str(paper).casefold())
    if texts is None:
        known = " and ".join(map(repr, _EQUATIONS))
        raise InputError(
            f"Unknown paper {paper!r}; there are {known}.{suggest(str(paper), _EQUATIONS)}"
        )
    return {number: reading.read(text) for number, text in texts.items()}
