"""The ecologist's sums, for a table whose mx is the daughters that a female has at exact age x.

R0 = Σ lx·mx, and r is the root of the Euler–Lotka equation, Σ exp(−r·x)·lx·mx = 1. Survival between
the ages of the table is that of the `constant` method.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from lotka.errors import InputError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, combination, number
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import value_at
from lotka.schedules.table import Table
from lotka.stable.tables.grouped import TableVitals, lacking
from lotka.stable.tables.hazards import Hazards
from lotka.stable.tables.sums import exact_sum, lotka_root, summed
from lotka.stable.vitals import Fertility

AS_RATES = (
    "Fertility is taken as a rate per unit of age. An ecologist's sum of lx·mx differs: for that, "
    "use the method pulse."
)
_UNCLEAR = (
    "The fertility table may be an ecologist's, whose mx is the daughters that a female has at "
    "age x, or in a whole class. If so, say method='pulse' (--method pulse), which gives R0 as the "
    "sum of lx·mx. If it holds rates per unit of age, say method='constant' (--method constant)."
)
_NO_CURVE = (
    "Under the method pulse, all births fall at exact ages, so this quantity does not exist. For "
    "projections and momentum, make a Leslie matrix of the same lx and mx, with Leslie.from_file."
)


def without_curve(fertility: Fertility, is_unclear: bool) -> Fertility:
    """Fertility that is no function of age: it comes in pulses, or the user has yet to say."""
    if is_unclear:
        return replace(fertility, rate=lacking(_UNCLEAR, InputError))
    if fertility.alpha == 0:
        raise InputError(
            "The method pulse puts a class's births at its first age, and nobody gives birth at "
            "age 0. Write each mx beside the age at which the young are born."
        )
    return replace(fertility, rate=lacking(_NO_CURVE))


class PulseVitals(TableVitals):
    """Mortality and fertility are both tables."""

    life: Hazards
    rates: Table

    @property
    def continuous(self) -> bool:
        return False

    def root(self, level: Expr = ONE) -> Expr:
        return lotka_root(
            lambda s: [self._moment(s, k, self.alpha) for k in (0, 1)], Fraction(self.beta), level
        )

    def gross(self) -> Expr:
        return number(exact_sum(self.rates.values))

    def prospects(self, rate: Expr) -> Expr:
        raise UndefinedError(_NO_CURVE)

    def _births(self, rate: Expr, power: int, start: Fraction) -> Expr:
        if rate == ZERO:
            return combination((born, age**power) for age, born in self._pulses if age >= start)
        return summed(lambda s: self._moment(s, power, start), rate)

    def _moment(self, s: arb, power: int, start: Fraction) -> arb:
        """Σ x^power·exp(−s·x)·lx·mx, from the age `start` on."""
        later = [(to_ball(age), ball(born)) for age, born in self._pulses if age >= start]
        return sum((born * age**power * (-s * age).exp() for age, born in later), arb(0))

    @cached_property
    def _pulses(self) -> list[tuple[Fraction, Expr]]:
        """Each age with births, and lx·mx there. It is exact wherever the table gives lx."""
        printed, alive = {}, self.life.entering or Fraction(1)
        for group in self.life.groups:
            printed[group.start] = number(alive) ** self.life.factor
            if group.share is None and group.scale:
                break
            alive *= group.share or 1
        ages = [Fraction(age) for age in self.rates.edges]
        return [
            (age, (printed[age] if age in printed else value_at(self._survival, age)) * young)
            for age, young in zip(ages, self.rates.values, strict=False)
            if young
        ]
