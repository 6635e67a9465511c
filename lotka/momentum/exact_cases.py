"""Populations that are not stable, away from replacement, and yet have S1 = S2."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from lotka.errors import InputError, UndefinedError
from lotka.momentum.offset import mean_h
from lotka.notation.bridge import is_sympy
from lotka.numerics.arithmetic.exact import brief, fraction
from lotka.numerics.arithmetic.precision import bits_for, working
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO, Expr, X, exp, log, pieces
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import planning
from lotka.schedules.table import Table, amended
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.specification import Specification
from lotka.stable.vitals import Vitals

_SPARE_DIGITS = 5


def balanced_population(model: Assembled, age: object) -> Specification:
    """The model with its women below an age multiplied by the factor that makes S1 = S2.

    S1 − S2 is linear in n, so the factor is minus the share of the older women over that of the
    younger. It is rounded to a few more digits than the model has.
    """
    vitals, given = assembly_of(model).curves, assembly_of(model).given
    n, source = vitals.observed, given.population
    if vitals.r == ZERO and age is not None:
        raise InputError(
            "At replacement S1 = S2 already, so nobody is rescaled. Leave out the age."
        )
    if vitals.r == ZERO:
        return given
    if callable(source) and not is_sympy(source):
        raise InputError("To rescale the population, give it as a formula or a Table.")
    cut = _neutral_age(vitals) if age is None else fraction(age, "The age")
    if isinstance(source, Table):
        edges = [Fraction(x) for x in source.edges[1:] if x < vitals.beta]
        if not edges or (age is not None and cut not in edges):
            raise InputError("The age must be an edge of the population's table, below beta.")
        cut = min(edges, key=lambda edge: abs(edge - cut))
    young, old = (_gap(vitals, n * pieces([cut], side)) for side in ([1, 0], [0, 1]))
    with working(2 * bits_for(given.digits) + 200):
        opposed = ball(young * old) < 0
    if not opposed:
        raise UndefinedError(
            f"The women below and above age {brief(cut)} do not pull S1 − S2 in opposite ways, so "
            "no factor balances them. Try another age, or a population with women of all ages."
        )
    digits, options = given.digits + _SPARE_DIGITS, dict(given.table_options)
    factor = str(certify(-old / young, digits, "The factor").to_json()["value"])
    if isinstance(source, Table):
        groups = zip(pairwise(source.edges), source.values, strict=True)
        values = tuple(x * Fraction(factor) if end <= cut else x for (_, end), x in groups)
        if (whole := options.get("total_population")) is not None:
            options["total_population"] = fraction(whole) + sum(values) - sum(source.values)
        source = amended(source, values=values, source="", notes=())
    elif is_sympy(source):
        import sympy

        a = sympy.Symbol("a")
        source = source(a) if isinstance(source, sympy.Lambda) else source
        source *= sympy.Piecewise((sympy.Rational(factor), a < sympy.Rational(cut)), (1, True))
    else:
        source = f"Piecewise(({factor}, a < {cut}), (1, True))*({source})"
    note = (
        f"The women below age {brief(cut)} are multiplied by {float(factor):.6g}, so that S1 = S2."
    )
    return replace(given, population=source, table_options=options, notes=(*given.notes, note))


def _gap(vitals: Vitals, density: Expr) -> Expr:
    """S1 − S2 for this population, up to a positive factor: ∫ n·(v₀ − E[h]·v)."""
    level, now = (
        vitals.future(density, vitals.fertility.rate, rate, vitals.alpha, vitals.beta)
        for rate in (ZERO, vitals.r)
    )
    return level / vitals.R0 - mean_h(vitals) * now


def _neutral_age(vitals: Vitals) -> Fraction:
    """To three digits, an age at which h = E[h]. Up to the first fertile age, h is e^(−rx)."""
    with planning():
        end = min(vitals.fertility.last_birth, Fraction(float(ball(3 * vitals.A_0))))
    low, high = Fraction(0), Fraction(end)
    ratio = vitals.births_after(ZERO) * exp(-vitals.r * X) / vitals.births_after(vitals.r)
    excess = log(ratio / (vitals.R0 * mean_h(vitals))) * vitals.r
    with working(300):
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (middle, high) if ball(compose(excess, middle)) > 0 else (low, middle)
    return Fraction(f"{float(high):.3g}")
