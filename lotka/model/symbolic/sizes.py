"""The sizes behind the momentum of a model with free parameters."""

from typing import Any

from lotka.model.symbolic.stable_theory import SymbolicVitals
from lotka.momentum.with_symbols import SymbolicMomentum
from lotka.stable.vitals import Sizes


class ModelMomentum(SymbolicMomentum):
    """Each size is in the user's own symbols."""

    def __init__(self, vitals: SymbolicVitals) -> None:
        symbols = ", ".join(map(str, vitals.parameters.symbols.values()))
        super().__init__(f"Momentum in terms of {symbols}", vitals.population is not None)
        self._vitals = vitals

    @property
    def _sizes(self) -> Sizes:
        def size(name: str) -> Any:
            return lambda: self._vitals.public(getattr(self._vitals, name))

        return Sizes(size("P"), size("Q"), size("S1"), size("stable_momentum"))
