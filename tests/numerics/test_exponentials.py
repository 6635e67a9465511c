from fractions import Fraction

import mpmath
import pytest

from lotka.numerics.arithmetic import exponentials
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.precision import working

SIZES = [Fraction(text) for text in ("0", "1e-30", "-1e-5", "2e-5", "0.7", "-0.7")]


def assert_encloses(found, truth):
    assert found.overlaps(arb(mpmath.nstr(truth, 55), 1e-52))
    assert found.rad() < 1e-40


@pytest.mark.parametrize("z", SIZES, ids=str)
def test_moments_hold_on_both_sides_of_zero(z):
    with working(200), mpmath.workdps(60):
        rate = mpmath.mpf(z.numerator) / z.denominator
        for k, found in enumerate(exponentials.moments(to_ball(z), 2)):
            assert_encloses(found, mpmath.quad(lambda u, k=k: u**k * mpmath.exp(-rate * u), [0, 1]))


@pytest.mark.parametrize("y", [SIZES[0], SIZES[3], Fraction("1e-5"), SIZES[4]], ids=str)
@pytest.mark.parametrize("s", SIZES, ids=str)
def test_the_triangle_holds_where_either_exponent_vanishes(y, s):
    with working(200), mpmath.workdps(60):
        a, b = (mpmath.mpf(x.numerator) / x.denominator for x in (y, s))

        def strip(u):
            return mpmath.exp(-(a + b) * u) * (mpmath.expm1(b * u) / b if b else u)

        truth = mpmath.quad(strip, [0, 1], method="gauss-legendre")
        assert_encloses(exponentials.triangle(to_ball(y), to_ball(s)), truth)
