"""The option --plot, which several commands share. Matplotlib is imported only if it is given."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import lotka
from lotka.cli.options import option
from lotka.cli.output import print_notes, progress, tell
from lotka.errors import InputError, LotkaError, require
from lotka.io.writing import replacing

_FORMATS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff")
_PANEL = (6.0, 4.0)  # inches
_DOTS = 150  # per inch

Panel = Callable[[Any], object]
"""Draws on the Axes that it is given."""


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


def momentum(file: Path | None, model: Any, transition: str | None = None) -> None:
    """The age pyramids, and the paths to the limit, of a model or a matrix."""
    _draw(
        file,
        lambda ax: lotka.plots.pyramid(model, ax),
        lambda ax: lotka.plots.paths(model, ax, transition=transition),
    )


def life_table(file: Path | None, model: Any, age: object) -> None:
    """Deaths by age, and the hazard."""
    _draw(
        file,
        lambda ax: lotka.plots.lifespan(model, ax, age=age),
        lambda ax: lotka.plots.hazard(model, ax),
    )


def project(file: Path | None, path: Any, last: object) -> None:
    """The population and its births, up to the last time."""
    until = last or None
    _draw(
        file,
        lambda ax: lotka.plots.projection(path, ax, until=until),
        lambda ax: lotka.plots.projection(path, ax, of="births", until=until),
    )


def roots(file: Path | None, model: Any, found: Any) -> None:
    """The roots, and the waves that they make; or without a population, Lotka's function."""
    _draw(
        file,
        lambda ax: lotka.plots.roots(found, ax),
        (lambda ax: lotka.plots.birth_waves(found, ax))
        if model.has_population
        else (lambda ax: lotka.plots.lotka_function(model, ax)),
    )


def leslie(file: Path | None, matrix: Any) -> None:
    """As for `momentum`; but without a population, the eigenvalues in place of the paths."""
    if file is not None and matrix.population is None:
        plots = lotka.plots
        _draw(file, lambda ax: plots.pyramid(matrix, ax), lambda ax: plots.eigenvalues(matrix, ax))
    else:
        momentum(file, matrix)


def world(file: Path | None, found: Any, year: int, places: list[str] | None) -> None:
    """Figs. 3 to 6, for one year. For chosen places, arcs or Fig. 6."""
    if file is None:
        return
    plots = lotka.plots
    if not places:
        _draw(
            file,
            lambda ax: plots.stationary_sizes(found, ax, year=year),
            lambda ax: plots.deviations(found, ax, year=year),
            lambda ax: plots.total_momentum(found, ax, year=year),
            lambda ax: plots.decomposition(found, ax, year=year),
        )
    elif len(found.years) == 1:
        _draw(file, lambda ax: plots.decomposition(found, ax, places=places))
    else:
        alone = [] if places[1:] else [lambda ax: plots.history(found, places[0], ax)]
        _draw(file, lambda ax: plots.arc(found, places, ax), *alone)


def _draw(file: Path | None, *panels: Panel) -> None:
    """Write the panels that exist, two to a row, and say why any other is left out."""
    if file is None:
        return
    from matplotlib.figure import Figure

    figure, problems = Figure(layout="constrained"), []
    with progress("Drawing"):
        for panel in panels:
            ax = figure.add_subplot()
            try:
                panel(ax)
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
