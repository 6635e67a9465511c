"""The time by which a given share have died."""

from fractions import Fraction

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import Limit, brief
from lotka.numerics.bounds.branches import partition
from lotka.numerics.bounds.crossings import crossing, is_positive
from lotka.numerics.expressions.expr import Computed, Expr
from lotka.numerics.expressions.rewriting import compose

_DOUBLINGS = 400
"""Of the time, in search of one by which the share have died."""


def age_by_which(share: Fraction, survival: Expr, start: Fraction, last_age: Limit) -> Expr:
    """The first age at which `survival`, which is 1 at `start`, is no more than 1 − `share`.

    Survival never rises, so its value at one age says on which side of that age the answer lies.
    """
    excess = survival - (1 - share)

    def enclose() -> arb:
        low = start
        for body, lower, upper in partition(excess, start, last_age):
            is_endless = isinstance(upper, float)
            for age in (
                (lower + 2**k for k in range(_DOUBLINGS)) if is_endless else [Fraction(upper)]
            ):
                above = is_positive(compose(body, age))
                if above is False:
                    return crossing(excess, low, age)
                low = age if above else low
        if isinstance(last_age, float):
            raise UndefinedError(
                f"No age is found by which a share of {brief(share)} have died, as survival falls "
                "too slowly. Set last_age, or give a hazard that does not fade away."
            )
        return to_ball(low) if low == last_age else crossing(excess, low, last_age)

    return Computed(enclose)
