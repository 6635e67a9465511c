"""lotka momentum"""

from functools import partial
from typing import Annotated

import typer

from lotka.cli import plotting
from lotka.cli.options import BothSexes, Csv, Digits, Json, Transition
from lotka.cli.output import fail, print_json, print_notes, progress
from lotka.cli.source import Source, with_source
from lotka.display import Report, gathered, listing
from lotka.errors import InputError

_TITLES = ("Momentum", "Stable population")
_TITLES_FOR_BOTH = ("Momentum of women and men", "Stable population of women")


@with_source
def command(
    source: Source,
    transition: Transition = None,
    both_sexes: BothSexes = False,
    digits: Digits = 15,
    working: Annotated[
        bool, typer.Option("--working", help="Print the midpoint method's table by age instead.")
    ] = False,
    csv: Csv = False,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """Population momentum, and its nonstable and stable parts.

    Try: lotka momentum --example siler-brass --digits 50
    """
    from lotka.momentum.decomposition import LABELS
    from lotka.stable.results import STABLE_LABELS

    if working:
        if transition is not None or plot is not None or both_sexes:
            raise InputError(
                "--working prints one table. Leave out --transition, --plot and --both-sexes."
            )
        _print_working(source, digits, csv, json)
        return
    with progress("Reading the model") as shown:
        both = source.two_sex(digits) if both_sexes else None
        model = source.model(digits) if both is None else both.women
        result = (both or model).momentum(transition)

        def figure(name: str) -> object:
            shown.update(f"Computing {name} to {digits} digits")
            return getattr(result if name in LABELS else model, name)

        of_momentum = LABELS if model.has_population else ["stable"]
        values, missing = gathered([*STABLE_LABELS, *of_momentum], figure)
    if json:
        print_json(
            values, source.about(model, transition=transition, both_sexes=both_sexes or None)
        )
        print_notes(result.notes)
    elif csv:
        print(listing("", values, dict.fromkeys(values, ())).to_csv(bounds=True), end="")
        print_notes(result.notes)
    else:
        if values.keys() & {"total", "stable"}:
            print(result.summary(), end="\n\n")
        titles = _TITLES_FOR_BOTH if both else _TITLES
        for title, labels in zip(titles, (LABELS, STABLE_LABELS), strict=True):
            if values.keys() & labels.keys():
                print(listing(title, values, labels), end="\n\n")
        certified = all(value.certified for value in values.values())
        print(_assumptions("Women and men" if both else "Women only", result.notes, certified))
    if plot is not None:
        from lotka import plots

        paths = partial(plots.paths, both or model, transition=transition)
        plotting.draw(plot, partial(plots.pyramid, both or model), paths)
    if missing:
        fail(*missing)


def _print_working(source: Source, digits: int, csv: bool, json: bool) -> None:
    model = source.model(digits)
    table = model.working()
    if json:
        print_json(table.to_json() | {"about": source.about(model)})
    elif csv:
        print(table.to_csv(bounds=True), end="")
        print_notes(table.notes)
    else:
        print(table)


def _assumptions(counted: str, notes: tuple[str, ...], certified: bool) -> Report:
    standing = [
        f"{counted}, with no migration. Replacement fertility is m(a)/R0.",
        "Every digit is certified for this model."
        if certified
        else "Figures not marked as estimated are certified for this model.",
    ]
    return Report("Assumptions", [[note] for note in (standing[0], *notes, standing[1])])
