import pickle

import pytest
import sympy

import lotka
from lotka import theory
from lotka.theory import a, x

MODEL = lotka.Model.example("makeham-gamma")


def test_the_fields_names_are_there_with_their_definitions():
    assert theory.definition(theory.entropy) == theory.e_dagger / theory.e0
    assert theory.unfold(theory.d(x)) == theory.mu(x) * theory.p(x)
    assert MODEL.evaluate(theory.e(20)).overlaps(MODEL.life_expectancy(20))


def test_quantities_print_as_in_the_papers():
    text = sympy.latex(sympy.Tuple(theory.R0, theory.A_r, theory.S1, theory.c_r(x), theory.mu(a)))
    assert all(part in text for part in ("R_{0}", "A_{r}", "S_{1}", "c_{r}", r"\mu"))


def test_a_substitution_cannot_capture_the_variable_of_integration():
    written_out = theory.unfold(theory.v(x)).subs(x, a)
    assert MODEL.evaluate(written_out, a=23).overlaps(MODEL.reproductive_value(23))
    assert pickle.loads(pickle.dumps(written_out)) == written_out


@pytest.mark.parametrize("number", [2, 3, 4, 5, 7, 8, 9, 10, 11, "keyfitz", "lotka"])
def test_the_exact_equations_of_2011_hold_on_a_model(number):
    sides = theory.equation("EOL", number).args
    left, right = (MODEL.evaluate(side, **({"x": 30} if number == 3 else {})) for side in sides)
    assert left.overlaps(right)


def test_equation_1_is_refuted_and_equation_10_proved():
    assert lotka.verify(theory.equation("eol", 1)).status == "refuted"
    assert lotka.verify(theory.equation("eol", "10"))


def test_unknown_equations_are_refused():
    with pytest.raises(lotka.InputError, match="no equation 12"):
        theory.equation("goldstein", 12)
    with pytest.raises(lotka.InputError, match="Did you mean 'goldstein'"):
        theory.equation("goldstien", 1)
    with pytest.raises(lotka.InputError, match="has no definition"):
        theory.definition(theory.r)
