import pytest

import lotka
from lotka import plots
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.value import to_value
from lotka.plots.curves import at

PEAK = "exp(-((a - 7.123)/0.003)^2)"
BIRTHS = {"fertility": "0.1", "fertile_ages": (15, 45), "last_age": 100}


def test_a_narrow_peak_of_the_hazard_is_drawn(ax):
    plots.hazard(lotka.Model(hazard=f"0.02 + 2*{PEAK}", **BIRTHS), ax)
    assert ax.lines[0].get_ydata().max() == pytest.approx(2.02, rel=0.02)


def test_a_narrow_cohort_is_drawn(ax):
    model = lotka.Model(hazard="0.02", population=f"exp(-a/50)*(1 + 99*{PEAK})", **BIRTHS)
    ratio = plots.weights(model, ax).lines[0].get_ydata()
    assert ratio.max() / ratio[0] == pytest.approx(100, rel=0.02)


def test_a_point_whose_error_would_show_is_refused():
    def curve(error):
        return lambda _: [to_value(ball, 5, True) for ball in (arb(1), arb(0, error))]

    assert at(curve(1e-6), [0, 1]).tolist() == [1, 0]
    with pytest.raises(lotka.BudgetError, match="too roughly"):
        at(curve(0.1), [0, 1])


def test_the_label_of_a_lone_curve_is_shown(box, ax):
    legend = plots.survival(box, ax, label="Box").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Box"]


def test_a_unit_of_size_is_refused_where_there_is_no_size(box, ax):
    with pytest.raises(lotka.InputError, match="size_unit"):
        plots.paths(lotka.Model(hazard="0.02", **BIRTHS), ax, size_unit="millions")
    with pytest.raises(lotka.InputError, match="size_unit"):
        plots.projection(box.project(), ax, of="growth_rate", size_unit="millions")
