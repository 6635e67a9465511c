"""Momentum and its three parts: in all, by age, and the offset between them."""

from lotka._moved import named

__getattr__ = named  # for pickles of 0.1.0, when this package was one module
