"""The ages at which survival drops at once, or is not proved not to."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, between, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.branches import Piece, irrational_edges, partition, restrict
from lotka.numerics.expressions.expr import UNDEFINED, ZERO, Expr, Number, fixed
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import limit_at
from lotka.stable.vitals import BIRTH, Vitals


class Drop(NamedTuple):
    """A sudden fall in survival, somewhere from age `first` to age `last`."""

    first: Fraction
    last: Limit
    age: Expr
    share: Expr
    """Of those alive, who die at once. It is undefined where their deaths cannot be counted."""
    slight: float | None = None
    """If there may be no drop but for rounding: the size of that rounding, which may be 0."""

    def before(self, curve: Expr) -> Expr:
        """A function's value just before the drop."""
        if self.first == self.last:
            return limit_at(curve, self.first, -1)
        return compose(curve, self.age)


def drops_of(vitals: Vitals, bits: int) -> list[Drop]:
    """Every drop. A breakpoint is passed over only if its two sides are equal by their form."""
    found: list[Drop] = []
    continuous = vitals.mortality.continuous
    with working(bits):
        for piece in partition(vitals.p, BIRTH, INF):
            if piece.lower and (piece.lower == vitals.last_age or not continuous):
                found += _at_rational_age(vitals, piece.lower)
            for edge in () if continuous else irrational_edges(piece):
                unplaced = Drop(piece.lower, piece.upper, UNDEFINED, UNDEFINED)
                found.append(unplaced if edge is None else _at_irrational_age(piece, *edge))
    return found


def refusal(drop: Drop, differentiated: bool = False) -> UndefinedError:
    """Why the deaths in this drop cannot be counted, or their `differentiated` density."""
    if drop.age is UNDEFINED:
        return UndefinedError(
            f"Survival may drop at once between ages {brief(drop.first)} and {brief(drop.last)}, "
            "as the ages at which its formula changes could not be found. Write its conditions "
            "as a < 30, or give the hazard."
        )
    if differentiated:
        return UndefinedError(
            f"Survival drops at once at age {brief(drop.first)}, so no integral across that age "
            "may hold a derivative of mu, or a second or higher one of p or of what is made from "
            "it. Integrate by parts, or stop the integral short of that age."
        )
    return UndefinedError(
        f"Survival drops at once at age {brief(drop.first)}, so the hazard has no value there. "
        "An integral across that age may hold mu only as mu(a)*p(a) times something else, "
        "and only if the age is rational."
    )


def _at_rational_age(vitals: Vitals, age: Fraction) -> Iterator[Drop]:
    before, after = (limit_at(vitals.p, age, side) for side in (-1, 1))
    if before == after and before is not UNDEFINED:
        return
    share = 1 - after / before
    gap = ball(before - after)
    slight = None
    if gap.is_finite() and gap.contains(0):
        if vitals.mortality.sampled:
            return  # two pieces of a Python function, which meet within their own bounds
        slight = 0.0
    elif abs(ball(share)) < to_ball(vitals.mortality.rounding):
        slight = float(ball(share).abs_upper())
    yield Drop(age, age, Number(age), share, slight)


def _at_irrational_age(piece: Piece, low: Fraction, high: Fraction) -> Drop:
    """Survival never rises, so in a range it drops by no more than its enclosure there is wide."""
    first, last = 2 * low - high, 2 * high - low
    age = fixed(between(first, last))
    gap = ball(compose(restrict(piece.body, first, low) - restrict(piece.body, high, last), age))
    alive = ball(compose(piece.body, age))
    if not (gap.contains(0) and alive.is_finite()):
        return Drop(first, last, age, UNDEFINED)
    most = arb(1).min(2 * alive.rad() / alive.lower()) if alive > 0 else arb(1)
    return Drop(first, last, age, ZERO if alive.is_zero() else fixed(most.union(arb(0))), 0.0)
