"""What a Leslie matrix says of itself: its main figures, and notes on what is unusual."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from lotka.display import Report, gathered, listing
from lotka.leslie.demography import Algebra, Lead
from lotka.notation.quantities import QUANTITIES
from lotka.numerics.arithmetic.exact import brief
from lotka.stable.results import labels_of

if TYPE_CHECKING:
    from lotka.leslie.matrix import Leslie

LABELS = {
    "growth_factor": ("Growth factor per step", "λ"),
    **labels_of("r", "R0", "e0", "birth_rate", "A_r", "A_0"),
    "generation_time": (QUANTITIES["generation_time"].label, "log(R0)/r"),
    "damping_ratio": ("Damping ratio", "λ/|λ2|"),
}
"""The members that a matrix reports. A new row in the table of quantities adds nothing here."""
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
    names = [name for name in LABELS if name != "damping_ratio" or size <= _QUICK]
    values, reasons = gathered(names, partial(getattr, leslie))
    title = f"Leslie matrix: {size} class{'es' * (size > 1)} of width {brief(leslie.width)}"
    return listing(title, values, LABELS, [*reasons, *leslie.notes])
