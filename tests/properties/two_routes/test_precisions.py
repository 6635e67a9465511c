"""One model asked in two ways: at two precisions, by one age or many, and with a far last age."""

from fractions import Fraction
from functools import cache, partial

import pytest

from lotka import Model, Table, Value

from ..random_models import Draw, TableCase
from .cases import ENDING, Case, endless_case, in_turn, quantity, some_seeds

COARSE, FINE = 5, 15
NUMBERS = ("R0", "r", "e0", "birth_rate", "A_0", "A_r", "generation_time")
MOMENTA = ("Q", "S1", "S2", "total", "offset")
CURVES = ("reproductive_value", "life_expectancy", "p", "m", "c_0")


@pytest.mark.parametrize("seed", some_seeds(5, 400))
def test_a_model_is_the_same_at_two_precisions(compare, seed):
    case = Case(seed)
    compare.subject = str(case)
    model = cache(case.model)

    def ask(name, digits):
        return quantity(model(digits), name)

    for name in NUMBERS + MOMENTA * case.has_population:
        compare(name, partial(ask, name, COARSE), partial(ask, name, FINE), COARSE)


class ShortTable:
    """Person-years up to age 60 only. A given e0 stands for the rest of life."""

    def __init__(self, seed):
        draw, self.years = Draw(seed), [Fraction("4.9")]
        for _ in range(11):
            self.years.append(round(self.years[-1] * draw(0.975, 0.995), 3))
        self.rates, self.e0 = [draw(0.02, 0.08) for _ in range(6)], draw(65, 75)

    def model(self, digits):
        mortality = Table(range(0, 65, 5), self.years, "Lx")
        fertility = Table(range(15, 50, 5), self.rates, "daughters")
        return Model.from_tables(mortality, fertility, e0=self.e0, digits=digits)

    def __str__(self):
        return str(vars(self))


@pytest.mark.parametrize("seed", some_seeds(4, 160))
def test_an_array_of_ages_gives_what_each_age_gives_alone(compare, seed):
    draw = Draw(seed)
    case = in_turn([endless_case, TableCase.from_seed, Case, ShortTable], seed)(seed // 4)
    compare.subject = str(case)
    oldest = 29 if getattr(case, "mortality", None) in ENDING else 55
    ages = [0] + [draw(0, oldest) for _ in range(draw.randint(12, 30))]
    model = cache(case.model)  # Two precisions, so that neither route reuses the other's work.

    def check(name):
        together = cache(lambda: getattr(model(FINE), name)(ages))
        for place, age in enumerate(ages):
            alone = partial(lambda age: getattr(model(COARSE), name)(age), age)
            failures = len(compare.failures)
            compare(f"{name}({age})", lambda place=place: together()[place], alone, COARSE)
            if len(compare.failures) > failures:
                return  # A refusal is not cached, and may be slow.

    for name in CURVES + ("c_r",) * (not isinstance(case, ShortTable)):
        check(name)


@pytest.mark.parametrize("seed", some_seeds(3, 60))
def test_a_far_last_age_changes_nothing(compare, seed):
    """Past age 250, survival is below exp(-10⁵) and fertility below 10⁻²⁰ of its peak."""
    case, far = endless_case(seed), Draw(seed).choice([500, 999, 2000])
    compare.subject = f"{case} with last_age={far}"
    model = cache(lambda last: case.model(COARSE, last_age=last))

    def up_to_250(name):
        found = quantity(model(250), name)
        return found * Value(Fraction(1), Fraction(1, 10**15))

    for name in (*NUMBERS, "Q", "S1", "S2"):
        far_off = partial(lambda name: quantity(model(far), name), name)
        compare(name, far_off, partial(up_to_250, name), COARSE)
