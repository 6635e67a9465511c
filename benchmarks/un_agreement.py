"""The largest gap between `lotka.batch` and certified digits, over every table of a UN revision.

Run `python benchmarks/un_agreement.py [REVISION]`. It needs the data, and takes minutes.
"""

import sys

from lotka.countries.survey import world
from lotka.sweeps import QUANTITIES


def measure(revision=2024, data=None):
    """The number of tables, the largest relative gap in each quantity, and the smallest |r|."""
    floats = world(revision=revision, data=data)
    certified = world(revision=revision, data=data, digits=17)
    pairs = list(zip(floats, certified, strict=True))
    if not all(exact.total.certified and not row.problem for row, exact in pairs):
        raise AssertionError("some table has a problem, or is not certified")
    gaps = {
        name: max(abs(getattr(row, name) / float(getattr(exact, name)) - 1) for row, exact in pairs)
        for name in QUANTITIES
    }
    return {"tables": len(pairs), "gaps": gaps, "least |r|": min(abs(row.r) for row in floats)}


if __name__ == "__main__":
    print(measure(*sys.argv[1:]))
