"""Whether a theorem about what stands for a sum is also one about the sum.

A sum is replaced by its closed form, or by one of its terms, before the search begins. The theorem
carries over only if the index stays an index, and the upper limit stays a whole number.
"""

import sympy

from lotka.notation import trees
from lotka.verifier import recital
from lotka.verifier.checker.checking import Theorem
from lotka.verifier.polynomials.atoms import Parameter
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import Parsed


def doubt_of_sums(theorem: Theorem, parsed: Parsed) -> str:
    """Why the theorem may not carry over to the sums as they were typed, if there is a reason."""
    return (
        (_doubt_of_index(theorem, parsed.index) if parsed.term_by_term else "")
        or _doubt_of_whole(theorem.statement, parsed.integers)
        or _doubt_of_end(theorem, parsed)
    )


def _doubt_of_whole(problem: Statement, integers: frozenset[str]) -> str:
    """Why a name that ends a sum may not stay whole, and in order, as a parameter varies."""
    for body, symbol in problem.varied:
        for name in sorted(integers & {*trees.names(body)} - {symbol.name}):
            whole = sympy.Symbol(name)
            if symbol.name in problem.hypotheses.reach(whole) or problem.moves_r(whole, symbol):
                return f"{name} is a whole number, but changes with {symbol.name}"
    return ""


def _doubt_of_end(theorem: Theorem, parsed: Parsed) -> str:
    """Why the closed form of a sum in a hypothesis may have been used where the sum has none."""
    for each in recital.assumptions_used(theorem):
        sums = (x for x in trees.calls(parsed.typed.get(each, each)) if x.name == "Sum")
        ends = {name for x in sums for name in trees.names(x.args[1][2])}
        for age in theorem.statement.hypotheses.ages(each):
            if age.name in ends:
                return f"{age.name} ends a sum, so it cannot mean every value in a hypothesis"
    return ""


def _doubt_of_index(theorem: Theorem, index: str) -> str:
    """Why a theorem about one term of a sum may not hold for every term, if there is a reason."""
    if theorem.statement.small == sympy.Symbol(index):
        return f"{index} is the index of a sum, so it cannot tend to 0"
    for each in theorem.cases:
        if each.case.conditions and any(Parameter(index) in x.walk() for x, _ in each.path):
            return f"a condition is needed only for some values of the index {index}"
    for condition in (x for each in theorem.cases for x in each.case.conditions):
        ends = [end for span in condition.ranges for end in (span.low, span.high) if end]
        if any(Parameter(index) in term.walk() for term in (condition.term, *ends)):
            return f"the terms are compared only under a condition on the index {index}"
    hypotheses, used = theorem.statement.hypotheses, recital.assumptions_used(theorem)
    defined = [name for name, source in hypotheses.sources.items() if source in used]
    fixed = {x for name in defined for x in hypotheses.definitions[name].uses}
    for each in used:
        fixed |= {x.name for x in trees.symbols(each) if x not in hypotheses.ages(each)}
    if index in fixed:
        return f"{index} is the index of a sum, and one number in a hypothesis. Rename one"
    return ""
