"""Models with free parameters, whose quantities are SymPy expressions."""

from lotka.symbolic_model.model import SymbolicModel
from lotka.symbolic_model.momentum import SymbolicMomentum

__all__ = ["SymbolicModel", "SymbolicMomentum"]
