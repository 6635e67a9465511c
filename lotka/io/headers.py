"""What the name of a column says about it."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from lotka.errors import unaccented

AMBIGUOUS = "LX"
"""The measure of a column that may be either lx or Lx."""

_AGE_WORD = r"(?:ages?|alter|edad|idade|eta|leeftijd|alder|wiek|vek)"
_AGE = rf"(?:{_AGE_WORD}|xi?)"
_KEYS = {
    "start": rf"{_AGE} ?(?:gro?u?p )?(?:grp ?)?(?:start|from|lower|min|begin)"
    r"|(?:start|lower|starting) age",
    "end": rf"{_AGE} ?(?:gro?u?p )?(?:end|to|upper|max)|(?:end|upper) age",
    "span": rf"{_AGE} ?(?:gro?u?p )?(?:grp ?)?(?:span|width)|width|span|age interval n",
    "age": rf"(?:exact |mother s |maternal |groupe d |grupo de |classe d )?{_AGE}"
    r" ?(?:groups?|grp|class|band|range|interval|category|label|sgruppe)?"
    r"(?: (?:x|of (?:the )?(?:mother|woman|women)|(?:in )?(?:years?|months|weeks|days)))?"
    rf"(?: \d)?|{_AGE_WORD}(?:5|10)",
    "place": r"location|loc ?id|iso(?: ?\d.*| alpha)?(?: code)?|(?:country|location) ?(?:code|name)"
    r"|country(?: or area)?|code|name|place|region|area|geo|entity|pop ?name|cntry|state"
    r"|region subregion country or area|ref area|reference area|geography|geopolitical entity",
    "year": r"years?|time(?: ?label)?|period|time period|ref(?:erence)? (?:date|period).*"
    r"|calendar year|jahr|annee|ano",
    "cohort": r"cohort",
    "sex": r"sex|gender|sexe|sexo|geschlecht",
    "variant": r"variant|scenario",
    "measure": r"(?:measure|variable|indicator|series|element)s?(?: ?name)?|quantity|statistic"
    r"|indic(?: de)?",
}
_SEXES = {
    "female": r"females?|wom[ae]n|f|w|girls|femmes|mujeres|frauen|weiblich|fmle|fem(?:[ei]nino?)?"
    r"|femmine|vrouwen|mulheres|kvin[nd][eo]r|naiset|kobiety|женщины|女性?",
    "male": r"males?|m[ae]n|m|boys|hommes|hombres|manner|mannlich|mle|masculino?"
    r"|maschi|mannen|homens|menn|mænd|miehet|mezczyzni|мужчины|男性?",
    "total": r"totale?|both(?: sexes)?(?: combined)?|all|persons|t|b|btsx|insgesamt",
}
_UNITS = ("all", "persons")  # which mean both sexes only in a column of sexes
_MEASURES = {
    "other": r"percent ?asfr|pasfr|survival rat(?:io|e)|probability of surviv(?!\w+ to age x\b)"
    r"|\bratios?\b|share|error|\b(?:cumulat\w+|log|log10|ln|logit)\b"
    r"|\b(?:se|sd|ci|lower|upper|id|index|sort ?order|notes?|tfr|code$)\b",
    "qx": r"\bprob.*(?:dying|death|mort|muerte|morir)|(?:death|dying|mortality) ?(?:prob|risk)"
    r"|risk of (?:dying|death)|quotients? de mortalite|sterbewahrsch|^n?q$",
    "daughters": r"daughters?|maternity|female births? rate",
    "asfr": r"\basfrs?\b|fertility|fecundity|birth ?rates?|births per\b|^(?:n ?)?[fb] ?x$"
    r"|^fert$|fecondite|fecundidad",
    "mx": r"(?:death|mortality) ?rates?|deaths per\b|^mortality|^hazard|\basdr\b|\basmr\b"
    r"|^mu(?: x)?$|^m$",
    "ex": r"life expectancy|expectation of life|^lifexp$",
    "Tx": r"years lived (?:above|beyond|after)|^totpylived$",
    "Lx": r"years lived (?:between|in)|^pylived$",
    "lx": r"survivors|survivorship|^survival$|number surviving|number of lives|left alive",
    "exposure": r"exposures?|person years|at risk|^py$",
    "deaths": r"deaths?\b|^d$",
    "births": r"\bbirths\b",
    "population": r"^(?!.*\bper (?:10|thousand|cent)).*\bpop(?:ulation|s)?\b"
    r"|^(?:n ?)?[nk] ?x?$|^counts?$|^number$",
}
MATERNITY = re.compile(r"[mb] ?x?|.*\b[mb] ?x|fecundity\b.*")
"""An ecologist's names for the young of a female in each class."""
_CHIANG = {"Di": "deaths", "Pi": "population", "Mi": "mx", "qi": "qx"}
_PLAIN_COUNT = re.compile(r"counts?|number|no|n|persons")
_SEX_LETTER = re.compile(r"(?<![^\s_.])[mfMF](?![^\s_.])|(?<=[a-z])[MF]$")
_SYMBOL = re.compile(
    r"(?:^|(?<=[\s_(\[]))([nN]|\d+)?_?([A-Za-z])[_ ]?"
    r"(?:[xX]|(?<=[ql])y|(?<=[ql]_)y|\([xXa](?:, ?[nN])?\))"
)
_BASES = {
    "cent|hundred(?! thousand)": 100,
    "thousand|mil|mille|tusen": 1000,
    "ten thousand": 10_000,
    "hundred thousand|100 ?k|lakh": 100_000,
    "million": 10**6,
}
_PER = r"(?:per|pour|por|cada|je|pro|na|на|x) ?"
_POWER = r"(10{0,2}(?: 000)+|10{2,6})"
_MULTIPLES = {10**6: r"\bmillions?\b", 1000: r"\b(?:thousands?|(?:x ?)?1? ?000 ?s?)\b"}
_YEAR = re.compile(r"[xy]?((?:1[5-9]|2[0-3])\d\d)(?:[-–_/.](\d{4})|[-–/](\d\d)|[-+]|year)?", re.I)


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


def _words(name: str) -> str:
    """As `fold`, and with the words of a name such as "DeathRate" or "popFemale" set apart."""
    words = fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name))
    return re.sub(r"^pop(?=female|male|total|[fm]$)", "pop ", words)


def without_code(text: str) -> str:
    """The label of a cell that SDMX writes as a code and a label, such as "F: Females"."""
    return re.sub(r"^(?:[A-Z\d_+-]{1,30}|Sex|Age \([^():]*\)): +(?=\S)", "", text.strip())


def _spellings(name: str) -> list[str]:
    """The words of a name: whole, without a remark, and as each half of "CODE: Label"."""
    code = name.partition(":")[0] if without_code(name) != name.strip() else name
    parts = name, without_remark(name), without_code(name), code, name.partition("\\")[0]
    return [fold(part) for part in dict.fromkeys(parts)]


@lru_cache(4096)
def key_of(name: str) -> str | None:
    """Whether the column gives the age, place, year, sex and so on, rather than values."""
    for words in _spellings(name):
        for key, pattern in _KEYS.items():
            if re.fullmatch(pattern, words):
                return key
    return None


def may_name_ages(name: str) -> bool:
    """Whether a longer name speaks of ages, as "Ten-Year Age Groups" does, and not of a measure."""
    words = "age" if re.match(r"By age\b", name) else fold(name)
    is_other = re.search(r"\b(?:by|mean|median|average|id|mid|max|open|specific|adjusted)\b", words)
    has_word = re.search(rf"\b{_AGE_WORD}\b|^alters", words)
    return bool(has_word) and len(words.split()) < 7 and not is_other and not measure_of(name)


def names_value(name: str) -> bool:
    """Whether this is the one column of values of a long table, whatever they measure."""
    pattern = (
        r"(?:obs(?:ervation)? |fact|numeric ?)?(?:val(?:ue|eur|ore?)?|wert)(?:numeric)?|numeric"
    )
    return any(re.fullmatch(pattern, words) for words in _spellings(name))


def names_unit(name: str) -> bool:
    """Whether a column says in which unit the values are."""
    return bool(re.match(r"(?:units?|uom|scalar factor|metric)\b", fold(name)))


def position_of(name: str | int, header: Sequence[str], by_number: bool = True) -> int | None:
    """The index of the column that the user calls by this name, or by its number from 1."""
    text = str(name).strip()
    found = [i for i, cell in enumerate(header) if cell.strip() == text]
    found += [i for i, cell in enumerate(header) if fold(text) in filter(None, _spellings(cell))]
    if text.isdecimal() and not years_of(text):
        return int(text) - 1 if by_number and 0 < int(text) <= len(header) else None
    return found[0] if found else None


def sex_of(text: str) -> str | None:
    """The sex that a cell names: "female", "male" or "total"."""
    words = fold(without_code(text))
    return next((sex for sex, pattern in _SEXES.items() if re.fullmatch(pattern, words)), None)


def sex_in(text: str) -> str | None:
    """The one sex that a longer name or a title speaks of."""
    words = re.sub(r"per [\d ]+\w+", "", _words(text)).split()
    telling = [word for word in words if word not in _UNITS and (word[2:] or not word.isascii())]
    found = set(filter(None, map(sex_of, telling)))
    found = found - {"total"} or found  # as in "Total females"
    return found.pop() if len(found) == 1 else None


def years_of(text: str) -> tuple[int, int] | None:
    """The first and last year of a label such as "2005", "2000-2005", "2010/12" or "1959+"."""
    if not (match := _YEAR.fullmatch(text.strip().replace(" ", ""))):
        return None
    first = int(match[1])
    if match[3]:
        later = (int(match[3]) - first) % 100
        return (first, first + later) if 0 < later <= 10 else None
    return first, int(match[2] or first)


def per_of(text: str) -> int | None:
    """The base of the rates that a name or title states.

    >>> per_of("Births per 1,000 women"), per_of("Deaths, 2005")
    (1000, None)
    """
    spelt = re.sub(r"(?<![\d ]) ?%[)\]]|(?<![\d ]) ?%$", " per cent", text[:300].strip())
    spelt = re.sub(r"\d ?per ?cent", "", spelt, flags=re.IGNORECASE)  # as in "3 percent interest"
    words = _words(spelt.replace("/", " per ").replace("‰", " per mille "))
    if match := re.search(rf"{_PER}{_POWER}\b|\b{_POWER}(?<=000) ?n?[qm] ?x", words):
        return int((match[1] or match[2]).replace(" ", ""))
    return next((n for name, n in _BASES.items() if re.search(rf"{_PER}(?:{name})\b", words)), None)


def multiple_of(text: str) -> int:
    """How many people a count of 1 stands for, by its name.

    >>> multiple_of("Population (thousands)"), multiple_of("Deaths, '000"), multiple_of("Deaths")
    (1000, 1000, 1)
    """
    return next((size for size, words in _MULTIPLES.items() if re.search(words, fold(text))), 1)


def without_remark(name: str) -> str:
    """A name up to its first bracket."""
    return re.sub(r"[(\[].*", "", name[:300])


@lru_cache(4096)
def measure_of(name: str) -> str | None:
    """The measure that a name speaks of. Only in lx and Lx does the letter case matter.

    >>> [measure_of(name) for name in ("nMx", "l(x)", "5Lx", "LX", "Death rate", "colour")]
    ['mx', 'lx', 'Lx', 'LX', 'mx', None]
    """
    name = unicodedata.normalize("NFKC", name[:300]).strip().lstrip("# ")
    words = _words(name)
    if re.search(_MEASURES["other"], words):
        return "other"
    if name in ("l", "L"):
        return name + "x"
    if name in _CHIANG:
        return _CHIANG[name]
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


@lru_cache(4096)
def meaning_of(name: str) -> Meaning:
    """The measure, sex and year in the name of a column of values."""
    if years_of(name):
        return Meaning(year=name.strip().lstrip("XYxy"))
    undated = re.sub(r"\b\d\d?\.\d\d?\.", "", name[:300])  # as in 31.12.2020
    year = re.search(r"(?<![\d,.])(?:1[6-9]|2[01])\d\d(?:[-–]\d{4}|\.[01]\d)?(?![\d,.])", undated)
    measure, sex = measure_of(name), sex_in(name)
    is_sum = (measure, sex) == ("Tx", "total")  # over the ages, and not over the sexes
    return Meaning(measure, None if is_sum else sex, year[0] if year else None)


def meanings_of(names: Sequence[str]) -> list[Meaning]:
    """The meanings of names that stand side by side, and so explain each other.

    M and F are sexes if both occur. Beside Ax and ax, the capitals are an actuary's functions.

    >>> [meaning[:2] for meaning in meanings_of(["qx_m", "qx_f", "m"])]
    [('qx', 'male'), ('qx', 'female'), ('mx', None)]
    """
    found = [meaning_of(name) for name in names]
    lettered = {
        i: (_SEX_LETTER.sub("", name, 1).strip(" _."), match[0].lower())
        for i, name in enumerate(names)
        if (match := _SEX_LETTER.search(name))
    }
    for i, (rest, letter) in lettered.items():
        if rest != "x" and {(rest, "m"), (rest, "f")} <= set(lettered.values()):
            found[i] = meaning_of(rest)._replace(sex=sex_of(letter))
    symbols = [re.sub(r"[\W_\d]", "", name) for name in names]
    if {"Ax", "ax"} <= set(symbols) and {"qx", "lx"} & set(symbols):
        for i, symbol in enumerate(symbols):
            if re.fullmatch("[AaCDMNRS]x", symbol):
                found[i] = Meaning("other")
    return found


def completed(meaning: Meaning, texts: Sequence[str], name: str = "") -> Meaning:
    """What a name leaves open may stand above it, below it, or in a column of units.

    A bare "Number" is of people only if nothing else says what of. Deaths or births that have a
    base are rates.
    """
    telling = [text for text in texts if not _PLAIN_COUNT.fullmatch(fold(text))]
    if _PLAIN_COUNT.fullmatch(fold(name)) and any(map(measure_of, telling)):
        meaning = meaning._replace(measure=None)
    for text in telling:
        meaning = Meaning(*(own or new for own, new in zip(meaning, meaning_of(text), strict=True)))
    rates = {"deaths": "mx", "births": "asfr"}
    has_base = any(re.match(r"(?:rates?|per \d+)\b", fold(text)) for text in (name, *texts))
    if has_base and meaning.measure in rates:
        return meaning._replace(measure=rates[meaning.measure])
    return meaning
