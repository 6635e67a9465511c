"""Bounding an expression on a half-line, from its structure."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce

from lotka.numerics.arithmetic.balls import NAN, arb, ends, to_ball, wide_product
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import spend
from lotka.numerics.bounds.growth import (
    FLAT,
    LINEAR,
    NO_CEILING,
    NO_FLOOR,
    RISING,
    Growth,
    Line,
    NoEnvelope,
    Order,
    order_of_either,
    order_of_sum,
)
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Exp,
    Expr,
    Function,
    Log,
    Pieces,
    Product,
    Sum,
    X,
    combination,
    factors_of,
    product,
    split_constant,
    terms_of,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rational import Polynomial, written_out
from lotka.numerics.expressions.rewriting import (
    Recurse,
    derivative,
    descend,
    is_differentiable,
    rewrite,
)

_MAX_DERIVATIVES = 4
_MOST_STEPS = 120
_FAR = Fraction(2**10)
UNKNOWN = Order(NAN, NO_FLOOR, NO_CEILING)


class Enveloped(Function):
    """A function of one argument that has a rule of its own for its envelope."""

    def order(self, tail: "HalfLine") -> Order:
        """The envelope of the function of `X` itself."""
        raise NotImplementedError


class HalfLine:
    """The envelopes of functions of `X` on X >= `start` > 0."""

    def __init__(self, start: Fraction) -> None:
        self.start = start
        self._orders: dict[Expr, Order] = {}
        self._derivatives = 0

    def order(self, expr: Expr) -> Order:
        """The multiplicative envelope, or `UNKNOWN`."""
        order = self._orders.get(expr)
        if order is None:
            spend(100)
            try:
                order = self._order(expr)
                if order.size.contains(0) and self._may_cancel(expr):
                    order = self._if_vanishing(expr) or order
            except NoEnvelope:
                order = UNKNOWN
            order = self._orders[expr] = order if order.size.is_finite() else UNKNOWN
        return order

    def decay(self, expr: Expr, rate: arb) -> Order:
        """The envelope of exp(-rate·`expr`)."""
        try:
            return self._line(expr).scaled(-rate).exp()
        except NoEnvelope:
            return UNKNOWN

    def _may_cancel(self, expr: Expr) -> bool:
        """Whether it may be far smaller than its parts, so that its slope is worth a look."""
        if not isinstance(expr, Sum):
            return isinstance(expr, (Apply, Log))
        sizes = [self._weighted(term, to_ball(q)).size for term, q in terms_of(expr)]
        return len(sizes) > 1 and not (all(x >= 0 for x in sizes) or all(x <= 0 for x in sizes))

    def limit(self, expr: Expr) -> Expr | None:
        """The limit at ∞, if it is finite and follows by continuity from those of the parts."""
        if not expr.free:
            return expr
        if isinstance(expr, Exp | Product) and self.order(expr).high < FLAT:
            return ZERO
        if isinstance(expr, Apply) and (sign := self._escape(expr)):
            return expr.function.at_infinity(sign, *expr.children[:-1])
        if expr is X or isinstance(expr, Pieces):
            return None
        limits = [limit for child in expr.children if (limit := self.limit(child)) is not None]
        result = expr.rebuilt(limits) if len(limits) == len(expr.children) else None
        return None if result is UNDEFINED else result

    def settled(self, expr: Expr) -> Expr:
        """`expr` with each branch chosen that holds on the whole half-line."""

        def rule(node: Expr, recurse: Recurse) -> Expr:
            if isinstance(node, Pieces) and len(met := self._met(node)) == 1:
                return recurse(met[0])
            return descend(node, recurse) if node.branching else node

        return rewrite(expr, rule)

    def _met(self, choice: Pieces) -> tuple[Expr, ...]:
        order = self.order(choice.selector)
        low, high = order.range(self.start)
        if bisect_right(choice.edges, low) != bisect_right(choice.edges, high):
            with suppress(NoEnvelope):  # the additive envelope sees a logarithm pass a constant
                level, floor, ceiling = self._line(choice.selector)
                least, most = ends(level)
                low = max(low, least) if floor.never_falls(self.start) else low
                high = min(high, most) if ceiling.never_rises(self.start) else high
        first, last = bisect_right(choice.edges, low), bisect_right(choice.edges, high)
        if order.size < 0 and order.low.rate > -INF:  # it may tend to 0, but never gets there
            last = min(last, bisect_left(choice.edges, 0))
        return choice.branches[first : last + 1]

    def _order(self, expr: Expr) -> Order:
        if not expr.free:
            return Order(ball(expr), FLAT, FLAT)
        if expr is X:
            return Order(to_ball(self.start), LINEAR, LINEAR)
        if isinstance(expr, Sum):
            terms = [self._weighted(t, to_ball(q)) for t, q in expr.terms.items() if t.free]
            if constants := [(t, q) for t, q in terms_of(expr) if not t.free]:
                terms.append(self.order(combination(constants)))
            return order_of_sum(terms, self.start)
        if isinstance(expr, Product):
            return reduce(Order.times, [self.order(b).raised(q) for b, q in expr.factors.items()])
        if isinstance(expr, Exp):
            return self._exponent(expr.argument).exp()
        if isinstance(expr, Log):
            return self._line(expr).as_order(self.start)
        if isinstance(expr, Pieces):
            return order_of_either([self.order(branch) for branch in self._met(expr)])
        if isinstance(expr, Apply):
            return self._applied(expr)
        raise NoEnvelope

    def _weighted(self, term: Expr, weight: arb) -> Order:
        size, low, high = self.order(term)
        return Order(wide_product(size, weight), low, high)

    def _applied(self, expr: Apply) -> Order:
        function = expr.function
        if isinstance(function, Polynomial):
            return self.order(written_out(function.exact, expr.children[0]))
        if isinstance(function, Enveloped) and expr.children[0] is X:
            return function.order(self)
        arguments = [self.order(child).values(self.start) for child in expr.children]
        if all(argument.is_finite() for argument in arguments):
            return Order(function.on_interval(*arguments), FLAT, FLAT)
        if (limit := self.limit(expr)) == ZERO:
            return self._if_vanishing(expr) or UNKNOWN
        real = self.order(expr.children[-1]) is not UNKNOWN
        if function.within_one and real and limit is None:
            return Order(arb(0, 1), FLAT, FLAT)
        return self._slope(expr).accumulated(self._first(expr), self.start)

    def _if_vanishing(self, expr: Expr) -> Order | None:
        """f(t) = -∫ₜ^∞ f' if f tends to 0. This sees through cancellation, as in 1 - exp(-1/t)."""
        if not expr.free or self.limit(expr) != ZERO:
            return None
        try:
            size, low, high = self._slope(expr).remainder(self.start)
        except NoEnvelope:
            return None
        return Order(-size, low, high) if size.is_finite() else None

    def _exponent(self, expr: Expr) -> Line:
        """Term by term is sharper, unless two terms grow against each other."""
        line = self._line(expr)
        if line.high == NO_CEILING and line.low == NO_FLOOR and isinstance(expr, Sum):
            return self.order(expr).as_line(self.start)
        return line

    def _line(self, expr: Expr) -> Line:
        """The additive envelope."""
        if not expr.free:
            return Line(ball(expr), FLAT, FLAT)
        if expr is X:
            return Line(to_ball(self.start), RISING, RISING)
        if isinstance(expr, Sum):
            lines = [self._line(term).scaled(q) for term, q in expr.terms.items()]
            return reduce(Line.plus, lines, Line(to_ball(expr.constant), FLAT, FLAT))
        if isinstance(expr, Log):
            size, low, high = self.order(expr.argument)
            return Line(size.lower().log().union(size.upper().log()), low, high)
        if isinstance(expr, Product) and not all(base.free for base in expr.factors):
            scale, rest = split_constant(expr)
            return self._line(rest).scaled(ball(scale))
        order = self.order(expr)
        if isinstance(expr, Apply) and not order.high.never_rises(self.start):
            least, greatest = self._slope_range(expr)  # the mean value theorem
            return Line(self._first(expr), Growth(least, 0), Growth(greatest, 0))
        return order.as_line(self.start)

    def _slope(self, expr: Expr) -> Order:
        if self._derivatives == _MAX_DERIVATIVES or not is_differentiable(expr):
            raise NoEnvelope
        self._derivatives += 1
        try:
            return self.order(derivative(expr))
        finally:
            self._derivatives -= 1

    def _slope_range(self, expr: Expr) -> tuple[Limit, Limit]:
        """Bounds on the derivative: as a whole, or term by term if that says more."""
        low, high = self._slope(expr).range(self.start)
        terms = [self._weighted(term, to_ball(q)) for term, q in terms_of(derivative(expr))]
        lows, highs = zip((0, 0), *(term.range(self.start) for term in terms), strict=True)
        least = -INF if -INF in lows else sum(lows)
        return max(low, least), min(high, INF if INF in highs else sum(highs))

    def _first(self, expr: Expr) -> arb:
        return Program(expr).at_point(to_ball(self.start))

    def _escape(self, expr: Apply) -> int:
        """+1 or -1 if the last argument alone varies, and goes to that infinity; else 0."""
        *parameters, argument = expr.children
        size, low, _ = self.order(argument)
        if any(parameter.free for parameter in parameters) or low <= FLAT or size.contains(0):
            return 0
        return 1 if size > 0 else -1


def balanced(body: Expr) -> Expr:
    """Write u/(1 + u) as 1/(1/u + 1), where u rises exponentially.

    The rate of u is a ball, so the envelopes of u and of 1 + u would not cancel, as these do. And
    far out, 1/u + 1 stays clear of 0 on much larger boxes.
    """
    tail = HalfLine(_FAR)

    def factored(divisor: Expr) -> Expr:
        factors = (base for term, _ in terms_of(divisor) for base in factors_of(term))
        rising = [x for x in factors if isinstance(x, Exp) and tail.order(x).low > FLAT]
        lead = max(rising, key=lambda x: tail.order(x).low, default=ONE)
        return lead * combination((term / lead, weight) for term, weight in terms_of(divisor))

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not isinstance(node := descend(node, recurse), Product):
            return node
        return product((factored(x) if q < 0 else x, q) for x, q in node.factors.items())

    return rewrite(body, rule)


def past_kinks(
    bodies: Sequence[Expr], start: Fraction, end: Limit
) -> tuple[Fraction, list[Expr]] | None:
    """A point from `start` on beyond which no branch changes, and the formulas there.

    There is none if the search reaches `end`, or goes on too long.
    """
    for _ in range(_MOST_STEPS):
        settled = list(map(HalfLine(start).settled, bodies))
        if not any(body.branching for body in settled):
            return start, settled
        if (start := start * Fraction(5, 4)) >= end:
            break
    return None
