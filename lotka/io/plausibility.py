"""Tables that are valid as read, but far more likely to mean something else."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError
from lotka.io.age_labels import first_age
from lotka.io.headers import MATERNITY
from lotka.numerics.arithmetic.exact import Limit, brief
from lotka.schedules.age_groups import Label, spans
from lotka.schedules.table import Table

Numbers = Sequence[Fraction | None]
_BASES = {"mortality": (1000, 100_000), "fertility": (1000, 100, 10_000)}
"""The bases that offices use, the commonest first."""


def by_age(labels: Sequence[Label], values: Numbers) -> list[tuple[Fraction, Fraction]]:
    """Each known value with the age at which its group starts, youngest first."""
    pairs = zip(map(first_age, labels), values, strict=True)
    return sorted((age, value) for age, value in pairs if value is not None)


def like_fertility(labels: Sequence[Label], values: Numbers) -> bool:
    """Whether the values are nil at birth, as death rates never are."""
    known = by_age(labels, values)
    return bool(known) and (known[0][0] > 0 or known[0][1] == 0)


def refuse_another_measure(
    name: str, kind: str, labels: Sequence[Label], values: Numbers, has_others: bool
) -> None:
    """A lone column of mortality with a loose `name` must not have the look of another measure.

    The source `has_others` if it has columns such as an ecologist's px.
    """
    known = by_age(labels, values)
    at_birth, rest = dict(known).get(Fraction(0)), [value for _, value in known]
    ends_in_certainty = len(rest) > 1 and max(rest[:-1]) < rest[-1] == 1
    falls = len(rest) > 2 and rest == sorted(rest, reverse=True) and rest[0] > rest[-1]
    if kind == "Lx" and str(at_birth).rstrip("0") == "1":
        look = f"Lx, the time lived, starts at exactly {at_birth}, as lx, the survivors, would"
    elif kind == "lx" and name.startswith("survival") and 0 < (at_birth or 0) < 1:
        look = "Survival starts below 1, like the chance of surviving each group, which is 1 - qx"
    elif kind == "mx" and re.search("mortality|rate", name) and ends_in_certainty:
        look = "Mortality ends at exactly 1, as qx, the chance of dying, would"
    elif kind == "mx" and MATERNITY.fullmatch(name) and has_others and at_birth == 0:
        look = "mx is 0 at birth, as an ecologist's fertility is, which needs lx or qx beside it"
    elif not kind and (ends_in_certainty or (falls and rest[0] >= 1)):
        look = "The values have no name, and look more like qx, lx or Lx than like death rates"
    else:
        return
    raise InputError(f"{look}. Say if they are mx, qx, lx or Lx with kind= (--mortality-kind).")


def refuse_false_ages(labels: Sequence[Label]) -> None:
    """Numbers that are not where groups start: middles, misread thousands, or a gap."""
    ages = sorted(label.first for label in labels)
    for label in labels:
        if ages[-1] >= 200 and re.search(r"(?<![\d.,])[1-9]\d?[.,]\d{3}\b", label.text):
            raise InputError(
                f"The mark in the age {label.text!r} may set off decimals or thousands. Write the "
                "ages without thousands marks, and with other than three decimals."
            )
    if not any(label.form in ("range", "interval") for label in labels):
        _refuse_lost_rows(sorted({label.first for label in labels if label.form != "under"}))
    if len(ages) < 3 or any(label.form != "bare" for label in labels):
        return
    width, *others = {b - a for a, b in pairwise(ages)}
    if not others and width in (1, 5) and ages[0] % width in (width / 2, 2):
        raise InputError(
            f"The ages {brief(ages[0])}, {brief(ages[1])}, ... look like the middles of groups. "
            "Give the ages at which the groups start, or write each as a range, such as '15-19'."
        )


def _refuse_lost_rows(ages: list[Fraction]) -> None:
    """Bare ages cannot show a gap, except as one wide group among many equal ones."""
    widths = [b - a for a, b in pairwise(ages)]
    counts = Counter(widths)
    for i, (usual, width, after) in enumerate(zip(widths, widths[1:], widths[2:], strict=False), 1):
        is_lone = usual == after != width and width % usual == 0
        if is_lone and len(widths) > 3 and 3 * counts[usual] >= 2 * len(widths):
            raise InputError(
                f"The ages leave a gap: they go in steps of {brief(usual)}, but from "
                f"{brief(ages[i])} to {brief(ages[i + 1])}. Add the missing row or, if that is one "
                "wide group, write every group as a range, such as '15-19'."
            )


def refuse_shares(table: Table, is_percent: bool) -> None:
    """Values that add up to the whole are a pattern of women's fertility, and not its rates."""
    total = sum(table.values) * (100 if is_percent else 1)
    if 99.8 < total < 100.2 and (is_percent or is_human_fertility(table)):
        raise InputError(
            "The values add up to 100, so they look like shares of total fertility. Multiply each "
            "by the total, and divide it by 100 and by its group's width. Only if the source says "
            "that they are rates, give their base, as in per=1000 (--fertility-per 1000)."
        )


def _groups(table: Table) -> list[tuple[Fraction, Limit, Fraction]]:
    return [(*ends, v) for ends, v in zip(spans(table.edges), table.values, strict=True) if v]


def is_human_fertility(table: Table) -> bool:
    """Whether births come at the ages at which women have them."""
    groups = _groups(table)
    return bool(groups) and groups[0][0] >= 8 and 30 <= groups[-1][1] <= 70


def _seems_human(table: Table) -> bool:
    """Whether rates start late; or pass 1, in groups of five years or with a peak in infancy."""
    has_fives = any(end - age in (4, 5) for age, end in spans(table.edges))
    has_infancy = table.edges[:3] == (0, 1, 2) and table.values[0] > 5 * table.values[1]
    starts_late = table.edges[0] >= 5 and table.edges[-2] <= 130
    return starts_late or (max(table.values) > 1 and (has_fives or has_infancy))


def _may_hide_a_base(table: Table) -> bool:
    """Whether mortality is of a few young ages alone, and higher than people have in famines.

    Rates per 1,000 are below 1 only at such ages, where the lowest ever known are about 0.05.
    """
    has_fives = any(end - age in (4, 5) for age, end in spans(table.edges))
    starts_late = table.edges[0] > 0 and (has_fives or table.kind == "mx")
    stops_early = has_fives and table.edges[-1] <= 50 and table.values[0] > 3 * min(table.values)
    is_part = table.edges[-2] < 50 and (starts_late or stops_early)
    is_alone = table.role == "mortality" and len(table.columns) == 1
    return is_part and is_alone and min(table.values) > 0.04 and table.values[-1] != 1


def _is_too_high(table: Table, base: int, is_suspect: bool = False) -> bool:
    """Whether the rates, once divided by `base`, are beyond human reach.

    Those of other species may be, so the ages must span a human life, unless it `is_suspect`.
    """
    groups, highest = _groups(table), max(table.values) / base
    if table.role == "fertility":
        return highest > 1 and (is_human_fertility(table) or (is_suspect and groups[0][0] >= 8))
    # No human population has had a hazard of 1 in infancy and then 0.08 a year up to age 50.
    reach = 1 + 0.08 * max(0, min(table.edges[-1], table.edges[-2] + 5, 50) - table.edges[0])
    is_human = is_suspect or (highest > 1 and 40 <= groups[-1][0] <= 130)
    if is_human and (highest > 20 or _hazard_before(table, 50) > base * reach):
        return True
    return highest > 1 and _hazard_before(table, 90) > 20 * base  # too few are left to be counted


def _hazard_before(table: Table, limit: int) -> float:
    """The cumulative hazard, or rather less. An open group counts as one unit of age."""
    total = 0.0
    for age, end, value in (group for group in _groups(table) if group[0] < limit):
        if table.kind != "qx":
            total += value * (1 if end == math.inf else min(end, limit) - age)
        elif value < 1:
            total -= math.log(max(1 - float(value), 0.1))
    return total


def _is_too_low(table: Table, base: int) -> bool:
    if table.role == "fertility":
        groups = _groups(table)
        is_whole = is_human_fertility(table) and groups[0][0] <= 20
        return is_whole and sum(rate * (end - age) for age, end, rate in groups) < 0.02 * base
    return 75 <= table.edges[-2] <= 130 and 0 < max(table.values) < 0.002 * base


def refuse_unlikely_rates(table: Table, stated: Fraction | None, is_suspect: bool) -> None:
    """Rates that no human population has are per 1,000 or the like, or else they are counts."""
    option, events = f"--{table.role}-per", "births" if table.role == "fertility" else "deaths"
    if stated and _is_too_low(table, 1):
        raise InputError(
            f"Once divided by {brief(stated)}, the {table.role} rates are far below those of any "
            f"human population. Counts and their exposure need no base. Say per=1 ({option} 1), "
            "or give the right base."
        )
    is_suspect = not stated and (is_suspect or _seems_human(table))
    if not _is_too_high(table, 1, is_suspect) and (stated or not _may_hide_a_base(table)):
        return
    start, _, highest = max(_groups(table), key=lambda group: group[2])
    fault = f"The {table.role} rate at age {brief(start)} is {brief(highest)}"
    bases = [n for n in _BASES[table.role] if not (_is_too_high(table, n) or _is_too_low(table, n))]
    if stated:
        fault += f" even when divided by {brief(stated)}, which no human population has"
    elif bases:
        fault += f", which looks like a rate per {' or per '.join(f'{n:,}' for n in bases)}"
    example = bases[0] if bases and not stated else 1000
    raise InputError(
        f"{fault}. Give the base that the source states, which may be 1, as in per={example} "
        f"({option} {example}). If these are counts of {events}, give their exposure with "
        "exposure= (--exposure), and no base."
    )


def refuse_rates_as_counts(name: str, events: Numbers, people: Numbers) -> None:
    """Deaths or births that are all fractions of one are likely rates, unless people are few."""
    known = list(filter(None, events))
    if known and min(known) < max(known) <= 1 and max(filter(None, people), default=math.inf) > 100:
        raise InputError(
            f"No value of {name!r} is above 1, so they look like rates or probabilities, and not "
            "like counts. If so, choose them with column= (--column) and say what they are with "
            "kind (--mortality-kind). If they are counts, say per=1."
        )


def refuse_unnamed_mortality(labels: Sequence[Label], values: Numbers) -> None:
    """A file's values without a name are death rates only where they cannot be qx or counts.

    In an abridged table, qx is 1 in an open group, and above 0.55 from 95 to 100. mx is less.
    """
    known = by_age(labels, values)
    if len(known) > 1:
        (before, _), (age, last) = known[-2:]
        is_open = any(one.form == "over" and one.first == age for one in labels)
        ends_as_rate = (last < 2 and last != 1) if age >= 100 else (is_open and last < 0.75)
        if ends_as_rate and age - before > 1 and max(value for _, value in known[:-1]) < 0.55:
            return
    raise InputError(
        "Nothing says whether the values are death rates, probabilities of dying or counts. Give "
        "kind='mx' or kind='qx' (--mortality-kind), with per= (--mortality-per) if they have a "
        "base; or, for counts of deaths, give exposure= (--exposure)."
    )


def refuse_sampled_ages(labels: Sequence[Label], qx: Numbers, lx: Numbers) -> None:
    """A table of single years may print only every fifth, whose qx is then not that of five."""
    chances = dict(by_age(labels, qx))
    for (age, alive), (later, left) in pairwise(by_age(labels, lx)):
        if later - age > 1 and left and left < alive * (0.998 - 3 * chances.get(age, 1)):
            raise InputError(
                f"qx at age {brief(age)} is far below what lx implies up to {brief(later)}, as if "
                "it were for one year alone. To use lx, say kind='lx' (--mortality-kind)."
            )


def rates_fit(labels: Sequence[Label], rates: Numbers, kind: str, column: Numbers) -> bool:
    """Whether `mx` is the death rate of a column of lx, qx or Lx. Often it is fertility instead.

    The cumulative hazard that each implies is compared, group by group, until few are left.
    """
    rate = dict(by_age(labels, rates))
    rows = by_age(labels, column)
    steps = [(age, end - age, value) for (age, value), (end, _) in pairwise(rows) if end > age]
    pairs = []
    if kind == "Lx":  # from the middle of one group to that of the next, leaving out infancy
        for (age, n, lived), (later, width, then) in pairwise(step for step in steps if step[0]):
            own = (rate.get(age, 0) * n + rate.get(later, 0) * width) / 2
            pairs.append((own, then * n / (lived * width) if lived else 0))
    else:
        after = {age: value for (age, _), (_, value) in pairwise(rows)}
        for age, n, value in steps:
            share = 1 - value if kind == "qx" else after[age] / value if value else 0
            pairs.append((rate.get(age, 0) * n, share))
    off = implied = 0.0
    for stated, share in pairs:
        if not 0.01 < share <= 1 or implied > 4:
            break
        off += abs(float(stated) + math.log(share))
        implied -= math.log(share)
    return off <= 0.25 * implied + 1e-3
