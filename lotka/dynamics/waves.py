"""The complex roots of Lotka's equation, and the waves in births that they stand for."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction
from typing import Any, overload

from lotka.display import Report, Reported, listing
from lotka.dynamics.ranges import Vague, reach, rough, tail
from lotka.dynamics.rates import maternity
from lotka.dynamics.scenario import Scenario
from lotka.errors import InputError, warn
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import acb, arb, log2_size
from lotka.numerics.arithmetic.exact import is_whole
from lotka.numerics.certify import certify
from lotka.numerics.convolution.complex_roots import enclose, locate
from lotka.numerics.convolution.piecewise import Piecewise
from lotka.numerics.convolution.stand_ins import fit
from lotka.numerics.expressions.expr import Expr, X, exp
from lotka.numerics.expressions.functions import cos, sin
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral
from lotka.numerics.value import Value, expr_of, to_value
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import elementwise
from lotka.stable.vitals import Vitals

MAX_COUNT = 100
MAX_DIGITS = 200


@dataclass(frozen=True)
class Root(Reported):
    """A root s = real + i·imag of ∫ e^(−sa)·φ(a) da = 1. Its conjugate is a root too."""

    real: Value
    imag: Value
    period: Value
    """2π/imag, the length of its wave."""
    damping: Value
    """r − real, the rate at which the wave fades beside the stable trend."""
    half_life: Value
    """log(2)/damping, the time in which the wave falls to half its relative size."""

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def _report(self) -> Report:
        return listing("A root of Lotka's equation", vars(self), {x: [x] for x in vars(self)})


class Roots(Reported, Sequence[Root]):
    """The leading roots with a positive imaginary part, by falling real part.

    No other complex root has a real part above `bound`: the argument principle has counted them.
    The first root is the generational wave.

    >>> import lotka
    >>> wave = lotka.Model.example("siler-brass", digits=6).roots(1)[0]
    >>> wave.real, wave.imag, wave.period
    (-0.0257216, 0.213624, 29.4124)
    """

    def __init__(
        self, found: Sequence[Root], bound: Fraction, proved: bool, model: Assembled
    ) -> None:
        self._roots, self._bound, self._proved = tuple(found), bound, proved
        self._scenario, self._digits = Scenario(model), assembly_of(model).given.digits
        self._amplitudes: dict[int, tuple[Expr, Expr]] = {}

    def __reduce__(self) -> tuple[type[Roots], tuple[Sequence[Root], Fraction, bool, Assembled]]:
        return Roots, (self._roots, self._bound, self._proved, self._scenario.model)

    @property
    def model(self) -> Any:
        """The `Model` whose equation this is."""
        return self._scenario.model

    @property
    def bound(self) -> Fraction:
        """Every root whose real part is above this is r, one of these, or a conjugate."""
        return self._bound

    def __len__(self) -> int:
        return len(self._roots)

    @overload
    def __getitem__(self, index: int) -> Root: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Root, ...]: ...
    def __getitem__(self, index: int | slice) -> Root | tuple[Root, ...]:
        return self._roots[index]

    @elementwise
    def births(self, time: object, count: int | None = None) -> Value:
        """Σ Q(s)·e^(st) over r, the first `count` roots and their conjugates.

        Q(s) = ∫ e^(−st)·G(t) dt / ∫ a·e^(−sa)·φ(a) da, where G is the births to the observed
        population. The bound is on this partial sum. As roots are added, the sum tends to the
        projection under current fertility, and sooner at later times.

        Args:
            time: From 0 to the horizon.
            count: How many of the roots to use. By default, all.
        Returns:
            A `Value`.
        Raises:
            InputError: The time or the count is out of range.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).roots(1).births(100)
        5362
        """
        self._scenario.check()
        t, vitals = self._scenario.time(time), self._scenario.vitals
        if count is not None and not (is_whole(count) and 0 <= int(count) <= len(self)):
            raise InputError(
                f"count must be from 0 to {len(self)}, the roots at hand; not {count!r}."
            )
        trend = vitals.Q * vitals.birth_rate * exp(vitals.r * t)

        waves = (
            self._wave(index, t) for index in range(len(self) if count is None else int(count))
        )
        return certify(sum(waves, trend), self._digits, "The sum over roots")

    def _wave(self, index: int, time: Fraction) -> Expr:
        """Two conjugate terms: twice the real part of Q(s)·e^(st)."""
        rate, frequency = expr_of(self[index].real), expr_of(self[index].imag)
        if index not in self._amplitudes:
            self._amplitudes[index] = _amplitude(self._scenario.vitals, rate, frequency)
        real, imag = self._amplitudes[index]
        return 2 * exp(rate * time) * (real * cos(frequency * time) - imag * sin(frequency * time))

    def _table(self, names: Sequence[str] = tuple(Root.__annotations__)) -> Report:
        rows = [[getattr(root, name) for name in names] for root in self]
        nothing = "No" if self._proved else "By estimate, no"
        note = f"{nothing} other complex root has a real part above {_rounded_up(self.bound)}."
        return Report("Complex roots of Lotka's equation", rows, names, [note], keys=0)

    def _report(self) -> Report:
        header = ("real", "imag", "period", "half-life") if self else ()
        return replace(self._table(("real", "imag", "period", "half_life")), header=header)


def _amplitude(vitals: Vitals, rate: Expr, frequency: Expr) -> tuple[Expr, Expr]:
    """The real and imaginary parts of Q(s), for s = rate + i·frequency.

    Its numerator is the births to the women of each age x at each age a, times e^(−s·(a − x)).
    """
    waves, ages = (cos(frequency * X), sin(frequency * X)), (vitals.alpha, vitals.beta)
    (cos_cos, sin_cos), (cos_sin, sin_sin) = (
        [vitals.future(vitals.observed * x, vitals.fertility.rate * a, rate, *ages) for a in waves]
        for x in waves
    )
    real, imag = cos_cos + sin_sin, cos_sin - sin_cos
    along, across = (integral(X * maternity(vitals) * exp(-rate * X) * w, *ages) for w in waves)
    size = along**2 + across**2  # the denominator is along − i·across
    return (real * along - imag * across) / size, (imag * along + real * across) / size


def _rounded_up(bound: Fraction) -> Decimal:
    context = Context(prec=8, rounding=ROUND_CEILING)
    return context.divide(Decimal(bound.numerator), Decimal(bound.denominator))


class _Damped:
    """φ(a)·e^(−shift·a) as a piecewise polynomial, with a bound on the integral of the error."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.estimated = scenario, False

    def __call__(self, shift: Fraction, bits: int) -> tuple[Piecewise, arb]:
        vitals, tolerance = self._scenario.vitals, arb(2) ** -bits
        body = maternity(vitals) * exp(X * -shift)
        with precision.working(bits + 16), precision.separate_record():
            end = reach(body, vitals.alpha, vitals.beta, tolerance, self._scenario.generation)
            size = max(0, int(log2_size(rough(integral(body, vitals.alpha, end)) + 1)))
            fitted = fit(body, vitals.alpha, end, tolerance, bits + size)
            function, error = fitted.function, fitted.slack.mass
            with precision.working(48):
                error += tail(body, end) if end < vitals.beta else 0
                error += function.total().abs_upper() * (precision.doubt() or 0)
            self.estimated |= precision.is_estimated()
        if not function or not error.is_finite():
            raise Vague
        return function, error


def roots(model: Assembled, count: int = 3) -> Roots:
    """The first `count` complex roots, each enclosed, with a proof that none was skipped.

    With no last fertile age, Lotka's integral diverges left of some line, and only finitely many
    roots may lie before it. Then there are fewer, with a warning.
    """
    if not (is_whole(count) and 1 <= int(count) <= MAX_COUNT):
        raise InputError(f"count must be a whole number from 1 to {MAX_COUNT}, not {count!r}.")
    scenario = Scenario(model)
    vitals, digits = scenario.vitals, assembly_of(model).given.digits
    damped, rate = _Damped(scenario), float(rough(vitals.r))
    guesses, line = locate(damped, rate, float(rough(vitals.A_r)), int(count))
    if len(guesses) < int(count):
        warn(
            f"There are {len(guesses)} complex roots with a real part above {_rounded_up(line)}, "
            f"not the {count} asked for. Just left of that, Lotka's integral diverges or cannot "
            "be bounded."
        )
    found: list[Root] = []
    goal = min(digits, MAX_DIGITS)
    for extra in (4, 40, 120) if guesses else ():
        bits = precision.bits_for(goal) + extra
        boxes = enclose(damped, guesses, line, bits)
        with precision.working(bits + 16), precision.separate_record():
            r = ball(vitals.r)
            certified = not (damped.estimated or precision.is_estimated())
            found = [_root(box, r, digits, certified) for box in boxes]
        known = min(value.digits for root in found for value in vars(root).values())
        if known >= goal or (damped.estimated and extra > 4):
            break
    if found and known < digits:
        warn(f"Some roots have only {known} of the {digits} digits asked for.")
    return Roots(found, line, not damped.estimated, model)


def _root(box: acb, r: arb, digits: int, certified: bool) -> Root:
    damping = r - box.real
    balls = box.real, box.imag, 2 * arb.pi() / box.imag, damping, arb.const_log2() / damping
    return Root(*(to_value(each, digits, certified) for each in balls))
