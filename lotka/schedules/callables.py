"""Python functions of age. They can only be sampled, so what follows from them is an estimate."""

import math
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from numbers import Rational, Real
from typing import Any

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import arb, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import Limit, fraction
from lotka.numerics.arithmetic.precision import bits_for, current_bits, working
from lotka.numerics.expressions.expr import Expr, Pieces, X, fixed, if_nonnegative, pieces
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import value_at
from lotka.numerics.integration.mesh import Singularity
from lotka.numerics.sampling.approximation import Approximation
from lotka.schedules.schedule import Schedule

MAX_DIGITS = 200
"""A Python function is followed to this many digits at most."""
SCAN_STEP = 1.01
"""A function is sampled at every 1% of age, at the least."""
_SLACK = 1e-12
_JUMP = 1e-9
"""A relative gap at an edge that is more than the fit's own error can explain."""


def from_callable(
    function: Callable[[Any], Any],
    role: str,
    ages: tuple[Fraction, Limit],
    breakpoints: Sequence[Fraction],
    digits: int,
    survival: Expr | None = None,
) -> Schedule:
    """Sample a function over a range of ages: with `mpmath.mpf` if it takes them, else floats.

    If the function counts only times `survival`, that tells how far it has to be followed.
    """
    import mpmath
    import numpy

    bits = bits_for(min(digits, MAX_DIGITS))
    knots = list(breakpoints)
    if any(kind.__name__ == "interp1d" for kind in type(function).__mro__):
        knots += map(fraction, vars(function)["x"])

    def is_spent(age: Fraction) -> bool:
        if survival is None:
            return False
        return bool(abs(ball(value_at(survival, age) * age)) < arb(4) ** -bits)

    sampler = _Sampler(function, role)
    approximation = Approximation(
        sampler, bits, scan_step=SCAN_STEP, is_rate=role == "hazard", is_divisor=role == "survival"
    )
    # The scan of a half-line goes on until the function overflows, of which NumPy would warn.
    with working(bits + 40), mpmath.workprec(bits + 40), numpy.errstate(all="ignore"):
        if role == "survival":
            sampler.check_birth()
        try:
            approximation.cover(*ages, knots, is_spent)
        except Singularity as error:
            raise InputError(f"In the {role}: {error} Mend it there, or narrow the ages.") from None
        reach, decay = approximation.reach, None
        if role == "hazard" and isinstance(reach, Fraction):
            decay = approximation.scan.decay(reach)
        curve = _true_at_edges(approximation.curve, sampler, ages)
    sampler.check()
    name = getattr(function, "__name__", "<lambda>")
    description = "a Python function" if name == "<lambda>" else f"the Python function {name}"
    slope = approximation.slope
    return Schedule(curve, description, slope=slope, reach=reach, later_survival=decay)


def _true_at_edges(curve: Expr, sampler: "_Sampler", ages: tuple[Fraction, Limit]) -> Expr:
    """The curve, with the function's own value at each edge where it jumps from the other side."""

    def at_edge(age: Limit, piece: Expr, side: int) -> Expr:
        with suppress(InputError):  # a function may fail at an end or a breakpoint
            if isinstance(age, Fraction):
                own, fitted = sampler.aside(age), ball(compose(piece, age))
                if abs(own - fitted) > (abs(own) + abs(fitted)) * _JUMP:
                    return if_nonnegative((age - X) * side, fixed(own, estimated=True), piece)
        return piece

    edges, parts = (curve.edges, curve.branches) if isinstance(curve, Pieces) else ((), (curve,))
    mended = [at_edge(age, part, 1) for age, part in zip((ages[0], *edges), parts, strict=True)]
    return pieces(edges, [*mended[:-1], at_edge(ages[1], mended[-1], -1)])


class _Sampler:
    """Calls the user's function, and keeps what it saw for the checks on its sign."""

    def __init__(self, function: Callable[[Any], Any], role: str) -> None:
        self.function, self.role = function, role
        self.takes_mpf = True
        self.seen: list[tuple[float, float]] = []

    def __call__(self, point: arb) -> arb:
        age = float(point)
        value = self._ball(self._call(point), age)
        self.seen.append((age, float(value)))
        if value < -1e-3 or len(self.seen).bit_count() == 1:  # fail soon, at little cost
            self.check()
        return value

    def aside(self, age: Fraction) -> arb:
        """The value at an age. One that is no binary fraction goes as the nearest float."""
        point = to_ball(age)
        return self._ball(self._call(point if point.is_exact() else arb(float(age))), float(age))

    def _call(self, point: arb) -> Any:
        import mpmath

        if self.takes_mpf:
            with suppress(Exception):  # NumPy and SciPy refuse an mpf in several ways
                return self.function(mpmath.mpf(tuple(map(int, point.man_exp()))))
        try:
            result = self.function(float(point))
        except Exception as error:
            raise InputError(
                f"The {self.role} function fails at age {float(point):.6g} with "
                f"{type(error).__name__}: {error}. It must take one age and give one number; "
                "set last_age if it holds only up to some age."
            ) from error
        self.takes_mpf = False
        return result

    def _ball(self, result: Any, age: float) -> arb:
        if getattr(result, "size", None) == 1 and hasattr(result, "flat"):
            result = result.flat[0]
        if isinstance(result, Rational):
            return to_ball(Fraction(int(result.numerator), int(result.denominator)))
        if hasattr(result, "_mpf_") and math.isfinite(result * 0):
            negative, mantissa, exponent, _ = result._mpf_
            value = arb((-int(mantissa) if negative else int(mantissa), int(exponent)))
            # SymPy's Float knows its precision; an mpf is taken to have the working one.
            bits = min(getattr(result, "_prec", math.inf), current_bits() if self.takes_mpf else 53)
        elif isinstance(result, Real) and math.isfinite(result):
            value = to_ball(fraction(result))
            bits = {2: 11, 4: 24}.get(getattr(result, "itemsize", 8), 53)
            if 0 < abs(float(result)) < sys.float_info.min:  # such a float has fewer digits
                value += plus_minus(arb(math.ulp(0)))
        else:
            raise InputError(
                f"The {self.role} function gives {result} at age {age:.6g}, which is not a finite "
                "real number. Mend it there, or end the ages sooner."
            )
        return value + plus_minus(value * arb(2) ** -int(bits))

    def check_birth(self) -> None:
        """Refuse survival that does not start at 1. A formula may fail at 0 itself."""
        try:
            first = float(self._ball(self._call(arb(0)), 0))
        except InputError:
            self.takes_mpf = True
            first = float(self(arb(2) ** -300))
        if abs(first - 1) > _SLACK:
            raise InputError(
                f"Survival must start at 1, but is {first:.15g} at age 0. Divide it by that."
            )

    def check(self) -> None:
        """Refuse a function that was seen to be negative, or survival that was seen to rise."""
        self.seen.sort()
        largest = max(abs(value) for _, value in self.seen)
        # A rate may be enormous at ages that nobody reaches, which excuses nothing earlier.
        slack = _SLACK * (min(largest, 1) if self.role in ("hazard", "fertility") else largest)
        for age, value in self.seen:
            if value < -slack:
                raise InputError(
                    f"The {self.role} is negative at age {age:.6g}. It must be 0 or more."
                )
        if self.role != "survival":
            return
        for (_, before), (age, value) in pairwise(self.seen):
            if value > before + slack:
                raise InputError(
                    f"Survival rises at age {age:.6g}. It may only fall or stay level."
                )
