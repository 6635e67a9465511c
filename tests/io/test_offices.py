"""Made-up files in statistical offices' layouts give the right table, or say what to choose."""

import ast
import io
import re
from fractions import Fraction as F

import pytest

from lotka import InputError, Model, read_table

AGES = ["0", "1-4", "5-14", "15+"]
MX = ["0.01", "0.002", "0.001", "0.02"]
QX = ["0.01", "0.008", "0.01", "1"]
WOMEN = ["10", "40", "90", "300"]
VALUES = {"mx": MX, "qx": QX, "population": WOMEN}
CODES = ["Y_LT1", "Y1-4", "Y5-14", "Y_GE15"]
WORDS = ["Less than 1 year", "1 to 4 years", "5 to 14 years", "15 years and over"]
FERTILITY = {"age": ["15-29", "30-49"], "asfr": [0.1, 0.03]}


def read(text, kind=None, **options):
    return read_table(io.StringIO(text), kind, **options)


def rows(form, ages=AGES):
    """A line for each age. In `form`, {x} is a value that must not be read."""
    return "".join(
        form.format(a=a, m=m, q=q, n=n, i=i, x=f"0.{i + 5}") + "\n"
        for i, (a, m, q, n) in enumerate(zip(ages, MX, QX, WOMEN, strict=True))
    )


FEMALE = {"sex": "female"}
LAYOUTS = {
    "SDMX codes": (
        "DATAFLOW,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
        + rows("A:B(1.0),A,PROBDEATH,F,{a},NO,2020,{q},", CODES)
        + rows("A:B(1.0),A,LIFEXP,F,{a},NO,2020,7{i},p", CODES),
        "qx",
        {},
    ),
    "SDMX codes with labels": (
        "SEX: Sex,AGE: Age,OBS_VALUE\n2: Females,TT: All ages,440\n"
        + rows("1: Males,A{i}: {a},{x}")
        + rows("2: Females,A{i}: {a},{n}"),
        "population",
        FEMALE,
    ),
    "packed dimensions and flags": (
        "unit,age,geo\\TIME_PERIOD\t2019 \t2020 \n"
        + rows("NR,{a},AA\t{x} \t{n} p", CODES)
        + rows("NR,{a},BB\t: \t: c", CODES),
        "population",
        {"place": "AA", "year": 2020},
    ),
    "elements and serial numbers": (
        "REF_DATE,Age group,Element,VECTOR,COORDINATE,VALUE,DECIMALS\n"
        + rows("2019/21,{a},Death probability (qx),v{i},1.{i},{q},5", WORDS)
        + rows("2019/21,{a},Margin of error (m.e.(qx)),w{i},2.{i},{x},5", WORDS),
        "qx",
        {"year": 2020, "column": "VALUE"},
    ),
    "unnamed dimensions": (
        "Indicator,Dim1,Dim2,FactValueNumeric,Value\n"
        + rows("nMx,Male,{a},{x},0", WORDS)
        + rows("nMx,Female,{a},{m},0", ["&lt;1 year", *WORDS[1:]]),
        "mx",
        FEMALE,
    ),
    "a column of units": (
        "age,measure,unit,value\n" + rows("{a},Deaths,per 1000,{m}e3"),
        "mx",
        {},
    ),
    "subtotals": (
        "Age,Population\nAll ages,440\n0-4,50\n0-14,140\n5+,390\nMedian age,31\n" + rows("{a},{n}"),
        "population",
        {},
    ),
    "an open class": (
        "age,pop\n0,10\n1-4,40\n5-14,90\n15-19,:\nY_OPEN,300\n",
        "population",
        {},
    ),
    "another script": (
        "연령,지역,값\n계,서울,440\n"
        + rows("{a},서울,{n}", ["0세", "1~4세", "5~14세", "15세 이상"])
        + rows("{a},부산,{x}", ["0세", "1~4세", "5~14세", "15세 이상"]),
        "population",
        {"age": 1, "where": {"지역": "서울"}},
    ),
    "a flag for sex": ("age,male,mx\n" + rows("{a},1,{x}") + rows("{a},0,{m}"), "mx", FEMALE),
    "merged labels": (
        "Age,Sex,Population\n" + rows("{a},Male,{x}\n,Female,{n}"),
        "population",
        FEMALE,
    ),
    "sections": (
        "Males\nage,mx\n" + rows("{a},{x}") + "\nFemales\nage,mx\n" + rows("{a},{m}"),
        "mx",
        FEMALE,
    ),
    "three rows of header": (
        ";männlich;;weiblich;\n;Wert [q(x)];;Wert [q(x)];\n;Ziffer;Ziffer;Ziffer;Ziffer\n"
        + "2020/22;;;;\n"
        + rows("{a};{x};e;{q};e"),
        "qx",
        FEMALE,
    ),
    "labels centred over blocks": (
        ",,Males,,,Females,\nage,px,mx,se,px,mx,se\n" + rows("{a},1,{x},1,1,{m},1"),
        "mx",
        FEMALE,
    ),
    "a block for each sex": (
        "Males,,,Females,\nage,qx,,age,qx\n" + rows("{a},{x},,{a},{q}"),
        "qx",
        FEMALE,
    ),
    "a block for older ages": (
        "x,mx,x,mx\n0,0.01,15+,0.02\n1-4,0.002,,\n5-14,0.001,,\n",
        "mx",
        {"column": 2},
    ),
    "blocks that end with their ages": (
        "mx,x,,mx,x\n0.01,0,,0.001,5-14\n0.002,1-4,,0.02,15+\n",
        "mx",
        {},
    ),
    "letters for sexes": ("age,qx_m,qx_f\n" + rows("{a},{x},{q}"), "qx", FEMALE),
    "ages in names": (
        "year,total_pop,pop_under_1,pop_1_4,pop_5_14,pop_15plus\n2020,440,10,40,90,300\n",
        "population",
        {},
    ),
    "sexes under ages": (
        "Year,0,,1-4,,5-14,,15+,\n,M,Female,M,Female,M,Female,M,Female\n2020,1,10,2,40,3,90,4,300\n",
        "population",
        FEMALE,
    ),
    "an empty open group": (
        "Year,0,1-4,5+,5-14,15+\n1980,9,9,9,…,…\n2010,10,40,…,90,300\n",
        "population",
        {"year": 2010},
    ),
    "footnotes": (
        '"Women by age 1 2"\n"Age group 3 4","2020"\n'
        + rows("{a},{n}", WORDS)
        + '\nFootnotes:\n1,"Provisional, as yet."\n',
        "population",
        {},
    ),
    "an actuary's columns": (
        "At 3.5 percent interest\nx,q(x),D(x),M(x),A(x),a(x)\n" + rows("{a},{q},9,{x},{x},3"),
        "qx",
        {},
    ),
    "units under a header": (
        ",qx,ex\nAge,rate,years\n" + rows("{a},{q},7{i}.5"),
        "qx",
        {},
    ),
    "a last age by convention": (
        "AgeStart,AgeEnd,AgeLabel,pop\n0,1,0,10\n1,5,1-4,40\n5,15,5-14,90\n15,150,15+,300\n",
        "population",
        {},
    ),
    "probabilities beside people": ("Age,DeathProb,Population\n" + rows("{a},{q},{n}"), "qx", {}),
    "a remark that speaks of qx": ("age,qx,trend,why\n" + rows("{a},{q},{x},fitted qx"), "qx", {}),
    "endowments beside qx": ("x,qx,5Ex,10Ex\n" + rows("{a},{q},{x},{x}"), "qx", {}),
    "sums below a total": (
        "x,qx,a,b,c\n" + rows("{a},{q},1,2,3") + ",,,sum,12\nR0,2.9,,,\n",
        "qx",
        {},
    ),
    "sexes beside their sum": (
        "age,Population,Men,Women\n" + rows("{a},999,{x},{n}"),
        "population",
        FEMALE,
    ),
    "years as floats": ("year,age,mx\n" + rows("2020.0,{a},{m}"), "mx", {"year": 2020}),
    "the word age in each name": (
        "year,age_0,age_1_4,age_5_14,age_15p\n2020,10,40,90,300\n",
        "population",
        {},
    ),
    "a day in the name of the years": (
        "Place,Reference date (1 July),0,1-4,5-14,15+\nA,2020,10,40,90,300\n",
        "population",
        {},
    ),
    "sexes coded 0 and 1": ("age,sex,mx\n" + rows("{a},1,{x}\n{a},0,{m}"), "mx", {"sex": 0}),
    "a date beside ages in names": (
        "date,0~0_women,1~4_women,5~14_women,15+_women\n2024-01-31,10,40,90,300\n",
        "population",
        {},
    ),
    "an exposure by its column": (
        "Ikä,K,V\n" + rows("{a},{m}e4,10000"),
        "mx",
        {"column": "K", "exposure": "V"},
    ),
}


@pytest.mark.parametrize(("text", "kind", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_an_offices_layout_gives_the_clean_table(text, kind, options):
    table = read(text, "population" if kind == "population" else "mortality", **options)
    assert (table.kind, list(table.labels)) == (kind, AGES)
    assert list(table.values) == [F(value) for value in VALUES[kind]]


def test_a_header_merged_over_the_sexes_is_read_from_a_workbook():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in [("Age", "Population"), (None, "Total", "Male", "Female"), (0, 21, 10, 11)]:
        book.active.append(row)
    book.active.merge_cells("A1:A2")
    book.active.merge_cells("B1:D1")
    book.save(saved := io.BytesIO())
    assert read_table(io.BytesIO(saved.getvalue()), sex="female").values == (11,)


LONG = "year,origin,Zone,age,serial,value\n" + "".join(
    rows(f"{year},{origin},{zone},{{a}},v{{i}}{origin},{{n}}{origin}")
    for year in (2019, 2020)
    for origin in (0, 1)
    for zone in ("N", "S")
)


def test_one_refusal_lists_every_choice_and_its_advice_can_be_followed():
    with pytest.raises(InputError, match=r"2019, 2020.*'origin' \(0, 1\).*'Zone' \(N, S\)") as no:
        read(LONG, "population")
    where = ast.literal_eval(re.search(r"where=(\{.*\})", str(no.value))[1])
    assert read(LONG, "population", year=2020, where=where).values == (100, 400, 900, 3000)


COUNTS = "age,2020\n0,60\n1,12\n5,15\n15,210\n50,1500\n80,1300\n"
EXPOSURE = {"age": [0, 1, 5, 15, 50, 80], "exposure": [5e3, 2e4, 5e4, 175e3, 1e5, 1e4]}
REFUSED = [
    ("Alter,1960\n0,0.2\n1,0.1\n2,0.6\n", "mortality", {}, "kind='mx' or kind='qx'"),
    ("Age,M,F\n0,0.007,0.005\n1,0.004,0.003\n", "mortality", {}, "several sexes"),
    ("Mortality table\nAge,1960\n0,0.2\n1,0.1\n", "mortality", {}, "kind='mx' or kind='qx'"),
    ("age,male\n0,0\n0,1\n1,0\n", "population", {"where": {"male": 0}}, "No column holds"),
    ("age,series,value\n0,Rural population,1\n0,Total,3\n", "population", {}, "Rural.*Total"),
    ("x,mx,x\n0,0.1,2\n1,0.2,3\n", "mortality", {}, "further ages, but no values"),
    (COUNTS, "mortality", {}, "for counts of deaths, give exposure"),
    (COUNTS, "mx", {"per": 1000}, "even when divided by 1000.*counts of deaths"),
    (COUNTS, "mortality", {"per": 1000, "exposure": EXPOSURE}, "need no base"),
    (COUNTS, "mortality", {"exposure": io.StringIO("none")}, "The exposure: No table"),
    (COUNTS.replace("2020", "deaths"), "mx", {"column": 2}, "holds counts of deaths"),
    ("age,death chance,pop\n0,0.1,500\n1,0.2,400\n", "mortality", {}, "rates or probabilities"),
    ("age,2020\n15,30\n25,50\n35,20\n", "fertility", {}, "shares of total fertility"),
    ("age,qx\n0,350\n1,100000\n", None, {}, "per=100000"),
    ("age,px,mx\n0,1,0\n1,0.6,0.8\n", "mortality", {}, "ecologist's fertility"),
    ("year,0,1,2,3,Older\n2020,1,2,3,4,50\n", "population", {}, "'Older' is not an age"),
    ("0,.1,3,.4\n1,.2,4,.5\n2,.3,5,.6\n", "qx", {"age": 1, "column": 2}, "second block"),
    ("Age,0,1\n18,.1,.2\n19,.2,.3\n20,.3,.4\n", "qx", {}, "Several columns.*'0'.*'1'"),
    ("Alter,q_x,q_y\n0,.2,.1\n1,.2,.1\n", "mortality", {}, "Several columns.*'q_y'"),
    ("x,lx,qx\n0,1000,.004\n5,975,.001\n6,974,.001\n", None, {}, "one year alone.*kind='lx'"),
    (",before,after\nx,lx,lx\n0,1,1\n1,.5,.7\n", "mortality", {}, "'before lx'.*'after lx'"),
    ("age,unit,mx\n0,per 1000,5\n1-4,per 100000,24\n", None, {}, "Line 3 has another base"),
    ("age,pop\n0-1,1\n1-2,1\n2-3,1\n4-5,1\n", None, {}, "leave a gap"),
    ("Ikä,A,B\n0,1,2\n1,3,4\n", "population", {}, r"age= \(--age\)"),
    ("age,pop\n0,1\n1,3\n", None, {"age": "Alter"}, "age .*has no effect"),
    ("age,z,pop\n0,a,1\n0,b,3\n", None, {"where": {"z": "c"}}, "No row has 'c'.*a, b"),
    ("age,pop\n0,1\n", None, {"where": "z=c"}, "maps columns to values"),
]


@pytest.mark.parametrize(("text", "kind", "options", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_could_be_misread_is_refused(text, kind, options, message):
    with pytest.raises(InputError, match=message):
        read(text, kind, **options)


@pytest.mark.parametrize("title", ["", "Norland, Deaths (period 5x1)\tLast modified: 2020\n"])
def test_values_that_are_given_an_exposure_are_counts(title):
    for exposure in (EXPOSURE, read_table(EXPOSURE)):
        table = read(title + COUNTS, "mortality", exposure=exposure)
        assert (table.values[0], table.values[-1]) == (F("0.012"), F("0.13"))


def test_an_abridged_table_that_cannot_be_qx_is_of_rates():
    assert read("x,2010/12\n" + rows("{a},{m}"), "mortality", year=2011).kind == "mx"


def test_female_births_are_daughters():
    table = read("age,Female births,women\n15-49,30,1000\n", "fertility")
    assert (table.kind, table.values) == ("daughters", (F("0.03"),))


def test_the_word_age_in_a_name_is_not_the_code_for_an_open_group():
    text = "year,max_age,pop_age_0,pop_age_1,pop_age_2\n2020,2,7,8,9\n"
    assert read(text).labels == ("0", "1", "2+")


def test_where_tells_lx_from_Lx():
    text = "age,indicator,value\n0,lx,100\n1,lx,90\n0,Lx,95\n1,Lx,400\n"
    assert list(read(text, where={"indicator": "Lx"}).columns) == ["Lx"]


@pytest.mark.parametrize(
    "where", [{"male": 0}, {"mortality": {"male": [0]}}, ["male=0"], "mortality=male=0"]
)
def test_a_condition_need_fit_only_one_of_a_models_tables(where):
    deaths = io.StringIO("age,male,mx\n0+,1,0.04\n0+,0,0.02\n")
    assert float(Model.from_tables(deaths, FERTILITY, srb=1, where=where).e0) == 50


SPANS = {
    "all ages": (["0", "1-14", "15-44", "45-84", "85+"], [560, 20, 130, 1900, 13500]),
    "children": (["0", "1-4", "5-9", "10-14"], [560, 24, 12, 15]),
    "single years": (range(6), [560, 40, 25, 20, 15, 12]),
    "young adults": (range(20, 30), range(40, 70, 3)),
}
BASES_ELSEWHERE = [
    "age,mx\n{}",
    "age,mx\n{}Note: rates are per {base}.\n",
    "Age (rates per {base}),mx\n{}",
    "Infants per 100 births\nDeath rates per {base}\nage,mx\n{}",
]


def in_base(form, span, base):
    ages, rates = SPANS[span]
    lines = "".join(f"{a},{m * base / 1e5:g}\n" for a, m in zip(ages, rates, strict=True))
    return form.format(lines, base=base), F(rates[0], 10**5)


@pytest.mark.parametrize("base", [1000, 100_000])
@pytest.mark.parametrize("span", SPANS)
def test_death_rates_are_never_read_without_their_base(span, base):
    for form in BASES_ELSEWHERE:
        text, first = in_base(form, span, base)
        with pytest.raises(InputError, match=f"looks like a rate .*per {base:,}.*--mortality-per"):
            read(text, "mortality")
        assert read(text, "mortality", per=base).values[0] == first


@pytest.mark.parametrize("title", ["Rates per 100,000", "Tasas por cada 100.000 habitantes"])
def test_a_titles_base_is_that_of_the_only_rates(title):
    text = f"{title}\nage,mx,population\n0,560,70\n1-4,24,300\n"
    assert read(text, "mortality").values == (F("0.0056"), F("0.00024"))


def test_high_death_rates_of_other_species_need_no_base():
    assert read("age,mx\n0,2.3\n1,0.9\n2,0.7\n3+,1.4\n").values[0] == F("2.3")


def test_one_refusal_names_the_ages_the_sex_the_column_and_its_kind():
    text = "年齢,性別,甲,乙\n" + rows("{a},M,{x},{x}\n{a},F,{x},{q}", range(4))
    with pytest.raises(InputError, match=r"'年齢'.*--age.*--sex.*--column.*--mortality-kind"):
        read(text, "mortality")
    assert read(text, "qx", age=1, sex="female", column="乙").values[1] == F("0.008")


def test_dates_stand_for_their_years():
    ages = ["unter 1 Jahr", "1-Jährige", "2-Jährige", "3-Jährige"]
    down = "Time,Alter,Wert\n" + rows("2020-12-31,{a},{n}", ages)
    for text in (";31.12.2019;31.12.2020\n" + rows("{a};1;{n}", ages), down):
        assert read(text, "population", year=2020).values == (10, 40, 90, 300)


def test_a_death_rate_stands_beside_a_qx_that_does_not_fit_it():
    table = read("age,Death rate,qx\n" + rows("{a},{m},0.2"), "mortality")
    assert list(table.columns) == ["mx"]


COUNTED = {
    "a lone title that speaks of ages": (
        "Altersjahre;;\n;;2020\n" + rows("VARIANT-01;{a};{n}", WORDS),
        {},
    ),
    "a name that spans the sexes": ("Age,Sex,\n,Male,Female\n" + rows("{a},1,{n}"), FEMALE),
    "headings of two cells": (
        "Age,Women,Men\nArea #1,North,\n"
        + rows("{a},1,1")
        + "Area #2,South,\n"
        + rows("{a},{n},1"),
        {"where": {"section": "Area #2 South"}} | FEMALE,
    ),
    "codes beside places without values": (
        "Location,ISO 3166-1 numeric code,Age,Women\nWorld,900,,\n" + rows("Chad,148,{a},{n}"),
        {},
    ),
    "signs among the words of an age": ("Age,Value\n" + rows("People (a&b) {a},{n}"), {}),
    "labels merged with spaces": (
        ",,2020\n"
        + rows('" ",{a},1').replace('" "', "Male", 1)
        + rows('" ",{a},{n}').replace('" "', "Female", 1),
        FEMALE,
    ),
    "years with their unit, under totals": (
        "By age(five-year age group) of mother,1991 Year,1992 Year,1993 Year\n"
        + "Total,3,4,5\n" * 9
        + rows("{a},1,{n},2"),
        {"year": 1992},
    ),
    "a first age in unknown words": (
        "Faixa,A,Total\n" + rows("{a},7{i},{n}", ["Menor 1 ano", *AGES[1:]]),
        {"column": "Total"},
    ),
    "other rows among the ages": (
        "Series,2020\n" + rows("{a},{n}") + "Urban,7\n",
        {"where": {1: AGES}},
    ),
    "ranges in unknown words, beside numbers": (
        "甲,乙,丙\n9,総数,440\n" + rows("9,{a},{n}", ["0～0歳", "1～4歳", "5～14歳", "15歳以上"]),
        {"column": "丙"},
    ),
    "the total of one sex": ("Age,Total males,Total females\n" + rows("{a},1,{n}"), FEMALE),
    "a code that looks like a range": (
        "Area,Item,Value\n" + rows("2016A000011124,People aged {a},{n}", ["0 to 0", *WORDS[1:]]),
        {},
    ),
    "a code for all ages": ("age,pop\n" + rows("{a},{n}", [0, 1, 5, 15]) + "999,440\n", {}),
}


@pytest.mark.parametrize(("text", "options"), COUNTED.values(), ids=COUNTED)
def test_the_people_are_found_in_an_export(text, options):
    table = read(text, "population", **options)
    assert (table.edges[:4], table.values) == ((0, 1, 5, 15), (10, 40, 90, 300))


def test_a_total_of_years_lived_is_not_of_both_sexes():
    text = "Age,qx,Total number of person-years lived above age x\n" + rows("{a},{q},9{i}")
    assert read("Females\n" + text, "mortality", sex="female").values[0] == F("0.01")


@pytest.mark.parametrize("below", ["20", "20 1"])
def test_labels_across_may_run_on_into_the_next_row(below):
    text = (
        "Year,Age of mother,,,,,,\n,All,Under,20 to 24,25 to 29,30 to 34,35 to 39,40 and\n"
        f",ages,{below},,,,,over\n2013,62,17,63,101,109,62,14\n2014,61,15,60,100,110,64,13\n"
    )
    table = read(text, "fertility", year=2013, per=1000)
    assert (table.edges[0], table.values[0], len(table)) == (15, F("0.017"), 6)


def test_falling_counts_are_no_header_of_ages():
    names = ",".join(f"Population - Age: {age}-{age + 4}" for age in range(0, 40, 5))
    text = f"Entity,{names}\nA,900,850,770,610,400,170,90,3\nB,9,8,7,6,5,4,3,2\n"
    assert read(text, "population", place="A").values[:2] == (900, 850)


def test_high_fertility_of_the_young_alone_needs_a_base():
    with pytest.raises(InputError, match="per=1000"):
        read("age,asfr\n15,1.1\n16,3.6\n17,9\n18,16\n")


def test_a_numbered_condition_spares_the_ages_of_the_exposure():
    text = ",Age,Deaths\n" + rows("North,{a},5\nSouth,{a},2")
    table = read(text, "mortality", where={1: "South"}, exposure={"age": AGES, "N": WOMEN})
    assert table.values[0] == F(2, 10)


def test_the_first_refusal_lists_the_rows_that_are_no_ages_and_the_other_choices():
    text = "Series,2020,2021\n15-29,0.1,0.09\n30-39,0.03,0.04\n40-49,0,0\n"
    text += "Malays,1.5,1.6\nIndians,0.9,1\n"
    with pytest.raises(InputError, match=r"year=.*Malays.*Indians") as refusal:
        read_table(io.StringIO(text), "fertility")
    where = {"not age": ["Malays", "Indians"]}
    assert f"where={where}" in str(refusal.value)
    assert read_table(io.StringIO(text), "fertility", year=2021, where=where).values[1] * 25 == 1


def test_a_sex_may_stand_in_the_labels_of_the_ages():
    ages = ("00-04", "05-09", "10-14", "15 and above")
    text = "Series Name,2020 [YR2020]\n" + "".join(
        f'"Population ages {age}, {sex}",{count}\n'
        for sex, count in (("female", 7), ("male", 8))
        for age in ages
    )
    with pytest.raises(InputError, match="several sexes: female, male"):
        read_table(io.StringIO(text), "population")
    table = read_table(io.StringIO(text), "population", sex="male")
    assert (table.edges[:4], table.values) == ((0, 5, 10, 15), (8,) * 4)
    where = {1: [f"Population ages {age}, female" for age in ages]}
    assert read_table(io.StringIO(text), "population", where=where).values == (7,) * 4


@pytest.mark.parametrize(("link", "unit"), [("bis", "Jahre"), ("till", "år"), ("até", "anos")])
def test_a_word_that_links_two_ages_means_up_to_before_one(link, unit):
    ages = [f"{link} 4", *(f"{age} {link} {age + 4}" for age in (5, 10, 15))]
    table = read_table(([f"{age} {unit}" for age in ages], [1, 2, 3, 4]), "population")
    assert table.edges[:4] == (0, 5, 10, 15)


def test_a_file_that_shows_no_ages_has_its_columns_listed():
    with pytest.raises(InputError, match=r"Line 2 .*'Group' \(number 1: young; old\).*age="):
        read_table(io.StringIO("Census\nGroup,People\nyoung,400\nold,250\n"), "population")


@pytest.mark.parametrize(("total", "end"), [("1,000", float("inf")), ("54,228", 4)])
def test_a_bare_last_age_is_not_open_if_the_total_shows_older_people(total, end):
    text = f'Age,Population\nTotal,"{total}"\n0,100\n1,200\n2,300\n3,400\n'
    assert read(text, "population").edges == (0, 1, 2, 3, end)


def test_fractions_of_a_death_are_not_sent_for_an_exposure():
    with pytest.raises(InputError, match="look like rates or probabilities"):
        read("age;death_prop\n0;0.003\n1;0.0002\n2;0.0001\n", "mortality")


@pytest.mark.parametrize("label", ["Women aged {} (births per 1,000 women)", "{}1)"])
def test_a_base_or_a_footnote_in_a_label_is_no_age(label):
    ages = [label.format(f"{age}-{age + 4}") for age in (15, 20, 25)]
    text = "Age;asfr\n" + "".join(f"{age};0.1\n" for age in ages)
    assert read(text, "fertility").edges == (15, 20, 25, 30)
