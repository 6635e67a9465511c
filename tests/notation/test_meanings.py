import math

import pytest
import sympy

import lotka
from lotka.notation import meanings, reading
from lotka.notation.bridge import as_tree, require_used

BIRTHS = {"fertility": "0.1", "fertile_ages": (15, 45)}
FREE = lotka.Model(hazard=sympy.Symbol("k"), **BIRTHS)
MODELS = pytest.mark.parametrize("model", [FREE.subs(k=0.02), FREE], ids=["numbers", "symbols"])


def value(model, text, **options):
    result = model.evaluate(text, **options)
    return float(result.subs("k", 0.02) if model is FREE else result)


@MODELS
@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("e^2 - e", {}, math.e**2 - math.e),
        ("e^2", {"e": 3}, 9),
        ("Integral(e^2, (e, 0, 3))", {}, 9),
        ("Gamma(5) + EulerGamma", {}, 24.5772156649015),
        ("e_dagger + d + entropy", {"e_dagger": 6, "d": 4}, 11),
        ("Integral(d(d), (d, 0, inf))", {}, 1),
        ("Gini", {"Gini": 2}, 2),
        ("e(3) + e^0", {"assuming": ["e(x) = 2*x"]}, 7),
        ("H", {"assuming": ["H = f(2)", "f(x) = Derivative(x^3, x)"]}, 12),
        ("f(a)", {"assuming": "f(x) = Integral(a*x, (a, 0, 2))", "a": 5}, 10),
        ("Derivative(H, s)", {"assuming": ["H = s^2"], "s": 4}, 8),
        ("S(50)*b", {"notation": {"S": "l", "b": "B"}, "b": 2}, 2 / math.e),
        ("Subs(x - y, (x, y), (5, 2))", {}, 3),
        ("Subs(Derivative(x^8, x, 8), x, 1)", {}, 40320),
        ("log10(100) + floor(2.5)", {}, 4),
    ],
)
def test_names_are_read_alike_on_both_kinds_of_model(model, text, options, expected):
    assert value(model, text, **options) == pytest.approx(expected, rel=1e-12)


@MODELS
@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("entropi", {}, "Did you mean 'entropy'"),
        ("edagger", {}, "Did you mean 'e_dagger'"),
        ("gross_reproduction_rate", {}, "Did you mean 'GRR'"),
        ("Intergral(p(a), (a, 0, 1))", {}, "Did you mean 'Integral'"),
        ("Exp(1)", {}, "Did you mean 'exp'"),
        ("gini(2)", {}, "is a number"),
        ("d(1 + 2)", {"d": 4}, "not a function"),
        ("Derivative(death_rate, r)", {}, "unclear"),
        ("Derivative(p(x), x, 9)", {"x": 1}, "order 8"),
        ("H", {"assuming": ["H = G", "G = 2*H"]}, "depends on itself"),
        ("e0", {"assuming": ["mu(x) = 1"]}, "belongs to the model"),
        ("f(f(f(f(1))))", {"assuming": [f"f(x) = {'sin(' * 50}x{')' * 50}"]}, "too large"),
        ("s", {"assuming": ["s > 0"]}, "must define"),
        ("Integral(H, (s, 0, 1))", {"assuming": ["H = s"]}, "unclear whether H varies"),
        ("Integral(s*a, (a, 0, 1))", {"notation": {"s": "a"}}, "two symbols the name a"),
    ],
)
def test_a_slip_is_refused_alike_on_both_kinds_of_model(model, text, options, cause):
    with pytest.raises(lotka.InputError, match=cause):
        model.evaluate(text, **options)


def test_a_models_own_parameters_keep_their_names():
    model = lotka.Model(hazard="d*e^2", parameters={"d": 0.005, "e": 2}, **BIRTHS)
    assert model.evaluate("e0 + e^2 + 200*d").overlaps(55)
    law = lotka.laws.Gompertz("e^2", 0.1)
    assert law.bind({"e": 3}).level == 9
    assert not law.is_symbolic
    assert lotka.Model(hazard=law, parameters={"e": 0.5}, **BIRTHS).mu(0).overlaps(0.25)
    assert lotka.laws.Gompertz(sympy.Symbol("e") ** 2, 0.1).is_symbolic


def test_a_quantity_is_not_taken_for_constant_in_a_parameter():
    model = lotka.Model(hazard="k", parameters={"k": 0.02}, **BIRTHS)
    with pytest.raises(lotka.InputError, match="sensitivity"):
        model.evaluate("Derivative(e_dagger, k)")
    assert FREE.evaluate("Derivative(e_dagger, k)") == -(sympy.Symbol("k") ** -2)


@pytest.mark.parametrize(
    "text",
    [
        "log10(1000)",
        "log(8, 2)",
        "Piecewise((3, 1 < 2 < 3), (0, True))",
        "cbrt(27)",
        "Max(3)",
        "binomial(3, 2)",
        "e^0 + 2",
    ],
)
def test_what_one_reader_reads_all_read(text):
    assert float(lotka.laws.Gompertz(text, 0.1)(0)) == pytest.approx(3)
    assert float(lotka.Model(hazard=text, **BIRTHS).mu(1)) == pytest.approx(3)
    assert float(FREE.evaluate(text)) == pytest.approx(3)
    assert float(reading.read(meanings.resolved(as_tree(text))).doit()) == pytest.approx(3)


def test_each_name_says_how_it_was_read():
    claim, assumption = (as_tree(x, statement=True) for x in ("e(x) = d*l(x)*e^x", "l(a) = 1"))
    said = meanings.readings([claim], meanings.own_names([claim], [assumption]))
    assert said["e(x)"].startswith("remaining life expectancy")
    assert (said["d"], said["l(...)"]) == ("a free parameter", "your own")
    assert "exp" in said["e^x"]


@pytest.mark.parametrize(
    ("text", "notation", "idle"),
    [
        ("S(50)", {"S": "l", "H": "entropy"}, "H"),
        (r"\lambda(50)", {r"\lambda": "mu", r"\bar{A}": "A_0"}, r"\bar{A}"),
        (r"\int_0^1 l(x)\,dx", {r"\int": r"\int_0^\infty"}, r"\int"),
    ],
)
def test_an_entry_of_notation_that_no_formula_uses_is_found(text, notation, idle):
    require_used({key: new for key, new in notation.items() if key != idle}, [text])
    with pytest.raises(lotka.InputError, match="which no formula uses") as refusal:
        require_used(notation, [text])
    assert f"entry for {idle}," in str(refusal.value)


def test_in_python_one_notation_serves_all_the_claims_of_a_paper():
    assert lotka.verify("S(0) = 1", notation={"S": "l", "H": "entropy"})
