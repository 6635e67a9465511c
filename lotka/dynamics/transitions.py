"""The ways in which fertility may come to replacement. These describe; they compute nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

from lotka._moved import by_name
from lotka.display import Unchanging
from lotka.errors import InputError, suggest
from lotka.numerics.arithmetic.exact import brief, fraction, nonnegative, positive

_MAX_POINTS = 2000
_MAX_SLOPE = 100


@by_name
@dataclass(frozen=True, init=False, repr=False)
class Transition:
    """The base of every transition."""

    e0: Fraction | None
    """A longer life expectancy for the final population, gained at ages past childbearing. It
    scales the eventual size, and leaves births as they are (Goldstein 2002, Table 1)."""

    def __init__(self, e0: object, **fields: object) -> None:
        years = None if e0 is None else positive(e0, "The final life expectancy e0")
        vars(self).update(fields, e0=years)

    def _text(self) -> str:
        raise NotImplementedError

    def _premise(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._text() + ("" if self.e0 is None else f",e0={brief(self.e0)}")


@dataclass(frozen=True, init=False, repr=False)
class Frontier(Transition):
    """Fertility at age a turns to replacement at time k·a (Goldstein 2002, whose m is k).

    k = 0 is Keyfitz's change at once, and k = 1 is Frauenthal's change between cohorts. A negative
    k starts at the oldest ages, before time 0, so it applies to a stable population alone.

    The new schedule is m/R0 unless `fertility` gives another shape (Mitra's case), on
    `fertile_ages` or else the model's. That shape is scaled to replacement.

    Every transition takes `e0`, a longer life expectancy for the final population. It scales the
    eventual size, and leaves births as they are (Goldstein's Table 1).

    Args:
        k: The slope of the frontier, within ±100.
        fertility: The shape of the new schedule, as `Model` takes it.
        fertile_ages: The first and last age of that shape.
        e0: A longer life expectancy for the final population.
    Raises:
        InputError: k is out of range, e0 is not positive, or `fertile_ages` comes without
            `fertility`.

    >>> Frontier(0.5, e0=85)
    frontier:0.5,e0=85
    """

    k: Fraction
    fertility: Any
    fertile_ages: Any

    def __init__(
        self, k: object, *, fertility: object = None, fertile_ages: object = None, e0: object = None
    ) -> None:
        slope = fraction(k, "The frontier's k")
        if abs(slope) > _MAX_SLOPE:
            raise InputError(f"The frontier's k must be within ±{_MAX_SLOPE}; 0 to 1 is usual.")
        if fertility is None and fertile_ages is not None:
            raise InputError("fertile_ages belongs to a new schedule; give fertility too.")
        ages = tuple(fertile_ages) if isinstance(fertile_ages, list) else fertile_ages
        super().__init__(e0, k=slope, fertility=fertility, fertile_ages=ages)

    def _text(self) -> str:
        return f"frontier:{brief(self.k)}" + (
            "" if self.fertility is None else " to a new schedule"
        )

    def _premise(self) -> str:
        new = "replacement" if self.fertility is None else "a new replacement schedule"
        if not self.k:
            return f"fertility went to {new} at once"
        return f"fertility at age a went to {new} at time {brief(self.k)}·a"


@dataclass(frozen=True, init=False, repr=False)
class _Timed(Transition, Unchanging):
    """A transition that its duration fixes."""

    duration: Fraction

    def __init__(self, duration: object, *, e0: object = None) -> None:
        super().__init__(e0, duration=nonnegative(duration, "The duration"))


class Linear(_Timed):
    """Fertility at every age moves linearly to replacement over `duration`.

    At time t it is multiplied by 1 − (1 − 1/R0)·t/duration (Li and Tuljapurkar 1999).
    `e0` is as in `Frontier`.

    Args:
        duration: The time that the change takes.
        e0: A longer life expectancy for the final population.
    Raises:
        InputError: The duration is negative, or e0 is not positive.

    >>> Linear(50)
    linear:50
    """

    def _text(self) -> str:
        return f"linear:{brief(self.duration)}"

    def _premise(self) -> str:
        return f"fertility moved linearly to replacement by time {brief(self.duration)}"


class Levelling(_Timed):
    """The growth rate of births falls linearly from r to 0 over `duration` (Schoen and Kim 1998).

    So B(t) = B(0)·exp(r·t − r·t²/(2·duration)) until then, and is constant afterwards. The level
    of fertility is whatever gives those births. `e0` is as in `Frontier`.

    Args:
        duration: The time that the change takes.
        e0: A longer life expectancy for the final population.
    Raises:
        InputError: The duration is negative, or e0 is not positive.

    >>> Levelling(40)
    levelling:40
    """

    def _text(self) -> str:
        return f"levelling:{brief(self.duration)}"

    def _premise(self) -> str:
        return f"births levelled off by time {brief(self.duration)}"


@dataclass(frozen=True, init=False, repr=False)
class FertilityPath(Transition):
    """Any path of the period net reproduction rate, with the present age pattern of fertility.

    `level` is {time: rate}, or such pairs, joined by straight lines. The path starts at the
    model's R0 unless time 0 is given, and stays at its last rate, which must be 1 for momentum.
    Or `level` is a formula in t and R0, or a function of t, that holds until `duration`, after
    which the rate is 1. `e0` is as in `Frontier`.

    Args:
        level: Up to 2,000 points of the path, or a formula or a function.
        duration: How long a formula or a function holds.
        e0: A longer life expectancy for the final population.
    Raises:
        InputError: A time or a rate is negative, a time has two rates, or `duration` is missing for
            a formula or given for points.

    >>> FertilityPath({20: 1.5, 60: 1})
    path:20=1.5,60=1
    """

    points: tuple[tuple[Fraction, Fraction], ...]
    formula: Any
    duration: Fraction

    def __init__(self, level: Any, duration: object = None, *, e0: object = None) -> None:
        if isinstance(level, str) or callable(level) or hasattr(level, "free_symbols"):
            if duration is None:
                raise InputError("A path given by a formula needs the duration of the transition.")
            if not (end := nonnegative(duration, "The duration")):
                raise InputError("A formula has no effect in a duration of 0. Use Frontier(0).")
            super().__init__(e0, points=(), formula=level, duration=end)
            return
        if duration is not None:
            raise InputError("A path given by points ends at the last one; leave out the duration.")
        points = _points(level.items() if hasattr(level, "items") else level)
        super().__init__(e0, points=points, formula=None, duration=points[-1][0])

    def _text(self) -> str:
        if not self.points:
            return f"path:{self.formula} until {brief(self.duration)}"
        return "path:" + ",".join(f"{brief(time)}={brief(rate)}" for time, rate in self.points)

    def _premise(self) -> str:
        return f"fertility followed the given path until time {brief(self.duration)}"


class Delayed(FertilityPath):
    """Fertility stays as it is for `duration`, and then drops to replacement at once.

    Args:
        duration: The wait.
        e0: A longer life expectancy for the final population, as in `Frontier`.
    Raises:
        InputError: The duration is negative, or e0 is not positive.

    >>> Delayed(20)
    delayed:20
    """

    def __init__(self, duration: object, *, e0: object = None) -> None:
        if nonnegative(duration, "The duration"):
            super().__init__("R0", duration, e0=e0)
        else:
            super().__init__({0: 1}, e0=e0)

    def _text(self) -> str:
        return f"delayed:{brief(self.duration)}"

    def _premise(self) -> str:
        return f"fertility went to replacement at once at time {brief(self.duration)}"


def premise(transition: Transition) -> str:
    """The transition as the first half of a sentence."""
    e0 = transition.e0
    longer = "" if e0 is None else f", and life expectancy reached {brief(e0)}"
    return f"If {transition._premise()}{longer}"


def _points(pairs: Iterable[Any]) -> tuple[tuple[Fraction, Fraction], ...]:
    try:
        given = [(time, rate) for time, rate in islice(pairs, _MAX_POINTS + 1)]
    except (TypeError, ValueError):
        given = []
    if not 0 < len(given) <= _MAX_POINTS:
        raise InputError(f"A path needs from 1 to {_MAX_POINTS} pairs, as in {{20: 1.5, 60: 1}}.")
    points = sorted(
        (
            nonnegative(time, "A time of the path"),
            nonnegative(rate, f"The path's rate at time {time}"),
        )
        for time, rate in given
    )
    for (time, _), (later, _) in pairwise(points):
        if time == later:
            raise InputError(f"The path has two rates at time {brief(time)}; keep one.")
    return tuple(points)


_KINDS: Mapping[str, Callable[..., Transition]] = {
    "frontier": Frontier,
    "linear": Linear,
    "delayed": Delayed,
    "levelling": Levelling,
    "leveling": Levelling,
}
_NAMED = {"keyfitz": 0, "frauenthal": 1}
_FORMS = (
    "frontier:0.5, linear:50, levelling:40, delayed:20, path:20=1.5,60=1, keyfitz or frauenthal"
)


def as_transition(transition: Transition | str) -> Transition:
    """The transition that a text such as `frontier:0.5` names. One that is made passes through.

    Args:
        transition: A `Transition`, or its text.
    Returns:
        A `Transition`.
    Raises:
        InputError: The text names no transition.

    >>> as_transition("frauenthal, e0=85")
    frontier:1,e0=85
    """
    if isinstance(transition, Transition):
        return transition
    if not isinstance(transition, str):
        raise InputError(f"A transition is one of {_FORMS}; not {transition!r}.")
    parts = [part.strip() for part in transition.casefold().split(",")]
    e0 = None
    if len(parts) > 1 and parts[-1].partition("=")[0].strip() == "e0":
        e0 = parts.pop().partition("=")[2]
    name, colon, parts[0] = (text.strip() for text in parts[0].partition(":"))
    if name in _NAMED and not colon and len(parts) == 1:
        return Frontier(_NAMED[name], e0=e0)
    if name in _KINDS and parts[0] and len(parts) == 1:
        return _KINDS[name](parts[0], e0=e0)
    if name == "path" and all(part.count("=") == 1 for part in parts):
        return FertilityPath([part.split("=") for part in parts], e0=e0)
    names = [*_KINDS, *_NAMED, "path"]
    raise InputError(
        f"{transition[:60]!r} is not a transition. Write {_FORMS}, and add ,e0=85 for a longer "
        f"life.{'' if name in names else suggest(name, names)}"
    )
