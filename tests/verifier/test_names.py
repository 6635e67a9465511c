"""The field's names in claims, and how a verdict reports them."""

import pickle

import pytest

import lotka
from lotka import verify


@pytest.mark.parametrize(
    "line",
    [
        "Integral(e^(-r*a)*l(a)*m(a), (a, alpha, beta)) = 1",
        "Derivative(e(x), x) = mu(x)*e(x) - 1",
        "Gamma(k + 1) = k*Gamma(k) | k > 0",
        "e_dagger = Integral(d(x)*e(x), (x, 0, oo))",
        "gini = 1/2 | mu(a) = k",
        "death_rate = Integral(c_r(x)*mu(x), (x, 0, oo))",
        "e(3) = 6 | e(x) = 2*x",
    ],
)
def test_a_claim_in_the_fields_names_is_proved_and_shown_as_typed(line):
    claim, *assuming = line.split(" | ")
    verdict = verify(claim, assuming)
    assert verdict.status == "proved"
    assert "p(" not in verdict.claim.text.replace("exp(", "")


def test_a_name_that_is_given_a_value_is_the_users_own():
    assert verify("e_dagger + d = 10", e_dagger=6, d=4)


def test_every_verdict_says_how_each_name_was_read():
    verdict = verify("b*l(x) = k")
    assert verdict.readings == ("b as birth rate", "l(x) as survival, p(x)")
    assert all(words in str(verdict) for words in (*verdict.readings, "k as a real parameter"))


@pytest.mark.parametrize("claim", ["entropi = 1", "Gama(k) = 1"])
def test_a_near_miss_gets_a_suggestion(claim):
    with pytest.raises(lotka.InputError, match="Did you mean"):
        verify(claim)


def test_a_definition_that_depends_on_itself_is_refused_with_a_remedy_that_works():
    claim, assuming = "Derivative(log(mu(x)), x) = b", ["mu(x) = A*exp(b*x)", "A > 0"]
    with pytest.raises(lotka.InputError, match=r"birth rate.*notation=\{\"b\": \"B\"\}"):
        verify(claim, assuming)
    assert verify(claim, assuming, notation={"b": "B"})


def test_a_derivation_keeps_its_notation_in_a_pickle():
    chain = lotka.Derivation("Survival", "S(0)", notation={"S": "l"}).step("1")
    assert pickle.loads(pickle.dumps(chain)).step("2 - S(0)").status == "proved"


def test_a_name_for_the_root_of_a_quantity_is_evaluated_by_the_model():
    notation = ["w(x) = 2*x", "sigma = sqrt(e0^2)", "K = e0^2"]
    assert verify("w(K) = 2*sigma^2", notation).status != "refuted"
    assert verify("w(K) = 3*sigma^2", notation).status == "refuted"
