"""Derivatives of forms, with Leibniz's rule for integrals."""

from __future__ import annotations

from fractions import Fraction

from lotka.verifier.algebra.forms import (
    ONE,
    ZERO,
    Apply,
    Atom,
    Exp,
    Form,
    Group,
    Integral,
    Log,
    Step,
    Symbol,
    Unsupported,
    monomial,
)
from lotka.verifier.algebra.operations import PI, Algebra, rough_atoms
from lotka.verifier.algebra.quotients import (
    raised,
)


class Differential(Algebra):
    """An algebra that can differentiate."""

    def derivative(self, form: Form, variable: Symbol) -> Form:
        """The derivative, wherever no step and no integrand jumps."""
        slopes = {a: self.slope(a, variable) for a in form.atoms if variable in a.free}
        return Form.sum(
            Form.term(monomial([*product, (atom, -1)]), value * exponent) * slopes[atom]
            for product, value in form.terms.items()
            for atom, exponent in product
            if slopes.get(atom)
        )

    def slope(self, atom: Atom, variable: Symbol) -> Form:
        match atom:
            case Exp():
                return self.derivative(atom.inside, variable) * atom
            case Group():
                return self.derivative(atom.inside, variable)
            case Log():
                return self.derivative(atom.inside, variable) * self.power(atom.inside, -1)
            case Step():
                return ZERO
            case Apply():
                return Form.sum(
                    self._partial(atom, index) * self.derivative(argument, variable)
                    for index, argument in enumerate(atom.parts)
                    if variable in argument.free
                )
            case Integral():
                return self._leibniz(atom, variable)
        return ONE

    def _partial(self, atom: Apply, index: int) -> Form:
        first = atom.parts[0]
        match atom.name:
            case "sin":
                return self.apply("cos", [first])
            case "cos":
                return -self.apply("sin", [first])
            case "atan":
                return self.power(first * first + 1, -1)
            case "erf":
                return self.exp(-first * first) * raised(Form.of(PI), Fraction(-1, 2)) * 2
        orders = tuple(order + (place == index) for place, order in enumerate(atom.orders))
        return self.apply(atom.name, list(atom.parts), orders)

    def _leibniz(self, atom: Integral, variable: Symbol) -> Form:
        """d/dx ∫ f(s, x) ds = f at the moving end times its speed, plus ∫ ∂f/∂x ds."""
        inner = self.fresh()
        body, total = atom.opened(inner), ZERO
        if variable in atom.point.free:
            total = self.substitute(body, {inner: atom.point}) * self.derivative(
                atom.point, variable
            )
            total = -total if atom.base is None else total
        if variable not in body.free:
            return total
        for rough in rough_atoms(body, variable):
            if isinstance(rough, Step) or rough.name in self.supports:
                raise Unsupported("{} may jump under the integral sign", Form.of(rough))
            self.smooth.add(rough.name)
            self.remarks.append(rough.name)
        change = self.derivative(body, variable)
        if atom.base is None:
            return total + self.integral(change, inner, atom.point, None)
        return total + self.integral(change, inner, atom.base, atom.point)
