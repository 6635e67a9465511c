import dataclasses
import math
import pickle
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from lotka.errors import InputError
from lotka.schedules.table import Table, has_bare_end

INF = math.inf


@pytest.mark.parametrize(
    ("ages", "kind", "edges"),
    [
        (["0", "1-4", "5-9"], "mx", (0, 1, 5, 10)),
        (["0-1", "1-4", "5-9"], "mx", (0, 1, 5, 10)),
        (["0-1", "1-4", "4-9"], "mx", (0, 1, 4, 9)),
        ([0, 1, 5], "mx", (0, 1, 5, INF)),
        (["0-", "5-", "10-"], "population", (0, 5, 10, INF)),
        (["Y_LT1", "Y1-4", "Y_GE5"], "population", (0, 1, 5, INF)),
        (["0-0.5", "0.5-2", "2-2.25"], "mx", (0, F(1, 2), 2, F(9, 4))),
        ([0, 0.1, 0.3, INF], "mx", (0, F(1, 10), F(3, 10), INF)),
        ([15, 20, 25], "asfr", (15, 20, 25, 30)),
        (["<20", "20-24", "25+"], "asfr", (15, 20, 25, 30)),
        (["12-", "13", "14+"], "asfr", (12, 13, 14, 15)),
        (["14 and under", "15-19", "20 or more"], "asfr", (10, 15, 20, 25)),
    ],
)
def test_labels_give_the_edges_that_they_mean(ages, kind, edges):
    assert Table(ages, [1, 1, 1], kind).edges == edges


def test_a_width_taken_from_a_neighbour_is_noted():
    assert "'45+' takes its neighbour's width" in Table(["40-44", "45+"], [1, 1], "asfr").notes[0]
    with pytest.raises(InputError, match="no neighbour"):
        Table(["15+"], [1], "asfr")


@pytest.mark.parametrize(
    ("kind", "values", "edges"),
    [
        ("mx", [0.01, 0.2, 0.5, None], (0, 80, 90, INF)),
        ("mx", [0.01, 0.2, 0, 0], (0, 80, INF)),
        ("mx", [0.01, 0.5, math.nan, 0.7], (0, 80, INF)),
        ("mx", [0.01, 0, 0.3, 0.7], (0, 80, 90, 100, INF)),
        ("mx", [0.1, 0.001, 0, 0.7], (0, 80, 90, 100, INF)),
        ("mx", [0.01, 0.001, None, None], (0, 80, 90)),
        ("qx", [0.5, 1, 1, 1], (0, 80, 90)),
        ("lx", [100, 30, 0, 0], (0, 80, 90, INF)),
    ],
)
def test_a_table_is_closed_before_the_ages_that_say_nothing(kind, values, edges):
    table = Table([0, 80, 90, 100], values, kind)
    assert table.edges == edges
    assert bool(table.notes) == (len(table) < 4)


@pytest.mark.parametrize("rates", [[6, 0, 0.2, 0.3], [5, 1.5, 0, 0.3]])
def test_a_zero_after_heavy_early_deaths_is_a_rate_like_any_other(rates):
    table = Table(["0", "1", "2", "3+"], rates, "mx")
    assert (table.edges, table.notes) == ((0, 1, 2, 3, INF), ())


def test_closing_earlier_merges_the_time_lived():
    table = Table([0, 80, 90], [0.01, 0.2, None], "mx", columns={"Lx": [55, 2, 1], "ax": [9] * 3})
    assert table.columns == {"mx": (F(1, 100), F(1, 5)), "Lx": (55, 3), "ax": (9, None)}


@pytest.mark.parametrize(("first", "radix"), [(4.834, 1), (4834, 1000), (483400, 100000)])
def test_the_radix_of_time_lived_is_the_power_of_ten_that_fits(first, radix):
    table = Table(["0-4", "5-9"], [first, 0.9 * first], "Lx")
    assert table.radix == radix
    assert "radix" in table.notes[0]
    assert Table(["0-4", "5-9"], [first, 1], "Lx", radix=2 * radix).radix == 2 * radix


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [1, 1], "mxx"), "Did you mean 'mx'"),
        ((["0", "<5", "5"], [1, 1, 1], "mx"), "'0' and '<5' overlap"),
        (([0], [1, 1], "mx"), "1 ages for 2 values"),
        (([0, 2, 1], [1, 1], "mx"), "Edges must rise"),
        (([-1, 1], [1, 1], "mx"), "cannot be negative"),
        (([], [], "mx"), "at least one"),
        ((range(10**12), range(10**12), "mx"), "at most 5,000"),
        (([0, 1, 2], [0.1, None, 0.1], "mx"), "missing at age 1"),
        (([0, 5, 10], [4, 4.5, 1], "Lx"), "Survival rises at age 5-9"),
    ],
)
def test_an_impossible_table_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Table(*arguments)


def test_a_table_is_an_immutable_value():
    table = Table([15, 20], [0.1, 0.2], "asfr", source="<b>")
    assert pickle.loads(pickle.dumps(table)) == table
    assert len({table, Table([20, 15], ["0.2", "0.1"], "asfr", source="<b>")}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        table.kind = "mx"
    assert "&lt;b&gt;" in table._repr_html_()
    assert "$x$" not in Table([0], [1], "mx", source="$x$")._repr_html_()
    assert table.to_frame().asfr.to_dict() == {"15-19": 0.1, "20-24": 0.2}


@pytest.mark.parametrize(
    "values",
    [{0: 0.1, 5: 0.2}, {0.1, 0.2}, pd.DataFrame([[0.1, 0.2], [0.3, 0.4]]), np.array(0.1)],
    ids=["mapping", "set", "frame", "scalar"],
)
def test_values_whose_iteration_would_mislead_are_refused(values):
    with pytest.raises(InputError, match="list or a flat array"):
        Table([0, 5], values, "mx")


@pytest.mark.parametrize("kind", ["mx", "asfr"])
def test_numbers_and_their_labels_give_the_same_table(kind):
    ages, values = [15, 17.5, 20], [0.1, 0.2, 0.3]
    table = Table(ages, values, kind)
    assert table == Table(map(str, ages), values, kind) == Table(ages[::-1], values[::-1], kind)
    assert table.edges[-1] == (math.inf if kind == "mx" else 22.5)
    assert has_bare_end(table) == (kind == "mx")


def test_a_radix_that_nothing_would_use_is_refused():
    rates = ["0", "1+"], [0.1, 0.02], "mx"
    with pytest.raises(InputError, match="only mx is read"):
        Table(*rates, radix=1000)
    with pytest.raises(InputError, match="own radix is 100"):
        Table(*rates, columns={"lx": [100, 90]}, radix=1000)
    assert Table(*rates, columns={"Lx": [950, 45000]}, radix=1000).radix == 1000
