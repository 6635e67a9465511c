"""A function of age, whatever it was made from."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from lotka.notation.syntax import Node
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.domains.requirements import Condition
from lotka.numerics.expressions.expr import Expr


@dataclass(frozen=True)
class Schedule:
    """A curve, and what there is to say about it."""

    curve: Expr
    description: str
    tree: Node | None = None
    """The formula as written, if it is one."""
    conditions: Sequence[Condition] = ()
    """What must hold for that formula to have a value."""
    assumed: bool = False
    """Whether it could not be proved valid, so that its curve gives only estimates."""
    tolerance: Fraction = Fraction(0)
    """How far rounding may have left it below zero, or rising."""
    slope: Expr | None = None
    """The derivative, if the curve only approximates a function. Such a curve is checked by its
    samples, not by its form."""
    reach: Limit = INF
    """The age from which such a curve only bounds the function."""
    later_survival: Expr | None = None
    """For a hazard with a `reach`: bounds on the share of those alive there who live to an age."""
