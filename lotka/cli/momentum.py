"""lotka momentum"""

from typing import TYPE_CHECKING

from lotka.cli import plotting
from lotka.cli.options import Digits, Json, Transition
from lotka.cli.output import fail, print_json, print_notes, progress
from lotka.cli.source import Source, with_source
from lotka.display import STABLE_LABELS, Report
from lotka.errors import BudgetError, LotkaError, UndefinedError

if TYPE_CHECKING:
    from lotka.numerics.value import Value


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

    values: dict[str, Value] = {}
    missing: list[LotkaError] = []
    with progress("Reading the model") as shown:
        model = source.model(digits)
        result = model.momentum(transition)
        wanted = dict.fromkeys(STABLE_LABELS, model) | {
            name: result for name in LABELS if model.has_population or name == "stable"
        }
        for name, owner in wanted.items():
            shown.update(f"Computing {name} to {digits} digits")
            try:
                values[name] = getattr(owner, name)
            except (UndefinedError, BudgetError) as error:
                missing.append(error)
    if json:
        print_json(values)
        print_notes(result.notes)
    else:
        if values.keys() & {"total", "stable"}:
            print(result.summary(), end="\n\n")
        for title, labels in (("Momentum", LABELS), ("Stable population", STABLE_LABELS)):
            if rows := [(*labels[name], repr(values[name])) for name in labels if name in values]:
                print(Report(title, rows), end="\n\n")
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
