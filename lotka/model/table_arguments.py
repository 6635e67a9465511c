"""From the arguments of `Model.from_tables` to the specification of a model."""

import io
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from lotka.errors import InputError, suggest
from lotka.schedules.table import ROLES, Table, amended
from lotka.stable.specification import Specification

SCHEDULES = ("mortality", "fertility", "population")
_SHARED = ("place", "year", "sex", "variant", "age", "column", "sheet", "decimal", "encoding")
_CONDITION = re.compile(rf"(?:({'|'.join(SCHEDULES)})=)?([^=]+)=(.*)")
_OWN = {
    "mortality_kind": ("mortality", "kind"),
    "mortality_per": ("mortality", "per"),
    "radix": ("mortality", "radix"),
    "exposure": ("mortality", "exposure"),
    "fertility_per": ("fertility", "per"),
}


def specification(
    mortality: Any,
    fertility: Any = None,
    population: Any = None,
    *,
    srb: object = None,
    daughters: bool = False,
    method: str | None = None,
    e0: object = None,
    total_population: object = None,
    **options: Any,
) -> Specification:
    """Read the tables. Without `fertility`, the source of mortality may hold it too, and
    the population.

    An option of the reader applies to every source, unless it is a mapping from "mortality",
    "fertility" or "population" to the value for each. It must act on at least one of the tables
    that it is given for.
    """
    by_role = _sorted_by_role(options)
    if daughters not in (True, False, None):
        raise InputError(f"daughters is True or False, not {daughters!r}.")
    if srb is not None and daughters:
        raise InputError("Give srb (--srb) or daughters (--daughters), not both.")
    by_role["fertility"]["kind"] = "daughters" if daughters else "fertility"
    if mortality is None:
        raise InputError("mortality is missing: give a table of it (--mortality).")
    look_beside, fertility = fertility is None, None if fertility is False else fertility
    sources = dict(zip(SCHEDULES, (mortality, fertility, population), strict=True))
    opened = {id(source): source for source in sources.values() if isinstance(source, io.IOBase)}
    contents = {key: source.read() for key, source in opened.items()}  # each can be read only once

    idle: dict[str, Mapping[str, str]] = {}

    def read(role: str, source: Any) -> Table:
        if (content := contents.get(id(source))) is not None:
            source = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        table, idle[role] = _table(role, source, by_role[role])
        return table

    tables = {role: read(role, source) for role, source in sources.items() if source is not None}
    if look_beside and not isinstance(mortality, Table):
        from lotka.io.contents import Absent

        for role in ("fertility", "population") if population is None else ("fertility",):
            with suppress(Absent):
                if not _same_column(beside := read(role, mortality), tables["mortality"]):
                    tables[role] = beside
    if "fertility" not in tables and (srb is not None or daughters or options.get("fertility_per")):
        raise InputError(
            "fertility is missing: give a table of it (--fertility), or a column asfr beside the "
            "mortality. For mortality alone, leave out srb, daughters and fertility_per."
        )
    _refuse_idle(options, {role: idle[role] for role in tables})
    supplied = {"e0": e0, "total_population": total_population}
    deaths, births = tables["mortality"], tables.get("fertility")
    return Specification(
        hazard=deaths if deaths.kind == "mx" else None,
        survival=None if deaths.kind == "mx" else deaths,
        fertility=None if births is None else _in_daughters(births, srb, daughters),
        population=tables.get("population"),
        method=method,
        table_options={name: value for name, value in supplied.items() if value is not None},
    )


def _same_column(one: Table, other: Table) -> bool:
    """Whether both were read from a source's only column, which has no name to tell them by."""
    pairs = list(zip(one.values, other.values, strict=False))
    first, second = next((pair for pair in pairs if any(pair)), (0, 0))
    return bool(first) and all(a * second == b * first for a, b in pairs)


def _sorted_by_role(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    by_role: dict[str, dict[str, Any]] = {role: {} for role in SCHEDULES}
    for name, value in options.items():
        if name in ("per", "kind"):
            raise InputError(f"Say which table {name} is for: mortality_{name}, for example.")
        if name not in (*_SHARED, *_OWN, "where"):
            known = (
                *_SHARED,
                *_OWN,
                "where",
                "srb",
                "daughters",
                "method",
                "e0",
                "total_population",
            )
            raise InputError(f"from_tables has no option {name!r}.{suggest(name, known)}")
        if value is None or name == "where":
            continue
        if name in _OWN:
            role, option = _OWN[name]
            by_role[role][option] = value
            continue
        common, own = _common_and_own(name, value)
        for role in SCHEDULES:
            if (chosen := own.get(role, common)) is not None:
                by_role[role][name] = chosen
    for column, (common, own) in _conditions(options.get("where")).items():
        for role in SCHEDULES:
            if values := own.get(role, common):
                by_role[role].setdefault("where", {})[column] = values
    kind = by_role["mortality"].get("kind", "mx")
    if not isinstance(kind, str) or ROLES.get(kind) != "mortality":
        raise InputError(f"The kind of a mortality table is mx, qx, lx or Lx, not {kind!r}.")
    return by_role


def _common_and_own(name: str, value: object) -> tuple[object, Mapping[str, object]]:
    """An option's value for all tables, if it has one, and its values for single tables.

    Those come from a mapping, or from texts such as "fertility=2023".
    """
    common: list[object] = []
    own: dict[str, object] = {}
    if isinstance(value, Mapping):
        own |= value
    else:
        parts = value.split(",") if name == "year" and isinstance(value, str) else value
        for part in parts if isinstance(parts, list | tuple) else [parts]:
            if isinstance(part, str) and re.match(r" *[a-z]+=", part):
                role, text = part.strip().split("=", 1)
                if own.setdefault(role, text) != text:
                    raise InputError(f"{name} is given twice for {role}. Keep one.")
            else:
                common.append(part)
    if len(common) > 1:
        raise InputError(
            f"{name} is given more than once. For one table, write 'fertility={common[1]}'."
        )
    for role in own.keys() - set(SCHEDULES):
        raise InputError(
            f"{name} may be given for mortality, fertility or population, not for {role!r}."
            + suggest(str(role), SCHEDULES)
        )
    return common[0] if common else None, own


def _conditions(where: Any) -> dict[str, tuple[Any, dict[str, Any]]]:
    """For each column that `where` names: its values in all tables, and in single tables.

    They come from {"male": 0} and {"fertility": {"male": 0}}, or from the texts "male=0" and
    "fertility=male=0".
    """
    triples: list[tuple[str | None, object, object]] = []
    if isinstance(where, Mapping):
        for key, value in where.items():
            if key in SCHEDULES and isinstance(value, Mapping):
                triples += [(key, *condition) for condition in value.items()]
            else:
                triples.append((None, key, value))
    elif where is not None:
        for text in where if isinstance(where, list | tuple) else [where]:
            if not (match := _CONDITION.fullmatch(str(text))):
                raise InputError(f"where takes a column and a value, as in male=0, not {text!r}.")
            triples.append((match[1], match[2], match[3]))
    found: dict[str, dict[str | None, list[object]]] = {}
    for role, column, value in triples:
        values = found.setdefault(str(column), {}).setdefault(role, [])
        values += value if isinstance(value, list | tuple | set) else [value]
    return {
        column: (given.get(None), {role: values for role, values in given.items() if role})
        for column, given in found.items()
    }


def _refuse_idle(options: Mapping[str, Any], idle: Mapping[str, Mapping[str, str]]) -> None:
    """Refuse an option that acted on none of the tables that it was given for.

    `idle` holds, for each table that was read, why each option had no effect on it.
    """
    given = {name: _common_and_own(name, options.get(name)) for name in _SHARED}
    given |= {f"where {key}": one for key, one in _conditions(options.get("where")).items()}
    for name, (common, own) in given.items():
        audiences = [[role] for role, value in own.items() if value is not None]
        if common is not None:
            audiences.append([role for role in idle if role not in own])
        for roles in audiences:
            if any(role in idle and name not in idle[role] for role in roles):
                continue
            reasons = [
                f"the {role} table {idle[role][name]}" if role in idle else f"there is no {role}"
                for role in roles
            ]
            raise InputError(
                f"{name.split()[0]} (--{name.split()[0]}) has no effect: "
                f"{'; '.join(reasons) or 'each table is given its own'}. Leave it out."
            )


def _table(role: str, source: object, options: dict[str, Any]) -> tuple[Table, Mapping[str, str]]:
    """The table, and the options that had no effect on it, each with the reason."""
    if not isinstance(source, Table):
        from lotka.io.reader import table_and_idle_options

        return table_and_idle_options(source, {"kind": role, **options})
    if source.role != role:
        raise InputError(f"The {role} is a table of {source.kind}. Check the order of the tables.")
    for name, (owner, option) in _OWN.items():
        if owner == role and option in options:
            raise InputError(
                f"The {role} is already a Table, so {name} cannot apply. Leave it out."
            )
    conditions = [f"where {column}" for column in options.get("where", ())]
    return source, dict.fromkeys([*_SHARED, *conditions], "is already a Table")


def _in_daughters(table: Table, srb: object, daughters: bool) -> Table:
    if table.kind == "asfr" and srb is not None:
        return table.daughters(srb)
    if srb is not None:
        raise InputError("The fertility table counts daughters already. Leave out srb (--srb).")
    if table.kind == "asfr" and not daughters:
        raise InputError(
            "Say what the fertility rates count: births of both sexes, with the sex ratio at "
            "birth, srb=1.05 (--srb 1.05); or daughters alone, daughters=True (--daughters)."
        )
    return amended(
        table, kind="daughters", notes=(*table.notes, "Fertility counts daughters only.")
    )
