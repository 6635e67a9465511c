"""The sensitivity of any expression, by a parameter and by age."""

from fractions import Fraction
from math import exp

import pytest

import lotka
from lotka.notation.quantities import QUANTITIES

BOX = {"fertility": "0.07", "fertile_ages": (15, 45), "population": "exp(-a/30)"}
NUMBERS = [row for row in QUANTITIES.values() if row.definition and not row.variable]


@pytest.fixture(scope="module")
def model():
    formulas = {"hazard": "0.01 + k*a/1000", "fertility": "0.07*k", "population": "exp(-k*a/30)"}
    return lotka.Model(**BOX | formulas, last_age=80, parameters={"k": 1.1}, digits=8)


@pytest.mark.parametrize("row", NUMBERS, ids=lambda row: row.name)
def test_a_quantity_has_the_sensitivities_of_its_definition(model, row):
    for slope in (
        lambda of: model.sensitivity("k", of=of),
        lambda of: model.sensitivity_to_hazard(22, of=of, elasticity=True),
        lambda of: model.sensitivity_to_fertility(22, of=of),
    ):
        named, typed = slope(row.name), slope(row.definition)
        assert named.certified
        assert typed.certified
        assert float(named) == pytest.approx(float(typed), 1e-7, 1e-12)


@pytest.mark.parametrize("role", ["hazard", "fertility"])
@pytest.mark.parametrize(
    "of", ["v(20)", "Integral(a*d(a), (a, 0, 70)) + GRR", "Integral(phi(70 - 2*t), (t, 0, A_0))"]
)
def test_by_age_it_is_the_effect_of_a_narrow_bump(role, of):
    size, width = Fraction(1, 10**7), Fraction(1, 10**4)

    def bumped(size):
        rates = {"hazard": "0.02", "fertility": "0.07"}
        rates[role] += f" + Piecewise(({size / width}, Abs(a - 25) < {width / 2}), (0, True))"
        return lotka.Model(**BOX | rates, digits=18)

    truth = (bumped(size).evaluate(of) - bumped(-size).evaluate(of)) / (2 * size)
    found = getattr(bumped(0).replace(digits=8), f"sensitivity_to_{role}")(25, of=of)
    assert float(found) == pytest.approx(float(truth), 1e-6)


def test_a_table_of_women_keeps_its_counts():
    women = lotka.Table([0, 20, 40, 80], [30, 20, 10], "population")
    model = lotka.Model(**BOX | {"population": women}, hazard="0.02", last_age=80, digits=8)
    change = model.sensitivity("hazard")
    typed = change.of("Integral(n(x)*v(x), (x, 0, oo))/(b*A_r)")
    assert float(typed) == pytest.approx(float(change.Q), 1e-7)
    share = (1 - exp(-0.2)) / (1 - exp(-0.4))
    truth = 30 * (0.2 * exp(-0.2) - share * 0.4 * exp(-0.4)) / (1 - exp(-0.4))
    assert float(change.of("Integral(n(x), (x, 0, 10))")) == pytest.approx(truth, 1e-7)


def test_the_parameter_and_the_fertile_ages_move_in_an_expression(model):
    assert float(model.sensitivity("k").elasticity.of("k^2*GRR")) == pytest.approx(3)
    births = model.sensitivity("beta", of="Integral(m(a), (a, alpha, beta))")
    assert float(births) == pytest.approx(0.077)
    law = lotka.Model(hazard=lotka.laws.DeMoivre(40), fertility=lotka.laws.Uniform(15, 50, total=2))
    assert law.sensitivity("omega", of="beta") == 1


def test_generation_time_has_a_sensitivity_at_replacement():
    model = lotka.Model(hazard="0", fertility="1/30", fertile_ages=(15, 45), last_age=50, digits=8)
    assert float(model.sensitivity("fertility").generation_time) == pytest.approx(-75 / 2 / 30)


@pytest.mark.parametrize(
    ("survival", "k", "of"),
    [
        ("Piecewise((1, a < 30), (1 - k, True))", 0, "Integral(a*d(a), (a, 0, 40))"),
        ("1 - a*(1 - k)/60", 0, "Integral(d(a), (a, 0, oo))"),
        ("Piecewise((1, a < k), (0.5, True))", 30, "p(30)"),
        ("exp(-k*a)", 0.02, "Abs(p(20) - exp(-0.4))"),
        ("exp(-k*a)", 0.02, "sqrt(-e0)^2"),
    ],
)
def test_what_would_be_wrong_is_refused(survival, k, of):
    model = lotka.Model(**BOX, survival=survival, last_age=60, parameters={"k": k}, digits=6)
    with pytest.raises(lotka.UndefinedError):
        model.sensitivity("k", of=of)


@pytest.mark.parametrize(
    "of", ["mu(20)", "Integral(Derivative(p(a), a), (a, 0, 40))", "Integral(mu(a^2), (a, 0, 6))"]
)
def test_by_age_there_must_be_a_density(model, of):
    with pytest.raises(lotka.UndefinedError, match="sensitivity by age"):
        model.sensitivity_to_hazard(25, of=of)


def test_an_endless_integral_must_converge_uniformly():
    model = lotka.Model(**BOX, hazard="0.02 + k^2", parameters={"k": 0}, digits=6)
    with pytest.raises(lotka.LotkaError):
        model.sensitivity("k", of="Integral(k^3*exp(-k^2*a), (a, 0, oo))")


def test_the_report_holds_values(model):
    (first, *_) = model.sensitivity("k").elasticity.to_json()["rows"]
    assert first["label"] == "r"
    assert first["elasticity"]["certified"]
