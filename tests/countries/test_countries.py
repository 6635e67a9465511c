import csv
import io
import pickle
import shutil
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

from lotka import InputError, Model, Value
from lotka.countries.survey import world
from lotka.sweeps import QUANTITIES

MADE_UP = Path(__file__).parents[1] / "un" / "made_up"


def assert_close(floats, certified):
    for row, exact in zip(floats, certified, strict=True):
        assert (row.code, row.year, exact.total.certified) == (exact.code, exact.year, True)
        for name in QUANTITIES:
            expected = pytest.approx(float(getattr(exact, name)), rel=1e-10, abs=1e-15)
            assert getattr(row, name) == expected, (row.name, row.year, name)


def test_every_place_has_a_row_for_every_year():
    found = world(revision=2019, data=MADE_UP)
    assert (len(found), found.years) == (6 * 14, tuple(range(1955, 2021, 5)))
    model = Model.from_country("USA", 1980, revision=2019, data=MADE_UP)
    assert found["USA", 1980].total == pytest.approx(float(model.momentum().total), rel=1e-12)
    with pytest.raises(InputError, match="one of this result's years"):
        found["USA"]
    assert ("usa" in found, 840 in found, "Chad" in found) == (True, True, False)
    one = found.in_year(1980)
    assert (len(one), one.years, one["USA"]) == (6, (1980,), found["USA", 1980])


def test_a_certified_sweep_runs_in_other_processes():
    options = {"places": ["World", "South Korea"], "revision": 2019, "data": MADE_UP}
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        certified = world(2005, digits=30, executor=pool, **options)
    assert isinstance(certified["World"].r, Value)
    assert certified["World"].r.digits == 30
    assert_close(world(2005, **options), certified)


def test_floats_agree_with_certified_digits_on_the_most_extreme_real_tables(shared):
    every = world(revision=2019, data=shared / "data")
    assert not any(row.problem for row in every)
    keys = [lambda row: abs(row.r), lambda row: row.r, lambda row: -row.r, lambda row: row.e0]
    for row in (min(every, key=key) for key in keys):
        assert_close(
            [row], world(row.year, revision=2019, data=shared / "data", places=row.code, digits=15)
        )


def test_table_1_comes_within_seven_hundredths_of_the_printed_one(shared):
    table = world(2005, revision=2019, data=shared / "data").table_1()
    assert len(table.ours) == 13
    assert table.ours["World"] == pytest.approx((1.330, 1.182, 1.125), abs=5e-4)
    assert table.ours["Europe"] == pytest.approx((0.909, 1.340, 0.677), abs=5e-4)
    for name, ours in table.ours.items():
        assert ours == pytest.approx(table.printed[name], abs=0.07)


def test_the_summary_is_of_countries_alone():
    found = world(2005, revision=2019, data=MADE_UP)
    countries = found.to_frame().query("kind == 'country'")
    deviation = 100 * (1 / countries.offset - 1)
    summary = found.summary()
    assert summary.countries == 3
    assert summary.correlation == pytest.approx(
        np.corrcoef(countries.S1, countries.S2)[0, 1], rel=1e-12
    )
    assert (summary.mean, summary.sd) == pytest.approx((deviation.mean(), deviation.std()))
    assert summary.within == {x: (deviation.abs() <= x).mean() for x in (0.1, 0.2, 0.3)}
    assert summary.highest[0] == countries.name[deviation.idxmax()]


@pytest.fixture
def spoilt(tmp_path):
    """The invented data, with no fertility for Korea, and markup in the name of the world."""
    folder = shutil.copytree(MADE_UP, tmp_path / "data") / "wpp2019"
    rows = [line.split("\t") for line in (folder / "tfr.txt").read_text().splitlines()]
    rows = [row[:2] + ["NA"] * 14 if row[0] == "410" else row for row in rows]
    (folder / "tfr.txt").write_text("\n".join(map("\t".join, rows)))
    names = folder / "UNlocations.txt"
    names.write_text(names.read_text().replace("World", '=<b>"World"'))
    return folder.parent


@pytest.mark.parametrize("digits", [None, 5])
def test_one_bad_table_is_reported_and_loses_no_other(spoilt, digits):
    found = world(2005, revision=2019, data=spoilt, digits=digits)
    assert [row.code for row in found if row.problem] == [410]
    assert [row.code for row in found if row.total is None] == [410]
    assert "fertility" in found["KOR"].problem
    assert found.summary().countries == 2


def test_names_stay_text_in_csv_and_html(spoilt):
    found = pickle.loads(pickle.dumps(world(2005, revision=2019, data=spoilt)))
    first, *_ = csv.DictReader(io.StringIO(found.to_csv()))
    assert (first["name"], float(first["r"])) == ('\'=<b>"World"', found["900"].r)
    assert "<b>" not in found._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "smoth"}, "Did you mean 'smooth'"),
        ({"digits": 0}, "digits"),
        ({"places": []}, "at least one"),
        ({"executor": 4}, "An executor is"),
    ],
)
def test_a_bad_option_stops_the_whole_call(options, message):
    with pytest.raises(InputError, match=message):
        world(2005, revision=2019, data=MADE_UP, **options)
