"""Cutting a range into pieces on which a function has one analytic formula."""

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lotka.numerics.arithmetic.balls import (
    arb,
    between,
    ends,
    exactly,
    plus_minus,
    to_ball,
    to_fmpq,
)
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import current_bits, spend
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.expressions.expr import (
    SAMPLED_ZERO,
    ZERO,
    Expr,
    Log,
    Number,
    Pieces,
    Product,
    Rational,
    X,
    factors_of,
    pieces,
    terms_of,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rational import as_line, as_polynomial, rational_roots, real_roots
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    derivative,
    descend,
    is_differentiable,
    nodes,
    rewrite,
)

_MOST_BISECTIONS = 400
_ALLOWANCE_PER_PIECE = 20_000


class Piece(NamedTuple):
    """A formula, and the open range on which it holds."""

    body: Expr
    lower: Fraction
    upper: Limit


def partition(expr: Expr, lower: Fraction, upper: Limit) -> Iterator[Piece]:
    """Cut at every rational point where a branch changes or a power or logarithm is singular.

    Branches that change at irrational points stay in the pieces, for `find_kink`.
    """
    expr = restrict(expr, lower, upper)
    cuts = _edges(expr, lower, upper) if expr.branching else set()
    cuts = cuts or {x for x in _singular_points(expr) if lower < x < upper}
    if not cuts:
        yield Piece(expr, lower, upper)
        return
    spend(-_ALLOWANCE_PER_PIECE * len(cuts) if len(cuts) > 20 else 0)
    starts = [lower, *sorted(cuts)]
    for start, end in pairwise(starts):
        yield from partition(expr, start, end)
    yield from partition(expr, starts[-1], upper)


def restrict(expr: Expr, lower: Fraction, upper: Limit) -> Expr:
    """Choose each branch that is certain to hold throughout the open range.

    Outside its support a factor makes the product zero, even where another is undefined there.
    """

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not node.branching:
            return node
        if isinstance(node, Pieces):
            selector = recurse(node.selector)
            first, last = _branches_met(node.edges, selector, lower, upper)
            if first == last:
                return recurse(node.branches[first])
            if as_line(selector):
                return (
                    node if selector is node.selector else node.rebuilt([selector, *node.branches])
                )
            branches = [recurse(branch) for branch in node.branches[first : last + 1]]
            return pieces(node.edges[first:last], branches, selector)
        return zero_factor(node, recurse) or descend(node, recurse)

    return rewrite(expr, rule) if expr.branching else expr


def zero_factor(node: Expr, recurse: Recurse) -> Expr | None:
    """The zero that a factor of a product becomes once its branches are chosen, if one does."""
    if isinstance(node, Product):
        for base, q in node.factors.items():
            if q > 0 and base.branching and (chosen := recurse(base)) in (ZERO, SAMPLED_ZERO):
                return chosen
    return None


def find_kink(expr: Expr, lower: Fraction, upper: Fraction) -> tuple[Fraction, Fraction] | None:
    """A tiny interval, inside the range, across which some branch of `expr` changes."""
    for node in nodes(expr, lambda node: node.branching):
        if isinstance(node, Pieces) and node.selector.free and is_differentiable(node.selector):
            crossing = _crossing(node.selector - node.edges[len(node.edges) // 2], lower, upper)
            if crossing is not None and lower < crossing[0] and crossing[1] < upper:
                return crossing
    return None


def irrational_edges(piece: Piece) -> Iterator[tuple[Fraction, Fraction] | None]:
    """Tiny intervals across which a piece may jump. A last `None` says that some may be missed."""
    waiting = deque([] if _joins_up(piece.body) else [piece])
    for _ in range(_MOST_BISECTIONS):
        if not waiting:
            return
        body, lower, upper = waiting.popleft()
        if not isinstance(upper, float):
            body = restrict(body, lower, upper)
        elif lower > 0:
            body = HalfLine(lower).settled(body)
        if _joins_up(body):
            continue
        kink = None if isinstance(upper, float) else find_kink(body, lower, upper)
        middle = 2 * lower + 1 if isinstance(upper, float) else (lower + upper) / 2
        near = (middle - lower) / 2 ** (current_bits() - 16)
        if kink is None and not _joins_up(restrict(body, middle - near, middle + near)):
            kink = middle - near, middle + near  # it belongs to neither of the open halves
        before, after = kink or (middle, middle)
        waiting += [Piece(body, lower, before), Piece(body, after, upper)]
        if kink:
            yield kink
    yield None


def _joins_up(expr: Expr) -> bool:
    """Whether the branches meet by their form, as those of abs, min and max do."""
    choices = (node for node in nodes(expr, lambda n: n.branching) if isinstance(node, Pieces))
    return all(
        len(choice.edges) == 1
        and ratio_of(choice.branches[0] - choice.branches[1], choice.selector - choice.edges[0])
        for choice in choices
    )


def ratio_of(expr: Expr, other: Expr) -> Rational:
    """The rational q with `expr` = q·`other`, or 0 if there is none."""
    weights = dict(terms_of(other))
    for term, weight in terms_of(expr)[:1]:
        if term in weights and expr == other * (ratio := Fraction(weight) / weights[term]):
            return ratio
    return 0


def _crossing(test: Expr, lower: Fraction, upper: Fraction) -> tuple[Fraction, Fraction] | None:
    """Interval Newton. No proof rests on this: the caller decides both sides again."""
    function, slope = Program(test), Program(derivative(test))
    start, end = function.at_points([to_ball(lower), to_ball(upper)])
    root = between(lower, upper)
    if not start * end < 0 or slope.on_interval(root).contains(0):
        return None
    while True:
        guess = root.mid() - function.at_point(root.mid()) / slope.on_interval(root)
        if not (guess.is_finite() and guess.overlaps(root)):
            return None
        before, root = root, root.intersection(guess)
        if not root.rad() < before.rad() * 0.75:
            break
    root += plus_minus(
        8 * root.rad() + (abs(root) + before.rad()) * arb(2) ** (10 - current_bits())
    )
    return exactly(root.lower()), exactly(root.upper())


def _branches_met(
    edges: tuple[Fraction, ...], selector: Expr, lower: Fraction, upper: Limit
) -> tuple[int, int]:
    """The first and last branch that the selector may choose inside the open range."""
    if line := as_line(selector):
        low, high = _image(line, lower, upper)
        return bisect_right(edges, low), bisect_left(edges, high)
    if not selector.free:
        low, high = _exact_ends(selector)
    elif _is_polynomial_that_misses(selector, edges, lower, upper):
        low, high = _exact_ends(compose(selector, inner_point(lower, upper)))
    elif isinstance(upper, float):
        low, high = -INF, INF
    else:
        interval = between(lower, upper)
        low, high = ends(Program(selector).on_interval(interval))
        if bisect_right(edges, low) != bisect_right(edges, high) and is_differentiable(selector):
            slope = Program(derivative(selector)).on_interval(interval)
            if slope > 0 or slope < 0:  # strictly monotone, so the ends' values are not taken
                values = _exact_ends(compose(selector, lower)) + _exact_ends(
                    compose(selector, upper)
                )
                return bisect_right(edges, min(values)), bisect_left(edges, max(values))
    return bisect_right(edges, low), bisect_right(edges, high)


def _is_polynomial_that_misses(
    selector: Expr, edges: tuple[Fraction, ...], lower: Fraction, upper: Limit
) -> bool:
    exact = as_polynomial(selector) if len(edges) == 1 else None
    return exact is not None and not real_roots(exact - to_fmpq(edges[0]), lower, upper)


def inner_point(lower: Fraction, upper: Limit) -> Fraction:
    """Some point strictly inside a range."""
    return lower + 1 if isinstance(upper, float) else (lower + upper) / 2


def _image(line: tuple[Rational, Rational], lower: Fraction, upper: Limit) -> tuple[Limit, Limit]:
    if line == (1, 0):
        return lower, upper
    slope, intercept = line
    first = slope * lower + intercept
    last = (INF if slope > 0 else -INF) if isinstance(upper, float) else slope * upper + intercept
    return (first, last) if slope > 0 else (last, first)


def _exact_ends(constant: Expr) -> tuple[Limit, Limit]:
    return (constant.value,) * 2 if isinstance(constant, Number) else ends(ball(constant))


def _edges(expr: Expr, lower: Fraction, upper: Limit) -> set[Fraction]:
    """Where the outermost undecided choices change, as far as that is at rational points."""
    cuts: set[Fraction] = set()

    def enter(node: Expr) -> bool:
        if isinstance(node, Pieces):
            found = [x for edge in node.edges for x in _solutions(node.selector, edge)]
            inside = [x for x in found if lower < x < upper]
            cuts.update(inside)
            return not inside
        return node.branching

    for _ in nodes(expr, enter):
        pass
    return cuts


def _solutions(expr: Expr, value: Rational) -> list[Fraction]:
    if expr is X:
        return [Fraction(value)]
    if line := as_line(expr):
        return [Fraction(value - line[1]) / line[0]]
    exact = as_polynomial(expr)
    return [] if exact is None else rational_roots(exact - to_fmpq(value))


def critical_parts(expr: Expr) -> Iterator[tuple[Expr, Rational | None]]:
    """What `expr` divides by or takes a root of, with the exponent; or the logarithm of."""
    for node in nodes(expr, lambda node: node.free and not node.entire):
        if isinstance(node, Log):
            yield node.argument, None
        elif isinstance(node, Product):
            for base, q in node.factors.items():
                if base.free and (q < 0 or q.denominator > 1):
                    yield base, q


def _singular_points(expr: Expr) -> Iterator[Fraction]:
    for part, _ in critical_parts(expr):
        terms = terms_of(part)
        for factor in factors_of(terms[0][0]) if len(terms) == 1 else [part]:
            yield from _solutions(factor, 0)
