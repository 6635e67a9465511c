import numpy as np
import pytest

from lotka import InputError, Model

KINDS = ("total", "nonstable", "stable", "offset")


@pytest.mark.parametrize("name", ["constant-box", "beetle", "exact-replacement"])
def test_contributions_sum_to_each_factor_less_one(name):
    model = Model.example(name, digits=10)
    found = model.contributions()
    for kind in KINDS:
        whole = 1 + sum(getattr(found, kind))
        assert whole.overlaps(getattr(model.momentum(), kind))
        assert whole.digits >= 8
    assert list(found.to_frame()) == list(KINDS)


def test_a_group_adds_what_its_excess_of_women_adds_in_a_projection(growing):
    grid, inside = growing, (growing.a > 10) & (growing.a < 25)
    P, (_, stable) = 0.05 * grid.n.sum(), grid.stable_equivalent(grid.n)
    Q, stationary = 0.05 * stable.sum(), grid.p / (0.05 * grid.p.sum())

    def equivalent(n):
        return 0.05 * grid.stable_equivalent(n * inside)[1].sum()

    def limit(n):
        return grid.limit(n * inside)

    nonstable = equivalent(grid.n) - equivalent(stable)
    expected = {
        "total": limit(grid.n / P - stationary),
        "nonstable": equivalent(grid.n / P) - equivalent(stable / Q),
        "stable": limit(stable / Q - stationary),
        "offset": limit(grid.n - stable) / grid.limit(stable) - nonstable / Q,
    }
    model = grid.model()
    found = model.contributions([10, 25])
    for kind in KINDS:
        assert float(getattr(found, kind)[0]) == pytest.approx(expected[kind], 1e-3)
        density = model.contribution(np.arange(10.25, 25, 0.5), kind).astype(float)
        assert density.sum() / 2 == pytest.approx(expected[kind], 1e-2)
    assert repr(model.contribution(60)) == "0"


@pytest.mark.parametrize("edges", [[5], [10, 5], [-1, 5], "0, 5", 5])
def test_edges_must_rise(edges):
    with pytest.raises(InputError, match="rising ages"):
        Model.example("constant-box").contributions(edges)
