import json
import pickle
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest

from lotka import InputError, Model, TwoSex, UndefinedError, laws

MADE_UP = {"revision": 2019, "data": Path(__file__).parents[1] / "un" / "made_up"}
SRB = Fraction("1.05")


def box(**changes):
    """p = exp(-a/50), m = 0.1 on [15, 45], n = 1000·exp(-a/20)."""
    return Model.example("constant-box", digits=20).replace(**changes)


def men(**changes):
    return Model(**{"hazard": "0.025", "population": "900*exp(-a/20)"} | changes)


def test_momentum_agrees_with_quadrature_to_27_digits(encloses):
    women = Model(
        hazard="0.004 + 0.0001*exp(0.09*a)",
        fertility="(a - 15)*(45 - a)/2250",
        fertile_ages=(15, 45),
        population="exp(-a/25)",
        digits=27,
    )
    men = Model(hazard="0.005 + 0.0002*exp(0.085*a)", population="0.9*exp(-a/25)")
    found = TwoSex(women, men, srb=1.05).momentum()
    encloses(found.P, Fraction("47.5"))
    for name, truth in {
        "Q": "53.39264893405607495106968235",
        "S1": "71.43472968497965294332306902",
        "S2": "69.90487267942789144885919461",
        "total": "1.503889045999571640912064611",
        "nonstable": "1.124055767032759472654098576",
        "stable": "1.309260246026857573266281621",
    }.items():
        encloses(getattr(found, name), truth)


@pytest.mark.parametrize("transition", [None, "frontier:0.5", "linear:10"])
def test_constant_hazards_give_the_sex_ratios_in_closed_form(encloses, precise, transition):
    women = box().momentum(transition)
    both = TwoSex(box(), men(), SRB).momentum(transition)
    s = mpmath.findroot(lambda s: mpmath.exp(-15 * s) - mpmath.exp(-45 * s) - 10 * s, 0.04)
    stable = 1 + mpmath.mpf("1.05") * s / (s + mpmath.mpf("0.005"))  # s is r + 0.02
    encloses(both.P, 38_000)
    encloses(both.Q / women.Q, stable, 18)
    encloses(both.S1 / women.S1, 1 + SRB * 40 / 50, 18)
    encloses(both.S2 / women.S2, 1 + SRB * 40 / 50, 18)
    assert both.summary().split(",")[0] == women.summary().split(",")[0]


def test_men_who_are_like_the_women_change_no_factor(encloses):
    deaths = laws.Gompertz(3e-5, 0.1)
    women = Model(hazard=deaths, fertility=laws.Brass(15, 50, R0=0.8), population="exp(-a/40)")
    both = TwoSex(women, Model(hazard=deaths, population="1.2*exp(-a/40)"), 1.2).momentum()
    for name in ("total", "nonstable", "stable", "offset"):
        encloses(getattr(both, name) / getattr(women.momentum(), name), 1, 14)


def test_at_replacement_stable_momentum_is_one(encloses):
    found = TwoSex(box().at_replacement(), men(), SRB).momentum()
    encloses(found.stable, 1)
    encloses(found.offset, 1)


@pytest.mark.parametrize("name", ["projection-preston-box-6-1", "projection-nigeria-2020"])
def test_momentum_is_near_that_of_published_five_year_steps(published_sexes, name):
    both, results = published_sexes(name)
    assert float(both.momentum().total) == pytest.approx(results["momentum"]["both"], rel=3e-3)


def test_the_midpoint_rule_has_momentum_but_no_projection():
    summed, integrated = (
        TwoSex.from_country("World", 2005, method=method, digits=6, **MADE_UP)
        for method in ("midpoint", "constant")
    )
    assert float(summed.momentum().total) == pytest.approx(float(integrated.momentum().total), 3e-3)
    with pytest.raises(InputError, match="midpoint"):
        summed.project()


def test_a_country_has_the_un_s_men_and_sex_ratio(encloses):
    both = TwoSex.from_country("World", 2005, digits=8, **MADE_UP)
    men = Model.from_country("World", 2005, sex="male", digits=8, **MADE_UP)
    assert (both.srb, both.men.e0.midpoint) == (SRB, men.e0.midpoint)
    gain = both.momentum().S1 / both.women.momentum().S1
    assert float(gain) == pytest.approx(1 + 1.05 * float(men.e0) / float(both.women.e0), rel=1e-7)
    assert sum("World Population Prospects" in note for note in both.momentum().notes) == 1


def test_what_does_not_exist_for_the_men_names_them_and_blocks_nothing_else():
    without = TwoSex(box(), men(population=None), SRB).momentum()
    assert set(without.to_dict()) == {"stable", "offset", "Q", "S1", "S2"}
    with pytest.raises(UndefinedError, match=r"For the men: .*no population"):
        _ = without.total
    outliving = TwoSex(box(fertility="0.04"), men(hazard="0.005"), SRB).momentum()
    assert set(outliving.to_dict()) == {"total", "P", "S1"}
    with pytest.raises(UndefinedError, match="For the men: No stable age distribution"):
        _ = outliving.stable


def test_men_of_a_python_function_make_estimates():
    found = TwoSex(box(digits=6), men(hazard=lambda age: 0.025, last_age=90), SRB).momentum()
    assert (found.P.certified, found.S1.certified, found.stable.certified) == (True, False, False)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (lambda: (men(), box(), 1.05), r"order is TwoSex\(women, men\)"),
        (lambda: (box(), men()), "srb=1.05"),
        (lambda: (box(), men(), 0), "must be positive"),
        (lambda: (box(), men(), "many"), "srb"),
        (lambda: (box(), "0.02", 1.05), "men must be a numerical Model"),
        (lambda: (box(), men(hazard="k", parameters={"k": None}), 1.05), "subs"),
    ],
)
def test_what_is_not_two_sexes_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        TwoSex(*arguments())


def test_one_final_life_expectancy_is_refused_for_two_sexes():
    with pytest.raises(InputError, match="each sex"):
        TwoSex(box(), men(), SRB).momentum("frontier:0.5,e0=85")


def test_the_model_prints_pickles_and_cannot_change():
    both = TwoSex(box(digits=6), men(), SRB)
    pickled = pickle.dumps([both, both.momentum()])
    assert b"two_sex" not in pickled
    again, momentum = pickle.loads(pickled)
    assert json.dumps(again.momentum().to_json()) == json.dumps(momentum.to_json())
    assert "900*exp(-a/20)" in str(again)
    assert "1.05 sons" in again._repr_html_()
    with pytest.raises(AttributeError, match="cannot change"):
        both.srb = 1
