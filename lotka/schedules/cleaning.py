"""A table's columns: read exactly, cut short where the oldest ages say nothing, and checked."""

import math
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction, positive
from lotka.schedules.age_groups import Groups, group_label

Column = tuple[Fraction | None, ...]
"""A number for each age group, or None where it is missing."""
_FEW = Fraction(1, 10)
"""Where a smaller share is left alive, a mortality table may be closed earlier."""


def exact_column(cells: list[object], groups: Groups, name: str) -> Column:
    """The cells as exact numbers, in order of age."""
    if len(cells) != len(groups.order):
        raise InputError(f"{name} has {len(cells)} values for {len(groups.order)} age groups.")

    def where(i: int) -> str:
        return f"at age {group_label(*groups.edges[i : i + 2])}"

    column: list[Fraction | None] = []
    for i, index in enumerate(groups.order):
        try:
            value = fraction(cells[index], "")
        except InputError as error:
            if str(cells[index]) not in ("None", "nan", "NaN", "<NA>"):
                raise InputError(f"{name} {where(i)}{error}") from None
            column.append(None)
            continue
        if value.numerator < 0 and name != "ax":  # the UN prints a few, which are not used
            raise InputError(f"{name} is negative {where(i)}: {brief(value)}. Correct it.")
        column.append(value)
    return tuple(column)


def close_earlier(
    edges: tuple[Limit, ...], values: Column, kind: str, notes: list[str]
) -> tuple[Limit, ...]:
    """The edges of a mortality table without the oldest groups, if those say nothing."""
    count = len(values)
    is_open = edges[-1] == INF
    final = {"qx": 1, "lx": 0}.get(kind, -1)  # the value after which nobody is left
    if final in values and (kind == "qx" or not any(values[values.index(Fraction(0)) :])):
        i = values.index(Fraction(final))
        if i + 1 < count:
            notes.append(f"Nobody is left for the groups from age {brief(edges[i + 1])} on.")
        return edges[: i + 2] if kind == "qx" else (*edges[: i + 1], INF)
    if kind in ("mx", "qx") and not all(values):
        count = _until_ragged(edges, values, kind)
    while count > 1 and not values[count - 1] and (is_open or values[count - 1] is not None):
        if kind in ("mx", "qx") and not is_open:
            break
        count -= 1
    if count == len(values):
        return edges
    if _may_open(edges, values, kind, count - 1):
        notes.append(
            f"{kind} is missing or zero, or nobody is left, at age {brief(edges[count])}, so the "
            f"table is closed earlier, with the open group {brief(edges[count - 1])}+."
        )
        return (*edges[:count], INF)
    # Too many are alive for the last known rate to stand for all later ages.
    while count < len(values) - 1 and values[count] == 0:
        count += 1
    notes.append(
        f"{kind} is missing or zero from age {brief(edges[count])}: the table stops there."
    )
    return edges[: count + 1]


def _until_ragged(edges: tuple[Limit, ...], rates: Column, kind: str) -> int:
    """How many groups come before a missing or zero rate that only shows how few are left.

    That is one in the last fifth of the ages, where survival is below 10% (1% for a zero).
    """
    hazard = 0.0
    for i, rate in enumerate(rates):
        if rate and edges[i + 1] != INF:
            hazard += _cumulative(edges, rates, kind, i)
        elif not rate and 5 * edges[i] >= 4 * edges[-2]:
            if rate is None and hazard > -math.log(_FEW):
                return i
            if hazard > math.log(100) and _may_open(edges, rates, kind, i - 1):
                return i
    return len(rates)


def _may_open(edges: tuple[Limit, ...], values: Column, kind: str, i: int) -> bool:
    """Whether so few outlive group i that its hazard may stand for all later ages."""
    value, start = values[i] or 0, edges[i]
    if kind in ("lx", "Lx"):
        if values[i + 1] == 0:
            return True
        first, own = (edges[j + 1] - edges[j] if kind == "Lx" else 1 for j in (0, i))
        return value / own < _FEW * (values[0] or 0) / first
    hazard = sum(_cumulative(edges, values, kind, j) for j in range(i + 1))
    is_high = value * start >= (1 if kind == "mx" else edges[i + 1] - start)
    return is_high and hazard > -math.log(_FEW)


def _cumulative(edges: tuple[Limit, ...], rates: Column, kind: str, i: int) -> float:
    """The hazard summed over the closed group i, or 10 if it is more."""
    rate = rates[i] or 0
    if kind == "mx":
        return float(min(rate * (edges[i + 1] - edges[i]), 10))
    return -math.log1p(-rate) if rate < 0.9999 else 10


def shortened(column: Column, name: str, edges: tuple[Limit, ...]) -> Column:
    """A further column of a table that may have been closed earlier."""
    last = len(edges) - 2
    if last + 1 == len(column) or edges[-1] != INF or name in ("lx", "Tx", "ex"):
        return column[: last + 1]
    merged = sum(filter(None, column[last:]), Fraction(0)) if name in ("Lx", "dx") else None
    return (*column[:last], merged)


def complete(edges: tuple[Limit, ...], values: Column, kind: str) -> tuple[Fraction, ...]:
    """The values, checked to be all there and possible for their kind."""
    known: list[Fraction] = []
    before: Limit = INF
    for value, (start, end) in zip(values, pairwise(edges), strict=True):
        if value is None:
            raise InputError(
                f"{kind} is missing at age {group_label(start, end)}. Fill it in, with 0 if "
                "that is meant."
            )
        if kind == "qx" and value > 1:
            highest = max(filter(None, values))
            base = 100 if highest == 100 else 1000 if highest <= 1000 else 100_000
            raise InputError(
                f"qx is {brief(value)} at age {group_label(start, end)}, but a probability is at "
                f"most 1. If the table is per {base:,}, say per={base} (--mortality-per {base})."
            )
        if kind == "lx" or (kind == "Lx" and end != INF):
            level = value if kind == "lx" else value / (end - start)
            if level > before:
                raise InputError(
                    f"Survival rises at age {group_label(start, end)}, where {kind} is "
                    f"{brief(value)}. Correct it, or check that the column is {kind}."
                )
            before = level
        known.append(value)
    if kind in ("lx", "Lx") and not known[0]:
        raise InputError(f"{kind} is 0 in the first age group, so nobody is alive. Correct it.")
    return tuple(known)


def radix_of(
    edges: tuple[Limit, ...],
    values: tuple[Fraction, ...],
    kind: str,
    given: object,
    notes: list[str],
) -> Fraction | None:
    """The births behind lx or Lx: as given, or l(0), or the power of ten that fits."""
    radix = None if given is None else positive(given, "The radix")
    if kind not in ("lx", "Lx"):
        return radix
    if kind == "Lx" and edges[1] == INF:
        raise InputError("Lx for one open group says too little. Give its death rate instead.")
    level = values[0] if kind == "lx" else values[0] / Fraction(edges[1] - edges[0])
    if kind == "lx" and edges[0] == 0:
        if radix not in (None, level):
            raise InputError(
                f"Survival must start at 1, but lx is {brief(level)} at age 0 and the radix is "
                f"{brief(radix or 0)}. Leave the radix out."
            )
        return level
    if radix is None:
        radix = Fraction(10) ** max(0, len(str(math.ceil(level))) - 1)
        if radix < level:
            radix *= 10
        if radix > 1 and 2 * level < radix:
            raise InputError(
                f"The first {kind}, {brief(values[0])}, does not show how many were born: with a "
                f"radix of {brief(radix)}, most would be dead by then. Give the radix (--radix)."
            )
        if kind == "lx" and radix == level:
            raise InputError(
                f"lx starts at age {brief(edges[0])} with exactly {brief(level)}, so it seems to "
                "count from that age and not from birth. Add the younger ages, or give the "
                "number of births as radix (--radix)."
            )
        notes.append(
            f"The radix is taken as {brief(radix)}, the power of ten that fits the first {kind}; "
            "set it with radix (--radix)."
        )
    if level > radix:
        raise InputError(
            f"The first {kind}, {brief(values[0])}, is more than a radix of {brief(radix)} allows. "
            "Give the right radix (--radix)."
        )
    return radix
