"""Proof that a case meets those hypotheses which certified numbers cannot confirm.

Digits cannot show that an equation holds exactly, nor that an inequality holds at every age. Each
of those is written out in the case's own formulas, and is put to the checker as a claim.
"""

from collections.abc import Sequence
from contextlib import suppress

import sympy

from lotka import theory
from lotka.errors import BudgetError, LotkaError
from lotka.notation import trees
from lotka.notation.trees import Definition, Tree, node
from lotka.verifier.algebra.printing import Writer
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import Condition, Premise, Refusal
from lotka.verifier.checker.checking import check
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.proof import BUDGET, explored
from lotka.verifier.refuter.example import Example, Unsuitable
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.hypotheses import Hypotheses, is_own

_SOME_AGES = (23, 2, 61)


def meets_its_equations(case: Example) -> bool:
    """Whether the equations that were solved for the case are shown to hold in it exactly.

    One that was solved for a function must have given it real values, and not 1/0 or √−1.
    """
    invented = {each.name for each in case.invented}
    formulas = case.hypotheses.formulas
    if not all(
        _has_a_value(case, formulas[x]) for x in formulas if is_own(x) and x not in invented
    ):
        return False
    budget = Budget(BUDGET)
    return all(_is_a_theorem(case, equation, [], budget) for equation in case.solved)


def _has_a_value(case: Example, function: Definition) -> bool:
    for age in _SOME_AGES:
        ages = (sympy.Rational(age, place + 1) for place in range(len(function.parameters)))
        value = function.head.func(*ages)
        with suppress(LotkaError, Unsuitable):
            case.evaluate(value)
            return True
    return False


def holds_at_every_age(case: Example, relation: Tree, given: Hypotheses, budget: Budget) -> bool:
    """Whether a hypothesis is proved in a case, wherever it is meant to hold."""
    # No text can spell these names, so the case gives them no values.
    ages = {age: sympy.Symbol(f"any {age.name}") for age in given.ages(relation)}
    function = given.signs_of_functions.get(relation, ("mu",))[0]
    ranges = []
    for age in ages.values():
        if relation in given.of_fertile_ages:
            ranges += [node(sympy.Ge, age, theory.alpha), node(sympy.Le, age, theory.beta)]
        elif not is_own(function):  # The sign of a function of the user's holds at every value.
            ranges.append(node(sympy.Ge, age, sympy.S.Zero))
    return _is_a_theorem(case, trees.substitute(relation, ages), ranges, budget)


def can_be_solved(case: Example, given: Hypotheses, budget: Budget) -> bool:
    """Whether nothing by which a hypothesis was divided, to solve it, is 0 where it holds.

    A differential equation need not hold at age 0, where its solution may start.
    """
    for name, divisors in given.divisors.items():
        ages = {age: sympy.Symbol(f"any {age.name}") for age in given.formulas[name].parameters}
        order = sympy.Gt if name in given.continuous else sympy.Ge
        of_ages = name in given.continuous or not is_own(name)
        ranges = [node(order, age, sympy.S.Zero) for age in ages.values() if of_ages]
        if name == "m":
            ranges += [node(sympy.Lt, age, theory.beta) for age in ages.values()]
        for divisor in (trees.substitute(x, ages) for x in divisors if x.has(*ages)):
            signs = (node(side, divisor, sympy.S.Zero) for side in (sympy.Gt, sympy.Lt))
            if not any(_is_a_theorem(case, sign, ranges, budget) for sign in signs):
                return False
    return True


def _is_a_theorem(case: Example, claim: Tree, ranges: Sequence[Tree], budget: Budget) -> bool:
    problem = Statement(case.concrete(claim), tuple(map(case.concrete, ranges)))
    outcome = explored(problem, budget)
    with suppress(Refusal, BudgetError, RecursionError), budget.in_force():
        if outcome.status == "found":
            theorem = check(problem, certificate_for(problem, outcome))
            conditions = (x for each in theorem.cases for x in each.case.conditions)
            return all(_is_met(case, condition) for condition in conditions)
    return False


def _is_met(case: Example, condition: Condition) -> bool:
    """Whether a side condition is the sign of a number, which certified digits show."""
    if condition.premise is not Premise.SIGN or condition.ranges:
        return False
    return case.signs(Writer()(condition.term)) <= condition.signs
