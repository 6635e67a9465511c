"""A computed number together with its error bound."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from numbers import Real
from typing import Any

from lotka._moved import by_name
from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic import decimals
from lotka.numerics.arithmetic.balls import NAN, arb, exactly, plus_minus, power, to_ball
from lotka.numerics.arithmetic.exact import Enclosure, fraction
from lotka.numerics.arithmetic.precision import bits_for, checked_digits, working
from lotka.numerics.expressions.expr import Expr, Number, fixed

_0 = Fraction(0)
_SMALLEST, _LARGEST = arb(2) ** -400_000, arb(2) ** 400_000


@by_name
@dataclass(frozen=True, eq=False, repr=False)
class Value(Enclosure):
    """A number that lies within `radius` of `midpoint`: provably so if `certified`.

    It prints only the digits that its bound justifies, and carries the bound through arithmetic.
    An order comparison is true only if it holds for every number within the bounds, and `==` only
    for identical enclosures; `overlaps` asks whether two numbers may be equal.

    Args:
        midpoint: The centre of the enclosure, as a number or as decimal text.
        error: Its radius.
        goal: The most significant digits to print.
        certified: Whether the bound is proven.
    Raises:
        InputError: The midpoint or the radius is no finite number, or the radius is negative.

    >>> import lotka
    >>> e0 = lotka.Model(hazard="0.03", fertility="0.1", fertile_ages=(15, 45), digits=20).e0
    >>> print(e0, e0.certified, f"{e0 / 2:.2f}")
    33.333333333333333333 True 16.67
    >>> e0.overlaps(Fraction(100, 3)), e0 > 33
    (True, True)

    One made by hand can be a model's parameter, whose results then cover all its values.

    >>> Value("0.0200", "0.0001", certified=False)
    0.020 (estimated)

    Notes:
        Arithmetic, sums and means keep the bound. So do NumPy's `exp`, `expm1`, `log`, `log1p`,
        `log2`, `log10`, `sqrt`, `sin`, `cos`, `tanh`, `maximum` and `minimum`.

        `float`, `round`, `mpmath.mpf`, `sympy.sympify`, NumPy's other functions and
        `np.array([value, ...])` drop it. A pandas column, or an array with `dtype=object`, holds
        the values themselves. A format such as `f"{x:.4f}"` stops where the bound does.
    """

    midpoint: Fraction
    """The centre of the enclosure."""
    error: Fraction
    """The radius, as an exact fraction."""
    goal: int = 15
    """The number of significant digits that was asked for."""
    certified: bool = True
    """Whether the bound is proven. If not, it is an estimate."""

    def __post_init__(self) -> None:
        if type(self.midpoint) is not Fraction or type(self.error) is not Fraction:
            midpoint, error = fraction(self.midpoint, "A midpoint"), fraction(self.error, "A bound")
            vars(self).update(midpoint=midpoint, error=error, goal=checked_digits(self.goal))
        if self.error.numerator < 0:
            raise InputError(f"An error bound cannot be negative, but is {self.error}.")

    @property
    def radius(self) -> Any:
        """The error bound, as an `mpmath.mpf`, which cannot underflow as a float would."""
        import mpmath

        return mpmath.mp.make_mpf(_raw_mpf(self.error, 32, "u"))

    @property
    def lower(self) -> Fraction:
        """The lower end of the enclosure."""
        return self.midpoint - self.error

    @property
    def upper(self) -> Fraction:
        """The upper end of the enclosure."""
        return self.midpoint + self.error

    @property
    def digits(self) -> int:
        """The number of significant digits that print: those asked for, if the bound allows."""
        (a, b), (c, d) = self.error.as_integer_ratio(), self.midpoint.as_integer_ratio()
        return self.goal if a * d * 10 ** (self.goal + 1) <= abs(c) * b else self._printed.digits

    def overlaps(self, other: Value | float | Fraction) -> bool:
        """Whether the two enclosures have a number in common.

        Args:
            other: A `Value`, or a plain number, which is taken to be exact.
        Returns:
            False if the two numbers surely differ, and True if they may be equal.
        Raises:
            InputError: `other` is not a number.

        >>> Value("0.33", "0.01").overlaps(Fraction(1, 3))
        True
        """
        that = self._operand(other)
        if that is None:
            raise InputError(f"A Value can be compared with a number, not with {other!r}.")
        return self.lower <= that.upper and that.lower <= self.upper

    def to_json(self) -> dict[str, str | bool]:
        """The printed digits, with a radius that covers their rounding too.

        Returns:
            A dictionary of `value` and `radius`, as text, and `certified`.

        >>> Value("0.25", 0, goal=3).to_json()["value"]
        '0.250'
        """
        return {
            "value": self._printed.text,
            "radius": self._printed.radius,
            "certified": self.certified,
        }

    def exp(self) -> Value:
        """The exponential, with its bound.

        Returns:
            A `Value` that holds the exponential of every number in this one.
        Raises:
            UndefinedError: The result is too large to hold.

        >>> Value(1, 0, goal=6).exp()
        2.71828
        """
        return self._through(arb.exp)

    def log(self) -> Value:
        """The natural logarithm, with its bound.

        Returns:
            A `Value` that holds the logarithm of every number in this one.
        Raises:
            UndefinedError: The number is, or may be, 0 or less.

        >>> Value(2, 0, goal=6).log()
        0.693147
        """
        return self._through(arb.log)

    def sqrt(self) -> Value:
        """The square root, with its bound.

        Returns:
            A `Value` that holds the root of every number in this one.
        Raises:
            UndefinedError: The number is, or may be, negative.

        >>> Value(2, 0, goal=6).sqrt()
        1.41421
        """
        return self._through(arb.sqrt)

    def conjugate(self) -> Value:
        """The number itself, as it is real. NumPy and pandas ask for this in a variance.

        Returns:
            This `Value`.

        >>> Value(2, 0, goal=3).conjugate()
        2.00
        """
        return self

    @cached_property
    def _printed(self) -> decimals.Printed:
        return decimals.justified(self.midpoint, self.error, self.goal)

    @property
    def _bits(self) -> int:
        """Enough precision to lose nothing that is known."""
        known = abs(self.midpoint) // self.error if self.error else 0
        return max(bits_for(self.goal), min(known.bit_length(), 4 * bits_for(self.goal))) + 32

    # Text

    def __str__(self) -> str:
        printed = self._printed
        return printed.text if self.digits else f"0 ± {printed.radius}"

    def __repr__(self) -> str:
        return str(self) if self.certified else f"{self} (estimated)"

    def __format__(self, specification: str) -> str:
        return decimals.formatted(self.midpoint, self.error, specification, str(self))

    def _repr_latex_(self) -> str:
        significand, _, exponent = str(self).partition("e")
        text = significand.replace("±", r"\pm")
        if exponent:
            text += rf" \times 10^{{{int(exponent)}}}"
        return f"${text}$" if self.certified else rf"${text} \text{{ (estimated)}}$"

    # Conversions, which drop the bound

    def __float__(self) -> float:
        try:
            return float(self.midpoint)
        except OverflowError:
            return math.inf if self.midpoint > 0 else -math.inf

    def __int__(self) -> int:
        return int(self.midpoint)

    def __round__(self, places: int | None = None) -> float:
        return round(self.midpoint) if places is None else float(round(self.midpoint, places))

    def __bool__(self) -> bool:
        return bool(self.midpoint or self.error)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        import numpy

        array = numpy.empty((), dtype=float if dtype is None else dtype)
        array[()] = self if array.dtype == object else float(self)
        return array

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        from lotka.numerics.arithmetic.value_arrays import apply

        return apply(ufunc, method, inputs, options)

    def _mpmath_(self, bits: int, rounding: str) -> Any:
        import mpmath

        return mpmath.mp.make_mpf(_raw_mpf(self.midpoint, max(bits, self._bits), "n"))

    def _sympy_(self) -> Any:
        import sympy

        return sympy.Float(self._printed.text, max(self.digits, 1))

    # Arithmetic, which keeps it

    def _operand(self, other: object) -> Value | None:
        if isinstance(other, Value):
            return other
        if isinstance(other, Real | Decimal):
            return Value(fraction(int(other) if isinstance(other, bool) else other), _0, self.goal)
        return None

    def _through(self, function: Callable[..., arb], *others: Value) -> Value:
        operands = (self, *others)
        with working(max(value._bits for value in operands)):
            ball = function(*(ball_of(value) for value in operands))
        goal = min(value.goal for value in operands)
        return to_value(ball, goal, all(value.certified for value in operands))

    def _combine(self, operation: Callable[[Any, Any], Any], other: object, swap: bool) -> Value:
        if isinstance(other, float) and not math.isfinite(other):  # such as a gap in a column
            floats = (other, float(self)) if swap else (float(self), other)
            return operation(*floats)  # type: ignore[no-any-return]
        that = self._operand(other)
        if that is None:
            return NotImplemented  # type: ignore[no-any-return]
        left, right = (that, self) if swap else (self, that)
        if operation is operator.pow:
            return left._through(_power, right)
        if operation is operator.truediv and right.overlaps(0):
            raise UndefinedError(f"Division by {right}, which is or may be zero.")
        if left.error or right.error:
            return left._through(operation, right)
        result = operation(left.midpoint, right.midpoint)
        return Value(result, _0, min(left.goal, right.goal), left.certified and right.certified)

    def __add__(self, other: Value | float | Fraction) -> Value:
        return self._combine(operator.add, other, swap=False)

    def __sub__(self, other: Value | float | Fraction) -> Value:
        return self._combine(operator.sub, other, swap=False)

    def __mul__(self, other: Value | float | Fraction) -> Value:
        return self._combine(operator.mul, other, swap=False)

    def __truediv__(self, other: Value | float | Fraction) -> Value:
        return self._combine(operator.truediv, other, swap=False)

    def __pow__(self, other: Value | float | Fraction) -> Value:
        return self._combine(operator.pow, other, swap=False)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: float | Fraction) -> Value:
        return self._combine(operator.sub, other, swap=True)

    def __rtruediv__(self, other: float | Fraction) -> Value:
        return self._combine(operator.truediv, other, swap=True)

    def __rpow__(self, other: float | Fraction) -> Value:
        return self._combine(operator.pow, other, swap=True)

    def __neg__(self) -> Value:
        return Value(-self.midpoint, self.error, self.goal, self.certified)

    def __pos__(self) -> Value:
        return self

    def __abs__(self) -> Value:
        return -self if self.midpoint < 0 else self

    # Comparisons

    def _span(self, other: object) -> tuple[Fraction | float, Fraction | float]:
        """The enclosure of `self - other`."""
        if isinstance(other, float) and not math.isfinite(other):
            return -other, -other
        that = self._operand(other)
        if that is None:
            raise TypeError(f"A Value cannot be compared with {type(other).__name__}.")
        return self.lower - that.upper, self.upper - that.lower

    def __lt__(self, other: Value | float | Fraction) -> bool:
        return self._span(other)[1] < 0

    def __le__(self, other: Value | float | Fraction) -> bool:
        return self._span(other)[1] <= 0

    def __gt__(self, other: Value | float | Fraction) -> bool:
        return self._span(other)[0] > 0

    def __ge__(self, other: Value | float | Fraction) -> bool:
        return self._span(other)[0] >= 0

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Value):
            return (self.midpoint, self.error) == (other.midpoint, other.error)
        if isinstance(other, Real | Decimal):
            return self._span(other) == (0, 0)
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self.midpoint)


def to_value(ball: arb, digits: int, certified: bool = True) -> Value:
    """The value that an Arb ball encloses."""
    if not ball.is_finite():
        raise UndefinedError("The result is not a finite real number, or has no known digit.")
    if 1e-300 < abs(float(ball)) < 1e300 and 1e-290 < (radius := float(ball.rad())) < 1e300:
        error = Fraction(*radius.as_integer_ratio())  # a float holds a radius's 30 bits exactly
        return Value(exactly(ball), error, digits, certified)
    with working(bits_for(digits)):
        size = ball.abs_upper()
        if size > _LARGEST:
            raise UndefinedError("The result is beyond 1e120000, too large to hold.")
        if 0 < size < _SMALLEST:
            ball = plus_minus(_SMALLEST)
        elif ball.rad() < size * _SMALLEST and not ball.is_exact():
            ball = arb(ball.mid(), size * _SMALLEST)
        elif abs(ball.mid()) < size * _SMALLEST:
            ball = plus_minus(size)
        return Value(exactly(ball), exactly(ball.rad()), digits, certified)


def ball_of(value: Value) -> arb:
    """An Arb ball that holds a value."""
    with working(value._bits):
        return to_ball(value.midpoint) + plus_minus(to_ball(value.error))


def expr_of(value: Value) -> Expr:
    """A value as a constant of a further calculation, which takes over its bound."""
    if value.certified and not value.error:
        return Number(value.midpoint)
    return fixed(ball_of(value), estimated=not value.certified)


def _power(base: arb, exponent: arb) -> arb:
    if exponent.is_zero():
        return arb(1)
    if exponent.is_exact() and exponent.is_integer():
        return power(base, exactly(exponent))
    return base**exponent if base >= 0 else NAN


def _raw_mpf(number: Fraction, bits: int, rounding: str) -> Any:
    from mpmath.libmp import from_rational

    return from_rational(number.numerator, number.denominator, bits, rounding)
