"""The stationary population under constant immigration: the fourth question of the 2011 paper."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar

from lotka.dynamics.immigrants import Sustained
from lotka.dynamics.inputs import arrivals
from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic.precision import bits_for, working
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, value_at
from lotka.schedules.validity import support_of
from lotka.stable.assembly import Assembled
from lotka.stable.pointwise import Ages, Values, at_ages
from lotka.stable.results import Result, certified
from lotka.stable.vitals import BIRTH


class Immigration(Result):
    """Where any population ends if I(x) women of age x arrive for ever, and R0 < 1.

    The immigrants take the native rates. With g(x) the daughters still to come to a woman aged x,

        B = ∫ I·g dx/(1 − R0)        N = e0·B + ∫ I(x)·e(x) dx

    At or above replacement there is no limit, and `UndefinedError` says so.

    Args:
        model: A numerical model.
        source: I(x): a formula in `a`, a function, a spline or a `Table`.
        ages: The first and last age at which a formula or a function holds.
    Raises:
        InputError: The immigration is negative somewhere, or zero everywhere.
        UndefinedError: R0 is not below 1.

    >>> import lotka
    >>> found = lotka.Model.example("makeham-gamma", digits=5).immigration("0.01", ages=(20, 40))
    >>> found.inflow, found.size, found.holding_inflow
    (0.20000, 25.518, 0.77419)
    """

    _question = "immigration"
    _labels: ClassVar[Mapping[str, str]] = {
        "inflow": "Immigrants per unit of time",
        "births": "Births per unit of time",
        "size": "The stationary size",
        "foreign_born": "The women who were born abroad",
        "holding_inflow": "The inflow that ends at today's size",
    }

    def __init__(self, model: Assembled, source: Any, ages: Any = None) -> None:
        super().__init__(model, source, ages)
        vitals = self._vitals
        self._arrivals = arrivals(model, source, ages)
        self._sustained = Sustained(vitals, self._arrivals)
        present = support_of(self._arrivals, BIRTH, vitals.last_age)
        if present is None:
            raise InputError("Nobody arrives: the immigration is zero at every age.")
        for bits in (bits_for(15), bits_for(self._digits) + 400):
            with working(bits):
                shortfall = ball(1 - vitals.R0)
            if not shortfall.contains(0):
                break
        if shortfall.contains(0) and present[0] >= vitals.fertility.last_birth:
            raise UndefinedError(
                "R0 is 1 and the immigrants are too old to give birth, so they sustain no "
                "population of their own: the limit is S1, plus the immigrants who are alive."
            )
        if not shortfall > 0:
            course = "exponentially" if shortfall < 0 else "in a straight line"
            raise UndefinedError(
                f"No stationary population exists: R0 is {certify(vitals.R0, 6)}, not below 1, so "
                f"with immigration the population grows {course} for ever, and has no limit. "
                "Follow it with project(immigration=...)."
            )

    @certified
    def inflow(self) -> Expr:
        """∫ I dx."""
        return self._sustained.inflow

    @certified
    def births(self) -> Expr:
        """B, the daughters born per unit of time."""
        return self._sustained.births

    @certified
    def size(self) -> Expr:
        """N, the number of women."""
        return self._sustained.size

    @certified
    def foreign_born(self) -> Expr:
        """∫ I·e dx, those of them who arrived as immigrants."""
        return self._sustained.foreign_born

    @certified
    def holding_inflow(self) -> Expr:
        """The inflow, at the same ages, for which N is today's size P."""
        return self._sustained.inflow * self._vitals.P / self._sustained.size

    def density(self, age: Ages) -> Values:
        """The women per unit of age: p(a)·(B + ∫₀ᵃ I/p dx).

        Args:
            age: One age, or several.
        Returns:
            A `Value`, or one for each age.
        Raises:
            InputError: An age is negative.

        >>> import lotka
        >>> model = lotka.Model.example("makeham-gamma", digits=4)
        >>> model.immigration("0.01", ages=(20, 40)).density(30)
        0.3142
        """
        vitals = self._vitals

        def at(x: Fraction) -> Expr:
            if (alive := value_at(vitals.p, x)) == ZERO:
                return ZERO
            settled = integral(self._arrivals / vitals.mortality.survival, BIRTH, x)
            return alive * (self._sustained.births + settled)

        return at_ages("The density", age, self._digits, at)

    def _title(self) -> str:
        return "The stationary population under constant immigration"
