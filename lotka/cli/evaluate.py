"""lotka eval"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lotka.cli.output import Digits, Json, print_json, progress
from lotka.cli.source import Source, with_source
from lotka.errors import InputError


@with_source
def command(
    source: Source,
    words: Annotated[
        list[str],
        typer.Argument(metavar="[MODEL.toml] EXPRESSION", help="In the papers' notation."),
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="A value for a parameter or an age."),
    ] = None,
    digits: Digits = 15,
    json: Json = False,
) -> None:
    """Evaluate an expression on a model.

    Try: lotka eval --example siler-brass "Integral(c_r(a), (a, 0, x))" --set x=15
    """
    *files, expression = words
    for word in words:
        if word.startswith("--"):
            raise InputError(f"There is no option {word}. See lotka eval --help.")
    if len(files) > 1:
        raise InputError("Give at most one model file, and then one expression, in quotes.")
    values: dict[str, str] = {}
    for setting in settings or []:
        name, equals, value = map(str.strip, setting.partition("="))
        if not (name and equals) or name in values:
            raise InputError(f"Cannot use --set {setting}. Set each name once, as in --set k=0.5.")
        values[name] = value
    with progress(f"Evaluating to {digits} digits"):
        model = replace(source, file=Path(files[0]) if files else None).model(digits)
        result = model.evaluate(expression, **values)
    if json:
        print_json(result)
    else:
        print(repr(result))
