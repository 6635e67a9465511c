"""Cutting the region of a double integral along the straight lines where its integrand branches."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, pairwise
from typing import NamedTuple

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import spend
from lotka.numerics.bounds.branches import inner_point, partition, restrict, zero_factor
from lotka.numerics.expressions.expr import (
    ZERO,
    Expr,
    Number,
    Pieces,
    Variable,
    X,
)
from lotka.numerics.expressions.rational import linear_coefficients
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.nested.integrals import INFINITIES, Integral


class Strip(NamedTuple):
    """For the outer variable in this range, the integral is the sum of `cells`."""

    lower: Fraction
    upper: Limit
    cells: list[Integral]


def strips(integral: Integral, outer: Variable, lower: Fraction, upper: Limit) -> Iterator[Strip]:
    """Between two crossings of the lines their order is fixed, and so is each cell's formula."""
    limits = [substitute(end, {outer: X}) for end in (integral.lower, integral.upper)]
    with_branches = [end for end in limits if end.branching]
    edges = {lower, *(x.lower for end in with_branches for x in partition(end, lower, upper))}
    starts = sorted(edges)
    for start, stop in zip(starts, [*starts[1:], upper], strict=True):
        first, last = (compose(restrict(end, start, stop), outer) for end in limits)
        yield from _strips(
            Integral(integral.body, integral.variable, first, last), outer, start, stop
        )


def _strips(integral: Integral, outer: Variable, lower: Fraction, upper: Limit) -> Iterator[Strip]:
    """The same, for limits that keep one formula."""
    inner, ends = integral.variable, (integral.lower, integral.upper)
    if integral.lower == integral.upper:
        yield Strip(lower, upper, [])
        return
    finite = [end for end in ends if end not in INFINITIES]
    if any(linear_coefficients(end, outer, inner) is None for end in finite):
        yield Strip(lower, upper, [integral])
        return
    lines, cuts = set(finite), set()
    for node in nodes(integral.body, lambda node: node.branching):
        if isinstance(node, Pieces) and (plane := linear_coefficients(node.selector, outer, inner)):
            along, across, constant = plane
            if across:
                lines |= {(edge - constant - outer * along) / across for edge in node.edges}
            else:
                cuts |= {(edge - constant) / along for edge in node.edges}
    spend(20 * len(lines) ** 2)
    for first, second in combinations(lines, 2):
        if (gap := linear_coefficients(first - second, outer, inner)) and gap[0]:
            cuts.add(-gap[2] / gap[0])
    starts = [lower, *sorted(x for x in cuts if lower < x < upper)]
    for start, end in zip(starts, [*starts[1:], upper], strict=True):
        yield Strip(start, end, _cells(integral, lines, outer, inner_point(start, end)))


def _cells(integral: Integral, lines: set[Expr], outer: Variable, x: Fraction) -> list[Integral]:
    def height(line: Expr) -> Limit:
        value = substitute(line, {outer: Number(x)})
        return value.value if isinstance(value, Number) else INFINITIES[line] * float("inf")

    spend(300 * len(lines))
    bottom, top = sorted((integral.lower, integral.upper), key=height)
    sign = 1 if bottom is integral.lower else -1
    between = sorted((y for y in lines if height(bottom) < height(y) < height(top)), key=height)
    cells = []
    for below, above in pairwise([bottom, *between, top]):
        low, high = height(below), height(above)
        y = inner_point(low, high) if isinstance(low, Fraction) else Fraction(min(high, 0)) - 1
        body = _chosen(integral.body, outer, integral.variable, x, y)
        if body != ZERO:
            cells.append(Integral(body * sign, integral.variable, below, above))
    return cells


def _chosen(body: Expr, outer: Variable, inner: Variable, x: Fraction, y: Fraction) -> Expr:
    """The body with each straight-edged choice made as at the point (x, y)."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not node.branching:
            return node
        if isinstance(node, Pieces) and (plane := linear_coefficients(node.selector, outer, inner)):
            level = plane[0] * x + plane[1] * y + plane[2]
            return recurse(node.branch_at(level))
        return zero_factor(node, recurse) or descend(node, recurse)

    return rewrite(body, rule)
