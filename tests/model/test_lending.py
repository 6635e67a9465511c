import pickle

import pytest

from lotka import InputError, Model

BOX = Model.example("constant-box", digits=20)
OTHER = Model(hazard="0.01", fertility="0.04", fertile_ages=(20, 40), population="7*exp(-a/20)")
AGES = [0, 15, 30, 45]


def tables(deaths, women, method):
    births = (["15-29", "30-44"], [0.06, 0.03])
    return Model.from_tables((AGES, deaths), births, (AGES, women), daughters=True, method=method)


def test_a_borrowed_population_gives_the_certified_digits_of_its_formula():
    mixed = BOX.replace(population=OTHER.n)
    total = pickle.loads(pickle.dumps(mixed)).momentum().total
    assert (total.certified, total.digits) == (True, 20)
    assert total.overlaps(BOX.replace(population="7*exp(-a/20)").momentum().total)


def test_borrowed_rates_bring_their_ages_and_the_report_names_them():
    mixed = OTHER.replace(hazard=BOX.mu, fertility=BOX.m)
    assert mixed.fertile_ages == BOX.fertile_ages
    assert mixed.r.overlaps(BOX.r)
    assert mixed.sensitivity("hazard", of="e0").overlaps(-50)
    assert "The fertility is that of constant-box." in str(mixed.momentum())
    with pytest.raises(InputError, match=r"Give other\.n"):
        BOX.replace(population=OTHER.m)


def test_a_stable_start_has_the_size_q_and_no_nonstable_momentum():
    momentum = BOX.replace(population="stable").momentum()
    assert momentum.nonstable.overlaps(1)
    assert momentum.P.overlaps(BOX.momentum().Q)
    assert momentum.total.overlaps(BOX.momentum().stable)
    assert BOX.replace(population=None).replace(population="stable").momentum().P.overlaps(1)


def test_the_population_of_a_table_keeps_its_density():
    first = tables([0.01, 0.002, 0.004, 0.05], [40, 30, 20, 10], "constant")
    second = tables([0.002, 0.001, 0.001, 0.03], [10, 20, 30, 40], "smooth")
    mixed = first.replace(population=second.n)
    assert mixed.n(20).overlaps(second.n(20))
    assert mixed.momentum().P.overlaps(100)
    assert mixed.momentum().total.certified


def test_the_midpoint_rule_borrows_the_table():
    deaths, women = [0.01, 0.002, 0.004, 0.05], [10, 20, 30, 40]
    mixed = tables(deaths, [1] * 4, "midpoint").replace(population=tables([1] * 4, women, None).n)
    assert mixed.momentum().total.overlaps(tables(deaths, women, "midpoint").momentum().total)


def test_the_working_of_the_midpoint_rule_adds_up_to_its_results():
    model = tables([0.01, 0.002, 0.004, 0.05], [40, 30, 20, 10], "midpoint")
    frame = model.working().to_frame()
    sums, rows = frame.loc["total"], frame.iloc[:-1]
    assert rows.L.iloc[0] == pytest.approx(15 / (1 + 7.5 * 0.01))
    assert rows.m.tolist() == pytest.approx([0, 0.06, 0.03, 0])
    assert (rows.x * rows.L * rows.m).tolist() == pytest.approx(rows.xLm.tolist())
    assert (sums.Lm, sums["exp(-rx)Lm"], sums.c_r) == pytest.approx((float(model.R0), 1, 1))
    assert sums.births * sums.L * sums.Lm / sums.xLm == pytest.approx(float(model.momentum().S1))
    with pytest.raises(InputError, match="Only the midpoint rule"):
        BOX.working()
