"""What a schedule must be: real, without poles, not negative; and for survival, falling from 1."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError, warn
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.exact import Limit, brief
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.branches import (
    Piece,
    critical_parts,
    inner_point,
    irrational_edges,
    partition,
)
from lotka.numerics.bounds.charts import segments
from lotka.numerics.bounds.signs import signs
from lotka.numerics.domains.boxes import Broken, check, unproved
from lotka.numerics.domains.requirements import Condition
from lotka.numerics.expressions.expr import SAMPLED_ZERO, UNDEFINED, ZERO, Expr, Number, X
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose, derivative, nodes
from lotka.numerics.integration.calculus import limit_at, planning
from lotka.schedules.schedule import Schedule

_REMEDIES = {
    "fertility": "Mend the formula, or narrow fertile_ages.",
    "hazard": "Mend the formula, or set last_age if life ends before that.",
    "survival": "Mend the formula, or set last_age to the age at which survival reaches 0.",
    "population": "Mend the formula, or set last_age if the population ends before that.",
}
_EXACTING_BITS = 400


def checked(
    schedule: Schedule, role: str, lower: Fraction, upper: Limit
) -> tuple[Schedule, list[Piece], list[str]]:
    """Refuse a schedule that is invalid. Gives it back, with its smooth pieces and any notes.

    If it can be neither proved valid nor refuted, its curve is marked to give estimates.
    """
    with planning():
        pieces = list(partition(schedule.curve, lower, upper))
        for piece in pieces:
            if piece.body is UNDEFINED:
                raise _undefined(piece, role)
        doubts = _check_conditions(schedule.conditions, role, lower, upper)
        if schedule.slope is None and role == "survival":
            doubts += _check_survival(pieces, schedule.tolerance)
        elif schedule.slope is None:
            doubts += _check_rate(pieces, role, schedule.tolerance)
    if not doubts:
        return schedule, pieces, []
    warn(doubts[0])
    return replace(schedule, curve=unproved(schedule.curve, X), assumed=True), pieces, doubts[:1]


def _check_conditions(
    conditions: Sequence[Condition], role: str, lower: Fraction, upper: Limit
) -> list[str]:
    """Refuse a formula of which some part has no real value, even if that part cancels."""
    try:
        proved = [check(condition, {X: (lower, upper)}) for condition in dict.fromkeys(conditions)]
    except Broken as broken:
        where = "".join(f" at age {float(age):.6g}" for age in broken.point.values())
        raise InputError(
            f"The {role} is undefined, or not a real number,{where or ' at any age'}: it "
            f"{broken.fault}. {_remedy(role)}"
        ) from None
    doubtful = None if all(proved) else Piece(ZERO, lower, upper)
    return _caution(doubtful, f"the {role} is a real number")


def _check_rate(pieces: Sequence[Piece], role: str, tolerance: Fraction) -> list[str]:
    """Refuse a schedule that has a pole or is negative. Gives notes on what is unproved."""
    unproved = None
    for piece in pieces:
        finite = _check_finite(piece, role, pole_allowed=role == "hazard" and piece is pieces[-1])
        known = signs(piece._replace(body=piece.body + tolerance))
        if known.negative_at is known.positive_at is None and not known.sign:
            with working(_EXACTING_BITS):  # it may only be very small
                known = signs(piece._replace(body=piece.body + tolerance))
        if known.negative_at is not None:
            age = _first(piece.body + tolerance, known.positive_at, known.negative_at)
            raise InputError(f"The {role} is negative {age}. {_remedy(role)}")
        if not (finite and known.sign > 0):
            unproved = unproved or piece
    return _caution(unproved, f"the {role} is finite and never negative")


def _check_survival(pieces: Sequence[Piece], tolerance: Fraction) -> list[str]:
    """As `_check_rate`, and refuse survival that does not start at 1, or that rises anywhere."""
    notes = _check_rate(pieces, "survival", tolerance)
    with working(_EXACTING_BITS):
        allowed = tolerance + Fraction(1, 2**_EXACTING_BITS)
        first = limit_at(pieces[0].body, Fraction(0), 1)
        if first is UNDEFINED or _exceeds(first - 1, allowed) or _exceeds(1 - first, allowed):
            shown = "infinite" if first is UNDEFINED else f"{float(ball(first)):.15g}"
            shown = f"1{float(ball(first - 1)):+.2g}" if shown == "1" else shown
            raise InputError(
                f"Survival must start at 1, but is {shown} at age 0. Divide it by its value there."
            )
        for before, after in pairwise(pieces):
            jump = limit_at(after.body, after.lower, 1) - limit_at(before.body, after.lower, -1)
            if jump is UNDEFINED or _exceeds(jump, tolerance):
                raise _rises(f"at age {brief(after.lower)}")
    unproved = None
    for piece in pieces:
        for edge in irrational_edges(piece):
            if edge is None:
                unproved = unproved or piece
            elif _exceeds(compose(piece.body, edge[1]) - compose(piece.body, edge[0]), tolerance):
                raise _rises(f"at age {float(edge[0]):.6g}")
        slack = tolerance and tolerance / Fraction(piece.upper - piece.lower)
        fall = slack - derivative(piece.body)
        known = signs(piece._replace(body=fall))
        if known.negative_at is not None:
            raise _rises(_first(fall, known.positive_at, known.negative_at))
        if known.sign <= 0:
            unproved = unproved or piece
    return notes + _caution(unproved, "survival never rises")


def support(pieces: Sequence[Piece]) -> tuple[Fraction, Limit] | None:
    """The range outside which a schedule is zero by its form; `None` if it is all zero."""
    present = [piece for piece in pieces if piece.body not in (ZERO, SAMPLED_ZERO)]
    return (present[0].lower, present[-1].upper) if present else None


def support_of(curve: Expr, lower: Fraction, upper: Limit) -> tuple[Fraction, Limit] | None:
    """The same for a curve on a range of ages."""
    if not curve.branching:
        return support([Piece(curve, lower, upper)])
    with planning():
        return support(list(partition(curve, lower, upper)))


def _check_finite(piece: Piece, role: str, pole_allowed: bool) -> bool:
    """Refuse a pole. True if the piece is proved to have none."""
    body, lower, upper = piece
    parts = list(critical_parts(body))
    proved = True
    for divisor in (part for part, exponent in parts if exponent is None or exponent < 0):
        known = signs(piece._replace(body=divisor))
        if known.negative_at is not None and known.positive_at is not None:
            age = _boundary(divisor, known.positive_at, known.negative_at)
            raise InputError(f"The {role} has a pole near age {age}. {_remedy(role)}")
        proved &= known.nonzero
    if not (parts or _has_values(piece)):
        raise _undefined(piece, role)
    if any(exponent is not None and exponent < 0 for _, exponent in parts) or body.branching:
        finite = piece._replace(upper=lower + 1) if isinstance(upper, float) else piece
        for segment in segments(finite):
            at_last_age = pole_allowed and segment.far_age == upper
            if segment.verdict == "diverges" and not at_last_age:
                raise InputError(
                    f"The {role} has a pole at age {brief(segment.far_age)}, where its integral "
                    f"diverges. {_remedy(role)}"
                )
    return proved


def _has_values(piece: Piece) -> bool:
    """Whether the function is finite by its form, or else at one point inside its range."""
    body, lower, upper = piece
    if body.entire and all(node.free for node in nodes(body)):
        return True
    return Program(body).at_point(to_ball(inner_point(lower, upper))).is_finite()


def _undefined(piece: Piece, role: str) -> InputError:
    return InputError(
        f"The {role} is undefined between ages {brief(piece.lower)} and {brief(piece.upper)}. "
        "Look for a division by zero, a root of a negative number, or a Piecewise with no last "
        "(x, True)."
    )


def _remedy(role: str) -> str:
    return _REMEDIES.get(role, "Mend the formula, or narrow its ages.")


def _exceeds(constant: Expr, bound: Fraction) -> bool:
    return (
        constant.value > bound if isinstance(constant, Number) else ball(constant) > to_ball(bound)
    )


def _first(body: Expr, good: Fraction | None, bad: Fraction) -> str:
    """Where the trouble is, and where it starts or ends if that is known."""
    where = f"at age {float(bad):.6g}"
    if good is None:
        return where
    return f"{where} ({'from' if good < bad else 'up to'} about age {_boundary(body, good, bad)})"


def _boundary(body: Expr, good: Fraction, bad: Fraction) -> str:
    for _ in range(50):
        middle = (good + bad) / 2
        good, bad = (good, middle) if ball(compose(body, middle)) < 0 else (middle, bad)
    return f"{float(bad):.6g}"


def _rises(where: str) -> InputError:
    return InputError(
        f"Survival rises {where}. It may only fall or stay level. If the formula is a death rate, "
        "give it as hazard; if it holds only up to some age, set last_age."
    )


def _caution(piece: Piece | None, claim: str) -> list[str]:
    if piece is None:
        return []
    return [
        f"Could neither prove nor refute that {claim} between ages {brief(piece.lower)} and "
        f"{brief(piece.upper)}, so results that use it are estimates."
    ]
