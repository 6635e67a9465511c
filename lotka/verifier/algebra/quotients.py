"""Forms as quotients of polynomials: common denominators, exact division and factors."""

from fractions import Fraction
from functools import lru_cache
from math import floor, gcd, lcm

from sympy import QQ
from sympy.polys.rings import ring

from lotka.verifier.algebra.budget import spend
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

# Beyond these sizes a polynomial is left unfactored, which costs proofs but never truth.
_MAX_TERMS, _MAX_ATOMS, _MAX_DEGREE = 40, 12, 12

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
    """The quotient, if long division finds one without remainder."""
    atoms = sorted({*above.atoms, *below.atoms}, key=lambda atom: atom.key)
    if any(isinstance(atom, Step) for atom in below.atoms):
        return None

    def order(product: Monomial) -> tuple[Rational, ...]:
        powers = dict(product)
        return tuple(powers.get(atom, 0) for atom in atoms)

    if not above:
        return ZERO
    lead = max(below.terms, key=order)
    last = order(monomial(min(above.terms, key=order) + inverse(min(below.terms, key=order))))
    quotient = ZERO
    for _ in range(2 * len(above.terms) + 12):
        spend(len(above.terms) * (1 + len(atoms) // 8))
        top = max(above.terms, key=order)
        product = monomial(top + inverse(lead))
        if order(product) < last or any(isinstance(a, Group) and q < 0 for a, q in product):
            return None
        term = Form.term(product, above.terms[top] / below.terms[lead])
        quotient, above = quotient + term, above - term * below
        if not above:
            return quotient
    return None


@lru_cache(maxsize=4096)
def factor(form: Form) -> tuple[Fraction, Factors]:
    """A number, and powers of single atoms and of sums, whose product is the form.

    Each sum is scaled to have 1 as its first coefficient, so that equal factors look alike.
    """
    above, below = over_denominator(canonical(form))
    if not above:
        return Fraction(0), ()
    rows = [dict(product) for product in above.terms]
    common = monomial((atom, min(row.get(atom, 0) for row in rows)) for atom in above.atoms)
    rest = Form({monomial(m + inverse(common)): value for m, value in above.terms.items()})
    powers: dict[Form, Rational] = {}
    for atom, exponent in monomial(common + below):
        powers[base_of(atom)] = exponent
    number, sums = _irreducible(rest)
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


def _irreducible(form: Form) -> tuple[Fraction, list[tuple[Form, int]]]:
    if form.number is not None:
        return form.number, []
    atoms, rows = form.atoms, [dict(product) for product in form.terms]
    units = []
    for atom in atoms:
        exponents = [row.get(atom, 0) for row in rows]
        top, bottom = (
            gcd(*(q.numerator for q in exponents)),
            lcm(*(q.denominator for q in exponents)),
        )
        units.append(Fraction(top if isinstance(atom, Exp) else 1, bottom))
    vectors = [
        tuple(int(row.get(atom, 0) / unit) for atom, unit in zip(atoms, units, strict=True))
        for row in rows
    ]
    large = len(rows) > _MAX_TERMS or len(atoms) > _MAX_ATOMS
    if large or not 1 < max(map(sum, vectors)) <= _MAX_DEGREE:
        return Fraction(1), [(form, 1)]
    spend(5 * len(rows) * len(atoms) ** 2)
    polynomials = ring([f"x{index}" for index in range(len(atoms))], QQ)[0]
    values = [QQ(value.numerator, value.denominator) for value in form.terms.values()]
    number, found = polynomials.from_dict(dict(zip(vectors, values, strict=True))).factor_list()

    def exact(value: Fraction) -> Fraction:
        return Fraction(int(value.numerator), int(value.denominator))

    def product(vector: tuple[int, ...]) -> Monomial:
        return monomial((a, n * unit) for a, n, unit in zip(atoms, vector, units, strict=True))

    return exact(number), [
        (Form({product(vector): exact(value) for vector, value in part.items()}), count)
        for part, count in found
    ]
