"""The sizes behind the momentum of a Leslie matrix with symbols."""

from functools import partial
from operator import methodcaller
from typing import Any

import sympy

from lotka.leslie.cases import by_cases
from lotka.leslie.demography import Algebra
from lotka.leslie.entries import with_momentum
from lotka.momentum.with_symbols import SymbolicMomentum
from lotka.stable.vitals import Sizes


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
    def _sizes(self) -> Sizes:
        algebra, people = self._algebra, partial(with_momentum, self._people)
        return Sizes(
            P=lambda: sympy.Add(*people()),
            Q=lambda: by_cases(algebra, lambda a: a.equivalent(people())),
            S1=lambda: algebra.stationary_limit(people()),
            stable=lambda: by_cases(algebra, lambda a: a.stable_momentum),
        )
