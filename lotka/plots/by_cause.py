"""What makes a quantity change: the parts of a difference, and the model's parameters."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import INF
from lotka.plots.canvas import BLUE, GREEN, GUIDE, ORANGE, axes, finish, plain
from lotka.schedules.age_groups import group_label
from lotka.sensitivity.differences import Difference

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = (
    {"color": BLUE, "edgecolor": "white"},
    {"color": ORANGE, "edgecolor": "white", "hatch": "///"},
    {"color": GREEN, "edgecolor": "white", "hatch": "..."},
)
_MOST_LABELS = 25


def difference(change: Difference, ax: Axes | None = None) -> Axes:
    """A bar for each age group, in which the schedules' parts are stacked above and below 0.

    Args:
        change: The result of `lotka.difference`.
        ax: The Axes to draw on. By default, those of a new figure.
    Returns:
        The Axes.
    Raises:
        InputError: `change` is something else.

    >>> import lotka
    >>> from matplotlib.figure import Figure
    >>> change = lotka.difference(lotka.Model(hazard="0.02"), lotka.Model(hazard="0.01"))
    >>> difference(change, Figure().add_subplot()).get_title()
    'e0 changes by +50'
    """
    if not isinstance(change, Difference):
        raise InputError(f"Give the result of lotka.difference, not a {type(change).__name__}.")
    ax = axes(ax)
    places = range(len(change.ages))
    gains, losses = [0.0 for _ in places], [0.0 for _ in places]
    for role, style in zip(("hazard", "fertility", "population"), _BARS, strict=True):
        if role not in change.schedules:
            continue
        parts, bottoms = list(map(float, getattr(change, role))), []
        for place, part in enumerate(parts):
            stack = gains if part >= 0 else losses
            bottoms.append(stack[place])
            stack[place] += part
        ax.bar(places, parts, bottom=bottoms, label=role.capitalize(), linewidth=0, **style)
    ax.axhline(0, **GUIDE)
    ax.use_sticky_edges = False
    edges: list[Fraction | float] = [*change.ages, INF]
    labels = [group_label(*ends) for ends in pairwise(edges)]
    stride = -(-len(labels) // _MOST_LABELS)
    ax.set_xticks(places[::stride], labels[::stride], rotation=90 * (len(labels) > 8))
    title = f"{plain(change.of)} changes by {float(change.total):+.4g}"
    return finish(ax, title, "Age group", "Part of the change", fewest=1)
