import json
import math
import pickle
from fractions import Fraction

import mpmath
import pytest

from lotka import InputError, Model, Table, UndefinedError
from lotka.laws import DeMoivre, Gompertz

MEASURES = "expectancy", "e_dagger", "entropy", "gini", "variance", "sd", "median"


def test_the_reference_values_hold_to_27_digits(shared, encloses):
    reference = json.loads((shared / "reference" / "life.json").read_text())
    life = Model(hazard=reference["women"]["hazard"], digits=30).lifespan()
    for name, truth in reference["lifespan"].items():
        encloses(getattr(life, "expectancy" if name == "e0" else name), truth, digits=26)


@pytest.mark.parametrize("name", ["female", "female-abridged"])
def test_canada_agrees_with_lifeineq_within_its_conventions(shared, name):
    """LifeIneq puts all deaths of a group at one age, and so omits the spread within groups."""
    path = shared / "reference" / "published" / f"inequality-canada-2016-{name}.json"
    case = json.loads(path.read_text())
    given, theirs = case["inputs"], case["results"]
    columns = {key: given[key] for key in ("qx", "ax", "lx", "Lx")}
    model = Model(hazard=Table(given["Age"], given["mx"], "mx", columns=columns), digits=8)
    width = given["Age"][-1] - given["Age"][-2]
    for age in (0, 65):
        life, row = model.lifespan(age), given["Age"].index(age)
        assert float(life.expectancy) == pytest.approx(given["ex"][row], abs=0.01)
        assert float(life.e_dagger) == pytest.approx(theirs["e_dagger"][row], abs=0.015 * width)
        assert float(life.entropy) == pytest.approx(theirs["H"][row], abs=0.001 * width)
        together = sum((deaths / given["lx"][row]) ** 2 for deaths in given["dx"][row:])
        within = together * width / 3 / (2 * given["ex"][row])  # two who die in the same group
        assert float(life.gini) == pytest.approx(
            theirs["gini_remaining_life"][row] + within, abs=3e-4
        )
    life = model.lifespan()
    between_groups = theirs["variance"][0] if width == 1 else theirs["variance"]
    assert float(life.variance) == pytest.approx(between_groups + width**2 / 12, abs=0.3)
    assert float(life.median) == pytest.approx(theirs["median"], abs=0.02)
    # Their quantiles come from a spline: their own two tables give ranges 0.04 apart.
    between_quartiles = life.quantile(0.75) - life.quantile(0.25)
    assert float(between_quartiles) == pytest.approx(theirs["iqr"], abs=0.02 * width)
    assert 90 <= float(life.mode) <= 93


@pytest.mark.parametrize("age", [0, 65])
def test_gompertz_has_its_closed_forms(age, precise, encloses):
    life = Model(hazard=Gompertz(3e-5, 0.1), digits=40).lifespan(age)
    ratio = mpmath.mpf(3) / 10**4 * mpmath.exp(mpmath.mpf(age) / 10)  # μ(age) over the slope
    e, of_two = (10 * mpmath.exp(z) * mpmath.e1(z) for z in (ratio, 2 * ratio))
    encloses(life.expectancy, e)
    encloses(life.e_dagger, 10 - ratio * e)
    encloses(life.entropy, 10 / e - ratio)
    encloses(life.gini, 1 - of_two / e)
    encloses(life.quantile(0.25), 10 * mpmath.log(1 + mpmath.log(mpmath.mpf(4) / 3) / ratio))
    encloses(life.mode, 10 * mpmath.log(mpmath.mpf(10**4) / 3))


def test_de_moivre_has_its_closed_forms_and_no_mode(encloses):
    life = pickle.loads(pickle.dumps(Model(hazard=DeMoivre(100)).lifespan(40)))
    for name, truth in {"e_dagger": 15, "gini": "1/3", "variance": 300, "median": 30}.items():
        encloses(getattr(life, name), Fraction(truth))
    with pytest.raises(UndefinedError, match="no mode"):
        _ = life.mode
    assert "no mode" in str(life)


def test_a_table_that_starts_late_gives_the_life_that_remains():
    ages, rates = [65, 70, 80, 90], [0.01, 0.03, 0.08, 0.3]
    late = Model.from_tables((ages, rates))
    whole = Model.from_tables(([0, *ages], [0.005, *rates])).lifespan(67)
    for name in (*MEASURES, "mode"):
        assert getattr(late.lifespan(67), name).overlaps(getattr(whole, name))
    with pytest.raises(UndefinedError, match="only ages 65"):
        late.lifespan()


def test_a_table_that_stops_early_gives_the_quantiles_that_it_reaches():
    life = Model.from_tables((["0-39", "40-79"], [0.01, 0.01])).lifespan()
    assert list(life.to_dict()) == ["median"]
    assert float(life.median) == pytest.approx(100 * math.log(2), rel=1e-14)


@pytest.mark.parametrize(
    ("mortality", "share", "time"),
    [
        ({"hazard": "0.001", "last_age": 100}, 0.5, 100),
        ({"survival": "Piecewise((exp(-a/100), a < 30), (exp(-a/100)/2, True))"}, 0.5, 30),
        ({"survival": "max(1 - a/40, min(1/2, 5/4 - a/80))", "last_age": 100}, 0.5, 20),
        ({"survival": Table([0, 10, 20], [1, 0.5, 0.1], "lx")}, 0.5, 10),
        ({"hazard": "1e-9"}, "1e-30", Fraction(1, 10**21)),
    ],
)
def test_a_quantile_is_the_first_time_by_which_so_many_have_died(mortality, share, time):
    found = Model(**mortality).lifespan().quantile(share)
    assert found.certified
    assert float(found) == pytest.approx(float(time), rel=1e-14)


@pytest.mark.parametrize(
    ("mortality", "mode"),
    [
        ({"hazard": "0.02"}, 0),
        ({"hazard": "30*exp(1e5*a)"}, math.log(1e4 / 3) / 1e5),
        ({"survival": "(1 + a/20)*exp(-a/20)"}, 20),
        ({"survival": "exp(-(a/70)^3)"}, 70 * (2 / 3) ** (1 / 3)),
        ({"survival": "Piecewise((1, a < 50), (0.4, a < 70), (0, True))"}, 70),
        ({"survival": "0.6*exp(-a/10) + 0.4*Heaviside(50 - a)"}, 50),
        ({"survival": "Piecewise((1, a^2 < 2000), (0, True))"}, math.sqrt(2000)),
        ({"hazard": "0.02 + 1e-30*Heaviside(a - 30)"}, 30),
        ({"survival": "1 - a/125 + (48.4375^4 - (a - 48.4375)^4)/10^10", "last_age": 100}, 100),
        ({"hazard": "3*a^2/70^3"}, 70 * (2 / 3) ** (1 / 3)),
        ({"hazard": "min(0.05, 0.0001*exp(0.09*a))"}, math.log(500) / 0.09),
        ({"hazard": "Piecewise((0.02, a < 300), (0.021, True))"}, 300),
        ({"hazard": "0.00003*exp(a/10)", "last_age": 100}, 10 * math.log(1e4 / 3)),
        ({"hazard": "0.00003*exp(a/10)", "last_age": 80}, 80),
        ({"hazard": "0.001", "last_age": 100}, 100),
        ({"survival": "max(0, 1 - (a/100)^2)"}, 100),
        ({"survival": "Piecewise((exp(-a/100), a < 70), (exp(-a/100)/2, True))"}, 70),
    ],
)
def test_the_mode_is_the_last_peak(mortality, mode):
    found = Model(**mortality).lifespan().mode
    assert found.certified
    assert float(found) == pytest.approx(mode, rel=1e-13)


def test_a_hazard_may_outgrow_every_exponential(encloses):
    life = Model(hazard="0.001 + 0.0001*exp(a^2/1000)", digits=12).lifespan()
    with mpmath.workdps(20):

        def hazard(a):
            return 1 / mpmath.mpf(1000) + mpmath.exp(a**2 / 1000) / 10000

        def cumulative(a):
            width = mpmath.sqrt(1000)
            return a / 1000 + width * mpmath.sqrt(mpmath.pi) * mpmath.erfi(a / width) / 20000

        ages = range(0, 126, 25)
        encloses(life.e_dagger, mpmath.quad(lambda a: (h := cumulative(a)) / mpmath.exp(h), ages))
        encloses(life.mode, mpmath.findroot(lambda a: mpmath.diff(hazard, a) - hazard(a) ** 2, 86))


def test_a_late_and_narrow_peak_is_not_missed():
    model = Model(hazard="0.00003*exp(a/10) + exp(-(100*(a - 115))^2)", digits=6)
    assert float(model.lifespan().mode) == pytest.approx(115, abs=0.01)


def test_without_deaths_there_is_no_mode():
    with pytest.raises(UndefinedError, match="nobody dies"):
        _ = Model(hazard="Piecewise((0.1, a < 5), (0, True))").lifespan(10).mode


def test_deaths_that_go_on_in_waves_have_no_last_peak():
    with pytest.raises(UndefinedError, match="waves"):
        _ = Model(hazard="0.05 + 0.04*sin(a)").lifespan().mode


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
def test_the_mode_of_a_table_is_not_a_jump_at_the_edge_of_an_old_group(method):
    ages = range(0, 111, 5)
    rates = [round(3e-5 * math.exp((age + 2.5) / 10), 7) for age in ages]
    mode = float(Model.from_tables((ages, rates), method=method, digits=6).lifespan().mode)
    assert mode == pytest.approx(10 * math.log(1e4 / 3), abs=0.3 if method == "smooth" else 2)


def test_noise_among_the_oldest_is_no_peak():
    rates = [round(3e-5 * math.exp((age + 0.5) / 10), 7) for age in range(100)]
    model = Model.from_tables((range(104), [*rates, 0.5, 0.1, 0.9, 0.6]), digits=6)
    assert float(model.lifespan().mode) == pytest.approx(10 * math.log(1e4 / 3), abs=1)


def test_what_does_not_exist_blocks_nothing_else():
    life = Model(hazard="1.5/(10 + a)").lifespan()
    assert set(MEASURES) - set(life.to_dict()) == {"variance", "sd"}
    with pytest.raises(UndefinedError, match="falls too slowly"):
        _ = Model(hazard="0.01*exp(-a/20)").lifespan().median


def test_a_python_function_gives_estimates():
    life = Model(hazard=lambda a: 0.02, digits=6).lifespan(10)
    assert not any(value.certified for value in life.to_dict().values())
    assert float(life.median) == pytest.approx(50 * math.log(2), rel=1e-6)


def test_bad_ages_and_shares_are_refused():
    model = Model(survival="max(0, 1 - a/100)")
    with pytest.raises(InputError, match="negative"):
        model.lifespan(-1)
    with pytest.raises(UndefinedError, match="Nobody lives beyond age 100"):
        model.lifespan(100)
    for share in (0, 1, 25):
        with pytest.raises(InputError, match="between 0 and 1"):
            model.lifespan().quantile(share)
