"""Sums of any length: what is proved of them, and what their index and limits mean."""

import random
from dataclasses import replace

import pytest

from lotka import InputError, verify
from lotka.verifier.certificate import Refusal
from lotka.verifier.checker.checking import check
from lotka.verifier.polynomials.atoms import Term, Variable
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.proof import prove
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse


def verdict(line):
    claim, *assuming = line.split(" | ")
    return verify(claim, assuming)


def statement(claim):
    return Statement(*parse([claim]).formulas)


@pytest.mark.parametrize(
    ("line", "right", "slip"),
    [
        ("Sum(i^2, (i, 1, N)) = N*(N + 1)*{}/6", "(2*N + 1)", "(2*N - 1)"),
        ("Sum(q^i, (i, 0, N)) = (q^{} - 1)/(q - 1)", "(N + 1)", "N"),
        ("Sum(1/(i*(i + 1)), (i, 1, N)) = N/{}", "(N + 1)", "(N + 2)"),
        ("Sum(f(i)*g(N - i), (i, 0, N)) = Sum(g(i)*f(N - i), (i, {}, N))", "0", "1"),
        (
            "Sum(i*(p(i) - p(i + 1)), (i, 0, N)) = Sum(p(i), (i, {}, N)) - N*p(N + 1)",
            "1",
            "0",
        ),
        (
            "Sum(f(i)*g(j), (j, i, N), (i, 1, N)) = Sum(g(j)*Sum(f(i), (i, 1, {})), (j, 1, N))",
            "j",
            "j - 1",
        ),
        (
            "Sum(f(i, j), (j, 1, K), (i, 1, N)) = Sum({}, (i, 1, N), (j, 1, K))",
            "f(i, j)",
            "f(j, j)",
        ),
        ("Derivative(Sum(f(i)*k^i, (i, 1, N)), k) = Sum(i*f(i)*k^{}, (i, 1, N))", "(i - 1)", "i"),
        ("Sum(f(i), (i, 1, N))^2 <= {}*Sum(f(i)^2, (i, 1, N))", "N", "1"),
        ("Sum(p(i), (i, 0, N)) <= {}", "N + 1", "N"),
        ("Sum(w(i)*(1 - k), (i, 1, N)) = 1 - {} | Sum(w(i), (i, 1, N)) = 1", "k", "N*k"),
    ],
)
def test_a_true_claim_is_proved_and_a_slip_in_it_is_refuted(line, right, slip):
    assert verdict(line.format(right)).status == "proved"
    assert verdict(line.format(slip)).status == "refuted"


def test_sums_are_compared_term_by_term_where_the_weights_have_a_sign():
    line = "Sum(w(i)*f(i), (i, 0, N)) <= Sum(w(i)*g(i), (i, 0, N)) | f(x) <= g(x)"
    assert "term by term" in str(verdict(f"{line} | w(x) >= 0"))
    assert not verdict(line)


def test_an_infinite_sum_is_the_limit_of_a_closed_form():
    assert verdict("Sum(i*k^i, (i, 0, oo)) = k/(1 - k)^2 | 0 < k < 1")
    assert not verdict("Sum(i*k^i, (i, 0, oo)) = k/(1 - k)^2 | k > 1")
    assert "infinite sum" in verdict("Sum(1/i^2, (i, 1, oo)) = 2").reason


def test_what_the_limits_need_is_printed():
    assert verdict("Sum(1, (i, 5, N)) = N - 4").conditions == ("N ≥ 5", "N is a whole number")


@pytest.mark.parametrize(
    "line",
    [
        "Sum(p(i), (i, 1, N)) > 0 | N >= 0",  # It may be empty.
        "Sum(i^2, (i, 1, N)) >= 1 | N >= 0",
        "Sum(p(i)*(N - i)^k, (i, 1, N - 1)) > 0 | k > 0 | N >= 1",
        "Sum(f(i)*(i - 1)/(i - 1), (i, 1, N)) = Sum(f(i), (i, 1, N))",
        "Sum(1/(i - 3) - 1/(i - 4), (i, 1, N)) = 1/(N - 3) + 1/3 | N > 5",
        "Sum(2^i, (i, 0, N/2)) = 2^(N/2 + 1) - 1",
        "Subs(Sum(2^i, (i, 0, M)), N, -3) < 0 | M = N",
        "Derivative(Sum(1, (i, 1, M)), N) = 1 | M = N",
        "Integral(Sum(1, (i, 1, x)), (x, 0, 2)) = 2",
        "g(-3) < 0 | g(N) = Sum(2^i, (i, 0, N))",
        "g(1/2) = 2^(3/2) - 1 | g(N) = Sum(2^i, (i, 0, N))",
        "Sum(b, (b, 0, N)) > 0",
    ],
)
def test_nothing_is_proved_of_a_sum_where_it_has_no_meaning_or_is_empty(line):
    assert not verdict(line)


@pytest.mark.parametrize(
    "line",
    [
        "H*Sum(i, (i, 1, N)) = Sum(i*H, (i, 1, N)) | H = f(i)",
        "Sum(g(0)*p(i), (i, 1, N)) = Sum(p(i)^2, (i, 1, N)) | g(x) = p(i) + x",
        "Sum(b, (r, 1, 2)) = 2*b",
    ],
)
def test_an_index_may_not_also_act_out_of_sight(line):
    with pytest.raises(InputError, match="the index of a sum, and a parameter"):
        verdict(line)


def test_the_checker_takes_no_antidifference_on_trust():
    true, false = (statement(f"Sum(i, (i, 1, N)) = N*(N + {k})/2") for k in (1, 3))
    leaf = certificate_for(true, prove(true)[-1])
    assert check(true, leaf).cases
    index = Term.of(Variable(1))
    wrong = {key: x._replace(term=x.term + index) for key, x in leaf.antidifferences.items()}
    with pytest.raises(Refusal, match="not the term of the sum"):
        check(false, replace(leaf, antidifferences=wrong))


def test_sums_of_random_terms_agree_with_those_terms_added_up():
    """Each sum to N is put against its first and last terms and the rest, shifted."""
    chance = random.Random(7)
    factors = ["i", "f(i)", "f(i + 1)", "2^i", "g(N - i)", "Sum(g(j), (j, 0, i))"]
    for _ in range(6):
        term = "*".join(chance.sample(factors, 2))
        rest = f"Sum(Subs({term}, i, k + 1), (k, 0, N - 2))"
        claim = f"Sum({term}, (i, 0, N)) = Subs({term}, i, 0) + {rest}"
        assert verify(f"{claim} + Subs({term}, i, N)", "N >= 1"), term
        assert not verify(f"{claim} + Subs({term}, i, N - 1)", "N >= 1"), term


def test_a_divisor_leaves_a_sum_that_may_be_empty_only_if_it_is_not_zero():
    claim = "Sum(f(i + 2)/(N*(i + 1)), (i, 1, N)) = q"
    given = "Sum(f(i + 2)/(i + 1), (i, 1, N)) = q*N"
    assert "N ≠ 0" in verify(claim, [given, "N >= 0"]).conditions
    assert "N ≠ 0" not in verify(claim, [given, "N >= 1"]).conditions
