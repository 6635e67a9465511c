import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from lotka import InputError, LotkaWarning, Model, Table
from lotka.dynamics.projection import Projection
from lotka.dynamics.waves import roots


def holds(root, truth):
    parts = zip((root.real, root.imag), (truth.real, truth.imag), strict=True)
    return all(value.overlaps(Fraction(str(part))) and value.certified for value, part in parts)


def test_roots_match_the_reference(reference_model, dynamics):
    found = roots(reference_model("siler-brass", 28), 3)
    for root, pair in zip(found, dynamics["complex_roots"], strict=True):
        for value, text in zip((root.real, root.imag), pair, strict=True):
            assert abs(value.midpoint - Fraction(text)) < 1e-29
            assert (value.digits, value.certified) == (28, True)


def test_no_root_is_skipped_when_real_parts_do_not_fall_with_frequency(reference_model):
    def excess(s, exp):
        return 0.1 * (exp(-15 * (s + 0.02)) - exp(-45 * (s + 0.02))) - (s + 0.02)

    s = np.add.outer([-0.03, -0.06, -0.09], 1j * np.arange(0.1, 6, 0.01)).ravel()
    for _ in range(200):
        step = excess(s, np.exp) * 1e-7 / (excess(s + 1e-7, np.exp) - excess(s, np.exp))
        s -= step / np.maximum(1, 50 * abs(step))
    s = s[abs(excess(s, np.exp)) < 1e-9]
    all_roots = sorted({z for z in s.round(7) if z.imag > 0.01}, key=lambda z: -z.real)
    found = roots(reference_model("constant-box", 20), 8)
    assert found[0].imag > found[1].imag
    assert all_roots[8].real < found.bound < all_roots[7].real
    with mpmath.workdps(45):
        c, scale = mpmath.mpf("0.02"), mpmath.mpf("0.1")
        for root, guess in zip(found, all_roots, strict=False):
            z = mpmath.findroot(
                lambda z: scale * (mpmath.exp(-15 * z) - mpmath.exp(-45 * z)) - z, guess + c
            )
            assert holds(root, z - c)


def test_a_table_of_single_years_has_waves_of_about_a_year():
    ages = np.arange(15, 50)
    rates = (0.075 * np.exp(-(((ages - 28) / 8) ** 2)) * (1 + np.sin(ages**2) / 30)).round(5)
    table = Table(range(15, 51), rates, "daughters")
    found = roots(Model(hazard="0", last_age=50, fertility=table, method="constant", digits=8), 6)

    def excess(s):
        return np.exp(-np.multiply.outer(s, ages)) @ rates * (1 - np.exp(-s)) / s - 1

    s = -0.1 + 1j * np.arange(0.1, 30, 0.02)
    for _ in range(40):
        step = excess(s) * 1e-7 / (excess(s + 1e-7) - excess(s))
        s -= step / np.maximum(1, 50 * abs(step))
    s = s[(abs(excess(s)) < 1e-9) & (s.imag > 0.01) & (s.real > float(found.bound))]
    expected = sorted(set(s.round(7)), key=lambda z: -z.real)
    assert list(map(complex, found)) == pytest.approx(expected, abs=1e-6)
    assert any(abs(root.period - 1) < 0.05 for root in found)


def test_with_no_last_fertile_age_only_the_roots_of_a_convergent_integral_count(reference_model):
    with pytest.warns(LotkaWarning, match="There are 2 complex roots"):
        found = roots(reference_model("beetle", 15), 3)
    with mpmath.workdps(40):
        for root in found:
            z = mpmath.findroot(lambda z: 1.5 * mpmath.exp(1.5 - 6 * z) - z**2, complex(root) + 0.3)
            assert holds(root, z - mpmath.mpf("0.3"))
    assert -0.3 < found.bound < -0.28


def test_a_root_beside_a_zero_of_the_transform_is_found():
    model = Model(
        hazard="0.0004 + 0.00002*exp(0.105*a)",
        fertility="0.0128*(a - 14)^2*exp(-(a - 14)/3.6)",
        fertile_ages=(14, "inf"),
    )
    third = complex(roots(model, 3)[2])
    a = np.linspace(14, 140, 400_001)
    p = np.exp(-0.0004 * a - 0.00002 / 0.105 * np.expm1(0.105 * a))
    phi = p * 0.0128 * (a - 14) ** 2 * np.exp(-(a - 14) / 3.6)
    assert third.imag < 0.2
    assert abs((phi * np.exp(-third * a)).sum() * (a[1] - a[0]) - 1) < 1e-6


def test_a_narrow_peak_gives_waves_of_its_age_that_barely_fade(reference_model):
    first, second = roots(reference_model("spike", 8), 2)
    assert abs(first.period - 31.3) < 1e-4
    assert abs(second.period - 31.3 / 2) < 1e-4
    # A Gaussian of variance 0.015²/2 damps the frequency ω at the rate ω²·0.015²/4 per generation.
    assert float(first.damping) == pytest.approx((float(first.imag) * 0.015) ** 2 / 125.2, rel=1e-4)
    assert (first.half_life * first.damping).exp().overlaps(2)


def test_the_sum_over_roots_converges_to_the_projection(siler):
    found, truth = roots(siler, 12), Projection(siler).births(90)
    errors = [abs(float(found.births(90, count) / truth) - 1) for count in (0, 1, 4, 12)]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < 1e-8 < 1e-4 < errors[0]
    assert pickle.loads(pickle.dumps(found))[0] == found[0]


@pytest.mark.parametrize("count", [0, 101, 2.5, True])
def test_a_bad_count_is_refused(siler, count):
    with pytest.raises(InputError, match="count"):
        roots(siler, count)


def test_a_long_tail_of_fertility_leaves_no_complex_root_before_the_integral_diverges():
    fish = Model(
        hazard="0.2/(1 - exp(-0.2*(a + 0.5)))",
        fertility="8*(1 - exp(-0.2*(a + 0.5)))^3",
        fertile_ages=(3, "inf"),
    )
    with pytest.warns(LotkaWarning, match="There are 0 complex roots"):
        assert -0.2 < fish.roots(3).bound < -0.18
