"""From what the user gave to checked schedules."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from lotka.errors import BudgetError, InputError, UndefinedError
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.numeric import to_expr, to_formula
from lotka.notation.syntax import Number, canonical
from lotka.numerics.arithmetic.balls import ends
from lotka.numerics.arithmetic.exact import INF, Limit, brief, fraction, limit
from lotka.numerics.arithmetic.precision import bits_for, working
from lotka.numerics.bounds.branches import Piece, partition, restrict
from lotka.numerics.domains.boxes import unproved
from lotka.numerics.expressions.expr import (
    UNDEFINED,
    ZERO,
    Expr,
    X,
    exp,
    if_nonnegative,
    number,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, derivative
from lotka.numerics.integration.calculus import antiderivative, integral, planning, slope_of
from lotka.numerics.value import Value, expr_of
from lotka.schedules import splines, validity
from lotka.schedules.schedule import Schedule
from lotka.stable import scaling
from lotka.stable.borrowing import Borrowed
from lotka.stable.parameters import names_in
from lotka.stable.resolving import Births, births_of, deaths_of, is_formula, pair_of_ages
from lotka.stable.specification import Specification, is_function, is_law
from lotka.stable.vitals import BIRTH, Fertility, Mortality, Vitals

_Text = tuple[str, str, Fraction, Limit]
"""A formula, its role, and the first and last age at which it holds."""


def constant(value: object, what: str) -> Expr:
    """A number, a `Value` with its bound, or a formula of numbers such as "log(2)/10"."""
    if isinstance(value, Value):
        return expr_of(value)
    try:
        if type(value) in (int, float, Fraction):
            return number(fraction(value, "It"))
        tree = as_tree(value) if isinstance(value, str) or is_sympy(value) else None
        result = to_expr(tree or Number(fraction(value, "It")), {})
    except InputError as error:
        raise InputError(f"{what} is not a number. {error}") from None
    if result is UNDEFINED:
        raise InputError(f"{what} is undefined: {value}.")
    return result


def positive_factor(value: object) -> Expr:
    """A factor on a whole schedule."""
    factor = constant(value, "The factor")
    with planning():
        if not ball(factor) > 0:
            raise InputError(f"A factor must be positive, not {value}.")
    return factor


class Assembled:
    """The base of `Model`, which the computations below it can name."""

    _assembly: Assembly


def assembly_of(model: object) -> Assembly:
    """The inside of a numerical model. Every computation reaches a model through this."""
    if not isinstance(model, Assembled):
        raise InputError("This needs a numerical Model, in which every parameter has a value.")
    return model._assembly


class Assembly:
    """The parts of a model, built one by one so that tables can stand in for any of them."""

    vitals: Vitals
    """The stable theory, once every part is built."""

    plain: Vitals
    """The same before any scaling, or division by R0."""

    def __init__(self, specification: Specification, before: Assembly | None = None) -> None:
        self.given = specification
        self._before = before if before and before.given.digits == specification.digits else None
        """The model that this one replaces, until this one is built. What is the same is kept."""
        self._proved: dict[_Text, tuple[Schedule, list[Piece]]] = {}
        """Each text that is proved to be a valid schedule, with its smooth pieces."""
        self.notes = list(specification.notes)
        self.schedules: dict[str, Schedule] = {}
        """Those built so far, by role."""

    @property
    def curves(self) -> Vitals:
        """`vitals`, for a computation that needs true integrals of curves."""
        if not self.vitals.continuous:
            raise InputError(
                f"The {self.vitals.method} method sums over age groups, so it has no continuous "
                "dynamics. Use the method constant or smooth."
            )
        return self.vitals

    @cached_property
    def factors(self) -> scaling.Factors[Expr]:
        """What the schedules are multiplied by."""
        return scaling.factors_of(self.given, positive_factor)

    def finish(self, plain: Vitals) -> None:
        """Set `vitals`, from the schedules as they were given."""
        self.plain = self.vitals = plain
        self._before = None
        if notes := tuple(scaling.notes_on(self.given)):
            scaled = scaling.applied(plain, self.factors)
            self.vitals = replace(scaled, notes=scaled.notes + notes)

    def without_tables(self) -> Vitals:
        """The model, if none of its parts is a table."""
        if self.given.method is not None:
            raise InputError("method applies to tables, and this model has none. Leave it out.")
        mortality = self.mortality()
        fertility = self.fertility(mortality)
        population = self.population(mortality, fertility)
        vitals = Vitals(mortality, fertility, population, tuple(self.notes))
        if self._before is not None and type(self._before.plain) is Vitals:
            vitals.share_samples(self._before.plain)
        return vitals

    @cached_property
    def names(self) -> dict[str, Expr]:
        """What each name in a formula stands for."""
        if "a" in self.given.parameters:
            raise InputError("a is the age, so it cannot be a parameter. Choose another name.")
        values = self.given.parameters.items()
        return {"a": X} | {canonical(k): constant(v, f"The parameter {k}") for k, v in values}

    def mortality(self) -> Mortality:
        """Survival and hazard, from whichever was given."""
        role = "survival" if self.given.hazard is None else "hazard"
        source = getattr(self.given, role)
        last_age = INF if self.given.last_age is None else limit(self.given.last_age, "last_age")
        if not last_age > 0:
            raise InputError(f"last_age must be positive, not {brief(last_age)}.")
        if isinstance(source, Borrowed):
            theirs = source.vitals.mortality
            self._note_loan(source, role, theirs.hazard)
            parts = {part.name: getattr(theirs, part.name) for part in fields(Mortality)}
            return replace(Mortality(**parts), last_age=min(last_age, theirs.last_age))
        deaths = deaths_of(self.given, self.given.parameters)
        if is_law(source):
            last_age = min(last_age, limit(deaths.last_age or INF, "The law's last age"))
            hazard = self.schedule(deaths.hazard, "hazard", BIRTH, last_age)[0]
            survival = to_expr(as_tree(deaths.survival), self.names)
            survival = unproved(survival, X) if hazard.assumed else survival
            return Mortality(survival, hazard.curve, last_age)
        if splines.is_spline(source) and self.given.last_age is None:
            last_age = splines.knot_range(source, role)[1]
            self.notes.append(f"Life ends at the {role} spline's last knot, {brief(last_age)}.")
        schedule, _ = self.schedule(source, role, BIRTH, last_age)
        curve = schedule.curve
        if role == "survival":
            if is_formula(source):
                slope = slope_of(curve, BIRTH, last_age)
            else:
                slope = schedule.slope or derivative(curve)
            hazard_curve = where_zero(curve, UNDEFINED, -slope / curve)
            return Mortality(
                curve,
                hazard_curve,
                last_age,
                continuous=False,
                rounding=schedule.tolerance,
                sampled=schedule.slope is not None,
            )
        before = self._before
        was_law = before and (is_law(before.given.hazard) or is_law(before.given.survival))
        if before and schedule is before.schedules.get(role) and not was_law:
            return before.plain.mortality
        end = min(last_age, schedule.reach)
        survival = exp(-antiderivative(curve, BIRTH, end, by_rules=True))
        if schedule.later_survival is not None:
            later = compose(survival, Fraction(end)) * schedule.later_survival
            survival = if_nonnegative(X - Fraction(end), later, survival)
        return Mortality(survival, curve, last_age)

    def require_fitted(self, age: Limit, *roles: str) -> None:
        """Refuse a question about an age at which a Python function is only bounded."""
        for role in ("hazard", "survival", *roles):
            if role in self.schedules and age > (reach := self.schedules[role].reach):
                raise InputError(
                    f"The {role} is a Python function, and was followed only to age "
                    f"{float(reach):.4g}, but this depends on later ages. Give a last_age beyond "
                    "those that matter, and a last fertile age; or give a formula."
                ) from None

    def require_fitted_root(self) -> None:
        """Refuse r if it hangs on such ages, as it does where it nearly outweighs the hazard."""
        if all(schedule.reach >= self.vitals.beta for schedule in self.schedules.values()):
            return
        digits = self.given.digits
        with suppress(UndefinedError, BudgetError), working(bits_for(digits)):
            root = ball(self.vitals.r)
            if root.is_finite() and (
                root.contains(0) or root.rel_accuracy_bits() > 3 * min(digits, 10)
            ):
                return
        self.require_fitted(self.vitals.beta, "fertility")

    def fertility(self, mortality: Mortality) -> Fertility | None:
        """Fertility on the fertile ages, scaled if a law asks for that, if any was given."""
        if self.given.fertility is None:
            return None
        stated = self.given.fertile_ages
        births = births_of(
            self.given, self.given.parameters, None if stated is None else _fertile_ages(stated)
        )
        source, ages, target = births.shape, births.ages, births.target
        if is_law(self.given.fertility):
            source, ages = _on_rational_ages(births, mortality.last_age)
        elif ages is None and isinstance(source, Borrowed):
            ages = source.vitals.alpha, source.vitals.beta
        elif ages is None and splines.is_spline(source):
            ages = splines.knot_range(source, "fertility")
        alpha, beta = _fertile_ages(ages)
        if beta > mortality.last_age:
            raise InputError(
                f"The last fertile age, {brief(beta)}, lies beyond the last age, "
                f"{brief(mortality.last_age)}. Narrow fertile_ages, or raise last_age."
            )
        schedule, pieces = self.schedule(source, "fertility", alpha, beta, mortality.survival)
        living = validity.support_of(mortality.survival, BIRTH, beta)
        fertile = validity.support(pieces)
        if fertile is None or living is None or living[1] <= fertile[0]:
            raise InputError(
                f"There are no births: between ages {brief(alpha)} and {brief(beta)}, fertility is "
                "zero or nobody is alive. Check fertility and fertile_ages."
            )
        if living[1] < beta:
            beta = living[1]
            self.notes.append(f"Nobody lives beyond {brief(beta)}, so the fertile ages end there.")
        rate = schedule.curve
        if target is not None:
            measure, level = target
            if measure == "total":  # survival may end at an irrational age, inside the range
                with planning():
                    rate = where_zero(restrict(mortality.survival, alpha, beta), ZERO, rate)
            counted = rate * mortality.survival if measure == "R0" else rate
            rate = rate * constant(level, measure) / integral(counted, alpha, beta)
        return Fertility(rate, alpha, beta)

    def population(self, mortality: Mortality, fertility: Fertility | None) -> Expr | None:
        """The density of women, if one was given."""
        source, end = self.given.population, mortality.last_age
        if source is None:
            return None
        if (
            splines.is_spline(source)
            and (last := splines.knot_range(source, "population")[1]) < end
        ):
            end = last
            self.notes.append(f"The population ends at its spline's last knot, {brief(end)}.")
        if isinstance(source, Borrowed) and source.vitals.last_age > end:
            self.notes.append(f"The women above the last age, {brief(end)}, are left out.")
        schedule, pieces = self.schedule(source, "population", BIRTH, end)
        present = validity.support(pieces)
        require_people(present[0] if present else None, fertility.last_birth if fertility else None)
        if isinstance(end, float) or end == mortality.last_age:
            return schedule.curve
        return if_nonnegative(X - end, ZERO, schedule.curve)

    def schedule(
        self, source: Any, role: str, lower: Fraction, upper: Limit, survival: Expr | None = None
    ) -> tuple[Schedule, list[Piece]]:
        """A formula, spline or function on a range of ages, checked; and its smooth pieces.

        Give `survival` for a schedule that counts only among those who are alive.
        """
        if isinstance(source, Borrowed):  # the lender has checked it
            curve = source.vitals.m if role == "fertility" else source.density()
            self._note_loan(source, role, curve)
            with planning():
                return self.schedules[role], list(partition(curve, lower, upper))
        key = (source, role, lower, upper) if isinstance(source, str) else None
        if (known := self._kept(key)) is None:
            schedule = self._read(source, role, lower, upper, survival)
            schedule, pieces, notes = validity.checked(schedule, role, lower, upper)
            self.notes += notes
            known = schedule, pieces
        if key and not known[0].assumed:
            self._proved[key] = known
        self.schedules[role] = known[0]
        return known

    def _kept(self, key: _Text | None) -> tuple[Schedule, list[Piece]] | None:
        """A schedule of the model before, if it had this text and the same values for its names."""
        before = self._before
        if key is None or before is None or key not in before._proved:
            return None
        is_same = all(self.names.get(x) == before.names.get(x) for x in names_in(key[0], key[1]))
        return before._proved[key] if is_same else None

    def _note_loan(self, source: Borrowed, role: str, curve: Expr) -> None:
        """Record a borrowed schedule, which is known no further than the lender's own."""
        reach = min(each.reach for each in assembly_of(source.lender).schedules.values())
        self.schedules[role] = Schedule(curve, str(source), reach=reach)
        self.notes.append(f"The {role} is {source}.".replace(f"is the {role} of", "is that of"))

    def _read(
        self, source: Any, role: str, lower: Fraction, upper: Limit, survival: Expr | None
    ) -> Schedule:
        if splines.is_spline(source):
            first, last = splines.knot_range(source, role)
            if first > lower or last < upper:
                raise InputError(
                    f"The {role} spline covers ages {brief(first)} to {brief(last)}, but is needed "
                    f"from {brief(lower)} to {brief(upper)}. It is never extrapolated: add knots, "
                    "or narrow the ages."
                )
            return splines.from_spline(source, role)
        if is_function(source) or is_law(source):  # a law in another role is only called
            from lotka.schedules.callables import from_callable

            breaks = [fraction(age, "A breakpoint") for age in self.given.breakpoints]
            self.notes.append(
                f"The {role} is a Python function, so results that use it are estimates."
            )
            return from_callable(source, role, (lower, upper), breaks, self.given.digits, survival)
        if not is_formula(source):
            raise InputError(
                f"The {role} must be a formula, a function, a spline, a law or a lotka.Table, not "
                f"{type(source).__name__}. For files and data frames, use Model.from_tables."
            )
        try:
            tree = as_tree(source)
            curve, conditions = to_formula(tree, self.names)
            return Schedule(curve, str(source).strip(), tree, conditions)
        except InputError as error:
            raise InputError(f"In the {role}: {error}") from None


def require_people(youngest: Limit | None, end_of_births: Limit | None) -> None:
    """Refuse a population with nobody in it or, if there is fertility, with no future mother."""
    if end_of_births is None:
        if youngest is None:
            raise InputError("The population is zero at every age. Check it, or leave it out.")
    elif youngest is None or youngest >= end_of_births:
        raise InputError(
            "No women are young enough to give birth: the population is zero below age "
            f"{brief(end_of_births)}, so it would die out. Check the population, or leave it out "
            "to get the stable quantities."
        )


def _on_rational_ages(law: Births, last_age: Limit) -> tuple[str, tuple[Limit, Limit]]:
    """A law's formula and ages. An irrational age moves outward, with zeros up to it."""
    formula, ages = law.shape, list(law.ages)
    for side, (relation, rounded) in enumerate(((">=", math.floor), ("<=", math.ceil))):
        if isinstance(age := ages[side], str):
            formula = f"Piecewise(({formula}, a {relation} {age}), (0, True))"
            with planning():
                ages[side] = Fraction(
                    rounded(ends(ball(constant(age, "An age")))[side] * 10**6), 10**6
                )
    return formula, (ages[0], min(ages[1], last_age) if law.ends_with_life else ages[1])


def _fertile_ages(ages: Any) -> tuple[Fraction, Limit]:
    first, last = pair_of_ages(ages)
    alpha, beta = fraction(first, "The first fertile age"), limit(last, "The last fertile age")
    if not 0 <= alpha < beta:
        fault = "start below 0" if alpha < 0 else "are reversed" if alpha > beta else "are equal"
        raise InputError(
            f"The fertile ages {brief(alpha)} and {brief(beta)} {fault}. "
            "Give fertile_ages as [first, last], with 0 <= first < last."
        )
    return alpha, beta
