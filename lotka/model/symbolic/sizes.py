"""The sizes behind the momentum of a model with free parameters."""

from typing import Any

from lotka.model.symbolic.stable_theory import SymbolicVitals
from lotka.momentum.with_symbols import SymbolicMomentum


class ModelMomentum(SymbolicMomentum):
    """Each size is in the user's own symbols."""

    def __init__(self, vitals: SymbolicVitals) -> None:
        symbols = ", ".join(map(str, vitals.parameters.symbols.values()))
        super().__init__(f"Momentum in terms of {symbols}", vitals.population is not None)
        self._vitals = vitals

    @property
    def stable(self) -> Any:
        return self._vitals.public(self._vitals.stable_momentum)

    @property
    def P(self) -> Any:
        return self._vitals.public(self._vitals.P)

    @property
    def Q(self) -> Any:
        return self._vitals.public(self._vitals.Q)

    @property
    def S1(self) -> Any:
        return self._vitals.public(self._vitals.S1)

    @property
    def S2(self) -> Any:
        return self._vitals.public(self._vitals.S2)
