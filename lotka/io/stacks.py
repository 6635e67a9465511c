"""Headers of several rows: which of the texts above and below a column's name belong to it."""

from collections.abc import Sequence
from itertools import pairwise

from lotka.io.headers import fold

Stack = tuple[str, ...]
"""The texts that go with one column's name, the nearest first."""


def stacked(
    header: list[str], above: Sequence[list[str]], below: Sequence[list[str]], first: int
) -> tuple[list[str], list[Stack]]:
    """Each column's name and stack. `first` is the first column of values.

    A merged cell keeps its text in its first column, so an empty cell continues the one to its
    left, unless a higher row starts a new group there.

    >>> stacked(["Age", "Population", ""], [], [["", "Male", "Female"]], 1)
    (['Age', 'Population', 'Population'], [(), ('Male',), ('Female',)])
    """
    width = len(header)
    rows = [(row + [""] * width)[:width] for row in (*above, header, *below)]
    blocks = _blocks(header, first)
    starts: set[int] = set()
    filled = []
    for depth, row in enumerate(rows):
        own = list(row)
        if depth < len(above) and blocks and all(sum(map(bool, row[b])) == 1 for b in blocks):
            for block in blocks:  # a label may be centred over its block
                own[block] = ["".join(row[block])] * len(own[block])
            starts |= {block.start for block in blocks}
        else:
            starts |= {i for i in range(1, width) if row[i] and row[i] != row[i - 1]}
            for i in range(1, width):
                is_divided = any(lower[i] for lower in rows[depth + 1 :])
                may_spread = i > first or (depth < len(above) and (i > 1 or any(row[1:])))
                may_spread &= fold(own[i - 1]) not in ("thousands", "millions")  # of one count?
                if not own[i] and i not in starts and may_spread:
                    own[i] = own[i - 1] if is_divided or depth < len(above) else ""
        filled.append(own)
    names = filled.pop(len(above))
    nearest_first = [*filled[len(above) :], *reversed(filled[: len(above)])]
    return names, [tuple(row[i] for row in nearest_first if row[i]) for i in range(width)]


def _blocks(header: list[str], first: int) -> list[slice]:
    """The runs of columns whose names repeat, as qx, lx, ex do for each sex."""
    for anchor in (first - 1, first):
        if 0 <= anchor < len(header) and header[anchor]:
            starts = [i for i in range(anchor, len(header)) if header[i] == header[anchor]]
            if len(starts) > 1:
                return [slice(*ends) for ends in pairwise([*starts, len(header)])]
    return []
