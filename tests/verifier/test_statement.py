"""The theorem as it is printed is true by itself, and means what its author would mean."""

import pytest
import sympy

import lotka
from lotka import verify

WINDOW = "m(a) = Piecewise((0.1, 20 + k <= a <= 30 + k), (0, True))"


def verdict_of(line):
    claim, *assuming = line.split(" | ")
    return verify(claim, assuming)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("Derivative(M, k) = 0 | Subs(p(a), a, M) = 1/2 | mu(a) = k", "may make M change with k"),
        (
            "Derivative(s, k) = 0 | Integral(exp(-s*a)*phi(a), (a, 0, beta)) = 1 | m(a) = k*f(a)",
            "may make s change with k",
        ),
        ("Derivative(d, k) = 1 | d*e0 = 1 | mu(a) = k", "may make d change with k"),
        ("Derivative(d, r) = 0 | d*b = 1", "may make d change with r"),
        ("eps/y = O(eps) | 0 < y < eps", "ties eps to other quantities"),
        ("R0 = k*Integral(p(a)*f(a), (a, 0, beta)) + O(r) | m(a) = k*f(a)", "fertility is scaled"),
        (f"Subs(R0, k, 5) = Integral(p(a), (a, 25, 35))/10 | {WINDOW} | k >= 0", "have to move"),
        ("g(oo) = 0 | g(x) = exp(f(x)*exp(-x) - x)", "limit of"),
    ],
)
def test_where_it_is_unclear_what_follows_what_there_is_no_verdict(line, reason):
    verdict = verdict_of(line)
    assert verdict.status == "unproved"
    assert reason in verdict.reason


@pytest.mark.parametrize(
    ("line", "condition"),
    [
        (
            "Integral(h(a)*exp(-Integral(h(t), (t, 0, a))), (a, 0, oo)) = 1"
            " | h(a) = 1 - f(a)*exp(-a)",
            "Integral(exp(-a)*f(a), (a, 0, oo)) converges",
        ),
        ("Integral((2*a - a^2*mu(a))*p(a), (a, 0, oo)) = 0", "a^2*p(a) tends to 0 as a grows"),
        (
            "Integral(Derivative(p(a)*Integral(exp(k*t)/(1 + t), (t, 0, a)), a), (a, 0, oo)) = 0",
            "*p(a) tends to 0 as a grows",
        ),
        (
            "Derivative(Integral(f(a, k)*exp(-a), (a, 0, oo)), k)"
            " = Integral(Derivative(f(a, k), k)*exp(-a), (a, 0, oo))",
            "Integral(Derivative(f(a, k), k)*exp(-a), (a, 0, oo)) converges uniformly near k",
        ),
        (
            "Integral(f(a, eps)*exp(-a), (a, 0, oo))"
            " = Integral(f(a, 0)*exp(-a), (a, 0, oo)) + O(eps)",
            "Integral(exp(-a)*f(a, eps), (a, 0, oo)) converges uniformly for eps near 0",
        ),
        ("Integral(p(x)/(p(x) + a)^2, (a, 0, oo), (x, 0, 200)) = 200", "p > 0 at every age"),
    ],
)
def test_a_premise_that_is_not_shown_is_printed(line, condition):
    assert any(text.endswith(condition) for text in verdict_of(line).conditions)


def test_a_condition_that_two_cases_need_is_not_put_on_one_alone():
    verdict = verify(
        "Piecewise((0*Integral(f(a), (a, 0, oo)) - Integral(f(a), (a, 0, 1)), k > 0),"
        " (Integral(f(a + 1) - f(a), (a, 0, oo)), True)) = -Integral(f(a), (a, 0, 1))"
    )
    assert verdict.conditions == ("Integral(f(a), (a, 0, oo)) converges",)


def test_a_schedule_that_the_proof_used_is_printed_though_the_claim_does_not_name_it():
    verdict = verify("Abs(k) = k", "mu(a) = k")
    assert verdict.hypotheses == ("mu(a) = k",)
    assert "mu ≥ 0" in verdict.standing[0]


@pytest.mark.parametrize(
    "line",
    [
        "e0 = 1/k | x = 30 | mu(x) = k",
        "f(30) + f(0) = f(0) + 2 | T = 30 | f(T) = 2",
        "Integral(e(x)*mu(x)*p(x), (x, 0, oo)) = -Integral(p(a)*log(p(a)), (a, 0, oo))",
    ],
)
def test_neither_the_order_of_the_assumptions_nor_of_the_sides_matters(line):
    claim, *assuming = line.split(" | ")
    assert verify(claim, assuming)
    assert verify(" = ".join(claim.split(" = ")[::-1]), assuming[::-1])


def test_a_claim_may_have_an_order_of_error():
    assert verify("log(R0) = r*A_0 + O(r^2)").claim.text.count("O(r^2)") == 1
    assert [verify(f"log(R0) = r*A_0 + O(r^{n})").status for n in (2, 3)] == ["proved", "refuted"]
    with pytest.raises(lotka.InputError, match="one term of its own"):
        verify("log(R0) = r*(A_0 + O(r))")


def test_hypotheses_that_nothing_meets_give_no_plain_proof():
    assert verify("Integral(mu(a)*p(a), (a, 0, oo)) = 1", "p(x) >= 1/2").status == "undefined"
    empty = verify("Abs(A_0 - beta) = A_0 - beta", "A_0 > beta")
    assert empty.example is None
    assert "no model that meets the hypotheses was found" in str(empty).splitlines()[0]


def test_a_proof_under_hypotheses_comes_with_a_model_that_meets_them():
    verdict = verify("Abs(r) = r", "R0 > 1")
    given = {name: verdict.example[name] for name in ("hazard", "fertility")}
    assert lotka.Model(**given, fertile_ages=verdict.example["fertile_ages"].split(" to ")).R0 > 1
    assert verdict.reason == ""


def test_positive_fertility_speaks_of_the_fertile_ages():
    verdict = verify("Abs(sign(m(100))) = 1", "m(a) > 0")
    assert verdict.status == "refuted"
    assert "every fertile age" in str(verdict)


def test_a_counterexample_keeps_an_integer_whole():
    k = sympy.Symbol("k", integer=True)
    assert verify(sympy.Eq(sympy.Abs(k**2 - k), k**2 - k)).status != "refuted"
    assert verify(sympy.Eq(k**2, 2 * k + 7)).counterexample.values["k"].lstrip("-").isdigit()


def test_a_derivative_of_high_order_is_not_written_out_without_end():
    assert verify("Derivative(r, k, 8) = 0", "m(a) = k*f(a)").status == "unproved"


def test_a_comparison_with_what_is_not_real_is_bad_input():
    with pytest.raises(lotka.InputError, match="not a real number"):
        verify("k = 1", "m(a) = Piecewise((1, a > sqrt(-1)), (0, True))")


def test_the_value_from_which_an_equation_is_solved_is_said_to_be_fixed():
    verdict = verify("Derivative(N(1), k) = 0", "x*Derivative(N(x), x) = k*N(x)")
    assert "N(1) as fixed while anything varies" in verdict.readings


def test_a_verdict_says_that_a_derivative_passes_over_jumps():
    verdict = verify("Integral(Derivative(Heaviside(a - 1), a), (a, 0, 2)) = 0")
    assert "only between jumps" in verdict.standing[-1]


def test_a_side_condition_that_no_model_meets_is_reported():
    assert "no model" in verify("sqrt(A_0 - beta)^2 = A_0 - beta").reason


@pytest.mark.parametrize("claim", ["Derivative(E^2, E) = 2*E", "Integral(1, (pi, 0, 1)) = 1"])
def test_a_constant_cannot_be_a_variable(claim):
    with pytest.raises(lotka.InputError, match="is a constant, so it cannot vary"):
        verify(claim)


def test_an_infinite_limit_is_refused():
    with pytest.raises(lotka.InputError, match="infinite limit"):
        verify("Limit(1/k^2, k, 0) = oo")


def test_a_function_of_a_mean_age_is_fixed_as_r_tends_to_zero():
    assert verify("Limit(f(A_r), r, 0) = f(A_0)").conditions == ("f is smooth",)
