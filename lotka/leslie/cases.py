"""Results with symbols, where their values decide whether births or the open class set λ."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import sympy

from lotka.errors import UndefinedError
from lotka.leslie.demography import Algebra, Lead


def by_cases(algebra: Algebra, formula: Callable[[Algebra], Any]) -> Any:
    """A formula's result, an expression or a matrix, with a branch for each case that has one."""
    if algebra.lead is not Lead.UNDECIDED:
        return formula(algebra)
    if algebra.root == 1:  # a survival with symbols is below 1
        return formula(algebra.supposing(Lead.BIRTHS))
    gap = algebra.lotka_polynomial_at(algebra.retained)  # it has the sign of σ − ρ
    branches = [(formula(algebra.supposing(Lead.BIRTHS)), gap < 0)]
    for lead, condition in ((Lead.OPEN_CLASS, gap > 0), (Lead.TIE, sympy.Eq(gap, 0))):
        with suppress(UndefinedError):
            branches.append((formula(algebra.supposing(lead)), condition))
    usual = branches[0][0]
    if not isinstance(usual, sympy.MatrixBase):
        return sympy.Piecewise(*branches)
    return sympy.Matrix(
        *usual.shape, lambda i, j: sympy.Piecewise(*((x[i, j], when) for x, when in branches))
    )
