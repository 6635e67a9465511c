"""From a manuscript to its review. All of it is read first, and then each claim is checked."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from lotka.errors import InputError
from lotka.notation import reading as sympy_trees
from lotka.notation.latex.tokens import Lexer, Token, Unreadable
from lotka.notation.quantities import QUANTITIES
from lotka.notation.typesetting import symbol as written
from lotka.verifier.judgement import verify
from lotka.verifier.manuscripts import markup
from lotka.verifier.manuscripts.author import Author, Reading, Symbol, is_quantity, symbols_in
from lotka.verifier.manuscripts.displays import Equation, equations_in
from lotka.verifier.manuscripts.folder import Folder
from lotka.verifier.manuscripts.review import STATUSES, Finding, Review
from lotka.verifier.manuscripts.tex import Instruction, Mathematics, Passage, Walker
from lotka.verifier.plain_text import typeset
from lotka.verifier.verdict import Verdict

_SUFFIXES = (".tex", ".md", ".qmd", ".rmd", ".ipynb")
MAX_EQUATIONS = 10_000

_EXPLAINS = re.compile(r"[\s,.]*(where|with|here|in which)\b", re.IGNORECASE)
_END_OF_PARAGRAPH = re.compile(r"\n\s*\n")
_END_OF_SENTENCE = re.compile(r"[.?!]\s|\n\s*\n")
_LIKELY_FUNCTIONS = {"S": "l", "s": "l", "lambda": "mu", "h": "mu"}

_Read = tuple[Equation, Reading | None]  # A skipped equation has no reading.


def referee(
    manuscript: str | PathLike[str],
    assuming: Any = (),
    *,
    notation: Mapping[str, str] | None = None,
    progress: Callable[[str], object] | None = None,
) -> Review:
    r"""Check every displayed equation of a manuscript. Nothing in it is run.

    Args:
        manuscript: A file that ends in .tex, .md, .qmd, .Rmd or .ipynb.
        assuming: Assumptions for the whole manuscript, as in `verify`.
        notation: The author's symbols, each with Lotka's name for it, as in `verify`.
        progress: Is called with a few words before each equation. `print` will do.

    Returns:
        A `Review`, with a finding for each equation. In a notebook it is typeset.

    Raises:
        InputError: The file cannot be opened or is past a limit, a macro expands without end, or
            a `lotka:` comment cannot be read. An equation that cannot be read is only reported.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     paper = pathlib.Path(folder, "paper.md")
    ...     _ = paper.write_text(r"$$\int_0^\beta p(a) m(a)\,da = R_0$$")
    ...     [finding.status for finding in referee(paper)]
    ['proved']
    """
    if (
        not isinstance(manuscript, str | PathLike)
        or Path(manuscript).suffix.lower() not in _SUFFIXES
    ):
        raise InputError(
            "A manuscript is a file that ends in .tex, .md, .qmd, .Rmd or .ipynb; "
            f"{str(manuscript)[:80]!r} is not."
        )
    path = Path(manuscript)
    several = isinstance(assuming, Iterable) and not isinstance(assuming, str)
    author = Author(assuming if several else [assuming], notation or {})
    equations = list(_read(_explanations_first(_passages(path)), author, path))
    findings = []
    for number, (equation, reading) in enumerate(equations, start=1):
        if progress:
            progress(f"Checking equation {number} of {len(equations)}, line {equation.start.line}")
        findings.append(_finding(equation, reading, path))
    readings = [reading or Reading() for _, reading in equations]
    failed = [reading for reading, finding in zip(readings, findings, strict=True) if not finding]
    return Review(tuple(findings), _declarations(failed, path), _meanings(readings))


# Reading


def _passages(path: Path) -> list[Passage]:
    walker = Walker(Folder(path))
    if path.suffix.lower() == ".tex":
        return list(walker.passages(Lexer(walker.folder.main())))
    if path.suffix.lower() == ".ipynb":
        return list(markup.notebook_passages(walker))
    return list(markup.markdown_passages(walker.folder.main(), walker))


def _explanations_first(passages: list[Passage]) -> Iterator[Passage]:
    """The passages, with each display held back until the "where ..." after it has been heard."""
    held: Mathematics | None = None
    prose = ""
    for passage in passages:
        inline = isinstance(passage, Mathematics) and not passage.displayed
        if isinstance(passage, str):
            prose += passage if held and len(prose) < 2000 else ""
        elif held:
            explains = _EXPLAINS.match(prose)
            if not (inline and explains and not _END_OF_PARAGRAPH.search(prose, explains.end())):
                yield held
                held = None
        if isinstance(passage, Mathematics) and passage.displayed:
            held, prose = passage, ""
            yield "\n\n"
        else:
            yield passage
    if held:
        yield held


def _read(passages: Iterable[Passage], author: Author, path: Path) -> Iterator[_Read]:
    skips: list[Token] = []
    sentence, count = "", 0
    for passage in passages:
        if isinstance(passage, str):
            sentence = _END_OF_SENTENCE.split(sentence + passage[-300:])[-1][-300:]
        elif isinstance(passage, Instruction):
            skips += [passage.comment] * (passage.verb == "skip")
            _obey(passage, author, path)
        elif isinstance(passage, Mathematics) and not passage.displayed:
            author.overhear(passage, sentence)
            sentence += " formula "
        else:
            for equation in _equations(passage):
                if (count := count + 1) > MAX_EQUATIONS:
                    raise InputError(f"A manuscript may have {MAX_EQUATIONS:,} equations.")
                due = [skip for skip in skips if not _comes_after(skip, equation.end)]
                skips = [skip for skip in skips if skip not in due]
                if due:
                    author.pass_over(equation)
                yield equation, None if due else author.read(equation)


def _equations(passage: Mathematics | Unreadable) -> list[Equation]:
    if isinstance(passage, Unreadable):
        return [Equation(passage.token, passage.token, fault=passage)]
    return equations_in(passage)


def _comes_after(comment: Token, token: Token) -> bool:
    """Whether a comment stands in a later row of the same display."""
    return comment.source is token.source and comment.offset > token.offset


def _obey(instruction: Instruction, author: Author, path: Path) -> None:
    try:
        author.obey(instruction)
    except InputError as error:
        comment = instruction.comment
        cause = _explained(error, path)
        raise InputError(f"{comment.source.file}, {_line_of(comment)}: {cause}") from error


# Checking


def _finding(equation: Equation, reading: Reading | None, path: Path) -> Finding:
    start = equation.start
    found = Finding(
        file=start.source.file,
        line=start.line,
        cell=start.source.cell,
        label=equation.label or None,
        status="skipped",
    )
    if reading is None:
        return found
    verdicts: list[Verdict] = []
    definitions = []
    unread = [_explained(fault, path) for fault in reading.faults]
    for link in (*reading.definitions, *reading.claims):
        try:
            if link in reading.definitions:
                definitions.append(typeset(sympy_trees.read(link)))
            else:
                verdicts.append(verify(link, assuming=reading.assuming))
        except InputError as error:
            unread.append(_explained(error, path))
        except Exception as error:  # Whatever befalls one equation, the rest are checked.
            unread.append(f"The check broke off: {type(error).__name__}: {error}")
    for symbol, place in reading.doubtful.items():
        if not all(verdicts):  # A counterexample that ignores the definition shows nothing.
            verdicts = [verdict for verdict in verdicts if verdict]
            where = f"{symbol.name} is defined at {_line_of(place, start)}"
            remedy = _comment(f"assume {_head_of(symbol)} = ...", path)
            unread.append(f"{where}, but not in a form that can be used here. Add {remedy}")

    outcomes: list[tuple[str, str]] = [(x.status, "" if x else x.reason) for x in verdicts]
    outcomes += [("unread", cause) for cause in unread] + [("definition", "")]
    status, reason = min(outcomes, key=lambda outcome: STATUSES.index(outcome[0]))
    return replace(
        found,
        status=status,
        reason=reason,
        verdicts=tuple(verdicts),
        definitions=tuple(definitions),
        unread=tuple(dict.fromkeys(unread)),
        uses=tuple(f"{_shown(x)} from {_line_of(y, start)}" for x, y in reading.sources.items()),
        unknown=tuple(map(_shown, reading.unknown)),
    )


# Wording


def _shown(symbol: Symbol) -> str:
    return symbol.name + "(...)" * symbol.is_function


def _head_of(symbol: Symbol) -> str:
    """The left side of a symbol's definition, in LaTeX."""
    return written(symbol.name) + f"({', '.join('xtyz'[: symbol.arguments])})" * symbol.is_function


def _line_of(token: Token, seen_from: Token | None = None) -> str:
    source = token.source
    file = f"{source.file}, " if seen_from and seen_from.source.file != source.file else ""
    return file + ("" if source.cell is None else f"cell {source.cell}, ") + f"line {token.line}"


def _comment(words: str, path: Path) -> str:
    return f"% lotka: {words}" if path.suffix.lower() == ".tex" else f"<!-- lotka: {words} -->"


def _explained(error: InputError, path: Path) -> str:
    """An error on one line, with a mark at its place and a comment for its remedy."""
    if not isinstance(error, Unreadable):
        return str(error)
    before, after = error.token.source.around(error.token.offset)
    remedy = ""
    if error.renaming:
        remedy = " To declare it, add " + _comment("read {} as {}".format(*error.renaming), path)
    return f'At "{before}▶{after}": {error.cause}{remedy}'


def _declarations(readings: list[Reading], path: Path) -> dict[str, str]:
    """The comment that would declare each unknown symbol."""
    comments: dict[str, str] = {}
    for reading in readings:
        for fault in reading.faults:
            if isinstance(fault, Unreadable) and fault.renaming:
                words = "read {} as {}".format(*fault.renaming)
                comments.setdefault(fault.renaming[0], _comment(words, path))
        for name, arguments in reading.unknown:
            likely = _LIKELY_FUNCTIONS.get(name, "...") if arguments == 1 else "..."
            head = _head_of(Symbol(name, arguments))
            either = (f"read {written(name)} as {likely}", f"assume {head} = ...")
            comments.setdefault(written(name), "   or   ".join(_comment(x, path) for x in either))
    return comments


def _meanings(readings: list[Reading]) -> dict[str, str]:
    """The standard symbols that were met, each with its meaning."""
    trees = (tree for reading in readings for tree in (*reading.claims, *reading.definitions))
    names = {symbol.name for tree in trees for symbol in symbols_in(tree) if is_quantity(symbol)}
    rows = (row for row in QUANTITIES.values() if row.name in names)
    return {row.head: row.label[0].lower() + row.label[1:] for row in rows}
