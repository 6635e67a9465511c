import math

import numpy as np
import pytest

from lotka import InputError, Model, Table, UndefinedError


def test_the_stationary_population_is_where_a_projection_ends(shrinking):
    grid, model = shrinking, shrinking.model()
    arrivals = np.where((grid.a > 10) & (grid.a < 60), np.exp(-grid.a / 20), 0)
    births, sizes, density = grid.project(grid.n, grid.m, 1200, arrivals)
    found = model.immigration("exp(-a/20)", (10, 60))
    assert float(found.births) == pytest.approx(births[-1], 1e-4)
    assert float(found.size) == pytest.approx(sizes[-1], 1e-4)
    assert float(found.density("30.025")) == pytest.approx(density[600], 1e-4)
    alone = grid.project(0 * grid.n, 0 * grid.m, 130, arrivals)[1]
    assert float(found.foreign_born) == pytest.approx(alone[-1], 1e-4)
    scale = float(found.holding_inflow / found.inflow)
    held = grid.project(grid.n, grid.m, 1200, scale * arrivals)[1]
    assert held[-1] == pytest.approx(0.05 * grid.n.sum(), 1e-4)


def test_immigrants_too_old_for_births_live_out_their_expectancy():
    model = Model.example("constant-box").replace(fertility="0.03")
    found = model.immigration(Table(["50-59"], [3], "population"))
    assert found.births.overlaps(0)
    assert found.size.overlaps(3 * 50)
    assert found.size.digits == 15


@pytest.mark.parametrize(
    ("name", "ages", "message"),
    [
        ("constant-box", (20, 30), "grows exponentially"),
        ("near-replacement", (20, 30), "grows exponentially"),
        ("exact-replacement", (20, 30), "in a straight line"),
        ("exact-replacement", (50, 60), "too old"),
    ],
)
def test_at_or_above_replacement_immigration_sustains_no_limit(name, ages, message):
    with pytest.raises(UndefinedError, match=message):
        Model.example(name).immigration("1", ages)


def test_nobody_or_endless_numbers_cannot_arrive(shrinking):
    with pytest.raises(InputError, match="Nobody arrives"):
        shrinking.model().immigration("0")
    with pytest.raises(UndefinedError, match="last age"):
        _ = shrinking.model().immigration("1").inflow


def test_immigration_that_falls_more_slowly_than_survival_keeps_its_digits():
    """With constant rates N′ = 100 − 0.04·N, and N(0) = 30."""
    rates = {"hazard": "0.05", "fertility": "0.01", "fertile_ages": (0, math.inf)}
    model = Model(**rates, population="exp(-a/30)", digits=8)
    found = model.project(immigration="exp(-a/100)").population(10)
    assert (found.digits, found.certified) == (8, True)
    assert float(found) == pytest.approx(2500 - 2470 * math.exp(-0.4), rel=1e-7)
