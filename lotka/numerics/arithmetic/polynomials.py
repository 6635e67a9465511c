"""Polynomials whose coefficients are exact rationals or balls, and their roots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from flint import acb, acb_poly, arb, arb_poly, ctx, fmpq, fmpq_poly

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import exactly, to_fmpq

__all__ = ["acb", "all_roots", "arb", "arb_poly", "fmpq", "rising_root", "simplest"]

_TRIALS = (0.5, 0.25, 0.75)  # of the way through a bracket


def rising_root(function: Callable[[arb], arb], slope: Callable[[arb], arb]) -> arb:
    """A ball around the zero of a function that rises through 0 on x > 0.

    The function may be +∞ beyond some point. The bracket narrows only on a proven sign, or by
    the mean value theorem: for any trial t in it, the zero lies in t − function(t)/slope(bracket).
    """
    lower, upper = arb(1) / 2, arb(2)
    for _ in range(40):
        below, above = function(lower) < 0, function(upper) > 0
        if below and above:
            break
        lower, upper = lower if below else lower * lower, upper if above else upper * upper
    else:
        raise BudgetError("The root is too large or too small to bracket; check the input.")
    failures = 0  # a trial tells nothing if it hits the zero or the pole, so then others are made
    for _ in range(200 + 4 * ctx.prec):
        share, before = _TRIALS[failures], upper - lower
        wide = upper > 4 * lower
        trial = (lower * (upper / lower) ** share if wide else lower + share * before).mid()
        if not lower <= trial <= upper:
            break
        value = function(trial)
        guess = trial - value / slope(lower.union(upper))
        if guess.is_finite():
            lower, upper = max(lower, guess.lower()), min(upper, guess.upper())
        if value > 0:
            upper = min(upper, trial)
        elif value < 0:
            lower = max(lower, trial)
        failures = 0 if upper - lower < before else failures + 1
        if failures == len(_TRIALS):
            break
    return lower.union(upper)


def simplest(ball: arb) -> fmpq | None:
    """A fraction in the ball whose denominator is too small to be there by chance, if any."""
    _, exponent = ball.mid().man_exp()
    if abs(int(exponent)) > 4 * ctx.prec:
        return None
    candidate = to_fmpq(exactly(ball).limit_denominator(1 << ctx.prec // 3))
    return candidate if ball.overlaps(arb(candidate)) else None


def all_roots(coefficients: Sequence[fmpq | arb]) -> list[acb]:
    """Every root other than 0, as often as it occurs; the constant term comes first.

    Where balls for coefficients do not separate the roots, the result is one ball of no digits.
    """
    first = next(index for index, c in enumerate(coefficients) if not c == 0)  # noqa: SIM201
    kept = coefficients[first:]
    exact = [c for c in kept if isinstance(c, fmpq)]
    if len(exact) == len(kept):
        found: list[Any] = fmpq_poly(exact).complex_roots()  # pairs, whatever the stubs say
        return [root for root, times in found for _ in range(times)]
    polynomial = acb_poly([acb(c) for c in kept])
    known = min(ctx.prec, *(arb(c).rel_accuracy_bits() for c in kept if not arb(c).contains(0)))
    for bits in (min(known - 10, ctx.prec // 2), known // 3, 0):
        with suppress(ValueError):  # the coefficients do not fix the roots so closely
            roots = polynomial.roots(
                tol=arb(2) ** -bits if bits > 0 else None, maxprec=4 * ctx.prec
            )
            return [acb(root.real) if _is_real(root, roots) else root for root in roots]
    return [acb(arb.nan(), arb.nan())] * (len(kept) - 1)


def _is_real(root: acb, roots: Sequence[acb]) -> bool:
    """The conjugate of a root is a root. If no other ball may hold it, it is that root itself."""
    mirror = root.conjugate()
    return bool(root.imag.contains(0)) and sum(map(mirror.overlaps, roots)) == 1
