"""Model files, in TOML, and the examples that come with the package."""

import tomllib
from collections.abc import Sequence
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any

from lotka.errors import InputError, suggest
from lotka.io.text import decoded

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
    advice = (
        'Write lines such as hazard = "0.02", with each formula in straight quotes. For tables, '
        "use --mortality and --fertility."
    )
    content = read_toml(path, "model file", KEYS, MAX_BYTES, advice)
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


def read_toml(
    path: str | PathLike[str], kind: str, keys: Sequence[str], max_bytes: int, advice: str
) -> dict[str, Any]:
    """What a TOML file holds, with exact decimals. `advice` says how such a file is written."""
    try:
        with Path(path).expanduser().open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path} is too large for a {kind}: the limit is {max_bytes} bytes.")
    try:
        content = tomllib.loads(
            decoded(raw).replace("\N{NO-BREAK SPACE}", " "), parse_float=Decimal
        )
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} is not a {kind} in TOML: {error}. {advice}") from None
    for key in content:
        if key not in keys:
            hint = suggest(key, keys) or f" The keys are {', '.join(keys)}."
            raise InputError(f"Unknown key {key!r} in {path}.{hint}")
    return content
