import inspect
import json
import pickle

import pytest

import lotka
from lotka import Derivation, InputError

GOOD = Derivation("Weights", "Integral(phi(a), (a, x, beta), (x, 0, beta))").step(
    "Integral(a*phi(a), (a, 0, beta))", "reverse the order"
)


def test_the_first_bad_link_is_named():
    chain = GOOD.step("R0*A_r", "a slip").step("R0*A_r*v(0)", "true").step("1", "another slip")
    assert [link.status for link in chain.links] == ["proved", "refuted", "proved", "refuted"]
    assert (bool(chain), chain.status, chain.first_bad.number) == (False, "refuted", 2)
    assert "Link 2 is refuted: the left side is off by a factor A_0/A_r." in str(chain)
    assert GOOD
    assert GOOD.first_bad is None


def test_a_derivation_without_a_step_is_not_true():
    assert not Derivation("Nothing yet", "R0")


def test_a_cited_link_is_never_shown_as_proved():
    chain = GOOD.cited("R0*beta", "a mean lies within its range", relation="<=")
    assert (bool(chain), chain.status, chain.links[1].verdict) == (True, "cited", None)
    for page in (str(chain), chain.to_latex(), chain.to_markdown(), chain._repr_html_()):
        assert "Cited, and not proved: link 2" in page
        assert "Every link is proved" not in page


def test_a_difference_is_shown_only_by_a_counterexample():
    assert Derivation("Means", "A_r").differs("A_0").status == "proved"
    assert Derivation("Means", "A_r", "R0 = 1").differs("A_0").status == "refuted"


@pytest.mark.parametrize(
    ("exact", "approximate", "small", "order"),
    [
        ("log(R0)", "r*A_0", "r", 2),
        ("A_r", "A_0", "r", 1),
        ("(exp(k) - 1)/k", "exp(k/2)", "k", 2),
        ("k/log(1 + k)", "1 + k/2", "k", 2),
        ("Integral(exp(-k*a)*p(a), (a, 0, oo))", "e0 - k*Integral(a*p(a), (a, 0, oo))", "k", 2),
    ],
)
def test_the_order_of_an_error_is_checked(exact, approximate, small, order):
    start = Derivation("Approximation", exact)
    assert start.approximately(approximate, small=small, order=order).status == "proved"
    assert start.approximately(approximate, small=small, order=order + 1).status == "refuted"


def test_the_leading_error_is_right_on_a_model():
    """log R0 − r·A_0 is −V·r²/2, which a model with a small r confirms."""
    link = Derivation("", "log(R0)").approximately("r*A_0", small="r", order=2).links[0]
    term = link.verdict.reason.removeprefix("left less right starts with ")
    model = lotka.Model(hazard="0", last_age=60, fertility="0.03334", fertile_ages=(15, 45))
    assert float(model.evaluate(f"(log(R0) - r*A_0)/({term})")) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "exact", ["Abs(k)", "sqrt(k)", "k*log(k)", "exp(-1/k)", "k*sin(1/k)", "1/k"]
)
def test_what_has_no_power_series_is_not_approximated(exact):
    assert not Derivation("", exact).approximately("0", small="k", order=2)


def test_fertility_is_not_expanded_across_its_jumps():
    assert not Derivation("", "m(alpha + k)").approximately("m(alpha)", small="k", order=1)
    assert not Derivation("", "v(beta + k)").approximately("-k*m(beta)", small="k", order=2)


@pytest.mark.parametrize(
    ("hypothesis", "holds"), [("R0 > 1.5", False), ("r > 1", False), ("r > 0", True)]
)
def test_the_small_quantity_must_be_able_to_be_small(hypothesis, holds):
    assert bool(Derivation("", "R0", hypothesis).approximately("1", small="r", order=1)) is holds


def test_exports_align_the_chain_and_keep_remarks_as_text():
    chain = Derivation("50% <b>", "v(0)").step("1", r"$x_1$ & \input{f} <script>")
    assert r"&= 1 && (1)" in chain.to_latex()
    assert r"\paragraph{50\% \ensuremath{<}b\ensuremath{>}}" in chain.to_latex()
    assert r"\input{" not in chain.to_latex()
    assert r"1. \$x\_1\$ \& \\input{f} \<script\>" in chain.to_markdown()
    assert r"\begin{aligned}" in chain._repr_html_()
    assert "<script>" not in chain._repr_html_()


def test_a_derivation_pickles_with_nothing_cancelled():
    chain = Derivation("0/0", "(R0 - 1)/(R0 - 1)", ["R0 = 1"]).step("1")
    assert pickle.loads(pickle.dumps(chain)).status == "undefined"
    assert str(pickle.loads(pickle.dumps(GOOD))) == str(GOOD)
    assert json.loads(json.dumps(GOOD.to_json()))["links"][0]["status"] == "proved"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda: GOOD.step("R0*A0"),
        lambda: GOOD.step("R0 = 1"),
        lambda: GOOD.approximately("1", small="r*A_0", order=1),
        lambda: GOOD.approximately("1", small="r", order=0),
        lambda: GOOD.cited("1", ""),
        lambda: GOOD.cited("1", "a theorem", relation="~"),
    ],
)
def test_a_mistake_is_reported_where_it_is_made(mistake):
    with pytest.raises(lotka.InputError):
        mistake()


@pytest.mark.parametrize(
    ("start", "middle", "end"),
    [("exp(log(k))", "k", "-exp(log(-k))"), ("exp(log(r))", "r", "r + 0*log(1 - R0)")],
)
def test_links_that_need_contradictory_conditions_prove_nothing(start, middle, end):
    assert Derivation("The last link alone", middle).step(end)
    chain = Derivation("Both links", start).step(middle).step(middle).step(end)
    assert (chain.status, chain.first_bad.number) == ("undefined", 3)


def test_an_error_term_is_put_to_the_numbers_only_in_its_own_case():
    """The term is 0 for j > 0, though no rule shows it, and is not for j < 0."""
    exact = "Piecewise((atan(j) + atan(1/j) - pi/2, j > 0), (0, True)) + k"
    assert Derivation("", exact).approximately("0", small="k", order=1).status == "unproved"


def test_an_age_that_one_link_brings_in_is_stated():
    chain = Derivation("", "Abs(x)").step("Abs(x) + 0*p(x)").step("x")
    assert "Provided: x ≥ 0, as an age." in str(chain)


def test_links_are_made_only_by_the_methods_and_pickle_as_written():
    assert list(inspect.signature(Derivation).parameters) == [
        "title",
        "start",
        "assuming",
        "notation",
    ]
    chain = GOOD.approximately("A_0", small="r", order=1).cited("beta", "a mean", relation="<")
    assert chain.status == "cited"
    assert b"Verdict" not in pickle.dumps(chain)
    assert str(pickle.loads(pickle.dumps(chain))) == str(chain)


@pytest.mark.parametrize(
    ("links", "relation"),
    [
        ([("=", "k*k")], "="),
        ([("<=", "2*k^2"), ("=", "k^2 + k^2")], "≤"),
        ([("<=", "2*k^2"), ("<", "2*k^2 + 1")], "<"),
        ([(">=", "0"), (">", "-1")], ">"),
        ([("<", "k^2 + 1"), (">", "0")], None),
    ],
)
def test_a_chain_compares_its_ends_only_if_its_links_point_one_way(links, relation):
    chain = Derivation("Squares", "k^2")
    for sign, expression in links:
        chain = chain.step(expression, relation=sign)
    assert (chain.status, chain.relation) == ("proved", relation)
    assert ("do not compare" in str(chain)) == (relation is None)
    assert pickle.loads(pickle.dumps(chain)).relation == relation


def test_a_false_inequality_is_refuted_and_shows_nothing():
    chain = Derivation("Survival", "p(x)").step("1/2", relation="<=")
    assert (chain.status, chain.relation) == ("refuted", None)
    assert chain.first_bad.verdict.claim.text == "p(x) <= 1/2"


def test_equal_sides_do_not_prove_a_strict_link():
    assert not Derivation("Birth", "v(0)").step("1", relation="<")


def test_an_approximation_carries_no_inequality_along():
    chain = Derivation("Near", "k^2").approximately("0", small="k", order=2)
    chain = chain.step("1", relation="<")
    assert (chain.status, chain.relation) == ("proved", None)


def test_a_step_takes_no_other_relation():
    with pytest.raises(InputError, match="one of =, <, <=, > and >="):
        Derivation("Limit", "k").step("0", relation="->")
