import math

import numpy as np
import pytest

from lotka import Model, plots


def test_deaths_are_drawn_among_the_survivors_with_their_mean_median_and_mode(ax, drawn):
    plots.lifespan(Model(hazard="0.02"), ax, age=30)
    ages, deaths = drawn(ax, "Deaths")
    assert deaths == pytest.approx(0.02 * np.exp(-0.02 * (ages - 30)))
    marks = [drawn(ax, name)[0][0] for name in ("Mean", "Median", "Mode")]
    assert marks == pytest.approx([80, 30 + 50 * math.log(2), 30])


@pytest.mark.parametrize("plot", [plots.survival, plots.hazard, plots.lifespan])
def test_mortality_alone_is_drawn_over_a_whole_life(ax, plot):
    plot(Model(hazard="0.00003*exp(a/10)"), ax)
    assert ax.get_xlabel() == "Age (years)"
    assert ax.get_xlim()[1] == pytest.approx(100)
