import math
import pickle
from fractions import Fraction

import pytest
import sympy
from scipy.interpolate import PchipInterpolator

from lotka import InputError, Model, Table, UndefinedError
from lotka.laws import Brass, Gompertz

BOX = {"fertility": "0.1", "fertile_ages": (15, 45)}
DEATHS, BIRTHS = [0.02, 0.004, 0.05], [0.1, 0.05]
WOMEN = [0, 20, 60], [10, 20, 5]


def tables(method, hazard=1, fertility=1):
    deaths = [0, 5, 50], [Fraction(str(x)) * hazard for x in DEATHS]
    births = [15, 30, 45], [Fraction(str(x)) * fertility for x in BIRTHS]
    births = Table(*births, "daughters")
    return Model.from_tables(deaths, births, WOMEN, daughters=True, method=method)


def agree(first, second, digits=12):
    assert float(first) == pytest.approx(float(second), rel=10**-digits)


@pytest.mark.parametrize(
    "mortality",
    [
        {"hazard": "0.025"},
        {"survival": "exp(-a/40)"},
        {"hazard": Gompertz(0.025, 0)},
        {"hazard": Table([0], [0.025], "mx")},
        {"hazard": PchipInterpolator([0, 5000], [0.025, 0.025])},
    ],
)
def test_every_kind_of_schedule_is_scaled(mortality, encloses):
    model = Model(**mortality, fertility="0.08", fertile_ages=(15, 45), digits=25)
    model = pickle.loads(pickle.dumps(model.scaled(fertility=1.25, hazard=0.8)))
    encloses(model.r, "0.0184481724067099230161018339828")
    encloses(model.e0, "50." + 30 * "0")
    encloses(model.mu(7), Fraction(1, 50))
    encloses(model.gross_reproduction_rate, Fraction(3))


def test_a_python_function_is_scaled():
    model = Model(hazard=lambda a: 0.025, **BOX, digits=6).scaled(hazard=0.8)
    assert not model.e0.certified
    agree(model.e0, 50, 6)


@pytest.mark.parametrize("method", ["constant", "midpoint"])
def test_a_scaled_table_is_the_table_of_scaled_rates(method):
    scaled = tables(method).scaled(fertility=1.2, hazard=0.8)
    direct = tables(method, Fraction(4, 5), Fraction(6, 5))
    for name in ("r", "R0", "e0", "A_r", "birth_rate"):
        agree(getattr(scaled, name), getattr(direct, name))
    for name in ("total", "nonstable", "P"):
        agree(getattr(scaled.momentum(), name), getattr(direct.momentum(), name))


def test_a_smooth_table_has_its_survival_raised_to_the_factor():
    model = tables("smooth")
    agree(model.scaled(hazard=0.5).p(33), math.sqrt(model.p(33)))
    agree(model.scaled(hazard=0.5).e0, model.evaluate("Integral(sqrt(p(a)), (a, 0, oo))"))


def test_pulses_are_scaled(encloses):
    lx, mx = Table([0, 1, 2], [1, 0.5, 0.25], "lx"), Table([1, 2, 3], [1, 4], "daughters")
    model = Model(survival=lx, fertility=mx, method="pulse").scaled(fertility=4, hazard=2)
    encloses(model.R0, Fraction(2))  # 4·(1/4 + 4/16), and so λ is the golden ratio
    agree(model.r, math.log((1 + math.sqrt(5)) / 2))


def test_a_table_that_starts_late_is_scaled_before_its_first_age_too():
    lx = Table([20, 30, 40], [81000, 64000, 49000], "lx", radix=100000)
    agree(Model(survival=lx).scaled(hazard=0.5).p(30), 0.8)


def test_an_e0_that_was_given_does_not_outlive_its_hazard():
    model = Model.from_tables((["0-19", "20-49"], [0.01, 0.01]), e0=60)
    with pytest.raises(UndefinedError, match="lacks the ages"):
        _ = model.scaled(hazard=0.5).e0


def test_scaling_the_hazard_leaves_a_law_of_fertility_as_it_is():
    model = Model(hazard=Gompertz(1e-3, 0.1), fertility=Brass(15, 50, R0=1.2))
    agree(model.scaled(hazard=0.5).m(25), model.m(25))
    assert model.scaled(hazard=0.5).R0 > 1.25


def test_scaling_and_replacement_apply_in_their_order():
    model = Model(hazard="0.02", **BOX)
    assert model.scaled(fertility=3, hazard=2).at_replacement().r == 0
    assert Fraction(5, 4) == model.at_replacement().scaled(fertility=1.25).R0
    agree(model.at_replacement().scaled(hazard=2).m(20), 0.1 / float(model.R0))
    agree(model.scaled(hazard=2).scaled(hazard=0.25).e0, 100)
    assert model.scaled(fertility=1 / model.R0).R0.overlaps(1)


def test_replace_keeps_a_factor_unless_it_replaces_the_schedule():
    model = Model(hazard="k", **BOX, parameters={"k": 0.02}).scaled(hazard=2, fertility=2)
    agree(model.replace(parameters={"k": 0.01}).e0, 50)
    other = model.replace(hazard="0.01")
    agree(other.e0, 100)
    agree(other.m(20), 0.2)
    agree(model.replace(fertility="0.3").m(20), 0.3)
    assert "The hazard is multiplied by 2." in model.notes


LAW = Model(hazard=Gompertz(1e-3, 0.1), fertility=Brass(15, 50, R0=1.2), digits=20)
FORMULA = Model(hazard="0.001*exp(slope*a)", **BOX, parameters={"slope": 0.1}, digits=20)


@pytest.mark.parametrize(
    "model",
    [
        LAW.scaled(hazard=0.5, fertility=1.5),
        LAW.scaled(fertility=1.5),
        FORMULA.scaled(hazard=0.5, fertility=1.5),
        FORMULA.scaled(hazard=2).at_replacement().scaled(hazard=0.25),
    ],
)
@pytest.mark.parametrize("of", ["r", "m(25)*p(30)"])
def test_sensitivity_is_that_of_the_scaled_model(model, of):
    step = Fraction(1, 10**8)
    low, high = (
        model.replace(parameters={"slope": Fraction(1, 10) + side * step}).evaluate(of)
        for side in (-1, 1)
    )
    slope = float((high.midpoint - low.midpoint) / (2 * step))
    found = model.replace(digits=10).sensitivity("slope", of=of)
    assert float(found) == pytest.approx(slope, rel=1e-8)


def test_a_symbolic_model_is_scaled_and_stays_so_with_numbers():
    k = sympy.Symbol("k")
    model = Model(hazard=k, **BOX).at_replacement().scaled(hazard=0.5, fertility=2)
    direct = Model(hazard="0.02", **BOX).at_replacement().scaled(hazard=0.5, fertility=2)
    assert model.e0 == 2 / k
    agree(model.R0.subs(k, sympy.Rational(1, 50)), direct.R0)
    agree(model.subs(k=0.02).r, direct.r)


@pytest.mark.parametrize("factor", [0, -1, "x", math.inf, math.nan, [1]])
def test_a_factor_is_a_positive_number(factor):
    with pytest.raises(InputError, match="factor"):
        Model(hazard="0.02").scaled(hazard=factor)


def test_the_total_fertility_rate_counts_both_sexes():
    model = Model.from_tables(([0], [0.02]), (["15-29", "30-44"], BIRTHS), srb=1.05)
    assert (model.srb, model.total_fertility_rate) == (Fraction(21, 20), Fraction(9, 4))
    assert pickle.loads(pickle.dumps(model.scaled(fertility=2))).total_fertility_rate == 4.5
    daughters = model.replace(**BOX)
    assert daughters.srb is None
    with pytest.raises(UndefinedError, match="no sex ratio"):
        _ = daughters.total_fertility_rate
