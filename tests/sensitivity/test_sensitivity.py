import pickle
from fractions import Fraction
from math import exp

import pytest

from lotka import InputError, LotkaWarning, Model, Table, UndefinedError, Value, laws

BASE = {
    "hazard": "0.001 + 0.00003*exp(0.1*a)",
    "fertility": "(a - 15)*(50 - a)^2/60000",
    "fertile_ages": (15, 50),
    "population": "exp(-a/30)",
}
LEVEL = {"survival": "1 - a/100", "last_age": 100, "fertile_ages": (20, 40)}
COUNTS = Table(["0-9", "10-19", "20-39", "40-59", "60+"], [10, 9, 15, 9, 5], "population")
DROP = "Piecewise((exp(-a/100), a < k), (0.8*exp(-a/50), True))"
CUT = "Piecewise((exp(-a/50), a < k), (0, True))"
GROWING = "(1 - k)*Max(0, 1 - a/40) + k*exp(-a/50)"
TOTAL = laws.Uniform(15, 50, total=2)
YOUNG = Table(["0-9", "10-19", "20-29", "30+"], [10, 9, 15, 9], "population")
DEATHS = Table(["0-4", "5-39", "40+"], [0.01, 0.003, 0.08], "mx")
BOX = {"fertility": "0.1", "fertile_ages": (15, 45)}
NAMES = ("r", "R0", "e0", "birth_rate", "A_r", "A_0", "total", "nonstable", "stable", "offset")


def model(digits=12, **changes):
    given = BASE | changes
    if "survival" in changes:
        del given["hazard"]
    if isinstance(given["fertility"], laws.Law | Table) and "fertile_ages" not in changes:
        del given["fertile_ages"]
    return Model(**given, digits=digits)


def quantity(model, name):
    return getattr(model if hasattr(model, name) else model.momentum(), name).midpoint


def assert_is_difference(found, make, step, within="1e-11"):
    above, below = make(step), make(-step)
    for name in NAMES:
        slope = (quantity(above, name) - quantity(below, name)) / (2 * step)
        value = found(name)
        assert value.certified
        assert value.error <= abs(value.midpoint) / 10**11
        assert abs(value.midpoint - slope) <= abs(slope) * Fraction(within) + 1e-13, name


@pytest.mark.parametrize(
    ("value", "changes"),
    [
        ("0.1", {"hazard": "0.001 + 0.00003*exp(k*a)"}),
        ("0.8", {"fertility": "(a - 15)^k*(50 - a)^2/60000"}),
        ("0.5", {"survival": "exp(-0.06*a^k - (a/72)^7)"}),
        ("30", {"fertility": "Piecewise((0.1, a < k), (0.03, True))"}),
        ("30", {"fertility": "0.06 + 0.02*Heaviside(a - k)"}),
        ("30", {"fertility": "0.06 + 0.02*sign(a - k)", "hazard": "k/2000 + a/5000"}),
        ("800", {"fertility": "Piecewise((0.1, a < sqrt(k)), (0.03, True))"}),
        ("900.5", {"fertility": "Piecewise((0.1, a^2 < k), (0.03, True))"}),
        ("930.1", {"fertility": "Piecewise((0.1, a^2 + a < k), (0.03, a^2 + a > k), (1, True))"}),
        (
            "900.5",
            {"fertility": "0.1 - Heaviside(a^2 - k)/20", "survival": "exp(-Max(0, a^2 - k)/5e3)"},
        ),
        ("125", {"fertility": "Piecewise((0.1, a + pi*a < k), (0.03, True))"}),
        ("5", {"fertility": "Piecewise((0.1, Abs(a - 28) < k), (0.03, True))"}),
        ("30", {"hazard": "Piecewise((0.01, a < k), (0.03, True))"}),
        ("30", {"survival": DROP}),
        ("30", {"survival": DROP, "population": COUNTS}),
        ("0.1", {"hazard": "0.001 + 0.00003*exp(k*a)", "population": COUNTS}),
        ("20", {"population": "Piecewise((1, a < k), (2*exp(-a/30), True))"}),
        ("100", {"survival": "Max(1 - a/k, 0)", "population": "Max(k - a, 0)^2"}),
        ("0.1", {"hazard": laws.Gompertz("k/3000", "k"), "fertility": laws.Brass(15, 50, R0=1.2)}),
        ("20", {"fertility": "0.02*sqrt(Max(0, a - k))"}),
        ("20", {"fertility": "0.02*Max(0, a - k)^log(2)"}),
        ("20", {"fertility": "0.1*Heaviside(a - k) + 0.1*Heaviside(a^2 - k^2)"}),
        ("40", {"survival": CUT}),
        ("40", {"survival": CUT, "fertility": TOTAL}),
        ("40", {"survival": "Max(0, 1 - a/k)", "fertility": TOTAL}),
        ("0.1", {"hazard": "2e-5*exp(k*a)/(1 + 2e-5*exp(k*a))"}),
        ("1", LEVEL | {"fertility": "k^2/14 + (k - 1)*a/500"}),
        ("1", LEVEL | {"fertility": "(k + 1e-30)/14 + (k - 1)*a/500"}),
        ("1", {"hazard": "k/50", "fertility": "exp(a/50 + (k - 1)*a^2/900)/(35 + 1e-400)"}),
    ],
)
def test_a_parameter_in_any_place_has_the_slope_of_a_fine_difference(value, changes):
    def make(step, digits=26):
        return model(digits, parameters={"k": Fraction(value) + step}, **changes)

    found = make(0, 12).sensitivity("k")
    assert_is_difference(lambda name: getattr(found, name), make, Fraction(1, 10**10))


@pytest.mark.parametrize(
    ("name", "value", "changes"),
    [
        ("start", "15", lambda x: {"fertility": laws.Uniform(x, 45, R0=1.2)}),
        ("R0", "1", lambda x: {"fertility": laws.Brass(15, 50, R0=x)}),
        ("slope", "0.1", lambda x: {"hazard": laws.Gompertz(3e-5, x), **scaled(R0=1)}),
        ("hazard.rate", "0.01", lambda x: {"hazard": laws.Gompertz(3e-5, 0.1) + laws.Constant(x)}),
        ("end", "50", lambda x: {"fertility": laws.Brass(15, x, total=2, ages=(15, 50))}),
        ("start", "14", lambda x: {"fertility": laws.Gamma(x, 1.5, 6, total=2, ages=(0, 55))}),
        ("shape1", "1.8", lambda x: {"fertility": laws.Beta(15, 49, x, 3, total=2)}),
        ("peak", "27", lambda x: {"fertility": laws.Schmertmann(15, x, 35, level=0.1)}),
        ("omega", "100", lambda x: {"hazard": laws.DeMoivre(x)}),
        ("omega", "40.61", lambda x: {"hazard": laws.DeMoivre(x), "fertility": TOTAL}),
        ("last_age", "40", lambda x: {"last_age": x, "fertility": TOTAL, "population": YOUNG}),
        ("slope", "0", lambda x: {"hazard": laws.Makeham(0.01, 0.02, x)}),
        ("last_age", "80", lambda x: {"last_age": x}),
        ("beta", "45", lambda x: {"fertile_ages": (15, x)}),
        ("hazard", "1", lambda x: tables(hazard=x)),
        ("fertility", "1", lambda x: tables(fertility=x)),
    ],
)
def test_laws_limits_and_whole_schedules_have_the_slope_of_a_fine_difference(name, value, changes):
    def make(step, digits=26):
        return model(digits, **changes(Fraction(value) + step))

    found = make(0, 12).sensitivity(name)
    assert_is_difference(lambda name: getattr(found, name), make, Fraction(1, 10**10))


def scaled(**target):
    return {"fertility": laws.Brass(15, 50, **target)}


def tables(hazard=1, fertility=1):
    deaths = [hazard * Fraction(x) for x in ("0.01", "0.003", "0.08")]
    births = [fertility * Fraction(x) for x in ("0.07", "0.03")]
    return {
        "hazard": Table(["0-4", "5-49", "50+"], deaths, "mx"),
        "fertility": Table(["15-29", "30-44"], births, "daughters"),
        "population": COUNTS,
        "method": "constant",
    }


def box(age, mass, width=Fraction(1, 10**7)):
    return f"Piecewise(({mass / (2 * width)}, Abs(a - {age}) < {width}), (0, True))"


@pytest.mark.parametrize("population", ["exp(-a/30)", COUNTS])
@pytest.mark.parametrize("age", [7, 33, 45, 70])
@pytest.mark.parametrize("role", ["fertility", "hazard"])
def test_sensitivity_by_age_is_the_effect_of_a_narrow_bump(role, age, population):
    rates = {
        "hazard": "0.01 + a/2000",
        "fertility": "Piecewise((0.07, Abs(a - 30) < 12), (0, True))",
    }
    wide = {"fertile_ages": (5, 75), "population": population}
    plain = model(hazard=rates["hazard"], fertility="0.07", **wide | {"fertile_ages": (18, 42)})
    step = Fraction(1, 10**16)

    def make(mass):  # fertility cannot fall below 0, so both bumps rise
        return model(32, **wide, **rates | {role: f"{rates[role]} + {box(age, mass + step)}"})

    method = getattr(plain, f"sensitivity_to_{role}")
    assert_is_difference(lambda name: method(age, name), make, step)


@pytest.mark.parametrize("role", ["fertility", "hazard"])
def test_many_ages_at_once_agree_with_each_alone(role):
    method = getattr(model(**tables()), f"sensitivity_to_{role}")
    ages = range(0, 70, 5)
    for name in ("total", "offset"):
        for age, value in zip(ages, method(ages, name, elasticity=True), strict=True):
            assert float(value) == pytest.approx(float(method(age, name, elasticity=True)), 1e-11)


def test_sensitivities_are_those_of_an_independent_projection(growing, projected):
    above, below = (projected(growing.level, 0.1 + step).momentum() for step in (1e-5, -1e-5))
    found = growing.model().sensitivity("slope")
    for name in above:
        assert float(getattr(found, name)) == pytest.approx(
            (above[name] - below[name]) / 2e-5, 1e-3
        )


def test_the_textbook_formulas_hold():
    box = Model.example("constant-box")
    r, mean = float(box.r), float(box.A_r)
    assert box.sensitivity("fertility").r.overlaps(1 / box.A_r)
    assert repr(box.sensitivity("hazard").nonstable) == "0"
    assert box.sensitivity("hazard").elasticity.e0.overlaps(-1)
    assert float(box.sensitivity_to_fertility(20)) == pytest.approx(exp(-20 * (r + 0.02)) / mean)
    assert float(box.sensitivity_to_hazard(3, elasticity=True)) == pytest.approx(-0.02 / mean / r)


def test_what_a_parameter_cannot_change_has_a_derivative_of_exactly_zero():
    found = model(**tables()).sensitivity("fertility")
    assert [repr(x) for x in (found.total, found.e0, found.A_0, found.P)] == ["0"] * 4
    level = model(**tables()).at_replacement().sensitivity_to_hazard(0, "total")
    assert repr(level) == "0"
    held = model(hazard="k", parameters={"k": 0.02}).at_replacement().sensitivity("k")
    assert [repr(x) for x in (held.r, held.R0, held.stable, held.offset)] == ["0"] * 4
    with pytest.raises(UndefinedError, match="no elasticity"):
        _ = held.elasticity.r


def test_a_zero_that_is_not_seen_to_cancel_is_enclosed_with_a_warning():
    stationary = model(survival="exp(-k*a)", population="exp(-k*a)", parameters={"k": 0.02})
    with pytest.warns(LotkaWarning, match="cannot be told from zero"):
        value = stationary.sensitivity("k").total
    assert value.overlaps(0)
    assert value.error < 1e-50


@pytest.mark.parametrize(
    ("value", "changes", "message"),
    [
        ("0.02", {"hazard": "Max(k, 0.02)"}, "changes branch"),
        ("15", {"fertility": "Piecewise((0.1, a < k), (0.05, True))"}, "two breakpoints meet"),
        ("0", {"hazard": "Piecewise((0.1, a < k), (0.02, True))"}, "two breakpoints meet"),
        ("40", {"survival": DROP, "fertility": "0.1", "fertile_ages": (15, 40)}, "meet at age 40"),
        ("14", {"fertility": laws.Gamma("k", 0.5, 9, total=2, ages=(0, 55))}, "infinite"),
        ("0", {"hazard": "Piecewise((0.02, k*a < 1), (0.1, True))"}, "from infinity"),
        ("0", {"fertility": "0.1 + k^3/(a - 15 + k^2)^2"}, "comes into being"),
        ("0", {"survival": GROWING, "fertility": TOTAL}, "total jump"),
        ("45", BOX | {"survival": CUT}, "meet at age 45"),
        ("0", {"hazard": "Piecewise((0.02, exp(-a) > k), (0.1, True))"}, "from infinity"),
        ("0", {"hazard": "0.02 + sqrt(k)"}, "undefined"),
    ],
)
def test_where_there_is_no_derivative_none_is_given(value, changes, message):
    with pytest.raises(UndefinedError, match=message):
        _ = model(parameters={"k": value}, **changes).sensitivity("k").r


def test_breakpoints_too_close_to_tell_apart_are_not_taken_for_one():
    """The jump moves inside a narrow peak, so dR0/dk is p·0.15, not the p·0.05 beside the peak."""
    jump = "Piecewise((0.1, a < k), (0.05, True))"
    peak = "Piecewise((1, a < 20*log(4) - 1e-200), (3, a < 20*log(4) + 1e-200), (1, True))"
    with pytest.raises(UndefinedError, match="neither be told apart nor proved"):
        _ = model(fertility=f"{peak}*{jump}", parameters={"k": "40*log(2)"}).sensitivity("k").R0


def test_a_breakpoint_placed_by_an_estimate_gives_an_estimate():
    turn = Value(Fraction(1801, 2), Fraction(1, 10**40), certified=False)
    moved = model(fertility="Piecewise((0.1, a^2 < k), (0.03, True))", parameters={"k": turn})
    assert not moved.sensitivity("k").R0.certified


def test_a_jump_written_as_a_quotient_counts_as_one():
    quotient, step = (
        model(6, fertility=f"0.06 + 0.02*{jump}", parameters={"k": 30}).sensitivity("k").R0
        for jump in ("atan(1/(a - k))", "(pi/2*sign(a - k) - atan(a - k))")
    )
    assert quotient.overlaps(step)
    assert quotient.digits == 6


def test_mass_that_escapes_to_infinity_is_refused():
    escaping = model(population="exp(-a/30) + k^3*exp(-k^2*a)", parameters={"k": 0})
    with pytest.raises(UndefinedError, match="not proved to converge uniformly"):
        _ = escaping.sensitivity("k").P


def test_a_wrong_name_gets_the_right_ones():
    both = model(hazard=laws.Gompertz(3e-5, 0.1), fertility=laws.Brass(15, 50, level=1e-5))
    with pytest.raises(InputError, match=r"hazard\.level or fertility\.level"):
        both.sensitivity("level")
    with pytest.raises(InputError, match=r"It has: hazard\.level, hazard\.slope"):
        both.sensitivity("slop")
    with pytest.raises(InputError, match="Did you mean 'total'"):
        both.sensitivity_to_hazard(20, "totl")
    with pytest.raises(InputError, match="midpoint"):
        model(**tables() | {"method": "midpoint"}).sensitivity("hazard")


def test_a_result_pickles_and_shows_what_exists():
    found = model(population=None, hazard="k + a/999", parameters={"k": 0.02}).sensitivity("k")
    assert pickle.loads(pickle.dumps(found.elasticity)).R0.overlaps(found.elasticity.R0)
    assert "total" not in found.to_dict()
    assert "no population" in repr(found)
    assert "elasticity" in found._repr_html_()
    with pytest.raises(AttributeError):
        found.r = 0


@pytest.mark.parametrize("role", ["hazard", "population"])
def test_mass_that_hides_in_a_singular_point_is_refused(role):
    hiding = model(**{role: "0.02 + k^2*a^(k - 1)"}, parameters={"k": 0}, last_age=100)
    with pytest.raises(UndefinedError, match="not proved to converge uniformly"):
        _ = hiding.sensitivity("k").S1


def test_a_jump_written_as_a_power_of_zero_is_not_passed_over():
    hidden = model(fertility="0.05 + 0.1*0^Max(0, a - k)", parameters={"k": 30})
    assert float(hidden.sensitivity("k").R0) == pytest.approx(0.1 * float(hidden.p(30)), 1e-10)


def assert_is(value, truth):
    assert value.certified
    assert float(value) == pytest.approx(truth, rel=1e-10, abs=1e-14)


def test_a_total_is_spread_over_fertile_ages_that_move_with_the_end_of_life():
    """m is 2/(omega − 15) and p is 1 − a/omega, so R0 is 1 − 15/omega."""
    assert_is(model(hazard=laws.DeMoivre(40), fertility=TOTAL).sensitivity("omega").R0, 15 / 1600)


def test_births_count_at_ages_to_which_the_parameter_brings_survivors():
    """R0 is linear in k. The women above 40 have births ahead for any k > 0, so S1 jumps."""
    found = model(survival=GROWING, parameters={"k": 0}, **BOX).sensitivity("k")
    assert_is(found.R0, 5 * (exp(-0.3) - exp(-0.9)) - 625 / 800)
    assert_is(found.e0, 50 - 20)
    with pytest.raises(UndefinedError, match="nobody lives beyond 40"):
        _ = found.total


def test_a_later_end_of_life_adds_the_births_at_that_age():
    short = model(hazard="0.2", fertility=laws.Gamma(1, 2, 3, level=4), last_age=12)
    assert_is(short.sensitivity("last_age").R0, exp(-2.4) * 4 * 11 / 9 * exp(-11 / 3))


def test_a_model_that_is_valid_on_one_side_has_the_derivative_from_that_side():
    ending = model(hazard="0.02", last_age=45, **BOX)
    assert_is(ending.sensitivity("last_age").R0, 0)
    assert_is(ending.sensitivity("beta").R0, 0.1 * exp(-0.9))
    assert_is(ending.replace(fertile_ages=(0, 45)).sensitivity("alpha").R0, -0.1)


@pytest.mark.parametrize(("hazard", "truth"), [("0.02*exp(k*a)", -2500), ("0.02 + k*a", -125000)])
def test_e0_has_its_slope_from_above_where_a_fall_leaves_no_finite_life(hazard, truth):
    """To first order p falls by p·c·k·a²/2, whose integral is c·k/0.02³."""
    assert_is(model(hazard=hazard, parameters={"k": 0}).sensitivity("k").e0, truth)


def test_a_gompertz_slope_moves_momentum_under_fertility_with_no_last_age():
    def make(slope, digits):
        hazard = laws.Makeham(0.001, 3e-5, Fraction(1, 10) + slope)
        return model(digits, hazard=hazard, fertility=laws.Normal(28, 6, total=1.2))

    step = Fraction(1, 10**7)
    rise = quantity(make(step, 15), "total") - quantity(make(-step, 15), "total")
    found = make(0, 8).sensitivity("slope").total
    assert found.certified
    assert float(found) == pytest.approx(float(rise / (2 * step)), 1e-7)


def test_sides_that_are_not_proved_equal_give_an_estimate():
    hidden = "Piecewise((1, a < 30), (sin(1)^2 + cos(1)^2, True))"
    meeting = model(hazard="0.02", fertility=f"{hidden}*Heaviside(k - a)/10", parameters={"k": 30})
    found = meeting.sensitivity("k").R0
    assert not found.certified
    assert float(found) == pytest.approx(0.1 * exp(-0.6), 1e-10)


def test_an_argument_that_cannot_act_is_refused():
    with pytest.raises(InputError, match="beta is infinite"):
        model(fertility="0.1", fertile_ages=(15, float("inf"))).sensitivity("beta")
    with pytest.raises(InputError, match="True or False"):
        model().sensitivity_to_hazard(20, elasticity="no")
    with pytest.raises(InputError, match="Leave out the age"):
        model().at_replacement().without_offset(20)


def test_a_last_age_on_the_edge_of_a_table_adds_the_years_of_those_who_reach_it():
    found = model(hazard=DEATHS, fertility=TOTAL, last_age=40).sensitivity("last_age").e0
    assert_is(found, float(model(hazard=DEATHS, fertility=TOTAL).p(40)))


def test_survivors_who_come_in_from_infinity_are_not_passed_over():
    """The tail adds about k to e0, though its derivative at k = 0 is 0 at every age."""
    tail = "Piecewise((1 - a/100, a < 60), (k^2*exp(-k*a), True))"
    with pytest.raises(UndefinedError, match="not proved to converge uniformly"):
        _ = model(survival=tail, parameters={"k": 0}).sensitivity("k").e0
