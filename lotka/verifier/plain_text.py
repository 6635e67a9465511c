"""Expressions as text that reads back, and as LaTeX."""

from decimal import Decimal

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from lotka.display import Typeset
from lotka.notation.trees import Tree
from lotka.notation.typesetting import is_decimal, latex, ordered_terms, split_product


def typeset(tree: Tree) -> Typeset:
    """An expression as text that the parser reads back, and as LaTeX."""
    return Typeset(_Text({"order": "none"}).doprint(tree).replace("**", "^"), latex(tree))


class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Dummy(self, symbol: Tree) -> str:
        return str(symbol.name)

    def _print_Rational(self, number: Tree) -> str:
        if is_decimal(number):
            return f"{Decimal(f'{number.p * 10**60 // number.q}e-60'):f}".rstrip("0")
        return str(number)

    def _print_Relational(self, relation: Tree) -> str:
        operator = "=" if relation.rel_op == "==" else relation.rel_op
        return f"{self._print(relation.lhs)} {operator} {self._print(relation.rhs)}"

    def _print_Add(self, total: Tree, order: object = None) -> str:
        first, *rest = (
            f"({self._print(x)})" if x.is_Add else self._print(x) for x in ordered_terms(total)
        )
        return str(first) + "".join(f" - {x[1:]}" if x[0] == "-" else f" + {x}" for x in rest)

    def _print_Mul(self, product: Tree) -> str:
        minus, above, below = split_product(product)

        def joined(factors: list[Tree]) -> str:
            return "*".join(self._bracketed(part, PRECEDENCE["Mul"]) for part in factors)

        below = [factor for part in below for factor in sympy.Mul.make_args(part)]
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
        loose = tree.is_Add or tree.is_Mul or (tree.is_Rational and "/" in text)
        power = tree.is_Pow and (level > PRECEDENCE["Mul"] or text.startswith("1/"))
        return f"({text})" if loose or power or text[0] == "-" else text


def sentence(tree: Tree) -> str:
    """A relation as text, with the signs of mathematics."""
    text = typeset(tree).text
    return text.replace(" != ", " ≠ ").replace(" >= ", " ≥ ").replace(" <= ", " ≤ ")
