"""The standard functions that are smooth and bounded, and intervals around constants."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from flint import arb, fmpq

from lotka.verifier.polynomials.atoms import ONE, PI, ZERO, Atom, Base, Call, Exp, Log, Term
from lotka.verifier.polynomials.lowest_terms import exponential, raised, reduced
from lotka.verifier.polynomials.rings import Rational


@dataclass(frozen=True)
class Special:
    """A function that is smooth and bounded on the whole line, and is odd or even."""

    slope: Callable[[Term], Term]
    at_zero: int = 0
    odd: bool = True
    at_infinity: Term | None = None  # Given only for those that rise.


def _call(name: str, argument: Term) -> Term:
    return Term.of(Call(name, (0,), argument))


SPECIAL = {
    "sin": Special(lambda u: _call("cos", u)),
    "cos": Special(lambda u: -_call("sin", u), at_zero=1, odd=False),
    "atan": Special(lambda u: raised(u * u + 1, -1), at_infinity=Term.of(PI) * Fraction(1, 2)),
    "erf": Special(
        lambda u: exponential(-u * u) * Term.product([(PI, Fraction(-1, 2))], 2), at_infinity=ONE
    ),
}


def is_arbitrary(atom: Atom) -> bool:
    """Whether the atom is the value of a function that has no formula."""
    return isinstance(atom, Call) and atom.name not in (*SPECIAL, "LambertW")


def without_cosines(term: Term) -> Term:
    """The term with 1 − sin² in the place of each cos²."""
    total = ZERO
    cosines = term.collect(lambda atom: isinstance(atom, Call) and atom.name == "cos")
    for product, rest in cosines.items():
        for atom, power in product:
            pairs = max(int(power // 2), 0)
            square = ONE - _call("sin", atom.parts[0]) ** 2
            rest *= square**pairs * Term.product([(atom, power - 2 * pairs)])
        total += rest
    return reduced(total)


def enclosure(term: Term) -> arb:
    """A ball around a term such as e − 2·log 3. It is not finite if the term is no constant."""
    total = arb(0)
    for product, value in term.products.items():
        ball = _ball(value)
        for atom, power in product:
            ball *= _around(atom) ** (power if isinstance(power, int) else _ball(power))
        total += ball
    return total


def _ball(number: Rational) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def _around(atom: Atom) -> arb:
    match atom:
        case Base():
            return enclosure(atom.inside)
        case Exp():
            return enclosure(atom.inside).exp()
        case Log():
            return enclosure(atom.inside).log()
        case Call() if atom.name in SPECIAL:
            ball: arb = getattr(enclosure(atom.parts[0]), atom.name)()
            return ball
    return arb.pi() if atom == PI else arb.nan()
