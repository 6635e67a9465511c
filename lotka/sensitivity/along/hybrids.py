"""Whole models that lie between the two, in which some parts have moved and others have not."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from lotka.numerics.arithmetic.balls import arb
from lotka.numerics.expressions.expr import (
    ONE,
    ZERO,
    Expr,
    X,
    exp,
    fixed,
    if_nonnegative,
    pieces,
    total,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral
from lotka.sensitivity.along.gauss import own_budget
from lotka.sensitivity.along.route import Ends, Part, Route, only_in
from lotka.sensitivity.along.unproved_parts import GOAL_BITS
from lotka.stable.vitals import Fertility, Mortality, Vitals


class Hybrids:
    """Any expression on such models, for a route on which life ends at one age.

    `parts` are those on which the expression may rest, from the youngest group to the oldest.
    """

    def __init__(self, route: Route, parts: list[Part], evaluate: Callable[[Vitals], Expr]) -> None:
        self.route, self.parts, self.evaluate = route, parts, evaluate

    def quotients(self, rest: arb, t: arb) -> list[arb]:
        """Difference quotients at the point t, as each part alone moves on along the path."""
        step = (rest * t).mid() * 2.0 ** -(GOAL_BITS + 6)  # the rule's weights hold rest·t too
        point = fixed(rest), fixed(t)
        here = self._value(point, [], ZERO)
        return [(self._value(point, [part], fixed(step)) - here) / step for part in self.parts]

    def replacements(self) -> list[arb]:
        """The mean of what each part adds as they are replaced in turn, one way and the other."""

        def steps(point: tuple[Expr, Expr], way: Expr) -> list[arb]:
            counts = range(len(self.parts) + 1)
            values = [self._value(point, self.parts[:count], way) for count in counts]
            return [later - earlier for earlier, later in pairwise(values)]

        there, back = steps((ONE, ZERO), ONE), steps((ZERO, ONE), -ONE)
        return [(x - y) / 2 for x, y in zip(there, back, strict=True)]

    def _value(self, point: tuple[Expr, Expr], moved: Sequence[Part], step: Expr) -> arb:
        """At a point of the path, given as 1 − t and t, with some parts a step further on."""
        route = self.route

        def places(role: str) -> list[int]:
            return [place for name, place in moved if name == role]

        def schedule(role: str, ends: Ends) -> Expr:
            changes = (only_in(route.groups[place], ends.change) for place in places(role))
            return ends.at(*point) + step * total(changes)

        gaps = (route.gap_from(route.groups[place]) for place in places("hazard"))
        p = exp(route.log_p.at(*point) + step * total(gaps))
        continuous = all(model.mortality.continuous for model in route.models)
        mortality = Mortality(p, schedule("hazard", route.mu), route.last_age, continuous)
        fertility = population = None
        if all(model.bearing for model in route.models):
            fertility = Fertility(schedule("fertility", route.m), route.alpha, route.beta)
        if route.counts:
            levels = []
            for group, ends in route.counts:
                share = sum(map(route.shares_of(group).__getitem__, places("population")))
                levels.append((ends.at(*point) + step * ends.change * share) / integral(p, *group))
            population = pieces([start for (start, _), _ in route.counts[1:]], levels) * p
            if not isinstance(end := route.counts[-1][0][1], float):
                population = if_nonnegative(X - end, ZERO, population)
        elif all(model.population is not None for model in route.models):
            population = schedule("population", route.n)
        with own_budget():
            return ball(self.evaluate(Vitals(mortality, fertility, population)))
