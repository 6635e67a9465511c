"""Age pyramids: the observed population, and the two that its rates imply."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from itertools import islice, pairwise
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from lotka.dynamics.projection import Projection
from lotka.errors import InputError
from lotka.leslie import Leslie
from lotka.model.numerical import Model
from lotka.model.two_sex import TwoSex, sexes_of
from lotka.notation.arguments import listed, one_of
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO
from lotka.plots.canvas import BLUE, GUIDE, PALE, PENS, axes, finish, next_pen, note
from lotka.plots.curves import DIGITS, Floats, at, each, floats
from lotka.plots.subjects import Subject, positive, round_step, subject
from lotka.stable.assembly import assembly_of
from lotka.stable.vitals import Vitals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS = ("observed", "stable", "stationary")
_MAX_GROUPS = 500
_MAX_TIMES = 12


def pyramid(
    model: Model | Leslie | TwoSex,
    ax: Axes | None = None,
    *,
    kinds: Iterable[str] | str | None = None,
    width: object = None,
    unit: str | None = None,
) -> Axes:
    """The share of women in each age group: observed as bars, stable and stationary as outlines.

    With both sexes the men are on the left, and the shares are those of the whole population.

    Args:
        model: A numerical `Model`, `Leslie` or `TwoSex`.
        ax: The Axes to draw on. By default, those of a new figure.
        kinds: Some of "observed", "stable" and "stationary". By default, all that there are.
        width: That of a model's age groups, the last of which holds all the older women too.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: A kind is unknown or needs a population, or the width does not suit.

    >>> from matplotlib.figure import Figure
    >>> pyramid(Model.example(), Figure().add_subplot()).get_legend_handles_labels()[1]
    ['Observed', 'Stable', 'Stationary']
    """
    it = subject(model, unit, Model, Leslie, TwoSex)
    counted = model.population is not None if isinstance(model, Leslie) else model.has_population
    if kinds is None:
        kinds = _KINDS if counted else _KINDS[1:]
    wanted = [one_of(kind, _KINDS, "A kind of pyramid") for kind in listed(kinds)]
    if not wanted:
        raise InputError("Give at least one kind of pyramid, or leave kinds out.")
    if "observed" in wanted and not counted:
        raise InputError("There is no observed pyramid without a population; give one.")
    men: dict[str, Floats] = {}
    if isinstance(model, Leslie):
        if width is not None:
            raise InputError("A Leslie matrix is drawn in its own classes; leave out the width.")
        edges = [index * model.width for index in range(len(model.classes) + 1)]
        shares = {kind: _of_matrix(model, kind) for kind in wanted}
    else:
        edges = _edges(it, width)
        vitals = assembly_of(it.source).vitals
        shares = {kind: _of_model(vitals, vitals, kind, edges) for kind in wanted}
    if it.both:
        for kind in wanted:
            shares[kind], men[kind] = _with_men(it.both, kind, edges, shares[kind])

    ax, ages = axes(ax), np.array(edges, dtype=float)
    for kind, share in shares.items():
        _draw(ax, kind, 100 * share, ages, kind.capitalize())
    for kind, share in men.items():
        _draw(ax, kind, -100 * share, ages, "")
    oldest = 100 * max(share[-1] for share in shares.values())
    is_open = (
        "+" in model.classes[-1] if isinstance(model, Leslie) else it.source.last_age > edges[-1]
    )
    if oldest > 0.3 and is_open:
        note(ax, f"{brief(edges[-2])}+", (oldest, ages[-2:].mean()), (4, 0))
    _set_limits(ax, ages, with_men=bool(men))
    groups = (
        f"{it.people} in each group of {brief(edges[1])} {it.unit if edges[1] == 1 else it.units}"
    )
    return finish(ax, it.titled("Age structure"), f"{groups} (%)", f"Age ({it.units})")


def pyramids(
    path: Projection,
    times: Iterable[object] | None = None,
    ax: Axes | None = None,
    *,
    width: object = None,
    unit: str | None = None,
    size_unit: str | None = None,
) -> Axes:
    """The number in each age group at several times of a projection. Any men are on the left.

    Args:
        path: A result of `model.project`.
        times: Up to 12 times. By default three, about a generation apart.
        ax: The Axes to draw on. By default, those of a new figure.
        width: That of the age groups, the last of which holds all the older people too.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
        size_unit: What the population is counted in, such as "millions".
    Returns:
        The Axes.
    Raises:
        InputError: `path` is no projection, or the times or the width do not suit.

    >>> from matplotlib.figure import Figure
    >>> ax = pyramids(Model.example().project(), [0, 25], Figure().add_subplot(), width=20)
    >>> ax.get_legend_handles_labels()[1]
    ['Time 0', 'Time 25']
    """
    if not isinstance(path, Projection):
        raise InputError("This plot is of model.project(...). For one model, use pyramid.")
    it = subject(path.model, unit, Model, TwoSex)
    if times is None:
        times = [index * it.horizon(None, 1) for index in range(3)]
    shown = list(islice(listed(times), _MAX_TIMES + 1))
    if not 0 < len(shown) <= _MAX_TIMES:
        raise InputError(f"Give from 1 to {_MAX_TIMES} times, such as [0, 25, 50].")
    edges = _edges(it, width)
    rough: Any = path.replace(digits=DIGITS)
    sides = {1: ["female"], -1: ["male"]} if it.both else {1: []}
    counts = {
        (time, side): floats(rough.age_distribution(time, [*edges[:-1], INF], *sex))
        for time in (fraction(time, "A time") for time in shown)
        for side, sex in sides.items()
    }
    ax, ages = axes(ax), np.array(edges, dtype=float)
    for (time, side), people in counts.items():
        if side > 0:
            pen = next_pen(ax)
        label = f"Time {brief(time)}" if side > 0 else ""
        ax.stairs(side * people, ages, baseline=None, orientation="horizontal", label=label, **pen)
    _set_limits(ax, ages, with_men=bool(it.both))
    size = it.counted_in(size_unit) if it.source.has_population or size_unit else "relative"
    x = f"{it.people} in each group of {brief(edges[1])} {it.units} ({size})"
    return finish(ax, it.titled("Age structure"), x, f"Age ({it.units})", fewest=1)


def _draw(ax: Axes, kind: str, percents: Floats, ages: Floats, label: str) -> None:
    look: dict[str, Any] = {"orientation": "horizontal", "label": label}
    if kind == "observed":
        ax.stairs(percents, ages, fill=True, fc=PALE, ec=BLUE, linewidth=0.7, **look)
        ax.hlines(ages[1:-1], 0, percents[1:], color=BLUE, linewidth=0.4)
    else:
        ax.stairs(percents, ages, baseline=None, **look, **PENS[_KINDS.index(kind)])


def _set_limits(ax: Axes, ages: Floats, with_men: bool) -> None:
    """Start the ages and the counts at 0. Any men get the women's scale, and both a name."""
    ax.set_ylim(0, ages[-1])
    if not with_men:
        ax.set_xlim(left=0)
        return
    widest = max(map(abs, ax.get_xlim()))
    ax.set_xlim(-widest, widest)
    ax.xaxis.set_major_formatter(lambda percent, _: f"{abs(percent):g}")
    ax.axvline(0, **GUIDE)
    for name, side in (("Men", -1), ("Women", 1)):
        note(ax, name, (0, 0), (8 * side, 3))


def _edges(it: Subject, width: object) -> list[Fraction]:
    size = round_step(it.last_death / 20) if width is None else positive(width, "width")
    if (count := ceil(it.last_death / size - 1e-9)) > _MAX_GROUPS:
        raise InputError(f"A width of {width} makes over {_MAX_GROUPS} groups; give a larger one.")
    return [index * fraction(size, "width") for index in range(count + 1)]


def _with_men(
    both: TwoSex, kind: str, edges: list[Fraction], women: Floats
) -> tuple[Floats, Floats]:
    """The shares of women and of men in the whole, from the age distribution of the women."""
    sexes = sexes_of(both)
    if kind == "observed":
        exact = sexes.present_men() / sexes.women.P
    else:
        exact = sexes.men_per_woman(sexes.women.r if kind == "stable" else ZERO)
    ratio = float(certify(exact, DIGITS, "The number of men per woman"))
    men = _of_model(sexes.men, sexes.women, kind, edges)
    return women / (1 + ratio), men * ratio / (1 + ratio)


def _of_model(vitals: Vitals, mothers: Vitals, kind: str, edges: list[Fraction]) -> Floats:
    """The age distribution of one sex. A stable one grows at the rate of the `mothers`."""
    ends: list[Limit] = [*edges[:-1], INF]
    groups = list(pairwise(ends))

    def share(index: float) -> object:
        lower, upper = groups[int(index)]
        if kind == "observed":
            part = vitals.women(Fraction(lower), upper) / vitals.P
        elif kind == "stable":
            part = vitals.years(mothers.r, Fraction(lower), upper) * vitals.birth_rate_at(mothers.r)
        else:
            part = vitals.years(ZERO, Fraction(lower), upper) / vitals.e0
        return certify(part, DIGITS, "A share")

    shares = at(each(share), range(len(groups)))
    if np.isnan(shares).all():
        share(0)  # raises the reason
    return shares


def _of_matrix(leslie: Leslie, kind: str) -> Floats:
    if kind == "observed":
        counts = np.array(leslie.population, dtype=float)
        return np.asarray(counts / (counts.sum() or 1))
    matrix = leslie if kind == "stable" else leslie.at_replacement()
    return np.array(matrix.stable_distribution, dtype=float)
