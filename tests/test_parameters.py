from fractions import Fraction

import pytest

from lotka import InputError
from lotka.laws import Brass, Constant, Gompertz
from lotka.stable.parameters import FACTORS, full_name, values_of, with_values
from lotka.stable.specification import Specification

GIVEN = Specification(
    hazard=Constant("k") + Gompertz(3e-5, 0.1),
    fertility=Brass(15, 50, level=1e-5),
    fertile_ages=(16, 49),
    last_age=100,
    parameters={"k": 0.001},
)


def test_each_kind_of_parameter_is_listed_with_its_value():
    values = values_of(GIVEN)
    assert (values["k"], values["alpha"], values["beta"], values["last_age"]) == (
        0.001,
        16,
        49,
        100,
    )
    assert (values["hazard[0].rate"], values["hazard[1].slope"]) == ("k", Fraction(1, 10))


@pytest.mark.parametrize("name", ["slope", "hazard.slope", "hazard[1].slope"])
def test_the_name_of_a_laws_parameter_may_be_shortened(name):
    assert full_name(GIVEN, name) == "hazard[1].slope"
    assert with_values(GIVEN, {name: 0.05}).hazard == Constant("k") + Gompertz(3e-5, 0.05)


def test_a_name_in_a_formula_wins_over_an_age_and_a_factor():
    given = Specification(
        hazard="α*hazard", fertility="1", fertile_ages=(1, 2), parameters={"α": 1, "hazard": 2}
    )
    assert full_name(given, "alpha", FACTORS) == "α"
    changed = with_values(given, {"alpha": 3, "hazard": 4})
    assert (changed.parameters, changed.fertile_ages) == ({"α": 3, "hazard": 4}, (1, 2))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"K": 1}, "no parameter 'K'. Did you mean 'k'"),
        ({"slop": 1}, "Did you mean 'slope'"),
        ({"level": 1}, r"Give hazard\[1\].level or fertility.level"),
        ({"slope": 1, "hazard.slope": 2}, "given twice"),
        ({"fertility": 2}, r"use scaled\(fertility="),
    ],
)
def test_a_name_that_means_no_single_parameter_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        with_values(GIVEN, values)
