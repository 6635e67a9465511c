from fractions import Fraction

import pytest
from mpmath import exp, log, mpf, workdps

from lotka import InputError, LotkaWarning, Model, UndefinedError, Value
from lotka.laws import Brass, Gompertz
from lotka.sensitivity import backwards

BOX = Model(hazard="k/50", fertility="0.1", fertile_ages=(15, 45), parameters={"k": 1}, digits=25)
LAWS = Model(hazard=Gompertz(3e-5, 0.1), fertility=Brass(15, 50, R0=1.2))


def assert_holds(value, truth):
    assert value.certified
    assert value.digits == value.goal
    assert value.overlaps(Value(str(truth), "1e-35"))


def test_a_solution_holds_the_closed_form_to_all_its_digits():
    with workdps(45):
        assert_holds(BOX.solve("k", "e0 = 70"), mpf(5) / 7)
        assert_holds(BOX.solve("hazard", "p(50) = 1/2"), log(2))
        assert_holds(BOX.solve("beta", "R0 = 1"), -50 * log(exp(mpf("-0.3")) - mpf("0.2")))
        assert_holds(BOX.solve("alpha", "GRR = 1/3"), 45 - mpf(10) / 3)
        assert_holds(BOX.solve("k", "k^2 = 10000"), 100)


@pytest.mark.parametrize(("name", "condition"), [("slope", "e0 = 70"), ("R0", "r = 0.02")])
def test_a_solution_meets_its_condition_after_few_trials(name, condition, monkeypatch):
    trials, gap = [], backwards._Search._gap
    monkeypatch.setattr(backwards._Search, "_gap", lambda *x: trials.append(x) or gap(*x))
    found = LAWS.solve(name, condition)
    left, right = condition.split("=")
    ends = (LAWS.replace(parameters={name: x}, digits=30) for x in (found.lower, found.upper))
    first, last = (model.evaluate(left) - Fraction(right) for model in ends)
    assert first * last < 0
    assert found.digits == 15
    assert len(trials) <= 16


def test_stable_momentum_is_one_at_replacement():
    assert LAWS.solve("fertility", "stable = 1").overlaps(Fraction(5, 6))


def test_a_range_picks_one_of_several_solutions():
    condition = "(k - 0.7)*(k - 3) = 0"
    with pytest.raises(UndefinedError, match=r"more than one.*0\.5 and 1.*2 and 4.*within="):
        BOX.solve("k", condition)
    assert BOX.solve("k", condition, within=(2, 5)).overlaps(3)
    with pytest.raises(UndefinedError, match=r"No value.*from 1 to 2\. .*within="):
        BOX.solve("k", condition, within=(1, 2))


def test_a_solution_at_zero_is_enclosed():
    model = Model(hazard="0.02 + k", parameters={"k": 0.01})
    with pytest.warns(LotkaWarning, match="told from zero"):
        found = model.solve("k", "e0 = 50", within=(-0.01, 0.03))
    assert found.overlaps(0)
    assert found.error < 1e-15


def test_a_value_that_is_an_estimate_gives_an_estimate():
    rough = Value("0.02", "1e-12", certified=False)
    found = Model(hazard="k", parameters={"k": rough}, digits=6).solve("hazard", "mu(5) = 0.03")
    assert not found.certified
    assert float(found) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("1/(k - 1.3) = 0", "by a jump"),
        ("Piecewise((1, k > 1.3), (-1, True)) = 0", "by a jump"),
        ("(k - 2.3)*(k - 2.31) = 0", "more than one"),
        ("k = k", "more than one"),
        ("GRR = 1", "differ by 2 at every value"),
        ("P = 1", "no population"),
    ],
)
def test_a_condition_without_one_solution_is_refused(condition, cause):
    with pytest.raises(UndefinedError, match=cause):
        BOX.replace(digits=5).solve("k", condition)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("slope", "e0 = 70"), "no parameter"),
        (("k", "e0"), "one equation"),
        (("k", "e0 < 70"), "one equation"),
        (("k", "e0 = goal"), "goal has no value"),
        (("k", "e0 = 70", (2, 1)), "low below high"),
        (("k", "e0 = 70", 3), "two numbers"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        BOX.solve(*arguments)
