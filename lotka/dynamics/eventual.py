"""Momentum under a gradual transition: by a formula where there is one, else by solving."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

from lotka.dynamics.census import Census
from lotka.dynamics.ranges import rough
from lotka.dynamics.rates import maternity
from lotka.dynamics.refining import Refiner
from lotka.dynamics.scenario import NOW, Scenario
from lotka.dynamics.transitions import Frontier, Levelling, Transition, as_transition, premise
from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.momentum.decomposition import Momentum
from lotka.numerics.arithmetic.balls import arb, log2_size, plus_minus
from lotka.numerics.arithmetic.exact import INF
from lotka.numerics.arithmetic.precision import current_bits, working
from lotka.numerics.bounds.asymptotics import HalfLine
from lotka.numerics.bounds.growth import NO_CEILING
from lotka.numerics.convolution.piecewise import nearby
from lotka.numerics.expressions.expr import ONE, ZERO, Computed, Expr, X, exp, number
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.integration.calculus import antiderivative, integral, limit_at, planning
from lotka.numerics.integration.triangle import Triangle
from lotka.stable.assembly import Assembled, assembly_of
from lotka.stable.cohorts import is_steep_at
from lotka.stable.vitals import Sizes

_MOST_EXTRA_BITS = 1000
_MAX_CORNERS = 6  # of a path whose momentum is found by formula


def transition_momentum(model: Assembled, transition: Transition | str) -> Momentum:
    """Total = nonstable × stable × offset, with the transition in place of a change at once.

    S1 and S2 are where the observed population and its stable equivalent level off under the
    transition. Nonstable momentum, Q/P, does not depend on it.
    """
    change, vitals, digits = (
        as_transition(transition),
        assembly_of(model).curves,
        assembly_of(model).given.digits,
    )
    observed, stable = Scenario(model, change), Scenario(model, change, births=ONE)
    stable.check()
    if stable.final_level != ONE:
        raise InputError(
            f"{change} does not end at a net reproduction rate of 1, so the population never "
            "levels off. End the path at 1, or project it."
        )

    def lifetime() -> Expr:
        return vitals.e0 if change.e0 is None else number(change.e0)

    def stable_momentum() -> Expr:
        rough(vitals.birth_rate)  # it must exist, though it cancels out of S2
        return vitals.birth_rate * lifetime() * eventual_births(stable, digits)

    sizes = Sizes(
        P=lambda: vitals.P,
        Q=lambda: vitals.Q,
        S1=cache(lambda: lifetime() * eventual_births(observed, digits)),
        stable=cache(stable_momentum),
    )
    return Momentum(sizes, digits, vitals.notes, premise(change))


def eventual_births(scenario: Scenario, digits: int) -> Expr:
    """B(∞), for a transition that ends at replacement, without immigration."""
    scenario.check()
    change = scenario.transition
    if isinstance(change, Levelling):
        return scenario.first_births * exp(scenario.vitals.r * change.duration / 2)
    formula = _frontier(scenario, change.k) if isinstance(change, Frontier) else _short(scenario)
    if formula is not None:
        # Its tails may be beyond proof, and the solver needs none.
        with suppress(BudgetError, UndefinedError), planning():
            if ball(formula).is_finite():
                return formula / scenario.final.A_0
    refiner = Refiner(partial(Census, scenario), digits)
    return refiner.constant(Census.eventual_births, "The eventual births")


def _is_steep(scenario: Scenario) -> bool:
    """Whether women are fertile at ages at which n/p is vast, or outgrows every exponential."""
    if not isinstance(last := scenario.fertile_ages[1], float):
        return scenario.births is None and is_steep_at(scenario.vitals.mortality.survival, last)
    with planning():
        return HalfLine(64 * scenario.generation).order(scenario.past).high == NO_CEILING


def _frontier(scenario: Scenario, k: Fraction) -> Expr | None:
    """All the births to come to the women alive at time 0, if no daughter meets the frontier.

    At age a, those who were younger than (1 − k)·a at time 0 have crossed it. From a stable start
    this is Goldstein's Eq. 6, which holds for −α/(β − α) ≤ k ≤ β/(β − α).
    """
    (first, last), vitals = scenario.fertile_ages, scenario.vitals
    old, new = maternity(vitals), maternity(scenario.final) / scenario.final.R0
    share = NOW if last == INF else first / (Fraction(last) - first)
    if scenario.births is not None and -share <= k <= 1 + share:
        if vitals.r == ZERO:
            return scenario.births * (vitals.A_0 * k + scenario.final.A_0 * (1 - k))
        with planning():
            growing = not ball(vitals.r).contains(0)
        if growing:
            weight = exp(vitals.r * X * (k - 1))
            gained, lost = (integral(each * weight, first, last) for each in (old, new))
            return scenario.births * (gained - lost) / vitals.r
    if not 0 <= k <= 1:
        return None
    if not k:
        return scenario.births_to_come(NOW)
    if scenario.births is None and _is_steep(scenario):
        return vitals.prospects(ZERO) + Computed(lambda: _steep_gain(scenario, k, old, new))
    cohorts = antiderivative(scenario.past, NOW, last)
    crossed = compose(cohorts, X * (1 - k))
    is_observed = scenario.births is None
    unchanged = vitals.prospects(ZERO) if is_observed else integral(old * cohorts, first, last)
    return unchanged - integral(old * crossed, first, last) + integral(new * crossed, first, last)


def _steep_gain(scenario: Scenario, k: Fraction, old: Expr, new: Expr) -> arb:
    """∫ (φ_new − φ_old)(a)·C((1 − k)·a) da, where C(y) = ∫₀ʸ n/p is too steep to follow to ∞.

    Survival never rises, so C(y) ≤ P/p(y). And p(a)/p((1 − k)·a) ≤ exp(−k·a·μ), where μ is the
    least hazard from that younger age on. These bound the tail.
    """
    vitals, past, (first, end) = scenario.vitals, scenario.past, scenario.fertile_ages
    if not (share := 1 - k):
        return arb(0)

    def tail(age: Fraction) -> arb:
        if age == end:
            return arb(0)
        with planning():
            least, _ = HalfLine(age * share).order(vitals.mortality.hazard).range(age * share)
            most = (vitals.m + scenario.fertility) * exp(X * -k * Fraction(max(least, 0)))
            return plus_minus(HalfLine(age).order(most).integral(age))

    last = Fraction(min(2 * scenario.generation, end))
    while not tail(last).rad() < arb(2) ** -current_bits():
        last = Fraction(min(nearby(last * 9 / 8, last / 32), end))
        if last > scenario.horizon:
            raise BudgetError("Fertility falls too slowly with age for the frontier's formula.")

    def births(outer: Expr, lower: Fraction, upper: Fraction) -> arb:
        """Between two ages: panel by panel if n/p grows vast, unless a schedule is singular."""
        rarity = -log2_size(rough(limit_at(vitals.mortality.survival, upper * share, -1)))
        if rarity > current_bits():
            inner, born = compose(past, X * share) * share, integral(past, NOW, lower * share)
            found = Triangle(outer, inner, lower, upper, steep=True).integral(arb(0), ball(born))
            if found.is_finite():
                return found
        # The running integral errs by a share of its largest value, which the young must not feel.
        crossed = compose(antiderivative(past, NOW, upper * share), X * share)
        with working(current_bits() + int(min(rarity, _MOST_EXTRA_BITS))):
            return ball(integral(outer * crossed, lower, upper))

    ranges = pairwise(sorted({first, min(max(scenario.generation, first), last), last}))
    gains = (births(new, *ages) - births(old, *ages) for ages in ranges)
    return sum(gains, ball(vitals.P) * tail(last))


def _short(scenario: Scenario) -> Expr | None:
    """The same, under a path R(t) that ends before any daughter is fertile.

    With G the births that the first population would have at replacement, it is ∫ G + ∫ (R − 1)·G.
    From a stable start G(t) = B(0)·e^(rt)/R0, which gives Li and Tuljapurkar's factor.
    """
    vitals, path, end = scenario.vitals, scenario.path, scenario.ends
    if path is None or end > vitals.alpha or _is_steep(scenario):
        return None
    level, ages = maternity(vitals) / vitals.R0, (vitals.alpha, vitals.beta)
    cohorts = antiderivative(scenario.past, NOW, vitals.beta)
    result = integral(level * cohorts, *ages)
    if scenario.births is not None:
        growth = exp(vitals.r * X)
        excess = integral(path * growth, NOW, end) - integral(growth, NOW, end)
        return result + scenario.births * excess / vitals.R0
    if not 0 < len(scenario.corners) <= _MAX_CORNERS:
        return None
    waits = X * cohorts - antiderivative(X * scenario.past, NOW, vitals.beta)
    for (time, rate), (later, later_rate) in pairwise(scenario.corners):
        slope = (later_rate - rate) / (later - time)
        for start, height, sign in ((time, rate - 1, 1), (later, later_rate - 1, -1)):
            # All the births from the time `start` on, weighted by this line of R − 1 continued.
            count, wait = (integral(level * compose(f, X - start), *ages) for f in (cohorts, waits))
            result += (height * count + slope * wait) * sign
    return result
