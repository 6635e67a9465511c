"""Ages as offices print them: in codes, in any language, inside names, and with subtotals."""

import html
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

from lotka.errors import unaccented
from lotka.io.cells import Native, is_date, is_error
from lotka.io.headers import fold, sex_in, without_code
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.schedules.age_groups import Label, groups_of, parse_label
from lotka.schedules.table import MAX_GROUPS

_UNSTATED = Fraction(-1)
"""The first age of an open group that starts wherever the others end."""
_OPEN_CLASS = re.compile(r"(?:y )?open(?: ended)?(?: age)?(?: class| group| interval)?")
_FOOTNOTE = re.compile(
    r"\s*(?:\*+|\(\w\)|\[(?:note )?\w{1,2}\]|(?<=[a-z]{2}) \d{1,2}|(?<=\d\d)\d\))$"
)
_DECORATED = re.compile(r"^\[([^,;]+)\]$|^\.+(\w+ \w+ .*)")
"""A label in square brackets, or one of several words that is indented with dots."""
_OTHER_NUMBERS = re.compile(r"(?<=\d years)(?: \d{1,2})+$|\([^()]*\bper \d[^()]*\)")
"""Numbers in a label that are no ages: those of footnotes, and the base of the rates."""
_TOTALS = unaccented(
    "totals?|overall|tot|all|sum|tfr|total[et]|totaal|tod[ao]s|tous|ensemble|insgesamt|gesamt|zusammen|"
    "alle|i alt|yhteensä|ogółem|razem|celkem|всего|итого|計|合計|総数|总计|合计|계|합계"
)
TOTAL = re.compile(rf"(?:grand |sub ?)?(?:{_TOTALS})\b.*|tt?|allages?")
_NO_GROUP = re.compile(
    r"(?:age )?(?:unk|unknown|not stated|ns|not known|unspecified)(?: age)?"
    rf"|gfr|[gn]rr|cbr|mac|r[0o]?|g|\D* (?:{_TOTALS})|(?:mean|median|average|general)\b\D*"
    r"|crude\b.*|.*\b(?:ratio|share of|reproduction rate)\b.*"
)
_WORD = re.compile(r"[^\W\d_]+")
_LINK = re.compile(r"\d(?:[^\d\n]* )?([^\W\d_]+) *(?=\d)")
"""The last word between two ages. It can be passed over in "5 bis 9", but not in "bis 4"."""
_SHORT_UNITS = {"day", "days", "week", "weeks", "month", "months"}
_IN_NAME = re.compile(
    r"(?:(?:\b(?:under|below|less than|lt|over|older than|ge)|<|>=?) ?(?:the age of )?)?"
    r"(?<![\d,])(?<!per )\d{1,3}(?: ?(?:to|[-–~ ]) ?\d{1,3})?(?![\d,])(?: ?(?:years?|yrs?))?"
    r"(?:\+|(?<=\d)p\b| ?(?:plus|(?:and |or )?(?:over|older|above|more|up)\b))?",
    re.IGNORECASE,
)


@lru_cache(2 * MAX_GROUPS, typed=True)
def age_of(text: str) -> Label | None:
    """The age group that a cell names, which may have a code before it or a footnote after it.

    >>> [age_of(text).form for text in ("&lt;1 year", "A15: 15-19", "85+ (a)", "Y_OPEN")]
    ['under', 'range', 'over', 'over']
    """
    if label := parse_label(text):
        return label
    if isinstance(text, Native) and re.fullmatch(r"\d+/\d+", text):  # a Fraction, and so no date
        return Label("bare", Fraction(text), Fraction(text), text)
    plain = _DECORATED.sub(r"\1\2", html.unescape(without_code(text[:200])).strip())
    if _OPEN_CLASS.fullmatch(fold(plain)):
        return Label("over", _UNSTATED, _UNSTATED, text.strip())
    label = parse_label(plain.replace("～", "-")) or parse_label(_FOOTNOTE.sub("", plain))
    return label._replace(text=text.strip()) if label else None


def is_summary(text: str) -> bool:
    """Whether a cell among the ages stands for a total, an average or those of unknown age."""
    words = fold(without_code(text))
    return bool(TOTAL.fullmatch(words) or _NO_GROUP.fullmatch(words))


def is_worded_age(text: str) -> bool:
    """Whether a cell has one or two small numbers among words, as an age in any language has.

    A dash may serve for a word, as in "-14".
    """
    pattern = r"[^\d:#]*\d{1,3}(?:[^\d:]+\d{1,3})?[^\d:]*"
    has_words = len(text) < 200 and (_WORD.search(text) or text[:1] in "-–") and not is_error(text)
    return bool(has_words and re.fullmatch(pattern, _OTHER_NUMBERS.sub("", text)))


def first_age(label: Label) -> Fraction:
    """The age at which a group starts."""
    return Fraction(0) if label.form == "under" else label.first


def labels_of(texts: Sequence[str]) -> list[Label | None]:
    """A column of ages, in any language. None stands for a cell that is no age.

    Words that most cells share say nothing of any one group, and are passed over. Other words
    are understood only at the two ends, where they can but mean "under" and "and over".

    >>> [label.form for label in labels_of(["1歳未満", "1～4歳", "5～9歳", "10～14歳", "15歳以上"])]
    ['under', 'range', 'range', 'range', 'over']
    """
    found = {text: age_of(text) for text in dict.fromkeys(texts) if not is_summary(text)}
    worded = [text for text in found if not (found[text] or is_date(text)) and is_worded_age(text)]
    if worded:
        aged = [unaccented(text) for text in found if found[text] or re.search(r"\d", text)]
        counts = Counter(word for text in aged for word in {*_WORD.findall(text)})
        common = {word for word, count in counts.items() if 2 * count > len(aged) or sex_in(word)}
        shared = {word for word in common if word not in _SHORT_UNITS or counts[word] == len(aged)}
        links = set(_LINK.findall("\n".join(aged)))
        found |= {text: _without_words(text, shared, links) for text in worded}
        known = [label for label in found.values() if label and label.first != _UNSTATED]
        found |= {text: at_an_end(text, known) for text in worded if known and not found[text]}
    return list(map(found.get, texts))


def _without_words(text: str, shared: set[str], links: set[str]) -> Label | None:
    words = shared if re.search(r"\d\D+\d", text) else shared - links
    plain = unaccented(_OTHER_NUMBERS.sub("", text))
    rest = _WORD.sub(lambda word: " " if word[0] in words else word[0], plain)
    rest = re.sub(r"\(\W*\)|_", " ", rest).strip(" ,")
    rest = rest if text.lstrip()[0] == "-" else rest.lstrip(" ,-")  # "-14" is not 14
    label = parse_label(re.sub(r"(?<=\d) +(?=\d)", "-", rest))
    return label._replace(text=text.strip()) if label else None


def at_an_end(text: str, others: list[Label]) -> Label | None:
    """The group that numbers among unknown words must be, if it adjoins the others."""
    age, *more = map(Fraction, re.findall(r"\d+", text))
    following, oldest = min(others, key=first_age), max(others, key=first_age)
    youngest = first_age(following)
    if any(word in _SHORT_UNITS or is_summary(word) for word in _WORD.findall(fold(text))):
        return None
    if more:  # a unit may be written in the first range alone
        fits = more[0] + 1 == youngest and more[0] - age == following.last - following.first
        return Label("range", age, more[0], text.strip()) if fits else None
    is_last_age = age + 1 == youngest and (age > 8 or following.form == "range")
    if age == youngest > 0 or is_last_age:
        return Label("under", youngest, youngest, text.strip())
    if oldest.form != "over" and oldest.first < age <= oldest.last + 10:
        return Label("over", age, age, text.strip())
    return None


def split_name(name: str) -> tuple[str, Label] | None:
    """What a column's name says besides an age, and that age.

    >>> rest, label = split_name("fertility_rate_15_19")
    >>> rest, label.first, label.last
    ('fertility rate', Fraction(15, 1), Fraction(19, 1))
    """
    if label := age_of(name):
        return "", label
    spaced = re.sub(r"[_.]", " ", name[:300])
    for match in reversed(list(_IN_NAME.finditer(spaced))):
        written = re.sub(r"the age of|(?<=older) than", "", match[0].lower())
        if label := parse_label(re.sub(r"(?<=\d)p$", "+", re.sub(r"(?<=\d) (?=\d)", "-", written))):
            rest = f"{spaced[: match.start()]} {spaced[match.end() :]}"
            rest = re.sub(r"\b(?:at )?(?:aged?|ages|years?|old)\b", "", rest, flags=re.IGNORECASE)
            return " ".join(rest.split()), label._replace(text=name)
    return None


def with_open_class(labels: list[Label], known: Sequence[bool]) -> list[Label]:
    """The labels, with a first age for an open group that has none: where the known values end."""
    if all(label.first != _UNSTATED for label in labels):
        return labels
    closed = [one for one, has in zip(labels, known, strict=True) if has and one.form != "over"]
    start = Fraction(0)
    if closed:
        last = max(closed, key=lambda label: (first_age(label), label.last))
        younger = [one for one in closed if first_age(one) < last.first >= one.last]
        pair = [*sorted(younger, key=first_age)[-1:], last]
        is_run = younger and pair[0].form == last.form  # which shows the width, or where "5-9" ends
        start = Fraction(groups_of(pair, 2, closed=True).edges[-1] if is_run else _end(last, 1))
    return [Label("over", start, start, a.text) if a.first == _UNSTATED else a for a in labels]


def spans_a_life(labels: Iterable[Label]) -> bool:
    """Whether the groups say that they run without a gap from birth to an open group of the old.

    >>> [spans_a_life(map(age_of, ages)) for ages in (["0-49", "50+"], ["0", "20", "50+"])]
    [True, False]
    """
    reached: set[Limit] = {Fraction(0)}
    for label in sorted(labels, key=first_age):
        if first_age(label) in reached and (label.form != "over" or label.first >= 40):
            reached |= {_end(label, 0), _end(label, 1)}
    return INF in reached


def repeated_groups(labels: Sequence[Label], known: Sequence[bool]) -> set[int]:
    """The positions of the groups whose ages a chain of finer or better known groups covers.

    Offices print 15-19 beside 15, 16 and so on, or an empty 80+ beside 80-89 and 90+. Nothing is
    returned if the groups overlap in any other way, which is an error.
    """
    if all(label.form == "bare" for label in labels):
        return set()
    order = sorted(range(len(labels)), key=lambda i: first_age(labels[i]))
    if not any(known) or not any(_overlap(labels[i], labels[j]) for i, j in pairwise(order)):
        return set()
    for past in (1, 0):  # "15-19" ends at 20, and "15-20" does too
        ends = [(first_age(label), _end(label, past)) for label in labels]
        filled = [i for i in order if known[i]]
        low, high = ends[filled[0]][0], max(ends[i][1] for i in filled)
        chains: dict[Limit, list[int]] = {low: []}  # the longest that reaches each age
        for i in filled:
            start, end = ends[i]
            if start in chains and len(chains[start]) >= len(chains.get(end, ())) and end > start:
                chains[end] = [*chains[start], i]
        chain = {ends[i] for i in chains.get(high, ())}
        others = {*order} - {*chains.get(high, ())}
        if chain and all(_holds_one(ends[i], chain) for i in others if known[i]):
            return {i for i in others if ends[i][0] < high and ends[i][1] > low}
    return set()


def _overlap(label: Label, later: Label) -> bool:
    start = first_age(later)
    return label.form == "over" or start == first_age(label) or start < label.last


def _end(label: Label, past: int) -> Limit:
    if label.form == "over":
        return INF
    return label.last + {"range": past, "bare": 1, "dash": 1}.get(label.form, 0)


def _holds_one(group: tuple[Fraction, Limit], chain: set[tuple[Fraction, Limit]]) -> bool:
    return group not in chain and any(group[0] <= a and b <= group[1] for a, b in chain)
