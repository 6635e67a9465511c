"""The result of fitting a law to a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log, nan, sqrt
from statistics import fmean
from typing import Any

from lotka.display import Report, Reported
from lotka.laws.mortality import MortalityLaw


@dataclass(frozen=True, repr=False)
class Fit(Reported):
    """A fitted law, and how well it fits. The work is done in floats: nothing is certified.

    The measures of error refer to the logarithms of death rates, and to fertility rates as they
    are. They ignore any weights.

    Attributes:
        law: The law, which a model takes.
        converged: Whether the search ended at a minimum that lies inside the law's range and
            determines every parameter. If not, `law` is only the best one met, and a note says why.
        labels: The age groups that were fitted.
        observed: Their rates in the table.
        fitted: Their rates under the law.
        notes: The groups that were left out, and why the fit did not converge.

    >>> from lotka import Table, laws
    >>> deaths = Table([40, 50, 60, 70, 80], [0.002, 0.005, 0.012, 0.03], "mx")
    >>> laws.Gompertz.fit(deaths).converged
    True

    Notes:
        A law's death rate for a group is defined as the table's column is: the central rate for mx,
        the mean hazard for qx and lx, and the fall from the group before for Lx. The open group and
        rates of 0 are left out.

        The search has several starts, across all the values that the law takes. Its parameters are
        rounded to 8 digits unless the fit needs more. It does not converge if it ends on an edge of
        the law's range, runs off towards a limit, or leaves a parameter undetermined, as rates with
        no infant term leave Siler's `decline`.
    """

    law: Any
    converged: bool
    labels: tuple[str, ...]
    observed: tuple[float, ...]
    fitted: tuple[float, ...]
    notes: tuple[str, ...]

    @property
    def residuals(self) -> tuple[float, ...]:
        """Observed minus fitted."""
        pairs = zip(self._scaled(self.observed), self._scaled(self.fitted), strict=True)
        return tuple(observed - fitted for observed, fitted in pairs)

    @property
    def rmse(self) -> float:
        """The root of the mean squared residual."""
        return sqrt(fmean([residual**2 for residual in self.residuals]))

    @property
    def max_error(self) -> float:
        """The size of the largest residual."""
        return max(map(abs, self.residuals))

    @property
    def r_squared(self) -> float:
        """The share of the variance explained; NaN if all the observed rates are equal."""
        observed = self._scaled(self.observed)
        centre = fmean(observed)
        variance = fmean([(rate - centre) ** 2 for rate in observed])
        return 1 - self.rmse**2 / variance if variance and len(set(observed)) > 1 else nan

    def _table(self) -> Report:
        rows = list(zip(self.labels, self.observed, self.fitted, self.residuals, strict=True))
        header = ("age", "observed", "fitted", "residual")
        return Report(repr(self.law), rows, header, self.notes, floats=".6g")

    def _report(self) -> Report:
        of = "log rates" if isinstance(self.law, MortalityLaw) else "rates"
        size, group = max(zip(map(abs, self.residuals), self.labels, strict=True))
        rows = [
            ("groups", f"{len(self.labels)}, from {self.labels[0]} to {self.labels[-1]}"),
            ("converged", "yes" if self.converged else "no"),
            (f"rms error of {of}", f"{self.rmse:.3g}"),
            ("largest error", f"{size:.3g} at {group}"),
            ("R²", f"{self.r_squared:.4f}"),
        ]
        return Report(repr(self.law), rows, notes=self.notes)

    def _scaled(self, rates: Sequence[float]) -> Sequence[float]:
        if isinstance(self.law, MortalityLaw):
            return [log(rate) if rate > 0 else nan for rate in rates]
        return rates
