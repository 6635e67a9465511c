"""What is known in one case of a proof: signs as facts, and equations as values for atoms."""

from __future__ import annotations

from fractions import Fraction

from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.operations import Undecided
from lotka.verifier.certificate import Converges, Rewrite, Step
from lotka.verifier.checker.scope import is_constant
from lotka.verifier.polynomials.atoms import (
    PI,
    ZERO,
    Atom,
    Call,
    Exp,
    Integral,
    Log,
    Parameter,
    Term,
)
from lotka.verifier.polynomials.lowest_terms import divided, factored, fraction, reduced
from lotka.verifier.prover.normaliser import Normaliser
from lotka.verifier.statement.hypotheses import is_own
from lotka.verifier.statement.relations import ANY, NONNEGATIVE, NONZERO, NOUGHT, Signs

Case = tuple[Term, Signs]


class Contradiction(Exception):
    """Nothing meets the hypotheses. The text, if any, says why."""


class Knowledge:
    """Teaches a normaliser signs and equations. Where it can, it solves an equation for an atom."""

    def __init__(self, normaliser: Normaliser) -> None:
        self.normaliser, self.hypotheses = normaliser, normaliser.hypotheses
        self.known: list[Case] = []
        self.unsolved: list[Term] = []
        self.script: list[Step] = []  # The same, as steps for the checker.
        self.reason = "case"  # Why the equation in hand holds.
        self.generic = False  # For examples, never for proofs: divide by what may be zero.

    def vanishes(self, form: Term) -> bool:
        """Whether a form is zero, given the equations that could not be solved."""
        above, _ = fraction(reduced(form))
        if not above or any(_is_multiple(above, each) for each in self.unsolved):
            return True
        return bool(self.unsolved) and self.normaliser.facts.sign(above) == NOUGHT

    def settle(self) -> None:
        """Builds the facts anew, with the values that are known by now."""
        normaliser, hypotheses = self.normaliser, self.hypotheses
        signs = dict.fromkeys(("m", "mu", "n"), NONNEGATIVE)
        for name, given in hypotheses.function_signs.items():
            signs[name] = signs.get(name, ANY) & given
        ends = (normaliser.known(Parameter("alpha")), normaliser.known(Parameter("beta")))
        names = [hypotheses.like_fertility] if "m" in hypotheses.defined else ["m"]
        normaliser.supports = {name: ends for name in names if name}
        facts = Facts.of(signs, normaliser.supports)
        facts.case.fading += hypotheses.limits_of_functions.values()
        if normaliser.values:
            self.known = [(normaliser.updated(form), signs) for form, signs in self.known]
        for form, wanted in self.known:
            if form.number is not None and not facts.sign(form) & wanted:
                raise Contradiction
            facts = facts.given(form, wanted)
        if facts.contradictory or not all(signs.values()):
            raise Contradiction
        normaliser.assume(facts)

    def learn(self, form: Term, signs: Signs) -> None:
        if not self.normaliser.facts.sign(form) & signs:
            raise Contradiction
        self.known.append((form, signs))
        self.normaliser.assume(self.normaliser.facts.given(form, signs))

    def take(self, form: Term, signs: Signs) -> None:
        if signs == NOUGHT:
            self.solve(form)
        else:
            self.learn(form, signs)

    def solve(self, form: Term, for_a_symbol: bool = True, known: bool = False) -> None:
        """Takes in the equation form = 0."""
        normaliser = self.normaliser
        number, factors = factored(normaliser.refreshed(form))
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
            if (value := self._value(atom, equation)) is None:
                continue
            if isinstance(atom, Log):
                self.solve(atom.inside - normaliser.exp(value))
            elif isinstance(atom, Exp) and (value.number or 0) > 0:
                self.solve(atom.inside - normaliser.log(value))
            else:
                self._set(atom, value)
            return
        self.unsolved.append(equation)
        if not known:
            self.learn(equation, NOUGHT)

    def _value(self, atom: Atom, equation: Term) -> Term | None:
        """The value of A from c·A^q + d = 0, if that equation leaves it only one."""
        normaliser, facts = self.normaliser, self.normaliser.facts
        groups = equation.collect(lambda each: each == atom)
        rest = groups.pop((), ZERO)
        ((product, coefficient), *others) = groups.items()
        if (
            others
            or atom == PI
            or atom in (*coefficient.walk(), *rest.walk())
            or (isinstance(atom, Exp) and is_constant(Term.of(atom)))
        ):
            return None
        power = product[0][1]
        single = power == 1 or not rest or facts.holds(Term.of(atom), NONNEGATIVE)
        # A logarithm is solved only for a number, so that its exponential is no harder.
        undone = isinstance(atom, Log) and not is_constant(Term.of(atom))
        undone = undone and is_constant(coefficient) and is_constant(rest)
        if not single or not (undone or isinstance(atom, Parameter | Call | Integral | Exp)):
            return None
        if not facts.holds(coefficient, NONZERO):
            if not (self.generic or facts.holds(rest, NONZERO)):
                return None
            self.learn(coefficient, NONZERO)
        value = normaliser.quotient(-rest, coefficient)
        if power != 1 and not facts.holds(value, NONNEGATIVE):
            return None
        return normaliser.power(value, 1 / Fraction(power))

    def _set(self, atom: Atom, value: Term) -> None:
        normaliser = self.normaliser
        self.script.append(Rewrite(atom, value, self.reason))
        integrals = dict.fromkeys(x for x in self.script if isinstance(x, Converges))
        self.script += integrals if isinstance(atom, Parameter) else ()
        self.known.append((Term.of(atom), normaliser.facts.sign(Term.of(atom))))
        stale = [old for old in normaliser.values if atom in Term.of(old).walk()]
        again = [Term.of(old) - normaliser.values.pop(old) for old in stale] + self.unsolved
        normaliser.define(atom, value)
        self.unsolved = []
        self.settle()
        for form in again:
            self.solve(form, for_a_symbol=False)


def _is_multiple(form: Term, zero: Term) -> bool:
    """Whether a form is a multiple of one that is zero, by a quotient that has a value."""

    def divisors(each: Term) -> set[Atom]:
        return {a for m in each.products for a, power in m if power < 0 and not isinstance(a, Exp)}

    quotient = divided(form, zero)
    return quotient is not None and divisors(quotient) <= divisors(form) - {zero.atom}


def _preference(atom: Atom, for_a_symbol: bool) -> tuple[int, int, str]:
    """The user's parameters are solved for first; Lotka's equation is solved for its integral."""
    if isinstance(atom, Parameter):
        return (0 if is_own(atom.name) else 1) + 4 * (not for_a_symbol), 0, atom
    return 3 if isinstance(atom, Exp) else 2, -len(atom), atom
