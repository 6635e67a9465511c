import inspect
import pickle
from fractions import Fraction

import mpmath
import pytest
from mpmath import exp, mpf, quad

from lotka import InputError, Model, Projection, TwoSex, UndefinedError
from lotka.dynamics.two_sex_projection import TwoSexProjection

SRB = Fraction("1.05")


def box(**changes):
    """p = exp(-a/50), m = 0.1 on [15, 45], n = 1000·exp(-a/20)."""
    return Model.example("constant-box", digits=10).replace(**changes)


def sexes(women=None, **men):
    men = {"hazard": "0.025", "population": "900*exp(-a/20)"} | men
    return TwoSex(women or box(), Model(**men), SRB)


def boys(t):
    """Until time 15, all the mothers are of the first population."""
    return mpf("1.05") * 2000 * (exp(-mpf(15) / 20) - exp(-mpf(45) / 20)) * exp(3 * t / 100)


@pytest.mark.parametrize(
    ("men", "survival", "edges"),
    [
        ({"hazard": "0.025"}, lambda a: exp(-a / 40), [0, 50, 3000]),
        ({"hazard": "1/(80 - a)", "last_age": 80}, lambda a: 1 - a / 80, [0, 80]),
        (
            {"hazard": None, "survival": "Piecewise((1, a < 4), (0.5, True))", "last_age": 60},
            lambda a: mpf(1) if a < 4 else mpf("0.5"),
            [0, 4, 60],
        ),
    ],
)
def test_men_are_the_first_men_who_survive_and_the_sons(encloses, men, survival, edges):
    def density(a, t):
        if a < t:
            return survival(a) * boys(t - a)
        return 900 * exp((t - a) / 20) * survival(a) / survival(a - t)

    def count(t):
        return quad(lambda a: density(a, t), sorted({*edges, *(x + t for x in edges[:-1])}))

    path, t = sexes(**men).project(), mpf(10)
    with mpmath.workdps(25):
        encloses(path.population(10, "male"), count(t))
        encloses(path.births(10, "male"), boys(t))
        encloses(path.births(10), boys(t) * mpf("2.05") / mpf("1.05"))
        encloses(
            path.age_distribution(10, [5, 12], "male")[0],
            quad(lambda a: density(a, t), [5, 10, 12]),
        )
        for age in (7, 30):
            encloses(path.density(10, age, "male"), density(mpf(age), t))
        of_men = float((count(t + mpf("1e-8")) - count(t - mpf("1e-8"))) / mpf("2e-8"))
    women = box().project()
    of_women = float(women.growth_rate(10) * women.population(10))
    assert float(path.growth_rate(10) * path.population(10)) == pytest.approx(
        of_women + of_men, 1e-9
    )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"transition": "linear:30"},
        {"transition": "levelling:30"},
        {"transition": "frontier:0.5"},
        {"transition": "frontier:-0.5", "start": "stable"},
    ],
    ids=str,
)
def test_men_who_are_like_the_women_stay_in_proportion(encloses, options):
    both = sexes(box(digits=7), hazard="0.02", population="1050*exp(-a/20)").project(**options)
    women = box(digits=7).project(**options)
    for time in (0, 20, 70):
        encloses(both.population(time) / women.population(time), 1 + SRB, 6)
    encloses(both.density(5, 12) / women.density(5, 12), 1 + SRB, 6)
    encloses(both.limit / women.limit, 1 + SRB, 6)
    encloses(both.growth_rate(20) / women.growth_rate(20), 1, 6)
    encloses(both.net_reproduction_rate(10) / women.net_reproduction_rate(10), 1, 6)
    encloses(both.momentum(20).total / women.momentum(20).total, 1, 6)


def test_the_paths_run_between_the_sizes_of_momentum(encloses):
    both = sexes(box(digits=6))
    sizes, observed = both.momentum(), both.project(replacement=True)
    stable = observed.replace(start="stable")
    for value, size in [
        (observed.population(0), sizes.P),
        (observed.limit, sizes.S1),
        (observed.momentum(30).S1, sizes.S1),
        (stable.population(0), sizes.Q),
        (stable.limit, sizes.S2),
        (both.project().limit, sizes.Q),
    ]:
        encloses(value / size, 1, 5)
    assert float(observed.population(700)) == pytest.approx(float(sizes.S1), rel=1e-6)


def test_a_stable_start_without_a_population_has_one_person_and_grows_at_r(encloses):
    both = sexes(box(population=None), population=None)
    path = both.project(start="stable")
    encloses(path.population(0), 1)
    encloses(path.population(50).log() / 50 / both.women.r, 1, 9)


def test_men_may_outlive_every_woman(encloses, precise):
    path = sexes(box(last_age=50)).project()
    assert path.age_distribution(10, [60, "inf"], "female")[0] == 0
    assert path.density(10, 60, "female") == 0
    encloses(path.age_distribution(10, [60, "inf"])[0], 18_000 * exp(-mpf("2.75")))


def test_the_time_to_the_limit_waits_for_long_lived_men():
    path = sexes(box(digits=4, last_age=50), hazard="0.001", last_age=200).project(replacement=True)
    time, limit = float(path.time_to_limit(0.05)), float(path.limit)
    assert time > 150
    assert float(path.population(time)) == pytest.approx(0.95 * limit, rel=1e-3)


def test_men_of_a_python_function_make_estimates():
    path = sexes(box(digits=5), hazard=lambda age: 0.025, last_age=90).project()
    assert not path.population(10).certified
    assert not path.population(20, "male").certified


@pytest.mark.parametrize("name", ["projection-preston-box-6-1", "projection-nigeria-2020"])
def test_each_sex_is_near_published_five_year_steps(published_sexes, name):
    both, results = published_sexes(name)
    path = both.project()
    for sex in ("female", "male"):
        groups = results[f"{sex}_10"]
        assert float(path.population(10, sex)) == pytest.approx(sum(groups), rel=3e-3)
        older = path.age_distribution(10, range(10, 81, 5), sex)
        assert list(map(float, older)) == pytest.approx(groups[2:16], rel=1e-6)


def test_the_table_has_each_sex_and_survives_a_pickle():
    path = pickle.loads(pickle.dumps(sexes(box(digits=5)).project(replacement=True)))
    row = path.to_frame([10]).loc[10]
    assert list(row.index) == ["births", "population", "growth_rate", "women", "men"]
    assert row.women == pytest.approx(float(box().project(replacement=True).population(10)), 1e-5)
    assert row.population == pytest.approx(row.women + row.men, 1e-5)
    assert "both sexes under replacement" in str(path)


def test_what_cannot_be_projected_is_refused():
    with pytest.raises(UndefinedError, match="men have no population"):
        sexes(population=None).project()
    with pytest.raises(InputError, match="no option 'immigration'"):
        sexes().project(immigration="1")
    with pytest.raises(InputError, match="'female' or 'male'"):
        sexes().project().population(10, "children")


def test_no_method_of_a_projection_is_inherited_unawares():
    """A new method of `Projection` counts the women alone, unless it goes through the census."""
    inherited = {
        name
        for name, _ in inspect.getmembers(Projection)
        if not name.startswith("_") and name not in vars(TwoSexProjection)
    }
    assert inherited == {
        *("digits", "horizon", "model", "replace", "net_reproduction_rate", "growth_rate", "rho"),
        *("residual_growth", "limit", "time_to_limit", "to_csv", "to_frame", "to_json", "to_latex"),
        *("at", "peak"),
    }
