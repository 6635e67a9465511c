import pytest

import lotka
from lotka import plots


def test_gains_and_losses_are_stacked_on_either_side_of_zero(box, ax):
    change = lotka.difference(box, box.replace(hazard="0.01", fertility="0.05"), "R0", [0, 30])
    hazard, fertility = plots.difference(change, ax).containers
    assert [bar.get_height() for bar in hazard] == pytest.approx(list(map(float, change.hazard)))
    assert all(bar.get_y() == 0 and bar.get_height() < 0 for bar in fertility)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0-29", "30+"]


def test_a_model_is_no_difference(box, ax):
    with pytest.raises(lotka.InputError, match=r"lotka\.difference"):
        plots.difference(box, ax)


def test_the_largest_elasticity_is_on_top(ax):
    model = lotka.Model(hazard="k^2", parameters={"k": 0.1})
    (bars,) = plots.elasticities(model.sensitivities(), ax).containers
    assert [bar.get_width() for bar in bars] == pytest.approx([-1, -2])
    assert [label.get_text() for label in ax.get_yticklabels()] == ["all hazard", "k"]
