"""Common denominators and factors.

Each function returns the value that it was given, in another form. None divides by anything that
the given term does not divide by, so the result has a value wherever the term has one.
"""

from fractions import Fraction
from functools import lru_cache
from math import floor

from flint import fmpz

from lotka.verifier.polynomials.atoms import ONE, ZERO, Atom, Base, Exp, Log, Product, Term
from lotka.verifier.polynomials.rings import Rational, Ring

Factors = tuple[tuple[Term, Rational], ...]


def base_of(atom: Atom) -> Term:
    """What the atom's power applies to."""
    return atom.inside if isinstance(atom, Base) else Term.of(atom)


def raised(base: Term, power: Rational) -> Term:
    """A power of a term that is not 0 if the power is negative, nor negative if a fraction."""
    return Term.product([(base.atom or Base(base), power)])


def multiplied(number: Rational, factors: Factors) -> Term:
    result = Term.of(number)
    for base, power in factors:
        result *= raised(base, power)
    return result


def whole_power(term: Term, power: int) -> Term:
    """A power, taken factor by factor, of a term that is known not to be 0."""
    number, factors = factored(term)
    return Term.of(number) ** power * multiplied(1, tuple((x, q * power) for x, q in factors))


def exponent_of(product: Product) -> Term:
    """The term whose exponential is a factor of the product."""
    return Term.sum(atom.inside * power for atom, power in product if isinstance(atom, Exp))


def exponential(exponent: Term) -> Term:
    """exp(Σ cᵢ·uᵢ) as the product of the exp(uᵢ)^cᵢ, where exp(log u) is u."""
    result = ONE
    for product, value in reduced(exponent).products.items():
        inside = Term({product: 1})
        if isinstance(inside.atom, Log):
            result *= raised(inside.atom.inside, value)
        else:
            result *= Term.product([(Exp(inside), value)])
    return result


def logarithm(factors: Factors) -> Term:
    """The logarithm of a product of powers of positive terms."""
    return Term.sum(
        (base.atom.inside if isinstance(base.atom, Exp) else Term.of(Log(base))) * power
        for base, power in factors
    )


def primes(number: Rational) -> Factors:
    """The size of a number other than 0, as powers of whole numbers: of primes, if it is small."""
    found: list[tuple[Term, Rational]] = []
    for integer, side in ((abs(number.numerator), 1), (number.denominator, -1)):
        parts = fmpz(integer).factor() if integer < 10**30 else [(integer, 1)]
        found += [(Term.of(int(prime)), side * int(count)) for prime, count in parts]
    return tuple(found)


def _divisors(term: Term) -> dict[Base, int]:
    """Each sum that the term divides by, with the whole power of it that clears the term."""
    found: dict[Base, int] = {}
    for product in term.products:
        for atom, power in product:
            if isinstance(atom, Base) and power < 0:
                found[atom] = max(found.get(atom, 0), -floor(power))
    return found


def reduced(term: Term) -> Term:
    """The term with its fractions added up and cancelled. It is empty if they cancel entirely."""
    if "Base(" not in term.key:
        return term
    if any(isinstance(atom, Exp) and _divisors(atom.inside) for atom in term.atoms):
        groups = term.collect(lambda atom: isinstance(atom, Exp)).items()
        term = Term.sum(exponential(exponent_of(product)) * rest for product, rest in groups)
    before: set[Atom] = set()
    while (divisors := _divisors(term)) and divisors.keys() != before:
        before = set(divisors)
        involved = before.union(*(base.inside.atoms for base in divisors))
        groups = term.collect(lambda atom: atom not in involved).items()  # noqa: B023
        term = Term.sum(Term({product: 1}) * _cancelled(rest) for product, rest in groups)
    return term


def _cancelled(term: Term) -> Term:
    above, below = fraction(term)
    return above * multiplied(1, tuple((base, -power) for base, power in below.items()))


def fraction(term: Term) -> tuple[Term, dict[Term, Rational]]:
    """A numerator that divides by no sum, and the powers of the factors that it is divided by."""
    below: dict[Term, Rational] = {}
    while divisors := _divisors(term):
        clearing = tuple(divisors.items())
        term = Term.sum(Term.product(x + clearing, value) for x, value in term.products.items())
        for divisor, count in clearing:
            number, factors = factored(divisor.inside)
            term *= Term.of(number) ** -count
            for base, power in factors:
                below[base] = below.get(base, 0) + power * count
    for base in below:
        while term and below[base] >= 1 and len(base.products) > 1:
            if (quotient := divided(term, base)) is None:
                break
            term, below[base] = quotient, below[base] - 1
    return (term, below) if term else (ZERO, {})


def divided(above: Term, below: Term) -> Term | None:
    """The quotient of two terms other than 0, if there is no remainder."""
    quotient = _ring(above, below).quotient(above.products, below.products)
    return None if quotient is None or _divisors(Term(quotient)) else _tidied(Term(quotient))


@lru_cache(maxsize=8192)
def factored(term: Term) -> tuple[Rational, Factors]:
    """A number, and powers of single atoms and of sums, whose product is the term.

    Each sum is scaled to have 1 as its first coefficient, so that equal factors look alike.
    """
    above, below = fraction(reduced(term))
    if above.number is not None:
        number, powers = above.number, {base: -power for base, power in below.items()}
        return number, tuple(pair for pair in powers.items() if pair[1])
    number, common, sums = _ring(above).factors(above.products)
    powers = {base: -power for base, power in below.items()}
    for atom, power in common:
        powers[base_of(atom)] = powers.get(base_of(atom), 0) + power
    for products, count in sums:
        first, part = scaled(Term(products))
        number *= first**count
        powers[part] = powers.get(part, 0) + count
    return number, tuple(pair for pair in powers.items() if pair[1])


def scaled(term: Term) -> tuple[Rational, Term]:
    """The first coefficient of a term other than 0, and the term divided by it."""
    first = term.products[min(term.products, key=lambda product: (len(product), product))]
    return first, term * (1 / Fraction(first))


def _ring(*terms: Term) -> Ring[Atom]:
    atoms = sorted({atom for term in terms for atom in term.atoms})
    return Ring(atoms, [term.products for term in terms], lambda atom: isinstance(atom, Exp))


def _tidied(term: Term) -> Term:
    return Term.sum(Term.product(product, value) for product, value in term.products.items())
