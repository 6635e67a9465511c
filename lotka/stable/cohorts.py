"""What the women alive today will yet do: the double integral behind Q, S1 and their like."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from lotka.errors import BudgetError
from lotka.numerics.arithmetic.balls import NAN, arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.arithmetic.precision import current_bits, is_estimated, separate_record, working
from lotka.numerics.bounds.asymptotics import HalfLine, past_kinks
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.bounds.charts import segments
from lotka.numerics.bounds.growth import NO_CEILING, Order
from lotka.numerics.certify import first_accurate
from lotka.numerics.expressions.expr import ZERO, Computed, Expr, X, exp, fixed, log
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import (
    Integrals,
    antiderivative,
    integral,
    limit_at,
    may_be_exact,
    planning,
)
from lotka.numerics.integration.damping import Damped
from lotka.numerics.integration.triangle import Triangle, onwards

_BIRTH = Fraction(0)
_FAR = 64
_EXPONENT_BITS = 32  # that a large cumulative hazard may cost its exponential
_STEEP = -83
"""The logarithm of a survival so small that its inverse cannot be handled alone."""
_GENTLE = 8
"""A fall in the logarithm of survival that a nested integral takes with ease."""
_MOST_HALVINGS = 40
_STRIDE = Fraction(9, 8)


class _Turn(NamedTuple):
    """An age past every breakpoint, and whether density/p grows too fast from there on."""

    age: Fraction
    is_steep: bool
    ends_smoothly: bool = True
    """Whether the density and the weight are analytic at a finite end, as `Damped` needs."""


class Cohorts:
    """∫ density(x)/p(x) ∫ exp(-rate·(a - x))·p(a)·weight(a) da dx, over the a >= x in `ages`.

    The order of integration is reversed, so that the inner integral runs over the births
    density/p from which the women came. Its part below the first of `ages` is kept in `sampled`.
    """

    def __init__(
        self,
        density: Expr,
        weight: Expr,
        survival: Expr,
        hazard: Expr,
        ages: tuple[Fraction, Limit],
        sampled: dict[tuple[Expr, Fraction], Integrals] | None = None,
    ) -> None:
        self.density, self.weight, self.survival, self.hazard = density, weight, survival, hazard
        self.lower, self.upper = ages
        self._outer, self._inner = survival * weight, density / survival
        self._young = Integrals(self._inner, _BIRTH, self.lower)
        if sampled is not None:
            self._young = sampled.setdefault((self._inner, self.lower), self._young)
        self._triangles: dict[Fraction, Triangle] = {}

    def total(self, rate: Expr) -> Expr:
        """The double integral: by the rule for smooth functions, if that is accurate enough."""
        young = self._born_before(rate)
        if (start := self._too_steep_to_estimate) is not None:
            head, cohorts = self._nested(rate, young, start)
            return head + self._damped(rate, cohorts, start)
        return self._up_to(self.upper, rate, young, lambda: self._in_parts(rate, young))

    def _up_to(self, end: Limit, rate: Expr, young: Expr, careful: Callable[[], Expr]) -> Expr:
        """The double integral up to an age: by that rule if it can be, and otherwise with care."""
        is_exact = rate == ZERO and may_be_exact(self._outer, self._inner)
        if is_exact or isinstance(end, float) or end <= self.lower:
            return careful()
        rule = self._triangles.setdefault(end, Triangle(self._outer, self._inner, self.lower, end))
        quick = Computed(lambda: rule.integral(ball(rate), ball(young)))
        return first_accurate(quick, _deferred(careful))

    def _nested(self, rate: Expr, young: Expr, end: Limit) -> tuple[Expr, Expr]:
        """The double integral up to an age, with a running integral inside; and that inner one."""
        growth = exp(rate * X)
        cohorts = young + antiderivative(self._inner * growth, self.lower, end)
        return integral(self._outer / growth * cohorts, self.lower, end), cohorts

    def _in_parts(self, rate: Expr, young: Expr) -> Expr:
        """Nested at first. A long or steep tail goes panel by panel, if not too many are needed.

        Failing that, a steep tail is a damped equation, and any other is nested too.
        """
        if (turn := self._turn) is None:
            return self._nested(rate, young, self.upper)[0]
        if not turn.ends_smoothly:
            return self._with_end_apart(rate, turn.age)
        start, upper, growth = turn.age, self.upper, exp(rate * X)
        nested, cohorts = self._nested(rate, young, start)
        head = self._up_to(start, rate, young, lambda: nested)
        with planning():
            line = HalfLine(start)
            n, m, p, hazard = (
                line.settled(restrict(f, start, upper))
                for f in (self.density, self.weight, self.survival, self.hazard)
            )
        outer, inner, born = m * p / growth, n * growth / p, compose(cohorts, start)
        damped, alive = Damped(n, hazard + rate, m), p / growth

        def beyond(so_far: arb, age: Fraction) -> arb:
            with planning():
                if turn.is_steep:
                    return damped.beyond(so_far * _at(alive, age), age)
                return _envelope(outer, inner, so_far, age).integral(age)

        def stiff(so_far: arb, age: Fraction) -> arb:
            with working(current_bits() + _EXPONENT_BITS):
                women = so_far * _at(alive, age)
            return damped.integral(women, age, upper)

        def by_panels() -> arb:
            far, ages = _FAR * start, (start, upper)
            if turn.is_steep:
                return ball(head) + onwards(outer, inner, ages, ball(born), beyond, stiff)
            if _envelope(outer, inner, arb(1), far).high.steepest(far) < 0:
                # The rate is fixed, or it would be found again with the bits that the panels spare.
                known = growth if rate == ZERO else exp(fixed(ball(rate)) * X)
                rest = onwards(m * p / known, n * known / p, ages, ball(born), beyond)
                return ball(head) + rest
            return NAN

        def careful() -> Expr:
            if not turn.is_steep:
                return self._nested(rate, young, upper)[0]
            return head + self._damped(rate, cohorts, start)

        return first_accurate(Computed(by_panels), _deferred(careful))

    def _damped(self, rate: Expr, cohorts: Expr, start: Fraction) -> Expr:
        """The double integral from an age on, by a damped equation that needs no survival."""
        initial = compose(cohorts * self.survival / exp(rate * X), start)
        damped = Damped(self.density, self.hazard + rate, self.weight)
        return Computed(lambda: damped.integral(ball(initial), start, self.upper))

    @cached_property
    def _too_steep_to_estimate(self) -> Fraction | None:
        """The age, if any, from which survival falls so fast that it would magnify its own noise.

        There is none unless the schedules are smooth enough from there on for a damped equation.
        """
        if not self.hazard.branching:  # a Python function has many pieces
            return None
        with planning(), separate_record():
            age = self.lower * _STRIDE or _first_deaths(self.survival)
            while (later := age * _STRIDE) < min(self.upper, _FAR**2 * (self.lower + 1)):
                alive, still = (ball(compose(self.survival, x)) for x in (age, later))
                if not (is_estimated() and next(partition(self.hazard, age, later)).body.entire):
                    break  # only the polynomials that stand in for a hazard are good enough
                if 4 * still < alive:
                    curves = self.density, self.weight, self.hazard
                    parts = (piece for f in curves for piece in partition(f, age, self.upper))
                    return age if all(map(_is_analytic, parts)) else None
                age = later
        return None

    def _with_end_apart(self, rate: Expr, start: Fraction) -> Expr:
        """A steep tail with a singular end. Its last stretch, too short to be steep, is nested."""
        curves = self.density, self.weight, self.survival, self.hazard
        cut = _last_stretch(self.survival, start, Fraction(self.upper))
        before, after = Cohorts(*curves, (self.lower, cut)), Cohorts(*curves, (cut, self.upper))
        return before.total(rate) + after._nested(rate, after._born_before(rate), self.upper)[0]

    def _born_before(self, rate: Expr) -> Expr:
        """The inner integral over the women who are younger than the first of `ages`."""
        return self._young.of(rate if rate is ZERO else -rate)

    @cached_property
    def _turn(self) -> _Turn | None:
        """Where the tail begins, if it is endless, or too steep for density/p to stand alone."""
        lower, upper, survival = self.lower, self.upper, self.survival
        with planning():
            if not (isinstance(upper, float) or is_steep_at(survival, upper)):
                return None
            curves = self.density, self.weight, survival, self.hazard
            lasts = [list(partition(f, lower, upper))[-1] for f in curves]
            start = max(piece.lower for piece in lasts)
            if lasts[0].body == ZERO:
                return None
            turn = start * _STRIDE if start else _first_deaths(lasts[2].body)
            if (far := past_kinks([piece.body for piece in lasts], turn, upper)) is None:
                return None
            turn, bodies = far
            if isinstance(upper, float):
                return _Turn(turn, _is_steep(HalfLine(4 * turn), *bodies))
            ends_smoothly = all(segments(piece)[-1].age is X for piece in lasts[:2])
        return _Turn(min(turn, (start + upper) / 2), True, ends_smoothly)


def is_steep_at(survival: Expr, age: Fraction) -> bool:
    """Whether survival just before an age is too small for its inverse to be handled alone."""
    with planning():
        return bool(ball(log(limit_at(survival, age, -1))) < _STEEP)


def _is_analytic(piece: Piece) -> bool:
    """Whether a piece has no kink, and no singular end short of infinity."""
    plain = (part.age is X or part.far_age == INF for part in segments(piece))
    return not piece.body.branching and all(plain)


def _last_stretch(survival: Expr, start: Fraction, end: Fraction) -> Fraction:
    """An age after `start`, so near to `end` that survival falls only a little between them."""
    with planning():
        at_end = ball(log(limit_at(survival, end, -1)))
        for halvings in range(1, _MOST_HALVINGS):
            age = end - (end - start) / (1 << halvings)
            if ball(log(compose(survival, age))) - at_end < _GENTLE:
                return age
    raise BudgetError(
        f"Survival falls too steeply at age {brief(end)}, where the population or fertility is "
        "not smooth. End the fertile ages earlier."
    )


def _envelope(outer: Expr, inner: Expr, so_far: arb, age: Fraction) -> Order:
    """That of outer(a)·(`so_far` + the integral of `inner` from `age` to a), for a >= age."""
    line = HalfLine(age)
    return line.order(outer).times(line.order(inner).accumulated(so_far, age))


def _deferred(build: Callable[[], Expr]) -> Expr:
    """A number whose expression is built only if its value is asked for."""
    built: list[Expr] = []

    def enclose() -> arb:
        built[:] = built or [build()]
        return ball(built[0])

    return Computed(enclose)


def _is_steep(tail: HalfLine, density: Expr, weight: Expr, survival: Expr, hazard: Expr) -> bool:
    """Whether density/p outgrows every exponential, or grows like one for very many lifetimes."""
    if tail.order(density / survival).high == NO_CEILING:
        return True
    births = tail.order(density * weight).high
    least_hazard, _ = tail.order(hazard).range(tail.start)
    return births.rate == 0 and births.power < -1 and least_hazard > 0


def _first_deaths(survival: Expr) -> Fraction:
    """A positive age, on the model's own scale, that most survive to."""
    age = Fraction(8)
    while _at(survival, age) < 0.5 and age > Fraction(1, 2**200):
        age /= 2
    return age


def _at(curve: Expr, age: Fraction) -> arb:
    return Program(curve).at_point(to_ball(age))
