"""The decomposition of momentum, for a model or a matrix with free symbols."""

from abc import ABC, abstractmethod
from typing import Any

from lotka.display import Report, Reported, Typeset, gathered, listing
from lotka.errors import UndefinedError
from lotka.momentum.decomposition import LABELS
from lotka.notation.typesetting import latex


class SymbolicMomentum(Reported, ABC):
    """As `Momentum`, but each figure is a SymPy expression, derived when it is asked for."""

    def __init__(self, title: str, has_population: bool) -> None:
        self._title, self._has_population = title, has_population

    @property
    def total(self) -> Any:
        """S1/P (Eq. 5)."""
        return self.S1 / self.P

    @property
    def nonstable(self) -> Any:
        """Q/P (Eq. 8)."""
        return self.Q / self.P

    @property
    @abstractmethod
    def stable(self) -> Any:
        """S2/Q (Eq. 9), which needs no population."""

    @property
    def offset(self) -> Any:
        """S1/S2."""
        if (limit := self.S2) == 0:
            raise UndefinedError("Nobody can still give birth, so S2 = 0 and there is no offset.")
        return self.S1 / limit

    @property
    @abstractmethod
    def P(self) -> Any:
        """The size of the observed population."""

    @property
    @abstractmethod
    def Q(self) -> Any:
        """The size of the stable equivalent population (Eq. 2)."""

    @property
    @abstractmethod
    def S1(self) -> Any:
        """The size at which the observed population levels off (Eq. 4)."""

    @property
    def S2(self) -> Any:
        """The size at which the stable equivalent population levels off."""
        return self.Q * self.stable

    @property
    def _names(self) -> list[str]:
        return list(LABELS) if self._has_population else ["stable"]

    def _report(self) -> Report:
        """Only names: the formulas can fill pages."""
        members = {name: f".{name}" for name in self._names}
        return listing(self._title, members, LABELS, ["Each is a SymPy expression."])

    def _table(self) -> Report:
        formulas, reasons = gathered(self._names, lambda name: getattr(self, name))
        cells = {name: Typeset(str(formula), latex(formula)) for name, formula in formulas.items()}
        return listing(self._title, cells, LABELS, reasons)
