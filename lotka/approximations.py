"""The published formulas for the momentum of a stable population, from summary figures alone.

Equation numbers are those of Goldstein (2002), whose m is `k` here. Each result is the value of
its formula; the bound of that `Value` says nothing of how near the formula is to the truth.
`compare` shows that, for a model.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from lotka._moved import by_name
from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import fraction
from lotka.numerics.arithmetic.precision import bits_for, checked_digits, working
from lotka.numerics.value import Value, ball_of, to_value

if TYPE_CHECKING:
    from lotka.dynamics.transitions import Transition

__all__ = [
    "Approximation",
    "Comparison",
    "compare",
    "frauenthal",
    "goldstein",
    "goldstein_birth_ratio",
    "goldstein_simple",
    "keyfitz",
    "li_tuljapurkar_factor",
    "schoen_kim_factor",
]

_POSITIVE = ("birth_rate", "e0", "R0", "A_0")


def goldstein(
    *,
    birth_rate: object,
    e0: object,
    R0: object,
    r: object,
    A_0: object,
    k: object,
    digits: int = 15,
) -> Value:
    """b·e0·R0^k·(R0 − 1)/(r·A_0·R0): momentum under the frontier t = k·a (Eq. 3).

    It is exact at k = 0 and 1, and a little too high between them.

    Args:
        birth_rate: b, of the stable population.
        e0: Life expectancy at birth.
        R0: The net reproduction rate.
        r: The intrinsic growth rate.
        A_0: The mean age of mothers in a cohort.
        k: The frontier's slope: 0 is a change at once, and 1 a change between cohorts.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: A figure that must be positive is not, or r and R0 − 1 differ in sign.

    >>> goldstein(birth_rate=0.04, e0=56, R0=2.17, r=0.027, A_0=29, k=0.5, digits=4)
    2.272
    """

    def formula(birth_rate: arb, e0: arb, R0: arb, r: arb, A_0: arb, k: arb) -> arb:
        if r.is_zero() and R0 == 1:
            return birth_rate * e0
        if r * (R0 - 1) <= 0 or r.contains(0):
            raise InputError(
                "r and R0 − 1 must have the same sign, or be exactly 0 together. Check both."
            )
        return birth_rate * e0 * R0 ** (k - 1) * (R0 - 1) / (r * A_0)

    return _evaluate(formula, digits, birth_rate=birth_rate, e0=e0, R0=R0, r=r, A_0=A_0, k=k)


def keyfitz(
    *, birth_rate: object, e0: object, R0: object, r: object, A_0: object, digits: int = 15
) -> Value:
    """b·e0·(R0 − 1)/(r·A_0·R0): replacement at once, at every age (Eq. 1). It is exact.

    Args:
        birth_rate: b, of the stable population.
        e0: Life expectancy at birth.
        R0: The net reproduction rate.
        r: The intrinsic growth rate.
        A_0: The mean age of mothers in a cohort.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: A figure that must be positive is not, or r and R0 − 1 differ in sign.

    >>> keyfitz(birth_rate=0.04, e0=56, R0=2.17, r=0.027, A_0=29, digits=4)
    1.542
    """
    return goldstein(birth_rate=birth_rate, e0=e0, R0=R0, r=r, A_0=A_0, k=0, digits=digits)


def frauenthal(
    *, birth_rate: object, e0: object, R0: object, r: object, A_0: object, digits: int = 15
) -> Value:
    """b·e0·(R0 − 1)/(r·A_0): replacement for the cohorts yet unborn (Eq. 2). It is exact.

    Args:
        birth_rate: b, of the stable population.
        e0: Life expectancy at birth.
        R0: The net reproduction rate.
        r: The intrinsic growth rate.
        A_0: The mean age of mothers in a cohort.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: A figure that must be positive is not, or r and R0 − 1 differ in sign.

    >>> frauenthal(birth_rate=0.04, e0=56, R0=2.17, r=0.027, A_0=29, digits=4)
    3.347
    """
    return goldstein(birth_rate=birth_rate, e0=e0, R0=R0, r=r, A_0=A_0, k=1, digits=digits)


def goldstein_birth_ratio(*, R0: object, k: object, digits: int = 15) -> Value:
    """B∞/B₀ ≈ R0^(k − ½), under the frontier t = k·a (Eq. 10).

    Args:
        R0: The net reproduction rate.
        k: The frontier's slope: 0 is a change at once, and 1 a change between cohorts.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: A figure that must be positive is not.

    >>> goldstein_birth_ratio(R0=2.25, k=1, digits=4)
    1.500
    """
    return goldstein_simple(birth_rate=1, e0=1, R0=R0, k=k, digits=digits)


def goldstein_simple(
    *, birth_rate: object, e0: object, R0: object, k: object, digits: int = 15
) -> Value:
    """Momentum ≈ b·e0·R0^(k − ½), under the frontier t = k·a (Eq. 11).

    For a longer life in the final population, give that `e0`.
    The example is Pakistan's slow decline in Table 1.

    Args:
        birth_rate: b, of the stable population.
        e0: Life expectancy at birth.
        R0: The net reproduction rate.
        k: The frontier's slope: 0 is a change at once, and 1 a change between cohorts.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: A figure that must be positive is not.

    >>> 112 * goldstein_simple(birth_rate=0.040, e0=56, R0=2.17, k=1, digits=3)
    370
    """

    def formula(birth_rate: arb, e0: arb, R0: arb, k: arb) -> arb:
        return birth_rate * e0 * R0 ** (k - 0.5)

    return _evaluate(formula, digits, birth_rate=birth_rate, e0=e0, R0=R0, k=k)


def li_tuljapurkar_factor(*, r: object, duration: object, digits: int = 15) -> Value:
    """(e^(rγ) − 1)/(rγ): what a linear decline over γ years multiplies Keyfitz's momentum by.

    It is exact if γ is at most the first fertile age (Li and Tuljapurkar 1999, in Goldstein 2002).

    Args:
        r: The intrinsic growth rate.
        duration: γ, the time that the change takes.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: The duration is negative.

    >>> li_tuljapurkar_factor(r=0.027, duration=10, digits=4)
    1.148
    """

    def formula(r: arb, duration: arb) -> arb:
        return (r * duration).hypgeom_1f1(1, 2)

    return _evaluate(formula, digits, r=r, duration=duration)


def schoen_kim_factor(*, r: object, duration: object, digits: int = 15) -> Value:
    """e^(rγ/2): the growth of births while their growth rate falls linearly to 0 over γ years.

    It also approximates `li_tuljapurkar_factor` (Schoen and Kim 1998, in Goldstein 2002).

    Args:
        r: The intrinsic growth rate.
        duration: γ, the time that the change takes.
        digits: The significant digits of the result.
    Returns:
        The formula's `Value`.
    Raises:
        InputError: The duration is negative.

    >>> schoen_kim_factor(r=0.027, duration=10, digits=4)
    1.145
    """

    def formula(r: arb, duration: arb) -> arb:
        return (r * duration / 2).exp()

    return _evaluate(formula, digits, r=r, duration=duration)


def _evaluate(formula: Callable[..., arb], digits: int, **figures: object) -> Value:
    with working(4 * bits_for(checked_digits(digits)) + 256):
        balls = {
            name: ball_of(figure) if isinstance(figure, Value) else to_ball(fraction(figure, name))
            for name, figure in figures.items()
        }
        for name, ball in balls.items():
            if name in _POSITIVE and not ball > 0:
                raise InputError(f"{name} must be positive, not {figures[name]}.")
            if name == "duration" and ball < 0:
                raise InputError(f"duration must not be negative, but is {figures[name]}.")
        certified = all(figure.certified for figure in figures.values() if type(figure) is Value)
        return to_value(formula(**balls), digits, certified)


@by_name
class Approximation(NamedTuple):
    """One formula's momentum, and its error relative to the exact value.

    Attributes:
        value: The formula's momentum.
        error: Its error, relative to the exact value.

    >>> Approximation(Value(1.5, 0, goal=2), Value(0.25, 0, goal=2)).error
    0.25
    """

    value: Value
    error: Value


@dataclass(frozen=True, repr=False)
class Comparison(Reported):
    """The exact momentum of a stable population under a transition, and the formulas for it.

    Attributes:
        transition: The transition, as text.
        exact: The momentum that the formulas approximate.

    >>> import lotka
    >>> found = compare(lotka.Model.example("constant-box", digits=4), "frontier:0")
    >>> found.transition
    'frontier:0'
    """

    transition: str
    exact: Value
    _rows: tuple[tuple[str, Approximation], ...]

    @property
    def approximations(self) -> dict[str, Approximation]:
        """Each formula's value and error, by its name."""
        return dict(self._rows)

    def _table(self) -> Report:
        rows = [("exact", self.exact, None), *((name, *found) for name, found in self._rows)]
        return Report(f"Stable momentum under {self.transition}", rows, ("", "momentum", "error"))

    def _report(self) -> Report:
        rows = [
            (name, value, "0" if error.overlaps(0) else f"{float(error):+.3%}")
            for name, (value, error) in self._rows
        ]
        return replace(self._table(), rows=[("exact", self.exact, None), *rows])


def compare(model: Any, transition: Transition | str) -> Comparison:
    """The formulas that have been published for this kind of transition, beside the exact value.

    Args:
        model: A numerical model.
        transition: A `Frontier`, `Linear` or `Levelling`, or its text.
    Returns:
        A `Comparison`, with each formula's value and relative error.
    Raises:
        InputError: No formula has been published for the transition.

    >>> import lotka
    >>> compare(lotka.Model.example("siler-brass", digits=6), "linear:50")
    Stable momentum under linear:50
    ...
    """
    from lotka.dynamics import transitions
    from lotka.dynamics.eventual import transition_momentum

    transition = transitions.as_transition(transition)
    exact = transition_momentum(model, transition).stable
    e0 = model.e0 if transition.e0 is None else transition.e0
    digits = exact.goal
    simple: dict[str, Any] = {"birth_rate": model.birth_rate, "e0": e0, "digits": digits}
    full = simple | {"R0": model.R0, "r": model.r, "A_0": model.A_0}
    if isinstance(transition, transitions.Frontier):
        values = {
            "goldstein": goldstein(**full, k=transition.k),
            "goldstein_simple": goldstein_simple(**simple, R0=model.R0, k=transition.k),
        }
    elif isinstance(transition, transitions.Linear | transitions.Levelling):
        span: dict[str, Any] = {"r": model.r, "duration": transition.duration, "digits": digits}
        values = {"schoen_kim": model.birth_rate * e0 * schoen_kim_factor(**span)}
        if isinstance(transition, transitions.Linear):
            values = {
                "li_tuljapurkar": keyfitz(**full) * li_tuljapurkar_factor(**span),
                "schoen_kim": keyfitz(**full) * schoen_kim_factor(**span),
            }
    else:
        raise InputError(f"No formula has been published for {transition}; use its exact value.")
    rows = ((name, Approximation(value, value / exact - 1)) for name, value in values.items())
    return Comparison(str(transition), exact, tuple(rows))
