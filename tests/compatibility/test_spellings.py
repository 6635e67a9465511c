"""Spellings that the manual of 0.1.0 listed, and that no other example or test types out."""

import mpmath
import pytest

import lotka
from lotka.laws import CoaleMcNeil, LogLogistic


@pytest.mark.parametrize(("name", "arguments"), [("atanh", (0.5,)), ("bessely", (1, 2))])
def test_a_formula_takes_the_function(name, arguments, precise, encloses):
    value = lotka.Model(hazard="0.02").evaluate(f"{name}({', '.join(map(str, arguments))})")
    encloses(value, getattr(mpmath, name)(*arguments))


def test_a_model_file_takes_the_laws_with_hyphens(tmp_path):
    (path := tmp_path / "model.toml").write_text(
        'hazard = {law = "log-logistic", shape = 4, scale = 70}\n'
        'fertility = {law = "coale-mcneil", origin = 14, stretch = 1, level = 2}\n'
    )
    stored = lotka.Model.from_file(path)
    assert float(stored.mu(30)) == pytest.approx(LogLogistic(4, 70)(30))
    assert float(stored.m(30)) == pytest.approx(CoaleMcNeil(14, 1, level=2)(30))
