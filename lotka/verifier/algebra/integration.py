"""Definite integrals of forms, by the fundamental theorem."""

from collections.abc import Callable

from lotka.verifier.algebra.anchors import anchored
from lotka.verifier.algebra.antiderivatives import Antiderivatives
from lotka.verifier.algebra.differentiation import Differential
from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.forms import (
    ONE,
    ZERO,
    Apply,
    Exp,
    Form,
    Integral,
    Log,
    Meaningless,
    Monomial,
    Step,
    Unsupported,
    Variable,
    closed,
)
from lotka.verifier.algebra.magnitudes import Infinity, only, support
from lotka.verifier.algebra.operations import (
    demands,
    functions_in,
    partly,
    rough_atoms,
)
from lotka.verifier.algebra.quotients import canonical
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

    def __init__(self, facts: Facts) -> None:
        super().__init__(facts)
        self.antiderivatives = Antiderivatives(self)
        self.thorough = False  # Whether to take integrals apart where a support begins.
        self._ends: dict[Integral, Form] = {}

    def assume(self, facts: Facts) -> None:
        self.facts = self.scope = facts
        self._ends.clear()

    def integral(self, body: Form, variable: Variable, low: Form, high: Form | None) -> Form:
        if high is not None and not canonical(high - low):
            return ZERO
        for part in (low, high or ZERO, *(Form.of(a) for a in body.atoms if variable in a.free)):
            if steps := [atom for atom in part.walk() if isinstance(atom, Step)]:
                return self._piecewise(steps[-1], body, variable, low, high)
        s = self.fresh(variable.name)
        whole = self.antiderivatives.of(body.renamed(variable, s), s)
        self._reject_pole(whole, s, low, high)
        whole = self._with_positive_logs(whole, s, low, high)
        self.require_constants(whole)
        self.remarks += [atom.name for atom in rough_atoms(whole, s) if isinstance(atom, Apply)]
        with partly():
            start = self.substitute(whole, {s: low})
            end = None if high is None else self.substitute(whole, {s: high})
        return (self.limit(whole, s) if end is None else end) - start

    def take_as_convergent(self, body: Form, s: Variable) -> bool:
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
                a for a, _ in product if not (isinstance(a, Integral) and a.base is not None)
            ]
            free = functions_in(*map(Form.of, factors)) - functions_in(
                self.cumulative_hazard(Form.of(s))
            )
            infinity = Infinity(self, s)
            if not free or infinity.vanishes(product) or infinity.falls(product, faster_than=1):
                return False
            self.convergent.add(closed(Form.term(product), s))
            others = [x for x, _ in product if not (isinstance(x, Exp) and x.inside.line(s))]
            match others:
                case [Apply() as alone] if dict(product)[alone] == 1 and not any(alone.orders):
                    self.densities.add(alone.name)
            return True

    def _piecewise(self, step: Step, body: Form, s: Variable, low: Form, high: Form | None) -> Form:
        self.antiderivatives.rules.add(SPLIT_RANGE)
        if s not in step.free:

            def branch(value: Form) -> Form:
                top = None if high is None else self.substitute(high, {step: value})
                bottom = self.substitute(low, {step: value})
                return self.integral(self.substitute(body, {step: value}), s, bottom, top)

            return self._choose(step.inside, lambda: branch(ONE), lambda: branch(ZERO), False)
        rising, edge = self._edge(step, s)
        before, after = (
            self.substitute(body, {step: Form.of(int(x != rising))}) for x in (True, False)
        )

        def both(first: Form, second: Form) -> Form:
            return self.integral(first, s, low, edge) + self.integral(second, s, edge, high)

        def from_before() -> Form:
            if high is None:
                return both(before, after)
            return self._choose(
                high - edge,
                lambda: both(before, after),
                lambda: self.integral(before, s, low, high),
            )

        def from_after() -> Form:
            if high is None:
                return self.integral(after, s, low, high)
            return self._choose(
                edge - high, lambda: both(after, before), lambda: self.integral(after, s, low, high)
            )

        return self._choose(edge - low, from_before, from_after)

    def _edge(self, step: Step, s: Variable) -> tuple[bool, Form]:
        """Whether a step rises, and where."""
        line = step.inside.line(s)
        signs = self.scope.sign(line[0]) if line else NONZERO
        if line and signs in (POSITIVE, NEGATIVE):
            return signs == POSITIVE, self.quotient(-line[1], line[0])
        if line and not line[0].varies and len(signs) > 1:
            raise self.fork(line[0])
        raise Unsupported("the place where {} changes sign is not known", step.inside)

    def _choose(
        self,
        form: Form,
        positive: Callable[[], Form],
        otherwise: Callable[[], Form],
        either_at_zero: bool = True,
    ) -> Form:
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

    def _with_positive_logs(self, whole: Form, s: Variable, low: Form, high: Form | None) -> Form:
        """Where u is negative, the antiderivative of u′/u is log(−u)."""
        nested = {inner for atom in whole.atoms for part in atom.parts for inner in part.walk()}
        for atom in whole.atoms:
            if isinstance(atom, Log) and s in atom.free and atom not in nested:
                ranges = self.scope.spanning(s, low, high, NONNEGATIVE)
                if all(facts.sign(atom.inside) == NEGATIVE for facts in ranges):
                    whole = self.substitute(whole, {atom: self.log(-atom.inside)})
        return whole

    def _reject_pole(self, whole: Form, s: Variable, low: Form, high: Form | None) -> None:
        """Reports an antiderivative that is a polynomial plus one term with a pole in the range."""
        terms = whole.by(s)
        poles = [m for m in terms if any(demands(*pair) or pair[0] != s for pair in m)]
        if len(poles) != 1 or len(poles[0]) != 1 or not self.scope.holds(terms[poles[0]], NONZERO):
            return
        for form, signs in demands(*poles[0][0]):
            if 0 not in signs and (line := form.line(s)) and self.scope.holds(line[0], NONZERO):
                zero = self.quotient(-line[1], line[0])
                length, sides = ONE, [self.scope.sign(zero - low)]
                if high is not None:
                    length = high - low
                    sides.append(self.scope.sign(high - zero))
                inside = all(side <= NONNEGATIVE for side in sides)
                if inside and self.scope.holds(length, POSITIVE):
                    raise Meaningless("an integral diverges where {} is zero", form)

    def limit(self, whole: Form, s: Variable) -> Form:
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
                self.remarks.append(Form.term(product))
        lasting = {m: c for m, c in terms.items() if not infinity.vanishes(m)}
        falling = [m for m in lasting if infinity.falls(m)]
        if left := {m: c for m, c in lasting.items() if m not in falling}:
            rest = Form.sum(Form.term(m) * c for m, c in left.items())
            for side in (POSITIVE, NEGATIVE):
                if all(infinity.explodes(m) and self.scope.holds(c, side) for m, c in left.items()):
                    raise Meaningless("an integral to infinity diverges like {}", rest)
            raise Unsupported(f"the limit of {{}} as {s.name} grows is not known", rest)
        self.remarks += [Form.term(x) for x in falling if self._is_taken_on_trust(x, infinity)]
        return constant

    def _is_taken_on_trust(self, product: Monomial, infinity: Infinity) -> bool:
        """Whether a product falls only if its arbitrary functions are tame. Survival is."""
        growth, alone = infinity.growth(product), Form.term(product)
        if growth is None or not (growth.survival or growth.arbitrary):
            return False
        mortal = functions_in(alone) == {self.hazard} and any(
            self.scope.holds(power, POSITIVE) for power in growth.survival.values()
        )
        if isinstance(tail := alone.atom, Integral) and tail.base is None:
            return growth.arbitrary and not mortal
        return bool(growth.rate) or not mortal or any(rough_atoms(alone, infinity.s))

    def moved(self, atom: Integral, point: Form) -> Form:
        if atom.base is not None and not canonical(point - atom.base):
            return ZERO
        atom = Integral(atom.body, point, atom.base)
        if atom.base is not None:
            return self.known(atom)
        if atom not in self._ends:
            with self.within(self.facts):
                self._ends[atom] = self._trimmed(atom)
        trimmed = self._ends[atom]
        return self.known(atom) if trimmed == Form.of(atom) else self.updated(trimmed)

    def _trimmed(self, atom: Integral) -> Form:
        """An integral to infinity, started no earlier than its integrand's support does."""
        s = self.fresh()
        body = atom.opened(s)
        lows, highs = support(self, only(body), s)
        if any(self.facts.holds(atom.point - high, NONNEGATIVE) for high in highs):
            return ZERO
        for low in lows:
            if self._precedes(atom.point, low):
                return self.moved(atom, low)
        shifted = any(isinstance(x, Integral) and x.point.atom != s for x in body.atoms)
        for side, ends in enumerate((lows, highs)) if shifted else ():
            for end in ends:
                # The integrand matters only on one side of this end, if it stays 0 on the other.
                inside = self._where(body, s, end - s if side else -end + s)
                if inside != body and all(end in support(self, m, s)[side] for m in inside.terms):
                    return self.integral(inside, s, atom.point, None)
        for low, _ in self.supports.values() if self.thorough and not lows else ():
            early = self._where(body, s, low - s) if self._precedes(atom.point, low) else body
            if early != body:
                return self.integral(early, s, atom.point, low) + self.moved(atom, low)
        return Form.of(atom)

    def _precedes(self, point: Form, other: Form) -> bool:
        return self.facts.sign(other - point) in (POSITIVE, NONNEGATIVE)

    def _where(self, body: Form, s: Variable, margin: Form) -> Form:
        """What an integrand is where a linear form in its variable is positive."""
        facts, ends = self.facts, self._ends
        self.facts = self.scope = facts.given(margin, POSITIVE)
        self._ends = {}
        try:
            return self.substitute(body, {s: Form.of(s)})
        finally:
            self.facts = self.scope = facts
            self._ends = ends
