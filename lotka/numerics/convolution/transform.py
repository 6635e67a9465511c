"""The Laplace transform of a piecewise polynomial on a ≥ 0, and bounds on its size."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from itertools import zip_longest
from math import gcd, lcm

from flint import acb, arb, arb_poly, ctx

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import to_ball
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.convolving import Jump, terms_of
from lotka.numerics.convolution.piecewise import Piecewise

_ORDERS = (1, 2, 3, 5, 8)  # how many times an envelope tries integrating by parts
_MAX_BITS = 1 << 17


class Transform:
    """z -> ∫ e^(−za)·function(a) da, to within about 2^−bits. The coefficients must be exact."""

    def __init__(self, function: Piecewise, bits: int) -> None:
        self.function, self.bits = function, bits
        self._terms: dict[int, list[tuple[arb, Jump]]] = {}
        self._columns: dict[int, list[tuple[arb_poly, arb_poly]]] = {}
        self._unit = _common_step(function.edges)
        self._precision = 64 * (1 + bits // 32)

    def __call__(self, z: acb, *, slope: bool = False) -> tuple[acb, acb]:
        """The transform at an exact point other than 0, and its derivative if `slope`."""
        precision = self._precision
        while precision <= _MAX_BITS:
            with working(precision):
                value, derivative = (self._by_order if self._unit else self._by_edge)(z, slope)
                if value.rad() + derivative.rad() < arb(2) ** -self.bits:
                    self._precision = max(self._precision, precision // 2)
                    return value, derivative
            precision *= 2
        raise BudgetError("A Laplace transform needs too much precision; ask for fewer roots.")

    def _by_edge(self, z: acb, slope: bool) -> tuple[acb, acb]:
        if ctx.prec not in self._terms:
            self._terms[ctx.prec] = [
                (to_ball(edge), jump) for edge, jump in terms_of(self.function)
            ]
        value, derivative = acb(0), acb(0)
        for edge, (numerator, order) in self._terms[ctx.prec]:
            factor, top = (-z * edge).exp() / z**order, numerator(z)
            value += factor * top
            if slope:
                derivative += factor * (numerator.derivative()(z) - top * (edge + order / z))
        return value, derivative

    def _by_order(self, z: acb, slope: bool) -> tuple[acb, acb]:
        """On a grid, the jumps of each derivative make one polynomial in e^(−z·unit)."""
        if ctx.prec not in self._columns:
            self._columns[ctx.prec] = self._tabulated()
        shift, value, derivative = (-z * to_ball(self._unit)).exp(), acb(0), acb(0)
        for jumps, moments in self._columns[ctx.prec]:  # Horner's rule in 1/z
            value = (value + jumps(shift)) / z
            if slope:
                derivative = (derivative - moments(shift) - value) / z
        return value, derivative

    def _tabulated(self) -> list[tuple[arb_poly, arb_poly]]:
        """From the highest derivative down: its jumps, and those times their ages."""
        terms = {int(edge / self._unit): j.derivatives() for edge, j in terms_of(self.function)}
        rows = [terms.get(place, []) for place in range(max(terms, default=0) + 1)]
        columns = [arb_poly(list(column)) for column in zip_longest(*rows, fillvalue=arb(0))]
        unit = to_ball(self._unit)
        return [(jumps, jumps.derivative().left_shift(1) * unit) for jumps in reversed(columns)]


def _common_step(edges: tuple[Fraction, ...]) -> Fraction:
    """The step of a grid from 0 that holds these edges and not many more points; or 0."""
    denominator = lcm(*(edge.denominator for edge in edges))
    unit = Fraction(gcd(*(int(edge * denominator) for edge in edges)), denominator)
    return unit if unit and edges[-1] <= 4 * len(edges) * unit else Fraction(0)


def times_argument(function: Piecewise) -> Piecewise:
    """a -> a·function(a), whose transform is minus the derivative of the function's."""
    pieces = tuple(piece * arb_poly([to_ball(left), 1]) for left, _, piece in function)
    return Piecewise(function.edges, pieces)


def norm(piece: arb_poly, width: Fraction) -> arb:
    """An upper bound on ∫|p| over [0, width], by Cauchy and Schwarz: √(width·∫p²)."""
    end = to_ball(width)
    return (end * (piece * piece).integral()(end)).abs_upper().sqrt().abs_upper()


class Envelope:
    """Upper bounds on |transform(z)| for Re z ≥ 0, which fall as |z| grows.

    Integrating a piece by parts m times leaves its derivatives at the two ends, over powers of z,
    and the transform of its m-th derivative over z^m. There |e^(−za)| ≤ 1, so that

        |transform(z)| ≤ Σ_edges Σ_(k<m) |jump of f⁽ᵏ⁾|/|z|^(k+1) + Σ_pieces ∫|f⁽ᵐ⁾|/|z|^m.

    Each piece may have its own m; one that is not integrated by parts counts as 0 in the jumps.
    """

    def __init__(self, function: Piecewise) -> None:
        self._widths = [width for _, width, _ in function]
        self._starts: list[list[arb]] = []
        self._ends: list[list[arb]] = []
        self._norms: list[list[arb]] = []
        for _, width, piece in function:
            derivatives = [piece]
            for _ in range(max(_ORDERS)):
                derivatives.append(derivatives[-1].derivative())
            self._starts.append([each[0] for each in derivatives])
            self._ends.append([each(to_ball(width)) for each in derivatives])
            self._norms.append([norm(each, width) for each in derivatives])

    @cached_property
    def everywhere(self) -> arb:
        """A bound that holds for every z with Re z ≥ 0."""
        return sum((norms[0] for norms in self._norms), arb(0)).abs_upper()

    def beyond(self, radius: Fraction) -> arb:
        """A bound that holds where |z| ≥ radius > 0."""
        wide = [width * radius >= 2 for width in self._widths]
        choices = [wide] if all(wide) else [wide, [True] * len(wide)]
        bounds = (self._by_parts(to_ball(radius), m, chosen) for m in _ORDERS for chosen in choices)
        return min(self.everywhere, *bounds)

    def _by_parts(self, radius: arb, order: int, chosen: list[bool]) -> arb:
        nothing = [arb(0)] * order
        powers = [radius ** -(k + 1) for k in range(order)]
        starts = [s if used else nothing for s, used in zip(self._starts, chosen, strict=True)]
        ends = [e if used else nothing for e, used in zip(self._ends, chosen, strict=True)]
        total = arb(0)
        for after, before in zip([*starts, nothing], [nothing, *ends], strict=True):
            for k, power in enumerate(powers):
                total += abs(after[k] - before[k]) * power
        for norms, used in zip(self._norms, chosen, strict=True):
            total += norms[order] * powers[-1] if used else norms[0]
        return total.abs_upper()
