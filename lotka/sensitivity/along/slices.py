"""Narrow ranges of age, on which the inputs of a recipe are enclosed once for the whole path."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import count, pairwise
from typing import NamedTuple

from lotka.errors import UndefinedError
from lotka.numerics.arithmetic.balls import NAN, acb, arb, between, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.expressions.expr import Expr, Variable
from lotka.numerics.expressions.program import Program, ball
from lotka.numerics.integration.calculus import limit_at
from lotka.sensitivity.along.recipe import LOG_P, Recipe, Step
from lotka.sensitivity.along.route import Ends

_FINENESS = 24
"""A cell is at most this many times narrower than its age."""
_MOST_HALVINGS = 40
_MOST_CELLS = 4000


class NoBound(Exception):
    """No finite bound was found."""


class Cell(NamedTuple):
    """A range of ages, and for each input a ball around its values there in either model."""

    place: tuple[int, int]
    """Cells sort by this."""
    upper: Fraction
    ages: acb
    width: arb
    inputs: dict[Variable, tuple[arb, arb]]


class Cells:
    """The cells of all steps. None of them holds a rational age at which a formula changes.

    Their widths decide only how tight the bounds are, and not whether they hold.
    """

    def __init__(self, recipe: Recipe, steps: Mapping[Variable, Step]) -> None:
        ranges: dict[Variable, set[tuple[Fraction, Limit]]] = {x: set() for x in recipe.sizes}
        edges: set[Limit] = set()
        for step in steps.values():
            for body, lower, upper in step.pieces:
                edges |= {lower, upper}
                for curve in body.free & ranges.keys():
                    ranges[curve].add((lower, upper))
        for curve, used in ranges.items():
            for end in recipe.inputs[curve] if used else ():
                whole = min(lower for lower, _ in used), max(upper for _, upper in used)
                edges |= {piece.lower for piece in partition(end, *whole)}
        ordered = sorted(edges)
        unit = next((Fraction(age) for age in ordered if 0 < age < INF), Fraction(1))
        self._stretches = []
        for place, (start, stop) in enumerate(pairwise(ordered)):
            inputs = {
                curve: recipe.inputs[curve]
                for curve, used in ranges.items()
                if any(low <= start and stop <= high for low, high in used)
            }
            self._stretches.append(_Stretch(place, Fraction(start), stop, inputs, unit))

    def of(self, piece: Piece) -> Iterator[Cell]:
        """Those that cover a piece of a step, in order. They are made as they are asked for."""
        for stretch in self._stretches:
            if piece.lower <= stretch.lower < piece.upper:
                yield from stretch


class _Stretch:
    """The cells between two neighbouring breakpoints."""

    def __init__(
        self,
        place: int,
        lower: Fraction,
        upper: Limit,
        inputs: Mapping[Variable, Ends],
        unit: Fraction,
    ) -> None:
        self.place, self.lower, self.upper, self.unit = place, lower, upper, unit
        self.formulas = {
            curve: [restrict(end, lower, upper) for end in ends] for curve, ends in inputs.items()
        }
        self.programs = {x: Program(x) for ends in self.formulas.values() for x in ends}
        self.cells: list[Cell] = []

    def __iter__(self) -> Iterator[Cell]:
        for index in count():
            if index == len(self.cells):
                start = self.cells[-1].upper if self.cells else self.lower
                if start == self.upper:
                    return
                self.cells.append(self._cell(index, start))
            yield self.cells[index]

    def _cell(self, index: int, start: Fraction) -> Cell:
        """The next cell. If there is none, no narrower stretch of the path will help."""
        if index == _MOST_CELLS:
            raise UndefinedError("An integral converges too slowly to be enclosed.")
        widest = max(start, 3 * self.unit) / _FINENESS
        width = Fraction(2) ** (widest.numerator.bit_length() - widest.denominator.bit_length())
        for halvings in range(_MOST_HALVINGS):
            end = Fraction(min(start + width / 2**halvings, self.upper))
            inputs = {
                curve: (self._over(curve, first, start, end), self._over(curve, last, start, end))
                for curve, (first, last) in self.formulas.items()
            }
            if all(_is_narrow(curve, *balls, halvings) for curve, balls in inputs.items()):
                ages = acb(between(start, end))
                return Cell((self.place, index), end, ages, to_ball(end - start), inputs)
        raise UndefinedError("A schedule is not bounded.")

    def _over(self, curve: Variable, formula: Expr, start: Fraction, end: Fraction) -> arb:
        values = self.programs[formula].on_interval(between(start, end))
        if values.is_finite() or curve is not LOG_P:
            return values
        # Survival never rises, so it lies between its values at the two ends.
        first, last = ball(limit_at(formula, start, 1)), ball(limit_at(formula, end, -1))
        return first.union(last) if first.is_finite() and last.is_finite() else NAN


def _is_narrow(curve: Variable, first: arb, last: arb, halvings: int) -> bool:
    if not (first.is_finite() and last.is_finite()):
        return False
    if curve is LOG_P:
        nobody = first < -1000 and last < -1000
        return nobody or all(32 * x.rad() < 1 + abs(x.mid()) for x in (first, last))
    return halvings >= 2 or 8 * (first.rad() + last.rad()) <= abs(first.mid()) + abs(last.mid())
