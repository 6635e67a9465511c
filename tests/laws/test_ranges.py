"""Each law at unusual values: as a curve, in a model, and fitted to its own rates."""

import math
import pickle
import random
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from lotka import InputError, LotkaWarning, Model, Table, UndefinedError, laws
from lotka.laws import GammaGompertz, Gompertz, Kannisto, Makeham, Siler

BIRTHS = {"fertility": "0.5", "fertile_ages": (2, 20)}
EDGES = [0, 0.5, *range(1, 21)]
FERTILE = list(range(0, 52, 2))


def gompertz(level, slope):
    return lambda a: level * math.exp(slope * a)


def textbook(law):
    """The hazard, written afresh."""
    p = {name: float(value) for name, value in law.parameters.items()}
    g = gompertz(p.get("level", 0), p.get("slope", 0))
    if isinstance(law, Kannisto):
        return lambda a: g(a) / (1 + g(a))
    if isinstance(law, GammaGompertz):
        return lambda a: g(a) / (1 + p["variance"] * quad(g, 0, a)[0])
    young = gompertz(p.get("infant", 0), -p.get("decline", 0))
    return lambda a: young(a) + p.get("constant", p.get("rate", 0)) + g(a)


def table_of(hazard, edges=EDGES):
    return Table(edges, [-math.expm1(-quad(hazard, x, y)[0]) for x, y in pairwise(edges)], "qx")


DETERMINED = [
    Gompertz(0.3, -0.1),
    Gompertz(0.02, 0),
    Makeham(0, 0.01, 0.1),
    Makeham(-0.005, 0.01, 0.1),
    Makeham(0.01, 0.2, -0.3),
    Makeham(0.1, -0.08, -0.2),
    Siler(0.2, 1.2, -0.005, 0.01, 0.1),
    Siler(-0.02, 0.8, 0.03, 0.01, 0.12),
    Siler(0.3, 1.5, 0.01, 0.1, -0.15),
    Siler(0.3, 1.5, 0.1, -0.08, -0.15),
    Kannisto(0.4, -0.1),
    Kannisto(0.05, 0),
    Kannisto(-3, 0.1),
    GammaGompertz(0.2, -0.1, 0.5),
    GammaGompertz(0.2, 0, 0.5),
    GammaGompertz(0.2, -0.1, -0.3),
    GammaGompertz(0.2, 0.1, 3),
]
DEGENERATE = [
    laws.Constant(0),
    Gompertz(0, 0.1),
    Gompertz(0.02, 1e-12),
    Gompertz(0.02, "log(1)"),
    Makeham(0.02, 0, 0.1),
    Makeham(-0.01, 0.01, 0.1),
    Makeham(0.03, -0.01, 0),
    Siler(0.01, 0, 0.01, 0.01, 0),
    Siler(0.02, -0.1, 0, -0.01, 0.05),
    Kannisto(0, 0.1),
    GammaGompertz(0.01, 0.1, 0),
    GammaGompertz(0.01, 0, 0),
    GammaGompertz(0.2, -0.1, -0.5),
]


@pytest.mark.parametrize("law", DETERMINED + DEGENERATE, ids=repr)
def test_a_model_has_the_survival_of_an_unusual_hazard(law):
    hazard = textbook(law) if "log" not in repr(law) else gompertz(0.02, 0)
    assert law([0, 3, 17]) == pytest.approx([hazard(0), hazard(3), hazard(17)])
    R0 = quad(lambda a: 0.5 * math.exp(-quad(hazard, 0, a)[0]), 2, 20)[0]
    named = type(law)(*(f"k_{name}" for name in law.parameters))
    values = {f"k_{name}": value for name, value in law.parameters.items()}
    for model in (Model(hazard=law, **BIRTHS), Model(hazard=named, parameters=values, **BIRTHS)):
        assert model.R0.certified
        assert float(model.R0) == pytest.approx(R0, rel=1e-10)


def test_a_falling_hazard_leaves_survivors_for_ever_and_a_level_one_does_not():
    falling = Model(hazard=Gompertz(0.3, -0.1), **BIRTHS)
    assert float(falling.p(1000)) == pytest.approx(math.exp(-3), rel=1e-14)
    with pytest.raises(UndefinedError):
        falling.e0  # noqa: B018
    assert Model(hazard=Gompertz(0.02, 0), **BIRTHS).e0.overlaps(50)
    assert Model(hazard=GammaGompertz(0.2, 0, 0.5), **BIRTHS).e0.overlaps(10)  # Lomax's mean


def test_a_hazard_with_frailty_is_a_formula_at_every_value_of_a_named_slope():
    formula = GammaGompertz(0.2, "k", 0.5).formula
    for slope in (0, -0.1):
        model = Model(hazard=formula, parameters={"k": slope}, **BIRTHS)
        assert float(model.mu(3)) == pytest.approx(textbook(GammaGompertz(0.2, slope, 0.5))(3))


def test_a_slope_that_is_zero_only_in_floats_is_kept():
    assert "exp(-1000)" in Gompertz(0.02, "exp(-1000)").survival


@pytest.mark.parametrize("slope", [-0.1, 0])
def test_the_sensitivity_to_a_slope_is_right_or_refused_at_zero(slope):
    def R0(b):
        return mpmath.quad(
            lambda a: mpmath.exp(-0.02 * a * mpmath.hyp1f1(1, 2, b * a)) / 2, [2, 20]
        )

    try:
        found = Model(hazard=Gompertz(0.02, slope), **BIRTHS).sensitivity("slope").R0
    except UndefinedError:
        assert slope == 0
    else:
        assert float(found) == pytest.approx(float(mpmath.diff(R0, slope)), rel=1e-9)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: laws.Constant(-1), "rate >= 0"),
        (lambda: Makeham(-0.02, 0.01, 0.1), r"negative at some ages.*constant >= -0\.01"),
        (lambda: Makeham(-0.001, 0.01, -0.1), "constant >= 0"),
        (lambda: Makeham(1, -0.01, 0.1), "outgrows"),
        (lambda: Siler(1, 1, -0.7, 0.1, 1), r"constant >= -0\.632"),
        (lambda: Kannisto(-0.5, 0.1), "not valid"),
        (lambda: Kannisto(-1, 0.1), "not valid"),
        (lambda: Kannisto(-2, -0.1), "not valid"),
        (lambda: GammaGompertz(0.01, 0.1, -0.1), "not valid"),
        (lambda: GammaGompertz(0.2, -0.1, -0.51), "not valid"),
        (lambda: laws.Weibull(0, 1), "shape > 0"),
        (lambda: laws.Brass(-9, -1, total=1), "no fertile ages"),
        (lambda: laws.Normal(-900, 2, total=1)(1), "too faint"),
    ],
)
def test_values_that_give_no_schedule_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_silers_law_takes_exactly_the_values_at_which_its_hazard_is_never_negative():
    draw, ages = random.Random(0), np.linspace(0, 150, 30_000)
    for _ in range(300):
        infant, decline, constant, level, slope = (draw.randint(-8, 12) / 4 for _ in range(5))
        hazard = constant + (
            (infant + level) * np.exp(slope * ages)
            if slope == -decline
            else infant * np.exp(-decline * ages) + level * np.exp(slope * ages)
        )
        if hazard.min() >= 0:
            Siler(infant, decline, constant, level, slope)
        else:
            with pytest.raises(InputError, match="negative"):
                Siler(infant, decline, constant, level, slope)


def assert_recovered(fit, law):
    assert (fit.converged, fit.notes) == (True, ())
    for name in law.parameters.keys() - {"total", "ages"}:
        assert float(getattr(fit.law, name)) == pytest.approx(float(getattr(law, name)), rel=1e-4)


@pytest.mark.parametrize("law", DETERMINED, ids=repr)
def test_an_unusual_hazard_is_recovered_from_its_own_rates(law):
    assert_recovered(type(law).fit(table_of(textbook(law))), law)


@pytest.mark.parametrize("law", [Makeham(-0.005, 0.01, 0.1), GammaGompertz(0.2, -0.1, -0.3)])
def test_any_parameter_can_be_held_at_an_unusual_value(law):
    table = table_of(textbook(law))
    for name, value in law.parameters.items():
        assert_recovered(type(law).fit(table, **{name: value}), law)


SHAPES = [
    (laws.Brass(-6, 41, total=2), stats.beta(2, 3, -6, 47)),
    (laws.Normal(-5, 14, total=2), stats.norm(-5, 14)),
    (laws.Normal(0, 14, total=2), stats.norm(0, 14)),
    (laws.Gamma(-8, 5, 4, total=2), stats.gamma(5, -8, 4)),
    (laws.Gamma(13, 0.3, 12, total=2), stats.gamma(0.3, 13, 12)),
    (laws.Gamma(-60, 200, 0.45, total=2), stats.gamma(200, -60, 0.45)),
    (laws.Beta(13, 45, 0.4, 0.6, total=2), stats.beta(0.4, 0.6, 13, 32)),
    (laws.Beta(-10, 45, 3, 2, total=2), stats.beta(3, 2, -10, 55)),
    (laws.Hadwiger(9, 0.4, total=2), stats.invgauss(1 / 0.32, scale=0.32 * 9)),
]


@pytest.mark.parametrize(("law", "density"), SHAPES, ids=[repr(law) for law, _ in SHAPES])
def test_an_unusual_fertility_is_its_density_from_birth_on_and_is_recovered(law, density):
    ages = [1, 14, 30]
    assert law(ages) == pytest.approx(2 * density.pdf(ages) / density.sf(0), rel=1e-8)
    assert law(-1) == 0
    model = Model(hazard="0.02", fertility=law)
    assert float(model.m(30)) == pytest.approx(2 * density.pdf(30) / density.sf(0))
    table = Table(FERTILE, np.diff(density.cdf(FERTILE)), "daughters")
    assert_recovered(type(law).fit(table), law)


@pytest.mark.parametrize(
    "law", [laws.CoaleMcNeil(-2, 1.2, total=2), laws.Schmertmann(-4, 12, 25, total=2)], ids=repr
)
def test_a_curve_that_starts_before_birth_is_recovered(law):
    rates = law(np.arange(0.001, 50, 0.002)).reshape(25, -1).mean(axis=1)
    table = Table(FERTILE, rates, "daughters")
    assert_recovered(type(law).fit(table), law)


LEFT_SKEWED = Table(FERTILE, np.diff(stats.beta(6, 2, 0, 48).cdf(FERTILE)), "daughters")
RISING = Table(FERTILE, [0.001 * 1.2**i for i in range(25)], "daughters")


@pytest.mark.parametrize(
    ("law", "table", "options", "message"),
    [
        (GammaGompertz, table_of(lambda a: 0.01 + 1e-3 * 1.3**a), {}, "edge .* variance"),
        (Makeham, table_of(lambda a: 0.3 * 0.95**a - 0.05), {}, "edge .* constant"),
        (Makeham, table_of(lambda a: 0.01 * 1.1**a - 0.015, range(6, 21)), {}, "edge .* constant"),
        (Makeham, table_of(lambda a: 0.01 * 1.3**a, range(9, 15)), {"constant": -0.05}, "edge"),
        (Makeham, table_of(lambda a: 0.01 + 0.002 * a), {}, "limit"),
        (Siler, table_of(lambda a: 0.01 + 1e-3 * 1.3**a), {}, "does not determine"),
        (Kannisto, table_of(lambda a: 1), {}, "does not determine"),
        (laws.Weibull, table_of(lambda a: 5 / a**2, range(2, 21)), {}, "did not converge"),
        (laws.Gamma, LEFT_SKEWED, {}, "limit"),
        (laws.Normal, RISING, {}, "limit"),
        (laws.Hadwiger, RISING, {}, "limit"),
    ],
)
def test_a_fit_that_ends_on_an_edge_or_runs_off_says_so(law, table, options, message):
    with pytest.warns(LotkaWarning, match=message):
        fit = law.fit(table, **options)
    assert not fit.converged
    assert "did not converge" in fit.notes[-1]


class Mine(Gompertz):
    pass


class Doubled(Gompertz):
    @property
    def formula(self):
        return f"2*{super().formula}"


def test_a_subclass_prints_adds_pickles_and_fits_as_its_law_does():
    law = Mine(0.3, -0.1)
    assert repr(pickle.loads(pickle.dumps(law + 0.01))).startswith("Mine(level=0.3, slope=-0.1) +")
    assert Gompertz(0.3, -0.1).survival in str(law)
    fit = Mine.fit(table_of(textbook(law)))
    assert type(fit.law) is Mine
    assert_recovered(fit, law)


def test_a_subclass_with_another_curve_does_not_pass_for_its_base():
    with pytest.raises(InputError, match="its own survival"):
        Doubled(0.3, 0.1).survival  # noqa: B018
    with pytest.raises(InputError, match="its own formula"):
        Doubled.fit(table_of(gompertz(0.01, 0.1)))
