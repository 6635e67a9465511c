"""Pictures of models, projections and the countries of the world, drawn with Matplotlib.

Each function draws on the Axes `ax`, or on a new figure, and returns those Axes. Series differ in
their dashes or markers as well as in colour. No setting of Matplotlib is changed.

A model does not know its unit of age. The labels say years if mothers are of human ages, and
otherwise name no unit; `unit="days"` settles it.

Notes:
    A picture is an estimate. Its points are computed to five digits and joined by straight lines,
    and a point whose error could be seen is refused. Points are added where a curve bends or jumps,
    so that a narrow peak shows.

    The age axis ends where 99.5% have died, and the top group of a pyramid holds everyone older.
    `paths` is scaled to the paths that level off. The colours are Okabe and Ito's, which suit
    readers who are colour-blind.
"""

from lotka.plots.by_age import fertility, fit, hazard, kin, reproductive_value, survival, weights
from lotka.plots.by_cause import difference, elasticities
from lotka.plots.by_country import (
    arc,
    decomposition,
    deviations,
    history,
    stationary_sizes,
    total_momentum,
)
from lotka.plots.by_time import birth_waves, paths, projection
from lotka.plots.deaths import lifespan
from lotka.plots.frontiers import lexis
from lotka.plots.spectra import eigenvalues, lotka_function, roots
from lotka.plots.structure import pyramid, pyramids

__all__ = [
    "arc",
    "birth_waves",
    "decomposition",
    "deviations",
    "difference",
    "eigenvalues",
    "elasticities",
    "fertility",
    "fit",
    "hazard",
    "history",
    "kin",
    "lexis",
    "lifespan",
    "lotka_function",
    "paths",
    "projection",
    "pyramid",
    "pyramids",
    "reproductive_value",
    "roots",
    "stationary_sizes",
    "survival",
    "total_momentum",
    "weights",
]
