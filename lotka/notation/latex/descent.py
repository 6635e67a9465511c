"""Sums, products, powers and standard functions: recursive descent onto the syntax tree.

Wherever two careful readers could group a formula differently, it is refused.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import NoReturn, TypeVar

from lotka.notation.latex.printed import FUNCTIONS, MAX_NESTING
from lotka.notation.latex.symbols import END, WORDS, Cursor, is_lone, starts_symbol
from lotka.notation.latex.tokens import SPACED, Token, Tokens, Unreadable, split
from lotka.notation.syntax import COMPARISONS, Call, Name, Node, Number, Operation, Tuple, joined
from lotka.numerics.arithmetic.exact import fraction

BRACKETS = ("(", "[", r"\{")
TIMES = (r"\cdot", "*")
ONE = Number(Fraction(1))

_Read = TypeVar("_Read")
_ENCLOSING = {r"\lvert": "Abs", r"\lfloor": "floor", r"\lceil": "ceiling"}
_OPERATORS = (r"\int", r"\sum", r"\lim", *("\\" + name for name in FUNCTIONS))
_OTHER_FACTORS = (r"\frac", r"\sqrt", r"\binom", r"\infty", r"\partial", r"\left.", "{")
_FACTORS = {*BRACKETS, *_ENCLOSING, *_OPERATORS, *_OTHER_FACTORS, r"\begin{cases}"}
_DOTS = r"Write the series with \sum and its limits."
_ADVICE = {
    r"\approx": "An approximation claims nothing exact. State its order, as in = r A_0 + O(r^2).",
    r"\sim": r"State it as a limit, with \lim.",
    r"\to": r"State it as a limit, with \lim.",
    r"\propto": "Write it as an equation, with a constant factor.",
    r"\pm": "Write one equation for each sign.",
    r"\prod": r"Write the product as the exponential of a \sum.",
    r"\Pr": "Write the probability with l(x), or as an integral.",
    r"\implies": "Give the premise as an assumption.",
    r"\iff": "Check each direction, with its premise as an assumption.",
    r"\iint": r"Write each \int with its own limits.",
    ",": "Write decimals with a point, and give a condition as an assumption.",
    "^": "Put the base of this power in brackets.",
    "'": r"A prime is read on a function's name. Elsewhere write \frac{d}{dx}.",
} | dict.fromkeys((r"\dots", r"\ldots", r"\cdots"), _DOTS)
_OTHERWISE = ("otherwise", "else", "elsewhere")


class Expressions(ABC):
    """The arithmetic of a reader, with one method for each level of precedence."""

    def __init__(self, tokens: Tokens, around: Token) -> None:
        self.cursor = Cursor(tokens, around)
        self.open_integrals = 0  # Those whose differential is still to come, at this level.
        self.open_bars = 0
        self.depth = 0

    @abstractmethod
    def named(self) -> Node:
        """A symbol, with its arguments if it is a function."""

    @abstractmethod
    def euler(self) -> Node | None:
        """Euler's number, if a lone e comes next. It is asked for in 1/e and in ln e."""

    @abstractmethod
    def calculus(self) -> Node | None:
        """An integral, a derivative, a sum or a limit, if one comes next."""

    @abstractmethod
    def evaluated(self, body: Node, bar: Token) -> Node:
        """A body at the point, or between the points, in the scripts that come next."""

    @abstractmethod
    def at_differential(self) -> bool:
        """Whether the dx of an open integral comes next."""

    @abstractmethod
    def check_next_term(self, earlier: list[Node], term: Node, start: int) -> None:
        """Refuse a term of a sum if it is unclear what an operator nearby applies to."""

    # Moving about

    def whole(self, rule: Callable[[], _Read]) -> _Read:
        """What a rule reads, if it reads all that is left."""
        found = rule()
        if self.cursor.peek().text != END:
            self.unexpected()
        return found

    @contextmanager
    def inside(self, tokens: Iterable[Token], around: Token) -> Iterator[None]:
        """Read other tokens for a while, such as those of a numerator."""
        outer = self.cursor, self.open_integrals, self.open_bars
        self.cursor, self.open_integrals, self.open_bars = Cursor(tokens, around), 0, 0
        try:
            yield
        finally:
            self.cursor, self.open_integrals, self.open_bars = outer

    def value_of(self, tokens: Iterable[Token], around: Token) -> Node:
        with self.inside(tokens, around):
            return self.whole(self.sum)

    def arguments_in(self, tokens: Tokens, around: Token) -> tuple[Node, ...]:
        return tuple(self.value_of(each, around) for each in split(tokens, ",", ";"))

    def unexpected(self) -> NoReturn:
        token = self.cursor.peek()
        if token.text == END:
            raise Unreadable(token, "something is missing after this.")
        if token.text in _ADVICE:
            raise Unreadable(token, f"{token.text} is not read here. {_ADVICE[token.text]}")
        if token.text.startswith(r"\begin"):
            raise Unreadable(token, "matrices and tables are not read. Write each entry by itself.")
        if token.text.startswith("\\") and token.text not in _FACTORS:
            raise Unreadable(token, f"{token.text} is not known. Write out what it stands for.")
        raise Unreadable(token, f"{token.text} was not expected here.")

    # Statements

    def either(self) -> Node:
        operands = [self.both()]
        while self.take_connective(r"\lor", "or"):
            operands.append(self.both())
        return joined("|", operands)

    def both(self) -> Node:
        operands = [self.comparison()]
        while self.take_connective(r"\land", "and"):
            operands.append(self.comparison())
        return joined("&", operands)

    def take_connective(self, sign: str, word: str) -> bool:
        token = self.cursor.peek()
        found = token.text == sign or (token.text in WORDS and token.word == word)
        self.cursor.index += found
        return found

    def comparison(self) -> Node:
        if self.cursor.take(r"\lnot"):
            return Operation("~", (self.power(),))
        tree = self.sum()
        if self.cursor.take(r"\in"):
            return self.membership(tree)
        links: list[Node] = []
        while sign := self.cursor.take(":=", *COMPARISONS):
            left, tree = tree, self.sum()
            links.append(Operation(sign.text.removeprefix(":"), (left, tree)))
        return joined("&", links) if links else tree

    def membership(self, member: Node) -> Node:
        interval = self.cursor.advance()
        ends = self.arguments_in(interval.parts[0], interval) if interval.text in ("(", "[") else ()
        if len(ends) != 2:
            raise Unreadable(interval, r"after \in, only an interval such as [0, 1] is read.")
        lower = Operation("<=" if interval.text == "[" else "<", (ends[0], member))
        upper = Operation("<=" if interval.word == "]" else "<", (member, ends[1]))
        return lower if ends[1] == Name("oo") else Operation("&", (lower, upper))

    # Arithmetic

    def sum(self) -> Node:
        terms = [self.product()]
        while sign := self.cursor.take("+", "-"):
            start, term = self.cursor.index - 1, self.product()
            self.check_next_term(terms, term, start)
            terms.append(term if sign.text == "+" else Operation("neg", (term,)))
        return joined("+", terms)

    def product(self) -> Node:
        factors = [self.signed()]
        while True:
            token = self.cursor.peek()
            if self.cursor.take(*TIMES):
                if not self.at_differential():
                    factors.append(self.signed())
            elif self.cursor.take("/"):
                factors = [self.quotient(joined("*", factors))]
            elif (
                token.text == "|" and self.cursor.peek(1).text in ("_", "^") and not self.open_bars
            ):
                factors = [self.evaluated(joined("*", factors), self.cursor.advance())]
            elif self.at_factor():
                self.check_side_by_side()
                factors.append(self.power())
            else:
                return joined("*", factors)

    def quotient(self, above: Node) -> Node:
        """What follows a slash. Many authors mean a/(b·c) by a/b·c, so that is refused."""
        below = self.euler() or self.signed()
        numbers = isinstance(above, Number) and isinstance(below, Number)
        if self.at_factor() or (self.cursor.peek().text == r"\cdot" and not numbers):
            raise Unreadable(
                self.cursor.peek(),
                r"what follows may stand above the line or below it. Use \frac or brackets.",
            )
        return Operation("/", (above, below))

    def at_factor(self) -> bool:
        """Whether another factor comes next, with no sign before it."""
        token = self.cursor.peek()
        if token.text == "|":
            return not self.open_bars and self.cursor.peek(1).text not in ("_", "^")
        if (token.text in WORDS and token.word in ("and", "or")) or self.at_differential():
            return False
        return token.text in _FACTORS or token.text.isdigit() or starts_symbol(token)

    def check_side_by_side(self) -> None:
        """Refuse a factor that does not look like one: R2, 1 000, 2½, or (f + g)(x)."""
        token, last = self.cursor.peek(), self.cursor.tokens[self.cursor.index - 1]
        after_number = last.text.isdigit()
        if token.text.isdigit() and (after_number or not (token.gap or last.text in BRACKETS)):
            raise Unreadable(
                token, "a digit follows with no sign. Write \\cdot, or put a script in braces."
            )
        of_digits = all(x.text.isdigit() for part in token.parts for x in part)
        if token.text == r"\frac" and of_digits and after_number and token.gap != SPACED:
            raise Unreadable(token, r"this may be a mixed number. Write + or \cdot before it.")
        typed = token.source.text[token.offset : token.offset + 3]
        if after_number and not token.gap and re.match(r"[eE][-+]?\d", typed):
            raise Unreadable(token, r"write a power of ten as in 2 \times 10^{-3}.")
        lone = token.text in BRACKETS and is_lone(token.parts[0])
        if lone and self.cursor.peek(1).text != "^":
            raise Unreadable(
                token,
                "this may be an argument, a factor or the equation's number. Give each function "
                r"its own argument in round brackets, or write \cdot before a factor.",
            )
        if token.text == "_" and token.gap != SPACED:
            raise Unreadable(token, "a subscript is read only on a letter.")

    def signed(self) -> Node:
        minus = 0
        while sign := self.cursor.take("+", "-"):
            minus += sign.text == "-"
        tree = self.power()
        for _ in range(minus):
            tree = Operation("neg", (tree,))
        return tree

    def power(self) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise Unreadable(self.cursor.peek(), f"a formula may be nested {MAX_NESTING} deep.")
        tree = self.calculus()
        if tree is None:
            tree = self.atom()
            if self.cursor.take("!"):
                tree = Call("factorial", (tree,))
            repeated = self.cursor.tokens[self.cursor.index - 1].text == "^"
            if not repeated and (sign := self.cursor.take("^")):
                tree = Operation("^", (tree, self.exponent(sign.parts[0], sign)))
        self.depth -= 1
        return tree

    def exponent(self, tokens: Tokens, around: Token) -> Node:
        if len(tokens) == 1 and tokens[0].text in ("-", "+"):
            raise Unreadable(tokens[0], "put the whole exponent in braces, as in e^{-ra}.")
        return self.value_of(tokens, around)

    def atom(self) -> Node:
        token = self.cursor.peek()
        if token.text in (*"0123456789", "."):
            return self.number()
        if starts_symbol(token):
            return self.named()
        if token.text not in _FACTORS - {r"\partial"} and token.text != "|":
            self.unexpected()
        self.cursor.advance()
        if token.text in BRACKETS:
            return self.bracket(token)
        if token.text in _ENCLOSING:
            return Call(_ENCLOSING[token.text], (self.value_of(token.parts[0], token),))
        if token.text[1:] in FUNCTIONS:
            return self.function(token)
        return self.construction(token)

    def construction(self, token: Token) -> Node:
        match token.text:
            case r"\infty":
                return Name("oo")
            case r"\frac":
                above = self.value_of(token.parts[0], token)
                with self.inside(token.parts[1], token):
                    alone = len(token.parts[1]) == 1 and self.euler()
                    return Operation("/", (above, alone or self.whole(self.sum)))
            case r"\sqrt":
                inside = [self.value_of(token.parts[0], token)]
                degree = [self.value_of(token.parts[1], token)] if token.parts[1] else []
                return Call("root" if degree else "sqrt", (*inside, *degree))
            case r"\binom":
                top, bottom = (self.value_of(part, token) for part in token.parts)
                rest = Operation("+", (top, Operation("neg", (bottom,))))
                above, *below = (Call("factorial", (x,)) for x in (top, bottom, rest))
                return Operation("/", (above, joined("*", [*below])))
            case r"\left.":
                return self.evaluated(self.value_of(token.parts[0], token), token)
            case r"\begin{cases}":
                rows = (row for row in split(token.parts[0], "\\\\") if row)
                return Call("Piecewise", tuple(self.case(row) for row in rows))
            case "|":
                self.open_bars += 1
                inside = [self.sum()]
                self.open_bars -= 1
                if not self.cursor.take("|"):
                    raise Unreadable(token, "this bar is never closed.")
                return Call("Abs", tuple(inside))
        with self.inside(token.parts[0], token):
            tree = self.power()
            if self.cursor.peek().text != END:
                raise Unreadable(token, "braces are not printed. Put the base in brackets.")
        return tree

    def number(self) -> Node:
        first, digits = self.cursor.peek(), ""
        while (token := self.cursor.peek()).text in (*"0123456789", "."):
            if digits and token.gap:
                break
            digits += self.cursor.advance().text
        if not re.fullmatch(r"\d*\.?\d+", digits):
            raise Unreadable(first, rf"{digits[:20]} is not a number. Write \cdot for a product.")
        return Number(fraction(digits, "A number in a formula"))

    def bracket(self, bracket: Token) -> Node:
        if (bracket.text, bracket.word) in (("(", "]"), ("[", ")")):
            raise Unreadable(bracket, "this bracket is closed by one of another kind.")
        if bracket.text == r"\{" and is_lone(bracket.parts[0]):
            raise Unreadable(bracket, "one symbol in curly brackets is a vector or a set.")
        with self.inside(bracket.parts[0], bracket):
            tree = self.whole(self.either)
        first, second = self.cursor.peek(), self.cursor.peek(1)
        with_limits = first.text == "_" or (first.text, second.text) == ("^", "_")
        return self.evaluated(tree, bracket) if with_limits and first.gap != SPACED else tree

    def case(self, row: Tokens) -> Node:
        """One row of `cases`: a value, and the condition under which it holds."""
        value, *rest = (cell for cell in split(row, "&") if cell) if len(row) > 1 else [row]
        condition = [token for cell in rest for token in cell if token.text != r"\quad"]
        while condition and condition[-1].text in (",", ".", ";"):
            condition.pop()
        if not condition:
            raise Unreadable(row[0], "each case needs a value, then &, then a condition.")
        tree = self.value_of(value[:-1] if value[-1].text == "," else value, row[0])
        opening = condition[0].word.strip(" ,.") if condition[0].text in WORDS else ""
        if opening in _OTHERWISE and len(condition) == 1:
            return Tuple((tree, Name("True")))
        with self.inside(condition[opening in ("if", "for", "when") :], row[0]):
            return Tuple((tree, self.whole(self.either)))

    # Standard functions

    def function(self, command: Token) -> Node:
        name = FUNCTIONS[command.text[1:]]
        base, power = self.cursor.scripts()
        if base and name != "log":
            raise Unreadable(command, f"{command.text} is read only of a list in brackets.")
        if power and power[0].text == "-":
            raise Unreadable(command, "this may be an inverse or a reciprocal. Write which.")
        if self.cursor.peek().text == "{" and self.cursor.peek().parts[0][0].text == "(":
            arguments = self.arguments_in(self.cursor.advance().parts[0][0].parts[0], command)
        elif bracket := self.cursor.take(*BRACKETS):
            arguments = self.arguments_in(bracket.parts[0], bracket)
        else:
            arguments = (self.bare_argument(command),)
        if name == "log" and self.cursor.peek().text == "^":
            raise Unreadable(
                self.cursor.peek(),
                "this may be a power of the logarithm or of its argument. Add brackets.",
            )
        tree = Call(name, (*arguments, self.value_of(base, command)) if base else arguments)
        return Operation("^", (tree, self.exponent(power, command))) if power else tree

    def bare_argument(self, command: Token) -> Node:
        r"""The argument in `\ln x`. It is one factor, and no other may seem to belong to it."""
        argument = self.euler() or self.signed()
        after = self.cursor.peek()
        if after.text == "/" or (self.at_factor() and after.text not in _OPERATORS):
            raise Unreadable(
                after, f"it is unclear whether this is inside {command.text}. Add brackets."
            )
        return argument
