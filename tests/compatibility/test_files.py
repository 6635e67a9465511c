"""The files that a release read or wrote give what they gave then."""

import shutil
import sys
from pathlib import Path

import lotka
from lotka.un import sheets

FIRST = Path(__file__).parent / "0.1.0"


def test_a_model_file_opens_though_it_has_a_spare_parameter():
    model = lotka.Model.from_file(FIRST / "model.toml", digits=10)
    assert str(model.momentum().total) == "3.878826480"
    assert model.evaluate("spare") == 2


def test_a_leslie_file_opens():
    matrix = lotka.Leslie.from_file(FIRST / "leslie.toml", digits=10)
    assert str(matrix.momentum().total) == "1.113817201"


def test_the_cache_of_converted_un_data_is_still_used(tmp_path, monkeypatch):
    monkeypatch.setenv("LOTKA_CACHE", str(shutil.copytree(FIRST / "cache", tmp_path / "cache")))
    monkeypatch.setitem(sys.modules, "rdata", None)
    sheet = sheets._converted((FIRST / "women.rda").read_bytes(), "female")
    assert sheet == "country_code\tage\t2000\n4\t0-4\t1.5\n4\t5-9\t2.5\n"
