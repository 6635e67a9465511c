"""Dirac's δ, by which a rate changes at one age, and the integrals that hold it."""

from fractions import Fraction
from typing import NoReturn

from lotka.errors import UndefinedError
from lotka.numerics.derivatives.leibniz import differentiate
from lotka.numerics.derivatives.marks import masses, unmarked
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Apply,
    Computed,
    Expr,
    Function,
    Number,
    Variable,
    X,
    if_nonnegative,
    total,
)
from lotka.numerics.expressions.rewriting import derivative, nodes, substitute
from lotka.numerics.integration.calculus import limit_at
from lotka.numerics.nested.integrals import INFINITIES, Integral, is_line, replaced
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.nested.separation import separate


class Impulse(Function):
    """δ(a − age): a unit mass just above one age."""

    name = "a change at one age"

    def __init__(self, age: Fraction) -> None:
        self.age = age

    def __call__(self, *arguments: Expr) -> Expr:
        return super().__call__(*arguments) if arguments[0].free else Computed(_refuse)

    def derivative(self, *arguments: Expr) -> Expr:
        return Computed(_refuse)


def _refuse() -> NoReturn:
    raise UndefinedError(
        "There is no sensitivity by age: the expression gives weight to this rate at a single "
        "age, as m(20) does to fertility. Use an integral of the rate over a range of ages."
    )


def sifted(resolver: Resolver, whole: Integral) -> Expr | None:
    """The value of an integral, if it holds an impulse: ∫ w(a)·δ(a − x) da is w(x).

    The integrand is a first derivative, so it is linear in the impulses.
    """
    applied = (x for x in nodes(whole.body, lambda x: x.free) if isinstance(x, Apply))
    impulse = next((x for x in applied if isinstance(x.function, Impulse)), None)
    if impulse is None:
        return None
    size = Variable("δ")
    weight = differentiate(replaced(whole.body, {impulse: size}), size, ZERO)
    rest = replaced(whole.body, {impulse: ZERO})

    def integrated(body: Expr) -> Expr:
        part = whole.rebuilt([body, whole.lower, whole.upper])
        if not isinstance(part, Integral):
            return part
        return resolver.prepare(resolver, part) or resolver.value(part)

    if whole.variable in impulse.free:
        return integrated(rest) + _at_impulse(weight, impulse, whole)
    return integrated(rest) + impulse * integrated(weight)


def _at_impulse(weight: Expr, impulse: Apply, whole: Integral) -> Expr:
    """The weight at the impulse, if that lies between the limits."""
    assert isinstance(impulse.function, Impulse)
    variable, gap = whole.variable, impulse.children[0] - impulse.function.age
    slope = derivative(gap, variable) if is_line(gap, variable) else None
    if not isinstance(slope, Number):
        raise UndefinedError(
            "No sensitivity by age can be given unless each rate is taken at an age like a, "
            "a + x or 2*a. Change the variable of integration."
        )
    if masses(weight, variable):  # the deaths in a drop weigh the rate at that one age
        _refuse()
    side = 1 if slope.value > 0 else -1
    place, weight = -substitute(gap, {variable: ZERO}) / slope, unmarked(weight, variable)

    def lies_below(end: Expr) -> Expr:
        if end in INFINITIES:
            return ONE * (INFINITIES[end] * side > 0)
        return if_nonnegative(-substitute(gap, {variable: end}), ZERO, ONE)

    between = (lies_below(whole.upper) - lies_below(whole.lower)) / slope
    if between == ZERO:
        return ZERO
    if isinstance(place, Number) and (terms := separate(weight, variable)) is not None:
        return between * total(
            g * limit_at(substitute(h, {variable: X}), place.value, side) for g, h in terms
        )
    return between * substitute(weight, {variable: place})
