"""Forms as quotients of polynomials: common denominators, exact division and factors."""

from fractions import Fraction
from functools import lru_cache
from math import floor

from lotka.verifier.algebra.forms import (
    ONE,
    ZERO,
    Atom,
    Exp,
    Form,
    Group,
    Monomial,
    Rational,
    Step,
    inverse,
    monomial,
    shape,
    spelled,
)
from lotka.verifier.polynomials.rings import Ring

Factors = tuple[tuple[Form, Rational], ...]


def over_denominator(form: Form) -> tuple[Form, Monomial]:
    """A numerator that divides by no sum, and the powers of sums that multiply it."""
    lowest: dict[Atom, int] = {}
    for product in form.terms:
        for atom, exponent in product:
            if isinstance(atom, Group) and exponent < 0:
                lowest[atom] = min(lowest.get(atom, 0), floor(exponent))
    if not lowest:
        return form, ()
    below = monomial(lowest.items())
    above = Form.sum(
        Form.term(monomial(product + inverse(below)), value)
        for product, value in form.terms.items()
    )
    above, further = over_denominator(above)
    return above, monomial(below + further)


def canonical(form: Form) -> Form:
    """The form in lowest terms over one denominator. It is empty if the form is zero."""
    above, below = over_denominator(_with_canonical_exponents(form))
    kept: list[tuple[Atom, Rational]] = []
    for atom, exponent in below:
        while exponent < 0 and (quotient := divide(above, atom.parts[0])) is not None:
            above, exponent = quotient, exponent + 1
        kept.append((atom, exponent))
    return above * Form.term(monomial(kept)) if kept else above


def exponential(power: Form) -> Form:
    """The exponential of a form, as a product of one atom for each of its terms."""
    return Form.term(monomial((Exp(Form.term(m)), value) for m, value in power.terms.items()))


def exponent_of(product: Monomial) -> Form:
    """The form whose exponential is a factor of the product."""
    return Form.sum(atom.inside * power for atom, power in product if isinstance(atom, Exp))


def _with_canonical_exponents(form: Form) -> Form:
    """Brings exp(k/(1 - k))·exp(1) and exp(1/(1 - k)) to one spelling."""

    def divides(atom: Atom) -> bool:
        return isinstance(atom, Exp) and any(isinstance(a, Group) for a in atom.inside.atoms)

    if not any(map(divides, form.atoms)):
        return form
    return Form.sum(
        exponential(canonical(exponent_of(product))) * rest
        for product, rest in form.collect(lambda atom: isinstance(atom, Exp)).items()
    )


def divide(above: Form, below: Form) -> Form | None:
    """The quotient, if there is no remainder."""
    if any(isinstance(atom, Step) for atom in below.atoms):
        return None
    if not above:
        return ZERO
    found = _ring(above, below).quotient(above.terms, below.terms)
    if found is None or any(isinstance(a, Group) and q < 0 for m in found for a, q in m):
        return None
    return Form.sum(Form.term(monomial(product), value) for product, value in found.items())


def _ring(*forms: Form) -> Ring[Atom]:
    atoms = sorted({atom for form in forms for atom in form.atoms}, key=lambda atom: atom.key)
    return Ring(atoms, [form.terms for form in forms], lambda atom: isinstance(atom, Exp))


@lru_cache(maxsize=4096)
def factor(form: Form) -> tuple[Fraction, Factors]:
    """A number, and powers of single atoms and of sums, whose product is the form.

    Each sum is scaled to have 1 as its first coefficient, so that equal factors look alike.
    """
    above, below = over_denominator(canonical(form))
    if not above:
        return Fraction(0), ()
    if above.number is None:
        scale, common, found = _ring(above).factors(above.terms)
    else:
        scale, common, found = above.number, (), []
    number = Fraction(scale)
    sums = [(Form({m: Fraction(c) for m, c in part.items()}), count) for part, count in found]
    powers: dict[Form, Rational] = {}
    for atom, exponent in monomial(common + below):
        powers[base_of(atom)] = exponent
    for part, count in sums:
        first = part.terms[min(part.terms, key=_plainness)]
        number *= first**count
        scaled = part * (1 / first)
        powers[scaled] = powers.get(scaled, 0) + count
    return number, tuple((part, power) for part, power in powers.items() if power)


def raised(part: Form, exponent: Rational) -> Form:
    """A power of one factor, as `factor` gives them."""
    return Form.term(monomial([(part.atom or Group(part), exponent)]))


def base_of(atom: Atom) -> Form:
    """What the atom's exponent applies to."""
    return atom.inside if isinstance(atom, Group) else Form.of(atom)


def multiplied(number: Rational, factors: Factors) -> Form:
    """The inverse of `factor`."""
    result = ONE * number
    for part, exponent in factors:
        result *= raised(part, exponent)
    return result


def _plainness(product: Monomial) -> tuple[int, int, str]:
    outline = shape(spelled(product))
    return outline.count("~"), len(product), outline
