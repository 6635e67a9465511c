import json
import pickle
from fractions import Fraction

import pytest
import sympy

import lotka
from lotka import theory, verify
from lotka.verifier.prover import proof
from lotka.verifier.refuter import refutation

KEYFITZ = "S2/Q = b*e0*(R0 - 1)/(r*A_0*R0)"


def test_a_proof_names_its_rules_and_its_side_conditions():
    verdict = verify(KEYFITZ)
    rules = {step.rule for step in verdict.steps}
    assert {"definition", "Lotka's equation", "order of integration reversed"} <= rules
    assert set(verdict.conditions) == {"r ≠ 0", "Q ≠ 0"}


def test_every_step_of_a_proof_can_be_read_back_and_proved():
    verdict = verify("b - Integral(c_r(x)*mu(x), (x, 0, oo)) = r")
    assert "by parts" in [step.rule for step in verdict.steps]
    assert all(verify(step.equation.text) for step in verdict.steps)


def test_a_condition_that_only_the_proof_needs_is_removed():
    triangle = "Integral(exp(-r*x)*phi(a), (x, 0, a), (a, 0, beta))"
    verdict = verify(f"{triangle} = Integral(exp(-r*x)*phi(a), (a, x, beta), (x, 0, beta))")
    assert (verdict.status, verdict.conditions) == ("proved", ())
    assert "case: r = 0" in map(str, verdict.steps)


def test_only_the_hypotheses_that_are_needed_are_listed():
    verdict = verify("S2 = Q", ["k > 0", "R0 = 1", "f(x) = x"])
    assert verdict.hypotheses == ("R0 = 1",)
    assert "Lotka's equation" not in [step.rule for step in verify("R0*A_0 = A_0*R0").steps]


def test_every_verdict_lists_the_users_names():
    verdict = verify("f(x)*k = k*f(x)")
    roles = {"x": "an age", "k": "a real parameter", "f": "an arbitrary function"}
    assert verdict.parameters == roles


def test_a_simple_gap_is_named():
    verdict = verify("Integral(p(a)*m_0(a), (a, x, beta), (x, 0, beta))/A_r = 1")
    assert verdict.factor == theory.A_0 / theory.A_r
    assert "off by a factor A_0/A_r" in str(verdict)


def test_a_claim_off_by_one_part_in_ten_to_the_25_is_refuted():
    found = verify("Integral(c_r(a)*v(a), (a, 0, beta)) = b*A_r*(1 + 1e-25)").counterexample
    assert 0 < found.right.lower / found.left.upper - 1 < Fraction(2, 10**25)


def test_a_counterexample_meets_the_hypotheses_and_can_be_rebuilt():
    found = verify("Q = k*P", ["R0 = 1.5", "2 < k < 3"]).counterexample
    model = lotka.Model(**found.schedules)
    assert model.R0.overlaps(Fraction(3, 2))
    assert 2 < Fraction(found.values["k"]) < 3
    assert model.evaluate("k*P", **found.values).overlaps(found.right)
    assert model.momentum().Q.overlaps(found.left)


def test_a_claim_that_fails_only_for_negative_growth_is_refuted_there():
    assert verify("Abs(r) = r").counterexample.model.r < 0


def test_numerical_agreement_is_no_proof():
    verdict = verify("Integral(1/(1 + a^2), (a, 0, 1)) = pi/4")
    assert (verdict.status, bool(verdict)) == ("unproved", False)
    assert verdict.agreement.digits >= 30
    assert verdict.residue.has(sympy.Integral)


def test_a_spent_budget_gives_unproved(monkeypatch):
    monkeypatch.setattr(proof, "BUDGET", 50)
    verdict = verify("Integral(c_r(a)*v(a), (a, 0, beta)) = b*A_r")
    assert (verdict.status, verdict.reason) == ("unproved", "the limit on work was reached")


def test_huge_numbers_do_not_hang():
    assert verify("9^9^9^9 = 1").status == "unproved"
    assert verify("exp(exp(exp(100))) = 1").status == "unproved"
    for huge in ("9^9^9", "gamma(10^12)", "exp(9^9*log(3))"):
        assert verify("k = 1", f"k = {huge}").status == "unproved"


def test_what_multiplies_as_it_is_written_out_meets_the_limit_on_work():
    sums = "Sum(Sum(Sum(Sum(i*j*k*s, (i, 1, 50)), (j, 1, 50)), (k, 1, 50)), (s, 1, 50))"
    assert verify(f"{sums} = 0").status == "unproved"
    layers = [f"k{i + 1} = k{i}*exp(k{i}) + sin(k{i})" for i in range(24)]
    assert verify("1 = 1", layers).status == "proved"


def test_a_parameter_can_be_given_a_value():
    claim = "Integral(exp(r*(k - 1)*a)*phi(a), (a, 0, beta)) = R0^k"
    assert [verify(claim, k=k).status for k in (0, 0.5, "1")] == ["proved", "refuted", "proved"]


def test_sympy_claims_keep_the_signs_of_their_symbols():
    k, a = sympy.Symbol("k", positive=True), theory.a
    claim = sympy.Eq(sympy.Integral(theory.p(k * a), (a, 0, sympy.oo)), theory.e0 / k)
    assert verify(claim).hypotheses == ("k > 0",)
    assert verify(sympy.Eq(theory.S1, theory.S2), sympy.Eq(theory.R0, 1.0))


@pytest.mark.parametrize("claim", [KEYFITZ, "S1 = S2", "1/(v(0) - 1) = 0"])
def test_a_verdict_pickles_and_has_json(claim):
    verdict = verify(claim)
    assert str(pickle.loads(pickle.dumps(verdict))) == str(verdict)
    content = json.loads(json.dumps(verdict.to_json()))
    assert (content["status"], content["claim"]) == (verdict.status, claim)


def test_a_users_name_stays_text_in_html():
    name = sympy.Symbol(r"<b>\input{x}")
    page = verify(sympy.Eq(name * theory.v(0), name))._repr_html_()
    assert "<b>" not in page
    assert r"\input" not in page


@pytest.mark.parametrize(
    ("claim", "assuming", "message"),
    [
        ("A0 = 1", [], "Did you mean 'A_0'"),
        ("k = 1", ["R_0 = 1"], "Did you mean 'R0'"),
        ("R0 != 1", [], "LEFT = RIGHT"),
        ("R0", [], "LEFT = RIGHT"),
        ("k = 1", ["R0"], "equation or inequality"),
        ("p = 1", [], r"write p\(a\)"),
        ("p(a, t) = 1", [], "one age"),
        ("f(x) = f(x, 1)", [], "different names"),
        ("Integral(p(a), a) = 1", [], "both limits"),
        ("integral(p(a), (a, 0, 1)) = 1", [], "brackets|Integral"),
        ("Exp(k) = 1", [], "Did you mean 'exp'"),
        ("hankel1(0, k) = 1", [], "has no hankel1"),
        ("cbrt(8, 2) = 2", [], "cbrt takes 1 argument"),
        ("Derivative(R0, r) = R0*A_r", [], "held fixed"),
        ("Derivative(r, R0) = 0", [], "held fixed"),
        ("Integral(p(x), (k, 0, 1)) = p(x)", ["mu(a) = k"], "Rename one"),
        ("Integral(b, (r, 0, 1)) = b", [], "Rename one"),
        ("f(1) = f(2)", ["f(k) = R0", "m(a) = k*g(a)"], "k means every value"),
        ("Subs(x + 2*y, (x, y), (y, 1)) = 3", [], "at once or in turn"),
        (sympy.Eq(sympy.Symbol("pi"), sympy.pi), [], "as a constant is"),
        (sympy.Eq(theory.r / theory.r, 1), [], "before Lotka could see it"),
    ],
)
def test_bad_input_names_its_cause(claim, assuming, message):
    with pytest.raises(lotka.InputError, match=message):
        verify(claim, assuming)


def test_a_schedule_that_breaks_a_standing_assumption_is_named_with_a_remedy():
    reason = verify("Integral(p(a), (a, 0, 200)) = 0", "p(a) = 1 - a/100").reason
    assert "p is negative at age 1000" in reason
    assert "Piecewise" in reason


@pytest.mark.parametrize("assuming", [["exp(k*p(200)) = 1"], ["k*p(200) + R0 = 1", "R0 = 1"]])
def test_a_deduction_that_needs_survivors_says_so(assuming):
    assert verify("k = 0", assuming).conditions == ("p > 0 at every age",)


@pytest.mark.parametrize(
    ("line", "condition"),
    [
        (
            "Integral(p(x)*exp(-p(x)*a), (a, 0, oo), (x, 0, 200)) = 200",
            "p > 0 at every age",
        ),
        (
            "R0 = Integral(p(a), (a, 20, 30)) | m(a) = Piecewise((1, 20 <= a <= 30), (0, True))",
            "alpha ≤ 20 and beta ≥ 30, so that m's formula is not cut short there",
        ),
        ("Integral(p(200)*exp(-p(200)*a), (a, 0, oo)) = 1", "p > 0 at every age"),
        ("k = 0 | k*p(200)*p(x) = 0", "p > 0 at every age"),
        ("k = j | k*p(x + 200)/p(x) = j*p(x + 200)/p(x)", "p > 0 at every age"),
        (
            "Abs(k - 1) + 0*p(200) = k - 1 | k*p(x) + f(x) >= p(x) | f(200) = 0",
            "p > 0 at every age",
        ),
        ("k = 0 | k*Integral(p(a + 200), (a, 0, 1)) + R0 = 1 | R0 = 1", "p > 0 at every age"),
        ("Integral(p(x)/(1 + p(x)*a)^2, (a, 0, oo), (x, 0, 200)) = 200", "p > 0 at every age"),
        ("f(200) = g(200) | f(x)*p(x) = g(x)*p(x)", "p > 0 at every age"),
        (
            "Integral(f(a)*p(a), (a, 0, oo)) - Integral(f(a)*p(a), (a, 1, oo))"
            " = Integral(f(a)*p(a), (a, 0, 1))",
            "Integral(f(a)*p(a), (a, 0, oo)) converges",
        ),
    ],
)
def test_what_a_proof_takes_on_trust_is_stated(line, condition):
    claim, *assuming = line.split(" | ")
    assert verify(claim, assuming).conditions[0] == condition


@pytest.mark.parametrize(
    ("quantity", "hypothesis"), [("r", "m(a) = k*f(a)"), ("R0", "R0 = exp(k)"), ("R0", "R0 = k")]
)
def test_an_integral_over_a_parameter_that_acts_out_of_sight_is_refused(quantity, hypothesis):
    with pytest.raises(lotka.InputError, match="variable of integration"):
        verify(f"Integral(Derivative({quantity}, k), (k, 1, 2)) = 0", hypothesis)


def test_the_search_for_a_counterexample_stops_when_its_work_is_spent(monkeypatch):
    monkeypatch.setattr(refutation, "_WORK", 100)
    assert verify("S1 = S2").status == "unproved"
    assert lotka.Model(hazard="0.02", fertility="0.1", fertile_ages=(15, 45)).r.certified


def test_a_singular_integrand_gets_a_verdict(monkeypatch):
    monkeypatch.setattr(refutation, "_WORK_A_CASE", 200_000)
    claim = "Integral(Derivative(Abs(a - 1)/(a - 1), a), (a, 0, 2)) = 2"
    assert verify(claim).status == "unproved"


def test_a_hypothesis_that_was_meant_of_one_age_gets_a_hint():
    reason = verify("Integral(mu(a)*p(a), (a, 0, w)) = 1", "p(w) = 0").reason
    assert "w means every age in p(w) = 0" in reason


def test_a_sympy_function_brings_its_declared_sign():
    f, k = sympy.Function("f", positive=True), sympy.Symbol("k")
    verdict = verify(sympy.Gt(f(k), 0, evaluate=False))
    assert (verdict.status, verdict.hypotheses) == ("proved", ("f(x) > 0",))


def test_no_counterexample_breaks_what_a_sympy_symbol_declares():
    even, zero = sympy.Symbol("k", even=True), sympy.Symbol("k", zero=True)
    verdict = verify(sympy.Ge(even**2, 2 * even, evaluate=False))
    assert (verdict.status, verdict.reason[:18]) == ("unproved", "k is declared even")
    assert verify(sympy.Eq(zero, 0, evaluate=False)).status == "proved"


def test_a_function_of_many_arguments_is_printed_with_a_name_for_each():
    case = verify("Derivative(f(1, 2, 3, 4, 5, 6, 7, q), q) = 0").counterexample
    assert list(case.functions) == ["f(a, x, t, s, u, w, y, z)"]
