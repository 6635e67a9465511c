import json
import sys
from pathlib import Path

import pytest

from lotka.cli.app import main

pytest.importorskip("matplotlib")

MADE_UP = Path(__file__).parents[1] / "un" / "made_up"
BOX = "--example constant-box --digits 5"
WORLD = "world --revision 2019"


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOTKA_DATA", str(MADE_UP))
    Path("matrix.csv").write_text("0.5,2\n0.5,0\n")

    def run(line, status=0):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        printed = capsys.readouterr()
        assert end.value.code == status, printed.err
        return printed

    return run


@pytest.mark.parametrize(
    ("line", "titles"),
    [
        (f"momentum {BOX}", ["Age structure", "The paths to the limit"]),
        (f"project {BOX} --at 30 --replacement", ["Population (", "Births ("]),
        (f"roots {BOX} --count 1", ["Roots of Lotka", "Birth waves"]),
        ("leslie matrix.csv", ["Age structure", "Eigenvalues"]),
        ("leslie matrix.csv --population 3,1", ["Observed", "The paths to the limit"]),
        (WORLD, ["stationary sizes, 2005", "How far", "All countries", "The two parts"]),
        (f"{WORLD} --country USA", ["The arc of momentum", "Momentum through time"]),
        (f"{WORLD} --country USA --year 1990", ["The two parts of momentum, 1990"]),
    ],
)
def test_each_command_draws_its_picture_and_leaves_the_json_whole(run, line, titles):
    assert json.loads(run(f"{line} --json --plot out.svg").out)
    picture = Path("out.svg").read_text()
    assert all(title in picture for title in titles)
    assert picture.count('<g id="axes_') == len(titles)


def test_a_panel_that_does_not_exist_is_left_out_with_its_reason(run):
    printed = run(f"momentum {BOX} --transition keyfitz,e0=85 --plot out.PNG")
    assert "a panel is left out" in printed.err
    assert Path("out.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_picture_that_fails_leaves_the_old_file_as_it_was(run, monkeypatch):
    def interrupted(figure, draft, **options):
        draft.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", interrupted)
    Path("out.pdf").write_text("old")
    assert "No space left" in run("leslie matrix.csv --plot out.pdf", status=2).err
    assert Path("out.pdf").read_text() == "old"


@pytest.mark.parametrize(
    ("file", "message"),
    [("out.docx", ".png, .svg"), ("out", ".png, .svg"), ("nowhere/out.png", "folder that exists")],
)
def test_a_bad_name_is_refused_before_the_model_is_read(run, file, message):
    assert message in run(f"momentum absent.toml --plot {file}", status=2).err


def test_without_matplotlib_only_the_option_fails(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in run("momentum absent.toml --plot a.png", status=2).err
    assert "Growth" in run("leslie matrix.csv").out
