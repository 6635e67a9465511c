"""lotka momentum"""

from lotka.cli import plotting
from lotka.cli.options import Digits, Json, Transition
from lotka.cli.output import fail, print_json, print_notes, progress
from lotka.cli.source import Source, with_source
from lotka.display import Report, gathered, listing


@with_source
def command(
    source: Source,
    transition: Transition = None,
    digits: Digits = 15,
    json: Json = False,
    plot: plotting.Plot = None,
) -> None:
    """Population momentum, split into its nonstable and stable parts.

    Try: lotka momentum --example siler-brass --digits 50
    """
    from lotka.momentum.decomposition import LABELS
    from lotka.stable.results import STABLE_LABELS

    with progress("Reading the model") as shown:
        model = source.model(digits)
        result = model.momentum(transition)

        def figure(name: str) -> object:
            shown.update(f"Computing {name} to {digits} digits")
            return getattr(result if name in LABELS else model, name)

        of_momentum = LABELS if model.has_population else ["stable"]
        values, missing = gathered([*STABLE_LABELS, *of_momentum], figure)
    if json:
        print_json(values)
        print_notes(result.notes)
    else:
        if values.keys() & {"total", "stable"}:
            print(result.summary(), end="\n\n")
        for title, labels in (("Momentum", LABELS), ("Stable population", STABLE_LABELS)):
            if values.keys() & labels.keys():
                print(listing(title, values, labels), end="\n\n")
        print(_assumptions(result.notes, all(value.certified for value in values.values())))
    plotting.momentum(plot, model, transition)
    if missing:
        fail(*missing)


def _assumptions(notes: tuple[str, ...], certified: bool) -> Report:
    standing = [
        "Women only, with no migration. Replacement fertility is m(a)/R0.",
        "Every digit is certified for this model."
        if certified
        else "Figures not marked as estimated are certified for this model.",
    ]
    return Report("Assumptions", [[note] for note in (standing[0], *notes, standing[1])])
