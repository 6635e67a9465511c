"""LaTeX as authors write it, read onto the syntax tree.

`tokens` cuts the text up, `printed` keeps what a reader would see, and the `Reader` of
`infinitesimal` descends through that. It rests on `descent` for arithmetic and on `naming` for
symbols. `bridge.as_tree` is the way in.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise

from lotka.errors import InputError
from lotka.notation.bridge import as_tree, is_latex
from lotka.notation.latex.infinitesimal import Reader
from lotka.notation.latex.printed import RELATIONS, printed
from lotka.notation.latex.symbols import END, Cursor, is_lone, read_symbol, starts_symbol
from lotka.notation.latex.tokens import (
    SPACED,
    Lexer,
    Source,
    Token,
    Tokens,
    Unreadable,
    everywhere,
    split,
)
from lotka.notation.latex.vocabulary import Usage, Vocabulary
from lotka.notation.scopes import renamed, signature
from lotka.notation.syntax import MAX_DEPTH, MAX_LENGTH, Node, canonical, children
from lotka.notation.typesetting import GREEK_LETTERS, SPELLINGS

# What Python makes of \alpha, \beta, \frac, \rho, \nu and \tau in a string that is not raw.
_LOST_BACKSLASH = re.compile(
    r"[\a\b\f\v]|\r(ho|ight|m\b)|\n(u|eq?)\b|\t(au|heta|imes|ext|ilde|o\b)"
)
_NUMBER_OF_EQUATION = re.compile(r"[A-Z]?\.?\d+([.-]\d+)*[a-z']?")
_APART = (r"\quad", "&", "\\\\")
_JOINING = {"+", "-", "/", r"\cdot", r"\land", r"\lor", "and", "or"}
_TRAILING = (",", ".", ";", "&", "\\\\", r"\quad", r"\label", r"\tag")


def read(text: str, notation: Mapping[str, str] | None, beside: Iterable[object] | None) -> Node:
    r"""The tree of a formula or a statement, still with the author's names. See `as_tree`.

    >>> read(r"\frac{\ell_x}{2}", None, None) == as_tree("l(x)/2")
    True
    """
    vocabulary = declared(notation or {})
    if beside is not None:
        elsewhere = Usage()
        for other in beside:
            with suppress(InputError):  # Its own reading will say what is wrong with it.
                if isinstance(other, str) and is_latex(other):
                    elsewhere |= usage_in(_tokens_of(other), vocabulary)
                else:
                    elsewhere |= Usage.of([as_tree(other, notation, statement=True)])
        vocabulary = replace(vocabulary, elsewhere=elsewhere)
    tokens = _tokens_of(text)
    tree = tree_of(tokens, replace(vocabulary, nearby=usage_in(tokens, vocabulary)))
    # A Greek letter that plain text beside this has as a character is the same symbol.
    typed = {
        name: sign for sign, name in GREEK_LETTERS.items() if sign in (vocabulary.elsewhere or ())
    }
    return renamed(tree, typed)


@lru_cache(maxsize=256)
def _tokens_of(text: str) -> Tokens:
    if len(text) > MAX_LENGTH:
        raise InputError(f"A formula may have {MAX_LENGTH} characters; this has {len(text)}.")
    source = Source(text)
    if lost := _LOST_BACKSLASH.search(text):
        raise Unreadable(
            Token(lost[0], source, lost.start()),
            'Python took a backslash for an escape. Put r before the string, as in r"\\beta".',
        )
    typed = list(Lexer(source))
    for token in typed:
        if token.text == "%" and re.search(r"\d$", text[: token.offset]):
            raise Unreadable(token, "% starts a comment. Write a percentage as a decimal.")
    tokens, _ = without_number(printed(typed))
    if not tokens:
        raise InputError("The formula is empty.")
    _require_one_statement(tokens)
    return tokens


def _require_one_statement(tokens: Tokens) -> None:
    r"""Refuse `a = b \quad c = d`, which would otherwise be the chain a = bc = d."""
    for side in split(tokens, *RELATIONS)[1:-1]:
        pieces = [piece for piece in split(side, *_APART) if trimmed(piece)]
        for before, after in pairwise(pieces):
            if not {before[-1].text, after[0].text, before[-1].word, after[0].word} & _JOINING:
                raise Unreadable(
                    after[0],
                    "another statement seems to start here. Give one claim at a time, and give a "
                    "condition as an assumption.",
                )


def without_number(tokens: Tokens) -> tuple[Tokens, str]:
    """An equation without its closing punctuation, and the number that was typed after it."""
    tokens, number = trimmed(tokens), ""
    if len(tokens) > 1 and tokens[-1].text in ("(", r"\text"):
        *before, last = tokens
        inside = "".join(x.word or x.text for x in last.parts[0]) if last.parts else last.word
        apart = before[-1].text in _TRAILING or (last.gap == SPACED and last.text == r"\text")
        if apart and _NUMBER_OF_EQUATION.fullmatch(inside.strip("()")):
            tokens, number = trimmed(tuple(before)), inside.strip("()")
    return tokens, number


def trimmed(tokens: Tokens) -> Tokens:
    """Tokens without the punctuation and the layout at their end."""
    end = len(tokens)
    while end and (tokens[end - 1].text in _TRAILING or tokens[end - 1].word in (",", ".", ";")):
        end -= 1
    return tokens[:end]


def usage_in(tokens: Tokens, vocabulary: Vocabulary) -> Usage:
    """How some tokens use their names, as far as they can be read."""
    reader = Reader(tokens, tokens[0], vocabulary, survey=True)
    with suppress(InputError):
        reader.whole(reader.either)
    return reader.seen


def tree_of(tokens: Tokens, vocabulary: Vocabulary) -> Node:
    """The tree of some printed tokens, of which there is at least one."""
    phis = {x.text: x for run in everywhere(tokens) for x in run if x.text.endswith("phi")}
    if r"\phi" in phis and r"\varphi" in phis:
        raise Unreadable(phis[r"\varphi"], r"\phi and \varphi are one name here. Change one.")
    reader = Reader(tokens, tokens[0], vocabulary, survey=False)
    tree = reader.whole(reader.either)
    level = [tree]
    for _ in range(2 * MAX_DEPTH):
        level = [child for node in level for child in children(node)]
    if level:
        raise Unreadable(tokens[0], "this formula is nested too deep.")
    return tree


def declared(notation: Mapping[str, str]) -> Vocabulary:
    r"""A user's `notation`: new names for symbols, and perhaps limits for a bare `\int`."""
    names: dict[str, str] = {}
    limits: Tokens = ()
    for old, new in notation.items():
        if str(old).strip("$ ") == r"\int":
            sign, *scripts = _tokens_of(str(new))
            if sign.text != r"\int" or sorted(x.text for x in scripts) != ["^", "_"]:
                raise InputError(r"Declare the limits of a bare \int as in \int_0^\infty.")
            limits = tuple(scripts)
        else:
            name, arguments = _symbol_in(old)
            # R_0 and λ in plain text name what LaTeX calls R_0 and \lambda, too.
            for each in (name, _meant(name), GREEK_LETTERS.get(name, name)):
                key = signature(each, arguments) if arguments else each
                names[key] = _meant(_symbol_in(new)[0])
    return Vocabulary(names, limits)


def _meant(name: str) -> str:
    return SPELLINGS.get(name, name) if "_" in name else name


def _symbol_in(word: object) -> tuple[str, int]:
    r"""A symbol's name and the number of its arguments, from `S`, `S(t)` or `\bar{A}_0`."""
    text = str(word).strip()
    if re.fullmatch(r"[^\W\d_]\w*", text):
        return canonical(text), 0
    tokens = _tokens_of(text) if text else ()
    if tokens and starts_symbol(tokens[0]):
        cursor = Cursor(tokens, tokens[0])
        everything = Vocabulary(nearby=Usage(numbers={tokens[0].word.replace(" ", "_")}))
        name = read_symbol(cursor, everything).name(primes=True, label=True)
        bracket = cursor.take("(")
        arguments = split(bracket.parts[0], ",") if bracket else []
        if cursor.peek().text == END and "?" not in name and all(map(is_lone, arguments)):
            return name, len(arguments)
    raise InputError(f"notation renames single names, as in {{'S': 'l'}}, not {word!r}.")
