"""The roots of a numerical matrix: Lotka's, and all the other eigenvalues."""

from __future__ import annotations

from functools import cmp_to_key
from typing import NamedTuple

from lotka._moved import by_name
from lotka.errors import BudgetError, UndefinedError
from lotka.leslie.demography import Algebra, Lead, Scalar, is_zero
from lotka.numerics.arithmetic.polynomials import (
    acb,
    all_roots,
    arb,
    arb_poly,
    fmpq,
    rising_root,
    simplest,
)
from lotka.numerics.value import Value

_MAX_DEGREE = 1000  # of a polynomial whose every root is wanted


@by_name
class Eigenvalue(NamedTuple):
    """real + i·imag. `complex()` converts it."""

    real: Value
    imag: Value

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))


def lotka_root(algebra: Algebra) -> Scalar:
    """ρ, as a fraction if it is one. In x = 1/ρ, the left side of Lotka's equation rises.

    An open, fertile last class adds l(n)·f(n)·xⁿ/(1 − σ·x), which is infinite from x = 1/σ on.
    """
    closed = algebra.maternity[:-1] if algebra.fertile_for_ever else algebra.maternity
    series = arb_poly([-1, *map(arb, closed)])
    series_slope = series.derivative()
    last, stay, n = arb(algebra.maternity[-1]), arb(algebra.retained), len(algebra.maternity)

    def excess(x: arb) -> arb:
        finite, leave = arb(series(x)), 1 - stay * x
        if not algebra.fertile_for_ever:
            return finite
        if leave <= 0:  # the term is infinite; or 0, if its factor cannot be told from 0
            return arb.pos_inf() if finite > 0 or (last > 0 and stay > 0) else arb.nan()
        return finite + last * x**n / leave

    def slope(x: arb) -> arb:
        if not algebra.fertile_for_ever:
            return arb(series_slope(x))
        leave = 1 - stay * x
        return arb(series_slope(x) + last * x ** (n - 1) * (n + stay * x / leave) / leave)

    root = 1 / rising_root(excess, slope)
    if all(isinstance(each, fmpq) for each in (*algebra.maternity, algebra.retained)):
        for guess in (fmpq(1), algebra.retained, simplest(root)):
            if guess is not None and root.overlaps(arb(guess)) and _solves(algebra, guess):
                return guess
    return root


def _solves(algebra: Algebra, guess: fmpq) -> bool:
    """Whether a fraction is exactly the root: the one that is above 0, and above a fertile σ."""
    lowest = algebra.retained if algebra.fertile_for_ever else 0
    return bool(guess > lowest and algebra.lotka_polynomial_at(guess) == 0)


def eigenvalues(algebra: Algebra) -> list[acb]:
    """Those other than 0, by falling modulus; λ leads its equals.

    They are the roots of Lotka's polynomial, and the σ of an open class that it leaves out.
    """
    polynomial = algebra.lotka_polynomial()
    if len(polynomial) > _MAX_DEGREE + 1:
        raise BudgetError(
            f"All the eigenvalues are found only up to {_MAX_DEGREE} classes that are "
            "fertile or younger. Use wider classes."
        )
    roots = all_roots(polynomial)
    if not (is_zero(algebra.retained) or algebra.fertile_for_ever):
        roots.append(acb(algebra.retained))
    return sorted(roots, key=cmp_to_key(_by_modulus))


def _by_modulus(first: acb, second: acb) -> int:
    pairs = (abs(first), abs(second)), (first.real, second.real), (first.imag, second.imag)
    return next((-1 if x > y else 1 for x, y in pairs if x > y or x < y), 0)


def damping_ratio(algebra: Algebra) -> Scalar:
    """λ over the largest modulus among the other eigenvalues."""
    growth = algebra.growth
    if algebra.lead is Lead.UNDECIDED:  # the second modulus is from the smaller of ρ and σ to λ
        return arb(1).union(growth / arb(algebra.root).min(arb(algebra.retained)))
    if algebra.lead is not Lead.BIRTHS and algebra.fertile_classes:
        return growth / algebra.root if algebra.lead is Lead.OPEN_CLASS else 1
    if algebra.period > 1:  # λ·exp(2πi/period) is a root too
        return 1
    roots = eigenvalues(algebra)
    if len(roots) == 1:
        raise UndefinedError(
            "Every eigenvalue but λ is 0: the ages are stable after finitely many steps, and "
            "the damping ratio is infinite."
        )
    others = [root for root in roots if not root.overlaps(acb(growth))]
    if len(others) != len(roots) - 1:
        return arb.nan()
    second = arb(0)
    for root in others:
        second = second.max(abs(root))
    return growth / second


def generation_time(algebra: Algebra) -> Scalar:
    """log(R0)/log(λ), in steps.

    By the mean value theorem this is the mean age of mothers at some growth factor between 1 and
    λ. That age falls as the factor rises, so its two ends enclose the quotient where it is 0/0.
    """
    if algebra.generation_growth == 1:
        return algebra.mean_age
    growth = arb(algebra.generation_growth)
    if not growth.is_finite():
        return growth
    if growth.contains(1):
        return arb(algebra.mean_age).union(arb(algebra.replacement.mean_age))
    return arb(algebra.R0).log() / growth.log()
