"""Laws as the schedules of a model, against the reference models that spell the same out."""

import json
from pathlib import Path

import pytest
from scipy.integrate import quad

from lotka import InputError, LotkaWarning, Model, Table, Value, laws

REFERENCE = Path(__file__).parents[1] / "reference" / "models"
SILER = laws.Siler(0.08, 1.2, 0.001, 3e-5, 0.1)


def test_a_file_that_names_its_laws_gives_the_reference_values(tmp_path):
    (tmp_path / "named.toml").write_text(
        """
        hazard = [
            {law = "siler", infant = 0.08, decline = 1.2, constant = 0, level = "k", slope = 0.1},
            {law = "constant", rate = 0.001},
        ]
        fertility = {law = "brass", start = 15, end = 50, level = "1/60000"}
        parameters = {k = 3e-5}
        """
    )
    model = Model.from_file(tmp_path / "named.toml", digits=40)
    expected = json.loads((REFERENCE / "siler-brass.json").read_text())
    for name in ("r", "e0", "A_r"):
        assert str(getattr(model, name))[:35] == expected[name][:35]


@pytest.mark.parametrize(
    "law",
    [
        laws.Normal(28, 6, total=2),
        laws.Gamma(14, 3.7, 3.6, total=2, ages=(10, 50)),
        laws.Beta(15, 49, 1.8, 3.1, total=2),
        laws.Hadwiger(28, 3, total=2),
        laws.CoaleMcNeil(14, 1, total=2),
        laws.Schmertmann(15.6, 32.4, 36.6, total=2),
    ],
    ids=repr,
)
def test_a_law_is_scaled_to_its_total_or_to_an_R0(law):
    model = Model(hazard=SILER, fertility=law)
    assert model.gross_reproduction_rate.overlaps(2)
    assert float(model.m(31)) == pytest.approx(law(31))
    assert Model(hazard=SILER, fertility=law.scaled(R0=1)).r == 0


@pytest.mark.parametrize(
    "law",
    [
        laws.DeMoivre(100) + laws.Weibull(0.5, 900),
        laws.Kannisto(3e-5, 0.1),
        laws.GammaGompertz(3e-5, 0.1, 0.2),
        laws.LogLogistic(3.5, 60),
    ],
    ids=repr,
)
def test_each_hazard_gives_a_certified_model(law):
    model = Model(hazard=law, fertility=laws.Brass(15, 50, R0=1.2))
    assert model.momentum().stable.certified
    assert -float(model.p(70).log()) == pytest.approx(quad(law, 0, 70)[0])


def test_a_fit_that_finds_no_frailty_still_gives_a_model():
    table = Table([30, 50, 70, 90], [0.003, 0.01, 0.08], "mx")
    with pytest.warns(LotkaWarning, match="edge of the law's range for variance"):
        fits = [law.fit(table).law for law in (laws.GammaGompertz, laws.Gompertz)]
    assert fits[0].variance == 0
    frail, plain = (Model(hazard=law, fertility=laws.Brass(15, 50, R0=1.2)) for law in fits)
    assert float(frail.momentum().stable) == pytest.approx(float(plain.momentum().stable))


def test_a_law_in_the_wrong_role_is_refused():
    with pytest.raises(InputError, match="not a law of fertility"):
        Model(hazard=SILER, fertility=SILER)


def test_a_law_takes_the_result_of_solve_with_its_bound(tmp_path):
    model = Model(hazard=laws.Gompertz(3e-5, 0.1), fertility=laws.Brass(15, 50, R0=1.2))
    slope = model.solve("slope", "e0 = 70")
    solved = model.replace(hazard=laws.Gompertz(3e-5, slope))
    assert solved.e0.overlaps(70)
    assert solved.e0.certified
    assert solved.e0.digits == 15
    assert model.replace(parameters={"slope": slope}).e0 == solved.e0
    solved.to_file(tmp_path / "solved.toml")
    assert Model.from_file(tmp_path / "solved.toml").e0 == solved.e0


@pytest.mark.parametrize("certified", [True, False])
@pytest.mark.parametrize("midpoint", ["-0.01", "0.1"])
def test_a_model_of_a_law_holds_for_every_number_within_a_parameters_bound(midpoint, certified):
    slope = Value(midpoint, "1e-7", certified=certified)
    with pytest.warns(LotkaWarning, match="digits"):
        alive = Model(hazard=laws.Gompertz(1e-3, slope)).p(40)
    assert alive.certified is certified
    assert alive.digits >= 3
    for end in (slope.lower, slope.upper):
        assert alive.overlaps(Model(hazard=laws.Gompertz(1e-3, end)).p(40))


@pytest.mark.parametrize(
    "make",
    [
        lambda age: Model(hazard=laws.DeMoivre(age)),
        lambda age: laws.Brass(15, age, R0=1),
        lambda age: laws.Normal(28, 5, R0=1).between(15, age),
    ],
)
def test_an_age_of_a_law_cannot_have_a_bound(make):
    with pytest.raises(InputError, match="must be exact"):
        make(Value(50, "1e-9"))


def test_a_law_with_a_free_name_takes_no_bound():
    with pytest.raises(InputError, match="symbols cannot carry"):
        Model(hazard=laws.Gompertz(None, Value("0.1", "1e-9")))
