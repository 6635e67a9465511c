import math

import mpmath as mp
import numpy as np
import pytest

import lotka

FORMULAS = {
    "hazard": "0.001 + 0.00003*exp(a/10)",
    "fertility": "Piecewise((0.1, a < 33.3), (0.02, True))",
    "population": "exp(-a/30)",
}


def model(digits, **changes):
    given = FORMULAS | changes
    if "survival" in changes:
        del given["hazard"]
    return lotka.Model(**given, fertile_ages=(15, 50), digits=digits)


def hazard(a):
    return mp.mpf("0.001") + mp.mpf("0.00003") * mp.exp(a / 10)


def agree(estimated, exact, digits):
    for name, value in estimated.momentum().to_dict().items():
        assert value.overlaps(getattr(exact.momentum(), name))
        assert value.digits >= digits
    assert not estimated.momentum().total.certified


def test_a_function_that_computes_in_mpmath_gives_every_digit():
    agree(model(30, hazard=hazard), model(40), 30)


@pytest.mark.parametrize(
    "function",
    [
        lambda a: 0.001 + 0.00003 * math.exp(float(a) / 10),
        lambda a: 0.001 + 0.00003 * np.exp(a / 10),
        lambda a: hazard(a) * math.exp(a / 7) * math.exp(-a / 7),
    ],
    ids=["math", "numpy", "floats hidden inside an mpf"],
)
def test_a_function_that_computes_in_floats_gives_no_more_digits_than_it_has(function):
    with pytest.warns(lotka.LotkaWarning, match="not known more precisely"):
        r = model(30, hazard=function).r
    assert 12 <= r.digits <= 15
    assert r.overlaps(model(40).r)


@pytest.mark.parametrize("breakpoints", [[33.3], []])
def test_a_jump_is_found_with_or_without_its_breakpoint(breakpoints):
    given = model(10, fertility=lambda a: 0.1 if a < 33.3 else 0.02, breakpoints=breakpoints)
    agree(given, model(20), 10)


def test_steep_starts_and_long_tails_are_followed():
    given = model(
        9, survival=lambda a: 1 / (1 + (a / 60) ** 2.5), population=lambda a: 1 / (1 + a) ** 3
    )
    exact = model(20, survival="1/(1 + (a/60)^2.5)", population="1/(1 + a)^3")
    agree(given, exact, 9)
    assert given.mu(30).overlaps(exact.mu(30))


def test_what_does_not_use_the_function_stays_certified():
    given = model(10, population=lambda a: math.exp(-a / 30))
    assert given.r.certified
    assert given.momentum().stable.certified
    assert not given.momentum().P.certified


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"fertility": lambda a: math.nan}, "gives nan at age 15"),
        ({"fertility": lambda a: 40 - a}, "negative at age 40"),
        ({"fertility": lambda a: 1 / (a - 30.1) ** 2}, "pole near 30.1"),
        ({"fertility": lambda: 1}, "must take one age"),
        ({"survival": lambda a: 0.9 * math.exp(-a / 50)}, "must start at 1"),
        ({"survival": lambda a: math.exp(-a / 50) * (1 - math.sin(a) ** 2 / 9)}, "rises"),
    ],
)
def test_a_bad_function_is_refused(changes, cause):
    with pytest.raises(lotka.InputError, match=cause):
        model(8, **changes)
