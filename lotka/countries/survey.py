"""Momentum in every country and region of the UN."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from lotka.countries.published import KINDS, Summary, Table1, summary_of, table_1_of
from lotka.display import Report
from lotka.errors import InputError
from lotka.notation.arguments import listed
from lotka.sweeps import QUANTITIES, Figures, Sweep, sweep
from lotka.un.dataset import FERTILITY_AGES, MORTALITY_AGES, POPULATION_AGES, Dataset
from lotka.un.names import Place, find_place
from lotka.un.revisions import Folder


@dataclass(frozen=True, kw_only=True)
class PlaceYear(Figures):
    """The figures of one place in one year. Sizes are in thousands of women."""

    name: str
    code: int
    kind: str
    development: str | None
    year: int


@dataclass(frozen=True, repr=False)
class World(Sweep[PlaceYear]):
    """One row for each place and year, by year and then in the UN's order.

    `world["Japan"]` is a place's row, and `world["Japan", 2005]` if there are several years.
    """

    revision: int
    method: str
    notes: tuple[str, ...]
    _columns = ("name", "code", "kind", "development", "year", *QUANTITIES, "problem")

    @property
    def years(self) -> tuple[int, ...]:
        """The years that have rows, in order."""
        return tuple(dict.fromkeys(row.year for row in self.rows))

    def __getitem__(self, key: int | str | Place | tuple[int | str | Place, int]) -> PlaceYear:
        if isinstance(key, slice):
            raise InputError("Slice world.rows, or choose places with lotka.world(places=...).")
        if isinstance(key, int):
            raise InputError(f'Write world["{key}"] for a UN code, or world.rows[{key}] for a row.')
        name, year = key if isinstance(key, tuple) else (key, None)
        rows = {Place(row.name, row.code, row.kind): row for row in self.in_year(year)}
        return rows[find_place(name, list(rows))]

    def __contains__(self, place: object) -> bool:
        """Whether there is a row for a place, given by name or code."""
        if isinstance(place, PlaceYear):
            return place in self.rows
        try:
            return bool(self[place if isinstance(place, Place) else str(place), self.years[0]])
        except InputError:
            return False

    def in_year(self, year: int | None = None) -> "World":
        """The rows of one year, which need not be named if it is the only one.

        Args:
            year: One of `years`. It may be left out if there is only one.
        Returns:
            A `World` of that year.
        Raises:
            InputError: The year is not one of `years`.

        >>> import lotka
        >>> lotka.world([1980, 2005]).in_year(2005)  # doctest: +SKIP
        """
        years = self.years
        if year is None and len(years) == 1:
            return self
        rows = tuple(row for row in self.rows if str(row.year) == str(year))
        if not rows:
            raise InputError(f"Give one of this result's years: {', '.join(map(str, years))}.")
        return replace(self, rows=rows)

    def summary(self, year: int | None = None) -> Summary:
        """The paper's measures of how well nonstable × stable gives total momentum, by country.

        Args:
            year: One of `years`. It may be left out if there is only one.
        Returns:
            A `Summary`, which prints beside the paper's figures.
        Raises:
            InputError: The year is not one of `years`.
            UndefinedError: There are fewer than two countries.

        >>> import lotka
        >>> lotka.world(2005).summary().correlation  # doctest: +SKIP
        """
        every = self.in_year(year)
        return summary_of(every.years[0], [(r.name, r) for r in every if r.kind == "country"])

    def table_1(self, year: int | None = None) -> Table1:
        """The world and its major regions, beside the paper's Table 1.

        Args:
            year: One of `years`. It may be left out if there is only one.
        Returns:
            A `Table1` of those regions that have rows.
        Raises:
            InputError: The year is not one of `years`.

        >>> import lotka
        >>> lotka.world(2005).table_1().to_frame()  # doctest: +SKIP
        """
        every = self.in_year(year)
        return table_1_of(every.years[0], [(row.name, row) for row in every])

    def _report(self) -> Report:
        names = ("year", *KINDS, "offset", "R0", "code")
        rows = [(*(getattr(row, name) for name in names), row.name) for row in self]
        problems = [f"{row.name}, {row.year}: {row.problem}" for row in self if row.problem]
        notes = [*problems, *self.notes]
        return Report("Momentum of women", rows, (*names, "place"), notes, floats=".4f")


def world(
    year: int | str | Iterable[int | str] | None = None,
    *,
    revision: int = 2024,
    data: Folder = None,
    places: Iterable[str | int | Place] | str | None = None,
    method: str | None = None,
    digits: int | None = None,
    executor: Executor | None = None,
) -> World:
    """The decomposition of momentum for every country and region of the UN, or for `places`.

    By default the work is done in floats, under the `constant` method, by `lotka.batch`. With
    `digits`, an `executor` or another `method`, each row comes from `Model.from_country` and holds
    `Value`s.

    Args:
        year: One year, several, or None for all that the revision has.
        revision: The UN's revision: 2024 or 2019.
        data: The folder of the data, as in `lotka.un.tables`.
        places: Names or codes. By default, every place.
        method: "constant", "smooth" or "midpoint".
        digits: The significant digits to certify.
        executor: Shares out certified work, as in `lotka.sweep`.
    Returns:
        A `World`. A row that cannot be computed says why in its `problem`.
    Raises:
        InputError: A year, a place or an option is unknown, or the data have not been fetched.

    >>> import lotka
    >>> lotka.world(2005)["Japan"].total  # doctest: +SKIP
    """
    dataset = Dataset(revision, data)
    wanted = dataset.revision.years if year is None else listed(year)
    years = sorted(set(map(dataset.year, wanted)))
    chosen = dataset.places if places is None else dict.fromkeys(map(dataset.find, listed(places)))
    cases = [(place, when) for when in years for place in chosen]
    if not cases:
        raise InputError("Give at least one year and one place, or None for all of them.")

    method = "constant" if method is None else method
    if method == "constant" and digits is None and executor is None:
        figures, how = _in_floats(dataset, cases), "in floats"
    else:
        digits = 15 if digits is None else digits
        figures, how = _certified(dataset, cases, method, digits, executor), f"to {digits} digits"
    rows = tuple(
        PlaceYear(**vars(found), **vars(place), year=when)
        for found, (place, when) in zip(figures, cases, strict=True)
    )
    notes = (
        f"Each year's women go with the rates of the five years before. Method: {method}, {how}.",
        *dataset.notes(years[-1]),
    )
    return World(rows, dataset.revision.year, method, notes)


def _in_floats(dataset: Dataset, cases: Sequence[tuple[Place, int]]) -> Iterable[Figures]:
    import numpy as np

    from lotka.batch import decompose

    def numbers(cells: Sequence[Any]) -> Any:
        """NaN for a cell that is no number, so that only its own table is lost."""
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            return np.nan if isinstance(cells, str) else np.array([numbers(x) for x in cells])

    columns = zip(*(dataset.cells(place.code, year) for place, year in cases), strict=True)
    mortality, percent, total, srb, population = map(numbers, columns)
    found = decompose(
        mortality,
        total[:, None] * percent / 500,
        population,
        mortality_ages=MORTALITY_AGES,
        fertility_ages=FERTILITY_AGES,
        population_ages=POPULATION_AGES,
        srb=srb,
    )
    table = zip(*(getattr(found, name).tolist() for name in QUANTITIES), strict=True)
    for index, row in enumerate(table):
        known = {name: x for name, x in zip(QUANTITIES, row, strict=True) if not math.isnan(x)}
        yield Figures(**known, problem=found.problems.get(index, ""))


def _certified(
    dataset: Dataset,
    cases: Sequence[tuple[Place, int]],
    method: str,
    digits: int,
    executor: Executor | None,
) -> Iterable[Figures]:
    from lotka.model.numerical import Model
    from lotka.numerics.arithmetic.precision import checked_digits
    from lotka.stable.tables.methods import choose_method

    # Missing files and bad options are faults of the whole call, not of each row.
    for year in {year for _, year in cases}:
        dataset.cells(cases[0][0].code, year)
    checked_digits(digits)
    choose_method(method, None)

    revision, folder = dataset.revision.year, dataset.folder.parent.absolute()
    make = partial(Model.from_country, revision=revision, data=folder, method=method, digits=digits)
    return sweep([partial(make, place.code, year) for place, year in cases], executor)
