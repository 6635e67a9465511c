"""The algebra of a numerical matrix: exact where it can be, and otherwise in balls."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from weakref import WeakKeyDictionary

from lotka.errors import BudgetError, warn
from lotka.leslie import entries, spectrum
from lotka.leslie.demography import Algebra, CellFormula, Formula, Scalar, is_zero
from lotka.leslie.spectrum import Eigenvalue
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import from_fmpq, to_fmpq
from lotka.numerics.arithmetic.polynomials import arb, fmpq
from lotka.numerics.certify import certify
from lotka.numerics.expressions import expr
from lotka.numerics.expressions.expr import Computed, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value

_EXACT_BITS = 60_000  # the total size of entries above which exact arithmetic is too slow


def scalars(values: Sequence[Expr]) -> list[Scalar]:
    """Rationals where the entries are rational and small, and otherwise balls."""
    exact = [each.value for each in values if isinstance(each, expr.Number)]
    small = sum(value.denominator.bit_length() for value in exact) <= _EXACT_BITS
    return [
        to_fmpq(each.value) if small and isinstance(each, expr.Number) else ball(each)
        for each in values
    ]


class Arithmetic:
    """Turns the formulas of `Algebra` into lazy reals and `Value`s, for one numerical matrix.

    With `replacement`, the formulas see `fertility` divided by R0, and λ is exactly 1.
    """

    def __init__(
        self, fertility: list[Expr], survival: list[Expr], digits: int, replacement: bool = False
    ) -> None:
        self.size, self.digits = len(fertility), digits
        self.fertility, self.survival, self.replacement = fertility, survival, replacement
        self._bits = precision.bits_for(digits)
        self._algebras: dict[int, tuple[Algebra, float | None]] = {}

    def at_replacement(self) -> Arithmetic:
        """That of L₀, if there is one."""
        self.now(lambda a: a.replacement)
        return Arithmetic(self.fertility, self.survival, self.digits, replacement=True)

    def now(self, formula: Formula) -> Scalar:
        """A formula's result at the first precision."""
        with precision.working(self._bits):
            return formula(self._algebra())

    def lazy(self, formula: Formula) -> Expr:
        """A formula as a lazy real. It is tried at once, so that it raises if it is undefined."""
        with precision.working(self._bits), precision.separate_record():
            first, doubt = formula(self._algebra()), precision.doubt()
            if is_zero(first) and doubt is None:
                return expr.ZERO  # as a ball, it would let 0/0 pass for 0
        if isinstance(first, int):
            return expr.number(first)
        if isinstance(_shrunk(first), fmpq):
            return expr.number(from_fmpq(first))

        def compute() -> arb:
            with precision.working(bits := _rung(precision.current_bits(), self._bits)):
                precision.mark_estimated(doubt)
                return arb(first if bits == self._bits else formula(self._algebra()))

        return Computed(compute)

    def value(self, name: str, formula: Formula, unit: Fraction | int = 1) -> Value:
        """A formula's result, times `unit`."""
        return certify(self.lazy(formula) * unit, self.digits, name)

    def floats(self, formula: CellFormula, rows: int) -> list[list[float]]:
        """A whole table. It works in balls alone, which is quicker than in long fractions."""
        with precision.working(max(self._bits, 96)):
            exact = self._algebra()
            rates = list(map(arb, exact.fertility)), list(map(arb, exact.survival))
            rough = Algebra(*rates, lambda _: arb(exact.root))

            def cell(row: int, column: int) -> float:
                found = arb(formula(rough, row, column))
                if found.is_finite() and (
                    found.rel_accuracy_bits() >= min(53, 3.3 * self.digits)
                    or precision.is_estimated()
                ):
                    return float(found)
                return float(self.value("An entry", lambda a: formula(a, row, column)))

            return [[cell(row, column) for column in range(self.size)] for row in range(rows)]

    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        """Those other than 0. Where entries are balls, half the precision is lost on the way."""
        with precision.working(4 * self._bits), precision.separate_record():
            roots = spectrum.eigenvalues(self._algebra())
            if not all(root.is_finite() for root in roots):
                raise BudgetError(
                    "Two eigenvalues are equal, or too close to be told apart with these entries."
                )
            found = tuple(
                Eigenvalue(*(entries.recorded(part, self.digits) for part in (z.real, z.imag)))
                for z in roots
            )
        fewest = min((max(part.digits for part in z if part) for z in found), default=self.digits)
        if fewest < self.digits:
            warn(
                f"An eigenvalue has only {fewest} of the {self.digits} digits asked for: the "
                "entries do not fix it more closely."
            )
        return found

    def _algebra(self) -> Algebra:
        """The algebra at the working precision."""
        bits = precision.current_bits()
        if bits not in self._algebras:
            with precision.separate_record():
                values = scalars([*self.fertility, *self.survival])
                algebra = Algebra(values[: self.size], values[self.size :], spectrum.lotka_root)
                algebra = algebra.replacement if self.replacement else algebra
                self._algebras[bits] = algebra, precision.doubt()
        algebra, doubt = self._algebras[bits]
        precision.mark_estimated(doubt)
        return algebra


class Trajectory:
    """The entries of Lᵗ·n, as a `CellFormula`. The steps taken so far are kept for each algebra."""

    def __init__(self, people: list[Expr], *_: int) -> None:  # a pickle of 0.1.0 adds the digits
        self.people = people
        self._paths: WeakKeyDictionary[Algebra, tuple[list[list[Scalar]], float | None]]
        self._paths = WeakKeyDictionary()

    def __call__(self, algebra: Algebra, time: int, index: int) -> Scalar:
        if algebra not in self._paths:
            with precision.separate_record():
                self._paths[algebra] = [scalars(self.people)], precision.doubt()
        path, doubt = self._paths[algebra]
        precision.mark_estimated(doubt)
        while len(path) <= time:
            path.append([_shrunk(each) for each in algebra.step(path[-1])])
        return path[time][index]


def _shrunk(value: Scalar) -> Scalar:
    """A ball in place of a fraction that has grown long."""
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > 1000 else value


def _rung(bits: int, first: int) -> int:
    """The next of a few precisions, so that many numbers can share the work at each."""
    while first < bits:
        first *= 2
    return first
