"""What a Leslie matrix says of itself: its main figures, and notes on what is unusual."""

from __future__ import annotations

from typing import TYPE_CHECKING

from lotka.display import STABLE_LABELS, Report
from lotka.errors import BudgetError, UndefinedError
from lotka.leslie.demography import Algebra, Lead
from lotka.numerics.arithmetic.exact import brief

if TYPE_CHECKING:
    from lotka.leslie.matrix import Leslie

LABELS = {
    "growth_factor": ("Growth factor per step", "λ"),
    **STABLE_LABELS,
    "generation_time": ("Generation time", "log(R0)/r"),
    "damping_ratio": ("Damping ratio", "λ/|λ2|"),
}
_LEADS = {
    Lead.OPEN_CLASS: "The open last class outlasts births, so λ is its survival.",
    Lead.TIE: "The survival of the open last class equals the root of Lotka's equation.",
    Lead.UNDECIDED: "The survival of the open last class is close to the root of Lotka's equation.",
}
_QUICK = 200  # classes whose every eigenvalue, and so the damping ratio, is found at once


def notes(algebra: Algebra) -> tuple[str, ...]:
    """What is unusual about a matrix."""
    found = []
    if algebra.period > 1:
        found.append(
            f"Births occur only at multiples of {algebra.period} steps, so their waves never fade. "
            "The sizes behind momentum are means over a cycle."
        )
    if algebra.lead in _LEADS:
        found.append(_LEADS[algebra.lead])
    return tuple(found)


def report(leslie: Leslie) -> Report:
    """The figures that exist, and why any other does not."""
    size = len(leslie.classes)
    rows: list[tuple[str, ...]] = []
    missing: dict[str, None] = {}
    for name, label in LABELS.items():
        try:
            if name != "damping_ratio" or size <= _QUICK:
                rows.append((*label, repr(getattr(leslie, name))))
        except (UndefinedError, BudgetError) as error:
            missing[str(error)] = None
    title = f"Leslie matrix: {size} class{'es' * (size > 1)} of width {brief(leslie.width)}"
    return Report(title, rows, notes=[*missing, *leslie.notes])
