"""What the women alive today will yet do: the double integral behind Q, S1 and their like."""

from fractions import Fraction

from lotka.numerics.algebra import compose
from lotka.numerics.asymptotics import HalfLine
from lotka.numerics.balls import arb
from lotka.numerics.branches import partition, restrict
from lotka.numerics.calculus import antiderivative, integral, planning
from lotka.numerics.damping import Damped
from lotka.numerics.exact import Limit
from lotka.numerics.expr import ZERO, Computed, Expr, X, exp
from lotka.numerics.growth import NO_CEILING
from lotka.numerics.program import ball

_BIRTH = Fraction(0)
_MOST_STEPS = 120
_STEEP = arb(2) ** -120


def future_total(
    density: Expr,
    weight: Expr,
    survival: Expr,
    hazard: Expr,
    rate: Expr,
    ages: tuple[Fraction, Limit],
) -> Expr:
    """∫ density(x)/p(x) ∫ exp(-rate·(a - x))·p(a)·weight(a) da dx, over the a >= x in `ages`."""
    lower, upper = ages
    discount = survival * exp(-rate * X)

    def up_to(end: Limit) -> tuple[Expr, Expr]:
        """With the order of integration reversed. Also gives the inner integral."""
        births = density / discount
        cohorts = integral(births, _BIRTH, lower) + antiderivative(births, lower, end)
        return integral(discount * weight * cohorts, lower, end), cohorts

    turn = _steep_from(density, weight, survival, hazard, ages)
    if turn is None:
        return up_to(upper)[0]
    head, cohorts = up_to(turn)
    with planning():
        parts = (restrict(f, turn, upper) for f in (density, hazard + rate, weight))
        tail = Damped(*map(HalfLine(turn).settled, parts))
    initial = compose(cohorts * discount, turn)
    return head + Computed(lambda: tail.integral(ball(initial), turn, upper))


def _steep_from(
    density: Expr, weight: Expr, survival: Expr, hazard: Expr, ages: tuple[Fraction, Limit]
) -> Fraction | None:
    """An age past every breakpoint, if density/p grows too fast later on to be handled alone."""
    lower, upper = ages
    with planning():
        if not isinstance(upper, float) and not 0 < ball(compose(survival, upper)) < _STEEP:
            return None
        lasts = [list(partition(f, lower, upper))[-1] for f in (density, weight, survival, hazard)]
        start = max(piece.lower for piece in lasts)
        if lasts[0].body == ZERO:
            return None
        turn = start * Fraction(9, 8) if start else _first_deaths(lasts[2].body)
        for _ in range(_MOST_STEPS):  # and past every kink at an irrational age
            bodies = [HalfLine(turn).settled(piece.body) for piece in lasts]
            if not any(body.branching for body in bodies):
                break
            turn *= Fraction(5, 4)
            if turn >= upper:
                return None
        else:
            return None
        cohorts = HalfLine(4 * turn).order(bodies[0] / bodies[2])
        if isinstance(upper, float) and cohorts.high != NO_CEILING:
            return None
    return turn if isinstance(upper, float) else min(turn, (start + upper) / 2)


def _first_deaths(survival: Expr) -> Fraction:
    """A positive age, on the model's own scale, that most survive to."""
    age = Fraction(8)
    while ball(compose(survival, age)) < 0.5 and age > Fraction(1, 2**200):
        age /= 2
    return age
