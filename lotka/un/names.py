"""Find a country or region from the name or code that a person typed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from lotka._moved import by_name
from lotka.errors import InputError, unaccented
from lotka.un.aliases import COMMON_NAMES, LETTER_CODES

_FILLERS = {"the", "of", "and"}
_SHORT_WORDS = {"st": "saint", "dem": "democratic", "rep": "republic", "fed": "federated"}


@by_name
@dataclass(frozen=True)
class Place:
    """A country or region of the UN's data.

    Args:
        name: As the UN writes it.
        code: Its numeric (M49) code.
        kind: "country", "region" (the world, a continent or a part of one) or "group" (by income,
            say).
        development: For a country, "more", "less" or "least", as the UN groups them.

    >>> print(Place("Japan", 392, "country", "more"))
    Japan (392)
    """

    name: str
    code: int
    kind: str
    development: str | None = None

    def __str__(self) -> str:
        return f"{self.name} ({self.code})"


def find_place(wanted: str | int | Place, places: Sequence[Place]) -> Place:
    """The one place that a name, a numeric code or an ISO code stands for. It never guesses.

    >>> korea = Place("Republic of Korea", 410, "country")
    >>> {str(find_place(name, [korea])) for name in ("south korea", "Korea, Rep.", "KOR", 410)}
    {'Republic of Korea (410)'}
    """
    text = str(wanted.code if isinstance(wanted, Place) else wanted).strip()[:200]
    if re.fullmatch(r"[0-9]+(\.0)?", text):
        for place in places:
            if place.code == float(text):
                return place
        raise InputError(f"No place has the UN code {text}. `lotka data places` lists them all.")

    by_key = _by_key(tuple(places))
    found = {position for key in _keys(text) for position in by_key.get(key, ())}
    matches = [places[position] for position in sorted(found)]
    if not matches:
        raise InputError(
            f"There is no country or region called {text!r}.{_suggestions(text, places)}"
            " `lotka data places` lists them all."
        )
    if len({place.name for place in matches}) > 1:
        options = " or ".join(f"the {place.kind} {place}" for place in matches)
        raise InputError(f"{text!r} could be {options}. Give the code of the one you mean.")
    # A few regions are listed again as groups, with the same members.
    return min(matches, key=lambda place: place.kind == "group")


def _words(name: str) -> list[str]:
    bare = re.sub("['’`]", "", unaccented(name))
    return [_SHORT_WORDS.get(word, word) for word in re.findall(r"[^\W_]+", bare)]


def _keys(name: str) -> set[str]:
    """Forms that ignore spacing ("Vietnam") and the order of words ("Korea, Republic of")."""
    words = _words(name)
    weighty = [word for word in words if word not in _FILLERS]
    if all(len(word) == 1 for word in words) or not weighty:  # "U.S.A."; "AND" is Andorra
        return {"".join(words)}
    return {"".join(weighty), " ".join(sorted(weighty))}


def _spellings(place: Place) -> list[str]:
    short = re.sub(r" \((?!excluding).*\)$", "", place.name)
    return [place.name, short, *COMMON_NAMES.get(place.code, [])]


@lru_cache(maxsize=8)
def _by_key(places: tuple[Place, ...]) -> dict[str, list[int]]:
    """The positions of the places that each key may stand for."""
    index: dict[str, list[int]] = {}
    for position, place in enumerate(places):
        codes = [letters for letters, code in LETTER_CODES.items() if code == place.code]
        for key in set().union(*map(_keys, _spellings(place) + codes)):
            index.setdefault(key, []).append(position)
    return index


def _suggestions(text: str, places: Sequence[Place]) -> str:
    names = {" ".join(_words(form)): place.name for place in places for form in _spellings(place)}
    typed = " ".join(_words(text))
    containing = [form for form in names if len(typed) > 2 and f" {typed}" in f" {form}"]
    close = get_close_matches(typed, names, n=3, cutoff=0.7)
    nearest = list(dict.fromkeys(names[form] for form in containing + close))[:4]
    return f" Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""
