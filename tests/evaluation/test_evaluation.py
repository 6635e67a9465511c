import json
import warnings
from fractions import Fraction
from pathlib import Path

import mpmath as mp
import pytest
import sympy
from scipy.interpolate import PchipInterpolator

import lotka
from lotka.notation.numeric import to_expr
from lotka.notation.syntax import parse
from lotka.numerics.arithmetic import precision
from lotka.numerics.domains.reordering import reordered
from lotka.numerics.expressions.expr import ZERO, Variable
from lotka.numerics.nested.integrals import PLUS_INFINITY, Integral
from lotka.numerics.nested.resolution import Resolver

REFERENCE = Path(__file__).parents[1] / "reference"
AFTER = "Integral(p(a)*m_0(a), (a, x, beta))"
DISCOUNTED = "Integral(exp(-r*a)*p(a)*m(a), (a, x, beta))"
EQUATIONS = {
    "Integral(n(x)*v(x), (x, 0, beta))/(b*A_r)": "Q",
    "Integral(exp(-r*(a - 20))*p(a)*m(a), (a, 20, beta))/p(20)": "reproductive_value(20)",
    f"Integral(n(x)/p(x)*{AFTER}, (x, 0, beta))*e0/A_0": "S1",
    f"Integral(c(x)/c_0(x)*{AFTER}, (x, 0, beta))/A_0": "total",
    f"P*Integral(n(x)/P/(b*exp(-r*x)*p(x))*{DISCOUNTED}, (x, 0, beta))/A_r": "Q",
    f"Integral(c(x)/c_r(x)*{DISCOUNTED}, (x, 0, beta))/A_r": "nonstable",
    f"Integral(c_r(x)/c_0(x)*{AFTER}, (x, 0, beta))/A_0": "stable",
    "b*e0/(A_0*R0)*Integral(exp(-r*x)*p(a)*m(a), (x, 0, a), (a, 0, beta))": "stable",
}
pytestmark = pytest.mark.usefixtures("precise")


@pytest.fixture
def box():
    return lotka.Model.example("constant-box", digits=30)


@pytest.mark.parametrize("path", sorted(REFERENCE.glob("models/*.toml")), ids=lambda p: p.stem)
def test_the_papers_equations_as_printed_give_the_reference_values(path, encloses):
    model = lotka.Model.from_file(path, digits=30)
    truths = json.loads(path.with_suffix(".json").read_text())
    for expression, name in EQUATIONS.items():
        encloses(model.evaluate(expression), truths[name])


def test_the_sides_of_each_reference_claim_agree_just_when_it_holds():
    model = lotka.Model.example("siler-brass", digits=25)
    for case in json.loads((REFERENCE / "identities.json").read_text()):
        if not case["assuming"]:
            left, right = (model.evaluate(s, x=22.5, k=0.5) for s in case["claim"].split(" = "))
            assert left.overlaps(right) is case["holds"], case["claim"]
            assert left.digits == right.digits == 25


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("Integral(exp(-x^2), (x, -oo, oo))", lambda: mp.sqrt(mp.pi)),
        ("Integral(p(a), (a, 50, 0))", lambda: 50 * (mp.exp(-1) - 1)),
        ("Integral(p(a), (a, 0, pi))", lambda: 50 * (1 - mp.exp(-mp.pi / 50))),
        ("Integral(p(z), (z, y, oo), (y, x, oo), (x, 0, oo))", lambda: 50**3),
        ("Integral(p(x + t), (t, 0, oo), (x, 0, oo))", lambda: 2500),
        ("Integral(p(x - a)*p(a), (a, 0, x), (x, 0, oo))", lambda: 2500),
        ("Integral(m(x - a)*m(a), (a, 0, x), (x, 0, 100))", lambda: 9),
        ("Integral(1/y, (y, x, 2*x), (x, 1, 3))", lambda: 2 * mp.log(2)),
        ("Integral(exp(y), (y, 0, x^2), (x, 0, 1))", lambda: mp.sqrt(mp.pi) / 2 * mp.erfi(1) - 1),
        ("Integral(exp(-(x + y)^2 - y^2), (y, -x, oo), (x, -oo, 0))", lambda: mp.pi / 8),
        (
            "Integral(1/(1 + x*y), (y, 0, Min(x, 1)), (x, 0.5, 2))",
            lambda: mp.quad(lambda x: mp.log(1 + x * min(x, 1)) / x, [0.5, 1, 2]),
        ),
        ("Integral(abs(x - y), (y, 0, 1), (x, 0, 1))", lambda: Fraction(1, 3)),
        ("Integral(cos(x - y), (y, 0, 1), (x, 0, 1))", lambda: 2 - 2 * mp.cos(1)),
        ("Integral(1/(1 + x*y), (y, 0, 1), (x, 0, 1))", lambda: mp.pi**2 / 12),
        (
            "Integral(exp(-x*a)*m(a), (a, 0, beta), (x, 0, 0.1))",
            lambda: (mp.log(3) - mp.e1(1.5) + mp.e1(4.5)) / 10,
        ),
        ("Derivative(p(x), x, 2)/p(x)", lambda: Fraction(1, 2500)),
        ("Subs(Derivative(Integral(m(a - k), (a, 0, 30)), k), k, 2)", lambda: Fraction(-1, 10)),
        ("Subs(Derivative(Integral(exp(-k*a)*p(a), (a, 0, oo)), k), k, 0.03)", lambda: -400),
        ("Derivative(Integral(exp(-r*a)*phi(a), (a, 0, beta)), r)/A_r", lambda: -1),
        ("Integral(sqrt(2 - y^2), (y, 0, sqrt(2)))", lambda: mp.pi / 2),
        ("Integral(p(a), (a, oo, pi))", lambda: -50 * mp.exp(-mp.pi / 50)),
        ("Subs(Derivative(Integral(log(1 + k*a), (a, 0, 1)), k), k, 1)", lambda: 1 - mp.log(2)),
        (
            "Subs(Derivative(Integral(atan(1/(a - k)), (a, 0, 1)), k), k, 0.5)",
            lambda: -2 * mp.atan(2),
        ),
        ("expint(2, 0) + 0^pi", lambda: 1),
        ("Piecewise((1, r > 0), (2, True)) + Max(R0, 7)", lambda: 8),
        (
            "besselj(1, 2) + lowergamma(2.5, 1) + Ei(-1)",
            lambda: mp.besselj(1, 2) + mp.gammainc(2.5, 0, 1) + mp.ei(-1),
        ),
    ],
)
def test_an_expression_has_its_closed_form(box, expression, truth, encloses):
    encloses(box.evaluate(expression, x=7), truth())


def test_a_double_integral_beyond_proof_is_an_honest_estimate(encloses):
    model = lotka.Model.example("constant-box", digits=10)
    found = model.evaluate("Integral(2*x*exp(-x^2*a)*p(a), (a, 0, oo), (x, 0, 0.2))")
    encloses(found, mp.log(3), certified=False)


def test_sympy_and_values_with_bounds_are_taken(box, encloses):
    a, x = sympy.Dummy("a"), sympy.Symbol("x")
    encloses(box.evaluate(sympy.Integral(lotka.theory.p(a), (a, x, sympy.oo)), x=0), 50)
    assert box.evaluate("p(x)", x=box.A_r).overlaps(box.evaluate("p(x)", x="A_r"))


class TestSurvivalThatDropsAtTheLastAge:
    @pytest.fixture
    def model(self, box):
        return box.replace(last_age=60)

    def test_those_deaths_count_in_mu_times_p(self, model, encloses):
        encloses(model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))"), 1)
        encloses(model.evaluate("-Integral(Derivative(p(a), a), (a, 0, oo))"), 1)
        encloses(model.evaluate("Integral(a*mu(a)*p(a), (a, 0, oo))/e0"), 1)
        encloses(model.evaluate("(b - Integral(c_r(x)*mu(x), (x, 0, oo)))/r"), 1)
        encloses(model.evaluate("Integral(mu(a)*p(a), (a, x, oo), (x, 0, oo))/e0"), 1)
        encloses(model.evaluate("Integral(mu(a), (a, 0, 50))"), 1)

    @pytest.mark.parametrize("integrand", ["mu(a)", "mu(a)*p(a)^2", "mu(a)*p(a)*log(p(a))"])
    def test_any_other_use_of_mu_across_the_drop_is_refused(self, model, integrand):
        with pytest.raises(lotka.UndefinedError, match="drops at once at age 60"):
            model.evaluate(f"Integral({integrand}, (a, 0, oo))")


@pytest.mark.parametrize(
    ("expression", "error", "cause"),
    [
        ("A0", lotka.InputError, "Did you mean 'A_0'"),
        ("k*r", lotka.InputError, "k has no value"),
        ("p", lotka.InputError, r"write p\(a\)"),
        ("Integral(p(a), a)", lotka.InputError, "both limits"),
        ("Derivative(b, r)", lotka.InputError, "whether b varies"),
        ("Integral(1/p(a), (a, 0, oo))", lotka.UndefinedError, "diverges at infinity"),
        ("Integral(1/(a - 3), (a, 0, 5))", lotka.UndefinedError, "diverges at 3"),
        ("Integral(1/a, (a, 0, 1)) - Integral(1/a, (a, 0, 1))", lotka.UndefinedError, "diverges"),
        ("0*Integral(1/a, (a, 0, 1))", lotka.UndefinedError, "diverges"),
        (
            "(log(4) - 2*log(2))/(log(4) - 2*log(2))",
            lotka.UndefinedError,
            "cannot be told from zero",
        ),
        ("Integral(exp(-x)*sin(sqrt(200*pi - x)), (x, 0, oo))", lotka.UndefinedError, "not real"),
        ("Subs(Derivative(Heaviside(x^3), x), x, 0)", lotka.UndefinedError, "may jump or bend"),
        (
            "Subs(Derivative(Piecewise((x, x < 1), (x + 1e-300, True)), x), x, 1)",
            lotka.UndefinedError,
            "jumps or bends",
        ),
        ("0^-pi", lotka.UndefinedError, "undefined"),
        ("p(-1)", lotka.UndefinedError, "undefined"),
        ("1/m(5)", lotka.UndefinedError, "undefined"),
        ("Subs(Derivative(v(x), x), x, 15)", lotka.UndefinedError, "jumps or bends"),
        ("Subs(Derivative(0^x, x), x, 0)", lotka.UndefinedError, "jumps or bends"),
        ("Subs(Derivative(p(x), x), x, -1)", lotka.UndefinedError, "undefined"),
        ("Subs(Derivative(log(x), x), x, -r)", lotka.UndefinedError, "undefined"),
        ("Subs(Derivative(Integral(1/a, (a, 0, x)), x), x, 1)", lotka.UndefinedError, "diverges"),
        ("Integral(Derivative(p(x), x), (x, -10, 10))", lotka.UndefinedError, "not finite"),
    ],
)
def test_what_has_no_value_is_refused(box, expression, error, cause):
    with pytest.raises(error, match=cause):
        box.evaluate(expression)


def test_leibniz_rule_is_not_certified_without_uniform_convergence(box, monkeypatch):
    monkeypatch.setattr(precision, "ALLOWANCE", 300_000)
    with pytest.raises(lotka.LotkaError):
        box.evaluate("Derivative(Integral(k^3*exp(-k^2*x), (x, 0, oo)), k)", k=0)


def test_a_running_integral_that_changes_sign_far_out_is_not_cut_short(box):
    gap = "Integral(0.01 - 100*exp(-y^2), (y, 0, x))"
    found = box.replace(digits=8).evaluate(f"Integral(Max(0, {gap})*exp(-x/1e4), (x, 0, oo))")
    assert float(found) == pytest.approx(1e6 * mp.exp(-mp.sqrt(mp.pi) / 2), rel=1e-7)


def test_a_drop_at_an_irrational_age_is_not_passed_over(box):
    model = box.replace(survival="exp(-a/100)*Piecewise((1, a < 10*pi), (0.5, True))")
    with pytest.raises(lotka.UndefinedError, match=r"drops at once at age 31\.4159"):
        model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))")


@pytest.mark.parametrize(("root", "last_age"), [(4, 64), (2, 64), (8, 256)])
def test_a_drop_at_a_point_of_bisection_is_not_passed_over(box, root, last_age):
    survival = f"exp(-a/100)*Piecewise((1, sqrt(a) < {root}), (0.5, True))"
    model = box.replace(survival=survival, last_age=last_age)
    with pytest.raises(lotka.UndefinedError, match=f"drops at once at age {root**2}"):
        model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))")


def test_a_drop_is_sized_when_a_second_condition_implies_the_same_age(box, encloses):
    steps = "Piecewise((1, a < 1), (0.5, True))*Piecewise((1, sqrt(a) < 1), (0.5, True))"
    model = box.replace(survival=f"exp(-a/100)*{steps}")
    encloses(model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))"), 1)


def test_a_drop_by_an_estimated_share_is_not_passed_over(box):
    kept = lotka.Value("0.999", "0.00001", certified=False)
    survival = "exp(-a/100)*Piecewise((1, a < 30), (k, True))"
    model = box.replace(survival=survival, parameters={"k": kept}, digits=4)
    with pytest.raises(lotka.UndefinedError, match="drops at once at age 30"):
        model.evaluate("Integral(mu(a), (a, 0, 50))")
    assert model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))").overlaps(1)


def test_the_deaths_at_a_jump_of_a_python_function_are_counted(box):
    def survival(age):
        return mp.exp(-age / 100) / (1 if age < 30 else 2)

    model = box.replace(survival=survival, breakpoints=[30], last_age=90, digits=10)
    assert float(model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))")) == pytest.approx(1, 1e-9)


def test_survival_that_ends_at_an_irrational_age_is_certified(box, encloses):
    encloses(box.replace(survival="Max(0, 1 - a/(30*pi))").e0, 15 * mp.pi)


def test_the_gaps_that_rounding_leaves_in_a_spline_are_counted_and_not_refused(box, encloses):
    model = box.replace(survival=PchipInterpolator([0, 7, 33, 90], [1, 0.97, 0.9, 0]))
    encloses(model.evaluate("Integral(mu(a)*p(a), (a, 0, 50)) + p(50)"), 1)
    encloses(model.evaluate("Integral(mu(a), (a, 0, 7 - 1e-9)) / log(p(7 - 1e-9))"), -1)
    across = model.replace(digits=12).evaluate("Integral(mu(a), (a, 0, 33))")
    encloses(across, -mp.log(mp.mpf("0.9")), certified=False)


def test_a_drop_at_an_irrational_age_is_seen_however_few_are_left(box):
    model = box.replace(survival="exp(-a)*Piecewise((1, a < 100*pi), (0.5, True))")
    with pytest.raises(lotka.UndefinedError, match=r"drops at once at age 314\.159"):
        model.evaluate("Integral(mu(a)*p(a), (a, 300, oo))/p(300)")


@pytest.mark.parametrize("age", ["30", "10*pi"])
def test_a_drop_too_slight_to_be_seen_is_enclosed(box, age, encloses):
    kept = "(log(4) - 2*log(2) + 1 - 1e-150)"
    model = box.replace(survival=f"exp(-a/100)*Piecewise((1, a < {age}), ({kept}, True))", digits=5)
    with warnings.catch_warnings(action="ignore", category=lotka.LotkaWarning):
        assert model.evaluate("Integral(mu(a)*p(a), (a, 0, 50)) + p(50) - 1").overlaps(0)
    encloses(model.evaluate("Integral(mu(a)*p(a), (a, 0, oo))"), 1)
    encloses(model.evaluate("Integral(mu(a), (a, 0, 50))"), Fraction(1, 2), certified=False)


def test_a_drop_counts_however_few_are_left_to_die_in_it(box, encloses):
    model = box.replace(hazard="1", last_age=1000)
    encloses(model.evaluate("Integral(mu(a)*p(a), (a, 999, oo))/p(999)"), 1)


def test_a_name_of_the_model_cannot_be_set(box):
    with pytest.raises(lotka.InputError, match="belongs to the model"):
        box.evaluate("r", r=1)


def test_derivatives_do_not_pass_over_a_drop_where_the_density_of_deaths_is_smooth(box, encloses):
    model = box.replace(survival="Piecewise((1, a < 30), (0.9, True)) - a/100", last_age=80)
    deaths = "Derivative(Integral(mu(a)*p(a), (a, 0, x)), x)"
    encloses(model.evaluate(deaths, x=29), Fraction(1, 100))
    encloses(model.evaluate("Integral(Derivative(v(x), x), (x, 0, 20)) - v(20)"), -1)
    for expression in (deaths, "Integral(Derivative(v(x), x), (x, 0, 45))"):
        with pytest.raises(lotka.UndefinedError, match="drops at once at age 30"):
            model.evaluate(expression, x=30)


@pytest.mark.parametrize(
    "expression",
    [
        "Integral(n(x)*v(x), (x, 0, oo))",
        "Integral(n(x)/p(x)*Integral(exp(-r*(a - x))*phi(a), (a, x, oo)), (x, 0, oo))",
        "Integral(n(x)*(v(x) - 1), (x, 0, oo)) + 30",
    ],
)
def test_reproductive_value_is_summed_under_gompertz_with_no_last_age(box, expression):
    model = box.replace(
        hazard="0.00003*exp(a/10)", fertile_ages=(15, mp.inf), population="exp(-a/30)", digits=20
    )
    found = model.evaluate(f"({expression})/(b*A_r)")
    assert found.certified
    assert found.digits == 20
    assert found.overlaps(model.momentum().Q)


@pytest.mark.parametrize(
    "expression", ["Subs(e0, k, 2)", "Integral(e0, (k, 1, 2))", "Subs(b, r, 0)"]
)
def test_a_name_that_acts_out_of_sight_cannot_vary(box, expression):
    with pytest.raises(lotka.InputError, match=r"cannot vary here|whether b varies"):
        box.replace(hazard="k", parameters={"k": 0.02}).evaluate(expression)


def test_leibniz_rule_needs_uniform_convergence_inside_another_integral_too(box, encloses):
    slope = "Integral(Derivative(Integral(x*k^3*exp(-k^2*a), (a, 0, oo)), k), (x, 0, 2))"
    encloses(box.evaluate(slope, k=1), 2)
    for expression in (slope, "Integral(Derivative(Max(0, k*x), k), (x, 0, 1))"):
        with pytest.raises(lotka.UndefinedError):
            box.evaluate(expression, k=0)


def test_an_estimated_double_integral_sees_a_narrow_step_in_its_formula(box, encloses):
    body = "exp(-y*x)*Piecewise((9, abs(x^2 - 11) < 0.02), (1, True))"
    found = box.replace(digits=8).evaluate(f"Integral({body}, (y, 0, oo), (x, 1, 10))")
    encloses(found, mp.log(10) + 4 * mp.log(mp.mpf(1102) / 1098), certified=False)


@pytest.mark.parametrize(
    ("typed", "same"),
    [
        (
            "Integral((Integral(p(a), (a, x, oo))/p(x))^2*mu(x)*p(x), (x, 0, oo))",
            "2*Integral(a*p(a), (a, 0, oo)) - e0^2",
        ),
        (
            "Integral(exp(-r*x)*phi(x)*p(x + a)/p(x), (x, alpha, beta), (a, 0, oo))",
            "Integral(exp(-r*x)*m(x)*Integral(p(a), (a, x, oo)), (x, alpha, beta))",
        ),
        ("Integral(p(x - a)*m(a), (a, 0, x), (x, 0, oo))", "e0*Integral(m(a), (a, 0, oo))"),
        (
            "Integral(exp(-a/9)*p(a)*Integral(exp(-x/30)/p(x), (x, 0, a)), (a, 0, oo))",
            "Integral(exp(-x/30)/p(x)*Integral(exp(-a/9)*p(a), (a, x, oo)), (x, 0, oo))",
        ),
    ],
)
def test_textbook_double_integrals_are_certified_in_either_order(typed, same):
    model = lotka.Model.example("siler-brass", digits=12)
    one, other = model.evaluate(typed), model.evaluate(same)
    assert one.overlaps(other)
    assert (one.certified, one.digits) == (other.certified, other.digits) == (True, 12)


@pytest.mark.parametrize(("factor", "changes"), [("(x + y)", True), ("(x + y - 1)", False)])
def test_the_order_of_integration_changes_only_for_an_integrand_of_one_sign(factor, changes):
    x, y = Variable("x"), Variable("y")
    body = to_expr(parse(f"{factor}/(1 + (x + y)^4)/(1 + y^2)"), {"x": x, "y": y})
    inner = Integral(body, y, ZERO, PLUS_INFINITY)
    whole = Integral(inner, x, ZERO, PLUS_INFINITY)
    with precision.working(60):
        assert (reordered(whole, inner, Resolver(60, lambda *_: None, {})) is not None) is changes


def test_a_curve_at_infinity_is_its_limit(box, encloses):
    encloses(box.replace(hazard="0.3*exp(-a/10)").evaluate("p(oo)"), mp.exp(-3))
    assert repr(lotka.Model.example("siler-brass").evaluate("p(oo) + m(oo)")) == "0"
    with pytest.raises(lotka.UndefinedError):
        lotka.Model.example("siler-brass").evaluate("mu(oo)")


@pytest.mark.parametrize("name", ["slope", "K"])
def test_a_value_that_looks_meant_for_the_model_is_refused(box, name):
    with pytest.raises(lotka.InputError, match="does not use"):
        box.replace(hazard="k", parameters={"k": 0.02}).evaluate("e0", **{name: 0.05})
