import subprocess
import sys

import matplotlib
import numpy as np
import pytest
from scipy.optimize import brentq

import lotka
from lotka import laws, plots

R = brentq(lambda s: 0.1 * (np.exp(-15 * s) - np.exp(-45 * s)) - s, 0.01, 0.1) - 0.02
CHINA = [0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987]


def test_survival_is_drawn_until_few_are_left(box, ax, drawn):
    assert plots.survival(box, ax) is ax
    ages, alive = drawn(ax, "$p")
    assert alive == pytest.approx(np.exp(-ages / 50), rel=1e-5)
    assert 0.001 < alive[-1] < 0.005


def test_a_hazard_with_a_pole_at_the_last_age_is_drawn_on_a_log_scale(ax, drawn):
    ages, rates = drawn(plots.hazard(lotka.Model.example("de-moivre-beta"), ax), r"$\mu")
    assert rates == pytest.approx(1 / (100 - ages))
    assert (ax.get_yscale(), ax.get_xlim()) == ("log", (0, 100))


def test_a_hazard_that_is_zero_somewhere_gets_a_linear_scale(box, ax):
    late = box.replace(hazard="Piecewise((0, a < 40), (0.1, True))", population=None)
    assert plots.hazard(late, ax).get_yscale() == "linear"


@pytest.mark.parametrize(
    "fertility",
    [
        "60*exp(-((a - 31.3)/0.015)^2)",
        "30*exp(-((a - 21.17)/0.02)^2) + 20*exp(-((a - 40.6)/0.02)^2)",
    ],
)
def test_narrow_peaks_of_fertility_keep_their_area(box, ax, drawn, fertility):
    ages, rates = drawn(plots.fertility(box.replace(fertility=fertility), ax), "Fertility")
    area = (np.diff(ages) * (rates[1:] + rates[:-1]) / 2).sum()
    assert area == pytest.approx(np.sqrt(np.pi) * (1 if "+" in fertility else 0.9), rel=0.01)


def test_reproductive_value_follows_its_closed_form(box, ax, drawn):
    x, values = drawn(plots.reproductive_value(box, ax), "$v")
    s = R + 0.02
    assert values == pytest.approx(
        0.1 * np.exp(s * x) * (np.exp(-s * x.clip(15, 45)) - np.exp(-45 * s)) / s, abs=1e-5
    )


def test_a_matrix_has_one_reproductive_value_for_each_class(ax, drawn):
    ages, values = drawn(plots.reproductive_value(lotka.Leslie([0, 2], [0.5], width=5), ax), "$v")
    assert (list(ages), list(values)) == ([0, 5, 5, 10], [1, 1, 2, 2])


@pytest.mark.parametrize(
    ("kind", "ratio"),
    [
        ("total", lambda x: 2.5 * np.exp(-0.03 * x)),
        ("nonstable", lambda x: 0.05 / (R + 0.02) * np.exp((R - 0.03) * x)),
        ("stable", lambda x: 50 * (R + 0.02) * np.exp(-R * x)),
    ],
)
def test_the_line_of_momentum_is_the_mean_of_the_ratio_under_the_weights_drawn(
    box, ax, kind, ratio
):
    curve, mean = plots.weights(box, ax, kind=kind).lines
    assert curve.get_ydata() == pytest.approx(ratio(curve.get_xdata()), rel=1e-4)
    x, w = ax.collections[0].get_paths()[0].vertices.T
    around = np.diff(x) * (w[1:] + w[:-1])  # the area of a polygon, strip by strip
    assert mean.get_ydata()[0] == pytest.approx(
        around @ ratio(x[1:] / 2 + x[:-1] / 2) / around.sum(), 1e-3
    )


def test_fits_share_their_table_and_its_groups(ax, drawn):
    table = lotka.Table([60, 70, 80, 81, 90.5], [0.019, 0.051, 0.09, 0.14], "mx")
    for law in laws.Gompertz, laws.Weibull:
        plots.fit(law.fit(table), ax)
    assert drawn(ax, "Table").tolist() == [[65, 75, 80.5, 85.75], [0.019, 0.051, 0.09, 0.14]]
    assert ax.get_legend_handles_labels()[1] == ["Table", "Gompertz", "Weibull"]
    assert np.interp(75, *drawn(ax, "Gompertz")) == pytest.approx(0.051, rel=0.1)


def test_pyramids_hold_the_share_of_each_group_with_the_last_open(box, ax):
    plots.pyramid(box, ax, width=20)
    for patch, rate in zip(ax.patches, [0.05, R + 0.02, 0.02], strict=True):
        shares, edges, _ = patch.get_data()
        assert shares == pytest.approx(-100 * np.diff([*np.exp(-rate * edges[:-1]), 0]), rel=1e-4)


def test_pyramids_of_a_matrix_are_its_eigenvectors(ax):
    plots.pyramid(lotka.Leslie([0, 8], [0.5], population=[1, 3]), ax)
    shares = np.array([patch.get_data().values for patch in ax.patches])
    assert shares == pytest.approx(np.array([[25, 75], [80, 20], [200 / 3, 100 / 3]]))


def test_a_table_without_young_ages_draws_what_it_has_and_names_what_it_lacks(ax, drawn):
    short = {"age": ["15-24", "25-34", "35-44"], "Lx": [9.5, 9.3, 9.0], "m": [0.04, 0.06, 0.02]}
    model = lotka.Model.from_tables(short, daughters=True, method="midpoint")
    assert drawn(plots.fertility(model, ax), "Fertility")[1].max() == pytest.approx(0.06)
    with pytest.raises(lotka.UndefinedError, match="lacks the ages"):
        plots.pyramid(model, ax)


def test_lotkas_function_passes_through_both_marks(box, ax, drawn):
    rates, values = drawn(plots.lotka_function(box, ax), r"$\psi")
    s = rates + 0.02
    assert values == pytest.approx(0.1 * (np.exp(-15 * s) - np.exp(-45 * s)) / s, rel=1e-4)
    assert drawn(ax, "$r$").ravel() == pytest.approx([R, 1])
    assert drawn(ax, "$R_0$").ravel() == pytest.approx([0, 5 * (np.exp(-0.3) - np.exp(-0.9))])


def test_lotkas_function_leaves_a_gap_where_its_integral_diverges(box, ax, drawn):
    endless = box.replace(fertile_ages=(15, "inf"), population=None)
    rates, values = drawn(plots.lotka_function(endless, ax, rates=(-0.031, 0.05)), r"$\psi")
    assert list(np.isnan(values)) == list(rates < -0.02)
    assert ax.get_xlim() == (-0.031, 0.05)


def test_the_roots_drawn_solve_lotkas_equation_and_come_in_pairs(box, ax, drawn):
    x, y = drawn(plots.roots(box.roots(2), ax), "Complex")
    s = x + 1j * y + 0.02
    assert 0.1 * (np.exp(-15 * s) - np.exp(-45 * s)) / s == pytest.approx(np.ones(4), abs=1e-4)
    assert sorted(y) == sorted(-y)


def test_eigenvalues_are_those_of_the_matrix(ax, drawn):
    leslie = lotka.Leslie(*CHINA)
    plots.eigenvalues(leslie, ax)
    x, y = np.hstack([drawn(ax, r"$\lambda"), drawn(ax, "The others")])
    expected = np.linalg.eigvals(np.array(leslie.matrix))
    assert np.sort_complex(x + 1j * y) == pytest.approx(np.sort_complex(expected))


def test_years_are_claimed_only_at_human_ages(box, ax):
    insect = box.replace(hazard="0.2", fertile_ages=(1, 4))
    assert plots.survival(box, ax).get_xlabel() == "Age (years)"
    assert plots.survival(insect, ax).get_xlabel() == "Age (units of time)"
    assert plots.hazard(insect, ax, unit="days").get_ylabel() == "Deaths per woman and day"


def test_labels_stay_text_and_curves_differ_without_colour(box, ax):
    labels = [r"$\nonsense{$", "_hidden", "third"]
    for label in labels:
        plots.survival(box, ax, label=label)
    ax.figure.draw_without_rendering()
    assert len(ax.get_legend().texts) == len({line.get_linestyle() for line in ax.lines}) == 3


def test_a_plot_makes_its_own_figure_and_changes_no_setting(box):
    from matplotlib import pyplot

    matplotlib.use("agg")
    before = dict(matplotlib.rcParams)
    figure = plots.survival(box).figure
    assert pyplot.fignum_exists(figure.number)
    pyplot.close(figure)
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda box: plots.survival(box.momentum()), "of a Model, not a Momentum"),
        (lambda box: plots.survival(box, [1, 2]), "one Matplotlib Axes"),
        (lambda box: plots.weights(box, kind="totl"), "Did you mean 'total'"),
        (lambda box: plots.pyramid(box, width=0.01), "over 500 groups"),
        (lambda box: plots.pyramid(box, width=-5), "positive"),
        (lambda box: plots.pyramid(box.replace(population=None), kinds="observed"), "population"),
        (lambda box: plots.pyramid(lotka.Leslie(*CHINA), width=5), "its own classes"),
        (lambda box: plots.fit(laws.Gompertz(1e-5, 0.1)), "Law.fit"),
    ],
)
def test_mistakes_are_named(box, draw, message):
    with pytest.raises(lotka.InputError, match=message):
        draw(box)


def test_without_matplotlib_a_plot_says_how_to_get_it(box, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(lotka.InputError, match="pip install matplotlib"):
        plots.survival(box)


def test_matplotlib_is_not_imported_before_something_is_drawn():
    code = "import sys, lotka.plots, lotka.cli.app; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_kin_by_age_are_those_of_each_age_alone(box, ax, drawn):
    plots.kin(box, ax, kinds=["daughters", "older_sisters"], of="born")
    ages, daughters = drawn(ax, "Daughters")
    for index in (len(ages) // 8, len(ages) // 4, -1):
        expected = float(box.kin(float(f"{ages[index]:.12g}")).born["daughters"])
        assert daughters[index] == pytest.approx(expected, abs=1e-4)
    with pytest.raises(lotka.InputError, match="Did you mean 'nieces'"):
        plots.kin(box, ax, kinds=["neices"])
