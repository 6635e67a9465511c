"""The members that numerical and symbolic models both have."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Generic, Self, TypeVar

from lotka.display import Unchanging
from lotka.errors import UndefinedError
from lotka.notation.quantities import QUANTITIES, Quantity
from lotka.stable.assembly import positive_factor
from lotka.stable.pointwise import Ages, Values
from lotka.stable.scaling import factors_of, scaled_by
from lotka.stable.specification import Specification
from lotka.stable.vitals import NO_FERTILITY

Figure = TypeVar("Figure")


class Members(Unchanging, Generic[Figure]):
    """Most are rows of the table of quantities. A subclass says how a row is computed."""

    _refusal = "A model cannot change. Make a new one with replace({name}=...)."
    _number: Callable[[Quantity], Figure]
    _at_ages: Callable[[Quantity, Ages], Values]

    @property
    def _given(self) -> Specification:
        raise NotImplementedError

    def _made(self, given: Specification) -> Self:
        """A model of this kind, with another specification."""
        raise NotImplementedError

    def _weight(self, ages: Ages, discounted: bool) -> Values:
        """The share of a cohort's births still to come, over their mean age; perhaps at r."""
        raise NotImplementedError

    @cached_property
    def R0(self) -> Figure:
        """The net reproduction rate, ∫ p(a)·m(a) da."""
        return self._number(QUANTITIES["R0"])

    @cached_property
    def gross_reproduction_rate(self) -> Figure:
        """∫ m(a) da."""
        return self._number(QUANTITIES["GRR"])

    @cached_property
    def e0(self) -> Figure:
        """Life expectancy at birth, ∫ p(a) da."""
        return self._number(QUANTITIES["e0"])

    @cached_property
    def r(self) -> Figure:
        """The intrinsic growth rate: the real root of Lotka's equation ∫ exp(-r·a)·p·m da = 1."""
        return self._number(QUANTITIES["r"])

    @cached_property
    def birth_rate(self) -> Figure:
        """The stable birth rate, b = 1/∫ exp(-r·a)·p(a) da."""
        return self._number(QUANTITIES["b"])

    @cached_property
    def death_rate(self) -> Figure:
        """The stable death rate, b - r."""
        return self._number(QUANTITIES["death_rate"])

    @cached_property
    def A_r(self) -> Figure:
        """The mean age of childbearing in the stable population, ∫ a·exp(-r·a)·p·m da."""
        return self._number(QUANTITIES["A_r"])

    @cached_property
    def A_0(self) -> Figure:
        """The mean age of childbearing in a cohort, ∫ a·p·m da/R0."""
        return self._number(QUANTITIES["A_0"])

    @cached_property
    def generation_time(self) -> Figure:
        """log(R0)/r, the time that the stable population takes to grow by R0; A_0 if r = 0."""
        return self._number(QUANTITIES["generation_time"])

    @cached_property
    def childbearing_variance(self) -> Figure:
        """The variance of the age at childbearing in a cohort, ∫ (a - A_0)²·p·m da/R0."""
        return self._number(QUANTITIES["childbearing_variance"])

    def p(self, age: Ages) -> Values:
        """The probability of surviving from birth to `age`.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.

        >>> from lotka import Model
        >>> Model.example(digits=5).p(20)
        0.91523
        """
        return self._at_ages(QUANTITIES["p"], age)

    def mu(self, age: Ages) -> Values:
        """The hazard, -p'/p.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: Nobody reaches that age.

        >>> from lotka import Model
        >>> Model.example(digits=5).mu(20)
        0.0012217
        """
        return self._at_ages(QUANTITIES["mu"], age)

    def m(self, age: Ages) -> Values:
        """Fertility, which is zero outside the fertile ages.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.

        >>> from lotka import Model
        >>> Model.example(digits=5).m(20)
        0.075000
        """
        return self._at_ages(QUANTITIES["m"], age)

    def n(self, age: Ages) -> Values:
        """The observed density of women.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> Model.example(digits=5).n(20)
        0.57963
        """
        return self._at_ages(QUANTITIES["n"], age)

    def c(self, age: Ages) -> Values:
        """The observed age distribution, n/P.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: The model has no population.

        >>> from lotka import Model
        >>> Model.example(digits=5).c(20)
        0.018396
        """
        return self._at_ages(QUANTITIES["c"], age)

    def c_r(self, age: Ages) -> Values:
        """The stable age distribution, b·exp(-r·a)·p(a).

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: No stable age distribution exists.

        >>> from lotka import Model
        >>> Model.example(digits=5).c_r(20)
        0.017796
        """
        return self._at_ages(QUANTITIES["c_r"], age)

    def c_0(self, age: Ages) -> Values:
        """The stationary age distribution, p(a)/e0.

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: Life expectancy is infinite.

        >>> from lotka import Model
        >>> Model.example(digits=5).c_0(20)
        0.013479
        """
        return self._at_ages(QUANTITIES["c_0"], age)

    def life_expectancy(self, age: Ages) -> Values:
        """e(x), the mean time left to live at `age`: ∫ₓ p(a) da/p(x).

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.
            UndefinedError: Nobody reaches that age.

        >>> from lotka import Model
        >>> Model.example(digits=5).life_expectancy(20)
        53.905
        """
        return self._at_ages(QUANTITIES["e"], age)

    def reproductive_value(self, age: Ages) -> Values:
        """Fisher's v(x) = ∫ₓ^β exp(-r·(a - x))·p(a)·m(a) da/p(x) (Eq. 3).

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them; SymPy on a symbolic model.

        Raises:
            InputError: An age is negative.

        >>> from lotka import Model
        >>> Model.example("siler-brass", digits=5).reproductive_value([0, 20, 50])
        array([1.0000, 1.4876, 0], dtype=object)
        """
        return self._at_ages(QUANTITIES["v"], age)

    @property
    def digits(self) -> int:
        """The significant digits that each quantity is computed to."""
        return self._given.digits

    @property
    def has_fertility(self) -> bool:
        """Whether there is fertility, without which whatever needs births is refused."""
        return self._given.fertility is not None

    @property
    def has_population(self) -> bool:
        """Whether there is an observed population, without which only stable quantities exist."""
        return self._given.population is not None

    def at_replacement(self) -> Self:
        """The model with fertility m/R0, in which R0 is exactly 1 and r is exactly 0.

        Returns:
            A new model of the same kind.

        Raises:
            UndefinedError: R0 is infinite.

        >>> from lotka import Model
        >>> Model.example(digits=5).at_replacement().R0
        1.0000
        """
        return self._made(replace(self._given, at_replacement=True))

    def scaled(self, *, fertility: object = None, hazard: object = None) -> Self:
        """The model with fertility or the hazard multiplied by the same factor at every age.

        Nothing else changes. So with a lower hazard, R0 rises, also for a fertility law that was
        given its R0. `replace` keeps the factor, unless it replaces that schedule.

        Args:
            fertility: The factor on fertility. A positive number, or a `Value`. In a symbolic
                model, write a free factor into the schedule.
            hazard: The same, for the hazard.

        Returns:
            A new model of the same kind.

        Raises:
            InputError: No factor is given, or one is not a positive number.
            UndefinedError: There is no fertility to scale.

        >>> from lotka import Model
        >>> Model.example("constant-box", digits=5).scaled(hazard=0.8).e0
        62.500
        """
        given = scaled_by(self._given, fertility=fertility, hazard=hazard)
        factors_of(given, positive_factor)  # refuses any that is no positive number
        return self._made(replace(given, title=changed_title(given.title)))

    def total_weight(self, age: Ages) -> Values:
        """The weight of c/c_0 in total momentum, ∫ₓ^β p·m da/(R0·A_0) (Eqs. 5 and 9).

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them in the shape of `age`; or SymPy, in a symbolic model.

        Raises:
            InputError: An age is negative.

        >>> from lotka import Model
        >>> Model.example(digits=5).total_weight(20)
        0.031057
        """
        return self._weight(age, discounted=False)

    def nonstable_weight(self, age: Ages) -> Values:
        """The weight of c/c_r in nonstable momentum, ∫ₓ^β exp(-r·a)·p·m da/A_r (Eq. 8).

        Args:
            age: One age, or an array of ages.

        Returns:
            A `Value`, or an array of them in the shape of `age`; or SymPy, in a symbolic model.

        Raises:
            InputError: An age is negative.

        >>> from lotka import Model
        >>> Model.example(digits=5).nonstable_weight(20)
        0.031307
        """
        return self._weight(age, discounted=True)

    @property
    def _fertile(self) -> Self:
        """The model itself, for a question that needs births."""
        if not self.has_fertility:
            raise UndefinedError(NO_FERTILITY)
        return self


def changed_title(title: str) -> str:
    """The title of a model that is made from one with this title, if it has any."""
    return title and title.removesuffix(" (changed)") + " (changed)"
