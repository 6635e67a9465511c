"""A name that a substitution, a limit or a derivative varies keeps its meaning throughout."""

import pytest

from lotka import verify
from lotka.verifier import judgement

CONVOLUTION = "Integral(g(y)*w(t - y), (y, 0, t))"


def verdict(line):
    claim, *assuming = line.split(" | ")
    return verify(claim, assuming)


@pytest.mark.parametrize(
    "line",
    [
        "L(1) = 0 | L(x) = Limit(L(t), t, oo)*(1 - exp(-x))",
        "f(2) = 0 | f(x) = x*Subs(f(t), t, 1)",
        "N(1) = N(0) | Derivative(N(t), t) = Subs(N(s), s, 0)",
        "N(1) = N(0) | N(t) = N(s)*exp(k*(t - s))",
        "Limit(e0, r, 0) = 4*(1 - exp(-beta/2)) | m(a) = 1 | alpha = 0 | mu(a) = m(0)/2",
        "Derivative(P, k) = -1 | n(x) = P*P*p(x) | mu(x) = k",
        "Derivative(P, k) = -P | n(x) = P*p(x) | mu(x) = k",
        "Derivative(k*e0, e0) = k | mu(x) = k",
        "Derivative(K, r) = 0 | 2*K = R0",
        f"Integral(f(k)*{CONVOLUTION}, (t, 0, 1)) = 0 | H = k^2 | f(x) = x*Derivative(H, k)",
    ],
)
def test_a_false_claim_is_not_proved(line):
    assert not verdict(line)


@pytest.mark.parametrize(
    "line",
    [
        "Subs(r, k, 0) = r + k | mu(a) = h(a) + k",
        "k >= 0 | f(x) = sqrt(k)*x",
        "g(1) = g(2) | f(x) = g(y)",
        "k > 0 | f(x) = log(k)*g(x)",
        "Abs(k) = k | y = w*sqrt(k)",
        "w = 0 | x*f(x) = w",
        "Integral(m(a), (a, 0, x)) + x + sin(x) >= 0",
        "r + k > 0 | mu(a) = k",  # Otherwise there is no stable population.
        "n(1) = 2 | n(a) = 1",
        "Piecewise((Derivative(j, k) + sin(2*z) - 2*sin(z)*cos(z), k = j), (0, True)) = 0",
        "f(20) = 5 | Max(x - 10, 0)*f(x) = 1",  # No function meets this.
    ],
)
def test_a_true_claim_is_not_refuted(line):
    assert verdict(line).status != "refuted"


def test_a_counterexample_gives_each_function_a_value():
    assert verdict("k > 1 | (k - 0.3)*f(x) = 1").counterexample.values["k"] != "0.3"


def test_the_case_in_which_a_proof_fails_does_not_narrow_a_hypothesis():
    found = verdict("sign(y)^2 = 1 | mu(y) <= 0.01").counterexample
    assert found is None or found.model.mu(100) <= 0.01


def test_a_level_that_its_equation_leaves_free_is_said_to_stay_fixed():
    found = verdict("Derivative(P, k) = 0 | n(x) = P*c_0(x) | mu(x) = h(x) + k")
    assert found
    assert "P as fixed while anything varies" in found.readings
    assert verdict("Derivative(n(0), k) = 0 | n(x) = n(0)*exp(-x/50)*p(x) | mu(x) = h(x) + k")


def test_an_equation_that_a_parameter_moves_is_said_to_name_only_the_point():
    found = verdict("Derivative(P, k) = 0 | P = e0 | mu(x) = k")
    assert "k as varying alone; all else is fixed" in found.readings
    assert "P = e0 as holding at one value of k alone" in found.readings


def test_no_limit_is_refuted_on_the_word_of_the_search(monkeypatch):
    claim = "Limit(x/(1 + x), x, oo) = 1"
    assert verify(claim.replace("= 1", "= 2")).status == "refuted"
    monkeypatch.setattr(
        "lotka.verifier.algebra.integration.Calculus.limit", lambda self, whole, s: whole * 0
    )
    monkeypatch.setattr(judgement, "by_checker_alone", lambda *_: None)
    assert verify(claim).status == "unproved"


@pytest.mark.parametrize(
    "line",
    [
        "Derivative(P, k) = 0 | mu(a) = k | k > 0 | sqrt(n(x)) = p(x)",
        "Derivative(r, k) = 0 | n(x) = exp(-k*x)*p(x) | n(x) = exp(-r*x)*p(x)",
        "Subs(P, k, 1) = Subs(P, k, 2) | mu(a) = k | k > 0 | sqrt(n(x)) = p(x)",
        "P = 1 + O(k^2) | mu(a) = 1 + k | P = e0",
    ],
)
def test_a_parameter_does_not_vary_alone_if_an_equation_ties_the_model_to_it(line):
    found = verdict(line)
    assert found.status == "unproved"
    assert "change" in found.reason


def test_the_fertility_of_a_counterexample_stays_fixed_as_the_hazard_varies():
    assert verdict("Subs(R0, k, 0) >= exp(k*A_0) | mu(a) = k | R0 = 1").status != "refuted"
    case = verdict("Derivative(R0, k) = 1 | mu(a) = h(a) + k | R0 = 1").counterexample
    assert float(case.left) == pytest.approx(-float(case.model.evaluate("A_0")), rel=1e-12)
