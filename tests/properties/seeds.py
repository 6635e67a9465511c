"""How many random cases a property is tried on."""

import os

LONG = bool(os.environ.get("LOTKA_LONG"))


def seeds(quick, long):
    """The first `quick` seeds, or the first `long` if the variable LOTKA_LONG is set."""
    return range(long if LONG else quick)
