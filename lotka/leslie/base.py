"""The members that a Leslie matrix has, whether its entries are numbers or have symbols."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from functools import partial
from operator import methodcaller
from typing import Any, Generic, SupportsInt, TypeVar

from lotka._moved import made
from lotka.display import Reported
from lotka.leslie import entries
from lotka.leslie.demography import Algebra, CellFormula, Formula, Scalar
from lotka.numerics.expressions.expr import ZERO

Population = Iterable[object] | None
"""One count for each class; or None, for the matrix's own."""

Number = TypeVar("Number", bound=SupportsInt)
Vector = TypeVar("Vector")
Square = TypeVar("Square")


class LeslieBase(Reported, ABC, Generic[Number, Vector, Square]):
    """Names the formulas of `Algebra`. A subclass says how a formula becomes a result."""

    _refusal = "A Leslie matrix cannot change. Make a new one to set {name}."

    width: Any
    """The length of a class, and of a step."""
    digits: int
    """The significant digits that each number is computed to."""
    _births: list[entries.Entry]
    _lives: list[entries.Entry]
    _people: list[entries.Entry] | None
    _replacement: bool
    """Whether the formulas see `_births` divided by R0."""

    @abstractmethod
    def _number(
        self, name: str, formula: Formula, unit: Any = 1, *, needs_growth: bool = True
    ) -> Number:
        """A formula's result times `unit`. Only one that `needs_growth` depends on what sets λ."""

    @abstractmethod
    def _vector(self, name: str, formula: Formula) -> Vector:
        """A formula's result, which has an entry for each class."""

    @abstractmethod
    def _square(self, title: str, formula: CellFormula, *, needs_growth: bool = True) -> Square:
        """A formula's result for each pair of classes."""

    @abstractmethod
    def _given(self, values: list[entries.Entry]) -> tuple[Number, ...]:
        """Entries as results."""

    @abstractmethod
    def _scalars(self, population: Population) -> Callable[[], list[Scalar]]:
        """Checks a population now, and gives it to a formula later."""

    def _each(self, name: str, formula: Formula) -> tuple[Number, ...]:
        """A formula's entry for each class, as a number of its own."""

        def entry(index: int) -> Number:
            return self._number(name, lambda a: formula(a)[index], needs_growth=False)

        return tuple(map(entry, range(len(self._births))))

    def _call(self, convert: Callable[[list[Any]], list[Any]]) -> partial[Any]:
        """The call that makes the matrix, before any `at_replacement`, from converted entries."""
        rates, people = map(convert, (self._births, self._lives)), self._people
        options = {"population": people and convert(people), "digits": self.digits}
        return partial(made, "Leslie", *rates, self.width, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the public calls that make the matrix."""
        make = self._call(partial(entries.portable, digits=self.digits))
        return (methodcaller("at_replacement"), (make(),)) if self._replacement else (make, ())

    # What was given

    @property
    def _is_open(self) -> bool:
        return self._lives[-1] not in (0, ZERO)

    @property
    def classes(self) -> tuple[str, ...]:
        """The ages of each class; a plus marks an open one."""
        return entries.class_labels(len(self._births), entries.width(self.width), self._is_open)

    @property
    def fertility(self) -> tuple[Number, ...]:
        """f, the first row."""
        return self._each("A fertility", lambda a: a.fertility)

    @property
    def survival(self) -> tuple[Number, ...]:
        """s, the entries below the diagonal; and then the corner, if the last class is open."""
        return self._given(self._lives if self._is_open else self._lives[:-1])

    @property
    def population(self) -> tuple[Number, ...] | None:
        """The population that came with the matrix, if any."""
        return None if self._people is None else self._given(self._people)

    @property
    def matrix(self) -> Square:
        """L, in full."""
        return self._square("Leslie matrix", Algebra.entry, needs_growth=False)

    # Growth

    @property
    def growth_factor(self) -> Number:
        """λ, the dominant eigenvalue: growth per step in the long run.

        It is the positive root of Lotka's equation Σ l(i)·f(i)·λ^−i = 1, or the survival of an
        open last class if that is larger.

        >>> from lotka import Leslie
        >>> Leslie([0.5, 0.6, 0], [0.5, 0.5, 0.95], digits=3).growth_factor
        0.950
        """
        return self._number("λ", lambda a: a.growth)

    @property
    def R0(self) -> Number:
        """Σ l(i)·f(i), the net reproduction rate."""
        return self._number("R0", lambda a: a.R0, needs_growth=False)

    @property
    def e0(self) -> Number:
        """width·Σ l(i), life expectancy."""
        return self._number("e0", lambda a: a.lifetime, self.width, needs_growth=False)

    @property
    def birth_rate(self) -> Number:
        """The newborns' share of the stable population, over the width."""
        return self._number("The birth rate", lambda a: 1 / a.stable_size, 1 / self.width)

    @property
    def A_r(self) -> Number:
        """width·Σ i·l(i)·f(i)·λ^−i, the mean age of mothers in the stable population."""
        return self._number("A_r", lambda a: a.stable_mean_age, self.width)

    @property
    def A_0(self) -> Number:
        """width·Σ i·l(i)·f(i)/R0, the mean age of childbearing in a cohort."""
        return self._number("A_0", lambda a: a.replacement.mean_age, self.width, needs_growth=False)

    @property
    def first_order_growth_factor(self) -> Number:
        """1 + (R0 − 1)/Σ i·l(i)·f(i), which is near λ if R0 is near 1.

        The certified digits are those of this approximation, not of λ.
        """
        return self._number("λ to first order", lambda a: a.first_order_growth)

    @property
    def period(self) -> int:
        """The greatest common divisor of the fertile ages, in steps. Above 1, waves never fade."""
        return int(self._number("The period", Algebra.proven_period, needs_growth=False))

    @property
    def birth_ratio(self) -> Number:
        """B∞/B₀: eventual over present births, if the stable population turns to replacement.

        Stable momentum is birth_rate·e0·birth_ratio.
        """
        return self._number("The birth ratio", lambda a: a.birth_ratio)

    # Structure

    @property
    def stable_distribution(self) -> Vector:
        """w, with L·w = λ·w and Σ w(i) = 1."""
        return self._vector("A stable share", lambda a: a.distribution)

    @property
    def reproductive_value(self) -> Vector:
        """v, with v·L = λ·v and v(1) = 1."""
        return self._vector("A reproductive value", lambda a: a.value)

    @property
    def sensitivities(self) -> Square:
        """∂λ/∂L[i, j] = v(i)·w(j)/(v·w), for every entry, the zeros included."""
        return self._square("Sensitivities of λ", Algebra.sensitivity)

    @property
    def elasticities(self) -> Square:
        """∂ log λ/∂ log L[i, j]. They sum to 1."""
        return self._square("Elasticities of λ", Algebra.elasticity)

    @property
    def fundamental_matrix(self) -> Square:
        """N = (I − U)⁻¹: N[i, j] is the number of steps that one in class j will spend in i."""
        return self._square("Fundamental matrix", Algebra.visits, needs_growth=False)

    def k1(self, population: Population = None) -> Number:
        """S1 − S2, the limit of the `deviation` under L₀: k₁ in the 2011 paper's Eq. 17.

        Args:
            population: One count for each class. By default, the matrix's own.
        Returns:
            The size, in the units of the population.
        Raises:
            InputError: There is no population, or it does not fit the classes.
            UndefinedError: The population has no stable equivalent or no stationary limit.

        >>> from lotka import Leslie
        >>> Leslie([1, 4], [0.5], digits=3).k1([1, 1])
        -0.300
        """
        people = self._scalars(population)
        return self._number("k1", lambda a: a.stationary_limit(a.deviation(people())))
