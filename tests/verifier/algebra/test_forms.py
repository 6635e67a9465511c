"""The arithmetic of forms and the sign oracle, against plain fractions."""

import random
from fractions import Fraction

from lotka.verifier.algebra.facts import Facts
from lotka.verifier.polynomials.atoms import Base, Parameter, Term
from lotka.verifier.polynomials.lowest_terms import divided, factored, multiplied, raised, reduced
from lotka.verifier.statement.relations import (
    ANY,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NOUGHT,
    POSITIVE,
)

SYMBOLS = [Parameter(name) for name in "xyz"]
x, y, z = map(Term.of, SYMBOLS)


def value(form, point):
    total = Fraction(0)
    for product, term in form.products.items():
        for atom, power in product:
            term *= (value(atom.inside, point) if isinstance(atom, Base) else point[atom]) ** power
        total += term
    return total


def linear(dice):
    return Term.sum(each * dice.randint(-2, 2) for each in (x, y, z, Term.of(1)))


def test_factors_and_lowest_terms_keep_the_value():
    dice, point = (
        random.Random(1),
        dict(zip(SYMBOLS, map(Fraction, ("1/7", "3/11", "9/13")), strict=True)),
    )
    for _ in range(60):
        common, below = linear(dice) + x * 5, linear(dice) + y * 5
        form = (common * linear(dice) + raised(below, -1) * linear(dice)) * raised(common, -1)
        assert value(reduced(form), point) == value(form, point)
        assert value(multiplied(*factored(form)), point) == value(form, point)


def test_a_sum_of_fractions_that_is_zero_is_found_to_be():
    assert not reduced(raised(x + 1, -1) + x * raised(x + 1, -1) - 1)


def test_division_is_exact_or_refused():
    assert divided(x**3 - y**3, x - y) == x * x + x * y + y * y
    assert divided(x**3 + y, x - y) is None


def test_the_oracle_never_rules_out_a_sign_that_occurs():
    dice, decided = random.Random(2), 0
    for _ in range(40):
        point = {symbol: Fraction(dice.randint(-2, 2)) for symbol in SYMBOLS}

        def sign(form, point=point):
            return (value(form, point) > 0) - (value(form, point) < 0)

        facts, known = (
            Facts.of({}, {}),
            [linear(dice) for _ in range(4)] + [linear(dice) * linear(dice)],
        )
        for form in known:
            sides = (POSITIVE, NEGATIVE, NONNEGATIVE, NONPOSITIVE, NOUGHT)
            facts = facts.given(form, dice.choice([each for each in sides if sign(form) in each]))
        assert not facts.contradictory
        one, two, three = dice.sample(known, 3)
        for form in (one + two, one * two, one * two + three, linear(dice)):
            assert sign(form) in facts.sign(form)
            decided += facts.sign(form) != ANY
    assert decided > 65


def test_the_oracle_sees_through_a_quotient():
    facts = Facts.of({}, {}).given(x, POSITIVE).given(y, POSITIVE).given(-y + 1, NONNEGATIVE)
    assert facts.sign(x * raised(y, -1) - x) == NONNEGATIVE
