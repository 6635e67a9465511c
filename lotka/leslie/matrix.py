"""The Leslie matrix, with certified values."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property, partial
from os import PathLike
from typing import Any

from lotka.display import Report, gathered, listing
from lotka.errors import InputError
from lotka.leslie import discretising, entries, reports, spectrum
from lotka.leslie.base import LeslieBase, Population
from lotka.leslie.demography import Algebra, CellFormula, Formula, Scalar
from lotka.leslie.enclosing import Arithmetic, Trajectory, scalars
from lotka.leslie.grid import Grid
from lotka.leslie.spectrum import Eigenvalue
from lotka.momentum.decomposition import Momentum
from lotka.notation.arguments import switch
from lotka.numerics.arithmetic.exact import brief
from lotka.numerics.arithmetic.precision import checked_digits
from lotka.numerics.certify import certify
from lotka.numerics.expressions.expr import Expr, log
from lotka.numerics.value import Value
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.vitals import Sizes

_MAX_CELLS = 1_000_000  # steps × classes in one projection
_QUICK = 200  # classes whose every eigenvalue, and so the damping ratio, is found at once


class Leslie(LeslieBase[Value, tuple[Value, ...], Grid]):
    """A population in classes of equal `width`, projected in steps of that length.

    A member of class i counts as i steps old when she gives birth, and lives a whole step in each
    class that she reaches, which she does with probability l(i). Rates and ages are per unit of
    time, not per step. An entry is a number, a `Value`, or a formula in text or SymPy; one with
    free symbols makes a `SymbolicLeslie`.

    Args:
        fertility: The first row of the matrix.
        survival: The entries below the diagonal. If there are as many as fertilities, the last is
            the share that stays in an open last class.
        width: The length of a class, and of a step.
        population: One count for each class, as a default for the methods that take one.
        digits: The significant digits that each quantity is computed to.
    Raises:
        InputError: An entry is negative, a survival is above 1, or the lengths do not fit.

    >>> leslie = Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], width=10, digits=8)
    >>> leslie.growth_factor, leslie.r, leslie.R0
    (1.0770747, 0.0074248760, 1.2247044)

    Notes:
        There may be 5,000 classes. The damping ratio and `eigenvalues` are limited to 1,000 up to
        the last fertile one, and are refused if an eigenvalue is repeated and the entries are not
        all rational.

        Where the survival of an open last class is larger than Lotka's root, it is λ. Births then
        do not set the growth, so `A_r`, `generation_time`, `birth_rate`, `birth_ratio`, Q and what
        needs them are not defined. If the two are equal, λ is a double eigenvalue and has no
        sensitivities. `UndefinedError` gives the cause in each case.

        If nobody reaches a fertile class, R0 is 0 and `project` still works, but there is no
        momentum.
    """

    width: Fraction
    _arithmetic: Arithmetic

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
        vars(self).update(width=width, digits=arithmetic.digits)
        self._arithmetic, self._replacement = arithmetic, arithmetic.replacement
        self._births, self._lives, self._people = arithmetic.fertility, arithmetic.survival, people
        return self

    # Other ways to make one

    @classmethod
    def from_matrix(
        cls, matrix: object, width: object = 1, *, population: Population = None, digits: int = 15
    ) -> Leslie:
        """From the whole matrix.

        Args:
            matrix: Rows, an array, a data frame or a SymPy matrix.
            width: The length of a class, and of a step.
            population: One count for each class.
            digits: The significant digits that each quantity is computed to.
        Returns:
            A `Leslie`, or a `SymbolicLeslie` if an entry has free symbols.
        Raises:
            InputError: The matrix is not square, or an entry is out of Leslie form.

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

        Args:
            path: The file.
            width: The length of a class. It must agree with the file's own, if there is one.
            population: One count for each class, in place of the file's.
            digits: The significant digits that each quantity is computed to.
        Returns:
            A `Leslie`, or a `SymbolicLeslie` if an entry has free symbols.
        Raises:
            InputError: The file cannot be read, or holds no Leslie matrix.

        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = pathlib.Path(folder, "herd.toml")
        ...     _ = path.write_text("matrix = [[1, 4], [0.5, 0]]")
        ...     Leslie.from_file(path, digits=3).growth_factor
        2.00

        Notes:
            The columns are `fertility` and `survival`, or `Fx` and `Px`, with `age` and
            `population` if you like. `age` starts at 0, or at the width if it gives the ends of the
            classes. A TOML file has the keys `fertility`, `survival`, `population` and `width`, or
            `matrix` in place of the first two.

            An ecologist's columns `x`, `lx` and `mx` give the matrix for a census just after the
            births. The survival of a class is then P = l(x + 1)/l(x), and its fertility is P·m(x +
            1).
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

        Args:
            Lx: The person-years lived in each age group.
            fertility: Births per woman and unit of time, in the same groups.
            width: The length of a group.
            radix: The births of the life table, l(0).
            srb: Boys born per girl, if `fertility` counts both sexes.
            daughters: Whether `fertility` counts daughters alone. Give this or `srb`.
            open_last: Whether the last Lx is that of all the remaining ages.
            population: One count for each class.
            digits: The significant digits that each quantity is computed to.
        Returns:
            A `Leslie`.
        Raises:
            InputError: The columns are no life table, or it is unclear what fertility counts.

        >>> Lx, rates = [4.9, 4.5, 4], [0, 0.3, 0]
        >>> Leslie.from_life_table(Lx, rates, width=5, radix=1, daughters=True, digits=3).R0
        1.35
        """
        step, open_last = entries.width(width), switch(open_last, "open_last")
        boys = discretising.boys_per_girl(srb, switch(daughters, "daughters"))
        rates = discretising.from_life_table(Lx, fertility, step, radix, boys, open_last)
        return cls(*rates, step, population=population, digits=digits)

    @classmethod
    def from_model(cls, model: Assembled, width: object, *, open_age: object = None) -> Leslie:
        """From a `Model`, by the rule of `from_life_table`, with its population and its digits.

        As the width shrinks, r and momentum tend to the model's.

        Args:
            model: A numerical `Model`.
            width: The length of a class, and of a step.
            open_age: The age at which an open last class starts. By default the classes run to the
                model's last age, and the last is open only if there is none.
        Returns:
            A `Leslie`.
        Raises:
            InputError: The width makes too many classes, or `open_age` does not fit it.

        >>> import lotka
        >>> model = lotka.Model.example("siler-brass", digits=5)
        >>> model.r, Leslie.from_model(model, 5).r, Leslie.from_model(model, 1).r
        (0.022270, 0.022343, 0.022273)
        """
        parts, step = assembly_of(model), entries.width(width)
        fertility, survival, people = discretising.from_model(parts.vitals, step, open_age)
        return cls._assembled(Arithmetic(fertility, survival, parts.given.digits), step, people)

    def at_replacement(self) -> Leslie:
        """L₀: the same matrix with every fertility divided by R0, so that λ is exactly 1.

        Returns:
            A `Leslie`, with the same population.
        Raises:
            UndefinedError: R0 is 0 or infinite.

        >>> Leslie([1, 4], [0.5], digits=3).at_replacement().fertility
        (0.333, 1.33)
        """
        return self._at_replacement

    @cached_property
    def _at_replacement(self) -> Leslie:
        return self._assembled(self._arithmetic.at_replacement(), self.width, self._people)

    @property
    def notes(self) -> tuple[str, ...]:
        """What is unusual about this matrix, and changes how its results read."""
        return tuple(self._arithmetic.now(reports.notes))

    # Growth

    @property
    def r(self) -> Value:
        """log(λ)/width, the intrinsic growth rate per unit of time."""
        growth = self._arithmetic.lazy(lambda a: a.growth)
        return certify(log(growth) / self.width, self.digits, "r")

    @property
    def generation_time(self) -> Value:
        """log(R0)/r, the time to grow by a factor R0; at replacement, its limit A_0."""
        return self._arithmetic.value("The generation time", spectrum.generation_time, self.width)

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

    # Populations

    def project(
        self, population: Population = None, steps: int = 10, *, replacement: bool = False
    ) -> Grid:
        """Lᵗ·n for t = 0, …, `steps`, or L₀ᵗ·n.

        Args:
            population: One count for each class. By default, the matrix's own.
            steps: How many steps to take.
            replacement: Whether to project under L₀, with every fertility divided by R0.
        Returns:
            A `Grid`, with a row for each time and a column for each class.
        Raises:
            InputError: There is no population, it does not fit, or there are too many steps.

        >>> Leslie([0, 2], [0.5, 0.5]).project([8, 0], steps=3)
        Projection
              0–1  1+
          0   8    0
          1   0    4
          2   8    2
          3   4    5
        """
        path = Trajectory(self._counts(population))
        last = entries.steps(steps, _MAX_CELLS // self._arithmetic.size)
        times = [brief(step * self.width) for step in range(last + 1)]
        source = self.at_replacement() if switch(replacement, "replacement") else self
        return Grid("Projection", times, self.classes, source._arithmetic, path)

    def momentum(self, population: Population = None) -> Momentum:
        """Total, nonstable and stable momentum (Espenshade, Olgiati and Levin 2011, Eqs. 12–17).

        With v₀ and w₀ those of L₀, S1 = Σw₀·(v₀·n)/(v₀·w₀), and Q is the same with v and w.
        These are the limits of Σ L₀ᵗ·n and Σ Lᵗ·n/λᵗ, or their means over a cycle if they cycle.

        Args:
            population: One count for each class. By default, the matrix's own.
        Returns:
            A `Momentum`. Without a population it has stable momentum alone.
        Raises:
            InputError: The population does not fit the classes.

        >>> Leslie([0, 0.45, 0.69, 0.13], [0.97, 0.993, 0.987], digits=6).momentum().stable
        1.03915
        """
        given = population is not None or self._people is not None
        people = self._counts(population) if given else None

        def size(formula: Callable[[Algebra, list[Scalar]], Scalar]) -> Expr:
            counts = entries.with_momentum(people)
            return self._arithmetic.lazy(lambda a: formula(a, scalars(counts)))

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

    def deviation(self, population: Population = None) -> tuple[Value, ...]:
        """The population less its stable equivalent, by class: V in the 2011 paper's Eq. 12.

        Args:
            population: One count for each class. By default, the matrix's own.
        Returns:
            One `Value` for each class.
        Raises:
            InputError: There is no population, or it does not fit the classes.
            UndefinedError: The population has no stable equivalent.

        >>> Leslie([1, 4], [0.5], digits=3).deviation([1, 1])
        (-1.00, 0.500)
        """
        people, lazy = self._counts(population), self._arithmetic.lazy
        size = lazy(lambda a: a.equivalent(scalars(people)))

        def gap(index: int) -> Value:
            stable = size * lazy(lambda a: a.distribution[index])
            return certify(people[index] - stable, self.digits, "A deviation")

        return tuple(map(gap, range(len(people))))

    def _report(self) -> Report:
        """The figures that exist, and why any other does not."""
        size = len(self._births)
        names = [name for name in reports.LABELS if name != "damping_ratio" or size <= _QUICK]
        values, reasons = gathered(names, partial(getattr, self))
        title = f"Leslie matrix: {size} class{'es' * (size > 1)} of width {brief(self.width)}"
        return listing(title, values, reports.LABELS, [*reasons, *self.notes])

    def _number(self, name: str, formula: Formula, unit: Any = 1, **_: bool) -> Value:
        return self._arithmetic.value(name, formula, unit)

    _vector = LeslieBase._each

    def _given(self, values: list[Expr]) -> tuple[Value, ...]:
        return tuple(certify(each, self.digits) for each in values)

    def _scalars(self, population: Population) -> Callable[[], list[Scalar]]:
        return partial(scalars, self._counts(population))

    def _counts(self, population: Population) -> list[Expr]:
        people = entries.counts_or(population, self._people, self._arithmetic.size)
        if not all(isinstance(each, Expr) for each in people):
            raise InputError("Give a population with symbols as Leslie(..., population=...).")
        return people

    def _square(self, title: str, formula: CellFormula, **_: bool) -> Grid:
        last = self._arithmetic.size - 1
        self._arithmetic.now(lambda a: formula(a, last, last))  # what is undefined shows here
        return Grid(title, self.classes, self.classes, self._arithmetic, formula)
