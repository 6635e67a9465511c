"""A quick, unproved convolution with the many tiny pieces of a kernel that is singular at 0.

Where g is a polynomial, ∫₀ᴴ K(a)·g(t − a) da = Σ (−1)ᵏ·Mₖ·g⁽ᵏ⁾(t)/k!, with Mₖ = ∫₀ᴴ aᵏ·K. That is
wrong only within H of an edge of g, by about M₀ times the jump there.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from math import factorial

from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.convolution.convolving import Jump, terms_of
from lotka.numerics.convolution.piecewise import Piecewise, absolute


class ShortLags:
    """The first pieces of a kernel, as their moments."""

    def __init__(self, kernel: Piecewise) -> None:
        self._pieces = list(kernel)
        self._moments = cache(self._series)

    def _series(self, count: int, length: int) -> arb_poly:
        """Σ (−1)ᵏ·Mₖ·sᵏ/k! for the first so many pieces: the start of their Laplace transform."""
        if not count:
            return arb_poly([])
        left, width, piece = self._pieces[count - 1]
        age, end, terms = arb_poly([-to_ball(left), -1]), to_ball(width), []
        for k in range(length):
            terms.append(piece.integral()(end) / factorial(k))
            piece *= age
        return self._moments(count - 1, length) + arb_poly(terms)

    def apply(
        self, function: Piecewise, stop: Fraction, tolerance: arb
    ) -> tuple[Piecewise, Fraction]:
        """The convolution until `stop` with the lags below some H, to about `tolerance`; and H."""
        jumps = (jump.polynomial() for edge, jump in terms_of(function) if edge < stop)
        rough = sum(map(absolute, jumps), arb_poly([]))
        count, reach = 0, Fraction(0)
        for left, width, _ in self._pieces:
            mass = self._moments(count + 1, 1)[0]
            if not 32 * abs(mass) * rough.integral()(to_ball(left + width)) < tolerance:
                break
            count, reach = count + 1, left + width
        if not count:
            return Piecewise(), reach
        series = self._moments(count, 16 * (1 + max(map(arb_poly.length, function.pieces)) // 16))
        pieces = (
            Jump((j.numerator * series).truncate(j.order), j.order).polynomial()
            for j in map(Jump.of, function.pieces)
        )
        return Piecewise(function.edges, tuple(pieces)).rounded(), reach
