"""An ecologist's lx and mx, and tables that end or start other than a census's do."""

import math

import pytest

from lotka import InputError, Leslie, Model, UndefinedError

VOLES = {"x": [0, 6, 12, 18, 24], "lx": [1, 0.8, 0.6, 0.3, 0.1], "mx": [0, 0.5, 2, 1.5, 0.5]}
BIRTHS = {"age": [1, 2, 3], "asfr": [1, 1, 1]}


def test_the_pulse_method_and_the_matrix_give_the_ecologists_sums(tmp_path):
    lines = [VOLES, *zip(*VOLES.values(), strict=True)]
    (path := tmp_path / "voles.csv").write_text("\n".join(",".join(map(str, x)) for x in lines))
    for made in (Model.from_tables(path, daughters=True, method="pulse"), Leslie.from_file(path)):
        assert float(made.R0) == pytest.approx(0.4 + 1.2 + 0.45 + 0.05, rel=1e-14)
        terms = [lx * mx * math.exp(-float(made.r) * x) for x, lx, mx in lines[1:]]
        assert sum(terms) == pytest.approx(1, rel=1e-13)


def test_the_sums_are_of_lx_as_printed_beside_other_columns():
    table = {"x": [0, 1, 2], "lx": [3, 2, 1], "qx": [0.333, 0.5, 1], "mx": [0, 1, 1]}
    model = Model.from_tables(table, daughters=True, method="pulse")
    assert (model.R0, model.r, model.gross_reproduction_rate) == (1, 0, 2)


def test_births_are_refused_until_the_method_says_what_mx_is():
    model = Model.from_tables(VOLES, daughters=True)
    assert float(model.p(12)) == pytest.approx(0.6)
    for name in ("R0", "r", "gross_reproduction_rate"):
        with pytest.raises(InputError, match=r"method='pulse'.*method='constant'"):
            getattr(model, name)
    assert float(model.replace(method="constant").gross_reproduction_rate) == 6 * 4.5
    rates = {"asfr" if name == "mx" else name: column for name, column in VOLES.items()}
    assert float(Model.from_tables(rates, daughters=True).gross_reproduction_rate) == 6 * 4.5


def test_pulses_have_no_curve_and_none_falls_at_birth():
    with pytest.raises(UndefinedError, match="exact ages"):
        Model.from_tables(VOLES, daughters=True, method="pulse").m(7)
    with pytest.raises(InputError, match="nobody gives birth at age 0"):
        Model.from_tables(VOLES, ([0, 6], [1, 1]), daughters=True, method="pulse")


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
@pytest.mark.parametrize(
    "deaths",
    [
        {"age": [0, 1, 2, 3, 4, 5], "lx": [1, 0.96, 0.9, 0.84, 0, 0]},
        {"age": ["0-1", "1-2", "2-3", "3-4"], "qx": [0.04, 0.0625, "1/15", 1]},
    ],
)
def test_nobody_outlives_the_table_that_says_so(deaths, method):
    model = Model.from_tables(deaths, BIRTHS, daughters=True, method=method, digits=6)
    assert (float(model.p(3)), float(model.p(4))) == (pytest.approx(0.84), 0)
    assert float(model.e0) == pytest.approx(0.98 + 0.93 + 0.87 + 0.42, abs=0.005)


def test_older_women_show_that_a_zero_is_rounded_only_if_few_were_left():
    women = ([0, 2, 5], [9, 5, 1])
    few = {"age": [0, 2, 4, 5], "lx": [100_000, 50_000, 1, 0]}
    assert float(Model.from_tables(few, BIRTHS, women, daughters=True).p(6)) > 0
    with pytest.raises(InputError, match="nobody lives beyond 5"):
        Model.from_tables(few | {"lx": [10, 5, 1, 0]}, BIRTHS, women, daughters=True)


def test_rates_that_start_late_give_the_columns_that_need_no_radix():
    deaths = {"age": [20, 40], "mx": [0.01, 0.05]}
    frame = Model.from_tables(deaths, ([20, 30], [0.1, 0.1]), daughters=True).life_table()
    left = math.exp(-0.2)
    assert list(frame.ex) == pytest.approx([100 * (1 - left) + 20 * left, 20])
    assert list(frame.qx) == pytest.approx([1 - left, 1])
    assert frame.lx.isna().all()
