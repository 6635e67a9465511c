"""Momentum in every country of the UN: in one year, beside the 2011 paper, and through time."""

from lotka._moved import named

__getattr__ = named  # for pickles of 0.1.0, when this package was one module
