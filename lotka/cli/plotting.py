"""The option --plot, which several commands share. Matplotlib is imported only if it is given."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from lotka.cli.options import option
from lotka.cli.output import print_notes, progress, tell
from lotka.errors import InputError, LotkaError, require
from lotka.io.writing import replacing

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_PANEL = (6.0, 4.0)  # inches
_DOTS = 150  # per inch

Panel = Callable[..., object]
"""A function of `lotka.plots` that lacks only its argument `ax`."""


def _checked(file: Path | None) -> Path | None:
    """Refuse a picture that could not be written, before any work is done."""
    if file is None:
        return None
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot {file}: end the name in one of {', '.join(_FORMATS)}.")
    require("matplotlib", "plot", "--plot")
    return file


Plot = Annotated[
    Path | None, option("FILE", "Also draw a picture: .png, .svg or .pdf.", callback=_checked)
]


def draw(file: Path, *panels: Panel) -> None:
    """Write the panels that exist, two to a row, and say why any other is left out."""
    from matplotlib.figure import Figure

    figure, problems = Figure(layout="constrained"), []
    with progress("Drawing"):
        for panel in panels:
            ax = figure.add_subplot()
            try:
                panel(ax=ax)
            except LotkaError as error:
                ax.remove()
                problems.append(error)
    if not figure.axes:
        raise type(problems[0])(f"There is nothing to draw in {file}. {problems[0]}")
    columns, rows = min(2, len(figure.axes)), (len(figure.axes) + 1) // 2
    grid = figure.add_gridspec(rows, columns)
    for index, ax in enumerate(figure.axes):
        ax.set_subplotspec(grid[index])
    figure.set_size_inches(columns * _PANEL[0], rows * _PANEL[1])
    with replacing(file) as draft:
        figure.savefig(draft, dpi=_DOTS)
    print_notes(f"a panel is left out. {problem}" for problem in problems)
    tell(f"Wrote {file}.")
