"""Integrals of exponentials over the unit interval, safe where the exponent passes through 0.

The closed forms divide by the exponent, and so lose up to 16 bits for each division above
`SMALL`. Below it, series take over.
"""

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, plus_minus

SPARE_BITS = 56
"""Enough extra precision to make up for that loss."""
SMALL = arb(2) ** -16


def moments(z: arb, order: int) -> list[arb]:
    """I[k] = ∫₀¹ uᵏ·exp(−z·u) du for k from 0 to `order`.

    By parts, I[k] = (k·I[k−1] − exp(−z))/z. Near 0, I[k] = ₁F₁(k + 1; k + 2; −z)/(k + 1).
    """
    if not abs(z) > SMALL:
        return [(-z).hypgeom_1f1(k + 1, k + 2) / (k + 1) for k in range(order + 1)]
    end = (-z).exp()
    found = [(1 - end) / z]
    for k in range(1, order + 1):
        found.append((k * found[-1] - end) / z)
    return found


def mean(z: arb) -> arb:
    """∫₀¹ exp(−z·u) du."""
    if abs(z) > SMALL:
        return -(-z).expm1() / z
    return arb(1) if z.is_zero() else moments(z, 0)[0]


def triangle(y: arb, s: arb) -> arb:
    """∫₀¹ exp(s·t) ∫ₜ¹ exp(−(y + s)·u) du dt.

    With z = y + s, this is (mean(y) − mean(z))/s in one order of integration, and
    (mean(y) − exp(−z)·mean(−s))/z in the other. Where neither can divide, it is
    Σ (−1)ᵏ·h[k]/(k + 2)!, with h[k] = Σ yʲ·zᵏ⁻ʲ. If |y|, |z| ≤ ε ≤ ½, term k is at most
    (k + 1)·εᵏ/(k + 2)! ≤ εᵏ/2, so the terms from k on add up to at most εᵏ.
    """
    z = y + s
    if abs(s) > SMALL:
        return (mean(y) - mean(z)) / s
    if abs(z) > SMALL:
        return (mean(y) - (-z).exp() * mean(-s)) / z
    size = max(y.abs_upper(), z.abs_upper())
    if not 2 * size <= 1:
        return arb("nan")
    count = precision.current_bits() // 14 + 1
    total, h, power, factorial = arb(0), arb(1), arb(1), 2
    for k in range(count):
        total += h / factorial
        power *= -y
        h, factorial = power - z * h, factorial * (k + 3)
    return total + plus_minus(size**count)
