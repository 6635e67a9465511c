import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

import lotka
from lotka import InputError, LotkaWarning, Model, UndefinedError
from lotka.dynamics.projection import Projection, paths


def close(value, expected, tolerance):
    return abs(float(value) / float(expected) - 1) < tolerance


@pytest.mark.parametrize("fertility", ["current", "replacement"])
def test_projections_match_the_reference(siler, dynamics, fertility):
    path = Projection(siler, replacement=fertility == "replacement")
    for time, row in dynamics["projection"][fertility].items():
        for name, expected in row.items():
            value = getattr(path, name)(time)
            assert close(value, expected, 2e-9)
            assert (value.digits, value.certified) == (10, True)


def test_ages_that_share_no_grid_match_a_closed_form_to_thirty_digits():
    """Without death, and with m constant, B is a finite sum of truncated powers."""
    m, alpha, beta, time = Fraction(1, 20), Fraction("14.3"), Fraction("49.77"), Fraction(120)
    model = Model(
        survival="1",
        last_age=60,
        fertility=m,
        fertile_ages=(alpha, beta),
        population="1",
        digits=30,
    )
    # B − 1 solves f = (R0 − 1) + φ∗f, and φ has the transform m·(e^(−αs) − e^(−βs))/s.
    exact = 1 + (m * (beta - alpha) - 1) * sum(
        m**k * (-1) ** j * max(time - j * beta - (k - j) * alpha, 0) ** k
        / (math.factorial(j) * math.factorial(k - j))
        for k in range(10)
        for j in range(k + 1)
    )  # fmt: skip
    births = Projection(model).births(time)
    assert births.overlaps(exact)
    assert births.digits == 30


def test_fertility_from_birth_with_no_last_age_grows_as_a_birth_and_death_process():
    model = Model(
        hazard="0.5", fertility="0.8", fertile_ages=(0, "inf"), population="exp(-a)", digits=8
    )
    path = Projection(model)
    assert close(path.population(5), math.exp(1.5), 1e-8)
    assert close(path.growth_rate(2), 0.3, 1e-8)


@pytest.mark.parametrize("name", ["beetle", "de-moivre-beta", "spike", "weibull-hadwiger"])
def test_a_stable_start_stays_on_its_exponential(reference_model, name):
    model = reference_model(name, 8)
    path, trend = Projection(model, start="stable"), model.momentum().Q * (70 * model.r).exp()
    assert path.population(70).overlaps(trend)
    assert path.births(70).overlaps(trend * model.birth_rate)
    assert path.growth_rate(70).overlaps(model.r)
    assert path.population(70).digits == 8


def test_the_bound_covers_the_error_at_fractional_powers(reference_model):
    coarse, fine = (Projection(reference_model("makeham-gamma", digits)) for digits in (4, 10))
    for time in ("14.001", 28, 55):
        assert coarse.births(time).overlaps(fine.births(time))
        assert coarse.population(time).overlaps(fine.population(time))


def test_women_of_ages_that_almost_nobody_reaches_still_give_birth():
    model = Model(
        hazard="0.01*exp(a/4)",
        fertility="0.1",
        fertile_ages=(2, 30),
        population="1",
        last_age=30,
        digits=6,
    )
    expected = mpmath.quad(
        lambda x: 0.1 * mpmath.exp(-0.04 * mpmath.exp(x / 4) * mpmath.expm1(0.025)),
        [1.9, 10, 20, 25, 29.9],
    )
    assert close(Projection(model).births(0.1), expected, 1e-6)


def test_deaths_at_the_last_age_count_in_the_growth_rate():
    model = Model(
        hazard="0.01", last_age=60, fertility="0.1", fertile_ages=(20, 30), population="2"
    )
    path = Projection(model, digits=10)
    assert close(path.growth_rate(0), (2 - 1.2 - 2) / 120, 1e-10)
    slope = (path.population("25.0001") - path.population("24.9999")) / Fraction("0.0002")
    assert close(path.growth_rate(25) * path.population(25), slope, 1e-6)


def test_python_functions_give_the_digits_that_floats_allow(siler):
    model = siler.replace(fertility=lambda a: float((a - 15) * (50 - a) ** 2 / 60000), digits=20)
    with pytest.warns(LotkaWarning, match="not known more precisely"):
        births = Projection(model).births(40)
    assert 10 <= births.digits < 17
    assert births.overlaps(Projection(siler, digits=20).births(40))


def test_tables_level_off_at_the_size_that_their_closed_forms_give():
    model = Model.from_tables(
        lotka.Table(["0", "1-39", "40-69", "70+"], [0.04, 0.002, 0.01, 0.12], "mx"),
        lotka.Table(["15-24", "25-34", "35-44"], [0.06, 0.08, 0.02], "daughters"),
        lotka.Table(["0-19", "20-59", "60+"], [500, 600, 80], "population"),
        digits=9,
    )
    path = Projection(model, replacement=True)
    assert path.population(0).overlaps(1180)
    assert close(path.population(900), model.momentum().S1, 1e-9)
    with pytest.raises(InputError, match="midpoint"):
        Projection(
            Model.from_tables(
                *(
                    lotka.Table([0, 10, 20], [1e-2, 0.1, 0.2], kind)
                    for kind in ("mx", "daughters", "population")
                ),
                method="midpoint",
            )
        )


def test_the_four_paths_end_where_the_formulas_say(siler):
    result, found = siler.momentum(), paths(siler)
    limits = {"P current": result.Q, "Q current": result.Q}
    limits |= {"P replacement": result.S1, "Q replacement": result.S2}
    for name, limit in limits.items():
        assert found[name].limit.overlaps(limit)
    assert close(found["Q replacement"].population(500), result.S2, 1e-9)


def test_the_integral_of_rho_tends_to_nonstable_momentum(siler):
    path = Projection(siler, digits=6)
    assert close(path.residual_growth(400), siler.momentum().nonstable, 1e-6)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    area = sum(w * float(path.rho(5 + 3 * x)) * 3 for x, w in zip(nodes, weights, strict=True))
    assert close(math.exp(area), path.residual_growth(8) / path.residual_growth(2), 1e-6)


def test_age_groups_sum_to_the_population_and_integrate_the_density(siler):
    path = Projection(siler)
    groups = path.age_distribution(30, [0, 15, 32, 34, 120, "inf"])
    assert sum(groups).overlaps(path.population(30))
    area = mpmath.quad(lambda a: float(path.density(30, float(a))), [32, 34], maxdegree=2)
    assert close(groups[2], area, 1e-9)
    assert path.density(30, 10).overlaps(path.births(20) * siler.p(10))


def test_momentum_along_a_path_starts_at_the_models_and_loses_its_nonstable_part(siler):
    path = Projection(siler, digits=8)
    start, later = path.momentum(0), path.momentum(300)
    for name, value in siler.momentum().to_dict().items():
        assert getattr(start, name).overlaps(value)
    assert later.Q.overlaps(siler.momentum().Q * (300 * siler.r).exp())
    assert close(later.nonstable, 1, 1e-6)
    level = Projection(siler, replacement=True, digits=8).momentum(33)
    assert level.S1.overlaps(siler.momentum().S1)
    assert level.stable.overlaps(1)


@pytest.mark.parametrize("of", ["population", "births"])
def test_after_the_time_to_the_limit_the_path_stays_within_the_tolerance(reference_model, of):
    model = reference_model("exact-replacement", 8)
    path = Projection(model)
    limit = path.limit / (1 if of == "population" else model.e0)
    time = float(path.time_to_limit(0.002, of=of))

    def gap(t):
        return abs(float(getattr(path, of)(t) / limit) - 1)

    assert gap(time) == pytest.approx(0.002, rel=1e-5)
    assert gap(time - 0.1) > 0.002 > max(map(gap, np.arange(time + 0.1, time + 90, 0.7)))


def test_immigration_matches_an_independent_projection(siler, cohorts):
    def fertility(a, t, m, R0):
        return m * (1 / R0 + (1 - 1 / R0) * np.clip((a - t / 0.6) / 0.05 + 0.5, 0, 1))

    path = Projection(
        siler, transition="frontier:0.6", immigration="a*(60 - a)/1e5", immigration_ages=(0, 60)
    )
    expected = cohorts(fertility, 45, arrivals=lambda a: np.maximum(a * (60 - a), 0) / 1e5)
    assert close(path.population(45), expected, 3e-6)
    with pytest.raises(UndefinedError, match="no limit"):
        _ = path.limit


def test_immigration_below_replacement_sustains_a_stationary_population():
    model = Model(
        hazard="0.1", fertility="0.05", fertile_ages=(2, 8), population="exp(-a)", digits=8
    )
    path = Projection(model, immigration=lotka.Table([0, 2], [6], "population"))
    # Three arrive a year at each age below 2; each lives 10 years, and has R0·e^(x/10) daughters.
    R0 = 0.5 * (math.exp(-0.2) - math.exp(-0.8))
    expected = 60 + 10 * 30 * math.expm1(0.2) * R0 / (1 - R0)
    assert close(path.limit, expected, 1e-12)
    assert close(path.population(250), expected, 1e-8)


def test_immigrants_of_every_age_are_counted_under_gompertz_mortality(siler):
    path = Projection(siler, immigration="exp(-a/20)", digits=5)
    gained = path.population("1e-3") - Projection(siler, digits=8).population("1e-3")
    assert close(path.population(0), siler.momentum().P, 1e-5)

    def staying(x):
        hazard = (0.08 * mpmath.exp(-1.2 * x) + 0.001 + 0.00003 * mpmath.exp(x / 10)) / 1000
        return mpmath.exp(-x / 20) * -mpmath.expm1(-hazard) / hazard / 1000

    assert close(gained, mpmath.quad(staying, [0, 50, 100, 150, 200, 400]), 1e-4)


def test_tables_of_results_hold_the_same_numbers(siler):
    path = Projection(siler, digits=5)
    frame = path.to_frame([0, 2.5, 10])
    assert list(frame.columns) == ["births", "population", "growth_rate"]
    assert frame.loc[10.0, "births"] == float(path.births(10))
    assert path.to_csv([10]).splitlines()[1].startswith("10,1.3274,40.396,0.02")
    assert "current fertility" in path._repr_html_()
    assert pickle.loads(pickle.dumps(path)).births(10).overlaps(path.births(10))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda m: Projection(m).births(-1), "starts at time 0"),
        (lambda m: Projection(m).births(1e6), "horizon of 5800"),
        (lambda m: Projection(m, transition="linear:1e6"), "horizon"),
        (lambda m: Projection(m, replacement=True, transition="linear:5"), "not both"),
        (lambda m: Projection(m, transition="linear:5,e0=85"), "no path"),
        (lambda m: Projection(m, start="steady"), "'observed' or 'stable'"),
        (lambda m: Projection(m, immigration="20 - a"), "negative"),
        (lambda m: Projection(m).age_distribution(5, [10, 5]), "rising"),
        (lambda m: Projection(m).time_to_limit(0), "tolerance"),
        (lambda m: Projection(m, replacment=True), "Did you mean 'replacement'"),
        (lambda m: Projection(m, replacement="linear:50"), "give transition"),
        (lambda m: Projection("siler-brass"), "numerical Model"),
        (lambda m: Projection(m).to_frame(100), "list"),
    ],
)
def test_bad_requests_are_refused(siler, use, message):
    with pytest.raises(InputError, match=message):
        use(siler)


def test_a_model_without_a_population_projects_only_its_stable_one(siler):
    bare = siler.replace(population=None)
    with pytest.raises(UndefinedError, match="no population"):
        Projection(bare)
    assert Projection(bare, start="stable").population(0).overlaps(1)


def test_a_projection_changes_only_by_replace(siler):
    path = Projection(siler, replacement=True, digits=4)
    stable = pickle.loads(pickle.dumps(path.replace(start="stable")))
    assert (path.model, stable.digits) == (siler, 4)
    assert stable.limit.overlaps(siler.momentum().S2)
    with pytest.raises(AttributeError, match="replace"):
        path.digits = 8


@pytest.mark.parametrize("age", ["30", "10*pi"])
@pytest.mark.parametrize("transition", [None, "frontier:-0.9"])
def test_deaths_in_a_drop_of_survival_count_in_the_first_growth_rate(age, transition):
    survival = f"exp(-a/80)*Piecewise((1, a < {age}), (0.5, True))"
    model = Model(survival=survival, fertility="0.1", fertile_ages=(15, 45), digits=7)
    path = Projection(model, start="stable", transition=transition)
    assert close(path.growth_rate(0), path.growth_rate("1e-7"), 1e-6)


def test_immigrants_of_ages_that_almost_no_native_reaches_still_give_birth():
    model = Model(hazard="1", fertility="0.5", fertile_ages=(1, 22), population="exp(-a)", digits=5)
    path = Projection(model, immigration="1", immigration_ages=(18, 20))
    # Each of the two who arrive in a year lives for a year, and has (1 − e^(x − 22))/2 daughters.
    births = (2 - math.exp(-2) + math.exp(-4)) / 2 / (1 - (math.exp(-1) - math.exp(-22)) / 2)
    assert path.limit.certified
    assert close(path.limit, 2 + births, 1e-5)
    assert close(path.population(25), 2 + births, 1e-5)


def test_the_last_survivors_give_birth_however_briefly():
    model = Model(
        survival="1 - a/45", last_age=45, fertility="0.2", fertile_ages=(15, 45), population="1"
    )
    assert Projection(model, digits=6).births(0).overlaps(6)


def test_a_species_in_which_one_egg_in_a_billion_matures_is_projected():
    model = Model(
        survival="exp(-a/5)*Piecewise((1, a < 1), (1e-9, True))",
        fertility="5e8",
        fertile_ages=(3, 8),
        population="exp(-a/3)",
        digits=5,
    )
    expected = model.evaluate("Integral(n(a)*p(a + 1)/p(a)*m(a + 1), (a, 2, 7))")
    assert close(Projection(model).births(1), expected, 1e-5)
