"""Inequalities, limits, sums and closed forms; and the checker's refusal of forged proofs."""

import json
import os

import pytest

import lotka
from lotka.verifier.certificate import (
    AboveTangent,
    Change,
    Evident,
    Instance,
    Leaf,
    Over,
    Refusal,
    Square,
)
from lotka.verifier.checker.checking import check
from lotka.verifier.judgement import search
from lotka.verifier.polynomials.atoms import ONE, ZERO, Call, Parameter, Term, Variable
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse

LONG = bool(os.environ.get("LOTKA_LONG"))
K, S = Term.of(Parameter("k")), Term.of(Variable(1))
F = Term.of(Call("f", (0,), S))
WEIBULL = "p(a) = exp(-(a/L)^k) | L > 0 | k > 0"
GOMPERTZ = "mu(a) = A*exp(B*a) | A > 0 | B > 0"


def statement(line):
    claim, *assuming = line.split(" | ")
    parsed = parse([claim], assuming)
    return Statement.of(*parsed.formulas, parsed.assumptions)


def verdict(line):
    claim, *assuming = line.split(" | ")
    return lotka.verify(claim, assuming)


def is_proved(line):
    return search(statement(line), sparingly=False).theorem is not None


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("exp(k) >= 1 + k", "exp(k) > 1 + k"),
        ("x*p(x) <= e0", "x*p(x) >= e0"),
        ("R0 <= Integral(m(a), (a, alpha, beta))", "R0 < Integral(m(a), (a, alpha, beta))"),
        ("1 < R0 | r > 0", "1 < R0 | r >= 0"),
        (
            "Integral(f(a), (a, 0, 1))^2 <= Integral(f(a)^2, (a, 0, 1))",
            "Integral(f(a), (a, 0, 2))^2 <= Integral(f(a)^2, (a, 0, 2))",
        ),
        ("Limit(x/(1 + 2*x), x, oo) = 1/2", "Limit(x/(1 + k*x), x, oo) = 1/k | k >= 0 | k <= 0"),
        ("Limit(exp(x)/(3 + exp(x)), x, oo) = 1", "Limit(exp(x)/(x + exp(2*x)), x, oo) = 1"),
        ("Limit(log(R0)/r, r, 0) = A_0", "Limit(Abs(k)/k, k, 0) = 1"),
        ("Limit(generation_time, r, 0) = A_0", "Limit(generation_time, r, 0) = 2*A_0"),
        ("Limit((A_0 - A_r)/r, r, 0) = childbearing_variance", "Limit((A_0 - A_r)/r, r, 0) = A_0"),
        ("Sum(k^i, (i, 1, oo)) = k/(1 - k) | 0 < k < 1", "Sum(k^i, (i, 1, oo)) = k/(1 - k)"),
        ("Sum(2^i, (i, 0, N)) = 2^(N + 1) - 1", "Sum(2^i, (i, 0, N)) = 2^N - 1"),
        ("Sum(k^i/factorial(i), (i, 0, oo)) = exp(k)", "Sum(i^2, (i, 1, 4)) = 29"),
        (f"e0 = L*gamma(1 + 1/k) | {WEIBULL}", f"e0 = gamma(1 + 1/k)/L | {WEIBULL}"),
        (f"e0 = exp(A/B)*E1(A/B)/B | {GOMPERTZ}", f"e0 = exp(A/B)*E1(A)/B | {GOMPERTZ}"),
    ],
)
def test_a_true_claim_is_proved_and_its_false_neighbour_is_not(true, false):
    assert is_proved(true)
    assert not is_proved(false)


def test_a_false_inequality_is_refuted_by_certified_values():
    found = verdict("p(x) <= p(x + 1)").counterexample
    assert found.left.lower > found.right.upper


def test_a_chain_gets_the_verdict_of_its_worst_link():
    assert verdict("0 < p(x) <= 1").status == "proved"
    broken = verdict("0 < p(x) <= 1/100")
    assert broken.status == "refuted"
    assert broken.reason.startswith("in p(x) <= ")


def test_no_inequality_rests_on_a_condition_that_survival_cannot_meet():
    assert not is_proved("-Integral(p(a)*log(p(a)), (a, 0, oo)) <= e0")


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("Limit(R0, r, 0) = R0", "changes with r"),
        ("Limit(p(x), x, 3) = 1", "no rule"),
        ("k <= k + O(k^2)", "no inequality"),
    ],
)
def test_what_has_no_rule_is_refused_by_name(claim, message):
    with pytest.raises(lotka.InputError, match=message):
        lotka.verify(claim)


def test_the_checker_accepts_an_honest_shape():
    proof = Leaf((Evident(AboveTangent(K), ""),))
    assert check(statement("exp(k) >= 1 + k"), proof).cases


@pytest.mark.parametrize(
    ("line", "shape"),
    [
        ("exp(k) > 1 + k", AboveTangent(K)),
        ("(k - 1)^2 > 0", Square(K - 1)),
        ("Integral(f(a)^2, (a, 0, k)) >= 0", Over(ZERO, K, (Square(F),))),
        ("Integral(f(a)^2, (a, 0, 1)) > 0", Over(ZERO, ONE, (Square(F),))),
        ("Integral(a^2*f(a), (a, 0, 1)) >= 0", Over(ZERO, ONE, (F, Square(S)))),
        ("f(1) > 0", Instance(statement("f(x) > 0").claim, (ONE,))),
    ],
)
def test_the_checker_refuses_a_forged_shape(line, shape):
    with pytest.raises(Refusal):
        check(statement(line), Leaf((Evident(shape, ""),)))


@pytest.mark.parametrize(
    "line",
    [
        "Integral(exp(-k*a^2), (a, 0, oo)) = gamma(1/2)/(2*sqrt(k)) | k < 0",
        "Integral(exp(-a^3), (a, 1, oo)) = gamma(1/3)/3",
        "Integral(a*exp(-exp(a)), (a, 0, oo)) = E1(1)",
        "Limit(x^2/(1 + x), x, oo) = 1",
    ],
)
def test_the_checker_refuses_a_lemma_outside_its_premises(line):
    with pytest.raises(Refusal):
        check(statement(line), Leaf(change=Change.EULER))


def test_the_results_of_the_field_get_no_wrong_verdict(shared):
    results = json.loads((shared / "reference" / "literature.json").read_text())
    sample = results if LONG else results[3::20]
    settled = 0
    for each in sample:
        try:
            status = lotka.verify(each["claim"], each["assuming"]).status
        except lotka.InputError:
            continue
        assert status != ("refuted" if each["holds"] else "proved"), each["id"]
        settled += status in ("proved", "refuted")
    assert settled >= 0.85 * len(sample)


def test_a_limit_is_not_refuted_outside_the_case_in_which_it_was_found():
    assert verdict("Limit(1/x, x, oo) + pi/2 = Abs(atan(k) + atan(1/k))").status != "refuted"


def test_an_equation_of_age_and_time_does_not_tie_either_to_anything():
    flow = "Derivative(N(a, t), a) + Derivative(N(a, t), t) = -u(a, t)*N(a, t)"
    deaths = "Integral(u(a, t)*N(a, t), (a, 0, 1))"
    total = "Derivative(Integral(N(a, t), (a, 0, 1)), t)"
    assert is_proved(f"{total} = N(0, t) - N(1, t) - {deaths} | {flow}")
