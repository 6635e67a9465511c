"""Derivatives against quotients of certified values, which differentiate nothing."""

from fractions import Fraction
from functools import cache, partial

import pytest

from lotka import LotkaError, Model, Value

from ..random_models import Draw
from .cases import Case, cut_law_case, in_turn, quantity, some_seeds

DIGITS, FINE = 6, 19
STEP = Fraction(1, 10**10)
NUMBERS = ("R0", "r", "e0", "A_0", "A_r", "birth_rate")
MOMENTA = ("total", "nonstable", "stable", "S1")


def quotient(moved, step):
    """The derivative of `moved` at 0, from the side of `step` alone.

    The quotient is D(h) = f'(0) + c·h^q + ..., with q = 1 wherever f is smooth on that side. If
    q ≥ 1/2, then |D(4h) - D(h)| = (4^q - 1)·|c·h^q| is at least the leading error of D(h). Twice
    that is allowed, since the later terms are smaller by a power of the tiny step. The allowance
    hides nothing, because the comparison demands that this ball be narrow too.
    """
    near, far = ((moved(h) - moved(0)) / h for h in (step, 4 * step))
    gap = far - near
    allowance = 2 * (abs(gap.midpoint) + gap.error)
    return Value(near.midpoint, near.error + allowance, certified=gap.certified)


def jumps(moved, step):
    """Whether the first step changes the value far more than the next three together."""
    try:
        return 10 * abs(moved(4 * step) - moved(step)) < abs(moved(step) - moved(0))
    except LotkaError:
        return False  # The comparison will meet this error too, and report it.


@pytest.mark.parametrize(
    ("kind", "seed"),
    [(Case, x) for x in some_seeds(8, 240)] + [(cut_law_case, x) for x in some_seeds(2, 40)],
)
def test_a_sensitivity_is_the_limit_of_difference_quotients(compare, kind, seed):
    case, draw = kind(seed), Draw(seed)
    compare.subject = str(case)
    model = cache(lambda: case.model(DIGITS))
    fine = cache(lambda steps: case.model(FINE, dict(steps)))
    *of_fertility, of_mortality = case.knobs
    names = NUMBERS + MOMENTA * case.has_population

    def check(knob):
        value = case.knobs[knob]
        step = STEP * value * draw.choice([1, -1]) if value else STEP
        change = cache(lambda: model().sensitivity(knob))

        def moved(name, h):
            return quantity(fine(((knob, h),) if h else ()), name)

        if jumps(partial(moved, "R0"), step):  # A total may be spread over more ages at once.
            compare.refused(f"d R0/d {knob}, where R0 jumps", lambda: change().R0)
            return
        for name in names:
            compare(
                f"d {name}/d {knob}",
                lambda name=name: getattr(change(), name),
                partial(quotient, partial(moved, name), step),
                DIGITS - 1,
                scale=Fraction(1, 10) / (value or 1),
            )

    check(of_mortality)
    for knob in of_fertility if kind is cut_law_case else [draw.choice(of_fertility)]:
        check(knob)


EXPRESSIONS = (
    "v(19)",
    "e_dagger",
    "GRR*generation_time",
    "e(A_0/2)",
    "Integral(c_r(a), (a, 0, A_r))",
    "childbearing_variance",
    "gini",
    "Integral(a*mu(a)*p(a), (a, 0, 29))",
    "Integral(Max(phi(a), 0.03), (a, alpha, 29.5))",
    "m(23.456)*p(21)",
    "Integral(m(a)*Integral(p(x), (x, a/2, a)), (a, 10, 40))",
)


def is_known_limit(expression, knob, error):
    """New survivors make m jump, and e† rise like share·log(share). The manual lists the rest."""
    if knob == "share":
        return expression == "e_dagger" or "nobody lives" in str(error)
    return any(cause in str(error) for cause in ("sudden drop", "infinite moves with a jump"))


@pytest.mark.parametrize("seed", some_seeds(11, 440))
def test_the_sensitivity_of_an_expression_is_the_limit_of_difference_quotients(compare, seed):
    case, draw, expression = Case(seed), Draw(seed), in_turn(EXPRESSIONS, seed)
    compare.subject = f"{expression} on {case}"
    *of_fertility, of_mortality = case.knobs
    for knob in (of_mortality, draw.choice(of_fertility)):
        value = case.knobs[knob]
        step = STEP * value * draw.choice([1, -1]) if value else STEP
        moved = cache(lambda h, knob=knob: case.model(FINE, {knob: h}).evaluate(expression))
        compare(
            f"d/d {knob}",
            lambda knob=knob: case.model(DIGITS).sensitivity(knob, of=expression),
            partial(quotient, moved, step),
            DIGITS - 1,
            scale=Fraction(1, 10) / (value or 1),
            excused=partial(is_known_limit, expression, knob),
        )


INTEGRANDS = (
    "exp(-k*a/900)*phi(a)",
    "Piecewise((a, a < k), (2*k, True))*p(a)",
    "Max(0, a - k)^2*p(a)",
    "Abs(a - k)*m(a)",
    "Heaviside(a - k)*phi(a)",
    "sqrt(Max(0, a - k))*p(a)",
    "p(a + k/3)",
    "m(a + k/2)*p(a)",
    "Piecewise((1, a^2 < 30*k), (3, True))*p(a)",
    "Min(a, k)*mu(a)*p(a)",
    "p(a)*Integral(phi(x), (x, a, k + 9))",
    "Piecewise((1, 3/(a - k) > 1), (2, True))*p(a)",
    "Piecewise((a, p(a) > k/40), (0, True))*m(a)",
)
LIMITS = ("0, oo", "k/2, 70", "5, 3*k/2", "k - 8, k^2/17", "k, oo", "2*k, 11")


@pytest.mark.parametrize("seed", some_seeds(22, 1320))
def test_a_typed_derivative_of_an_integral_is_the_limit_of_difference_quotients(compare, seed):
    draw = Draw(seed)
    arguments = {
        "hazard": str(draw(0.01, 0.03)),
        "fertility": f"Piecewise((0.1, a < {draw.randint(20, 30)}), (0.05, True))",
        "fertile_ages": (15, 45),
        "last_age": draw.randint(45, 65),
    }
    model, fine = (Model(**arguments, digits=digits) for digits in (DIGITS, FINE))
    integral = f"Integral({in_turn(INTEGRANDS, seed)}, (a, {draw.choice(LIMITS)}))"
    compare.subject = f"{integral} on Model(**{arguments})"
    for _ in range(2):
        k = draw.randint(18, 33) + Fraction(draw.randint(1, 100), 101)  # No two breakpoints meet.
        moved = cache(lambda h, k=k: fine.evaluate(integral, k=k + h))
        compare(
            f"d/dk at {k}",
            partial(model.evaluate, f"Derivative({integral}, k)", k=k),
            partial(quotient, moved, STEP * draw.choice([1, -1])),
            DIGITS - 1,
            scale=1,
        )
