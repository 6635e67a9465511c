"""The kin of a woman in a stable population, as convolutions (Goodman, Keyfitz and Pullum 1974).

Each kind has a density of births in time τ, which is counted from the woman's own birth. Those
ever born by her age a are its integral up to a, and those alive are its convolution with p at a.

With φ = p·m, her mother's age at her birth has the density W(x) = e^(−rx)·φ(x). So a step down the
generations convolves with φ, and a step up convolves with W(−τ). A mother is known to have lived to
that age x, so she counts as W(x)/p(x) births at τ = −x.

For an ancestor the factors e^(−rx) of all the steps make one, e^(rτ). That may be huge, so it is
left out of her density, and goes with p in its place.
"""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from functools import cached_property

from lotka.dynamics.ranges import reach, rough
from lotka.dynamics.rates import maternity
from lotka.dynamics.scenario import NOW, Scenario
from lotka.errors import BudgetError, UndefinedError
from lotka.numerics.arithmetic.balls import arb, plus_minus, to_ball
from lotka.numerics.arithmetic.exact import Limit
from lotka.numerics.arithmetic.precision import working
from lotka.numerics.convolution.enclosures import Enclosure
from lotka.numerics.convolution.stand_ins import fit
from lotka.numerics.convolution.volterra import FOREVER
from lotka.numerics.expressions.expr import ZERO, Expr, X, exp, fixed
from lotka.numerics.expressions.program import ball
from lotka.numerics.integration.calculus import integral, value_at

KINDS = {
    "daughters": 0,
    "granddaughters": 0,
    "great_granddaughters": 0,
    "mother": 1,
    "grandmother": 2,
    "great_grandmother": 3,
    "older_sisters": 1,
    "younger_sisters": 1,
    "nieces": 1,
    "older_aunts": 2,
    "younger_aunts": 2,
    "cousins": 2,
}
"""Each kind, and how many generations up its line to the woman goes."""
ANCESTORS = ("mother", "grandmother", "great_grandmother")
_DAUGHTERS_OF = {
    "granddaughters": ("daughters",),
    "great_granddaughters": ("granddaughters",),
    "nieces": ("older_sisters", "younger_sisters"),
    "cousins": ("older_aunts", "younger_aunts"),
}
_MOTHERS_OWN = {
    "grandmother": "mother",
    "great_grandmother": "grandmother",
    "older_aunts": "older_sisters",
    "younger_aunts": "younger_sisters",
}
_FINER = 3  # bits by which a schedule is finer than a convolution, which would follow its seams


class Family:
    """The kin of women up to the age `oldest`. Each count is a ball that holds the truth."""

    def __init__(self, scenario: Scenario, oldest: Fraction, bits: int) -> None:
        self._vitals, self._scale = scenario.vitals, scenario.generation
        self._oldest, self._bits = oldest, bits
        self._densities: dict[str, Enclosure] = {}
        self._survival: dict[tuple[Fraction, Expr], Enclosure] = {}
        self._mothers = maternity(self._vitals) * exp(-self._vitals.r * X)

    def born(self, kind: str, age: Fraction) -> arb:
        """How many have ever been born, by this age of hers."""
        if kind in ANCESTORS:
            return arb(1)
        return self._density(kind).between(-FOREVER, age).total() + self._left_out(kind, age)

    def living(self, kind: str, age: Fraction) -> arb:
        """How many are alive, at this age of hers."""
        if kind == "mother" and not age:
            return arb(1)
        if not (density := self._density(kind)).support:
            return self._left_out(kind, age)
        rate = self._vitals.r if kind in ANCESTORS else ZERO
        survival = self._survival_from(max(NOW, age - density.support[1]), rate)
        with working(self._bits + 16):
            growth = ball(exp(rate * age))
        return growth * survival.convolved_at(density, age) + self._left_out(kind, age)

    # Densities of births

    def _density(self, kind: str) -> Enclosure:
        if kind not in self._densities:
            self._densities[kind] = self._derived(kind)
        return self._densities[kind]

    def _derived(self, kind: str) -> Enclosure:
        vitals, oldest, bits = self._vitals, self._oldest, self._bits
        if kind in _DAUGHTERS_OF:
            mothers = sum(map(self._density, _DAUGHTERS_OF[kind]), Enclosure())
            return self._down.convolved(mothers, -FOREVER, oldest, bits)
        if kind in _MOTHERS_OWN:
            up = self._down.between(NOW, self._last).moved(-1) if kind in ANCESTORS else self._up
            return up.convolved(self._density(_MOTHERS_OWN[kind]), -FOREVER, oldest, bits)
        if kind == "daughters":
            return self._fitted(vitals.m, vitals.alpha, min(vitals.beta, oldest))
        if kind == "mother":
            return self._fitted(vitals.m, vitals.alpha, self._last).moved(-1)
        if kind == "older_sisters":  # their mother lived on to bear her, so they come at the rate m
            return self._up.convolved(self._density("mother").moved(-1), -FOREVER, NOW, bits)
        # Younger sisters. As aunts they are needed up to a generation later.
        mother = self._fitted(
            vitals.m * exp(-vitals.r * X), vitals.alpha, self._last, -self._decline
        )
        return self._down.convolved(mother.moved(-1), NOW, oldest + self._last, bits)

    @cached_property
    def _decline(self) -> arb:
        """r, if it is negative. Old mothers then count for much, however few survive."""
        return min(rough(self._vitals.r), arb(0))

    @cached_property
    def _down(self) -> Enclosure:
        last = min(self._vitals.beta, self._oldest + 2 * self._last)
        return self._fitted(maternity(self._vitals), self._vitals.alpha, last, self._decline)

    @cached_property
    def _up(self) -> Enclosure:
        return self._fitted(self._mothers, self._vitals.alpha, self._last).moved(-1)

    def _survival_from(self, youngest: Fraction, rate: Expr) -> Enclosure:
        """p·e^(−rate·a) from an age on. If that is small there, it is fitted to its own scale."""
        body = self._vitals.p * exp(-rate * X)
        if youngest and rough(value_at(body, youngest)) > 2**-8:
            youngest = NOW
        if (youngest, rate) not in self._survival:
            last = min(self._vitals.last_age, self._oldest + 3 * self._last)
            self._survival[youngest, rate] = self._fitted(body, youngest, last)
        return self._survival[youngest, rate]

    def _fitted(self, body: Expr, first: Fraction, last: Limit, rate: arb | int = 0) -> Enclosure:
        """A schedule, whose error may follow e^(rate·a) as far as the oldest mother's age."""
        if first >= last:
            return Enclosure()
        bits, slope = self._bits + _FINER, fixed(arb(rate))
        counted = min(last, self._last) if rate != 0 else last
        whole = abs(rough(integral(body * exp(-slope * X), first, counted))) * arb(2) ** -bits

        def tolerance(*ends: Fraction) -> arb:
            return min(
                (whole * (rate * to_ball(Fraction(min(x, counted)))).exp()).mid() for x in ends
            )

        return fit(body, first, Fraction(last), tolerance, bits)

    # With no last fertile age

    @cached_property
    def _last(self) -> Fraction:
        """A, the oldest age of a mother that is counted in each step up."""
        beta = self._vitals.beta
        return beta if isinstance(beta, Fraction) else self._tail[0]

    @cached_property
    def _tail(self) -> tuple[Fraction, Fraction, arb, arb, arb]:
        """A and some ε > 0; then ∫ m·e^(−εx), ∫ W·e^(εx), and the latter over the ages above A."""
        vitals = self._vitals
        for slowness in (16, 2, 256):
            rate = 1 / (slowness * self._scale)
            tilted, ages = self._mothers * exp(rate * X), (vitals.alpha, vitals.beta)
            with suppress(UndefinedError), working(48):
                most = ball(integral(vitals.m * exp(-rate * X), *ages))
                whole = ball(integral(tilted, *ages))
                last = reach(tilted, *ages, arb(2) ** (6 - self._bits), self._scale)
                return last, rate, most, whole, ball(integral(tilted, last, vitals.beta))
        raise BudgetError(
            "Kin cannot be bounded: the ages of mothers fall off too slowly, or fertility rises "
            "too fast with age. Give a last fertile age."
        )

    def _left_out(self, kind: str, age: Fraction) -> arb:
        """A bound on the kin through a mother who was older than A, in any of n steps up.

        Let s be the sum of those n ages. There is one ancestor, and the sisters or aunts ever born
        are at most the integral of m up to s + age, which is at most e^(ε·(s + age))·∫ m·e^(−εx).
        Each has at most R0 daughters. And the mean of e^(εs), where some age is above A, is at most
        n·(∫ W·e^(εx))^(n − 1) times that integral from A on.
        """
        steps = KINDS[kind]
        if not steps or isinstance(self._vitals.beta, Fraction):
            return arb(0)
        if kind == "younger_sisters" and not age:
            return arb(0)
        _, rate, most, whole, beyond = self._tail
        with working(48):
            count = arb(1) if kind in ANCESTORS else most * to_ball(rate * age).exp()
            count *= ball(self._vitals.R0) if kind in _DAUGHTERS_OF else 1
            return plus_minus(count * steps * whole ** (steps - 1) * beyond)
