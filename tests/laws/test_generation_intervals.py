from fractions import Fraction

import mpmath
import pytest

from lotka import InputError, Model, UndefinedError
from lotka.laws import Gamma, LogNormal


def test_a_gamma_interval_has_its_closed_growth_rate():
    model = Model(hazard=0, fertility=Gamma(mean=6, sd=3, R0=16), digits=20)
    assert model.r.overlaps(Fraction(2, 3))  # R0 = (1 + r·sd²/mean)^(mean²/sd²)
    assert model.doubling_time.overlaps(model.evaluate("3*log(2)/2"))
    assert model.evaluate("doubling_time").overlaps(model.doubling_time)
    with pytest.raises(UndefinedError, match="neither doubles"):
        _ = model.at_replacement().doubling_time


def test_a_log_normal_interval_has_its_moments_and_solves_lotkas_equation():
    model = Model(hazard=0, fertility=LogNormal(mean=5, sd=2, R0=2), digits=12)
    assert model.A_0.overlaps(5)
    assert model.childbearing_variance.overlaps(4)
    assert model.r.certified
    assert model.r.digits == 12
    spread, r = mpmath.sqrt(mpmath.log(1.16)), float(model.r)

    def discounted(z):
        return mpmath.npdf(z) * mpmath.exp(-r * 5 * mpmath.exp(spread * z - spread**2 / 2))

    assert mpmath.quad(discounted, [-12, -3, 0, 3, 12]) == pytest.approx(0.5, rel=1e-11)


def test_the_two_forms_of_the_gamma_law_cannot_be_mixed():
    with pytest.raises(InputError, match="or mean and sd"):
        Gamma(start=1, mean=5, sd=2, R0=2)
