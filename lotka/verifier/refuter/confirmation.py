"""Proof that a case meets those hypotheses which certified numbers cannot confirm.

Digits cannot show that an equation holds exactly, that an inequality holds at every age, or that an
integral converges near a point. Each of those is written out in the case's own formulas, and is put
to the checker as a claim.
"""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import sympy
from sympy.core.relational import Relational

from lotka import theory
from lotka.errors import BudgetError, LotkaError, UndefinedError
from lotka.evaluation.drops import drops_of
from lotka.notation import trees
from lotka.notation.trees import Definition, Tree, node
from lotka.numerics.arithmetic.precision import bits_for
from lotka.stable.assembly import assembly_of
from lotka.verifier.algebra.printing import Writer, stand_in_names
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import Condition, Premise, Range, Refusal
from lotka.verifier.checker.checking import Theorem, check
from lotka.verifier.polynomials.atoms import Call
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.proof import BUDGET, explored
from lotka.verifier.refuter.example import AGE, Example, Unsuitable, doubtful_parts, evaluated
from lotka.verifier.statement.assertion import Statement, is_not_negative, is_positive
from lotka.verifier.statement.hypotheses import SCHEDULES, Hypotheses, is_own
from lotka.verifier.statement.relations import OPERATORS

_SOME_AGES = (23, 2, 61)
_CLOSE = sympy.Rational(1, 10**9)


def is_confirmed(case: Example) -> bool:
    """Whether a case meets the standing assumptions, and the equations that were solved for it."""
    budget = Budget(BUDGET)
    return (
        _is_a_population(case)
        and _has_its_schedules_as_written(case, budget)
        and _has_no_negative_point(case, budget)
        and _has_no_stray_survival(case)
        and _has_its_functions(case, budget)
        and all(_is_a_theorem(case, equation, [], budget) for equation in case.solved)
    )


def _is_a_population(case: Example) -> bool:
    """Whether survival is continuous, and e0, b and P are positive and finite.

    The model itself refuses a schedule that is negative over a range.
    """
    vitals = assembly_of(case.model).vitals
    if "p" in case.hypotheses.formulas and drops_of(vitals, bits_for(case.digits)):
        return False
    with suppress(UndefinedError):
        return all(case.bounds(number)[0] > 0 for number in (theory.e0, theory.b, theory.P))
    return False


def _has_its_schedules_as_written(case: Example, budget: Budget) -> bool:
    """Whether each schedule has a value at every age, though its model got it simplified."""
    for name in SCHEDULES:
        if (simplified := case.formula(name)) is None:
            continue
        schedule = case.hypotheses.formulas[name]
        written = trees.substitute(case.concrete(schedule.at(AGE)), {AGE: theory.a})
        if not all(map(simplified.has, doubtful_parts(written))):
            value = schedule.head.func(AGE)
            claim = node(sympy.Eq, value, value)
            if not _is_a_theorem(case, claim, [is_not_negative(AGE)], budget):
                return False
    return True


def _switches(formula: Tree) -> dict[Tree, Tree]:
    """The parts of a formula in a that can jump, each with the expression at whose 0 it does."""
    found = {test: test.lhs - test.rhs for test in formula.atoms(Relational)}
    found |= {jump: jump.args[0] for jump in formula.atoms(sympy.sign, sympy.Heaviside)}
    return {part: gap for part, gap in found.items() if theory.a in gap.free_symbols}


def _has_no_negative_point(case: Example, budget: Budget) -> bool:
    """Whether no schedule of the user's is negative just where its formula switches."""
    age, invented = sympy.Symbol("any age"), {each.name for each in case.invented}
    for name in sorted({"mu", "m", "n"} - invented):
        formula, claim = case.formula(name), is_not_negative(sympy.Function(name)(age))
        for gap in () if formula is None else {*_switches(formula).values()}:
            switch = node(sympy.Eq, trees.substitute(gap, {theory.a: age}), sympy.S.Zero)
            if not _is_a_theorem(case, claim, [is_not_negative(age), switch], budget):
                return False
    return True


def _has_no_stray_survival(case: Example) -> bool:
    """Whether survival has, at each age where its formula switches, the value of the piece before.

    The model compares only the pieces on the two sides.
    """
    if (survival := case.formula("p")) is None:
        return True

    def at(tree: Tree, age: Tree) -> Tree:
        return evaluated(trees.substitute(tree, {theory.a: age}))

    switches, edges = _switches(survival), set()
    for gap in switches.values():
        if not (gap.is_polynomial(theory.a) and (slope := gap.diff(theory.a)).is_number):
            return False
        if not (edge := -at(gap, sympy.S.Zero) / slope).is_Rational:
            return False
        edges.add(edge)
    ages = [sympy.S.Zero, *sorted(edge for edge in edges if edge > 0)]
    for earlier, edge in pairwise(ages):
        piece = survival.xreplace({part: at(part, (earlier + edge) / 2) for part in switches})
        if at(piece, edge) != at(survival, edge):
            return False
    return True


def _has_its_functions(case: Example, budget: Budget) -> bool:
    """Whether the user's formulas give real values, and not only 1/0 or √−1.

    The solution of a differential equation must have one at every age above 0.
    """
    hypotheses, invented = case.hypotheses, {each.name for each in case.invented}
    for name, function in hypotheses.formulas.items():
        if not is_own(name) or name in invented:
            continue
        if not _has_a_value(case, function):
            return False
        if name in hypotheses.continuous:
            value = function.head.func(age := sympy.Symbol("any age"))
            if not _is_a_theorem(case, node(sympy.Eq, value, value), [is_positive(age)], budget):
                return False
    return True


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
    ranges = []
    for age in ages.values():
        if relation in given.of_fertile_ages:
            ranges += [node(sympy.Ge, age, theory.alpha), node(sympy.Le, age, theory.beta)]
        elif not _may_mean_every_value(relation, given):
            ranges.append(node(sympy.Ge, age, sympy.S.Zero))
    return _is_a_theorem(case, trees.substitute(relation, ages), ranges, budget)


def _may_mean_every_value(relation: Tree, given: Hypotheses) -> bool:
    """The sign of a function of the user's does, and so does any equation that might define it."""
    if relation in given.signs_of_functions:
        return is_own(given.signs_of_functions[relation][0])
    ages = {*given.ages(relation)}
    defined = (x for x in trees.calls(relation) if is_own(x.name) and x.name in given.formulas)
    return relation.rel_op == "==" and any({*call.args} == ages for call in defined)


def is_zero_when_infertile(case: Example, formula: Definition, budget: Budget) -> bool:
    """Whether a formula is proved to be 0 at the ages below alpha, and at those above beta."""
    age = sympy.Symbol("any age")
    claim = node(sympy.Eq, formula.at(age), sympy.S.Zero)
    outside = [[node(sympy.Gt, age, theory.beta)]]
    if case.bounds(theory.alpha)[1] > 0:
        outside.append([is_not_negative(age), node(sympy.Lt, age, theory.alpha)])
    return all(_is_a_theorem(case, claim, ranges, budget) for ranges in outside)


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


def meets_conditions(case: Example, theorem: Theorem) -> bool:
    """Whether a case is shown to meet every side condition of a theorem."""
    budget, names = Budget(BUDGET), stand_in_names(theorem.statement.hypotheses)
    for each in theorem.cases:
        write = Writer(each.case.supports, names)
        if not all(_meets(case, condition, write, budget) for condition in each.case.conditions):
            return False
    return True


def _meets(case: Example, condition: Condition, write: Writer, budget: Budget) -> bool:
    """An integral of formulas has a value, for the checker, only where it converges uniformly."""
    premise, term, spans, signs = condition
    if premise is Premise.SMOOTH:  # A formula that was made up for the case jumps only by a switch.
        assert isinstance(term.atom, Call)
        formula = case.hypotheses.formulas.get(term.atom.name)
        return formula is not None and (
            term.atom.name in write.supports or not formula.body.has(sympy.Piecewise)
        )
    write = write.at({level: f"any {level}" for level in range(1, len(spans) + 1)})
    tree = write(term)
    variables = [sympy.Symbol(name) for name in write.levels.values()]
    ranges = [x for pair in zip(variables, spans, strict=True) for x in _inside(*pair, write)]
    match premise:
        case Premise.WHOLE:
            return bool(evaluated(case.concrete(tree)).is_Integer)
        case Premise.SIGN if not spans:
            return case.signs(tree) <= signs
        case Premise.SIGN:
            claim = sympy.Rel(tree, 0, OPERATORS[signs], evaluate=False)
        case Premise.FADES:
            claim = node(sympy.Eq, trees.Subs(tree, variables[-1:], [sympy.oo]), sympy.S.Zero)
            ranges.pop()
        case Premise.CONVERGES | Premise.UNIFORM:
            claim = node(sympy.Eq, tree, tree)
        case _:
            return False
    return _is_a_theorem(case, claim, ranges, budget)


def _inside(variable: Tree, span: Range, write: Writer) -> list[Tree]:
    """That a variable lies in a range."""
    low, high = write(span.low), None if span.high is None else write(span.high)
    if span.kind == "near":
        low, high = low - _CLOSE, low + _CLOSE
    below = sympy.Lt if span.kind in ("open", "near") else sympy.Le
    return [node(below, low, variable), *([] if high is None else [node(below, variable, high)])]


def _is_a_theorem(case: Example, claim: Tree, ranges: Sequence[Tree], budget: Budget) -> bool:
    problem = Statement(case.concrete(claim), tuple(map(case.concrete, ranges)))
    outcome = explored(problem, budget)
    with suppress(Refusal, BudgetError, RecursionError), budget.in_force():
        if outcome.status == "found":
            theorem = check(problem, certificate_for(problem, outcome))
            of_numbers = (x.premise is Premise.SIGN and not x.ranges for x in theorem.conditions)
            return all(of_numbers) and meets_conditions(case, theorem)
    return False
