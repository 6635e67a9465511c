import pickle

import pytest

from lotka import InputError, Model, UndefinedError
from lotka.laws import Constant

MODEL = Model(hazard="k", fertility="0.1", fertile_ages=(15, 45), parameters={"k": 0.02}, digits=6)


def test_the_table_has_every_parameter_and_both_factors():
    table = MODEL.sensitivities(["e0", "GRR"])
    assert table.parameters == ("k", "alpha", "beta", "fertility", "hazard")
    assert table.derivatives["e0", "k"].overlaps(-2500)
    assert table.elasticities["GRR", "beta"].overlaps(1.5)
    assert table.to_frame().loc[("GRR", "alpha"), "derivative"] == pytest.approx(-0.1)
    assert pickle.loads(pickle.dumps(table)) == table


def test_mortality_alone_has_a_table_of_e0():
    table = Model(hazard=Constant(0.02)).sensitivities()
    assert table.of == ("e0",)
    assert len(table.parameters) == 2
    assert all(value.overlaps(-1) for value in table.elasticities.values())


def test_a_missing_elasticity_is_a_gap_with_its_reason():
    table = MODEL.at_replacement().sensitivities("r")
    assert ("r", "fertility") in table.derivatives
    assert not table.elasticities
    assert "no elasticity" in str(table)


def test_an_expression_that_cannot_be_read_is_refused():
    with pytest.raises(InputError, match="e00"):
        MODEL.sensitivities("e00")


@pytest.mark.parametrize("survival", ["k*exp(-a/50)", "(1 + (k - 1)^2)*exp(-a/50)"])
def test_there_is_no_sensitivity_where_no_model_exists_close_by(survival):
    with pytest.raises(UndefinedError, match="would not start at 1"):
        Model(survival=survival, parameters={"k": 1}).sensitivity("k")
