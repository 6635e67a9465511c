"""lotka verify"""

from pathlib import Path
from typing import Annotated

import typer

from lotka.cli.options import (
    Assuming,
    Csv,
    Json,
    Notation,
    Settings,
    refuse_options,
    values_of,
)
from lotka.cli.output import made_by, print_json, progress
from lotka.errors import InputError

_MANUSCRIPTS = (".tex", ".md", ".qmd", ".rmd", ".ipynb")


def command(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CLAIM | PATH...]",
            help="LEFT = RIGHT; manuscripts; or Python files and folders.",
        ),
    ] = None,
    assuming: Assuming = None,
    notation: Notation = None,
    settings: Settings = None,
    steps: Annotated[
        bool,
        typer.Option("--steps", help="Show every derivation in full, not only those that fail."),
    ] = False,
    csv: Csv = False,
    json: Json = False,
) -> None:
    """Prove or refute a claim, or check a manuscript or derivations.

    Try: lotka verify "S1 = S2" --assuming "R0 = 1"

    A claim may be LaTeX. Given a manuscript (.tex, .md, .qmd, .Rmd or .ipynb), it checks each
    displayed equation, and runs nothing.

    Given Python files or folders, it RUNS them, as pytest would, and checks the derivations that
    they define; so give it only files that you trust. With no argument, it checks the derivations
    that come with Lotka.
    """
    words = words or []
    refuse_options(words, "verify")
    names = values_of(notation, "--notation")
    if manuscripts := [word for word in words if word.lower().endswith(_MANUSCRIPTS)]:
        if manuscripts != words or settings or steps:
            raise InputError(
                "Give manuscripts by themselves: with no claim, Python file, --set or --steps."
            )
        raise SystemExit(0 if _check_manuscripts(words, assuming or [], names, csv, json) else 1)
    if csv:
        raise InputError("--csv goes with manuscripts. For a claim or derivations, give --json.")
    claims = [word for word in words if "=" in word or not _names_a_path(word)]
    claims = [word for word in claims if not (word.endswith(".py") and _names_a_path(word))]
    if claims and len(words) > 1:
        raise InputError('Give one claim, in quotes, as in "S1 = S2"; or else files and folders.')
    if steps and (claims or json):
        raise InputError(
            "--steps lengthens the report on derivations. A claim's verdict and JSON are always "
            "given in full, so leave it out."
        )
    if claims:
        status = _check_claim(claims[0], assuming or [], values_of(settings), names, json)
    elif assuming or settings or names:
        raise InputError(
            "--notation, --assuming and --set go with a claim; a derivation has its own hypotheses."
        )
    else:
        status = _check_files(list(map(Path, words)), steps, json)
    raise SystemExit(0 if status == "proved" else 1)


def _names_a_path(word: str) -> bool:
    try:
        return word.endswith((".py", "/")) or (bool(word) and Path(word).exists())
    except (OSError, ValueError):
        return False


def _about(**given: object) -> dict[str, object]:
    """The entry of JSON that says which version of Lotka was given what."""
    return {"about": made_by({name: x for name, x in given.items() if x}, None, None)}


def _check_manuscripts(
    files: list[str], assuming: list[str], names: dict[str, str], csv: bool, json: bool
) -> bool:
    from lotka.verifier.manuscripts.refereeing import referee
    from lotka.verifier.manuscripts.review import Review

    with progress("Reading") as shown:
        reviews = [referee(x, assuming, notation=names, progress=shown.update) for x in files]
    together = Review(tuple(finding for review in reviews for finding in review))
    if json:
        about = _about(manuscripts=files, assuming=assuming, notation=names)
        print_json([entry | about for entry in together.to_json()])
    elif csv:
        print(together.to_csv(), end="")
    else:
        print(*reviews, sep="\n\n")
    return all(reviews)


def _check_claim(
    claim: str, assuming: list[str], values: dict[str, str], names: dict[str, str], json: bool
) -> str:
    from lotka.notation.bridge import require_used
    from lotka.verifier.judgement import verify_at

    if not {*claim} & {*"=<>≤≥≠\\"}:
        raise InputError(f"{claim[:80]!r} is neither a claim, LEFT = RIGHT, nor a file or folder.")
    with progress("Verifying"):
        require_used(names, (claim, *assuming, *values, *values.values()))
        verdict = verify_at(claim, assuming, values, names)
    if json:
        about = _about(claim=claim, assuming=assuming, set=values, notation=names)
        print_json(verdict.to_json() | about)
    else:
        print(verdict)
    return verdict.status


def _check_files(paths: list[Path], in_full: bool, json: bool) -> str:
    from lotka.cli import discovery

    paths = paths or [discovery.shipped()]
    by_file = {file: discovery.derivations_in(file) for file in discovery.python_files(paths)}
    for path in paths:
        if not any(by_file[file] for file in by_file if file.is_relative_to(path)):
            raise InputError(
                f"No derivation was found in {path}. Bind each Derivation to a name in its file."
            )
    found = [(file, derivation) for file in by_file for derivation in by_file[file]]
    with progress("Verifying") as shown:
        for path, derivation in found:
            shown.update(f"Verifying {path.name}")
            _ = derivation.links
    failed = [derivation for _, derivation in found if not derivation]
    status = failed[0].status if failed else "proved"
    links = [link for _, derivation in found for link in derivation.links]
    cited = sum(link.status == "cited" for link in links)
    if json:
        listed = [{"file": str(path), **derivation.to_json()} for path, derivation in found]
        about = _about(files=list(map(str, paths)))
        print_json({"status": status, "cited": cited, "derivations": listed} | about)
        return status
    for path, derivation in found:
        if in_full or not derivation:
            print(f"{path.name}: {derivation}\n")
        else:
            print(f"{derivation.status:<7} {path.name}: {derivation.title}")
    proved = sum(link.status == "proved" for link in links)
    print(
        f"{len(found)} derivation(s), {len(links)} link(s): {proved} proved, {cited} cited, "
        f"{len(links) - proved - cited} not proved."
    )
    return status
