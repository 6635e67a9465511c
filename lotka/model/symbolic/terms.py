"""An integrand multiplied out into terms of the one shape that the rules of integration know:

polynomial(a) · ∏ base(a)^power · exp(−rate·a + curve(a))
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from math import prod

import sympy
from sympy import S, exp

from lotka.model.symbolic.nodes import Formula

MAX_DEGREE = 24
_MAX_TERMS = 64


@dataclass(frozen=True)
class Term:
    """polynomial · ∏ base^power · exp(−rate·a + curve), to be integrated from lower to upper."""

    a: Formula
    lower: Formula
    upper: Formula
    polynomial: Formula
    powers: tuple[tuple[Formula, Formula], ...]
    rate: Formula
    curve: Formula

    @property
    def over_ages(self) -> bool:
        """Whether neither limit is negative."""
        return bool(self.lower.is_extended_nonnegative and self.upper.is_extended_nonnegative)

    def coefficients(self, origin: Formula = S.Zero, step: Formula = S.One) -> list[Formula]:
        """Those of the polynomial in u, where a = origin + step·u, from the constant up."""
        found: list[Formula] = []
        derivative = self.polynomial
        while derivative != 0:
            n = len(found)
            found.append(derivative.subs(self.a, origin) * step**n / sympy.factorial(n))
            derivative = derivative.diff(self.a)
        return found

    def between(self, antiderivative: Callable[[Formula], Formula]) -> Formula:
        return antiderivative(self.upper) - antiderivative(self.lower)


def split(body: Formula, a: Formula, lower: Formula, upper: Formula) -> list[Term] | None:
    """The terms of an integrand, with like ones gathered; None if there are too many."""
    products = _multiplied_out(body, a)
    if products is None:
        return None
    gathered: dict[tuple[Formula, ...], Formula] = {}
    for factors in products:
        polynomial, exponent, powers = S.One, S.Zero, dict[Formula, Formula]()
        for factor in factors:
            base, power = factor.as_base_exp()
            if factor.is_polynomial(a):
                polynomial *= factor
            elif not base.has(a) and base.is_positive:
                exponent += power * sympy.log(base)
            else:
                powers[base] = powers.get(base, 0) + power
        if degree(polynomial, a) > MAX_DEGREE or degree(exponent, a) > MAX_DEGREE:
            return None
        polynomial = _cancelled(polynomial, powers, a)
        constant, rate, curve = _parts(exponent, a)
        key = (tuple(sorted(powers.items(), key=sympy.default_sort_key)), rate, curve)
        gathered[key] = gathered.get(key, 0) + polynomial * exp(constant)
    return [Term(a, lower, upper, polynomial, *key) for key, polynomial in gathered.items()]


def _multiplied_out(body: Formula, a: Formula) -> list[tuple[Formula, ...]] | None:
    """The body as a sum of products. Polynomials stay whole."""
    base, power = body.as_base_exp()
    if body.is_polynomial(a):
        return [(body,)]
    if base.is_Add and power.is_Integer and 1 < power <= 6:
        parts = [base] * int(power)
    elif body.is_Add or body.is_Mul:
        parts = body.args
    else:
        return [(body,)]
    sums = [found for part in parts if (found := _multiplied_out(part, a)) is not None]
    if len(sums) < len(parts) or (sum if body.is_Add else prod)(map(len, sums)) > _MAX_TERMS:
        return None
    if body.is_Add:
        return [factors for found in sums for factors in found]
    return [sum(choice, ()) for choice in product(*sums)]


def _cancelled(polynomial: Formula, powers: dict[Formula, Formula], a: Formula) -> Formula:
    """The polynomial, divided by each linear denominator that divides it; those leave `powers`."""
    for base, power in list(powers.items()):
        while power.is_Integer and power < 0 and (line := line_of(base, a)):
            if polynomial == 0 or polynomial.subs(a, line[0]) != 0:
                break
            slopes = range(1, degree(polynomial, a) + 1)
            taylor = (polynomial.diff(a, n).subs(a, line[0]) / sympy.factorial(n) for n in slopes)
            polynomial = (
                sympy.Add(*(c * (a - line[0]) ** n for n, c in enumerate(taylor))) / line[1]
            )
            power = powers[base] = power + 1
        if power == 0:
            del powers[base]
    return polynomial


def degree(formula: Formula, a: Formula) -> int:
    """A bound on the degree that expanding would give, found without expanding."""
    if formula.is_Pow and formula.exp.is_Integer and formula.base.is_Add:
        return abs(int(formula.exp)) * max(1, degree(formula.base, a))
    if formula.is_Pow and formula.exp.is_Integer and formula.exp > 0:
        return int(formula.exp) * degree(formula.base, a)
    degrees = [degree(part, a) for part in formula.args if part.has(a)]
    return sum(degrees) if formula.is_Mul else max(degrees, default=int(formula == a))


def _parts(exponent: Formula, a: Formula) -> tuple[Formula, Formula, Formula]:
    """c, k and the rest, where the exponent is c − k·a + the rest."""
    scales: dict[Formula, Formula] = {}
    for addend in sympy.Add.make_args(sympy.expand(exponent, log=False)):
        scale, shape = addend.as_independent(a, as_Add=False)
        shape = sympy.powsimp(shape)
        scales[shape] = scales.get(shape, 0) + scale
    constant, slope = scales.pop(S.One, S.Zero), scales.pop(a, S.Zero)
    return constant, -slope, sympy.Add(*(scale * shape for shape, scale in scales.items()))


def line_of(base: Formula, a: Formula) -> tuple[Formula, Formula] | None:
    """The zero and the slope of a base that is linear in a."""
    slope = base.diff(a)
    return None if slope.has(a) or not slope.is_nonzero else (-base.subs(a, 0) / slope, slope)
