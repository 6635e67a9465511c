"""Goldstein's Lexis diagrams: where in age and time the old fertility gives way to the new."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lotka.dynamics.transitions import Frontier, Transition, as_transition
from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import brief
from lotka.plots.canvas import BLUE, GUIDE, INK, PALE, axes, finish, plain
from lotka.plots.subjects import positive, round_step, span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CLASSICS: dict[object, str] = {0: "Keyfitz: all ages at once", 1: "Frauenthal: cohort by cohort"}


def lexis(
    transition: Transition | str,
    ax: Axes | None = None,
    *,
    fertile_ages: tuple[object, object] = (15, 50),
    until: object = None,
    unit: str = "years",
) -> Axes:
    """The left-hand panels of Fig. 1 in Goldstein (2002). The thin diagonals are cohorts.

    Args:
        transition: A transition, or text such as "frontier:0.5".
        ax: The Axes to draw on. By default, those of a new figure.
        fertile_ages: The first and the last fertile age.
        until: The last time shown. By default, a little after the transition ends.
        unit: The unit of age, for the labels.
    Returns:
        The Axes.
    Raises:
        InputError: The transition cannot be read, or the ages are negative or do not rise.

    >>> from matplotlib.figure import Figure
    >>> lexis("frontier:0.5", Figure().add_subplot()).get_title()
    'The frontier $t$ = 0.5$\\\\,a$'
    """
    change: Any = as_transition(transition)
    alpha, beta = span(fertile_ages, "fertile_ages")
    if alpha < 0:
        raise InputError(f"An age cannot be negative, but the first fertile age is {alpha:g}.")
    top = 1.2 * beta
    if isinstance(change, Frontier):
        k = float(change.k)
        opens = closes = [k * alpha, k * beta]
        title = _CLASSICS.get(change.k, f"The frontier $t$ = {brief(change.k)}$\\,a$")
    else:
        opens, closes = [0.0, 0.0], [float(change.duration)] * 2
        title = f"A period transition over {brief(change.duration)} {plain(unit)}"
    left = min(0, *opens) - 0.4 * beta
    right = max(top, 1.2 * max(closes)) if until is None else positive(until, "until")

    ax, ages = axes(ax), [alpha, beta]
    ax.fill_betweenx(ages, left, opens, fc=BLUE, alpha=0.55, label="Old fertility")
    if opens != closes:
        hatched: dict[str, Any] = {"fc": "white", "ec": BLUE, "hatch": "|||", "linewidth": 0}
        ax.fill_betweenx(ages, opens, closes, label="Changing", **hatched)
    ax.fill_betweenx(ages, closes, max(right, *closes), fc=PALE, label="Replacement")
    step = round_step(max(top, (right - left) / 4) / 5)
    for index in range(int((left - top) / step), int(right / step) + 1):
        born = index * step
        ax.plot([born, born + top], [0, top], color=INK, linewidth=0.3)
    ax.axvline(0, **GUIDE)
    edges = [(0, k * top)] if isinstance(change, Frontier) else [(0, 0), tuple(closes)]
    for edge in edges:
        ax.plot(edge, [0, top], color=INK, linewidth=2)
    ax.set(xlim=(left, right), ylim=(0, top))
    units = plain(unit)
    key: dict[str, Any] = {
        "loc": "lower right",
        "handlelength": 1,
        "ncols": 3,
        "columnspacing": 1,
        "framealpha": 1,
    }
    return finish(ax, title, f"Time ({units})", f"Age ({units})", **key)
