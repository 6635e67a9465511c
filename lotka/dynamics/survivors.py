"""Women of ages that almost nobody reaches, followed through time.

    F(t) = ∫ n(x)·w(x + t)·p(x + t)/p(x) dx,     over the ages x from `first` on

At such ages n/p can be astronomically large, so these women are no part of any convolution. Most
often they are too few or too frail to matter, and a bound on their tail is all that is needed.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import ceil

from lotka.dynamics.ranges import Ages, aged, reach
from lotka.numerics.arithmetic.balls import arb, between, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import mark_estimated, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.following import Line, Schedules, followed, followed_to
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import nearby
from lotka.numerics.convolution.shortening import Tolerance
from lotka.numerics.expressions.expr import ZERO, Expr, X, exp, fixed, number
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import integral, planning
from lotka.stable.vitals import Mortality

_NOW = Fraction(0)
_MOST_STEPS, _MOST_FAILURES = 200, 10  # in the search for the start of a tail


@dataclass(frozen=True)
class Survivors:
    """The women above the age `first` at time 0, whose density is `cohorts`·p.

    `scale` is a typical length of time. `ceilings` bound, on a half-line, those weights whose own
    formulas show no bound.
    """

    cohorts: Expr
    mortality: Mortality
    first: Fraction
    scale: Fraction
    ceilings: Mapping[Expr, Callable[[HalfLine], arb]]
    _lines: dict[Fraction, HalfLine] = field(default_factory=dict)

    @cached_property
    def _density(self) -> Expr:
        if self.first >= self.mortality.last_age:
            return ZERO
        with planning():
            density = self.cohorts * self.mortality.survival
            return restrict(density, self.first, self.mortality.last_age)

    def tail(self, age: Fraction, weight: Expr, early: Fraction, late: Fraction) -> arb:
        """A bound on the part of |F(t)| from x ≥ age, for every t from `early` to `late`.

        By the mean value theorem, p(x + t)/p(x) ≤ exp(−t·μ(x + τ)) for some τ from 0 to t.
        """
        with planning():
            line = self._lines.setdefault(age, HalfLine(age))  # it keeps the envelopes it finds
            density, hazard = self._density, self.mortality.hazard
            if (women := above(line.order(density).integral(age))).is_zero():
                return women
            least = Fraction(max(line.order(hazard).range(age)[0], _NOW))
            alive = (-to_ball(early * least)).exp()
            ceiling = self.ceilings.get(weight)
            heaviest = ceiling(line) if ceiling else line.order(weight).values(age)
            if (bound := women * heaviest * alive).is_finite() or ceiling:
                return above(bound)
            time = number(early) if early == late else fixed(between(early, late))
            weighted = density * compose(weight, X + time)
            if (bound := line.order(weighted).integral(age) * alive).is_finite() or not early:
                return above(bound)
            dying = compose(hazard, X + fixed(between(_NOW, late)))
            return above(line.order(weighted * exp(dying * -early)).integral(age))

    def _negligible_from(
        self, lower: Fraction, upper: Limit, excess: Callable[[Fraction], arb]
    ) -> Limit:
        """An age at which the `excess` of a tail over its tolerance is at most 1; or `upper`."""
        age, failures = lower or self.scale, 0
        for _ in range(_MOST_STEPS):
            if age >= upper or failures > _MOST_FAILURES:
                break
            if (found := excess(age)) <= 1:
                return age
            failures = 0 if found.is_finite() else failures + 1
            age = nearby(age * (Fraction(5, 4) if age < 4 * lower else 2), age / 16)
        return upper

    def at(self, time: Fraction, weight: Expr, ages: Ages, tolerance: arb, bits: int) -> arb:
        """F at one time, over the women then of these ages: to `tolerance`, or else to `bits`."""
        lower = max(ages[0] - time, self.first)
        upper = min(ages[1], self.mortality.last_age) - time
        if lower >= upper or self._density == ZERO:
            return arb(0)
        most = self.tail(lower, weight, time, time) if lower else arb.pos_inf()
        if most <= tolerance:
            return plus_minus(most)
        end = self._negligible_from(
            lower, upper, lambda age: self.tail(age, weight, time, time) / tolerance
        )
        rest = plus_minus(self.tail(Fraction(end), weight, time, time)) if end < upper else 0
        if time and end < upper and weight not in self.ceilings:
            cohorts = lower, Fraction(end)
            return followed_to(self._schedules(weight), cohorts, time, tolerance, bits) + rest
        # The formulas may be singular at the last age, or have a tail that needs closer study.
        with working(max(ceil(min(bits, log2_size(most / tolerance))), 16) + 24):
            body = restrict(self.mortality.survival * weight, lower + time, upper + time)
            whole = aged(restrict(self.cohorts, lower, upper), body, time)
            return ball(integral(whole, lower, end)) + rest

    def _schedules(self, weight: Expr) -> Schedules:
        return Schedules(self._density, weight, self.mortality.survival, self.mortality.hazard)

    def course(
        self,
        weight: Expr,
        ages: Ages,
        span: Fraction,
        tolerance: Tolerance,
        bits: int,
        floors: Sequence[Line] = (),
        ceilings: Sequence[Line] = (),
    ) -> Enclosure:
        """F on [0, span), over the women then of these ages, whose x lies between any lines."""
        last = min(ages[1], self.mortality.last_age)
        if self.first >= last or self._density == ZERO:
            return Enclosure()
        edges = [_NOW, *(span / 2**k for k in range(8, -1, -1) if 2**k * self.scale <= 4 * span)]

        def tails(age: Fraction) -> list[Cell]:
            return [Cell.flat(*times, self.tail(age, weight, *times)) for times in pairwise(edges)]

        def excess(age: Fraction) -> arb:
            return max(above(cell.mass / tolerance(*cell[:2])) for cell in tails(age))

        end = self._negligible_from(self.first, last, excess)
        if isinstance(end, float):  # no bound on the tail is known, so go on until few are left
            mark_estimated()
            few = tolerance(_NOW, span) / to_ball(span)
            end, rest = reach(self._density, self.first, last, few, self.scale), []
        else:
            rest = tails(end) if end < last else []
        schedules = self._schedules(weight)
        reached = ages[0], Fraction(min(last, end + span))
        found = followed(
            schedules, (self.first, end), reached, span, tolerance, bits, floors, ceilings
        )
        return found + Enclosure(slack=Majorant.of(rest))
