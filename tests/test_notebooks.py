"""The stored notebooks, and the script that runs them. Running them all is that script's job."""

import re
import runpy
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
pytest.importorskip("nbclient")

FOLDER = Path(__file__).parents[1] / "notebooks"


@pytest.fixture(scope="module")
def runner():
    return runpy.run_path(str(FOLDER / "run.py"))


@pytest.mark.parametrize("number", range(1, 9))
def test_a_notebook_reads_well_unrun(runner, number):
    (path,) = FOLDER.glob(f"{number}-*.ipynb")
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert len(runner["solutions"](notebook)) in (2, 3)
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
            new.new_code_cell("x = 2"),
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
    path = made_up("import os\nassert not os.path.exists('pyproject.toml')")
    assert "1 cells skipped" in runner["run"](path, update=False, no_data="None here.")
    with pytest.raises(runner["Failure"], match="None here"):
        runner["run"](path, update=True, no_data="None here.")
