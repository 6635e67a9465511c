"""Integrals out to infinity that hold a running integral, where something is steep.

Under Gompertz's law, v(x) is a quotient of two numbers below 10^-1000000 at ages that still count.
Take ∫ B(x) ∫ₓ^∞ h(a) da dx, where B rises as steeply as h = w·exp(g) falls. From an age T on, the
other order of integration, ∫ h(a) ∫ B(x) dx da, is ∫ w·V, where

    V(a) = exp(g(a)) ∫_T^a B        V' = B·exp(g) + g'·V

and nothing is steep but the damping -g'. `Damped` bounds the tail by absolute values, so Fubini's
theorem applies. An integrand that is not linear in the inner integral goes by `Remainder` instead.
"""

from fractions import Fraction

from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.bounds.asymptotics import HalfLine, past_kinks
from lotka.numerics.bounds.branches import Piece, partition
from lotka.numerics.bounds.charts import segments
from lotka.numerics.bounds.growth import NO_CEILING
from lotka.numerics.expressions.expr import (
    ZERO,
    Apply,
    Computed,
    Exp,
    Expr,
    Variable,
    X,
    combination,
    exp,
    factors_of,
    terms_of,
    total,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import (
    compose,
    derivative,
    is_differentiable,
    nodes,
    substitute,
)
from lotka.numerics.integration.calculus import integral, planning
from lotka.numerics.integration.damping import Damped
from lotka.numerics.integration.primitives import Primitive
from lotka.numerics.nested.integrals import replaced
from lotka.numerics.nested.remainders import Remainder


def to_infinity(body: Expr, start: Fraction) -> Expr:
    """The integral of a function of X, which may hold a steep running integral."""
    if not _running_integrals(body):
        return integral(body, start, INF)
    with planning():
        *_, last = partition(body, start, INF)
        turn = last.lower * Fraction(9, 8) if last.lower > 0 else Fraction(1)
        turn, (far,) = past_kinks([last.body], turn, INF) or (turn, [last.body])
        tail = _damped(far, turn) or _with_remainders(far, turn)
    return integral(body, start, INF) if tail is None else integral(body, start, turn) + tail


def _running_integrals(body: Expr) -> list[Apply]:
    """Those up to X, or from infinity to X, on an endless range."""
    return [
        node
        for node in nodes(body, lambda node: node.free)
        if isinstance(node, Apply)
        and isinstance(node.function, Primitive)
        and node.children[0] is X
        and node.function.segment.upper == INF
    ]


def _is_remainder(running: Apply) -> bool:
    """Whether it runs from infinity, and converges."""
    return running.function.at_infinity(1) == ZERO


def _damped(body: Expr, turn: Fraction) -> Expr | None:
    """The integral from `turn` on, if `body` is linear in one running integral, and steep."""
    found = _running_integrals(body)
    found = list(filter(_is_remainder, found)) or found
    if len(found) != 1 or not is_differentiable(body):
        return None
    (running,) = found
    unknown, inner = Variable("running"), derivative(running)
    linear = replaced(body, {running: unknown})
    factor = derivative(linear, unknown)
    if unknown in factor.free or factor == ZERO or not is_differentiable(inner):
        return None
    rising, falling = (-factor, inner) if _is_remainder(running) else (inner, factor)
    decay = _shared_decay(falling, rising)
    if decay is None or HalfLine(4 * turn).order(rising).high != NO_CEILING:
        return None
    source, weight = _each_times(rising, decay), _each_times(falling, 1 / decay)
    if not _converges(source * weight, turn):
        return None
    damped = Damped(source, -derivative(decay.argument), weight)
    initial = ZERO if _is_remainder(running) else compose(running * decay, turn)
    rest = integral(substitute(linear, {unknown: ZERO}), turn, INF)
    return rest + Computed(lambda: damped.integral(ball(initial), turn, INF))


def _with_remainders(body: Expr, turn: Fraction) -> Expr | None:
    """The integral from `turn` on, if taking out the steep factors is what shows it to converge."""
    if _converges(body, turn):
        return None
    tame: dict[Expr, Expr] = {}
    for node in filter(_is_remainder, _running_integrals(body)):
        inner = derivative(node)
        if (decay := _decay(inner)) is not None and is_differentiable(inner):
            tame[node] = -decay * Remainder(-node, _each_times(inner, 1 / decay), decay)(X)
    body = replaced(body, tame)
    return integral(body, turn, INF) if _converges(body, turn) else None


def _converges(body: Expr, start: Fraction) -> bool:
    return segments(Piece(body, start, INF))[-1].verdict == "converges"


def _decay(integrand: Expr) -> Exp | None:
    return next((x for x in factors_of(terms_of(integrand)[0][0]) if isinstance(x, Exp)), None)


def _shared_decay(falling: Expr, rising: Expr) -> Exp | None:
    """The part of one's exponential that the other's cancels, as p does 1/p; or else all of it."""
    decay, growth = _decay(falling), _decay(rising)
    if decay is None or growth is None:
        return decay
    opposite = terms_of(-growth.argument)
    shared = exp(combination(pair for pair in terms_of(decay.argument) if pair in opposite))
    return shared if isinstance(shared, Exp) and shared.free else decay


def _each_times(expr: Expr, factor: Expr) -> Expr:
    return total(term * factor * q for term, q in terms_of(expr))
