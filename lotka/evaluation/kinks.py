"""Derivatives at a point, which do not exist where the function jumps or bends."""

from lotka.errors import InputError
from lotka.evaluation.provisos import provided
from lotka.numerics.arithmetic.balls import arb, plus_minus
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.bounds.branches import critical_parts
from lotka.numerics.derivatives.breakpoints import first_choice, flattened
from lotka.numerics.derivatives.leibniz import differentiate, may_have_moving_pole
from lotka.numerics.derivatives.sides import agreed, from_side, is_absent
from lotka.numerics.expressions.expr import UNDEFINED, ZERO, Computed, Expr, Variable, pieces
from lotka.numerics.expressions.rewriting import nodes, substitute
from lotka.numerics.nested.integrals import INFINITIES, Integral, replaced

Pair = tuple[Expr, Expr]
Sides = tuple[int, ...]
_BOTH = (-1, 1)

SLIGHTLY = Computed(lambda: plus_minus(arb(2) ** (8 - current_bits())))
"""Any step that is small at the working precision."""
_NONE = "The derivative does not exist: the function jumps or bends there."


def derivative_at(
    function: Expr, variable: Variable, order: int, point: Expr, sides: Sides = _BOTH
) -> Expr:
    """The derivative at `point`. It is one-sided at the end of a domain, or if `sides` says so.

    Where two branches meet, it is an estimate unless they are equal by their form. If it depends
    on other variables, it is undefined on every range of them on which it does not exist.
    """
    assumed: list[Expr] = []
    orders = _orders(function, variable, order, point, assumed)
    # An integral inside another is bounded along with that one.
    outermost = [x for x in assumed if point.free or x.free <= function.free]
    uniform = _uniformly(outermost, variable, point)
    if point.free or function.free - {variable}:
        if point.free:
            slope = substitute(orders[-1], {variable: point})
        else:
            slope = _from_both_sides(orders, variable, point)[-1][0]
        exists = existence(function, variable, order, point)
        return slope + exists + (ZERO if point.free else uniform)
    *lower, highest = _from_both_sides(orders, variable, point, sides)
    return agreed(*highest, lower, _NONE) + provided(left for left, _ in lower) + uniform


def existence(function: Expr, variable: Variable, order: int, point: Expr) -> Expr:
    """0 where the derivative exists, and undefined elsewhere, but for single points."""
    others = function.free - {variable}
    if not point.free and not others:
        return provided([derivative_at(function, variable, order, point)])
    if not function.branching or (isinstance(point, Variable) and point not in others):
        return ZERO
    if (choice := first_choice(point)) is not None:  # the point may rest on a kink for a while
        points = (replaced(point, {choice: case}) for case in choice.branches)
        cases = [existence(function, variable, order, x) for x in points]
        return pieces(choice.edges, cases, choice.selector)
    orders = [flattened(f, variable) for f in _orders(function, variable, order, point, [])]
    pairs = _from_both_sides(orders, variable, point)
    return _where_equal(pairs) + provided(left for left, _ in pairs[:-1] if not left.free)


def _orders(
    function: Expr, variable: Variable, order: int, point: Expr, assumed: list[Expr]
) -> list[Expr]:
    """The function and its derivatives up to this order, branch by branch."""
    orders = [function]
    for _ in range(order):
        orders.append(differentiate(orders[-1], variable, point, assumed))
    return orders


def _from_both_sides(
    orders: list[Expr], variable: Variable, point: Expr, sides: Sides = _BOTH
) -> list[Pair]:
    """What must be equal: the function's own value and its limit, then each order's two limits."""
    left, right = (
        [from_side(f, variable, point, side) for f in orders] for side in (sides[0], sides[-1])
    )
    if left[0] is UNDEFINED and is_absent(orders[0], variable, point, sides[0]):
        left = right
    if right[0] is UNDEFINED and is_absent(orders[0], variable, point, sides[-1]):
        right = left
    own = from_side(orders[0], variable, point, 0)
    return [(left[0] if own is UNDEFINED else own, left[0]), *zip(left, right, strict=True)]


def _where_equal(pairs: list[Pair]) -> Expr:
    """0 in the branches in which each pair is equal, and undefined in the others."""
    gaps = [one - other for one, other in pairs if one != other]
    varying = [gap for gap in gaps if gap.free]
    if not varying:
        return provided([agreed(ZERO, ZERO, [(gap, ZERO) for gap in gaps], _NONE)])
    if (choice := first_choice(varying[0])) is None:
        return UNDEFINED
    cases = [
        _where_equal([(replaced(gap, {choice: case}), ZERO) for gap in gaps])
        for case in choice.branches
    ]
    return pieces(choice.edges, cases, choice.selector)


def _uniformly(integrals: list[Expr], variable: Variable, point: Expr) -> Expr:
    """0, if the integrals are bounded for all values in a small ball around `point` at once."""
    bounded = []
    for integral in integrals:
        if not point.free and (integral.free <= {variable} or _may_be_improper(integral)):
            bounded.append(substitute(integral, {variable: point + SLIGHTLY}))
        elif isinstance(integral, Integral) and may_have_moving_pole(integral, variable):
            raise InputError(
                f"Cannot differentiate this integral in {variable.name} inside another integral: "
                "its integrand may have a singularity that moves. Write the derivative out."
            )
    return provided(bounded)


def _may_be_improper(expr: Expr) -> bool:
    return any(
        INFINITIES.keys() & {node.lower, node.upper}
        or any(node.variable in part.free for part, _ in critical_parts(node.body))
        for node in nodes(expr)
        if isinstance(node, Integral)
    )
