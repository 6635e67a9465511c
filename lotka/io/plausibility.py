"""Tables that are valid as read, but far more likely to mean something else."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import brief
from lotka.schedules.age_groups import Label
from lotka.schedules.table import Table

Numbers = Sequence[Fraction | None]


def span(label: Label) -> tuple[Fraction, Fraction]:
    """The numbers by which labels are sorted and matched."""
    return Fraction(0) if label.form == "under" else label.first, label.last


def by_age(labels: Sequence[Label], values: Numbers) -> list[tuple[Fraction, Fraction]]:
    """Each known value with the age at which its group starts, youngest first."""
    return sorted(
        (span(label)[0], value)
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


def refuse_unstated_base(table: Table) -> None:
    """Rates at human ages that no human population has are most likely per 1,000."""
    groups = [(*ends, v) for ends, v in zip(pairwise(table.edges), table.values, strict=True) if v]
    if not groups:
        return
    start, _, highest = max(groups, key=lambda one: one[2])
    if table.role == "fertility":
        odd = groups[0][0] >= 8 and 30 <= groups[-1][1] <= 70 and highest > 1
    else:
        early = sum(rate * (min(end, 50) - age) for age, end, rate in groups if age < 50)
        human = 40 <= groups[-1][0] <= 130
        odd = table.kind == "mx" and human and highest > 1 and (early > 5 or highest > 20)
    if odd:
        option = f"--{table.role}-per"
        shares = table.role == "fertility" and 99.9 < float(sum(table.values)) < 100.1
        raise InputError(
            f"The {table.role} rate at age {brief(start)} is {brief(highest)}, which looks like a "
            f"rate per 1,000. Say per=1000 ({option} 1000) if so, or per=1 ({option} 1) if not."
            + shares
            * " These add up to 100: if they are percentages, turn them into rates."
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
