"""Definite integrals of forms, by the fundamental theorem."""

from collections.abc import Callable

from lotka.verifier.algebra.anchors import anchored
from lotka.verifier.algebra.antiderivatives import Antiderivatives
from lotka.verifier.algebra.differentiation import Differential
from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.forms import Meaningless, Step, Unsupported, point_of
from lotka.verifier.algebra.magnitudes import Infinity
from lotka.verifier.algebra.operations import functions_in, partly, rough_atoms
from lotka.verifier.checker.decay import support
from lotka.verifier.checker.existence import demands
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Call,
    Exp,
    Integral,
    Log,
    Term,
    Variable,
    closed,
)
from lotka.verifier.polynomials.lowest_terms import reduced
from lotka.verifier.statement.relations import (
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
)

SPLIT_RANGE = "range split"


class Calculus(Differential):
    """An algebra that can integrate."""

    def __init__(self) -> None:
        super().__init__()
        self.antiderivatives = Antiderivatives(self)
        self.thorough = False  # Whether to take integrals apart where a support begins.
        self._ends: dict[Integral, Term] = {}

    def assume(self, facts: Facts) -> None:
        self.facts = self.scope = facts
        self._ends.clear()

    def integral(self, body: Term, variable: Variable, low: Term, high: Term | None) -> Term:
        if high is not None and not reduced(high - low):
            return ZERO
        for part in (
            low,
            high or ZERO,
            *(Term.of(a) for a in body.atoms if variable in a.variables),
        ):
            if steps := [atom for atom in part.walk() if isinstance(atom, Step)]:
                return self._piecewise(steps[-1], body, variable, low, high)
        s = self.fresh()
        whole = self.antiderivatives.of(body.renamed(variable, s), s)
        self._reject_pole(whole, s, low, high)
        whole = self._with_positive_logs(whole, s, low, high)
        self.require_constants(whole)
        self.remarks += [atom.name for atom in rough_atoms(whole, s) if isinstance(atom, Call)]
        with partly():
            start = self.substitute(whole, {s: low})
            end = None if high is None else self.substitute(whole, {s: high})
        return (self.limit(whole, s) if end is None else end) - start

    def take_as_convergent(self, body: Term, s: Variable) -> bool:
        """Learns from an integral to infinity that the user wrote; says if it had to be trusted.

        Only a single product qualifies, for the terms of a sum may diverge apart; and only one
        with an arbitrary function that could make it converge, which the hazard cannot.
        """
        with self.within(self.facts):
            terms = self.antiderivatives.terms(body, s)
            if len(terms) == 1 and (change := anchored(self, next(iter(terms)), s)):
                slope, _ = change[0].line(s) or (ZERO, ZERO)
                terms = self.antiderivatives.terms(change[1], s)
                terms = terms if self.facts.holds(slope, POSITIVE) else {}
            if len(terms) != 1 or any(isinstance(atom, Step) for atom in body.walk()):
                return False
            (product,) = terms
            factors = [
                a for a, _ in product if not (isinstance(a, Integral) and a.high is not None)
            ]
            free = functions_in(*map(Term.of, factors)) - functions_in(
                self.cumulative_hazard(Term.of(s))
            )
            if not free or Infinity(self, s).falls(product, faster_than=1):
                return False
            self.convergent.add(closed(Term.product(product), s))
            others = [x for x, _ in product if not (isinstance(x, Exp) and x.inside.line(s))]
            match others:
                case [Call() as alone] if dict(product)[alone] == 1 and not any(alone.orders):
                    self.densities.add(alone.name)
            return True

    def _piecewise(self, step: Step, body: Term, s: Variable, low: Term, high: Term | None) -> Term:
        self.antiderivatives.rules.add(SPLIT_RANGE)
        if s not in step.variables:

            def branch(value: Term) -> Term:
                top = None if high is None else self.substitute(high, {step: value})
                bottom = self.substitute(low, {step: value})
                return self.integral(self.substitute(body, {step: value}), s, bottom, top)

            return self._choose(step.inside, lambda: branch(ONE), lambda: branch(ZERO), False)
        rising, edge = self._edge(step, s)
        before, after = (
            self.substitute(body, {step: Term.of(int(x != rising))}) for x in (True, False)
        )

        def both(first: Term, second: Term) -> Term:
            return self.integral(first, s, low, edge) + self.integral(second, s, edge, high)

        def from_before() -> Term:
            if high is None:
                return both(before, after)
            return self._choose(
                high - edge,
                lambda: both(before, after),
                lambda: self.integral(before, s, low, high),
            )

        def from_after() -> Term:
            if high is None:
                return self.integral(after, s, low, high)
            return self._choose(
                edge - high, lambda: both(after, before), lambda: self.integral(after, s, low, high)
            )

        return self._choose(edge - low, from_before, from_after)

    def _edge(self, step: Step, s: Variable) -> tuple[bool, Term]:
        """Whether a step rises, and where."""
        line = step.inside.line(s)
        signs = self.scope.sign(line[0]) if line else NONZERO
        if line and signs in (POSITIVE, NEGATIVE):
            return signs == POSITIVE, self.quotient(-line[1], line[0])
        if line and not line[0].variables and len(signs) > 1:
            raise self.fork(line[0])
        raise Unsupported("the place where {} changes sign is not known", step.inside)

    def _choose(
        self,
        form: Term,
        positive: Callable[[], Term],
        otherwise: Callable[[], Term],
        either_at_zero: bool = True,
    ) -> Term:
        """One of two results, by the sign of a form; each is worked out knowing that sign."""
        if either_at_zero and not self.differentiating and self.scope.holds(form, NONNEGATIVE):
            return otherwise() if self.scope.holds(form, NOUGHT) else positive()
        weight = self.step(form)
        if weight.number is not None:
            return positive() if weight else otherwise()
        with partly():
            with self.within(self.scope.given(form, POSITIVE)):
                on = positive()
            with self.within(self.scope.given(form, NONPOSITIVE)):
                off = otherwise()
        return off + (on - off) * weight

    def _with_positive_logs(self, whole: Term, s: Variable, low: Term, high: Term | None) -> Term:
        """Where u is negative, the antiderivative of u′/u is log(−u)."""
        nested = {inner for atom in whole.atoms for part in atom.parts for inner in part.walk()}
        for atom in whole.atoms:
            if isinstance(atom, Log) and s in atom.variables and atom not in nested:
                ranges = self.scope.spanning(s, low, high, NONNEGATIVE)
                if all(facts.sign(atom.inside) == NEGATIVE for facts in ranges):
                    whole = self.substitute(whole, {atom: self.log(-atom.inside)})
        return whole

    def _reject_pole(self, whole: Term, s: Variable, low: Term, high: Term | None) -> None:
        """Reports an antiderivative that is a polynomial plus one term with a pole in the range."""
        terms = whole.by(s)
        poles = [m for m in terms if any(demands(*pair) or pair[0] != s for pair in m)]
        if len(poles) != 1 or len(poles[0]) != 1 or not self.scope.holds(terms[poles[0]], NONZERO):
            return
        atom, count = poles[0][0]
        if isinstance(atom, Log) and count < 0:  # This tends to 0 where the logarithm has its pole.
            return
        for form, signs in demands(atom, count):
            if 0 not in signs and (line := form.line(s)) and self.scope.holds(line[0], NONZERO):
                zero = self.quotient(-line[1], line[0])
                length, sides = ONE, [self.scope.sign(zero - low)]
                if high is not None:
                    length = high - low
                    sides.append(self.scope.sign(high - zero))
                inside = all(side <= NONNEGATIVE for side in sides)
                if inside and self.scope.holds(length, POSITIVE):
                    raise Meaningless("an integral diverges where {} is zero", form)

    def limit(self, whole: Term, s: Variable) -> Term:
        """The limit of an antiderivative as its variable grows."""
        infinity = Infinity(self, s)
        terms = self.antiderivatives.terms(infinity.eventually(whole), s)
        constant = terms.pop((), ZERO)
        for product in list(terms):
            if level := infinity.settles_at(product):
                constant += terms.pop(product) * level
            elif (ratio := infinity.ratio_of_leaders(product)) is not None:
                constant += terms.pop(product) * ratio
            elif not infinity.falls(product) and infinity.cannot_last(product):
                del terms[product]
                self.remarks.append(Term.product(product))
        lasting = {m: c for m, c in terms.items() if not infinity.vanishes(m)}
        falling = [m for m in lasting if infinity.falls(m)]
        if left := {m: c for m, c in lasting.items() if m not in falling}:
            rest = Term.sum(Term.product(m) * c for m, c in left.items())
            for side in (POSITIVE, NEGATIVE):
                if all(infinity.explodes(m) and self.scope.holds(c, side) for m, c in left.items()):
                    raise Meaningless("an integral to infinity diverges like {}", rest)
            raise Unsupported(
                f"the limit of {{}} as {getattr(s, 'name', 'a')} grows is not known", rest
            )
        self.remarks += [Term.product(x) for x in falling if infinity.falls_only_if_tame(x)]
        return constant

    def moved(self, atom: Integral, point: Term) -> Term:
        if atom.high is not None:
            empty = not reduced(point - atom.low)
            return ZERO if empty else self.known(Integral(atom.body, atom.low, point))
        atom = Integral(atom.body, point)
        if atom not in self._ends:
            with self.within(self.facts):
                self._ends[atom] = self._trimmed(atom)
        trimmed = self._ends[atom]
        return self.known(atom) if trimmed == Term.of(atom) else self.updated(trimmed)

    def _trimmed(self, atom: Integral) -> Term:
        """An integral to infinity, started no earlier than its integrand's support does."""
        s = self.fresh()
        body = atom.opened(s)
        lows, highs = support(self.scope, body.only, s)
        if any(self.facts.holds(point_of(atom) - high, NONNEGATIVE) for high in highs):
            return ZERO
        for low in lows:
            if self._precedes(point_of(atom), low):
                return self.moved(atom, low)
        shifted = any(isinstance(x, Integral) and point_of(x).atom != s for x in body.atoms)
        for side, ends in enumerate((lows, highs)) if shifted else ():
            for end in ends:
                # The integrand matters only on one side of this end, if it stays 0 on the other.
                inside = self._where(body, s, end - s if side else -end + s)
                if inside != body and all(
                    end in support(self.scope, m, s)[side] for m in inside.products
                ):
                    return self.integral(inside, s, point_of(atom), None)
        for low, _ in self.supports.values() if self.thorough and not lows else ():
            early = self._where(body, s, low - s) if self._precedes(point_of(atom), low) else body
            if early != body:
                return self.integral(early, s, point_of(atom), low) + self.moved(atom, low)
        return Term.of(atom)

    def _precedes(self, point: Term, other: Term) -> bool:
        return self.facts.sign(other - point) in (POSITIVE, NONNEGATIVE)

    def _where(self, body: Term, s: Variable, margin: Term) -> Term:
        """What an integrand is where a linear form in its variable is positive."""
        facts, ends = self.facts, self._ends
        self.facts = self.scope = facts.given(margin, POSITIVE)
        self._ends = {}
        try:
            return self.substitute(body, {s: Term.of(s)})
        finally:
            self.facts = self.scope = facts
            self._ends = ends
