"""A mortality table as a hazard in each group, under each of the `methods`."""

import copy
import math
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from lotka.errors import InputError
from lotka.numerics.arithmetic.balls import arb, to_ball
from lotka.numerics.arithmetic.exact import INF, Limit, brief
from lotka.numerics.expressions.expr import ONE, Computed, Expr, Number, X, exp, log, number, pieces
from lotka.numerics.expressions.program import ball
from lotka.schedules.table import Table
from lotka.stable.tables import smoothing
from lotka.stable.tables.columns import Group, is_time_lived_alone, resolve
from lotka.stable.tables.sums import Cached

_INTERPOLATED = "The table gives Lx alone, so lx is interpolated."


class Hazard(NamedTuple):
    """The hazard in one group. Its mean is `scale`, or −scale·log(share) if there is a `share`.

    Its logarithm rises by `tilt` from the start of the group to the end. All of it is multiplied
    by `factor`.
    """

    start: Fraction
    end: Limit
    scale: Fraction
    share: Fraction | None = None
    tilt: Fraction = Fraction(0)
    factor: Expr = ONE

    @property
    def mean(self) -> Expr:
        """The mean hazard."""
        if self.share is None:
            return self.factor * self.scale
        return self.factor * Computed(self._unscaled, ("mean hazard", self.scale, self.share))

    def ball(self) -> arb:
        """The mean hazard, at the working precision."""
        return self._unscaled() if self.factor is ONE else self._unscaled() * ball(self.factor)

    def _unscaled(self) -> arb:
        if self.share is None:
            return to_ball(self.scale)
        near_one = 2 * self.share > 1
        logarithm = to_ball(self.share - 1).log1p() if near_one else to_ball(self.share).log()
        return -logarithm * to_ball(self.scale)

    def curves(self) -> tuple[Expr, Expr]:
        """The hazard, and its integral from the start of the group."""
        if not self.tilt:
            return self.mean, self.mean * (X - self.start)
        width = Fraction(self.end) - self.start
        growth = exp((X - self.start) * (self.tilt / width))
        level = self.mean * Computed(lambda: 1 / to_ball(self.tilt).expm1(), ("tilt", self.tilt))
        return level * self.tilt * growth, level * width * growth - level * width


class Hazards:
    """A mortality table under one method: a `Hazard` for each of its `groups`.

    `columns` is what the table says of each group. `entering` is survival to its first age, or
    None if it does not say; the curves then take that as 1. Nobody reaches `last_age`, which cuts
    an open last group short.
    """

    factor: Expr = ONE
    """What the table's hazard is multiplied by, also before its first age."""

    def __init__(self, table: Table, method: str, last_age: Limit = INF) -> None:
        life = resolve(table, refine=method == "smooth")
        self.columns, self.entering = life.groups, life.entering
        self.notes: list[str] = []
        known = list(life.groups)
        is_unknown = known[-1].rate is None and known[-1].dying is None
        unknown = known.pop() if is_unknown or last_age != INF else None
        if not known and last_age == INF:
            raise InputError(
                f"{table.kind} for one age group gives no death rate. Add more ages, or give mx."
            )
        rule = {"smooth": self._tilted, "midpoint": self._by_textbook}.get(method, self._level)
        self.groups = rule(table, known) if known else []
        if unknown and last_age != INF:
            self.groups.append(self._until(unknown, last_age))
            self.columns = (*self.columns[:-1], unknown._replace(lived=None))
        elif unknown:
            last = self.groups[-1]
            tilt = float(last.tilt) * (method == "smooth")
            rise = smoothing.rounded(-tilt / math.expm1(-tilt)) if tilt else 1
            self.groups.append(Hazard(unknown.start, unknown.end, last.scale * rise, last.share))
            self.notes.append(
                f"{table.kind} gives no death rate for the last group, {unknown.label}, which "
                "therefore keeps the hazard of the one before."
            )
        self.start, self.end = self.groups[0].start, self.groups[-1].end
        self.edges = [group.start for group in self.groups]

    @property
    def first_survival(self) -> Expr:
        """The curves' survival at the table's first age."""
        return number(self.entering or 1) ** self.factor

    def times(self, factor: Expr, method: str | None) -> "Hazards":
        """These hazards times a factor. The midpoint rule multiplies each mx, and keeps its ax."""
        scaled = copy.copy(self)
        vars(scaled).pop("curves", None)
        scaled.factor, scaled.notes = factor, []
        scaled.groups = [group._replace(factor=factor) for group in self.groups]
        if method == "midpoint":
            if not isinstance(factor, Number):
                raise InputError(
                    "Under the midpoint method, a factor on the hazard must be a decimal or a "
                    "fraction. Round it, or use the constant or the smooth method."
                )
            scaled.columns = tuple(_with_rate_times(group, factor.value) for group in self.columns)
            closed = [group for group in scaled.columns if group.end != INF]
            scaled.groups[: len(closed)] = scaled._by_textbook(None, closed)
        return scaled

    def _until(self, group: Group, last_age: Limit) -> Hazard:
        """The constant hazard of the last group, whose survivors die at `last_age`.

        It keeps the time lived in the group, if the table gives that. If not, they live half of the
        group on average, or less if the hazard of the group before is higher.
        """
        width = float(last_age - group.start)
        mean = 1 / (float(group.rate) * width) if group.rate else 0.5
        hazard = smoothing.total_for_mean(mean) / width
        if self.groups and not group.rate:
            hazard = max(hazard, _mean(self.columns[-2]))
        self.notes.append(f"By the table, nobody lives to age {brief(last_age)}.")
        return Hazard(group.start, INF, smoothing.rounded(hazard, 15))

    def _level(self, table: Table, groups: list[Group]) -> list[Hazard]:
        if is_time_lived_alone(table):
            if hazards := _constant_for_time_lived(groups):
                return hazards
            self.notes.append(f"{_INTERPOLATED} Constant hazards cannot keep every Lx.")
        return [_constant(group) for group in groups]

    def _tilted(self, table: Table, groups: list[Group]) -> list[Hazard]:
        printed = zip(groups, table.columns.get("mx", ()), strict=False)
        if any(rate not in (None, group.rate) for group, rate in printed):
            self.notes.append("mx is taken to more places than printed, from the other columns.")
        if alone := is_time_lived_alone(table):
            self.notes.append(_INTERPOLATED)
        tilts = [_tilt_for_ax(group) for group in groups]
        if missed := [
            group
            for group, tilt in zip(groups, tilts, strict=True)
            if tilt is None and group.end != INF and (group.time or (alone and group.dying))
        ]:
            self.notes.append(
                f"{_at(missed)}, no smooth hazard gives the table's {'Lx' if alone else 'ax'}, so "
                "the slope is that of the neighbouring rates."
            )
        edges = [*(float(group.start) for group in groups), float(groups[-1].end)]
        guesses = [*smoothing.tilts(edges, [_mean(group) for group in groups]), 0.0]
        return [
            _bent(group, guess if tilt is None else tilt)
            for group, tilt, guess in zip(groups, tilts, guesses, strict=False)
        ]

    def _by_textbook(self, table: Table | None, groups: list[Group]) -> list[Hazard]:
        groups = [_textbook(group) for group in groups]
        if steep := [group for group in groups if group.end != INF and _exhausts(group)]:
            self.notes.append(
                f"{_at(steep)}, the textbook's qx would reach 1, so the hazard is taken as "
                "constant there."
            )
        return [_bent(group, _tilt_for_ax(group) or 0.0) for group in groups]

    def _cumulative(self) -> list[arb]:
        """−log p at the start of each group, at the working precision."""
        closed = zip(self.groups, pairwise(self.edges), strict=False)
        parts = (group.ball() * to_ball(end - start) for group, (start, end) in closed)
        return list(accumulate(parts, initial=-ball(self.first_survival).log()))

    @cached_property
    def curves(self) -> tuple[Expr, Expr]:
        """μ(a) and p(a). They mean nothing outside the table's ages."""

        balls = Cached(self._cumulative)

        def cumulative(i: int) -> Expr:
            return Computed(lambda: balls()[i]) if i else -log(self.entering or 1) * self.factor

        hazards, integrals = zip(*(group.curves() for group in self.groups), strict=True)
        survival = [exp(-cumulative(i) - within) for i, within in enumerate(integrals)]
        return pieces(self.edges[1:], hazards), pieces(self.edges[1:], survival)


def _constant(group: Group) -> Hazard:
    if group.rate is not None or not group.dying:
        return Hazard(group.start, group.end, group.rate or Fraction(0))
    return Hazard(group.start, group.end, 1 / group.width, 1 - group.dying)


def _constant_for_time_lived(groups: list[Group]) -> list[Hazard] | None:
    """The constant hazards that give every Lx. Infant deaths come too early for any to exist."""
    if groups[0].start:
        return None
    alive, hazards = 1.0, []
    for group in groups:
        lived = float(group.lived or 0)
        if group.end == INF:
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
    if group.end == INF or group.time is not None:
        return group
    return group._replace(time=group.width / 2)


def _with_rate_times(group: Group, factor: Fraction) -> Group:
    """The group with its mx times a factor. Without an mx, it has the textbook's, from its qx."""
    if group.end == INF:
        return group._replace(lived=None)
    rate, dying = group.rate, group.dying or 0
    if rate is None:
        rate = dying / (group.width - (group.width - (group.time or group.width / 2)) * dying)
    return Group(group.start, group.end, rate * factor, time=group.time)


def _exhausts(group: Group) -> bool:
    """Whether n·m/(1 + (n − a)·m) is 1 or more."""
    return (group.rate or 0) * (group.time or 0) >= 1


def _at(groups: list[Group]) -> str:
    return f"At age {', '.join(group.label for group in groups[:5])}{' and on' * (len(groups) > 5)}"


def _mean(group: Group) -> float:
    """The constant hazard, as a float."""
    _, _, scale, share, *_ = _constant(group)
    if share is None:
        return float(scale)
    if share > 0.5:
        return -float(scale) * math.log1p(float(share - 1))
    return -float(scale) * (math.log(share.numerator) - math.log(share.denominator))


def _bendable(group: Group) -> float | None:
    """The constant hazard times the width, if floats can shape a hazard of that size."""
    total = math.inf if group.end == INF else _mean(group) * float(group.width)
    return total if 1e-100 < total < 100 else None


def _tilt_for_ax(group: Group) -> float | None:
    """The tilt that gives the group's ax, if it has one that some tilt gives."""
    if group.time is None or (total := _bendable(group)) is None:
        return None
    time = float(group.time / group.width)
    dying = total / (1 + (1 - time) * total) if group.rate else -math.expm1(-total)
    return smoothing.tilt_for_time_of_death(-math.log1p(-dying), time) if dying < 1 else None


def _bent(group: Group, tilt: float) -> Hazard:
    """The hazard of that tilt which gives back the group's mx, or else its qx."""
    flat, total = _constant(group), _bendable(group)
    if total is None or abs(tilt) < 1e-9:
        return flat
    exact = smoothing.rounded(tilt, 10)
    if group.rate is None:
        return flat._replace(tilt=exact)
    total = smoothing.total_for_rate(total, float(exact))
    return flat._replace(scale=smoothing.rounded(total / float(group.width)), tilt=exact)
