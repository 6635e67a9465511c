"""One link of a derivation: as it was written, and as it was checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy

from lotka.display import Report, Reported, Typeset
from lotka.notation import reading
from lotka.notation.bridge import as_tree
from lotka.notation.trees import node
from lotka.verifier.judgement import Finding, search, verdict_on
from lotka.verifier.plain_text import typeset
from lotka.verifier.prover.proof import can_all_hold
from lotka.verifier.statement.assertion import Statement
from lotka.verifier.statement.parsing import Parsed, parse
from lotka.verifier.verdict import Verdict

COLUMNS = ("link", "relation", "expression", "error", "remark", "status")
CLAIMS = {"=": sympy.Eq, "<": sympy.Lt, "≤": sympy.Le, ">": sympy.Gt, "≥": sympy.Ge}


@dataclass(frozen=True, kw_only=True, repr=False)
class Link(Reported):
    """One link of a derivation, checked.

    Attributes:
        number: Its place in the chain, from 1.
        relation: "=", "<", "≤", ">", "≥", "≈" or "≠"; or for a cited link, also "→".
        expression: What it leads to.
        remark: The author's reason.
        verdict: What the verifier found; none for a cited link.
        error: For an approximation, the order of its error.

    >>> import lotka
    >>> lotka.Derivation("A newborn's value", "v(0)").step("1").links[0].status
    'proved'
    """

    number: int
    relation: str
    expression: Typeset
    remark: str
    verdict: Verdict | None
    error: Typeset | None = None

    @property
    def status(self) -> str:
        """One of "proved", "cited", "refuted", "unproved" and "undefined".

        A link that says "differs in general" is proved by a counterexample.
        """
        if self.verdict is None:
            return "cited"
        reverse = {"proved": "refuted", "refuted": "proved"} if self.relation == "≠" else {}
        return reverse.get(self.verdict.status, self.verdict.status)

    def __bool__(self) -> bool:
        return self.status in ("proved", "cited")

    @property
    def _cells(self) -> tuple[object, ...]:
        return self.number, self.relation, self.expression, self.error, self.remark, self.status

    def _report(self) -> Report:
        return Report(f"Link {self.number}", [self._cells], COLUMNS)


@dataclass(frozen=True)
class Line:
    """A link as it was written. Its check is shared by the derivations that grow from it."""

    before: Any
    after: Any
    assuming: tuple[Any, ...]
    remark: str
    relation: str = "="
    cited: bool = False
    small: Any = None
    order: int = 0
    notation: Mapping[str, str] | None = field(default=None, hash=False)
    earlier: tuple[Line, ...] = field(default=(), repr=False, compare=False)

    @cached_property
    def parsed(self) -> Parsed:
        return parse([self.before, self.after], self.assuming, None, self.notation, claims=False)

    @cached_property
    def problem(self) -> Statement:
        claim = node(CLAIMS.get(self.relation, sympy.Eq), *self.parsed.formulas)
        small = None if self.small is None else as_tree(self.small, self.notation)
        small = None if small is None else reading.expression(small)
        return Statement(claim, self.parsed.assumptions, small, self.order)

    @cached_property
    def finding(self) -> Finding:
        return search(self.problem, sparingly=False)

    def _verdict(self) -> Verdict:
        held = [x.finding for x in self.earlier if not x.cited and x.relation != "≠" and x.link]
        verdict = verdict_on(self.problem, self.finding, self.parsed, held)
        typed = (self.parsed.typed[formula] for formula in self.parsed.formulas)
        verdict = replace(verdict, claim=typeset(node(self.problem.claim.func, *typed)))
        outcomes = [each.outcome for each in (*held, self.finding)]
        if verdict and self.relation != "≠" and not can_all_hold(outcomes):
            reason = "its side conditions and those of the links before it cannot all hold"
            return replace(verdict, status="undefined", reason=reason, steps=())
        return verdict

    @cached_property
    def link(self) -> Link:
        after = self.parsed.typed[self.parsed.formulas[1]]
        verdict, error = None if self.cited else self._verdict(), None
        if self.problem.small is not None:
            power = typeset(self.problem.small**self.order)
            error = Typeset(f"O({power.text})", rf"O\left({power.latex}\right)")
        return Link(
            number=len(self.earlier) + 1,
            relation=self.relation,
            expression=typeset(after),
            remark=self.remark,
            verdict=verdict,
            error=error,
        )
