"""The search for a proof: normalise both sides, case by case where that is needed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import sympy

from lotka.errors import BudgetError
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra.forms import Meaningless, Unsupported, point_of
from lotka.verifier.algebra.operations import Condition, Undecided
from lotka.verifier.budget import Budget
from lotka.verifier.checker.special import without_cosines
from lotka.verifier.polynomials.atoms import ZERO, Atom, Call, Integral, Term, Variable
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.prover import series
from lotka.verifier.prover.knowledge import Case, Contradiction
from lotka.verifier.prover.normaliser import AtAJump, Normaliser, infinity_sign
from lotka.verifier.prover.setting import Setting
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.relations import NONZERO, NOUGHT

BUDGET, OUT_OF_WORK = 500_000, "the limit on work was reached"
CONTRADICTORY = "the hypotheses contradict each other or the model"
_MAX_CASES, _MAX_RETRIES, _WORK_ON_RETRIES = 14, 8, 100_000


@dataclass
class Attempt:
    """What became of the claim in one case."""

    cases: tuple[Case, ...]
    setting: Setting
    left: Term = ZERO
    right: Term = ZERO
    power: int = 0  # For an approximation: the power of the small quantity whose term is `left`.
    obstacle: Unsupported | None = None
    contradiction: Contradiction | None = None
    fork: Undecided | None = None  # The further cases that it needs.
    proved: bool = False
    conditions: list[Condition] = field(default_factory=list)
    remarks: list[Term | str] = field(default_factory=list)

    @property
    def demands(self) -> tuple[Case, ...]:
        """The signs under which the claim holds in this case."""
        return (*self.cases, *((each.form, each.signs) for each in self.conditions))


@dataclass
class Outcome:
    """The cases that were looked at. Unless a proof is "found", the last is the one at fault."""

    status: str
    leaves: list[Attempt] = field(default_factory=list)
    reason: str = ""
    search: Search | None = None

    @property
    def statement(self) -> Statement:
        assert self.search is not None
        return self.search.problem

    @property
    def weight(self) -> int:
        """The number of side conditions."""
        found = {
            x for leaf in self.leaves for x in (*leaf.remarks, *(c.form for c in leaf.conditions))
        }
        return len(found)


def prove(statement: Statement, sparingly: bool = True) -> list[Outcome]:
    """Looks for a proof; then, if `sparingly`, for one without each hypothesis in turn.

    The outcomes come with the leanest first. The last is that under all the hypotheses.
    """
    budget = Budget(BUDGET)
    full = best = explored(statement, budget)
    if full.status != "found":
        return [full]
    if statement.claim.rel_op != "==":
        return [full]
    spent = BUDGET - budget.left

    def better(leaner: Statement, use_lotka: bool = True) -> Outcome:
        other = explored(leaner, Budget(spent + spent // 2 + BUDGET // 50), use_lotka)
        return other if other.status == "found" and other.weight <= best.weight else best

    doubtful = [x for x in statement.hypotheses.relations if x in statement.assumptions]
    retries = min(_MAX_RETRIES, _WORK_ON_RETRIES // max(spent, 1)) if sparingly else 0
    for assumption in doubtful[:retries]:
        kept = tuple(each for each in best.statement.assumptions if each != assumption)
        best = better(replace(statement, assumptions=kept))
    if any(leaf.setting.lotka_costs or leaf.setting.unsolved for leaf in full.leaves):
        best = better(best.statement, use_lotka=False)
    return [full] if best is full else [best, full]


def explored(statement: Statement, budget: Budget, use_lotka: bool = True) -> Outcome:
    search = Search(statement, use_lotka)
    try:
        with budget.in_force():
            outcome = search.explore(())
    except (BudgetError, RecursionError):
        outcome = Outcome("unproved", reason=OUT_OF_WORK)
    if outcome.status == "impossible":
        reason = ": ".join(filter(None, (CONTRADICTORY, outcome.reason)))
        outcome = Outcome("undefined", reason=reason)
    return replace(outcome, search=search)


def can_all_hold(outcomes: Sequence[Outcome]) -> bool:
    """False if the side conditions of some proofs are found to leave no case in common."""
    problems = [each.statement for each in outcomes]
    choices = dict.fromkeys(
        tuple(leaf.demands for leaf in each.leaves if leaf.proved) for each in outcomes
    )
    if len(problems) < 2 or not any(leaf.conditions for each in outcomes for leaf in each.leaves):
        return True
    sides = [side for problem in problems for side in problem.claim.args]
    assumptions = tuple(dict.fromkeys(x for problem in problems for x in problem.assumptions))
    search = Search(Statement(trees.node(sympy.Eq, trees.add(*sides), sympy.S.Zero), assumptions))

    def extends(chosen: tuple[Case, ...], rest: list[tuple[tuple[Case, ...], ...]]) -> bool:
        if not rest:
            return True
        longer = (tuple(dict.fromkeys(chosen + demands)) for demands in rest[0])
        return any((x == chosen or search.compatible(x)) and extends(x, rest[1:]) for x in longer)

    with suppress(BudgetError, RecursionError), Budget(BUDGET // 2).in_force():
        return extends((), list(choices))
    return True


class Search:
    """The cases of one problem, and what has been learned from those tried so far."""

    def __init__(self, problem: Statement, use_lotka: bool = True) -> None:
        self.problem, self.use_lotka, self.hypotheses = problem, use_lotka, problem.hypotheses
        self._attempts: dict[tuple[Case, ...], Attempt] = {}
        parts = [problem.claim, *self.hypotheses.relations]
        reached = self.hypotheses.reach(*parts)
        parts += [
            each.body for name, each in self.hypotheses.definitions.items() if name in reached
        ]
        self.unbounded = any(part.has(sympy.oo, -sympy.oo, sympy.gamma) for part in parts)
        self.names = [*trees.names(problem.claim), *(x for x in reached if x not in ["a", "x"])]
        self.convergent = {Term.of(Call("n", (0,), Term.of(Variable(0))))}
        self.smooth: set[str] = set()
        self.densities: set[str] = set()

    def setting(self) -> Setting:
        """A new setting, not yet prepared."""
        normaliser = Normaliser(self.hypotheses, self.names)
        normaliser.unbounded = self.unbounded
        normaliser.convergent, normaliser.smooth = set(self.convergent), self.smooth
        normaliser.densities = self.densities
        self._latest = Setting(normaliser, self.problem, self.use_lotka)
        return self._latest

    def explore(self, cases: tuple[Case, ...]) -> Outcome:
        if len(cases) > _MAX_CASES:
            raise BudgetError("There are too many cases.")
        leaf = replace(self.attempt(cases))
        if leaf.contradiction:
            return Outcome("impossible", reason=str(leaf.contradiction))
        if leaf.fork:
            return self._by_cases(cases, leaf.fork)
        if leaf.proved:
            return self._discharged(leaf)
        return Outcome(
            "undefined" if isinstance(leaf.obstacle, Meaningless) else "unproved", [leaf]
        )

    def _by_cases(self, cases: tuple[Case, ...], fork: Undecided) -> Outcome:
        proved: list[Attempt] = []
        undefined: list[Outcome] = []
        excepted = False
        for signs in fork.cases:
            outcome = self.explore((*cases, (fork.form, signs)))
            jump = outcome.leaves and isinstance(outcome.leaves[-1].obstacle, AtAJump)
            if outcome.status == "found":
                proved += outcome.leaves
            elif signs == NOUGHT and (outcome.status == "undefined" or jump):
                excepted, fallback = True, outcome
            elif outcome.status == "undefined":
                undefined.append(outcome)
            elif outcome.status == "unproved":
                return outcome
        if undefined:
            return replace(undefined[0], status="unproved" if proved else "undefined")
        if not proved:
            return fallback if excepted else Outcome("impossible")
        if excepted:
            note = Attempt(cases, proved[0].setting, conditions=[Condition(fork.form, NONZERO)])
            proved.append(note)
        return Outcome("found", proved)

    def _discharged(self, leaf: Attempt) -> Outcome:
        """Removes conditions that only the proof needs, by proving the claim where they fail."""
        own = [each for each in leaf.conditions if not each.for_proof]
        extra = [
            x for x in leaf.conditions if x.for_proof and replace(x, for_proof=False) not in own
        ]
        leaf.conditions, leaves = own, [leaf]
        facts = leaf.setting.normaliser.facts
        for each in own:
            facts = facts.given(each.form, each.signs)
        if facts.contradictory or (own and not self.compatible(leaf.demands)):
            leaf.obstacle = Meaningless("no values give a meaning to both sides")
            return Outcome("undefined", leaves)
        for each in extra:
            if facts.holds(each.form, each.signs):
                continue
            other = Outcome("unproved")
            if each.signs == NONZERO:
                other = self.explore((*leaf.cases, (each.form, NOUGHT)))
            if other.status == "found":
                leaves += other.leaves
                apart = (*leaf.cases, (each.form, NONZERO))
                leaf.conditions = [
                    x
                    for x in leaf.conditions
                    if x.signs != NONZERO or self._possible((*apart, (x.form, NOUGHT)))
                ]
            elif other.status == "undefined":
                leaf.conditions.append(each)
            elif other.status == "unproved":
                if each.signs != NONZERO or self.hypotheses.equations:
                    leaf.obstacle = Unsupported("the sign of {} is not known", each.form)
                    return Outcome("unproved", [leaf])
                leaf.conditions.append(each)
        if any(x.for_proof for x in leaf.conditions) and not self.compatible(leaf.demands):
            leaf.obstacle = Unsupported("the proof needs conditions that cannot all hold")
            return Outcome("unproved", [leaf])
        return Outcome("found", leaves)

    def compatible(self, demands: tuple[Case, ...]) -> bool:
        """False if these signs are found to contradict each other or the hypotheses."""
        return all(signs == NONZERO for _, signs in demands) or self._possible(demands)

    def _possible(self, cases: tuple[Case, ...]) -> bool:
        try:
            with suppress(Undecided, Unsupported):
                self.setting().prepare(cases)
        except Contradiction:
            return False
        return True

    def attempt(self, cases: tuple[Case, ...]) -> Attempt:
        """What becomes of the claim in one case, without going into further cases."""
        if cases not in self._attempts:
            try:
                self._attempts[cases] = self._leaf(cases)
            except Contradiction as contradiction:
                self._attempts[cases] = Attempt(cases, self._latest, contradiction=contradiction)
            except Undecided as fork:
                self._attempts[cases] = Attempt(cases, self._latest, fork=fork)
        return self._attempts[cases]

    def _leaf(self, cases: tuple[Case, ...]) -> Attempt:
        """Starts again while a failure teaches something, and once more with the costly rules."""
        while True:
            learned = len(self.convergent) + len(self.smooth)
            leaf = self._normalised(cases, thorough=False)
            if leaf.proved or learned == len(self.convergent) + len(self.smooth):
                break
        # Tails that no rule bounds are taken to fall. The checker makes a condition of each.
        if leaf.obstacle and leaf.obstacle.text.startswith("the limit of"):
            for backwards in (False, True):
                other = self._normalised(cases, thorough=False, backwards=backwards, hopeful=True)
                if other.proved:
                    return other
        if not leaf.proved and any(map(_cut_short, (leaf.left - leaf.right).atoms)):
            with suppress(Undecided):
                if (other := self._normalised(cases, thorough=True)).proved:
                    return other
        # The integrals that are met first become the standard ones, so the order of sides matters.
        if not leaf.proved and (leaf.left - leaf.right).depth > 1:
            with suppress(Undecided):
                if (other := self._normalised(cases, thorough=False, backwards=True)).proved:
                    return other
        return leaf

    def _normalised(
        self,
        cases: tuple[Case, ...],
        thorough: bool,
        backwards: bool = False,
        hopeful: bool = False,
    ) -> Attempt:
        problem, setting = self.problem, self.setting()
        normaliser = setting.normaliser
        normaliser.thorough, normaliser.hopeful = thorough, hopeful
        leaf = Attempt(cases, setting)
        try:
            setting.prepare(cases)
            if problem.small is None:
                order = -1 if backwards else 1
                ordered, sides = problem.claim.rel_op != "==", problem.claim.args[::order]
                leaf.left, leaf.right = _sides(normaliser, sides, ordered)[::order]
                # The argument for an inequality is sought later, as its certificate is made.
                leaf.proved = ordered or setting.vanishes(without_cosines(leaf.left - leaf.right))
            else:
                leaf.power, leaf.left = series.leading_error(
                    normaliser, problem.claim, problem.small, problem.order
                )
                leaf.proved = leaf.power >= problem.order
            leaf.conditions = _still_open(normaliser)
        except Unsupported as obstacle:
            leaf.obstacle, leaf.proved = obstacle, False
        except Contradiction:
            if cases or not setting.needs_survivors:
                raise
            leaf.obstacle = Unsupported("the hypotheses can hold only at ages that nobody reaches")
        leaf.remarks = list(dict.fromkeys(normaliser.remarks))
        self.convergent |= {form for form in normaliser.convergent if _is_closed(form)}
        return leaf


def _is_closed(integrand: Term) -> bool:
    return all(variable.level <= 0 for variable in integrand.variables)


def _cut_short(atom: Atom) -> bool:
    """Whether this is an integral that might be taken apart where the fertile ages begin."""
    if not isinstance(atom, Integral) or not point_of(atom):
        return False
    return not any(isinstance(part, Call) and part.name == "m" for part in atom.body.atoms)


def _sides(normaliser: Normaliser, sides: Sequence[Tree], ordered: bool) -> list[Term]:
    """Both normal forms. A side with no meaning outweighs one that no rule could handle."""
    forms, obstacles = [], []
    for side in sides:
        try:
            if ordered and infinity_sign(side):  # The checker does the comparing.
                forms.append(Term.of(infinity_sign(side)))
                continue
            forms.append(reduced(normaliser.refreshed(normaliser.form(side))))
        except Meaningless:
            raise
        except Unsupported as obstacle:
            obstacles.append(obstacle)
    if obstacles:
        raise obstacles[0]
    return forms


def _still_open(normaliser: Normaliser) -> list[Condition]:
    """The conditions met on the way, looked at again with all that is known in the end."""
    met, normaliser.conditions = dict.fromkeys(normaliser.conditions), []
    for each in met:
        if each.form.variables:
            raise Unsupported("the sign of {} is not known", each.form)
        form = without_cosines(normaliser.refreshed(each.form))
        normaliser.require(reduced(form), each.signs, each.for_proof)
    return list(dict.fromkeys(normaliser.conditions))
