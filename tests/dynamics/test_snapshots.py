import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import lotka
from lotka import Model, UndefinedError

MODEL = Model.example("constant-box", digits=8)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"replacement": True},
        {"transition": "linear:40"},
        {"transition": "frontier:0.8"},
        {"start": "stable", "immigration": "exp(-a/10)"},
    ],
)
def test_the_model_at_a_time_has_the_population_and_momentum_of_that_time(options):
    path = MODEL.project(**options)
    later = path.at(25)
    ours, theirs = later.momentum(), path.momentum(25)
    for name in ("P", "Q", "S1"):
        assert getattr(ours, name).overlaps(getattr(theirs, name))
        assert (getattr(ours, name).certified, getattr(ours, name).digits) == (True, 8)
    assert later.R0.overlaps(path.net_reproduction_rate(25))
    assert np.allclose(later.n([3, 24, 60]), path.density(25, [3, 24, 60]), rtol=1e-7)


def test_a_projection_goes_on_from_a_later_model_as_an_estimate():
    path = MODEL.project(replacement=True)
    onward = pickle.loads(pickle.dumps(path.at(25))).project().population(15)
    assert onward.overlaps(path.population(40))
    assert (onward.certified, onward.digits) == (False, 8)


def test_both_sexes_have_a_model_at_a_time():
    path = lotka.TwoSex(MODEL, MODEL.scaled(hazard=1.2), srb=1.05).project()
    later = path.at(20)
    assert later.momentum().total.overlaps(path.momentum(20).total)
    assert float(later.men.n(5)) == pytest.approx(float(path.density(20, 5, "male")))
    assert path.population([0, 20], sex="male")[1].overlaps(path.population(20, "male"))


def test_a_wait_multiplies_the_limit_of_a_stable_population_by_its_growth():
    waited = MODEL.momentum("delayed:20").stable
    assert waited.overlaps(MODEL.momentum().stable * (20 * MODEL.r).exp())
    assert MODEL.momentum("delayed:0").total.overlaps(MODEL.momentum().total)


def test_the_peak_is_where_growth_ends_and_no_time_is_higher():
    path = MODEL.project(transition="path:40=0.8")
    top = path.peak()
    before, after = path.growth_rate([float(top.time) - 1e-4, float(top.time) + 1e-4])
    assert before > 0 > after
    assert float(top.size) == pytest.approx(float(path.population(float(top.time))))
    assert all(size < top.size for size in path.population(range(0, 200, 7)))


def test_a_population_that_only_falls_peaks_at_once_and_one_that_grows_never():
    assert MODEL.scaled(fertility=0.4).project(start="stable").peak().time == 0
    with pytest.raises(UndefinedError, match="grows for ever"):
        MODEL.project().peak()


def test_pyramids_hold_everyone_at_each_time():
    path = MODEL.project()
    ax = lotka.plots.pyramids(path, [0, 30], Figure().add_subplot(), width=50)
    drawn = [patch.get_data().values.sum() for patch in ax.patches]
    assert drawn == pytest.approx(path.population([0, 30]).astype(float), rel=1e-4)
