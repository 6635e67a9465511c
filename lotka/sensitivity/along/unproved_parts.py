"""Estimates of the parts, where the error of a rule along the path cannot be bounded."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, plus_minus

GOAL_BITS = 27
"""An estimate aims at about eight digits."""
_MOST_HALVINGS = 4
_FARTHEST = 5

Sample = Callable[[arb, arb], list[arb]]
"""From 1 − t and t to the value there of each integrand."""


def estimated_integrals(sample: Sample) -> list[arb]:
    """The integrals from 0 to 1, by the tanh-sinh rule, which allows singular ends.

    The step is halved until that changes little. The last change is taken for the error.
    """
    precision.mark_estimated()

    def terms(place: Fraction) -> list[arb]:
        s = arb(float(place))
        odds = (arb.pi() * s.sinh()).exp().mid()
        rest, t = 1 / (1 + odds), odds / (1 + odds)
        return [arb.pi() * s.cosh() * rest * t * value for value in sample(rest, t)]

    def size(values: Iterable[arb]) -> arb:
        return sum((abs(value.mid()) for value in values), arb(0))

    sums, step = terms(Fraction(0)), Fraction(1)
    found = changes = sums
    for halvings in range(_MOST_HALVINGS + 1):
        for side in (-1, 1):
            for multiple in count(1, 2 if halvings else 1):
                new = terms(side * multiple * step)
                sums = [x + y for x, y in zip(sums, new, strict=True)]
                faded = multiple * step > 2 and size(new) <= size(sums) * 2.0**-GOAL_BITS
                if faded or multiple * step >= _FARTHEST:
                    break
        better = [x * float(step) for x in sums]
        changes, found = [x - y for x, y in zip(better, found, strict=True)], better
        if halvings and size(changes) <= size(found) * 2.0 ** (8 - GOAL_BITS):
            break
        step /= 2
    errors = (
        abs(change) + abs(x) * 2.0**-GOAL_BITS for x, change in zip(found, changes, strict=True)
    )
    return [x + plus_minus(error) for x, error in zip(found, errors, strict=True)]
