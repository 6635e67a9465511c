"""Age labels as people write them, and the groups that a column of them describes."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any, Literal, NamedTuple, cast

from lotka.errors import InputError, unaccented
from lotka.notation.arguments import is_array
from lotka.numerics.arithmetic.exact import INF, Limit, brief, limit, nonnegative


class Label(NamedTuple):
    """One age label. `first` and `last` are its numbers as written; they differ only in a range."""

    form: Literal["bare", "range", "interval", "over", "under", "dash"]
    first: Fraction
    last: Fraction
    text: str


class Groups(NamedTuple):
    """Adjoining age groups. Group i has the label at position `order[i]`."""

    order: tuple[int, ...]
    edges: tuple[Limit, ...]
    bare_end: bool
    notes: tuple[str, ...]


_WRITTEN = (str, Label)
_INFANCY = [(Fraction(0), Fraction(1)), (Fraction(1), Fraction(4))]
_AGE = r"(\d{1,12}(?:[.,]\d{1,24})?)"
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−~_"), "-")
_UNITS = re.compile(
    r"(?<![^\W\d_])(?:of age|aged?s?|years?|yrs?|y|old|ans?|jahre?n?|anos?|ann[io]|jaar|ar"
    r"|lata?|roky?|let|года?|лет)(?![^\W\d_])\.?|^age(?=[lg][te])"
)
_SPELT = {"infant": "<1", "infants": "<1", "under one": "<1", "less than one": "<1"}
_ABOVE = r"(?:over|older|above|more|up|plus|mas|mais|mehr|alter|piu)"
_BELOW = r"(?:under|younger|below|less)"
_FORMS: tuple[tuple[re.Pattern[str], str, int], ...] = tuple(
    (re.compile(pattern), form, shift)
    for pattern, form, shift in (
        (r"(\d{1,12}(?:[.,]\d{1,24})?(?:e[-+]?0?\d)?)", "bare", 0),
        (rf"(?:from |de |von )?{_AGE} ?(?:-+|to?|through|a|bis) ?{_AGE}", "range", 0),
        (rf"\[ ?{_AGE} ?[,;-] ?{_AGE} ?[)\[]", "interval", 0),
        (rf"{_AGE} ?(?:-|to|bis) ?(?:<|under|unter) ?{_AGE}", "interval", 0),
        (rf"{_AGE} ?(?:\+|(?:(?:and|or|&|et|ou|o|e|und) ?)?{_ABOVE})", "over", 0),
        (rf"\[?{_AGE} ?[,;-] ?(?:inf|∞|ω|w)[)\[]?", "over", 0),
        (rf"(?:>=|≥|>|\+|over|older|above|ge|open ?-?) ?{_AGE}", "over", 0),
        (rf"(?:<|under|below|less than|younger than|lt|unter|moins de) ?{_AGE}", "under", 0),
        (rf"(?:<=|≤|le) ?{_AGE}", "under", 1),
        (rf"{_AGE} ?(?:and|or|&) ?{_BELOW}", "under", 1),
        (rf"{_AGE} ?-", "dash", 0),
    )
)


def parse_label(text: str) -> Label | None:
    """Read an age label, or return None if the text is not one.

    >>> [parse_label(text).form for text in ("7", "15 to 19", "85 and over", "<1")]
    ['bare', 'range', 'over', 'under']
    """
    if len(text) > 60:
        return None
    plain = unaccented(text, "NFD").translate(_DASHES)
    plain = " ".join(_UNITS.sub(" ", plain.removeprefix("y-")).split()).strip("'\"= ")
    for pattern, form, shift in _FORMS:
        if match := pattern.fullmatch(_SPELT.get(plain, plain)):
            numbers = [Fraction(part.replace(",", ".")) + shift for part in match.groups()]
            return Label(form, numbers[0], numbers[-1], text.strip())  # type: ignore[arg-type]
    return None


def group_label(start: Limit, end: Limit) -> str:
    """The usual label of the ages from `start` up to `end`.

    >>> group_label(Fraction(15), Fraction(20)), group_label(Fraction(85), INF)
    ('15-19', '85+')
    """
    if end == INF:
        return f"{brief(start)}+"
    if start % 1 or end % 1:
        return f"[{brief(start)}, {brief(end)})"
    return brief(start) if end == start + 1 else f"{brief(start)}-{brief(end - 1)}"


def spans(edges: Sequence[Limit]) -> Iterator[tuple[Fraction, Limit]]:
    """The start and end of each group. Only the last end can be infinite."""
    return cast("Iterator[tuple[Fraction, Limit]]", pairwise(edges))


def edges_of(ages: Any, what: str, most: int) -> list[Limit]:
    """The rising ages that bound up to `most` groups, as a user lists them. The last may be inf."""
    if not is_array(ages):
        raise InputError(f"{what} must be a list of rising ages, such as range(0, 101, 5).")
    edges = [limit(age, "An age") for age in islice(ages, most + 2)]
    if not 2 <= len(edges) <= most + 1 or edges[0] < 0:
        raise InputError(
            f"{what} must be rising ages, none negative, that make at least one group and at most "
            f"{most:,}."
        )
    for age, following in pairwise(edges):
        if not age < following:
            raise InputError(
                f"{what} must rise, but {brief(following)} comes after {brief(age)}. Give rising "
                "ages, such as [0, 15, 65]."
            )
    return edges


def starts_of(ages: Any, most: int) -> list[Fraction]:
    """The same for ages at which groups start. The last group is open, with or without an inf."""
    if is_array(ages):
        ages = list(islice(ages, most + 2))
        ages += [] if ages and limit(ages[-1], "An age") == INF else [INF]
    return [start for start, _ in spans(edges_of(ages, "ages", most))]


def groups_of(ages: Sequence[object], count: int, *, closed: bool) -> Groups:
    """The groups of `count` values, from a label or first age for each, or from their edges.

    If `closed`, as for fertility, a group without a stated end takes its neighbour's width.
    """
    if len(ages) == count + 1:
        endless = ages[-1] in (INF, "inf")
        edges = [_edge(age, count) for age in (ages[:-1] if endless else ages)]
        for edge, following in _falls(edges):
            raise InputError(f"Edges must rise, but {brief(following)} follows {brief(edge)}.")
        return _between([*edges, INF] if endless else [*edges], closed, bare_end=False)
    if len(ages) != count:
        raise InputError(
            f"The table has {len(ages)} ages for {count} values. Give one label for each "
            "value, or the edges of the groups, which are one more."
        )
    if not any(isinstance(age, _WRITTEN) for age in ages):
        starts = [nonnegative(age, "An age") for age in ages]
        if not _falls(starts):
            return _between([*starts, INF], closed, bare_end=not closed)
    return _joined([_label(age) for age in ages], closed)


def _falls(ages: list[Fraction]) -> list[tuple[Fraction, Fraction]]:
    """The neighbours that do not rise. Whole numbers compare far faster than fractions."""
    ratios = enumerate(pairwise(map(Fraction.as_integer_ratio, ages)))
    return [(ages[i], ages[i + 1]) for i, ((a, b), (c, d)) in ratios if c * b <= a * d]


def _label(age: object) -> Label:
    if isinstance(age, Label):
        return age
    if not isinstance(age, str):
        return Label("bare", exact := nonnegative(age, "An age"), exact, brief(exact))
    if label := parse_label(age):
        return label
    raise InputError(f"{age!r} is not an age group. Write one as '7', '15-19' or '85+'.")


def _edge(age: object, count: int) -> Fraction:
    if not isinstance(age, _WRITTEN):
        return nonnegative(age, "An age")
    if (label := _label(age)).form != "bare":
        raise InputError(f"The table has {count + 1} age groups but {count} values.")
    return label.first


def _between(edges: list[Limit], closed: bool, bare_end: bool) -> Groups:
    """The groups between rising edges."""
    notes = _close(edges, None, brief(edges[-2])) if closed else []
    return Groups(tuple(range(len(edges) - 1)), tuple(edges), bare_end, tuple(notes))


def _joined(labels: Sequence[Label], closed: bool) -> Groups:
    """Sort labels and join them into groups, refusing gaps, overlaps and duplicates.

    "15-19" ends at 20, unless the ranges share their ends, as in "15-20", "20-25". "0-1" before
    "1-4" is the first year alone.
    """
    order = sorted(range(len(labels)), key=lambda i: (labels[i].first, labels[i].form != "under"))
    ordered = _without_dashes([labels[i] for i in order], closed)
    if [(one.first, one.last) for one in ordered[:2] if one.form == "range"] == _INFANCY:
        ordered[0] = ordered[0]._replace(form="interval")
    for label, following in pairwise(ordered):
        if label.first == following.first and (label.form == "under") == (
            following.form == "under"
        ):
            raise InputError(
                f"Age {brief(label.first)} comes twice, as {label.text!r} and {following.text!r}. "
                "Keep one row for each age group."
            )
    ends = _stated_ends(ordered)
    edges: list[Limit] = [ordered[0].first if ordered[0].form != "under" else Fraction(0)]
    for (label, following), end in zip(pairwise(ordered), ends, strict=False):
        start, nested = following.first, following.form == "under"
        if nested or end not in (None, start):
            gap = not nested and end is not None and end < start
            fault = "leave a gap" if gap else "overlap"
            remedy = "Add the missing ages" if gap else "Remove the row that repeats ages"
            raise InputError(
                f"The age groups {label.text!r} and {following.text!r} {fault}. "
                f"{remedy}, or correct the label."
            )
        edges.append(start)
    last = ordered[-1]
    edges.append(INF if last.form == "bare" else ends[-1] or INF)
    under = ordered[0].text if ordered[0].form == "under" else None
    notes = _close(edges, under, last.text) if closed else []
    return Groups(tuple(order), tuple(edges), last.form == "bare" and not closed, tuple(notes))


def _without_dashes(labels: list[Label], closed: bool) -> list[Label]:
    """Settle "12-": "and under" in a fertility table's first row, else "and onward"."""
    settled = [label._replace(form="bare") if label.form == "dash" else label for label in labels]
    first = labels[0]
    if closed and first.form == "dash" and len(labels) > 1 and labels[1].form != "dash":
        settled[0] = Label("under", labels[1].first, labels[1].first, first.text)
        if labels[1].first - first.first != 1:
            settled[0] = first._replace(form="interval", last=labels[1].first)
    return settled


def _stated_ends(labels: list[Label]) -> list[Limit | None]:
    """Where each label says that its group ends; None where only the next label can tell."""
    if all(label.form == "bare" for label in labels):
        return [None] * len(labels)
    ranges = [label for label in labels if label.form == "range"]
    steps = [b.first - a.last for a, b in pairwise(labels) if a.form == "range"]
    whole = all(label.first % 1 == 0 and label.last % 1 == 0 for label in ranges)
    past = 1 if whole and steps.count(Fraction(1)) >= steps.count(Fraction(0)) else 0
    ends: list[Limit | None] = []
    for label in labels:
        end: Limit | None = label.last + (past if label.form == "range" else 0)
        if label.form == "over":
            end = INF
        elif label.form == "bare":
            end = label.first + 1 if ranges and whole else None
        elif label.last + (past if label.form == "range" else 0) <= (
            0 if label.form == "under" else label.first
        ):
            raise InputError(
                f"The age group {label.text!r} is empty or reversed. Put the lower age first."
            )
        ends.append(end)
    return ends


def _close(edges: list[Limit], under: str | None, last: str) -> list[str]:
    """Give the open ends of a fertility table their neighbours' widths, in place.

    `under` is the first label if it is open below, as "<15" is. `last` is the last label.
    """
    over = edges[-1] == INF
    if len(edges) - 1 <= bool(under) + over:
        raise InputError(
            f"The fertility group {last!r} has no width, and no neighbour to take one "
            "from. Write it as a range, such as '15-49'."
        )
    changed: list[tuple[str, Limit, Limit]] = []
    if under:
        edges[0] = Fraction(max(0.0, 2 * edges[1] - edges[2]))
        changed.append((under, edges[0], edges[1]))
    if over:
        edges[-1] = 2 * edges[-2] - edges[-3]
        changed.append((last, edges[-2], edges[-1]))
    return [
        f"The fertility group {text!r} takes its neighbour's width: "
        f"from age {brief(start)} to {brief(end)}."
        for text, start, end in changed
    ]
