"""A counterexample meets its hypotheses exactly, and not only to the digits."""

import pytest
import sympy

import lotka
from lotka.verifier.budget import Budget
from lotka.verifier.judgement import search
from lotka.verifier.refuter.confirmation import is_confirmed, meets_conditions
from lotka.verifier.refuter.counterexamples import invent
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse


def test_an_equation_that_holds_only_to_forty_digits_is_not_met():
    parsed = parse(["k = 0"], ["3*k + 1 = exp(1)"])
    case = invent(Statement(*parsed.formulas, parsed.assumptions), 0, Budget(100_000))
    assert case.solved
    assert is_confirmed(case)
    case.values[sympy.Symbol("k")] += sympy.Rational(1, 10**40)
    assert not is_confirmed(case)


@pytest.mark.parametrize(
    ("claim", "met", "broken"),
    [
        ("Integral(p(a)*exp(-k*a), (a, 0, oo)) = e0 + O(k)", "mu(a) = a", "mu(a) = 3/(50 + a)"),
        ("Integral(a*p(a), (a, 0, oo)) > 0", "mu(a) = 0.1", "mu(a) = 2/(50 + a)"),
        ("f(k) = f(0) + O(k)", "f(x) = x", "f(x) = Piecewise((1, x > 0), (0, True))"),
    ],
)
def test_a_case_must_meet_the_conditions_of_convergence_and_smoothness(claim, met, broken):
    theorem = search(Statement.of(parse([claim]).formulas[0], ()), sparingly=False).theorem

    def case_with(formula):
        parsed = parse(["0 = 0"], [formula])
        return invent(Statement(*parsed.formulas, parsed.assumptions), 2, Budget(100_000))

    assert meets_conditions(case_with(met), theorem)
    assert not meets_conditions(case_with(broken), theorem)


def test_a_series_of_zeros_has_a_value_whatever_its_ratio():
    assert lotka.verify("Sum(k*2^i, (i, 0, oo)) = 0", assuming="k = 0")
    assert lotka.verify("Sum(k*2^i, (i, 0, oo)) = 0", assuming="k = 1").status == "undefined"


@pytest.mark.parametrize(
    ("claim", "schedule"),
    [
        ("mu(0) >= 0", "mu(a) = 2*sign(a) - 1"),
        ("mu(0) > 0", "mu(a) = Piecewise((-1, Eq(a, 7)), (1, True))"),
        ("n(0) = 5", "n(a) = (2*sign(a) - 1)*exp(-a)"),
    ],
)
def test_a_schedule_that_is_negative_at_one_age_is_no_model(claim, schedule):
    verdict = lotka.verify(claim, schedule)
    assert (verdict.counterexample, verdict.example) == (None, None)


def test_a_schedule_that_switches_between_valid_values_is_a_model():
    assert lotka.verify("e0 = 3", "mu(a) = h(a) + k*Heaviside(a - 60)").status == "refuted"


@pytest.mark.parametrize("second", ["f(x) = Abs(x)", "Abs(x) = f(x)"])
def test_two_formulas_for_one_function_must_both_hold_at_every_value(second):
    verdict = lotka.verify("f(-1) = -1", ["f(x) = x", second])
    assert (verdict.counterexample, verdict.example) == (None, None)


@pytest.mark.parametrize(
    ("claim", "assuming"),
    [
        ("k >= sin(k)", ["sqrt(k)^2 < 1"]),
        ("k >= sin(k)", ["exp(log(k)) < 1"]),
        ("z = 1", ["H = 1/(1 + 1/k)", "k = 0"]),
        ("n(20) > 0", ["n(x) = exp(-x)*sqrt(x - 10)^4"]),
        ("e0 = 1", ["mu(x) = exp(log(x - 10)) + 10"]),
        ("mu(2) = 1", ["mu(x) = (x - 1)/(x - 1)"]),
    ],
)
def test_a_formula_that_has_a_value_only_once_simplified_meets_no_hypothesis(claim, assuming):
    verdict = lotka.verify(claim, assuming)
    assert (verdict.counterexample, verdict.example) == (None, None)


def test_a_model_must_make_r_whole_if_a_side_condition_says_that_it_is():
    verdict = lotka.verify("Sum(1, (i, 1, r)) = r", ["R0 > 1", "R0 < 10", "alpha > 10"])
    assert "r is a whole number" in verdict.conditions
    assert verdict.example is None
    assert "no model" in verdict.reason


def test_a_counterexample_gives_the_number_of_terms_that_was_fixed_to_solve_an_equation():
    values = lotka.verify("N = 7", "Sum(k, (i, 1, N)) = 1").counterexample.values
    assert sympy.S(values["N"]) * sympy.S(values["k"]) == 1


def test_a_name_that_means_every_value_in_a_definition_is_not_fixed_there_as_a_count():
    verdict = lotka.verify("f(3) = g(3) + N", ["Sum(k, (i, 1, N)) = 1", "f(N) = g(N)"])
    assert verdict.counterexample is None
    assert verdict.parameters["N"] == "a real parameter"
    assert "N as every value in f(N) = g(N)" in verdict.readings


def test_a_chain_is_not_refuted_by_a_fraction_of_a_term():
    assert lotka.verify("Sum(1, (i, 1, N)) = N <= N^2").status != "refuted"
    assert lotka.verify("Sum(1, (i, 1, N)) = N >= N^2").status == "refuted"


@pytest.mark.parametrize(
    "line",
    [
        "p(3) = exp(-3) | p(a) = Piecewise((1/2, a^2 == 9), (exp(-a), True))",
        "e0 = 2 | p(a) = exp(-a)*sign(a - 3)^2",
        "P = 1 | mu(a) = Piecewise((2, a == 3), (1/2, True)) | n(x) = exp(-x)*(1 - mu(x))",
        "e0 = 2 | mu(a) = Subs(Piecewise((-1, t == 3), (1, True)), t, a)",
    ],
)
def test_a_schedule_that_is_invalid_at_one_age_gives_no_counterexample(line):
    claim, *assuming = line.split(" | ")
    assert lotka.verify(claim, assuming).status != "refuted"


@pytest.mark.parametrize(
    "survival", ["Piecewise((1 - a/100, a < 100), (0, True))", "(1 - a/100)*Heaviside(100 - a)"]
)
def test_a_survival_whose_pieces_meet_gives_a_counterexample(survival):
    assert lotka.verify("e0 = 60", f"p(a) = {survival}").status == "refuted"
