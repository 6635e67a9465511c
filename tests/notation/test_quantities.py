import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import lotka
from lotka.notation.bridge import as_tree
from lotka.notation.quantities import QUANTITIES

BIRTHS = {"fertility": "0.1", "fertile_ages": (15, 45)}
k, w = sympy.symbols("k w")
SMOOTH = lotka.Model(hazard="0.004 + 0.0001*e^(0.09*a)", population="exp(-a/25)", **BIRTHS)
CUT_SHORT = lotka.Model(hazard="0.02", last_age=60, population="exp(-a/25)", **BIRTHS)
SYMBOLIC = lotka.Model(hazard=k, last_age=60, population="exp(-a/25)", **BIRTHS)
STEPS = lotka.Model(survival="Piecewise((1, a < 50), (0.5, a < 60), (0, True))", **BIRTHS)
TABLES = lotka.Model.from_tables(
    ([0, 15, 45, 70], [0.01, 0.004, 0.02, 0.1]),
    ([15, 25, 35], [0.1, 0.08, 0.02]),
    ([0, 15, 45, 70], [300, 400, 200, 50]),
    daughters=True,
    method="constant",
)
DEFINED = [row for row in QUANTITIES.values() if row.definition]


def at_23(row):
    return {row.variable: 23} if row.variable else {}


@pytest.mark.parametrize("row", DEFINED, ids=lambda row: row.name)
def test_each_quantity_is_certified_and_equals_its_definition(row):
    for model in (SMOOTH, CUT_SHORT, TABLES):
        value = model.evaluate(row.head, **at_23(row))
        assert value.certified
        assert value.error < 1e-12 * abs(float(value))
        assert value.overlaps(model.evaluate(row.definition, **at_23(row)))


@pytest.mark.parametrize("row", DEFINED, ids=lambda row: row.name)
def test_each_symbolic_quantity_is_in_closed_form_and_has_the_certified_value(row):
    text = row.definition if row.standing.name == "REPORTED" else row.head
    formula = SYMBOLIC.evaluate(text, **at_23(row))
    assert not formula.has(sympy.Integral)
    expected = float(CUT_SHORT.evaluate(row.head, **at_23(row)))
    assert float(formula.subs(k, sympy.Rational(1, 50))) == pytest.approx(expected, rel=1e-12)


def test_lifespan_measures_have_their_known_values():
    names = ("e_dagger", "entropy", "gini", "lifespan_variance")
    constant = lotka.Model(hazard=k, **BIRTHS)
    assert [constant.evaluate(name) for name in names] == [1 / k, 1, sympy.S.Half, k**-2]
    uniform = lotka.Model(survival="1 - a/w", last_age=w, **BIRTHS)
    expected = [w / 4, sympy.S.Half, sympy.Rational(1, 3), w**2 / 12]
    assert [uniform.evaluate(name) for name in names] == expected
    # Half die at 50 and half at 60.
    assert STEPS.evaluate("lifespan_variance").overlaps(25)
    assert STEPS.evaluate("e_dagger/log(2)").overlaps(5)


def test_the_definitions_obey_the_grammar_as_they_are_written():
    assert [row.name for row in DEFINED if as_tree(row.definition) != row.tree] == []


def test_deaths_at_the_last_age_count_in_an_integral_of_d():
    assert CUT_SHORT.evaluate("Integral(d(x), (x, 0, oo))").overlaps(1)
    lost = CUT_SHORT.evaluate("Integral(d(x)*e(x), (x, 0, oo))")
    assert lost.overlaps(CUT_SHORT.evaluate("e_dagger"))
    assert CUT_SHORT.evaluate("d(70)").overlaps(0)


@pytest.mark.parametrize("text", ["mu(50)", "d(50)", "mu(60)", "mu(70)", "mu(70 + log(2))"])
def test_the_hazard_has_no_value_at_a_drop_or_where_nobody_lives(text):
    with pytest.raises(lotka.UndefinedError):
        STEPS.evaluate(text)


ONE_MORE_ROW = """
import sys
from lotka.notation.quantities import QUANTITIES, Quantity
assert "sympy" not in sys.modules
QUANTITIES["cubed"] = Quantity("cubed", "K", "Cubed", "Integral(l(a)^3, (a, 0, oo))/e0")

import sympy, lotka
from lotka import theory
free = lotka.Model(hazard=sympy.Symbol("k"), fertility="0.1", fertile_ages=(15, 45))
assert free.evaluate("3*cubed") == 1
assert free.subs(k=0.02).evaluate("3*cubed").overlaps(1)
assert lotka.verify("3*cubed = 1", "mu(a) = k")
assert theory.unfold(theory.cubed).has(theory.p)
"""


def test_a_new_quantity_is_one_row():
    subprocess.run([sys.executable, "-c", ONE_MORE_ROW], check=True)


def test_the_manual_lists_every_row():
    page = (Path(__file__).parents[2] / "docs" / "notation.md").read_text(encoding="utf-8")
    for row in QUANTITIES.values():
        definition = f"`{row.definition}`" if row.definition else ""
        assert f"| `{row.head}` | {row.label} | {definition} |" in page
