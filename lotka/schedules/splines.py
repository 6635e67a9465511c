"""SciPy's splines and piecewise polynomials, taken exactly."""

from fractions import Fraction
from math import comb
from typing import Any

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.expressions.expr import Expr, X, pieces
from lotka.numerics.expressions.rational import (
    ExactPolynomial,
    exact_polynomial,
    from_exact,
    value_of,
)
from lotka.schedules.schedule import Schedule

TOLERANCE = Fraction(1, 10**12)
"""A spline may dip below zero, or rise, by this share of its largest value."""
MAX_PIECES = 5000
MAX_DEGREE = 20

_Arc = tuple[Fraction, Fraction, ExactPolynomial]
"""Two knots, and a polynomial in the distance from the first."""


def is_spline(thing: object) -> bool:
    """Whether this is a `PPoly`, `BPoly`, `BSpline` or `UnivariateSpline`, or derives from one."""
    return _family(thing) is not None


def knot_range(spline: Any, role: str) -> tuple[Fraction, Fraction]:
    """The first and last age at which the spline interpolates."""
    if _family(spline) == "UnivariateSpline":
        knots = spline.get_knots()
    else:
        knots = (
            spline.t[spline.k : len(spline.t) - spline.k]
            if _family(spline) == "BSpline"
            else spline.x
        )
    first, last = sorted(
        fraction(knot, f"A knot of the {role} spline") for knot in (knots[0], knots[-1])
    )
    return first, last


def from_spline(spline: Any, role: str) -> Schedule:
    """The spline between its first and last knot. Its floats are read as the decimals they show."""
    arcs = sorted(_arcs(spline, role), key=lambda arc: min(arc[:2]))
    branches: list[Expr] = [from_exact(exact, X - origin) for origin, _, exact in arcs]
    largest = max(
        abs(value_of(exact, (end - origin) * Fraction(step, 2)))
        for origin, end, exact in arcs
        for step in range(3)
    )
    curve = pieces([min(arc[:2]) for arc in arcs[1:]], branches)
    description = f"a spline of {len(arcs)} piece{'s' * (len(arcs) > 1)}"
    return Schedule(curve, description, tolerance=TOLERANCE * largest)


def _family(thing: object) -> str | None:
    for kind in type(thing).__mro__:
        known = kind.__name__ in ("PPoly", "BPoly", "BSpline", "UnivariateSpline")
        if known and kind.__module__.startswith("scipy."):
            return kind.__name__
    return None


def _arcs(spline: Any, role: str) -> list[_Arc]:
    family = _family(spline)
    if family == "UnivariateSpline":
        inner, weights = spline.get_knots(), spline.get_coeffs()
        degree = len(weights) - len(inner) + 1
        knots = [inner[0]] * degree + list(inner) + [inner[-1]] * degree
    elif family == "BSpline":
        knots, weights, degree = spline.t, spline.c, spline.k
    else:
        knots, weights, degree = spline.x, spline.c, len(spline.c) - 1
    if weights.ndim != (2 if family in ("PPoly", "BPoly") else 1):
        raise InputError(f"The {role} spline must give one number at each age, not an array.")
    if len(knots) > MAX_PIECES + 2 * degree + 1 or degree > MAX_DEGREE:
        raise InputError(f"A spline may have {MAX_PIECES} pieces, of degree up to {MAX_DEGREE}.")

    def exact(values: Any) -> list[Fraction]:
        return [
            fraction(value, f"Each knot and coefficient of the {role} spline") for value in values
        ]

    ages = exact(knots)
    if weights.ndim == 1:
        points, spans = exact(weights), range(degree, len(ages) - degree - 1)
        return [_de_boor(ages, points, degree, i) for i in spans if ages[i] < ages[i + 1]]
    basis = _powers if family == "PPoly" else _bernstein
    return [
        (start, end, basis(exact(column), end - start))
        for start, end, column in zip(ages, ages[1:], weights.T, strict=False)
        if start != end
    ]


def _powers(column: list[Fraction], width: Fraction) -> ExactPolynomial:
    return exact_polynomial(column[::-1])


def _bernstein(column: list[Fraction], width: Fraction) -> ExactPolynomial:
    degree, share = len(column) - 1, exact_polynomial([0, 1 / width])
    terms = (
        exact_polynomial([weight * comb(degree, k)]) * share**k * (1 - share) ** (degree - k)
        for k, weight in enumerate(column)
    )
    return sum(terms, exact_polynomial([]))


def _de_boor(knots: list[Fraction], points: list[Fraction], degree: int, span: int) -> _Arc:
    """De Boor's recurrence, run on polynomials in place of numbers."""
    row = {j: exact_polynomial([points[j]]) for j in range(span - degree, span + 1)}
    for level in range(1, degree + 1):
        for j in range(span, span - degree + level - 1, -1):
            width = knots[j + degree + 1 - level] - knots[j]
            share = exact_polynomial([(knots[span] - knots[j]) / width, 1 / width])
            row[j] = (1 - share) * row[j - 1] + share * row[j]
    return knots[span], knots[span + 1], row[span]
