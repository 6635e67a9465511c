"""A typed formula has a value only where every part of it is real and finite."""

from fractions import Fraction

import mpmath as mp
import pytest

import lotka
from lotka.numerics.domains import requirements
from lotka.numerics.expressions.functions import CALLS

pytestmark = pytest.mark.usefixtures("precise")


@pytest.fixture
def box():
    return lotka.Model.example("constant-box", digits=20)


def test_every_function_states_its_domain():
    assert set(CALLS) == requirements._EVERYWHERE | set(requirements._DOMAINS)


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("Integral(Max(sqrt(x), 2), (x, -5, 1))", "root"),
        ("Integral(sqrt(x)^2, (x, -1, 2))", "root"),
        ("Integral(sqrt(x - pi)^2, (x, 3.14, 4))", "root"),
        ("Integral(Max(0, sqrt(x) - 2)*Max(0, sqrt(x) - 3), (x, -1, 1))", "root"),
        ("Integral(Max(sqrt(x - y), 3), (y, 0, 1), (x, 0, 1))", "root"),
        ("Integral(exp(log(x)), (x, -1, 2))", "logarithm"),
        ("Integral(Derivative(log(x), x), (x, -3, -1))", "logarithm"),
        ("Integral(Min(asin(x), -2), (x, 0, 1.5))", "outside the range"),
        ("Integral(Piecewise((1, lowergamma(1.5, x) < 5), (0, True)), (x, -1, 1))", "outside"),
        ("1 + 0*acos(-2.5)", "outside the range"),
        ("Integral(m(a)/m(a), (a, 0, 50))", "divides by zero"),
        ("Integral(Max(0, x - pi)/Max(0, x - pi), (x, 0, 4))", "divides by zero"),
        ("Integral((sin(x)^2 + cos(x)^2 - 1)/(sin(x)^2 + cos(x)^2 - 1), (x, 0, 4))", "from zero"),
        ("Integral(0*Piecewise((1, x < 1)), (x, 0, 2))", "no branch"),
        ("Integral(0*p(x - y), (y, 0, 1), (x, 0, 1))", "negative age"),
        ("Integral(y/(1 + y^2), (y, -oo, oo))", "diverges"),
        ("Integral(x*y, (y, -oo, oo), (x, 0, 1))", "diverges"),
        ("Integral(y/(pi^2 - y^2), (y, -pi, pi))", "diverge"),
        ("Integral(0*sqrt(lowergamma(pi, Max(x, 0)) - 1), (x, -1, 0))", "root"),
        ("Integral((x - 0.5)/y, (y, 0, 1), (x, 0, 1))", "diverges"),
        ("Integral(Integral(x/y, (y, 0, 1)) - Integral(x/y, (y, 0, 1)), (x, 0, 1))", "diverges"),
        ("Integral(y*Integral(1/z, (z, 0, x)), (y, -1, 1), (x, 0, 1))", "diverges"),
        ("Integral(0*Integral(1/(y - 100*pi)^2, (y, 0, x)), (x, 0, oo))", "not finite"),
    ],
)
def test_a_part_with_no_value_is_refused_wherever_it_stands(box, expression, cause):
    with pytest.raises(lotka.UndefinedError, match=cause):
        box.evaluate(expression)


@pytest.mark.parametrize("integrand", ["p(a)/p(a)", "0*mu(a)"])
def test_nothing_cancels_after_the_last_age(box, integrand):
    with pytest.raises(lotka.UndefinedError, match="at a = 80"):
        box.replace(last_age=60).evaluate(f"Integral({integrand}, (a, 0, 100))")


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("Integral(m(a)*sqrt(a - 15), (a, 0, oo))", lambda: 2 * mp.sqrt(30)),
        ("Integral(sqrt(x - y), (y, 0, x), (x, 0, 1))", lambda: Fraction(4, 15)),
        ("Integral(Heaviside(x - pi)*sqrt(x - pi), (x, 0, 4))", lambda: (4 - mp.pi) ** 1.5 / 1.5),
        ("Integral(Piecewise((1, (x > 0) & (log(x) > 0)), (0, True)), (x, -1, 4))", lambda: 3),
        ("Integral(Max(0, x - 3)^log(2), (x, 0, 4))", lambda: 1 / (1 + mp.log(2))),
        ("Integral(sqrt(1 - x^2) + asin(x), (x, -1, 1))", lambda: mp.pi / 2),
        ("Integral(besselj(1, x), (x, -3, 0))", lambda: mp.besselj(0, 3) - 1),
        (
            "Integral(digamma(x), (x, -1.75, -1.25))",
            lambda: mp.log(mp.gamma(-1.25) / mp.gamma(-1.75)),
        ),
        ("Integral(uppergamma(3, x) + lowergamma(3, x), (x, -2, 1))", lambda: 6),
        ("uppergamma(40, -2)", lambda: mp.gammainc(40, -2).real),
        ("1 + binomial(2, 3)", lambda: 1),
    ],
)
def test_a_formula_inside_its_domain_is_certified(box, expression, truth, encloses):
    encloses(box.evaluate(expression), truth())


def test_a_root_whose_argument_cannot_be_told_from_zero_is_an_estimate(box, encloses):
    encloses(box.evaluate("1 + sqrt(log(4) - 2*log(2))"), 1, certified=False)
    with pytest.raises(lotka.UndefinedError, match="root"):
        box.evaluate("1 + sqrt(log(4) - 2*log(2) - 1e-100)")


def test_a_condition_takes_the_branch_of_its_true_value_below_zero(box):
    def model(falling):
        return box.replace(fertility=f"Piecewise((0.2, {falling} > 2), (0.05, True))")

    assert model("uppergamma(1, (a - 30)/10)").R0.overlaps(model("exp(-(a - 30)/10)").R0)


def test_an_irrational_power_of_a_rate_that_starts_late_is_certified(box, encloses):
    late = box.replace(fertility="0.01*Max(0, a - 20)^log(2)")
    power = 1 + mp.log(2)
    encloses(late.R0, mp.exp(mp.mpf(-2) / 5) * 50**power * mp.gammainc(power, 0, 0.5) / 100)


def test_a_divisor_that_is_zero_only_where_there_are_no_women_is_certified(box):
    short = box.replace(last_age=60)
    typed = "Integral(n(x)*Integral(exp(-r*(a - x))*p(a)*m(a)/p(x), (a, x, oo)), (x, 0, oo))"
    found = short.evaluate(f"{typed}/(b*A_r)")
    assert found.certified
    assert found.overlaps(short.momentum().Q)


@pytest.mark.parametrize(
    "fertility",
    [
        "Piecewise((0.2, sqrt(a - 30) > 2), (0.1, True))",
        "0.1 + 0*log(a - 30)",
        "sqrt(a - 30)^2/100 + 0.2",
        "0.1*Max(0, a - 30)/Max(0, a - 30)",
        "Max(0.1, asin(a/30) - 9)",
    ],
)
def test_a_schedule_with_a_part_that_has_no_value_is_refused(box, fertility):
    with pytest.raises(lotka.InputError, match="not a real number, at age"):
        box.replace(fertility=fertility)


def test_a_parameter_with_a_bound_in_an_exponent_keeps_its_closed_form(box):
    slope = lotka.Value("0.01", "1e-9")
    rough = box.replace(hazard="0.02*exp(k*a)", parameters={"k": slope}, digits=4)
    assert rough.r.digits == 4
    assert rough.r.overlaps(rough.replace(parameters={"k": 0.01}, digits=20).r)
