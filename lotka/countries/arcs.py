"""Momentum across each country's fertility transition: the fifth question of the 2011 paper."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf, log, nan
from statistics import StatisticsError, correlation, fmean, median, quantiles
from typing import Any

from lotka.countries.survey import PlaceYear, world
from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.notation.arguments import one_of
from lotka.un.dataset import Dataset
from lotka.un.names import Place, find_place
from lotka.un.revisions import Folder

HIGH, LOW = 4.0, 2.5
"""Total fertility before a transition is at least `HIGH`; at its end it is at most `LOW`."""
FALL = 0.9
"""A transition has begun once total fertility stays below this share of its highest level."""
GENERATION = 25

_COLUMNS = ("tfr", "total", "nonstable", "stable", "offset")


@dataclass(frozen=True, repr=False)
class Arc(Reported):
    """One place's total fertility and momentum in each of `years`, as floats."""

    place: Place
    years: tuple[int, ...]
    tfr: tuple[float, ...]
    total: tuple[float, ...]
    nonstable: tuple[float, ...]
    stable: tuple[float, ...]
    offset: tuple[float, ...]

    @property
    def high_year(self) -> int:
        """The year of the highest total fertility."""
        return self.years[self.tfr.index(max(self.tfr))]

    @property
    def onset_year(self) -> int | None:
        """The year from which total fertility stays a tenth below a highest level of 4 or more."""
        return self._stays_below(FALL * max(self.tfr)) if max(self.tfr) >= HIGH else None

    @property
    def low_year(self) -> int | None:
        """The year from which total fertility stays at or below 2.5."""
        return self._stays_below(LOW)

    @property
    def peak(self) -> float:
        """The highest nonstable momentum."""
        return max(self.nonstable)

    def _at(self, year: int) -> float:
        return self.nonstable[self.years.index(year)]

    def _mean(self, first: int, end: float) -> float:
        return fmean(self._at(year) for year in self.years if first <= year < end)

    def _stays_below(self, level: float) -> int | None:
        return next((year for i, year in enumerate(self.years) if max(self.tfr[i:]) <= level), None)

    def _report(self) -> Report:
        rows = list(zip(self.years, *(getattr(self, name) for name in _COLUMNS), strict=True))
        return Report(f"Momentum in {self.place.name}", rows, ("year", *_COLUMNS), floats=".3f")


@dataclass(frozen=True, repr=False)
class Arcs(Reported):
    """The `Arc` of each place, as in `arcs["Japan"]`.

    It prints a test of the conjecture in Espenshade, Olgiati and Levin (2011), that nonstable
    momentum emerges in a fertility transition and begins to disappear once fertility is low.
    """

    _arcs: tuple[Arc, ...]
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Arc]:
        return iter(self._arcs)

    def __len__(self) -> int:
        return len(self._arcs)

    def __getitem__(self, place: str | int | Place) -> Arc:
        by_place = {arc.place: arc for arc in self}
        return by_place[find_place(place, list(by_place))]

    def __contains__(self, place: str | int | Place) -> bool:
        try:
            return bool(self[place])
        except InputError:
            return False

    def _table(self) -> Report:
        rows = [(arc.place.name, *row) for arc in self for row in arc._report().rows]
        header = ("place", "year", *_COLUMNS)
        return Report("Momentum of women", rows, header, self.notes, keys=2, floats=".3f")

    def profile(self, since: str = "onset") -> Any:
        """The quartiles of nonstable momentum by the years since "onset" or "low", as a data frame.

        It counts only the places that had a transition from high fertility.

        Args:
            since: "onset" for the start of the transition, or "low" for its end.
        Returns:
            A pandas data frame, indexed by those years, with the number of places too.
        Raises:
            InputError: `since` is neither.

        >>> import lotka
        >>> lotka.arcs().profile("low")  # doctest: +SKIP
        """
        one_of(since, ("onset", "low"), "since")
        found: dict[int, list[float]] = {}
        for arc in self:
            if arc.onset_year is not None and (origin := getattr(arc, f"{since}_year")) is not None:
                for year, value in zip(arc.years, arc.nonstable, strict=True):
                    found.setdefault(year - origin, []).append(value)
        rows = [
            (time, len(xs), *(quantiles(xs, method="inclusive") if len(xs) > 1 else 3 * xs))
            for time, xs in sorted(found.items())
        ]
        names = ["years", "places", "lower_quartile", "median", "upper_quartile"]
        return Report("", rows, names).to_frame()

    def _report(self) -> Report:
        """Each comparison is between times that fertility fixes: a peak would favour a fall."""
        begun = [(arc, arc.onset_year) for arc in self if arc.onset_year is not None]
        rises = [
            (arc._at(arc.high_year), arc._at(onset + GENERATION))
            for arc, onset in begun
            if onset + GENERATION in arc.years
        ]
        fades = [
            (
                arc._mean(arc.low_year, arc.low_year + GENERATION),
                arc._mean(arc.low_year + GENERATION, inf),
            )
            for arc, _ in begun
            if arc.low_year is not None and arc.low_year + GENERATION in arc.years
        ]
        rows = [
            ("places", len(self)),
            ("with a transition from high fertility", len(begun)),
            (f"seen {GENERATION} years after its onset", len(rises)),
            *_compared("where it has risen since fertility peaked", rises, 1),
            (f"seen {GENERATION} years after fertility became low", len(fades)),
            *_compared(f"where it has fallen since those {GENERATION} years", fades, -1),
            (f"correlation with fertility's fall in {GENERATION} years", f"{self._link():.2f}"),
        ]
        return Report("Nonstable momentum across the fertility transition", rows, notes=self.notes)

    def _link(self) -> float:
        """Between log nonstable momentum and the fall in log total fertility, over all years."""
        pairs = [
            (log(arc.tfr[arc.years.index(year - GENERATION)] / tfr), log(value))
            for arc in self
            for year, tfr, value in zip(arc.years, arc.tfr, arc.nonstable, strict=True)
            if year - GENERATION in arc.years
        ]
        try:
            return correlation([x for x, _ in pairs], [y for _, y in pairs])
        except StatisticsError:
            return nan


def _compared(
    claim: str, pairs: list[tuple[float, float]], sign: int
) -> Iterator[tuple[str, object]]:
    if pairs:
        yield f"  {claim}", sum(sign * (new - old) > 0 for old, new in pairs)
        before, after = (median(column) for column in zip(*pairs, strict=True))
        yield "  the median, before and after", f"{before:.2f}, {after:.2f}"


def arcs(
    places: Iterable[str | int | Place] | str | None = None,
    *,
    revision: int = 2024,
    data: Folder = None,
    until: int = 2020,
) -> Arcs:
    """The decomposition of momentum from 1955 to `until`, for every UN country or for `places`.

    The figures are those of `lotka.world`. Years after 2020 rest on the UN's projections.

    Args:
        places: Names or codes. By default, every country.
        revision: The UN's revision: 2024 or 2019.
        data: The folder of the data, as in `lotka.un.tables`.
        until: The last year.
    Returns:
        `Arcs`, with an `Arc` for each place.
    Raises:
        InputError: A year, a place or an option is unknown, or the data have not been fetched.

    >>> import lotka
    >>> lotka.arcs("Japan")["Japan"].peak  # doctest: +SKIP
    """
    dataset = Dataset(revision, data)
    years = [year for year in dataset.revision.years if year <= dataset.year(until)]
    if places is None:
        places = [place.code for place in dataset.places if place.kind == "country"]
    table = world(years, revision=revision, data=data, places=places)
    by_place: dict[int, list[PlaceYear]] = {}
    for row in table:
        if row.offset is not None:
            by_place.setdefault(row.code, []).append(row)

    def arc(code: int, rows: list[PlaceYear]) -> Arc:
        tfr = tuple(float(dataset.cells(code, row.year).total_fertility) for row in rows)
        columns = (tuple(float(getattr(row, name)) for row in rows) for name in _COLUMNS[1:])
        return Arc(dataset.find(code), tuple(row.year for row in rows), tfr, *columns)

    gaps = [
        f"{row.name}, {row.year} is left out: {row.problem}" for row in table if row.offset is None
    ]
    return Arcs(tuple(arc(*item) for item in by_place.items()), (*gaps, *table.notes))
