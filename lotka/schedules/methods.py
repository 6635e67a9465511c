"""The methods that turn a table into a function of age.

- `constant`: within each group, the hazard and fertility are the group's rates.
- `smooth`: the log hazard is linear within each group, and fertility is a smooth curve;
  both give back the table's rates.
- `midpoint`: the textbook rule, which sums over groups and does not integrate. Its curves serve
  only to look inside a group: survival is the `smooth` curve through the textbook's life table.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise

from lotka.errors import InputError, suggest
from lotka.numerics import precision
from lotka.numerics.balls import arb, to_ball
from lotka.numerics.expr import ZERO, Computed, Expr, X, exp, log, number, pieces
from lotka.numerics.rational import polynomial
from lotka.schedules import smoothing
from lotka.schedules.ages import Edge
from lotka.schedules.lifetable import Group, LifeTable, is_full, resolve
from lotka.schedules.table import Table

METHODS = {
    "constant": "rates are constant within each age group",
    "smooth": "rates bend within each age group, and keep the group's own",
    "midpoint": "each age group's events happen at its middle, as in textbooks",
}


def choose_method(method: str | None, mortality: Table | None) -> str:
    """The method asked for, or else `smooth` if the table has more than rates to keep."""
    if method is None:
        full = mortality is not None and (is_full(mortality) or mortality.kind == "Lx")
        return "smooth" if full else "constant"
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"The method is constant, smooth or midpoint, not {method!r}."
            + suggest(str(method), METHODS)
        )
    return method


@dataclass(frozen=True)
class Hazard:
    """The hazard in one group. Its mean is `scale`, or −scale·log(share) if there is a `share`.

    Its logarithm rises by `tilt` from the start of the group to the end.
    """

    start: Fraction
    end: Edge
    scale: Fraction
    share: Fraction | None = None
    tilt: Fraction = Fraction(0)

    @property
    def mean(self) -> Expr:
        """The mean hazard."""
        if self.share is None:
            return number(self.scale)
        share, scale = self.share, self.scale
        return Computed(lambda: -to_ball(share - 1).log1p() * to_ball(scale), ("log", share, scale))

    def ball(self) -> arb:
        """The mean hazard, at the working precision."""
        mean = self.mean
        return mean.ball() if isinstance(mean, Computed) else to_ball(self.scale)

    def curves(self) -> tuple[Expr, Expr]:
        """The hazard, and its integral from the start of the group."""
        if not self.tilt:
            return self.mean, self.mean * (X - self.start)
        width = Fraction(self.end) - self.start
        growth = exp((X - self.start) * (self.tilt / width))
        level = self.mean * Computed(lambda: 1 / to_ball(self.tilt).expm1(), ("tilt", self.tilt))
        return level * self.tilt * growth, level * width * growth - level * width


class Mortality:
    """A mortality table under one method.

    `entering` is survival to the table's first age: None if the table does not say.
    """

    def __init__(self, table: Table, method: str) -> None:
        self.life = resolve(table)
        self.notes: list[str] = []
        self.entering = self.life.entering
        groups = list(self.life.groups)
        unknown = groups.pop() if groups[-1].rate is None and groups[-1].dying is None else None
        if not groups:
            raise InputError(
                f"{table.kind} for one age group gives no death rate. Add more ages, or give mx."
            )
        from_time_lived = table.kind == "Lx" and "lx" not in table.columns
        exact = _constant_for_time_lived(self.life) if from_time_lived else None
        if method == "constant":
            self.hazards = exact or [_constant(group) for group in groups]
        else:
            self.hazards = _smooth([*map(_textbook, groups)] if method == "midpoint" else groups)
        if from_time_lived and method != "midpoint" and self.hazards is not exact:
            self.notes.append(
                "The table gives Lx alone, so lx is interpolated."
                + " Constant hazards cannot keep every Lx." * (method == "constant")
            )
        if unknown:
            last = self.hazards[-1]
            tilt = float(last.tilt) * (method == "smooth")
            rise = smoothing.rounded(-tilt / math.expm1(-tilt)) if tilt else 1
            self.hazards.append(Hazard(unknown.start, unknown.end, last.scale * rise, last.share))
            self.notes.append(
                f"{table.kind} gives no death rate for the last group, {unknown.label}, which "
                "therefore keeps the hazard of the one before."
            )
        self.start, self.end = self.hazards[0].start, self.hazards[-1].end
        self._balls: tuple[int, list[arb]] = 0, []

    @cached_property
    def edges(self) -> list[Fraction]:
        """The age at which each group starts."""
        return [one.start for one in self.hazards]

    @cached_property
    def cumulative_at_edges(self) -> list[Expr]:
        """−log p at the start of each group. Unknown survival to the first counts as 1."""
        closed = self.hazards[:-1]
        first = -log(self.entering or 1)
        if all(one.share is None for one in closed):
            parts = [one.scale * (Fraction(one.end) - one.start) for one in closed]
            if math.lcm(*(part.denominator for part in parts[:50])).bit_length() < 200:
                return [first + part for part in accumulate(parts, initial=Fraction(0))]

        def at(i: int) -> Expr:
            return Computed(lambda: self.cumulative_balls()[i]) if i else first

        return [at(i) for i in range(len(self.hazards))]

    def cumulative_balls(self) -> list[arb]:
        """The same, at the working precision."""
        bits, balls = self._balls
        if bits < precision.current_bits():
            parts = (h.ball() * to_ball(Fraction(h.end) - h.start) for h in self.hazards[:-1])
            balls = list(accumulate(parts, initial=-to_ball(self.entering or 1).log()))
            self._balls = precision.current_bits(), balls
        return balls

    @cached_property
    def curves(self) -> tuple[Expr, Expr]:
        """μ(a) and p(a). They mean nothing outside the table's ages."""
        hazards, integrals = zip(*(one.curves() for one in self.hazards), strict=True)
        survival = [
            exp(-before - within)
            for before, within in zip(self.cumulative_at_edges, integrals, strict=True)
        ]
        return pieces(self.edges[1:], hazards), pieces(self.edges[1:], survival)


def _constant(group: Group) -> Hazard:
    if group.rate is not None or not group.dying:
        return Hazard(group.start, group.end, group.rate or Fraction(0))
    return Hazard(group.start, group.end, 1 / group.width, 1 - group.dying)


def _constant_for_time_lived(life: LifeTable) -> list[Hazard] | None:
    """The constant hazards that give every Lx. Infant deaths come too early for any to exist."""
    if life.groups[0].start:
        return None
    alive, hazards = 1.0, []
    for group in life.groups:
        lived = float(group.lived or 0)
        if group.end == math.inf:
            rate = alive / lived
        else:
            mean = lived / float(group.width) / alive
            if not 1e-2 < mean < 1 + 1e-12:
                return None
            rate = smoothing.total_for_mean(mean) / float(group.width)
            alive *= math.exp(-rate * float(group.width))
        hazards.append(Hazard(group.start, group.end, smoothing.rounded(rate, 15)))
    return hazards


def _textbook(group: Group) -> Group:
    """Where the table does not say when people die, they do so in the middle of the group."""
    if group.end == math.inf or group.time is not None:
        return group
    return replace(group, time=group.width / 2)


def _smooth(groups: list[Group]) -> list[Hazard]:
    flat = [_constant(group) for group in groups]
    means = [float(one.scale) * (1 if one.share is None else -_log(one.share)) for one in flat]
    edges = [*(float(group.start) for group in groups), float(groups[-1].end)]
    tilts = smoothing.tilts(edges, means)
    bent = [_bent(*parts) for parts in zip(groups, flat, means, tilts, strict=False)]
    return bent + flat[len(bent) :]


def _log(share: Fraction) -> float:
    if share > 0.5:
        return math.log1p(float(share - 1))
    return math.log(share.numerator) - math.log(share.denominator)


def _bent(group: Group, flat: Hazard, mean: float, tilt: float) -> Hazard:
    """A closed group's hazard: tilted so as to give its ax if it has one, else by `tilt`."""
    total = mean * float(group.width)
    if not 1e-100 < total < 100:
        return flat
    if group.time is not None:
        time = float(group.time / group.width)
        dying = total / (1 + (1 - time) * total) if group.rate else -math.expm1(-total)
        if dying < 1:
            found = smoothing.tilt_for_time_of_death(-math.log1p(-dying), time)
            tilt = tilt if found is None else found
    if abs(tilt) < 1e-9:
        return flat
    exact = smoothing.rounded(tilt, 10)
    if group.rate is None:
        return replace(flat, tilt=exact)
    total = smoothing.total_for_rate(total, float(exact))
    return replace(flat, scale=smoothing.rounded(total / float(group.width)), tilt=exact)


def fertile_groups(table: Table) -> tuple[list[Fraction], list[Fraction]]:
    """The edges and rates from the first group with births to the last."""
    bearing = [i for i, rate in enumerate(table.values) if rate]
    if not bearing:
        raise InputError("Fertility is 0 at every age, so there are no births. Check the table.")
    first, last = bearing[0], bearing[-1] + 1
    return [Fraction(age) for age in table.edges[first : last + 1]], [*table.values[first:last]]


def fertility_curve(table: Table, method: str) -> Expr:
    """m(a), which is 0 outside the table."""
    edges, rates = fertile_groups(table)
    if method != "smooth":
        return pieces(edges, [ZERO, *rates, ZERO])
    quartics = []
    for (start, end), b in zip(pairwise(edges), smoothing.histospline(edges, rates), strict=True):
        coefficients = [
            math.comb(4, k) * sum((-1) ** (k - j) * math.comb(k, j) * b[j] for j in range(k + 1))
            for k in range(5)
        ]
        quartics.append(polynomial(coefficients, (X - start) / (end - start)))
    return pieces(edges, [ZERO, *quartics, ZERO])
