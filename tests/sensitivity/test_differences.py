import json
import os
import pickle
from fractions import Fraction
from itertools import pairwise

import pytest
from mpmath import exp, findroot, log, mpf, quad, workdps

import lotka
from lotka import InputError, Model, Table, UndefinedError, Value, difference
from lotka.laws import DeMoivre, Weibull
from lotka.sensitivity import differences
from lotka.sensitivity.along import gauss
from lotka.sensitivity.along.slices import NoBound

LONG = bool(os.environ.get("LOTKA_LONG"))
AGES = [0, 15, 65]
OLD = Model(hazard="0.004 + 0.0001*exp(0.09*a)", digits=10)
NEW = Model(hazard="0.001 + 0.00003*exp(0.1*a)", digits=10)
BOX = Model(
    hazard="0.02", fertility="0.07", fertile_ages=(15, 45), population="exp(-a/20)", digits=6
)
OTHER = BOX.replace(hazard="0.015", fertility="0.055", population="exp(-a/25)")


def parts(change):
    return [*change.hazard, *change.fertility, *change.population]


def assert_adds_up(change):
    assert all(part.certified for part in parts(change))
    assert sum(parts(change)).overlaps(change.total)
    assert sum(parts(change)).error < abs(change.total.midpoint) * 10 ** (1 - change.total.goal)


def assert_holds(value, truth, slack="1e-18"):
    assert value.overlaps(Value(str(truth), slack))
    assert value.digits == value.goal


def tables(rates, births, women):
    return Model.from_tables(
        Table([0, 20, 50], rates, "mx"),
        Table([20, 30, 40], births, "daughters"),
        Table([0, 20, 50], women, "population"),
        digits=5,
    )


def test_the_parts_of_e0_are_those_of_a_closed_form():
    # With constant hazards, s(x) = -exp(-mu*x)/mu, so the ages from x on have ∫ exp(-mu*x)/mu² dmu.
    before, after = (Model(hazard=rate, digits=25) for rate in ("0.02", "0.01"))
    change = difference(before, after, ages=[0, 50, 200])
    with workdps(35):
        rates = [mpf("0.01"), mpf("0.02")]
        later = [quad(lambda mu, x=x: exp(-mu * x) / mu**2, rates) for x in (0, 50, 200)]
        for part, (x, y) in zip(change.hazard, pairwise([*later, 0]), strict=True):
            assert_holds(part, x - y, "1e-30")
    assert change.fertility == change.population == (0, 0, 0)


def test_the_parts_of_r_are_those_of_an_independent_quadrature():
    before, after = (model.replace(digits=12) for model in (BOX, OTHER))
    change = difference(before, after, "r", [0, 30])
    with workdps(22):

        def share(t):
            m = mpf("0.07") - t * mpf("0.015")
            k = findroot(lambda k: m * (exp(-15 * k) - exp(-45 * k)) / k - 1, 0.02)
            mean = m * ((15 + 1 / k) * exp(-15 * k) - (45 + 1 / k) * exp(-45 * k)) / k
            return -mpf("0.015") * (exp(-15 * k) - exp(-30 * k)) / k / mean

        assert_holds(change.fertility[0], quad(share, [0, 1], method="gauss-legendre"))
    assert sum(change.hazard).overlaps(Fraction(5, 1000))
    assert_adds_up(change)


def test_the_proven_error_covers_a_rule_with_too_few_nodes(monkeypatch):
    """With a low goal, the rule's error is most of the bound, and far above the rounding."""
    rules = gauss._rules
    monkeypatch.setattr(gauss, "_rules", lambda whole, goal: rules(whole, 2))
    before, after = (Model(hazard=rate, digits=20) for rate in ("0.03", "0.01"))
    with pytest.warns(lotka.LotkaWarning, match="have only"):
        (part,) = difference(before, after, "log(e0)").hazard
    with workdps(30):
        assert 1e-15 < abs(mpf(part) - log(3)) < part.radius < 10


def test_the_closed_form_and_the_rule_agree(monkeypatch):
    models = OLD.replace(digits=5), Model(hazard="0.001 + 0.00008*exp(0.09*a)")
    closed = difference(*models, "e_dagger", [0, 65])

    def refuse(*_):
        raise NoBound

    monkeypatch.setattr(differences, "closed_integrals", refuse)
    by_rule = difference(*models, "e_dagger", [0, 65])
    assert all(map(Value.overlaps, closed.hazard, by_rule.hazard))
    assert_adds_up(by_rule)


def test_stepwise_replacement_gives_pollards_symmetric_formula():
    before, after = (model.replace(digits=28) for model in (OLD, NEW))
    change = difference(before, after, "e0", AGES, method="stepwise")
    pollard = (
        "2.769445809390553190513586806",
        "7.430961340400141451717151419",
        "2.135034635450289367899268362",
    )
    for part, truth in zip(change.hazard, pollard, strict=True):
        assert_holds(part, truth, "1e-27")


def test_the_published_example_is_met_within_its_rounding(shared):
    case = json.loads((shared / "reference/published/decomp-e0-preston-box-3-4.json").read_text())
    given, results = case["inputs"], case["results"]

    def model(alive, expectancies):
        """Constant hazards that keep the example's lx, and its ex in the open group."""
        groups = zip(pairwise(given["age"]), pairwise(given[alive]), strict=True)
        rates = [float(log(x / y)) / (end - start) for (start, end), (x, y) in groups]
        table = Table(given["age"], [*rates, 1 / given[expectancies][-1]], "mx")
        return Model.from_tables(table, digits=4)

    before, after = model("l1x", "e1x"), model("l2x", "e2x")
    stepwise, path = (difference(before, after, method=x) for x in ("stepwise", "path"))
    assert float(path.total) == pytest.approx(results["published_total"], abs=0.05)
    symmetric = results["arriaga_symmetric"]
    assert list(map(float, stepwise.hazard)) == pytest.approx(symmetric, abs=0.03)
    assert list(map(float, path.hazard)) == pytest.approx(symmetric, abs=0.06)


@pytest.mark.parametrize("of", ["e(20)*m(30) + mu(5)", "A_0"])
def test_the_parts_add_up_and_swapping_changes_their_signs(of):
    there, back = (difference(*pair, of, [0, 25]) for pair in ((BOX, OTHER), (OTHER, BOX)))
    assert_adds_up(there)
    assert all(x.overlaps(-y) for x, y in zip(parts(there), parts(back), strict=True))


def test_generation_time_is_certified_where_r_passes_through_zero():
    before, after = (BOX.replace(fertility=m, digits=4) for m in ("0.058", "0.062"))
    assert before.r < 0 < after.r
    assert_adds_up(difference(before, after, "generation_time"))


def test_tables_keep_their_counts_when_only_mortality_changes():
    before = tables([0.01, 0.005, 0.05], [0.06, 0.05], [300, 400, 200])
    after = tables([0.008, 0.004, 0.04], [0.06, 0.05], [300, 400, 200])
    change = difference(before, after, "total")
    assert change.ages == (0, 20, 50)
    assert change.schedules == ("hazard",)
    assert_adds_up(change)
    more = tables([0.008, 0.004, 0.04], [0.06, 0.05], [320, 430, 100])
    shared = difference(before, more, "P", [0, 30, 70]).population
    assert all(map(Value.overlaps, shared, (30, -80, 0)))


def test_estimates_from_quotients_cover_the_certified_parts():
    proved = difference(BOX, OTHER, "R0", [0, 25])
    guessed = difference(BOX, OTHER, "Max(R0, 0)", [0, 25])
    assert not guessed.hazard[0].certified
    assert "estimates" in str(guessed)
    assert all(map(Value.overlaps, parts(proved), parts(guessed)))
    assert guessed.hazard[0].digits >= 5


def test_parts_with_no_proven_bound_are_estimates():
    before, after = (BOX.replace(fertility=f"{k}/sqrt(a - 15)") for k in (0.1, 0.2))
    (part,) = difference(before, after, "log(GRR)").fertility
    assert not part.certified
    assert float(part) == pytest.approx(float(log(2)), rel=1e-6)


@pytest.mark.parametrize("hazard", ["0.02", *[Weibull(0.5, 80)] * LONG])
def test_a_long_tail_beside_a_gompertz_law_has_certified_parts(hazard):
    assert_adds_up(difference(Model(hazard=hazard), NEW, "e0", AGES))


@pytest.mark.parametrize("of", ["total", *["nonstable", "v(25) + e(30)"] * LONG])
def test_momentum_has_parts_for_all_three_schedules(of):
    before = tables([0.01, 0.005, 0.05], [0.06, 0.05], [300, 400, 200])
    after = tables([0.009, 0.004, 0.045], [0.055, 0.052], [320, 390, 210])
    change = difference(before, after, of, [0, 25])
    assert_adds_up(change)
    # For so small a change, stepwise replacement agrees but for terms of the third order.
    stepwise = difference(before, after, of, [0, 25], method="stepwise")
    expected = pytest.approx(list(map(float, parts(stepwise))), rel=0.02, abs=1e-5)
    assert list(map(float, parts(change))) == expected


def test_a_group_whose_rates_are_equal_has_exactly_no_part():
    after = Model(hazard="Piecewise((0.01, a < 15), (0.02, True))")
    assert difference(Model(hazard="0.02"), after, "e0", AGES).hazard[1:] == (0, 0)


def test_a_drop_belongs_to_the_group_that_starts_at_its_age():
    after = Model(survival="exp(-a/50)*Piecewise((1, a < 15), (1/2, True))")
    change = difference(Model(hazard="0.02"), after, "e0", AGES)
    assert change.hazard[1].overlaps(change.total)
    assert change.hazard[0].overlaps(0)
    assert change.hazard[2].overlaps(0)


def test_a_later_end_of_life_counts_at_the_earlier_one():
    change = difference(OLD.replace(last_age=60), OLD, "e0", AGES)
    assert change.hazard[1].overlaps(change.total)
    assert "Life ends at 60" in str(change)
    assert_adds_up(difference(Model(hazard=DeMoivre(100)), Model(hazard=DeMoivre(90)), "e0", AGES))


def test_fertile_ages_may_differ():
    change = difference(BOX, BOX.replace(fertile_ages=(20, 50)), "GRR", [0, 20, 45])
    assert all(map(Value.overlaps, change.fertility, (Fraction(-35, 100), 0, Fraction(35, 100))))


def test_a_python_function_gives_estimates():
    after = Model(hazard=lambda age: 0.01, last_age=80, digits=6)
    (part,) = difference(Model(hazard="0.02", last_age=80), after).hazard
    assert not part.certified


@pytest.mark.parametrize(
    ("models", "options", "error", "cause"),
    [
        ((OLD, NEW), {"ages": [15, 65]}, InputError, "start with 0"),
        ((OLD, NEW), {"ages": [0, 65, 15]}, InputError, "must rise"),
        ((OLD, NEW), {"ages": 5}, InputError, "list"),
        ((OLD, NEW), {"ages": range(10**9)}, InputError, "at most"),
        ((OLD, NEW), {"method": "arriaga"}, InputError, "stepwise"),
        ((OLD, "Japan"), {}, InputError, "numerical Model"),
        ((BOX, NEW), {"of": "r"}, UndefinedError, "second model.*no fertility"),
        ((OLD.replace(last_age=60), OLD), {"method": "stepwise"}, InputError, "same last_age"),
        (
            (BOX, BOX.replace(fertile_ages=(15, 50))),
            {"of": "Integral(p(a), (a, alpha, beta))"},
            UndefinedError,
            "alpha or beta",
        ),
        (
            [Model(hazard="k", parameters={"k": k}) for k in (0.01, 0.02)],
            {"of": "k + e0"},
            UndefinedError,
            "k differs",
        ),
    ],
)
def test_what_cannot_be_split_is_refused_with_its_cause(models, options, error, cause):
    with pytest.raises(error, match=cause):
        difference(*models, **options)


def test_a_pole_between_the_models_is_refused():
    before, after = (BOX.replace(fertility=m) for m in ("0.05", "0.07"))
    with pytest.raises(UndefinedError, match="cannot be split"):
        difference(before, after, "1/(GRR - 1.77)")


def test_the_result_pickles_and_exports():
    change = difference(BOX, OTHER, "R0", AGES)
    assert pickle.loads(pickle.dumps(change)) == change
    assert b"sensitivity" not in pickle.dumps(change)
    assert change.to_frame().shape == (3, 3)
    assert json.loads(json.dumps(change.to_json()))["total"] == change.total.to_json()
