"""The report on a manuscript: a finding for each displayed equation."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from lotka._moved import by_name
from lotka.display import Report, Reported, Typeset
from lotka.verifier.verdict import Verdict

STATUSES = ("refuted", "undefined", "unread", "unproved", "proved", "definition", "skipped")
"""From the worst to the best."""
_PASSING = ("proved", "definition", "skipped")


@by_name
@dataclass(frozen=True, kw_only=True)
class Finding:
    """What was found of one displayed equation. It is true unless the equation needs attention.

    Attributes:
        file, line: Where the equation starts.
        cell: In a notebook, the number of the cell, from 1. The line is then counted within it.
        label: Its label, tag or typed number, or None.
        status: That of its worst link: a verdict's, "definition", "skipped" or "unread".
        reason: Why the status is not one that passes.
        verdicts: One for each link that was put to the verifier.
        definitions: What it defines, as that was read.
        unread: What could not be read, each with its place and remedy.
        uses: The author's definitions that it rests on, each with the line that gives it.
        unknown: The symbols that were taken to be arbitrary.

    >>> bool(Finding(file="paper.tex", line=3, status="skipped"))
    True
    """

    file: str
    line: int
    cell: int | None = None
    label: str | None = None
    status: str
    reason: str = ""
    verdicts: tuple[Verdict, ...] = ()
    definitions: tuple[Typeset, ...] = ()
    unread: tuple[str, ...] = ()
    uses: tuple[str, ...] = ()
    unknown: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.status in _PASSING


@dataclass(frozen=True, repr=False)
class Review(Reported):
    r"""What `referee` found. It is true if every equation is proved, a definition or skipped.

    Attributes:
        findings: One for each displayed equation, in order. A review can be iterated over.
        unknown: Each symbol that was not understood in an equation that did not pass, with the
            comment that would declare it.
        meanings: What the standard symbols in the manuscript were taken to mean.

    >>> print(Review((Finding(file="paper.tex", line=3, status="skipped"),)))
      paper.tex:3    skipped
    1 equation: 1 skipped.
    """

    findings: tuple[Finding, ...]
    unknown: Mapping[str, str] = field(default_factory=dict, hash=False)
    meanings: Mapping[str, str] = field(default_factory=dict, hash=False)

    def __bool__(self) -> bool:
        return all(self.findings)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.findings)

    def __len__(self) -> int:
        return len(self.findings)

    def __getitem__(self, index: int) -> Finding:
        return self.findings[index]

    def to_json(self) -> list[dict[str, Any]]:  # type: ignore[override]
        """The findings as plain data.

        Returns:
            A list with a dictionary of the attributes of each `Finding`.

        >>> Review((Finding(file="paper.tex", line=3, status="skipped"),)).to_json()[0]["line"]
        3
        """
        return [
            {name: list(x) if isinstance(x, tuple) else x for name, x in vars(finding).items()}
            | {"verdicts": [verdict.to_json() for verdict in finding.verdicts]}
            | {"definitions": [definition.text for definition in finding.definitions]}
            for finding in self.findings
        ]

    def _table(self) -> Report:
        header = ("file", "cell", "line", "label", "status", "reason")
        rows = [[getattr(finding, name) for name in header] for finding in self.findings]
        return Report("", rows, header, keys=0)

    def _report(self) -> Report:
        rows: list[Sequence[object]] = []
        for finding in self.findings:
            cell = "" if finding.cell is None else f"cell {finding.cell}:"
            first, *rest = list(_details(finding)) or [""]
            place = f"{finding.file}:{cell}{finding.line}"
            rows += [(place, finding.label, finding.status, first)]
            rows += [("", "", "", detail) for detail in rest]
        return Report("", rows, notes=list(self._notes()))

    def _notes(self) -> Iterator[str]:
        counts = Counter(finding.status for finding in self.findings)
        tally = ", ".join(f"{counts[status]} {status}" for status in STATUSES if counts[status])
        total = f"{len(self)} equation{'s' * (len(self) != 1)}"
        yield f"{total}: {tally}." if tally else "No displayed equation was found."
        if counts["refuted"]:
            yield 'If a refuted equation needs an assumption, add it with "lotka: assume".'
        if self.meanings:
            yield "Read as: " + "; ".join(f"{x}, {y}" for x, y in self.meanings.items()) + "."
        if self.unknown:
            yield "Unknown symbols. Complete these comments, and put them before the equations:"
            yield from (f"  {comment}" for comment in self.unknown.values())


def _details(finding: Finding) -> Iterator[object]:
    """The lines that are shown for an equation: what was read, and what came of it."""
    yield from finding.definitions
    several = len(finding.verdicts) + len(finding.definitions) + len(finding.unread) > 1
    for verdict in finding.verdicts:
        yield verdict.claim
        if verdict.reason:
            yield f"  {verdict.status}: {verdict.reason}" if several else f"  {verdict.reason}"
        if verdict and verdict.hypotheses:
            yield f"  assuming {'; '.join(verdict.hypotheses)}"
        if verdict.conditions:
            yield f"  provided {'; '.join(verdict.conditions)}"
        if case := verdict.counterexample:
            given = {**case.schedules, **case.functions, **case.values}
            given["fertile_ages"] = " to ".join(given["fertile_ages"])
            yield "  counterexample: " + "; ".join(f"{x} = {y}" for x, y in given.items())
            yield f"  left side {case.left!r}, right side {case.right!r}"
    yield from finding.unread
    if finding.verdicts and finding.uses:
        yield f"  with {', '.join(finding.uses)}"
    if finding.verdicts and finding.unknown:
        yield f"  with arbitrary {', '.join(finding.unknown)}"
