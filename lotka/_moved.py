"""Pickles that stay open however the modules move.

A pickle names a class by its name alone, and `HOMES` says where that class lives today. Stored
pickles call `made` and `blank`, so those two functions and this module must keep their names.
Release 0.1.0 named modules too; `install` stands in for those that are gone.
"""

import copyreg
import sys
from importlib import import_module
from types import ModuleType
from typing import Any, TypeVar

HOMES = {
    "lotka": "BudgetError Delayed Derivation "
    "FertilityPath Frontier InputError Leslie Levelling Linear "
    "LotkaError Model Momentum SymbolicModel Table TwoSex UndefinedError Value Verdict",
    "lotka.approximations": "Approximation Comparison",
    "lotka.batch.arrays": "Decompositions",
    "lotka.countries.arcs": "Arc Arcs",
    "lotka.countries.published": "Summary Table1",
    "lotka.countries.survey": "PlaceYear World",
    "lotka.display": "Typeset",
    "lotka.dynamics.waves": "Root Roots",
    "lotka.io.contents": "Absent",
    "lotka.laws": "Beta Brass CoaleMcNeil Constant DeMoivre Fit Gamma GammaGompertz Gompertz "
    "GammaByMean Hadwiger LogNormal Kannisto LogLogistic Makeham Normal Schmertmann Siler "
    "Uniform Weibull",
    "lotka.laws.mortality": "Sum",
    "lotka.leslie.demography": "Algebra Lead _unity",
    "lotka.leslie.enclosing": "Arithmetic Trajectory",
    "lotka.leslie.grid": "Grid",
    "lotka.leslie.spectrum": "Eigenvalue",
    "lotka.leslie.symbolic_matrix": "_growth",
    "lotka.model.symbolic.equation": "LotkaEquation",
    "lotka.model.symbolic.nodes": "AtZero Integral",
    "lotka.model.symbolic.root": "root_function",
    "lotka.model.symbolic.sizes": "ModelMomentum",
    "lotka.dynamics.summits": "Peak",
    "lotka.dynamics.snapshots": "Projected",
    "lotka.stable.borrowing": "Borrowed",
    "lotka.stable.tables.working": "Working",
    "lotka.model.symbolic.stable_theory": "SymbolicVitals",
    "lotka.momentum.contributions": "Contributions",
    "lotka.notation.trees": "Subs",
    "lotka.numerics.bounds.charts": "Divergence",
    "lotka.numerics.integration.laplace": "NoRoot",
    "lotka.numerics.integration.mesh": "Singularity",
    "lotka.sensitivity.differences": "Difference",
    "lotka.sensitivity.overview": "Sensitivities",
    "lotka.sweeps": "Figures Sweep",
    "lotka.un": "CountryTables Place",
    "lotka.verifier.chains.link": "Link",
    "lotka.verifier.manuscripts.review": "Finding Review",
    "lotka.verifier.verdict": "Counterexample Step",
}
"""For each module, the names in it that a pickle may hold. A name may move, but never leave."""

_HOME_OF = {name: module for module, names in HOMES.items() for name in names.split()}
GONE = (
    "analysis analysis.ages batch.decomposition data data.contents derivation derivation.chain "
    "derivation.link leslie.algebra leslie.arithmetic leslie.symbolic numerics.charts "
    "numerics.laplace numerics.mesh published symbolic symbolic.trees symbolic_model "
    "symbolic_model.equation symbolic_model.model symbolic_model.momentum symbolic_model.nodes "
    "symbolic_model.root symbolic_model.vitals transition_arcs"
)
"""The former modules that a pickle of 0.1.0 may name. No new module may take one of these names."""

_Class = TypeVar("_Class", bound=type)


def named(name: str) -> Any:
    """What a pickle means by a name. It is the `__getattr__` of a module that has lost a class."""
    if name not in _HOME_OF:
        raise AttributeError(f"Lotka has no {name!r} here.")
    return getattr(import_module(_HOME_OF[name]), name)


def made(name: str, /, *arguments: object, **options: object) -> Any:
    """The result of calling what has this name."""
    return named(name)(*arguments, **options)


def blank(name: str, /, *arguments: object) -> Any:
    """An object of the class with this name, to which `pickle` then gives its state."""
    kind = named(name)
    return kind.__new__(kind, *arguments)


def by_name(kind: _Class) -> _Class:
    """Let a class and its subclasses pickle under their names in `HOMES`, without a module."""
    kind.__reduce_ex__ = _reduced  # type: ignore[method-assign,assignment]
    return kind


def _reduced(thing: object, protocol: int) -> tuple[Any, ...]:
    recipe: Any = object.__reduce_ex__(thing, max(protocol, 2))
    make, arguments, *state = recipe
    kind, name = type(thing), type(thing).__name__
    if name in _HOME_OF and named(name) is kind:  # and not a user's own subclass
        if make is kind:
            return made, (name, *arguments), *state
        if make is copyreg.__newobj__:  # type: ignore[attr-defined]
            return blank, (name, *arguments[1:]), *state
    return make, arguments, *state


def install() -> None:
    """Let `pickle` find a stand-in for each module that is gone."""
    for module in GONE.split():
        stand_in = sys.modules[f"lotka.{module}"] = ModuleType(f"lotka.{module}")
        vars(stand_in)["__getattr__"] = named
