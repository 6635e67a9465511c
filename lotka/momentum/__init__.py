"""Momentum and its three parts: in all, by age, and the offset between them."""

from lotka._moved import lookup

__getattr__ = lookup(__name__)
