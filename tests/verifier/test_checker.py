"""The checker alone stands between a search and the verdict "proved". LOTKA_LONG damages more."""

import ast
import os
import random
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

import lotka
import lotka.verifier.judgement
from lotka.errors import BudgetError
from lotka.notation import reading
from lotka.verifier.algebra import facts
from lotka.verifier.algebra.differentiation import Differential
from lotka.verifier.algebra.integration import Calculus
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import (
    Antiderivative,
    Excluded,
    InCase,
    Leaf,
    Refusal,
    Rewrite,
    Split,
    Use,
)
from lotka.verifier.checker.checking import check
from lotka.verifier.checker.scope import Case, Scope
from lotka.verifier.polynomials.atoms import ZERO, Integral, Log, Parameter, Term, Variable
from lotka.verifier.polynomials.lowest_terms import exponential
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.proof import prove
from lotka.verifier.prover.setting import Setting
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import parse
from lotka.verifier.statement.relations import NEGATIVE, NONZERO, NOUGHT, POSITIVE

LONG = bool(os.environ.get("LOTKA_LONG"))
VERIFIER = Path(lotka.__file__).parent / "verifier"
K, S = Term.of(Parameter("k")), Variable(1)
ORDER = ("budget", "polynomials", "plain_text", "statement", "certificate", "checker", "algebra")
ORDER += ("prover", "verdict", "refuter", "wording", "recital", "judgement", "chains")


def statement(line):
    claim, *assuming = line.split(" | ")
    parsed = parse([claim], assuming)
    return Statement(*parsed.formulas, parsed.assumptions)


def imported(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [f"{x.module}.{y.name}" for x in nodes if isinstance(x, ast.ImportFrom) for y in x.names]


def test_the_parts_of_the_verifier_import_only_those_before_them():
    def rank(part):
        return ORDER.index(part) if part in ORDER else len(ORDER)

    for path in VERIFIER.rglob("*.py"):
        part = path.relative_to(VERIFIER).parts[0].removesuffix(".py")
        used = [x.split(".")[2] for x in imported(path) if x.startswith("lotka.verifier.")]
        assert all(rank(other) <= rank(part) for other in used), path


def test_the_checker_loads_without_the_prover():
    code = (
        "import sys, lotka.verifier.checker.checking\n"
        "parts = {x.split('.')[2] for x in sys.modules if x.startswith('lotka.verifier.')}\n"
        f"assert parts <= {set(ORDER[:6])}, parts"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_checker_is_small_and_calls_no_simplifier():
    texts = [path.read_text(encoding="utf-8") for path in (VERIFIER / "checker").glob("*.py")]
    assert sum(len(text.splitlines()) for text in texts) <= 2800
    called = {
        x.attr for text in texts for x in ast.walk(ast.parse(text)) if isinstance(x, ast.Attribute)
    }
    assert called.isdisjoint({"simplify", "expand", "doit", "subs", "cancel", "together", "diff"})


def test_only_a_checked_theorem_makes_a_verdict_proved():
    def places(wanted):
        texts = {x.name: x.read_text(encoding="utf-8") for x in VERIFIER.rglob("*.py")}
        trees = {name: ast.parse(text) for name, text in texts.items() if wanted[:6] in text}
        return [
            (name, function.name)
            for name, tree in trees.items()
            for function in ast.walk(tree)
            if isinstance(function, ast.FunctionDef)
            for part in ast.walk(function)
            if isinstance(part, ast.keyword | ast.Call) and ast.unparse(part).startswith(wanted)
        ]

    assert places("status='proved'") == [("judgement.py", "_proved")]
    assert places("Theorem(") == [("checking.py", "check")]


def leaf(*steps, hint=None):
    return Leaf(steps, {(hint[0], S): Antiderivative(hint[1])} if hint else {})


def power(count):
    return Term.product([(S, count)])


@pytest.mark.parametrize(
    ("line", "certificate", "cause"),
    [
        ("k = 1", leaf(Rewrite(K.atom, Term.of(1), "")), "is not shown to be"),
        ("k = 1", leaf(Use(reading.read("k = 1"))), "does not give"),
        ("k = 0", leaf(InCase(0)), "does not give"),
        ("Abs(k) = k", Split(K, ((POSITIVE, leaf(InCase(0))), (NOUGHT, Excluded()))), "leave one"),
        ("k = 0", Split(K, ((NOUGHT, leaf(InCase(0))), (NONZERO, Excluded()))), "leave one out"),
        ("k = 1", Split(K - K, ((NONZERO, leaf(InCase(0))), (NOUGHT, Excluded()))), "not known"),
        ("Integral(a, (a, 0, 1)) = 1", leaf(hint=(power(1), power(2))), "is not the integrand"),
        ("Integral(a^-2, (a, -1, 1)) = -2", leaf(hint=(power(-2), -power(-1))), "may vanish"),
        ("Integral(1/a^2, (a, 0, 1)) = 0", leaf(hint=(power(-2), -power(-1))), "may vanish"),
        ("Integral(a, (a, 0, oo)) = 0", leaf(hint=(power(1), power(2) * Fraction(1, 2))), "limit"),
        (
            "Integral(a, (a, 0, 1)) = Integral(a, (a, 0, 1))",
            leaf(hint=(power(1), -Term.of(Integral(Term.of(Variable(0)), power(1))))),
            "may not converge",
        ),
    ],
)
def test_a_forged_certificate_is_refused(line, certificate, cause):
    with pytest.raises(Refusal, match=cause):
        check(statement(line), certificate)


def test_a_real_power_is_not_taken_to_be_positive_at_the_end_of_a_range():
    root = Scope(Case(Leaf((), {}, Multipliers())))
    root.assume(K, POSITIVE)
    real_power = exponential(K * Log(Term.of(S)))
    inside, up_to_ends = (root.between(Term.of(0), K, kind=kind) for kind in ("open", "closed"))
    assert inside.sign(real_power) == up_to_ends.sign(real_power + 1) == POSITIVE
    assert up_to_ends.sign(real_power) == POSITIVE | NOUGHT


class Multipliers(dict):
    def get(self, rows, default):
        return facts.contradiction_among(rows) or default


def damaged_term(term, dice):
    products = dict(term.products) or {(): 1}
    product = dice.choice(list(products))
    products[product] *= dice.choice([-1, 2, Fraction(1, 2)])
    return dice.choice([Term(products), term + 1, term * K, term + K])


def damaged(certificate, dice):
    """The certificate with one part changed or left out."""
    if isinstance(certificate, Split):
        term, branches = certificate.term, list(certificate.branches)
        place = dice.randrange(len(branches))
        signs, branch = branches[place]
        match dice.randrange(6):
            case 0:
                term = damaged_term(term, dice)
            case 1:
                del branches[place]
            case 2:
                branches[place] = (dice.choice([POSITIVE, NEGATIVE, NONZERO]), branch)
            case _:
                branches[place] = (signs, damaged(branch, dice))
        return Split(term, tuple(branches))
    if isinstance(certificate, Excluded):
        return Leaf()
    steps, hints = list(certificate.steps), dict(certificate.antiderivatives)
    place, kind = dice.randrange(len(steps)), dice.randrange(4)
    if kind < 2 and hints:
        key = dice.choice(list(hints))
        hints[key] = Antiderivative(damaged_term(hints[key].term, dice))
    elif kind == 2:
        weights = {x: tuple(dice.randrange(-1, 3) for _ in x) for x in certificate.multipliers}
        return replace(certificate, multipliers=weights)
    elif isinstance(steps[place], Rewrite):
        steps[place] = replace(steps[place], value=damaged_term(steps[place].value, dice))
    else:
        steps[place] = Rewrite(Parameter(dice.choice("kr")), Term.of(dice.randrange(2)), "")
    return replace(certificate, steps=tuple(steps), antiderivatives=hints)


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("Integral(a*mu(a)*p(a), (a, 0, oo)) = e0", "Integral(a*mu(a)*p(a), (a, 0, oo)) = 2*e0"),
        ("Integral(a^2*exp(-a), (a, 0, oo)) = 2", "Integral(a^2*exp(-a), (a, 0, oo)) = 4"),
        ("A_r = A_0 | R0 = 1", "A_r = A_0 | R0 = 2"),
        ("Abs(k) + k = 2*Max(k, 0)", "Abs(k) + k = 2*k"),
        ("Abs(k - 1) = k - 1 | k > 2", "Abs(k - 1) = k - 1 | k > 0"),
        ("r*Integral(exp(r*a), (a, 0, 1)) = exp(r) - 1", "r*Integral(exp(r*a), (a, 0, 1)) = r"),
    ],
)
def test_no_damaged_certificate_proves_a_false_claim(true, false):
    certificate = certificate_for(statement(true), prove(statement(true))[0])
    assert check(statement(true), certificate).cases
    dice, wrong, refused = random.Random(true), statement(false), 0
    for _ in range(300 if LONG else 15):
        broken = damaged(certificate, dice)
        with pytest.raises((Refusal, BudgetError)), Budget(200_000).in_force():
            check(wrong, broken)
        with suppress(Refusal):
            refused += 1
            refused -= bool(check(statement(true), broken))
    assert refused > 0


def halved_logarithms(self, atom, variable, slope=Differential.slope):
    return slope(self, atom, variable) * (2 if isinstance(atom, Log) else 1)


@pytest.mark.parametrize(
    ("target", "rule", "wrong", "claim"),
    [
        (Differential, "slope", halved_logarithms, "Integral(1/a, (a, 1, 2)) = log(2)/2"),
        (Calculus, "limit", lambda *_: ZERO, "Integral(exp(a), (a, 0, oo)) = -1"),
        (Calculus, "limit", lambda *_: ZERO, "Integral(mu(a)/p(a), (a, 0, oo)) = -1"),
        (Setting, "vanishes", lambda *_: True, "A_r = A_0"),
        (facts.Facts, "_by_nature", lambda *_: POSITIVE, "Abs(k) = k"),
        (Calculus, "_reject_pole", lambda *_: None, "Integral(1/a^2, (a, -1, 1)) = -2"),
    ],
)
def test_a_wrong_rule_in_the_prover_proves_nothing_false(monkeypatch, target, rule, wrong, claim):
    monkeypatch.setattr(target, rule, wrong)
    assert prove(statement(claim))[-1].status == "found"
    outcome, theorem = lotka.verifier.judgement.search(statement(claim), sparingly=False)
    assert theorem is None
    assert "the checker did not accept" in outcome.reason


def test_a_hypothesis_that_an_integral_is_infinite_is_no_contradiction():
    problem = statement("k > 0 | Integral(mu(a), (a, 0, oo)) = oo")
    with pytest.raises(Refusal, match="compares a quantity with oo"):
        check(problem, Leaf((Use(problem.assumptions[0]),)))


def test_no_condition_is_put_on_a_value_of_lamberts_function():
    with pytest.raises(Refusal):
        check(statement("sqrt(LambertW(1) - 1) >= 0"), Leaf())
