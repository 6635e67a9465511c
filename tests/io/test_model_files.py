from fractions import Fraction

import pytest

import lotka

TEXT = 'hazard = "k"\nfertility = 0.1\nfertile_ages = [15, inf]\n[parameters]\nk = 0.02\n'


def load(tmp_path, content):
    path = tmp_path / "model.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return lotka.Model.from_file(path, digits=40)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, newline, encloses):
    content = ("# Modèle\n" + TEXT).replace("\n", newline).encode(encoding)
    encloses(load(tmp_path, content).e0, 50)


def test_a_long_decimal_keeps_every_digit(tmp_path, encloses):
    rate = "0.020000000000000000000000000001"
    encloses(load(tmp_path, TEXT.replace("0.02", rate)).e0, 1 / Fraction(rate))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TEXT.replace("hazard", "hazzard"), "Did you mean 'hazard'"),
        (TEXT + 'population = "1"', r"population stands below \[parameters\]"),
        (TEXT.replace('"k"', "“k”"), "straight quotes"),
        (TEXT.replace("0.02", "nan"), "parameter k is not a number"),
        (TEXT.replace("0.1", "true"), "fertility"),
        ("age,mx\n0,0.01", "not a model file"),
        ("", "hazard or survival"),
        (b"#" * 1_000_001, "too large"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(lotka.InputError, match=cause):
        load(tmp_path, content)


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(lotka.InputError, match="Did you mean 'beetle'"):
        lotka.Model.example("betle")
