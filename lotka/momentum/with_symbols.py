"""The decomposition of momentum, for a model or a matrix with free symbols."""

from typing import Any

from lotka.display import Report, Typeset, gathered, listing
from lotka.errors import UndefinedError
from lotka.momentum.decomposition import FORMULAS, LABELS, Factors
from lotka.notation.typesetting import latex
from lotka.stable.vitals import Sizes


class SymbolicMomentum(Factors[Any]):
    """As `Momentum`, but each figure is a SymPy expression, derived when it is asked for.

    A subclass gives the `_sizes`, from which the others follow.
    """

    def __init__(self, title: str, has_population: bool) -> None:
        self._title, self._has_population = title, has_population

    @property
    def _sizes(self) -> Sizes:
        raise NotImplementedError

    def _get(self, name: str) -> Any:
        if name == "offset" and self.S2 == 0:
            raise UndefinedError("Nobody can still give birth, so S2 = 0 and there is no offset.")
        return FORMULAS[name](self._sizes)

    @property
    def _names(self) -> list[str]:
        return list(LABELS) if self._has_population else ["stable"]

    def _report(self) -> Report:
        """Only names: the formulas can fill pages."""
        members = {name: f".{name}" for name in self._names}
        return listing(self._title, members, LABELS, ["Each is a SymPy expression."])

    def _table(self) -> Report:
        formulas, reasons = gathered(self._names, self._get)
        cells = {name: Typeset(str(formula), latex(formula)) for name, formula in formulas.items()}
        return listing(self._title, cells, LABELS, reasons)
