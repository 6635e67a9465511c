"""Balls from very coarse solutions must hold the truth, so that a missing error term shows."""

import math
import os
from fractions import Fraction
from functools import partial

import mpmath
import pytest
from flint import arb
from scipy.integrate import dblquad

from lotka import Model, laws
from lotka.dynamics.census import Census
from lotka.dynamics.family import KINDS, Family
from lotka.dynamics.ranges import ALL_AGES
from lotka.dynamics.refining import Refiner
from lotka.dynamics.scenario import Scenario, scenario_of
from lotka.dynamics.survivors import Survivors
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import rationed, working
from lotka.numerics.expressions.expr import ONE, X, exp
from lotka.stable.vitals import Mortality

F = Fraction
LONG = bool(os.environ.get("LOTKA_LONG"))
ENDLESS = {"fertile_ages": (0, math.inf), "population": "exp(-a/30)"}
AGEING = {"hazard": "0.01*exp(0.3*a)", "fertility": "0.3", "population": "exp(-a/4)"}
ROOTED = {
    "hazard": "0.1/sqrt(a) + a/50",
    "fertility": "sqrt(a - 2)",
    "population": "sqrt(a)/(1 + a)^4",
}
SCENARIOS = {
    "roots": (ROOTED | {"fertile_ages": (2, 6)}, {"transition": "linear:9"}),
    "old mothers": (AGEING | {"fertile_ages": (2, math.inf)}, {"transition": "frontier:0.25"}),
    "old immigrants": (AGEING | {"fertile_ages": (2, 9)}, {"immigration": "exp(-a/9)"}),
    "backward": (
        AGEING | {"fertile_ages": (2, math.inf)},
        {"transition": "frontier:-0.25", "start": "stable"},
    ),
}


def scenario(rates, transition=None, start="observed", immigration=None):
    return scenario_of(Model(**rates), False, transition, start, immigration, None)


def run(solve, quantity, bits):
    return Refiner(solve, 1).run(quantity, bits)


@pytest.mark.parametrize("name", SCENARIOS if LONG else ["old mothers", "old immigrants"])
def test_coarse_projections_hold_a_fine_one(name):
    rates, options = SCENARIOS[name]

    def quantities(census):
        found = [census.total(F(1, 100)), census.total(F(7), ONE, (F(5), F(12)))]
        found += [each(F(11)) for each in (census.births, census.total, census.change)]
        return found if "immigration" in options else [*found, census.eventual_births()]

    solve = partial(Census, scenario(rates, **options))
    fine = run(solve, quantities, 30)
    assert min(ball.rel_accuracy_bits() for ball in fine) > 12
    for bits in (2, 4, 8, 12) if LONG else (4,):
        for coarse, truth in zip(run(solve, quantities, bits), fine, strict=True):
            assert coarse.overlaps(truth)


@pytest.mark.parametrize("bits", [2, 5, 10, 20] if LONG else [2, 16])
@pytest.mark.parametrize("tail", ["exp(-a/30)/30", "2/(1 + a)^3"])
def test_coarse_projections_of_constant_rates_hold_the_closed_form(bits, tail):
    """N′ = 100 − 0.02·N and B = 0.03·N, however old the women and the immigrants are."""
    rates = ENDLESS | {"hazard": "0.05", "fertility": "0.03", "population": f"1000*{tail}"}
    solve = partial(Census, scenario(rates, immigration="exp(-a/100)"))

    def errors(census):
        size = 5000 - 4000 * (arb(-4) / 5).exp()
        found = [each(F(40)) for each in (census.total, census.births, census.change)]
        return [
            x / y - 1 for x, y in zip(found, (size, size * 3 / 100, 100 - size / 50), strict=True)
        ]

    for error in run(solve, errors, bits):
        assert error.contains(0)
        assert error.rad() < 2.0 ** (14 - bits)


@pytest.mark.parametrize("k", ["0.5", "1.5"] if LONG else ["0.5"])
def test_a_frontier_that_never_ends_is_bounded_beyond_where_it_is_followed(k):
    """If it is cut short at age A, what is still to come must be in the bound."""
    rates = {"hazard": "0.5", "fertility": "1", "fertile_ages": (1, math.inf)}
    rates["population"] = "exp(-0.4*a)"
    solve = partial(Census, scenario(rates, f"frontier:{k}"))

    def cut_at(age, census):
        census.last_fertile_age = F(age)
        return census.eventual_births()

    early, late = (run(solve, partial(cut_at, age), 24) for age in (12, 28))
    assert late.rel_accuracy_bits() > 4
    assert early.contains(late)


@pytest.mark.parametrize("tolerance", [2.0**-power for power in (-8, 0, 4, 12)])
@pytest.mark.parametrize("rising", [False, True], ids=["bounded weight", "unbounded weight"])
def test_the_old_women_who_are_not_followed_are_in_the_bound(tolerance, rising):
    """With n = e^(−x) and μ = 1/4, those above age 1 have a closed form for each weight."""
    mortality = Mortality(exp(-X / 4), ONE / 4)
    women, weight = Survivors(exp(-3 * X / 4), mortality, F(1), F(1), {}), X if rising else ONE
    with working(128):
        course = women.course(weight, ALL_AGES, F(4), lambda *_: arb(tolerance), 2)
        for t in (F(0), F(1, 2), F(3)):
            truth = (-1 - to_ball(t) / 4).exp() * (2 + to_ball(t) if rising else 1)
            assert course.over(t, t).contains(truth)
            assert women.at(t, weight, ALL_AGES, arb(tolerance), 2).contains(truth)


def test_coarse_kin_hold_fine_ones():
    def counts(family):
        return [count(kind, F(6)) for kind in KINDS for count in (family.living, family.born)]

    solve = partial(Family, Scenario(Model(**AGEING, fertile_ages=(2, math.inf))), F(6))
    fine = run(solve, counts, 24)
    for bits in (2, 10) if LONG else (2,):
        for coarse, truth in zip(run(solve, counts, bits), fine, strict=True):
            assert coarse.overlaps(truth)


def test_the_old_mothers_who_are_left_out_of_kin_are_in_the_bound():
    """At constant rates a woman has one older sister, born, and her mother survives like anyone."""
    model = Model(hazard="0.05", fertility="0.05", fertile_ages=(0, math.inf))

    def errors(family):
        rate = to_ball(family._tail[1])  # cut W = 0.05·e^(−0.05x) short, at 40
        beyond = ((rate - 0.05) * 40).exp() * 0.05 / (0.05 - rate)
        family._tail = (F(40), *family._tail[1:4], beyond)
        alive = family.living("mother", F(10)) * (arb(1) / 2).exp()
        return [alive - 1, family.born("older_aunts", F(10)) - 1]

    for error in run(partial(Family, Scenario(model), F(10)), errors, 20):
        assert error.contains(0)
        assert abs(error.mid()) > 0.1


def test_a_very_old_group_has_all_its_digits():
    model = Model(
        hazard="3e-5*exp(0.1*a)", fertility="0.05", fertile_ages=(15, 45), population="exp(-a/30)"
    )
    found = model.project(digits=10).age_distribution(50, [120, 130])[0]
    with mpmath.workdps(20):

        def scaled(a):
            lost = mpmath.mpf("3e-4") * mpmath.exp(a / 10) * -mpmath.expm1(-5)
            return 10**23 * mpmath.exp((50 - a) / 30 - lost)

        truth = mpmath.quad(scaled, [120, 121, 123, 130]) / 10**23
    assert (found.digits, found.certified) == (10, True)
    assert float(found) == pytest.approx(float(truth), rel=1e-10, abs=0)


def test_constant_rates_keep_their_digits_through_a_long_decline():
    found = Model(hazard="0.05", fertility="0.02", **ENDLESS).project(digits=9).population(400)
    assert (found.digits, found.certified) == (9, True)
    assert float(found) == pytest.approx(30 * math.exp(-12), rel=1e-9, abs=0)


def test_a_frontier_is_certified_under_makehams_law_with_an_uncut_fertility_law():
    hazard, fertility = laws.Makeham(0.001, 3e-5, 0.1), laws.Hadwiger(28, 3.5, total=0.9)
    model = Model(hazard=hazard, fertility=fertility, population="exp(-a/30)", digits=6)
    by_formula = model.momentum("frontier:0.5").S1
    assert by_formula.certified
    later = model.project(transition="frontier:0.5").momentum(80).S1
    assert later.certified
    assert later.overlaps(by_formula)


def test_inverse_gaussian_survival_is_projected():
    model = Model(
        survival="erfc(sqrt(20/a)*(a/10 - 1)/sqrt(2))/2"
        " - exp(4)*erfc(sqrt(20/a)*(a/10 + 1)/sqrt(2))/2",
        fertility="0.4",
        fertile_ages=(2, 12),
        population="exp(-a/4)",
        digits=6,
    )
    path = model.project(replacement=True)
    assert path.population(0).overlaps(4)
    assert path.population(18).certified
    assert path.momentum(18).S1.overlaps(model.momentum().S1)


def test_a_slow_frontier_under_steep_mortality_agrees_with_a_plain_double_integral():
    """Survival to 50 is 10^(−473), so women of that age come from vastly many births."""
    ages, hazard = (15, 50), "0.0001*exp(0.3*a)"
    model = Model(hazard=hazard, fertility="0.16", fertile_ages=ages, population="exp(-a/30)")
    with rationed(400_000):
        found = model.momentum("frontier:0.01").S1

    def births(share):
        def density(x, a):
            return 0.16 * math.exp((math.exp(0.3 * x) - math.exp(0.3 * a)) / 3000 - x / 30)

        return dblquad(density, *ages, 0, lambda a: share * a, epsabs=1e-11, epsrel=1e-11)[0]

    eventual = births(1) + births(0.99) * (1 / float(model.R0) - 1)
    assert (found.certified, found.digits) == (True, 15)
    assert float(found) == pytest.approx(eventual * float(model.e0 / model.A_0), rel=1e-9)


def test_a_population_that_falls_like_a_power_is_projected_with_no_last_fertile_age():
    """Before any daughter is fertile, B(t) = m·e^(−μt)·∫ n from 20 − t on."""
    given = {"hazard": "0.1", "fertility": "0.5", "fertile_ages": (20, "inf")}
    found = Model(**given, population="(1 + a)^(-3)", digits=8).project().births(5)
    assert (found.certified, found.digits) == (True, 8)
    assert float(found) == pytest.approx(math.exp(-0.5) / 4 / 16**2, rel=1e-8)
