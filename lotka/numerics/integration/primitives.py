"""The running integral of one analytic segment, as a function that can be used like any other."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb_poly

from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import NAN, acb, arb, exactly, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.bounds.branches import Piece, restrict
from lotka.numerics.bounds.charts import Segment
from lotka.numerics.bounds.signs import has_no_pole
from lotka.numerics.expressions.expr import ZERO, Apply, Expr, Function, Number
from lotka.numerics.expressions.program import NOT_ANALYTIC, Program
from lotka.numerics.expressions.rewriting import compose, nodes
from lotka.numerics.integration import chebyshev
from lotka.numerics.integration.mesh import Panel, Rule, cover
from lotka.numerics.integration.quadrature import sample

INTERPOLATION = Rule(1, chebyshev.interpolation_error, least_rho=3)
_DEPTH = 3
_UNIT = arb(0, 1)


@dataclass(frozen=True, slots=True)
class _Arc:
    """On a panel, the function lies in `polynomial`((t - centre)/half) + `offset`."""

    lower: Fraction
    centre: arb
    half: arb
    polynomial: Callable[[arb], arb]
    offset: arb


class Primitive(Function):
    """t ↦ the integral of a segment's body from one of its ends to t.

    On the real axis it is a polynomial on each panel, plus an error. Off the axis, and beyond the
    segment, F(z) lies in F(x) + (z - x)·f(B) for any box B that holds x and z, if f is analytic on
    B. An infinite segment is covered in blocks that double, each when it is first needed.
    """

    name = "an integral"
    cost = 25

    def __init__(self, segment: Segment, from_upper: bool) -> None:
        self.segment, self.from_upper = segment, from_upper
        self.entire = segment.body.entire
        self._bits = 0

    @property
    def oscillates(self) -> bool:  # type: ignore[override]
        return any(isinstance(x, Apply) and x.function.oscillates for x in nodes(self.segment.body))

    def __call__(self, *arguments: Expr) -> Expr:
        base = self.segment.upper if self.from_upper else self.segment.lower
        if isinstance(arguments[0], Number) and arguments[0].value == base:
            return ZERO
        return super().__call__(*arguments)

    def derivative(self, *arguments: Expr) -> Expr:
        return compose(self.segment.body, arguments[0])

    def at_infinity(self, sign: int, *parameters: Expr) -> Expr | None:
        endless = sign > 0 and isinstance(self.segment.upper, float)
        return ZERO if endless and self.from_upper and self.segment.verdict == "converges" else None

    def converges(self) -> bool:
        """A finite segment is covered at once. On an endless one, the body must have no pole."""
        segment = self.segment
        if self.from_upper and segment.verdict != "converges":
            return False
        if isinstance(segment.upper, float):
            return has_no_pole(Piece(segment.body, segment.lower, segment.upper))
        return self.at_point(to_ball(segment.lower)).is_finite()

    def at_point(self, *arguments: arb) -> arb:
        self._refresh()
        (x,) = arguments
        if self._arcs:
            arc = self._arcs[bisect_right(self._starts, float(x)) - 1]
            inside = (x - arc.centre) / arc.half
            if abs(inside) < 1:
                return arc.polynomial(inside) + arc.offset
        return self.on_interval(x)

    def on_interval(self, *arguments: arb) -> arb:
        self._refresh()
        (x,) = arguments
        if not x.is_finite():
            return NAN
        anchor, value = self._nearest(x)
        slope = self._program.on_interval(x.union(anchor))
        if (slope >= 0 or slope <= 0) and x.rel_accuracy_bits() < 12:
            return self._stepped(x.lower()).union(self._stepped(x.upper()))
        return value + (x - anchor) * slope

    def on_box(self, *arguments: acb) -> acb:
        self._refresh()
        (z,) = arguments
        if not z.is_finite():
            return NOT_ANALYTIC
        anchor, value = self._nearest(z.real)
        return value + (z - anchor) * self._program.on_box(z.union(acb(anchor)))

    def _stepped(self, x: arb) -> arb:
        anchor, value = self._nearest(x)
        return value + (x - anchor) * self._program.on_interval(x.union(anchor))

    def _nearest(self, x: arb) -> tuple[arb, arb]:
        """A point of the segment near x, and the value there."""
        if not abs(x.mid()) < _FARTHEST:
            return x, NAN
        near = exactly(x) if abs(x.mid()) > 1 / _FARTHEST else Fraction(0)
        point = Fraction(min(max(near, self.segment.lower), self.segment.upper))
        while not self._arcs or point > self._covered:
            self._extend()
        arc = self._arcs[bisect_right(self._arcs, point, key=lambda arc: arc.lower) - 1]
        anchor = to_ball(point)
        inside = ((anchor - arc.centre) / arc.half).intersection(_UNIT)
        return anchor, arc.polynomial(inside) + arc.offset

    def _refresh(self) -> None:
        """Start afresh if the precision has risen."""
        if self._bits < precision.current_bits():
            with precision.separate_record():
                self._program = Program(self.segment.body)
                self._doubt = precision.doubt()
            self._arcs: list[_Arc] = []
            self._starts: list[float] = []
            self._covered, self._so_far = self.segment.lower, arb(0)
            self._bits, self._floor = precision.current_bits(), -INF
        precision.mark_estimated(self._doubt)

    def _extend(self) -> None:
        """Cover the next block, which for a finite segment is all of it."""
        segment, start = self.segment, self._covered
        if isinstance(end := segment.upper, float):
            end = max(segment.first_tail, 2 * start)
        with precision.working(self._bits), precision.separate_record(self._doubt):
            block = replace(
                segment, body=restrict(segment.body, start, end), lower=start, upper=end
            )
            mesh = cover(
                [block], INTERPOLATION, self._bits - precision.GUARD_BITS // 2, self._floor
            )
            # What is left of a tail is needed to relative accuracy, but only down to some depth.
            self._floor = max(self._floor, mesh.scale - _DEPTH * self._bits * self.from_upper)
            panels = sorted(mesh.fitted + mesh.negligible, key=lambda panel: panel.lower)
            parts = [_integrated(panel) for panel in panels]
            if not self.from_upper:
                level = self._so_far
            elif end == segment.upper:
                level = arb(0)
            else:
                level = -self._beyond(end)
            arcs = []
            for panel, (polynomial, error) in list(zip(panels, parts, strict=True))[:: self._way]:
                offset = level - polynomial(arb(-self._way)) + error
                arcs.append(_Arc(panel.lower, panel.centre, panel.half, polynomial, offset))
                level = polynomial(arb(self._way)) + offset
            self._doubt = precision.doubt()
        arcs = arcs[:: self._way]
        starts = [float(to_ball(arc.lower)) for arc in arcs]
        self._arcs, self._starts = self._arcs + arcs, self._starts + starts
        self._covered, self._so_far = end, level

    def _beyond(self, start: Fraction) -> arb:
        if self.segment.verdict == "converges":
            bound = self.segment.order(start).integral(start)
            if log2_size(bound) < self._floor - self._bits:
                return bound
        return sample([replace(self.segment, lower=start)]).value

    @property
    def _way(self) -> int:
        return -1 if self.from_upper else 1


_FARTHEST = arb(2) ** 20_000


def _integrated(panel: Panel) -> tuple[Callable[[arb], arb], arb]:
    """A primitive on the panel, and a ball for the error of any difference of its values."""
    if not panel.nodes:
        return arb_poly([]), plus_minus(2 * panel.half * panel.enclosure)
    points = panel.at(chebyshev.points(panel.nodes))
    series = chebyshev.coefficients(panel.program.at_points(points, mirrored=True))
    kept, dropped = chebyshev.chopped(series, panel.error)
    polynomial, rounding = chebyshev.in_powers(kept)
    error = plus_minus(2 * panel.half * (panel.error + dropped + rounding))
    return chebyshev.tapered(polynomial.integral() * panel.half), error
