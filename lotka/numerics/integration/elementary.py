"""Antiderivatives by a few rules, which cover the usual laws of mortality."""

from lotka.numerics.bounds.branches import Piece
from lotka.numerics.bounds.signs import is_smooth, signs
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Apply,
    Exp,
    Expr,
    Number,
    Product,
    Rational,
    Sum,
    X,
    combination,
    factors_of,
    log,
    product,
    split_constant,
    terms_of,
    total,
)
from lotka.numerics.expressions.functions import cos, sin
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rational import Polynomial, as_polynomial, from_exact, written_out
from lotka.numerics.expressions.rewriting import derivative

_MOST_TERMS = 24


def closed_form(piece: Piece) -> Expr | None:
    """An antiderivative on the open range, or `None` if the rules find none."""
    return _of_sum(piece.body, piece) if is_smooth(piece) else None


def _of_sum(body: Expr, piece: Piece) -> Expr | None:
    terms = terms_of(body)
    if len(terms) > _MOST_TERMS:
        return None
    results = []
    for term, weight in terms:
        scale, rest = split_constant(term)
        if (result := _of_term(rest, piece)) is None:
            return None
        results.append((scale * result, weight))
    return combination(results)


def _of_term(term: Expr, piece: Piece) -> Expr | None:
    if term == ONE:
        return X
    if isinstance(term, Sum):
        return _of_sum(term, piece)
    if isinstance(term, Apply) and isinstance(term.function, Polynomial):
        scale = _ratio(ONE, derivative(term.children[0]))
        return scale and scale * from_exact(term.function.exact.integral(), term.children[0])
    factors = factors_of(term)
    for base, q in factors.items():
        rest = product((other, power) for other, power in factors.items() if other is not base)
        if (result := _by_substitution(base, q, rest, piece)) is not None:
            return result
    if (exact := as_polynomial(term)) is not None:
        return written_out(exact.integral(), X)
    if isinstance(term, Product):
        for base, q in factors.items():
            if isinstance(base, Sum) and q == 1 and sum(isinstance(b, Sum) for b in factors) <= 3:
                rest = term / base
                return _of_sum(total(rest * part * w for part, w in terms_of(base)), piece)
    return None


def _by_substitution(base: Expr, q: Rational, rest: Expr, piece: Piece) -> Expr | None:
    """∫ g^q·g', ∫ exp(g)·g', ∫ sin(g)·g', ∫ cos(g)·g', and ∫ polynomial·exp(line) by parts."""
    if isinstance(base, Exp):
        slope = derivative(base.argument)
        if scale := _ratio(rest, slope):
            return scale * base
        exact, scale = as_polynomial(rest), _ratio(ONE, slope)
        if exact is None or scale is None or exact.degree() > _MOST_TERMS:
            return None
        parts: list[Expr] = []
        while exact:
            parts.append(written_out(exact, X) * scale ** (len(parts) + 1))
            exact = -exact.derivative()
        return base * total(parts)
    if isinstance(base, Apply) and q == 1 and base.function in (sin, cos):
        scale = _ratio(rest, derivative(base.children[0]))
        return scale and -scale * base.function.derivative(*base.children)
    if (scale := _ratio(rest, derivative(base))) is None:
        return None
    if q != -1:
        return scale * product([(base, q + 1)]) / (q + 1)
    return scale * log(base * signs(piece._replace(body=base)).sign)


def _ratio(above: Expr, below: Expr) -> Expr | None:
    """The quotient, if it is a constant that is safe to form."""
    if below == ZERO or (quotient := above / below).free:
        return None
    scale = split_constant(below)[0]
    if isinstance(scale, Number) and isinstance(quotient, Number):
        return quotient
    return quotient if ball(scale).rel_accuracy_bits() > 8 and ball(quotient).is_finite() else None
