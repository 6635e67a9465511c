"""Curves over age: the schedules, a fitted law, reproductive value and the weights of momentum."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lotka.dynamics.family import KINDS, Family
from lotka.dynamics.kin import families, label_of
from lotka.dynamics.scenario import Scenario
from lotka.errors import InputError
from lotka.laws import Fit, MortalityLaw
from lotka.leslie import Leslie
from lotka.model.numerical import Model
from lotka.notation.arguments import listed, one_of
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.certify import certify
from lotka.numerics.value import Value
from lotka.plots.canvas import GUIDE, INK, PALE, PENS, WASH, axes, finish, next_pen, plain
from lotka.plots.curves import DIGITS, Floats, at, each, sample
from lotka.plots.subjects import Subject, subject
from lotka.schedules.age_groups import parse_label
from lotka.stable.assembly import assembly_of
from lotka.stable.vitals import BIRTH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARGIN = 1.08  # the picture goes on a little past the last birth
_NEAR_KIN = (
    "daughters",
    "granddaughters",
    "mother",
    "grandmother",
    "older_sisters",
    "younger_sisters",
)
_KINDS = {
    "total": ("c", "c_0", "total_weight", "Observed / stationary"),
    "nonstable": ("c", "c_r", "nonstable_weight", "Observed / stable"),
    "stable": ("c_r", "c_0", "total_weight", "Stable / stationary"),
}


def survival(
    model: Model, ax: Axes | None = None, *, label: str | None = None, unit: str | None = None
) -> Axes:
    """p(a), the share of those born who are still alive at each age.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        label: The curve's name in the legend, to compare several models on the same Axes.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.

    >>> from matplotlib.figure import Figure
    >>> survival(Model.example(), Figure().add_subplot()).get_xlabel()
    'Age (years)'
    """
    it = subject(model, unit)
    curve = sample(it.source.p, 0, it.last_death)
    ax = axes(ax)
    ax.plot(*curve, label=_named(label, "$p(a)$"), **next_pen(ax))
    ax.set_ylim(0, 1.03)
    return _over_age(ax, it, "Survival", "Share of those born still alive", label)


def hazard(
    model: Model, ax: Axes | None = None, *, label: str | None = None, unit: str | None = None
) -> Axes:
    """μ(a), on a logarithmic scale unless it is 0 somewhere.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        label: The curve's name in the legend, to compare several models on the same Axes.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.

    >>> from matplotlib.figure import Figure
    >>> hazard(Model.example("constant-box"), Figure().add_subplot(), label="Flat").get_title()
    'Hazard'
    """
    it = subject(model, unit)
    margin = it.last_death / 500  # a hazard may be infinite at either end of life
    ages, rates = sample(it.source.mu, margin, it.last_death - margin, it.death_grid, log=True)
    ax = axes(ax)
    ax.plot(ages, rates, label=_named(label, r"$\mu(a)$"), **next_pen(ax))
    if np.nanmin(rates) > 0:
        ax.set_yscale("log")
    ax.update_datalim([(0, 1), (it.last_death, 1)], updatey=False)
    who = "woman" if model.has_fertility else "person"
    return _over_age(ax, it, "Hazard", f"Deaths per {who} and {it.unit}", label)


def fertility(
    model: Model, ax: Axes | None = None, *, label: str | None = None, unit: str | None = None
) -> Axes:
    """m(a), over the net maternity function p·m, whose area is R0. With a `label`, m alone.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        label: The curve's name in the legend, to compare several models on the same Axes.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.

    >>> from matplotlib.figure import Figure
    >>> fertility(Model.example("constant-box"), Figure().add_subplot(), label="Flat").get_title()
    'Fertility'
    """
    it = subject(model, unit)
    ages, rates = sample(it.source.m, 0, _end_of_births(it), it.fertile_grid)
    if label is None:
        net, area = rates * at(it.source.p, ages), float(it.source.R0)
    ax = axes(ax)
    ax.plot(ages, rates, label=_named(label, "Fertility $m(a)$"), **next_pen(ax))
    if label is None:
        ax.fill_between(ages, net, color=PALE, label=f"$p(a)\\,m(a)$, of area $R_0$ = {area:.4g}")
        ax.set_ymargin(0.25)
    _from_zero(ax)
    return _over_age(ax, it, "Fertility", f"Daughters per woman and {it.unit}", label)


def reproductive_value(
    model: Model | Leslie,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    unit: str | None = None,
) -> Axes:
    """Fisher's v(x) (Eq. 3), or the left eigenvector of a Leslie matrix.

    Args:
        model: A numerical `Model` or `Leslie`.
        ax: The Axes to draw on. By default, those of a new figure.
        label: The curve's name in the legend, to compare several models on the same Axes.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.
        UndefinedError: There is no reproductive value.

    >>> from matplotlib.figure import Figure
    >>> reproductive_value(Leslie([1, 4], [0.5]), Figure().add_subplot()).get_title()
    'Reproductive value'
    """
    it = subject(model, unit, Model, Leslie)
    if isinstance(model, Leslie):
        values = np.array(model.reproductive_value, dtype=float)
        ages = np.repeat(np.arange(len(values) + 1) * float(model.width), 2)[1:-1]
        curve = ages, np.repeat(values, 2)
    else:
        curve = sample(it.source.reproductive_value, 0, _end_of_births(it), it.fertile_grid)
    ax = axes(ax)
    ax.axhline(1, **GUIDE)
    ax.plot(*curve, label=_named(label, "$v(x)$"), **next_pen(ax))
    _from_zero(ax)
    return _over_age(ax, it, "Reproductive value", "Worth, in newborn girls", label)


def kin(
    model: Model,
    ax: Axes | None = None,
    *,
    kinds: Iterable[str] = _NEAR_KIN,
    of: str = "living",
    unit: str | None = None,
) -> Axes:
    """How many kin of each kind a woman has at each age of her life.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        kinds: Any of the twelve kinds of `Model.kin`. By default, six near ones.
        of: "living", or "born" for those ever born.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind or has free symbols, or a choice is unknown.

    >>> from matplotlib.figure import Figure
    >>> kin(Model.example(), Figure().add_subplot(), kinds=["mother"]).get_ylabel()
    'Expected number alive'
    """
    it, living = subject(model, unit), one_of(of, ("living", "born"), "of") == "living"
    chosen = [one_of(kind, KINDS, "Each kind of kin") for kind in listed(kinds)]
    oldest = min(fraction(it.last_death), Scenario(it.source).horizon)
    solutions, count = families(it.source, oldest, DIGITS), Family.living if living else Family.born

    def number(kind: str, age: float) -> Value:
        exact = min(fraction(age), oldest)
        return solutions.to_value(solutions.first(lambda family: count(family, kind, exact)))

    curves = [sample(each(partial(number, kind)), 0, float(oldest)) for kind in chosen]
    ax = axes(ax)
    for index, (kind, curve) in enumerate(zip(chosen, curves, strict=True)):
        pen = next_pen(ax)
        if index >= len(PENS):
            pen = pen | {"marker": "o", "markevery": 0.08}
        ax.plot(*curve, label=label_of(kind).capitalize(), **pen)
    _from_zero(ax)
    ax.set_xmargin(0)
    y = "Expected number alive" if living else "Expected number ever born"
    return finish(ax, it.titled("A woman's kin"), f"Her age ({it.units})", y, fewest=1)


def weights(
    model: Model, ax: Axes | None = None, *, kind: str = "total", unit: str | None = None
) -> Axes:
    """Momentum as a weighted mean of the ratio of two age distributions (Eqs. 5, 8 and 9).

    The weight is drawn relative to its value at birth.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        kind: "total", "nonstable" or "stable".
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` or `kind` is none of those.
        UndefinedError: That kind of momentum does not exist.

    >>> from matplotlib.figure import Figure
    >>> weights(Model.example("constant-box"), Figure().add_subplot(), kind="stable").get_title()
    'Stable momentum...'
    """
    above, below, weight, words = _KINDS[one_of(kind, _KINDS, "kind")]
    it = subject(model, unit)
    mean, end = float(getattr(it.source.momentum(), kind)), _end_of_births(it)
    top, bottom = getattr(it.source, above), getattr(it.source, below)
    crowded = _women_grid(it, end) if above == "c" else ()
    with np.errstate(all="ignore"):  # where nobody is alive there is no ratio, and so a gap
        ratio = sample(lambda ages: at(top, ages) / at(bottom, ages), 0, end, crowded)
    ages, heights = sample(getattr(it.source, weight), 0, end, it.fertile_grid)
    ax = axes(ax)
    ax.plot(*ratio, label=f"{words}, ${above}(x)/{below}(x)$", **PENS[0])
    ax.axhline(mean, label=f"Its weighted mean, {mean:#.4g}", **PENS[1])
    shade = {"facecolor": WASH, "edgecolor": GUIDE["color"], "linewidth": 0.8}
    ax.fill_between(ages, heights / np.nanmax(heights), label="Weight, 1 at birth", **shade)
    counted = ratio[1][ratio[0] <= it.last_birth]
    ax.set_ylim(0, 1.35 * min(max(1, mean, np.nanmax(counted)), 10 * max(1, mean)))
    return _over_age(ax, it, f"{kind.capitalize()} momentum", "Ratio (no unit)", None)


def fit(fit: Fit, ax: Axes | None = None, *, unit: str = "years") -> Axes:
    """A fitted law over the rates of its table. Several fits to one table may share the Axes.

    Args:
        fit: A result of a law's `fit`.
        ax: The Axes to draw on. By default, those of a new figure.
        unit: The unit of age, for the labels.
    Returns:
        The Axes.
    Raises:
        InputError: `fit` is not such a result.

    >>> from matplotlib.figure import Figure
    >>> from lotka import Table, laws
    >>> deaths = Table([40, 50, 60, 70, 80], [0.002, 0.005, 0.012, 0.03], "mx")
    >>> fit(laws.Gompertz.fit(deaths), Figure().add_subplot()).get_title()
    'A law fitted to mortality'
    """
    if not isinstance(fit, Fit):
        raise InputError(f"This plot is of a result of Law.fit, not a {type(fit).__name__}.")
    groups = [group for group in map(parse_label, fit.labels) if group is not None]
    lower = np.array([group.first for group in groups], dtype=float)
    upper = np.array([group.last + (group.form != "interval") for group in groups], dtype=float)
    ages = np.linspace(lower[0], upper[-1], 801)[1:-1]
    deaths = isinstance(fit.law, MortalityLaw)
    ax = axes(ax)
    if "Table" not in ax.get_legend_handles_labels()[1]:
        ax.hlines(fit.observed, lower, upper, color=INK, linewidth=0.8)
        ax.plot((lower + upper) / 2, fit.observed, "o", color=INK, ms=3.5, label="Table", zorder=3)
    pen = PENS[(len(ax.get_legend_handles_labels()[1]) - 1) % len(PENS)]
    name = type(fit.law).__name__ + ", not converged" * (not fit.converged)
    ax.plot(ages, fit.law(ages), label=name, **pen)
    if deaths:
        ax.set_yscale("log")
    else:
        _from_zero(ax)
    rates = f"{'Deaths' if deaths else 'Daughters'} per woman and {plain(unit).removesuffix('s')}"
    title = f"A law fitted to {'mortality' if deaths else 'fertility'}"
    return finish(ax, title, f"Age ({plain(unit)})", rates)


def _end_of_births(it: Subject) -> float:
    return min(_MARGIN * it.last_birth, float(it.source.last_age))


def _women_grid(it: Subject, end: float) -> Floats:
    """Ages that crowd where the count of younger women jumps, as it does at a narrow cohort."""
    vitals = assembly_of(it.source).vitals
    younger = each(lambda age: certify(vitals.women(BIRTH, fraction(age, "An age")), DIGITS))
    return sample(younger, 0, end, count=41)[0]


def _named(label: str | None, default: str) -> str:
    return default if label is None else plain(label)


def _from_zero(ax: Axes) -> None:
    ax.autoscale(axis="y")
    ax.set_ylim(bottom=0)


def _over_age(ax: Axes, it: Subject, topic: str, y: str, label: str | None) -> Axes:
    ax.set_xmargin(0)
    title, fewest = (it.titled(topic), 2) if label is None else (topic, 1)
    return finish(ax, title, f"Age ({it.units})", y, fewest)
