"""The setting of a proof: the standing assumptions and the user's, as facts and as values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import sympy
from sympy.core.function import AppliedUndef

from lotka import theory
from lotka.notation import trees
from lotka.notation.trees import Tree, node
from lotka.verifier.algebra.forms import Meaningless, Unsupported
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.algebra.standard_functions import vanishes_with_survival
from lotka.verifier.certificate import (
    Converges,
    Evident,
    InCase,
    Instance,
    Over,
    SameSign,
    Use,
)
from lotka.verifier.plain_text import sentence
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Call,
    Exp,
    Integral,
    Parameter,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, factored
from lotka.verifier.prover import standing
from lotka.verifier.prover.knowledge import Case, Contradiction, Knowledge
from lotka.verifier.prover.normaliser import Normaliser, survival_ages
from lotka.verifier.statement.assertion import (
    FERTILE_AGES,
    INTEGRANDS,
    LOTKA,
    Statement,
    is_not_negative,
    is_positive,
)
from lotka.verifier.statement.hypotheses import SCHEDULES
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

_R = Parameter("r")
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

    def __init__(self, normaliser: Normaliser, statement: Statement, use_lotka: bool) -> None:
        super().__init__(normaliser)
        self.statement, self.claim, self.use_lotka = statement, statement.claim, use_lotka
        self.reached = self.hypotheses.reach(self.claim, *self.hypotheses.relations)
        if "r" in self.reached and self.claim.rel_op != "==":  # The sign of A_r may be needed.
            self.reached += self.hypotheses.reach(theory.phi(0))
        self.unused: list[Tree] = []  # Hypotheses that could not be brought to normal form.
        self.lotka_costs = False  # Whether Lotka's equation brought conditions with it.
        self.needs_survivors = False  # Whether an equation was read with p > 0 where p may be 0.

    def prepare(self, cases: Sequence[Case]) -> None:
        normaliser, form = self.normaliser, self.normaliser.form
        alpha, beta = form(theory.alpha), form(theory.beta)
        self.known = [(alpha, NONNEGATIVE), (beta - alpha, POSITIVE)]
        written = sympy.Tuple(self.claim, *self.hypotheses.sources.values())
        normaliser.gaussian = written.has(sympy.pi, sympy.erf, sympy.erfc)
        general = (*self.hypotheses.signs_of_functions, *self.hypotheses.limits_of_functions)
        self.script += map(Use, (*FERTILE_AGES, *general))
        self.script += [InCase(number) for number, case in enumerate(cases) if case[1] != NOUGHT]
        self.known += [case for case in cases if case[1] != NOUGHT]
        self.settle()
        relations = self.hypotheses.relations
        for relation in self.hypotheses.equations:
            if relation.lhs in self.hypotheses.stand_ins and str(relation.rhs) in _POSITIVE:
                self.script.append(Use(is_positive(relation.lhs)))
                self.learn(form(relation.lhs), POSITIVE)
        plain = [x for x in relations if x.rel_op != "==" and self._is_plain(x)]
        for relation in plain:
            self._hypothesis(relation)
        self._ages()
        self._standing_facts()
        for number, (case, signs) in enumerate(cases):
            if signs == NOUGHT:
                self.script.append(InCase(number))
                self.reason = "case"
                self.solve(case)
        for relation in sorted(relations, key=self._turn):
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
        self.reason = "hypothesis"
        for each, signs in list(self.known):
            if signs != NOUGHT and normaliser.facts.sign(each) == NOUGHT:
                self.solve(each, known=True)
        normaliser.assume(normaliser.facts)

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
        notes = len(normaliser.conditions) + len(normaliser.remarks)
        self.script.append(Use(LOTKA))
        self.reason = "Lotka's equation"
        with suppress(Unsupported):
            self.solve(normaliser.difference(LOTKA), for_a_symbol=False)
        self.lotka_costs = notes < len(normaliser.conditions) + len(normaliser.remarks)

    def _turn(self, relation: Tree) -> tuple[bool, bool]:
        """Inequalities come first; then equations on survivors, before anything in them cancels."""
        return relation.rel_op == "==", not relation.has(theory.p)

    def _is_plain(self, relation: Tree) -> bool:
        """Whether a relation has no integral and no age, and so needs no other fact."""
        unfolded = trees.unfold(relation, self.hypotheses.definitions)
        return not unfolded.has(sympy.Integral, sympy.Derivative) and not self.hypotheses.ages(
            relation
        )

    def _ages(self) -> None:
        for age in self.statement.ages:
            self.script.append(Use(is_not_negative(age)))
            self.learn(self.normaliser.form(age), NONNEGATIVE)

    def _standing_facts(self) -> None:
        normaliser = self.normaliser
        if normaliser.unbounded:
            finite = (name for name in INTEGRANDS if {*_POSITIVE[name]} <= {*self.reached})
            self.script += map(Converges, finite)
            self._exponential_survival()
        for name, needs in _POSITIVE.items():
            wanted = {*needs} <= {*self.reached} and ("m" in needs or normaliser.unbounded)
            if wanted and (form := normaliser.freely(sympy.Symbol(name))) is not None:
                self.script.append(Use(is_positive(sympy.Symbol(name))))
                self.learn(form, POSITIVE)

    def _schedules(self) -> None:
        """A schedule that the user has defined must meet the standing assumptions too."""
        if {*SCHEDULES} & {*self.hypotheses.defined}:
            for demand in standing.demands(self.normaliser, list(self._named_ages().values())):
                signs = self.normaliser.facts.sign(demand.form)
                if (
                    demand.step
                    and not signs <= demand.signs
                    and (demand.lasting or not signs & demand.signs)
                ):
                    self.script.append(demand.step)
                    self.reason = "standing assumption"
                if not signs & demand.signs:
                    raise Contradiction(demand.breach)
                if demand.lasting and not signs <= demand.signs:
                    self.take(demand.form, demand.signs)

    def _named_ages(self) -> dict[Tree, Term]:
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
        log = normaliser.freely(node(sympy.log, theory.p(theory.a)), {theory.a: Term.of(s)})
        if log is not None and (line := log.line(s)):
            self.learn(line[0], NEGATIVE)
            if "b" in self.reached:
                self.learn(line[0] - normaliser.known(_R), NEGATIVE)

    def _hypothesis(self, relation: Tree) -> None:
        normaliser, signs = self.normaliser, RELATIONS[relation.rel_op]
        ages, gap = self.hypotheses.ages(relation), trees.minus(*relation.args)
        self.reason = "hypothesis"
        if relation in self.hypotheses.of_fertile_ages:
            self._at_fertile_ages(relation, gap, ages[0])
            return
        try:
            if len(ages) == 1:
                for form, point in self._for_every_age(relation, gap, ages[0], signs):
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
                if 0 in signs and self._may_vanish_with_survival(form):
                    if not normaliser.facts.sign(form) & signs:
                        normaliser.last_ages += self._last_age(survival_ages(form))
                    raise Unsupported("{} may be 0 because nobody survives", form)
                self._note_use(relation, *map(normaliser.form, ages))
                self._take_alive(form, gap, signs)
        except Meaningless as error:
            raise Meaningless("a hypothesis has no meaning: " + error.text, *error.forms) from None
        except Unsupported:
            self.unused.append(relation)

    def _may_vanish_with_survival(self, form: Term) -> bool:
        """Whether a form has a factor p(x), at an age to which no hypothesis lets some survive."""
        if not vanishes_with_survival(self.normaliser, form):
            return False
        strict = (x for x in self.hypotheses.relations if x.rel_op in (">", "<"))
        gaps = (self.normaliser.freely(trees.minus(*x.args)) for x in strict)
        alive = {age for gap in gaps if gap for age in survival_ages(gap)}
        ages = {*survival_ages(form)}
        return not ages or not ages <= alive

    def _at_fertile_ages(self, relation: Tree, gap: Tree, age: Tree) -> None:
        """Takes in a sign at the first and last fertile ages, and at the named ones between."""
        normaliser = self.normaliser
        first, last = (normaliser.form(end) for end in (theory.alpha, theory.beta))
        for point in dict.fromkeys([first, last, *self._named_ages().values()]):
            inside = all(
                normaliser.facts.holds(x, NONNEGATIVE) for x in (point - first, last - point)
            )
            if inside and (instance := normaliser.freely(gap, {age: point})) is not None:
                self._note_use(relation, point)
                self.learn(instance, RELATIONS[relation.rel_op])

    def _note_use(self, relation: Tree, *ages: Term) -> None:
        self.script.append(Use(relation, ages))

    def _take_alive(self, form: Term, gap: Tree, signs: Signs) -> None:
        """Takes in what follows from a hypothesis on `gap`, and notes if that needs p > 0."""
        self.needs_survivors |= 0 in signs and standing.allows_no_survivors(
            self.normaliser, gap, signs
        )
        self.take(form, signs)

    def _last_age(self, ages: list[Term]) -> list[Term]:
        """If survival to just one age is 0, that age. It cannot lie before beta."""
        if len(ages) != 1:
            return []
        self.learn(ages[0] - self.normaliser.form(theory.beta), NONNEGATIVE)
        return ages

    def _for_every_age(
        self, relation: Tree, gap: Tree, age: Tree, signs: Signs
    ) -> Iterator[tuple[Term, Tree]]:
        """What a relation at every age says of constants, and of the ages that the claim names.

        Each comes with the age at which, or just after which, it was found.
        """
        normaliser = self.normaliser
        if signs == NOUGHT:
            s = normaliser.fresh()
            with normaliser.within(normaliser.facts.given(Term.of(s), POSITIVE)):
                form = normaliser.freely(gap, {age: Term.of(s)})
            coefficients = self._coefficients(relation, form or ZERO, s)
            yield from ((each, sympy.S.Zero) for each in coefficients)
        elif (last := self._in_the_end(gap, age)) and not normaliser.facts.sign(last) & (
            signs | NOUGHT
        ):
            raise Contradiction(f"{sentence(relation)} fails at high ages")
        for point, value in self._named_ages().items():
            instance = normaliser.freely(gap, {age: normaliser.updated(value)})
            # The instance at 0 is not worth a division into cases.
            simple = instance is not None and (point != 0 or len(factored(instance)[1]) < 2)
            if instance and simple and not vanishes_with_survival(normaliser, instance):
                self._note_use(relation, normaliser.updated(value))
                yield instance, point

    def _in_the_end(self, gap: Tree, age: Tree) -> Term | None:
        """The limit at high ages of an expression in which survival is the only function."""
        normaliser, s = self.normaliser, self.normaliser.fresh()
        if {call.name for call in trees.calls(gap)} == {"p"}:
            with normaliser.unrecorded(), suppress(Unsupported, Undecided):
                form = normaliser.form(gap, {age: Term.of(s)})
                steady = all(
                    isinstance(atom, Exp) and len(m) == 1 for m in form.by(s) for atom, _ in m
                )
                return normaliser.limit(form, s) if steady else None
        return None

    def _coefficients(self, relation: Tree, form: Term, s: Variable) -> list[Term]:
        """Constants that must vanish if a form does at every age s."""
        terms = self.normaliser.antiderivatives.terms(form, s)
        exponents = [exponent_of(product) for product in terms]
        rest = {atom for product in terms for atom, _ in product if not isinstance(atom, Exp)}
        schedules = [{Call(name, (0,), Term.of(s))} for name in ("m", "n")]
        if len(terms) == 1 and rest in schedules:
            self._note_integral(relation, of_fertility=rest == schedules[0])
            return list(terms.values())
        if rest <= {s} and len({*exponents}) == 1:
            for age in range(1, len(terms) + 1):
                self._note_use(relation, Term.of(age))
            return list(terms.values())
        rate = (exponents[0] - exponents[1]).line(s) if len(terms) == 2 and not rest else None
        if rate and any(self.normaliser.facts.holds(value, NONZERO) for value in terms.values()):
            for age in (0, 1):
                self._note_use(relation, Term.of(age))
            return [self.normaliser.substitute(form, {s: Term.of(age)}) for age in (0, 1)]
        return []

    def _note_integral(self, relation: Tree, of_fertility: bool) -> None:
        """Integrates an equation over all ages; or for fertility, times survival, up to beta."""
        normaliser, age = self.normaliser, Term.of(Variable(1))
        with normaliser.within(normaliser.facts.given(age, POSITIVE)):
            weight = normaliser.freely(theory.p(theory.a), {theory.a: age}) if of_fertility else ONE
        end = normaliser.form(theory.beta) if of_fertility else None
        factors = (weight or ONE, Instance(relation, (age,)))
        self.script.append(Evident(Over(ZERO, end, factors), "a hypothesis, integrated"))

    def _growth_rate(self) -> None:
        """Uses the quantities that have the sign of r, or of r − k."""
        normaliser = self.normaliser
        for pair in self.statement.pairs_of_one_sign:
            gap, excess = map(normaliser.freely, pair)
            if gap is not None and excess is not None and gap:
                signs = normaliser.facts.sign(gap) & normaliser.facts.sign(excess)
                if signs == ANY:
                    continue
                self.script.append(SameSign(pair))
                self.reason = "Lotka's equation has one root"
                if not signs:
                    raise Contradiction
                self.take(gap, signs)
                self.take(excess, signs)
