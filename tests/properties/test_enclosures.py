"""What the normal form, the balls, the envelopes and the signs say of random formulas is true."""

from fractions import Fraction
from itertools import product

import mpmath
import pytest
from flint import acb, arb

from lotka.notation.numeric import to_formula
from lotka.notation.syntax import parse
from lotka.numerics.arithmetic.balls import between, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import partition
from lotka.numerics.bounds.signs import signs
from lotka.numerics.expressions.expr import PI, X, exp
from lotka.numerics.expressions.functions import CALLS
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rational import polynomial
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import antiderivative

from .random_formulas import NotReal, formula
from .random_models import Draw, exact
from .seeds import seeds

BATCH = 100


def formulas(seed, depth=4):
    draw = Draw(seed)
    for _ in range(BATCH):
        text, function = formula(draw, draw.randint(1, depth))
        with working(128):
            yield draw, text, to_formula(parse(text), {"a": X}).value, function


def truth(function, age):
    """A ball from mpmath, or `None` unless there is a real value on which two precisions agree."""
    values = []
    for digits in (60, 90):
        with mpmath.workdps(digits):
            try:
                values.append(function(mpmath.mpf(age.numerator) / age.denominator))
            except NotReal:
                return None
            if not abs(values[-1]) > 1e-30 or abs(values[0] / values[-1] - 1) > 1e-40:
                return None
    return to_ball(exact(values[-1])) * arb(1, 1e-30)


@pytest.mark.parametrize("seed", seeds(4, 200))
def test_points_intervals_and_boxes_hold_the_value_that_mpmath_finds(seed):
    compared = 0
    for draw, text, expr, function in formulas(seed):
        age, reach = draw(-3, 6) + Fraction(1, 7001), draw(0.01, 1) ** 3
        if (expected := truth(function, age)) is None:
            continue
        compared += 1
        program, interval = Program(expr), between(age - reach / 3, age + reach)
        point = ball(compose(expr, age))
        assert point.overlaps(expected), text
        assert point.rel_accuracy_bits() > 20, text
        assert program.on_interval(interval).overlaps(expected), text
        box = program.on_box(acb(interval, arb(0, to_ball(reach))))
        assert box.overlaps(acb(expected)), text
        if box.is_finite():  # then it is analytic, and so is its own mean over a small circle
            circle = [acb(arb(k) / 8).exp_pi_i() * to_ball(reach / 64) for k in range(16)]
            values = [program.on_box(to_ball(age) + z) for z in circle]
            assert all(map(box.overlaps, values)), text
            assert not abs(sum(values) / 16 - expected) > abs(box).upper() / 10**12, text
    assert compared > BATCH / 3


def every_function():
    for function, counts in CALLS.values():
        yield function(*[X**0 * Fraction(5, 2)] * (counts[0] - 1), X)
    yield polynomial([1, -3, 0, 1])


@pytest.mark.parametrize("seed", seeds(6, 300))
def test_each_special_function_holds_its_own_values_on_wide_balls(seed):
    draw, compared = Draw(seed), 0
    with working(64):
        for expr in every_function():
            program, centre = Program(expr), to_ball(draw(-1, 3))
            reach = arb(2) ** -draw.randint(0, 5)
            interval = centre + arb(0, reach)
            values, box = (
                program.on_interval(interval),
                program.on_box(acb(interval, arb(0, reach))),
            )
            compared += box.is_finite()
            for x in (centre - reach, centre, centre + reach / 3, centre + reach):
                assert values.overlaps(program.at_points([x])[0])
                assert box.overlaps(acb(program.at_points([x])[0]))
                assert box.overlaps(program.on_box(acb(x, reach)))
    assert compared > 20


@pytest.mark.parametrize(
    ("text", "on_the_cut"),
    [
        *((f"{name}(a)", -2.5) for name in ("log", "sqrt", "loggamma", "LambertW", "E1")),
        *((f"{name}(1/3, a)", -2) for name in ("besselj", "besselk", "lowergamma", "uppergamma")),
        ("asin(a)", 2),
        ("atan(a)", 2j),
        ("asinh(a)", 2j),
        ("Abs(a)", 1j),
    ],
)
def test_no_box_across_a_cut_is_finite(text, on_the_cut):
    """Arb would give a finite ball there, and it would pass for a proof of analyticity."""
    with working(64):
        box = acb(on_the_cut) + acb(arb(0, 2**-6), arb(0, 2**-6))
        assert not Program(to_formula(parse(text), {"a": X}).value).on_box(box).is_finite()


def is_within(order, start, age, value):
    """Whether value = c·w for some c in the size and some w between the two growths."""

    def weight(growth):
        logarithm = to_ball(growth.power) * to_ball(age / start).log()
        return (to_ball(growth.rate * (age - start)) + logarithm).exp()

    sizes = [order.size.lower(), order.size.upper()]
    reached = [c * weight(g) if abs(g.rate) < INF else arb(0) for c in sizes for g in order[1:]]
    endless = order.high.rate == INF
    below = all(value < x for x in reached) and not (endless and sizes[0] < 0)
    above = all(value > x for x in reached) and not (endless and sizes[1] > 0)
    return not (below or above)


@pytest.mark.parametrize("seed", seeds(6, 300))
def test_an_envelope_holds_the_function_on_its_half_line(seed):
    compared = 0
    for draw, text, expr, _ in formulas(seed):
        start = draw.choice([Fraction(1, 2), Fraction(4), Fraction(40)])
        order = HalfLine(start).order(expr)
        if order.size.is_finite():
            compared += 1
            for age in (start * k for k in (1, Fraction(11, 10), 2, 5, 30, 1000, 10**6)):
                assert is_within(order, start, age, ball(compose(expr, age))), (text, start, age)
    assert compared > BATCH / 3


@pytest.mark.parametrize("drift", [Fraction(-1, 100), Fraction(-1), Fraction(1)])
def test_an_envelope_holds_a_running_integral_that_changes_sign(drift):
    start = Fraction(4)
    with working(64):
        curve = antiderivative(10 * exp(-(X**2)) + drift, Fraction(0), INF)
        order = HalfLine(start).order(curve)
        assert order.size.is_finite()
        for age in (start * k for k in (1, 3, 100, 10_000)):
            assert is_within(order, start, age, ball(compose(curve, age)))


@pytest.mark.parametrize("seed", seeds(1, 40))
def test_a_proved_sign_is_the_sign_that_mpmath_finds(seed):
    proved = 0
    for draw, text, expr, function in formulas(seed, depth=2):
        for piece in partition(expr, Fraction(0), draw.choice([Fraction(5), INF])):
            known = signs(piece)
            proved += bool(known.sign)
            width = min(piece.upper - piece.lower, 30)
            claims = [(piece.lower + width * draw(0.001, 0.99), known.sign) for _ in range(5)]
            for age, sign in [*claims, (known.negative_at, -1), (known.positive_at, 1)]:
                value = None if age is None else truth(function, age)
                assert value is None or not value * sign < 0, (text, age)
    assert proved > BATCH / 3


@pytest.mark.parametrize("offsets", [(0,), (-3, -1, 1, 3), (-3, -1, 0, 1, 3)])
@pytest.mark.parametrize("power", [1, 2])
def test_mirrored_points_share_exponentials_only_of_lines(offsets, power):
    with working(1000):
        points = [7 + arb(offset) / 3 for offset in offsets]
        values = Program(exp(1 - PI * X**power / 9)).at_points(points, mirrored=True)
        for point, found in zip(points, values, strict=True):
            assert found.overlaps((1 - arb.pi() * point**power / 9).exp())
            assert found.rel_accuracy_bits() > 985


@pytest.mark.parametrize(
    ("body", "function"),
    [
        (X**2, lambda z: z * z),
        (exp(X), acb.exp),
        (1 / X, lambda z: 1 / z),
        (X**-3, lambda z: z**-3),
        (X ** Fraction(1, 2), acb.sqrt),
    ],
)
def test_a_wide_box_holds_the_values_at_its_edges_and_within(body, function):
    with working(64):
        program, finite = Program(body), 0
        for x, y, height in product((-4, 0, 1, 4), (0, 1, 3), (0.25, 1.25, 2)):
            found = program.on_box(acb(arb(x, 2), arb(y, height)))
            finite += found.is_finite()
            for across, up in product((-2, -1, 0, 2), (-1, 0, 1)):
                assert found.overlaps(function(acb(x + across, y + up * height)))
        assert finite >= 9


def test_boxes_keep_the_signs_that_the_laws_of_mortality_need():
    with working(64):
        box = acb(arb(10, 3), arb(0, 1.25))
        assert Program(exp(X)).on_box(box).real > 0
        assert Program(X**2).on_box(box).real > 47
        assert Program(1 / X).on_box(box).real > 0.07
        assert Program(X ** Fraction(1, 2)).on_box(box).imag.rad() < 0.4
