"""A model's rates as the dynamics need them, and at other levels of fertility."""

from __future__ import annotations

from fractions import Fraction

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.expressions.expr import ONE, Expr
from lotka.stable.vitals import Fertility, Vitals


def maternity(vitals: Vitals) -> Expr:
    """φ = p·m, which is 0 outside the fertile ages."""
    return vitals.mortality.survival * vitals.m


def with_fertility(vitals: Vitals, rate: Expr, alpha: Fraction, beta: Limit) -> Vitals:
    """The same mortality under another fertility."""
    return Vitals(vitals.mortality, Fertility(rate, alpha, beta))


def at_level(vitals: Vitals, level: Expr) -> Vitals:
    """The same age pattern of fertility, with this net reproduction rate."""
    if level == vitals.R0:
        return vitals
    if level == ONE:
        return vitals.at_replacement()
    rate = vitals.fertility.rate * level / vitals.R0
    return with_fertility(vitals, rate, vitals.alpha, vitals.beta)
