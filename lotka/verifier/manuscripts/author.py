"""What an author has said so far: the notation, the assumptions and the definitions."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lotka.errors import InputError, suggest
from lotka.notation import grammar, latex, reserved
from lotka.notation.bridge import as_tree, is_latex
from lotka.notation.latex.printed import printed
from lotka.notation.latex.tokens import Token, Tokens, Unreadable, spelled
from lotka.notation.latex.vocabulary import AGES, FIXED_NUMBERS, Usage, Vocabulary
from lotka.notation.meanings import quantity_of
from lotka.notation.quantities import QUANTITIES
from lotka.notation.scopes import CONSTANTS, calls_in, free_names, substituted
from lotka.notation.syntax import Call, Name, Node, Number, Operation, Tuple, children, walk
from lotka.verifier.manuscripts.displays import (
    CONDITION,
    DEFINITION,
    Clause,
    Equation,
    clauses_in,
    completed,
)
from lotka.verifier.manuscripts.tex import Instruction, Mathematics

_VERBS = ("read", "assume", "forget", "skip")
_INTRODUCES = re.compile(r"\b(let|defin\w+|denot\w+|writ\w+|put|where|with)\W*$", re.IGNORECASE)
_SPECIAL_CASE = re.compile(
    r"\b(if|when|whenever|unless|case)\b|\b(at|for|set\w*)\W*$", re.IGNORECASE
)
_RUNNING = AGES | {"s", "u", "z"}  # In prose, u = x - a is a substitution and defines nothing.
_TRIAL_RATE = Name("r_trial")  # The r of F(r) = ..., which runs and is not Lotka's root.
_FOLLOWING_R = {"r", *(row.name for row in QUANTITIES.values() if "r" in row.rests_on)}


class Symbol(NamedTuple):
    """A name, with the number of its arguments. So H, H(x) and H(x, t) are three symbols."""

    name: str
    arguments: int = 0

    @property
    def is_function(self) -> bool:
        return self.arguments > 0


class Learned(NamedTuple):
    """A definition, as an equation, and where it stands."""

    statement: Node
    place: Token
    usage: Usage


@dataclass
class Reading:
    """One equation, as it was read.

    Attributes:
        claims: Its links, but for those that define something or could not be read.
        definitions: The links that define a name.
        faults: Why the other links could not be read.
        assuming: The assumptions and conditions in force, and the definitions that are needed.
        sources: Where each of those definitions stands.
        unknown: The symbols of which nothing was said.
        doubtful: Those among them whose definition cannot be used, and where that stands.
    """

    claims: list[Node] = field(default_factory=list)
    definitions: list[Node] = field(default_factory=list)
    faults: list[InputError] = field(default_factory=list)
    assuming: list[Node] = field(default_factory=list)
    sources: dict[Symbol, Token] = field(default_factory=dict)
    unknown: list[Symbol] = field(default_factory=list)
    doubtful: dict[Symbol, Token] = field(default_factory=dict)


def symbols_in(tree: Node) -> list[Symbol]:
    """The free names and the functions of a tree, but for those of mathematics."""
    calls = (call for call in calls_in(tree) if call.name not in (*grammar.STANDARD, "O"))
    found = [*map(Symbol, free_names(tree)), *(Symbol(x.name, len(x.arguments)) for x in calls)]
    return list(dict.fromkeys(found))


def is_quantity(symbol: Symbol) -> bool:
    """Whether Lotka has a meaning for a symbol."""
    node = Call(symbol.name, ()) if symbol.is_function else Name(symbol.name)
    return symbol.arguments < 2 and quantity_of(node) is not None


class Author:
    """Follows a manuscript from its start, and reads each equation by what has been said."""

    def __init__(self, assuming: Iterable[object], notation: Mapping[str, str]) -> None:
        self._notation = dict(notation)
        self._declared = latex.declared(self._notation)
        given = list(assuming)
        self._standing = [
            _assumption(as_tree(x, notation, statement=True, beside=given)) for x in given
        ]
        self._assumed = [*self._standing]
        self._learned: dict[Symbol, Learned] = {}
        self._unread: dict[Symbol, Token] = {}

    # Instructions

    def obey(self, instruction: Instruction) -> None:
        """Follow `read`, `assume` or `forget`."""
        verb, text = instruction.verb, spelled(instruction.tokens)
        if verb not in _VERBS:
            known = ", ".join(_VERBS)
            raise InputError(f"{verb!r} is none of {known}.{suggest(verb, _VERBS)}")
        if verb == "forget" and text.strip("."):
            raise InputError("forget drops every assumption, and takes nothing after it.")
        if verb == "forget":
            self._assumed = [*self._standing]
        elif verb == "assume":
            self._assume(instruction.tokens)
        elif verb == "read":
            old, *new = text.split(" as ")
            if len(new) != 1:
                raise InputError('write it as in "lotka: read S as l".')
            self._notation.pop(old, None)  # The latest entry must come last.
            self._notation[old] = new[0]
            self._declared = latex.declared(self._notation)

    def _assume(self, tokens: Tokens) -> None:
        if not tokens:
            raise InputError('write the assumption, as in "lotka: assume r > 0".')
        typed = tokens[0].source.text
        readings: list[list[Node]] = []
        if not is_latex(typed):
            with suppress(InputError):  # Such as b_0 = 1/e_0, which only LaTeX allows.
                readings.append([_assumption(as_tree(typed, self._notation, statement=True))])
        try:
            clauses = completed(clauses_in(latex.trimmed(printed(tokens))))
            vocabulary = self._vocabulary(clauses)
            readings.append([_assumption(self._tree(x.tokens, vocabulary)) for x in clauses])
        except InputError:
            if not readings:
                raise
        first, last = ({*symbols_in(Tuple(tuple(x)))} for x in (readings[0], readings[-1]))
        if first != last and not re.search(r"\*|_\w\w", typed):
            raise InputError(
                "letters that touch may be one name or a product. Write * for a product, and "
                r"\mathit{...} for a name."
            )
        self._assumed += readings[0]

    # Reading

    def _vocabulary(self, clauses: list[Clause]) -> Vocabulary:
        elsewhere = Usage.of(self._assumed)
        for definition in self._definitions().values():
            elsewhere |= definition.usage
        elsewhere.numbers -= AGES
        vocabulary = replace(self._declared, elsewhere=elsewhere)
        nearby = Usage()
        for side in (side for clause in clauses for side in clause.sides if side):
            nearby |= latex.usage_in(side, vocabulary)
        return replace(vocabulary, nearby=nearby)

    def _tree(self, tokens: Tokens, vocabulary: Vocabulary) -> Node:
        return as_tree(latex.tree_of(tokens, vocabulary), self._notation, statement=True)

    def _sides(self, clause: Clause, vocabulary: Vocabulary) -> list[Node | InputError]:
        """Each side of a chain, or why it cannot be read."""
        found: list[Node | InputError] = []
        signs = clause.relations
        for place, side in enumerate(clause.sides):
            try:
                if not latex.trimmed(side):
                    sign = signs[min(place, len(signs) - 1)]
                    raise Unreadable(sign, "one side is missing. Repeat it from the display above.")
                tokens = _as_a_name(latex.trimmed(side)) if place == 0 else latex.trimmed(side)
                found.append(grammar.number(self._tree(tokens, vocabulary)))
            except InputError as error:
                found.append(error)
        return found

    def read(self, equation: Equation) -> Reading:
        """Learn an equation's definitions, and give its claims with all that they rest on."""
        if equation.fault:
            return Reading(faults=[equation.fault])
        reading = Reading()
        conditions: list[Node] = []
        for clause in sorted(equation.clauses, key=lambda clause: clause.role != DEFINITION):
            vocabulary = self._vocabulary(equation.clauses)
            if clause.role != CONDITION:
                self._read_chain(clause, vocabulary, reading, conditions)
                continue
            try:
                conditions.append(self._tree(clause.tokens, vocabulary))
            except InputError as error:
                return Reading(faults=[error])
        self._gather(reading, conditions)
        return reading

    def _read_chain(
        self, clause: Clause, vocabulary: Vocabulary, reading: Reading, conditions: list[Node]
    ) -> None:
        sides, signs = self._sides(clause, vocabulary), clause.relations
        reading.faults += [side for side in sides if isinstance(side, InputError)]
        for place, sign in enumerate(signs):
            left, right = sides[place : place + 2]
            if isinstance(left, InputError) and place and signs[place - 1].text == sign.text == "=":
                left = sides[place - 1]  # A = B = C says that A = C, whatever B may be.
            if isinstance(left, InputError):
                continue
            if isinstance(right, InputError) or sign.text.startswith("\\"):
                if place == 0 and (symbol := _head(left)):
                    self._unread[symbol] = sign
                if not isinstance(right, InputError):
                    reading.faults.append(_no_claim(sign))
                continue
            link = Operation(sign.text.removeprefix(":"), (left, right))
            anew = sign.text == ":=" or clause.role == DEFINITION
            if link.operator == "=" and (
                self._learn(left, right, sign, anew) or self._learn(right, left, sign, anew=False)
            ):
                reading.definitions.append(link)
            else:
                if place == 0 and link.operator == "=" and (symbol := _at_a_point(left)):
                    self._unread.setdefault(symbol, sign)
                (conditions if clause.role == DEFINITION else reading.claims).append(link)
        if clause.role == DEFINITION and reading.faults:
            reading.claims.clear()

    def overhear(self, formula: Mathematics, sentence: str) -> None:
        """Learn from inline mathematics, if it defines a symbol and is no special case."""
        introduced = bool(_INTRODUCES.search(sentence))
        if not any(token.text in ("=", r"\equiv", r"\coloneqq") for token in formula.tokens):
            return
        special = bool(_SPECIAL_CASE.search(sentence)) and not introduced
        with suppress(InputError):
            for clause in completed(clauses_in(latex.trimmed(printed(formula.tokens)))):
                sign = clause.relations[0]
                head, body, *_ = self._sides(clause, self._vocabulary([clause]))
                symbol = None if isinstance(head, InputError) else _head(head)
                if not symbol or sign.text not in ("=", ":=") or clause.role == CONDITION:
                    continue
                runs = not symbol.is_function and symbol.name in _RUNNING
                if special and not symbol.is_function:
                    continue
                if special or isinstance(body, InputError):
                    self._unread[symbol] = sign
                elif not isinstance(head, InputError) and symbols_in(body) and not runs:
                    self._learn(head, body, sign, anew=introduced or sign.text == ":=")

    def pass_over(self, equation: Equation) -> None:
        """Note what a skipped equation would have defined, so that nothing is refuted for it."""
        for clause in equation.clauses[:1] if not equation.fault else ():
            head = self._sides(clause, self._vocabulary([clause]))[0]
            if not isinstance(head, InputError) and (symbol := _head(head)):
                self._unread[symbol] = equation.start

    # Definitions

    def _definitions(self) -> dict[Symbol, Learned]:
        """Those in force. An assumption that defines the same symbol goes first."""
        assumed = self._assumed_heads()
        return {symbol: each for symbol, each in self._learned.items() if symbol not in assumed}

    def _assumed_heads(self) -> set[Symbol | None]:
        return {_head(equation.operands[0]) for equation in self._assumed_equations()}

    def _assumed_equations(self) -> list[Operation]:
        nodes = (node for tree in self._assumed for node in walk(tree))
        return [node for node in nodes if isinstance(node, Operation) and node.operator == "="]

    def _learn(self, head: Node, body: Node, place: Token, anew: bool) -> bool:
        """Take `head = body` for a definition, unless it says something that can be checked."""
        symbol = _head(head)
        if not symbol or symbol in self._assumed_heads() or (symbol in self._learned and not anew):
            return False
        needed = self._reach(symbols_in(body))
        in_the_model = any(symbol in symbols_in(each) for each in self._assumed_equations())
        if symbol in needed or (in_the_model and any(map(is_quantity, needed))):
            return False
        usage = Usage.of([head, body])
        if isinstance(head, Call) and (fixed := FIXED_NUMBERS.intersection(free_names(head))):
            if fixed != {"r"} or self._hides_r(body):
                self._unread[symbol] = place
                return False
            head, body = (substituted(side, {"r": _TRIAL_RATE}) for side in (head, body))
        if isinstance(head, Operation):  # σ² = ... defines σ as the root that is not negative.
            head, body = head.operands[0], Call("sqrt", (body,))
        self._learned[symbol] = Learned(Operation("=", (head, body)), place, usage)
        self._unread.pop(symbol, None)
        return True

    def _hides_r(self, body: Node) -> bool:
        """Whether a formula depends on r where no r is written, as it does through b or A_r."""
        others = self._reach([symbol for symbol in symbols_in(body) if symbol != Symbol("r")])
        own = {symbol for symbol in others if not is_quantity(symbol) and symbol.name not in AGES}
        for symbols in map(symbols_in, self._assumed_equations()):
            others += self._reach(symbols) if own.intersection(symbols) else []
        return any(symbol.name in _FOLLOWING_R for symbol in others)

    def _reach(self, symbols: list[Symbol]) -> list[Symbol]:
        """These symbols, and all that their definitions lead to."""
        definitions, reached = self._definitions(), list(dict.fromkeys(symbols))
        for symbol in reached:
            if symbol in definitions:
                head, body = children(definitions[symbol].statement)
                variables = symbols_in(head)
                reached += [x for x in symbols_in(body) if x not in (*reached, *variables)]
        return reached

    def _gather(self, reading: Reading, conditions: list[Node]) -> None:
        """Fill in what an equation's claims rest on, and what nobody has explained."""
        assumed = [*self._assumed, *conditions]
        stated = [*reading.claims, *reading.definitions]
        explained = {symbol for tree in assumed for symbol in symbols_in(tree)}
        own = self._reach([symbol for tree in stated for symbol in symbols_in(tree)])
        needed = self._reach([*own, *sorted(explained)])
        used = {symbol: each for symbol, each in self._definitions().items() if symbol in needed}
        reading.assuming = [*(each.statement for each in used.values()), *assumed]
        reading.sources = {symbol: each.place for symbol, each in used.items()}
        unusable = {x: each.place for x, each in self._learned.items()} | self._unread
        for symbol in own:
            is_age = symbol.name in AGES and not symbol.is_function
            declared = symbol.name in self._declared.names.values()
            # H(x) is often short for an H(x, t) that was defined above.
            namesakes = (place for other, place in unusable.items() if other.name == symbol.name)
            if not (is_quantity(symbol) or symbol in (*used, *explained)) and (
                place := next(namesakes, None)
            ):
                reading.doubtful[symbol] = place
            if not (is_age or declared or is_quantity(symbol) or symbol in (*used, *explained)):
                reading.unknown.append(symbol)


def _assumption(tree: Node) -> Node:
    """An assumption, if its names are sound. A slip in one would spoil every verdict after it."""
    if not grammar.is_condition(tree):
        raise InputError("An assumption is an equation or an inequality.")
    for symbol in symbols_in(tree):
        if not is_quantity(symbol):
            reserved.reject_near_miss(symbol.name)
    return tree


def _as_a_name(side: Tokens) -> Tokens:
    """Words that stand alone on the left, as in "Total momentum = ...", name what follows."""
    if len(side) == 1 and side[0].text == r"\text" and side[0].word.replace(" ", "").isalpha():
        return (side[0]._replace(text=r"\mathrm"),)
    return side


def _head(tree: Node) -> Symbol | None:
    """The author's own symbol that this side of an equation could define: H, σ² or f(x, t)."""
    match tree:
        case Name(name) | Operation("^", (Name(name), Number(2))):
            symbol = Symbol(name)
            taken = name in AGES or name in CONSTANTS
        case Call(name, arguments):
            symbol = Symbol(name, len(arguments))
            variables = {x.name for x in arguments if isinstance(x, Name)}
            free = variables - {*CONSTANTS}
            taken = name in (*grammar.STANDARD, "O") or len(free) < len(arguments)
        case _:
            return None
    return None if taken or is_quantity(symbol) else symbol


def _at_a_point(tree: Node) -> Symbol | None:
    """The author's own function in W(a + y) or f(0), which an equation can define only in part."""
    if not isinstance(tree, Call) or tree.name in (*grammar.STANDARD, "O") or _head(tree):
        return None
    symbol = Symbol(tree.name, len(tree.arguments))
    return None if is_quantity(symbol) else symbol


def _no_claim(sign: Token) -> Unreadable:
    remedy = r"State its order, as in = r A_0 + O(r^2)" if sign.text == r"\approx" else "Use = or <"
    return Unreadable(
        sign, f"{sign.text} claims nothing that can be checked. {remedy}, or skip it."
    )
