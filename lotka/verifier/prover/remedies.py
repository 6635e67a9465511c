"""The simple hypotheses under which a claim that stays unproved would be proved."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import sympy

from lotka import theory
from lotka.errors import BudgetError, InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import Refusal
from lotka.verifier.checker.checking import check
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.last_resort import by_checker_alone
from lotka.verifier.prover.proof import explored
from lotka.verifier.statement.assertion import Statement, is_not_negative, is_positive
from lotka.verifier.statement.hypotheses import is_own

_WORK_FOR_EACH, _WORK_IN_ALL = 25_000, 90_000


def closing_hypothesis(statement: Statement) -> tuple[Tree, ...]:
    """Assumptions with which the checker accepts the claim; none, if a short search finds none."""
    left = _WORK_IN_ALL
    for further in () if statement.ambiguity else _candidates(statement):
        if left > 0 and not {*further} & {*statement.assumptions}:
            budget = Budget(_WORK_FOR_EACH)
            if _is_proved(replace(statement, assumptions=statement.assumptions + further), budget):
                return further
            left -= _WORK_FOR_EACH - budget.left
    return ()


def _is_proved(statement: Statement, budget: Budget) -> bool:
    with suppress(Refusal, BudgetError, InputError, RecursionError), budget.in_force():
        outcome = explored(statement, budget)
        if outcome.status != "found":
            return by_checker_alone(statement, outcome, budget) is not None
        return bool(check(statement, certificate_for(statement, outcome)))
    return False


def _candidates(statement: Statement) -> Iterator[tuple[Tree, ...]]:
    """Signs of parameters and functions, the order of two ages, and the trend of r or of mu."""
    hypotheses, zero = statement.hypotheses, sympy.S.Zero
    reached = hypotheses.reach(statement.claim)
    written = sympy.Tuple(statement.claim, *statement.assumptions)
    free = [x for x in reached if is_own(x) and x not in hypotheses.defined]
    bounded = {x for each in hypotheses.relations for x in each.args}
    symbols = [x for x in trees.symbols(written) if x.name in free and x != statement.small]
    parameters = [x for x in symbols if x not in statement.ages]
    unsigned = [x for x in parameters if x not in bounded]
    yield from ((is_positive(x),) for x in unsigned)
    if len(unsigned) > 1:
        yield tuple(map(is_positive, unsigned))
    if "r" in reached and theory.r not in bounded and statement.small is None:
        yield from ((node(order, theory.r, zero),) for order in (sympy.Ge, sympy.Le))
    heads = {x.name: x for x in trees.calls(written) if x.name in free and len(x.args) == 1}
    for name in sorted(heads.keys() - hypotheses.function_signs.keys()):
        yield (is_not_negative(heads[name].func(theory.x)),)
    if statement.claim.rel_op != "==" and "mu" in reached and "mu" not in hypotheses.defined:
        trend = trees.derivative(theory.mu(theory.x), theory.x)
        yield from ((node(order, trend, zero),) for order in (sympy.Ge, sympy.Le))
    for one, other in combinations(sorted(statement.ages, key=str), 2):
        yield (node(sympy.Le, one, other),)
    for order in (sympy.Gt, sympy.Lt):
        yield from ((node(order, x, sympy.S.One),) for x in parameters)
