"""Lotka's r as a SymPy function of a model's parameters."""

from __future__ import annotations

import copyreg
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar
from weakref import WeakValueDictionary

import sympy
from mpmath.libmp import prec_to_dps

from lotka._moved import made
from lotka.errors import LotkaError
from lotka.model.symbolic.nodes import Formula

if TYPE_CHECKING:
    from lotka.model.symbolic.equation import LotkaEquation


class _RootClass(sympy.FunctionClass):  # type: ignore[misc]
    """Each equation has a class of its own, which this metaclass lets `pickle` rebuild."""


class Root(sympy.Function, metaclass=_RootClass):  # type: ignore[misc]
    """The real root of Lotka's equation, which prints as r(parameters).

    It differentiates by the implicit function theorem, ∂r/∂θ = (∂ψ/∂θ)/A_r, to any order. With
    numbers for its arguments it evaluates to any precision, and `lambdify` takes it. Numbers
    that make no valid model leave it standing.
    """

    equation: ClassVar[LotkaEquation]
    is_real = True

    @classmethod
    def eval(cls, *values: Formula) -> Formula:
        # No number of digits could settle these cases, so they are found exactly.
        if all(value.is_number and value.is_extended_real for value in values):
            bits = min((x._prec for value in values for x in value.atoms(sympy.Float)), default=0)
            for rate, births in cls.equation.special_rates:
                gap = cls._at(births, values) - 1
                # From floats, a gap within their rounding is none: a closed form would be noise.
                if gap == 0 or (bits > 20 and _is_below(gap, 8 - bits)):
                    return cls._at(rate, values)
        return None

    def fdiff(self, argindex: int = 1) -> Formula:
        return self._at(self.equation.slope(self.equation.symbols[argindex - 1]), self.args)

    def _eval_evalf(self, prec: int) -> Formula:
        if not all(value.is_number and value.is_extended_real for value in self.args):
            return None
        return _solved(type(self), self.args, max(prec_to_dps(prec) + 3, 18))

    def _eval_is_zero(self) -> bool | None:
        value = self._eval_evalf(53)
        return None if value is None else bool(value.is_zero)

    @classmethod
    def _at(cls, formula: Formula, values: tuple[Formula, ...]) -> Formula:
        # `values` may hold the name of a variable of integration, so those are renamed first.
        bound = formula.atoms(sympy.Symbol) - set(cls.equation.symbols)
        names = {symbol.name for value in values for symbol in value.free_symbols}
        fresh = {symbol: symbol.as_dummy() for symbol in bound if symbol.name in names}
        return formula.xreplace(fresh | dict(zip(cls.equation.symbols, values, strict=True)))


_CLASSES: WeakValueDictionary[Any, type[Root]] = WeakValueDictionary()


def root_function(equation: LotkaEquation) -> type[Root]:
    """The function r of an equation; the same one each time, so that expressions compare equal."""

    def in_floats(*values: Any) -> Any:
        import numpy

        def one(*point: float) -> float:
            return float(equation.solve(tuple(map(sympy.sympify, map(float, point))), 17))

        return numpy.vectorize(one, otypes=[float])(*values)[()]

    members = {
        "equation": equation,
        "nargs": len(equation.symbols),
        "_imp_": staticmethod(in_floats),
    }
    return _CLASSES.setdefault(equation.identity, _RootClass("r", (Root,), members))


def _is_below(number: Formula, exponent: int) -> bool:
    size = abs(number.evalf(5))
    return bool(size.is_Number and size.is_finite and size < sympy.S(2) ** exponent)


@lru_cache(maxsize=256)
def _solved(root: type[Root], values: tuple[Formula, ...], digits: int) -> Formula:
    try:
        return root.equation.solve(values, digits)
    except LotkaError:  # SymPy probes with values of its own, as in `simplify`
        return None


copyreg.pickle(
    _RootClass, lambda root: "Root" if root is Root else (made, ("root_function", root.equation))
)
