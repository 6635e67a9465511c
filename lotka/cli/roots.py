"""lotka roots"""

from functools import partial
from typing import Annotated

from lotka.cli import plotting
from lotka.cli.options import Csv, Digits, Json, option
from lotka.cli.output import print_json, print_notes, progress
from lotka.cli.source import Source, with_source
from lotka.display import harmless


@with_source
def command(
    source: Source,
    count: Annotated[int, option("N", "How many roots, up to 100.")] = 3,
    digits: Digits = 15,
    csv: Csv = False,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """The leading complex roots of Lotka's equation.

    They are counted, which proves that none is skipped.

    Try: lotka roots --example siler-brass --count 3
    """
    from lotka.dynamics.waves import roots

    with progress("Finding and counting the roots"):
        model = source.model(digits)
        found = roots(model, count)
    if json:
        listed = [{"real": root.real, "imag": root.imag} for root in found]
        print_json({"roots": listed, "about": source.about(model)})
        print_notes(model.notes)
    elif csv:
        print(found.to_csv(bounds=True), end="")
        print_notes(model.notes)
    else:
        print(found, f"The real root is r = {model.r!r}.", *map(harmless, model.notes), sep="\n")
    if plot is not None:
        from lotka import plots

        waves, curve = partial(plots.birth_waves, found), partial(plots.lotka_function, model)
        plotting.draw(plot, partial(plots.roots, found), waves if model.has_population else curve)
    if len(found) < count:
        raise SystemExit(2)  # the warning has said why
