import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy

import lotka
from lotka import InputError, Leslie, Model


def test_matrix_results_converge_to_the_continuous_ones_as_the_square_of_the_width():
    model = Model.example("siler-brass", digits=10)

    def errors(width):
        leslie = Leslie.from_model(model, width)
        ours, truth = leslie.momentum(), model.momentum()
        pairs = (leslie.r, model.r), (ours.total, truth.total), (ours.Q, truth.Q)
        assert ours.total.certified
        assert ours.P.overlaps(truth.P)
        return np.array([float(value / limit) - 1 for value, limit in pairs])

    coarse, fine = errors(1), errors(0.5)
    assert abs(fine).max() < 1e-4
    np.testing.assert_allclose(coarse / fine, 4, rtol=0.15)


def test_a_models_matrix_is_closed_at_its_last_age_and_pickles():
    model = Model(survival="1 - a/60", last_age=60, fertility="0.1", fertile_ages=(20, 40))
    leslie = Leslie.from_model(model, 20)
    assert leslie.survival == (Fraction(3, 5), Fraction(1, 3))
    assert Leslie.from_model(model, 20, open_age=40).classes[-1] == "40+"
    smooth = Leslie.from_model(Model.example("constant-box"), 5)
    assert pickle.loads(pickle.dumps(smooth)).r.overlaps(smooth.r)
    with pytest.raises(InputError, match="classes"):
        Leslie.from_model(model, 1e-6)


@pytest.mark.parametrize("fertility", [["f", "g"], [0, "f", 0, "g"], ["f", "g", 3], [0, 0, "f*g"]])
def test_small_symbolic_matrices_agree_with_numerical_ones(fertility):
    survival, people = ["s", 0.5, "sqrt(1/2)"][: len(fertility) - 1], [1, 2, 3, 4][: len(fertility)]
    symbolic, values = Leslie(fertility, survival, 5), {"f": 2, "g": "7/10", "s": "9/10"}
    numerical = symbolic.subs(values)
    for name in ("growth_factor", "r", "R0", "e0", "A_r", "birth_rate", "birth_ratio"):
        formula = complex(getattr(symbolic, name).subs(values))
        assert formula == pytest.approx(float(getattr(numerical, name)), rel=1e-12)
    assert complex(symbolic.k1(people).subs(values)) == pytest.approx(float(numerical.k1(people)))


def test_five_symbolic_classes_keep_lambda_implicit():
    f, s = sympy.symbols("f1:6", positive=True), sympy.symbols("s1:5", positive=True)
    leslie = Leslie(f, s)
    growth = leslie.growth_factor
    assert growth.is_Symbol
    assert (
        sympy.expand(leslie.lotka_equation().lhs - (growth * sympy.eye(5) - leslie.matrix).det())
        == 0
    )
    assert leslie.momentum([1] * 5).total.free_symbols == {*f, *s}
    assert leslie.at_replacement().growth_factor == 1
    assert pickle.loads(pickle.dumps(leslie)).R0 == leslie.R0
    assert pickle.loads(pickle.dumps(leslie.at_replacement())).growth_factor == 1


def test_a_symbolic_matrix_has_the_members_of_a_numerical_one_and_cannot_change():
    symbolic = Leslie([0, "f"], ["s"])
    members = {name for name in dir(Leslie) if not name.startswith(("_", "from_"))}
    assert members - set(dir(symbolic)) == {"damping_ratio", "eigenvalues", "notes"}
    assert symbolic.project([0, 1], 1, replacement=True)[1, 0] == 1 / sympy.Symbol("s")
    assert symbolic.at_replacement().subs({"f": "pi", "s": 0.5}).growth_factor == 1
    with pytest.raises(AttributeError):
        symbolic.width = 2


def test_text_is_parsed_and_never_run():
    with pytest.raises(InputError, match="fertility of class 2"):
        Leslie([0, "__import__('os').getpid()"], [1])
    with pytest.raises(InputError, match="survival of class 1"):
        Leslie([0, "f"], ["sqrt(2)"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plain.csv", "0,2,1\n0.5,0,0\n0,0.25,0\n"),
        ("spaces.txt", "# a comment\n0  2  1\n1/2 0 0\n\n0 0.25 0\n"),
        ("excel.csv", "\ufeff;a;b;c\r\na;0;2;1\r\nb;0,5;0;0\r\nc;0;0,25;0\r\n"),
        ("frame.csv", ",0,1,2\n0,0,2,1\n1,0.5,0,0\n2,0,0.25,0\n"),
        ("columns.csv", "Fertility,Survival\n0,0.5\n2,0.25\n1,\n"),
        ("ages.csv", "class,age,fertility,survival\n1,0-4,0,0.5\n2,5-9,2,0.25\n3,10-14,1,\n"),
        ("names.csv", "class,fertility,survival\nchick,0,0.5\nyoung,2,0.25\nold,1,\n"),
        ("title.csv", "Birds, 2020\n\n0,2,1\n0.5,0,0\n0,0.25,0\nSource: a census, 2021\n"),
        ("hint.csv", "sep=;\nage;Fx;Px;remarks\n0;0;0,5;few\n1;2;0,25\n2;1;\nTotal;3;\n"),
        ("prose.txt", "Fertility and survival\nage fertility survival\n0 0 .5\n1 2 .25\n2 1\n"),
        ("rates.toml", "fertility = [0, 2, 1]\nsurvival = [0.5, '1/4']\n"),
        ("whole.toml", "matrix = [[0, 2, 1], [0.5, 0, 0], [0, 0.25, 0]]\n"),
    ],
)
def test_files_of_each_layout_give_the_same_matrix(tmp_path, name, text):
    (tmp_path / name).write_bytes(text.encode())
    leslie = Leslie.from_file(tmp_path / name)
    assert (leslie.fertility, leslie.survival) == ((0, 2, 1), (0.5, 0.25))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "", "empty"),
        ("a.csv", "0,2\nO.5,0\n", "Line 2"),
        ("a.csv", "0,,1\n0.5,0,0\n0,1,0\n", "Line 1"),
        ("a.csv", "0,x,1\n0.5,0,0\n0,1,0\n", "Line 1"),
        ("a.csv", "0,2,1\n0.5,0,0\n", "square"),
        ("a.csv", "fertility,survivl\n1,1\n", "Did you mean 'survival'"),
        ("a.csv", "age,fertility,survival\n0,0,1\n1,1,1\n5,1,\n", "equal steps"),
        ("a.csv", "age,fertility,survival\n0,0,1\n10,1,\n", "width 10, not 5"),
        ("a.csv", "age,fertility,survival\n15,1,1\n20,1,\n", "younger classes"),
        ("a.csv", "age,fertility,survival\n0-4,1,1\n5+,1,\n", "open, but has no survival"),
        ("a.csv", "age,fertility,survival\n0-4,1,1\n5-9,1,0.5\n", "5-9, is closed"),
        ("a.csv", "age,fertility,survival\n0-4,1,1\n5-19,1,\n", "5-19 does not have the width"),
        ("a.csv", "age,fertility,survival\n0+,1,1\n5,1,\n", "does not have the width"),
        ("a.csv", "age,fertility,survival\n0-9,1,\n", "does not settle the width"),
        ("a.csv", "class,fertility,survival\n2,1,1\n1,1,\n", "count the rows in order"),
        ("a.csv", "class,fertility,survival\n0-4,1,1\n5-9,1,\n", "Name it age"),
        ("a.csv", ",2,1\n0.5,0,0\n0,1,0\n", "Line 1 has an empty cell"),
        ("a.csv", ",fertility,survival\n0,0,1\n5,1,\n", "name it age"),
        ("a.csv", "fertility,survival,populaton\n1,1,5\n", "Did you mean 'population'"),
        ("a.csv", "age,px,mx\n0,0.5,0\n5,,2\n", "or age, lx and mx"),
        ("a.csv", "age,lx,mx\n0,1,0.02\n5,0.9,0.01\n", "not the death rate"),
        ("a.csv", "age,lx,mx\n0,1,0\n5+,0.9,2\n", "open class 5+"),
        ("a.csv", "age,lx,mx,px,Fx\n0,1,0,0.5,0\n5,0.5,2,0,500\n", "need not give the same"),
        ("a.toml", "fertility = [1]\n", "either"),
        ("a.toml", "fertility = [", "TOML"),
    ],
)
def test_a_bad_file_is_refused_with_its_fault(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        Leslie.from_file(tmp_path / name, width=5)


def test_a_symbolic_lambda_exists_where_nobody_dies_and_R0_does_not():
    leslie = Leslie(["f"], [1])
    assert leslie.growth_factor == leslie.symbols[0] + 1
    with pytest.raises(lotka.UndefinedError, match="R0 diverges"):
        leslie.at_replacement()


def test_symbolic_momentum_gives_what_exists_and_says_why_the_rest_does_not():
    outlived = Leslie([0, 1, 0], [0.5, 1, 0.9], population=["n", 0, 0]).momentum()
    assert pickle.loads(pickle.dumps(outlived)).total == sympy.Rational(13, 4)
    leslie = Leslie([0, "f", 0], ["s", 1])
    for result, name, cause in [
        (outlived, "Q", "λ is its survival"),
        (leslie.momentum(), "total", "without a population"),
        (leslie.momentum([0, 0, 0]), "total", "empty"),
        (leslie.momentum([0, 0, 1]), "offset", "S2 = 0"),
    ]:
        with pytest.raises(lotka.UndefinedError, match=cause):
            getattr(result, name)


def test_a_symbolic_matrix_takes_values_as_a_symbolic_model_does():
    leslie = Leslie([0, "f"], ["s"])
    f, s = leslie.symbols
    assert leslie.subs(f, 8).subs(s=0.5).growth_factor == 2
    assert leslie.subs([(f, 8), (s, 0.5)]).growth_factor == 2


@pytest.mark.parametrize("entry", ["f", "pi"])
def test_a_stored_matrix_names_no_inner_class(entry):
    stored = pickle.dumps(Leslie([0, entry], [0.5], population=[1, 2]).at_replacement(), protocol=2)
    assert set(re.findall(rb"lotka[.\w]*", stored)) == {b"lotka._moved"}
    assert pickle.loads(stored).growth_factor == 1


@pytest.mark.parametrize("hidden", [3, "C"])
def test_hidden_cells_of_a_workbook_are_not_read_unseen(tmp_path, hidden):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (["fertility", "survival", "population"], [0, 0.5, 9], [2, 0.25, 5], [1, 0, 2]):
        book.active.append(row)
    lines = book.active.row_dimensions if hidden == 3 else book.active.column_dimensions
    lines[hidden].hidden = True
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="hidden cells"):
        Leslie.from_file(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "text", [",Ages 0-4,Ages 5-9\nAges 0-4,1,2\nAges 5-9,0.5,0\n", "0-4,5+\n1,2\n0.5,0\n"]
)
def test_age_groups_that_label_a_matrix_give_its_width(tmp_path, text):
    (tmp_path / "matrix.csv").write_text(text)
    assert Leslie.from_file(tmp_path / "matrix.csv").width == 5


def test_a_labelled_matrix_that_lost_a_column_is_not_taken_for_a_smaller_one(tmp_path):
    (tmp_path / "matrix.csv").write_text(",0-4,5-9\n0-4,0,1.5\n5-9,0.9,0\n10-14,0,0.75\n")
    with pytest.raises(InputError):
        Leslie.from_file(tmp_path / "matrix.csv")


def test_a_labelled_matrix_with_a_column_of_remarks_is_told_to_drop_it(tmp_path):
    path = tmp_path / "matrix.csv"
    path.write_text(",0-4,5-9,note\n0-4,0.5,1.5,young\n5-9,0.9,0,old\n", encoding="utf-8")
    with pytest.raises(InputError, match="delete any other columns"):
        Leslie.from_file(path)
