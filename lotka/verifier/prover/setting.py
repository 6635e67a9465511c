"""The setting of a proof: the standing assumptions and the user's, as facts and as values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import sympy
from sympy.core.function import AppliedUndef

from lotka import theory
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.facts import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)
from lotka.verifier.algebra.forms import (
    ZERO,
    Apply,
    Atom,
    Exp,
    Form,
    Integral,
    Meaningless,
    Symbol,
    Unsupported,
    Variable,
)
from lotka.verifier.algebra.operations import PI, Remark, Undecided
from lotka.verifier.algebra.printing import sentence
from lotka.verifier.algebra.quotients import exponent_of, factor
from lotka.verifier.algebra.standard_functions import vanishes_with_survival
from lotka.verifier.hypotheses import RELATIONS, SCHEDULES, is_own
from lotka.verifier.prover import standing
from lotka.verifier.prover.knowledge import Case, Contradiction, Knowledge
from lotka.verifier.prover.normaliser import LOTKA, Normaliser, survival_ages

_R = Symbol("r")
_MOST_INSTANCES = 6

# The constants that are positive, each with the names that make it worth knowing.
_POSITIVE = {
    "R0": ("m",),
    "A_0": ("m",),
    "A_r": ("m", "r"),
    "e0": ("p",),
    "b": ("p", "r"),
    "P": ("n",),
}


class Setting(Knowledge):
    """All that is assumed for one claim."""

    def __init__(self, normaliser: Normaliser, claim: Tree, use_lotka: bool) -> None:
        super().__init__(normaliser)
        self.claim, self.use_lotka = claim, use_lotka
        self.reached = self.hypotheses.reach(claim, *self.hypotheses.relations)
        self.unused: list[Tree] = []  # Hypotheses that could not be brought to normal form.
        self.lotka_costs = False  # Whether Lotka's equation brought conditions with it.
        self.needs_survivors = False  # Whether an equation was read with p > 0 where p may be 0.
        self._from_lotka: set[object] = set()

    def prepare(self, cases: Sequence[Case]) -> None:
        normaliser, form = self.normaliser, self.normaliser.form
        alpha, beta, pi = form(theory.alpha), form(theory.beta), Form.of(PI)
        self.known = [(alpha, NONNEGATIVE), (beta - alpha, POSITIVE)]
        written = sympy.Tuple(self.claim, *self.hypotheses.sources.values())
        if written.has(sympy.pi, sympy.erf, sympy.erfc):
            self.known += [
                (pi - Fraction(314, 100), POSITIVE),
                (-pi + Fraction(315, 100), POSITIVE),
            ]
        self.known += [case for case in cases if case[1] != NOUGHT]
        self.settle()
        relations = self.hypotheses.relations
        for relation in self.hypotheses.equations:
            if relation.lhs in self.hypotheses.stand_ins and str(relation.rhs) in _POSITIVE:
                self.learn(form(relation.lhs), POSITIVE)
        plain = [x for x in relations if x.rel_op != "==" and self._is_plain(x)]
        for relation in plain:
            self._hypothesis(relation)
        self._ages()
        self._standing_facts()
        for case, signs in cases:
            if signs == NOUGHT:
                self.solve(case)
        for relation in sorted(relations, key=lambda each: each.rel_op == "=="):
            if relation not in plain:
                self._hypothesis(relation)
        if not self.generic:
            self._schedules()
        if relations or cases:
            self._growth_rate()
        if self.use_lotka and ("r" in self.reached or _R in normaliser.values):
            self._lotka()
            if self.hypotheses.equations:
                self._growth_rate()
        for each, signs in list(self.known):
            if signs != NOUGHT and normaliser.facts.sign(each) == NOUGHT:
                self.solve(each, known=True)
        normaliser.record.clear()
        normaliser.consulted.clear()
        normaliser.assume(normaliser.facts)

    @property
    def lotka_used(self) -> bool:
        return not self._from_lotka.isdisjoint({*self.normaliser.consulted, *self.unsolved})

    @property
    def restates_lotka(self) -> Atom | None:
        """The atom, if any, whose value says no more than Lotka's equation does."""
        normaliser = self.normaliser
        for atom, value in list(normaliser.values.items()):
            if isinstance(atom, Integral) and value.number == 1 and _R not in normaliser.values:
                del normaliser.values[atom]
                integral = normaliser.freely(LOTKA.lhs)
                normaliser.values[atom] = value
                if integral is not None and integral.atom == atom:
                    return atom
        return None

    def _lotka(self) -> None:
        normaliser = self.normaliser
        before: set[object] = {*normaliser.values, *self.unsolved}
        notes = len(normaliser.conditions) + len(normaliser.remarks)
        with suppress(Unsupported):
            self.solve(normaliser.difference(LOTKA), for_a_symbol=False)
        self._from_lotka = {*normaliser.values, *self.unsolved} - before
        self.lotka_costs = notes < len(normaliser.conditions) + len(normaliser.remarks)

    def _is_plain(self, relation: Tree) -> bool:
        """Whether a relation has no integral and no age, and so needs no other fact."""
        unfolded = trees.unfold(relation, self.hypotheses.definitions)
        return not unfolded.has(sympy.Integral, sympy.Derivative) and not self.hypotheses.ages(
            relation
        )

    def _ages(self) -> None:
        """An age is not negative; but the user's own functions may be of a time in the past."""
        normaliser = self.normaliser
        bound = {x for call in trees.calls(self.claim) if not is_own(call.name) for x in call.args}
        for age in self.hypotheses.ages(self.claim):
            if age in bound or not normaliser.facts.holds(normaliser.form(age), NONPOSITIVE):
                self.learn(normaliser.form(age), NONNEGATIVE)

    def _standing_facts(self) -> None:
        normaliser = self.normaliser
        if normaliser.unbounded:
            self._exponential_survival()
        for name, needs in _POSITIVE.items():
            wanted = {*needs} <= {*self.reached} and ("m" in needs or normaliser.unbounded)
            if wanted and (form := normaliser.freely(sympy.Symbol(name))) is not None:
                self.learn(form, POSITIVE)
        if covering := " and ".join(map(sentence, self.hypotheses.covering)):
            normaliser.remarks.append(Remark(f"{covering}, so that m's formula holds at every age"))
        if like := self.hypotheses.like_fertility:
            normaliser.remarks.append(Remark(f"{like} is 0 outside the fertile ages, as m is"))

    def _schedules(self) -> None:
        """A schedule that the user has defined must meet the standing assumptions too."""
        if {*SCHEDULES} & {*self.hypotheses.defined}:
            for demand in standing.demands(self.normaliser, list(self._named_ages().values())):
                signs = self.normaliser.facts.sign(demand.form)
                if not signs & demand.signs:
                    raise Contradiction(demand.breach)
                if demand.lasting and not signs <= demand.signs:
                    self.take(demand.form, demand.signs)

    def _named_ages(self) -> dict[Tree, Form]:
        """Age 0, and the first few ages at which the claim calls a function."""
        normaliser = self.normaliser
        closed = (
            argument
            for part, bound in trees.free_nodes(self.claim)
            if isinstance(part, AppliedUndef)
            for argument in part.args
            if not bound & {*trees.symbols(argument)}
        )
        points = list(dict.fromkeys([sympy.S.Zero, *closed]))[:_MOST_INSTANCES]
        values = ((point, normaliser.freely(point)) for point in points)
        return {x: y for x, y in values if y is not None and normaliser.facts.holds(y, NONNEGATIVE)}

    def _exponential_survival(self) -> None:
        """If the hazard is constant, "p falls fast enough" is a fact about that constant."""
        normaliser = self.normaliser
        s = normaliser.fresh()
        log = normaliser.freely(node(sympy.log, theory.p(theory.a)), {theory.a: Form.of(s)})
        if log is not None and (line := log.line(s)):
            self.learn(line[0], NEGATIVE)
            if "b" in self.reached:
                self.learn(line[0] - normaliser.known(_R), NEGATIVE)

    def _hypothesis(self, relation: Tree) -> None:
        normaliser, signs = self.normaliser, RELATIONS[relation.rel_op]
        ages, gap = self.hypotheses.ages(relation), trees.minus(*relation.args)
        try:
            if len(ages) == 1:
                for form, point in self._for_every_age(gap, ages[0], signs):
                    self._take_alive(form, trees.substitute(gap, {ages[0]: point}), signs)
            aged = all(normaliser.facts.holds(normaliser.form(age), NONNEGATIVE) for age in ages)
            if not ages or (aged and {*ages} & {*trees.symbols(self.claim)}):
                first = len(normaliser.conditions)
                form = normaliser.difference(relation)
                # A normal form that divides by r must not be taken to say that r is not 0.
                for each in normaliser.conditions[first:]:
                    if each.for_proof and each.signs == NONZERO:
                        raise Undecided(each.form, NOUGHT, NONZERO)
                    if each.for_proof:
                        del normaliser.conditions[first:]
                        raise Unsupported("the sign of {} is not known", each.form)
                if 0 in signs and vanishes_with_survival(normaliser, form):
                    if not normaliser.facts.sign(form) & signs:
                        normaliser.last_ages += self._last_age(survival_ages(form))
                    raise Unsupported("{} may be 0 because nobody survives", form)
                self._take_alive(form, gap, signs)
        except Meaningless as error:
            raise Meaningless("a hypothesis has no meaning: " + error.text, *error.forms) from None
        except Unsupported:
            self.unused.append(relation)

    def _take_alive(self, form: Form, gap: Tree, signs: Signs) -> None:
        """Takes in what follows from a hypothesis on `gap`, and says where it needs p > 0."""
        survivors = standing.survivors(self.normaliser, gap, signs)
        self.normaliser.remarks += survivors
        self.needs_survivors |= bool(survivors) and 0 in signs
        self.take(form, signs)

    def _last_age(self, ages: list[Form]) -> list[Form]:
        """If survival to just one age is 0, that age. It cannot lie before beta."""
        if len(ages) != 1:
            return []
        self.learn(ages[0] - self.normaliser.form(theory.beta), NONNEGATIVE)
        return ages

    def _for_every_age(self, gap: Tree, age: Tree, signs: Signs) -> Iterator[tuple[Form, Tree]]:
        """What a relation at every age says of constants, and of the ages that the claim names.

        Each comes with the age at which, or just after which, it was found.
        """
        normaliser = self.normaliser
        if signs == NOUGHT:
            s = normaliser.fresh()
            with normaliser.within(normaliser.facts.given(Form.of(s), POSITIVE)):
                form = normaliser.freely(gap, {age: Form.of(s)})
            yield from ((each, sympy.S.Zero) for each in self._coefficients(form or ZERO, s))
        for point, value in self._named_ages().items():
            instance = normaliser.freely(gap, {age: normaliser.updated(value)})
            # The instance at 0 is not worth a division into cases.
            simple = instance is not None and (point != 0 or len(factor(instance)[1]) < 2)
            if instance and simple and not vanishes_with_survival(normaliser, instance):
                yield instance, point

    def _coefficients(self, form: Form, s: Variable) -> list[Form]:
        """Constants that must vanish if a form does at every age s."""
        terms = self.normaliser.antiderivatives.terms(form, s)
        exponents = [exponent_of(product) for product in terms]
        rest = {atom for product in terms for atom, _ in product if not isinstance(atom, Exp)}
        schedules = [{Apply(name, (0,), Form.of(s))} for name in ("m", "n")]
        if (rest <= {s} and len({*exponents}) == 1) or (len(terms) == 1 and rest in schedules):
            return list(terms.values())
        rate = (exponents[0] - exponents[1]).line(s) if len(terms) == 2 and not rest else None
        if rate and any(self.normaliser.facts.holds(value, NONZERO) for value in terms.values()):
            return [rate[0], Form.sum(terms.values())]
        return []

    def _growth_rate(self) -> None:
        """Uses the quantities that rise with r, and so have the sign of r or of r − k.

        Lotka's integral and 1/b fall as their rate rises, and so does the mean age of mothers.
        """
        normaliser, reached = self.normaliser, {*self.reached}
        pairs = [(theory.r, theory.R0 - 1)] if {"m", "r"} & reached else []
        pairs += [(theory.r, theory.b * theory.e0 - 1)] * ("b" in reached)
        pairs += [(theory.r, theory.A_0 - theory.A_r)] * ("A_r" in reached)
        for rate in trees.symbols(sympy.Tuple(*self.hypotheses.equations)):
            if is_own(rate.name) and rate.name not in self.hypotheses.defined and "m" in reached:
                pairs.append((theory.r - rate, trees.substitute(LOTKA.lhs, {theory.r: rate}) - 1))
        for pair in pairs:
            gap, excess = map(normaliser.freely, pair)
            if gap is not None and excess is not None and gap:
                signs = normaliser.facts.sign(gap) & normaliser.facts.sign(excess)
                if not signs:
                    raise Contradiction
                if signs != ANY:
                    self.take(gap, signs)
                    self.take(excess, signs)
