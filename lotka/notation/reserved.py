"""The names that the papers' notation reserves."""

from lotka.errors import InputError
from lotka.notation.quantities import QUANTITIES, Standing

_FIXED = [row for row in QUANTITIES.values() if row.standing is Standing.FIXED]
CONSTANTS = tuple(row.name for row in _FIXED if not row.variable)
FUNCTIONS = tuple(row.name for row in _FIXED if row.variable)

_OTHER_WORDS = {"nrr": "R0", "birthrate": "b", "infinity": "oo"}


def _outline(name: str) -> str:
    """What is left of a name without its case and underscores, with the letter o read as zero."""
    plain = name.replace("_", "").casefold()
    return plain[:-1] + "0" if len(plain) == 2 and plain.endswith("o") else plain


_BY_OUTLINE = {_outline(name): name for name in CONSTANTS + FUNCTIONS if len(name) > 1}


def reject_near_miss(name: str) -> None:
    """Refuse a name that is probably a slip for one of the notation's, or is one misused.

    Call this before a name becomes a new parameter or function. A single letter is never a slip:
    `B` and `q` are free.

    >>> reject_near_miss("A0")
    Traceback (most recent call last):
    lotka.errors.InputError: Unknown name 'A0'. Did you mean 'A_0'?
    >>> reject_near_miss("k")
    """
    if name in FUNCTIONS:
        raise InputError(f"{name} is a function of age: write {name}(a).")
    if name in CONSTANTS:
        raise InputError(f"{name} is a number, not a function. Write {name}*(...) to multiply.")
    if meant := _BY_OUTLINE.get(_outline(name)) or _OTHER_WORDS.get(_outline(name)):
        raise InputError(f"Unknown name {name!r}. Did you mean {meant!r}?")
