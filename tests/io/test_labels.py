"""Ages in languages that the reader does not know, and what stands among them."""

import io
from fractions import Fraction

import pytest

from lotka import InputError, Model, read_table

COUNTS = (50, 41, 33, 20, 7)
LIFE = ("0-14", "15-29", "30-44", "45-59", "60+")
FERTILE = ("15-19", "20-24", "25-29", "30-34", "35-39")


def read(text, kind="population", **options):
    return read_table(io.StringIO(text), kind, **options)


def down(ages, values, header="age,value"):
    return "\n".join([header, *(f"{a},{v}" for a, v in zip(ages, values, strict=True))])


def across(ages, values):
    return f"place,{','.join(ages)}\nSewon,{','.join(map(str, values))}"


@pytest.mark.parametrize("layout", [down, across])
@pytest.mark.parametrize(("ages", "extra"), [(LIFE, 3), (FERTILE, sum(COUNTS))])
def test_a_label_is_left_out_if_the_groups_span_a_life_or_add_up_to_it(layout, ages, extra):
    table = read(layout([*ages, "Jumlah"], [*COUNTS, extra]))
    assert (table.labels, table.values) == (ages, COUNTS)


@pytest.mark.parametrize("layout", [down, across])
def test_any_other_label_is_left_out_only_by_the_option_that_the_refusal_names(layout):
    text = layout([*FERTILE, "Bilinmeyen"], [*COUNTS, 2])
    with pytest.raises(InputError, match=r"where=\{'not age': \['Bilinmeyen'\]\}"):
        read(text, "fertility", per=1000)
    table = read(text, "fertility", per=1000, where={"not age": "Bilinmeyen"})
    assert (table.labels, table.values[-1]) == (FERTILE, Fraction(7, 1000))
    assert any("Bilinmeyen" in note and "left out" in note for note in table.notes)


def test_a_label_to_leave_out_must_be_in_one_of_the_tables():
    fertility = io.StringIO(down([*FERTILE, "Muu"], [0.1] * 6))
    mortality = (LIFE, [0.01] * 5)
    model = Model.from_tables(mortality, fertility, srb=1, where="not age=Muu", digits=4)
    assert any("Muu" in note for note in model.notes)
    with pytest.raises(InputError, match="no effect"):
        read(down(LIFE, COUNTS), where={"not age": "Muu"})


@pytest.mark.parametrize("ages", [(0, 1, 2, 3, "vanhat"), (0, 1, "viisi", 10, "50+")])
def test_a_label_that_may_be_a_missing_group_is_not_left_out(ages):
    with pytest.raises(InputError, match="is not an age group"):
        read(down(ages, COUNTS))


def test_a_total_coded_999_may_come_first():
    assert read(down([999, *range(5)], [sum(COUNTS), *COUNTS])).values == COUNTS


@pytest.mark.parametrize(
    "ages",
    [
        ("-14", "15-29", "30-44", "45-59", "60-"),
        [f"[{age}]" for age in LIFE],
        [f"Age (15-year bands): {age}" for age in LIFE],
        [f".{age} years".replace("-", " to ").replace("+", " and over") for age in LIFE],
        [f"{age} år" for age in ("-14", *LIFE[1:])],
        [f"AGEGROUP_AGE{age}" for age in ("LT15", "15-29", "30-44", "45-59", "60PLUS")],
    ],
)
def test_ages_may_be_decorated_or_have_a_dash_for_under(ages):
    table = read(down(ages, COUNTS))
    assert (table.labels, table.values) == (LIFE, COUNTS)


def test_a_column_of_groups_is_found_below_any_number_of_totals():
    rows = [f"{year},総数,151" for year in range(2010, 2020)]
    rows += [f"2019,{age}歳,{count}" for age, count in zip(LIFE, COUNTS, strict=True)]
    assert read("\n".join(["年,階級,値", *rows]), year=2019).values == COUNTS


def test_single_years_in_unknown_words_are_found_if_they_span_a_life():
    ages = [*(f"{age}세" for age in range(60)), "60세 이상"]
    table = read(down([f"서울,{age}" for age in ages], range(200, 261), "지역,연령,인구"))
    assert (table.labels[-1], table.values) == ("60+", tuple(range(200, 261)))


def test_each_block_of_columns_has_its_own_open_group_in_unknown_words():
    ages = ("0~14세", "15~29세", "30~44세", "45~59세", "60세 이상")
    names = [f"2024년12월_{sex}_{age}" for sex in "남여" for age in ages]
    table = read(across(names, [9] * 5 + [*COUNTS]), column=2)
    assert (table.labels, table.values) == (LIFE, COUNTS)


def test_one_cell_may_hold_the_age_and_the_place():
    ages = ("0_14", "15_29", "30_44", "45_59", "60_MAX")
    rows = [
        f"PC_Y{a},{geo}\t{n}" for a, n in zip(ages, COUNTS, strict=True) for geo in ("AD", "AL")
    ]
    table = read("\n".join(["age,country code\t2019", *rows]), place="AL")
    assert (table.labels, table.values) == (LIFE, COUNTS)
    assert read("age,years;population\n0-49;3\n50+;2", age=1).values == (3, 2)
    assert read("geo_id,age,population\nAD,0-49,3\nAD,50 up,2").labels == ("0-49", "50+")


def test_a_sex_that_was_asked_for_is_not_passed_over_for_the_total():
    text = down(LIFE, [f"{2 * n + 1},{n + 1},{n}" for n in COUNTS], "AGE,POP,TOT_MALE,TOT_FEMALE")
    with pytest.raises(InputError, match=r"names no sex.*TOT_FEMALE.*column="):
        read(text, sex="female")
    assert read(text, sex="female", column="TOT_FEMALE").values == COUNTS


def test_values_in_full_are_preferred_to_those_rounded_for_display():
    table = read(down(LIFE, ["0.003,0.00322"] * 5, "age,Value,NumericValue"), "mx")
    assert table.values[0] == Fraction("0.00322")


@pytest.mark.parametrize(
    ("ages", "rates"),
    [
        (("1-4", "5-9", "10-14"), (0.14, 0.06, 0.08)),
        (("0-4", "5-9", "10-14"), (0.52, 0.06, 0.08)),
        ((1, 2, 3), (0.22, 0.13, 0.1)),
        ((0, 1, 2, 3), (2.1, 0.22, 0.13, 0.1)),
        (("15-19", "20-24"), (0.21, 0.3)),
    ],
)
def test_rates_of_a_few_young_ages_that_may_be_per_1000_need_their_base(ages, rates):
    text = down(ages, rates, "age,death rate")
    with pytest.raises(InputError, match="per=1000"):
        read(text, "mortality")
    plain = read(down(ages, [f"{rate}e-3" for rate in rates], "age,death rate"), "mortality")
    assert read(text, "mortality", per=1000).values == plain.values
    assert read(text, "mortality", per=1).values[0] == 1000 * plain.values[0]


@pytest.mark.parametrize(
    ("form", "last"), [("{}歳の{}", "60歳以上の{}"), ("Age_{}_yr_{}", "Age_60ov_{}")]
)
def test_sexes_that_alternate_each_have_their_own_open_group(form, last):
    names = [form.format(age, sex) for age in LIFE[:-1] for sex in "MFP"]
    names += [last.format(sex) for sex in "MFP"]
    table = read(across(names, [n + more for n in COUNTS for more in (1, 0, 99)]), column=2)
    assert (table.labels, table.values) == (LIFE, COUNTS)


def test_a_block_does_not_take_the_open_group_of_the_block_before():
    names = [f"{sex}_{age}" for sex in ("Hombres", "Mujeres") for age in (*LIFE[:-1], "60 y más")]
    assert read(across(names, [9] * 5 + [*COUNTS]), sex="female").values == COUNTS


def test_a_row_that_speaks_of_age_among_the_groups_is_no_header():
    ages = [*(f"{age} anos" for age in LIFE), "Idade ignorada", "Total"]
    values = [*(f"9,{n},{n + 9}" for n in COUNTS), "5,7,12", "50,158,208"]
    assert read(down(ages, values, "Faixa,Homens,Mulheres,Total"), sex="female").values == COUNTS


def test_a_rate_per_population_is_no_population():
    text = down(LIFE, ["20,2000"] * 5, "age,deaths,Rate per 100000 population")
    with pytest.raises(InputError, match="no column gives the exposure"):
        read(text, "mortality")


@pytest.mark.parametrize(
    "ages",
    [
        ["15～19歳", *(age.replace("-", "～") for age in FERTILE[1:])],
        [f'"Age-specific rate, females {age} years 4 5"' for age in FERTILE],
    ],
)
def test_ages_may_have_a_unit_only_once_or_the_numbers_of_footnotes(ages):
    assert read(down(ages, COUNTS), "fertility", per=1000).labels == FERTILE


def test_codes_and_flags_beside_the_ages_are_neither_values_nor_names():
    assert read(down([f"10041,{age}" for age in LIFE], COUNTS, "AGS,age,Anzahl")).values == COUNTS
    assert read(across(["flag", *LIFE], ["d", *COUNTS])).values == COUNTS


def test_an_age_given_as_a_fraction_is_exact_though_its_text_would_be_a_date():
    months = [Fraction(i, 12) for i in range(1, 5)]
    assert list(read_table((months, [1, 2, 3, 4]), "fertility").edges[:4]) == months
    with pytest.raises(InputError, match="is a date"):
        read_table(([str(age) for age in months], [1, 2, 3, 4]), "fertility")


def test_the_advice_to_leave_out_a_total_does_not_take_ages_along():
    ages = ["Alls", "Á 1. ári", "1 árs", *(f"{age} ára" for age in range(2, 9))]
    with pytest.raises(InputError, match=r"where=\{'not age': \['Alls'\]\}"):
        read(down(ages, range(40, 50)))
