"""The search for a shape that shows a term not to be negative. Nothing here is trusted.

It works backwards. Each move trades the goal for simpler ones: a product for its factors, integrals
for their joint integrand, a term for its value at one point and its slope, and any term for what is
left of it once a hypothesis or a tangent line is taken off.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cmp_to_key
from itertools import combinations, islice, pairwise, permutations, product
from typing import NamedTuple

from lotka import theory
from lotka.verifier.algebra.forms import inverse
from lotka.verifier.certificate import (
    AboveTangent,
    Condition,
    Instance,
    Over,
    Plus,
    Refusal,
    Shape,
    Square,
    Times,
)
from lotka.verifier.checker.analysis import admit, derivative, integrate, limit, substitute
from lotka.verifier.checker.checking import Working
from lotka.verifier.checker.constructors import exp, log, power, quotient
from lotka.verifier.checker.decay import support
from lotka.verifier.checker.scope import Scope, clearing
from lotka.verifier.checker.shapes import signed
from lotka.verifier.checker.special import is_arbitrary
from lotka.verifier.polynomials.atoms import (
    ONE,
    PI,
    ZERO,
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
    closed,
    merged,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, factored, multiplied, reduced
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.assertion import SCHEDULE_SIGNS, is_not_negative
from lotka.verifier.statement.relations import NEGATIVE, NONNEGATIVE, NONPOSITIVE, POSITIVE

_MOST_READINGS, _MOST_POINTS, _MOST_PRODUCTS = 6, 5, 40


@dataclass(frozen=True)
class Goal:
    """That a term is not negative in a scope, or if `strict` is positive, within some moves."""

    scope: Scope
    term: Term
    moves: int
    strict: bool = False

    def then(self, term: Term, cost: int = 1) -> Goal:
        return Goal(self.scope, reduced(term), self.moves - cost, self.strict)


class Fact(NamedTuple):
    """A shape, its value, which is not negative, and whether that is positive."""

    shape: Shape
    value: Term
    strict: bool


class Piece(NamedTuple):
    """An integrand, in the next variable, and its range."""

    body: Term
    low: Term
    high: Term | None

    def over(self, *factors: Shape) -> Over:
        """The integral of a product of shapes over the same range."""
        return Over(self.low, self.high, factors)


def piece_of(inner: Scope, atom: Integral) -> Piece:
    """An integral, whose range ends where its integrand does. `inner` is the scope inside it."""
    body = atom.opened(inner.variable)
    ends = support(inner, body.only, inner.variable)[1]
    return Piece(body, atom.low, ends[0] if ends and atom.high is None else atom.high)


class Positivity:
    """The search in one case of a proof. It accepts only the side conditions that are `mild`."""

    def __init__(self, working: Working, mild: Callable[[Condition], bool]) -> None:
        self.working, self.mild = working, mild
        self._scopes: dict[tuple[Scope, Term, Term | None], Scope] = {}
        self._shown: dict[tuple[Scope, Term, bool], Shape] = {}
        self._failed: dict[tuple[Scope, Term, bool], int] = {}
        self._instances: dict[tuple[Scope, Instance], Fact | None] = {}
        hypotheses = working.statement.hypotheses
        general = [x for x in hypotheses.relations if x.rel_op not in ("==", "!=")]
        signs = hypotheses.signs_of_functions.items()
        known = {x for x, (name, _) in signs if name not in hypotheses.defined}
        general = [x for x in general if x not in known]
        for schedule in SCHEDULE_SIGNS[:3]:
            names = {"mu", "p"} if schedule.name == "mu" else {schedule.name}
            general += [is_not_negative(schedule)] * bool(names & {*hypotheses.defined})
        self.premises = {x: len(hypotheses.ages(x)) for x in general if hypotheses.ages(x)}

    def show(self, goal: Goal) -> Shape | None:
        """A shape whose value is the goal's term, and whose sign is the one wanted."""
        scope, term, key = goal.scope, goal.term, (goal.scope, goal.term, goal.strict)
        if key in self._shown or self._failed.get(key, -1) >= goal.moves or goal.moves < 0:
            return self._shown.get(key)
        self._failed[key] = goal.moves  # So that a goal that leads back to itself fails.
        signs = scope.sign(term)
        if signs <= (POSITIVE if goal.strict else NONNEGATIVE):
            return self._shown.setdefault(key, term)
        if signs <= NONPOSITIVE or len(term.products) > _MOST_PRODUCTS:
            return None
        moves = [self._as_one_integral, self._by_tangents, self._by_slope]
        if _has_product_of_tails(term):
            moves = [self._by_slope, self._as_one_integral]
        moves = [self._by_hypotheses, self._by_comparison, *moves]
        for move in moves if _is_prime(term) else [self._by_factors]:
            with suppress(Refusal):
                if (shape := next(filter(_is_shape, move(goal)), None)) is not None:
                    return self._shown.setdefault(key, shape)
        return None

    def from_fact(self, goal: Goal, fact: Fact) -> Shape | None:
        """The goal as a multiple of a fact, plus what is evidently not negative."""
        multiples = self._multiples(goal, fact)
        return next(filter(_is_shape, (self._less(goal, x, 0) for x in multiples)), None)

    def forget_failures(self) -> None:
        """For after a search that was cut short, whose open goals have not failed."""
        self._failed.clear()

    def _within(self, scope: Scope, low: Term, high: Term | None) -> Scope:
        """One scope for each range, so that what is found in it is found once."""
        return self._scopes.setdefault((scope, low, high), scope.between(low, high))

    def _fact(self, scope: Scope, shape: Shape) -> Fact | None:
        """What the checker makes of a shape, if it accepts it with only mild conditions."""
        conditions = self.working.case.conditions
        before = len(conditions)
        with suppress(Refusal):
            value, signs = signed(scope, shape, self.working.instance)
            if all(map(self.mild, conditions[before:])):
                if signs <= NONNEGATIVE:
                    return Fact(shape, reduced(value), 0 not in signs)
                if signs <= NONPOSITIVE:
                    return Fact(Times((-ONE, shape)), reduced(-value), 0 not in signs)
        return None

    def _less(self, goal: Goal, fact: Fact | None, moves: int) -> Shape | None:
        """The goal as a fact, plus a remainder that is shown within so many moves."""
        if fact is None:
            return None
        strict = goal.strict and not fact.strict
        remainder = Goal(goal.scope, reduced(goal.term - fact.value), moves, strict)
        if not remainder.term and not strict:
            return fact.shape
        rest = self.show(remainder)
        return None if rest is None else Plus((fact.shape, rest))

    def _by_factors(self, goal: Goal) -> Iterator[Shape | None]:
        """Sets aside the factors whose sign is plain, and tries each sign for the others."""
        number, factors = factored(goal.term)
        plain, squares, doubtful = Term.of(number), [], []
        for base, count in factors:
            if _is_one_sided(goal.scope, base):
                plain *= multiplied(1, ((base, count),))
            elif count % 2 == 0:
                squares.append(Square(multiplied(1, ((base, count // 2),))))
            else:
                doubtful.append(base)
                if count != 1:
                    squares.append(Square(multiplied(1, ((base, (count - 1) // 2),))))
        side = 1 if goal.scope.holds(plain, NONNEGATIVE) else -1
        weight, rest = _weight_of(plain * side)
        for sides in product((1, -1), repeat=len(doubtful)) if len(doubtful) < 4 else ():
            if (-1) ** sides.count(-1) != side:
                continue
            parts: list[Shape] = [weight, rest, *squares]
            for base, sign in zip(doubtful, sides, strict=True):
                if (part := self.show(goal.then(base * sign, cost=0))) is None:
                    break
                parts.append(part)
            else:
                shape = Times(tuple(parts))
                fact = self._fact(goal.scope, shape) if goal.strict else None
                yield shape if not goal.strict or (fact and fact.strict) else None

    def _by_hypotheses(self, goal: Goal) -> Iterator[Shape | None]:
        """Takes off a multiple of an inequality that is assumed, at the ages in the term."""
        scope, calls = goal.scope, [x for x in _outer(goal.term) if isinstance(x, Call)]
        facts = []
        for premise, count in self.premises.items():
            places: list[tuple[Term, ...]] = [(x,) for x in _points(goal.term) if count == 1]
            places += [y for x in calls for y in permutations(x.parts) if len(y) == count]
            for instance in (Instance(premise, ages) for ages in dict.fromkeys(places)):
                if (scope, instance) not in self._instances:
                    self._instances[scope, instance] = self._fact(scope, instance)
                facts.append(self._instances[scope, instance])
        multiples = [y for x in facts if x for y in self._multiples(goal, x)]
        yield from (self._less(goal, each, 0) for each in multiples)
        for row in self.working.scope.rows if goal.moves else ():
            curved = any(isinstance(x, Integral | Log) for x in row.term.walk())
            if len(row.term.products) > 1 and curved:
                fact = Fact(row.term, row.term, row.strict)
                known = [*self._multiples(goal, fact), fact]
                spare = min(goal.moves - 1, 1)
                yield from (self._less(goal, x, spare) for x in known if _shortens(goal, x))
        yield from (self._less(goal, each, goal.moves - 1) for each in multiples)

    def _multiples(self, goal: Goal, fact: Fact) -> Iterator[Fact]:
        """The multiples of a fact that cancel, in the goal, one of the fact's products."""
        scope, divisors = goal.scope, clearing(goal.scope, fact.value)
        value, weights = reduced(fact.value * divisors), []
        for pivot, coefficient in value.products.items():
            if not any(is_arbitrary(x) or isinstance(x, Log | Exp) for x in _alone(pivot).walk()):
                continue
            needed = [pair for pair in pivot if pair[1] > 0 and not isinstance(pair[0], Exp)]
            reciprocal = Term.product(inverse(pivot)) * Term.of(coefficient) ** -1
            shares = [
                Term({each: number}) * reciprocal
                for each, number in goal.term.products.items()
                if all(dict(each).get(x, 0) >= q for x, q in needed)
                and (needed or {x for x, _ in pivot} <= {x for x, _ in each})
            ]
            whole = Term.sum(shares)
            if not scope.holds(whole, NONNEGATIVE):
                whole = Term.sum(x for x in shares if scope.holds(x, NONNEGATIVE))
            weights.append(whole)
        for weight in dict.fromkeys(filter(None, weights)):
            strict = fact.strict and scope.holds(weight, POSITIVE)
            yield Fact(Times((weight * divisors, fact.shape)), reduced(weight * value), strict)

    def _by_comparison(self, goal: Goal) -> Iterator[Shape | None]:
        """Compares the logarithms of two positive sides, or their squares, or exponentials."""
        scope, term = goal.scope, goal.term
        groups = [_alone(x) * y for x, y in term.collect(lambda x: isinstance(x, Exp)).items()]
        greater = next((x for x in groups if scope.holds(x, POSITIVE)), ZERO)
        lesser = greater - term
        simple = len(groups) == 2 and all(len(x.products) == 1 or not x.depth for x in groups)
        if simple and scope.holds(greater, POSITIVE) and scope.holds(lesser, POSITIVE):
            u = reduced(log(scope, greater) - log(scope, lesser))
            if (shape := self.show(goal.then(u, cost=0))) is not None:
                yield Times((lesser, Plus((AboveTangent(u), shape))))
        squares = without_root(scope, term)
        if squares and (shape := self.show(goal.then(squares[0]))) is not None:
            yield squares[1](shape)
        for atom in (x for x in term.atoms if isinstance(x, Log)):
            shares = term.collect(atom.__eq__)
            size = _size(scope, shares.get(((atom, 1),), ZERO))
            if size is not None and shares.keys() <= {(), ((atom, 1),)}:
                u = quotient(scope, term, size)
                if (shape := self.show(goal.then(ONE - exp(scope, -u)))) is not None:
                    yield Times((size, Plus((AboveTangent(-u), shape))))

    def _by_tangents(self, goal: Goal) -> Iterator[Shape | None]:
        """Takes off a multiple of exp(u) − 1 − u, for an exponent or a logarithm u in the term."""
        term = goal.term
        exponents = list(dict.fromkeys(map(exponent_of, term.products)))
        found = [one - other for one, other in combinations(exponents[:3], 2)]
        found += [Term.of(x) for x in term.atoms if isinstance(x, Log)]
        for u in found if goal.moves else ():
            for fact in filter(None, (self._fact(goal.scope, AboveTangent(x)) for x in (u, -u))):
                useful = (x for x in self._multiples(goal, fact) if _shortens(goal, x))
                yield from (self._less(goal, x, min(goal.moves - 1, 1)) for x in useful)

    def _as_one_integral(self, goal: Goal) -> Iterator[Shape | None]:
        """Joins the integrals, stretch by stretch, and shows the sign of the integrand."""
        for pieces in self._readings(goal) if goal.moves else ():
            overs: list[Shape] = []
            try:
                stretches = list(self._stretches(goal.scope, pieces))
            except Refusal:
                stretches = list(self._stretches(goal.scope, list(map(self._widened, pieces))))
            for body, low, high in stretches:
                inside = Goal(self._within(goal.scope, low, high), reduced(body), goal.moves - 1)
                if (shape := self.show(inside)) is None:
                    break
                overs += [Over(low, high, _factors(shape))] * bool(inside.term)
            else:
                if overs:
                    whole = overs[0] if len(overs) == 1 else Plus(tuple(overs))
                    yield self._less(goal, self._fact(goal.scope, whole), 0)
                if goal.strict and len(stretches) == 1:
                    yield from self._as_a_mean(goal, stretches[0])
            filled = [x for x in stretches if reduced(x.body)]
            if len(filled) == 1 and goal.moves > 1 and len(filled[0].body.products) == 1:
                yield from self._by_trapezium(goal, filled[0])

    def _by_trapezium(self, goal: Goal, piece: Piece) -> Iterator[Shape | None]:
        """An integral exceeds the area under its chord by that of −(s − low)·(high − s)·g″/2."""
        body, low, high = piece
        if high is not None and self.premises:
            inner = self._within(goal.scope, low, high)
            s = inner.variable
            bend = reduced(-derivative(inner, derivative(inner, body, s), s))
            if (shape := self.show(Goal(inner, bend, goal.moves - 2))) is not None:
                kernel = (Term.of(s) - low) * (high - s) * Fraction(1, 2)
                yield self._less(goal, self._fact(goal.scope, Over(low, high, (kernel, shape))), 0)

    def _as_a_mean(self, goal: Goal, piece: Piece) -> Iterator[Shape | None]:
        """An integrand that may be 0 at some ages, as a density times what is positive."""
        for density, low, high in self._units(goal, [piece]):
            if (low, high) == piece[1:] and len(density.products) == 1:
                rest = piece.body * Term.product(inverse(density.only))
                yield self._less(
                    goal, self._fact(goal.scope, Over(low, high, (_alone(density.only), rest))), 0
                )

    def _readings(self, goal: Goal) -> Iterator[list[Piece]]:
        """Ways to see a term as a sum of integrals, and perhaps a rest that is not negative."""
        scope = goal.scope
        groups = goal.term.collect(lambda x: isinstance(x, Integral))
        rest = groups.pop((), ZERO)
        choices = [[x for x, count in each if count >= 1] for each in groups]
        if not groups or not all(choices):
            return
        for by_parts, chosen in islice(product((False, True), product(*choices)), _MOST_READINGS):
            pieces, left_over = [], rest
            for atom, (each, factor) in zip(chosen, groups.items(), strict=True):
                factor *= Term.product([*each, (atom, -1)])
                piece = self._piece(scope, atom)
                if by_parts and (other := self._by_parts(scope, piece)):
                    value = integrate(scope, lambda _: other.body, other.low, other.high)
                    piece, left_over = other, left_over + (Term.of(atom) - value) * factor
                pieces.append(piece._replace(body=piece.body * factor))
            if scope.holds(left_over := reduced(left_over), NONNEGATIVE):
                yield pieces
            for unit in self._units(goal, pieces) if left_over else ():
                yield [*pieces, unit._replace(body=unit.body * left_over)]

    def _piece(self, scope: Scope, atom: Atom) -> Piece:
        assert isinstance(atom, Integral)
        return piece_of(self._within(scope, atom.low, atom.high), atom)

    def _widened(self, piece: Piece) -> Piece:
        """An integral of fertility as one over all ages, whose limits are easier to order."""
        case = self.working.case
        for atom in piece.body.atoms:
            if isinstance(atom, Call) and atom.name in case.supports:
                first, last = case.supports[atom.name]
                high = None if piece.high == last else piece.high
                return Piece(piece.body, ZERO if piece.low == first else piece.low, high)
        return piece

    def _by_parts(self, scope: Scope, piece: Piece) -> Piece | None:
        """The integral of G·w, but for a constant, as that of G′ times the tail of w."""
        inner = self._within(scope, piece.low, piece.high)
        s = inner.variable
        rising = [x for x in piece.body.only if x[0] == s or isinstance(x[0], Integral)]
        weight = Term.product(x for x in piece.body.only if x not in rising)
        if not rising or weight == ONE or any(count < 0 for _, count in rising):
            return None
        end = self._widened(piece).high
        tail = admit(inner, Term.of(Integral(closed(weight, s), Term.of(s), end)))
        return piece._replace(body=derivative(inner, Term.product(rising), s) * tail)

    def _units(self, goal: Goal, pieces: list[Piece]) -> Iterator[Piece]:
        """Densities with the integral 1, by which a constant too can be written as an integral."""
        scope, s = goal.scope, Variable(len(goal.scope.ranges) + 1)
        weights = {x for piece in pieces for x in piece.body.atoms if isinstance(x, Call | Exp)}
        for atom, value in self.working.case.values.items():
            if isinstance(atom, Integral) and scope.holds(value, POSITIVE):
                unit = self._piece(scope, atom)
                if weights & {*unit.body.atoms}:
                    yield unit._replace(body=quotient(scope, unit.body, value))
        between = permutations(dict.fromkeys(x.high or x.low for x in pieces), 2)
        for low, high in dict.fromkeys([*(piece[1:] for piece in pieces), *between]):
            if high is not None:
                if scope.holds(high - low, POSITIVE):
                    yield Piece(power(scope, high - low, -1), low, high)
                continue
            inner = self._within(scope, low, None)
            for each in dict.fromkeys(x for piece in pieces for x in piece.body.by(s)):
                survival = exp(inner, exponent_of(each) or _exponent_in_tail(each, s))
                if survival != ONE and not support(inner, each, s)[1]:
                    start = substitute(scope, survival, s, low)
                    deaths = -derivative(inner, survival, s)
                    yield Piece(deaths * power(scope, start, -1), low, None)

    def _stretches(self, scope: Scope, pieces: list[Piece]) -> Iterator[Piece]:
        """The sum of the integrands between each two neighbouring limits."""

        def order(one: Term | None, other: Term | None) -> int:
            if one is None or other is None:
                return (one is None) - (other is None)
            if not _is_one_sided(scope, gap := reduced(one - other)):
                raise Refusal("the order of two limits is not known")
            return -1 if scope.holds(gap, NONPOSITIVE) else 1

        ends = sorted(
            dict.fromkeys(x for piece in pieces for x in piece[1:]), key=cmp_to_key(order)
        )
        for place, (low, high) in enumerate(pairwise(ends)):
            assert low is not None
            signs = [(ends.index(x.high) > place) - (ends.index(x.low) > place) for x in pieces]
            yield Piece(Term.sum(x.body * y for x, y in zip(pieces, signs, strict=True)), low, high)

    def _by_slope(self, goal: Goal) -> Iterator[Shape | None]:
        """Lets one quantity move from a point at which the term is not negative.

        The term is first divided, if it can be, by what multiplies a logarithm or an integral, so
        that its slope is rid of that.
        """
        for size in self._sizes(goal) if goal.moves else ():
            scaled = goal.then(quotient(goal.scope, goal.term, size), cost=0)
            for moving, point, anchors in self._motions(scaled):
                for anchor in anchors:
                    with suppress(Refusal):
                        shape = self._from_anchor(scaled, moving, point, anchor)
                        yield shape if shape is None or size == ONE else Times((size, shape))

    def _sizes(self, goal: Goal) -> list[Term]:
        hard = (x for x in goal.term.atoms if isinstance(x, Log | Integral))
        shares = (goal.term.collect(atom.__eq__).get(((atom, 1),), ZERO) for atom in hard)
        sizes = (_size(goal.scope, x) or _exponentials(x) for x in shares if x.atoms)
        return list(dict.fromkeys([ONE, *filter(None, sizes)]))

    def _motions(self, goal: Goal) -> Iterator[tuple[Term, Term, list[Term | None]]]:
        """The term as a function of the next variable; that variable's value; and other values."""
        scope, term = goal.scope, goal.term
        z, points = Variable(len(scope.ranges) + 1), _points(term)
        names = [x for x in dict.fromkeys(term.walk()) if isinstance(x, Parameter) and x != PI]
        names = [x for x in names if x.name not in (theory.alpha.name, theory.beta.name)]
        tails = [x for x in _outer(term) if isinstance(x, Integral) and x.high is None]
        for low in dict.fromkeys(x.low for x in tails):
            ends = [*dict.fromkeys(self._piece(scope, x).high for x in tails)]
            later = _homogeneous(_started_at(term, low, z), low, z)
            if later or _has_product_of_tails(term):
                others = [x for x in points if x != low]
                yield later or _started_at(term, low, z), low, [*others, *ends]
        ages = [x for x in points if x.atoms]
        for age in ages if len(ages) > 1 else ():
            yield _moved(term, age, z), age, [x for x in ages if x != age]
        for atom in (*sorted(term.variables, reverse=True), *names):
            lines = (row.term.collect(atom.__eq__) for row in scope.chain[0].rows)
            bounds = [
                -x.get((), ZERO) * x[((atom, 1),)] ** -1
                for x in lines
                if x.keys() - {()} == {((atom, 1),)} and x[((atom, 1),)].number
            ]
            anchors = (x for x in (*points, *bounds, ZERO, ONE) if atom not in x.walk())
            yield _replaced(term, atom, z), Term.of(atom), [*dict.fromkeys(anchors), None]

    def _from_anchor(
        self, goal: Goal, moving: Term, point: Term, anchor: Term | None
    ) -> Shape | None:
        scope, z = goal.scope, Variable(len(goal.scope.ranges) + 1)
        if anchor is None or scope.holds(reduced(anchor - point), NONNEGATIVE):
            low, high, side = point, anchor, -1
        elif scope.holds(reduced(point - anchor), NONNEGATIVE):
            low, high, side = anchor, point, 1
        else:
            return None
        inner = self._within(scope, low, high)
        if anchor is None:
            start = limit(inner, moving, provisional=False)
        else:
            start = substitute(scope, moving, z, anchor)
        spare = min(goal.moves - 1, 1)
        if self.show(Goal(scope, reduced(start), spare)) is None:
            return None
        whole = admit(inner, moving * side, advised=False)
        slope = self.show(Goal(inner, reduced(derivative(inner, whole, z)), goal.moves - 1))
        if slope is None:
            return None
        factors = _factors(slope) if goal.strict else (slope,)
        return self._less(goal, self._fact(scope, Over(low, high, factors, whole)), spare)


def without_root(scope: Scope, term: Term) -> tuple[Term, Callable[[Shape], Shape]] | None:
    """A² − B² for a term A − B with a square root; and the way back, by dividing by A + B."""
    powers = (q for each in term.products for x, q in each if not isinstance(x, Exp))
    if not any(count.denominator == 2 for count in powers):
        return None
    greater, lesser = _sides(scope, term)
    if not scope.holds(greater + lesser, POSITIVE):
        return None
    squares, scale = reduced(greater**2 - lesser**2), power(scope, greater + lesser, -1)
    nothing = term - scale * squares  # It gives the value the form that the term has.
    return squares, lambda shape: Plus((Times((scale, shape)), nothing))


def _sides(scope: Scope, term: Term) -> tuple[Term, Term]:
    """The term as its products that are not negative, less the others."""
    parts = (Term({x: y}) for x, y in term.products.items())
    greater = Term.sum(x for x in parts if scope.holds(x, NONNEGATIVE))
    return greater, greater - term


def _shortens(goal: Goal, fact: Fact) -> bool:
    """Whether taking off the fact leaves fewer products; or, of one or two, no more."""
    before, after = len(goal.term.products), len(reduced(goal.term - fact.value).products)
    return after < before or after == before < 3


def _has_product_of_tails(term: Term) -> bool:
    tails = {x for x in term.atoms if isinstance(x, Integral) and x.high is None}
    return any(sum(q for x, q in each if x in tails) > 1 for each in term.products)


def _is_shape(found: Shape | None) -> bool:
    return found is not None


def _alone(each: Product) -> Term:
    return Term({each: 1})


def _exponent_in_tail(each: Product, s: Variable) -> Term:
    """The exponent in the integrand of the product's first integral from s on, if it has one."""
    for atom, _ in each:
        if isinstance(atom, Integral) and atom.high is None and s not in atom.body.variables:
            return exponent_of(atom.opened(s).only)
    return ZERO


def _is_prime(term: Term) -> bool:
    factors = factored(term)[1]
    return len(factors) == 1 and factors[0][1] == 1


def _is_one_sided(scope: Scope, term: Term) -> bool:
    return scope.holds(term, NONNEGATIVE) or scope.holds(term, NONPOSITIVE)


def _size(scope: Scope, term: Term) -> Term | None:
    """The absolute value of a term that is shown to be positive or to be negative."""
    return term if scope.holds(term, POSITIVE) else -term if scope.holds(term, NEGATIVE) else None


def _exponentials(term: Term) -> Term:
    return multiplied(1, tuple(x for x in factored(term)[1] if isinstance(x[0].atom, Exp)))


def _weight_of(term: Term) -> tuple[Term, Term]:
    """The functions and exponentials that are factors of a term, and the rest of it."""
    number, factors = factored(term)
    weights = tuple(x for x in factors if isinstance(x[0].atom, Call | Exp))
    return multiplied(1, weights), multiplied(number, tuple(x for x in factors if x not in weights))


def _factors(shape: Shape) -> tuple[Shape, ...]:
    """A shape as the factors of an integrand. The first is the weight."""
    if isinstance(shape, Term):
        return _weight_of(shape)
    return shape.parts if isinstance(shape, Times) else (shape,)


def _outer(term: Term) -> Iterator[Atom]:
    """The atoms of a term, but for those inside integrals."""
    for atom in term.atoms:
        yield atom
        for part in () if isinstance(atom, Integral) else atom.parts:
            yield from _outer(part)


def _points(term: Term) -> list[Term]:
    """The ages that a term speaks of: the arguments of functions, and the limits of integrals."""
    found: list[Term] = []
    for atom in _outer(term):
        found += atom.limits if isinstance(atom, Integral) else atom.parts * is_arbitrary(atom)
    return list(dict.fromkeys(found))[:_MOST_POINTS]


def _mapped(term: Term, change: Callable[[Atom], Atom]) -> Term:
    changed = {atom: change(atom) for atom in term.atoms}
    return Term({merged((changed[x], q) for x, q in each): y for each, y in term.products.items()})


def _replaced(term: Term, old: Atom, new: Atom) -> Term:
    """The term with a new atom in the place of an old one."""

    def change(atom: Atom) -> Atom:
        if atom == old or old not in atom:
            return new if atom == old else atom
        return atom.with_parts(*(_replaced(part, old, new) for part in atom.parts))

    return _mapped(term, change)


def _moved(term: Term, age: Term, variable: Variable) -> Term:
    """The term, with a variable wherever this age is a whole argument or a limit."""

    def place(part: Term) -> Term:
        return Term.of(variable) if part == age else part

    def change(atom: Atom) -> Atom:
        if isinstance(atom, Integral):
            return Integral(atom.body, *map(place, atom.limits))
        if isinstance(atom, Base | Exp | Log):
            return atom.with_parts(_moved(atom.inside, age, variable))
        return atom.with_parts(*map(place, atom.parts)) if is_arbitrary(atom) else atom

    return _mapped(term, change)


def _started_at(term: Term, low: Term, start: Variable) -> Term:
    """The term, with each of its integrals from `low` to infinity taken from another start."""

    def change(atom: Atom) -> Atom:
        if isinstance(atom, Integral) and atom.limits == (low,):
            return Integral(atom.body, Term.of(start))
        if isinstance(atom, Base | Log):
            return atom.with_parts(_started_at(atom.inside, low, start))
        return atom

    return _mapped(term, change)


def _homogeneous(moving: Term, low: Term, start: Variable) -> Term | None:
    """The moving term for the life table that begins at `start`, if its products differ in degree.

    Each product is given the power of survival to that age which its integrals lack.
    """

    def powers(each: Product) -> Iterator[tuple[Atom, Rational]]:
        for atom, count in each:
            if isinstance(atom, Integral) and atom.limits == (Term.of(start),):
                body = Integral(atom.body, ZERO).opened(start).only
                falling = (x for x in body if isinstance(x[0], Exp) and x[0].inside.depth)
                yield from ((x, q * count) for x, q in falling if start in x.variables)

    degrees = {each: merged(powers(each)) for each in moving.products}
    if low or len({*degrees.values()}) < 2 or len({x for y in degrees.values() for x, _ in y}) != 1:
        return None
    highest = min(filter(None, degrees.values()), key=lambda each: each[0][1])
    return Term.sum(
        Term.product([*each, *highest, *inverse(degrees[each])], number)
        for each, number in moving.products.items()
    )
