"""The parser: text in, a syntax tree out. Nothing is run, looked up, or cancelled."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, NoReturn

from lotka.errors import InputError
from lotka.numerics.arithmetic.exact import fraction

MAX_LENGTH = 20_000
MAX_DEPTH = 60


@dataclass(frozen=True)
class Number:
    """A decimal, exactly."""

    value: Fraction


@dataclass(frozen=True)
class Name:
    """A variable or a constant, such as `a`, `pi`, `oo` or `True`."""

    name: str


@dataclass(frozen=True)
class Call:
    """A function applied to its arguments; `Integral` and `Piecewise` are calls too."""

    name: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Operation:
    """An operator and its operands.

    `+`, `*`, `&` and `|` take two or more, `neg` and `~` take one, and `/`, `^` and the
    comparisons take two. There is no binary minus: x - y is the sum of x and `neg` y.
    """

    operator: str
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class Tuple:
    """Items in brackets: the limits of an integral, or a branch of a `Piecewise`."""

    items: tuple[Node, ...]


Node = Number | Name | Call | Operation | Tuple
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<symbol>\*\*|[<>=!]=|\S))"
)
_TYPOGRAPHY = str.maketrans(
    {"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "∞": " oo "}
    | {"²": "^2", "³": "^3", "₀": "0", "₁": "1", "₂": "2"}
)
_SYNONYMS = {"**": "^", "==": "=", "and": "&", "or": "|", "not": "~"}
_GREEK = {"α": "alpha", "β": "beta", "μ": "mu", "µ": "mu", "φ": "phi", "ϕ": "phi", "π": "pi"}


def parse(text: str) -> Node:
    """The tree of a formula, an equation or an inequality. `0 < k < 1` is two joined by `&`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"A formula may have {MAX_LENGTH} characters; this has {len(text)}.")
    return _Parser(text.translate(_TYPOGRAPHY)).whole()


def walk(tree: Node) -> Iterator[Node]:
    """Every node of a tree, parents first."""
    waiting = [tree]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(reversed(children(node)))


def children(node: Node) -> tuple[Node, ...]:
    """The nodes directly below this one."""
    match node:
        case Call(_, below) | Operation(_, below) | Tuple(below):
            return below
    return ()


def canonical(name: str) -> str:
    """The spelling under which a name is known: `mu` for `μ`."""
    return _GREEK.get(name, name)


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text.rstrip()):
        kind = str(match.lastgroup)
        word = match[kind]
        yield _Token(
            "symbol" if word in _SYNONYMS else kind, _SYNONYMS.get(word, word), match.start(kind)
        )
    yield _Token("end", "", len(text))


class _Parser:
    """Recursive descent, with one method for each level of precedence."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.next = next(self.tokens)
        self.depth = 0

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise InputError("The formula is empty.")
        tree = self.either()
        if self.next.kind != "end":
            self.unexpected()
        return tree

    def either(self) -> Node:
        operands = [self.both()]
        while self.take("|"):
            operands.append(self.both())
        return joined("|", operands)

    def both(self) -> Node:
        operands = [self.comparison()]
        while self.take("&"):
            operands.append(self.comparison())
        return joined("&", operands)

    def comparison(self) -> Node:
        negated = self.take("~")
        tree = self.sum()
        links: list[Node] = []
        while operator := self.take(*COMPARISONS):
            left, tree = tree, self.sum()
            links.append(Operation(operator, (left, tree)))
        tree = joined("&", links) if links else tree
        return Operation("~", (tree,)) if negated else tree

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else Operation("neg", (term,)))
        return joined("+", terms)

    def product(self) -> Node:
        outer, factors = self.depth, [self.signed()]
        while operator := self.take("*", "/"):
            if operator == "*":
                factors.append(self.signed())
            else:
                self.descend()
                factors = [Operation("/", (joined("*", factors), self.signed()))]
        self.depth = outer
        return joined("*", factors)

    def signed(self) -> Node:
        self.descend()
        if sign := self.take("+", "-"):
            tree = self.signed() if sign == "+" else Operation("neg", (self.signed(),))
        else:
            tree = self.atom()
            if self.take("^"):
                tree = Operation("^", (tree, self.signed()))
        self.depth -= 1
        return tree

    def atom(self) -> Node:
        if self.next.kind == "number":
            return Number(fraction(self.advance().text, "A number in a formula"))
        if self.next.kind == "name":
            name = canonical(self.advance().text)
            return Call(name, self.items()) if self.take("(") else Name(name)
        if not self.take("("):
            self.unexpected(operand_due=True)
        items = self.items()
        return items[0] if len(items) == 1 else Tuple(items)

    def items(self) -> tuple[Node, ...]:
        items = [self.either()]
        while self.take(",") and self.next.text != ")":
            items.append(self.either())
        if not self.take(")"):
            self.unexpected()
        return tuple(items)

    def take(self, *symbols: str) -> str:
        return self.advance().text if self.next.text in symbols else ""

    def advance(self) -> _Token:
        token, self.next = self.next, next(self.tokens)
        return token

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"A formula may be nested {MAX_DEPTH} deep; this one is deeper.")

    def unexpected(self, operand_due: bool = False) -> NoReturn:
        kind, word, position = self.next
        if kind == "end":
            cause = "it ends too soon" if operand_due else "a bracket is never closed"
            raise InputError(f"Cannot read {_quoted(self.text)}: {cause}.")
        hint = _HINTS.get(word, "")
        if not operand_due and (kind != "symbol" or word == "("):
            hint = " Write * for multiplication."
        if word in ("if", "else"):
            hint = " Write Piecewise((x, condition), (y, True)) for a choice."
        raise InputError(
            f"Cannot read {_quoted(self.text)}: unexpected {word!r} at character {position + 1}."
            + hint
        )


_HINTS = {
    ",": " Write decimals with a point.",
    ".": " Functions take no prefix: write exp(a), not np.exp(a).",
    "[": " Use round brackets.",
    "'": " Write Derivative(p(a), a) for a derivative.",
}


def joined(operator: str, operands: list[Node]) -> Node:
    """An operation on several operands, or the only one."""
    return operands[0] if len(operands) == 1 else Operation(operator, tuple(operands))


def _quoted(text: str) -> str:
    return repr(text if len(text) <= 80 else text[:77] + "...")
