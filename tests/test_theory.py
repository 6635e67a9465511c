import pickle

import pytest
import sympy

import lotka
from lotka import theory
from lotka.notation import reserved
from lotka.theory import a, x

MODEL = lotka.Model.example("makeham-gamma")


def test_every_name_of_the_notation_is_there():
    for name in reserved.CONSTANTS + reserved.FUNCTIONS:
        assert getattr(theory, name).name == name


def test_quantities_print_as_in_the_papers():
    text = sympy.latex(sympy.Tuple(theory.R0, theory.A_r, theory.S1, theory.c_r(x), theory.mu(a)))
    assert all(part in text for part in ("R_{0}", "A_{r}", "S_{1}", "c_{r}", r"\mu"))


@pytest.mark.parametrize("name", theory.DEFINITIONS)
def test_each_definition_has_the_value_of_its_quantity(name):
    quantity = f"{name}(23)" if name in reserved.FUNCTIONS else name
    assert MODEL.evaluate(theory.definition(quantity)).overlaps(MODEL.evaluate(quantity))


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
