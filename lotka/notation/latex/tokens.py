"""LaTeX as tokens that remember their place, and the refusal that marks one."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from pylatexenc.latexwalker import LatexWalker, LatexWalkerEndOfStream
from pylatexenc.macrospec import LatexContextDb

from lotka.display import harmless
from lotka.errors import InputError

TOUCHING, BLANK, SPACED = range(3)
"""What stands before a token: nothing, a blank in the source, or a space that is printed."""
COMMENT, PARAGRAPH = "%", r"\par"

_CONTEXT = 36  # Characters shown on either side of a marked place.


@dataclass(frozen=True, eq=False)
class Source:
    """Some LaTeX, with the file and the line at which it starts."""

    text: str
    file: str = ""
    first_line: int = 1
    cell: int | None = None

    @cached_property
    def _line_ends(self) -> list[int]:
        return [found.start() for found in re.finditer("\n", self.text)]

    def line_at(self, offset: int) -> int:
        """The number of the line that holds a character."""
        return self.first_line + bisect_left(self._line_ends, offset)

    def around(self, offset: int) -> tuple[str, str]:
        """The text of the line just before a character, and from that character on."""
        before = self.text[max(offset - _CONTEXT, 0) : offset].rpartition("\n")[2].lstrip()
        after = self.text[offset : offset + _CONTEXT].partition("\n")[0]
        return harmless(before.expandtabs(1)), harmless(after.expandtabs(1))


class Token(NamedTuple):
    """A character or a command.

    Attributes:
        text: The character, or the command with its backslash.
        source, offset: Where it stands. What a macro produces stands where the macro was used.
        gap: TOUCHING, BLANK or SPACED.
        word: The text of a comment or of upright letters, or the closer of a bracket.
        parts: The arguments of a command, or the contents of a bracket, once they are gathered.
    """

    text: str
    source: Source
    offset: int
    gap: int = TOUCHING
    word: str = ""
    parts: tuple[Tokens, ...] = ()

    @property
    def line(self) -> int:
        return self.source.line_at(self.offset)


Tokens = tuple[Token, ...]


class Unreadable(InputError):
    """LaTeX that has no meaning here, or more than one.

    Attributes:
        cause: What is wrong, and how to write it.
        token: Where it is.
        renaming: A symbol and a new name for it, if that would help.
    """

    def __init__(self, token: Token, cause: str, renaming: tuple[str, str] | None = None) -> None:
        self.token, self.cause, self.renaming = token, harmless(cause), renaming
        remedy = ""
        if renaming:
            remedy = f' To declare it, give notation={{r"{renaming[0]}": r"{renaming[1]}"}}.'
        before, after = token.source.around(token.offset)
        place = f"    {before}{after}\n    {' ' * len(before)}^"
        super().__init__(f"Cannot read the LaTeX: {self.cause}{remedy}\n{place}")

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class Lexer(Iterator[Token]):
    """The tokens of a source, or of a stretch of it, one at a time."""

    def __init__(self, source: Source, start: int = 0, end: int | None = None) -> None:
        self.source, self.offset = source, start
        self.end = len(source.text) if end is None else end
        self._walker = LatexWalker(source.text, latex_context=LatexContextDb())
        self._state = self._walker.make_parsing_state()

    def skip(self, pattern: re.Pattern[str]) -> str:
        """Pass over the text that a pattern matches here, and give it."""
        found = pattern.match(self.source.text, self.offset, self.end)
        self.offset = found.end() if found else self.offset
        return found[0] if found else ""

    def __next__(self) -> Token:
        try:
            found = self._walker.get_token(
                self.offset, environments=False, parsing_state=self._state
            )
        except LatexWalkerEndOfStream:
            raise StopIteration from None
        if found.pos >= self.end:
            raise StopIteration
        self.offset = found.pos + found.len
        gap = BLANK if self.source.text[found.pos - 1 : found.pos].isspace() else TOUCHING
        if found.tok == "comment":
            return Token(COMMENT, self.source, found.pos, gap, found.arg)
        if found.tok == "macro":
            text = "\\ " if found.arg.isspace() else "\\" + found.arg
        else:
            text = PARAGRAPH if found.arg.isspace() else found.arg
        return Token(text, self.source, found.pos, gap)


def spelled(tokens: Iterable[Token]) -> str:
    """Tokens as text again, with single blanks, and with braces around what was gathered."""
    pieces, last = [], ""
    for token in tokens:
        would_merge = last[1:].isalpha() and token.text.isalpha()
        pieces += [" " * bool(token.gap or would_merge), token.text]
        pieces += [f"{{{spelled(part)}}}" for part in token.parts]
        last = token.text
    return "".join(pieces).strip()


def split(tokens: Iterable[Token], *separators: str) -> list[Tokens]:
    """The runs of tokens between separators, empty ones too."""
    runs: list[list[Token]] = [[]]
    for token in tokens:
        if token.text in separators:
            runs.append([])
        else:
            runs[-1].append(token)
    return list(map(tuple, runs))


def everywhere(tokens: Tokens) -> Iterator[Tokens]:
    """These tokens, and each list of tokens that is nested in them."""
    yield tokens
    for token in tokens:
        for part in token.parts:
            yield from everywhere(part)
