"""The laws by name, as model files give them."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, fields
from functools import reduce
from operator import add

from lotka.errors import InputError, suggest
from lotka.laws import fertility, mortality
from lotka.laws.law import Law

LAWS: dict[str, type[Law]] = {
    "constant": mortality.Constant,
    "de-moivre": mortality.DeMoivre,
    "gompertz": mortality.Gompertz,
    "makeham": mortality.Makeham,
    "siler": mortality.Siler,
    "weibull": mortality.Weibull,
    "kannisto": mortality.Kannisto,
    "gamma-gompertz": mortality.GammaGompertz,
    "log-logistic": mortality.LogLogistic,
    "uniform": fertility.Uniform,
    "brass": fertility.Brass,
    "normal": fertility.Normal,
    "gamma": fertility.Gamma,
    "gamma-by-mean": fertility.GammaByMean,
    "log-normal": fertility.LogNormal,
    "beta": fertility.Beta,
    "hadwiger": fertility.Hadwiger,
    "coale-mcneil": fertility.CoaleMcNeil,
    "schmertmann": fertility.Schmertmann,
}


def from_mapping(description: object) -> Law:
    """The law that a model file describes: a table with its name and parameters, or a list of
    such tables, whose hazards add.

    >>> from_mapping([{"law": "constant", "rate": 0.001}, {"law": "De Moivre", "omega": 100}])
    Constant(rate=0.001) + DeMoivre(omega=100)
    """
    if not isinstance(description, list | tuple):
        return _one(description)
    terms = [_one(term) for term in description]
    if not terms or not all(isinstance(term, mortality.MortalityLaw) for term in terms):
        raise InputError("A list of laws must hold laws of mortality, whose hazards then add.")
    return reduce(add, terms)


def law_named(name: object) -> type[Law]:
    """The law with this name, whatever its case, spaces and dashes."""
    for known, law in LAWS.items():
        if known.replace("-", "") == re.sub(r"[\W_]", "", str(name)).casefold():
            return law
    hint = suggest(str(name), LAWS) or f" The laws are {', '.join(LAWS)}."
    raise InputError(f"There is no law called {name!r}.{hint}")


def _one(description: object) -> Law:
    if not isinstance(description, Mapping) or "law" not in description:
        raise InputError(
            'A law needs its name and parameters, as in {law = "gompertz", level = 3e-5, '
            f"slope = 0.1}}; but {description!r:.80} has no key law."
        )
    values = dict(description)
    law = law_named(values.pop("law"))
    if law is fertility.Gamma and values.keys() & {"mean", "sd"}:
        law = fertility.GammaByMean
    needed = [field.name for field in fields(law) if field.default is MISSING]
    known = needed + [field.name for field in fields(law) if field.name not in needed]
    takes = f" The {law.__name__} law takes {', '.join(known)}."
    for name in values:
        if name not in known:
            raise InputError(f"Unknown parameter {name!r}.{suggest(str(name), known)}{takes}")
    if missing := [name for name in needed if name not in values]:
        raise InputError(f"No value is given for {', '.join(missing)}.{takes}")
    return law(**values)
