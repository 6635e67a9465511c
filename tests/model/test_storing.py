import io
import random
from fractions import Fraction

import pandas
import pytest
import sympy

import lotka
from lotka import InputError, Model, Table, Value, laws


def random_table(draw, kind):
    widths = [draw.choice([1, 1, 4, 5, Fraction(1, 2)]) for _ in range(draw.randint(1, 5))]
    edges = [sum(widths[:count]) for count in range(len(widths) + 1)]
    if kind != "daughters" and draw.random() < 0.3:
        edges[-1] = float("inf")
    return Table(edges, [Fraction(draw.randint(1, 400), 1000) for _ in widths], kind)


@pytest.mark.parametrize("seed", range(40))
def test_a_table_comes_back_from_its_own_csv(seed):
    draw = random.Random(seed)
    table = random_table(draw, draw.choice(["mx", "population", "daughters"]))
    for text in (table.to_csv(), table.to_frame().to_csv()):
        back = lotka.read_table(io.StringIO(text), table.kind)
        assert (back.edges, back.values) == (table.edges, table.values)


def test_a_sweep_of_estimates_has_columns_of_numbers():
    model = Model(hazard=lambda a: 0.02, last_age=100, digits=6)
    frame = pandas.read_csv(io.StringIO(lotka.sweep([model], of=["e0"]).to_csv()))
    assert (frame.e0.dtype, frame.e0_radius.dtype) == (float, float)
    assert frame.e0_certified.tolist() == [False]


def random_model(draw):
    def rate():
        return draw.choice([draw.uniform(0.01, 0.03), Fraction(1, draw.randint(33, 99)), "0.02"])

    ages, k = [0, 15, 30, 45], draw.choice([rate(), Value(rate(), "1e-30"), "log(2)/30"])
    lx = {"lx": [1000, 900, 700, 400], "ax": [3, None, 7.5, 20]}
    if draw.random() < 0.4:
        deaths = draw.choice(
            [
                Table(ages, [rate() for _ in ages], "mx"),
                Table(ages, lx.pop("lx"), "lx", columns=lx | {"ex": [None] * 3 + [20]}),
            ]
        )
        births = Table([15, 30, 45], [rate(), rate()], "asfr")
        women = Table(ages, [draw.randint(1, 99) for _ in ages], "population")
        method = draw.choice([None, "smooth", "midpoint"])
        return Model.from_tables(deaths, births, women, srb=1.05, method=method, digits=12)
    hazards = [rate(), sympy.Float(0.1) / 7, laws.Constant(rate()) + laws.DeMoivre(100)]
    births = [
        {"fertility": "4*k", "fertile_ages": (15, 45.5), "parameters": {"k": k}},
        {"fertility": laws.Gamma(mean=28, sd=7, total=rate()).between(10, 50)},
        {"fertility": laws.Brass(15, 50, R0="k*50"), "parameters": {"k": rate()}},
    ]
    population = draw.choice(["exp(-a/30)", "stable", Model.example("constant-box").n])
    return Model(
        hazard=draw.choice(hazards), **draw.choice(births), population=population, last_age=90
    )


@pytest.mark.parametrize("seed", range(20))
def test_a_written_model_gives_the_same_digits(seed, tmp_path):
    draw = random.Random(seed)
    model = random_model(draw)
    if draw.random() < 0.4:
        model = model.at_replacement()
    if draw.random() < 0.3:
        model = model.scaled(fertility=Fraction(4, 3))
    model.to_file(tmp_path / "model.toml")
    back = Model.from_file(tmp_path / "model.toml")
    assert (back.notes, back.method, back.srb) == (model.notes, model.method, model.srb)
    ours, theirs = lotka.sweep([model, back], of=["r", "e0", "total"])
    assert not ours.problem
    assert str(ours) == str(theirs)


def test_a_function_is_refused_and_the_file_is_kept(tmp_path):
    (path := tmp_path / "model.toml").write_text("kept")
    with pytest.raises(InputError, match="formulas, laws and tables"):
        Model(hazard=lambda a: 0.02, last_age=100).to_file(path)
    assert path.read_text() == "kept"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("notes = 3", "must be a list"),
        ("scaled = [2]", "list of steps"),
        ("population = {values = [1]}", "has no kind or edges"),
        ('population = {member = "m", of = {hazard = 1}}', "member is one of"),
    ],
)
def test_a_faulty_file_says_what_is_wrong(tmp_path, line, message):
    (path := tmp_path / "model.toml").write_text(f"hazard = 0.02\n{line}")
    with pytest.raises(InputError, match=message):
        Model.from_file(path)
