"""Writing f(x, y) as a short sum of products g(x)·h(y), where its form allows."""

from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Exp,
    Expr,
    Pieces,
    Product,
    Rational,
    Sum,
    Variable,
    exp,
    pieces,
    terms_of,
    total,
)
from lotka.numerics.expressions.functions import cos, sin
from lotka.numerics.expressions.rational import Polynomial, written_out
from lotka.numerics.expressions.rewriting import nodes

_MOST_TERMS = 64

Terms = list[tuple[Expr, Expr]]
"""Pairs of a factor free of the variable, and a factor that holds no other."""


class _Entangled(Exception):
    pass


def separate(expr: Expr, variable: Variable) -> Terms | None:
    """The terms, or `None` if the variable cannot be parted from the others."""
    try:
        return _separate(expr, variable)
    except _Entangled:
        return None


def _separate(expr: Expr, variable: Variable) -> Terms:
    if variable not in expr.free:
        return [(expr, ONE)] if expr.free else [(ONE, expr)]
    if len(expr.free) == 1:
        return [(ONE, expr)]
    if isinstance(expr, Sum):
        parts = [(_separate(term, variable), weight) for term, weight in terms_of(expr)]
        return _merged([(g, h * weight) for terms, weight in parts for g, h in terms])
    if isinstance(expr, Product):
        result: Terms = [(ONE, ONE)]
        for base, exponent in expr.factors.items():
            result = _times(result, _raised(base, exponent, variable))
        return result
    if isinstance(expr, Exp):
        outer, inner = _summands(expr.argument, variable)
        return [(exp(outer), exp(inner))]
    if isinstance(expr, Apply) and expr.function in (sin, cos):
        x, y = _summands(expr.children[0], variable)
        return [(expr.function(x), cos(y)), (expr.function.derivative(x), sin(y))]
    if isinstance(expr, Apply) and isinstance(expr.function, Polynomial):
        return _separate(written_out(expr.function.exact, expr.children[0]), variable)
    if isinstance(expr, Pieces):
        return _by_branch(expr, variable)
    raise _Entangled


def _raised(base: Expr, exponent: Rational, variable: Variable) -> Terms:
    if variable not in base.free or len(base.free) == 1:
        return _separate(base**exponent, variable)
    if exponent.denominator > 1:
        raise _Entangled
    terms = _separate(base, variable)
    if len(terms) == 1:
        return [(terms[0][0] ** exponent, terms[0][1] ** exponent)]
    if not 0 < exponent < _MOST_TERMS:
        raise _Entangled
    result = terms
    for _ in range(int(exponent) - 1):
        result = _times(result, terms)
    return result


def _by_branch(choice: Pieces, variable: Variable) -> Terms:
    """Each term of each branch, with one of its factors set to zero in the other branches."""
    inner = variable in choice.selector.free
    if (inner and len(choice.selector.free) > 1) or any(x is UNDEFINED for x in nodes(choice)):
        raise _Entangled

    def only_in(index: int, factor: Expr) -> Expr:
        branches = [factor if k == index else ZERO for k in range(len(choice.branches))]
        return pieces(choice.edges, branches, choice.selector)

    return _merged(
        [
            (g, only_in(index, h)) if inner else (only_in(index, g), h)
            for index, branch in enumerate(choice.branches)
            for g, h in _separate(branch, variable)
        ]
    )


def _summands(expr: Expr, variable: Variable) -> tuple[Expr, Expr]:
    """f(x, y) as g(x) + h(y)."""
    terms = _separate(expr, variable)
    if any(g.free and h.free for g, h in terms):
        raise _Entangled
    return total(g * h for g, h in terms if g.free), total(g * h for g, h in terms if not g.free)


def _times(first: Terms, second: Terms) -> Terms:
    return _merged([(g * other_g, h * other_h) for g, h in first for other_g, other_h in second])


def _merged(terms: Terms) -> Terms:
    """Add up what shares an outer factor, so that parts which diverge apart stay together."""
    inner: dict[Expr, Expr] = {}
    for g, h in terms:
        inner[g] = inner.get(g, ZERO) + h
    if len(inner) > _MOST_TERMS:
        raise _Entangled
    return [(g, h) for g, h in inner.items() if h != ZERO]
