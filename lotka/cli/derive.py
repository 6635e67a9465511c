"""lotka derive"""

from typing import Annotated

import typer

from lotka.cli.options import Assuming, Json, Notation, option, refuse_options, values_of
from lotka.cli.output import made_by, print_json, progress
from lotka.errors import InputError


def command(
    expression: Annotated[
        str, typer.Argument(metavar="EXPRESSION", help="What to work out, as plain text or LaTeX.")
    ],
    assuming: Assuming = None,
    small: Annotated[str | None, option("NAME", "Give a series in this small quantity.")] = None,
    order: Annotated[
        int | None, option("N", "The power of the small quantity in the error; 2 by default.")
    ] = None,
    notation: Notation = None,
    json: Json = False,
) -> None:
    """Find a derivative, an integral or a series, and prove it.

    Try: lotka derive "Derivative(r, k)" --assuming "m(a) = k*f(a)"

    Or: lotka derive "log(R0)" --small r --order 3
    """
    from lotka.notation.bridge import require_used
    from lotka.verifier.chains.deriving import derive

    refuse_options([expression], "derive")
    if small is None and order is not None:
        raise InputError("--order belongs to a series. Name the small quantity too, as --small r.")
    names = values_of(notation, "--notation")
    with progress("Deriving"):
        require_used(names, (expression, *(assuming or []), small))
        found = derive(expression, assuming or [], small=small, order=order, notation=names)
    if json:
        given = {"assuming": assuming, "small": small, "order": order, "notation": names or None}
        about = made_by({"expression": expression} | given, None, None)
        result = str(found.result) if found else None
        print_json(found.to_json() | {"result": result, "about": about})
    else:
        print(found)
    raise SystemExit(0 if found else 1)
