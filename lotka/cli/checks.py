"""The checks that every command's options pass before any work is done."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from os.path import expanduser
from pathlib import Path
from typing import Any

from lotka.errors import InputError
from lotka.io.writing import STANDARD_OUTPUT, check_apart, check_writable

_OUTPUTS = ("output", "plot")
_INPUTS = ("file", "words", "mortality", "fertility", "population", "exposure")


def check_given(parameters: Iterable[Any], values: Mapping[str, Any]) -> None:
    """Refuse an empty value, one that a later value would override, and two formats at once.

    `parameters` holds a parameter for each time that it was typed.
    """
    if values.get("csv") and values.get("json"):
        raise InputError("Give --csv or --json, not both.")
    for parameter, times in Counter(parameters).items():
        if parameter.param_type_name != "option" or parameter.is_flag:
            continue
        name, value = parameter.opts[0], values[parameter.name]
        if times > 1 and not parameter.multiple:
            raise InputError(f"{name} is given {times} times, but takes one value. Give it once.")
        if not all(text.strip() for text in (value if parameter.multiple else [value])):
            raise InputError(f"{name} has an empty value. Give one, or leave the option out.")


def check_files(values: Mapping[str, Any]) -> None:
    """Refuse an output that cannot be written, or that is an input or another output."""
    outputs: dict[str, Path | int] = {}
    for name in _OUTPUTS:
        if values.get(name) is not None:
            check_writable(path := Path(values[name]))
            outputs[f"--{name} {path}"] = path
    if values.get("json") or values.get("output") is None:
        outputs["standard output"] = STANDARD_OUTPUT
    check_apart(outputs, _inputs(values))


def _inputs(values: Mapping[str, Any]) -> Iterator[Path]:
    """Every file that a command with these options may read."""
    for name in _INPUTS:
        given = values.get(name) or ()
        for text in given if isinstance(given, list | tuple) else [given]:
            yield from (Path(text), Path(expanduser(text)))
    if values.get("example"):
        from lotka.io.model_files import example_path

        yield example_path(values["example"])
    if values.get("country") or values.get("revision"):
        from lotka.un.revisions import REVISIONS

        for revision in REVISIONS.values():
            yield from (revision.folder(values["data"]) / name for name in revision.files)
