"""A function of age at one age, or at an array of them."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial, wraps
from inspect import signature
from typing import Any

from lotka.errors import BudgetError, UndefinedError
from lotka.notation.arguments import is_array
from lotka.numerics.arithmetic.exact import brief, nonnegative
from lotka.numerics.arithmetic.precision import bits_for, working
from lotka.numerics.certify import certify, first_accurate
from lotka.numerics.expressions.expr import ZERO, Computed, Expr
from lotka.numerics.expressions.program import ball
from lotka.numerics.expressions.rewriting import compose
from lotka.numerics.value import Value

Ages = Any
"""One age, or an array of ages."""
Values = Any
"""One `Value`, or a NumPy array of them in the shape of the ages."""

_MANY_AGES = 12
"""From this many ages on, one running integral is cheaper than an integral for each."""


def at_ages(
    name: str,
    ages: Ages,
    digits: int,
    direct: Callable[[Fraction], Expr],
    curve: Callable[[], Expr] | None = None,
) -> Values:
    """`direct` at each age; or for many ages the `curve`, wherever that is accurate enough."""
    running: Expr | None = None

    def at(given: object) -> Value:
        nonlocal running
        age = nonnegative(given, "An age")
        alone, label = direct(age), f"{name}({brief(age)})"
        if running is not None and alone != ZERO:
            try:
                quick = Computed(partial(ball, compose(running, age)))
                with working(bits_for(digits)):
                    quick.ball()
            except (BudgetError, UndefinedError):
                running = None  # it spans ages that were not asked for, and may fail at those
            else:
                return certify(first_accurate(quick, alone), digits, label)
        return certify(alone, digits, label)

    if not is_array(ages):
        return at(ages)
    from lotka.numerics.arithmetic.value_arrays import as_objects, each

    grid = as_objects(ages)
    if curve is not None and grid.size >= _MANY_AGES:
        with suppress(BudgetError, UndefinedError):
            running = curve()
    return each(at, grid)


def elementwise(method: Callable[..., Any]) -> Callable[..., Values]:
    """Let a method take arrays for its `time`, `age` and `share`, and then give an array."""

    @wraps(method)
    def on_arrays(*arguments: Any, **options: Any) -> Values:
        if not any(map(is_array, (*arguments[1:], *options.values()))):
            return method(*arguments, **options)
        from lotka.numerics.arithmetic.value_arrays import each

        given = signature(method).bind(*arguments, **options).arguments
        names = [name for name in ("time", "age", "share") if name in given]
        return each(
            lambda *numbers: method(**given | dict(zip(names, numbers, strict=True))),
            *(given[name] for name in names),
        )

    return on_arrays
