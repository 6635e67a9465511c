"""A Leslie matrix with symbols among its entries."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, partial
from operator import methodcaller
from typing import Any

import sympy

from lotka.display import Report, Shown, Typeset
from lotka.errors import InputError, suggest
from lotka.leslie import entries
from lotka.leslie.cases import by_cases
from lotka.leslie.demography import Algebra
from lotka.leslie.entries import as_sympy
from lotka.leslie.matrix import Leslie, Population
from lotka.leslie.symbolic_momentum import MatrixMomentum
from lotka.momentum.with_symbols import SymbolicMomentum
from lotka.stable.specification import substitutions

_LAMBDA = sympy.Symbol("lambda", positive=True)
_EXPLICIT_BELOW = 5  # classes
_MAX_STEPS = 50


class SymbolicLeslie(Shown):
    """What `Leslie` gives when an entry has free symbols: the same quantities, in SymPy.

    It has no eigenvalues but λ, and so no damping ratio.

    Symbols are taken to be positive, and an open class's survival to be below 1. Lotka's root is
    in radicals if there are under five classes and his equation is at most cubic in a power of λ.
    Otherwise it is the symbol λ, which `lotka_equation` defines. Where the symbols decide whether
    that root or an open class's survival is the growth factor, a result is a `Piecewise`.

    >>> leslie = Leslie([0, "f"], ["s"])
    >>> leslie.R0, leslie.growth_factor
    (f*s, sqrt(f*s))
    >>> leslie.subs(f=8, s=0.5).growth_factor
    2.00000000000000
    """

    width: Any
    """The length of a class, and of a step."""
    _births: list[Any]
    _lives: list[Any]
    _people: list[Any] | None
    _digits: int
    _replacement: bool

    def __init__(
        self,
        fertility: list[Any],
        survival: list[Any],
        width: Fraction,
        population: list[Any] | None,
        digits: int,
    ) -> None:
        vars(self).update(
            width=sympy.Rational(width),
            _births=list(map(as_sympy, fertility)),
            _lives=list(map(as_sympy, survival)),
            _people=None if population is None else list(map(as_sympy, population)),
            _digits=digits,
            _replacement=False,
        )
        if any(symbol.name == _LAMBDA.name for symbol in self.symbols):
            raise InputError("The name lambda stands for the growth factor; choose another.")

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A Leslie matrix cannot change. Make a new one to set {name}.")

    @cached_property
    def _algebra(self) -> Algebra:
        algebra = Algebra(self._births, self._lives, _growth)
        return algebra.replacement if self._replacement else algebra

    @property
    def digits(self) -> int:
        """Those of the `Leslie` that `subs` gives."""
        return self._digits

    @property
    def symbols(self) -> tuple[Any, ...]:
        """Those of the entries and of the population, by name."""
        everything = sympy.Tuple(*self._births, *self._lives, *(self._people or ()))
        return tuple(sorted(everything.free_symbols, key=str))

    def subs(self, *changes: Any, **values: Any) -> Any:
        """The matrix with values for symbols; a `Leslie` once all have one.

        It takes keywords, a dictionary, a list of pairs, or one name and its value.
        """
        named = {str(key): value for key, value in substitutions(changes, values, "f", "2")}
        names = list(map(str, self.symbols))
        known: dict[Any, Any] = {}
        for name, value in named.items():
            if name not in names:
                raise InputError(f"The matrix has no symbol {name}.{suggest(name, names)}")
            replacement = as_sympy(entries.converted(value, name))
            known |= {symbol: replacement for symbol in self.symbols if str(symbol) == name}
        result = self._remade(known)()
        return result.at_replacement() if self._replacement else result

    def _remade(self, known: dict[Any, Any]) -> partial[Any]:
        """The call that makes the matrix, before any `at_replacement`, with these values."""

        def given(items: list[Any]) -> list[Any]:
            return [item.xreplace(known) for item in items]

        births, lives = given(self._births), given(self._lives)
        people = self._people and given(self._people)
        return partial(Leslie, births, lives, self.width, population=people, digits=self._digits)

    def __reduce__(self) -> tuple[Any, ...]:
        make = self._remade({})
        return (methodcaller("at_replacement"), (make(),)) if self._replacement else (make, ())

    @property
    def matrix(self) -> Any:
        """L."""
        return self._square(self._algebra.entry)

    def at_replacement(self) -> SymbolicLeslie:
        """L₀, with every fertility divided by R0."""
        _ = self._algebra.replacement  # raises if there is none
        result: SymbolicLeslie = self._remade({})()
        vars(result).update(_replacement=True)
        return result

    @property
    def classes(self) -> tuple[str, ...]:
        """The ages of each class; a plus marks an open one."""
        width = Fraction(self.width.p, self.width.q)
        return entries.class_labels(len(self._births), width, self._lives[-1] != 0)

    @property
    def fertility(self) -> tuple[Any, ...]:
        """The first row."""
        return tuple(self._algebra.fertility)

    @property
    def survival(self) -> tuple[Any, ...]:
        """The entries below the diagonal; and then the corner, if the last class is open."""
        return tuple(self._lives if self._lives[-1] != 0 else self._lives[:-1])

    @property
    def population(self) -> tuple[Any, ...] | None:
        """The population that came with the matrix, if any."""
        return None if self._people is None else tuple(self._people)

    def lotka_equation(self) -> Any:
        """Lotka's equation, cleared of fractions. The symbol λ is its largest real root."""
        self._algebra.require_births()
        terms = (c * _LAMBDA**k for k, c in enumerate(self._algebra.lotka_polynomial()))
        return sympy.Eq(sympy.Add(*terms), 0, evaluate=False)

    @property
    def growth_factor(self) -> Any:
        """λ."""
        return by_cases(self._algebra, lambda a: a.growth)

    @property
    def r(self) -> Any:
        """log(λ)/width."""
        return sympy.log(self.growth_factor) / self.width

    @property
    def R0(self) -> Any:
        """The net reproduction rate."""
        return self._algebra.R0

    @property
    def e0(self) -> Any:
        """Life expectancy."""
        return self._algebra.lifetime * self.width

    @property
    def birth_rate(self) -> Any:
        """The stable birth rate."""
        return by_cases(self._algebra, lambda a: 1 / (a.stable_size * self.width))

    @property
    def A_r(self) -> Any:
        """The mean age of mothers in the stable population."""
        return by_cases(self._algebra, lambda a: a.stable_mean_age * self.width)

    @property
    def A_0(self) -> Any:
        """The mean age of childbearing in a cohort."""
        return self._algebra.replacement.mean_age * self.width

    @property
    def generation_time(self) -> Any:
        """log(R0)/r."""

        def time(algebra: Algebra) -> Any:
            growth = algebra.generation_growth
            return self.A_0 if growth == 1 else self.width * sympy.log(self.R0) / sympy.log(growth)

        return by_cases(self._algebra, time)

    @property
    def first_order_growth_factor(self) -> Any:
        """1 + (R0 − 1)/Σ i·l(i)·f(i), which is near λ if R0 is near 1."""
        return by_cases(self._algebra, lambda a: a.first_order_growth)

    @property
    def birth_ratio(self) -> Any:
        """B∞/B₀ for a stable start."""
        return by_cases(self._algebra, lambda a: a.birth_ratio)

    @property
    def period(self) -> int:
        """The greatest common divisor of the fertile ages, in steps."""
        return self._algebra.proven_period()

    @property
    def stable_distribution(self) -> Any:
        """w, as a column that sums to 1."""
        return by_cases(self._algebra, lambda a: sympy.Matrix(a.distribution))

    @property
    def reproductive_value(self) -> Any:
        """v, as a column that starts with 1."""
        return by_cases(self._algebra, lambda a: sympy.Matrix(a.value))

    @property
    def sensitivities(self) -> Any:
        """∂λ/∂L[i, j]."""
        return by_cases(self._algebra, lambda a: self._square(a.sensitivity))

    @property
    def elasticities(self) -> Any:
        """∂ log λ/∂ log L[i, j]."""
        return by_cases(self._algebra, lambda a: self._square(a.elasticity))

    @property
    def fundamental_matrix(self) -> Any:
        """(I − U)⁻¹."""
        return self._square(self._algebra.visits)

    def project(
        self, population: Population = None, steps: int = 3, *, replacement: bool = False
    ) -> Any:
        """Lᵗ·n for t = 0, …, `steps`, or L₀ᵗ·n: a row for each time."""
        replacement = entries.switch(replacement, "replacement")
        algebra = self._algebra.replacement if replacement else self._algebra
        rows = [self._counts(population)]
        for _ in range(entries.steps(steps, _MAX_STEPS)):
            rows.append(algebra.step(rows[-1]))
        return sympy.Matrix(rows)

    def momentum(self, population: Population = None) -> SymbolicMomentum:
        """The three kinds of momentum, the offset and the four sizes."""
        given = population is not None or self._people is not None
        return MatrixMomentum(self._algebra, self._counts(population) if given else None)

    def deviation(self, population: Population = None) -> Any:
        """V, the population less its stable equivalent."""
        people = self._counts(population)
        return by_cases(self._algebra, lambda a: sympy.Matrix(a.deviation(people)))

    def k1(self, population: Population = None) -> Any:
        """The stationary size that V tends to under L₀."""
        people = self._counts(population)
        return by_cases(self._algebra, lambda a: a.stationary_limit(a.deviation(people)))

    def _counts(self, population: Population) -> list[Any]:
        return list(map(as_sympy, entries.counts_or(population, self._people, len(self._births))))

    def _square(self, formula: Any) -> Any:
        size = len(self._births)
        return sympy.Matrix([[formula(i, j) for j in range(size)] for i in range(size)])

    def _report(self) -> Report:
        rows = [("fertility", self.fertility), ("survival", self.survival)]
        cells = [[name, *(Typeset(str(x), sympy.latex(x)) for x in row)] for name, row in rows]
        return Report(f"Symbolic Leslie matrix: {len(self._births)} classes", cells)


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
