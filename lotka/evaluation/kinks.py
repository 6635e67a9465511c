"""Derivatives at a point, which do not exist where the function jumps or bends."""

from bisect import bisect_left, bisect_right

from lotka.errors import UndefinedError
from lotka.numerics.algebra import Recurse, descend, rewrite, substitute
from lotka.numerics.balls import arb
from lotka.numerics.expr import UNDEFINED, Expr, Function, Number, Pieces, Variable
from lotka.numerics.nested.integrals import differentiate


class _Agreed(Function):
    """The value from the right. Those from the left, in the other arguments, must not differ."""

    name = "a derivative"

    def on_interval(self, *arguments: arb) -> arb:
        for left, right in zip(arguments[::2], arguments[1::2], strict=True):
            if not left.overlaps(right):
                raise UndefinedError(
                    "The derivative does not exist: the function jumps or bends there."
                )
        return arguments[-1].union(arguments[-2])


def derivative_at(function: Expr, variable: Variable, order: int, point: Expr) -> Expr:
    """The derivative at `point`. At the end of a function's domain it is one-sided."""
    pairs: list[Expr] = []
    for step in range(order + 1):
        function = differentiate(function, variable) if step else function
        if not point.free:
            pairs += [_from_side(function, variable, point, side) for side in (-1, 1)]
    if point.free:
        return substitute(function, {variable: point})
    left, right = pairs[::2], pairs[1::2]
    if left == right or left[0] is UNDEFINED or right[0] is UNDEFINED:
        return left[-1] if right[0] is UNDEFINED else right[-1]
    return UNDEFINED if any(x.free for x in pairs) else _Agreed()(*pairs)


def _from_side(function: Expr, variable: Variable, point: Expr, side: int) -> Expr:
    """The value at `point` of the branches that hold just to one side of it."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if variable not in node.free:
            return node
        if isinstance(node, Pieces) and isinstance(level := recurse(node.selector), Number):
            slope = recurse(differentiate(node.selector, variable))
            if isinstance(slope, Number) and slope.value:
                find = bisect_right if slope.value * side > 0 else bisect_left
                return recurse(node.branches[find(node.edges, level.value)])
            if level.value in node.edges:
                return UNDEFINED
        return point if node is variable else descend(node, recurse)

    return rewrite(function, rule)
