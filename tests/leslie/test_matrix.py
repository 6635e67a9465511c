import json
import pickle
import random
from fractions import Fraction
from itertools import chain
from math import isqrt

import mpmath
import numpy as np
import pytest

import lotka
from lotka import InputError, Leslie, LotkaWarning, UndefinedError

# China in 1981 and 1982, from the chapter (after Bradley and Meeks 1986).
FERTILITY = [0, 0.45, 0.69, 0.13, 0, 0, 0, 0, 0]
SURVIVAL = [0.97, 0.993, 0.987, 0.981, 0.962, 0.907, 0.761, 0.51]
PEOPLE = [205, 258, 169, 127, 99, 74, 48, 23, 5]


@pytest.fixture(scope="module")
def china():
    return Leslie(FERTILITY, SURVIVAL, width=10)


def printed(value, text):
    """Whether the value rounds to a published figure."""
    return f"{float(value):.{len(text.partition('.')[2])}f}" == text


def floats(values):
    return np.array([float(value) for value in values])


def test_china_has_the_chapters_growth_and_life_expectancy(china):
    assert Fraction("1.2247044") == round(china.R0.midpoint, 7)
    assert printed(china.growth_factor, "1.07707")
    assert printed(china.e0 / 10, "7.462541")
    assert printed(china.birth_rate * china.e0, "1.271842")
    assert printed(china.birth_ratio, "0.934224")
    assert [f"{abs(complex(x, y)):.4f}" for x, y in map(floats, china.eigenvalues)] == [
        *("1.0771", "0.7347", "0.7347", "0.2126")
    ]
    shares = [
        "0.1704",
        "0.1535",
        "0.1415",
        "0.1297",
        "0.1181",
        "0.1055",
        "0.0888",
        "0.0628",
        "0.0297",
    ]
    assert all(map(printed, china.stable_distribution, shares))
    births = np.cumprod([1, *SURVIVAL]) * FERTILITY
    first_order = 1 + (births.sum() - 1) / (births @ np.arange(1, 10))
    assert float(china.first_order_growth_factor) == pytest.approx(first_order, rel=1e-14)


def test_china_has_the_chapters_projections(china):
    assert printed(sum(china.project(PEOPLE, 10)[10]), "2877.9")
    level = china.project(PEOPLE, 20, replacement=True)
    assert printed(level[1, 0], "203.4940")
    assert printed(level[20, 8], "68.6106")
    births = china.project(china.stable_distribution, 20, replacement=True)
    assert printed(np.array(births)[20, 0] / np.array(births)[0, 0], "0.9343")


def test_chinas_momentum_splits_into_three_factors(china):
    result = china.momentum(PEOPLE)
    assert type(result) is lotka.Momentum
    figures = dict(Q="1369.3716", S1="1624.3312", S2="1627.0669", total="1.611440")  # noqa: C408
    figures |= {"nonstable": "1.358504", "stable": "1.188185", "offset": "0.998319"}
    for name, text in figures.items():
        value = getattr(result, name)
        assert printed(value, text)
        assert value.certified
        assert value.digits == 15
    assert result.stable.overlaps(china.birth_rate * china.e0 * china.birth_ratio)


def test_k1_is_where_the_deviation_ends_up_under_replacement(china):
    deviation = floats(china.deviation(PEOPLE))
    limit = np.linalg.matrix_power(np.array(china.at_replacement().matrix), 400) @ deviation
    assert float(china.k1(PEOPLE)) == pytest.approx(limit.sum(), rel=1e-9)
    result = china.momentum(PEOPLE)
    assert china.k1(PEOPLE).overlaps(result.S1 - result.S2)


@pytest.mark.parametrize("seed", range(12))
def test_random_matrices_agree_with_dense_linear_algebra(seed):
    draw = random.Random(seed)
    size = draw.randint(2, 9)
    fertility = [draw.randint(1, 900) / 1000 for _ in range(size)]
    survival = [draw.randint(300, 999) / 1000 for _ in range(size - seed % 2)]
    people = [draw.randint(1, 100) for _ in range(size)]
    leslie = Leslie(fertility, survival, width=5)
    moves = np.diag(survival[: size - 1], -1)
    moves[-1, -1] = 0 if seed % 2 else survival[-1]
    dense = moves + np.outer(np.eye(size)[0], fertility)
    roots, right = np.linalg.eig(dense)
    first, second = np.argsort(-abs(roots))[:2]
    growth, w, v = roots[first].real, right[:, first], np.linalg.inv(right)[first]
    fundamental = np.linalg.inv(np.eye(size) - moves)
    level = moves + (dense - moves) / (fertility @ fundamental[:, 0])
    sensitivities = np.outer(v, w).real
    result = leslie.momentum(people)
    pairs = [
        (np.array(leslie.matrix), dense),
        (float(leslie.growth_factor), growth),
        (float(leslie.damping_ratio), growth / abs(roots[second])),
        (floats(leslie.stable_distribution), (w / w.sum()).real),
        (floats(leslie.reproductive_value), (v / v[0]).real),
        (np.array(leslie.sensitivities), sensitivities),
        (np.array([floats(row) for row in leslie.elasticities]), sensitivities * dense / growth),
        (np.array(leslie.fundamental_matrix), fundamental),
        (float(leslie.A_r), 5 * growth / (sensitivities * (dense - moves)).sum()),
        (floats(leslie.project(people, 7)[-1]), np.linalg.matrix_power(dense, 7) @ people),
        (float(result.Q), (np.linalg.matrix_power(dense / growth, 2000) @ people).sum()),
        (float(result.S1), (np.linalg.matrix_power(level, 2000) @ people).sum()),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)


def exactly(number):
    return mpmath.mpf(number.numerator) / number.denominator


@pytest.mark.parametrize("seed", range(40))
def test_reducible_and_periodic_matrices_enclose_mpmaths_residues(seed):
    """The residue of (z − L)⁻¹ at λ is w·v/(v·w), whatever the other eigenvalues are."""
    draw = random.Random(seed)
    size = draw.randint(2, 6)
    fertility = [Fraction(draw.choice([0, draw.randint(1, 30)]), 10) for _ in range(size)]
    fertility[draw.randrange(size)] = Fraction(draw.randint(1, 30), 10)
    survival = [Fraction(draw.randint(1, 9), 10) for _ in range(size - 1)]
    survival += [Fraction(8, 10) if fertility[-1] else Fraction(1, 1000)] * (seed % 2)
    people = [draw.randint(1, 100) for _ in range(size)]
    leslie = Leslie(fertility, survival, population=people, digits=25)
    with mpmath.workdps(150):
        births, moves, one = mpmath.zeros(size), mpmath.zeros(size), mpmath.eye(size)
        births[0, :] = mpmath.matrix([list(map(exactly, fertility))])
        for index, share in enumerate(survival):
            moves[min(index + 1, size - 1), index] = exactly(share)
        growth = max(z.real for z in mpmath.eig(births + moves, right=False))
        R0, near = (births * (one - moves) ** -1)[0, 0], mpmath.mpf(10) ** -65
        stable = near * ((growth + near) * one - births - moves) ** -1
        stationary = near * ((1 + near) * one - births / R0 - moves) ** -1
        start, result = mpmath.matrix(people), leslie.momentum()
        pairs = [
            (leslie.growth_factor, growth),
            (result.Q, sum(stable * start)),
            (result.S1, sum(stationary * start)),
            (result.S2, sum(stationary * stable * start)),
            *zip(leslie.stable_distribution, stable[:, 0] / sum(stable[:, 0]), strict=True),
            *zip(leslie.reproductive_value, stable[0, :] / stable[0, 0], strict=True),
            *zip(chain(*leslie.sensitivities), stable.T, strict=True),
        ]
        for value, truth in pairs:
            assert abs(exactly(value.midpoint) - truth) <= exactly(value.error) + 1e-45
            assert value.error <= abs(value.midpoint) / 10**25


def test_lambda_is_found_when_a_round_number_is_the_root_or_the_pole(encloses, precise):
    assert Leslie([0, 0, 0, 0, "0.8^5/0.9"], [0.9, 1, 1, 1]).growth_factor == Fraction(4, 5)
    root = (15 + mpmath.sqrt(325)) / 20  # of λ² − 1.5·λ − 0.25
    encloses(Leslie([0.7, 2.7], [0.3, 0.8]).growth_factor, root)


def test_members_of_a_lasting_class_that_no_newborn_reaches_are_not_left_out_of_a_limit():
    leslie = Leslie([0.5, 1, 0, 0], [0.5, 0, 0.5, 1])
    assert sum(leslie.project([3, 0, 10, 0], 60)[60]) > 7.9  # five of the ten stay for ever
    assert leslie.momentum([3, 0, 10, 0]).to_dict().keys() == {"P"}
    with pytest.raises(UndefinedError, match="stable equivalent is not defined"):
        leslie.deviation([3, 0, 10, 0])
    assert leslie.momentum([3, 0, 0, 0]).S1 == 3


def test_an_open_class_is_known_to_outlast_births_however_narrowly():
    above = Fraction(isqrt(2 * 10**400) + 1, 2 * 10**200)  # λ is √(1/2)
    below = above - Fraction(1, 10**200)
    assert Leslie([0, 1, 0], [0.5, 1, above]).elasticities[2, 2] == 1
    assert Leslie([0, 1, 0], [0.5, 1, below]).notes == Leslie([0, 1], [0.5]).notes


def test_an_entry_that_may_be_zero_decides_neither_the_period_nor_lambda():
    doubtful = lotka.Value(Fraction(0), Fraction(1, 10**30))
    with pytest.raises(UndefinedError, match="cannot be told from 0"):
        Leslie([doubtful, 2], [0.5]).period  # noqa: B018
    with pytest.warns(LotkaWarning, match="λ"):
        growth = Leslie([0.6, doubtful], [0.5, 0.9]).growth_factor
    assert growth.overlaps(0.6)
    assert growth.overlaps(0.9)


def test_generation_time_exists_where_r_cannot_be_told_from_zero(encloses, precise):
    leslie = Leslie(["sin(1)^2", "2*cos(1)^2"], [0.5])
    encloses(leslie.generation_time, 1 + mpmath.cos(1) ** 2)


def test_many_digits_contain_the_truth():
    value = Leslie([1, 1], [1], digits=300).growth_factor
    with mpmath.workdps(400):
        assert value.overlaps(Fraction(str(mpmath.phi + 0)))
    assert value.digits == 300


def test_an_uncertain_entry_limits_the_digits():
    leslie = Leslie([0, lotka.Value(Fraction(8), Fraction(1, 10**6), certified=False)], [0.5])
    with pytest.warns(LotkaWarning, match="has only"):
        growth = leslie.growth_factor
    assert growth.overlaps(2 + 1.24e-7)
    assert not growth.certified


def test_a_periodic_matrix_gives_the_real_root_and_says_that_it_cycles():
    leslie = Leslie([0, 0, 2], [0.3, 0.6])
    assert printed(leslie.growth_factor, "0.71137866")
    assert (leslie.period, leslie.damping_ratio) == (3, 1)
    assert leslie.eigenvalues[0][0].overlaps(leslie.growth_factor)
    assert "waves never fade" in str(leslie)


def test_the_momentum_of_a_population_that_cycles_is_its_mean_over_a_cycle():
    leslie = Leslie([0, 0, 2], [0.3, 0.6], population=[1, 2, 3])
    sizes = np.array(leslie.project(steps=8, replacement=True)).sum(axis=1)
    assert sizes[-1] != pytest.approx(sizes[-2])
    assert float(leslie.momentum().S1) == pytest.approx(sizes[-3:].mean())
    assert leslie.momentum().summary().startswith("On average over a cycle")


def test_reproductive_value_is_exactly_zero_after_the_fertile_classes():
    leslie = Leslie([0, 2, 1, 0, 0], [0.5] * 4)
    assert printed(leslie.growth_factor, "1.10715987")
    assert leslie.reproductive_value[3:] == (0, 0)


@pytest.mark.parametrize(
    ("fertility", "cause"), [([0, 0, 4.2], "survival of class 2 is 0"), ([0, 0, 0], "No class")]
)
def test_without_births_R0_is_zero_and_there_is_no_r(fertility, cause):
    leslie = Leslie(fertility, [0.1, 0])
    assert (leslie.R0, leslie.e0) == (0, 1.1)
    for name in ("r", "growth_factor", "stable_distribution", "A_0", "damping_ratio"):
        with pytest.raises(UndefinedError, match=cause):
            getattr(leslie, name)
    with pytest.raises(UndefinedError, match=cause):
        leslie.at_replacement()
    assert leslie.project([10, 0, 0], 1)[1] == (0, 1, 0)
    assert cause in str(leslie)


def test_an_open_class_where_nobody_dies_has_no_life_expectancy():
    leslie = Leslie([1, 2, 0], [1, 0.5, 1])
    assert (leslie.growth_factor, leslie.R0) == (2, 3)
    with pytest.raises(UndefinedError, match="life expectancy diverges"):
        leslie.e0  # noqa: B018
    assert leslie.momentum([1, 1, 1]).to_dict().keys() == {"P", "Q", "nonstable"}
    fertile = Leslie([0, 2], [1, 1])
    assert fertile.growth_factor == 2
    with pytest.raises(UndefinedError, match="R0 diverges"):
        fertile.R0  # noqa: B018


def test_replacement_is_exact_and_near_replacement_keeps_its_digits(china):
    assert (china.at_replacement().r, china.at_replacement().R0) == (0, 1)
    assert china.at_replacement().momentum(PEOPLE).offset == 1
    assert china.at_replacement().generation_time == china.A_0
    near = Leslie([0.5, 1 + Fraction(1, 10**40)], [0.5])
    assert str(near.r) == "3.33333333333333e-41"


def test_five_hundred_classes_satisfy_the_eigenvalue_equations():
    draw = random.Random(0)
    fertility = [draw.random() / 50 if 80 < i < 250 else 0 for i in range(500)]
    leslie = Leslie(fertility, [1 - draw.random() / 200 for _ in range(499)], width=0.2)
    dense, growth = np.array(leslie.matrix), float(leslie.growth_factor)
    w, v = floats(leslie.stable_distribution), floats(leslie.reproductive_value)
    np.testing.assert_allclose(dense @ w, growth * w, rtol=1e-12)
    np.testing.assert_allclose(v @ dense, growth * v, rtol=1e-12)
    assert leslie.momentum([1] * 500).total.digits == 15


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Leslie([0, 1, 1], [0.5, 1.2]), "survival of class 2 is 1.2"),
        (lambda: Leslie([0, -1], [0.5]), "fertility of class 2 is -1"),
        (lambda: Leslie([0, float("nan")], [0.5]), "fertility of class 2"),
        (lambda: Leslie([0, "nan"], [0.5]), "fertility of class 2"),
        (lambda: Leslie([0, 1, 1, 1], [0.5]), "4 fertilities and 1 survivals"),
        (lambda: Leslie([], []), "empty"),
        (lambda: Leslie("012", [1, 1]), "must be a list"),
        (lambda: Leslie([0, 1], [1], width=0), "width"),
        (lambda: Leslie([1, 1], [1]).momentum([1, 2, 3]), "3 entries, but the matrix has 2"),
        (lambda: Leslie([1, 1], [1]).momentum([1, -2]), "population of class 2"),
        (lambda: Leslie([1, 1], [1]).project([1, 2], 10**9), "steps"),
        (lambda: Leslie.from_matrix([[0, 1, 1], [0.5, 0.1, 0], [0, 0.5, 0]]), "row 2, column 2"),
        (lambda: Leslie.from_matrix(np.array([[0, 1], [1.5, 0]])), "row 2, column 1 is 1.5"),
        (lambda: Leslie([1, 1], [1]).project([1, 2], replacement="no"), "True or False"),
        (lambda: Leslie([1, "f"], [1]).project([1, 2], replacement="no"), "True or False"),
        (
            lambda: Leslie.from_life_table([2, 1], [0, 1], width=2, radix=1, srb=1, open_last="no"),
            "open_last must be True or False",
        ),
        (lambda: Leslie.from_matrix([[0, 1, 1], [0.5, 0, 0]]), "square"),
    ],
)
def test_bad_input_is_refused_with_the_entry_at_fault(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_matrix_and_its_results_pickle_and_cannot_be_changed(china):
    copy = pickle.loads(pickle.dumps(china))
    assert copy.r == china.r
    assert pickle.loads(pickle.dumps(Leslie([0, "pi"], [0.5], 2).at_replacement())).r == 0
    for grid in (china.elasticities, china.project(PEOPLE, 3)):
        assert pickle.loads(pickle.dumps(grid))[1] == grid[1]
    with pytest.raises(AttributeError):
        china.width = 5


def published(shared, name):
    example = json.loads((shared / "reference" / "published" / f"{name}.json").read_text())
    return example["inputs"], example["expected"]


def test_box_6_1_is_reproduced_from_its_life_table(shared):
    inputs, expected = published(shared, "phg-box6-1-sweden1993-leslie")
    sweden = Leslie.from_life_table(inputs["L"], inputs["f"], width=5, radix=100_000, srb=1.05)
    path = sweden.project(inputs["N1993"], 2)
    assert all(map(printed, path[1] + path[2], expected["N1998"] + expected["N2003"]))
    assert printed(sum(path[2]), expected["total2003"])
    assert printed(sweden.growth_factor, expected["lambda"])
    assert printed(sweden.r, expected["r"])
    np.testing.assert_allclose(floats(sweden.stable_distribution), floats(expected["c_stable"]))


def test_stevens_open_class_example_is_reproduced(shared):
    inputs, expected = published(shared, "stevens-2x2-open-class")
    leslie = Leslie.from_matrix(inputs["A"])
    assert all(map(printed, (x for x, _ in leslie.eigenvalues), expected["eigenvalues"]))
    assert leslie.stable_distribution == tuple(map(Fraction, expected["w"]))
    assert leslie.reproductive_value == tuple(map(Fraction, expected["v"]))
    for grid, name in ((leslie.sensitivities, "sensitivity"), (leslie.elasticities, "elasticity")):
        assert all(all(map(printed, *rows)) for rows in zip(grid, expected[name], strict=True))


def test_bernardellis_beetles_are_reproduced(shared):
    inputs, expected = published(shared, "bernardelli-imprimitive")
    leslie = Leslie(inputs["F"], inputs["P"])
    assert leslie.period == expected["index_of_imprimitivity"]
    assert leslie.stable_distribution == tuple(map(Fraction, expected["w"]))
    assert printed(leslie.elasticities[0, 2], expected["elasticity_of_each_nonzero_entry"])


def test_a_life_table_gives_the_textbook_entries():
    leslie = Leslie.from_life_table([9, 6, 2], [0, 0.4, 0], width=10, radix=1, srb=1)
    assert leslie.survival == (Fraction(2, 3), 0.25, 0.25)
    assert leslie.fertility == (0.6, 0.9, 0)
    girls = Leslie.from_life_table([9, 6, 2], [0, 0.2, 0], width=10, radix=1, daughters=True)
    assert girls.fertility == leslie.fertility
    with pytest.raises(InputError, match="what the fertility rates count"):
        Leslie.from_life_table([9, 6, 2], [0, 0.2, 0], width=10, radix=1)
    with pytest.raises(InputError, match="radix"):
        Leslie.from_life_table([900, 600, 200], [0, 0.4, 0], width=10, radix=1, srb=1)


def test_eigenvalues_have_the_digits_that_rough_entries_allow(precise):
    rough = lotka.Value(Fraction(4), Fraction(1, 10**9))
    with pytest.warns(LotkaWarning, match="An eigenvalue has only"):
        first, second = Leslie([1, rough], [0.5]).eigenvalues
    for shift in (rough.lower, rough.upper):
        root = mpmath.sqrt(1 + 2 * exactly(shift))
        for found, truth in ((first, (1 + root) / 2), (second, (1 - root) / 2)):
            assert exactly(found.real.lower) <= truth <= exactly(found.real.upper)
            assert found.real.digits >= 6


def test_a_real_eigenvalue_is_known_to_be_real_and_a_nearly_real_one_is_not():
    assert [z.imag for z in Leslie([1, "pi"], [0.5]).eigenvalues] == [0, 0]
    _, above, below = Leslie([0, "3*pi^2", "2*pi^3 + 1e-30"], [1, 1]).eigenvalues
    assert above.imag > 0 > below.imag


def test_a_population_past_childbearing_has_no_offset():
    result = Leslie([1, 4, 0], [0.8, 0.9]).momentum([0, 0, 36])
    assert (result.total, result.Q, result.S2) == (0, 0, 0)
    with pytest.raises(UndefinedError, match="Offset"):
        result.offset  # noqa: B018


def test_eigenvalues_keep_most_of_the_digits_of_their_entries():
    entry = lotka.Value(Fraction(7, 10), Fraction(1, 10**14))
    leslie = Leslie([0, entry, entry, entry], [0.9, 0.9, 0.9], digits=11)
    assert [z.real.digits for z in leslie.eigenvalues] == [11] * 4


def test_a_matrix_and_its_grids_are_exported_whole():
    leslie = Leslie([0, 1, 4], [0.5, 0.25], width=5, digits=4)
    assert leslie.to_json()["R0"] == leslie.R0.to_json()
    assert leslie.to_frame().loc["e0", "value"] == 5 * (1 + 0.5 + 0.125)
    assert leslie.matrix.to_csv().splitlines()[:2] == [",0–5,5–10,10–15", "0–5,0,1.000,4.000"]
    path = leslie.project([8, 0, 0], steps=20)
    assert "…" in str(path)
    assert len(path.to_json()["rows"]) == 21
    assert "$f_{1}$" in Leslie(["f_1", 1], ["s"]).to_latex()
