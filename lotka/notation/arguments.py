"""Checks of the plain arguments that many functions take: a list, a pair, a choice, a switch."""

from collections.abc import Iterable
from typing import Any

from lotka.errors import InputError, suggest


def is_array(thing: object) -> bool:
    """Whether this holds several things, as a list does and a text does not."""
    return isinstance(thing, Iterable) and not isinstance(thing, str)


def listed(items: Any) -> Iterable[Any]:
    """What a list holds; or the one thing that is given in place of a list."""
    return items if is_array(items) else [items]


def is_pair(thing: Any) -> bool:
    """Whether this is a list, a tuple or an array of two things."""
    return is_array(thing) and hasattr(thing, "__len__") and len(thing) == 2


def one_of(choice: object, options: Iterable[str], what: str) -> str:
    """`choice`, if it is among the options. `what` names it in an error."""
    known = list(options)
    if not isinstance(choice, str) or choice not in known:
        *others, last = map(repr, known)
        names = f"{', '.join(others)} or {last}" if others else last
        raise InputError(f"{what} is one of {names}; not {choice!r}.{suggest(str(choice), known)}")
    return choice


def switch(value: object, name: str) -> bool:
    """An option that is on or off. Text such as "no" would otherwise count as on."""
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r:.40}.")
    return bool(value)


def assumptions_in(assuming: Any) -> tuple[Any, ...]:
    """The assumptions, whether none, one or several were given."""
    return () if assuming is None else tuple(listed(assuming))
