"""The last peak in the density of deaths, d = μ·p.

The ages are walked from the end of life downward. On each stretch d is proved to rise or to fall,
by the sign of d′ = p·(μ′ − μ²), so no later peak can be missed.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial, reduce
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
    Exp,
    Expr,
    Number,
    Pieces,
    fixed,
    pieces,
    split_constant,
    terms_of,
    total,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative
from lotka.numerics.integration.calculus import limit_at, value_at
from lotka.stable.tables.grouped import TableMortality
from lotka.stable.vitals import Vitals

_BITS = 160
"""The least precision of the search. The age that it finds is then refined to any precision."""
_EXTRA_BITS = 700
"""Two formulas that still agree with so many more bits are taken to meet."""
_ROUNDING = Fraction(1, 10**12)
"""A relative jump this small, in a spline, a table or a function, is neither a rise nor a fall."""
_NOISE = 10
"""In a table, a rise to so many times fewer deaths than another rise reaches is no peak."""
_MOST_RANGES = 300
_FAR = 2**40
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


def last_peak(vitals: Vitals, start: Fraction, is_exact: bool) -> Expr:
    """The age of the last peak in deaths, from `start` on. A formula or a law `is_exact`."""
    slack = Fraction(0) if is_exact else _ROUNDING

    def enclose() -> arb:
        with working(max(_BITS, current_bits())):
            if isinstance(vitals.mortality, TableMortality):
                age = _of_table(vitals, start)
            else:
                age = next(_peaks(vitals, start, slack)).end
        assert age is not None
        return ball(age)

    return Computed(enclose)


def _peaks(vitals: Vitals, start: Fraction, slack: Fraction) -> Iterator[_Move]:
    """Each rise that a fall follows, the last first. Deaths rise from nothing at `start`."""
    falls_later, is_level = True, False
    first = _Move(1, Number(start), value_at(vitals.d, start))
    for moves in (_moves(vitals, start, slack), [first]):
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

    That is the last group with more deaths per unit of age than the one before, apart from
    the noise of the oldest ages. The mode is the curve's highest peak after the start of that
    earlier group.
    """
    groups = list(partition(vitals.mortality.survival, start, vitals.last_age))
    if _mostly_sudden(vitals, start):
        return Number(Fraction(vitals.last_age))

    def deaths(group: Piece) -> Expr:
        alive, lower, upper = group
        if isinstance(upper, float):  # they are spread over the life that is left, 1/μ
            return -compose(derivative(alive), lower)
        return (compose(alive, lower) - compose(alive, upper)) / (upper - lower)

    rises = [
        (one, ball(deaths(later)))
        for one, later in pairwise(groups)
        if _step(deaths(one), deaths(later)) > 0
    ]
    highest = reduce(arb.max, (height for _, height in rises), arb(0))
    earlier = next((one for one, height in reversed(rises) if not height * _NOISE < highest), None)

    def is_later(peak: _Move) -> bool:
        assert peak.end is not None
        return earlier is None or bool(ball(peak.end - earlier.lower) > 0)

    peaks = _peaks(vitals, start, _ROUNDING)
    candidates = [next(peaks)]
    candidates += takewhile(is_later, peaks)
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


def _moves(vitals: Vitals, start: Fraction, slack: Fraction) -> Iterator[_Move]:
    """The rises and falls of deaths after `start`, the last first."""
    mortality, last_age = vitals.mortality, vitals.last_age
    if _mostly_sudden(vitals, start):
        yield _Move(1, Number(Fraction(last_age)))
    drops = [] if mortality.continuous else drops_of(vitals, current_bits())
    sudden = [x for x in drops if x.slight is None and start < x.last and x.first < last_age]
    sudden.sort(key=lambda drop: drop.first)
    if mortality.continuous or mortality.sampled:
        density = mortality.hazard * mortality.survival
        slope = _by_branch(_slope_from_hazard, mortality.hazard)
    else:
        density = -derivative(mortality.survival)
        slope = _by_branch(_slope_from_survival, mortality.survival)
    density, slope = (where_zero(mortality.survival, ZERO, x) for x in (density, slope))

    curves = [density, slope] if mortality.continuous else [density, slope, mortality.survival]
    parts = list(_smooth_pieces(curves, start, last_age))
    if isinstance(last_age, float) and not sudden and all(part.body == ZERO for part in parts):
        raise UndefinedError("There is no mode, as nobody dies.")

    unit = _unit_of_time(mortality.survival, start) if isinstance(last_age, float) else Fraction(1)
    for later, piece in pairwise([None, *parts]):
        assert piece is not None
        if later is not None:
            low, high = Fraction(piece.upper), later.lower
            edge = Number(low) if low == high else fixed(between(low, high))
            if sudden and sudden[-1].first <= high and low <= sudden[-1].last:
                sudden.pop()
                yield from (_Move(-1, edge), _Move(1, edge))
            yield from _jump(piece.body, later.body, edge, slack)
        if sudden and sudden[-1].first > piece.lower:  # a drop that lies at no edge
            raise _undecided(piece.lower, piece.upper)
        yield from _stretches(piece, _settled(slope, piece.lower, piece.upper), unit)


def _slope_from_hazard(hazard: Expr) -> Expr:
    """μ′ − μ², with each exponential t of the hazard kept in a factor: t·(t′/t − μ).

    The sign of such a term shows however fast t grows.
    """
    terms = [term * weight for term, weight in terms_of(hazard)]
    steep = [term for term in terms if isinstance(split_constant(term)[1], Exp)]
    rest = hazard - total(steep)
    factored = (term * (derivative(term) / term - hazard) for term in steep)
    return total(factored) + derivative(rest) - rest * hazard


def _slope_from_survival(survival: Expr) -> Expr:
    """A positive multiple of d′, from whichever of p and μ has the simpler form."""
    if isinstance(split_constant(survival)[1], Exp):
        return _slope_from_hazard(-derivative(survival) / survival)
    return -derivative(derivative(survival))


def _by_branch(rule: Callable[[Expr], Expr], curve: Expr) -> Expr:
    if isinstance(curve, Pieces):
        return pieces(curve.edges, [_by_branch(rule, x) for x in curve.branches], curve.selector)
    return rule(curve)


def _smooth_pieces(curves: list[Expr], start: Fraction, end: Limit) -> Iterator[Piece]:
    """The first of the curves between the breakpoints of them all, the last piece first.

    A tiny gap is left around each irrational breakpoint.
    """
    edges = sorted({x.lower for part in curves for x in partition(part, start, end)})
    for lower, upper in reversed(list(zip(edges, [*edges[1:], end], strict=True))):
        gaps = set()
        for part in curves:
            for gap in irrational_edges(Piece(restrict(part, lower, upper), lower, upper)):
                if gap is None:
                    raise _undecided(lower, upper)
                gaps.add(gap)
        marks = [lower, *(x for gap in _merged(gaps) for x in gap), upper]
        for low, high in reversed(list(zip(marks[::2], marks[1::2], strict=True))):
            yield Piece(_settled(curves[0], Fraction(low), high), Fraction(low), high)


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


def _jump(earlier: Expr, later: Expr, edge: Expr, slack: Fraction) -> Iterator[_Move]:
    """The move from one formula for the density to the next, if they do not meet."""
    if isinstance(edge, Number):
        before, after = value_at(earlier, edge.value, -1), value_at(later, edge.value)
    else:
        before, after = compose(earlier, edge), compose(later, edge)
    if UNDEFINED in (before, after):  # one side is infinite, or both are
        sign = (after is UNDEFINED) - (before is UNDEFINED)
    else:
        sign = _step(before, after, slack)
    if sign:
        yield _Move(sign, edge, after)


def _step(before: Expr, after: Expr, slack: Fraction = _ROUNDING) -> int:
    """1 for a rise between two densities, -1 for a fall, and 0 if they agree within `slack`."""
    for bits in (current_bits(), current_bits() + _EXTRA_BITS):
        with working(bits):
            gain, size = ball(after - before), ball(before)
            if not gain.is_finite():
                raise UndefinedError("The mode cannot be found: deaths have no value at an edge.")
            if abs(gain) > size * to_ball(slack):
                return 1 if gain > 0 else -1
            if slack or gain.is_zero():
                break
    return 0


def _stretches(piece: Piece, slope: Expr, unit: Fraction) -> Iterator[_Move]:
    """The moves within a piece of the density, by the sign of `slope`, the last first."""
    density = piece.body

    def move(sign: int, end: Limit) -> _Move:
        if isinstance(end, float):
            return _Move(sign, None)
        return _Move(sign, Number(end), compose(density, end))

    waiting: list[tuple[Fraction, Limit]] = [(piece.lower, piece.upper)]
    for _ in range(_MOST_RANGES):
        if not waiting:
            return
        low, high = waiting.pop()
        if low > _FAR * (piece.lower + unit):
            raise _undecided(piece.lower, piece.upper)
        part = Piece(_settled(slope, low, high), low, high)
        is_endless = isinstance(high, float)
        middle = low + (max(2 * low, unit) if is_endless else Fraction(high) - low) * _SPLIT
        if density == ZERO:
            yield move(-1, high)  # deaths have fallen to nothing
        elif part.body == ZERO:
            yield move(0, high)
        elif is_endless and not (low and ball(compose(part.body, low)) < 0):
            waiting += [(low, middle), (middle, high)]  # deaths cannot rise for ever
        elif sign := signs(part).sign:
            # The slope is analytic here, so one value other than 0 rules out any level stretch.
            trials = (low + (middle - low) / k for k in (1, 3, 7))
            if all(ball(compose(part.body, age)).contains(0) for age in trials):
                raise _undecided(low, high)
            yield move(sign, high)
        elif not is_endless and (bend := _only_turn(part)):
            turn = Computed(partial(crossing, part.body * bend, low, Fraction(high)))
            yield from (move(-bend, high), _Move(bend, turn, compose(density, turn)))
        else:
            waiting += [(low, middle), (middle, high)]
    raise _undecided(piece.lower, piece.upper)


def _unit_of_time(survival: Expr, start: Fraction) -> Fraction:
    """A power of 2, up to 1, in which most of those alive at `start` do not die."""
    unit, half = Fraction(1), value_at(survival, start) / 2
    while ball(compose(survival, start + unit) - half) < 0 and unit > Fraction(1, _FAR):
        unit /= 2
    return unit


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
