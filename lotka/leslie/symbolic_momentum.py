"""The sizes behind the momentum of a Leslie matrix with symbols."""

from typing import Any

from lotka.errors import UndefinedError
from lotka.leslie.cases import by_cases
from lotka.leslie.demography import Algebra
from lotka.momentum.with_symbols import SymbolicMomentum


class MatrixMomentum(SymbolicMomentum):
    """Each size comes from the matrix's algebra."""

    def __init__(self, algebra: Algebra, people: list[Any] | None) -> None:
        super().__init__("Momentum", people is not None)
        self._algebra, self._people = algebra, people

    @property
    def stable(self) -> Any:
        return by_cases(self._algebra, lambda a: a.stable_momentum)

    @property
    def P(self) -> Any:
        return sum(self._counts())

    @property
    def Q(self) -> Any:
        return by_cases(self._algebra, lambda a: a.equivalent(self._counts()))

    @property
    def S1(self) -> Any:
        return self._algebra.stationary_limit(self._counts())

    def _counts(self) -> list[Any]:
        if self._people is None:
            raise UndefinedError("Only stable momentum exists without a population.")
        if all(count == 0 for count in self._people):
            raise UndefinedError("The population is empty, so it has no momentum.")
        return self._people
