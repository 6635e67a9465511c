"""Derivatives of forms, with Leibniz's rule for integrals."""

from __future__ import annotations

from lotka.verifier.algebra.forms import Step, Unsupported, point_of
from lotka.verifier.algebra.operations import Algebra, rough_atoms
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import (
    ONE,
    ZERO,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Term,
    Total,
    Variable,
)


class Differential(Algebra):
    """An algebra that can differentiate."""

    def derivative(self, form: Term, variable: Variable) -> Term:
        """The derivative, wherever no step and no integrand jumps."""
        slopes = {a: self.slope(a, variable) for a in form.atoms if variable in a.variables}
        return Term.sum(
            Term.product([*product, (atom, -1)], value * exponent) * slopes[atom]
            for product, value in form.products.items()
            for atom, exponent in product
            if slopes.get(atom)
        )

    def slope(self, atom: Atom, variable: Variable) -> Term:
        match atom:
            case Exp():
                return self.derivative(atom.inside, variable) * atom
            case Base():
                return self.derivative(atom.inside, variable)
            case Log():
                return self.derivative(atom.inside, variable) * self.power(atom.inside, -1)
            case Step():
                return ZERO
            case Call():
                return Term.sum(
                    self._partial(atom, index) * self.derivative(argument, variable)
                    for index, argument in enumerate(atom.parts)
                    if variable in argument.variables
                )
            case Integral():
                return self._leibniz(atom, variable)
            case Total():
                raise Unsupported("there are no rules for the derivative of {}", Term.of(atom))
        return ONE

    def _partial(self, atom: Call, index: int) -> Term:
        if atom.name in SPECIAL:
            return self.refreshed(SPECIAL[atom.name].slope(atom.parts[0]))
        orders = tuple(order + (place == index) for place, order in enumerate(atom.orders))
        return self.apply(atom.name, list(atom.parts), orders)

    def _leibniz(self, atom: Integral, variable: Variable) -> Term:
        """d/dx ∫ f(s, x) ds = f at the moving end times its speed, plus ∫ ∂f/∂x ds."""
        inner = self.fresh()
        body, total = atom.opened(inner), ZERO
        if variable in point_of(atom).variables:
            total = self.substitute(body, {inner: point_of(atom)}) * self.derivative(
                point_of(atom), variable
            )
            total = -total if atom.high is None else total
        if variable not in body.variables:
            return total
        for rough in rough_atoms(body, variable):
            if isinstance(rough, Step) or rough.name in self.supports:
                raise Unsupported("{} may jump under the integral sign", Term.of(rough))
            self.smooth.add(rough.name)
            self.remarks.append(rough.name)
        change = self.derivative(body, variable)
        return total + self.integral(change, inner, atom.low, atom.high)
