"""What a Leslie matrix says of itself: its main figures, and notes on what is unusual."""

from lotka.leslie.demography import Algebra, Lead
from lotka.notation.quantities import QUANTITIES
from lotka.stable.results import labels_of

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
