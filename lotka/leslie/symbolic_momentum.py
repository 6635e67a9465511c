"""The sizes behind the momentum of a Leslie matrix with symbols."""

from operator import methodcaller
from typing import Any

from lotka.leslie.cases import by_cases
from lotka.leslie.demography import Algebra
from lotka.leslie.entries import with_momentum
from lotka.momentum.with_symbols import SymbolicMomentum


class MatrixMomentum(SymbolicMomentum):
    """Each size comes from the matrix's algebra."""

    def __init__(self, matrix: object, algebra: Algebra, people: list[Any] | None) -> None:
        super().__init__("Momentum", people is not None)
        self._matrix, self._algebra, self._people = matrix, algebra, people

    def __reduce__(self) -> Any:
        if "_matrix" not in vars(self):  # it came from a pickle of 0.1.0
            return super().__reduce__()
        return methodcaller("momentum", self._people), (self._matrix,)

    @property
    def stable(self) -> Any:
        return by_cases(self._algebra, lambda a: a.stable_momentum)

    @property
    def P(self) -> Any:
        return sum(with_momentum(self._people))

    @property
    def Q(self) -> Any:
        return by_cases(self._algebra, lambda a: a.equivalent(with_momentum(self._people)))

    @property
    def S1(self) -> Any:
        return self._algebra.stationary_limit(with_momentum(self._people))
