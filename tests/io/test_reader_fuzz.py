"""Damaged tables give a table or one of our errors; restyled ones give the same table."""

import io
import os
import random
import warnings
from fractions import Fraction

import pytest

from lotka.errors import InputError, LotkaWarning
from lotka.io.reader import read_table
from lotka.stable.tables.births import fertile_groups, fertility_curve
from lotka.stable.tables.hazards import Hazards
from lotka.stable.tables.methods import METHODS

CASES = 20_000 if os.environ.get("LOTKA_LONG") else 300
SEEDS = [
    "age,mx,asfr,population\n0,0.03,,10\n1-14,0.002,,90\n15-49,0.004,0.06,200\n50+,0.05,,70\n",
    "Life table, Females\tLast modified: 2020\n\n Year Age mx qx ax lx dx Lx Tx ex\n"
    " 2000 0 0.10526 0.1 0.5 1000 100 950 3425 3.43\n"
    " 2000 1 0.66667 0.5 0.5 900 450 675 2475 2.75\n"
    " 2000 2+ 0.25 1 4 450 450 1800 1800 4\n",
    'Births per 1,000 women\nCountry;Period;15;20;25\n"A";2000-2005;52,7;157,8;148,9\n',
    "LocID,Time,Sex,AgeGrpStart,AgeGrpSpan,lx,Lx\n1,2020,Female,0,5,100,490\n"
    "1,2020,Female,5,-1,97,6000\n",
    "x\tLx\tdeaths\tN\n0\t4.8\t3\t10\n5\t4.7\t1\t9\n10\t4.1\t2\t7\n15\t9\t2\t4\n",
    "age,qx\n0,0.1\n1,0.02\n5,0.3\n10,1\n",
]
SCRAPS = [
    *",;\t|\n\r \"'#+-.<%/019e\0\u00a0\ufeff²٣",
    *("", "age", "Total", "LX", "lx", "mx", "n", "year", "sex", "4-Jan", "1e99", "1e-290", "nan"),
    *("85+", "0-0", "1/0", "9" * 5000, ",,,,", "\n\n", "female", "2000", "per 0", "999999999999"),
]


def damaged(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 4)):
        if rng.random() < 0.25:
            lines = text.split("\n")
            lines[rng.randrange(len(lines))] = rng.choice([*lines, ""])
            text = "\n".join(lines)
        else:
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(SCRAPS) + text[at + rng.choice([0, 0, 1, 1, 2, 5]) :]
    return text.encode(rng.choice(["utf-8"] * 4 + ["utf-16", "cp1252"]), "replace")


def test_a_damaged_file_gives_a_table_or_an_input_error(capped):
    rng, tables = random.Random(2011), 0
    for _ in range(CASES):
        content = damaged(rng)
        kind = rng.choice([None, "mortality", "mortality", "fertility", "population", "lx"])
        method = rng.choice(list(METHODS))
        try:
            with capped(), warnings.catch_warnings():
                warnings.simplefilter("ignore", LotkaWarning)
                table = read_table(io.BytesIO(content), kind)
            if table.role == "mortality":
                assert all(hazard.scale >= 0 for hazard in Hazards(table, method).groups)
            elif table.role == "fertility":
                fertility_curve(*fertile_groups(table), method)
        except InputError:
            continue
        except Exception as error:
            pytest.fail(f"{error!r} on {content[:600]!r} as {kind}, {method}")
        assert sorted(set(table.edges)) == list(table.edges)
        assert min(table.values) >= 0
        tables += 1
    assert CASES / 20 < tables < CASES / 2


def test_a_restyled_file_is_never_misread():
    rng, tables = random.Random(1907), 0
    for _ in range(CASES):
        width, places = rng.choice([1, 5, 10]), rng.choice([0, 1, 2, 4])
        values = [Fraction(rng.randrange(10 ** rng.randint(1, 8)), 10**places) for _ in range(6)]
        form = rng.choice(["{0}", "{0}-{1}", "{0} to {1}", "{0}–{2}", "[{0},{2})"])
        ages = [form.format(a, a + width - 1, a + width) for a in range(0, 6 * width, width)]
        marks = dict(zip(",.", rng.choice([("", "."), ("", ","), ",.", ".,", " ,"]), strict=True))
        cells = [f"{float(v):,.{places}f}".translate(str.maketrans(marks)) for v in values]
        rows = rng.sample(list(zip(ages, cells, strict=True)), 6)
        if across := rng.random() < 0.3:
            rows.sort(key=lambda row: ages.index(row[0]))
        rows.insert(0, (rng.choice(["age", "AGE GROUP"]), rng.choice(["Population", "N"])))
        separator = rng.choice(";\t|" if marks[","] == "." else ",;\t|")
        lines = [
            separator.join(f'"{cell}"' for cell in row)
            for row in (zip(*rows, strict=True) if across else rows)
        ]
        text = rng.choice(["", "Table 3: women, by age\n\n"]) + "\n".join(lines)
        try:
            table = read_table(io.StringIO(text), "population")
        except InputError as error:
            if "decimals or thousands" not in str(error):
                raise
        else:
            assert list(table.values) == values, text
            assert list(table.edges[:6]) == list(range(0, 6 * width, width)), text
            tables += 1
    assert tables > 0.8 * CASES
