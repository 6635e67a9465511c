"""Certified figures of many models, or of a grid of one model's parameters."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from itertools import islice, product
from math import prod
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lotka.display import Report, Reported, cell_text, listing
from lotka.errors import InputError, LotkaError
from lotka.notation import quantities
from lotka.notation.arguments import listed
from lotka.notation.bridge import as_tree
from lotka.notation.reserved import CONSTANTS
from lotka.notation.scopes import free_names
from lotka.notation.syntax import canonical
from lotka.stable.assembly import assembly_of
from lotka.stable.parameters import FACTORS, full_name

if TYPE_CHECKING:
    from lotka.model.numerical import Model

Figure = Any
"""A `Value`, or a float where the work was done in floats, or None where there is no answer."""


@dataclass(frozen=True, kw_only=True)
class Figures(Reported):
    """One model's quantities, named as in `Model` and `Momentum`.

    A quantity that could not be had is None, and `problem` says why. Without a population, the
    last seven are None.
    """

    r: Figure = None
    R0: Figure = None
    e0: Figure = None
    birth_rate: Figure = None
    A_r: Figure = None
    A_0: Figure = None
    stable: Figure = None
    P: Figure = None
    Q: Figure = None
    S1: Figure = None
    S2: Figure = None
    total: Figure = None
    nonstable: Figure = None
    offset: Figure = None
    problem: str = ""

    def __getitem__(self, column: str) -> Figure:
        """A figure by the name of its column, which may be an expression such as "v(20)"."""
        return vars(self)[column]

    def _report(self) -> Report:
        known = {name: x for name, x in vars(self).items() if x is not None and x != ""}
        return listing("", known, {name: [name] for name in known})


QUANTITIES = tuple(each.name for each in fields(Figures))[:-1]
_OF_MOMENTUM = QUANTITIES[QUANTITIES.index("stable") :]
_STABLE = QUANTITIES[: QUANTITIES.index("P")]
_SHOWN = 20  # rows, in a notebook
MAX_GRID = 100_000

Row = TypeVar("Row", bound=Figures)


@dataclass(frozen=True, repr=False)
class Sweep(Reported, Generic[Row]):
    """Rows of `Figures`, in the order of the models."""

    rows: Sequence[Row]
    of: tuple[str, ...] = field(default=(), kw_only=True)
    """The quantities that were asked for, if not the usual ones."""
    labels: Sequence[tuple[Any, ...]] = field(default=(), kw_only=True)
    """For each row, its key in the mapping of models, and its values in the grid."""
    names: tuple[str, ...] = field(default=(), kw_only=True)
    """The names of those labels."""
    _origin: tuple[Any, Any] = field(default=(None, None), kw_only=True)
    """The title and the method of each model, for JSON."""

    @property
    def _columns(self) -> tuple[str, ...]:
        return (*(self.of or QUANTITIES), "problem")

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, key: Any) -> Row:
        """The row with this key, if the models came in a mapping; otherwise at this position."""
        if self.names[:1] != ("model",):
            return self.rows[key]  # type: ignore[no-any-return]
        for label, row in zip(self.labels, self.rows, strict=True):
            if key == (label if label[1:] else label[0]):
                return row
        raise KeyError(key)

    def _labelled(self) -> Iterator[tuple[tuple[Any, ...], Row]]:
        return zip(self.labels or [()] * len(self), self.rows, strict=True)

    def to_csv(self, *, bounds: bool | None = True) -> str:
        """The rows as CSV, with every digit that was asked for.

        Args:
            bounds: Whether each column `x` of `Value`s has the columns `x_radius` and
                `x_certified`, after all others.
        Returns:
            The text, with a line of column names.

        >>> import lotka
        >>> lotka.sweep([lotka.Model(hazard="0.02", digits=4)], of=["e0"]).to_csv().split()[0]
        'e0,problem,e0_radius,e0_certified'
        """
        return super().to_csv(bounds=bounds)

    def to_records(self) -> list[dict[str, Any]]:
        """The rows as plain data, without bounds.

        Returns:
            A dictionary for each row, with floats, and None for what is missing.

        >>> import lotka
        >>> lotka.sweep([lotka.Model.example("constant-box")]).to_records()[0]["e0"]
        50.0
        """

        def plain(name: str, cell: Any) -> Any:
            return float(cell) if name in (self.of or QUANTITIES) and cell is not None else cell

        return [
            dict(zip(self.names, label, strict=True))
            | {name: plain(name, getattr(row, name)) for name in self._columns}
            for label, row in self._labelled()
        ]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def _repr_html_(self) -> str:
        report = self._report()
        more = [f"And {len(self) - _SHOWN:,} more rows: see .rows or .to_frame()."]
        notes = [*(more if len(self) > _SHOWN else ()), *report.notes]
        return replace(report, rows=report.rows[:_SHOWN], notes=notes)._repr_html_()

    def _table(self) -> Report:
        columns, keys = self._columns, len(self.names)
        rows = [(*label, *(getattr(row, x) for x in columns)) for label, row in self._labelled()]
        return replace(self._report(), rows=rows, header=(*self.names, *columns), keys=keys)

    def _report(self) -> Report:
        shown = self.of or ("r", "R0", "total", "nonstable", "stable")
        named = [(label or (i,), row) for i, (label, row) in enumerate(self._labelled())]
        rows = [(*label, *(getattr(row, name) for name in shown)) for label, row in named]
        problems = [
            f"{', '.join(map(cell_text, label))}: {row.problem}"
            for label, row in named
            if row.problem
        ]
        return Report("", rows, (*(self.names or [""]), *shown), problems)


def sweep(
    models: "Iterable[Model | Callable[[], Model]] | Mapping[Any, Any] | Model",
    executor: Executor | None = None,
    *,
    of: Iterable[Any] = (),
    over: Mapping[str, Any] | None = None,
) -> Sweep[Figures]:
    """Figures of each model, to that model's digits. One failure loses no other row.

    Args:
        models: Numerical models, in a list or in a mapping whose keys name the rows; with `over`,
            one model will do. An item may also be a function without arguments that returns a
            model, so that reading and checking are shared out too.
        executor: Any executor of `concurrent.futures`. Only processes save time, since ball
            arithmetic holds a lock.
        of: Any expressions in the notation, in place of the usual quantities. Each names a column.
        over: The values of parameters, or of free names in the expressions, such as
            {"k": [0.08, 0.1], "x": range(15, 50)}. Each combination is a row, up to 100,000.
            "fertility" and "hazard" are factors on those schedules.
    Returns:
        A `Sweep`, with a row for each model and combination.
    Raises:
        InputError: An item is not a numerical model, or a name in `of` or `over` means nothing.

    >>> from lotka import Model
    >>> model = Model(hazard="h", fertility="0.1", fertile_ages=(15, 45), parameters={"h": 0.01},
    ...               digits=4)
    >>> print(sweep(model, of=["R0", "v(20)"], over={"h": [0.01, 0.02]}))
      h     R0     v(20)
      0.01  2.231  1.606
      0.02  1.671  1.606

    Notes:
        If a column has the same name as an entry of `over`, the values that were set stand under
        `NAME_set`. A row that fails has gaps, and its `problem` says why.
    """
    if executor is not None and not hasattr(executor, "map"):
        raise InputError(
            f"An executor is an object such as ProcessPoolExecutor(), not {executor!r:.60}."
        )
    grid = _grid(over)
    is_alone = not isinstance(models, Iterable)
    if is_alone and not grid:
        raise InputError(f"A sweep takes models in a list, not one {type(models).__name__}.")
    named = list(models.items() if isinstance(models, Mapping) else enumerate(listed(models)))
    asked = {str(column): column for column in listed(of)}
    free = {name for column in asked.values() for name in free_names(as_tree(_formula(column)))}
    keys = ("model",) if isinstance(models, Mapping) or (grid and not is_alone) else ()
    # A column and a label of the same name, as in a grid of R0, must be told apart.
    names = (*keys, *(f"{x}_set" if x in (asked or QUANTITIES) else x for x in grid))
    if "problem" in asked or len({*names, *asked}) < len(names) + len(asked):
        raise InputError("problem and model name a sweep's own columns. Use another name.")

    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    cases = [(key, source, point) for key, source in named for point in points]
    jobs = [(source, point) for _, source, point in cases]
    found = list((executor.map if executor else map)(_Job(asked, free), jobs))
    for column in asked:  # A mistake that no model makes sense of is the caller's.
        if found and all(column in mistakes for _, mistakes in found):
            raise found[0][1][column]
    labels = [(*[key][: len(keys)], *point.values()) for key, _, point in cases] if names else []
    titles, methods = (
        [getattr(x, what, None) or None for _, x in named] for what in ("title", "method")
    )
    rows, origin = tuple(row for row, _ in found), (titles, methods)
    return Sweep(rows, of=tuple(asked), labels=tuple(labels), names=names, _origin=origin)


def _grid(over: Mapping[str, Any] | None) -> dict[str, list[Any]]:
    if not isinstance(over, Mapping | None):
        raise InputError("over maps names to their values, as in {'k': [0.08, 0.1]}.")
    grid = {str(k): list(islice(listed(x), MAX_GRID + 1)) for k, x in (over or {}).items()}
    if not 0 < prod(map(len, grid.values())) <= MAX_GRID:
        raise InputError(f"A grid has from 1 to {MAX_GRID:,} rows. Change the number of values.")
    return grid


def _formula(column: Any) -> Any:
    """A column's expression, in which a quantity's other spellings may stand alone."""
    row = quantities.find(column) if isinstance(column, str) else None
    return column if row is None else row.name


def split(model: "Model", names: Iterable[str], free: Iterable[str]) -> tuple[list[str], list[str]]:
    """Those of the names that change the model, and those that are `free` in the expressions.

    Raises:
        InputError: A name is neither, or could be both.
    """
    given = assembly_of(model).given
    own = {*map(canonical, given.parameters), *CONSTANTS}
    variables = [name for name in names if canonical(name) in set(free) - own]
    for name in variables:
        try:
            parameter = full_name(given, name)
        except InputError:
            continue
        raise InputError(
            f"{name} is a name in the expression, and also the parameter {parameter}. Give the "
            "parameter in full, or use another name."
        )
    changes = [name for name in names if name not in variables]
    for name in changes:
        full_name(given, name, FACTORS)
    return changes, variables


def changed(model: "Model", values: Mapping[str, Any]) -> "Model":
    """The model with these parameters, where "fertility" and "hazard" are factors."""
    given = assembly_of(model).given
    factors = {k: x for k, x in values.items() if k in FACTORS and k not in given.parameters}
    if parameters := {name: x for name, x in values.items() if name not in factors}:
        model = model.replace(parameters=parameters)
    return model.scaled(**factors) if factors else model


class _Job:
    """Computes one row. It keeps the latest model, which the next rows may share."""

    def __init__(self, asked: Mapping[str, Any], free: set[str]) -> None:
        self._asked, self._free = asked, free
        self._latest: tuple[Any, list[Any], Any] = None, [], None

    def __call__(self, job: tuple[Any, dict[str, Any]]) -> tuple[Figures, dict[str, InputError]]:
        """The row, and the error of each column that could not be read on this model."""
        from lotka.model.numerical import Model

        (source, point), found = job, dict.fromkeys(self._asked)
        try:
            model = source() if callable(source) else source
        except LotkaError as error:
            return _row(found, [error]), {}
        if not isinstance(model, Model):
            raise InputError(
                "A sweep takes models with no free parameter, or functions that make them, not a "
                f"{type(model).__name__}."
            )
        changes, variables = split(model, point, self._free) if point else ([], [])
        try:
            model = self._changed(model, {name: point[name] for name in changes})
        except LotkaError as error:
            return _row(found, [error]), {}

        problems: dict[str, LotkaError] = {}
        usual = QUANTITIES if model.has_population else _STABLE
        for name, column in (self._asked or dict(zip(usual, usual, strict=True))).items():
            try:
                found[name] = _figure(model, column, {x: point[x] for x in variables})
            except LotkaError as error:
                problems[name] = error
        mistakes = {name: x for name, x in problems.items() if isinstance(x, InputError)}
        return _row(found, list(problems.values())), mistakes

    def _changed(self, model: "Model", values: dict[str, Any]) -> "Model":
        source, earlier, result = self._latest
        if source is not model or earlier != list(values.items()):
            result = changed(model, values)
            self._latest = model, list(values.items()), result
        return result  # type: ignore[no-any-return]


def _figure(model: "Model", column: Any, values: Mapping[str, Any]) -> Figure:
    is_own = column in assembly_of(model).given.parameters or column in values
    if column in QUANTITIES and not is_own:
        return getattr(model.momentum() if column in _OF_MOMENTUM else model, column)
    formula = column if is_own else _formula(column)
    used = free_names(as_tree(formula))
    return model.evaluate(formula, **{k: x for k, x in values.items() if canonical(k) in used})


def _row(found: dict[str, Figure], problems: list[LotkaError]) -> Figures:
    row = Figures(problem=" ".join(dict.fromkeys(map(str, problems))))
    vars(row).update(found)  # which may go beyond the usual quantities
    return row
