import json
import math
import pickle
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
import sympy

import lotka

MODELS = sorted((Path(__file__).parents[1] / "reference" / "models").glob("*.toml"))
BOX = {"hazard": "0.02", "fertility": "0.1", "fertile_ages": (15, 45)}
pytestmark = pytest.mark.usefixtures("precise")


def box(**changes):
    given = BOX | {"population": "1000*exp(-a/20)", "digits": 40} | changes
    if "survival" in changes:
        del given["hazard"]
    return lotka.Model(**given)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_reference_models_are_certified_to_fifty_digits(path, encloses):
    model = lotka.Model.from_file(path, digits=50)
    found = model.momentum().to_dict() | {"reproductive_value(20)": model.reproductive_value(20)}
    for name, truth in json.loads(path.with_suffix(".json").read_text()).items():
        encloses(found[name] if name in found else getattr(model, name), truth)


def test_every_quantity_of_the_box_model_has_its_closed_form(encloses):
    model, mu, f = box(), mp.mpf("0.02"), mp.mpf("0.1")

    def births(rate, start=15, power=0):
        return mp.quad(lambda a: a**power * f * mp.exp(-(mu + rate) * a), [start, 45])

    r = mp.findroot(lambda s: f * (mp.exp(-15 * (mu + s)) - mp.exp(-45 * (mu + s))) - mu - s, 0.02)
    R0, A_r = births(0), births(r, power=1)
    A_0 = births(0, power=1) / R0
    encloses(model.r, r)
    encloses(model.gross_reproduction_rate, 3)
    encloses(model.death_rate, mu)
    encloses(model.generation_time, mp.log(R0) / r)
    encloses(model.childbearing_variance, births(0, power=2) / R0 - A_0**2)
    encloses(model.p(30), mp.exp(-30 * mu))
    encloses(model.mu(30), mu)
    encloses(model.c(20), mp.exp(-1) / 20)
    encloses(model.c_0(30), mu * mp.exp(-30 * mu))
    encloses(model.c_r(30), (mu + r) * mp.exp(-30 * (mu + r)))
    encloses(model.life_expectancy(700), 50)
    encloses(model.reproductive_value(30), births(r, 30) * mp.exp(30 * (mu + r)))
    encloses(model.total_weight(30), births(0, 30) / (R0 * A_0))
    encloses(model.nonstable_weight(5), 1 / A_r)
    assert [float(x) for x in model.m([14.9, 15, 45, 45.1])] == [0, 0.1, 0.1, 0]


def test_shares_of_log_momentum_sum_to_one():
    result = box().momentum()
    assert sum(result.shares.values()).overlaps(1)
    assert result.shares["stable"].overlaps(result.stable.log() / result.total.log())
    assert result.shares["stable"].digits == 40


def test_an_array_of_ages_gives_what_each_age_gives():
    model, ages = lotka.Model.example(digits=20), np.linspace(0, 150, 16).reshape(4, 4)
    for function in (model.reproductive_value, model.life_expectancy, model.total_weight):
        values = function(ages)
        assert values.shape == (4, 4)
        for age, value in zip(ages.flat, values.flat, strict=True):
            assert value.digits == 20
            assert value.overlaps(function(age))


def test_the_replacement_model_is_exactly_stationary_and_keeps_total_momentum():
    model = lotka.Model.example(digits=30)
    level = model.at_replacement()
    assert (level.r, level.R0) == (0, 1)
    assert level.momentum().stable.overlaps(1)
    assert level.momentum().total.overlaps(model.momentum().total)
    assert level.m(25).overlaps(model.m(25) / model.R0)


def test_exact_replacement_gives_an_exact_zero():
    zero = lotka.Model.example("exact-replacement").r
    assert zero.to_json() == {"value": "0", "radius": "0", "certified": True}


def test_replacement_that_is_not_seen_to_be_exact_gives_a_ball_around_zero(encloses):
    model = box(fertility="0.02/(exp(-0.3) - exp(-0.9))")
    with pytest.warns(lotka.LotkaWarning, match="cannot be told from zero"):
        assert model.r.overlaps(0)
    assert model.r.error < 1e-100
    encloses(model.momentum().stable, 1)
    assert model.generation_time.overlaps(model.A_0)


@pytest.mark.parametrize(
    ("mortality", "e0"),
    [
        ({"hazard": "0.3/70*(a/70)^(-0.7)"}, lambda: 70 * mp.gamma(1 + mp.mpf(10) / 3)),
        ({"survival": "1/(1 + (a/60)^1.2)"}, lambda: 100 * mp.pi),
        ({"hazard": "2*a/(3600 + a^2)"}, lambda: 30 * mp.pi),
        ({"hazard": "1/(100 - a)", "last_age": 100}, lambda: 50),
        ({"survival": "sqrt(1 - a/45)", "last_age": 45}, lambda: 30),
        ({"survival": "max(0, 1 - a/90)"}, lambda: 45),
        ({"survival": "cos(pi*a/200)", "last_age": 100}, lambda: 200 / mp.pi),
        ({"survival": "erfc(log(a) - 4)/2"}, lambda: mp.exp(4.25)),
        ({"survival": "2/(1 + exp(a/30))"}, lambda: 60 * mp.log(2)),
        ({"hazard": "0.02", "last_age": 50}, lambda: 50 * (1 - mp.exp(-1))),
        (
            {"hazard": "Piecewise((0.1, a < 1), (0.02, True))"},
            lambda: 10 + 40 * mp.exp(mp.mpf(-1) / 10),
        ),
        (
            {"hazard": "0.02 + 0.01*exp(-((a - 20)/5)^2)"},
            lambda: mp.quad(
                lambda a: mp.exp(-a / 50 - mp.sqrt(mp.pi) / 40 * (mp.erf(a / 5 - 4) + mp.erf(4))),
                [0, 10, 20, 30, 50, 100, 1000, mp.inf],
            ),
        ),
    ],
    ids=lambda case: next(iter(case.values())) if isinstance(case, dict) else "",
)
def test_each_kind_of_mortality_is_certified(mortality, e0, encloses):
    model = box(**mortality, fertility="0.2", digits=30)
    encloses(model.e0, e0())
    assert all(v.certified and v.digits == 30 for v in model.momentum().to_dict().values())
    assert len(model.momentum().to_dict()) == 8


@pytest.mark.parametrize(
    ("fertility", "total"),
    [
        ("(a - 15)^-0.5*(45 - a)^0.25", lambda: mp.beta(0.5, 1.25) * mp.mpf(30) ** 0.75),
        ("(a - 15)^pi", lambda: 30 ** (mp.pi + 1) / (mp.pi + 1)),
        ("-log((a - 15)/30)", lambda: 30),
        ("1e6*exp(-((a - 33.333)/1e-6)^2)", lambda: mp.sqrt(mp.pi)),
        ("max(0, cos((a - 30)/7))", lambda: 14),
        (
            "max(0, a - sqrt(800))*(a - 20)",
            lambda: mp.quad(lambda a: (a - mp.sqrt(800)) * (a - 20), [mp.sqrt(800), 45]),
        ),
        ("abs(a - 20)^-0.5", lambda: 2 * mp.sqrt(5) + 10),
        ("Heaviside(a - sqrt(800))", lambda: 45 - mp.sqrt(800)),
    ],
)
def test_each_kind_of_fertility_is_certified(fertility, total, encloses):
    model = box(hazard="0", last_age=45, fertility=fertility, digits=30)
    encloses(model.R0, total())
    assert model.momentum().offset.digits == 30


def test_a_power_tail_converges_however_slightly_r_is_positive():
    fertility = lotka.laws.Brass(14, 50, R0="1 + 1e-20")
    model = lotka.Model(survival="1/(1 + (a/50)^4)", fertility=fertility, digits=6)
    assert model.birth_rate.certified
    assert float(model.birth_rate) == pytest.approx(math.sqrt(8) / (50 * math.pi))


def test_endless_fertility_under_gompertz_mortality_is_certified(encloses):
    model = box(hazard="0.0001*exp(a/10)", fertility="0.05", fertile_ages=(15, "inf"), digits=12)
    with mp.workdps(22):
        level = mp.mpf("0.001")

        def years_ahead(x):  # ∫ p from max(x, 15) on, over p(x)
            return 10 * mp.exp(level * mp.exp(x / 10)) * mp.e1(level * mp.exp(max(x, 15) / 10))

        ages = [0, 15, 40, 70, 100, 150, 250, 400]
        truth = mp.quad(lambda x: 1000 * mp.exp(-x / 20) * years_ahead(x) / 20, ages)
        encloses(model.momentum().S1 * model.R0 * model.A_0 / model.e0, truth, digits=11)


@pytest.mark.parametrize("unit", ["1e-7", "3.15e7"])
def test_the_unit_of_age_changes_no_momentum(unit):
    def model(scale):
        return lotka.Model(
            hazard="0.0001*exp(a/u/10)/u",
            fertility="0.02/u",
            fertile_ages=(15 * Fraction(scale), 45 * Fraction(scale)),
            population="exp(-a/u/30)",
            parameters={"u": scale},
            digits=25,
        )

    for name in ("total", "nonstable", "stable"):
        assert getattr(model(unit).momentum(), name).overlaps(getattr(model(1).momentum(), name))


def test_text_sympy_and_floats_mean_the_same_decimals():
    a, k = sympy.symbols("a k")
    typed = box(hazard="0.02 + 0.0001*a", fertility="Piecewise((0.1, a < 30), (0.05, True))")
    built = box(
        hazard=k + 0.0001 * a,
        fertility=sympy.Piecewise((0.1, a < 30), (0.05, True)),
        parameters={k: 0.02},
    )
    assert built.r.overlaps(typed.r)
    assert box(hazard=0.02).e0.overlaps(50)


@pytest.mark.parametrize(
    ("changes", "missing", "cause", "present"),
    [
        ({"hazard": "0"}, "e0", "Life expectancy is infinite", "r"),
        ({"survival": "1/(1 + a)"}, "e0", "Life expectancy is infinite", "A_r"),
        ({"fertility": "0.01"}, "birth_rate", "r is so negative", "total"),
        ({"population": "1"}, "total", "population is infinite", "offset"),
        ({"population": None}, "Q", "no population", "stable"),
        ({"hazard": "0", "fertile_ages": (0, math.inf)}, "R0", "R0 is infinite", "r"),
        ({"survival": "(1 + a)^-3", "fertile_ages": (0, math.inf)}, "r", "no root", "R0"),
    ],
)
def test_a_quantity_that_does_not_exist_blocks_no_other(changes, missing, cause, present):
    model = box(**changes, digits=15)

    def get(name):
        return getattr(model if hasattr(lotka.Model, name) else model.momentum(), name)

    with pytest.raises(lotka.UndefinedError, match=cause):
        get(missing)
    assert get(present).digits == 15


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fertility": "(a - 20)/100"}, r"fertility is negative .* about age 20\)"),
        ({"fertility": "0.1 - 0.2*exp(-((a - 30.123)/1e-4)^2)"}, "negative at age 30.12"),
        ({"hazard": "0.02 - a/1e5"}, "hazard is negative .* about age 2000"),
        ({"population": "exp(-a^2)*(1 - a/500)"}, "population is negative .* about age 500"),
        ({"survival": "1 - a/100"}, "survival is negative .* last_age"),
        ({"survival": "0.9*exp(-a)"}, "must start at 1, but is 0.9"),
        ({"survival": "exp(-a/50)*(1 + exp(-((a - 70)/0.01)^2)/100)"}, "rises at age 69.9"),
        ({"survival": "Piecewise((1 - a/99, a < 9), (exp(-a/999), True))"}, "rises at age 9"),
        ({"survival": "Piecewise((1 - a/99, a < pi), (exp(-a/999), True))"}, "rises at age 3.14"),
        ({"fertility": "exp(-a/1e30) - 1"}, "negative"),
        ({"fertility": "0"}, "no births"),
        ({"survival": "max(0, 1 - a/10)"}, "no births"),
        ({"population": "Heaviside(a - 45)*exp(-a)"}, "young enough"),
        ({"fertile_ages": (45, 15)}, "reversed"),
        ({"fertile_ages": (-1, 15)}, "below 0"),
        ({"fertile_ages": None}, "fertile_ages is missing"),
        ({"last_age": 40}, "beyond the last age"),
        ({"fertility": "1/(a - 30)^2"}, "pole at age 30"),
        ({"fertility": "1/(a^2 - 800)^2"}, "pole near age 28.28"),
        ({"hazard": "1/a"}, "pole at age 0"),
        ({"fertility": "sqrt(a - 20)"}, "not a real number"),
        ({"fertility": "Piecewise((1, a < 30))"}, "undefined between ages 30 and 45"),
        ({"fertility": math.nan}, "finite number, not nan"),
        ({"hazard": "rat", "parameters": {"rate": 1}}, "Did you mean 'rate'"),
        ({"parameters": {"a": 1}}, "a is the age"),
        ({"fertilty": "1"}, "Did you mean 'fertility'"),
        ({"hazard": None}, "hazard or survival"),
        ({"fertility": [1, 2]}, "must be a formula"),
        ({"method": "smooth"}, "applies to tables"),
        ({"digits": 2001}, "from 1 to 2000"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(lotka.InputError, match=cause):
        box(**changes)


def test_a_sign_that_cannot_be_settled_gives_estimates():
    with pytest.warns(lotka.LotkaWarning, match="neither prove nor refute"):
        model = box(fertility="(exp(a/9) - 2*exp(a/18)*5 + 25)/100", digits=10)
    assert (model.R0.certified, model.r.certified, model.e0.certified) == (False, False, True)
    assert model.R0.overlaps(box(fertility="(exp(a/18) - 5)^2/100").R0)
    assert "neither prove" in model.notes[0]


def test_a_changed_model_says_so_in_its_title():
    model = lotka.Model.example("beetle")
    assert model.replace(digits=5).title == "beetle"
    assert model.replace(hazard="0.1").replace(population=None).title == "beetle (changed)"


def test_an_age_with_an_error_bound_is_not_rounded_in_silence():
    model = box()
    with pytest.raises(lotka.InputError, match="has an error bound"):
        model.p(model.A_r)


def test_models_and_results_pickle_and_cannot_change():
    model = box().at_replacement()
    assert pickle.loads(pickle.dumps(model)).momentum().total == model.momentum().total
    assert pickle.loads(pickle.dumps(model.momentum())).to_dict() == model.momentum().to_dict()
    with pytest.raises(AttributeError, match="replace"):
        model.digits = 20


def test_a_notebook_shows_typeset_formulas_and_keeps_labels_as_text(tmp_path):
    path = tmp_path / "<b>$x$.toml"
    path.write_text('hazard = "0.02*sqrt(a)"\nfertility = 0.5\nfertile_ages = [15, 45]')
    html = lotka.Model.from_file(path)._repr_html_()
    assert r"$0.02\, \sqrt{a}$" in html
    assert "&lt;b&gt;" in html
    assert "$x$" not in html


@pytest.mark.parametrize("change", [{"parameters": 3}, {"breakpoints": "15"}, {"digits": 0}])
def test_replace_checks_its_arguments_as_the_constructor_does(change):
    with pytest.raises(lotka.InputError, match=next(iter(change))):
        lotka.Model.example().replace(**change)


def test_the_root_is_found_from_a_rough_input():
    rough = lotka.Value(Fraction(1, 10), Fraction(1, 10**5))
    box = {"hazard": "0.02", "fertility": "k", "fertile_ages": (15, 45), "digits": 3}
    root = lotka.Model(**box, parameters={"k": rough}).r
    assert root.digits == 3
    assert root.overlaps(lotka.Model(**box, parameters={"k": "0.10001"}).r)


def test_a_warning_points_at_the_line_that_asked():
    rough = lotka.Value(Fraction(1, 10), Fraction(1, 10**5), certified=False)
    model = lotka.Model(
        hazard="0.02", fertility="k", fertile_ages=(15, 45), parameters={"k": rough}
    )
    with pytest.warns(lotka.LotkaWarning, match="has only") as caught:
        assert model.R0 > 1
    assert [warning.filename for warning in caught] == [__file__]


def test_a_population_with_a_heavy_tail_needs_no_last_fertile_age():
    """With constant rates at all ages v is 1, so the stable equivalent is the population itself."""
    rates = {"hazard": "0.03", "fertility": "0.05", "fertile_ages": (0, "inf")}
    size = lotka.Model(**rates, population="(1 + a/20)^-4", digits=10).momentum().Q
    assert (size.certified, size.digits) == (True, 10)
    assert size.overlaps(Fraction(20, 3))
