import csv
import io
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import lotka
from lotka import InputError, Model
from lotka.sweeps import sweep

box = partial(Model, hazard="0.02", fertile_ages=(15, 45), digits=20)


def test_a_sweep_keeps_its_order_and_what_exists_of_each_model():
    models = [
        box(fertility="0.1", population="exp(-a/20)"),
        partial(box, fertility="-1"),
        box(fertility="0.01", population="exp(-a/20)"),
        partial(box, fertility="0.2"),
    ]
    with ThreadPoolExecutor(2) as pool:
        found = sweep(models, pool)
    whole, invalid, dying, stable_only = pickle.loads(pickle.dumps(found))
    assert (whole.total, whole.problem) == (models[0].momentum().total, "")
    assert (invalid.r, "negative" in invalid.problem) == (None, True)
    assert (dying.nonstable, dying.r) == (None, models[2].r)
    assert "No stable age distribution" in dying.problem
    assert (stable_only.total, stable_only.problem) == (None, "")
    assert found.to_frame().total.isna().tolist() == [False, True, False, True]
    assert "negative" in str(found)
    rows = list(csv.DictReader(io.StringIO(found.to_csv())))
    assert (rows[0]["e0"], rows[1]["e0"]) == ("50.000000000000000000", "")


def test_a_sweep_takes_only_numerical_models():
    for item in ("model.toml", box(fertility="f", parameters={"f": None})):
        with pytest.raises(InputError, match="takes models"):
            sweep([item])
    with pytest.raises(InputError, match="in a list"):
        sweep(box(fertility="0.1"))


def test_a_sweep_gives_any_number_in_the_table_of_quantities():
    found = sweep([box(fertility="0.1"), partial(box, fertility="-1")], of=["e_dagger", "NRR", "r"])
    good, bad = pickle.loads(pickle.dumps(found))
    assert good.e_dagger.overlaps(50)  # under a constant hazard it equals e0
    assert (good.NRR.overlaps(box(fertility="0.1").R0), bad.e_dagger) == (True, None)
    assert list(found.to_frame()) == ["e_dagger", "NRR", "r", "problem"]
    with pytest.raises(InputError, match="Did you mean 'e_dagger'"):
        sweep([box(fertility="0.1")], of="e_dager")


GRID = lotka.Model(hazard="h", fertility="0.1", fertile_ages=(15, 45), parameters={"h": 0.02})


def test_a_mapping_names_the_rows_and_expressions_name_the_columns():
    found = lotka.sweep({"=low": GRID, 0: GRID.replace(parameters={"h": 0.01})}, of=["2*e0"])
    assert found[0]["2*e0"].overlaps(200)
    assert found.to_frame()["2*e0"].to_dict() == {"=low": 100, 0: 200}
    assert found.to_csv().splitlines()[1].startswith("'=low,100.000000000000,")


def test_a_grid_varies_parameters_factors_and_free_names():
    over = {"h": [0.02, -1], "hazard": [2], "x": range(2)}
    found = lotka.sweep(GRID, of=["e0", "mu(x) + x"], over=over)
    assert found.to_records()[1] == {
        "h": 0.02,
        "hazard": 2,
        "x": 1,
        "e0": 25,
        "mu(x) + x": 1.04,
        "problem": "",
    }
    assert [bool(row.problem) for row in found] == [False, False, True, True]
    with pytest.raises(InputError, match="no parameter 'k'"):
        lotka.sweep(GRID, of=["e0"], over={"k": [1]})
    with pytest.raises(InputError, match="100,000"):
        lotka.sweep(GRID, over={"h": range(10**12)})
