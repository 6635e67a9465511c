"""Sums over whole numbers.

A sum is found by telescoping, from the certificate's F: if F(i) − F(i − 1) is the term at each
index, the sum is F(last) − F(first − 1). No other rule is needed. Geometric sums, a shift of the
index and summation by parts are only ways to think of F.
"""

from collections.abc import Callable
from contextlib import suppress

from lotka.verifier.certificate import Integration, Premise, Refusal
from lotka.verifier.checker.analysis import admit, limit, substitute, totals
from lotka.verifier.checker.constructors import indices, known, power, require
from lotka.verifier.checker.scope import Scope
from lotka.verifier.polynomials.atoms import PI, Parameter, Term, Total
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.statement.named_series import MOST_TERMS
from lotka.verifier.statement.relations import NEGATIVE, NONNEGATIVE

_FARTHEST_MOVE = 6


def stated_indices(scope: Scope, low: Term, high: Term | None, name: str = "i") -> Scope:
    """The scope of a sum. What its limits need in order to have a meaning is a side condition."""
    for atom in (*low.atoms, *(high.atoms if high else ())):
        if isinstance(atom, Parameter) and atom != PI:
            scope.provided(Premise.WHOLE, Term.of(atom))
    if high is not None and not scope.holds(high - low + 1, NONNEGATIVE):
        if scope.holds(high - low, NEGATIVE):
            raise Refusal("a sum from {} ends at {}, before it starts", low, high)
        require(scope, high - low, NONNEGATIVE, stated=True)
    return indices(scope, low, high, name)


def total(inner: Scope, summand: Callable[[Scope, Term], Term], shown: bool = False) -> Term:
    """The sum, over a scope of indices, of the term that `summand` builds for each index."""
    scope, index, (_, _, low, high) = inner.parent, inner.variable, inner.ranges[-1]
    if high is not None and (count := _few(low, high)) is not None:
        return Term.sum(summand(scope, low + step) for step in range(count))
    body = summand(inner, Term.of(index))
    hint = scope.case.advice.antidifferences.get((body, inner.ranges))
    if hint is None:
        value = aligned(scope, totals(inner, body))
    else:
        whole = admit(inner, hint.term, advised=False)
        before = substitute(inner, whole, index, Term.of(index) - 1)
        if not inner.is_zero(aligned(inner, whole - before - body)):
            raise Refusal("the difference of an antidifference is not the term of the sum")
        if high is None:  # What tends to a limit over all the reals does so over the indices.
            far = scope.between(low, None)
            last = limit(far, admit(far, whole), provisional=False)
        else:
            last = substitute(scope, whole, index, high)
        value = aligned(scope, last - substitute(scope, whole, index, low - 1))
        scope.case.record += [Integration(body, inner.ranges, hint, value)] * shown
    if value.atom is None and len(signs := inner.signs_of_sum(inner.sign(body))) < 3:
        scope.assume(value, signs)
    return value


def aligned(scope: Scope, term: Term) -> Term:
    """The term, with its sums running from 1 or k + 1 to N, and any other terms set apart."""
    parts = []
    for product, rest in term.collect(lambda atom: isinstance(atom, Total)).items():
        for atom, count in product:
            assert isinstance(atom, Total)
            rest *= power(scope, _aligned(scope, atom), count)
        parts.append(rest)
    return Term.sum(parts)


def _aligned(scope: Scope, atom: Total) -> Term:
    """A sum may gain a term that has a value, or lose one if it is not empty."""
    low, high = atom.low, atom.high

    def term_at(index: Term) -> Term:
        return aligned(scope, substitute(scope, atom.body, atom.variable, index))

    def over(first: Term, last: Term) -> Term:
        return _aligned(scope, Total(atom.body, first, last))

    def wider(first: Term, last: Term) -> Term:
        inner = indices(scope, first, last)
        if admit(inner, body := atom.opened(inner.variable), advised=False) != body:
            raise Refusal("{} has another form beyond the range of its sum", body)
        return over(first, last)

    if (count := _few(low, high)) is not None:
        return Term.sum(term_at(low + step) for step in range(count))
    start, end = (low - 1).products.get((), 0), high.products.get((), 0)
    with suppress(Refusal):
        if -_FARTHEST_MOVE <= end < 0:
            return wider(low, high + 1) - term_at(high + 1)
    with suppress(Refusal):
        if 0 < start <= _FARTHEST_MOVE:
            return wider(low - 1, high) - term_at(low - 1)
    if scope.holds(high - low, NONNEGATIVE):
        if 0 < end <= _FARTHEST_MOVE:
            return term_at(high) + over(low, high - 1)
        if -_FARTHEST_MOVE <= start < 0:
            return term_at(low) + over(low + 1, high)
    if any(isinstance(part, Total) for part in atom.body.atoms):
        inner = indices(scope, low, high)
        return totals(inner, aligned(inner, atom.opened(inner.variable)))
    return known(scope, atom)


def _few(low: Term, high: Term) -> int | None:
    """The number of terms, if they are few enough to write out."""
    count = reduced(high - low + 1).number
    return int(count) if count is not None and 0 <= count <= MOST_TERMS else None
