"""Whether a model's endless integrals may be differentiated by a parameter under the sign."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from functools import cache, cached_property

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.zeros import Undecided
from lotka.numerics.expressions.expr import (
    Expr,
    X,
    exp,
    log,
)
from lotka.numerics.expressions.rewriting import derivative, substitute
from lotka.numerics.integration.calculus import antiderivative
from lotka.numerics.integration.mesh import Singularity
from lotka.sensitivity.domination import (
    converges,
    diverges,
    grows_slower_than,
    is_no_hazard,
    least_far_out,
    running_bound,
    sign_far_out,
)
from lotka.sensitivity.families import THETA, Family
from lotka.sensitivity.freeing import Freed
from lotka.stable.vitals import BIRTH, Vitals

PROBE = Fraction(1, 2**20)
"""How far from the parameter's value to look at a model close by."""
NOT_UNIFORM = (
    "an endless integral is not proved to converge uniformly as the parameter moves. Set "
    "last_age, or compare the models at two values close by"
)


class Tails:
    """Refuses a derivative unless its integrand has one integrable bound for every θ `near`."""

    def __init__(self, vitals: Vitals, freed: Freed, near: Family) -> None:
        self.vitals, self.freed, self.near = vitals, freed, near
        self._running_bound = cache(running_bound)

    def require(self, schedule: Expr, lower: Fraction, upper: Limit) -> None:
        """Refuse unless the derivative of a schedule has such a bound."""
        if isinstance(upper, float) and not converges(self.near.slope(schedule), lower):
            raise Undecided(NOT_UNIFORM)

    def require_of_prospects(self, rate: Expr) -> None:
        """The same for the double integral `Vitals.prospects`."""
        if isinstance(self.vitals.beta, float) and not self._prospects_dominated(rate):
            raise Undecided(NOT_UNIFORM)

    @cached_property
    def _hazard(self) -> Expr:
        return self.freed.hazard or -derivative(log(self.freed.survival))

    @cached_property
    def _p_nearby(self) -> tuple[Expr, Expr]:
        """p and its derivative, for every θ in a small interval."""
        near, hazard = self.near, self.freed.hazard
        if hazard is None:
            return near.at(self.freed.survival), near.slope(self.freed.survival)
        level, slope = (
            antiderivative(f, BIRTH, self.vitals.last_age, by_rules=True)
            for f in (near.at(hazard), near.slope(hazard))
        )
        return exp(-level), -slope * exp(-level)

    def require_with_survival(self, weight: Expr, lower: Fraction) -> None:
        """Refuse unless ∂(weight·p)/∂θ has one integrable bound for all θ nearby.

        Far out, p is at most a multiple of exp(−a·least hazard), and the derivative of log p is
        a running integral of that of the hazard. Failing that, p's own formula may give a bound.
        """
        near, hazard = self.near, self._hazard
        level, slope, rise = near.at(weight), near.slope(weight), near.slope(hazard)

        def holds(p: Expr, dp: Expr) -> bool:
            return converges(level * dp, lower) and converges(slope * p, lower)

        def is_bounded_by(p: Expr) -> bool:
            growth = self._running_bound(rise, lower)
            return growth is not None and holds(p, p * growth)

        def by_hazard() -> bool:
            return is_bounded_by(exp(-X * least_far_out(near.at(hazard), lower)))

        def by_formula() -> bool:
            with suppress(Singularity):  # as on a side on which the hazard has a pole
                return holds(*self._p_nearby)
            return False

        # What the user wrote is simpler than what is derived from it, so it is tried first.
        proofs = (by_hazard, by_formula) if self.freed.hazard else (by_formula, by_hazard)
        if any(proof() for proof in proofs):
            return
        p_now = self.vitals.mortality.survival
        # On the side on which the hazard rises, p stays below a multiple of what it is now. That
        # will do if on the other side the hazard turns negative, or the integral is infinite.
        if (side := sign_far_out(rise, lower)) and sign_far_out(p_now, lower):
            other = {THETA: self.freed.value - side * PROBE}
            endless = diverges(substitute(weight, other), lower)
            if is_no_hazard(substitute(hazard, other), lower, endless) and is_bounded_by(p_now):
                return
        raise Undecided(NOT_UNIFORM)

    def _prospects_dominated(self, rate: Expr) -> bool:
        """Whether the differentiated double integral has one integrable bound for all θ nearby.

        If 1/p is too steep to bound alone, use that p(a)/p(x) = exp(−ΔH) is at most 1. Its
        derivative is at most ΔH·exp(−ΔH) <= 1 times the largest relative change in the hazard.
        """
        freed, near = self.freed, self.near
        n = self.vitals.observed if freed.population is None else freed.population
        women = [near.at(n), near.slope(n)]
        rates = [near.at(freed.shape), near.slope(freed.shape)]

        def holds(weights: list[Expr], densities: list[Expr]) -> bool:
            cohorts = [running_bound(f * exp(rate * X), BIRTH) for f in densities]
            return all(
                inner is not None and converges(weight * exp(-rate * X) * inner, self.vitals.alpha)
                for weight in weights
                for inner in cohorts
            )

        if grows_slower_than(near.slope(log(self._hazard)), 4, BIRTH) and holds(
            [(1 + X) ** 4 * m for m in rates], women
        ):
            return True
        p, dp = self._p_nearby
        log_p = dp / p
        weights = [p * m for m in (*rates, rates[0] * log_p)]
        return holds(weights, [f / p for f in (*women, women[0] * log_p)])
