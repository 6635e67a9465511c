"""From what an author typed to what a reader sees.

Sizes, colours and spaces go, synonyms get one spelling, and each command and bracket gathers what
belongs to it. Braces that TeX does not print group nothing here either.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import groupby

from lotka.notation.latex.tokens import (
    COMMENT,
    PARAGRAPH,
    SPACED,
    Token,
    Tokens,
    Unreadable,
    spelled,
)
from lotka.notation.typesetting import ACCENTS, GREEK, GREEK_LETTERS

MAX_NESTING = 40


def _commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


RELATIONS = ("=", ":=", "!=", "<", "<=", ">", ">=", r"\in", r"\approx", r"\sim", r"\propto", r"\to")
"""The signs at which a chain is split. The last four are seen, but state nothing to check."""
FUNCTIONS = {name: name for name in ("exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh")}
FUNCTIONS |= {"ln": "log", "max": "Max", "min": "Min", "sgn": "sign", "erf": "erf", "erfc": "erfc"}
FUNCTIONS |= {"arcsin": "asin", "arccos": "acos", "arctan": "atan"}
FUNCTIONS |= {name: name for name in ("cot", "sec", "csc", "coth")}
"""The commands for functions, each with its name in the notation."""
_DISPLAYS = "equation displaymath align alignat flalign eqnarray gather multline dmath IEEEeqnarray"
DISPLAYS = tuple(_DISPLAYS.split())
"""The environments that display mathematics."""
BOLD = r"\mathbf"

_LAYOUTS = (*DISPLAYS, "aligned", "alignedat", "split", "gathered", "multlined", "math")
_WITH_COLUMNS = ("alignat", "alignedat", "IEEEeqnarray", "array")
_SPELLINGS = {
    "<=": r"\le \leq \leqslant \leqq ≤",
    ">=": r"\ge \geq \geqslant \geqq ≥",
    "!=": r"\ne \neq ≠",
    "<": r"\lt",
    ">": r"\gt",
    ":=": r"\coloneqq \equiv \triangleq \eqqcolon ≡",
    "-": "− –",
    "'": "′ ’",
    "|": r"\vert \mid",
    "[": r"\lbrack",
    "]": r"\rbrack",
    r"\{": r"\lbrace",
    r"\}": r"\rbrace",
    r"\cdot": r"\times \cdotp × · ⋅",
    r"\approx": r"\simeq \cong \doteq \approxeq ≈",
    r"\to": r"\rightarrow \longrightarrow →",
    r"\implies": r"\Rightarrow \Longrightarrow ⇒",
    r"\iff": r"\Leftrightarrow \Longleftrightarrow ⇔",
    r"\land": r"\wedge",
    r"\lor": r"\vee",
    r"\lnot": r"\neg",
    r"\frac": r"\dfrac \tfrac \cfrac \nicefrac \sfrac",
    r"\bar": r"\overline",
    r"\hat": r"\widehat",
    r"\tilde": r"\widetilde",
    r"\mathcal": r"\mathscr",
    r"\dagger": r"\dag †",
    r"\quad": r"\qquad \hfill",
    r"\infty": r"∞ \infin",
    r"\int": "∫",
    r"\sum": "∑",
    r"\partial": "∂",
    r"\ell": "ℓ",
    r"\mu": "µ",
    r"\phi": "ϕ",
    "\\\\": r"\cr \newline",
    r"\text": r"\textrm \textit \textnormal \textup \textsc \textsf \textbf \mbox \hbox \emph",
    r"\mathrm": r"\operatorname \mathsf \mathtt",
    BOLD: r"\boldsymbol \bm \vec \mathbb \pmb",
}
_SYNONYMS = {other: sign for sign, others in _SPELLINGS.items() for other in others.split()}
_SYNONYMS |= {letter: "\\" + name for letter, name in GREEK_LETTERS.items()}
_PAIRS = {(":", "="): ":=", ("=", ":"): ":=", (r"\not", "="): "!=", ("<", "="): "<="}
_PAIRS |= {(">", "="): ">="}
_SPACES = _commands(", ; : > thinspace medspace thickspace enspace space") | {"\\ ", "~"}
_UNSEEN = {COMMENT, PARAGRAPH, "$", "$$"} | _commands(
    "! ( ) [ ] / displaystyle textstyle scriptstyle limits nolimits nonumber notag middle "
    "mathstrut strut allowbreak displaybreak relax protect ensuremath xspace boxed mathop mathrel "
    "mathbin smash mathclap cancel bcancel lefteqn shoveleft shoveright small footnotesize "
    "normalsize large Large LARGE huge Huge qedhere negthinspace big Big bigg Bigg bigm Bigm"
)
_UNSEEN_WITH_ARGUMENT = _commands(
    "color textcolor colorbox phantom vphantom hphantom vspace footnote require"
)
_OPENING = _commands("left bigl Bigl biggl Biggl")
_CLOSING = _commands("right bigr Bigr biggr Biggr")
_SWITCHES = {r"\rm": r"\mathrm", r"\it": r"\mathit", r"\cal": r"\mathcal", r"\bf": BOLD}
_ARITIES = dict.fromkeys(("^", "_", BOLD, *("\\" + accent for accent in ACCENTS)), 1)
_ARITIES |= dict.fromkeys((r"\mathcal", r"\dot", r"\ddot"), 1) | {r"\frac": 2, r"\binom": 2}
_CLOSERS = {
    "(": (")", "]"),  # Round and square may pair up, in an interval.
    "[": ("]", ")"),
    r"\{": (r"\}",),
    r"\lvert": (r"\rvert",),
    r"\lfloor": (r"\rfloor",),
    r"\lceil": (r"\rceil",),
    r"\left.": (r"\rvert", r"\right."),
    r"\begin{cases}": (r"\end{cases}",),
    r"\begin{matrix}": (r"\end{matrix}",),  # It stands for every other environment.
    r"\begin{array}": (r"\end{array}",),
}
_ANY_CLOSER = {closer for closers in _CLOSERS.values() for closer in closers}
_LENGTH = re.compile(r"\[\s*-?[\d.]+\s*([a-z]{2}|\\\w+)\s*\]")


def printed(tokens: Iterable[Token]) -> Tokens:
    """What is seen of some typed mathematics, with its labels, its rows and its `&`."""
    seen = _seen(_grouped(tokens), 0)
    if len(seen) == 1 and seen[0].text == r"\begin{array}":
        return seen[0].parts[0]
    return seen


def _grouped(tokens: Iterable[Token]) -> Tokens:
    """The tokens with each pair of braces made into one token."""
    openers: list[Token] = []
    levels: list[list[Token]] = [[]]
    for token in tokens:
        if token.text == "{":
            _require_shallow(token, len(openers))
            openers.append(token)
            levels.append([])
        elif token.text != "}":
            levels[-1].append(token._replace(text=_SYNONYMS.get(token.text, token.text)))
        elif openers:
            inside = tuple(levels.pop())
            levels[-1].append(openers.pop()._replace(parts=(inside,)))
        else:
            raise Unreadable(token, "this brace closes nothing.")
    if openers:
        raise Unreadable(openers[-1], "this brace is never closed.")
    return tuple(levels[0])


def _require_shallow(token: Token, depth: int) -> None:
    if depth > MAX_NESTING:
        raise Unreadable(token, f"a formula may be nested {MAX_NESTING} deep.")


def _seen(tokens: Tokens, depth: int) -> Tokens:
    """One level of braces, as it is seen."""
    return _bracketed(_with_function_words(_Typed(tokens, depth).unwrapped()), depth)


class _Typed:
    """The tokens of one level that are still to be looked at."""

    def __init__(self, tokens: Tokens, depth: int) -> None:
        if tokens:
            _require_shallow(tokens[0], depth)
        self.waiting = deque(token for token in tokens if token.text != COMMENT)
        self.depth = depth

    @property
    def ahead(self) -> str:
        return self.waiting[0].text if self.waiting else ""

    def unwrapped(self) -> list[Token]:
        """What is seen, before brackets are paired."""
        seen: list[Token] = []
        gap = 0
        while self.waiting:
            token = self.waiting.popleft()
            if token.text == r"\over":
                above = _bracketed(_with_function_words(seen), self.depth + 1)
                below = _seen(tuple(self.waiting), self.depth + 1)
                return [token._replace(text=r"\frac", parts=(above, below))]
            gap = SPACED if token.text in _SPACES else max(gap, token.gap)
            for each in self.meaning(token):
                seen.append(each._replace(gap=max(gap, each.gap)))
                gap = 0
        return seen

    def argument(self, command: Token) -> Tokens:
        """The next group or token, as typed. A command there takes its own argument along."""
        if not self.waiting:
            raise Unreadable(command, f"{command.text} lacks an argument.")
        token = self.waiting.popleft()
        if token.text == "{":
            return token.parts[0]
        count = _ARITIES.get(token.text, token.text in (r"\text", r"\mathrm", r"\mathit"))
        return token, *(self.waiting.popleft() for _ in range(min(count, len(self.waiting))))

    def seen_argument(self, command: Token) -> Tokens:
        return _seen(self.argument(command), self.depth + 1)

    def optional(self) -> Tokens:
        """An argument in square brackets, if one comes next."""
        inside: list[Token] = []
        if self.ahead == "[":
            self.waiting.popleft()
            while self.waiting and (token := self.waiting.popleft()).text != "]":
                inside.append(token)
        return tuple(inside)

    def meaning(self, token: Token) -> Iterable[Token]:
        """What stands for a token and for the arguments that it takes."""
        text = token.text
        if (text, self.ahead) in _PAIRS:
            return [token._replace(text=_PAIRS[text, self.waiting.popleft().text])]
        if text in _SPACES or text in _UNSEEN:
            return []
        if text in _ARITIES:
            parts = tuple(self.seen_argument(token) for _ in range(_ARITIES[text]))
            return [token._replace(parts=parts)]
        if text in _OPENING or text in _CLOSING:
            return self.delimiter(token)
        if text in _SWITCHES:
            rest, self.waiting = tuple(self.waiting), deque()
            font = token._replace(text=_SWITCHES[text]), token._replace(text="{", parts=(rest,))
            return _Typed(font, self.depth + 1).unwrapped()
        if text == "{":
            return self.group(token)
        if text in (r"\begin", r"\end"):
            return self.environment(token)
        return self.command(token) if text.startswith("\\") else [token]

    def command(self, token: Token) -> Iterable[Token]:
        if self.ahead == "*" and token.text in (r"\tag", r"\hspace", r"\mathrm", "\\\\"):
            self.waiting.popleft()
        match token.text:
            case r"\label" | r"\tag":
                return [token._replace(word=spelled(self.argument(token)))]
            case r"\hspace":
                self.argument(token)
                return [token._replace(text=r"\quad")]
            case r"\intertext" | r"\shortintertext":  # It ends the row before it.
                self.argument(token)
                return [token._replace(text="\\\\")]
            case r"\text":
                return self.prose(token)
            case r"\mathrm" | r"\mathit":
                return self.letters(token)
            case r"\sqrt":
                degree = _seen(self.optional(), self.depth + 1)
                return [token._replace(parts=(self.seen_argument(token), degree))]
            case r"\underbrace" | r"\overbrace":
                inside = self.seen_argument(token)
                if self.ahead in ("_", "^"):
                    self.argument(self.waiting.popleft())
                return inside
            case r"\overset" | r"\stackrel":
                return self.stacked(token)
            case "\\\\" if self.waiting and self.waiting[0].source is token.source:
                if _LENGTH.match(token.source.text, self.waiting[0].offset):
                    self.optional()
            case text if text in _UNSEEN_WITH_ARGUMENT:
                self.optional()
                self.argument(token)
                return []
        return [token]

    def delimiter(self, size: Token) -> list[Token]:
        """After \\left or \\right, a bar and a dot get the side on which they stand."""
        opening = size.text in _OPENING
        sided = {"|": (r"\rvert", r"\lvert"), ".": (r"\right.", r"\left.")}
        if self.ahead not in sided:
            return []
        return [size._replace(text=sided[self.waiting.popleft().text][opening])]

    def group(self, brace: Token) -> Iterable[Token]:
        inside = _Typed(brace.parts[0], self.depth + 1).unwrapped()
        scripted = self.ahead in ("^", "_")
        if (inside and inside[0].text == "_") or (scripted and not inside):
            return [brace._replace(text="{}", parts=()), *inside]  # A prescript comes next.
        scripts = [token.text for token in inside[1:]]
        one_symbol = {*scripts} <= {"^", "_"} - {self.ahead}
        enclosed = len(inside) > 2 and (inside[0].text, inside[-1].text) == ("(", ")")
        if (scripted and not one_symbol) or enclosed:
            whole = _bracketed(_with_function_words(inside), self.depth + 1)
            if scripted or len(whole) == 1:
                return [brace._replace(parts=(whole,))]
        return inside

    def environment(self, token: Token) -> list[Token]:
        name = spelled(self.argument(token)).removesuffix("*").replace("dcases", "cases")
        if token.text == r"\begin" and name in _WITH_COLUMNS:
            self.optional()
            self.argument(token)
        elif self.ahead == "[" and name in ("aligned", "gathered"):
            place = self.waiting[0]
            if re.match(r"\[[tbc]\]", place.source.text[place.offset : place.offset + 3]):
                self.optional()
        kind = name if name in ("cases", "array") else "matrix"
        return [] if name in _LAYOUTS else [token._replace(text=f"{token.text}{{{kind}}}")]

    def prose(self, command: Token) -> Iterator[Token]:
        """Words, and the mathematics between dollar signs among them."""
        in_mathematics = False
        for is_dollar, run in groupby(self.argument(command), lambda token: token.text == "$"):
            if is_dollar:
                in_mathematics = not in_mathematics
            elif in_mathematics:
                yield from _seen(tuple(run), self.depth + 1)
            else:
                if words := " ".join(spelled(map(_as_prose, run)).split()):
                    yield _word(command, words)

    def letters(self, font: Token) -> Iterable[Token]:
        """A word in a font of its own. Around anything else, the font means nothing."""
        inside = _Typed(self.argument(font), self.depth + 1).unwrapped()
        letters = [x.text.removeprefix("\\") for x in inside]
        if font.text == r"\mathit" and len(letters) == 1 and letters[0] in GREEK:
            return [font._replace(word=letters[0])]
        if not inside or not all(len(x) == 1 and (x.isalnum() or x == "_") for x in letters):
            return inside
        differential = font.text == r"\mathrm" and re.fullmatch("d[axyt]", "".join(letters))
        if differential or any(x.parts for x in inside):
            return inside
        gaps = (" " * (x.gap == SPACED) for x in inside)
        return [_word(font, "".join(map(str.__add__, gaps, letters)).strip())]

    def stacked(self, token: Token) -> Iterable[Token]:
        above, base = spelled(self.argument(token)), self.seen_argument(token)
        if above in (r"\circ", "o"):
            return [token._replace(text=r"\mathring", parts=(base,))]
        if len(base) == 1 and base[0].text in RELATIONS:
            return [base[0]._replace(text=":=")] if "def" in above else base
        return [token]


def _as_prose(token: Token) -> Token:
    """A token as it was typed, before it was taken for a sign of mathematics."""
    typed = token.source.text[token.offset : token.offset + 1]
    if not typed.isascii():
        return token._replace(text=typed)
    return token._replace(text=" ") if token.text in _SPACES else token


def _word(font: Token, word: str) -> Token:
    if word in FUNCTIONS and font.text != r"\mathit":
        return font._replace(text="\\" + word)
    if font.text == r"\text" and word in ("d", "e"):
        return font._replace(text=r"\mathrm", word=word)
    return font._replace(text=r"\text" if " " in word else font.text, word=word)


def _with_function_words(tokens: list[Token]) -> list[Token]:
    """The tokens with `exp`, `ln` and the like made commands, where the backslash was left out."""
    runs: list[list[Token]] = []
    for token in tokens:
        if runs and not token.gap and is_letter(token) and is_letter(runs[-1][-1]):
            runs[-1].append(token)
        else:
            runs.append([token])
    found: list[Token] = []
    for run in runs:
        word = "".join(token.text for token in run)
        found += [run[0]._replace(text="\\" + word)] if word in FUNCTIONS else run
    return found


def is_letter(token: Token) -> bool:
    """Whether a token is one letter of the Latin alphabet."""
    return len(token.text) == 1 and token.text.isascii() and token.text.isalpha()


def _bracketed(tokens: list[Token], depth: int) -> Tokens:
    """The tokens with each pair of brackets made into one token."""
    openers: list[Token] = []
    levels: list[list[Token]] = [[]]

    def close(closer: str) -> None:
        inside, opener = tuple(levels.pop()), openers.pop()
        if opener.text == r"\left." and closer != r"\rvert":
            levels[-1] += inside  # It only balanced a bracket that another row had opened.
        else:
            levels[-1].append(opener._replace(word=closer, parts=(inside,)))

    for token in tokens:
        if token.parts or (token.text not in _CLOSERS and token.text not in _ANY_CLOSER):
            levels[-1].append(token)
            continue
        if token.text in _CLOSERS:
            _require_shallow(token, depth + len(openers))
            openers.append(token)
            levels.append([])
            continue
        while openers and openers[-1].text == r"\left." and token.text not in _CLOSERS[r"\left."]:
            close("")
        opener = openers[-1].text if openers else ""
        if token.text in _CLOSERS.get(opener, ()):
            close(token.text)
        elif token.text == r"\rvert":
            levels[-1].append(token._replace(text="|"))
        elif token.text != r"\right.":
            raise Unreadable(token, "this bracket closes nothing. Check that the brackets pair up.")
        elif opener == r"\{" and [x.text for x in levels[-1]] == [r"\begin{array}"]:
            openers.pop()
            (array,) = levels.pop()
            levels[-1].append(array._replace(text=r"\begin{cases}"))
    while openers and openers[-1].text == r"\left.":
        close("")
    if openers:
        raise Unreadable(openers[-1], "this bracket is never closed.")
    return tuple(levels[0])
