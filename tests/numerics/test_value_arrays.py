from fractions import Fraction

import mpmath
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from scipy.optimize import brentq

import lotka
from lotka import Value

MODEL = lotka.Model(hazard="0.02", fertility="k", fertile_ages=(15, 45), parameters={"k": 0.1})
WIDE = Value(2, "0.25")


def test_brentq_takes_a_function_that_returns_values():
    level = brentq(lambda k: MODEL.replace(parameters={"k": k}).R0 - 1, 0.01, 0.2)
    assert level == pytest.approx(0.02 / (np.exp(-0.3) - np.exp(-0.9)))


@pytest.mark.parametrize(
    "name", ["exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "sin", "cos", "square"]
)
def test_numpy_carries_the_bound_and_the_standing(name):
    function = getattr(np, name)
    assert all(function(WIDE).overlaps(float(function(x))) for x in (1.76, 2.0, 2.24))
    assert function(Value(2, 0)).error < 1e-15
    assert not function(Value(2, "1e-9", certified=False)).certified


def test_what_loses_the_bound_is_a_plain_number():
    survival = MODEL.p([0, 10, 20])
    assert np.round(MODEL.R0, 2) == 1.67
    assert np.round(survival, 2).tolist() == [1, 0.82, 0.67]
    assert not np.isnan(WIDE)
    assert np.isfinite(survival).all()
    assert type(np.floor(WIDE)) is type(np.arctan(WIDE)) is np.float64
    assert np.isnan(WIDE + np.nan)
    with np.errstate(divide="ignore"):
        assert np.log(MODEL.m([0, 20]))[0] == -np.inf
    assert np.allclose(survival, np.exp([0, -0.2, -0.4]))


def test_reductions_of_an_array_enclose_the_truth():
    both = MODEL.p([0, 0]) * np.array([WIDE, Value("2.1", 0)], dtype=object)
    assert both.max().overlaps(Fraction(9, 4))
    assert both.min().overlaps(Fraction(7, 4))
    assert np.var(both).overlaps(0.175**2)
    with mpmath.workdps(40):
        truth = Fraction(str((1 + mpmath.exp("-0.2")) / 2))
    assert MODEL.p([[0, 10]]).mean().overlaps(truth)
    assert MODEL.p([[0, 10], [20, 30]]).max().overlaps(1)


def test_matplotlib_fills_between_arrays_and_lists_of_values():
    ages, ax = [0, 10, 20], Figure().add_subplot()
    area = ax.fill_between(ages, MODEL.p(ages), [MODEL.mu(age) for age in ages])
    heights = area.get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == (0.02, 1)


def test_a_pandas_column_keeps_the_values():
    frame = pandas.DataFrame({"p": MODEL.p([0, 10]), "R0": MODEL.R0, "list": [WIDE, WIDE]})
    assert (frame.p * frame.R0)[1].certified
    assert np.log(frame.p)[1].overlaps(Fraction(-1, 5))
    assert frame.p.astype(float).tolist() == pytest.approx([1, np.exp(-0.2)])
    assert float(frame.p.mean()) == pytest.approx((1 + np.exp(-0.2)) / 2)
    assert frame.list[0] == WIDE
    assert not frame.isna().any(axis=None)
