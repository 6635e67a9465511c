"""What makes a quantity change: the parts of a difference, and the model's parameters."""

from __future__ import annotations

from fractions import Fraction
from itertools import cycle, pairwise
from math import nan
from typing import TYPE_CHECKING, Any

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import INF
from lotka.plots.canvas import BLUE, GREEN, GUIDE, INK, ORANGE, PINK, axes, finish, plain
from lotka.schedules.age_groups import group_label
from lotka.sensitivity.differences import Difference
from lotka.sensitivity.overview import Sensitivities
from lotka.stable.parameters import FACTORS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS: tuple[dict[str, Any], ...] = (
    {"color": BLUE, "edgecolor": "white"},
    {"color": ORANGE, "edgecolor": "white", "hatch": "///"},
    {"color": GREEN, "edgecolor": "white", "hatch": "..."},
    {"color": PINK, "edgecolor": "white", "hatch": "xxx"},
    {"color": INK, "edgecolor": "white", "hatch": "|||"},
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
    for role, style in zip(("hazard", "fertility", "population"), _BARS, strict=False):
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


def elasticities(table: Sensitivities, ax: Axes | None = None) -> Axes:
    """A bar for each parameter and expression, with the most influential parameter on top.

    Args:
        table: The result of `Model.sensitivities`.
        ax: The Axes to draw on. By default, those of a new figure.
    Returns:
        The Axes.
    Raises:
        InputError: `table` is something else, or holds no elasticity.

    >>> import lotka
    >>> from matplotlib.figure import Figure
    >>> table = lotka.Model(hazard="0.02").sensitivities()
    >>> elasticities(table, Figure().add_subplot()).get_title()
    'Elasticities'
    """
    if not isinstance(table, Sensitivities):
        raise InputError(f"Give the result of model.sensitivities, not a {type(table).__name__}.")
    found = {pair: float(value) for pair, value in table.elasticities.items()}
    if not found:
        raise InputError(f"There is no elasticity to draw. {' '.join(table.notes)}")
    names = sorted(
        table.parameters, key=lambda name: max(abs(found.get((of, name), 0)) for of in table.of)
    )
    ax, height = axes(ax), 0.8 / len(table.of)
    for index, (of, style) in enumerate(zip(table.of, cycle(_BARS), strict=False)):
        shift = 0.4 - (index + 0.5) * height
        places = [place + shift for place in range(len(names))]
        sizes = [found.get((of, name), nan) for name in names]
        ax.barh(places, sizes, height, label=plain(of), linewidth=0, **style)
    ax.axvline(0, **GUIDE)
    ax.use_sticky_edges = False
    labels = [f"all {name}" if name in FACTORS else plain(name) for name in names]
    ax.set_yticks(range(len(names)), labels)
    return finish(ax, "Elasticities", "Change in per cent, for one per cent more", "", fewest=1)
