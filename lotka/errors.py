"""What can go wrong: bad input, a quantity that does not exist, or too much work.

Here too is what forgives a slip of spelling, or offers the right one.
"""

import sys
import unicodedata
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from importlib.util import find_spec
from types import FrameType
from typing import Literal

from lotka._moved import by_name

_INSIDE = ("lotka", "functools", "contextlib")
# What each extra installs. Messages name these, because `lotka` on PyPI is another project.
_EXTRAS = {"excel": "openpyxl", "plot": "matplotlib", "un": "pooch rdata"}


@by_name
class LotkaError(Exception):
    """The base of every error that Lotka raises on purpose."""


class InputError(LotkaError, ValueError):
    """The input is invalid. The message names the value at fault and the remedy.

    >>> import lotka
    >>> lotka.Leslie([1, 4], [1.5])
    Traceback (most recent call last):
    lotka.errors.InputError: The survival of class 1 is 1.5, but a survival is a probability...
    """


class UndefinedError(LotkaError, ArithmeticError):
    """The input is valid, but the quantity asked for does not exist.

    >>> import lotka
    >>> lotka.Leslie([0, 0], [0.5]).r
    Traceback (most recent call last):
    lotka.errors.UndefinedError: No class is fertile...
    """


class BudgetError(LotkaError, RuntimeError):
    """The quantity may exist, but the limit on work came before any digit of it."""


class LotkaWarning(UserWarning):
    """A result has fewer digits than were asked for, or rests on something unproved."""


def warn(message: str) -> None:
    """Issue a `LotkaWarning` at the user's own line, however deep the calculation has gone."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _INSIDE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LotkaWarning, stacklevel=level)


def require(package: str, extra: str, purpose: str) -> None:
    """Say how to get an optional package, if it is missing. `purpose` is what needs it."""
    if find_spec(package) is None:
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        command = f"{python} -m pip install {_EXTRAS[extra]}"
        raise InputError(f"{purpose} needs the {package} package. To get it, run: {command}")


def unaccented(text: str, form: Literal["NFKD", "NFD"] = "NFKD") -> str:
    """The text in lower case and without accents. The form "NFD" keeps ² apart from 2.

    >>> unaccented("Côte d'Ivoire")
    "cote d'ivoire"
    """
    letters = unicodedata.normalize(form, text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing if none is near.

    >>> suggest("fertilty", ["hazard", "fertility"])
    " Did you mean 'fertility'?"
    """
    spellings = {option.casefold(): option for option in known}
    nearest = get_close_matches(name.casefold(), spellings, n=1)
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
