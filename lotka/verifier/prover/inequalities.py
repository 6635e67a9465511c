"""The search for the facts from which an inequality follows. Nothing here is trusted.

The integrals in the difference of the sides suggest quantities whose sign is evident from their
shape. These are put to the checker one by one, until it can tell the sign of the difference.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import islice

from lotka import theory
from lotka.errors import BudgetError
from lotka.verifier.algebra.facts import contradiction_among
from lotka.verifier.budget import Budget, spend
from lotka.verifier.certificate import (
    AboveTangent,
    Condition,
    Evident,
    HasValue,
    Over,
    Plus,
    Premise,
    Refusal,
    Row,
    SameSign,
    Shape,
    Square,
    Step,
)
from lotka.verifier.checker.analysis import integrate, substitute
from lotka.verifier.checker.checking import Working
from lotka.verifier.checker.constructors import quotient
from lotka.verifier.checker.scope import Scope, Undecided, clearing
from lotka.verifier.checker.shapes import signed
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Parameter,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, exponential, reduced
from lotka.verifier.prover.normaliser import infinity_sign
from lotka.verifier.prover.positivity import Fact, Goal, Piece, Positivity, piece_of, without_root
from lotka.verifier.statement.assertion import LOTKA
from lotka.verifier.statement.relations import (
    NONNEGATIVE,
    NONZERO,
    POSITIVE,
    RELATIONS,
    Signs,
)

_S = Variable(1)
_AGE = Term.of(_S)
_MOST_INTEGRALS, _MOST_SUGGESTIONS, _WORK_A_TRIAL = 6, 200, 6_000
_EVIDENT = "each part has an evident sign"
_WORK_AT_FIRST, _WORK_AT_LAST = 40_000, 100_000


class NoArgument(Refusal):
    """No facts were found from which the inequality follows."""


def argument(working: Working, begun: Callable[[], Working]) -> list[Step]:
    """The further steps that let the checker accept an inequality; none, if it needs none.

    Args:
        working: The case so far. It gains side conditions, so it cannot be used afterwards.
        begun: Makes the same case anew.

    Raises:
        NoArgument: There are no such steps among those tried.
        Undecided: There may be, once the sign of r, or of an age, is known.
    """
    claim, scope = working.statement.claim, working.scope
    wanted = RELATIONS[claim.rel_op]

    opening: list[Step] = []

    def gap_in(case: Working) -> Term:
        return reduced(case.reader.gap(case.scope, claim))

    def suffices(steps: Sequence[Step]) -> bool:
        with _trial(_WORK_A_TRIAL * 12):
            case = begun()
            for step in (*opening, *steps):
                case.take(step)
            shown = case.scope.holds(gap_in(case), wanted)
            return shown and all(x in needed or _is_mild(x, gap) for x in case.case.conditions)
        return False

    gap = gap_in(working)
    assumed = (x.term for x in working.case.conditions if x.premise is Premise.CONVERGES)
    if any(map(infinity_sign, claim.args)) and (integral := next(assumed, None)):
        raise NoArgument("{} was not shown to converge", integral)
    if scope.holds(gap, wanted):
        return []
    needed = list(working.case.conditions)
    if any(each.premise is Premise.SIGN for each in needed):
        opening.append(HasValue())
    for pair in working.statement.pairs_of_one_sign:
        if suffices([SameSign(pair)]):
            return [*opening, SameSign(pair)]
    positivity = Positivity(working, lambda condition: _is_mild(condition, gap))

    def backwards(moves: range, work: int, term: Term = gap) -> list[Step]:
        goal = term if 1 in wanted else -term
        positivity.forget_failures()
        with _trial(work):
            for count in moves:
                shape = positivity.show(Goal(scope, goal, count, strict=0 not in wanted))
                if shape is not None:
                    return [Evident(shape, _EVIDENT)]
        return []

    if (found := backwards(range(3), _WORK_AT_FIRST)) and suffices(found):
        return [*opening, *found]
    for pair in working.statement.pairs_of_one_sign[:1]:  # The sign of r is that of R0 − 1.
        rate, excess = (reduced(working.reader.term(scope, tree)) for tree in pair)
        found = backwards(range(3), _WORK_AT_FIRST, excess) if gap == rate else []
        if found and suffices([*found, SameSign(pair)]):
            return [*opening, *found, SameSign(pair)]
    target, closing = gap, []
    for root in (x for x in gap.atoms if isinstance(x, Base) and x.depth):
        if not scope.holds(root.inside, NONZERO):  # As a variance is positive.
            for step in next(_classical(working, root.inside, POSITIVE), []):
                working.take(step)
                opening.append(step)
    if (squares := without_root(scope, gap)) is not None:
        target, closing = squares[0], [Evident(squares[1](squares[0]), "the sides are squared")]
    for steps in _classical(working, target, wanted):
        if suffices(found := [*steps, *closing]):
            return [*opening, *found]
    rate = Term.of(Parameter("r"))
    if Parameter("r") in gap.walk() and len(scope.sign(rate)) > 1 and scope.sign(gap) & wanted:
        raise Undecided(scope, rate, POSITIVE)
    if (found := backwards(range(2, 6), _WORK_AT_LAST)) and suffices(found):
        return [*opening, *found]
    for age in _Suggestions(working, gap).points if scope.sign(gap) & wanted else ():
        if age.atom in gap.atoms and scope.sign(age) >= NONZERO:
            raise Undecided(scope, age, POSITIVE)
    raise NoArgument("the sign of left less right, {}, was not shown", gap)


def _classical(working: Working, gap: Term, wanted: Signs) -> Iterator[list[Step]]:
    """Classical inequalities from which, alone or added up, a term seems to have these signs."""
    scope, positivity = working.scope, Positivity(working, lambda _: False)
    facts: dict[Row, Evident] = {}
    for step in islice(_Suggestions(working, gap).steps(), _MOST_SUGGESTIONS):
        if not scope.sign(gap) & wanted:
            break
        if (row := _fact(working, step, gap)) is None or row in facts:
            continue
        facts[row] = step
        if _follows(scope, row, gap, wanted):
            yield [step]
        elif len(row.term.products) <= len(gap.products) + 1:
            closing = []
            with _trial(_WORK_A_TRIAL):
                goal = Goal(
                    scope, _numerator(scope, gap if 1 in wanted else -gap), 0, 0 not in wanted
                )
                found = positivity.from_fact(goal, Fact(row.term, row.term, row.strict))
                closing = [] if found is None else [Evident(found, _EVIDENT)]
            if closing:
                yield [step, *closing]
        steps = [facts[each] for each in _combination(scope, list(facts), gap, wanted)]
        if step in steps:
            yield list(steps)


@contextmanager
def _trial(work: int) -> Iterator[None]:
    """Work that may fail or run out without harm, but that counts towards the whole."""
    budget = Budget(work)
    try:
        with suppress(Refusal, BudgetError), budget.in_force():
            yield
    finally:
        spend(work - budget.left)


def _fact(working: Working, step: Evident, gap: Term) -> Row | None:
    """What a step would show, if the checker accepts it with only mild new conditions."""
    conditions = working.case.conditions
    known = len(conditions)
    try:
        term, signs = signed(working.scope, step.shape, working.instance)
    except Refusal:
        return None
    if signs >= NONZERO or not all(_is_mild(each, gap) for each in conditions[known:]):
        return None
    term = reduced(-term if -1 in signs else term)
    return Row(_numerator(working.scope, term), 0 not in signs) if term else None


def _is_mild(condition: Condition, gap: Term) -> bool:
    """Whether the usual models meet a side condition, so that it does not empty the theorem.

    What must converge or fade has to be weighted by survival, by a tail, or by a function that
    weights every integral in the claim.
    """
    if condition.premise in (Premise.SIGN, Premise.SMOOTH):
        return condition.premise is Premise.SMOOTH
    atom = condition.term.atom
    whole = condition.premise is not Premise.FADES and isinstance(atom, Integral)
    product = (atom.parts[0] if whole and atom else condition.term).only
    survival = [power for x, power in product if isinstance(x, Exp) and x.inside.depth]
    if any(x > 0 for x in survival) or any(q < 0 and not isinstance(x, Exp) for x, q in product):
        return False
    bodies = [x.body for x in gap.walk() if isinstance(x, Integral) and x.high is None]
    names = [{x.name for x in body.atoms if isinstance(x, Call)} for body in bodies]
    densities = set.intersection(*names) - {"mu"} if names else set()
    return bool(survival) or any(
        (isinstance(x, Integral) and x.high is None)
        or (isinstance(x, Call) and x.name in densities)
        for x, _ in product
    )


def _numerator(scope: Scope, term: Term) -> Term:
    """A term of the same sign, without the divisors whose signs are known."""
    return reduced(term * clearing(scope, term))


def _follows(scope: Scope, fact: Row, gap: Term, wanted: Signs) -> bool:
    """Whether the checker would see the wanted sign, if it knew one more fact."""
    trial = Scope(scope.case)
    trial.facts, trial.rows = dict(scope.facts), list(scope.rows)
    with _trial(_WORK_A_TRIAL):
        trial.assume(fact.term, POSITIVE if fact.strict else NONNEGATIVE)
        return trial.holds(gap, wanted)
    return False


def _combination(scope: Scope, facts: list[Row], gap: Term, wanted: Signs) -> list[Row]:
    """Those of the facts that add up to the inequality, with what is known already."""
    goal = gap if -1 in wanted else -gap
    for denied in dict.fromkeys([goal, _numerator(scope, goal)]):
        rows = [*facts, *scope.rows, Row(denied, 0 in wanted)]
        with _trial(_WORK_A_TRIAL):
            weights = contradiction_among(rows)
            if weights:
                return [row for row, weight in zip(facts, weights, strict=False) if weight]
    return []


def _splits(body: Term) -> Iterator[tuple[Term, Term]]:
    """The ways to see one product as a weight times one factor."""
    product = body.only
    for atom, power in product:
        counts = [1, power] if power > 1 and not isinstance(atom, Exp) else [power]
        for count in counts:
            yield Term.product([*product, (atom, -count)]), Term.product([(atom, count)])
    if len(product) > 1:
        yield ONE, body


class _Suggestions:
    """Quantities of evident sign that share integrals with a difference, the simplest first."""

    def __init__(self, working: Working, gap: Term) -> None:
        self.working, self.scope, self.gap = working, working.scope, gap
        self.reached = working.statement.hypotheses.reach(working.statement.claim)
        found = [x for x in gap.walk() if isinstance(x, Integral) and not x.variables]
        if {"r", "m"} <= {*self.reached} or Parameter("r") in gap.walk():
            found += self._in_lotkas_equation()
        functions = {x.name for x in gap.walk() if isinstance(x, Call)} - {"m", "mu"}
        for atom in working.case.values:  # A hypothesis may have given an integral a value.
            named = {x.name for x in Term.of(atom).walk() if isinstance(x, Call)}
            found += [atom] if isinstance(atom, Integral) and named & functions else []
        integrals = list(dict.fromkeys(found))[:_MOST_INTEGRALS]
        pieces = (piece_of(self.scope.between(x.low, x.high), x) for x in integrals)
        self.pieces = list(dict.fromkeys(pieces))
        ages = [self._read(age) for age in working.statement.ages]
        ends = [end for each in integrals for end in each.limits]
        valued = (x for atom in working.case.values for x in Term.of(atom).walk())
        ends += [x.high for x in valued if isinstance(x, Integral) and x.high and not x.variables]
        self.points = list(dict.fromkeys([ZERO, *ages, *ends]))

    def steps(self) -> Iterator[Evident]:
        families = (
            ("exp lies above its tangent", self._tangents),
            ("Jensen's inequality", self._jensen),
            ("a variance is not negative", self._variances),
            ("Chebyshev's inequality", self._covariances),
            ("a mean over the ages at death", self._over_deaths),
            ("a factor is bounded by its value at one end", self._bounded),
        )
        for reason, family in families:
            with suppress(Refusal):
                for shape in family():
                    yield Evident(shape, reason)

    def _read(self, tree: object) -> Term:
        inner = self.scope.between(ZERO, None)
        return reduced(self.working.reader.binding({theory.a: _AGE}).term(inner, tree))

    def _in_lotkas_equation(self) -> list[Integral]:
        """Lotka's integral, which is 1 and so no longer shows in the difference."""
        values = self.working.case.values
        ones = [x for x, y in values.items() if isinstance(x, Integral) and y]
        with suppress(Refusal):
            ones += [x for x in self._read(LOTKA.lhs).atoms if isinstance(x, Integral)]
        return ones

    def _total(self, piece: Piece, body: Term) -> Term:
        return reduced(integrate(self.scope, lambda _: body, piece.low, piece.high))

    def _mean(self, piece: Piece, weight: Term, factor: Term) -> Term | None:
        with suppress(Refusal):
            mass = self._total(piece, weight)
            return quotient(self.scope, self._total(piece, weight * factor), mass)
        return None

    def _at(self, term: Term, age: Term) -> Term | None:
        with suppress(Refusal):
            return substitute(self.scope, term, _S, age)
        return None

    def _stretches(self, pieces: list[Piece]) -> list[tuple[Term, Term | None]]:
        """The ranges of some integrals, whole and cut at each age that the claim names."""
        whole = [(piece.low, piece.high) for piece in pieces]
        early = [(low, age) for low, _ in whole for age in self.points if age != low]
        late = [(age, high) for _, high in whole for age in self.points if age != high]
        return list(dict.fromkeys(x for x in whole + early + late if self._in_order(*x)))

    def _in_order(self, low: Term, high: Term | None) -> bool:
        return high is None or self.scope.holds(reduced(high - low), NONNEGATIVE)

    def _ranges(self, piece: Piece) -> Iterator[Piece]:
        """The piece, and its integrand between the ages that the claim names."""
        return (Piece(piece.body, *ends) for ends in self._stretches([piece]))

    def _bounded(self) -> Iterator[Shape]:
        for whole in self.pieces:
            for piece in dict.fromkeys(self._ranges(whole)):
                yield piece.over(piece.body)
                for weight, factor in _splits(piece.body):
                    if not self._is_weight(piece, weight):
                        continue
                    for end in dict.fromkeys([piece.low, piece.high or ZERO, ZERO]):
                        if bound := self._at(factor, end):
                            yield piece.over(weight, factor - bound)

    def _is_weight(self, piece: Piece, weight: Term) -> bool:
        """Whether a product's integral is finite in the usual models, and likely to matter."""
        if any(isinstance(x, Exp) and x.inside.depth and q < 0 for x, q in weight.only):
            return True
        plain = piece.high is not None and not any(isinstance(x, Call) for x in weight.atoms)
        bounded = piece.high is not None and not piece.body.depth
        return plain or bounded or any(weight == other.body for other in self.pieces)

    def _weighted(self) -> Iterator[tuple[Piece, Term, Term, Term]]:
        """Each weight with a factor, and the factor's mean."""
        for piece in self.pieces:
            for weight, factor in dict.fromkeys([*_splits(piece.body), (piece.body, _AGE)]):
                fit = self._is_weight(piece, weight)
                if fit and (mean := self._mean(piece, weight, factor)) is not None:
                    yield piece, weight, factor, mean

    def _tangents(self) -> Iterator[Shape]:
        """exp(u) ≥ 1 + u, for the exponentials and logarithms in the difference."""
        for u in self._exponents(self.gap):
            yield from (AboveTangent(u), AboveTangent(-u))

    def _exponents(self, term: Term) -> list[Term]:
        found = [exponent_of(product) for product in term.products]
        found += [x.inside * q for each in term.products for x, q in each if isinstance(x, Exp)]
        found += [Term.of(atom) for atom in term.atoms if isinstance(atom, Log)]
        return list(dict.fromkeys(filter(None, found)))

    def _jensen(self) -> Iterator[Shape]:
        """The tangent at the mean of an exponent, under the weight with and without its exp."""
        for piece in self.pieces:
            for u in self._exponents(piece.body):
                for weight, v in ((piece.body * exponential(-u), u), (piece.body, -u)):
                    fit = all(self._is_weight(piece, x) for x in (weight, weight * exponential(v)))
                    if fit and (mean := self._mean(piece, weight, v)) is not None:
                        yield piece.over(weight, AboveTangent(v - mean))

    def _variances(self) -> Iterator[Shape]:
        for piece, weight, factor, mean in self._weighted():
            yield piece.over(weight, Square(factor - mean))

    def _covariances(self) -> Iterator[Shape]:
        """A factor that only rises, or only falls, passes its value at the mean age there."""
        for piece, weight, factor, _ in self._weighted():
            age = self._mean(piece, weight, _AGE)
            level = None if age is None or factor == _AGE else self._at(factor, age)
            if age is not None and level is not None:
                early, late = (Piece(piece.body, *x) for x in ((piece.low, age), (age, piece.high)))
                yield Plus(tuple(x.over(weight, _AGE - age, factor - level) for x in (early, late)))

    def _over_deaths(self) -> Iterator[Shape]:
        """The means over deaths that the difference may hide, since it was integrated by parts."""
        if "p" in self.reached and any(piece.high is None for piece in self.pieces):
            life = Piece(self._read(theory.mu(theory.a) * theory.p(theory.a)), ZERO, None)
            hazard = -exponent_of(self._read(theory.p(theory.a)).only)
            age = _AGE - self._read(theory.e0)
            yield life.over(life.body, Square(age))
            for u in dict.fromkeys(x for piece in self.pieces for x in self._exponents(piece.body)):
                if line := u.line(_S):
                    yield life.over(life.body, AboveTangent(age * line[0]))
                    change, mean = exponential(age * line[0]) - 1, self._read(theory.e0)
                    halves = ((ZERO, mean), (mean, None))
                    yield Plus(tuple(Over(x, y, (life.body, age, change)) for x, y in halves))
            for point in filter(None, self.points):
                level = (point - self._read(theory.e0)) ** 2
                before = Over(ZERO, point, (life.body, Square(age)))
                yield Plus((before, Over(point, None, (life.body, age**2 - level))))
            survival = self._read(theory.p(theory.a))
            for centred, variance in ((hazard - 1, 1), (survival * 2 - 1, Fraction(1, 3))):
                slope = self._total(life, life.body * age * centred) * (1 / Fraction(variance))
                yield life.over(life.body, Square(age - centred * slope))
