import pytest
import sympy

import lotka
from lotka.notation.bridge import as_tree
from lotka.notation.typesetting import latex


def test_the_end_of_a_name_is_not_taken_for_a_style():
    model = lotka.Model(
        hazard="0.02*local", parameters={"local": 1}, fertility="0.1", fertile_ages=(15, 45)
    )
    assert r"0.02\, \mathit{local}" in model._repr_html_()


def test_different_names_look_different():
    names = "k1 k_1 k__1 k_1_ mu_1 mu1 Mu local lo xbar x_bar xprime lamda lambda Alpha A a_b_c"
    shown = [latex(sympy.Symbol(name)) for name in names.split()]
    assert len(set(shown)) == len(shown)
    assert lotka.verify("k1*R0 = k_1*R0").claim.latex == r"\mathit{k1}\, R_{0} = k_{1}\, R_{0}"


def test_a_claim_keeps_its_decimals_and_fractions():
    claim = lotka.verify("0.08*x + x/3 = 1.2*x/2").claim
    assert claim.text == "0.08*x + x/3 = 1.2*x/2"
    assert claim.latex == r"0.08\, x + \frac{x}{3} = \frac{1.2\, x}{2}"


@pytest.mark.parametrize("name", [r"\input{x}", "a$b", r"\alpha", "a}_{b"])
def test_a_name_is_never_a_command(name):
    shown = latex(sympy.Symbol(name))
    assert shown.startswith(r"\text{")
    assert name not in shown


def test_a_quantity_is_shown_as_its_row_says():
    shown = latex(as_tree("e_dagger^2 + entropy*l(x)"))
    assert shown == r"\left(e^{\dagger}\right)^{2} + \mathcal{H}\, \ell(x)"


def test_a_symbolic_model_is_typeset_by_the_same_writer():
    model = lotka.Model(hazard=sympy.Symbol("local"), fertility="0.08", fertile_ages=(15, 45))
    assert r"$\mathit{local}$" in model._repr_html_()
