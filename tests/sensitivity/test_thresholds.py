"""Expressions whose sensitivity a moving jump of the hazard, or an endless integral, may spoil."""

from math import exp

import pytest

from lotka import LotkaError, Model, UndefinedError

BIRTHS = {"fertility": "0.1", "fertile_ages": (15, 45), "digits": 6}


def model(hazard="Piecewise((0.01, a < k), (0.05, True))", k=30, **changes):
    return Model(hazard=hazard, parameters={"k": k}, **BIRTHS, **changes)


def test_survival_beyond_a_threshold_responds_to_it():
    assert float(model().sensitivity("k", of="p(50)")) == pytest.approx(0.04 * exp(-1.3), 1e-5)


@pytest.mark.parametrize("of", ["p(30)", "e(30)", "v(30)"])
def test_at_the_threshold_itself_there_is_no_derivative(of):
    with pytest.raises(UndefinedError, match="moves a jump of the hazard"):
        model().sensitivity("k", of=of)


@pytest.mark.parametrize("hazard", ["0.01 + Heaviside(a - k)/25", "0.01 + Max(0, a - k)/999"])
def test_a_derivative_in_age_is_not_integrated_across_a_moving_breakpoint(hazard):
    with pytest.raises(UndefinedError, match="Integrate by parts"):
        model(hazard).sensitivity("k", of="Integral(Derivative(p(a), a, 2), (a, 0, 50))")


def test_mass_that_escapes_to_infinity_gives_no_false_zero(monkeypatch):
    monkeypatch.setattr("lotka.numerics.arithmetic.precision.ALLOWANCE", 300_000)
    gap = "(p(20) - exp(-0.4))"
    escaping, short = (
        f"Integral({gap}^3*exp(-{gap}^2*a), (a, 0, oo))",
        model("k", 0.02, last_age=99),
    )
    with pytest.raises(LotkaError):
        short.sensitivity("k", of=escaping)
    with pytest.raises(LotkaError):
        short.sensitivity_to_hazard(10, of=escaping)
