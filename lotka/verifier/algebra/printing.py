"""Forms as SymPy expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy

from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra.forms import (
    Apply,
    Atom,
    Exp,
    Form,
    Group,
    Integral,
    Log,
    Monomial,
    Step,
    Symbol,
)
from lotka.verifier.algebra.operations import BOUNDED, PI
from lotka.verifier.algebra.quotients import exponent_of, factor

_MOST_TO_FACTOR = 30


@dataclass
class Writer:
    """Turns forms into SymPy, using the names that it has been given for some atoms.

    An integral of the function `hazard` from 0 is written as −log of the function `survival`.
    """

    hazard: str = ""
    survival: str = ""
    ends: Mapping[str, Form] = field(default_factory=dict)  # Where each support ends.
    names: dict[Atom, Tree] = field(default_factory=dict)

    def __call__(self, form: Form) -> Tree:
        return sympy.Add(*(self._product(m) * sympy.Rational(c) for m, c in form.terms.items()))

    def factored(self, form: Form) -> Tree:
        """The form as a product, if it is small enough to factor."""
        if len(form.terms) > _MOST_TO_FACTOR:
            return self(form)
        number, factors = factor(form)
        result = sympy.Rational(number)
        for part, exponent in factors:
            tree = sympy.factor_terms(
                sympy.together(self(part)) if len(part.terms) < 9 else self(part)
            )
            for each in sympy.Mul.make_args(tree) if exponent.denominator == 1 else [tree]:
                if each.is_Add and exponent.denominator == 1 and each.could_extract_minus_sign():
                    result, each = result * (-1) ** int(exponent % 2), -each
                result *= each ** sympy.Rational(exponent)
        return sympy.powsimp(result, combine="exp")

    def _product(self, product: Monomial) -> Tree:
        factors = [self._atom(a) ** sympy.Rational(q) for a, q in product if not isinstance(a, Exp)]
        plain = []
        logs = exponent_of(product).collect(lambda a: isinstance(a, Log) or self._cumulative(a))
        for inner, rest in logs.items():
            atom = Form.term(inner).atom
            if isinstance(atom, Integral):
                factors.append(sympy.Function(self.survival)(self(atom.point)) ** -self(rest))
            elif isinstance(atom, Log):
                factors.append(self(atom.inside) ** self(rest))
            else:
                plain.append(self._product(inner) * self(rest))
        return sympy.Mul(*factors, sympy.exp(sympy.factor_terms(sympy.Add(*plain))))

    def _cumulative(self, atom: Atom) -> bool:
        if not isinstance(atom, Integral) or atom.base is None or atom.base:
            return False
        return atom.body.atom == Apply(self.hazard, (0,), Form.of(atom.variable))

    def _atom(self, atom: Atom) -> Tree:
        match atom:
            case _ if atom in self.names:
                return self.names[atom]
            case Symbol():
                return sympy.pi if atom == PI else sympy.Symbol(atom.name)
            case Group():
                return self(atom.inside)
            case Log():
                return sympy.log(self(atom.inside))
            case Step():
                return sympy.Piecewise((1, self(atom.inside) > 0), (0, True))
            case Apply():
                return self._apply(atom)
        assert isinstance(atom, Integral)
        if self._cumulative(atom):
            return -sympy.log(sympy.Function(self.survival)(self(atom.point)))
        taken = {symbol.name for symbol in atom.free}
        variable = Symbol(trees.unused_name("a", taken))
        body = self(atom.body.renamed(atom.variable, variable))
        ends = (
            (self(atom.point), self._end(atom))
            if atom.base is None
            else (self(atom.base), self(atom.point))
        )
        return trees.integral(body, sympy.Symbol(variable.name), *ends)

    def _end(self, atom: Integral) -> Tree:
        """Where the integrand's support ends."""
        for part in atom.body.atoms:
            supported = isinstance(part, Apply) and part.parts[0].atom == atom.variable
            if isinstance(part, Apply) and supported and part.name in self.ends:
                return self(self.ends[part.name])
            tail = isinstance(part, Integral) and part.base is None
            if isinstance(part, Integral) and tail and part.point.atom == atom.variable:
                return self._end(part)
        return sympy.oo

    def _sum(self, body: Form, index: Form, low: Form, high: Form) -> Tree:
        assert isinstance(index.atom, Symbol)
        taken = {symbol.name for symbol in (body.free | low.free | high.free) - {index.atom}}
        name = next((x for x in "ijk" if x not in taken), None) or trees.unused_name("i", taken)
        term = self(body.renamed(index.atom, Symbol(name)))
        return trees.summation(term, sympy.Symbol(name), self(low), self(high))

    def _apply(self, atom: Apply) -> Tree:
        if atom.name == "Sum":
            return self._sum(*atom.parts)
        arguments = [self(part) for part in atom.parts]
        if atom.name in BOUNDED:
            return getattr(sympy, atom.name)(*arguments)
        function = sympy.Function(atom.name)
        if not any(atom.orders):
            return function(*arguments)
        plain = all(x.is_Symbol for x in arguments) and len(set(arguments)) == len(arguments)
        variables = (
            arguments if plain else [sympy.Dummy(name) for name in "tsuwyz"[: len(arguments)]]
        )
        counts = [pair for pair in zip(variables, atom.orders, strict=True) if pair[1]]
        slope = sympy.Derivative(function(*variables), *counts)
        return slope if plain else sympy.Subs(slope, variables, arguments)
