"""λ and what follows from it, where an open class may hold the dominant eigenvalue."""

import random
from fractions import Fraction

import numpy as np
import pytest
import sympy

from lotka import Leslie, Model, UndefinedError, laws

OF_BIRTHS = ("A_r", "generation_time", "first_order_growth_factor", "birth_rate", "birth_ratio")


def floats(values):
    return np.array([float(value) for value in values])


def test_an_open_class_that_outlasts_births_sets_lambda():
    leslie = Leslie([0.5, 0.6, 0], [0.5, 0.5, 0.95], width=5)
    assert leslie.growth_factor == Fraction(19, 20)
    assert float(leslie.r) == pytest.approx(np.log(0.95) / 5)
    assert np.array(leslie.elasticities).tolist() == [[0, 0, 0], [0, 0, 0], [0, 0, 1]]
    for name in OF_BIRTHS:
        with pytest.raises(UndefinedError, match="λ is its survival"):
            getattr(leslie, name)
    assert leslie.momentum([1, 1, 1]).to_dict().keys() == {"P", "S1", "total"}
    assert "0.950000" in str(leslie)


@pytest.mark.parametrize("seed", range(120))
def test_random_open_matrices_agree_with_numpy_and_with_iteration(seed):
    """The open class is fertile or not, and reached or not; births may cycle, or be absent."""
    draw = random.Random(seed)
    size = draw.randint(1, 6)
    fertility = [draw.choice([0, draw.randint(1, 999) / 1000]) for _ in range(size)]
    survival = [draw.randint(300, 999) / 1000 for _ in range(size)]
    if size > 1 and seed % 3 == 0:
        survival[draw.randrange(size - 1)] = 0
    leslie = Leslie(fertility, survival)
    dense = np.diag(survival[:-1], -1).astype(float)
    dense[0] += fertility
    dense[-1, -1] += survival[-1]
    moduli = np.sort(abs(np.linalg.eigvals(dense)))
    growth = moduli[-1]
    left, _, right = np.linalg.svd(dense - growth * np.eye(size))
    v, w = abs(left[:, -1]), abs(right[-1])
    sensitivities = np.outer(v, w) / (v @ w)
    pairs = [
        (float(leslie.growth_factor), growth),
        (complex(leslie.eigenvalues[0]), growth),
        (floats(leslie.stable_distribution), w / w.sum()),
        (np.array(leslie.sensitivities), sensitivities),
        (np.array([floats(row) for row in leslie.elasticities]), sensitivities * dense / growth),
    ]
    if v[0] > 1e-10:
        pairs.append((floats(leslie.reproductive_value), v / v[0]))
    else:
        with pytest.raises(UndefinedError, match="no newborn reaches"):
            leslie.reproductive_value  # noqa: B018
    if size > 1 and moduli[-2] > 0.01:
        pairs.append((float(leslie.damping_ratio), growth / moduli[-2]))
    late = np.linalg.matrix_power(dense / growth, 60_000) @ np.ones(size)
    cycle = sum(np.linalg.matrix_power(dense / growth, step) @ late for step in range(60)) / 60
    pairs.append((floats(leslie.stable_distribution), cycle / cycle.sum()))
    if leslie.growth_factor != leslie.survival[-1]:
        pairs.append((float(leslie.momentum([1] * size).Q), cycle.sum()))
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-10)


def test_at_a_tie_lambda_is_double_and_has_no_derivative():
    leslie = Leslie([0.25, 0.25, 0], [0.5, 0.5, 0.5])
    assert (leslie.growth_factor, leslie.damping_ratio) == (0.5, 1)
    assert leslie.stable_distribution == (0, 0, 1)
    assert leslie.reproductive_value == (1, 0.5, 0)
    for name in ("sensitivities", "elasticities", "birth_rate"):
        with pytest.raises(UndefinedError, match="double eigenvalue"):
            getattr(leslie, name)
    apart = Leslie([0.25, 0.25, 0], [0.5, 0, 0.5])
    for name in ("stable_distribution", "reproductive_value"):
        with pytest.raises(UndefinedError, match="double eigenvalue"):
            getattr(apart, name)


def test_a_tie_that_no_precision_decides_gives_lambda_and_nothing_that_depends_on_the_side():
    leslie = Leslie([0, 1, 0], [0.5, 1, "sqrt(1/2)"])
    assert floats([leslie.growth_factor, leslie.damping_ratio]) == pytest.approx([0.5**0.5, 1])
    for name in (*OF_BIRTHS, "reproductive_value", "stable_distribution"):
        with pytest.raises(UndefinedError):
            getattr(leslie, name)
    with pytest.raises(UndefinedError):
        np.array(leslie.elasticities)


@pytest.mark.parametrize(("sign", "elasticity"), [("+", 1), ("-", 0)])
def test_more_precision_decides_a_near_tie(sign, elasticity):
    leslie = Leslie([0, 1, 0], [0.5, 1, f"sqrt(1/2) {sign} 1e-60"])
    assert np.array(leslie.elasticities)[2, 2] == pytest.approx(elasticity)


@pytest.mark.parametrize("stay", ["1/5", "1/2", "9/10"])
def test_a_result_with_symbols_holds_on_each_side_of_the_tie(stay):
    symbolic = Leslie([0.25, "f", 0], [0.5, 0.5, "s"], width=2, population=[3, 2, 1])
    values = {"f": sympy.Rational(1, 4), "s": sympy.Rational(stay)}
    numeric = symbolic.subs(values)
    names = ("growth_factor", "r", "stable_distribution", "reproductive_value", "elasticities")
    pairs = [(symbolic, numeric, name) for name in (*names, "sensitivities", *OF_BIRTHS)]
    pairs += [(symbolic.momentum(), numeric.momentum(), name) for name in ("Q", "stable", "S1")]
    for formulas, numbers, name in pairs:
        found = np.array(getattr(formulas, name).subs(values), dtype=float).ravel()
        try:
            expected = np.array(getattr(numbers, name), dtype=float).ravel()
        except UndefinedError:
            assert np.isnan(found).all(), name
        else:
            assert found == pytest.approx(expected), name


def test_symbols_in_the_population_alone_leave_lambda_decided():
    leslie = Leslie([0.5, 0.6, 0], [0.5, 0.5, 0.95], population=["n", 1, 1])
    assert leslie.growth_factor == sympy.Rational(19, 20)
    assert Leslie([0, "f", 0], [0.5, 0.5, "s"]).at_replacement().growth_factor == 1


def test_a_model_in_which_some_never_die_has_no_open_class():
    model = Model(hazard=laws.Gompertz(0.3, -0.1), fertility="0.5", fertile_ages=(2, 20))
    with pytest.raises(UndefinedError, match="Life expectancy is infinite"):
        Leslie.from_model(model, 1)
