import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import stats
from scipy.integrate import quad

from lotka import InputError, laws
from lotka.laws.catalogue import LAWS, from_mapping
from lotka.laws.templates import on_arrays

AGES = np.array([0.5, 17, 28.5, 41, 88])
G = 3e-5 * np.exp(0.1 * AGES)
HAZARDS = [
    (laws.Constant(0.02), np.full(5, 0.02)),
    (laws.DeMoivre(100), 1 / (100 - AGES)),
    (laws.Gompertz(3e-5, 0.1), G),
    (laws.Makeham(0.001, 3e-5, 0.1), 0.001 + G),
    (laws.Siler(0.08, 1.2, 0.001, 3e-5, 0.1), 0.08 * np.exp(-1.2 * AGES) + 0.001 + G),
    (laws.Weibull(0.7, 60), stats.weibull_min(0.7, 0, 60)),
    (laws.Kannisto(3e-5, 0.1), G / (1 + G)),
    (laws.GammaGompertz(3e-5, 0.1, 0.2), G / (1 + 0.2 * (G - 3e-5) / 0.1)),
    (laws.LogLogistic(4, 60), stats.fisk(4, 0, 60)),
    (laws.DeMoivre(100) + laws.Gompertz(3e-5, 0.1) + 0.001, 1 / (100 - AGES) + G + 0.001),
]
DENSITIES = [
    (laws.Uniform(15, 45, total=1), stats.uniform(15, 30)),
    (laws.Brass(15, 50, total=1), stats.beta(2, 3, 15, 35)),
    (laws.Normal(28, 6, level=1), stats.norm(28, 6)),
    (laws.Normal(28, 6, total=1, ages=(16, 40)), stats.truncnorm(-2, 2, 28, 6)),
    (laws.Normal(28.5, 0.01, total=1), stats.norm(28.5, 0.01)),
    (laws.Gamma(14, 3.7, 3.6, level=1), stats.gamma(3.7, 14, 3.6)),
    (laws.Gamma(14, 0.8, 3.6, total=1), stats.gamma(0.8, 14, 3.6)),
    (laws.Beta(15, 49, 1.8, 3.1, level=1), stats.beta(1.8, 3.1, 15, 34)),
    (laws.Hadwiger(28, 3, level=1), stats.invgauss(1 / 18, scale=18 * 28)),
]


@pytest.mark.parametrize(("law", "expected"), HAZARDS, ids=lambda x: type(x).__name__)
def test_each_hazard_is_the_textbook_one_and_integrates_to_its_survival(law, expected):
    if hasattr(expected, "sf"):
        expected = expected.pdf(AGES) / expected.sf(AGES)
    assert law(AGES) == pytest.approx(expected, rel=1e-12)
    for age in (0.5, 88):
        survival = math.exp(-quad(law, 0, age)[0])
        assert on_arrays(law.survival, {"a": age}) == pytest.approx(survival, rel=1e-8)


@pytest.mark.parametrize(("law", "density"), DENSITIES, ids=lambda x: type(x).__name__)
def test_each_shape_is_scipys_density(law, density):
    assert law(AGES) == pytest.approx(density.pdf(AGES), rel=1e-8)


def test_coale_mcneil_has_the_published_mean_and_spread():
    law = laws.CoaleMcNeil(origin=14, stretch=0.8, level=1)
    total, first, second = (quad(lambda a, n=n: a**n * law(a), 0, 200)[0] for n in range(3))
    assert total == pytest.approx(1, abs=1e-4)
    assert first / total == pytest.approx(14 + 11.36 * 0.8, abs=0.01)
    assert math.sqrt(second / total - (first / total) ** 2) == pytest.approx(6.58 * 0.8, abs=0.01)


@pytest.mark.parametrize(
    ("start", "peak", "half", "knots"),
    [
        (15.6, 32.4, 36.6, [15.6, 26.856, 32.4, 34.5, 42.9, 49.2]),
        (12, 24, 35, [12, 18.6, 24, 29.5, 42.5, 50]),
        (10, 35, 47, [10, 28.75, 35, 41, 49, 51]),
    ],
)
def test_schmertmanns_spline_meets_its_five_conditions(start, peak, half, knots):
    *knots, end = knots

    def basis(ages):
        return np.maximum(np.subtract.outer(ages, knots), 0)

    system = np.vstack([basis([peak, half, end]) ** 2, basis([peak, end])])
    coefficients = np.linalg.solve(system, [1, 0.5, 0, 0, 0])
    law, ages = laws.Schmertmann(start, peak, half, level=1), np.linspace(start, end, 60)
    assert float(law.fertile_ages[1]) == pytest.approx(end)
    assert law(ages) == pytest.approx(basis(ages) ** 2 @ coefficients, abs=1e-11)


def test_hazards_add_and_the_earliest_last_age_holds():
    law = sum([laws.DeMoivre(120), laws.Constant(0.01), laws.DeMoivre(100)])
    assert (len(law.terms), law.last_age) == (3, 100)
    assert np.isnan(law(101))
    with pytest.raises(TypeError):
        law + laws.Uniform(15, 45, total=1)


def test_cutting_off_never_widens_a_law():
    law = laws.Brass(15, 50, total=2).between(10, 45).between(0, math.inf)
    assert law.fertile_ages == (15, 45)
    assert quad(law, 15, 45)[0] == pytest.approx(2)


def test_parameters_are_the_exact_decimals_written():
    law = laws.Siler(0.08, "1.2", Decimal("0.001"), sympy.Float(3e-5), "1/10")
    assert list(law.parameters.values()) == [
        Fraction(n, 100_000) for n in (8000, 120000, 100, 3, 10000)
    ]
    assert laws.Gompertz(3e-5, "log(2)/8")(8) == pytest.approx(6e-5)


def test_free_names_are_bound_all_at_once_and_then_checked():
    law = laws.Gompertz("slope", 2 * sympy.Symbol("level")) + laws.Constant(None)
    assert law.free_names == {"slope", "level", "rate"}
    assert law.bind({"level": 0.05, "rate": None}).free_names == {"slope", "rate"}
    bound = law.bind({"slope": 3e-5, "level": 0.05, "rate": 0.01, "other": object()})
    assert bound == laws.Gompertz(3e-5, 0.1) + laws.Constant(0.01)
    with pytest.raises(InputError, match="rate >= 0"):
        law.bind({"rate": -1})
    with pytest.raises(InputError, match="no value for level, rate, slope"):
        law(20)


@pytest.mark.parametrize("law", [law for law, _ in HAZARDS + DENSITIES], ids=repr)
def test_laws_are_values(law):
    assert {pickle.loads(pickle.dumps(law)), law} == {law}
    assert law.formula in str(law)
    with pytest.raises(AttributeError):
        setattr(law, next(iter(law.parameters)), 1)


def test_every_law_can_be_named_in_a_file():
    assert {law.__name__ for law in LAWS.values()} == set(laws.__all__) - {
        "Law",
        "MortalityLaw",
        "FertilityLaw",
        "Fit",
    }
    assert from_mapping({"law": "Coale–McNeil", "origin": 14, "stretch": "k", "R0": 1}) == (
        laws.CoaleMcNeil(14, "k", R0=1)
    )


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: laws.Gompertz(-1, 0.1), "needs level >= 0"),
        (lambda: laws.Gompertz(math.nan, 0.1), "level of a Gompertz law must be a finite number"),
        (lambda: laws.Gompertz("a/1000", 0.1), "cannot depend on the age"),
        (lambda: laws.Gompertz("9^9^9", 0.1), "not a real number"),
        (lambda: laws.Gompertz("1/0", 0.1), "not a real number"),
        (lambda: laws.Gompertz("open(1)", 0.1), "Unknown function 'open'"),
        (lambda: laws.Brass(50, 15, total=1), "needs end > start"),
        (lambda: laws.Brass(15, 50), "exactly one of total"),
        (lambda: laws.Brass(15, 50, total=1, R0=1), "exactly one of total"),
        (lambda: laws.Brass(15, 50, R0=0), "needs R0 > 0"),
        (lambda: laws.Brass(15, 50, R0=1, ages=(55, 60)), "no fertile ages"),
        (lambda: laws.Brass(15, 50, R0=1)(20), "depends on survival"),
        (lambda: from_mapping({"law": "gomperts"}), "Did you mean 'gompertz'"),
        (lambda: from_mapping({"law": "weibull", "shpae": 1}), "Did you mean 'shape'"),
        (lambda: from_mapping({"law": "weibull", "shape": 1}), "No value is given for scale"),
        (lambda: from_mapping({"rate": 1}), "has no key law"),
        (lambda: from_mapping([]), "laws of mortality"),
    ],
)
def test_a_bad_law_is_refused_with_the_reason(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_laws_need_no_heavy_library():
    code = (
        "import sys, lotka; lotka.laws.Schmertmann(15, 27, 35, R0=1).formula;"
        "print({'numpy', 'scipy', 'sympy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
