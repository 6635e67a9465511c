"""The formulas of a Leslie matrix, over any numbers that can be added, multiplied and divided.

Classes count from 1 in the docstrings, and time counts in steps. The matrix is L = F + U: F has the
fertilities f in its first row; U has the survivals s below its diagonal and, if the last class is
open, that class's own survival σ in its corner.

The growth factor λ is the dominant eigenvalue of L. That is the root ρ of Lotka's equation, unless
σ is larger. It can be so only if no newborn goes on to give birth in the open class, and then σ is
an eigenvalue too.

A ball may leave a comparison undecided. Then the formula divides by a ball that holds 0, and so
yields no digit, or it refuses.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import cached_property, reduce
from itertools import accumulate
from math import gcd
from operator import mul
from typing import Any

from lotka.errors import UndefinedError

Scalar = Any  # an exact rational, a ball or a SymPy expression
Formula = Callable[["Algebra"], Scalar]
CellFormula = Callable[["Algebra", int, int], Scalar]
"""Takes a row and a column too, counted from 0."""


class Lead(Enum):
    """Which of ρ and σ is the larger."""

    BIRTHS = auto()
    TIE = auto()
    OPEN_CLASS = auto()
    UNDECIDED = auto()


def is_zero(number: Scalar) -> bool:
    """Whether the number is known to be 0."""
    return bool(number == 0)


def _not_positive(number: Scalar) -> bool:
    """Whether the number is known to be 0 or less."""
    return bool(number.is_nonpositive if hasattr(number, "is_nonpositive") else number <= 0)


def _is_positive(number: Scalar) -> bool:
    """Whether the number is known to be above 0. One with symbols is if it may be."""
    return not number.is_nonpositive if hasattr(number, "is_nonpositive") else bool(number > 0)


def _surely_positive(number: Scalar) -> bool:
    """Whether the number is known to be above 0, whatever values its symbols take."""
    return bool(number.is_positive if hasattr(number, "is_positive") else number > 0)


def dot(first: Sequence[Scalar], second: Sequence[Scalar]) -> Scalar:
    """The scalar product."""
    return sum(x * y for x, y in zip(first, second, strict=True))


def _lead_by(gap: Scalar) -> Lead:
    """From a number with the sign of σ − ρ."""
    if is_zero(gap):
        return Lead.TIE
    if _surely_positive(gap):
        return Lead.OPEN_CLASS
    return Lead.BIRTHS if _surely_positive(-gap) else Lead.UNDECIDED


def _unity(algebra: Algebra) -> Scalar:
    return algebra.one


class Algebra:
    """A matrix's quantities, each computed once. `solve` finds ρ from the other attributes."""

    def __init__(
        self,
        fertility: Sequence[Scalar],
        survival: Sequence[Scalar],
        solve: Callable[[Algebra], Scalar],
    ) -> None:
        """`survival` has one entry for each class; the last is σ, which is 0 for a closed class."""
        self.fertility, self.survival = list(fertility), list(survival)
        self.retained = self.survival[-1]
        self.zero = self.retained * 0
        self.one = self.zero + 1
        self._solve = solve

    @cached_property
    def survivorship(self) -> list[Scalar]:
        """l(i) = s(1)⋯s(i − 1), the chance of reaching class i."""
        return list(accumulate(self.survival[:-1], mul, initial=self.one))

    @cached_property
    def maternity(self) -> list[Scalar]:
        """l(i)·f(i)."""
        return [x * y for x, y in zip(self.survivorship, self.fertility, strict=True)]

    @cached_property
    def fertile_classes(self) -> list[int]:
        """The classes that a newborn can reach and give birth in."""
        return [i for i, births in enumerate(self.maternity, 1) if not is_zero(births)]

    @property
    def fertile_for_ever(self) -> bool:
        """Whether the last class is open, fertile and can be reached."""
        return not is_zero(self.retained) and not is_zero(self.maternity[-1])

    @property
    def period(self) -> int:
        """The greatest common divisor of the ages at which births may occur; 0 if none do."""
        return 1 if self.fertile_for_ever else gcd(*self.fertile_classes)

    def proven_period(self) -> int:
        """`period`, if it is the same without the entries that cannot be told from 0."""
        self.require_births()
        ages = [i for i, births in enumerate(self.maternity, 1) if _is_positive(births)]
        for_ever = _is_positive(self.retained) and _is_positive(self.maternity[-1])
        if not for_ever and gcd(*ages) != self.period:
            raise UndefinedError("The period depends on an entry that cannot be told from 0.")
        return self.period

    def require_births(self) -> None:
        """Raise UndefinedError if a newborn can have no daughters."""
        if self.fertile_classes:
            return
        if all(map(is_zero, self.fertility)):
            cause = "No class is fertile"
        else:
            gap = next(i for i, s in enumerate(self.survival, 1) if is_zero(s))
            cause = f"Nobody reaches a fertile class, as the survival of class {gap} is 0"
        lacking = "λ, no r" if is_zero(self.retained) else "generation"
        raise UndefinedError(f"{cause}. So R0 = 0, and there is no {lacking} and no momentum.")

    def _stay(self, entering: Scalar, rate: Scalar, trouble: str) -> Scalar:
        """entering/(rate − σ): a geometric series over the steps spent in the last class."""
        if is_zero(entering):
            return self.zero
        if _not_positive(rate - self.retained):
            raise UndefinedError(trouble)
        return entering / (rate - self.retained)

    def _for_life(self, entering: Scalar, what: str) -> Scalar:
        trouble = f"Nobody dies in the open last class, whose survival is 1, so {what} diverges."
        return self._stay(entering, self.one, trouble)

    @cached_property
    def R0(self) -> Scalar:
        """Σ l(i)·f(i)."""
        return sum(self.maternity[:-1], self._for_life(self.maternity[-1], "R0"))

    @cached_property
    def lifetime(self) -> Scalar:
        """e = Σ l(i), the number of steps lived."""
        last = self._for_life(self.survivorship[-1], "life expectancy")
        return sum(self.survivorship[:-1], last)

    def visits(self, later: int, now: int) -> Scalar:
        """An entry of (I − U)⁻¹, indexed from 0: the steps to come in one class, from another."""
        if later < now:
            return self.zero
        if is_zero(self.survivorship[now]):
            *_, chance = accumulate(self.survival[now:later], mul, initial=self.one)
        elif later == now:
            chance = self.one
        else:
            chance = self.survivorship[later] / self.survivorship[now]
        if later < len(self.survival) - 1:
            return chance
        return self._for_life(chance, "the time spent in it")

    @cached_property
    def root(self) -> Scalar:
        """ρ, the positive root of Lotka's equation Σ l(i)·f(i)·ρ^−i = 1."""
        self.require_births()
        return self._solve(self)

    def lotka_polynomial(self) -> list[Scalar]:
        """Lotka's equation cleared of fractions: coefficients of 1, λ, λ², …, the last being 1."""
        if not self.fertile_for_ever:
            last = max(self.fertile_classes, default=0)
            return [-births for births in reversed(self.maternity[:last])] + [self.one]
        closed = [-births for births in reversed(self.maternity[:-1])] + [self.one]
        raised = zip([-self.maternity[-1], *closed], [*closed, self.zero], strict=True)
        return [high - self.retained * low for high, low in raised]

    def lotka_polynomial_at(self, factor: Scalar) -> Scalar:
        """Its value, by Horner's rule."""
        return reduce(lambda total, c: total * factor + c, reversed(self.lotka_polynomial()))

    @cached_property
    def lead(self) -> Lead:
        """Whether births or the open last class set the growth factor.

        Births in the open class keep ρ above σ. Otherwise Lotka's polynomial is negative from 0
        to ρ and positive beyond, which decides this exactly where the entries are fractions.
        """
        if self.fertile_for_ever or is_zero(self.retained):
            return Lead.BIRTHS
        if not self.fertile_classes:
            return Lead.OPEN_CLASS
        lead = _lead_by(self.retained - self.root)
        if lead is Lead.UNDECIDED and _surely_positive(self.retained):
            return _lead_by(self.lotka_polynomial_at(self.retained))
        return lead

    def supposing(self, lead: Lead) -> Algebra:
        """The same matrix in one of the cases that its symbols leave open."""
        case = Algebra(self.fertility, self.survival, self._solve)
        case.lead = lead
        return case

    @cached_property
    def growth(self) -> Scalar:
        """λ, the larger of ρ and σ."""
        if self.lead is Lead.UNDECIDED:
            return (self.root + self.retained + abs(self.root - self.retained)) / 2
        return self.root if self.lead is Lead.BIRTHS else self.retained

    def _by_births(self, what: str, *, or_tie: bool = False) -> Scalar:
        """A factor for what holds only if births lead: 1, or a ball of no digits if undecided."""
        if self.lead is Lead.UNDECIDED:
            return self.one + 0 / (self.root - self.retained)
        if self.lead is Lead.BIRTHS or (or_tie and self.lead is Lead.TIE):
            return self.one
        if self.lead is Lead.TIE:
            raise UndefinedError(
                "The survival of the open last class equals the root of Lotka's equation, so λ is "
                f"a double eigenvalue, and {what} is not defined."
            )
        raise UndefinedError(
            f"The open last class outlasts births, so λ is its survival, and {what} is not defined."
        )

    def _discounted(self, entering: Scalar, what: str) -> Scalar:
        trouble = f"The open last class shrinks no faster than births do, so there is no {what}."
        return self._stay(entering, self.root, trouble)

    def _cohorts_at(self, factor: Scalar) -> list[Scalar]:
        """l(i)·factor^(1−i): the survivors of births that have grown by this factor up to 1."""
        return list(accumulate((s / factor for s in self.survival[:-1]), mul, initial=self.one))

    def _values_at(self, factor: Scalar, first: Scalar, last: Scalar) -> list[Scalar]:
        """v from its two ends, by factor·v(i) = f(i)·v(1) + s(i)·v(i + 1)."""
        values = [last]
        for f, s in zip(self.fertility[-2::-1], self.survival[-2::-1], strict=True):
            values.append((f * first + s * values[-1]) / factor)
        return [first, *values[-2::-1]]

    @cached_property
    def _cohorts(self) -> list[Scalar]:
        """The stable population of one birth, but for those who stay in class n."""
        return self._cohorts_at(self.root)

    @cached_property
    def renewed(self) -> list[Scalar]:
        """w with L·w = ρ·w, for one birth in the present step. Births must lead."""
        one = self._by_births("a stable population of births")
        last = self._discounted(self._cohorts[-1] * self.root, "stable age distribution")
        return [one * w for w in (*self._cohorts[:-1], last)]

    @cached_property
    def _birth_values(self) -> list[Scalar]:
        """v with v·L = ρ·v and v(1) = 1."""
        last = self._discounted(self.fertility[-1], "reproductive value")
        return self._values_at(self.root, self.one, last)

    @cached_property
    def _outlasting(self) -> tuple[list[Scalar], list[Scalar]]:
        """v and w for the eigenvalue σ > ρ, with v(n) = w(n) = v·w = 1.

        With g = 1 − Σ l(i)·f(i)·σ^−i > 0, they start with v(1) = l(n)·σ^(1−n)/g and
        w(1) = f(n)/(σ·g). At least one of these two is 0.
        """
        cohorts = self._cohorts_at(self.retained)
        shortfall = 1 - dot(cohorts, self.fertility) / self.retained
        births = self.fertility[-1] / (self.retained * shortfall)
        values = self._values_at(self.retained, cohorts[-1] / shortfall, self.one)
        return values, [*(births * w for w in cohorts[:-1]), self.one]

    @cached_property
    def _tied_and_reached(self) -> bool:
        """Whether λ is double, but has only one eigenvector on each side."""
        return self.lead is Lead.TIE and _is_positive(self.survivorship[-1])

    @cached_property
    def distribution(self) -> list[Scalar]:
        """w with L·w = λ·w and Σ w(i) = 1."""
        if self._tied_and_reached:
            return [self.zero] * (len(self.survival) - 1) + [self.one]
        if self.lead is Lead.OPEN_CLASS:
            stable = self._outlasting[1]
        else:
            self._by_births("the stable age distribution")
            stable = self.renewed
        size = sum(stable)
        return [w / size for w in stable]

    @cached_property
    def value(self) -> list[Scalar]:
        """v with v·L = λ·v and v(1) = 1."""
        if self.lead is not Lead.OPEN_CLASS:
            one = self._by_births("reproductive value", or_tie=self._tied_and_reached)
            return [one * v for v in self._birth_values]
        values = self._outlasting[0]
        if is_zero(values[0]):
            raise UndefinedError(
                "λ is the survival of the open last class, which no newborn reaches. So a "
                "newborn's reproductive value is 0, and the others cannot be measured against it."
            )
        return [self.one, *(v / values[0] for v in values[1:])]

    @cached_property
    def stable_size(self) -> Scalar:
        """Σ w(i) for one birth, the reciprocal of the birth rate."""
        return self._by_births("the stable birth rate") * sum(self.renewed)

    @cached_property
    def mean_age(self) -> Scalar:
        """Σ i·l(i)·f(i)·ρ^−i, which is v·w for the vectors of ρ that start with 1."""
        shares = [w * f / self.root for w, f in zip(self._cohorts, self.fertility, strict=True)]
        ages: list[Scalar] = list(range(1, len(shares) + 1))
        if self.fertile_for_ever:
            stay = self.root / (self.root - self.retained)
            shares[-1], ages[-1] = shares[-1] * stay, ages[-1] + stay - 1
        return dot(ages, shares)

    @cached_property
    def stable_mean_age(self) -> Scalar:
        """The mean age of mothers in the stable population."""
        return self._by_births("A_r", or_tie=True) * self.mean_age

    @cached_property
    def generation_growth(self) -> Scalar:
        """λ, if it is the growth from one generation of births to the next."""
        return self._by_births("the generation time", or_tie=True) * self.root

    @cached_property
    def replacement(self) -> Algebra:
        """The matrix L₀, with every fertility divided by R0."""
        self.require_births()
        return Algebra([f / self.R0 for f in self.fertility], self.survival, _unity)

    def eventual_births(self, population: Sequence[Scalar]) -> Scalar:
        """(v·n)/(v·w): the births of the stable population that n comes to resemble."""
        return dot(self._birth_values, population) / self.mean_age

    def _require_leaving(self, population: Sequence[Scalar]) -> None:
        """Refuse a population that reaches an open class which no newborn does, and never dies."""
        if _is_positive(self.survivorship[-1]) or _is_positive(1 - self.retained):
            return
        arrivals = population[0]
        for s, n in zip(self.survival, population[1:], strict=False):
            arrivals = arrivals * s + n
        if not is_zero(arrivals):
            raise UndefinedError(
                "Some of the population are in the open last class, or will be, and shrink there "
                "no faster than births do. So there is no stationary limit."
            )

    def equivalent(self, population: Sequence[Scalar]) -> Scalar:
        """Q, the size of the stable equivalent population."""
        one = self._by_births("the stable equivalent")
        return one * self.eventual_births(population) * self.stable_size

    def stationary_limit(self, population: Sequence[Scalar]) -> Scalar:
        """S1, the population's mean size in the long run under L₀: its limit, unless it cycles."""
        size = self.lifetime * self.replacement.eventual_births(population)
        self._require_leaving(population)
        return size

    def deviation(self, population: Sequence[Scalar]) -> list[Scalar]:
        """V, the population less its stable equivalent."""
        size = self.equivalent(population)
        return [n - size * w for n, w in zip(population, self.distribution, strict=True)]

    @cached_property
    def first_order_growth(self) -> Scalar:
        """1 + (R0 − 1)/Σ i·l(i)·f(i), from λ^−i ≈ 1 − i·(λ − 1) in Lotka's equation."""
        one = self._by_births("λ to first order in R0", or_tie=True)
        return one + (self.R0 - 1) / (self.replacement.mean_age * self.R0)

    @cached_property
    def birth_ratio(self) -> Scalar:
        """B∞/B₀, when the stable population turns to replacement fertility."""
        return self._by_births("stable momentum") * self.replacement.eventual_births(self.renewed)

    @cached_property
    def stable_momentum(self) -> Scalar:
        """P∞/P₀ = b₀·e·B∞/B₀."""
        return self.lifetime * self.birth_ratio / self.stable_size

    def sensitivity(self, row: int, column: int) -> Scalar:
        """∂λ/∂L[row, column] = v(row)·w(column)/(v·w), indexed from 0."""
        if self.lead is Lead.OPEN_CLASS:
            values, stable = self._outlasting
            return values[row] * stable[column]
        self._by_births("its derivative")
        return self._birth_values[row] * self.renewed[column] / self.mean_age

    def entry(self, row: int, column: int) -> Scalar:
        """L[row, column], indexed from 0."""
        moves = row == min(column + 1, len(self.survival) - 1)
        survivors = self.survival[column] if moves else self.zero
        return survivors + self.fertility[column] if row == 0 else survivors

    def elasticity(self, row: int, column: int) -> Scalar:
        """∂ log λ/∂ log L[row, column], indexed from 0."""
        entry = self.entry(row, column)
        if is_zero(entry):
            return self.zero
        return entry * self.sensitivity(row, column) / self.growth

    def step(self, population: Sequence[Scalar]) -> list[Scalar]:
        """L·n."""
        following = [dot(self.fertility, population)]
        following += map(mul, self.survival, population)
        following[-2] += following[-1]
        return following[:-1]
