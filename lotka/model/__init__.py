"""The models that users hold, numerical and symbolic, and their arguments."""

from lotka._moved import lookup

__getattr__ = lookup(__name__)
