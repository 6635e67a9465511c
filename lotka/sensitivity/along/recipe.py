"""A calculation at one point of the path, as a list of steps; and the steps of its derivative.

Each input and each step is a `Variable`, which stands for a number or for a curve at the age `X`.
The same steps are carried out on lazy reals, for their values, and on complex boxes, for bounds.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from functools import cached_property

from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.bounds.branches import Piece, partition
from lotka.numerics.expressions.expr import ONE, ZERO, Expr, Variable, X, pieces, total
from lotka.numerics.expressions.rewriting import derivative, substitute
from lotka.numerics.integration.calculus import Integrals, antiderivative, integral, planning
from lotka.numerics.integration.laplace import unit_root
from lotka.sensitivity.along.route import Ends, only_in
from lotka.stable.vitals import BIRTH

LOG_P = Variable("log p")
"""The one input that may stand in an exponent."""
_REST, _T = Variable("1 - t"), Variable("t")


class Kind(Enum):
    """What a step makes of its body."""

    NUMBER = auto()
    """The body itself, which holds no curve."""
    INTEGRAL = auto()
    BELOW = auto()
    """The curve that is its integral from the lower limit to the age."""
    ABOVE = auto()
    """The curve that is its integral from the age to the upper limit."""
    ROOT = auto()
    """The r at which its integral is 1. The body is exp(−r·X)·p·m, and holds the step itself."""


@dataclass(frozen=True)
class Step:
    """One operation on inputs and earlier steps."""

    kind: Kind
    body: Expr
    lower: Fraction = BIRTH
    upper: Limit = BIRTH

    @cached_property
    def pieces(self) -> list[Piece]:
        """The ranges of age on which the body is not 0, each with its formula."""
        with planning():
            parts = partition(self.body, self.lower, self.upper) if self.lower < self.upper else ()
            return [piece for piece in parts if piece.body != ZERO]

    @cached_property
    def uses(self) -> frozenset[Variable]:
        """The inputs and steps that it needs."""
        bodies = [self.body] if self.kind is Kind.NUMBER else [x.body for x in self.pieces]
        return frozenset().union(*(body.free for body in bodies)) - {X}


class Recipe:
    """Inputs, which move in a straight line, and steps in the order in which they can be taken."""

    def __init__(self) -> None:
        self.inputs: dict[Variable, Ends] = {}
        self.steps: dict[Variable, Step] = {}
        self.curves: set[Variable] = {X}
        """The variables that depend on age."""
        self.sizes: dict[Variable, Expr] = {}
        """For each input that is a curve, a curve that bounds its size all along the path."""
        self._known: dict[Step, Expr] = {}
        self._formulas: dict[Step, list[Piece]] = {}

    def given(self, variable: Variable, ends: Ends, size: Expr | None = None) -> Variable:
        """Add an input: a curve if it has a `size`, and otherwise a number."""
        self.inputs[variable] = ends
        if size is not None:
            self.curves.add(variable)
            self.sizes[variable] = size
        return variable

    def add(self, step: Step, variable: Variable | None = None) -> Expr:
        """Add a step, unless it is there already or is plainly 0."""
        if step.kind is Kind.NUMBER and not step.body.free:
            return step.body
        if step.kind is not Kind.NUMBER and not step.pieces:
            return ZERO
        if step not in self._known:
            self._known[step] = variable = variable or Variable(step.kind.name)
            self.steps[variable] = step
            if step.kind in (Kind.BELOW, Kind.ABOVE):
                self.curves.add(variable)
        return self._known[step]

    def integral(self, body: Expr, lower: Fraction, upper: Limit) -> Expr:
        """Add a definite integral."""
        return self.add(Step(Kind.INTEGRAL, body, lower, upper))

    def needed_for(self, results: Iterable[Expr]) -> dict[Variable, Step]:
        """The steps on which these depend, in order."""
        wanted = {variable for result in results for variable in result.free}
        for variable in reversed(self.steps):
            if variable in wanted:
                wanted |= self.steps[variable].uses
        return {variable: step for variable, step in self.steps.items() if variable in wanted}

    def at(self, rest: Expr, t: Expr, results: list[Expr]) -> list[Expr]:
        """The results as lazy reals, at the point t. `rest` is 1 − t."""
        values = {_REST: rest, _T: t}
        for variable, step in self.needed_for(results).items():
            values[variable] = ZERO  # so that the body of a root is p·m
            values[variable] = self._carried_out(step, values)
        return [substitute(self._on_path(result), values) for result in results]

    def _carried_out(self, step: Step, values: Mapping[Variable, Expr]) -> Expr:
        if step.kind is Kind.NUMBER:
            return substitute(self._on_path(step.body), values)
        if step not in self._formulas:  # the branches are the same at every point of the path
            with planning():
                whole = self._on_path(step.body), step.lower, step.upper
                self._formulas[step] = list(partition(*whole))
        parts = self._formulas[step]
        bodies = [substitute(part.body, values) for part in parts]
        body = pieces([part.lower for part in parts[1:]], bodies)
        if step.kind is Kind.INTEGRAL:
            return integral(body, step.lower, step.upper)
        if step.kind is Kind.ROOT:
            return unit_root(Integrals(body, step.lower, step.upper))
        return antiderivative(body, step.lower, step.upper, from_upper=step.kind is Kind.ABOVE)

    def _on_path(self, expr: Expr) -> Expr:
        """With each input written out as a function of t."""
        used = expr.free & self.inputs.keys()
        return substitute(expr, {x: self.inputs[x].at(_REST, _T) for x in used})

    def sensitivities(self, result: Expr) -> dict[Variable, Expr]:
        """The derivative of a result by each input, for which this adds the steps.

        For a curve f it is the curve s such that a small change δf adds ∫ s·δf. The chain rule is
        applied from the last step back to the first, so one pass serves every age and schedule.
        """
        effects: dict[Variable, list[Expr]] = defaultdict(list)
        order = [*self.inputs, *self.steps]  # not that of a set, which changes from run to run
        for variable in filter(result.free.__contains__, order):
            effects[variable].append(derivative(result, variable))
        for variable, step in reversed(self.needed_for([result]).items()):
            weight = self._weight(step, total(effects[variable]))
            for used in filter((step.uses - {variable}).__contains__, order):
                slope = derivative(step.body, used)
                if step.kind is Kind.NUMBER:
                    effects[used].append(weight * slope)
                elif used in self.curves:
                    effects[used].append(only_in((step.lower, step.upper), weight * slope))
                elif self.curves.isdisjoint(weight.free):
                    effects[used].append(weight * self.integral(slope, step.lower, step.upper))
                else:
                    effects[used].append(self.integral(weight * slope, step.lower, step.upper))
        return {variable: total(effects[variable]) for variable in self.inputs}

    def _weight(self, step: Step, effect: Expr) -> Expr:
        """The effect on the result of the body of a step, from the effect of the step itself.

        A running integral's comes from changing the order of integration. Lotka's integral falls
        with r at the rate ∫ X·body, so r rises by the change in that integral over this rate.
        """
        ages = step.lower, step.upper
        if step.kind in (Kind.BELOW, Kind.ABOVE):
            return self.add(
                Step(Kind.ABOVE if step.kind is Kind.BELOW else Kind.BELOW, effect, *ages)
            )
        steepness = self.integral(X * step.body, *ages) if step.kind is Kind.ROOT else ONE
        return self.add(Step(Kind.NUMBER, effect / steepness))
