import ast
import re
import tomllib
from pathlib import Path

import pytest

import lotka

ROOT = Path(__file__).parents[1]
SOURCES = sorted((ROOT / "lotka").rglob("*.py"))
# A part may import itself and those before it, so no two parts form a cycle.
LAYERS = (
    *("_moved", "errors", "display", "numerics", "notation", "theory", "schedules"),
    *("laws", "io", "un", "batch", "stable", "evaluation", "lifespan", "sensitivity"),
    *("momentum", "dynamics", "approximations", "model", "leslie", "sweeps", "verifier"),
    *("derivations", "countries", "plots", "cli", "__main__", "__init__"),
)
NUMERICS = (
    *("arithmetic", "expressions", "value", "certify", "bounds", "integration", "sampling"),
    *("convolution", "nested", "derivatives", "domains", "__init__"),
)


def layer(module):
    _, part, *inner = module.split(".")
    return LAYERS.index(part), NUMERICS.index(inner[0]) if part == "numerics" else 0


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def dotted(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts)


def test_imports_point_one_way():
    upward = [
        f"{dotted(path)} imports {name}"
        for path in SOURCES
        for name in imports(path)
        if name.startswith("lotka.") and layer(name) > layer(dotted(path))
    ]
    assert upward == []


def test_few_modules_lie_loose_and_no_two_share_a_name():
    assert len(list((ROOT / "lotka").glob("*.py"))) <= 8
    names = [path.name for path in SOURCES if path.name != "__init__.py"]
    assert sorted(set(names)) == sorted(names)


def test_only_the_numerical_core_and_the_checker_import_flint():
    users = {dotted(p) for p in SOURCES if any(name.startswith("flint") for name in imports(p))}
    allowed = ("lotka.numerics.", "lotka.verifier.checker.", "lotka.verifier.polynomials.")
    assert [module for module in users if not module.startswith(allowed)] == []


def test_derivations_use_the_public_names_alone():
    used = {name for path in (ROOT / "derivations").glob("*.py") for name in imports(path)}
    assert {name.split(".")[1] for name in used if name.startswith("lotka.")} <= {*lotka.__all__}


@pytest.mark.parametrize("name", lotka.__all__)
def test_each_public_name_loads_and_is_in_the_manual(name):
    assert getattr(lotka, name).__doc__
    assert re.search(rf"lotka\.{name}\b", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))


def test_the_wheel_takes_every_package():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    found = {dotted(path.parent) for path in SOURCES if path.name == "__init__.py"}
    assert set(settings["tool"]["setuptools"]["packages"]) == found | {"lotka.derivations"}


def test_what_the_table_of_equations_names_exists():
    page = (ROOT / "docs" / "equations.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in page.splitlines() if re.match(r"\| [\dK]", line)]
    names = [name for row in rows for name in re.findall(r"`(\w+)\.(\w+)`", row[-2])]
    assert len(names) > 25
    for module, name in names:
        assert hasattr(getattr(lotka.derivations, module), name)
