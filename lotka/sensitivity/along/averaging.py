"""The integral over the path in closed form, for an expression that is linear in its integrals.

Such are e0, e_dagger and R0. Their parts are integrals over age of terms q(t)·p_t^k, where q is a
polynomial in t and p_t^k = p_0^k·exp(t·z), with z = k·log(p_1/p_0). The order of integration is
changed, and each term's mean over t is exact:

    ∫₀¹ q·p_t^k dt = p_0^k·Σ q⁽ʲ⁾(0)/j!·∫₀¹ tʲ·exp(t·z) dt           (used where z is small)
                   = Σ (−1)ʲ·(q⁽ʲ⁾(1)·p_1^k − q⁽ʲ⁾(0)·p_0^k)/zʲ⁺¹      (by parts, used elsewhere)

Where the double integral converges absolutely, the order does not matter (Fubini). It does for e0,
as the mean over t of p_t·|z| is |p_1 − p_0|.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import cache
from math import factorial

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import acb, arb, hull, plus_minus
from lotka.numerics.arithmetic.exponentials import moments
from lotka.numerics.bounds.branches import Piece
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Exp,
    Expr,
    Function,
    Number,
    Product,
    Sum,
    Variable,
    X,
    exp,
    if_nonnegative,
    terms_of,
    total,
)
from lotka.numerics.expressions.rewriting import derivative, substitute
from lotka.numerics.integration.calculus import integral
from lotka.sensitivity.along.recipe import LOG_P, Kind, Recipe
from lotka.sensitivity.along.slices import NoBound

_SMALL = Fraction(1009, 997)
"""The size of z up to which the first form is used. No likely model has just this value."""
_HIGHEST_POWER = 4


class _Moment(Function):
    """z ↦ ∫₀¹ tʲ·exp(t·z) dt, which is entire, and positive and rising on the real axis."""

    name = "a mean along the path"
    entire = positive = True
    cost = 12

    def __init__(self, order: int) -> None:
        self.order = order

    def at_point(self, *arguments: arb) -> arb:
        """Its slope is below exp(|z|), which carries the argument's own bound."""
        (z,) = arguments
        with precision.working(precision.current_bits() + 17 * (self.order + 1)):
            middle = moments(-z.mid(), self.order)[-1]
        return middle + plus_minus(z.rad() * z.abs_upper().exp())

    def on_interval(self, *arguments: arb) -> arb:
        return hull(self.at_point(arguments[0].lower()), self.at_point(arguments[0].upper()))

    def on_box(self, *arguments: acb) -> acb:
        """|exp(t·z)| <= max(1, exp(Re z))."""
        if not arguments[0].is_finite():
            return arguments[0]
        size = plus_minus(arguments[0].real.upper().exp().max(arb(1)))
        return acb(size, size)

    def derivative(self, *arguments: Expr) -> Expr:
        return _moment(self.order + 1)(*arguments)


_moment = cache(_Moment)


def closed_integrals(recipe: Recipe, results: list[Expr]) -> list[Expr]:
    """The integral of each result from t = 0 to 1, as a lazy real.

    Raises:
        NoBound: The results are not of the form that allows this.
    """
    steps = recipe.needed_for(results)
    linear = all(
        variable in steps and not derivative(result, variable).free
        for result in results
        for variable in result.free
    )
    if not linear or not all(
        step.kind is Kind.INTEGRAL and step.uses <= recipe.sizes.keys() for step in steps.values()
    ):
        raise NoBound
    means = {
        variable: total(_integral_of_mean(recipe, piece) for piece in step.pieces)
        for variable, step in steps.items()
    }
    return [substitute(result, means) for result in results]


def _integral_of_mean(recipe: Recipe, piece: Piece) -> Expr:
    powers = _by_power_of_p(piece.body).items()
    terms = [term for power, factor in powers for term in _mean(recipe, factor, power)]
    # Far out, one model's survival may fall so much faster that no mesh would suit both.
    bodies = terms if isinstance(piece.upper, float) else [total(terms)]
    return total(integral(body, piece.lower, piece.upper) for body in bodies)


def _mean(recipe: Recipe, q: Expr, power: Fraction) -> list[Expr]:
    """Terms that add up to ∫₀¹ q·p^power dt, where q is a polynomial in the inputs."""
    first, last = ({x: ends[side] for x, ends in recipe.inputs.items()} for side in (0, 1))
    slopes = []
    while q != ZERO:
        slopes.append(q)
        moving = (x for x in recipe.inputs if x in q.free)
        q = total(derivative(q, x) * recipe.inputs[x].change for x in moving)
    starts, ends = ([substitute(slope, side) for slope in slopes] for side in (first, last))
    logs = [side[LOG_P] * power if power else ZERO for side in (first, last)]
    z = logs[1] - logs[0]
    if z == ZERO:
        return [exp(logs[0]) * total(x / factorial(j + 1) for j, x in enumerate(starts))]
    near = exp(logs[0]) * total(x * _moment(j)(z) / factorial(j) for j, x in enumerate(starts))

    def far(values: list[Expr], log_p: Expr) -> Expr:
        """One end's share, term by term so that the change in log p can cancel."""
        gap = recipe.inputs[LOG_P].change
        terms = (x / gap ** (j + 1) / (-power) ** (j + 1) for j, x in enumerate(values))
        return total(exp(log_p) * term for term in terms)

    def by_size(small: Expr, large: Expr) -> Expr:
        return if_nonnegative(z - _SMALL, large, if_nonnegative(z + _SMALL, small, large))

    return [by_size(near, far(starts, logs[0])), by_size(ZERO, -far(ends, logs[1]))]


def _by_power_of_p(body: Expr) -> dict[Fraction, Expr]:
    """The body as a sum of powers of p, each times a polynomial in the inputs."""
    found: dict[Fraction, Expr] = defaultdict(lambda: ZERO)
    if body.free <= {X} or isinstance(body, Variable):
        found[Fraction(0)] = body
    elif isinstance(body, Exp):
        power, rest = derivative(body.argument, LOG_P), substitute(body.argument, {LOG_P: ZERO})
        if not (isinstance(power, Number) and power.value > 0 and rest.free <= {X}):
            raise NoBound
        found[power.value] = exp(rest)
    elif isinstance(body, Sum):
        for term, weight in terms_of(body):
            for k, factor in _by_power_of_p(term).items():
                found[k] += factor * weight
    elif isinstance(body, Product):
        found[Fraction(0)] = ONE
        for base, exponent in body.factors.items():
            if base.free <= {X}:
                found = _times(found, {Fraction(0): base**exponent})
            elif exponent in range(1, _HIGHEST_POWER + 1):
                for _ in range(int(exponent)):
                    found = _times(found, _by_power_of_p(base))
            else:
                raise NoBound
    else:
        raise NoBound
    return found


def _times(first: dict[Fraction, Expr], second: dict[Fraction, Expr]) -> dict[Fraction, Expr]:
    found: dict[Fraction, Expr] = defaultdict(lambda: ZERO)
    for j, x in first.items():
        for k, y in second.items():
            found[j + k] += x * y
    return found
