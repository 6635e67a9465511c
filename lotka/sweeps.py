"""The certified decomposition of many models, in this process or through an executor."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from lotka.display import Report, Reported, listing
from lotka.errors import InputError, LotkaError, suggest
from lotka.notation import quantities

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

    def _report(self) -> Report:
        known = {name: x for name, x in vars(self).items() if x is not None and x != ""}
        return listing("", known, {name: [name] for name in known})


QUANTITIES = tuple(each.name for each in fields(Figures))[:-1]
_OF_MOMENTUM = QUANTITIES[QUANTITIES.index("stable") :]
_STABLE = QUANTITIES[: QUANTITIES.index("P")]
_SHOWN = 20  # rows, in a notebook

Row = TypeVar("Row", bound=Figures)


@dataclass(frozen=True, repr=False)
class Sweep(Reported, Generic[Row]):
    """Rows of `Figures`, in the order of the models."""

    rows: Sequence[Row]
    of: tuple[str, ...] = field(default=(), kw_only=True)
    """The quantities that were asked for, if not the usual ones."""

    @property
    def _columns(self) -> tuple[str, ...]:
        return (*(self.of or QUANTITIES), "problem")

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def __getitem__(self, index: int) -> Row:
        return self.rows[index]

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

        return [{name: plain(name, getattr(row, name)) for name in self._columns} for row in self]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self):,} rows>"

    def _repr_html_(self) -> str:
        report = self._report()
        more = [f"And {len(self) - _SHOWN:,} more rows: see .rows or .to_frame()."]
        notes = [*(more if len(self) > _SHOWN else ()), *report.notes]
        return replace(report, rows=report.rows[:_SHOWN], notes=notes)._repr_html_()

    def _table(self) -> Report:
        rows = [[getattr(row, name) for name in self._columns] for row in self]
        return replace(self._report(), rows=rows, header=self._columns, keys=0)

    def _report(self) -> Report:
        shown = self.of or ("r", "R0", "total", "nonstable", "stable")
        rows = [(i, *(getattr(row, name) for name in shown)) for i, row in enumerate(self)]
        problems = [f"{i}: {row.problem}" for i, row in enumerate(self) if row.problem]
        return Report("", rows, ("", *shown), problems)


def sweep(
    models: Iterable["Model | Callable[[], Model]"],
    executor: Executor | None = None,
    *,
    of: Iterable[str] = (),
) -> Sweep[Figures]:
    """Every main quantity of each model, to that model's digits. One failure loses no other row.

    Args:
        models: Numerical models. An item may also be a function without arguments that returns
            one, so that reading and checking are shared out too.
        executor: Any executor of `concurrent.futures`. Only processes save time, since ball
            arithmetic holds a lock.
        of: Any of the notation's named numbers, such as "e_dagger", in place of the usual ones.
    Returns:
        A `Sweep`, with a row for each model.
    Raises:
        InputError: An item is not a numerical model, or `of` names no quantity.

    >>> from lotka import Model
    >>> models = [Model(hazard=mu, fertility="0.1", fertile_ages=(15, 45), digits=4)
    ...           for mu in ("0.01", "0.02")]
    >>> [row.R0 for row in sweep(models)]
    [2.231, 1.671]
    """
    if not isinstance(models, Iterable):
        raise InputError(f"A sweep takes models in a list, not one {type(models).__name__}.")
    if executor is not None and not hasattr(executor, "map"):
        raise InputError(
            f"An executor is an object such as ProcessPoolExecutor(), not {executor!r:.60}."
        )
    chosen = tuple(dict.fromkeys([of] if isinstance(of, str) else of))
    numbers = [name for name, row in quantities.QUANTITIES.items() if not row.variable]
    for name in chosen:
        if (row := quantities.find(name)) is None or row.variable:
            raise InputError(
                f"of takes the notation's numbers, not {name!r}.{suggest(str(name), numbers)}"
            )
    rows = (executor.map if executor else map)(partial(_figures, of=chosen), models)
    return Sweep(tuple(rows), of=chosen)


def _figures(source: Any, of: tuple[str, ...]) -> Figures:
    from lotka.model.numerical import Model

    found, problems = dict.fromkeys(of), []
    try:
        model = source() if callable(source) else source
    except LotkaError as error:
        return _row(found, [error])
    if not isinstance(model, Model):
        raise InputError(
            f"A sweep takes models with no free parameter, or functions that make them, not a "
            f"{type(model).__name__}."
        )

    for name in of or (QUANTITIES if model.has_population else _STABLE):
        try:
            if name in QUANTITIES:
                found[name] = getattr(model.momentum() if name in _OF_MOMENTUM else model, name)
            elif row := quantities.find(name):
                found[name] = model.evaluate(row.name)
        except LotkaError as error:
            problems.append(error)
    return _row(found, problems)


def _row(found: dict[str, Figure], problems: list[LotkaError]) -> Figures:
    row = Figures(problem=" ".join(dict.fromkeys(map(str, problems))))
    vars(row).update(found)  # which may go beyond the usual quantities
    return row
