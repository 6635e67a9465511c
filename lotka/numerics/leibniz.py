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
from lotka.numerics.algebra import Recurse, chain_rule, descend, nodes, rewrite, substitute
from lotka.numerics.branches import critical_parts, ratio_of, zero_factor
from lotka.numerics.calculus import limit_at
from lotka.numerics.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Expr,
    Function,
    Pieces,
    Variable,
    X,
    if_nonnegative,
    pieces,
    total,
)
from lotka.numerics.nested.breakpoints import Breakpoint, Motion, flattened, moving_gaps
from lotka.numerics.nested.integrals import INFINITIES, Integral, forms, is_line, replaced


class Atom(NamedTuple):
    """What a moving jump adds to a derivative: a point mass."""

    age: Expr
    mass: Expr


class Mark(Function):
    """A caller's note of a jump in the formula beside it, or of a point mass at that jump."""

    is_mass: bool
    """If not, it is a factor 1, whose derivative holds the mass."""


def differentiate(
    expr: Expr, variable: Variable, point: Expr, assumed: list[Expr] | None = None
) -> Expr:
    """The derivative of an expression that may hold integrals, as a formula for use at `point`.

    Leibniz's rule holds if the integrals that this adds to `assumed` converge uniformly while the
    variable moves a little. The caller has to see to that.
    """

    def rule(node: Expr, slope: Recurse) -> Expr:
        if node is UNDEFINED:  # a branch with no value has no slope either
            return node
        if not isinstance(node, Integral) or variable not in node.free:
            return chain_rule(node, slope, variable)
        whole = _prepared(node, variable)
        body, age, lower, upper = whole.body, whole.variable, whole.lower, whole.upper
        inside = whole.rebuilt([slope(body), lower, upper])
        if assumed is not None and variable in body.free:
            assumed.extend([whole, inside])
        jumps = total(mass for _, mass in atoms(body, Motion(age, variable, point), lower, upper))
        if any(isinstance(part, _Limit) for part in nodes(jumps)):
            raise _cannot(variable, "a singular point of its integrand moves with a jump")
        at_limits = (
            substitute(body, {age: end}) * slope(end) * sign
            for end, sign in ((upper, 1), (lower, -1))
            if variable in end.free
        )
        return inside + jumps + total(at_limits)

    return rewrite(expr, rule)


def _prepared(integral: Integral, variable: Variable) -> Integral:
    """The integral in a variable in which its breakpoints stand still, if there is one."""
    still = [form for form in forms(integral) if not _has_moving_choice(form, variable)]
    if still:
        return min(still, key=lambda form: may_have_moving_pole(form, variable))
    age = integral.variable
    varying = nodes(integral.body, lambda node: age in node.free)
    marks = {
        x: x.function for x in varying if isinstance(x, Apply) and isinstance(x.function, Mark)
    }
    if any(mark.is_mass for mark in marks.values()):
        raise _cannot(variable, "a jump or kink moves among the deaths in a drop of survival")
    # A jump that moves gives an atom, so its mark would count it a second time.
    body = replaced(integral.body, {mark: ONE for mark in marks if variable in mark.free})
    return Integral(flattened(body, variable), age, integral.lower, integral.upper)


def may_have_moving_pole(integral: Integral, variable: Variable) -> bool:
    """Whether a divisor, root or logarithm in the body holds both variables."""
    both = {integral.variable, variable}
    return any(both <= part.free for part, _ in critical_parts(integral.body))


def _has_moving_choice(integral: Integral, variable: Variable) -> bool:
    both = {integral.variable, variable}
    choices = nodes(integral.body, lambda node: node.branching)
    return any(isinstance(node, Pieces) and both <= node.selector.free for node in choices)


def _cannot(variable: Variable, reason: str) -> InputError:
    return InputError(
        f"Cannot differentiate this integral in {variable.name}: {reason}. "
        "Split the integral there."
    )


def atoms(
    body: Expr, motion: Motion, lower: Expr, upper: Expr, poles: Iterable[Expr] = ()
) -> Iterator[Atom]:
    """An atom for each jump of a `flattened` body that moves between the limits.

    A jump lies where a branch changes, or at a zero of one of the `poles`, as in atan(1/(a − θ)).
    """
    gaps: list[Expr] = []
    for gap in (*moving_gaps(body, motion), *poles):
        if not any(ratio_of(gap, known) for known in gaps):
            gaps.append(gap)
    counted: list[Breakpoint] = []
    for gap in sorted(gaps, key=lambda gap: not is_line(gap, motion.age)):
        for place in motion.breakpoints(gap, lower, upper):
            if any(known.is_same(place) for known in counted):
                continue
            counted.append(place)
            jump = _beside(body, place, -1) - _beside(body, place, 1)
            # The jump is taken in the direction in which the gap rises, which the limits show.
            mass = jump * differentiate(place.age, motion.parameter, motion.point)
            from_below = _by_side(place, upper, mass, ZERO)
            from_above = _by_side(place, upper, ZERO, -mass)
            yield Atom(place.age, _by_side(place, lower, from_above, from_below))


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
