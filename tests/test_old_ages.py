"""Far ages, and many ages at once, are as easy to ask about as any others."""

from fractions import Fraction

import pytest

import lotka
from lotka.laws import Gompertz, Hadwiger, Normal
from lotka.numerics.asymptotics import HalfLine
from lotka.numerics.balls import to_ball
from lotka.numerics.expr import X, exp
from lotka.numerics.nested.remainders import Remainder
from lotka.numerics.precision import working


def test_many_ages_give_what_each_gives_alone():
    formulas = lotka.Model(hazard=Gompertz(3e-5, 0.1), fertility=Hadwiger(28, 3.5, total=1.2))
    tables = lotka.Model.from_tables(
        {"age": ["0-14", "15-24", "25-34", "35-44", "45-59"], "Lx": [14.5, 9.5, 9.3, 9.0, 12]},
        (["15-24", "25-34", "35-44"], [0.04, 0.06, 0.02]),
        daughters=True,
        e0=70,
    )
    ages = range(0, 56, 5)
    for function in (formulas.reproductive_value, tables.life_expectancy):
        for age, value in zip(ages, function(ages), strict=True):
            assert value.digits == 15
            assert value.overlaps(function(age))


def test_a_far_last_age_changes_no_digit_of_the_eventual_size():
    near, far = (
        lotka.Model(
            hazard="3e-5*exp(0.1*a)",
            last_age=last_age,
            fertility=Normal(28, 6, total=1),
            population="exp(-a/30)",
        ).momentum()
        for last_age in (300, 999)
    )
    assert far.S1.digits == 15
    assert abs(far.S1 - near.S1) < 1e-12


@pytest.mark.parametrize("rate", [-3, -1, 0, 1])
def test_the_envelope_of_a_remainder_holds_its_values(rate):
    """With the weight exp(rate·a) and the decay exp(-2a), R(x) is exp(rate·x)/(2 - rate)."""
    weight, decay = exp(X * rate), exp(X * -2)
    with working(60):
        remainder = Remainder(weight * decay / (2 - rate), weight, decay)
        size, low, high = remainder.order(HalfLine(Fraction(1)))
        assert low.rate == high.rate == rate
        assert size.overlaps(to_ball(rate).exp() / (2 - rate))
        assert size.rad() < size.mid()
