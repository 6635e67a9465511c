"""The entries of a Leslie matrix, from a life table or a continuous model.

Both follow Preston, Heuveline and Guillot (2001, Box 6.1). With L(i) the years lived in class i
per birth, and m(i) its daughters per woman and year,

    s(i) = L(i + 1)/L(i)        f(i) = L(1)·[m(i) + s(i)·m(i + 1)]/2

An open last class shares one survival with the class before it: L(n)/(L(n − 1) + L(n)).
"""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import ceil

from lotka.errors import InputError
from lotka.leslie import entries
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction, nonnegative, positive
from lotka.numerics.expressions.expr import ZERO, Expr, number
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.stable.vitals import Vitals


def _rates(lived: list[Expr], rates: list[Expr], is_open: bool) -> tuple[list[Expr], list[Expr]]:
    survival = [ZERO if now == ZERO else later / now for now, later in pairwise([*lived, ZERO])]
    if is_open and lived[-1] != ZERO:
        survival[-2:] = [lived[-1] / (lived[-2] + lived[-1])] * 2
    steps = zip(rates, survival, [*rates[1:], rates[-1]], strict=True)
    return [lived[0] * (now + s * later) / 2 for now, s, later in steps], survival


def boys_per_girl(srb: object, daughters: bool) -> Fraction:
    """The sons that the fertility rates count with each daughter."""
    if (srb is None) != daughters:
        raise InputError(
            "Say what the fertility rates count, in one way: both sexes, with srb=1.05 boys per "
            "girl; or daughters=True."
        )
    boys = fraction(0 if daughters else srb, "srb")
    if not 0 <= boys < 20:
        raise InputError(f"srb is the boys born per girl, such as 1.05; not {srb}.")
    return boys


def from_life_table(
    person_years: object,
    fertility: object,
    width: Fraction,
    radix: object,
    boys: Fraction,
    is_open: bool,
) -> tuple[list[Expr], list[Expr]]:
    """The first row and the survivals, from columns of Lx and of fertility rates."""
    lived, rates = _column(person_years, "Lx"), _column(fertility, "fertility")
    if len(lived) != len(rates) or len(lived) < 2:
        raise InputError(
            f"Lx has {len(lived)} entries and fertility {len(rates)}. Give both for each of at "
            "least two classes, with 0 for the fertility of children and of the old."
        )
    births = positive(radix, "radix, the births behind Lx,")
    if not 0 < lived[0] <= births * width:
        raise InputError(
            f"The first Lx is {brief(lived[0])}, but must be above 0 and at most radix × width = "
            f"{brief(births * width)}. Check the radix and the width."
        )
    for i, (now, later) in enumerate(pairwise(lived[:-1] if is_open else lived), 2):
        if later > now:
            raise InputError(
                f"Lx rises from {brief(now)} to {brief(later)} in class {i}. The classes must "
                "have equal widths: add the groups 0 and 1–4, if they are apart."
            )
    return _rates(
        [number(years / births) for years in lived],
        [number(rate / (1 + boys)) for rate in rates],
        is_open,
    )


def from_model(
    vitals: Vitals, width: Fraction, open_age: object
) -> tuple[list[Expr], list[Expr], list[Expr] | None]:
    """The first row, the survivals and the population, from a model's integrals over each class."""
    if not vitals.continuous:
        raise InputError(
            f"A Leslie matrix needs the method constant or smooth, not {vitals.method}."
        )
    if vitals.last_age == INF:
        with planning():
            ball(vitals.e0)  # refuses, with the cause, if the open class would hold endless years
    edges = _edges(vitals, width, open_age)
    groups = [(Fraction(start), end) for start, end in pairwise(edges)]
    lived = [vitals.years(ZERO, start, end) for start, end in groups]
    maternity = vitals.mortality.survival * vitals.fertility.rate
    rates = [
        ZERO
        if years == ZERO
        else integral(maternity, max(start, vitals.alpha), min(end, vitals.beta)) / years
        for (start, end), years in zip(groups, lived, strict=True)
    ]
    people = None if vitals.population is None else [vitals.women(*group) for group in groups]
    return *_rates(lived, rates, edges[-1] == INF), people


def _edges(vitals: Vitals, width: Fraction, open_age: object) -> list[Limit]:
    """Classes up to the last age; or up to an open one, by default where few are left."""
    last = vitals.last_age
    if open_age is not None:
        count = fraction(open_age, "open_age") / width
        if count.denominator != 1 or not 0 < count * width < last:
            raise InputError(
                f"open_age must be a multiple of the width, within a life: {open_age}."
            )
    elif isinstance(last, Fraction):
        count = last / width
    else:
        count = _old_age(vitals) / width
    if not 1 < count + (open_age is not None) <= entries.MAX_CLASSES - 1:
        raise InputError(
            f"A width of {brief(width)} gives {ceil(count)} classes, but there must be from 2 to "
            f"{entries.MAX_CLASSES}. Change the width, or give open_age."
        )
    closed: list[Limit] = [width * index for index in range(ceil(count) + 1)]
    return closed if open_age is None and isinstance(last, Fraction) else [*closed, INF]


def _old_age(vitals: Vitals) -> Fraction:
    """A round age that under 1 in 1000 reach, and beyond which there are almost no births."""
    with planning():
        step = Fraction(f"{float(ball(vitals.A_0)) / 3:.1g}")
        for age in (step * index for index in range(1, 300)):
            few = ball(value_at(vitals.p, age)) < 1e-3
            if few and ball(vitals.births(ZERO, start=age) / vitals.R0) < 1e-6:
                break
    return age


def _column(values: object, name: str) -> list[Fraction]:
    cells = enumerate(entries.listed(values, name), 1)
    return [nonnegative(value, f"{name} of class {i}") for i, value in cells]
