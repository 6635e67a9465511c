"""Choosing panels and node counts from bounds alone, before anything is sampled.

A function that is analytic and at most M in size inside a panel's Bernstein ellipse of parameter ρ
has Chebyshev coefficients below 2M·ρ⁻ᵏ. So one evaluation on a complex box around the ellipse
says how many nodes suffice, or that the panel must be cut. No narrow peak can hide from that.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise

from lotka.errors import UndefinedError
from lotka.numerics.algebra import compose
from lotka.numerics.balls import acb, arb, log2_size, plus_minus, to_ball
from lotka.numerics.branches import find_kink, restrict
from lotka.numerics.charts import Divergence, Segment
from lotka.numerics.exact import INF
from lotka.numerics.expr import Expr
from lotka.numerics.precision import current_bits, mark_estimated, spend
from lotka.numerics.program import Program, ball

_PANEL_COST = 150
_FIRST_RHO = 4
_LAST_GUESS = 1 << 13
"""How far in t an unproved tail is followed before it is said to diverge."""


class Singularity(UndefinedError):
    """An integrand is not finite, or not real, around some point."""


@dataclass(frozen=True)
class Rule:
    """A way to approximate a function on a panel from n samples."""

    order: int
    """The error falls like ρ to the power -order·n."""
    error: Callable[[arb, int, int], arb]
    """From M, ρ and n, a bound on the mean error over the panel."""


@dataclass(slots=True)
class Panel:
    """An interval of a segment. With no nodes, the function's enclosure there is all that is used."""

    segment: Segment
    body: Expr
    program: Program
    lower: Fraction
    upper: Fraction
    centre: arb
    half: arb
    enclosure: arb
    """Times the width, this holds the integral over any part of the panel that it is used for."""
    nodes: int = 0
    error: arb = arb(0)  # noqa: RUF009 (immutable)
    """A bound on the mean error of the rule."""


@dataclass(slots=True)
class _Tail:
    segment: Segment
    start: Fraction
    enclosure: arb


def cover(segments: Iterable[Segment], rule: Rule, bits: int) -> tuple[list[Panel], arb]:
    """Panels on each of which the rule errs by about 2^-bits of the whole, and the tails' sum."""
    mesher = _Mesher(rule, bits)
    for segment in segments:
        mesher.add(segment)
    mesher.run()
    return mesher.panels, mesher.tails


class _Mesher:
    """Takes the largest part first, so that the scale is known by the time small ones come."""

    def __init__(self, rule: Rule, bits: int) -> None:
        self.rule, self.bits = rule, bits
        self.most_nodes = min((bits * 3 // 4 + 20) // rule.order, 1024 // rule.order)
        self.scale = -INF  # log2 of the largest part settled so far
        self.waiting: list[tuple[float, int, Panel | _Tail]] = []
        self.arrivals = count()
        self.programs: dict[Expr, Program] = {}
        self.panels: list[Panel] = []
        self.tails = arb(0)

    def add(self, segment: Segment) -> None:
        if not isinstance(segment.upper, float):
            self.add_panel(segment, segment.body, segment.lower, segment.upper)
        elif segment.verdict == "diverges":
            raise Divergence(segment.far_age)
        else:
            self.add_tail(segment, segment.lower, segment.first_tail)

    def run(self) -> None:
        while self.waiting:
            key, _, part = heapq.heappop(self.waiting)
            negligible = -key <= self.scale - self.bits
            if isinstance(part, Panel):
                if negligible or self.fit(part):
                    self.panels.append(part)
                else:
                    self.cut(part)
            elif not negligible:
                self.add_tail(part.segment, part.start, 2 * part.start)
            else:
                self.tails += part.enclosure
                if part.segment.verdict == "unknown":
                    mark_estimated()

    def push(self, part: Panel | _Tail, size: float) -> None:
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
        if segment.verdict == "converges" and segment.upper == INF and lower > segment.first_tail:
            # Deep in a tail, a ball can be too blunt for the enclosure; the envelope is not.
            if log2_size(enclosure * half) > self.scale + 30:
                mean = plus_minus(segment.order(lower).integral(lower) / half)
                enclosure = mean if log2_size(mean) < log2_size(enclosure) else enclosure
        panel = Panel(segment, body, program, lower, upper, start + half, half, enclosure)
        self.push(panel, log2_size(enclosure * half))

    def add_tail(self, segment: Segment, lower: Fraction, start: Fraction) -> None:
        self.add_panel(segment, segment.body, lower, start)
        if segment.verdict == "converges":
            enclosure = segment.order(start).integral(start)
        elif start <= _LAST_GUESS:
            points = [to_ball(start * (7 + step) / 7) for step in range(8)]
            values = self.program(segment.body).at_points(points)
            enclosure = plus_minus(sum(map(abs, values), arb(0)) * to_ball(start))
        else:
            raise Divergence(segment.far_age, proved=False)
        self.push(_Tail(segment, start, enclosure), log2_size(enclosure))

    def fit(self, panel: Panel) -> bool:
        """Give the panel its nodes and error bound, unless it would need too many."""
        best, rho, scale = None, _FIRST_RHO, None
        width = log2_size(panel.half) + 1
        while True:
            size = panel.program.on_box(around_ellipse(panel.centre, panel.half, rho)).abs_upper()
            if not size.is_finite():
                break
            if scale is None:
                middle = panel.program.at_points([panel.centre])[0]
                scale = max(self.scale, log2_size(middle) + width - 1)
            wanted = log2_size(size) + width - scale + self.bits + 2
            nodes = 1 + wanted / (self.rule.order * math.log2(rho))
            if not nodes < (best[0] if best else 8 * self.most_nodes):
                break
            worthwhile = best is None or nodes < 0.9 * best[0] - 1
            best = nodes, rho, size
            if not worthwhile or nodes < 4:
                break
            rho = 3 * rho if rho < 100 else rho * rho
        if best is None or scale is None or best[0] > self.most_nodes:
            return False
        panel.nodes = _usual_count(best[0])
        panel.error = self.rule.error(best[2], best[1], panel.nodes)
        self.scale = scale
        return True

    def cut(self, panel: Panel) -> None:
        segment, lower, upper = panel.segment, panel.lower, panel.upper
        if not panel.enclosure.is_finite() and _too_narrow(panel):
            age = ball(compose(segment.age, lower))
            raise Singularity(f"A function is not finite, or not real, near {float(age):.10g}.")
        kink = find_kink(panel.body, lower, upper) if panel.body.branching else None
        for start, end in pairwise([lower, *(kink or [(lower + upper) / 2]), upper]):
            self.add_panel(segment, panel.body, start, end)


def around_ellipse(centre: arb, half: arb, rho: int) -> acb:
    """The ellipse has half-axes (ρ + 1/ρ)/2 and (ρ - 1/ρ)/2 times the panel's half-width."""
    unit = half / (2 * rho)
    return acb(centre + arb(0, unit * (rho * rho + 1)), arb(0, unit * (rho * rho - 1)))


def _usual_count(nodes: float) -> int:
    """Round up to one of a few sizes, so that rules are built once and then reused."""
    whole = max(2, math.ceil(max(nodes, 0)))
    step = max(2, 1 << max(whole.bit_length() - 4, 0))
    return -(-whole // step) * step


def _too_narrow(panel: Panel) -> bool:
    size = max(abs(panel.lower), abs(panel.upper), Fraction(1, 1 << 200))
    return (panel.upper - panel.lower) * (1 << min(current_bits() - 4, 300)) < size
