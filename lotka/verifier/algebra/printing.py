"""Forms as SymPy expressions, and expressions as text and LaTeX."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from lotka.display import Typeset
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
_ESCAPES = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "\n": " ",
} | {character: "\\" + character for character in "&%$#_{}"}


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

    def _apply(self, atom: Apply) -> Tree:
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


def typeset(tree: Tree) -> Typeset:
    """An expression as text that the parser reads back, and as LaTeX."""
    settings = {"order": "none"}
    return Typeset(_Text(settings).doprint(tree).replace("**", "^"), _Latex(settings).doprint(tree))


def escaped(text: str) -> str:
    """Text that LaTeX will show as it is."""
    return "".join(_ESCAPES.get(character, character) for character in text)


def _split(product: Tree) -> tuple[bool, list[Tree], list[Tree]]:
    """Whether a product starts with a minus, and the factors above and below the line."""
    factors, above, below = list(sympy.Mul.make_args(product)), [], []
    minus = bool(factors[0].is_Rational and factors[0] < 0)
    if minus:
        factors[0] = -factors[0]
    for part in factors:
        if part.is_Rational and len(factors) > 1:
            above += [sympy.Integer(part.p)] * (part.p != 1)
            below += [sympy.Integer(part.q)] * (part.q != 1)
        elif part.is_Pow and part.exp.is_Rational and part.exp < 0:
            below.append(
                part.base if part.exp == -1 else trees.node(sympy.Pow, part.base, -part.exp)
            )
        else:
            above.append(part)
    return minus, above or [sympy.S.One], below


def _terms(total: Tree) -> list[Tree]:
    """The terms in their order, but led by the first that has no minus."""
    terms = list(total.args)
    terms.insert(0, terms.pop(next((i for i, x in enumerate(terms) if not _negative(x)), 0)))
    return terms


def _negative(tree: Tree) -> bool:
    return bool(tree.is_Number and tree < 0) or (tree.is_Mul and _split(tree)[0])


class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Dummy(self, symbol: Tree) -> str:
        return str(symbol.name)

    def _print_Relational(self, relation: Tree) -> str:
        operator = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {operator} {self._print(relation.rhs)}"

    def _print_Add(self, total: Tree, order: object = None) -> str:
        first, *rest = (
            f"({self._print(x)})" if x.is_Add else self._print(x) for x in _terms(total)
        )
        return str(first) + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in rest)

    def _print_Mul(self, product: Tree) -> str:
        minus, above, below = _split(product)

        def joined(factors: list[Tree]) -> str:
            return "*".join(self._bracketed(part, PRECEDENCE["Mul"]) for part in factors)

        under = f"/({joined(below)})" if len(below) > 1 else f"/{joined(below)}" if below else ""
        return "-" * minus + joined(above) + under

    def _print_Pow(self, power: Tree, rational: bool = False) -> str:
        if power.exp == sympy.S.Half:
            return f"sqrt({self._print(power.base)})"
        if power.exp.is_Rational and power.exp < 0:
            return self._print_Mul(power)
        return "^".join(self._bracketed(part, PRECEDENCE["Pow"]) for part in power.args)

    def _bracketed(self, tree: Tree, level: int) -> str:
        text = str(self._print(tree))
        loose = tree.is_Add or tree.is_Mul or (tree.is_Rational and not tree.is_Integer)
        power = tree.is_Pow and (level > PRECEDENCE["Mul"] or text.startswith("1/"))
        return f"({text})" if loose or power or text[0] == "-" else text


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _deal_with_super_sub(self, name: str, style: str = "plain") -> str:
        if name.isidentifier() and name.isascii():
            return str(super()._deal_with_super_sub(name, style)).replace("_{inf}", r"_{\infty}")
        return rf"\text{{{escaped(name)}}}"

    def _print_AppliedUndef(self, call: Tree, exp: str | None = None) -> str:
        arguments = ", ".join(map(self._print, call.args))
        text = f"{self._deal_with_super_sub(call.name)}({arguments})"
        return text if exp is None else f"{text}^{{{exp}}}"

    def _print_Function(self, call: Tree, exp: str | None = None) -> str:
        if isinstance(call, sympy.core.function.AppliedUndef):
            return self._print_AppliedUndef(call, exp)
        return str(super()._print_Function(call, exp))

    def _print_Add(self, total: Tree, order: object = None) -> str:
        first, *rest = (self._bracketed(x) if x.is_Add else self._print(x) for x in _terms(total))
        return str(first) + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in rest)

    def _print_Mul(self, product: Tree) -> str:
        minus, above, below = _split(product)
        integrals = [part for part in above if isinstance(part, sympy.Integral)] if below else []
        above = [part for part in above if part not in integrals] or [sympy.S.One]
        text = self._joined(above, alone=bool(below) or not minus)
        if below:
            text = rf"\frac{{{text}}}{{{self._joined(below, alone=True)}}}"
        return "-" * minus + " ".join([text, *map(self._print, integrals)])

    def _joined(self, factors: list[Tree], alone: bool) -> str:
        if len(factors) == 1 and alone:
            return str(self._print(factors[0]))
        text = ""
        for part in factors:
            loose = part.is_Add or _negative(part)
            piece = self._bracketed(part) if loose else self._print(part)
            text += (r" \cdot " if piece[0].isdigit() else r"\, ") + piece if text else piece
        return text

    def _print_Pow(self, power: Tree) -> str:
        if power.exp.is_Rational and power.exp < 0:
            return self._print_Mul(power)
        return str(super()._print_Pow(power))

    def _print_Integral(self, tree: Tree) -> str:
        body, variable, low, high = trees.outermost(tree)
        inside = self._bracketed(body) if body.is_Add or _negative(body) else self._print(body)
        limits = f"_{{{self._print(low)}}}^{{{self._print(high)}}}"
        return rf"\int{limits} {inside}\, d{self._print(variable)}"

    def _bracketed(self, tree: Tree) -> str:
        return rf"\left({self._print(tree)}\right)"


def sentence(tree: Tree) -> str:
    """A relation as text, with the signs of mathematics."""
    text = typeset(tree).text
    return text.replace(" != ", " ≠ ").replace(" >= ", " ≥ ").replace(" <= ", " ≤ ")
