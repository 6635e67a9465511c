"""The distribution of ages at death."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lotka.display import gathered
from lotka.model.numerical import Model
from lotka.numerics.arithmetic.exact import brief
from lotka.plots.canvas import PALE, PENS, axes, finish
from lotka.plots.curves import sample
from lotka.plots.subjects import subject
from lotka.stable.assembly import assembly_of
from lotka.stable.tables.grouped import first_age

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = {"expectancy": "Mean", "median": "Median", "mode": "Mode"}


def lifespan(
    model: Model, ax: Axes | None = None, *, age: object = None, unit: str | None = None
) -> Axes:
    """The density of deaths among those who reach an age, with its mean, median and mode.

    Args:
        model: A numerical `Model`. It needs no fertility.
        ax: The Axes to draw on. By default, those of a new figure.
        age: The age that has been reached. By default it is 0, or a table's first age.
        unit: The unit of age, such as "days". By default it is years if the ages are human ones.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.
        UndefinedError: Nobody lives beyond that age.

    >>> from matplotlib.figure import Figure
    >>> lifespan(Model(hazard="0.00003*exp(a/10)"), Figure().add_subplot(), age=65).get_title()
    'Deaths after age 65'
    """
    it = subject(model, unit)
    life = it.source.lifespan(first_age(assembly_of(it.source).vitals) if age is None else age)
    start = float(life.age)
    measures, _ = gathered(_MARKS, lambda name: float(getattr(life, name)))
    marks = {name: x if name == "mode" else start + x for name, x in measures.items()}
    end = max([it.end_of(life), *marks.values()])
    margin = (end - start) / 1000  # a hazard may be infinite at either end of life
    ages, deaths = sample(life._deaths, start + margin, end - margin, marks.values())

    ax = axes(ax)
    ax.fill_between(ages, deaths, color=PALE)
    ax.plot(ages, deaths, label="Deaths", **PENS[0])
    for (name, place), pen in zip(marks.items(), PENS[1:], strict=False):
        ax.axvline(place, label=f"{_MARKS[name]}, {place:.3g}", **pen | {"linewidth": 1.4})
    ax.set_xlim(start, end)
    ax.set_ylim(bottom=0)
    topic = f"Deaths after age {brief(life.age)}" if life.age else "Deaths by age"
    return finish(ax, it.titled(topic), f"Age ({it.units})", f"Share who die, per {it.unit}")
