"""Named quantities against their typed definitions, and integrals against their rearrangements."""

import math
from fractions import Fraction
from functools import cache, partial

import pytest

from lotka import BudgetError, Model, Value, laws

from ..random_models import Draw
from .cases import Case, in_turn, quantity, some_seeds

DIGITS = 6
DEFINITIONS = [
    ("R0", "Integral(p(a)*m(a), (a, 0, oo))"),
    ("e0", "Integral(p(a), (a, 0, oo))"),
    ("e0", "Integral(a*mu(a)*p(a), (a, 0, oo))"),
    ("birth_rate", "1/Integral(exp(-r*a)*p(a), (a, 0, oo))"),
    ("A_r", "Integral(a*exp(-r*a)*phi(a), (a, alpha, beta))"),
    ("A_r", "Integral(exp(-r*a)*phi(a), (a, x, beta), (x, 0, beta))"),
    ("A_0", "Integral(phi(a), (a, x, beta), (x, 0, beta))/R0"),
    ("A_0", "Integral(phi(a), (x, 0, a), (a, 0, beta))/R0"),
    ("childbearing_variance", "Integral((a - A_0)^2*phi(a), (a, 0, beta))/R0"),
]
WITH_POPULATION = [
    ("P", "Integral(n(x), (x, 0, oo))"),
    ("Q", "Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)"),
    ("Q", "Integral(exp(-r*a)*phi(a)*Integral(n(x)/c_r(x), (x, 0, a)), (a, 0, beta))/A_r"),
    ("S1", "e0*Integral(n(x)/p(x)*Integral(phi(a), (a, x, beta)), (x, 0, beta))/(R0*A_0)"),
    ("S1", "e0*Integral(phi(a)*Integral(n(x)/p(x), (x, 0, a)), (a, 0, beta))/(R0*A_0)"),
    ("stable", "b*e0*Integral(exp(-r*x)*phi(a), (a, x, beta), (x, 0, beta))/(R0*A_0)"),
    ("stable", "b*e0*Integral(exp(-r*x)*phi(a), (x, 0, a), (a, 0, beta))/(R0*A_0)"),
]
AT_AN_AGE = [
    ("life_expectancy", "Integral(p(a), (a, x, oo))/p(x)"),
    ("life_expectancy", "Integral(p(x + t)/p(x), (t, 0, oo))"),
    ("reproductive_value", "Integral(exp(-r*(a - x))*phi(a), (a, x, beta))/p(x)"),
    ("c_r", "exp(-r*x)*p(x)/Integral(exp(-r*a)*p(a), (a, 0, oo))"),
]


@pytest.mark.parametrize("seed", some_seeds(5, 200))
def test_a_named_quantity_equals_its_typed_definition(compare, seed):
    case, age = Case(seed), Draw(seed)(1, 29)
    compare.subject = str(case)
    model = cache(lambda: case.model(DIGITS))

    def typed(text, **values):
        return model().evaluate(text, **values)

    for name, text in DEFINITIONS + WITH_POPULATION * case.has_population:
        named = partial(lambda name: quantity(model(), name), name)
        compare(f"{name} = {text}", partial(typed, text), named, DIGITS)
    for name, text in AT_AN_AGE:
        named = partial(lambda name: getattr(model(), name)(age), name)
        compare(f"{name}({age}) = {text}", partial(typed, text, x=age), named, DIGITS)


REMAINING = "Integral(p(a), (a, x, oo))"
REARRANGEMENTS = [
    # The variance of the age at death.
    (
        f"Integral(({REMAINING}/p(x))^2*mu(x)*p(x), (x, 0, oo))",
        "2*Integral(a*p(a), (a, 0, oo)) - e0^2",
    ),
    # The years that a daughter shares with her mother.
    (
        "Integral(exp(-r*x)*phi(x)*p(x + a)/p(x), (x, alpha, beta), (a, 0, oo))",
        f"Integral(exp(-r*x)*m(x)*{REMAINING}, (x, alpha, beta))",
    ),
    # The years lost at death.
    (f"Integral(mu(x)*{REMAINING}, (x, 0, oo))", "-Integral(p(a)*log(p(a)), (a, 0, oo))"),
    # The mean age of the stationary population.
    (f"Integral({REMAINING}, (x, 0, oo))", "Integral(a*p(a), (a, 0, oo))"),
]


def smooth_hazard(draw):
    constant, senescence = draw(0.0005, 0.003), (draw(2e-5, 9e-5), draw(0.08, 0.11))
    siler = laws.Siler(draw(0.02, 0.1), draw(0.5, 1.5), constant, *senescence)
    return draw.choice([laws.Gompertz(*senescence), laws.Makeham(constant, *senescence), siler])


@pytest.mark.parametrize("seed", some_seeds(4, 60))
def test_a_double_integral_is_the_same_in_the_other_order(compare, seed):
    draw = Draw(seed)
    fertility = laws.Brass(draw(12, 18), draw(45, 50), total=draw(1, 3))
    model = Model(hazard=smooth_hazard(draw), fertility=fertility, digits=DIGITS)
    compare.subject = repr(model)
    one, other = in_turn(REARRANGEMENTS, seed)
    compare(one, partial(model.evaluate, one), partial(model.evaluate, other), DIGITS)


@pytest.mark.parametrize("seed", some_seeds(8, 400))
def test_derivatives_of_survival_integrate_by_parts(compare, seed):
    """∫ a^j·p⁽ⁿ⁾ = (-1)ⁿ·j!/(j - n)!·∫ a^(j - n)·p for j ≥ n, if the drops of p are counted."""
    draw = Draw(seed)
    falling = f"exp(-a/{draw.randint(30, 80)})"
    loss = f"Piecewise((1, a < {draw(5, 40)}), ({draw(0.3, 0.9)}, True))"
    kinds = [
        {"survival": falling},
        {"survival": falling, "last_age": draw(50, 90)},
        {"survival": f"{falling}*{loss}"},
        {"hazard": f"0.01*(1 + {loss})", "last_age": draw(50, 90)},
    ]
    mortality = in_turn(kinds, seed)
    compare.subject = str(mortality)
    model = Model(**mortality, fertility="0.1", fertile_ages=(15, 45), digits=DIGITS)
    for order in (1, 2, 3):
        may_refuse = order > 1 and mortality is not kinds[0]
        for power in (order, order + 1):
            text = f"Integral(a^{power}*Derivative(p(a), a, {order}), (a, 0, oo))"
            factor = (-1) ** order * math.perm(power, order)
            by_parts = f"{factor}*Integral(a^{power - order}*p(a), (a, 0, oo))"
            compare(
                text,
                partial(model.evaluate, text),
                partial(model.evaluate, by_parts),
                DIGITS,
                excused=_names_a_cause if may_refuse else None,
            )
    deaths = partial(model.evaluate, "Integral(Derivative(p(a), a), (a, 0, oo))")
    compare("all die", deaths, lambda: Value(Fraction(-1), 0), DIGITS)


def _names_a_cause(error):
    return not isinstance(error, BudgetError)
