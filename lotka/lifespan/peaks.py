"""The last peak in the density of deaths, d = μ·p.

The ages are walked from the end of life downward. On each stretch d is proved to rise or to fall,
by the sign of d′ = p·(μ′ − μ²), so no later peak can be missed.
"""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise, takewhile
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.evaluation.drops import drops_of
from lotka.numerics.arithmetic.balls import arb, between, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import current_bits, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import Piece, irrational_edges, partition, restrict
from lotka.numerics.bounds.crossings import crossing
from lotka.numerics.bounds.signs import is_smooth, signs
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Computed,
    Expr,
    Number,
    fixed,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative
from lotka.numerics.integration.calculus import limit_at, value_at
from lotka.stable.tables.grouped import TableMortality
from lotka.stable.vitals import Vitals

_BITS = 160
"""The least precision of the search. The age that it finds is then refined to any precision."""
_ROUNDING = Fraction(1, 10**12)
"""A relative jump this small, as between the pieces of a spline, is neither a rise nor a fall."""
_MOST_RANGES = 300
_FAR = 2**32
"""How far out, as a multiple of the last breakpoint, to look for a tail that only falls."""
_SPLIT = Fraction(31, 64)
"""Where a range is cut: off its middle, which may well be the age of a peak."""


class _Move(NamedTuple):
    """A stretch or a jump over which deaths rise (1), fall (-1) or stay level (0)."""

    sign: int
    end: Expr | None
    """The age at which it ends, unless it has none."""
    height: Expr = UNDEFINED
    """The density there."""


def last_peak(vitals: Vitals, start: Fraction) -> Expr:
    """The age of the last peak in deaths, from `start` on."""

    def enclose() -> arb:
        with working(max(_BITS, current_bits())):
            is_table = isinstance(vitals.mortality, TableMortality)
            age = _of_table(vitals, start) if is_table else next(_peaks(vitals, start)).end
        assert age is not None
        return ball(age)

    return Computed(enclose)


def _peaks(vitals: Vitals, start: Fraction) -> Iterator[_Move]:
    """Each rise that a fall follows, the last first. Deaths rise from nothing at `start`."""
    falls_later, is_level = True, False
    first = _Move(1, Number(start), value_at(vitals.d, start))
    for moves in (_moves(vitals, start), [first]):
        for move in moves:
            if move.sign > 0 and falls_later:
                if is_level:
                    raise UndefinedError(
                        "There is no mode, as deaths are level over a range of ages at their last "
                        "peak."
                    )
                yield move
            is_level = move.sign == 0
            falls_later = falls_later if is_level else move.sign < 0


def _of_table(vitals: Vitals, start: Fraction) -> Expr | None:
    """A table's deaths jump at every edge, so its groups say which peak is the last.

    That is the last group with more deaths per unit of age than the one before. The mode is the
    highest point of the curve after the start of that earlier group.
    """
    groups = list(partition(vitals.mortality.survival, start, vitals.last_age))
    if _mostly_sudden(vitals, start):
        return Number(Fraction(vitals.last_age))

    def deaths(group: Piece) -> Expr:
        alive, lower, upper = group
        if isinstance(upper, float):  # they are spread over the life that is left, 1/μ
            return -compose(derivative(alive), lower)
        return (compose(alive, lower) - compose(alive, upper)) / (upper - lower)

    rises = (
        one for later, one in pairwise(reversed(groups)) if _step(deaths(one), deaths(later)) > 0
    )
    earlier = next(rises, None)
    peaks = _peaks(vitals, start)
    candidates = [next(peaks)]
    candidates += takewhile(lambda x: not earlier or ball(x.end - earlier.lower) > 0, peaks)
    best = candidates[0]
    for peak in candidates[1:]:
        best = peak if _step(best.height, peak.height) > 0 else best
    return best.end


def _mostly_sudden(vitals: Vitals, start: Fraction) -> bool:
    """Whether more die at once at the last age than before it. If not, that is no peak."""
    if isinstance(vitals.last_age, float):
        return False
    left = limit_at(vitals.p, vitals.last_age, -1)
    return bool(ball(2 * left - value_at(vitals.p, start)) > 0)


def _moves(vitals: Vitals, start: Fraction) -> Iterator[_Move]:
    """The rises and falls of deaths after `start`, the last first."""
    mortality, last_age = vitals.mortality, vitals.last_age
    if _mostly_sudden(vitals, start):
        yield _Move(1, Number(Fraction(last_age)))
    drops = [] if mortality.continuous else drops_of(vitals, current_bits())
    sudden = [x for x in drops if x.slight is None and start < x.last and x.first < last_age]
    if mortality.continuous or mortality.sampled:
        density = mortality.hazard * mortality.survival
        slope = derivative(mortality.hazard) - mortality.hazard**2
    else:
        density = -derivative(mortality.survival)
        slope = derivative(density)
    density, slope = (where_zero(mortality.survival, ZERO, x) for x in (density, slope))

    later: Piece | None = None
    for piece in _smooth_pieces(density, slope, start, last_age):
        if later is not None:
            is_exact = piece.upper == later.lower
            edge = (
                Number(later.lower)
                if is_exact
                else fixed(between(Fraction(piece.upper), later.lower))
            )
            if any(drop.first <= later.lower and piece.upper <= drop.last for drop in sudden):
                yield from (_Move(-1, edge), _Move(1, edge))
            yield from _jump(piece, later, edge)
        yield from _stretches(piece, _settled(slope, piece.lower, piece.upper))
        later = piece


def _smooth_pieces(density: Expr, slope: Expr, start: Fraction, end: Limit) -> Iterator[Piece]:
    """The density between its breakpoints, the last piece first.

    A tiny gap is left around each irrational breakpoint.
    """
    edges = {x.lower for part in (density, slope) for x in partition(part, start, end)}
    for lower, upper in reversed(list(pairwise([*sorted(edges), end]))):
        gaps = set()
        for part in (slope, density):
            for gap in irrational_edges(Piece(restrict(part, lower, upper), lower, upper)):
                if gap is None:
                    raise _undecided(lower, upper)
                gaps.add(gap)
        marks = [lower, *(x for gap in _merged(gaps) for x in gap), upper]
        for low, high in reversed(list(zip(marks[::2], marks[1::2], strict=True))):
            yield Piece(_settled(density, Fraction(low), high), Fraction(low), high)


def _merged(gaps: set[tuple[Fraction, Fraction]]) -> list[tuple[Fraction, Fraction]]:
    """The gaps in order, with those that overlap joined."""
    merged: list[tuple[Fraction, Fraction]] = []
    for low, high in sorted(gaps):
        if merged and low <= merged[-1][1]:
            low, high = merged[-1][0], max(high, merged.pop()[1])
        merged.append((low, high))
    return merged


def _settled(function: Expr, lower: Fraction, upper: Limit) -> Expr:
    """The function with each branch chosen that is known to hold over a range."""
    function = restrict(function, lower, upper)
    return HalfLine(lower).settled(function) if isinstance(upper, float) and lower else function


def _jump(piece: Piece, later: Piece, edge: Expr) -> Iterator[_Move]:
    """The move from one piece to the next, if they do not meet."""
    before = value_at(piece.body, Fraction(piece.upper), -1)
    after = value_at(later.body, later.lower)
    if UNDEFINED in (before, after):  # one side is infinite, or both are
        sign = (after is UNDEFINED) - (before is UNDEFINED)
    else:
        sign = _step(before, after)
    if sign:
        yield _Move(sign, edge, after)


def _step(before: Expr, after: Expr) -> int:
    """1 for a rise between two densities, -1 for a fall, and 0 if they agree but for rounding."""
    first, second = ball(before), ball(after)
    if not (first.is_finite() and second.is_finite()):
        raise UndefinedError("The mode cannot be found, as deaths have no value at a breakpoint.")
    slack = 1 + to_ball(_ROUNDING)
    return int(second > first * slack) - int(first > second * slack)


def _stretches(piece: Piece, slope: Expr) -> Iterator[_Move]:
    """The moves within a piece of the density, by the sign of `slope`, the last first."""
    density = piece.body

    def move(sign: int, end: Limit) -> _Move:
        if isinstance(end, float):
            return _Move(sign, None)
        return _Move(sign, Number(end), compose(density, end))

    waiting = [(piece.lower, piece.upper)]
    for _ in range(_MOST_RANGES):
        if not waiting:
            return
        low, high = waiting.pop()
        if low > _FAR * (piece.lower + 1):
            raise _undecided(piece.lower, piece.upper)
        part = Piece(_settled(slope, low, high), low, high)
        middle = 2 * low + 1 if isinstance(high, float) else low + (high - low) * _SPLIT
        if density == ZERO:
            yield move(-1, high)  # deaths have fallen to nothing
        elif part.body == ZERO:
            yield move(0, high)
        elif sign := signs(part).sign:
            is_flat = ball(compose(part.body, middle)).contains(0)
            yield move(0 if is_flat else sign, high)
        elif not isinstance(high, float) and (bend := _only_turn(part)):
            turn = Computed(lambda f=part.body * bend, a=low, b=high: crossing(f, a, b))
            yield from (move(-bend, high), _Move(bend, turn, compose(density, turn)))
        else:
            waiting += [(low, middle), (middle, high)]
    raise _undecided(*waiting[-1])


def _only_turn(slope: Piece) -> int:
    """1 if the slope is proved to pass through 0 just once, downward; -1 if upward; or else 0."""
    body, low, high = slope
    first, last = (ball(compose(body, Fraction(age))) for age in (low, high))
    if not (first * last < 0 and is_smooth(slope)):
        return 0
    change = signs(slope._replace(body=derivative(body)))
    return -change.sign if change.nonzero else 0


def _undecided(low: Fraction, high: Limit) -> UndefinedError:
    return UndefinedError(
        "The mode cannot be certified, as it is not settled where deaths rise and fall between "
        f"ages {float(low):.6g} and {float(high):.6g}. If they go on in waves, set last_age."
    )
