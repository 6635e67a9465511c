"""Which of a source's series make up its mortality, its fertility or its population."""

import re
from fractions import Fraction
from typing import NamedTuple

from lotka.errors import InputError
from lotka.io import plausibility
from lotka.io.age_labels import first_age
from lotka.io.age_series import Series
from lotka.io.cells import SIGNS, Scaled, is_error, is_missing, readings, scales_of, sign_of
from lotka.io.contents import CHOOSE_A_COLUMN, COUNTS, MEASURES, Contents
from lotka.io.headers import AMBIGUOUS, MATERNITY, fold, measure_of, multiple_of, per_of
from lotka.numerics.arithmetic.exact import brief
from lotka.schedules.age_groups import groups_of, spans
from lotka.schedules.table import LIFE_TABLE_COLUMNS, ROLES, Table, amended

Numbers = list[Fraction | None]


class _Found(NamedTuple):
    series: Series
    kind: str
    columns: dict[str, Numbers]
    base: Fraction | None = None
    """What rates from counts are per, if the user or the headers say."""


def table_from(contents: Contents, name: str, radix: object) -> Table:
    """The table that the contents's options ask for."""
    role = contents.options.role or _only_role(contents)
    read = {"mortality": _mortality, "fertility": _fertility, "population": _population}[role]
    series, kind, columns, base = read(contents)
    plausibility.refuse_false_ages(series.labels)
    per = contents.options.per
    if kind in ("lx", "Lx", "population"):
        if per is not None:
            raise InputError(f"per is the base of rates, and these are {kind}. Leave it out.")
    elif series.measure not in COUNTS:
        base = contents.base(series, role)
    if contents.exposure and series.measure not in COUNTS:
        raise InputError(
            f"{series.name!r} holds no counts of deaths or births to divide by an exposure. Leave "
            "out exposure (--exposure), or choose the counts with column= (--column)."
        )
    if base and base != 1:
        contents.notes.append(f"The {role} rates are read as per {float(base):,.10g}.")
        columns.pop("qx" if kind == "mx" else "mx", None)  # whose base may be another
        columns[kind] = [None if value is None else value / base for value in columns[kind]]
    label = contents.label(name, series, role)
    values = columns.pop(kind)
    table = Table(series.labels, values, kind, columns=columns, radix=radix, source=label)
    if radix is not None and kind in ("lx", "Lx") and sign_of(series.cells) and table.radix != 1:
        raise InputError("The table's own radix is 1. Leave out radix (--radix).")
    if role == "fertility" and per is None:
        texts = [series.name, series.units, *(cell.text for cell in series.cells)]
        plausibility.refuse_shares(table, base == 100 or "%" in "".join(texts))
    if base != 1 and kind not in ("lx", "Lx", "population"):
        plausibility.refuse_unlikely_rates(table, base, contents.mentions_a_base())
    per_class = role == "fertility" and _may_be_per_class(contents, series, table)
    notes = (*dict.fromkeys(contents.notes), *table.notes)
    return amended(table, notes=notes, _per_class=per_class)


def _may_be_per_class(contents: Contents, series: Series, table: Table) -> bool:
    """Whether fertility may be an ecologist's: the young that a female has in a whole class.

    Two of three signs are enough: its name, a column lx beside it, and ages that are not human.
    """
    name = fold(series.name)
    if series.measure in COUNTS or re.search(r"rate|asfr|\bper (?:\d|year)", name):
        return False
    is_human = plausibility.is_human_fertility(table)
    measures = contents.measures()
    has_survivors = "lx" in measures and not (is_human and "Lx" in measures)
    return sum([bool(MATERNITY.fullmatch(name)), has_survivors, not is_human]) > 1


def _only_role(contents: Contents) -> str:
    present = {one.measure for one in contents.series}
    roles = [role for role, measures in MEASURES.items() if present & set(measures)]
    if present & set(COUNTS) and roles[1:] == ["population"]:
        return roles[0]
    if len(roles) != 1:
        kinds = "kind='mortality', 'fertility' or 'population'"
        raise InputError(f"Say which schedule to read: {kinds}. {contents.offer()}")
    return roles[0]


def _population(contents: Contents) -> _Found:
    series = contents.need("population", "exposure", None)
    if contents.from_un:
        contents.notes.append("The UN gives populations in thousands.")
    people = contents.numbers(series)
    _close_if_short(contents, series, sum(filter(None, people)))
    return _Found(series, "population", {"population": people})


def _close_if_short(contents: Contents, series: Series, counted: Fraction | int) -> None:
    """A bare last age is no open group, if the file's own total shows that the old are lacking."""
    reading = max if counted % 1 == 0 else min  # of a number such as 54,228
    numbers = (reading(readings(cell.text).values(), default=0) for cell in series.left_out)
    *others, total = sorted(numbers) or [0]
    *younger, last = sorted(series.labels, key=first_age)
    is_short = total * Fraction(995, 1000) > counted + sum(others)
    if is_short and younger and last.form == "bare" and last.first < 100:
        closed = last._replace(form="interval", last=2 * last.first - first_age(younger[-1]))
        series.labels[series.labels.index(last)] = closed
        contents.notes.append(f"The file's total is {brief(total)}, so it lacks the older ages.")


def _rates_from_counts(contents: Contents, counts: Series, kind: str) -> _Found:
    """Deaths or births over the exposure to them. Beside Dx alone, Ex is the exposure."""
    holder = contents.exposure or contents
    others = (None,) if contents.exposure else ("ex",) if counts.measure == "dx" else ()
    at_risk = holder.find("exposure", "population", *others)
    if at_risk is None:
        plausibility.refuse_rates_as_counts(counts.name, contents.numbers(counts), [])
        raise InputError(
            f"{counts.name!r} holds counts of {counts.measure}, and no column gives the "
            f"exposure. Name its column or its file with exposure= (--exposure). "
            f"{CHOOSE_A_COLUMN} {holder.offer()}"
        )
    for one in (counts, at_risk):
        if sign_of(one.cells) or SIGNS.keys() & set(one.name + one.units):
            raise InputError(
                f"{one.name!r} is in % or ‰, so it holds no counts to make rates from. Give the "
                "counts; or, if these are the rates, head them mx or asfr."
            )
    events, people = contents.numbers(counts), _exposure_by_group(counts, at_risk, holder)
    if not any(people):
        raise InputError(f"The exposure, {at_risk.name!r}, is missing or 0 at every age.")
    if not contents.options.per and multiple_of(f"{counts.name} {counts.units}") == 1:
        plausibility.refuse_rates_as_counts(counts.name, events, people)
    rates: Numbers = []
    for label, count, size in zip(counts.labels, events, people, strict=True):
        if size is not None and size < 0:
            raise InputError(f"The exposure is negative at age {label.text}. Correct it.")
        rates.append(count / size if size and count is not None else None)
    contents.notes.append(f"The rates are {counts.name!r} divided by {at_risk.name!r}.")
    return _Found(counts, kind, {kind: rates}, _ratio_of_units(contents, counts, at_risk))


def _exposure_by_group(counts: Series, at_risk: Series, holder: Contents) -> Numbers:
    """The exposure of each group of the counts. It may have further groups, but no other ones."""
    people = holder.numbers(at_risk)
    if counts.labels == at_risk.labels:
        return people
    theirs = groups_of(at_risk.labels, len(people), closed=False)
    by_span = {span: people[i] for span, i in zip(spans(theirs.edges), theirs.order, strict=True)}
    for closed in (False, True) if counts.measure == "births" else (False,):
        own = groups_of(counts.labels, len(counts.labels), closed=closed)
        in_file_order = [span for _, span in sorted(zip(own.order, spans(own.edges), strict=True))]
        if by_span.keys() >= set(in_file_order):
            return [by_span[span] for span in in_file_order]
    raise InputError("The counts and the exposure have different age groups. Make them agree.")


def _counts(contents: Contents, measure: str, *others: str) -> Series | None:
    """The counts of deaths or births. Given an exposure, values without a name are those."""
    series = contents.find(measure, *others, *[None] * bool(contents.exposure))
    if series and series.measure is None:
        series.measure = measure
    return series


def _ratio_of_units(contents: Contents, counts: Series, at_risk: Series) -> Fraction | None:
    """The ratio of their units, if they differ. Only two names in one header are sure of that."""
    above, below = (multiple_of(f"{one.name} {one.units}") for one in (counts, at_risk))
    shown_above, shown_below = (max(scales_of(one.cells), default=1) for one in (counts, at_risk))
    explained = shown_above * below == shown_below * above
    formatted = any(isinstance(cell.text, Scaled) for cell in (*counts.cells, *at_risk.cells))
    if formatted and not explained and not contents.options.per:
        raise InputError(
            f"The workbook's formats show {counts.name!r} and {at_risk.name!r} in units that "
            "their headers do not state. Make each header say what its column shows, such as "
            "'thousands', or format both as General."
        )
    if contents.options.per or above == below:
        return contents.options.per
    is_headed = (above, below) == (multiple_of(counts.name), multiple_of(at_risk.name))
    if contents.exposure not in (None, contents) or not is_headed:
        role = "fertility" if counts.measure == "births" else "mortality"
        raise InputError(
            f"{counts.name!r} and {at_risk.name!r} seem to be in different units. If so, say "
            f"per={brief(Fraction(below, above))} (--{role}-per); if not, per=1."
        )
    return Fraction(below, above)


def _mortality(contents: Contents) -> _Found:
    kind = contents.options.kind
    if kind in ROLES and (series := contents.find(kind)):
        return _Found(series, kind, {kind: contents.numbers(series)})
    _settle_letter_case(contents)
    found = {name: one for name in LIFE_TABLE_COLUMNS if (one := contents.find(name))}
    kinds: list[str] = [name for name in ("mx", "qx", "lx", "Lx") if name in found]
    if kinds and kind not in ROLES:
        return _life_table(contents, found, kinds)
    if kind in (None, "mortality", "mx") and (counts := _counts(contents, "deaths", "dx")):
        rates = _rates_from_counts(contents, counts, "mx")
        if "ax" in found and found["ax"].labels == counts.labels:
            rates.columns["ax"] = contents.numbers(found["ax"])
        return rates
    series = contents.need(None)
    if kind not in ROLES:
        kind = "mx"
        values = contents.numbers(series)
        plausibility.refuse_another_measure("", "", series.labels, values, has_others=False)
        if series.name or contents.layout.page.separator or contents.layout.page.sheet:
            base = contents.base(series, "mortality") or 1
            plausibility.refuse_unnamed_mortality(series.labels, [v and v / base for v in values])
        under = f" under {series.name[:40]!r}" if series.name else ""
        contents.notes.append(f"The mortality values{under} are taken as death rates, mx.")
    return _Found(series, kind, {kind: contents.numbers(series)})


def _settle_letter_case(contents: Contents) -> None:
    """Where lx and Lx cannot be told apart, do without them if mx and ax say the same."""
    present = [one.measure for one in contents.series]
    either = [(one.meaning, one.units) for one in contents.series if one.measure in ("lx", "Lx")]
    if AMBIGUOUS in present or len(set(either)) < len(either):
        if "ax" not in present or not {"mx", "qx"} & set(present):
            raise InputError(
                "A header such as 'LX', or the same one twice, is ambiguous: lx is survivors and "
                "Lx is time lived. Write each in its own case, or give kind (--mortality-kind)."
            )
        contents.notes.append("lx and Lx cannot be told apart by their headers, and are not used.")
        contents.series = [one for one in contents.series if one.measure not in ("lx", "Lx")]


def _life_table(contents: Contents, found: dict[str, Series], kinds: list[str]) -> _Found:
    labels = found[kinds[0]].labels
    columns = {name: contents.numbers(one) for name, one in found.items() if one.labels == labels}
    late = min(map(first_age, labels)) > 0
    beside = "qx" in columns and ("mx" in columns or (late and columns.keys() & {"lx", "Lx"}))
    if beside and (per_of(found["qx"].name) or per_of(found["qx"].units)):
        del columns["qx"]  # only the table's own kind is divided by its base
        kinds.remove("qx")
    if "qx" in columns and "lx" in columns:
        plausibility.refuse_sampled_ages(labels, columns["qx"], columns["lx"])
    witness = next((name for name in ("lx", "qx", "Lx") if name in columns), None)
    if "mx" in columns and witness:
        base = contents.base(found["mx"], "mortality") or 1
        rates = [None if rate is None else rate / base for rate in columns["mx"]]
        if not plausibility.rates_fit(labels, rates, witness, columns[witness]):
            unfit = _unfit(found["mx"], rates, witness, columns[witness])
            note = f"mx does not fit {witness}, so {unfit} is not taken as mortality."
            contents.notes.append(note)
            kinds.remove(unfit)
            del columns[unfit]
    if late:  # then only these say how many live to that age
        kinds = [name for name in kinds if name in ("lx", "Lx") and name in columns] or kinds
        if "mx" in columns and kinds[0] != "mx" and contents.base(found["mx"], "mortality"):
            del columns["mx"]
    if len(kinds) == 1:
        name, has_others = fold(found[kinds[0]].name), "other" in contents.measures()
        plausibility.refuse_another_measure(name, kinds[0], labels, columns[kinds[0]], has_others)
    return _Found(found[kinds[0]], kinds[0], columns)


def _unfit(mx: Series, rates: Numbers, witness: str, values: Numbers) -> str:
    """Which of two columns that disagree to do without, if that is plain.

    mx may be fertility. What is called a death rate, beside a qx of its own size, is just that.
    """
    if plausibility.like_fertility(mx.labels, rates):
        return "mx"
    is_like_qx = all(m <= 3 * q for m, q in zip(rates, values, strict=True) if m and q)
    if witness == "qx" and is_like_qx and "rate" in fold(mx.name):
        return "qx"
    raise InputError(
        f"mx is not the death rate that {witness} implies: it may be per 1,000 (--mortality-per "
        f"1000), or fertility. To use only one of the two, say kind='mx' or kind={witness!r} "
        "(--mortality-kind)."
    )


def _fertility(contents: Contents) -> _Found:
    asked = contents.options.kind
    order = ("daughters", "asfr") if asked == "daughters" else ("asfr", "daughters")
    series = contents.find(*order) or _counts(contents, "births") or _maternity(contents)
    series = series or contents.need(None)
    of_girls = series.measure == "births" and "female births" in fold(series.name)
    kind = "daughters" if of_girls or "daughters" in (asked, series.measure) else "asfr"
    if asked == "asfr" and kind == "daughters":
        raise InputError(f"{series.name!r} counts daughters only. Give kind='daughters'.")
    if series.measure == "births":
        found = _rates_from_counts(contents, series, kind)
    else:
        found = _Found(series, kind, {kind: contents.numbers(series)})
    if any(one.measure not in (None, *MEASURES["fertility"]) for one in contents.series):
        _fill_infertile_ages(contents, series, found.columns[kind])
    official = contents.from_un or re.search("lexis|united nations", fold(contents.layout.title))
    if asked == "daughters" and official and measure_of(series.name) != "daughters":
        raise InputError(
            "The UN and the Human Fertility Database count births of both sexes, so give srb "
            "(--srb 1.05) and not daughters. If you have changed the rates to count daughters, "
            "head their column 'daughters'."
        )
    return found


def _maternity(contents: Contents) -> Series | None:
    """A column `mx` that is fertility, as in ecology."""
    series = contents.find("mx")
    if series is None or not re.fullmatch(r"m ?x?", fold(series.name)):
        return None
    values = contents.numbers(series)
    witness = contents.find("lx", "qx", "Lx")
    if not plausibility.like_fertility(series.labels, values):
        return None
    if witness and witness.labels == series.labels:
        kind, column = witness.measure or "", contents.numbers(witness)
        if plausibility.rates_fit(series.labels, values, kind, column):
            return None
    contents.notes.append(f"The column {series.name!r} is taken as fertility.")
    return series


def _fill_infertile_ages(contents: Contents, series: Series, values: Numbers) -> None:
    """Beside other schedules, fertility is left blank at the ages that have none."""
    ages = [age for age, _ in plausibility.by_age(series.labels, values)]
    for i, (label, cell) in enumerate(zip(series.labels, series.cells, strict=True)):
        is_outside = ages and not ages[0] <= first_age(label) <= ages[-1]
        if is_outside and is_missing(cell.text) and not is_error(cell.text):
            values[i] = Fraction(0)
            contents.notes.append(
                f"Fertility is blank, and taken as 0, outside the groups that start at ages "
                f"{brief(ages[0])} to {brief(ages[-1])}."
            )
