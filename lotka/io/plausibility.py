"""Tables that are valid as read, but far more likely to mean something else."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError
from lotka.io.age_labels import first_age
from lotka.numerics.arithmetic.exact import Limit, brief
from lotka.schedules.age_groups import Label, spans
from lotka.schedules.table import Table

Numbers = Sequence[Fraction | None]


def by_age(labels: Sequence[Label], values: Numbers) -> list[tuple[Fraction, Fraction]]:
    """Each known value with the age at which its group starts, youngest first."""
    return sorted(
        (first_age(label), value)
        for label, value in zip(labels, values, strict=True)
        if value is not None
    )


def like_fertility(labels: Sequence[Label], values: Numbers) -> bool:
    """Whether the values are nil at birth, as death rates never are."""
    known = by_age(labels, values)
    return bool(known) and (known[0][0] > 0 or known[0][1] == 0)


def refuse_survivors_as_time_lived(labels: Sequence[Label], values: Numbers) -> None:
    """A column `Lx` that starts at a round radix is likely lx with a capital."""
    for age, value in by_age(labels, values)[:1]:
        if age == 0 and str(value).rstrip("0") == "1":
            raise InputError(
                f"Lx, the time lived, starts at exactly {brief(value)}, as lx, the survivors, "
                "would. Say which it is with kind (--mortality-kind)."
            )


def refuse_chances_as_survivors(labels: Sequence[Label], values: Numbers) -> None:
    """A column "survival" that starts below 1 is likely the chance of surviving each group."""
    for age, value in by_age(labels, values)[:1]:
        if age == 0 and 0 < value < 1:
            raise InputError(
                f"Survival is {brief(value)} at age 0, where lx would be 1. If it is the chance of "
                "surviving each group, give 1 minus that, headed qx; if not, head it lx or Lx."
            )


def refuse_chances_as_rates(labels: Sequence[Label], values: Numbers) -> None:
    """A column "mortality" that ends at exactly 1 is likely qx."""
    if _ends_in_certainty([value for _, value in by_age(labels, values)]):
        raise InputError(
            "Mortality ends at exactly 1, as qx, the chance of dying, would. Head the column mx or "
            "qx, or give that as kind (--mortality-kind)."
        )


def _ends_in_certainty(values: list[Fraction]) -> bool:
    return len(values) > 1 and max(values[:-1]) < values[-1] == 1


def refuse_false_ages(labels: Sequence[Label]) -> None:
    """Numbers that are not where groups start: their middles, a code, or misread thousands."""
    ages = sorted(label.first for label in labels)
    for label in labels:
        if ages[-1] >= 200 and re.search(r"(?<![\d.,])[1-9]\d?[.,]\d{3}\b", label.text):
            raise InputError(
                f"The mark in the age {label.text!r} may set off decimals or thousands. Write the "
                "ages without thousands marks, and with other than three decimals."
            )
    if len(ages) < 3 or any(label.form != "bare" for label in labels):
        return
    if ages[-1] in (998, 999, 9999) and ages[-2] <= 130:
        raise InputError(
            f"The age {brief(ages[-1])} looks like a code for a total or an unknown age. Remove "
            f"that row, or write '{brief(ages[-1])}+' if it is an age."
        )
    width, *others = {b - a for a, b in pairwise(ages)}
    if not others and width in (1, 5) and ages[0] % width in (width / 2, 2):
        raise InputError(
            f"The ages {brief(ages[0])}, {brief(ages[1])}, ... look like the middles of groups. "
            "Give the ages at which the groups start, or write each as a range, such as '15-19'."
        )


def refuse_shares(table: Table) -> None:
    """Percentages that add up to the whole are a pattern of fertility, and not its rates."""
    if 0.998 < sum(table.values) < 1.002:
        raise InputError(
            "The percentages add up to 100, so they look like shares of total fertility. Multiply "
            "each by the total and divide by its group's width; or, if they are rates, give their "
            "base with per= (--fertility-per)."
        )


def refuse_lost_rows(labels: Sequence[Label]) -> None:
    """Bare ages cannot show a gap, except as one wide group among many equal ones."""
    if any(label.form in ("range", "interval") for label in labels):
        return
    ages = sorted({label.first for label in labels if label.form != "under"})
    widths = [b - a for a, b in pairwise(ages)]
    if len(widths) < 4:
        return
    usual, count = Counter(widths).most_common(1)[0]
    for i in range(1, len(widths) - 1):
        lone = widths[i - 1] == usual == widths[i + 1] and widths[i] != usual
        if lone and widths[i] % usual == 0 and 3 * count >= 2 * len(widths):
            raise InputError(
                f"The ages leave a gap: they go in steps of {brief(usual)}, but from "
                f"{brief(ages[i])} to {brief(ages[i + 1])}. Add the missing row or, if that is one "
                "wide group, write every group as a range, such as '15-19'."
            )


def _groups(table: Table) -> list[tuple[Fraction, Limit, Fraction]]:
    return [(*ends, v) for ends, v in zip(spans(table.edges), table.values, strict=True) if v]


def is_nil_at_birth(labels: Sequence[Label], values: Numbers) -> bool:
    """Whether the values start at age 0, with a 0."""
    return any(age == value == 0 for age, value in by_age(labels, values))


def is_human_fertility(table: Table) -> bool:
    """Whether births come at the ages at which women have them."""
    groups = _groups(table)
    return bool(groups) and groups[0][0] >= 8 and 30 <= groups[-1][1] <= 70


def _is_too_high(table: Table, base: int) -> bool:
    """Whether the rates, once divided by `base`, are at human ages and beyond human reach."""
    groups = _groups(table)
    if not groups or (highest := max(table.values)) <= base:
        return False
    if table.role == "fertility":
        return is_human_fertility(table)
    early = sum(rate * (min(end, 50) - age) for age, end, rate in groups if age < 50)
    return 40 <= groups[-1][0] <= 130 and (early > 5 * base or highest > 20 * base)


def _is_too_low(table: Table) -> bool:
    if table.role == "fertility":
        groups = _groups(table)
        is_whole = is_human_fertility(table) and groups[0][0] <= 20
        return is_whole and sum(rate * (end - age) for age, end, rate in groups) < 0.02
    return 75 <= table.edges[-2] <= 130 and 0 < max(table.values) < 0.002


def refuse_unlikely_rates(table: Table, stated: Fraction | None) -> None:
    """Rates that no human population has are per 1,000 or the like, or else they are counts."""
    if stated and _is_too_low(table):
        raise InputError(
            f"Once divided by {brief(stated)}, the {table.role} rates are far below those of any "
            f"human population. Counts and their exposure need no base. Say per=1 "
            f"(--{table.role}-per 1), or give the right base."
        )
    if not _is_too_high(table, 1):
        return
    start, _, highest = max(_groups(table), key=lambda group: group[2])
    option, events = f"--{table.role}-per", "births" if table.role == "fertility" else "deaths"
    fault = f"The {table.role} rate at age {brief(start)} is {brief(highest)}"
    counts = f"If these are counts of {events}, give their exposure with exposure= (--exposure)"
    if stated:
        raise InputError(
            f"{fault} even when divided by {brief(stated)}, which no human population has. "
            f"{counts}, and no base. If they are rates, correct their base ({option})."
        )
    if table.role == "fertility" and 99.9 < sum(table.values) < 100.1:
        raise InputError(
            "The values add up to 100, so they look like shares of total fertility. Multiply each "
            "by the total, and divide it by 100 and by its group's width. Only if the source says "
            "that they are rates per 1,000, say per=1000 (--fertility-per 1000)."
        )
    bases = (1000, 10_000) if table.role == "fertility" else (1000, 100_000)
    base = next((base for base in bases if not _is_too_high(table, base)), None)
    if base is None:
        raise InputError(f"{fault}. {counts}. If they are rates, give their base ({option}).")
    raise InputError(
        f"{fault}, which looks like a rate per {base:,}. Say per={base} ({option} {base}) if so, "
        f"or give the base that the source states, which may be 1. {counts} instead."
    )


def refuse_rates_as_counts(name: str, events: Numbers, people: Numbers) -> None:
    """Numbers of deaths or births that are all fractions of one, among many, are likely rates."""
    known = list(filter(None, events))
    if known and min(known) < max(known) <= 1 and max(filter(None, people)) > 100:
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


def refuse_unnamed_survival(labels: Sequence[Label], values: Numbers) -> None:
    """A column without a name is taken as death rates, unless it has the look of another."""
    known = [value for _, value in by_age(labels, values)]
    falling = len(known) > 2 and all(a >= b for a, b in pairwise(known)) and known[0] > known[-1]
    if (falling and known[0] >= 1) or _ends_in_certainty(known):
        raise InputError(
            "The values have no name, and look more like qx, lx or Lx than like death rates. "
            "Head the column mx, qx, lx or Lx, or give that as kind (--mortality-kind)."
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
