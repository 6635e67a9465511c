"""An expression compiled to a list of steps, to be run on points, an interval or a complex box."""

import math
import operator
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import islice, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import NAN, acb, arb, ends, power, to_ball, wide_product
from lotka.numerics.arithmetic.precision import current_bits, spend
from lotka.numerics.expressions.expr import (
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

NOT_ANALYTIC = acb(NAN, NAN)


class _Operation(NamedTuple):
    at_point: Callable[..., arb]
    on_interval: Callable[..., arb]
    on_box: Callable[..., acb]


_Step = tuple[int, _Operation, int, int | None, tuple[int, ...]]
"""The register to fill, how, and the registers of the first, second and any further operands."""


class Program:
    """A function of `X`, with its constants evaluated at the precision in force when it is made."""

    def __init__(self, expr: Expr, *others: Variable) -> None:
        self._places: dict[Expr, int] = {variable: i for i, variable in enumerate((X, *others))}
        self._registers: list[arb | None] = [None] * len(self._places)  # None unless constant
        self._constants = _Constants()
        self._steps: list[_Step] = []
        self._lines: set[int] = set()  # the registers that hold the exponential of a line
        self._cost = 0
        self._result = self._place(expr)
        self._cost += len(self._steps)
        spend(10 * len(self._registers))

    def at_points(self, points: Sequence[arb], mirrored: bool = False) -> list[arb]:
        """The values at many narrow balls.

        They are `mirrored` if the first and the last have the same sum as the second and the last
        but one, and so on, as a panel's nodes have.
        """
        return list(islice(self._columns(points, mirrored)[self._result], len(points)))

    def _columns(self, points: Sequence[arb], mirrored: bool) -> list[Any]:
        """Each register's values at the points. A constant's go on for ever."""
        spend((len(points) + 4) * self._cost)
        registers: list[Any] = list(map(repeat, self._registers))
        registers[0] = points
        lines = self._lines if mirrored else ()
        for target, operation, first, second, further in self._steps:
            if target in lines:
                registers[target] = mirrored_exponentials(registers[first])
            elif second is None:
                registers[target] = list(map(operation.at_point, registers[first]))
            else:
                operands = itemgetter(first, second, *further)(registers)
                registers[target] = list(map(operation.at_point, *operands))
        return registers

    def at_point(self, point: arb) -> arb:
        """The value at one narrow ball."""
        result: arb = self._run(0, point)[self._result]
        return result

    def on_interval(self, interval: arb) -> arb:
        """An enclosure of the values over a real ball of any width."""
        result: arb = self._run(1, interval)[self._result]
        return result

    def on_box(self, *boxes: acb) -> acb:
        """An enclosure over a complex box. If it is finite, the function is analytic there."""
        result = self._run(2, *boxes)[self._result]
        return result if type(result) is acb else acb(result)

    def _run(self, mode: int, *arguments: arb | acb) -> list[Any]:
        spend(4 * self._cost + 20)
        registers: list[Any] = self._registers.copy()
        registers[: len(arguments)] = arguments
        for target, operation, first, second, further in self._steps:
            if second is None:
                registers[target] = operation[mode](registers[first])
            elif not further:
                registers[target] = operation[mode](registers[first], registers[second])
            else:
                operands = itemgetter(first, second, *further)(registers)
                registers[target] = operation[mode](*operands)
        return registers

    def _place(self, expr: Expr) -> int:
        """The register that holds `expr`."""
        if not expr.free:
            return self._constant(self._constants[expr])
        place = self._places.get(expr)
        if place is None:
            place = self._places[expr] = self._compile(expr)
        return place

    def _constant(self, value: arb) -> int:
        self._registers.append(value)
        return len(self._registers) - 1

    def _step(
        self, operation: _Operation, first: int, second: int | None = None, *more: int
    ) -> int:
        target = len(self._registers)
        self._steps.append((target, operation, first, second, more))
        self._registers.append(None)
        return target

    def _compile(self, expr: Expr) -> int:
        if isinstance(expr, Sum):
            return self._sum(expr)
        if isinstance(expr, Exp):
            target = self._step(_EXP, self._place(expr.argument))
            if _is_line(expr.argument):
                self._lines.add(target)
            return target
        if isinstance(expr, Product):
            return self._product(expr, None)
        if isinstance(expr, Pieces) and (branch := self._constants.branch(expr)):
            return self._place(branch)
        self._cost += expr.function.cost if isinstance(expr, Apply) else 0
        return self._step(_operation(expr), *map(self._place, expr.children))

    def _sum(self, expr: Sum) -> int:
        """The terms that vary, one step each, and then all the constants in one."""
        level = to_ball(expr.constant) if expr.constant else None
        place = None
        for term, weight in expr.terms.items():
            if not term.free:
                value = self._constants[term] * to_ball(weight)
                level = value if level is None else level + value
                continue
            if type(weight) is int and weight == 1:
                part = self._place(term)
            elif isinstance(term, Product) and not all(base.free for base in term.factors):
                part = self._product(term, to_ball(weight))
            else:
                part = self._step(_MULTIPLY, self._place(term), self._constant(to_ball(weight)))
            place = part if place is None else self._step(_ADD, place, part)
        assert place is not None
        return place if level is None else self._step(_ADD, place, self._constant(level))

    def _product(self, expr: Product, scale: arb | None) -> int:
        """The factors that vary, and then `scale` and the constant ones in one step."""
        place = None
        for base, exponent in expr.factors.items():
            if not base.free:
                value = self._constants.raised(base, exponent)
                scale = value if scale is None else scale * value
                continue
            part = self._place(base)
            if exponent == 2:
                part = self._step(_SQUARE, part, part)
            elif exponent != 1:
                part = self._step(_power(exponent), part)
            place = part if place is None else self._step(_MULTIPLY, place, part)
        assert place is not None
        return place if scale is None else self._step(_MULTIPLY, place, self._constant(scale))


class Pair(Program):
    """Two functions of `X` that are needed at the same points. What they share is run once."""

    def __init__(self, first: Expr, second: Expr) -> None:
        super().__init__(first)
        self.functions = first, second
        steps = len(self._steps)
        self._both = itemgetter(self._result, self._place(second))
        self._cost += len(self._steps) - steps

    def both_at_points(self, points: Sequence[arb], mirrored: bool = False) -> list[list[arb]]:
        """As `at_points`, for each function."""
        return [list(islice(x, len(points))) for x in self._both(self._columns(points, mirrored))]

    def both_at_point(self, point: arb) -> list[arb]:
        """As `at_point`, for each function."""
        return list(self._both(self._run(0, point)))

    def both_on_box(self, box: acb) -> list[acb]:
        """As `on_box`, for each function."""
        return list(map(acb, self._both(self._run(2, box))))


class _Constants(dict[Expr, arb]):
    """The values of expressions that hold no variable, each found once."""

    def __missing__(self, expr: Expr) -> arb:
        spend(10)
        value = self[expr] = expr.ball() if isinstance(expr, Computed) else self._value(expr)
        return value

    def _value(self, expr: Expr) -> arb:
        if isinstance(expr, Product):
            return reduce(operator.mul, map(self.raised, expr.factors, expr.factors.values()))
        if isinstance(expr, Number):
            return to_ball(expr.weight)
        if isinstance(expr, Sum):
            terms = [self[term] * to_ball(weight) for term, weight in expr.terms.items()]
            return sum(terms, to_ball(expr.constant))
        if isinstance(expr, Pieces) and (branch := self.branch(expr)):
            return self[branch]
        return _operation(expr).at_point(*map(self.__getitem__, expr.children))

    def raised(self, base: Expr, exponent: Rational) -> arb:
        value = self[base]
        if exponent == -1:
            return 1 / value
        return value if exponent == 1 else _power_at_point(exponent)(value)

    def branch(self, choice: Pieces) -> Expr | None:
        """The branch taken, if the selector is a constant whose ball decides it."""
        chosen = () if choice.selector.free else _possible(choice, self[choice.selector])
        return choice.branches[chosen[0]] if len(chosen) == 1 else None


def ball(expr: Expr) -> arb:
    """A ball around a constant expression, at the working precision."""
    if isinstance(expr, Computed):
        return expr.ball()
    if isinstance(expr, Number):
        return to_ball(expr.weight)
    if expr.free and X in expr.free:
        raise ValueError("only a constant has a value")
    return _Constants()[expr]


def right_half_plane(function: Callable[..., acb]) -> Callable[..., acb]:
    """Keep a function away from its cut along the negative axis, where Arb would not object."""
    return lambda *z: function(*z) if z[-1].real > 0 else NOT_ANALYTIC


def _is_line(expr: Expr) -> bool:
    """Whether it is a constant plus constant multiples of `X`, by its form."""
    if isinstance(expr, Product):
        return all(not base.free or (base is X and q == 1) for base, q in expr.factors.items())
    if isinstance(expr, Sum):
        return all(map(_is_line, expr.children))
    return expr is X or not expr.free


def mirrored_exponentials(us: Sequence[arb]) -> list[arb]:
    """exp of each, where all mirrored pairs u and v have one sum s. Then exp(v) = exp(s)/exp(u).

    A quotient costs far less than an exponential, but it would treble a radius that counts.
    """
    half = len(us) // 2
    if not half or (both := (us[0] + us[-1]).exp()).rel_accuracy_bits() < current_bits() - 8:
        return list(map(arb.exp, us))
    first = list(map(arb.exp, us[:-half]))
    return first + list(map(both.__truediv__, first[half - 1 :: -1]))


def _increasing(function: Callable[[arb], arb]) -> Callable[[arb], arb]:
    return lambda x: function(x.lower()).union(function(x.upper()))


def _square_on_box(z: acb, _: acb) -> acb:
    """The real part of (x + iy)² is x² - y². A product of wide balls would put x² far too low."""
    x, y = z.real, z.imag
    least, most = x.abs_lower(), x.abs_upper()
    return acb((least * least).union(most * most) - y * y, 2 * x * y)


def _exp_on_box(z: acb) -> acb:
    """The real part is exp(x)·cos(y), whose sign Arb loses if x is wide."""
    found, y = z.exp(), z.imag
    if float(y.rad()) < math.pi / 2 and found.real.contains(0):
        return acb(wide_product(z.real.exp(), y.cos()), found.imag)
    return found


_ADD = _Operation(operator.add, operator.add, operator.add)
_MULTIPLY = _Operation(operator.mul, wide_product, operator.mul)
_SQUARE = _Operation(operator.mul, lambda x, _: power(x, 2), _square_on_box)
_EXP = _Operation(arb.exp, arb.exp, _exp_on_box)
_LOG = _Operation(arb.log, _increasing(arb.log), right_half_plane(acb.log))


def _power_at_point(exponent: Rational) -> Callable[[arb], arb]:
    index = exponent.numerator if exponent.denominator == 1 else to_ball(exponent)
    return lambda x: result if (result := x**index).is_finite() else power(x, exponent)


def _power(exponent: Rational) -> _Operation:
    whole = exponent.denominator == 1
    index = exponent.numerator if whole else to_ball(exponent)

    def on_box(z: acb) -> acb:
        """On a wide box, Arb's own roots and reciprocals are many times wider than exp(q·log z)."""
        if whole and exponent > 0:
            return z**index
        if z.real > 0:
            return (index * z.log()).exp()
        return (1 / z) ** -index if whole else NOT_ANALYTIC

    return _Operation(_power_at_point(exponent), lambda x: power(x, exponent), on_box)


def _operation(expr: Expr) -> _Operation:
    if isinstance(expr, Exp):
        return _EXP
    if isinstance(expr, Log):
        return _LOG
    if isinstance(expr, Apply):
        function = expr.function
        return _Operation(
            function.pointwise, function.on_interval, lambda *z: function.on_box(*map(acb, z))
        )
    if isinstance(expr, Variable):
        raise InputError(f"{expr.name} has no value.")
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
