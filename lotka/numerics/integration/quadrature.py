"""Definite integrals with proven error bounds, by Gauss–Legendre rules on an adapted mesh."""

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from operator import mul

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import acb, arb, log2_size, plus_minus
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import partition
from lotka.numerics.bounds.charts import Divergence, Segment, segments
from lotka.numerics.expressions.expr import ZERO, Computed, Expr, X, exp
from lotka.numerics.expressions.program import Program, ball, mirrored_exponentials
from lotka.numerics.integration.mesh import Mesh, Rule, Singularity, around_ellipse, cover

_RETRIES = 2
_ZERO = arb(0)


def gauss_error(size: arb, rho: float, nodes: int) -> arb:
    """On [-1, 1], n >= 2 nodes err by at most 64M/(15(ρ² - 1)ρ^(2n - 2)); the mean is half that.

    Trefethen, Approximation Theory and Approximation Practice, Theorem 19.3.
    """
    return size * _gauss_factor(rho, nodes)


@lru_cache(maxsize=1024)
def _gauss_factor(rho: float, nodes: int) -> arb:
    with precision.working(64):
        return 32 / (15 * (rho * rho - 1) * arb(rho) ** (2 * nodes - 2))


GAUSS = Rule(2, gauss_error, least_rho=2, thin_rhos=(1.5, 1.25))


class Samples:
    """An integral, with the mesh and the samples from which it came.

    Args:
        mesh: The panels and tails.
        ages: For each fitted panel, the ages that its nodes stand for.
        masses: For each fitted panel, weight × integrand at the nodes, with the weights of [-1, 1].
        error: A ball for all else: the rule's errors, the negligible panels and the tails.
    """

    def __init__(
        self, mesh: Mesh, ages: list[list[arb]], masses: list[list[arb]], error: arb
    ) -> None:
        self.mesh, self.ages, self.masses, self.error = mesh, ages, masses, error
        pairs = zip(mesh.fitted, masses, strict=True)
        self._parts = [panel.half * sum(each, _ZERO) for panel, each in pairs]
        self.value = sum(self._parts, error)

    def is_within(self, bits: int, scale: float = -INF) -> bool:
        """Whether the radius is at most 2^-bits of the size of the parts, or of 2^scale."""
        size = max(scale, log2_size(sum(map(abs, self._parts), _ZERO)))
        return log2_size(self.value.rad()) <= size - bits

    def measure(self) -> tuple[list[arb], list[arb]]:
        """Ages and masses: a discrete stand-in for the integrand, with no bound of its own."""
        pairs = zip(self.mesh.fitted, self.masses, strict=True)
        masses = (map(panel.half.__mul__, weighted) for panel, weighted in pairs)
        return list(chain(*self.ages)), list(chain(*masses))

    def times(self, rate: arb, power: int = 0) -> "Samples":
        """The integral of the integrand times a^power·exp(-rate·a), from these samples.

        Each bound is multiplied by one on that factor: over the same ellipse, panel or tail.
        """

        def largest(ages: acb) -> arb:
            return ages.abs_upper() ** power * (-rate * ages.real).upper().exp()

        error, masses = _ZERO, []
        for panel, ages, weighted in zip(self.mesh.fitted, self.ages, self.masses, strict=True):
            box, age = around_ellipse(panel.centre, panel.half, panel.rho), panel.segment.age
            size = largest(box if age is X else Program(age).on_box(box))
            error += 2 * panel.half * panel.error * size
            precision.spend((len(ages) + 10) * (power + 3))
            for _ in range(power):
                weighted = list(map(mul, weighted, ages))
            if not rate.is_zero():
                exponents = list(map((-rate).__mul__, ages))
                decays = mirrored_exponentials(exponents) if age is X else map(arb.exp, exponents)
                weighted = list(map(mul, weighted, decays))
            masses.append(weighted)
        for panel in self.mesh.negligible:
            lived = Program(panel.segment.age).on_interval(panel.centre + plus_minus(panel.half))
            error += abs(2 * panel.half * panel.enclosure * largest(acb(lived))).upper()
        for segment, start, _ in self.mesh.tails:
            line = HalfLine(start)
            order = segment.order(start).times(line.decay(segment.age, rate))
            order = order.times(line.order(segment.age).raised(power)) if power else order
            error += abs(order.integral(start)).upper()
        return Samples(self.mesh, self.ages, masses, plus_minus(error))


class Integrand:
    """A function on a range, sampled once for its moments at any rate of discount."""

    def __init__(self, body: Expr, lower: Fraction, upper: Limit) -> None:
        self.body, self.lower, self.upper = body, lower, upper
        self._plain = Computed(self._sample)
        self._samples: Samples | None = None

    def _sample(self) -> arb:
        self._samples = sample(all_segments(self.body, self.lower, self.upper))
        return self._samples.value

    def _unweighted(self) -> Samples:
        self._plain.ball()
        assert self._samples is not None
        return self._samples

    def against(self, rate: Expr, power: int = 0) -> Samples:
        """The integral times a^power·exp(-rate·a): from the samples at hand, if they will do."""
        if not power and rate == ZERO:
            return self._unweighted()
        with suppress(Divergence):
            reused = self._unweighted().times(ball(rate), power)
            if reused.is_within(precision.current_bits() - precision.GUARD_BITS - 6):
                return reused
            if precision.is_estimated() and 2 * reused.error.rad() < reused.value.rad():
                return reused  # most of the width is noise, which new samples would have too
        return sample(all_segments(self.body * X**power * exp(-rate * X), self.lower, self.upper))


def integrate(body: Expr, lower: Fraction, upper: Limit) -> arb:
    """A ball around the integral of `body` over X, at the working precision."""
    return sample(all_segments(body, lower, upper)).value


def all_segments(body: Expr, lower: Fraction, upper: Limit) -> list[Segment]:
    """The range as analytic segments, leaving out those where `body` is zero."""
    parts = partition(body, lower, upper) if lower < upper else ()
    return [segment for part in parts if part.body != ZERO for segment in segments(part)]


def sample(parts: Sequence[Segment]) -> Samples:
    """Integrate over the segments. If the integrand loses digits, give it more to lose."""
    bits = precision.current_bits()
    goal = bits - precision.GUARD_BITS
    radius = arb.pos_inf()
    for retry in range(_RETRIES):
        with suppress(Singularity), precision.working(bits << retry):
            samples = _sample(parts, goal)
            if precision.is_estimated() or samples.is_within(goal - 24, samples.mesh.scale):
                return samples
            if radius < 4 * samples.value.rad() and samples.value != 0:
                return samples  # the width is that of a parameter, which no precision will narrow
            radius = samples.value.rad()
    with precision.working(bits << _RETRIES):
        return _sample(parts, goal)


def _sample(parts: Sequence[Segment], goal: int) -> Samples:
    mesh = cover(parts, GAUSS, goal)
    error = sum((tail.enclosure for tail in mesh.tails), _ZERO)
    error += sum((2 * panel.half * panel.enclosure for panel in mesh.negligible), _ZERO)
    ages, masses = [], []
    for panel in mesh.fitted:
        nodes, weights = gauss_rule(panel.nodes, precision.table_bits())
        points, age = panel.at(nodes), panel.segment.age
        ages.append(points if age is X else Program(age).at_points(points))
        masses.append(list(map(mul, weights, panel.program.at_points(points, mirrored=True))))
        error += plus_minus(2 * panel.half * panel.error)
    return Samples(mesh, ages, masses, error)


@lru_cache(maxsize=256)
def gauss_rule(count: int, bits: int) -> tuple[list[arb], list[arb]]:
    """The nodes, in falling order, and the weights of a rule with an even number of nodes."""
    with precision.working(bits):
        half = [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]
        nodes, weights = [node for node, _ in half], [weight for _, weight in half]
        return nodes + [-node for node in reversed(nodes)], weights + weights[::-1]
