import csv
import json
import math
from pathlib import Path

import pytest

from lotka import Model
from lotka.cli.app import main


@pytest.fixture
def run(folder, capsys):
    Path("life.toml").write_text('hazard = "0.02"')

    def run(line):
        with pytest.raises(SystemExit) as stop:
            main(line.split())
        return stop.value.code or 0, *capsys.readouterr()

    return run


def test_the_report_has_the_columns_and_the_measures(run):
    status, out, _ = run("life-table life.toml --ages 0,1,5:15:5")
    lines = [line.split() for line in out.splitlines()]
    assert status == 0
    assert lines[1] == ["age", "n", "mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]
    assert [line[0] for line in lines[2:7]] == ["0", "1", "5", "10", "15"]
    assert "34.6573590279973" in out


def test_json_holds_certified_numbers_to_any_digits(run, precise):
    import mpmath

    found = json.loads(run("life-table life.toml --ages 0,50 --json --digits 50")[1])
    assert found["rows"][1]["lx"]["value"] == mpmath.nstr(mpmath.exp(-1), 50, strip_zeros=False)
    assert found["rows"][1]["lx"]["certified"]
    assert float(found["gini"]["value"]) == 0.5


def test_a_table_that_starts_late_gives_the_columns_that_it_can(run):
    Path("old.csv").write_text("age,mx\n65-79,0.1\n80+,0.1\n")
    status, out, err = run("life-table --mortality old.csv --csv")
    first, _ = csv.DictReader(out.splitlines())
    assert (status, first["lx"], float(first["ex"])) == (0, "", 10)
    assert float(first["qx"]) == pytest.approx(1 - math.exp(-1.5))
    assert "no lx" in err
    assert "Life that remains at age 65" in run("life-table --mortality old.csv")[1]


def test_fertility_beside_mortality_needs_no_explaining(run):
    Path("both.csv").write_text("age,mx,asfr\n0-14,0.02,0\n15-44,0.02,0.1\n45+,0.02,0\n")
    assert float(json.loads(run("life-table --mortality both.csv --json")[1])["sd"]["value"]) == 50


def test_a_country_has_a_table_for_either_sex(run):
    line = "life-table --country USA --year 2005 --revision 2019 --json"
    women, men = (json.loads(run(line + more)[1])["expectancy"] for more in ("", " --sex male"))
    assert men == Model.from_country("USA", 2005, revision=2019, sex="male").e0.to_json() != women


def test_a_picture_is_drawn(run):
    pytest.importorskip("matplotlib")
    status, _, err = run("life-table --mortality mx.csv --plot life.svg --from-age 20")
    assert (status, "left out" in err) == (0, False)
    assert "Deaths after age 20" in Path("life.svg").read_text()


@pytest.mark.parametrize("command", ["momentum", "project", "roots", "eval R0"])
@pytest.mark.parametrize("source", ["life.toml", "--mortality mx.csv"])
def test_the_other_commands_name_what_is_missing(run, command, source):
    name, *rest = command.split()
    status, out, err = run(" ".join([name, source, *rest]))
    assert (status, out) == (2, "")
    assert "has no fertility" in err


@pytest.mark.parametrize("ages", ["5,0", "0:10", "x", "0:1e9:1", "-1"])
def test_bad_ages_are_refused(run, ages):
    status, out, err = run(f"life-table life.toml --ages={ages}")
    assert (status, out) == (2, "")
    assert "ages" in err
