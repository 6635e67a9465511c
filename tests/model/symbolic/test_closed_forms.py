"""Each rule's closed form, at numbers, against mpmath's quadrature of the integrand."""

import mpmath
import pytest
import sympy
from sympy import Abs, Heaviside, Max, Min, Piecewise, Rational, S, exp, oo

from lotka import UndefinedError
from lotka.model.symbolic.definite import Integrator

a, b, c, k, g = sympy.symbols("a b c k g", positive=True)
s = sympy.Symbol("s", real=True)
POINT = {b: Rational(3, 5), c: Rational(7, 4), k: Rational(4, 5), g: Rational(13, 5)}


def integral(body, lower, upper):
    return Integrator().integral(body, a, S(lower), S(upper))


def quadrature(body, lower, upper, point):
    """Split at every edge that the cases use. A double exponential is nil beyond 12."""
    function = sympy.lambdify(a, body.subs(point), "mpmath")
    lower, upper = (S(end).subs(point) for end in (lower, upper))
    far = min(upper, S(12)) if any(x.exp.has(exp) for x in body.atoms(exp)) else upper
    edges = {
        lower,
        far,
        *(x for x in (S(1), S(2), S(3), S(10), point[c]) if min(lower, far) < x < max(lower, far)),
    }
    return mpmath.quad(function, [float(x) for x in sorted(edges, reverse=bool(lower > far))])


@pytest.mark.parametrize(
    ("body", "lower", "upper"),
    [
        ((a - c) ** 3 * exp(-s * a - k), 1, 4),
        ((1 + exp(-k * a)) ** 2 * a * exp(-(s + 1) * a), c, oo),
        (2 ** (-a) * a, 0, g),
        (a / (5 - a), 0, c),
        (a / (a - 5) ** 3, 0, c),
        (a * (1 + k * a) ** -4, 1, oo),
        ((4 - a) ** 2 / (1 - a / 4) * exp(s * a), 0, c),
        (a * (a - c) ** (g - 1) * exp(-s * a), c, 4),
        ((4 - a) ** g * exp(-k * a), 1, 4),
        (a * (a - c) ** (g - 1) * exp(-k * a), 2, 5),
        (a * (2 * a - 2) ** g * exp(-(s + 1) * a), 3, oo),
        (a * (a - 1) ** k * (8 - 2 * a) ** g * exp(-s * a), 1, 4),
        ((1 + a**3) * exp(-s * a - k * (a - c) ** 2), 1, 4),
        (a**2 * exp(-k * (a - c) ** 2), 0, oo),
        (exp(-s * a - c * (exp(b * a) - 1)), 1, 3),
        (exp(-s * a - c * exp(b * a + 1)), 0, oo),
        ((1 + a) * exp(-((a / c) ** g)), 1, oo),
        ((a / c) ** k * exp(-((a / c) ** g)), 0, 3),
        (a ** -Rational(3, 2) * (1 + a) * exp(-k * a - c / a), 0, oo),
        (a / (2 + (a / c) ** g) ** 2, 0, oo),
        (exp(-s * a) * (1 + c * (exp(b * a) - 1)) ** -g, 1, oo),
        ((2 + k * exp(b * a)) ** -g, 1, 3),
        (Abs(a - c) * exp(-s * a), 0, 3),
        (Abs(a - c), 3, 0),
        (Max(0, 1 - Abs(a - 2)) * Heaviside(c - a), 0, oo),
        (exp(-k * Min(a, c, 3)), 0, 4),
        (Piecewise((a, (a > 1) & (a < c)), (k, a < 3), (0, True)), 0, g),
    ],
    ids=str,
)
def test_each_closed_form_equals_its_integral(body, lower, upper):
    found = integral(body, lower, upper)
    assert not found.has(sympy.Integral)
    for rate in (Rational(-1, 3), 0, 1) if body.has(s) else (0,):
        point = POINT | {s: rate}
        expected = quadrature(body, lower, upper, point)
        assert complex(found.subs(point).evalf(15)) == pytest.approx(complex(expected), rel=1e-10)


def test_the_zero_rate_branch_keeps_the_other_factors():
    """SymPy's `integrate` gives 35 here."""
    found = integral(exp(-s * a - k * c), 15, 50)
    assert found.subs(s, 0) == 35 * exp(-k * c)


def test_the_zero_rate_branch_differentiates_or_says_that_it_cannot():
    found = integral(k * exp(-s * a), 0, 3)
    assert [found.diff(s, n).subs(s, 0) for n in range(3)] == [3 * k, -9 * k / 2, 9 * k]
    assert found.diff(s, k).subs(s, 0) == -Rational(9, 2)
    assert found.diff(s, 3).subs(s, 0) is sympy.nan


def test_the_zero_rate_branch_prints_as_what_it_equals():
    inverse = 1 / integral(k * exp(-s * a), 0, c)
    assert sympy.lambdify((s, k, c), inverse, "math")(0, 2, 4) == 1 / 8
    assert "1/(c*k)" in str(inverse)
    assert "AtZero" not in sympy.latex(inverse**2) + sympy.pretty(inverse)


def test_an_integral_to_infinity_has_no_value_where_it_diverges():
    assert integral(exp(-s * a), 0, oo).subs(s, -1) is sympy.nan
    with pytest.raises(UndefinedError, match="diverges"):
        integral(1 + a, 0, oo)


def test_terms_that_diverge_only_apart_are_not_split():
    found = integral(1 / a - 1 / (a + k), 1, oo)
    assert isinstance(found, sympy.Integral)


@pytest.mark.parametrize(
    "body", [exp(-exp(exp(k * a))) / (1 + a), (k + a) ** 500 * exp(-a), a**a], ids=str
)
def test_what_no_rule_covers_stays_an_integral(body):
    assert isinstance(integral(body, 1, 2), sympy.Integral)


def test_an_integral_left_standing_counts_a_moving_jump_in_its_derivative():
    body = Piecewise((k, a**2 < 2), (1, True)) * Heaviside(c - a)
    body = Piecewise((a * body, a < g), (0, True)) + Piecewise((k * c, a**3 > 8), (0, True))
    found = integral(body, 0, 3)
    assert found.has(sympy.Integral)
    assert float(found.diff(c).subs(POINT)) == pytest.approx(1.75 + 0.8)
    assert isinstance(integral(Heaviside(c - a**2), 0, 3).diff(c), sympy.Derivative)
