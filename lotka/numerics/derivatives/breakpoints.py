"""Where an integrand changes branch, as a function of a parameter θ.

A branch changes at a zero x(θ) of a gap: a selector less one of its edges. If the gap is linear in
x, that zero has a formula. Any other is isolated at one value of θ, and has the derivative
−(∂gap/∂θ)/(∂gap/∂x) there, by the implicit function theorem.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import NAN, acb, arb, ends
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import current_bits, separate_record, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import critical_parts, ratio_of
from lotka.numerics.bounds.zeros import Undecided, proved_sign, zeros
from lotka.numerics.derivatives.marks import unmarked
from lotka.numerics.expressions.expr import (
    ZERO,
    Computed,
    Expr,
    Function,
    Number,
    Pieces,
    Variable,
    X,
    combination,
    factors_of,
    fixed,
    if_nonnegative,
    pieces,
    terms_of,
)
from lotka.numerics.expressions.program import NOT_ANALYTIC, ball
from lotka.numerics.expressions.rational import as_polynomial
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    derivative,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.nested.integrals import Integral, exact_limit, is_line, replaced

_BITS = 200
FROM_INFINITY = "a breakpoint comes in from infinity at this very value"


@dataclass(frozen=True)
class Motion:
    """The variable of integration, the parameter, and the point at which that is varied."""

    age: Variable
    parameter: Variable
    point: Expr
    span: tuple[Fraction, Limit] | None = None
    """Where to look for breakpoints at that point, if not all the way between the limits."""

    @property
    def nearby(self) -> Expr:
        """Any number in a small interval around the point."""
        return self.point + fixed(arb(0, 2.0**-100))

    def breakpoints(self, gap: Expr, lower: Expr, upper: Expr) -> list[Breakpoint]:
        """The zeros of a gap that move. Some may lie beyond the limits."""
        if not is_line(gap, self.age):
            return self._implicit(gap, lower, upper)
        slope = derivative(gap, self.age)
        if self.parameter in slope.free and len(slope.free) > 1:
            raise self._entangled()  # the whole integral may jump where that slope is 0
        age = -substitute(gap, {self.age: ZERO}) / slope
        return [Breakpoint(self, gap, age, slope)] if self.parameter in age.free else []

    def _implicit(self, gap: Expr, lower: Expr, upper: Expr) -> list[Breakpoint]:
        limits = [substitute(end, {self.parameter: self.point}) for end in (lower, upper)]
        if self.point.free or len(gap.free) > 2 or any(end.free for end in limits):
            raise self._entangled()
        if any(isinstance(node, Integral) for x in (gap, *limits, self.point) for node in nodes(x)):
            raise self._entangled()
        level, nearby = (
            substitute(unmarked(gap), {self.age: X, self.parameter: x})
            for x in (self.point, self.nearby)
        )
        with working(_BITS):
            span = self.span or [bound for end in limits for bound in _bounds(end)]
            first, last = min(span), max(span)
            if isinstance(first, float):
                raise self._entangled()
            if isinstance(last, float) and not _keeps_its_sign_far_out(nearby):
                raise Undecided(FROM_INFINITY)
            slopes = {
                x: proved_sign(compose(derivative(level), x)) for x in zeros(level, first, last)
            }
        if 0 in slopes.values():
            raise Undecided("a breakpoint is a double zero of its condition, so it has no speed")
        return [
            Breakpoint(self, gap, _Zero(self, gap, level, zero)(self.parameter), Number(sign))
            for zero, sign in slopes.items()
        ]

    def _entangled(self) -> InputError:
        return InputError(
            f"Cannot differentiate this integral in {self.parameter.name}: a jump or kink of its "
            "integrand moves, and its place cannot be solved for. Write its condition as "
            f"{self.age.name} < ..., or split the integral there."
        )


@dataclass(frozen=True)
class Breakpoint:
    """The `age` at which `gap` passes through 0."""

    motion: Motion
    gap: Expr
    age: Expr
    slope: Expr
    """The slope of the gap if that is linear, and otherwise its sign."""

    def at(self, expr: Expr) -> Expr:
        """A function's value at this age."""
        return substitute(expr, {self.motion.age: self.age})

    def line_at(self, age: Expr) -> Expr:
        """What has the sign that the gap would have at another age, if it had no other zero."""
        if is_line(self.gap, self.motion.age):
            return substitute(self.gap, {self.motion.age: age})
        return (age - self.age) * self.slope

    def may_hold(self, expr: Expr) -> bool:
        """Whether a function depends on what it must, to have a zero that moves."""
        return {self.motion.age, self.motion.parameter} <= expr.free

    def is_zero_of(self, other: Expr) -> bool:
        """Whether another function is 0 here for every θ, by its form."""
        return self.may_hold(other) and bool(ratio_of(other, self.gap) or self.at(other) == ZERO)

    def is_same(self, other: Breakpoint) -> bool:
        """Whether two breakpoints are one for every θ near the point. Each is a simple zero."""
        if not self.is_zero_of(other.gap):
            return False
        at_point = {self.motion.parameter: self.motion.point}
        linear = is_line(other.gap, self.motion.age)
        return linear or substitute(self.age, at_point) == substitute(other.age, at_point)

    def ratio(self, other: Expr) -> Expr:
        """What has the sign of another gap over this one, close to this zero of both."""
        if ratio := ratio_of(other, self.gap):
            return Number(ratio)
        return self.at(derivative(other, self.motion.age)) * self.slope


class _Zero(Function):
    """θ ↦ the zero of a gap, which is known at the motion's point alone."""

    name = "a breakpoint"

    def __init__(self, motion: Motion, gap: Expr, level: Expr, zero: Expr) -> None:
        self.motion, self.gap, self.zero = motion, gap, zero
        if not isinstance(zero, Number):
            self.zero = Computed(lambda: _narrowed(level, ball(zero)))

    def __call__(self, *arguments: Expr) -> Expr:
        return self.zero if arguments[0] == self.motion.point else super().__call__(*arguments)

    def on_interval(self, *arguments: arb) -> arb:
        return NAN

    def on_box(self, *arguments: acb) -> acb:
        return NOT_ANALYTIC

    def derivative(self, *arguments: Expr) -> Expr:
        age, parameter = self.motion.age, self.motion.parameter
        speed = -derivative(self.gap, parameter) / derivative(self.gap, age)
        return substitute(speed, {age: self(*arguments), parameter: arguments[0]})


def _narrowed(function: Expr, zero: arb) -> arb:
    """Interval Newton. For x in a ball around a zero, the zero is x − f(x)/f′(ξ), with ξ in it."""
    for _ in range(current_bits().bit_length()):
        level = ball(compose(function, fixed(zero.mid())))
        better = zero.mid() - level / ball(compose(derivative(function), fixed(zero)))
        if not better.rad() < zero.rad():
            break
        zero = better
    return zero


def _bounds(limit: Expr) -> tuple[Limit, ...]:
    exact = exact_limit(limit)
    return (exact,) if exact is not None else ends(ball(limit) + arb(0, 2.0**-40))


def _keeps_its_sign_far_out(function: Expr) -> bool:
    with separate_record():
        sizes = (HalfLine(Fraction(2**power)).order(function).size for power in (7, 10, 20, 30))
        return any(not size.contains(0) for size in sizes)


def moving_gaps(body: Expr, motion: Motion, *, kinks: bool = False) -> Iterator[Expr]:
    """The gaps that depend on age and θ. Those of Min, Max and Abs count as mere `kinks`."""
    both = {motion.age, motion.parameter}
    for node in nodes(body, lambda node: node.branching and motion.parameter in node.free):
        if isinstance(node, Pieces) and both <= node.selector.free <= body.free:
            for gap, is_kink in _gaps(node):
                if _vanishes(substitute(gap, {motion.age: X, motion.parameter: motion.point})):
                    raise Undecided("the formula changes branch at this very value")
                if kinks or not is_kink:
                    yield gap


def may_jump(expr: Expr) -> bool:
    """Whether some of its branches do not meet by their form."""
    choices = (node for node in nodes(expr, lambda x: x.branching) if isinstance(node, Pieces))
    return not all(is_kink for choice in choices for _, is_kink in _gaps(choice))


def _gaps(choice: Pieces) -> Iterator[tuple[Expr, bool]]:
    """Each gap of a choice, and whether the branches meet there by their form."""
    for edge, (below, above) in zip(choice.edges, pairwise(choice.branches), strict=True):
        gap = choice.selector - edge
        yield gap, above == below or bool(ratio_of(above - below, gap))


def _vanishes(function: Expr) -> bool:
    return (exact := as_polynomial(function)) is not None and not exact


def flattened(body: Expr, parameter: Variable) -> Expr:
    """The same function, with no choice inside a selector, divisor or root that θ moves.

    So |a − 28| < θ becomes 28 − a < θ below age 28, and a − 28 < θ from there on. A condition
    loses its divisors too, since it may change at their zeros as well as at its own.
    """

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not node.branching or parameter not in node.free:
            return node
        node = descend(node, recurse)
        if isinstance(node, Pieces):
            parts = [node.selector]
        else:
            parts = [part for part, _ in critical_parts(node) if part in node.children]
        for part in parts:
            if parameter in part.free and (inner := first_choice(part)) is not None:
                cases = [recurse(replaced(node, {inner: case})) for case in inner.branches]
                return recurse(pieces(inner.edges, cases, inner.selector))
        if isinstance(node, Pieces) and parameter in node.selector.free:
            return _without_divisors(node, parameter)
        return node

    return rewrite(body, rule)


def first_choice(expr: Expr) -> Pieces | None:
    """One of the outermost choices in an expression, other than under an integral."""
    outside_integrals = nodes(expr, lambda node: node.branching and not isinstance(node, Integral))
    return next((node for node in outside_integrals if isinstance(node, Pieces)), None)


def _without_divisors(choice: Pieces, parameter: Variable) -> Expr:
    """The same choice but at single points: u/d >= 0 is u >= 0 where d > 0, and else u <= 0."""

    def divisor_of(gap: Expr) -> Expr | None:
        factors = (factor for term, _ in terms_of(gap) for factor in factors_of(term).items())
        divisors = (base for base, q in factors if q < 0 and q.denominator == 1)
        return next((base for base in divisors if base.free - {parameter}), None)

    def choose(gap: Expr, above: Expr, below: Expr) -> Expr:
        if (divisor := divisor_of(gap)) is None:
            return if_nonnegative(gap, above, below)
        cleared = combination((term * divisor, weight) for term, weight in terms_of(gap))
        return if_nonnegative(
            divisor, choose(cleared, above, below), choose(-cleared, above, below)
        )

    if divisor_of(choice.selector) is None or all(is_kink for _, is_kink in _gaps(choice)):
        return choice
    result = choice.branches[0]
    for edge, branch in zip(choice.edges, choice.branches[1:], strict=True):
        result = choose(choice.selector - edge, branch, result)
    return result
