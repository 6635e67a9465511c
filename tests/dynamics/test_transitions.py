import math
import pickle

import numpy as np
import pytest
from scipy.integrate import quad

from lotka import InputError, Model, UndefinedError, approximations
from lotka.dynamics.projection import Projection
from lotka.dynamics.transitions import FertilityPath, Frontier, Levelling, Linear, as_transition


def close(value, expected, tolerance):
    return abs(float(value) / float(expected) - 1) < tolerance


def test_total_momentum_matches_the_reference(siler, dynamics):
    for text, expected in dynamics["total_momentum"].items():
        result = siler.momentum(text)
        assert close(result.total, expected, 2e-9)
        assert result.total.certified
        assert result.total.overlaps(result.nonstable * result.stable * result.offset)
        assert str(result.nonstable) == str(siler.momentum().nonstable)


def test_keyfitz_and_frauenthal_are_the_ends_of_the_frontier(siler):
    instant = siler.momentum()
    assert siler.momentum("keyfitz").total.overlaps(instant.total)
    assert siler.momentum("linear:0").total.overlaps(instant.total)
    assert siler.momentum("frauenthal").stable.overlaps(instant.stable * siler.R0)


@pytest.mark.parametrize(
    ("name", "transition", "start"),
    [
        ("constant-box", Frontier(0.4, fertility="(a - 20)*(50 - a)", fertile_ages=(20, 50)), 1),
        ("constant-box", FertilityPath({4: 2.5, 9: 0.5, 12: 1}), 1),
        ("constant-box", Levelling(30), 1),
        ("constant-box", Frontier(-0.5), 0),
        ("constant-box", Frontier(1.5), 0),
        ("exact-replacement", Frontier(0.7, fertility="a"), 0),
        ("makeham-gamma", Frontier(0.5), 1),
        ("beetle", Linear(5), 1),
    ],
)
def test_certified_formulas_agree_with_the_renewal_equation(
    reference_model, name, transition, start
):
    model = reference_model(name, 6)
    result = model.momentum(transition)
    size = result.S1 if start else result.S2
    path = Projection(model, transition=transition, start="observed" if start else "stable")
    assert size.certified
    assert close(path.births(110 if name == "beetle" else 500) * model.e0, size, 2e-6)


@pytest.mark.parametrize("k", [-1, 2])
def test_steep_frontiers_match_an_independent_projection(siler, cohorts, k):
    def fertility(a, t, m, R0):
        old = np.clip(math.copysign(1, k) * (a - t / k) / 0.05 + 0.5, 0, 1)
        return m * (old + (1 - old) / R0)

    b, r = float(siler.birth_rate), float(siler.r)
    expected = cohorts(fertility, 330, first=lambda a, p: b * np.exp(-r * (a + 50)) * p, start=-50)
    stable = siler.momentum(Frontier(k)).stable
    assert stable.certified
    assert close(stable, expected, 1e-5)


def test_a_backward_frontier_has_no_total_momentum(siler):
    assert siler.momentum("frontier:-0.2").to_dict().keys() == {
        *("P", "Q", "S2", "stable", "nonstable")
    }
    with pytest.raises(UndefinedError, match="before time 0"):
        Projection(siler, transition="frontier:-0.2")


def test_a_path_may_be_points_a_formula_or_a_function(siler, cohorts):
    linear, R0 = siler.momentum("linear:50").total, float(siler.R0)
    assert siler.momentum("path:50=1").total.overlaps(linear)
    assert siler.momentum(FertilityPath("R0 + (1 - R0)*t/50", 50)).total.overlaps(linear)
    smooth = FertilityPath(lambda t: 1 + (R0 - 1) * math.cos(math.pi * t / 80) ** 2, 40)
    expected = cohorts(lambda a, t, m, R0: m / R0 * smooth.formula(min(t, 40)), 60)
    assert close(Projection(siler, transition=smooth, digits=7).population(60), expected, 3e-6)


def test_levelling_makes_the_growth_of_births_fall_linearly(siler):
    path = Projection(siler, transition="levelling:40", start="stable")
    r = float(siler.r)
    assert close(path.births(10) / path.births(0), math.exp(10 * r - 100 * r / 80), 1e-10)
    assert path.net_reproduction_rate(0).overlaps(siler.R0)
    assert path.net_reproduction_rate(90).overlaps(1)
    assert 1 < path.net_reproduction_rate(45) < path.net_reproduction_rate(20) < siler.R0


def test_the_period_rate_follows_goldsteins_figure(reference_model):
    model = reference_model("constant-box", 12)
    R0, path = float(model.R0), Projection(model, transition="frontier:0.5")
    still_old = 5 * (math.exp(-0.6) - math.exp(-0.9))
    assert close(path.net_reproduction_rate(15), still_old + (R0 - still_old) / R0, 1e-12)
    assert path.net_reproduction_rate(7.5).overlaps(model.R0)
    assert path.net_reproduction_rate(22.5) == 1
    backward = Projection(model, transition="frontier:-0.5", start="stable")
    assert close(backward.net_reproduction_rate(-15), R0 - still_old + still_old / R0, 1e-12)
    linear = Projection(model, transition="linear:40")
    assert linear.net_reproduction_rate(20).overlaps((model.R0 + 1) / 2)


def test_the_stationary_limit_along_a_transition_ends_at_that_of_the_transition(siler):
    path = Projection(siler, transition="frontier:0.5", digits=6)
    sizes = [path.momentum(time).S1 for time in (0, 15, 25)]
    assert sizes[0].overlaps(siler.momentum().S1)
    assert sizes[0] < sizes[1] < sizes[2]
    assert sizes[2].overlaps(siler.momentum("frontier:0.5").S1)


def test_a_longer_life_scales_the_eventual_size(siler):
    longer, plain = siler.momentum("frontier:0.5,e0=85"), siler.momentum("frontier:0.5")
    assert longer.total.overlaps(plain.total * 85 / siler.e0)
    assert longer.offset.overlaps(plain.offset)
    assert "life expectancy reached 85" in longer.summary()


def test_table_1_for_pakistan_follows_from_equation_11():
    factors = [
        approximations.goldstein_simple(birth_rate=0.040, e0=e0, R0=2.17, k=k)
        for e0 in (56, 85)
        for k in (0, 0.5, 1)
    ]
    assert [round(112 * factor) for factor in factors] == [170, 251, 370, 259, 381, 561]
    assert [f"{factor:.2f}" for factor in factors] == [
        "1.52",
        "2.24",
        "3.30",
        "2.31",
        "3.40",
        "5.01",
    ]


def test_approximations_are_exact_where_the_papers_say_and_too_high_elsewhere(siler):
    def error(transition, name):
        return approximations.compare(siler, transition).approximations[name].error

    assert error("frontier:1", "goldstein").overlaps(0)
    assert error("linear:15", "li_tuljapurkar").overlaps(0)
    assert error("levelling:40", "schoen_kim").overlaps(0)
    assert 0.01 < error("linear:50", "li_tuljapurkar") < 0.02
    second_order = siler.childbearing_variance * siler.r**2 / 8
    assert close(error("frontier:0.5", "goldstein"), second_order, 0.1)


def test_approximations_take_their_limits_at_replacement_and_refuse_contradictions():
    figures = {"birth_rate": 0.02, "e0": 50, "A_0": 28}
    assert approximations.keyfitz(**figures, R0=1, r=0).overlaps(1)
    assert approximations.li_tuljapurkar_factor(r=0, duration=30) == 1
    assert approximations.goldstein_birth_ratio(R0=4, k=0).overlaps(0.5)
    with pytest.raises(InputError, match="same sign"):
        approximations.frauenthal(**figures, R0=2, r=-0.01)
    with pytest.raises(InputError, match="R0 must be positive"):
        approximations.goldstein_birth_ratio(R0=0, k=1)


@pytest.mark.parametrize("text", ["frontier:-0.25", "levelling:40,e0=85", "path:0=2,30.5=1"])
def test_a_transition_reads_back_from_its_text_and_pickles(text):
    transition = as_transition(text)
    assert str(transition) == text
    assert pickle.loads(pickle.dumps(transition)) == transition


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("liner:50", "Did you mean 'linear'"),
        ("linear", "not a transition"),
        ("frontier:0,5", "not a transition"),
        ("linear:-5", "negative"),
        ("linear:soon", "finite number"),
        ("path:10=2,10=1", "two rates"),
        ("path:10=1.2", "never levels off"),
        ("linear:5,e0=0", "positive"),
    ],
)
def test_a_bad_transition_is_refused(siler, text, message):
    with pytest.raises(InputError, match=message):
        siler.momentum(text)


def test_a_new_schedule_does_not_act_at_ages_that_the_frontier_has_not_reached():
    """The new fertile ages reach beyond the old. The value is from mpmath's quadrature."""
    rates = {"hazard": "0.01", "fertility": "0.08", "fertile_ages": (15, 45)}
    model = Model(**rates, population="exp(-a/30)", digits=8)
    later = Frontier("0.3", fertility="1", fertile_ages=(20, 55))
    assert str(model.project(transition=later).births("15.5")) == "0.59633130"


@pytest.mark.parametrize("k", [0.2, 0.5])
def test_a_frontier_is_certified_where_women_bear_at_ages_that_almost_none_reach(k):
    """Survival to 110 is about exp(−3500). The truth counts each woman's daughters in floats."""
    model = Model(
        hazard="1e-4*exp(0.14*a)",
        fertility="0.05",
        fertile_ages=(15, 110),
        last_age=110,
        population="exp(-a/30)",
    )

    def born(x, first, last):
        def rate(a):
            return 0.05 * math.exp(-x / 30 - (math.exp(0.14 * a) - math.exp(0.14 * x)) / 1400)

        return quad(rate, max(first, 15), min(max(last, 15), 110), epsrel=1e-11)[0]

    def daughters(x):
        return born(x, x, x / (1 - k)) + born(x, min(x / (1 - k), 110), 110) / float(model.R0)

    births = quad(daughters, 0, 110, points=[15 * (1 - k), 15, 110 * (1 - k)], epsrel=1e-10)[0]
    found = model.momentum(Frontier(k)).S1
    assert (found.certified, found.digits) == (True, 15)
    assert close(found, births * float(model.e0 / model.A_0), 1e-8)
