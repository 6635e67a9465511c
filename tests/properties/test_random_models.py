"""Each random model is held to every property, so that it is built only once."""

from fractions import Fraction

import mpmath
import pytest

from lotka import UndefinedError, laws
from lotka.laws.catalogue import LAWS

from . import oracle
from .random_models import FERTILITY, MORTALITY, Draw, FormulaCase, TableCase, exact
from .seeds import seeds

COARSE, FINE = 6, 20
NUMBERS = ("R0", "r", "e0", "birth_rate", "A_0", "A_r")
MOMENTA = ("total", "nonstable", "stable", "offset")
TO_COME = "Integral(phi(a), (a, x, beta))/(R0*A_0)"


def results(model):
    found = model.momentum().to_dict()
    for name in NUMBERS:
        try:
            found[name] = getattr(model, name)
        except UndefinedError:
            continue
    return found


def assert_narrow(values, digits):
    for name, value in values.items():
        assert value.certified, name
        assert value.error <= abs(value.midpoint) / 10**digits, name


def assert_contain(values, truth):
    for name, (number, slack) in truth.items():
        assert name in values, f"{name} is said not to exist"
        assert abs(values[name].midpoint - exact(number)) <= values[name].error + exact(slack), name
    assert ("birth_rate" in values) == ("birth_rate" in truth)


def assert_identities(model, values):
    def holds(expression, value):
        found = model.evaluate(expression)
        assert_narrow({expression: found}, model.digits)
        assert found.overlaps(value), expression

    holds(f"Integral({TO_COME}, (x, 0, beta))", 1)
    if "stable" in values:
        holds("Integral(c_r(x)*v(x), (x, 0, beta))/(b*A_r)", 1)
        holds(f"Integral(c_r(x)/c_0(x)*{TO_COME}, (x, 0, beta))", values["stable"])  # Eq. 9


def random_case(seed):
    """Of every five, three are formulas and two are tables."""
    group, place = divmod(seed, 5)
    if place < 3:
        return FormulaCase.from_seed(3 * group + place)
    return TableCase.from_seed(2 * group + place - 3)


@pytest.mark.parametrize("seed", seeds(25, 2000))
def test_a_random_model_is_certified_truly(seed):
    with mpmath.workdps(oracle.DIGITS):
        case = random_case(seed)
        rough, precise = case.model(COARSE), case.model(FINE)
        truth = case.truth(precise)
        coarse, fine = results(rough), results(precise)
        for values, digits in ((coarse, COARSE), (fine, FINE)):
            assert_contain(values, truth)
            assert_narrow(values, digits)
    assert coarse.keys() == fine.keys()
    assert [name for name in fine if not fine[name].overlaps(coarse[name])] == []
    if rough.method != "midpoint":
        assert_identities(rough, fine)

    draw = Draw(seed)
    unit = draw.choice([Fraction(12), Fraction(1461, 4), Fraction(1, 5), Fraction(1, 100)])
    size = draw(1, 9) * Fraction(10) ** draw.randint(-12, 12)
    moved = case.rescaled(precise, unit, size).momentum().to_dict()
    assert moved.keys() == fine.keys() - set(NUMBERS)
    assert_narrow(moved, 10)
    for name, value in moved.items():
        expected = fine[name] * (1 if name in MOMENTA else size)
        gap = abs(value.midpoint - expected.midpoint)
        assert gap <= value.error + expected.error + case.tolerance * value.midpoint, name


def test_the_random_models_use_every_law():
    draw = Draw(0)
    parts = [kind(draw) for kind in MORTALITY] + [kind(draw, Fraction(1)) for kind in FERTILITY]
    used = {type(part.source) for part in parts if isinstance(part.source, laws.Law)}
    assert used >= set(LAWS.values())
