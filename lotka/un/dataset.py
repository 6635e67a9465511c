"""One revision's files on disk: its places, and their tables for each year."""

import hashlib
import re
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.io.headers import sex_of
from lotka.numerics.arithmetic.exact import INF, fraction
from lotka.schedules.table import Table
from lotka.un.names import Place, find_place
from lotka.un.revisions import LAST_ESTIMATE, Folder, cache_folder, revision_of
from lotka.un.sheets import Sheet

# The age at which each group starts. The last groups of mortality and population are open.
MORTALITY_AGES = (0, 1, *range(5, 101, 5))
FERTILITY_AGES = tuple(range(15, 50, 5))
POPULATION_AGES = tuple(range(0, 101, 5))

_KINDS = {"4": "country", "3": "region", "2": "region", "0": "region"}  # by location_type


@dataclass(frozen=True)
class CountryTables(Reported):
    """The women, or the men, of one place in one year, with the rates of the five years before.

    Args:
        place: The country or region.
        year: That of the population.
        revision: That of World Population Prospects, 2019 or 2024.
        mortality: Death rates.
        fertility: Births of both sexes per woman and year. For men it is None.
        population: Women or men, in thousands.
        srb: Boys born per girl.
        notes: The source of the data.
        sex: "female" or "male".

    >>> tables("Japan", 2005).to_frame().loc["fertility"]  # doctest: +SKIP
    """

    place: Place
    year: int
    revision: int
    mortality: Table
    fertility: Table | None
    population: Table
    srb: Fraction
    notes: tuple[str, ...]
    sex: str = "female"

    @property
    def title(self) -> str:
        """The place and the year, and for men their sex."""
        return f"{self.place.name}, {self.year}" + ", men" * (self.sex == "male")

    def __repr__(self) -> str:
        return f"<UN tables of {self.title}, revision {self.revision}>"

    def __str__(self) -> str:
        return "\n\n".join(map(str, (self._heading(), *self._tables().values())))

    def _repr_html_(self) -> str:
        cells = "".join(table._repr_html_() for table in self._tables().values())
        beside = f'<div style="display:flex;gap:2em;align-items:start">{cells}</div>'
        return self._heading()._repr_html_() + beside

    def _tables(self) -> dict[str, Table]:
        names = ("mortality", "fertility", "population")
        return {name: table for name in names if (table := getattr(self, name)) is not None}

    def _table(self) -> Report:
        """A row for each age group of each table."""
        rows = [
            (name, ages, value)
            for name, table in self._tables().items()
            for ages, value in zip(table.labels, table.values, strict=True)
        ]
        return replace(self._heading(), rows=rows, header=("table", "ages", "value"), keys=2)

    def _heading(self) -> Report:
        srb = f"{float(self.srb):g} boys are born per girl."
        return Report(self.title, (), notes=[srb, *self.notes])


def tables(
    place: str | int | Place,
    year: int | str,
    *,
    sex: str = "female",
    revision: int = 2024,
    data: Folder = None,
) -> CountryTables:
    """The UN's tables for a country or region.

    The population of year Y goes with the rates of (Y − 5)–Y, as in the 2011 paper.

    Args:
        place: A name, a numeric code, an ISO code or a `Place`.
        year: That of the population, a multiple of 5.
        sex: "female", or "male" for the men, who have no fertility.
        revision: That of World Population Prospects, 2019 or 2024.
        data: A folder that holds wpp2019/ and wpp2024/. By default it is $LOTKA_DATA, or else the
            cache that `lotka data fetch` fills.
    Returns:
        The `CountryTables` of that sex.
    Raises:
        InputError: The data are missing or damaged, or have no such place, year or sex.

    >>> tables("South Korea", 1980).title  # doctest: +SKIP
    'Republic of Korea, 1980'
    """
    dataset = Dataset(revision, data, sex)
    when = dataset.year(year)
    return dataset.tables(dataset.find(place), when)


def places(revision: int = 2024, *, data: Folder = None) -> tuple[Place, ...]:
    """Every country, region and group that has data by age, in the UN's order.

    Args:
        revision: That of World Population Prospects, 2019 or 2024.
        data: A folder that holds wpp2019/ and wpp2024/. By default it is $LOTKA_DATA, or else the
            cache that `lotka data fetch` fills.
    Returns:
        A `Place` for each.
    Raises:
        InputError: The data are missing or damaged.

    >>> [place for place in places() if place.kind == "country"]  # doctest: +SKIP
    """
    return Dataset(revision, data).places


class Cells(NamedTuple):
    """The numbers of one place and year, as the files write them."""

    mortality: list[str]
    percent_fertility: list[str]
    total_fertility: str
    srb: str
    population: list[str]


class Dataset:
    """One sex of a revision in a folder. Each file is read when first needed."""

    def __init__(self, revision: int, data: Folder, sex: str = "female") -> None:
        self.revision = revision_of(revision)
        self.folder = self.revision.folder(data)
        self.sex = (sex_of(sex) or "") if isinstance(sex, str) else ""
        if self.sex not in self.revision.mortality:
            raise InputError(
                f"sex is 'female' or 'male', not {sex!r:.60}. For the two together, use "
                "TwoSex.from_country (--both-sexes)."
            )
        self._mortality = self.revision.mortality[self.sex]
        self._is_cache = self.folder.parent == cache_folder()
        self._sheets: dict[str, Sheet] = {}
        self._checked_ages: set[tuple[str, int]] = set()

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """Those that have data by age."""
        with_data = self._sheet(self._mortality).codes
        return tuple(place for place in self._all_places if place.code in with_data)

    def find(self, wanted: str | int | Place) -> Place:
        """The place of that name or code, if it has data by age."""
        place = find_place(wanted, self._all_places)
        if place.code not in self._sheet(self._mortality).codes:
            hint = " The 2024 revision covers more small places." * (self.revision.year < 2024)
            raise InputError(
                f"The {self.revision.year} revision has no data by age for {place}.{hint}"
            )
        return place

    def year(self, wanted: object) -> int:
        """The year as an integer, if the revision has it."""
        years, text = self.revision.years, str(wanted).strip()
        year = int(float(text)) if re.fullmatch(r"[0-9]{1,6}(\.0*)?", text) else None
        if year is not None and year in years:
            return year
        if year is None:
            hint = "Give one year: 2005 means the women of 2005 with the rates of 2000-2005."
        elif years[0] < year < years[-1]:
            hint = f"The nearest are {year - year % 5} and {year - year % 5 + 5}."
        elif year in revision_of(2024).years:
            hint = "The 2024 revision has projections for later years."
        else:
            hint = f"The nearest is {years[0] if year < years[0] else years[-1]}."
        raise InputError(
            f"The {self.revision.year} revision has every fifth year from {years[0]} to "
            f"{years[-1]}, but not {text}. {hint}"
        )

    def cells(self, code: int, year: int) -> Cells:
        """The numbers of a place and year, not yet read or checked."""
        revision, period, projected = self.revision, f"{year - 5}-{year}", year > LAST_ESTIMATE
        return Cells(
            self._by_age(self._mortality, period, code, MORTALITY_AGES),
            self._by_age(revision.pattern, period, code, FERTILITY_AGES),
            self._sheet(revision.total_fertility[projected]).cell(period, code),
            self._sheet(revision.sex_ratio).cell(period, code),
            self._by_age(
                revision.population[self.sex][projected], str(year), code, POPULATION_AGES
            ),
        )

    def tables(self, place: Place, year: int) -> CountryTables:
        """The same numbers as tables."""
        cells, where = self.cells(place.code, year), f"of {place.name} in {year}"
        total = fraction(cells.total_fertility, f"the total fertility {where}")
        rates = [  # a percentage of the total, spread over five years
            total * fraction(percent, f"the fertility {where}") / 500
            for percent in cells.percent_fertility
        ]
        women = self.sex == "female"
        people = "Women" if women else "Men"
        return CountryTables(
            place,
            year,
            self.revision.year,
            Table((*MORTALITY_AGES, INF), cells.mortality, "mx"),
            Table((*FERTILITY_AGES, FERTILITY_AGES[-1] + 5), rates, "asfr") if women else None,
            Table((*POPULATION_AGES, INF), cells.population, "population"),
            fraction(cells.srb, f"the sex ratio {where}"),
            (
                f"{people} of 1 July {year}, in thousands, with the rates of {year - 5}-{year}.",
                *self.notes(year),
            ),
            self.sex,
        )

    def notes(self, year: int) -> tuple[str, ...]:
        """The credit and caveats that go with any result up to this year."""
        credit = f"Data: UN, World Population Prospects {self.revision.year} (CC BY 3.0 IGO)."
        projected = f"Years after {LAST_ESTIMATE} are wholly or partly projected (medium variant)."
        return (credit, *self.revision.caveats, *[projected] * (year > LAST_ESTIMATE))

    @property
    def _all_places(self) -> tuple[Place, ...]:
        return _places_in(self._sheet("UNlocations.txt"))

    def _by_age(self, name: str, column: str, code: int, ages: tuple[int, ...]) -> list[str]:
        sheet = self._sheet(name)
        if (name, code) not in self._checked_ages:
            starts = [label.partition("-")[0].rstrip("+") for label in sheet.column("age", code)]
            if starts != [str(age) for age in ages]:
                raise sheet.damaged(
                    f"the age groups of the place with code {code} are not the UN's"
                )
            self._checked_ages.add((name, code))
        return sheet.column(column, code)

    def _sheet(self, name: str) -> Sheet:
        if name not in self._sheets:
            self._sheets[name] = self._read(name)
        return self._sheets[name]

    def _read(self, name: str) -> Sheet:
        path, root, year = self.folder / name, self.folder.parent, self.revision.year
        cached = self._is_cache
        command = f"`lotka data fetch --revision {year}" + ("`" if cached else f' --data "{root}"`')
        # A user's own folder may hold edited files; the cache may not.
        checksum = self.revision.files[name].sha256 if cached else None
        try:
            status = path.stat()
            stamp = (status.st_mtime_ns, status.st_size)
            first = "Run" if cached else "Mend it; or move it away and run"
            remedy = f"{first} {command} to download it again."
            return _load(path, stamp, checksum, remedy, self.sex)
        except (FileNotFoundError, NotADirectoryError):
            womens = self.revision.mortality["female"]
            if self.sex == "male" and (self.folder / womens).exists():
                remedy = f"Run {command} to add the men's; the files that are there are kept."
            elif not cached and (root / womens).exists():
                remedy = f"Name the folder that holds wpp{year}/, not that folder itself."
            else:
                remedy = f"Run {command} to download them, or name their folder with --data."
            raise InputError(
                f"The UN data of the {year} revision are missing: there is no {path}. {remedy}"
            ) from None
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}.") from None


@lru_cache(maxsize=4)
def _places_in(sheet: Sheet) -> tuple[Place, ...]:
    def place(code: int) -> Place:
        kind = _KINDS.get(sheet.cell("location_type", code), "group")
        if kind != "country":
            return Place(sheet.cell("name", code), code, kind)
        more, least = (sheet.cell(f"agcode_{group}000", code) != "-1" for group in (901, 941))
        level = "more" if more else "least" if least else "less"
        return Place(sheet.cell("name", code), code, kind, level)

    return tuple(map(place, sheet.codes))


@lru_cache(maxsize=32)
def _load(path: Path, stamp: tuple[int, int], checksum: str | None, remedy: str, sex: str) -> Sheet:
    """A sheet, kept for as long as the file's `stamp` of time and size stays the same."""
    content = path.read_bytes()
    if checksum and hashlib.sha256(content).hexdigest() != checksum:
        raise InputError(f"{path} is damaged: its checksum is wrong. {remedy}")
    return Sheet(path, content, remedy, sex)
