"""A schedule given as a Python function against the same schedule as a formula.

Each kind gives the role of the schedule, its two forms, the model's other arguments, and the ages
to ask about.
"""

import math
import re
from functools import cache, partial

import pytest

from lotka import InputError, Model

from ..random_models import Draw
from .cases import in_turn, some_seeds

DIGITS = 6
BOX = {"fertility": "0.1", "fertile_ages": (15, 45)}


def old_ages(draw):
    level, slope = float(draw(2e-5, 9e-5)), float(draw(0.08, 0.11))
    forms = (lambda a: level * math.exp(slope * a)), f"{level}*exp({slope}*a)"
    return "hazard", forms, BOX, [draw(0, 90), draw(90, 125), draw(125, 150)]


def falling_hazard(draw):
    """Fertility never ends and r is near -floor, so that the far tail of the hazard counts."""
    floor, rate = float(draw(0.1, 0.3)), draw(0.1, 0.2)
    forms = (lambda a: floor + 1 / (1 + a)), f"{floor} + 1/(1 + a)"
    others = {"fertility": str(rate), "fertile_ages": (0, math.inf)}
    return "hazard", forms, others, [draw(0, 20), draw(100, 900)]


def seasons_in_days(draw):
    start, width, years = draw.randint(20, 120), draw.randint(50, 90), draw.randint(2, 3)
    seasons = [(start + 365 * year, start + width + 365 * year) for year in range(years)]
    condition = " or ".join(f"{first} < a < {last}" for first, last in seasons)
    forms = (
        lambda a: 0.05 if any(first < a < last for first, last in seasons) else 0,
        f"Piecewise((0.05, {condition}), (0, True))",
    )
    others = {"hazard": str(draw(0.001, 0.003)), "fertile_ages": (0, math.inf)}
    return "fertility", forms, others, [draw(0, 300), seasons[-1][0] + 10]


def endless_fertility(draw):
    scale = draw.randint(5, 40)
    forms = (lambda a: 4 * a * math.exp(-a / scale) / scale**2), f"4*a*exp(-a/{scale})/{scale}^2"
    others = {"hazard": str(draw(0.002, 0.01)), "fertile_ages": (0, math.inf)}
    return "fertility", forms, others, [draw(0, 50), draw(100, 200)]


def survival_in_days(draw):
    scale, shape = 365 * draw.randint(40, 80), draw.randint(2, 5)
    forms = (lambda a: math.exp(-((a / scale) ** shape))), f"exp(-(a/{scale})^{shape})"
    others = {"fertility": "0.0003", "fertile_ages": (5500, 16000)}
    return "survival", forms, others, [draw(1000, 15000), draw(1.1 * scale, 1.3 * scale)]


def late_crisis(draw):
    """Hardly anyone is left when the hazard changes, but those who are left feel it."""
    rate, age = float(draw(0.1, 0.3)), draw.randint(150, 600)
    forms = (lambda a: rate if a < age else 1), f"Piecewise(({rate}, a < {age}), (1, True))"
    return "hazard", forms, BOX | {"fertile_ages": (1, 45)}, [draw(0, 50), age - 2, age + 5]


KINDS = [old_ages, falling_hazard, seasons_in_days, endless_fertility]
KINDS += [survival_in_days, late_crisis]


def asks_for_a_last_age(error):
    return isinstance(error, InputError) and re.search(r"last_age|fertile_ages", str(error))


@pytest.mark.parametrize("seed", some_seeds(6, 180))
@pytest.mark.parametrize("bounded", [False, True], ids=["endless", "bounded"])
def test_a_python_function_gives_what_its_formula_gives(compare, seed, bounded):
    draw = Draw(seed)
    role, (function, formula), others, ages = in_turn(KINDS, seed)(draw)
    if bounded:
        alpha, beta = others["fertile_ages"]
        last_age = max(ages) + 90
        others = others | {"last_age": last_age, "fertile_ages": (alpha, min(beta, last_age))}
    compare.subject = f"{role}={formula!r}, {others}"
    model = cache(lambda schedule: Model(**{role: schedule}, **others, digits=DIGITS + 2))

    def ask(schedule, name, *age):
        found = getattr(model(schedule), name)
        return found(*age) if age else found

    questions = [(name,) for name in ("R0", "r", "e0", "A_0")]
    questions += [(name, age) for name in ("mu", "m", "life_expectancy") for age in ages]
    for question in questions:
        compare(
            " at ".join(map(str, question)),
            partial(ask, function, *question),
            partial(ask, formula, *question),
            DIGITS,
            certified=False,
            excused=None if bounded else asks_for_a_last_age,
        )
