"""Building forms: powers, exponentials, logarithms and steps; and substitution."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from lotka.errors import BudgetError
from lotka.verifier.algebra.facts import Facts
from lotka.verifier.algebra.forms import Meaningless, Named, Step, Unsupported, point_of
from lotka.verifier.checker.constructors import call, unsigned_factors
from lotka.verifier.checker.existence import demands, jumping, vanishing_powers
from lotka.verifier.checker.special import SPECIAL, enclosure
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Product,
    Term,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import (
    Factors,
    exponent_of,
    exponential,
    factored,
    multiplied,
    reduced,
    scaled,
    whole_power,
)
from lotka.verifier.polynomials.rings import Rational
from lotka.verifier.statement.relations import (
    NONPOSITIVE,
    NONZERO,
    NOUGHT,
    POSITIVE,
    Signs,
)

_BRANCHES = ((ONE, POSITIVE), (ZERO, NONPOSITIVE))  # A step's values, and the signs that give them.


class Undecided(Exception):
    """The work can go on only case by case, for each of these signs of a form."""

    def __init__(self, form: Term, *cases: Signs) -> None:
        super().__init__(form, *cases)
        self.form, self.cases = form, cases


@dataclass(frozen=True)
class Condition:
    """A sign that a form must have: for the claim to mean anything, or else `for_proof` only."""

    form: Term
    signs: Signs
    for_proof: bool = False


class Algebra(ABC):
    """The forms that can be built under given facts, and the conditions met on the way.

    `facts` hold throughout, and whatever is cached rests on them alone. `scope` adds what is known
    of the variables in force; it decides steps, and shows that things are defined.
    """

    def __init__(self) -> None:
        self.facts = self.scope = Facts.of({}, {})
        self.values: dict[Atom, Term] = {}
        self.supports: dict[str, tuple[Term, Term]] = {}  # Each function is 0 outside its range.
        self.smooth: set[str] = set()  # Functions that the user has differentiated.
        self.convergent: set[Term] = set()  # Integrands that the user has taken to infinity.
        self.densities: set[str] = set()  # Functions that the user has taken there by themselves.
        self.hopeful = False  # Whether those, and survival under any hazard, are taken to fall.
        self.conditions: list[Condition] = []
        # What the checker is likely to state a condition on. The search prefers to have little.
        self.remarks: list[Term | str] = []
        self.unbounded = False  # Whether any integral goes to infinity.
        self.differentiating = False
        self.gaussian = False  # Whether the claim has π or erf, to write a normal integral with.
        self._serial = 0

    @abstractmethod
    def integral(self, body: Term, variable: Variable, low: Term, high: Term | None) -> Term:
        """The integral of a form; `high` is None for infinity."""

    @abstractmethod
    def moved(self, atom: Integral, point: Term) -> Term:
        """An integral with another point, and the same integrand and base."""

    @abstractmethod
    def cumulative_hazard(self, age: Term) -> Term:
        """The H for which exp(−H) falls faster than any exponential, or 0 if there is none."""

    def fresh(self, name: str = "a") -> Named:
        self._serial += 1
        return Named(self._serial, name)

    @contextmanager
    def within(self, scope: Facts) -> Iterator[None]:
        outer, self.scope = self.scope, scope
        try:
            yield
        finally:
            self.scope = outer

    def known(self, atom: Atom) -> Term:
        """An atom, or the value that a hypothesis gives it."""
        return self.updated(self.values[atom]) if atom in self.values else Term.of(atom)

    def require(self, form: Term, signs: Signs, for_proof: bool = False) -> None:
        """Notes that a form must have one of these signs, unless that is known."""
        if step := first_step(form):
            for value, side in _BRANCHES:
                with self.within(self.scope.given(step.inside, side)), partly():
                    self.require(self.substitute(form, {step: value}), signs, for_proof)
            return
        possible = self.scope.sign(form)
        if signs == NONZERO and not form:
            raise (Unsupported if for_proof else Meaningless)("it divides by zero")
        if possible and not possible & signs:
            wanted = (
                "zero" if signs == NONZERO else "not positive" if 0 not in signs else "negative"
            )
            raise (Unsupported if for_proof else Meaningless)(f"{{}} is {wanted}", form)
        if possible <= signs:
            return
        parts = (
            [part for part, power in factored(form)[1] if power > 0] if signs == NONZERO else [form]
        )
        doubtful = (part for part in parts if not self.scope.holds(part, signs))
        self.conditions += [Condition(part, signs, for_proof) for part in doubtful]

    def require_constants(self, form: Term) -> None:
        """Notes the signs that a form needs of its constants, as 1/r does, for a proof by cases."""
        for product in form.products:
            for atom, exponent in product:
                for base, signs in demands(atom, exponent):
                    if not base.variables:
                        with self.within(self.facts):
                            self.require(base, signs, for_proof=True)
        for part in (part for atom in form.atoms for part in atom.parts):
            self.require_constants(part)

    def power(self, base: Term, exponent: Rational) -> Term:
        if exponent.denominator == 1 and exponent >= 0:
            return base ** int(exponent)
        if step := first_step(base):
            return self.by_branch(step, base, lambda branch: self.power(branch, exponent))
        if not reduced(base):
            if exponent < 0:
                raise Meaningless("it divides by zero")
            return ZERO
        if exponent.denominator == 1:
            return whole_power(base, int(exponent))
        return multiplied(1, tuple((x, q * exponent) for x, q in self._split(base)))

    def quotient(self, above: Term, below: Term) -> Term:
        return reduced(above * self.power(below, -1))

    def exp(self, power: Term) -> Term:
        if not power.variables and abs(enclosure(power)) > 10**6:
            raise BudgetError("A number grew too large.")
        result = ONE
        for product, value in reduced(power).products.items():
            if len(product) == 1 and isinstance(product[0][0], Log) and product[0][1] == 1:
                result *= self.power(product[0][0].inside, value)
            elif (atom := Exp(Term.product(product))) in self.values:
                result *= self.power(self.known(atom), value)
            else:
                result *= exponential(Term.product(product, value))
        return result

    def log(self, form: Term) -> Term:
        if step := first_step(form):
            return self.by_branch(step, form, self.log)
        if not reduced(form):
            raise Meaningless("it takes the logarithm of zero")
        total = ZERO
        for part, exponent in self._split(form):
            atom = part.atom
            total += (atom.inside if isinstance(atom, Exp) else self.known(Log(part))) * exponent
        return total

    def _split(self, form: Term) -> Factors:
        """Powers of factors that are positive if the form is, and whose product it is."""
        parts = unsigned_factors(self.facts, form, lambda base: base * (self.step(base) * 2 - 1))
        if (-ONE, 1) in parts:
            raise Unsupported("{} is not positive", form)
        return parts

    def by_branch(self, step: Step, form: Term, function: Callable[[Term], Term]) -> Term:
        """A function of a form, taken apart where a step is 1 and where it is 0."""
        values = []
        for value, side in _BRANCHES:
            with self.within(self.scope.given(step.inside, side)), partly():
                values.append(function(self.substitute(form, {step: value})))
        return values[1] + (values[0] - values[1]) * step

    def step(self, form: Term) -> Term:
        """1 where the form is positive, and 0 elsewhere."""
        if inner := first_step(form):
            return self.by_branch(inner, form, self.step)
        form = reduced(form)
        # A derivative looks beside its point, where what is known of the point may fail.
        signs = (self.facts if self.differentiating else self.scope).sign(form)
        if signs <= POSITIVE:
            return ONE
        if signs <= NONPOSITIVE:
            return ZERO
        if not form.variables:
            raise self.fork(form)
        number, factors = factored(form)
        return Term.of(Step(reduced(multiplied(1 if number > 0 else -1, factors))))

    def fork(self, form: Term) -> Undecided:
        """Cases that settle the sign of a form, and leave out nothing that the facts allow.

        The scope must not narrow them, for the cases are those of the whole claim. And a sign
        says that the form's denominators are not zero, so those are settled first.
        """
        for part, power in factored(form)[1]:
            if power < 0 and 0 in self.facts.sign(part):
                return Undecided(part, NOUGHT, NONZERO)
        return Undecided(form, *(frozenset([x]) for x in sorted(self.facts.sign(form))[::-1]))

    def apply(self, name: str, arguments: list[Term], orders: tuple[int, ...] = ()) -> Term:
        """The value of a function, or of one of its derivatives."""
        arguments = [reduced(argument) for argument in arguments]
        first = arguments[0]
        if name in SPECIAL:
            value = call(self.facts, name, arguments)
            given = {atom: self.known(atom) for atom in value.atoms if atom in self.values}
            return self.substitute(value, given)
        if name in self.supports:
            low, high = self.supports[name]
            if self.facts.holds(low - first, POSITIVE) or self.facts.holds(first - high, POSITIVE):
                return ZERO
        return self.known(Call(name, orders or (0,) * len(arguments), *arguments))

    def refreshed(self, form: Term) -> Term:
        """The form built anew, under the facts and values of now."""
        return self._rebuilt(form, {}, lambda atom: True)

    def updated(self, form: Term) -> Term:
        """The form with the values that hypotheses have given to its atoms."""
        return self._rebuilt(form, {}, lambda atom: any(key in atom for key in self.values))

    def substitute(self, form: Term, changes: Mapping[Atom, Term]) -> Term:
        """The form with other forms in place of some atoms, at any depth."""
        return self._rebuilt(form, changes, lambda atom: any(key in atom for key in changes))

    def _rebuilt(
        self, form: Term, changes: Mapping[Atom, Term], touched: Callable[[Atom], bool]
    ) -> Term:
        built: dict[Atom, Term] = {}

        def inner(part: Term) -> Term:
            return self._rebuilt(part, changes, touched)

        def build(atom: Atom) -> Term:
            match atom:
                case _ if atom in changes:
                    return changes[atom]
                case Base():
                    return inner(atom.inside)
                case Log():
                    return self.log(inner(atom.inside))
                case Step():
                    return self.step(inner(atom.inside))
                case Call():
                    return self.apply(atom.name, list(map(inner, atom.parts)), atom.orders)
                case Integral():
                    variable = self.fresh()
                    old = atom.opened(variable)
                    new, point = inner(old), reduced(inner(point_of(atom)))
                    if new == old:
                        return self.moved(atom, point)
                    low, high = (point, None) if atom.high is None else (atom.low, point)
                    return self.integral(new, variable, low, high)
            return self.known(atom)

        def term(product: Product) -> Term:
            atoms = (*exponent_of(product).atoms, *dict(product))
            for base in (atom.inside for atom in atoms if isinstance(atom, Log)):
                exponent = vanishing_powers(product).get(scaled(base)[1], ZERO)
                if self.facts.holds(inner(exponent), POSITIVE) and not reduced(inner(base)):
                    return ZERO
            result = self.exp(inner(power)) if (power := exponent_of(product)) else ONE
            for atom, count in product:
                if not isinstance(atom, Exp):
                    if atom not in built:
                        built[atom] = build(atom)
                    result *= self.power(built[atom], count)
            return result

        return Term.sum(
            term(product) * rest if product else rest
            for product, rest in form.collect(touched).items()
        )


def functions_in(*forms: Term) -> set[str]:
    """The names of the arbitrary functions that occur, at any depth."""
    found = {atom.name for form in forms for atom in form.walk() if isinstance(atom, Call)}
    return found - SPECIAL.keys()


def rough_atoms(form: Term, variable: Variable) -> list[Call | Step]:
    """The atoms that could make a form jump as the variable moves."""
    steps = (atom for atom in form.walk() if isinstance(atom, Step) and variable in atom.variables)
    return [*jumping(form, frozenset([variable])), *steps]


@contextmanager
def partly(where: str = "on one branch, ") -> Iterator[None]:
    """For work on one branch or one auxiliary form, whose lack of a value settles nothing."""
    try:
        yield
    except Meaningless as error:
        raise Unsupported(where + error.text, *error.forms) from None


def first_step(form: Term) -> Step | None:
    return next((atom for atom in form.atoms if isinstance(atom, Step)), None)
