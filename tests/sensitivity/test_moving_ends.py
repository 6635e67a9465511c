"""Parameters that move the end of survival, or a pole in a condition."""

from fractions import Fraction
from math import exp

import pytest

import lotka
from lotka.laws import Gamma


def held(survival, beta=50, scale=3, digits=8, **parameters):
    law = Gamma(15, 5, scale, total=2)
    return lotka.Model(
        survival=survival,
        fertility=law,
        fertile_ages=(15, beta),
        parameters=parameters,
        digits=digits,
    )


@pytest.mark.parametrize("survival", ["Max(0, 1 - a^2/k)", "exp(-a/50)*Heaviside(k - a^2)"])
@pytest.mark.parametrize(("name", "value"), [("scale", 3), ("k", 1300), ("k", 1600)])
def test_a_total_is_shared_by_the_ages_that_somebody_reaches(survival, name, value):
    def model(at, digits):
        return held(survival, digits=digits, **{"k": 1300, name: at})

    step = Fraction(1, 10**5)
    above, below = (model(value + h, 20).R0 for h in (step, -step))
    truth = float((above - below) / (2 * step))
    assert float(model(value, 8).sensitivity(name).R0) == pytest.approx(truth, 1e-7, 1e-12)


@pytest.mark.parametrize("survival", ["Max(0, 1 - a/40)", "1 - Min(1, a/40)"])
def test_a_last_fertile_age_that_nobody_reaches_has_no_effect(survival):
    assert held(survival, beta=40.5).sensitivity("beta").R0 == 0
    with pytest.raises(lotka.UndefinedError, match="two breakpoints meet at age 40"):
        _ = held(survival, beta=40).sensitivity("beta").R0


def with_condition(condition):
    fertility = f"Piecewise((0.07, {condition}), (0.02, True))"
    return lotka.Model(
        hazard="0.02", fertility=fertility, fertile_ages=(15, 45), parameters={"k": 25}, digits=8
    )


def test_a_condition_may_change_at_a_pole_that_moves():
    found = with_condition("1/(a - k) > 0").sensitivity("k").R0
    assert float(found) == pytest.approx(-0.05 * exp(-0.5), 1e-7)


def test_a_moving_pole_deep_inside_a_condition_is_refused():
    with pytest.raises(lotka.UndefinedError):
        _ = with_condition("atan(1/(a - k)) > 0").sensitivity("k").R0
