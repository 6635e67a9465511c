"""Proofs by the checker's own lemmas, of claims for which the normal form has no rules."""

from contextlib import suppress

import sympy

from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import Change, Condition, Premise, Refusal
from lotka.verifier.checker.checking import Theorem, check
from lotka.verifier.polynomials.atoms import Integral, Term
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.proof import Outcome
from lotka.verifier.prover.series import NeverSmall
from lotka.verifier.statement.assertion import Statement

_WORK_FOR_EACH, _WORK_IN_ALL = 100_000, 200_000


def by_checker_alone(
    statement: Statement, outcome: Outcome, whole: Budget | None = None
) -> Theorem | None:
    """The theorem, after a search that failed, if some change of variables leads to it."""
    if outcome.status != "unproved" or not outcome.leaves:
        return None
    whole = whole or Budget(_WORK_IN_ALL)
    for change in _promising(statement, outcome):
        budget = Budget(allowed := min(_WORK_FOR_EACH, whole.left))
        with suppress(Refusal, BudgetError, RecursionError), budget.in_force():
            theorem = check(statement, certificate_for(statement, outcome, change))
            if all(map(_is_harmless, theorem.conditions)):
                return theorem
        whole.left -= allowed - budget.left
    return None


def with_fewer_conditions(theorem: Theorem, outcome: Outcome) -> Theorem:
    """The theorem by Fubini's lemma, if as it stands it assumes that a convolution tends to 0."""
    if _assumes_a_fading_convolution(theorem):
        with suppress(Refusal, BudgetError, RecursionError), Budget(_WORK_IN_ALL).in_force():
            statement = theorem.statement
            other = check(statement, certificate_for(statement, outcome, Change.REVERSAL))
            return theorem if _assumes_a_fading_convolution(other) else other
    return theorem


def _assumes_a_fading_convolution(theorem: Theorem) -> bool:
    fading = (
        atom for x in theorem.conditions if x.premise is Premise.FADES for atom in x.term.atoms
    )
    return any(isinstance(x, Integral) and x.body.variables - {x.variable} for x in fading)


def _promising(statement: Statement, outcome: Outcome) -> list[Change]:
    """The changes that suit formulas, if all functions have one, and those for convolutions."""
    leaf, hypotheses = outcome.leaves[-1], statement.hypotheses
    if statement.small is not None:
        singular = leaf.obstacle and not isinstance(leaf.obstacle, NeverSmall)
        return [Change.LOGARITHMS] if singular else []
    left_over = leaf.obstacle.forms if leaf.obstacle else [leaf.left - leaf.right]
    written = sympy.Tuple(statement.claim, *statement.assumptions)
    functions = {"m", "mu", "n", *(call.name for call in trees.calls(written))}
    functions &= {*hypotheses.reach(statement.claim)} - {*hypotheses.definitions}
    changes = []
    if not functions and (leaf.obstacle or any(form.depth for form in left_over)):
        changes += [Change.EULER, Change.NONE, Change.REFLECTION]
    if any(map(_has_convolution, left_over)):
        changes += [Change.REVERSAL, Change.SYMMETRY]
    return changes


def _has_convolution(form: Term) -> bool:
    """Whether an integrand holds an age that falls as its variable rises."""
    for atom in form.walk():
        if isinstance(atom, Integral):
            lines = (part.line(atom.variable) for x in atom.body.walk() for part in x.parts)
            if any(line and line[0].number == -1 and line[1] for line in lines):
                return True
    return False


def _is_harmless(condition: Condition) -> bool:
    """Whether a side condition may stand, though no search has tested that it can be met."""
    return condition.premise in (Premise.SMOOTH, Premise.CONVERGES, Premise.ABSOLUTE)
