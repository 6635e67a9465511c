"""The `constant` method in closed form.

The edges of all the tables cut the ages into stretches. On each, the hazard μ, fertility m and n/p
are constant, so every integral is a sum of integrals of exponentials, at a cost that is linear in
the groups. A stretch starts at x and has the width h.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from lotka.numerics.arithmetic.balls import NAN, arb, fmpq, to_ball, to_fmpq
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.exponentials import SMALL, mean, moments, triangle
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, number
from lotka.numerics.expressions.program import ball
from lotka.schedules.age_groups import spans
from lotka.stable.tables.grouped import TableVitals
from lotka.stable.tables.hazards import Hazards
from lotka.stable.tables.sums import Cached, lotka_root, summed
from lotka.stable.vitals import BIRTH

_Age = int | fmpq
"""An exact age, in a type that is much faster than Python's fractions."""


class _Stretch(NamedTuple):
    start: arb
    width: arb
    """Not finite for the last stretch of an open table."""
    hazard: arb
    alive: arb
    """p at the start."""
    fertility: arb
    lived: arb
    """∫ p da, if the width is finite."""

    def part(self, past: arb, width: arb) -> _Stretch:
        """The stretch of that width which starts `past` this one's start."""
        alive = self.alive * (-self.hazard * past).exp()
        lived = _across(alive, self.hazard, width)[0]
        return _Stretch(self.start + past, width, self.hazard, alive, self.fertility, lived)


class ConstantVitals(TableVitals):
    """Mortality is a table, and so is fertility if there is any; the population may be one."""

    life: Hazards
    beta: Fraction

    def root(self, level: Expr = ONE) -> Expr:
        return lotka_root(self._transform, self.beta, level)

    def gross(self) -> Expr:
        return number(self._without_deaths(0, self.alpha))

    def _births(self, rate: Expr, power: int, start: Fraction) -> Expr:
        if rate == ZERO and not any(h.scale for h in self.life.groups if h.start < self.beta):
            return self.life.first_survival * self._without_deaths(power, start)

        def whole(s: arb) -> arb:
            if power <= 1 and start == self.alpha:
                return self._transform(s)[power]
            return _moments(s, power, self._between(start, self.beta))[power]

        return summed(whole, rate)

    def _years(self, rate: Expr, start: Fraction, end: Limit) -> Expr:
        return summed(lambda s: _time_lived(s, self._between(start, end)), rate)

    def _prospects(self, rate: Expr) -> Expr:
        """∫ n/p·W dx, where W(x) = ∫ₓ^β exp(−s·(a − x))·p·m da is carried down from W(β) = 0:

        W(x) = W(x + h)·exp(−s·h) + h·m·p(x)·mean(μ·h + s·h).

        Since W′ = s·W − p·m, its integral over the stretch is (W(x + h) − W(x) + m·∫ p)/s. Near
        s = 0 it is written as h·W(x + h)·mean(s·h) + h²·m·p(x)·triangle(μ·h, s·h).
        """

        def whole(s: arb) -> arb:
            found = later = arb(0)
            for (_, width, hazard, alive, m, lived), cohort in reversed(self._young()):
                discount, born, decay = s * width, width * m * alive, hazard * width
                now = later * (-discount).exp() + born * mean(decay + discount)
                if abs(discount) > SMALL:
                    area = (later - now + m * lived) / s
                else:
                    area = width * (later * mean(discount) + born * triangle(decay, discount))
                found, later = found + cohort * area, now
            return found

        return summed(whole, rate)

    def _transform(self, s: arb) -> list[arb]:
        """∫ exp(−s·a)·p·m da, and the same with a factor a."""
        return self._undiscounted() if s.is_zero() else _moments(s, 1, self._bearing())

    @cached_property
    def _undiscounted(self) -> Cached[list[arb]]:
        return Cached(lambda: _moments(arb(0), 1, self._bearing()))

    def _without_deaths(self, power: int, start: Fraction) -> Fraction:
        """∫ a^power·m(a) da from `start` on."""
        assert self.rates is not None
        k, groups = power + 1, zip(spans(self.rates.edges), self.rates.values, strict=True)
        parts = (m * (b**k - max(a, start) ** k) for (a, b), m in groups if b > start)
        return Fraction(sum(parts)) / k

    # The stretches

    @cached_property
    def _edges(self) -> tuple[list[_Age], ...]:
        """The finite edges of mortality, fertility and the population."""
        living = self.counts.edges if self.counts else ()
        bearing = self.rates.edges if self.rates else ()
        tables = (*self.life.edges, self.life.end), bearing, living
        return tuple([_quick(x) for x in edges if not isinstance(x, float)] for edges in tables)

    @cached_property
    def _cuts(self) -> list[_Age]:
        """The edges of the stretches, which cover the ages of the mortality table."""
        dying, bearing, living = self._edges
        cuts = [age for age, _ in groupby(sorted(dying + bearing + living))]
        last = len(cuts) if self.life.end == INF else bisect_right(cuts, dying[-1])
        return cuts[bisect_left(cuts, dying[0]) : last]

    @cached_property
    def _stretches(self) -> Cached[list[_Stretch]]:
        def stretches() -> list[_Stretch]:
            cuts, (dying, bearing, _) = self._cuts, self._edges
            widths = [arb(b - a) for a, b in pairwise(cuts)] + [NAN] * (self.life.end == INF)
            hazards = [group.ball() for group in self.life.groups]
            rates = [arb(0), *map(to_ball, self.rates.values if self.rates else ()), arb(0)]
            found, alive = [], ball(self.life.first_survival)
            for x, width in zip(cuts, widths, strict=False):
                hazard, m = hazards[bisect_right(dying, x) - 1], rates[bisect_right(bearing, x)]
                lived, later = _across(alive, hazard, width)
                found.append(_Stretch(arb(x), width, hazard, alive, m, lived))
                alive = later
            return found

        return Cached(stretches)

    def _between(self, start: Fraction, end: Limit) -> list[_Stretch]:
        """The stretches from `start` to `end`, with the first and last cut to fit."""
        cuts, low = self._cuts, _quick(start)
        first = bisect_right(cuts, low) - 1
        if isinstance(end, float):
            found = self._stretches()[first:]
        else:
            last = bisect_left(cuts, high := _quick(end))
            found = self._stretches()[first:last]
            if last == len(cuts) or high != cuts[last]:
                found[-1] = found[-1].part(arb(0), arb(high - cuts[last - 1]))
        if low != cuts[first]:
            past = arb(low - cuts[first])
            found[0] = found[0].part(past, found[0].width - past)
        return found

    @cached_property
    def _bearing(self) -> Cached[list[_Stretch]]:
        """The stretches of the fertile ages."""
        return Cached(lambda: self._between(self.alpha, self.beta))

    @cached_property
    def _young(self) -> Cached[list[tuple[_Stretch, arb]]]:
        """The stretches from birth to the last fertile age, each with its n/p."""
        assert self.counts is not None
        women, edges = self.counts.values, self._edges[2]

        def stretches() -> list[tuple[_Stretch, arb]]:
            found = []
            young = zip(self._cuts, self._between(BIRTH, self.beta), strict=False)
            whole = bisect_right(edges, _quick(self.beta)) - 1
            for i, run in groupby(young, lambda one: bisect_right(edges, one[0]) - 1):
                group = [stretch for _, stretch in run]
                if women[i] and i < whole:
                    cohort = to_ball(women[i]) / _time_lived(arb(0), group)
                else:  # nobody, or a group that goes on beyond these stretches
                    cohort = ball(self.cohort(i))
                found += [(stretch, cohort) for stretch in group]
            return found

        return Cached(stretches)


def _quick(age: Fraction) -> _Age:
    return age.numerator if age.denominator == 1 else to_fmpq(age)


def _discounted(s: arb, stretch: _Stretch) -> arb:
    """exp(−s·x)·p(x) at the start."""
    return stretch.alive * (-s * stretch.start).exp()


def _across(weight: arb, force: arb, width: arb) -> tuple[arb, arb]:
    """The integral and the last value of a curve that starts at `weight` and falls by `force`."""
    decay = force * width
    later = weight * (-decay).exp()
    if abs(decay) > SMALL:
        return (weight - later) / force, later
    return (weight * width * mean(decay) if decay.is_finite() else NAN), later


def _time_lived(s: arb, stretches: Sequence[_Stretch]) -> arb:
    """∫ exp(−s·a)·p da."""
    last = stretches[-1]
    closed = stretches if last.width.is_finite() else stretches[:-1]
    if s.is_zero():
        found = sum([stretch.lived for stretch in closed], arb(0))
    else:
        found, weight = arb(0), _discounted(s, stretches[0])
        for stretch in closed:
            lived, weight = _across(weight, stretch.hazard + s, stretch.width)
            found += lived
    if closed is stretches:
        return found
    if (force := last.hazard + s) <= 0:
        raise Divergence(INF, proved=True)
    return found + _discounted(s, last) / force if force > 0 else NAN


def _moments(s: arb, order: int, stretches: Sequence[_Stretch]) -> list[arb]:
    """∫ aᵏ·w·m da for k up to `order`, where w = exp(−s·a)·p.

    By parts, I[k] = ∫ aᵏ·w da over a stretch is (k·I[k−1] + the fall in aᵏ·w)/(μ + s).
    """
    found, weight = [arb(0)] * (order + 1), _discounted(s, stretches[0])
    powers = range(1, order + 1)
    for x, width, hazard, _, m, _ in stretches:
        force = hazard + s
        decay, first = force * width, m * weight
        survival = (-decay).exp()
        weight *= survival
        if abs(decay) > SMALL:
            last = first * survival
            term = (first - last) / force
            found[0] += term
            for k in powers:
                first, last = first * x, last * (x + width)
                term = (k * term + first - last) / force
                found[k] += term
        else:
            terms = moments(decay, order)
            for k in range(order + 1):  # with a = x + h·u, terms[j] is ∫ aᵏ·uʲ·exp(−decay·u) du
                found[k] += first * width * terms[0]
                terms = [x * a + width * b for a, b in pairwise(terms)]
    return found
