from fractions import Fraction

import mpmath as mp
import pytest
import sympy

import lotka
from lotka.notation.bridge import as_tree
from lotka.notation.numeric import to_expr
from lotka.notation.typesetting import latex
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import Number
from lotka.numerics.expressions.functions import CALLS


def value(formula, a=3):
    return certify(to_expr(as_tree(formula), {"a": Number(Fraction(a))}), 30)


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("-a^2", -9),
        ("2^a^2", 512),
        ("2**-a", Fraction(1, 8)),
        ("12/a/2*5", 10),
        ("1 - a - -4", 2),
        ("0.1 + 2e-1 + .7", 1),
        ("a² − 2·a", 3),
        ("Piecewise((1, a < 3), (2, a <= 3), (5, True))", 2),
        ("Piecewise((1, 0 < a < 2), (2, (a > 5) | Eq(a, 3)), (5, True))", 2),
        ("Piecewise((1, a > 1 and not a >= 3), (2, a < oo))", 2),
        ("min(a, 2, 7) + Max(a, 2) + abs(1 - a) + sign(a - 3) + Heaviside(a - 3)", Fraction(15, 2)),
        ("sqrt((1 - a)^2)", 2),
    ],
)
def test_text_means_what_it_would_on_paper(text, truth):
    assert value(text) == truth


@pytest.mark.parametrize(
    "name", sorted(CALLS.keys() - {"log2", "log10", "log1p", "expm1", "Rational"})
)
def test_each_function_agrees_with_sympy(name, precise, encloses):
    arguments = [
        sympy.Integer(2),
        sympy.Rational(13, 10) if name == "acosh" else sympy.Rational(3, 10),
    ]
    arguments = arguments[-CALLS[name][1][0] :]
    truth = mp.mpf(getattr(sympy, name)(*arguments).evalf(60))
    encloses(value(f"{name}({', '.join(map(str, arguments))})"), truth)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2a", r"Write \* for multiplication"),
        ("np.exp(a)", "no prefix"),
        ("0,5*a", "decimals with a point"),
        ("e*a", "Write E, or e"),
        ("epx(a)", "Did you mean 'exp'"),
        ("exp(a", "never closed"),
        ("exp(a, 2)", "takes 1 argument"),
        ("a < 5", "not a number"),
        ("m = 2", "is an equation"),
        ("__import__('os').getcwd()", "unexpected '_'"),
        ("", "empty"),
        ("a+" * 10_001, "20000 characters"),
        ("(" * 61 + "a" + ")" * 61, "nested 60 deep"),
        ("9^9^9^9", "at most 10000"),
        ("polygamma(1e300, a)", "order of polygamma"),
        ("1e99999", "power of ten"),
    ],
    ids=range(16),
)
def test_text_that_is_not_a_formula_is_refused(text, cause):
    with pytest.raises(lotka.InputError, match=cause):
        value(text)


def test_a_long_piecewise_stays_flat():
    branches = ", ".join(f"({k}, a < {k})" for k in range(1, 900))
    model = lotka.Model(hazard="0", fertility=f"Piecewise({branches})", fertile_ages=(0, 899))
    assert model.R0 == 899 * 900 // 2


def test_sympy_numbers_that_are_not_real_are_refused():
    with pytest.raises(lotka.InputError, match="not a finite real number"):
        value(sympy.I * sympy.Symbol("a"))


@pytest.mark.parametrize(
    ("text", "typeset"),
    [
        ("-2*a/3 - (a - 1)", r"-\frac{2\, a}{3} - \left(a - 1\right)"),
        ("a*2*(-a)^-1e-7", r"a \cdot 2 \cdot \left(-a\right)^{-1 \times 10^{-7}}"),
        ("log(mu, 2)", r"\log(\mu, 2)"),
        (
            "Piecewise((1, a <= 3), (0, True))",
            r"\begin{cases} 1 & a \le 3 \\ 0 & \text{otherwise} \end{cases}",
        ),
    ],
)
def test_latex_shows_a_formula_as_it_was_written(text, typeset):
    assert latex(as_tree(text)) == typeset
