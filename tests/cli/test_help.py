import re

import pytest

from lotka.cli.app import main

COMMANDS = ["momentum", "eval", "verify", "derive", "project", "roots", "leslie", "world", "data"]


@pytest.fixture
def run(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def invoke(*words):
        with pytest.raises(SystemExit) as stop:
            main(list(words))
        return stop.value.code or 0, *capsys.readouterr()

    return invoke


@pytest.mark.parametrize("command", ["", *COMMANDS, "data fetch", "data status", "data places"])
def test_help_is_whole_and_shows_no_python(run, command):
    status, out, _ = run(*command.split(), "-h")
    assert (status, out.startswith(f"Usage: lotka {command}")) == (0, True)
    assert not re.search(r"<\w|None|[{}]|[a-z]\.\.\.", out)
    assert max(map(len, out.splitlines())) <= 80


def test_a_range_of_times_is_shown_as_it_is_typed(run):
    assert "0:100:10" in run("project", "--help")[1]


def test_an_h_after_a_minus_is_no_call_for_help(run):
    assert run("verify", "-phi(a) = 1")[0] == 1
    assert run("eval", "--example", "beetle", "-2*h", "--set", "h=4", "--digits=1")[1] == "-8\n"
    assert run("eval", "--example", "beetle", "--set", "h=4", "--digits=1", "--", "-h")[1] == "-4\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("momentum --country Japan --year 2005 --revision 0", "revision 0"),
        ("eval model.toml", "one expression"),
        ("project --example beetle --csv --json", "not both"),
        ("project absent.toml --output absent/path.csv", "folder that exists"),
    ],
)
def test_mistakes_are_named_before_any_work(run, line, message):
    status, out, err = run(*line.split())
    assert (status, out) == (2, "")
    assert message in err
