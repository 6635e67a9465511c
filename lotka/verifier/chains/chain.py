"""A chain of expressions, each joined to the one before by a link with a remark."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from typing import Any

import sympy

from lotka.display import Report, Reported
from lotka.errors import InputError
from lotka.notation import reading
from lotka.notation.arguments import assumptions_in
from lotka.notation.trees import Tree
from lotka.verifier.chains import presentation
from lotka.verifier.chains.link import CLAIMS, COLUMNS, Line, Link
from lotka.verifier.plain_text import typeset
from lotka.verifier.statement.assertion import MAX_ORDER
from lotka.verifier.statement.parsing import Parsed, parse

_CITABLE = {"<=": "≤", ">=": "≥", "->": "→"} | {sign: sign for sign in "=<>≤≥≈→"}


@dataclass(frozen=True, repr=False)
class Derivation(Reported):
    """An argument as a chain of expressions, with a remark on each link.

    Each method returns a longer derivation and leaves this one as it was. The links are checked
    when a result is first asked for. A derivation is true if each link is proved or cited.

    Args:
        title: What is derived.
        start: The first expression, in the papers' notation.
        assuming: Hypotheses and definitions for every link, as in `verify`.
        notation: New names for your symbols in every link, as in `verify`.

    Raises:
        InputError: The title is not text, or an expression or an assumption cannot be read.

    >>> weights = (
    ...     Derivation("The weights sum to one", "Integral(phi(a), (a, x, beta), (x, 0, beta))")
    ...     .step("Integral(a*phi(a), (a, 0, beta))", "reverse the order of integration")
    ...     .step("R0*A_r", "the mean age of childbearing")
    ... )
    >>> weights.status, weights.first_bad.number, weights.first_bad.verdict.factor
    ('refuted', 2, A_0/A_r)
    """

    title: str
    start: Any
    assuming: Any = ()
    _: KW_ONLY
    notation: Mapping[str, str] | None = field(default=None, hash=False)
    _lines: tuple[Line, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.title, str):
            raise InputError('Give a title first, as in Derivation("Keyfitz", "S2/Q").')
        object.__setattr__(self, "assuming", assumptions_in(self.assuming))
        self._parsed(self.start)

    @property
    def end(self) -> Any:
        """The last expression, as it was given."""
        return self._lines[-1].after if self._lines else self.start

    @property
    def result(self) -> Tree | None:
        """The last expression as SymPy, without an error term; None unless the chain is true."""
        if not self:
            return None
        if isinstance(self.end, sympy.Expr) and not self.notation:
            # A series is kept in rising powers. SymPy compares sums only in its own order.
            unsorted = self.end.is_Add and not self.end.has(sympy.Subs)
            return sympy.Add(*self.end.args) if unsorted else self.end
        parsed = self._parsed(self.end)
        return parsed.typed[parsed.formulas[0]]

    @property
    def relation(self) -> str | None:
        """How the chain shows its first expression to compare with its last: =, <, ≤, > or ≥.

        It is None if the chain is not true, if its inequalities point both ways, or if it has a
        link of another kind, such as an approximation.
        """
        signs = {line.relation for line in self._lines} - {"="}
        if not self:
            return None
        for strict, weak in ("<≤", ">≥"):
            if signs and signs <= {strict, weak}:
                return strict if strict in signs else weak
        return None if signs else "="

    def step(self, expression: Any, remark: str = "", *, relation: str = "=") -> Derivation:
        """The last expression equals this one, or is below or above it, for all schedules.

        Args:
            expression: The next expression.
            remark: Why it follows, for the reader.
            relation: One of =, <, <=, > and >=, with the last expression on its left.

        Returns:
            A longer derivation.

        Raises:
            InputError: The relation is none of those.

        >>> Derivation("Value at birth", "v(0)").step("1", "by Lotka").status
        'proved'
        """
        if _CITABLE.get(relation) not in CLAIMS:
            raise InputError(f"A step's relation is one of =, <, <=, > and >=, not {relation!r}.")
        return self._longer(expression, remark, relation=_CITABLE[relation])

    def approximately(
        self, expression: Any, remark: str = "", *, small: Any, order: int
    ) -> Derivation:
        """The last expression is this one plus O(small^order), as `small` tends to 0.

        When the small quantity is r, fertility keeps its shape and R0 follows r to 1.

        Args:
            expression: The next expression.
            remark: Why it follows, for the reader.
            small: The name of the small quantity.
            order: The power of it in the error, from 1 to 6.

        Returns:
            A longer derivation.

        Raises:
            InputError: `small` is not one name, or `order` is out of range.

        >>> Derivation("Growth", "log(R0)").approximately("r*A_0", small="r", order=2).status
        'proved'
        """
        symbol = reading.expression(small)
        if not symbol.is_Symbol:
            raise InputError(f"The small quantity must be one name, such as r; {small} is not.")
        if isinstance(order, bool) or not isinstance(order, int) or not 0 < order <= MAX_ORDER:
            raise InputError(
                f"The order of the error must be a whole number from 1 to {MAX_ORDER}."
            )
        return self._longer(expression, remark, relation="≈", small=small, order=order)

    def cited(self, expression: Any, source: str, *, relation: str = "=") -> Derivation:
        """A link taken on trust from a theorem. It is never shown as proved.

        Args:
            expression: The next expression.
            source: The theorem.
            relation: One of =, <, <=, >, >=, -> and ≈.

        Returns:
            A longer derivation.

        Raises:
            InputError: The relation is none of those, or no theorem is named.

        >>> Derivation("The end", "N_inf").cited("S1", "the renewal theorem").status
        'cited'
        """
        if relation not in _CITABLE:
            raise InputError(
                f"A cited relation is one of =, <, <=, >, >=, -> and ≈, not {relation!r}."
            )
        if not str(source).strip():
            raise InputError("Name the theorem that is cited.")
        return self._longer(expression, source, relation=_CITABLE[relation], cited=True)

    def differs(self, expression: Any, remark: str = "") -> Derivation:
        """The last expression is not this one in general: there is a counterexample.

        Args:
            expression: The next expression.
            remark: Why it follows, for the reader.

        Returns:
            A longer derivation.

        >>> Derivation("Two mean ages", "A_r").differs("A_0").status
        'proved'
        """
        return self._longer(expression, remark, relation="≠")

    def _longer(self, expression: Any, remark: str, **kind: Any) -> Derivation:
        self._parsed(expression)
        kind |= {"notation": self.notation, "earlier": self._lines}
        line = Line(self.end, expression, self.assuming, str(remark), **kind)
        longer = object.__new__(type(self))
        vars(longer).update(vars(self), _lines=(*self._lines, line))
        return longer

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds what was written, and no verdict: the links are checked anew."""
        kept = ("remark", "relation", "cited", "small", "order")
        links = [(line.after, {name: getattr(line, name) for name in kept}) for line in self._lines]
        made = partial(type(self), notation=self.notation) if self.notation else type(self)
        return made, (self.title, self.start, self.assuming), links

    def __setstate__(self, links: list[tuple[Any, dict[str, Any]]]) -> None:
        for expression, kind in links:
            vars(self).update(vars(self._longer(expression, **kind)))

    @property
    def links(self) -> tuple[Link, ...]:
        """Every link, checked."""
        return tuple(line.link for line in self._lines)

    @property
    def first_bad(self) -> Link | None:
        """The first link that is neither proved nor cited."""
        return next((line.link for line in self._lines if not line.link), None)

    @property
    def status(self) -> str:
        """That of the first bad link; or else "cited" if any link is, and otherwise "proved"."""
        if not self._lines:
            return "unproved"
        if (bad := self.first_bad) is not None:
            return bad.status
        return "cited" if any(line.cited for line in self._lines) else "proved"

    def __bool__(self) -> bool:
        return self.status in ("proved", "cited")

    def to_latex(self) -> str:
        """The derivation in LaTeX, which needs amsmath.

        Returns:
            A paragraph with an `align*` environment.

        >>> "align*" in Derivation("Birth", "v(0)").step("1").to_latex()
        True
        """
        return presentation.latex(self._page())

    def to_markdown(self) -> str:
        """The derivation in Markdown.

        Returns:
            A heading, the chain as display mathematics, and a numbered list of the remarks.

        >>> "$$" in Derivation("Birth", "v(0)").step("1").to_markdown()
        True
        """
        return presentation.markdown(self._page())

    def to_json(self) -> dict[str, Any]:
        """The derivation and its verdicts as plain data.

        Returns:
            A dictionary for `json.dumps`.

        >>> Derivation("Birth", "v(0)").step("1").to_json()["status"]
        'proved'
        """
        return presentation.json(self._page())

    def __str__(self) -> str:
        return presentation.text(self._page())

    def __repr__(self) -> str:
        return f"<Derivation {self.title!r}, {len(self._lines)} link(s)>"

    def _repr_html_(self) -> str:
        return presentation.html(self._page())

    def _parsed(self, expression: Any) -> Parsed:
        return parse([expression], self.assuming, None, self.notation, claims=False)

    def _report(self) -> Report:
        first = (0, "", self._page().start, None, "", "")
        return Report(self.title, [first, *(link._cells for link in self.links)], COLUMNS)

    def _page(self) -> presentation.Page:
        parsed = self._parsed(self.start)
        start = parsed.typed[parsed.formulas[0]]
        assumptions = tuple(typeset(parsed.typed.get(x, x)) for x in parsed.assumptions)
        return presentation.Page(
            self.title, self.status, typeset(start), assumptions, self.links, self.relation
        )
