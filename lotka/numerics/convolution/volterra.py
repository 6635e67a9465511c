"""A Volterra equation of the second kind, solved by steps, with a proven bound from its residual.

    f(t) = L(t)·[F(t) + ∫ K(a, t)·f(t − a) da]     for t ≥ start, where L ≥ 0 and K ≥ 0

K vanishes below some lag α, so f over one step of length α depends only on what came before. Where
α is short or 0, a longer step is solved by its Neumann series. This gives a piecewise polynomial
f̃. No proof rests on how it was found: f̃ is put back into the equation.

Let ε be the residual, L·(F + K∗f̃) − f̃; before the start, let it be the error of the history. Then
f − f̃ = ε + D, where D is 0 before the start and

    D = L·K∗ε + L·K∗D.

Take a weight w whose logarithm is concave, and whose rate of growth s(t) is so high that
L(t)·∫ K(a, t)·e^(−s(t)·a) da ≤ θ < 1. By concavity w(t − a) ≤ w(t)·e^(−s(t)·a), so up to any time

    sup |D|/w ≤ sup (|L·K∗ε|/w) / (1 − θ).

With 1 − θ = 1/n, w outgrows f by a factor of about e in n generations. So the bound is about n·e
times the residual.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from math import floor, isqrt, log2

from flint import acb, arb

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import spend, working
from lotka.numerics.convolution.convolving import (
    convolve_beyond,
    convolved,
    precision_for,
    summed,
    terms_of,
)
from lotka.numerics.convolution.enclosures import SPARE_BITS, Enclosure
from lotka.numerics.convolution.majorants import Cell, Majorant, above
from lotka.numerics.convolution.piecewise import Piecewise, largest
from lotka.numerics.convolution.short_lags import ShortLags
from lotka.numerics.convolution.shortening import distance, evaluation_bits, probes, simplify
from lotka.numerics.convolution.transform import Transform

FOREVER = Fraction(10) ** 40  # beyond every edge
_ALLOWANCE_PER_STEP = 50_000
_NEWTON_STEPS = 100
_NEUMANN_SPANS = 4
_GUESSED = 12  # terms of the series from which a Neumann series starts
_BELOW_ERROR = 2**16  # how far rounding is kept below the error that is allowed


@dataclass(frozen=True)
class Kernel:
    """K(a, t) = before(a) until t = slope·a, and after(a) from then on.

    Both have exact coefficients. With a slope of 0 there is no `before`. `surplus`, if given, is a
    function that is at least 0 and at least before − after; it sharpens the bound on growth.
    """

    after: Enclosure
    before: Enclosure = field(default_factory=Enclosure)
    slope: Fraction = Fraction(0)
    surplus: Enclosure | None = None

    @cached_property
    def lags(self) -> tuple[Fraction, Fraction]:
        """The least and the greatest a at which the polynomials may differ from 0."""
        edges = (*self.after.function.edges, *self.before.function.edges) or (Fraction(0),)
        return min(edges), max(edges)

    def unchanged(self, time: Fraction) -> tuple[Fraction, Fraction]:
        """The lags at which `before` still holds at a time."""
        cut = time / self.slope if self.slope else FOREVER
        return (-FOREVER, cut) if self.slope < 0 else (cut, FOREVER)

    def bound(self, time: Fraction) -> Majorant:
        """A bound on K, at this time and later."""
        return self.after.bound + self.before.bound.between(*self.unchanged(time))

    def slack(self, time: Fraction) -> Majorant:
        """A bound on the error of the polynomials, at this time and later."""
        return self.after.slack + self.before.slack.between(*self.unchanged(time))

    def has_passed(self, time: Fraction) -> bool:
        """Whether `after` is the kernel at every lag, since both are 0 at the unchanged ones."""
        lags = self.unchanged(time)
        return not (self.before.function.around(*lags) or self.after.function.around(*lags))

    def apply(self, function: Piecewise, lower: Fraction, upper: Fraction, error: arb) -> Enclosure:
        """t -> ∫ K̃(a, t)·function(t − a) da on [lower, upper), to within about `error`."""
        function = function.around(lower - self.lags[1], upper - self.lags[0])
        if not function:
            return Enclosure()
        after, before = self.after.function, self.before.function
        met = (
            k.around(lower - function.edges[-1], upper - function.edges[0]) for k in (after, before)
        )
        times, tolerance = (lower, upper), error * to_ball(upper - lower)
        with working(precision_for(met, function, upper, error / _BELOW_ERROR)):
            if self.has_passed(lower):
                return Enclosure(*convolved(after, function, times, tolerance))
            young, old = (after, before) if self.slope > 0 else (before, after)
            first, last = sorted([lower / self.slope, upper / self.slope])
            steady = young.between(-FOREVER, last) + old.between(last, FOREVER)
            changing = (old - young).between(first, last)
            reached = function.around(lower - last, upper - first)
            crossed = summed(convolve_beyond(changing, reached, self.slope), lower, upper)
            return Enclosure(*convolved(steady, function, times, tolerance)) + Enclosure(crossed)


class Volterra:
    """The solution up to the time `end`, extended on demand. It is `history` before `start`.

    The kernel must hold for every lag that the history and the solution span by then, and `level`
    and `forcing` from `start` to `end`. The weight's rate of growth is never below `slowest`, and
    `generations` is the n of the bound.
    """

    def __init__(
        self,
        kernel: Kernel,
        history: Enclosure,
        times: tuple[Fraction, Fraction],
        bits: int,
        *,
        forcing: Enclosure | None = None,
        level: Enclosure | None = None,
        generations: int = 4,
        slowest: arb | int = 0,
    ) -> None:
        self._kernel, self._bits = kernel, bits
        self._start, self._position, self._end = times[0], *times
        self._forcing = forcing or Enclosure()
        self._level = level or Enclosure.constant(arb(1), *times)
        self._is_levelled = level is not None
        history = history.exact
        self._function, self._size = history.function, history.size
        self._given = self._residual = history.slack
        self._solution = history
        self._growth = _Growth(kernel, self._end - self._position, generations, arb(slowest))
        self._step = self._choose_step()
        # The bound is taken over parts of a long step, in which much may change.
        self._parts = _NEUMANN_SPANS if self._step > kernel.lags[0] else 1
        self._short_lags = ShortLags(kernel.after.function.around(Fraction(0), self._step))
        self._ahead, self._ahead_times = Enclosure(), (self._position, self._position)

    def until(self, stop: Fraction, *, beyond: bool = True) -> Enclosure:
        """The history and the solution, at least as far as `stop` or a little `beyond` it."""
        if stop >= self._end:
            raise ValueError("the equation is not given so far")
        # A long step is dear, so it is fitted to a request that is not one of many close together.
        is_fitted = self._parts > 1 and stop >= self._position + self._step / 2
        part = self._step / (2 * self._parts)
        goal = (stop // part + 1) * part if beyond else stop
        while (start := self._position) < stop or (beyond and start == stop):
            spend(-_ALLOWANCE_PER_STEP)
            is_last = is_fitted and goal <= start + self._step * Fraction(5, 4)
            with working(evaluation_bits(self._bits)):
                self._advance(start, min(goal if is_last else start + self._step, self._end))
        return self._solution

    def _choose_step(self) -> Fraction:
        """The shortest lag; or if that is short, several spans that each hold half the kernel."""
        shortest, longest = self._kernel.lags
        if not longest:
            return self._end - self._position
        parts = self._kernel.after.function, self._kernel.before.function
        gain = largest(probes(self._level.function))
        enough = min(arb(1), (largest(part.total() for part in parts) * gain).mid()) / 2
        span = Fraction(2) ** floor(log2(longest))
        while largest(p.between(shortest, span).total() for p in parts) * gain > enough:
            span /= 2
        if shortest < span / 4:
            return _NEUMANN_SPANS * span
        unit = Fraction(2) ** floor(log2(shortest) - 4)  # long fractions would multiply the edges
        return shortest if shortest.denominator <= 1000 else shortest // unit * unit

    def _advance(self, start: Fraction, stop: Fraction) -> None:
        """Solve one step and bound its error. Nothing is kept until all of that is done."""
        kernel, forcing = self._kernel, self._forcing.between(start, stop)
        bound, slack = kernel.bound(start), kernel.slack(start)
        level = self._level.between(start, stop)

        # How large the step may be, and how uncertain it is already: the solver's plan.
        ceiling = bound.convolved(self._size, start, stop) + largest(probes(forcing.function))
        noise = ceiling * arb(2) ** -(self._bits + SPARE_BITS)
        doubt = slack.convolved(self._size, start, stop) + bound.convolved(self._given, start, stop)
        blur = max(above(noise * _BELOW_ERROR), above(doubt / 256) if doubt.is_finite() else arb(0))

        inherited = self._inherited(start, stop, blur) + forcing
        block = self._solve(inherited.function, level.function, (start, stop), blur)
        image = inherited + kernel.apply(block, start, stop, blur)
        size = self._size + Majorant.around(block)

        own = distance(self._levelled(image.function, level.function), block)
        edges = (start + (stop - start) * Fraction(i, self._parts) for i in range(self._parts + 1))
        windows = list(pairwise(edges))

        def convolved_with_size(part: Majorant) -> Majorant:
            return Majorant.of(Cell.flat(*each, part.convolved(size, *each)) for each in windows)

        # ε = [L̃·(F̃ + K̃∗f̃) − f̃] + L̃·[(F − F̃) + (K − K̃)∗f̃] + (L − L̃)·(F + K∗f̃)
        # The image's slack holds that of F̃, and what the convolutions have left out.
        own += level.size * (image.slack + convolved_with_size(slack))
        if level.slack.edges:
            own += level.slack * (forcing.bound + convolved_with_size(bound))
        residual = self._residual + own

        growth, carried = self._growth, []
        for first, last in windows:
            source = level.bound.between(first, last).height * bound.convolved(
                residual, first, last
            )
            highest = self._level.bound.between(first, self._end).height
            growth = growth.advanced(first, last, highest, above(source))
            carried.append(Cell.flat(first, last, growth.most))

        self._function += block
        self._position, self._size, self._residual, self._growth = stop, size, residual, growth
        slack = self._solution.slack + (own + Majorant.of(carried))
        self._solution = Enclosure(self._function, slack, size)

    def _inherited(self, start: Fraction, stop: Fraction, error: arb) -> Enclosure:
        """K̃∗f̃ over a step, from the f̃ before it.

        If the kernel is many steps long, the distant past is convolved for several steps at once.
        """
        kernel, (since, until) = self._kernel, self._ahead_times
        if stop > until:
            steps = isqrt(int(kernel.lags[1] / self._step))
            since, until = start, stop + self._step * (min(steps, 16) - 1 if steps > 2 else 0)
            self._ahead = kernel.apply(self._function, since, until, error / 2**16)
            self._ahead_times = since, until
        recent = kernel.apply(self._function.around(since, start), start, stop, error)
        return self._ahead.between(start, stop) + recent

    def _echo(self, term: Piecewise, times: tuple[Fraction, Fraction], error: arb) -> Piecewise:
        """K̃∗term, to within about `error`. The shortest lags act through their moments alone."""
        kernel, (start, stop) = self._kernel, times
        if not kernel.has_passed(start):
            return kernel.apply(term, start, stop, error).function
        after, tolerance = kernel.after.function, error * to_ball(stop - start) / self._parts
        near, reach = self._short_lags.apply(term, stop, tolerance)
        met = after.around(reach / 2, stop - start)
        with working(precision_for([met], term, stop, error / _BELOW_ERROR)):
            rest = after.around(reach, stop - start)
            return convolved(rest, term, times, tolerance / 32, terms_of(near))[0]

    def _levelled(self, function: Piecewise, level: Piecewise) -> Piecewise:
        return function * level if self._is_levelled else function

    def _solve(
        self,
        inherited: Piecewise,
        level: Piecewise,
        times: tuple[Fraction, Fraction],
        blur: arb,
    ) -> Piecewise:
        """The solution over one step, from the part of it that the past and the forcing give."""
        (start, stop), bits = times, self._bits
        term = self._levelled(inherited, level)
        height = max(above(largest(probes(term)) * arb(2) ** -bits), blur)
        tolerance = height * to_ball(stop - start) / self._parts
        terms = []
        if self._parts > 1 and start > self._start:
            # A singular kernel makes the shares of the past and of the step singular at its start,
            # though their sum is smooth. So the series only corrects a smooth guess.
            terms.append(guess := _continued(self._function, start, stop))
            echo = self._kernel.apply(guess, start, stop, height).function
            term = self._levelled(inherited + echo, level) - guess
        terms.append(term := simplify(term, tolerance, bits))
        while term and term.edges[0] + self._kernel.lags[0] < stop:
            later = self._echo(term, times, height)
            terms.append(term := simplify(self._levelled(later, level), tolerance, bits))
        if len(terms) == 1:
            return term
        return simplify(sum(reversed(terms), Piecewise()), tolerance, bits)


def _continued(function: Piecewise, start: Fraction, stop: Fraction) -> Piecewise:
    """The first terms of the Taylor series just before `start`, while they stay of modest size."""
    series, span = function.along(start, -1 / FOREVER), to_ball(stop - start)
    vast = (k for k in range(_GUESSED) if not abs(series[k]) * span**k <= 256 * abs(series[0]))
    return Piecewise((start, stop), (series.truncate(next(vast, _GUESSED)),)).rounded()


class _Growth:
    """The weight w, which is 1 at the start, and the bound on D that it gives."""

    def __init__(self, kernel: Kernel, span: Fraction, generations: int, slowest: arb) -> None:
        self._kernel, self._span, self._generations = kernel, span, generations
        self._slowest = (slowest - 1 / to_ball(16 * span)).mid()  # a transform needs a rate ≠ 0
        self._after = self._part(kernel.after)
        self._rate, self._settled_for = arb.pos_inf(), object()
        self._weight, self._worst = arb(1), arb(0)
        self.most = arb(0)
        """The bound on |D| over the latest window."""

    def _part(self, schedule: Enclosure) -> tuple[Transform, Majorant]:
        """D is 0 before the start, so no lag beyond the span counts."""
        part = schedule.between(Fraction(0), self._span).exact
        return Transform(part.function, 24), part.slack

    def advanced(self, start: Fraction, stop: Fraction, level: arb, source: arb) -> _Growth:
        """The same after the next window, on which |L·K∗ε| ≤ source. From now on, L ≤ level.

        An earlier rate was found for all later times too, so the lesser of two rates may be taken.
        """
        new, kernel = copy(self), self._kernel
        surplus = (kernel.surplus or kernel.before).between(*kernel.unchanged(start))
        if (state := (level, surplus.support)) != self._settled_for:
            enough = self._enough([self._after, self._part(surplus)], level)
            new._rate, new._settled_for = min(self._rate, enough), state
        new._weight = self._weight * (new._rate * to_ball(stop - start)).exp()
        ends = self._weight, new._weight  # between which the weight lies
        new._worst = max(self._worst, *(above(source / weight) for weight in ends))
        new.most = max(above(new._worst * self._generations * weight) for weight in ends)
        return new

    def _enough(self, parts: list[tuple[Transform, Majorant]], level: arb) -> arb:
        """A rate s, proved to make level·∫K·e^(−sa) at most θ. Newton's method aims past it."""
        theta = 1 - arb(1) / self._generations
        aim, rate = 1 - arb(1.25) / self._generations, self._slowest
        for _ in range(_NEWTON_STEPS):
            value, slope = arb(0), arb(0)
            for transform, slack in parts:
                found, derivative = transform(acb(rate), slope=True)
                excess = slack.discounted(rate)
                value += found.real + excess
                slope += -derivative.real + excess * to_ball(self._span)
            if level * value <= theta:
                return rate
            rate = (rate + (level * value / aim).log() * value / slope).mid()
            if not rate.is_finite():
                break
        raise BudgetError("The growth of the solution could not be bounded.")
