"""lotka eval"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from lotka.cli.options import (
    Csv,
    Digits,
    Json,
    Output,
    range_of,
    refuse_options,
    values_of,
)
from lotka.cli.output import fail, print_json, print_notes, progress, send_csv
from lotka.cli.source import Source, with_source
from lotka.errors import InputError


@with_source
def command(
    source: Source,
    words: Annotated[
        list[str],
        typer.Argument(metavar="[MODEL.toml] EXPRESSION...", help="In the papers' notation."),
    ],
    digits: Digits = 15,
    csv: Csv = False,
    output: Output = None,
    json: Json = False,
) -> None:
    """Evaluate expressions on a model or a grid.

    Try: lotka eval --example siler-brass "v(x)/e0" --set x=15:45:10
    """
    from lotka.sweeps import MAX_GRID, sweep

    refuse_options(words, "eval")
    has_file = words[0].endswith(".toml") or (len(words) > 1 and not source.is_named)
    expressions = words[has_file:]
    if not expressions or any(word.endswith(".toml") for word in expressions):
        raise InputError("Give at most one model file, and then one expression or more, in quotes.")
    source = replace(source, file=Path(words[0]) if has_file else None)
    texts = values_of(source.settings)
    grid = {
        name: range_of(text, f"--set {name}={text}", MAX_GRID) if ":" in text else [_number(text)]
        for name, text in texts.items()
    }
    with progress(f"Evaluating to {digits} digits"):
        model = replace(source, settings=None).model(digits)
        found = sweep(model if grid else [model], of=expressions, over=grid)
    about = source.about(model)
    is_table = len(expressions) > 1 or any(":" in text for text in texts.values())
    if csv or output is not None:
        send_csv(found.to_csv(), len(found), output, printed=csv)
    if json and is_table:
        print_json({"rows": found.to_json()["rows"], "about": about})
    elif is_table and not csv and output is None:
        print(found)
    elif not is_table and (value := found[0][expressions[0]]) is not None:
        if json:
            print_json(value, about)
        elif not csv and output is None:
            print(repr(value))
    print_notes(model.notes)
    if problems := [row.problem for row in found if row.problem]:
        fail(*problems)


def _number(text: str) -> Any:
    """A number if the text is one, so that it is a number in CSV too; or else the formula."""
    from lotka.numerics.arithmetic.exact import fraction

    with suppress(InputError):
        return fraction(text)
    return text
