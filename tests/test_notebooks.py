"""The stored notebooks, and the script that runs them. Running them all is that script's job."""

import asyncio
import re
import runpy
from pathlib import Path
from queue import Empty

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(scope="module")
def runner():
    return runpy.run_path(str(FOLDER / "run.py"))


@pytest.mark.parametrize("number", range(1, 14))
def test_a_notebook_reads_well_unrun(runner, number):
    (path,) = FOLDER.glob(f"{number:02}-*.ipynb")
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert re.match(rf"# {number}\. .+\n\n\*\*.+\?\*\*\n", notebook.cells[0].source), "no question"
    assert any("image/png" in out.get("data", {}) for cell in code for out in cell.outputs)
    assert len(runner["solutions"](notebook)) >= 3
    assert all("assert " in cell.source for cell in runner["solutions"](notebook))
    assert f"]({path.name})" in (FOLDER / "README.md").read_text(encoding="utf-8")
    assert path.stat().st_size < 250_000
    assert not re.search(
        r"/(home|Users|tmp)/|site-packages| at 0x", "".join(map(runner["words"], code))
    )
    assert not any(re.search(r"\._[a-z]", cell.source) for cell in code), "a private name"


@pytest.fixture
def made_up(tmp_path):
    def made_up(solution):
        new = nbformat.v4
        folded = f"<details>\n\n```python\n{solution}\n```\n\n</details>"
        cells = [
            new.new_code_cell("x = 2\nprint(x)"),
            new.new_code_cell("1 / 0", metadata={"tags": ["un-data"]}),
            new.new_markdown_cell(folded),
        ]
        nbformat.write(new.new_notebook(cells=cells), path := tmp_path / "made-up.ipynb")
        return path

    return made_up


def test_a_wrong_solution_fails_its_notebook(runner, made_up):
    with pytest.raises(runner["CellExecutionError"], match="x is 2"):
        runner["run"](made_up("assert x == 3, f'x is {x}'"), update=False, no_data="None here.")


def test_without_data_their_cells_are_skipped_and_no_output_is_rewritten(runner, made_up):
    path = made_up("from os.path import exists\nassert exists('data') and not exists('lotka')")
    report = runner["run"](path, update=False, no_data="None here.")
    assert "1 cells skipped" in report
    assert report.endswith("--update rewrites:\n+ 2")
    with pytest.raises(runner["Failure"], match="None here"):
        runner["run"](path, update=True, no_data="None here.")


def test_a_reply_whose_signal_was_lost_is_found_a_second_later(runner, monkeypatch):
    waits = []

    async def deaf_at_first(self, timeout=None):
        waits.append(timeout)
        if len(waits) == 1:
            raise Empty
        return "the reply"

    monkeypatch.setattr(runner["AsyncZMQSocketChannel"], "get_msg", deaf_at_first)
    channel = object.__new__(runner["WakefulChannel"])
    assert asyncio.run(channel.get_msg(timeout=90)) == "the reply"
    assert waits == [1, 1]
