"""The decomposition of momentum in a model with free parameters."""

from typing import TYPE_CHECKING

from lotka.display import Report
from lotka.momentum import LABELS
from lotka.symbolic_model.nodes import Formula

if TYPE_CHECKING:
    from lotka.symbolic_model.model import SymbolicModel


class SymbolicMomentum:
    """As `Momentum`, but each figure is a SymPy expression, derived when it is asked for."""

    __slots__ = ("_model",)

    def __init__(self, model: "SymbolicModel") -> None:
        self._model = model

    @property
    def total(self) -> Formula:
        """S1/P (Eq. 5)."""
        return self.S1 / self.P

    @property
    def nonstable(self) -> Formula:
        """Q/P (Eq. 8)."""
        return self.Q / self.P

    @property
    def stable(self) -> Formula:
        """S2/Q (Eq. 9): Keyfitz's formula, with its limit 1 at r = 0."""
        return self._model._quantity("stable_momentum")

    @property
    def offset(self) -> Formula:
        """S1/S2."""
        return self.S1 / self.S2

    @property
    def P(self) -> Formula:
        """The size of the observed population."""
        return self._model._quantity("P")

    @property
    def Q(self) -> Formula:
        """The size of the stable equivalent population (Eq. 2)."""
        return self._model._quantity("Q")

    @property
    def S1(self) -> Formula:
        """The size at which the observed population levels off (Eq. 4)."""
        return self._model._quantity("S1")

    @property
    def S2(self) -> Formula:
        """The size at which the stable equivalent population levels off."""
        return self.Q * self.stable

    def __repr__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()

    def _report(self) -> Report:
        """Only names: the formulas can fill pages."""
        names = LABELS if self._model.has_population else ["stable"]
        rows = [(*LABELS[name], f".{name}") for name in names]
        symbols = ", ".join(map(str, self._model.symbols))
        return Report(
            f"Momentum in terms of {symbols}", rows, notes=["Each is a SymPy expression."]
        )
