"""What the standing assumptions demand of the schedules that a hypothesis speaks of.

A formula is tried at a few ages. That finds a plain breach, and proves nothing about other ages.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy

from lotka import theory
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra.forms import Step, Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.certificate import Continuous, Use
from lotka.verifier.polynomials.atoms import ZERO, Call, Integral, Term
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.prover.normaliser import Normaliser
from lotka.verifier.statement.assertion import is_not_negative
from lotka.verifier.statement.relations import NONNEGATIVE, NONZERO, NOUGHT, POSITIVE, Signs

_AGES = (1, 10, 25, 50, 100, 1000, 10**5)
_REMEDY = ". To end a schedule at a last age, use Piecewise or Max"
_A = theory.a
_NOT_NEGATIVE = (
    ("m", theory.m(_A), "m is negative"),
    ("n", theory.n(_A), "n is negative"),
    ("mu", theory.mu(_A), "mu is negative"),
    ("p", theory.p(_A), "p is negative"),
    ("p", trees.minus(sympy.S.One, theory.p(_A)), "p is above 1"),
    ("p", theory.mu(_A), "p rises"),
)


@dataclass(frozen=True)
class Demand:
    """A sign that the standing assumptions give a form, and what is wrong if it lacks it."""

    form: Term
    signs: Signs
    breach: str
    lasting: bool  # Whether it is simple enough to keep as a fact.
    step: Use | Continuous | None = None  # How the checker can take it in.


def demands(normaliser: Normaliser, named: Sequence[Term]) -> Iterator[Demand]:
    """The demands on each schedule that is defined. `named` are the ages that the claim names."""
    defined = normaliser.hypotheses.defined
    ends = [normaliser.form(theory.alpha), normaliser.form(theory.beta)]
    for name, tree, breach in _NOT_NEGATIVE:
        if name == "m" and name in defined:
            yield from _in_range(normaliser, tree, breach, [*named, *ends], ends[0], ends[1])
        elif name in defined:
            yield from _in_range(normaliser, tree, breach, named, ZERO, None)
    if "p" in defined:
        if (alive := normaliser.freely(theory.p(_A), {_A: ends[0]})) is not None:
            yield Demand(alive, POSITIVE, "nobody survives to alpha, so nobody gives birth", False)
        yield from _continuity(normaliser)


def _continuity(normaliser: Normaliser) -> Iterator[Demand]:
    """That p has one value at, just before and just after each age where its formula changes."""
    s, facts = normaliser.fresh(), normaliser.facts
    with normaliser.within(facts.given(Term.of(s), POSITIVE)):
        form = normaliser.freely(theory.p(_A), {_A: Term.of(s)}) or ZERO
    lines = (atom.inside.line(s) for atom in form.walk() if isinstance(atom, Step))
    sloping = (line for line in lines if line and facts.holds(line[0], NONZERO))
    for edge in dict.fromkeys(normaliser.quotient(-rest, slope) for slope, rest in sloping):
        for side in (1, -1) if facts.holds(edge, POSITIVE) else ():
            gap = None
            with normaliser.unrecorded(), suppress(Unsupported, Undecided):
                with normaliser.within(facts.given((Term.of(s) - edge) * side, POSITIVE)):
                    branch = normaliser.substitute(form, {s: Term.of(s)})
                gap = reduced(normaliser.substitute(branch - form, {s: edge}))
            if gap and _plain(gap):
                where = "" if edge.number is None else f" at age {edge.number}"
                breach = f"p jumps{where}, but is taken to be continuous"
                yield Demand(gap, NOUGHT, breach, True, Continuous(edge, side))


def _in_range(
    normaliser: Normaliser,
    tree: Tree,
    breach: str,
    named: Sequence[Term],
    low: Term,
    high: Term | None,
) -> Iterator[Demand]:
    """That a formula is not negative: throughout, at the ages named, at some others, in the end."""
    s = normaliser.fresh()
    inside = normaliser.facts.ranging(s, low, high, POSITIVE)
    everywhere = None
    with normaliser.within(inside), normaliser.unrecorded(), suppress(Unsupported, Undecided):
        form = reduced(normaliser.form(tree, {_A: Term.of(s)}))
        # Without such a condition on its constants, the hypothesis itself has no meaning.
        own = not any(x.for_proof or x.form.variables for x in normaliser.conditions)
        whole = not any(isinstance(atom, Step) for atom in form.walk())
        everywhere = form if not normaliser.conditions or (own and whole) else None
    if everywhere is not None:
        if not inside.sign(everywhere) & NONNEGATIVE:
            yield Demand(Term.of(-1), NONNEGATIVE, breach, False)
        if inside.holds(everywhere, NONNEGATIVE):
            return
    others = map(Term.of, _AGES) if everywhere is None or _plain(everywhere) else ()
    for age in dict.fromkeys([*named, *others]):
        # A hazard such as 1/(100 − a) says nothing of the ages that nobody reaches.
        doubtful = age not in named and tree == theory.mu(_A)
        if doubtful and not normaliser.freely(theory.p(_A), {_A: age}):
            continue
        if (value := normaliser.freely(tree, {_A: age})) is not None:
            where = "" if age.number is None else f" at age {age.number}"
            remedy = _REMEDY if age and high is None and tree.is_Function else ""
            lasting = age in named and _plain(value)
            step = Use(is_not_negative(tree), (age,))
            yield Demand(value, NONNEGATIVE, breach + where + remedy, lasting, step)
    if everywhere and high is None and _plain(everywhere) and (line := everywhere.line(s)):
        yield Demand(line[0], NONNEGATIVE, f"{breach} at high ages", True)


def allows_no_survivors(normaliser: Normaliser, gap: Tree, signs: Signs) -> bool:
    """Whether a hypothesis on `gap` lets p be 0 at a high age.

    The normal form takes p to be positive, and would call exp(p(200)) = 1 a contradiction.
    """
    hypotheses = normaliser.hypotheses
    if "p" in hypotheses.defined:
        return False
    others = {name: each for name, each in hypotheses.definitions.items() if name != "p"}
    gap = trees.unfold(gap, others)
    for part, bound in trees.free_nodes(gap):
        for start in _first_ages(part):
            age = None if bound & {*trees.symbols(start)} else normaliser.freely(start)
            if not age or normaliser.is_reached(age):
                continue
            without = normaliser.freely(trees.transform(gap, {part: sympy.S.Zero}.get))
            if without is None or normaliser.facts.sign(without) & signs:
                return True
    return False


def _first_ages(part: Tree) -> list[Tree]:
    """The age of a value of p; for an integral, that of each p in it where the range starts."""
    if not isinstance(part, sympy.Integral):
        return list(part.args) if part.func == theory.p else []
    body, variable, low, high = trees.outermost(part)
    ages = (call.args[0] for call in trees.calls(body) if call.func == theory.p)
    fertile = [variable] if body.has(theory.m(variable)) else []
    start = {variable: high if low.is_infinite else low}
    return [trees.substitute(x, start) for x in ages if x.has(variable) and x not in fertile]


def _plain(form: Term) -> bool:
    return not any(isinstance(atom, Call | Integral) for atom in form.walk())
