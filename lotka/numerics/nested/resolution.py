"""Giving every integral in an expression a value, from the innermost out.

Nearly every double integral of demography separates, if need be after a shift of its variable. The
inner integral is then a running integral that is built once, and nesting costs next to nothing.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import between, ends
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.branches import Piece, inner_point, partition
from lotka.numerics.bounds.signs import is_smooth, signs
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Computed,
    Expr,
    Number,
    Variable,
    X,
    if_nonnegative,
    pieces,
    terms_of,
    total,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    derivative,
    descend,
    rewrite,
    substitute,
)
from lotka.numerics.integration.calculus import antiderivative, integral, planning, value_at
from lotka.numerics.nested.integrals import INFINITIES, Integral, exact_limit, forms
from lotka.numerics.nested.parametric import parametric
from lotka.numerics.nested.separation import separate
from lotka.numerics.nested.strips import strips
from lotka.numerics.nested.tails import to_infinity

Span = tuple[Limit, Limit]


@dataclass(frozen=True)
class Resolver:
    """Replaces each `Integral` by an expression that can be evaluated."""

    bits: int
    """The precision of those integrals that can only be estimated."""
    prepare: Callable[["Resolver", Integral], Expr | None]
    """A caller's chance to give an integral, whose parts are resolved, a value of its own."""
    spans: Mapping[Variable, Span]
    """The range of each enclosing variable."""
    known: dict[Hashable, Expr] = field(default_factory=dict)
    """The integrals resolved so far, which the conditions on an expression meet again."""

    def resolve(self, expr: Expr) -> Expr:
        """The same expression, with no `Integral` left."""

        def rule(node: Expr, recurse: Recurse) -> Expr:
            if not isinstance(node, Integral):
                return descend(node, recurse)
            key = node, frozenset((variable, self.spans.get(variable)) for variable in node.free)
            if key not in self.known:
                self.known[key] = self._resolved(node, recurse(node.lower), recurse(node.upper))
            return self.known[key]

        return rewrite(expr, rule)

    def _resolved(self, node: Integral, lower: Expr, upper: Expr) -> Expr:
        body = self.within(node.variable, self.span(lower, upper)).resolve(node.body)
        if not isinstance(whole := node.rebuilt([body, lower, upper]), Integral):
            return whole
        value = self.prepare(self, whole) or self.value(whole)
        return value if value.free else _apart(value)

    def within(self, variable: Variable, span: Span) -> "Resolver":
        """The resolver for the inside of an integral."""
        return replace(self, spans={**self.spans, variable: span})

    def value(self, whole: Integral) -> Expr:
        """An integral whose parts are resolved."""
        if (separated := self._separated(whole)) is not None:
            return separated
        if len(whole.free) > 1:
            raise InputError(
                "The innermost integrand ties three variables together, and only two can be "
                "handled. Rewrite it as a product, or give one of them a value."
            )
        (outer,) = whole.free
        lower, upper = self.spans[outer]
        if isinstance(lower, float):
            raise InputError("A double integral that does not separate cannot start at -oo.")
        with planning():
            parts = list(strips(whole, outer, lower, upper))
        sums = [
            total(self.within(outer, (start, end))._of_cell(cell, outer) for cell in cells)
            for start, end, cells in parts
        ]
        return pieces([part.lower for part in parts[1:]], sums, outer)

    def span(self, *limits: Expr) -> Span:
        """A range that holds every value of these expressions."""
        lows, highs = zip(*map(self._span, limits), strict=True)
        return min(lows), max(highs)

    def _separated(self, whole: Integral) -> Expr | None:
        for form in forms(whole):
            if (terms := separate(form.body, form.variable)) is not None:
                bodies = [(g, substitute(h, {form.variable: X})) for g, h in terms]
                return total(g * self._between(h, form.lower, form.upper) for g, h in bodies)
        return None

    def _of_cell(self, cell: Integral, outer: Variable) -> Expr:
        if (separated := self._separated(cell)) is not None:
            return separated
        lower, upper, end = cell.lower, cell.upper, Fraction(1)
        if lower in INFINITIES and upper in INFINITIES:
            halves = (
                Integral(cell.body, cell.variable, *x) for x in ((lower, ZERO), (ZERO, upper))
            )
            return total(self._of_cell(half, outer) for half in halves)
        if upper in INFINITIES:
            body = substitute(cell.body, {cell.variable: lower + X * INFINITIES[upper]})
            body = body * INFINITIES[upper]
        elif lower in INFINITIES:
            return -self._of_cell(Integral(cell.body, cell.variable, upper, lower), outer)
        else:
            body = substitute(cell.body, {cell.variable: lower + X * (upper - lower)}) * (
                upper - lower
            )
        first, last = self.spans[outer]
        return parametric(
            body, outer, INF if upper in INFINITIES else end, (Fraction(first), last), self.bits
        )

    def _between(self, body: Expr, lower: Expr, upper: Expr) -> Expr:
        """The integral of a function of X alone, between limits that may vary."""
        start, end = exact_limit(lower), exact_limit(upper)
        if start is not None and end is not None:
            return _definite(body, start, end)
        if not lower.free and not upper.free:
            return self._to_irrational(body, lower, upper)
        span = self.span(lower, upper)
        if end is not None:
            return -_at(_running(body, end, span), lower)
        if start is not None:
            return _at(_running(body, start, span), upper)
        low, high = span
        base = inner_point(low, high) if isinstance(low, Fraction) else Fraction(min(high, 0))
        running = _running(body, base, span)
        return _at(running, upper) - _at(running, lower)

    def _to_irrational(self, body: Expr, lower: Expr, upper: Expr) -> Expr:
        """Rational limits just inside the true ones; each end that remains is mapped to [0, 1]."""
        first, last = self._span(lower)[0], self._span(upper)[0]
        if any(
            exact_limit(x) is None and isinstance(y, float)
            for x, y in ((lower, first), (upper, last))
        ):
            return UNDEFINED
        width = last - first
        inset = Fraction(1 if width > 0 else -1, 64) * (
            1 if isinstance(width, float) else abs(width)
        )
        start = first if exact_limit(lower) is not None else _inset(body, first, inset)
        end = last if exact_limit(upper) is not None else _inset(body, last, -inset)
        result = _definite(body, start, end)
        for limit, inner, sign in ((lower, start, -1), (upper, end, 1)):
            if exact_limit(limit) is None:
                reach = limit - Fraction(inner)
                sliver = compose(body, limit - reach * X) * reach
                result += _definite(sliver, Fraction(0), Fraction(1)) * sign
        return result

    def _span(self, limit: Expr) -> Span:
        if (exact := exact_limit(limit)) is not None:
            return exact, exact
        if isinstance(limit, Variable):
            return self.spans[limit]
        if len(limit.free) > 1:
            return self._of_terms(limit)
        with planning():
            if not limit.free:
                return _outward(ends(ball(limit)))
            (variable,) = limit.free
            low, high = self.spans[variable]
            if isinstance(low, float):
                return -INF, INF
            parts = partition(substitute(limit, {variable: X}), low, high)
            lows, highs = zip(*map(self._image, parts), strict=True)
        return min(lows), max(highs)

    def _of_terms(self, limit: Expr) -> Span:
        low: Limit = Fraction(0)
        high: Limit = Fraction(0)
        for term, weight in terms_of(limit):
            span = self._span(term) if len(term.free) < 2 else (-INF, INF)
            least, greatest = sorted(end * weight for end in span)
            low, high = low + least, high + greatest
        return low, high

    def _image(self, piece: Piece) -> Span:
        body, lower, upper = piece
        if not body.free:
            return self._span(body)
        rising = signs(piece._replace(body=derivative(body))).sign if is_smooth(piece) else 0
        if not rising:
            if isinstance(upper, float):
                return -INF, INF
            return _outward(ends(Program(body).on_interval(between(lower, upper))))
        first = value_at(body, lower)
        last = UNDEFINED if isinstance(upper, float) else value_at(body, upper, -1)
        least, greatest = (first, last)[::rising]
        return (
            -INF if least is UNDEFINED else self._span(least)[0],
            INF if greatest is UNDEFINED else self._span(greatest)[1],
        )


def _inset(body: Expr, end: Limit, step: Fraction) -> Fraction:
    """A point up to `step` away from an end, with no breakpoint of the body between them."""
    low, high = sorted([Fraction(end), Fraction(end) + step])
    with planning():
        parts = list(partition(body, low, high)) if step else [Piece(body, low, high)]
    return inner_point(*parts[0 if step > 0 else -1][1:])


def _outward(span: Span) -> Span:
    """With a margin, so that an irrational limit lies strictly inside at any precision."""
    low, high = span
    if isinstance(low, float) or isinstance(high, float):
        return span
    margin = max(abs(low), abs(high), high - low) / 2**40
    return low - margin, high + margin


def _at(running: Expr, limit: Expr) -> Expr:
    return value_at(running, limit.value) if isinstance(limit, Number) else compose(running, limit)


def _definite(body: Expr, start: Limit, end: Limit) -> Expr:
    if start > end:
        return -_definite(body, end, start)
    if isinstance(start, Fraction):
        return _apart(to_infinity(body, start) if end == INF else integral(body, start, end))
    middle = Fraction(min(end, 0))
    return _definite(compose(body, -X), -middle, INF) + _definite(body, middle, end)


def _apart(value: Expr) -> Expr:
    """An integral as a number of its own, so that two that diverge cannot cancel."""
    return (
        value if isinstance(value, Number) or value is UNDEFINED else Computed(partial(ball, value))
    )


def _running(body: Expr, base: Limit, span: Span) -> Expr:
    """The integral from `base` to X, for X in `span`, which holds `base`."""
    low, high = span
    if base == INF and isinstance(low, Fraction):
        return -antiderivative(body, low, INF, from_upper=True)
    if base == -INF and isinstance(high, Fraction):
        return -compose(_running(compose(body, -X), INF, (-high, INF)), -X)
    if isinstance(base, float):
        return _running(body, Fraction(0), span) + _definite(body, base, Fraction(0))
    above = antiderivative(body, base, high)
    if isinstance(low, float):
        below = compose(antiderivative(compose(body, -X), -base, INF), -X)
    else:
        below = antiderivative(body, low, base, from_upper=True)
    if low < base < high:
        return if_nonnegative(X - base, above, -below)
    return above if base < high else -below
