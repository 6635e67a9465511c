"""Checking a condition on the region of the integrals that it stands in."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.domains.boxes import Box, Broken, check, is_proved
from lotka.numerics.domains.requirements import (
    Condition,
    Range,
    not_negative,
    without_pending_excuses,
)
from lotka.numerics.expressions.expr import ZERO, Expr, Number, Sum, Variable, factors_of, terms_of
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import derivative, nodes, substitute
from lotka.numerics.nested.integrals import INFINITIES, exact_limit
from lotka.numerics.nested.resolution import Resolver

_Chart = tuple[Expr, tuple[Fraction, Limit]]
"""A variable's value in terms of a coordinate of the same name, and that coordinate's range."""


def check_on_region(
    condition: Condition, resolver: Resolver, finish: Callable[[Expr], Expr]
) -> bool:
    """As `check`. `finish` is applied to each expression once its integrals are resolved."""
    ranges = []
    for variable, *limits in condition.ranges:
        lower, upper = map(resolver.resolve, limits)
        ranges.append(Range(variable, finish(lower), finish(upper)))
        resolver = resolver.within(variable, resolver.span(lower, upper))

    def resolved(subject: Expr) -> Condition:
        return condition._replace(subject=finish(resolver.resolve(subject)), ranges=())

    stronger = without_pending_excuses(condition.subject)
    if stronger != condition.subject and _is_proved(resolved(stronger), ranges, resolver):
        return True
    condition = resolved(condition.subject)
    if not condition.subject.free:
        return _check_in_box(condition, {}, {})
    if _holds_on_a_line(condition, resolver):
        return True
    # Each part is checked, though one is undecided: the condition may fail in another.
    results = [_check_in_box(condition, *part) for part in _as_boxes(ranges)]
    return all(results)


def keeps_one_sign(expr: Expr, ranges: Sequence[Range], resolver: Resolver) -> bool:
    """Whether that is proved, factor by factor, on a region whose limits hold no integral."""
    for variable, lower, upper in ranges:
        resolver = resolver.within(variable, resolver.span(lower, upper))

    def is_nonnegative(subject: Expr) -> bool:
        return _is_proved(not_negative(subject, ""), ranges, resolver)

    terms = terms_of(expr)
    factors = factors_of(terms[0][0]) if len(terms) == 1 else {expr: 1}
    odd = (base for base, q in factors.items() if base.free and q.denominator == 1 and q % 2)
    return all(is_nonnegative(base) or is_nonnegative(-base) for base in odd)


def _is_proved(condition: Condition, ranges: Sequence[Range], resolver: Resolver) -> bool:
    return _holds_on_a_line(condition, resolver) or all(
        is_proved(condition.at(values), box) for values, box in _as_boxes(ranges)
    )


def _holds_on_a_line(condition: Condition, resolver: Resolver) -> bool:
    """If the subject depends on one quantity, such as x + t, try a range that holds that."""
    subject, quantity = _of_one_quantity(condition.subject)
    if len(subject.free) != 1:
        return False
    (variable,) = subject.free
    return all(
        is_proved(condition._replace(subject=substitute(subject, {variable: x})), {variable: span})
        for x, span in _between_numbers(variable, *resolver.span(quantity or variable))
    )


def _of_one_quantity(subject: Expr) -> tuple[Expr, Expr | None]:
    """The subject in terms of a sum of its variables, and that sum; or else as it is."""
    for inner in nodes(subject, lambda node: len(node.free) > 1):
        if isinstance(inner, Sum) and all(isinstance(term, Variable) for term in inner.terms):
            old, new = next(iter(inner.free)), Variable("u")
            inverse = (new - substitute(inner, {old: ZERO})) / derivative(inner, old)
            if (line := substitute(subject, {old: inverse})).free == {new}:
                return line, inner
    return subject, None


def _between_numbers(variable: Variable, low: Limit, high: Limit) -> list[_Chart]:
    if not isinstance(low, float):
        return [(variable, (low, high))] if low < high else []
    middle = Fraction(min(high, 0))
    return [(-variable, (-middle, INF)), *_between_numbers(variable, middle, high)]


def _charts(variable: Variable, lower: Expr, upper: Expr) -> list[_Chart]:
    start, end = exact_limit(lower), exact_limit(upper)
    if start is not None and end is not None:
        return _between_numbers(variable, *sorted([start, end]))
    if lower in INFINITIES:
        lower, upper = upper, lower
    if upper in INFINITIES:
        return [(lower + variable * INFINITIES[upper], (Fraction(0), INF))]
    return [(lower + (upper - lower) * variable, (Fraction(0), Fraction(1)))]


def _as_boxes(ranges: Sequence[Range]) -> Iterator[tuple[dict[Variable, Expr], Box]]:
    """The region as boxes, each with the variables in terms of its coordinates."""
    for charts in product(*(_charts(*each) for each in ranges)):
        values: dict[Variable, Expr] = {}
        box = {}
        for (variable, _, _), (value, span) in zip(ranges, charts, strict=True):
            values[variable], box[variable] = substitute(value, values), span
        yield values, box


def _check_in_box(condition: Condition, values: dict[Variable, Expr], box: Box) -> bool:
    try:
        return check(condition.at(values), box)
    except Broken as broken:
        place = {variable: Number(x) for variable, x in broken.point.items()}
        found = {x: substitute(values[x], place) for x in values if x in condition.subject.free}
        point = {x: Fraction(float(ball(value))) for x, value in found.items() if not value.free}
        raise UndefinedError(str(Broken(broken.fault, point))) from None
