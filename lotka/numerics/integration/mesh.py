"""Choosing panels and node counts from bounds alone, before anything is sampled.

A function that is analytic and at most M in size inside a panel's Bernstein ellipse of parameter ρ
has Chebyshev coefficients below 2M·ρ⁻ᵏ. So one evaluation on a complex box around the ellipse
says how many nodes suffice, or that the panel must be cut. No narrow peak can hide from that.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import count, pairwise
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import NAN, acb, arb, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import current_bits, mark_estimated, spend, working
from lotka.numerics.bounds.branches import find_kink, restrict
from lotka.numerics.bounds.charts import Divergence, Segment
from lotka.numerics.expressions.expr import Expr, Pieces
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose, nodes

_PANEL_COST = 150
_MOST_NODES, _MOST_IN_ONE = 1024, 320
_FEW_NODES, _MANY_NODES = 30, 128
_FIRST_RHO = 3
_VAST = 1 << 14  # bits
_PLAINLY, _FADED = 8, -16
_PROBES = (4, 16, 17, 18, 20, 24, 32, 40, 48, 64, 80, 96, 128, 192, 256)
"""Where to look for an endless integrand to have faded, in sixteenths of `first_tail`."""
_EARLIEST_PROBE = 8
_LAST_GUESS = 1 << 13
"""How far in t an unproved tail is followed before it is said to diverge."""


class Singularity(UndefinedError):
    """An integrand is not finite, or not real, around some point."""


@dataclass(frozen=True)
class Rule:
    """A way to approximate a function on a panel from n samples."""

    order: int
    """The error falls like ρ to the power -order·n."""
    error: Callable[[arb, float, int], arb]
    """From M, ρ and n, a bound on the mean error over the panel."""
    least_rho: int
    thin_rhos: tuple[float, ...] = ()
    """Ever thinner ellipses for a whole range, if the rule's cost is only linear in n."""

    def fewest_nodes(
        self, size_on: Callable[[float], arb], level: float, bits: int, whole: bool = False
    ) -> tuple[int, float, arb] | None:
        """n, ρ and M for a mean error near 2^(level - bits), or `None` if n would be too large.

        A panel that is the `whole` range may take more nodes, since it saves all the cutting.
        """
        most = min((bits * 3 // 4 + 70) // self.order, _MOST_NODES)

        def attempt(rho: float) -> tuple[float, float, float, arb]:
            excess = log2_size(size := size_on(rho)) - level
            nodes = 1 + (excess + bits + 2) / (self.order * math.log2(rho))
            return INF if math.isnan(nodes) else nodes, rho, excess, size

        best = attempt(_FIRST_RHO)
        if best[0] > most and self.least_rho < _FIRST_RHO:
            best = min(best, attempt(self.least_rho))
        if whole and self.thin_rhos and most < min(best[0], _MOST_IN_ONE):
            most = min(2 * bits, _MOST_IN_ONE)
            # A function that is vast on this ellipse may be small in a strip, as survival is.
            for thin in self.thin_rhos:
                if bits < best[2] < INF:
                    best = min(best, attempt(thin))
            nodes, rho, _, size = best
            return None if nodes > most else (_usual_count(nodes), rho, size)
        # A larger ellipse is worth a try while the function has not yet grown much on this one.
        while _FEW_NODES < best[0] < INF and best[1] >= _FIRST_RHO and best[2] <= bits / 4:
            nodes, rho, *_ = best
            best = min(best, attempt(3 * rho if rho < 100 else rho * rho))
            if best[0] > 0.9 * nodes - 1:
                break
        if _MANY_NODES < best[0] < 2 * most:  # then an evaluation more is cheap beside the samples
            nearby = {max(self.least_rho, best[1] * k // 4) for k in (3, 6, 8)} - {best[1]}
            best = min(best, *map(attempt, nearby))
        nodes, rho, _, size = best
        return None if nodes > most else (_usual_count(nodes), rho, size)


@dataclass(slots=True)
class Panel:
    """An interval of a segment."""

    segment: Segment
    body: Expr
    program: Program
    lower: Fraction
    upper: Fraction
    centre: arb
    half: arb
    enclosure: arb
    """Times the width, this holds the integral, and bounds that of the function's size."""
    nodes: int = 0
    rho: float = 0
    error: arb = NAN
    """A bound on the mean error of the rule, from the ellipse of parameter `rho`."""
    is_far_too_wide: bool = False
    """Whether the function is so vast on the ellipse that one cut would hardly be enough."""

    def at(self, nodes: Sequence[arb]) -> list[arb]:
        """Points of [-1, 1], moved to the panel."""
        return list(map(self.centre.__add__, map(self.half.__mul__, nodes)))


class Tail(NamedTuple):
    """A segment from `start` on, and a ball around its integral there."""

    segment: Segment
    start: Fraction
    enclosure: arb


@dataclass
class Mesh:
    """Panels that have a rule; panels and tails so small that their enclosures will do."""

    fitted: list[Panel] = field(default_factory=list)
    negligible: list[Panel] = field(default_factory=list)
    tails: list[Tail] = field(default_factory=list)
    scale: float = -INF
    """Roughly log2 of the largest panel's integral."""


def cover(segments: Sequence[Segment], rule: Rule, bits: int, scale: float = -INF) -> Mesh:
    """Panels on each of which the rule errs by about 2^-bits of the whole, or of 2^scale."""
    mesher = _Mesher(rule, bits, Mesh(scale=scale))
    if not (len(segments) == 1 and scale == -INF and mesher.fits_whole(segments[0])):
        for segment in segments:
            mesher.add(segment)
    mesher.run()
    return mesher.mesh


class _Mesher:
    """Takes the largest part first, so that the scale is known by the time small ones come."""

    def __init__(self, rule: Rule, bits: int, mesh: Mesh) -> None:
        self.rule, self.bits, self.mesh = rule, bits, mesh
        self.waiting: list[tuple[float, int, Panel | Tail]] = []
        self.arrivals = count()
        self.programs: dict[Expr, Program] = {}
        self.blur = -INF
        """log2 of the largest panel's size in which no cut can tell which branch holds."""

    def fits_whole(self, segment: Segment) -> bool:
        """Try a lone, smooth segment as one panel. It then needs no enclosure of its size.

        If it is endless, the panel goes as far as the integrand counts, and a tail follows.
        """
        body, lower, upper, scale = segment.body, segment.lower, segment.upper, None
        if not body.entire:
            return False
        if isinstance(upper, float):
            if (extent := self.extent(segment)) is None:
                return False
            upper, scale = extent
        start, half = to_ball(lower), to_ball(upper - lower) / 2
        panel = Panel(segment, body, self.program(body), lower, upper, start + half, half, NAN)
        if not self.fit(panel, self.scale_with(panel) if scale is None else scale, whole=True):
            return False
        self.mesh.fitted.append(panel)
        if isinstance(segment.upper, float):
            enclosure = segment.order(upper).integral(upper)
            self.push(Tail(segment, upper, enclosure), log2_size(enclosure))
        return True

    def extent(self, segment: Segment) -> tuple[Fraction, float] | None:
        """Guesses at where an endless integrand has faded, if soon, and at log2 of its integral."""
        if segment.verdict != "converges" or not self.rule.thin_rhos:
            return None
        program, first, scale = self.program(segment.body), segment.first_tail, -INF
        lower, sixteenth = to_ball(segment.lower), to_ball(first) / 16

        def size_at(probe: int) -> float:
            return log2_size(program.at_point(sixteenth * probe))

        for probe in _PROBES:
            size, faded = size_at(probe), scale - self.bits - _PLAINLY
            if size < faded:
                # Far past where it fades, a steep function is small only in a narrower strip.
                while size < scale - 4 * self.bits and probe > _EARLIEST_PROBE:
                    if not (size := size_at(probe - 1)) < faded:
                        break
                    probe -= 1
                return first * probe / 16, scale
            if (width := sixteenth * probe - lower) > 0:
                scale = max(scale, size + log2_size(width))
            if not -INF < scale < INF:
                break
        return None

    def add(self, segment: Segment) -> None:
        if not isinstance(segment.upper, float):
            self.add_panel(segment, segment.body, segment.lower, segment.upper)
        elif segment.verdict == "diverges":
            raise Divergence(segment.far_age)
        else:
            self.add_tail(segment, segment.lower, segment.first_tail)

    def run(self) -> None:
        mesh = self.mesh
        while self.waiting:
            key, _, part = heapq.heappop(self.waiting)
            negligible = -key <= mesh.scale - self.bits
            if isinstance(part, Tail):
                if not negligible:
                    self.add_tail(part.segment, part.start, 2 * part.start)
                    continue
                mesh.tails.append(part)
                if part.segment.verdict == "unknown":
                    mark_estimated()
            elif negligible:
                mesh.negligible.append(part)
            elif self.fit(part, self.scale_with(part) if -key > mesh.scale + 2 else mesh.scale):
                mesh.fitted.append(part)
            elif self.is_blurred(part, -key):
                mesh.negligible.append(part)
            else:
                self.cut(part)

    def push(self, part: Panel | Tail, size: float) -> None:
        spend(_PANEL_COST)
        heapq.heappush(self.waiting, (-size, -next(self.arrivals), part))

    def program(self, body: Expr) -> Program:
        if body not in self.programs:
            self.programs[body] = Program(body)
        return self.programs[body]

    def add_panel(self, segment: Segment, body: Expr, lower: Fraction, upper: Fraction) -> None:
        body = restrict(body, lower, upper)
        program, start, end = self.program(body), to_ball(lower), to_ball(upper)
        half, enclosure = (end - start) / 2, program.on_interval(start.union(end))
        size = log2_size(enclosure * half)
        if size > max(self.mesh.scale + 30, 200) and segment.has_tail_at(lower):
            # Deep in a tail, a ball can be too blunt for the enclosure; the envelope is not.
            rest = plus_minus(segment.order(lower).integral(lower))
            if log2_size(rest) < size:
                enclosure, size = rest / half, log2_size(rest)
        panel = Panel(segment, body, program, lower, upper, start + half, half, enclosure)
        self.push(panel, size)

    def add_tail(self, segment: Segment, lower: Fraction, start: Fraction) -> None:
        """Panels from `lower` to about `start`, or further if need be, and the tail after them."""
        if segment.verdict == "converges":
            if self.mesh.scale > -INF:  # a value is far cheaper than an envelope
                while self.still_counts(segment, start, _PLAINLY):
                    self.add_panel(segment, segment.body, lower, start)
                    lower, start = start, 2 * start
                start = self.faded_at(segment, lower, start)
            self.add_panel(segment, segment.body, lower, start)
            enclosure = segment.order(start).integral(start)
        elif start <= _LAST_GUESS:
            self.add_panel(segment, segment.body, lower, start)
            points = [to_ball(start * (7 + step) / 7) for step in range(8)]
            values = self.program(segment.body).at_points(points)
            if all(value.is_nan() for value in values):
                raise _singularity(segment, start)
            enclosure = plus_minus(sum(map(abs, values), arb(0)) * to_ball(start))
        else:
            raise Divergence(segment.far_age, proved=False)
        self.push(Tail(segment, start, enclosure), log2_size(enclosure))

    def still_counts(self, segment: Segment, point: Fraction, margin: int) -> bool:
        """Whether the integrand is more than 2^margin times the error allowed, at a point."""
        value = self.program(segment.body).at_point(to_ball(point))
        return value != 0 and log2_size(value) > self.mesh.scale - self.bits + margin

    def faded_at(self, segment: Segment, lower: Fraction, upper: Fraction) -> Fraction:
        """`upper`, or an earlier point at which the integrand has become far too small to count."""
        if not self.still_counts(segment, lower, _FADED):
            return upper  # it is the envelope that is too large, so the tail must begin far out
        for _ in range(3):
            if self.still_counts(segment, middle := (lower + upper) / 2, _FADED):
                break
            upper = middle
        return upper

    def scale_with(self, panel: Panel) -> float:
        """The scale, raised to a guess at this panel's integral from the value at its centre."""
        guess = log2_size(panel.program.at_point(panel.centre) * panel.half)
        return max(self.mesh.scale, guess) if guess < INF else self.mesh.scale

    def fit(self, panel: Panel, scale: float, whole: bool = False) -> bool:
        """Give the panel its nodes and error bound, unless it would need too many."""
        level = scale - log2_size(panel.half) - 1
        sizes: list[arb] = []

        def size_on(rho: float) -> arb:
            box = around_ellipse(panel.centre, panel.half, rho)
            sizes.append(panel.program.on_box(box).abs_upper())
            return sizes[-1]

        if (choice := self.rule.fewest_nodes(size_on, level, self.bits, whole)) is None:
            panel.is_far_too_wide = _VAST < log2_size(min(sizes)) - scale < INF
            return False
        panel.nodes, panel.rho, size = choice
        panel.error = self.rule.error(size, panel.rho, panel.nodes)
        self.mesh.scale = scale
        return True

    def is_blurred(self, panel: Panel, size: float) -> bool:
        """Whether the panel lies where a parameter's own bound leaves a jump or kink uncertain."""
        if not panel.body.branching or not panel.enclosure.is_finite():
            return False
        for node in nodes(panel.body, lambda node: node.branching):
            if isinstance(node, Pieces) and len(node.edges) == 1:
                gap = self.program(node.selector - node.edges[0])
                values = gap.at_points(panel.at([arb(-1), arb(2) ** -0.5, arb(1)]))
                if all(x.is_finite() and x.contains(0) and not x.is_zero() for x in values):
                    self.blur = max(self.blur, size)
        return size <= self.blur

    def cut(self, panel: Panel) -> None:
        segment, lower, upper = panel.segment, panel.lower, panel.upper
        if not panel.enclosure.is_finite() and _too_narrow(panel):
            raise _singularity(segment, lower)
        kink = find_kink(panel.body, lower, upper) if panel.body.branching else None
        cuts = kink or [middle := (lower + upper) / 2]
        if panel.is_far_too_wide and not kink:
            cuts = [(lower + middle) / 2, middle, (middle + upper) / 2]
        for start, end in pairwise([lower, *cuts, upper]):
            self.add_panel(segment, panel.body, start, end)


def _singularity(segment: Segment, point: Fraction) -> Singularity:
    age = ball(compose(segment.age, point))
    return Singularity(f"A function is not finite, or not real, near {float(age):.10g}.")


def around_ellipse(centre: arb, half: arb, rho: float) -> acb:
    """The ellipse has half-axes (ρ + 1/ρ)/2 and (ρ - 1/ρ)/2 times the panel's half-width.

    A ρ that is not whole must be so short a binary fraction that its square is exact, as 2.5 is.
    """
    return _around_unit_ellipse(rho) * half + centre


@cache
def _around_unit_ellipse(rho: float) -> acb:
    with working(64):
        unit = arb(1) / (2 * rho)
        return acb(arb(0, unit * (rho * rho + 1)), arb(0, unit * (rho * rho - 1)))


def _usual_count(nodes: float) -> int:
    """Round up to one of a few sizes, so that rules are built once and then reused."""
    whole = max(2, math.ceil(max(nodes, 0)))
    step = max(2, 1 << max(whole.bit_length() - (4 if whole <= _MOST_IN_ONE else 2), 0))
    return -(-whole // step) * step


def _too_narrow(panel: Panel) -> bool:
    size = max(abs(panel.lower), abs(panel.upper), Fraction(1, 1 << 200))
    return (panel.upper - panel.lower) * (1 << min(current_bits() - 4, 300)) < size
