"""What is known of an author's names. It decides whether `k(1 - x)` is a product or a value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from lotka.notation import reserved
from lotka.notation.latex.tokens import Tokens
from lotka.notation.quantities import QUANTITIES, Standing
from lotka.notation.scopes import free_names, signature
from lotka.notation.syntax import Call, Name, Node, walk

AGES = frozenset("axyt")
"""The letters that stand for an age or a time, even in a subscript."""

_ROWS = [row for row in QUANTITIES.values() if row.standing is not Standing.REPORTED]
KNOWN_FUNCTIONS = frozenset(row.name for row in _ROWS if row.variable)
KNOWN_NUMBERS = frozenset({"pi", *(row.name for row in _ROWS if not row.variable)})
FIXED_NUMBERS = frozenset({"pi", *reserved.CONSTANTS})


@dataclass
class Usage:
    """The names that were seen as numbers, as functions, and with an age for a subscript.

    `calls` has each function that was seen at one variable alone, with that variable.
    """

    numbers: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)
    indexed: set[str] = field(default_factory=set)
    calls: set[tuple[str, str]] = field(default_factory=set)

    @classmethod
    def of(cls, trees: Iterable[Node]) -> Usage:
        """How some trees use their names."""
        usage = cls()
        for tree in trees:
            usage.numbers.update(free_names(tree))
            usage.functions.update(node.name for node in walk(tree) if isinstance(node, Call))
            for node in walk(tree):
                match node:
                    case Call(name, (Name(variable),)):
                        usage.calls.add((name, variable))
        return usage

    def __or__(self, other: Usage) -> Usage:
        return Usage(
            self.numbers | other.numbers,
            self.functions | other.functions,
            self.indexed | other.indexed,
            self.calls | other.calls,
        )

    def __contains__(self, name: str) -> bool:
        return name in self.numbers or name in self.functions


@dataclass(frozen=True)
class Vocabulary:
    """All that a formula is read with.

    Attributes:
        names: The author's names, each with the one that it stands for. A tree keeps the author's.
        limits: The subscript and superscript of an integral sign that has none.
        elsewhere: How the other statements use names, after renaming. None if they are unknown.
        nearby: How the formula itself uses them, with the rest of its display.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    limits: Tokens = ()
    elsewhere: Usage | None = None
    nearby: Usage = field(default_factory=Usage)

    def meaning(self, name: str, arguments: int = 0) -> str:
        """The name under which Lotka knows a number, or a function of so many arguments."""
        return self.names.get(signature(name, arguments)) or self.names.get(name, name)

    def is_number(self, name: str) -> bool:
        """Whether a symbol is known to be a number."""
        meaning = self.meaning(name)
        return meaning in KNOWN_NUMBERS or any(meaning in x.numbers for x in self._usages)

    def is_function(self, name: str) -> bool:
        """Whether a symbol is known to be a function."""
        if signature(name, 1) in self.names:
            return True
        meaning = self.meaning(name)
        return meaning in KNOWN_FUNCTIONS or any(meaning in x.functions for x in self._usages)

    def is_function_of(self, name: str, variable: str) -> bool:
        """Whether a symbol was seen as in N(t), and is no number in another statement."""
        call = self.meaning(name, 1), self.meaning(variable)
        numbers = KNOWN_NUMBERS | (self.elsewhere or Usage()).numbers
        return self.meaning(name) not in numbers and any(call in x.calls for x in self._usages)

    def is_indexed(self, name: str) -> bool:
        """Whether a symbol was seen with an age for a subscript, as T is in T_x."""
        return any(self.meaning(name) in usage.indexed for usage in self._usages)

    def is_given(self, name: str) -> bool:
        """Whether a symbol is renamed, or is a number in another statement."""
        return name in self.names or name in (self.elsewhere or Usage()).numbers

    def is_word(self, letters: str) -> bool:
        """Whether several letters are known to make one name."""
        return letters in self.names or any(letters in usage for usage in self._usages)

    @property
    def _usages(self) -> tuple[Usage, Usage]:
        return self.nearby, self.elsewhere or Usage()
