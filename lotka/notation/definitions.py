"""The definitions in the table of quantities, as SymPy trees."""

from types import MappingProxyType

import sympy

from lotka.notation import reading
from lotka.notation.quantities import QUANTITIES, Quantity, Standing
from lotka.notation.trees import Definition


def definition_of(row: Quantity) -> Definition:
    """What a quantity stands for, in terms of the others."""
    ages = (sympy.Symbol(row.variable),) if row.variable else ()
    return Definition(row.name, ages, reading.read(row.definition))


DEFINITIONS = MappingProxyType(
    {
        name: definition_of(row)
        for name, row in QUANTITIES.items()
        if row.definition and row.standing is Standing.FIXED
    }
)
"""Those of the names that never give way to the user's own."""
