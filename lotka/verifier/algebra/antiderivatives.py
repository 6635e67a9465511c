"""Antiderivatives of products, by parts and by substitution, found with linear algebra.

Differentiating any continuous form M gives a linear relation among products: Σ cᵢ·gᵢ has the
antiderivative M. To integrate a product g we guess some M whose derivative holds g, and eliminate.
If the relations give g by simpler products, or by ones met before, that is its antiderivative.
Otherwise its integral becomes a new atom. A poor guess costs a proof, but cannot make a false one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

from lotka.verifier.algebra.anchors import anchored
from lotka.verifier.algebra.differentiation import Differential
from lotka.verifier.algebra.forms import Named, Unsupported, inverse, point_of, shape
from lotka.verifier.algebra.magnitudes import Infinity
from lotka.verifier.algebra.operations import Undecided, rough_atoms
from lotka.verifier.checker.existence import vanishing_powers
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
from lotka.verifier.polynomials.lowest_terms import (
    base_of,
    exponent_of,
    exponential,
    raised,
    reduced,
)
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import POSITIVE

BY_PARTS = "by parts"
CHANGE_OF_VARIABLE = "change of variable"
ORDER_REVERSED = "order of integration reversed"
ELEMENTARY = "fundamental theorem"

_MAX_RELATIONS = 40
_ARGUMENT = Named(0)


@dataclass
class _Relation:
    """The sum of these products, with these coefficients, has this antiderivative."""

    terms: dict[Product, Term]
    antiderivative: Term
    rules: frozenset[str]

    def without(self, product: Product, other: _Relation) -> _Relation:
        """This relation less a multiple of another, in which the product has coefficient 1."""
        factor = self.terms.get(product)
        if not factor:
            return self
        terms = dict(self.terms)
        for each, value in other.terms.items():
            terms[each] = reduced(terms.get(each, ZERO) - value * factor)
        kept = {each: value for each, value in terms.items() if value}
        whole = self.antiderivative - other.antiderivative * factor
        return _Relation(kept, whole, self.rules | other.rules)


class Antiderivatives:
    """The antiderivatives found so far. `rules` collects the names of the rules behind them."""

    def __init__(self, algebra: Differential) -> None:
        self.algebra = algebra
        self.rules: set[str] = set()
        self._found: dict[Term, tuple[Term, frozenset[str]]] = {}
        self._reversing = False

    def of(self, form: Term, s: Variable) -> Term:
        """An antiderivative of a form without steps, on any range where it has no singularity."""
        with self.algebra.within(self.algebra.facts):
            return Term.sum(
                self._of_product(product, s) * factor
                for product, factor in self.terms(form, s).items()
            )

    def terms(self, form: Term, s: Variable) -> dict[Product, Term]:
        """The products in a form that depend on s, with their coefficients."""
        even = Term.sum(
            exponential(self._even(exponent_of(product), s)) * rest
            for product, rest in form.collect(
                lambda a: isinstance(a, Exp) and s in a.variables
            ).items()
        )
        groups = ((product, reduced(factor)) for product, factor in even.by(s).items())
        return {product: factor for product, factor in groups if factor}

    @staticmethod
    def _even(form: Term, s: Variable) -> Term:
        return Term.sum(Term.product(m) * reduced(factor) for m, factor in form.by(s).items())

    def _of_product(self, product: Product, s: Variable, anchor: bool = True) -> Term:
        key = closed(Term.product(product), s)
        if key not in self._found:
            outer, self.rules = self.rules, set()
            try:
                if change := anchor and anchored(self.algebra, product, s):
                    self.rules.add(CHANGE_OF_VARIABLE)
                    terms = self.terms(change[1], s).items()
                    whole = Term.sum(self._of_product(m, s, False) * c for m, c in terms)
                    found = self.algebra.substitute(whole, {s: change[0]})
                else:
                    found = self._reduced(product, s)
                self._found.setdefault(key, (found.renamed(s, _ARGUMENT), frozenset(self.rules)))
            finally:
                self.rules = outer
        found, rules = self._found[key]
        self.rules |= rules
        return found.renamed(_ARGUMENT, s)

    def _is_found(self, product: Product, s: Variable) -> bool:
        if closed(Term.product(product), s) in self._found:
            return True
        change = anchored(self.algebra, product, s)
        terms = self.terms(change[1], s) if change else ()
        return bool(terms) and all(closed(Term.product(m), s) in self._found for m in terms)

    def _reduced(self, goal: Product, s: Variable) -> Term:
        level = _rank(goal, s)
        relations: list[_Relation] = []
        unknown, seen = [goal], {goal}
        for product in unknown:
            # A quotient may need a detour, as 1/(1 + eˢ) does through eˢ/(1 + eˢ).
            detour = level[3] and len(relations) < 12 and _rank(product, s)[:4] == level[:4]
            if len(relations) >= _MAX_RELATIONS or (_rank(product, s) > level and not detour):
                continue
            for relation in self._relations(product, s):
                relations.append(relation)
                for other in relation.terms.keys() - seen:
                    seen.add(other)
                    if _rank(other, s) >= level and not self._is_found(other, s):
                        unknown.append(other)
        others = sorted(unknown[1:], key=lambda m: (_rank(m, s), m), reverse=True)
        for product in [*others, goal]:
            holding = [relation for relation in relations if product in relation.terms]
            if not holding:
                continue
            best = min(holding, key=lambda each: self._awkwardness(each, product))
            relations.remove(best)
            scale = self.algebra.power(best.terms[product], -1)
            terms = {m: reduced(value * scale) for m, value in best.terms.items()}
            best = _Relation(terms, best.antiderivative * scale, best.rules)
            if product == goal:
                self.rules |= best.rules
                rest = (self._of_product(m, s) * c for m, c in terms.items() if m != goal)
                return best.antiderivative - Term.sum(rest)
            relations = [relation.without(product, best) for relation in relations]
        return self._new_atom(goal, s)

    def _awkwardness(self, relation: _Relation, product: Product) -> tuple[bool, int]:
        return 0 in self.algebra.facts.sign(relation.terms[product]), len(relation.terms)

    def _new_atom(self, product: Product, s: Variable) -> Term:
        body = closed(Term.product(product), s)
        infinity = Infinity(self.algebra, s)
        if infinity.vanishes(product) or (
            self.algebra.unbounded and infinity.is_integrable(product)
        ):
            return -Term.of(Integral(body, Term.of(s)))
        power = vanishing_powers(product).get(Term.of(s), ZERO)
        pole = not self.algebra.facts.holds(power + 1, POSITIVE)
        return Term.of(Integral(body, ONE if pole else ZERO, Term.of(s)))

    def _relations(self, product: Product, s: Variable) -> Iterator[_Relation]:
        tried: set[Term] = set()
        for guess, rule in self._guesses(product, s):
            if guess in tried or not self._continuous(guess, s):
                continue
            tried.add(guess)
            with suppress(Unsupported, Undecided):
                terms = self.terms(self.algebra.derivative(guess, s), s)
                name = ELEMENTARY if len(terms) == 1 else rule
                yield _Relation(terms, guess, frozenset([name]))
        for atom, exponent in product:
            # B·B^q = B^(q+1), with the first B written out, gives partial fractions.
            for term in atom.inside.by(s) if isinstance(atom, Base) else ():
                rest = merged(product + inverse(term))
                zero = Term.product(rest) * atom.parts[0] - Term.product([*rest, (atom, 1)])
                if exponent < 1 and (terms := self.terms(zero, s)):
                    yield _Relation(terms, ZERO, frozenset())

    def _continuous(self, form: Term, s: Variable) -> bool:
        return all(
            isinstance(atom, Call)
            and atom.name in self.algebra.smooth
            and atom.name not in self.algebra.supports
            for atom in rough_atoms(form, s)
        )

    def _guesses(self, product: Product, s: Variable) -> Iterator[tuple[Term, str]]:
        """Forms whose derivative is likely to hold the product."""
        whole, powers = Term.product(product), dict(product)

        def times(*factors: tuple[Atom, Rational]) -> Term:
            return Term.product([*product, *factors])

        def cofactors(derivative: Term) -> Iterator[Term]:
            for term in derivative.by(s):
                needed = [(a, q) for a, q in term if q > 0 and not isinstance(a, Exp)]
                if all(powers.get(atom, 0) >= q for atom, q in needed):
                    yield times(*inverse(term))

        yield from self._by_parts(product, s)
        yield whole * s, BY_PARTS
        with suppress(Unsupported, Undecided):
            yield from self._error_function(product, s)
        with suppress(Unsupported, Undecided):
            if self._continuous(power := exponent_of(product), s):
                for rest in cofactors(self.algebra.derivative(power, s)):
                    yield rest, BY_PARTS
        for atom, exponent in product:
            with suppress(Unsupported, Undecided):
                if not isinstance(atom, Exp) and self._continuous(Term.of(atom), s):
                    for rest in cofactors(self.algebra.slope(atom, s)):
                        yield from self._undoing(rest, atom, exponent, s)
                if isinstance(atom, Call) and exponent > 0 and self._continuous(atom.parts[0], s):
                    for lower in self._one_order_lower(atom, s):
                        yield times((atom, -1)) * lower, BY_PARTS
                        for rest in cofactors(self.algebra.derivative(atom.parts[0], s)):
                            yield rest * raised(Term.of(atom), -1) * lower, CHANGE_OF_VARIABLE
                if isinstance(atom, Integral) and exponent == 1 and s in atom.body.variables:
                    yield self._reversed(times((atom, -1)), atom, s), ORDER_REVERSED

    def _error_function(self, product: Product, s: Variable) -> Iterator[tuple[Term, str]]:
        """erf(√c·(s − centre)), for exp(−c·s² + k·s), if the claim has π to write it with."""
        algebra, powers = self.algebra, exponent_of(product).by(s)
        c, k = -powers.pop(((s, 2),), ZERO), powers.pop(((s, 1),), ZERO)
        normal = not powers and all(isinstance(atom, Exp) for atom, _ in product)
        if normal and algebra.gaussian and algebra.facts.holds(c, POSITIVE):
            centred = Term.of(s) - algebra.quotient(k, c * 2)
            yield algebra.apply("erf", [algebra.power(c, Fraction(1, 2)) * centred]), ELEMENTARY

    def _undoing(
        self, rest: Term, atom: Atom, exponent: Rational, s: Variable
    ) -> Iterator[tuple[Term, str]]:
        """The power rule, for a product u^q·u'·(the rest), given without its u'."""
        higher = Term.product([*rest.only, (atom, 1)]) if len(rest.products) == 1 else ZERO
        if exponent != -1:
            yield higher, BY_PARTS
        else:
            base = base_of(atom)
            negative = not self.algebra.facts.sign(base) & POSITIVE
            yield higher * self.algebra.log(-base if negative else base), BY_PARTS

    def _one_order_lower(self, atom: Call, s: Variable) -> Iterator[Term]:
        """Forms with the function's value as their derivative in one argument."""
        arguments = list(atom.parts)
        if atom.name in ("sin", "cos"):
            yield self.algebra.apply("cos" if atom.name == "sin" else "sin", arguments)
        for index, order in enumerate(atom.orders):
            if order:
                orders = (*atom.orders[:index], order - 1, *atom.orders[index + 1 :])
                yield self.algebra.apply(atom.name, arguments, orders)
        curved = len(arguments) == 1 and not arguments[0].line(s)
        if curved and not any(atom.orders) and atom.name not in SPECIAL:
            t = self.algebra.fresh()
            outer = self._of_product(self.algebra.apply(atom.name, [Term.of(t)]).only, t)
            yield self.algebra.substitute(outer, {t: arguments[0]})

    def _by_parts(self, product: Product, s: Variable) -> Iterator[tuple[Term, str]]:
        """u·∫dv, for each u made of the product's integrals, logarithms and smooth functions."""
        factors = [
            atom
            for atom, exponent in product
            if isinstance(atom, Integral | Log | Call) and self._continuous(Term.of(atom), s)
            for _ in range(min(int(exponent), 4))
        ][:6]
        choices = (u for size in range(len(factors)) for u in combinations(factors, size + 1))
        for u in dict.fromkeys(choices):
            dv = merged([*product, *((atom, -1) for atom in u)])
            plain = not any(
                isinstance(a, Call | Integral) and s in a.variables for a in Term.product(dv).walk()
            )
            with suppress(Unsupported, Undecided):
                if self._is_found(dv, s) or (plain and _rank(dv, s) < _rank(product, s)):
                    nested = all(isinstance(atom, Integral) for atom in u)
                    whole = self._quietly(Term.product(dv), s) * Term.product((a, 1) for a in u)
                    yield whole, ORDER_REVERSED if nested else BY_PARTS

    def _reversed(self, weight: Term, atom: Integral, s: Variable) -> Term:
        """The integral of weight·∫h(t, s) dt taken first over s, then over t."""
        if self._reversing:
            raise Unsupported("one reversal at a time")
        self._reversing, t = True, self.algebra.fresh()
        try:
            over_s = self._quietly(weight * atom.opened(t), s)
            inner = [a for a in over_s.atoms if isinstance(a, Integral) and t in a.body.variables]
            if any(_outline(other) >= _outline(atom) for other in inner):
                raise Unsupported("of two orders that do not separate, this one is the standard")
            over_both = self._quietly(over_s, t)
        finally:
            self._reversing = False
        start = ZERO if atom.high is None else self.algebra.substitute(over_both, {t: atom.low})
        return self.algebra.substitute(over_both, {t: point_of(atom)}) - start

    def _quietly(self, form: Term, s: Variable) -> Term:
        """An antiderivative for a guess, whose rules are none of the proof's."""
        rules = set(self.rules)
        try:
            return self.of(form, s)
        finally:
            self.rules = rules


def _outline(atom: Integral) -> str:
    return shape(atom.opened(_ARGUMENT).key.replace(_ARGUMENT, "$"))


def _rank(product: Product, s: Variable) -> tuple[Rational, ...]:
    """How hard a product is. Relations are used to trade harder products for easier ones."""
    nesting = orders = functions = poles = degree = exponentials = Fraction(0)
    for atom, exponent in product:
        size = abs(Fraction(exponent))
        if isinstance(atom, Integral):
            nesting += size * (
                1 + _rank(atom.body.only, atom.variable)[0] + (s in atom.body.variables)
            )
        elif isinstance(atom, Log):
            nesting += size
        elif isinstance(atom, Call):
            orders += size * sum(atom.orders)
            functions += size
        elif isinstance(atom, Base):
            poles += 1 + size
        elif isinstance(atom, Exp):
            exponentials += size
        else:
            degree += size
    return nesting, orders, functions, poles, degree, exponentials
