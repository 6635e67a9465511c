"""Each method against closed forms, textbooks, and integration of its own curves."""

import json
import math
import pickle
import re
from fractions import Fraction as F
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from lotka import InputError, Model, Table, UndefinedError

AGES = [0, 1, 5, 15, 30, 50, 70, 85]
RATES = [0.04, 0.003, 0.0008, 0.0015, 0.004, 0.015, 0.08, 0.25]
MORTALITY = Table(AGES, RATES, "mx")
FERTILITY = Table(["12-19", "20-27", "28-39", "40-47"], [0.01, 0.08, 0.04, 0.001], "daughters")
WOMEN = Table(["0-9", "10-24", "25-44", "45-59", "60+"], [300, 380, 350, 160, 70], "population")
STABLE = ("r", "R0", "e0", "birth_rate", "A_r", "A_0")


def quantities(model):
    return {name: getattr(model, name) for name in STABLE} | model.momentum().to_dict()


def assert_agree(found, expected, tolerance):
    assert found.keys() == expected.keys()
    for name, value in found.items():
        truth = F(str(expected[name]))
        assert value.certified
        assert truth - abs(truth) * tolerance <= value.lower, name
        assert value.upper <= truth + abs(truth) * tolerance, name


def steps(table):
    """The table as a formula, which takes none of the tables' own routes."""
    parts = [f"({v}, a < {end})" for v, end in zip(table.values, table.edges[1:-1], strict=False)]
    return f"Piecewise({', '.join(parts)}, ({table.values[-1]}, True))"


@pytest.mark.parametrize("country", ["indonesia", "japan"])
def test_the_reference_tables_are_certified_to_48_digits(shared, country):
    stem = shared / f"reference/tables/{country}-2005"
    expected = json.loads(stem.with_suffix(".json").read_text())
    files = [f"{stem}-{role}.csv" for role in ("mortality", "fertility", "population")]
    model = Model.from_tables(*files, srb=expected.pop("srb"), digits=50)
    assert model.method == "constant"
    assert_agree(quantities(model), expected, F(1, 10**48))


@pytest.mark.parametrize("formulas", [["hazard"], ["fertility"], ["hazard", "fertility"]], ids=str)
def test_closed_forms_agree_with_quadrature_when_kinds_mix(formulas):
    tables = {"hazard": MORTALITY, "fertility": FERTILITY, "population": WOMEN}
    closed = Model(**tables, digits=30)
    texts = {role: steps(tables[role]) for role in formulas}
    mixed = Model(**tables | texts, fertile_ages=(12, 48), digits=30)
    assert_agree(quantities(mixed), quantities(closed), F(1, 10**28))
    assert mixed.childbearing_variance.overlaps(closed.childbearing_variance)
    assert mixed.reproductive_value(22.5).overlaps(closed.reproductive_value(22.5))
    assert mixed.life_expectancy(33).overlaps(closed.life_expectancy(33))


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
def test_a_stationary_population_has_no_momentum(method):
    model = Model(hazard=MORTALITY, fertility=FERTILITY, method=method)
    lived = model.life_table(AGES).Lx
    stationary = model.replace(population=Table(AGES, lived, "population"))
    assert float(stationary.momentum().total) == pytest.approx(1, abs=1e-13)
    assert method in stationary.momentum().notes[0]


def test_a_formula_may_be_the_population_of_tables():
    model = Model(hazard=Table([0], [0.02], "mx"), fertility=FERTILITY, population="exp(-a/50)")
    assert model.momentum().total.overlaps(1)


def test_a_growth_rate_that_cancels_the_hazard_is_no_pole():
    # With m·(β − α) = 1, Lotka's equation gives r = −μ exactly.
    mortality = Table([0, 60], [0.02, 0.5], "mx")
    fertility = Table(["15-39"], [0.04], "daughters")
    model = Model(hazard=mortality, fertility=fertility, population=WOMEN, digits=40)
    assert model.r.overlaps(F(-1, 50))
    assert model.A_r.overlaps(F(55, 2))
    assert model.birth_rate.overlaps(1 / (60 + F(100, 48)))
    assert {value.digits for value in quantities(model).values()} == {40}


@pytest.mark.parametrize("rate", ["0.04000001", "0.040002", "0.0401"])
def test_closed_forms_hold_where_hazards_and_growth_are_tiny(rate):
    mortality = Table([0, 17, 21, 33, 60], [1e-9, 0, 2e-6, 1e-20, 0.1], "mx")
    fertility = Table(["15-39"], [rate], "daughters")
    closed = Model(hazard=mortality, fertility=fertility, population=WOMEN, digits=25)
    mixed = closed.replace(fertility=rate, fertile_ages=(15, 40))
    assert_agree(quantities(closed), quantities(mixed), F(1, 10**23))
    assert closed.childbearing_variance.overlaps(mixed.childbearing_variance)
    assert closed.reproductive_value(22.5).overlaps(mixed.reproductive_value(22.5))


def test_exact_replacement_gives_an_exact_zero():
    mortality, fertility = Table([0, 60], [0, 0.1], "mx"), Table(["15-39"], [0.04], "daughters")
    model = Model(hazard=mortality, fertility=fertility, population=WOMEN)
    assert (model.r.lower, model.r.upper) == (0, 0)
    assert model.momentum().offset.overlaps(1)


def test_births_from_age_zero_have_a_root():
    model = Model(hazard=Table([0], [1], "mx"), fertility=Table([0, 10], [300], "daughters"))
    assert float(model.r) == pytest.approx(299, rel=1e-14)


def test_finer_groups_with_the_same_rates_change_nothing():
    edges = [F(i, 10) for i in range(851)]
    fine = Table(edges, [RATES[sum(x >= a for a in AGES) - 1] for x in edges], "mx")
    one, other = (Model(hazard=t, fertility=FERTILITY, population=WOMEN) for t in (fine, MORTALITY))
    assert_agree(quantities(one), quantities(other), F(1, 10**13))


def test_no_stable_population_exists_below_minus_the_last_hazard():
    model = Model(hazard=Table([0], [0.01], "mx"), fertility=Table(["15-39"], [0.02], "daughters"))
    assert float(model.r) < -0.01
    with pytest.raises(UndefinedError, match="No stable age distribution"):
        _ = model.birth_rate


@pytest.mark.parametrize(("kind", "radix"), [("qx", 1), ("lx", 7000), ("Lx", 1), ("Lx", 100000)])
def test_every_column_of_a_life_table_gives_back_its_hazards(kind, radix):
    rates = Table(AGES, [*RATES[:-1], RATES[-2]], "mx")
    model = Model(hazard=rates, fertility=FERTILITY)
    column = Table(AGES, model.life_table(radix=radix)[kind], kind)
    again = Model(survival=column, fertility=FERTILITY, method="constant")
    assert_agree(quantities(again), quantities(model), F(1, 10**11))


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
def test_high_rates_keep_the_life_table_possible(method):
    mortality = Table([0, 50, 55, 60], [0.01, 0.1, 0.6, 0.5], "mx")
    frame = Model(hazard=mortality, fertility=FERTILITY, method=method).life_table()
    assert frame.ex[60] == pytest.approx(2, rel=1e-14)
    assert 0.9 < frame.qx[55] < 1
    assert list(frame.mx) == pytest.approx([0.01, 0.1, 0.6, 0.5], rel=1e-9)


def test_smooth_survival_bends_and_keeps_the_rates():
    model = Model(hazard=MORTALITY, fertility=FERTILITY, method="smooth")
    frame = model.life_table()
    assert list(frame.mx) == pytest.approx(RATES, rel=1e-11)
    assert frame.ax[0] < 0.35
    assert float(model.mu(51)) < 0.015 < float(model.mu(69))


def test_smooth_survival_keeps_lx_and_time_lived_when_either_comes_alone():
    frame = Model(hazard="0.2*exp(-3*a) + 1e-4*exp(a/12)", fertility=FERTILITY).life_table(AGES)
    for kind in ("lx", "Lx"):
        model = Model(survival=Table(AGES, frame[kind], kind), fertility=FERTILITY, method="smooth")
        assert list(model.life_table()[kind]) == pytest.approx(list(frame[kind]), rel=1e-8)


@pytest.mark.parametrize("rates", [[0.01, 0.08, 0.04, 0.001], [1e-6, 0.2, 0, 0.1], [5, 1e-4, 5, 5]])
def test_smooth_fertility_is_smooth_never_negative_and_keeps_each_total(rates):
    table = Table(FERTILITY.edges, rates, "daughters")
    model = Model(hazard="0", last_age=50, fertility=table, method="smooth", digits=30)
    assert min(value.lower for value in model.m(np.linspace(12, 48, 145))) >= 0
    step = F(1, 10**9)
    for (start, end), rate in zip(pairwise(table.edges), table.values, strict=True):
        assert model.evaluate(f"Integral(m(x), (x, {start}, {end}))").overlaps(rate * (end - start))
    for edge in table.edges[1:-1]:
        before, at, after = (model.m(edge + k * step).lower for k in (-1, 0, 1))
        assert abs(before - 2 * at + after) < 10 * step**2


FULL = [["mx", "ax"], ["qx", "lx", "dx", "Lx", "Tx", "ex"], ["lx", "ex"], ["mx", "lx", "Lx"]]


@pytest.mark.parametrize("columns", FULL, ids=" ".join)
def test_a_full_life_table_is_smooth_and_gives_its_own_e0(columns):
    law = Model(hazard="0.9*exp(-9*a) + 1e-4*exp(a/12)", fertility=FERTILITY)
    frame = law.life_table(AGES, radix=100000)
    printed = frame.round({"mx": 4, "qx": 6, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 3})
    source = (frame if columns == FULL[0] else printed)[columns]
    model = Model.from_tables(source, FERTILITY)
    assert model.method == "smooth"
    assert float(model.e0) == pytest.approx(float(law.e0), abs=0.003)


def test_only_the_smooth_method_refines_a_printed_rate_and_it_says_so():
    columns = {"lx": [100000, 99000], "Lx": [4975000, 990000]}
    table = Table(["0-49", "50+"], [0.0002, 0.1], "mx", columns=columns)
    smooth = Model(hazard=table, fertility=FERTILITY)
    assert smooth.life_table().mx[0] == pytest.approx(1000 / 4975000, rel=1e-11)
    assert "more places than printed" in smooth.notes[1]
    assert smooth.replace(method="constant").mu(20).overlaps(F("0.0002"))


def test_a_time_lived_that_no_smooth_hazard_gives_is_noted():
    early = Table(["0-4", "5+"], [0.01, 0.02], "mx", columns={"ax": [0.05, None]})
    alone = Table([0, 3.5, 26.5, 78], [2.774, 17.548, 13.616, 0.07], "Lx")
    for table, note in ((early, "At age 0-4, .* ax"), (alone, r"At age \[0, 3.5\), .* Lx")):
        assert re.search(note, " ".join(Model(hazard=table, fertility=FERTILITY).notes))


@pytest.mark.parametrize(
    ("name", "options", "e0"),
    [
        ("hmd-GBR-fltper_1x1.txt", {"year": 1922}, 58.85053),
        ("wpp2024-lt-abridged.csv.gz", {"place": "World", "year": 2019, "sex": "male"}, 70.0553),
        ("wpp2024-lt-complete.csv.gz", {"place": "World", "year": 2019}, 72.6093),
    ],
)
def test_real_life_tables_give_their_own_e0(shared, name, options, e0):
    model = Model.from_tables(shared / "data/samples" / name, FERTILITY, **options)
    assert float(model.e0) == pytest.approx(e0, abs=0.005)


def test_death_rates_alone_give_the_uns_e0(shared):
    rates, e0 = (pd.read_csv(shared / f"data/wpp2019/{n}F.txt", sep="\t") for n in ("mx", "e0"))
    errors = []
    for i, (code, row) in enumerate(e0.set_index("country_code").iloc[::6].iterrows()):
        period, own = e0.columns[2 + i % 14], rates[rates.country_code == code]
        table = Table(own.age, own[period], "mx")
        errors.append(
            abs(Model(hazard=table, fertility=FERTILITY, method="smooth").e0 - row[period])
        )
    assert np.median(np.array(errors, float)) < 0.02
    assert np.quantile(np.array(errors, float), 0.95) < 0.1


def published(shared, name):
    return json.loads((shared / f"reference/published/phg-box{name}.json").read_text())


def assert_printed(value, text):
    half = F(1, 2 * 10 ** len(text.partition(".")[2]))
    assert F(text) - half <= value.lower <= value.upper <= F(text) + half


@pytest.mark.parametrize("label", ["{0}", "{0}-{1}"])
def test_the_midpoint_rule_reproduces_box_7_1(shared, label):
    box = published(shared, "7-1-egypt")
    table = box["inputs"] | {"age": [label.format(a, a + 4) for a in box["inputs"]["age"]]}
    model = Model.from_tables(table, daughters=True, method="midpoint")
    for name, key in (("R0", "NRR"), ("r", "r"), ("A_r", "mean_age_stable")):
        assert_printed(getattr(model, name), box["expected"][key])
    with pytest.raises(UndefinedError, match="lacks the ages below 15 and from 50 on"):
        _ = model.e0


@pytest.mark.parametrize("label", ["{0}", "{0}-{1}"])
def test_the_midpoint_rule_reproduces_box_7_3(shared, label):
    box = published(shared, "7-3-western-asia-momentum")
    table = box["inputs"] | {"age": [label.format(a, a + 4) for a in box["inputs"]["age"]]}
    supplied = {"e0": table.pop("e0"), "total_population": table.pop("N_total")}
    model = Model.from_tables(table, daughters=True, method="midpoint", **supplied)
    assert_printed(model.R0, box["expected"]["NRR"])
    assert_printed(model.A_0, box["expected"]["A"])
    assert_printed(model.momentum().total, box["expected"]["momentum"])
    for i, weight in enumerate(box["expected"]["w"]):
        assert_printed(5 * model.total_weight(5 * i + 2.5), weight.ljust(2, ".").ljust(12, "0"))


def test_the_midpoint_life_table_reproduces_box_3_1(shared):
    box = published(shared, "3-1-austria1992-lifetable")
    given = box["inputs"]
    m0 = F(given["D"][0]) / F(given["N"][0])
    ax = [0.045 + 2.684 * m0, 1.651 - 2.816 * m0, *given.pop("a_ages_5_to_80"), None]
    frame = Model.from_tables(given | {"ax": ax}, FERTILITY, method="midpoint").life_table(
        radix=1e5
    )
    for name, column in box["expected"].items():
        assert list(frame[name + "x"]) == pytest.approx([*map(float, column)], rel=1e-6)


def test_the_midpoint_rule_is_the_sum_done_by_hand():
    mortality = Table([0, 10, 20, 30], [0.02, 0, 0.05, 0.1], "mx")
    fertility = Table(["10-19", "20-29"], [0.1, 0.05], "daughters")
    women = Table([0, 10, 20, 30], [40, 30, 20, 10], "population")
    model = Model(hazard=mortality, fertility=fertility, population=women, method="midpoint")
    lived = [F(100, 11), F(90, 11), F(72, 11), F(54, 11)]
    births = [0, lived[1] / 10, lived[2] / 20]
    assert model.e0.overlaps(sum(lived))
    assert model.R0.overlaps(sum(births))
    r = float(model.r)
    worth = [n * math.exp(-r * age) for n, age in zip(births, (5, 15, 25), strict=True)]
    assert sum(worth) == pytest.approx(1, abs=1e-14)
    claims = [10 * (worth[i] / 2 + sum(worth[i + 1 :])) for i in range(3)]
    cohorts = [n / lived[i] * math.exp(r * (10 * i + 5)) for i, n in enumerate((40, 30, 20))]
    years = sum(L * math.exp(-r * age) for L, age in zip(lived, (5, 15, 25, 40), strict=True))
    Q = np.dot(claims, cohorts) * years / (15 * worth[1] + 25 * worth[2])
    assert float(model.momentum().Q) == pytest.approx(Q, rel=1e-13)
    with pytest.raises(InputError, match="every schedule must be a table"):
        model.replace(hazard="0.02")


@pytest.mark.parametrize("method", ["constant", "smooth", "midpoint"])
def test_tables_that_stop_early_give_what_they_can(method):
    short = Table([*AGES[:6], 70], RATES[:6], "mx"), FERTILITY
    short += (Table(WOMEN.edges[:-1], WOMEN.values[:-1], "population"),)
    whole = Model.from_tables(MORTALITY, FERTILITY, WOMEN, method=method)
    model = Model.from_tables(*short, method=method)
    assert model.r.overlaps(whole.r)
    assert float(model.p(70)) == pytest.approx(float(whole.p(70)), rel=0.01)
    for ask, message in [
        (lambda: model.e0, "mortality table lacks the ages from 70 on.*--e0"),
        (lambda: model.momentum().P, "population table lacks.*--total-population"),
        (lambda: model.p(71), "covers only ages 0 to 70"),
    ]:
        with pytest.raises(UndefinedError, match=message):
            ask()
    assert model.life_table().ex.isna().all()
    completed = Model.from_tables(*short, method=method, e0=float(whole.e0), total_population=1260)
    assert float(completed.momentum().total) == pytest.approx(float(whole.momentum().total), 1e-3)
    assert completed.momentum().to_dict().keys() == {"total", "P", "S1"}


def test_death_rates_that_start_late_do_not_give_a_growth_rate():
    model = Model(hazard=Table(AGES[2:], RATES[2:], "mx"), fertility=FERTILITY)
    whole = Model(hazard=MORTALITY, fertility=FERTILITY)
    assert model.A_0.overlaps(whole.A_0)
    assert model.life_expectancy(20).overlaps(whole.life_expectancy(20))
    for ask in (lambda: model.r, lambda: model.R0, lambda: model.p(20)):
        with pytest.raises(UndefinedError, match="starts at age 5"):
            ask()


def test_the_life_table_of_a_formula_has_its_closed_form():
    model = Model(survival="1 - a/100", last_age=100, fertility=FERTILITY)
    frame = model.life_table([0, 40, 100], radix=1000)
    assert frame.loc[0].to_dict() == pytest.approx(
        {"n": 40, "mx": 1 / 80, "qx": 0.4, "ax": 20, "lx": 1000, "dx": 400, "Lx": 32000}
        | {"Tx": 50000, "ex": 50}
    )
    assert (frame.qx[40], frame.lx[100], math.isnan(frame.ex[100])) == (1, 0, True)
    with pytest.raises(InputError, match="must rise"):
        model.life_table([5, 0])


def test_a_model_of_tables_pickles_and_goes_to_replacement():
    model = Model.from_tables(MORTALITY, FERTILITY, WOMEN, method="smooth")
    assert str(pickle.loads(pickle.dumps(model)).r) == str(model.r)
    assert model.at_replacement().momentum().total.overlaps(model.momentum().total)


BOTH = Table(FERTILITY.edges, FERTILITY.values, "asfr")
PAIR = (AGES, RATES)


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ((MORTALITY, BOTH), {}, "--srb 1.05.*--daughters"),
        ((MORTALITY, BOTH), {"srb": 1.05, "daughters": True}, "not both"),
        ((MORTALITY, BOTH), {"srb": 105}, "boys per girl"),
        ((MORTALITY, BOTH), {"daughters": "False"}, "True or False"),
        ((MORTALITY, FERTILITY), {"srb": 1.05}, "daughters already"),
        ((FERTILITY, MORTALITY), {}, "order of the tables"),
        ((PAIR,), {"daughters": True}, "fertility is missing"),
        ((MORTALITY, FERTILITY), {"method": "smoth"}, "Did you mean 'smooth'"),
        ((MORTALITY, FERTILITY), {"palce": "X"}, "Did you mean 'place'"),
        ((PAIR, FERTILITY), {"year": {"fertilty": 1}}, "Did you mean 'fertility'"),
        ((MORTALITY, Table([15, 20], [0, 0], "daughters")), {}, "no births"),
        ((MORTALITY, FERTILITY, Table([0, 50], [0, 9], "population")), {}, "young enough"),
        ((Table(["0+"], [0.1], "mx"), FERTILITY), {"e0": 70}, "gives e0 itself"),
        ((Table(["0-59"], [0.001], "mx"), FERTILITY), {"e0": 50}, "already has 58.2"),
        (
            (MORTALITY, FERTILITY, Table([0, 50], [9], "population")),
            {"total_population": 5},
            "unit",
        ),
    ],
)
def test_bad_tables_are_refused_with_the_remedy(tables, options, message):
    with pytest.raises(InputError, match=message):
        Model.from_tables(*tables, **options)


def test_tables_may_not_outlast_a_formula_for_survival():
    with pytest.raises(InputError, match="beyond the last age, 10"):
        Model(survival="Max(0, 1 - a/10)", fertility=FERTILITY)
    with pytest.raises(InputError, match=r"aged 60\+, but nobody lives beyond 55"):
        Model(hazard=MORTALITY, last_age=55, fertility=FERTILITY, population=WOMEN)


def test_a_model_does_not_guess_whether_fertility_counts_sons():
    with pytest.raises(InputError, match="daughters"):
        Model(hazard=MORTALITY, fertility=BOTH)
    halved = Model(hazard=MORTALITY, fertility=BOTH.daughters(srb=1))
    assert (2 * halved.R0).overlaps(Model(hazard=MORTALITY, fertility=FERTILITY).R0)


def test_the_midpoint_rule_allows_an_open_group_without_deaths():
    model = Model(
        survival=Table([0, 5, 10], [100, 80, 80], "lx"),
        fertility=Table(["20-29"], [0.2], "daughters"),
        last_age=70,
        method="midpoint",
    )
    assert model.R0.overlaps(F("1.6"))
    assert model.e0.overlaps(F("4.5") + 65 * F("0.8"))
    assert float(model.r) == pytest.approx(math.log(1.6) / 25, rel=1e-14)
    with pytest.raises(UndefinedError, match="Life expectancy is infinite"):
        _ = model.replace(last_age=None).e0


def test_rates_beyond_floats_need_the_constant_method():
    mortality = Table([0, 60], [0.01, "1e400"], "mx")
    e0 = Model(hazard=mortality, fertility=FERTILITY).e0
    assert float(e0) == pytest.approx(-100 * math.expm1(-0.6), rel=1e-14)
    with pytest.raises(InputError, match="range of floats"):
        Model(hazard=mortality, fertility=FERTILITY, method="smooth")
