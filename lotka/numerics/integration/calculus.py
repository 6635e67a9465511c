"""Integrals, antiderivatives and limits, as expressions that are evaluated when needed."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import partial
from itertools import accumulate
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, arb
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.asymptotics import HalfLine, balanced
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.bounds.charts import FIRST_BLOCK, Segment, in_chart, segments
from lotka.numerics.bounds.growth import FLAT
from lotka.numerics.certify import first_accurate
from lotka.numerics.expressions.expr import (
    ONE,
    SAMPLED_ZERO,
    UNDEFINED,
    ZERO,
    Apply,
    Computed,
    Exp,
    Expr,
    Number,
    Pieces,
    X,
    exp,
    fixed,
    if_nonnegative,
    pieces,
    split_constant,
    terms_of,
    total,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rational import as_polynomial, value_of
from lotka.numerics.expressions.rewriting import (
    Recurse,
    compose,
    derivative,
    descend,
    is_differentiable,
    nodes,
    rewrite,
)
from lotka.numerics.integration.elementary import closed_form
from lotka.numerics.integration.primitives import Primitive
from lotka.numerics.integration.quadrature import Integrand, sample

_NO_LIMIT = "A function has no limit there, or none that can be proved."
_PLANNING_BITS = precision.bits_for(15)
"""The precision for choosing branches and charts. What it leaves undecided is decided later.

It is that of the usual digits, so that a plan does not compute again what is already known.
"""


def integral(body: Expr, lower: Fraction, upper: Limit) -> Expr:
    """The integral over X. It is exact if `body` is piecewise a rational polynomial.

    >>> from lotka.numerics.certify import certify
    >>> from lotka.numerics.arithmetic.exact import INF
    >>> certify(integral(X ** Fraction(-1, 2) * exp(-X), Fraction(0), INF), 30)  # √π
    1.77245385090551602729816748334
    """
    return Integrals(body, lower, upper).of(ZERO)


class Integrals:
    """The moments of one function at various rates of discount, which share its samples."""

    def __init__(self, body: Expr, lower: Fraction, upper: Limit) -> None:
        self.scale, rest = split_constant(body if lower < upper else ZERO)
        self.integrand = Integrand(rest, lower, upper)
        self._may_be_exact = may_be_exact(rest)

    def of(self, rate: Expr, power: int = 0) -> Expr:
        """The integral of the function times X^power·exp(-rate·X)."""
        if self.scale == ZERO or self.scale is UNDEFINED:
            return self.scale
        integrand, exact = self.integrand, None
        body, lower, upper = integrand.body, integrand.lower, integrand.upper
        if self._may_be_exact and rate == ZERO:
            exact = _exact_integral(body * X**power, lower, upper)
        key = body, rate, power, lower, upper
        return self.scale * (exact or Computed(lambda: integrand.against(rate, power).value, key))


def may_be_exact(*factors: Expr) -> bool:
    """False if an exponential or a computed number shows at once that an integral is not exact."""
    for factor in factors:
        for node in nodes(factor):
            if isinstance(node, (Exp, Computed)) and node is not UNDEFINED:
                return False
    return True


def _exact_integral(body: Expr, lower: Fraction, upper: Limit) -> Expr | None:
    result = Fraction(0)
    with planning():
        for part, start, end in partition(body, lower, upper):
            if part == ZERO:
                continue
            if isinstance(end, float) or (exact := as_polynomial(part)) is None:
                return None
            primitive = exact.integral()
            result += value_of(primitive, end) - value_of(primitive, start)
    return Number(result)


def planning() -> AbstractContextManager[None]:
    """A block in which to analyse expressions, whether or not a calculation is under way."""
    return precision.working(_PLANNING_BITS)


class _Stretch(NamedTuple):
    """Ages from `lower` on, the integral from the near end to X, and that to the far end."""

    lower: Fraction
    running: Expr
    whole: Expr


def antiderivative(
    body: Expr, lower: Fraction, upper: Limit, *, from_upper: bool = False, by_rules: bool = False
) -> Expr:
    """The integral from `lower` to X, or with `from_upper` that from X to `upper`.

    It holds for X in that range. With `by_rules`, closed forms are used where they are found.
    """
    scale, rest = split_constant(body)
    if lower >= upper or scale == ZERO:
        return ZERO
    with planning(), precision.separate_record():
        parts = list(partition(rest, lower, upper))
        scale *= _doubt_of_plan()
        formulas = [_formula(piece, by_rules) for piece in parts]
        if by_rules and formulas == [None] and (easy := _easy_terms(parts[0])) != ZERO:
            split = partial(antiderivative, lower=lower, upper=upper, from_upper=from_upper)
            return scale * (split(easy, by_rules=True) + split(parts[0].body - easy))
        stretches = [
            stretch
            for piece, formula in zip(parts, formulas, strict=True)
            for stretch in _stretches(piece, formula, from_upper)
        ]
    way = -1 if from_upper else 1
    levels = running_totals([stretch.whole for stretch in stretches[::way][:-1]])[::way]
    branches = [level + stretch.running for level, stretch in zip(levels, stretches, strict=True)]
    return scale * pieces([stretch.lower for stretch in stretches[1:]], branches)


def _formula(piece: Piece, by_rules: bool) -> Expr | None:
    """A closed form, which for a constant or a polynomial is always worth having."""
    simple = not piece.body.free or as_polynomial(piece.body) is not None
    return closed_form(piece) if by_rules or simple else None


def _easy_terms(piece: Piece) -> Expr:
    """Some but not all of the terms: those that the rules can integrate from end to end."""
    terms = [term * weight for term, weight in terms_of(piece.body)]
    ends = [x for x in piece[1:] if isinstance(x, Fraction)]
    formulas = [(term, closed_form(piece._replace(body=term))) for term in terms]
    easy = [t for t, f in formulas if f and all(compose(f, x) is not UNDEFINED for x in ends)]
    return total(easy) if len(easy) < len(terms) else ZERO


def _stretches(piece: Piece, formula: Expr | None, from_upper: bool) -> list[_Stretch]:
    if formula is not None:
        start, end = (UNDEFINED if isinstance(x, float) else compose(formula, x) for x in piece[1:])
        running = ZERO if formula == ZERO else end - formula if from_upper else formula - start
        if running is not UNDEFINED:
            whole = integral(*piece) if end is UNDEFINED or start is UNDEFINED else end - start
            return [_Stretch(piece.lower, running, whole)]
    if piece.upper == INF and not (piece.body.entire or piece.body.branching):
        piece = piece._replace(body=balanced(piece.body))
    return [_by_quadrature(segment, from_upper) for segment in segments(piece)]


def _by_quadrature(segment: Segment, from_upper: bool) -> _Stretch:
    against = from_upper != segment.backward
    primitive, sign = Primitive(segment, from_upper=against), -1 if against else 1
    far = segment.lower if against else segment.upper
    if isinstance(far, float):
        whole: Expr = Computed(lambda: sample([segment]).value)
    else:
        whole = primitive(Number(far)) * sign
    return _Stretch(segment.ages[0], primitive(segment.position) * sign, whole)


def falls_slowly(body: Expr, upper: Limit) -> bool:
    """Whether a function has an endless tail that is not known to fall exponentially."""
    if not isinstance(upper, float):
        return False
    *_, last = partition(body, Fraction(0), upper)
    tail = segments(last)[-1]
    return tail.age is not X or tail.verdict != "converges"


def running_totals(terms: Sequence[Expr]) -> list[Expr]:
    """0 and the sums of the first 1, 2, ... terms, at a cost linear in their number."""
    if len(terms) < 4 or all(isinstance(term, Number) for term in terms):
        return list(accumulate(terms, initial=ZERO))
    totals: list[Computed] = []

    def up_to(count: int) -> arb:
        first = count - 1
        while first > 0 and not totals[first - 1].is_current:
            first -= 1
        for earlier in totals[first : count - 1]:  # in order, so that none has to recurse
            earlier.ball()
        return (totals[count - 2].ball() if count > 1 else 0) + ball(terms[count - 1])

    totals += [Computed(partial(up_to, count)) for count in range(1, len(terms) + 1)]
    return [ZERO, *totals]


def value_at(expr: Expr, age: Fraction, side: int = 1) -> Expr:
    """`expr` at an age. Where the formula fails there, its limit from above (`side` 1) or below."""
    direct = compose(expr, age)
    return limit_at(expr, age, side) if direct is UNDEFINED else direct


def slope_of(expr: Expr, lower: Fraction, upper: Limit) -> Expr:
    """The derivative over a range, which at each switch is that of a piece beside it.

    A branch that holds at one age alone, as the 1 in min(1, exp(−a)) does, has no slope of its own.
    There the slope is taken from above.
    """
    plain = slope = derivative(rewrite(expr, _without_point) if expr.branching else expr)
    for piece in partition(expr, lower, upper) if expr.branching else ():
        there = compose(plain, age := piece.lower)
        sides = (1, -1) if age > lower else (1,)
        if there is not UNDEFINED and all(there != limit_at(plain, age, side) for side in sides):
            onward = if_nonnegative(age - X, limit_at(plain, age, 1), slope)
            slope = if_nonnegative(X - age, onward, slope)
    return slope


def _without_point(node: Expr, recurse: Recurse) -> Expr:
    """Leaves out a branch that holds only where a test is both ≥ 0 and ≤ 0."""
    if isinstance(node, Pieces) and len(node.edges) == 1:
        below, inner = node.branches
        opposite = (-node.selector, (-node.edges[0],))
        if isinstance(inner, Pieces) and (inner.selector, inner.edges) == opposite:
            return recurse(pieces(node.edges, [below, inner.branches[0]], node.selector))
    return descend(node, recurse)


def limit_at(expr: Expr, age: Fraction, side: int) -> Expr:
    """The limit from above (`side` 1) or below (-1), which is undefined if it is not finite."""
    with planning(), precision.separate_record():
        body, _, end = next(partition(compose(expr, age + X * side), Fraction(0), Fraction(1)))
        if body.branching:  # a condition that changes at the age itself may be monotone near it
            end = Fraction(end) / 2**20
            body = restrict(body, Fraction(0), end)
        doubt, limit = _doubt_of_plan(), compose(body, 0)
        if body is not UNDEFINED and (limit is UNDEFINED or body.branching):
            limit = _limit_far_out(in_chart(body, Fraction(0), exp(-X) * Fraction(end)))
        return _doubted(limit, doubt)


def limit_at_infinity(expr: Expr) -> Expr:
    """The limit as X grows without end, which is undefined if it is not finite."""
    with planning(), precision.separate_record():
        *_, (body, lower, _) = partition(expr, Fraction(0), INF)
        limit = _limit_far_out(body)
        if isinstance(limit, Computed) and limit is not UNDEFINED:
            slow = in_chart(body, Fraction(0), exp(X) * (lower + 1))  # for a tail like a power
            limit = first_accurate(limit, _limit_far_out(slow))
        limit = _doubted(limit, _doubt_of_plan())
        if limit is not UNDEFINED and not ball(limit).is_finite():
            raise UndefinedError(_NO_LIMIT)
        return limit


def _doubt_of_plan() -> Expr:
    """1: as an estimate, if one has helped to choose branches, where it leaves no other trace."""
    return fixed(arb(1), estimated=True) if precision.is_estimated() else ONE


def _doubted(limit: Expr, doubt: Expr) -> Expr:
    return SAMPLED_ZERO if limit == ZERO and doubt != ONE else limit * doubt


def _limit_far_out(local: Expr) -> Expr:
    far = HalfLine(64 * FIRST_BLOCK)
    order = far.order(local)
    if order.low > FLAT and not order.size.contains(0):
        return UNDEFINED
    return far.limit(local) or Computed(lambda: _enclose_limit(local))


def _enclose_limit(local: Expr) -> arb:
    """The limit at ∞, if there is one, lies among the values beyond any point."""
    best = NAN
    for doublings in range(16):
        start = FIRST_BLOCK * 2**doublings
        values = HalfLine(start).order(local).values(start)
        if values.is_finite() and not values.rad() > best.rad():
            best = values
        if best.is_finite() and best.rel_accuracy_bits() > precision.current_bits() - 8:
            break
    if best.is_finite() and not _settles(local, HalfLine(start)):
        raise UndefinedError(_NO_LIMIT)
    return best


def _settles(bounded: Expr, tail: HalfLine) -> bool:
    """Whether a bounded function is proved to have a limit at ∞.

    It has one if its slope is integrable. And if no part of it oscillates, it is monotone in the
    end, as is every function built from exponentials, logarithms and integrals (Hardy's orders of
    infinity).
    """
    waves = [x for x in nodes(bounded) if isinstance(x, Apply) and x.function.oscillates]
    if all(tail.order(wave.children[-1]).values(tail.start).is_finite() for wave in waves):
        return True
    smooth = tail.settled(bounded)
    return is_differentiable(smooth) and (
        tail.order(derivative(smooth)).integral(tail.start).is_finite()
    )
