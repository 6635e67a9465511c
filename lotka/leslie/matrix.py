"""The Leslie matrix, with certified values."""

from __future__ import annotations

import os
import warnings
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from numbers import Integral
from typing import Any

from lotka.display import Report
from lotka.errors import BudgetError, InputError, LotkaWarning, UndefinedError
from lotka.leslie import building, entries
from lotka.leslie.algebra import Algebra, Scalar
from lotka.leslie.arithmetic import Numbers, Trajectory, scalars
from lotka.leslie.grid import Grid
from lotka.momentum import Momentum, Sizes
from lotka.numerics import expr, precision
from lotka.numerics.certify import certify
from lotka.numerics.exact import brief
from lotka.numerics.expr import Expr
from lotka.numerics.value import Value

_MAX_CELLS = 1_000_000  # steps × classes in one projection
LABELS = {
    "growth_factor": "Growth factor per step, λ",
    "r": "Intrinsic growth rate, r",
    "R0": "Net reproduction rate, R0",
    "e0": "Life expectancy, e0",
    "birth_rate": "Stable birth rate, b",
    "A_r": "Mean age of mothers, stable, A_r",
    "A_0": "Mean age of mothers, stationary, A_0",
    "generation_time": "Generation time, log(R0)/r",
    "damping_ratio": "Damping ratio",
}


class Leslie:
    """A population in classes of equal `width`, projected in steps of that length.

    `fertility` is the first row of the matrix. `survival` lies below the diagonal; if it is as
    long as `fertility`, its last entry is the share that stays in an open last class. `population`
    is a default for the methods that take one. An entry is a number, a `Value`, or a formula in
    text or SymPy; one with free symbols makes a `SymbolicLeslie`.

    As in the chapter, a member of class i counts as i steps old when she gives birth, and lives a
    whole step in each class that she reaches. Rates and ages are per unit of time, not per step.

    >>> leslie = Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], width=10, digits=8)
    >>> leslie.growth_factor, leslie.r, leslie.R0
    (1.0770747, 0.0074248760, 1.2247044)
    """

    def __new__(
        cls,
        fertility: Iterable[object],
        survival: Iterable[object],
        width: object = 1,
        *,
        population: Iterable[object] | None = None,
        digits: int = 15,
    ) -> Leslie:
        births, lives = entries.rates(fertility, survival)
        people = None if population is None else entries.counts(population, len(births))
        step, digits = entries.width(width), precision.checked_digits(digits)
        if not all(isinstance(each, Expr) for each in (*births, *lives, *(people or ()))):
            from lotka.leslie.symbolic import SymbolicLeslie

            return SymbolicLeslie(births, lives, step, people, digits)  # type: ignore[return-value]
        self = super().__new__(cls)
        vars(self).update(_births=births, _lives=lives, _people=people, width=step, digits=digits)
        vars(self).update(_numbers=Numbers(births, lives, digits))
        return self

    _births: list[Expr]
    _lives: list[Expr]
    _people: list[Expr] | None
    _numbers: Numbers
    width: Fraction
    digits: int

    @classmethod
    def from_matrix(cls, matrix: object, width: object = 1, **options: Any) -> Leslie:
        """From rows, an array or a SymPy matrix. An entry out of Leslie form is refused.

        >>> Leslie.from_matrix([[0, 2], [0.3, 0.7]], digits=3).growth_factor
        1.20
        """
        return cls(*entries.split(matrix), width, **options)

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], *, width: object = None, digits: int = 15
    ) -> Leslie:
        """From a whole matrix or from columns of rates, in text, a workbook or TOML."""
        from lotka.leslie.files import read

        return cls(**read(path, width), digits=digits)

    @classmethod
    def from_life_table(
        cls,
        Lx: Iterable[object],
        fertility: Iterable[object],
        *,
        width: object,
        radix: object,
        srb: object,
        open_last: bool = True,
        **options: Any,
    ) -> Leslie:
        """From person-years and fertility rates (Preston, Heuveline and Guillot 2001, Box 6.1).

        `srb` is the boys born per girl; give 0 if the rates count daughters alone. If `open_last`,
        the last Lx is that of all the remaining ages.
        """
        rates = building.from_life_table(Lx, fertility, entries.width(width), radix, srb, open_last)
        return cls(*rates, width, **options)

    @classmethod
    def from_model(cls, model: Any, width: object, *, open_age: object = None) -> Leslie:
        """From a `Model`, by the rule of `from_life_table`, with its population and its digits.

        The classes run to the model's last age. If it has none, or `open_age` is given, the last
        is open. As the width shrinks, r and momentum tend to the model's.

        >>> import lotka
        >>> model = lotka.Model.example("siler-brass", digits=5)
        >>> model.r, Leslie.from_model(model, 5).r, Leslie.from_model(model, 1).r
        (0.022270, 0.022343, 0.022273)
        """
        if not hasattr(model, "_vitals"):
            raise InputError("from_model needs a Model in which every parameter has a value.")
        *rates, people = building.from_model(model._vitals, entries.width(width), open_age)
        return cls(rates[0], rates[1], width, population=people, digits=model.digits)

    # The matrix itself

    @property
    def classes(self) -> tuple[str, ...]:
        """The ages of each class; a plus marks an open one."""
        starts = [brief(i * self.width) for i in range(len(self._births) + 1)]
        labels = [f"{starts[i]}–{starts[i + 1]}" for i in range(len(self._births))]
        return tuple(labels if self._lives[-1] == expr.ZERO else [*labels[:-1], f"{starts[-2]}+"])

    @property
    def fertility(self) -> tuple[Value, ...]:
        """The first row."""
        return tuple(certify(each, self.digits, "A fertility") for each in self._births)

    @property
    def survival(self) -> tuple[Value, ...]:
        """The entries below the diagonal, and then the corner if the last class is open."""
        lives = self._lives[:-1] if self._lives[-1] == expr.ZERO else self._lives
        return tuple(certify(each, self.digits, "A survival") for each in lives)

    @property
    def population(self) -> tuple[Value, ...] | None:
        """The population that came with the matrix, if any."""
        people = self._people
        return None if people is None else tuple(certify(n, self.digits) for n in people)

    @property
    def matrix(self) -> Grid:
        """L, in full."""
        return self._square("Leslie matrix", Algebra.entry)

    def at_replacement(self) -> Leslie:
        """L₀: the same matrix with every fertility divided by R0, so that λ = 1."""
        return self._at_replacement

    @cached_property
    def _at_replacement(self) -> Leslie:
        self._numbers.now(Algebra.require_births)
        level = self._numbers.lazy(lambda a: a.R0)
        result = Leslie(
            [each / level for each in self._births],
            self._lives,
            self.width,
            population=self._people,
            digits=self.digits,
        )
        vars(result).update(_numbers=Numbers(self._births, self._lives, self.digits, level=True))
        return result

    # Growth

    @property
    def growth_factor(self) -> Value:
        """λ, the positive root of Lotka's equation Σ l(i)·f(i)·λ^−i = 1: growth per step."""
        return certify(self._growth(), self.digits, "λ")

    @property
    def r(self) -> Value:
        """log(λ)/width, the intrinsic growth rate per unit of time."""
        return certify(expr.log(self._growth()) / self.width, self.digits, "r")

    @property
    def R0(self) -> Value:
        """Σ l(i)·f(i), the net reproduction rate."""
        return self._value("R0", lambda a: a.R0)

    @property
    def e0(self) -> Value:
        """width·Σ l(i), life expectancy; the chapter's e is this in steps."""
        return self._value("e0", lambda a: a.lifetime, self.width)

    @property
    def birth_rate(self) -> Value:
        """The first class's share of the stable population (the chapter's b₀), over the width."""
        return self._value("The birth rate", lambda a: 1 / a.stable_size, 1 / self.width)

    @property
    def A_r(self) -> Value:
        """width·Σ i·l(i)·f(i)·λ^−i, the mean age of mothers in the stable population."""
        return self._value("A_r", lambda a: a.mean_age, self.width)

    @property
    def A_0(self) -> Value:
        """width·Σ i·l(i)·f(i)/R0, the mean age of childbearing in a cohort."""
        return self._value("A_0", lambda a: a.replacement.mean_age, self.width)

    @property
    def generation_time(self) -> Value:
        """log(R0)/r, the time to grow by a factor R0; at replacement, its limit A_0."""
        growth, level = self._growth(), self._numbers.lazy(lambda a: a.R0)
        if growth == expr.ONE:
            return self.A_0
        time = expr.log(level) / expr.log(growth) * self.width
        return certify(time, self.digits, "The generation time")

    @property
    def first_order_growth_factor(self) -> Value:
        """The chapter's λ ≈ 1 + (R0 − 1)/Σ i·l(i)·f(i). The approximation itself is certified."""
        return self._value("λ to first order", lambda a: a.first_order_growth)

    @property
    def period(self) -> int:
        """The greatest common divisor of the fertile ages, in steps. Above 1, waves never fade."""
        self._numbers.now(Algebra.require_births)
        return int(self._numbers.now(lambda a: a.period))

    @property
    def damping_ratio(self) -> Value:
        """λ/|λ₂|: by this factor each step, the age distribution nears the stable one."""
        return self._value("The damping ratio", self._numbers.damping_ratio)

    @property
    def eigenvalues(self) -> tuple[tuple[Value, Value], ...]:
        """The real and imaginary parts of the eigenvalues other than 0, by falling modulus."""
        with precision.working(4 * self._numbers.bits), precision.separate_record():
            roots = self._numbers.spectrum()
            if not all(root.is_finite() for root in roots):
                raise BudgetError("The entries are not precise enough to separate the eigenvalues.")
            value = partial(entries.recorded, digits=self.digits)
            return tuple((value(root.real), value(root.imag)) for root in roots)

    # Structure

    @property
    def stable_distribution(self) -> tuple[Value, ...]:
        """w, with L·w = λ·w and Σ w(i) = 1."""
        return self._vector("A stable share", lambda a, i: a.stable[i] / a.stable_size)

    @property
    def reproductive_value(self) -> tuple[Value, ...]:
        """v, with v·L = λ·v and v(1) = 1. It is exactly 0 after the last fertile class."""
        return self._vector("A reproductive value", lambda a, i: a.value[i])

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
        self, population: Iterable[object] | None = None, steps: int = 10, replacement: bool = False
    ) -> Grid:
        """Lᵗ·n for t = 0, …, `steps`: a row for each time, and a column for each class.

        >>> Leslie([0, 2], [0.5, 0.5]).project([8, 0], steps=3)
        Projection
              0–1  1+
          0   8    0
          1   0    4
          2   8    2
          3   4    5
        """
        if replacement:
            return self.at_replacement().project(population, steps)
        people, most = self._counts(population), _MAX_CELLS // len(self._births)
        if isinstance(steps, bool) or not isinstance(steps, Integral) or not 0 <= steps <= most:
            raise InputError(f"steps must be a whole number from 0 to {most}, not {steps!r}.")
        self._warn_of_cycles()
        times = [brief(step * self.width) for step in range(steps + 1)]
        return self._grid("Projection", times, Trajectory(people, self.digits))

    def momentum(self, population: Iterable[object] | None = None) -> Momentum:
        """Total, nonstable and stable momentum (Espenshade, Olgiati and Levin 2011, Eqs. 12–17).

        With v₀ and w₀ those of L₀, S1 = Σw₀·(v₀·n)/(v₀·w₀), and Q is the same with v and w.

        >>> Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], digits=6).momentum().stable
        1.03915
        """
        given = population is not None or self._people is not None
        people = self._counts(population) if given else None
        self._warn_of_cycles()

        def size(formula: Callable[[Algebra, list[Scalar]], Scalar]) -> Expr:
            if people is None:
                raise UndefinedError("Only stable momentum exists without a population.")
            if all(each == expr.ZERO for each in people):
                raise UndefinedError("The population is empty, so it has no momentum.")
            return self._numbers.lazy(lambda a: formula(a, scalars(people)))

        sizes = Sizes(
            P=lambda: size(lambda _, n: sum(n)),
            Q=lambda: size(Algebra.equivalent),
            S1=lambda: size(Algebra.stationary_limit),
            stable=lambda: self._numbers.lazy(lambda a: a.stable_momentum),
        )
        return Momentum(sizes, self.digits, self.notes)

    @property
    def birth_ratio(self) -> Value:
        """B∞/B₀ for a stable start. Stable momentum is birth_rate·e0·birth_ratio."""
        return self._value("The birth ratio", lambda a: a.birth_ratio)

    def deviation(self, population: Iterable[object] | None = None) -> tuple[Value, ...]:
        """V of Eq. 12: the population less its stable equivalent, class by class."""
        people = self._counts(population)
        births = self._numbers.lazy(lambda a: a.eventual_births(scalars(people)))
        stable = (self._numbers.lazy(partial(_stable, i)) for i in range(len(people)))
        gaps = (n - births * w for n, w in zip(people, stable, strict=True))
        return tuple(certify(gap, self.digits, "A deviation") for gap in gaps)

    def k1(self, population: Iterable[object] | None = None) -> Value:
        """k₁ of Eq. 17: the stationary size that V tends to under L₀, which is S1 − S2."""
        people = self._counts(population)
        return self._value("k1", lambda a: a.stationary_limit(a.deviation(scalars(people))))

    # Reports

    @property
    def notes(self) -> tuple[str, ...]:
        """What is unusual about this matrix, and changes how its results read."""
        if not self._numbers.now(lambda a: a.fertile_classes):
            return ()
        cycles = _CYCLES.format(self.period) if self.period > 1 else ""
        outlived = _OUTLIVED if self._numbers.now(lambda a: a.outlived) else ""
        return tuple(filter(None, [cycles, outlived]))

    def _report(self) -> Report:
        rows: list[tuple[str, str]] = []
        missing: dict[str, None] = {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", _OUTLIVED[:40], LotkaWarning)
            for name, label in LABELS.items():
                if name == "damping_ratio" and len(self._births) > 200:
                    continue  # it takes every eigenvalue, which is too slow for a mere display
                try:
                    rows.append((label, repr(getattr(self, name))))
                except (UndefinedError, BudgetError) as error:
                    missing[str(error)] = None
        title = f"Leslie matrix: {len(self._births)} classes of width {brief(self.width)}"
        return Report(title, rows, notes=[*missing, *self.notes])

    def __repr__(self) -> str:
        return str(self._report())

    def _repr_html_(self) -> str:
        return self._report()._repr_html_()

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Leslie matrix cannot be changed. Make a new one to set {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        """Entries that are not rational travel as enclosures, with digits to spare."""
        keep = partial(entries.portable, digits=self.digits)
        make = partial(Leslie, population=self._people and keep(self._people), digits=self.digits)
        return make, (keep(self._births), keep(self._lives), self.width)

    # Internals

    def _growth(self) -> Expr:
        if self._numbers.now(lambda a: a.outlived):
            warnings.warn(_OUTLIVED, LotkaWarning, stacklevel=3)
        return self._numbers.lazy(lambda a: a.growth)

    def _warn_of_cycles(self) -> None:
        if (period := self._numbers.now(lambda a: a.period)) > 1:
            warnings.warn(_CYCLES.format(period), LotkaWarning, stacklevel=3)

    def _counts(self, population: Iterable[object] | None) -> list[Expr]:
        if population is None and self._people is not None:
            return self._people
        if population is None:
            raise InputError("Give a population: one count for each class.")
        people = entries.counts(population, len(self._births))
        if not all(isinstance(each, Expr) for each in people):
            raise InputError("Give a population with symbols as Leslie(..., population=...).")
        return people

    def _value(
        self, name: str, formula: Callable[[Algebra], Scalar], unit: Fraction | int = 1
    ) -> Value:
        return certify(self._numbers.lazy(formula) * unit, self.digits, name)

    def _vector(self, name: str, formula: Callable[..., Scalar]) -> tuple[Value, ...]:
        return tuple(self._value(name, partial(formula, i=i)) for i in range(len(self._births)))

    def _square(self, title: str, formula: Callable[[Algebra, int, int], Scalar]) -> Grid:
        last = len(self._births) - 1
        self._numbers.now(lambda a: formula(a, last, last))  # what is undefined shows here
        return self._grid(title, self.classes, formula)

    def _grid(
        self, title: str, rows: Iterable[str], formula: Callable[[Algebra, int, int], Scalar]
    ) -> Grid:
        labels = tuple(rows)
        rough = partial(self._floats, formula, len(labels))
        return Grid(title, labels, self.classes, partial(self._cell, title, formula), rough)

    def _cell(
        self, title: str, formula: Callable[[Algebra, int, int], Scalar], row: int, column: int
    ) -> Value:
        return self._value(f"{title}: an entry", lambda a: formula(a, row, column))

    def _floats(
        self, formula: Callable[[Algebra, int, int], Scalar], rows: int
    ) -> list[list[float]]:
        with precision.working(max(self._numbers.bits, 96)):
            algebra, columns = self._numbers.rough(), range(len(self._births))
            return [[float(formula(algebra, i, j)) for j in columns] for i in range(rows)]


_CYCLES = (
    "Births occur only at multiples of {0} steps, so projections do not converge: they cycle with "
    "period {0}. The stable distribution and momentum hold on average over a cycle."
)
_OUTLIVED = (
    "The survival of the open last class is not below Lotka's root. λ and r describe births; "
    "anyone in that class outlasts them, and the largest eigenvalue is that survival."
)


def _stable(index: int, algebra: Algebra) -> Scalar:
    return algebra.stable[index]
