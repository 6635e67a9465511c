import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import lotka
from lotka.cli.app import main

MODEL = Path(__file__).parents[1] / "reference" / "models" / "siler-brass.toml"


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, *capsys.readouterr()

    return command


def test_json_holds_each_number_within_its_radius(run):
    status, out, _ = run("momentum", MODEL, "--digits", 40, "--json")
    truths = json.loads(MODEL.with_suffix(".json").read_text())
    numbers = json.loads(out)
    assert status == 0
    assert numbers.keys() == truths.keys() - {"reproductive_value(20)"}
    for name, number in numbers.items():
        assert number["certified"] is True
        assert len(number["value"].replace(".", "").lstrip("0")) == 40
        assert abs(Fraction(number["value"]) - Fraction(truths[name])) <= Fraction(number["radius"])


def test_the_report_says_it_in_a_sentence(run):
    status, out, _ = run("momentum", "--example", "siler-brass", "--digits", 5)
    assert status == 0
    assert "would still grow by 71%" in out
    assert "Assumptions" in out


@pytest.mark.parametrize(
    ("hazard", "status", "names"),
    [("0.02", 0, "r R0 e0 birth_rate A_r A_0 stable"), ("0", 2, "r R0 birth_rate A_r A_0")],
)
def test_what_exists_is_printed_whatever_is_missing(run, tmp_path, hazard, status, names):
    path = tmp_path / "model.toml"
    path.write_text(f'hazard = "{hazard}"\nfertility = "0.1"\nfertile_ages = [15, 45]')
    code, out, err = run("momentum", path, "--json")
    assert (code, list(json.loads(out))) == (status, names.split())
    assert err.count("Life expectancy is infinite") == (status == 2)


def test_eval_takes_settings_and_a_leading_minus(run):
    status, out, _ = run("eval", MODEL, "-k*v(x)", "--set", "k=1/2", "--set", "x=20", "--json")
    assert (status, json.loads(out)["value"]) == (0, "-0.743813039691235")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["momentum"], "Name a model"),
        (["momentum", "nowhere.toml"], "Cannot read nowhere.toml"),
        (["momentum", MODEL, "--example", "spike"], "--example does not go with MODEL.toml"),
        (["momentum", MODEL, "--srb", "1.05"], "--srb does not go with"),
        (["momentum", MODEL, "--digits", "0"], "from 1 to 2000"),
        (["momentum", "--country", "Chad"], "needs one year"),
        (["eval", MODEL, "k", "--set", "k"], "--set k=0.5"),
        (["eval", MODEL, "r", "--digit", "5"], "no option --digit"),
    ],
)
def test_a_mistake_gets_a_message_and_status_two(run, arguments, cause):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_version(run):
    assert run("--version")[:2] == (0, f"lotka {lotka.__version__}\n")


@pytest.mark.parametrize("arguments", [["--help"], ["momentum", "--example", "spike"]])
def test_help_and_formulas_import_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "lotka", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "typer" in imported
    assert not imported & {"sympy", "scipy", "pandas", "matplotlib"}
