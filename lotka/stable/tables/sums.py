"""What the rules that sum over groups have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Generic, TypeVar

from lotka.errors import BudgetError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, fmpq, from_fmpq, plus_minus, to_ball, to_fmpq
from lotka.numerics.arithmetic.exponentials import SPARE_BITS
from lotka.numerics.expressions.expr import Computed, Expr
from lotka.numerics.expressions.program import ball

T = TypeVar("T")

_MOST_STEPS = 300


class Cached(Generic[T]):
    """The result of a function of the working precision, kept until more is needed."""

    def __init__(self, function: Callable[[], T]) -> None:
        self._function, self._bits = function, 0

    def __call__(self) -> T:
        if self._bits < (bits := precision.current_bits()):
            self._result, self._bits = self._function(), bits
        return self._result


def exact_sum(terms: Iterable[Fraction]) -> Fraction:
    """The sum of many fractions."""
    return from_fmpq(sum(map(to_fmpq, terms), fmpq(0)))


def summed(function: Callable[[arb], arb], rate: Expr) -> Expr:
    """`function` of a rate, as a lazy real, with bits to spare for cancellation."""

    def enclose() -> arb:
        value = ball(rate)
        with precision.working(precision.current_bits() + SPARE_BITS):
            return function(value)

    return Computed(enclose)


def lotka_root(moments: Callable[[arb], list[arb]], beta: Fraction, level: Expr) -> Expr:
    """The s at which ψ(s) = 1, where ψ(s) = level·∫ exp(−s·a) dφ over ages 0 to β.

    `moments` gives ψ and −ψ′ without the level.

    Newton's method on the convex log ψ converges from any start. Its slope is −A, the mean age,
    and |A′| = Var(a) ≤ β·A, so A changes by at most a factor exp(β·|t|) over a distance t.
    Let δ = log ψ(s)/A(s), with β·|δ| ≤ ¼. Over the distance 2·|δ|, log ψ then changes by more
    than |log ψ(s)|, so the root is that near, and lies in s + δ·exp(±2·β·|δ|).
    """
    guess = arb(0)

    def solve() -> arb:
        nonlocal guess
        goal = arb(2) ** -(precision.current_bits() // 2 + SPARE_BITS // 3)
        with precision.working(precision.current_bits() + SPARE_BITS):
            last, factor = to_ball(beta), ball(level)
            for _ in range(_MOST_STEPS):
                mass, first = moments(guess)
                step = (factor * mass).log() * mass / first
                reach = (step * last).abs_upper()
                if 4 * reach <= 1 and (reach <= goal or step.contains(0)):
                    return guess + step * plus_minus(2 * reach).exp()
                if not step.is_finite():
                    break
                guess = (guess + step).mid()
        guess = arb(0)
        raise BudgetError("Lotka's equation was not solved. Check the size of the rates.")

    return Computed(solve)
