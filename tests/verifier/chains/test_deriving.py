import pickle

import pytest
import sympy

import lotka
from lotka import InputError, derive
from lotka.verifier.chains.guessing import Question

k, r, x, A_0, A_r, R0, V = sympy.symbols("k r x A_0 A_r R0 V")
e, mu, p = map(sympy.Function, ("e", "mu", "p"))


@pytest.mark.parametrize(
    ("expression", "assuming", "expected"),
    [
        ("Derivative(r, k)", ["m(a) = k*f(a)"], 1 / (A_r * k)),
        ("Derivative(R0, k)", ["mu(a) = f(a) + k"], -A_0 * R0),
        ("Derivative(e(x), x)", [], e(x) * mu(x) - 1),
        ("Integral(d(a)*e(a), (a, 0, oo))", [], sympy.Symbol("e_dagger")),
        ("Integral(exp(-k*a), (a, 0, x))", [], (1 - sympy.exp(-k * x)) / k),
        ("e0", "mu(a) = k", 1 / k),
    ],
)
def test_textbook_results_are_found_in_their_usual_names(expression, assuming, expected):
    found = derive(expression, assuming)
    assert (found.result, found.status) == (expected, "proved")


def test_a_series_uses_a_name_that_the_user_defined():
    variance = "V = Integral((a - A_0)^2*phi(a), (a, 0, beta))/R0"
    found = derive("log(R0)", variance, small="r", order=3)
    assert found.result == A_0 * r - V * r**2 / 2
    assert found.links[0].error.text == "O(r^3)"


def test_a_series_may_start_with_a_pole():
    assert derive("1/(exp(k) - 1)", small="k").result == 1 / k - sympy.S.Half + k / 12


@pytest.mark.parametrize(
    "expression", ["Derivative(f(2*k), k)", "Integral(exp(a), (a, 0, 1))", "Derivative(k*e, k)"]
)
def test_the_result_reads_back(expression):
    found = derive(expression)
    assert found.result is not None
    assert lotka.verify(f"{expression} = {found.result}")


def test_an_answer_that_differs_by_case_is_right_in_each():
    result = derive("Integral(Abs(a - k), (a, 0, 1))").result
    assert [4 * result.subs(k, sympy.Rational(n, 2)) for n in (-2, 0, 1, 2, 4)] == [6, 2, 1, 2, 6]


def test_the_result_is_not_renamed_a_second_time():
    found = derive(r"\int_x^\infty \mu(a) S(a) p\,da", notation={"S": "l", "p": "k"})
    assert found.result == k * p(x)


def test_a_wrong_guess_is_never_given(monkeypatch):
    monkeypatch.setattr(Question, "guesses", lambda self: iter([3 * k]))
    found = derive("Derivative(k^2, k)")
    assert (found.status, found.result, found.links) == ("unproved", None, ())
    assert "No result was proved" in str(found)


def test_what_has_no_value_has_no_result_and_says_why():
    found = derive("1/(k - k)")
    assert (bool(found), found.result) == (False, None)
    assert "divides by zero" in found.title


def test_a_found_derivation_can_be_stored_and_continued():
    found = pickle.loads(pickle.dumps(derive("Derivative(k^2, k)")))
    assert found.result == 2 * k
    assert found.step("k + k")
    assert found.step("k").result is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": 3}, "Name the small quantity"),
        ({"small": "r", "order": 7}, "from 1 to 6"),
        ({"small": "2*r"}, "one name"),
    ],
)
def test_a_bad_request_for_a_series_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        derive("R0", **options)
