"""What must hold for a typed formula to have a real value.

Algebra forgets this: x/x becomes 1, and sqrt(x)² becomes x. Bounds on an interval forget it too,
since they look only at the part of an argument's enclosure that lies in the function's domain. So
each operation of a formula states its conditions as it is read. `boxes` and `regions` prove them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from enum import Enum, auto
from itertools import zip_longest
from typing import NamedTuple

from lotka.numerics.expressions.expr import (
    ONE,
    PI,
    Apply,
    Expr,
    Function,
    Number,
    Variable,
    exp,
    if_nonnegative,
    where_zero,
)
from lotka.numerics.expressions.functions import is_whole, sin
from lotka.numerics.expressions.rewriting import Recurse, descend, nodes, rewrite, substitute
from lotka.numerics.nested.integrals import Integral


class Must(Enum):
    """What a condition asks of its subject. On a range, isolated points are exempt."""

    NOT_BE_NEGATIVE = auto()
    NOT_BE_ZERO = auto()
    BE_FINITE = auto()


class Range(NamedTuple):
    """A variable of integration and its limits."""

    variable: Variable
    lower: Expr
    upper: Expr


class Condition(NamedTuple):
    """One thing that must hold. Where it does not apply, its subject is 1."""

    subject: Expr
    must: Must
    fault: str
    """What the formula does if this fails, such as "divides by zero"."""
    ranges: tuple[Range, ...] = ()
    """The integrals that it stands in, the outermost first."""

    @property
    def is_plain(self) -> bool:
        """Whether it holds at sight."""
        if not isinstance(self.subject, Number):
            return False
        if self.must is Must.NOT_BE_NEGATIVE:
            return self.subject.value >= 0
        return self.must is Must.BE_FINITE or self.subject.value != 0

    def within(self, outer: Range) -> Condition:
        """The same condition, for all values of a variable of integration."""
        limits = [limit for inner in self.ranges for limit in (inner.lower, inner.upper)]
        if any(outer.variable in part.free for part in (self.subject, *limits)):
            return self._replace(ranges=(outer, *self.ranges))
        return self

    def at(self, values: Mapping[Variable, Expr]) -> Condition:
        """The same condition, with values for some variables."""
        ranges = tuple(
            Range(variable, substitute(lower, values), substitute(upper, values))
            for variable, lower, upper in self.ranges
        )
        return self._replace(subject=substitute(self.subject, values), ranges=ranges)


class Formula(NamedTuple):
    """An expression, and the conditions on which it is the formula that was typed."""

    value: Expr
    conditions: Sequence[Condition] = ()


def not_negative(subject: Expr, fault: str) -> Condition:
    """The condition that `subject` >= 0."""
    return Condition(subject, Must.NOT_BE_NEGATIVE, fault)


def not_zero(subject: Expr, fault: str = "divides by zero") -> Condition:
    """The condition that `subject` is not 0."""
    return Condition(subject, Must.NOT_BE_ZERO, fault)


def finite(subject: Expr) -> Condition:
    """The condition that a number exists, or that an integral converges."""
    return Condition(subject, Must.BE_FINITE, "holds a part that is not a finite real number")


# How conditions pass through choices


def either(choose: Callable[[Expr, Expr], Expr], one: Formula, other: Formula) -> Formula:
    """A choice between two formulas, in which each one's conditions apply where it is chosen."""
    alike: dict[Condition, tuple[list[Expr], list[Expr]]] = defaultdict(lambda: ([], []))
    for side, formula in enumerate((one, other)):
        for condition in formula.conditions:
            alike[condition._replace(subject=ONE)][side].append(condition.subject)
    conditions = [
        kind._replace(subject=choose(first, second))
        for kind, subjects in alike.items()
        for first, second in zip_longest(*subjects, fillvalue=ONE)
    ]
    return Formula(choose(one.value, other.value), [x for x in conditions if not x.is_plain])


def of_product(result: Expr, factors: Sequence[Formula]) -> list[Condition]:
    """The conditions of some factors. They lapse where another factor has a branch that is 0.

    So p·log(p) is 0 after the last age. That zero must last into the `result`, as it does not in
    p/p. Two factors cannot excuse each other: one that may fail to be real excuses only those to
    its right.
    """
    conditions = []
    for place, factor in enumerate(factors):
        switches = [
            other.value
            for other_place, other in enumerate(factors)
            if other_place < place or (other_place > place and not _may_not_be_real(other))
        ]
        for condition in factor.conditions:
            subject = condition.subject
            for switch in switches:
                subject = _UNLESS_ZERO(switch, result, subject)
            conditions.append(condition._replace(subject=subject))
    return conditions


def without_pending_excuses(subject: Expr) -> Expr:
    """The subject of a stronger condition, which needs no factor's integral to be resolved."""

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if isinstance(node, Apply) and node.function is _UNLESS_ZERO:
            return recurse(node.children[-1])
        return descend(node, recurse)

    return rewrite(subject, rule)


def _may_not_be_real(formula: Formula) -> bool:
    return any(condition.fault in _NOT_REAL for condition in formula.conditions)


class _UnlessZero(Function):
    """The last argument, but 1 where both of the others take a branch that is 0."""

    name = "a condition"

    def __call__(self, *arguments: Expr) -> Expr:
        switch, result, subject = arguments
        if not switch.free:
            return subject
        if any(isinstance(node, Integral) for part in (switch, result) for node in nodes(part)):
            return Apply(self, arguments)  # their branches show once they are resolved
        return where_zero(switch, where_zero(result, ONE, subject), subject)


_UNLESS_ZERO = _UnlessZero()


# The domains of the operations

_ROOT = "takes a root or a fractional power of a negative number"
_LOGARITHM = "takes the logarithm of a negative number"
_OUTSIDE = "calls a function outside the range in which it is real"
_POLE = "calls a function where it is infinite"
_NOT_REAL = (_ROOT, _LOGARITHM, _OUTSIDE)


def of_power(base: Expr, exponent: Expr) -> list[Condition]:
    """A negative base needs a whole exponent, and a base of 0 one that is not negative."""
    divisor = not_zero(if_nonnegative(exponent, ONE, base))
    return [divisor] if is_whole(exponent) else [not_negative(base, _ROOT), divisor]


def of_call(name: str, arguments: Sequence[Expr]) -> list[Condition]:
    """The domain of the function that has this name in `functions.CALLS`."""
    return [] if name in _EVERYWHERE else _DOMAINS[name](*arguments)


def _real_if(*margins: Expr) -> list[Condition]:
    return [not_negative(margin, _OUTSIDE) for margin in margins]


def _finite_unless(*zeros: Expr) -> list[Condition]:
    return [not_zero(zero, _POLE) for zero in zeros]


def _logarithm(x: Expr, base: Expr | None = None) -> list[Condition]:
    own = [not_negative(x, _LOGARITHM), not_zero(x, "takes the logarithm of zero")]
    return own if base is None else [*own, *_logarithm(base), not_zero(base - 1)]


def _gammas(*arguments: Expr) -> list[Condition]:
    """The poles are at 0, -1, -2, ..."""
    return _finite_unless(*(if_nonnegative(-x, sin(PI * x), ONE) for x in arguments))


def _upper_gamma(s: Expr, x: Expr) -> list[Condition]:
    """For s = 1, 2, ... it is exp(-x) times a polynomial."""
    if is_whole(s) and s.value > 0:
        return []
    return _real_if(x) + _finite_unless(if_nonnegative(-s, x, ONE))


def _lower_gamma(s: Expr, x: Expr) -> list[Condition]:
    return _real_if(s) + _finite_unless(s) + _upper_gamma(s, x)


def _exponential_integral(n: Expr, x: Expr) -> list[Condition]:
    margins = [] if is_whole(n) and n.value <= 0 else [x]
    return _real_if(*margins) + _finite_unless(if_nonnegative(1 - n, x, ONE))


def _bessel_first_kind(order: Expr, x: Expr) -> list[Condition]:
    return [] if is_whole(order) else _real_if(x) + _finite_unless(if_nonnegative(order, ONE, x))


_EVERYWHERE = {
    *("exp", "expm1", "sin", "cos", "atan", "sinh", "cosh", "tanh", "sech", "asinh", "erf", "erfc"),
    *("Abs", "Min", "Max", "sign", "Heaviside"),
}
_DOMAINS: dict[str, Callable[..., list[Condition]]] = {
    "log": _logarithm,
    "log2": _logarithm,
    "log10": _logarithm,
    "log1p": lambda x: _logarithm(1 + x),
    "sqrt": lambda x: [not_negative(x, _ROOT)],
    "cbrt": lambda x: [not_negative(x, _ROOT)],
    "root": lambda x, n: [not_zero(n), *of_power(x, 1 / n)],
    "Rational": lambda above, below: [not_zero(below)],
    "tan": lambda x: _finite_unless(sin(x + PI / 2)),
    "sec": lambda x: _finite_unless(sin(x + PI / 2)),
    "cot": lambda x: _finite_unless(sin(x)),
    "csc": lambda x: _finite_unless(sin(x)),
    "asin": lambda x: _real_if(1 + x, 1 - x),
    "acos": lambda x: _real_if(1 + x, 1 - x),
    "coth": _finite_unless,
    "csch": _finite_unless,
    "acosh": lambda x: _real_if(x - 1),
    "atanh": lambda x: _real_if(1 + x, 1 - x) + _finite_unless(1 + x, 1 - x),
    "gamma": _gammas,
    "digamma": _gammas,
    "polygamma": lambda n, x: _real_if(n if is_whole(n) else -ONE) + _gammas(x),
    "factorial": lambda x: _gammas(x + 1),
    "beta": lambda x, y: _gammas(x, y),
    "binomial": lambda n, k: _gammas(n + 1),
    "loggamma": lambda x: _real_if(x) + _finite_unless(x),
    "lowergamma": _lower_gamma,
    "uppergamma": _upper_gamma,
    "expint": _exponential_integral,
    "E1": lambda x: _real_if(x) + _finite_unless(x),
    "Ei": _finite_unless,
    "LambertW": lambda x: _real_if(x + exp(-1)),
    "besselj": _bessel_first_kind,
    "besseli": _bessel_first_kind,
    "bessely": lambda order, x: _real_if(x) + _finite_unless(x),
    "besselk": lambda order, x: _real_if(x) + _finite_unless(x),
}
