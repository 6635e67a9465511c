"""Integrals, derivatives, sums, limits and values at a point. This completes the reader."""

from fractions import Fraction
from itertools import pairwise

from lotka.notation.latex.descent import BRACKETS, ONE, TIMES
from lotka.notation.latex.naming import Naming, is_d
from lotka.notation.latex.symbols import END, label_of, letter_of, read_symbol, starts_symbol
from lotka.notation.latex.tokens import Token, Tokens, Unreadable, split
from lotka.notation.latex.vocabulary import AGES, KNOWN_FUNCTIONS, KNOWN_NUMBERS
from lotka.notation.scopes import binding, free_names, variables_in
from lotka.notation.syntax import (
    COMPARISONS,
    Call,
    Name,
    Node,
    Number,
    Operation,
    Tuple,
    joined,
    walk,
)
from lotka.notation.typesetting import latex

_INFINITY = Name("oo")
_ENDS_A_TERM = (END, "+", "-", ",", "/", *COMPARISONS)
_LONGEST_NUMERATOR = 30  # Tokens between the d and the slash of a derivative.


class Reader(Naming):
    """Reads one formula."""

    def calculus(self) -> Node | None:
        token = self.cursor.peek()
        if token.text == r"\int":
            return self.integral(self.cursor.advance())
        if token.text == r"\sum":
            return self.series(self.cursor.advance())
        if token.text == r"\lim":
            return self.limit(self.cursor.advance())
        if token.text == r"\frac":
            return self.fraction(token)
        if token.text == r"\partial" and self.cursor.peek(1).text == "_":
            self.cursor.advance()
            below, above = self.cursor.scripts()
            order = self.value_of(above, token) if above else ONE
            return self.operator([(self.variable_in(below, token), order)], token)
        if slash := self.slash_of_derivative():
            above = tuple(self.cursor.advance() for _ in range(slash))
            self.cursor.advance()
            return self.derivative(above, self.differentials(most=_order_in(above)), token)
        return None

    # Variables

    def variable(self) -> tuple[Name, Node]:
        """The symbol that comes next, as a variable, and its power."""
        symbol = read_symbol(self.cursor, self.vocabulary)
        name = symbol.name(primes=True)
        self.check_name(symbol, name)
        self.seen.numbers |= {self.vocabulary.meaning(name)} - KNOWN_FUNCTIONS
        power = self.value_of(symbol.superscript, symbol.token) if symbol.superscript else ONE
        return Name(name), power

    def variable_in(self, tokens: Tokens, around: Token) -> Name:
        with self.inside(tokens, around):
            variable, power = self.whole(self.variable)
        if power != ONE:
            raise Unreadable(tokens[0], "a variable is due here.")
        return variable

    def sees_differential(self, ahead: int = 0) -> bool:
        after = self.cursor.peek(ahead + 1)
        return is_d(self.cursor.peek(ahead)) and starts_symbol(after) and after.text != "_"

    def differentials(self, most: int) -> list[tuple[Name, Node]]:
        """The variables and powers in dx² dy, until the powers add up to `most`."""
        found: list[tuple[Name, Node]] = []
        while self.sees_differential() and _total(found) < most:
            start = self.cursor.advance()
            found.append(self.variable())
            after, (variable, _) = self.cursor.peek(), found[-1]
            if after.text == "(" and variable.name not in AGES and not after.gap:
                raise Unreadable(
                    start,
                    "the differential of a function is not read. Write f'(x)\\,dx in an "
                    "integral, and differentiate by a parameter.",
                )
        return found

    # Integrals

    def at_differential(self) -> bool:
        return bool(self.open_integrals and self.sees_differential()) and not (
            self.slash_of_derivative()
        )

    def integral(self, sign: Token) -> Node:
        lower, upper = self.cursor.scripts()
        if not (lower or upper):
            with self.inside(self.vocabulary.limits, sign):
                lower, upper = self.cursor.scripts()
        if not (lower and upper):
            declaration = None if lower or upper else (r"\int", r"\int_0^\infty")
            raise Unreadable(sign, "this integral needs both of its limits.", declaration)
        *named, lower = split(lower, "=")  # as in \int_{a=0}
        self.open_integrals += 1
        if self.at_differential():  # as in \int dx\, f(x)
            variable = self.integration_variable(sign)
            body = self.product() if self.at_factor() else ONE
        else:
            body = self.sum()
            variable = self.integration_variable(sign)
        if named and (len(named) > 1 or self.variable_in(named[0], sign) != variable):
            raise Unreadable(sign, "the limits name another variable than the differential does.")
        ends = self.value_of(lower, sign), self.upper_limit(split(upper, "=")[-1], sign)
        if (after := self.cursor.peek()).text == r"\int":
            self.check_next_integral(variable, after)
        return Call("Integral", (body, Tuple((variable, *ends))))

    def integration_variable(self, sign: Token) -> Name:
        if not self.at_differential():
            if self.cursor.peek().text not in (END, *COMPARISONS):
                self.unexpected()
            raise Unreadable(sign, r"this integral has no differential. End it with \,dx.")
        start = self.cursor.peek()
        ((variable, power),) = self.differentials(most=1)
        if power != ONE or start.text == r"\partial":
            raise Unreadable(start, r"an integral must end with a plain differential, as in \,dx.")
        self.open_integrals -= 1
        return variable

    def check_next_integral(self, variable: Name, sign: Token) -> None:
        """In older books, ∫f(x) dx ∫₀ˣ g(a) da is a double integral."""
        scripts = (self.cursor.peek(ahead) for ahead in (1, 2))
        limits = (token for x in scripts if x.text in ("_", "^") for token in x.parts[0])
        if any(token.text == variable.name for token in limits):
            raise Unreadable(
                sign,
                rf"this integral may be inside the one before. If so, move d{variable.name} to the "
                r"end. If not, write \cdot between them.",
            )

    def upper_limit(self, tokens: Tokens, sign: Token) -> Node:
        """An upper limit. There ω is the end of life, unless it is a number somewhere else."""
        end_of_life = [x.text for x in tokens[:2]] in ([r"\omega"], [r"\omega", "-"])
        a_number = self.vocabulary.is_given("omega") or self.vocabulary.is_number("omega")
        return _INFINITY if end_of_life and not a_number else self.value_of(tokens, sign)

    # Derivatives

    def fraction(self, token: Token) -> Node | None:
        """A fraction that is a derivative. One that holds an integral's dx gives it up."""
        above, below = token.parts
        if above and is_d(above[0]):
            with self.inside(below, token):
                steps = self.differentials(most=len(below) * 9)
                complete = self.cursor.peek().text == END
            if steps and complete:
                self.cursor.advance()
                return self.derivative(above, steps, token)
        ends_in_dx = len(above) > 1 and is_d(above[-2]) and bool(letter_of(above[-1]))
        has_own_use = any(x.text in (r"\int", "+", "-") for x in above)
        if self.open_integrals and ends_in_dx and not has_own_use:
            rest = above[:-2] or (token._replace(text="1", parts=()),)
            place = self.cursor.index
            self.cursor.tokens[place : place + 1] = token._replace(parts=(rest, below)), *above[-2:]
        return None

    def slash_of_derivative(self) -> int:
        """How far ahead the slash of dy/dx is, if that comes next; otherwise 0."""
        if not is_d(self.cursor.peek()):
            return 0
        for ahead in range(1, _LONGEST_NUMERATOR):
            if self.cursor.peek(ahead).text in _ENDS_A_TERM:
                slash = self.cursor.peek(ahead).text == "/" and self.sees_differential(ahead + 1)
                return ahead if slash else 0
            if ahead > 1 and self.sees_differential(ahead):
                break
        return 0

    def derivative(self, above: Tokens, steps: list[tuple[Name, Node]], start: Token) -> Node:
        """The derivative with this numerator, which is d or d² and perhaps a body."""
        if _order_in(above) != _total(steps):
            raise Unreadable(start, "the orders above and below the line differ.")
        inside = above[2:] if above[1:] and above[1].text == "^" else above[1:]
        if not inside:
            return self.operator(steps, start)
        with self.inside(inside, start):
            body = self.product()
            if self.cursor.peek().text in ("+", "-"):
                raise Unreadable(start, "put the sum that is differentiated in brackets.")
            self.whole(lambda: None)
        variable = steps[0][0]
        if isinstance(body, Name) and self.vocabulary.is_function_of(body.name, variable.name):
            body = Call(body.name, (variable,))  # dN/dt, where N(t) is written nearby
        self.check_dependence(body, steps, start)
        return Call("Derivative", (body, *map(Tuple, steps)))

    def operator(self, steps: list[tuple[Name, Node]], start: Token) -> Node:
        """d/dx of what follows. That is one factor, and no other may seem to belong to it."""
        bracketed = self.cursor.peek().text in BRACKETS
        closed = self.cursor.peek().text in ("[", r"\{")
        body = self.signed()
        if isinstance(body, Number) and self.at_factor():
            body = joined("*", [body, self.power()])
        after = self.cursor.peek()
        signed = after.text in (*TIMES, "/") and not self.sees_differential(1)
        if (self.at_factor() and not closed) or (signed and not bracketed):
            raise Unreadable(
                after,
                "it is unclear whether this is differentiated too. Write "
                r"\frac{d}{dx}[f\,g] if it is, and \frac{df}{dx}\,g if not.",
            )
        if not bracketed:
            self.check_dependence(body, steps, start)
        return Call("Derivative", (body, *map(Tuple, steps)))

    def check_dependence(self, body: Node, steps: list[tuple[Name, Node]], start: Token) -> None:
        """Refuse dN/dt where nothing says how N depends on t, for it would be read as 0."""
        elsewhere = self.vocabulary.elsewhere
        nodes = (node for node in walk(body) if isinstance(node, Name | Call))
        names = {self.vocabulary.meaning(node.name) for node in nodes}
        defined = any(
            name in KNOWN_NUMBERS | KNOWN_FUNCTIONS or name in (elsewhere or ()) for name in names
        )
        numbers = KNOWN_NUMBERS | (elsewhere.numbers if elsewhere else set())
        if isinstance(body, Name) and self.vocabulary.is_function(body.name):
            defined = names <= numbers  # A function that lacks its argument is no number.
        for variable, _ in steps:
            parameter = elsewhere is None or self.vocabulary.meaning(variable.name) in numbers
            if not (self.survey or variable.name in free_names(body) or (defined and parameter)):
                shown = latex(variable)
                raise Unreadable(
                    start,
                    f"nothing says how this depends on {shown}. Write {shown} as an argument, "
                    "or assume a formula that holds it.",
                )

    # Sums and limits

    def series(self, sign: Token) -> Node:
        below, above = self.cursor.scripts()
        start = split(below, "=")
        if len(start) != 2 or not above:
            raise Unreadable(sign, r"a sum needs its index and both limits: \sum_{i=0}^{k}.")
        index = self.variable_in(start[0], sign)
        ends = self.value_of(start[1], sign), self.upper_limit(above, sign)
        return Call("Sum", (self.term_after(sign), Tuple((index, *ends))))

    def limit(self, sign: Token) -> Node:
        below, above = self.cursor.scripts()
        sides = split(below, r"\to", r"\downarrow")
        if len(sides) != 2 or above:
            raise Unreadable(sign, r"write a limit as \lim_{x \to 0}.")
        variable, point = sides
        if point and point[-1].text == "^" and label_of(point[-1].parts[0]) in ("plus", "minus"):
            if label_of(point[-1].parts[0]) == "minus":
                raise Unreadable(point[-1], r"for a limit from below, put x - h and let h \to 0.")
            point = point[:-1]
        ends = self.variable_in(variable, sign), self.value_of(point, sign)
        return Call("Limit", (self.term_after(sign), *ends))

    def term_after(self, sign: Token) -> Node:
        """The product that follows Σ or lim. It stops before a slash and another such sign."""
        tokens, place = self.cursor.tokens, self.cursor.index
        while place + 1 < len(tokens) and tokens[place].text not in _ENDS_A_TERM:
            place += 1
        if [token.text for token in tokens[place : place + 2]] != ["/", sign.text]:
            return self.product()
        inside, self.cursor.index = tokens[self.cursor.index : place], place
        return self.value_of(inside, sign)

    def check_next_term(self, earlier: list[Node], term: Node, start: int) -> None:
        """Refuse Σᵢ aᵢ + bᵢ, the like with lim, and x − x²|₀¹, unless brackets settle them."""
        sign, *own = self.cursor.tokens[start : self.cursor.index]
        if any((x.text, y.text) in (("|", "_"), ("|", "^")) for x, y in pairwise(own)):
            outside = {name for each in earlier for name in free_names(each)}
            if outside & variables_in(term):
                raise Unreadable(
                    sign, "the bar may apply to the terms before this too. Add brackets."
                )
        if 0 <= self.cursor.first_series < start:
            nodes = (node for each in earlier for node in walk(each))
            series = (x for x in nodes if isinstance(x, Call) and x.name in ("Sum", "Limit"))
            if {name for node in series for name in _index_of(node)} & {*free_names(term)}:
                raise Unreadable(
                    sign, "what follows may belong to the sum or the limit before it. Add brackets."
                )

    # Values at a point

    def evaluated(self, body: Node, bar: Token) -> Node:
        below, above = self.cursor.scripts()
        if not below:
            raise Unreadable(bar, "give the point below the bar, as in |_{k=0}.")
        if above:
            return self.difference(body, split(below, "="), split(above, "=")[-1], bar)
        pairs = [split(pair, "=") for pair in split(below, ",")]
        if any(len(pair) != 2 for pair in pairs):
            raise Unreadable(below[0], "name the variable and its value, as in |_{k=0}.")
        variables = tuple(self.variable_in(variable, bar) for variable, _ in pairs)
        points = tuple(self.value_of(point, bar) for _, point in pairs)
        return Call("Subs", (body, Tuple(variables), Tuple(points)))

    def difference(self, body: Node, below: list[Tokens], above: Tokens, bar: Token) -> Node:
        """[F(x)]ₐᵇ, which is F(b) − F(a)."""
        ages = [name for name in free_names(body) if name in AGES | self.bound]
        if len(below) == 2:
            variable = self.variable_in(below[0], bar)
        elif len(below) == len(ages) == 1:
            variable = Name(ages[0])
        else:
            raise Unreadable(bar, "name the variable in the lower limit, as in ]_{x=0}^{1}.")

        def at(point: Node) -> Node:
            if point in (_INFINITY, Operation("neg", (_INFINITY,))):
                return Call("Limit", (body, variable, point))
            return Call("Subs", (body, Tuple((variable,)), Tuple((point,))))

        lower = at(self.value_of(below[-1], bar))
        return Operation("+", (at(self.upper_limit(above, bar)), Operation("neg", (lower,))))


def _index_of(series: Call) -> list[str]:
    scope = binding(series)
    return scope[1] if scope else []


def _order_in(numerator: Tokens) -> int:
    """The 2 of d²y. It is 0 if the order is not a digit."""
    if len(numerator) < 2 or numerator[1].text != "^":
        return 1
    order = label_of(numerator[1].parts[0])
    return int(order) if order in tuple("123456789") else 0


def _total(steps: list[tuple[Name, Node]]) -> Fraction:
    orders = (order.value if isinstance(order, Number) else Fraction(99) for _, order in steps)
    return sum(orders, Fraction(0))
