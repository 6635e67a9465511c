"""Closing in on the point at which a function stops being positive."""

from fractions import Fraction

from lotka.numerics.arithmetic.balls import arb, between
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.bounds.branches import find_kink, restrict
from lotka.numerics.expressions.expr import Expr, Number, if_nonnegative
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose

_NEWTON_EVERY = 4
"""Bisections between two attempts at Newton's method."""


def is_positive(constant: Expr) -> bool | None:
    """Whether a constant is above 0, or None if the working precision does not tell."""
    value = constant.value if isinstance(constant, Number) else ball(constant)
    return True if value > 0 else False if value <= 0 else None


def crossing(function: Expr, low: Fraction, high: Fraction) -> arb:
    """The point from `low` to `high` before which a function is positive, and after which not.

    The caller knows that there is one. An end of the range moves only to a trial point at which
    the sign is proved, so the point stays inside it however the trial points are chosen.
    """
    bits = current_bits()
    for step in range(4 * bits):
        width = high - low
        if width * 2**bits <= max(abs(low), abs(high)):
            break
        function = restrict(function, low, high)
        may_try = step % _NEWTON_EVERY == 0 and not function.branching
        guesses = may_try and find_kink(if_nonnegative(function, 1, 0), low, high)
        for trials in (guesses or (), [low + width / 2], [low + width / 4, high - width / 4]):
            for trial in trials:
                if (
                    low < trial < high
                    and (above := is_positive(compose(function, trial))) is not None
                ):
                    low, high = (trial, high) if above else (low, trial)
            if 2 * (high - low) <= width:
                break
        if high - low == width:
            break
    return between(low, high)
