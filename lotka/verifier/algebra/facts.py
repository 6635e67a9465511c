"""What follows about signs from a list of inequalities.

An answer is the set of signs that could not be ruled out, so the full set means "don't know".
Every answer holds wherever the form has a value.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import combinations
from math import gcd, lcm
from typing import Any

from lotka.verifier.algebra.forms import Step, point_of
from lotka.verifier.budget import spend
from lotka.verifier.certificate import Row
from lotka.verifier.checker.scope import (
    connected,
    is_constant,
    is_curved,
    rows_of,
    sign_of,
    signs_of_power,
    signs_of_product,
)
from lotka.verifier.checker.special import enclosure
from lotka.verifier.polynomials.atoms import (
    PI,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Parameter,
    Product,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, factored, multiplied, reduced
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)

_MAX_ROWS, _MAX_FAMILY = 150, 3


class Facts:
    """An immutable list of inequalities, and the signs that some functions have everywhere."""

    def __init__(
        self,
        rows: tuple[Row, ...] = (),
        nonzero: frozenset[Term] = frozenset(),
        functions: Mapping[str, Signs] | None = None,
    ) -> None:
        self.rows, self.nonzero, self.functions = rows, nonzero, functions or {}
        self._forms: dict[Term, Signs] = {}
        self._atoms: dict[Atom, Signs] = {}

    def given(self, form: Term, signs: Signs) -> Facts:
        """These facts, and that the form has one of these signs."""
        number, factors = factored(form)
        nonzero = self.nonzero
        if 0 not in signs:
            nonzero |= {part for part, _ in factors}
        spellings, rows = [reduced(form)], []
        if factors and (len(factors) > 1 or factors[0][1] != 1):
            # With k > 0, the fact k·x - k > 0 is more useful as x - 1 > 0.
            doubtful = []
            for part, exponent in factors:
                if 0 not in signs and self.sign(part) in (NONNEGATIVE, NONPOSITIVE):
                    rows += rows_of(part, self.sign(part) - NOUGHT)
                known = signs_of_power(self.sign(part) - (NOUGHT - signs), exponent)
                if known in (POSITIVE, NEGATIVE):
                    number *= min(known)
                else:
                    doubtful.append((part, 1 if exponent == -1 else exponent))
            spellings.append(multiplied(number, tuple(doubtful)))
        rows += [row for spelling in spellings for row in rows_of(spelling, signs)]
        facts = Facts(tuple(dict.fromkeys([*self.rows, *rows])), nonzero, self.functions)
        facts._atoms = {atom: known for atom, known in self._atoms.items() if len(known) == 1}
        return facts

    def between(self, variable: Variable, low: Term, high: Term | None, signs: Signs) -> Facts:
        """These facts, and a variable in an open (`POSITIVE`) or closed (`NONNEGATIVE`) range."""
        facts = self.given(Term.of(variable) - low, signs)
        return facts if high is None else facts.given(high - variable, signs)

    def spanning(
        self, variable: Variable, one: Term, other: Term | None, signs: Signs
    ) -> list[Facts]:
        """The facts inside a range, for each order that its ends may have."""
        if other is None:
            return [self.between(variable, one, None, signs)]
        order = self.sign(other - one)
        ranges = [(one, other)] * (1 in order or -1 not in order) + [(other, one)] * (-1 in order)
        return [self.between(variable, low, high, signs) for low, high in ranges]

    @property
    def contradictory(self) -> bool:
        atoms = {atom for form, _ in self.rows for atom in form.atoms}
        return _infeasible([*self.rows, *self._bounds(self.rows)]) or any(
            not self._atom(atom) for atom in atoms
        )

    def holds(self, form: Term, signs: Signs) -> bool:
        return self.sign(form) <= signs

    def sign(self, form: Term) -> Signs:
        if (number := form.number) is not None:
            return sign_of(number)
        if form not in self._forms:
            self._forms[form] = ANY  # What a circular question gets for an answer.
            self._forms[form] = self._sign(form)
        return self._forms[form]

    def _sign(self, form: Term) -> Signs:
        signs = self._termwise(form)
        if len(signs) > 1 and is_constant(form):
            signs &= POSITIVE if (ball := enclosure(form)) > 0 else NEGATIVE if ball < 0 else ANY
        if len(signs) > 1:
            signs &= self._linear(form)
        if len(signs) > 1:
            signs &= self._from_one(form)
        if len(signs) > 1:
            number, factors = factored(form)
            product = sign_of(number)
            for part, exponent in factors:
                known = signs if part == form else self.sign(part)
                known = known - NOUGHT if part in self.nonzero else known
                product = signs_of_product(product, signs_of_power(known, exponent))
            signs &= product
        if len(signs) > 1:
            signs &= self._by_coefficients(form)
        if not (signs <= NONNEGATIVE or signs <= NONPOSITIVE) and any(
            map(is_curved, form.products)
        ):
            signs &= self._linear(form, products=True)
        return signs

    def _termwise(self, form: Term) -> Signs:
        return _sum(
            [signs_of_product(sign_of(c), self._monomial(m)) for m, c in form.products.items()]
        )

    def _by_coefficients(self, form: Term) -> Signs:
        """Term by term, with the parameters gathered, as they are in w·f + (1 − w)·g."""
        groups = form.collect(lambda atom: not isinstance(atom, Parameter))
        if not 1 < len(groups) < len(form.products):
            return ANY
        return _sum([signs_of_product(self._monomial(x), self.sign(y)) for x, y in groups.items()])

    def _from_one(self, form: Term) -> Signs:
        """Takes c·exp(u) + d as c·(exp(u) − 1) + (c + d)."""
        groups = form.collect(lambda atom: isinstance(atom, Exp))
        if len(form.products) < 3 or len(groups) != 2 or (rest := groups.pop((), None)) is None:
            return ANY
        ((product, scale),) = groups.items()
        excess = signs_of_product(self._termwise(scale), self.sign(exponent_of(product)))
        return _sum([excess, self._termwise(scale + rest)])

    def _monomial(self, product: Product) -> Signs:
        signs = POSITIVE
        for atom, exponent in product:
            signs = signs_of_product(signs, signs_of_power(self._atom(atom), exponent))
        return signs

    def _atom(self, atom: Atom) -> Signs:
        if atom not in self._atoms:
            self._atoms[atom] = ANY
            signs = self._atoms[atom] = self._by_nature(atom)
            if len(signs) > 1:
                signs &= self._linear(Term.of(atom))
            self._atoms[atom] = signs - NOUGHT if Term.of(atom) in self.nonzero else signs
        return self._atoms[atom]

    def _by_nature(self, atom: Atom) -> Signs:
        match atom:
            case _ if isinstance(atom, Exp) or atom == PI:
                return POSITIVE
            case Step():
                return NONNEGATIVE
            case Base():
                return self.sign(atom.inside)
            case Log():
                return self.sign(atom.inside - 1)
            case Call() if atom.name in ("atan", "erf"):
                return self.sign(atom.parts[0])
            case Call() if not any(atom.orders):
                return self.functions.get(atom.name, ANY)
            case Integral():
                return self._integral(atom)
        return ANY

    def _integral(self, atom: Integral) -> Signs:
        unrelated = tuple(row for row in self.rows if atom.variable not in row[0].variables)
        shallow = tuple(row for row in unrelated if row[0].depth < atom.depth)
        nonzero = frozenset(form for form in self.nonzero if atom.variable not in form.variables)
        outside = Facts(shallow, nonzero, self.functions)
        length = POSITIVE if atom.high is None else self.sign(atom.high - atom.low)
        ranges = outside.spanning(atom.variable, atom.low, atom.high, POSITIVE)
        inside = frozenset().union(*(facts.sign(atom.body) for facts in ranges))
        return signs_of_product(length, ANY if inside >= NONZERO else inside)

    def _linear(self, form: Term, products: bool = False) -> Signs:
        """Takes each monomial for an independent unknown, and solves the inequalities."""
        spend(len(self.rows))
        rows = list(self.rows)
        if products:
            rows += self._products(form)
        rows = connected(form, rows)
        if not rows and not any(map(_family, form.products)):
            return ANY
        return _possible_signs(form, (*rows, *self._bounds([Row(form, False), *rows])))

    def _bounds(self, rows: Iterable[Row]) -> list[Row]:
        """What is known of each monomial of these rows by itself, and beside others of its kind."""
        bounds: list[Row] = []
        families: dict[object, list[Product]] = {}
        for product in dict.fromkeys(m for form, _ in rows for m in form.products if m):
            term = Term.product(product)
            bounds += rows_of(term, self._monomial(product))
            if (family := _family(product)) is Exp:
                bounds += rows_of(term - 1, self.sign(exponent_of(product)))
            if family:
                families.setdefault(family, []).append(product)
        for members in families.values():
            for one, other in combinations(members, 2) if len(members) <= _MAX_FAMILY else ():
                bounds += rows_of(Term.product(one) - Term.product(other), self._order(one, other))
        return bounds

    def _order(self, one: Product, other: Product) -> Signs:
        """The sign of one less the other, for two exponentials or two integrals of one function."""
        first, second = one[0][0], other[0][0]
        if not (isinstance(first, Integral) and isinstance(second, Integral)):
            return self.sign(exponent_of(one) - exponent_of(other))
        start, end = (first, second) if first.high is None else (second, first)
        return self._atom(Integral(first.body, point_of(start), point_of(end)))

    def _products(self, form: Term) -> list[Row]:
        """Products of two facts that give one of the form's nonlinear terms."""
        near = [row for row in self.rows if set(row[0].atoms) & set(form.atoms)][:12]
        wanted = set(filter(is_curved, form.products))
        found = (Row(x * y, s and t) for (x, s), (y, t) in combinations(near, 2))
        return [row for row in found if wanted & row[0].products.keys()]


def _sum(terms: list[Signs]) -> Signs:
    for side, strict in ((NONNEGATIVE, POSITIVE), (NONPOSITIVE, NEGATIVE)):
        if all(signs <= side for signs in terms):
            return strict if strict in terms else side
    return terms[0] if len(terms) == 1 else ANY


def _family(product: Product) -> object:
    """What a product has in common with those that it can be compared with; None if none can."""
    if product and all(isinstance(atom, Exp) for atom, _ in product):
        return Exp
    if len(product) == 1 and isinstance(atom := product[0][0], Integral) and product[0][1] == 1:
        return atom.body, atom.high is not None and atom.low
    return None


@lru_cache(maxsize=4096)
def _possible_signs(form: Term, rows: tuple[Row, ...]) -> Signs:
    signs = set(ANY)
    for side, signed in ((1, form), (-1, -form)):
        if _infeasible([*rows, Row(signed, True)]):
            signs -= {side, 0} if _infeasible([*rows, Row(signed, False)]) else {side}
    return frozenset(signs)


def _infeasible(rows: list[Row]) -> bool:
    return contradiction_among([(form.products, strict) for form, strict in rows]) is not None


def contradiction_among(
    rows: Sequence[tuple[Mapping[Any, Rational], bool]],
) -> tuple[int, ...] | None:
    """Multipliers that add linear inequalities up to a contradiction, by Fourier–Motzkin.

    A row maps unknowns to coefficients, and () to its constant. It is positive if marked strict,
    and otherwise not negative. There are none if the elimination grows too large.
    """
    index: dict[Any, int] = {(): 0}
    system = []
    for number, (terms, strict) in enumerate(rows):
        scale = lcm(*(c.denominator for c in terms.values()))
        row = {index.setdefault(m, len(index)): int(c * scale) for m, c in terms.items()}
        system.append((row | {~number: scale}, strict))  # Negative keys hold the multipliers.
    while len(system) <= _MAX_ROWS:
        spend(1 + sum(len(row) for row, _ in system) // 16)
        counts: dict[int, list[int]] = {}
        for row, strict in system:
            if max(row) <= 0 and (row.get(0, 0) < 0 or (strict and 0 not in row)):
                return tuple(row.get(~number, 0) for number in range(len(rows)))
            for unknown, value in row.items():
                if unknown > 0:
                    counts.setdefault(unknown, [0, 0])[value > 0] += 1
        if not counts:
            break
        unknown = min(counts, key=lambda u: counts[u][0] * counts[u][1])
        above = [(row, strict) for row, strict in system if row.get(unknown, 0) > 0]
        below = [(row, strict) for row, strict in system if row.get(unknown, 0) < 0]
        system = [(row, strict) for row, strict in system if unknown not in row and max(row) > 0]
        for x, s in above:
            for y, t in below:
                i, j = -y[unknown], x[unknown]
                sums = {u: i * x.get(u, 0) + j * y.get(u, 0) for u in x.keys() | y.keys()}
                common = gcd(*sums.values())
                system.append(({u: value // common for u, value in sums.items() if value}, s or t))
    return None
