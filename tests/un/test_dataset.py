import csv
import pickle
import re
import shutil
from fractions import Fraction

import pandas as pd
import pytest

from lotka import InputError, Model, un
from lotka.un import dataset, sheets


def test_a_year_goes_with_the_rates_of_the_five_years_before(made_up):
    found = un.tables("World", 1960, revision=2019, data=made_up)
    assert found.fertility.values[0] == Fraction("4.5") * 10 / 500
    assert found.population.values[0] == 315
    assert found.mortality.notes == found.fertility.notes == found.population.notes == ()
    assert found.srb == Fraction("1.05")
    assert found.mortality.labels[:2] == ("0", "1-4")
    assert (found.fertility.labels[-1], found.population.labels[-1]) == ("45-49", "100+")


@pytest.mark.parametrize("country", ["indonesia", "japan"])
def test_the_2019_revision_gives_the_reference_tables(shared, country):
    found = un.tables(country, 2005, revision=2019, data=shared / "data")
    for role in ("mortality", "fertility", "population"):
        text = (shared / "reference" / "tables" / f"{country}-2005-{role}.csv").read_text()
        _, *rows = csv.reader(text.splitlines())
        table = getattr(found, role)
        assert list(table.labels) == [age for age, _ in rows]
        assert list(map(float, table.values)) == pytest.approx(
            [float(v) for _, v in rows], abs=5e-7
        )


@pytest.mark.parametrize("sex", ["male", "Men", "M"])
def test_men_have_their_own_mortality_and_population_and_no_fertility(made_up, sex):
    men = un.tables("World", 2005, sex=sex, revision=2019, data=made_up)
    assert (men.mortality.values[0], men.population.values[0]) == (Fraction("0.0564"), 468)
    assert (men.fertility, men.sex, men.title) == (None, "male", "World, 2005, men")
    assert set(men.to_frame().index.get_level_values("table")) == {"mortality", "population"}
    assert "Men of 1 July 2005" in str(men)


@pytest.mark.parametrize("sex", ["total", "both", "", None, 1])
def test_a_table_is_of_one_sex(made_up, sex):
    with pytest.raises(InputError, match=r"'female' or 'male'.*TwoSex"):
        un.tables("World", 2005, sex=sex, revision=2019, data=made_up)


def test_the_men_of_russia_live_as_long_as_the_un_says(shared):
    men = Model.from_country("Russia", 2005, sex="male", revision=2019, data=shared / "data")
    published = pd.read_csv(shared / "data" / "wpp2019" / "e0M.txt", sep="\t", index_col=0)
    assert float(men.e0) == pytest.approx(published.loc[643, "2000-2005"], abs=0.1)
    assert (men.has_fertility, men.has_population) == (False, True)


def test_places_are_those_with_data_and_know_their_kind(made_up):
    kinds = {place.code: (place.kind, place.development) for place in un.places(2019, data=made_up)}
    assert kinds == {
        900: ("region", None),
        1830: ("group", None),
        904: ("region", None),
        384: ("country", "least"),
        410: ("country", "less"),
        840: ("country", "more"),
    }
    with pytest.raises(InputError, match="no data by age for Holy See"):
        un.tables("Vatican", 2005, revision=2019, data=made_up)


def test_a_name_with_two_codes_gives_one_set_of_rows(made_up):
    found = un.tables("Latin America and the Caribbean", 2005, revision=2019, data=made_up)
    assert (found.place.code, len(found.population)) == (904, 21)


def test_tables_pickle_and_show_their_source(made_up):
    found = un.tables("USA", "2005", revision=2019, data=made_up)
    assert pickle.loads(pickle.dumps(found)) == found
    assert "United States of America, 2005" in str(found)
    assert "World Population Prospects 2019" in found._repr_html_()


@pytest.mark.parametrize(
    ("year", "revision", "message"),
    [
        (2007, 2019, "nearest are 2005 and 2010"),
        (1950, 2019, "nearest is 1955"),
        (2050, 2019, "2024 revision has projections"),
        (2105, 2024, "nearest is 2100"),
        ("2000-2005", 2019, "Give one year"),
        (2005, 2017, "2019 or 2024"),
    ],
)
def test_a_year_or_revision_that_is_not_there_gets_the_nearest(made_up, year, revision, message):
    with pytest.raises(InputError, match=message):
        un.tables("World", year, revision=revision, data=made_up)


def test_the_variable_names_the_folder_and_the_argument_overrides_it(made_up, monkeypatch):
    monkeypatch.setenv("LOTKA_DATA", str(made_up))
    assert un.tables(900, 2005, revision=2019).place.name == "World"
    with pytest.raises(InputError, match="not that folder itself"):
        un.tables(900, 2005, revision=2019, data=made_up / "wpp2019")


def test_missing_data_gives_the_command_that_fetches_it():
    with pytest.raises(InputError, match="`lotka data fetch --revision 2024`"):
        un.tables("Indonesia", 2005)


def test_the_cache_is_trusted_only_if_its_checksums_are_right(made_up, cache):
    shutil.copytree(made_up, cache)
    with pytest.raises(InputError, match=r"checksum is wrong.*lotka data fetch"):
        un.tables("World", 2005, revision=2019)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("mxF.txt", lambda text: text[:3000], "does not fit the header"),
        ("mxF.txt", lambda text: text.replace("\t15\t", "\t16\t"), "age groups"),
        ("tfr.txt", lambda text: "", "no column 'country_code'"),
        ("tfr.txt", lambda text: text.replace("2000-2005", "x"), "no column '2000-2005'"),
        ("tfr.txt", lambda text: text.replace("904\t", "900\t"), "2 rows"),
        ("popF.txt", lambda text: text.replace("900\t", "901\t"), "no rows for the place"),
        ("sexRatio.txt", lambda text: text.replace("1.05", "NA"), "sex ratio of World in 2005"),
    ],
)
def test_a_damaged_file_is_refused_even_after_a_sound_reading(made_up, name, damage, message):
    un.tables("World", 2005, revision=2019, data=made_up)
    path = made_up / "wpp2019" / name
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=message):
        un.tables("World", 2005, revision=2019, data=made_up)


@pytest.fixture
def made_up_2024(made_up):
    """The same numbers in the 2024 layout, with those of 2020 again as the projection for 2025."""
    rdata = pytest.importorskip("rdata")
    old, new = made_up / "wpp2019", made_up / "wpp2024"
    new.mkdir()
    shutil.copy(old / "UNlocations.txt", new)
    for source, target in {
        "mxF": "mxF5",
        "mxM": "mxM5",
        "percentASFR": "percentASFR55",
        "sexRatio": "sexRatio5",
        "tfr": "tfr5 tfrprojMed5",
    }.items():
        text = (old / f"{source}.txt").read_text().replace("2015-2020", "2020-2025")
        for name in target.split():
            (new / f"{name}.txt").write_text(re.sub(r"(?<=up\t)100\t", "100+\t", text))
    women, men = (
        pd.read_csv(old / name, sep="\t").query("country_code == 900")
        for name in ("popF.txt", "popM.txt")
    )
    for name, column, year in (("popAge5dt", "2005", 2005), ("popprojAge5dt", "2020", "2025")):
        columns = {
            "country_code": 900,
            "year": year,
            "age": women.age,
            "popF": women[column] + 0.125,
            "popM": men[column] + 0.125,
        }
        frame = pd.DataFrame(columns)[::-1].reset_index(drop=True)
        texts = {column: object for column in frame if frame[column].dtype.kind == "O"}
        rdata.write_rda(new / f"{name}.rda", {name: frame.astype(texts)})
    return made_up


@pytest.mark.parametrize("sex", ["female", "male"])
def test_the_2024_revision_reads_r_files_and_marks_projections(made_up_2024, sex):
    for year, same in ((2005, 2005), (2025, 2020)):
        new, old = (
            un.tables(900, year, sex=sex, data=made_up_2024),
            un.tables(900, same, sex=sex, revision=2019, data=made_up_2024),
        )
        assert new.population.values == tuple(n + Fraction(1, 8) for n in old.population.values)
        assert (new.mortality, new.fertility) == (old.mortality, old.fertility)
        assert any("projected" in note for note in new.notes) == (year == 2025)


def test_an_r_file_is_converted_once_and_again_if_the_copy_is_damaged(
    made_up_2024, cache, monkeypatch
):
    conversions, convert = [], sheets._sheets_by_sex
    monkeypatch.setattr(sheets, "_sheets_by_sex", lambda b: conversions.append(1) or convert(b))

    def afresh():
        dataset._load.cache_clear()
        return un.tables(900, 2005, data=made_up_2024)

    first = afresh()
    assert (afresh(), len(conversions)) == (first, 1)
    assert un.tables(900, 2005, sex="male", data=made_up_2024).population != first.population
    (copy,) = (path for path in (cache / "converted").iterdir() if "men" not in path.name)
    copy.write_text(copy.read_text().replace(".125", ".126"))
    assert (afresh(), len(conversions)) == (first, 2)


def test_a_cache_of_converted_women_gains_the_men_and_keeps_the_women(made_up_2024, cache):
    un.tables(900, 2005, data=made_up_2024)
    both = {path: path.read_bytes() for path in (cache / "converted").iterdir()}
    (men,) = (cache / "converted").glob("*-men.txt")
    men.unlink()
    assert un.tables(900, 2005, sex="male", data=made_up_2024).population.values[0] == 468.125
    assert {path: path.read_bytes() for path in (cache / "converted").iterdir()} == both


def test_a_cache_that_cannot_be_written_costs_no_result(made_up_2024, cache):
    cache.write_text("a file in the way")
    assert len(un.tables(900, 2005, data=made_up_2024).population) == 21


def test_a_file_that_is_not_r_data_is_refused(made_up_2024):
    (made_up_2024 / "wpp2024" / "popAge5dt.rda").write_text("<html>Not found</html>")
    with pytest.raises(InputError, match="no table of populations"):
        un.tables(900, 2005, data=made_up_2024)
