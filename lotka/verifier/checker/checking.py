"""The check of a certificate: each step of each case, and that the cases leave nothing out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from lotka import theory
from lotka.notation.trees import Tree
from lotka.verifier import certificate
from lotka.verifier.certificate import (
    Certificate,
    Change,
    Condition,
    Evident,
    Leaf,
    Premise,
    Refusal,
)
from lotka.verifier.checker.analysis import admit
from lotka.verifier.checker.constructors import log, power, require
from lotka.verifier.checker.interpretation import INFINITIES, Reader
from lotka.verifier.checker.nearness import is_of_order, limit_from
from lotka.verifier.checker.scope import Case, Scope, is_constant
from lotka.verifier.checker.shapes import signed
from lotka.verifier.polynomials.atoms import ZERO, Exp, Term, closed
from lotka.verifier.polynomials.lowest_terms import exponent_of, reduced
from lotka.verifier.statement.assertion import INTEGRANDS, LOTKA, Statement
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    RELATIONS,
    Signs,
)

Path = tuple[tuple[Term, Signs], ...]


@dataclass
class Checked:
    """One case of a proof.

    Attributes:
        path: The signs that make the case.
        case: Its side conditions, and the record of its steps.
        sides: What the sides came to. There are none if the case is impossible or is excluded.
        premises: The premises that it took in.
        converging: Those of e0, b and P whose integrals it took to converge.
        evident: The steps that showed a sign by a shape, each with its term and that sign.
        excluded: Whether it only states that a term is not 0.
    """

    path: Path
    case: Case
    sides: tuple[Term, ...] = ()
    premises: list[Tree] = field(default_factory=list)
    converging: list[str] = field(default_factory=list)
    evident: list[tuple[Evident, Term, Signs]] = field(default_factory=list)
    excluded: bool = False


@dataclass(frozen=True)
class Theorem:
    """That the statement holds wherever the side conditions of its cases do."""

    statement: Statement
    proof: Certificate
    cases: tuple[Checked, ...]

    @property
    def conditions(self) -> list[Condition]:
        return [condition for each in self.cases for condition in each.case.conditions]


def check(statement: Statement, proof: Certificate) -> Theorem:
    """The theorem that a certificate proves.

    Raises:
        Refusal: The certificate does not prove the statement.
        BudgetError: The limit on work was reached.
    """
    if statement.ambiguity:
        raise Refusal(statement.ambiguity)
    cases = tuple(_cases(statement, proof, ()))
    if not any(each.sides for each in cases):
        raise Refusal("every case is impossible or is excluded")
    return Theorem(statement, proof, cases)


def _cases(statement: Statement, proof: Certificate, path: Path) -> Iterator[Checked]:
    match proof:
        case Leaf():
            working = Working(statement, proof, path)
            for step in proof.steps:
                working.take(step)
            yield working.finish()
        case certificate.Split(term, branches) if (
            frozenset().union(*(x for x, _ in branches)) == ANY
        ):
            for signs, branch in branches:
                yield from _cases(statement, branch, (*path, (term, signs)))
        case certificate.Excluded() if path and path[-1][1] == NOUGHT:
            term = reduced(path[-1][0])
            if is_constant(term) or term.variables:
                raise Refusal("the sign of {} is not known", term)
            condition = Condition(Premise.SIGN, term, signs=NONZERO)
            yield Checked(path[:-1], Case(Leaf(), conditions=[condition]), excluded=True)
        case _:
            raise Refusal("the cases leave one out")


class Working:
    """One case, as its steps are taken in."""

    def __init__(self, statement: Statement, leaf: Leaf, path: Path) -> None:
        self.statement, self.reader = statement, Reader(statement)
        self.case = Case(leaf, dict.fromkeys(("m", "mu", "n"), NONNEGATIVE))
        self.scope = Scope(self.case)
        self.checked = Checked(path, self.case)
        self._find_supports()

    def take(self, step: certificate.Step) -> None:
        """Checks one step, and adds what it shows to the facts."""
        scope = self.scope
        match step:
            case certificate.InCase(number) if 0 <= number < len(self.checked.path):
                term, signs = self.checked.path[number]
                scope.assume(admit(scope, term), signs)
            case certificate.Use(premise, ages) if premise in self.statement.premises:
                self._use(premise, ages)
                self.checked.premises.append(premise)
            case certificate.HasValue():
                self.reader.gap(scope, self.statement.claim)
            case certificate.Converges(name) if name in INTEGRANDS:
                self._converges(name)
                self.checked.converging.append(name)
            case certificate.SameSign(pair) if pair in self.statement.pairs_of_one_sign:
                one, other = (reduced(self.reader.term(scope, tree)) for tree in pair)
                self.checked.premises.append(LOTKA)
                signs = scope.sign(one) & scope.sign(other)
                scope.assume(one, signs)
                scope.assume(other, signs)
            case certificate.Continuous(age, side) if side in (1, -1):
                self._continuous(admit(scope, age), side)
            case certificate.Rewrite(atom, value):
                self._rewrite(admit(scope, Term.of(atom)), reduced(admit(scope, value)))
            case Evident(shape):
                term, signs = signed(scope, shape, self.instance)
                scope.assume(term, signs)
                self.checked.evident.append((step, reduced(term), signs))
            case _:
                raise Refusal("a step uses what the statement does not give")

    def finish(self) -> Checked:
        """Checks that the case is impossible, or else that the claim holds in it."""
        scope, claim = self.scope, self.statement.claim
        if scope.contradictory:
            return self.checked
        self.case.record.clear()
        self.case.consulted.clear()
        if self.statement.small is None:
            if INFINITIES.keys() & claim.args:
                sides: tuple[Term, ...] = (self.reader.gap(scope, claim), ZERO)
            else:
                sides = tuple(reduced(self.reader.term(scope, side)) for side in claim.args)
            gap = reduced(sides[0] - sides[1])
            wanted = RELATIONS[claim.rel_op]
            if not (scope.is_zero(gap) if wanted == NOUGHT else scope.holds(gap, wanted)):
                raise Refusal("the sides differ by {}", reduced(gap))
        else:
            sides = (ZERO, ZERO)
            if not is_of_order(scope, self._error, self.statement.small.name, self.statement.order):
                raise Refusal("the error is of a lower order")
        if scope.contradictory:
            raise Refusal("no values give a meaning to both sides")
        return replace(self.checked, sides=sides)

    def _error(self, beside: Scope) -> Term:
        """Left less right, at a small value. With r, fertility takes the level that fits."""
        assert self.statement.small is not None
        name = self.statement.small.name
        if self.statement.moves_r(self.statement.claim, self.statement.small):
            raise Refusal(f"r changes with {name}")
        reader = self.reader.varying({name: Term.of(beside.variable)})
        if name == "r" and "m" in self.statement.hypotheses.reach(self.statement.claim):
            level = power(beside, reader.term(beside, LOTKA.lhs), -1)
            reader = replace(reader, fertility=level, on_root=False)
        if self.case.advice.change is not Change.LOGARITHMS:
            return reader.gap(beside, self.statement.claim)
        # L − R = R·(exp(log L − log R) − 1) has the order of the exponent, if R is bounded.
        left, right = (reader.term(beside, side) for side in self.statement.claim.args)
        if not is_of_order(self.scope, lambda x: admit(x, right), name, 0):
            raise Refusal("{} may not be bounded", right)
        return log(beside, left) - log(beside, right)

    def _find_supports(self) -> None:
        alpha, beta = (self.reader.term(self.scope, end) for end in (theory.alpha, theory.beta))
        self.case.supports = dict.fromkeys(self.statement.fertile_functions, (alpha, beta))

    def _use(self, premise: Tree, ages: tuple[Term, ...]) -> None:
        scope, hypotheses = self.scope, self.statement.hypotheses
        if not ages and premise in hypotheses.signs_of_functions:
            name, signs = hypotheses.signs_of_functions[premise]
            self.case.function_signs[name] = self.case.function_signs.get(name, ANY) & signs
            self.case.facts_learned += 1
        elif not ages and premise in hypotheses.limits_of_functions:
            self.case.fading.append(hypotheses.limits_of_functions[premise])
        else:
            scope.assume(self.instance(scope, premise, ages), RELATIONS[premise.rel_op])

    def instance(self, scope: Scope, premise: Tree, ages: tuple[Term, ...]) -> Term:
        """The left side of a premise less its right, at ages of which the premise speaks."""
        hypotheses, every = self.statement.hypotheses, self.statement.hypotheses.ages(premise)
        if premise not in self.statement.premises or len(ages) != len(every):
            raise Refusal("a step uses what the statement does not give")
        if INFINITIES.keys() & premise.args:  # To read it would take the other side as finite.
            raise Refusal("a hypothesis compares a quantity with oo")
        self.checked.premises.append(premise)
        points = [admit(scope, age) for age in ages]
        for point in points:
            require(scope, point, NONNEGATIVE)
            if premise in hypotheses.of_fertile_ages:
                require(scope, point - self.reader.term(scope, theory.alpha), NONNEGATIVE)
                require(scope, self.reader.term(scope, theory.beta) - point, NONNEGATIVE)
        return self.reader.binding(dict(zip(every, points, strict=True))).gap(scope, premise)

    def _converges(self, name: str) -> None:
        """These integrands are not negative, nor always 0. Those of e0 and b also tend to 0."""
        inner = self.scope.between(ZERO, None)
        s = inner.variable
        body = self.reader.binding({theory.a: Term.of(s)}).term(inner, INTEGRANDS[name])
        if len(products := body.by(s)) != 1:
            raise Refusal("the terms of {} may diverge apart", body)
        (product,) = products
        self.case.integrable[closed(Term({product: 1}), s)] = name != "P"
        if all(isinstance(atom, Exp) for atom, _ in product):
            exponent = exponent_of(product)
            if line := exponent.line(s):
                self.scope.assume(line[0], NEGATIVE)
            if name == "e0":
                self.case.survival = closed(exponent, s)

    def _continuous(self, age: Term, side: int) -> None:
        def survival(scope: Scope, at: Term) -> Term:
            return self.reader.binding({theory.a: at}).term(scope, theory.p(theory.a))

        require(self.scope, age, POSITIVE)
        beside = limit_from(self.scope, lambda x: survival(x, Term.of(x.variable)), age, side)
        self.scope.assume(beside - survival(self.scope, age), NOUGHT)

    def _rewrite(self, old: Term, value: Term) -> None:
        """Gives an atom a value, and writes all that is known with it."""
        scope, case, atom = self.scope, self.case, old.atom
        if atom is None or atom in value.walk() or not scope.is_zero(old - value):
            raise Refusal("{} is not shown to be {}", old, value)
        earlier, case.values = case.values, {}
        for other, its_value in earlier.items():
            if atom in (Term.of(other) - its_value).key:
                scope.assume(Term.of(other) - its_value, NOUGHT)
            case.values |= {} if atom in Term.of(other).key else {other: its_value}
        scope.assume(old - value, NOUGHT)
        case.values[atom] = value
        scope.memo.clear()
        self._find_supports()
        stale = [(term, signs) for term, signs in scope.facts.items() if atom in term.key]
        for _ in range(2):  # One fact may be needed to give another a value.
            for term, signs in list(stale):
                with suppress(Refusal):
                    scope.assume(admit(scope, term), signs)
                    stale.remove((term, signs))
        for other, its_value in list(case.values.items()):
            with suppress(Refusal):
                if atom in its_value.key:
                    case.values[other] = reduced(admit(scope, its_value))
        scope.memo.clear()
        scope.forget(lambda term: atom in term.key and all(term != x for x, _ in stale))
