"""How far along the ages a calculation must go, and how to move a cohort along them."""

from __future__ import annotations

from fractions import Fraction

from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.convolution.piecewise import nearby
from lotka.numerics.expressions.expr import (
    ZERO,
    Computed,
    Exp,
    Expr,
    Sum,
    X,
    exp,
    split_constant,
    terms_of,
    total,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import Recurse, compose, descend, rewrite
from lotka.numerics.integration.calculus import integral, planning

Ages = tuple[Fraction, Limit]
ALL_AGES: Ages = Fraction(0), INF


class Vague(UndefinedError):
    """The schedules leave a quantity without any useful bound."""

    def __str__(self) -> str:
        return (
            "The schedules are not known precisely enough for this. Give a parameter that has an "
            "error bound as an exact number, or give a Python function a last age."
        )


def rough(constant: Expr) -> arb:
    """A constant to a few digits, for planning."""
    with working(48):
        if not (found := ball(constant)).is_finite():
            raise Vague
        return found.mid()


def tail(body: Expr, age: Fraction) -> arb:
    """A bound on the integral of a positive function from an age on: by its envelope, if it can."""
    with working(48):
        if not (bound := HalfLine(age).order(body).integral(age)).is_finite():
            bound = ball(integral(body, age, INF))
        if not bound.is_finite():
            raise Vague
        return bound.abs_upper()


def reach(body: Expr, lower: Fraction, upper: Limit, tolerance: arb, scale: Fraction) -> Fraction:
    """An age beyond which a positive function has an integral below `tolerance`, or `upper`."""
    if isinstance(upper, Fraction):
        return upper
    span = nearby(scale, scale / 2)
    for _ in range(200):
        if tail(body, lower + span) <= tolerance:
            return lower + span
        span = nearby(span * Fraction(3, 2), span / 8)
    raise BudgetError("A schedule falls too slowly with age. Give it a last age.")


def negligible_from(body: Expr, last: Fraction, tolerance: arb, scale: Fraction) -> Fraction:
    """`last`, or an earlier age from which a function's envelope shows a negligible integral."""
    age = nearby(2 * scale, scale / 2)
    with planning():
        while age < last and not abs(HalfLine(age).order(body).integral(age)) <= tolerance:
            age = nearby(age * Fraction(5, 4), age / 8)
    return min(age, last)


def age_reached(survival: Expr, bits: int, last: Limit, scale: Fraction) -> Fraction:
    """`last`, or about the earlier age at which survival falls to 2^−bits."""
    with working(2 * bits + 32):
        program = Program(survival)

        def alive(age: Fraction) -> arb:
            """Just before the age, since survival may drop there."""
            return program.at_point(to_ball(age - age / 2 ** (2 * bits))) * arb(2) ** bits

        low, high = Fraction(0), Fraction(min(last, nearby(scale, scale / 2)))
        while alive(high) > 1:
            if high == last or high > 2**20 * scale:
                return high
            low, high = high, Fraction(min(last, 2 * high))
        for _ in range(bits + 16):
            middle = nearby((low + high) / 2, (high - low) / 4)
            low, high = (middle, high) if alive(middle) > 1 else (low, middle)
            if low and alive(low) < 8:
                break
    return low


def aged(cohorts: Expr, schedule: Expr, time: Fraction) -> Expr:
    """x -> cohorts(x)·schedule(x + time), in a form whose enclosures stay narrow.

    Under Gompertz's law, p(x + t)/p(x) has the exponent c·e^(kx) − c·e^(kx + kt), two huge terms
    that nearly cancel. They are gathered into one, whose factor is computed once.
    """

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not isinstance(node, Exp):
            return descend(node, recurse)
        factors: dict[Expr, Expr] = {}
        for term, weight in terms_of(node.argument):
            factor, rest = split_constant(term)
            if isinstance(rest, Exp):
                steady = total(t * w for t, w in terms_of(rest.argument) if not t.free)
                factor, rest = factor * exp(steady), exp(rest.argument - steady)
            factors[rest] = factors.get(rest, ZERO) + factor * weight
        return exp(total(rest * _sealed(factor) for rest, factor in factors.items()))

    later = compose(schedule, X + time)
    return total(rewrite(term * later, rule) * weight for term, weight in terms_of(cohorts))


def _sealed(constant: Expr) -> Expr:
    """A constant that no simplification will take apart again."""
    if isinstance(constant, Sum | Exp):
        return Computed(lambda: ball(constant), key=("sealed", constant))
    return constant
