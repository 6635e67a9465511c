"""One link of a derivation: as it was written, and as it was checked."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import sympy

from lotka.display import Typeset
from lotka.notation import reading
from lotka.notation.trees import node
from lotka.verifier.algebra.printing import typeset
from lotka.verifier.judgement import read_assumptions, search, verdict_on
from lotka.verifier.prover.proof import Outcome, Problem, can_all_hold
from lotka.verifier.verdict import Verdict


@dataclass(frozen=True, kw_only=True)
class Link:
    """One link of a derivation, checked.

    Attributes:
        number: Its place in the chain, from 1.
        relation: "=", "≈", "≠", or for a cited link an inequality.
        expression: What it leads to.
        remark: The author's reason.
        verdict: What the verifier found; none for a cited link.
        error: For an approximation, the order of its error.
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
    earlier: tuple[Line, ...] = field(default=(), repr=False, compare=False)

    @cached_property
    def problem(self) -> Problem:
        claim = node(sympy.Eq, reading.expression(self.before), reading.expression(self.after))
        assumptions = read_assumptions(self.assuming, [self.before, self.after])
        small = None if self.small is None else reading.expression(self.small)
        return Problem(claim, assumptions, small, self.order)

    @cached_property
    def outcome(self) -> Outcome:
        return search(self.problem, sparingly=False)

    def _verdict(self) -> Verdict:
        verdict = verdict_on(self.problem, self.outcome)
        if verdict and self.relation != "≠":
            held = [x for x in self.earlier if not x.cited and x.relation != "≠" and x.link]
            if not can_all_hold([line.outcome for line in (*held, self)]):
                reason = "its side conditions and those of the links before it cannot all hold"
                return replace(verdict, status="undefined", reason=reason, steps=())
        return verdict

    @cached_property
    def link(self) -> Link:
        after = reading.expression(self.after)
        verdict, error = None if self.cited else self._verdict(), None
        if self.small is not None:
            power = typeset(reading.expression(self.small) ** self.order)
            error = Typeset(f"O({power.text})", rf"O\left({power.latex}\right)")
        return Link(
            number=len(self.earlier) + 1,
            relation=self.relation,
            expression=typeset(after),
            remark=self.remark,
            verdict=verdict,
            error=error,
        )
