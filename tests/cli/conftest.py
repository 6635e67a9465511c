import shutil
from pathlib import Path

import pytest

FILES = {
    "model.toml": 'hazard = "0.02"\nfertility = "0.1"\nfertile_ages = [15, 45]\n'
    'population = "exp(-a/30)"\n',
    "mx.csv": "age,mx\n0-14,0.01\n15-44,0.02\n45+,0.05\n",
    "asfr.csv": "age,asfr\n15-44,0.1\n",
    "women.csv": "age,population\n0-14,30\n15-44,50\n45+,20\n",
    "exposure.csv": "age,exposure\n0-14,300\n15-44,500\n45+,200\n",
    "leslie.csv": "fertility,survival\n0.5,0.5\n2,\n",
    "proof.py": 'import lotka\nproof = lotka.Derivation("Twice", "R0 + R0").step("2*R0")\n',
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with one file of each kind, and the invented UN data in un/."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOTKA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("LOTKA_DATA", "un")
    shutil.copytree(Path(__file__).parents[1] / "un" / "made_up", "un")
    for name, text in FILES.items():
        Path(name).write_text(text)
    return tmp_path


@pytest.fixture(autouse=True)
def without_progress(monkeypatch):
    """Progress is shown after a second of work, and no test may depend on the clock."""
    monkeypatch.setattr("lotka.cli.output._PATIENCE", 3600)
