"""Momentum under a gradual transition: certified where there is a formula, else estimated."""

from __future__ import annotations

from fractions import Fraction
from functools import cache
from itertools import pairwise

from lotka.dynamics.estimates import Estimator
from lotka.dynamics.inputs import Source, maternity, vitals_of
from lotka.dynamics.scenario import NOW, Scenario
from lotka.dynamics.solution import Solution
from lotka.dynamics.transitions import Frontier, Levelling, Transition, as_transition
from lotka.errors import InputError
from lotka.momentum import Momentum, Sizes
from lotka.numerics.algebra import compose
from lotka.numerics.calculus import antiderivative, integral, planning
from lotka.numerics.certify import ball
from lotka.numerics.exact import INF, Limit
from lotka.numerics.expr import ONE, ZERO, Expr, X, exp, fixed, number, pieces

_MAX_CORNERS = 6  # of a path whose momentum is found by formula


def transition_momentum(model: Source, transition: Transition | str) -> Momentum:
    """Total = nonstable × stable × offset, with the transition in place of a change at once.

    S1 and S2 are where the observed population and its stable equivalent level off under the
    transition. Nonstable momentum, Q/P, does not depend on it.
    """
    change, vitals, digits = as_transition(transition), vitals_of(model), model._given.digits
    observed, stable = Scenario(model, change), Scenario(model, change, births=ONE)
    stable.check()
    if stable.final_level != ONE:
        raise InputError(
            f"{change} does not end at a net reproduction rate of 1, so the population never "
            "levels off. End the path at 1, or project it."
        )

    def lifetime() -> Expr:
        return vitals.e0 if change.e0 is None else number(change.e0)

    sizes = Sizes(
        P=lambda: vitals.P,
        Q=lambda: vitals.Q,
        S1=cache(lambda: lifetime() * eventual_births(observed, digits)),
        stable=cache(lambda: vitals.birth_rate * lifetime() * eventual_births(stable, digits)),
    )
    return Momentum(sizes, digits, vitals.notes, change.premise)


def eventual_births(scenario: Scenario, digits: int) -> Expr:
    """B(∞), for a transition that ends at replacement, without immigration."""
    scenario.check()
    change = scenario.transition
    if isinstance(change, Levelling):
        return scenario.first_births * exp(scenario.vitals.r * change.duration / 2)
    formula = _frontier(scenario, change.k) if isinstance(change, Frontier) else _short(scenario)
    if formula is not None:
        return formula / scenario.final.A_0
    estimate, _ = Estimator(scenario, digits + 2).ball(Solution.eventual_births)
    return fixed(estimate, estimated=True)


def _remaining(body: Expr, last: Limit) -> Expr:
    """x -> ∫ body from x to the last fertile age, which is 0 beyond that age."""
    tail = antiderivative(body, NOW, last, from_upper=True)
    return pieces([last], [tail, ZERO]) if isinstance(last, Fraction) else tail


def _frontier(scenario: Scenario, k: Fraction) -> Expr | None:
    """All the births to come to the women alive at time 0, if no daughter meets the frontier.

    A woman aged x crosses it at age x/(1 − k). From a stable start this is Goldstein's Eq. 6,
    which holds for −α/(β − α) ≤ k ≤ β/(β − α).
    """
    (first, last), vitals = scenario.fertile_ages, scenario.vitals
    old, new = maternity(vitals), maternity(scenario.final) / scenario.final.R0
    share = Fraction(0) if last == INF else first / (Fraction(last) - first)
    if scenario.births is not None and -share <= k <= 1 + share:
        if vitals.r == ZERO:
            return scenario.births * (vitals.A_0 * k + scenario.final.A_0 * (1 - k))
        with planning():
            growing = not ball(vitals.r).contains(0)
        if growing:
            return (
                scenario.births
                * integral((old - new) * exp(vitals.r * X * (k - 1)), first, last)
                / vitals.r
            )
    if not 0 <= k <= 1:
        return None
    before, after = _remaining(old, last), _remaining(new, last)
    if k == 0:
        return integral(scenario.past * after, NOW, last)
    unchanged = integral(scenario.past * before, NOW, last)
    if k == 1:
        return unchanged
    crossing, youngest = X / (1 - k), last * (1 - k)
    gained, lost = (
        integral(scenario.past * compose(tail, crossing), NOW, youngest) for tail in (after, before)
    )
    return unchanged + gained - lost


def _short(scenario: Scenario) -> Expr | None:
    """The same, under a path R(t) that ends before any daughter is fertile.

    With G the births that the first population would have at replacement, it is ∫ G + ∫ (R − 1)·G.
    From a stable start G(t) = B(0)·e^(rt)/R0, which gives Li and Tuljapurkar's factor.
    """
    vitals, path, end = scenario.vitals, scenario.path, scenario.ends
    if path is None or end > vitals.alpha:
        return None
    level_rates, last = maternity(vitals) / vitals.R0, vitals.beta
    to_come, moment = _remaining(level_rates, last), _remaining(X * level_rates, last)
    result = integral(scenario.past * to_come, NOW, last)
    if scenario.births is not None:
        excess = integral(path * exp(vitals.r * X), NOW, end) - integral(
            exp(vitals.r * X), NOW, end
        )
        return result + scenario.births * excess / vitals.R0
    if not 0 < len(scenario.corners) <= _MAX_CORNERS:
        return None
    for (time, rate), (later, later_rate) in pairwise(scenario.corners):
        slope = (later_rate - rate) / (later - time)
        for moved, level, sign in ((time, rate, 1), (later, later_rate, -1)):
            # The births from the time `moved` on, each weighted by the line R(t) − 1 continued.
            count = compose(to_come, X + moved)
            wait = compose(moment, X + moved) - (X + moved) * count
            part = (level - 1) * integral(scenario.past * count, NOW, last - moved)
            part += slope * integral(scenario.past * wait, NOW, last - moved)
            result += part * sign
    return result
