"""The sensitivities to all of a model's parameters, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from lotka.display import Report, Reported
from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.notation.arguments import listed
from lotka.numerics.value import Value
from lotka.sensitivity.derivatives import Sensitivity
from lotka.sensitivity.expressions import Target
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.parameters import FACTORS, values_of


@dataclass(frozen=True, repr=False)
class Sensitivities(Reported):
    """The derivative and the elasticity of some expressions, for each parameter of a model.

    `Model.sensitivities` gives this result.

    Attributes:
        of: The expressions.
        parameters: The names, ending with the factors on the whole schedules.
        derivatives, elasticities: A `Value` under each pair (expression, parameter) that has one.
        notes: Why the others have none.

    >>> import lotka
    >>> table = lotka.Model(hazard="k", parameters={"k": 0.02}, digits=4).sensitivities("e0")
    >>> table.derivatives["e0", "k"], table.elasticities["e0", "hazard"]
    (-2500, -1.000)
    """

    of: tuple[str, ...]
    parameters: tuple[str, ...]
    derivatives: Mapping[tuple[str, str], Value]
    elasticities: Mapping[tuple[str, str], Value]
    notes: tuple[str, ...] = ()

    def _report(self) -> Report:
        pairs = [(of, name) for of in self.of for name in self.parameters]
        rows = [(*x, self.derivatives.get(x), self.elasticities.get(x)) for x in pairs]
        header = ("of", "parameter", "derivative", "elasticity")
        return Report("Sensitivity to each parameter", rows, header, self.notes, keys=2)


def sensitivities(model: Assembled, of: object) -> Sensitivities:
    """See `Model.sensitivities`."""
    assembly = assembly_of(model)
    has_births = assembly.vitals.bearing is not None
    if of is None:
        of = ["r", "R0", "e0"] if has_births else ["e0"]
    expressions = {str(x): x for x in listed(of)}
    if not expressions:
        raise InputError('of is empty. Give an expression, such as "e0", or a list of them.')
    for expression in expressions.values():  # a fault in one is no gap in the table
        with suppress(UndefinedError):
            Target(assembly, expression)
    factors = [name for name in FACTORS if has_births or name != "fertility"]
    names = tuple(dict.fromkeys([*values_of(assembly.given), *factors]))

    derivatives: dict[tuple[str, str], Value] = {}
    elasticities: dict[tuple[str, str], Value] = {}
    gaps: dict[str, dict[str, None]] = {}
    for name in names:
        for label, expression in expressions.items():
            try:
                change = Sensitivity(model, name)
                derivatives[label, name] = change.of(expression)
                elasticities[label, name] = change.elasticity.of(expression)
            except (InputError, UndefinedError, BudgetError) as error:
                gaps.setdefault(str(error), {})[name] = None
    notes = tuple(f"For {', '.join(missing)}: {reason}" for reason, missing in gaps.items())
    return Sensitivities(tuple(expressions), names, derivatives, elasticities, notes)
