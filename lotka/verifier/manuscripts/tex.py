"""A LaTeX manuscript as a list of passages: prose, mathematics and the comments meant for Lotka."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from lotka.notation.latex.printed import DISPLAYS
from lotka.notation.latex.tokens import (
    COMMENT,
    PARAGRAPH,
    Lexer,
    Source,
    Token,
    Tokens,
    Unreadable,
    spelled,
)
from lotka.verifier.manuscripts.folder import Folder
from lotka.verifier.manuscripts.macros import Expander


class Mathematics(NamedTuple):
    """A formula with its macros expanded, and the label that stands outside it, if any."""

    opener: Token
    tokens: Tokens
    displayed: bool
    label: str = ""


class Instruction(NamedTuple):
    """A comment such as `lotka: assume r > 0`: its first word, and the rest, expanded."""

    comment: Token
    verb: str
    tokens: Tokens


Passage = str | Mathematics | Instruction | Unreadable
"""Prose, a formula, an instruction, or a part that cannot be read."""

_INSTRUCTION = re.compile(r"[%\s]*lotka\s*:\s*(\w*)", re.IGNORECASE)
_ALIAS = re.compile(r"\s*(\\[A-Za-z]+)\s+as\s+(\S.*)")
_PROSE = re.compile(r"[^\\$%]+")
_VERBATIM = ("verbatim", "Verbatim", "lstlisting", "minted", "comment", "alltt", "filecontents")
_INLINE_VERBATIM = {
    r"\verb": re.compile(r"\*?(.).*?\1"),
    r"\lstinline": re.compile(r"(?:\[.*?\])?(?:\{.*?\}|(.).*?\1)"),
    r"\url": re.compile(r"\{.*?\}"),
    r"\href": re.compile(r"\{.*?\}"),
}
_FILE_NAME = re.compile(r"[^\s{}\\%]*")
_CLOSERS = {"$": "$", r"\(": r"\)", "$$": "$$", r"\[": r"\]"}
_HEADINGS = (r"\section", r"\subsection", r"\chapter", r"\paragraph", r"\item", PARAGRAPH)


class Walker(Expander):
    """Walks through LaTeX. The macros that it has met stay defined from one source to the next."""

    def __init__(self, folder: Folder) -> None:
        super().__init__()
        self.folder = folder

    def passages(self, lexer: Lexer) -> Iterator[Passage]:
        """The passages of a source, and of the files that it includes."""
        floor = len(self.lexers)
        self.lexers.append(lexer)
        while len(self.lexers) > floor:
            if not self.pending and (prose := self.lexers[-1].skip(_PROSE)):
                yield prose
            elif (token := self.expanded()) is None:
                self.lexers.pop()
            else:
                try:
                    yield from self._after(token)
                except Unreadable as error:
                    yield error

    def formula(self, lexer: Lexer, opener: Token, displayed: bool) -> Iterator[Passage]:
        """A stretch that is known to be mathematics, after the instructions inside it."""
        tokens = self._all_of(lexer)
        yield from self._instructions_in(tokens)
        yield Mathematics(opener, tokens, displayed, opener.word)

    def instruction(self, comment: Token) -> Iterator[Instruction]:
        """The instruction in a comment, if it holds one."""
        if found := _INSTRUCTION.match(comment.word):
            file = comment.source
            rest = Source(comment.word[found.end() :], file.file, comment.line, file.cell)
            alias = _ALIAS.fullmatch(rest.text) if found[1].lower() == "read" else None
            if alias and self.takes_arguments(alias[1]):
                self.alias(alias[1], tuple(Lexer(rest, alias.start(2))))
                return
            yield Instruction(comment, found[1].lower(), self._all_of(Lexer(rest)))

    def _all_of(self, lexer: Lexer) -> Tokens:
        waiting = [*self.pending]
        self.pending.clear()
        self.lexers.append(lexer)
        tokens = tuple(iter(self.expanded, None))
        self.lexers.pop()
        self.pending.extend(waiting)
        return tokens

    def _instructions_in(self, tokens: Tokens) -> Iterator[Instruction]:
        for token in tokens:
            if token.text == COMMENT:
                yield from self.instruction(token)

    def _after(self, token: Token) -> Iterator[Passage]:
        """What starts with a token that stands in prose."""
        match token.text:
            case "%":
                yield from self.instruction(token)
            case "$" | "$$" | r"\(" | r"\[":
                yield from self._mathematics(token, _CLOSERS[token.text])
            case r"\begin":
                yield from self._environment(token, spelled(self.argument()))
            case r"\end" if spelled(self.argument()) != "document":
                pass
            case r"\end" | r"\endinput":
                self.lexers[-1].offset = self.lexers[-1].end
            case r"\input" | r"\include" | r"\subfile" | r"\import" | r"\subimport":
                self._include(token)
            case r"\usepackage" | r"\RequirePackage":
                self._load_packages(token)
            case r"\iffalse":
                self._skip_branch()
            case text if text in _INLINE_VERBATIM and not self.pending:
                self.lexers[-1].skip(_INLINE_VERBATIM[text])
            case text if text in _HEADINGS:
                yield "\n\n"
            case text:
                yield " " if text.startswith("\\") else " " * bool(token.gap) + text

    def _environment(self, begin: Token, name: str) -> Iterator[Passage]:
        if name.removesuffix("*") in _VERBATIM and not self.pending:
            self.lexers[-1].skip(re.compile(rf"(?s).*?(\\end\s*\{{{re.escape(name)}\}}|\Z)"))
        elif name.removesuffix("*") in (*DISPLAYS, "math"):
            yield from self._mathematics(begin._replace(word=name), r"\end")

    def _mathematics(self, opener: Token, closer: str) -> Iterator[Passage]:
        displayed = opener.text not in ("$", r"\(") and opener.word != "math"
        tokens = self._up_to(opener, closer)
        if tokens is None and displayed:
            raise Unreadable(opener, "this display is never closed.")
        if tokens is not None:
            if opener.word:  # The environment says how its rows and arguments are to be taken.
                begin = Lexer(Source(rf"\begin{{{opener.word}}}"))
                here = {"source": opener.source, "offset": opener.offset}
                tokens = (*(token._replace(**here) for token in begin), *tokens)  # type: ignore[arg-type]
            yield from self._instructions_in(tokens)
            yield Mathematics(opener, tokens, displayed)

    def _up_to(self, opener: Token, closer: str) -> Tokens | None:
        """The tokens up to a closer, or None if a paragraph or the source ends first."""
        tokens: list[Token] = []
        depth = 0
        while token := self.expanded():
            if token.text == PARAGRAPH and not opener.word:
                return None
            if token.text in (r"\begin", r"\end"):
                name = self.argument()
                braced = token._replace(text="{"), *name, token._replace(text="}")
                if token.text == closer and spelled(name) == opener.word:
                    return tuple(tokens)
                if spelled(name).removesuffix("*") in (*DISPLAYS, "document"):
                    self.pending.extendleft(reversed((token, *braced)))
                    return None
                tokens += token, *braced
                continue
            if closer == "$" and token.text == "$$" and depth <= 0:  # as in $a$$b$
                self.pending.appendleft(token := token._replace(text="$"))
            if token.text == closer and (depth <= 0 or closer != "$"):
                return tuple(tokens)
            depth += (token.text == "{") - (token.text == "}")
            tokens.append(token)
        return None

    def _include(self, command: Token) -> None:
        name = "" if self.pending else self.lexers[-1].skip(_FILE_NAME)
        for _ in range(0 if name else 1 + command.text.endswith("import")):
            name = f"{name}/" * bool(name) + spelled(self._expanded_argument())
        self.lexers.append(Lexer(self.folder.included(name.strip('"'), ".tex", command)))

    def _expanded_argument(self) -> Tokens:
        typed = self.argument()
        if not typed:
            return ()
        self.pending.extendleft(reversed((*typed, end := typed[0]._replace(text=""))))
        return tuple(iter(lambda: self.expanded() or end, end))

    def _load_packages(self, command: Token) -> None:
        """Read the author's own packages. Those that are not in the folder are TeX's."""
        self.optional()
        for name in reversed(spelled(self.argument()).split(",")):
            with suppress(Unreadable):
                self.lexers.append(Lexer(self.folder.included(f"{name.strip()}.sty", "", command)))

    def _skip_branch(self) -> None:
        r"""Pass over what \iffalse hides."""
        depth = 1
        while depth:
            if not self.pending:
                self.lexers[-1].skip(_PROSE)
            token = self.typed()
            if token is None or (token.text == r"\else" and depth == 1):
                return
            opens = token.text.startswith(r"\if") and token.text not in (r"\iff", r"\ifthenelse")
            depth += opens - (token.text == r"\fi")
