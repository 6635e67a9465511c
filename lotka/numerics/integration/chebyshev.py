"""Interpolation in Chebyshev points of the first kind, on [-1, 1]."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from flint import arb_mat, arb_poly, fmpq, fmpz_poly

from lotka.numerics.arithmetic.balls import acb, arb, exactly, log2_size
from lotka.numerics.arithmetic.precision import current_bits, spend, table_bits, working

_LARGEST_MATRIX = 160
_BLOCK = 96


def interpolation_error(size: arb, rho: float, count: int) -> arb:
    """The interpolant in n points errs by at most 4M/((ρ - 1)ρ^(n - 1)).

    Aliasing at most doubles the coefficients from n on, each of which is below 2M·ρ⁻ᵏ: Trefethen,
    Approximation Theory and Approximation Practice, Theorems 8.1 and 8.2.
    """
    return 4 * size / ((rho - 1) * arb(rho) ** (count - 1))


def points(count: int) -> list[arb]:
    """cos((2j + 1)π/2n), in falling order."""
    return _points(count, table_bits())


def coefficients(values: Sequence[arb]) -> list[arb]:
    """The Chebyshev coefficients of the polynomial that takes these values at `points`."""
    count = len(values)
    spend(10 * count)
    if count <= _LARGEST_MATRIX:
        # The even terms need only the sums of mirrored values, and the odd ones their differences.
        half = (count + 1) // 2
        right, left = arb_mat(half, 1, values[:half]), arb_mat(half, 1, values[: -half - 1 : -1])
        even, odd = _transforms(count, table_bits())
        result = list(values)
        result[::2] = (even * (right + left)).entries()
        result[1::2] = (odd * (right - left)).entries()
        return result
    spectrum = acb.dft([*values[::2], *reversed(values[1::2])])  # Makhoul's order for a DCT
    turns = _turns(count, table_bits())
    result = [2 * (z * turn).real / count for z, turn in zip(spectrum, turns, strict=True)]
    return [result[0] / 2, *result[1:]]


def chopped(series: Sequence[arb], tolerance: arb) -> tuple[Sequence[arb], arb]:
    """The series without its last terms, if they are mere rounding or within the tolerance.

    Also gives their total size, which bounds the change. As powers of x such terms would be
    huge, and would drown the rest.
    """
    length, dropped = len(series), arb(0)
    while length:
        size = series[length - 1].abs_upper()
        if not (size < 4 * series[length - 1].rad() or dropped + size <= tolerance):
            break
        length, dropped = length - 1, dropped + size
    return series[:length], dropped


def in_powers(series: Sequence[arb]) -> tuple[arb_poly, arb]:
    """A Chebyshev series as a polynomial and how far off that may be.

    The change of basis would magnify every radius. So it is made on the midpoints (for a long
    series in integers, by Clenshaw's recurrence), and the radii are added up apart: |Tₖ| <= 1.
    """
    if len(series) <= _LARGEST_MATRIX:
        padding = [arb(0)] * (-len(series) % 8)
        exact = arb_mat(len(series) + len(padding), 1, [*map(arb.mid, series), *padding])
        return arb_poly((_basis(exact.nrows()) * exact).entries()), sum(
            map(arb.rad, series), arb(0)
        )
    size = sum(map(abs, series), arb(0))
    if size.is_zero() or not size.is_finite():
        return arb_poly([]), size
    mantissa, exponent = size.upper().man_exp()
    unit = arb(2) ** (exponent + mantissa.bit_length() - current_bits() + 4)
    rounded = [(term.mid() / unit).mid().floor() for term in series]
    error = sum((term.rad() for term in series), 2 * len(series) * unit)
    first, *rest = (int(exactly(term)) for term in rounded)
    later, last = fmpz_poly(), fmpz_poly()  # in powers of 2x, so that a product is a mere shift
    for whole in reversed(rest):
        following = last.left_shift(1) - later
        following[0] += whole
        last, later = following, last
    doubled = last.left_shift(1) + 2 * (first - later)
    return arb_poly([term << k for k, term in enumerate(doubled.coeffs())]) * (unit / 2), error


def tapered(polynomial: arb_poly) -> Callable[[arb], arb]:
    """The polynomial on [-1, 1]. Its small high terms are summed at a lower precision."""
    if polynomial.degree() < 2 * _BLOCK:
        return polynomial
    terms = polynomial.coeffs()
    blocks = [terms[k : k + _BLOCK] for k in range(0, len(terms), _BLOCK)]
    sizes = [max(map(log2_size, block)) for block in blocks]
    needed = [
        int(max(64, current_bits() + 16 + max(sizes[k:]) - max(sizes))) for k in range(len(sizes))
    ]
    steps = list(zip(needed, map(arb_poly, blocks), strict=True))[::-1]

    def evaluate(x: arb) -> arb:
        stride, total = x**_BLOCK, arb(0)
        for bits, block in steps:
            with working(bits):
                total = total * stride + block(+x)
        return total if total.is_finite() else polynomial(x)

    return evaluate


@lru_cache(maxsize=256)
def _points(count: int, bits: int) -> list[arb]:
    with working(bits):
        return [arb.cos_pi_fmpq(fmpq(2 * j + 1, 2 * count)) for j in range(count)]


@lru_cache(maxsize=32)
def _turns(count: int, bits: int) -> list[acb]:
    with working(bits):
        return [acb(fmpq(-k, 2 * count)).exp_pi_i() for k in range(count)]


@lru_cache(maxsize=32)
def _basis(count: int) -> arb_mat:
    """Column k holds the coefficients of Tₖ."""
    columns = [fmpz_poly.chebyshev_t(k).coeffs() + [0] * (count - k - 1) for k in range(count)]
    return arb_mat(columns).transpose()


@lru_cache(maxsize=64)
def _transforms(count: int, bits: int) -> tuple[arb_mat, arb_mat]:
    """The rows for the even and for the odd coefficients, on the first half of the points."""
    half = (count + 1) // 2
    with working(bits):
        wave = [arb.cos_pi_fmpq(fmpq(j, 2 * count)) * 2 / count for j in range(4 * count)]
        rows = [[wave[k * (2 * j + 1) % (4 * count)] for j in range(half)] for k in range(count)]
        rows[0] = [wave[0] / 2] * half
        for row in rows if count % 2 else ():  # the middle point is its own mirror image
            row[-1] /= 2
        return arb_mat(rows[::2]), arb_mat(count // 2, half, [x for r in rows[1::2] for x in r])
