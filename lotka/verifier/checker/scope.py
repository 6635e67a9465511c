"""What is known at a place in a formula, and the signs that follow from it.

The outermost scope holds the facts of one case. Each integral, sum or derivative opens a scope
inside it, with one more variable. A term's sign is always asked of the outermost scope that has all
its variables. So what holds inside a range, which may be empty, is never used outside it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

from lotka.verifier.budget import spend
from lotka.verifier.certificate import (
    Condition,
    Differentiation,
    Integration,
    Leaf,
    Premise,
    Range,
    Refusal,
    Row,
)
from lotka.verifier.checker.special import SPECIAL, enclosure, is_arbitrary, without_cosines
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
    Total,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import (
    exponent_of,
    factored,
    logarithm,
    multiplied,
    primes,
    reduced,
)
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NOUGHT,
    POSITIVE,
    Signs,
)

_MOST_COMPARED, _MOST_MULTIPLIED = 4, 12


@dataclass
class Case:
    """What all the scopes of one case share."""

    advice: Leaf
    function_signs: dict[str, Signs] = field(default_factory=dict)  # At every argument.
    supports: dict[str, tuple[Term, Term]] = field(default_factory=dict)  # 0 outside these.
    fading: list[str] = field(default_factory=list)  # The functions that tend to 0.
    integrable: dict[Term, bool] = field(default_factory=dict)  # Of one sign; True if they fade.
    survival: Term | None = None  # The closed integrand log p, once e0 is known to be finite.
    values: dict[Atom, Term] = field(default_factory=dict)
    conditions: list[Condition] = field(default_factory=list)
    unfolded: list[str] = field(default_factory=list)  # The definitions that were used.
    opened: set[Atom] = field(default_factory=set)  # Integrals and sums whose sign is sought.
    facts_learned: int = 0
    # The rest is for the reader of the proof. Nothing is deduced from it.
    consulted: set[Atom] = field(default_factory=set)
    record: list[str | Integration | Differentiation] = field(default_factory=list)
    constants: dict[str, Term] = field(default_factory=dict)


class Undecided(Refusal):
    """The work can go on only where it is known whether a term has one of these signs."""

    def __init__(self, scope: Scope, term: Term, signs: Signs) -> None:
        super().__init__("the sign of {} is not known", term)
        self.scope, self.term, self.signs = scope.home(term), term, signs


class Scope:
    """The facts that hold for every value of the variables in their ranges."""

    def __init__(self, case: Case, parent: Scope | None = None, span: Range | None = None) -> None:
        self.case, self.parent = case, parent or self
        self.chain: tuple[Scope, ...] = (*parent.chain, self) if parent else (self,)
        self.ranges: tuple[Range, ...] = (*parent.ranges, span) if parent and span else ()
        self.variable = Variable(len(self.ranges))
        self.facts: dict[Term, Signs] = {}
        self.rows: list[Row] = []
        self.settle: Callable[[Term, Signs | None, bool], None] | None = None  # See `nearness`.
        self.memo: dict[Any, Any] = {}
        self._signs: dict[Term, Signs] = {}
        self._facts_learned = case.facts_learned

    def home(self, *terms: Term) -> Scope:
        """The outermost scope that has all the variables of these terms."""
        levels = [variable.level for term in terms for variable in term.variables]
        if not all(0 < level < len(self.chain) for level in levels):
            raise Refusal("a variable is used outside its range")
        return self.chain[max(levels, default=0)]

    def between(self, low: Term, high: Term | None, name: str = "a", kind: str = "open") -> Scope:
        """A scope whose variable lies between two limits, whichever is the greater."""
        return Scope(self.case, self, Range(name, kind, low, high))

    @cached_property
    def either(self) -> list[list[Row]]:
        """What the range says of the variable, for each order that its limits may have."""
        if not self.ranges or self.ranges[-1].kind == "near":
            return [[]]
        _, kind, low, high = self.ranges[-1]
        self.either = [[]]  # Nothing, while this is being worked out.
        variable, margin = Term.of(self.variable), POSITIVE if kind == "open" else NONNEGATIVE
        order = POSITIVE if high is None or kind == "whole" else self.sign(high - low)
        sides = [1] if order <= NONNEGATIVE else [-1] if order <= NONPOSITIVE else [1, -1]
        gaps = [variable - low] if high is None else [variable - low, high - variable]
        gaps = list(dict.fromkeys([*gaps, *(reduced(x * clearing(self.parent, x)) for x in gaps)]))
        # The sign of a limit such as k·(a − 15) follows from its factors, and not from rows.
        sums = [x for x in (low, high) if x is not None and len(x.products) > 1]
        known = [row for limit in sums for row in rows_of(limit, self.sign(limit))]
        return [known + [row for gap in gaps for row in rows_of(gap * x, margin)] for x in sides]

    def assume(self, term: Term, signs: Signs) -> None:
        """Adds a fact to this scope, with what it says of the term's factors and logarithm."""
        term = reduced(term)
        number, factors = factored(term)
        found, doubtful = [(term, signs)], []
        for base, power in factors:
            known = self.sign(base)
            if power < 0 or 0 not in signs:
                known -= NOUGHT
                found.append((base, known))
            if (side := signs_of_power(known, power)) in (POSITIVE, NEGATIVE):
                number *= min(side)
            else:
                doubtful.append((base, 1 if power == -1 else power))
        found.append((multiplied(number, tuple(doubtful)), signs))
        zeros = [base for base, power in factors if power > 0 and 0 in self.sign(base)]
        if signs == NOUGHT and len(zeros) == 1:
            found.append((zeros[0], NOUGHT))
        gap = self._in_logarithms(found[-1][0])
        for each, known in found:
            self.facts[each] = self.facts.get(each, ANY) & known
            self.rows += [row for row in rows_of(each, known) if row not in self.rows]
        self.case.facts_learned += 1
        if gap is not None:
            self.assume(gap, signs)

    def forget(self, needless: Callable[[Term], bool]) -> None:
        """Drops facts that have been written anew. That can lose a proof, but never make one."""
        self.facts = {term: signs for term, signs in self.facts.items() if not needless(term)}
        self.rows = [row for term, signs in self.facts.items() for row in rows_of(term, signs)]

    def provided(self, premise: Premise, term: Term, signs: Signs = ANY) -> None:
        """Makes a side condition of what could not be shown."""
        condition = Condition(premise, term, self.home(term).ranges, signs)
        if condition not in self.case.conditions:
            self.case.conditions.append(condition)

    @property
    def contradictory(self) -> bool:
        """Whether the facts of this scope are shown to be impossible."""
        if any(not self.sign(term) & signs for term, signs in self.facts.items()):
            return True
        return not all(self.case.function_signs.values()) or self._impossible(
            [*self.rows, *self._lemmas([row.term for row in self.rows])]
        )

    def holds(self, term: Term, signs: Signs) -> bool:
        return self.sign(term) <= signs

    def is_zero(self, term: Term) -> bool:
        return self.holds(without_cosines(reduced(term)), NOUGHT)

    def sign(self, term: Term) -> Signs:
        """The signs that are not ruled out for a term that has a value here."""
        if term.number is not None:
            return sign_of(term.number)
        home = self.home(term)
        if home._facts_learned != self.case.facts_learned:
            home._facts_learned = self.case.facts_learned
            home._signs = {each: signs for each, signs in home._signs.items() if len(signs) < 2}
        if term not in home._signs:
            spend(len(term.products))
            signs = home._signs[term] = home.facts.get(term, ANY)
            at_an_end = NOUGHT if home._may_vanish(term) else frozenset()
            # A question that leads back to itself gets what has been found so far.
            for rule in home._RULES:
                if len(signs - at_an_end) > 1:
                    signs = home._signs[term] = signs & (rule(home, term) | at_an_end)
            if at_an_end:
                home._signs[term] = signs & home._by_firm_part(term)
        return home._signs[term]

    def _may_vanish(self, term: Term) -> bool:
        """Whether the term has a power u^k, or a log u, whose u may be 0 at the end of a range.

        The rules take u^k = exp(k·log u) to be positive. At such an end a term is read as its
        limit, and keeps only the weak form of each sign that it has inside the range.
        """
        ends = {x.variable for x in self.chain[1:] if x.ranges[-1].kind == "closed"}
        for atom in term.walk() if ends & term.variables else ():
            if isinstance(atom, Log) and ends & atom.variables:
                visible = all(variable.level > 0 for variable in atom.variables)
                if not (visible and self.holds(atom.inside, POSITIVE)):
                    return True
        return False

    def _by_firm_part(self, term: Term) -> Signs:
        """A strict sign of the products that cannot vanish so, which the others share weakly."""
        firm = Term({x: c for x, c in term.products.items() if not self._may_vanish(Term({x: 1}))})
        for side in (POSITIVE, NEGATIVE) if firm else ():
            if self.holds(firm, side) and self.holds(term - firm, side | NOUGHT):
                return side
        return ANY

    def _by_terms(self, term: Term) -> Signs:
        """A product has the signs of its factors, and a sum a sign that all its terms have."""
        if term.atom:
            return self._by_nature(term.atom)
        found = []
        for product, value in term.products.items():
            signs = sign_of(value)
            for atom, power in product:
                base = atom.inside if isinstance(atom, Base) else Term.of(atom)
                signs = signs_of_product(signs, signs_of_power(self.sign(base), power))
            found.append(signs)
        return signs_of_sum(found)

    def _by_coefficients(self, term: Term) -> Signs:
        """As `_by_terms`, with the parameters gathered, as they are in w·f + (1 − w)·g."""
        groups = term.collect(lambda atom: not isinstance(atom, Parameter))
        if not 1 < len(groups) < len(term.products):
            return ANY
        parts = ((self.sign(Term({x: 1})), self.sign(y)) for x, y in groups.items())
        return signs_of_sum([signs_of_product(*pair) for pair in parts])

    def _by_nature(self, atom: Atom) -> Signs:
        match atom:
            case Log():
                return self.sign(atom.inside - 1)
            case Call() if atom.name in SPECIAL:
                return self.sign(atom.parts[0]) if SPECIAL[atom.name].at_infinity else ANY
            case Call() if atom.name in ("mu", "n") and not self.holds(atom.parts[0], NONNEGATIVE):
                pass  # Their signs are known only at ages.
            case Call() if not any(atom.orders):
                return self.case.function_signs.get(atom.name, ANY)
            case Integral() | Total() if atom not in self.case.opened:
                kind = "whole" if isinstance(atom, Total) else "open"
                inner = self.between(atom.low, atom.high, kind=kind)
                self.case.opened.add(atom)
                try:
                    height = inner.sign(atom.opened(inner.variable))
                finally:
                    self.case.opened.discard(atom)
                if isinstance(atom, Total):
                    return inner.signs_of_sum(height)
                length = POSITIVE if atom.high is None else self.sign(atom.high - atom.low)
                height = ANY if {1, -1} <= height else height
                return (length & NOUGHT) | signs_of_product(length - NOUGHT, height)
        return POSITIVE if isinstance(atom, Exp) or atom == PI else ANY

    def signs_of_sum(self, each: Signs) -> Signs:
        """The signs of a sum over this scope, whose terms have these. An empty sum is 0."""
        _, _, low, high = self.ranges[-1]
        may_be_empty = high is not None and not self.holds(high - low, NONNEGATIVE)
        return ANY if {1, -1} <= each else each | NOUGHT if may_be_empty else each

    def _by_enclosure(self, term: Term) -> Signs:
        if not is_constant(term):
            return ANY
        ball = enclosure(term)
        return POSITIVE if ball > 0 else NEGATIVE if ball < 0 else ANY

    def _by_factors(self, term: Term) -> Signs:
        number, factors = factored(term)
        signs = sign_of(number)
        for base, power in factors:
            signs = signs_of_product(signs, signs_of_power(self.sign(base), power))
        return signs

    def _by_logarithms(self, term: Term) -> Signs:
        gap = self._in_logarithms(term)
        return ANY if gap is None else self.sign(gap)

    def _in_logarithms(self, term: Term) -> Term | None:
        """log A − log B, if the term is A − B for positive products with an exponential or root."""
        if len(term.products) != 2 or len({x > 0 for x in term.products.values()}) != 2:
            return None
        powers = [pair for product in term.products for pair in product]
        if not any(isinstance(atom, Exp) or power.denominator > 1 for atom, power in powers):
            return None
        total = []
        for product, value in term.products.items():
            bases = tuple((x.inside if isinstance(x, Base) else Term.of(x), q) for x, q in product)
            if not all(self.holds(base, POSITIVE) for base, _ in bases):
                return None
            total.append(logarithm(primes(value) + bases) * (1 if value > 0 else -1))
        return Term.sum(total)

    def _by_rows(self, term: Term, products: bool = False) -> Signs:
        """Farkas's lemma, with each product of atoms taken for an independent unknown."""
        worlds = [[row for scope in self.chain for row in scope.rows]]
        for scope in self.chain:
            worlds = [world + rows for world in worlds for rows in scope.either]
        possible: set[int] = set()
        for world in worlds:
            rows = connected(term, world + (_products(term, world) if products else []))
            if not rows and len(term.products) == 1:
                return ANY
            rows += self._lemmas([term, *(row.term for row in rows)])
            signs = set(self._signs.get(term, ANY))
            for side in (1, -1) if rows else ():
                if side not in signs or self._impossible([*rows, Row(term * side, True)]):
                    weakly = self._impossible([*rows, Row(term * side, False)])
                    signs -= {side, 0} if weakly else {side}
            possible |= signs
        return frozenset(possible)

    def _by_products_of_rows(self, term: Term) -> Signs:
        return self._by_rows(term, products=True) if any(map(is_curved, term.products)) else ANY

    _RULES = (
        *(_by_terms, _by_enclosure, _by_rows, _by_factors),
        *(_by_logarithms, _by_coefficients, _by_products_of_rows),
    )

    def _lemmas(self, terms: Iterable[Term]) -> list[Row]:
        """The sign of each product in these terms, and the order of those that can be compared."""
        rows: list[Row] = []
        families: dict[object, list[Product]] = {(): [()]}
        for product in dict.fromkeys(x for term in terms for x in term.products if x):
            alone = Term({product: 1})
            rows += rows_of(alone, self._by_terms(alone) & self.home(alone).facts.get(alone, ANY))
            rest = tuple(pair for pair in product if not isinstance(pair[0], Exp))
            families.setdefault(rest, []).append(product)
            if isinstance(atom := alone.atom, Integral):
                families.setdefault((atom.body, atom.high is None), []).append(product)
        for members in families.values():
            for one, other in combinations(members, 2) if len(members) <= _MOST_COMPARED else ():
                rows += rows_of(Term({one: 1, other: -1}), self._order(one, other))
        return [Row(term, strict and not self._may_vanish(term)) for term, strict in rows]

    def _order(self, one: Product, other: Product) -> Signs:
        """The sign of one less the other: exp rises, and an integral is additive in its range."""
        rest = tuple(pair for pair in one if not isinstance(pair[0], Exp))
        if rest == tuple(pair for pair in other if not isinstance(pair[0], Exp)):
            gap = exponent_of(one) - exponent_of(other)
            return signs_of_product(self.sign(Term({rest: 1})), self.sign(gap))
        first, second = one[0][0], other[0][0]
        assert isinstance(first, Integral) and isinstance(second, Integral)  # noqa: PT018
        if first.high is None and second.high is None:
            return self.sign(Term.of(Integral(first.body, first.low, second.low)))
        if first.high is None or second.high is None or first.low != second.low:
            return ANY
        return self.sign(Term.of(Integral(first.body, second.high, first.high)))

    def _impossible(self, rows: list[Row]) -> bool:
        """Whether the certificate's multipliers add the rows up to 0 > 0, or to −1 ≥ 0."""
        spend(len(rows))
        multipliers = self.case.advice.multipliers.get(tuple(rows), ())
        if len(multipliers) != len(rows) or any(weight < 0 for weight in multipliers):
            return False
        used = [(row, weight) for row, weight in zip(rows, multipliers, strict=True) if weight]
        total = Term.sum(row.term * weight for row, weight in used).number
        strict = any(row.strict for row, _ in used)
        return total is not None and (total < 0 or (total == 0 and strict))


def is_constant(term: Term) -> bool:
    """Whether the term is one number, as log 2 is, so that no condition can be put on it."""
    free = (x for x in term.walk() if is_arbitrary(x) or (isinstance(x, Parameter) and x != PI))
    return not term.variables and next(free, None) is None


def clearing(scope: Scope, term: Term) -> Term:
    """The product of those divisors of a term whose signs are known, each taken positive."""
    total = Term.of(1)
    for base, power in factored(term)[1]:
        if power < 0 and power.denominator == 1 and len(signs := scope.sign(base) - NOUGHT) == 1:
            total *= (base * min(signs)) ** int(-power)
    return total


def sign_of(number: Rational) -> Signs:
    return POSITIVE if number > 0 else NEGATIVE if number < 0 else NOUGHT


def signs_of_product(left: Signs, right: Signs) -> Signs:
    return frozenset(x * y for x in left for y in right)


def signs_of_sum(parts: list[Signs]) -> Signs:
    """A sum has the sign that no part opposes, and is not 0 if some part is not."""
    for side in (NONNEGATIVE, NONPOSITIVE):
        if all(signs <= side for signs in parts):
            return side - NOUGHT if side - NOUGHT in parts else frozenset().union(*parts)
    return parts[0] if len(parts) == 1 else ANY


def signs_of_power(signs: Signs, power: Rational) -> Signs:
    """The signs of a power that has a value, given those of its base."""
    if power.denominator > 1 or power % 2 == 0:
        signs = frozenset(map(abs, signs))
    return signs - NOUGHT if power < 0 else signs


def rows_of(term: Term, signs: Signs) -> list[Row]:
    return [
        Row(term if side > 0 else -term, 0 not in signs) for side in (1, -1) if -side not in signs
    ]


def is_curved(product: Product) -> bool:
    return len(product) > 1 or any(power != 1 for _, power in product)


def connected(term: Term, rows: list[Row]) -> list[Row]:
    """The rows that share a product with the term, or with another such row."""
    unknowns, found = set(term.products) - {()}, []
    while near := [row for row in rows if not unknowns.isdisjoint(row.term.products)]:
        found += near
        rows = [row for row in rows if unknowns.isdisjoint(row.term.products)]
        unknowns.update(product for row in near for product in row.term.products if product)
    return list(dict.fromkeys(found))


def _products(term: Term, rows: list[Row]) -> list[Row]:
    """The products of two rows that give one of the term's nonlinear products."""
    near = [row for row in dict.fromkeys(rows) if {*row.term.atoms} & {*term.atoms}]
    wanted = set(filter(is_curved, term.products))
    pairs: Iterator[tuple[Row, Row]] = combinations(near[-_MOST_MULTIPLIED:], 2)
    found = (Row(x.term * y.term, x.strict and y.strict) for x, y in pairs)
    return [row for row in found if wanted & row.term.products.keys()]
