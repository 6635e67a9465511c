import math
import pickle
from itertools import pairwise

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from lotka import InputError, LotkaWarning, Table, laws, un
from lotka.laws import fitting
from lotka.laws.templates import on_arrays

ABRIDGED = [0, 1, *range(5, 101, 5)]
FERTILE = list(range(10, 56, 5))


def life_table(law, kind="mx", edges=ABRIDGED):
    """The table that a law implies, by SciPy's quadrature of its survival."""
    survival = law.survival

    def p(age):
        return float(on_arrays(survival, {"a": float(age)}))

    column = {
        "mx": lambda x, y: (p(x) - p(y)) / quad(p, x, y)[0],
        "qx": lambda x, y: 1 - p(y) / p(x),
        "lx": lambda x, y: 1000 * p(x),
        "Lx": lambda x, y: 1000 * quad(p, x, y)[0],
    }[kind]
    return Table(edges, [column(x, y) for x, y in pairwise(edges)], kind)


def fertility_table(density, edges=FERTILE):
    return Table(edges, 1.5 * np.diff(density.cdf(edges)) / np.diff(edges), "daughters")


def assert_recovered(fit, rel=1e-4, **expected):
    assert fit.converged
    found = {name: float(fit.law.parameters[name]) for name in expected}
    assert found == pytest.approx({name: float(x) for name, x in expected.items()}, rel=rel)


@pytest.mark.parametrize(
    "law",
    [
        laws.Constant(0.02),
        laws.DeMoivre(110),
        laws.Gompertz(3e-5, 0.1),
        laws.Makeham(0.001, 3e-5, 0.1),
        laws.Siler(0.08, 1.2, 0.001, 3e-5, 0.1),
        laws.Weibull(0.6, 40),
        laws.Weibull(3, 72),
        laws.Kannisto(2e-5, 0.11),
        laws.GammaGompertz(3e-5, 0.11, 0.2),
        laws.LogLogistic(3, 60),
    ],
    ids=repr,
)
def test_a_law_of_mortality_is_recovered_from_its_own_rates(law):
    assert_recovered(type(law).fit(life_table(law)), **law.parameters)


@pytest.mark.parametrize("kind", ["qx", "lx", "Lx"])
def test_any_column_of_the_life_table_gives_the_same_law(kind):
    law = laws.Makeham(0.001, 3e-5, 0.1)
    assert_recovered(laws.Makeham.fit(life_table(law, kind)), **law.parameters)


@pytest.mark.parametrize(
    ("law", "density", "expected"),
    [
        (laws.Uniform, stats.uniform(17, 24), {"start": 17, "end": 41}),
        (laws.Brass, stats.beta(2, 3, 14, 33), {"start": 14, "end": 47}),
        (laws.Normal, stats.norm(28, 6), {"mean": 28, "sd": 6}),
        (laws.Gamma, stats.gamma(3.7, 14, 3.6), {"start": 14, "shape": 3.7, "scale": 3.6}),
        (laws.Beta, stats.beta(1.8, 3.1, 16, 33), {"start": 16, "end": 49, "shape1": 1.8}),
        (laws.Hadwiger, stats.invgauss(1 / 18, scale=18 * 28), {"mean": 28, "shape": 3}),
    ],
)
def test_a_law_of_fertility_is_recovered_with_its_total(law, density, expected):
    total = 1.5 * (density.cdf(55) - density.cdf(10))
    assert_recovered(law.fit(fertility_table(density)), total=total, **expected)


@pytest.mark.parametrize(
    "law", [laws.CoaleMcNeil(15, 0.9, level=1), laws.Schmertmann(13, 26, 34, level=0.1)]
)
def test_the_curves_that_scipy_lacks_are_recovered_too(law):
    rates = [law(np.arange(x + 0.001, y, 0.002)).mean() for x, y in pairwise(FERTILE)]
    shape = {name: value for name, value in law.parameters.items() if name != "level"}
    assert_recovered(type(law).fit(Table(FERTILE, rates, "daughters")), rel=1e-3, **shape)


@pytest.mark.parametrize("unit", [1e-3, 365])
def test_fitting_assumes_no_unit_of_age(unit):
    law = laws.Siler(0.08 / unit, 1.2 / unit, 0.001 / unit, 3e-5 / unit, 0.1 / unit)
    table = life_table(law, "qx", [age * unit for age in ABRIDGED])
    assert_recovered(laws.Siler.fit(table), **law.parameters)
    table = fertility_table(stats.gamma(4, 14 * unit, 3 * unit), [age * unit for age in FERTILE])
    assert_recovered(laws.Gamma.fit(table), start=14 * unit, shape=4)


def test_ages_and_weights_leave_out_groups_that_would_spoil_the_fit():
    rates = list(life_table(laws.Gompertz(3e-5, 0.1)).values)
    rates[0], rates[3] = 0.05, 0
    table = Table([*ABRIDGED, math.inf], [*rates, 0.9], "mx")
    spoilt = laws.Gompertz.fit(table)
    assert spoilt.max_error == pytest.approx(math.log(0.05 / spoilt.fitted[0]))
    assert spoilt.rmse > 1
    assert [note.split(",")[0] for note in spoilt.notes] == ["Left out: 100+", "Left out: 10-14"]
    for options in ({"ages": (30, 90)}, {"weights": [1e-12] + [1] * 21}):
        assert_recovered(laws.Gompertz.fit(table, **options), level=3e-5, slope=0.1)


def test_a_fixed_parameter_stays_and_the_sex_ratio_halves_the_total():
    rates = fertility_table(stats.gamma(3.7, 14, 3.6))
    both = Table(FERTILE, rates.values, "asfr")
    fit = laws.Gamma.fit(both, srb=1, start=12)
    assert fit.law.start == 12
    assert float(fit.law.total) == pytest.approx(0.75, rel=0.02)
    assert fit.fitted[3] == pytest.approx(quad(fit.law, 25, 30)[0] / 5, rel=1e-6)
    with pytest.raises(InputError, match=r"srb=1\.05"):
        laws.Gamma.fit(both)


def test_a_parameter_that_the_table_does_not_determine_is_named():
    with pytest.warns(LotkaWarning):
        fit = laws.Uniform.fit(Table(FERTILE, [0, 0, *[0.1] * 7], "daughters"))
    assert "does not determine end:" in str(fit)


def test_a_fit_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(fitting, "_EVALUATIONS", 2)
    with pytest.warns(LotkaWarning, match="did not converge"):
        fit = laws.Siler.fit(life_table(laws.Siler(0.08, 1.2, 0.001, 3e-5, 0.1), "qx"))
    assert not fit.converged
    assert "converged no" in " ".join(repr(pickle.loads(pickle.dumps(fit))).split())
    assert "did not converge" in fit._repr_html_()


def test_real_tables_are_fitted_closely(shared):
    tables = un.tables("Indonesia", 2005, revision=2019, data=shared / "data")
    assert laws.Siler.fit(tables.mortality).r_squared > 0.99
    assert laws.Beta.fit(tables.fertility, srb=tables.srb).r_squared > 0.99


RATES = Table([60, 70, 80], [0.02, 0.05], "mx")


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda: laws.Siler.fit(RATES), "5 unknowns but only 2"),
        (lambda: laws.Normal.fit(RATES), "Table of fertility"),
        (lambda: laws.Gompertz.fit([0.1, 0.2]), "Table of mortality"),
        (lambda: laws.Gompertz.fit(RATES, ages=(0, 50)), "No whole age group"),
        (lambda: laws.Gompertz.fit(RATES, weights=[1]), "2 numbers"),
        (lambda: laws.Gompertz.fit(RATES, slop=1), "Did you mean 'slope'"),
        (lambda: laws.Gompertz.fit(RATES, level=-1), "needs level >= 0"),
        (lambda: laws.Gompertz.fit(RATES, weights={60: 1, 70: 2}), "must be a list"),
        (lambda: laws.Normal.fit(Table(FERTILE, [0] * 9, "daughters")), "no births"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(fit, message):
    with pytest.raises(InputError, match=message):
        fit()
