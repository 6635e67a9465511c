"""The places where a formula changes branch: conditions, steps, min, max and abs."""

from collections.abc import Callable, Iterator
from itertools import combinations, starmap
from typing import Any, NamedTuple

import sympy

JUMPS = (sympy.Rel, sympy.Heaviside, sympy.sign)
_KINKS = (sympy.Min, sympy.Max, sympy.Abs)


class Switch(NamedTuple):
    """A part of a formula that equals `before` at ages below `edge`, and `after` above."""

    edge: Any
    before: Any
    after: Any


def switching_parts(formula: Any, a: Any) -> Iterator[Any]:
    """Those that depend on a: inner ones first, and conditions before the branches they choose."""
    if a not in formula.free_symbols or isinstance(formula, sympy.Integral):
        return
    parts = formula.args
    if isinstance(formula, sympy.Piecewise):
        parts = [branch[side] for side in (1, 0) for branch in formula.args]
    for part in parts:
        yield from switching_parts(part, a)
    if isinstance(formula, JUMPS + _KINKS):
        yield formula


def switch_of(part: Any, a: Any) -> Switch | None:
    """Where and how a part switches; None unless that is at the zero of a line."""
    gap = part.args[0]
    if isinstance(part, sympy.Rel):
        gap, sides = part.lhs - part.rhs, (part.func(-1, 0), part.func(1, 0))
    elif isinstance(part, sympy.Min | sympy.Max):
        one, other, *rest = sorted(part.args, key=lambda argument: not argument.has(a))
        gap = one - other if isinstance(part, sympy.Min) else other - one
        sides = part.func(one, *rest), part.func(other, *rest)
    elif isinstance(part, sympy.Abs):
        sides = -gap, gap
    else:
        sides = part.func(-1), part.func(1)
    slope = gap.diff(a)
    if slope.has(a) or not (slope.is_positive or slope.is_negative):
        return None
    return Switch(
        sympy.expand_mul(-gap.subs(a, 0) / slope, deep=False), *sides[:: 1 if slope > 0 else -1]
    )


def without_points(formula: Any, a: Any) -> Any:
    """A formula without its branches for single values of `a`, which have no slope of their own."""
    tests = (test for test in formula.atoms(sympy.Eq, sympy.Ne) if test.has(a))
    return formula.xreplace({test: sympy.S(isinstance(test, sympy.Ne)) for test in tests})


def corners(formula: Any, slope: Any, a: Any) -> Iterator[Any]:
    """Equations for the places where `slope`, taken branch by branch, may not be the derivative.

    A branch for a single value, such as r = 0, holds a limit and is no corner.
    """
    for part in switching_parts(formula, a):
        if isinstance(part, sympy.Eq | sympy.Ne):
            continue
        if (switch := switch_of(part, a)) is not None:
            if any(may_jump(each, a, switch.edge.__ne__) for each in (formula, slope)):
                yield sympy.Eq(a, switch.edge)
        elif isinstance(part, sympy.Rel | sympy.Min | sympy.Max):
            yield from starmap(sympy.Eq, combinations(part.args, 2))
        else:
            yield sympy.Eq(part.args[0], 0)


def may_jump(formula: Any, a: Any, avoided: Callable[[Any], bool] = lambda edge: False) -> bool:
    """Whether a formula is not plainly continuous, at an edge that `a` is not known to avoid."""
    for part in switching_parts(formula, a):
        if (switch := switch_of(part, a)) is None:
            return True
        edge, *sides = switch
        if not avoided(edge):
            before, after = (formula.xreplace({part: side}).subs(a, edge) for side in sides)
            if before != after:
                return True
    return False
