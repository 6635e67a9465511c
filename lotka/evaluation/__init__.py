"""Any expression in the papers' notation, as a lazy real on one model."""

from collections.abc import Mapping

from lotka.errors import InputError, suggest
from lotka.evaluation.jumps import Jumps
from lotka.evaluation.translator import Translator
from lotka.notation.requests import request_of
from lotka.notation.reserved import CONSTANTS, FUNCTIONS
from lotka.notation.syntax import Name, walk
from lotka.numerics.arithmetic.precision import bits_for, is_estimated, separate_record, working
from lotka.numerics.domains.boxes import unproved
from lotka.numerics.domains.regions import check_on_region
from lotka.numerics.domains.requirements import finite
from lotka.numerics.expressions.expr import Expr
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.value import Value, expr_of
from lotka.stable.vitals import Vitals


def translate(
    expression: object,
    vitals: Vitals,
    parameters: Mapping[str, Expr],
    values: Mapping[str, object],
    digits: int,
    assuming: object = (),
    notation: Mapping[str, str] | None = None,
) -> Expr:
    """`expression`, text or SymPy, given the model's own `parameters` and the caller's `values`.

    A single letter may go unused, so that both sides of an identity can be given the same values.
    """
    own = {name: x for name, x in parameters.items() if name not in CONSTANTS and not x.free}
    jumps = Jumps(vitals, bits_for(digits))
    tree, settings = request_of(expression, own, values, assuming, notation)
    translator = Translator(own, vitals, jumps, frozenset(own), frozenset({*own, *settings}))
    used = {node.name for node in walk(tree) if isinstance(node, Name)}
    given: dict[str, Expr] = {}
    for name, value in settings.items():
        if name in (*CONSTANTS, *FUNCTIONS, *own):
            raise InputError(f"{name} belongs to the model, so it cannot be set here.")
        if name not in used and (len(name) > 1 or name.swapcase() in (*own, *used - {*settings})):
            raise InputError(
                f"A value is given for {name}, which the expression does not use."
                f"{suggest(name, [*used, *own])} To change the model, use model.replace."
            )
        given[name] = expr_of(value) if isinstance(value, Value) else translator.build(value)
    translator.require(finite(x) for name, x in (own | given).items() if name in used)
    resolver = Resolver(bits_for(digits), jumps.counted, {})
    expr = jumps.unmarked(resolver.resolve(translator.naming(given).build(tree)))
    proved = True
    for condition in dict.fromkeys(translator.conditions):
        with working(bits_for(digits)), separate_record():
            proved &= check_on_region(condition, resolver, jumps.unmarked) and not is_estimated()
    return expr if proved else unproved(expr)
