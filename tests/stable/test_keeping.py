"""A model that replaces another keeps what the change leaves alone, and nothing else."""

import gc
import weakref

import pytest

import lotka
from lotka.laws import Makeham
from lotka.numerics.integration import quadrature

GIVEN = {
    "hazard": "0.001 + 3e-5*exp(slope*a)",
    "fertility": "level*(a - 15)*(50 - a)",
    "fertile_ages": (15, 50),
    "population": "exp(-a/fall)",
    "parameters": {"slope": 0.1, "level": 0.0002, "fall": 30},
    "digits": 8,
}


def figures(model):
    return [model.r, model.e0, model.birth_rate, model.A_r, *model.momentum().to_dict().values()]


@pytest.mark.parametrize(
    "changes",
    [
        {"parameters": {"slope": 0.09}},
        {"parameters": {"level": 0.0003}},
        {"parameters": {"fall": 20}},
        {"parameters": {"fall": lotka.Value(30, "1e-12", certified=False)}},
        {"fertile_ages": (20, 50)},
        {"last_age": 60},
        {"hazard": Makeham(0.001, 3e-5, "slope")},
        {"hazard": None, "survival": "exp(-slope*a/9)"},
        {"digits": 20},
    ],
)
def test_a_replaced_model_has_the_figures_of_a_new_one(changes):
    figures(before := lotka.Model(**GIVEN))
    values = GIVEN["parameters"] | changes.get("parameters", {})
    new = lotka.Model(**GIVEN | changes | {"parameters": values})
    for kept, fresh in zip(figures(before.replace(**changes)), figures(new), strict=True):
        assert kept.overlaps(fresh)
        assert (kept.digits, kept.certified) == (fresh.digits, fresh.certified)


def test_a_scaled_model_passes_on_only_its_plain_schedules():
    figures(scaled := lotka.Model(**GIVEN).scaled(hazard=2))
    assert scaled.replace(parameters={"fall": 20}).e0.overlaps(scaled.e0)
    assert scaled.replace(hazard=GIVEN["hazard"]).e0.overlaps(lotka.Model(**GIVEN).e0)


def test_a_new_value_that_breaks_a_schedule_is_refused():
    with pytest.raises(lotka.InputError, match="fertility is negative"):
        lotka.Model(**GIVEN).replace(parameters={"level": -1})


@pytest.mark.parametrize(
    ("name", "value", "kept"),
    [("slope", 0.09, ["P"]), ("level", 0.0003, ["e0", "P"]), ("fall", 20, ["e0", "r", "A_r"])],
)
def test_what_a_parameter_leaves_alone_is_not_sampled_again(name, value, kept, monkeypatch):
    figures(before := lotka.Model(**GIVEN))
    after = before.replace(parameters={name: value})
    monkeypatch.delattr(quadrature, "sample")
    for each in kept:
        assert after.evaluate(each) == before.evaluate(each)


def test_a_chain_of_models_does_not_hold_on_to_the_earlier_ones():
    model, parts = lotka.Model(**GIVEN), []
    for fall in range(20, 26):
        figures(model := model.replace(parameters={"fall": fall}))
        parts.append(weakref.ref(model._assembly.vitals))
    gc.collect()
    assert sum(part() is not None for part in parts) <= 2
