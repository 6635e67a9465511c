from fractions import Fraction

import mpmath as mp
import pytest

import lotka
from lotka.notation.bridge import as_tree
from lotka.notation.numeric import to_expr
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import X, exp
from lotka.numerics.integration.calculus import antiderivative, integral, value_at

ZERO = Fraction(0)
pytestmark = pytest.mark.usefixtures("precise")


def f(text):
    return to_expr(as_tree(text), {"x": X})


@pytest.mark.parametrize(
    ("body", "end", "truth"),
    [
        ("x^-0.9*exp(-x)", INF, lambda: mp.gamma("0.1")),
        ("log(x)*exp(-x)", INF, lambda: -mp.mpf(1) * mp.euler),
        ("exp(-x^0.37)", INF, lambda: mp.gamma(1 + mp.mpf(100) / 37)),
        ("exp(-x - 1/x)", INF, lambda: 2 * mp.besselk(1, 2)),
        ("1/(1 + x^2)", INF, lambda: mp.pi / 2),
        ("x/(exp(x) - 1)", INF, lambda: mp.pi**2 / 6),
        ("abs(sin(x))*exp(-x)", INF, lambda: mp.coth(mp.pi / 2) / 2),
        ("1 - tanh(x)", INF, lambda: mp.log(2)),
        ("1 - erf(x)", INF, lambda: 1 / mp.sqrt(mp.pi)),
        ("uppergamma(2.5, x)", INF, lambda: mp.gamma(3.5)),
        ("exp(-((x - 1000.5)*1000)^2)", INF, lambda: mp.sqrt(mp.pi) / 1000),
        ("sin(pi*x)^-0.5", 1, lambda: mp.beta(0.25, 0.5) / mp.pi),
        ("(1 - x^2)^-0.5", 1, lambda: mp.pi / 2),
        ("abs(x^2 - 2)", 2, lambda: (8 * mp.sqrt(2) - 4) / 3),
        ("asin(x) + atan(x)", 1, lambda: 3 * mp.pi / 4 - 1 - mp.log(2) / 2),
    ],
)
def test_an_integral_is_enclosed(body, end, truth, encloses):
    upper = end if end == INF else Fraction(end)
    encloses(certify(integral(f(body), ZERO, upper), 30), truth())


@pytest.mark.parametrize("by_rules", [False, True])
@pytest.mark.parametrize(
    ("body", "truth"),
    [
        ("x^-0.5/2", lambda: 2),
        ("3*x^2/(1 + x^3)", lambda: 2 * mp.pi / mp.sqrt(27)),
        ("exp(x)", lambda: mp.e * mp.e1(1)),
        ("1 + x*exp(-x) + (x - 1)*exp(-x)*-1", lambda: 1 - mp.exp(-1)),
        (
            "2 + cos(x)",
            lambda: mp.quad(lambda x: mp.exp(-2 * x - mp.sin(x)), mp.linspace(0, 60, 21)),
        ),
    ],
)
def test_a_running_integral_can_be_integrated_again(body, truth, by_rules, encloses):
    survival = exp(-antiderivative(f(body), ZERO, INF, by_rules=by_rules))
    encloses(certify(integral(survival, ZERO, INF), 30), truth())


def test_a_running_integral_from_infinity_keeps_up_with_a_rising_weight(encloses):
    rest = antiderivative(f("exp(-x/3)"), ZERO, INF, from_upper=True)
    encloses(certify(integral(rest * f("exp(x/4)"), ZERO, INF), 30), 36)


def test_a_rational_polynomial_is_integrated_exactly():
    assert certify(integral(f("abs(x - 1)*x"), ZERO, Fraction(3)), 5) == Fraction(29, 6)


@pytest.mark.parametrize("body", ["erfc(log(x))/2", "x/(exp(x) - 1)", "1 + x*log(x)", "sin(x)/x"])
def test_where_a_formula_fails_its_limit_is_taken(body, encloses):
    encloses(certify(value_at(f(body), ZERO), 30), 1)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("1/(1 + x)", "diverges at infinity"),
        ("exp(-x)/x", "diverges at 0"),
        ("exp(-x)/(x^2 - 2)", "not finite, or not real, near 1.41421"),
    ],
)
def test_divergence_is_named(body, cause):
    with pytest.raises(lotka.UndefinedError, match=cause):
        certify(integral(f(body), ZERO, INF), 15)


def test_a_tail_that_cannot_be_bounded_gives_an_estimate(encloses):
    encloses(
        certify(integral(f("1/gamma(x + 1)"), ZERO, INF), 15),
        "2.26653450769984883507",
        certified=False,
    )


def test_hopeless_work_ends_in_a_budget_error(monkeypatch):
    monkeypatch.setattr(precision, "ALLOWANCE", 100_000)
    with pytest.raises(lotka.BudgetError, match="limit on work"):
        certify(integral(f("sin(1e9*x)"), ZERO, Fraction(1)), 15)
