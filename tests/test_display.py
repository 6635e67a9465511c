import csv
import io
import json
import pickle
import re
from fractions import Fraction
from pathlib import Path

import pytest

import lotka
from lotka import Model, Table, Value
from lotka.display import Report, Typeset

STORED = pickle.loads((Path(__file__).parent / "compatibility/0.1.0/results.pickle").read_bytes())
# What a release stored that is an input, a single number or a plain list, and so no result.
NOT_RESULTS = {
    *("estimate", "error", "law", "transitions", "paths", "places", "model of a country"),
    *("model with a parameter that no formula uses", "symbolic growth rate", "symbolic integral"),
}
BOX = Model.example("constant-box", digits=4)
MADE = {
    "momentum": BOX.momentum,
    "lifespan": BOX.lifespan,
    "projection": BOX.project,
    "sensitivity": lambda: BOX.sensitivity("beta"),
    "difference": lambda: lotka.difference(BOX, BOX.replace(hazard="0.03"), ages=[0, 15]),
    "sensitivities": BOX.sensitivities,
    "sweep": lambda: lotka.sweep([BOX]),
    "row of a sweep": lambda: lotka.sweep([BOX])[0],
    "table": lambda: Table([0, 5], [0.01, 0.02], "mx"),
    "counterexample": lambda: pickle.loads(STORED["refutation"]).counterexample,
}
THIRD, ROUGH = Value(Fraction(1, 3), Fraction(1, 10**40), 30), Value("2.5e-9", "1e-12", 6, False)


def read(text):
    return list(csv.reader(io.StringIO(text)))


@pytest.mark.parametrize("kind", [*sorted(STORED.keys() - NOT_RESULTS), *MADE])
def test_every_result_prints_and_has_the_four_exports(kind):
    result = MADE[kind]() if kind in MADE else pickle.loads(STORED[kind])
    assert "object at" not in str(result) + result._repr_html_()
    header, *rows = read(result.to_csv())
    assert len(result.to_frame()) == len(rows) > 0
    assert {len(row) for row in rows} == {len(header)}
    assert not re.search(r"(?m),'-[\d.]+(,|$)|estimated", result.to_csv())  # numbers held as text
    assert r"\begin{" in result.to_latex()
    assert json.loads(json.dumps(result.to_json(), allow_nan=False))
    with pytest.raises(AttributeError):
        result.total = 1


def test_a_value_keeps_its_digits_its_bound_and_its_mark():
    report = Report("", [("a", THIRD), ("b", ROUGH), ("c", None)], ("name", "x"))
    digits = "0." + 30 * "3"
    assert read(report.to_csv()) == [
        ["name", "x", "x_radius", "x_certified"],
        ["a", digits, THIRD.to_json()["radius"], "True"],
        ["b", "2.50e-9", ROUGH.to_json()["radius"], "False"],
        ["c", "", "", ""],
    ]
    assert read(report.to_csv(bounds=False))[2] == ["b", "2.50e-9"]
    assert [row["x"] for row in report.to_json()["rows"]] == [
        THIRD.to_json(),
        ROUGH.to_json(),
        None,
    ]
    assert f"a & ${digits}$" in report.to_latex()
    assert r"2.50 \times 10^{-9} \mbox{ (estimated)}" in report.to_latex()
    assert report.to_frame().x.fillna(0).to_dict() == {"a": 1 / 3, "b": 2.5e-9, "c": 0}


def test_plain_numbers_are_rounded_only_where_people_read_them():
    exact = "0.1234567890123456789012345"
    row = (-1.23456e-7, Fraction(exact), float("nan"), Typeset("x^2", "x^{2}"))
    report = Report("", [row], "abcd", keys=0, floats=".2g")
    assert read(report.to_csv())[1] == ["-1.23456e-07", exact, "", "x^2"]
    assert report.to_json()["rows"][0]["c"] is None
    assert rf"$-1.2 \times 10^{{-7}}$ & ${exact}$ & nan & $x^{{2}}$" in report.to_latex()


@pytest.mark.parametrize("start", ["=", "+", "-", "@", " =", "\t=", "\r=", "\n="])
def test_text_never_becomes_a_formula_in_a_spreadsheet(start):
    text = start + 'SUM(1,2)"'
    for (cell,) in read(Report("", [[text]], [text]).to_csv()):
        assert cell[0] in "'\\"
        assert cell.endswith('SUM(1,2)"')


def test_text_stays_text_in_latex_html_and_a_terminal():
    text = "[\\input{x} $a_b$ 5% & <b>\x1b[2J\udcff\nλ"
    report = Report(text, [[text]], [text], [text])
    assert not {"\x1b", "\udcff"} & set(str(report) + report.to_csv() + report._repr_html_())
    assert "<b>" not in report._repr_html_()
    title, note, _, _, header, _, row, _, _ = report.to_latex().splitlines()
    assert row.startswith(r"{[}\textbackslash{}input\{x\} \$a\_b\$ 5\% \& ")
    assert row.isascii()
    assert title == note == "% " + header.removesuffix(r" \\")


def test_wide_letters_keep_columns_in_line():
    assert str(Report("", [("日本", 1), ("Chad", 2)])) == "  日本  1\n  Chad  2"
