"""Each term of each bound, in a case where the truth is as far off as that term allows."""

from fractions import Fraction

import mpmath
import pytest
from flint import arb, arb_poly

from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution import following
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.following import Line, Schedules, followed, followed_to
from lotka.numerics.convolution.majorants import UNBOUNDED, Cell, Majorant
from lotka.numerics.convolution.piecewise import Piecewise
from lotka.numerics.convolution.shortening import distance
from lotka.numerics.convolution.stand_ins import fit, quotient
from lotka.numerics.convolution.volterra import Kernel, Volterra
from lotka.numerics.expressions.expr import ONE, X, exp
from lotka.numerics.integration.quadrature import gauss_rule

F = Fraction
OFF = arb(2) ** -10


@pytest.fixture(autouse=True)
def _precision():
    with working(256):
        yield


def level(value, lower, upper, off=0):
    """A function that is truly `value`, but whose polynomial is lower by `off`."""
    slack = Majorant.of([Cell.flat(F(lower), F(upper), arb(off))])
    return Enclosure(Piecewise.constant(arb(value) - off, F(lower), F(upper)), slack)


def holds(ball, truth, within):
    return ball.contains(truth) and ball.rad() < within


@pytest.mark.parametrize("offs", [(OFF, 0), (0, OFF), (OFF, OFF)])
def test_a_convolution_allows_for_the_error_of_each_factor(offs):
    first, second = level(2, 0, 3, offs[0]), level(5, 1, 9, offs[1])
    whole = first.convolved(second, F(0), F(20), 40)
    for time, truth in ((F(2), 10), (F(6), 30), (F(11), 10)):
        assert holds(first.convolved_at(second, time), truth, 32 * OFF)
        assert holds(whole.over(time, time), truth, 64 * OFF)
    assert holds(whole.total(), 240, 512 * OFF)


def test_an_unbounded_error_counts_by_its_mass():
    spike = Majorant.of([Cell(F(0), F(1, 10**9), UNBOUNDED, OFF), Cell.flat(F(1), F(2), OFF)])
    other = Majorant.of([Cell.flat(F(0), F(1), arb(3)), Cell.flat(F(50), F(51), arb(99))])
    assert 3 * OFF <= spike.convolved(other, F(1, 2), F(1, 2)) < 7 * OFF
    assert spike.convolved(other, F(4), F(49)) == 0


@pytest.mark.parametrize("place", range(7))
def test_a_convolution_of_majorants_sees_the_highest_cell_wherever_it_lies(place):
    cells = Majorant.of(Cell.flat(F(i), F(i + 1), arb(9 if i == place else 1)) for i in range(7))
    point = Majorant.of([Cell(F(0), F(1, 10**9), UNBOUNDED, arb(1))])
    assert 9 <= cells.convolved(point, F(0), F(7)) < 10


def test_sums_and_stretches_carry_the_error():
    function = level(2, 0, 4, OFF)
    assert holds(function.accumulated(F(9)).over(F(3), F(3)), 6, 5 * OFF)
    assert holds(function.accumulated(F(9)).over(F(8), F(8)), 8, 5 * OFF)
    assert holds(function.moved(-3).scaled(arb(-2)).total(), -48, 25 * OFF)
    assert holds((function + function.between(F(1), F(2))).total(), 10, 6 * OFF)
    assert holds(level(arb(1, OFF), 0, 4).exact.total(), 4 + 4 * OFF, 5 * OFF)


def test_the_distance_between_polynomials_covers_their_peak_their_area_and_their_radii():
    ends = F(0), F(1)
    peaked = distance(Piecewise(ends, (arb_poly([0] * 9 + [1]),)), Piecewise())
    assert 1 <= peaked.height < 3
    assert 0.1 <= peaked.mass < 0.3
    blurred = distance(Piecewise(ends, (arb_poly([arb(0, 1)]),)), Piecewise())
    assert min(blurred.height, blurred.mass) >= 1
    flat = distance(Piecewise((F(0), F(2)), (arb_poly([9, 1, -1]),)), Piecewise())
    assert 9.25 <= flat.height < 16
    assert 52 / 3 <= flat.mass < 32


def off_the_grid():
    """A table on about [1, 2), whose jumps all come late by a hair."""
    edges = tuple(1 + F(k, 32) + F(1, 2**64) for k in range(33))
    return Piecewise(edges, tuple(arb_poly([1 + k % 2]) for k in range(32)))


def test_a_convolution_allows_for_moving_edges_onto_their_grid():
    table, time = off_the_grid(), F(46, 16)
    whole = Enclosure(table).convolved(Enclosure(table), F(0), F(5), 76)
    assert holds(whole.over(time, time), table.convolved_at(table, time), 1e-15)


def test_the_solver_allows_for_moving_edges_onto_their_grid():
    table, time = off_the_grid(), F(-1, 16)
    history = table.delayed(F(-3))
    solver = Volterra(Kernel(Enclosure(table)), Enclosure(history), (F(-1), F(4)), 76)
    assert holds(solver.until(time).over(time, time), table.convolved_at(history, time), 1e-15)


def test_a_step_that_is_stretched_to_a_request_inherits_the_past_throughout():
    """With a kernel of mass 1, a history of 1 stays 1."""
    kernel = level(0.75, 0, 1) + level(1 / 32, 1, 9)
    solver = Volterra(Kernel(kernel), level(1, -9, 0), (F(0), F(9)), 40)
    for time in (F(9, 4), F(9, 2), F(5)):
        assert holds(solver.until(time).over(time, time), 1, 1e-9)
    solver = Volterra(Kernel(level(0.25, 0, 4)), level(1, -4, 0), (F(0), F(64)), 40)
    assert solver.until(F(9), beyond=False).support[1] == 9


@pytest.mark.parametrize("part", ["kernel", "history", "forcing", "level", "steps"])
def test_the_solver_allows_for_the_error_of_each_part_through_many_generations(part):
    """With a kernel of mass 1, a history of 1 stays 1. A forcing of 1 with no lag gives e^t."""
    off = {name: OFF * (name == part) for name in ("kernel", "history", "forcing", "level")}
    times = F(0), F(32)
    if part == "steps":
        solver = Volterra(Kernel(level(1, 0, 32)), Enclosure(), times, 8, forcing=level(1, 0, 32))
        truth, within = lambda t: to_ball(t).exp(), 2**20
        checked = [F(k, 7) for k in range(28)]
    else:
        solver = Volterra(
            Kernel(level(1, 1, 2, off["kernel"])),
            level(1, -2, 0, off["history"]),
            times,
            40,
            forcing=level(0, *times, off["forcing"]),
            level=level(1, *times, off["level"]),
            generations=20,
        )
        truth, within, checked = lambda _: 1, 200 * OFF, [F(1, 2), F(3, 2), F(30)]
    for time in checked:
        assert holds(solver.until(time).over(time, time), truth(time), within)


@pytest.mark.parametrize("slope", [F(90), F(-90)])
def test_the_solver_allows_for_the_error_and_the_growth_before_a_frontier(slope):
    """The old kernel holds until the frontier reaches the lags, 90 after the start."""
    start = min(2 * slope, F(0)) - 90 * (slope < 0)

    def solved(off):
        kernel = Kernel(level(1, 1, 2), level(3, 1, 2, off), slope, level(2, 1, 2))
        solver = Volterra(
            kernel, level(1, start - 2, start), (start, start + 90), 40, generations=8
        )
        return solver.until(start + 80).over(start + 80, start + 80)

    assert solved(OFF).contains(solved(0))
    assert solved(0).rel_accuracy_bits() > 10


def test_the_solver_keeps_its_accuracy_through_a_long_decline():
    """Births that fall like e^(−t) go on so, if the kernel times e^a has the integral 1."""
    small = arb(2) ** -70
    kernel = fit(exp(-X), F(0), F(1), small, 70)
    history = fit(exp(-X), F(-1), F(0), small, 70)
    solver = Volterra(Kernel(kernel), history, (F(0), F(12)), 70, generations=24, slowest=-1)
    assert holds(solver.until(F(11)).over(F(11), F(11)) * arb(11).exp(), 1, 1e-15)


@pytest.mark.parametrize("offs", [(OFF, 0), (0, OFF)])
def test_a_quotient_allows_for_the_error_of_each_part(offs):
    found = quotient(level(3, 0, 2, offs[0]), level(0.25, 0, 2, offs[1]), lambda *_: OFF**4, 40)
    assert holds(found.over(F(1), F(1)), 12, 64 * OFF)


def test_a_coarse_quotient_holds_the_true_one():
    top, bottom = (fit(body, F(0), F(4), arb(2) ** -60, 60) for body in (ONE, exp(-X)))
    found = quotient(top, bottom, lambda *_: OFF, 12)
    assert all(holds(found.over(F(x), F(x)), arb(x).exp(), 2) for x in range(4))


def test_a_fit_bounds_the_height_of_its_error_beside_a_point_where_the_formula_fails():
    found = fit(exp(-1 / X) / X**2, F(0), F(8), OFF, 10)
    assert found.slack.height < 1
    for x in (F(1, 100), F(1, 20), F(1, 8), F(1, 2), F(5)):
        assert found.over(x, x).contains((-1 / to_ball(x)).exp() / to_ball(x) ** 2)


def test_a_cohort_allows_for_the_error_of_too_short_a_gauss_rule(monkeypatch):
    monkeypatch.setattr(following, "gauss_rule", lambda _, bits: gauss_rule(2, bits))
    schedules, cohorts = Schedules(exp(X), ONE, ONE, ONE * 0), (F(0), F(2))
    course = followed(schedules, cohorts, (F(0), F(9)), F(1), lambda *_: OFF**3, 30)
    for found in (course.over(F(1, 2), F(1, 2)), followed_to(schedules, cohorts, F(1), OFF**3, 30)):
        assert found.contains(arb(2).expm1())


@pytest.mark.parametrize("bits", [2, 10, 30])
def test_a_cohort_under_gompertz_mortality_is_followed_within_its_bound(bits):
    """With n = μ = eˣ, the integral over x has a closed form, between any limits."""
    schedules = Schedules(exp(X), ONE, exp(-exp(X)), exp(X))
    tolerance, floor = arb(2) ** -bits, Line(F(-1), F(4))
    found = followed(
        schedules, (F(0), F(3)), (F(0), F(3)), F(2), lambda *_: tolerance, bits, [floor]
    )

    def truth(t):
        rate = mpmath.expm1(t)
        young, old = (mpmath.exp(-rate * mpmath.exp(x)) for x in (max(0, 4 * t - 1), 3 - t))
        return max(young - old, 0) / rate

    with mpmath.workdps(30):
        for time in (F(1, 1000), F(1, 9), F(1, 3), F(3, 4), F(1)):
            true = truth(mpmath.mpf(time.numerator) / time.denominator)
            assert found.over(time, time).contains(arb(str(true)))
            cohorts = max(F(0), 4 * time - 1), 3 - time
            alone = followed_to(schedules, cohorts, time, tolerance, bits)
            assert holds(alone, arb(str(true)), 64 * tolerance)
        assert holds(found.total(), arb(str(mpmath.quad(truth, [0, 0.25, "0.8"]))), 64 * tolerance)
