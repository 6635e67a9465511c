"""A schedule as a function of age and a parameter θ, and its derivative at one value of θ.

The rule is Leibniz's. Where breakpoints meet, a rise in θ parts them in one order
and a fall in the other. Each side on which the model is valid is then taken, and they must agree.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.branches import Piece, critical_parts, partition
from lotka.numerics.bounds.signs import signs
from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.derivatives.breakpoints import FROM_INFINITY, Motion, flattened
from lotka.numerics.derivatives.leibniz import Atom, atoms
from lotka.numerics.derivatives.sides import agreed, bounds, from_side
from lotka.numerics.expressions.expr import UNDEFINED, ZERO, Expr, Function, Number, Variable, X
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative, substitute
from lotka.numerics.integration.calculus import planning, value_at
from lotka.numerics.nested.integrals import PLUS_INFINITY, is_line
from lotka.sensitivity.domination import integrable_at

THETA = Variable("θ")
"""The parameter."""


class Continuous(Function):
    """A curve that is known to have no jump, though its branches may not meet by their form."""

    name = "a continuous curve"

    def __init__(self, curve: Expr) -> None:
        self.curve = curve

    def __call__(self, *arguments: Expr) -> Expr:
        (age,) = arguments
        if isinstance(age, Number):
            return value_at(self.curve, age.value, -1)
        return super().__call__(age) if age is X or THETA in age.free else compose(self.curve, age)


@dataclass(frozen=True)
class Family:
    """A function of `X` and `THETA`, to be differentiated where `THETA` is `value`."""

    formula: Expr
    value: Expr
    sides: tuple[int, ...]
    """Those on which the model is valid: 1 for a rise in θ, and -1 for a fall."""

    @cached_property
    def body(self) -> Expr:
        """The formula, in the form that Leibniz's rule needs."""
        return flattened(self.formula, THETA)

    @cached_property
    def nearby(self) -> Family:
        """The same family, with θ anywhere in a small interval around its value."""
        return replace(self, value=Motion(X, THETA, self.value).nearby)

    def at(self, expr: Expr) -> Expr:
        """`expr` at the parameter's value."""
        return substitute(expr, {THETA: self.value})

    def slope(self, expr: Expr) -> Expr:
        """∂/∂θ, branch by branch, where no branch changes at this very value."""
        return self.at(derivative(flattened(expr, THETA), THETA))

    def steady_slope(self, expr: Expr) -> Expr:
        """∂/∂θ, branch by branch. It and `expr` must have one formula on all valid sides."""
        level = flattened(expr, THETA)
        slope = derivative(level, THETA)
        found = {(self._beside(level, side), self._beside(slope, side)) for side in self.sides}
        if len(found) > 1 or next(iter(found))[0] != self._beside(level, 0):
            raise Undecided("the formula changes branch at this very value")
        return found.pop()[1]

    def atoms(self, lower: Fraction, upper: Limit, *, closed: bool = True) -> list[Atom]:
        """The point masses from `lower` to `upper`, which is left out unless `closed`."""
        motion = Motion(X, THETA, self.value, (lower, upper))
        # The body is 0 beyond its own ages, which may move. So these limits lie outside them.
        limits = Number(lower - 1), PLUS_INFINITY if isinstance(upper, float) else Number(upper + 1)
        found = atoms(self.body, motion, *limits, self._moving_poles(lower, upper))
        masses: dict[Expr, list[Expr]] = defaultdict(lambda: [ZERO] * len(self.sides))
        for atom in found:
            for index, side in enumerate(self.sides):
                age = self._beside(atom.age, side)
                if closed or age is UNDEFINED or bounds(age)[0] < upper:
                    masses[age][index] += self._beside(atom.mass, side)
        return [_atom(age, sides) for age, sides in masses.items() if set(sides) != {ZERO}]

    def require_bounded(self, lower: Fraction, upper: Limit, *, closed: bool = True) -> None:
        """Refuse if mass may hide in a singular point that stays put, as in θ²·a^(θ − 1) at 0."""
        if THETA not in self.body.free:
            return
        parts = (part for part, _ in critical_parts(self.body) if THETA not in part.free)
        with planning():
            ages = {age for part in parts for age in _rational_zeros(part, lower, upper)}
        ages = {age for age in ages if closed or age < upper}
        if ages and not integrable_at(self.nearby.slope(self.body), ages, lower, upper):
            raise Undecided(
                "beside an age at which a rate is singular, the integral is not proved to "
                "converge uniformly as the parameter moves"
            )

    def _beside(self, expr: Expr, side: int) -> Expr:
        return from_side(expr, THETA, self.value, side)

    def _moving_poles(self, lower: Fraction, upper: Limit) -> list[Expr]:
        """The divisors, radicands and logarithms that have a zero which θ may move."""
        parts = dict.fromkeys(part for part, _ in critical_parts(self.body))
        with planning():
            return [
                part
                for part in parts
                if {X, THETA} <= part.free and self._has_zero(part, lower, upper)
            ]

    def _has_zero(self, part: Expr, lower: Fraction, upper: Limit) -> bool:
        """A zero that leaves no trace at this value may hide a narrow peak: θ³/(a + θ²)²."""
        level = self.at(part)
        found = _rational_zeros(level, lower, upper)
        if level not in self._traces:
            ranges = (Piece(level, *x[1:]) for x in partition(1 / level, lower, upper))
            seen = all(any(compose(x, age) == ZERO for x in self._traces) for age in found)
            if not (seen and all(signs(piece).nonzero for piece in ranges)):
                raise Undecided("a singular point comes into being at this very value")
        return bool(found) or (is_line(part, X) and X in level.free)

    @cached_property
    def _traces(self) -> list[Expr]:
        """The divisors, radicands and logarithms that remain at the parameter's value."""
        return [
            x for f in (self.at(self.body), self.slope(self.body)) for x, _ in critical_parts(f)
        ]


def _atom(age: Expr, sides: list[Expr]) -> Atom:
    if age is UNDEFINED:
        raise Undecided(FROM_INFINITY)
    with planning():
        where = f"age {float(ball(age)):.6g}"
    if any(mass is UNDEFINED for mass in sides):
        raise Undecided(f"the parameter moves a point at which a rate is infinite, at {where}")
    refusal = (
        f"There is no derivative with respect to this parameter: two breakpoints meet at {where}, "
        "so a rise and a fall act differently. Try a value close by."
    )
    return Atom(age, agreed(sides[0], sides[-1], (), refusal))


def _rational_zeros(function: Expr, lower: Fraction, upper: Limit) -> set[Fraction]:
    ends = {x for piece in partition(1 / function, lower, upper) for x in piece[1:]}
    return {x for x in ends if isinstance(x, Fraction) and compose(function, x) == ZERO}
