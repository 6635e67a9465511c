"""An expression compiled to a list of steps, to be run on points, an interval or a complex box."""

import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import repeat
from typing import Any, NamedTuple

from lotka.errors import InputError
from lotka.numerics.balls import NAN, acb, arb, ends, power, to_ball, wide_product
from lotka.numerics.expr import (
    Apply,
    Computed,
    Exp,
    Expr,
    Log,
    Number,
    Pieces,
    Product,
    Rational,
    Sum,
    Variable,
    X,
)
from lotka.numerics.precision import spend

NOT_ANALYTIC = acb(NAN, NAN)


class _Operation(NamedTuple):
    at_point: Callable[..., arb]
    on_interval: Callable[..., arb]
    on_box: Callable[..., acb]


class Program:
    """A function of `X`, with its constants evaluated at the precision in force when it is made."""

    def __init__(self, expr: Expr, *others: Variable) -> None:
        self._places: dict[Expr, int] = {variable: i for i, variable in enumerate((X, *others))}
        self._registers: list[arb | None] = [None] * len(self._places)  # None unless constant
        self._steps: list[tuple[int, _Operation, tuple[int, ...]]] = []
        self._cost = 0
        self._result = self._place(expr)
        self._cost += len(self._steps)
        spend(10 * len(self._registers))

    def at_points(self, points: Sequence[arb]) -> list[arb]:
        """The values at many narrow balls."""
        spend((len(points) + 4) * self._cost)
        registers: list[Any] = list(map(repeat, self._registers))
        registers[0] = points
        for target, operation, sources in self._steps:
            registers[target] = list(map(operation.at_point, *map(registers.__getitem__, sources)))
        constant = self._registers[self._result]
        return list(registers[self._result]) if constant is None else [constant] * len(points)

    def on_interval(self, interval: arb) -> arb:
        """An enclosure of the values over a real ball of any width."""
        result: arb = self._run(1, interval)
        return result

    def on_box(self, *boxes: acb) -> acb:
        """An enclosure over a complex box. If it is finite, the function is analytic there."""
        return acb(self._run(2, *boxes))

    def _run(self, mode: int, *arguments: arb | acb) -> Any:
        spend(4 * self._cost + 20)
        registers: list[Any] = self._registers.copy()
        registers[: len(arguments)] = arguments
        read = registers.__getitem__
        for target, operation, sources in self._steps:
            registers[target] = operation[mode](*map(read, sources))
        return registers[self._result]

    def _place(self, expr: Expr) -> int:
        place = self._places.get(expr)
        if place is None:
            place = self._places[expr] = self._compile(expr)
        return place

    def _constant(self, value: arb) -> int:
        self._registers.append(value)
        return len(self._registers) - 1

    def _step(self, operation: _Operation, *sources: int) -> int:
        registers = self._registers
        known = [value for source in sources if (value := registers[source]) is not None]
        if len(known) == len(sources):
            registers.append(operation.at_point(*known))
        else:
            self._steps.append((len(registers), operation, sources))
            registers.append(None)
        return len(registers) - 1

    def _fold(self, operation: _Operation, places: list[int]) -> int:
        result, *rest = sorted(places, key=lambda place: self._registers[place] is None)
        for place in rest:  # the constants come first, and so are folded into one
            result = self._step(operation, result, place)
        return result

    def _compile(self, expr: Expr) -> int:
        if isinstance(expr, Sum):
            places = [self._scaled(self._place(term), q) for term, q in expr.terms.items()]
            if expr.constant:
                places.append(self._constant(to_ball(expr.constant)))
            return self._fold(_ADD, places)
        if isinstance(expr, Product):
            places = [self._raised(self._place(base), q) for base, q in expr.factors.items()]
            return self._fold(_MULTIPLY, places)
        if isinstance(expr, Number):
            return self._constant(to_ball(expr.value))
        if isinstance(expr, Computed):
            return self._constant(expr.ball())
        if isinstance(expr, Variable):
            raise InputError(f"{expr.name} has no value.")
        if isinstance(expr, Pieces) and not expr.selector.free:
            chosen = _possible(expr, ball(expr.selector))
            if len(chosen) == 1:
                return self._place(expr.branches[chosen[0]])
        self._cost += expr.function.cost if isinstance(expr, Apply) and expr.free else 0
        return self._step(_operation(expr), *map(self._place, expr.children))

    def _scaled(self, place: int, weight: Rational) -> int:
        if weight == 1:
            return place
        return self._step(_MULTIPLY, self._constant(to_ball(weight)), place)

    def _raised(self, place: int, exponent: Rational) -> int:
        if exponent == 1:
            return place
        return (
            self._step(_SQUARE, place, place)
            if exponent == 2
            else self._step(_power(exponent), place)
        )


def ball(expr: Expr) -> arb:
    """A ball around a constant expression, at the working precision."""
    if isinstance(expr, Number):
        return to_ball(expr.value)
    if isinstance(expr, Computed):
        return expr.ball()
    if X in expr.free:
        raise ValueError("only a constant has a value")
    return Program(expr).on_interval(NAN)


def right_half_plane(function: Callable[..., acb]) -> Callable[..., acb]:
    """Keep a function away from its cut along the negative axis, where Arb would not object."""
    return lambda *z: function(*z) if z[-1].real > 0 else NOT_ANALYTIC


def _increasing(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    return lambda x: function(x.lower()).union(function(x.upper()))


_ADD = _Operation(operator.add, operator.add, operator.add)
_MULTIPLY = _Operation(operator.mul, wide_product, operator.mul)
_SQUARE = _Operation(operator.mul, lambda x, _: power(x, 2), operator.mul)
_EXP = _Operation(arb.exp, arb.exp, acb.exp)
_LOG = _Operation(arb.log, _increasing(arb.log), right_half_plane(acb.log))


def _power(exponent: Rational) -> _Operation:
    whole = exponent.denominator == 1
    index = exponent.numerator if whole else to_ball(exponent)

    def at_point(x: arb) -> arb:
        result = x**index
        return result if result.is_finite() else power(x, exponent)

    def whole_power(z: acb) -> acb:
        return z**index if exponent > 0 else (1 / z) ** -index

    on_box = whole_power if whole else right_half_plane(lambda z: z**index)
    return _Operation(at_point, lambda x: power(x, exponent), on_box)


def _operation(expr: Expr) -> _Operation:
    if isinstance(expr, Exp):
        return _EXP
    if isinstance(expr, Log):
        return _LOG
    if isinstance(expr, Apply):
        function = expr.function
        return _Operation(
            function.at_point, function.on_interval, lambda *z: function.on_box(*map(acb, z))
        )
    if isinstance(expr, Pieces):
        return _choice(expr)
    raise TypeError(f"cannot compile {type(expr).__name__}")


def _possible(choice: Pieces, selector: arb) -> range:
    low, high = ends(selector)
    return range(bisect_right(choice.edges, low), bisect_right(choice.edges, high) + 1)


def _choice(choice: Pieces) -> _Operation:
    def on_interval(selector: arb, *branches: arb) -> arb:
        if selector.is_nan():
            return NAN
        return reduce(arb.union, (branches[i] for i in _possible(choice, selector)))

    def on_box(selector: acb, *branches: acb) -> acb:
        chosen = _possible(choice, selector.real)
        return acb(branches[chosen[0]]) if len(chosen) == 1 else NOT_ANALYTIC

    return _Operation(on_interval, on_interval, on_box)
