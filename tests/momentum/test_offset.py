import pickle

import numpy as np
import pytest
import sympy

from lotka import InputError, Model, Table, UndefinedError, laws


@pytest.fixture(params=["growing", "shrinking"])
def grid(request):
    return request.getfixturevalue(request.param)


def test_the_covariance_is_that_of_sums_on_a_grid_and_gives_the_projected_offset(grid):
    r, stable = grid.stable_equivalent(grid.n)
    young = grid.a < 50
    a, phi = grid.a[young], (grid.p * grid.m)[young]

    def ahead(f):
        return np.cumsum(f[::-1])[::-1] - f / 2

    w = ahead(phi * np.exp(-r * a))
    u = (grid.n / stable)[young] * 0.05 * stable.sum()
    h = 0.05 * ahead(phi) / grid.R0 / (0.05 * w * np.exp(r * a))
    wait = ahead(a * phi * np.exp(-r * a)) / w - a
    mean, spread = np.average([u, h], 1, w), np.cov([u, h, wait], aweights=w, ddof=0)
    cv = np.sqrt(spread.diagonal()[:2]) / mean
    expected = {
        "offset": grid.limit(grid.n) / grid.limit(stable),
        "difference": grid.limit(grid.n) - grid.limit(stable),
        "covariance": spread[0, 1],
        "correlation": spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1]),
        "cv_u": cv[0],
        "cv_h": cv[1],
        "bound": cv.prod(),
        "first_order": r * spread[0, 2] / mean[0],
    }
    found = grid.model(8).offset_covariance()
    assert {k: float(x) for k, x in found.to_dict().items()} == pytest.approx(expected, 2e-4)
    assert all(x.certified and x.digits == 8 for x in found.to_dict().values())
    assert float(found.u(a[500].round(3))) == pytest.approx(u[500], 1e-4)
    assert float(found.h(a[500].round(3))) == pytest.approx(h[500], 1e-4)


def test_the_first_order_form_is_all_of_the_offset_near_replacement():
    found = Model.example("near-replacement", digits=8).offset_covariance()
    S2 = Model.example("near-replacement").momentum().S2
    assert float(found.difference / S2 / found.first_order) == pytest.approx(1, 1e-7)


def test_at_replacement_the_covariance_is_exactly_zero():
    found = pickle.loads(pickle.dumps(Model.example("exact-replacement").offset_covariance()))
    assert [repr(x) for x in (found.covariance, found.bound, found.first_order)] == ["0"] * 3
    assert "no correlation" in repr(found)
    with pytest.raises(UndefinedError, match="0/0"):
        found.h(40)


def test_women_who_outnumber_the_survivors_without_limit_leave_no_bound():
    endless = laws.Gamma(14, 4, 3.6, R0=1.2)
    model = Model(hazard=laws.Gompertz(3e-5, 0.1), fertility=endless, population="exp(-a/30)")
    with pytest.raises(UndefinedError, match="no finite variance"):
        _ = model.offset_covariance().bound


def test_a_population_without_offset_is_not_stable_yet_projects_to_its_equivalents_limit(grid):
    before = grid.model()
    after = before.without_offset(14)
    assert abs(after.momentum().offset - 1) < 1e-12
    assert after.offset_covariance().cv_u > 0.03
    factor = float(after.n(1) / before.n(1))
    projected = grid.momentum(grid.n * np.where(grid.a < 14, factor, 1))
    assert projected["offset"] == pytest.approx(1, abs=2e-6)
    assert abs(grid.momentum()["offset"] - 1) > 100 * 2e-6


@pytest.mark.parametrize(
    "population",
    [
        Table(["0-9", "10-19", "20-39", "40+"], [10, 9, 15, 14], "population"),
        sympy.exp(-sympy.Symbol("a") / 7),
        "exp(-a/7) + exp(-a/50)",
    ],
)
def test_the_age_for_no_offset_is_found_by_itself(population):
    model = Model.example("constant-box").replace(population=population).without_offset()
    assert abs(model.momentum().offset - 1) < 1e-14
    assert any("so that S1 = S2" in note for note in model.notes)


def test_no_factor_balances_women_who_are_all_on_one_side():
    model = Model.example("constant-box")
    with pytest.raises(UndefinedError, match="opposite ways"):
        model.without_offset(60)
    with pytest.raises(InputError, match="formula or a Table"):
        model.replace(population=lambda a: 100 - a, last_age=90).without_offset()


@pytest.mark.parametrize("last", ["inf", 200])
@pytest.mark.parametrize("choose", ["max", "min"])
def test_a_population_whose_two_curves_cross_once_has_the_momentum_of_its_pieces(choose, last):
    def momentum(population):
        return Model(
            hazard="0.001 + 0.00003*exp(0.1*a)",
            fertility="0.002*a^2*exp(-a/8)",
            fertile_ages=(0, last),
            population=population,
            digits=6,
        ).momentum()

    curves = ["exp(-a/30)", "0.5*exp(-a/40)"]
    young, old = curves if choose == "max" else reversed(curves)
    found = momentum(f"{choose}({young}, {old})").total
    in_pieces = momentum(f"Piecewise(({young}, a < 120*log(2)), ({old}, True))").total
    assert found.certified
    assert float(found) == pytest.approx(float(in_pieces), rel=1e-6)
