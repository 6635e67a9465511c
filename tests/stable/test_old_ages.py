"""Far ages, and many ages at once, are as easy to ask about as any others."""

import math
from fractions import Fraction

import pytest
from scipy.integrate import solve_ivp

import lotka
from lotka.laws import Gompertz, Hadwiger, Normal, Uniform
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import rationed, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.expressions.expr import X, exp
from lotka.numerics.nested.remainders import Remainder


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


def level(**changes):
    rates = {"hazard": "0.02", "fertility": "0.1", "fertile_ages": (15, 45), "digits": 10}
    return lotka.Model(**rates | changes)


@pytest.mark.parametrize(
    ("hazard", "limit"),
    [("exp(a/10)/(9999 + exp(a/10))", 1), ("0.02 + sin(a)/(99 + a^2)", Fraction(1, 50))],
)
def test_a_plateau_is_the_limit_of_the_hazard(hazard, limit, encloses):
    encloses(level(hazard=hazard).evaluate("mu(oo)"), limit)


@pytest.mark.parametrize(("wave", "age"), [("sin(a)", "oo"), ("sin(1/a)", "0")])
def test_a_hazard_that_keeps_swinging_has_no_limit(wave, age):
    with pytest.raises(lotka.UndefinedError, match="no limit"):
        level(hazard=f"0.02*(1 + 1e-12*{wave})").evaluate(f"mu({age})")


def test_an_irrational_limit_may_lie_just_after_the_last_age():
    short = level(last_age=62)
    assert short.evaluate("Integral(mu(a)*p(a), (a, 11, 19.8*pi))").overlaps(short.p(11))


def test_infinitely_many_births_cannot_be_brought_to_replacement():
    with pytest.raises(lotka.UndefinedError, match="R0 is infinite"):
        level(hazard="1/(1 + a)", fertile_ages=(15, "oo")).at_replacement()


def test_an_estimate_that_only_chooses_a_branch_leaves_an_estimate():
    k = lotka.Value("0.010", "0.001", certified=False)
    assert not level(hazard="Max(k*exp(-a), 0.02)", last_age=99, parameters={"k": k}).e0.certified
    assert not level().evaluate("Integral(Max(k, y), (y, 1, x), (x, 1, 2))", k=k).certified


def test_a_jump_placed_by_a_value_gives_a_bound_that_covers_each_place():
    def R0(age):
        step = "Piecewise((0.1, a < k), (0.05, True))"
        return level(fertility=step, parameters={"k": age}, digits=3).R0

    rough = R0(lotka.Value("30", "0.001"))
    assert (rough.digits, rough.certified) == (3, True)
    assert rough.overlaps(R0(29.999))
    assert rough.overlaps(R0(30.001))


def test_a_total_is_spread_over_the_living_ages_though_they_end_at_an_irrational_one(encloses):
    survival = "Piecewise((1, a^2 < 1000), (0, True))"
    encloses(lotka.Model(survival=survival, fertility=Uniform(15, 50, total=2)).R0, 2)


def test_survival_whose_terms_nearly_cancel_is_proved_valid_by_its_slope(encloses):
    """The inverse Gaussian law with the mean 10. With a larger second term it turns negative."""
    first, second = (f"erfc(sqrt(10/a)*(a/10 {sign} 1))/2" for sign in "-+")
    encloses(level(hazard=None, survival=f"{first} - exp(4)*{second}").e0, 10)
    with pytest.raises(lotka.InputError, match="negative"):
        level(hazard=None, survival=f"{first} - 1.1*exp(4)*{second}")


def test_a_parameter_too_wide_for_the_digits_is_soon_found_to_be_the_limit():
    with pytest.warns(lotka.LotkaWarning, match="not known more precisely"), rationed(200_000):
        e0 = level(hazard="3e-5*exp(k*a)", parameters={"k": lotka.Value("0.1", "1e-8")}).e0
    assert e0.overlaps(level(hazard="3e-5*exp(0.10000001*a)").e0)
    assert e0.digits >= 5


def ending_in_a_root(last_age):
    return lotka.Model(
        hazard="0.0001*exp(0.1*a)",
        fertility="0.1*exp(-0.05*a)",
        fertile_ages=(15, last_age),
        last_age=last_age,
        population=f"sqrt({last_age} - a)",
        digits=10,
    )


def test_a_steep_tail_may_end_in_a_root():
    """The women of today who reach age a number V, where V′ = n − μ·V; they bear ∫ m·V."""

    def slopes(a, state):
        women = state[0]
        born = 0.1 * math.exp(-0.05 * a) * women if a >= 15 else 0
        return [math.sqrt(max(150 - a, 0)) - 1e-4 * math.exp(0.1 * a) * women, born]

    state = [0, 0]
    for ages in ((0, 15), (15, 150)):
        state = solve_ivp(slopes, ages, state, "LSODA", rtol=1e-12, atol=1e-12).y[:, -1]
    model = ending_in_a_root(150)
    with rationed(2_000_000):
        births = model.evaluate("S1*R0*A_0/e0")
    assert (births.digits, births.certified) == (10, True)
    assert float(births) == pytest.approx(state[1], rel=2e-9)


def test_a_root_at_an_absurdly_steep_end_is_refused():
    with pytest.raises(lotka.BudgetError, match="too steeply at age 999"):
        ending_in_a_root(999).evaluate("Q")
