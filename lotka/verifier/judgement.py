"""From a claim to its verdict: try to prove it, and if that fails, to refute it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, product
from typing import Any, NamedTuple

import sympy

from lotka import theory
from lotka.display import Typeset
from lotka.errors import BudgetError, InputError, LotkaError
from lotka.notation import trees
from lotka.notation.arguments import assumptions_in
from lotka.notation.trees import Tree, node
from lotka.verifier import recital
from lotka.verifier.algebra.forms import Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import Writer
from lotka.verifier.budget import Budget
from lotka.verifier.certificate import Refusal
from lotka.verifier.checker import scope
from lotka.verifier.checker.checking import Theorem, check
from lotka.verifier.plain_text import sentence, typeset
from lotka.verifier.polynomials.atoms import Parameter
from lotka.verifier.prover.certifying import certificate_for
from lotka.verifier.prover.inequalities import NoArgument
from lotka.verifier.prover.last_resort import by_checker_alone, with_fewer_conditions
from lotka.verifier.prover.proof import OUT_OF_WORK, Outcome, can_all_hold, prove
from lotka.verifier.prover.remedies import closing_hypothesis
from lotka.verifier.prover.summing import is_stopped_by_a_sum
from lotka.verifier.refuter.counterexamples import ends_of_sums
from lotka.verifier.refuter.refutation import examine, example_of
from lotka.verifier.statement.assertion import Statement, is_not_negative
from lotka.verifier.statement.limits import has_limit_at_infinity
from lotka.verifier.statement.parsing import Parsed, parse
from lotka.verifier.statement.senses import other_senses
from lotka.verifier.statement.variation import doubt_of_ages
from lotka.verifier.verdict import AN_AGE, NO_MODEL, Agreement, Verdict
from lotka.verifier.wording import Wording, as_condition, roles_of, second_roles_of, variations_of

CHECKING_BUDGET, INEQUALITY_BUDGET = 2_000_000, 300_000
_MOST_SEARCHES = 4  # For a model that meets the conditions, in one case after another.
_WORST_FIRST = ("refuted", "undefined", "unproved", "proved")


def verify(
    claim: Any, assuming: Any = (), *, notation: Mapping[str, str] | None = None, **values: Any
) -> Verdict:
    """Whether an identity or an inequality holds for every p, m and n, and why.

    Args:
        claim: An equation, an inequality, or a chain such as `A <= B < C`, as text or as SymPy.
        assuming: Equations and inequalities, such as `R0 = 1`, `k <= 1` or `n(x) = k*c_r(x)`.
            An equation may define a name or a function.
        notation: New names for your symbols, in the claim and the assumptions, as {"S": "l"}.
        values: Values for the claim's parameters.

    Returns:
        A `Verdict`, which is true only if the claim is proved. It says how each name was read.

    Raises:
        InputError: The claim or an assumption cannot be read, or can be meant in two ways.

    >>> verify("S1 = S2", assuming=["R0 = 1"]).status
    'proved'
    >>> verify("Integral(c_r(a)*v(a), (a, 0, beta)) = b*A_0").reason
    'the left side is off by a factor A_r/A_0'
    """
    return verify_at(claim, assuming, values, notation)


def verify_at(
    claim: Any, assuming: Any, values: Mapping[str, Any], notation: Mapping[str, str] | None = None
) -> Verdict:
    """As `verify`, for a parameter of any name."""
    assuming = assumptions_in(assuming)
    parsed = parse([claim], assuming, values, notation)
    verdict = _verdict_on_parsed(parsed)
    if verdict.status == "refuted":
        with suppress(InputError):
            other = parse([claim], assuming, values, notation, other_sense=True)
            turned = [x for x in other.typed.values() if x not in parsed.typed.values()]
            if turned and _verdict_on_parsed(other):
                return replace(
                    verdict, status="unproved", reason=_if_meant(turned), counterexample=None
                )
    return verdict


def _verdict_on_parsed(parsed: Parsed) -> Verdict:
    if len(parsed.formulas) > 1:
        return _verdict_on_chain(parsed)
    statement = Statement.of(parsed.formulas[0], parsed.assumptions)
    return _with_remedy(verdict_on(statement, search(statement, sparingly=True), parsed), statement)


def _with_remedy(verdict: Verdict, statement: Statement) -> Verdict:
    if verdict.status != "unproved" or verdict.reason == OUT_OF_WORK:
        return verdict
    return replace(verdict, remedy=" and ".join(map(sentence, closing_hypothesis(statement))))


def _verdict_on_chain(parsed: Parsed) -> Verdict:
    """The verdict on the worst link of a chain such as A <= B <= C; or all their proofs in one."""
    verdicts: list[Verdict] = []
    findings: list[Finding] = []
    links = [Statement.of(link, parsed.assumptions) for link in parsed.formulas]
    ages = dict.fromkeys(age for link in links for age in link.ages)
    # What is an age in one link is at least 0 in them all, and what ends a sum is whole in all.
    parsed = replace(parsed, integers=parsed.integers.union(*map(ends_of_sums, links)))
    for link, tree in zip(links, parsed.formulas, strict=True):
        borrowed = tuple(is_not_negative(age) for age in ages if age not in link.ages)
        statement = replace(link, assumptions=link.assumptions + borrowed)
        finding = search(statement, sparingly=True)
        verdict = verdict_on(statement, finding, replace(parsed, formulas=(tree,)), findings)
        verdicts.append(_with_remedy(verdict, statement))
        findings.append(finding)
    worst = min(verdicts, key=lambda each: _WORST_FIRST.index(each.status))
    texts, latexes = zip(*((each.claim.text, each.claim.latex) for each in verdicts), strict=True)
    whole = replace(
        worst, claim=Typeset(" & ".join(f"({x})" for x in texts), r",\quad ".join(latexes))
    )
    if not worst:
        return replace(whole, reason=f"in {worst.claim}, {worst.reason}")
    if not can_all_hold([each.outcome for each in findings]):
        reason = "the side conditions of the links contradict each other"
        return Verdict(status="undefined", claim=whole.claim, reason=reason)

    def joined(part: str) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(x for each in verdicts for x in getattr(each, part)))

    return replace(
        whole,
        reason="; ".join(dict.fromkeys(each.reason for each in verdicts if each.reason)),
        steps=joined("steps"),
        hypotheses=joined("hypotheses"),
        conditions=joined("conditions"),
        readings=joined("readings"),
        standing=joined("standing"),
        parameters={name: role for each in verdicts for name, role in each.parameters.items()}
        | {name: AN_AGE for x in verdicts for name, role in x.parameters.items() if role == AN_AGE},
        example=verdicts[-1].example,
    )


_Model = tuple[dict[str, str] | None, str]


class Finding(NamedTuple):
    """What the search came to, and the theorem if the checker accepted its certificate."""

    outcome: Outcome
    theorem: Theorem | None = None


def search(statement: Statement, sparingly: bool) -> Finding:
    """Looks for a proof, if `sparingly` with the fewest hypotheses, and has it checked."""
    if statement.ambiguity:
        return Finding(Outcome("unproved", reason=statement.ambiguity))
    outcomes = prove(statement, sparingly)
    left_to_checker = is_stopped_by_a_sum(outcomes[-1])
    if outcomes[-1].status != "found" and not left_to_checker:
        return Finding(outcomes[-1], by_checker_alone(statement, outcomes[-1]))
    budget = Budget(CHECKING_BUDGET if statement.claim.rel_op == "==" else INEQUALITY_BUDGET)
    for outcome in outcomes:
        try:
            with budget.in_force():
                theorem = check(statement, certificate_for(statement, outcome))
            return Finding(outcome, with_fewer_conditions(theorem, outcome))
        except NoArgument as failure:
            reason = _said(failure)
        except Refusal as refusal:
            reason = _said(refusal)
            if not left_to_checker:
                reason = f"the checker did not accept the proof that was found: {reason}"
        except (BudgetError, RecursionError):
            reason = OUT_OF_WORK
    return Finding(Outcome("unproved", reason=reason))


def _said(refusal: Refusal) -> str:
    write = Writer()
    ranges = refusal.scope.ranges if isinstance(refusal, scope.Undecided) else ()
    names = {level: span.name for level, span in enumerate(ranges, 1)}
    terms = [typeset(write.at(names)(term)).text for term in refusal.terms]
    return refusal.text.format(*terms) if terms else refusal.text


def verdict_on(
    problem: Statement, finding: Finding, parsed: Parsed, earlier: Sequence[Finding] = ()
) -> Verdict:
    """A theorem in words; or if there is none, what the numbers say.

    The model that is shown for a link of a chain meets the conditions of the `earlier` links too.
    """
    outcome, theorem = finding
    if theorem:
        theorems = [each.theorem for each in earlier if each.theorem]
        return _proved(theorem, outcome, parsed, _model_for([*theorems, theorem], parsed))
    verdict, question, hints = _failed(_stated(problem, parsed, outcome.reason), problem, outcome)
    if outcome.status == "undefined":
        covering = recital.on_fertile_ages(problem.hypotheses.covering)
        return replace(verdict, status="undefined", conditions=covering)
    if question is None or problem.ambiguity:
        return verdict
    if doubt := parsed.doubt or doubt_of_ages(problem.hypotheses):
        return replace(verdict, reason=doubt)
    picked = tuple(map(as_condition, hints))
    evidence = examine(question.statement, picked, parsed.integers, question.grounds)
    if evidence.counterexample and (other_sense := _proved_in_another_sense(problem)):
        return replace(verdict, reason=other_sense)
    if evidence.counterexample:
        reason = "the sides differ in this case"
        if problem.small is not None:
            reason = f"{verdict.reason}; the sides shown are that term's coefficient, and 0"
        if problem.claim.rel_op != "==":
            reason = "the inequality fails in this case"
        case = " and ".join(map(sentence, hints))
        if any(hint.has(*problem.hypotheses.stand_ins) for hint in hints):
            verdict = replace(verdict, residue=None, factor=None)  # The case has no plain words.
        if hints and problem.small is None and verdict.residue is not None:
            reason += f"; the residue is that for {case}"
        if verdict.factor is not None:
            reason = f"the left side is off by a factor {typeset(verdict.factor)}"
            reason = f"if {case}, {reason}" if hints else reason
        return replace(
            verdict, status="refuted", reason=reason, counterexample=evidence.counterexample
        )
    if evidence.models:
        return replace(verdict, agreement=Agreement(evidence.digits, evidence.models))
    obstructed = outcome.leaves and outcome.leaves[-1].obstacle
    if evidence.undefined > 2 and obstructed and not verdict.parameters:
        reason = f"no value was found on any of {evidence.undefined} models. {evidence.reason}"
        return replace(verdict, reason=reason)
    return verdict


def _proved_in_another_sense(problem: Statement) -> str:
    """Why a claim that fails as it was read is not refuted; nothing, if there is no such reason."""
    for other, equations in other_senses(problem):
        with suppress(InputError):
            if search(other, sparingly=False).theorem:
                return _if_meant(equations)
    return ""


def _if_meant(equations: Sequence[Tree]) -> str:
    written = " and ".join(map(sentence, equations))
    return f"it fails as the assumptions are read, but holds if you mean {written}"


def _stated(statement: Statement, parsed: Parsed, reason: str) -> Verdict:
    """The claim, its assumptions and their reading, as yet unproved."""
    return Verdict(
        status="unproved",
        claim=typeset(_as_typed(parsed)),
        reason=reason,
        hypotheses=tuple(sentence(parsed.typed.get(x, x)) for x in statement.assumptions),
        parameters=roles_of(statement),
        readings=(*parsed.readings, *variations_of(statement), *second_roles_of(statement)),
    )


def _without_needless_assumptions(theorem: Theorem) -> Theorem:
    """The theorem to print. An assumption is left out only if the proof is checked without it."""
    statement = theorem.statement
    lean = replace(statement, assumptions=recital.assumptions_used(theorem))
    with suppress(Refusal, LotkaError, RecursionError), Budget(CHECKING_BUDGET).in_force():
        varies_alike = variations_of(lean) == variations_of(statement)
        if lean != statement and lean.ages == statement.ages and varies_alike:
            return check(lean, theorem.proof)
    return theorem


def _as_typed(parsed: Parsed) -> Tree:
    typed = [parsed.typed[formula] for formula in parsed.formulas]
    return typed[0] if len(typed) == 1 else node(sympy.Eq, *typed)


def _proved(theorem: Theorem, outcome: Outcome, parsed: Parsed, model: _Model) -> Verdict:
    """The one place where a verdict becomes "proved". It needs the checker's theorem."""
    statement = theorem.statement
    remarks = []
    if statement.small is not None and outcome.status == "found":
        remarks.append(_leading(Wording(outcome.leaves[0]), statement))
    example, doubt = model
    remarks += [doubt] if doubt else []
    if doubt != NO_MODEL:  # Otherwise any assumption may be the one that nothing meets.
        theorem = _without_needless_assumptions(theorem)
    return replace(
        _stated(theorem.statement, parsed, "; ".join(remarks)),
        status="proved",
        steps=recital.proof_steps(theorem, _as_typed(parsed).args),
        conditions=recital.side_conditions(theorem),
        standing=recital.standing_assumptions(theorem),
        example=None if example is None else dict(example),
    )


def _model_for(theorems: Sequence[Theorem], parsed: Parsed) -> _Model:
    """A model that meets all their hypotheses and conditions, and what is left open about it."""
    untested = recital.untested(theorems[-1])
    remark = f"no model was tested against the conditions on {untested}" if untested else ""
    integers = parsed.integers.union(*map(recital.whole_numbers, theorems))
    assumptions = [x for each in theorems for x in each.statement.assumptions]
    ages = [is_not_negative(age) for each in theorems for age in each.statement.ages]
    choices = [recital.signs_needed(each) for each in theorems]
    stated = recital.side_conditions(theorems[-1]) and not remark
    if not (assumptions or any(each[0] for each in choices) or stated):
        return None, remark
    for signs in islice(product(*choices), _MOST_SEARCHES):
        wanted = dict.fromkeys(chain(assumptions, ages, *signs))
        if (example := example_of(tuple(wanted), integers)) is not None:
            return example, remark
    return None, NO_MODEL


def _leading(wording: Wording, problem: Statement) -> str:
    if not wording.leaf.left:
        return f"the error is of an order above {problem.order}"
    term = trees.times(wording.residue(), sympy.Pow(problem.small, wording.leaf.power))
    return f"left less right starts with {typeset(term)}"


class _Question(NamedTuple):
    """What to put to the numbers; and if that is not the claim, the theorems that link the two."""

    statement: Statement
    grounds: Sequence[Theorem] = ()


def _failed(
    verdict: Verdict, problem: Statement, outcome: Outcome
) -> tuple[Verdict, _Question | None, tuple[Tree, ...]]:
    """The verdict with what went wrong; the equation to put to the numbers; and where to look."""
    far = has_limit_at_infinity(sympy.Tuple(problem.claim, *problem.assumptions))
    question = _Question(problem) if problem.small is None and not far else None
    if not outcome.leaves:
        hint = _every_age(problem) if outcome.status == "undefined" else ""
        return replace(verdict, reason=verdict.reason + hint), question, ()
    leaf, wording = outcome.leaves[-1], Wording(outcome.leaves[-1])
    where = f"if {wording.cases}, " if wording.cases else ""
    if leaf.obstacle:
        reason = where + wording.text(leaf.obstacle)
        free = {
            x.name for form in leaf.obstacle.forms for x in form.walk() if isinstance(x, Parameter)
        }
        if outcome.status == "unproved" and (open_ := sorted(free - {"alpha", "beta", "pi"})):
            reason += f"; an assumption on {' or '.join(open_)} may help"
        return replace(verdict, reason=reason), question, wording.hints
    with suppress(BudgetError, Undecided, Unsupported):
        verdict = replace(verdict, residue=wording.residue(), factor=wording.factor(problem.claim))
    reason = "a residue is left"
    ages = tuple(map(is_not_negative, problem.ages))
    picked = tuple(map(as_condition, wording.hints))
    case = replace(problem, assumptions=problem.assumptions + picked + ages)
    if problem.small is not None:
        reason = _leading(wording, problem)
        coefficient = node(sympy.Eq, wording.plainly(leaf.left), sympy.S.Zero)
        # A model of the user's formula for m need not be one whose r is small.
        scaled = problem.small == theory.r and "m" in problem.hypotheses.defined
        error = trees.times(trees.minus(*problem.claim.args), problem.small**-leaf.power)
        expansion = replace(case, claim=node(sympy.Eq, error, coefficient.lhs), order=1)
        question = None if scaled else _in_its_place(coefficient, [expansion])
    elif far and not (leaf.remarks or has_limit_at_infinity(sympy.Tuple(*problem.assumptions))):
        sides = node(problem.claim.func, wording.plainly(leaf.left), wording.plainly(leaf.right))
        pairs = zip(problem.claim.args, sides.args, strict=True)
        question = _in_its_place(sides, [replace(case, claim=node(sympy.Eq, *x)) for x in pairs])
    if unused := leaf.setting.unused:
        reason += f"; no use could be made of {sentence(unused[0])}"
    return replace(verdict, reason=where + reason), question, wording.hints


def _in_its_place(claim: Tree, grounds: list[Statement]) -> _Question | None:
    """A claim without limits whose failure would refute one with them, if the grounds are proved.

    It comes from the search, which is not trusted. A case must also meet what those proofs need.
    """
    assumptions, theorems = grounds[0].assumptions, []
    for ground in grounds:
        theorem = search(ground, sparingly=False).theorem
        if theorem is None:
            return None
        assumptions += recital.signs_needed(theorem)[0]
        theorems.append(theorem)
    return _Question(Statement(claim, tuple(dict.fromkeys(assumptions))), theorems)


def _every_age(problem: Statement) -> str:
    """A hint for one who wrote p(w) = 0 and meant one age."""
    hypotheses = problem.hypotheses
    for each in problem.assumptions:
        for age in {*hypotheses.ages(each)} & {*trees.symbols(problem.claim)}:
            return f"; {age} means every age in {sentence(each)}, so for one age use Subs"
    return ""
