"""The Leslie matrix, with certified values."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from os import PathLike
from typing import Any

from lotka.display import Report, Shown
from lotka.errors import InputError, UndefinedError
from lotka.leslie import discretising, entries, reports, spectrum
from lotka.leslie.demography import Algebra, Scalar
from lotka.leslie.enclosing import Arithmetic, CellFormula, Trajectory, scalars
from lotka.leslie.grid import Grid
from lotka.leslie.spectrum import Eigenvalue
from lotka.momentum.decomposition import Momentum
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.arithmetic.precision import checked_digits
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import ZERO, Expr, log
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.vitals import Sizes

_MAX_CELLS = 1_000_000  # steps × classes in one projection

Population = Iterable[object] | None
"""One count for each class; or None, for the matrix's own."""


class Leslie(Shown):
    """A population in classes of equal `width`, projected in steps of that length.

    `fertility` is the first row of the matrix. `survival` lies below the diagonal; if it is as
    long as `fertility`, its last entry is the share that stays in an open last class. `population`
    is a default for the methods that take one. An entry is a number, a `Value`, or a formula in
    text or SymPy; one with free symbols makes a `SymbolicLeslie`.

    A member of class i counts as i steps old when she gives birth, and lives a whole step in each
    class that she reaches, which she does with probability l(i). Rates and ages are per unit of
    time, not per step.

    >>> leslie = Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], width=10, digits=8)
    >>> leslie.growth_factor, leslie.r, leslie.R0
    (1.0770747, 0.0074248760, 1.2247044)
    """

    width: Fraction
    """The length of a class, and of a step."""
    _arithmetic: Arithmetic
    _people: list[Expr] | None

    def __new__(
        cls,
        fertility: Iterable[object],
        survival: Iterable[object],
        width: object = 1,
        *,
        population: Population = None,
        digits: int = 15,
    ) -> Leslie:
        births, lives = entries.rates(fertility, survival)
        people = None if population is None else entries.counts(population, len(births))
        step, digits = entries.width(width), checked_digits(digits)
        if all(isinstance(each, Expr) for each in (*births, *lives, *(people or ()))):
            return cls._assembled(Arithmetic(births, lives, digits), step, people)
        from lotka.leslie.symbolic_matrix import SymbolicLeslie

        return SymbolicLeslie(births, lives, step, people, digits)  # type: ignore[return-value]

    @classmethod
    def _assembled(
        cls, arithmetic: Arithmetic, width: Fraction, people: list[Expr] | None
    ) -> Leslie:
        self = object.__new__(cls)
        vars(self).update(_arithmetic=arithmetic, width=width, _people=people)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the public calls that make the matrix."""
        given, digits = self._arithmetic, self.digits
        people = self._people and entries.portable(self._people, digits)
        births, lives = (entries.portable(row, digits) for row in (given.fertility, given.survival))
        make = partial(Leslie, births, lives, self.width, population=people, digits=digits)
        return (Leslie.at_replacement, (make(),)) if given.replacement else (make, ())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Leslie matrix cannot change. Make a new one to set {name}.")

    # Other ways to make one

    @classmethod
    def from_matrix(
        cls, matrix: object, width: object = 1, *, population: Population = None, digits: int = 15
    ) -> Leslie:
        """From rows, an array or a SymPy matrix. An entry out of Leslie form is refused.

        >>> Leslie.from_matrix([[0, 2], [0.3, 0.7]], digits=3).growth_factor
        1.20
        """
        return cls(*entries.split(matrix), width, population=population, digits=digits)

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        *,
        width: object = None,
        population: Population = None,
        digits: int = 15,
    ) -> Leslie:
        """From a whole matrix or from columns of rates, in text, a workbook or TOML.

        A `width` must agree with the file's own. A `population` takes the place of the file's.
        """
        from lotka.leslie.matrix_files import read

        given = {} if population is None else {"population": population}
        return cls(**read(path, width) | given, digits=digits)

    @classmethod
    def from_life_table(
        cls,
        Lx: Iterable[object],
        fertility: Iterable[object],
        *,
        width: object,
        radix: object,
        srb: object = None,
        daughters: bool = False,
        open_last: bool = True,
        population: Population = None,
        digits: int = 15,
    ) -> Leslie:
        """From person-years and fertility rates (Preston, Heuveline and Guillot 2001, Box 6.1).

        Say what the rates count, with `srb=1.05` for both sexes or `daughters=True`. If
        `open_last`, the last Lx is that of all the remaining ages.
        """
        step, open_last = entries.width(width), entries.switch(open_last, "open_last")
        boys = discretising.boys_per_girl(srb, entries.switch(daughters, "daughters"))
        rates = discretising.from_life_table(Lx, fertility, step, radix, boys, open_last)
        return cls(*rates, step, population=population, digits=digits)

    @classmethod
    def from_model(cls, model: Assembled, width: object, *, open_age: object = None) -> Leslie:
        """From a `Model`, by the rule of `from_life_table`, with its population and its digits.

        The classes run to the model's last age. If it has none, or `open_age` is given, the last
        is open. As the width shrinks, r and momentum tend to the model's.

        >>> import lotka
        >>> model = lotka.Model.example("siler-brass", digits=5)
        >>> model.r, Leslie.from_model(model, 5).r, Leslie.from_model(model, 1).r
        (0.022270, 0.022343, 0.022273)
        """
        parts, step = assembly_of(model), entries.width(width)
        fertility, survival, people = discretising.from_model(parts.vitals, step, open_age)
        return cls._assembled(Arithmetic(fertility, survival, parts.given.digits), step, people)

    def at_replacement(self) -> Leslie:
        """L₀: the same matrix with every fertility divided by R0, so that λ is exactly 1."""
        return self._at_replacement

    @cached_property
    def _at_replacement(self) -> Leslie:
        return self._assembled(self._arithmetic.at_replacement(), self.width, self._people)

    # What was given

    @property
    def digits(self) -> int:
        """The significant digits that each quantity is computed to."""
        return self._arithmetic.digits

    @property
    def classes(self) -> tuple[str, ...]:
        """The ages of each class; a plus marks an open one."""
        return entries.class_labels(self._arithmetic.size, self.width, self._arithmetic.is_open)

    @property
    def fertility(self) -> tuple[Value, ...]:
        """f, the first row."""
        return self._arithmetic.vector("A fertility", lambda a, i: a.fertility[i])

    @property
    def survival(self) -> tuple[Value, ...]:
        """s, the entries below the diagonal; and then the corner, if the last class is open."""
        every = self._arithmetic.vector("A survival", lambda a, i: a.survival[i])
        return every if self._arithmetic.is_open else every[:-1]

    @property
    def population(self) -> tuple[Value, ...] | None:
        """The population that came with the matrix, if any."""
        people = self._people
        return None if people is None else tuple(certify(n, self.digits) for n in people)

    @property
    def matrix(self) -> Grid:
        """L, in full."""
        return self._square("Leslie matrix", Algebra.entry)

    @property
    def notes(self) -> tuple[str, ...]:
        """What is unusual about this matrix, and changes how its results read."""
        return tuple(self._arithmetic.now(reports.notes))

    # Growth

    @property
    def growth_factor(self) -> Value:
        """λ, the dominant eigenvalue: growth per step in the long run.

        It is the positive root of Lotka's equation Σ l(i)·f(i)·λ^−i = 1, or the survival of an
        open last class if that is larger.

        >>> Leslie([0.5, 0.6, 0], [0.5, 0.5, 0.95], digits=3).growth_factor
        0.950
        """
        return certify(self._growth(), self.digits, "λ")

    @property
    def r(self) -> Value:
        """log(λ)/width, the intrinsic growth rate per unit of time."""
        return certify(log(self._growth()) / self.width, self.digits, "r")

    @property
    def R0(self) -> Value:
        """Σ l(i)·f(i), the net reproduction rate."""
        return self._arithmetic.value("R0", lambda a: a.R0)

    @property
    def e0(self) -> Value:
        """width·Σ l(i), life expectancy."""
        return self._arithmetic.value("e0", lambda a: a.lifetime, self.width)

    @property
    def birth_rate(self) -> Value:
        """The newborns' share of the stable population, over the width."""
        return self._arithmetic.value("The birth rate", lambda a: 1 / a.stable_size, 1 / self.width)

    @property
    def A_r(self) -> Value:
        """width·Σ i·l(i)·f(i)·λ^−i, the mean age of mothers in the stable population."""
        return self._arithmetic.value("A_r", lambda a: a.stable_mean_age, self.width)

    @property
    def A_0(self) -> Value:
        """width·Σ i·l(i)·f(i)/R0, the mean age of childbearing in a cohort."""
        return self._arithmetic.value("A_0", lambda a: a.replacement.mean_age, self.width)

    @property
    def generation_time(self) -> Value:
        """log(R0)/r, the time to grow by a factor R0; at replacement, its limit A_0."""
        return self._arithmetic.value("The generation time", spectrum.generation_time, self.width)

    @property
    def first_order_growth_factor(self) -> Value:
        """1 + (R0 − 1)/Σ i·l(i)·f(i), which is near λ if R0 is near 1.

        The certified digits are those of this approximation, not of λ.
        """
        return self._arithmetic.value("λ to first order", lambda a: a.first_order_growth)

    @property
    def period(self) -> int:
        """The greatest common divisor of the fertile ages, in steps. Above 1, waves never fade."""
        return int(self._arithmetic.now(Algebra.proven_period))

    @cached_property
    def damping_ratio(self) -> Value:
        """λ/|λ₂|: by this factor each step, the age distribution nears the stable one."""
        return self._arithmetic.value("The damping ratio", spectrum.damping_ratio)

    @cached_property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        """Those other than 0, by falling modulus. Each has a `real` and an `imag` part.

        >>> [complex(z) for z in Leslie([1, 4], [0.5]).eigenvalues]
        [(2+0j), (-1+0j)]
        """
        return self._arithmetic.eigenvalues()

    # Structure

    @property
    def stable_distribution(self) -> tuple[Value, ...]:
        """w, with L·w = λ·w and Σ w(i) = 1."""
        return self._arithmetic.vector("A stable share", lambda a, i: a.distribution[i])

    @property
    def reproductive_value(self) -> tuple[Value, ...]:
        """v, with v·L = λ·v and v(1) = 1."""
        return self._arithmetic.vector("A reproductive value", lambda a, i: a.value[i])

    @property
    def sensitivities(self) -> Grid:
        """∂λ/∂L[i, j] = v(i)·w(j)/(v·w), for every entry, the zeros included."""
        return self._square("Sensitivities of λ", Algebra.sensitivity)

    @property
    def elasticities(self) -> Grid:
        """∂ log λ/∂ log L[i, j]. They sum to 1."""
        return self._square("Elasticities of λ", Algebra.elasticity)

    @property
    def fundamental_matrix(self) -> Grid:
        """N = (I − U)⁻¹: N[i, j] is the number of steps that one in class j will spend in i."""
        return self._square("Fundamental matrix", Algebra.visits)

    # Populations

    def project(
        self, population: Population = None, steps: int = 10, *, replacement: bool = False
    ) -> Grid:
        """Lᵗ·n for t = 0, …, `steps`, or L₀ᵗ·n: a row for each time, and a column for each class.

        >>> Leslie([0, 2], [0.5, 0.5]).project([8, 0], steps=3)
        Projection
              0–1  1+
          0   8    0
          1   0    4
          2   8    2
          3   4    5
        """
        path = Trajectory(self._counts(population), self.digits)
        last = entries.steps(steps, _MAX_CELLS // self._arithmetic.size)
        times = [brief(step * self.width) for step in range(last + 1)]
        source = self.at_replacement() if entries.switch(replacement, "replacement") else self
        return Grid("Projection", times, self.classes, source._arithmetic, path)

    def momentum(self, population: Population = None) -> Momentum:
        """Total, nonstable and stable momentum (Espenshade, Olgiati and Levin 2011, Eqs. 12–17).

        With v₀ and w₀ those of L₀, S1 = Σw₀·(v₀·n)/(v₀·w₀), and Q is the same with v and w.
        These are the limits of Σ L₀ᵗ·n and Σ Lᵗ·n/λᵗ, or their means over a cycle if they cycle.

        >>> Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], digits=6).momentum().stable
        1.03915
        """
        given = population is not None or self._people is not None
        people = self._counts(population) if given else None

        def size(formula: Callable[[Algebra, list[Scalar]], Scalar]) -> Expr:
            if people is None:
                raise UndefinedError("Only stable momentum exists without a population.")
            if all(each == ZERO for each in people):
                raise UndefinedError("The population is empty, so it has no momentum.")
            return self._arithmetic.lazy(lambda a: formula(a, scalars(people)))

        sizes = Sizes(
            P=lambda: size(lambda _, n: sum(n)),
            Q=lambda: size(Algebra.equivalent),
            S1=lambda: size(Algebra.stationary_limit),
            stable=lambda: self._arithmetic.lazy(lambda a: a.stable_momentum),
        )
        if self._arithmetic.now(lambda a: a.period) > 1:
            premise = "On average over a cycle, if fertility went to replacement at once"
            return Momentum(sizes, self.digits, self.notes, premise)
        return Momentum(sizes, self.digits, self.notes)

    @property
    def birth_ratio(self) -> Value:
        """B∞/B₀: eventual over present births, if the stable population turns to replacement.

        Stable momentum is birth_rate·e0·birth_ratio.
        """
        return self._arithmetic.value("The birth ratio", lambda a: a.birth_ratio)

    def deviation(self, population: Population = None) -> tuple[Value, ...]:
        """The population less its stable equivalent, by class: V in the 2011 paper's Eq. 12."""
        people, lazy = self._counts(population), self._arithmetic.lazy
        size = lazy(lambda a: a.equivalent(scalars(people)))

        def gap(index: int) -> Value:
            stable = size * lazy(lambda a: a.distribution[index])
            return certify(people[index] - stable, self.digits, "A deviation")

        return tuple(map(gap, range(len(people))))

    def k1(self, population: Population = None) -> Value:
        """S1 − S2, the limit of the `deviation` under L₀: k₁ in the 2011 paper's Eq. 17."""
        people = self._counts(population)
        return self._arithmetic.value(
            "k1", lambda a: a.stationary_limit(a.deviation(scalars(people)))
        )

    def _report(self) -> Report:
        return reports.report(self)

    def _growth(self) -> Expr:
        return self._arithmetic.lazy(lambda a: a.growth)

    def _counts(self, population: Population) -> list[Expr]:
        people = entries.counts_or(population, self._people, self._arithmetic.size)
        if not all(isinstance(each, Expr) for each in people):
            raise InputError("Give a population with symbols as Leslie(..., population=...).")
        return people

    def _square(self, title: str, formula: CellFormula) -> Grid:
        last = self._arithmetic.size - 1
        self._arithmetic.now(lambda a: formula(a, last, last))  # what is undefined shows here
        return Grid(title, self.classes, self.classes, self._arithmetic, formula)
