import json

import pytest

from lotka.cli.app import main

CHINA = (
    "age,fertility,survival,population\n0,0,.97,205\n10,.45,.993,258\n20,.69,.987,169\n30,.13,,127"
)


@pytest.fixture
def run(capsys):
    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code or 0, *capsys.readouterr()

    return invoke


def test_project_prints_births_and_population_under_each_time_as_typed(run):
    options = "--example siler-brass --at 10 --at 40.0 --replacement --digits 8 --json"
    status, out, _ = run("project", *options.split())
    rows = json.loads(out)
    assert status == 0
    assert {time: list(row) for time, row in rows.items()} == {
        time: ["births", "population"] for time in ("10", "40.0")
    }
    assert rows["10"]["births"]["value"] == "0.70547949"
    assert rows["40.0"]["population"]["certified"] is True


def test_project_writes_a_range_of_times_as_csv(run, tmp_path):
    options = "--example constant-box --at 0:20:10 --transition linear:20 --ages 0,15 --digits 4"
    status, _, err = run("project", *options.split(), "--output", tmp_path / "path.csv")
    lines = (tmp_path / "path.csv").read_text().splitlines()
    assert (status, len(lines)) == (0, 4)
    figures = ["births", "population", "growth_rate", "net_reproduction_rate", "ages 0-15"]
    bounds = [f"{name}_{part}" for name in figures for part in ("radius", "certified")]
    assert lines[0].split(",") == ["time", *figures, *bounds]
    assert lines[1].startswith("0,733.9,")
    assert "Wrote 3 rows" in err
    assert run("project", *options.split(), "--csv")[1].splitlines() == lines


@pytest.mark.parametrize(
    ("options", "message"),
    [("--at 1e6", "horizon"), ("--at 5:1:1", "rising"), ("--at 0:9:1e-9", "longer steps")],
)
def test_project_refuses_bad_times(run, options, message):
    status, out, err = run("project", "--example", "constant-box", *options.split())
    assert (status, out) == (2, "")
    assert message in err


def test_roots_prints_certified_real_and_imaginary_parts(run):
    status, out, _ = run("roots", "--example", "siler-brass", "--count", 2, "--digits", 6, "--json")
    found = json.loads(out)["roots"]
    assert status == 0
    assert [root["imag"]["value"] for root in found] == ["0.213624", "0.316867"]
    assert all(root["real"]["certified"] for root in found)


def test_leslie_reads_a_file_with_its_width_and_population(run, tmp_path):
    (tmp_path / "china.csv").write_text(CHINA)
    status, out, _ = run("leslie", tmp_path / "china.csv", "--steps", 1, "--digits", 5, "--json")
    values = json.loads(out)
    assert status == 0
    assert (values["growth_factor"]["value"], values["r"]["value"]) == ("1.0771", "0.0074249")
    assert values["projection"][1][0]["value"] == "249.22"
    assert len(values["deviation"]) == 4
    report = run("leslie", tmp_path / "china.csv", "--matrices")[1]
    assert "Elasticities" in report
    assert "Growth factor per step λ 1.077" in " ".join(report.split())


def test_leslie_prints_what_exists_when_nobody_reaches_a_fertile_class(run, tmp_path):
    (tmp_path / "barren.txt").write_text("0 0 4.2\n0.1 0 0\n0 0 0\n")
    status, out, err = run("leslie", tmp_path / "barren.txt", "--json")
    assert (status, json.loads(out)["R0"]["value"]) == (2, "0")
    assert err.count("Nobody reaches a fertile class") == 1
