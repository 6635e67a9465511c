"""Each option of the readers either acts or is refused, whatever kind of source it is given."""

import io
from fractions import Fraction as F

import pandas as pd
import pytest

from lotka import InputError, Model, Table, read_table

MORTALITY = {"age": ["0-14", "15-49", "50+"], "mx": [0.01, 0.002, 0.04]}
FERTILITY = {"age": ["15-29", "30-49"], "asfr": [0.1, 0.03]}
WOMEN = {"age": ["0-14", "15-49", "50+"], "population": [30, 50, 20]}


def text(columns):
    return pd.DataFrame(columns).to_csv(index=False)


def workbook(columns):
    pytest.importorskip("openpyxl")
    stream = io.BytesIO()
    pd.DataFrame(columns).to_excel(stream, index=False)
    return io.BytesIO(stream.getvalue())


SOURCES = {
    "bytes": lambda columns: io.BytesIO(text(columns).encode()),
    "text": lambda columns: io.StringIO(text(columns)),
    "workbook": workbook,
    "frame": pd.DataFrame,
    "mapping": dict,
    "pair": lambda columns: tuple(columns.values()),
    "Table": read_table,
}
# Each option, with a value for it and the plain sources that it can act on.
SHARED = {
    "place": ("Peru", []),
    "year": (2020, []),
    "sex": ("female", []),
    "variant": ("Medium", []),
    "age": ("other", []),
    "where": ({"male": 0}, []),
    "column": ("other", []),
    "sheet": ("Sheet1", ["workbook"]),
    "decimal": (".", ["bytes", "text"]),
    "encoding": ("utf-8", ["bytes"]),
}


@pytest.mark.parametrize("form", SOURCES)
@pytest.mark.parametrize("option", SHARED)
def test_a_shared_option_is_refused_unless_the_sources_can_heed_it(form, option):
    value, heeded_by = SHARED[option]
    make = SOURCES[form]
    calls = [
        lambda: Model.from_tables(make(MORTALITY), make(FERTILITY), srb=1, **{option: value}),
        lambda: Model.from_tables(
            MORTALITY, make(FERTILITY), srb=1, **{option: {"fertility": value}}
        ),
    ]
    if form != "Table":
        calls.append(lambda: read_table(make(MORTALITY), "mortality", **{option: value}))
    for call in calls:
        if form in heeded_by:
            call()
        else:
            with pytest.raises(InputError, match=f"{option} .*has no effect|no column 'other'"):
                call()


def by_year():
    rows = "".join(f"{year},0+,{rate}\n" for year, rate in [(2000, 0.02), (2020, 0.01)])
    return io.StringIO(f"year,age,mx\n{rows}")


def test_a_shared_option_need_act_on_one_table_only():
    model = Model.from_tables(by_year(), FERTILITY, read_table(WOMEN), srb=1, year=2020)
    assert float(model.e0) == 100
    assert "The fertility table has no years to choose from." in model.notes


@pytest.mark.parametrize(
    ("year", "message"),
    [
        ("2020,fertility=2020", "the fertility table has no years"),
        ("2020,population=2020", "there is no population"),
        ("2000,mortality=2020", "the fertility table has no years"),
        ("mortality=2000,mortality=2020", "given twice for mortality"),
    ],
)
def test_an_option_for_one_table_must_act_on_that_table(year, message):
    with pytest.raises(InputError, match=message):
        Model.from_tables(by_year(), FERTILITY, srb=1, year=year)


def test_a_title_may_confirm_a_choice():
    titled = "Females, Costa Rica, 2015-2020\n" + text(MORTALITY)
    assert len(read_table(io.StringIO(titled), place="costa rica", year=2018, sex="f")) == 3
    for wrong in ({"place": "Ric"}, {"year": 2021}, {"sex": "male"}):
        with pytest.raises(InputError, match="has no effect"):
            read_table(io.StringIO(titled), **wrong)


def test_a_choice_may_act_on_the_exposure_alone():
    exposure = {"year": [2000, 2020], "age": ["0+", "0+"], "exposure": [50, 100]}
    table = read_table({"age": ["0+"], "deaths": [2]}, exposure=exposure, year=2020)
    assert table.values == (F(1, 50),)


LIFE = {"age": [0, 1], "qx": [0.1, 1], "lx": [1000, 900]}


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (WOMEN, {"per": 1000}, "base of rates"),
        (WOMEN, {"per": 1}, "base of rates"),
        (WOMEN, {"radix": 1000}, "belongs to a life table"),
        (MORTALITY, {"radix": 1000}, "only mx is read"),
        (LIFE, {"radix": 100}, "own radix is 1000"),
        ({"age": [15, 20], "lx": ["98%", "97%"]}, {"radix": 100}, "own radix is 1\\."),
        (MORTALITY, {"exposure": WOMEN}, "holds no counts"),
        (MORTALITY, {"encoding": ""}, "not a text encoding"),
        ({"age": ["15-49"], "daughters": [0.03]}, {"kind": "asfr"}, "counts daughters"),
    ],
)
def test_an_option_that_does_not_fit_the_values_is_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        read_table(source, **options)


@pytest.mark.parametrize(
    "option", ["mortality_kind", "mortality_per", "fertility_per", "radix", "exposure"]
)
def test_a_table_that_is_already_read_takes_no_option_of_the_reader(option):
    tables = read_table(MORTALITY), read_table(FERTILITY)
    value = {"mortality_kind": "qx", "exposure": WOMEN}.get(option, 1000)
    with pytest.raises(InputError, match=f"already a Table, so {option} cannot"):
        Model.from_tables(*tables, srb=1, **{option: value})


LATE = Table(["15-29", "30-49"], [14, 18], "Lx")


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ((MORTALITY, FERTILITY), {"daughters": True}, "not both"),
        ((MORTALITY, Table(["15-49"], [0.03], "daughters")), {}, "Leave out srb"),
        ((MORTALITY, FERTILITY), {"e0": 70}, "gives e0 itself"),
        (({0: 0.02}, FERTILITY), {"e0": 70}, "gives e0 itself"),
        ((LATE, FERTILITY), {"e0": 40}, "already has 46"),
        ((MORTALITY, FERTILITY), {"total_population": 500}, "there is none"),
        ((MORTALITY, FERTILITY, WOMEN), {"total_population": 500}, "total_population itself"),
        ((MORTALITY, FERTILITY, {0: 100}), {"total_population": 500}, "total_population itself"),
    ],
)
def test_a_figure_that_the_tables_do_not_need_or_contradict_is_refused(tables, options, message):
    with pytest.raises(InputError, match=message):
        Model.from_tables(*tables, srb=1, **options)
