"""A verdict says all that it rests on, and leaves a claim with two meanings unproved."""

import pytest

from lotka import Derivation, InputError, verify
from lotka.verifier.refuter.refutation import example_of
from lotka.verifier.statement.parsing import parse

NO_MODEL = "no model that meets the hypotheses was found"


@pytest.mark.parametrize(
    ("claim", "assuming"),
    [
        ("Derivative(k*r, k) = r", ["k = 2*j", "mu(a) = j"]),
        ("Derivative(k*R0, k) = R0", ["k = r"]),
        ("Derivative(log(k)/r, k) = 1/(k*r)", ["k = R0"]),
        ("Derivative(k*j, k) = j", ["k = r", "mu(a) = j"]),
        ("Derivative(k*beta, k) = beta", ["k = 2*beta"]),
        ("Derivative(k*z, k) = z", ["k = 2*j", "exp(j) = exp(z)"]),
    ],
)
def test_a_defined_name_does_not_vary_without_what_moves_with_it(claim, assuming):
    verdict = verify(claim, assuming)
    assert verdict.status == "unproved"
    assert "cannot vary alone" in verdict.reason


def test_a_definition_that_names_the_point_is_said_to():
    verdict = verify("Derivative(Integral(exp(-k*a)*phi(a), (a, 0, beta)), k) = -A_r", "k = r")
    assert verdict
    assert "k as varying alone, from the point at which k = r" in verdict.readings


@pytest.mark.parametrize("second", ["m(a) = g(a) + 1", "g(a) + 1 = m(a)", "m(a) - g(a) = 1"])
def test_a_second_equation_for_fertility_speaks_of_the_fertile_ages(second):
    assert not verify("g(beta + 1) = -1", ["m(a) = 0.1", second])


def test_a_function_defined_by_fertility_is_said_to_be_so_at_every_age():
    verdict = verify("g(beta + 1) = -1", ["m(a) = 0.1", "g(a) = m(a) - 1"])
    assert verdict
    assert "a as every value in g(a) = m(a) - 1" in verdict.readings


@pytest.mark.parametrize("equation", ["Derivative(f(x), x) = 0", "x*Derivative(f(x), x) = 0"])
def test_the_solution_of_a_differential_equation_is_said_to_be_continuous(equation):
    assert "f is continuous" in verify("f(2) = f(1)", equation).conditions


@pytest.mark.parametrize(
    "claim",
    [
        "Abs(k)*sqrt(A_0 - beta)^2 = Abs(k)*(A_0 - beta)",
        "(sin(2*x) - 2*sin(x)*cos(x))/(sin(2*x) - 2*sin(x)*cos(x)) = 1",
    ],
)
def test_conditions_that_nothing_meets_are_remarked_on(claim):
    verdict = verify(claim)
    assert NO_MODEL in verdict.reason
    assert verdict.example is None


@pytest.mark.parametrize("claim", ["r/r = 1", "f(x)/f(x) = 1", "(1 - p(x))/(1 - p(x)) = 1"])
def test_a_model_is_shown_for_a_divisor_that_is_not_zero(claim):
    verdict = verify(claim)
    assert verdict.example
    assert not verdict.reason


def test_no_proof_rests_on_a_sign_over_a_range_that_is_denied_at_one_age():
    side = "Integral(log(f({0})), ({0}, 0, 1)) + log(-f(1/2))"
    assert verify(f"{side.format('a')} = {side.format('x')}").status == "unproved"


def test_conditions_over_a_range_are_said_to_be_untested():
    side = "Integral(log(f({0})), ({0}, 0, 1)) + log(-f(2))"
    verdict = verify(f"{side.format('a')} = {side.format('x')}")
    assert verdict
    assert "no model" in verdict.reason


@pytest.mark.parametrize("equation", ["g(x) + k = f(x) + 1", "f(x) + 1 = g(x) + k"])
def test_neither_function_follows_a_parameter_if_neither_stands_alone(equation):
    verdict = verify("Derivative(f(1), k) = 0", equation)
    assert verdict.status == "unproved"
    assert "cannot vary alone" in verdict.reason


def test_a_name_for_the_hazard_at_an_age_gives_no_counterexample():
    verdict = verify("e0 = 1/k", "k = mu(x)")
    assert verdict.status == "unproved"
    assert "one age or every age" in verdict.reason


@pytest.mark.parametrize(
    ("claim", "assuming"),
    [
        ("Derivative(n(0), k) = 0", ["n(x) = exp(-x) + p(x)*n(1)", "mu(a) = k"]),
        ("Derivative(f(0), k) = 0", ["f(x) = 1 + p(x)*f(1)", "mu(a) = k"]),
        ("Derivative(mu(1), k) = mu(1)", ["Derivative(mu(x), x) = k*mu(1)"]),
    ],
)
def test_a_value_that_its_own_equation_ties_to_a_parameter_is_not_held_fixed(claim, assuming):
    assert verify(claim, assuming).status == "unproved"


def test_an_age_in_one_link_of_a_chain_is_said_to_be_an_age():
    assert "x as an age" in str(verify("(x + 1)^2 - 2*x - 1 = x^2 = x*Abs(x) + f(x) - f(x)"))


@pytest.mark.parametrize("schedule", ["mu(a) = h(a) + r", "m(a) = exp(r*a)*f(a)"])
def test_a_limit_in_r_is_unproved_if_r_stands_in_a_schedule(schedule):
    assert verify("Limit(R0, r, 0) = 1", schedule).status == "unproved"


@pytest.mark.parametrize(
    ("claim", "assuming", "status"),
    [
        ("mu(x) = k", ["l(a) = exp(-k*a)", "k > 0"], "proved"),
        ("e0 = k", ["l(a) = exp(-k*a)", "k > 0"], "refuted"),
        ("l(3) = 6", ["l(x) = 2*x"], "proved"),
        ("l(x) = p(x)", ["l(x) = exp(-x)"], "refuted"),
        ("Integral(l(a), (a, 0, oo)) = 1000*e0", ["l(x) = 1000*p(x)"], "proved"),
    ],
)
def test_a_formula_for_l_is_one_for_survival_if_nothing_else_gives_that(claim, assuming, status):
    assert verify(claim, assuming).status == status


def test_a_formula_for_e_refutes_nothing_about_the_life_table():
    verdict = verify("mu(x) = 1/A", ["e(x) = A", "A > 0"])
    assert verdict.status == "unproved"
    assert "If you mean remaining life expectancy" in verdict.reason


@pytest.mark.parametrize(
    ("claim", "assuming", "status"),
    [
        ("f(2) = 1/2", ["mu(a) = k", "f(x) = Subs(e0, k, x)"], "proved"),
        ("f(2) = f(3)", ["mu(a) = k", "f(x) = Subs(e0, k, x)"], "refuted"),
        ("f(x) = b", ["f(x) = Subs(b, r, x)"], "refuted"),
        ("e0 = 1/k", ["g = k", "mu(a) = Subs(g, k, 2)", "k > 0"], "refuted"),
        ("F(t) = F(0)", ["g = k^2", "Derivative(F(t), t) = Subs(g, k, 0)"], "proved"),
        ("Sum(Subs(b, r, 0)/2^i, (i, 0, oo)) = 2*b", [], "refuted"),
        ("Sum(Derivative(g, N)/2^i, (i, N, oo)) = 0", ["g = N^2"], "refuted"),
    ],
)
def test_a_parameter_varies_inside_definitions_wherever_it_is_varied(claim, assuming, status):
    assert verify(claim, assuming).status == status


def test_a_counterexample_reads_a_definition_that_varies_a_parameter_as_the_checker_does():
    verdict = verify("sin(2*H) = 2*sin(4)*cos(4)", ["g = k^2", "H = Subs(g, k, 2)"])
    assert verdict.status == "proved" or verdict.agreement


@pytest.mark.parametrize(
    "assuming",
    [
        ["f(x) > 0", "Integral(f(a), (a, 0, oo)) = 1"],
        ["n(x) = u(x)*c_r(x)"],
        ["p(a) = Max(1 - a/w, 0)^k", "w > 0", "k > 0"],
    ],
)
def test_a_model_is_found_for_the_usual_kinds_of_hypothesis(assuming):
    assert example_of(parse(["0 = 0"], assuming).assumptions, frozenset())


def test_a_variable_may_have_the_name_of_a_function_of_the_notation():
    assert verify("F(1) = 3", "F(z) = Subs(c*z, c, 3)")


def test_the_convention_for_entropy_is_printed():
    assert "u·log u is 0 where u is" in verify("Limit(k*log(k), t, oo) = 0", "k = 0").standing


def test_a_derivation_says_when_no_model_meets_its_hypotheses():
    empty = Derivation("Late births", "Abs(A_0 - beta)", assuming=["A_0 > beta"]).step("A_0 - beta")
    assert "For link 1, no model that meets the hypotheses was found" in str(empty)


@pytest.mark.parametrize(
    ("claim", "assuming"),
    [
        ("mu(0) = 1", ["mu(a) = exp(-a)"]),
        ("exp(log(x - exp(y))) + exp(y) = x = y - exp(log(y - x))", []),
    ],
)
def test_a_model_meets_the_standing_assumptions_and_the_conditions_of_every_link(claim, assuming):
    assert "may be true of none" in verify(claim, assuming).reason


def test_the_links_of_a_chain_keep_their_order():
    assert verify("z + 2 > z + 1 > z").claim.text == "(z + 2 > z + 1) & (z + 1 > z)"


def test_a_name_that_a_chain_of_equations_makes_a_number_is_not_every_age():
    assert not verify("mu(w + 1) = 1/10", ["2 = z", "g(z) = w", "mu(w) = 1/10"])


@pytest.mark.parametrize(
    ("claim", "assuming", "said"),
    [
        ("e0 = 50", ["k = mu(x)", "k = 0.02"], "x as every value, in a hypothesis"),
        ("mu(1) = mu(2)", ["k = mu(x)", "k = z"], "x as every value, in a hypothesis"),
        ("f(y + 1) + g(0) = 3 + y", ["f(y) = 3", "g(x) = x + y"], "y as every value in f(y) = 3"),
    ],
)
def test_a_verdict_says_where_a_name_was_taken_at_every_value(claim, assuming, said):
    assert said in str(verify(claim, assuming))


def test_no_model_is_shown_for_a_reciprocal_that_would_be_zero():
    assert "may be true of none" in verify("f(10) = 1/5", "1/f(x) = x - 5").reason


def test_the_order_of_an_error_is_not_taken_for_a_function():
    with pytest.raises(InputError, match="not in an assumption"):
        verify("f(k) = g(k)", ["f(k) = 1 + O(k^2)", "g(k) = 1 + O(k^2)"])


def test_a_condition_keeps_a_moving_value_apart_from_the_fixed_one():
    slope = "g(x, y) = Derivative(Integral(exp(-(x - y)*a)*f(a), (a, 0, oo)), x)"
    verdict = verify("g(x, x) = -Integral(a*f(a), (a, 0, oo))", slope)
    uniform = [each for each in verdict.conditions if "uniformly" in each]
    assert uniform
    assert all("exp(" in each and each.endswith("for z near x") for each in uniform)


def test_convergence_over_a_range_is_not_dropped_for_that_near_a_point():
    laplace = "Integral(exp(-k*a)*f(a), (a, 0, oo))"
    both = f"Derivative({laplace}, k) + Integral(g(y)*{laplace.replace('k', 'y')}, (y, 0, 1))"
    conditions = verify(f"{both} = {both}").conditions
    assert any(each.endswith("converges for y between 0 and 1") for each in conditions)


def test_conditions_of_opposite_cases_say_which_case():
    conditions = verify("exp(log(y*sign(x))) = y*sign(x)").conditions
    assert {*conditions} == {"x ≠ 0", "y > 0, if x > 0", "y < 0, if x < 0"}


def test_an_age_may_stand_under_a_derivative_in_a_hypothesis():
    assert verify("e0 > 0", ["Derivative(mu(x), k) > 0", "mu(a) = k*f(a)"])


@pytest.mark.parametrize("naming", ["z = e0", "e0 = z", "z = w", "w = z"])
def test_a_name_is_one_number_on_either_side_of_an_equation(naming):
    assert verify("f(3) = 1", ["f(z) = 1", naming]).status == "refuted"


def test_two_functions_that_are_set_equal_refute_nothing_by_their_order():
    assert verify("Derivative(f(x), k) = 0", "f(x) = g(x, k)").status == "unproved"


def test_an_assumption_that_acts_only_through_a_standing_one_is_printed():
    found = verify("k > 0", ["n(a) = exp(-(k + f(beta + 1))*a)", "m(a) = f(a)", "P > 1"])
    assert found.status == "proved"
    assert "m(a) = f(a)" in found.hypotheses
    assert "f is 0 outside the fertile ages, as m is" in found.conditions


def test_an_assumption_is_left_out_of_the_printout_only_if_the_proof_holds_without_it(monkeypatch):
    claim, assuming = "H = 2*k", ("H = k + w", "w = k", "z > 1")
    assert verify(claim, assuming).hypotheses == assuming[:2]
    monkeypatch.setattr("lotka.verifier.recital.assumptions_used", lambda theorem: ())
    assert verify(claim, assuming).hypotheses == assuming


def test_a_counterexample_gives_the_value_of_a_number_that_stands_as_an_argument():
    assert "y" in verify("f(2) = 1", ["f(y) = 1", "y = y^2"]).counterexample.values


def test_a_condition_that_two_cases_need_is_printed_once():
    conditions = verify("Derivative(m(y), y) = 0", "m(a) = 1").conditions
    assert sum("alpha" in each.split(", if")[0] for each in conditions) == 1


@pytest.mark.parametrize("hazard", ["mu(a) = h(a, k)", "h(a, k) = mu(a)"])
def test_a_schedule_is_given_by_a_function_with_a_parameter_on_either_side(hazard):
    assert verify("mu(3) = h(3, k)", hazard).status == "proved"
    assert verify("h(3, 1) = h(3, 2)", hazard).status != "proved"


@pytest.mark.parametrize(
    ("claim", "assuming", "condition"),
    [
        ("mu(10) > 0", ["Derivative(p(x), x) < 0"], "mu is smooth"),
        (
            "f(1) = g(1)",
            ["F(x) = Integral(f(a), (a, 0, x))", "Derivative(F(x), x) = g(x)"],
            "f is smooth",
        ),
    ],
)
def test_a_hypothesis_on_a_derivative_is_not_used_at_a_jump(claim, assuming, condition):
    assert condition in verify(claim, assuming).conditions


def test_a_derivative_by_the_last_fertile_age_is_taken_from_within_or_not_at_all():
    within = verify("Derivative(Integral(phi(a), (a, alpha, beta)), beta) = phi(beta)")
    assert within.status == "proved"
    assert "any derivative by beta as taken from within the fertile ages" in within.readings
    assert "m is smooth within the fertile ages, up to and including beta" in within.conditions
    outwards = "Derivative(Integral(m(a), (a, alpha, k - beta)), beta) = -m(k - beta)"
    assert verify(outwards, "k = 2*beta").status == "unproved"


def test_a_verdict_that_found_no_model_prints_every_assumption():
    assuming = ("k > 1", "mu(a) = exp(-a)")
    assert verify("k > 0", assuming).hypotheses == assuming


def test_life_may_end_before_the_fertile_ages_do_but_not_before_they_begin():
    de_moivre = ["p(a) = Max(1 - a/40, 0)", "m(a) = 1/10", "beta = 50"]
    assert verify("R0 = 25/32", [*de_moivre, "alpha = 15"]).status == "proved"
    assert verify("R0 = 0", [*de_moivre, "alpha = 45"]).status == "undefined"


def test_u_log_u_is_zero_over_a_range_where_u_is_but_has_no_value_at_a_point():
    assert verify("Integral(f(a)*log(f(a)), (a, 0, 1)) = 0", "f(a) = 0").status == "proved"
    assert verify("f(0) = 0", "f(x) = x*log(x)").status == "undefined"


def test_a_contradiction_says_that_the_fertile_ages_take_in_the_whole_formula():
    verdict = verify("R0 > 0", ["m(a) = Piecewise((0.1, 15 <= a < 50), (0, True))", "m(a) > 0"])
    assert verdict.status == "undefined"
    assert verdict.conditions[0].startswith("alpha ≤ 15 and beta ≥ 50")


def test_an_integral_over_a_range_that_may_be_empty_is_not_called_undefined():
    claim = "Integral(sqrt(100 - a), (a, 100, x)) = 0"
    assert verify(claim, "x >= 100").status == "unproved"
    assert verify(claim, "x > 100").status == "undefined"


@pytest.mark.parametrize(
    ("claim", "left", "right"),
    [
        ("Q = P", "c(x)/c_r(x)", "k"),
        ("R0 = k*(beta - alpha)", "phi(a)", "k"),
        ("g(x, k) = g(x, 0)", "2*g(x, k)", "f(x)"),
        ("entropy = 1", "e0", "e_dagger"),
        ("r = 0", "b", "death_rate"),
        ("k >= 0", "k", "GRR"),
        ("f(1) = p(1)", "f(x)", "l(x)"),
        ("e(1) >= 0", "e(0)", "e(x)"),
        ("phi(1) = d(1)", "d(x)", "phi(x)"),
    ],
)
def test_what_is_proved_is_not_refuted_when_an_assumption_is_turned_round(claim, left, right):
    assert verify(claim, f"{left} = {right}").status == "proved"
    assert verify(claim, f"{right} = {left}").status == "unproved"


def test_a_schedule_that_stands_alone_on_the_right_is_what_is_defined():
    assert verify("Derivative(r, j) = -1", "h(a, k) + j = mu(a)").status == "proved"


def test_no_reading_uses_a_name_in_two_senses():
    readings = verify("entropy > 0", ["mu(a) = 0.02", "e_dagger = 100"]).readings
    assert "entropy as life table entropy" in readings
    taken = verify("entropy < e_dagger/e0", ["mu(a) = 0.02", "e_dagger = 100"]).readings
    assert "e_dagger as a number of your own, and not as life disparity" in taken


def test_a_reciprocal_logarithm_is_no_pole():
    assert verify("Integral(1/(a*log(a)^2), (a, 0, 1/2)) = 1/log(2)").status != "undefined"


@pytest.mark.parametrize(
    ("claim", "assuming", "meant"),
    [
        ("k = 1", ["y = f(y)", "f(x) = k*x"], "f(y) = y"),
        ("n(beta + 1) = 0", ["m(a) = n(a)"], "n(a) = m(a)"),
        ("f(1) + g(1) = 2", ["y = g(y)", "y = f(y)"], "f(y) = y and g(y) = y"),
        ("f(1) = 1", [*(f"A{i} = B{i}" for i in range(1, 9)), "y = f(y)", "g(y) = 1"], "f(y) = y"),
        (
            "GRR = 3.3",
            ["m(a) = 0.1", "m(a) = Piecewise((0.1, 15 <= a <= 48), (0, True))"],
            "0.1 = m(a)",
        ),
    ],
)
def test_a_claim_that_holds_with_an_equation_turned_round_is_not_refuted(claim, assuming, meant):
    verdict = verify(claim, assuming)
    assert verdict.status == "unproved"
    assert verdict.reason.endswith(f"holds if you mean {meant}")


def test_a_differential_equation_is_solved_for_the_function_whose_derivative_it_gives():
    claim = "N(t) = N(0)*p(t)^k"
    assert verify(claim, "Derivative(N(t), t) = -k*mu(t)*N(t)").status == "proved"
    either = "k*Derivative(M(t), t) = Derivative(N(t), t)"
    assert verify("Derivative(N(t), k) = 0", either).status == "unproved"


def test_a_verdict_says_which_schedule_follows_a_parameter_and_how():
    solved = verify("Derivative(mu(1), k) = 0", "mu(x)*n(x) = k*exp(-x)")
    assert "n as what follows k in mu(x)*n(x) = k*exp(-x)" in solved.readings
    level = verify("Derivative(p(0), A) = 1", "p(x) = A*exp(-k*x)")
    assert "p as keeping its formula as A varies, even if p(0) changes" in level.readings


def test_an_assumption_may_give_a_function_a_value_where_its_formula_has_none():
    sinc = ["f(x) = sin(x)/x", "f(0) = 1"]
    assert verify("f(1) = sin(1)", sinc).status == "proved"
    assert verify("f(0) = 1", sinc).status == "unproved"
