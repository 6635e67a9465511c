import numpy as np
import pytest

from lotka import InputError, Model


def test_times_and_waves_are_those_of_an_independent_projection(growing):
    grid, found = growing, growing.model(6).settling(0.01)
    births, sizes, _ = grid.project(grid.n, grid.m / grid.R0)
    times, wave = 0.05 * np.arange(1, len(births) + 1), births / births[-1]

    def last_outside(path):
        return times[abs(path / path[-1] - 1) > 0.01][-1]

    assert float(found.population_time) == pytest.approx(last_outside(sizes), abs=0.06)
    assert float(found.births_time) == pytest.approx(last_outside(births), abs=0.06)
    assert float(found.peak) == pytest.approx(wave.max(), abs=1e-3)
    assert float(found.trough) == pytest.approx(wave.min(), abs=1e-3)
    assert float(found.peak_time) == pytest.approx(times[wave.argmax()], abs=0.06)
    crests = np.flatnonzero((wave[1:-1] > wave[:-2]) & (wave[1:-1] > wave[2:]))[3:5] + 1
    period, shrinkage = np.diff(times[crests])[0], np.divide(*(wave[crests] - 1))
    assert float(found.period) == pytest.approx(period, 5e-3)
    assert float(found.half_life) == pytest.approx(period / np.log2(shrinkage), 5e-3)

    cohorts = np.concatenate([(grid.n / grid.p)[:300][::-1], births]) / births[-1]
    pupils = np.convolve(cohorts, grid.p[:300] * (grid.a[:300] > 5), "valid")
    expected = np.array([pupils.min(), pupils.max()]) / pupils[-1]
    assert [float(x) for x in found.swing(5, 15)] == pytest.approx(expected, abs=2e-3)
    assert not found.peak.certified


def test_chad_and_mongolia_have_a_like_total_and_unlike_paths(shared):
    chad, mongolia = (
        Model.from_country(name, 2005, revision=2019, data=shared / "data", digits=6).settling()
        for name in ("Chad", "Mongolia")
    )
    assert chad.trough < 0.7 < 0.9 < mongolia.trough
    assert chad.population_time > mongolia.population_time + 10


def test_a_tolerance_is_a_share_and_ages_rise():
    model = Model.example("constant-box")
    with pytest.raises(InputError, match="share"):
        model.settling(5)
    with pytest.raises(InputError, match="must rise"):
        model.settling().swing(15, 5)


def test_the_arc_along_a_projection_is_that_of_an_independent_one(shrinking):
    later = shrinking.project(shrinking.n, shrinking.m, 30)[2]
    found = shrinking.model(6).project().momentum(30)
    for name, expected in list(shrinking.momentum(later).items())[1:]:
        assert float(getattr(found, name)) == pytest.approx(expected, 1e-4)


def test_of_two_crests_that_nearly_tie_the_higher_is_the_peak():
    model = Model(
        hazard="0.0001",
        fertility="(a - 20)*(24 - a)",
        fertile_ages=(20, 24),
        population="1 + exp(-((a - 3)/2)^2) + 1.0165*exp(-((a - 12.25)/1.9)^2)",
        last_age=60,
        digits=6,
    )
    found = model.settling()
    assert float(found.peak_time) == pytest.approx(9.75, abs=0.02)
    assert found.peak.overlaps(found.projection.births(9.75) * model.e0 / model.momentum().S1)
