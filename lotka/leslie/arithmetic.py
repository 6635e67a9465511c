"""The algebra of a numerical matrix: exact where it can be, and otherwise in balls."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cmp_to_key
from weakref import WeakKeyDictionary

from lotka.errors import BudgetError, UndefinedError
from lotka.leslie import entries
from lotka.leslie.algebra import Algebra, Scalar, is_zero
from lotka.numerics import expr, precision
from lotka.numerics.balls import from_fmpq, to_fmpq
from lotka.numerics.certify import ball
from lotka.numerics.expr import Computed, Expr
from lotka.numerics.polynomials import acb, all_roots, arb, arb_poly, fmpq, rising_root, simplest

_EXACT_BITS = 60_000  # the total size of entries above which exact arithmetic is too slow
_MAX_DEGREE = 1000  # of a polynomial whose every root is wanted


def scalars(values: Sequence[Expr]) -> list[Scalar]:
    """Rationals where the entries are rational and small, and otherwise balls."""
    exact = [each.value for each in values if isinstance(each, expr.Number)]
    small = sum(value.denominator.bit_length() for value in exact) <= _EXACT_BITS
    return [
        to_fmpq(each.value) if small and isinstance(each, expr.Number) else ball(each)
        for each in values
    ]


class Numbers:
    """A matrix's `Algebra` at each precision that has been used, and lazy reals made from it.

    With `level`, the matrix is taken at replacement, where λ is exactly 1.
    """

    def __init__(
        self, fertility: Sequence[Expr], survival: Sequence[Expr], digits: int, level: bool = False
    ) -> None:
        self._entries, self._classes, self._level = [*fertility, *survival], len(fertility), level
        self.bits = precision.bits_for(digits)
        self._algebras: dict[int, tuple[Algebra, float | None]] = {}
        self._spectra: dict[int, list[acb]] = {}

    def algebra(self) -> Algebra:
        """The algebra at the working precision."""
        bits = precision.current_bits()
        if bits not in self._algebras:
            with precision.separate_record():
                values = scalars(self._entries)
                algebra = Algebra(values[: self._classes], values[self._classes :], _lotka_root)
                algebra = algebra.replacement if self._level else algebra
                self._algebras[bits] = algebra, precision.doubt()
        algebra, doubt = self._algebras[bits]
        precision.mark_estimated(doubt)
        return algebra

    def rough(self) -> Algebra:
        """The algebra in balls alone, which is quicker where there are very many results."""
        exact = self.algebra()
        fertility, survival = list(map(arb, exact.fertility)), list(map(arb, exact.survival))
        return Algebra(fertility, survival, lambda _: arb(exact.growth))

    def now(self, formula: Callable[[Algebra], Scalar]) -> Scalar:
        """A formula's result at the first precision."""
        with precision.working(self.bits):
            return formula(self.algebra())

    def lazy(self, formula: Callable[[Algebra], Scalar]) -> Expr:
        """A formula as a lazy real. It is tried at once, so that it raises if it is undefined."""
        first = self.now(formula)
        if isinstance(first, int):
            return expr.number(first)
        if isinstance(_shrunk(first), fmpq):
            return expr.number(from_fmpq(first))

        def compute() -> arb:
            with precision.working(_rung(precision.current_bits(), self.bits)):
                return arb(formula(self.algebra()))

        return Computed(compute)

    def spectrum(self) -> list[acb]:
        """The eigenvalues other than 0, by falling modulus; Lotka's root leads its equals."""
        algebra, bits = self.algebra(), precision.current_bits()
        if bits not in self._spectra:
            polynomial = algebra.lotka_polynomial()
            if len(polynomial) > _MAX_DEGREE + 1:
                raise BudgetError(
                    f"All the eigenvalues are found only up to {_MAX_DEGREE} classes that are "
                    "fertile or younger. Use wider classes."
                )
            roots = all_roots(polynomial)
            if not (is_zero(algebra.retained) or algebra.fertile_for_ever):
                roots.append(acb(algebra.retained))
            self._spectra[bits] = sorted(roots, key=cmp_to_key(_by_modulus))
        return self._spectra[bits]

    def damping_ratio(self, algebra: Algebra) -> Scalar:
        """λ over the largest modulus among the other eigenvalues."""
        algebra.require_births()
        if algebra.outlived:
            raise UndefinedError(
                "The survival of the open last class is not below Lotka's root, so the age "
                "distribution does not tend to that root's, and there is no damping ratio."
            )
        if algebra.period > 1:
            return 1
        roots = self.spectrum()
        if len(roots) == 1:
            raise UndefinedError(
                "Every eigenvalue but λ is 0: the ages are stable after finitely many steps, and "
                "the damping ratio is infinite."
            )
        own = [root for root in roots if root.overlaps(acb(algebra.growth))]
        if len(own) != 1:
            return arb.nan()
        second = arb(0)
        for root in roots:
            second = second if root is own[0] else second.max(abs(root))
        return algebra.growth / second


class Trajectory:
    """The entries of Lᵗ·n, as a formula. The steps taken so far are kept for each algebra."""

    def __init__(self, people: Sequence[object], digits: int) -> None:
        self._people, self._digits = entries.counts(people, len(people)), digits
        self._paths: WeakKeyDictionary[Algebra, tuple[list[list[Scalar]], float | None]]
        self._paths = WeakKeyDictionary()

    def __call__(self, algebra: Algebra, time: int, index: int) -> Scalar:
        if algebra not in self._paths:
            with precision.separate_record():
                self._paths[algebra] = [scalars(self._people)], precision.doubt()
        path, doubt = self._paths[algebra]
        precision.mark_estimated(doubt)
        while len(path) <= time:
            path.append([_shrunk(each) for each in algebra.step(path[-1])])
        return path[time][index]

    def __reduce__(self) -> tuple[type[Trajectory], tuple[Sequence[object], int]]:
        return Trajectory, (entries.portable(self._people, self._digits), self._digits)


def _shrunk(value: Scalar) -> Scalar:
    """A ball in place of a fraction that has grown long."""
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > 1000 else value


def _rung(bits: int, first: int) -> int:
    """The next of a few precisions, so that many numbers can share the work at each."""
    while first < bits:
        first *= 2
    return first


def _by_modulus(first: acb, second: acb) -> int:
    pairs = (abs(first), abs(second)), (first.real, second.real), (first.imag, second.imag)
    return next((-1 if x > y else 1 for x, y in pairs if x > y or x < y), 0)


def _lotka_root(algebra: Algebra) -> Scalar:
    """λ, as a fraction if it is one. In x = 1/λ, the left side of Lotka's equation rises."""
    closed = algebra.maternity[:-1] if algebra.fertile_for_ever else algebra.maternity
    series = arb_poly([-1, *map(arb, closed)])
    series_slope = series.derivative()
    last, stay, n = arb(algebra.maternity[-1]), arb(algebra.retained), len(algebra.maternity)

    def excess(x: arb) -> arb:
        if not algebra.fertile_for_ever:
            return arb(series(x))
        leave = 1 - stay * x
        return arb.pos_inf() if leave <= 0 else series(x) + last * x**n / leave

    def slope(x: arb) -> arb:
        if not algebra.fertile_for_ever:
            return arb(series_slope(x))
        leave = 1 - stay * x
        return arb(series_slope(x) + last * x ** (n - 1) * (n + stay * x / leave) / leave)

    root = 1 / rising_root(excess, slope)
    if all(isinstance(each, fmpq) for each in (*algebra.maternity, algebra.retained)):
        for guess in (fmpq(1), algebra.retained, simplest(root)):
            if guess is not None and root.overlaps(arb(guess)) and _solves(algebra, guess):
                return guess
    return root


def _solves(algebra: Algebra, guess: fmpq) -> bool:
    """Whether a fraction is exactly the root: the one that is above 0, and above a fertile σ."""
    total = fmpq(0)
    for coefficient in reversed(algebra.lotka_polynomial()):
        total = total * guess + coefficient
    return total == 0 and guess > (algebra.retained if algebra.fertile_for_ever else 0)
