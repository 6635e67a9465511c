"""What users give for a Leslie matrix, checked entry by entry."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from fractions import Fraction
from itertools import islice, pairwise
from typing import Any

from lotka.errors import InputError, UndefinedError
from lotka.notation.bridge import as_tree
from lotka.notation.numeric import to_expr
from lotka.notation.scopes import free_names
from lotka.notation.syntax import Name, walk
from lotka.numerics.arithmetic.balls import arb, plus_minus
from lotka.numerics.arithmetic.exact import brief, fraction, is_whole, positive
from lotka.numerics.arithmetic.precision import (
    bits_for,
    current_bits,
    doubt,
    separate_record,
    working,
)
from lotka.numerics.expressions.expr import ZERO, Computed, Expr, Number
from lotka.numerics.expressions.program import ball
from lotka.numerics.value import Value, expr_of, to_value

MAX_CLASSES = 5000

Entry = Any
"""A lazy real, or a SymPy expression with free symbols."""

_NO_VALUE = {"nan", "na", "none", "null", "inf", "oo", "infinity", "true", "false"}


def listed(values: Any, what: str) -> list[Any]:
    """The items of a list, an array, a column or a SymPy vector."""
    if isinstance(values, str | bytes | Mapping | Set) or not (
        isinstance(values, Iterable) or hasattr(values, "is_Matrix")
    ):
        raise InputError(f"{what} must be a list, not {str(values)[:40]!r}.")
    items = list(islice(values, MAX_CLASSES + 1))
    if len(items) > MAX_CLASSES:
        raise InputError(f"{what} has more than {MAX_CLASSES} entries. Use wider classes.")
    return items


def entry(value: object, what: str, at_most_one: bool = False) -> Entry:
    """One entry, which must not be negative."""
    result = converted(value, what)
    if isinstance(result, Number):
        negative, large = result.value < 0, result.value > 1
    elif isinstance(result, Expr):
        with working(256):
            size = ball(result)
            negative, large = not size.is_finite() or size < 0, size > 1
    else:
        negative, large = bool(result.is_negative), bool((result - 1).is_positive)
    if negative:
        raise InputError(f"{what} is {value}, but must be a number that is not negative.")
    if large and at_most_one:
        raise InputError(f"{what} is {value}, but a survival is a probability, at most 1.")
    return result


def converted(value: object, what: str) -> Entry:
    """One entry, of any sign."""
    if isinstance(value, Value):
        return expr_of(value)
    if isinstance(value, Expr):
        return value
    try:
        return Number(fraction(value, what))
    except InputError:
        formula = isinstance(value, str) or hasattr(value, "free_symbols")
        if not formula or str(value).strip(" +-").casefold() in _NO_VALUE:
            raise
    try:
        return _formula(value)
    except InputError as error:
        raise InputError(f"{what} is neither a number nor a formula. {error}") from None


class _Constant(Computed):
    """A formula without symbols, such as sqrt(2), that remembers how it was written."""

    __slots__ = ("source",)

    def __init__(self, value: Expr, source: object) -> None:
        super().__init__(lambda: ball(value))
        self.source = source


def _formula(value: Any) -> Entry:
    tree = as_tree(value)
    if any(isinstance(node, Name) and node.name not in ("pi", "E") for node in walk(tree)):
        return _read(value)
    result = to_expr(tree, {})
    return result if isinstance(result, Number) else _Constant(result, value)


def _read(formula: Any) -> Any:
    """A formula in SymPy, with exact decimals. The user's own symbols are kept."""
    import sympy

    from lotka.model.symbolic.to_sympy import Reader

    symbols = {name: sympy.Symbol(name) for name in free_names(as_tree(formula)) if name != "inf"}
    symbols |= {as_tree(own).name: own for own in getattr(formula, "free_symbols", ())}  # type: ignore[union-attr]
    return Reader(symbols).read(formula, "the formula")


def as_sympy(value: Entry) -> Any:
    """Any entry, for a matrix in which some are symbolic."""
    if isinstance(value, Number):
        return _read(value.value)
    if isinstance(value, _Constant):
        return _read(value.source)
    if isinstance(value, Expr):
        raise InputError("A Value has a bound, which symbols cannot carry. Give a plain number.")
    return value


def rates(fertility: object, survival: object) -> tuple[list[Entry], list[Entry]]:
    """A fertility and a survival for each class. The last survival is 0 if the class is closed."""
    births, lives = listed(fertility, "fertility"), listed(survival, "survival")
    if not births:
        raise InputError("fertility is empty; a Leslie matrix needs at least one class.")
    if len(lives) not in (len(births) - 1, len(births)):
        raise InputError(
            f"There are {len(births)} fertilities and {len(lives)} survivals. Give "
            f"{len(births) - 1} survivals, or {len(births)} if the last class is open."
        )
    checked = [entry(s, f"The survival of class {i}", True) for i, s in enumerate(lives, 1)]
    return (
        [entry(f, f"The fertility of class {i}") for i, f in enumerate(births, 1)],
        [*checked, ZERO][: len(births)],
    )


def counts(population: object, classes: int) -> list[Entry]:
    """A population vector."""
    items = listed(population, "The population")
    if len(items) != classes:
        raise InputError(
            f"The population has {len(items)} entries, but the matrix has {classes} classes. "
            "Give one count for each class."
        )
    return [entry(n, f"The population of class {i}") for i, n in enumerate(items, 1)]


def width(value: object) -> Fraction:
    """The length of a class, and of a step."""
    return positive(value, "width, the length of a class,")


def counts_or(population: object, default: list[Entry] | None, classes: int) -> list[Entry]:
    """The population vector given, or else the one that came with the matrix."""
    if population is not None:
        return counts(population, classes)
    if default is None:
        raise InputError("Give a population: one count for each class.")
    return default


def with_momentum(people: list[Entry] | None) -> list[Entry]:
    """The population, if there is one that has a size."""
    if people is None:
        raise UndefinedError("Only stable momentum exists without a population.")
    if all(count in (0, ZERO) for count in people):
        raise UndefinedError("The population is empty, so it has no momentum.")
    return people


def steps(value: object, most: int) -> int:
    """The length of a projection."""
    if is_whole(value) and 0 <= int(value) <= most:
        return int(value)
    raise InputError(f"steps must be a whole number from 0 to {most}, not {value!r}.")


def class_labels(count: int, width: Fraction, is_open: bool) -> tuple[str, ...]:
    """The ages of each class.

    >>> class_labels(3, Fraction(5), is_open=True)
    ('0–5', '5–10', '10+')
    """
    edges = [brief(index * width) for index in range(count + 1)]
    labels = [f"{first}–{last}" for first, last in pairwise(edges)]
    return tuple([*labels[:-1], f"{edges[-2]}+"] if is_open else labels)


def portable(values: list[Entry], digits: int) -> list[object]:
    """Entries as a user might give them. One with no formula goes as a `Value` of more digits."""

    def plain(value: Entry) -> object:
        if not isinstance(value, Expr):
            return value
        if isinstance(value, Number):
            return value.value
        return value.source if isinstance(value, _Constant) else _enclosure(value)

    with working(bits_for(digits) + 64):
        return list(map(plain, values))


def _arrived(values: list[object]) -> list[Expr]:
    """Undo `portable`. Pickles of 0.1.0 call it by this name."""
    return [converted(value, "An entry") for value in values]


def _enclosure(value: Expr) -> Value:
    with separate_record():
        return recorded(ball(value), current_bits() // 3)


def recorded(enclosure: arb, digits: int) -> Value:
    """A ball as a value, with whatever doubt was recorded while it was computed."""
    noise = doubt()
    return to_value(enclosure + plus_minus(enclosure * (noise or 0)), digits, noise is None)


def split(matrix: Any) -> tuple[list[Entry], list[Entry]]:
    """The first row and the survivals of a whole matrix, which must be of Leslie form."""
    matrix = matrix.to_numpy() if hasattr(matrix, "iloc") else matrix
    matrix = matrix.tolist() if hasattr(matrix, "tolist") else matrix
    rows = [listed(row, f"Row {i}") for i, row in enumerate(listed(matrix, "The matrix"), 1)]
    size = len(rows)
    if not size:
        raise InputError("The matrix is empty.")
    survival: list[Entry] = []
    for i, row in enumerate(rows, 1):
        if len(row) != size:
            raise InputError(
                f"Row {i} has {len(row)} entries, but there are {size} rows. "
                "A Leslie matrix is square."
            )
        for j, value in enumerate(row if i > 1 else (), 1):
            if j == i - 1 or i == j == size:
                survival.append(entry(value, _place(i, j), at_most_one=True))
            elif not (type(value) in (int, float, Fraction) and value == 0) and (
                converted(value, _place(i, j)) != ZERO
            ):
                raise InputError(
                    f"{_place(i, j)} is {value}, but must be 0. A Leslie matrix has fertilities in "
                    "its first row, survivals just below its diagonal, and nothing else but the "
                    "survival of an open last class in its corner."
                )
    return [entry(value, _place(1, j)) for j, value in enumerate(rows[0], 1)], survival


def _place(row: int, column: int) -> str:
    return f"The entry in row {row}, column {column}"
