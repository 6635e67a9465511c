r"""One symbol with its accents and scripts, and the name that it has in the notation.

`\bar{A}_0` is `A_bar_0`, `r^*` is `r_star`, and a superscript that is a label follows two
underscores, so that `l^{\mathrm{f}}` is `l__f`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from lotka.notation.latex.printed import BOLD, is_letter
from lotka.notation.latex.tokens import SPACED, Token, Tokens, Unreadable
from lotka.notation.latex.vocabulary import KNOWN_NUMBERS, Vocabulary
from lotka.notation.typesetting import ACCENTS, GREEK, SPELLINGS

WORDS = (r"\mathrm", r"\mathit", r"\text")
END = ""

_LETTERS = {"\\" + name: name for name in GREEK} | {r"\ell": "l", r"\varphi": "phi"}
_ACCENTS = {"\\" + name: name for name in ACCENTS} | {r"\mathcal": "cal", BOLD: "bold"}
_DOTS = {r"\dot": 1, r"\ddot": 2}
_MARKS = {"*": "star", r"\ast": "star", r"\star": "star", r"\dagger": "dagger", r"\circ": "circ"}
_IN_LABELS = {",": "_", "+": "plus", "-": "minus", r"\infty": "inf", r"\max": "max", r"\min": "min"}
_ACRONYMS = ("NRR", "GRR", "TFR", "CBR", "CDR", "IMR", "SRB", "MAC", "ASFR", "ASDR", "ASMR")
_UNSLASHED = {*_ACRONYMS, "mu", "pi", *(name for name in GREEK if len(name) > 2)}
_MACRO = re.compile(r"\\(?!text|[mh]box|emph)[A-Za-z]+(?=\{)")
_LAYOUT = ("&", "\\\\", r"\quad", r"\label", r"\tag")


class Cursor:
    """A place in a list of tokens, from which labels and alignment have been taken out."""

    def __init__(self, tokens: Iterable[Token], around: Token) -> None:
        self.tokens: list[Token] = []
        wide = False
        for token in tokens:
            if token.text not in _LAYOUT:
                self.tokens.append(token._replace(gap=SPACED) if wide else token)
            wide = token.text == r"\quad"
        self.index = 0
        series = (place for place, x in enumerate(self.tokens) if x.text in (r"\sum", r"\lim"))
        self.first_series = next(series, -1)
        self._end = (self.tokens or [around])[-1]._replace(text=END, word="", parts=())

    def peek(self, ahead: int = 0) -> Token:
        """A token that is still to come. Past the last, its text is END."""
        place = self.index + ahead
        return self.tokens[place] if place < len(self.tokens) else self._end

    def advance(self) -> Token:
        """The next token, which is then passed."""
        token = self.peek()
        self.index += 1
        return token

    def take(self, *texts: str) -> Token | None:
        """The next token, if it is one of these."""
        return self.advance() if self.peek().text in texts else None

    def scripts(self) -> tuple[Tokens, Tokens]:
        """The subscript and the superscript that come next, in either order."""
        found: dict[str, Tokens] = {}
        while (sign := self.peek()).text in ("_", "^") and sign.text not in found:
            found[sign.text] = self.advance().parts[0]
        return found.get("_", ()), found.get("^", ())


@dataclass
class Symbol:
    """A letter or a word, and all that is attached to it."""

    token: Token
    letter: str
    accents: list[str] = field(default_factory=list)
    prescript: Tokens = ()
    subscript: Tokens = ()
    superscript: Tokens = ()  # What is left of it without marks and primes: usually a power.
    marks: list[str] = field(default_factory=list)
    primes: int = 0
    dots: int = 0
    is_declared: bool = False  # Whether the notation renames it as a word, such as CDR.

    @property
    def is_literal(self) -> bool:
        r"""Whether it is set with \mathit, which makes even d, e and ω plain names."""
        return self.token.text == r"\mathit"

    def name(self, *, subscript: bool = True, primes: bool = False, label: bool = False) -> str:
        """The name, with those of its parts that are asked for."""
        parts = [("n" if self.prescript else "") + self.letter, *self.accents]
        parts += [label_of(self.subscript)] if subscript and self.subscript else []
        parts += self.marks + (["prime"] * self.primes + ["dot"] * self.dots if primes else [])
        name = "_".join(parts)
        if label and self.superscript:
            name += "__" + label_of(self.superscript)
        return name if self.is_literal or self.is_declared else SPELLINGS.get(name, name)


def label_of(tokens: Tokens) -> str:
    """A script as part of a name. It has a question mark for whatever no name can hold."""
    pieces = []
    for token in tokens:
        if token.text in ("(", "_"):
            pieces.append(label_of(token.parts[0]))
        elif token.text in WORDS:
            pieces.append(re.sub(r"\W+", "_", token.word.replace(r"\_", "_")))
        elif token.text.isalnum():
            pieces.append(token.text)
        else:
            pieces.append((_LETTERS | _IN_LABELS | _MARKS).get(token.text, "?"))
    return "".join(pieces)


def letter_of(token: Token) -> str:
    """The name of a Latin or Greek letter, or else nothing."""
    return token.text if is_letter(token) else _LETTERS.get(token.text, "")


def starts_symbol(token: Token) -> bool:
    """Whether a symbol starts with this token."""
    return bool(letter_of(token)) or token.text in (*WORDS, *_ACCENTS, *_DOTS, "{}", "_")


def is_lone(tokens: Tokens) -> bool:
    """Whether tokens are one symbol or one number, which nobody brackets in a product."""
    if tokens and all(token.text.isdigit() or token.text in (".", r"\infty") for token in tokens):
        return True
    scripts = all(token.text in ("_", "'") or _is_marks(token) for token in tokens[1:])
    return bool(tokens) and starts_symbol(tokens[0]) and scripts


def _is_marks(token: Token) -> bool:
    return token.text == "^" and all(x.text in (*_MARKS, r"\prime") for x in token.parts[0])


def read_symbol(cursor: Cursor, vocabulary: Vocabulary) -> Symbol:
    """The symbol that comes next."""
    cursor.take("{}")
    prescript = cursor.take("_")
    symbol = _nucleus(cursor, vocabulary)
    symbol.is_declared = symbol.letter in SPELLINGS and symbol.letter in vocabulary.names
    if prescript:
        symbol.prescript = prescript.parts[0]
    while True:
        sign = cursor.peek()
        if sign.text == "'":
            symbol.primes += 1
        elif sign.text == "_" and not symbol.subscript and sign.gap != SPACED:
            symbol.subscript = sign.parts[0]
        elif sign.text == "^" and not symbol.superscript:
            _raise(symbol, sign.parts[0])
        else:
            break
        cursor.advance()
    if symbol.letter == "e":
        _drop_ring(symbol, called=cursor.peek().text == "(")
    return symbol


def _raise(symbol: Symbol, superscript: Tokens) -> None:
    """Sorts a superscript into marks, primes and the rest."""
    if len(superscript) == 1 and superscript[0].text in ("+", "-") and symbol.letter != "e":
        symbol.marks.append(_IN_LABELS[superscript[0].text])
        return
    while superscript and superscript[0].text in (*_MARKS, r"\prime", "'"):
        first, superscript = superscript[0], superscript[1:]
        if first.text in _MARKS:
            symbol.marks.append(_MARKS[first.text])
        else:
            symbol.primes += 1
    symbol.superscript = superscript


def _drop_ring(symbol: Symbol, called: bool) -> None:
    """The ring of the complete expectation of life adds nothing: Lotka has no other."""
    if not (symbol.subscript or called):
        return
    symbol.accents = [accent for accent in symbol.accents if accent != "mathring"]
    symbol.marks = [mark for mark in symbol.marks if mark != "circ"]
    if label_of(symbol.superscript) in ("o", "0"):
        symbol.superscript = ()


def _nucleus(cursor: Cursor, vocabulary: Vocabulary) -> Symbol:
    token = cursor.peek()
    if is_letter(token):
        return Symbol(token, _letters(cursor, vocabulary))
    cursor.advance()
    if token.text in _ACCENTS or token.text in _DOTS:
        return _accented(token, vocabulary)
    if token.text in WORDS:
        return Symbol(token, _word(token, vocabulary))
    if token.text == r"\Delta" and letter_of(cursor.peek()) and cursor.peek().gap != SPACED:
        return Symbol(token, f"Delta_{letter_of(cursor.advance())}")  # A change, not a product.
    if token.text in _LETTERS:
        return Symbol(token, _LETTERS[token.text])
    raise Unreadable(token, "a letter is due here.")


def _accented(accent: Token, vocabulary: Vocabulary) -> Symbol:
    inside = Cursor(accent.parts[0], accent)
    symbol = read_symbol(inside, vocabulary) if starts_symbol(inside.peek()) else None
    if symbol is None or symbol.superscript or inside.peek().text != END:
        raise Unreadable(
            accent, f"{accent.text} is read only on one symbol. Write out what it stands for."
        )
    if accent.text in _DOTS:
        symbol.dots += _DOTS[accent.text]
    else:
        symbol.accents.append(_ACCENTS[accent.text])
    symbol.token = accent
    return symbol


def _word(token: Token, vocabulary: Vocabulary) -> str:
    """The name that a word in a font of its own stands for."""
    word = token.word.replace(r"\_", "_").replace(" ", "_")
    named = word.isupper() or not word.isascii() or SPELLINGS.get(word, word) in KNOWN_NUMBERS
    declared = vocabulary.is_word(word)
    if not word.isidentifier() or (token.text == r"\text" and not (named or declared)):
        if "\\" in word and (macro := _MACRO.match(token.source.text, token.offset)):
            cause = f"{macro[0]} draws its symbol, and Lotka cannot see which it is."
            raise Unreadable(token, cause, (macro[0], r"\bar"))
        renaming = (rf"\text{{{token.word}}}", "NAME") if word.isidentifier() else None
        raise Unreadable(token, f'"{token.word[:40]}" is prose, and not a symbol.', renaming)
    return word


def _letters(cursor: Cursor, vocabulary: Vocabulary) -> str:
    """One letter; or all those that touch it, if they are a word such as NRR."""
    first = cursor.peek()
    run = first.text
    while is_letter(after := cursor.peek(len(run))) and not after.gap and len(run) < 40:
        run += after.text
    numbered = run + after.text if after.text.isdigit() and not after.gap else run
    letters = re.sub("(d[a-z])+$", "", run)  # Differentials may touch what they follow.
    for word in (numbered, run, letters):
        if len(word) > 1 and (word in _UNSLASHED | KNOWN_NUMBERS or vocabulary.is_word(word)):
            cursor.index += len(word)
            return word
    # Two capitals may be a word too, as in CV(x), unless another statement knows one of them.
    known = any(letter in (vocabulary.elsewhere or ()) for letter in letters)
    capitals = letters.isupper() and len(letters) > (2 if known else 1)
    if len(letters) > 3 or capitals or re.fullmatch("[Vv]ar|[Cc]ov|Pr|lim|sum|int", letters):
        raise Unreadable(
            first,
            f"{letters} may be one name or a product. Write \\mathit{{{letters}}} for a name, or "
            "put spaces between the factors.",
            (letters, letters),
        )
    return cursor.advance().text
