"""From the arguments of `Model.from_tables` to the specification of a model."""

import io
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from lotka.assembly import Specification
from lotka.errors import InputError, suggest
from lotka.schedules.table import ROLES, Table

SCHEDULES = ("mortality", "fertility", "population")
_SHARED = ("place", "year", "sex", "variant", "column", "sheet", "decimal", "encoding")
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
    """Read the tables. Without `fertility`, the source of mortality must hold it too.

    An option of the reader applies to every source, unless it is a mapping from "mortality",
    "fertility" or "population" to the value for each.
    """
    by_role = _sorted_by_role(options)
    if srb is not None and daughters:
        raise InputError("Give srb (--srb) or daughters (--daughters), not both.")
    by_role["fertility"]["kind"] = "daughters" if daughters else "fertility"
    sources = dict(zip(SCHEDULES, (mortality, fertility, population), strict=True))
    if fertility is None:
        if isinstance(mortality, Table):
            raise InputError("fertility is missing: give a table of it (--fertility).")
        sources["fertility"] = mortality
    contents = {id(one): one.read() for one in dict.fromkeys(filter(_is_open, sources.values()))}

    def read(role: str, source: Any) -> Table:
        if id(source) in contents:  # an open file can be read only once
            content = contents[id(source)]
            source = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
        return _table(role, source, by_role[role])

    tables = {role: read(role, source) for role, source in sources.items() if source is not None}
    if mortality is None:
        raise InputError("mortality is missing: give a table of it (--mortality).")
    if fertility is None and population is None:
        from lotka.data.reading import Absent

        with suppress(Absent):
            tables["population"] = read("population", mortality)
    supplied = {"e0": e0, "total_population": total_population}
    deaths = tables["mortality"]
    return Specification(
        hazard=deaths if deaths.kind == "mx" else None,
        survival=None if deaths.kind == "mx" else deaths,
        fertility=_in_daughters(tables["fertility"], srb, daughters),
        population=tables.get("population"),
        method=method,
        table_options={name: value for name, value in supplied.items() if value is not None},
    )


def _is_open(source: object) -> bool:
    return isinstance(source, io.IOBase)


def _sorted_by_role(options: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    by_role: dict[str, dict[str, Any]] = {role: {} for role in SCHEDULES}
    for name, value in options.items():
        if name in ("per", "kind"):
            raise InputError(f"Say which table {name} is for: mortality_{name}, for example.")
        if name not in (*_SHARED, *_OWN):
            known = (*_SHARED, *_OWN, "srb", "daughters", "method", "e0", "total_population")
            raise InputError(f"from_tables has no option {name!r}.{suggest(name, known)}")
        if value is None:
            continue
        if name in _OWN:
            role, option = _OWN[name]
            by_role[role][option] = value
            continue
        each = value if isinstance(value, Mapping) else dict.fromkeys(SCHEDULES, value)
        for role, own in each.items():
            if role not in SCHEDULES:
                raise InputError(
                    f"{name} may be given for mortality, fertility or population, not for "
                    f"{role!r}.{suggest(str(role), SCHEDULES)}"
                )
            by_role[role][name] = own
    kind = by_role["mortality"].get("kind", "mx")
    if ROLES.get(kind) != "mortality":
        raise InputError(f"The kind of a mortality table is mx, qx, lx or Lx, not {kind!r}.")
    return by_role


def _table(role: str, source: object, options: dict[str, Any]) -> Table:
    if not isinstance(source, Table):
        from lotka.data.reader import read_table

        return read_table(source, **{"kind": role, **options})
    if source.role != role:
        raise InputError(f"The {role} is a table of {source.kind}. Check the order of the tables.")
    for name in options.keys() & {"per", "radix", "exposure"}:
        raise InputError(f"The {role} is already a Table, so {name} cannot apply. Leave it out.")
    return source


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
    return table._with(kind="daughters", notes=(*table.notes, "Fertility counts daughters only."))
