import csv
import json

import pytest

from lotka import TwoSex
from lotka.cli.app import main

WORLD = "--country World --year 2005 --revision 2019 --digits 6 --both-sexes"


@pytest.fixture
def run(folder, capsys):
    def run(line, status=0):
        with pytest.raises(SystemExit) as end:
            main(line.split())
        printed = capsys.readouterr()
        assert end.value.code == status, printed.err
        return printed.err if status else printed.out

    return run


@pytest.fixture
def both(folder):
    return TwoSex.from_country("World", 2005, revision=2019, digits=6)


def test_momentum_counts_both_sexes_and_says_so(run, both):
    found = json.loads(run(f"momentum {WORLD} --json"))
    for name, value in both.momentum().to_dict().items():
        assert found[name].items() >= value.to_json().items()
    assert found["total"]["about"]["source"]["both_sexes"]
    assert found["e0"]["value"] == str(both.women.e0)
    printed = run(f"momentum {WORLD}")
    assert "Women and men, with no migration" in printed
    assert "Stable population of women" in printed


def test_a_projection_has_a_column_for_each_sex(run, both):
    (row,) = csv.DictReader(run(f"project {WORLD} --at 30 --ages 0,15,inf --csv").splitlines())
    path = both.project()
    assert row["population"] == str(path.population(30))
    assert row["men"] == str(path.population(30, "male"))
    whole = pytest.approx(float(row["population"]), rel=1e-5)
    assert float(row["women"]) + float(row["men"]) == whole
    assert float(row["ages 0-15"]) + float(row["ages 15-inf"]) == whole


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("momentum model.toml --both-sexes", "needs --country"),
        (f"momentum {WORLD} --sex male", "--sex does not go with"),
        (f"momentum {WORLD} --set hazard=0.9", "--set does not go with"),
        (f"momentum {WORLD} --working", "prints one table"),
        (f"project {WORLD} --immigration 1", "counts women alone"),
    ],
)
def test_an_option_for_one_sex_is_refused(run, line, message):
    assert message in run(line, status=2)


def test_without_the_men_s_files_the_command_that_adds_them_is_named(run, folder):
    (folder / "un" / "wpp2019" / "mxM.txt").unlink()
    assert "lotka data fetch --revision 2019" in run(f"momentum {WORLD}", status=2)
    assert "Women only" in run(f"momentum {WORLD.removesuffix('--both-sexes')}")
