"""The backward search for signs, and the lemmas on limits, beta integrals and convolutions."""

import pytest

import lotka
from lotka.verifier.certificate import Change, Evident, HasValue, Leaf, Over, Plus, Refusal, Times
from lotka.verifier.checker.analysis import substitute
from lotka.verifier.checker.checking import check
from lotka.verifier.checker.constructors import exp
from lotka.verifier.checker.scope import Case, Scope
from lotka.verifier.judgement import search
from lotka.verifier.polynomials.atoms import ONE, ZERO, Exp, Log, Parameter, Term, Variable
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse
from lotka.verifier.statement.relations import POSITIVE

K, S = Term.of(Parameter("k")), Term.of(Variable(1))
RISING = "Derivative(mu(x), x) >= 0"
GOMPERTZ = "mu(a) = A*exp(B*a) | A > 0 | B > 0"
LOG_LOGISTIC = "p(a) = 1/(1 + (a/L)^k) | L > 0"


def statement(line):
    claim, *assuming = line.split(" | ")
    parsed = parse([claim], assuming)
    return Statement.of(*parsed.formulas, parsed.assumptions)


def is_proved(line):
    return search(statement(line), sparingly=False).theorem is not None


@pytest.mark.parametrize(
    ("template", "true", "false"),
    [
        (f"l(x + y) {{}} l(x)*l(y) | {RISING}", "<=", "<"),
        ("(1 + s*H)^(-1/s) {} exp(-H) | s > 0 | H >= 0", ">=", ">"),
        ("w*exp(j) + (1 - w)*exp(k) > 0 | 0 < w < {}", "1", "2"),
        (f"Limit(mu(x)*e(x), x, oo) = {{}} | {GOMPERTZ}", "1", "0"),
        ("Limit(log(1 + exp(k*x))/x, x, oo) = k | k {} 0", ">", "<"),
        ("Limit((1 + s*H)^(-1/s), s, 0) = {} | H > 0", "exp(-H)", "1"),
        (f"e0 = L*(pi/k)/sin(pi/k) | {LOG_LOGISTIC} | k {{}} 1", ">", "<"),
        ("Integral(a^j*(1 - a)^j, (a, 0, {})) = gamma(j + 1)^2/gamma(2*j + 2) | j > 0", "1", "1/2"),
        ("LambertW(k)*exp(LambertW(k)) = {} | k > 0", "k", "1"),
        (
            "Integral(a*f(a)*f(x - a), (a, 0, x)) = {}*Integral(f(a)*f(x - a), (a, 0, x))",
            "x/2",
            "x",
        ),
        ("entropy = {} | p(a) = Max(1 - a/w, 0) | w > beta", "1/2", "1"),
        (
            "Integral(f(t - a)*Integral(g(a - y)*h(y), (y, 0, a)), (a, 0, t)) = "
            "Integral(h(y)*Integral(f(t - y - z)*g(z), (z, 0, {})), (y, 0, t))",
            "t - y",
            "t",
        ),
        ("r < 0 | GRR {} 1", "<", ">"),
        ("{} < oo", "e0", "Integral(a*p(a), (a, 0, oo))"),
    ],
)
def test_a_true_claim_is_proved_and_its_false_neighbour_is_not(template, true, false):
    assert is_proved(template.format(true))
    assert not is_proved(template.format(false))


def test_a_convolution_of_any_sign_must_converge_absolutely():
    twice = "Integral(Integral(f(a)*f(t - a), (a, 0, t)), (t, 0, oo))"
    claim = f"{twice} = Integral(f(a), (a, 0, oo))^2"
    assert any("has a finite integral" in each for each in lotka.verify(claim).conditions)


@pytest.mark.parametrize(
    ("line", "shape"),
    [
        ("k + 1 >= 0", Plus((K, ONE))),
        ("k^2 > 0", Times((K, K))),
        ("k^2 >= 1 | k > 0", Over(ZERO, ONE, (ONE,), antiderivative=S * (K * K - 1))),
        ("1 = 0", Over(ZERO, ZERO, (S, -S))),
    ],
)
def test_the_checker_refuses_a_forged_shape(line, shape):
    with pytest.raises(Refusal):
        check(statement(line), Leaf((Evident(shape, ""),)))


@pytest.mark.parametrize(
    ("line", "change"),
    [
        ("Integral(1/(a - 1), (a, 0, 2)) = 0", Change.SYMMETRY),
        ("Integral(1/(1 + a), (a, 0, oo)) = gamma(1)", Change.EULER),
        ("sin(3*pi/2)*gamma(1/2)^2 = pi", Change.EULER),
        ("Limit(log(2 + 1/(1 + x))*(1 + 1/(1 + x)), x, oo) = 1/2", Change.NONE),
        ("exp(s)/s^2 = 1/s^2 + O(s)", Change.LOGARITHMS),
    ],
)
def test_the_checker_refuses_a_lemma_outside_its_premises(line, change):
    with pytest.raises(Refusal):
        check(statement(line), Leaf(change=change))


def test_a_sign_beside_a_point_needs_continuity_at_the_point():
    assert not is_proved("Limit(sign(1 - (x^2 + sin(x)^2)^(pi/4)/x^4), x, 0) = 1")
    assert not is_proved("Max(1, (x^2 + sin(x)^2)^k/x^4) = 1 + O(x^3) | k > 0 | k < 1")


def test_a_vanishing_power_does_not_hide_a_pole_beside_it():
    inner = Scope(Case(Leaf())).between(ZERO, None)
    inner.parent.assume(K, POSITIVE)
    base = S + S**2 + exp(inner, S) * S**2
    term = Term.product([(Exp(K * Log(base)), 1), (S.atom, -4)])
    with pytest.raises(Refusal):
        substitute(inner.parent, term, inner.variable, ZERO)
    assert not substitute(inner.parent, term * S**4, inner.variable, ZERO)


def test_an_inequality_may_use_that_its_own_divisor_is_not_zero():
    mean = "Integral(a*m(a), (a, 0, beta))/GRR"
    assert "≠ 0" in lotka.verify(f"A_0 <= {mean}").conditions[0]
    with pytest.raises(Refusal):
        check(statement("1/k > 0"), Leaf((HasValue(),)))


def test_a_limit_of_an_integral_over_ages_is_an_age_in_an_inequality():
    verdict = lotka.verify("Integral(l(a), (a, 0, x)) <= x")
    assert (verdict.status, verdict.parameters) == ("proved", {"x": "an age"})


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("Integral(exp(-k*a), (a, 0, oo)) = 1/k", "k > 0"),
        ("e0 = L*gamma(1 + 1/k) | p(a) = exp(-(a/L)^k)", "L > 0 and k > 0"),
        ("Limit(c_r(x)/c_0(x), x, oo) = 7", ""),
    ],
)
def test_an_unproved_claim_names_the_hypothesis_that_would_close_it(line, remedy):
    claim, *assuming = line.split(" | ")
    verdict = lotka.verify(claim, assuming)
    assert (verdict.status, verdict.remedy) == ("unproved", remedy)
    assert ("proved if" in str(verdict)) == bool(remedy)


def test_convergence_for_each_index_of_a_sum_that_may_be_empty_is_not_used_outside_it():
    claim = "Limit(x*Integral(f(a)/(1 + a^2), (a, x, oo)), x, oo) = 0"
    in_a_sum = "Sum(Integral(a*f(a)/(1 + a^2), (a, i, oo)), (i, 1, N)) <= 1 | N >= 0"
    assert not is_proved(f"{claim} | {in_a_sum}")
    assert is_proved(f"{claim} | Integral(a*f(a)/(1 + a^2), (a, 0, oo)) <= 1")


@pytest.mark.parametrize(
    "integrand",
    [
        "Integral(exp(-f(x)*a^2), (a, 0, oo))",
        "g(x^f(x)*log(x))",
        "Integral(exp(a)/(f(x) + a), (a, 0, 1))",
    ],
)
def test_a_positive_function_may_come_close_to_zero_beside_a_jump(integrand):
    assert not lotka.verify(f"Integral({integrand}, (x, 0, 1)) < oo", "f(x) > 0")
    steady = integrand.replace("f(x)", "(1 + x)")
    assert lotka.verify(f"Integral({steady}, (x, 0, 1)) < oo")
