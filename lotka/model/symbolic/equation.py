"""Lotka's equation for a model with free parameters: its slopes, and its root for numbers."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sympy
from sympy import S

from lotka._moved import by_name
from lotka.errors import InputError, UndefinedError
from lotka.model.numerical import model_from
from lotka.model.symbolic.free_names import Parameters
from lotka.model.symbolic.nodes import RATE, AtZero, Formula

if TYPE_CHECKING:
    from lotka.model.symbolic.stable_theory import SymbolicVitals


@by_name
class LotkaEquation:
    """Lotka's equation ψ(r) = 1 for one model: what `Root` needs to know.

    Attributes:
        symbols: The parameters that r depends on.
        identity: Equal for two models exactly when they have the same equation.
    """

    def __init__(self, vitals: SymbolicVitals) -> None:
        self._vitals, given, parameters = vitals, vitals.given, vitals.parameters
        sources = given.hazard, given.survival, given.fertility, given.fertile_ages, given.last_age
        self.names = parameters.used_by(*sources) or list(parameters.symbols)
        self.symbols = tuple(parameters.symbols[name] for name in self.names)
        self.identity = (
            self.symbols,
            vitals.survival * vitals.fertility,
            vitals.alpha,
            vitals.beta,
        )
        self._slopes: dict[Formula, Formula] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return LotkaEquation, (self._vitals,)

    @cached_property
    def special_rates(self) -> list[tuple[Formula, Formula]]:
        """0 and each other rate at which a closed form changes branch, each with ψ there."""
        vitals = self._vitals
        vanishing = [branch.args[0] for branch in vitals.births(RATE).atoms(AtZero)]
        rates = {S.Zero, *(-k.subs(RATE, 0) for k in vanishing if k.diff(RATE) == 1)}
        found = []
        for rate in rates:
            with suppress(UndefinedError):
                found.append((vitals.public(rate), vitals.public(vitals.births(rate))))
        return found

    def slope(self, symbol: Formula) -> Formula:
        """The derivative of r with respect to one of `symbols`."""
        if symbol not in self._slopes:
            vitals = self._vitals
            inner = vitals.parameters.inner[self.names[self.symbols.index(symbol)]]
            change = vitals.births(RATE).diff(inner)
            if change.has(sympy.Derivative, sympy.meijerg):
                # SymPy cannot differentiate a special function by its order, but can an integral.
                standing = vitals.unintegrated()
                change = standing.births(RATE).diff(inner)
            self._slopes[symbol] = vitals.public(change / vitals.A_r)
        return self._slopes[symbol]

    def solve(self, values: tuple[Formula, ...], digits: int) -> Formula:
        """r, for numbers in the place of `symbols`."""
        vitals = self._vitals
        exact = [x if x.is_Number else x.evalf(digits + 30) for x in values]
        beta, last = (
            vitals.public(x).subs(zip(self.symbols, exact, strict=True))
            for x in (vitals.beta, vitals.last_age)
        )
        if beta > last:
            raise InputError(
                f"This r assumes that fertility ends by the last age, but {beta} > {last}."
            )
        # Names that only the population uses do not matter to r.
        numbers = dict.fromkeys(vitals.parameters.symbols, 1) | dict(
            zip(self.names, exact, strict=True)
        )
        given = replace(
            vitals.given,
            parameters={**vitals.given.parameters, **numbers},
            population=None,
            digits=digits,
        )
        r = model_from(Parameters(given, {}).numeric()).r
        return S.Zero if r.overlaps(0) else sympy.Float(sympy.Rational(r.midpoint), digits)
