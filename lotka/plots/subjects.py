"""What is drawn: a model or a matrix, with its name, its units and the ages worth showing."""

from __future__ import annotations

import warnings
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import ceil, floor, inf, log10
from typing import Any

import numpy as np

from lotka.dynamics.waves import Roots, roots
from lotka.errors import InputError, LotkaError, LotkaWarning, UndefinedError
from lotka.leslie import Leslie
from lotka.lifespan.measures import Lifespan
from lotka.model.numerical import Model
from lotka.model.two_sex import TwoSex
from lotka.numerics.arithmetic.exact import fraction
from lotka.plots.canvas import plain
from lotka.plots.curves import DIGITS, Floats, at, floats, sample
from lotka.stable.assembly import assembly_of
from lotka.stable.tables.grouped import first_age, table_of

_HUMAN = (15, 50)  # mean ages of childbearing that are taken to be in years
_FEW = 0.005  # the share of lives, or of births, that may fall off the edge
_GENERATIONS_IN_A_LIFE = 3  # which stands in for the age of mothers, if there are none
_DOUBLINGS = 4  # of the fertile span, at most, in search of the end of life


@dataclass(frozen=True)
class Subject:
    """A model or a Leslie matrix, ready to be drawn. Of `both` sexes, the `source` is the women."""

    source: Any
    given_unit: str | None = None
    both: TwoSex | None = None

    @property
    def people(self) -> str:
        """Who is counted."""
        return "Women and men" if self.both else "Women"

    @cached_property
    def generation(self) -> float:
        """The mean age of childbearing, or a stand-in where there is none."""
        with suppress(LotkaError):
            return float(self.source.A_0)
        if isinstance(self.source, Leslie):
            return float(self.source.width) * len(self.source.classes) / 2
        if not self.source.has_fertility:
            return self.last_death / _GENERATIONS_IN_A_LIFE
        alpha, beta = map(float, self.source.fertile_ages)
        return (alpha + beta) / 2 if beta < inf else 2 * alpha or 1

    @cached_property
    def units(self) -> str:
        """The unit of age, in the plural."""
        if self.given_unit is not None:
            return plain(self.given_unit)
        return "years" if _HUMAN[0] <= self.generation <= _HUMAN[1] else "units of time"

    @property
    def unit(self) -> str:
        """The unit of age, in the singular."""
        return self.units.replace("units of", "unit of").removesuffix("s")

    def counted_in(self, size_unit: str | None) -> str:
        """The unit of the population."""
        if size_unit is not None:
            return plain(size_unit)
        notes = " ".join(self.source.notes)
        return "thousands" if "in thousands" in notes else "units of the input"

    def titled(self, topic: str) -> str:
        """The topic, and the name of the model if it has one."""
        name = assembly_of(self.source).given.title if isinstance(self.source, Model) else ""
        return f"{topic} ({plain(name)})" if name else topic

    @cached_property
    def last_birth(self) -> float:
        """The last fertile age; or without one, an age after which few births are left."""
        beta = float(self.source.fertile_ages[1])
        if beta < inf:
            return beta
        ages = self.generation * np.linspace(0, 8, 65)
        left = at(self.source.total_weight, ages)
        return _first(ages, left < _FEW / 5 * left[0])

    @cached_property
    def fertile_grid(self) -> Floats:
        """Ages that crowd where births do, so that no narrow peak falls between two of them."""
        ends = np.array([self.source.fertile_ages[0], self.last_birth], dtype=float)
        with suppress(LotkaError):
            return np.union1d(sample(self.source.total_weight, *ends)[0], ends)
        return ends

    @cached_property
    def last_death(self) -> float:
        """The last age; or without one, an age that few reach."""
        if not self.source.has_fertility:
            return self.end_of(self.source.lifespan(first_age(assembly_of(self.source).vitals)))
        sexes = (self.source, self.both.men) if self.both else (self.source,)
        last = max(float(sex.last_age) for sex in sexes)
        for doubling in range(_DOUBLINGS):
            ages = np.linspace(0, min(last, self.last_birth * 2 ** (doubling + 1)), 41)
            alive = np.fmax.reduce([at(sex.p, ages) for sex in sexes])
            ended = (alive < _FEW) | np.isnan(alive) & (ages > self.last_birth)
            if ended.any():
                break
        end = _first(ages, ended)
        return min(last, rounded_up(end, round_step(end / 20)))

    def end_of(self, life: Lifespan) -> float:
        """A round age that few of these lives outlast, or that at which a table stops."""
        table = table_of(assembly_of(self.source).vitals)
        last = float(min(self.source.last_age, table.end if table else inf))
        try:
            end = float(life.age) + float(life.quantile(1 - _FEW))
        except UndefinedError:
            if last == inf:
                raise
            return last
        return min(last, rounded_up(end, round_step((end - float(life.age)) / 20)))

    @cached_property
    def death_grid(self) -> Floats:
        """Ages that crowd where survival drops, as it does at a narrow peak of the hazard."""
        with suppress(UndefinedError):  # a table that starts late may give the hazard alone
            return sample(self.source.p, 0, self.last_death, log=True)[0]
        return np.empty(0)

    def roots(self, most: int) -> Roots:
        """The leading complex roots, of which there may be fewer."""
        with warnings.catch_warnings():
            # Of fewer roots, which a plot shows, or of missing digits, which `floats` judges.
            warnings.simplefilter("ignore", LotkaWarning)
            found = roots(self.source, most)
        floats(part for root in found for part in (root.real, root.imag))
        return found

    def horizon(self, until: object, generations: float) -> float:
        """`until`, or a round time near so many generations."""
        if until is not None:
            return positive(until, "until")
        time = generations * self.generation
        return rounded_up(time, round_step(time / 5))


def subject(source: Any, unit: str | None, *kinds: type) -> Subject:
    """`source`, if it is of one of these kinds. A model keeps no more digits than are cheap."""
    kinds = kinds or (Model,)
    if not isinstance(source, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        advice = " Give its parameters values first." if "Symbolic" in type(source).__name__ else ""
        raise InputError(f"This plot is of a {wanted}, not a {type(source).__name__}.{advice}")
    if isinstance(source, TwoSex):
        women, men = (subject(sex, unit).source for sex in (source.women, source.men))
        return Subject(women, unit, TwoSex(women, men, source.srb))
    if isinstance(source, Model) and not DIGITS <= source.digits <= 15:
        source = source.replace(digits=DIGITS)
    return Subject(source, unit)


def positive(number: object, what: str) -> float:
    """A user's number, which must be above 0."""
    if not 1e-100 < (exact := fraction(number, what)) < 1e100:
        raise InputError(f"{what} must be a positive number of ordinary size, not {number}.")
    return float(exact)


def span(ends: object, what: str) -> tuple[float, float]:
    """A user's pair of numbers, which must rise."""
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"{what} must be two numbers, the first and the last; not {ends!r}.")
    first, last = (fraction(end, f"Each of the {what}") for end in ends)
    if not -1e100 < first < last < 1e100:
        raise InputError(f"{what} must rise, and be of ordinary size; not {ends!r}.")
    return float(first), float(last)


def round_step(size: float) -> float:
    """The nearest of 1, 2, 5, 10, 20, 50 and so on.

    >>> round_step(5.5), round_step(0.17)
    (5.0, 0.2)
    """
    steps = (float(f"{lead}e{floor(log10(size))}") for lead in (1, 2, 5, 10))
    return min(steps, key=lambda step: abs(log10(step / size)))


def rounded_up(number: float, step: float) -> float:
    """The first multiple of `step` that is not below `number`."""
    return float(f"{ceil(number / step - 1e-9) * step:.12g}")


def _first(ages: Floats, reached: Any) -> float:
    return float(ages[reached.argmax()] if reached.any() else ages[-1])
