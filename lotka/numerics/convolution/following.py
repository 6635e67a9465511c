"""A cohort followed through time, where survival is too small to be divided by.

    F(t) = ∫ n(x)·w(x + t)·p(x + t)/p(x) dx,     where p′ = −μ·p between its drops, and μ ≥ 0

This is a convolution of n/p with w·p. But under Gompertz's law n/p outgrows every polynomial fit,
though the ratio p(x + t)/p(x) is never above 1. So here the ratio is kept whole.

The region of (x, t) is cut into trapezoids on which every formula is analytic. On each, the
integral over x is a Gauss rule and its course in t an interpolant, with the usual bounds from the
integrand's size on ellipses. That size comes from p(x + t)/p(x) = exp(−t·the mean of μ).
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
from itertools import combinations, count, pairwise
from math import ceil
from operator import mul
from typing import NamedTuple

from flint import acb, arb

from lotka.numerics.arithmetic.balls import between, ends, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.precision import spend, table_bits, working
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import Piecewise
from lotka.numerics.convolution.shortening import Tolerance, node_count, nodes
from lotka.numerics.convolution.stand_ins import RHO, ellipse, interpolant, samples_needed
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import Program
from lotka.numerics.integration.quadrature import gauss_error, gauss_rule

_START, _END = Fraction(0), Fraction(1)
_CELL_COST = 2000


class Line(NamedTuple):
    """x = level + slope·t."""

    level: Fraction
    slope: Fraction = Fraction(0)

    def at(self, time: Fraction) -> Fraction:
        return self.level + self.slope * time

    def toward(self, other: Line, share: Fraction) -> Line:
        """The line that lies a share of the way to another."""
        return Line(*(own + (far - own) * share for own, far in zip(self, other, strict=True)))


class Schedules(NamedTuple):
    """n, w, p and μ."""

    density: Expr
    weight: Expr
    survival: Expr
    hazard: Expr


@dataclass(frozen=True)
class _Trapezoid:
    """The x between two lines, from the time `first` to `last`."""

    low: Line
    high: Line
    first: Fraction
    last: Fraction
    depth: int = 0

    @cached_property
    def cohorts(self) -> tuple[Fraction, Fraction]:
        """The range of x."""
        return self._range(0)

    @cached_property
    def ages(self) -> tuple[Fraction, Fraction]:
        """The range of x + t."""
        return self._range(1)

    def _range(self, ageing: int) -> tuple[Fraction, Fraction]:
        lowest = self.first if self.low.slope + ageing > 0 else self.last
        highest = self.last if self.high.slope + ageing > 0 else self.first
        return self.low.at(lowest) + ageing * lowest, self.high.at(highest) + ageing * highest

    def cut_in_time(self, hazard: arb | int = 0) -> list[_Trapezoid]:
        """In two; or, if it lasts very many lifetimes at this hazard, after the first few."""
        first, last, depth = self.first, self.last, self.depth + 1
        middle = last / 4 if 8 * first <= last else (first + last) / 2
        while not first and to_ball(middle) * hazard > 128:
            middle /= 4
        return [replace(self, last=middle, depth=depth), replace(self, first=middle, depth=depth)]

    @property
    def is_vast(self) -> bool:
        """Whether its ages differ many times over, as in a tail that falls like a power."""
        return self.cohorts[1] > 4 * self.cohorts[0] > 0

    def cut_in_age(self) -> list[_Trapezoid]:
        """In two halves; or, if it is vast, at twice the youngest age."""
        youngest, oldest = self.cohorts
        is_plain = self.is_vast and not (self.low.slope or self.high.slope)
        share = youngest / (oldest - youngest) if is_plain else Fraction(1, 2)
        middle, depth = self.low.toward(self.high, share), self.depth + 1
        return [replace(self, high=middle, depth=depth), replace(self, low=middle, depth=depth)]


def followed(
    schedules: Schedules,
    cohorts: tuple[Fraction, Fraction],
    ages: tuple[Fraction, Fraction],
    span: Fraction,
    tolerance: Tolerance,
    bits: int,
    floors: Sequence[Line] = (),
    ceilings: Sequence[Line] = (),
) -> Enclosure:
    """F on [0, span), over the x in `cohorts` with x + t in `ages`, and between any other lines."""
    density, weight, survival, hazard = schedules
    regions: list[_Trapezoid] = []
    reached = max(ages[0], cohorts[0]), min(ages[1], cohorts[1] + span)
    later = _stretches([weight, survival, hazard], *reached)
    for youngest, oldest in _stretches([density, survival, hazard], *cohorts):
        for first, last in later:
            lows = [Line(youngest), Line(first, Fraction(-1)), *floors]
            highs = [Line(oldest), Line(last, Fraction(-1)), *ceilings]
            regions += _trapezoids(lows, highs, span) if last > youngest else ()
    return _Follower(schedules, tolerance, bits).run(regions)


def followed_to(
    schedules: Schedules,
    cohorts: tuple[Fraction, Fraction],
    time: Fraction,
    tolerance: arb,
    bits: int,
) -> arb:
    """F at one time, over the x in `cohorts`."""
    density, weight, survival, hazard = schedules
    later = _stretches([weight, survival, hazard], cohorts[0] + time, cohorts[1] + time)
    ranges = (
        (max(youngest, first - time), min(oldest, last - time))
        for youngest, oldest in _stretches([density, survival, hazard], *cohorts)
        for first, last in later
    )
    regions = [_Trapezoid(Line(low), Line(high), time, time) for low, high in ranges if low < high]
    return _AtOneTime(schedules, lambda *_: tolerance, bits).run(regions).total()


def _stretches(
    exprs: list[Expr], lower: Fraction, upper: Fraction
) -> list[tuple[Fraction, Fraction]]:
    """The ranges on which each expression has one formula, and the first is not 0."""
    if lower >= upper:
        return []
    pieces: list[Piece] = [piece for expr in exprs for piece in partition(expr, lower, upper)]
    edges = sorted({upper, *(piece.lower for piece in pieces)})
    return [each for each in pairwise(edges) if restrict(exprs[0], *each) != ZERO]


def _trapezoids(lows: list[Line], highs: list[Line], span: Fraction) -> Iterator[_Trapezoid]:
    """The region above all of some lines and below all of the others, cut where any two cross."""
    spend(_CELL_COST)
    pairs = combinations([*lows, *highs], 2)
    crossings = {(b.level - a.level) / (a.slope - b.slope) for a, b in pairs if a.slope != b.slope}
    for first, last in pairwise(sorted({_START, span, *(t for t in crossings if 0 < t < span)})):
        middle = (first + last) / 2
        low = max(lows, key=lambda line: line.at(middle))
        high = min(highs, key=lambda line: line.at(middle))
        if low.at(middle) < high.at(middle):
            yield _Trapezoid(low, high, first, last)


class _Follower:
    """Takes the largest part first, so that the scale is known by the time small ones come."""

    def __init__(self, schedules: Schedules, tolerance: Tolerance, bits: int) -> None:
        self.schedules, self.tolerance, self.bits = schedules, tolerance, bits
        self.precision = 64 * (2 + bits // 32)
        self.program = cache(Program)
        self.gain = arb(1)  # by which the tolerance is eased, if F is larger than was thought

    def run(self, regions: list[_Trapezoid]) -> Enclosure:
        parts: list[Enclosure] = []
        neglected: list[Cell] = []
        waiting: list[tuple[float, int, _Trapezoid, Cell]] = []
        arrivals = count()
        with working(self.precision):
            while regions or waiting:
                for region in regions:
                    cell = self.whole(region)
                    heapq.heappush(waiting, (-log2_size(cell.mass), next(arrivals), region, cell))
                *_, region, cell = heapq.heappop(waiting)
                tolerance, regions = self.tolerance(region.first, region.last), []
                if not cell.mass <= tolerance * self.gain:
                    size = self.guess(region) * to_ball(cell.right - cell.left)
                    self.gain = max(self.gain, (size * arb(2) ** -self.bits / tolerance).mid())
                if cell.mass <= tolerance * self.gain:
                    neglected.append(cell)
                elif isinstance(found := self.part(region, tolerance * self.gain), Enclosure):
                    parts.append(found)
                else:
                    regions = found
        cells = [*neglected, *(cell for part in parts for cell in part.slack)]
        sums = sorted((part.function for part in parts), key=lambda function: function.edges)
        while len(sums) > 1:  # neighbours first, so that few pieces are cut again and again
            sums = [sum(sums[i : i + 2], Piecewise()) for i in range(0, len(sums), 2)]
        return Enclosure(sum(sums, Piecewise()), Majorant.of(cells))

    def guess(self, region: _Trapezoid) -> arb:
        """For planning: about the least of a region's share of F at its first and last time."""
        times, rule = [to_ball(region.first), to_ball(region.last)], gauss_rule(2, table_bits())
        sizes = [abs(value).mid() for value in self.integrals(region, times, rule)]
        return min(sizes) if all(map(arb.is_finite, sizes)) else arb(0)

    def on(self, expr: Expr, ages: tuple[Fraction, Fraction]) -> Program:
        """The formula that holds on a range of ages."""
        return self.program(restrict(expr, *ages))

    def whole(self, region: _Trapezoid) -> Cell:
        """A bound on a region's whole share of F. In time, ∫exp(−t·μ) ≤ exp(−first·μ)/μ."""
        size, ratio, least = self.bounds(region)
        cell = Cell.flat(region.first, region.last, size * ratio)
        fading = size * (-to_ball(region.first) * least).exp() / least
        return cell._replace(mass=min(cell.mass, above(fading)))

    def bounds(self, region: _Trapezoid) -> tuple[arb, arb, arb]:
        """Bounds on ∫|n·w| dx; on the ratio, which is at most exp(−t·inf μ); and inf μ."""
        spend(_CELL_COST)
        density, weight, survival, hazard = self.schedules
        cohorts, ages = region.cohorts, region.ages
        lived = cohorts[0], ages[1]
        lowest, _ = ends(self.on(hazard, lived).on_interval(between(*lived)))
        least = to_ball(Fraction(max(lowest, 0)))
        ratio = above((-to_ball(region.first) * least).exp())
        if cohorts[1] < ages[0]:  # survival never rises
            before, after = (
                self.on(survival, r).at_point(to_ball(x))
                for r, x in ((cohorts, cohorts[1]), (ages, ages[0]))
            )
            ratio = min(ratio, above(after / before))
        size = self.on(density, cohorts).on_interval(between(*cohorts))
        size *= self.on(weight, ages).on_interval(between(*ages))
        width = max(region.high.at(t) - region.low.at(t) for t in (region.first, region.last))
        return size * to_ball(width), ratio, least

    def size(self, region: _Trapezoid, share: acb, time: acb) -> arb:
        """A bound on the integrand over a box of times, and of shares of the way across."""
        density, weight, survival, hazard = self.schedules
        cohorts, ages = region.cohorts, region.ages
        (low, low_slope), (high, high_slope) = (map(to_ball, x) for x in (region.low, region.high))
        level, slope = low + (high - low) * share, low_slope + (high_slope - low_slope) * share
        x, age = level + slope * time, level + (slope + 1) * time
        size = self.on(density, cohorts).on_box(x) * self.on(weight, ages).on_box(age)
        ratio = above(
            abs(self.on(survival, ages).on_box(age) / self.on(survival, cohorts).on_box(x))
        )
        lived = cohorts[0], ages[1]
        if not restrict(survival, *lived).branching:
            mean = self.on(hazard, lived).on_box(x.union(age))
            ratio = min(
                ratio, above((-time * mean).real.upper().exp()) if mean.is_finite() else ratio
            )
        return above(abs(size) * ratio * abs(high - low + (high_slope - low_slope) * time))

    def part(self, region: _Trapezoid, tolerance: arb) -> Enclosure | list[_Trapezoid]:
        """A region's share of F; or the two halves of the region, if it is too large."""
        first, last = region.first, region.last
        allowed, most = tolerance / to_ball(last - first), 2 * node_count(self.bits)
        in_time = self.size(region, acb(between(_START, _END)), ellipse(first, last))
        in_age = self.size(region, ellipse(_START, _END), acb(between(first, last)))
        times, shares = samples_needed(in_time, allowed), samples_needed(in_age, allowed / most)
        if not (times <= most and shares <= most):
            return self.halves(region, times / most, shares / most)
        rule = gauss_rule(2 * max(1, ceil(shares / 4)), table_bits())
        error = plus_minus(gauss_error(in_age, RHO, len(rule[0])))
        points = [to_ball(first) + t for t in nodes(4 * max(1, ceil(times / 4)), last - first)]
        samples = [value + error for value in self.integrals(region, points, rule)]
        if (found := interpolant(samples, in_time, last - first, allowed, self.bits)) is None:
            return region.cut_in_time()
        slack = Majorant.of([Cell.flat(first, last, found[1])])
        return Enclosure(Piecewise((first, last), (found[0],)), slack)

    def halves(self, region: _Trapezoid, in_time: float, in_age: float) -> list[_Trapezoid]:
        """Cut a region that needs so many times too many samples. Like hazards go together."""
        hazard, (youngest, oldest) = self.on(self.schedules.hazard, region.cohorts), region.cohorts
        young, old = hazard.at_points([to_ball(youngest), to_ball(oldest)])
        is_mixed = old > 3 * young and old * to_ball(region.last) > 1
        if (is_mixed or region.is_vast) and not (region.low.slope or region.high.slope):
            return region.cut_in_age()
        if young * to_ball(region.last) > 128 and not region.first:
            return region.cut_in_time(young)
        by_turns = not (in_time <= 1 or in_age <= 1)
        return (
            region.cut_in_time()
            if (region.depth % 2 if by_turns else in_age <= 1)
            else region.cut_in_age()
        )

    def integrals(
        self, region: _Trapezoid, times: list[arb], rule: tuple[list[arb], list[arb]]
    ) -> Iterator[arb]:
        """The Gauss rule across the region, at each time."""
        density, weight, survival, _ = self.schedules
        born, alive = (
            self.on(density / survival, region.cohorts),
            self.on(weight * survival, region.ages),
        )
        (low, low_slope), (high, high_slope) = (map(to_ball, x) for x in (region.low, region.high))
        masses: list[arb] = []
        for time in times:
            if region.low.slope or region.high.slope or not masses:
                start, end = low + low_slope * time, high + high_slope * time
                half = (end - start) / 2
                cohorts = [start + half * (1 + node) for node in rule[0]]
                masses = list(map(mul, rule[1], born.at_points(cohorts, mirrored=True)))
            weights = alive.at_points(list(map(time.__add__, cohorts)), mirrored=True)
            yield half * sum(map(mul, masses, weights), arb(0))


class _AtOneTime(_Follower):
    """For regions that last no time. Each share of F is spread over [0, 1), to be added up."""

    def whole(self, region: _Trapezoid) -> Cell:
        size, ratio, _ = self.bounds(region)
        return Cell.flat(_START, _END, size * ratio)

    def part(self, region: _Trapezoid, tolerance: arb) -> Enclosure | list[_Trapezoid]:
        time = to_ball(region.first)
        size = self.size(region, ellipse(_START, _END), acb(time))
        if not (shares := samples_needed(size, tolerance)) <= 3 * node_count(self.bits):
            return region.cut_in_age()
        rule = gauss_rule(2 * max(1, ceil(shares / 4)), table_bits())
        (value,) = self.integrals(region, [time], rule)
        value += plus_minus(gauss_error(size, RHO, len(rule[0])))
        return Enclosure.constant(value, _START, _END)
