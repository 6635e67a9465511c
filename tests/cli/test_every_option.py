"""Each option of each command, added to each way of using that command, acts or is refused."""

from pathlib import Path

import pytest
from typer.main import get_command

from lotka.cli.app import app, main

SOURCES = [
    "model.toml",
    "--example constant-box",
    "--mortality mx.csv --fertility asfr.csv --daughters",
    "--country USA --year 2005 --revision 2019",
]
USES = [
    *(f"momentum {source} --digits 3" for source in SOURCES),
    "momentum model.toml --json",
    *(f"life-table {source} --ages 0,50 --digits 3" for source in SOURCES[::3]),
    "life-table --mortality mx.csv --csv",
    "eval model.toml x*e0 --set x=2",
    "project model.toml --at 5 --digits 3",
    "project model.toml --at 5 --digits 3 --json",
    "project model.toml --at 5 --digits 3 --output out.txt",
    "roots model.toml --count 1 --digits 3",
    "leslie leslie.csv",
    "leslie leslie.csv --population 1,2 --json",
    "verify R0=1",
    "verify proof.py",
    "verify proof.py --json",
    "derive R0*log(1+x) --small x",
    "derive Derivative(R0*k^2,k)",
    "world --revision 2019 --year 2005",
    "world --revision 2019 --year 2005 --country USA --json",
    "data status",
    "data places --revision 2019",
]
# A value for each option, unlike its default. A new option needs one here.
VALUES = {
    "--age": "absent",
    "--ages": "0,15",
    "--assuming": "r=0",
    "--at": "7",
    "--column": "mortality=absent",
    "--count": "2",
    "--country": "KOR",
    "--data": "elsewhere",
    "--decimal": ",",
    "--digits": "4",
    "--e0": "40",
    "--encoding": "utf-16",
    "--example": "beetle",
    "--exposure": "exposure.csv",
    "--fertility": "asfr.csv",
    "--fertility-per": "10",
    "--from-age": "20",
    "--immigration": "exp(-a)",
    "--in-year": "2010",
    "--jobs": "2",
    "--method": "midpoint",
    "--mortality": "mx.csv",
    "--mortality-kind": "qx",
    "--mortality-per": "10",
    "--notation": "R0=k",
    "--order": "3",
    "--output": "out.csv",
    "--place": "North",
    "--plot": "out.svg",
    "--population": "women.csv",
    "--radix": "1000",
    "--revision": "2019",
    "--set": "x=3",
    "--sex": "male",
    "--sheet": "Deaths",
    "--small": "k",
    "--srb": "1.05",
    "--steps": "2",
    "--total-population": "500",
    "--transition": "linear:10",
    "--variant": "High",
    "--where": "male=0",
    "--width": "5",
    "--within": "0.5",
    "--year": "2000",
}


@pytest.fixture
def run(folder, capsys, monkeypatch):
    """Gives the exit status, what was printed, and the files that are there afterwards."""
    monkeypatch.setattr("lotka.cli.plotting.draw", lambda file, *_: file.touch())

    def run(words):
        with pytest.raises(SystemExit) as stop:
            main(words)
        written = {file: file.read_bytes() for file in Path().glob("out.*")}
        for file in written:
            file.unlink()
        return stop.value.code or 0, *capsys.readouterr(), written

    return run


def options_of(words):
    command = get_command(app).commands[words[0]]
    command = command.commands[words[1]] if words[0] == "data" else command
    return [each for each in command.params if each.param_type_name == "option"]


@pytest.mark.parametrize("use", USES)
def test_every_option_acts_or_is_refused(run, use):
    words = use.split()
    plain = run(words)
    assert plain[0] in (0, 1), plain
    ignored = []
    for option in options_of(words):
        name = option.opts[0]
        if option.is_flag and name in words:
            continue
        if run([*words, name] if option.is_flag else [*words, name, VALUES[name]]) == plain:
            ignored.append(name)
    assert ignored == []


def test_every_command_is_among_the_uses():
    assert {use.split()[0] for use in USES} == set(get_command(app).commands)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["momentum", "model.toml", "--digits", "3", "--digits=4"], "--digits is given 2 times"),
        (["eval", "--example", "beetle", "--example", "siler-brass", "r"], "Give it once"),
        (["data", "places", "--revision", "2024", "--revision", "2019"], "Give it once"),
        (["world", "--method", ""], "--method has an empty value"),
        (["verify", "R0=R0", "--assuming", " "], "--assuming has an empty value"),
        (["project", "model.toml", "--output", ""], "--output has an empty value"),
        (["project", "model.toml", "--at", "1", "--ages", "15"], "edges"),
        (["world", "--jobs", "2"], "Add --digits"),
        (["verify", "R0=R0", "--steps"], "leave it out"),
    ],
)
def test_a_value_that_would_be_lost_is_refused(run, words, message):
    status, out, err, _ = run(words)
    assert (status, out) == (2, "")
    assert message in err


def test_a_path_without_a_derivation_is_not_passed_as_proved(run):
    Path("none.py").write_text("x = 1\n")
    status, out, err, _ = run(["verify", "proof.py", "none.py"])
    assert (status, out) == (2, "")
    assert "No derivation was found in none.py" in err


def test_a_false_derivation_is_found_however_deep_it_lies(run):
    Path("deep.py").write_text(
        "import lotka\nfrom proof import proof\n"
        'parts = {"one": [[lotka.Derivation("False", "R0").step("2*R0")]]}\nparts["all"] = parts\n'
    )
    assert run(["verify", "deep.py"])[0] == 1


def test_each_folder_is_checked_with_its_own_modules(run):
    for name, result in (("true", "2*R0"), ("false", "3*R0")):
        Path(name).mkdir()
        Path(name, "_sums.py").write_text(f"RESULT = {result!r}\n")
        Path(name, "proof.py").write_text(
            'import lotka, _sums\nproof = lotka.Derivation("Sum", "R0 + R0").step(_sums.RESULT)\n'
        )
    assert run(["verify", "true/", "false/"])[0] == 1


def test_windows_is_not_to_expand_a_formula_into_file_names(monkeypatch):
    settings = {}
    monkeypatch.setattr("typer.core._main", lambda *_, **given: settings.update(given))
    main(["eval", "e0*b"])
    assert settings["windows_expand_args"] is False


def test_a_value_that_the_expression_does_not_use_is_refused(run):
    assert run(["eval", "model.toml", "e0", "--set", "k=2"])[0] == 2
