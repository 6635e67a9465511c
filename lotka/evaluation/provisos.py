"""Keeping hold of what must exist, though algebra has made it drop out."""

from collections.abc import Iterable

from lotka.numerics.arithmetic.balls import NAN, acb, arb
from lotka.numerics.expressions.expr import Expr, Function, Number, total
from lotka.numerics.expressions.program import NOT_ANALYTIC


class _Provided(Function):
    """0, if its argument is a finite number."""

    name = "a condition"

    def on_interval(self, *arguments: arb) -> arb:
        return arb(0) if arguments[0].is_finite() else NAN

    def on_box(self, *arguments: acb) -> acb:
        return acb(0) if arguments[0].is_finite() else NOT_ANALYTIC

    def derivative(self, *arguments: Expr) -> Expr:
        return self(*arguments)


def provided(parts: Iterable[Expr]) -> Expr:
    """A zero that is undefined unless all these exist."""
    return total(_Provided()(part) for part in parts if not isinstance(part, Number))
