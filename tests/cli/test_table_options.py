import json
import math

import pytest

from lotka.cli.app import main

ALL = """Place;Year;Age;mx;asfr;Population
North;2000;0-14;20;;30
North;2000;15-44;20;100;50
North;2000;45+;20;;20
North;2010;0-14;10;;30
North;2010;15-44;10;200;50
North;2010;45+;10;;20
South;2000;0+;1;1;1
"""
READ = ["--place", "north", "--mortality-per", "1000", "--fertility-per", "1000"]


@pytest.fixture
def run(tmp_path, capsys):
    (tmp_path / "all.csv").write_text(ALL)

    def run(*options):
        with pytest.raises(SystemExit) as stop:
            main(["momentum", "--mortality", str(tmp_path / "all.csv"), *options])
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_one_file_gives_all_three_schedules_and_each_may_have_its_own_year(run):
    status, out, _ = run(*READ, "--srb", "1", "--year", "2000,fertility=2010", "--json")
    found = {name: float(number["value"]) for name, number in json.loads(out).items()}
    assert (status, found["e0"], found["P"]) == (0, 50, 100)
    assert found["R0"] == pytest.approx(5 * (math.exp(-0.3) - math.exp(-0.9)), rel=1e-14)


def test_the_report_names_the_method_and_what_was_assumed(run):
    _, out, _ = run(*READ, "--daughters", "--year", "2000", "--method", "midpoint")
    for phrase in ("Method: midpoint", "per 1,000", "daughters only"):
        assert phrase in out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--daughters"], "North, South"),
        ([*READ, "--year", "2000"], "--srb"),
        ([*READ[:4], "--year", "2000", "--daughters"], "--fertility-per 1000"),
        ([*READ, "--year", "2000", "--daughters", "--column", "fertility=x"], "no column 'x'"),
    ],
)
def test_what_is_left_open_stops_with_the_option_that_settles_it(run, options, message):
    status, out, err = run(*options)
    assert (status, out) == (2, "")
    assert message in " ".join(err.split())
