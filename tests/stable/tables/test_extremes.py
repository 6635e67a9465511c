"""Tables at the edge of what they can tell give right numbers, or none."""

import math

import pytest

from lotka import InputError, Model, Table, UndefinedError

BIRTHS = Table([0, 1], [1], "daughters")


@pytest.mark.parametrize("method", ["constant", "midpoint"])
@pytest.mark.parametrize("rate", [1e-25, 1e-45, 1e-200])
def test_a_life_table_is_right_where_almost_nobody_dies(method, rate):
    deaths = Table(range(4), [0.1, rate, 0, 0.1], "mx")
    table = Model.from_tables(deaths, BIRTHS, method=method).life_table()
    assert table.mx.tolist() == pytest.approx([0.1, rate, 0, 0.1], rel=1e-12, abs=0)
    assert table.ax[1] == pytest.approx(0.5, rel=1e-12)
    assert math.isnan(table.ax[2])


def test_the_midpoint_rule_gives_back_ax_though_the_columns_are_rounded():
    columns = {"ax": [0.2, 0.5, None], "lx": [100000, 99601, 99593], "Lx": [99681, 99597, 995930]}
    deaths = Table(range(3), [0.004, 0.00008, 0.1], "mx", columns=columns)
    table = Model.from_tables(deaths, BIRTHS, method="midpoint").life_table()
    assert table.ax[:2].tolist() == pytest.approx([0.2, 0.5], rel=1e-8)


def test_the_life_table_of_a_python_function_shows_no_noise():
    model = Model(hazard=lambda a: 1e-30 if a < 1 else 0.1, fertility=BIRTHS, last_age=50)
    table = model.life_table([0, 1])
    assert math.isnan(table.ax[0]) or table.ax[0] == pytest.approx(0.5)
    assert table.mx.tolist() == pytest.approx([0, 0.1 / (1 - math.exp(-4.9))], abs=1e-9)


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
def test_time_lived_that_plunges_is_refused(method):
    with pytest.raises(InputError, match="Lx falls too steeply at age 2"):
        Model.from_tables(Table(range(4), [0.9, 0.5, 1e-60, 1e-70], "Lx"), BIRTHS, method=method)


@pytest.mark.parametrize(
    ("kind", "many_left", "few_left"),
    [
        ("mx", [0.002, 0.02], [0.002, 0.2]),
        ("qx", [0.1, 0.4], [0.1, 0.95]),
        ("lx", [1, 0.4], [1, 0.05]),
        ("Lx", [55, 8], [55, 1]),
    ],
)
def test_a_missing_rate_is_filled_in_only_where_few_are_left(kind, many_left, few_left):
    ages, radix = ["0-59", "60-79", "80+"], 1 if kind == "Lx" else None
    assert Table(ages, [*few_left, None], kind, radix=radix).labels == ("0-59", "60+")
    short = Table(ages, [*many_left, None], kind, radix=radix)
    with pytest.raises(UndefinedError, match="lacks the ages from 80 on"):
        _ = Model.from_tables(short, BIRTHS).e0


def test_a_radix_is_not_guessed_where_it_would_leave_few_alive():
    with pytest.raises(InputError, match="does not show how many were born"):
        Table(["0-4", "5-9"], [9700, 9600], "Lx")
    assert Table([2, 3], [0.08, 0.04], "lx").radix == 1
