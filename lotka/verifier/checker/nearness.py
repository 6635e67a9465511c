"""Work near a point: derivatives there, limits from one side, and orders of smallness.

The variable of such a scope lies in some neighbourhood of the point. No hypothesis speaks of it.
It has only the strict signs that continuity carries over from the point, and since they are
finitely many, some neighbourhood has them all.
"""

from collections.abc import Callable
from fractions import Fraction

from lotka.verifier.certificate import Range, Refusal, Row
from lotka.verifier.checker.analysis import admit, derivative, substitute
from lotka.verifier.checker.constructors import decide, require
from lotka.verifier.checker.existence import require_continuous, require_smooth
from lotka.verifier.checker.scope import Scope
from lotka.verifier.polynomials.atoms import ZERO, Term
from lotka.verifier.polynomials.lowest_terms import factored, reduced
from lotka.verifier.statement.relations import NEGATIVE, NONZERO, NOUGHT, POSITIVE, Signs

_CLOSE, _LONGEST_SERIES = Fraction(1, 10**9), 16


def near(
    scope: Scope, point: Term, name: str, smooth: bool = False, whole: Scope | None = None
) -> Scope:
    """A scope whose variable is close to a point, or at it.

    A derivative is taken where no function jumps. With `smooth`, that is made a side condition.
    A scope that is to leave the point out needs the `whole` one, in which to show continuity.
    """
    inner = Scope(scope.case, scope, Range(name, "near", point))
    z = Term.of(inner.variable)
    inner.rows += [Row(z - point + _CLOSE, True), Row(point - z + _CLOSE, True)]
    for outer in scope.chain if point.atom else ():
        for row in outer.rows + (outer.either[0] if len(outer.either) == 1 else []):
            groups = row.term.collect(lambda atom: atom == point.atom)
            slope, rest = groups.pop(point.only, ZERO), groups.pop((), ZERO)
            if row.strict and slope and not groups:
                inner.rows.append(Row(slope * z + rest, True))

    def settle(term: Term, wanted: Signs | None, stated: bool) -> None:
        """Gives a continuous term the strict sign that it has at the point."""
        moving = frozenset(x for x in term.variables if inner.ranges[x.level - 1].kind == "near")
        if smooth:
            require_smooth(inner, term, moving)
        require_continuous(whole or inner, term, moving)
        value = reduced(substitute(scope, term, inner.variable, point))
        require(scope, value, (wanted or NONZERO) - NOUGHT, stated)
        if wanted is None:
            wanted = POSITIVE if decide(scope, value, POSITIVE) else NEGATIVE
        inner.assume(term, wanted - NOUGHT)

    inner.settle = settle
    return inner


def limit_from(scope: Scope, build: Callable[[Scope], Term], point: Term, side: int) -> Term:
    """The limit of what `build` makes, as its variable tends to a point from above or below."""
    whole = near(scope, point, "a", smooth=True)
    beside = near(scope, point, "a", smooth=True, whole=whole)
    beside.assume((Term.of(beside.variable) - point) * side, POSITIVE)
    term, moving = admit(whole, build(beside)), frozenset([whole.variable])
    require_smooth(whole, term, moving)
    require_continuous(whole, term, moving)
    return substitute(scope, term, whole.variable, point)


def is_of_order(scope: Scope, build: Callable[[Scope], Term], name: str, order: int) -> bool:
    """Whether what `build` makes is O(z^order) as its variable z tends to 0, by Taylor's theorem.

    It is built for z ≠ 0, and taken apart into factors that are smooth at 0 too.
    """
    whole = near(scope, ZERO, name, smooth=True)
    beside = near(scope, ZERO, name, smooth=True, whole=whole)
    z, at_zero = beside.variable, beside.settle
    beside.assume(Term.of(z), NONZERO)

    def settle(term: Term, wanted: Signs | None, stated: bool) -> None:
        """A divisor that is 0 at 0 is not so beside it, if its series has a term that is not."""
        assert at_zero is not None
        if wanted != NONZERO:
            return at_zero(term, wanted, stated)
        require(scope, _first_term(whole, cleared(term)[0], _LONGEST_SERIES)[1], NONZERO, stated)
        return beside.assume(term, NONZERO)

    beside.settle = settle
    above, divisors = cleared(reduced(build(beside)))
    for divisor, count in divisors.items():
        start, coefficient = _first_term(whole, divisor, _LONGEST_SERIES)
        require(scope, coefficient, NONZERO)
        order += start * count
    return _first_term(whole, above, order)[0] >= order


def cleared(term: Term) -> tuple[Term, dict[Term, int]]:
    """A numerator, and the whole powers of terms that it is divided by."""
    divisors: dict[Term, int] = {}
    for base, count in factored(term)[1]:
        if count < 0 and count.denominator == 1 and base.variables:
            divisors[base] = int(-count)
            term = reduced(term * base ** int(-count))
    return term, divisors


def _first_term(whole: Scope, term: Term, last: int) -> tuple[int, Term]:
    """The first derivative that is not shown to be 0 at 0, or else the last; and its value."""
    if last > _LONGEST_SERIES:
        raise Refusal("the series is too long")
    scope, z = whole.parent, whole.variable
    term = admit(whole, term)
    for count in range(last + 1):
        require_smooth(whole, term, frozenset([z]))
        require_continuous(whole, term, frozenset([z]))
        value = reduced(substitute(scope, term, z, ZERO))
        if count == last or not scope.is_zero(value):
            break
        term = derivative(whole, term, z)
    return count, value
