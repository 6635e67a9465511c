r"""An author's macros, expanded by substitution alone. No conditional or other command is run."""

import re
from collections import deque
from typing import NamedTuple

from lotka.errors import InputError
from lotka.notation.latex.tokens import COMMENT, PARAGRAPH, Lexer, Token, Tokens, spelled

MAX_EXPANSION = 50_000
"""The tokens that one use of a macro may produce."""
MAX_EXPANSIONS = 1_000_000
"""The tokens that all uses together may produce."""

_LIKE_NEWCOMMAND = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_LIKE_DEF = (r"\def", r"\gdef", r"\edef", r"\xdef")
_ENVIRONMENTS = (r"\newenvironment", r"\renewenvironment")
_WITH_SIGNATURE = (r"\NewDocumentCommand", r"\RenewDocumentCommand", r"\DeclareDocumentCommand")
_OTHERS = (r"\let", r"\DeclareMathOperator", r"\DeclarePairedDelimiter")
DEFINERS = (*_LIKE_NEWCOMMAND, *_LIKE_DEF, *_ENVIRONMENTS, *_WITH_SIGNATURE, *_OTHERS)
_BUILT_IN = "built in"  # Marks a command that \let saved, so that its redefinition passes it by.


class Macro(NamedTuple):
    """What a command stands for. With a default, its first argument is optional."""

    body: Tokens
    arguments: int = 0
    default: Tokens | None = None


class Expander:
    """The tokens of a stack of sources, with definitions taken out and macros put in."""

    def __init__(self) -> None:
        self.lexers: list[Lexer] = []
        self.pending: deque[Token] = deque()
        self._macros: dict[str, Macro] = {}
        self._produced = self._produced_in_all = 0

    def typed(self) -> Token | None:
        """The next token of the innermost source, with no macro expanded. None at its end."""
        return self.pending.popleft() if self.pending else next(self.lexers[-1], None)

    def expanded(self) -> Token | None:
        """The next token that is neither a definition nor a macro."""
        while True:
            if not self.pending:
                self._produced = 0
            token = self.typed()
            if token is None or not token.text.startswith("\\"):
                return token
            if token.word == _BUILT_IN:
                return token._replace(word="")
            if token.text in DEFINERS:
                self.define(token)
            elif not self._expand(token):
                return token

    def argument(self) -> Tokens:
        """The next token, or what is inside the next pair of braces."""
        token = self._significant()
        if token is None or token.text != "{":
            return (token,) if token else ()
        return self._until("}")

    def optional(self) -> Tokens | None:
        """What is inside square brackets, if they come next."""
        return self._until("]") if self._take("[") else None

    def _significant(self) -> Token | None:
        while (token := self.typed()) and token.text == COMMENT and "lotka" not in token.word:
            pass
        return token

    def _take(self, text: str) -> bool:
        token = self._significant()
        if token and token.text != text:
            self.pending.appendleft(token)
        return token is not None and token.text == text

    def _until(self, closer: str) -> Tokens:
        inside: list[Token] = []
        depth = 0
        while (token := self.typed()) and (depth or token.text != closer):
            depth += (token.text == "{") - (token.text == "}")
            inside.append(token)
            if len(inside) > MAX_EXPANSION:
                break
        if token is None or depth or token.text != closer:
            first = inside[0] if inside else token
            where = f"{first.source.file}, line {first.line}: " if first else ""
            raise InputError(f"{where}an argument is never closed with {closer}, or is too long.")
        return tuple(inside)

    # Definitions

    def define(self, command: Token) -> None:
        """Read the rest of a definition, and remember it."""
        self._take("*")
        name = spelled(self.argument())
        macro: Macro | None
        if command.text in _LIKE_NEWCOMMAND:
            macro = self._counted_macro()
            if command.text == r"\providecommand":
                macro = self._macros.get(name, macro)
        elif command.text in _ENVIRONMENTS:
            name, ending = rf"\begin{{{name}}}", rf"\end{{{name}}}"
            macro = self._counted_macro()
            self._macros[ending] = Macro(self.argument())
        else:
            macro = self._other_macro(command)
        if macro is None:  # Its arguments cannot be found, so a formula that uses it is unread.
            macro = Macro((command._replace(text=name + " (a macro with special arguments)"),))
        self._macros[name] = macro

    def takes_arguments(self, name: str) -> bool:
        """Whether a command is a macro of the author's that has arguments."""
        return name in self._macros and self._macros[name].arguments > 0

    def alias(self, name: str, commands: Tokens) -> None:
        """Let other commands take a macro's place, and its arguments."""
        self._macros[name] = Macro(commands)

    def _counted_macro(self) -> Macro:
        count = spelled(self.optional() or ())
        default = self.optional()
        return Macro(self.argument(), int(count) if re.fullmatch("[0-9]", count) else 0, default)

    def _other_macro(self, command: Token) -> Macro | None:
        def made(*texts: str) -> Tokens:
            return tuple(command._replace(text=text) for text in texts)

        if command.text in _LIKE_DEF:
            pattern = ""
            while (token := self._significant()) and token.text not in ("{", PARAGRAPH):
                pattern += token.text
            body = self._until("}") if token and token.text == "{" else ()
            return Macro(body, len(pattern) // 2) if re.fullmatch(r"(#\d)*", pattern) else None
        if command.text in _WITH_SIGNATURE:
            signature, body = spelled(self.argument()).replace(" ", ""), self.argument()
            return Macro(body, len(signature)) if re.fullmatch("m{0,9}", signature) else None
        if command.text == r"\DeclareMathOperator":
            return Macro((*made(r"\operatorname", "{"), *self.argument(), *made("}")))
        if command.text == r"\DeclarePairedDelimiter":
            return Macro((*self.argument(), *made("#", "1"), *self.argument()), 1)
        self._take("=")  # It is \let, which copies the present meaning.
        saved = tuple(token._replace(word=_BUILT_IN) for token in self.argument())
        return self._macros.get(spelled(saved), Macro(saved))

    # Expansion

    def _expand(self, use: Token) -> bool:
        """Put a macro's body in the place of its use, if the command is a macro."""
        name = use.text
        if name in (r"\begin", r"\end") and self._take("{"):
            environment = self._until("}")
            name += f"{{{spelled(environment)}}}"
            if name not in self._macros:
                braces = use._replace(text="{"), use._replace(text="}")
                self.pending.extendleft(reversed((braces[0], *environment, braces[1])))
        if name not in self._macros:
            return False
        body, count, default = self._macros[name]
        arguments: list[Tokens] = []
        if default is not None:
            given = self.optional()
            arguments.append(default if given is None else given)
        arguments += [self.argument() for _ in range(count - len(arguments))]
        self._spend(use, len(body) + 1)

        produced: list[Token] = []
        tokens = iter(body)
        for token in tokens:
            after = next(tokens, token) if token.text == "#" else None
            if after and after.text in [str(n + 1) for n in range(len(arguments))]:
                self._spend(use, len(arguments[int(after.text) - 1]))
                produced += arguments[int(after.text) - 1]
            else:
                produced.append((after or token)._replace(source=use.source, offset=use.offset))
        if produced:
            produced[0] = produced[0]._replace(gap=max(use.gap, produced[0].gap))
        self.pending.extendleft(reversed(produced))
        return True

    def _spend(self, use: Token, tokens: int) -> None:
        self._produced += tokens
        self._produced_in_all += tokens
        if self._produced > MAX_EXPANSION or self._produced_in_all > MAX_EXPANSIONS:
            raise InputError(
                f"{use.source.file}, line {use.line}: the macro {use.text} expands without end, or "
                f"past the limit of {MAX_EXPANSION:,} tokens for one use and {MAX_EXPANSIONS:,} in "
                "all."
            )
