"""The search for a proof about sums. Nothing here is trusted.

Each sum is brought to standard ones, which start at 1 and have the bare index as an argument. What
is left is closed: sums of powers, geometric sums, and the terms that a shift or a summation by
parts sets apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, islice

import sympy

from lotka.notation.trees import Tree
from lotka.verifier.certificate import (
    Antiderivative,
    Evident,
    Instance,
    Integration,
    Premise,
    Range,
    Refusal,
    Rewrite,
    Step,
    Summed,
    Use,
)
from lotka.verifier.checker.analysis import substitute, totals
from lotka.verifier.checker.checking import Working
from lotka.verifier.checker.constructors import indices, is_whole, power
from lotka.verifier.checker.nearness import near
from lotka.verifier.checker.scope import Scope
from lotka.verifier.checker.telescoping import aligned
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Product,
    Term,
    Total,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import (
    base_of,
    exponent_of,
    exponential,
    factored,
    reduced,
    whole_power,
)
from lotka.verifier.prover.normaliser import OpenSum
from lotka.verifier.prover.proof import Outcome
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.relations import NONNEGATIVE, NONZERO, RELATIONS

_I, _J = Variable(1), Variable(2)
_MOST_SUGGESTIONS = 40


def has_sums(statement: Statement) -> bool:
    return any(tree.has(sympy.Sum) for tree in (statement.claim, *statement.assumptions))


def is_stopped_by_a_sum(outcome: Outcome) -> bool:
    """Whether the search, which knows only short sums and named series, met any other."""
    if outcome.status != "unproved" or not outcome.leaves:
        return False
    last = outcome.leaves[-1]
    passed_over = last.setting.unused and has_sums(outcome.statement)
    return isinstance(last.obstacle, OpenSum) or bool(passed_over)


def read_ahead(working: Working) -> Working:
    """A case that has met, as side conditions, what the statement's sums and divisors need."""
    statement = working.statement
    for relation in (*_of_numbers(statement), statement.claim):
        for side in relation.args if statement.small is None else ():
            with suppress(Refusal):
                working.reader.term(working.scope, side)
    return working


def divisors(working: Working) -> list[Term]:
    """What the side conditions of a case say is not 0."""
    signs = (x for x in working.case.conditions if x.premise is Premise.SIGN and not x.ranges)
    return [each.term for each in signs if 0 not in each.signs]


def _of_numbers(statement: Statement) -> list[Tree]:
    """The relations among the hypotheses that are not of every age."""
    hypotheses = statement.hypotheses
    return [each for each in hypotheses.relations if not hypotheses.ages(each)]


def hypotheses_on_sums(working: Working, unused: Sequence[Tree]) -> Iterator[Step]:
    """Steps that take in the relations which the search passed over, each solved for a sum.

    Each step must be taken before the next is asked for.
    """
    for relation in (x for x in _of_numbers(working.statement) if x in unused):
        yield Use(relation)
        if relation.rel_op != "==":
            continue
        with suppress(Refusal):
            gap = reduced(working.reader.gap(working.scope, relation))
            for atom in (x for x in gap.atoms if isinstance(x, Total)):
                line = gap.line(atom)  # type: ignore[arg-type]
                if line and working.scope.holds(line[0], NONZERO):
                    yield Rewrite(atom, reduced(-line[1] * whole_power(line[0], -1)), "hypothesis")
                    break


def antidifference(scope: Scope, body: Term, ranges: Sequence[Range]) -> Antiderivative | None:
    """An F for which F(i) − F(i − 1) is the body, where i runs over the last of the ranges."""
    for name, kind, low, high in ranges:
        scope = near(scope, low, name) if kind == "near" else scope.between(low, high, name, kind)
    finder = _Finder()
    with suppress(Refusal):
        whole = finder.of(scope, body)
        whole = aligned(scope, whole) if high is None else whole
        left_open = (x for x in whole.walk() if isinstance(x, Total))
        if high is not None or not any(scope.variable in x.variables for x in left_open):
            return Antiderivative(_begun_earlier(scope, whole), frozenset(finder.rules))
    return None


def _begun_earlier(inner: Scope, whole: Term) -> Term:
    """The same F, with sums that start early enough to have a value at the index before."""
    parts = []
    for product, rest in whole.collect(lambda atom: isinstance(atom, Total)).items():
        for atom, count in product:
            assert isinstance(atom, Total)
            value, line = Term.of(atom), atom.high.line(inner.variable)
            if line and not inner.holds(atom.high - line[0] - atom.low + 1, NONNEGATIVE):
                gained = substitute(inner, atom.body, atom.variable, atom.low - 1)
                value = -gained + Total(atom.body, atom.low - 1, atom.high)
            rest *= power(inner, value, count)
        parts.append(rest)
    return Term.sum(parts)


class _Finder:
    """Guesses a part of F, and goes on with what the difference of the guess leaves over."""

    def __init__(self) -> None:
        self.rules: set[str] = set()

    def of(self, inner: Scope, body: Term) -> Term:
        groups = aligned(inner, body).by(inner.variable)
        return Term.sum(self._of_product(inner, x) * factor for x, factor in groups.items())

    def _of_product(self, inner: Scope, product: Product) -> Term:
        term = Term({product: 1})
        if (parts := _partial_fractions(inner, product)) is not None:
            return self.of(inner, parts)
        standard = _standard_index(inner, term)
        if standard.atom != inner.variable:
            self.rules.add("a shift of the index")
            return self._shifted(inner, term, standard)
        guess = self._closed(inner, product) or self._by_parts(inner, product)
        if guess is None and (turned := self._in_the_other_order(inner, term)) is not None:
            return turned
        if guess is None:
            return totals(_from_a_standard_start(inner, standard, standard), _next(inner, term))
        before = substitute(inner, guess, inner.variable, Term.of(inner.variable) - 1)
        return guess + self.of(inner, reduced(aligned(inner, term - guess + before)))

    def _closed(self, inner: Scope, product: Product) -> Term | None:
        """The leading part of F, for a power of the index times a geometric factor."""
        index, term, exponent = inner.variable, Term({product: 1}), exponent_of(product)
        degree, line = dict(product).get(index, 0), exponent.line(index)
        others = [atom for atom, _ in product if atom != index and not isinstance(atom, Exp)]
        if others or degree < 0 or degree.denominator > 1 or (exponent and not line):
            return None
        if line is None:
            self.rules.add("a sum of powers")
            return term * index * Fraction(1, degree + 1)
        self.rules.add("a geometric sum")
        ratio = exponential(line[0])
        return term * ratio * whole_power(ratio - 1, -1)

    def _by_parts(self, inner: Scope, product: Product) -> Term | None:
        """The leading part of F, for a product of which one factor is a sum up to the index."""
        index = inner.variable
        sums = [x for x, count in product if isinstance(x, Total) and count == 1]
        if len(sums) != 1 or sums[0].high.atom != index or index in sums[0].body.variables:
            return None
        running = self._of_product(inner, tuple(pair for pair in product if pair[0] != sums[0]))
        others = [atom for atom in running.atoms if isinstance(atom, Total)]
        # Of two sums that can change places, the same one always stays inside.
        if any(other > sums[0] or other.depth > 1 for other in others):
            return None
        self.rules.add("summation by parts")
        return running * sums[0] * Fraction(1, 2 if others == sums else 1)

    def _in_the_other_order(self, inner: Scope, term: Term) -> Term | None:
        """F with this sum inside, if the term is a sum with fixed limits that belongs outside."""
        index, sums = inner.variable, [x for x in term.atoms if isinstance(x, Total)]
        if len(sums) != 1 or dict(term.only)[sums[0]] != 1:
            return None
        atom, (_, _, _, high) = sums[0], inner.ranges[-1]
        if any(index in limit.variables for limit in atom.limits) or high is None:
            return None
        within = indices(inner, atom.low, atom.high)
        body = atom.opened(within.variable) * Term.product([*term.only, (atom, -1)])
        # The index that stands first in the first function stays outside.
        places = (x for each in body.walk() if isinstance(each, Call) for x in each.parts)
        first = next((x for x in places if x.variables & {index, within.variable}), ZERO)
        if first.variables != {within.variable}:
            return None
        self.rules.add("a change of order")
        running = _from_a_standard_start(inner, Term.of(index), Term.of(index)).ranges[-1]
        innermost = indices(within, running.low, running.high)
        return totals(within, totals(innermost, body.renamed(index, innermost.variable)))

    def _shifted(self, inner: Scope, term: Term, standard: Term) -> Term:
        """F as a sum over the standard index, which rises or falls with the given one."""
        slope, offset = standard.line(inner.variable) or (ONE, ZERO)
        last = standard if slope == ONE else standard - 1
        within = _from_a_standard_start(inner, standard, last)
        index = within.variable
        whole = self.of(within, substitute(within, term, inner.variable, (-offset + index) * slope))
        return substitute(inner, whole, index, last) * slope


def _next(inner: Scope, term: Term) -> Term:
    """A term in the variable of the next scope."""
    return term.renamed(inner.variable, Variable(inner.variable.level + 1))


def _from_a_standard_start(inner: Scope, standard: Term, last: Term) -> Scope:
    """A scope of indices up to `last`: from 1 if it can be, or from 0, or from the least index."""
    _, _, low, high = inner.ranges[-1]
    ends = [substitute(inner, standard, inner.variable, x) for x in (low, high) if x is not None]
    for start in (ONE, ZERO, *ends):
        if inner.holds(standard - start, NONNEGATIVE):
            return indices(inner, start, last)
    raise Refusal("the least value of {} is not known", standard)


def _standard_index(inner: Scope, term: Term) -> Term:
    """The whole line in the index that is the first argument of a function in the term."""
    index, found = inner.variable, []
    for atom in term.walk():
        places = atom.limits if isinstance(atom, Integral) else atom.parts
        for place in places if isinstance(atom, Call | Integral | Base | Log) else ():
            if (line := place.line(index)) and line[0].number in (1, -1):
                constant = line[1].products.get((), 0)
                offset = line[1] if is_whole(inner, line[1]) else Term.of(int(constant // 1))
                rank = (not isinstance(atom, Call), getattr(atom, "name", ""), -line[0].number)
                found.append(((*rank, len(offset.atoms), constant), line[0] * index + offset))
    if any(atom == index and count < 0 for atom, count in term.only):
        return Term.of(index)
    return min(found, key=lambda each: each[0])[1] if found else Term.of(index)


def _partial_fractions(inner: Scope, product: Product) -> Term | None:
    """Takes 1/(u·v) apart as (1/u − 1/v)/(v − u), if that difference is a number."""
    below = [base_of(atom) for atom, count in product if count <= -1 and count.denominator == 1]
    for u, v in combinations((x for x in below if x.line(inner.variable)), 2):
        if gap := (v - u).number:
            without = [(x, 1) for base in (v, u) for x in (base.atom or Base(base),)]
            first, second = (Term.product([*product, pair]) for pair in without)
            return (first - second) * (1 / Fraction(gap))
    return None


def argument(working: Working, begun: Callable[[], Working]) -> list[Step]:
    """A step that compares the sides term by term, if they need one and one is found."""
    claim = working.statement.claim

    def follows(case: Working) -> bool:
        gap = reduced(case.reader.gap(case.scope, claim))
        return case.scope.holds(gap, RELATIONS[claim.rel_op])

    if working.statement.small is not None or follows(working):
        return []
    for shape in islice(_suggestions(working), _MOST_SUGGESTIONS):
        step, case = Evident(shape, "term by term"), begun()
        with suppress(Refusal):
            case.reader.gap(case.scope, claim)
            case.take(step)
            if follows(case):
                return [step]
    return []


def _suggestions(working: Working) -> Iterator[Summed]:
    """Sums with an evident sign, over each range that the claim has."""
    scope, hypotheses = working.scope, working.statement.hypotheses
    gap = reduced(working.reader.gap(scope, working.statement.claim))
    general = [x for x in hypotheses.relations if len(hypotheses.ages(x)) == 1]
    spans = [x.ranges[0] for x in working.case.record if isinstance(x, Integration)]
    ranges = [(x.low, x.high) for x in spans if x.kind == "whole" and x.high is not None]
    parts = [gap, *(base for base, count in factored(gap)[1] if count > 0)]
    for low, high in dict.fromkeys(ranges):
        inner = indices(scope, low, high)
        for part in dict.fromkeys(parts):
            single, double = _summands(part, high)
            if double:
                yield Summed(low, high, (Summed(low, high, (double,)),))
            if single:
                yield Summed(low, high, (single,))
            for relation in general:
                instance = Instance(relation, (Term.of(_I),))
                with suppress(Refusal):
                    value = working.instance(inner, relation, (Term.of(_I),))
                    for weight in dict.fromkeys([ONE, *_weights(single, value)]):
                        yield Summed(low, high, (weight, instance))


def _summands(gap: Term, high: Term) -> tuple[Term, Term]:
    """The term of one sum, and the symmetric term of a double sum, that may make up a gap."""
    single, double = ZERO, ZERO
    for product, rest in gap.collect(lambda x: isinstance(x, Total) or x in high.atoms).items():
        if any(count < 0 or count.denominator > 1 for _, count in product):
            continue
        factors = [atom for atom, count in product for _ in range(int(count))]
        first, second = (
            [x.opened(index) if isinstance(x, Total) else ONE for x in factors]
            for index in (_I, _J)
        )
        if len(factors) == 1:
            single += rest * first[0]
        elif len(factors) == 2:
            double += rest * (first[0] * second[1] + first[1] * second[0])
    return reduced(single), reduced(double)


def _weights(summand: Term, value: Term) -> Iterator[Term]:
    """The factors by which an instance of a hypothesis may give a part of a summand."""
    for product in islice(summand.products, 4):
        for part in islice(value.products, 2):
            yield Term.product([*product, *((atom, -count) for atom, count in part)])
