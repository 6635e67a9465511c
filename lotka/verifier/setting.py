"""The setting of a proof: the standing assumptions and the user's, as facts and as values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import sympy

from lotka import theory
from lotka.symbolic import trees
from lotka.symbolic.algebra import PI, Remark, Undecided
from lotka.symbolic.forms import (
    ZERO,
    Apply,
    Atom,
    Exp,
    Form,
    Integral,
    Meaningless,
    Symbol,
    Unsupported,
)
from lotka.symbolic.quotients import canonical, divide, exponent_of, factor, over_denominator
from lotka.symbolic.signs import ANY, NEGATIVE, NONNEGATIVE, NONZERO, NOUGHT, POSITIVE, Facts, Signs
from lotka.symbolic.trees import Tree
from lotka.verifier.hypotheses import RELATIONS, is_own
from lotka.verifier.normaliser import LOTKA, Normaliser

Case = tuple[Form, Signs]

_R = Symbol("r")
_POSITIVE = ("R0", "A_0", "A_r", "e0", "b", "P")


class Contradiction(Exception):
    """Nothing meets the hypotheses."""


class Setting:
    """Teaches a normaliser what is assumed. An equation is solved for one of its atoms if it can be."""

    def __init__(self, normaliser: Normaliser, claim: Tree, use_lotka: bool) -> None:
        self.normaliser, self.hypotheses = normaliser, normaliser.hypotheses
        self.claim, self.use_lotka = claim, use_lotka
        self.reached = self.hypotheses.reach(claim, *self.hypotheses.relations)
        self.unsolved: list[Form] = []
        self.unused: list[Tree] = []  # Hypotheses that could not be brought to normal form.
        self.lotka_costs = False  # Whether Lotka's equation brought conditions with it.
        self._from_lotka: set[Atom | Form] = set()
        self._known: list[Case] = []

    def prepare(self, cases: Sequence[Case]) -> None:
        normaliser, form = self.normaliser, self.normaliser.form
        alpha, beta, pi = form(theory.alpha), form(theory.beta), Form.of(PI)
        self._known = [(alpha, NONNEGATIVE), (beta - alpha, POSITIVE)]
        if self.claim.has(sympy.pi, sympy.erf, sympy.erfc):
            self._known += [
                (pi - Fraction(314, 100), POSITIVE),
                (-pi + Fraction(315, 100), POSITIVE),
            ]
        self._known += [case for case in cases if case[1] != NOUGHT]
        self._settle()
        for age in self.hypotheses.ages(self.claim):
            self._learn(form(age), NONNEGATIVE)
        relations = self.hypotheses.relations
        for relation in self.hypotheses.equations:
            if relation.lhs in self.hypotheses.stand_ins and str(relation.rhs) in _POSITIVE:
                self._learn(form(relation.lhs), POSITIVE)
        for relation in sorted(relations, key=lambda each: len(self.hypotheses.reach(each))):
            if relation.rel_op != "==":
                self._hypothesis(relation)
        self._standing_facts()
        for case, signs in cases:
            if signs == NOUGHT:
                self._solve(case)
        for relation in self.hypotheses.equations:
            self._hypothesis(relation)
        self._growth_rate(bool(relations or cases))
        if self.use_lotka and ("r" in self.reached or _R in normaliser.values):
            self._lotka()
        for each, signs in list(self._known):
            if signs != NOUGHT and normaliser.facts.sign(each) == NOUGHT:
                self._solve(each, known=True)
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
                integral = self._freely(lambda: normaliser.form(LOTKA.lhs))
                normaliser.values[atom] = value
                if integral is not None and integral.atom == atom:
                    return atom
        return None

    def _lotka(self) -> None:
        normaliser = self.normaliser
        before = {*normaliser.values, *self.unsolved}
        notes = len(normaliser.conditions) + len(normaliser.remarks)
        with suppress(Unsupported):
            self._solve(normaliser.difference(LOTKA), for_a_symbol=False)
        self._from_lotka = {*normaliser.values, *self.unsolved} - before
        self.lotka_costs = notes < len(normaliser.conditions) + len(normaliser.remarks)

    def vanishes(self, form: Form) -> bool:
        """Whether a form is zero, given the equations that could not be solved."""
        above, _ = over_denominator(canonical(form))
        if not above or any(divide(above, each) is not None for each in self.unsolved):
            return True
        return bool(self.unsolved) and self.normaliser.facts.sign(above) == NOUGHT

    def _settle(self) -> None:
        """Builds the facts anew, with the values that are known by now."""
        normaliser, hypotheses = self.normaliser, self.hypotheses
        signs = dict.fromkeys(("m", "mu", "n"), NONNEGATIVE)
        for name, given in hypotheses.function_signs.items():
            signs[name] = signs.get(name, ANY) & given
        ends = (normaliser.known(Symbol("alpha")), normaliser.known(Symbol("beta")))
        names = [hypotheses.like_fertility] if "m" in hypotheses.defined else ["m"]
        normaliser.supports = {name: ends for name in names if name}
        facts = Facts(functions=signs)
        if normaliser.values:
            self._known = [(normaliser.updated(form), signs) for form, signs in self._known]
        for form, wanted in self._known:
            if form.number is not None and not facts.sign(form) & wanted:
                raise Contradiction
            facts = facts.given(form, wanted)
        if facts.contradictory or not all(signs.values()):
            raise Contradiction
        normaliser.assume(facts)

    def _learn(self, form: Form, signs: Signs) -> None:
        if not self.normaliser.facts.sign(form) & signs:
            raise Contradiction
        self._known.append((form, signs))
        self.normaliser.assume(self.normaliser.facts.given(form, signs))

    def _freely(self, work: Callable[[], Form]) -> Form | None:
        """The result of some work, if it can be had without a condition or a division into cases."""
        with self.normaliser.unrecorded(), suppress(Unsupported, Undecided):
            form = work()
            return None if self.normaliser.conditions else form
        return None

    def _standing_facts(self) -> None:
        normaliser = self.normaliser
        names = ["R0", "A_0", "A_r"] if "m" in self.reached else []
        if normaliser.unbounded:
            self._exponential_survival()
            names += [name for name in ("e0", "b") if "p" in self.reached] + ["P"] * (
                "n" in self.reached
            )
        for name in names:
            if name not in ("A_r", "b") or "r" in self.reached:
                if (
                    form := self._freely(lambda name=name: normaliser.form(sympy.Symbol(name)))
                ) is not None:  # type: ignore[misc]
                    self._learn(form, POSITIVE)
        if like := self.hypotheses.like_fertility:
            normaliser.remarks.append(Remark(f"{like} is 0 outside the fertile ages, as m is"))

    def _exponential_survival(self) -> None:
        """If the hazard is constant, "p falls fast enough" is a fact about that constant."""
        normaliser = self.normaliser
        s = normaliser.fresh()
        log = self._freely(
            lambda: normaliser.log(normaliser.form(theory.p(theory.a), {theory.a: Form.of(s)}))
        )
        if log is not None and (line := log.line(s)):
            self._learn(line[0], NEGATIVE)
            if "b" in self.reached:
                self._learn(line[0] - normaliser.known(_R), NEGATIVE)

    def _hypothesis(self, relation: Tree) -> None:
        normaliser, signs = self.normaliser, RELATIONS[relation.rel_op]
        ages = self.hypotheses.ages(relation)
        try:
            if len(ages) == 1 and signs == NOUGHT:
                for form in self._for_every_age(relation, ages[0]):
                    self._solve(form)
            if not ages or {*ages} & {*trees.symbols(self.claim)}:
                form = normaliser.difference(relation)
                self._solve(form) if signs == NOUGHT else self._learn(form, signs)
        except Meaningless as error:
            raise Meaningless("a hypothesis has no meaning: " + error.text, *error.forms) from None
        except Unsupported:
            self.unused.append(relation)

    def _for_every_age(self, equation: Tree, age: Tree) -> Iterator[Form]:
        """Equations between constants that follow from one that holds at every age."""
        normaliser, s = self.normaliser, self.normaliser.fresh()
        with normaliser.within(normaliser.facts.given(Form.of(s), POSITIVE)):
            form = self._freely(lambda: normaliser.difference(equation, {age: Form.of(s)}))
        terms = normaliser.antiderivatives.terms(form or ZERO, s)
        exponents = [exponent_of(product) for product in terms]
        rests = [[atom for atom, _ in product if not isinstance(atom, Exp)] for product in terms]
        schedule = (
            len(terms) == 1
            and all(_never_nothing(atom, s) for atom in rests[0])
            and len(rests[0]) < 2
        )
        if schedule or (
            len({*exponents}) == 1 and all(atom == s for rest in rests for atom in rest)
        ):
            yield from terms.values()
        elif len(terms) == 2 and not any(rests) and (line := (exponents[0] - exponents[1]).line(s)):
            if any(normaliser.facts.holds(value, NONZERO) for value in terms.values()):
                yield from (line[0], Form.sum(terms.values()))
        if (
            start := self._freely(lambda: normaliser.difference(equation, {age: ZERO}))
        ) is not None:
            if not any(isinstance(atom, Apply) for atom in start.atoms) or len(start.atoms) == 1:
                yield start

    def _growth_rate(self, assumed: bool) -> None:
        """Lotka's integral falls as its rate rises. So its root is unique, and has the sign of R0 − 1."""
        normaliser = self.normaliser
        if not assumed or not {"m", "r"} & {*self.reached}:
            return
        own = [
            sympy.Symbol(x) for x in self.reached if is_own(x) and x not in self.hypotheses.defined
        ]
        symbols = trees.symbols(sympy.Tuple(*self.hypotheses.equations))
        for rate in [sympy.S.Zero, *(symbol for symbol in own if symbol in symbols)]:
            trial = trees.substitute(LOTKA.lhs, {theory.r: rate})
            excess = self._freely(lambda trial=trial: normaliser.form(trial) - 1)  # type: ignore[misc]
            if excess is None:
                continue
            gap = normaliser.known(_R) - normaliser.form(rate)
            signs = normaliser.facts.sign(canonical(excess)) & normaliser.facts.sign(gap)
            if not signs:
                raise Contradiction
            if signs == NOUGHT:
                self._solve(gap)
            elif signs != ANY:
                self._learn(gap, signs)
                self._learn(excess, signs)

    def _solve(self, form: Form, for_a_symbol: bool = True, known: bool = False) -> None:
        """Takes in the equation form = 0."""
        normaliser = self.normaliser
        number, factors = factor(normaliser.refreshed(form))
        if not number:
            return
        possible = [
            part for part, power in factors if power > 0 and 0 in normaliser.facts.sign(part)
        ]
        if not possible:
            raise Contradiction
        certain = [part for part in possible if normaliser.facts.sign(part) == NOUGHT]
        if len(possible) > 1 and not certain:
            raise Undecided(possible[0], NOUGHT, NONZERO)
        equation = (certain or possible)[0]
        for atom in sorted(equation.atoms, key=lambda atom: _preference(atom, for_a_symbol)):
            if (value := self._value(atom, equation)) is not None:
                if isinstance(atom, Exp):
                    self._solve(atom.inside - normaliser.log(value)) if _plain(
                        value
                    ) else self._set(atom, value)
                else:
                    self._set(atom, value)
                return
        self.unsolved.append(equation)
        if not known:
            self._learn(equation, NOUGHT)

    def _value(self, atom: Atom, equation: Form) -> Form | None:
        """The value of A from c·A^q + d = 0, if that equation leaves it only one."""
        normaliser, facts = self.normaliser, self.normaliser.facts
        groups = equation.collect(lambda each: each == atom)
        rest = groups.pop((), ZERO)
        ((product, coefficient), *others) = groups.items()
        if (
            others
            or atom == PI
            or atom in (*coefficient.walk(), *rest.walk())
            or (not atom.free
            and isinstance(atom, Exp))
        ):
            return None
        if isinstance(atom, Symbol) and atom in coefficient.free | rest.free:
            return None
        power = product[0][1]
        single = power == 1 or not rest or facts.holds(Form.of(atom), NONNEGATIVE)
        if not single or not isinstance(atom, Symbol | Apply | Integral | Exp):
            return None
        if not facts.holds(coefficient, NONZERO):
            if not facts.holds(rest, NONZERO):
                return None
            self._learn(coefficient, NONZERO)
        value = normaliser.quotient(-rest, coefficient)
        if power != 1 and not facts.holds(value, NONNEGATIVE):
            return None
        return normaliser.power(value, 1 / Fraction(power))

    def _set(self, atom: Atom, value: Form) -> None:
        normaliser = self.normaliser
        self._known.append((Form.of(atom), normaliser.facts.sign(Form.of(atom))))
        stale = [old for old in normaliser.values if atom in Form.of(old).walk()]
        again = [Form.of(old) - normaliser.values.pop(old) for old in stale] + self.unsolved
        normaliser.define(atom, value)
        self.unsolved = []
        self._settle()
        for form in again:
            self._solve(form, for_a_symbol=False)


def _never_nothing(atom: Atom, s: Symbol) -> bool:
    """Whether the atom is the age, or a schedule that cannot be zero at every age."""
    return atom == s or atom in (Apply(name, (0,), Form.of(s)) for name in ("m", "n"))


def _plain(value: Form) -> bool:
    return value.number is not None and value.number > 0


def _preference(atom: Atom, for_a_symbol: bool) -> tuple[int, int, str]:
    """The user's parameters are solved for first; Lotka's equation is solved for its integral."""
    if isinstance(atom, Symbol):
        return (0 if is_own(atom.name) else 1) + 4 * (not for_a_symbol), 0, atom.key
    return 3 if isinstance(atom, Exp) else 2, -len(atom.key), atom.key
