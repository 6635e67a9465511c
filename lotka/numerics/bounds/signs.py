"""Proving the sign of a function on a range, or finding a point that shows otherwise."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from flint import fmpq_poly

from lotka.numerics.arithmetic.balls import arb, between, sign_of, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import (
    Piece,
    critical_parts,
    find_kink,
    inner_point,
    ratio_of,
    restrict,
)
from lotka.numerics.bounds.charts import in_chart
from lotka.numerics.expressions.expr import (
    Apply,
    Exp,
    Expr,
    Pieces,
    Product,
    Sum,
    X,
    exp,
    product,
    terms_of,
)
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rational import as_line, as_polynomial, real_roots, value_of
from lotka.numerics.expressions.rewriting import (
    compose,
    derivative,
    is_differentiable,
    multiplied_out,
    nodes,
)

_FEW_INTERVALS, _MOST_INTERVALS = 60, 1500
_FAR = 2**16


@dataclass(frozen=True)
class Signs:
    """What is known of a function inside an open range."""

    sign: int = 0
    """+1 if it is proved never negative, -1 if never positive, and otherwise 0."""
    nonzero: bool = False
    """Whether it is proved to have no zero either."""
    negative_at: Fraction | None = None
    """A point where it is negative, if one was found."""
    positive_at: Fraction | None = None
    """A point where it is positive, if one was found."""


def signs(piece: Piece) -> Signs:
    """Survey a function that has no rational breakpoint inside the range."""
    body, lower, upper = piece
    if isinstance(body, Exp) or (isinstance(body, Apply) and body.function.positive):
        return _definite(1, piece)
    if not body.free:
        value = ball(body)
        return Signs(1) if value.is_zero() else _definite(sign_of(value), piece)
    if line := as_line(body):
        root = Fraction(-line[1]) / line[0]
        if not lower < root < upper:
            return _definite(1 if (line[0] > 0) == (root <= lower) else -1, piece)
    if isinstance(body, Sum) and len(body.terms) == 1 and not body.constant:
        ((term, weight),) = body.terms.items()
        return _times(signs(Piece(term, lower, upper)), 1 if weight > 0 else -1)
    if isinstance(body, Product):
        return _of_product(body, piece)
    if (exact := as_polynomial(body)) is not None:
        return _of_polynomial(exact, piece)
    by_form = _by_form(body, piece)
    if by_form.nonzero or (by_form.sign and body.branching):
        return by_form
    searched = _searched(piece, _FEW_INTERVALS)
    is_wave = all(isinstance(x, Apply) and x.function.oscillates for x in body.children)
    if by_form.sign and not searched.sign and is_wave and isinstance(upper, float):
        return by_form  # such as 1 + cos(a), whose endless zeros no search can rule out
    if not searched.sign and None in (searched.negative_at, searched.positive_at):
        by_slope = _by_slope(piece)
        searched = by_slope if by_slope.sign else _searched(piece)
    return searched if searched.sign or not by_form.sign else by_form


def is_smooth(piece: Piece) -> bool:
    """Whether the function is proved to be finite and differentiable inside the range."""
    varying = nodes(piece.body, lambda node: node.free)
    return piece.body.entire or (
        is_differentiable(piece.body)
        and not any(isinstance(node, Apply) and node.function.has_poles for node in varying)
        and all(signs(piece._replace(body=part)).nonzero for part, _ in critical_parts(piece.body))
    )


def has_no_pole(piece: Piece) -> bool:
    """Whether a function that is real on the range is proved to be finite inside it."""
    varying = nodes(piece.body, lambda node: node.free and not node.entire)
    divisors = (part for part, q in critical_parts(piece.body) if q is None or q < 0)
    return not any(isinstance(node, Apply) and node.function.has_poles for node in varying) and all(
        signs(piece._replace(body=part)).nonzero for part in divisors
    )


def _definite(sign: int, piece: Piece) -> Signs:
    if not sign:
        return Signs()
    return _times(Signs(1, True, positive_at=inner_point(piece.lower, piece.upper)), sign)


def _times(known: Signs, sign: int) -> Signs:
    if sign > 0:
        return known
    return Signs(-known.sign, known.nonzero, known.positive_at, known.negative_at)


def _of_product(body: Product, piece: Piece) -> Signs:
    """Set aside the factors of known sign: they may be too small for a search to see past."""
    sign, nonzero, doubtful, vanishing = 1, True, [], []
    for base, exponent in body.factors.items():
        known = signs(piece._replace(body=base))
        odd = exponent.denominator == 1 and exponent.numerator % 2
        nonzero &= known.nonzero
        if odd and not known.sign:
            doubtful.append((base, known))
            continue
        sign *= known.sign if odd else 1
        if not known.nonzero:
            vanishing.append((base, 1))
    if not doubtful:
        return _definite(sign, piece) if nonzero else Signs(sign)
    known = doubtful[0][1]
    if len(doubtful) > 1:
        rest = piece._replace(body=product((base, 1) for base, _ in doubtful))
        exact = as_polynomial(rest.body)
        known = _searched(rest) if exact is None else _of_polynomial(exact, rest)
    known = _times(replace(known, nonzero=nonzero and known.nonzero), sign)
    # A factor that was set aside may be zero just where the others take the wrong sign.
    points = [x for x in (known.negative_at, known.positive_at) if x is not None]
    if vanishing and any(ball(compose(product(vanishing), x)).contains(0) for x in points):
        return _searched(piece)
    return known


def _of_polynomial(exact: fmpq_poly, piece: Piece) -> Signs:
    """Exactly: one value between each two zeros."""
    _, lower, upper = piece
    roots = real_roots(exact, lower, upper)
    marks = [lower, *(min(max(end, lower), upper) for root in roots for end in root), upper]
    gaps = [(low, high) for low, high in zip(marks[::2], marks[1::2], strict=True) if low < high]
    values = {
        x: value_of(exact, x) for x in (inner_point(Fraction(low), high) for low, high in gaps)
    }
    negative = next((x for x, value in values.items() if value < 0), None)
    positive = next((x for x, value in values.items() if value > 0), None)
    sign = (negative is None) - (positive is None) if exact else 1
    complete = len(gaps) == len(roots) + 1
    return Signs(sign if complete else 0, bool(exact) and not roots, negative, positive)


def _by_form(body: Expr, piece: Piece) -> Signs:
    """A sum whose terms agree in sign, or whose constant outweighs its waves."""
    if isinstance(body, Pieces) and len(body.edges) == 1:  # such as abs(x) and max(0, x)
        test = body.selector - body.edges[0]
        below, above = body.branches
        sides = [(below, -test), (above, test)]
        for sign in (1, -1):
            if all(_at_least(branch * sign, side, piece) for branch, side in sides):
                return Signs(sign)
    if not isinstance(body, Sum):
        return Signs()
    waves = {t: q for t, q in body.terms.items() if isinstance(t, Apply) and t.function.within_one}
    margin = abs(Fraction(body.constant)) - sum(abs(Fraction(q)) for q in waves.values())
    if margin < 0:
        return Signs()
    parts = [Signs(1 if body.constant > 0 else -1, margin > 0)] if body.constant else []
    for term, weight in body.terms.items():
        if term not in waves:
            parts.append(_times(signs(piece._replace(body=term)), 1 if weight > 0 else -1))
            if not parts[-1].sign or parts[-1].sign != parts[0].sign:
                return Signs()
    sign = parts[0].sign
    return _definite(sign, piece) if any(part.nonzero for part in parts) else Signs(sign)


def _at_least(branch: Expr, known: Expr, piece: Piece) -> bool:
    """Whether `branch` is not negative wherever `known` is not."""
    return ratio_of(branch, known) > 0 or signs(piece._replace(body=branch)).sign > 0


def _by_slope(piece: Piece) -> Signs:
    """Where terms nearly cancel, their sum may show its sign once it is multiplied out.

    Or its slope may: a function that falls to 0 or more is positive, and so on.
    """
    body, lower, upper = piece
    if lower < 0 or not isinstance(body, Sum) or not is_smooth(piece):
        return Signs()
    if (plain := _by_terms(multiplied_out(body), piece)).sign:
        return plain
    slope = _by_terms(multiplied_out(derivative(body)), piece)
    last = (
        HalfLine(_FAR * (lower + 1)).limit(body)
        if isinstance(upper, float)
        else compose(body, upper)
    )
    for end, sign in ((compose(body, lower), slope.sign), (last, -slope.sign)):
        if sign and end is not None and ball(end * sign) >= 0:
            return _definite(sign, piece) if slope.nonzero else Signs(sign)
    return Signs()


def _by_terms(body: Expr, piece: Piece) -> Signs:
    """The sign that all terms share, with no search among them as a whole."""
    terms = [signs(piece._replace(body=term * weight)) for term, weight in terms_of(body)]
    if len({term.sign for term in terms}) != 1:
        return Signs()
    sign = terms[0].sign
    return _definite(sign, piece) if any(term.nonzero for term in terms) else Signs(sign)


def _searched(piece: Piece, most: int = _MOST_INTERVALS) -> Signs:
    """Branch and bound, breadth first. An end where the function vanishes goes by its envelope."""
    body, lower, upper = piece
    found: dict[int, Fraction] = {}
    weak: set[int] = set()  # signs proved, across a kink, with no point to show for them
    nonzero, programs = True, cache(Program)
    waiting: deque[tuple[Fraction, Limit]] = deque([(lower, upper)])
    for _ in range(most):
        if not waiting or len(found) == 2:
            break
        low, high = waiting.popleft()
        part = restrict(body, low, high)
        middle = max(2 * low, Fraction(1), low + 1) if isinstance(high, float) else (low + high) / 2
        if sign := sign_of(programs(part).at_point(to_ball(middle))):
            found.setdefault(sign, middle)
        if isinstance(high, float):
            if low > 0 and (sign := sign_of(HalfLine(low).order(part).size)):
                found.setdefault(sign, middle)
                continue
            if low > 1 << 64:
                waiting.append((low, high))
                continue
        else:
            enclosure = _enclosure(part, low, high, programs)
            sign = sign_of(enclosure)
            for end, width in ((low, high - low), (high, low - high)):
                sign = sign or (_sign_by_end(part, end, width) if end in (lower, upper) else 0)
            if sign:
                found.setdefault(sign, middle)
                continue
            if not part.free and enclosure.is_zero():
                nonzero = False
                continue
            if part.branching and (kink := find_kink(part, low, high)):
                waiting += [(low, kink[0]), (kink[1], high)]
                across = signs(Piece(part, *kink))
                nonzero &= across.nonzero
                if across.sign:
                    weak.add(across.sign)
                else:
                    waiting.append(kink)
                continue
        waiting += [(low, middle), (middle, high)]
    proved = not waiting and len(weak | found.keys()) < 2
    sign = next(iter(weak | found.keys()), 1) if proved else 0
    return Signs(sign, proved and nonzero, found.get(-1), found.get(1))


def _enclosure(
    body: Expr, low: Fraction, high: Fraction, programs: Callable[[Expr], Program]
) -> arb:
    """Directly, or by the mean value theorem if that says more."""
    interval = between(low, high)
    direct = programs(body).on_interval(interval)
    if sign_of(direct) or not direct.is_finite() or not is_differentiable(body):
        return direct
    slope = programs(derivative(body)).on_interval(interval)
    return programs(body).at_point(interval.mid()) + slope * (interval - interval.mid())


def _sign_by_end(body: Expr, end: Fraction, width: Fraction) -> int:
    """The strict sign that the function is proved to keep from `end` to `end` + `width`, or 0."""
    local = in_chart(body, end, exp(1 - X) * width)
    return sign_of(HalfLine(Fraction(1)).order(local).size)
