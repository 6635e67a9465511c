"""The search for a counterexample: a case in which certified values of the two sides differ."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from math import log10

import sympy

from lotka import theory
from lotka.errors import BudgetError, LotkaError, LotkaWarning, UndefinedError
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.numerics.arithmetic.precision import rationed
from lotka.numerics.value import Value
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.budget import Budget
from lotka.verifier.checker.checking import Theorem
from lotka.verifier.plain_text import typeset
from lotka.verifier.prover.proof import BUDGET
from lotka.verifier.refuter.confirmation import is_confirmed, meets_conditions
from lotka.verifier.refuter.counterexamples import invent
from lotka.verifier.refuter.example import Example, Unsuitable, evaluated
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import SCHEDULES, is_own
from lotka.verifier.statement.relations import RELATIONS
from lotka.verifier.verdict import Counterexample

_ATTEMPTS, _ENOUGH, _MOST_SETBACKS = 12, 6, 2
_WORK, _WORK_A_CASE = 8_000_000, 5_000_000  # In ball operations.
_WORK_FOR_AN_EXAMPLE, _ATTEMPTS_AT_AN_EXAMPLE = 1_000_000, 7
_DIGITS, _MOST_DIGITS = 35, 400


class _Unconfirmed(Unsuitable):
    """A case breaks the claim, but was not proved to meet the hypotheses."""


@dataclass
class Evidence:
    """What the numbers say."""

    counterexample: Counterexample | None = None
    models: int = 0  # On how many the sides agreed,
    digits: int = _MOST_DIGITS  # and to how many digits at least.
    undefined: int = 0  # On how many a side had no value,
    reason: str = ""  # and why.


def examine(
    problem: Statement,
    hints: tuple[Tree, ...] = (),
    integers: frozenset[str] = frozenset(),
    grounds: Sequence[Theorem] = (),
) -> Evidence:
    """Tries a few cases; first those that meet the hints, which say where the proof failed.

    If the problem stands for another by some theorems, its `grounds`, a counterexample must meet
    their side conditions too.
    """
    evidence, setbacks = Evidence(), 0
    hinted = replace(problem, assumptions=problem.assumptions + hints)
    attempts = [(hinted, index) for index in range(3 if hints else 0)]
    agreeing: list[Example] = []
    # A false inequality holds on many models, so more of them are tried.
    is_equation = problem.claim.rel_op == "=="
    enough = _ENOUGH if is_equation else _ATTEMPTS
    budget = Budget(BUDGET // 2)
    with warnings.catch_warnings(), rationed(_WORK):
        warnings.simplefilter("ignore", LotkaWarning)
        for variant, index in attempts + [(problem, index) for index in range(_ATTEMPTS)]:
            try:
                with rationed(_WORK_A_CASE):
                    case = invent(variant, index, budget, integers)
                    if _compare(case, problem, grounds, evidence) is None:
                        return evidence
                agreeing.append(case)
            except UndefinedError as error:
                evidence.undefined, evidence.reason = evidence.undefined + 1, str(error)
            except (BudgetError, _Unconfirmed):
                setbacks += 1
            except (Unsuitable, Unsupported, LotkaError):
                continue
            if (
                len(agreeing) + evidence.undefined >= enough + len(attempts)
                or setbacks >= _MOST_SETBACKS
            ):
                break
        for case in agreeing[:2] if is_equation else ():
            try:
                digits = _compare(case.at_digits(_digits_for(problem)), problem, grounds, evidence)
            except (Unsuitable, LotkaError):
                break
            if digits is None:
                break
            evidence.models, evidence.digits = evidence.models + 1, min(evidence.digits, digits)
    return evidence


@lru_cache(maxsize=64)
def example_of(assumptions: tuple[Tree, ...], integers: frozenset[str]) -> dict[str, str] | None:
    """A model and values that meet some assumptions, as text, if a short search finds one."""
    problem = Statement(trees.node(sympy.Eq, sympy.S.Zero, sympy.S.Zero), assumptions)
    budget = Budget(BUDGET // 5)
    with warnings.catch_warnings(), rationed(_WORK_FOR_AN_EXAMPLE):
        warnings.simplefilter("ignore", LotkaWarning)
        for index in range(_ATTEMPTS_AT_AN_EXAMPLE):
            if budget.left < 0:
                break
            with suppress(Unsuitable, Unsupported, LotkaError):
                case = invent(problem, index, budget, integers, wary=False)
                if not is_confirmed(case):
                    continue
                ages = " to ".join(case.schedules["fertile_ages"])  # type: ignore[arg-type]
                schedules = {name: str(formula) for name, formula in case.schedules.items()}
                functions, values = _others(case, problem)
                return {**schedules, "fertile_ages": ages, **functions, **values}
    return None


def _digits_for(problem: Statement) -> int:
    """Enough to see the effect of the smallest number that was written."""
    parts = (problem.claim, *problem.assumptions)
    sizes = [max(abs(x.p), x.q).bit_length() for part in parts for x in part.atoms(sympy.Rational)]
    return min(max(_DIGITS, 15 + max(sizes, default=0) * 3 // 10), _MOST_DIGITS)


def _compare(
    case: Example, problem: Statement, grounds: Sequence[Theorem], evidence: Evidence
) -> int | None:
    """The digits to which the sides agree; or none, and a counterexample among the evidence."""
    left, right = map(case.evaluate, problem.claim.args)
    if not (left.certified and right.certified):
        raise Unsuitable
    possible = {
        1: left.upper > right.lower,
        0: left.lower <= right.upper and right.lower <= left.upper,
        -1: left.lower < right.upper,
    }
    if not any(possible[sign] for sign in RELATIONS[problem.claim.rel_op]):
        if not (is_confirmed(case) and all(meets_conditions(case, x) for x in grounds)):
            raise _Unconfirmed
        evidence.counterexample = _described(case, problem, left, right)
        return None
    if problem.claim.rel_op != "==":
        return 0
    ends = (left.lower, left.upper, right.lower, right.upper)
    size = max(map(abs, ends)) if min(ends) > 0 or max(ends) < 0 else Fraction(1)
    spread = (max(ends) - min(ends)) / size
    exact = not spread
    return (
        case.digits
        if exact
        else min(case.digits, int(log10(spread.denominator) - log10(spread.numerator)))
    )


def _others(case: Example, problem: Statement) -> tuple[dict[str, str], dict[str, str]]:
    """The formulas of the user's functions, and the values of the user's numbers, as text."""
    hypotheses = case.hypotheses
    used = hypotheses.reach(problem.claim, *problem.assumptions)
    plain = [name for name in SCHEDULES if case.formula(name) is not None]
    others = [name for name in hypotheses.formulas if name in used and name not in plain]
    functions = dict(case.shown(name, [*plain, "mu", "p"]) for name in others)
    named = {*trees.names(sympy.Tuple(problem.claim, *problem.assumptions))}
    general = {age.name for each in problem.assumptions for age in hypotheses.ages(each)}
    general -= {*trees.names(problem.claim)}
    general -= {name for each in hypotheses.definitions.values() for name in each.uses}
    counts = {*hypotheses.defined} - {*hypotheses.formulas} - {*problem.hypotheses.defined}
    values = {
        symbol.name: typeset(evaluated(case.concrete(symbol, plain))).text
        for symbol in (*case.values, *map(sympy.Symbol, sorted(counts)))
        if (is_own(symbol.name) and symbol.name in named - general) or symbol == theory.r
    }
    return functions, values


def _described(case: Example, problem: Statement, left: Value, right: Value) -> Counterexample:
    functions, values = _others(case, problem)
    return Counterexample(
        model=case.model,
        schedules=case.schedules,
        functions=functions,
        values=values,
        left=left,
        right=right,
    )
