"""Proving a formula's conditions on a box of values, or finding a point at which one fails."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import product
from math import prod

from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import acb, arb, between
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.branches import Piece, inner_point, partition, ratio_of
from lotka.numerics.bounds.signs import signs
from lotka.numerics.domains.requirements import Condition, Must
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Apply,
    Exp,
    Expr,
    Function,
    Number,
    Pieces,
    Product,
    Sum,
    Variable,
    X,
    fixed,
    terms_of,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rational import as_line
from lotka.numerics.expressions.rewriting import nodes, substitute
from lotka.numerics.nested.separation import separate

Box = Mapping[Variable, tuple[Fraction, Limit]]
"""An open range for each variable."""
Point = dict[Variable, Fraction]

_MORE_BITS = (0, 200, 800)
"""How far beyond the working precision to look for the sign of a number near 0."""
_MOST_CELLS = 300
_FEW_SAMPLES, _MOST_SAMPLES = 8, 400
_AS_IT_SEEMS = ", as it seems: a number in it cannot be told from zero"
_OFF_CENTRE = Fraction(382, 1001)
"""Samples avoid round numbers, at which a formula may fail though it holds all around."""


class Broken(UndefinedError):
    """A condition fails. The text says what the formula then does."""

    def __init__(self, fault: str, point: Point) -> None:
        super().__init__(fault, point)
        self.fault, self.point = fault, point

    def __str__(self) -> str:
        where = ", ".join(f"{x.name} = {float(value):.6g}" for x, value in self.point.items())
        state = f"not finite, or not real, at {where}" if where else "undefined"
        return f"The formula is {state}: it {self.fault}."


class _Unproved(Function):
    """1, as a factor that makes an estimate of every number computed from it."""

    name = "an assumption"
    cost = 0
    entire = positive = True

    def on_interval(self, *arguments: arb) -> arb:
        precision.mark_estimated()
        return arb(1)

    def on_box(self, *arguments: acb) -> acb:
        return acb(self.on_interval())

    def derivative(self, *arguments: Expr) -> Expr:
        return ZERO


def unproved(expr: Expr, argument: Expr = ZERO) -> Expr:
    """The same number as an estimate; or with `X` as the argument, the same curve."""
    if expr == ZERO:
        return fixed(arb(0), estimated=True)
    return expr * _Unproved()(argument)


def check(condition: Condition, box: Box) -> bool:
    """True if the condition is proved throughout the box, and False if it stays undecided.

    Raises:
        UndefinedError: It fails somewhere in the box.
    """
    if not condition.subject.free:
        return _holds_at(condition, {})
    for extra in _MORE_BITS[:2]:
        with precision.working(precision.current_bits() + extra):
            if is_proved(condition, box):
                return True
            with suppress(BudgetError):
                for point in _suspects(condition, box):
                    _holds_at(condition, point)
        if precision.is_estimated():
            return False
    if condition.must is Must.NOT_BE_ZERO:
        points = list(_samples(condition.subject, box, _FEW_SAMPLES))
        if all(_value(condition.subject, point).contains(0) for point in points):
            raise Broken(condition.fault + _AS_IT_SEEMS, points[0])
    return False


def is_proved(condition: Condition, box: Box) -> bool:
    """Whether it is proved. A part that is undefined passes, as it has a condition of its own."""
    try:
        if condition.must is Must.NOT_BE_NEGATIVE:
            return _sign(condition.subject, box) > 0
        if condition.must is Must.NOT_BE_ZERO:
            return _is_seldom_zero(condition.subject, box)
        return _is_finite(condition.subject, box)
    except BudgetError:
        return False


# Proofs


def _pieces(expr: Expr, box: Box) -> list[Piece]:
    """The pieces of a function of one variable, as functions of `X`."""
    (variable,) = expr.free
    found = partition(_of_age(expr), *box[variable])
    return [piece for piece in found if piece.body is not UNDEFINED]


def _of_age(expr: Expr) -> Expr:
    return expr if X in expr.free else substitute(expr, dict.fromkeys(expr.free, X))


def _sign(expr: Expr, box: Box) -> int:
    """1 if it is proved never negative, -1 if never positive, and otherwise 0."""
    if expr is UNDEFINED or _is_positive_by_form(expr):
        return 1
    if not expr.free:
        value = ball(expr)
        return 1 if value >= 0 else -1 if value <= 0 else 0
    if len(expr.free) == 1:
        return _common([signs(piece).sign for piece in _pieces(expr, box) if piece.body != ZERO])
    if isinstance(expr, Product):
        odd = (base for base, q in expr.factors.items() if q.denominator == 1 and q % 2)
        return prod(_sign(base, box) for base in odd)
    if isinstance(expr, Pieces):
        return all(
            any(ratio_of(branch, margin) > 0 for margin in margins)
            or _sign(branch, part) > 0
            or _is_seldom_taken(margins, part)
            for branch, margins, part in _branches(expr, box)
        )
    return (isinstance(expr, Sum) and _sign_of_terms(expr, box)) or _sign_by_cells(expr, box)


def _is_positive_by_form(expr: Expr) -> bool:
    return isinstance(expr, Exp) or (isinstance(expr, Apply) and expr.function.positive)


def _common(found: list[int]) -> int:
    return 0 if len(set(found)) > 1 else found[0] if found else 1


def _sign_of_terms(expr: Sum, box: Box) -> int:
    """From the terms as they stand, or gathered by a variable: x - x·t is x·(1 - t)."""
    sign = _common([_sign(term, box) * (1 if q > 0 else -1) for term, q in terms_of(expr)])
    for variable in box:
        if not sign and variable in expr.free and (terms := separate(expr, variable)):
            sign = _common([_sign(outer, box) * _sign(inner, box) for outer, inner in terms])
    return sign


def _sign_by_cells(expr: Expr, box: Box) -> int:
    """The strict sign that enclosures show, on a finite box that is cut in halves."""
    variables = [variable for variable in box if variable in expr.free]
    if any(isinstance(box[variable][1], float) for variable in variables):
        return 0
    waiting = [[(variable, box[variable][0], Fraction(box[variable][1])) for variable in variables]]
    found: list[int] = []
    for _ in range(_MOST_CELLS):
        if not waiting:
            return _common(found)
        cell = waiting.pop()
        value = ball(substitute(expr, {x: fixed(between(low, high)) for x, low, high in cell}))
        if value > 0 or value < 0:
            found.append(1 if value > 0 else -1)
        else:
            (variable, low, high), *others = cell
            middle = (low + high) / 2
            waiting += [[*others, (variable, low, middle)], [*others, (variable, middle, high)]]
    return 0


def _margins(choice: Pieces, index: int) -> list[Expr]:
    """What is not negative wherever this branch is taken."""
    below, above = choice.edges[max(index - 1, 0) : index], choice.edges[index : index + 1]
    return [
        *(choice.selector - edge for edge in below),
        *(edge - choice.selector for edge in above),
    ]


def _branches(choice: Pieces, box: Box) -> Iterator[tuple[Expr, list[Expr], Box]]:
    """Each branch that may be taken, what is not negative there, and a box that holds that part."""
    for index, branch in enumerate(choice.branches):
        margins, part = _margins(choice, index), dict(box)
        for margin in margins:
            if len(margin.free) == 1 and (line := as_line(_of_age(margin))):
                (variable,) = margin.free
                root, (low, high) = -Fraction(line[1]) / line[0], part[variable]
                part[variable] = (max(low, root), high) if line[0] > 0 else (low, min(high, root))
        if all(low < high for low, high in part.values()):
            yield branch, margins, part


def _is_seldom_taken(margins: list[Expr], box: Box) -> bool:
    return any(_sign(-margin, box) > 0 and _is_seldom_zero(margin, box) for margin in margins)


def _is_seldom_zero(expr: Expr, box: Box) -> bool:
    """Whether its zeros are proved to fill no part of the box."""
    if expr is UNDEFINED or _is_positive_by_form(expr):
        return True
    if not expr.free:
        return not ball(expr).contains(0)
    if isinstance(expr, Product):
        return all(_is_seldom_zero(base, box) for base, q in expr.factors.items() if q > 0)
    if len(terms := terms_of(expr)) == 1 and isinstance(expr, Sum):
        return _is_seldom_zero(terms[0][0], box)
    if expr.entire:  # then it is zero on no part unless it is zero everywhere
        return any(
            not _value(expr, point).contains(0) for point in _samples(expr, box, _FEW_SAMPLES)
        )
    if len(expr.free) == 1:
        pieces = _pieces(expr, box)
        if len(pieces) != 1 or pieces[0].body != _of_age(expr):
            return all(_is_seldom_zero(body, {X: (low, high)}) for body, low, high in pieces)
    if isinstance(expr, Pieces) and all(
        _is_seldom_zero(branch, part) or _is_seldom_taken(margins, part)
        for branch, margins, part in _branches(expr, box)
    ):
        return True
    if len(expr.free) == 1:
        return signs(pieces[0]).nonzero
    if _common([_sign(term, box) * (1 if q > 0 else -1) for term, q in terms]) and len(terms) > 1:
        return any(_is_seldom_zero(term, box) for term, _ in terms)
    return bool(_sign_by_cells(expr, box))


def _is_finite(expr: Expr, box: Box) -> bool:
    """Whether every number in a resolved integral exists, and every running integral in it."""
    bodies = [piece.body for piece in _pieces(expr, box)] if len(expr.free) == 1 else [expr]
    varying = [node for body in bodies for node in nodes(body, lambda node: node.free)]
    parts = {*bodies, *(child for node in varying for child in node.children)} - {UNDEFINED}
    try:
        return all(ball(part).is_finite() for part in parts if not part.free) and all(
            node.function.converges() for node in varying if isinstance(node, Apply)
        )
    except UndefinedError:  # it may lie in a branch that is never taken
        return False


# Points at which a condition fails


def _holds_at(condition: Condition, point: Point) -> bool:
    """True if it is proved to hold at the point, and False if that is undecided. Else it raises."""
    subject, must, fault, _ = condition
    for extra in _MORE_BITS[: 1 if point else None]:
        with precision.working(precision.current_bits() + extra):
            value = _value(subject, point)
        if must is Must.NOT_BE_NEGATIVE:
            holds, fails = value >= 0, value < 0
        elif must is Must.NOT_BE_ZERO:
            holds, fails = not value.contains(0), value.is_zero()
        else:
            holds, fails = value.is_finite(), False
        if fails:
            raise Broken(fault, point)
        if holds:
            return True
    if point or (must is Must.NOT_BE_NEGATIVE and value.is_finite()):
        return False
    if must is Must.NOT_BE_ZERO and value.is_finite():
        raise Broken(fault + _AS_IT_SEEMS, point)
    raise Broken("holds a part that is not a finite real number", point)


def _value(expr: Expr, point: Point) -> arb:
    return ball(substitute(expr, {variable: Number(x) for variable, x in point.items()}))


def _suspects(condition: Condition, box: Box) -> Iterator[Point]:
    """Points at which the condition may fail: those that a survey of signs finds, then a grid."""
    subject = condition.subject
    if len(subject.free) == 1:
        (variable,) = subject.free
        for piece in _pieces(subject, box):
            if condition.must is Must.BE_FINITE:
                yield {variable: inner_point(piece.lower, piece.upper)}
                continue
            if condition.must is Must.NOT_BE_ZERO:
                piece = piece._replace(body=where_zero(piece.body, -ONE, ONE))
            if (age := signs(piece).negative_at) is not None:
                yield {variable: age}
    yield from _samples(subject, box, _MOST_SAMPLES)


def _samples(expr: Expr, box: Box, most: int) -> Iterator[Point]:
    """A grid of at most so many points, which starts well inside and then comes near the edges."""
    variables = [variable for variable in box if variable in expr.free]
    each = max(2, int(most ** (1 / len(variables))))
    for point in product(*(_spread(*box[variable])[:each] for variable in variables)):
        yield dict(zip(variables, point, strict=True))


def _spread(lower: Fraction, upper: Limit) -> list[Fraction]:
    if isinstance(upper, float):
        powers = (3, 0, 6, -3, 9, -10, 5, 1, 7, 2, 4, 8, -20, 12)
        return [lower + Fraction(2) ** power * (1 + _OFF_CENTRE) for power in powers]
    edges = [share for k in (3, 8, 20) for share in (_OFF_CENTRE / 2**k, 1 - _OFF_CENTRE / 2**k)]
    middle = [(k + _OFF_CENTRE) / 8 for k in (3, 6, 1, 4, 2, 5, 0, 7)]
    return [lower + (upper - lower) * share for share in (*middle[:2], *edges, *middle[2:])]
