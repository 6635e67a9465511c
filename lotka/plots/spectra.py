"""Lotka's equation and its roots: on the real line, in the complex plane, and for a matrix."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from lotka.dynamics.waves import Roots
from lotka.leslie import Leslie
from lotka.model.numerical import Model
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import number
from lotka.plots.canvas import BLUE, GREY, GUIDE, INK, PENS, RED, WASH, axes, finish, note
from lotka.plots.curves import DIGITS, at, each
from lotka.plots.subjects import span, subject
from lotka.stable.assembly import assembly_of
from lotka.stable.vitals import explained

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 3  # waves whose periods are written beside them
_REAL: dict[str, Any] = {"marker": "D", "color": RED, "mec": INK, "linestyle": "", "zorder": 4}
_COMPLEX: dict[str, Any] = {"marker": "o", "color": BLUE, "linestyle": "", "zorder": 3}


def lotka_function(
    model: Model,
    ax: Axes | None = None,
    *,
    rates: tuple[object, object] | None = None,
    unit: str | None = None,
) -> Axes:
    """ψ(s) = ∫ exp(−s·a)·p(a)·m(a) da, which is R0 at 0 and falls through 1 at r.

    Args:
        model: A numerical `Model`.
        ax: The Axes to draw on. By default, those of a new figure.
        rates: The lowest and the highest s to show. By default they lie around 0 and r.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.
        UndefinedError: Lotka's equation has no root.

    >>> from matplotlib.figure import Figure
    >>> lotka_function(Model.example(), Figure().add_subplot()).get_xlabel()
    'Trial growth rate $s$ (per year)'
    """
    it = subject(model, unit)
    r, R0, vitals = float(it.source.r), float(it.source.R0), assembly_of(it.source).vitals
    margin = 0.45 / it.generation
    ends = (min(r, 0) - margin, max(r, 0) + 1.5 * margin) if rates is None else span(rates, "rates")
    trials = np.union1d(np.linspace(*ends, 33), [0, r])

    def discounted(rate: float) -> object:
        total = vitals.births(number(fraction(rate, "A rate")))
        return certify(explained(total, "Lotka's integral diverges."), DIGITS)

    values = at(each(discounted), trials)
    ax = axes(ax)
    ax.axhline(1, **GUIDE)
    ax.axvline(0, **GUIDE)
    ax.plot(trials, values, label=r"$\psi(s) = \int e^{-sa}\,p(a)\,m(a)\,da$", **PENS[0])
    ax.plot(0, R0, label=f"$R_0$ = {R0:#.4g}", mfc="white", ms=8, **_COMPLEX)
    ax.plot(r, 1, label=f"$r$ = {r:.4g}", **_REAL)
    ax.vlines(r, 0, 1, color=INK, linestyle=":", linewidth=1)
    ax.set_xlim(*ends)
    ax.set_ylim(0, min(1.05 * np.nanmax(values), 2.5 * max(R0, 1)))
    x = f"Trial growth rate $s$ (per {it.unit})"
    return finish(ax, it.titled("Lotka's equation"), x, "Discounted daughters per newborn girl")


def roots(model: Model | Roots, ax: Axes | None = None, *, unit: str | None = None) -> Axes:
    """r and the complex roots: the first five of a model, or those from `model.roots(count)`.

    The shaded part of the plane was not searched. No root is missing from the rest.

    Args:
        model: A numerical `Model`, or a result of `model.roots(count)`.
        ax: The Axes to draw on. By default, those of a new figure.
        unit: The unit of age, such as "days". By default it is years if mothers are of human ages.
    Returns:
        The Axes.
    Raises:
        InputError: `model` is of another kind, or has free symbols.

    >>> from matplotlib.figure import Figure
    >>> roots(Model.example("constant-box").roots(1), Figure().add_subplot()).get_title()
    "Roots of Lotka's equation..."
    """
    it = subject(model.model if isinstance(model, Roots) else model, unit)
    found = model if isinstance(model, Roots) else it.roots(5)
    r, bound = float(it.source.r), float(found.bound)
    points = np.array([complex(root) for root in found], dtype=complex)
    both = np.append(points, points.conj())
    margin = 0.15 * (max(r, 0) - bound)
    ax = axes(ax)
    ax.axhline(0, **GUIDE)
    ax.axvline(0, **GUIDE)
    ax.plot(r, 0, label=f"$r$ = {r:.4g}", **_REAL)
    ax.plot(both.real, both.imag, label="Complex roots", **_COMPLEX)
    ax.axvspan(bound - margin, bound, color=WASH, label="Not searched", zorder=0)
    for point, root in zip(points[:_NAMED], found, strict=False):
        note(ax, f"period {float(root.period):.3g}", (point.real, point.imag), (7, 0))
    ax.set_xlim(bound - margin, max(r, 0) + margin)
    ax.locator_params(axis="x", nbins=5)
    x, y = f"Real part (per {it.unit})", f"Imaginary part (radians per {it.unit})"
    return finish(ax, it.titled("Roots of Lotka's equation"), x, y)


def eigenvalues(leslie: Leslie, ax: Axes | None = None) -> Axes:
    """The eigenvalues other than 0. The nearer they are to the circle, the longer waves last.

    Args:
        leslie: A numerical `Leslie`.
        ax: The Axes to draw on. By default, those of a new figure.
    Returns:
        The Axes.
    Raises:
        InputError: `leslie` is of another kind, or has free symbols.
        BudgetError: Its eigenvalues are too many, or cannot be told apart.

    >>> from matplotlib.figure import Figure
    >>> eigenvalues(Leslie([1, 4], [0.5]), Figure().add_subplot()).get_title()
    'Eigenvalues of the Leslie matrix'
    """
    subject(leslie, None, Leslie)
    growth, values = float(leslie.growth_factor), np.array(leslie.eigenvalues, dtype=float)
    others = np.delete(values, np.hypot(*(values - [growth, 0]).T).argmin(), axis=0)
    circle = growth * np.exp(1j * np.linspace(0, 2 * np.pi, 181))
    ax = axes(ax)
    ax.axhline(0, **GUIDE)
    ax.axvline(0, **GUIDE)
    ax.plot(circle.real, circle.imag, "--", color=GREY, linewidth=1)
    ax.plot(growth, 0, label=rf"$\lambda$ = {growth:.5g}", **_REAL)
    ax.plot(*others.T, label="The others", **_COMPLEX)
    ax.set_aspect("equal", adjustable="datalim")
    x, y = "Real part (factor per step)", "Imaginary part (factor per step)"
    ax.margins(0.12)
    return finish(ax, "Eigenvalues of the Leslie matrix", x, y, loc="upper right", handlelength=1)
