"""A chain of expressions, each joined to the one before by a link with a remark."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import sympy

from lotka.errors import InputError
from lotka.notation import reading
from lotka.notation.trees import Tree
from lotka.verifier.algebra.printing import typeset
from lotka.verifier.chains import presentation
from lotka.verifier.chains.link import Line, Link
from lotka.verifier.judgement import read_assumptions

_MAX_ORDER = 6

_CITABLE = {"<=": "≤", ">=": "≥", "->": "→"} | {sign: sign for sign in "=<>≤≥≈→"}


@dataclass(frozen=True, repr=False)
class Derivation:
    """An argument as a chain of expressions, with a remark on each link.

    Each method returns a longer derivation and leaves this one as it was. The links are checked
    when a result is first asked for. A derivation is true if each link is proved or cited.

    Args:
        title: What is derived.
        start: The first expression, in the papers' notation.
        assuming: Hypotheses and definitions for every link, as in `verify`.
    Raises:
        InputError: The title is not text, or the start or an assumption cannot be read.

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
    _lines: tuple[Line, ...] = field(default=(), init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.title, str):
            raise InputError('Give a title first, as in Derivation("Keyfitz", "S2/Q").')
        alone = isinstance(self.assuming, str | sympy.Basic)
        object.__setattr__(
            self, "assuming", (self.assuming,) if alone else tuple(self.assuming or ())
        )
        read_assumptions(self.assuming)
        reading.expression(self.start)

    @property
    def end(self) -> Any:
        """The last expression, as it was given."""
        return self._lines[-1].after if self._lines else self.start

    def step(self, expression: Any, remark: str = "") -> Derivation:
        """The last expression equals this one, for all schedules.

        Args:
            expression: The next expression, in the papers' notation.
            remark: Why, in words.
        Returns:
            A derivation with one more link.
        Raises:
            InputError: The expression cannot be read.

        >>> Derivation("Survival", "p(0)").step("1", "all are born alive").status
        'proved'
        """
        return self._longer(expression, remark)

    def approximately(
        self, expression: Any, remark: str = "", *, small: Any, order: int
    ) -> Derivation:
        """The last expression is this one plus O(small^order), as `small` tends to 0.

        When the small quantity is r, fertility keeps its shape and R0 follows r to 1.

        Args:
            expression: The next expression, in the papers' notation.
            remark: Why, in words.
            small: The name of the quantity that tends to 0.
            order: The power of it that the error has.
        Returns:
            A derivation with one more link.
        Raises:
            InputError: The expression cannot be read, `small` is not one name, or the order is out
                of range.

        >>> Derivation("Growth", "exp(k)").approximately("1 + k", small="k", order=2).status
        'proved'
        """
        symbol = reading.expression(small)
        if not symbol.is_Symbol:
            raise InputError(f"The small quantity must be one name, such as r; {small} is not.")
        if isinstance(order, bool) or not isinstance(order, int) or not 0 < order <= _MAX_ORDER:
            raise InputError(
                f"The order of the error must be a whole number from 1 to {_MAX_ORDER}."
            )
        return self._longer(expression, remark, relation="≈", small=small, order=order)

    def cited(self, expression: Any, source: str, *, relation: str = "=") -> Derivation:
        """A link taken on trust from the theorem named in `source`. It is never shown as proved.

        Args:
            expression: The next expression, in the papers' notation.
            source: The theorem, and where it stands.
            relation: One of "=", "<", "<=", ">", ">=", "->" and "≈".
        Returns:
            A derivation with one more link.
        Raises:
            InputError: The expression cannot be read, the source is empty, or the relation is
                unknown.

        >>> Derivation("Jensen", "exp(r*A_0)").cited("R0", "Jensen", relation=">=").status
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
            expression: The next expression, in the papers' notation.
            remark: Why, in words.
        Returns:
            A derivation with one more link.
        Raises:
            InputError: The expression cannot be read.

        >>> Derivation("Two ages", "A_r").differs("A_0").end
        'A_0'
        """
        return self._longer(expression, remark, relation="≠")

    def _longer(self, expression: Any, remark: str, **kind: Any) -> Derivation:
        reading.expression(expression)
        line = Line(self.end, expression, self.assuming, str(remark), earlier=self._lines, **kind)
        longer = object.__new__(type(self))
        vars(longer).update(vars(self), _lines=(*self._lines, line))
        return longer

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds what was written, and no verdict: the links are checked anew."""
        kept = ("remark", "relation", "cited", "small", "order")
        links = [(line.after, {name: getattr(line, name) for name in kept}) for line in self._lines]
        return type(self), (self.title, self.start, self.assuming), links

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
        """The derivation, for a paper.

        Returns:
            A paragraph with an `align*` environment; it needs amsmath.

        >>> chain = Derivation("Survival", "p(0)").step("1")
        >>> "{align*}" in chain.to_latex()
        True
        """
        return presentation.latex(self._page())

    def to_markdown(self) -> str:
        """The derivation as Markdown.

        Returns:
            A heading, the chain as display mathematics, and a numbered list of the remarks.

        >>> chain = Derivation("Survival", "p(0)").step("1")
        >>> print(chain.to_markdown())
        #... Survival
        ...
        """
        return presentation.markdown(self._page())

    def to_json(self) -> dict[str, Any]:
        """The derivation and its verdicts as plain lists, text and numbers.

        Returns:
            A dictionary for `json.dumps`.

        >>> chain = Derivation("Survival", "p(0)").step("1")
        >>> chain.to_json()["status"]
        'proved'
        """
        return presentation.json(self._page())

    def __str__(self) -> str:
        return presentation.text(self._page())

    def __repr__(self) -> str:
        return f"<Derivation {self.title!r}, {len(self._lines)} link(s)>"

    def _repr_html_(self) -> str:
        return presentation.html(self._page())

    def _page(self) -> presentation.Page:
        start: Tree = reading.expression(self.start)
        assumptions = tuple(map(typeset, read_assumptions(self.assuming)))
        return presentation.Page(self.title, self.status, typeset(start), assumptions, self.links)
