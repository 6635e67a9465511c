"""The `constant` method in closed form.

Between any two neighbouring edges of the tables, the hazard μ, fertility m and n/p are constant,
so every integral is a sum of integrals of exponentials. The cost is linear in the groups.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from lotka.numerics import exponentials
from lotka.numerics.balls import NAN, arb, to_ball
from lotka.numerics.charts import Divergence
from lotka.numerics.exact import INF, Limit
from lotka.numerics.expr import ZERO, Expr, number
from lotka.numerics.program import ball
from lotka.schedules.methods import Hazards
from lotka.tabular.grouped import TableVitals
from lotka.tabular.sums import Cached, lotka_root, summed


class _Stretch(NamedTuple):
    """Ages within one mortality group. An endless stretch has no `width`."""

    start: arb
    width: arb | None
    hazard: arb
    cumulative: arb
    """−log p at the start."""


class ConstantVitals(TableVitals):
    """Mortality and fertility are both tables; the population may be one."""

    life: Hazards

    def root(self) -> Expr:
        return lotka_root(lambda s: self._moments(s, 1, self._bearing()), Fraction(self.beta))

    def gross(self) -> Expr:
        return number(sum((m * (end - start) for start, end, m in self._fertile), Fraction(0)))

    def _births(self, rate: Expr, power: int, start: Fraction) -> Expr:
        parts = [(max(a, start), b, m) for a, b, m in self._fertile if b > start]
        if rate == ZERO and not any(h.scale for h in self.life.groups if h.start < self.beta):
            k = power + 1
            exact = sum((m * (b**k - a**k) / k for a, b, m in parts), Fraction(0))
            return number(exact * (self.life.entering or 1))
        stretches = (
            self._bearing if start == self.alpha else Cached(lambda: self._with_births(parts))
        )
        return summed(lambda s: self._moments(s, power, stretches())[power], rate)

    def _years(self, rate: Expr, start: Fraction, end: Limit) -> Expr:
        def whole(s: arb) -> arb:
            found = arb(0)
            for x, width, hazard, cumulative in self._stretches(start, end):
                force, weight = hazard + s, (-cumulative - s * x).exp()
                if width is not None:
                    found += weight * width * exponentials.mean(force * width)
                elif force <= 0:
                    raise Divergence(INF, proved=True)
                else:
                    found += weight / force if force > 0 else NAN
            return found

        return summed(whole, rate)

    def _prospects(self, rate: Expr) -> Expr:
        """With G(x) = ∫ₓ^β exp(−s·a)·p·m da, a stretch from x of width h adds n/p times

        G(x + h)·exp(s·x)·h·mean(−s·h) + m·p(x)·h²·triangle(μ·h, s·h).
        """

        def whole(s: arb) -> arb:
            found = later = arb(0)
            for (x, width, hazard, cumulative), m, cohort in reversed(self._young()):
                assert width is not None
                growth = (s * x).exp()
                share = later * growth * width * exponentials.mean(-s * width)
                if m is not None:
                    born = m * (-cumulative).exp() * width
                    share += born * width * exponentials.triangle(hazard * width, s * width)
                    later += born / growth * exponentials.mean((hazard + s) * width)
                found += cohort * share
            return found

        return summed(whole, rate)

    @staticmethod
    def _moments(s: arb, order: int, bearing: list[tuple[_Stretch, arb]]) -> list[arb]:
        """∫ aᵏ·exp(−s·a)·p·m da for k up to `order`, with a = x + h·u on each stretch."""
        found = [arb(0)] * (order + 1)
        for (x, width, hazard, cumulative), m in bearing:
            assert width is not None
            weight = m * width * (-cumulative - s * x).exp()
            terms = exponentials.moments((hazard + s) * width, order)
            found[0] += weight * terms[0]
            for k in range(1, order + 1):  # terms[j] becomes ∫ aᵏ·uʲ·exp(−z·u) du
                for j in range(order + 1 - k):
                    terms[j] = x * terms[j] + width * terms[j + 1]
                found[k] += weight * terms[0]
        return found

    def _stretches(self, start: Fraction, end: Limit) -> list[_Stretch]:
        """The ages from `start` to `end`, cut at the edges of the mortality table."""
        edges, whole = self.life.edges, self._groups()
        first = bisect_right(edges, start) - 1
        last = len(edges) - 1 if isinstance(end, float) else bisect_left(edges, end) - 1
        found = whole[first : last + 1]
        if (low := edges[first]) != start:
            _, width, hazard, cumulative = found[0]
            past = to_ball(start - low)
            width = None if width is None else width - past
            found[0] = _Stretch(to_ball(start), width, hazard, cumulative + hazard * past)
        if not isinstance(end, float) and end != self.life.groups[last].end:
            found[-1] = found[-1]._replace(width=to_ball(end - max(start, edges[last])))
        return found

    @cached_property
    def _groups(self) -> Cached[list[_Stretch]]:
        """Each group of the mortality table as one stretch."""

        def stretches() -> list[_Stretch]:
            starts = [to_ball(edge) for edge in self.life.edges]
            end = self.life.end
            widths = [b - a for a, b in pairwise(starts)]
            last = None if isinstance(end, float) else to_ball(end) - starts[-1]
            return list(map(_Stretch, starts, [*widths, last], *self.life.balls()))

        return Cached(stretches)

    @cached_property
    def _fertile(self) -> list[tuple[Fraction, Fraction, Fraction]]:
        assert self.rates is not None
        groups = zip(pairwise(self.rates.edges), self.rates.values, strict=True)
        return [(Fraction(start), Fraction(end), m) for (start, end), m in groups if m]

    def _with_births(
        self, parts: list[tuple[Fraction, Fraction, Fraction]]
    ) -> list[tuple[_Stretch, arb]]:
        return [(one, to_ball(m)) for a, b, m in parts for one in self._stretches(a, b)]

    @cached_property
    def _bearing(self) -> Cached[list[tuple[_Stretch, arb]]]:
        """The stretches that have births, each with its fertility."""
        return Cached(lambda: self._with_births(self._fertile))

    @cached_property
    def _young(self) -> Cached[list[tuple[_Stretch, arb | None, arb]]]:
        """The stretches from birth to the last fertile age, each with its fertility and n/p."""
        rates, counts = self.rates, self.counts
        assert rates is not None
        assert counts is not None

        def stretches() -> list[tuple[_Stretch, arb | None, arb]]:
            found = []
            cuts = sorted({edge for edge in (*rates.edges, *counts.edges) if edge <= self.beta})
            for start, end in pairwise(cuts):
                fertile = bisect_right(rates.edges, start) - 1
                m = to_ball(rates.values[fertile]) if fertile >= 0 else None
                cohort = ball(self.cohort(bisect_right(counts.edges, start) - 1))
                found += [(one, m, cohort) for one in self._stretches(Fraction(start), end)]
            return found

        return Cached(stretches)
