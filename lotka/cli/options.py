"""What the commands share on the way in: options, and the checks made before any work."""

from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from lotka.errors import InputError


def option(metavar: str, text: str, heading: str = "", name: str = "", **more: Any) -> Any:
    """An option that takes a value. Without a `name`, it is named after its parameter."""
    names = [name] if name else []
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=heading, **more)


Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of a report.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV instead of a report.")]
Output = Annotated[Path | None, option("FILE", "Write the CSV to a file.")]
BothSexes = Annotated[
    bool, typer.Option("--both-sexes", help="Count the men of a --country too, not only its women.")
]
Digits = Annotated[int, option("N", "Significant digits, up to 2000.")]
Settings = Annotated[
    list[str] | None,
    option(
        "NAME=VALUE",
        "Override a parameter. eval also takes ages, and FIRST:LAST:STEP.",
        name="--set",
    ),
]
Assuming = Annotated[
    list[str] | None, option("CONDITION", "A hypothesis or a definition; may be repeated.")
]
Notation = Annotated[
    list[str] | None,
    option("YOURS=OURS", "Lotka's name for one of your symbols, as S=l; may be repeated."),
]
Transition = Annotated[
    str | None,
    option("KIND:SIZE", "A gradual change of fertility, such as frontier:0.5 or linear:50."),
]


def values_of(entries: list[str] | None, name: str = "--set") -> dict[str, str]:
    """What each entry of --set or of --notation gives, by the name before its equals sign."""
    example = "k=0.5" if name == "--set" else "S=l"
    values: dict[str, str] = {}
    for entry in entries or []:
        key, equals, value = map(str.strip, entry.partition("="))
        if not (key and equals) or key in values:
            raise InputError(
                f"Cannot use {name} {entry}. Give each name once, as in {name} {example}."
            )
        values[key] = value
    return values


def range_of(text: str, what: str, most: int) -> list[Fraction]:
    """The numbers of FIRST:LAST:STEP, both ends included. `what` is the option as it was typed."""
    from lotka.numerics.arithmetic.exact import fraction

    parts = [fraction(part, what) for part in text.split(":")]
    if len(parts) != 3 or parts[2] <= 0 or parts[1] < parts[0]:
        raise InputError(f"{what}: a range is FIRST:LAST:STEP, rising, as in 0:100:10.")
    first, last, step = parts
    if (count := (last - first) // step + 1) > most:
        raise InputError(f"{what} gives more than {most} values. Take longer steps.")
    return [first + index * step for index in range(count)]


def refuse_options(words: list[str], command: str) -> None:
    """Refuse a mistyped option, which a command that takes formulas has let through."""
    for word in words:
        if word.startswith("--") and word[2:3].isalpha() and " " not in word:
            raise InputError(f"There is no option {word}. See lotka {command} --help.")
