"""The verdicts on the reference identities, and on the claims in claims.txt."""

import json
import os
from pathlib import Path

import pytest

import lotka
from lotka.verifier.judgement import search
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse

LONG = bool(os.environ.get("LOTKA_LONG"))
HERE = Path(__file__).parent
REFERENCE = json.loads((HERE.parent / "reference" / "identities.json").read_text())


def section(name):
    text = (HERE / "claims.txt").read_text().split(f"[{name}]\n")[1].split("\n[")[0]
    return [line for line in text.splitlines() if line and not line.startswith("#")]


def symbolic_status(line):
    claim, *assuming = line.split(" | ")
    parsed = parse([claim], assuming)
    outcome, theorem = search(Statement(*parsed.formulas, parsed.assumptions), sparingly=False)
    return "proved" if theorem else outcome.status


@pytest.mark.parametrize("entry", REFERENCE, ids=range(len(REFERENCE)))
def test_each_reference_identity_gets_its_verdict(entry):
    verdict = lotka.verify(entry["claim"], assuming=entry["assuming"])
    assert verdict.status == ("proved" if entry["holds"] else "refuted")
    assert bool(verdict) is entry["holds"]


@pytest.mark.parametrize("line", section("true")[:: 1 if LONG else 2])
def test_a_true_claim_is_proved(line):
    assert symbolic_status(line) == "proved"


@pytest.mark.parametrize("line", section("false") + section("never proved"))
def test_a_false_or_meaningless_claim_is_not_proved(line):
    assert symbolic_status(line) != "proved"


@pytest.mark.parametrize("line", section("false")[:: 1 if LONG else 4])
def test_a_false_claim_is_refuted(line):
    claim, *assuming = line.split(" | ")
    found = lotka.verify(claim, assuming).counterexample
    assert found.left.certified
    assert found.right.certified
    assert not found.left.overlaps(found.right)


@pytest.mark.parametrize("line", section("undefined"))
def test_a_claim_without_meaning_is_undefined(line):
    assert symbolic_status(line) == "undefined"


@pytest.mark.parametrize("line", section("never undefined"))
def test_a_limit_of_the_method_is_not_called_a_lack_of_meaning(line):
    assert symbolic_status(line) != "undefined"


@pytest.mark.parametrize("line", section("never refuted"))
def test_no_counterexample_breaks_an_assumption(line):
    claim, *assuming = line.split(" | ")
    assert lotka.verify(claim, assuming).status != "refuted"
