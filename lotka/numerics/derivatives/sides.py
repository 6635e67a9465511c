"""A function's value just to one side of a point, and the test that both sides agree."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from fractions import Fraction

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import NAN, arb, ends
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import mark_estimated, working
from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.derivatives.leibniz import differentiate
from lotka.numerics.derivatives.marks import masses
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Expr,
    Function,
    Number,
    Pieces,
    Variable,
    X,
    pieces,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rational import as_polynomial, value_of
from lotka.numerics.expressions.rewriting import Recurse, descend, rewrite, substitute
from lotka.numerics.nested.integrals import Integral
from lotka.numerics.nested.resolution import Resolver

_BITS = (200, 500)
"""The precisions at which to look for a difference between a selector and an edge."""


def from_side(function: Expr, variable: Variable, point: Expr, side: int) -> Expr:
    """The value at `point` of the branches that hold just above it (`side` 1) or below (-1).

    With a `side` of 0, they are those that hold at the point itself.
    """

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if variable not in node.free:
            return node
        if isinstance(node, Pieces) and node.selector.free:
            level = _plainly(recurse(node.selector))
            if level is UNDEFINED:
                return UNDEFINED
            if not level.free:
                return recurse(node.branches[taken(node, level, recurse)])
        return point if node is variable else descend(node, recurse)

    def taken(choice: Pieces, level: Expr, at_point: Recurse) -> int:
        for bits in _BITS:
            low, high = bounds(level, bits)
            below, above = bisect_left(choice.edges, low), bisect_right(choice.edges, high)
            if below == above:
                return below
        if low != high:
            raise Undecided(
                "two breakpoints can neither be told apart nor proved to be the same. If they are "
                "the same, write them alike"
            )
        if not side:
            return above
        # The selector lies on an edge. Its first derivative that is not 0 shows where it goes.
        rate = choice.selector
        for order in (1, 2):
            rate = differentiate(rate, variable, point)
            if (slope := at_point(rate) * side**order) != ZERO:
                break
        least, greatest = (0, 0) if slope.free else bounds(slope)
        if least > 0 or greatest < 0:
            return above if least > 0 else below
        raise Undecided("the formula changes branch at this very value, so it may jump or bend")

    return rewrite(function, rule)


def is_absent(function: Expr, variable: Variable, point: Expr, side: int) -> bool:
    """Whether the branches just to one side of `point` have no value at all, as p before birth.

    A formula that fails only at the point itself, as 1/x does at 0, is not absent.
    """

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if isinstance(node, Pieces) and variable in node.selector.free:
            numbered = pieces(node.edges, range(len(node.branches)), node.selector)
            if isinstance(index := from_side(numbered, variable, point, side), Number):
                return recurse(node.branches[int(index.value)])
        return descend(node, recurse) if node.branching else node

    return rewrite(function, rule) is UNDEFINED


def _plainly(expr: Expr) -> Expr:
    """A polynomial in one variable as a number, if its terms cancel when it is multiplied out."""
    if len(expr.free) == 1 and not expr.branching:
        exact = as_polynomial(substitute(expr, dict.fromkeys(expr.free, X)))
        if exact is not None and exact.degree() < 1:
            return Number(value_of(exact, Fraction(0)))
    return expr


def bounds(constant: Expr, bits: int = _BITS[0]) -> tuple[Limit, Limit]:
    """Fractions, or infinities, below and above a constant that may hold integrals."""
    if isinstance(constant, Number):
        return constant.value, constant.value
    with working(bits):
        return ends(ball(Resolver(bits, _refuse_masses, {}).resolve(constant)))


def _refuse_masses(_: Resolver, whole: Integral) -> None:
    if masses(whole.body, whole.variable):
        raise Undecided("a condition holds an integral that may have a point mass in it")


def agreed(left: Expr, right: Expr, others: Iterable[tuple[Expr, Expr]], refusal: str) -> Expr:
    """The common value of two constants, if each of the `others` is a pair of equals too.

    Where a pair is seen to differ, the value is refused. Where it is not equal by its form, and
    yet cannot be told apart, the value encloses both constants and is an estimate.
    """
    gaps = [one - other for one, other in (*others, (left, right)) if one != other]
    return _Agreed(refusal)(*gaps, left, right) if gaps else left


class _Agreed(Function):
    """Encloses the last two arguments. The others are gaps, each of which must hold 0."""

    name = "a derivative"

    def __init__(self, refusal: str) -> None:
        self.refusal = refusal

    def on_interval(self, *arguments: arb) -> arb:
        *gaps, left, right = arguments
        if not all(gap.contains(0) for gap in gaps):
            raise UndefinedError(self.refusal)
        mark_estimated()
        return left.union(right) if all(gap.is_finite() for gap in gaps) else NAN
