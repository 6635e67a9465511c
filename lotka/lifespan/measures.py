"""The measures of the length of life, from birth or from any age."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import ClassVar

from lotka.display import Report
from lotka.errors import InputError, UndefinedError
from lotka.evaluation import translate
from lotka.lifespan.peaks import last_peak
from lotka.lifespan.quantiles import age_by_which
from lotka.notation.quantities import QUANTITIES
from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.arithmetic.exact import INF, brief, fraction, nonnegative
from lotka.numerics.arithmetic.precision import current_bits
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.branches import partition
from lotka.numerics.bounds.charts import Divergence
from lotka.numerics.bounds.growth import FLAT, NO_CEILING
from lotka.numerics.expressions.expr import ONE, ZERO, Computed, Expr, X, if_nonnegative
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.pointwise import Ages, Values, at_ages, elementwise
from lotka.stable.resolving import is_formula
from lotka.stable.results import Result, certified, resolved
from lotka.stable.specification import is_law
from lotka.stable.tables.grouped import among_entrants, table_of
from lotka.stable.vitals import Mortality, Vitals

_FAR = 128
"""An age from which to judge how a hazard grows."""
_READINGS = {
    "constant": "Under the constant method, deaths are highest at the start of each age group, and "
    "so that is where the mode lies. The smooth method places it within the group.",
    "midpoint": "Under the midpoint method, all but the expectancy are those of the smooth curve "
    "of survival through the textbook's life table.",
}
"""How the measures of a table are to be read, by method."""


class Lifespan(Result):
    """The life that remains at an age x. `Model.lifespan` gives this result.

    Below, s(a) = p(a)/p(x), and each integral runs from x on. The mode is an age. The expectancy,
    the median and the quantiles are times from x.

    >>> import lotka
    >>> life = lotka.Model(hazard="0.004 + 0.0001*exp(0.09*a)", digits=6).lifespan()
    >>> life.expectancy, life.e_dagger, life.mode
    (60.1893, 16.5873, 74.5213)

    Notes:
        For a table, the measures are those of the curve that its method gives, so they include the
        spread within each age group. Programs that put all of a group's deaths at one age give a
        variance that is lower by about n²/12.

        For a formula or a law, deaths are proved to have no peak after the mode. If they only fall
        after x, the mode is x. There is none if they are level at their last peak, or go on in
        waves. A drop in survival is a peak, but those who die at `last_age` are one only if they
        are the majority. Two formulas that agree at an edge to 250 digits are taken to meet, and so
        are pieces of a spline, a table or a function that agree to 12.

        A table's deaths jump at every edge, so its groups choose the peak. It lies in the last
        group with more deaths per unit of age than the group before; a rise to under a tenth of the
        highest is taken for noise. The mode is the curve's highest peak after the start of that
        earlier group. Under the method "constant", it is the first age of a group.
    """

    _question = "lifespan"
    _labels: ClassVar[Mapping[str, str]] = {
        "expectancy": QUANTITIES["e0"].label,
        "e_dagger": QUANTITIES["e_dagger"].label,
        "entropy": QUANTITIES["entropy"].label,
        "gini": QUANTITIES["gini"].label,
        "variance": QUANTITIES["lifespan_variance"].label,
        "sd": "Its standard deviation",
        "median": "Median time until death",
        "mode": "Age of the last peak in deaths",
    }

    def __init__(self, model: Assembled, age: object = 0) -> None:
        assembly = assembly_of(model)
        self._model, self._digits = model, assembly.given.digits
        self._rows: dict[str, Expr] = {}
        self._age = nonnegative(age, "The age")
        self._arguments = (self._age,)
        assembly.require_fitted(self._age)
        self._vitals = among_entrants(assembly.vitals) or assembly.vitals
        self._cohort = _of_survivors(self._vitals, self._age)

    @property
    def age(self) -> Fraction:
        """The age x from which the measures are taken."""
        return self._age

    @certified
    def expectancy(self) -> Expr:
        """e(x) = ∫ s, the mean time left to live."""
        return self._expectancy

    @certified
    def e_dagger(self) -> Expr:
        """e† = −∫ s·log s, the mean life expectancy that is lost at death."""
        return self._disparity

    @certified
    def entropy(self) -> Expr:
        """e†/e(x): the per cent by which e(x) falls if the hazard rises by one per cent."""
        return self._disparity / self._expectancy

    @certified
    def gini(self) -> Expr:
        """1 − ∫ s²/e(x), the Gini coefficient of the time left to live."""
        # The row is that of ages at death, which differ by as much but have a higher mean.
        return self._row(f"gini*e0/(e0 - {self._age})" if self._age else "gini")

    @certified
    def variance(self) -> Expr:
        """The variance of the age at death, and so of the time left to live."""
        return self._row("lifespan_variance")

    @certified
    def sd(self) -> Expr:
        """The square root of the variance."""
        return self._row("lifespan_variance") ** Fraction(1, 2)

    @certified
    def median(self) -> Expr:
        """The time by which half have died."""
        return self._quantile(Fraction(1, 2))

    @certified
    def mode(self) -> Expr:
        """The age of the last peak in deaths. It is x itself if they only fall from then on."""
        vitals, schedules = self._vitals, assembly_of(self._model).schedules
        for role in schedules.keys() & {"hazard", "survival"}:
            # Beyond its reach, a Python function is only bounded, and next to nobody is alive.
            if (reach := schedules[role].reach) < vitals.last_age:
                vitals = Vitals(replace(vitals.mortality, last_age=reach), None)
        given = assembly_of(self._model).given
        source = given.survival if given.hazard is None else given.hazard
        return last_peak(vitals, self._age, is_formula(source) or is_law(source))

    @elementwise
    def quantile(self, share: object) -> Value:
        """The shortest time by which a share of those alive have died.

        Args:
            share: A number above 0 and below 1, such as 0.25.

        Returns:
            The time from the age x, to the model's digits.

        Raises:
            InputError: The share is not between 0 and 1.
            UndefinedError: So many never die, or a table ends before they have.

        >>> import lotka
        >>> lotka.Model(survival="1 - a/100", last_age=100, digits=5).lifespan(60).quantile(0.25)
        10.000
        """
        exact = fraction(share, "The share")
        if not 0 < exact < 1:
            raise InputError(f"A share lies between 0 and 1, such as 0.25, not {brief(exact)}.")
        return resolved(self._quantile(exact), self._digits, "The quantile")

    def _deaths(self, ages: Ages) -> Values:
        """The density of deaths at these ages among those who reach x, for a plot."""
        return at_ages("d", ages, self._digits, lambda age: value_at(self._cohort.d, age))

    @property
    def _expectancy(self) -> Expr:
        own = assembly_of(self._model).vitals
        return own.life_expectancy(self._age) if self._age else own.e0

    @cached_property
    def _disparity(self) -> Expr:
        """e†. If log s falls faster than any exponential, it has no envelope to bound the tail.

        Then the row is taken up to an age that next to nobody reaches, and beyond that age
        0 ≤ −s·log s ≤ √s.
        """
        mortality = self._cohort.mortality
        survival = mortality.survival
        if not _outgrows_exponentials(mortality, self._age):
            return self._row("e_dagger")

        def enclose() -> arb:
            few = Fraction(1, 4 ** current_bits())
            with planning():
                age = age_by_which(1 - few, survival, self._age, INF)
                end = Fraction(float(ball(age)))
            cut = Vitals(replace(mortality, last_age=end), None)
            tail = ball(integral(survival ** Fraction(1, 2), end, INF))
            return ball(translate("e_dagger", cut, {}, {}, self._digits)) + tail.union(arb(0))

        return Computed(enclose)

    def _row(self, formula: str) -> Expr:
        """Rows of the table of quantities, for the ages at death of those who reach the age."""
        if formula in self._rows:
            return self._rows[formula]
        with planning():
            ball(self._expectancy)  # if it does not exist, it says best why not
        try:
            self._rows[formula] = translate(formula, self._cohort, {}, {}, self._digits)
        except Divergence:
            raise UndefinedError(
                "This measure of spread is infinite, or cannot be shown to be finite: survival "
                "falls too slowly with age. Set last_age."
            ) from None
        return self._rows[formula]

    def _quantile(self, share: Fraction) -> Expr:
        mortality = self._cohort.mortality
        return age_by_which(share, mortality.survival, self._age, mortality.last_age) - self._age

    def _title(self) -> str:
        return f"Life that remains at age {brief(self._age)}" if self._age else "Lifespan"

    def _report(self) -> Report:
        report = super()._report()
        method = self._vitals.method if table_of(self._vitals) else None
        reading = [_READINGS[method]] if method in _READINGS else []
        return replace(report, notes=(*report.notes, *reading))


def _outgrows_exponentials(mortality: Mortality, age: Fraction) -> bool:
    """Whether the hazard goes on for ever, and grows with no known ceiling."""
    if mortality.last_age != INF:
        return False
    with planning():
        *_, (hazard, lower, _) = partition(mortality.hazard, age, INF)
        _, least, most = HalfLine(2 * lower + _FAR).order(hazard)
    return most == NO_CEILING and least > FLAT


def _of_survivors(vitals: Vitals, age: Fraction) -> Vitals:
    """The model of those who reach an age: none of them dies before it."""
    own = vitals.mortality
    with planning():
        if age >= own.last_age or next(partition(own.survival, age, own.last_age)).body == ZERO:
            raise UndefinedError(f"Nobody lives beyond age {brief(age)}. Give a younger age.")
        ball(alive := value_at(own.survival, age))  # a table may lack that age
    survival, hazard = own.survival, own.hazard
    if age:
        survival = if_nonnegative(X - age, survival / alive, ONE)
        hazard = if_nonnegative(X - age, hazard, ZERO)
    parts = own.last_age, own.continuous, own.rounding, own.sampled
    return Vitals(Mortality(survival, hazard, *parts), None)
