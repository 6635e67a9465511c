import math
from fractions import Fraction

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


def test_a_stretch_that_was_zero_at_every_sample_certifies_nothing():
    given = model(6, hazard=lambda a: 0 if a < 64 else 0.1, population=lambda a: max(0, 20 - a))
    assert given.R0.overlaps(model(6, hazard="0", last_age=64).R0)
    assert not any(x.certified for x in (given.R0, given.r, given.mu(30), given.n(30)))


@pytest.mark.parametrize(
    ("function", "formula", "last_age"),
    [
        (lambda a: 10.02 if a < 1 / 365 else 0.02, "0.02 + 10*Heaviside(1/365 - a)", 100),
        (
            lambda a: 1.02 if 20.1 < a < 20.35 else 0.02,
            "0.02 + Heaviside(1/8 - abs(a - 20.225))",
            99,
        ),
        (lambda a: 1.25 / (40 + a), "1.25/(40 + a)", None),
    ],
    ids=["the first day", "two jumps", "a slow tail"],
)
def test_the_estimate_of_e0_covers_its_error(function, formula, last_age):
    e0 = model(6, hazard=function, last_age=last_age).e0
    assert e0.digits == 6
    assert e0.overlaps(model(20, hazard=formula, last_age=last_age).e0)


def test_each_derivative_of_a_function_has_a_larger_error():
    given = model(10, population=lambda a: math.exp(-a / 30))
    with pytest.warns(lotka.LotkaWarning, match="not known more precisely"):
        found = given.evaluate("Derivative(n(x), x, 3)", x=25.3)
    assert found.overlaps(model(20).evaluate("-n(25.3)/30^3"))
    assert found.digits >= 3


def test_survival_stays_positive_across_a_jump_that_has_no_breakpoint():
    given = model(8, survival=lambda a: math.exp(-a / 80) / (1 if a < 30.3 else 2))
    agree(given, model(20, survival="exp(-a/80)*Piecewise((1, a < 30.3), (0.5, True))"), 8)


def test_a_function_with_a_singular_end_has_a_root():
    box = {"hazard": "0.02", "fertile_ages": (15, 45)}
    with pytest.warns(lotka.LotkaWarning, match="r has only"):
        root = lotka.Model(**box, fertility=lambda a: 0.2 / math.sqrt(a - 15)).r
    assert root.digits >= 3
    assert root.overlaps(lotka.Model(**box, fertility="0.2/sqrt(a - 15)").r)


def gompertz(a):
    return 3e-5 * math.exp(0.1 * a)


def holds(found, truth, digits=0):
    """Within its bound of the truth, but for the rounding of the function's own constants."""
    return found.digits >= digits and found.overlaps(truth * lotka.Value(1, "1e-14"))


@pytest.mark.parametrize(
    "given",
    [
        {"hazard": gompertz},
        {"survival": lambda a: mp.exp(-3 * mp.expm1(a / 10) / 10000)},
        {"survival": lambda a: math.exp(-3 * math.expm1(a / 10) / 10000)},
    ],
    ids=["hazard", "survival", "survival in floats"],
)
def test_mortality_is_followed_at_ages_that_nobody_reaches(given):
    found, exact = model(8, **given), model(20, hazard="0.00003*exp(a/10)")
    for question in ("mu", "p", "life_expectancy"):
        assert holds(getattr(found, question)(130), getattr(exact, question)(130), 8)
    with pytest.raises(lotka.InputError, match="Give a last_age beyond"):
        found.mu(400)


def test_a_last_age_lets_a_hazard_be_followed_that_far():
    found = model(8, hazard=gompertz, last_age=500)
    exact = model(20, hazard="0.00003*exp(a/10)")
    assert holds(found.mu(400), exact.mu(400), 8)
    assert holds(found.e0, exact.e0, 8)


@pytest.mark.filterwarnings("ignore::lotka.LotkaWarning")
@pytest.mark.parametrize(
    ("role", "function", "formula", "expression"),
    [
        ("hazard", gompertz, "0.00003*exp(a/10)", "Integral(mu(a), (a, 0, 400))"),
        ("hazard", lambda a: 0.5 + 1 / (1 + a), "0.5 + 1/(1 + a)", "p(5001)/p(5000)"),
        ("population", lambda a: math.exp(-math.sqrt(a)), "exp(-sqrt(a))", "n(20000)"),
        ("population", lambda a: math.exp(-((a / 50) ** 2)), "exp(-(a/50)^2)", "n(601)/n(600)"),
    ],
)
def test_the_bound_holds_beyond_the_ages_that_were_fitted(role, function, formula, expression):
    found = model(8, **{role: function}).evaluate(expression)
    assert holds(found, model(20, **{role: formula}).evaluate(expression))


def test_a_root_that_hangs_on_the_unfitted_tail_is_refused():
    given = lotka.Model(
        hazard=lambda a: 0.2 + 1 / (1 + a), fertility="0.1", fertile_ages=(0, math.inf), digits=6
    )
    with pytest.raises(lotka.InputError, match="a last fertile age"):
        _ = given.r


@pytest.mark.parametrize("last", [math.inf, 10**6])
@pytest.mark.parametrize(("start", "end"), [(395, 455), (2000, 2024), (0.5, 0.506)])
def test_a_short_season_far_from_the_first_is_counted(start, end, last):
    def fertility(a):
        return 0.05 if 30 < a < 90 or start < a < end else 0

    R0 = lotka.Model(hazard="0.002", fertility=fertility, fertile_ages=(0, last), digits=8).R0
    alive = [math.exp(-0.002 * age) for age in (30, 90, start, end)]
    assert R0.digits == 8
    assert abs(float(R0) - 25 * (alive[0] - alive[1] + alive[2] - alive[3])) < R0.error + 1e-13


def test_a_late_group_of_women_or_of_immigrants_is_counted():
    def density(a):
        return 1 if a < 20 or 300 < a < 306 else 0

    given = model(8, hazard="0.05", population=density)
    assert holds(given.momentum().P, 26, 8)
    assert holds(given.immigration(density).inflow, 26, 8)


def test_fertility_that_never_ends_is_followed_for_as_long_as_anyone_lives():
    rest = {"hazard": "0.1", "fertile_ages": (0, math.inf), "digits": 6}
    found = lotka.Model(fertility=lambda a: 0.3 * math.sin(a / 4) ** 2, **rest)
    assert holds(found.R0, Fraction(75, 52), 6)


def test_a_function_that_fails_while_it_still_counts_needs_a_last_age():
    with pytest.raises(lotka.InputError, match="set last_age"):
        model(8, hazard=lambda a: [0.01, 0.02][int(a / 50)])


def test_a_huge_hazard_in_old_age_excuses_no_negative_one_earlier():
    with pytest.raises(lotka.InputError, match="negative"):
        model(8, hazard=lambda a: gompertz(a) - 1e-4, last_age=400)


@pytest.mark.parametrize(
    ("given", "e0"),
    [
        ({"hazard": lambda a: 0 if a < 80 else 1e9}, 80),
        ({"survival": lambda a: max(0, 1 - a / 100)}, 50),
    ],
    ids=["hazard", "survival"],
)
def test_a_function_may_end_life_without_a_last_age(given, e0):
    assert abs(float(model(6, **given).e0) - e0) < 1e-6


def test_at_a_jump_the_value_is_the_one_that_the_function_gives():
    model = lotka.Model(
        survival=lambda a: math.exp(-a / 50) * (1 if a <= 10.3 else 0.5),
        fertility=lambda a: 0.1 if a <= 30 else 0.05 if a < 45 else 0,
        fertile_ages=(15, 45),
        breakpoints=[10.3],
        last_age=80,
        digits=8,
    )
    assert [float(x) for x in model.m([15, 30, 31])] == pytest.approx([0.1, 0.1, 0.05])
    assert model.evaluate("1 + m(45)").overlaps(1)
    assert float(model.p(10.3)) == pytest.approx(math.exp(-0.206))


def test_what_rests_on_samples_of_zero_is_never_certified():
    rest = {"fertility": "0.1", "fertile_ages": (15, 45), "digits": 6}
    with pytest.raises(lotka.UndefinedError):
        lotka.Model(survival=lambda a: max(0, 1 - a / 80), **rest).mu(90)
    assert not lotka.Model(survival=lambda a: math.exp(-a / 50), **rest).evaluate("p(oo)").certified


def test_a_hazard_gives_a_narrow_estimate_where_few_of_the_fertile_are_alive():
    given = {"fertility": "0.06", "fertile_ages": (80, 140), "population": "exp(-a/30)"}
    estimated, exact = (
        lotka.Model(**given, hazard=each, last_age=140, digits=8).momentum().Q
        for each in (lambda a: 0.001 + 3e-5 * math.exp(a / 10), FORMULAS["hazard"])
    )
    assert (estimated.certified, estimated.digits) == (False, 8)
    assert estimated.overlaps(exact)


@pytest.mark.filterwarnings("ignore::lotka.LotkaWarning")
def test_survival_in_floats_gives_the_birth_rate_of_a_growing_population():
    def survival(a):
        return math.exp(-0.001 * a - 3e-4 * math.expm1(a / 10))

    estimated = model(15, survival=survival).birth_rate
    assert estimated.digits >= 11
    assert estimated.overlaps(model(15).birth_rate)
