"""A workbook gives what its user sees, or a message that names the cause."""

import datetime
import io
import re
import zipfile
from fractions import Fraction as F

import pytest

from lotka import InputError, Leslie, read_table

openpyxl = pytest.importorskip("openpyxl")

AGES = ["15-24", "25-34", "35-49"]
RATES = (F("0.07"), F("0.1134"), F("0.029"))
PLAIN = [["age", "asfr"], *zip(AGES, map(float, RATES), strict=True)]
DOUBLED = [["age", "asfr"], *((age, 2 * rate) for age, rate in PLAIN[1:])]


def book(rows, **formats):
    """A workbook of these rows, with a format for the body of each column that is named."""
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    for column, code in formats.items():
        for cell in made.active[column][1:]:
            cell.number_format = code
    return made


def add_sheet(made, name, rows, state="visible"):
    sheet = made.create_sheet(name)
    sheet.sheet_state = state
    for row in rows:
        sheet.append(row)


def saved(made, *changes):
    """The workbook's file, after any changes (pattern, replacement) to its XML."""
    first, second = io.BytesIO(), io.BytesIO()
    made.save(first)
    with zipfile.ZipFile(first) as old, zipfile.ZipFile(second, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in changes:
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return io.BytesIO(second.getvalue())


def rates(header, factor, code):
    values = [float(rate * factor) for rate in RATES]
    return saved(book([["age", header], *zip(AGES, values, strict=True)], B=code))


@pytest.mark.parametrize(
    ("header", "factor", "code", "per"),
    [
        ("asfr", 1, "0.0%", None),
        ("ASFR (%)", 1, "0%", None),
        ("asfr", 1, "0.00%;[Red]-0.00%;-", 100),
        ("ASFR (%)", 100, "0.0", None),
        ("asfr", 100, '0.0"%"', None),
        ("ASFR (%)", 100, r"0.0\ \%", 100),
        ("asfr", 1000, "0.0‰", None),
        ("Births per 1,000", 1000, '0" ‰"', 1000),
        ("asfr", 1000, '0" per 1,000"', None),
        ("asfr", 1000, "0.000,", None),
        ("asfr", 1, "[<0.1]0.0%;0%", None),
        ("asfr", 1, '[<0.05]"-";0.00', None),
        ("asfr", 1, "0.0_%", None),
        ("asfr", 1, "0.00E+00", None),
        ("asfr", 1, "# ??/100", None),
        ("asfr", 1, "@", None),
        ("asfr", 1, '0.00" p"', None),
        ("asfr", 1, r"#\ ###\ ##0.0;\-#\ ###\ ##0.0;0", None),
        ("asfr", 1, '_(* #,##0.00_);_(* (#,##0.00);_(* "-"??_);_(@_)', None),
    ],
)
def test_a_number_means_what_its_format_shows(header, factor, code, per):
    assert read_table(rates(header, factor, code), per=per).values == RATES


@pytest.mark.parametrize("header", ["asfr", "ASFR (%)"])
def test_percentages_as_text_agree_with_a_percent_format(header):
    text = f"age,{header}\n15-24,7.0%\n25-34,11.34%\n35-49,2.9 %\n"
    assert read_table(io.StringIO(text)).values == read_table(rates(header, 1, "0.0%")).values


@pytest.mark.parametrize(
    ("header", "code", "per", "message"),
    [
        ("Births per 1,000", "0.0%", None, "header says per 1,000"),
        ("asfr", "0.0%", 1000, "are percentages"),
        ("asfr", "0.0‰", 100, "are per mille"),
        ("asfr", ";;;", None, "Line 2 has a number that its format, ';;;', hides"),
        ("asfr", r"0\.0", None, "shows as another"),
        ("asfr", '0"000"', None, "shows as another"),
        ("asfr", "0%%", None, "shows as another"),
        ("asfr", "[>0.1]0.0,;0.0", None, "Only some cells"),
    ],
)
def test_a_format_that_leaves_doubt_is_refused(header, code, per, message):
    with pytest.raises(InputError, match=message):
        read_table(rates(header, 1, code), per=per)


def test_a_format_in_thousands_must_be_stated_where_counts_are_divided():
    def counts(header, code):
        return saved(book([["age", "deaths", header], ["0+", 5000, 250_000]], C=code))

    assert read_table(counts("Population (thousands)", "#,##0,")).values == (F(1, 50),)
    assert read_table(counts("Population (millions)", "0.0,,")).values == (F(1, 50),)
    assert read_table(counts("Population", '0,"k"')).values == (F(1, 50),)
    assert read_table(counts("Population", "#,##0,"), "population").values == (250,)
    for header, code in [("Population", "#,##0,"), ("Population (thousands)", '0,"k"')]:
        with pytest.raises(InputError, match="headers do not state"):
            read_table(counts(header, code))


def test_an_age_is_what_its_format_shows():
    made = book([["age", "pop"], [1, 5], [datetime.date(2024, 1, 4), 20], [5, 70]])
    for cell, code in [("A2", '"<"0'), ("A3", r"m\-d"), ("A4", '0"+"')]:
        made.active[cell].number_format = code
    assert read_table(saved(made)).labels == ("0", "1-4", "5+")
    made.active["A3"].number_format = "d-mmm"
    with pytest.raises(InputError, match=r"Line 3.*is a date"):
        read_table(saved(made))


def test_a_date_may_show_a_year_but_no_value():
    rows = [[datetime.date(year, 7, 1), "0+", year] for year in (2019, 2020)]
    made = book([["year", "age", "pop"], *rows], A="yyyy")
    assert read_table(saved(made), year=2020).values == (2020,)
    with pytest.raises(InputError, match="under 'pop' is a date"):
        read_table(saved(book([["age", "pop"], ["0", 7], ["1+", datetime.date(2024, 5, 1)]])))


@pytest.mark.parametrize(
    "cells", [["A4"], ["B4"], ["A4", "B4"], ["B1"], ["B2", "B3", "B4"], ["A2", "A3", "A4"]]
)
@pytest.mark.parametrize("across", [False, True])
def test_a_formula_without_a_saved_value_is_refused(cells, across):
    made = book(PLAIN)
    for cell in cells:
        made.active[cell] = "=1/50"
    if across:
        made = book(zip(*made.active.values, strict=True))
    with pytest.raises(InputError, match="formula without a saved value"):
        read_table(saved(made), "fertility")


def test_a_formula_that_the_table_does_not_need_does_no_harm():
    made = book([*PLAIN, ["Total", "=SUM(B2:B4)"]])
    made.active["C1"], made.active["C2"] = "share", "=B2/B5"
    add_sheet(made, "Summary", [["=Sheet!B5"]])
    assert read_table(saved(made)).values == RATES


def test_a_sheet_of_formulas_is_not_passed_over_for_another():
    made = book(DOUBLED)
    add_sheet(made, "Fertility", [[f"=Sheet!A{i}", f"=Sheet!B{i}/2"] for i in range(1, 5)])
    with pytest.raises(InputError, match="formula without a saved value"):
        read_table(saved(made), "fertility")


def test_a_saved_value_is_read_unless_the_file_disowns_it():
    made = book([*PLAIN[:3], ["35-49", "=29/1000"], ['=""', '=""']])
    value = (r"(29/1000</f>)<v ?(/>|></v>)", r"\1<v>0.029</v>")
    blanks = (r'(<c r="[AB]5")', r'\1 t="str"')
    calculated = (' fullCalcOnLoad="1"', "")
    assert read_table(saved(made, value, blanks, calculated)).values == RATES
    with pytest.raises(InputError, match="formula without a saved value"):
        read_table(saved(made, (value[0], r"\1<v>0</v>"), blanks))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["50-54", "#VALUE!"], "'#VALUE!' under 'asfr'"),
        (["50-54", "#N/A"], "missing at age 50-54"),
        (["#REF!", "#REF!"], "'#REF!' is not an age"),
    ],
)
def test_a_row_of_errors_never_drops_out(row, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(book([*PLAIN, row])))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(state):
    made = book(PLAIN)
    add_sheet(made, "fertility", DOUBLED, state)
    assert read_table(saved(made), "fertility").values == RATES
    assert read_table(saved(made), sheet="fertility").values[0] == F("0.14")
    made.active.delete_rows(1, 4)
    with pytest.raises(InputError, match=r"hidden sheet \(fertility\)"):
        read_table(saved(made))


def test_a_hidden_column_is_read_only_by_name():
    made = book([["age", "mx", "ax", "qx"], ["0-4", 0.5, 1, 0.25]])
    made.active.column_dimensions.group("B", "C", hidden=True)
    table = read_table(saved(made))
    assert table.columns == {"qx": (F(1, 4),)}
    assert "hides is left out: 'mx' (number 2: 0.5), 'ax'" in table.notes[0]
    assert read_table(saved(made), column="mx").values == (F(1, 2),)
    with pytest.raises(InputError, match="hidden, and so not read: 'mx'"):
        read_table(saved(made), "mx")


def test_hidden_ages_are_refused():
    down, across = book(PLAIN), book(zip(*PLAIN, strict=True))
    down.active.row_dimensions[4].hidden = True
    across.active.column_dimensions["D"].hidden = True
    for made, what in [(down, "rows"), (across, "columns")]:
        with pytest.raises(InputError, match=rf"hides the {what} of some ages \(35-49\)"):
            read_table(saved(made))


def test_a_filter_leaves_each_whole_table_to_be_chosen():
    rows = [["North", *row] for row in DOUBLED[1:]] + [["South", *row] for row in PLAIN[1:]]
    made = book([["place", "age", "asfr"], *rows])
    made.active.row_dimensions.group(2, 4, hidden=True)
    assert read_table(saved(made), place="South").values == RATES
    assert read_table(saved(made), place="North").values[0] == F("0.14")
    with pytest.raises(InputError, match="several places"):
        read_table(saved(made))


def test_a_leslie_matrix_heeds_formats_formulas_and_hidden_sheets(tmp_path):
    made = book([["fertility", "survival"], [1, 50], [2, None]], B='0"%"')
    add_sheet(made, "old", [[1, 9], [1, 0]], "hidden")
    made.save(tmp_path / "matrix.xlsx")
    assert float(Leslie.from_file(tmp_path / "matrix.xlsx").R0) == 2
    made.active.append(["=1+1", "=1/2"])
    made.save(tmp_path / "matrix.xlsx")
    with pytest.raises(InputError, match="formula without a saved value"):
        Leslie.from_file(tmp_path / "matrix.xlsx")


def test_other_kinds_of_workbook_are_named():
    strict = ("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
    with pytest.raises(InputError, match="Strict Open XML"):
        read_table(saved(book(PLAIN), strict))
    binary = io.BytesIO()
    with zipfile.ZipFile(binary, "w") as archive:
        archive.writestr("xl/workbook.bin", b"\x83\x01")
    with pytest.raises(InputError, match=r"binary workbook, \.xlsb"):
        read_table(io.BytesIO(binary.getvalue()))
