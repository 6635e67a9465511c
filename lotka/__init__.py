"""Formal demography in continuous age, with proven digits and verified identities."""

from importlib import import_module

__version__ = "0.1.0"

# Each public name is imported on first use, so that nobody waits for a library they do not need.
_HOMES = {
    "BudgetError": "errors",
    "InputError": "errors",
    "LotkaError": "errors",
    "LotkaWarning": "errors",
    "UndefinedError": "errors",
    "Value": "numerics.value",
    "Model": "model",
    "Momentum": "momentum",
    "Table": "schedules.table",
    "read_table": "data.reader",
    "verify": "verifier",
    "Verdict": "verifier",
    "Derivation": "derivation",
    "Leslie": "leslie",
}
_MODULES = ("approximations", "batch", "derivations", "laws", "plots", "theory")

__all__ = [*_HOMES]


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return import_module(f"lotka.{name}")
    if name in _HOMES:
        return getattr(import_module(f"lotka.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'lotka' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_MODULES, "__version__"])
