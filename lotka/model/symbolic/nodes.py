"""SymPy objects that a symbolic model needs and SymPy lacks."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import sympy
from mpmath.libmp import prec_to_dps
from sympy.printing.precedence import precedence
from sympy.printing.pretty.stringpict import prettyForm

from lotka._moved import by_name
from lotka.errors import LotkaError
from lotka.model.symbolic.switches import JUMPS, switch_of, switching_parts

Formula = Any  # a SymPy expression

RATE = sympy.Dummy("r", real=True)
"""What stands for r while a quantity is derived."""

ORDERS = 3
"""The terms of Taylor's series that a removable singularity keeps."""


def removable(rate: Formula, generic: Formula, series: Sequence[Formula]) -> Formula:
    """`generic`, which is 0/0 where `rate` is 0, together with its limit there.

    `series` holds the first coefficients of its expansion in powers of `rate`.
    """
    return sympy.Piecewise((AtZero(rate, *series), sympy.Eq(rate, 0)), (generic, True))


@by_name
class AtZero(sympy.Function):  # type: ignore[misc]
    """c₀ + c₁·k + c₂·k² + O(k³), for use only where k = 0; so it prints and evaluates as c₀.

    A plain c₀ would not do: SymPy differentiates a `Piecewise` branch by branch, and so would
    lose c₁·k′ exactly where k = 0. A derivative beyond the known terms is NaN there, never wrong.
    """

    @classmethod
    def eval(cls, rate: Formula, *series: Formula) -> Formula:
        if not series:
            return sympy.nan
        return series[0] if rate.is_zero else None

    def _eval_derivative(self, x: Formula) -> Formula:
        rate, *series = self.args
        slope = rate.diff(x)
        if slope == 0:
            return AtZero(rate, *(term.diff(x) for term in series))
        pairs = enumerate(pairwise(series), start=1)
        return AtZero(rate, *(term.diff(x) + n * above * slope for n, (term, above) in pairs))

    def _eval_evalf(self, prec: int) -> Formula:
        return self.args[1]._eval_evalf(prec)

    @property
    def precedence(self) -> Any:
        return precedence(self.args[1])

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.args[1])

    def _pythoncode(self, printer: Any) -> str:
        return f"({printer._print(self.args[1])})"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(*printer._print(self.args[1]).parens())

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        power = "" if exp is None else f"^{{{exp}}}"
        return rf"\left({printer._print(self.args[1])}\right){power}"


@by_name
class Integral(sympy.Integral):  # type: ignore[misc]
    """An integral with no known closed form. Once it holds only numbers, `evalf` uses Lotka's
    integrator, since mpmath's can miss a peak, or hang on Gompertz survival to infinity."""

    def _eval_evalf(self, prec: int) -> Formula:
        if self.free_symbols:
            return None
        return _quadrature(self, max(prec_to_dps(prec) + 3, 18))

    def _eval_derivative(self, x: Formula) -> Formula:
        """Leibniz's rule, with what each moving jump adds. SymPy's own leaves that out."""
        a, lower, upper = self.limits[-1]
        body = self.func(self.function, *self.limits[:-1]) if self.limits[1:] else self.function
        if x == a:
            return super()._eval_derivative(x)
        moving = {part for part in body.atoms(*JUMPS) if part.has(a) and part.has(x)}
        switches = {part: switch_of(part, a) for part in moving}
        found = {part: switch for part, switch in switches.items() if switch is not None}
        if len(found) < len(moving) or not moving <= set(switching_parts(body, a)):
            return None

        def jump(edge: Formula) -> Formula:
            here = {part: switch for part, switch in found.items() if switch.edge == edge}
            before = body.xreplace({part: switch.before for part, switch in here.items()})
            after = body.xreplace({part: switch.after for part, switch in here.items()})
            within = sympy.Heaviside(edge - lower) - (
                0 if upper is sympy.oo else sympy.Heaviside(edge - upper)
            )
            return (before - after).subs(a, edge) * edge.diff(x) * within

        smooth = (
            super()
            ._eval_derivative(x)
            .replace(sympy.DiracDelta, lambda *gap: 0 if gap[0].has(a) else sympy.DiracDelta(*gap))
        )
        return smooth + sympy.Add(*map(jump, {switch.edge for switch in found.values()}))


@lru_cache(maxsize=256)
def _quadrature(integral: Formula, digits: int) -> Formula:
    from lotka.model.numerical import Model

    def prepared(part: Formula) -> Formula:
        """Numbers for what the integrator does not know, such as r."""
        if part.is_Function and part.is_number and not isinstance(part, sympy.exp):
            value = part.evalf(digits + 15)
            return sympy.Rational(value) if value.is_Float else value
        return part.func(*map(prepared, part.args)) if part.args else part

    try:
        value = Model.example(digits=digits).evaluate(prepared(integral))
    except LotkaError:  # SymPy probes with values of its own, as in `simplify`
        return None
    return sympy.Float(sympy.Rational(value.midpoint), digits)
