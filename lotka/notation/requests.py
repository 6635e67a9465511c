"""The arguments of `evaluate`, which numerical and symbolic models read alike."""

from collections.abc import Collection, Mapping

from lotka.errors import InputError
from lotka.notation.arguments import assumptions_in
from lotka.notation.bridge import as_tree, renaming
from lotka.notation.meanings import definitions_in, with_definitions
from lotka.notation.syntax import Node, canonical
from lotka.numerics.value import Value


def request_of(
    expression: object,
    parameters: Collection[str],
    values: Mapping[str, object],
    assuming: object,
    notation: Mapping[str, str] | None,
) -> tuple[Node, dict[str, Node | Value]]:
    """The expression and each value, renamed by `notation` and with the definitions put in."""
    assumptions = assumptions_in(assuming)
    beside = (expression, *assumptions, *parameters, *values)
    trees = (as_tree(x, notation, statement=True, beside=beside) for x in assumptions)
    definitions = definitions_in(trees)
    names = renaming(notation)
    given = {names.get(canonical(key), canonical(key)): value for key, value in values.items()}
    if len(given) < len(values):
        raise InputError("One name is given two values, in two spellings.")
    own = {*parameters, *given}
    for name in own & {name for name, each in definitions.items() if not each.variables}:
        raise InputError(f"{name} has a value, so it cannot be defined too.")

    if "e" in map(str, getattr(expression, "free_symbols", ())):
        own.add("e")  # In SymPy, Euler's number is E.

    def read(source: object) -> Node:
        return with_definitions(as_tree(source, notation, beside=beside), definitions, own)

    settings = {name: x if isinstance(x, Value) else read(x) for name, x in given.items()}
    return read(expression), settings
