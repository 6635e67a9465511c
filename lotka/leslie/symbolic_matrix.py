"""A Leslie matrix with symbols among its entries."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy

from lotka.display import Report, Typeset
from lotka.errors import InputError, suggest
from lotka.leslie import entries
from lotka.leslie.base import LeslieBase, Population
from lotka.leslie.cases import by_cases
from lotka.leslie.demography import Algebra, CellFormula, Formula
from lotka.leslie.entries import as_sympy
from lotka.leslie.symbolic_momentum import MatrixMomentum
from lotka.momentum.with_symbols import SymbolicMomentum
from lotka.notation.arguments import switch
from lotka.notation.typesetting import latex
from lotka.stable.specification import substitutions

_LAMBDA = sympy.Symbol("lambda", positive=True)
_EXPLICIT_BELOW = 5  # classes
_MAX_STEPS = 50


class SymbolicLeslie(LeslieBase[Any, Any, Any]):
    """What `Leslie` gives when an entry has free symbols: the same quantities, in SymPy.

    Vectors are columns. It has no eigenvalues but λ, and so no damping ratio.

    Symbols are taken to be positive, and an open class's survival to be below 1. Lotka's root is
    in radicals if there are under five classes and his equation is at most cubic in a power of λ.
    Otherwise it is the symbol λ, which `lotka_equation` defines. Where the symbols decide whether
    that root or an open class's survival is the growth factor, a result is a `Piecewise`.

    >>> from lotka import Leslie
    >>> leslie = Leslie([0, "f"], ["s"])
    >>> leslie.R0, leslie.growth_factor
    (f*s, sqrt(f*s))
    >>> leslie.subs(f=8, s=0.5).growth_factor
    2.00000000000000
    """

    def __init__(
        self,
        fertility: list[Any],
        survival: list[Any],
        width: Fraction,
        population: list[Any] | None,
        digits: int,
    ) -> None:
        vars(self).update(width=sympy.Rational(width), digits=digits)
        self._births, self._lives = list(map(as_sympy, fertility)), list(map(as_sympy, survival))
        self._people = population and list(map(as_sympy, population))
        self._replacement = False
        if any(symbol.name == _LAMBDA.name for symbol in self.symbols):
            raise InputError("The name lambda stands for the growth factor; choose another.")

    @cached_property
    def _algebra(self) -> Algebra:
        algebra = Algebra(self._births, self._lives, _growth)
        return algebra.replacement if self._replacement else algebra

    @property
    def symbols(self) -> tuple[Any, ...]:
        """Those of the entries and of the population, by name."""
        everything = sympy.Tuple(*self._births, *self._lives, *(self._people or ()))
        return tuple(sorted(everything.free_symbols, key=str))

    def subs(self, *changes: Any, **values: Any) -> Any:
        """The matrix with values for symbols.

        Args:
            *changes: A dictionary, a list of pairs, or one name and its value.
            **values: Values by the names of their symbols.
        Returns:
            A `Leslie` once every symbol has a number, and otherwise a `SymbolicLeslie`.
        Raises:
            InputError: There is no such symbol, or a value makes an entry invalid.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).subs(f=8).R0
        8*s
        """
        named = {str(key): value for key, value in substitutions(changes, values, "f", "2")}
        names = list(map(str, self.symbols))
        known: dict[Any, Any] = {}
        for name, value in named.items():
            if name not in names:
                raise InputError(f"The matrix has no symbol {name}.{suggest(name, names)}")
            replacement = as_sympy(entries.converted(value, name))
            known |= {symbol: replacement for symbol in self.symbols if str(symbol) == name}
        result = self._call(lambda items: [item.xreplace(known) for item in items])()
        return result.at_replacement() if self._replacement else result

    def at_replacement(self) -> SymbolicLeslie:
        """L₀, with every fertility divided by R0.

        Returns:
            A `SymbolicLeslie`, with the same population.
        Raises:
            UndefinedError: R0 is 0 or infinite.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).at_replacement().fertility
        (0, 1/s)
        """
        _ = self._algebra.replacement  # raises if there is none
        result: SymbolicLeslie = self._call(list)()
        result._replacement = True
        return result

    def lotka_equation(self) -> Any:
        """Lotka's equation, cleared of fractions.

        Returns:
            A SymPy equation in the symbol λ, which is its largest real root.
        Raises:
            UndefinedError: A newborn can have no daughters.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).lotka_equation()
        Eq(-f*s + lambda**2, 0)
        """
        self._algebra.require_births()
        terms = (c * _LAMBDA**k for k, c in enumerate(self._algebra.lotka_polynomial()))
        return sympy.Eq(sympy.Add(*terms), 0, evaluate=False)

    @property
    def r(self) -> Any:
        """log(λ)/width."""
        return sympy.log(self.growth_factor) / self.width

    @property
    def generation_time(self) -> Any:
        """log(R0)/r."""

        def time(algebra: Algebra) -> Any:
            growth = algebra.generation_growth
            return self.A_0 if growth == 1 else self.width * sympy.log(self.R0) / sympy.log(growth)

        return by_cases(self._algebra, time)

    def project(
        self, population: Population = None, steps: int = 3, *, replacement: bool = False
    ) -> Any:
        """Lᵗ·n for t = 0, …, `steps`, or L₀ᵗ·n.

        Args:
            population: One count for each class. By default, the matrix's own.
            steps: How many steps to take.
            replacement: Whether to project under L₀, with every fertility divided by R0.
        Returns:
            A SymPy matrix, with a row for each time and a column for each class.
        Raises:
            InputError: There is no population, it does not fit, or there are too many steps.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).project([1, 0], steps=2).tolist()
        [[1, 0], [0, s], [f*s, 0]]
        """
        replacement = switch(replacement, "replacement")
        algebra = self._algebra.replacement if replacement else self._algebra
        rows = [self._counts(population)]
        for _ in range(entries.steps(steps, _MAX_STEPS)):
            rows.append(algebra.step(rows[-1]))
        return sympy.Matrix(rows)

    def momentum(self, population: Population = None) -> SymbolicMomentum:
        """The three kinds of momentum, the offset and the four sizes.

        Args:
            population: One count for each class. By default, the matrix's own.
        Returns:
            A `Momentum` of SymPy expressions. Without a population it has stable momentum alone.
        Raises:
            InputError: The population does not fit the classes.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).momentum([1, 0]).total
        s/2 + 1/2
        """
        given = population is not None or self._people is not None
        return MatrixMomentum(self, self._algebra, self._counts(population) if given else None)

    def deviation(self, population: Population = None) -> Any:
        """The population less its stable equivalent, by class: V in the 2011 paper's Eq. 12.

        Args:
            population: One count for each class. By default, the matrix's own.
        Returns:
            A SymPy column.
        Raises:
            InputError: There is no population, or it does not fit the classes.
            UndefinedError: The population has no stable equivalent.

        >>> from lotka import Leslie
        >>> Leslie([0, "f"], ["s"]).deviation([1, 0])[0].simplify()
        1/2
        """
        people = self._counts(population)
        return self._vector("A deviation", lambda a: a.deviation(people))

    def _counts(self, population: Population) -> list[Any]:
        return list(map(as_sympy, entries.counts_or(population, self._people, len(self._births))))

    def _number(
        self, name: str, formula: Formula, unit: Any = 1, *, needs_growth: bool = True
    ) -> Any:
        if needs_growth:
            return by_cases(self._algebra, lambda a: formula(a) * unit)
        return formula(self._algebra) * unit

    def _vector(self, name: str, formula: Formula) -> Any:
        return self._number(name, lambda a: sympy.Matrix(formula(a)))

    def _square(self, title: str, formula: CellFormula, *, needs_growth: bool = True) -> Any:
        def square(algebra: Algebra) -> Any:
            classes = range(len(self._births))
            return sympy.Matrix([[formula(algebra, i, j) for j in classes] for i in classes])

        return self._number(title, square, needs_growth=needs_growth)

    def _given(self, values: list[Any]) -> tuple[Any, ...]:
        return tuple(values)

    def _scalars(self, population: Population) -> Callable[[], list[Any]]:
        return self._counts(population).copy

    def _report(self) -> Report:
        rows = [("fertility", self.fertility), ("survival", self.survival)]
        cells = [[name, *(Typeset(str(x), latex(x)) for x in row)] for name, row in rows]
        return Report(f"Symbolic Leslie matrix: {len(self._births)} classes", cells)

    def _table(self) -> Report:
        return replace(self._report(), header=["", *self.classes])


def _growth(algebra: Algebra) -> Any:
    """The largest real root of Lotka's polynomial, which is one in y = λ^period."""
    endless = algebra.fertile_for_ever and algebra.retained == 1  # R0 diverges, but λ exists
    if not endless and algebra.R0 == 1:
        return sympy.S.One
    rest = [-c for c in algebra.lotka_polynomial()[:: algebra.period][-2::-1]]
    if len(algebra.fertility) >= _EXPLICIT_BELOW or len(rest) > 3:
        return _LAMBDA
    if len(rest) == 1:
        (y,) = rest
    elif len(rest) == 2:  # y² = a·y + b
        a, b = rest
        y = (a + sympy.sqrt(a**2 + 4 * b)) / 2
    elif algebra.fertile_for_ever:
        return _LAMBDA
    else:  # y³ = a·y² + b·y + c: as q > 0, Cardano's principal branch is the largest root
        a, b, c = rest
        p, q = (a**2 + 3 * b) / 9, a**3 / 27 + a * b / 6 + c / 2
        u = sympy.cbrt(q + sympy.sqrt(q**2 - p**3))
        y = a / 3 + u + p / u
    return y ** sympy.Rational(1, algebra.period)
