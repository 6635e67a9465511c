"""A low goal at a high precision leaves nothing but the remainder terms to hold the truth.

Wherever one term could hide the loss of another, a case is built in which it stands alone.
The truths are closed forms, in Arb at the full precision.
"""

import itertools
from fractions import Fraction

import pytest
from flint import acb, arb, fmpq_poly, fmpz_poly

from lotka import Model, Value
from lotka.numerics.arithmetic import exponentials, precision
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.convolution import stand_ins
from lotka.numerics.convolution.complex_roots import enclose as enclose_roots
from lotka.numerics.convolution.stand_ins import fit
from lotka.numerics.expressions.expr import ONE, ZERO, Variable, X, exp, fixed, log, number, pieces
from lotka.numerics.expressions.functions import cos
from lotka.numerics.expressions.program import Pair, Program, ball
from lotka.numerics.expressions.rational import from_exact, value_of
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration import chebyshev, damping, triangle
from lotka.numerics.integration.calculus import Integrals, antiderivative
from lotka.numerics.integration.damping import Damped
from lotka.numerics.integration.laplace import enclose, unit_root
from lotka.numerics.integration.mesh import around_ellipse
from lotka.numerics.integration.quadrature import all_segments, integrate, sample
from lotka.numerics.nested.parametric import parametric
from lotka.stable import cohorts
from lotka.stable.tables.sums import lotka_root

from .random_models import Draw
from .seeds import seeds

BITS = 256
HALF, START, UNIT = Fraction(1, 2), Fraction(0), Fraction(1)


@pytest.fixture
def aim(monkeypatch):
    """Works at `BITS`, and gives a function that sets the goal of the meshes, in bits."""

    def at(goal, module=precision, halved=False):
        monkeypatch.setattr(module, "GUARD_BITS", (BITS - goal) * (1 + halved))

    with precision.working(BITS):
        yield at


@pytest.fixture(params=[6, 12, 20, 32])
def goal(request, aim):
    aim(request.param)
    return request.param


@pytest.fixture(params=[12, 20, 32])
def running_goal(request, aim):
    """Running integrals keep only half of the guard bits."""
    aim(request.param, halved=True)
    return request.param


def assert_holds(found, truth, goal, size=None):
    """The ball holds the truth; and it is about as wide as the goal, so the mesh was coarse."""
    size = abs(truth) if size is None else size
    assert found.is_finite()
    assert found.contains(truth)
    assert size * arb(2) ** (-3 * goal - 40) < found.rad() < size * arb(2) ** (10 - goal)


def integrals(k):
    """Integrands, ranges and integrals, for a number k between 1/2 and 3."""
    c, pi = to_ball(k), arb.pi()
    return [
        (exp(k * X), 0, 3, (3 * c).expm1() / c),
        (1 / (k**2 + X**2), -5, 5, 2 * (5 / c).atan() / c),
        (2 + cos(9 * k * X), 0, 2, 4 + (18 * c).sin() / (9 * c)),
        (exp(-(((X - 31) * 100 * k) ** 2)), 0, INF, (1 + (3100 * c).erf()) * pi.sqrt() / 200 / c),
        (X ** (k - 1) * exp(-X), 0, INF, c.gamma()),
        (-log(X) * X**k, 0, 1, 1 / (c + 1) ** 2),
        ((1 + X) ** (-1 - k), 0, INF, 1 / c),
        (exp(X - k * exp(X)), 0, INF, (-c).exp() / c),
        (pieces([k], [1, X**2], X**2), 0, 2, c.sqrt() + (8 - c * c.sqrt()) / 3),
    ]


@pytest.mark.parametrize("seed", seeds(2, 60))
def test_a_coarse_integral_holds_the_truth(goal, seed):
    for body, lower, upper, truth in integrals(Draw(seed)(0.5, 3)):
        end = upper if upper == INF else Fraction(upper)
        assert_holds(integrate(body, Fraction(lower), end), truth, goal)


def slight_panel(goal):
    """1 up to age 1, which Gauss integrates almost exactly; then a piece too small to sample."""
    height = Fraction(1, 2 ** (goal + 2))
    return all_segments(pieces([UNIT], [1, height * X / 2]), START, Fraction(2)), to_ball(height)


def slight_tail(goal):
    """The same, and then a small mass spread so thinly that nearly all of it is in the tail."""
    mass, rate = Fraction(1, 2 ** (goal + 2)), Fraction(1, 10**6)
    body = pieces([UNIT], [1, mass * rate * exp(rate * (1 - X))])
    return all_segments(body, START, INF), to_ball(mass)


def test_a_negligible_panel_is_counted(goal):
    parts, height = slight_panel(goal)
    assert_holds(sample(parts).value, 1 + height * 3 / 4, goal)


def test_a_negligible_tail_is_counted(goal):
    parts, mass = slight_tail(goal)
    assert_holds(sample(parts).value, 1 + mass, goal)


@pytest.mark.parametrize("rate", [1, 3, 8])
def test_reused_samples_bound_the_factor_on_the_ellipse(goal, rate):
    found = sample(all_segments(exp(X), START, UNIT)).times(arb(-rate)).value
    assert found.is_finite()
    assert found.contains(arb(rate + 1).expm1() / (rate + 1))


@pytest.mark.parametrize("power", [1, 30])
def test_reused_samples_bound_a_power_on_the_ellipse(goal, power):
    found = sample(all_segments(ONE, Fraction(50), Fraction(150))).times(arb(0), power).value
    assert found.contains((arb(150) ** (power + 1) - arb(50) ** (power + 1)) / (power + 1))


@pytest.mark.parametrize("steepness", [1, 200, 20_000])
def test_reused_samples_bound_the_factor_at_the_ages_of_a_singular_end(goal, steepness):
    *_, end = all_segments((400 - X) ** -HALF, Fraction(399), Fraction(400))
    rate, reach = arb(steepness), to_ball(400 - end.ages[0])
    truth = (400 * rate).exp() * (arb.pi() / rate).sqrt() * (rate * reach).sqrt().erf()
    assert sample([end]).times(-rate).value.contains(truth)


def test_reused_samples_bound_the_factor_on_a_negligible_panel(goal):
    height = Fraction(1, 2 ** (goal + 2))
    samples = sample(all_segments(pieces([Fraction(51)], [1, height]), Fraction(50), Fraction(52)))
    assert samples.mesh.negligible
    assert samples.times(arb(0), 1).value.contains(50.5 + to_ball(height) * 51.5)
    rate = arb(1) / 8
    truth = (50 * rate).exp() * rate.expm1() / rate * (1 + to_ball(height) * rate.exp())
    assert samples.times(-rate).value.contains(truth)


def test_reused_samples_bound_the_factor_on_a_tail(goal):
    parts, mass = slight_tail(goal)
    rate = arb(9) / 10**7
    found = sample(parts).times(-rate).value
    assert_holds(found, rate.expm1() / rate + 10 * mass * rate.exp(), goal)
    assert sample(parts).times(arb(0), 1).value.contains(0.5 + mass * (10**6 + 1))


def over_triangle(outer, inner, rate=0, initial=0, end=1):
    rule = triangle.Triangle(outer, inner, START, Fraction(end))
    return rule.integral(arb(rate), arb(initial))


@pytest.mark.parametrize("seed", seeds(2, 60))
def test_a_coarse_double_integral_holds_the_truth(goal, seed):
    draw = Draw(seed)
    j, k, rate = draw(0.5, 3), draw(0.5, 3), to_ball(draw(-0.4, 0.4))
    up, down = to_ball(k) + rate, to_ball(j) - rate
    truth = ((2 * (up + down)).expm1() / (up + down) + (2 * down).expm1() / down * (up - 1)) / up
    assert_holds(over_triangle(exp(j * X), exp(k * X), rate, initial=1, end=2), truth, goal)


def test_the_triangle_rule_counts_its_own_error(goal):
    assert_holds(over_triangle(exp(X), exp(3 * X)), (arb(4).expm1() / 4 - arb(1).expm1()) / 3, goal)


def test_the_triangle_rule_counts_the_error_of_the_outer_integral_alone(goal):
    assert_holds(over_triangle(exp(3 * X), ZERO, initial=1), arb(3).expm1() / 3, goal)


def on_one_panel(outer, inner, nodes, sizes):
    """The rule on [-1, 1], with the given bounds on the ellipse of ρ = 4."""
    panel = triangle._Panel(Pair(outer, inner), arb(0), arb(1), nodes, 4, sizes)
    return triangle._integrals(panel, triangle._sampled(panel), arb(0))


def test_the_triangle_rule_counts_the_error_of_the_inner_integral_alone(aim):
    _, found, _ = on_one_panel(ZERO, exp(X), 4, [arb(0), arb(2.125).exp()])
    assert found.contains(2 * arb(1).sinh())
    assert found.rad() < 1e-3


@pytest.mark.parametrize("nodes", [2, 6])
def test_the_triangle_rule_has_the_order_and_the_size_that_its_bound_assumes(aim, nodes):
    for j, k in itertools.product(range(4 * nodes), repeat=2):
        f, g = (fmpq_poly(fmpz_poly.chebyshev_t(degree)) for degree in (j, k))
        whole = (f * (g.integral() - g.integral()(-1))).integral()
        *_, found = on_one_panel(from_exact(f), from_exact(g), nodes, [arb(0), arb(0)])
        assert abs(found) < 4
        if j + k <= 2 * nodes - 2:
            assert abs(found - (whole(1) - whole(-1))) < 1e-60


@pytest.mark.parametrize("rate", [1, -8, 30])
def test_the_triangle_rule_bounds_the_discount_on_the_ellipse(goal, rate):
    found = over_triangle(ONE, ONE, rate)
    assert found.is_finite()
    assert found.contains((1 + arb(-rate).expm1() / rate) / rate)


@pytest.mark.parametrize("outer", [X**HALF, 1 / (X - HALF), pieces([HALF], [0, 1], X**2)])
def test_the_triangle_rule_declines_what_is_not_analytic(goal, outer):
    assert over_triangle(outer, ONE).is_nan()


def falling_rest(so_far, age):
    """∫ exp(-a)·(so_far + a - age) da from that age on."""
    return (-to_ball(age)).exp() * (so_far + 1)


def test_a_long_double_integral_counts_the_rest_after_its_last_panel(goal):
    """A thin tail, which the rule for the rest alone can see, holds half of the error allowed."""
    thin = arb(2) ** -(goal + 4)

    def beyond(so_far, age):
        return falling_rest(so_far, age) + thin

    found = triangle.onwards(exp(-X), ONE, (UNIT, INF), arb(2), beyond)
    truth = 3 * arb(-1).exp() + thin
    assert found.contains(truth)
    assert abs(found.mid() - truth) < thin / 2


def test_a_long_double_integral_hands_narrow_panels_over(goal):
    """The two waves cancel, but only narrow panels can follow them."""
    ages, wave = [], exp(cos(60 * X))

    def stiff(so_far, age):
        ages.append(age)
        return falling_rest(so_far, age)

    outer = exp(-X) * (wave + 1) - exp(-X) * wave
    found = triangle.onwards(outer, ONE, (Fraction(4), INF), arb(2), falling_rest, stiff)
    assert found.contains(3 * arb(-4).exp())
    assert len(ages) == 1


@pytest.mark.parametrize("rate", [Fraction(-1, 4), START, HALF])
@pytest.mark.parametrize("fall", [Fraction(1, 3), Fraction(3)])
def test_the_endless_double_integral_of_cohorts_holds_the_truth(goal, rate, fall, monkeypatch):
    """Births to come are 1/(1 + rate) for each woman. The inner integral rises, or levels off."""
    monkeypatch.setattr(cohorts, "first_accurate", lambda quick, _: quick)
    women = cohorts.Cohorts(exp(-fall * X), ONE, exp(-X), ONE, (START, INF))
    found = ball(women.total(number(rate)))
    assert found.contains(1 / to_ball(fall * (1 + rate)))
    assert found.rel_accuracy_bits() > goal // 2 - 10


@pytest.mark.parametrize("so_far", [0, 50])
@pytest.mark.parametrize("growth", [-1, 0, 1])
def test_the_envelope_of_a_double_integral_holds_both_its_terms(aim, so_far, growth):
    """From the age 4, ∫ exp(-2a)·(so_far + ∫ exp(growth·x) dx) da."""
    age = Fraction(4)
    found = cohorts._envelope(exp(-2 * X), exp(growth * X), arb(so_far), age).integral(age)
    truth = arb(-8).exp() * (so_far + arb(4 * growth).exp() / (2 - growth)) / 2
    assert found.contains(truth)
    assert found < 20 * truth


@pytest.mark.parametrize("rho", [2, 3, 4, 12])
def test_the_box_holds_the_ellipse(aim, rho):
    box = around_ellipse(arb(5), arb(2), rho)
    for step in range(16):
        z = rho * acb(arb(step) / 8).exp_pi_i()
        assert box.overlaps(5 + z + 1 / z)


@pytest.mark.parametrize("seed", seeds(2, 60))
def test_a_coarse_running_integral_holds_the_truth(running_goal, seed):
    draw = Draw(seed)
    k, end = draw(0.5, 3), Fraction(6)
    c = to_ball(k)
    for body, primitive in [
        (1 / (k**2 + X**2), lambda x: (x / c).atan() / c),
        (exp(-k * X**2), lambda x: (c.sqrt() * x).erf() * (arb.pi() / c).sqrt() / 2),
        (2 + cos(3 * k * X), lambda x: 2 * x + (3 * c * x).sin() / (3 * c)),
    ]:
        rising, falling = (antiderivative(body, START, end, from_upper=way) for way in (0, 1))
        whole = primitive(arb(6))
        for age in (draw(0.1, 5.9) for _ in range(4)):
            found, truth = ball(compose(rising, age)), primitive(to_ball(age))
            assert_holds(found, truth, running_goal, whole)
            found = ball(compose(falling, age))
            assert found.is_finite()
            assert found.contains(whole - truth)


def ripple(degree):
    """Chebyshev's polynomial, which is 0 at as many nodes; and its integral from -1 to 1."""
    exact = fmpq_poly(fmpz_poly.chebyshev_t(degree))
    return from_exact(exact), value_of(exact.integral(), 1) - value_of(exact.integral(), -1)


@pytest.mark.parametrize("degree", [4, 6, 8])
def test_a_running_integral_allows_for_a_ripple_that_its_nodes_miss(aim, degree):
    aim(20, halved=True)
    curve, area = ripple(degree)
    for height in (Fraction(1, 2**bits) for bits in range(24, 64, 4)):
        running = antiderivative(fixed(arb(1)) + height * curve, -UNIT, UNIT)
        assert ball(compose(running, 1)).contains(to_ball(2 + height * area))


def test_a_running_integral_counts_its_negligible_panels(running_goal):
    left = antiderivative(exp(-(X**2)), START, Fraction(32), from_upper=True)
    truth = (arb(20).erfc() - arb(32).erfc()) * arb.pi().sqrt() / 2
    assert ball(compose(left, 20)).contains(truth)


def test_a_running_integral_from_infinity_counts_all_that_lies_beyond_its_block():
    with precision.working(80):
        found = ball(compose(antiderivative(exp(-X / 500), START, INF, from_upper=True), 10))
    with precision.working(BITS):
        assert_holds(found, 500 * (arb(-1) / 50).exp(), 60)


def test_a_panel_too_blunt_for_balls_is_held_by_its_envelope(aim):
    body = exp(40 * (X**2 + 1) ** HALF - 41 * X)
    far = sample(all_segments(body, START, INF)).mesh.negligible
    assert far
    for panel in far:
        assert (2 * panel.half * panel.enclosure).contains(
            integrate(body, panel.lower, panel.upper)
        )


def test_a_running_integral_keeps_a_tail_too_faint_to_sample(aim):
    faint, life = Fraction(1, 2**2000), 10**6
    left = antiderivative(exp(-(X**2)) + exp(-X / life) * faint, START, INF, from_upper=True)
    found = ball(compose(left, 100))
    assert found.contains(to_ball(faint) * life * (arb(-100) / life).exp())
    assert found < to_ball(faint) * life * 2


def test_a_running_integral_holds_its_values_on_intervals_and_boxes(running_goal):
    program = Program(antiderivative(cos(X), START, Fraction(6)))
    for centre in map(arb, (0.5, 1.5, 3, 6)):
        interval, box = centre + arb(0, 0.25), acb(centre + arb(0, 0.25), arb(0, 0.5))
        for x in (centre - 0.25, centre, centre + 0.25):
            assert program.on_interval(interval).contains(x.sin())
            assert program.on_box(box).contains(acb(x, 0.5).sin())


@pytest.mark.parametrize("count", [8, 200])
def test_a_series_in_powers_keeps_the_radii_of_its_coefficients(aim, count):
    polynomial, error = chebyshev.in_powers([arb(1, 2**-20)] * count)
    assert_holds(polynomial(1) + arb(0, error), count * (1 + arb(2) ** -20), 20)


def test_a_long_series_in_powers_counts_its_rounding(aim):
    constant = 1 + arb(2) ** -62
    with precision.working(64):
        polynomial, error = chebyshev.in_powers([constant] + [arb(0)] * 199)
    assert_holds(polynomial(0) + arb(0, error), constant, 50)


def test_a_running_integral_counts_the_terms_that_it_drops_as_noise():
    with precision.working(80):
        slope = arb(2.875, 1) / 2**20
        found = ball(compose(antiderivative(1 + fixed(slope) * X, -UNIT, UNIT), 0))
        assert found.contains(1 - slope.upper() / 2)
        assert found.rad() < 2**-14


def test_a_running_integral_keeps_the_radii_of_its_samples(monkeypatch):
    monkeypatch.setattr(chebyshev, "chopped", lambda series, _: (series, arb(0)))
    with precision.working(80):
        body = exp(fixed(arb(1, 2**-20)) * X)
        found = ball(compose(antiderivative(body, START, UNIT), HALF))
        for rate in (1 - arb(2) ** -20, 1 + arb(2) ** -20):
            assert found.contains((rate / 2).expm1() / rate)


def wave(k):
    """The problem with g = a/2 that V = 2 + cos(k·a) solves; V; and ∫ m·V from a on."""
    curve, c = 2 + cos(k * X), to_ball(k)
    source = k * cos(k * X + fixed(arb.pi() / 2)) + X * curve / 2

    def rest(a):
        return (-a).exp() * (2 + ((c * a).cos() - c * (c * a).sin()) / (1 + c**2))

    return Damped(source, X / 2, exp(-X)), lambda a: 2 + (c * a).cos(), rest


@pytest.mark.parametrize("seed", seeds(2, 30))
@pytest.mark.parametrize("end", [Fraction(9), INF])
@pytest.mark.parametrize("goal", [6, 20])
def test_a_coarse_damped_integral_holds_the_truth(aim, goal, seed, end):
    aim(goal, damping)
    problem, curve, rest = wave(Draw(seed)(4, 12))
    truth = rest(arb(8)) - (0 if end == INF else rest(arb(9)))
    assert_holds(problem.integral(curve(arb(8)), Fraction(8), end), truth, goal)


@pytest.mark.parametrize("rate", [Fraction(-1), Fraction(1, 10)])
def test_a_damped_integral_carries_its_first_error_along(aim, rate):
    aim(32, damping)
    found = Damped(ONE * 0, ONE * rate, ONE).integral(arb(1, 2**-10), UNIT, Fraction(5))
    unit = -(-4 * to_ball(rate)).expm1() / to_ball(rate)
    for start in (1 - arb(2) ** -10, 1 + arb(2) ** -10):
        assert_holds(found, start * unit, 10)


def test_a_damped_integral_carries_an_early_residual_along(aim):
    """V = 1 + ε·(1 - exp(-40·(a - 8))), and all the weight lies far from 8."""
    aim(6, damping)
    small, early = arb(2) ** -14, arb(-60).exp()
    problem = Damped(exp(40 * (8 - X)) * Fraction(40, 2**14), ONE * 0, exp(5 * (X - 20)))
    truth = (1 + small) * (1 - early) / 5 + small * early * arb(-420).expm1() / 35
    assert_holds(problem.integral(arb(1), Fraction(8), Fraction(20)), truth, 6)


def test_a_damped_integral_sees_a_peak_between_its_nodes(aim):
    aim(12, damping)
    peak = exp(-(((X - Fraction(869, 100)) * 1000) ** 2))
    found = Damped(1000 * peak, ONE * 0, ONE).integral(arb(1), Fraction(8), Fraction(9))
    assert found.overlaps(1 + arb.pi().sqrt() * 31 / 100)
    assert found.rad() < 0.1


def test_a_damped_integral_counts_a_source_that_comes_late(aim):
    """V = 1 + (a - 1)/1000, of which the first panels see next to nothing."""
    aim(6, damping)
    weight = exp(1 - X) + exp((1 - X) / 10**6) / 10**13
    source = (999 + X) / 1000 + Fraction(1, 1000)
    found = Damped(source, ONE, weight).integral(arb(1), UNIT, INF)
    assert_holds(found, 1 + arb(1) / 1000 + (10**6 + arb(10) ** 9) / 10**13, 6)


def test_a_damped_integral_allows_for_a_later_piece_with_less_damping(aim):
    """Without a source, V falls by e^(−20) and then lingers for a very long time."""
    aim(12, damping)
    rate = pieces([Fraction(2), Fraction(10**9)], [20, Fraction(1, 10**9), 20])
    rest = Damped(ZERO, rate, ONE).beyond(arb(1), UNIT)
    assert rest.is_finite()
    assert rest.contains(arb(-20).exp() * 10**9 / 2)
    source = pieces([Fraction(2)], [0, 1])
    found = Damped(source, pieces([Fraction(3)], [0, 1]), ONE).integral(arb(1), UNIT, Fraction(4))
    assert_holds(found, 4.5 - arb(-1).exp(), 12)


@pytest.mark.parametrize("offset", [-0.1, -0.01, 1e-4, 0.05])
def test_a_newton_step_holds_the_root(aim, offset):
    """ψ(s) = 2·exp(-s)."""
    guess = (arb(2).log() + offset).mid()
    height = 2 * (-guess).exp()
    found = enclose(guess, height - 1, height, lambda s: 2 * (-s).exp())
    assert found.contains(arb(2).log())
    assert found.rad() < 10 * offset**2


def test_a_newton_step_that_leaves_its_region_proves_nothing(aim):
    assert not enclose(arb(0), arb(1), arb(1000), lambda s: 2 * (-s).exp()).is_finite()


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_a_coarse_root_holds_the_truth(aim, seed):
    """The transform of h·a·exp(-a) is h/(1 + s)²."""
    aim(32)
    height = Draw(seed)(0.3, 5)
    found = ball(unit_root(Integrals(height * X * exp(-X), START, INF)))
    assert_holds(found, to_ball(height).sqrt() - 1, 24, arb(1))


def test_the_root_of_a_table_holds_the_truth():
    """Births at ages 20 and 40, so that exp(-20·r) solves a quadratic."""
    for seed in seeds(100, 2000):
        draw = Draw(seed)
        masses = draw(0.2, 2), draw(0.2, 2)

        def moments(s, masses=masses):
            early, late = (to_ball(x) * (-20 * k * s).exp() for k, x in enumerate(masses, 1))
            return [early + late, 20 * early + 40 * late]

        with precision.working(draw.randint(20, 80)):
            found = ball(lotka_root(moments, Fraction(40), ONE))
        with precision.working(2 * BITS):
            b, a = map(to_ball, masses)
            assert found.overlaps(-(((b * b + 4 * a).sqrt() - b) / (2 * a)).log() / 20)
            assert found.rad() < 2**-40


def test_the_series_of_a_triangle_bounds_its_later_terms():
    with precision.working(12):
        found = exponentials.triangle(arb(0, 0.125), arb(0, 0.125))
    with precision.working(BITS):
        assert_holds(found, exponentials.triangle(arb(0.125), arb(0.125)), 2)


def test_a_parametric_integral_holds_its_values_on_a_ball():
    outer = Variable("x")
    curve = parametric(1 / (1 + outer * X), outer, UNIT, (UNIT, Fraction(3)), 80)
    with precision.working(80):
        found = ball(curve.function(fixed(arb(2, 2**-12))))
        for x in (2 - arb(2) ** -12, 2 + arb(2) ** -12):
            assert found.contains(x.log1p() / x)


def fitted(*arguments):
    found = fit(*arguments)
    return found.function, found.slack.mass


@pytest.mark.parametrize("goal", [4, 12, 24])
def test_a_coarse_fit_bounds_its_distance_from_the_function(aim, goal):
    """The distance in L¹ is no less than the gap between the two integrals."""
    for body, lower, upper, truth in integrals(Fraction(3, 4)):
        if upper != INF:
            function, error = fitted(body, Fraction(lower), Fraction(upper), arb(2) ** -goal, goal)
            assert abs(function.total() - truth) <= error < arb(2) ** (10 - goal)


def test_a_fit_counts_the_radii_of_its_samples(aim):
    function, error = fitted(X + fixed(arb(0, 2**-12)), START, UNIT, arb(2) ** -8, 8)
    assert abs(function.total() - 0.5) + 2**-12 <= error < 2**-4


def test_a_fit_counts_each_part_that_it_does_not_follow(aim):
    slight, (curve, area) = Fraction(1, 2**20), ripple(16)
    for body, lower, truth in [
        (slight * exp(X), START, to_ball(slight) * arb(1).expm1()),
        (slight * X ** Fraction(-99, 100), START, to_ball(100 * slight)),
        (X + slight**2 * curve, -UNIT, to_ball(slight**2 * area)),
    ]:
        function, error = fitted(body, lower, UNIT, arb(2) ** -8, 8)
        assert abs(function.total() - truth) <= error < 2**-4


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("reach", [Fraction(1, 64), Fraction(1, 127), Fraction(1, 10**9)])
def test_the_values_beside_a_failing_point_are_those_of_the_whole_range(aim, reach, side):
    found = stand_ins._beside((side * (X - 2)) ** HALF, Fraction(2), side * reach, UNIT)
    assert found.contains(to_ball(reach).sqrt())
    assert found < 2 * to_ball(reach).sqrt()


def test_a_fit_reaches_the_start_of_a_lognormal_curve(aim):
    function, error = fitted(exp(-(log(X) ** 2)) / X, START, UNIT, arb(2) ** -60, 60)
    assert abs(function.total() - arb.pi().sqrt() / 2) <= error < arb(2) ** -50


def test_complex_roots_allow_for_the_error_of_the_fit(aim):
    """A box of height 2, and one that is higher by nearly as much as the error allows."""
    line, guess = Fraction(-3), complex(-1.25, 7.1)

    def root(height, error):
        def damped(shift, bits):
            function, _ = fitted(height * exp(-shift * X), START, UNIT, arb(2) ** -bits, bits)
            return function, error + arb(2) ** (8 - bits)

        return enclose_roots(damped, [guess], line, 60)[0]

    wide, moved = root(2, arb(2) ** -17), root(2 + Fraction(1, 2**20), 0)
    assert wide.contains(moved)
    assert wide.rad() < 1e-3


@pytest.mark.parametrize("shift", [0, Fraction(1, 10**8), Fraction(1, 100)])
def test_a_parameter_with_a_wide_bound_gives_results_that_hold_both_its_ends(shift):
    """With no shift the bound straddles replacement, where nothing may divide by r."""

    def results(level):
        model = Model(
            survival="1 - a/100",
            last_age=100,
            fertility="level",
            fertile_ages=(15, 45),
            population="exp(-a/30)",
            parameters={"level": level},
            digits=3,
        )
        return [model.generation_time, model.A_r, *model.momentum().to_dict().values()]

    centre, radius = Fraction(1, 21) + shift, Fraction(1, 10**8)
    wide = results(Value(centre, radius))
    for end in (centre - radius, centre + radius):
        assert all(x.overlaps(y) for x, y in zip(wide, results(end), strict=True))


@pytest.mark.parametrize("bits", [61, 111])
@pytest.mark.parametrize("years", [7, 8, 10, 12])
def test_survival_takes_one_panel_on_a_thin_ellipse(bits, years, aim):
    """Gompertz's law, whose life expectancy is an exponential integral."""
    aim(bits)
    level = Fraction(3, 10_000)
    found = sample(all_segments(exp(level * (1 - exp(X / years))), START, INF))
    (panel,) = found.mesh.fitted
    assert panel.rho < 2
    assert_holds(found.value, years * to_ball(level).exp() * to_ball(level).expint(1), bits)


@pytest.mark.parametrize("peak", [200, 3000])
def test_a_peak_after_the_integrand_has_seemed_to_fade_is_counted(goal, peak):
    found = integrate(exp(-((X / 20) ** 2)) + exp(-((X - peak) ** 2)), START, INF)
    assert_holds(found, 11 * arb.pi().sqrt(), goal)
