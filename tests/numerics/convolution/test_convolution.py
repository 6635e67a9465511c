import random
from fractions import Fraction

import mpmath
import pytest
from flint import acb, arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.convolving import convolve_beyond, convolved, summed
from lotka.numerics.convolution.piecewise import Piecewise
from lotka.numerics.convolution.stand_ins import fit
from lotka.numerics.convolution.transform import Envelope, Transform
from lotka.numerics.convolution.volterra import FOREVER
from lotka.numerics.expressions.expr import X, exp


def drawn(draw, lower, upper):
    edges = sorted(Fraction(x, 7) for x in draw.sample(range(7 * lower, 7 * upper), 5))
    pieces = [arb_poly([draw.randint(-9, 9) for _ in range(draw.randint(1, 5))]) for _ in range(4)]
    return Piecewise(tuple(edges), tuple(pieces))


def exactly(kernel, function, *times):
    return convolved(kernel, function, times, arb(0))[0]


@pytest.mark.parametrize("slope", ["-3/2", "1/3", "1", "5/2", None])
def test_convolution_by_jumps_equals_the_integral_of_the_product(slope):
    draw = random.Random(slope or "whole")
    with working(300):
        kernel, function = drawn(draw, 0, 6), drawn(draw, -12, 8)
        if slope is None:  # in two windows, the second of which begins amid the edges
            edges = Fraction(-20), Fraction(-3, 2), Fraction(20)
            result = exactly(kernel, function, *edges[:2]) + exactly(kernel, function, *edges[1:])
        else:
            terms = convolve_beyond(kernel, function, Fraction(slope))
            result = summed(terms, Fraction(-20), Fraction(20))
        seen = 0
        for time in (Fraction(x, 11) for x in range(-150, 180, 3)):
            part = kernel if slope is None else kernel.between(time / Fraction(slope), FOREVER)
            expected = part.convolved_at(function, time)
            assert abs(result(time) - expected) < 1e-50
            seen += abs(expected) > 0.1
        assert seen > 5


@pytest.mark.parametrize(
    ("expr", "area"),
    [
        (X ** Fraction(4, 5), lambda: mpmath.mpf(8) ** (mpmath.mpf(9) / 5) * 5 / 9),
        (X ** Fraction(-1, 2), lambda: 2 * mpmath.sqrt(8)),
        (exp(-(((X - Fraction(31, 10)) * 1000) ** 2)), lambda: mpmath.sqrt(mpmath.pi) / 1000),
    ],
)
def test_a_fit_has_a_small_error_bound_that_covers_its_integral(expr, area):
    found = fit(expr, Fraction(0), Fraction(8), arb(2) ** -50, 50)
    function, error = found.function, found.slack.mass
    with working(200), mpmath.workdps(60):
        assert abs(function.total() - arb(str(area()))) < error < 2**-42


def test_functions_on_a_grid_are_convolved_as_any_others_are():
    draw = random.Random(1)

    def table(first):
        edges = [Fraction(first + k, 2) for k in range(40)] + [Fraction(100, 3)]
        pieces = (arb_poly([draw.randint(-9, 9) for _ in range(draw.randint(1, 4))]) for _ in edges)
        return Piecewise(tuple(edges), tuple(pieces)[1:])

    with working(300):
        kernel, function = table(3), table(-20)
        result = exactly(kernel, function, Fraction(-1), Fraction(60))
        for time in (Fraction(x, 7) for x in range(-7, 400, 23)):
            assert abs(result(time) - kernel.convolved_at(function, time)) < 1e-50


def test_edges_that_miss_their_grid_by_a_hair_are_moved_onto_it_within_the_bound():
    draw, hair = random.Random(2), Fraction(1, 10**13)

    def table():
        edges = [Fraction(k, 12) + draw.randint(-99, 99) * hair for k in range(30)]
        pieces = (arb_poly([draw.randint(1, 9) for _ in range(draw.randint(1, 4))]) for _ in edges)
        return Piecewise(tuple(edges), tuple(pieces)[1:])

    with working(300):
        kernel, function, times = table(), table(), (Fraction(1, 2), Fraction(4))
        result, error = convolved(kernel, function, times, arb(1e-15))
        assert len(result.pieces) == 42
        for time in (Fraction(x, 7) for x in range(4, 28)):
            off = abs(result(time) - kernel.convolved_at(function, time))
            assert off < (1e-50 if 12 * time % 1 else error.height)
        exact = exactly(kernel, function, *times)
        assert 1e-14 < abs(result(Fraction(1)) - exact(Fraction(1))) < error.height < 1e-5
        assert 1e-30 < abs(result.total() - exact.total()) < error.mass < 1e-15
        assert not convolved(kernel, function, times, arb(1e-30))[1].edges


@pytest.mark.parametrize("seed", range(4))
def test_the_envelope_bounds_the_transform_and_falls(seed):
    draw = random.Random(seed)
    with working(200):
        function = drawn(draw, 0, 6)
        transform, envelope = Transform(function, 60), Envelope(function)
        for radius in map(Fraction, (1, 4, 30, 500)):
            for _ in range(20):
                z = acb(draw.choice([0, 0.1]), to_ball(radius) + draw.random() * 9).mid()
                assert abs(transform(z)[0]) < envelope.beyond(radius)
        assert envelope.beyond(Fraction(5000)) < envelope.beyond(Fraction(500)) / 5


def test_the_transform_and_its_slope_are_the_same_on_a_grid_and_off_it():
    pieces = tuple(arb_poly([k + 1, -2, k][: k + 1]) for k in range(4))
    function, delay = Piecewise(tuple(Fraction(k, 2) for k in (2, 3, 4, 7, 8)), pieces), 1 / 1024
    with working(200):
        z = acb(0.25, 3)
        value, slope = Transform(function, 80)(z, slope=True)
        later, later_slope = Transform(function.delayed(Fraction(delay)), 80)(z, slope=True)
        assert abs(later * (z * delay).exp() - value) < 1e-22 < abs(value)
        assert abs(later_slope * (z * delay).exp() + delay * value - slope) < 1e-22
