"""The momentum of many tables at once, in floats, under the `constant` method."""

from lotka.batch.arrays import Decompositions, decompose

__all__ = ["Decompositions", "decompose"]
