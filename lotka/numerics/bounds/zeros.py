"""The zeros of a function of age, each of them isolated."""

from collections.abc import Iterator
from fractions import Fraction

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import between, sign_of, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import doubt, is_estimated, separate_record
from lotka.numerics.bounds.branches import Piece, find_kink, partition
from lotka.numerics.bounds.signs import signs
from lotka.numerics.expressions.expr import ZERO, Expr, Number, fixed, if_nonnegative
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose, derivative

_MOST_INTERVALS = 2000
_NARROW = Fraction(1, 2**60)


class Undecided(UndefinedError):
    """A derivative hangs on a question that neither the form nor the working precision settles."""

    def __str__(self) -> str:
        return f"No derivative can be certified: {self.args[0]}."


def proved_sign(constant: Expr) -> int:
    """1 or -1; or 0 if the constant cannot be told from zero."""
    if isinstance(constant, Number):
        return (constant.value > 0) - (constant.value < 0)
    return sign_of(ball(constant))


def zeros(function: Expr, lower: Fraction, upper: Limit) -> list[Expr]:
    """Every zero of a function that has no branches, from `lower` to `upper` inclusive."""
    ranges = partition(if_nonnegative(function, 1, 0), lower, upper)
    found = (zero for piece in ranges for zero in _isolated(piece._replace(body=function)))
    return list(dict.fromkeys(found))


def _isolated(piece: Piece) -> Iterator[Expr]:
    """The zeros in a closed range. Each part of it is proved free of them, or monotone."""
    body, waiting = piece.body, [(piece.lower, piece.upper)]
    values, slopes = Program(body), Program(derivative(body))
    for _ in range(_MOST_INTERVALS):
        if not waiting:
            return
        low, high = waiting.pop()
        ends = [x for x in (low, high) if not isinstance(x, float)]
        at_ends = [Number(x) for x in ends if compose(body, x) == ZERO]
        yield from at_ends
        if isinstance(high, float):
            if not signs(Piece(body, low, high)).nonzero:
                if low > 2**20:
                    break
                waiting += [(2 * low + 64, high), (low, 2 * low + 64)]
            continue
        if not values.on_interval(between(low, high)).contains(0):
            continue
        if not slopes.on_interval(between(low, high)).contains(0):
            first, last = values.at_points([to_ball(low), to_ball(high)])
            if at_ends or first * last > 0:
                continue
            if first * last < 0 and (zero := _by_newton(body, low, high)) is not None:
                yield zero
                continue
        elif (low, high) == piece[1:] and signs(piece).nonzero:
            continue
        middle = low + (high - low) * Fraction(31, 64)
        waiting += [(low, middle), (middle, high)]
    raise Undecided("the ages at which a condition changes could not be isolated")


def _by_newton(body: Expr, low: Fraction, high: Fraction) -> Expr | None:
    """The one zero of a monotone function, if Newton's method closes in on it from this range."""
    found = find_kink(if_nonnegative(body, 1, 0), low, high)
    if found is None or found[1] - found[0] > (high - low) * _NARROW:
        return None
    before, after = (proved_sign(compose(body, x)) for x in found)
    if before * after >= 0:
        return None
    with separate_record():
        Program(body)  # its constants may be estimates, and then so is the zero
        return fixed(between(*found), is_estimated(), doubt() or 0.0)
