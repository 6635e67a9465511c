"""Conditions that only seem to have a solution, or that have a second one."""

import pytest

import lotka


@pytest.fixture
def model():
    return lotka.Model(hazard="k", parameters={"k": 0.02}, digits=6)


@pytest.mark.parametrize(
    ("condition", "within"),
    [
        ("(1000*(k - 0.0131))^9 + 1e-12/(k - 0.0131) = 0", (0.001, 0.1)),
        ("e0 + Piecewise((0.00001, k < 0.013), (-0.00001, True)) = 1/0.013", None),
        ("(e0 - 50)*(e0 - 40) = 0", None),
        ("k*p(50) = 0.003", (-0.01, 0.1)),
        ("(k - 0.019)*(k - 0.021)*(k - 0.5) = 0", (0.01, 1)),
    ],
)
def test_a_pole_a_jump_or_a_second_solution_is_refused(model, condition, within):
    with pytest.raises(lotka.UndefinedError):
        model.solve("k", condition, within=within)


def test_a_solution_at_the_end_of_the_range_is_found(model):
    assert model.solve("k", "e0 = 50", within=(-1, 0.02)).overlaps(0.02)


def test_a_condition_with_a_step_gives_an_estimate(model):
    assert not model.solve("k", "e0 + Heaviside(k - 1) = 70").certified


def test_a_population_that_does_not_change_still_counts_in_a_difference():
    rates = {"fertility": "0.05", "fertile_ages": (15, 45), "population": "100 - a"}
    before = lotka.Model(hazard="0.02", **rates, last_age=80, digits=6)
    after = before.replace(hazard="0.01")
    change = lotka.difference(before, after, "total", [0, 30], method="stepwise")
    assert sum(change.hazard).overlaps(after.momentum().total - before.momentum().total)
