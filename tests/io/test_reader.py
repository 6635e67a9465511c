"""A table as people save it gives the clean result, or a message that names the cause."""

import datetime
import gzip
import io
import math
import re
import subprocess
import sys
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from lotka.errors import InputError
from lotka.io.reader import read_table

CLEAN = "age,population\n0,1200.5\n1-4,4321.25\n5-14,10987\n15+,654.125\n"
EDGES = (0, 1, 5, 15, math.inf)
PEOPLE = (F("1200.5"), F("4321.25"), 10987, F("654.125"))


def read(text, kind=None, **options):
    return read_table(io.StringIO(text), kind, **options)


SAVED = {
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "capitals": CLEAN.upper(),
    "title, notes, empty rows": "Women by age, 2020\n\n" + CLEAN + ",\nSource: census, 2021\n",
    "metadata": "Age,all\nExported,2024\n" + CLEAN,
    "units row": CLEAN.replace("population\n", "population\nyears,persons\n"),
    "row order": "age,population\n15+,654.125\n0,1200.5\n5-14,10987\n1-4,4321.25\n",
    "words": "Age group,Population\n<1,1200.5\n1 to 4,4321.25\n5–14 years,10987\n"
    "15 and over,654.125\n",
    "shared ends": "age,population\n0-1,1200.5\n1-5,4321.25\n5-15,10987\n15+,654.125\n",
    "bare ages": "x,Nx\n0,1200.5\n1,4321.25\n5,10987\n15,654.125\n",
    "thousands commas": 'age,pop\n0,"1,200.5"\n1-4,"4,321.25"\n5-14,"10,987"\n15+,654.125\n',
    "thousands points": "age;pop\n0;1.200,5\n1-4;4.321,25\n5-14;10.987\n15+;654,125\n",
    "thousands spaces": "age;pop\n0;1\u00a0200,5\n1-4;4 321,25\n5-14;10 987\n15+;654,125\n",
    "exponents": "age,pop\n0.0e+00,1.2005e3\n1.0e+00,4321.25\n5,1.0987E+04\n1.5e+01,654.125\n",
    "two spellings": "place,age,pop\nL'Est,0,1200.5\nL’EST,1,4321.25\n,5,10987\n,15,654.125\n",
    "kept from Excel": CLEAN.replace("1-4", '="1-4"').replace("5-14", "'5-14"),
    "names below": "age,A,B\n,mx,pop\n0,1,1200.5\n1,1,4321.25\n5,1,10987\n15,1,654.125\n",
    "total row": CLEAN + "Total,17162.875\n",
    "ages across": "age,0,1-4,5-14,15+,Total\npopulation,1200.5,4321.25,10987,654.125,17162.875\n",
    "aligned": "Age          Population\nunder 1      1200.5\n1 to 4       4321.25\n"
    "5 to 14      10987\n15 and over  654.125\n",
    "markdown": "| age | pop |\n|---|---|\n| 0 | 1200.5 |\n| 1-4 | 4321.25 |\n| 5-14 | 10987 |\n"
    "| 15+ | 654.125 |\n",
    "no header": CLEAN.split("\n", 1)[1],
    "row numbers": ",age,population\n1,0,1200.5\n2,1-4,4321.25\n3,5-14,10987\n4,15+,654.125\n",
    "another language": "Grupo;Habitantes\n0;1200,5\n1-4;4321,25\n5-14;10987\n15+;654,125\n",
    "widths": "x,n,pop\n0,1,1200.5\n1,4,4321.25\n5,10,10987\n15,,654.125\n",
    "long form": "age,measure,value\n0,mx,0.1\n0,population,1200.5\n1-4,population,4321.25\n"
    "5-14,population,10987\n15+,population,654.125\n",
}


@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_file_as_people_save_it_gives_the_clean_table(text):
    table = read(text, "population")
    assert (table.edges, table.values) == (EDGES, PEOPLE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_encodings_and_gzip_are_recognised_by_content(tmp_path, encoding, pack):
    path = tmp_path / "table.dat"
    path.write_bytes(pack(CLEAN.replace("age", "Âge").replace("-", "–").encode(encoding)))
    assert read_table(path).values == PEOPLE


def frame():
    return pd.read_csv(io.StringIO(CLEAN))


IN_MEMORY = {
    "frame": frame,
    "indexed": lambda: frame().set_index("age"),
    "series": lambda: frame().set_index("age").population,
    "transposed": lambda: frame().set_index("age").T,
    "columns": lambda: frame().to_dict("list"),
    "records": lambda: frame().to_dict("records"),
    "by age": lambda: dict(zip(frame().age, PEOPLE, strict=True)),
    "pair": lambda: (np.array([0, 1, 5, 15]), frame().population.to_numpy("float32")),
    "edges": lambda: (EDGES, PEOPLE),
    "matrix": lambda: np.column_stack([[0, 1, 5, 15], frame().population]),
    "intervals": lambda: pd.Series(PEOPLE, pd.IntervalIndex.from_breaks(EDGES, closed="left")),
}


@pytest.mark.parametrize("make", IN_MEMORY.values(), ids=IN_MEMORY)
def test_pandas_objects_and_arrays_give_the_clean_table(make):
    table = read_table(make(), "population")
    assert (table.edges, table.values) == (EDGES, PEOPLE)


def test_a_series_without_ages_is_refused():
    with pytest.raises(InputError, match="column headed 'age'"):
        read_table(frame().population)


def workbook(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["About these data"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_gives_the_sheet_that_holds_the_schedule(tmp_path):
    path = workbook(
        tmp_path / "book.xlsx",
        one=[["Title"], [], ["Age", "mx"], [0, 0.1], ["1+", 0.025]],
        two=[["Age", "Population"], [0, 1.234], ["1+", 5]],
        three=[["Age", "Population"], [0, 7], ["1+", 8]],
    )
    assert read_table(path, "mortality").values == (F(1, 10), F(1, 40))
    assert read_table(path, sheet="TWO").values == (F("1.234"), 5)
    with pytest.raises(InputError, match=r"two, three.*--sheet"):
        read_table(path, "population")


def test_a_date_in_a_workbook_is_named(tmp_path):
    rows = [["age", "mx"], [0, 0.1], [datetime.date(2024, 1, 4), 0.01], ["5+", 0.02]]
    with pytest.raises(InputError, match=r"Line 3.*is a date"):
        read_table(workbook(tmp_path / "book.xlsx", rates=rows))


FERTILE = "age,asfr\n15-29,110\n30-49,20.5\n"
REFUSED = [
    (CLEAN.replace("1-4", "4-Jan"), None, "Line 3.*is a date"),
    (CLEAN.replace("1-4", "45295"), None, "Line 3.*is a date"),
    (CLEAN.replace("1-4", "1-3"), None, "'1-3' and '5-14' leave a gap"),
    (CLEAN.replace("1-4", "1-6"), None, "overlap"),
    (CLEAN.replace("1-4", "4-1"), None, "reversed"),
    (CLEAN + "1-4,7\n", None, "Age 1 comes twice"),
    (CLEAN + "old,7\n", None, "Line 6: 'old' is not an age group"),
    ("age,pop\n0,1\n1,1\n2,1\n4,1\n5,1\n6,1\n", None, "gap.*from 2 to 4"),
    (CLEAN.replace("10987", "-3"), None, "negative at age 5-14"),
    (CLEAN.replace("10987", "NaN"), None, "missing at age 5-14"),
    (CLEAN.replace("10987", "10987²"), None, "Line 4.*not a finite number"),
    (CLEAN.replace("10987", "1e999"), None, "out of range"),
    (CLEAN.replace("10987", "109,87"), None, "Line 4 has 3 cells"),
    (CLEAN.replace("10987", '"109,87"'), None, "Line 4.*decimal mark"),
    ("age;pop\n0;10.987\n1+;654\n", None, "decimals or thousands.*--decimal"),
    (CLEAN, "fertility", "No column holds fertility.*population"),
    ("age,mx\n0,0.03\n1+,0.01\n", "fertility", "No column holds fertility"),
    (FERTILE, None, "per 1,000.*--fertility-per 1000"),
    ("age,mx\n0,34\n1-59,2.6\n60+,60\n", None, "per 1,000.*--mortality-per 1000"),
    ("age,qx\n0,34\n1+,1000\n", None, "probability.*--mortality-per 1000"),
    ("Births per 1,000 women\nage,asfr\n15-49,0.05\n", None, "none is above 1"),
    ("AGE,LX\n0,1000\n1,900\n", None, "ambiguous.*--mortality-kind"),
    ("Age,Lx\n0,1000\n1,900\n2,500\n", None, "as lx, the survivors"),
    ("0,1000\n1,900\n2,500\n", "mortality", "look more like qx, lx"),
    ("age,lx\n0,1000\n1,900\n2,950\n", None, "Survival rises at age 2"),
    ("age,lx\n20,100000\n25,99000\n", None, "starts at age 20.*--radix"),
    ("age,mx,lx\n0,30,1000\n1,5,970\n2,9,965\n", None, "not the death rate that lx implies"),
    ("age,deaths\n0,3\n1+,4\n", None, "--exposure"),
    ("age,a,b\n0,3,4\n1+,4,5\n", "population", "'a' .number 2: 3; 4., 'b'.*--column"),
    ("age,mx,pop\n0,0.1,4\n1+,0.1,5\n", None, "which schedule"),
    ("age,pop\n" + "".join(f"{age},1\n" for age in range(5001)), None, "at most 5,000"),
    ("year,#N/A,20,25,30\n2000,0.1,0.1,0.1,0.1\n", "fertility", "'#N/A' is not an age group"),
    ("age,births,women\n15-29,52000,1000\n30-44,30000,900\n", None, "52, which looks like"),
    ("age,survival\n0,0.9\n1,0.8\n2,0.5\n", None, "chance of surviving each group"),
    ("age,survival rate\n0,0.9\n1,0.8\n", "mortality", "No column holds mortality"),
    ("age,cumulative fertility\n15,0.3\n25,0.5\n", "fertility", "are: 'cumulative fertility'"),
    ("age,mortality\n0,0.5\n1,0.2\n2,1\n", None, "ends at exactly 1"),
    ("age,fertility (%)\n15,30\n25,50\n35,20\n", None, "add up to 100, so"),
    ("age,fertility\n15,30%\n25,50%\n35,20%\n", None, "shares of total fertility"),
    ("age,qx\n0,3%\n1,0.5\n", None, "Line 3.*no % sign"),
    ('age,mx\n0,0.1\n500,0.2\n"1,000",0.3\n', None, "age '1,000' may set off"),
    ("age,asfr\n17.5,0.1\n22.5,0.1\n27.5,0.1\n", None, "17.5, 22.5, ... look like the middles"),
    ("age,asfr\n17,0.1\n22,0.1\n27,0.1\n", None, "middles of groups"),
    ("age,pop\n0,1\n1,1\n2,1\n999,2\n", None, "'999' is not an age group.*'not age'"),
    ("age,mx\n0,0.3\n1,0.5\n\nage,asfr\n15,0.1\n", "mortality", "Line 5 starts a second table"),
    ("age,pop\n", None, "No table was found"),
    ("\n \n", None, "empty"),
]


@pytest.mark.parametrize(("text", "kind", "message"), REFUSED, ids=[case[2] for case in REFUSED])
def test_what_is_wrong_or_ambiguous_is_named(text, kind, message):
    with pytest.raises(InputError, match=message):
        read(text, kind)


def test_each_option_settles_its_ambiguity():
    assert read(FERTILE, per=1000).values == (F("0.11"), F("0.0205"))
    assert read(FERTILE, per=1).values == (110, F("20.5"))
    assert read("age;pop\n0;10.987\n1+;654\n", decimal=",").values == (10987, 654)
    assert read("AGE,LX\n0,1000\n1,900\n", "lx").kind == "lx"
    assert read("age,lx\n20,100000\n25,99000\n", radix=125000).radix == 125000
    assert read("age,a,b\n0,3,4\n1+,4,5\n", "population", column="B").values == (4, 5)
    assert read("age,a,b\n0,3,4\n1+,4,5\n", "population", column=2).values == (3, 4)


def test_rates_of_other_species_are_not_taken_for_rates_per_thousand():
    assert read("age,fertility\n0,0\n1,12\n2,30\n3,4\n").values == (0, 12, 30, 4)


def test_a_stated_base_is_applied_and_noted():
    table = read("age,Deaths per 100 000\n0,3400\n1+,260\n")
    assert table.values == (F("0.034"), F("0.0026"))
    assert "per 100,000" in table.notes[0]


@pytest.mark.parametrize(
    ("name", "base"),
    [("qx %", 100), ("mx [%]", 100), ("mx per million", 10**6), ("mx per hundred thousand", 10**5)],
)
def test_a_base_may_be_spelt_in_many_ways(name, base):
    assert read(f"age,{name}\n0-4,0.5\n").values == (F(1, 2 * base),)


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("Deaths (thousands),Population", 2),
        ("Deaths,Population (000s)", F(2, 10**6)),
        ("Deaths,Women (millions)", F(2, 10**9)),
        ("Deaths ('000),Population in thousands", F(2, 1000)),
    ],
)
def test_counts_and_exposure_may_be_in_different_units(header, rate):
    assert read(f"age,{header}\n0-4,2,1000\n", "mortality").values == (rate,)


def test_a_unit_that_may_cover_both_counts_is_not_guessed():
    text = ",Thousands,\nage,deaths,population\n0-4,2,1000\n"
    with pytest.raises(InputError, match="different units"):
        read(text)
    assert read(text, per=1).values == (F(2, 1000),)


def test_a_further_column_of_qx_per_thousand_is_not_taken_as_it_stands():
    table = read("age,1000qx,lx\n20,0.5,98000\n21,0.6,97951\n")
    assert list(table.columns) == ["lx"]


def test_rows_that_are_no_age_group_are_named():
    table = read("country,age,mx\nMales,,\nA,0,0.1\nA,1+,0.2\nTotal,,0.3\n")
    assert table.values == (F("0.1"), F("0.2"))
    assert table.notes[1:] == (
        "Line 5, 'Total', is left out.",
        "The mortality table is not of females, but 'male'.",
    )


def test_a_header_may_be_repeated_on_each_page():
    assert read(CLEAN.replace("5-14", "Age,Population\n5-14") + "Age,in years\n").values == PEOPLE


def test_a_life_table_in_capitals_does_without_its_ambiguous_columns():
    table = read("AGE,MX,AX,LX,LX\n0,0.1,0.3,100,93\n1+,0.02,50,91,4550\n")
    assert list(table.columns) == ["mx", "ax"]
    assert "cannot be told apart" in table.notes[0]


def test_a_percentage_is_divided_once():
    for cell in ("3.4", "3.4%"):
        assert read(f"age,qx (%)\n0,{cell}\n").values == (F("0.034"),)


def test_percentages_take_no_other_base():
    with pytest.raises(InputError, match="are percentages"):
        read("age,qx\n0,3.4%\n", per=1000)


def test_spaces_between_thousands_leave_the_comma_for_decimals():
    assert read("age;pop\n0;2 758,199\n1+;654\n").values == (F("2758.199"), 654)


def test_another_column_can_prove_the_decimal_mark():
    assert read("age;Lx;asfr\n0-4;4,834;0,05\n5-9;4,803;0\n", "mortality").values[0] == F("4.834")


def test_counts_are_divided_by_exposure():
    rates = (F(3, 100), F(1, 50))
    assert read("age,deaths,exposure\n0,3,100\n1+,4,200\n").values == rates
    assert read("x,Dx,Ex\n0,3,100\n1,4,200\n", "mortality").values == rates
    assert read("age,births,women\n15-29,3,100\n30-44,4,200\n").values == rates
    exposure = io.StringIO("age,exposure\n1+,200\n0,100\n")
    assert read("age,deaths\n0,3\n1+,4\n", exposure=exposure).values == rates


def test_one_file_may_hold_all_three_schedules():
    text = "age,mx,asfr,population\n0-14,0.01,,30\n15-49,0.002,0.06,50\n50+,0.04,,20\n"
    assert read(text, "mortality").values == (F("0.01"), F("0.002"), F("0.04"))
    assert read(text, "fertility").values == (0, F("0.06"), 0)
    assert read(text, "population").values == (30, 50, 20)


@pytest.mark.parametrize(
    ("kind", "column"), [("lx", "1 .5 .2 .05"), ("qx", ".5 .6 .75 1"), ("Lx", ".7 .35 .12 .03")]
)
def test_mx_that_does_not_fit_the_life_table_is_fertility(kind, column):
    text = f"x,{kind},mx\n" + "0,{},0\n1,{},2\n2,{},3\n3,{},0\n".format(*column.split())
    assert list(read(text, "mortality").columns) == [kind]
    assert read(text, "fertility").values == (0, 2, 3, 0)


PLACES = "Code,Country,Year,Sex,Age,mx\n" + "".join(
    f"{code},{name},{year},{sex},{age},0.{code}{year[3]}{len(sex)}\n"
    for code, name in ((11, "Côte Nord"), (22, "Sud"), (33, "Sud"))
    for year in ("2000-2005", "2005-2010")
    for sex in ("Female", "Male")
    for age in ("0", "1+")
)


def test_place_year_and_sex_are_chosen_by_any_of_their_names():
    assert read(PLACES, place="cote nord", year=2005, sex="f").values[0] == F("0.1106")
    assert read(PLACES, place=33, year=2007, sex="men").values[0] == F("0.3354")


def test_every_choice_still_open_is_listed():
    with pytest.raises(InputError, match=r"2000-2005, 2005-2010.*--year.*Female, Male.*--sex"):
        read(PLACES, place=11)
    with pytest.raises(InputError, match=re.escape("22 / Sud, 33 / Sud")):
        read(PLACES, place="Sud", year=2005, sex="female")
    with pytest.raises(InputError, match="Did you mean 'Sud'"):
        read(PLACES, place="Sudd", year=2005, sex="female")


def test_sexes_may_stand_in_a_row_above_the_header():
    text = ",Male,,Female,\nage,mx,pop,mx,pop\n0,0.1,1,0.2,2\n1+,0.3,3,0.4,4\n"
    assert read(text, "mortality", sex="female").values == (F("0.2"), F("0.4"))
    assert read(text, "population", sex="male").values == (1, 3)


HMD = """Utopia, Death rates (period 1x1), \tLast modified: 01 Jan 2020

  Year    Age    Female   Male    Total
  1959-     0    0.02     0.03    0.025
  1959-     1+   0.5      .       0.5
  1959+     0    0.04     0.05    0.045
  1959+     1+   0.6      0.7     0.65
"""
HFD = """Period fertility rates by calendar year and age (Lexis squares)
Last modified: 01/01/2020
Code Year Age ASFR
UTO 2000 12- 0.001
UTO 2000 13 0.002
UTO 2000 14+ 0.003
"""


def test_a_border_change_gives_two_years_to_choose_from():
    assert read(HMD, year="1959+", sex="female").values == (F("0.04"), F("0.6"))
    with pytest.raises(InputError, match=r"1959-, 1959\+"):
        read(HMD, year=1959, sex="female")
    with pytest.raises(InputError, match=r"No column holds population.*'Female' .number 3: 0.04"):
        read(HMD, "population", year="1959+", sex="female")


def test_official_fertility_is_not_taken_as_daughters():
    assert read(HFD, place="uto").edges == (12, 13, 14, 15)
    with pytest.raises(InputError, match="both sexes"):
        read(HFD, "daughters")
    assert read(HFD.replace("ASFR", "Daughters"), "daughters").kind == "daughters"


def test_the_uns_fertility_is_per_thousand():
    text = "LocID,Location,Time,AgeGrp,AgeGrpStart,AgeGrpSpan,ASFR,PASFR,Births\n"
    text += "4,A,2020,14-Oct,10,5,0.5,1,7\n4,A,2020,15-19,15,5,49.5,99,700\n"
    table = read(text)
    assert (table.edges, table.values) == ((10, 15, 20), (F("0.0005"), F("0.0495")))


def test_files_that_cannot_be_read_are_named(tmp_path):
    (tmp_path / "rates.csv").write_bytes(gzip.compress(CLEAN.encode())[:-12])
    (tmp_path / "picture.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)))
    for name, message in [
        ("rates.csv", "cut short"),
        ("rate.csv", "Did you mean 'rates.csv'"),
        ("picture.png", "not a table"),
        ("", "cannot be opened"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(tmp_path / name)


def test_a_plain_file_loads_no_heavy_library(tmp_path):
    (tmp_path / "people.csv").write_text(CLEAN)
    code = "import sys, lotka; lotka.read_table('people.csv'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert not {"pandas", "numpy", "scipy", "sympy"} & set(loaded)


SAMPLES = [
    ("hfd-USA-asfrRR.txt", {"year": 1957}, "asfr", 44, 1, "0.00028"),
    ("hmd-AUS-Mx_1x1.txt", {"sex": "male"}, "mx", 109, 0, "0.004764"),
    ("hmd-AUS-Population.txt", {"sex": "female"}, "population", 111, -1, "0.85"),
    ("hmd-GBR-fltper_1x1.txt", {"year": 2018}, "mx", 111, -1, "0.74881"),
    ("hmd-SWE-Mx_1x1.txt", {"year": 2016, "sex": "male"}, "mx", 108, -1, "0.24307"),
    ("wpp2017-asfr-spreadsheet.csv", {"place": 900, "year": 2005}, "asfr", 7, 0, "0.0527"),
    ("wpp2024-lt-abridged.csv.gz", {"place": 392, "year": 2023, "sex": "both"}, "mx", 22, -1,
     "0.42240433"),
    ("wpp2024-lt-complete.csv.gz", {"place": "World", "year": 2019}, "mx", 101, 1, "0.00385675"),
    ("wpp2024-pop-single-age.csv.gz", {"place": "JPN", "year": 2023, "sex": "female"},
     "population", 101, -1, "103.321"),
]  # fmt: skip


@pytest.mark.parametrize(("name", "options", "kind", "count", "index", "value"), SAMPLES)
def test_real_files_are_recognised_unaided(shared, name, options, kind, count, index, value):
    table = read_table(shared / "data/samples" / name, **options)
    assert (table.kind, len(table), table.values[index]) == (kind, count, F(value))


GROUPS = ["15-19,0.05", "20-24,0.13", "25-29,0.14", "30-34,0.09"]


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize("header", [["age,asfr"], []], ids=["headed", "bare"])
@pytest.mark.parametrize("age", ["#DIV/0!", "#N/A", "Err:502", "*15-19", "l5-19"])
def test_a_row_with_a_damaged_age_never_drops_out(separator, header, age):
    for rows in ([f"{age},0.05", *GROUPS[1:]], [*GROUPS, f"{age},0.02"]):
        with pytest.raises(InputError, match=f"{re.escape(age)}' is not an age group"):
            read("\n".join(header + rows).replace(",", separator), "fertility")


@pytest.mark.parametrize("value", ["", "inf", "about 0.05"])
def test_a_first_row_with_a_damaged_value_is_no_header(value):
    with pytest.raises(InputError, match=r"missing at age 15-19|Line 1: "):
        read("\n".join([f"15-19,{value}", *GROUPS[1:]]), "fertility")


@pytest.mark.parametrize("remark", ["Mean age:", "#35-39"])
def test_a_remark_with_a_number_is_named_as_left_out(remark):
    table = read("\n".join(["age,asfr", *GROUPS, f"{remark},28.1"]))
    assert (table.edges[-1], table.notes) == (35, (f"Line 6, {remark!r}, is left out.",))


def test_a_failed_formula_is_not_taken_for_no_births():
    with pytest.raises(InputError, match="asfr is missing at age 15-19"):
        read("age,asfr,women\n15-19,#DIV/0!,9\n20-24,0.1,8\n", "fertility")


SLIPPED = [
    ("age,mx,asfr,pop\n0-14,0.01,0,30\n15-49,0.002,0.06,50\n50+,0.04,20\n", "Line 4 has 3 cells"),
    ("age,mx\n0,0.1\n1,0.2\n2", "Line 4 has 1 cells"),
    ("age;mx;qx\n0;0,1\n1;0,2\n", "Line 2 has 2 cells"),
    ("age,mx,notes\n0,0.1,\n1,0,02\n", "Line 3: '0,02' may be one number"),
    ("age,mx,\n0,1,5\n1,2,5\n", "Line 2: '1,5' may be one number"),
    ("age,mx,quality\n0,0.1,good\n1,1,5\n", "Line 3: '1,5' may be one number"),
    ("age,mx,pop\n0,0.1,7\n1,0,02\n", "Line 3: '0,02' may be one number"),
    ("age,mx,pop,notes\n0,0.1,7,\n1,0,25,8,\n", "Line 3 has 5 cells"),
    ("age,mx\n0,0.1\n1,0.2\n#REF!,#REF!\n", "Line 4: '#REF!' is not an age"),
    ("year,age,mx\n2000,0,0.1\n#REF!,1,0.2\n", "Line 3 has the error '#REF!' for its year"),
    ("age,mx,notes\n0,0.1,census\n*1-4,0.2\n", "'.1-4' is not an age group"),
    ("age,width,mx\n0,1,0.1\n1,#N/A,0.2\n", "Line 3: '#N/A' is not an age or a width"),
    ("age,mx per 1000\n0,1%\n1,2%\n", "percentages, but their header says per 1,000"),
    ("age,deaths ‰,pop\n0,1,50\n1,2,40\n", "holds no counts"),
]


@pytest.mark.parametrize(("text", "message"), SLIPPED)
def test_a_cell_that_may_have_slipped_or_failed_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text, "mortality")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,pop,notes\n0,30,census\n1,20\n", {}),
        ("age,pop,\n0,30\n1,20,\n", {}),
        ("age,pop\n0,30,\n1,20,,\n", {}),
        ("age,pop,marriages\n0,30,\n1,20,5\n", {}),
        ("age,pop,notes\n0,30,1\n1,20,\n", {"decimal": "."}),
    ],
)
def test_a_ragged_row_that_is_plain_is_read(text, options):
    assert read(text, **options).values == (30, 20)
