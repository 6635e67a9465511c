"""The value of a parameter at which a condition holds.

A few values are tried, to find where the two sides change order. Interpolation then closes in on
that place. The result is a range at whose ends the two sides are proved to be in opposite order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from lotka.errors import BudgetError, InputError, LotkaError, UndefinedError, warn
from lotka.evaluation import translate
from lotka.notation.arguments import is_pair
from lotka.notation.bridge import as_tree
from lotka.notation.scopes import calls_in
from lotka.notation.syntax import Node, Operation
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, exactly, to_ball
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value
from lotka.sensitivity.freeing import present_value
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.parameters import FACTORS, full_name, values_of

_FIRST_FACTORS = (-4, 0, Fraction(1, 4), Fraction(1, 2), 1, 2, 4, 16)
_FARTHER_FACTORS = tuple(
    sign * Fraction(2) ** power for sign in (1, -1) for power in (-20, -12, -7, -4, 0, 6, 9, 14, 20)
)
_FIRST_STEPS = 6
_FINER_STEPS = 6
_FIRST_LOOKS, _CLOSER_LOOKS = 3, 20
"""How often to halve the gap to a value at which there is no model, or beside a near miss."""
_ROUGH_DIGITS = 6
_LEAST_RATION = 400_000
_INTERPOLATED = 5
_STEPS = ("Piecewise", "Heaviside", "sign", "floor", "ceiling")


class _Trial(NamedTuple):
    """A value of the parameter, and a ball around the left side less the right."""

    point: Fraction
    gap: arb

    @property
    def sign(self) -> int:
        """0 if the ball does not tell."""
        return (self.gap > 0) - (self.gap < 0)


_Bracket = tuple[_Trial, _Trial]
"""Two trials of opposite signs; or twice the same, if its sign is not known."""


def solve(
    model: Assembled,
    name: object,
    condition: object,
    within: Any,
    changed: Callable[[str, Fraction, bool], Assembled],
) -> Value:
    """See `Model.solve`. `changed` makes the model with a new value, of a factor if told so."""
    given = assembly_of(model).given
    key = full_name(given, name, also=FACTORS)
    is_factor = key not in values_of(given)
    present = Fraction(1) if is_factor else present_value(given, key)
    search = _Search(lambda x: changed(key, x, is_factor), _gap_of(condition), given.digits)
    search.begin(present)
    if within is None:
        unit = present or Fraction(1)
        first, more = ([unit * x for x in xs] for xs in (_FIRST_FACTORS, _FARTHER_FACTORS))
    else:
        low, high = _range(within)
        if not low <= present <= high:
            search.trials.clear()
        first, more = _evenly(low, high, _FIRST_STEPS), []
    brackets = search.brackets(first, more)
    if len(brackets) != 1:
        raise UndefinedError(search.refusal(brackets, str(name), str(condition)))
    value = search.closed_in(*brackets[0], str(name))
    if value.error and value.overlaps(0):
        warn(f"{name} cannot be told from zero ({value}).")
    elif value.digits < given.digits:
        warn(
            f"{name} has only {value.digits} of the {given.digits} digits asked for: the condition "
            "is not known more precisely, or hardly changes there."
        )
    return value


class _Search:
    """The trials made for one condition."""

    def __init__(self, model_at: Callable[[Fraction], Assembled], gap: Node, digits: int) -> None:
        self.model_at, self.gap, self.digits = model_at, gap, digits
        self.trials: dict[Fraction, _Trial | None] = {}
        """None where there is no model, or the condition has no value."""
        self.failure: LotkaError | None = None
        self.ration = math.inf
        # With a step in the condition, a slight jump cannot be told from a solution.
        self.estimated = any(call.name in _STEPS for call in calls_in(gap))

    def _gap(self, model: Assembled, digits: int) -> arb:
        assembly = assembly_of(model)
        gap = translate(self.gap, assembly.vitals, assembly.names, {}, digits)
        with precision.working(precision.bits_for(digits)), precision.separate_record():
            found = ball(gap)
            self.estimated |= precision.is_estimated()
        if not found.is_finite():
            raise UndefinedError("The condition divides by zero, or is not a real number.")
        return found

    # Finding where the sides change order

    def begin(self, present: Fraction) -> None:
        """Try the present value, which shows a fault in the condition and what a trial may cost."""
        with precision.working(precision.bits_for(_ROUGH_DIGITS)):
            allowance = precision.remaining()
            try:
                gap = self._gap(self.model_at(present), _ROUGH_DIGITS)
                self.trials[present] = _Trial(present, gap)
            except UndefinedError as error:
                self.trials[present], self.failure = None, error
            self.ration = _LEAST_RATION + 20 * abs(allowance - precision.remaining())

    def _try(self, points: Iterable[Fraction]) -> None:
        for point in set(points) - self.trials.keys():
            try:
                with precision.rationed(self.ration):
                    gap = self._gap(self.model_at(point), _ROUGH_DIGITS)
                self.trials[point] = _Trial(point, gap)
            except (InputError, UndefinedError, BudgetError) as error:
                self.trials[point], self.failure = None, self.failure or error

    def _valid(self) -> list[_Trial]:
        return [trial for point in sorted(self.trials) if (trial := self.trials[point])]

    def _found(self) -> list[_Bracket]:
        valid = self._valid()
        crossings = [(x, y) for x, y in pairwise(valid) if x.sign * y.sign < 0]
        return sorted(crossings + [(x, x) for x in valid if not x.sign], key=lambda x: x[0].point)

    def brackets(self, first: list[Fraction], farther: list[Fraction]) -> list[_Bracket]:
        """Those among the first values. If there is none, the search goes on until there is."""
        for points in self._rounds(first, farther):
            self._try(points)
            if self._found():
                break
        for _ in range(0 if farther else _FIRST_LOOKS):
            self._try(self._toward_edges())
        if len(self._found()) == 1:
            self._try(self._beside_hits())
        return self._found()

    def _toward_edges(self) -> list[Fraction]:
        """The values halfway from a valid trial to a neighbour at which there is no model."""
        pairs = pairwise(sorted(self.trials))
        return [(x + y) / 2 for x, y in pairs if bool(self.trials[x]) != bool(self.trials[y])]

    def _beside_hits(self) -> list[Fraction]:
        """Values close to a trial that is a solution, since it hides a crossing on either side."""
        hits = {trial.point for trial in self._valid() if not trial.sign}
        pairs = [pair for x, y in pairwise(sorted(self.trials)) for pair in ((x, y), (y, x))]
        return [x + (y - x) / 64 for x, y in pairs if x in hits]

    def _rounds(self, first: list[Fraction], farther: list[Fraction]) -> Iterator[list[Fraction]]:
        yield first
        yield from (self._promising() for _ in range(_FIRST_LOOKS))
        yield farther
        yield [x for ends in pairwise(sorted(first)) for x in _evenly(*ends, _FINER_STEPS)]
        yield from (self._promising() for _ in range(_CLOSER_LOOKS))

    def _promising(self) -> list[Fraction]:
        """The values halfway from the nearest miss to each of its neighbours."""
        if not self._valid():
            return []
        points = sorted(self.trials)
        place = points.index(min(self._valid(), key=lambda x: abs(exactly(x.gap))).point)
        return [(x + y) / 2 for x, y in pairwise(points[max(place - 1, 0) : place + 2])]

    def refusal(self, brackets: list[_Bracket], name: str, condition: str) -> str:
        """What was found, if not one solution."""
        if brackets:
            places = [
                f"at {float(x.point):.6g}"
                if x is y
                else f"between {float(x.point):.6g} and {float(y.point):.6g}"
                for x, y in brackets[:4]
            ]
            return (
                f"{condition} seems to hold for more than one value of {name}: "
                f"{', '.join(places)}. Give a range that holds one, as within=(low, high)."
            )
        ask = "Give a range in which to look, as within=(low, high)."
        if not (valid := self._valid()):
            return f"{condition} has no value at any {name} that was tried. {self.failure} {ask}"
        if len(valid) > 1 and all(trial.gap.overlaps(valid[0].gap) for trial in valid):
            return (
                f"No value of {name} was found for which {condition}: the two sides differ by "
                f"{float(valid[0].gap):.6g} at every value tried. Solve for another parameter."
            )
        return (
            f"No value of {name} was found for which {condition}: the left side is the "
            f"{'larger' if valid[0].sign > 0 else 'smaller'} at all {len(valid)} values tried, "
            f"from {float(valid[0].point):.6g} to {float(valid[-1].point):.6g}. {ask}"
        )

    # Closing in

    def closed_in(self, low: _Trial, high: _Trial, name: str) -> Value:
        """The solution in a bracket."""
        try:
            return self._narrowed(low, high)
        except (InputError, UndefinedError) as error:
            raise UndefinedError(
                f"No value of {name} can be certified near {float(self._latest):.6g}. {error} "
                "Give another range, as within=(low, high)."
            ) from None

    def _trial(self, point: Fraction, spare_digits: int = 0) -> _Trial:
        self._latest = point
        return _Trial(point, self._gap(self.model_at(point), self.digits + 3 + spare_digits))

    def _narrowed(self, low: _Trial, high: _Trial) -> Value:
        if low is high:
            if (again := self._trial(low.point)).sign:  # it was only close
                self.trials[low.point] = again
                if len(found := self._found()) != 1:
                    raise UndefinedError("The two sides nearly meet there.")
                return self._narrowed(*found[0])
            return self._enclosed(again, self._scale(low.point))
        scale, steps = high.point - low.point, [high.point - low.point] * 2
        recent = sorted((low, high), key=lambda x: -abs(exactly(x.gap)))
        for _ in range(4 * precision.bits_for(self.digits)):
            guess, last = self._interpolated(recent), recent[-1]
            is_inside = guess is not None and low.point <= guess <= high.point
            if guess is None or not is_inside or 2 * abs(guess - last.point) > steps[-2]:
                guess = (low.point + high.point) / 2
            elif len(recent) > 2 and abs(guess - last.point) <= self._tolerance(guess, scale):
                return self._enclosed(last, scale, recent)
            if low.point < 0 < high.point and abs(guess) * 2**20 < scale:
                guess = Fraction(0)  # no relative accuracy could be had for a solution at 0
            trial = self._trial(guess)
            if not trial.sign:
                return self._enclosed(trial, scale, recent)
            low, high = (trial, high) if trial.sign == low.sign else (low, trial)
            if high.point - low.point <= self._tolerance(guess, scale):
                break
            steps.append(abs(guess - last.point))
            recent = [*recent[1 - _INTERPOLATED :], trial]
        return self._enclosed(trial, scale, recent)

    def _interpolated(self, trials: Sequence[_Trial]) -> Fraction | None:
        """Where the gap is 0, by Neville's scheme for the parameter as a polynomial in the gap."""
        with precision.working(2 * precision.bits_for(self.digits)):
            gaps, points = [x.gap.mid() for x in trials], [to_ball(x.point) for x in trials]
            for order in range(1, len(trials)):
                points = [
                    (gaps[i + order] * x - gaps[i] * y) / (gaps[i + order] - gaps[i])
                    for i, (x, y) in enumerate(pairwise(points))
                ]
        with precision.working(precision.bits_for(self.digits)):
            return exactly(+points[0]) if abs(points[0]) < 1e300 else None

    def _scale(self, point: Fraction) -> Fraction:
        return abs(point) or min(abs(x) for x in self.trials if x)

    def _tolerance(self, point: Fraction, scale: Fraction) -> Fraction:
        return (abs(point) or scale) / Fraction(10) ** (self.digits + 2)

    def _enclosed(self, near: _Trial, scale: Fraction, recent: Sequence[_Trial] = ()) -> Value:
        """A narrow range around a trial, at whose ends the gap is proved to have opposite signs."""
        if near.gap.is_zero():
            return Value(near.point, Fraction(0), self.digits, not self.estimated)
        reach, spare = 2 * self._tolerance(near.point, scale), 0
        while reach < scale / 4:
            ends = [near] if near.sign else []
            for side in self._sides(near, recent):
                ends.append(self._trial(near.point + side * reach, spare))
                if {-1, 1} <= {end.sign for end in ends}:
                    other = next(end for end in ends if end.sign == -ends[-1].sign)
                    return self._between(other, ends[-1], spare)
            if spare or self.estimated:
                reach *= 8
            spare = self.digits + 10
        raise UndefinedError("The two sides meet there, or nearly, but are not seen to cross.")

    def _sides(self, near: _Trial, recent: Sequence[_Trial]) -> tuple[int, int]:
        """First the side on which an earlier trial had the opposite sign."""
        opposite = [x for x in recent if x.sign == -near.sign]
        return (1, -1) if opposite and opposite[-1].point > near.point else (-1, 1)

    def _between(self, one: _Trial, other: _Trial, spare: int) -> Value:
        """The range between two trials, unless the gap jumps across 0 there or has a pole.

        A smooth gap is straight on so narrow a range. One that is not may only be steep. Then it
        goes on shrinking as the range is halved, which a jump or a pole does not.
        """
        middle, half = (one.point + other.point) / 2, abs(one.point - other.point) / 2
        value = Value(middle, half, self.digits, not self.estimated)
        rises = []
        for halvings in range(24):
            if not (trial := self._trial((one.point + other.point) / 2, spare + 8)).sign:
                return value
            with precision.working(precision.bits_for(self.digits + spare + 11)):
                bend, rise = abs(one.gap + other.gap - 2 * trial.gap), abs(one.gap - other.gap)
                if not halvings and not bend * 2**10 > rise:
                    return value
            one, other = (trial, other) if trial.sign == one.sign else (one, trial)
            rises.append(abs(exactly(one.gap) - exactly(other.gap)))
        if 2 * rises[-1] > rises[11]:
            raise UndefinedError("The two sides change order there by a jump, and do not meet.")
        return value


def _gap_of(condition: object) -> Node:
    """The left side less the right."""
    tree = as_tree(condition, statement=True)
    if not (isinstance(tree, Operation) and tree.operator == "="):
        raise InputError(f'The condition must be one equation, as "e0 = 70", not {condition!r}.')
    left, right = tree.operands
    return Operation("+", (left, Operation("neg", (right,))))


def _range(within: Any) -> tuple[Fraction, Fraction]:
    if not is_pair(within):
        raise InputError(f"within must be two numbers, (low, high), not {within!r}.")
    low, high = (fraction(end, "An end of within") for end in within)
    if not low < high:
        raise InputError(f"within must be (low, high), with low below high, not {within!r}.")
    return low, high


def _evenly(low: Fraction, high: Fraction, steps: int) -> list[Fraction]:
    return [low + (high - low) * step / steps for step in range(steps + 1)]
