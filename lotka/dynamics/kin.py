"""How many kin of each kind a woman has: the result of `Model.kin`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cache, partial
from operator import methodcaller
from typing import Any

from lotka.display import Report, Reported
from lotka.dynamics.family import KINDS, Family
from lotka.dynamics.refining import Refiner
from lotka.dynamics.scenario import GENERATIONS, Scenario
from lotka.errors import InputError, suggest
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief, nonnegative
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled, assembly_of


class Kin(Reported):
    """The expected kin of a woman in the stable population, through the female line.

    The formulas are those of Goodman, Keyfitz and Pullum (1974). Each number is computed when it
    is asked for, and is certified unless a schedule is a Python function.

    Args:
        model: A numerical `Model`. It needs no population.
        age: Her age. She is known to be alive at it.

    Raises:
        InputError: The age is negative, or nobody lives to it.

    >>> import lotka
    >>> kin = lotka.Model.example("siler-brass", digits=4).kin(40)
    >>> kin.living["mother"], kin.born["daughters"]
    (0.7093, 1.931)

    Notes:
        Each kind has a density of births in time τ, counted from the woman's own birth. At her age
        a, those ever born are its integral up to a, and those alive are ∫ density(τ)·p(a − τ) dτ.
        With φ = p·m, her mother's age at her birth has the density W(x) = e^(−rx)·φ(x).

        - Daughters have the density m(τ). Each later generation has that of the one before,
          convolved with φ.
        - The mother has W(−τ)/p(−τ), since she lived until that birth. Each earlier generation has
          that of the one after, convolved with W(−τ).
        - Older sisters have ∫ W(x)·m(x + τ) dx, for τ < 0. Younger sisters have ∫ W(x)·φ(x +
          τ)/p(x) dx, for τ > 0.
        - Aunts have the sisters' densities convolved with W(−τ). They are older or younger than the
          mother.
        - Nieces and cousins have those of all sisters and of all aunts, convolved with φ.

        Results have at most 100 digits. With no last fertile age, the ages of mothers must fall off
        at least exponentially.
    """

    def __init__(self, model: Assembled, age: object) -> None:
        self._model, self._age = model, checked_age(model, age)
        self._refiner = families(model, self._age, assembly_of(model).given.digits)
        self._living = _Counts(partial(self._count, Family.living, "living"))
        self._born = _Counts(partial(self._count, Family.born, "ever born"))

    def __reduce__(self) -> tuple[Callable[[Assembled], Kin], tuple[Assembled]]:
        return methodcaller("kin", self._age), (self._model,)

    @property
    def model(self) -> Any:
        """The `Model` whose rates these kin have."""
        return self._model

    @property
    def age(self) -> Fraction:
        """The woman's age."""
        return self._age

    @property
    def living(self) -> Mapping[str, Value]:
        """By kind, how many are alive now. For an ancestor, that is the chance that she is."""
        return self._living

    @property
    def born(self) -> Mapping[str, Value]:
        """By kind, how many have been born by now, alive or not. For an ancestor, that is 1."""
        return self._born

    def _count(self, how: Callable[[Family, str, Fraction], arb], which: str, kind: str) -> Value:
        name = f"The number of {label_of(kind)} {which}"
        return self._refiner.value(lambda family: how(family, kind, self._age), name)

    def _report(self) -> Report:
        rows = [(kind, self.living[kind], self.born[kind]) for kind in KINDS]
        return Report(f"Kin of a woman aged {brief(self._age)}", rows, ("kin", "living", "born"))


class _Counts(Mapping[str, Value]):
    """A number for each kind of kin, found when it is first asked for."""

    def __init__(self, count: Callable[[str], Value]) -> None:
        self._count = cache(count)

    def __getitem__(self, kind: str) -> Value:
        if kind not in KINDS:
            raise KeyError(_unknown(kind))
        return self._count(kind)

    def __contains__(self, kind: object) -> bool:
        return kind in KINDS

    def __iter__(self) -> Iterator[str]:
        return iter(KINDS)

    def __len__(self) -> int:
        return len(KINDS)

    def __repr__(self) -> str:
        return repr(dict(self))

    def __reduce__(self) -> tuple[type[dict[str, Value]], tuple[dict[str, Value]]]:
        return dict, (dict(self),)


def families(model: Assembled, oldest: Fraction, digits: int) -> Refiner[Family]:
    """The kin of women of any age up to `oldest`, to so many digits."""
    return Refiner(partial(Family, Scenario(model), oldest), digits)


def checked_age(model: Assembled, age: object) -> Fraction:
    """An age that a woman can have."""
    scenario, exact = Scenario(model), nonnegative(age, "The age")
    if exact > (last := scenario.vitals.last_age):
        raise InputError(f"Nobody lives to age {brief(exact)}: the last age is {brief(last)}.")
    if exact > scenario.horizon:
        raise InputError(
            f"The age is {brief(exact)}, but kin are followed only to {brief(scenario.horizon)}, "
            f"which is about {GENERATIONS} generations."
        )
    return exact


def label_of(kind: str) -> str:
    """A kind of kin, in words."""
    return kind.replace("great_", "great-").replace("_", " ")


def _unknown(kind: object) -> str:
    advice = suggest(str(kind), KINDS) or f" The kinds are {', '.join(KINDS)}."
    return f"{kind!r} is no kind of kin.{advice}"
