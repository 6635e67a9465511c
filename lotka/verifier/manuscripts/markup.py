"""The passages of Markdown, Quarto, R Markdown and notebooks. Code is passed over, never run."""

import re
from collections.abc import Iterator
from dataclasses import replace

from markdown_it import MarkdownIt

from lotka.errors import InputError
from lotka.notation.latex.printed import DISPLAYS
from lotka.notation.latex.tokens import COMMENT, Lexer, Source, Token, Unreadable
from lotka.verifier.manuscripts.folder import MAX_NOTEBOOK_BYTES
from lotka.verifier.manuscripts.macros import DEFINERS
from lotka.verifier.manuscripts.tex import Passage, Walker

_MAX_INCLUDES = 20  # One inside the other.
_MATH_FENCES = ("math", "{math}")
_LATEX_FENCES = ("{=latex}", "{=tex}")
_OPENER = re.compile(
    r"(?P<code>`+)|(?P<comment><!--)|(?P<display>\$\$|\\\\?\[)|(?P<inline>\$|\\\\?\()"
    rf"|\\begin\{{(?P<environment>(?:{'|'.join(DISPLAYS)})\*?)\}}"
    rf"|(?P<definition>{'|'.join(map(re.escape, DEFINERS))})\b"
    r"|\{\{<\s*include\s+(?P<include>[^\s>]+)\s*>\}\}|\\."
)
# Pandoc's rule: no blank after the opening dollar or before the closing one, and no digit after it.
_INLINE = re.compile(r"(?!\s)(?:[^$\\\n]|\\.|\n(?!\s*\n))++(?<!\s)\$(?!\d)")
_LABEL = re.compile(r"[ \t]*(?:\{#([^\s}]+)[^}\n]*\}|\(([\w:.-]+)\)[ \t]*$)", re.MULTILINE)
_LABEL_INSIDE = re.compile(r"\(\\#([\w:./-]+)\)|^:label:\s*(\S+)", re.MULTILINE)
_A_RELATION = re.compile(r"[=<>≤≥]|\\[a-z]")
_BLANK_LINE = re.compile(r"\n\s*\n")


def notebook_passages(walker: Walker) -> Iterator[Passage]:
    """The passages of a notebook's Markdown cells."""
    import nbformat

    path = walker.folder.manuscript
    text = walker.folder.text_of(path, MAX_NOTEBOOK_BYTES)
    try:
        cells = nbformat.reads(text, as_version=4).cells  # type: ignore[no-untyped-call]
        texts = {n: cell.source for n, cell in enumerate(cells, 1) if cell.cell_type == "markdown"}
        sources = [Source(re.sub("\r\n?", "\n", x), str(path), cell=n) for n, x in texts.items()]
    except Exception as error:  # nbformat has no one error for a damaged file.
        raise InputError(f"{path} is not a Jupyter notebook, or is damaged.") from error
    for source in list(map(walker.folder.counted, sources)):
        yield from markdown_passages(source, walker)
        yield "\n\n"


def markdown_passages(source: Source, walker: Walker, depth: int = 0) -> Iterator[Passage]:
    """The passages of one Markdown text."""
    if depth > _MAX_INCLUDES:
        raise InputError(f"{source.file} is included too deep. Does a file include itself?")
    return _Markdown(source, walker, depth).passages()


class _Markdown:
    """The library finds code and quotations. Mathematics is sought in the text between the code,
    since a formula may hold lines that Markdown alone would take for a list or a heading."""

    def __init__(self, source: Source, walker: Walker, depth: int) -> None:
        lines = source.text.split("\n")
        starts = [0]
        for line in lines:
            starts.append(starts[-1] + len(line) + 1)
        self.code: list[tuple[int, int, str]] = []
        for block in MarkdownIt("commonmark").disable("inline").parse(source.text):
            first, last = block.map or (0, 0)
            if block.type in ("fence", "code_block"):
                self.code.append((starts[first], starts[last], block.info.strip()))
            elif block.type == "blockquote_open":
                lines[first:last] = map(_unquoted, lines[first:last])
        self.text = "\n".join(lines)
        labels_blanked = _LABEL_INSIDE.sub(lambda label: " " * len(label[0]), self.text)
        self.source = replace(source, text=labels_blanked)
        self.walker, self.depth, self.offset = walker, depth, 0
        self.never_closed: set[str] = set()

    def passages(self) -> Iterator[Passage]:
        for start, end, language in (*self.code, (len(self.text), len(self.text), "")):
            while found := _OPENER.search(self.text, self.offset, start):
                yield self.text[self.offset : found.start()]
                self.offset = found.end()
                yield from self.opened(found)
            if self.offset <= start:  # Otherwise the lines were indented inside a formula.
                yield self.text[self.offset : start]
                yield from self.fence(start, end, language)
                self.offset = end

    def fence(self, start: int, end: int, language: str) -> Iterator[Passage]:
        inside = self.text.find("\n", start, end), self.text.rfind("\n", start, end - 1)
        if language in _MATH_FENCES and min(inside) >= 0:
            yield from self.formula(start, *inside, displayed=True)
        elif language in _LATEX_FENCES and min(inside) >= 0:
            yield from self.walker.passages(Lexer(self.source, *inside))

    def opened(self, found: re.Match[str]) -> Iterator[Passage]:
        """What an opener starts. The offset is moved past it."""
        opener = Token(found[0], self.source, found.start())
        match found.lastgroup:
            case "code":
                end = self.closer(found[0])
                if end >= 0 and not _BLANK_LINE.search(self.text, self.offset, end):
                    self.offset = end + len(found[0])
            case "comment" if (end := self.closer("-->")) >= 0:
                words, self.offset = self.text[self.offset : end], end + 3
                for line in words.split("\n"):
                    yield from self.walker.instruction(opener._replace(text=COMMENT, word=line))
            case "inline" if found[0] == "$":
                if rest := _INLINE.match(self.text, self.offset):
                    self.offset = rest.end()
                    yield from self.formula(found.start(), found.end(), rest.end() - 1, False)
            case "display" | "inline" | "environment":
                yield from self.delimited(found, opener)
            case "definition":
                self.walker.lexers.append(Lexer(self.source, self.offset))
                self.walker.define(opener)
                self.offset = self.walker.lexers.pop().offset
            case "include":
                try:
                    included = self.walker.folder.included(found["include"], "", opener)
                except Unreadable as error:
                    yield error
                else:
                    yield from markdown_passages(included, self.walker, self.depth + 1)

    def delimited(self, found: re.Match[str], opener: Token) -> Iterator[Passage]:
        closer = found[0].replace("[", "]").replace("(", ")").replace(r"\begin", r"\end")
        end = self.closer(closer)
        maybe_escape = found[0].endswith(("[", "("))  # Markdown writes a plain bracket so, too.
        if end < 0 and not maybe_escape:
            yield Unreadable(opener, "this display is never closed.")
        elif end >= 0 and (not maybe_escape or _A_RELATION.search(self.text, found.end(), end)):
            self.offset = end + len(closer)
            start = found.start() if found["environment"] else found.end()
            yield from self.formula(found.start(), start, end, found.lastgroup != "inline")
        elif end >= 0:
            self.offset = end

    def closer(self, text: str) -> int:
        """Where a closer next stands, or −1."""
        place = -1 if text in self.never_closed else self.text.find(text, self.offset)
        if place < 0:
            self.never_closed.add(text)
        return place

    def formula(self, opening: int, start: int, end: int, displayed: bool) -> Iterator[Passage]:
        label = _LABEL_INSIDE.search(self.text, start, end) or _LABEL.match(self.text, self.offset)
        opener = Token("$", self.source, opening, word=label[1] or label[2] if label else "")
        if label and displayed:
            self.offset = max(self.offset, label.end())
        return self.walker.formula(Lexer(self.source, start, end), opener, displayed)


def _unquoted(line: str) -> str:
    """A line of a quotation, with blanks for its marks so that nothing moves."""
    return re.sub(r"^[ >]+", lambda marks: " " * len(marks[0]), line)
