"""Model files, in TOML, and the examples that come with the package."""

import codecs
import tomllib
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from lotka.errors import InputError, suggest

KEYS = ("hazard", "survival", "last_age", "parameters", "fertility", "fertile_ages", "population")
MAX_BYTES = 1_000_000
_EXAMPLES = Path(__file__).parents[1] / "examples"


def example_names() -> list[str]:
    """The names of the built-in models."""
    return sorted(path.stem for path in _EXAMPLES.glob("*.toml"))


def example_path(name: str) -> Path:
    """The file of a built-in model."""
    if name not in (names := example_names()):
        raise InputError(
            f"There is no example {name!r}.{suggest(str(name), names)} "
            f"The examples are {', '.join(names)}."
        )
    return _EXAMPLES / f"{name}.toml"


def read(path: str | PathLike[str]) -> dict[str, Any]:
    """The arguments of `Model` that a file holds. Its decimals are kept exactly."""
    try:
        content = tomllib.loads(_text(Path(path)), parse_float=Decimal)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f'{path} is not a model file in TOML: {error}. Write lines such as hazard = "0.02", '
            "with each formula in straight quotes. For tables, use --mortality and --fertility."
        ) from None
    for key in content:
        if key not in KEYS:
            hint = suggest(key, KEYS) or f" The keys are {', '.join(KEYS)}."
            raise InputError(f"Unknown key {key!r} in {path}.{hint}")
    parameters = content.get("parameters")
    for key in KEYS:
        if isinstance(parameters, dict) and key in parameters and key not in content:
            raise InputError(
                f"In {path}, {key} stands below [parameters]. Move that table to the end."
            )
        if key in ("hazard", "survival", "fertility") and isinstance(content.get(key), dict | list):
            from lotka.laws.catalogue import from_mapping

            content[key] = from_mapping(content[key])
    return content


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"{path} is too large for a model file: the limit is {MAX_BYTES} bytes.")
    try:
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
