"""Polynomials with rational coefficients: as expressions, and recognised in expressions."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import acb_poly, arb_poly, fmpq_poly

from lotka.numerics.arithmetic.balls import acb, arb, ends, from_fmpq, to_fmpq
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.expressions.expr import (
    ONE,
    Apply,
    Expr,
    Function,
    Number,
    Product,
    Rational,
    Sum,
    Variable,
    X,
    combination,
    terms_of,
)

ExactPolynomial = fmpq_poly

_MAX_DEGREE = 400
_MAX_BITS = 100_000


class Polynomial(Function):
    """A polynomial that FLINT evaluates in one call."""

    name = "polynomial"
    entire = True

    def __init__(self, exact: fmpq_poly) -> None:
        self.exact = exact
        self.cost = 2 + exact.degree() // 2
        self._bits = 0

    def _refresh(self) -> None:
        if self._bits < current_bits():
            self._real = arb_poly(self.exact)
            self._slope = self._real.derivative()
            self._complex = acb_poly(self._real)
            self._bits = current_bits()

    def at_point(self, *arguments: arb) -> arb:
        self._refresh()
        return self._real(arguments[0])

    def on_interval(self, *arguments: arb) -> arb:
        """By the mean value theorem, which overestimates less than Horner's rule."""
        self._refresh()
        (x,) = arguments
        slope = self._slope(x)
        if slope > 0 or slope < 0:
            return self._real(x.lower()).union(self._real(x.upper()))
        return self._real(x.mid()) + slope * (x - x.mid())

    def on_box(self, *arguments: acb) -> acb:
        self._refresh()
        return self._complex(arguments[0])

    def derivative(self, *arguments: Expr) -> Expr:
        return from_exact(self.exact.derivative(), arguments[0])

    def __call__(self, *arguments: Expr) -> Expr:
        if isinstance(arguments[0], Number):
            return Number(value_of(self.exact, arguments[0].value))
        return super().__call__(*arguments)


def polynomial(coefficients: Sequence[Rational], argument: Expr = X) -> Expr:
    """The sum of `coefficients[k]`·`argument`^k."""
    return from_exact(exact_polynomial(coefficients), argument)


def exact_polynomial(coefficients: Sequence[Rational]) -> ExactPolynomial:
    """FLINT's polynomial with these coefficients, the constant first."""
    return fmpq_poly([to_fmpq(value) for value in coefficients])


def from_exact(exact: fmpq_poly, argument: Expr = X) -> Expr:
    """FLINT's polynomial as an expression."""
    return written_out(exact, argument) if exact.degree() < 2 else Polynomial(exact)(argument)


def written_out(exact: fmpq_poly, argument: Expr) -> Expr:
    """FLINT's polynomial as a sum of powers."""
    return combination((argument**k, from_fmpq(c)) for k, c in enumerate(exact.coeffs()) if c)


def value_of(exact: fmpq_poly, point: Rational) -> Fraction:
    """The exact value at a rational point."""
    return from_fmpq(exact(to_fmpq(point)))


def as_line(expr: Expr) -> tuple[Rational, Rational] | None:
    """The slope and intercept, if `expr` is linear in `X` with rational coefficients."""
    if expr is X:
        return 1, 0
    if isinstance(expr, Sum) and len(expr.terms) == 1 and X in expr.terms:
        return expr.terms[X], expr.constant
    return None


def linear_coefficients(expr: Expr, *variables: Variable) -> tuple[Fraction, ...] | None:
    """The rational coefficient of each variable and then the constant, if there is nothing else."""
    weights = dict(terms_of(expr))
    coefficients = tuple(Fraction(weights.pop(term, 0)) for term in (*variables, ONE))
    return None if weights else coefficients


def as_polynomial(expr: Expr) -> fmpq_poly | None:
    """`expr` multiplied out, if it is a polynomial in `X` of modest size."""
    if expr is X:
        return fmpq_poly([0, 1])
    if isinstance(expr, Number):
        return fmpq_poly([to_fmpq(expr.value)])
    if isinstance(expr, Sum):
        result = fmpq_poly([to_fmpq(expr.constant)])
        for term, weight in expr.terms.items():
            if (part := as_polynomial(term)) is None:
                return None
            result += part * to_fmpq(weight)
        return result
    if isinstance(expr, Product):
        if any(q < 0 or q.denominator > 1 for q in expr.factors.values()):
            return None
        result = fmpq_poly([1])
        for base, exponent in expr.factors.items():
            if (part := as_polynomial(base)) is None or _too_large(part, int(exponent)):
                return None
            result *= part ** int(exponent)
        return None if _too_large(result, 1) else result
    if isinstance(expr, Apply) and isinstance(expr.function, Polynomial):
        inner = as_polynomial(expr.children[0])
        if inner is not None and not _too_large(inner, expr.function.exact.degree()):
            return expr.function.exact(inner)
    return None


def _too_large(base: fmpq_poly, exponent: int) -> bool:
    bits = base.numer().height_bits() + base.denom().bit_length()
    return base.degree() * exponent > _MAX_DEGREE or bits * exponent > _MAX_BITS


def rational_roots(exact: fmpq_poly) -> list[Fraction]:
    """The distinct rational zeros."""
    return [from_fmpq(root) for root, _ in exact.roots()] if exact.degree() > 0 else []


def real_roots(exact: fmpq_poly, lower: Fraction, upper: Limit) -> list[tuple[Limit, Limit]]:
    """Intervals, in order, that hold every zero which may lie strictly inside the range."""
    found: list[tuple[Limit, Limit]] = []
    for factor, _ in exact.factor()[1]:
        if factor.degree() == 1:
            found += [(root, root) for root in rational_roots(factor)]
        else:
            roots: Any = factor.complex_roots()  # with multiplicities, whatever the stubs say
            found += [ends(z.real) for z, _ in roots if z.imag.contains(0)]
    return sorted((low, high) for low, high in found if high > lower and low < upper)
