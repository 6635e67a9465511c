"""Definite integrals with proven error bounds, by Gauss–Legendre rules on an adapted mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from operator import mul

from lotka.numerics import precision
from lotka.numerics.balls import arb, plus_minus
from lotka.numerics.branches import partition
from lotka.numerics.charts import Segment, segments
from lotka.numerics.exact import Limit
from lotka.numerics.expr import ZERO, Expr, X
from lotka.numerics.mesh import Rule, Singularity, cover
from lotka.numerics.program import Program

_RETRIES = 2


def _gauss_error(size: arb, rho: int, nodes: int) -> arb:
    """On [-1, 1], n >= 2 nodes err by at most 64M/(15(ρ² - 1)ρ^(2n - 2)); the mean is half that.

    Trefethen, Approximation Theory and Approximation Practice, Theorem 19.3.
    """
    return 32 * size / (15 * (rho * rho - 1) * arb(rho) ** (2 * nodes - 2))


GAUSS = Rule(2, _gauss_error)


@dataclass(frozen=True)
class Samples:
    """An integral, and the weighted samples from which it came."""

    value: arb
    groups: list[tuple[Expr, list[arb], list[arb]]]
    """For each panel: the age as a function of t, the nodes in t, and weight × integrand."""

    def measure(self) -> tuple[list[arb], list[arb]]:
        """Ages and masses: a discrete stand-in for the integrand, with no bound of its own."""
        ages, masses = [], []
        for age, points, weighted in self.groups:
            ages += points if age is X else Program(age).at_points(points)
            masses += weighted
        return ages, masses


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
    for retry in range(_RETRIES):
        try:
            with precision.working(bits << retry):
                samples, magnitude = _sample(parts, goal)
        except Singularity:
            continue
        if precision.is_estimated() or samples.value.rad() <= magnitude * arb(2) ** (24 - goal):
            return samples
    with precision.working(bits << _RETRIES):
        return _sample(parts, goal)[0]


def _sample(parts: Sequence[Segment], goal: int) -> tuple[Samples, arb]:
    panels, value = cover(parts, GAUSS, goal)
    groups, magnitude = [], arb(0)
    for panel in panels:
        centre, half = panel.centre, panel.half
        if not panel.nodes:
            value += 2 * half * panel.enclosure
            continue
        nodes, weights = _gauss_rule(panel.nodes, -(-precision.current_bits() // 64) * 64)
        points = [centre + half * node for node in nodes]
        weighted = [half * y for y in map(mul, weights, panel.program.at_points(points))]
        part = sum(weighted, plus_minus(2 * half * panel.error))
        value += part
        magnitude += sum(map(abs, weighted), arb(0)).mid()
        groups.append((panel.segment.age, points, weighted))
    return Samples(value, groups), magnitude


@lru_cache(maxsize=256)
def _gauss_rule(count: int, bits: int) -> tuple[list[arb], list[arb]]:
    """The nodes and weights of a rule with an even number of nodes."""
    with precision.working(bits):
        half = [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]
        nodes, weights = [node for node, _ in half], [weight for _, weight in half]
        return nodes + [-node for node in nodes], weights * 2
