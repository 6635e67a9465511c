"""Models with free parameters, whose quantities are SymPy expressions."""

from lotka.model.symbolic.facade import SymbolicModel

__all__ = ["SymbolicModel"]
