"""An output never destroys an input, another output, or the stream that it is sent to."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import lotka
from lotka.cli.app import main
from lotka.io.model_files import example_path

PROJECT = "project model.toml --at 1 --digits 3"
TABLES = "--mortality mx.csv --fertility asfr.csv --population women.csv --exposure exposure.csv"
posix = pytest.mark.skipif(os.name != "posix", reason="needs links and /dev")


@pytest.fixture
def refused(folder, capsys, monkeypatch):
    """Runs a command that must stop before it computes or writes, and gives its message."""

    def contents():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def refused(line, *more):
        before = contents()
        monkeypatch.setattr("lotka.cli.output.Progress", lambda _: pytest.fail("Work began."))
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *more])
        out, err = capsys.readouterr()
        assert (stop.value.code, out, contents()) == (2, "", before)
        return err

    return refused


def shell(line):
    paths = {"PYTHONPATH": str(Path(lotka.__file__).parents[1])}
    command = f'"{sys.executable}" -m lotka {line}'
    return subprocess.run(command, shell=True, env=os.environ | paths, capture_output=True)


@posix
@pytest.mark.parametrize("link", [os.symlink, os.link])
@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("project model.toml --output", "model.toml"),
        ("momentum model.toml --plot", "model.toml"),
        ("roots model.toml --plot", "model.toml"),
        ("leslie leslie.csv --plot", "leslie.csv"),
        *((f"project {TABLES} --output", name) for name in TABLES.split()[1::2]),
        ("project --country USA --year 2005 --revision 2019 --output", "un/wpp2019/mxF.txt"),
        ("world --revision 2019 --output", "un/wpp2019/tfr.txt"),
        ("world --data un --plot", "un/wpp2019/popF.txt"),
    ],
)
def test_an_output_that_is_linked_to_an_input_is_refused(refused, line, victim, link):
    link(victim, "out.svg")
    assert "is the same file as the input" in refused(line, "out.svg")


def test_an_input_is_known_by_any_spelling(refused, folder, monkeypatch):
    for spelling in ("model.toml", "un/../model.toml", str(folder / "model.toml")):
        assert "the input model.toml" in refused(PROJECT, "--output", spelling)
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(folder))
    assert "the input" in refused("project --mortality=~/mx.csv --output mx.csv")


def test_a_built_in_example_is_an_input(refused, monkeypatch, folder):
    monkeypatch.setattr("lotka.io.model_files._EXAMPLES", folder)
    assert "the input" in refused("project --example model --output", str(example_path("model")))


def test_two_outputs_may_not_share_a_file_that_is_yet_to_be_written(refused):
    assert "same file as --output" in refused(f"{PROJECT} --output a.svg --plot un/../a.svg")


def test_a_read_only_file_is_not_replaced(refused, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: (str(path), mode) != ("mx.csv", os.W_OK))
    assert "read-only" in refused(f"{PROJECT} --output mx.csv")


@posix
@pytest.mark.parametrize(
    "ending",
    ["/dev/stdout --csv >> log", "log >> log", "/dev/stderr 2>> log", "/dev/fd/3 3>> log"],
)
def test_a_log_keeps_its_earlier_lines(folder, ending):
    Path("log").write_text("earlier\n")
    assert shell(f"{PROJECT} --output {ending}").returncode == 0
    assert Path("log").read_text().startswith("earlier\n")  # a line of progress may come next
    assert "\ntime,births" in Path("log").read_text()
    assert Path("log").read_text().count("time,births") == 1


@posix
@pytest.mark.parametrize(
    "line",
    [
        f"{PROJECT} --csv >> model.toml",
        f"{PROJECT} --output /dev/stdout >> model.toml",
        "eval model.toml r >> model.toml",
        f"{PROJECT} --output mx.csv --json >> mx.csv",
    ],
)
def test_standard_output_is_an_output_too(folder, line):
    before = Path(line.split()[-1]).read_text()
    assert b"same file" in shell(line).stderr
    assert Path(line.split()[-1]).read_text() == before
