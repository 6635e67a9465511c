"""Derivatives at a point, which do not exist where the function jumps or bends."""

from lotka.errors import InputError
from lotka.evaluation.provisos import provided
from lotka.numerics.arithmetic.balls import acb, arb, plus_minus
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.bounds.branches import critical_parts
from lotka.numerics.derivatives.leibniz import differentiate, may_have_moving_pole
from lotka.numerics.derivatives.sides import agreed, from_side
from lotka.numerics.expressions.expr import UNDEFINED, ZERO, Computed, Expr, Function, Variable
from lotka.numerics.expressions.rewriting import nodes, substitute
from lotka.numerics.nested.integrals import INFINITIES, Integral

_NONE = "The derivative does not exist: the function jumps or bends there."


def derivative_at(function: Expr, variable: Variable, order: int, point: Expr) -> Expr:
    """The derivative at `point`. At the end of a function's domain it is one-sided.

    Where two branches meet, it is an estimate unless they are equal by their form.
    """
    orders, assumed = [function], list[Expr]()
    for _ in range(order):
        orders.append(differentiate(orders[-1], variable, point, assumed))
    uniform = _uniformly(assumed, variable, point)
    if point.free:
        return substitute(orders[-1], {variable: point})
    left, right = ([from_side(f, variable, point, side) for f in orders] for side in (-1, 1))
    left = right if left[0] is UNDEFINED else left
    right = left if right[0] is UNDEFINED else right
    exists = provided(x for x in left[:-1] if not x.free) + uniform
    own = substitute(function, {variable: point})
    pairs = list(zip(left[:-1], right[:-1], strict=True))
    pairs += [] if own is UNDEFINED else [(own, left[0])]
    if left[-1].free or right[-1].free or any((one - other).free for one, other in pairs):
        return left[-1] + exists if left == right else UNDEFINED
    return agreed(left[-1], right[-1], pairs, _NONE) + exists


class Differentiable(Function):
    """Finite at a point where a function has a derivative of this order; on a range, always.

    A derivative keeps no trace of the function's jumps, so one taken inside another needs this.
    """

    name, entire, within_one = "a condition", True, True

    def __init__(self, function: Expr, variable: Variable, order: int) -> None:
        self._question = function, variable, order

    def __call__(self, *arguments: Expr) -> Expr:
        function, variable, _ = self._question
        if not function.branching or function.free != {variable}:
            return ZERO
        (point,) = arguments
        return super().__call__(point) if point.free else derivative_at(*self._question, point)

    def on_interval(self, *arguments: arb) -> arb:
        return arb(0)

    def on_box(self, *arguments: acb) -> acb:
        return acb(0)

    def derivative(self, *arguments: Expr) -> Expr:
        return ZERO


def _uniformly(integrals: list[Expr], variable: Variable, point: Expr) -> Expr:
    """0, if the integrals are bounded for all values in a small ball around `point` at once."""
    nearby = point + Computed(lambda: plus_minus(arb(2) ** (8 - current_bits())))
    bounded = []
    for integral in integrals:
        if not point.free and (integral.free <= {variable} or _may_be_improper(integral)):
            bounded.append(substitute(integral, {variable: nearby}))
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
