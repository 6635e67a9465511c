"""What SymPy's symbols and functions declare about themselves, as in Symbol("k", positive=True)."""

from collections.abc import Iterator, Sequence

import sympy
from sympy.core.function import AppliedUndef

from lotka.notation.trees import Tree, node

_SIGNS = {
    "zero": sympy.Eq,
    "positive": sympy.Gt,
    "negative": sympy.Lt,
    "nonnegative": sympy.Ge,
    "nonpositive": sympy.Le,
    "nonzero": sympy.Ne,
}
_KINDS = ("prime", "composite", "even", "odd", "irrational", "noninteger")


def declared_in(sources: Sequence[object]) -> list[Tree]:
    """The free symbols of those sources that are SymPy's, and their functions at every value."""
    found = set()
    for source in (x for x in sources if isinstance(x, sympy.Basic)):
        found |= source.free_symbols
        for call in source.atoms(AppliedUndef):
            names = ["x" if place == 0 else f"x{place + 1}" for place in range(len(call.args))]
            found.add(call.func(*map(sympy.Symbol, names)))
    return sorted(found, key=str)


def signs_of(declared: Sequence[Tree]) -> Iterator[Tree]:
    """The strongest sign that each declares, as an assumption."""
    for each in declared:
        if word := next((x for x in _SIGNS if getattr(each, f"is_{x}")), None):
            yield node(_SIGNS[word], each, sympy.S.Zero)


def unheeded(declared: Sequence[Tree]) -> str:
    """A declaration that no assumption can state, and that a counterexample might break."""
    for each in (x for x in declared if not x.is_zero):
        kinds = _KINDS if each.is_Symbol else (*_KINDS, "integer", "rational")
        if word := next((x for x in kinds if getattr(each, f"is_{x}")), None):
            return f"{each.name} is declared {word}, and no model is sought that heeds that"
    return ""
