import pickle
import warnings

import numpy as np
import pytest

from lotka import InputError, Model


def test_the_ratios_are_those_of_the_projected_stationary_population(growing):
    grid, found = growing, growing.model().age_ratios(25)
    _, sizes, final = grid.project(grid.n, grid.m / grid.R0)
    now, then = grid.n / grid.n.sum(), final / final.sum()
    age = float(found.crossover_age)
    assert float(found.exact) == pytest.approx(sizes[-1] / (0.05 * grid.n.sum()), 1e-4)
    assert float(found.at_crossover) == pytest.approx(np.interp(age, grid.a, now / then), 1e-4)
    assert float(found.share_ratio) == pytest.approx(now[:500].sum() / then[:500].sum(), 1e-4)


def test_the_ratio_at_the_crossover_is_exact_for_a_stable_population():
    rates = Model.example("constant-box", digits=30)
    stable = rates.replace(population="exp(-(k + 0.02)*a)", parameters={"k": rates.r}, digits=15)
    assert stable.age_ratios().at_crossover.overlaps(rates.momentum().stable)
    assert stable.age_ratios().at_crossover.digits == 15


def test_the_crossover_age_is_continuous_through_replacement():
    level = Model.example("exact-replacement")
    unproved = level.replace(fertility="(sin(a)^2 + cos(a)^2)/14")
    for model in (Model.example("near-replacement"), unproved):
        age = model.age_ratios().crossover_age
        assert float(age) == pytest.approx(float(level.age_ratios().crossover_age), 1e-14)
    with pytest.raises(InputError, match="positive age"):
        level.age_ratios(0)


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: model.sensitivity("hazard").elasticity,
        lambda model: model.offset_covariance(),
        lambda model: model.immigration("1", (20, 40)),
        lambda model: model.settling(0.05),
        lambda model: model.age_ratios(25),
        lambda model: model.project(transition="linear:20"),
    ],
)
def test_a_pickle_of_a_result_names_no_inner_module(ask):
    model = Model(hazard="0.02", fertility="0.03", fertile_ages=(15, 45), population="exp(-a/30)")
    result = ask(model.replace(last_age=90, digits=3))
    stored = pickle.dumps(result)
    assert b"lotka.sensitivity" not in stored
    assert b"lotka.dynamics" not in stored
    with warnings.catch_warnings(action="ignore"):
        assert repr(pickle.loads(stored)) == repr(result)
