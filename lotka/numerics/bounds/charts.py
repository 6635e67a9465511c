"""Changes of variable that turn a singular or an infinite end into an exponential tail.

Near a singular end α the age is α ± h·exp(-t). Every power of (a - α) then becomes an exponential
in t and every logarithm a line, whatever the exponents; so no kind of singularity needs a rule of
its own. A tail that falls like a power gets a = T·exp(t) in the same way.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Literal

from flint import fmpq_poly

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import acb, arb, plus_minus, to_ball, to_fmpq
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import Piece, restrict
from lotka.numerics.bounds.growth import FLAT, Order
from lotka.numerics.expressions.expr import (
    ZERO,
    Apply,
    Exp,
    Expr,
    Log,
    Product,
    Rational,
    Sum,
    X,
    combination,
    exp,
    factors_of,
    log,
    terms_of,
)
from lotka.numerics.expressions.program import Program
from lotka.numerics.expressions.rational import as_line, as_polynomial, from_exact, value_of
from lotka.numerics.expressions.rewriting import Recurse, descend, rewrite

FIRST_BLOCK = Fraction(4)
"""Where the tail of a chart is first tried."""
_FIRST_HORIZON = 128
_TRIALS = 8

Verdict = Literal["converges", "diverges", "unknown"]


class Divergence(UndefinedError):
    """An integral diverges towards `age`, which may be infinite."""

    def __init__(self, age: Limit, proved: bool = True) -> None:
        super().__init__(age, proved)
        self.age, self.proved = age, proved

    def __str__(self) -> str:
        where = "at infinity" if self.age == INF else f"at {brief(self.age)}"
        return f"An integral {'diverges' if self.proved else 'seems to diverge'} {where}."


@dataclass
class Segment:
    """The integral of `body` over t from `lower` to `upper`, standing for one over some ages."""

    body: Expr
    lower: Fraction
    upper: Limit
    ages: tuple[Fraction, Limit]
    age: Expr = X
    """The age as a function of t."""
    position: Expr = X
    """t as a function of the age."""
    backward: bool = False
    """Whether the age falls as t rises."""
    verdict: Verdict = "converges"
    _orders: dict[Fraction, Order] = field(default_factory=dict)

    @property
    def first_tail(self) -> Fraction:
        """Where to look for the tail first, if `upper` is infinite."""
        return _horizon(self.lower) if self.age is X else max(FIRST_BLOCK, 2 * self.lower)

    @property
    def far_age(self) -> Limit:
        """The age that t = `upper` stands for."""
        return self.ages[0] if self.backward else self.ages[1]

    def has_tail_at(self, start: Fraction) -> bool:
        """Whether `start` lies within a tail that is known to converge."""
        return self.verdict == "converges" and self.upper == INF and start > 0

    def order(self, start: Fraction) -> Order:
        """The envelope of the integrand from `start` on."""
        if start not in self._orders:
            self._orders[start] = HalfLine(start).order(self.body)
        return self._orders[start]

    def judge(self, start: Fraction) -> Verdict:
        """Set the verdict to what the envelope from `start` on shows."""
        order = self.order(start)
        converges = order.integral(start).is_finite()
        self.verdict = "converges" if converges else "diverges" if order.diverges() else "unknown"
        return self.verdict


def segments(piece: Piece) -> list[Segment]:
    """The piece in order of age: a chart for each end that needs one, and a plain middle."""
    body, lower, upper = piece
    if body.entire and not isinstance(upper, float):
        return [Segment(body, lower, upper, (lower, upper))]
    end = _horizon(lower) if isinstance(upper, float) else upper
    reach = Fraction(2) ** (_log2(end - lower) - 2)
    singular = _singular_ends(body, [lower] if isinstance(upper, float) else [lower, upper], reach)
    before, after = [], []
    if lower in singular:
        before.append(end_chart(body, lower, reach))
        lower += reach
    if upper in singular:
        after.append(end_chart(body, end, -reach))
        end -= reach
    if isinstance(upper, float):
        tail = _tail(body, lower)
        if tail.age is X:
            return [*before, tail]
        after, end = [tail], tail.ages[0]
    return [*before, Segment(body, lower, end, (lower, end)), *after]


def end_chart(body: Expr, end: Fraction, reach: Fraction) -> Segment:
    """The ages from `end` + `reach` to `end`, as t runs from 0 to ∞."""
    distance = exp(-X) * reach
    segment = Segment(
        in_chart(body, end, distance) * exp(-X) * abs(reach),
        Fraction(0),
        INF,
        (min(end, end + reach), max(end, end + reach)),
        age=distance + end,
        position=-log((X - end) / reach),
        backward=reach > 0,
    )
    any(segment.judge(FIRST_BLOCK * 4**trial) != "unknown" for trial in range(5))
    return segment


def in_chart(expr: Expr, origin: Fraction, distance: Expr) -> Expr:
    """`expr` at the age `origin` + `distance`, which is a multiple of exp(±t).

    The leading exponential is taken out of each sum before a power or logarithm of it is formed.
    What remains tends to a constant, so it stays clear of the cut however far t leaves the axis.
    """
    age = distance + origin

    def rule(node: Expr, recurse: Recurse) -> Expr:
        if not node.free:
            return node
        if isinstance(node, Product | Log):
            return node.rebuilt([factored(child, recurse) for child in node.children])
        return age if node is X else descend(node, recurse)

    def factored(node: Expr, recurse: Recurse) -> Expr:
        exact = as_polynomial(node) if isinstance(node, Sum | Apply) else None
        if exact is not None and exact.degree() > 1 and value_of(exact, origin) == 0:
            shifted = exact(fmpq_poly([to_fmpq(origin), 1]))
            zeros = next(k for k, coefficient in enumerate(shifted.coeffs()) if coefficient)
            return distance**zeros * from_exact(shifted.right_shift(zeros), distance)
        terms = terms_of(local := recurse(node))
        lead = max((_rate(term) for term, _ in terms), default=0)
        if len(terms) < 2 or not lead:
            return local
        return exp(X * lead) * combination((term * exp(X * -lead), q) for term, q in terms)

    return factored(expr, lambda node: rewrite(node, rule))


def _rate(term: Expr) -> Rational:
    for base in factors_of(term):
        if isinstance(base, Exp) and (line := as_line(base.argument)):
            return line[0]
    return 0


def _tail(body: Expr, lower: Fraction) -> Segment:
    """Keep the age itself as the variable, unless the integrand falls slower than exponentially."""
    horizon = _horizon(lower)
    plain = Segment(body, lower, INF, (lower, INF))
    for start in (horizon * 16**trial for trial in range(_TRIALS)):
        verdict, high = plain.judge(start), plain.order(start).high
        if body == ZERO or (verdict != "unknown" and (high.rate or high >= FLAT)):
            return plain
        if verdict != "unknown" or (high.rate == 0 and high < FLAT):
            break
    age = exp(X) * horizon
    local = in_chart(body, Fraction(0), age) * age
    stretched = Segment(local, Fraction(0), INF, (horizon, INF), age, log(X / horizon))
    if plain.verdict == "diverges":
        return replace(stretched, verdict="diverges")
    decided = any(stretched.judge(FIRST_BLOCK * 2**trial) != "unknown" for trial in range(4))
    return stretched if decided or plain.verdict == "unknown" else plain


def _horizon(lower: Fraction) -> Fraction:
    """A first guess at where a tail begins. Bisection and doubling correct it for any unit."""
    return Fraction(max(_FIRST_HORIZON, 2 ** (_log2(lower) + 2) if lower > 0 else 0))


def _log2(size: Fraction) -> int:
    return math.floor(math.log2(size.numerator) - math.log2(size.denominator))


def _singular_ends(body: Expr, candidates: list[Fraction], reach: Fraction) -> list[Fraction]:
    """Those ends around which the body cannot be shown analytic."""
    if body.entire:
        return []
    near = plus_minus(to_ball(reach) * arb(2) ** -24)
    singular = []
    for x, inward in zip(candidates, (1, -1), strict=False):
        local = restrict(body, *sorted([x, x + inward * reach / 2**20]))
        if not Program(local).on_box(acb(to_ball(x) + near, near)).is_finite():
            singular.append(x)
    return singular
