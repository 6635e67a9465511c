"""Whether a derivative may be taken under an integral that is endless or singular.

It may if one integrable envelope holds for the differentiated integrand at every θ nearby. Without
that, ∫ θ³·exp(−θ²·a) da, which is θ, would seem to have the slope 0 at θ = 0.
"""

from fractions import Fraction
from math import ceil

from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import separate_record
from lotka.numerics.bounds.asymptotics import HalfLine, balanced
from lotka.numerics.bounds.branches import Piece, partition
from lotka.numerics.bounds.charts import segments
from lotka.numerics.bounds.growth import Order
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Expr,
    X,
    exp,
)
from lotka.numerics.integration.calculus import planning

_FAR = 2**10


def converges(body: Expr, lower: Fraction) -> bool:
    """Whether the size of a function is proved to have an integrable tail."""
    with planning(), separate_record():
        _, start, _ = last = list(partition(balanced(body), lower, INF))[-1]
        for far in (start, start + 2**10, start + 2**30) if last.body.branching else (start,):
            tail = Piece(HalfLine(far).settled(last.body) if far else last.body, far, INF)
            if tail.body == ZERO or segments(tail)[-1].verdict == "converges":
                return True
    return False


def integrable_at(body: Expr, ages: set[Fraction], lower: Fraction, upper: Limit) -> bool:
    """Whether the size of a function is proved to be integrable beside each of these ages."""
    with planning(), separate_record():
        pieces = (x for x in partition(body, lower, upper) if ages & {x.lower, x.upper})
        charts = (x for piece in pieces for x in segments(piece) if x.upper == INF)
        return all(chart.verdict == "converges" for chart in charts if chart.far_age in ages)


def grows_slower_than(body: Expr, power: int, lower: Fraction) -> bool:
    """Whether the envelope of a function stays below a multiple of X^power in the end."""
    return converges(body / (1 + X) ** (power + 1), lower)


def diverges(body: Expr, lower: Fraction) -> bool:
    """Whether the integral of a function's tail is proved to be infinite."""
    return _far_out(body, lower)[0].diverges()


def least_far_out(hazard: Expr, lower: Fraction) -> Fraction:
    """A rate that a hazard stays above from some age on. A valid one is never below 0."""
    order, start = _far_out(hazard, lower)
    with planning():
        return Fraction(max(order.range(start)[0], 0))


def sign_far_out(body: Expr, lower: Fraction) -> int:
    """The sign that a function keeps from some age on, or 0."""
    size = _far_out(body, lower)[0].size
    return int(size > 0) - int(size < 0)


def running_bound(body: Expr, lower: Fraction) -> Expr | None:
    """A function of which a multiple bounds the running integral of `body`, far out."""
    if converges(body, lower):
        return ONE
    rate, power = _far_out(body, lower)[0].high
    if isinstance(rate, float):
        return None
    return (1 + X) ** (ceil(max(power, 0)) + 1) * exp(X * max(rate, 0))


def is_no_hazard(body: Expr, lower: Fraction, needs_deaths: bool) -> bool:
    """Whether a function turns negative; or if it `needs_deaths`, lets some live for ever."""
    negative = sign_far_out(body, lower + _FAR**4) < 0
    return negative or (needs_deaths and converges(body, lower))


def _far_out(body: Expr, lower: Fraction) -> tuple[Order, Fraction]:
    """The envelope of a function from an age beyond its breakpoints, and that age."""
    with planning(), separate_record():
        last = list(partition(body, lower, INF))[-1]
        start = last.lower + _FAR
        return HalfLine(start).order(balanced(last.body)), start
