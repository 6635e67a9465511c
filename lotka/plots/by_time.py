"""Curves over time: the four paths of the 2011 paper, any projection, and waves of births."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from lotka.dynamics.projection import Projection
from lotka.dynamics.transitions import Transition, as_transition
from lotka.dynamics.waves import Roots
from lotka.errors import InputError
from lotka.leslie import Leslie
from lotka.model.numerical import Model
from lotka.model.two_sex import TwoSex
from lotka.notation.arguments import one_of
from lotka.plots.canvas import BLUE, GUIDE, INK, ORANGE, PENS, axes, finish, next_pen, note, plain
from lotka.plots.curves import DIGITS, Floats, at, each, sample
from lotka.plots.subjects import Subject, subject

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STARTS: dict[str, dict[str, Any]] = {
    "P": {"color": BLUE, "linewidth": 2.6},
    "Q": {"color": ORANGE, "linewidth": 1.5},
}
_HEADROOM = 1.75  # exponential growth may leave the picture at this multiple of the other paths
_MAX_STEPS = 100_000
_HUGE = 1e200  # a size that has long left the picture
_COLUMNS = {
    "population": ("Population", "{people} ({size})"),
    "births": ("Births", "{children} per {unit} ({size})"),
    "growth_rate": ("Growth rate", "Growth (per {unit})"),
    "net_reproduction_rate": ("Net reproduction rate", "Daughters per newborn girl"),
}
_EACH_SEX = {
    "population": {"female": "Women", "male": "Men"},
    "births": {"female": "Girls", "male": "Boys"},
}


def paths(
    model: Model | Leslie | TwoSex,
    ax: Axes | None = None,
    *,
    transition: Transition | str | None = None,
    until: object = None,
    unit: str | None = None,
    size_unit: str | None = None,
) -> Axes:
    """Figs. 1 and 2 of the 2011 paper: P and Q, projected under current and replacement fertility.

    The dashed paths merge, and the solid ones level off at S1 and S2. Without a population, a model
    has only the paths from Q, which is then 1.

    Args:
        model: A numerical `Model`, `Leslie` or `TwoSex`.
        ax: The Axes to draw on. By default, those of a new figure.
        transition: How a model reaches replacement, such as "linear:20". By default, at once.
        until: The last time shown. By default, a few generations.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
        size_unit: What the population is counted in, such as "millions".
    Returns:
        The Axes.
    Raises:
        InputError: An option does not suit the model, as a transition does not suit a matrix.
        UndefinedError: There is no momentum.

    >>> from matplotlib.figure import Figure
    >>> ax = paths(Model.example(), Figure().add_subplot(), size_unit="millions")
    >>> [text.get_text() for text in ax.texts]
    ['$P$ = 31.51', '$Q$ = 35.62', '$S_1$ = 54.02', '$S_2$ = 53.42']
    """
    it = subject(model, unit, Model, Leslie, TwoSex)
    whole = it.both or it.source
    if isinstance(model, Leslie) and transition is not None:
        raise InputError("A gradual transition needs a Model; a Leslie matrix changes at once.")
    change = None if transition is None else as_transition(transition)
    momentum = whole.momentum() if change is None else whole.momentum(change)
    end = it.horizon(until, 3.4 if change is None else 5)
    if isinstance(model, Leslie) or model.has_population:
        sizes = {name: float(getattr(momentum, name)) for name in ("P", "Q", "S1", "S2")}
        counted = it.counted_in(size_unit)
    elif it.source.has_population:
        sizes = {name: float(getattr(momentum, name)) for name in ("Q", "S2")}  # no men are given
        counted = it.counted_in(size_unit)
    elif size_unit is not None:
        raise InputError("Without a population the paths start at 1, so leave out size_unit.")
    else:
        sizes, counted = {"Q": 1.0, "S2": float(momentum.stable)}, "1 at time 0"
    if isinstance(model, Leslie):
        curves = _of_matrix(model, sizes["Q"], end)
    else:
        curves = _of_model(whole, change, end)

    ax = axes(ax)
    for (start, replaced), curve in curves.items():
        name = f"From ${start}$, {'replacement' if replaced else 'current'} fertility"
        ax.plot(*curve, "-" if replaced else "--", label=name, **_STARTS[start])
    end = max(times[-1] for times, _ in curves.values())
    ax.set_xlim(0, end)
    ax.set_xticks([time for time in ax.get_xticks() if 0 <= time <= end])
    ax.set_xlim(-0.24 * end, 1.02 * end)  # room for P and Q
    level = max(*sizes.values(), *(y.max() for (_, new), (_, y) in curves.items() if new))
    low = min(*sizes.values(), *(y.min() for _, y in curves.values()))
    high = min(_HEADROOM * level, max(level, *(y.max() for _, y in curves.values())))
    room = max(high - low, 0.1 * high)
    ax.set_ylim(max(0, low - 0.14 * room), high + 0.14 * room)
    _mark(ax, 0, {name: sizes[name] for name in ("P", "Q") if name in sizes})
    _mark(ax, end, {name: sizes[name] for name in ("S1", "S2") if name in sizes})
    _group_thousands(ax)
    topic = "The paths to the limit" if change is None else f"The paths under {plain(change)}"
    corner = "lower left" if float(it.source.r) < 0 else "best"
    return finish(
        ax, it.titled(topic), f"Time ({it.units})", f"{it.people} ({counted})", loc=corner
    )


_Curves = dict[tuple[str, bool], tuple[Floats, Floats]]


def _of_model(model: Model | TwoSex, change: Transition | None, end: float) -> _Curves:
    starts = {"P": "observed", "Q": "stable"} if model.has_population else {"Q": "stable"}
    replacement: dict[str, Any] = {"transition": change} if change else {"replacement": True}
    curves = {}
    for name, start in starts.items():
        for options in (replacement, {}):
            path = model.project(start=start, digits=DIGITS, **options)
            curves[name, bool(options)] = sample(each(path.population), 0, end, count=41)
    return curves


def _of_matrix(leslie: Leslie, Q: float, end: float) -> _Curves:
    steps = ceil(end / leslie.width)
    if steps > _MAX_STEPS:
        raise InputError(f"That is over {_MAX_STEPS:,} steps of the matrix. Give an earlier until.")
    curves: _Curves = {}
    times = np.linspace(0, float(steps * leslie.width), steps + 1)
    stable = [Q * float(share) for share in leslie.stable_distribution]
    for name, people in (("P", leslie.population), ("Q", stable)):
        for replaced in (True, False):
            sizes = _sizes(leslie.at_replacement() if replaced else leslie, people, steps)
            curves[name, replaced] = times[: len(sizes)], np.array(sizes)
    return curves


def _sizes(leslie: Leslie, people: Any, steps: int) -> list[float]:
    """The size at each step, in floats. No sum cancels, so they are as exact as a picture."""
    fertility, survival, counts = (
        np.array(each, dtype=float) for each in (leslie.fertility, leslie.survival, people)
    )
    sizes = [counts.sum()]
    while len(sizes) <= steps and sizes[-1] < _HUGE:
        survivors = survival * counts[: len(survival)]
        counts = np.append(fertility @ counts, survivors[: len(counts) - 1])
        counts[-1] += survivors[len(counts) - 1 :].sum()  # those who stay in an open last class
        sizes.append(counts.sum())
    return sizes


def _mark(ax: Axes, time: float, sizes: dict[str, float]) -> None:
    """One or two sizes at one time: the larger is named above its point, the smaller below."""
    for name, size in sizes.items():
        symbol = "_".join(name)
        shown = f"{size:,.0f}" if 999.95 <= size < 1e10 else f"{size:#.4g}"
        up = 1 if name == max(sizes, key=sizes.__getitem__) else -1
        ax.plot(time, size, "o", color=INK, markersize=4, clip_on=False, zorder=5)
        note(ax, f"${symbol}$ = {shown}", (time, size), (-2, 5 * up) if time else (-4, up))


def _group_thousands(ax: Axes) -> None:
    if 10_000 <= ax.get_ylim()[1] < 1e10:
        ax.yaxis.set_major_formatter("{x:,.12g}")


def projection(
    path: Projection | Mapping[str, Projection],
    ax: Axes | None = None,
    *,
    of: str = "population",
    until: object = None,
    unit: str | None = None,
    size_unit: str | None = None,
) -> Axes:
    """One projection through time, or several by name.

    The population or births of one projection of both sexes are drawn for each sex too.

    Args:
        path: A result of `model.project`, or a dictionary of them by name.
        ax: The Axes to draw on. By default, those of a new figure.
        of: "population", "births", "growth_rate", or "net_reproduction_rate", which gives the
            right-hand panels of Goldstein's Fig. 1.
        until: The last time shown. By default, a few generations.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
        size_unit: What the population is counted in, such as "millions".
    Returns:
        The Axes.
    Raises:
        InputError: `path` is no projection, or `of` is none of those.

    >>> from matplotlib.figure import Figure
    >>> path = Model.example("constant-box").project(start="stable")
    >>> projection(path, Figure().add_subplot(), until=10).get_title()
    'Population...'
    """
    topic, y = _COLUMNS[one_of(of, _COLUMNS, "of")]
    if size_unit is not None and "{size}" not in y:
        raise InputError(f"The {topic.lower()} is no count of women, so leave out size_unit.")
    named = dict(path) if isinstance(path, Mapping) else {"": path}
    if not named or not all(isinstance(one, Projection) for one in named.values()):
        raise InputError("This plot is of model.project(...), or of a dictionary of projections.")
    its = [_subject_of(one, unit) for one in named.values()]
    it, rates = its[0], of == "net_reproduction_rate"
    end = it.horizon(until, 2 if rates else 5)
    figures = {
        plain(one.title if name == "" else name): getattr(one.replace(digits=DIGITS), of)
        for name, one in named.items()
    }
    if it.both and len(named) == 1 and of in _EACH_SEX:
        (count,) = figures.values()
        figures |= {label: partial(count, sex=sex) for sex, label in _EACH_SEX[of].items()}
    curves = {
        name: sample(each(figure), -end / 4 if rates else 0, end, [0], count=61)
        for name, figure in figures.items()
    }
    ax = axes(ax)
    for name, curve in curves.items():
        ax.plot(*curve, label=name, **next_pen(ax))
    if rates or of == "growth_rate":
        ax.axhline(int(rates), **GUIDE)
    ax.set_xmargin(0)
    _group_thousands(ax)
    size = it.counted_in(size_unit) if it.source.has_population or size_unit else "relative"
    title = it.titled(topic) if all(other.source is it.source for other in its) else topic
    with_men = any(other.both for other in its)
    people, children = ("People", "Births") if with_men else ("Women", "Daughters")
    y = y.format(people=people, children=children, unit=it.unit, size=size)
    return finish(ax, title, f"Time ({it.units})", y, fewest=1)


def _subject_of(path: Projection, unit: str | None) -> Subject:
    model = path.model
    return Subject(model.women, unit, model) if isinstance(model, TwoSex) else Subject(model, unit)


def birth_waves(
    model: Model | Roots, ax: Axes | None = None, *, until: object = None, unit: str | None = None
) -> Axes:
    """Births under current fertility, relative to their stable trend, and the sum over roots.

    A model gives the first pair of complex roots; `model.roots(count)` gives more.

    Args:
        model: A numerical `Model`, or a result of `model.roots(count)`.
        ax: The Axes to draw on. By default, those of a new figure.
        until: The last time shown. By default, a few generations.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.
        LotkaError: The model has no population.

    >>> from matplotlib.figure import Figure
    >>> birth_waves(Model.example("constant-box"), Figure().add_subplot(), until=10).get_title()
    'Birth waves...'
    """
    it = subject(model.model if isinstance(model, Roots) else model, unit)
    path, end = it.source.project(digits=DIGITS), it.horizon(until, 5)
    stable = it.source.project(start="stable", digits=DIGITS)
    found = it.roots(len(model) or 1 if isinstance(model, Roots) else 1)

    def gap(births: Any) -> tuple[Floats, Floats]:
        return sample(
            lambda times: 100 * (at(each(births), times) / at(each(stable.births), times) - 1),
            0,
            end,
        )

    path.births(0)  # says so if there is no population
    exact, waves = gap(path.births), gap(found.births) if found else None
    ax = axes(ax)
    ax.axhline(0, **GUIDE)
    ax.plot(*exact, label="Projection", **PENS[0])
    if waves is not None:
        first = f"The first pair of roots, of period {float(found[0].period):.3g} {it.units}"
        ax.plot(
            *waves, label=first if len(found) == 1 else f"{len(found)} pairs of roots", **PENS[1]
        )
    if max(map(abs, ax.get_ylim())) < 0.1:  # a stable start leaves nothing but rounding
        ax.set_ylim(-0.1, 0.1)
    ax.set_xmargin(0)
    y = "Births above the stable trend (%)"
    return finish(ax, it.titled("Birth waves"), f"Time ({it.units})", y)
