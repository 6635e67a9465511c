"""The look that all plots share: Axes, pens, labels and units."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lotka.display import harmless
from lotka.errors import InputError, require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIZE = (6.4, 4.0)
"""Of a new figure, in inches."""

# From Okabe and Ito's palette for colour-blind readers, with greys.
INK, BLUE, RED, GREEN, ORANGE, PINK = (
    "#222222",
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
)
GREY, PALE, WASH = "#777777", "#C9DCEA", "#E8E8E8"

PENS: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "linestyle": "-", "linewidth": 2},
    {"color": RED, "linestyle": "--", "linewidth": 2},
    {"color": INK, "linestyle": ":", "linewidth": 2},
    {"color": GREEN, "linestyle": "-.", "linewidth": 2},
    {"color": ORANGE, "linestyle": (0, (8, 2)), "linewidth": 1.4},
    {"color": PINK, "linestyle": (0, (5, 1.5, 1, 1.5, 1, 1.5)), "linewidth": 1.4},
)
GUIDE: dict[str, Any] = {"color": GREY, "linewidth": 0.8, "zorder": 1}


def axes(ax: Axes | None) -> Axes:
    """The Axes given, or those of a new figure. Call it once the numbers are at hand."""
    require("matplotlib", "plot", "A plot")
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=SIZE, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def next_pen(ax: Axes) -> dict[str, Any]:
    """A pen that differs from those of the curves already named on these Axes."""
    return PENS[len(ax.get_legend_handles_labels()[0]) % len(PENS)]


def finish(ax: Axes, title: str, x: str, y: str, fewest: int = 2, **legend: Any) -> Axes:
    """Name the Axes, and add a legend if at least `fewest` things have a label."""
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, fontsize="medium", fontweight="bold")
    if len(ax.get_legend_handles_labels()[0]) >= fewest:
        ax.legend(**{"fontsize": "small", "edgecolor": WASH, "handlelength": 2.8} | legend)
    return ax


def note(ax: Axes, text: str, at: tuple[float, float], shift: tuple[float, float]) -> Any:
    """Words beside a point, `shift` typographic points away, and aligned away from it."""
    from matplotlib.patheffects import withStroke

    across, up = (1 + (step > 0) - (step < 0) for step in shift)
    return ax.annotate(
        text,
        at,
        shift,
        textcoords="offset points",
        ha=("right", "center", "left")[across],
        va=("top", "center", "bottom")[up],
        fontsize="small",
        annotation_clip=False,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
        zorder=6,
    )


def plain(text: object) -> str:
    """A user's words, in a form that Matplotlib neither typesets nor hides from a legend."""
    words = harmless(text).replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words
