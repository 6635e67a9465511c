"""The stable theory of a model with free parameters, in SymPy.

Equation numbers are those of Espenshade, Olgiati and Levin (2011). Everything here is written in
inner symbols, and with the stand-in `rate` for r; `SymbolicVitals.public` undoes both.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy
from sympy import S, exp, oo

from lotka._moved import by_name
from lotka.errors import InputError, UndefinedError
from lotka.model.symbolic.definite import Integrator
from lotka.model.symbolic.equation import LotkaEquation
from lotka.model.symbolic.formulas import Schedules, tidied
from lotka.model.symbolic.free_names import AGE, Parameters
from lotka.model.symbolic.nodes import RATE, Formula, removable
from lotka.model.symbolic.root import root_function
from lotka.model.symbolic.switches import may_jump
from lotka.model.symbolic.terms import split
from lotka.stable.specification import Specification

a = AGE
_X = sympy.Dummy("x", positive=True)


@by_name
class SymbolicVitals(Schedules):
    """Derives each quantity when it is asked for. If `closed` is false, no integral is done."""

    def __init__(
        self, given: Specification, symbols: Mapping[str, Formula], closed: bool = True
    ) -> None:
        super().__init__(given, Parameters(given, symbols))
        self.integrator = Integrator(closed=closed).knowing(*self.landmarks)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the model's arguments and the user's symbols, and nothing derived."""
        return {"arguments": dict(vars(self.given)), "symbols": self.parameters.symbols}

    @staticmethod
    def restored(state: Mapping[str, Any]) -> "SymbolicVitals":
        return SymbolicVitals(Specification(**state["arguments"]), state["symbols"])

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        vars(self).update(vars(self.restored(state)))

    def unintegrated(self) -> "SymbolicVitals":
        """The same model, with every integral left standing."""
        return SymbolicVitals(self.given, self.parameters.symbols, closed=False)

    def public(self, formula: Formula, others: Mapping[Formula, Formula] | None = None) -> Formula:
        """A result as the user should see it."""
        return self.parameters.public(self.with_root(formula), others)

    def with_root(self, formula: Formula) -> Formula:
        return formula.xreplace({RATE: self.r}) if formula.has(RATE) else formula

    # The integrals

    @cached_property
    def _scale(self) -> Formula:
        if self._fertile.target is None:
            return self.factors.fertility
        measure, level = self._fertile.target
        counted = self._fertile.shape * (self.levelled_survival if measure == "R0" else 1)
        level *= self.factors.fertility
        return level / self.integrator.integral(counted, a, self.alpha, self.beta)

    def births(self, rate: Formula, weight: Formula = S.One, start: Formula = None) -> Formula:
        """∫ weight(a)·exp(−rate·a)·p(a)·m(a) da over the fertile ages, from `start` on."""
        start = self.alpha if start is None else start
        body = weight * exp(-rate * a) * self.survival * self._fertile.shape
        integrator = self.integrator.knowing(self.alpha, start, self.beta)
        return self._scale * integrator.integral(body, a, start, self.beta)

    def years(self, rate: Formula, start: Formula = S.Zero) -> Formula:
        """∫ exp(−rate·a)·p(a) da."""
        integrator = self.integrator.knowing(start, self.last_age)
        return integrator.integral(exp(-rate * a) * self.survival, a, start, self.last_age)

    def prospects(self, rate: Formula) -> Formula:
        """∫ n(x)/p(x) ∫ₓ^β exp(−rate·(a − x))·p(a)·m(a) da dx, with the order reversed."""
        cohorts = (self._observed * exp(rate * a) / self.survival).subs(a, _X)
        integrator = self.integrator.knowing(self.alpha, a, self.beta)
        so_far = integrator.integral(cohorts, _X, S.Zero, a)
        return self.births(rate, so_far)

    @property
    def _observed(self) -> Formula:
        if self.population is None:
            raise UndefinedError("The model has no population, so only stable quantities exist.")
        return self.population

    # Numbers

    @cached_property
    def fertility(self) -> Formula:
        return self._scale * self._fertile.shape

    @cached_property
    def R0(self) -> Formula:
        target = self._fertile.target
        if target and target[0] == "R0" and self.levelled_survival == self.survival:
            return target[1] * self.factors.fertility
        return self.births(S.Zero)

    @cached_property
    def gross_reproduction_rate(self) -> Formula:
        return self._scale * self.integrator.integral(self._fertile.shape, a, self.alpha, self.beta)

    @cached_property
    def e0(self) -> Formula:
        return self.years(S.Zero)

    @cached_property
    def rate(self) -> Formula:
        """What stands for r in the other quantities."""
        try:
            return S.Zero if self.R0 == 1 else RATE
        except UndefinedError:  # if R0 is infinite, r may well exist
            if self.given.fertility is None:
                raise
            return RATE

    @cached_property
    def r(self) -> Formula:
        if self.rate == 0:
            return S.Zero
        if (explicit := self._lambert()) is not None:
            return explicit
        equation = LotkaEquation(self)
        return root_function(equation)(*(self.parameters.inner[name] for name in equation.names))

    def _lambert(self) -> Formula:
        """If φ = C·(a − α)ⁿ⁻¹·exp(−c·a) for ever, then C·Γ(n)·exp(−k·α) = kⁿ for k = r + c."""
        terms = split(self.survival * self._fertile.shape, a, self.alpha, self.beta) or []
        if self.beta is not oo or len(terms) != 1 or terms[0].curve != 0:
            return None
        term, alpha = terms[0], self.alpha
        *lower, level = term.coefficients(alpha)
        n = len(lower) + 1 + sum(power for _, power in term.powers)
        if any(lower) or any(base != a - alpha for base, _ in term.powers) or S(n).has(a):
            return None
        root = sympy.powsimp(self._scale * level * sympy.gamma(n)) ** (1 / S(n))
        if alpha == 0:
            return root - term.rate
        return (
            n * sympy.LambertW(alpha * root / n) / alpha - term.rate if alpha.is_positive else None
        )

    @cached_property
    def birth_rate(self) -> Formula:
        return 1 / self.years(self.rate)

    @property
    def death_rate(self) -> Formula:
        return self.birth_rate - self.rate

    @cached_property
    def A_r(self) -> Formula:
        return self.births(self.rate, a)

    @cached_property
    def _moments(self) -> list[Formula]:
        """The mean, mean square and mean cube of the age at childbearing in a cohort."""
        return [self.A_0, *(self.births(S.Zero, a**n) / self.R0 for n in (2, 3))]

    @cached_property
    def A_0(self) -> Formula:
        return self.births(S.Zero, a) / self.R0

    @cached_property
    def variance(self) -> Formula:
        return self._moments[1] - self.A_0**2

    @cached_property
    def generation_time(self) -> Formula:
        """log(R0)/r = κ₁ − κ₂·r/2 + κ₃·r²/6 − …, in the cumulants of the age at childbearing."""
        mean, square, cube = self._moments
        series = mean, -self.variance / 2, (cube - 3 * mean * square + 2 * mean**3) / 6
        return self._over_r(sympy.log(self.R0), series)

    @cached_property
    def P(self) -> Formula:
        return self.integrator.integral(self._observed, a, S.Zero, self.last_age)

    @cached_property
    def Q(self) -> Formula:
        """Eq. 2."""
        return self.prospects(self.rate) / (self.birth_rate * self.A_r)

    @cached_property
    def S1(self) -> Formula:
        """Eq. 4."""
        return self.prospects(S.Zero) * self.e0 / (self.R0 * self.A_0)

    @cached_property
    def S2(self) -> Formula:
        return self.Q * self.stable_momentum

    @cached_property
    def stable_momentum(self) -> Formula:
        """Keyfitz's formula, in which (R0 − 1)/r is ∫ φ(a)·(1 − exp(−r·a))/r da."""
        series = [self.R0 * x / n for x, n in zip(self._moments, (1, -2, 6), strict=True)]
        return self.birth_rate * self.e0 * self._over_r(self.R0 - 1, series) / (self.A_0 * self.R0)

    def _over_r(self, numerator: Formula, series: Any) -> Formula:
        return series[0] if self.rate == 0 else removable(self.rate, numerator / self.rate, series)

    # Functions of age

    def p(self, x: Formula) -> Formula:
        return self._in_life(x, self.survival.subs(a, x), S.Zero)

    def mu(self, x: Formula) -> Formula:
        return self._in_life(x, self.hazard.subs(a, x), sympy.nan)

    def mu_in_integrals(self, x: Formula) -> Formula:
        """0 beyond the last age, unless survival jumps there: no function counts those deaths."""
        if x.has(sympy.Dummy) and may_jump(self.survival, a):
            raise InputError(
                "Survival may jump, and no formula for mu counts those deaths. Substitute numbers "
                "into the model first."
            )
        gradual = self.last_age is not oo and self.survival.subs(a, self.last_age) == 0
        return self._in_life(x, self.hazard.subs(a, x), S.Zero if gradual else sympy.nan)

    def d(self, x: Formula) -> Formula:
        if not x.has(sympy.Dummy):
            return self._in_life(x, (self.hazard * self.survival).subs(a, x), S.Zero)
        return self.mu_in_integrals(x) * self.p(x)

    def n(self, x: Formula) -> Formula:
        return self._in_life(x, self._observed.subs(a, x), S.Zero)

    def m(self, x: Formula) -> Formula:
        fertile = (x >= self.alpha) & (sympy.true if self.beta is oo else x <= self.beta)
        return sympy.Piecewise((self._scale * self._fertile.shape.subs(a, x), fertile), (0, True))

    def phi(self, x: Formula) -> Formula:
        return self.survival.subs(a, x) * self.m(x)

    def m_0(self, x: Formula) -> Formula:
        return self.m(x) / self.R0

    def c(self, x: Formula) -> Formula:
        return self.n(x) / self.P

    def c_r(self, x: Formula) -> Formula:
        return self.birth_rate * exp(-self.rate * x) * self.p(x)

    def c_0(self, x: Formula) -> Formula:
        return self.p(x) / self.e0

    def e(self, x: Formula) -> Formula:
        left = self.years(S.Zero, _X) / self.survival.subs(a, _X)
        return self._in_life(x, tidied(left, _X).subs(_X, x), S.Zero)

    def v(self, x: Formula) -> Formula:
        """Eq. 3."""
        return self.births_after(x, self.rate, exp(self.rate * x) / self.survival.subs(a, x))

    def births_after(self, x: Formula, rate: Formula, factor: Formula) -> Formula:
        """factor·∫ₓ^β exp(−rate·a)·p(a)·m(a) da, where the rate is r or 0."""
        whole = S.One if rate == self.rate else self.R0
        part = self.births(rate, start=_X).subs(_X, x)
        fertile = sympy.true if self.beta is oo else x < self.beta
        return sympy.Piecewise(
            (factor * whole, x <= self.alpha), (factor * part, fertile), (0, True)
        )

    def _in_life(self, x: Formula, value: Formula, afterwards: Formula) -> Formula:
        if self.last_age is oo:
            return value
        return sympy.Piecewise((value, x < self.last_age), (afterwards, True))
