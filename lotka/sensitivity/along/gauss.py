"""The integrals of a recipe's results over the path, by Gauss's rule with a proven error.

On a stretch of the path, a result is h(t) = H(t, τ(t)), where τ(t) stands for the tails that
`path_bounds` cuts off. That module proves H analytic and at most M in size, for t in an ellipse
around the stretch and for tails up to 1/η times as large as they are. Then:

1. The mean of H(t, 0) differs from Gauss's sum by at most `GAUSS.error`(M, ρ, n).
2. For real t, λ ↦ H(t, λ·τ(t)) − H(t, 0) is 0 at 0, and at most 2M for |λ| <= 1/η. So by Schwarz's
   lemma, |h(t) − H(t, 0)| <= 2Mη. That counts once for the mean, and once for Gauss's sum.

The values h(t) at the nodes are certified like any others, tails and all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, log2_size, plus_minus, to_ball
from lotka.numerics.expressions.expr import Expr, fixed
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.mesh import around_ellipse
from lotka.numerics.integration.quadrature import GAUSS, gauss_rule
from lotka.sensitivity.along.path_bounds import Enclosures, Stretch
from lotka.sensitivity.along.recipe import Recipe
from lotka.sensitivity.along.slices import NoBound

_RHOS = (3, 5, 9, 17, 65, 1025)
_MOST_GROWTH = 10
"""By how many bits the results may be larger on the ellipse than on the stretch itself."""
_MOST_HALVINGS = 24
_MOST_STRETCHES = 64
_BOUND_BITS = 64


class _Rule(NamedTuple):
    """A stretch of the path, its number of nodes, and for each result a bound on the mean error."""

    first: Fraction
    last: Fraction
    nodes: int
    errors: list[arb]


def proved_integrals(recipe: Recipe, results: list[Expr]) -> list[arb]:
    """A ball around the integral of each result from t = 0 to 1, at the working precision.

    Raises:
        NoBound: The error of the rule could not be bounded.
    """
    goal = precision.current_bits() - 2 * precision.GUARD_BITS
    with precision.working(_BOUND_BITS):
        try:
            rules = list(_rules(Enclosures(recipe, results, goal + _MOST_GROWTH), goal))
        except UndefinedError:  # a schedule or a bound on a tail is infinite
            raise NoBound from None
    sums = [arb(0)] * len(results)
    for first, last, count, errors in rules:
        half = to_ball(last - first) / 2
        sums = [x + plus_minus(2 * half * error) for x, error in zip(sums, errors, strict=True)]
        for node, weight in zip(*gauss_rule(count, precision.table_bits()), strict=True):
            with precision.working(precision.table_bits()):
                t, rest = to_ball(first) + half * (1 + node), to_ball(1 - last) + half * (1 - node)
            values = balls_at(recipe, rest, t, results)
            sums = [x + half * weight * value for x, value in zip(sums, values, strict=True)]
    return sums


@contextmanager
def own_budget() -> Iterator[None]:
    """Charge nothing for a block, unless it passes the limit on work by itself."""
    before = precision.remaining()
    yield
    precision.spend(precision.remaining() - before)


def balls_at(recipe: Recipe, rest: arb, t: arb, results: list[Expr]) -> list[arb]:
    """The results at one point, each point with a budget of its own."""
    with own_budget():
        return [ball(result) for result in recipe.at(fixed(rest), fixed(t), results)]


def _rules(whole: Enclosures, goal: int) -> Iterator[_Rule]:
    """Halve the path until each stretch has a rule. The number of stretches is limited."""
    waiting = [(Fraction(0), Fraction(1))]
    for _ in range(2 * _MOST_STRETCHES):
        if not waiting:
            return
        first, last = waiting.pop()
        with own_budget():
            rule = _rule(whole, first, last, goal)
        if rule is not None:
            yield rule
        elif (last - first) * 2**_MOST_HALVINGS > 1:
            waiting += [(first, (first + last) / 2), ((first + last) / 2, last)]
        else:
            break
    raise NoBound


def _rule(whole: Enclosures, first: Fraction, last: Fraction, goal: int) -> _Rule | None:
    """By the largest ellipse on which the results are bounded, if there is one."""
    rule, half = None, to_ball(last - first) / 2
    with suppress(NoBound):
        stretch = Stretch(whole, first, last)
        for rho in _RHOS:
            sizes = stretch.sizes_on(around_ellipse(to_ball(first) + half, half, rho))
            growth = log2_size(sum(sizes, arb(0)) / sum(stretch.sizes, arb(2) ** -100_000))
            if growth > _MOST_GROWTH:
                break
            count = 2 * math.ceil((1 + (goal + max(growth, 0)) / (2 * math.log2(rho))) / 2)
            eta = arb(2) ** -whole.bits
            errors = [GAUSS.error(size, rho, count) + 4 * size * eta for size in sizes]
            rule = _Rule(first, last, count, errors)
    return rule
