"""What the search knows of signs: the checker's own rules, with the multipliers found as needed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from math import gcd, lcm

from lotka.verifier.algebra.forms import Step
from lotka.verifier.budget import spend
from lotka.verifier.certificate import Leaf, Range, Row
from lotka.verifier.checker.scope import Case, Scope
from lotka.verifier.polynomials.atoms import Atom, Call, Product, Term, Variable
from lotka.verifier.statement.relations import ANY, NONNEGATIVE, Signs

_MAX_ROWS = 150
_INNER_LEVEL = 500  # Between the levels of the checker's variables and those of the search's.


class Facts(Scope):
    """A scope that never changes, and in which a variable is a number like any other."""

    @staticmethod
    def of(functions: dict[str, Signs], supports: dict[str, tuple[Term, Term]]) -> Facts:
        """No facts but the signs of some functions, and the ranges outside which some are 0."""
        return Facts(Case(Leaf(), functions, supports))

    def given(self, form: Term, signs: Signs) -> Facts:
        """These facts, and that the form has one of these signs."""
        more = Facts(replace(self.case))
        more.facts, more.rows, more._signs = dict(self.facts), list(self.rows), dict(self._signs)
        more.assume(form, signs)
        return more

    def ranging(self, variable: Variable, low: Term, high: Term | None, signs: Signs) -> Facts:
        """These facts, and a variable in an open (`POSITIVE`) or closed (`NONNEGATIVE`) range."""
        facts = self.given(Term.of(variable) - low, signs)
        return facts if high is None else facts.given(high - variable, signs)

    def spanning(
        self, variable: Variable, one: Term, other: Term | None, signs: Signs
    ) -> list[Facts]:
        """The facts inside a range, for each order that its ends may have."""
        if other is None:
            return [self.ranging(variable, one, None, signs)]
        order = self.sign(other - one)
        ranges = [(one, other)] * (1 in order or -1 not in order) + [(other, one)] * (-1 in order)
        return [self.ranging(variable, low, high, signs) for low, high in ranges]

    def between(self, low: Term, high: Term | None, name: str = "a", kind: str = "open") -> Facts:
        inner = Facts(self.case, self, Range(name, kind, low, high))
        inner.variable = Variable(_INNER_LEVEL + len(inner.ranges))
        return inner

    def home(self, *terms: Term) -> Scope:
        if self.ranges and not any(self.variable in term.variables for term in terms):
            return self.parent.home(*terms)
        return self

    def _by_nature(self, atom: Atom) -> Signs:
        if isinstance(atom, Call) and atom.name in ("mu", "n") and not any(atom.orders):
            return self.case.function_signs.get(atom.name, ANY)  # The checker asks for an age.
        return NONNEGATIVE if isinstance(atom, Step) else super()._by_nature(atom)

    def _impossible(self, rows: list[Row]) -> bool:
        spend(len(rows))
        return multipliers_for(tuple(rows)) is not None


@lru_cache(maxsize=8192)
def multipliers_for(rows: tuple[Row, ...]) -> tuple[int, ...] | None:
    """Farkas's multipliers, if the rows contradict each other."""
    return contradiction_among(rows)


def contradiction_among(rows: Sequence[Row]) -> tuple[int, ...] | None:
    """Multipliers that add linear inequalities up to a contradiction, by Fourier–Motzkin.

    Each product of atoms is taken for an unknown. There are no multipliers if the elimination
    grows too large.
    """
    index: dict[Product, int] = {(): 0}
    system = []
    for number, (term, strict) in enumerate(rows):
        scale = lcm(*(c.denominator for c in term.products.values()))
        row = {index.setdefault(m, len(index)): int(c * scale) for m, c in term.products.items()}
        system.append((row | {~number: scale}, strict))  # Negative keys hold the multipliers.
    while len(system) <= _MAX_ROWS:
        spend(1 + sum(len(row) for row, _ in system) // 16)
        counts: dict[int, list[int]] = {}
        for row, strict in system:
            if max(row) <= 0 and (row.get(0, 0) < 0 or (strict and 0 not in row)):
                return tuple(row.get(~number, 0) for number in range(len(rows)))
            for unknown, value in row.items():
                if unknown > 0:
                    counts.setdefault(unknown, [0, 0])[value > 0] += 1
        if not counts:
            break
        unknown = min(counts, key=lambda u: counts[u][0] * counts[u][1])
        above = [(row, strict) for row, strict in system if row.get(unknown, 0) > 0]
        below = [(row, strict) for row, strict in system if row.get(unknown, 0) < 0]
        system = [(row, strict) for row, strict in system if unknown not in row and max(row) > 0]
        for x, s in above:
            for y, t in below:
                i, j = -y[unknown], x[unknown]
                sums = {u: i * x.get(u, 0) + j * y.get(u, 0) for u in x.keys() | y.keys()}
                common = gcd(*sums.values())
                system.append(({u: value // common for u, value in sums.items() if value}, s or t))
    return None
