"""The textbook's midpoint rule (Preston, Heuveline and Guillot 2001, Boxes 3.1, 7.1 and 7.3).

All the births of a group, m·L, and all the time lived in it, L, fall at its middle age. The women
of a group have half of its births still to come. An open group's middle is its start plus e.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from lotka.numerics.arithmetic import exponentials
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.expressions.expr import ONE, ZERO, Computed, Expr, combination, number, total
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral
from lotka.stable.tables.grouped import TableVitals
from lotka.stable.tables.hazards import Hazard, Hazards
from lotka.stable.tables.sums import Cached, lotka_root, summed


class MidpointVitals(TableVitals):
    """Every schedule is a table."""

    life: Hazards

    @property
    def continuous(self) -> bool:
        return False

    def root(self, level: Expr = ONE) -> Expr:
        def moments(s: arb) -> list[arb]:
            masses = [(age, born * (-s * age).exp()) for age, born in self._masses()]
            return [sum((age**k * mass for age, mass in masses), arb(0)) for k in (0, 1)]

        return lotka_root(moments, Fraction(self.beta), level)

    def _births(self, rate: Expr, power: int, start: Fraction) -> Expr:
        parts = [
            (born, (a + b) / 2, ((a + b) / 2) ** power * min((b - start) / (b - a), Fraction(1)))
            for a, b, born in self._fertile
            if b > start
        ]
        if rate == ZERO:
            return combination((born, weight) for born, _, weight in parts)
        return summed(
            lambda s: sum(
                (ball(born) * to_ball(w) * (-s * to_ball(age)).exp() for born, age, w in parts),
                arb(0),
            ),
            rate,
        )

    def _years(self, rate: Expr, start: Fraction, end: Limit) -> Expr:
        parts = list(self._parts(start, end))
        if rate == ZERO:
            return total(lived for _, lived in parts)
        return summed(
            lambda s: sum((ball(lived) * (-s * ball(age)).exp() for age, lived in parts), arb(0)),
            rate,
        )

    def _prospects(self, rate: Expr) -> Expr:
        """Σ n/p·exp(s·x)·∫ G over the groups of the population, where x is a group's middle.

        G, the discounted births still to come, falls in a straight line across each group of
        fertility. Where the tables' groups agree, its mean is the textbook's half of the group's
        own births plus all later ones.
        """
        counts = self.counts
        assert counts is not None
        fertile = [edge for a, b, _ in self._fertile for edge in (a, b)]
        cuts = sorted({Fraction(x) for x in (*counts.edges, *fertile) if x <= self.beta})

        def whole(s: arb) -> arb:
            found = later = arb(0)
            for start, end in reversed(list(pairwise(cuts))):
                own, place = arb(0), bisect_right(fertile, start)
                if place % 2:
                    a, b, _ = self._fertile[place // 2]
                    age, born = self._masses()[place // 2]
                    own = born * (-s * age).exp() * to_ball((end - start) / (b - a))
                i = bisect_right(counts.edges, start) - 1
                middle = ball(self._middle(Fraction(counts.edges[i]), counts.edges[i + 1]))
                weight = ball(self.cohort(i)) * (s * middle).exp() * to_ball(end - start)
                found, later = found + weight * (later + own / 2), later + own
            return found

        return summed(whole, rate)

    @cached_property
    def _fertile(self) -> list[tuple[Fraction, Fraction, Expr]]:
        """Each group with births, and how many it has per girl born."""
        assert self.rates is not None
        groups = zip(pairwise(self.rates.edges), self.rates.values, strict=True)
        ends = [(Fraction(a), Fraction(b), m) for (a, b), m in groups if m]
        return [(a, b, self._years(ZERO, a, b) * m) for a, b, m in ends]

    @cached_property
    def _masses(self) -> Cached[list[tuple[arb, arb]]]:
        return Cached(lambda: [(to_ball((a + b) / 2), ball(n)) for a, b, n in self._fertile])

    def _middle(self, start: Fraction, end: Limit) -> Expr:
        end = min(end, self.last_age)
        if isinstance(end, float):
            return start + self.life_expectancy(start)
        return number((start + end) / 2)

    def _parts(self, start: Fraction, end: Limit) -> Iterator[tuple[Expr, Expr]]:
        """The middle and the time lived of each group, or of its part within the range."""
        groups = self.life.groups
        for i in range(bisect_right(self.life.edges, start) - 1, len(groups)):
            group, lived = groups[i], self._lived[i]
            low, high = max(group.start, start), min(group.end, end)
            if low >= high:
                return
            if group.end == INF and not group.scale and not isinstance(high, float):
                lived = self._outliving * (high - low)  # though the whole group has no Lx
            elif (low, high) != (group.start, group.end):
                curve = self._survival
                lived *= integral(curve, low, high) / integral(curve, group.start, group.end)
            middle = low + 1 / group.mean if isinstance(high, float) else number((low + high) / 2)
            yield middle, lived

    @cached_property
    def _lived(self) -> list[Expr]:
        """Lx for each group of mortality: as given, or else by the textbook's life table."""

        def computed(i: int, group: Hazard) -> Expr:
            def enclose() -> arb:
                if group.end != INF:
                    return self._life_table()[0][i]
                if not group.scale:
                    raise Divergence(INF, proved=True)
                return ball(self._outliving) / group.ball()

            return Computed(enclose)

        groups = enumerate(zip(self.life.columns, self.life.groups, strict=True))
        return [number(row.lived) if row.lived else computed(i, one) for i, (row, one) in groups]

    @cached_property
    def _outliving(self) -> Expr:
        """Survival to the end of the closed groups."""
        return Computed(lambda: self._life_table()[1])

    @cached_property
    def _life_table(self) -> Cached[tuple[list[arb], arb]]:
        return Cached(self._closed_groups)

    def _closed_groups(self) -> tuple[list[arb], arb]:
        """Lx for each closed group, and survival beyond them.

        q = n·m/(1 + (n − a)·m) and L = l·(n − (n − a)·q), with a = n/2 unless it is given. Where
        that q would reach 1, the hazard is constant instead.
        """
        alive = ball(self.life.first_survival)
        lived: list[arb] = []
        for group, hazard in zip(self.life.columns, self.life.groups, strict=True):
            if group.end == INF:
                break
            n, m, dying = group.width, group.rate, group.dying
            lost = n - (group.time or n / 2)
            if m is not None:
                dying = n * m / (1 + lost * m)
            if dying is not None and dying < 1:
                lived.append(alive * to_ball(n - lost * dying))
                alive *= to_ball(1 - dying)
            else:
                force = hazard.ball() * to_ball(n)
                lived.append(alive * to_ball(n) * exponentials.mean(force))
                alive *= (-force).exp()
        return lived, alive
