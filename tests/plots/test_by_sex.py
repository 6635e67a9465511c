import numpy as np
import pytest

from lotka import Model, TwoSex, plots


@pytest.fixture(scope="module")
def both(box):
    return TwoSex(box, Model(hazard="0.025", population="900*exp(-a/20)"), 1.05)


def test_the_pyramid_has_the_men_on_the_left_as_shares_of_all(both, ax):
    plots.pyramid(both, ax, kinds=["observed", "stationary"], width=20)
    women, later_women, men, later_men = (patch.get_data().values for patch in ax.patches)
    assert (women.sum(), men.sum()) == pytest.approx((100 * 20 / 38, -100 * 18 / 38), rel=1e-4)
    assert later_women[0] == pytest.approx(100 * 50 * (1 - np.exp(-0.4)) / 92, rel=1e-4)
    assert later_men[0] == pytest.approx(-100 * 42 * (1 - np.exp(-0.5)) / 92, rel=1e-4)
    assert ax.get_legend_handles_labels()[1] == ["Observed", "Stationary"]


def test_a_projection_shows_each_sex_and_their_sum(both, ax, drawn):
    plots.projection(both.project(), ax, until=10)
    starts = [drawn(ax, label)[1][0] for label in ("Women", "Men", "The observed")]
    assert starts == pytest.approx([20_000, 18_000, 38_000], rel=1e-4)
    assert ax.get_ylabel().startswith("People")


def test_the_four_paths_count_both_sexes(both, ax, drawn):
    plots.paths(both, ax, until=10)
    assert drawn(ax, "From $P$, current")[1][0] == pytest.approx(38_000, rel=1e-4)
    assert drawn(ax, "From $Q$, current")[1][0] == pytest.approx(float(both.momentum().Q), 1e-4)
