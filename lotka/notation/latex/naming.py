"""What a symbol stands for: a number, a function with its arguments, or the exponential."""

from abc import ABC
from fractions import Fraction
from itertools import pairwise

from lotka.notation import reserved
from lotka.notation.latex.descent import BRACKETS, Expressions
from lotka.notation.latex.printed import is_letter
from lotka.notation.latex.symbols import (
    WORDS,
    Symbol,
    is_lone,
    label_of,
    letter_of,
    read_symbol,
)
from lotka.notation.latex.tokens import SPACED, Token, Tokens, Unreadable, everywhere, split
from lotka.notation.latex.vocabulary import (
    AGES,
    FIXED_NUMBERS,
    KNOWN_FUNCTIONS,
    KNOWN_NUMBERS,
    Usage,
    Vocabulary,
)
from lotka.notation.quantities import QUANTITIES
from lotka.notation.scopes import free_names, signature
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple
from lotka.notation.typesetting import SPELLINGS
from lotka.notation.typesetting import symbol as written

_TAKE_AN_AGE = ("l", "e", "m", "mu")  # A subscript on one of these is an age.
_OF_AN_INTERVAL = ("p", "d")  # In a life table, p_x and d_x are not p(x) and d(x).
_USUALLY_FUNCTIONS = frozenset("fghFGHBNSwW")
_LABELS = (*WORDS, r"\max", r"\min", "*", r"\ast")
_WIDTH = "n_years"  # The n of ₙLₓ, which is not the density of women.
_BOTH_VARY = "both the subscript and the bracket vary. Write f(x, t) for such a function."
_OF_RANDOM_VARIABLES = ("E", "E_bold", "P_bold", "Pr", "Var", "var", "Cov", "cov")


class Naming(Expressions, ABC):
    """A reader's treatment of symbols.

    A formula is read twice. The first reading is a `survey`: it only notes in `seen` how each name
    is used, and refuses nothing that the notes could settle.
    """

    def __init__(self, tokens: Tokens, around: Token, vocabulary: Vocabulary, survey: bool) -> None:
        super().__init__(tokens, around)
        self.vocabulary, self.survey = vocabulary, survey
        self.bound = _bound_letters(tokens)
        pairs = [
            pair
            for run in everywhere(tokens)
            for pair in pairwise((around._replace(text="{}"), *run))
        ]
        self.has_exponential = any(
            (x.text, y.text) == ("e", "^") and label_of(y.parts[0]) != "dagger" for x, y in pairs
        )
        self.has_width = "n" not in self.bound and any(
            (x.text, y.text) == ("{}", "_") and label_of(y.parts[0]) == "n" for x, y in pairs
        )
        self.seen = Usage(numbers={*map(vocabulary.meaning, self.bound)} - KNOWN_FUNCTIONS)

    def euler(self) -> Node | None:
        lone = self.cursor.peek().text == "e" and self.cursor.peek(1).text not in ("^", "_", "(")
        if not lone or self.vocabulary.is_given("e") or self.cursor.peek(1).text == "'":
            return None
        self.cursor.advance()
        return Name("E")

    def named(self) -> Node:
        symbol = read_symbol(self.cursor, self.vocabulary)
        whole = symbol.name(primes=True, label=True)
        if symbol.letter == "e" and whole.startswith("e__") and whole not in self.vocabulary.names:
            if not symbol.is_literal and "e" not in (self.vocabulary.elsewhere or Usage()).numbers:
                return Call("exp", (self.exponent(symbol.superscript, symbol.token),))
        elif symbol.superscript and (
            _is_label(symbol.superscript, self.cursor.peek())
            or whole in KNOWN_NUMBERS
            or self.vocabulary.is_word(whole)
        ):
            symbol.primes = symbol.dots = 0
            return self.applied(symbol, whole)
        if symbol.primes + symbol.dots and symbol.name(primes=True) in self.vocabulary.names:
            name, symbol.primes, symbol.dots = symbol.name(primes=True), 0, 0
        else:
            name = symbol.name()
        if "bold" in symbol.accents and name not in (*self.vocabulary.names, *_OF_RANDOM_VARIABLES):
            raise Unreadable(symbol.token, "vectors, matrices and sets are not read.")
        self.check_superscript(symbol, name)
        tree = self.applied(symbol, name)
        if not symbol.superscript:
            return tree
        return Operation("^", (tree, self.exponent(symbol.superscript, symbol.token)))

    def applied(self, symbol: Symbol, name: str) -> Node:
        """A symbol without its power: at its subscript, at its arguments, or alone."""
        if arguments := _conditional_arguments(self.cursor.peek()):
            self.check_name(symbol, name)
            if self.has_age_below(symbol, name):
                raise Unreadable(symbol.token, _BOTH_VARY)
            # The conditional f(y | a) is another function than the joint f(y, a).
            name = f"{self.vocabulary.meaning(name, 1)}_given"
            self.seen.functions.add(name)
            return self.call(symbol, name, self.arguments_in(arguments, self.cursor.advance()))
        if self.has_age_below(symbol, name):
            return self.indexed(symbol, name)
        self.check_name(symbol, name)
        if bracket := self.argument_bracket(symbol, name):
            return self.call(symbol, name, self.arguments_in(bracket.parts[0], bracket))
        return self.alone(symbol, name)

    def refuse(
        self, symbol: Symbol, name: str, cause: str, new: str = "", arguments: int = 0
    ) -> None:
        """Refuse a symbol, and offer to rename it; with `arguments`, only as such a function."""
        if not self.survey:
            old = signature(written(name), arguments) if arguments else written(name)
            raise Unreadable(symbol.token, cause, (old, new or f"{name}_own"))

    def check_name(self, symbol: Symbol, name: str) -> None:
        if "?" in name:
            raise Unreadable(symbol.token, "this script is neither an age nor a label.")
        meaning = self.vocabulary.meaning(name)
        if meaning in _OF_RANDOM_VARIABLES and not symbol.is_literal:
            cause = "an expectation, a variance or a probability must be written as an integral."
            if meaning == "E":
                cause = f"E is Euler's number to Lotka, and {cause}"
            self.refuse(symbol, name, cause)

    def check_superscript(self, symbol: Symbol, name: str) -> None:
        """Refuse a superscript that may be a label, as in l^1(x), m^f(x), l^{-i}(x) or x^{(2)}."""
        raised = symbol.superscript
        if not raised:
            return
        after = self.cursor.peek()
        of_function = self.has_age_below(symbol, name) or (
            after.text == "(" and (self.vocabulary.is_function(name) or is_lone(after.parts[0]))
        )
        of_function = of_function or bool(_conditional_arguments(after))
        label = label_of(raised)
        in_brackets = len(raised) == 1 and raised[0].text == "(" and is_lone(raised[0].parts[0])
        inside = raised[0].parts[0] if len(raised) == 1 and raised[0].text == "(" else raised
        letters = all(letter_of(token) or token.text == "-" for token in inside)
        doubtful = of_function and (label == "minus1" or letters)
        if doubtful or in_brackets or label in ("0", "1"):
            self.refuse(
                symbol,
                symbol.name(label=True),
                "this superscript may be a power or a label. For a power, put the base in "
                "brackets or write it last, as in p(x)^k.",
                f"{symbol.letter}_{label}",
            )

    # Subscripts

    def has_age_below(self, symbol: Symbol, name: str) -> bool:
        """Whether the subscript is an argument, as in l_x, and not part of the name, as in μ_0."""
        below = symbol.subscript
        if not below or name in QUANTITIES or all(token.text in _LABELS for token in below):
            return False
        if symbol.prescript:
            return True
        letters = [letter_of(token) for token in below]
        varying = any(letter in AGES | self.bound for letter in letters)
        after = self.cursor.peek()
        called = after.text == "{" or (after.text == "(" and is_lone(after.parts[0]))
        if all(letters) and len(letters) > 2:
            return False  # a word, such as "max"
        if name in self.vocabulary.names:
            return varying and not called and self.vocabulary.meaning(name) not in KNOWN_NUMBERS
        if varying:
            return True
        base = symbol.name(subscript=False)
        if called or self.vocabulary.is_given(name) or (all(letters) and len(letters) > 1):
            return False
        if self.vocabulary.is_indexed(base) and base not in _TAKE_AN_AGE:
            return True
        if self.vocabulary.is_function(name):
            return False
        meaning = self.vocabulary.meaning(base, 1)
        if meaning in ("m", "mu") and len(below) == 1 and below[0].text.isdigit():
            return False
        return meaning in _TAKE_AN_AGE and (after.text != "(" or label_of(below) == "0")

    def indexed(self, symbol: Symbol, name: str) -> Node:
        if name not in self.vocabulary.names:
            name = symbol.name(subscript=False)
        self.check_name(symbol, name)
        meaning, after = self.vocabulary.meaning(name, 1), self.cursor.peek()
        if meaning in _OF_AN_INTERVAL and name not in self.vocabulary.names:
            cause = f"with a subscript, {name} may belong to a year of age, and not be {name}(x)."
            self.refuse(symbol, name, f"{cause} Write {name}(x) if it is.")
        if after.text == "(" and is_lone(after.parts[0]):
            raise Unreadable(after, _BOTH_VARY)
        ages: list[Node] = []
        for part in split(symbol.subscript, ","):
            if len(part) == 2 and part[0].text.isdigit() and letter_of(part[1]):
                raise Unreadable(part[0], r"this may be a label or a factor. Write , or \cdot.")
            each = [(x,) for x in part] if part and all(map(letter_of, part)) else [part]
            ages += [self.value_of(tokens, symbol.token) for tokens in each]
        self.seen.indexed.add(meaning)
        self.seen.functions.add(meaning)
        return self.call(symbol, name, tuple(ages))

    # Arguments

    def argument_bracket(self, symbol: Symbol, name: str) -> Token | None:
        """The bracket that comes next, if it holds arguments and is not a factor."""
        bracket = self.cursor.peek()
        if bracket.text == "{" and [x.text for x in bracket.parts[0]] == ["("]:
            if not self.vocabulary.is_number(name) or is_lone(bracket.parts[0][0].parts[0]):
                return self.cursor.advance().parts[0][0]  # f{(x + 1)}, as SymPy and Lotka write
            self.cursor.tokens[self.cursor.index] = bracket = bracket.parts[0][0]
        if bracket.text != "(":
            return None
        inside, meaning = bracket.parts[0], self.vocabulary.meaning(name)
        if meaning in FIXED_NUMBERS and self.cursor.peek(1).text == "^" and len(inside) > 1:
            return None  # as in e_0 (R_0)^2
        if (
            is_lone(inside)
            or len(split(inside, ",", ";")) > 1
            or meaning in ("O", "O_cal", "Gamma")
        ):
            self.seen.functions.add(self.vocabulary.meaning(name, len(split(inside, ",", ";"))))
            return self.cursor.advance()
        number, function = self.vocabulary.is_number(name), self.vocabulary.is_function(name)
        if function and (not number or self.vocabulary.meaning(name, 1) in reserved.FUNCTIONS):
            return self.cursor.advance()
        if symbol.primes + symbol.dots + len(symbol.prescript) and not number:
            return self.cursor.advance()
        if not function and (number or bracket.gap == SPACED or symbol.superscript):
            return None
        starts_with_age = bool(inside) and letter_of(inside[0]) in AGES | self.bound
        if self.survey or (not number and symbol.letter in _USUALLY_FUNCTIONS and starts_with_age):
            return self.cursor.advance()
        shown = written(name)
        raise Unreadable(
            bracket,
            f"{shown} may be a factor or a function. Write {shown} \\cdot (...) for a product, "
            f"or {shown}{{(...)}} for a function.",
        )

    def call(self, symbol: Symbol, name: str, arguments: tuple[Node, ...]) -> Node:
        if symbol.prescript:
            arguments += (self.value_of(symbol.prescript, symbol.token),)
        meaning = self.vocabulary.meaning(name, len(arguments))
        if len(arguments) == 1 and isinstance(arguments[0], Name):
            self.seen.calls.add((meaning, self.vocabulary.meaning(arguments[0].name)))
        if meaning in FIXED_NUMBERS and not symbol.is_literal:
            row = QUANTITIES.get(meaning)
            what = f"the {row.label[0].lower()}{row.label[1:]}" if row else "3.14..."
            cause = f"{written(name)} is {what}, a number, and here it is a function."
            self.refuse(symbol, name, cause, arguments=len(arguments))
        if meaning in reserved.FUNCTIONS and len(arguments) > 1:
            cause = f"{written(name)} is a function of age alone, and here it is not."
            self.refuse(symbol, name, cause, arguments=len(arguments))
        if meaning == "gamma" and not symbol.is_literal:
            self.refuse(
                symbol, name, r"\gamma(...) has several meanings. Write \Gamma for Euler's."
            )
        if meaning == "o" and not symbol.is_literal:
            self.refuse(symbol, name, r"o(...) is not read. Write O(...) or a \lim.")
        if meaning == name:
            name = {"O_cal": "O", "e_dagger": "e_dagger_at"}.get(name, name)
            if name == "Gamma" and not symbol.is_literal:
                name = "gamma" if len(arguments) == 1 else "uppergamma"
        if symbol.primes or symbol.dots:
            return self.differentiated(symbol, Call(name, arguments))
        return Call(name, arguments)

    def differentiated(self, symbol: Symbol, call: Call) -> Node:
        """f′(x), or a dotted function of the time t."""
        order = Number(Fraction(symbol.primes + symbol.dots))
        if symbol.dots:
            if symbol.primes or call.arguments.count(Name("t")) != 1:
                raise Unreadable(symbol.token, "a dot is read on a function of t. Write t in it.")
            return Call("Derivative", (call, Tuple((Name("t"), order))))
        if len(call.arguments) > 1:
            raise Unreadable(symbol.token, r"the prime has no variable. Write it with \partial.")
        (point,) = call.arguments
        if isinstance(point, Name) and point.name in AGES:
            return Call("Derivative", (call, Tuple((point, order))))
        taken = {*free_names(point), *self.vocabulary.names, *self.vocabulary.names.values()}
        age = Name(next((x for x in "xatysuw" if x not in taken), "x_prime"))
        slope = Call("Derivative", (Call(call.name, (age,)), Tuple((age, order))))
        return Call("Subs", (slope, Tuple((age,)), Tuple((point,))))

    # Numbers

    def alone(self, symbol: Symbol, name: str) -> Node:
        """A symbol with no argument, which must be a number."""
        meaning, given = self.vocabulary.meaning(name), self.vocabulary.is_given(name)
        if symbol.is_literal and not (symbol.primes or symbol.dots):
            self.seen.numbers |= {meaning} - KNOWN_FUNCTIONS
            return Name(name)
        if name == "e" and not given:
            if not (self.has_exponential or symbol.token.text in WORDS):
                cause = r"e may be Euler's number or a life expectancy. Write \mathrm{e} or e_0."
                self.refuse(symbol, name, cause)
            return Name("E")
        if name == "n" and not given and (self.has_width or self.vocabulary.is_number(_WIDTH)):
            self.seen.numbers.add(_WIDTH)
            return Name(_WIDTH)
        if symbol.dots or symbol.prescript or (symbol.primes and self.vocabulary.is_function(name)):
            raise Unreadable(symbol.token, "write the function's argument, as in N'(t).")
        if name == "d" and not self.vocabulary.is_number(name) and self.at_factor():
            raise Unreadable(
                symbol.token,
                r"this differential belongs to no integral or derivative. If d is a number, write "
                r"\cdot after it.",
            )
        name = symbol.name(primes=True) if symbol.primes else name
        meaning = self.vocabulary.meaning(name)
        elsewhere = self.vocabulary.elsewhere or Usage()
        only_function = meaning in elsewhere.functions - elsewhere.numbers - KNOWN_NUMBERS - {"d"}
        reserved_function = meaning in reserved.FUNCTIONS or (meaning == "l" and not given)
        if (reserved_function or only_function) and name not in self.bound:
            cause = f"{written(name)}(x) is a function, and here it has no argument. Write one."
            self.refuse(symbol, name, cause, arguments=int(not reserved_function))
        if self.cursor.peek().text not in BRACKETS:
            self.seen.numbers.add(meaning)
        return Name(name)


def _conditional_arguments(bracket: Token) -> Tokens:
    """What is in a bracket such as (y | a), with a comma for the bar. Of any other, nothing."""
    parts = split(bracket.parts[0], "|") if bracket.text == "(" else []
    if len(parts) != 2 or not all(parts) or parts[1][0].text in ("_", "^"):
        return ()
    return *parts[0], bracket._replace(text=",", word="", parts=()), *parts[1]


def _is_label(superscript: Tokens, after: Token) -> bool:
    """Whether a superscript is a word that names no number: upright, or long before an argument."""
    first, *rest = superscript
    if len(superscript) > 3 and all(is_letter(x) and not x.gap for x in superscript):
        return after.text == "(" and is_lone(after.parts[0])
    known = len(first.word) > 1 and SPELLINGS.get(first.word, first.word) in KNOWN_NUMBERS
    upright = first.text in (r"\mathrm", r"\text") and first.word.isascii()
    return upright and not (rest or known or first.word == "e")


def is_d(token: Token) -> bool:
    """Whether a token can start a differential."""
    return token.text in ("d", r"\partial") or (token.text, token.word) == (r"\mathrm", "d")


def _bound_letters(tokens: Tokens) -> frozenset[str]:
    """The letters of the differentials, and the variables of the sums and limits."""
    found = set()
    for run in everywhere(tokens):
        for first, second, third in zip(run, run[1:], (*run[2:], None), strict=False):
            if is_d(first) and (third is None or third.text not in ("(", "_")):
                found.add(letter_of(second))
            elif first.text in (r"\sum", r"\lim"):
                below = [x.parts[0] for x in (second, third) if x and x.text == "_"]
                found.update(letter_of(script[0]) for script in below if script)
    return frozenset(found - {""})
