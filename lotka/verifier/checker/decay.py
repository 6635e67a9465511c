"""Where a product is zero, and how fast it grows or falls as the variable of a scope grows.

Every bound here is proved. It holds locally uniformly in the other variables, provided that no
function in it jumps with them, because rates and degrees have their signs throughout the scope.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

from lotka.verifier.certificate import Premise
from lotka.verifier.checker.scope import Scope
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import (
    ONE,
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
from lotka.verifier.polynomials.lowest_terms import exponent_of, reduced, whole_power
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
)


def is_plain(term: Term) -> bool:
    """Whether a term has a value for all values of its variables, since it demands no sign."""
    powers = [pair for product in term.products for pair in product if pair[0].variables]
    whole = all(isinstance(x, Exp) or (count > 0 and count.denominator == 1) for x, count in powers)
    tails = (x for x, _ in powers if isinstance(x, Integral) and x.high is None)
    if not whole or any(x.body.variables - {x.variable} for x in tails):
        return False
    return all(not isinstance(x, Log) and all(map(is_plain, x.parts)) for x, _ in powers)


def direction(scope: Scope, term: Term, s: Variable) -> int:
    """1 if the term is a line that rises with s, −1 if one that falls, and otherwise 0."""
    line = term.line(s)
    signs = scope.sign(line[0]) if line else NONZERO
    return min(signs) if len(signs) == 1 else 0


def support(scope: Scope, product: Product, s: Variable) -> tuple[list[Term], list[Term]]:
    """Values of s below which the product is zero, and values above which it is."""
    lows: list[Term] = []
    highs: list[Term] = []
    for atom, power in product:
        if power > 0 and isinstance(atom, Call) and atom.name in scope.case.supports:
            low, high = scope.case.supports[atom.name]
            argument, below, above = atom.parts[0], [low], [high]
        elif power > 0 and isinstance(atom, Integral) and atom.high is None:
            inner = scope.between(atom.low, None)
            ends = support(inner, atom.opened(inner.variable).only, inner.variable)[1]
            argument, below, above = atom.low, [], [x for x in ends if s not in x.variables]
        else:
            continue
        if (side := direction(scope, argument, s)) and (line := argument.line(s)):
            below, above = (below, above) if side > 0 else (above, below)
            lows += [reduced((end - line[1]) * whole_power(line[0], -1)) for end in below]
            highs += [reduced((end - line[1]) * whole_power(line[0], -1)) for end in above]
    return lows, highs


@dataclass(frozen=True)
class Bound:
    """For large s, at most a constant times exp(rate·s)·s^degree, times what the flags say."""

    rate: Term = ZERO
    degree: Term = ZERO
    logarithmic: bool = False  # Times a power of log s.
    fading: bool = False  # Times something that tends to 0.
    rapid: bool = False  # Times something that falls faster than any exponential.
    swift: bool = False  # Times something that falls faster than any power.

    def times(self, other: Bound, power: Rational | Term = 1) -> Bound:
        """The power must be positive, unless the other bound is exact and has no flags."""
        return Bound(
            self.rate + other.rate * power,
            self.degree + other.degree * power,
            self.logarithmic or other.logarithmic,
            self.fading or other.fading,
            self.rapid or other.rapid,
            self.swift or other.swift,
        )


class Unbounded(Exception):
    """No lemma gives a bound."""


class Decay:
    """Lemmas on products as the variable of a scope, whose range has no end, grows."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.s, self.holds = scope, scope.variable, scope.holds
        # A condition over some other range says nothing here, since that range may be empty.
        in_force = (x for x in scope.case.conditions if x.ranges == scope.ranges[: len(x.ranges)])
        stated = (x.term.atom for x in in_force if x.premise is Premise.CONVERGES)
        self.converging = {x.body for x in stated if isinstance(x, Integral) and x.high is None}

    def is_bounded(self, product: Product) -> bool:
        return self._below(product, degree=0, strictly=False)

    def tends_to_zero(self, product: Product) -> bool:
        return self._below(product, degree=0) or self._dominated(product, fading=True)

    def is_integrable(self, product: Product) -> bool:
        """Whether its size has a finite integral from some point on."""
        return self._below(product, degree=-1) or self._dominated(product, fading=False)

    def stays_large(self, product: Product, degree: int) -> bool:
        """Whether its size is at least a multiple of s^degree, so that it cannot be made small."""
        reciprocal = merged([*((atom, -power) for atom, power in product), (self.s, degree)])
        signed = all(self.holds(Term.product([(atom, 1)]), NONZERO) for atom, _ in product)
        return signed and self.is_bounded(reciprocal)

    def _dominated(self, product: Product, fading: bool) -> bool:
        """Whether it is a bounded multiple of the integrand of e0, b or P."""
        for body, fades in self.scope.case.integrable.items():
            known = body.renamed(Variable(-body.depth), self.s).only
            rest = merged([*product, *((atom, -power) for atom, power in known)])
            divides = all(isinstance(x, Exp) or dict(product).get(x, 0) >= q > 0 for x, q in known)
            if (fades or not fading) and divides and self.is_bounded(rest):
                return True
        return False

    def _below(self, product: Product, degree: int, strictly: bool = True) -> bool:
        """Whether the product is O(s^degree); if `strictly`, o(1) or integrable as the case is."""
        try:
            bound = self._bound(product)
        except Unbounded:
            return False
        if bound.rapid or self.holds(bound.rate, NONPOSITIVE if bound.swift else NEGATIVE):
            return True
        enough = not bound.logarithmic and (not strictly or (bound.fading and degree == 0))
        excess = NONPOSITIVE if enough else NEGATIVE
        return self.holds(bound.rate, NONPOSITIVE) and self.holds(bound.degree - degree, excess)

    def _bound(self, product: Product) -> Bound:
        product = tuple(pair for pair in product if self.s in pair[0].variables)
        if support(self.scope, product, self.s)[1]:
            return Bound(rapid=True)
        total, exponent = Bound(), exponent_of(product)
        for atom, power in product:
            share = exponent.by(self.s).get(((atom, 1),), ZERO)
            if isinstance(atom, Base) or atom == self.s:
                base = atom.parts[0] if atom.parts else Term.of(atom)
                total = total.times(self._leading(base), power)
            elif isinstance(atom, Exp):
                continue
            elif power < 0:
                raise Unbounded
            elif self._never_falls(atom) and self.holds(share, NEGATIVE):
                exponent -= share * atom * Fraction(1, 2)  # Hⁿ·exp(−cH/2) is bounded.
            else:
                total = total.times(self._factor(atom, dict(product).get(self.s, 0)), power)
        return total.times(self._exponential(exponent))

    def _factor(self, atom: Atom, moment: Rational) -> Bound:
        """A bound for one atom, in a product where s has the power `moment`."""
        match atom:
            case Call() if atom.name in SPECIAL:
                return Bound()
            case Call() if atom.name in self.scope.case.fading and not any(atom.orders):
                if direction(self.scope, atom.parts[0], self.s) > 0:
                    return Bound(fading=True)
            case Log():
                linear = self._leading(atom.inside).rate
                return Bound(degree=ONE) if linear else Bound(logarithmic=True)
            case Integral() if self.s in atom.body.variables:
                pass
            case Integral() if atom.high is None:
                return self._tail(atom, moment)
            case Integral() if atom.high and self.s not in atom.low.variables:
                return self._accumulated(atom, atom.high)
        raise Unbounded

    def _onward(self, atom: Integral, start: Term) -> tuple[Decay, Product]:
        inner = self.scope.between(start, None)
        return Decay(inner), atom.opened(inner.variable).only

    def _tail(self, atom: Integral, moment: Rational) -> Bound:
        """The tail of an integral that converges tends to 0: faster, if its integrand is small."""
        inner, body = self._onward(atom, atom.low)
        side, line = direction(self.scope, atom.low, self.s), atom.low.line(self.s)
        if side < 0 and support(inner.scope, body, inner.s)[0]:
            return Bound()
        if side <= 0 or line is None:
            raise Unbounded
        # Abel's test: if ∫ tʲ·g converges, then sʲ times the tail of g tends to 0.
        weighted = closed(Term.product([*body, (inner.s, moment)]), inner.s)
        if moment > 0 and atom.body.variables <= {atom.variable} and weighted in self.converging:
            return Bound(degree=Term.of(-moment), fading=True)
        if not inner._below(body, degree=-1):
            return Bound(fading=True)
        bound = inner._bound(body)
        return replace(bound, rate=bound.rate * line[0], degree=bound.degree + 1)

    def _accumulated(self, atom: Integral, high: Term) -> Bound:
        """An integral from a fixed point keeps what grows in its integrand, and not what falls."""
        line = high.line(self.s)
        if line is None or direction(self.scope, high, self.s) <= 0:
            raise Unbounded
        inner, body = self._onward(atom, atom.low)
        if inner.is_integrable(body):
            return Bound()
        bound = inner._bound(body)
        rate, degree = self._rising(bound.rate), self._rising(bound.degree + 1)
        return Bound(rate * line[0], degree, logarithmic=True)

    def _rising(self, term: Term) -> Term:
        if self.holds(term, NONNEGATIVE):
            return term
        if self.holds(term, NONPOSITIVE):
            return ZERO
        raise Unbounded

    def _never_falls(self, atom: Atom) -> bool:
        """Whether the atom is an integral, up to a line that rises, of what is not negative."""
        if not isinstance(atom, Integral) or atom.high is None or atom.low.variables:
            return False
        inner, body = self._onward(atom, atom.low)
        rises = self.s not in atom.body.variables and direction(self.scope, atom.high, self.s) > 0
        return rises and inner.holds(Term({body: 1}), NONNEGATIVE)

    def _exponential(self, exponent: Term) -> Bound:
        total, exponent = self._without_survival(exponent)
        for product, factor in exponent.by(self.s).items():
            alone = Term({product: 1}).atom
            if alone == self.s:
                total = total.times(Bound(rate=factor))
            elif isinstance(alone, Log):
                total = total.times(self._leading(alone.inside), factor)
            elif self.is_bounded(product):
                continue
            elif not self.holds(factor, NONPOSITIVE):
                raise Unbounded
            elif not (alone and self._never_falls(alone)):
                if (exact := self.exact_order(product)) is None:
                    raise Unbounded
                if self.holds(factor, NEGATIVE) and self.holds(exact.rate, NONNEGATIVE):
                    rapid = any(self.holds(x, POSITIVE) for x in (exact.rate, exact.degree - 1))
                    swift = self.holds(exact.degree, POSITIVE)
                    total = total.times(Bound(rapid=rapid, swift=swift))
        return total

    def _without_survival(self, exponent: Term) -> tuple[Bound, Term]:
        """Takes out positive powers of p. As p never rises and e0 is finite, s·p(s) tends to 0."""
        total, survival = Bound(), self.scope.case.survival
        log_p = survival.renamed(Variable(-survival.depth), self.s) if survival else ZERO
        marks = [x for x in log_p.atoms if isinstance(x, Integral)]
        for atom in exponent.atoms if marks else ():
            mark = marks[0]
            if not isinstance(atom, Integral) or atom.parts[:2] != mark.parts[:2] or not atom.high:
                continue
            shifted = log_p == -Term.of(mark) and mark.high == Term.of(self.s)
            if atom != mark and not (shifted and direction(self.scope, atom.high, self.s) > 0):
                continue
            here = log_p if atom == mark else -Term.of(atom)
            share, unit = (x.by(self.s).get(((atom, 1),), ZERO) for x in (exponent, here))
            power = share * whole_power(unit, -1) if self.holds(unit, NONZERO) else ZERO
            if self.holds(power, POSITIVE):
                total = total.times(Bound(degree=-power, fading=True))
                exponent = reduced(exponent - here * power)
        return total, exponent

    def exact_order(self, product: Product) -> Bound | None:
        """The rate and degree of a product, if it is exp(rate·s)·s^degree and no more."""
        groups = exponent_of(product).by(self.s)
        rate, degree = (groups.pop(((x, 1),), ZERO) for x in (self.s, Log(Term.of(self.s))))
        if groups or any(atom != self.s and not isinstance(atom, Exp) for atom, _ in product):
            return None
        return Bound(rate, degree + dict(product).get(self.s, 0))

    def _leading(self, term: Term) -> Bound:
        """The exact order of a sum in which one term outgrows all the others."""
        leading = self.leading_term(term)
        if leading is None or (order := self.exact_order(leading[0])) is None:
            raise Unbounded
        return order

    def leading_term(self, term: Term) -> tuple[Product, Term] | None:
        """The product that outgrows all the others in a sum, and its coefficient, if any does."""
        groups = term.by(self.s)
        orders = [(order, x) for x in groups if (order := self.exact_order(x)) is not None]
        for order, product in orders:
            beaten = sum(
                self.holds(order.rate - other.rate, POSITIVE)
                or (order.rate == other.rate and self.holds(order.degree - other.degree, POSITIVE))
                for other, _ in orders
            )
            if beaten == len(groups) - 1 and self.holds(groups[product], NONZERO):
                return product, groups[product]
        return None
