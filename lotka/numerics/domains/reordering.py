"""Taking a double integral in the other order, where only that order separates.

By Tonelli's theorem the two orders agree if the integrand keeps one sign, and if one of them is
finite then so is the other.
"""

from lotka.numerics.domains.regions import keeps_one_sign
from lotka.numerics.domains.requirements import Range
from lotka.numerics.expressions.expr import Expr, Number, factors_of, terms_of
from lotka.numerics.expressions.functions import call
from lotka.numerics.expressions.rational import linear_coefficients
from lotka.numerics.expressions.rewriting import nodes, substitute
from lotka.numerics.nested.integrals import (
    INFINITIES,
    MINUS_INFINITY,
    PLUS_INFINITY,
    Integral,
    forms,
)
from lotka.numerics.nested.resolution import Resolver
from lotka.numerics.nested.separation import separate


def inner_factor(whole: Integral) -> Integral | None:
    """The inner integral, if the integrand is that times a function of the outer variable."""
    found = [node for node in nodes(whole.body) if isinstance(node, Integral)]
    terms = terms_of(whole.body)
    if whole.free or len(found) != 1 or len(terms) != 1:
        return None
    return found[0] if found[0].free and factors_of(terms[0][0]).get(found[0]) == 1 else None


def reordered(whole: Integral, inner: Integral, resolver: Resolver) -> Integral | None:
    """The other order, if it is better, the region is a convex polygon, and the theorem applies."""
    x, y, factor = whole.variable, inner.variable, whole.body / inner
    lines = [
        linear_coefficients(end, x) for end in (inner.lower, inner.upper) if end not in INFINITIES
    ]
    exact = all(isinstance(end, Number) or end in INFINITIES for end in (whole.lower, whole.upper))
    if None in lines or not exact or inner in set(nodes(factor)) or _separates(inner):
        return None
    body = factor * inner.body
    across = Range(x, whole.lower, whole.upper)
    limits = _limits_across(across, Range(y, inner.lower, inner.upper), resolver)
    if limits is None or not _separates(swapped := Integral(body, x, *limits)):
        return None
    if not keeps_one_sign(body, [across, Range(y, inner.lower, inner.upper)], resolver):
        return None
    return Integral(swapped, y, _extreme(inner.lower, across, -1), _extreme(inner.upper, across, 1))


def _extreme(limit: Expr, across: Range, side: int) -> Expr:
    """The greatest (`side` 1) or least (-1) value of a straight limit, exactly."""
    line = linear_coefficients(limit, across.variable)
    if line is None or not line[0]:
        return limit
    end = across.upper if line[0] * side > 0 else across.lower
    if end in INFINITIES:
        return PLUS_INFINITY if side > 0 else MINUS_INFINITY
    return substitute(limit, {across.variable: end})


def _separates(integral: Integral) -> bool:
    return any(separate(form.body, form.variable) is not None for form in forms(integral))


def _limits_across(outer: Range, inner: Range, resolver: Resolver) -> tuple[Expr, Expr] | None:
    """For a given y, the first and last x in the region. No pair of limits may be reversed."""
    x, y = outer.variable, inner.variable
    inside = resolver.within(x, resolver.span(outer.lower, outer.upper))
    for _, lower, upper in (outer, inner):
        if INFINITIES.get(lower, -1) > 0 or INFINITIES.get(upper, 1) < 0:
            return None
        if not INFINITIES.keys() & {lower, upper} and inside.span(upper - lower)[0] < 0:
            return None
    bounds: dict[str, list[Expr]] = {"Max": [outer.lower], "Min": [outer.upper]}
    for end, side in ((inner.lower, 1), (inner.upper, -1)):
        if (line := linear_coefficients(end, x)) and line[0]:
            slope, intercept = line
            bounds["Min" if slope * side > 0 else "Max"].append((y - intercept) / slope)
    first, last = (
        call(name, *finite) if (finite := [t for t in ends if t not in INFINITIES]) else ends[0]
        for name, ends in bounds.items()
    )
    return first, last
