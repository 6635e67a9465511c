"""What the name of a column says about it."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from lotka.errors import unaccented

AMBIGUOUS = "LX"
"""The measure of a column that may be either lx or Lx."""

_AGE = r"(?:ages?|alter|edad|idade|eta|leeftijd|x)"
_KEYS = {
    "start": rf"{_AGE} ?(?:gro?u?p )?(?:grp ?)?(?:start|from|lower|min|begin)"
    r"|(?:start|lower|starting) age",
    "end": rf"{_AGE} ?(?:gro?u?p )?(?:end|to|upper|max)|(?:end|upper) age",
    "span": rf"{_AGE} ?(?:gro?u?p )?(?:grp ?)?(?:span|width)|width|span|age interval n",
    "age": rf"(?:exact |mother s |maternal |groupe d |grupo de |classe d )?{_AGE}"
    r" ?(?:groups?|grp|class|band|range|interval|category|label|sgruppe)?"
    r"(?: (?:x|of (?:the )?(?:mother|woman|women)|(?:in )?(?:years?|months|weeks|days)))?",
    "place": r"location|loc ?id|iso ?[23]?(?: alpha)?(?: code)?|(?:country|location) ?(?:code|name)"
    r"|country(?: or area)?|code|name|place|region|area|geo|entity|pop ?name|cntry|state"
    r"|region subregion country or area",
    "year": r"years?|time|period|time period|reference date.*|calendar year|cohort|jahr|annee|ano",
    "sex": r"sex|gender|sexe|sexo|geschlecht",
    "variant": r"variant|scenario",
    "measure": r"measure|variable|indicator|series|quantity|statistic",
}
_SEXES = {
    "female": r"females?|wom[ae]n|f|w|girls|femmes|mujeres|frauen|weiblich",
    "male": r"males?|m[ae]n|m|boys|hommes|hombres|manner|mannlich",
    "total": r"total|both(?: sexes)?(?: combined)?|all|persons|t|b",
}
_UNITS = ("all", "persons")  # which mean both sexes only in a column of sexes
_MEASURES = {
    "other": r"percent ?asfr|pasfr|survival rat(?:io|e)|probability of surviving|ratio|share"
    r"|error|\b(?:cumulat\w+|log|log10|ln|logit)\b"
    r"|\b(?:se|sd|ci|lower|upper|id|index|sort ?order|notes?|tfr)\b",
    "qx": r"probabilit(?:y|ies) of (?:dying|death)|(?:death|mortality) probabilit|^n?q$",
    "daughters": r"daughters?|maternity|female births? rate",
    "asfr": r"\basfrs?\b|fertility|fecundity|birth ?rates?|births per|^(?:n ?)?[fb] ?x$|^fert$",
    "mx": r"(?:death|mortality) ?rates?|deaths per|^mortality|^hazard|\basdr\b|\basmr\b|^mu(?: x)?$"
    r"|^m$",
    "ex": r"life expectancy|expectation of life",
    "lx": r"survivors|survivorship|^survival$|number surviving",
    "exposure": r"exposures?|person years|at risk|^py$",
    "deaths": r"deaths?\b|^d$",
    "births": r"\bbirths\b",
    "population": r"\bpop(?:ulation|s)?\b|^(?:n ?)?[nk] ?x?$|^counts?$|^number$",
}
_SYMBOL = re.compile(r"(?:^|(?<=[\s_(]))([nN]|\d+)?_?([A-Za-z])[_ ]?(?:[xX]|\([xXa](?:, ?[nN])?\))")
_BASES = {
    "cent": 100,
    "hundred thousand": 100_000,
    "ten thousand": 10_000,
    "hundred": 100,
    "thousand": 1000,
    "mille": 1000,
    "mil": 1000,
    "million": 10**6,
    "100k": 100_000,
}
_PER = re.compile(rf"(?:per|pour|por|je|/|x) ?(10{{0,2}}(?: 000)+|10{{2,6}}|{'|'.join(_BASES)})\b")
_MULTIPLES = {
    10**6: r"\bmillions?\b",
    1000: r"\b(?:thousands?|(?:x ?)?1? ?000 ?s?)\b",
}
_YEAR = re.compile(r"[xy]?((?:1[5-9]|2[0-3])\d\d)(?:[-–_/.](\d{4})|([-+]))?", re.IGNORECASE)


class Meaning(NamedTuple):
    """What a column of values holds, as far as its name tells."""

    measure: str | None = None
    sex: str | None = None
    year: str | None = None


@lru_cache(4096)
def fold(text: str) -> str:
    """Lower-case words without accents or punctuation.

    >>> fold(" Côte d'Ivoire*")
    'cote d ivoire'
    """
    return " ".join(re.findall(r"[^\W_]+", unaccented(text[:300])))


def key_of(name: str) -> str | None:
    """Whether the column gives the age, place, year, sex and so on, rather than values."""
    for words in (fold(name), fold(without_remark(name))):
        for key, pattern in _KEYS.items():
            if re.fullmatch(pattern, words):
                return key
    return None


def sex_of(text: str) -> str | None:
    """The sex that a cell names: "female", "male" or "total"."""
    words = fold(text)
    return next((sex for sex, pattern in _SEXES.items() if re.fullmatch(pattern, words)), None)


def sex_in(text: str) -> str | None:
    """The one sex that a longer name or a title speaks of."""
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    words = re.sub(r"^pop(?=female|male|total)", "pop ", words)
    words = re.sub(r"per [\d ]+\w+", "", words)
    found = {sex_of(word) for word in words.split() if len(word) > 2 and word not in _UNITS} - {
        None
    }
    return found.pop() if len(found) == 1 else None


def years_of(text: str) -> tuple[int, int] | None:
    """The first and last year of a label such as "2005", "2000-2005" or "1959+"."""
    match = _YEAR.fullmatch(text.strip().replace(" ", ""))
    return (int(match[1]), int(match[2] or match[1])) if match else None


def per_of(text: str) -> int | None:
    """The base of the rates that a name or title states.

    >>> per_of("Births per 1,000 women"), per_of("Deaths, 2005")
    (1000, None)
    """
    if "‰" in text or re.search(r"\b1,?000 ?\*? ?n?[qm]_?\(?x", text, re.IGNORECASE):
        return 1000
    spelt = re.sub(r"(?<![\d ]) ?%[)\]]|(?<![\d ]) ?%$", " per cent", text[:300].strip())
    if match := _PER.search(fold(spelt.replace("/", " per "))):
        return _BASES.get(match[1]) or int(match[1].replace(" ", ""))
    return None


def multiple_of(text: str) -> int:
    """How many people a count of 1 stands for, by its name.

    >>> multiple_of("Population (thousands)"), multiple_of("Deaths, '000"), multiple_of("Deaths")
    (1000, 1000, 1)
    """
    return next((size for size, words in _MULTIPLES.items() if re.search(words, fold(text))), 1)


def without_remark(name: str) -> str:
    """A name up to its first bracket."""
    return re.sub(r"[(\[].*", "", name[:300])


def measure_of(name: str) -> str | None:
    """The measure that a name speaks of. Only in lx and Lx does the letter case matter.

    >>> [measure_of(name) for name in ("nMx", "l(x)", "5Lx", "LX", "Death rate", "colour")]
    ['mx', 'lx', 'Lx', 'LX', 'mx', None]
    """
    name = unicodedata.normalize("NFKC", name[:300]).strip().lstrip("# ")
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    words = re.sub(r"^pop(?:female|male|total|f|m)$", "pop", words)
    if re.search(_MEASURES["other"], words):
        return "other"
    if name in ("l", "L"):
        return name + "x"
    for match in _SYMBOL.finditer(name):
        if name[match.end() : match.end() + 1].isalpha():
            continue
        width, letter = match[1], match[2]
        if letter in "lL":
            if width or match[0].lstrip("_").startswith(("Lx", "L_x", "L(x", "L x", "L(a")):
                return "Lx"
            return "lx" if letter == "l" else AMBIGUOUS
        if letter.lower() in "mqade":
            return letter.lower() + "x"
        if letter.lower() in "tps":
            return "Tx" if letter in "tT" else "other"
    return next((kind for kind, pattern in _MEASURES.items() if re.search(pattern, words)), None)


def meaning_of(name: str) -> Meaning:
    """The measure, sex and year in the name of a column of values."""
    if years_of(name):
        return Meaning(year=name.strip().lstrip("XYxy"))
    year = re.search(r"(?<![\d,.])(?:1[6-9]|2[01])\d\d(?:[-–]\d{4})?(?![\d,.])", name[:300])
    return Meaning(measure_of(name), sex_in(name), year[0] if year else None)
