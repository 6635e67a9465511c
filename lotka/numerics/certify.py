"""From a lazy real to a `Value`: raise the precision until the digits asked for are there."""

import math
from fractions import Fraction

from lotka.errors import BudgetError, UndefinedError, warn
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, log2_size
from lotka.numerics.expressions.expr import UNDEFINED, Computed, Expr, Number
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value, to_value

_SPARE_BITS = 700
"""Beyond twice the first precision, how far to look for the first digit of a number near 0."""


def certify(expr: Expr, digits: int, name: str = "The result") -> Value:
    """The constant `expr` to `digits` significant digits, or to fewer with a warning."""
    if isinstance(expr, Number):
        return Value(expr.value, Fraction(0), digits)
    if expr is UNDEFINED:
        raise UndefinedError(f"{name} is undefined: it divides by zero, or is not a real number.")
    enclosure, estimated, obstacle = _refined(expr, digits)
    if not enclosure.is_finite():
        raise UndefinedError(
            f"{name} is undefined: it divides by a number that cannot be told from zero, "
            "is not a real number, or is too large to hold."
        )
    value = to_value(enclosure, digits, certified=not estimated)
    if obstacle and value.digits < digits:
        shown = f"has only {value.digits} of the {digits} digits asked for"
        if not value.digits:
            shown = f"cannot be told from zero ({value})"
        warn(f"{name} {shown}: {obstacle}.")
    return value


def _refined(expr: Expr, digits: int) -> tuple[arb, bool, str]:
    """The best ball to be had, whether it is an estimate, and what kept it from being better."""
    bits = first = precision.bits_for(digits)
    needed = math.ceil(digits * math.log2(10)) + 4
    try:
        best, estimated = _attempt(expr, bits)
    except BudgetError:
        if digits <= 15:
            raise
        return *_attempt(expr, precision.bits_for(max(10, digits // 8))), OVER_BUDGET
    gained_at = bits
    while not best.is_finite() or best.rel_accuracy_bits() < needed:
        if bits >= 2 * first + _SPARE_BITS:
            return best, estimated, f"{bits} bits of working precision did not resolve it"
        known = best.rel_accuracy_bits() if best.is_finite() else 0
        step = min(needed - known + 16 if known > 0 else bits, 2 * first + _SPARE_BITS - bits)
        bits += step
        try:
            better, estimated_now = _attempt(expr, bits)
        except BudgetError:
            return best, estimated, OVER_BUDGET
        if estimated_now and best.is_finite() and _gain(best, better) < min(step / 4, 4):
            return best, estimated, INEXACT
        # Some numbers gain only when the precision doubles, and one near 0 may await a branch.
        if not best.is_finite() or best.contains(0) or not _gain(best, better) < 2:
            gained_at = bits
        elif bits > 2 * gained_at:
            return best, estimated, INEXACT
        if not (best.is_finite() and better.rad() > best.rad()):
            best, estimated = better, estimated_now
    return best, estimated, ""


OVER_BUDGET = "the limit on work was reached"
INEXACT = "the input itself is not known more precisely"


def _attempt(expr: Expr, bits: int) -> tuple[arb, bool]:
    with precision.working(bits), precision.separate_record():
        result, noise = ball(expr), precision.doubt()
        if noise and result.rad() < abs(result) * noise:
            result = arb(result.mid(), abs(result) * noise)
        return result, noise is not None


def _gain(before: arb, after: arb) -> float:
    with precision.working(53):
        return log2_size(before.rad()) - log2_size(after.rad())


def first_accurate(quick: Expr, careful: Expr) -> Expr:
    """One number by two routes: the second is taken only if the first loses too many digits."""

    def enclose() -> arb:
        result = ball(quick)
        goal = precision.current_bits() - precision.GUARD_BITS - 8
        return (
            result if result.is_finite() and result.rel_accuracy_bits() >= goal else ball(careful)
        )

    return Computed(enclose)


def settle_sign(expr: Expr) -> None:
    """Refine a constant until its sign is known, for as long as more precision helps."""
    before = ball(expr)
    for extra in (64, 256, _SPARE_BITS):
        if not before.contains(0):
            return
        with precision.working(precision.current_bits() + extra):
            after = ball(expr)
        if not _gain(before, after) > 32:
            return
        before = after
