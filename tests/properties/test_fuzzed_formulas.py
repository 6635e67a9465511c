"""Whatever is typed gives a result or one of our errors."""

import warnings
from contextlib import suppress

import pytest

from lotka import InputError, LotkaError, LotkaWarning, Model, Value
from lotka.notation.syntax import parse
from lotka.numerics.arithmetic import precision
from lotka.numerics.expressions.functions import CALLS

from .random_formulas import formula
from .random_models import Draw
from .seeds import seeds

NAMES = ["a", "x", "pi", "E", "oo", "True", "r", "R0", "e0", "beta", "alpha", "Q"]
NUMBERS = ["0", "1", "2", "-1", "1/2", "15", "45", "1e-30", "1e300", "1e5000", "9999"]
CURVES = ["p", "mu", "m", "phi", "n", "v", "c", "c_r"]
WORDS = [
    *(*NAMES, *NUMBERS, *CURVES, *CALLS, "Piecewise", "Integral", "Derivative", "Subs", "Eq"),
    *("And", "Not", "**", "<=", "==", "1e", "9" * 600, "(" * 70, "__import__", "lambda", "\0"),
    *"()(),,+-*/^<>=&|~.'\"[]{}\\ \n_²∞−μ٣½",
]


@pytest.fixture(autouse=True)
def _modest(monkeypatch):
    """A small budget, which is also a way to meet its end in many places."""
    monkeypatch.setattr(precision, "ALLOWANCE", 100_000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LotkaWarning)
        yield


def damaged(draw, text):
    for _ in range(draw.randint(1, 3)):
        place = draw.randint(0, len(text))
        text = text[:place] + draw.choice(["", *WORDS]) + text[place + draw.randint(0, 3) :]
    return text


def nonsense(draw, depth, names, curves=()):
    """Grammatical, but with any function of any arguments."""

    def part():
        return nonsense(draw, draw.randrange(depth), names, curves)

    kind = draw.random()
    if depth == 0:
        return draw.choice(names if kind < 0.55 else NUMBERS)
    if kind < 0.35:
        return f"({part()}){draw.choice('+-*/^')}({part()})"
    if kind < 0.45:
        test = f"{part()} {draw.choice(['<', '>=', '=', '!='])} {part()}"
        return f"Piecewise(({part()}, {test}){draw.choice(['', f', ({part()}, True)'])})"
    if kind < 0.75 and curves:
        variable = draw.choice("ax")
        integral = f"Integral({part()}, ({variable}, {part()}, {part()}))"
        slope, curve = f"Derivative({part()}, {variable})", f"{draw.choice(curves)}({part()})"
        return draw.choice([integral, integral, slope, curve, curve])
    name = draw.choice(list(CALLS))
    return f"{name}({', '.join(part() for _ in range(draw.choice(CALLS[name][1][:2])))})"


def texts_for_evaluate(seed):
    draw = Draw(seed)
    for _ in range(100):
        text = nonsense(draw, draw.randint(1, 4), NAMES + ["a", "x"] * 4, CURVES)
        yield damaged(draw, text) if draw.random() < 0.2 else text


def arguments_for_model(seed):
    draw = Draw(seed)
    for _ in range(25):
        given = {"hazard": "0.02", "fertility": "0.1", "population": "exp(-a/20)"}
        role = draw.choice([*given, "survival"])
        text = draw.choice([nonsense(draw, 3, ["a", "a", "pi"]), formula(draw, 3)[0]])
        if role == "survival":
            del given["hazard"]
            text = f"exp(-a*Abs({text}))"
        given[role] = draw.choice([text, text, f"({text})^2*exp(-a/9)", damaged(draw, text)])
        ages = draw.choice([(15, 45), (15, 45), (0, 1), (0, "inf"), ("1e-300", "1e300")])
        yield given | {"fertile_ages": ages, "last_age": draw.choice([None, None, ages[1]])}


def assert_prints(value):
    assert isinstance(value, Value)
    assert value.to_json()["certified"] is value.certified
    assert f"{value} {value:.3e} {value!r}"


@pytest.mark.parametrize("seed", seeds(2, 100))
def test_the_parser_gives_a_tree_or_an_input_error(seed, capped):
    draw, read = Draw(seed), 0
    for _ in range(500):
        soup = "".join(draw.choices(WORDS, k=draw.randint(0, 12)))
        for text in (soup, damaged(draw, formula(draw, 3)[0])):
            with capped(), suppress(InputError):
                read += parse(text) is not None
    assert 20 < read < 900


@pytest.mark.parametrize("seed", seeds(3, 100))
def test_evaluate_gives_a_value_or_one_of_our_errors(seed, capped):
    model, answered = Model.example("constant-box", digits=5), 0
    for text in texts_for_evaluate(seed):
        with capped(), suppress(LotkaError):
            assert_prints(model.evaluate(text, a=20, x="1/2"))
            answered += 1
    assert 10 < answered < 90


@pytest.mark.parametrize("seed", seeds(1, 60))
def test_a_model_gives_its_momentum_or_one_of_our_errors(seed, capped):
    answered = 0
    for arguments in arguments_for_model(seed):
        with capped(), suppress(LotkaError):
            for value in Model(**arguments, digits=5).momentum().to_dict().values():
                assert_prints(value)
                answered += 1
    assert answered
