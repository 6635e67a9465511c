"""Forms as SymPy expressions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy

from lotka import theory
from lotka.notation import trees
from lotka.notation.trees import Tree
from lotka.verifier.algebra.forms import HAZARD, Named, Step, names_in, point_of
from lotka.verifier.checker.special import SPECIAL
from lotka.verifier.polynomials.atoms import (
    PI,
    Atom,
    Base,
    Call,
    Exp,
    Integral,
    Log,
    Parameter,
    Product,
    Term,
    Total,
    Variable,
)
from lotka.verifier.polynomials.lowest_terms import exponent_of, factored
from lotka.verifier.statement.hypotheses import Hypotheses

_MOST_TO_FACTOR = 30


@dataclass
class Writer:
    """Turns forms into SymPy, using the names that it has been given for some atoms.

    An integral of the hazard from 0 is written as −log p.
    """

    supports: Mapping[str, tuple[Term, Term]] = field(default_factory=dict)
    names: dict[Atom, Tree] = field(default_factory=dict)
    levels: Mapping[int, str] = field(default_factory=dict)  # The names of the checker's variables.

    def at(self, levels: Mapping[int, str]) -> "Writer":
        return replace(self, levels=levels)

    def __call__(self, form: Term) -> Tree:
        return sympy.Add(*(self._product(m) * sympy.Rational(c) for m, c in form.products.items()))

    def factored(self, form: Term) -> Tree:
        """The form as a product, if it is small enough to factor."""
        if len(form.products) > _MOST_TO_FACTOR:
            return self(form)
        number, factors = factored(form)
        result = sympy.Rational(number)
        for part, exponent in factors:
            tree = sympy.factor_terms(
                sympy.together(self(part)) if len(part.products) < 9 else self(part)
            )
            for each in sympy.Mul.make_args(tree) if exponent.denominator == 1 else [tree]:
                if each.is_Add and exponent.denominator == 1 and each.could_extract_minus_sign():
                    result, each = result * (-1) ** int(exponent % 2), -each
                result *= each ** sympy.Rational(exponent)
        return sympy.powsimp(result, combine="exp")

    def _product(self, product: Product) -> Tree:
        factors = [self._atom(a) ** sympy.Rational(q) for a, q in product if not isinstance(a, Exp)]
        plain = []
        logs = exponent_of(product).collect(lambda a: isinstance(a, Log) or self._cumulative(a))
        for inner, rest in logs.items():
            atom = Term({inner: 1}).atom
            if isinstance(atom, Integral):
                factors.append(theory.p(self(point_of(atom))) ** -self(rest))
            elif isinstance(atom, Log):
                factors.append(self(atom.inside) ** self(rest))
            else:
                plain.append(self._product(inner) * self(rest))
        return sympy.Mul(*factors, sympy.exp(sympy.factor_terms(sympy.Add(*plain))))

    def _cumulative(self, atom: Atom) -> bool:
        if not isinstance(atom, Integral) or atom.high is None or atom.low:
            return False
        return atom.body.atom == Call(HAZARD, (0,), Term.of(atom.variable))

    def _atom(self, atom: Atom) -> Tree:
        match atom:
            case _ if atom in self.names:
                return self.names[atom]
            case Parameter():
                return sympy.pi if atom == PI else sympy.Symbol(atom.name)
            case Variable():
                return sympy.Symbol(self._name(atom))
            case Base():
                return self(atom.inside)
            case Log():
                return sympy.log(self(atom.inside))
            case Step():
                return sympy.Piecewise((1, self(atom.inside) > 0), (0, True))
            case Call():
                return self._apply(atom)
        assert isinstance(atom, Integral | Total)
        if self._cumulative(atom):
            return -sympy.log(theory.p(self(atom.limits[-1])))
        taken = {self._name(x) for x in atom.variables} | names_in(Term.of(atom))
        wanted = (
            "a" if isinstance(atom, Integral) else next((x for x in "ijk" if x not in taken), "i")
        )
        variable = Named(-1 - atom.depth, trees.unused_name(wanted, taken))
        parts = (self(atom.opened(variable)), self._atom(variable), self(atom.low))
        if isinstance(atom, Total):
            return trees.summation(*parts, self(atom.high))
        return trees.integral(*parts, self._end(atom) if atom.high is None else self(atom.high))

    def _name(self, variable: Variable) -> str:
        return (
            variable.name if isinstance(variable, Named) else self.levels.get(variable.level, "a")
        )

    def _end(self, atom: Integral) -> Tree:
        """Where the integrand's support ends."""
        for part in atom.body.atoms:
            supported = isinstance(part, Call) and part.parts[0].atom == atom.variable
            if isinstance(part, Call) and supported and part.name in self.supports:
                return self(self.supports[part.name][1])
            tail = isinstance(part, Integral) and part.high is None
            if isinstance(part, Integral) and tail and point_of(part).atom == atom.variable:
                return self._end(part)
        return sympy.oo

    def _apply(self, atom: Call) -> Tree:
        arguments = [self(part) for part in atom.parts]
        if atom.name in SPECIAL:
            return getattr(sympy, atom.name)(*arguments)
        function = sympy.Function(atom.name)
        if not any(atom.orders):
            return function(*arguments)
        plain = all(x.is_Symbol for x in arguments) and len(set(arguments)) == len(arguments)
        variables = arguments if plain else trees.new_variables("tsuwyz", len(arguments))
        counts = [pair for pair in zip(variables, atom.orders, strict=True) if pair[1]]
        slope = sympy.Derivative(function(*variables), *counts)
        return slope if plain else sympy.Subs(slope, variables, arguments)


def stand_in_names(hypotheses: Hypotheses) -> dict[Atom, Tree]:
    """For a writer: what to show in the place of each parameter that only stands in for a value."""
    return {Parameter(symbol.name): meaning for symbol, meaning in hypotheses.stand_ins.items()}
