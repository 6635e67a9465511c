"""From a claim to its verdict: try to prove it, and if that fails, to refute it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import sympy

from lotka.display import Typeset
from lotka.errors import BudgetError, InputError
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.forms import Symbol, Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.printing import sentence, typeset
from lotka.verifier.hypotheses import Hypotheses, check_names
from lotka.verifier.parsing import Parsed, parse
from lotka.verifier.prover.proof import Outcome, Problem, prove
from lotka.verifier.prover.variation import check_bound_names
from lotka.verifier.refuter.refutation import examine
from lotka.verifier.verdict import Agreement, Step, Verdict
from lotka.verifier.wording import Wording, roles_of


def verify(
    claim: Any, assuming: Any = (), *, notation: Mapping[str, str] | None = None, **values: Any
) -> Verdict:
    """Whether an identity holds for every p, m and n, and why.

    Args:
        claim: `LEFT = RIGHT` in the notation, as text or as a SymPy equation.
        assuming: Equations and inequalities, such as `R0 = 1`, `k <= 1` or `n(x) = k*c_r(x)`.
            An equation may define a name or a function.
        notation: New names for your symbols, in the claim and the assumptions, as {"S": "l"}.
        values: Values for the claim's parameters.
    Returns:
        A `Verdict`, which is true only if the claim is proved.
    Raises:
        InputError: The claim or an assumption cannot be read, or a value is for an unused name.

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
    parsed = parse([claim], assuming, values, notation)
    (tree,) = parsed.formulas
    if not isinstance(tree, sympy.Eq):
        raise InputError(f"A claim is one equation, LEFT = RIGHT; {typeset(tree)} is not.")
    problem = Problem(tree, parsed.assumptions)
    return verdict_on(problem, search(problem, sparingly=True), parsed)


def search(problem: Problem, sparingly: bool) -> Outcome:
    """Checks the names, and looks for a proof; if `sparingly`, with the fewest hypotheses."""
    check_names(problem.claim, *problem.assumptions)
    everything = sympy.Tuple(problem.claim, *problem.assumptions)
    check_bound_names(Hypotheses.read(problem.assumptions), everything)
    return prove(problem, sparingly)


def verdict_on(problem: Problem, outcome: Outcome, parsed: Parsed) -> Verdict:
    """A proof in words; or if there is none, what the numbers say."""
    needed = outcome.problem if outcome.status == "proved" and outcome.problem else problem
    sides = [parsed.typed[formula] for formula in parsed.formulas]
    verdict = Verdict(
        status="unproved",
        claim=typeset(node(sympy.Eq, *sides) if len(sides) == 2 else sides[0]),
        reason=outcome.reason,
        hypotheses=tuple(sentence(parsed.typed.get(x, x)) for x in needed.assumptions),
        readings=parsed.readings,
        parameters=roles_of(needed),
    )
    if outcome.status == "proved":
        return _proved(verdict, problem, outcome)
    verdict, question, hints = _failed(verdict, problem, outcome)
    if outcome.status == "undefined" or question is None:
        return replace(verdict, status="undefined" if outcome.status == "undefined" else "unproved")
    evidence = examine(question, hints)
    if evidence.counterexample:
        reason = "the sides differ in this case" if problem.small is None else verdict.reason
        if hints and problem.small is None and verdict.residue is not None:
            reason += f"; the residue is that for {' and '.join(map(sentence, hints))}"
        if verdict.factor is not None:
            reason = f"the left side is off by a factor {typeset(verdict.factor)}"
            reason = f"if {' and '.join(map(sentence, hints))}, {reason}" if hints else reason
        return replace(
            verdict, status="refuted", reason=reason, counterexample=evidence.counterexample
        )
    if evidence.models:
        return replace(verdict, agreement=Agreement(evidence.digits, evidence.models))
    obstructed = outcome.leaves and outcome.leaves[-1].obstacle
    if evidence.undefined > 2 and obstructed and not verdict.parameters:
        reason = f"a side had no value on any of {evidence.undefined} models. {evidence.reason}"
        return replace(verdict, status="undefined", reason=reason)
    return verdict


def _proved(verdict: Verdict, problem: Problem, outcome: Outcome) -> Verdict:
    steps: list[Step] = []
    conditions: dict[str, list[str]] = {}
    wordings = [Wording(leaf) for leaf in outcome.leaves]
    for wording in wordings:
        for condition in wording.conditions():
            conditions.setdefault(condition, []).append(wording.cases)
        if wording.leaf.proved:
            if wording.cases:
                latex = r",\ ".join(typeset(hint).latex for hint in wording.hints)
                steps.append(Step("case", Typeset(wording.cases, latex)))
            found = wording.steps(problem.claim if problem.small is None else None)
            steps += [step for step in found if step not in steps or step.rule == "normal form"]
    every = {wording.cases for wording in wordings if wording.leaf.proved}
    worded = (
        text
        if "" in cases or every <= {*cases}
        else f"{text}, if {' or '.join(dict.fromkeys(cases))}"
        for text, cases in conditions.items()
    )
    reason = "" if problem.small is None else _leading(wordings[0], problem)
    return replace(
        verdict, status="proved", reason=reason, steps=tuple(steps), conditions=tuple(worded)
    )


def _leading(wording: Wording, problem: Problem) -> str:
    if not wording.leaf.left:
        return f"the error is of an order above {problem.order}"
    term = trees.times(wording.residue(), sympy.Pow(problem.small, wording.leaf.power))
    return f"left less right starts with {typeset(term)}"


def _failed(
    verdict: Verdict, problem: Problem, outcome: Outcome
) -> tuple[Verdict, Problem | None, tuple[Tree, ...]]:
    """The verdict with what went wrong; the equation to put to the numbers; and where to look."""
    question = problem if problem.small is None else None
    if not outcome.leaves:
        hint = _every_age(problem) if outcome.status == "undefined" else ""
        return replace(verdict, reason=verdict.reason + hint), question, ()
    leaf, wording = outcome.leaves[-1], Wording(outcome.leaves[-1])
    where = f"if {wording.cases}, " if wording.cases else ""
    if leaf.obstacle:
        reason = where + wording.text(leaf.obstacle)
        free = {x.name for form in leaf.obstacle.forms for x in form.free if type(x) is Symbol}
        if outcome.status == "unproved" and (open_ := sorted(free - {"alpha", "beta", "pi"})):
            reason += f"; an assumption on {' or '.join(open_)} may help"
        return replace(verdict, reason=reason), question, wording.hints
    with suppress(BudgetError, Undecided, Unsupported):
        verdict = replace(verdict, residue=wording.residue(), factor=wording.factor(problem.claim))
    reason = "a residue is left"
    if problem.small is not None:
        reason = _leading(wording, problem)
        coefficient = node(sympy.Eq, wording.plainly(leaf.left), sympy.S.Zero)
        question = Problem(coefficient, problem.assumptions + wording.hints)
    if unused := leaf.setting.unused:
        reason += f"; no use could be made of {sentence(unused[0])}"
    return replace(verdict, reason=where + reason), question, wording.hints


def _every_age(problem: Problem) -> str:
    """A hint for one who wrote p(w) = 0 and meant one age."""
    hypotheses = Hypotheses.read(problem.assumptions)
    for each in problem.assumptions:
        for age in {*hypotheses.ages(each)} & {*trees.symbols(problem.claim)}:
            return f"; {age} means every age in {sentence(each)}, so for one age use Subs"
    return ""
