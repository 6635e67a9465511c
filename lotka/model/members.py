"""The quantities that numerical and symbolic models both offer as members."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

from lotka.display import Unchanging
from lotka.notation.quantities import QUANTITIES, Quantity
from lotka.stable.pointwise import Ages, Values

Figure = TypeVar("Figure")


class Members(Unchanging, Generic[Figure]):
    """Each is a row of the table of quantities. A subclass says how a row is computed."""

    _refusal = "A model cannot change. Make a new one with replace({name}=...)."
    _number: Callable[[Quantity], Figure]
    _at_ages: Callable[[Quantity, Ages], Values]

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
