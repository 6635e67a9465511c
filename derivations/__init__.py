"""The arguments of the papers, step by step. Each module binds `Derivation` objects to names.

>>> from lotka.derivations import classics
>>> classics.value_at_birth.status
'proved'

`lotka verify`, with no argument, checks them all.
"""

from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType


def __dir__() -> list[str]:
    return [module.name for module in iter_modules(__path__)]


def __getattr__(name: str) -> ModuleType:
    if name not in __dir__():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.{name}")
