import csv
import json
import math
import pickle
import tracemalloc

import mpmath
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

from lotka import InputError
from lotka.batch import arrays, cell_sums, decompose

# Grouped differently from one another, with an open population group that is still fertile.
AGES = {
    "mortality_ages": [0, 1, 22],
    "fertility_ages": [15, 25, 40],
    "population_ages": [0, 10, 30],
}
MORTALITY, FERTILITY, POPULATION = [0.05, 0.002, 0.03], [0.08, 0.05], [300, 500, 400]


def run(mortality=MORTALITY, fertility=FERTILITY, population=POPULATION, **options):
    return decompose(mortality, fertility, population, **{"daughters": True, **AGES, **options})


def by_quadrature(mortality, fertility):
    """Eqs. 2 to 4 as printed, with SciPy's nested quadrature."""

    def integral(f, lower, upper):
        edges = [edge for edge in (1, 10, 15, 22, 25, 30) if lower < edge < upper]
        return quad(f, lower, upper, points=edges or None)[0]

    def p(a):
        return math.exp(-np.dot(mortality, [min(a, 1), max(0, min(a, 22) - 1), max(0, a - 22)]))

    def phi(a):
        return p(a) * (0 if a < 15 else fertility[a > 25])

    def lived(r, lower=0):
        tail = math.exp(-40 * r) * p(40) / (mortality[-1] + r)
        return integral(lambda a: math.exp(-r * a) * p(a), lower, 40) + tail

    k = np.divide(POPULATION, [integral(p, 0, 10), integral(p, 10, 30), lived(0, 30)])

    def size(r):
        def value(x):
            return integral(lambda a: math.exp(-r * (a - x)) * phi(a), x, 40)

        mean_age = integral(lambda a: a * math.exp(-r * a) * phi(a), 15, 40)
        return integral(lambda x: k[(x > 10) + (x > 30)] * value(x), 0, 40) * lived(r) / mean_age

    R0 = integral(phi, 15, 40)
    r = brentq(
        lambda r: integral(lambda a: math.exp(-r * a) * phi(a), 15, 40) - 1, -1, 1, xtol=1e-16
    )
    A_0 = integral(lambda a: a * phi(a), 15, 40) / R0
    keyfitz = lived(0) * (R0 - 1) / (lived(r) * r * A_0 * R0)
    return {"r": r, "R0": R0, "e0": lived(0), "Q": size(r), "S1": size(0), "stable": keyfitz}


@pytest.mark.parametrize(
    ("mortality", "fertility"),
    [
        (MORTALITY, FERTILITY),
        (MORTALITY, [0.04, 0.03]),
        ([0, 0, 0.02], [0.2, 0.3]),
        ([0.4, 1e-9, 0.2], [0.01, 0.5]),
    ],
)
def test_batch_agrees_with_the_equations_as_printed(mortality, fertility):
    found = run(mortality, fertility)
    for name, expected in by_quadrature(mortality, fertility).items():
        assert getattr(found, name)[0] == pytest.approx(expected, rel=1e-11), name


@pytest.mark.parametrize("country", ["indonesia", "japan"])
def test_batch_gives_the_reference_values(shared, country):
    stem = shared / "reference" / "tables" / f"{country}-2005"
    expected = json.loads(stem.with_suffix(".json").read_text())
    arguments = {"srb": expected.pop("srb")}
    for role in ("mortality", "fertility", "population"):
        _, *rows = csv.reader(stem.with_name(f"{stem.name}-{role}.csv").read_text().splitlines())
        arguments[role] = [value for _, value in rows]
        arguments[f"{role}_ages"] = [age.rstrip("+").split("-")[0] for age, _ in rows]
    found = decompose(**arguments)
    for name, value in expected.items():
        assert getattr(found, name)[0] == pytest.approx(float(value), rel=1e-12), name


def test_momentum_passes_smoothly_through_replacement():
    excess = np.array([0, 1e-15, -1e-12, 1e-10, -1e-8])
    found = run(fertility=np.outer(1 + excess, FERTILITY) / run().R0[0])
    assert found.r == pytest.approx(excess / found.A_0, rel=1e-7, abs=1e-16)
    assert np.all(abs(found.stable - 1) <= abs(excess) + 1e-13)
    assert np.all(abs(found.offset - 1) <= abs(excess) + 1e-13)


@pytest.mark.parametrize("u", [0, 1e-12, 9.9e-4, 1.01e-3, 0.3, 40])
@pytest.mark.parametrize("w", [0, -1e-9, 9.9e-4, -1.01e-3, 0.3, 0.3 + 1e-11, -5])
def test_the_triangle_integral_keeps_twelve_digits_wherever_its_points_meet(u, w):
    with mpmath.workdps(120):
        x, y = mpmath.mpf(u) + mpmath.mpf("1e-40"), mpmath.mpf(w) - mpmath.mpf("1e-40")
        expected = (mpmath.expm1(-y) / y - mpmath.expm1(-x) / x) / (y - x)
    with np.errstate(all="ignore"):
        found = cell_sums._triangle(np.array([u], float), np.array([w], float))
    assert found[0] == pytest.approx(float(expected), rel=1e-12)


def test_bad_tables_are_reported_and_the_rest_are_kept(monkeypatch):
    monkeypatch.setattr(arrays, "_CELLS_AT_ONCE", 24)  # three tables at a time
    mortality, fertility, population = (
        np.tile(np.array(row, float), (9, 1)) for row in (MORTALITY, FERTILITY, POPULATION)
    )
    mortality[1, 1] = np.nan
    fertility[2] = 0
    population[4, 2] = -1
    mortality[5, 2] = 0
    fertility[6] = 0.001
    population[7] = 0
    found = run(mortality, fertility, population)

    causes = {
        1: "mortality is nan in the group that starts at age 1",
        2: "no births",
        4: "population is -1 in the group that starts at age 30",
        5: "life has no end",
        6: "no stable age distribution",
        7: "no women",
    }
    assert list(found.problems) == list(causes)
    assert all(cause in found.problems[row] for row, cause in causes.items())
    assert found.total[[0, 3, 8]] == pytest.approx([run().total[0]] * 3, rel=1e-14)
    assert np.isnan(found.total[[1, 2, 4, 5, 7]]).all()
    assert np.isfinite([found.r[4], found.r[5], found.total[6]]).all()
    assert np.isnan(found.nonstable[6])
    assert population[4, 0] == 300, "the caller's arrays are left alone"


def test_each_table_may_have_its_own_sex_ratio():
    assert pytest.approx(run().R0 / [2, 4]) == run(srb=[1, 3], daughters=False).R0


def test_stable_quantities_need_no_population():
    found = run(population=None, population_ages=None)
    assert found.stable == pytest.approx(run().stable)
    assert np.isnan(found.total[0])
    assert not found.problems


def test_memory_beyond_the_results_does_not_grow_with_the_number_of_tables():
    def overhead(count):
        fertility = np.tile(FERTILITY, (count, 1))
        tracemalloc.start()
        run(fertility=fertility)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - 14 * 8 * count

    assert overhead(100_000) < 1.2 * overhead(20_000)


def test_results_are_read_only_and_pickle_and_show():
    found = run(fertility=[FERTILITY, [0, 0]])
    with pytest.raises(ValueError, match="read-only"):
        found.r[0] = 0
    copy = pickle.loads(pickle.dumps(found))
    assert copy.to_frame().equals(found.to_frame())
    assert "2 tables" in str(found)
    assert "no births" in found._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"daughters": False}, "exactly one of srb"),
        ({"srb": 1.05}, "exactly one of srb"),
        ({"mortality": [[0.1, 0.2]]}, "2 columns but mortality_ages has 3"),
        ({"mortality": [[0.1, 0.2, 0.3], [0.1]]}, "rows of equal length"),
        ({"mortality": np.ones((2, 2, 3))}, "one row for each table"),
        (
            {"mortality": np.ones((2, 3)), "fertility": np.ones((3, 2))},
            "mortality has 2, fertility has 3",
        ),
        ({"mortality_ages": [1, 5, 10]}, "must start at 0"),
        ({"fertility_ages": [25, 15]}, "rising"),
        ({"fertility": [0.1], "fertility_ages": [15]}, "start and end"),
        ({"population_ages": None}, "together"),
    ],
)
def test_arrays_that_do_not_fit_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        run(**options)


def test_boys_per_hundred_girls_are_reported_and_not_taken_as_a_ratio():
    found = decompose([0], [0.1], mortality_ages=[0], fertility_ages=[15, 45], srb=[1, 105])
    assert found.R0[0] == pytest.approx(1.5)
    assert np.isnan(found.R0[1])
    assert "srb is 105; it must be boys per girl" in found.problems[1]


def test_a_masked_rate_is_missing():
    rates = np.ma.array([[0.02], [0.03]], mask=[[False], [True]])
    found = decompose(rates, [0.1], mortality_ages=[0], fertility_ages=[15, 45], daughters=True)
    assert list(found.problems) == [1]
