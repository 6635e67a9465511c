"""Momentum in every country of the UN: in one year, beside the 2011 paper, and through time."""

from lotka._moved import lookup

__getattr__ = lookup(__name__)
