"""Every function of the formula language against mpmath, inside and outside its real domain."""

from fractions import Fraction
from functools import partial
from itertools import pairwise

import mpmath
import pytest

from lotka import Model, Value
from lotka.numerics.expressions.functions import CALLS

from ..random_models import Draw, exact
from .cases import in_turn, some_seeds

DIGITS, MPMATH_DIGITS = 8, 20
NAMES = sorted(CALLS)
UNLIKE_MPMATH = {
    "Abs": abs,
    "Max": lambda *xs: max(xs),
    "Min": lambda *xs: min(xs),
    "Heaviside": lambda x, at_zero=0.5: mpmath.mpf(at_zero if x == 0 else x > 0),
    "Rational": lambda above, below: above / below,
    "root": lambda x, n: x ** (1 / n),
    "log2": lambda x: mpmath.log(x, 2),
    "lowergamma": lambda s, x: x**s / s * mpmath.hyp1f1(s, s + 1, -x),
    "uppergamma": mpmath.gammainc,
}
"""Any other function, a new one too, is looked up in mpmath by its name in lower case."""
OF_POSITIVE_NUMBERS = {"besseli", "besselj", "beta", "binomial", "digamma", "polygamma"}
OF_POSITIVE_NUMBERS |= {"expint", "lowergamma"}
"""These are real at some negative numbers too. There they may be refused or estimated,
but never wrong."""


@pytest.fixture(scope="module")
def model():
    return Model.example("constant-box", digits=DIGITS)


@pytest.fixture(autouse=True)
def _mpmath_digits():
    with mpmath.workdps(MPMATH_DIGITS):
        yield


def to_mpf(number):
    return mpmath.mpf(number.numerator) / number.denominator


def ball(number, error=0):
    """A result of mpmath, of which the last seven digits are not trusted."""
    number = exact(mpmath.mpf(number))
    slack = max(abs(number), 1) / Fraction(10) ** (MPMATH_DIGITS - 7)
    return Value(number, slack + exact(mpmath.mpf(error)))


class Function:
    """A function of x. Any other argument that it takes is a positive number."""

    def __init__(self, name, draw):
        count = draw.choice(CALLS[name][1][:3])
        orders = [2, 3] if name in ("polygamma", "log") else [1, 2, 3, 0.5, 1.5]
        self.name, self.others = name, [draw.choice(orders) for _ in range(count - 1)]
        self.place = 0 if name in ("log", "root", "Heaviside") else count - 1
        self.reference = UNLIKE_MPMATH.get(name) or getattr(mpmath, name.lower())

    def _arguments(self, x, kind):
        others = list(map(kind, self.others))
        return [*others[: self.place], x, *others[self.place :]]

    def text(self, x):
        return f"{self.name}({', '.join(self._arguments(x, str))})"

    def __call__(self, x):
        """The real value; infinity at a pole; or None if the value is not real."""
        try:
            value = self.reference(*self._arguments(x, mpmath.mpf))
        except (ValueError, ZeroDivisionError):
            return mpmath.inf
        if not abs(value) < 1e15:
            return mpmath.inf
        return None if abs(mpmath.im(value)) > 1e-15 * abs(value) else mpmath.re(value)

    def may_refuse(self, lowest):
        return self.name in OF_POSITIVE_NUMBERS and lowest <= 0

    def demands(self, lowest):
        """What a comparison asks of an answer for x from `lowest` on."""
        lenient = self.may_refuse(lowest)
        return {
            "digits": DIGITS,
            "scale": 1,
            "certified": not lenient,
            "excused": lambda _: lenient,
        }


def settings(f, level):
    """The formulas in which f stands, each with its value as (slope, constant), a linear function
    of f: where f is above the level, and where it is below."""
    c = to_mpf(level)
    return {
        f: ((1, 0), (1, 0)),
        f"Max({f}, {level})": ((1, 0), (0, c)),
        f"Min({f}, {level})": ((0, c), (1, 0)),
        f"Abs({f} - ({level}))": ((1, -c), (-1, c)),
        f"Piecewise((2, {f} > {level}), (1, True))": ((0, 2), (0, 1)),
        f"1 + 0*{f}": ((0, 1), (0, 1)),
        f"1 + {f} - {f}": ((0, 1), (0, 1)),
        f"{f}/{f}": ((0, 1), (0, 1)),
    }


@pytest.mark.parametrize("seed", some_seeds(len(NAMES), 40 * len(NAMES)))
def test_a_function_at_a_point_is_as_mpmath_says(compare, model, seed):
    draw = Draw(seed)
    function = Function(in_turn(NAMES, seed), draw)
    f = function.text("x")
    for x in (draw(-4, -1), draw(-1, 0), draw(0, 1), draw(1, 6)):
        value, level = function(to_mpf(x)), draw(-3, 3) + Fraction(1, 7000)
        for text, lines in settings(f, level).items():
            name, ask = f"{text} at x = {x}", partial(model.evaluate, text, x=x)
            if value in (None, mpmath.inf) or (value == 0 and text == f"{f}/{f}"):
                compare.refused(name, ask)
                continue
            slope, constant = lines[value < to_mpf(level)]
            truth = partial(ball, slope * value + constant)
            compare(name, ask, truth, **function.demands(x))


def draw_range(function, draw, lowest, highest):
    """A range without a pole, and the function's values along it. Poles lie at multiples of 1/2 or
    of π/2, so those are sampled too."""
    while True:
        low = draw(lowest, highest) + Fraction(1, 7000)
        high = low + draw(0.1, 3)
        start, end = to_mpf(low), to_mpf(high)
        special = [unit * n / 2 for unit in (mpmath.mpf(1), mpmath.pi) for n in range(-8, 19)]
        points = sorted(mpmath.linspace(start, end, 17) + [x for x in special if start < x < end])
        values = [function(x) for x in points]
        if None in values or mpmath.inf not in values:
            return low, high, points, values


def clear_level(values):
    """A level far from every peak and trough, so that the samples show each crossing of it."""
    triples = zip(values, values[1:], values[2:], strict=False)
    turns = [y for x, y, z in triples if (y - x) * (z - y) <= 0]
    below, above = max(pairwise(sorted([values[0], *turns, values[-1]])), key=lambda p: p[1] - p[0])
    middle = (below + above) / 2 if above > below else above + 1
    return Fraction(mpmath.nstr(middle, 12))


def crossing(function, level, left, right):
    side = function(left) < level
    for _ in range(55):
        middle = (left + right) / 2
        left, right = (middle, right) if (function(middle) < level) == side else (left, middle)
    return left


def pieces(function, level, points, values):
    """Between crossings and kinks: whether f is below the level, the length, ∫ f and its error."""
    cuts = [points[0], points[-1], *(x for x in points if x in (0, *function.others))]
    for (left, one), (right, other) in pairwise(zip(points, values, strict=True)):
        if (one < level) != (other < level):
            cuts.append(crossing(function, level, left, right))
    for left, right in pairwise(sorted(cuts)):
        is_below = function((left + right) / 2) < level
        yield is_below, right - left, *mpmath.quad(function, [left, right], error=True)


def integral(lines, pieces):
    total = error = 0
    for is_below, length, area, doubt in pieces:
        slope, constant = lines[is_below]
        total, error = total + slope * area + constant * length, error + 10 * doubt
    return ball(total, error)


def as_fertility(function, level, low, high):
    """The integral of the `Piecewise` of `settings`, as a model's gross reproduction rate."""
    width = high - low
    f = function.text(f"{low} + ({width})*(a - 15)/30")
    fertility = f"({width})/30*Piecewise((2, {f} > {level}), (1, True))"
    model = Model(hazard="0.02", fertility=fertility, fertile_ages=(15, 45), digits=DIGITS)
    return model.gross_reproduction_rate


@pytest.mark.parametrize("seed", some_seeds(len(NAMES), 30 * len(NAMES)))
def test_a_function_under_an_integral_is_as_mpmath_says(compare, model, seed):
    draw = Draw(seed)
    function = Function(in_turn(NAMES, seed), draw)
    f = function.text("x")
    for starts in ((-2.5, 0), (0, 3)):
        low, high, points, values = draw_range(function, draw, *starts)
        is_real = None not in values
        has_zero = is_real and min(values) <= 0 <= max(values)
        level = clear_level(values) if is_real else Fraction(draw.choice([-50, -1, 2, 50]))
        questions = [
            (f"Integral({text}, (x, {low}, {high}))", lines)
            for text, lines in settings(f, level).items()
            if not (text == f"{f}/{f}" and has_zero)
        ]
        questions = [(text, partial(model.evaluate, text), lines) for text, lines in questions]
        in_model = partial(as_fertility, function, level, low, high)
        name = f"fertility that asks if {f} > {level}, from {low} to {high}"
        questions.append((name, in_model, ((0, 2), (0, 1))))

        if function.may_refuse(low):
            questions = draw.sample(questions, 2)  # Such a refusal is slow, and tells little.

        parts = list(pieces(function, to_mpf(level), points, values)) if is_real else None
        for name, ask, lines in questions:
            if is_real:
                truth = partial(integral, lines, parts)
                compare(name, ask, truth, **function.demands(low))
            else:
                compare.refused(name, ask)


@pytest.mark.parametrize("seed", some_seeds(6, 150))
def test_an_inner_integral_cancels_only_if_it_converges(compare, model, seed):
    draw = Draw(seed)
    rate, end = draw(0.2, 0.8), draw(2, 5)
    kinds = [  # One that converges, and one that does not.
        [f"Integral(y^(-{power}), (y, 0, x))" for power in (rate, 1 + rate)],
        [f"Integral(y^(-{power}), (y, x, oo))" for power in (1 + rate, rate)],
        [f"Integral(exp({sign}{rate}*y), (y, x, oo))" for sign in "-+"],
    ]
    finite, infinite = in_turn(kinds, seed)
    for one in ("J/J", "1 + J - J", "1 + 0*J", "J^0", "Max(1, -J)"):
        text = f"Integral({one}, (x, 1, {end}))"
        good, bad = text.replace("J", finite), text.replace("J", infinite)
        compare(good, partial(model.evaluate, good), partial(Value, end - 1, 0), DIGITS)
        compare.refused(bad, partial(model.evaluate, bad))
