"""Figs. 3 to 6 of Espenshade, Olgiati and Levin (2011), and a country's course through time."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import floor
from typing import TYPE_CHECKING, Any

import numpy as np

from lotka.countries.survey import PlaceYear, World
from lotka.errors import InputError, UndefinedError
from lotka.notation.arguments import listed, one_of
from lotka.plots.canvas import (
    BLUE,
    GREY,
    GUIDE,
    INK,
    ORANGE,
    PALE,
    PENS,
    RED,
    WASH,
    axes,
    finish,
    next_pen,
    note,
    plain,
)
from lotka.plots.curves import Floats
from lotka.un.revisions import LAST_ESTIMATE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS: dict[str | None, dict[str, Any]] = {
    "more": {"label": "More developed", "marker": "o", "color": BLUE, "mfc": "none", "ms": 5},
    "less": {"label": "Other less developed", "marker": "s", "color": ORANGE, "ms": 4},
    "least": {"label": "Least developed", "marker": "x", "color": INK, "ms": 5},
    None: {"label": "Not classed", "marker": ".", "color": GREY},
}
_GROUPS = {
    "all": ("All countries", tuple(_LEVELS)),
    "more": ("More developed countries", ("more",)),
    "less": ("Less developed countries", ("less", "least")),
    "least": ("Least developed countries", ("least",)),
}
_BARS: dict[str, Any] = {"facecolor": PALE, "edgecolor": BLUE, "linewidth": 0.7}
_WORLD = 900  # the UN's code
_PLANE = ("Stable momentum, $S_2/Q$ (ratio)", "Nonstable momentum, $Q/P$ (ratio)")


def stationary_sizes(world: World, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """Fig. 3: S2 against S1 for every country. They would be equal if Eq. 1 were exact.

    Args:
        world: A result of `lotka.world`.
        ax: The Axes to draw on. By default, those of a new figure.
        year: The year to draw, if `world` has several.
    Returns:
        The Axes.
    Raises:
        InputError: `world` is of another kind, or `year` does not choose one of its years.
        UndefinedError: There is no country among its places.

    >>> import lotka
    >>> ax = lotka.plots.stationary_sizes(lotka.world(2005))  # doctest: +SKIP
    """
    rows = _countries(world, year)
    S1, S2 = _column(rows, "S1") / 1000, _column(rows, "S2") / 1000
    ends = [S1.min() / 2, S1.max() * 2]
    ax = axes(ax)
    ax.loglog(S1, S2, "o", color=BLUE, mfc="none", ms=5, label=f"{len(rows)} countries")
    ax.plot(ends, ends, label="$S_2 = S_1$", **GUIDE)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:,g}")
    x, y = "$S_1$ (millions of women)", "$S_2$ (millions of women)"
    return finish(ax, f"The two stationary sizes, {rows[0].year}", x, y)


def deviations(world: World, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """Fig. 4: a histogram of 100·(S2 − S1)/S1 by country, with the two extremes named.

    Args:
        world: A result of `lotka.world`.
        ax: The Axes to draw on. By default, those of a new figure.
        year: The year to draw, if `world` has several.
    Returns:
        The Axes.
    Raises:
        InputError: `world` is of another kind, or `year` does not choose one of its years.
        UndefinedError: There is no country among its places.

    >>> import lotka
    >>> ax = lotka.plots.deviations(lotka.world(2005))  # doctest: +SKIP
    """
    rows = _countries(world, year)
    gaps = 100 * (_column(rows, "S2") / _column(rows, "S1") - 1)
    ax = axes(ax)
    counts = _histogram(
        ax, gaps, np.arange(floor(10 * gaps.min() - 0.5), 10 * gaps.max() + 1) + 0.5
    )
    ax.axvline(0, **GUIDE)
    for index, side in ((gaps.argmin(), 1), (gaps.argmax(), -1)):
        height = counts.max() * (0.5 if side > 0 else 0.35)
        ax.vlines(gaps[index], 0, height, color=GREY, linewidth=0.6, zorder=0)
        words = f"{plain(rows[index].name)}\n{gaps[index]:+.2f}%"
        note(ax, words, (gaps[index], height), (0.1 * side, 2))
    title = f"How far $S_2$ is from $S_1$, {rows[0].year}"
    return finish(ax, title, "$(S_2 - S_1)/S_1$ (%)", "Countries (number)")


def total_momentum(
    world: World, ax: Axes | None = None, *, development: str = "all", year: int | None = None
) -> Axes:
    """A panel of Fig. 5: a histogram of total momentum.

    Args:
        world: A result of `lotka.world`.
        ax: The Axes to draw on. By default, those of a new figure.
        development: "more", "less" (which includes the least developed, as in the paper), "least",
            or "all", which also marks the world.
        year: The year to draw, if `world` has several.
    Returns:
        The Axes.
    Raises:
        InputError: `world` is of another kind, or `year` does not choose one of its years.
        UndefinedError: There is no country among its places.

    >>> import lotka
    >>> ax = lotka.plots.total_momentum(lotka.world(2005), development="more")  # doctest: +SKIP
    """
    name, levels = _GROUPS[one_of(development, _GROUPS, "development")]
    every = _countries(world, year)
    totals = _column(every, "total")
    chosen = totals[[row.development in levels for row in every]]
    ax = axes(ax)
    _histogram(ax, chosen, np.arange(floor(10 * totals.min()), floor(10 * totals.max()) + 2))
    if development == "all" and (whole := _whole(world, year)):
        total = _column(whole, "total")[0]
        ax.axvline(total, **PENS[1])
        note(ax, f"World, {total:.3f}", (total, 0.95 * ax.get_ylim()[1]), (-5, 0))
    title = f"{name} ({len(chosen)}), {every[0].year}"
    return finish(ax, title, "Total momentum, $S_1/P$ (ratio)", "Countries (number)")


def decomposition(
    world: World,
    ax: Axes | None = None,
    *,
    year: int | None = None,
    places: Iterable[str] | str = (),
) -> Axes:
    """Fig. 6: nonstable against stable momentum, by country.

    Args:
        world: A result of `lotka.world`.
        ax: The Axes to draw on. By default, those of a new figure.
        year: The year to draw, if `world` has several.
        places: The names or codes of places to label.
    Returns:
        The Axes.
    Raises:
        InputError: `world` is of another kind, or `year` does not choose one of its years.
        UndefinedError: One of the `places` has no momentum in that year.

    >>> import lotka
    >>> ax = lotka.plots.decomposition(lotka.world(2005), places="Japan")  # doctest: +SKIP
    """
    year = _checked(world).in_year(year).years[0]
    named = [world[str(name), year] for name in listed(places)]
    for row in named:
        if row.offset is None:
            raise UndefinedError(f"{row.name} has no point in {year}. {row.problem}")
    rows = [row for row in world.in_year(year) if row.kind == "country" and row.offset is not None]
    ax = axes(ax)
    for level, look in _LEVELS.items():
        if group := [row for row in rows if row.development == level]:
            ax.plot(*_points(group), linestyle="", **look)
    if whole := _whole(world, year):
        ax.plot(*_points(whole), "^", color=RED, mec=INK, ms=10, label="World", zorder=4)
    for row, x, y in zip(named, *_points(named), strict=True):
        ax.plot(x, y, "o", color=INK, mfc="none", ms=10, zorder=7)
        note(ax, plain(row.name), (x, y), (6, 8)).set_fontweight("bold")
    _hyperbolas(ax)
    return finish(ax, f"The two parts of momentum, {year}", *_PLANE, loc="upper right")


def arc(world: World, places: Iterable[str] | str, ax: Axes | None = None) -> Axes:
    """The track of each place across the plane of Fig. 6, over the years of `world`.

    Open markers are years that the UN projects.

    Args:
        world: A result of `lotka.world`.
        places: The name or code of a place, or several.
        ax: The Axes to draw on. By default, those of a new figure.
    Returns:
        The Axes.
    Raises:
        InputError: A place is not in `world`, or `world` has only one year.

    >>> import lotka
    >>> ax = lotka.plots.arc(lotka.world(range(1955, 2025, 5)), "Japan")  # doctest: +SKIP
    """
    courses = [_course(world, place) for place in listed(places)]
    if not courses:
        raise InputError("Name at least one place.")
    ax = axes(ax)
    for rows in courses:
        x, y = _points(rows)
        pen, seen = dict(next_pen(ax)), _observed(rows)
        pen["linewidth"] = 1.4
        ax.plot(x, y, marker="o", ms=4, mfc="white", label=plain(rows[0].name), **pen)
        ax.plot(x[seen], y[seen], "o", ms=4, color=pen["color"])
        for index in {0, int(y.argmax()), len(rows) - 1}:
            note(ax, str(rows[index].year), (x[index], y[index]), (4, 3))
    ax.margins(0.1)
    _hyperbolas(ax)
    title = "Arcs of momentum" if courses[1:] else f"The arc of momentum ({plain(rows[0].name)})"
    return finish(ax, title, *_PLANE, loc="upper right")


def history(world: World, place: str, ax: Axes | None = None) -> Axes:
    """Total, nonstable and stable momentum of one place, over the years of `world`.

    Args:
        world: A result of `lotka.world`.
        place: Its name or code.
        ax: The Axes to draw on. By default, those of a new figure.
    Returns:
        The Axes.
    Raises:
        InputError: A place is not in `world`, or `world` has only one year.

    >>> import lotka
    >>> ax = lotka.plots.history(lotka.world(range(1955, 2025, 5)), "Japan")  # doctest: +SKIP
    """
    rows = _course(world, place)
    years, seen = _column(rows, "year"), _observed(rows)
    ax = axes(ax)
    ax.axhline(1, **GUIDE)
    for kind, pen in zip(("total", "nonstable", "stable"), PENS, strict=False):
        ax.plot(years, _column(rows, kind), label=kind.capitalize(), **pen)
    if not seen.all():
        start = years[seen].max(initial=years[0])
        ax.axvspan(start, years[-1], color=WASH, label="Projected by the UN", zorder=0)
    ax.set_xmargin(0)
    ax.locator_params(axis="x", integer=True)
    return finish(ax, f"Momentum through time ({plain(rows[0].name)})", "Year", "Momentum (ratio)")


def _checked(world: object) -> World:
    if not isinstance(world, World):
        raise InputError(f"This plot is of a result of lotka.world, not a {type(world).__name__}.")
    return world


def _countries(world: World, year: int | None) -> list[PlaceYear]:
    rows = list(_checked(world).in_year(year))
    if found := [row for row in rows if row.kind == "country" and row.offset is not None]:
        return found
    raise UndefinedError("This plot is of countries, and there are none among these places.")


def _whole(world: World, year: int | None) -> list[PlaceYear]:
    return [row for row in world.in_year(year) if row.code == _WORLD and row.offset is not None]


def _course(world: World, place: str) -> list[PlaceYear]:
    code = _checked(world)[str(place), world.years[0]].code
    rows = [row for row in world if row.code == code and row.offset is not None]
    if len(rows) < 2:
        raise InputError(
            "This plot needs several years, as from lotka.world(range(1955, 2025, 5))."
        )
    return rows


def _observed(rows: Sequence[PlaceYear]) -> Any:
    return _column(rows, "year") <= LAST_ESTIMATE


def _column(rows: Sequence[PlaceYear], name: str) -> Floats:
    return np.array([getattr(row, name) for row in rows], dtype=float)


def _points(rows: Sequence[PlaceYear]) -> tuple[Floats, Floats]:
    return _column(rows, "stable"), _column(rows, "nonstable")


def _histogram(ax: Axes, values: Floats, tenths: Any) -> Any:
    counts, edges = np.histogram(values, tenths / 10)
    ax.bar(edges[:-1], counts, 0.1, align="edge", **_BARS)
    ax.set_ylim(0, 1.15 * max(1, counts.max()))
    ax.locator_params(axis="y", integer=True)
    return counts


def _hyperbolas(ax: Axes) -> None:
    """The curves on which nonstable × stable is 1 and 1.5, within the present limits."""
    ax.update_datalim([(0.9, 0.95), (1.1, 1.05)])
    ax.autoscale()
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    ax.set(xlim=(left, right), ylim=(bottom, top))
    for total, dashes in ((1, "-"), (1.5, "--")):
        x = np.linspace(max(left, total / top), min(right, total / max(bottom, 1e-3)), 100)
        if x[0] < x[-1]:
            ax.plot(x, total / x, dashes, label=f"Product {total}", **GUIDE)
