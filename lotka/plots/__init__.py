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

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
