"""Where a product vanishes, and how fast it can grow or must fall as its variable grows.

The search uses the checker's bounds, and takes two more things for granted: survival falls faster
than any exponential, and an arbitrary function grows as some power. The checker takes neither. A
limit that its own lemmas do not give becomes a side condition, or is refused.
"""

from __future__ import annotations

from contextlib import suppress

from lotka.verifier.algebra.forms import point_of
from lotka.verifier.algebra.operations import Algebra, rough_atoms
from lotka.verifier.certificate import Refusal
from lotka.verifier.checker.analysis import by_leading_terms
from lotka.verifier.checker.decay import Bound, Decay, Unbounded, direction, support
from lotka.verifier.polynomials.atoms import (
    ZERO,
    Atom,
    Call,
    Integral,
    Log,
    Parameter,
    Product,
    Term,
    Variable,
    closed,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, exponential, raised, reduced
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NOUGHT,
    POSITIVE,
    Signs,
)

_DEATH = Parameter("a rate above all others")  # That at which survival falls.
_SOME = Term.of(Parameter("some rate or degree"))


class Infinity(Decay):
    """The behaviour of products as one variable tends to infinity, under the facts in scope."""

    def __init__(self, algebra: Algebra, s: Variable) -> None:
        self.algebra, self.scope, self.s = algebra, algebra.scope, s
        self.holds, self.converging = self._holds_in_the_end, algebra.convergent

    def _holds_in_the_end(self, term: Term, signs: Signs) -> bool:
        """A multiple of the rate of death outweighs all that is added to it."""
        pace, rest = _apart(term)
        weakly = self.scope.holds(pace, signs | NOUGHT) and self.scope.holds(rest, signs)
        return weakly or self.scope.holds(pace, signs - NOUGHT)

    def vanishes(self, product: Product) -> bool:
        """Whether the product is zero from some point on."""
        return bool(support(self.scope, product, self.s)[1])

    def eventually(self, form: Term) -> Term:
        """The form from some point on: without those terms of its exponents that vanish."""

        def term(product: Product) -> Term:
            gone = {m: c for m, c in exponent_of(product).products.items() if self.vanishes(m)}
            return (
                Term.product(product) * exponential(-Term(gone)) if gone else Term.product(product)
            )

        return Term.sum(term(product) * value for product, value in form.products.items())

    def settles_at(self, product: Product) -> int:
        """1 or −1 for the error function of a line that rises or falls; otherwise 0."""
        atom = Term.product(product).atom
        if isinstance(atom, Call) and atom.name == "erf":
            return direction(self.scope, atom.parts[0], self.s)
        return 0

    def ratio_of_leaders(self, product: Product) -> Term | None:
        """The limit of a quotient that is constant once each divisor is its leading term."""
        with suppress(Refusal):
            return by_leading_terms(self, product)
        return None

    def cannot_last(self, product: Product) -> bool:
        """Whether the product is g·T/u, with g integrable and T the tail of u > 0, as l(x)·e(x) is.

        Its limit, if it has one, is 0: for u/T = −(log T)′ is not integrable.
        """
        for atom, exponent in product:
            if isinstance(atom, Integral) and atom.high is None and exponent == 1:
                if point_of(atom).atom != self.s or self.s in atom.body.variables:
                    continue
                u = atom.opened(self.s)
                g = Term.product(product) * u * raised(Term.of(atom), -1)
                if self.holds(u, POSITIVE) and len(g.products) == 1 and self.is_integrable(g.only):
                    return True
        return False

    def is_integrable(self, product: Product) -> bool:
        return closed(Term.product(product), self.s) in self.converging or self.falls(product, 1)

    def falls(self, product: Product, faster_than: int = 0) -> bool:
        """Whether the product tends to 0, even when multiplied by this power of s."""
        return self._below(product, -faster_than)

    def falls_only_if_tame(self, product: Product) -> bool:
        """Whether it is only taken for granted that a product falls. Survival itself does."""
        bound = self._bound(product)
        pace, rate = _apart(bound.rate)
        if not (pace or _SOME.atom in bound.degree.atoms):
            return False
        return bool(rate) or not pace or any(rough_atoms(Term.product(product), self.s))

    def explodes(self, product: Product) -> bool:
        """Whether the product is a plain formula that tends to +∞."""
        powers = tuple(pair for pair in product if pair[0] != Log(Term.of(self.s)) or pair[1] < 0)
        exact = self.exact_order(powers)
        if exact is None or not self.holds(exact.rate, NONNEGATIVE):
            return False
        degree = POSITIVE if powers == product else NONNEGATIVE
        return self.holds(exact.rate, POSITIVE) or self.holds(exact.degree, degree)

    def _has_density(self, product: Product) -> bool:
        calls = (x for x, _ in product if isinstance(x, Call) and Term.of(self.s) in x.parts)
        return self.algebra.hopeful and any(x.name in self.algebra.densities for x in calls)

    def _bound(self, product: Product) -> Bound:
        bound = super()._bound(product)
        thin = self._has_density(product) and not self.holds(bound.rate, POSITIVE)
        return Bound(rapid=True) if thin else bound

    def _onward(self, atom: Integral, start: Term) -> tuple[Infinity, Product]:
        inner = self.algebra.fresh()
        return Infinity(self.algebra, inner), atom.opened(inner).only

    def _factor(self, atom: Atom, moment: Rational) -> Bound:
        if isinstance(atom, Integral) and self.s in atom.body.variables:
            return self._convolution(atom)
        try:
            return super()._factor(atom, moment)
        except Unbounded:
            backward = (
                isinstance(atom, Integral) and direction(self.scope, point_of(atom), self.s) < 0
            )
            inside = atom.parts[0].atoms if backward or isinstance(atom, Log) else [atom]
            _insist(all(isinstance(x, Call | Variable) for x in inside))
            return Bound(degree=_SOME)

    def _rising(self, term: Term) -> Term:
        known = self.holds(term, NONNEGATIVE) or self.holds(term, NONPOSITIVE)
        return super()._rising(term) if known or _DEATH in term.atoms else _SOME

    def _convolution(self, atom: Integral) -> Bound:
        """∫ u(t)·w(t, s) dt, with u integrable and w a product of falling functions of s ± t.

        It tends to 0 by dominated convergence. If u has bounded support, it grows as w does. The
        checker has no such lemma and only assumes the limit, so these tests keep the search from
        a proof whose side condition is false.
        """
        along, product = self._onward(atom, atom.low)
        fixed = tuple(pair for pair in product if self.s not in pair[0].variables)
        moving = tuple(pair for pair in product if self.s in pair[0].variables)
        point = point_of(atom)
        _insist(self.s not in point.variables or direction(self.scope, point, self.s) > 0)
        if along.vanishes(fixed):
            return Bound(fading=True) if self.vanishes(moving) else self._bound(moving)
        _insist(along.is_integrable(fixed))
        for part, exponent in moving:
            tail = part if isinstance(part, Integral) and part.high is None else None
            _insist(self.falls(((part, exponent),)))
            age = tail or part.parts[0].atom or part
            _insist(isinstance(age, Integral) and self.s not in age.body.variables)
        return Bound(fading=True)

    def _without_survival(self, exponent: Term) -> tuple[Bound, Term]:
        """Takes out the powers of p; if the search is hopeful, those under any hazard."""
        pace = ZERO
        for atom in exponent.atoms:
            if not isinstance(atom, Integral) or atom.high is None:
                continue
            line, mark = atom.high.line(self.s), ((atom, 1),)
            share = exponent.by(self.s).get(mark)
            if not (share and line and self.holds(line[0], POSITIVE)):
                continue
            hazard = self.algebra.cumulative_hazard(atom.high)
            if self._may_be_a_hazard(atom) and self.holds(share, NEGATIVE):
                hazard = Term.of(atom)
            whole = hazard.by(self.s).get(mark)
            if whole and any(rough_atoms(atom.body, atom.variable)):
                power = self.algebra.quotient(share, whole)
                pace, exponent = pace + power * line[0], reduced(exponent - hazard * power)
        return Bound(rate=pace * _DEATH), exponent

    def _may_be_a_hazard(self, atom: Integral) -> bool:
        """Whether the atom adds up a function that may well have no finite integral."""
        rate, algebra = atom.body.atom, self.algebra
        if not (algebra.hopeful and isinstance(rate, Call)) or self.s in rate.variables:
            return False
        return rate.name not in ("n", *algebra.supports, *algebra.densities) and not any(
            rate.orders
        )


def _apart(rate: Term) -> tuple[Term, Term]:
    """The multiple of the rate of death in a rate, and the rest."""
    groups = rate.collect(_DEATH.__eq__)
    return groups.get(((_DEATH, 1),), ZERO), groups.get((), ZERO)


def _insist(condition: bool) -> None:
    if not condition:
        raise Unbounded
