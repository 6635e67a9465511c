"""A model's schedules written again, with one of its parameters left free as `THETA`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from lotka.errors import InputError, UndefinedError
from lotka.notation.bridge import as_tree, is_sympy
from lotka.notation.numeric import to_expr
from lotka.notation.syntax import canonical
from lotka.numerics.arithmetic.balls import exactly
from lotka.numerics.arithmetic.exact import INF, Limit, limit
from lotka.numerics.bounds.branches import restrict
from lotka.numerics.derivatives.sides import from_side
from lotka.numerics.expressions.expr import (
    ONE,
    UNDEFINED,
    ZERO,
    Expr,
    Number,
    Pieces,
    X,
    if_nonnegative,
    where_zero,
)
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose, nodes, substitute
from lotka.numerics.integration.calculus import integral, planning, value_at
from lotka.schedules import splines
from lotka.sensitivity.families import THETA
from lotka.stable.assembly import Assembled, Assembly, assembly_of
from lotka.stable.parameters import FACTORS, full_name, values_of, with_values
from lotka.stable.resolving import is_formula
from lotka.stable.scaling import Factors, applied
from lotka.stable.specification import Specification, is_law
from lotka.stable.vitals import Vitals

Names = dict[str, Expr]

_FREE = "free_parameter_"
"""What stands for `THETA` in the text of a law."""
_AGES = ("alpha", "beta", "last_age")
_STEP = Fraction(1, 2**20)


@dataclass(frozen=True)
class Freed:
    """The schedules as functions of `X` and `THETA`. At `value` they are the model's own."""

    value: Expr
    survival: Expr
    hazard: Expr | None
    """If the parameter acts through the hazard; `survival` is then that at `value`."""
    last_ages: tuple[Expr, ...]
    """Life ends at the earliest of these."""
    shape: Expr
    """Fertility over `factor`, between the latest of `starts` and the earliest of `ends`."""
    starts: tuple[Expr, ...]
    ends: tuple[Expr, ...]
    population: Expr | None
    factor: Expr = ONE
    held: tuple[str, Expr] | None = None
    """What `factor` holds at a level, "R0" or "total", and that level."""
    sides: tuple[int, ...] = (-1, 1)
    """Those on which the ages are valid: 1 for a rise in the parameter, and -1 for a fall."""
    levelled: tuple[Vitals, Freed] | None = None
    """If R0 is held under another factor on the hazard, the model with that factor."""
    parameter: str | None = None
    """The name of the parameter in formulas, if it has one."""


def freed(model: Assembled, name: object) -> Freed:
    """The model with the parameter of this name set free."""
    assembly = assembly_of(model)
    name = full_name(assembly.given, name, also=FACTORS)
    if name in FACTORS and name not in values_of(assembly.given):
        return _scaled(assembly.vitals, name)
    free = _before_scaling(assembly.given, assembly.plain, name)
    return _after_scaling(free, assembly.plain, assembly.factors, assembly.vitals)


def _after_scaling(free: Freed, plain: Vitals, factors: Factors[Expr], vitals: Vitals) -> Freed:
    """The schedules with the factors that make `vitals` of `plain`."""
    power, under = factors.hazard, factors.replaced_under
    scaled = replace(free, factor=free.factor * getattr(vitals, "level", ONE))
    if power != ONE:
        is_own = free.survival == plain.mortality.survival
        survival = vitals.mortality.survival if is_own else free.survival**power
        scaled = replace(scaled, survival=survival, hazard=free.hazard and free.hazard * power)
    if under is not None:
        scaled = replace(scaled, held=("R0", ONE))
    if scaled.held and scaled.held[0] == "R0" and (under or ONE) != power:
        earlier = Factors(under or ONE, ONE, under)
        model = applied(plain, earlier)
        scaled = replace(scaled, levelled=(model, _after_scaling(free, plain, earlier, model)))
    return scaled


def _before_scaling(given: Specification, vitals: Vitals, name: str) -> Freed:
    names = Assembly(given).names
    if name in given.parameters and name in values_of(given):
        value = names[canonical(name)]
        free = _rewritten(given, vitals, names | {canonical(name): THETA}, {}, value)
        return replace(free, parameter=canonical(name))
    if name in _AGES:
        return _rewritten(given, vitals, names, {name: THETA}, _movable_age(given, name))
    value = _read(values_of(given)[name], names)
    return _rewritten(with_values(given, {name: _FREE}), vitals, names | {_FREE: THETA}, {}, value)


def present_value(given: Specification, name: str) -> Fraction:
    """That of a key of `values_of`, or a fraction close to it. An infinite age counts as 100."""
    value = values_of(given)[name]
    if name in _AGES and name not in given.parameters:
        return Fraction(100 if (age := _age(value)) == INF else age)
    names = Assembly(given).names
    number = names[canonical(name)] if name in given.parameters else _read(value, names)
    with planning():
        return number.value if isinstance(number, Number) else exactly(ball(number))


def _movable_age(given: Specification, name: str) -> Expr:
    """The value of an age that was given as an argument."""
    age = limit(values_of(given)[name], name)
    if isinstance(age, float):
        raise InputError(f"{name} is infinite, so nothing has a derivative with respect to it.")
    sources = given.schedules.values() if name == "last_age" else [given.fertility]
    if any(callable(x) and not (is_law(x) or is_sympy(x)) for x in sources):
        raise InputError(
            f"A Python function or a spline is read only up to {name}, so that age cannot move. "
            f"Give a formula, or compare the models at two values of {name} with model.replace."
        )
    return Number(age)


def _scaled(vitals: Vitals, role: str) -> Freed:
    """A whole schedule times θ, at θ = 1."""
    last_ages = _finite([vitals.last_age], {})
    own = Freed(ONE, vitals.mortality.survival, None, last_ages, ZERO, (), (), vitals.population)
    if vitals.bearing or role == "fertility":
        starts, ends = _finite([vitals.alpha], {}), _finite([vitals.beta], {})
        own = replace(own, shape=vitals.fertility.rate, starts=starts, ends=ends)
    if role == "fertility":
        return replace(own, shape=own.shape * THETA)
    return replace(own, survival=own.survival**THETA)


def _rewritten(
    given: Specification, vitals: Vitals, names: Names, ages: Names, value: Expr
) -> Freed:
    """The schedules, read again with these meanings of the names and of the `_AGES`."""
    law = given.fertility if is_law(given.fertility) else None
    survival, hazard, last_ages = _mortality(given, vitals, names, ages, value)
    population = _population(given, vitals, names)
    if not vitals.bearing:
        return Freed(value, survival, hazard, last_ages, ZERO, (), (), population)
    starts, ends = _fertile_ages(given, vitals, names, ages)
    shape = _formula(law.formula if law else given.fertility, names) or vitals.fertility.rate
    # Only a law with no stated fertile ages is cut short at the last age.
    limited = last_ages if law is None or given.fertile_ages is not None else ()
    sides = _valid_sides(starts, ends, limited, value)

    factor: Expr = ONE
    held = None
    if law is not None and law.target is not None:
        held = law.target[0], _read(law.target[1], names)
        p = vitals.mortality.survival
        weight = p if held[0] == "R0" else alive(p, vitals.alpha, vitals.beta)
        rate, level = (
            substitute(x, {THETA: value}) for x in (within(shape, starts, ends), held[1])
        )
        factor = level / integral(rate * weight, vitals.alpha, vitals.beta)

    parts = survival, hazard, last_ages, shape, starts, ends, population
    return Freed(value, *parts, factor, held, sides)


def _population(given: Specification, vitals: Vitals, names: Names) -> Expr | None:
    population = _formula(given.population, names) or vitals.population
    if population is not None and splines.is_spline(given.population):
        last_knot = splines.knot_range(given.population, "population")[1]
        population = if_nonnegative(X - last_knot, ZERO, population)
    return population


def _mortality(
    given: Specification, vitals: Vitals, names: Names, ages: Names, value: Expr
) -> tuple[Expr, Expr | None, tuple[Expr, ...]]:
    """The fields `survival`, `hazard` and `last_ages` of `Freed`."""
    own = vitals.mortality.survival
    source = given.survival if given.hazard is None else given.hazard
    stated = vitals.last_age if splines.is_spline(source) else _age(given.last_age)
    last_ages = _finite([ages.get("last_age", stated)], names)
    if is_law(source):
        last_ages += _finite([source.last_age or INF], names)
        if _holds_around(closed := _read(source.survival, names), value):
            return closed, None, last_ages
        return own, _read(source.formula, names), last_ages
    formula = _formula(source, names)
    if given.hazard is None:
        _require_all_alive_at_birth(formula or own, value)
        return formula or own, None, last_ages
    return own, formula if formula and THETA in formula.free else None, last_ages


def _require_all_alive_at_birth(survival: Expr, value: Expr) -> None:
    """Refuse a parameter whose least change, up or down, makes survival start away from 1."""
    if THETA not in survival.free or compose(survival, ZERO) == ONE:
        return
    nearby = (substitute(survival, {THETA: value + side * _STEP}) for side in (-1, 1))
    with planning():
        if not any(ball(value_at(p, Fraction(0)) - 1).contains(0) for p in nearby):
            raise UndefinedError(
                "There is no derivative, since no model exists at any other value close by: "
                "survival would not start at 1. Divide it by its value at age 0."
            )


def _fertile_ages(
    given: Specification, vitals: Vitals, names: Names, ages: Names
) -> tuple[tuple[Expr, ...], tuple[Expr, ...]]:
    """The fields `starts` and `ends` of `Freed`."""
    law = given.fertility if is_law(given.fertility) else None
    ranges = [] if law is None else [replace(law, ages=None).fertile_ages, law.ages]
    if given.fertile_ages is not None and (law or is_formula(given.fertility)):
        first, last = map(_age, given.fertile_ages)
        ranges.append((ages.get("alpha", first), ages.get("beta", last)))
    elif law is None:
        ranges.append((vitals.alpha, _last_fertile_age(given, vitals)))
    starts, ends = (_finite([pair[side] for pair in ranges if pair], names) for side in (0, 1))
    return starts, ends


def alive(survival: Expr, alpha: Fraction, beta: Limit) -> Expr:
    """1 at the fertile ages that share a law's total, and 0 at those that nobody reaches."""
    with planning():
        return where_zero(restrict(survival, alpha, beta), ZERO, ONE)


def _holds_around(survival: Expr, value: Expr) -> bool:
    """Whether a law's closed form has no special case, as Gompertz's has at a slope of 0."""
    choices = (node for node in nodes(survival) if isinstance(node, Pieces))
    special = any(node.selector.free == {THETA} for node in choices)
    return not special and substitute(survival, {THETA: value}) is not UNDEFINED


def _last_fertile_age(given: Specification, vitals: Vitals) -> Limit:
    """That of a table, a spline or a function, though nobody may live to see it."""
    if given.fertile_ages is not None and callable(given.fertility):
        return _age(given.fertile_ages[1])
    if splines.is_spline(given.fertility):
        return splines.knot_range(given.fertility, "fertility")[1]
    return vitals.beta


def _valid_sides(
    starts: tuple[Expr, ...], ends: tuple[Expr, ...], last_ages: tuple[Expr, ...], value: Expr
) -> tuple[int, ...]:
    """Those on which the fertile ages neither start before birth nor end after the last age."""

    def any_is_nonnegative(gaps: list[Expr], side: int) -> bool:
        tests = (if_nonnegative(gap, ONE, ZERO) for gap in gaps)
        return any(
            THETA not in x.free or from_side(x, THETA, value, side) == ONE
            for x in tests
            if x != ZERO
        )

    rules = [list(starts), *([last_age - end for end in ends] for last_age in last_ages)]
    valid = tuple(s for s in (-1, 1) if all(any_is_nonnegative(gaps, s) for gaps in rules))
    return valid or (-1, 1)


def _age(given: object) -> Limit:
    return INF if given is None else limit(given, "An age")


def within(body: Expr, starts: tuple[Expr, ...], ends: tuple[Expr, ...]) -> Expr:
    """`body` after birth and all of `starts`, and before all of `ends`; 0 at other ages."""
    for test in (*(X - start for start in starts), *(end - X for end in ends), X):
        body = if_nonnegative(test, body, ZERO)
    return body


def _finite(ages: list[Any], names: Names) -> tuple[Expr, ...]:
    endless = (INF, "oo")
    return tuple(x if isinstance(x, Expr) else _read(x, names) for x in ages if x not in endless)


def _formula(source: object, names: Names) -> Expr | None:
    """A schedule read again, if it was given as a formula."""
    return _read(source, names) if is_formula(source) else None


def _read(formula: object, names: Names) -> Expr:
    return to_expr(as_tree(formula), names)
