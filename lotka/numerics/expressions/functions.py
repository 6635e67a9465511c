"""The functions that a formula may call, with the regions in which each is analytic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import mul
from typing import TypeGuard

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import NAN, acb, arb
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.expressions.expr import (
    MAX_POWER,
    ONE,
    PI,
    UNDEFINED,
    ZERO,
    Expr,
    Function,
    Number,
    exp,
    if_nonnegative,
    log,
    where_zero,
)
from lotka.numerics.expressions.program import NOT_ANALYTIC, right_half_plane
from lotka.numerics.expressions.rational import polynomial

HALF = Fraction(1, 2)
_LONG_SERIES = 30


def is_whole(expr: Expr) -> TypeGuard[Number]:
    """Whether this is a whole number, at sight."""
    return isinstance(expr, Number) and expr.value.denominator == 1


def _unknown(*_: object) -> None:
    return None


@dataclass(frozen=True, eq=False)
class Special(Function):
    """A function that Arb provides."""

    name: str
    real: Callable[..., arb]
    complex: Callable[..., acb]
    slope: Callable[..., Expr]
    exact: Callable[..., Expr | None] = _unknown
    limit: Callable[..., Expr | None] = _unknown
    monotone_on: tuple[float, float] | None = None
    """The range of its last argument, if it is monotone there. What an enclosure holds beyond
    that range is ignored, so `domains` must keep the argument inside it."""
    cost: int = 40
    entire: bool = False
    positive: bool = False
    within_one: bool = False

    @property
    def has_poles(self) -> bool:  # type: ignore[override]
        return not self.entire and self.monotone_on is None

    @property
    def oscillates(self) -> bool:  # type: ignore[override]
        return self.monotone_on is None

    @property
    def pointwise(self) -> Callable[..., arb]:
        return self.real if self.entire else self.at_point

    def at_point(self, *arguments: arb) -> arb:
        value = self.real(*arguments)
        return value if value.is_finite() else self.on_interval(*arguments)

    def on_interval(self, *arguments: arb) -> arb:
        *parameters, x = arguments
        if self.monotone_on is None or not x.is_finite():
            return self.real(*arguments)
        start, end = self.monotone_on
        if x < start or x > end:
            return NAN
        low, high = max(x.lower(), arb(start)), min(x.upper(), arb(end))
        return self.real(*parameters, low).union(self.real(*parameters, high))

    def on_box(self, *arguments: acb) -> acb:
        return self.complex(*arguments)

    def derivative(self, *arguments: Expr) -> Expr:
        return self.slope(*arguments)

    def at_infinity(self, sign: int, *parameters: Expr) -> Expr | None:
        return self.limit(sign, *parameters)

    def __call__(self, *arguments: Expr) -> Expr:
        for order in arguments[:-1]:  # the work grows with it
            if isinstance(order, Number) and abs(order.value) > MAX_POWER:
                raise InputError(f"The order of {self.name} may be at most {MAX_POWER} in size.")
        return self.exact(*arguments) or super().__call__(*arguments)


def _sine_exactly(x: Expr) -> Expr | None:
    if x.free or not isinstance(quarters := x / PI * 2, Number) or quarters.value.denominator > 1:
        return None
    return Number((0, 1, 0, -1)[int(quarters.value) % 4])


def _gamma_exactly(x: Expr) -> Expr | None:
    if is_whole(x) and x.value <= 1000:
        return Number(math.factorial(int(x.value) - 1)) if x.value > 0 else UNDEFINED
    return None


def _at(point: int, value: Expr) -> Callable[..., Expr | None]:
    place = Number(point)
    return lambda *arguments: value if arguments[-1] == place else None


def _poles_at_naturals(*arguments: Expr) -> Expr | None:
    x = arguments[-1]
    return UNDEFINED if is_whole(x) and x.value <= 0 else None


def _at_zero_if_positive(value: Callable[[Expr], Expr]) -> Callable[..., Expr | None]:
    """At x = 0 the value depends on the sign of a parameter."""

    def rule(s: Expr, x: Expr) -> Expr | None:
        if x != ZERO:
            return None
        return if_nonnegative(-s, UNDEFINED, value(s))

    return rule


def _exponential_integral(n: Expr, x: Expr) -> Expr:
    at_zero = if_nonnegative(1 - n, UNDEFINED, 1 / (n - 1))
    return where_zero(x, at_zero, x ** (n - 1) * _upper_gamma(1 - n, x))


def _upper_gamma(s: Expr, x: Expr) -> Expr:
    """For s = 1, 2, ... it is (s - 1)!·exp(-x)·Σ xᵏ/k! over k < s, which is real below 0 too."""
    special = uppergamma(s, x)
    if not (is_whole(s) and s.value > 0):
        return special
    top = int(s.value) - 1
    coefficients = [*accumulate(range(top, 0, -1), mul, initial=1)][::-1]
    closed = exp(-x) * polynomial(coefficients, x)
    return closed if top < _LONG_SERIES else if_nonnegative(x, special, closed)


def _lower_gamma(s: Expr, x: Expr) -> Expr:
    """As a difference it would lose digits near 0, so that form is kept for negative x."""
    if not (is_whole(s) and s.value > 0):
        return lowergamma(s, x)
    return if_nonnegative(x, lowergamma(s, x), gamma(s) - _upper_gamma(s, x))


def _incomplete(function: Callable[[acb, acb], acb], sign: int) -> Callable[..., acb]:
    """The mean value theorem, since Arb's series overestimate badly on wide boxes."""
    return right_half_plane(
        lambda s, z: function(z.mid(), s) + sign * z ** (s - 1) * (-z).exp() * (z - z.mid())
    )


def _within_unit_strip(function: Callable[[acb], acb]) -> Callable[[acb], acb]:
    return lambda z: function(z) if z.real.abs_upper() < 1 else NOT_ANALYTIC


def _bessel_at_zero(order: Expr, x: Expr) -> Expr | None:
    if x == ZERO and is_whole(order):
        return ONE if order == ZERO else ZERO
    return _at_zero_if_positive(lambda _: ZERO)(order, x)


def _bessel(kind: str, below: Fraction, above: Fraction) -> Special:
    def on_box(order: acb, z: acb) -> acb:
        """J and I of a whole order have no cut."""
        uncut = z.real > 0 or (kind in "ji" and order.real.is_integer())
        return getattr(z, f"bessel_{kind}")(order) if uncut else NOT_ANALYTIC

    bessel: Special = Special(
        f"bessel{kind}",
        lambda order, x: getattr(x, f"bessel_{kind}")(order),
        on_box,
        lambda order, x: bessel(order - 1, x) * below + bessel(order + 1, x) * above,
        _at(0, UNDEFINED) if kind in "ky" else _bessel_at_zero,
    )
    return bessel


_LINE = (-INF, INF)

sin: Special = Special(
    "sin", arb.sin, acb.sin, lambda x: cos(x), _sine_exactly, cost=4, entire=True, within_one=True
)
cos: Special = Special(
    "cos",
    arb.cos,
    acb.cos,
    lambda x: -sin(x),
    lambda x: None if x.free else _sine_exactly(x + PI / 2),
    cost=4,
    entire=True,
    within_one=True,
)
tanh = Special(
    "tanh",
    arb.tanh,
    acb.tanh,
    lambda x: 4 * (exp(x) + exp(-x)) ** -2,
    _at(0, ZERO),
    Number,
    _LINE,
    within_one=True,
)
atan = Special(
    "atan",
    arb.atan,
    lambda z: z.atan() if z.imag.abs_upper() < 1 or not z.real.contains(0) else NOT_ANALYTIC,
    lambda x: 1 / (1 + x**2),
    _at(0, ZERO),
    lambda sign: PI * sign / 2,
    _LINE,
)
asin = Special(
    "asin",
    arb.asin,
    _within_unit_strip(acb.asin),
    lambda x: (1 - x**2) ** -HALF,
    lambda x: PI * x / 2 if isinstance(x, Number) and x.value in (-1, 0, 1) else None,
    monotone_on=(-1, 1),
)
erf = Special(
    "erf",
    arb.erf,
    acb.erf,
    lambda x: 2 * exp(-(x**2)) / PI**HALF,
    _at(0, ZERO),
    Number,
    _LINE,
    entire=True,
    within_one=True,
)
erfc = Special(
    "erfc",
    arb.erfc,
    acb.erfc,
    lambda x: -erf.slope(x),
    _at(0, ONE),
    lambda sign: Number(1 - sign),
    _LINE,
    entire=True,
    positive=True,
)
gamma: Special = Special(
    "gamma", arb.gamma, acb.gamma, lambda x: gamma(x) * polygamma(ZERO, x), _gamma_exactly
)
rgamma: Special = Special(
    "1/gamma",
    arb.rgamma,
    acb.rgamma,
    lambda x: -rgamma(x) * polygamma(ZERO, x),
    lambda x: (ZERO if x.value <= 0 else 1 / gamma(x)) if is_whole(x) else None,
    entire=True,
)
loggamma = Special(
    "loggamma",
    arb.lgamma,
    right_half_plane(acb.lgamma),
    lambda x: polygamma(ZERO, x),
    _poles_at_naturals,
)
polygamma: Special = Special(
    "polygamma",
    lambda n, x: acb(x).polygamma(n).real if n.is_integer() and n >= 0 else NAN,
    lambda n, z: z.polygamma(n) if n.real.is_integer() else NOT_ANALYTIC,
    lambda n, x: polygamma(n + 1, x),
    _poles_at_naturals,
)
lowergamma = Special(
    "lowergamma",
    lambda s, x: x.gamma_lower(s) if s > 0 else NAN,
    _incomplete(acb.gamma_lower, 1),
    lambda s, x: x ** (s - 1) * exp(-x),
    _at_zero_if_positive(lambda s: ZERO),
    lambda sign, s: gamma(s) if sign > 0 else None,
    (0, INF),
)
uppergamma = Special(
    "uppergamma",
    lambda s, x: x.gamma_upper(s),
    _incomplete(acb.gamma_upper, -1),
    lambda s, x: -lowergamma.slope(s, x),
    _at_zero_if_positive(gamma),
    lambda sign, s: ZERO if sign > 0 else None,
    (0, INF),
    positive=True,
)
ei = Special(
    "Ei",
    arb.ei,
    lambda z: z.ei() if z.real > 0 else -uppergamma.complex(acb(0), -z),
    lambda x: exp(x) / x,
    _at(0, UNDEFINED),
    lambda sign: ZERO if sign < 0 else None,
)
lambertw: Special = Special(
    "LambertW",
    arb.lambertw,
    lambda z: z.lambertw() if z.real > -arb(-1).exp() else NOT_ANALYTIC,
    lambda x: 1 / (x + exp(lambertw(x))),
    _at(0, ZERO),
)


def absolute(x: Expr) -> Expr:
    """|x|."""
    return if_nonnegative(x, x, -x)


def step(x: Expr, at_zero: Expr = Number(HALF)) -> Expr:  # noqa: B008 (immutable)
    """Heaviside's function."""
    return if_nonnegative(x, if_nonnegative(-x, at_zero, ONE), ZERO)


def _extreme(sign: int) -> Callable[..., Expr]:
    return lambda *xs: reduce(lambda x, y: if_nonnegative((x - y) * sign, x, y), xs)


_ONE, _TWO, _ONE_OR_TWO, _MANY = range(1, 2), range(2, 3), range(1, 3), range(1, 21)

CALLS: dict[str, tuple[Callable[..., Expr], range]] = {
    **{f.name: (f, _ONE) for f in (sin, cos, tanh, atan, asin, erf, erfc, gamma, loggamma)},
    **{f.name: (f, _ONE) for f in (ei, lambertw)},
    "polygamma": (polygamma, _TWO),
    "lowergamma": (_lower_gamma, _TWO),
    "uppergamma": (_upper_gamma, _TWO),
    "besselj": (_bessel("j", HALF, -HALF), _TWO),
    "bessely": (_bessel("y", HALF, -HALF), _TWO),
    "besseli": (_bessel("i", HALF, HALF), _TWO),
    "besselk": (_bessel("k", -HALF, -HALF), _TWO),
    "exp": (exp, _ONE),
    "log": (lambda x, base=None: log(x) if base is None else log(x) / log(base), _ONE_OR_TWO),
    "log2": (lambda x: log(x) / log(2), _ONE),
    "log10": (lambda x: log(x) / log(10), _ONE),
    "log1p": (lambda x: log(1 + x), _ONE),
    "expm1": (lambda x: exp(x) - 1, _ONE),
    "sqrt": (lambda x: x**HALF, _ONE),
    "cbrt": (lambda x: x ** Fraction(1, 3), _ONE),
    "root": (lambda x, n: x ** (1 / n), _TWO),
    "Rational": (lambda above, below: above / below, _TWO),
    "tan": (lambda x: sin(x) / cos(x), _ONE),
    "cot": (lambda x: cos(x) / sin(x), _ONE),
    "sec": (lambda x: 1 / cos(x), _ONE),
    "csc": (lambda x: 1 / sin(x), _ONE),
    "acos": (lambda x: PI / 2 - asin(x), _ONE),
    "sinh": (lambda x: (exp(x) - exp(-x)) / 2, _ONE),
    "cosh": (lambda x: (exp(x) + exp(-x)) / 2, _ONE),
    "coth": (lambda x: 1 / tanh(x), _ONE),
    "sech": (lambda x: 2 / (exp(x) + exp(-x)), _ONE),
    "csch": (lambda x: 2 / (exp(x) - exp(-x)), _ONE),
    "asinh": (lambda x: log(x + (x**2 + 1) ** HALF), _ONE),
    "acosh": (lambda x: log(x + (x**2 - 1) ** HALF), _ONE),
    "atanh": (lambda x: log((1 + x) / (1 - x)) / 2, _ONE),
    "beta": (lambda x, y: gamma(x) * gamma(y) * rgamma(x + y), _TWO),
    "factorial": (lambda x: gamma(x + 1), _ONE),
    "binomial": (lambda n, k: gamma(n + 1) * rgamma(k + 1) * rgamma(n - k + 1), _TWO),
    "digamma": (lambda x: polygamma(ZERO, x), _ONE),
    "expint": (_exponential_integral, _TWO),
    "E1": (lambda x: uppergamma(ZERO, x), _ONE),
    "Abs": (absolute, _ONE),
    "Min": (_extreme(-1), _MANY),
    "Max": (_extreme(1), _MANY),
    "sign": (lambda x: 2 * step(x) - 1, _ONE),
    "Heaviside": (step, _ONE_OR_TWO),
}
"""By SymPy's name for it, each function and the numbers of arguments that it takes."""

SYNONYMS = {"abs": "Abs", "min": "Min", "max": "Max", "ln": "log", "arctan": "atan"}


def call(name: str, *arguments: Expr) -> Expr:
    """The function of that name, applied."""
    function, counts = CALLS[SYNONYMS.get(name, name)]
    if len(arguments) not in counts:
        wanted = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        raise InputError(f"{name} takes {wanted} argument(s), not {len(arguments)}.")
    return function(*arguments)
