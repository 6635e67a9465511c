"""The derivative of a schedule with respect to a parameter θ, breakpoints included.

By Leibniz's rule, for any continuous weight k,

    d/dθ ∫ f·k = ∫ ∂f/∂θ·k + Σ x′(θ)·(f(x−) − f(x+))·k(x)

over the breakpoints x(θ) of f. Where breakpoints that move at different speeds meet, a rise in θ
parts them in one order and a fall in the other. Both sums are then taken, and must agree.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from lotka.errors import LotkaWarning, UndefinedError
from lotka.numerics.algebra import (
    Recurse,
    compose,
    derivative,
    descend,
    nodes,
    rewrite,
    substitute,
)
from lotka.numerics.asymptotics import HalfLine
from lotka.numerics.balls import arb, between, exactly, to_ball
from lotka.numerics.branches import Piece, critical_parts, find_kink, partition
from lotka.numerics.calculus import limit_at, planning
from lotka.numerics.charts import segments
from lotka.numerics.exact import INF, Limit, brief
from lotka.numerics.expr import (
    UNDEFINED,
    ZERO,
    Computed,
    Expr,
    Number,
    Pieces,
    Variable,
    X,
    fixed,
    if_nonnegative,
    terms_of,
    total,
)
from lotka.numerics.precision import bits_for, mark_estimated, separate_record, working
from lotka.numerics.program import Program, ball
from lotka.numerics.signs import signs

THETA = Variable("θ")
"""The parameter."""

_TIE_BITS = 400
"""Numbers that agree to this many bits beyond the digits asked for count as the same."""
_MOST_INTERVALS = 2000
_NEAR = Fraction(1, 2**60)
_UNDOMINATED = (
    "A derivative is not certified: its integral was not proved to converge uniformly on both "
    "sides of the parameter's value. It may be one-sided, or wrong. Set last_age to settle it."
)


class Atom(NamedTuple):
    """What a moving jump adds to a derivative: a point mass."""

    age: Expr
    mass: Expr


@dataclass(frozen=True)
class Family:
    """A function of `X` and `THETA`, to be differentiated where `THETA` is `value`."""

    body: Expr
    value: Expr
    role: str
    digits: int

    def at(self, expr: Expr, age: Expr = X) -> Expr:
        """`expr` at the parameter's value, and at an age."""
        return substitute(expr, {THETA: self.value, X: age})

    def slope(self, expr: Expr) -> Expr:
        """∂/∂θ, branch by branch."""
        return self.at(derivative(expr, THETA))

    @property
    def nearby(self) -> Family:
        """The same family, with θ anywhere in a small interval around its value."""
        return replace(self, value=self.value + fixed(arb(0, 2.0**-100)))

    def atoms(self, lower: Fraction, upper: Limit, *, closed: bool = True) -> list[Atom]:
        """The point masses from `lower` to `upper`, which is left out unless `closed`."""
        with working(bits_for(self.digits) + _TIE_BITS):
            places: list[tuple[Expr, list[Expr]]] = []
            for age, gap in self._movers(lower, upper):
                side = -1 if isinstance(upper, float) else _sign(age - upper)
                if _sign(age - lower) < 0 or side > 0 or not (side or closed):
                    continue
                speeds = next((found for x, found in places if not _sign(x - age)), None)
                if speeds is None:
                    places.append((age, speeds := []))
                self._note_speed(gap, age, speeds)
            atoms = [Atom(age, self._mass(age, speeds)) for age, speeds in places]
        return [atom for atom in atoms if atom.mass != ZERO]

    def steady(self, curve: Expr, age: Expr, name: str) -> Expr:
        """The value of another schedule at the age of an atom, where it must not jump."""
        with working(bits_for(self.digits) + _TIE_BITS):
            ways = (1,) if age == ZERO else (-1, 1)
            sides = [self._beside(curve, age, Fraction(way), 0, []) for way in ways]
            reason = f"it moves a jump across one of {name}, at age {_about(age)}"
            return self._agreed(sides[0], sides[-1], reason)

    # Where the breakpoints are

    def _movers(self, lower: Fraction, upper: Limit) -> Iterator[tuple[Expr, Expr]]:
        """Each age at which a jump may move, and the function whose zero marks it."""
        for node in nodes(self.body, lambda node: THETA in node.free):
            if not isinstance(node, Pieces) or THETA not in node.selector.free:
                continue
            for edge, (below, above) in zip(node.edges, pairwise(node.branches), strict=True):
                gap = node.selector - edge
                pieces = list(partition(self.at(gap), lower, upper))
                if any(not piece.body.free and not _sign(piece.body) for piece in pieces):
                    raise self._refusal("the formula changes branch at this very value")
                if isinstance(upper, float) and X in gap.free and not self.at(gap).free:
                    raise self._refusal("a breakpoint comes in from infinity at this very value")
                if not _is_multiple(above - below, gap):  # as in Min, Max and Abs: no jump
                    yield from ((age, gap) for age in self._zeros(self.at(gap), pieces))
        for part, _ in critical_parts(self.body):  # a quotient can jump too, as |a − θ|/(a − θ)
            if THETA in part.free and X in part.free:
                yield from ((age, part) for age in self._singular(part, lower, upper))

    def _singular(self, part: Expr, lower: Fraction, upper: Limit) -> list[Expr]:
        """The rational zeros of a divisor or radicand.

        One that leaves no trace at this value of θ may hide a narrow peak, as θ³/(a + θ²)² does.
        """
        pieces = [
            p._replace(body=self.at(part)) for p in partition(1 / self.at(part), lower, upper)
        ]
        ends = {x for piece in pieces for x in piece[1:] if not isinstance(x, float)}
        zeros: list[Expr] = [Number(x) for x in ends if self.at(part, Number(x)) == ZERO]
        left = [
            x for f in (self.at(self.body), self.slope(self.body)) for x, _ in critical_parts(f)
        ]
        if self.at(part) not in left and not (
            all(any(compose(x, age) == ZERO for x in left) for age in zeros)
            and all(signs(piece).nonzero for piece in pieces)
        ):
            raise self._refusal("a singular point comes into being at this very value")
        return zeros

    def _zeros(self, gap: Expr, pieces: list[Piece]) -> Iterator[Expr]:
        slope = derivative(gap)
        if not gap.branching and not slope.free:
            yield from [-compose(gap, 0) / slope] if gap.free else []
            return
        for whole in pieces:
            for piece in partition(if_nonnegative(whole.body, 1, 0), whole.lower, whole.upper):
                yield from self._isolated(piece._replace(body=whole.body))

    def _isolated(self, piece: Piece) -> Iterator[Expr]:
        """The zeros in a closed range. Each part of it is proved free of them, or monotone."""
        gap, waiting = piece.body, [(piece.lower, piece.upper)]
        values, slopes = Program(gap), Program(derivative(gap))
        for _ in range(_MOST_INTERVALS):
            if not waiting:
                return
            low, high = waiting.pop()
            ends = [x for x in (low, high) if not isinstance(x, float)]
            zeros = [Number(x) for x in ends if compose(gap, x) == ZERO]
            yield from zeros
            if isinstance(high, float):
                if not signs(Piece(gap, low, high)).nonzero:
                    if low > 2**20:
                        break
                    waiting += [(2 * low + 64, high), (low, 2 * low + 64)]
                continue
            if not values.on_interval(between(low, high)).contains(0):
                continue
            if not gap.branching and not slopes.on_interval(between(low, high)).contains(0):
                first, last = values.at_points([to_ball(low), to_ball(high)])
                if zeros or first * last > 0:
                    continue
                if first * last < 0 and (root := _root(gap, low, high)) is not None:
                    yield root
                    continue
            elif (low, high) == piece[1:] and signs(piece).nonzero:
                continue
            middle = low + (high - low) * Fraction(31, 64)
            waiting += [(low, middle), (middle, high)]
        raise self._refusal("the ages at which a condition changes could not be isolated")

    # What they add

    def _note_speed(self, gap: Expr, age: Expr, speeds: list[Expr]) -> None:
        """Add dx/dθ for the zero x of `gap` to the distinct `speeds`."""
        along_age, along_theta = (self.at(derivative(gap, v), age) for v in (X, THETA))
        if THETA not in gap.free:
            speed: Expr = ZERO
        elif _sign(along_age) and ball(along_theta).is_finite():
            speed = -along_theta / along_age
        else:
            raise self._refusal(f"a breakpoint near age {_about(age)} has no definite speed")
        if all(_sign(speed - other) for other in speeds):
            speeds.append(speed)

    def _mass(self, age: Expr, speeds: list[Expr]) -> Expr:
        count = -1
        while count < len(speeds):  # each pass may find more of the breakpoints that meet here
            count = len(speeds)
            rise, fall = (self._one_sided(age, speeds, way) for way in (1, -1))
        return self._agreed(rise, fall, f"two breakpoints meet at age {_about(age)}")

    def _one_sided(self, age: Expr, speeds: list[Expr], way: int) -> Expr:
        """Σ speed·jump, with the breakpoints in the order that θ + way·ε gives them."""
        ranked = sorted(speeds, key=lambda speed: way * exactly(ball(speed).mid()))
        marks = [way * exactly(ball(speed).mid()) for speed in ranked]
        marks = [marks[0] - 2, *marks, marks[-1] + 2]
        levels = [
            self._beside(self.body, age, _simplest(low, high), way, speeds)
            for low, high in pairwise(marks)
        ]
        jumps = [left - right for left, right in pairwise(levels)]
        return total(speed * jump for speed, jump in zip(ranked, jumps, strict=True))

    def _beside(self, body: Expr, age: Expr, step: Fraction, way: int, speeds: list[Expr]) -> Expr:
        """The limit of `body` at (age + step·ε, θ + way·ε), as ε falls to 0."""

        def choose(node: Expr, recurse: Recurse) -> Expr:
            if not isinstance(node, Pieces) or X not in node.selector.free:
                return descend(node, recurse) if node.branching else node
            selector, index = recurse(node.selector), 0
            for edge in node.edges:
                side = _sign(self.at(selector, age) - edge)
                if not side:
                    self._note_speed(selector - edge, age, speeds)
                    drift = derivative(selector) * step + derivative(selector, THETA) * way
                    side = _sign(self.at(drift, age))
                    if not side and not _sign(self.at(derivative(selector), age)):
                        raise self._refusal(f"a condition is undecided near age {_about(age)}")
                index += side >= 0
            return recurse(node.branches[index])

        chosen = rewrite(body, choose)
        level = self.at(chosen, age)
        if level is UNDEFINED:
            path = {X: age + X * step * _NEAR, THETA: self.value + X * way * _NEAR}
            level = limit_at(substitute(chosen, path), Fraction(0), 1)
        if not ball(level).is_finite():
            raise self._refusal(f"it moves a point at which a rate is infinite, age {_about(age)}")
        return level

    def _agreed(self, one: Expr, other: Expr, reason: str) -> Expr:
        """A number that encloses both, which must not be seen to differ."""
        if one == other:
            return one
        if _sign(one - other):
            raise UndefinedError(
                f"There is no derivative with respect to this parameter of the {self.role}: "
                f"{reason}, so a rise and a fall act differently. Try a value close by."
            )
        return Computed(lambda: ball(one).union(ball(other)))

    def _refusal(self, reason: str) -> UndefinedError:
        return UndefinedError(
            f"No derivative can be certified for this parameter of the {self.role}: {reason}. "
            "Compare the models at two values close by, with model.replace."
        )


def dominated(result: Expr, nearby: Callable[[], Expr], lower: Fraction, upper: Limit) -> Expr:
    """`result`, as an estimate unless it is proved that Leibniz's rule holds out to infinity.

    It does if one integrable envelope holds for the differentiated integrand at every θ `nearby`.
    Without that, ∫ θ³·exp(−θ²·a) da, which is θ, would seem to have the slope 0 at θ = 0.
    """
    if not isinstance(upper, float) or converges(nearby(), lower):
        return result
    return undominated(result)


def converges(body: Expr, lower: Fraction) -> bool:
    """Whether the size of a function is proved to have an integrable tail."""
    with planning(), separate_record():
        _, start, _ = last = list(partition(body, lower, INF))[-1]
        for far in (start, start + 2**10, start + 2**30) if last.body.branching else (start,):
            tail = Piece(HalfLine(far).settled(last.body) if far else last.body, far, INF)
            if tail.body == ZERO or segments(tail)[-1].verdict == "converges":
                return True
    return False


def grows_slower_than(body: Expr, power: int, lower: Fraction) -> bool:
    """Whether the envelope of a function stays below a multiple of X^power in the end."""
    return converges(body / (1 + X) ** (power + 1), lower)


def undominated(result: Expr) -> Expr:
    """The same number, as an estimate and with a warning."""

    def enclose() -> arb:
        value = ball(result)
        mark_estimated()
        warnings.warn(_UNDOMINATED, LotkaWarning, stacklevel=2)
        return value

    return Computed(enclose)


def _sign(constant: Expr) -> int:
    """0 if it cannot be told from zero."""
    if isinstance(constant, Number):
        return (constant.value > 0) - (constant.value < 0)
    value = ball(constant)
    return int(value > 0) - int(value < 0)


def _is_multiple(expr: Expr, of: Expr) -> bool:
    term, weight = terms_of(of)[0]
    return expr == of * (Fraction(dict(terms_of(expr)).get(term, 0)) / weight)


def _root(gap: Expr, low: Fraction, high: Fraction) -> Expr | None:
    """The one zero of a monotone function, if Newton's method closes in on it from this range."""
    step = if_nonnegative(gap, 1, 0)
    found = find_kink(step, low, high)
    if found is None or found[1] - found[0] > (high - low) * _NEAR:
        return None
    signed = [_sign(compose(gap, x)) for x in found]
    return Computed(lambda: between(*found)) if signed[0] * signed[1] < 0 else None


def _simplest(low: Fraction, high: Fraction) -> Fraction:
    """A fraction with few digits, well inside a range."""
    return ((low + high) / 2).limit_denominator(int(8 / (high - low)) + 1)


def _about(age: Expr) -> str:
    return brief(age.value) if isinstance(age, Number) else f"{float(ball(age)):.6g}"
