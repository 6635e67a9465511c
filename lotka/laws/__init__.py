"""The standard laws of mortality and fertility, with numeric or symbolic parameters.

A model takes them in place of formulas, as in
`Model(hazard=Gompertz(3e-5, 0.1), fertility=Brass(15, 50, R0=1.2))`,
and each can be fitted to a table, as in `Gompertz.fit(table)`.
"""

from lotka.laws.fertility import (
    Beta,
    Brass,
    CoaleMcNeil,
    FertilityLaw,
    Gamma,
    GammaByMean,
    Hadwiger,
    LogNormal,
    Normal,
    Schmertmann,
    Uniform,
)
from lotka.laws.fit import Fit
from lotka.laws.law import Law
from lotka.laws.mortality import (
    Constant,
    DeMoivre,
    GammaGompertz,
    Gompertz,
    Kannisto,
    LogLogistic,
    Makeham,
    MortalityLaw,
    Siler,
    Weibull,
)

__all__ = [
    "Beta",
    "Brass",
    "CoaleMcNeil",
    "Constant",
    "DeMoivre",
    "FertilityLaw",
    "Fit",
    "Gamma",
    "GammaByMean",
    "GammaGompertz",
    "Gompertz",
    "Hadwiger",
    "Kannisto",
    "Law",
    "LogLogistic",
    "LogNormal",
    "Makeham",
    "MortalityLaw",
    "Normal",
    "Schmertmann",
    "Siler",
    "Uniform",
    "Weibull",
]
