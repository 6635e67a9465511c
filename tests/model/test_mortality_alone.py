import pickle
from operator import attrgetter, methodcaller

import pytest
import sympy

import lotka
from lotka import InputError, Model, UndefinedError

DEATHS, PEOPLE = ([0, 50], [0.02, 0.02]), ([0, 20, 60], [10, 20, 5])
MODELS = {
    "formula": lambda: Model(hazard="0.02", population="exp(-a/30)"),
    **{
        method: lambda method=method: Model.from_tables(DEATHS, None, PEOPLE, method=method)
        for method in ("constant", "smooth")
    },
    "stripped": lambda: Model.example("constant-box").replace(fertility=None),
}
NEED_BIRTHS = [
    *("R0", "r", "birth_rate", "death_rate", "A_r", "A_0", "generation_time", "fertile_ages"),
    *("childbearing_variance", "gross_reproduction_rate", "total_fertility_rate"),
    *[(name, 20) for name in ("m", "c_r", "reproductive_value", "total_weight", "contribution")],
    *[(name, 20) for name in ("sensitivity_to_fertility", "sensitivity_to_hazard")],
    *[(name,) for name in ("momentum", "at_replacement", "project", "paths", "roots", "settling")],
    *[(name,) for name in ("offset_covariance", "without_offset", "contributions", "age_ratios")],
    *[("evaluate", "e0 + beta"), ("evaluate", "total"), ("sensitivity", "fertility")],
    *[("momentum", "linear:10"), ("immigration", "1", (20, 30)), ("nonstable_weight", 20)],
]


@pytest.mark.parametrize("kind", MODELS)
def test_mortality_alone_gives_what_needs_no_births(kind):
    model = pickle.loads(pickle.dumps(MODELS[kind]()))
    assert not model.has_fertility
    assert "fertil" not in repr(model) + model._repr_html_()
    assert float(model.e0) == pytest.approx(50)
    assert float(model.evaluate("Integral(c(a), (a, 0, oo))*mu(7)")) == pytest.approx(0.02)
    assert float(model.sensitivity("hazard", of="e0")) == pytest.approx(-50)
    assert float(model.sensitivity_to_hazard(0, of="e0")) == pytest.approx(-50)
    assert list(model.life_table().ex) == pytest.approx([50] * len(model.life_table()))


@pytest.mark.parametrize("kind", ["formula", "constant"])
@pytest.mark.parametrize("question", NEED_BIRTHS)
def test_what_needs_births_names_what_is_missing(kind, question):
    ask = attrgetter(question) if isinstance(question, str) else methodcaller(*question)
    model = MODELS[kind]()
    with pytest.raises(UndefinedError, match="has no fertility"):
        ask(model)


def test_a_matrix_or_a_projection_needs_births_too():
    for build in (lotka.Projection, lambda model: lotka.Leslie.from_model(model, 5)):
        with pytest.raises(UndefinedError, match="has no fertility"):
            build(MODELS["formula"]())


def test_an_only_column_is_not_read_as_fertility_too():
    assert not Model.from_tables(([0, 10, 20], [0, 0.01, 0.1])).has_fertility


def test_a_model_file_needs_no_fertility(tmp_path):
    (path := tmp_path / "life.toml").write_text('hazard = "0.02"')
    model = Model.from_file(path)
    assert float(model.e0) == 50
    assert float(model.replace(fertility="0.1", fertile_ages=(15, 45)).gross_reproduction_rate) == 3


def test_a_symbolic_model_needs_no_fertility():
    k = sympy.Symbol("k")
    model = Model(hazard=k)
    assert (model.e0, model.evaluate("gini"), model.conditions) == (1 / k, sympy.S.Half, (k > 0,))
    assert float(model.subs(k=0.02).lifespan().e_dagger) == pytest.approx(50)
    for question in (lambda: model.r, lambda: model.R0, model.momentum, model.at_replacement):
        with pytest.raises(UndefinedError, match="has no fertility"):
            question()


def test_an_argument_about_births_shows_that_fertility_was_forgotten():
    with pytest.raises(InputError, match="fertility is missing"):
        Model(hazard="0.02", fertile_ages=(15, 45))
    with pytest.raises(InputError, match="fertility is missing"):
        Model.from_tables(DEATHS, srb=1.05)


def test_a_population_without_births_may_be_of_any_age_but_not_empty():
    old = Model(hazard="0.02", population="Piecewise((0, a < 60), (1, True))", last_age=100)
    assert old.evaluate("P") == 40
    with pytest.raises(InputError, match="zero at every age"):
        Model(hazard="0.02", population="0")
