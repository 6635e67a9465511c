"""The models that users hold, numerical and symbolic, and their arguments."""

from lotka._moved import named

__getattr__ = named  # for pickles of 0.1.0, when this package was one module
