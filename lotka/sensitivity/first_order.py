"""Parts of a changing model that are known only to first order in the parameter θ."""

from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.expressions.expr import ZERO, Expr, Function
from lotka.sensitivity.families import THETA


def first_order(point: Expr, value: Expr, slope: Expr, nearby: Expr | None = None) -> Expr:
    """A number that has this value and slope where `THETA` is `point`.

    A derivative is taken under an integral only if that converges for all θ close by. For those θ
    the number counts as `nearby`, which by default is anywhere close to its value.
    """
    return _FirstOrder(point, value, slope, nearby)(THETA)


class _FirstOrder(Function):
    """See `first_order`. Nothing may rest on its second derivative."""

    name = "a changing number"

    def __init__(self, point: Expr, value: Expr, slope: Expr | None, nearby: Expr | None) -> None:
        self.point, self.value, self.slope, self.nearby = point, value, slope, nearby

    def __call__(self, *arguments: Expr) -> Expr:
        (theta,) = arguments
        if theta.free:
            return super().__call__(theta)
        if theta == self.point:
            return self.value
        return self.nearby or self.value + (theta - self.point)

    def derivative(self, *arguments: Expr) -> Expr:
        if self.slope is None:
            raise Undecided("the expression changes branch at this very value")
        if self.slope == ZERO:
            return ZERO
        return _FirstOrder(self.point, self.slope, None, self.slope)(*arguments)
