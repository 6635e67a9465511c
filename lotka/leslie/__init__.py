"""Leslie matrices: the same demography in discrete age and time."""

from lotka.leslie.matrix import Leslie

__all__ = ["Leslie"]
