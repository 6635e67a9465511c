"""The methods that turn a table into a function of age.

- `constant`: within each group, the hazard and fertility are the group's rates.
- `smooth`: the log hazard is linear within each group, and fertility is a smooth curve;
  both give back the table's rates.
- `midpoint`: the textbook rule, which sums over groups and does not integrate. Its curves serve
  only to look inside a group: survival is the `smooth` curve through the textbook's life table.
- `pulse`: the ecologist's rule. Fertility is the young that a female has at a group's first age.
"""

from lotka.notation.arguments import one_of
from lotka.schedules.table import Table
from lotka.stable.tables.columns import is_full

METHODS = {
    "constant": "rates are constant within each age group",
    "smooth": "rates bend within each age group, and keep the group's own",
    "midpoint": "each age group's events happen at its middle, as in textbooks",
    "pulse": "each class's young are born at its first age, so that R0 is the sum of lx·mx",
}


def choose_method(method: str | None, mortality: Table | None) -> str:
    """The method asked for, or else `smooth` if the table has more than rates to keep."""
    if method is None:
        full = mortality is not None and (is_full(mortality) or mortality.kind == "Lx")
        return "smooth" if full else "constant"
    return one_of(method, METHODS, "The method")
