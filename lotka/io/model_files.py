"""Model files, in TOML, and the examples that come with the package."""

import tomllib
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

from lotka.display import harmless
from lotka.errors import InputError, suggest
from lotka.io.text import decoded
from lotka.numerics.arithmetic.exact import Limit, fraction
from lotka.schedules.table import Table, amended, has_bare_end, may_be_per_class, sex_ratio_of

_SCHEDULES = ("hazard", "survival", "fertility", "population")
EXTRAS = {"title": str, "notes": list, "scaled": list, "e0": object, "total_population": object}
"""The keys that are no arguments of `Model`, and what each holds."""
KEYS = (*_SCHEDULES, "last_age", "fertile_ages", "parameters", "method", "digits", *EXTRAS)
_OF_TABLE = {
    "kind": str,
    "edges": list,
    "values": list,
    "columns": dict,
    "radix": object,
    "srb": object,
    "source": str,
    "notes": list,
    "bare_end": bool,
    "per_class": bool,
}
_GAP = "missing"
_MAX_LOANS = 20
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
    """The arguments of `Model` that a file holds, and its `EXTRAS`. Decimals stay exact."""
    advice = (
        'Write lines such as hazard = "0.02", with each formula in straight quotes. For tables, '
        "use --mortality and --fertility."
    )
    content = read_toml(path, "model file", KEYS, MAX_BYTES, advice)
    parameters = content.get("parameters")
    for key in (*_SCHEDULES, "last_age", "fertile_ages", "parameters", "method"):
        if isinstance(parameters, dict) and key in parameters and key not in content:
            raise InputError(
                f"In {path}, {key} stands below [parameters]. Move that table to the end."
            )
    return _opened(content, 0)


def _opened(content: dict[str, Any], depth: int) -> dict[str, Any]:
    """The content with its laws and tables made, also in any model that it borrows from."""
    _check_keys(content, dict.fromkeys(KEYS, object) | EXTRAS, "a model")
    if depth > _MAX_LOANS:
        raise InputError(f"Models in a file may borrow from each other {_MAX_LOANS} deep.")
    for role in _SCHEDULES:
        source = content.get(role)
        if isinstance(source, dict) and source.keys() == {"member", "of"}:
            _check_keys(source, {"member": str, "of": dict}, f"the {role}")
            source["of"] = _opened(source["of"], depth + 1)
        elif isinstance(source, dict) and (role == "population" or "values" in source):
            content[role] = _table(source, role)
        elif isinstance(source, dict | list) and role != "population":
            from lotka.laws.catalogue import from_mapping

            content[role] = from_mapping(source)
    return content


def _check_keys(content: dict[str, Any], kinds: dict[str, Any], where: str) -> None:
    words = {str: "text", list: "a list", dict: "a table", bool: "true or false"}
    for key, value in content.items():
        if key not in kinds:
            hint = suggest(key, kinds) or f" The keys are {', '.join(kinds)}."
            raise InputError(f"Unknown key {key!r} in {where}.{hint}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"In {where}, {key} must be {words[kinds[key]]}.")


def _table(content: dict[str, Any], role: str) -> Table:
    _check_keys(content, _OF_TABLE, f"the table of {role}")
    if missing := [key for key in ("kind", "edges", "values") if key not in content]:
        raise InputError(f"The table of {role} has no {' or '.join(missing)}.")
    columns = {
        name: [None if x == _GAP else x for x in column] if isinstance(column, list) else column
        for name, column in content.get("columns", {}).items()
    }
    table = Table(
        [float(age) if age == Decimal("inf") else age for age in content["edges"]],
        content["values"],
        content["kind"],
        columns=columns,
        radix=content.get("radix"),
        source=content.get("source", ""),
    )
    if "srb" in content and table.kind == "asfr":
        return table.daughters(content["srb"])
    return amended(
        table,
        notes=tuple(dict.fromkeys(map(str, (*content.get("notes", ()), *table.notes)))),
        _bare_end=content.get("bare_end", has_bare_end(table)),
        _per_class=content.get("per_class", False),
        _srb=fraction(content["srb"], "srb") if "srb" in content else None,
    )


def table_content(table: Table) -> dict[str, Any]:
    """A table as a model file holds it."""
    columns = {
        name: [_GAP if x is None else exact(x) for x in column]
        for name, column in table.columns.items()
    }
    srb = sex_ratio_of(table)
    content = {
        "kind": table.kind,
        "edges": list(map(exact, table.edges)),
        "values": columns.pop(table.kind),
        "radix": table.radix and exact(table.radix),
        "source": harmless(table.source),
        "notes": list(map(harmless, table.notes)),
        "bare_end": has_bare_end(table),
        "per_class": may_be_per_class(table),
        "columns": columns,
    }
    given = {key: value for key, value in content.items() if value}
    return given if srb is None else given | {"srb": exact(srb)}


def exact(number: Limit) -> int | float | Decimal | str:
    """A number as TOML can hold it without rounding: as a number, or else as text such as "1/3"."""
    if isinstance(number, float):
        return number
    if number.denominator == 1 and abs(number) < 2**63:
        return int(number)
    decimal = Decimal(number.numerator) / number.denominator
    return decimal if Fraction(decimal) == number else str(number)


def write(path: str | PathLike[str], content: dict[str, Any]) -> None:
    """Replace a file with this content, as TOML."""
    import tomli_w

    from lotka.io.writing import write_text

    text = tomli_w.dumps(content)
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"The model is too large for a file: the limit is {MAX_BYTES} bytes.")
    write_text(path, text)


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
        text = decoded(raw).replace("\N{NO-BREAK SPACE}", " ")
        content = tomllib.loads(text, parse_float=Decimal)
    except (RecursionError, ValueError) as error:
        raise InputError(f"{path} is not a {kind} in TOML: {error}. {advice}") from None
    _check_keys(content, dict.fromkeys(keys, object), str(path))
    return content
