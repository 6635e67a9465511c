import random

import pytest
import sympy

from lotka.notation import reading, trees
from lotka.verifier.plain_text import typeset


def formula(dice, depth):
    if not depth:
        return dice.choice(["x", "y", "2", "3", "0.5"])
    left, right = formula(dice, depth - 1), formula(dice, dice.randrange(depth))
    shapes = ["({})+({})", "({})-({})", "({})*({})", "({})/({})", "-({})*({})", "({})^2/({})^-1"]
    return dice.choice(shapes).format(left, right)


def test_printed_text_reads_back_with_the_same_value():
    dice = random.Random(3)
    point = {sympy.Symbol("x"): sympy.Rational(7, 5), sympy.Symbol("y"): sympy.Rational(-11, 3)}
    for _ in range(150):
        tree = reading.read(formula(dice, 3))
        again = reading.read(typeset(tree).text)
        assert trees.evaluated(again).subs(point) == trees.evaluated(tree).subs(point)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("(R0 - 1)/(R0 - 1)", r"\frac{R_{0} - 1}{R_{0} - 1}"),
        ("x - (y - 1)", r"x - \left(y - 1\right)"),
        ("2*3*x", r"2 \cdot 3\, x"),
        ("(x^2)^k", r"\left(x^{2}\right)^{k}"),
        (
            "Integral(p(a) - 1, (a, 0, beta))/e0",
            r"\frac{1}{e_{0}}\, \int_{0}^{\beta} \left(p(a) - 1\right)\, da",
        ),
    ],
)
def test_nothing_is_cancelled_or_regrouped(text, latex):
    printed = typeset(reading.read(text))
    assert (printed.text, printed.latex) == (text, latex)


def test_substitution_renames_a_bound_variable_out_of_the_way():
    a, x = sympy.symbols("a x")
    moved = trees.substitute(reading.read("Integral(exp(a - x), (a, x, 5))"), {x: a})
    assert sympy.simplify(trees.evaluated(moved).doit() - (sympy.exp(5 - a) - 1)) == 0
    assert "(a, a" not in typeset(moved).text
