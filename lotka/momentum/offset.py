"""The offset S1/S2 as a covariance: the first two questions of the 2011 paper."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.arithmetic.precision import GUARD_BITS, current_bits, working
from lotka.numerics.bounds.branches import partition
from lotka.numerics.bounds.charts import segments
from lotka.numerics.expressions.expr import ONE, ZERO, Computed, Expr, X, exp
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.sensitivity.response import waiting
from lotka.stable.pointwise import Ages, Values, at_ages
from lotka.stable.results import Result, certified
from lotka.stable.vitals import BIRTH, Vitals, explained


class OffsetCovariance(Result):
    """S1/S2 = 1 + Cov(u, h)/(E[u]·E[h]), under the weights of Eq. 8 of the 2011 paper.

    Here u = n/c_r is the population over the stable age distribution, and h = v₀/v is reproductive
    value at replacement over reproductive value now. E[u] is Q. The factorisation of momentum is
    exact just when u and h are uncorrelated.

    >>> import lotka
    >>> found = lotka.Model.example("siler-brass", digits=4).offset_covariance()
    >>> found.offset, found.first_order, found.bound
    (1.011, 0.01150, 0.01556)
    """

    _question = "offset_covariance"
    _labels: ClassVar[Mapping[str, str]] = {
        "offset": "S1/S2",
        "difference": "S1 − S2",
        "covariance": "Cov(u, h)",
        "correlation": "The correlation of u and h",
        "cv_u": "CV(u)",
        "cv_h": "CV(h)",
        "bound": "The bound on |S1/S2 − 1|",
        "first_order": "S1/S2 − 1 to first order",
    }

    @certified
    def offset(self) -> Expr:
        """S1/S2."""
        return 1 + self._excess

    @certified
    def difference(self) -> Expr:
        """S1 − S2 = (b·e0·A_r/A_0)·Cov(u, h)."""
        return self._excess * self._vitals.Q * self._vitals.stable_momentum

    @certified
    def covariance(self) -> Expr:
        """Cov(u, h)."""
        return self._excess * self._vitals.Q * mean_h(self._vitals)

    @certified
    def correlation(self) -> Expr:
        """The correlation of u and h, which is S1/S2 − 1 over its bound."""
        if self._cv_h == ZERO:
            raise UndefinedError("At replacement h is constant, so it has no correlation with u.")
        return self._excess / (self._cv_u * self._cv_h)

    @certified
    def cv_u(self) -> Expr:
        """The standard deviation of u over its mean: 0 for a stable population."""
        return self._cv_u

    @certified
    def cv_h(self) -> Expr:
        """The standard deviation of h over its mean: 0 at replacement."""
        return self._cv_h

    @certified
    def bound(self) -> Expr:
        """CV(u)·CV(h), which |S1/S2 − 1| cannot exceed, by the Cauchy–Schwarz inequality."""
        return self._cv_u * self._cv_h

    @certified
    def first_order(self) -> Expr:
        """r·Cov(u, ε)/E[u], which is S1/S2 − 1 up to terms in r².

        ε(x) is the mean wait to the births still to come, each weighted by exp(−r·a).
        """
        vitals, r = self._vitals, self._vitals.r
        stable_wait = vitals.births(r, 2) / (2 * vitals.A_r)
        return r * (waiting(vitals) / vitals.prospects(r) - stable_wait)

    def u(self, age: Ages) -> Values:
        """n/c_r: the size of the stable population that has as many women of this age.

        Args:
            age: One age, or several.
        Returns:
            A `Value`, or one for each age.
        Raises:
            InputError: An age is negative.
            UndefinedError: Nobody lives to that age.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).offset_covariance().u(20)
        2.064e+4
        """
        curve = self._vitals.n / self._vitals.c_r
        return at_ages("u", age, self._digits, lambda x: value_at(curve, x))

    def h(self, age: Ages) -> Values:
        """v₀/v, below the last fertile age.

        Args:
            age: One age, or several.
        Returns:
            A `Value`, or one for each age.
        Raises:
            InputError: An age is negative.
            UndefinedError: No births are ahead at that age.

        >>> import lotka
        >>> lotka.Model.example("constant-box", digits=4).offset_covariance().h(20)
        0.7329
        """
        vitals, end = self._vitals, self._vitals.fertility.last_birth

        def at(x: Fraction) -> Expr:
            if x >= end:
                raise UndefinedError(f"From age {brief(end)} on no births are ahead, so h is 0/0.")
            now, level = vitals.births(vitals.r, start=x), vitals.births(ZERO, start=x) / vitals.R0
            return exp(-vitals.r * x) * (level / now if x > vitals.alpha else ONE)

        return at_ages("h", age, self._digits, at)

    @property
    def _excess(self) -> Expr:
        vitals = self._vitals
        ratio = vitals.S1 / (vitals.stable_momentum * vitals.Q)
        return ZERO if vitals.r == ZERO else ratio - 1

    @cached_property
    def _cv_u(self) -> Expr:
        """The weights are c_r·v/(b·A_r), so E[u²] is the Q of a population n·u."""
        vitals, n = self._vitals, self._vitals.observed
        weighted = n * n * exp(vitals.r * X) / vitals.mortality.survival
        if isinstance(vitals.beta, float):  # far out, v is about m/μ
            far = weighted * vitals.fertility.rate / (vitals.mortality.hazard + 1 / vitals.A_0)
            with planning():
                tail = segments(list(partition(far, vitals.alpha, vitals.beta))[-1])[-1]
            if tail.verdict == "diverges":
                raise UndefinedError(
                    "u = n/c_r seems to have no finite variance, as n falls far more slowly than "
                    "survival. For a bound, give a finite last fertile age."
                )
        square = vitals.future(weighted, vitals.fertility.rate, vitals.r, vitals.alpha, vitals.beta)
        square = explained(square, "u = n/c_r has no finite variance, so there is no bound.")
        return _deviation(square * vitals.A_r / vitals.prospects(vitals.r) ** 2)

    @cached_property
    def _cv_h(self) -> Expr:
        vitals = self._vitals
        if vitals.r == ZERO:
            return ZERO
        square = Computed(lambda: _square_of_h(vitals)) / (vitals.R0**2 * vitals.A_r)
        square = explained(square, "The variance of h needs a finite last fertile age here.")
        return _deviation(square / mean_h(vitals) ** 2)

    def _title(self) -> str:
        return "The offset as a covariance of u = n/c_r and h = v₀/v"


def mean_h(vitals: Vitals) -> Expr:
    """E[h] = (R0 − 1)/(r·R0·A_r), without the division by r."""
    if vitals.r == ZERO:
        return ONE
    return vitals.stable_momentum * vitals.A_0 / (vitals.birth_rate * vitals.e0 * vitals.A_r)


def _deviation(relative_square: Expr) -> Expr:
    """√(E[y²]/E[y]² − 1), where the radicand is known not to be negative."""
    return Computed(lambda: (ball(relative_square) - 1).nonnegative_part().sqrt())


def _square_of_h(vitals: Vitals) -> arb:
    """∫ e^(−2rx)·G(0)²/G(r) dx, where G(s) = ∫ₓ^β e^(−sa)·φ da.

    The quotient tends to 0/0, so the ages from some T on are bounded instead. By Cauchy–Schwarz
    G(0)²/G(r) ≤ G(−r), so they add at most ∫_T^β (a − T)·φ·e^(ra)·(e^(−2rT) + e^(−2ra)) da.
    """
    r, end, bits = vitals.r, vitals.fertility.last_birth, current_bits()
    phi = vitals.mortality.survival * vitals.fertility.rate
    level, now = vitals.births_after(ZERO), vitals.births_after(r)
    small = ball(vitals.R0**2 * vitals.A_r) * arb(2) ** (GUARD_BITS - 4 - bits)

    def rest(age: Fraction) -> arb:
        weights = exp(r * (X - 2 * age)), exp(-r * X)
        return sum((ball(integral((X - age) * phi * w, age, end)) for w in weights), arb(0))

    low, high, step = vitals.alpha, end, vitals.alpha + 1
    for _ in range(4 * bits):  # T leaves out little enough, yet G is not lost in rounding there
        step *= 2
        share = Fraction(1, 2 if high < end else 64)
        cut = low + step if isinstance(high, float) else high - (high - low) * share
        with planning():
            beyond = rest(cut)
        if not beyond < small:
            low = cut
        elif beyond < small * 2**-40:
            high = cut
        else:
            break
    else:
        raise BudgetError("The variance of h could not be bounded near the last fertile age.")
    with working(2 * bits + 40):
        ball(compose(level + now, cut))  # the running integrals keep this precision
    return ball(integral(exp(-2 * r * X) * level**2 / now, BIRTH, cut)) + beyond.union(arb(0))
