"""The 2011 paper's figures for countries and regions, redone and set beside those it prints."""

import math
import statistics
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from lotka.display import Report, Reported, listing
from lotka.errors import UndefinedError
from lotka.sweeps import Figures

PAPER_YEAR = 2005
# Espenshade, Olgiati and Levin (2011), Table 1: total, nonstable and stable momentum.
_TABLE_1 = {
    "World": (1.398, 1.193, 1.173),
    "More developed regions": (0.971, 1.302, 0.745),
    "Less developed regions": (1.437, 1.178, 1.220),
    "Least developed countries": (1.513, 1.033, 1.468),
    "Less developed regions, excluding least developed countries": (1.395, 1.234, 1.131),
    "Less developed regions, excluding China": (1.494, 1.131, 1.322),
    "Sub-Saharan Africa": (1.463, 1.011, 1.449),
    "Africa": (1.503, 1.033, 1.458),
    "Asia": (1.388, 1.265, 1.098),
    "Europe": (0.929, 1.383, 0.669),
    "Latin America and the Caribbean": (1.486, 1.257, 1.182),
    "Northern America": (1.110, 1.157, 0.960),
    "Oceania": (1.299, 1.159, 1.120),
}
# The same paper, "Evaluating the Approximation" and its footnote 5.
_PRINTED_SUMMARY = (
    *("176", "0.9999", "0.9999", "39.2%", "64.8%", "74.4%", "0.033%", "0.047%", "0.331%"),
    *("-1.014% (Russia)", "1.168% (Eritrea)"),
)
_OTHER_INPUTS = (
    "The paper used the UN's 2006 revision and WHO life tables, so its figures differ from these."
)
KINDS = ("total", "nonstable", "stable")


@dataclass(frozen=True, repr=False)
class Summary(Reported):
    """How close S1 and S2 are across countries, as in Figs. 3 and 4 of the 2011 paper.

    A deviation is 100·(S2 − S1)/S1, in per cent. `within` maps 0.1, 0.2 and 0.3 to the share of
    countries whose deviation is no larger. `lowest` and `highest` hold a name and a deviation.
    """

    year: int
    countries: int
    correlation: float
    log_correlation: float
    within: Mapping[float, float]
    mean: float
    median: float
    sd: float
    lowest: tuple[str, float]
    highest: tuple[str, float]

    def _table(self) -> Report:
        figures = vars(self) | {f"within_{x}": share for x, share in self.within.items()}
        del figures["within"]
        figures["lowest_place"], figures["lowest"] = self.lowest
        figures["highest_place"], figures["highest"] = self.highest
        return listing("Deviation of S2 from S1", figures, {name: [name] for name in figures})

    def _report(self) -> Report:
        ours = {
            "countries": str(self.countries),
            "correlation of S1 and S2": f"{self.correlation:.7f}",
            "correlation of their logarithms": f"{self.log_correlation:.7f}",
            **{f"S2 within {x}% of S1": f"{share:.1%}" for x, share in self.within.items()},
            "mean deviation": f"{self.mean:.3f}%",
            "median deviation": f"{self.median:.3f}%",
            "standard deviation": f"{self.sd:.3f}%",
            "lowest": "{1:.3f}% ({0})".format(*self.lowest),
            "highest": "{1:.3f}% ({0})".format(*self.highest),
        }
        rows = [
            (*row, printed) for row, printed in zip(ours.items(), _PRINTED_SUMMARY, strict=True)
        ]
        header = ("", f"here, {self.year}", f"2011 paper, {PAPER_YEAR}")
        return Report("Deviation of S2 from S1", rows, header)


@dataclass(frozen=True, repr=False)
class Table1(Reported):
    """Table 1 of the 2011 paper, redone. `ours` and `printed` map a region's name to its total,
    nonstable and stable momentum."""

    year: int
    ours: Mapping[str, tuple[float, ...]]
    printed: Mapping[str, tuple[float, ...]]

    def _table(self) -> Report:
        rows = [(name, *ours, *self.printed[name]) for name, ours in self.ours.items()]
        header = ("", *KINDS, *(f"printed_{kind}" for kind in KINDS))
        return Report(f"Table 1 for {self.year}", rows, header, [_OTHER_INPUTS], floats=".3f")

    def _report(self) -> Report:
        rows = [
            (
                *(f"{x:.3f} ({y:.3f})" for x, y in zip(ours, self.printed[name], strict=True)),
                f"{ours[1] * ours[2]:.3f}",
                name,
            )
            for name, ours in self.ours.items()
        ]
        title = f"Table 1 for {self.year} (in brackets: as printed in 2011, for {PAPER_YEAR})"
        return Report(title, rows, (*KINDS, "product", "region"), [_OTHER_INPUTS])


def summary_of(year: int, countries: Iterable[tuple[str, Figures]]) -> Summary:
    """The summary of these countries, each given by its name and figures."""
    rows = [(name, row) for name, row in countries if row.offset is not None]
    if len(rows) < 2:
        raise UndefinedError(f"A summary needs two countries or more, but has {len(rows)}.")
    S1, S2 = [float(row.S1) for _, row in rows], [float(row.S2) for _, row in rows]
    deviations = [100 * (y - x) / x for x, y in zip(S1, S2, strict=True)]
    ranked = sorted(zip([name for name, _ in rows], deviations, strict=True), key=lambda p: p[1])
    return Summary(
        year=year,
        countries=len(rows),
        correlation=statistics.correlation(S1, S2),
        log_correlation=statistics.correlation([*map(math.log, S1)], [*map(math.log, S2)]),
        within={x: statistics.fmean(abs(d) <= x for d in deviations) for x in (0.1, 0.2, 0.3)},
        mean=statistics.fmean(deviations),
        median=statistics.median(deviations),
        sd=statistics.stdev(deviations),
        lowest=ranked[0],
        highest=ranked[-1],
    )


def table_1_of(year: int, places: Iterable[tuple[str, Figures]]) -> Table1:
    """Table 1, for those of its regions that are among these places."""
    rows = {name: row for name, row in places if row.offset is not None}
    printed = {name: figures for name, figures in _TABLE_1.items() if name in rows}
    ours = {name: tuple(float(getattr(rows[name], kind)) for kind in KINDS) for name in printed}
    return Table1(year, ours, printed)
