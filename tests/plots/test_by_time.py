import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import lotka
from lotka import plots

R = brentq(lambda s: 0.1 * (np.exp(-15 * s) - np.exp(-45 * s)) - s, 0.01, 0.1) - 0.02


def test_the_four_paths_start_at_P_and_Q_and_end_in_pairs(box, ax, drawn):
    plots.paths(box, ax, until=400)
    sizes = box.momentum()
    for start, limit in ("P", sizes.S1), ("Q", sizes.S2):
        _, women = drawn(ax, f"From ${start}$, replacement")
        assert women[[0, -1]] == pytest.approx(
            [float(getattr(sizes, start)), float(limit)], rel=1e-3
        )
    times, stable = drawn(ax, "From $Q$, current")
    assert stable == pytest.approx(float(sizes.Q) * np.exp(R * times), rel=1e-4)
    assert drawn(ax, "From $P$, current")[1][[0, -1]] == pytest.approx(
        [20000, stable[-1]], rel=1e-4
    )
    assert ax.get_ylim()[1] < 3 * float(sizes.S1)


def test_without_a_population_the_paths_start_at_one(box, ax, drawn):
    plots.paths(box.replace(population=None), ax, transition="frauenthal", until=600)
    R0 = 5 * (np.exp(-0.3) - np.exp(-0.9))
    frauenthal = (R + 0.02) * 50 * (R0 - 1) / (R * float(box.A_0))
    assert drawn(ax, "From $Q$, replacement")[1][[0, -1]] == pytest.approx(
        [1, frauenthal], rel=1e-3
    )
    assert len(ax.get_legend().texts) == 2


def test_the_paths_of_a_matrix_are_its_powers(ax, drawn):
    plots.paths(lotka.Leslie([1, 2], [0.5], width=5, population=[4, 0]), ax, until=12)
    assert drawn(ax, "From $P$, current").tolist() == [[0, 5, 10, 15], [4, 6, 10, 16]]
    assert drawn(ax, "From $P$, replacement")[1] == pytest.approx([4, 4, 4, 4])


def test_the_net_reproduction_rate_falls_as_each_transition_says(box, ax, drawn):
    named = {name: box.project(transition=name) for name in ("linear:40", "frontier:0.5")}
    plots.projection(named, ax, of="net_reproduction_rate")
    R0 = 5 * (np.exp(-0.3) - np.exp(-0.9))
    times, rates = drawn(ax, "linear")
    assert rates == pytest.approx(np.interp(times, [0, 40], [R0, 1]), rel=1e-4)
    times, rates = drawn(ax, "frontier")
    old = 5 * (np.exp(-0.02 * (2 * times).clip(15, 45)) - np.exp(-0.9))
    assert rates == pytest.approx(old + 1 - old / R0, rel=1e-4)


def test_birth_waves_start_at_the_first_gap_beside_a_damped_sine(box, ax, drawn):
    _, gaps = drawn(plots.birth_waves(box, ax, until=120), "Projection")
    first = 2000 * (np.exp(-0.75) - np.exp(-2.25))
    assert gaps[0] == pytest.approx(
        100 * (first / (float(box.momentum().Q) * (R + 0.02)) - 1), abs=0.01
    )
    times, wave = drawn(ax, "The first pair")
    s = complex(box.roots(1)[0]) - R
    basis = np.column_stack([np.exp(s * times).real, np.exp(s * times).imag])
    assert basis @ np.linalg.lstsq(basis, wave, rcond=None)[0] == pytest.approx(wave, abs=0.002)
    assert abs(wave).max() > 1


@pytest.mark.parametrize(
    ("transition", "edges"),
    [("keyfitz", [[0, 0]]), ("frontier:-0.5", [[0, -30]]), ("linear:40", [[0, 0], [40, 40]])],
)
def test_a_lexis_diagram_draws_the_edges_of_the_transition(ax, transition, edges):
    plots.lexis(transition, ax)
    assert [list(line.get_xdata()) for line in ax.lines if line.get_linewidth() == 2] == edges
    old = ax.collections[0].get_paths()[0]
    assert old.contains_point((-16, 30))
    assert not old.contains_point((1, 30))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda box: plots.projection(box), r"model\.project"),
        (lambda box: plots.projection(box.project(), of="deaths"), "one of"),
        (lambda box: plots.paths(box, until=0), "positive"),
        (lambda box: plots.paths(lotka.Leslie([2], []), transition="keyfitz"), "needs a Model"),
        (lambda box: plots.lexis("keyfitz", fertile_ages=(50, 15)), "must rise"),
    ],
)
def test_mistakes_are_named(box, draw, message):
    with pytest.raises(lotka.InputError, match=message):
        draw(box)


def test_a_matrix_of_many_short_classes_is_drawn_with_the_defaults():
    monthly = lotka.Leslie([0] * 300 + [0.01] * 300 + [0] * 100, [0.999] * 700, width="1/12",
                           population=[1] * 700, digits=6)  # fmt: skip
    lines = lotka.plots.paths(monthly, Figure().add_subplot()).get_lines()
    drawn = next(line for line in lines if line.get_label() == "From $P$, current fertility")
    assert drawn.get_ydata()[3] == pytest.approx(float(sum(monthly.project(steps=3)[3])))


def test_a_legend_keeps_the_key_0_and_a_title_may_have_any_bytes(tmp_path):
    path = lotka.Model.example("constant-box")._titled("caf\udce9").project()
    ax = lotka.plots.projection({0: path}, Figure().add_subplot(), until=1)
    assert ax.get_legend_handles_labels()[1] == ["0"]
    ax.figure.savefig(tmp_path / "out.svg")
    assert r"caf\udce9" in ax.get_title()
