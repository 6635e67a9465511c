"""`lotka` on PyPI is another project, so nothing here may lead an installer to that name."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from lotka.errors import InputError, require

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def names(requirements):
    return [re.match(r"[\w.-]+", requirement)[0] for requirement in requirements]


def test_no_extra_asks_for_the_project_by_name():
    assert [extra for extra in EXTRAS if "lotka" in names(EXTRAS[extra])] == []


@pytest.mark.parametrize(
    ("whole", "parts"),
    [
        ("all", ["excel", "plot", "un", "widgets"]),
        ("notebooks", ["all"]),
        ("test", ["notebooks"]),
        ("dev", ["test", "docs"]),
    ],
)
def test_a_larger_extra_holds_the_smaller_ones(whole, parts):
    assert {requirement for part in parts for requirement in EXTRAS[part]} <= {*EXTRAS[whole]}


@pytest.mark.parametrize("extra", ["excel", "plot", "un"])
def test_a_missing_package_gets_the_command_for_the_running_python(extra, monkeypatch):
    wanted = names(EXTRAS[extra])
    monkeypatch.setitem(sys.modules, wanted[0], None)
    monkeypatch.setattr(sys, "executable", "/my work/python")
    with pytest.raises(InputError) as caught:
        require(wanted[0], extra, "This")
    assert str(caught.value).endswith(f'"/my work/python" -m pip install {" ".join(wanted)}')


def test_no_text_says_to_install_the_project_by_its_name_alone():
    by_name = re.compile(r"(?:install|uv add)(?: +-\S+)* +[\\'\"]*lotka(?![\w./-]|\S* @)")
    assert by_name.search("pip install -U 'lotka[plot]'")
    assert not by_name.search('pip install "lotka[all] @ git+file://localhost/clone"')
    patterns = ("*.md", "docs/**/*.md", "lotka/**/*.py", "notebooks/*.md", "notebooks/*.ipynb")
    files = [path for pattern in patterns for path in ROOT.glob(pattern)]
    assert [path for path in files if by_name.search(path.read_text(encoding="utf-8"))] == []
