import io
import json
import math
import re
from pathlib import Path

import pandas
import pytest

import lotka
from lotka.cli.app import main


@pytest.fixture
def run(folder, capsys):
    text = 'hazard = "0.02"\nfertility = "k"\nfertile_ages = [15, 45]\nparameters = {k = 0.1}'
    Path("k.toml").write_text(text)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        printed = capsys.readouterr()
        assert (stop.value.code or 0) == status, printed.err
        return printed

    return run


def frame_of(printed):
    return pandas.read_csv(io.StringIO(printed.out))


def test_a_grid_has_both_ends_every_digit_and_columns_of_bounds(run):
    printed = run("eval k.toml r R0 --set k=0.08:0.1:0.01 --csv --digits 30")
    frame, per_k = frame_of(printed), 50 * (math.exp(-0.3) - math.exp(-0.9))
    assert frame.k.tolist() == [0.08, 0.09, 0.1]
    assert frame.R0.tolist() == pytest.approx((frame.k * per_k).tolist())
    assert frame.r_certified.all()
    assert (frame.r_radius < 1e-30).all()
    assert ",0.0184481724067099230161018339828," in printed.out


def test_a_row_that_fails_loses_no_other(run):
    frame = frame_of(run("eval k.toml R0 --set k=-0.1:0.1:0.2 --csv", status=2))
    assert frame.R0.isna().tolist() == [True, False]


def test_set_reaches_every_command_and_json_says_what_made_it(run):
    found = json.loads(run("momentum k.toml --set k=0.05 --digits 5 --json").out)
    assert found["R0"]["value"] == "0.83562"
    assert all(float(number["value"]) for number in found.values())
    assert found["r"]["about"] == {
        "version": lotka.__version__,
        "source": {"file": "k.toml", "set": {"k": "0.05"}},
        "method": None,
        "digits": 5,
    }
    assert "only lotka eval" in run("momentum k.toml --set k=1:2:1", status=2).err
    assert "100000" in run("eval k.toml r --set k=0:1:1e-9", status=2).err


@pytest.mark.parametrize(
    "line",
    [
        "momentum model.toml",
        "momentum --mortality mx.csv --fertility asfr.csv --daughters --method midpoint --working",
        "project model.toml --at 5",
        "roots model.toml --count 1",
        "leslie leslie.csv --population 1,2 --steps 2 --matrices",
    ],
)
def test_each_table_comes_as_csv_with_numbers_in_its_cells(run, line):
    frame = frame_of(run(f"{line} --digits 4 --csv"))
    figures = [name.removesuffix("_radius") for name in frame if name.endswith("_radius")]
    assert figures
    assert all(pandas.api.types.is_numeric_dtype(frame[name]) for name in figures)


USA = "project --country USA --year 2005 --revision 2019 --digits 4"


def test_a_country_speaks_in_calendar_years_and_whole_people(run):
    by_year, by_time = (frame_of(run(f"{USA} {x} --csv")) for x in ("--in-year 2030", "--at 25"))
    assert by_year.equals(by_time)
    assert (by_year.year[0], by_year.time[0]) == (2030, 25)
    text = run(f"{USA} --in-year 2010:2020:10").out
    assert "1 July" in text
    assert re.search(r"population \((thousands|persons)\)", text)
    assert re.search(r"\n  2020 +15 +[\d,]+ +[\d,]+ ", text)
    assert "from 2005" in run(f"{USA} --in-year 30", status=2).err
    assert "needs --country" in run("project model.toml --in-year 2030", status=2).err


def test_a_time_that_looks_like_a_year_is_pointed_out(run):
    assert "--in-year 2050" in run(f"{USA} --at 2050 --ages 5", status=2).err  # before any work
