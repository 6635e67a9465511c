"""Typed derivatives: of integrals whose jumps move, across drops, and where branches meet."""

from fractions import Fraction
from math import comb, exp

import pytest
import sympy

import lotka

BOX = {"fertility": "0.1", "fertile_ages": (15, 45), "population": "exp(-a/30)"}
MODELS = {
    "endless": {"hazard": "0.02"},
    "short": {"hazard": "0.02", "last_age": 60},
    "drop": {"survival": "Piecewise((1, a < 30), (0.8, True))*exp(-a/50)", "last_age": 80},
}


def model(name, digits=10):
    return lotka.Model(**BOX, **MODELS[name], digits=digits)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("name", "integrand", "limits", "value"),
    [
        ("endless", "Max(0, a - k)^2*p(a)", "0, 70", "25"),
        ("endless", "Abs(a - k)*p(a)", "0, oo", "20"),
        ("endless", "Heaviside(a - k)*phi(a)", "0, oo", "25"),
        ("endless", "Heaviside(a - k)*phi(a)", "k, oo", "25"),
        ("endless", "(2 + sign(k - a))*phi(a)", "50, k", "25"),
        ("endless", "m(a - k)*phi(a)", "0, oo", "5"),
        ("endless", "m(a*k)*phi(a)", "0, oo", "1.5"),
        ("endless", "p(k - a)*m(a)", "0, k", "25"),
        ("endless", "Piecewise((1, a^2 < k), (3, True))*phi(a)", "0, oo", "700"),
        ("endless", "Piecewise((1, Abs(a - 28) < k), (3, True))*phi(a)", "0, 40", "5"),
        ("endless", "Min(p(a), k)*m(a)", "0, oo", "0.6"),
        ("endless", "Max(0, a - k)^2.5*phi(a)", "0, oo", "25.3"),
        ("short", "p(a + k)*p(a)", "0, oo", "20"),
        ("short", "Min(a, k)*mu(a)*p(a)", "0, oo", "20"),
        ("short", "Min(a, k)*mu(a)*p(a)", "2*k, 11", "31"),
        ("drop", "p(a + k)*m(a)", "0, oo", "5"),
    ],
)
def test_an_integral_whose_jumps_move_has_the_slope_of_a_fine_difference(
    name, integrand, limits, value, order
):
    integral, step = f"Integral({integrand}, (a, {limits}))", Fraction(1, 10**7)
    precise, point = model(name, 30), Fraction(value)
    places = [point + step * (Fraction(order, 2) - i) for i in range(order + 1)]
    values = [precise.evaluate(integral, k=k).midpoint for k in places]
    difference = sum((-1) ** i * comb(order, i) * y for i, y in enumerate(values)) / step**order
    found = model(name).evaluate(f"Derivative({integral}, k, {order})", k=point)
    assert found.certified
    assert float(found) == pytest.approx(float(difference), 1e-9)


@pytest.mark.parametrize(
    ("integrand", "value", "cause"),
    [
        ("Heaviside(a - k)*phi(a)", 15, "jumps or bends"),
        ("m(a - k)*phi(a)", 0, "jumps or bends"),
        ("Max(0, a - k)*mu(a)*p(a)", 60, "drops at once at age 60"),
        ("Max(k*a*(a + 1), a^2 + a)*m(a)", 1, "changes branch"),
    ],
)
def test_a_breakpoint_that_passes_another_leaves_no_derivative(integrand, value, cause):
    with pytest.raises(lotka.UndefinedError, match=cause):
        model("short").evaluate(f"Derivative(Integral({integrand}, (a, 0, oo)), k)", k=value)


@pytest.mark.parametrize(
    "expression",
    [
        *(
            f"Integral(a*Derivative({curve}(a), a, {order}), (a, 0, 40))"
            for curve in ("p", "phi", "v", "c_r", "c_0")
            for order in (2, 3)
        ),
        "Integral(p(a)*Derivative(mu(a), a), (a, 0, 40))",
        "Integral(Derivative(p(a), a, 2), (a, x, 50), (x, 0, 20))",
        "Integral(Derivative(Integral(p(a), (a, 0, x)), x, 3), (x, 0, 40))",
    ],
)
def test_a_higher_derivative_of_survival_is_refused_across_a_drop(expression):
    with pytest.raises(lotka.UndefinedError, match="age 30, so no integral across that age"):
        model("drop").evaluate(expression)


def test_a_higher_derivative_of_survival_is_integrated_short_of_a_drop():
    found = model("short").evaluate("Integral(a*Derivative(p(a), a, 2), (a, 0, 50))")
    assert found.certified
    assert float(found) == pytest.approx(1 - 2 * exp(-1), 1e-9)


@pytest.mark.parametrize(
    ("right", "certified"), [("exp(1)*k", True), ("exp(1)*k*(sin(1)^2 + cos(1)^2)", False)]
)
def test_a_join_is_certified_only_if_its_sides_are_proved_equal(right, certified):
    join = f"Piecewise((exp(k), k < 1), ({right}, True))"
    found = model("endless").evaluate(f"Derivative({join}, k)", k=1)
    assert found.certified is certified
    assert float(found) == pytest.approx(exp(1), 1e-9)


def test_a_derivative_of_a_derivative_is_refused_at_a_jump():
    with pytest.raises(lotka.UndefinedError):
        lotka.Model.example("constant-box").evaluate("Derivative(m(k), k, k)", k=15)


@pytest.mark.parametrize(
    ("expression", "x"),
    [
        ("Derivative(y*m(x), x, x, y)", 15),
        ("Derivative(Heaviside(x - y), x, y)", 1),
        ("Integral(Derivative(Derivative(t*m(x), x), x), (t, 0, 1))", 15),
        ("Integral(Derivative(Max(m(t), x), x), (t, 0, 50))", "0.1"),
        ("Integral(Subs(Derivative(Abs(x - t), x), x, t), (t, 0, 1))", 0),
        ("Integral(Subs(Derivative(Abs(x^2 + 2*x + 1 - (t + 1)^2), x), x, t), (t, 0, 1))", 0),
        ("Integral(Subs(Derivative(Abs(x), x), x, m(t)), (t, 0, 20))", 0),
    ],
)
def test_other_variables_do_not_hide_a_jump_or_a_kink(expression, x):
    with pytest.raises(lotka.UndefinedError):
        model("endless").evaluate(expression, x=x, y=1)


@pytest.mark.parametrize(
    ("expression", "x", "truth"),
    [
        ("Derivative(y*x^2*m(x), x, x, y)", 16, 0.2),
        ("Integral(Derivative(Max(m(t), x), x), (t, 0, 10))", "0.1", 10),
        ("Derivative(Max(exp(x), 2), x)", 1, exp(1)),
        ("Derivative(phi(x), x)/phi(x)", "A_r", -0.02),
        ("Derivative(v(x), x) - (r + 0.02)*v(x)", "A_r", -0.1),
        ("Derivative(Integral(Piecewise((1, p(a) > x), (0, True)), (a, 0, 50)), x)", 0.5, -100),
        ("Integral(Integral(t, (t, 0, p(a))), (a, 0, x))", 50, 12.5 * (1 - exp(-2))),
        ("Integral(t*mu(x + t)*p(x + t)/p(x), (t, 0, oo))", 20, 50 * (1 - exp(-0.8))),
        ("Integral(mu(x - 2*t)*p(x - 2*t), (t, 0, x/2))", 70, 0.5),
        ("Integral(mu(a)*Integral(p(t), (t, a, oo)), (a, 0, oo))", 0, 50 - 110 * exp(-1.2)),
    ],
)
def test_an_ordinary_question_is_certified_though_survival_drops(expression, x, truth):
    found = model("short").evaluate(expression, x=x, y=1)
    assert found.certified
    assert float(found) == pytest.approx(truth, 1e-9)


@pytest.mark.parametrize(
    "expression",
    ["Integral(mu(a), (a, 0, 60))", "Derivative(Max(x, Integral(mu(a)*p(a), (a, 0, oo))), x)"],
)
def test_the_deaths_at_the_last_age_are_never_left_out(expression):
    with pytest.raises(lotka.UndefinedError):
        model("short").evaluate(expression, x=0.9)


@pytest.mark.parametrize(
    ("changes", "function", "x"),
    [
        ({"survival": "1 - a/45", "last_age": 45}, "v(x)", 45),
        ({"hazard": "1/(80 - a)", "last_age": 80}, "d(x)", 80),
        ({"fertility": "0.1/sqrt(a - 15)"}, "m(x)", 15),
        ({}, "Piecewise(((1 - exp(-30*x))/x, x > 0), (30, True))", 0),
        ({}, "Piecewise((x*log(x), x > 0), (0, True))", 0),
        ({}, "Piecewise((sin(x)/x, x > 0), (x, True))", 0),
    ],
)
def test_a_side_whose_formula_fails_only_at_the_point_still_counts(changes, function, x):
    model = lotka.Model.example("constant-box").replace(**changes)
    with pytest.raises(lotka.UndefinedError):
        model.evaluate(f"Derivative({function}, x)", x=x)


def test_at_birth_a_derivative_is_taken_from_above():
    box = lotka.Model.example("constant-box")
    assert box.evaluate("Derivative(d(x) + e(x), x)", x=0).overlaps(Fraction(-1, 2500))


@pytest.mark.parametrize(
    ("survival", "age"),
    [
        ("Min(1, exp(-k*a))", "0"),
        ("Piecewise((1, a <= 0), (exp(-k*a), True))", "0"),
        ("Piecewise((exp(-5*k), Eq(a, 5)), (exp(-k*a), True))", "5"),
        ("Piecewise((exp(-k*sqrt(7)), Eq(a^2, 7)), (exp(-k*a), True))", "sqrt(7)"),
    ],
)
def test_a_branch_of_survival_that_holds_at_one_age_has_no_hazard_of_its_own(survival, age):
    model = lotka.Model(survival=survival, parameters={"k": "1/8"})
    assert float(model.evaluate(f"mu({age})")) == 0.125
    k = sympy.Symbol("k", positive=True)
    formula = sympy.parse_expr(survival.replace("^", "**"), {"k": k})
    assert lotka.Model(survival=formula).evaluate(f"mu({age})") == k
    assert lotka.verify(f"mu({age}) = k", [f"p(a) = {survival}"]).status != "refuted"
