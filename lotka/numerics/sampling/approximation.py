"""A function that can only be sampled, as piecewise polynomials with estimated errors.

Nothing here is proved. Each piece carries a ball for its estimated error, which marks every number
computed from it as an estimate and limits the digits that such a number shows.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from math import comb

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import acb, arb, exactly, log2_size, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.arithmetic.precision import current_bits, spend
from lotka.numerics.expressions.expr import SAMPLED_ZERO, Expr, Function, X, fixed, pieces
from lotka.numerics.expressions.rational import exact_polynomial, from_exact
from lotka.numerics.expressions.rewriting import derivative
from lotka.numerics.integration import chebyshev
from lotka.numerics.integration.mesh import Singularity
from lotka.numerics.sampling.scans import FAR, Scan

Sampler = Callable[[arb], arb]
"""From an exact point to a ball around the value there."""

_MOST_PIECES = 4000
_ENOUGH_PIECES = 400
"""With this many pieces, the fit of a half-line ends as soon as the rest has no weight."""
_DEEP_DECAY, _DEEPEST_DECAY = 2**10, 2**20
"""A rate is fitted until its integral reaches the first; or the second, if it rises steeply."""
_OFF = Fraction(382, 1001)
"""Where in a cell to probe, so as not to meet a pole or a jump at a round number."""
_FLOAT = 5.1e-16
"""What is computed in floats has no more than 15 digits."""
_INSET = arb(2) ** -24
"""How near to sample an end or a breakpoint, at which the function itself may fail."""
_SMALLEST = arb(2) ** -100_000
_SMALLEST_DIVISOR = arb(2) ** -300
_DEEP = 10
"""After this many bisections a panel need only be accurate in its share of the integral."""


@dataclass(frozen=True)
class _Wobble(Function):
    """1, as the factor of an error: its slope may be `steepness` times its size."""

    steepness: Fraction
    name = "an error of approximation"
    cost = 0
    entire = True

    def on_interval(self, *arguments: arb) -> arb:
        return arb(1)

    def on_box(self, *arguments: acb) -> acb:
        return acb(1)

    def derivative(self, *arguments: Expr) -> Expr:
        return self(*arguments) * self.steepness


@dataclass
class Approximation:
    """Built from left to right: `curve` and `slope` hold for the range covered so far."""

    sampler: Sampler
    bits: int
    """The relative accuracy sought."""
    first_panels: int = 16
    """How finely a finite range is cut at first."""
    scan_step: float = 2**0.25
    """The ratio of each age of the scan to the one before. A narrower peak can be missed."""
    is_rate: bool = False
    """Whether this is the f of a decay exp(-∫f). Its integral then counts at every age, and not
    only as a whole; and its tail counts for as long as something is left."""
    is_divisor: bool = False
    """Whether others are divided by it. On a half-line its smallest values then count too."""
    reach: Limit = INF
    """The age from which the curve is only an envelope."""
    area: arb = field(default_factory=arb)
    """A rough integral of the function's size so far."""
    _noisiest: float = 0.0
    _marks: set[Fraction] = field(default_factory=set)
    _starts: list[Fraction] = field(default_factory=list)
    _curves: list[Expr] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.scan = Scan(self._sample, self.scan_step)

    @property
    def curve(self) -> Expr:
        """The function."""
        return pieces(self._starts[1:], self._curves)

    @property
    def slope(self) -> Expr:
        """Its derivative, which is less accurate."""
        return derivative(self.curve) + SAMPLED_ZERO

    def cover(
        self,
        lower: Fraction,
        upper: Limit,
        breakpoints: Sequence[Fraction] = (),
        is_spent: Callable[[Fraction], bool] = lambda age: False,
    ) -> None:
        """Follow the function to `upper`; on a half-line, until it fades.

        `is_spent` tells of an age from which the function will have next to no weight. A function
        that is rough, fails or never fades is followed no further than that.
        """
        marks = [lower, *sorted({x for x in breakpoints if lower < x < upper})]
        if isinstance(upper, float):
            goal = self.scan.run_on(lower, marks[-1], self._matters)
        else:
            marks.append(upper)
            self.scan.run(lower, upper)
        self._marks.update(marks)
        for start, end in pairwise(marks):
            count = -(-self.first_panels // (len(marks) - 1))
            cuts = [start + (end - start) * Fraction(k, count) for k in range(count + 1)]
            probes = count * 12
            rough = sum(
                abs(self._at(start + (end - start) * (k + _OFF) / probes)) for k in range(probes)
            )
            scale = self.area + rough * to_ball((end - start) / probes)
            for x, y in pairwise(cuts):
                self._fit(x, y, self.area + 1 if self.is_rate else scale)
        if isinstance(upper, float):
            self._follow(marks[-1], goal, self._has_decayed if self.is_rate else is_spent)

    def _matters(self, age: float, size: arb, area: arb) -> bool:
        """The fit goes well past what matters to one integral, as a rising weight may come later.

        It gives up at `FAR` if that integral shows no sign of converging.
        """
        epsilon, share = arb(2) ** -self.bits, size * age
        if self.is_rate:
            is_left = (-area).exp() * age > epsilon**2
            depth = _DEEPEST_DECAY if share > 3 * area else max(_DEEP_DECAY, 4 * self.bits)
            return bool(area < depth and (age < FAR or (share > 1 and is_left)))
        if self.is_divisor and age < 2**16 and size > _SMALLEST_DIVISOR:
            return True
        has_faded = share < area * (epsilon if age > 2**16 else epsilon**2)
        return not has_faded and bool(age < FAR or share < area / 4)

    def _has_decayed(self, age: Fraction) -> bool:
        """What is left beyond an age is about exp(-area) for each unit of that age."""
        left = (-self.area).exp() * to_ball(age)
        return bool(self.area > 2 * self.bits and left < arb(2) ** -self.bits)

    def _follow(self, origin: Fraction, goal: float, is_spent: Callable[[Fraction], bool]) -> None:
        """Fit from `origin` towards `goal`, and leave the rest to an envelope of the scan."""
        scan, end = self.scan, origin
        stop = Fraction(min(goal, scan.furthest_fit))
        for start, step_end in pairwise(origin + step for step in _steps()):
            is_dear = goal > FAR / 2 or len(self._starts) > _ENOUGH_PIECES
            if start >= stop or (is_dear and start > origin and is_spent(start)):
                break
            end = min(step_end, stop)
            self._fit(start, end, self.area + abs(self._at(end)), self.is_divisor)
        if stop <= origin or (scan.failure and goal > stop and not is_spent(end)):
            raise scan.failure or BudgetError(f"A function cannot be followed beyond {brief(end)}.")
        tail = scan.tail(end)
        self.reach = INF if tail is SAMPLED_ZERO and not self.is_rate else end
        self._add(end, tail)

    def _at(self, point: Fraction) -> arb:
        return self._sample(to_ball(point))

    def _sample(self, point: arb) -> arb:
        spend(40)
        return self.sampler(point.mid())

    def _add(self, start: Fraction, curve: Expr) -> None:
        if curve is SAMPLED_ZERO and self._curves[-1:] == [SAMPLED_ZERO]:
            return
        if len(self._starts) == _MOST_PIECES:
            raise BudgetError(
                f"A function is too rough to follow, near {brief(start)}. Give its jumps as "
                "breakpoints, or end its ages sooner."
            )
        self._starts.append(start)
        self._curves.append(curve)

    def _fit(self, lower: Fraction, upper: Fraction, scale: arb, divides: bool = False) -> None:
        """Bisect until the last Chebyshev coefficients are down at the goal, or at the noise.

        A function that `divides` is also bisected until its error is small beside its least value.
        """
        epsilon = arb(2) ** -self.bits
        count = min(8 * (self.bits // 20 + 1), 256)
        scanned = self.scan.between(lower, upper)
        mass = (sum((abs(x * y) for x, y in scanned), arb(0)) * (self.scan_step - 1)).mid()
        scale = scale.max(mass.min(1) if self.is_rate else mass)
        waiting = [(lower, upper, 0, arb(0), scanned)]
        while waiting:
            start, end, depth, noise, earlier = waiting.pop()
            centre, half = to_ball((start + end) / 2), to_ball((end - start) / 2)
            points = [(centre + half * node).mid() for node in chebyshev.points(count)]
            values = list(map(self._sample, points))
            series = [term.mid() for term in chebyshev.coefficients(values)]
            size = max(value.abs_upper() for value in values)
            rounding = max(value.rad() for value in values)
            if max(map(abs, series[-4:])) > size * epsilon + rounding:
                noise = max(noise, (self._noise(centre, half) / size).mid())
            level = size * (epsilon + 2 * noise) + 2 * rounding
            if size > 0:
                self._noisiest = max(
                    self._noisiest, min(float(5 * (noise + rounding / size)), _FLOAT)
                )
            # A series that falls slowly would be ill-conditioned as a polynomial.
            usable = int(log2_size(size / level) / 2.2) + 4 if size > 0 else 1
            tail = max(map(abs, series[min(max(usable, 1), count - 4) :]))
            for side, given in ((-1, start in self._marks), (1, end in self._marks)):
                if tail <= level:  # a jump or a peak may hide beyond the outermost node
                    inset = (abs(centre) / half / 2**44).max(_INSET) if given else epsilon
                    gap = self._misfit(series, centre, half, (side * (1 - inset.min(0.5))).mid())
                    tail = gap if gap > count**2 * level else tail
            # Whatever the scan or a wider panel has seen here, the series must show too.
            misses = (abs(y - _sum(series, (x - centre) / half)).mid() for x, y in earlier)
            missed = max(misses, default=arb(0))
            tail = max(tail, missed) if missed > count**2 * level else tail
            seen = [*values, *(value for _, value in earlier)]
            size = max(value.abs_upper() for value in seen)
            scale = scale.max(self.area)
            attainable = epsilon + (2 * noise + rounding / size if size > 0 else 0)
            narrow = half < abs(centre) * attainable or depth > 20 * self.bits
            slight = (tail if depth >= _DEEP else size / attainable) * half < scale * attainable
            least = min(value.abs_lower() for value in values)
            steep = divides and depth < _DEEP and size > max(_SMALLEST_DIVISOR**2, least * 2**10)
            if (tail <= level or narrow or slight) and not steep:
                self.area = (self.area + 2 * half * sum(map(abs, values)) / count).mid()
                if narrow and not slight and size * half > scale / 1000:
                    raise Singularity(f"A function seems to have a pole near {float(centre):.6g}.")
                if tail <= level:
                    self._keep(start, end, series, max(level, missed), size)
                else:
                    self._keep_rough(start, end, series, max(count * tail, missed), seen)
            else:
                middle = (start + end) / 2
                samples = [*earlier, *zip(points, values, strict=True)]
                waiting += [
                    (middle, end, depth + 1, noise, [s for s in samples if s[0] > centre]),
                    (start, middle, depth + 1, noise, [s for s in samples if s[0] < centre]),
                ]

    def _misfit(self, series: list[arb], centre: arb, half: arb, point: arb) -> arb:
        """How far the series is from the function, at a point of [-1, 1]."""
        return abs(self._sample(centre + half * point) - _sum(series, point)).mid()

    def _noise(self, centre: arb, half: arb) -> arb:
        """A high difference at close points leaves only rounding, as of a float inside."""
        order, step = current_bits() // 16 + 4, half * 1.37 / 2**22
        values = [self._sample(centre + half / 7 + k * step).mid() for k in range(order + 1)]
        difference = sum((-1) ** k * comb(order, k) * value for k, value in enumerate(values))
        return (4 * abs(difference) / arb(comb(2 * order, order)).sqrt()).mid()

    def _keep_rough(
        self, start: Fraction, end: Fraction, series: list[arb], error: arb, values: list[arb]
    ) -> None:
        """A panel at a jump or a singularity. If it is positive it stays so, as it may divide."""
        least, size = min(map(arb.lower, values)), max(map(arb.abs_upper, values))
        if 0 < least < 4 * error < least * 2**20 and least > _SMALLEST:
            low, high = least / 4, size + 2 * error
            self._put(start, end, [((low + high) / 2).mid()], (high - low) / 2)
        else:
            self._keep(start, end, series, error, size)

    def _keep(
        self, start: Fraction, end: Fraction, series: list[arb], error: arb, size: arb
    ) -> None:
        if size.is_zero():
            self._add(start, SAMPLED_ZERO)
            return
        while len(series) > 1 and abs(series[-1]) < error:
            series = series[:-1]
        if not size > 4 * error or not error > _SMALLEST:
            series, error = [], size + error
        self._put(start, end, series, 2 * error)

    def _put(self, start: Fraction, end: Fraction, series: list[arb], error: arb) -> None:
        spend(-20_000)
        powers, _ = chebyshev.in_powers(series)
        exact, half = exact_polynomial(list(map(exactly, powers.coeffs()))), (end - start) / 2
        wobble = _Wobble((len(series) + 1) ** 2 / half)(X)  # Markov's inequality
        slack = fixed(plus_minus(error), True, self._noisiest) * wobble
        self._add(start, from_exact(exact, (X - start) / half - 1) + slack)


def _sum(series: list[arb], point: arb) -> arb:
    """A Chebyshev series at a point of [-1, 1], by Clenshaw's recurrence."""
    twice, last, before = 2 * point, arb(0), arb(0)
    for term in series[:0:-1]:
        last, before = term + twice * last - before, last
    return (series[0] + point * last - before).mid()


def _steps() -> Iterator[Fraction]:
    """Distances that suit any unit of age, and are finest at the sizes met most often."""
    yield Fraction(0)
    for exponent in range(-24, 800):
        octave = Fraction(2) ** exponent
        if exponent >= 0 or exponent % 3 == 0:
            yield octave
        if 3 <= exponent < 16:
            yield from (octave * Fraction(k, 4) for k in range(5, 8))
