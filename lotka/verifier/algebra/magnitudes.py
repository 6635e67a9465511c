"""Where a product vanishes, and how fast it can grow or must fall as its variable grows.

The search takes two things for granted: survival falls faster than any exponential, and an
arbitrary function grows more slowly than any. The checker takes neither. A limit that its own
lemmas do not give becomes a side condition, or is refused.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from lotka.verifier.algebra.forms import Unsupported, point_of
from lotka.verifier.algebra.operations import Algebra, rough_atoms
from lotka.verifier.checker.decay import Decay, direction, support
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import (
    ZERO,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Product,
    Term,
    Variable,
    closed,
    merged,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, exponential, raised, reduced
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE


@dataclass
class Growth:
    """A bound for large s: a constant times ∏ p(age)^power · exp(rate·s) · s^degree."""

    survival: dict[Term, Term] = field(default_factory=dict)
    rate: Term | None = ZERO  # None is some rate that could not be named.
    degree: Term = ZERO
    logarithmic: bool = False  # Times a power of log s.
    arbitrary: bool = False  # Times arbitrary functions.
    rapid: bool = False  # Times a formula that falls faster than any exponential.
    swift: bool = False  # Times a formula that falls faster than any power.
    fading: bool = False  # Times something that tends to 0, at an unknown pace.

    def include(self, other: Growth, power: Rational = 1) -> None:
        for age, exponent in other.survival.items():
            self.survival[age] = self.survival.get(age, ZERO) + exponent * power
        if self.rate is not None:
            self.rate = None if other.rate is None else self.rate + other.rate * power
        self.degree += other.degree * power
        self.logarithmic |= other.logarithmic
        self.arbitrary |= other.arbitrary
        self.rapid |= other.rapid
        self.swift |= other.swift
        self.fading |= other.fading


class Infinity:
    """The behaviour of products as one variable tends to infinity, under the facts in scope."""

    def __init__(self, algebra: Algebra, s: Variable) -> None:
        self.algebra, self.s, self.holds = algebra, s, algebra.scope.holds
        self.decay = Decay(algebra.scope)
        self.decay.s = s

    def vanishes(self, product: Product) -> bool:
        """Whether the product is zero from some point on."""
        return bool(support(self.algebra.scope, product, self.s)[1])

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
            return direction(self.decay.scope, atom.parts[0], self.s)
        return 0

    def ratio_of_leaders(self, product: Product) -> Term | None:
        """The limit of a quotient that is constant once each divisor is its leading term."""
        total = Term.of(1)
        for atom, exponent in product:
            if not isinstance(atom, Base):
                total *= Term.product(((atom, exponent),))
                continue
            leading = self.decay.leading_term(atom.inside)
            if leading is None or exponent.denominator > 1:
                return None
            total *= self.algebra.power(Term.product(leading[0]) * leading[1], exponent)
        return None if self.s in total.variables else total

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
                if self.holds(u, POSITIVE) and len(g.products) == 1 and self.integrable(g.only):
                    return True
        return False

    def integrable(self, product: Product) -> bool:
        return (
            self.vanishes(product)
            or closed(Term.product(product), self.s) in self.algebra.convergent
            or self.falls(product, faster_than=1)
        )

    def falls(self, product: Product, faster_than: int = 0) -> bool:
        """Whether the product tends to 0, even when multiplied by this power of s."""
        growth = self.growth(product)
        if growth is None or not all(self.holds(x, NONNEGATIVE) for x in growth.survival.values()):
            return False
        if growth.rapid or any(self.holds(x, POSITIVE) for x in growth.survival.values()):
            return True
        if self.algebra.hopeful and any(self._is_density(atom) for atom, _ in product):
            return growth.rate is not None and not self.holds(growth.rate, POSITIVE)
        if growth.rate is None or not self.holds(growth.rate, NONPOSITIVE):
            return False
        if self.holds(growth.rate, NEGATIVE) or (growth.swift and not growth.arbitrary):
            return True
        fading = growth.fading and not growth.logarithmic and not faster_than
        wanted = NONPOSITIVE if fading else NEGATIVE
        return not growth.arbitrary and self.holds(growth.degree + faster_than, wanted)

    def _is_density(self, atom: Atom) -> bool:
        named = isinstance(atom, Call) and atom.name in self.algebra.densities
        return named and any(part.atom == self.s for part in atom.parts)

    def explodes(self, product: Product) -> bool:
        """Whether the product is a plain formula that tends to +∞."""
        powers = tuple(pair for pair in product if pair[0] != Log(Term.of(self.s)) or pair[1] < 0)
        exact = self.decay.exact_order(powers)
        if exact is None or not self.holds(exact.rate, NONNEGATIVE):
            return False
        degree = POSITIVE if powers == product else NONNEGATIVE
        return self.holds(exact.rate, POSITIVE) or self.holds(exact.degree, degree)

    def growth(self, product: Product) -> Growth | None:
        try:
            return self._growth(product)
        except Unsupported:
            return None

    def _growth(self, product: Product) -> Growth:
        product = tuple(pair for pair in product if self.s in pair[0].variables)
        total = self._exponential(exponent_of(product))
        powers = dict(product)
        for atom, exponent in product:
            if isinstance(atom, Base):
                rate, degree = self._dominant(atom.inside)
                total.include(Growth(rate=rate, degree=degree), exponent)
            elif atom == self.s:
                total.degree += exponent
            elif not isinstance(atom, Exp):
                _insist(exponent > 0)
                total.include(self._factor(atom, powers.get(self.s, 0)), exponent)
        return total

    def _factor(self, atom: Atom, moment: Rational) -> Growth:
        match atom:
            case Call() if atom.name in self.algebra.fading and not any(atom.orders):
                line = atom.parts[0].line(self.s)
                onward = line is not None and self.holds(line[0], POSITIVE)
                return Growth(fading=onward, arbitrary=not onward)
            case Call():
                return Growth(arbitrary=atom.name not in SPECIAL)
            case Log() if isinstance(atom.inside.atom, Call):
                return Growth(arbitrary=True)
            case Log():
                rate, _ = self._dominant(atom.inside)
                return Growth(degree=Term.of(1)) if rate else Growth(logarithmic=True)
            case Integral() if self.s in atom.body.variables:
                return self._convolution(atom)
            case Integral():
                return self._integral(atom, moment)
        raise Unsupported("no bound")

    def _integral(self, atom: Integral, moment: Rational) -> Growth:
        line, inner = point_of(atom).line(self.s), self.algebra.fresh()
        if line is None:
            raise Unsupported("no bound")
        body = atom.opened(inner)
        if self.holds(line[0], NEGATIVE):
            if support(self.algebra.scope, body.only, inner)[0]:
                return Growth()
            _insist(all(isinstance(a, Call) or a == inner for a in body.atoms))
            return Growth(arbitrary=True)
        _insist(self.holds(line[0], POSITIVE))
        along = Infinity(self.algebra, inner)
        if self.algebra.hopeful and atom.high is None and any(map(along._is_density, body.atoms)):
            return Growth(rapid=True)
        if atom.high is None and not along.falls(body.only, 1):
            # If the integral of s^j·f converges, then s^j times the tail of f tends to 0.
            if moment > 0 and closed(body * Term.of(inner) ** int(moment), inner) in (
                self.algebra.convergent
            ):
                return Growth(degree=Term.of(-int(moment)), fading=True)
            return Growth(fading=True)
        growth = along._growth(body.only)
        growth.survival = {
            reduced(self.algebra.substitute(age, {inner: point_of(atom)})): power
            for age, power in growth.survival.items()
        }
        growth.rate = None if growth.rate is None else growth.rate * line[0]
        growth.degree += 1
        return growth if atom.high is None else self._accumulated(growth)

    def _accumulated(self, growth: Growth) -> Growth:
        """An integral from a fixed point keeps what grows in its integrand, not what falls."""

        def rising(form: Term | None) -> Term | None:
            if form is None or self.holds(form, NONNEGATIVE):
                return form
            return ZERO if self.holds(form, NONPOSITIVE) else None

        survival = {}
        for age, power in growth.survival.items():
            if not self.holds(power, NONNEGATIVE):
                _insist(self.holds(power, NONPOSITIVE))
                survival[age] = power
        degree = rising(growth.degree)
        if degree is None:
            raise Unsupported("no bound")
        return Growth(survival, rising(growth.rate), degree, True, growth.arbitrary)

    def _convolution(self, atom: Integral) -> Growth:
        """∫ u(t)·w(t, s) dt, with u integrable and w a product of falling functions of s ± t.

        It tends to 0 by dominated convergence. If u has bounded support, it grows as w does. The
        checker has no such lemma and only assumes the limit, so these tests keep the search from
        a proof whose side condition is false.
        """
        inner = self.algebra.fresh()
        product = atom.opened(inner).only
        fixed = tuple(pair for pair in product if self.s not in pair[0].variables)
        moving = tuple(pair for pair in product if self.s in pair[0].variables)
        along = Infinity(self.algebra, inner)
        line = point_of(atom).line(self.s)
        _insist(
            self.s not in point_of(atom).variables
            or (line is not None and self.holds(line[0], POSITIVE))
        )
        if along.vanishes(fixed):
            growth = self._growth(moving)
            _insist(all(self.holds(power, NONNEGATIVE) for power in growth.survival.values()))
            return Growth(fading=True) if self.vanishes(moving) else growth
        _insist(along.integrable(fixed))
        for part, exponent in moving:
            tail = part if isinstance(part, Integral) and part.high is None else None
            _insist(self.falls(((part, exponent),)) or self.vanishes(((part, exponent),)))
            age = tail or part.parts[0].atom or part
            _insist(isinstance(age, Integral) and self.s not in age.body.variables)
        return Growth(fading=True)

    def _exponential(self, exponent: Term) -> Growth:
        growth = Growth()
        for atom in exponent.atoms if self.algebra.hopeful else ():
            share = exponent.by(self.s).get(((atom, 1),))
            if share and self._is_cumulative_hazard(atom) and self.holds(share, NEGATIVE):
                growth.survival[Term.of(atom)] = -share
                exponent = reduced(exponent - share * atom)
        for atom in exponent.atoms:
            line = point_of(atom).line(self.s) if isinstance(atom, Integral) else None
            if isinstance(atom, Integral) and line and self.holds(line[0], POSITIVE):
                hazard = self.algebra.cumulative_hazard(point_of(atom))
                mark = ((atom, 1),)
                share, whole = exponent.by(self.s).get(mark), hazard.by(self.s).get(mark)
                endless = atom.high is not None and any(rough_atoms(atom.body, atom.variable))
                if share and whole and endless:
                    power = growth.survival[point_of(atom)] = self.algebra.quotient(-share, whole)
                    exponent = reduced(exponent + hazard * power)
        for product, factor in exponent.by(self.s).items():
            alone = Term.product(product).atom
            if alone == self.s:
                growth.include(Growth(rate=factor))
            elif isinstance(alone, Log):
                rate, degree = self._dominant(alone.inside)
                growth.include(Growth(rate=rate * factor, degree=degree * factor))
            elif product and not self.falls(product):
                exact = self.decay.exact_order(product)
                _insist(exact is not None and self.holds(factor, NONPOSITIVE))
                faster = merged([*product, (self.s, -1)])
                if self.holds(factor, NEGATIVE):
                    growth.rapid |= self.explodes(faster)
                    growth.swift |= self.explodes(product)
        return growth

    def _is_cumulative_hazard(self, atom: Atom) -> bool:
        """Whether the atom adds up a function that may well have no finite integral."""
        if not isinstance(atom, Integral) or atom.high is None or self.s in atom.body.variables:
            return False
        line, rate = point_of(atom).line(self.s), atom.body.atom
        if not (line and self.holds(line[0], POSITIVE) and isinstance(rate, Call)):
            return False
        finite = {"n", *self.algebra.supports, *self.algebra.densities}
        return rate.name not in finite and not any(rate.orders)

    def _dominant(self, form: Term) -> tuple[Term, Term]:
        """The rate and degree of the term that outgrows all the others."""
        leading = self.decay.leading_term(form)
        if leading is None or (order := self.decay.exact_order(leading[0])) is None:
            raise Unsupported("no bound")
        return order.rate, order.degree


def _insist(condition: bool) -> None:
    if not condition:
        raise Unsupported("no bound")
