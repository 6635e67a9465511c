"""lotka eval"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lotka.cli.options import Digits, Json, Settings, refuse_options, values_of
from lotka.cli.output import print_json, print_notes, progress
from lotka.cli.source import Source, with_source
from lotka.errors import InputError


@with_source
def command(
    source: Source,
    words: Annotated[
        list[str],
        typer.Argument(metavar="[MODEL.toml] EXPRESSION", help="In the papers' notation."),
    ],
    settings: Settings = None,
    digits: Digits = 15,
    json: Json = False,
) -> None:
    """Evaluate an expression on a model.

    Try: lotka eval --example siler-brass "v(x)/e0" --set x=15
    """
    from lotka.notation.syntax import Name, canonical, parse, walk

    *files, expression = words
    refuse_options(words, "eval")
    if len(files) > 1 or expression.endswith(".toml"):
        raise InputError("Give at most one model file, and then one expression, in quotes.")
    values = values_of(settings)
    used = {node.name for node in walk(parse(expression)) if isinstance(node, Name)}
    if idle := [name for name in values if canonical(name) not in used]:
        raise InputError(f"--set gives {idle[0]} a value, but the expression does not use it.")
    with progress(f"Evaluating to {digits} digits"):
        model = replace(source, file=Path(files[0]) if files else None).model(digits)
        result = model.evaluate(expression, **values)
    if json:
        print_json(result)
    else:
        print(repr(result))
    print_notes(model.notes)
