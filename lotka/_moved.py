"""The migration of stored pickles, which name each class by the module that it then lived in."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "lotka.analysis.ages": "lotka.momentum.contributions",
    "lotka.batch.decomposition": "lotka.batch.arrays",
    "lotka.countries": "lotka.countries.survey",
    "lotka.data.contents": "lotka.io.contents",
    "lotka.derivation.chain": "lotka.verifier.chains.chain",
    "lotka.derivation.link": "lotka.verifier.chains.link",
    "lotka.leslie.algebra": "lotka.leslie.demography",
    "lotka.leslie.arithmetic": "lotka.leslie.enclosing",
    "lotka.leslie.symbolic": "lotka.leslie.symbolic_matrix",
    "lotka.model": "lotka.model.numerical",
    "lotka.momentum": "lotka.momentum.decomposition",
    "lotka.numerics.charts": "lotka.numerics.bounds.charts",
    "lotka.numerics.laplace": "lotka.numerics.integration.laplace",
    "lotka.numerics.mesh": "lotka.numerics.integration.mesh",
    "lotka.published": "lotka.countries.published",
    "lotka.symbolic.trees": "lotka.notation.trees",
    "lotka.symbolic_model.equation": "lotka.model.symbolic.equation",
    "lotka.symbolic_model.model": "lotka.model.symbolic.facade",
    "lotka.symbolic_model.momentum": "lotka.model.symbolic.sizes",
    "lotka.symbolic_model.nodes": "lotka.model.symbolic.nodes",
    "lotka.symbolic_model.root": "lotka.model.symbolic.root",
    "lotka.symbolic_model.vitals": "lotka.model.symbolic.stable_theory",
    "lotka.transition_arcs": "lotka.countries.arcs",
}
"""Each module that a pickle of 0.1.0 may name, and where its classes went."""


def lookup(module: str) -> Callable[[str], object]:
    """A `__getattr__` that finds the classes which once lived in this module."""

    def moved(name: str) -> object:
        if name.startswith("__") or module not in MOVED or (name.islower() and module in _PACKAGES):
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(MOVED[module]), name)

    return moved


_PACKAGES = ("lotka.countries", "lotka.model", "lotka.momentum")
"""These modules are now packages, in which a name in lower case is that of a module."""


class _Finder:
    """Stands in for a module that is gone. It is asked last, so it hides no real one."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if not name.startswith("lotka.") or not any(f"{x}.".startswith(f"{name}.") for x in MOVED):
            return None
        return ModuleSpec(name, self, is_package=name not in MOVED)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lookup(module.__name__)


def install() -> None:
    """Let `pickle` find the modules that are gone."""
    sys.meta_path.append(_Finder())
