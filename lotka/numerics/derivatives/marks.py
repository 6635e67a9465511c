"""Notes that a caller leaves in a formula, of the jumps whose point masses it counts itself."""

from lotka.numerics.arithmetic.balls import acb, arb
from lotka.numerics.expressions.expr import ONE, ZERO, Apply, Expr, Function, Variable
from lotka.numerics.expressions.rewriting import nodes
from lotka.numerics.nested.integrals import replaced


class Mark(Function):
    """A factor 1 that notes a jump in the formula beside it, or a term 0 that notes a point mass.

    At any one point a mark has that plain value. It makes a difference only under an integral.
    """

    is_mass: bool
    within_one = True

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else self.plain

    @property
    def plain(self) -> Expr:
        """Its value away from the jump."""
        return ZERO if self.is_mass else ONE

    def on_interval(self, *arguments: arb) -> arb:
        return arb(0 if self.is_mass else 1)

    def on_box(self, *arguments: acb) -> acb:
        return acb(0 if self.is_mass else 1)


def marks(expr: Expr, variable: Variable | None = None) -> dict[Expr, Mark]:
    """The marks in an expression, or those that depend on `variable`, each with its kind."""
    found = nodes(expr, lambda node: variable is None or variable in node.free)
    return {x: x.function for x in found if isinstance(x, Apply) and isinstance(x.function, Mark)}


def masses(expr: Expr, variable: Variable | None = None) -> list[Expr]:
    """Those of `marks` that note a point mass."""
    return [node for node, kind in marks(expr, variable).items() if kind.is_mass]


def unmarked(expr: Expr, variable: Variable | None = None) -> Expr:
    """The expression with each of `marks` at its plain value."""
    return replaced(expr, {node: kind.plain for node, kind in marks(expr, variable).items()})
