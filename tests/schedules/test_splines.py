from fractions import Fraction

import numpy as np
import pytest
from scipy import interpolate

import lotka

AGES, RATES = [15, 20, 25, 30, 35, 40, 50], [0, 0.05, 0.1, 0.08, 0.04, 0.01, 0]
PCHIP = interpolate.PchipInterpolator(AGES, RATES)
RAISED = np.add(RATES, 0.02)


def model(fertility, **others):
    return lotka.Model(hazard="0.01", fertility=fertility, digits=40, **others)


@pytest.mark.parametrize(
    "spline",
    [
        PCHIP,
        interpolate.BPoly.from_power_basis(PCHIP),
        interpolate.CubicSpline(AGES, RAISED),
        interpolate.make_interp_spline(AGES, RAISED, k=3),
        interpolate.UnivariateSpline(AGES, RAISED, k=2, s=0),
        interpolate.PPoly.from_spline(interpolate.splrep(AGES, RAISED)),
        interpolate.PPoly([[0.002], [0.1]], [50, 15]),
    ],
    ids=lambda spline: type(spline).__name__,
)
def test_each_family_of_spline_is_the_curve_that_scipy_draws(spline):
    given, ages = model(spline), np.linspace(15.1, 49.9, 9)
    assert given.m(ages).astype(float) == pytest.approx(spline(ages), rel=1e-12)
    assert given.r.certified
    assert given.r.digits == 40


def test_a_spline_is_taken_exactly():
    tent = interpolate.PPoly([[0.01, -0.005], [0, 0.1]], [15, 25, 45])
    assert model(tent).gross_reproduction_rate == Fraction(3, 2)


def test_rounding_at_the_knots_of_a_survival_spline_is_accepted():
    curve = interpolate.PchipInterpolator(
        [0, 1, 20, 33, 60, 90, 110], [1, 0.97, 0.95, 0.95, 0.8, 0.2, 0]
    )
    given = lotka.Model(survival=curve, fertility=PCHIP, population=curve, digits=30)
    assert float(given.e0) == pytest.approx(curve.integrate(0, 110), rel=1e-14)
    assert given.momentum().total.overlaps(1)
    assert "last knot, 110" in given.notes[0]


def test_a_real_dip_below_zero_is_refused():
    with pytest.raises(lotka.InputError, match="negative at age 4"):
        model(interpolate.make_interp_spline(AGES, RATES, k=2))


def test_a_spline_is_never_extrapolated():
    with pytest.raises(lotka.InputError, match="covers ages 15 to 50"):
        model(PCHIP, fertile_ages=(10, 50))
