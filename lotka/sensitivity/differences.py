"""Why two populations differ: the change in any expression, by schedule and by age group."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from lotka.display import Report, Reported
from lotka.errors import BudgetError, InputError, UndefinedError, warn
from lotka.evaluation import translate
from lotka.notation.arguments import one_of
from lotka.notation.meanings import quantity_of
from lotka.notation.requests import request_of
from lotka.notation.syntax import Name, walk
from lotka.numerics.arithmetic import precision
from lotka.numerics.arithmetic.balls import arb, plus_minus
from lotka.numerics.arithmetic.exact import INF, brief
from lotka.numerics.expressions.expr import ONE, ZERO, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value, to_value
from lotka.schedules.age_groups import group_label, spans, starts_of
from lotka.schedules.table import Table
from lotka.sensitivity.along.averaging import closed_integrals
from lotka.sensitivity.along.gauss import balls_at, own_budget, proved_integrals
from lotka.sensitivity.along.hybrids import Hybrids
from lotka.sensitivity.along.route import ROLES, Part, Route
from lotka.sensitivity.along.slices import NoBound
from lotka.sensitivity.along.transcribing import NoRecipe, Transcript
from lotka.sensitivity.along.unproved_parts import GOAL_BITS, estimated_integrals
from lotka.sensitivity.expressions import as_named
from lotka.stable.assembly import Assembled, Assembly, assembly_of
from lotka.stable.results import resolved

_METHODS = ("path", "stepwise")
_SIDES = ("first", "second")
_MOST_GROUPS = 500
_SPARE_BITS = 14
"""A part is often much smaller than the terms that make it."""
_MOST_LEFT_OVER = 1e-3
"""The share of the parts' size by which estimates may fail to add up."""


@dataclass(frozen=True, repr=False)
class Difference(Reported):
    """The change in an expression from one model to another, and what each schedule adds to it.

    `lotka.difference` gives this result.

    Attributes:
        of: The expression.
        ages: The age at which each group starts. The last group is open.
        before, after: The expression's value in each model.
        total: After less before.
        hazard, fertility, population: The part due to that schedule, for each age group.
        notes: What the reader should know about these parts.

    >>> import lotka
    >>> before, after = (lotka.Model(hazard=rate, digits=4) for rate in ("0.02", "0.01"))
    >>> lotka.difference(before, after, ages=[0, 50]).hazard
    (24.76, 25.24)
    """

    of: str
    ages: tuple[Fraction, ...]
    before: Value
    after: Value
    total: Value
    hazard: tuple[Value, ...]
    fertility: tuple[Value, ...]
    population: tuple[Value, ...]
    notes: tuple[str, ...] = ()

    def _columns(self, roles: Iterable[str]) -> Report:
        labels = [group_label(*ends) for ends in spans([*self.ages, INF])]
        columns = {role: getattr(self, role) for role in roles}
        rows = list(zip(labels, *columns.values(), strict=True))
        summary = f"{self.of} goes from {self.before!r} to {self.after!r}, by {self.total!r}."
        title = f"What each age group adds to the change in {self.of}"
        return Report(title, rows, ("ages", *columns), (summary, *self.notes))

    @property
    def schedules(self) -> tuple[str, ...]:
        """The schedules with a part that is not exactly 0; or the hazard, if there is none."""
        acting = [x for x in ROLES if any(y.midpoint or y.error for y in getattr(self, x))]
        return tuple(acting or ["hazard"])

    def _table(self) -> Report:
        return self._columns(ROLES)

    def _report(self) -> Report:
        report = self._columns(roles := self.schedules)
        sums = [sum(getattr(self, role)) for role in roles]
        rows = [*report.rows, ("all", *sums)] if len(self.ages) > 1 else report.rows
        return Report(report.title, rows, report.header, report.notes)

    def to_json(self) -> dict[str, Any]:
        """The rows of the table, with the two values and their difference.

        Returns:
            A dictionary that `json.dumps` can write.

        >>> import lotka
        >>> before, after = (lotka.Model(hazard=rate, digits=4) for rate in ("0.02", "0.01"))
        >>> lotka.difference(before, after).to_json()["total"]["certified"]
        True
        """
        totals = {name: getattr(self, name).to_json() for name in ("before", "after", "total")}
        return {**super().to_json(), "of": self.of, **totals}


def difference(
    before: Assembled,
    after: Assembled,
    of: object = "e0",
    ages: Iterable[Any] | None = None,
    *,
    method: str = "path",
) -> Difference:
    """Split the change in an expression between two models, by schedule and by age group.

    Let each schedule f move in a straight line from its value in `before`, at t = 0, to that in
    `after`, at t = 1. If s_t is the expression's sensitivity to f at the point t, the part of an
    age group is ∫₀¹ ∫ s_t(x)·(f_after(x) − f_before(x)) dx dt, with x over the group. This is the
    line integral of Horiuchi, Wilmoth and Pletcher (2008).

    Args:
        before: The first numerical model.
        after: The second. The result has the lesser of their `digits`.
        of: Any expression in the notation, such as "e0", "r", "e_dagger" or "total".
        ages: The age at which each group starts, from 0 on. The last group is open. By default the
            groups are those that two tables of mortality share, or else there is a single one.
        method: "path", or "stepwise" to replace one group after another from young to old, in both
            directions, and take the mean. For e0 that is Pollard's symmetric formula.

    Returns:
        A `Difference`. Its parts add up to its `total`, and only their signs change if the models
        are swapped.

    Raises:
        InputError: An argument cannot be read, or the models' last ages differ and must not.
        UndefinedError: The expression has no value in one of the models or somewhere between
            them, or changes through something other than the schedules.

    >>> import lotka
    >>> before = lotka.Model(hazard="0.02", fertility="0.05", fertile_ages=(15, 45), digits=4)
    >>> change = lotka.difference(before, before.replace(hazard="0.01", fertility="0.04"), "R0")
    >>> change.total, change.hazard, change.fertility
    (0.05670, (0.2503,), (-0.1936,))

    Notes:
        The parts are certified for the named quantities, for integrals whose schedules are taken at
        the variable of integration, and for smooth functions of these. The integral along the path
        is then in closed form, or comes from Gauss's rule with a proven error.

        They are estimates, of about eight digits, where that error has no bound: a rate is infinite
        at some age, survival falls to 0 at a finite age, or one hazard is millions of times the
        other. So they are if the expression holds a derivative, a shifted or computed age such as
        `p(A_0)`, or a branch such as `Max(R0, 1)`.

        Within a group, "stepwise" replaces the hazard, then fertility, then the population. Its
        parts depend on that order, and are certified wherever the expression is.

        Each change is given an age by these rules:

        - Fertility is 0 outside each model's own fertile ages.
        - A drop in survival belongs to the hazard at its age. If life ends earlier in one model, so
          does all that the other gains from later ages.
        - A rate at one age, such as `m(20)`, belongs to the group of that age.
        - Two populations with the same groups move as counts, and others as densities. A count that
          `ages` cuts is shared by width, and an open group's goes to its first age.
    """
    models = assembly_of(before), assembly_of(after)
    starts = _shared_ages(*models) if ages is None else tuple(starts_of(ages, _MOST_GROUPS))
    if starts[0]:
        raise InputError("ages must start with 0, so that the parts add up to the whole change.")
    split = _Split(models, of, starts, one_of(method, _METHODS, "method"))
    first, last = split.values
    old, new = (resolved(x, split.digits, f"The value of {of}") for x in (first, last))
    total = resolved(last - first, split.digits, f"The change in {of}")
    parts, nothing = split.parts(), Value(Fraction(0), Fraction(0), split.digits)
    hazard, fertility, population = (
        tuple(parts.get((x, i), nothing) for i in range(len(starts))) for x in ROLES
    )
    return Difference(
        str(of), starts, old, new, total, hazard, fertility, population, tuple(split.notes)
    )


class _Split:
    """The work of `difference`. Each method for the parts is tried only if those before it fail."""

    def __init__(
        self, models: Sequence[Assembly], of: object, starts: Sequence[Fraction], method: str
    ) -> None:
        self.models, self.of, self.method = models, of, method
        self.digits = min(model.given.digits for model in models)
        self.notes: dict[str, None] = {}
        self.expression, self.names = as_named(models[0], of)
        self.values = [self._value(model, side) for model, side in zip(models, _SIDES, strict=True)]
        self.route = Route([model.curves for model in models], starts)
        self.tree = request_of(self.expression, self.names, {}, (), None)[0]
        self._require_only_schedules()

    def _value(self, model: Assembly, which: str) -> Expr:
        expression, names = as_named(model, self.of)
        try:
            value = translate(expression, model.curves, names, {}, self.digits)
            with precision.working(precision.bits_for(self.digits)):
                ball(value)
        except UndefinedError as error:
            raise UndefinedError(f"In the {which} model: {error}") from None
        return value

    def _require_only_schedules(self) -> None:
        """Refuse an expression that changes through a number which is no schedule."""
        others = as_named(self.models[1], self.of)[1]
        for name in sorted({node.name for node in walk(self.tree) if isinstance(node, Name)}):
            if self.names.get(name) != others.get(name):
                raise UndefinedError(
                    f"{name} differs between the models, and is no schedule, so its part has no "
                    f"age. Write a number in place of {name}."
                )

    def parts(self) -> dict[Part, Value]:
        """Each part that is not plainly 0, with more precision if one falls short of its digits."""
        bits = precision.bits_for(self.digits) + _SPARE_BITS
        for _ in range(2):
            with precision.working(bits), precision.separate_record():
                found = self._balls()
                proved = not precision.is_estimated()
                values = {part: to_value(x, self.digits, proved) for part, x in found.items()}
            known = [value.digits for part, value in values.items() if not found[part].contains(0)]
            fewest = min(known, default=self.digits)
            if fewest >= self.digits or not proved:
                return values
            bits += 4 * (self.digits - fewest) + 8
        warn(f"Some parts of {self.of} have only {fewest} of the {self.digits} digits asked for.")
        return values

    def _balls(self) -> dict[Part, arb]:
        try:
            found = self._by_steps(self._transcript) if self._transcript else self._by_hybrids()
            if not all(part.is_finite() for part in found.values()):
                raise UndefinedError("Somewhere between them it divides by zero, or is not real.")
        except UndefinedError as error:
            raise UndefinedError(
                f"The change in {self.of} cannot be split between these two models. {error}"
            ) from None
        return self._adding_up(found)

    @cached_property
    def _transcript(self) -> Transcript | None:
        if self.method == "stepwise":
            return None
        with suppress(NoRecipe):
            return Transcript(self.route, self.tree, self.names, precision.current_bits())
        return None

    def _by_steps(self, transcript: Transcript) -> dict[Part, arb]:
        sudden = self._sudden_part(transcript)
        found = dict(zip(transcript.parts, self._integrals(transcript), strict=True))
        if sudden is not None:
            part = "hazard", self.route.place_of(self.route.last_age)
            found[part] = found.get(part, arb(0)) + sudden
        return found

    def _integrals(self, transcript: Transcript) -> list[arb]:
        recipe, results = transcript.recipe, list(transcript.parts.values())
        with suppress(NoBound, UndefinedError, BudgetError), own_budget():
            found = [ball(x) for x in closed_integrals(recipe, results)]
            if all(x.is_finite() for x in found):
                return found
        with suppress(NoBound):
            return proved_integrals(recipe, results)
        self.notes["The parts are estimates: the error along the path has no proven bound."] = None
        with precision.working(2 * GOAL_BITS):
            return estimated_integrals(partial(balls_at, recipe, results=results))

    def _sudden_part(self, transcript: Transcript) -> arb | None:
        """What changes at once, at the end of the path, if life lasts longer in one model.

        Otherwise the ends of the path must give the models' own values.
        """
        route, sudden = self.route, None
        for side, point in enumerate([(ONE, ZERO), (ZERO, ONE)]):
            with own_budget():
                (on_path,) = transcript.recipe.at(*point, [transcript.value])
                jump = ball(self.values[side] - on_path)
            if route.ends_of_life[side] > route.last_age and self._has_only_one_jump(side):
                sudden = jump if side else -jump
                if not jump.contains(0):
                    self.notes[
                        f"Life ends at {brief(route.last_age)} in one model. What the other gains "
                        "from later ages is counted to the hazard at that age."
                    ] = None
                elif "hazard" not in self._roles():
                    sudden = None
            elif not jump.contains(0):
                raise UndefinedError(_NOT_BY_SCHEDULES)
        return sudden

    def _has_only_one_jump(self, side: int) -> bool:
        """Whether nothing but the end of life can part a model from its end of the path."""
        named = {node.name for node in walk(self.tree) if isinstance(node, Name)}
        moved = any(
            getattr(self.route, age) != getattr(self.route.models[side], age)
            for age in named & {"alpha", "beta"}
        )
        return not moved and not {"e0", "total_population"} & {
            *self.models[side].given.table_options
        }

    def _roles(self) -> list[str]:
        """The schedules on which the expression rests."""
        rows = [row for x in walk(self.tree) if (row := quantity_of(x, self.names, reported=True))]
        used = {name for row in rows for name in (row.name, *row.rests_on)}
        if all(row.name == "stable" or "n" not in (row.name, *row.rests_on) for row in rows):
            used.discard("n")  # it cancels in stable momentum
        needs = {"hazard": {"p", "mu", "r"}, "fertility": {"m", "r"}, "population": {"n"}}
        return [role for role in ROLES if needs[role] & used]

    def _by_hybrids(self) -> dict[Part, arb]:
        route, roles = self.route, self._roles()
        if len(set(route.ends_of_life)) > 1:
            ends = " and ".join(map(brief, route.ends_of_life))
            raise InputError(
                f"Life ends at {ends} in the two models, but for this expression and method it "
                "must end at one age. Give both models the same last_age."
            )
        parts = [
            (role, place)
            for place, group in enumerate(route.groups)
            for role in roles
            if route.changes(role, group)
        ]
        digits = self.digits + 10
        value = partial(translate, self.expression, parameters=self.names, values={}, digits=digits)
        hybrids = Hybrids(route, parts, value)
        if self.method == "stepwise":
            self.notes["The parts are those of stepwise replacement, from young to old."] = None
            return dict(zip(parts, hybrids.replacements(), strict=True))
        self.notes["The parts are estimates, from difference quotients along the path."] = None
        with precision.working(3 * GOAL_BITS + precision.GUARD_BITS):
            return dict(zip(parts, estimated_integrals(hybrids.quotients), strict=True))

    def _adding_up(self, found: dict[Part, arb]) -> dict[Part, arb]:
        """The parts, if they add up. Estimates are widened by as much as they fail to."""
        left_over = ball(self.values[1] - self.values[0]) - sum(found.values(), arb(0))
        if left_over.contains(0):
            return found
        size = sum((abs(part.mid()) for part in found.values()), arb(0))
        if not precision.is_estimated() or not abs(left_over) < _MOST_LEFT_OVER * size:
            raise UndefinedError(
                f"The change in {self.of} cannot be split, since the parts found do not add up to "
                f"it. It may jump between the two models. {_NOT_BY_SCHEDULES}"
            )
        return {part: x + plus_minus(left_over) for part, x in found.items()}


_NOT_BY_SCHEDULES = (
    "Only a change in the schedules has parts: not one in alpha or beta as a limit of integration, "
    "or in an e0 or a total population that is given beside the tables."
)


def _shared_ages(*models: Assembly) -> tuple[Fraction, ...]:
    """0, and the ages at which a group starts in both tables of mortality."""
    tables = [model.given.hazard or model.given.survival for model in models]
    first, last = ({*x.edges[:-1]} if isinstance(x, Table) else set() for x in tables)
    return tuple(sorted({Fraction(0), *(Fraction(age) for age in first & last)}))
