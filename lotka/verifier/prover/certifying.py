"""From a proof that the search has found to a certificate that the checker will accept.

The steps of each case are rehearsed on the checker. Whenever it wants an antiderivative or
Farkas's multipliers, the prover supplies them, and they are kept. Where it needs a sign that the
prover did without, the case is split. Nothing here is trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain
from typing import Any

from lotka.verifier.algebra import operations
from lotka.verifier.algebra.facts import multipliers_for
from lotka.verifier.algebra.forms import Meaningless, Unsupported
from lotka.verifier.algebra.operations import functions_in
from lotka.verifier.certificate import (
    Antiderivative,
    Certificate,
    Change,
    Converges,
    Excluded,
    InCase,
    Leaf,
    Premise,
    Refusal,
    Split,
    Step,
)
from lotka.verifier.checker.analysis import substitute
from lotka.verifier.checker.checking import Path, Working
from lotka.verifier.checker.existence import demands
from lotka.verifier.checker.scope import Scope, Undecided
from lotka.verifier.polynomials.atoms import Atom, Call, Integral, Parameter, Term, Variable
from lotka.verifier.polynomials.lowest_terms import factored, reduced
from lotka.verifier.prover import inequalities, summing
from lotka.verifier.prover.knowledge import Case
from lotka.verifier.prover.normaliser import AtAJump
from lotka.verifier.prover.proof import Attempt, Outcome
from lotka.verifier.prover.setting import Setting
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)

_MOST_SPLITS = 16


class _Answers(dict[Any, Any]):
    """A table that works out each entry when it is first asked for."""

    def __init__(self, answer: Callable[[Any], Any]) -> None:
        self.answer = answer

    def get(self, question: Any, default: Any = None) -> Any:
        if question not in self:
            self[question] = self.answer(question)
        return default if self[question] is None else self[question]

    def kept(self) -> dict[Any, Any]:
        return {question: answer for question, answer in self.items() if answer is not None}


def certificate_for(
    statement: Statement, outcome: Outcome, change: Change = Change.NONE
) -> Certificate:
    """A certificate for the statement, from a search that succeeded.

    After one that did not, the checker is asked to take the sums, or to make a change of variables.

    Raises:
        Refusal: The checker would not accept what the search found.
    """
    return _Certifier(statement, outcome, change).of_case((), ())


class _Certifier:
    def __init__(self, statement: Statement, outcome: Outcome, change: Change) -> None:
        assert outcome.search is not None
        self.statement, self.search = statement, outcome.search
        self.change, self.of_sums = change, summing.is_stopped_by_a_sum(outcome)
        # A formula by which e0 is infinite would prove anything, and only a search finds that out.
        by_formula = bool({"mu", "p"} & {*statement.hypotheses.defined})
        self.trusting = outcome.status == "found" or self.of_sums or not by_formula
        conditions = (each for leaf in outcome.leaves for each in leaf.conditions)
        self.never_zero = {
            part for each in conditions if 0 not in each.signs for part, _ in factored(each.form)[1]
        }
        if self.of_sums:
            unadvised = Leaf(multipliers=_Answers(multipliers_for))
            ahead = summing.read_ahead(Working(statement, unadvised, ()))
            forms = summing.divisors(ahead)
            self.never_zero |= {part for form in forms for part, _ in factored(form)[1]}

    def of_case(
        self, cases: tuple[Case, ...], path: Path, parent: tuple[Attempt, list[Step]] | None = None
    ) -> Certificate:
        """The certificate of one case. It may go on from the steps of the case that it is in."""
        if len(cases) > _MOST_SPLITS:
            raise Refusal("there are too many cases")
        if parent:
            attempt, steps = parent[0], [InCase(len(cases) - 1), *parent[1]]
        else:
            attempt = self.search.attempt(cases)
            if attempt.fork:
                return self._split(cases, path, attempt.fork.form, attempt.fork.cases)
            if (
                cases
                and cases[-1][1] == NOUGHT
                and isinstance(attempt.obstacle, Meaningless | AtAJump)
            ):
                return Excluded()
            steps = [
                x for x in attempt.setting.script if self.trusting or not isinstance(x, Converges)
            ]
        # The checker would ask for these, so it need not be run to find that out.
        for each in attempt.conditions:
            plain = each.signs == NONZERO and isinstance(each.form.atom, Parameter)
            if plain and each.form in self.never_zero and all(each.form != x for x, _ in cases):
                return self._split(
                    cases, path, each.form, (NONZERO, NOUGHT), None, (attempt, steps)
                )
        try:
            return _rehearsed(self.statement, attempt.setting, steps, path, self.change)
        except Undecided as undecided:
            if undecided.term.variables or any(undecided.term == term for term, _ in path):
                raise
            term, wanted = undecided.term, undecided.signs
        normaliser = attempt.setting.normaliser
        with normaliser.unrecorded(), suppress(Unsupported, operations.Undecided):
            form = normaliser.refreshed(term)
            signs = (
                (NONZERO, NOUGHT) if wanted in (NONZERO, NOUGHT) else (POSITIVE, NOUGHT, NEGATIVE)
            )
            return self._split(cases, path, form, signs, term, (attempt, steps))
        raise Refusal("the sign of {} is not known", term)

    def _split(
        self,
        cases: tuple[Case, ...],
        path: Path,
        form: Term,
        signs: Sequence[Signs],
        term: Term | None = None,
        parent: tuple[Attempt, list[Step]] | None = None,
    ) -> Split:
        """A certificate for each of these signs, and for any that they leave out.

        The search takes its cases on `form`. If it was the checker that asked, `term` is the same
        quantity as the checker wrote it, before the search put in the values that it knows.
        """
        term = form if term is None else term
        left_out = ANY.difference(*signs)
        branches: list[tuple[Signs, Certificate]] = []
        for each in (*signs, *[left_out] * bool(left_out)):
            parts = {part for part, _ in factored(form)[1]}
            if each == NOUGHT and each != left_out and parts and parts <= self.never_zero:
                branches.append((each, Excluded()))
            else:
                inner = (*cases, (form, each)), (*path, (term, each))
                branches.append((each, self.of_case(*inner, None if each == NOUGHT else parent)))
        return Split(term, tuple(branches))


def _rehearsed(
    statement: Statement, setting: Setting, steps: list[Step], path: Path, change: Change
) -> Leaf:
    """The leaf with those of the steps that the checker accepts, and all that it asks for."""
    antiderivatives = _Answers(lambda question: _antiderivative(setting, *question))
    multipliers = _Answers(multipliers_for)
    unadvised = Leaf((), antiderivatives, multipliers, setting.normaliser.thorough, change)
    antidifferences = _Answers(lambda question: summing.antidifference(ahead().scope, *question))
    leaf = replace(unadvised, antidifferences=antidifferences)
    working = Working(statement, leaf, path)
    taken: list[Step] = []

    def begun(advice: Leaf = leaf) -> Working:
        fresh = Working(statement, advice, path)
        for step in taken:
            fresh.take(step)
        return fresh

    @cache
    def ahead() -> Working:
        return summing.read_ahead(begun(unadvised))

    waiting: dict[Step, Refusal] = {}
    clean = True
    with_sums = summing.has_sums(statement)
    further = summing.hypotheses_on_sums(working, setting.unused) if with_sums else ()
    for step in chain(steps, further):
        for each in (step, *(x for x in waiting if isinstance(x, InCase))):
            try:
                working.take(each)
            except Refusal as refusal:
                waiting[each], clean = refusal, False
            else:
                taken.append(each)
                waiting.pop(each, None)
    if not clean:  # A step that failed may have left a trace, which the check will not have.
        working = begun()
    try:
        if with_sums and not working.scope.contradictory:
            taken += summing.argument(working, begun)
            working = begun()
        if statement.claim.rel_op != "==" and not working.scope.contradictory:
            taken += inequalities.argument(working, begun)
            working = begun()
        working.finish()
        _reject_what_cannot_be_met(working.scope)
    except Refusal as refusal:
        causes = (x for x in (refusal, *waiting.values()) if isinstance(x, Undecided))
        raise next(causes, refusal) from None
    return replace(
        leaf,
        steps=tuple(taken),
        antiderivatives=antiderivatives.kept(),
        multipliers=multipliers.kept(),
        antidifferences=antidifferences.kept(),
    )


def _reject_what_cannot_be_met(scope: Scope) -> None:
    """Gives up a proof that assumes a sign over a range, if the hypotheses deny it at some age."""
    spoken_of = (*scope.case.values, *(atom for fact in scope.facts for atom in fact.atoms))
    ages = dict.fromkeys(age for atom in spoken_of if isinstance(atom, Call) for age in atom.parts)
    for premise, term, ranges, signs in list(scope.case.conditions):
        if premise is not Premise.SIGN or len(ranges) != 1:
            continue
        (_, kind, low, high), found = ranges[0], set()
        inside = NONNEGATIVE if kind == "closed" else POSITIVE
        for age in ages:
            if scope.holds(age - low, inside) and (high is None or scope.holds(high - age, inside)):
                with suppress(Refusal):
                    found.add(scope.sign(reduced(substitute(scope, term, Variable(1), age))))
        if any(not each & signs for each in found) or {POSITIVE, NEGATIVE} <= found:
            raise Refusal("{} may vanish or change sign in a range of integration", term)


def _antiderivative(setting: Setting, body: Term, variable: Variable) -> Antiderivative | None:
    normaliser = setting.normaliser
    # The checker puts in the values that it knows by now, which may be fewer than the prover's.
    values, normaliser.values = normaliser.values, {}
    rules = normaliser.antiderivatives.rules = set()
    try:
        with normaliser.unrecorded(), normaliser.within(normaliser.facts):
            integrand = normaliser.refreshed(body)
            whole = normaliser.antiderivatives.of(integrand, variable)
    except (Unsupported, operations.Undecided):
        return None
    finally:
        normaliser.values = values
    return Antiderivative(_ended(whole, normaliser.supports), frozenset(rules))


def _ended(term: Term, supports: Mapping[str, tuple[Term, Term]]) -> Term:
    """The term, with each tail that divides by fertility cut off where the fertile ages end."""

    def rebuilt(atom: Atom) -> Atom:
        atom = atom.with_parts(*(_ended(x, supports) for x in atom.parts)) if atom.depth else atom
        if isinstance(atom, Integral) and atom.high is None:
            below = (base for pair in atom.body.only for base, _ in demands(*pair))
            for name in functions_in(*below) & supports.keys():
                return Integral(atom.body, atom.low, supports[name][1])
        return atom

    return Term.sum(
        Term.product([(rebuilt(atom), power) for atom, power in product], value)
        for product, value in term.products.items()
    )
