"""∫ m·V, where V' = n - g·V: a double integral whose factors exp(±∫g) are too steep to separate.

Under Gompertz's law survival is 10^(-10^9) at an age where n·m still counts in the 50th digit, yet
V stays close to the smooth n/g. So V is found by collocation, panel by panel, and the result is
proved afterwards. If a polynomial W leaves the residual δ = W' + g·W - n, then e = V - W obeys
e' = -g·e - δ. With g >= γ on a panel of width w, that gives, at a distance s into it,

    |e| <= |e(0)|·exp(-γ·s) + max|δ|·min(w, 1/γ)           if γ > 0,
    |e| <= (|e(0)| + max|δ|·w)·exp(-γ·w)                   otherwise.
"""

from fractions import Fraction
from typing import NamedTuple

from flint import arb_mat

from lotka.numerics.arithmetic.balls import NAN, arb, between, ends, exactly, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.arithmetic.precision import GUARD_BITS, current_bits, spend, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.bounds.growth import Growth, Order
from lotka.numerics.expressions.expr import Apply, Expr, X
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rational import polynomial
from lotka.numerics.expressions.rewriting import compose, derivative, nodes
from lotka.numerics.integration import chebyshev
from lotka.numerics.integration.mesh import around_ellipse
from lotka.numerics.integration.quadrature import integrate


class Damped(NamedTuple):
    """The source n, the damping g and the weight m, each analytic between rational breakpoints."""

    source: Expr
    damping: Expr
    weight: Expr

    def integral(self, initial: arb, start: Fraction, end: Limit) -> arb:
        """∫ m·V from `start` > 0 to `end`, given V at `start`."""
        goal = current_bits() - GUARD_BITS
        count = min(8 * (goal // 32 + 2), 96)
        level, total, width = initial, arb(0), start / 4
        with working(goal + 2 * count + 40):
            while start < end:
                rest = self.beyond(level, start)
                if abs(rest) <= max(total.abs_upper() * arb(2) ** -goal, total.rad()):
                    return total + rest
                stop = Fraction(min(start + width, end))
                stop = Fraction(min(next(partition(f, start, stop)).upper for f in self))
                if (found := self._on(start, stop)._panel(level, start, stop, count, goal)) is None:
                    width = (stop - start) / 2
                    continue
                total, level = total + found[0], found[1]
                start, width = stop, max(width, (stop - start) * Fraction(5, 4))
        return total

    def _on(self, lower: Fraction, upper: Limit) -> "Damped":
        return Damped(*(restrict(f, lower, upper) for f in self))

    def _panel(
        self, level: arb, start: Fraction, stop: Fraction, count: int, goal: int
    ) -> tuple[arb, arb] | None:
        """∫ m·V over a panel, and V at its end; or None if a narrower panel would do better."""
        curve = self._collocated(level, start, stop, count)
        interval, span = between(start, stop), to_ball(stop - start)
        least = Program(self.damping).on_interval(interval).lower()
        residual = derivative(curve) + self.damping * curve - self.source
        memory = span.min(1 / least) if least > 0 else span * (-least * span).exp()
        drift = _largest(residual, start, stop, 2 * count) * memory
        first, last = (ball(compose(curve, x)) for x in (start, stop))
        noise = Program(residual).at_point(interval.mid()).rad() * span.min(memory) * 16 * count
        if not drift <= (abs(first) + abs(last)) * arb(2) ** -goal + noise:
            return None
        kept = (-least * span).exp()
        error = abs(level - first) * kept.max(arb(1)) + drift
        part = integrate(self.weight * curve, start, stop)
        part += plus_minus(error * span * Program(self.weight).on_interval(interval))
        return part, last + plus_minus(abs(level - first) * kept + drift)

    def _collocated(self, level: arb, start: Fraction, stop: Fraction, count: int) -> Expr:
        """A guess at V. The equation holds at the far end too, which damps what is not resolved."""
        spend(count**3 // 8)
        centre, half = to_ball((start + stop) / 2), to_ball((stop - start) / 2)
        places = [arb(1), *chebyshev.points(count - 2)]
        points = [centre + half * node for node in places]
        dampings, sources = (Program(f).at_points(points) for f in (self.damping, self.source))
        rows, right = [[arb((-1) ** k) for k in range(count)]], [level.mid()]
        for node, damping, source in zip(places, dampings, sources, strict=True):
            powers = [node**k for k in range(count - 1)]
            scale = 1 / (1 + abs(damping) * half)
            slope, height = scale, damping * half * scale
            rows.append(
                [height, *(x * (k * slope + height * node) for k, x in enumerate(powers, 1))]
            )
            right.append(source * half * scale)
        solution = arb_mat(rows).solve(arb_mat(count, 1, right), nonstop=True, algorithm="approx")
        exact = [exactly(x) if x.is_finite() else 0 for x in solution.entries()]
        return polynomial(exact, (2 * X - start - stop) / (stop - start))

    def beyond(self, level: arb, start: Fraction) -> arb:
        """If |m| <= M·exp(λs) and g >= γ > λ, the rest is below M·(|V| + ∫|n|·exp(λs))/(γ - λ)."""
        tail = HalfLine(start)
        weight = tail.order(self.weight)
        least = min(map(_floor, partition(self.damping, start, INF)))
        rise = weight.high.steepest(start)
        if isinstance(rise, float) or isinstance(least, float) or not least > rise:
            return NAN
        growth = Growth(rise, 0)
        later = tail.order(self.source).times(Order(arb(1), growth, growth)).integral(start)
        return plus_minus(weight.size * (abs(level) + abs(later)) / to_ball(least - rise))


def _floor(piece: Piece) -> Limit:
    """A lower bound on a function over a range above 0.

    Where a Python function was not followed, the estimate is that it does not fall again.
    """
    body, lower, upper = piece
    if any(isinstance(node, Apply) and node.function.unsampled for node in nodes(body)):
        return ends(Program(body).at_point(to_ball(lower)).mid())[0]
    if isinstance(upper, float):
        return HalfLine(lower).order(body).range(lower)[0]
    return ends(Program(body).on_interval(between(lower, upper)))[0]


def _largest(function: Expr, lower: Fraction, upper: Fraction, count: int) -> arb:
    """A bound on |function|: the sum of its Chebyshev coefficients, and the error of those."""
    program = Program(function)
    centre, half = to_ball((lower + upper) / 2), to_ball((upper - lower) / 2)
    values = program.at_points([centre + half * node for node in chebyshev.points(count)])
    error = NAN
    for rho in (4, 12, 48, 400, 10_000):
        size = program.on_box(around_ellipse(centre, half, rho)).abs_upper()
        bound = chebyshev.interpolation_error(size, rho, count)
        error = bound if bound < error or not error.is_finite() else error
    return sum(map(abs, chebyshev.coefficients(values)), error).upper()
