"""Symbolic quantities, at numbers, against the certified ones of the same model."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Rational, exp

from lotka import InputError, Model, Table, UndefinedError, laws
from lotka.model.symbolic import SymbolicModel

mu, f, alpha, beta, omega, g, k, x, a = sympy.symbols("mu f alpha beta omega g k x a")
VALUES = {
    name: Rational(value)
    for name, value in {
        "mu": "0.02",
        "f": "0.1",
        "alpha": "15",
        "beta": "45",
        "omega": "100",
        "g": "0.05",
        "level": "0.00003",
        "slope": "0.1",
        "k": "3.7",
        "T": "1.5",
    }.items()
}
BOX = Model(hazard=mu, fertility=f, fertile_ages=(alpha, beta), population=exp(-g * a))
DE_MOIVRE = Model(
    hazard=laws.DeMoivre(omega), fertility=laws.Uniform(20, 40, level=f), population=omega - a
)
MODELS = {
    "box": BOX,
    "de Moivre": DE_MOIVRE,
    "Gompertz": Model(
        hazard="level*exp(slope*a)",
        fertility="0.05",
        fertile_ages=(15, 45),
        population="exp(-a^2/3000)",
        parameters={"level": None, "slope": None},
    ),
    "gamma": Model(hazard=laws.Constant(mu), fertility=laws.Gamma(alpha, k, 3.6, total="T")),
}


def at(formula, values=VALUES):
    return float(formula.subs({x: values[x.name] for x in formula.free_symbols}).evalf(15))


def numeric(model, **changes):
    return model.subs({x: VALUES[x.name] for x in model.symbols} | changes)


@pytest.mark.parametrize("name", MODELS)
def test_every_quantity_agrees_with_the_certified_one(name):
    model, ordinary = MODELS[name], numeric(MODELS[name])
    assert (type(model), type(ordinary)) == (SymbolicModel, Model)
    numbers = "r R0 e0 birth_rate death_rate A_r A_0 generation_time childbearing_variance"
    for quantity in [*numbers.split(), "gross_reproduction_rate"]:
        assert at(getattr(model, quantity)) == pytest.approx(
            float(getattr(ordinary, quantity)), rel=1e-12
        ), quantity
    for size, expected in ordinary.momentum().to_dict().items():
        assert at(getattr(model.momentum(), size)) == pytest.approx(float(expected), rel=1e-12), (
            size
        )


@pytest.mark.parametrize(
    "function",
    [
        "p",
        "mu",
        "m",
        "n",
        "c",
        "c_r",
        "c_0",
        "life_expectancy",
        "reproductive_value",
        "total_weight",
        "nonstable_weight",
    ],
)
def test_functions_of_age_agree_before_during_and_after_the_fertile_ages(function):
    formula, ordinary = getattr(DE_MOIVRE, function)("x"), getattr(numeric(DE_MOIVRE), function)
    for age in (5, 30, 60):
        assert at(formula.subs(x, age)) == pytest.approx(float(ordinary(age)), rel=1e-12)


def test_the_textbook_closed_forms_come_out():
    assert sympy.simplify(BOX.R0 - f * (exp(-mu * alpha) - exp(-mu * beta)) / mu) == 0
    assert (BOX.e0, DE_MOIVRE.e0, BOX.reproductive_value(0)) == (1 / mu, omega / 2, 1)
    assert BOX.replace(fertile_ages=(0, "oo")).r == f - mu
    assert BOX.replace(fertile_ages=(alpha, sympy.oo)).r == sympy.LambertW(alpha * f) / alpha - mu
    assert not MODELS["Gompertz"].e0.has(sympy.Integral)
    assert MODELS["Gompertz"].A_0.has(sympy.Integral)


@pytest.mark.parametrize("name", MODELS)
def test_r_differentiates_as_its_differences_say(name):
    model, step = MODELS[name].replace(digits=25, population=None), Rational(1, 10**11)
    for symbol in model.symbols:
        up, down = (
            numeric(model, **{symbol.name: VALUES[symbol.name] + h}).r for h in (step, -step)
        )
        assert at(model.r.diff(symbol)) == pytest.approx(float(up - down) / 2e-11, rel=1e-10), (
            symbol
        )


def test_r_differentiates_by_the_order_of_a_special_function():
    model = Model(hazard="0.02", fertility=laws.Beta(15, 49, k, 2, R0=1.5))
    up, down = (model.subs(k=3 + h).r for h in (1e-5, -1e-5))
    assert at(model.r.diff(k), {"k": 3}) == pytest.approx(float(up - down) / 2e-5)


def test_at_replacement_every_branch_for_r_0_gives_the_limit_and_its_slopes():
    point = {"omega": Rational(100), "f": Rational(1, 14)}
    assert DE_MOIVRE.r.subs({omega: 100, f: point["f"]}) == 0
    step = Rational(1, 10**8)
    down, here, up = (
        DE_MOIVRE.replace(digits=30).subs(omega=100, f=point["f"] + h) for h in (-step, 0, step)
    )
    for get in (
        lambda model: model.r,
        lambda model: model.birth_rate,
        lambda model: model.A_r,
        lambda model: model.generation_time,
        lambda model: model.momentum().stable,
    ):
        formula = get(DE_MOIVRE)
        assert at(formula, point) == pytest.approx(float(get(here)), rel=1e-13)
        assert at(formula.diff(f), point) == pytest.approx(
            float(get(up) - get(down)) / 2e-8, rel=1e-10
        )
    curvature = float(up.r - 2 * here.r + down.r) / 1e-16
    assert at(DE_MOIVRE.r.diff(f, 2), point) == pytest.approx(curvature, rel=1e-10)
    assert at(DE_MOIVRE.momentum().Q, point) == pytest.approx(float(here.momentum().Q))


def test_floats_that_round_replacement_take_the_branch_for_r_0():
    assert at(DE_MOIVRE.momentum().stable, {"omega": 100, "f": 1 / 14}) == pytest.approx(1)


def test_sympy_can_simplify_what_holds_r():
    r = BOX.subs(alpha=15, beta=45).r
    assert sympy.simplify(r.diff(mu)) == -1
    assert not r.subs({mu: 1, f: -1}).evalf().is_Number


def test_deaths_are_all_counted_or_the_integral_is_refused():
    deaths = "Integral(mu(a)*p(a), (a, 0, oo))", "-Integral(Derivative(p(a), a), (a, 0, oo))"
    for expression in deaths:
        assert DE_MOIVRE.evaluate(expression) == 1
        with pytest.raises(InputError, match=r"undefined at some age|may jump"):
            BOX.replace(last_age=80).evaluate(expression)


def test_r_keeps_its_digits_just_off_replacement():
    found = DE_MOIVRE.r.subs({omega: 100, f: (1 + Rational(1, 10**30)) / 14}).evalf(30)
    expected = Model.example("near-replacement", digits=32).r
    assert abs(Fraction(str(found)) / expected.midpoint - 1) < 1e-28


def test_the_branch_where_r_cancels_the_hazard_is_right():
    """With f·(β − α) = 1, r is −μ, and every age is weighted alike."""
    point = VALUES | {"f": Rational(1, 30)}
    assert at(BOX.A_r, point) == pytest.approx(30)
    assert at(BOX.r.diff(mu), point) == pytest.approx(-1)


def test_a_model_scaled_to_replacement_has_r_0_exactly():
    for model in (
        BOX.at_replacement(),
        BOX.replace(fertility=laws.Brass(15, 50, R0=1), fertile_ages=None),
    ):
        assert (model.R0, model.r, model.birth_rate, model.momentum().stable) == (1, 0, mu, 1)
        assert numeric(model).r == 0


def test_r_goes_through_lambdify_and_through_evalf_with_floats():
    r = BOX.r.subs({alpha: 15, beta: 45})
    expected = float(numeric(BOX).r)
    assert sympy.lambdify((mu, f), r)(np.array([0.02, 0.03]), 0.1) == pytest.approx(
        [expected, expected - 0.01]
    )
    assert float(r.evalf(subs={mu: 0.02, f: 0.1})) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    "expression",
    [
        "Integral(exp(-r*a)*p(a)*m(a), (a, 0, oo))",
        "Integral(n(x)/p(x)*Integral(p(a)*m_0(a), (a, x, beta)), (x, 0, beta))*e0/A_0",
        "Integral(exp(-r*x)*phi(a), (x, 0, a), (a, 0, beta))",
        "Integral(v(a), (a, 0, beta))",
        "Subs(Derivative(v(x), x), x, 20) + mu(3)",
        "S1/S2*b",
    ],
)
def test_evaluate_agrees_with_the_numerical_one(expression):
    found = BOX.evaluate(expression)
    assert not found.has(sympy.Integral)
    assert at(found) == pytest.approx(float(numeric(BOX).evaluate(expression)), rel=1e-12)


def test_evaluate_leaves_other_names_free_or_gives_them_values():
    assert BOX.evaluate("k*p(x)") == k * exp(-mu * x)
    assert BOX.evaluate("k*p(x)", x=10, k="2*g", mu=0.1) == 2 * g * exp(-1)
    assert BOX.evaluate("Derivative(r, f)") == BOX.r.diff(f)


def test_an_age_named_like_the_variable_of_integration_is_not_captured():
    model = MODELS["Gompertz"].replace(fertility="a/600")
    assert at(model.reproductive_value(a).subs(a, 20)) == pytest.approx(
        float(numeric(model).reproductive_value(20))
    )


def test_the_users_own_symbols_come_back_and_their_assumptions_hold():
    slope = sympy.Symbol("slope", real=True)
    model = Model(hazard="0.01", fertility=exp(slope * a) / 20, fertile_ages=(15, 45))
    assert (model.R0.free_symbols, model.conditions) == ({slope}, ())
    assert model.R0.subs(slope, Rational(1, 100)) == Rational(3, 2)
    assert {mu > 0, alpha < beta} <= set(BOX.conditions)


def test_substitution_may_be_partial_or_in_terms_of_other_symbols():
    model = BOX.subs(mu, 2 * k).subs({"alpha": 15, beta: "3*alpha"}).subs([(g, 0.05)])
    assert set(model.symbols) == {k, f}
    assert model.e0 == 1 / (2 * k)
    assert model.subs(k=0.01, f=0.1).r == numeric(BOX).r


def test_models_and_their_formulas_pickle_and_show():
    model, slope, result = pickle.loads(pickle.dumps((BOX, BOX.r.diff(f), BOX.momentum())))
    assert (model.r, slope, result.stable) == (BOX.r, BOX.r.diff(f), BOX.momentum().stable)
    assert b"Vitals" not in pickle.dumps(BOX)
    assert "alpha < beta" in str(model)
    assert r"\alpha &lt; \beta" in model._repr_html_()
    assert "Stable momentum" in str(result)


def box(**changes):
    return Model(
        **{"hazard": "mu", "fertility": "0.1", "fertile_ages": (15, 45), "parameters": {"mu": None}}
        | changes
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: box(hazard="mu + nu"), "Unknown name 'nu'"),
        (lambda: box(hazard="mu*ex(a)"), "Did you mean 'exp'"),
        (lambda: box(hazard="-mu"), "never positive"),
        (lambda: box(hazard="mu*9^9^9"), "too large"),
        (lambda: box(hazard=None, survival="mu*exp(-a)"), "must start at 1"),
        (lambda: box(fertile_ages=(45, 15)), "must rise"),
        (lambda: box(fertile_ages=None), "fertile_ages is missing"),
        (lambda: box(fertility=Table([15, 45], [0.1], "daughters")), "formula or a law"),
        (lambda: box(fertility=laws.Constant(1)), "not a law of fertility"),
        (lambda: box(hazzard=1), "Did you mean 'hazard'"),
        (lambda: box(parameters={"mu": None, "a": None}), "a is the age"),
        (lambda: box().subs(nu=1), "no parameter 'nu'"),
        (lambda: box().subs(mu=2 * mu), "in terms of itself"),
        (lambda: box().subs(mu=-1), "negative"),
        (lambda: box().momentum("linear:50"), "needs numbers"),
        (lambda: box().p(-1), "cannot be negative"),
        (lambda: box().evaluate("A0"), "Did you mean 'A_0'"),
        (lambda: box().evaluate("r", r=1), "comes from the model"),
        (lambda: box(hazard="b", parameters={"b": None}).evaluate("b"), "both a parameter"),
    ],
)
def test_bad_input_is_refused_with_the_reason(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_what_needs_more_says_so():
    with pytest.raises(UndefinedError, match="no population"):
        box().momentum().total  # noqa: B018
    with pytest.raises(AttributeError, match="call subs"):
        box().from_file  # noqa: B018


PLAIN = Model(hazard=k, fertility=f, fertile_ages=(15, 45))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("Subs(e0, k, 2)", Rational(1, 2)),
        ("Subs(Derivative(e0, k), k, 2)", Rational(-1, 4)),
        ("Subs(Abs(k), k, -1)", 1),
        ("Integral(p(k), (k, 0, oo))", 1 / k),
        ("Derivative(r^2, r) - 2*r", 0),
    ],
)
def test_a_name_that_varies_is_followed_wherever_it_acts(expression, expected):
    assert PLAIN.evaluate(expression) == expected


@pytest.mark.parametrize(
    ("model", "expression"),
    [
        (PLAIN, "Integral(e0, (k, 1, 2))"),
        (PLAIN, "Derivative(b, r)"),
        (PLAIN, "Subs(b, r, 0)"),
        (PLAIN, "Derivative(R0, beta)"),
        (PLAIN.subs(k=0.02), "Derivative(e0, k)"),
    ],
)
def test_a_name_that_cannot_be_followed_is_not_taken_to_have_no_effect(model, expression):
    with pytest.raises(InputError, match="unclear whether"):
        model.evaluate(expression)


def test_closed_forms_are_not_used_outside_their_signs():
    with pytest.raises(InputError, match="taken to be positive"):
        PLAIN.evaluate("e0", k=-1)
    with pytest.raises(InputError, match="cannot be negative"):
        PLAIN.evaluate("p(-1)")
    assert float(PLAIN.evaluate("Integral(exp(-a^3), (a, 0, -1))")) == pytest.approx(-1.341904418)


def test_no_closed_form_passes_over_a_pole():
    for integral in ("1/a^2, (a, -1, 1)", "1/(a - 50), (a, 0, 100)", "1/(a - 50)^2, (a, 0, oo)"):
        with pytest.raises(InputError, match="undefined"):
            PLAIN.evaluate(f"Integral({integral})")
    moving = PLAIN.evaluate("Integral(1/(a - k)^2, (a, 0, 1))")
    assert [moving.subs(k, at) for at in (Rational(1, 3), 2)] == [sympy.nan, Rational(1, 2)]
    assert PLAIN.evaluate("Integral(1/(exp(a) - 2)^2, (a, 0, oo))").has(sympy.Integral)


def test_the_deaths_at_a_jump_in_survival_are_not_lost():
    def deaths(later):
        model = PLAIN.replace(survival=sympy.Piecewise((1, a < 50), (later, True)))
        return model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))")

    assert deaths(exp(-k * (a - 50))) == 1
    with pytest.raises(InputError, match="may jump"):
        deaths(exp(-k * a))


def test_a_derivative_has_no_value_at_a_jump_or_a_kink():
    model = Model(hazard=sympy.Symbol("k"), fertility="Min(a, 30)/300", fertile_ages=(15, 45))
    slopes = [model.evaluate("Derivative(m(x), x)", x=age) for age in (15, 20, 30, 40)]
    assert slopes == [sympy.nan, sympy.Rational(1, 300), sympy.nan, 0]
