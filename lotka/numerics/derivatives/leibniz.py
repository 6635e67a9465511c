"""Leibniz's rule: the derivative of an integral whose limits and breakpoints move.

    d/dθ ∫ f(x, θ) dx = ∫ ∂f/∂θ dx + Σ x′(θ)·(f(x−) − f(x+))

The sum is over the breakpoints x(θ), and f counts as 0 beyond its limits. Each term is a formula
in θ, in which every other choice of a branch is left open. So where two breakpoints meet, the
derivative is a function with a jump, and `sides.from_side` reads it from either side.
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import InputError
from lotka.numerics.bounds.branches import critical_parts, ratio_of, zero_factor
from lotka.numerics.derivatives.breakpoints import Breakpoint, Motion, flattened, moving_gaps
from lotka.numerics.derivatives.marks import marks, masses
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Pieces,
    Variable,
    X,
    if_nonnegative,
    pieces,
    total,
    where_zero,
)
from lotka.numerics.expressions.rewriting import (
    Recurse,
    chain_rule,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.integration.calculus import limit_at
from lotka.numerics.nested.integrals import INFINITIES, Integral, forms, is_line, replaced


class Atom(NamedTuple):
    """What a moving jump adds to a derivative: a point mass."""

    age: Expr
    mass: Expr


def differentiate(
    expr: Expr, variable: Variable, point: Expr, assumed: list[Expr] | None = None
) -> Expr:
    """The derivative of an expression that may hold integrals, as a formula for use at `point`.

    Leibniz's rule holds if the integrals that this adds to `assumed` converge uniformly while the
    variable moves a little. The caller has to see to that.
    """

    def rule(node: Expr, slope: Recurse) -> Expr:
        if not isinstance(node, Integral) or variable not in node.free:
            return chain_rule(node, slope, variable)
        whole = _prepared(node, variable)
        body, age, lower, upper = whole.body, whole.variable, whole.lower, whole.upper
        inside = whole.rebuilt([slope(body), lower, upper])
        if assumed is not None and variable in body.free:
            assumed.extend([whole, inside])
        motion = Motion(age, variable, point)
        jumps = total(mass for _, mass in atoms(body, motion, lower, upper))
        if any(isinstance(part, _Limit) for part in nodes(jumps)):
            raise InputError(
                f"Cannot differentiate this integral in {variable.name}: a point at which its "
                "integrand is infinite moves with a jump. Split the integral there."
            )
        # Even a kink may not pass a point mass, so the caller must see where each one is.
        jumps += total(
            place.at(mark)
            for mark in masses(body, age)
            for gap in moving_gaps(body, motion, kinks=True)
            for place in motion.breakpoints(gap, lower, upper)
        )
        return inside + jumps

    return rewrite(expr, rule)


def _prepared(integral: Integral, variable: Variable) -> Integral:
    """The integral in a variable in which its breakpoints stand still, or else its poles do."""
    best = min(
        forms(integral),
        key=lambda form: (_has_moving_choice(form, variable), may_have_moving_pole(form, variable)),
    )
    if not _has_moving_choice(best, variable):
        return best
    # A jump that moves gives an atom, so its mark would count it a second time.
    found = marks(best.body, best.variable).items()
    moving = (mark for mark, kind in found if variable in mark.free and not kind.is_mass)
    body = flattened(replaced(best.body, dict.fromkeys(moving, ONE)), variable)
    return Integral(body, best.variable, best.lower, best.upper)


def may_have_moving_pole(integral: Integral, variable: Variable) -> bool:
    """Whether a divisor, root or logarithm in the body holds both variables."""
    both = {integral.variable, variable}
    return any(both <= part.free for part, _ in critical_parts(integral.body))


def _has_moving_choice(integral: Integral, variable: Variable) -> bool:
    both = {integral.variable, variable}
    choices = nodes(integral.body, lambda node: node.branching)
    return any(isinstance(node, Pieces) and both <= node.selector.free for node in choices)


def atoms(
    body: Expr, motion: Motion, lower: Expr, upper: Expr, poles: Iterable[Expr] = ()
) -> Iterator[Atom]:
    """An atom for each limit that moves, and for each jump of a `flattened` body that does.

    A jump lies where a branch changes, or at a zero of one of the `poles`, as in atan(1/(a − θ)).
    A pole that is left inside a condition may hide a jump of any size, so its mass is undefined.
    """
    moving = list(moving_gaps(body, motion))
    divisors = (part for gap in moving for part, q in critical_parts(gap) if q and q < 0)
    hidden = [part for part in divisors if {motion.age, motion.parameter} <= part.free]
    gaps: list[Expr] = []
    for gap in (*moving, *hidden, *poles):
        if not any(ratio_of(gap, known) for known in gaps):
            gaps.append(gap)
    counted: list[Breakpoint] = []
    for gap in sorted(gaps, key=lambda gap: not is_line(gap, motion.age)):
        for place in motion.breakpoints(gap, lower, upper):
            if any(known.is_same(place) for known in counted):
                continue
            counted.append(place)
            jump = _beside(body, place, -1) - _beside(body, place, 1)
            if any(map(place.is_zero_of, hidden)):
                jump = UNDEFINED
            # The jump is taken in the direction in which the gap rises, which the limits show.
            mass = jump * differentiate(place.age, motion.parameter, motion.point)
            from_below = _by_side(place, upper, mass, ZERO)
            from_above = _by_side(place, upper, ZERO, -mass)
            yield Atom(place.age, _by_side(place, lower, from_above, from_below))
    for end, sign in ((upper, 1), (lower, -1)):
        if motion.parameter in end.free:
            # At a breakpoint that moves with it, a limit counts as lying where the gap is positive.
            joined = next((place for place in counted if place.line_at(end) == ZERO), None)
            level = _beside(body, joined, 1) if joined else substitute(body, {motion.age: end})
            level = where_zero(level, ZERO, level)  # as μ·p is 0 after the last age
            yield Atom(end, level * differentiate(end, motion.parameter, motion.point) * sign)


def _by_side(place: Breakpoint, limit: Expr, above: Expr, below: Expr) -> Expr:
    """`above` if the breakpoint's gap is 0 or more at a limit, and `below` if not."""
    if limit in INFINITIES:
        return if_nonnegative(place.slope * INFINITIES[limit], above, below)
    return if_nonnegative(place.line_at(limit), above, below)


def _beside(body: Expr, place: Breakpoint, side: int) -> Expr:
    """The limit of `body` at a breakpoint, from the side on which its gap has this sign."""
    age = place.motion.age

    def choose(node: Expr, recurse: Recurse) -> Expr:
        if age not in node.free or not node.branching:
            return node
        if not isinstance(node, Pieces):
            return zero_factor(node, recurse) or descend(node, recurse)
        for index, edge in enumerate(node.edges if place.may_hold(node.selector) else ()):
            if place.is_zero_of(gap := node.selector - edge):
                below, above = map(recurse, node.branches[index : index + 2])
                return if_nonnegative(place.ratio(gap) * side, above, below)
        return pieces(node.edges, list(map(recurse, node.branches)), place.at(node.selector))

    chosen = rewrite(body, choose)
    vanishing = {part: ZERO for part, _ in critical_parts(chosen) if place.is_zero_of(part)}
    level = place.at(replaced(chosen, vanishing))
    if not vanishing or not any(node is UNDEFINED for node in nodes(level)):
        return level
    step = Variable("h")
    return _Limit(substitute(chosen, {age: place.age + step * side / place.slope}), step)


class _Limit(Expr):
    """The limit as `step` falls to 0, which is taken once the other variables have values."""

    __slots__ = ("step",)

    def __init__(self, body: Expr, step: Variable) -> None:
        super().__init__(("limit", body, step), (body,))
        self.step, self.free = step, self.free - {step}

    def rebuilt(self, children: Sequence[Expr]) -> Expr:
        (body,) = children
        if body.free - {self.step}:
            return _Limit(body, self.step)
        return limit_at(substitute(body, {self.step: X}), Fraction(0), 1)
