import json
import math
import pickle

import mpmath
import pytest

import lotka
from lotka import InputError, Model

RATES = {
    "hazard": "0.004 + 0.0001*exp(0.09*a)",
    "fertility": "(a - 15)*(45 - a)/2250",
    "fertile_ages": (15, 45),
}
CODES = {
    "daughters": "d",
    "granddaughters": "gd",
    "great_granddaughters": "ggd",
    "mother": "m",
    "grandmother": "gm",
    "great_grandmother": "ggm",
    "older_sisters": "os",
    "younger_sisters": "ys",
    "nieces": "nos nys",
    "older_aunts": "oa",
    "younger_aunts": "ya",
    "cousins": "coa cya",
}


def test_living_kin_match_plain_quadrature_to_twenty_five_digits():
    kin = Model(**RATES, digits=25).kin(40)
    for kind, expected in {
        "mother": "0.4817119061272717809385155407",
        "grandmother": "0.02028445254136010505780776369",
        "daughters": "1.769040665243722086941418608",
        "older_sisters": "0.6878531021881011135787721116",
        "younger_sisters": "0.9012208011728586108842198542",
    }.items():
        found = kin.living[kind]
        assert (found.digits, found.certified) == (25, True)
        assert found.overlaps(lotka.Value(expected, "1e-27"))


def test_all_twelve_kinds_match_the_limit_of_a_matrix_model(shared):
    published = json.loads((shared / "reference/published/kin-continuous-makeham.json").read_text())
    results, model = published["results"], Model(**RATES, last_age=100, digits=7)
    for age in (0, 30, 60):
        kin, column = model.kin(age), results["focal_ages"].index(age)
        assert list(kin.living) == list(CODES)
        for kind, codes in CODES.items():
            expected = sum(results["living_extrapolated"][code][column] for code in codes.split())
            assert float(kin.living[kind]) == pytest.approx(expected, abs=1e-6), (kind, age)


def constant_rates(m, mu, a):
    """Living and ever born, if rates are constant. Mothers' ages have the density m·e^(−mx)."""
    r, down, alive = m - mu, m / (m + mu), mpmath.exp(-mu * a)
    born, R0 = -mpmath.expm1(-mu * a) / mu, m / mu
    # A mother aged x lives on with the chance e^(−μa); an older sister has lived a time like x.
    older, younger = down * alive, m * a * alive
    return {
        "daughters": (m * born, m * a),
        "granddaughters": (m**2 * (born - a * alive) / mu, R0 * m * (a - born)),
        "mother": (alive, 1),
        "grandmother": (down * alive, 1),
        "great_grandmother": (down**2 * alive, 1),
        "older_sisters": (older, 1),
        "younger_sisters": (younger, m * born),
        "older_aunts": (down * older, 1),
        "younger_aunts": (down * alive * m * (a + 1 / (r + 2 * mu)), R0 * (1 - down * alive)),
    }


@pytest.mark.parametrize("m", ["0.02", "0.08"], ids=["shrinking", "growing"])
@pytest.mark.parametrize("digits", [1, 9])
def test_with_no_last_fertile_age_kin_are_those_of_a_birth_and_death_process(m, digits):
    kin = Model(hazard="0.05", fertility=m, fertile_ages=(0, math.inf), digits=digits).kin(10)
    with mpmath.workdps(40):
        for kind, truths in constant_rates(mpmath.mpf(m), mpmath.mpf("0.05"), 10).items():
            for found, truth in zip((kin.living[kind], kin.born[kind]), truths, strict=True):
                assert found.overlaps(lotka.Value(str(truth), "1e-35")), kind
                assert (found.digits, found.certified) == (digits, True)


def test_a_table_gives_the_chance_that_the_mother_lives_as_an_integral_does():
    model = Model.from_tables(
        lotka.Table(["0", "1-39", "40-69", "70+"], [0.04, 0.002, 0.01, 0.12], "mx"),
        lotka.Table(["15-24", "25-34", "35-44"], [0.06, 0.08, 0.02], "daughters"),
        digits=10,
    )
    kin = model.kin(50)
    assert kin.living["mother"].overlaps(
        model.evaluate("Integral(exp(-r*a)*m(a)*p(a + 50), (a, 15, 45))")
    )
    assert kin.born["daughters"].overlaps(lotka.Value("1.6", 0))
    assert (kin.born["older_sisters"] + kin.born["younger_sisters"]).certified


def test_kin_who_cannot_exist_yet_are_exactly_none_and_the_nearly_extinct_keep_their_digits():
    model = Model(**RATES, digits=6)
    newborn = model.kin(0)
    assert newborn.living["mother"] == 1
    assert newborn.born["younger_sisters"] == newborn.born["daughters"] == 0
    assert model.kin(29).living["granddaughters"] == 0
    assert 0 < model.kin(80).living["great_grandmother"] < 1e-40


def test_a_python_function_gives_estimates():
    model = Model(**RATES | {"fertility": lambda a: (a - 15) * (45 - a) / 2250}, digits=6)
    found = model.kin(40).living["older_sisters"]
    assert not found.certified
    assert float(found) == pytest.approx(0.6878531, rel=1e-6)


def test_kin_print_export_and_pickle():
    kin = Model(**RATES, digits=3).kin(20)
    assert kin.to_frame().loc["mother", "living"] == float(kin.living["mother"])
    assert "Kin of a woman aged 20" in str(kin)
    assert pickle.loads(pickle.dumps(kin)).born["nieces"].overlaps(kin.born["nieces"])
    with pytest.raises(KeyError, match="Did you mean 'cousins'"):
        kin.living["cousin"]


@pytest.mark.parametrize(
    ("age", "message"), [(-1, "negative"), (101, "last age is 100"), ("old", "finite number")]
)
def test_an_age_that_no_woman_has_is_refused(age, message):
    with pytest.raises(InputError, match=message):
        Model(**RATES, last_age=100).kin(age)
